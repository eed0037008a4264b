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
use crate::time::{End, Side};
use crate::{Interval, Limits, Net, Result, Time};

/// The most firings that are dated by a linear programme.
const MAX_PROGRAMME: usize = 40_000;

/// The last of these steps, counted from 1, that passed the transition over in a tie.
fn passed_over(
    net: &Net,
    winner: TransitionId,
    transitions: &[TransitionId],
    steps: Range<usize>,
) -> Option<usize> {
    if !net.can_be_passed_over(winner) {
        return None;
    }
    steps.rev().find(|&step| net.wins_tie(winner, transitions[step])).map(|step| step + 1)
}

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
    if net.has_stopwatches() || period != Interval::point(period.start()) {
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
    if net.has_ties() {
        // A transition that was free to fire at the start of the round must be free at its end too.
        for (transition, new) in &after {
            let Some(last) = passed_over(net, *transition, transitions, new.enabled..body.end)
            else {
                continue;
            };
            let old = before
                .iter()
                .find(|clock| clock.0 == *transition)
                .map_or(0, |clock| clock.1.enabled);
            match passed_over(net, *transition, transitions, old..body.start) {
                Some(earlier) if earlier == last => {}
                Some(earlier) => pins.push(Pin { from: earlier, to: last, range: period }),
                None if last == body.end => return Ok(None),
                None => {
                    let range = Interval::new(End::Open(Time::ZERO), End::Infinite)?;
                    pins.push(Pin { from: last, to: body.end, range });
                }
            }
        }
    }
    pins.sort_by_key(|pin| pin.to);
    Problem { net, transitions, pins: &pins, limits }.schedule(Side::Earliest)
}
