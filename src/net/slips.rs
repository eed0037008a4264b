//! The modelling slips that the arcs and names show, without any run.

use super::{ArcKind, Net, PlaceId, Warning, WarningKind};

/// The most pairs of names that are compared for one kind of slip.
const MAX_COMPARISONS: usize = 200_000;
/// The most warnings of one kind.
pub(crate) const MAX_SLIPS: usize = 10;

impl Net {
    /// Warnings of what is valid but was probably not meant, as far as the arcs and names show it.
    /// [`warnings`](crate::analysis::warnings) gives these as data, with those that need runs.
    pub fn slips(&self) -> Vec<String> {
        self.slips_in_arcs().into_iter().map(|warning| warning.message).collect()
    }

    pub(crate) fn slips_in_arcs(&self) -> Vec<Warning> {
        let mut warnings = Vec::from_iter(self.lack_of_tokens());
        warnings.extend(self.split_places());
        for warning in self.never_marked_places() {
            if !warnings.iter().any(|known| known.places.contains(&warning.places[0])) {
                warnings.push(warning);
            }
        }
        warnings
    }

    /// The places that the user named. Unfolding makes many similar names, such as `eat(3)`.
    fn typed_places(&self) -> impl Iterator<Item = PlaceId> {
        self.places().filter(|&place| !self[place].is_auxiliary && !self[place].name.ends_with(')'))
    }

    fn is_filled(&self, place: PlaceId) -> bool {
        self.users_of(place, ArcKind::Output).next().is_some()
    }

    fn is_ever_marked(&self, place: PlaceId) -> bool {
        self[place].tokens > 0 || self.is_filled(place)
    }

    fn lack_of_tokens(&self) -> Option<Warning> {
        let is_empty = self.typed_places().next().is_some()
            && self.places().all(|place| self[place].tokens == 0)
            && self.enabled(&self.initial_marking()).next().is_none();
        is_empty.then(|| Warning {
            kind: WarningKind::NoToken,
            message:
                "the net has no token, so nothing can fire; give a place one, as in `pl start (1)`"
                    .to_owned(),
            places: Vec::new(),
            transitions: Vec::new(),
        })
    }

    /// A place that is only ever emptied, beside one of nearly the same name that is only ever filled.
    fn split_places(&self) -> Vec<Warning> {
        let is_needed = |p: PlaceId| self.users(p).iter().any(|user| user.1 != ArcKind::Output);
        let dead_ends: Vec<PlaceId> =
            self.typed_places().filter(|&p| !is_needed(p) && self.is_ever_marked(p)).collect();
        let unused: Vec<PlaceId> =
            dead_ends.iter().copied().filter(|&p| self.users(p).is_empty()).collect();
        let mut warnings = Vec::new();
        let mut comparisons = 0;
        for place in self.typed_places().filter(|&place| is_needed(place)) {
            let rivals = if !self.is_filled(place) {
                &dead_ends
            } else if self[place].tokens == 0 {
                // A place on a cycle needs a first token, which may have gone to the misspelt name.
                &unused
            } else {
                continue;
            };
            comparisons += rivals.len();
            if comparisons > MAX_COMPARISONS || warnings.len() >= MAX_SLIPS {
                break;
            }
            let distance = |&rival: &PlaceId| Some((self.slip_distance(place, rival)?, rival));
            let Some((_, rival)) = rivals.iter().filter_map(distance).min() else { continue };
            let name = self[place].name();
            let other = self[rival].name();
            let message = if self.is_filled(rival) {
                format!(
                    "the place `{other}` is only ever filled, and `{name}` only ever emptied; are they meant to be one?"
                )
            } else {
                format!("the place `{other}` has tokens but no arc; did you mean `{name}`?")
            };
            warnings.push(Warning {
                kind: WarningKind::Misspelt,
                message,
                places: vec![place, rival],
                transitions: Vec::new(),
            });
        }
        warnings
    }

    /// How far apart the names are, if they are near enough for one to be a slip for the other.
    fn slip_distance(&self, source: PlaceId, dead_end: PlaceId) -> Option<usize> {
        let [a, b] = [source, dead_end].map(|place| folded(self[place].name()));
        let distance = strsim::osa_distance(&a, &b);
        let length = a.chars().count();
        let letters = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
        let is_near = if self[source].tokens > 0 || self.users(dead_end).is_empty() {
            // Many a sound net leads from `job0` to `job9`, or from `inA` to `inB`.
            distance <= (length / 4).min(2) && (distance == 0 || letters(&a) != letters(&b))
        } else {
            distance <= (length / 2).max(2)
        };
        is_near.then_some(distance)
    }

    /// The places that an arc tests and that never get a token. One whose name is like no other may
    /// be a switch that `--set` turns on, so it is reported only if it is to stop a clock.
    fn never_marked_places(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let mut comparisons = 0;
        for place in self.typed_places().filter(|&place| !self.is_ever_marked(place)) {
            let is_test = |kind: ArcKind| !kind.is_ordinary() && kind != ArcKind::Reset;
            let mut testers = self.users(place).to_vec();
            testers.retain(|&(_, kind)| is_test(kind));
            let Some(&(tester, kind)) = testers.first() else { continue };
            comparisons += self.places().len();
            if warnings.len() >= MAX_SLIPS || comparisons > MAX_COMPARISONS.max(self.places().len())
            {
                break;
            }
            let likely = self.nearest_marked_place(place);
            if likely.is_none() && !kind.is_stopwatch() {
                continue;
            }
            let tester = self[tester].name();
            let effect = match kind {
                ArcKind::Read => format!("{tester} can never fire"),
                ArcKind::Inhibitor => format!("{tester} is never inhibited by it"),
                ArcKind::Stopwatch => format!("the clock of {tester} never runs"),
                _ => format!("{tester} is never preempted by it"),
            };
            let advice = match likely {
                Some(likely) => format!("did you mean `{}`?", self[likely].name()),
                None => "name a place that some transition fills".to_owned(),
            };
            warnings.push(Warning {
                kind: WarningKind::NeverMarked,
                message: format!(
                    "the place `{}` is never marked, so {effect}; {advice}",
                    self[place].name()
                ),
                places: [place].into_iter().chain(likely).collect(),
                transitions: testers.iter().map(|tester| tester.0).collect(),
            });
        }
        warnings
    }

    fn nearest_marked_place(&self, place: PlaceId) -> Option<PlaceId> {
        let name = folded(self[place].name());
        let reach = (name.chars().count() / 3).max(1);
        let mut nearest = None;
        for other in self.typed_places().filter(|&other| self.is_ever_marked(other)) {
            let distance = strsim::osa_distance(&name, &folded(self[other].name()));
            if distance <= reach && nearest.is_none_or(|(known, _)| distance < known) {
                nearest = Some((distance, other));
            }
        }
        nearest.map(|(_, other)| other)
    }
}

/// A name as it is compared: in lower case, and cut short because edit distance is quadratic.
fn folded(name: &str) -> String {
    name.chars().take(64).collect::<String>().to_lowercase()
}
