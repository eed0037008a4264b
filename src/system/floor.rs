//! The rules of a system without its times: where each job is, who holds each unit, and who gets the next.
//!
//! The simulator adds dates to them, and the enclosure adds zones.

use std::cmp::Reverse;

use super::run::Happening;
use super::{FlowId, Policy, ResourceId, Step, System};

/// A job that is in the system.
#[derive(Clone, Copy, Debug)]
pub(super) struct Occupant {
    pub(super) flow: FlowId,
    pub(super) step: usize,
    /// The unit of its previous step, while it has no room in the buffer.
    pub(super) blocked: Option<ResourceId>,
    /// The resource that it queues for.
    pub(super) awaited: Option<ResourceId>,
    pub(super) needs_setup: bool,
    /// Whether work on its step has begun. That stays so while it is preempted.
    pub(super) has_started: bool,
}

impl Occupant {
    /// A job that has not reached its first step.
    pub(super) fn new(flow: FlowId) -> Self {
        Self { flow, step: 0, blocked: None, awaited: None, needs_setup: false, has_started: false }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Station {
    /// The waiting jobs in the order of their arrival. On a preemptive resource the running one stays in it.
    pub(super) queue: Vec<usize>,
    /// For each free unit, the flow that it served last, if that matters for setups.
    pub(super) free: Vec<Option<FlowId>>,
    pub(super) running: Option<usize>,
}

#[derive(Clone)]
pub(super) struct Floor<'a> {
    system: &'a System,
    /// The job in each slot. The entry of a slot whose job has left means nothing.
    pub(super) slots: Vec<Occupant>,
    pub(super) stations: Vec<Station>,
    /// What has happened to the jobs in these slots since the caller last emptied the list.
    pub(super) happenings: Vec<(usize, Happening)>,
}

impl<'a> Floor<'a> {
    pub(super) fn new(system: &'a System) -> Self {
        let station =
            |own: &super::Resource| Station { free: vec![None; own.count], ..Station::default() };
        Self {
            system,
            slots: Vec::new(),
            stations: system.resources.iter().map(station).collect(),
            happenings: Vec::new(),
        }
    }

    pub(super) fn step(&self, slot: usize) -> &'a Step {
        let own = &self.slots[slot];
        &self.system[own.flow].steps[own.step]
    }

    /// Takes a job to its current step. It still holds the unit of the step `before`.
    pub(super) fn enter(&mut self, slot: usize, before: Option<ResourceId>) {
        let Occupant { flow, step, .. } = self.slots[slot];
        self.slots[slot] = Occupant { step, ..Occupant::new(flow) };
        if self.system[flow].is_kept_for(step) {
            return self.acquired(slot);
        }
        let on = self.step(slot).on;
        let has_room = |on: ResourceId| {
            self.system[on].buffer.is_none_or(|room| self.stations[on.index()].queue.len() < room)
        };
        if on.is_none_or(has_room) {
            self.free(slot, before);
        } else {
            self.slots[slot].blocked = before;
        }
        match on {
            Some(on) => self.queue(slot, on),
            None => self.work(slot),
        }
    }

    fn queue(&mut self, slot: usize, resource: ResourceId) {
        self.slots[slot].awaited = Some(resource);
        self.happenings.push((slot, Happening::Queues(self.slots[slot].step, resource)));
        self.stations[resource.index()].queue.push(slot);
    }

    fn free(&mut self, slot: usize, resource: Option<ResourceId>) {
        let Some(resource) = resource else { return };
        self.happenings.push((slot, Happening::Frees(resource)));
        let station = &mut self.stations[resource.index()];
        match station.running.take() {
            Some(slot) => station.queue.retain(|&other| other != slot),
            None => station.free.push(self.system[resource].setup.map(|_| self.slots[slot].flow)),
        }
    }

    /// The job has its `on` unit, and queues for its `with` unit or starts.
    fn acquired(&mut self, slot: usize) {
        match self.step(slot).with {
            Some(with) => self.queue(slot, with),
            None => self.work(slot),
        }
    }

    fn work(&mut self, slot: usize) {
        self.slots[slot].awaited = None;
        self.slots[slot].has_started = true;
        self.happenings.push((slot, Happening::Works(self.slots[slot].step)));
    }

    /// Ends the step of a job, and returns whether the job has left.
    pub(super) fn end_step(&mut self, slot: usize) -> bool {
        let step = self.step(slot);
        self.free(slot, step.with);
        let own = &mut self.slots[slot];
        if own.step + 1 < self.system[own.flow].steps.len() {
            own.step += 1;
            self.enter(slot, step.on);
            return false;
        }
        self.free(slot, step.on);
        self.happenings.push((slot, Happening::Leaves));
        true
    }

    /// Whether a resource has both a free unit and a job in its queue.
    pub(super) fn may_hand_out(&self, resource: ResourceId) -> bool {
        let station = &self.stations[resource.index()];
        !station.free.is_empty() && !station.queue.is_empty()
    }

    /// The positions in a queue of the jobs that the policy may serve next.
    pub(super) fn next_in_queue(&self, resource: ResourceId) -> std::ops::Range<usize> {
        let queue = &self.stations[resource.index()].queue;
        let urgency = |&position: &usize| {
            let step = self.step(queue[position]);
            let has_started = self.slots[queue[position]].has_started;
            Reverse(if has_started { step.ceiling } else { step.priority })
        };
        match self.system[resource].policy {
            Policy::Any => 0..queue.len(),
            Policy::Fifo => 0..queue.len().min(1),
            Policy::Priority | Policy::Preemptive => {
                (0..queue.len()).min_by_key(urgency).map_or(0..0, |first| first..first + 1)
            }
        }
    }

    /// Lets a job run on a preemptive resource, in place of any that ran.
    pub(super) fn dispatch(&mut self, resource: ResourceId, slot: usize) {
        self.stations[resource.index()].running = Some(slot);
        self.happenings.push((slot, Happening::Gets(resource)));
        self.work(slot);
    }

    /// Gives one of the free units of a resource to the job at a position of its queue.
    pub(super) fn grant(&mut self, resource: ResourceId, position: usize, unit: usize) {
        let own = &self.system[resource];
        let station = &mut self.stations[resource.index()];
        let slot = station.queue.remove(position);
        let is_other_flow = station.free.swap_remove(unit) != Some(self.slots[slot].flow);
        let gets_room = match own.buffer {
            Some(room) if position < room => station.queue.get(room - 1).copied(),
            _ => None,
        };
        let blocked = self.slots[slot].blocked.take();
        self.free(slot, blocked);
        self.happenings.push((slot, Happening::Gets(resource)));
        if let Some(other) = gets_room {
            let held = self.slots[other].blocked.take();
            self.free(other, held);
        }
        if self.step(slot).with == Some(resource) {
            self.work(slot);
        } else {
            self.slots[slot].needs_setup = is_other_flow && own.setup.is_some();
            self.acquired(slot);
        }
    }
}
