//! Transitions that the arcs alone keep from firing for ever, and that so have no cycle time.
//!
//! In `tr t p -> q` nothing refills `p`, so `t` fires only as often as `p` has tokens at the start.

use super::board::Board;
use crate::Result;
use crate::question::{Method, Question};

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let repeatable = board.net.repeatable(|_| true);
    for index in board.open() {
        if matches!(board.questions[index], Question::CycleTime(t) if !repeatable[t.index()]) {
            board.prove(index, None, Method::Static)?;
        }
    }
    Ok(())
}
