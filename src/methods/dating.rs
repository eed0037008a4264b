//! Dates for traces, so that a person or another tool can replay them.

use crate::explore::problem::{Pin, Problem};
use crate::question::{MAX_FIRINGS, Trace, Witness, WitnessKind};
use crate::time::{End, Side};
use crate::{Interval, Limits, Net, Result, Time};

/// Dates a trace with the exact solver, taking each free date to one side. With a deadline that its
/// end exceeds, the run passes the deadline. A loop in it need not repeat with the same delays.
pub(crate) fn dated(
    net: &Net,
    mut trace: Trace,
    deadline: Option<Time>,
    side: Side,
    limits: &Limits,
) -> Result<Option<Witness>> {
    let mut target = match trace.kind {
        WitnessKind::Fastest | WitnessKind::Slowest | WitnessKind::Dies => None,
        kind => Some(target(net, trace.end, kind.side(), deadline)?),
    };
    let mut rounds = 0;
    if let Some((pump, lap)) = trace.repeat.as_ref().zip(trace.lap) {
        // A deadline is passed by going round often enough. Without one, once shows the loop.
        let needed = deadline.map(|deadline| deadline.over(lap)).transpose()?;
        rounds = needed
            .and_then(|needed| usize::try_from(needed.floor() + 1).ok())
            .filter(|rounds| rounds.saturating_mul(pump.len()) <= MAX_FIRINGS)
            .unwrap_or(0);
        target = deadline
            .filter(|_| rounds > 0)
            .and_then(|deadline| Interval::non_empty(End::Open(deadline), End::Infinite));
    }
    loop {
        if let Some(pump) = trace.repeat.clone() {
            trace.transitions.splice(pump.end..pump.end, trace.transitions[pump].repeat(rounds));
        }
        if trace.start >= trace.transitions.len() {
            target = None;
        }
        let pin = target.map(|range| Pin { from: trace.start, to: trace.transitions.len(), range });
        let dates = Problem { net, transitions: &trace.transitions, pins: pin.as_slice(), limits }
            .schedule(side)?;
        // The first rounds may be quicker than the later ones.
        if dates.is_some() || rounds == 0 || trace.transitions.len() > MAX_FIRINGS / 2 {
            return Ok(dates.map(|dates| Witness::new(trace, dates)));
        }
        rounds *= 2;
    }
}

/// A time long enough to stand for "no bound": ten of the longest delay, and well past the deadline.
pub(super) fn long_time(net: &Net, deadline: Option<Time>) -> Result<Time> {
    let longest = net.constants().max().filter(|&time| time > Time::ZERO).unwrap_or(Time::ONE);
    Ok(longest.times(10.into())?.max(deadline.unwrap_or(Time::ZERO).plus(longest)?))
}

/// The values that show an end: itself, those within a hundredth of a tick of an open one, or a long
/// time. With a deadline that the end exceeds, only values past the deadline.
fn target(net: &Net, end: End, side: Side, deadline: Option<Time>) -> Result<Interval> {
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
