//! One subsumption search as the scheduler in `searches` sees it, and how precise it is.

use super::board::Board;
use crate::Result;
use crate::explore::dominance::ClassLimit;
use crate::limits::{MILLISECOND, Work};
use crate::question::Method;
use crate::time::Side;

/// Beyond this width a search costs about as much as an exact one.
pub(super) const MAX_WIDTH: usize = 81;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Precision {
    Exact,
    Merged,
    Beam,
}

/// The precision of a search, and the number of classes that it keeps for each marking. When a
/// search ends, the next one keeps more.
#[derive(Clone, Copy, Debug)]
pub(super) struct Width {
    pub(super) precision: Precision,
    classes: usize,
}

impl Width {
    pub(super) fn narrowest(precision: Precision) -> Self {
        Self { precision, classes: 1 }
    }

    pub(super) fn class_limit(self) -> ClassLimit {
        match self.precision {
            Precision::Exact => ClassLimit::Unlimited,
            Precision::Merged => ClassLimit::Merge(self.classes),
            Precision::Beam => ClassLimit::Select(self.classes),
        }
    }

    /// Raises the number of classes, and returns false if no wider search is worth making.
    pub(super) fn widen(&mut self) -> bool {
        self.classes *= 3;
        self.precision != Precision::Exact && self.classes <= MAX_WIDTH
    }

    pub(super) fn method(self, exact: Method) -> Method {
        match self.precision {
            Precision::Exact => exact,
            Precision::Merged => Method::Merging,
            Precision::Beam => Method::Runs,
        }
    }
}

/// One search. It does not touch the board while it works, so several can run in parallel.
pub(super) trait Job<'a>: Send {
    /// Reads the board, and returns whether the search can still improve an answer.
    fn refresh(&mut self, board: &Board<'a>) -> Result<bool>;

    /// Searches for about the given work, and adds the work that it really did to `spent`.
    fn work_on(&mut self, work: Work, spent: &mut Work) -> Result<()>;

    /// Writes its findings to the board, and returns whether it can go on. `has_stopped` is set
    /// after a limit was met.
    fn report(&mut self, board: &mut Board<'a>, has_stopped: bool) -> Result<bool>;

    /// Whether it is working on this end of this question.
    fn serves(&self, question: usize, side: Side) -> bool;

    fn bytes(&self) -> usize;
}

/// The work until a search next looks for a loop. The gap grows with the search, so that looking
/// costs a fixed fraction of the work.
pub(super) fn work_until_probe(done: Work, left: Work) -> Work {
    (done / 16 + MILLISECOND / 20).min(left)
}
