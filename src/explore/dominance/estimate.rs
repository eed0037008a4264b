//! A lower bound on the time until a transition fires, from the work that is left.
//!
//! If an input lacks tokens and has one producer, that producer is *needed* first. Each needed
//! transition has a *head*, before which it cannot fire, and a *tail* that must pass after it. The
//! needed holds of one resource cannot overlap: three that last 4 each, with heads from 2 and tails
//! from 5, leave at least 2 + 12 + 5.

use crate::explore::SparseMarking;
use crate::explore::moves::is_clocked;
use crate::net::{ArcKind, Resource, TransitionId};
use crate::time::Scale;
use crate::{Net, Result};

pub(super) struct Estimator {
    awaited: TransitionId,
    least: Vec<i128>,
    /// For each transition, its input places that have a single producer, each with its weight and
    /// that producer.
    suppliers: Vec<Vec<(crate::net::PlaceId, u64, TransitionId)>>,
    /// The resources that have one token.
    resources: Vec<Resource>,
}

pub(super) struct Scratch {
    tokens: SparseMarking,
    enabled: Vec<TransitionId>,
    /// The head of each transition, or `None` if it is not needed.
    heads: Vec<Option<i128>>,
    tails: Vec<i128>,
    /// The needed transitions, each after those that it needs.
    order: Vec<TransitionId>,
    stack: Vec<(TransitionId, usize)>,
    /// The head, the length and the tail of each hold.
    jobs: Vec<[i128; 3]>,
}

impl Scratch {
    pub(super) fn new(net: &Net) -> Self {
        let size = net.transitions().len();
        Self {
            tokens: SparseMarking::new(net),
            enabled: Vec::new(),
            heads: vec![None; size],
            tails: vec![0; size],
            order: Vec::new(),
            stack: Vec::new(),
            jobs: Vec::new(),
        }
    }
}

impl Estimator {
    pub(super) fn new(net: &Net, scale: Scale, awaited: TransitionId) -> Result<Self> {
        let producers: Vec<Option<TransitionId>> =
            net.places().map(|p| net.sole_producer(p)).collect();
        let suppliers = |t: TransitionId| {
            let inputs = net[t].arcs_of(ArcKind::Input);
            inputs
                .filter_map(|arc| {
                    Some((arc.place(), arc.weight(), producers[arc.place().index()]?))
                })
                .collect()
        };
        Ok(Self {
            awaited,
            least: net
                .transitions()
                .map(|t| scale.ticks(net[t].interval().start()))
                .collect::<Result<_>>()?,
            suppliers: net.transitions().map(suppliers).collect(),
            resources: net
                .resources()
                .into_iter()
                .filter(|resource| net[resource.place].tokens() == 1)
                .collect(),
        })
    }

    /// A lower bound on the ticks until the target fires. `waits` gives the least wait of each
    /// enabled transition that has a clock.
    pub(super) fn remaining(
        &self,
        net: &Net,
        mut marking: &[u8],
        waits: impl Iterator<Item = i128>,
        scratch: &mut Scratch,
    ) -> i128 {
        let Scratch { tokens, enabled, heads, tails, order, stack, jobs } = scratch;
        tokens.load(&mut marking);
        tokens.find_enabled(net, enabled);
        enabled.retain(|&t| is_clocked(net, t));
        let marking = tokens.marking();
        let waits: Vec<i128> = waits.collect();
        let needs = |t: TransitionId| {
            self.suppliers[t.index()]
                .iter()
                .filter(|input| marking[input.0] < input.1)
                .map(|input| input.2)
        };
        for needed in order.drain(..) {
            heads[needed.index()] = None;
            tails[needed.index()] = 0;
        }
        // Transitions that need each other never fire, and then any bound holds.
        heads[self.awaited.index()] = Some(0);
        stack.push((self.awaited, 0));
        while let Some((transition, index)) = stack.pop() {
            if let Some(&(place, weight, supplier)) = self.suppliers[transition.index()].get(index)
            {
                stack.push((transition, index + 1));
                if marking[place] < weight && heads[supplier.index()].is_none() {
                    heads[supplier.index()] = Some(0);
                    stack.push((supplier, 0));
                }
                continue;
            }
            heads[transition.index()] = Some(match enabled.binary_search(&transition) {
                Ok(variable) => waits[variable],
                Err(_) => {
                    needs(transition)
                        .filter_map(|supplier| heads[supplier.index()])
                        .max()
                        .unwrap_or(0)
                        + self.least[transition.index()]
                }
            });
            order.push(transition);
        }
        for &transition in order.iter().rev() {
            for supplier in needs(transition) {
                tails[supplier.index()] = tails[supplier.index()]
                    .max(tails[transition.index()] + self.least[transition.index()]);
            }
        }
        let mut bound = heads[self.awaited.index()].unwrap_or(0);
        for resource in &self.resources {
            let mut free_from = 0;
            jobs.clear();
            for hold in &resource.holds {
                let Some(end) = heads[hold.give().index()] else { continue };
                if hold.steps.iter().any(|step| marking[step.0] > 0) {
                    free_from = end;
                } else if let Some(head) = heads[hold.take.index()] {
                    let length = hold.steps.iter().map(|step| self.least[step.1.index()]).sum();
                    jobs.push([head, length, tails[hold.give().index()]]);
                }
            }
            bound = bound.max(one_machine_bound(jobs, free_from));
        }
        bound
    }
}

/// The greatest sum, over the sets of jobs, of their least head, their lengths and their least tail.
fn one_machine_bound(jobs: &mut [[i128; 3]], free_from: i128) -> i128 {
    jobs.sort_unstable();
    let mut bound = 0;
    for &[.., least_tail] in &*jobs {
        let mut end = free_from;
        for &[head, length, _] in jobs.iter().filter(|job| job[2] >= least_tail) {
            end = end.max(head) + length;
        }
        bound = bound.max(end + least_tail);
    }
    bound
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_tightest_set_of_jobs_gives_the_bound() {
        assert_eq!(super::one_machine_bound(&mut [[2, 4, 5], [3, 4, 6], [2, 4, 9]], 0), 19);
        assert_eq!(super::one_machine_bound(&mut [[0, 1, 0], [8, 4, 6], [9, 4, 7]], 0), 22);
        assert_eq!(super::one_machine_bound(&mut [[0, 1, 2]], 7), 10);
    }
}
