//! What a subsumption search is after, and how many classes it may keep.

use crate::net::TransitionId;
use crate::question::Watch;
use crate::time::Side;

/// What is subtracted from the date at each firing: `amount / unit` ticks. Without an amount the
/// search only counts firings, and ends exactly if the transition cannot fire for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Price {
    pub(crate) amount: Option<i64>,
    pub(crate) unit: i64,
}

#[derive(Clone, Debug)]
pub(crate) enum Objective {
    Watch {
        watch: Watch,
        sides: Vec<Side>,
    },
    /// The earliest firing of each of these, in one search.
    FirstFirings(Vec<TransitionId>),
    Pace {
        transition: TransitionId,
        side: Side,
        price: Price,
    },
}

impl Objective {
    /// The one transition whose firings stop the watch, if there is one and this side is sought.
    pub(super) fn awaited(&self, side: Side) -> Option<TransitionId> {
        match self {
            Self::Watch { watch, sides } if sides.contains(&side) => watch.awaited(),
            _ => None,
        }
    }
}

/// What happens once a marking and countdown has this many classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClassLimit {
    /// There is no limit, and the search is exact.
    Unlimited,
    /// Two are replaced by their hull. Every run is covered, but paths may be false. The unit must be 1.
    Merge(usize),
    /// The least promising is dropped. Every path is real, but nothing is proved.
    Select(usize),
}

/// The quantities for which a search keeps a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    Stop(Side),
    /// The latest date that can pass while the watch runs.
    Waiting,
    Misorder,
    First(TransitionId),
}

impl Slot {
    pub(super) const FIXED: usize = 4;

    pub(super) fn index(self) -> usize {
        match self {
            Self::Stop(side) => side as usize,
            Self::Waiting => 2,
            Self::Misorder => 3,
            Self::First(transition) => Self::FIXED + transition.index(),
        }
    }

    pub(super) fn side(self) -> Side {
        if matches!(self, Self::Stop(Side::Latest) | Self::Waiting) {
            Side::Latest
        } else {
            Side::Earliest
        }
    }
}
