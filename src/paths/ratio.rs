//! The greatest cycle ratio, exactly, by Newton's iteration.
//!
//! With a candidate ratio `p/q`, a cycle is better exactly when `q·weight - p·count` is positive on
//! it. Each round looks for such cycles by label correction with subtree disassembly, and the round
//! that finds none leaves potentials that prove the candidate. Unlike policy iteration this needs no
//! care for cycles of count zero, which class graphs are full of.

use num_rational::Ratio;

use super::sweep::Sweep;
use super::{EdgeId, Graph, NodeId, finite};
use crate::{Limits, Result, Stop};

const NONE: u32 = u32::MAX;

/// A cycle and its ratio.
#[derive(Clone, Debug)]
pub(crate) struct Cycle {
    pub(crate) ratio: Ratio<i128>,
    pub(crate) edges: Vec<EdgeId>,
}

/// A node of the forest of best paths, threaded in preorder so that a subtree is one run.
#[derive(Clone, Copy)]
struct Label {
    potential: i128,
    parent: u32,
    next: u32,
    previous: u32,
    /// `NONE` while the node is cut off, waiting for an ancestor's gain to reach it again.
    depth: u32,
}

const ROOT: Label = Label { potential: 0, parent: NONE, next: NONE, previous: NONE, depth: 0 };

/// Upper bounds on the sums of the magnitudes of the weights, and of the counts, in a component.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    weight: i128,
    count: i128,
}

impl FromIterator<(i128, i128)> for Totals {
    fn from_iter<I: IntoIterator<Item = (i128, i128)>>(edges: I) -> Self {
        edges.into_iter().fold(Self::default(), |sum, (weight, count)| Self {
            weight: sum.weight.saturating_add(weight.abs()),
            count: sum.count.saturating_add(count),
        })
    }
}

/// Working memory for the components of one graph.
pub(crate) struct RatioSolver<'a, L> {
    graph: &'a Graph<L>,
    labels: Vec<Label>,
    /// The edge from its parent to each node.
    arrivals: Vec<EdgeId>,
    pending: Sweep,
    touched: Vec<u32>,
    limits: &'a Limits,
    /// The steps that it may still take. There is no limit unless the caller sets one.
    pub(crate) steps_left: usize,
}

impl<'a, L: Copy> RatioSolver<'a, L> {
    pub(crate) fn new(graph: &'a Graph<L>, limits: &'a Limits) -> Self {
        let size = graph.node_count();
        Self {
            graph,
            labels: vec![ROOT; size],
            arrivals: vec![0; size],
            pending: Sweep::new(size),
            touched: Vec::new(),
            limits,
            steps_left: usize::MAX,
        }
    }

    /// After [`greatest`](Self::greatest) gave `p/q`, every measured edge from `u` to `v` has
    /// `potential(v) >= potential(u) + q·weight - p·count`.
    pub(crate) fn potential(&self, node: NodeId) -> i128 {
        self.labels[node].potential
    }

    /// The cycle of greatest weight per count, or `None` if no cycle has a count. It starts from a
    /// `known` cycle if there is one, and its work is only on the nodes that a gain reaches.
    ///
    /// `measure` gives the weight and count of each edge of a component, and `None` for the others.
    /// Counts are not negative, and no cycle of count zero has a positive weight. `seeds` must hold
    /// the source of each edge with a count or a positive weight.
    pub(crate) fn greatest(
        &mut self,
        seeds: impl Iterator<Item = NodeId> + Clone,
        totals: Totals,
        mut known: Option<Cycle>,
        measure: impl Fn(EdgeId) -> Option<(i128, i128)>,
    ) -> Result<Option<Cycle>> {
        // Potentials are sums over simple paths, so nothing below can overflow.
        finite(totals.weight.saturating_add(1).checked_mul(totals.count.saturating_add(1)))?;
        self.touched.clear();
        loop {
            let ratio =
                known.as_ref().map_or(Ratio::from_integer(-totals.weight - 1), |cycle| cycle.ratio);
            match self.improve(seeds.clone(), &measure, ratio)? {
                Some(better) => known = Some(better),
                None => return Ok(known),
            }
            self.forget();
        }
    }

    /// Clears the potentials of the last search, so that its component can be searched again.
    pub(crate) fn forget(&mut self) {
        self.touched.drain(..).for_each(|node| self.labels[node as usize] = ROOT);
    }

    /// The best cycle above `ratio` that turns up in as many steps again as the first one took.
    fn improve(
        &mut self,
        seeds: impl Iterator<Item = NodeId>,
        measure: &impl Fn(EdgeId) -> Option<(i128, i128)>,
        ratio: Ratio<i128>,
    ) -> Result<Option<Cycle>> {
        let graph = self.graph;
        let gain = |edge| {
            measure(edge).map(|(weight, count)| ratio.denom() * weight - ratio.numer() * count)
        };
        self.pending.clear();
        self.touched
            .extend(seeds.inspect(|&node| self.pending.insert(node)).map(|node| node as u32));
        // Every seed gets its turn, or many small cycles could each cost a round.
        let least_steps = 4 * self.touched.len();
        let mut best: Option<Cycle> = None;
        let mut steps = 0;
        let mut last_step = usize::MAX;
        let mut scans = 0_usize;
        while let Some(node) = self.pending.pop()
            && steps <= last_step
        {
            if self.labels[node].depth == NONE {
                continue;
            }
            scans += 1;
            if scans.is_multiple_of(1 << 16) {
                self.limits.check()?;
            }
            if steps > self.steps_left {
                return Err(Stop::Work.into());
            }
            for edge in graph.out(node) {
                steps += 1;
                let Some(gain) = gain(edge) else { continue };
                let target = graph.target(edge);
                let potential = self.labels[node].potential + gain;
                if potential <= self.labels[target].potential {
                    continue;
                }
                if self.descends(node, target, &mut steps) {
                    let cycle = self.close(edge, node, measure);
                    last_step = last_step.min(2 * steps + least_steps);
                    if best.as_ref().is_none_or(|best| cycle.ratio > best.ratio) {
                        best = Some(cycle);
                    }
                    continue;
                }
                if self.labels[target].potential == 0 {
                    self.touched.push(target as u32);
                }
                self.graft(target, node, edge, potential);
                self.pending.insert(target);
            }
        }
        self.steps_left = self.steps_left.saturating_sub(steps);
        Ok(best)
    }

    fn descends(&self, node: NodeId, ancestor: NodeId, steps: &mut usize) -> bool {
        let depth = self.labels[ancestor].depth;
        let mut at = ancestor;
        while at != node {
            *steps += 1;
            match self.labels[at].next {
                next if next != NONE && self.labels[next as usize].depth > depth => {
                    at = next as usize
                }
                _ => return false,
            }
        }
        true
    }

    /// Cuts off the subtree of `node`, and hangs the node alone under `parent`.
    fn graft(&mut self, node: NodeId, parent: NodeId, arrival: EdgeId, potential: i128) {
        let labels = &mut self.labels;
        let Label { previous, mut next, depth, .. } = labels[node];
        while next != NONE && labels[next as usize].depth > depth {
            let cut = &mut labels[next as usize];
            next = std::mem::replace(&mut cut.next, NONE);
            cut.previous = NONE;
            cut.depth = NONE;
        }
        let link = |labels: &mut [Label], first: u32, second: u32| {
            if first != NONE {
                labels[first as usize].next = second;
            }
            if second != NONE {
                labels[second as usize].previous = first;
            }
        };
        link(labels, previous, next);
        let after = labels[parent].next;
        let depth = labels[parent].depth + 1;
        labels[node] = Label { potential, parent: parent as u32, depth, ..ROOT };
        self.arrivals[node] = arrival;
        link(labels, parent as u32, node as u32);
        link(labels, node as u32, after);
    }

    /// The cycle that `edge`, from `node` to one of its ancestors, closes.
    fn close(
        &self,
        edge: EdgeId,
        mut node: NodeId,
        measure: &impl Fn(EdgeId) -> Option<(i128, i128)>,
    ) -> Cycle {
        let mut edges = vec![edge];
        while node != self.graph.target(edge) {
            edges.push(self.arrivals[node]);
            node = self.labels[node].parent as NodeId;
        }
        edges.reverse();
        let sums = edges.iter().filter_map(|&edge| measure(edge));
        let (weight, count) = sums.fold((0, 0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
        Cycle { ratio: Ratio::new(weight, count), edges }
    }
}
