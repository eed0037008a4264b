//! Witnesses with a loop that can be played again with its own delays.
//!
//! A method shows that some firings can be repeated, but not with which delays. The first rounds may
//! have to differ from the later ones, and the delays may repeat only every few rounds. So longer and
//! longer prefixes and bodies are tried, until one has dates that restore every clock.

use std::ops::Range;

use super::dating::long_time;
use super::replay::lap_of;
use super::within_budget;
use crate::explore::growth::tokens_allow_loop;
use crate::explore::periodic_schedule;
use crate::limits::{MILLISECOND, Work};
use crate::net::TransitionId;
use crate::question::{MAX_FIRINGS, Path, Trace, Witness};
use crate::time::{End, Side};
use crate::{Interval, Limits, Net, Result, Time};

/// The rounds before the body and the rounds in it, in the order in which they are tried.
const SHAPES: [(usize, usize); 15] = [
    (0, 1),
    (1, 1),
    (2, 1),
    (4, 1),
    (4, 2),
    (6, 3),
    (8, 4),
    (10, 5),
    (12, 6),
    (32, 1),
    (32, 12),
    (256, 1),
    (256, 60),
    (4096, 1),
    (4096, 60),
];
/// A linear programme is far slower than the solver for differences, and tries only the first shapes.
const PROGRAMME_SHAPES: usize = 6;
/// The most work for one programme. With stopwatches it gets more, since nothing else can date the loop.
const PROGRAMME_WORK: Work = 500 * MILLISECOND;
const STOPWATCH_WORK: Work = 20_000 * MILLISECOND;

pub(super) fn has_open_ends(net: &Net) -> bool {
    net.transitions().any(|t| net[t].interval() != net[t].interval().closure())
}

/// The witness of a cycle time of `transition`: a loop at the pace of the trace's end. Where open
/// bounds only let runs approach that pace, a round is within a hundredth of a tick of it.
pub(super) fn cycle_witness(
    net: &Net,
    trace: &Trace,
    transition: TransitionId,
    limits: &Limits,
) -> Result<Option<Witness>> {
    let Some(round) = trace.repeat.clone() else { return Ok(None) };
    if !tokens_allow_loop(net, &trace.transitions[..round.end], round.start)? {
        return Ok(None);
    }
    let Some(pace) = trace.end.value() else {
        let transitions = trace.transitions[..round.end].to_vec();
        let path = Path { transitions, lasso: Some(round.start), ..Path::default() };
        let long = long_time(net, None)?;
        let lap = match lap_of(net, &path, limits)? {
            Some(lap) => lap.upper().value().unwrap_or(lap.start().plus(long)?),
            None => long,
        };
        return first_repeating(net, trace, round, &taking_time(lap)?, limits);
    };
    let firings = trace.transitions[round.clone()].iter().filter(|&&t| t == transition).count();
    if firings == 0 {
        return Ok(None);
    }
    let lap = pace.times((firings as u64).into())?;
    let mut laps = vec![Interval::point(lap)];
    if net.has_timed_scheduling() || net.has_ties() || has_open_ends(net) {
        let margin = net.scale()?.split(100)?.tick();
        let near = trace.kind.side().pick(lap.plus(margin)?, lap.minus(margin)?);
        laps.push(Interval::point(near));
        laps.push(Interval::closed(near.min(lap), near.max(lap))?);
    }
    first_repeating(net, trace, round, &laps, limits)
}

/// The witness of a date or a delay that has no bound because its loop can go on for as long as one
/// likes. The run goes round that loop until it is past `deadline`, unless that would be too long.
pub(super) fn pumped_witness(
    net: &Net,
    trace: &Trace,
    deadline: Option<Time>,
    limits: &Limits,
) -> Result<Option<Witness>> {
    let Some((round, lap)) = trace.repeat.clone().zip(trace.lap) else { return Ok(None) };
    let witness = first_repeating(net, trace, round, &taking_time(lap)?, limits)?;
    match (witness, deadline) {
        (Some(witness), Some(deadline)) => witness.repeated_past(deadline).map(Some),
        (witness, _) => Ok(witness),
    }
}

/// The times to try for a round that only has to take some time: `lap` first, and then any.
fn taking_time(lap: Time) -> Result<Vec<Interval>> {
    let positive = Interval::new(End::Open(Time::ZERO), End::Infinite)?;
    Ok(if lap > Time::ZERO { vec![Interval::point(lap), positive] } else { vec![positive] })
}

fn first_repeating(
    net: &Net,
    trace: &Trace,
    round: Range<usize>,
    laps: &[Interval],
    limits: &Limits,
) -> Result<Option<Witness>> {
    let prefix = &trace.transitions[..round.start];
    let firings = &trace.transitions[round.clone()];
    let suffix = &trace.transitions[round.end..];
    let limits =
        &limits.with_work(if net.has_stopwatches() { STOPWATCH_WORK } else { PROGRAMME_WORK });
    for lap in laps {
        let needs_programme = net.has_stopwatches() || lap.lower() != lap.end(Side::Latest);
        let shapes = if needs_programme { &SHAPES[..PROGRAMME_SHAPES] } else { &SHAPES };
        for &(settling, repeating) in shapes {
            // What follows the loop may need the clocks to drift away again, over as many rounds.
            let leaving = if suffix.is_empty() { 0 } else { settling };
            let rounds = settling + repeating + leaving;
            if rounds > 1 && trace.transitions.len() + rounds * firings.len() > MAX_FIRINGS / 4 {
                continue;
            }
            let transitions = [prefix, &firings.repeat(rounds), suffix].concat();
            let first = round.start + settling * firings.len();
            let body = first..first + repeating * firings.len();
            let period = lap.scaled(repeating as u64)?;
            let dated = periodic_schedule(net, &transitions, body.clone(), period, limits);
            // The later shapes would take more work still.
            let Some(dates) = within_budget(dated)? else { break };
            if let Some(dates) = dates {
                let trace = Trace { transitions, repeat: Some(body), ..trace.clone() };
                return Ok(Some(Witness::new(trace, dates)));
            }
        }
    }
    Ok(None)
}
