//! Cycle times, as extreme cycle ratios of a whole weighted class graph.
//!
//! A cycle of the graph that takes 12 ticks and fires the transition 3 times has the ratio 4. The
//! cycle time ranges from the least ratio in the graph of earliest dates to the greatest in that of
//! latest dates.

use std::sync::{Mutex, OnceLock, PoisonError};

use super::measure::{Occurrence, measure};
use crate::explore::{Step, WeightedGraph};
use crate::net::TransitionId;
use crate::paths::walks::Weighted;
use crate::paths::{Components, Cycle, EdgeId, NodeId, RatioSolver, Totals};
use crate::time::{End, Side};
use crate::{Limits, Net, Result, Time};

/// In a graph with more classes than this, the solver starts from the best cycle among the first
/// sixteenth of them.
const LARGE_GRAPH: usize = 4096;

/// A strongly connected component in which a transition can fire again and again.
#[derive(Clone)]
struct Recurrent {
    component: usize,
    /// The classes in which the transition fires.
    sources: Vec<u32>,
}

/// An edge of a component that can take any time, and the transitions on a shortest way to it.
struct Wait {
    edge: EdgeId,
    prefix: OnceLock<Vec<TransitionId>>,
}

pub(super) struct Cycles<'a> {
    weighted: &'a WeightedGraph,
    limits: &'a Limits,
    components: Components,
    recurrent: Vec<Vec<Recurrent>>,
    fires: Vec<bool>,
    waits: foldhash::HashMap<usize, Wait>,
    totals: Totals,
    /// Working memory, which is costly to set up for each transition.
    solvers: Mutex<Vec<RatioSolver<'a, Step>>>,
}

impl<'a> Cycles<'a> {
    pub(super) fn new(net: &Net, weighted: &'a WeightedGraph, limits: &'a Limits) -> Self {
        let graph = &weighted.graph;
        let size = net.transitions().len();
        let components = Components::new(graph, |_| true);
        let mut recurrent = vec![Vec::<Recurrent>::new(); size];
        let mut fires = vec![false; size];
        let mut waits = foldhash::HashMap::default();
        let mut positions = foldhash::HashMap::default();
        for (node, edge) in graph.edges() {
            let step = graph.label(edge);
            let component = components.of(node);
            fires[step.transition.index()] = true;
            if !components.together(node, graph.target(edge)) {
                continue;
            }
            let recurrent = &mut recurrent[step.transition.index()];
            let is_last = recurrent.last().is_some_and(|own| own.component == component);
            let position = if is_last {
                recurrent.len() - 1
            } else {
                *positions.entry((step.transition, component)).or_insert(recurrent.len())
            };
            recurrent.extend(
                (position == recurrent.len()).then(|| Recurrent { component, sources: Vec::new() }),
            );
            recurrent[position].sources.push(node as u32);
            if step.may_wait {
                waits.entry(component).or_insert(Wait { edge, prefix: OnceLock::new() });
            }
        }
        let steps = (0..graph.edge_count()).map(|edge| graph.label(edge));
        let totals = steps
            .filter(|step| weighted.side == Side::Earliest || !step.may_wait)
            .map(|step| (step.length(), 1))
            .collect();
        Self {
            weighted,
            limits,
            components,
            recurrent,
            fires,
            waits,
            totals,
            solvers: Mutex::default(),
        }
    }

    pub(super) fn never_fires(&self, transition: TransitionId) -> bool {
        !self.fires[transition.index()]
    }

    fn wait(&self, transition: TransitionId) -> Option<&Wait> {
        self.recurrent[transition.index()].iter().find_map(|own| self.waits.get(&own.component))
    }

    /// Whether a run surely can wait without bound before this firing, and then go on firing for ever.
    pub(super) fn can_be_put_off(&self, transition: TransitionId, firing: u64) -> bool {
        let graph = &self.weighted.graph;
        self.wait(transition).is_some_and(|Wait { edge, prefix }| {
            let route = || {
                graph
                    .route([0], |_, _| true, |node| graph.out(node).contains(edge))
                    .unwrap_or_default()
                    .1
            };
            let prefix = prefix.get_or_init(|| {
                route().into_iter().map(|edge| graph.label(edge).transition).collect()
            });
            (prefix.iter().filter(|&&earlier| earlier == transition).count() as u64) < firing
        })
    }

    /// The upper end of the cycle time, with a cycle that shows it. Showing an infinite end needs a
    /// further search, which is only made if the cycle is `wanted`.
    pub(super) fn slowest(
        &self,
        transition: TransitionId,
        wanted: bool,
    ) -> Result<Option<(End, Vec<EdgeId>)>> {
        let graph = &self.weighted.graph;
        // Time can pass without bound between two firings: in one wait, or in a loop without the transition.
        if let Some(&Wait { edge, .. }) = self.wait(transition) {
            let back = wanted
                .then(|| {
                    graph.route(
                        [graph.target(edge)],
                        |_, _| true,
                        |node| graph.out(node).contains(&edge),
                    )
                })
                .flatten();
            return Ok(Some((
                End::Infinite,
                back.map(|(_, back)| [edge].into_iter().chain(back).collect()).unwrap_or_default(),
            )));
        }
        let first = Occurrence::firing(transition, 1);
        let layer = measure(self.weighted, &first).layer;
        let mut members = self.recurrent[transition.index()]
            .iter()
            .flat_map(|own| self.components.members(own.component));
        match members.find_map(|node| layer.positive_loop(node)) {
            Some(edge) => Ok(Some((
                End::Infinite,
                wanted.then(|| layer.cycle_from(edge)).flatten().unwrap_or_default(),
            ))),
            None => self.finite_extreme(transition),
        }
    }

    /// This graph's end of the cycle time, which must be finite, with a cycle that attains it.
    pub(super) fn finite_extreme(
        &self,
        transition: TransitionId,
    ) -> Result<Option<(End, Vec<EdgeId>)>> {
        let (WeightedGraph { graph, side, scale, .. }, size) =
            (self.weighted, self.weighted.graph.node_count());
        let sign = side.pick(-1, 1);
        let idle = || self.solvers.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = idle().pop();
        let mut solver = reused.unwrap_or_else(|| RatioSolver::new(graph, self.limits));
        let mut best = None;
        for horizon in [size / 16, size].into_iter().skip(usize::from(size <= LARGE_GRAPH)) {
            for Recurrent { component, sources } in &self.recurrent[transition.index()] {
                let weigh = |edge: EdgeId| {
                    let step = graph.label(edge);
                    let target = graph.target(edge);
                    (target < horizon && self.components.of(target) == *component)
                        .then(|| (sign * step.length(), i128::from(step.transition == transition)))
                };
                let mut seeds: Vec<NodeId> = match side {
                    Side::Earliest => sources.iter().map(|&node| node as NodeId).collect(),
                    Side::Latest => self.components.members(*component).collect(),
                };
                seeds.retain(|&node| node < horizon);
                best = solver.greatest(seeds.into_iter(), self.totals, best, weigh)?;
                solver.forget();
            }
        }
        idle().push(solver);
        let end = |Cycle { ratio, edges }| {
            Ok((
                End::Closed(Time::new(sign * ratio.numer(), *ratio.denom())?.times(scale.tick())?),
                edges,
            ))
        };
        best.map(end).transpose()
    }
}
