//! Reads bounds and traces off the two weighted class graphs: one for earliest dates and one for
//! latest.

use super::cycles::Cycles;
use super::measure::{Extremes, Goal, Measure, Occurrence, measure};
use crate::error::unless_stopped;
use crate::explore::{Phase, Step, WeightedGraph};
use crate::net::TransitionId;
use crate::paths::walks::{Walk, Weighted, better};
use crate::paths::{ENDLESS, EdgeId, UNREACHED};
use crate::question::{Bound, Method, Trace, Watch, WitnessKind};
use crate::time::{End, Side};
use crate::{Interval, Limits, Net, Result, Stop};

/// The graphs of both sides, built once for any number of questions.
pub(crate) struct Enumeration {
    graphs: [WeightedGraph; 2],
    limits: Limits,
}

/// The index of a question, its transition, and the number of the firing, which is `None` for a
/// cycle time.
type Asked = (usize, TransitionId, Option<u64>);
/// Tells from the index of a question and its bound whether traces are wanted.
type Wanted<'a> = &'a (dyn Fn(usize, &Bound) -> bool + Sync);

fn is_heavy(weighted: &WeightedGraph, asked: &[Asked]) -> bool {
    weighted.graph.edge_count() * asked.len() > 100_000
}

fn exact(truth: Option<Interval>, certain: bool) -> Result<Bound> {
    let mut bound = Bound::of_watch();
    bound.settle(truth, certain, Method::Classes).map(|()| bound)
}

fn firings(weighted: &WeightedGraph, edges: &[EdgeId]) -> Vec<TransitionId> {
    edges.iter().filter_map(|&edge| weighted.graph.label(edge).fired()).collect()
}

/// A shortest sequence in which the second of a pair comes before the first.
pub(super) fn misordered_run(weighted: &WeightedGraph) -> Option<Vec<TransitionId>> {
    let graph = &weighted.graph;
    let (source, last) =
        graph.edges().find(|&(_, edge)| graph.label(edge).phase == Phase::Misordered)?;
    let (_, mut edges) = graph.route(
        [0],
        |_, edge| graph.label(edge).phase == Phase::Idle,
        |node| node == source,
    )?;
    edges.push(last);
    Some(firings(weighted, &edges))
}

/// The lower end of the first date of every transition, from one search. It needs a whole graph.
fn first_dates(net: &Net, weighted: &WeightedGraph) -> Result<Vec<Extremes>> {
    let lengths = weighted.earliest_lengths()?;
    let mut firsts = vec![Extremes::NONE; net.transitions().len()];
    for (node, edge) in weighted.graph.edges() {
        let first = &mut firsts[weighted.graph.label(edge).transition.index()].firing;
        *first = better(Side::Earliest, *first, weighted.mark(lengths[node], edge)?);
    }
    Ok(firsts)
}

/// Dates and cycle times. The graph of latest dates is not built if each transition either never
/// fires, or can be put off for ever by a wait with no deadline.
pub(super) fn from_origin(
    net: &Net,
    asked: &[Asked],
    wanted: Option<Wanted<'_>>,
    limits: &Limits,
    stop: &mut Option<Stop>,
) -> Result<Vec<(usize, Bound)>> {
    let earliest = WeightedGraph::explore(net, Side::Earliest, None, limits)?;
    if earliest.stop == Some(Stop::Work) {
        *stop = earliest.stop;
        return Ok(Vec::new());
    }
    let firsts = if earliest.stop.is_none() { first_dates(net, &earliest)? } else { Vec::new() };
    let least = |weighted: &WeightedGraph,
                 transition: TransitionId,
                 firing: u64,
                 limits: &Limits| match firsts.get(transition.index()) {
        Some(&first) if firing == 1 => Ok(first),
        _ => measure(weighted, &Occurrence::firing(transition, firing)).extremes(limits),
    };
    let gather = |results: Vec<Result<Option<Bound>>>,
                  stop: &mut Option<Stop>|
     -> Result<Vec<(usize, Bound)>> {
        let mut found = Vec::new();
        for (&(index, ..), result) in asked.iter().zip(results) {
            found.extend(unless_stopped(result, stop)?.flatten().map(|bound| (index, bound)));
        }
        Ok(found)
    };
    if wanted.is_none() && earliest.stop.is_none() {
        let cycles = Cycles::new(net, &earliest, limits);
        if asked.iter().all(|&(_, t, firing)| {
            cycles.never_fires(t) || cycles.can_be_put_off(t, firing.unwrap_or(u64::MAX))
        }) {
            let answer = |&(_, transition, firing): &Asked| {
                limits.check()?;
                let lower = match firing {
                    Some(firing) => {
                        earliest.end(least(&earliest, transition, firing, limits)?.firing)?
                    }
                    None => cycles.finite_extreme(transition)?.map(|found| found.0),
                };
                exact(lower.map(|lower| Interval::new(lower, End::Infinite)).transpose()?, false)
                    .map(Some)
            };
            return gather(limits.threads.map(is_heavy(&earliest, asked), asked, answer), stop);
        }
    }
    let enumeration = Enumeration::completing(net, None, earliest, limits)?;
    let Enumeration { graphs, limits } = &enumeration;
    *stop = enumeration.stop();
    if *stop == Some(Stop::Work) {
        return Ok(Vec::new());
    }
    let heavy = is_heavy(&graphs[1], asked);
    let has_cycles = stop.is_none() && asked.iter().any(|entry| entry.2.is_none());
    let cycles = limits
        .threads
        .map(heavy, graphs.iter().filter(|_| has_cycles), |graph| Cycles::new(net, graph, limits));
    let answer = |&(index, transition, firing): &Asked| {
        limits.check()?;
        let wants = |bound: &Bound| wanted.is_some_and(|wanted| wanted(index, bound));
        let occurrence = Occurrence::firing(transition, firing.unwrap_or(1));
        match (firing, &cycles[..]) {
            (Some(firing), _) => enumeration
                .bound_from(least(&graphs[0], transition, firing, limits)?, &occurrence, wants)
                .map(Some),
            (None, [fastest, slowest]) => {
                let is_traced = wants(&Bound::of_watch());
                let extremes =
                    [fastest.finite_extreme(transition)?, slowest.slowest(transition, is_traced)?];
                enumeration.cycle_time(extremes, is_traced).map(Some)
            }
            _ => Ok(None),
        }
    };
    gather(limits.threads.map(heavy, asked, answer), stop)
}

impl Enumeration {
    /// Without a watch, time is measured from date 0 for ever.
    pub(crate) fn new(net: &Net, watch: Option<&Watch>, limits: &Limits) -> Result<Self> {
        Self::completing(
            net,
            watch,
            WeightedGraph::explore(net, Side::Earliest, watch, limits)?,
            limits,
        )
    }

    pub(super) fn completing(
        net: &Net,
        watch: Option<&Watch>,
        earliest: WeightedGraph,
        limits: &Limits,
    ) -> Result<Self> {
        // If a limit cuts the first graph short it will cut the second too, so little work is spent
        // on that. If the first is complete, the second is worth more work than planned.
        let own = match earliest.stop {
            Some(_) => limits.summing_up().capped(earliest.graph.node_count()),
            None => limits.with_work(limits.work.saturating_mul(3)),
        };
        let latest = WeightedGraph::explore(net, Side::Latest, watch, &own)?;
        let limits = if earliest.stop.or(latest.stop).is_some() {
            limits.summing_up()
        } else {
            limits.clone()
        };
        Ok(Self { graphs: [earliest, latest], limits })
    }

    pub(crate) fn class_count(&self) -> usize {
        self.graphs[1].graph.node_count()
    }

    pub(crate) fn stop(&self) -> Option<Stop> {
        self.graphs[0].stop.or(self.graphs[1].stop)
    }

    /// The bound of one occurrence. It has traces if `wanted` accepts the bound.
    pub(crate) fn occurrence(
        &self,
        occurrence: &Occurrence,
        wanted: impl FnOnce(&Bound) -> bool,
    ) -> Result<Bound> {
        self.bound_from(
            measure(&self.graphs[0], occurrence).extremes(&self.limits)?,
            occurrence,
            wanted,
        )
    }

    /// The bound that a graph proves, even if it is incomplete. A class that was not expanded may
    /// lead to the firing at any date after the class is reached.
    fn bound_from(
        &self,
        earliest: Extremes,
        occurrence: &Occurrence,
        wanted: impl FnOnce(&Bound) -> bool,
    ) -> Result<Bound> {
        let slow = measure(&self.graphs[1], occurrence);
        let latest = slow.extremes(&self.limits)?;
        let lower =
            self.graphs[0].end(better(Side::Earliest, earliest.firing, earliest.frontier))?;
        let upper = self.graphs[1].end(if latest.frontier == UNREACHED {
            latest.firing
        } else {
            ENDLESS
        })?;
        let interval =
            lower.zip(upper).map(|(lower, upper)| Interval::new(lower, upper)).transpose()?;
        if self.stop().is_some() {
            let mut bound = Bound::of_watch();
            return bound.prove(interval.or(Some(Interval::ANY)), Method::Classes).map(|()| bound);
        }
        let mut bound = exact(interval, latest.waiting <= latest.firing)?;
        if wanted(&bound) {
            let quick = measure(&self.graphs[0], occurrence);
            let mut goals = vec![(&quick, Goal::Firing), (&slow, Goal::Firing)];
            // If there is no upper end, the latest run already shows that the firing is not
            // guaranteed.
            if !bound.guaranteed() && interval.is_none_or(|interval| interval.is_bounded()) {
                goals.push((&slow, Goal::Waiting));
            }
            for (measure, goal) in goals {
                if let Some(trace) = unless_stopped(self.trace(measure, goal), &mut None)?.flatten()
                {
                    bound.keep(trace);
                }
            }
        }
        Ok(bound)
    }

    fn trace<F: Fn(Step) -> bool>(
        &self,
        measure: &Measure<'_, F>,
        goal: Goal,
    ) -> Result<Option<Trace>> {
        let weighted = measure.weighted;
        let graph = &measure.weighted.graph;
        let Some((entry, Walk { edges, pump }, mark)) = measure.walk(goal, &self.limits)? else {
            return Ok(None);
        };
        let before = |_, edge| {
            matches!(graph.label(edge).phase, Phase::Idle | Phase::Opening | Phase::Starting)
        };
        let Some((_, prefix)) = graph.route([0], before, |node| node == entry) else {
            return Ok(None);
        };
        let kind = match (goal, mark) {
            (Goal::Firing, _) => WitnessKind::of_watch(weighted.side),
            (Goal::Waiting, Some(_)) => WitnessKind::Overdue,
            (Goal::Waiting, None) => WitnessKind::Dies,
        };
        let lengths =
            pump.clone().map(|pump| edges[pump].iter().map(|&edge| graph.label(edge).length()));
        let lap = lengths.and_then(|mut lengths| {
            lengths.try_fold(0, |sum, length| (length != ENDLESS).then(|| sum + length))
        });
        let mut transitions = firings(weighted, &prefix);
        let start = transitions.len();
        transitions.extend(firings(weighted, &edges));
        Ok(Some(Trace {
            kind,
            transitions,
            start,
            repeat: pump.map(|pump| pump.start + start..pump.end + start),
            lap: lap.map(|ticks| weighted.scale.time(ticks)).transpose()?,
            end: weighted.end(mark.unwrap_or(ENDLESS))?.unwrap_or(End::Infinite),
        }))
    }

    fn cycle_time(
        &self,
        extremes: [Option<(End, Vec<EdgeId>)>; 2],
        is_traced: bool,
    ) -> Result<Bound> {
        let [Some(fastest), Some(slowest)] = extremes else { return exact(None, false) };
        let mut bound = exact(Some(Interval::new(fastest.0, slowest.0)?), false)?;
        for (weighted, (end, cycle)) in self.graphs.iter().zip([fastest, slowest]) {
            let graph = &weighted.graph;
            if is_traced
                && let Some(start) = cycle.first().map(|&edge| graph.source(edge))
                && let Some((_, prefix)) = graph.route([0], |_, _| true, |node| node == start)
            {
                let transitions = firings(weighted, &[&prefix[..], &cycle].concat());
                let repeat = Some(prefix.len()..transitions.len());
                bound.keep(Trace {
                    kind: WitnessKind::of_cycle(weighted.side),
                    transitions,
                    start: 0,
                    repeat,
                    lap: None,
                    end,
                });
            }
        }
        Ok(bound)
    }
}
