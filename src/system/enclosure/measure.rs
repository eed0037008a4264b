//! Responses and cycle times, by carrying the bounds of a stopwatch over the finished graph.
//!
//! A *reading* bounds what a stopwatch will show when each timer of a node runs out: from above, and
//! negated from below, so that merging two readings takes the greater of each entry.

use super::arrangement::{Origin, Ticks32};
use super::{Enclosure, Firing, MAX_AGE, MAX_JOBS, UNREACHED};
use crate::Limits;
use crate::limits::Work;
use crate::system::FlowId;
use crate::system::ticks::Ticks;

type Entry = [Ticks32; 2];

/// Readings that still grow after this many sweeps give no bound. That happens where a job can starve.
const MAX_SWEEPS: usize = 150;

/// The readings are kept and compared after this many laps at a time.
const STRIDE: Ticks = 2;

/// The readings of a stopwatch at its start, and after each stride of laps.
#[derive(Default)]
pub(crate) struct Laps(Vec<Vec<Entry>>);

/// What every run obeys. Each end is a number of ticks for a number of jobs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ends {
    pub(crate) least: (Ticks, Ticks),
    pub(crate) most: Option<(Ticks, Ticks)>,
}

impl Firing<'_> {
    /// The reading of a stopwatch that starts when the timer `fired` runs out.
    fn fresh_reading(&self, fired: usize) -> [Entry; MAX_JOBS + 1] {
        let mut reading = [[0; 2]; MAX_JOBS + 1];
        for (timer, entry) in reading[..self.timers].iter_mut().enumerate() {
            *entry = [self.entry(timer, fired), self.bound(fired, fired, timer)];
        }
        reading
    }

    /// The most that a stopwatch shows when the first timer runs out.
    fn latest(&self, reading: &[Entry]) -> Ticks32 {
        reading[self.first_rival..self.timers].iter().map(|entry| entry[0]).min().unwrap_or(MAX_AGE)
    }

    /// Merges the reading after a move into `target`, and returns whether that has grown.
    fn carry(
        &self,
        fired: usize,
        reading: &[Entry],
        origins: &[Origin],
        target: &mut [Entry],
    ) -> bool {
        let latest = self.latest(reading);
        let mut has_grown = false;
        for (origin, known) in origins.iter().zip(target) {
            let old = usize::from(origin.old);
            let most = reading[old][0].min(latest + self.entry(old, fired)) + origin.most;
            let least = reading[old][1].min(reading[fired][1] + self.lead[old]) - origin.least;
            let most = if latest >= MAX_AGE { MAX_AGE } else { most.min(MAX_AGE) };
            let merged = [most.max(known[0]), least.max(-MAX_AGE).max(known[1])];
            has_grown |= merged != *known;
            *known = merged;
        }
        has_grown
    }
}

impl Enclosure<'_> {
    /// The numbers of the jobs of a flow, which are the same in every arrangement.
    fn jobs_of(&self, flow: FlowId) -> std::ops::Range<usize> {
        let flows = &self.arrangements.system.flows;
        let first: usize = flows[..flow.index()].iter().filter_map(|own| own.pallets()).sum();
        first..first + flows[flow.index()].pallets().unwrap_or(0)
    }

    /// Whether some arrangement has every job waiting.
    fn may_halt(&self) -> bool {
        self.nodes.iter().any(|node| node.timers == 1 && !node.has_hand_outs)
    }

    /// Sweeps over the edges of the `waiting` nodes until none waits. `visit` gets a node, its zone, the
    /// timer that runs out and the edge, and returns whether the target has to wait. Returns the
    /// work, and whether it came to an end.
    fn settle(
        &self,
        waiting: &mut [bool],
        limits: &Limits,
        mut visit: impl FnMut(usize, &Firing<'_>, usize, usize) -> bool,
    ) -> (Work, bool) {
        let mut work = 0;
        for _ in 0..MAX_SWEEPS {
            if !waiting.contains(&true) {
                return (work, true);
            }
            for (index, node) in self.nodes.iter().enumerate() {
                if limits.check_every(4096, index).is_err() {
                    return (work, false);
                }
                if !std::mem::take(&mut waiting[index]) {
                    continue;
                }
                let firing = Firing::new(node, &self.zones[node.zone..]);
                for fired in 0..node.timers {
                    for edge in self.outgoing[node.first_timer + fired].clone() {
                        let has_grown = visit(index, &firing, fired, edge as usize);
                        waiting[self.edges[edge as usize].target as usize] |= has_grown;
                        work += 100;
                    }
                }
            }
        }
        (work, false)
    }

    /// Bounds on the response of a flow. With an upper one, no job of the flow stays longer.
    pub(crate) fn response(&self, flow: FlowId, spent: &mut Work, limits: &Limits) -> Option<Ends> {
        let jobs = self.jobs_of(flow);
        let mut readings = vec![[UNREACHED; 2]; jobs.len() * self.outgoing.len()];
        readings[..jobs.len() * self.nodes[0].timers].fill([0; 2]);
        let mut waiting = vec![false; self.nodes.len()];
        waiting[0] = true;
        let mut least = MAX_AGE;
        let (work, is_settled) = self.settle(&mut waiting, limits, |node, firing, fired, index| {
            let edge = self.edges[index];
            let target = &self.nodes[edge.target as usize];
            let origins = &self.origins[edge.origins as usize..][..target.timers];
            let mut has_grown = false;
            for (own, job) in jobs.clone().enumerate() {
                let before = self.jobs_before[index * self.arrangements.jobs + job];
                let start = self.nodes[node].first_timer * jobs.len()
                    + (usize::from(before) - jobs.start) * firing.timers;
                let mut reading = [[0; 2]; MAX_JOBS + 1];
                reading[..firing.timers].copy_from_slice(&readings[start..][..firing.timers]);
                if edge.ended == Some(before) {
                    least = least.min(-reading[fired][1]);
                    reading = firing.fresh_reading(fired);
                }
                let start = target.first_timer * jobs.len() + own * target.timers;
                has_grown |= firing.carry(fired, &reading, origins, &mut readings[start..]);
            }
            has_grown
        });
        *spent += work * jobs.len() as Work;
        if !is_settled {
            return None;
        }
        let mut most = 0;
        for node in &self.nodes {
            let firing = Firing::new(node, &self.zones[node.zone..]);
            let own = &readings[node.first_timer * jobs.len()..][..jobs.len() * node.timers];
            most = own
                .chunks(node.timers)
                .fold(most, |most, reading| firing.latest(reading).max(most));
        }
        let is_bounded = most < MAX_AGE / 2 && !self.may_halt();
        Some(Ends { least: (least.into(), 1), most: is_bounded.then_some((most.into(), 1)) })
    }

    /// Takes a stopwatch that starts in any state over some more laps, each of which ends with a job of the
    /// flow. Returns bounds on the cycle time, which tighten with the laps.
    pub(crate) fn cycle(
        &self,
        flow: FlowId,
        laps: &mut Laps,
        spent: &mut Work,
        limits: &Limits,
    ) -> Option<Ends> {
        let jobs = self.jobs_of(flow);
        if laps.0.is_empty() {
            let mut start = vec![[UNREACHED; 2]; self.outgoing.len()];
            for node in &self.nodes {
                let firing = Firing::new(node, &self.zones[node.zone..]);
                for timer in 0..node.timers {
                    start[node.first_timer + timer] =
                        [firing.entry(timer, 0), firing.entry(0, timer)];
                }
            }
            laps.0.push(start);
        }
        let mut lap = laps.0.last()?.clone();
        for _ in 0..STRIDE {
            let mut next = vec![[UNREACHED; 2]; lap.len()];
            let mut waiting: Vec<bool> =
                self.nodes.iter().map(|node| lap[node.first_timer][0] > UNREACHED).collect();
            let (work, is_settled) =
                self.settle(&mut waiting, limits, |node, firing, fired, index| {
                    let edge = self.edges[index];
                    let target = &self.nodes[edge.target as usize];
                    let origins = &self.origins[edge.origins as usize..][..target.timers];
                    let mut reading = [[0; 2]; MAX_JOBS + 1];
                    reading[..firing.timers]
                        .copy_from_slice(&lap[self.nodes[node].first_timer..][..firing.timers]);
                    if edge.ended.is_some_and(|job| jobs.contains(&job.into())) {
                        firing.carry(fired, &reading, origins, &mut next[target.first_timer..]);
                        return false;
                    }
                    firing.carry(fired, &reading, origins, &mut lap[target.first_timer..])
                });
            *spent += work;
            if !is_settled {
                return None;
            }
            lap = next;
        }
        let found = laps.ends(&lap);
        laps.0.push(lap);
        found
    }
}

impl Laps {
    /// Laps are monotone and commute with adding a constant, so what they have added once bounds what they add for ever.
    fn ends(&self, latest: &[Entry]) -> Option<Ends> {
        let mut best: Option<[(Ticks, Ticks); 2]> = None;
        'earlier: for (earlier, strides) in self.0.iter().rev().zip(1..) {
            let mut gains = [UNREACHED; 2];
            for (now, before) in latest.iter().zip(earlier).filter(|pair| pair.0[0] > UNREACHED) {
                if before[0] == UNREACHED || now[0].max(-now[1]) >= MAX_AGE / 2 {
                    continue 'earlier;
                }
                gains = [0, 1].map(|side| gains[side].max(now[side] - before[side]));
            }
            if gains[0] > UNREACHED {
                let found = gains.map(|gain| (Ticks::from(gain), strides * STRIDE));
                for (known, own) in best.get_or_insert(found).iter_mut().zip(found) {
                    if own.0 * known.1 < known.0 * own.1 {
                        *known = own;
                    }
                }
            }
        }
        best.map(|[most, least]| Ends { least: (-least.0, least.1), most: Some(most) })
    }
}
