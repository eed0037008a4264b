//! The priorities of a net, arranged for the firing rule.

use super::TransitionId;
use super::declarations::Parts;
use super::rows::Rows;

/// The priorities of a net, arranged for firing. It is empty if there are none.
#[derive(Clone, Debug, Default)]
pub(super) struct Ranking {
    /// For each transition, those declared directly below it, and directly above.
    pub(super) below: Rows<TransitionId>,
    pub(super) above: Rows<TransitionId>,
    /// The transitions above the lowest level, from the highest down.
    pub(super) raised: Vec<TransitionId>,
    pub(super) outranks_any: Vec<bool>,
}

impl Ranking {
    pub(super) fn new(parts: &Parts) -> Self {
        let all = 0..parts.transitions.len();
        let level = |t: usize| parts.transitions[t].priority;
        let lowest = all.clone().map(level).min().unwrap_or(0);
        let mut raised: Vec<_> =
            all.clone().filter(|&t| level(t) > lowest).map(TransitionId::new).collect();
        if raised.is_empty() && parts.priorities.is_empty() {
            return Self::default();
        }
        raised.sort_by_key(|t| std::cmp::Reverse(level(t.index())));
        let mut below = vec![Vec::new(); all.len()];
        let mut above = vec![Vec::new(); all.len()];
        for &(higher, lower) in &parts.priorities {
            below[higher.index()].push(lower);
            above[lower.index()].push(higher);
        }
        let outranks_any: Vec<bool> =
            all.clone().map(|t| level(t) > lowest || !below[t].is_empty()).collect();

        Self {
            below: below.into_iter().collect(),
            above: above.into_iter().collect(),
            raised,

            outranks_any,
        }
    }
}
