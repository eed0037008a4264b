//! Ties: which of two transitions fires first when both have the same date.
//!
//! Think of each transition as choosing its date when it is enabled. The earliest fires, and among
//! equal dates the tie order decides. So with `tie end > tick`, `tick` fires only if `end` has a
//! strictly later date. Then `end` is not at its deadline, and it is *passed over*: it cannot fire
//! until its clock has moved on.

use std::sync::Arc;

use petgraph::graphmap::DiGraphMap;

use super::TransitionId;
use super::declarations::Parts;

/// The transitive order takes a bit for each pair, so this many transitions need 50 MB.
pub(super) const MAX_TIED: usize = 20_000;

const UNTIED: u32 = u32::MAX;

/// The transitive closure of the declared ties. It is empty if there are none.
#[derive(Clone, Debug, Default)]
pub(super) struct TieOrder {
    /// For each transition, its number among those that some tie names.
    numbers: Vec<u32>,
    /// For each of those, the set of the numbers that it goes before.
    losers: Arc<[Vec<u64>]>,
}

impl TieOrder {
    /// The ties must have no circle.
    pub(super) fn new(parts: &Parts) -> Self {
        if parts.ties.is_empty() {
            return Self::default();
        }
        let graph = DiGraphMap::<TransitionId, ()>::from_edges(&parts.ties);
        let order = petgraph::algo::toposort(&graph, None).unwrap_or_default();
        let mut numbers = vec![UNTIED; parts.transitions.len()];
        let mut losers: Vec<Vec<u64>> = Vec::new();
        // Losers are numbered first, so a set only needs bits for the numbers below its owner's.
        for (number, &winner) in order.iter().rev().enumerate() {
            numbers[winner.index()] = number as u32;
            let mut own = Vec::new();
            for loser in graph.neighbors(winner) {
                own.resize(number / 64 + 1, 0_u64);
                let loser = numbers[loser.index()] as usize;
                own[loser / 64] |= 1 << (loser % 64);
                for (word, more) in own.iter_mut().zip(&losers[loser]) {
                    *word |= more;
                }
            }
            losers.push(own);
        }
        Self { numbers, losers: losers.into() }
    }

    #[inline]
    fn number(&self, transition: TransitionId) -> Option<usize> {
        let number = *self.numbers.get(transition.index())?;
        (number != UNTIED).then_some(number as usize)
    }

    #[inline]
    pub(super) fn names(&self, transition: TransitionId) -> bool {
        self.number(transition).is_some()
    }

    #[inline]
    pub(super) fn wins_any(&self, transition: TransitionId) -> bool {
        self.number(transition).is_some_and(|number| !self.losers[number].is_empty())
    }

    #[inline]
    pub(super) fn wins(&self, winner: TransitionId, loser: TransitionId) -> bool {
        let (Some(winner), Some(loser)) = (self.number(winner), self.number(loser)) else {
            return false;
        };
        self.losers[winner].get(loser / 64).is_some_and(|word| word >> (loser % 64) & 1 == 1)
    }
}

/// One step of a circle in which each transition is to go before the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Precedence {
    pub(crate) higher: TransitionId,
    pub(crate) lower: TransitionId,
    pub(crate) is_tie: bool,
}

impl Parts {
    /// A circle of ties and priorities that holds a tie, if there is one.
    pub(crate) fn circle_of_ties(&self) -> Option<Vec<Precedence>> {
        let level = |t: TransitionId| self.transitions[t.index()].priority;
        if let Some(&(higher, lower)) = self.ties.iter().find(|tie| level(tie.0) < level(tie.1)) {
            let against = Precedence { higher: lower, lower: higher, is_tie: false };
            return Some(vec![Precedence { higher, lower, is_tie: true }, against]);
        }
        if self.ties.is_empty() {
            return None;
        }
        let priorities = self.priorities.iter().map(|&(higher, lower)| (higher, lower, false));
        let ties = self.ties.iter().map(|&(higher, lower)| (higher, lower, true));
        let graph = DiGraphMap::<TransitionId, bool>::from_edges(priorities.chain(ties));
        let mut component = vec![0; self.transitions.len()];
        for (number, members) in petgraph::algo::kosaraju_scc(&graph).iter().enumerate() {
            for member in members {
                component[member.index()] = number;
            }
        }
        let &(higher, lower) =
            self.ties.iter().find(|tie| component[tie.0.index()] == component[tie.1.index()])?;
        let (_, back) = petgraph::algo::astar(&graph, lower, |node| node == higher, |_| 1, |_| 0)?;
        let mut circle = vec![Precedence { higher, lower, is_tie: true }];
        for pair in back.windows(2) {
            circle.push(Precedence {
                higher: pair[0],
                lower: pair[1],
                is_tie: graph[(pair[0], pair[1])],
            });
        }
        Some(circle)
    }

    /// Describes a circle. `place` can add where each step was declared, as in " (line 3)".
    pub(crate) fn describe_circle(
        &self,
        circle: &[Precedence],
        place: impl Fn(Precedence) -> String,
    ) -> String {
        let name = |t: TransitionId| self.transitions[t.index()].name();
        let words = |&step: &Precedence| {
            let kind = if step.is_tie { "tie" } else { "priority" };
            format!("{kind} {} > {}{}", name(step.higher), name(step.lower), place(step))
        };
        let fault = if circle.iter().all(|step| step.is_tie) {
            "the ties form a circle"
        } else {
            "a tie opposes a priority, which can stop time"
        };
        format!("{fault}: {}", crate::error::brief_list(circle.iter().map(words)))
    }
}
