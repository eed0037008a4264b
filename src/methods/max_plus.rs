//! Dates and cycle times of a marked graph, also one with weights, capacities or phases.
//!
//! With `a [1,4]` and `b [2,5]` on a cycle that holds one token, the cycle time is `[3,9]`, and
//! firing `k` of `b` lies in `[3k,9k]`. The recurrence is solved in `algebra::maxplus`.

use std::collections::BTreeMap;

use super::board::Board;
use super::extreme_run::{self, Ends};
use crate::algebra::{Dataflow, Expansion, Firings, MarkedGraph};
use crate::error::unless_stopped;
use crate::net::TransitionId;
use crate::question::{MAX_FIRINGS, Method, Question, Watch};
use crate::time::Side;
use crate::{ErrorKind, Interval, Limits, Result, Stop, Time};

/// The most firings that are played for the critical path of a dataflow graph.
const MAX_EXPLAINED: usize = 5000;
/// A later firing is reached sooner by the jumps of the recurrence than by counting.
const MAX_COUNTED: u64 = 20_000;

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let net = board.net;
    let mut open = board.open();
    open.retain(|&index| {
        matches!(
            board.questions[index],
            Question::CycleTime(_) | Question::Watch(Watch::Date { .. })
        )
    });
    if open.is_empty() {
        return Ok(());
    }
    let questions: Vec<_> = open.iter().map(|&index| (index, &board.questions[index])).collect();
    let mut stop = None;
    let truths = match board.marked_graph() {
        Ok(graph) => truths(graph, None, &questions, &board.limits, &mut stop)?,
        Err(refusal) if refusal.kind() == ErrorKind::NotApplicable => {
            let truths = Dataflow::new(net, &board.limits)
                .and_then(|dataflow| of_dataflow(&dataflow, &questions, &board.limits, &mut stop));
            truths.map_err(|error| {
                if error.kind() == ErrorKind::NotApplicable { refusal } else { error }
            })?
        }
        Err(error) => return Err(error),
    };
    for (index, truth) in truths {
        let firings = match board.questions[index] {
            Question::Watch(Watch::Date { firing, .. }) => Some(firing),
            _ => None,
        };
        board.bounds[index].settle(truth, firings.is_some(), Method::MaxPlus)?;
        let is_plain = board.marked_graph().is_ok();
        // In a dataflow graph a fast source can fire a million times before a slow one does once. That is only
        // played where the run itself is wanted, and not for the critical path that comes with an answer.
        let is_remark = !is_plain
            && board.depth == 0
            && board.aim.traced < usize::MAX
            && board.aim.deadline.is_none();
        if board.wants_traces(index) && !(is_remark && firings.is_none()) {
            let most = if is_remark { MAX_EXPLAINED } else { MAX_FIRINGS };
            extreme_run::add_traces(board, index, most, &[], &|side| {
                // Later firings do not matter, and at their lower bounds they might keep time from passing.
                let matters =
                    move |fired| !is_plain || firings.is_none_or(|firings| fired < firings);
                let ends: Ends<'_> = Box::new(move |_, fired, _| {
                    Some(if matters(fired) { side } else { Side::Latest })
                });
                ends
            })?;
        }
    }
    stop.map_or(Ok(()), |stop| Err(stop.into()))
}

/// Cycle times by periodic schedules, and dates by counting firings. The expansion answers what is too much for those.
fn of_dataflow(
    dataflow: &Dataflow<'_>,
    questions: &[(usize, &Question)],
    limits: &Limits,
    stop: &mut Option<Stop>,
) -> Result<Vec<(usize, Option<Interval>)>> {
    // The cycle times also show that no transition stops the clock, which the dates rely on.
    let cycles = match dataflow.cycle_times(limits) {
        Err(error)
            if matches!(error.kind(), ErrorKind::Overflow | ErrorKind::Stopped(Stop::Work)) =>
        {
            None
        }
        other => Some(other?),
    };
    let mut firings = Firings::new(dataflow)?;
    let mut found = Vec::new();
    let mut left = Vec::new();
    for &(index, question) in questions {
        let truth = match (question, &cycles) {
            (&Question::CycleTime(transition), Some(cycles)) => Some(cycles[transition.index()]),
            (&Question::Watch(Watch::Date { transition, firing }), Some(_))
                if firing <= MAX_COUNTED =>
            {
                super::within_budget(firings.date(transition, firing, limits))?
            }
            _ => None,
        };
        match truth {
            Some(truth) => found.push((index, truth)),
            None => left.push((index, question)),
        }
    }
    if !left.is_empty() {
        let expanded = Expansion::new(dataflow).and_then(|expansion| {
            truths(
                &MarkedGraph::new(&expansion.net, limits)?,
                Some(&expansion),
                &left,
                limits,
                stop,
            )
        });
        match expanded {
            Err(error) if error.kind() == ErrorKind::NotApplicable && !found.is_empty() => {}
            other => found.extend(other?),
        }
    }
    Ok(found)
}

fn truths(
    graph: &MarkedGraph<'_>,
    expansion: Option<&Expansion>,
    questions: &[(usize, &Question)],
    limits: &Limits,
    stop: &mut Option<Stop>,
) -> Result<Vec<(usize, Option<Interval>)>> {
    let copy = |transition, firing| {
        expansion.map_or((transition, firing), |expansion| expansion.copy(transition, firing))
    };
    let mut truths = Vec::new();
    let mut dates = BTreeMap::<u64, (Vec<usize>, Vec<TransitionId>)>::new();
    for &(index, question) in questions {
        match *question {
            Question::Watch(Watch::Date { transition, firing }) => {
                let (copy, firing) = copy(transition, firing);
                dates.entry(firing).or_default().extend([(index, copy)]);
            }
            Question::CycleTime(transition) => {
                let mut cycle = graph.cycle_time(copy(transition, 1).0)?;
                if let (Some(round), Some(expansion)) = (cycle, expansion) {
                    cycle = Some(
                        round.scaled(Time::ONE.over(expansion.repetitions(transition).into())?)?,
                    );
                }
                truths.push((index, cycle));
            }
            _ => {}
        }
    }
    for (firing, (indices, transitions)) in dates {
        let found = unless_stopped(graph.dates(&transitions, firing, limits), stop)?;
        truths.extend(indices.into_iter().zip(found.unwrap_or_default()));
    }
    Ok(truths)
}
