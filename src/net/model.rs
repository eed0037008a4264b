//! The validated net and its look-ups.

use super::declarations::Parts;

use super::tables::Rule;
use super::{ArcKind, Marking, Place, PlaceId, Transition, TransitionId};
use crate::error::brief_list;
use crate::time::{Interval, Scale, Time};
use crate::{Error, Feature, Result};

/// A time Petri net. Index it with an id to get the node: `net[t].interval()`.
///
/// Parse one from text in any supported format with [`str::parse`], or use a [`NetBuilder`](crate::NetBuilder).
#[derive(Clone)]
pub struct Net {
    pub(crate) parts: Parts,
    pub(super) rule: Rule,
    /// For each place, the arcs on it, in the order of their transitions.
    users: Vec<Vec<(TransitionId, ArcKind)>>,
    /// The warnings of modelling slips, which `analysis` works out on first use.
    pub(crate) warnings: std::sync::OnceLock<Vec<super::Warning>>,
}

impl Net {
    pub(super) fn new(parts: Parts) -> Self {
        let mut users = vec![Vec::new(); parts.places.len()];
        for (index, transition) in parts.transitions.iter().enumerate() {
            for arc in &transition.arcs {
                users[arc.place.index()].push((TransitionId::new(index), arc.kind));
            }
        }
        Self { rule: Rule::new(&parts), parts, users, warnings: Default::default() }
    }

    /// The name of the net.
    pub fn name(&self) -> Option<&str> {
        self.parts.name.as_deref()
    }

    /// The remarks in its file.
    pub fn notes(&self) -> &[String] {
        &self.parts.notes
    }

    /// The places, in order of first mention.
    pub fn places(
        &self,
    ) -> impl ExactSizeIterator<Item = PlaceId> + DoubleEndedIterator + Clone + use<> {
        (0..self.parts.places.len()).map(PlaceId::new)
    }

    /// The transitions, in order of first mention.
    pub fn transitions(
        &self,
    ) -> impl ExactSizeIterator<Item = TransitionId> + DoubleEndedIterator + Clone + use<> {
        (0..self.parts.transitions.len()).map(TransitionId::new)
    }

    /// The place of this name. The error suggests the nearest name.
    pub fn place(&self, name: &str) -> Result<PlaceId> {
        self.parts.place(name)
    }

    /// The transition of this name. The error suggests the nearest name.
    pub fn transition(&self, name: &str) -> Result<TransitionId> {
        self.parts.transition(name)
    }

    /// The value of a named constant of the file.
    pub(crate) fn constant(&self, name: &str) -> Option<Time> {
        self.parts.named_constants.iter().find(|(own, _)| own == name).map(|&(_, value)| value)
    }

    /// The declared pairs of a higher and a lower transition.
    pub fn priorities(&self) -> &[(TransitionId, TransitionId)] {
        &self.parts.priorities
    }

    /// The declared ties: each pair of a transition and one that it goes before at equal dates.
    pub fn ties(&self) -> &[(TransitionId, TransitionId)] {
        &self.parts.ties
    }

    /// The initial marking.
    pub fn initial_marking(&self) -> Marking {
        Marking(self.parts.places.iter().map(Place::tokens).collect())
    }

    /// The markings in which its file says that a workflow is complete.
    pub fn final_markings(&self) -> impl Iterator<Item = Marking> + '_ {
        self.parts.final_markings.iter().map(|tokens| {
            let mut marking = Marking(vec![0; self.parts.places.len()]);
            for &(place, count) in tokens {
                marking[place] = count;
            }
            marking
        })
    }

    pub(crate) fn users(&self, place: PlaceId) -> &[(TransitionId, ArcKind)] {
        &self.users[place.index()]
    }

    pub(crate) fn users_of(
        &self,
        place: PlaceId,
        kind: ArcKind,
    ) -> impl Iterator<Item = TransitionId> + Clone {
        self.users(place).iter().filter(move |user| user.1 == kind).map(|user| user.0)
    }

    /// The first few names, for a message.
    pub(crate) fn list(&self, transitions: impl IntoIterator<Item = TransitionId>) -> String {
        brief_list(transitions.into_iter().map(|t| self[t].name()))
    }

    /// The finite ends of all static intervals.
    pub(crate) fn constants(&self) -> impl Iterator<Item = Time> {
        self.parts.transitions.iter().flat_map(|transition| transition.interval.values())
    }

    pub(crate) fn scale(&self) -> Result<Scale> {
        Scale::of(self.constants())
    }

    /// Whether the net has the feature.
    pub fn has(&self, feature: Feature) -> bool {
        self.nodes_with(feature).next().is_some()
    }

    /// The names of the nodes that have the feature.
    pub(crate) fn nodes_with(&self, feature: Feature) -> impl Iterator<Item = &str> {
        let Parts { places, transitions, priorities, .. } = &self.parts;
        let lowest = transitions.iter().map(Transition::priority).min().unwrap_or(0);
        let bears = move |&(index, t): &(usize, &Transition)| match feature {
            Feature::Time => t.interval != Interval::ANY && t.stochastic.is_none(),
            Feature::Priorities => {
                t.priority > lowest
                    || priorities.binary_search_by_key(&index, |pair| pair.0.index()).is_ok()
            }
            Feature::Stopwatches => t.arcs.iter().any(|arc| arc.kind.is_stopwatch()),
            Feature::ResetArcs => t.arcs_of(ArcKind::Reset).next().is_some(),
            Feature::Rates => t.stochastic.is_some(),
            Feature::Ties => self.wins_any_tie(TransitionId::new(index)),
            Feature::Fractions => !t.interval.values().all(Time::is_whole),
            _ => false,
        };
        let limited = places
            .iter()
            .filter(move |place| feature == Feature::Capacities && place.capacity.is_some());
        transitions
            .iter()
            .enumerate()
            .filter(bears)
            .map(|(_, t)| t.name())
            .chain(limited.map(Place::name))
    }

    /// Refuses the first of `features` that the net has.
    pub(crate) fn refuse(&self, features: &[Feature], analysis: &str) -> Result<()> {
        let Some(&feature) = features.iter().find(|&&feature| self.has(feature)) else {
            return Ok(());
        };
        let names = brief_list(self.nodes_with(feature));
        Err(Error::unsupported(
            feature,
            format!("{analysis} does not support {feature} (on {names})"),
        ))
    }

    /// Refuses priorities, stopwatches and ties, which the closed forms do not take into account.
    pub(crate) fn refuse_scheduling(&self, analysis: &str) -> Result<()> {
        if !self.has_scheduling() {
            return Ok(());
        }
        self.refuse(&[Feature::Stopwatches, Feature::Priorities, Feature::Ties], analysis)
    }

    /// The same net without a feature. Fractional bounds cannot be dropped; scale them instead.
    #[must_use]
    pub fn without(&self, feature: Feature) -> Self {
        let mut parts = self.parts.clone();
        for transition in &mut parts.transitions {
            match feature {
                Feature::Time if transition.stochastic.is_none() => {
                    transition.interval = Interval::ANY
                }
                Feature::Priorities => transition.priority = 0,
                Feature::Stopwatches => transition.arcs.retain(|arc| !arc.kind.is_stopwatch()),
                Feature::ResetArcs => transition.arcs.retain(|arc| arc.kind != ArcKind::Reset),
                Feature::Rates => (transition.stochastic, transition.formula) = (None, None),
                _ => {}
            }
        }
        match feature {
            Feature::Priorities => parts.priorities.clear(),
            Feature::Ties => parts.ties.clear(),
            Feature::Capacities => parts.places.iter_mut().for_each(|place| place.capacity = None),
            _ => {}
        }
        Self::new(parts)
    }

    /// The least whole factor that makes every bound whole.
    pub fn common_denominator(&self) -> Result<Time> {
        Time::new(self.scale()?.tick().denominator(), 1)
    }
}

/// One short line for each node, so that the report of a failed property test can be read.
impl std::fmt::Debug for Net {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "Net marked {}", self.initial_marking().display(self))?;
        for transition in &self.parts.transitions {
            let arcs = transition
                .arcs
                .iter()
                .map(|arc| format!("{:?} {}*{}", arc.kind, self[arc.place].name, arc.weight));
            writeln!(
                f,
                "  {} {}: {}",
                transition.name,
                transition.interval,
                arcs.collect::<Vec<_>>().join(", ")
            )?;
        }
        for (word, pairs) in [("pr", self.priorities()), ("tie", self.ties())] {
            for &(higher, lower) in pairs {
                writeln!(f, "  {word} {} > {}", self[higher].name, self[lower].name)?;
            }
        }
        self.parts.places.iter().try_for_each(|place| {
            place
                .capacity
                .map_or(Ok(()), |most| writeln!(f, "  {} holds at most {most}", place.name))
        })
    }
}

impl std::ops::Index<PlaceId> for Net {
    type Output = Place;

    #[inline]
    fn index(&self, id: PlaceId) -> &Place {
        &self.parts.places[id.index()]
    }
}

impl std::ops::Index<TransitionId> for Net {
    type Output = Transition;

    #[inline]
    fn index(&self, id: TransitionId) -> &Transition {
        &self.parts.transitions[id.index()]
    }
}
