//! Exact rational time, intervals, interval linear algebra, and linear programmes.

mod interval;
mod linear;
pub(crate) mod proposal;
mod rational;
mod scale;
pub(crate) mod simplex;
mod value;

pub(crate) use interval::spells_infinity;
pub use interval::{Difference, End, Interval};
pub use linear::{IntervalMatrix, IntervalSystem};
pub(crate) use rational::Rational;
pub(crate) use scale::Scale;
pub use value::Time;

/// One of the two ends of an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The lower end.
    Earliest,
    /// The upper end.
    Latest,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Earliest, Self::Latest];

    pub(crate) fn opposite(self) -> Self {
        self.pick(Self::Latest, Self::Earliest)
    }

    pub(crate) fn pick<T>(self, earliest: T, latest: T) -> T {
        match self {
            Self::Earliest => earliest,
            Self::Latest => latest,
        }
    }
}
