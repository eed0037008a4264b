//! Dates, cycle times and delays of a net that reduces to a chain without loops.
//!
//! A fork into `[1,4]` and `[2,3]` followed by a join becomes one block of `[2,4]`. When a single
//! chain of blocks is left, each date is a sum of intervals. The rules are in `algebra::reduce`.

use super::board::Board;
use super::extreme_run::{self, Ends};
use crate::algebra::reduce::{self, Chain, Recurring, Rules};
use crate::net::TransitionId;
use crate::question::{Method, Question, Watch};
use crate::{Error, Interval, Result, Time};

/// The exact range of a value, and whether every run has a value.
type Truth = (Option<Interval>, bool);

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let serves = |question: &Question| {
        matches!(
            question,
            Question::CycleTime(_) | Question::Watch(Watch::Date { .. } | Watch::Next { .. })
        )
    };
    if !board.questions.iter().any(serves) {
        return Ok(());
    }
    let chain = match reduce::chain(board.net, Rules::Tight, &board.limits)? {
        Some(chain) if chain.is_exact() => chain,
        Some(_) => {
            return Err(Error::not_applicable(
                "the net has a loop, so its reduction only encloses the truth",
            ));
        }
        None => {
            return Err(Error::not_applicable(
                "the net does not reduce to a chain; reducing it on its own tells why",
            ));
        }
    };
    let windows = chain.windows(1)?;
    let recurrences = chain.recurrences()?;
    let truths = |t: TransitionId, firing| {
        date_and_cycle(&chain, t, windows[t.index()], recurrences[t.index()], firing)
    };
    for index in board.open() {
        let (truth, ends) = match &board.questions[index] {
            &Question::Watch(Watch::Date { transition, firing }) => {
                (truths(transition, firing)?.map(|[date, _]| date), [transition; 2])
            }
            &Question::CycleTime(transition) => {
                (truths(transition, 1)?.map(|[_, cycle]| cycle), [transition; 2])
            }
            Question::Watch(Watch::Next { from, to }) => match from.sole().zip(to.sole()) {
                Some((from, to)) => {
                    (chain.delay(from, to)?.map(|delay| (Some(delay), true)), [from, to])
                }
                None => continue,
            },
            _ => continue,
        };
        let Some((interval, certain)) = truth else { continue };
        board.bounds[index].settle(interval, certain, Method::Reduction)?;
        if board.wants_traces(index) {
            let is_delay = board.questions[index].watch().is_some_and(Watch::restarts);
            extreme_run::add_traces(
                board,
                index,
                crate::question::MAX_FIRINGS,
                &chain.cycle_ends(),
                &|side| {
                    let plans =
                        [chain.plan(side, ends[0], is_delay), chain.plan(side, ends[1], false)];
                    let ends: Ends<'_> =
                        Box::new(move |t, _, has_cycled| plans[usize::from(has_cycled)][t.index()]);
                    ends
                },
            )?;
        }
    }
    Ok(())
}

fn date_and_cycle(
    chain: &Chain,
    transition: TransitionId,
    first: Option<Interval>,
    recurring: Recurring,
    firing: u64,
) -> Result<Option<[Truth; 2]>> {
    let certain = !recurring.is_optional;
    let (Some(first), Some(period), true) =
        (first, chain.period(), chain.recurs[transition.index()])
    else {
        let window = if firing == 1 { first } else { None };
        return Ok(Some([(window, certain), (None, false)]));
    };
    let date = |cycle: Interval| first.plus(&cycle.scaled(firing - 1)?);
    Ok(if certain {
        Some([(Some(date(period)?), true), (Some(period.closure()), false)])
    } else if period.contains(Time::ZERO) {
        // Skipping the transition may then take no time, so the upper ends may still be finite.
        None
    } else {
        Some([
            (Some(date(recurring.cycle)?.onwards()), false),
            (Some(recurring.cycle.onwards().closure()), false),
        ])
    })
}
