//! Witnesses of cycle times from steady runs, in which each transition always takes the same delay.
//!
//! Unlike the searches, such a run finds a loop also where some place fills without limit. If `make [2,3]`
//! feeds `use [4,5]`, the slowest one repeats after five firings of `make` and three of `use`.

use super::dating::long_time;
use super::loops::{cycle_witness, has_open_ends};
use crate::explore::growth::{Lasso, steady_run};
use crate::net::TransitionId;
use crate::question::{Trace, Witness, WitnessKind};
use crate::time::{End, Side};
use crate::{Interval, Limits, Net, Result, Time};

/// The orders of simultaneous firings that are tried.
const ORDERS: u64 = 6;
/// Open ends are moved inwards by a tick divided by each of these in turn. Large steps give shorter loops.
const PARTS: [i128; 4] = [2, 12, 32, 128];

/// A way to find a loop for one end of the cycle time of a transition.
pub(super) type Seek =
    fn(&Net, TransitionId, Side, End, &Limits) -> Result<Option<(Trace, Witness)>>;

/// Whether a pace is within a tenth of a tick of another, and so can show an end that runs only approach.
pub(super) fn is_near(net: &Net, pace: Time, other: Time) -> Result<bool> {
    Ok(pace.max(other).minus(pace.min(other))? <= net.scale()?.split(10)?.tick())
}

/// The net with each open end moved inwards by a part of a tick, and closed, unless it has no open end.
pub(super) fn with_open_ends_moved_in(net: &Net, parts: i128) -> Result<Option<Net>> {
    if !has_open_ends(net) {
        return Ok(None);
    }
    let margin = net.scale()?.split(parts)?.tick();
    let inwards = |end: End, margin: Time| match end {
        End::Open(value) => value.plus(margin).map(End::Closed),
        other => Ok(other),
    };
    let mut builder = net.timed_builder();
    for t in net.transitions() {
        let own = net[t].interval();
        builder.interval(
            t,
            Interval::new(inwards(own.lower(), margin)?, inwards(own.upper(), -margin)?)?,
        );
    }
    builder.build().map(Some)
}

/// One end of each interval. Where that end is infinite, it is `long` more than the lower bound, or none.
/// With a `pace`, the transitions that could fire for ever in no time take a small part of it instead.
fn steady_delays(
    net: &Net,
    side: Side,
    long: Option<Time>,
    pace: Option<Time>,
) -> Result<Vec<Option<Time>>> {
    let is_timeless = net.repeatable(|t| net[t].interval().end(side).value() == Some(Time::ZERO));
    let mut delays = Vec::new();
    for transition in net.transitions() {
        let interval = net[transition].interval();
        let mut delay = interval.end(side).value();
        if let (None, Some(long)) = (delay, long) {
            delay = Some(interval.start().plus(long)?);
        }
        if let Some(pace) = pace
            && is_timeless[transition.index()]
        {
            let part = pace.over(Time::from(net.transitions().len() as u64))?;
            delay = Some(interval.upper().value().map_or(part, |most| most.min(part)));
        }
        delays.push(delay);
    }
    Ok(delays)
}

/// The witness, if the firings of the run can be dated to keep the pace `end`.
fn shown(
    net: &Net,
    transition: TransitionId,
    (side, end): (Side, End),
    Lasso { prefix, repeat, .. }: Lasso,
    limits: &Limits,
) -> Result<Option<(Trace, Witness)>> {
    let trace = Trace {
        kind: WitnessKind::of_cycle(side),
        start: 0,
        repeat: Some(prefix.len()..prefix.len() + repeat.len()),
        transitions: [prefix, repeat].concat(),
        lap: None,
        end,
    };
    Ok(cycle_witness(net, &trace, transition, limits)?.map(|witness| (trace, witness)))
}

/// Tries the firings of the run with every delay at one end.
pub(super) fn steady_loop(
    net: &Net,
    transition: TransitionId,
    side: Side,
    end: End,
    limits: &Limits,
) -> Result<Option<(Trace, Witness)>> {
    loop_at_ends_of(net, net, transition, (side, end), limits)
}

/// The same, with the delays at the ends of the intervals of `inner`, which lie within those of the net.
fn loop_at_ends_of(
    net: &Net,
    inner: &Net,
    transition: TransitionId,
    (side, end): (Side, End),
    limits: &Limits,
) -> Result<Option<(Trace, Witness)>> {
    for seed in 0..ORDERS {
        limits.check()?;
        let pace = if seed % 2 == 1 { end.value() } else { None };
        let delays = |long| steady_delays(inner, side, long, pace);
        // An unbounded cycle time is best shown by a loop without the transition, and else by a long wait.
        let mut steady = None;
        if end == End::Infinite {
            steady = steady_run(net, &delays(None)?, seed)
                .filter(|run| !run.repeat.contains(&transition));
        }
        if steady.is_none() {
            steady = steady_run(net, &delays(Some(long_time(net, None)?))?, seed);
        }
        let Some(run) = steady else { continue };
        let can_wait = run.repeat.iter().any(|&t| !net[t].interval().is_bounded());
        if end == End::Infinite && !can_wait && run.repeat.contains(&transition) {
            continue;
        }
        if let Some(found) = shown(net, transition, (side, end), run, limits)? {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// Tries the runs whose delays stay just inside the open ends. If `a [0,1[` feeds `b [1,1]`, the two never keep
/// one pace, and the loop needs twelve firings of `a` for eleven of `b`.
pub(super) fn nearby_steady_loop(
    net: &Net,
    transition: TransitionId,
    side: Side,
    end: End,
    limits: &Limits,
) -> Result<Option<(Trace, Witness)>> {
    let long = long_time(net, None)?;
    for parts in PARTS {
        let Some(closed) = with_open_ends_moved_in(net, parts)? else { break };
        let Some(claimed) = end.value() else {
            match loop_at_ends_of(net, &closed, transition, (side, end), limits)? {
                None => continue,
                found => return Ok(found),
            }
        };
        // Even if the claimed pace is 0, transitions with a lower bound of 0 need a positive delay, or time stops.
        let positive = claimed.max(net.scale()?.split(parts)?.tick());
        // The fastest run found may be a slow one, and the reverse, so delays at both ends are tried.
        for (seed, delays_side) in
            (0..ORDERS).flat_map(|seed| [(seed, side), (seed, side.opposite())])
        {
            limits.check()?;
            let delays = steady_delays(
                &closed,
                delays_side,
                Some(long),
                (seed % 2 == 1).then_some(positive),
            )?;
            let Some(run) = steady_run(net, &delays, seed) else { continue };
            let firings = run.repeat.iter().filter(|&&t| t == transition).count() as u64;
            if firings == 0 {
                continue;
            }
            let pace = run.lap.over(firings.into())?;
            if is_near(net, pace, claimed)?
                && let Some(found) = shown(net, transition, (side, End::Closed(pace)), run, limits)?
            {
                return Ok(Some(found));
            }
        }
    }
    Ok(None)
}
