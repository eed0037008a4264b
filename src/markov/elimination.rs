//! Removing states from an irreducible Markov chain, after Grassmann, Taksar and Heyman.
//!
//! The flow through a removed state goes straight to its successors, and a loop that this closes is
//! dropped, which is how cycles of vanishing markings disappear. Nothing is ever subtracted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::wide::Wide;
use crate::paths::Graph;
use crate::{Limits, Result};

/// A chain of up to this many states is worth removing whole, even if that adds edges.
const SMALL_CHAIN: usize = 3000;

/// How many states to remove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effort {
    /// The vanishing ones, those whose removal adds no edge, and all of a small chain.
    Cheap,
    /// All that the limits allow.
    Full,
}

type Row = Vec<(u32, Wide)>;

/// A smaller chain, and how to get back the weights of the removed states.
pub(super) struct Eliminated {
    /// For a state that is left, its rates by target. For a removed one, the share of each
    /// predecessor's weight that it gets.
    rows: Vec<Row>,
    /// May still list removed states.
    predecessors: Vec<Vec<u32>>,
    in_degrees: Vec<u32>,
    removed: Vec<bool>,
    order: Vec<u32>,
    work: usize,
    entries: usize,
}

impl Eliminated {
    pub(super) fn new(
        chain: &Graph<f64>,
        is_vanishing: impl Fn(usize) -> bool,
        effort: Effort,
        limits: &Limits,
    ) -> Result<Self> {
        let size = chain.node_count();
        let mut reduced = Self::whole(chain);
        let (thorough, budget) = match effort {
            Effort::Cheap => (size <= SMALL_CHAIN, 200_000_000 + 50 * chain.edge_count()),
            Effort::Full => (true, 20_000_000_000_u64.try_into().unwrap_or(usize::MAX)),
        };
        let rank = |reduced: &Self, state: usize| {
            let ins = reduced.in_degrees[state] as usize;
            let outs = reduced.rows[state].len();
            (thorough || is_vanishing(state) || ins * outs <= ins + outs)
                .then(|| Reverse((!is_vanishing(state), ins * outs, state)))
        };
        let mut queue: BinaryHeap<_> =
            (0..size).filter_map(|state| rank(&reduced, state)).collect();
        let mut next_check = 0;
        while let Some(entry @ Reverse((_, _, state))) = queue.pop() {
            if reduced.order.len() + 1 == size
                || reduced.work > budget
                || reduced.entries * 40 > limits.memory
            {
                break;
            }
            if !reduced.removed[state] && rank(&reduced, state) == Some(entry) {
                if reduced.work >= next_check {
                    limits.check()?;
                    next_check = reduced.work + 100_000;
                }
                let neighbours = reduced.remove(state);
                queue.extend(
                    neighbours
                        .into_iter()
                        .filter_map(|neighbour| rank(&reduced, neighbour as usize)),
                );
            }
        }
        Ok(reduced)
    }

    fn whole(chain: &Graph<f64>) -> Self {
        let size = chain.node_count();
        let mut rows = Vec::with_capacity(size);
        let mut predecessors = vec![Vec::new(); size];
        for state in 0..size {
            let row = merged(
                chain
                    .out(state)
                    .map(|edge| (chain.target(edge) as u32, chain.label(edge).into()))
                    .collect(),
            );
            row.iter().for_each(|&(target, _)| predecessors[target as usize].push(state as u32));
            rows.push(row);
        }
        let in_degrees = predecessors.iter().map(|list| list.len() as u32).collect();
        Self {
            rows,
            predecessors,
            in_degrees,
            removed: vec![false; size],
            order: Vec::new(),
            work: 0,
            entries: chain.edge_count(),
        }
    }

    /// Removes a state, and returns its neighbours.
    fn remove(&mut self, state: usize) -> Vec<u32> {
        let exits = std::mem::take(&mut self.rows[state]);
        let total: Wide = exits.iter().map(|exit| exit.1).sum();
        let mut neighbours = std::mem::take(&mut self.predecessors[state]);
        neighbours.retain(|&source| !self.removed[source as usize]);
        for &source in &neighbours {
            let mut row = std::mem::take(&mut self.rows[source as usize]);
            let position = |row: &[(u32, Wide)], target: u32| {
                row.binary_search_by_key(&target, |entry| entry.0)
            };
            let share = position(&row, state as u32)
                .map_or(Wide::ZERO, |index| row.remove(index).1 / total);
            let known = row.len();
            for &(target, rate) in exits.iter().filter(|exit| exit.0 != source) {
                match position(&row[..known], target) {
                    Ok(index) => row[index].1 = row[index].1 + share * rate,
                    Err(_) => {
                        row.push((target, share * rate));
                        self.predecessors[target as usize].push(source);
                        self.in_degrees[target as usize] += 1;
                    }
                }
            }
            if row.len() > known {
                row.sort_by_key(|entry| entry.0);
            }
            self.work += exits.len() + row.len();
            self.entries += row.len() - known;
            self.rows[source as usize] = row;
            self.rows[state].push((source, share));
        }
        exits.iter().for_each(|&(target, _)| self.in_degrees[target as usize] -= 1);
        self.removed[state] = true;
        self.order.push(state as u32);
        neighbours.extend(exits.iter().map(|exit| exit.0));
        neighbours
    }

    fn left(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.rows.len()).filter(|&state| !self.removed[state])
    }

    /// The chain over the states that are left.
    pub(super) fn core(&self) -> Graph<f64> {
        let mut index = vec![0; self.rows.len()];
        self.left().zip(0..).for_each(|(state, own)| index[state] = own);
        let mut core = Graph::default();
        for (own, state) in self.left().enumerate() {
            self.rows[state].iter().for_each(|&(target, rate)| {
                core.push_edge(index[target as usize], rate.to_f64().max(1e-200))
            });
            core.close_nodes(own + 1);
        }
        core
    }

    /// The distribution over all states, from weights of those that are left.
    pub(super) fn expand(&self, core: &[f64]) -> Vec<f64> {
        let mut weights = vec![Wide::ZERO; self.rows.len()];
        self.left().zip(core).for_each(|(state, &weight)| weights[state] = weight.into());
        for &state in self.order.iter().rev() {
            weights[state as usize] = self.rows[state as usize]
                .iter()
                .map(|&(source, share)| weights[source as usize] * share)
                .sum();
        }
        let total: Wide = weights.iter().copied().sum();
        weights.into_iter().map(|weight| (weight / total).to_f64()).collect()
    }
}

/// The row sorted by target, with parallel edges added up.
fn merged(mut row: Row) -> Row {
    row.sort_by_key(|entry| entry.0);
    row.dedup_by(|later, first| {
        if later.0 == first.0 {
            first.1 = first.1 + later.1;
        }
        later.0 == first.0
    });
    row
}
