//! What is asked of a net, and the bracket that answers it. Nothing here searches.

mod bracket;
mod critical;
mod watch;
mod witness;

pub(crate) use bracket::exceeds;
pub use bracket::{Bound, Method};
pub use critical::CriticalStep;
pub(crate) use watch::{Events, Follower, Misorder, Reading, Watch};
pub(crate) use witness::{MAX_FIRINGS, Path, Trace};
pub use witness::{Witness, WitnessKind};

use crate::net::{Condition, Net, PlaceId, TransitionId};

/// One quantity of a net.
#[derive(Clone, Debug)]
pub(crate) enum Question {
    /// A date or a delay.
    Watch(Watch),
    /// The long-run time for each firing, over the runs that fire the transition for ever.
    CycleTime(TransitionId),
    /// Whether such a marking is reached. One run settles it, and its bracket holds that run's dates.
    Marking(Box<Condition>),
}

/// The kinds of question that a method can accept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum QuestionKind {
    Date,
    Delay,
    CycleTime,
    Marking,
}

impl Question {
    pub(crate) fn kind(&self) -> QuestionKind {
        match self {
            Self::Watch(Watch::Date { .. }) => QuestionKind::Date,
            Self::Watch(_) => QuestionKind::Delay,
            Self::CycleTime(_) => QuestionKind::CycleTime,
            Self::Marking(_) => QuestionKind::Marking,
        }
    }

    /// The quantity in words, such as "the cycle time of load".
    pub(crate) fn describe(&self, net: &Net) -> String {
        match self {
            Self::Watch(Watch::Date { transition, firing }) => {
                format!("the date of firing {firing} of {}", net[*transition].name())
            }
            Self::Watch(Watch::Next { from, to }) => {
                format!("the delay from {} to {}", net.list(from.iter()), net.list(to.iter()))
            }
            Self::Watch(Watch::Paired { from, to, .. }) => {
                format!(
                    "the paired delay from {} to {}",
                    net.list(from.iter()),
                    net.list(to.iter())
                )
            }
            Self::Watch(Watch::Stay(place)) => format!("the stay in {}", net[*place].name()),
            Self::Watch(Watch::Between(conditions)) => {
                format!("the time from {} until {}", conditions[0], conditions[1])
            }
            Self::CycleTime(transition) => format!("the cycle time of {}", net[*transition].name()),
            Self::Marking(condition) => format!("a date with {condition}"),
        }
    }

    pub(crate) fn date(transition: TransitionId, firing: u64) -> Self {
        Self::Watch(Watch::Date { transition, firing })
    }

    pub(crate) fn watch(&self) -> Option<&Watch> {
        if let Self::Watch(watch) = self { Some(watch) } else { None }
    }

    /// The transitions whose firings it looks at.
    pub(crate) fn transitions(&self) -> Vec<TransitionId> {
        match self {
            Self::Watch(watch) => watch.transitions(),
            Self::CycleTime(transition) => vec![*transition],
            Self::Marking(_) => Vec::new(),
        }
    }

    /// The places whose tokens it looks at.
    pub(crate) fn places(&self) -> Vec<PlaceId> {
        match self {
            Self::Watch(watch) => watch.places(),
            Self::Marking(condition) => condition.places(),
            Self::CycleTime(_) => Vec::new(),
        }
    }
}
