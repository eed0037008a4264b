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

/// A precision, and the classes that it keeps for each marking. Each search that ends goes on wider.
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

    /// Tells whether there is a wider search to make.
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

/// One search. It works apart from the board, so that several can work at once.
pub(super) trait Job<'a>: Send {
    /// Reads what is known by now, and tells whether the search is still of use.
    fn refresh(&mut self, board: &Board<'a>) -> Result<bool>;

    /// Adds the work that it does to `spent`.
    fn work_on(&mut self, work: Work, spent: &mut Work) -> Result<()>;

    /// Hands in what it found, and tells whether it can go on. After a limit it `has_stopped`.
    fn report(&mut self, board: &mut Board<'a>, has_stopped: bool) -> Result<bool>;

    /// Whether it is at work on this end.
    fn serves(&self, question: usize, side: Side) -> bool;

    fn bytes(&self) -> usize;
}

/// The work until a search next looks for a loop. It grows, so that looking costs a fixed share.
pub(super) fn work_until_probe(done: Work, left: Work) -> Work {
    (done / 16 + MILLISECOND / 20).min(left)
}
