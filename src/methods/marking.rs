//! Decides whether a marking can be reached, by invariants and by a search with inclusion and
//! symmetry.
//!
//! If `idle + busy = 1` in every marking, the invariant rules out `busy >= 2` without any search.
//! Otherwise the classes are searched until one has such a marking.

use std::cell::OnceCell;
use std::sync::Arc;

use super::board::Board;
use super::tighten::{Tighten, Turn};
use crate::explore::{Classes, Goal};
use crate::limits::Work;
use crate::net::{Invariants, Marking, Symmetry};
use crate::question::{Method, Path, Question};
use crate::{Result, Stop};

pub(super) fn exclude(board: &mut Board<'_>) -> Result<()> {
    if let [Question::Marking(goal)] = &board.questions[..]
        && Invariants::of(board.net, &board.limits)?.exclude(goal)
    {
        board.prove(0, None, Method::Invariants)?;
    }
    Ok(())
}

/// Makes a short search first, and the full search after the cheaper methods have had their turn.
pub(super) struct MarkingSearch {
    may_use_symmetry: bool,
    /// The symmetry of the net, which is sought in the first turn.
    symmetry: OnceCell<Option<Arc<Symmetry>>>,
}

impl MarkingSearch {
    pub(super) fn new(may_use_symmetry: bool) -> Self {
        Self { may_use_symmetry, symmetry: OnceCell::new() }
    }
}

impl<'a> Tighten<'a> for MarkingSearch {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        let [Question::Marking(goal)] = &board.questions[..] else { return Ok(Turn::Finished) };
        let net = board.net;
        let is_quick = self.symmetry.get().is_none() && !board.is_forced;
        let symmetry = self.symmetry.get_or_init(|| {
            if self.may_use_symmetry {
                Symmetry::find(net, goal, &board.limits).map(Arc::new)
            } else {
                None
            }
        });
        let limits = if is_quick { board.limits.working(work) } else { board.limits.clone() };
        let test = |marking: &Marking| goal.holds(marking);
        let (explored, method) = match symmetry {
            Some(symmetry) => (
                Classes::seek_representative(net, &test, symmetry.clone(), &limits)?.explored,
                Method::Symmetry,
            ),
            None => {
                (Classes::seek(net, Goal::Marking(&test), &limits)?.explored, Method::Inclusion)
            }
        };
        match (explored.goal, explored.stop) {
            (Some(goal), _) => {
                let trail = explored.trail(goal);
                let transitions = symmetry
                    .as_ref()
                    .map_or(Ok(trail.clone()), |symmetry| symmetry.real_names(net, &trail))?;
                board.offer(&Path { transitions, ..Path::default() }, method)?;
            }
            (None, Some(Stop::Work)) => return Ok(Turn::Again),
            (None, Some(stop)) => return Err(stop.into()),
            (None, None) => board.prove(0, None, method)?,
        }
        Ok(Turn::Finished)
    }
}
