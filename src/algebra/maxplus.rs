//! Marked graphs in max-plus algebra.
//!
//! The `k`th firing of `t` is at `max(x_t(k-1), x_u(k-m)) + delay`, over its input places from `u`
//! with `m` tokens. This is monotone in the delays, so the two ends come from all-lower and all-upper
//! delays.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use num_rational::Ratio;
use petgraph::unionfind::UnionFind;

use crate::net::{ArcKind, TransitionId};
use crate::paths::recurrence::Recurrence;
use crate::paths::{
    Components, Cycle, ENDLESS, EdgeId, Graph, NodeId, RatioSolver, UNREACHED, extend, finite,
};
use crate::time::{End, Scale, Side, Time};
use crate::{Error, Interval, Limits, Net, Result, Stop};

const FOR_EVER: u64 = u64::MAX;
/// Slack takes a search for each transition. All the searches together scan at most this many edges.
const SLACK_WORK: usize = 1_500_000;

/// The slowest cycle at or upstream of a component.
#[derive(Clone, Copy, Debug)]
struct Pace {
    /// Ticks for each firing, or `None` for no bound.
    ratio: Option<Ratio<i128>>,
    /// The component that holds the cycle.
    source: usize,
}

/// The cycle ratios under one side of the delays.
#[derive(Default)]
struct Regime {
    /// The ratio of each component that fires for ever.
    own: Vec<Option<Cycle>>,
    paces: Vec<Option<Pace>>,
    potentials: Vec<i128>,
}

/// A net in which no place has two producers or two consumers, with its cycle times.
pub(crate) struct MarkedGraph<'a> {
    net: &'a Net,
    pub(super) scale: Scale,
    /// A node for each transition, an edge with its tokens for each place, and a one-token loop on
    /// each transition, which has only one clock.
    pub(super) graph: Graph<u64>,
    pub(super) inputs: Graph<u64>,
    /// Each transition comes after those that feed it through an empty place.
    pub(super) order: Vec<NodeId>,
    /// How often each transition fires.
    pub(super) firings: Vec<u64>,
    components: Components,
    regimes: [Regime; 2],
}

impl<'a> MarkedGraph<'a> {
    pub(crate) fn new(net: &'a Net, limits: &Limits) -> Result<Self> {
        net.refuse_scheduling("max-plus algebra")?;
        let size = net.transitions().len();
        let mut edges: Vec<_> = (0..size).map(|t| (t, t, 1)).collect();
        let mut firings = vec![FOR_EVER; size];
        for place in net.places() {
            let ends = [(ArcKind::Output, "fed"), (ArcKind::Input, "emptied")];
            let shared =
                ends.into_iter().find(|&(kind, _)| net.users_of(place, kind).nth(1).is_some());
            let shared = shared.map(|(kind, verb)| {
                format!(
                    "{} is {verb} by {}",
                    net[place].name(),
                    net.list(net.users_of(place, kind))
                )
            });
            if let Some(fault) = net.why_not_plain(place).or(shared) {
                return Err(Error::not_applicable(format!("not a marked graph: {fault}")));
            }
            match ends.map(|(kind, _)| net.users_of(place, kind).next().map(TransitionId::index)) {
                [Some(from), Some(to)] => edges.push((from, to, net[place].tokens())),
                [None, Some(to)] => firings[to] = firings[to].min(net[place].tokens()),
                [_, None] => {}
            }
        }
        let inputs = Graph::from_edges(
            size,
            edges.iter().map(|&(from, to, tokens)| (to, from, tokens)).collect(),
        );
        let graph = Graph::from_edges(size, edges);
        let order = count_firings(&graph, &mut firings);
        let components = Components::new(&graph, |_| true);
        let mut marked = Self {
            net,
            scale: net.scale()?,
            graph,
            inputs,
            order,
            firings,
            components,
            regimes: Default::default(),
        };
        marked.regimes =
            [marked.regime(Side::Earliest, limits)?, marked.regime(Side::Latest, limits)?];
        let stops_time = |&t: &TransitionId| {
            marked.pace(t, Side::Latest).is_some_and(|pace| pace.ratio == Some(Ratio::ZERO))
        };
        match net.transitions().find(stops_time) {
            Some(t) => Err(Error::not_applicable(format!(
                "{} fires for ever in no time, which stops the clock",
                net[t].name()
            ))),
            None => Ok(marked),
        }
    }

    pub(super) fn delays(&self, side: Side) -> Result<Vec<i128>> {
        let ticks = |t: TransitionId| {
            self.net[t]
                .interval()
                .end(side)
                .value()
                .map_or(Ok(ENDLESS), |time| self.scale.ticks(time))
        };
        self.net.transitions().map(ticks).collect()
    }

    fn regime(&self, side: Side, limits: &Limits) -> Result<Regime> {
        let Self { graph, components, .. } = self;
        let delays = self.delays(side)?;
        let mut solver = RatioSolver::new(graph, limits);
        let mut own = vec![None; components.count()];
        let mut paces = vec![None::<Pace>; components.count()];
        let slower = |a: Pace, b: Pace| {
            if b.ratio.is_some_and(|b| a.ratio.is_none_or(|a| a >= b)) { a } else { b }
        };
        for component in 0..components.count() {
            let members = components.members(component);
            if members.clone().any(|t| self.firings[t] != FOR_EVER) {
                continue;
            }
            let measure = |edge: EdgeId| {
                let target = graph.target(edge);
                (components.of(target) == component)
                    .then(|| (delays[target], graph.label(edge).into()))
            };
            if members.clone().all(|t| delays[t] != ENDLESS) {
                let totals =
                    members.clone().flat_map(|t| graph.out(t)).filter_map(measure).collect();
                own[component] = solver.greatest(members.clone(), totals, None, measure)?;
            }
            let pace =
                Pace { ratio: own[component].as_ref().map(|cycle| cycle.ratio), source: component };
            let pace = paces[component].map_or(pace, |upstream| slower(pace, upstream));
            for edge in members.flat_map(|t| graph.out(t)) {
                let downstream = &mut paces[components.of(graph.target(edge))];
                *downstream = Some(downstream.map_or(pace, |known| slower(pace, known)));
            }
        }
        Ok(Regime {
            own,
            paces,
            potentials: (0..graph.node_count()).map(|t| solver.potential(t)).collect(),
        })
    }

    fn pace(&self, transition: TransitionId, side: Side) -> Option<Pace> {
        let pace = self.regimes[side as usize].paces[self.components.of(transition.index())];
        if self.firings[transition.index()] == FOR_EVER { pace } else { None }
    }

    fn time(&self, ticks: Ratio<i128>) -> Result<Time> {
        Time::new(*ticks.numer(), *ticks.denom())?.times(self.scale.tick())
    }

    /// The cycle time, unless the transition stops firing.
    pub(crate) fn cycle_time(&self, transition: TransitionId) -> Result<Option<Interval>> {
        let [Some(fastest), Some(slowest)] = Side::BOTH.map(|side| self.pace(transition, side))
        else {
            return Ok(None);
        };
        let end = |pace: Pace| {
            pace.ratio.map_or(Ok(End::Infinite), |ratio| self.time(ratio).map(End::Closed))
        };
        Interval::new(end(fastest)?, end(slowest)?).map(Some)
    }

    /// The cycle that sets the worst cycle time of the slowest of `transitions`, and its tokens.
    pub(crate) fn critical_cycle(
        &self,
        transitions: &[TransitionId],
    ) -> Option<(Vec<TransitionId>, u64)> {
        let paces = transitions.iter().rev().filter_map(|&t| self.pace(t, Side::Latest));
        let source = paces.max_by_key(|pace| (pace.ratio.is_none(), pace.ratio))?.source;
        let Some(cycle) = &self.regimes[Side::Latest as usize].own[source] else {
            let mut members = self.components.members(source).map(TransitionId::new);
            return members.find(|&t| !self.net[t].interval().is_bounded()).map(|t| (vec![t], 1));
        };
        let tokens =
            cycle.edges.iter().fold(0_u64, |sum, &edge| sum.saturating_add(self.graph.label(edge)));
        // The cycle is listed from a place that holds tokens, as a reader would follow it.
        let first = (0..cycle.edges.len())
            .filter(|&i| self.graph.label(cycle.edges[i]) > 0)
            .min_by_key(|&i| self.graph.target(cycle.edges[i]))?;
        let mut members: Vec<_> =
            cycle.edges.iter().map(|&edge| TransitionId::new(self.graph.target(edge))).collect();
        members.rotate_left(first);
        Some((members, tokens))
    }

    /// How much the upper bound of each transition may grow before its worst cycle time does. It is
    /// `None` where that time is missing or unbounded, and once the work allowed is spent.
    pub(crate) fn slacks(&self, transitions: &[TransitionId]) -> Result<Vec<Option<Time>>> {
        let Self { graph, components, .. } = self;
        let regime = &self.regimes[Side::Latest as usize];
        let delays = self.delays(Side::Latest)?;
        // Each edge costs the amount by which it falls short of the pace. The potentials make those
        // costs non-negative.
        let mut costs = vec![ENDLESS; graph.edge_count()];
        let mut units = vec![1; graph.node_count()];
        for (node, edge) in
            graph.edges().filter(|&(node, edge)| components.together(node, graph.target(edge)))
        {
            let component = components.of(node);
            let target = graph.target(edge);
            let tokens = i128::from(graph.label(edge));
            let Some((own, pace)) = regime.own[component]
                .as_ref()
                .zip(regime.paces[component].and_then(|pace| pace.ratio))
            else {
                continue;
            };
            let p = *own.ratio.numer();
            let q = *own.ratio.denom();
            let big_p = *pace.numer();
            let big_q = *pace.denom();
            let times = |a: i128, b: i128| finite(a.checked_mul(b));
            let shortfall =
                regime.potentials[target] - regime.potentials[node] - q * delays[target]
                    + p * tokens;
            costs[edge] =
                times(shortfall, big_q)? + times(tokens, times(big_p, q)? - times(p, big_q)?)?;
            units[node] = times(q, big_q)?;
        }
        let tight = Components::new(graph, |edge| costs[edge] == 0);
        let mut work = 0;
        let slack = |transition: &TransitionId| {
            let node = transition.index();
            let critical = graph
                .out(node)
                .any(|edge| costs[edge] == 0 && tight.together(node, graph.target(edge)));
            let cost =
                if critical { Some(0) } else { cheapest_cycle(graph, &costs, node, &mut work) };
            cost.map(|cost| self.time(Ratio::new(cost, units[node]))).transpose()
        };
        transitions.iter().map(slack).collect()
    }

    /// In a graph without cycles: how much the first firing of each task that leads to `transitions` may
    /// be delayed, with every delay at its upper bound, before the last of their first firings is.
    pub(crate) fn floats(&self, transitions: &[TransitionId]) -> Result<Vec<(TransitionId, Time)>> {
        let delays = self.delays(Side::Latest)?;
        let size = self.firings.len();
        let loops = |node: NodeId| {
            self.graph.out(node).filter(|&edge| self.graph.target(edge) == node).count() > 1
        };
        if self.components.count() < size || (0..size).any(loops) {
            return Ok(Vec::new());
        }
        let mut heads = vec![UNREACHED; size];
        let mut tails = vec![UNREACHED; size];
        for &node in self.order.iter().filter(|&&node| self.firings[node] > 0) {
            let enabled = self.feeders(node, 1).map(|(source, _)| heads[source]).max();
            heads[node] = extend(enabled.unwrap_or(0), delays[node])?;
        }
        let end = transitions.iter().map(|t| heads[t.index()]).max().unwrap_or(UNREACHED);
        if end == UNREACHED || end == ENDLESS {
            return Ok(Vec::new());
        }
        for transition in transitions.iter().filter(|t| heads[t.index()] != UNREACHED) {
            tails[transition.index()] = 0;
        }
        for &node in self.order.iter().rev() {
            for (source, _) in self.feeders(node, 1) {
                tails[source] = tails[source].max(extend(tails[node], delays[node])?);
            }
        }
        let leading = (0..size).filter(|&node| tails[node] != UNREACHED);
        leading
            .map(|node| {
                Ok((TransitionId::new(node), self.scale.time(end - heads[node] - tails[node])?))
            })
            .collect()
    }

    /// The date of one firing of each of `transitions`, or `None` where there is no such firing.
    pub(crate) fn dates(
        &self,
        transitions: &[TransitionId],
        firing: u64,
        limits: &Limits,
    ) -> Result<Vec<Option<Interval>>> {
        let size = self.graph.node_count();
        let fires = |t: &TransitionId| self.firings[t.index()] >= firing;
        // Unconnected parts have periods of their own, whose common multiple could be huge.
        let mut needed = vec![false; size];
        let mut parts = UnionFind::new(size);
        let mut stack: Vec<NodeId> =
            transitions.iter().filter(|t| fires(t)).map(|t| t.index()).collect();
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut needed[node], true) {
                for (source, _) in self.feeders(node, firing) {
                    parts.union(node, source);
                    stack.push(source);
                }
            }
        }
        let mut groups = BTreeMap::<NodeId, Vec<NodeId>>::new();
        self.order
            .iter()
            .filter(|&&t| needed[t])
            .for_each(|&t| groups.entry(parts.find_mut(t)).or_default().push(t));
        let mut ends = vec![[End::Infinite; 2]; size];
        for side in Side::BOTH {
            let delays = self.delays(side)?;
            for group in groups.values() {
                for (&node, end) in
                    group.iter().zip(self.group_dates(group, &delays, side, firing, limits)?)
                {
                    ends[node][side as usize] = end;
                }
            }
        }
        let date = |t: &TransitionId| {
            fires(t).then(|| Interval::new(ends[t.index()][0], ends[t.index()][1])).transpose()
        };
        transitions.iter().map(date).collect()
    }

    /// The inputs that can delay one of the first `firing` firings of a transition that fires at all.
    fn feeders(&self, node: NodeId, firing: u64) -> impl Iterator<Item = (NodeId, u64)> + '_ {
        let inputs =
            self.inputs.out(node).map(|edge| (self.inputs.target(edge), self.inputs.label(edge)));
        inputs.filter(move |&(source, tokens)| tokens < firing && self.firings[source] > 0)
    }

    fn group_dates(
        &self,
        group: &[NodeId],
        delays: &[i128],
        side: Side,
        firing: u64,
        limits: &Limits,
    ) -> Result<Vec<End>> {
        let is_open = |&t: &NodeId| {
            matches!(self.net[TransitionId::new(t)].interval().end(side), End::Open(_))
        };
        // An open end moves inwards by one part of a tick. No path has as many ends as a tick has parts.
        let parts = if group.iter().any(is_open) {
            finite(i128::from(firing).checked_mul(group.len() as i128 + 1))?
        } else {
            1
        };
        let delay = |t: &NodeId| match delays[*t] {
            ENDLESS => Ok(ENDLESS),
            ticks => {
                Ok(finite(ticks.checked_mul(parts))? + i128::from(is_open(t)) * side.pick(1, -1))
            }
        };
        let delays = group.iter().map(delay).collect::<Result<Vec<_>>>()?;
        let local: foldhash::HashMap<NodeId, usize> = group.iter().copied().zip(0..).collect();
        let mut depths = vec![1_u64; group.len()];
        let mut feeds = Vec::new();
        for (index, &node) in group.iter().enumerate() {
            for (source, tokens) in self.feeders(node, firing) {
                depths[local[&source]] = depths[local[&source]].max(tokens);
                feeds.push((index, local[&source], tokens as usize));
            }
        }
        // The state holds the last dates of each transition, newest first. A jump keeps a few copies.
        if depths.iter().map(|&depth| u128::from(depth)).sum::<u128>() * 16 * 8
            > limits.memory as u128
        {
            return Err(Stop::Memory.into());
        }
        let heads: Vec<usize> = depths
            .iter()
            .scan(0, |next, &depth| Some(std::mem::replace(next, *next + depth as usize)))
            .collect();
        let length = depths.iter().sum::<u64>() as usize;
        let feeds = Graph::from_edges(group.len(), feeds);
        let mut newest = vec![0; group.len()];
        let step = |state: &mut Vec<i128>| {
            for (index, &delay) in delays.iter().enumerate() {
                let arrival = |edge| match (feeds.target(edge), feeds.label(edge)) {
                    (source, 0) => newest[source],
                    (source, tokens) => state[heads[source] + tokens - 1],
                };
                newest[index] = extend(feeds.out(index).map(arrival).max().unwrap_or(0), delay)?;
            }
            state.rotate_right(1);
            heads.iter().zip(&newest).for_each(|(&head, &date)| state[head] = date);
            Ok(())
        };
        let state = Recurrence::new(step, length + feeds.edge_count(), limits)
            .advance(vec![0; length], firing)?;
        let end = |&head: &usize| match state[head] {
            ENDLESS => Ok(End::Infinite),
            date => Ok(End::new(
                self.scale.time((date + side.pick(0, parts - 1)) / parts)?,
                date % parts != 0,
            )),
        };
        heads.iter().map(end).collect()
    }
}

/// Lowers each count to the fewest tokens on a path from a transition that runs dry or sits on an
/// empty cycle, and returns the transitions in an order that follows the empty places.
fn count_firings(graph: &Graph<u64>, firings: &mut [u64]) -> Vec<NodeId> {
    let empty = Components::new(graph, |edge| graph.label(edge) == 0);
    for (node, edge) in graph.edges() {
        if graph.label(edge) == 0 && empty.together(node, graph.target(edge)) {
            firings[node] = 0;
        }
    }
    let limited = firings.iter().zip(0..).filter(|&(&count, _)| count != FOR_EVER);
    let mut heap: BinaryHeap<_> = limited.map(|(&count, node)| Reverse((count, node))).collect();
    while let Some(Reverse((count, node))) = heap.pop() {
        if count != firings[node] {
            continue;
        }
        for edge in graph.out(node) {
            let target = graph.target(edge);
            let fed = count.saturating_add(graph.label(edge)).min(FOR_EVER - 1);
            if fed < firings[target] {
                firings[target] = fed;
                heap.push(Reverse((fed, target)));
            }
        }
    }
    (0..empty.count()).flat_map(|component| empty.members(component)).collect()
}

fn cheapest_cycle(
    graph: &Graph<u64>,
    costs: &[i128],
    start: NodeId,
    work: &mut usize,
) -> Option<i128> {
    let mut settled = foldhash::HashSet::default();
    let mut heap = BinaryHeap::from([Reverse((0_i128, start))]);
    while let Some(Reverse((cost, node))) = heap.pop()
        && *work < SLACK_WORK
    {
        if settled.insert(node) {
            *work += graph.out(node).len();
            let steps = graph.out(node).filter(|&edge| costs[edge] != ENDLESS);
            heap.extend(
                steps.map(|edge| Reverse((cost.saturating_add(costs[edge]), graph.target(edge)))),
            );
        } else if node == start {
            return Some(cost);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cycle_time_is_that_of_the_slowest_cycle() {
        // Two tokens halve the time of the ring, until the single clock of `b` sets the pace.
        for (tokens, expected) in [(1, "[3,9]"), (2, "[2,5]")] {
            let text = format!("tr a [1,4] p -> q\ntr b [2,5] q -> p\npl p ({tokens})");
            let net: Net = text.parse().unwrap();
            let graph = MarkedGraph::new(&net, &Limits::default()).unwrap();
            let cycle = graph.cycle_time(net.transition("a").unwrap()).unwrap();
            assert_eq!(cycle, Some(expected.parse().unwrap()));
        }
    }
}
