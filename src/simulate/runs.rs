//! Seeded random runs, and what they measure.

use getset::{CopyGetters, Getters};

use super::agenda::{Agenda, generator};
use super::game::{Move, Playable};
use super::situation::{Situation, fine_scale};
use super::statistics::{Distribution, Estimate};
use crate::paths::{ENDLESS, finite};
use crate::{Error, ErrorKind, Limits, Result, Stop, Time};

/// What to simulate. By default 100 runs of 10,000 firings, with seed 0.
///
/// A delay is uniform in a finite interval, and exponential for a rate. In `[a,w[` it is `a` plus an
/// exponential wait. The first tenth of a run is a warm-up, which the long-run figures leave out.
#[derive(Clone, Debug)]
pub struct Experiment {
    runs: usize,
    length: Length,
    seed: u64,
    firing: u64,
    mean_wait: f64,
}

#[derive(Clone, Copy, Debug)]
enum Length {
    Firings(u64),
    Until(Time),
}

impl Default for Experiment {
    fn default() -> Self {
        Self { runs: 100, length: Length::Firings(10_000), seed: 0, firing: 1, mean_wait: 1.0 }
    }
}

impl Experiment {
    /// Makes this many independent runs.
    #[must_use]
    pub fn runs(mut self, runs: usize) -> Self {
        self.runs = runs;
        self
    }

    /// Ends each run after this many firings.
    #[must_use]
    pub fn firings(mut self, firings: u64) -> Self {
        self.length = Length::Firings(firings);
        self
    }

    /// Ends each run at this date instead.
    #[must_use]
    pub fn until(mut self, date: Time) -> Self {
        self.length = Length::Until(date);
        self
    }

    /// Seeds the random numbers. A seed gives the same runs on every platform and for any number of threads.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Records the date of this firing of each transition, counting from 1.
    #[must_use]
    pub fn firing(mut self, firing: u64) -> Self {
        self.firing = firing;
        self
    }

    /// Sets the mean of the wait in an interval that has no upper bound. It is 1 by default.
    #[must_use]
    pub fn mean_wait(mut self, mean: f64) -> Self {
        self.mean_wait = mean;
        self
    }

    fn validate(&self) -> Result<()> {
        let has_length = match self.length {
            Length::Firings(firings) => firings > 0,
            Length::Until(date) => date > Time::ZERO,
        };
        match has_length
            && self.runs > 0
            && self.firing > 0
            && self.mean_wait > 0.0
            && self.mean_wait.is_finite()
        {
            true => Ok(()),
            false => Err(Error::request(
                "the runs, their length, the firing and the mean wait must all be positive",
            )),
        }
    }
}

/// What the runs show of one transition. In a coloured net, its bindings count together.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct TransitionFigures {
    /// Firings for each unit of time, over the runs in which time passed.
    #[getset(get_copy = "pub")]
    throughput: Option<Estimate>,
    /// The date of the firing that was asked for, over the runs that reached it.
    #[getset(get = "pub")]
    date: Option<Distribution>,
    /// The mean time between two firings in a run, over the runs that have two.
    #[getset(get = "pub")]
    cycle: Option<Distribution>,
}

/// The answer of [`simulate`].
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Outcome {
    /// The runs that were finished.
    #[getset(get_copy = "pub")]
    runs: usize,
    /// How many of them ended with nothing enabled.
    #[getset(get_copy = "pub")]
    dead_runs: usize,
    /// The firings in all of them.
    #[getset(get_copy = "pub")]
    firings: u64,
    /// For each transition, in order.
    #[getset(get = "pub")]
    transitions: Vec<TransitionFigures>,
    /// For each place, in order: its tokens, averaged over time.
    #[getset(get = "pub")]
    mean_tokens: Vec<Option<Estimate>>,
    /// The limit that cut the other runs short.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
}

/// The firings of one transition in one run. Dates are in ticks.
#[derive(Clone, Copy, Default)]
struct Tally {
    ever: u64,
    date: Option<f64>,
    /// Since the warm-up.
    count: u64,
    first: f64,
    last: f64,
}

/// The tokens of one place in one run.
#[derive(Clone, Copy, Default)]
struct Level {
    tokens: f64,
    since: f64,
    area: f64,
}

struct Record {
    tallies: Vec<Tally>,
    levels: Vec<Level>,
    /// The stretch that the long-run figures cover.
    start: f64,
    end: f64,
    firings: u64,
    is_dead: bool,
    tick: f64,
}

/// Through 64 bits where they do, which is much faster.
#[inline]
fn float(ticks: i128) -> f64 {
    i64::try_from(ticks).map_or_else(|_| wide_float(ticks), |ticks| ticks as f64)
}

#[cold]
#[inline(never)]
fn wide_float(ticks: i128) -> f64 {
    ticks as f64
}

impl Record {
    fn end_warm_up(&mut self, now: f64) {
        self.start = now;
        self.tallies.iter_mut().for_each(|tally| tally.count = 0);
        self.levels.iter_mut().for_each(|level| (level.since, level.area) = (now, 0.0));
    }
}

/// One run. `fired` hears of each firing before it takes effect.
fn play(
    playable: Playable<'_>,
    experiment: &Experiment,
    run: usize,
    limits: &Limits,
    mut fired: impl FnMut(&Situation<'_>, usize) -> Result<()>,
) -> Result<Record> {
    let net = playable.net;
    let (most, until) = match experiment.length {
        Length::Firings(firings) => (firings, None),
        Length::Until(date) => (u64::MAX, Some(date)),
    };
    let scale = fine_scale(playable, experiment.mean_wait, until)?;
    let horizon = until.map_or(Ok(ENDLESS), |date| finite(Some(scale.ticks(date)?)))?;
    let mut situation = Situation::new(playable, None, scale, limits)?;
    let mut agenda = Agenda::new(
        &situation,
        generator(experiment.seed, run as u64),
        experiment.mean_wait,
        |_, _| (),
    )?;
    let levels = net
        .places()
        .map(|p| Level { tokens: situation.game.tokens(p) as f64, ..Level::default() })
        .collect();
    let tallies = vec![Tally::default(); net.transitions().len()];
    let mut record = Record {
        tallies,
        levels,
        start: 0.0,
        end: 0.0,
        firings: 0,
        is_dead: false,
        tick: scale.tick().to_f64(),
    };
    let mut is_warm = false;
    let mut is_cut = false;
    // One firing may look at every binding, every rival of higher priority, or every rate.
    let is_costly = playable.colours.is_some() || agenda.is_costly();
    while let Some(slot) = agenda.next(&mut situation, horizon)? {
        // A long burst at one date is played out, so that a loop that takes no time is reported.
        if record.firings >= most && !agenda.is_in_burst() {
            is_cut = true;
            break;
        }
        if record.firings.is_multiple_of(if is_costly { 1 } else { 1024 }) {
            limits.check()?;
        }
        if !is_warm && (record.firings >= most / 10 || situation.now > horizon / 10) {
            record.end_warm_up(until.map_or(record.end, |_| float(horizon / 10)));
            is_warm = true;
        }
        let now = float(situation.now);
        let transition = situation.game.transition(slot);
        fired(&situation, slot)?;
        situation.fire(slot)?;
        agenda.update(&situation, |_, _| ())?;
        let tally = &mut record.tallies[transition.index()];
        tally.ever += 1;
        tally.count += 1;
        tally.last = now;
        tally.first = if tally.count == 1 { now } else { tally.first };
        tally.date = if tally.ever == experiment.firing { Some(now) } else { tally.date };
        for arc in net[transition].arcs() {
            let level = &mut record.levels[arc.place().index()];
            *level = Level {
                tokens: situation.game.tokens(arc.place()) as f64,
                since: now,
                area: level.area + level.tokens * (now - level.since),
            };
        }
        record.firings += 1;
        record.end = now;
    }
    record.is_dead = !is_cut && !agenda.has_more();
    record.end = until.map_or(record.end, |_| float(horizon));
    Ok(record)
}

/// Runs a net many times at random, in parallel.
pub fn simulate<'a>(
    net: impl Into<Playable<'a>>,
    experiment: &Experiment,
    limits: &Limits,
) -> Result<Outcome> {
    let playable = net.into();
    let transitions = playable.net.transitions().len();
    let places = playable.net.places().len();
    experiment.validate()?;
    if experiment
        .runs
        .saturating_mul(256 + 2 * transitions * size_of::<Tally>() + places * size_of::<Level>())
        > limits.memory
    {
        return Err(Error::from(Stop::Memory).within("too many runs to keep their figures"));
    }
    let mut records = Vec::new();
    let mut stop = None;
    // The first run goes alone, so that a fault of the net is reported without waiting for the others.
    for runs in [0..1, 1..experiment.runs] {
        for result in limits
            .threads
            .map(runs.len() > 1, runs, |run| play(playable, experiment, run, limits, |_, _| Ok(())))
        {
            match result.map_err(|error| (error.kind(), error)) {
                Ok(record) => records.push(record),
                Err((ErrorKind::Stopped(cause), _)) if !records.is_empty() => stop = Some(cause),
                Err((_, error)) => return Err(error),
            }
        }
    }
    let samples = |sample: &dyn Fn(&Record) -> Option<f64>| {
        records.iter().filter_map(sample).collect::<Vec<f64>>()
    };
    let span = |record: &Record| Some(record.end - record.start).filter(|&span| span > 0.0);
    let gap = |tally: Tally| {
        (tally.count > 1).then(|| (tally.last - tally.first) / (tally.count - 1) as f64)
    };
    let figures = |t: usize| TransitionFigures {
        throughput: Estimate::of(&samples(&|record| {
            Some(record.tallies[t].count as f64 / (span(record)? * record.tick))
        })),
        date: Distribution::of(samples(&|record| Some(record.tallies[t].date? * record.tick))),
        cycle: Distribution::of(samples(&|record| Some(gap(record.tallies[t])? * record.tick))),
    };
    let area = |level: Level, end: f64| level.area + level.tokens * (end - level.since);
    Ok(Outcome {
        runs: records.len(),
        dead_runs: records.iter().filter(|record| record.is_dead).count(),
        firings: records.iter().map(|record| record.firings).sum(),
        transitions: (0..transitions).map(figures).collect(),
        mean_tokens: (0..places)
            .map(|p| {
                Estimate::of(&samples(&|record| {
                    Some(area(record.levels[p], record.end) / span(record)?)
                }))
            })
            .collect(),
        stop,
    })
}

/// The firings of the first run of an experiment, with their exact dates.
pub fn trace<'a>(
    net: impl Into<Playable<'a>>,
    experiment: &Experiment,
    limits: &Limits,
) -> Result<Vec<(Move, Time)>> {
    experiment.validate()?;
    let mut firings = Vec::new();
    play(net.into(), experiment, 0, limits, |situation, slot| {
        firings.push((situation.game.to_move(slot), situation.now()?));
        if 2 * size_of_val(&firings[..]) > limits.memory {
            Err(Stop::Memory.into())
        } else {
            Ok(())
        }
    })?;
    Ok(firings)
}
