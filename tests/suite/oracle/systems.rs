//! Plays the rules of a system in every possible way on a grid of whole time units. It knows nothing of nets.

use super::{Explored, explore};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    Fifo,
    Priority,
    Preemptive,
    Any,
}

#[derive(Clone, Debug)]
pub struct Resource {
    pub policy: Policy,
    pub count: usize,
    pub buffer: Option<usize>,
    pub setup: Option<[i64; 2]>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub on: Option<usize>,
    pub with: Option<usize>,
    pub keep: bool,
    pub lock: bool,
    pub priority: i64,
    pub time: [i64; 2],
}

#[derive(Clone, Debug)]
pub enum Arrivals {
    /// The flows that have an offset share one clock.
    Periodic {
        least: i64,
        most: Option<i64>,
        jitter: i64,
        offset: Option<i64>,
    },
    Pallets(usize),
}

#[derive(Clone, Debug)]
pub struct Flow {
    pub arrivals: Arrivals,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub struct Spec {
    pub resources: Vec<Resource>,
    pub flows: Vec<Flow>,
    /// The flows of one chain, each with its logical execution time if it has one.
    pub chain: Vec<(usize, Option<i64>)>,
}

/// How long ago the first flow of the chain read the data behind a value, if there is any.
type Age = Option<i64>;

/// The value of a job of the chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Input {
    Unread,
    /// The job reads once nothing more ends or arrives at this date.
    Due,
    Read(Age),
}

/// Something that happens once `elapsed` is in its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Timer {
    elapsed: i64,
    least: i64,
    most: Option<i64>,
    /// A unit has been handed out at this date, so it is too late for this to happen now.
    is_late: bool,
}

impl Timer {
    fn new(least: i64, most: Option<i64>) -> Self {
        Self { elapsed: 0, least, most, is_late: false }
    }

    fn may_ring(&self) -> bool {
        self.elapsed >= self.least && !self.is_late
    }

    fn must_ring(&self) -> bool {
        Some(self.elapsed) == self.most
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Job {
    flow: usize,
    age: i64,
    /// It is `None` during the jitter.
    step: Option<usize>,
    /// The resource that it queues for, and how many came before it there.
    queue: Option<(usize, usize)>,
    blocked: Option<usize>,
    needs_setup: bool,
    timer: Option<Timer>,
    is_preempted: bool,
    input: Input,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    jobs: Vec<Job>,
    /// For each resource, the flow that each free unit served last.
    free: Vec<Vec<Option<usize>>>,
    /// For each flow, the wait for its next job once its clock has started, and the pallets that are still to come.
    sources: Vec<(Option<Timer>, usize)>,
    /// For each flow of the chain, what it wrote last.
    written: Vec<Age>,
    /// The writes of logical execution times: the time until each, the position in the chain, and the value.
    promised: Vec<(i64, usize, Input)>,
    /// In the last move the last flow of the chain wrote a value of the first age, and replaced one of the second.
    delivered: [Age; 2],
    /// No clock can start at this date any more.
    is_late: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    Tick,
    /// A job of this flow ends at this age.
    Ends(usize, i64),
    Other,
}

impl Spec {
    /// The same system in a unit that is `parts` times shorter.
    pub fn refined(&self, parts: i64) -> Self {
        let mut spec = self.clone();
        for resource in &mut spec.resources {
            resource.setup = resource.setup.map(|setup| setup.map(|end| end * parts));
        }
        spec.chain.iter_mut().for_each(|link| link.1 = link.1.map(|time| time * parts));
        for flow in &mut spec.flows {
            flow.steps.iter_mut().for_each(|step| step.time = step.time.map(|end| end * parts));
            if let Arrivals::Periodic { least, most, jitter, offset } = &mut flow.arrivals {
                for time in [Some(least), most.as_mut(), Some(jitter), offset.as_mut()]
                    .into_iter()
                    .flatten()
                {
                    *time *= parts;
                }
            }
        }
        spec
    }

    pub fn to_toml(&self) -> String {
        let mut text = "version = 4\n[resources]\n".to_owned();
        for (index, own) in self.resources.iter().enumerate() {
            text += &format!("r{index} = {{ policy = \"{:?}\", count = {}", own.policy, own.count);
            text.extend(own.buffer.map(|room| format!(", buffer = {room}")));
            text.extend(own.setup.map(|setup| format!(", setup = \"{setup:?}\"")));
            text += " }\n";
        }
        for (index, flow) in self.flows.iter().enumerate() {
            text += &match flow.arrivals {
                Arrivals::Pallets(count) => format!("[flows.f{index}]\npallets = {count}\n"),
                Arrivals::Periodic { least, most, jitter, offset } => format!(
                    "[flows.f{index}]\nperiod = \"[{least},{}\"\njitter = {jitter}\n{}",
                    most.map_or("w[".to_owned(), |most| format!("{most}]")),
                    offset
                        .map(|offset| format!("offset = {offset}\nclock = \"main\"\n"))
                        .unwrap_or_default()
                ),
            };
            let logical_time =
                self.chain.iter().find(|link| link.0 == index).and_then(|link| link.1);
            text.extend(logical_time.map(|time| format!("let = {time}\n")));
            text += "steps = [\n";
            for step in &flow.steps {
                text += &format!(
                    "{{ time = \"{:?}\", priority = {}, keep = {}",
                    step.time, step.priority, step.keep
                );
                text.extend(step.on.map(|on| format!(", on = \"r{on}\"")));
                text.extend(step.with.map(|with| format!(", with = \"r{with}\"")));
                text.extend(step.on.filter(|_| step.lock).map(|on| format!(", lock = \"of{on}\"")));
                text += " },\n";
            }
            text += "]\n";
        }
        if !self.chain.is_empty() {
            let names: Vec<String> = self.chain.iter().map(|link| format!("f{}", link.0)).collect();
            text += &format!("[chains.c]\nthrough = {names:?}\n");
        }
        text
    }

    fn step(&self, job: &Job) -> &Step {
        &self.flows[job.flow].steps[job.step.unwrap()]
    }

    fn urgency(&self, job: &Job) -> i64 {
        let step = self.step(job);
        let lockers = self
            .flows
            .iter()
            .flat_map(|flow| &flow.steps)
            .filter(|other| other.lock && other.on == step.on);
        if step.lock && job.timer.is_some() {
            lockers.map(|other| other.priority).max().unwrap()
        } else {
            step.priority
        }
    }

    fn release(&self, state: &mut State, flow: usize, unit: Option<usize>) {
        if let Some(unit) = unit.filter(|&unit| self.resources[unit].policy != Policy::Preemptive) {
            state.free[unit].push(self.resources[unit].setup.map(|_| flow));
        }
    }

    fn join(state: &mut State, job: usize, resource: usize) {
        let length = state
            .jobs
            .iter()
            .filter(|other| other.queue.is_some_and(|queue| queue.0 == resource))
            .count();
        state.jobs[job].queue = Some((resource, length));
    }

    fn leave(state: &mut State, job: usize) {
        let Some((resource, position)) = state.jobs[job].queue.take() else { return };
        for (own, later) in state.jobs.iter_mut().filter_map(|other| other.queue.as_mut()) {
            *later -= usize::from(*own == resource && *later > position);
        }
    }

    fn start(&self, job: &mut Job) {
        let step = self.step(job);
        let setup =
            if job.needs_setup { self.resources[step.on.unwrap()].setup.unwrap() } else { [0, 0] };
        job.timer = Some(Timer::new(step.time[0] + setup[0], Some(step.time[1] + setup[1])));
        job.needs_setup = false;
    }

    fn has_unit(&self, state: &mut State, job: usize) {
        match self.step(&state.jobs[job]).with {
            Some(with) => Self::join(state, job, with),
            None => self.start(&mut state.jobs[job]),
        }
    }

    fn arrive(&self, state: &mut State, flow: usize) {
        let jitter = if let Arrivals::Periodic { jitter, .. } = self.flows[flow].arrivals {
            jitter
        } else {
            0
        };
        let timer = Some(Timer::new(0, Some(jitter)));
        state.jobs.push(Job {
            flow,
            age: 0,
            step: None,
            queue: None,
            blocked: None,
            needs_setup: false,
            timer,
            is_preempted: false,
            input: Input::Unread,
        });
        for (position, link) in self.chain.iter().enumerate().filter(|own| own.1.0 == flow) {
            state.promised.extend(link.1.map(|time| (time, position, Input::Due)));
        }
    }

    /// The position in the chain of a flow that reads when it starts and writes when it ends.
    fn implicit_position(&self, flow: usize) -> Option<usize> {
        self.chain.iter().position(|&link| link == (flow, None))
    }

    fn write(state: &mut State, position: usize, input: Input) {
        let Input::Read(age) = input else { panic!("a job writes before it has read") };
        let replaced = std::mem::replace(&mut state.written[position], age);
        if position + 1 == state.written.len() {
            state.delivered = [age, replaced];
        }
    }

    /// Lets the jobs that have just started read. Those that are due only do so if the events of the date are over.
    fn read(&self, state: &mut State, are_events_over: bool) {
        let latest = |position: usize| {
            Input::Read(if position == 0 { Some(0) } else { state.written[position - 1] })
        };
        for job in state.jobs.iter_mut().filter(|job| job.step == Some(0) && job.timer.is_some()) {
            let Some(position) = self.implicit_position(job.flow) else { continue };
            let waits =
                self.step(job).on.is_none() && self.step(job).time[0] > 0 && !are_events_over;
            if !matches!(job.input, Input::Read(_)) {
                job.input = if waits { Input::Due } else { latest(position) };
            }
        }
        for promise in
            state.promised.iter_mut().filter(|own| own.2 == Input::Due && are_events_over)
        {
            promise.2 = latest(promise.1);
        }
    }

    fn age_values(state: &mut State) {
        let inputs = state.jobs.iter_mut().map(|job| &mut job.input);
        for input in inputs.chain(state.promised.iter_mut().map(|promise| &mut promise.2)) {
            if let Input::Read(Some(age)) = input {
                *age += 1;
            }
        }
        state.written.iter_mut().flatten().for_each(|age| *age += 1);
        for (left, position, input) in std::mem::take(&mut state.promised) {
            if left == 1 {
                Self::write(state, position, input);
            } else {
                state.promised.push((left - 1, position, input));
            }
        }
    }

    /// Ends the jitter or the step of a job.
    fn advance(&self, state: &mut State, index: usize) -> Label {
        Self::leave(state, index);
        let Job { flow, step, age, .. } = state.jobs[index];
        let steps = &self.flows[flow].steps;
        let ended = step.map(|step| &steps[step]);
        let next = step.map_or(0, |step| step + 1);
        self.release(state, flow, ended.and_then(|ended| ended.with));
        let held = ended.and_then(|ended| ended.on);
        if next == steps.len() {
            self.release(state, flow, held);
            let input = state.jobs.remove(index).input;
            if let Some(position) = self.implicit_position(flow) {
                Self::write(state, position, input);
            }
            if let Arrivals::Pallets(_) = self.flows[flow].arrivals {
                self.arrive(state, flow);
            }
            return Label::Ends(flow, age);
        }
        state.jobs[index].step = Some(next);
        state.jobs[index].timer = None;
        match steps[next].on {
            _ if ended.is_some_and(|ended| ended.keep) => self.has_unit(state, index),
            Some(on) => {
                state.jobs[index].blocked = held;
                Self::join(state, index, on);
            }
            None => {
                self.release(state, flow, held);
                self.start(&mut state.jobs[index]);
            }
        }
        Label::Other
    }

    fn events(&self, state: &State) -> Vec<(Label, State)> {
        let mut moves = Vec::new();
        for (index, job) in state.jobs.iter().enumerate() {
            let is_behind = job.step.is_none()
                && state.jobs.iter().any(|other| {
                    other.flow == job.flow && other.step.is_none() && other.age > job.age
                });
            if job.timer.is_some_and(|timer| timer.may_ring()) && !job.is_preempted && !is_behind {
                let mut next = state.clone();
                moves.push((self.advance(&mut next, index), next));
            }
        }
        for (index, flow) in self.flows.iter().enumerate() {
            let mut next = state.clone();
            match (&flow.arrivals, state.sources[index]) {
                (_, (_, 1..)) => {
                    next.sources[index].1 -= 1;
                    self.arrive(&mut next, index);
                }
                (&Arrivals::Periodic { least, most, .. }, (Some(timer), _)) if timer.may_ring() => {
                    next.sources[index].0 = Some(Timer::new(least, most));
                    self.arrive(&mut next, index);
                }
                (&Arrivals::Periodic { offset, .. }, (None, _)) if !state.is_late => {
                    next.sources[index].0 = Some(Timer::new(0, Some(0)));
                    for (other, source) in
                        self.flows.iter().zip(&mut next.sources).filter(|_| offset.is_some())
                    {
                        if let Arrivals::Periodic { offset: Some(offset), .. } = other.arrivals {
                            source.0 = Some(Timer::new(offset, Some(offset)));
                        }
                    }
                }
                _ => continue,
            }
            moves.push((Label::Other, next));
        }
        moves
    }

    fn running(state: &mut State) -> impl Iterator<Item = &mut Timer> {
        let of_jobs = state
            .jobs
            .iter_mut()
            .filter(|job| !job.is_preempted)
            .filter_map(|job| job.timer.as_mut());
        of_jobs.chain(state.sources.iter_mut().filter_map(|source| source.0.as_mut()))
    }

    fn hand_outs(&self, before: &State) -> Vec<State> {
        let mut state = before.clone();
        self.read(&mut state, true);
        state.is_late = true;
        Self::running(&mut state).for_each(|timer| timer.is_late = true);
        let mut moves = Vec::new();
        for (index, job) in state.jobs.iter().enumerate() {
            let Some((resource, position)) = job.queue else { continue };
            let own = &self.resources[resource];
            let goes_first = |other: &Job| match (other.queue, own.policy) {
                (Some((at, _)), _) if at != resource => false,
                (None, _) | (_, Policy::Any) => false,
                (Some((_, earlier)), Policy::Fifo) => earlier < position,
                (Some((_, earlier)), _) => {
                    (self.urgency(other), position) > (self.urgency(job), earlier)
                }
            };
            if state.jobs.iter().any(goes_first) {
                continue;
            }
            if own.policy == Policy::Preemptive && (job.timer.is_none() || job.is_preempted) {
                let mut next = state.clone();
                for other in next
                    .jobs
                    .iter_mut()
                    .filter(|other| other.queue.is_some_and(|queue| queue.0 == resource))
                {
                    other.is_preempted = other.timer.is_some();
                }
                next.jobs[index].is_preempted = false;
                if job.timer.is_none() {
                    self.start(&mut next.jobs[index]);
                }
                moves.push(next);
            }
            for unit in 0..state.free[resource].len() {
                let mut next = state.clone();
                let last = next.free[resource].remove(unit);
                Self::leave(&mut next, index);
                let blocked = next.jobs[index].blocked.take();
                self.release(&mut next, job.flow, blocked);
                if self.step(job).with == Some(resource) {
                    self.start(&mut next.jobs[index]);
                } else {
                    next.jobs[index].needs_setup = own.setup.is_some() && last != Some(job.flow);
                    self.has_unit(&mut next, index);
                }
                moves.push(next);
            }
        }
        moves
    }

    fn successors(&self, state: &State) -> Vec<(Label, State)> {
        let state = &State { delivered: [None; 2], ..state.clone() };
        let mut moves = self.events(state);
        let mut later = state.clone();
        if !Self::running(&mut later).any(|timer| timer.must_ring())
            && state.sources.iter().all(|source| source.1 == 0)
        {
            let hand_outs = self.hand_outs(state);
            let has_future = Self::running(&mut later).next().is_some() || state.is_late;
            if hand_outs.is_empty() && (has_future || state.jobs.is_empty()) {
                for timer in Self::running(&mut later) {
                    timer.elapsed = (timer.elapsed + 1).min(timer.most.unwrap_or(timer.least));
                    timer.is_late = false;
                }
                later.jobs.iter_mut().for_each(|job| job.age += 1);
                later.is_late = false;
                self.read(&mut later, true);
                Self::age_values(&mut later);
                moves.push((Label::Tick, later));
            }
            moves.extend(hand_outs.into_iter().map(|next| (Label::Other, next)));
        }
        for (_, next) in &mut moves {
            // A job that has room gives up the unit of its previous step.
            for index in 0..next.jobs.len() {
                let Job { flow, queue, .. } = next.jobs[index];
                if queue.is_some_and(|(resource, position)| {
                    self.resources[resource].buffer.is_none_or(|room| position < room)
                }) {
                    let blocked = next.jobs[index].blocked.take();
                    self.release(next, flow, blocked);
                }
            }
            self.read(next, false);
            next.promised.sort();
            next.jobs.sort();
            next.free.iter_mut().for_each(|units| units.sort());
        }
        moves
    }

    /// Every state, unless there are more than `most`.
    pub fn states(&self, most: usize) -> Option<Explored<State, Label>> {
        let units = |own: &Resource| {
            vec![None; if own.policy == Policy::Preemptive { 0 } else { own.count }]
        };
        let source = |flow: &Flow| {
            (None, if let Arrivals::Pallets(count) = flow.arrivals { count } else { 0 })
        };
        let start = State {
            jobs: Vec::new(),
            free: self.resources.iter().map(units).collect(),
            sources: self.flows.iter().map(source).collect(),
            written: vec![None; self.chain.len()],
            promised: Vec::new(),
            delivered: [None; 2],
            is_late: false,
        };
        explore(start, most, |state| self.successors(state))
    }
}

impl Explored<State, Label> {
    /// The least and the greatest response of a flow.
    pub fn responses(&self, flow: usize) -> Option<[i64; 2]> {
        let ages = self.edges.iter().flatten().filter_map(|edge| match edge.0 {
            Label::Ends(own, age) if own == flow => Some(age),
            _ => None,
        });
        Some([ages.clone().min()?, ages.max()?])
    }

    /// The least age of the chain, its greatest, and the greatest that a value reaches before it is replaced.
    pub fn latencies(&self) -> Option<[i64; 3]> {
        let ages = |kind: usize| self.states.iter().filter_map(move |state| state.delivered[kind]);
        Some([ages(0).min()?, ages(0).max()?, ages(1).max()?])
    }

    /// Whether every job can come to wait for ever.
    pub fn has_deadlock(&self) -> bool {
        self.edges.iter().any(Vec::is_empty)
    }

    /// The same graph in the form for which cycle times can be checked, with a flow in place of a transition.
    pub fn as_clocks(&self) -> super::clocks::Clocks {
        let label = |label: Label| match label {
            Label::Tick => None,
            Label::Ends(flow, _) => Some(flow),
            Label::Other => Some(usize::MAX),
        };
        let edges =
            self.edges.iter().map(|own| own.iter().map(|edge| (label(edge.0), edge.1)).collect());
        Explored { states: vec![Default::default(); self.states.len()], edges: edges.collect() }
    }
}
