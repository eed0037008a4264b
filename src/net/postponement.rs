//! Firings that may as well wait, so that a search tries one order of them and not all.
//!
//! A station on a ring may ask to send at any time, but nothing looks at its request until the
//! token comes by. A run in which it asks earlier has a twin in which it asks just then, with the
//! same dates for everything else. So 14 stations have a few markings each, and not 2^14 in all.

use super::{ArcKind, Marking, Net, PlaceId, TransitionId};
use crate::Interval;

#[derive(Clone, Debug)]
pub(crate) struct Postponement {
    /// For each *lazy* transition, the others that test its outputs. A lazy one has `[0,w[`, is not
    /// watched, ranked or tied, and has only inputs that nothing else tests and outputs without a capacity.
    testers: Vec<Option<Vec<TransitionId>>>,
    /// Whether no lazy transition changes the place.
    is_steady: Vec<bool>,
}

impl Postponement {
    /// `None` if no transition is lazy.
    pub(crate) fn new(
        net: &Net,
        watched: &foldhash::HashSet<TransitionId>,
        read: &[PlaceId],
    ) -> Option<Self> {
        const MAX_USERS: usize = 64;
        let is_lazy = |t: TransitionId| {
            let is_harmless = |arc: &super::Arc| {
                let place = arc.place();
                let users = net.users(arc.place());
                let fits = |&(user, kind): &(TransitionId, ArcKind)| match arc.kind() {
                    ArcKind::Input => kind == ArcKind::Output || user == t,
                    _ => kind != ArcKind::Reset,
                };
                arc.kind().is_ordinary()
                    && net[place].capacity().is_none()
                    && !read.contains(&place)
                    && users.len() <= MAX_USERS
                    && users.iter().all(fits)
            };
            net[t].interval() == Interval::ANY
                && !watched.contains(&t)
                && !net.is_ranked(t)
                && !net.is_tied(t)
                && net[t].arcs().iter().all(is_harmless)
        };
        let mut testers = vec![None; net.transitions().len()];
        let mut is_steady = vec![true; net.places().len()];
        for lazy in net.transitions().filter(|&t| is_lazy(t)) {
            for arc in net[lazy].arcs() {
                is_steady[arc.place().index()] = false;
            }
            let users = net[lazy].arcs_of(ArcKind::Output).flat_map(|arc| net.users(arc.place()));
            testers[lazy.index()] = Some(
                users
                    .filter(|user| user.0 != lazy && user.1 != ArcKind::Output)
                    .map(|user| user.0)
                    .collect(),
            );
        }
        testers.iter().any(Option::is_some).then_some(Self { testers, is_steady })
    }

    /// Whether it is lazy, and all that test its outputs stay disabled whatever lazy transitions do.
    pub(crate) fn can_wait(&self, net: &Net, transition: TransitionId, marking: &Marking) -> bool {
        let is_blocked = |&tester: &TransitionId| {
            net.needs(tester).any(|(place, allowed)| {
                self.is_steady[place.index()] && !allowed.contains(&marking[place])
            })
        };
        self.testers[transition.index()]
            .as_ref()
            .is_some_and(|testers| testers.iter().all(is_blocked))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transition_in_a_priority_is_never_postponed() {
        let has_lazy = |priority: &str| {
            let text =
                format!("tr ask a -> b\ntr tick [0,1] c -> c\npl a (1)\npl c (1)\n{priority}");
            Postponement::new(&text.parse().unwrap(), &Default::default(), &[]).is_some()
        };
        assert_eq!(["", "pr ask > tick", "pr tick > ask"].map(has_lazy), [true, false, false]);
    }
}
