//! Bounds and witnesses from the two weighted class graphs.

use std::sync::OnceLock;

use super::measure::{Extremes, Goal, Measure, Occurrence, measure};
use super::witness::{self, Draft, MAX_FIRINGS, Witness, WitnessKind};
use super::{Bound, Method, unless_stopped};
use crate::explore::{Hop, Phase, Watch, WeightedGraph};
use crate::net::TransitionId;
use crate::paths::walks::{Walk, Weighted, better};
use crate::paths::{Components, Cycle, ENDLESS, EdgeId, RatioSolver, UNREACHED};
use crate::time::{End, Side};
use crate::{Interval, Limits, Net, Result, Stop, Time};

/// Where a graph can stay for ever.
struct Recurrent {
    components: Components,
    /// For each transition, the components in which it can fire again and again.
    homes: Vec<Vec<usize>>,
    /// For each component, an edge within it that can take any time.
    waits: Vec<Option<EdgeId>>,
}

impl Recurrent {
    fn new(net: &Net, weighted: &WeightedGraph) -> Self {
        let graph = &weighted.graph;
        let components = Components::new(graph, |_| true);
        let (mut homes, mut waits) =
            (vec![Vec::new(); net.transitions().len()], vec![None; components.count()]);
        for (component, wait) in waits.iter_mut().enumerate() {
            let edges = components.members(component).flat_map(|node| graph.out(node));
            for edge in edges.filter(|&edge| components.of(graph.target(edge)) == component) {
                let (hop, homes) =
                    (graph.label(edge), &mut homes[graph.label(edge).transition.index()]);
                homes.extend((homes.last() != Some(&component)).then_some(component));
                *wait = wait.or((hop.length() == ENDLESS).then_some(edge));
            }
        }
        Self { components, homes, waits }
    }
}

/// The graphs of both sides, built once for any number of questions.
pub(in crate::analysis) struct Enumeration<'a> {
    net: &'a Net,
    watch: Watch,
    graphs: [WeightedGraph; 2],
    recurrent: [OnceLock<Recurrent>; 2],
    limits: Limits,
}

impl<'a> Enumeration<'a> {
    pub(in crate::analysis) fn new(net: &'a Net, watch: Watch, limits: &Limits) -> Result<Self> {
        let earliest = WeightedGraph::explore(net, Side::Earliest, watch, limits)?;
        // If one graph is cut short the other will be too, and only its beginning is of use.
        let short = limits.summing_up().capped(earliest.graph.node_count());
        let latest = WeightedGraph::explore(
            net,
            Side::Latest,
            watch,
            if earliest.stop.is_some() { &short } else { limits },
        )?;
        let limits = if earliest.stop.or(latest.stop).is_some() {
            limits.summing_up()
        } else {
            limits.clone()
        };
        Ok(Self { net, watch, graphs: [earliest, latest], recurrent: Default::default(), limits })
    }

    pub(in crate::analysis) fn stop(&self) -> Option<Stop> {
        self.graphs[0].stop.or(self.graphs[1].stop)
    }

    /// The date and the cycle time of each transition, or `None` where a limit left no time for it.
    pub(in crate::analysis) fn answer(
        &self,
        transitions: &[TransitionId],
        firing: u64,
        witnesses: bool,
        stop: &mut Option<Stop>,
    ) -> Result<Vec<Option<[Bound; 2]>>> {
        *stop = stop.or(self.stop());
        // The earliest firing of a transition is a first firing, so one search serves them all.
        let firsts =
            (firing == 1 && self.stop().is_none()).then(|| self.earliest_firings()).transpose()?;
        let pair = |&transition: &TransitionId| {
            self.limits.check()?;
            let occurrence = Occurrence::firing(transition, firing);
            let measures =
                self.graphs.each_ref().map(|graph| measure(graph, self.watch, &occurrence));
            let earliest = firsts.as_ref().map_or_else(
                || measures[0].extremes(&self.limits),
                |firsts| Ok(firsts[transition.index()]),
            )?;
            let mut date = self.bound(earliest, measures[1].extremes(&self.limits)?)?;
            if witnesses {
                self.add_witnesses(&mut date, &measures, None)?;
            }
            match self.stop() {
                None => Ok([date, self.cycle_time(transition, &measures, witnesses)?]),
                Some(_) => Ok([date, Bound::from_static(self.net, transition, 1)?]),
            }
        };
        let heavy = self.graphs[1].graph.edge_count() * transitions.len() > 50_000;
        self.limits
            .map(heavy, transitions, pair)
            .into_iter()
            .map(|pair| unless_stopped(pair, stop))
            .collect()
    }

    fn earliest_firings(&self) -> Result<Vec<Extremes>> {
        let (weighted, none) = (
            &self.graphs[0],
            Extremes { firing: UNREACHED, waiting: UNREACHED, frontier: UNREACHED },
        );
        let (lengths, mut firsts) =
            (weighted.earliest_lengths()?, vec![none; self.net.transitions().len()]);
        for (node, edge) in weighted.graph.edges() {
            let first = &mut firsts[weighted.graph.label(edge).transition.index()].firing;
            *first = better(Side::Earliest, *first, weighted.mark(lengths[node], edge)?);
        }
        Ok(firsts)
    }

    /// The bound of one occurrence, with witnesses if `wanted` says so on seeing it.
    pub(in crate::analysis) fn occurrence(
        &self,
        occurrence: &Occurrence,
        deadline: Option<Time>,
        wanted: impl FnOnce(&Bound) -> bool,
    ) -> Result<Bound> {
        let measures = self.graphs.each_ref().map(|graph| measure(graph, self.watch, occurrence));
        let mut bound =
            self.bound(measures[0].extremes(&self.limits)?, measures[1].extremes(&self.limits)?)?;
        if wanted(&bound) {
            self.add_witnesses(&mut bound, &measures, deadline)?;
        }
        Ok(bound)
    }

    /// What holds of all runs. A class that was not expanded may lead anywhere, no earlier than it is reached.
    fn bound(&self, mut earliest: Extremes, mut latest: Extremes) -> Result<Bound> {
        let exact = self.stop().is_none();
        if !exact && self.watch != Watch::Origin {
            // The watch may also start in a class that was never reached.
            (earliest.frontier, latest.frontier) = (0, 0);
        }
        let lower =
            self.graphs[0].end(better(Side::Earliest, earliest.firing, earliest.frontier))?;
        let upper = self.graphs[1].end(if latest.frontier == UNREACHED {
            latest.firing
        } else {
            ENDLESS
        })?;
        let interval =
            lower.zip(upper).map(|(lower, upper)| Interval::new(lower, upper)).transpose()?;
        Ok(Bound {
            exact,
            ..Bound::new(interval, latest.waiting <= latest.firing, Method::Classes)
        })
    }

    fn add_witnesses<F: Fn(Hop) -> bool>(
        &self,
        bound: &mut Bound,
        measures: &[Measure<'_, F>; 2],
        deadline: Option<Time>,
    ) -> Result<()> {
        let mut goals = vec![(Side::Earliest, Goal::Firing), (Side::Latest, Goal::Firing)];
        if !bound.exact {
            goals.clear();
        }
        // Where there is no upper end, the latest run already shows that nothing is guaranteed.
        if !bound.guaranteed
            && bound.interval.is_none_or(|interval| interval.is_bounded())
            && (bound.interval.is_some() || deadline.is_some())
        {
            goals.push((Side::Latest, Goal::Waiting));
        }
        for (side, goal) in goals {
            let end = bound.interval.and_then(|interval| interval.upper().value());
            let deadline = deadline.or(end.filter(|_| goal == Goal::Waiting));
            let found = unless_stopped(
                self.witness(&measures[side as usize], side, goal, deadline),
                &mut None,
            )?;
            bound.witnesses.extend(found.flatten());
        }
        Ok(())
    }

    fn witness<F: Fn(Hop) -> bool>(
        &self,
        measure: &Measure<'_, F>,
        side: Side,
        goal: Goal,
        deadline: Option<Time>,
    ) -> Result<Option<Witness>> {
        let (weighted, graph) = (&self.graphs[side as usize], &self.graphs[side as usize].graph);
        let Some((entry, Walk { mut edges, pump }, mark)) = measure.walk(goal, &self.limits)?
        else {
            return Ok(None);
        };
        let end = mark.map_or(Ok(None), |mark| weighted.end(mark))?;
        let mut target =
            end.map(|end| witness::target(self.net, end, side, deadline)).transpose()?;
        if let Some(pump) = pump.clone() {
            let lengths = || edges[pump.clone()].iter().map(|&edge| graph.label(edge).length());
            if lengths().all(|length| length != ENDLESS) {
                // A deadline is passed by going round often enough. Without one, once shows the loop.
                let needed = deadline.map_or(Ok(Time::ZERO), |deadline| {
                    deadline.over(weighted.scale.time(lengths().sum())?)
                })?;
                let more = usize::try_from(
                    needed.numerator() / needed.denominator() + i128::from(deadline.is_some()),
                )
                .unwrap_or(usize::MAX);
                let fits = more.saturating_mul(pump.len()) <= MAX_FIRINGS;
                target = deadline
                    .filter(|_| fits)
                    .and_then(|deadline| Interval::non_empty(End::Open(deadline), End::Infinite));
                edges.splice(
                    pump.end..pump.end,
                    edges[pump.clone()].repeat(if fits { more } else { 0 }),
                );
            }
        }
        let before = |_, edge| graph.label(edge).phase != Phase::Running;
        let Some((_, prefix)) = graph.route([0], before, |node| node == entry) else {
            return Ok(None);
        };
        let kind = match (goal, mark) {
            (Goal::Firing, _) => side.pick(WitnessKind::Earliest, WitnessKind::Latest),
            (Goal::Waiting, Some(_)) => WitnessKind::Overdue,
            (Goal::Waiting, None) => WitnessKind::Dies,
        };
        let transitions =
            prefix.iter().chain(&edges).map(|&edge| graph.label(edge).transition).collect();
        let repeat = pump.map(|pump| pump.start + prefix.len()..pump.end + prefix.len());
        Draft { kind, transitions, repeat, start: prefix.len().checked_sub(1), target }
            .dated(self.net, &self.limits)
    }

    fn cycle_time<F: Fn(Hop) -> bool>(
        &self,
        transition: TransitionId,
        measures: &[Measure<'_, F>; 2],
        witnesses: bool,
    ) -> Result<Bound> {
        let mut bound = Bound::new(None, false, Method::Classes);
        let mut ends = Vec::new();
        for side in Side::BOTH {
            let Some((end, cycle)) =
                self.extreme_cycle(transition, &measures[side as usize], side, witnesses)?
            else {
                return Ok(bound);
            };
            ends.push(end);
            let graph = &self.graphs[side as usize].graph;
            let start = cycle.first().filter(|_| witnesses).map(|&edge| graph.source(edge));
            if let Some((_, prefix)) =
                start.and_then(|start| graph.route([0], |_, _| true, |node| node == start))
            {
                let transitions: Vec<_> =
                    prefix.iter().chain(&cycle).map(|&edge| graph.label(edge).transition).collect();
                let (kind, repeat) = (
                    side.pick(WitnessKind::Fastest, WitnessKind::Slowest),
                    Some(prefix.len()..transitions.len()),
                );
                bound.witnesses.extend(
                    Draft { kind, transitions, repeat, start: None, target: None }
                        .dated(self.net, &self.limits)?,
                );
            }
        }
        bound.interval = Some(Interval::new(ends[0], ends[1])?);
        Ok(bound)
    }

    /// One end of the cycle time, and a cycle that shows it if the edges are `wanted`.
    fn extreme_cycle<F: Fn(Hop) -> bool>(
        &self,
        transition: TransitionId,
        measure: &Measure<'_, F>,
        side: Side,
        wanted: bool,
    ) -> Result<Option<(End, Vec<EdgeId>)>> {
        let (weighted, graph) = (&self.graphs[side as usize], &self.graphs[side as usize].graph);
        let Recurrent { components, homes, waits } =
            self.recurrent[side as usize].get_or_init(|| Recurrent::new(self.net, weighted));
        let homes = &homes[transition.index()];
        // Time can pass without bound between two firings: in one wait, or in a loop without the transition.
        if let Some(wait) = homes.iter().find_map(|&home| waits[home]) {
            let back = wanted
                .then(|| {
                    graph.route(
                        [graph.target(wait)],
                        |_, _| true,
                        |node| node == graph.source(wait),
                    )
                })
                .flatten();
            return Ok(Some((
                End::Infinite,
                back.map(|(_, back)| [wait].into_iter().chain(back).collect()).unwrap_or_default(),
            )));
        }
        let members = homes
            .iter()
            .filter(|_| side == Side::Latest)
            .flat_map(|&home| components.members(home));
        if let Some(edge) = members.into_iter().find_map(|node| measure.layer.positive_loop(node)) {
            return Ok(Some((
                End::Infinite,
                wanted.then(|| measure.layer.cycle_from(edge)).flatten().unwrap_or_default(),
            )));
        }
        let (mut solver, sign) = (RatioSolver::new(graph, &self.limits), side.pick(-1, 1));
        let mut best: Option<Cycle> = None;
        for &home in homes {
            let weigh = |edge: EdgeId| {
                let hop = graph.label(edge);
                (components.of(graph.target(edge)) == home)
                    .then(|| (sign * hop.length(), i128::from(hop.transition == transition)))
            };
            best = best
                .into_iter()
                .chain(solver.greatest(components.members(home), weigh)?)
                .max_by_key(|cycle| cycle.ratio);
        }
        let end = |Cycle { ratio, edges }| {
            Ok((
                End::Closed(
                    Time::new(sign * ratio.numer(), *ratio.denom())?
                        .times(weighted.scale.tick())?,
                ),
                edges,
            ))
        };
        best.map(end).transpose()
    }
}
