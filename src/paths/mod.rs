//! Exact extreme paths and cycle ratios on weighted graphs.

mod components;
mod graph;
mod ratio;
pub(crate) mod recurrence;
mod sweep;
pub(crate) mod walks;

pub(crate) use components::Components;
pub(crate) use graph::{EdgeId, Graph, NodeId};
pub(crate) use ratio::{Cycle, RatioSolver, Totals};

/// The length of a path that does not exist.
pub(crate) const UNREACHED: i128 = i128::MIN;
/// The length of a path that can be made as long as one likes.
pub(crate) const ENDLESS: i128 = i128::MAX;

/// The sum of two lengths, either of which may be [`UNREACHED`] or [`ENDLESS`].
#[inline]
pub(crate) fn extend(a: i128, b: i128) -> crate::Result<i128> {
    if a == UNREACHED || b == UNREACHED {
        Ok(UNREACHED)
    } else if a == ENDLESS || b == ENDLESS {
        Ok(ENDLESS)
    } else {
        finite(a.checked_add(b))
    }
}

/// Refuses a length that overflowed, or that came near the two special values.
#[inline]
pub(crate) fn finite(length: Option<i128>) -> crate::Result<i128> {
    length.filter(|length| length.unsigned_abs() < 1 << 124).ok_or_else(crate::Error::time_overflow)
}
