//! Dates and cycle times of a marked graph, also one with weights or capacities.
//!
//! With `a [1,4]` and `b [2,5]` on a cycle that holds one token, the cycle time is `[3,9]`, and
//! firing `k` of `b` lies in `[3k,9k]`. The recurrence is solved in `algebra::maxplus`.

use std::collections::BTreeMap;

use super::board::Board;
use super::extreme_run::{self, Ends};
use crate::algebra::{Expansion, MarkedGraph};
use crate::error::unless_stopped;
use crate::net::TransitionId;
use crate::question::{Method, Question, Watch};
use crate::time::Side;
use crate::{ErrorKind, Interval, Limits, Result, Stop, Time};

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
            let expansion = Expansion::new(net).map_err(|_| refusal.clone())?;
            let graph = MarkedGraph::new(&expansion.net, &board.limits).map_err(|error| {
                if error.kind() == ErrorKind::NotApplicable { refusal } else { error }
            })?;
            truths(&graph, Some(&expansion), &questions, &board.limits, &mut stop)?
        }
        Err(error) => return Err(error),
    };
    for (index, truth) in truths {
        let firings = match board.questions[index] {
            Question::Watch(Watch::Date { firing, .. }) => Some(firing),
            _ => None,
        };
        board.bounds[index].settle(truth, firings.is_some(), Method::MaxPlus)?;
        if board.wants_traces(index) {
            let is_plain = board.marked_graph().is_ok();
            extreme_run::add_traces(board, index, &[], &|side| {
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
