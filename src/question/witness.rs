//! Runs as evidence: a path that a method proposes, a trace that shows an end, and a witness with dates.

use std::ops::Range;

use getset::{CopyGetters, Getters};

use super::critical::{CriticalStep, critical_path};
use crate::net::{Sequence, TransitionId};
use crate::time::{End, Side};
use crate::{Net, Result, Time};

/// The most firings in a witness.
pub(crate) const MAX_FIRINGS: usize = 1_000_000;

/// A firing sequence that a method proposes. It has not been checked yet, so it may have no run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    pub(crate) transitions: Vec<TransitionId>,
    /// The number of firings before the watch starts.
    pub(crate) start: usize,
    /// A range of firings that can perhaps be repeated any number of times before the rest follows.
    pub(crate) pump: Option<Range<usize>>,
    /// The firings from this index to the end can perhaps be repeated for ever.
    pub(crate) lasso: Option<usize>,
}

/// A firing sequence that is known to have a run which shows an end of a bound.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    pub(crate) kind: WitnessKind,
    pub(crate) transitions: Vec<TransitionId>,
    /// The number of firings before the watch starts.
    pub(crate) start: usize,
    pub(crate) repeat: Option<Range<usize>>,
    /// If repeating a loop is what makes the date unbounded, the longest time of one round.
    pub(crate) lap: Option<Time>,
    pub(crate) end: End,
}

/// What a witness shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WitnessKind {
    /// Its last firing attains the lower end, or comes near an open one.
    Earliest,
    /// Its last firing attains the upper end, comes near an open one, or shows that there is none.
    Latest,
    /// Repeating its loop gives the least cycle time.
    Fastest,
    /// Repeating its loop gives the greatest cycle time, or shows that there is none.
    Slowest,
    /// After its last firing nothing can fire, and the awaited firing has not come.
    Dies,
    /// Its last firing is past the bound or the deadline, and the awaited firing has not come before.
    Overdue,
}

impl WitnessKind {
    /// The index of the side whose end it shows, or 2 if it shows waiting.
    pub(crate) fn purpose(self) -> usize {
        if self.shows_waiting() { 2 } else { self.side() as usize }
    }

    pub(crate) fn shows_waiting(self) -> bool {
        matches!(self, Self::Dies | Self::Overdue)
    }

    pub(crate) fn side(self) -> Side {
        if matches!(self, Self::Earliest | Self::Fastest) { Side::Earliest } else { Side::Latest }
    }

    pub(crate) fn of_watch(side: Side) -> Self {
        side.pick(Self::Earliest, Self::Latest)
    }

    pub(crate) fn of_cycle(side: Side) -> Self {
        side.pick(Self::Fastest, Self::Slowest)
    }
}

/// A run with its dates, which [`windows`](crate::analysis::windows) accepts.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Witness {
    /// What it shows.
    #[getset(get_copy = "pub")]
    kind: WitnessKind,
    /// Each firing with its date.
    #[getset(get = "pub")]
    run: Vec<(TransitionId, Time)>,
    /// The firings, counted from 0, that can be repeated any number of times with the same delays.
    #[getset(get = "pub")]
    repeat: Option<Range<usize>>,
    /// For a delay: the firing, counted from 0, that it is measured from, unless that is date 0.
    #[getset(get_copy = "pub")]
    start: Option<usize>,
}

impl Witness {
    pub(crate) fn new(trace: Trace, dates: Vec<Time>) -> Self {
        let Trace { kind, transitions, start, repeat, .. } = trace;
        Self {
            kind,
            run: transitions.into_iter().zip(dates).collect(),
            repeat,
            start: start.checked_sub(1),
        }
    }

    pub(crate) fn without_loop(self) -> Self {
        Self { repeat: None, ..self }
    }

    /// The date after this many firings.
    fn date_after(&self, firings: usize) -> Time {
        firings.checked_sub(1).map_or(Time::ZERO, |step| self.run[step].1)
    }

    /// The time from the start of the watch to the last firing.
    fn elapsed(&self) -> Result<Time> {
        self.date_after(self.run.len()).minus(self.date_after(self.firings_before_watch()))
    }

    /// Whether this run of a date or a delay dies while it waits, or goes past the deadline.
    pub(crate) fn misses(&self, deadline: Time) -> bool {
        match self.kind {
            WitnessKind::Dies => true,
            WitnessKind::Latest | WitnessKind::Overdue => {
                self.elapsed().is_ok_and(|elapsed| elapsed > deadline)
            }
            WitnessKind::Earliest | WitnessKind::Fastest | WitnessKind::Slowest => false,
        }
    }

    /// The same run with its loop gone round until the watch is past the deadline. It stays as it is
    /// if that would take too many firings.
    pub(crate) fn repeated_past(self, deadline: Time) -> Result<Self> {
        let Some(body) = self.repeat.clone() else { return Ok(self) };
        let period = self.date_after(body.end).minus(self.date_after(body.start))?;
        let rounds = deadline.minus(self.elapsed()?)?.over(period)?.floor() + 1;
        if rounds <= 0 || rounds > (MAX_FIRINGS / body.len()) as i128 {
            return Ok(self);
        }
        self.repeated(rounds as usize)
    }

    /// The same run with its loop gone round this many more times.
    pub(crate) fn repeated(mut self, rounds: usize) -> Result<Self> {
        let Some(body) = self.repeat.clone() else { return Ok(self) };
        let period = self.date_after(body.end).minus(self.date_after(body.start))?;
        let rest = self.run.split_off(body.end);
        let mut shift = Time::ZERO;
        for _ in 0..rounds {
            shift = shift.plus(period)?;
            for step in body.clone() {
                let (transition, date) = self.run[step];
                self.run.push((transition, date.plus(shift)?));
            }
        }
        for (transition, date) in rest {
            self.run.push((transition, date.plus(shift)?));
        }
        Ok(self)
    }

    /// The run as a dated sequence.
    pub fn to_sequence(&self) -> Sequence {
        Sequence::dated(self.run.iter().copied())
    }

    /// The firings that each waited for the one before, from the start of the watch to the last
    /// firing. Their times add up to what the run measures.
    pub fn critical_path(&self, net: &Net) -> Result<Vec<CriticalStep>> {
        critical_path(net, &self.run, self.firings_before_watch())
    }

    pub(crate) fn firings_before_watch(&self) -> usize {
        self.start.map_or(0, |start| start + 1)
    }
}
