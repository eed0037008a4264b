//! Enumeration by weighted class graphs, in which classes are compared by equality.
//!
//! Each edge carries the time by which it moves the earliest or the latest date. For `a [1,4]`
//! followed by `b [2,5]`, the edges weigh 1 and 2 in one graph and 4 and 5 in the other, so `b`
//! fires in `[3,9]`.
//!
//! The method is exact on every bounded net whose graphs fit in memory, and shares no reasoning
//! with the other methods. With stopwatches the graphs only enclose the truth, and the attained
//! side comes from replaying their extreme paths.

mod cycles;
mod enumeration;
mod measure;

pub(crate) use enumeration::Enumeration;
pub(crate) use measure::Occurrence;

use super::board::Board;
use super::replay::MAX_REPLAYED;
use super::tighten::{Tighten, Turn};
use crate::explore::WeightedGraph;
use crate::limits::{MILLISECOND, Work};
use crate::question::{Bound, Method, Path, Question, Trace, Watch, WitnessKind};
use crate::time::Side;
use crate::{Limits, Result, Stop};

/// The work of the first try, which is enough for a textbook net.
const FIRST_TRY: Work = 12 * MILLISECOND;

/// Builds the graphs with growing budgets. Each try starts from nothing, so the method saves up the
/// work of several turns.
#[derive(Default)]
pub(super) struct ClassGraphs {
    saved: Work,
    tried: Work,
}

impl<'a> Tighten<'a> for ClassGraphs {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        if board.is_forced {
            return self.last_turn(board).map(|()| Turn::Finished);
        }
        // Each cycle time takes a pass of its own over the graph.
        let passes = 1 + board.open().len() as Work / 16;
        self.saved += work;
        if self.tried > 0 && self.saved < 4 * self.tried * passes {
            return Ok(Turn::Again);
        }
        self.tried = if self.tried == 0 { FIRST_TRY / passes.min(4) } else { 4 * self.tried };
        self.saved = 0;
        board.spent += self.tried;
        match enumerate(board, &board.limits.working(self.tried))? {
            Some(Stop::Work) => Ok(Turn::Again),
            stop => stop.map_or(Ok(Turn::Finished), |stop| Err(stop.into())),
        }
    }

    fn last_turn(&mut self, board: &mut Board<'a>) -> Result<()> {
        enumerate(board, &board.limits.clone())?.map_or(Ok(()), |stop| Err(stop.into()))
    }
}

/// Answers the open questions, and returns the limit that kept it from finishing.
fn enumerate(board: &mut Board<'_>, limits: &Limits) -> Result<Option<Stop>> {
    let mut stop = None;
    let mut from_origin = Vec::new();
    let encloses = board.net.has_stopwatches();
    for index in board.open() {
        match &board.questions[index] {
            Question::Watch(watch) if watch.restarts() => {
                let earliest =
                    WeightedGraph::explore(board.net, Side::Earliest, Some(watch), limits)?;
                if let Some(run) = enumeration::misordered_run(&earliest) {
                    if board.net.has_stopwatches() {
                        // If the path has a run, the user's pairing is wrong. Otherwise the
                        // misorder is an artefact of the enclosure.
                        board.offer(
                            &Path { transitions: run, ..Path::default() },
                            Method::Classes,
                        )?;
                        return Ok(None);
                    }
                    return Err(super::replay::misorder(board.net, &run));
                }
                // The watch may start in a class that was not reached, so a part of the graph proves nothing.
                let enumeration = match earliest.stop {
                    Some(stop) => return Ok(Some(stop)),
                    None => Enumeration::completing(board.net, Some(watch), earliest, limits)?,
                };
                if enumeration.stop().is_some() {
                    return Ok(enumeration.stop());
                }
                let found = enumeration.occurrence(&Occurrence::Stop, |found| {
                    encloses || board.would_want_traces(index, found)
                })?;
                accept(board, index, found)?;
            }
            &Question::Watch(Watch::Date { transition, firing }) => {
                from_origin.push((index, transition, Some(firing)))
            }
            &Question::CycleTime(transition) => from_origin.push((index, transition, None)),
            _ => {}
        }
    }
    if from_origin.is_empty() {
        return Ok(None);
    }
    let traced = board.aim.traced;
    let deadline = board.aim.deadline;
    let wanted = |index: usize, found: &Bound| {
        encloses
            || index < traced
            || (index < 64 && deadline.is_some_and(|deadline| found.meets(deadline) == Some(false)))
    };
    let wants_any = encloses || traced > 0 || deadline.is_some();
    for (index, found) in enumeration::from_origin(
        board.net,
        &from_origin,
        wants_any.then_some(&wanted),
        limits,
        &mut stop,
    )? {
        accept(board, index, found)?;
    }
    Ok(stop)
}

/// Accepts the bounds of an enclosing graph as proved, and replays the paths to its ends to see
/// what runs attain.
fn accept_enclosure(board: &mut Board<'_>, index: usize, found: Bound) -> Result<()> {
    if found.exact() {
        board.enclose(index, &found, Method::Classes)?;
    } else {
        board.prove(index, found.interval(), Method::Classes)?;
    }
    for Trace { kind, transitions, start, repeat, .. } in found.traces {
        if transitions.len() > MAX_REPLAYED
            || !board.is_open(index, kind.side())
            || board.limits.check().is_err()
        {
            continue;
        }
        let plain = Path { transitions, start, ..Path::default() };
        if matches!(kind, WitnessKind::Fastest | WitnessKind::Slowest) {
            board.offer(
                &Path { lasso: repeat.map(|round| round.start), ..plain },
                Method::Classes,
            )?;
        } else if board.offer(&plain, Method::Classes)? && repeat.is_some() {
            board.offer(&Path { pump: repeat, ..plain }, Method::Classes)?;
        }
    }
    Ok(())
}

fn accept(board: &mut Board<'_>, index: usize, found: Bound) -> Result<()> {
    if board.net.has_stopwatches() {
        return accept_enclosure(board, index, found);
    }
    let bound = &mut board.bounds[index];
    if found.exact() {
        bound.settle(found.interval(), found.guaranteed(), Method::Classes)?;
    } else {
        bound.prove(found.interval(), Method::Classes)?;
    }
    for trace in found.traces {
        bound.keep(trace);
    }
    Ok(())
}
