//! Earliest dates from the net without upper bounds.
//!
//! That net has all the runs of the original. Its classes differ only in their earliest dates, so
//! far more of them dominate one another. In a job shop, an operation of `[3,3]` becomes `[3,w[`.
//! Delaying an operation never helps there, so the best run of the relaxed net is also a real one.

use super::board::{Aim, Board};
use super::dating::dated;
use super::tighten::{Tighten, Turn};
use crate::limits::{MILLISECOND, Work};
use crate::net::{ArcKind, TransitionId};
use crate::question::{Method, Path, Question, Trace, Watch};
use crate::simulate::player::{Player, Script};
use crate::time::Side;
use crate::{Error, Limits, Net, Result};

const FIRST_TRY: Work = 100 * MILLISECOND;
const MAX_QUESTIONS: usize = 2;

/// Each try starts from nothing, so the method saves up the work of several turns.
#[derive(Default)]
pub(super) struct WithoutDeadlines {
    saved: Work,
    tried: Work,
}

impl<'a> Tighten<'a> for WithoutDeadlines {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        let net = board.net;

        let has_rival = |t: TransitionId| {
            net[t]
                .arcs_of(ArcKind::Input)
                .any(|arc| net.users_of(arc.place(), ArcKind::Input).nth(1).is_some())
        };
        if !net.transitions().any(|t| !net[t].interval().is_bounded() && has_rival(t)) {
            return Err(Error::not_applicable(
                "no choice is made by a transition without an upper bound, so dropping the others would not help",
            ));
        }
        let is_date = |&(index, side): &(usize, Side)| {
            side == Side::Earliest
                && matches!(board.questions[index], Question::Watch(Watch::Date { .. }))
        };
        let open: Vec<usize> =
            board.open_ends().filter(is_date).map(|end| end.0).take(MAX_QUESTIONS).collect();
        if open.is_empty() {
            return Ok(Turn::Finished);
        }
        let effort = FIRST_TRY.max(self.tried.saturating_mul(8));
        self.saved += work;
        if self.saved < effort && !board.is_forced {
            return Ok(Turn::Again);
        }
        self.saved = 0;
        self.tried = effort;
        let mut builder = net.timed_builder();
        for t in net.transitions() {
            builder.interval(t, net[t].interval().onwards());
        }
        let relaxed = builder.build()?;
        let questions = open.iter().map(|&index| board.questions[index].clone()).collect();
        let mut outer =
            board.derived(&relaxed, questions, Aim { traced: usize::MAX, ..board.aim }, effort)?;
        outer.limits = outer.limits.without_brackets();
        outer.has_last_turn = false;
        for (&index, bound) in open.iter().zip(&mut outer.bounds) {
            if let Some(attained) = board.bounds[index].attained() {
                bound.attain(attained.onwards(), Method::Runs)?;
            }
        }
        board.log(|| "the relaxation method searches the net without upper bounds".to_owned());
        outer.solve_alone(Method::Dominance)?;
        board.account_for(&outer);
        for (&index, found) in open.iter().zip(&outer.bounds) {
            board.prove(
                index,
                found.interval().map(|interval| interval.onwards()),
                Method::Relaxation,
            )?;
            if let Some(trace) = found.trace(Side::Earliest)
                && let Some(path) = followed(net, &relaxed, trace, &board.limits.summing_up())?
            {
                board.offer(&path, Method::Relaxation)?;
            }
        }
        Ok(if outer.stop.is_some() && outer.spent >= outer.effort {
            Turn::Again
        } else {
            Turn::Finished
        })
    }
}

/// The run of the real net that keeps as near to the dates of a relaxed one as its bounds allow.
fn followed(net: &Net, relaxed: &Net, trace: &Trace, limits: &Limits) -> Result<Option<Path>> {
    let Some(witness) = dated(relaxed, trace.clone(), None, Side::Earliest, limits)? else {
        return Ok(None);
    };
    let mut player = Player::new(net, witness.run().iter().map(|step| step.1))?;
    let script = Script::new(&player, witness.run())?;
    let mut policy = |player: &Player<'_>, t| match script.delay(player, t) {
        Some(delay) => Some(delay.lasting(player.nearest_wait(t, delay.ticks))),
        None => Script::last_resort(player, t),
    };
    while player.fired.len() < 2 * witness.run().len() && player.step(&mut policy)?.is_some() {}
    Ok(Some(Path { transitions: player.fired, ..Path::default() }))
}
