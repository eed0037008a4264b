//! Looks for the runs in which a flow is fastest and slowest.
//!
//! The search for the worst response starts at the critical instant of the textbooks: the longest lower
//! step begins a moment before the job comes, and all more urgent jobs come with it. From there a local
//! search shifts clocks and changes single durations. Every run counts for every flow.

mod chains;
mod search;
mod textbook;

pub(crate) use search::Search;

use super::bounds::Bounds;
use super::run::{Happening, Job, Run};
use super::simulator::Simulator;
use super::strategy::{Fine, MOMENTS, Strategy, fine, nearest_tick};
use super::ticks::{Ticks, Timing};
use super::{ChainId, FlowId, Latency, System, offsets};
use crate::limits::Work;
use crate::time::{End, Side};
use crate::{Interval, Result, Time};

/// The most entries in the log of one run.
const MAX_EVENTS: usize = 1_000_000;
/// The same for a run whose length is only a guess.
const MAX_GUESSED_EVENTS: usize = 40_000;
/// The work of one entry of the log.
const EVENT_WORK: Work = 45;

/// What is measured of a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Measure {
    Response,
    Cycle,
}

/// What a search is after.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Goal {
    Flow(FlowId, Measure),
    Chain(ChainId, Latency),
}

impl Goal {
    fn is_cycle(self) -> bool {
        matches!(self, Self::Flow(_, Measure::Cycle))
    }
}

/// Something that happens to a job, with its date.
type Event = (Time, Job, Happening);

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

struct Outcome {
    /// A greater score is more extreme. It only guides the search.
    score: f64,
    /// The entries of the log from the start to the end of what gives the score.
    focus: std::ops::Range<usize>,
    /// For a chain, the way of the value that gives the score.
    links: Vec<chains::Link>,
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
    chains: Vec<chains::ChainRecord>,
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
            chains: system.chains().map(|_| Default::default()).collect(),
            may_deadlock: !system.circular_waits().is_empty(),
            deadlock: None,
            work: 0,
        }
    }

    /// The least and the greatest response that runs attain or approach.
    pub(crate) fn responses(&self, flow: FlowId) -> Result<Option<Interval>> {
        let Some([least, most]) = self.records[flow.index()].responses else { return Ok(None) };
        Ok(Interval::non_empty(
            self.timing.fine_end(least, Side::Earliest)?,
            self.timing.fine_end(most, Side::Latest)?,
        ))
    }

    /// The longest time that some job has been seen in the system.
    pub(crate) fn longest_stay(&self, flow: FlowId) -> Result<End> {
        match self.records[flow.index()].longest {
            Some((Fine::MAX, _)) => Ok(End::Infinite),
            Some((stay, _)) => self.timing.fine_end(stay, Side::Latest),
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
        let (events, end) = self.replay(recipe)?;
        Ok(Run::new(self.system, events.into_iter(), recipe.job, end))
    }

    /// The events of a run with real dates, and the date at which it ends.
    fn replay(&self, recipe: &Recipe) -> Result<(Vec<Event>, Time)> {
        let (simulator, _) = self.simulate(&recipe.strategy, recipe.extent, false);
        let moments = |date: Fine| date - nearest_tick(date) * MOMENTS;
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
        Ok((events, time(simulator.now - origin)?))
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
    fn play(&mut self, strategy: &Strategy, goal: Goal, side: Side) -> Result<Outcome> {
        let extent = match goal {
            Goal::Flow(flow, measure) => self.extent(flow, strategy, measure),
            Goal::Chain(chain, _) => self.extent_of_chain(chain, strategy),
        };
        let (simulator, repeat) = self.simulate(strategy, extent, goal.is_cycle());
        let stuck = if self.may_deadlock { simulator.deadlocked() } else { Vec::new() };
        let unfinished: Vec<(Job, Fine)> = simulator.unfinished().collect();
        let Simulator { log, finished, scanned, now, .. } = simulator;
        self.work += 500 + EVENT_WORK * log.len() as Work + 4 * scanned as Work;
        let mut shared = None;
        let extent = Extent { events: log.len(), ..extent };
        let mut recipe = |job: Job| Recipe {
            strategy: shared.get_or_insert_with(|| std::rc::Rc::new(strategy.clone())).clone(),
            extent,
            job,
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
        if let Goal::Chain(chain, latency) = goal {
            self.work += EVENT_WORK * log.len() as Work;
            return Ok(self.follow((chain, latency, side), log, recipe));
        }
        let sign = side.pick(-1.0, 1.0);
        let is_own = |entry: &&(Job, Fine)| entry.0.flow == extent.flow;
        if !goal.is_cycle() {
            let waiting = if side == Side::Latest { &unfinished[..] } else { &[] };
            let extreme = finished
                .iter()
                .chain(waiting)
                .filter(is_own)
                .max_by_key(|entry| side.pick(-entry.1, entry.1));
            let score = extreme.map_or(f64::NEG_INFINITY, |entry| sign * entry.1 as f64);
            let find = |wanted: Happening| {
                log.iter().position(|entry| {
                    extreme.is_some_and(|own| own.0 == entry.1) && entry.2 == wanted
                })
            };
            let focus =
                find(Happening::Arrives).unwrap_or(0)..find(Happening::Leaves).unwrap_or(log.len());
            return Ok(Outcome { score, focus, links: Vec::new(), log });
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
            focus: 0..log.len(),
            links: Vec::new(),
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
}
