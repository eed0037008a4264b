//! The global-time windows of sample sequences, checked against their exact windows.

use super::claim::Claim;
use super::findings::{Check, Claimant, Quantity};
use super::verifier::{SAMPLED_CLASSES, Verifier};

use crate::analysis::{Detail, classes, windows};
use crate::net::{Sequence, TransitionId};
use crate::time::Side;
use crate::{Interval, Result, Time};

const SAMPLED_POLYHEDRA: usize = 2000;
const SHORTEST_PATHS: usize = 1000;
const WALKS: usize = 32;
const MAX_STEPS: usize = 200;

impl Verifier<'_> {
    /// Shortest sequences to edges all over the class graph, and some long walks through it.
    fn sample_sequences(&self) -> Result<Vec<Vec<TransitionId>>> {
        let limits = self.limits.capped(if self.net.has_stopwatches() {
            SAMPLED_POLYHEDRA
        } else {
            SAMPLED_CLASSES
        });
        let classes = classes(self.net, Detail::Edges, &limits)?;
        let explored = classes.explored();
        let graph = &classes.explored().graph;
        let near =
            graph.edges().take_while(|&(source, _)| explored.depth(source) < MAX_STEPS).count();
        let ending_in = |edge| {
            explored.trail(graph.source(edge)).into_iter().chain([graph.label(edge)]).collect()
        };
        let walk = |seed: usize| {
            let turns = (0..MAX_STEPS)
                .map(move |step| (seed * MAX_STEPS + step).wrapping_mul(0x9E37_79B9) >> 13);
            let follow = |node: &mut usize, turn: usize| {
                let edge = graph.out(*node).nth(turn.checked_rem(graph.out(*node).len())?)?;
                *node = graph.target(edge);
                Some(graph.label(edge))
            };
            turns.scan(0, follow).collect()
        };
        let mut sequences: Vec<Vec<TransitionId>> = (0..near)
            .step_by(near / SHORTEST_PATHS + 1)
            .map(ending_in)
            .chain((0..WALKS).map(walk))
            .collect();
        sequences.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        sequences.dedup();
        Ok(sequences)
    }

    pub(super) fn global_windows(&mut self) -> Result<()> {
        let mut loosest: Vec<Option<Check>> = vec![None; self.net.transitions().len()];
        let looseness = |check: &Check| {
            (
                !check.sound,
                Side::BOTH
                    .map(|side| check.slack(side).map_or(f64::INFINITY, Time::to_f64))
                    .iter()
                    .sum::<f64>(),
            )
        };
        for transitions in self.sample_sequences()? {
            self.limits.check()?;
            let sequence: Sequence = transitions.into_iter().collect();
            let answer = windows(self.net, &sequence, self.limits)?;
            let steps = answer
                .steps()
                .map(|step| (step.transition(), Some(step.algebraic()), step.exact()));
            // The class graph has the sequence, so the solver must not block it.
            let blocked =
                answer.blocked().map(|blocked| (blocked.transition(), None, Interval::ANY));
            for ((transition, algebraic, exact), step) in steps.chain(blocked).zip(1..) {
                let claim = Claim::enclosure(
                    Claimant::GlobalTime,
                    transition,
                    Quantity::Step(step),
                    algebraic,
                );
                let sound = claim.admits(Some(exact));
                let check = claim.check(Some(exact), sound, (!sound).then(|| sequence.clone()));
                let known = &mut loosest[transition.index()];
                if known.as_ref().is_none_or(|known| looseness(&check) > looseness(known)) {
                    *known = Some(check);
                }
            }
            self.found.sequences += 1;
        }
        self.found.checks.extend(loosest.into_iter().flatten().filter(|check| {
            !check.sound || self.subjects.binary_search(&check.transition).is_ok()
        }));
        Ok(())
    }
}
