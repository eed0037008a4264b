//! Builds the net of a system.
//!
//! Each job that can be in the system has a *slot* with places of its own, so a job keeps its identity
//! when others overtake it. A queue is a *lane* with a place for each waiting job at each position.
//! Ties give the order within one date: first the lanes close their gaps and take in newcomers, then all
//! that ends or arrives does so, and only then is a unit handed out.

mod arrivals;
mod observer;
mod service;

use std::collections::BTreeMap;

use super::bounds::Bounds;
use super::holding::Request;
use super::run::{Happening, Job, Run};
use super::ticks::Timing;
use super::{Chain, FlowId, Policy, ResourceId, System};
use crate::cursor::quoted;
use crate::net::ArcKind::{Input, Output};
use crate::net::{ArcKind, Condition, PlaceId, TransitionId};
use crate::{Error, Interval, Limits, Net, NetBuilder, Result, Time};

/// The slots of a flow whose backlog has no proved bound.
pub(crate) const GUESSED_SLOTS: usize = 4;
const MAX_TRANSITIONS: usize = 19_000;
const MAX_ARCS: usize = 5_000_000;
/// Between two phases with more pairs than this, the ties go through a transition that never fires.
const MAX_DIRECT_TIES: usize = 20_000;
/// A deadlock is described by each subset of a group of resources, so a group may have this many.
const MAX_CIRCLE: usize = 8;

/// The phases of one date, in their order.
#[derive(Clone, Copy)]
enum Phase {
    Overflow,
    /// The observer of a chain takes note of a read or a write.
    Observation,
    CloseGap,
    Bookkeeping,
    Event,
    /// A job that has started among the events of a date reads once they are over.
    LateRead,
    HandOut,
}

/// A flow, and the number of one of its slots.
type Slot = (FlowId, usize);

/// The nodes by which a flow can be observed.
#[derive(Clone, Debug)]
pub(crate) struct FlowNodes {
    /// It holds a token for each job in the system.
    pub(crate) jobs: PlaceId,
    /// Each is marked while a job is in its slot.
    pub(crate) slots: Vec<PlaceId>,
    /// It fires once for each job that ends.
    pub(crate) done: TransitionId,
}

/// The net of a system, with the way back to the user's names.
pub(crate) struct Translation {
    pub(crate) net: Net,
    pub(crate) flows: Vec<FlowNodes>,
    /// It is marked, and time stops, when a job arrives and finds no free slot. There is none if that is proved impossible.
    pub(crate) overflow: Option<PlaceId>,
    /// Its transitions are only there if a chain is observed.
    pub(crate) observer: observer::Observer,
    /// What each transition does to the jobs in some slots.
    happenings: Vec<Vec<(Slot, Happening)>>,
    deadlock: Option<String>,
}

/// One slot's request for a resource.
#[derive(Clone)]
struct Waiter {
    slot: Slot,
    request: Request,
    /// For a `with` request, whether the unit that the job holds needs a setup.
    needs_setup: bool,
    lane: usize,
    /// Its place at each position of the lane.
    at: Vec<PlaceId>,
    /// Its place until it has been given a position, if the lane has several.
    joining: Option<PlaceId>,
}

struct Translator<'a> {
    system: &'a System,
    net: NetBuilder,
    phases: [Vec<TransitionId>; 7],
    happenings: Vec<Vec<(Slot, Happening)>>,
    arcs: usize,
    slots: Vec<usize>,
    flows: Vec<FlowNodes>,
    /// For each flow, the place through which a job that has ended is counted.
    finished: Vec<PlaceId>,
    /// For each lane, a place for each position that is marked while that is taken.
    lanes: Vec<Vec<PlaceId>>,
    waiters: Vec<Waiter>,
    /// The waiter of a slot, a step, a `with` request or not, and a setup or not.
    waiter_of: BTreeMap<(Slot, usize, bool, bool), usize>,
    /// The place in which a slot works on a step, with a setup or without.
    working: BTreeMap<(Slot, usize, bool), PlaceId>,
    /// For each resource, its free units by the flow that they served last, if it has setups.
    free: Vec<BTreeMap<Option<FlowId>, PlaceId>>,
    overflow: Option<PlaceId>,
}

impl System {
    /// The net that has the runs of the system. In it `FLOW_done` fires for each job that ends, and
    /// `FLOW_jobs` holds a token for each job in the system.
    pub fn to_net(&self, limits: &Limits) -> Result<Net> {
        Ok(Translation::new(self, GUESSED_SLOTS, limits)?.net)
    }
}

impl Translation {
    /// A flow whose backlog has no proved bound gets the `guessed` number of slots.
    pub(crate) fn new(system: &System, guessed: usize, limits: &Limits) -> Result<Self> {
        Self::observing(system, None, guessed, limits)
    }

    /// The same, with an observer if a chain is given.
    pub(crate) fn observing(
        system: &System,
        chain: Option<&Chain>,
        guessed: usize,
        limits: &Limits,
    ) -> Result<Self> {
        let timing = Timing::new(system)?;
        let bounds = Bounds::new(system, &timing, false, limits);
        limits.check()?;
        // A bound that is far above the guess is more likely to be loose than to be met.
        let backlog = |flow: FlowId| {
            let proved = bounds.backlog(flow, 0, system[flow].steps.len() - 1);
            proved.filter(|&jobs| system[flow].pallets().is_some() || jobs <= 16 * guessed)
        };
        let mut translator = Translator {
            system,
            net: NetBuilder::new(),
            phases: Default::default(),
            happenings: Vec::new(),
            arcs: 0,
            slots: system.flows().map(|flow| backlog(flow).unwrap_or(guessed)).collect(),
            flows: Vec::new(),
            finished: Vec::new(),
            lanes: Vec::new(),
            waiters: Vec::new(),
            waiter_of: BTreeMap::new(),
            working: BTreeMap::new(),
            free: Vec::new(),
            overflow: None,
        };
        translator.add_places(&bounds)?;
        let mut clocks = BTreeMap::new();
        for flow in system.flows() {
            translator.add_arrivals(flow, backlog(flow).is_some(), &mut clocks)?;
        }
        translator.add_queues()?;
        translator.add_steps()?;
        for resource in system.resources().filter(|&own| system[own].policy == Policy::Preemptive) {
            translator.add_preemption(resource)?;
        }
        let observer = chain.map(|chain| translator.add_observer(chain)).transpose()?;
        translator.finish(observer.unwrap_or_default())
    }

    /// The markings in which some jobs wait for each other for ever, unless too many resources could be involved.
    pub(crate) fn deadlock(&self) -> Result<Option<Condition>> {
        self.deadlock.as_ref().map(|text| Condition::parse(text, &self.net)).transpose()
    }

    /// What the firings of a run do to the jobs.
    pub(crate) fn events(&self, firings: &[(TransitionId, Time)]) -> Vec<(Time, Job, Happening)> {
        let mut occupants = BTreeMap::new();
        let mut counts = vec![0; self.flows.len()];
        let mut events = Vec::new();
        for &(transition, date) in firings {
            for &(slot, happening) in &self.happenings[transition.index()] {
                if happening == Happening::Arrives {
                    counts[slot.0.index()] += 1;
                    occupants.insert(slot, Job { flow: slot.0, number: counts[slot.0.index()] });
                }
                events.push((date, occupants[&slot], happening));
            }
        }
        events
    }

    /// A run of the net in the user's terms, shown for the job of the flow that stays longest, or
    /// without a flow for the job that has waited longest at its end.
    pub(crate) fn run(
        &self,
        system: &System,
        firings: &[(TransitionId, Time)],
        flow: Option<FlowId>,
    ) -> Result<Option<Run>> {
        let horizon = firings.last().map_or(Time::ZERO, |last| last.1);
        let events = self.events(firings);
        let mut arrivals = BTreeMap::new();
        let mut stays = BTreeMap::new();
        for &(date, job, happening) in &events {
            let arrival = *arrivals.entry(job).or_insert(date);
            let end = if happening == Happening::Leaves { date } else { horizon };
            let is_waiting = matches!(happening, Happening::Queues(..) | Happening::Frees(_));
            let is_shown = flow.map_or(is_waiting, |flow| flow == job.flow);
            stays.insert(job, is_shown.then_some(end.minus(arrival)?));
        }
        let longest =
            stays.into_iter().filter(|entry| entry.1.is_some()).max_by_key(|entry| entry.1);
        Ok(longest.map(|(job, _)| Run::new(system, events.into_iter(), job, horizon)))
    }
}

impl Translator<'_> {
    fn transition(&mut self, name: &str, phase: Phase, interval: Interval) -> Result<TransitionId> {
        if self.happenings.len() >= MAX_TRANSITIONS || self.arcs > MAX_ARCS {
            return Err(too_large());
        }
        let transition = self.net.fresh_transition(name);
        self.net.interval(transition, interval);
        self.phases[phase as usize].push(transition);
        self.happenings.push(Vec::new());
        Ok(transition)
    }

    fn arc(&mut self, transition: TransitionId, kind: ArcKind, place: PlaceId) {
        self.arcs += 1;
        self.net.arc(transition, kind, place, 1);
    }

    fn note(&mut self, transition: TransitionId, slot: Slot, happening: Happening) {
        self.happenings[transition.index()].push((slot, happening));
    }

    fn slot_name(&self, (flow, slot): Slot) -> String {
        let name = &self.system[flow].name;
        if self.slots[flow.index()] == 1 { name.clone() } else { format!("{name}_job{}", slot + 1) }
    }

    fn step_name(&self, slot: Slot, step: usize) -> String {
        let own = &self.system[slot.0].steps[step];
        format!(
            "{}_{}",
            self.slot_name(slot),
            own.name.clone().unwrap_or_else(|| format!("step{}", step + 1))
        )
    }

    fn slots_of(&self, flow: FlowId) -> impl Iterator<Item = Slot> + use<> {
        (0..self.slots[flow.index()]).map(move |slot| (flow, slot))
    }

    /// Whether a step can begin with a setup, and without one.
    fn setup_cases(&self, flow: FlowId, step: usize) -> &'static [bool] {
        let own = &self.system[flow];
        let may_need_one = own.steps[step].on.is_some_and(|on| self.system[on].setup.is_some())
            && !own.is_kept_for(step);
        if may_need_one { &[false, true] } else { &[false] }
    }

    fn add_lane(&mut self, name: &str, length: usize) -> usize {
        let positions = (1..=length)
            .map(|position| self.net.fresh_place(&format!("{name}{position}")))
            .collect();
        self.lanes.push(positions);
        self.lanes.len() - 1
    }

    /// The places of the flows, the resources and their queues.
    fn add_places(&mut self, bounds: &Bounds<'_>) -> Result<()> {
        let system = self.system;
        if system
            .flows()
            .map(|flow| self.slots[flow.index()].saturating_mul(system[flow].steps.len()))
            .sum::<usize>()
            > MAX_TRANSITIONS
        {
            return Err(too_large());
        }
        for flow in system.flows() {
            let name = &system[flow].name;
            let done =
                self.transition(&format!("{name}_done"), Phase::Bookkeeping, Interval::ZERO)?;
            let jobs = self.net.fresh_place(&format!("{name}_jobs"));
            let finished = self.net.fresh_place(&format!("{name}_finished"));
            self.arc(done, Input, finished);
            self.finished.push(finished);
            let mut slots = Vec::new();
            for slot in self.slots_of(flow) {
                slots.push(self.net.fresh_place(&format!("{}_present", self.slot_name(slot))));
                for (index, step) in system[flow].steps.iter().enumerate() {
                    if step.on.is_some_and(|on| system[on].policy == Policy::Preemptive) {
                        continue;
                    }
                    for &needs_setup in self.setup_cases(flow, index) {
                        let name = format!(
                            "{}_{}",
                            self.step_name(slot, index),
                            if needs_setup { "setup_and_work" } else { "work" }
                        );
                        self.working
                            .insert((slot, index, needs_setup), self.net.fresh_place(&name));
                    }
                }
            }
            self.flows.push(FlowNodes { jobs, slots, done });
        }
        for (id, requests) in system.resources().zip(system.requests()) {
            let resource = &system[id];
            let mut free = BTreeMap::new();
            if resource.policy != Policy::Preemptive && !requests.is_empty() {
                let place = self.net.fresh_place(&resource.name);
                self.net.tokens(place, resource.count as u64);
                free.insert(None, place);
                for request in requests.iter().filter(|_| resource.setup.is_some()) {
                    let name =
                        format!("{}_set_up_for_{}", resource.name, system[request.flow].name);
                    free.entry(Some(request.flow)).or_insert_with(|| self.net.fresh_place(&name));
                }
            }
            self.free.push(free);
            self.add_waiters(id, &requests, bounds)?;
        }
        Ok(())
    }

    /// Puts the requests for a resource into lanes. Two jobs share a lane if their order matters.
    fn add_waiters(
        &mut self,
        id: ResourceId,
        requests: &[Request],
        bounds: &Bounds<'_>,
    ) -> Result<()> {
        let resource = &self.system[id];
        let has_one_lane = resource.buffer.is_some_and(|room| room > 0);
        let mut lanes = BTreeMap::<_, Vec<(Slot, Request)>>::new();
        for request in requests {
            for slot in self.slots_of(request.flow) {
                let level = if has_one_lane { 0 } else { request.level };
                let owner = (resource.policy == Policy::Any && !has_one_lane).then_some(slot);
                lanes.entry((level, owner)).or_default().push((slot, *request));
            }
        }
        for members in lanes.into_values() {
            let slots: std::collections::BTreeSet<Slot> =
                members.iter().map(|member| member.0).collect();
            let distinct: foldhash::HashSet<Request> =
                members.iter().map(|member| member.1).collect();
            let backlog: Option<usize> = distinct
                .iter()
                .map(|own| bounds.backlog(own.flow, own.step, own.step))
                .try_fold(0_usize, |sum, jobs| sum.checked_add(jobs?));
            let length = slots.len().min(backlog.unwrap_or(usize::MAX));
            if members.len() * length > MAX_TRANSITIONS {
                return Err(too_large());
            }
            let lane = self.add_lane(
                &format!("{}_queue{}_position", resource.name, self.lanes.len() + 1),
                length,
            );
            for (slot, request) in members {
                let cases =
                    if request.is_with { self.setup_cases(slot.0, request.step) } else { &[false] };
                for &needs_setup in cases {
                    let name = format!(
                        "{}_waits_for_{}",
                        self.step_name(slot, request.step),
                        resource.name
                    );
                    let at = (1..=length)
                        .map(|position| self.net.fresh_place(&format!("{name}_at{position}")))
                        .collect();
                    let joining = (length > 1).then(|| self.net.fresh_place(&name));
                    self.waiter_of.insert(
                        (slot, request.step, request.is_with, needs_setup),
                        self.waiters.len(),
                    );
                    self.waiters.push(Waiter { slot, request, needs_setup, lane, at, joining });
                }
            }
        }
        Ok(())
    }

    fn free_unit(&mut self, transition: TransitionId, slot: Slot, resource: Option<ResourceId>) {
        let Some(resource) = resource else { return };
        let free = &self.free[resource.index()];
        if let Some(&place) = free.get(&Some(slot.0)).or(free.get(&None)) {
            self.arc(transition, Output, place);
        }
        self.note(transition, slot, Happening::Frees(resource));
    }

    /// The unit of its previous step, if a waiter still holds that at this position of its lane.
    fn blocked_at(&self, waiter: &Waiter, position: usize) -> Option<ResourceId> {
        let Request { flow, step, is_with, resource, .. } = waiter.request;
        let has_room = self.system[resource].buffer.is_none_or(|room| position < room);
        if is_with || has_room { None } else { self.system.blocked_resource(flow, step) }
    }

    /// Puts a waiter at a position of its lane. If it has room there, it frees the unit of its previous step.
    fn place_at(
        &mut self,
        transition: TransitionId,
        waiter: &Waiter,
        position: usize,
        is_blocked: bool,
    ) {
        self.arc(transition, Output, waiter.at[position]);
        self.arc(transition, Output, self.lanes[waiter.lane][position]);
        if is_blocked && self.blocked_at(waiter, position).is_none() {
            self.free_unit(
                transition,
                waiter.slot,
                self.system.blocked_resource(waiter.slot.0, waiter.request.step),
            );
        }
    }

    fn take_from(&mut self, transition: TransitionId, waiter: &Waiter, position: usize) {
        self.arc(transition, Input, waiter.at[position]);
        self.arc(transition, Input, self.lanes[waiter.lane][position]);
    }

    fn queue(&mut self, transition: TransitionId, key: (Slot, usize, bool, bool)) {
        let waiter = self.waiters[self.waiter_of[&key]].clone();
        self.note(
            transition,
            waiter.slot,
            Happening::Queues(waiter.request.step, waiter.request.resource),
        );
        match waiter.joining {
            Some(joining) => self.arc(transition, Output, joining),
            None => self.place_at(transition, &waiter, 0, !waiter.request.is_with),
        }
    }

    fn work(&mut self, transition: TransitionId, slot: Slot, step: usize, needs_setup: bool) {
        self.arc(transition, Output, self.working[&(slot, step, needs_setup)]);
        self.note(transition, slot, Happening::Works(step));
    }

    /// The job has its `on` unit, and queues for its `with` unit or starts.
    fn acquired(&mut self, transition: TransitionId, slot: Slot, step: usize, needs_setup: bool) {
        match self.system[slot.0].steps[step].with {
            Some(_) => self.queue(transition, (slot, step, true, needs_setup)),
            None => self.work(transition, slot, step, needs_setup),
        }
    }

    fn arrive(&mut self, transition: TransitionId, slot: Slot) {
        self.arc(transition, Output, self.flows[slot.0.index()].jobs);
        self.arc(transition, Output, self.flows[slot.0.index()].slots[slot.1]);
        self.note(transition, slot, Happening::Arrives);
    }

    /// Lets a transition take a job to a step, or out of the system after the last.
    fn enter(&mut self, transition: TransitionId, slot: Slot, step: usize) {
        let flow = &self.system[slot.0];
        if flow.is_kept_for(step) {
            return self.acquired(transition, slot, step, false);
        }
        if step > 0 && self.system.blocked_resource(slot.0, step).is_none() {
            self.free_unit(transition, slot, flow.steps[step - 1].on);
        }
        match flow.steps.get(step) {
            Some(own) if own.on.is_some() => self.queue(transition, (slot, step, false, false)),
            Some(_) => self.work(transition, slot, step, false),
            None => {
                self.arc(transition, Input, self.flows[slot.0.index()].jobs);
                self.arc(transition, Input, self.flows[slot.0.index()].slots[slot.1]);
                self.arc(transition, Output, self.finished[slot.0.index()]);
                self.note(transition, slot, Happening::Leaves);
                if flow.pallets().is_some() {
                    self.arrive(transition, slot);
                    self.enter(transition, slot, 0);
                }
            }
        }
    }

    /// The condition that all units of some resources are held by jobs which wait for those resources.
    fn deadlock(&self) -> Option<String> {
        let name = |place: PlaceId| quoted(self.net.parts.places[place.index()].name());
        let mut cases = Vec::new();
        for group in self.system.circular_waits() {
            if group.len() > MAX_CIRCLE {
                return None;
            }
            'subsets: for subset in 1..1_usize << group.len() {
                let members: Vec<ResourceId> = (0..group.len())
                    .filter(|bit| subset >> bit & 1 == 1)
                    .map(|bit| group[bit])
                    .collect();
                let waiters = || {
                    self.waiters.iter().filter(|waiter| members.contains(&waiter.request.resource))
                };
                let mut parts = Vec::new();
                for &member in &members {
                    let mut holders = Vec::new();
                    for waiter in waiters()
                        .filter(|waiter| self.system.held_during(&waiter.request) == Some(member))
                    {
                        let holds = |position: &usize| {
                            waiter.request.is_with || self.blocked_at(waiter, *position).is_some()
                        };
                        holders.extend(
                            (0..waiter.at.len())
                                .filter(holds)
                                .map(|position| name(waiter.at[position])),
                        );
                    }
                    if holders.is_empty() {
                        continue 'subsets;
                    }
                    parts.push(format!("{} >= {}", holders.join(" + "), self.system[member].count));
                }
                // A job behind a gap is about to move up, and may then have room.
                let lanes: std::collections::BTreeSet<usize> =
                    waiters().map(|waiter| waiter.lane).collect();
                for pair in lanes.into_iter().flat_map(|lane| self.lanes[lane].windows(2)) {
                    parts.push(format!("{} >= {}", name(pair[0]), name(pair[1])));
                }
                cases.push(format!("({})", parts.join(" & ")));
            }
        }
        Some(if cases.is_empty() { "0 >= 1".to_owned() } else { cases.join(" | ") })
    }

    fn finish(mut self, observer: observer::Observer) -> Result<Translation> {
        let deadlock = self.deadlock();
        let phases: Vec<Vec<TransitionId>> = std::mem::take(&mut self.phases)
            .into_iter()
            .filter(|phase| !phase.is_empty())
            .collect();
        for pair in phases.windows(2) {
            let mut losers = pair[1].clone();
            if pair[0].len() * losers.len() > MAX_DIRECT_TIES {
                let between = self.transition("between_phases", Phase::Overflow, Interval::ZERO)?;
                let never = self.net.auxiliary_place("never");
                self.arc(between, Input, never);
                for loser in std::mem::replace(&mut losers, vec![between]) {
                    self.net.tie(between, loser);
                }
            }
            for &winner in &pair[0] {
                for &loser in &losers {
                    self.net.tie(winner, loser);
                }
            }
        }
        self.net.name(self.system.name().unwrap_or_default());
        let net = self.net.build()?;
        // The warnings of modelling slips are for nets that people write.
        _ = net.warnings.set(Vec::new());
        Ok(Translation {
            net,
            flows: self.flows,
            overflow: self.overflow,
            observer,
            happenings: self.happenings,
            deadlock,
        })
    }
}

fn too_large() -> Error {
    Error::not_applicable(format!(
        "the net of this system would have more than {MAX_TRANSITIONS} transitions or {MAX_ARCS} arcs; `assess` answers without it"
    ))
}
