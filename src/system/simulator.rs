//! Plays the rules of a system under a strategy. Its runs are the attained side of the answers on
//! systems that are too large for a search of their net.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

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

#[derive(Clone, Debug)]
struct Active {
    job: Job,
    arrival: Fine,
    step: usize,
    /// The unit of its previous step, while it has no room in the buffer.
    blocked: Option<ResourceId>,
    /// The resource that it queues for.
    awaited: Option<ResourceId>,
    needs_setup: bool,
    /// On a preemptive resource, the work that is left once the step has started.
    left: Option<Fine>,
    /// The date and the serial number of its next event. An event with another number is out of date.
    due: Option<(Fine, u64)>,
}

#[derive(Clone, Debug, Default)]
struct Station {
    /// The waiting jobs in the order of their arrival. On a preemptive resource the running one stays in it.
    queue: Vec<usize>,
    /// For each free unit, the flow that it served last, if that matters for setups.
    free: Vec<Option<FlowId>>,
    running: Option<usize>,
}

pub(super) struct Simulator<'a> {
    system: &'a System,
    timing: &'a Timing,
    strategy: &'a Strategy,
    pub(super) now: Fine,
    agenda: BinaryHeap<Reverse<(Fine, u32, u64, Event)>>,
    serial: u64,
    slots: Vec<Option<Active>>,
    spare_slots: Vec<usize>,
    stations: Vec<Station>,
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
        let station =
            |own: &super::Resource| Station { free: vec![None; own.count], ..Station::default() };
        let mut simulator = Self {
            system,
            timing,
            strategy,
            now: 0,
            agenda: BinaryHeap::new(),
            serial: 0,
            slots: Vec::new(),
            spare_slots: Vec::new(),
            stations: system.resources.iter().map(station).collect(),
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

    fn active(&mut self, slot: usize) -> &mut Active {
        self.slots[slot].as_mut().expect("events and queues only name slots that are in use")
    }

    fn jobs(&self) -> impl Iterator<Item = (usize, &Active)> {
        self.slots.iter().enumerate().filter_map(|(slot, own)| Some((slot, own.as_ref()?)))
    }

    fn schedule(&mut self, date: Fine, flow: FlowId, event: Event) {
        self.serial += 1;
        if let Event::Release(slot) | Event::End(slot) = event {
            self.active(slot).due = Some((date, self.serial));
        }
        self.agenda.push(Reverse((
            date,
            self.strategy.flows[flow.index()].rank,
            self.serial,
            event,
        )));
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
            && self.slots[slot].as_ref().and_then(|own| own.due) != Some((date, serial))
        {
            return true;
        }
        self.now = date;
        match event {
            Event::Arrival(flow) => self.arrive(flow),
            Event::Release(slot) => self.enter(slot, None),
            Event::End(slot) => self.end_step(slot),
        }
        true
    }

    fn arrive(&mut self, flow: FlowId) {
        self.arrived[flow.index()].0 += 1;
        let job = Job { flow, number: self.arrived[flow.index()].0 };
        let slot = self.spare_slots.pop().unwrap_or(self.slots.len());
        self.slots.resize(self.slots.len().max(slot + 1), None);
        self.slots[slot] = Some(Active {
            job,
            arrival: self.now,
            step: 0,
            blocked: None,
            awaited: None,
            needs_setup: false,
            left: None,
            due: None,
        });
        self.log.push((self.now, job, Happening::Arrives));
        let Some(period) = self.timing.periods[flow.index()] else { return self.enter(slot, None) };
        let jitter =
            self.strategy.duration(job, Choice::Jitter, [0, fine(period.jitter)], self.now);
        let release = (self.now + jitter).max(self.arrived[flow.index()].1);
        self.arrived[flow.index()].1 = release;
        self.schedule(release, flow, Event::Release(slot));
        let gap = self.strategy.duration(
            job,
            Choice::Gap,
            [fine(period.least), period.most.map_or(FOR_EVER, fine)],
            self.now,
        );
        self.schedule(self.now + gap, flow, Event::Arrival(flow));
    }

    /// Takes a job to its current step. It still holds the unit of the step `before`.
    fn enter(&mut self, slot: usize, before: Option<ResourceId>) {
        let own = self.active(slot);
        own.due = None;
        own.left = None;
        own.needs_setup = false;
        let Active { job, step, .. } = *own;
        let flow = &self.system[job.flow];
        if flow.is_kept_for(step) {
            return self.acquired(slot);
        }
        let on = flow.steps[step].on;
        let has_room = |on: ResourceId| {
            self.system[on].buffer.is_none_or(|room| self.stations[on.index()].queue.len() < room)
        };
        if on.is_none_or(has_room) {
            self.free(job, before);
        } else {
            self.active(slot).blocked = before;
        }
        match on {
            Some(on) => self.queue(slot, on),
            None => self.work(slot),
        }
    }

    fn note_change(&mut self, resource: ResourceId) {
        self.changed.insert((self.strategy.resource_ranks[resource.index()], resource));
    }

    fn queue(&mut self, slot: usize, resource: ResourceId) {
        self.active(slot).awaited = Some(resource);
        let Active { job, step, .. } = *self.active(slot);
        self.log.push((self.now, job, Happening::Queues(step, resource)));
        self.stations[resource.index()].queue.push(slot);
        self.note_change(resource);
    }

    fn free(&mut self, job: Job, resource: Option<ResourceId>) {
        let Some(resource) = resource else { return };
        self.log.push((self.now, job, Happening::Frees(resource)));
        let station = &mut self.stations[resource.index()];
        match station.running.take() {
            Some(slot) => station.queue.retain(|&other| other != slot),
            None => station.free.push(self.system[resource].setup.map(|_| job.flow)),
        }
        self.note_change(resource);
    }

    /// The job has its `on` unit, and queues for its `with` unit or starts.
    fn acquired(&mut self, slot: usize) {
        let Active { job, step, .. } = *self.active(slot);
        match self.system[job.flow].steps[step].with {
            Some(with) => self.queue(slot, with),
            None => self.work(slot),
        }
    }

    fn work(&mut self, slot: usize) {
        let Active { job, step, needs_setup, left, .. } = *self.active(slot);
        let time = self.timing.steps[job.flow.index()][step];
        let mut range = [time.least, time.most];
        if needs_setup && let Some(on) = self.system[job.flow].steps[step].on {
            let setup = self.timing.setups[on.index()];
            range = [time.least + setup.least, time.most + setup.most];
        }
        let duration = left.unwrap_or_else(|| {
            self.strategy.duration(job, Choice::Step(step), range.map(fine), self.now)
        });
        self.active(slot).left = Some(duration);
        self.active(slot).awaited = None;
        self.log.push((self.now, job, Happening::Works(step)));
        self.schedule(self.now + duration, job.flow, Event::End(slot));
    }

    fn end_step(&mut self, slot: usize) {
        let Active { job, step, arrival, .. } = *self.active(slot);
        let flow = &self.system[job.flow];
        self.free(job, flow.steps[step].with);
        if step + 1 < flow.steps.len() {
            self.active(slot).step += 1;
            return self.enter(slot, flow.steps[step].on);
        }
        self.free(job, flow.steps[step].on);
        self.log.push((self.now, job, Happening::Leaves));
        self.finished.push((job, self.now - arrival));
        self.slots[slot] = None;
        self.spare_slots.push(slot);
        if flow.pallets().is_some() {
            self.arrive(job.flow);
        }
    }

    /// The position of the job that the policy serves next.
    fn next_in_queue(&self, resource: ResourceId) -> Option<usize> {
        let queue = &self.stations[resource.index()].queue;
        let urgency = |position: &usize| {
            let own = self.slots[queue[*position]].as_ref()?;
            let step = &self.system[own.job.flow].steps[own.step];
            Some(Reverse(match self.system[resource].policy {
                Policy::Any => -i64::from(self.strategy.flows[own.job.flow.index()].rank),
                _ if own.left.is_some() => step.ceiling,
                _ => self.system.level(step, resource),
            }))
        };
        (0..queue.len()).min_by_key(urgency)
    }

    /// Gives a unit to a waiting job, or preempts. Returns false if there is nothing to do.
    fn hand_out(&mut self, resource: ResourceId) -> bool {
        let own = &self.system[resource];
        if self.stations[resource.index()].free.is_empty() {
            return false;
        }
        self.scanned += self.stations[resource.index()].queue.len();
        let Some(position) = self.next_in_queue(resource) else { return false };
        let slot = self.stations[resource.index()].queue[position];
        let Active { job, step, blocked, .. } = *self.active(slot);
        if own.policy == Policy::Preemptive {
            match self.stations[resource.index()].running.replace(slot) {
                Some(running) if running == slot => return false,
                Some(running) => {
                    let now = self.now;
                    let preempted = self.active(running);
                    preempted.left = preempted.due.take().map(|due| due.0 - now);
                }
                None => {}
            }
            self.log.push((self.now, job, Happening::Gets(resource)));
            self.work(slot);
            return true;
        }
        let station = &mut self.stations[resource.index()];
        station.queue.remove(position);
        let seeks_setup = self.strategy.flows[job.flow.index()].seeks_setups;
        let unit = station
            .free
            .iter()
            .position(|&last| (last != Some(job.flow)) == seeks_setup)
            .unwrap_or(0);
        let is_other_flow = station.free.swap_remove(unit) != Some(job.flow);
        let gets_room = own
            .buffer
            .filter(|&room| position < room)
            .and_then(|room| station.queue.get(room - 1))
            .copied();
        self.active(slot).blocked = None;
        self.free(job, blocked);
        self.log.push((self.now, job, Happening::Gets(resource)));
        if let Some(other) = gets_room {
            let held = self.active(other).blocked.take();
            let other = self.active(other).job;
            self.free(other, held);
        }
        if self.system[job.flow].steps[step].with == Some(resource) {
            self.work(slot);
        } else {
            self.active(slot).needs_setup = is_other_flow && own.setup.is_some();
            self.acquired(slot);
        }
        true
    }

    /// The jobs that have not ended, each with the time since its arrival.
    pub(super) fn unfinished(&self) -> impl Iterator<Item = (Job, Fine)> + '_ {
        self.jobs().map(|(_, own)| (own.job, self.now - own.arrival))
    }

    /// The jobs that wait for ever, because every unit that they could get is held by another of them.
    pub(super) fn deadlocked(&self) -> Vec<Job> {
        let mut stuck: Vec<&Active> =
            self.jobs().map(|entry| entry.1).filter(|own| own.awaited.is_some()).collect();
        loop {
            let mut held = vec![0; self.stations.len()];
            for own in &stuck {
                let step = &self.system[own.job.flow].steps[own.step];
                if let Some(unit) = if own.awaited == step.with { step.on } else { own.blocked } {
                    held[unit.index()] += 1;
                }
            }
            let before = stuck.len();
            stuck.retain(|own| {
                own.awaited
                    .is_some_and(|awaited| held[awaited.index()] == self.system[awaited].count)
            });
            if stuck.len() == before {
                return stuck.into_iter().map(|own| own.job).collect();
            }
        }
    }

    /// All that the rest of the run depends on, but for the strategy. The run between two equal states can be repeated for ever.
    pub(super) fn state(&self) -> Vec<Fine> {
        let number = |id: Option<ResourceId>| id.map_or(-1, |id| id.index() as Fine);
        let mut rows: Vec<[Fine; 7]> = Vec::new();
        for (slot, own) in self.jobs() {
            let on = self.system[own.job.flow].steps[own.step].on;
            let position = own.awaited.or(on).and_then(|at| {
                self.stations[at.index()].queue.iter().position(|&other| other == slot)
            });
            rows.push([
                own.job.flow.index() as Fine,
                (own.step as Fine) << 2
                    | Fine::from(own.needs_setup) << 1
                    | Fine::from(own.left.is_some()),
                number(own.blocked),
                number(own.awaited),
                position.map_or(-1, |position| position as Fine),
                own.due.map_or(-1, |due| due.0 - self.now),
                if own.due.is_none() { own.left.unwrap_or(-1) } else { -1 },
            ]);
        }
        for Reverse((date, _, _, event)) in &self.agenda {
            if let Event::Arrival(flow) = event {
                rows.push([-1, flow.index() as Fine, date - self.now, 0, 0, 0, 0]);
            }
        }
        for (index, station) in self.stations.iter().enumerate() {
            rows.extend(
                station
                    .free
                    .iter()
                    .flatten()
                    .map(|last| [-2, index as Fine, last.index() as Fine, 0, 0, 0, 0]),
            );
        }
        rows.sort_unstable();
        rows.concat()
    }
}
