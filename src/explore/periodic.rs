//! Dates for a sequence with a loop, such that the loop can be played again with the same delays.
//!
//! That is so if every clock reads the same before and after the loop. Without stopwatches a clock is
//! the time since one firing, so each clock adds one pin: the firings that start it before and after
//! the loop lie one period apart.

use std::ops::Range;

use super::moves::is_clocked;
use super::problem::{Pin, Problem};
use super::programme;
use crate::net::TransitionId;
use crate::time::Side;
use crate::{Interval, Limits, Net, Result, Time};

/// The most firings that are dated by a linear programme.
const MAX_PROGRAMME: usize = 40_000;

/// The earliest dates at which the firings in `body` take a time in `period` and restore every clock.
pub(crate) fn periodic_schedule(
    net: &Net,
    transitions: &[TransitionId],
    body: Range<usize>,
    period: Interval,
    limits: &Limits,
) -> Result<Option<Vec<Time>>> {
    let before = net.activities(transitions[..body.start].iter().copied())?.1;
    let after = net.activities(transitions[..body.end].iter().copied())?.1;
    if !before.iter().map(|clock| clock.0).eq(after.iter().map(|clock| clock.0)) {
        return Ok(None);
    }
    // Only the linear programme also restores which transitions have just been passed over in a tie.
    let has_passing = net.transitions().any(|t| net.can_be_passed_over(t));
    if net.has_stopwatches() || has_passing || period != Interval::point(period.start()) {
        if transitions.len() > MAX_PROGRAMME {
            return Ok(None);
        }
        let problem = Problem { net, transitions, pins: &[], limits };
        return programme::periodic_schedule(&problem, body, period);
    }
    let mut pins = vec![Pin { from: body.start, to: body.end, range: period }];
    for ((transition, old), (_, new)) in before.iter().zip(&after) {
        if !is_clocked(net, *transition) {
            continue;
        }
        if old.enabled != new.enabled {
            pins.push(Pin { from: old.enabled, to: new.enabled, range: period });
        } else if net[*transition].interval().is_bounded() && period != Interval::ZERO {
            // This clock runs on through every round, and would pass its deadline.
            return Ok(None);
        }
    }
    pins.sort_by_key(|pin| pin.to);
    Problem { net, transitions, pins: &pins, limits }.schedule(Side::Earliest)
}
