//! What the arcs alone say about firing for ever.

use super::{ArcKind, Net, TransitionId};
use crate::Interval;

impl Net {
    /// Which of the `chosen` transitions might fire for ever if no others fire. One that drains a
    /// place that none of them fills cannot, and that may leave more places unfilled.
    pub(crate) fn repeatable(&self, chosen: impl Fn(TransitionId) -> bool) -> Vec<bool> {
        let mut repeats: Vec<bool> = self.transitions().map(chosen).collect();
        let mut fillers = vec![0_usize; self.places().len()];
        let mut drainers = vec![Vec::new(); self.places().len()];
        for transition in self.transitions().filter(|t| repeats[t.index()]) {
            for (place, change) in self.effect(transition) {
                if change < 0 {
                    drainers[place.index()].push(transition);
                } else {
                    fillers[place.index()] += 1;
                }
            }
        }
        let mut unfilled: Vec<_> = self.places().filter(|p| fillers[p.index()] == 0).collect();
        while let Some(place) = unfilled.pop() {
            for &transition in &drainers[place.index()] {
                if !std::mem::replace(&mut repeats[transition.index()], false) {
                    continue;
                }
                for (filled, _) in self.effect(transition).into_iter().filter(|entry| entry.1 > 0) {
                    fillers[filled.index()] -= 1;
                    if fillers[filled.index()] == 0 {
                        unfilled.push(filled);
                    }
                }
            }
        }
        repeats
    }

    /// Whether places with one producer lead from the first transition to the second, with ordinary
    /// weights. The second is then never more than a fixed number of firings ahead.
    pub(crate) fn feeds(&self, first: TransitionId, second: TransitionId) -> bool {
        let mut met = foldhash::HashSet::default();
        let mut stack = vec![second];
        while let Some(later) = stack.pop() {
            if later == first {
                return true;
            }
            for arc in self[later].arcs_of(ArcKind::Input) {
                let earlier = self
                    .sole_producer(arc.place())
                    .filter(|&t| self[t].weight(ArcKind::Output, arc.place()) <= arc.weight());
                stack.extend(earlier.filter(|&t| met.insert(t)));
            }
        }
        false
    }

    /// Whether it can have to fire as soon as it is enabled: for its own deadline, or to let one
    /// that it outranks meet theirs.
    pub(crate) fn can_be_forced_at_once(&self, transition: TransitionId) -> bool {
        self[transition].interval() == Interval::ZERO
            || (self.outranks_any(transition) && self.may_fire_at_once(transition))
    }

    /// Whether the `chosen` transitions might keep time from passing: by firing for ever in no time, or
    /// by stalling. If not, they always let it pass.
    pub(crate) fn can_stop_time(&self, chosen: impl Fn(TransitionId) -> bool) -> bool {
        self.transitions().any(|t| chosen(t) && self.can_stall(t))
            || self.repeatable(|t| chosen(t) && self.can_be_forced_at_once(t)).contains(&true)
    }
}
