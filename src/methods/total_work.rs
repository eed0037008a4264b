//! A bound for any net: the total work that the state equation allows.
//!
//! The time from one firing to the next is at most the upper bound of the second, since that was enabled
//! all along. So with firing counts q, the time is at most `hi·q`. In `tr t [1,4] p ->` with 3 tokens in `p`,
//! the last firing comes by 12. This is crude where much happens at once, but finite whenever the counts are.

use super::board::Board;
use crate::algebra::{Counts, Stretch, Term};
use crate::limits::{MILLISECOND, Work};
use crate::net::TransitionId;
use crate::question::{Method, Question, Watch};
use crate::time::{End, Side};
use crate::{Net, Result, Time};

/// The work for all questions together.
pub(super) const EFFORT: Work = 300 * MILLISECOND;

/// The transitions whose firing can stop the watch. A cycle time has no last firing.
pub(super) fn last_firings(net: &Net, question: &Question) -> Vec<TransitionId> {
    match question.watch() {
        None => Vec::new(),
        Some(&Watch::Date { transition, .. }) => vec![transition],
        Some(Watch::Next { to, .. } | Watch::Paired { to, .. }) => to.iter().collect(),
        Some(watch) => watch
            .places()
            .into_iter()
            .flat_map(|place| net.users(place))
            .map(|user| user.0)
            .collect(),
    }
}

fn most(net: &Net, question: &Question, counts: &mut Counts) -> Result<Option<Time>> {
    let upper = |t: TransitionId| net[t].interval().upper().value();
    let Some(last) = last_firings(net, question)
        .into_iter()
        .try_fold(Time::ZERO, |most, t| Some(upper(t)?.max(most)))
    else {
        return Ok(None);
    };
    // A transition without an upper bound must be unable to fire, or in the long run to go on firing.
    let unbounded: Vec<Term> = net
        .transitions()
        .filter(|&t| upper(t).is_none())
        .map(|t| (Stretch::During, t, Time::ONE))
        .collect();
    let is_harmless = |firings: Time| {
        firings == Time::ZERO || (question.watch().is_some() && firings < Time::ONE)
    };
    if !counts.extreme(&unbounded, Side::Latest)?.is_some_and(is_harmless) {
        return Ok(None);
    }
    let work: Vec<Term> =
        net.transitions().filter_map(|t| Some((Stretch::During, t, upper(t)?))).collect();
    counts.extreme(&work, Side::Latest)?.map(|work| work.plus(last)).transpose()
}

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let net = board.net;
    let mut left = EFFORT.min(board.effort);
    let open: Vec<usize> =
        board.open_ends().filter(|end| end.1 == Side::Latest).map(|end| end.0).collect();
    for index in open {
        let question = board.questions[index].clone();
        if left == 0 || matches!(question, Question::Marking(_)) {
            continue;
        }
        let counts =
            super::within_budget(Counts::new(net, &question, true, &board.limits.working(left)))?;
        let Some(counts) = counts else { break };
        let Some(mut counts) = counts else {
            // A delay can also be 0 without any running watch, so only the others are ruled out.
            if !question.watch().is_some_and(Watch::restarts) {
                board.prove(index, None, Method::TotalWork)?;
            }
            continue;
        };
        let found = super::within_budget(most(net, &question, &mut counts))?.flatten();
        left = left.saturating_sub(counts.work());
        board.spent += counts.work();
        if let Some(found) = found {
            board.bounds[index].prove_end(Side::Latest, End::Closed(found), Method::TotalWork)?;
        }
    }
    Ok(())
}
