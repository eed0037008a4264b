//! Response times of tasks, and the latencies of chains of them.
//!
//! Stages in a row that the same places freeze are one job. The ends of one job are the arrivals of
//! the next, with its response time as their jitter, so a chain may cross processors.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::demand::{Arrivals, Level, Load, Range, Response, tighter};
use super::tasks::{Feed, Source, Stage, Tasks};
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::time::{End, Scale};
use crate::{Interval, Net, Result, Time};

/// The steps of all recurrences together, which take about a fifth of a second.
const BUDGET: usize = 10_000_000;
/// The most jobs that depend on one another in a row.
const MAX_DEPTH: usize = 100;
/// Longer times could overflow.
const MAX_TICKS: i128 = 1 << 50;

/// What is proved of the way through some stages.
pub(crate) struct Passage {
    pub(crate) time: Interval,
    /// Whether each job has left before the next one enters.
    pub(crate) is_alone: bool,
    /// For each side, dates around which to look for an extreme run.
    pub(crate) instants: [Vec<Time>; 2],
    /// How long after such a date it may end.
    pub(crate) horizon: Time,
}

pub(crate) struct BusyPeriods<'a> {
    pub(super) tasks: Tasks<'a>,
    scale: Scale,
    /// For the first and the last place of a job. It is `None` also while it is being worked out.
    responses: foldhash::HashMap<[PlaceId; 2], Option<Rc<Response>>>,
    budget: usize,
    depth: usize,
}

impl<'a> BusyPeriods<'a> {
    pub(crate) fn new(net: &'a Net) -> Result<Self> {
        Ok(Self {
            tasks: Tasks(net),
            scale: net.scale()?,
            responses: Default::default(),
            budget: BUDGET,
            depth: 0,
        })
    }

    /// The steps that it has taken.
    pub(crate) fn steps(&self) -> usize {
        BUDGET - self.budget
    }

    pub(super) fn spend(&mut self, steps: usize) -> Option<()> {
        self.budget = self.budget.checked_sub(steps)?;
        Some(())
    }

    pub(super) fn ticks(&self, interval: Interval) -> Option<(i128, Option<i128>)> {
        let ticks = |time| self.scale.ticks(time).ok().filter(|&ticks| ticks < MAX_TICKS);
        let most = match interval.upper().value() {
            Some(most) => Some(ticks(most)?),
            None => None,
        };
        Some((ticks(interval.start())?, most))
    }

    fn cost(&self, stage: &Stage) -> Option<Range> {
        let (least, most) = self.ticks(self.tasks.0[stage.end].interval())?;
        Some([least, most?])
    }

    pub(super) fn interval(
        &self,
        least: i128,
        most: Option<i128>,
        is_open: bool,
    ) -> Option<Interval> {
        let upper = match most {
            Some(most) => End::new(self.scale.time(most).ok()?, is_open),
            None => End::Infinite,
        };
        Interval::non_empty(End::Closed(self.scale.time(least).ok()?), upper)
    }

    fn ticking(&self, source: Source) -> Option<Arrivals> {
        Some(Arrivals {
            first: self.ticks(source.first)?,
            period: self.ticks(source.period)?,
            delay: [0, 0],
        })
    }

    /// The arrivals in a place, and whether their source runs from date 0 with no job before its first.
    pub(super) fn arrivals(&mut self, place: PlaceId) -> Option<(Arrivals, bool)> {
        let (arrivals, is_fresh) = match self.tasks.feed(place)? {
            Feed::Source(source) => (self.ticking(source)?, source.runs_from_start),
            Feed::Stage(last) => {
                let (first, response) = self.job_ending_in(last, None)?;
                let (before, is_fresh) = self.arrivals(first)?;
                (Arrivals { delay: response.from_tick, ..before }, is_fresh)
            }
        };
        match self.tasks.0[place].tokens() {
            0 => Some((arrivals, is_fresh)),
            // The token is a job with its tick at date 0.
            1 if is_fresh => Some((
                Arrivals { first: (0, Some(0)), delay: [0, arrivals.delay[1]], ..arrivals },
                false,
            )),
            _ => None,
        }
    }

    /// The first place and the response of the longest job that ends in a stage and starts no sooner than `entry`.
    fn job_ending_in(
        &mut self,
        last: Stage,
        entry: Option<PlaceId>,
    ) -> Option<(PlaceId, Rc<Response>)> {
        let net = self.tasks.0;
        // Stages that feed each other in a circle would be followed for ever.
        let mut met = BTreeSet::from([last.place]);
        let mut stages = vec![last];
        while let Some(stage) = stages.last().filter(|stage| !stage.freezers.is_empty())
            && Some(stage.place) != entry
            && net[stage.place].tokens() == 0
            && let Some(Feed::Stage(before)) = self.tasks.feed(stage.place)
            && before.freezers == stage.freezers
            && met.insert(before.place)
        {
            self.spend(before.freezers.len())?;
            stages.push(before);
        }
        [stages.len(), 1]
            .into_iter()
            .find_map(|count| Some((stages[count - 1].place, self.response(&stages[..count])?)))
    }

    /// Of the job that is these stages, from the last back.
    fn response(&mut self, stages: &[Stage]) -> Option<Rc<Response>> {
        let key = [stages.last()?.place, stages[0].place];
        if let Some(known) = self.responses.get(&key) {
            return known.clone();
        }
        self.responses.insert(key, None);
        self.depth += 1;
        let level = if self.depth < MAX_DEPTH { self.level(stages) } else { None };
        self.depth -= 1;
        let level = level?;
        // A processor that is nearly full takes many steps, and must leave some for the others.
        let mut share = self.budget / 2;
        self.budget -= share;
        let response = level.response(&mut share);
        self.budget += share;
        let response = response?;
        // Otherwise the first stage of the next job could run beside a later one of this.
        if stages.len() > 1 && response.from_arrival[1] >= level.own.arrivals.separation() {
            return None;
        }
        self.responses.entry(key).or_default().replace(Rc::new(response));
        self.responses[&key].clone()
    }

    fn level(&mut self, stages: &[Stage]) -> Option<Level> {
        let mut own = Load { arrivals: self.arrivals(stages.last()?.place)?.0, cost: [0, 0] };
        for stage in stages {
            let cost = self.cost(stage)?;
            own.cost = [own.cost[0] + cost[0], own.cost[1] + cost[1]];
        }
        if let Some((_, processor)) = stages[0].start {
            return self.unpreempted(own, &stages[0], processor);
        }
        let above = self.above(stages)?;
        let mut higher = Vec::new();
        let mut counted = Vec::<(Stage, Vec<PlaceId>)>::new();
        let freezes = |upper: PlaceId, lower: &Stage| lower.freezers.binary_search(&upper).is_ok();
        for stage in &above {
            // Work comes to the level where its job first enters it.
            let is_inside = |place| above.iter().any(|other| other.place == place);
            let is_entry = |stage: &Stage| !matches!(self.tasks.feed(stage.place), Some(Feed::Stage(before)) if is_inside(before.place));
            let way = self.tasks.stages_back(stage.clone(), is_entry)?;
            let places: Vec<PlaceId> = way.iter().map(|stage| stage.place).collect();
            let (&entry, inner) = places.split_last()?;
            if inner.iter().any(|&place| self.tasks.0[place].tokens() > 0) {
                return None;
            }
            self.spend(above.len() * places.len())?;
            let mut is_counted = places.iter().all(|&place| freezes(place, &stages[0]));
            for (other, before) in &counted {
                is_counted = is_counted
                    && (freezes(other.place, stage)
                        || freezes(stage.place, other)
                        || (places.contains(&other.place)
                            && self.passage(entry, stage.clone()).is_some_and(|way| way.is_alone))
                        || (before.contains(&stage.place)
                            && self.passage(entry, other.clone()).is_some_and(|way| way.is_alone)));
            }
            let [least, most] = self.cost(stage)?;
            higher.push(Load {
                arrivals: self.arrivals(entry)?.0,
                cost: [if is_counted { least } else { 0 }, most],
            });
            counted.extend(is_counted.then(|| (stage.clone(), places)));
        }
        let wins_ties = self.ends_before_arrivals(&stages[0]);
        Some(Level { own, higher, blocking: None, wins_ties })
    }

    /// Whether a job whose work in this stage is done always ends before it can be frozen.
    fn ends_before_arrivals(&self, stage: &Stage) -> bool {
        let net = self.tasks.0;
        let waits_for_end = |producer: TransitionId| {
            // One that takes from a freezer is not enabled while the stage runs.
            net.wins_tie(stage.end, producer)
                || net[producer]
                    .arcs_of(ArcKind::Input)
                    .any(|arc| stage.freezers.contains(&arc.place()))
        };
        net.wins_any_tie(stage.end)
            && self.cost(stage).is_some_and(|cost| cost[1] > 0)
            && stage
                .freezers
                .iter()
                .flat_map(|&place| self.tasks.producers(place))
                .all(waits_for_end)
    }

    /// Whether every job that reaches the place at some date is there before any of `starts` fires at that date.
    fn arrives_before(&self, place: PlaceId, starts: &[TransitionId], depth: usize) -> bool {
        let net = self.tasks.0;
        let comes_first = |producer: TransitionId| {
            if !starts.iter().all(|&start| net.wins_tie(producer, start))
                || net.stopwatch_arcs(producer).next().is_some()
            {
                return false;
            }
            // One that may take no time can be enabled at that very date, so what feeds it must come first too.
            let mut inputs = net[producer].arcs_of(ArcKind::Input);
            !net.may_fire_at_once(producer)
                || (depth < 4
                    && inputs.all(|arc| self.arrives_before(arc.place(), starts, depth + 1)))
        };
        self.tasks.producers(place).into_iter().all(comes_first)
    }

    /// The stages that freeze a job, and those that freeze them, if none comes back to itself or to the job.
    fn above(&mut self, job: &[Stage]) -> Option<Vec<Stage>> {
        let mut waiting = Vec::new();
        let mut stack = job[0].freezers.clone();
        let mut met: BTreeSet<PlaceId> = stack.iter().copied().collect();
        while let Some(place) = stack.pop() {
            let stage = self.tasks.stage(place).filter(|stage| stage.start.is_none())?;
            self.spend(1 + stage.freezers.len())?;
            stack.extend(stage.freezers.iter().filter(|&&other| met.insert(other)));
            waiting.push(stage);
        }
        let mut above = Vec::new();
        while !waiting.is_empty() {
            self.spend(waiting.len())?;
            waiting.sort_by_key(|stage| std::cmp::Reverse(stage.freezers.len()));
            let is_top = |stage: &Stage| !stage.freezers.iter().any(|place| met.contains(place));
            let top = waiting.remove(waiting.iter().rposition(is_top)?);
            met.remove(&top.place);
            above.push(top);
        }
        job.iter().all(|own| above.iter().all(|other| other.place != own.place)).then_some(above)
    }

    /// The level holds every user of the processor that some member does not outrank.
    fn unpreempted(&mut self, own: Load, stage: &Stage, processor: PlaceId) -> Option<Level> {
        let net = self.tasks.0;
        let mut lower = Vec::new();
        let starts: Vec<TransitionId> = net.users_of(processor, ArcKind::Input).collect();
        for other in self.tasks.users_of_processor(processor)? {
            let start = other.start?.0;
            // Every start is `[0,0]`, so winning the tie is as good as having priority.
            let mut superiors = net.superiors(start);
            superiors.extend(starts.iter().filter(|&&rival| net.wins_tie(rival, start)));
            superiors.sort_unstable();
            self.spend(1 + superiors.len())?;
            lower.extend((other.place != stage.place).then_some((other, superiors)));
        }
        let mut stack = vec![stage.start?.0];
        let mut queues = vec![stage.place];
        let mut higher = Vec::new();
        while let Some(member) = stack.pop() {
            let rivals: Vec<_> =
                lower.extract_if(.., |other| other.1.binary_search(&member).is_err()).collect();
            for (rival, _) in rivals {
                higher.push(Load {
                    arrivals: self.arrivals(rival.place)?.0,
                    cost: [0, self.cost(&rival)?[1]],
                });
                stack.push(rival.start?.0);
                queues.push(rival.place);
            }
        }
        let blocking =
            lower.iter().try_fold(0, |most, other| Some(self.cost(&other.0)?[1].max(most)))?;
        let lower_starts: Vec<TransitionId> =
            lower.iter().filter_map(|other| Some(other.0.start?.0)).collect();
        self.spend(queues.len() * lower_starts.len() / 8)?;
        let wins_ties = blocking > 0
            && queues.iter().all(|&place| self.arrives_before(place, &lower_starts, 0));
        Some(Level { own, higher, blocking: Some(blocking), wins_ties })
    }

    /// The time from entering a place to the end of a stage that its jobs come to.
    pub(crate) fn passage(&mut self, entry: PlaceId, last: Stage) -> Option<Passage> {
        let arrivals = self.arrivals(entry)?.0;
        let (mut first, end) = self.job_ending_in(last, Some(entry))?;
        let mut sum = end.from_arrival;
        let mut horizon = end.busy_period;
        let mut instants = end.instants.clone();
        while first != entry {
            let Feed::Stage(before) = self.tasks.feed(first)? else { return None };
            let response;
            (first, response) = self.job_ending_in(before, Some(entry))?;
            self.spend(1)?;
            sum = [0, 1].map(|side| sum[side] + response.from_arrival[side]);
            horizon += response.busy_period;
            for (all, own) in instants.iter_mut().zip(&response.instants) {
                all.extend(own.first());
            }
        }
        let [least, most] = tighter(
            sum,
            [end.from_tick[0] - arrivals.delay[1], end.from_tick[1] - arrivals.delay[0]],
        );
        Some(Passage {
            time: self.interval(least, Some(most), end.is_open)?,
            is_alone: most < arrivals.separation(),
            instants: instants.map(|dates| {
                dates.into_iter().filter_map(|date| self.scale.time(date).ok()).collect()
            }),
            horizon: self.scale.time(horizon + arrivals.period.0 + arrivals.delay[1]).ok()?,
        })
    }

    /// The date of a firing of a source or of the end of a stage, and its cycle time.
    pub(crate) fn pace(&mut self, transition: TransitionId, firing: u64) -> Option<[Interval; 2]> {
        let (ticks, [least, most], is_open) = match self.tasks.source(transition) {
            Some((source, _)) => (self.ticking(source)?, [0, 0], false),
            None => {
                let (first, response) =
                    self.job_ending_in(self.tasks.stage_ending_in(transition)?, None)?;
                (self.arrivals(first)?.0, response.of_job(firing - 1), response.is_open)
            }
        };
        let (earlier, Arrivals { first, period, .. }) = (i128::from(firing - 1), ticks);
        let periods = if earlier == 0 { Some(0) } else { period.1.map(|period| earlier * period) };
        let latest = first.1.zip(periods).map(|(first, periods)| first + periods + most);
        Some([
            self.interval(first.0 + earlier * period.0 + least, latest, is_open)?,
            self.interval(period.0, period.1, false)?,
        ])
    }

    /// The most tokens that the place of a stage can hold.
    pub(crate) fn backlog(&mut self, place: PlaceId) -> Option<i128> {
        let arrivals = self.arrivals(place)?.0;
        let (_, response) = self.job_ending_in(self.tasks.stage(place)?, Some(place))?;
        Some(
            (response.from_arrival[1] + arrivals.delay[1] - arrivals.delay[0]) / arrivals.period.0
                + 1,
        )
    }
}
