//! Bounds for a shop with pallets, from one zone for each arrangement of its jobs.
//!
//! An exact search keeps many zones for each arrangement, and tells the pallets of a flow apart. Here the
//! zones of an arrangement are merged into their convex hull, as in a schedule-abstraction graph. The
//! age of a job decides nothing, so it stays out of the zones and is carried over the finished graph.
//! `papers/systems.md` has the proof.

mod arrangement;
mod measure;

use std::ops::Range;
use std::sync::Arc;

use arrangement::{Arrangements, FIELD_BITS, Move, Origin, Ticks32};

pub(crate) use measure::{Ends, Laps};

use super::ticks::{Ticks, Timing};
use super::{Policy, System};
use crate::Limits;
use crate::limits::Work;

/// With more pallets there are always too many arrangements.
const MAX_JOBS: usize = 24;
const MAX_BYTES: usize = 400 << 20;
/// No bound is known yet. Sums of this and of any times stay far below all real bounds.
const UNREACHED: Ticks32 = -(1 << 30);
/// An age above this is taken to be infinite.
const MAX_AGE: Ticks32 = 1 << 28;
/// The work of finding one move.
const MOVE_WORK: Work = 1500;

struct Node {
    key: Arc<[u32]>,
    /// Where its zone starts. The entry at row i and column j bounds timer i minus timer j from above.
    zone: usize,
    /// Where its timers start, in a list of those of all nodes.
    first_timer: usize,
    timers: usize,
    has_hand_outs: bool,
    is_waiting: bool,
}

#[derive(Clone, Copy)]
struct Edge {
    target: u32,
    /// Where the origins of the target's timers start.
    origins: u32,
    ended: Option<u8>,
}

/// How far the construction of the graph has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    Unfinished,
    Finished,
    TooLarge,
}

pub(crate) struct Enclosure<'a> {
    arrangements: Arrangements<'a>,
    ids: foldhash::HashMap<Arc<[u32]>, u32>,
    nodes: Vec<Node>,
    zones: Vec<Ticks32>,
    /// For each timer of each node, the edges in which it runs out. There are none until it can do so.
    outgoing: Vec<Range<u32>>,
    edges: Vec<Edge>,
    origins: Vec<Origin>,
    /// For each edge and each job, the number that the job had before.
    jobs_before: Vec<u8>,
    /// The nodes are swept in order, again and again, and this one is next.
    cursor: usize,
    waiting: usize,
    bytes: usize,
    pub(crate) work: Work,
}

/// The zone of a node once one of its timers is known to run out first.
struct Firing<'z> {
    zone: &'z [Ticks32],
    timers: usize,
    /// The timers that compete. The present is among them if units wait to be handed out.
    first_rival: usize,
    /// For each timer, the most by which the first to run out can exceed it.
    lead: [Ticks32; MAX_JOBS + 1],
}

impl<'z> Firing<'z> {
    fn new(node: &Node, zones: &'z [Ticks32]) -> Self {
        let timers = node.timers;
        let zone = &zones[..timers * timers];
        let first_rival = usize::from(!node.has_hand_outs);
        let mut lead = [MAX_AGE; MAX_JOBS + 1];
        for row in zone.chunks_exact(timers).skip(first_rival) {
            for (least, &entry) in lead.iter_mut().zip(row) {
                *least = entry.min(*least);
            }
        }
        Self { zone, timers, first_rival, lead }
    }

    fn entry(&self, row: usize, column: usize) -> Ticks32 {
        self.zone[row * self.timers + column]
    }

    /// Units are only handed out once nothing else has to happen at that date.
    fn is_possible(&self, fired: usize) -> bool {
        if fired == 0 {
            return self.first_rival == 0 && (1..self.timers).all(|timer| self.entry(timer, 0) > 0);
        }
        self.lead[fired] >= 0
    }

    fn bound(&self, fired: usize, row: usize, column: usize) -> Ticks32 {
        self.entry(row, column).min(self.entry(row, fired) + self.lead[column])
    }
}

impl<'a> Enclosure<'a> {
    /// There is none unless every flow has pallets and nothing is preempted. The bounds get tighter,
    /// and the graph larger, with the number of past events in its `memory`.
    pub(crate) fn new(system: &'a System, timing: &'a Timing, memory: usize) -> Option<Self> {
        let jobs = system.flows.iter().map(super::Flow::pallets).sum::<Option<usize>>()?;
        let steps = || system.flows.iter().flat_map(|flow| &flow.steps);
        let times = timing.steps.iter().flatten().chain(&timing.setups);
        if jobs > MAX_JOBS
            || steps().count() >= 1 << FIELD_BITS
            || steps().filter_map(|step| step.on).any(|on| system[on].policy == Policy::Preemptive)
            || times.map(|time| time.most).max()? > Ticks::from(MAX_AGE >> 6)
        {
            return None;
        }
        let arrangements = Arrangements { system, timing, jobs, memory };
        let start = arrangements.start();
        let mut enclosure = Self {
            arrangements,
            ids: Default::default(),
            nodes: Vec::new(),
            zones: Vec::new(),
            outgoing: Vec::new(),
            edges: Vec::new(),
            origins: Vec::new(),
            jobs_before: Vec::new(),
            cursor: 0,
            waiting: 1,
            bytes: 0,
            work: 0,
        };
        enclosure.add_edge(start);
        enclosure.zones.fill(0);
        enclosure.nodes[0].is_waiting = true;
        Some(enclosure)
    }

    pub(crate) fn arrangements(&self) -> usize {
        self.nodes.len()
    }

    fn add_edge(&mut self, found: Move) {
        let timers = found.timers.len();
        let target = self.ids.get(&found.key[..]).copied().unwrap_or_else(|| {
            let key: Arc<[u32]> = found.key.into();
            self.bytes += 120 + 4 * key.len() + timers * (4 * timers + 8);
            self.ids.insert(key.clone(), self.nodes.len() as u32);
            self.nodes.push(Node {
                key,
                zone: self.zones.len(),
                first_timer: self.outgoing.len(),
                timers,
                has_hand_outs: found.has_hand_outs,
                is_waiting: false,
            });
            self.zones.resize(self.zones.len() + timers * timers, UNREACHED);
            self.outgoing.resize(self.outgoing.len() + timers, 0..0);
            self.nodes.len() as u32 - 1
        });
        self.edges.push(Edge { target, origins: self.origins.len() as u32, ended: found.ended });
        self.bytes += size_of::<Edge>() + timers * size_of::<Origin>() + found.jobs.len();
        self.origins.extend(found.timers);
        self.jobs_before.extend(found.jobs);
        self.work += MOVE_WORK;
    }

    /// Widens the zones until they hold all their successors, for about this much more work.
    pub(crate) fn explore(&mut self, work: Work, limits: &Limits) -> Progress {
        let until = self.work.saturating_add(work);
        let mut zone = Vec::new();
        while self.waiting > 0 {
            if self.bytes > MAX_BYTES.min(limits.memory) || self.nodes.len() > limits.states {
                return Progress::TooLarge;
            }
            if self.work >= until || limits.check_every(1024, self.cursor).is_err() {
                return Progress::Unfinished;
            }
            if std::mem::take(&mut self.nodes[self.cursor].is_waiting) {
                self.waiting -= 1;
                let node = &self.nodes[self.cursor];
                zone.clear();
                zone.extend(&self.zones[node.zone..][..node.timers * node.timers]);
                self.expand(self.cursor, &Firing::new(node, &zone));
            }
            self.cursor = (self.cursor + 1) % self.nodes.len();
            self.work += 2;
        }
        Progress::Finished
    }

    fn expand(&mut self, node: usize, firing: &Firing<'_>) {
        for fired in (0..firing.timers).filter(|&fired| firing.is_possible(fired)) {
            let index = self.nodes[node].first_timer + fired;
            if self.outgoing[index].is_empty() {
                let first = self.edges.len() as u32;
                for found in self.arrangements.moves(&self.nodes[node].key, fired as u8) {
                    self.add_edge(found);
                }
                self.outgoing[index] = first..self.edges.len() as u32;
            }
            for edge in self.outgoing[index].clone() {
                let edge = self.edges[edge as usize];
                let target = &mut self.nodes[edge.target as usize];
                let origins = &self.origins[edge.origins as usize..][..target.timers];
                let mut has_grown = false;
                for (row, later) in origins.iter().enumerate() {
                    for (column, earlier) in origins.iter().enumerate() {
                        let old = firing.bound(fired, later.old.into(), earlier.old.into());
                        let new = if row == column { 0 } else { old + later.most - earlier.least };
                        let known = &mut self.zones[target.zone + row * target.timers + column];
                        has_grown |= new > *known;
                        *known = new.max(*known);
                    }
                }
                if has_grown && !std::mem::replace(&mut target.is_waiting, true) {
                    self.waiting += 1;
                }
                self.work += 60 + 3 * (target.timers * target.timers) as Work;
            }
        }
    }
}
