//! One side of a date or a delay, as an extreme walk in a weighted class graph.

use crate::explore::{Phase, Step, WeightedGraph};
use crate::net::TransitionId;
use crate::paths::recurrence::Recurrence;
use crate::paths::walks::{Layer, Walk, Weighted, better};
use crate::paths::{ENDLESS, EdgeId, NodeId, UNREACHED, extend};
use crate::question::MAX_FIRINGS;
use crate::time::{End, Side};
use crate::{Limits, Result};

/// The most walk lengths that are kept in memory for retracing a walk through its layers.
const MAX_RETRACED: u64 = 40_000_000;

/// The firings whose time is asked for.
#[derive(Clone, Debug)]
pub(crate) enum Occurrence {
    /// The firings of `observed` that come after exactly `after` firings of the `counted`
    /// transitions. That list is sorted.
    Firing { observed: TransitionId, counted: Vec<TransitionId>, after: u64 },
    /// The firings that stop the watch with which the graph was built.
    Stop,
}

impl Occurrence {
    pub(crate) fn firing(transition: TransitionId, firing: u64) -> Self {
        Self::Firing { observed: transition, counted: vec![transition], after: firing - 1 }
    }

    fn after(&self) -> u64 {
        if let Self::Firing { after, .. } = self { *after } else { 0 }
    }

    #[inline]
    fn counts(&self, step: Step) -> bool {
        matches!(self, Self::Firing { counted, .. } if counted.binary_search(&step.transition).is_ok())
    }

    #[inline]
    fn observes(&self, step: Step) -> bool {
        match self {
            Self::Firing { observed, .. } => step.transition == *observed,
            Self::Stop => matches!(step.phase, Phase::Stopping | Phase::Instant),
        }
    }
}

/// The extremes over the walks, each as a *mark*: twice the ticks, plus one at a closed upper end or
/// an open lower end. Marks are ordered as the ends are.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extremes {
    /// The extreme date of the firing.
    pub(super) firing: i128,
    /// The latest date of any firing up to that one, or [`ENDLESS`] if a run dies first. It is only
    /// used for latest dates.
    pub(super) waiting: i128,
    /// The extreme date at which a walk reaches a class that the search did not expand.
    pub(super) frontier: i128,
}

impl Extremes {
    pub(super) const NONE: Self =
        Self { firing: UNREACHED, waiting: UNREACHED, frontier: UNREACHED };
}

/// Where a walk is to end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    Firing,
    /// A dead class, or else the latest firing of any transition while waiting.
    Waiting,
}

pub(super) struct Measure<'a, F> {
    pub(super) weighted: &'a WeightedGraph,
    occurrence: &'a Occurrence,
    pub(super) layer: Layer<'a, Step, F>,
}

pub(super) fn measure<'a>(
    weighted: &'a WeightedGraph,
    occurrence: &'a Occurrence,
) -> Measure<'a, impl Fn(Step) -> bool + 'a> {
    let inside = move |step: Step| step.phase == Phase::Running && !occurrence.counts(step);
    Measure { weighted, occurrence, layer: Layer::new(&weighted.graph, weighted.side, inside) }
}

impl WeightedGraph {
    /// The mark of the firing along an edge whose source is reached at `length`.
    #[inline]
    pub(crate) fn mark(&self, length: i128, edge: EdgeId) -> Result<i128> {
        let step = self.graph.label(edge);
        let ticks = extend(length, step.length())?;
        extend(ticks, extend(ticks, i128::from(step.open == (self.side == Side::Earliest)))?)
    }

    pub(crate) fn end(&self, mark: i128) -> Result<Option<End>> {
        Ok(match mark {
            UNREACHED => None,
            ENDLESS => Some(End::Infinite),
            _ => Some(End::new(
                self.scale.time(mark >> 1)?,
                (mark & 1 == 1) == (self.side == Side::Earliest),
            )),
        })
    }

    /// The earliest length at which each class is reached from the start.
    pub(crate) fn earliest_lengths(&self) -> Result<Vec<i128>> {
        let mut lengths = vec![UNREACHED; self.graph.node_count()];
        lengths[0] = 0;
        Layer::new(&self.graph, Side::Earliest, |_| true).close(&mut lengths).map(|()| lengths)
    }
}

impl<F: Fn(Step) -> bool> Measure<'_, F> {
    /// The classes where the watch starts.
    fn entries(&self) -> Vec<i128> {
        let graph = &self.weighted.graph;
        let mut lengths = vec![UNREACHED; graph.node_count()];
        if let Occurrence::Firing { .. } = self.occurrence {
            lengths[0] = 0;
            return lengths;
        }
        for edge in (0..graph.edge_count())
            .filter(|&edge| matches!(graph.label(edge).phase, Phase::Opening | Phase::Starting))
        {
            lengths[graph.target(edge)] = 0;
        }
        lengths
    }

    /// Updates the extremes from one layer. A layer holds the walks with the same number of counted
    /// firings, and is closed once it includes every uncounted edge.
    fn survey(&self, closed: &[i128], extremes: &mut Extremes) -> Result<()> {
        let WeightedGraph { graph, side, expanded, .. } = self.weighted;
        extremes.firing = UNREACHED;
        for (node, &length) in closed.iter().enumerate().filter(|&(_, &length)| length != UNREACHED)
        {
            if node >= *expanded {
                extremes.frontier = better(*side, extremes.frontier, extend(length, length)?);
            } else if self.weighted.is_dead(node) {
                extremes.waiting = ENDLESS;
            }
            for edge in graph.out(node) {
                let observed = self.occurrence.observes(graph.label(edge));
                if observed {
                    extremes.firing =
                        better(*side, extremes.firing, self.weighted.mark(length, edge)?);
                }
                if *side == Side::Latest {
                    extremes.waiting = extremes.waiting.max(self.weighted.mark(length, edge)?);
                }
            }
        }
        Ok(())
    }

    fn crossings(&self) -> Vec<(NodeId, EdgeId)> {
        let graph = &self.weighted.graph;
        graph.edges().filter(|&(_, edge)| self.occurrence.counts(graph.label(edge))).collect()
    }

    /// Follows the counted edges out of a closed layer, and returns the lengths at which the next
    /// layer is entered.
    fn cross(&self, crossings: &[(NodeId, EdgeId)], closed: &[i128]) -> Result<Vec<i128>> {
        let WeightedGraph { graph, side, .. } = self.weighted;
        let mut entered = vec![UNREACHED; closed.len()];
        for &(node, edge) in crossings {
            let length = &mut entered[graph.target(edge)];
            *length = better(*side, *length, extend(closed[node], graph.label(edge).length())?);
        }
        Ok(entered)
    }

    pub(super) fn extremes(&self, limits: &Limits) -> Result<Extremes> {
        let mut extremes = Extremes::NONE;
        let mut lengths = self.entries();
        if self.occurrence.after() > 0 {
            let crossings = self.crossings();
            // The extremes so far are kept as two extra entries of the recurrence, so that a jump
            // carries them too.
            let step = |state: &mut Vec<i128>| {
                let (lengths, running) = state.split_at_mut(self.weighted.graph.node_count());
                let mut extremes =
                    Extremes { waiting: running[0], frontier: running[1], ..extremes };
                self.layer.close(lengths)?;
                self.survey(lengths, &mut extremes)?;
                lengths.copy_from_slice(&self.cross(&crossings, lengths)?);
                running.copy_from_slice(&[extremes.waiting, extremes.frontier]);
                Ok(())
            };
            lengths.extend([UNREACHED; 2]);
            let cost = 4 * (lengths.len() + self.weighted.graph.edge_count());
            lengths =
                Recurrence::new(step, cost, limits).advance(lengths, self.occurrence.after())?;
            let running = lengths.split_off(lengths.len() - 2);
            extremes.waiting = running[0];
            extremes.frontier = running[1];
        }
        self.layer.close(&mut lengths)?;
        self.survey(&lengths, &mut extremes).map(|()| extremes)
    }

    /// Where in a closed layer a walk best meets the goal: a class, and the edge to leave it by.
    fn best_end(
        &self,
        closed: &[i128],
        goal: Goal,
    ) -> Result<Option<(i128, NodeId, Option<EdgeId>)>> {
        let WeightedGraph { graph, side, expanded, .. } = self.weighted;
        let mut best: Option<(i128, NodeId, Option<EdgeId>)> = None;
        for node in (0..*expanded).filter(|&node| closed[node] != UNREACHED) {
            if goal == Goal::Waiting && self.weighted.is_dead(node) {
                return Ok(Some((ENDLESS, node, None)));
            }
            for edge in graph.out(node).filter(|&edge| {
                goal == Goal::Waiting || self.occurrence.observes(graph.label(edge))
            }) {
                let mark = self.weighted.mark(closed[node], edge)?;
                if best.is_none_or(|(known, ..)| better(*side, known, mark) != known) {
                    best = Some((mark, node, Some(edge)));
                }
            }
        }
        Ok(best)
    }

    /// An extreme walk from a class where the watch starts, that class, and the mark at its end. The
    /// mark is `None` if the walk ends in a dead class.
    pub(super) fn walk(
        &self,
        goal: Goal,
        limits: &Limits,
    ) -> Result<Option<(NodeId, Walk, Option<i128>)>> {
        let graph = &self.weighted.graph;
        if self.occurrence.after().saturating_mul(2 * graph.node_count() as u64) > MAX_RETRACED
            || self.occurrence.after() > MAX_FIRINGS as u64
        {
            return Ok(None);
        }
        let crossings = self.crossings();
        let mut layers = Vec::new();
        let mut entered = self.entries();
        let mut best: Option<(usize, (i128, _, _))> = None;
        for index in 0..=self.occurrence.after() as usize {
            limits.check()?;
            let mut closed = entered.clone();
            self.layer.close(&mut closed)?;
            let end = self.best_end(&closed, goal)?.map(|end| (index, end));
            if goal == Goal::Firing || end.map(|end| end.1.0) > best.map(|best| best.1.0) {
                best = end;
            }
            let next = self.cross(&crossings, &closed)?;
            layers.push((std::mem::replace(&mut entered, next), closed));
        }
        let Some((last, (mark, mut node, edge))) = best else { return Ok(None) };
        // The walk is gathered backwards, so the loop is first placed from its end.
        let mut edges: Vec<EdgeId> = edge.into_iter().collect();
        let mut pump: Option<std::ops::Range<usize>> = None;
        for index in (0..=last).rev() {
            let (entered, closed) = &layers[index];
            let found = match edge {
                Some(_) => self.layer.retrace(entered, closed, node),
                None => self
                    .layer
                    .connect((0..entered.len()).filter(|&n| entered[n] != UNREACHED), node)
                    .map(|(n, edges)| (n, Walk { edges, pump: None })),
            };
            let Some((start, part)) = found else { return Ok(None) };
            edges.extend(part.edges.iter().rev());
            pump =
                pump.or(part.pump.map(|range| edges.len() - range.end..edges.len() - range.start));
            node = start;
            if let Some((_, before)) = index.checked_sub(1).map(|index| &layers[index]) {
                let enters = |&&(source, edge): &&(NodeId, EdgeId)| {
                    graph.target(edge) == start
                        && extend(before[source], graph.label(edge).length()).ok()
                            == Some(entered[start])
                };
                let Some(&(source, crossing)) = crossings.iter().find(enters) else {
                    return Ok(None);
                };
                edges.push(crossing);
                node = source;
            }
        }
        edges.reverse();
        let pump = pump.map(|range| edges.len() - range.end..edges.len() - range.start);
        Ok(Some((node, Walk { edges, pump }, edge.map(|_| mark))))
    }
}
