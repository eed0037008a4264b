//! Why a transition can never fire.

use super::{ArcKind, Net, TransitionId};

impl Net {
    /// Adds to the transitions that are known to be `dead` those that their tokens never reach.
    pub(crate) fn spread_death(&self, dead: &[bool]) -> Vec<bool> {
        let needs = |t: TransitionId| {
            self[t].arcs().iter().filter(|arc| matches!(arc.kind, ArcKind::Input | ArcKind::Read))
        };
        let lacks =
            |t: TransitionId| needs(t).filter(|arc| self[arc.place].tokens < arc.weight).count();
        let mut missing: Vec<usize> =
            self.transitions().map(|t| lacks(t) + usize::from(dead[t.index()])).collect();
        let mut stack: Vec<TransitionId> =
            self.transitions().filter(|t| missing[t.index()] == 0).collect();
        let mut is_fed = vec![false; self.places().len()];
        while let Some(transition) = stack.pop() {
            for place in self[transition].arcs_of(ArcKind::Output).map(|arc| arc.place) {
                if std::mem::replace(&mut is_fed[place.index()], true) {
                    continue;
                }
                for &(user, kind) in self.users(place) {
                    if matches!(kind, ArcKind::Input | ArcKind::Read)
                        && self[place].tokens < self[user].weight(kind, place)
                    {
                        missing[user.index()] -= 1;
                        if missing[user.index()] == 0 {
                            stack.push(user);
                        }
                    }
                }
            }
        }
        missing.into_iter().map(|count| count > 0).collect()
    }

    /// Why a transition has no firing of this number, given which transitions never fire at all.
    pub(crate) fn why_never(&self, transition: TransitionId, firing: u64, dead: &[bool]) -> String {
        let node = &self[transition];
        let inputs =
            node.arcs().iter().filter(|arc| matches!(arc.kind, ArcKind::Input | ArcKind::Read));
        for arc in inputs.clone() {
            let place = &self[arc.place];
            let mut producers = self.users_of(arc.place, ArcKind::Output);
            let needed = if arc.kind == ArcKind::Input {
                arc.weight.saturating_mul(firing)
            } else {
                arc.weight
            };
            if place.tokens >= needed || producers.clone().any(|t| !dead[t.index()]) {
                continue;
            }
            if place.is_auxiliary && place.tokens == 0 && producers.clone().next().is_none() {
                return "no binding of it can ever be enabled".to_owned();
            }
            let lack = match place.tokens {
                0 => format!("its input {} never gets a token", place.name()),
                tokens => {
                    format!("its input {} never gets more than its first {tokens}", place.name())
                }
            };
            return match producers.next() {
                Some(producer) => format!("{lack}, since {} never fires", self[producer].name()),
                None => format!("{lack}, since nothing fills it"),
            };
        }
        let rivals = inputs.clone().flat_map(|arc| self.users_of(arc.place, ArcKind::Input));
        let rivals: std::collections::BTreeSet<_> =
            rivals.filter(|&t| t != transition && !dead[t.index()]).collect();
        let places = crate::error::brief_list(inputs.map(|arc| self[arc.place].name()));
        let inhibitors = crate::error::brief_list(
            node.arcs_of(ArcKind::Inhibitor).map(|arc| self[arc.place].name()),
        );
        let mut causes = Vec::new();
        if !places.is_empty() {
            causes.push(format!(
                "the tokens that it needs in {places} are never all there for long enough"
            ));
        }
        if !rivals.is_empty() {
            causes.push(format!("its rivals are {}", self.list(rivals)));
        }
        if !inhibitors.is_empty() {
            causes.push(format!("it is inhibited by {inhibitors}"));
        }
        let superiors = self.superiors(transition);
        if !superiors.is_empty() {
            causes.push(format!("it is outranked by {}", self.list(superiors)));
        }
        let winners =
            self.list(self.transitions().filter(|&other| self.wins_tie(other, transition)));
        if !winners.is_empty() {
            causes.push(format!("it loses ties to {winners}"));
        }
        let freezers = crate::error::brief_list(
            self.stopwatch_arcs(transition).map(|arc| self[arc.place].name()),
        );
        if !freezers.is_empty() {
            causes.push(format!("its clock is stopped by {freezers}"));
        }
        if causes.is_empty() {
            "it never stays enabled for long enough".to_owned()
        } else {
            causes.join("; ")
        }
    }
}
