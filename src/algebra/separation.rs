//! The greatest time between two firings of a marked graph, after Hulgaard, Burns, Amon and
//! Borriello.
//!
//! Put the first firing at date 0. A firing that must precede it is then no later than minus the
//! longest path between them at the lower bounds. Every firing is also no later than its last
//! predecessor plus its upper bound. Taking the lesser of the two for each firing, in order, gives
//! a real run, so the bound is exact.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::MarkedGraph;
use crate::net::TransitionId;
use crate::paths::{ENDLESS, NodeId, UNREACHED, extend};
use crate::time::{End, Side};
use crate::{Result, Time};

/// A firing, counted from 1. Firing 0 of any transition is date 0.
pub(crate) type Event = (TransitionId, u64);

/// What lies before the first firings of an unfolding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Past {
    /// They are the first firings of the run, which starts at date 0.
    Start,
    /// Their past is unknown, so they stand for all later firings too.
    Unknown,
}

/// The latest date of each of the first firings, in ticks from one of them.
pub(crate) struct Offsets<'g, 'a> {
    graph: &'g MarkedGraph<'a>,
    origin: i128,
    dates: Vec<i128>,
}

impl Offsets<'_, '_> {
    fn at(&self, node: NodeId, firing: u64) -> i128 {
        match firing.checked_sub(1) {
            Some(level) => *self
                .dates
                .get(level as usize * self.graph.firings.len() + node)
                .unwrap_or(&UNREACHED),
            None => self.origin,
        }
    }

    fn enabling(&self, node: NodeId, firing: u64) -> i128 {
        let inputs = &self.graph.inputs;
        let arrivals = inputs
            .out(node)
            .map(|edge| self.at(inputs.target(edge), firing.saturating_sub(inputs.label(edge))));
        arrivals.max().unwrap_or(self.origin)
    }

    /// The latest date of an event. Open ends count as closed.
    pub(crate) fn latest(&self, (transition, firing): Event) -> Result<End> {
        match self.at(transition.index(), firing) {
            ENDLESS | UNREACHED => Ok(End::Infinite),
            ticks => self.graph.scale.time(ticks).map(End::Closed),
        }
    }

    /// The delay that gives an event that date, if that is finite.
    pub(crate) fn delay(&self, (transition, firing): Event) -> Option<Time> {
        let date = self.at(transition.index(), firing);
        if date == ENDLESS || date == UNREACHED {
            return None;
        }
        self.graph.scale.time(date.checked_sub(self.enabling(transition.index(), firing))?).ok()
    }
}

impl<'a> MarkedGraph<'a> {
    /// How often the transition fires, or `u64::MAX` for ever.
    pub(crate) fn firings(&self, transition: TransitionId) -> u64 {
        self.firings[transition.index()]
    }

    pub(crate) fn size(&self) -> usize {
        self.graph.edge_count()
    }

    /// The fewest tokens on a path from the transition to each other one, or with `Side::Earliest`
    /// from each other one to it. The end of a path is never more than that many firings ahead of
    /// its start.
    pub(crate) fn token_distances(
        &self,
        transition: TransitionId,
        towards: Side,
    ) -> Vec<Option<u64>> {
        let graph = towards.pick(&self.inputs, &self.graph);
        let mut distances = vec![None; graph.node_count()];
        let mut heap = BinaryHeap::from([Reverse((0_u64, transition.index()))]);
        while let Some(Reverse((distance, node))) = heap.pop() {
            if distances[node].is_none() {
                distances[node] = Some(distance);
                heap.extend(graph.out(node).map(|edge| {
                    Reverse((distance.saturating_add(graph.label(edge)), graph.target(edge)))
                }));
            }
        }
        distances
    }

    /// A bound on the time from any firing of `from` to the same firing of `to`, if all between them keeps
    /// up with the fastest pace of `from`. Unlike an unfolding, it knows that no backlog has built up in the past.
    pub(crate) fn paced_lag(&self, from: TransitionId, to: TransitionId) -> Result<End> {
        const MAX_PASSES: usize = 100;
        let before = self.offsets((from, 2), 2, Past::Unknown)?.at(from.index(), 1);
        if before == UNREACHED || before == ENDLESS {
            return Ok(End::Infinite);
        }
        let most = self.delays(Side::Latest)?;
        let mut lags = vec![0; most.len()];
        for pass in 0.. {
            let mut has_grown = false;
            for &node in self.order.iter().filter(|&&node| node != from.index()) {
                // Initial tokens are there at date 0, which is no later than any firing of `from`.
                let mut enabled = 0;
                for edge in self.inputs.out(node) {
                    let lead = before.saturating_mul(self.inputs.label(edge).into()).max(-1 << 100);
                    enabled = enabled.max(extend(lags[self.inputs.target(edge)], lead)?);
                }
                let lag = extend(enabled, most[node])?;
                if lag > lags[node] {
                    lags[node] = if pass < MAX_PASSES { lag } else { ENDLESS };
                    has_grown = true;
                }
            }
            if !has_grown {
                break;
            }
        }
        if lags[to.index()] == ENDLESS {
            Ok(End::Infinite)
        } else {
            self.scale.time(lags[to.index()]).map(End::Closed)
        }
    }

    /// The offsets of the first `levels` firings of each transition, from a `reference` among them.
    pub(crate) fn offsets(
        &self,
        (reference, firing): Event,
        levels: u64,
        past: Past,
    ) -> Result<Offsets<'_, 'a>> {
        let least = self.delays(Side::Earliest)?;
        let most = self.delays(Side::Latest)?;
        let size = self.firings.len();
        let index = |node: NodeId, firing: u64| (firing - 1) as usize * size + node;
        // The longest way from each event to the reference.
        let mut ways = vec![UNREACHED; levels as usize * size];
        let mut from_origin = 0;
        if firing > 0 {
            ways[index(reference.index(), firing)] = 0;
        }
        for level in (1..=firing).rev() {
            for &node in self.order.iter().rev() {
                let way = extend(ways[index(node, level)], least[node])?;
                from_origin = from_origin.max(way);
                for edge in self.inputs.out(node).filter(|&edge| self.inputs.label(edge) < level) {
                    let known =
                        &mut ways[index(self.inputs.target(edge), level - self.inputs.label(edge))];
                    *known = way.max(*known);
                }
            }
        }
        let origin = if past == Past::Start { -from_origin } else { ENDLESS };
        let mut offsets = Offsets { graph: self, origin, dates: vec![UNREACHED; ways.len()] };
        for level in 1..=levels {
            for &node in self.order.iter().filter(|&&node| level <= self.firings[node]) {
                let date = extend(offsets.enabling(node, level), most[node])?;
                let way = ways[index(node, level)];
                offsets.dates[index(node, level)] =
                    if way == UNREACHED { date } else { date.min(-way) };
            }
        }
        Ok(offsets)
    }
}
