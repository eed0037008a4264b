//! Plays the rules of a system under a strategy. Its runs are the attained side of the answers on
//! systems that are too large for a search of their net.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::floor::{Floor, Occupant};
use super::run::{Happening, Job};
use super::strategy::{Choice, Fine, Strategy, fine};
use super::ticks::Timing;
use super::{FlowId, Policy, ResourceId, System};

/// The gap of a sporadic flow that is to stay away.
const FOR_EVER: Fine = 1 << 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Event {
    Arrival(FlowId),
    /// The jitter of the job in this slot is over.
    Release(usize),
    End(usize),
}

/// The dates of the job in one slot of the floor.
#[derive(Clone, Copy, Debug)]
struct Dates {
    job: Job,
    arrival: Fine,
    /// The work that is left of its step while it is preempted.
    left: Option<Fine>,
    /// The date and the serial number of its next event. An event with another number is out of date.
    due: Option<(Fine, u64)>,
}

pub(super) struct Simulator<'a> {
    system: &'a System,
    timing: &'a Timing,
    strategy: &'a Strategy,
    pub(super) now: Fine,
    agenda: BinaryHeap<Reverse<(Fine, u32, u64, Event)>>,
    serial: u64,
    floor: Floor<'a>,
    dates: Vec<Option<Dates>>,
    spare_slots: Vec<usize>,
    /// The resources that may have a unit to hand out, by rank.
    changed: BTreeSet<(u32, ResourceId)>,
    /// For each flow, the number of its jobs so far, and the latest date at which one reaches its first step.
    arrived: Vec<(u32, Fine)>,
    pub(super) log: Vec<(Fine, Job, Happening)>,
    /// Each job that has ended, with its response.
    pub(super) finished: Vec<(Job, Fine)>,
    /// The queue entries that were looked at, as a measure of work.
    pub(super) scanned: usize,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(system: &'a System, timing: &'a Timing, strategy: &'a Strategy) -> Self {
        let mut simulator = Self {
            system,
            timing,
            strategy,
            now: 0,
            agenda: BinaryHeap::new(),
            serial: 0,
            floor: Floor::new(system),
            dates: Vec::new(),
            spare_slots: Vec::new(),
            changed: BTreeSet::new(),
            arrived: vec![(0, 0); system.flows.len()],
            log: Vec::new(),
            finished: Vec::new(),
            scanned: system.flows.len(),
        };
        for flow in system.flows() {
            if let Some(period) = timing.periods[flow.index()]
                && let Some(start) = strategy.clocks[period.clock]
            {
                simulator.schedule(start + fine(period.offset), flow, Event::Arrival(flow));
            }
            for _ in 0..system[flow].pallets().unwrap_or(0) {
                simulator.schedule(0, flow, Event::Arrival(flow));
            }
        }
        simulator
    }

    fn dates(&mut self, slot: usize) -> &mut Dates {
        self.dates[slot].as_mut().expect("events and queues only name slots that are in use")
    }

    fn jobs(&self) -> impl Iterator<Item = (usize, &Dates)> {
        self.dates.iter().enumerate().filter_map(|(slot, own)| Some((slot, own.as_ref()?)))
    }

    fn schedule(&mut self, date: Fine, flow: FlowId, event: Event) {
        self.serial += 1;
        if let Event::Release(slot) | Event::End(slot) = event {
            self.dates(slot).due = Some((date, self.serial));
        }
        let rank = self.strategy.flows[flow.index()].rank;
        self.agenda.push(Reverse((date, rank, self.serial, event)));
    }

    /// Takes the next event or hands out one unit. Returns false if nothing more happens by `horizon`.
    pub(super) fn advance(&mut self, horizon: Fine) -> bool {
        let next = self.agenda.peek().map(|entry| entry.0.0);
        // All that ends or arrives at a date does so before any unit is handed out.
        if next != Some(self.now)
            && let Some(&(_, resource)) = self.changed.first()
        {
            if !self.hand_out(resource) {
                self.changed.pop_first();
            }
            return true;
        }
        if next.is_none_or(|date| date > horizon) {
            return false;
        }
        let Some(Reverse((date, _, serial, event))) = self.agenda.pop() else { return false };
        if let Event::Release(slot) | Event::End(slot) = event
            && self.dates[slot].and_then(|own| own.due) != Some((date, serial))
        {
            return true;
        }
        self.now = date;
        match event {
            Event::Arrival(flow) => self.arrive(flow),
            Event::Release(slot) => self.release(slot),
            Event::End(slot) => self.end_step(slot),
        }
        true
    }

    fn arrive(&mut self, flow: FlowId) {
        self.arrived[flow.index()].0 += 1;
        let job = Job { flow, number: self.arrived[flow.index()].0 };
        let slot = self.spare_slots.pop().unwrap_or(self.dates.len());
        if slot == self.dates.len() {
            self.dates.push(None);
            self.floor.slots.push(Occupant::new(flow));
        }
        self.dates[slot] = Some(Dates { job, arrival: self.now, left: None, due: None });
        self.floor.slots[slot] = Occupant::new(flow);
        self.log.push((self.now, job, Happening::Arrives));
        let Some(period) = self.timing.periods[flow.index()] else { return self.release(slot) };
        let jitter =
            self.strategy.duration(job, Choice::Jitter, [0, fine(period.jitter)], self.now);
        let release = (self.now + jitter).max(self.arrived[flow.index()].1);
        self.arrived[flow.index()].1 = release;
        self.schedule(release, flow, Event::Release(slot));
        let gaps = [fine(period.least), period.most.map_or(FOR_EVER, fine)];
        let gap = self.strategy.duration(job, Choice::Gap, gaps, self.now);
        self.schedule(self.now + gap, flow, Event::Arrival(flow));
    }

    fn release(&mut self, slot: usize) {
        self.dates(slot).due = None;
        self.floor.enter(slot, None);
        self.date_happenings();
    }

    fn end_step(&mut self, slot: usize) {
        self.dates(slot).due = None;
        let has_left = self.floor.end_step(slot);
        self.date_happenings();
        if has_left && let Some(Dates { job, arrival, .. }) = self.dates[slot].take() {
            self.finished.push((job, self.now - arrival));
            self.spare_slots.push(slot);
            if self.system[job.flow].pallets().is_some() {
                self.arrive(job.flow);
            }
        }
    }

    /// Logs what has just happened on the floor, and schedules the end of all work that has begun.
    fn date_happenings(&mut self) {
        for index in 0..self.floor.happenings.len() {
            let (slot, happening) = self.floor.happenings[index];
            let job = self.dates(slot).job;
            self.log.push((self.now, job, happening));
            match happening {
                Happening::Queues(_, resource) | Happening::Frees(resource) => {
                    self.changed.insert((self.strategy.resource_ranks[resource.index()], resource));
                }
                Happening::Works(step) => {
                    let time = self.timing.of_step(self.system, &self.floor.slots[slot]);
                    let range = [time.least, time.most].map(fine);
                    let duration = self.dates(slot).left.take().unwrap_or_else(|| {
                        self.strategy.duration(job, Choice::Step(step), range, self.now)
                    });
                    self.schedule(self.now + duration, job.flow, Event::End(slot));
                }
                _ => {}
            }
        }
        self.floor.happenings.clear();
    }

    /// Gives a unit to a waiting job, or preempts. Returns false if there is nothing to do.
    fn hand_out(&mut self, resource: ResourceId) -> bool {
        if !self.floor.may_hand_out(resource) {
            return false;
        }
        let station = &self.floor.stations[resource.index()];
        self.scanned += station.queue.len();
        let flow_at = |position: usize| self.floor.slots[station.queue[position]].flow;
        let rank = |&position: &usize| self.strategy.flows[flow_at(position).index()].rank;
        let Some(position) = self.floor.next_in_queue(resource).min_by_key(rank) else {
            return false;
        };
        if self.system[resource].policy == Policy::Preemptive {
            let slot = station.queue[position];
            match station.running {
                Some(running) if running == slot => return false,
                Some(running) => {
                    let now = self.now;
                    let preempted = self.dates(running);
                    preempted.left = preempted.due.take().map(|due| due.0 - now);
                }
                None => {}
            }
            self.floor.dispatch(resource, slot);
        } else {
            let flow = flow_at(position);
            let seeks_setup = self.strategy.flows[flow.index()].seeks_setups;
            let unit = station.free.iter().position(|&last| (last != Some(flow)) == seeks_setup);
            self.floor.grant(resource, position, unit.unwrap_or(0));
        }
        self.date_happenings();
        true
    }

    /// The jobs that have not ended, each with the time since its arrival.
    pub(super) fn unfinished(&self) -> impl Iterator<Item = (Job, Fine)> + '_ {
        self.jobs().map(|(_, own)| (own.job, self.now - own.arrival))
    }

    /// The jobs that wait for ever, because every unit that they could get is held by another of them.
    pub(super) fn deadlocked(&self) -> Vec<Job> {
        let floor = &self.floor;
        let mut stuck: Vec<_> = self.jobs().collect();
        loop {
            let mut held = vec![0; floor.stations.len()];
            for &(slot, _) in &stuck {
                let own = &floor.slots[slot];
                let step = floor.step(slot);
                let awaits_with = own.awaited.is_some() && own.awaited == step.with;
                if let Some(unit) = if awaits_with { step.on } else { own.blocked } {
                    held[unit.index()] += 1;
                }
            }
            let before = stuck.len();
            stuck.retain(|&(slot, _)| {
                let awaited = floor.slots[slot].awaited;
                awaited.is_some_and(|awaited| held[awaited.index()] == self.system[awaited].count)
            });
            if stuck.len() == before {
                return stuck.into_iter().map(|(_, own)| own.job).collect();
            }
        }
    }

    /// All that the rest of the run depends on, but for the strategy. The run between two equal states can be repeated for ever.
    pub(super) fn state(&self) -> Vec<Fine> {
        let number = |id: Option<ResourceId>| id.map_or(-1, |id| id.index() as Fine);
        let mut rows: Vec<[Fine; 7]> = Vec::new();
        for (slot, dates) in self.jobs() {
            let own = &self.floor.slots[slot];
            let position = own.awaited.or(self.floor.step(slot).on).and_then(|at| {
                self.floor.stations[at.index()].queue.iter().position(|&other| other == slot)
            });
            rows.push([
                own.flow.index() as Fine,
                (own.step as Fine) << 2
                    | Fine::from(own.needs_setup) << 1
                    | Fine::from(own.has_started),
                number(own.blocked),
                number(own.awaited),
                position.map_or(-1, |position| position as Fine),
                dates.due.map_or(-1, |due| due.0 - self.now),
                dates.left.unwrap_or(-1),
            ]);
        }
        for Reverse((date, _, _, event)) in &self.agenda {
            if let Event::Arrival(flow) = event {
                rows.push([-1, flow.index() as Fine, date - self.now, 0, 0, 0, 0]);
            }
        }
        for (index, station) in self.floor.stations.iter().enumerate() {
            for last in station.free.iter().flatten() {
                rows.push([-2, index as Fine, last.index() as Fine, 0, 0, 0, 0]);
            }
        }
        rows.sort_unstable();
        rows.concat()
    }
}
