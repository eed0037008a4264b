//! Applies the other methods to the part of the net that can influence the answer (the cone of
//! influence).
//!
//! In a line `cut -> drill -> pack` with unbounded buffers, the dates of `drill` do not depend on
//! `pack`, so `pack` is dropped.
//!
//! A dropped transition can only affect the rest by keeping time from passing. So the slice has all
//! the runs of the net, and it has no others unless the dropped transitions can fire for ever in no
//! time.

use super::board::{Aim, Board};
use super::dating::{dated, long_time};
use super::loops::cycle_witness;
use crate::error::unless_stopped;
use crate::explore::growth::tokens_allow_loop;
use crate::limits::{MILLISECOND, Work};
use crate::net::{Cone, TransitionId};
use crate::question::QuestionKind;
use crate::question::{MAX_FIRINGS, Method, Path, Question, Trace, WitnessKind};
use crate::simulate::player::{Player, Script};
use crate::time::{End, Side};
use crate::{Error, ErrorKind, Net, Result};

/// Up to this many questions first get a quick try on a slice of their own, if that is smaller than
/// the common slice.
const MAX_SEPARATE: usize = 32;
const SEPARATE_EFFORT: Work = 20 * MILLISECOND;

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let open = board.open();
    let cone = |board: &Board<'_>, indices: &[usize]| {
        let questions = || indices.iter().map(|&index| &board.questions[index]);
        board.net.cone(
            questions().flat_map(Question::transitions).collect(),
            questions().flat_map(Question::places).collect(),
        )
    };
    let whole = cone(board, &open);
    let mut has_sliced = false;
    let mut groups: Vec<(Cone, Vec<usize>)> = Vec::new();
    for &index in open.iter().take(MAX_SEPARATE) {
        let own = cone(board, &[index]);
        match groups.iter_mut().find(|group| group.0 == own) {
            Some(group) => group.1.push(index),
            None => groups.push((own, vec![index])),
        }
    }
    for (own, indices) in groups.into_iter().filter(|group| group.0 != whole) {
        has_sliced |= solve_slice(board, &own, &indices, SEPARATE_EFFORT)?;
    }
    if !board.is_done() {
        let open = board.open();
        has_sliced |= solve_slice(board, &cone(board, &open), &open, Work::MAX)?;
    }
    if has_sliced {
        Ok(())
    } else {
        Err(Error::not_applicable("all of the net can influence the answer"))
    }
}

/// Solves the questions on their slice. Returns false if the slice is the whole net.
fn solve_slice(
    board: &mut Board<'_>,
    cone: &Cone,
    indices: &[usize],
    effort: Work,
) -> Result<bool> {
    let net = board.net;
    let Some(slice) = net.sliced(cone)? else { return Ok(false) };
    let is_dropped = |t: TransitionId| !cone.transitions[t.index()];
    let is_exact = !net.can_stop_time(is_dropped);
    let questions = indices.iter().map(|&index| board.questions[index].clone()).collect();
    let traced =
        if is_exact { indices.partition_point(|&index| index < board.aim.traced) } else { 8 };
    let effort = if is_exact { effort } else { effort.min(board.effort_for_enclosure()) };
    let mut part = board.derived(&slice, questions, Aim { traced, ..board.aim }, effort)?;
    if !is_exact {
        part.limits = part.limits.without_brackets();
    }
    board.log(|| {
        let kept = cone.transitions.iter().filter(|&&is_kept| is_kept).count();
        format!("the slice method asks the others about the {kept} transitions that matter")
    });
    match part.solve_by(&|method| method != Method::Slice) {
        // A pair that is out of order has to be reported with a run of the whole net.
        Err(error) if error.kind() == ErrorKind::InvalidRequest => return Ok(false),
        other => other?,
    };
    board.account_for(&part);
    let is_smaller = cone.transitions.contains(&false);
    for (&index, found) in indices.iter().zip(part.bounds) {
        // One run is needed to settle a marking, and it must be a run of the whole net.
        if is_exact && !(is_smaller && matches!(board.questions[index], Question::Marking(_))) {
            board.bounds[index].adopt(&found, is_smaller.then_some(Method::Slice))?;
        } else {
            board.enclose(index, &found, Method::Slice)?;
        }
        let method = found.method();
        for trace in found.traces {
            if !is_smaller {
                board.bounds[index].keep(trace);
                continue;
            }
            let Trace { kind, end, .. } = trace;
            let is_unbounded = is_exact && kind == WitnessKind::Latest && end == End::Infinite;
            let Some(path) =
                unless_stopped(lifted(board, index, &slice, cone, trace), &mut None)?.flatten()
            else {
                continue;
            };
            board.offer(&path, method)?;
            if is_exact && let Some(first) = path.lasso {
                // The board cannot credit a loop that fills a dropped place or lacks the transition.
                let repeat = Some(first..path.transitions.len());
                let transitions = path.transitions.clone();
                board.bounds[index].keep(Trace {
                    kind,
                    transitions,
                    start: 0,
                    repeat,
                    lap: None,
                    end,
                });
            }
            if is_unbounded {
                // The dropped firings put a bound on this one sequence, so the unbounded end is
                // shown by a long run instead.
                let Path { transitions, start, .. } = path;
                board.bounds[index].keep(Trace {
                    kind: WitnessKind::Latest,
                    transitions,
                    start,
                    repeat: None,
                    lap: None,
                    end: End::Infinite,
                });
            }
        }
    }
    Ok(true)
}

/// A run of the slice, with the dropped transitions fired between its steps as late as they can be.
fn lifted(
    board: &Board<'_>,
    index: usize,
    slice: &Net,
    cone: &Cone,
    trace: Trace,
) -> Result<Option<Path>> {
    /// A loop is played this many times, so that the dropped part can settle into the same period.
    const ROUNDS: usize = 64;
    /// After this many dropped firings at one date, they are assumed to go on for ever.
    const MAX_AT_ONCE: usize = 2000;
    let start = trace.start;
    let limits = board.limits.summing_up();
    let upper = board.bounds[index].proved_end(Side::Latest).and_then(End::value);
    let long = long_time(board.net, board.aim.deadline.max(upper))?;
    let dies = trace.kind == WitnessKind::Dies;
    let deadline = if trace.end == End::Infinite { Some(long) } else { board.aim.deadline };
    let is_cycle = board.questions[index].kind() == QuestionKind::CycleTime;
    let witness = match board.questions[index] {
        Question::CycleTime(transition) => match cycle_witness(slice, &trace, transition, &limits)?
        {
            Some(lasso) if lasso.run().len() * ROUNDS < MAX_FIRINGS / 16 => {
                Some(lasso.repeated(ROUNDS)?)
            }
            lasso => lasso,
        },
        _ => dated(slice, trace, deadline, Side::Earliest, &limits)?,
    };
    let Some(witness) = witness else { return Ok(None) };
    let script = witness.run();
    let net = board.net;
    let mut player = Player::new(net, script.iter().map(|step| step.1).chain([long]))?;
    // If the slice dies, the dropped part is played on until the watch is overdue.
    let overdue = if dies {
        player.scale().ticks(script.last().map_or(Ok(long), |last| last.1.plus(long))?)?
    } else {
        -1
    };
    let turns = Script::new(&player, script)?;
    let mut policy = |player: &Player<'_>, t: TransitionId| {
        if cone.transitions[t.index()] {
            turns.delay(player, t)
        } else {
            Script::last_resort(player, t)
        }
    };
    let mut path = Path::default();
    let mut played = 0;
    let mut met = foldhash::HashMap::default();
    let mut at_once = 0;
    while (played < script.len() || player.now <= overdue) && player.fired.len() < MAX_FIRINGS {
        limits.check_every(1024, player.fired.len())?;
        let before = player.now;
        let Some(fired) = player.step(&mut policy)? else { break };
        at_once =
            if player.now == before && !cone.transitions[fired.index()] { at_once + 1 } else { 0 };
        if at_once > MAX_AT_ONCE {
            break;
        }
        if !cone.transitions[fired.index()] {
            continue;
        }
        played += 1;
        if played == start {
            path.start = player.fired.len();
        }
        if let Some(round) = witness.repeat()
            && is_cycle
            && played > round.end + 8 * round.len()
            && (played - round.start) % round.len() == 0
        {
            let clocks = player.snapshot(&mut policy)?.without_tokens();
            if let Some(first) = met.insert(clocks, player.fired.len())
                && tokens_allow_loop(net, &player.fired, first)?
            {
                path.lasso = Some(first);
                break;
            }
        }
    }
    Ok(Some(Path { transitions: player.fired, ..path }))
}
