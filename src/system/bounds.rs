//! Upper bounds on response times, from the declared structure.
//!
//! Each request for a resource has a longest wait. That makes the next step of its job later, which is
//! jitter on the next resource, and it makes the job hold its other units for longer. So the bounds
//! start from no waiting at all, and are worked out again until none grows. `papers/systems.md` has the proofs.

use super::holding::Request;
use super::ticks::{Ticks, Timing};
use super::window::{Budget, Stream, UNBOUNDED, Upper, Window, total};
use super::{FlowId, Policy, ResourceId, System, offsets};
use crate::Limits;

/// The steps of the recurrences for one request, and for all together.
const REQUEST_BUDGET: usize = 4_000_000;
const TOTAL_BUDGET: usize = 4_000_000_000;
/// A bound that still grows after this many rounds is taken to be infinite.
const MAX_ROUNDS: usize = 200;

/// What is proved of one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct StepBounds {
    /// From the arrival of the job to the end of the step.
    pub(super) end: Upper,
    /// From the arrival of the job until it has its `on` unit.
    pub(super) granted: Ticks,
    /// The wait for its `on` unit, which on a preemptive resource lasts until the step ends.
    pub(super) wait_on: Ticks,
    pub(super) wait_with: Ticks,
    /// The wait until the job has room in the buffer.
    pub(super) wait_for_room: Ticks,
}

pub(crate) struct Bounds<'a> {
    pub(super) system: &'a System,
    pub(super) timing: &'a Timing,
    pub(super) requests: Vec<Vec<Request>>,
    pub(super) steps: Vec<Vec<StepBounds>>,
    /// For each flow and step, the least time from the arrival until the job is ready for it.
    pub(super) earliest: Vec<Vec<Ticks>>,
    least_responses: Vec<Ticks>,
    uses_offsets: bool,
    budget: usize,
}

impl<'a> Bounds<'a> {
    /// If a limit is met first, the bounds are infinite. Using offsets gives tighter bounds, at a higher cost.
    pub(crate) fn new(
        system: &'a System,
        timing: &'a Timing,
        uses_offsets: bool,
        limits: &Limits,
    ) -> Self {
        let zero = StepBounds {
            end: Upper { ticks: 0, is_closed: false },
            granted: 0,
            wait_on: 0,
            wait_with: 0,
            wait_for_room: 0,
        };
        let earliest = |flow: FlowId| {
            (0..=system[flow].steps.len()).map(|step| timing.earliest(flow, step)).collect()
        };
        let mut bounds = Self {
            system,
            timing,
            requests: system.requests(),
            steps: system.flows.iter().map(|flow| vec![zero; flow.steps.len()]).collect(),
            earliest: system.flows().map(earliest).collect(),
            least_responses: system
                .flows()
                .map(|flow| timing.earliest(flow, system[flow].steps.len()))
                .collect(),
            uses_offsets,
            budget: if uses_offsets { TOTAL_BUDGET / 20 } else { TOTAL_BUDGET },
        };
        bounds.iterate(limits);

        if uses_offsets {
            let budget = &mut Budget(TOTAL_BUDGET / 40);
            for flow in system.flows() {
                if let Some(least) = offsets::least_response(system, timing, flow, budget) {
                    bounds.least_responses[flow.index()] = least;
                }
            }
        }
        bounds
    }

    pub(crate) fn least_response(&self, flow: FlowId) -> Ticks {
        self.least_responses[flow.index()]
    }

    pub(crate) fn response(&self, flow: FlowId) -> Upper {
        self.ready(flow, self.steps[flow.index()].len())
    }

    /// The longest time from the arrival of a job until it is ready for a step.
    pub(crate) fn ready(&self, flow: FlowId, step: usize) -> Upper {
        match step.checked_sub(1) {
            Some(before) => self.steps[flow.index()][before].end,
            None => {
                Upper::closed(self.timing.periods[flow.index()].map_or(0, |period| period.jitter))
            }
        }
    }

    /// The most jobs of a flow that can be between getting ready for one step and ending another.
    pub(crate) fn backlog(&self, flow: FlowId, first: usize, last: usize) -> Option<usize> {
        let Some(period) = self.timing.periods[flow.index()] else {
            return self.system[flow].pallets();
        };
        let end = self.steps[flow.index()][last].end;
        let span =
            (end.ticks - Ticks::from(!end.is_closed) - self.earliest[flow.index()][first]).max(0);
        end.is_finite().then_some((span / period.least + 1) as usize)
    }

    fn iterate(&mut self, limits: &Limits) {
        let system = self.system;
        let deadlocking = system.circular_waits().concat();
        // With single steps alone, no bound depends on another.
        let is_independent =
            system.flows.iter().all(|flow| flow.steps.len() == 1 && flow.steps[0].with.is_none())
                && system
                    .resources
                    .iter()
                    .all(|resource| resource.count == 1 && resource.policy == Policy::Preemptive);
        for round in 0.. {
            let mut has_grown = false;
            for flow in system.flows() {
                let line = self.along_line(flow);
                for step in 0..system[flow].steps.len() {
                    let old = self.steps[flow.index()][step];
                    let may_deadlock = [system[flow].steps[step].on, system[flow].steps[step].with]
                        .iter()
                        .flatten()
                        .any(|own| deadlocking.contains(own));
                    let infinite = StepBounds {
                        end: Upper::INFINITE,
                        granted: UNBOUNDED,
                        wait_on: UNBOUNDED,
                        wait_with: UNBOUNDED,
                        wait_for_room: UNBOUNDED,
                    };
                    if old == infinite {
                        continue;
                    }
                    let is_given_up = may_deadlock || limits.check().is_err();
                    let mut found = if is_given_up { infinite } else { self.of_step(flow, step) };
                    if let Some(latest) = line.get(step)
                        && !is_given_up
                    {
                        found.end = found.end.min(Upper::closed(latest.end));
                        found.granted = found.granted.min(latest.granted);
                    }
                    let mut new = StepBounds {
                        end: found.end.max(old.end),
                        granted: found.granted.max(old.granted),
                        wait_on: found.wait_on.max(old.wait_on),
                        wait_with: found.wait_with.max(old.wait_with),
                        wait_for_room: found.wait_for_room.max(old.wait_for_room),
                    };
                    if new != old && round >= MAX_ROUNDS {
                        new = infinite;
                    }
                    has_grown |= new != old;
                    self.steps[flow.index()][step] = new;
                }
            }
            if !has_grown || is_independent {
                break;
            }
        }
    }

    /// The bounds of one step, given those of all others so far.
    fn of_step(&mut self, flow: FlowId, index: usize) -> StepBounds {
        let system = self.system;
        let step = &system[flow].steps[index];
        let time = self.timing.steps[flow.index()][index].most;
        let ready = self.ready(flow, index);
        let mut found = StepBounds {
            end: ready.after(time),
            granted: ready.ticks,
            wait_on: 0,
            wait_with: 0,
            wait_for_room: 0,
        };
        let Some(on) = step.on else { return found };
        let mut granted = ready;
        let mut setup = 0;
        if !system[flow].is_kept_for(index) {
            let request = Request {
                flow,
                step: index,
                is_with: false,
                resource: on,
                level: system.level(step, on),
            };
            (found.wait_on, granted) = self.serve(&request, ready);
            found.granted = granted.ticks;
            if system[on].policy == Policy::Preemptive {
                return StepBounds { end: granted, ..found };
            }
            if let Some(room) = system[on].buffer {
                found.wait_for_room = self.wait_for_room(&request, room).min(found.wait_on);
            }
            setup = self.timing.setups[on.index()].most;
        }
        if let Some(with) = step.with {
            let request = Request {
                flow,
                step: index,
                is_with: true,
                resource: with,
                level: system.level(step, with),
            };
            (found.wait_with, granted) = self.serve(&request, granted);
        }
        StepBounds { end: granted.after(setup + time), ..found }
    }

    /// The longest wait of a request that comes by `latest`, and the latest date at which it is served.
    /// On a preemptive resource, both run to the end of the step.
    fn serve(&mut self, request: &Request, latest: Upper) -> (Ticks, Upper) {
        let share = REQUEST_BUDGET.min(self.budget / 4);
        let mut budget = Budget(share);
        let mut wait = Upper::closed(self.wait_in_crowd(request, &mut budget));
        let mut served = latest.plus(wait);
        let first = self.first_of_run(request);
        for first in
            [Some(request.step), (first < request.step).then_some(first)].into_iter().flatten()
        {
            let is_alone = first == request.step;
            let window = self.window(request, first);
            let Some(length) = window.length(&mut budget) else { continue };
            let latest = if is_alone { latest } else { self.ready(request.flow, first) };
            if let Some(delay) = window.delay(length, false, &mut budget) {
                wait = wait.min(delay);
                served = served.min(latest.plus(delay));
            }
            let is_first_step = first == 0 && !request.is_with;
            let are_in_order =
                window.own.copies == 1 && (is_first_step || window.own.jitter < window.own.period);
            if !are_in_order || self.system[request.flow].pallets().is_some() {
                continue;
            }
            // The jitter of the stream is what its requests were taken to have so far.
            let latest = latest.max(Upper {
                ticks: self.earliest[request.flow.index()][first] + window.own.jitter,
                is_closed: false,
            });
            if window.own.jitter > 0
                && window.own.requests(length - 1) > 1
                && let Some(delay) = window.delay(length, true, &mut budget)
            {
                served = served.min(latest.plus(delay));
            }
            if self.uses_offsets
                && let Some(delay) = window.dated_delay(length, &mut budget)
            {
                // This is a date on the clock, which a request that comes a little sooner can still reach.
                served = served.min(delay.after(latest.ticks));
            }
        }
        self.budget -= share - budget.0;
        let earliest = self.earliest[request.flow.index()][request.step];
        let wait =
            if served.is_finite() { wait.ticks.min(served.ticks - earliest) } else { wait.ticks };
        (wait, served)
    }

    /// Whether a job that ends this step asks for the same single unit again at once, so that the two
    /// steps are one piece of work for the busy window.
    pub(super) fn runs_on(&self, flow: FlowId, step: usize) -> bool {
        let steps = &self.system[flow].steps;
        let (own, Some(next)) = (&steps[step], steps.get(step + 1)) else { return false };
        let is_plain = |step: &super::Step| step.with.is_none() && !step.keep;
        let is_single = |on: ResourceId| {
            let resource = &self.system[on];
            resource.count == 1 && resource.buffer.is_none() && resource.setup.is_none()
        };
        own.on == next.on
            && own.on.is_some_and(is_single)
            && is_plain(own)
            && is_plain(next)
            && !self.system[flow].is_kept_for(step)
    }

    /// The first of the steps that run on into this request.
    fn first_of_run(&self, request: &Request) -> usize {
        let mut first = request.step;
        while !request.is_with && first > 0 && self.runs_on(request.flow, first - 1) {
            first -= 1;
        }
        first
    }

    /// Whether only one flow uses the resource, so that each unit is set up just once.
    fn is_dedicated(&self, resource: ResourceId) -> bool {
        let requests = &self.requests[resource.index()];
        requests.first().map(|own| own.flow) == requests.last().map(|own| own.flow)
    }

    /// The setups that [`hold`](Self::hold) leaves out, since they happen only once.
    pub(super) fn first_setups(&self, resource: ResourceId) -> Ticks {
        let setup = self.timing.setups[resource.index()].most;
        if setup > 0 && self.is_dedicated(resource) {
            setup * self.system[resource].count as Ticks
        } else {
            0
        }
    }

    /// The longest that a job holds the unit which it gets for a request.
    pub(super) fn hold(&self, request: &Request) -> Ticks {
        let flow = request.flow;
        let steps = &self.system[flow].steps;
        let bounds = &self.steps[flow.index()];
        let times = &self.timing.steps[flow.index()];
        let setup = |on: ResourceId| self.timing.setups[on.index()].most;
        if request.is_with {
            let is_set_up = self.system[flow].is_kept_for(request.step);
            return times[request.step].most
                + if is_set_up { 0 } else { steps[request.step].on.map_or(0, setup) };
        }
        let mut hold =
            if self.first_setups(request.resource) > 0 { 0 } else { setup(request.resource) };
        let mut step = request.step;
        loop {
            hold = (hold + bounds[step].wait_with + times[step].most).min(UNBOUNDED);
            step += 1;
            if !steps[step - 1].keep {
                break;
            }
        }
        if self.system.blocked_resource(flow, step).is_some() {
            hold += bounds[step].wait_for_room;
        }
        hold.min(UNBOUNDED)
    }

    /// The longest time from the arrival of a job until it makes a request.
    pub(super) fn latest_request(&self, request: &Request) -> Ticks {
        let Request { flow, step, is_with, .. } = *request;
        let latest = if is_with {
            self.steps[flow.index()][step].granted
        } else {
            self.ready(flow, step).ticks
        };
        latest.max(self.earliest[flow.index()][step])
    }

    /// The requests of all jobs of a flow for one step.
    pub(super) fn stream(&self, request: &Request, cost: Ticks) -> Stream {
        let flow = request.flow;
        let Some(period) = self.timing.periods[flow.index()] else {
            // A pallet comes back to a step no sooner than after all its steps.
            let period = self.earliest[flow.index()][self.system[flow].steps.len()];
            return Stream {
                period,
                jitter: 0,
                cost,
                copies: self.system[flow].pallets().unwrap_or(1) as Ticks,
                phase: None,
            };
        };
        let earliest = self.earliest[flow.index()][request.step];
        let latest = self.latest_request(request);
        let phase = period.is_fixed().then_some((period.clock, period.offset + latest));
        Stream { period: period.least, jitter: latest - earliest, cost, copies: 1, phase }
    }

    /// Whether the request always comes before any unit is handed out at its date. One that follows a
    /// step which may take no time, or the grant of another unit, can come later.
    fn is_punctual(&self, request: &Request) -> bool {
        let flow = &self.system[request.flow];
        let times = &self.timing.steps[request.flow.index()];
        let previous_job = if flow.pallets().is_some() { 0..times.len() } else { 0..0 };
        let mut before = (0..request.step).rev().chain(previous_job.rev());
        let cause = before.find(|&step| times[step].least > 0 || flow.steps[step].on.is_some());
        !request.is_with && cause.is_none_or(|step| times[step].least > 0)
    }

    /// The busy window of a request, together with the steps from `first` on that run on into it.
    fn window(&self, request: &Request, first: usize) -> Window {
        let resource = &self.system[request.resource];
        let requests = &self.requests[request.resource.index()];
        let is_preemptive = resource.policy == Policy::Preemptive;
        let is_own = |other: &Request| {
            other.flow == request.flow
                && other.is_with == request.is_with
                && (first..=request.step).contains(&other.step)
        };
        let own_steps = &self.system[request.flow].steps[first..=request.step];
        let level = own_steps
            .iter()
            .map(|step| self.system.level(step, request.resource))
            .min()
            .unwrap_or(0);
        let own_times = &self.timing.steps[request.flow.index()][first..=request.step];
        let last_time = own_times[own_times.len() - 1].most;
        let mut window = Window {
            units: resource.count as Ticks,
            own: self.stream(request, 0),
            own_work: total(own_times.iter().map(|time| time.most))
                - if is_preemptive { 0 } else { last_time },
            keeps_place: first == request.step && resource.policy != Policy::Any,
            equal: Vec::new(),
            higher: Vec::new(),
            carry_in: 0,
            has_head_start: resource.count == 1,
            excludes_instant: is_preemptive && last_time > 0,
        };
        // The holds that can be under way when the window begins, and whether each is of its level.
        let mut under_way = Vec::new();
        let mut index = 0;
        while index < requests.len() {
            let head = &requests[index];
            let mut cost = self.hold(head);
            index += 1;
            let may_block = if is_preemptive {
                self.system[head.flow].steps[head.step].ceiling >= level
            } else {
                true
            };
            if (head.level < level && may_block) || resource.count > 1 {
                let copies =
                    if resource.count == 1 { 1 } else { self.holders(head).min(resource.count) };
                under_way.extend(std::iter::repeat_n((cost, head.level >= level), copies));
            }
            if head.level < level {
                continue;
            }
            // The steps that run on at this level join the stream of the first, unless the job's own steps begin there.
            while let Some(next) = requests.get(index)
                && next.flow == head.flow
                && next.level >= level
                && !requests[index - 1].is_with
                && self.runs_on(head.flow, requests[index - 1].step)
                && (is_own(head) || !is_own(next))
            {
                cost = (cost + self.hold(next)).min(UNBOUNDED);
                index += 1;
            }
            window.has_head_start &= self.is_punctual(head);
            let stream = self.stream(head, cost);
            if is_own(head) {
                window.own = stream;
            } else if head.level == level {
                window.equal.push(stream);
            } else {
                window.higher.push(stream);
            }
        }
        // Just before the window began, some unit was not busy with work of its level.
        under_way.sort_unstable_by(|a, b| b.cmp(a));
        let mut of_level = 0;
        under_way.retain(|&(_, is_of_level)| {
            of_level += usize::from(is_of_level);
            !is_of_level || of_level < resource.count
        });
        let blocking = total(under_way.iter().take(resource.count).map(|hold| hold.0));
        window.carry_in = (blocking + self.first_setups(request.resource)).min(UNBOUNDED);
        window.has_head_start &= blocking > 0;
        window.excludes_instant |= window.has_head_start;
        window
    }

    /// The last step during which a job can hold the unit of a request.
    pub(super) fn last_step_held(&self, request: &Request) -> usize {
        let steps = &self.system[request.flow].steps;
        let kept =
            steps[request.step..].iter().take_while(|step| step.keep && !request.is_with).count();
        let next = request.step + kept + 1;
        if self.system.blocked_resource(request.flow, next).is_some() { next } else { next - 1 }
    }

    /// The most jobs that can wait with this request or hold its unit at once.
    pub(super) fn holders(&self, request: &Request) -> usize {
        let jobs = self.backlog(request.flow, request.step, self.last_step_held(request));
        let senders = self.system.held_during(request).filter(|_| request.is_with);
        jobs.unwrap_or(usize::MAX).min(senders.map_or(usize::MAX, |on| self.system[on].count))
    }
}
