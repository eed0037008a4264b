//! Bounds from the net without its priorities and ties.
//!
//! They only forbid firings, so that net has all the runs, and more methods apply to it. If
//! `a [1,2]` has priority over its rival `b [1,3]`, the net without the priority still proves that
//! one of them fires by 2.

use super::board::{Aim, Board};
use super::tighten::{Tighten, Turn};
use crate::limits::{MILLISECOND, Work};
use crate::question::Method;
use crate::{ErrorKind, Feature, Result};

const FIRST_TRY: Work = 30 * MILLISECOND;

/// Each try starts from nothing, so the method saves up the work of several turns.
#[derive(Default)]
pub(super) struct WithoutPriorities {
    saved: Work,
    tried: Work,
}

impl<'a> Tighten<'a> for WithoutPriorities {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        let net = board.net;
        if !net.has_priorities() && !net.has_ties() {
            return Ok(Turn::Finished);
        }
        let effort = FIRST_TRY.max(self.tried.saturating_mul(8));
        self.saved += work;
        if self.saved < effort && !board.is_forced {
            return Ok(Turn::Again);
        }
        self.saved = 0;
        self.tried = effort;
        let unranked = net.without(Feature::Priorities).without(Feature::Ties);
        let open = board.open();
        let questions = open.iter().map(|&index| board.questions[index].clone()).collect();
        let mut outer = board.derived(
            &unranked,
            questions,
            Aim { proofs_only: true, ..Aim::default() },
            effort,
        )?;
        outer.limits = outer.limits.without_brackets();
        outer.has_last_turn = false;
        // If the subsumption searches accept the net itself, they give better bounds there.
        let searches = net.has_timed_scheduling() && !net.has_stopwatches();
        let is_useful = |method| match method {
            Method::Dominance | Method::Price | Method::Merging | Method::Inclusion => searches,
            _ => !matches!(
                method,
                Method::Classes | Method::Runs | Method::Polyhedra | Method::BusyPeriod
            ),
        };
        board.log(|| {
            "the relaxation method asks the others about the net without priorities and ties"
                .to_owned()
        });
        match outer.solve_by(&is_useful) {
            // The pairs may be in order only because of the priorities or ties.
            Err(error) if error.kind() == ErrorKind::InvalidRequest => return Ok(Turn::Finished),
            other => other?,
        };
        board.account_for(&outer);
        for (&index, found) in open.iter().zip(&outer.bounds) {
            board.enclose(index, found, Method::Relaxation)?;
        }
        Ok(if searches && outer.spent >= outer.effort { Turn::Again } else { Turn::Finished })
    }
}
