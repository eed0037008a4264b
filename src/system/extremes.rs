//! Looks for the runs in which a flow is fastest and slowest.
//!
//! The search for the worst response starts at the critical instant of the textbooks: the longest lower
//! step begins a moment before the job comes, and all more urgent jobs come with it. From there a local
//! search shifts clocks and changes single durations. Every run counts for every flow.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::bounds::Bounds;
use super::run::{Happening, Job, Run};
use super::simulator::Simulator;
use super::strategy::{Choice, Fine, MOMENTS, Pick, Strategy, fine};
use super::ticks::{Ticks, Timing};
use super::{FlowId, Policy, System, offsets};
use crate::limits::Work;
use crate::time::{End, Side};
use crate::{Interval, Result, Time};

/// The most entries in the log of one run.
const MAX_EVENTS: usize = 1_000_000;
/// The same for a run whose length is only a guess.
const MAX_GUESSED_EVENTS: usize = 40_000;
/// The work of one entry of the log.
const EVENT_WORK: Work = 45;
/// A local search starts afresh after this many tries without a gain.
const MAX_STALE: usize = 1500;

/// What a search is after.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Measure {
    Response,
    Cycle,
}

/// How long a run goes on: until a flow has finished so many jobs, or until a date.
#[derive(Clone, Copy, Debug)]
struct Extent {
    flow: FlowId,
    jobs: u32,
    horizon: Fine,
    events: usize,
}

/// How to play a run again, and the job that makes it worth showing.
#[derive(Clone, Debug)]
struct Recipe {
    strategy: std::rc::Rc<Strategy>,
    extent: Extent,
    job: Job,
}

/// What the runs so far have shown of one flow.
#[derive(Clone, Debug, Default)]
struct Record {
    responses: Option<[Fine; 2]>,
    /// The longest time that a job has been in the system, whether or not it ended. It is `Fine::MAX` after a deadlock.
    longest: Option<(Fine, Recipe)>,
    cycles: Option<Interval>,
}

/// One local search, for one end of one measure of one flow.
pub(crate) struct Search {
    flow: FlowId,
    measure: Measure,
    side: Side,
    random: ChaCha8Rng,
    current: Option<(Strategy, Outcome)>,
    best: Option<(Strategy, f64)>,
    stale: usize,
    restarts: usize,
}

impl Search {
    pub(crate) fn new(flow: FlowId, measure: Measure, side: Side) -> Self {
        let random = ChaCha8Rng::seed_from_u64(flow.index() as u64);
        Self { flow, measure, side, random, current: None, best: None, stale: 0, restarts: 0 }
    }

    fn below(&mut self, count: usize) -> usize {
        (self.random.next_u64() % count.max(1) as u64) as usize
    }
}

struct Outcome {
    /// A greater score is more extreme. It only guides the search.
    score: f64,
    /// The job that gives the score.
    job: Option<Job>,
    log: Vec<(Fine, Job, Happening)>,
}

pub(crate) struct Extremes<'a> {
    system: &'a System,
    timing: &'a Timing,
    /// For each flow: its proved response, or else a guess.
    spans: Vec<Ticks>,
    /// For each clock, the number of its flows and the common multiple of their periods, if that is short.
    clocks: Vec<(usize, Option<Ticks>)>,
    /// A date late enough for every flow to have a job ready for any step.
    instant: Fine,
    records: Vec<Record>,
    may_deadlock: bool,
    deadlock: Option<Recipe>,
    pub(crate) work: Work,
}

impl<'a> Extremes<'a> {
    pub(crate) fn new(system: &'a System, timing: &'a Timing, bounds: &Bounds<'_>) -> Self {
        let longest =
            |flow: FlowId| timing.steps[flow.index()].iter().map(|time| time.most).sum::<Ticks>();
        let periods = || timing.periods.iter().flatten();
        let all_work: Ticks = system
            .flows()
            .map(|flow| longest(flow).saturating_mul(system[flow].pallets().unwrap_or(1) as Ticks))
            .fold(0, Ticks::saturating_add);
        let slowest = periods().map(|period| period.least).max().unwrap_or(0);
        let span = |flow: FlowId| {
            let proved = bounds.response(flow);
            if proved.is_finite() {
                proved.ticks
            } else {
                all_work.min(1 << 54).saturating_add(slowest) * 8
            }
        };
        let mut clocks = vec![(0, Some(1)); system.clocks.len()];
        for period in periods() {
            let (count, common) = &mut clocks[period.clock];
            *count += 1;
            *common =
                common.and_then(|common| offsets::hyperperiod(period.least, [common].into_iter()));
        }
        let lead = |flow: FlowId| {
            timing.periods[flow.index()].map_or(0, |own| own.offset + own.jitter + longest(flow))
        };
        Self {
            system,
            timing,
            spans: system.flows().map(span).collect(),
            clocks,
            instant: fine(system.flows().map(lead).max().unwrap_or(0) + 1),
            records: vec![Record::default(); system.flows.len()],
            may_deadlock: !system.circular_waits().is_empty(),
            deadlock: None,
            work: 0,
        }
    }

    /// A duration without its moments, and whether runs only approach that on this side.
    fn end(&self, duration: Fine, side: Side) -> Result<End> {
        let ticks = (duration + MOMENTS / 2).div_euclid(MOMENTS);
        let moments = duration - ticks * MOMENTS;
        Ok(End::new(self.timing.scale.time(ticks)?, side.pick(moments > 0, moments < 0)))
    }

    /// The least and the greatest response that runs attain or approach.
    pub(crate) fn responses(&self, flow: FlowId) -> Result<Option<Interval>> {
        let Some([least, most]) = self.records[flow.index()].responses else { return Ok(None) };
        Ok(Interval::non_empty(self.end(least, Side::Earliest)?, self.end(most, Side::Latest)?))
    }

    /// The longest time that some job has been seen in the system.
    pub(crate) fn longest_stay(&self, flow: FlowId) -> Result<End> {
        match self.records[flow.index()].longest {
            Some((Fine::MAX, _)) => Ok(End::Infinite),
            Some((stay, _)) => self.end(stay, Side::Latest),
            None => Ok(End::Closed(Time::ZERO)),
        }
    }

    pub(crate) fn cycles(&self, flow: FlowId) -> Option<Interval> {
        self.records[flow.index()].cycles
    }

    pub(crate) fn has_deadlock(&self) -> bool {
        self.deadlock.is_some()
    }

    pub(crate) fn deadlock_run(&self) -> Result<Option<Run>> {
        self.deadlock.as_ref().map(|recipe| self.run(recipe)).transpose()
    }

    /// The run in which a job of the flow stays longest.
    pub(crate) fn worst_run(&self, flow: FlowId) -> Result<Option<Run>> {
        self.records[flow.index()].longest.as_ref().map(|longest| self.run(&longest.1)).transpose()
    }

    fn run(&self, recipe: &Recipe) -> Result<Run> {
        let (simulator, _) = self.simulate(&recipe.strategy, recipe.extent, false);
        let moments = |date: Fine| date - (date + MOMENTS / 2).div_euclid(MOMENTS) * MOMENTS;
        // Any length of a moment gives a run, as long as the moments of no date add up to half a tick.
        let most = simulator.log.iter().map(|entry| moments(entry.0).abs()).max().unwrap_or(0);
        let parts = 10_i128.pow((2 * most + 1).ilog10() + 2);
        let scale = self.timing.scale.split(parts)?;
        let time =
            |date: Fine| scale.time((date - moments(date)) / MOMENTS * parts + moments(date));
        let origin = simulator.log.first().map_or(0, |entry| entry.0 / MOMENTS * MOMENTS);
        let mut events = Vec::new();
        for &(date, job, happening) in &simulator.log {
            events.push((time(date - origin)?, job, happening));
        }
        Ok(Run::new(self.system, events.into_iter(), recipe.job, time(simulator.now - origin)?))
    }

    /// Plays a strategy. If it `seeks_loop`, it stops once a state comes back, and returns the time of that
    /// loop and the number of jobs that had ended before it.
    fn simulate<'s>(
        &'s self,
        strategy: &'s Strategy,
        extent: Extent,
        seeks_loop: bool,
    ) -> (Simulator<'s>, Option<(Fine, usize)>) {
        let mut simulator = Simulator::new(self.system, self.timing, strategy);
        let mut states = foldhash::HashMap::default();
        let mut counted = 0;
        let mut jobs = 0;
        while jobs < extent.jobs
            && simulator.log.len() < extent.events
            && simulator.advance(extent.horizon)
        {
            if counted == simulator.finished.len() {
                continue;
            }
            counted += 1;
            let is_own = simulator.finished[counted - 1].0.flow == extent.flow;
            jobs += u32::from(is_own);
            if seeks_loop
                && is_own
                && let Some((date, before)) =
                    states.insert(simulator.state(), (simulator.now, counted))
            {
                let duration = simulator.now - date;
                return (simulator, Some((duration, before)));
            }
        }
        (simulator, None)
    }

    /// Plays a strategy, and credits every flow with what the run shows.
    fn play(
        &mut self,
        strategy: &Strategy,
        extent: Extent,
        measure: Measure,
        side: Side,
    ) -> Result<Outcome> {
        let (simulator, repeat) = self.simulate(strategy, extent, measure == Measure::Cycle);
        let stuck = if self.may_deadlock { simulator.deadlocked() } else { Vec::new() };
        let unfinished: Vec<(Job, Fine)> = simulator.unfinished().collect();
        let Simulator { log, finished, scanned, now, .. } = simulator;
        self.work += 500 + EVENT_WORK * log.len() as Work + 4 * scanned as Work;
        let mut shared = None;
        let mut recipe = |job: Job| {
            let extent = Extent { events: log.len(), ..extent };
            Recipe {
                strategy: shared.get_or_insert_with(|| std::rc::Rc::new(strategy.clone())).clone(),
                extent,
                job,
            }
        };
        for &(job, response) in &finished {
            let range = self.records[job.flow.index()].responses.get_or_insert([response; 2]);
            *range = [range[0].min(response), range[1].max(response)];
        }
        let for_ever = stuck.iter().map(|&job| (job, Fine::MAX));
        for (job, stay) in finished.iter().chain(&unfinished).copied().chain(for_ever) {
            let longest = &mut self.records[job.flow.index()].longest;
            if longest.as_ref().is_none_or(|longest| stay > longest.0) {
                *longest = Some((stay, recipe(job)));
            }
        }
        if let Some(&job) = stuck.first() {
            self.deadlock.get_or_insert_with(|| recipe(job));
        }
        let sign = side.pick(-1.0, 1.0);
        let is_own = |entry: &&(Job, Fine)| entry.0.flow == extent.flow;
        if measure == Measure::Response {
            let waiting = if side == Side::Latest { &unfinished[..] } else { &[] };
            let extreme = finished
                .iter()
                .chain(waiting)
                .filter(is_own)
                .max_by_key(|entry| side.pick(-entry.1, entry.1));
            let score = extreme.map_or(f64::NEG_INFINITY, |entry| sign * entry.1 as f64);
            return Ok(Outcome { score, job: extreme.map(|entry| entry.0), log });
        }
        let (duration, before) = repeat.unwrap_or((now, 0));
        let mut counts = vec![0; self.records.len()];
        for (job, _) in &finished[before..] {
            counts[job.flow.index()] += 1;
        }
        if repeat.is_some() && duration % MOMENTS == 0 {
            for (record, &count) in
                self.records.iter_mut().zip(&counts).filter(|entry| *entry.1 > 0)
            {
                let cycle = Interval::point(
                    self.timing.scale.time(duration / MOMENTS)?.over(Time::new(count, 1)?)?,
                );
                record.cycles = Some(record.cycles.map_or(cycle, |known| known.hull(&cycle)));
            }
        }
        // A run that does not repeat proves nothing, but its pace still guides the search.
        let pace = duration as f64 / counts[extent.flow.index()].max(1) as f64;
        Ok(Outcome {
            score: sign * pace - if repeat.is_some() { 0.0 } else { pace / 20.0 },
            job: None,
            log,
        })
    }

    /// How long to play so that a flow meets what the strategy has in store for it.
    fn extent(&self, flow: FlowId, strategy: &Strategy, measure: Measure) -> Extent {
        let span = self.spans[flow.index()];
        let Some(period) = self.timing.periods[flow.index()] else {
            let pallets = self.system[flow].pallets().unwrap_or(1) as u32;
            let jobs = pallets * if measure == Measure::Cycle { 60 } else { 5 };
            return Extent {
                flow,
                jobs,
                horizon: self.instant + fine(span) * Fine::from(jobs),
                events: MAX_GUESSED_EVENTS,
            };
        };
        let (sharers, common) = self.clocks[period.clock];
        let pattern = if sharers > 1 { 2 * common.unwrap_or(20 * period.least) } else { 0 };
        let least_jobs = if measure == Measure::Cycle { 60 } else { 1 };
        let jobs = ((span + pattern) / period.least * if span < period.least { 1 } else { 3 }
            + least_jobs)
            .min(2000);
        let start = strategy.clocks[period.clock].unwrap_or(0) + fine(period.offset);
        let horizon = start
            + fine(period.most.unwrap_or(period.least)) * Fine::from(jobs - 1)
            + fine(span)
            + MOMENTS;
        Extent {
            flow,
            jobs: jobs as u32,
            horizon,
            events: if sharers > 1 || span >= period.least {
                MAX_GUESSED_EVENTS
            } else {
                MAX_EVENTS
            },
        }
    }

    /// The flow has the system to itself as far as the clocks allow, and every step is quick.
    fn quiet(&self, flow: FlowId) -> Strategy {
        let mut strategy = Strategy::uniform(self.system, Pick::Least);
        for own in &mut strategy.flows {
            own.jitter = Pick::Most;
            own.gap = Pick::Most;
        }
        let own = &mut strategy.flows[flow.index()];
        own.jitter = Pick::Least;
        own.gap = Pick::Least;
        own.rank = 0;
        if let Some(period) = self.timing.periods[flow.index()] {
            strategy.clocks[period.clock] = Some(0);
        }
        strategy
    }

    /// Starts the clock of a flow, unless it has started, so that its first job is ready for a step at a date.
    fn aim(&self, strategy: &mut Strategy, flow: FlowId, step: usize, date: Fine) {
        let Some(period) = self.timing.periods[flow.index()] else { return };
        let release =
            date - fine(self.timing.steps[flow.index()][..step].iter().map(|time| time.most).sum());
        strategy.clocks[period.clock].get_or_insert(release - fine(period.jitter + period.offset));
        strategy.flows[flow.index()].jitter = Pick::Until(release);
    }

    /// At each step of the flow in turn, all that can delay it comes at the worst moment.
    fn critical_instant(&mut self, flow: FlowId) -> Result<Strategy> {
        let system = self.system;
        let mut strategy = Strategy::uniform(system, Pick::Most);
        strategy.flows[flow.index()].rank = 2;
        self.aim(&mut strategy, flow, 0, self.instant);
        let mut is_aimed = vec![false; system.flows.len()];
        is_aimed[flow.index()] = true;
        for (index, step) in system[flow].steps.iter().enumerate() {
            let Some(on) = step.on else { continue };
            let rival_step = |other: FlowId| {
                let is_here = |own: &super::Step| {
                    own.on == Some(on) && system.level(own, on) >= system.level(step, on)
                };
                system[other].steps.iter().position(is_here)
            };
            let waiting: Vec<FlowId> = system
                .flows()
                .filter(|other| !is_aimed[other.index()] && system[*other].uses(on))
                .collect();
            if waiting.is_empty() {
                continue;
            }
            let mut date = self.instant;
            if index > 0 {
                let log = self
                    .play(
                        &strategy,
                        self.extent(flow, &strategy, Measure::Response),
                        Measure::Response,
                        Side::Latest,
                    )?
                    .log;
                let comes = |entry: &&(Fine, Job, Happening)| {
                    entry.1.flow == flow && entry.2 == Happening::Queues(index, on)
                };
                date = log.iter().find(comes).map_or(date, |entry| entry.0.max(date));
            }
            let mut blockers = Vec::new();
            for other in waiting {
                if let Some(rival) = rival_step(other) {
                    self.aim(&mut strategy, other, rival, date);
                    is_aimed[other.index()] = true;
                    continue;
                }
                for (position, own) in system[other].steps.iter().enumerate() {
                    if own.on == Some(on)
                        && (system[on].policy != Policy::Preemptive || own.ceiling >= step.priority)
                    {
                        blockers.push((
                            self.timing.steps[other.index()][position].most,
                            other,
                            position,
                        ));
                    }
                }
            }
            blockers.sort_unstable_by(|a, b| b.cmp(a));
            for &(_, other, position) in blockers.iter().take(system[on].count) {
                self.aim(&mut strategy, other, position, date - 1);
                is_aimed[other.index()] = true;
            }
        }
        Ok(strategy)
    }

    /// Plays the textbook's best or worst case of a flow.
    pub(crate) fn try_textbook_case(&mut self, flow: FlowId, side: Side) -> Result<()> {
        let strategy =
            if side == Side::Latest { self.critical_instant(flow)? } else { self.quiet(flow) };
        self.play(
            &strategy,
            self.extent(flow, &strategy, Measure::Response),
            Measure::Response,
            side,
        )
        .map(drop)
    }

    fn fresh_start(&mut self, search: &mut Search) -> Result<Strategy> {
        search.restarts += 1;
        if let Some((best, _)) = &search.best
            && search.restarts.is_multiple_of(3)
        {
            return Ok(best.clone());
        }
        let mut strategy = match (search.measure, search.side) {
            (Measure::Response, Side::Latest) => self.critical_instant(search.flow)?,
            (Measure::Response, Side::Earliest) => self.quiet(search.flow),
            (Measure::Cycle, side) => {
                Strategy::uniform(self.system, side.pick(Pick::Least, Pick::Most))
            }
        };
        if search.measure == Measure::Cycle {
            strategy.clocks.fill(Some(0));
        } else if search.restarts % 3 == 2 {
            for own in &mut strategy.flows {
                own.steps.fill(Pick::Random(search.random.next_u32()));
                own.jitter = Pick::Random(search.random.next_u32());
            }
        }
        Ok(strategy)
    }

    /// Makes one change to a strategy whose run had this outcome.
    fn mutate(&self, search: &mut Search, strategy: &mut Strategy, outcome: &Outcome) {
        let log = &outcome.log;
        // What bears most on a job is what happens during its stay and shortly before.
        let find = |wanted: Happening| {
            log.iter().position(|entry| Some(entry.1) == outcome.job && entry.2 == wanted)
        };
        let last = find(Happening::Leaves).unwrap_or(log.len());
        let arrival = find(Happening::Arrives).unwrap_or(0);
        let first = arrival.saturating_sub((last - arrival + 10) << search.below(3));
        let Some(&(date, job, happening)) = log.get(first + search.below(last - first)) else {
            return;
        };
        let nearby = log[(arrival + search.below(last - arrival + 1)).min(log.len() - 1)].0;
        let moment = [0, 0, -1, 1][search.below(4)];
        let flow = if search.below(3) == 0 {
            FlowId::new(search.below(self.system.flows.len()))
        } else {
            job.flow
        };
        let steps = self.system[flow].steps.len();
        let end = [Pick::Least, Pick::Most][search.below(2)];
        let is_cycle = search.measure == Measure::Cycle;
        match (search.below(if is_cycle { 5 } else { 16 }), self.timing.periods[flow.index()]) {
            (0, _) => {
                strategy.flows[flow.index()].rank = search.below(4) as u32;
                strategy.flows[flow.index()].seeks_setups ^= search.below(4) == 0;
                if let Some(rank) =
                    strategy.resource_ranks.get_mut(search.below(self.system.resources.len()))
                {
                    *rank = search.below(4) as u32;
                }
            }
            (1, Some(period)) => {
                let own = &mut strategy.flows[flow.index()];
                if search.below(2) == 0 {
                    own.jitter = end;
                } else if period.most.is_some() || !is_cycle {
                    own.gap = end;
                }
            }
            (2, _) => strategy.flows[flow.index()].steps.fill(end),
            (3, _) => {
                let step = search.below(steps);
                let time = self.timing.steps[flow.index()][step];
                strategy.flows[flow.index()].steps[step] = Pick::Lasting(fine(
                    time.least + search.below((time.most - time.least + 1) as usize) as Ticks,
                ));
            }
            (1 | 4, _) => strategy.flows[flow.index()].steps[search.below(steps)] = end,
            (5..=8, Some(period)) if flow != search.flow => {
                // One event of the flow is moved to the date of another, or the clock starts anywhere.
                let clock = &mut strategy.clocks[period.clock];
                let start = match *clock {
                    Some(start) if flow == job.flow => start + nearby + moment - date,
                    _ => {
                        nearby - fine(period.offset + search.below(period.least as usize) as Ticks)
                    }
                };
                let start = if start < 0 { start.rem_euclid(fine(period.least)) } else { start };
                if let (Pick::Until(release), Some(old)) =
                    (&mut strategy.flows[flow.index()].jitter, *clock)
                {
                    *release += start - old;
                }
                *clock = Some(start);
            }
            _ => {
                let choice = match happening {
                    Happening::Works(step) | Happening::Queues(step, _) => Choice::Step(step),
                    Happening::Arrives if search.below(3) == 0 => Choice::Gap,
                    Happening::Arrives => Choice::Jitter,
                    _ => Choice::Step(search.below(self.system[job.flow].steps.len())),
                };
                let pick = match search.below(6) {
                    0 => Pick::Random(search.random.next_u32()),
                    1 | 2 => Pick::Until(nearby + moment),
                    _ => end,
                };
                strategy.exceptions.insert((job, choice), pick);
            }
        }
    }

    /// Goes on with a local search for about this much work.
    pub(crate) fn improve(&mut self, search: &mut Search, work: Work) -> Result<()> {
        let until = self.work + work;
        while self.work < until {
            let (strategy, tolerance) = match search.current.take() {
                Some((strategy, outcome)) if search.stale < MAX_STALE => {
                    let mut changed = strategy.clone();
                    for _ in 0..=search.below(3) {
                        self.mutate(search, &mut changed, &outcome);
                    }
                    // Accepting a run that is a little worse lets the search leave a local optimum.
                    let slack =
                        if search.below(8) == 0 { outcome.score.abs() / 100.0 } else { 0.0 };
                    let tolerance = outcome.score - slack;
                    search.current = Some((strategy, outcome));
                    (changed, tolerance)
                }
                _ => {
                    search.stale = 0;
                    (self.fresh_start(search)?, f64::NEG_INFINITY)
                }
            };
            self.work += 20 * (strategy.exceptions.len() + 3 * strategy.flows.len()) as Work;
            let extent = self.extent(search.flow, &strategy, search.measure);
            let outcome = self.play(&strategy, extent, search.measure, search.side)?;
            search.stale += 1;
            if search.best.as_ref().is_none_or(|best| outcome.score > best.1) {
                search.best = Some((strategy.clone(), outcome.score));
                search.stale = 0;
            }
            if outcome.score >= tolerance || search.current.is_none() {
                search.current = Some((strategy, outcome));
            }
        }
        Ok(())
    }
}
