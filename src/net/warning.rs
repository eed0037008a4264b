//! Warnings of modelling slips: nets that are valid, but probably not what their author meant.

use std::fmt;

use getset::{CopyGetters, Getters};

use super::{PlaceId, TransitionId};

/// A kind of modelling slip. It prints as the name by which it can be silenced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WarningKind {
    /// The net has no token, so nothing can fire.
    NoToken,
    /// Two places with nearly the same name look like one place that was misspelt.
    Misspelt,
    /// A read, inhibitor or stopwatch arc tests a place that never gets a token.
    NeverMarked,
    /// A priority forces a transition to fire once it has reached its lower bound.
    CutShort,
    /// Several units were meant to work side by side, but their transition has one clock.
    OneClock,
    /// Timed transitions take a resource and give it back in one firing, so none holds it.
    NotHeld,
    /// Jobs can change their order, so a paired delay does not follow one job.
    Overtaking,
    /// A delay to the next firing can start again before it stops.
    Restart,
}

impl WarningKind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::NoToken,
        Self::Misspelt,
        Self::NeverMarked,
        Self::CutShort,
        Self::OneClock,
        Self::NotHeld,
        Self::Overtaking,
        Self::Restart,
    ];

    /// Its name in options and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::NoToken => "no-token",
            Self::Misspelt => "misspelt",
            Self::NeverMarked => "never-marked",
            Self::CutShort => "cut-short",
            Self::OneClock => "one-clock",
            Self::NotHeld => "not-held",
            Self::Overtaking => "overtaking",
            Self::Restart => "restart",
        }
    }
}

impl fmt::Display for WarningKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A likely modelling slip. The answers beside it are still right for the net as it is written.
#[derive(Clone, Debug, PartialEq, Eq, Getters, CopyGetters)]
pub struct Warning {
    /// The kind of slip.
    #[getset(get_copy = "pub")]
    pub(crate) kind: WarningKind,
    /// What the net does as written, and how to write what was probably meant.
    #[getset(get = "pub")]
    pub(crate) message: String,
    /// The places that it concerns.
    #[getset(get = "pub")]
    pub(crate) places: Vec<PlaceId>,
    /// The transitions that it concerns.
    #[getset(get = "pub")]
    pub(crate) transitions: Vec<TransitionId>,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
