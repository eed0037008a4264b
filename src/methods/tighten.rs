//! The interface between the loop and the methods.

use super::board::Board;
use crate::Result;
use crate::limits::Work;

/// Whether a method wants another turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    Again,
    Finished,
}

/// A way to tighten the proved side of brackets, the attained side, or both.
pub(super) trait Tighten<'a> {
    /// Works on the open questions for about `work`, and adds the work that it did to the board's count.
    /// If the net lacks the shape that the method needs, it says why in an error of the kind `NotApplicable`.
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn>;

    /// A final attempt, made when the work has run out and some question is still open.
    fn last_turn(&mut self, _board: &mut Board<'a>) -> Result<()> {
        Ok(())
    }
}

/// A method that needs just one turn.
pub(super) struct Once<'a>(pub(super) fn(&mut Board<'a>) -> Result<()>);

impl<'a> Tighten<'a> for Once<'a> {
    fn tighten(&mut self, board: &mut Board<'a>, _: Work) -> Result<Turn> {
        self.0(board)?;
        Ok(Turn::Finished)
    }
}
