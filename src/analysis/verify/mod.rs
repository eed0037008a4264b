//! Checks the result of each method against enumeration.

mod claim;
mod findings;
mod markings;
mod methods;
mod reductions;
mod sequences;
mod verifier;

pub use findings::{Check, Claimant, Quantity, Verification};

use claim::Claim;
use verifier::{MAX_TRANSITIONS, Verifier, whole};

use crate::analysis::reduction::counted_from_one;
use crate::error::unless_stopped;
use crate::methods::{Aim, Occurrence};
use crate::net::TransitionId;
use crate::question::Question;
use crate::{Interval, Limits, Net, Result};

/// Checks the claim that a firing of a transition, whenever it happens, has its date in an interval.
/// If a limit stops the enumeration, that is an error.
pub fn verify_date(
    net: &Net,
    transition: TransitionId,
    firing: u64,
    claimed: Interval,
    limits: &Limits,
) -> Result<Check> {
    let claim = Claim::enclosure(Claimant::User, transition, Quantity::Date(firing), Some(claimed));
    if net.has_stopwatches() {
        let question = vec![Question::date(transition, counted_from_one(firing)?)];
        let mut board =
            crate::methods::board(net, question, Aim { traced: 1, ..Aim::default() }, limits)?;
        crate::methods::solve(&mut board, None)?;
        let truth = board.bounds.swap_remove(0);
        return match board.stop {
            Some(stop) if claim.holds(&truth) && !claim.admits(truth.interval()) => {
                Err(stop.into())
            }
            _ => claim.shown_by(net, truth, limits),
        };
    }
    claim.on(
        net,
        &whole(net, limits)?,
        &Occurrence::firing(transition, counted_from_one(firing)?),
        limits,
    )
}

/// Compares every method that applies to the net with enumeration, and so with every other.
pub fn verify(net: &Net, limits: &Limits) -> Result<Verification> {
    let subjects =
        net.transitions().step_by(net.transitions().len().div_ceil(MAX_TRANSITIONS)).collect();
    let mut verifier = Verifier { net, limits, subjects, found: Verification::default() };
    if verifier.subjects.len() < net.transitions().len() {
        verifier.found.sampled_transitions = Some(verifier.subjects.len());
    }
    let result = verifier
        .global_windows()
        .and_then(|()| verifier.reductions())
        .and_then(|()| verifier.methods())
        .and_then(|()| verifier.markings());
    unless_stopped(result, &mut verifier.found.stop)?;
    Ok(verifier.found)
}
