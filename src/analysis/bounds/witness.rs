//! Timed runs that show a bound.

use std::ops::Range;

use getset::{CopyGetters, Getters};

use crate::explore::sequence::{Pin, Problem};
use crate::net::{Sequence, TransitionId};
use crate::time::{End, Side};
use crate::{Interval, Limits, Net, Result, Time};

/// The most firings in a witness.
pub(super) const MAX_FIRINGS: usize = 1_000_000;

pub(super) fn is_within_reach(firing: u64) -> bool {
    firing <= MAX_FIRINGS as u64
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
    /// After its last firing nothing is enabled, and the awaited firing has not come.
    Dies,
    /// Its last firing is past the bound or the deadline, and the awaited firing has not come before.
    Overdue,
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
    /// The firings, counted from 0, that can be repeated any number of times.
    #[getset(get = "pub")]
    repeat: Option<Range<usize>>,
    /// For a delay: the firing, counted from 0, that it is measured from.
    #[getset(get_copy = "pub")]
    start: Option<usize>,
}

impl Witness {
    /// The run as a dated sequence.
    pub fn to_sequence(&self) -> Sequence {
        Sequence::dated(self.run.iter().copied())
    }
}

/// A witness that has no dates yet.
pub(super) struct Draft {
    pub(super) kind: WitnessKind,
    pub(super) transitions: Vec<TransitionId>,
    pub(super) repeat: Option<Range<usize>>,
    pub(super) start: Option<usize>,
    /// Where the time from the start to the last firing must lie.
    pub(super) target: Option<Interval>,
}

impl Draft {
    /// Dates the run with the exact solver, so that no witness rests on the method that found it.
    pub(super) fn dated(self, net: &Net, limits: &Limits) -> Result<Option<Witness>> {
        let Self { kind, transitions, repeat, start, target } = self;
        let pin = target.map(|range| Pin {
            from: start.map_or(0, |start| start + 1),
            to: transitions.len(),
            range,
        });
        let side = if kind == WitnessKind::Slowest { Side::Latest } else { Side::Earliest };
        let dates = Problem { net, transitions: &transitions, pins: pin.as_slice(), limits }
            .schedule(side)?;
        Ok(dates.map(|dates| Witness {
            kind,
            run: transitions.into_iter().zip(dates).collect(),
            repeat,
            start,
        }))
    }
}

/// A time long enough to stand for "no bound": well past the deadline, or past ten of the longest delay.
pub(super) fn long_time(net: &Net, deadline: Option<Time>) -> Result<Time> {
    let longest = net.constants().max().filter(|&time| time > Time::ZERO).unwrap_or(Time::ONE);
    deadline.map_or_else(|| longest.times(10.into()), |deadline| deadline.plus(longest))
}

/// The values that show an end: itself, those within a hundredth of a tick of an open one, or a long
/// time. With a deadline that the end exceeds, only values past the deadline.
pub(super) fn target(net: &Net, end: End, side: Side, deadline: Option<Time>) -> Result<Interval> {
    let margin = net.scale()?.split(100)?.tick();
    let near = match end {
        End::Closed(value) => Interval::point(value),
        End::Open(value) if side == Side::Earliest => Interval::closed(value, value.plus(margin)?)?,
        End::Open(value) => Interval::closed(value.minus(margin)?, value)?,
        End::Infinite => Interval::point(long_time(net, deadline)?).onwards(),
    };
    let late = deadline
        .filter(|&deadline| end.value() > Some(deadline))
        .and_then(|d| Interval::non_empty(End::Open(d), End::Infinite));
    Ok(late.and_then(|late| near.intersection(&late)).unwrap_or(near))
}
