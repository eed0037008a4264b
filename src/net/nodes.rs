//! Places, transitions and arcs.

use super::ids::PlaceId;
use getset::CopyGetters;

use super::RateFormula;
use crate::time::Interval;

/// Where a node is drawn: `x` grows to the right and `y` downwards.
#[derive(Clone, Copy, Debug, PartialEq, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct Position {
    /// The horizontal coordinate.
    pub(crate) x: f64,
    /// The vertical coordinate.
    pub(crate) y: f64,
}

impl Position {
    /// The position, unless a coordinate is not a number or is beyond 10⁹ either way.
    pub fn new(x: f64, y: f64) -> Option<Self> {
        (x.abs() <= 1e9 && y.abs() <= 1e9).then_some(Self { x, y })
    }
}

/// What an arc does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ArcKind {
    /// Needs its weight in tokens, and removes them.
    Input,
    /// Needs its weight in tokens, and leaves them.
    Read,
    /// Needs fewer tokens than its weight.
    Inhibitor,
    /// Empties the place when the inputs are removed.
    Reset,
    /// Lets the clock run only while the place holds its weight.
    Stopwatch,
    /// Suspends the clock while the place holds its weight.
    StopwatchInhibitor,
    /// Adds its weight in tokens.
    Output,
}

impl ArcKind {
    /// Whether the arc only takes or gives tokens.
    pub(crate) fn is_ordinary(self) -> bool {
        matches!(self, Self::Input | Self::Output)
    }

    pub(crate) fn is_stopwatch(self) -> bool {
        matches!(self, Self::Stopwatch | Self::StopwatchInhibitor)
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Input => "input arc",
            Self::Read => "read arc",
            Self::Inhibitor => "inhibitor arc",
            Self::Reset => "reset arc",
            Self::Stopwatch => "stopwatch arc",
            Self::StopwatchInhibitor => "stopwatch inhibitor arc",
            Self::Output => "output arc",
        }
    }
}

/// An arc, as its transition sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct Arc {
    /// What it does.
    pub(crate) kind: ArcKind,
    /// The place at its other end.
    pub(crate) place: PlaceId,
    /// Its weight, at least 1.
    pub(crate) weight: u64,
}

/// How many firings of an exponential transition can be under way at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Servers {
    /// At most this many. A single server is `Finite(1)`.
    Finite(u64),
    /// As many as the enabling degree.
    Infinite,
}

/// The timing of a transition in a generalised stochastic net.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stochastic {
    /// Fires after an exponentially distributed delay.
    Exponential {
        /// Firings per unit of time, for each busy server.
        rate: f64,
        /// The number of servers.
        servers: Servers,
    },
    /// Fires at once.
    Immediate {
        /// Its share of a choice among the enabled transitions of its priority.
        weight: f64,
    },
}

/// A place.
#[derive(Clone, Debug, PartialEq, CopyGetters)]
pub struct Place {
    pub(crate) name: String,
    pub(crate) label: Option<String>,
    /// The tokens in the initial marking.
    #[getset(get_copy = "pub")]
    pub(crate) tokens: u64,
    /// The most tokens that a firing may leave here.
    #[getset(get_copy = "pub")]
    pub(crate) capacity: Option<u64>,
    /// Where its file draws it.
    #[getset(get_copy = "pub")]
    pub(crate) position: Option<Position>,
    /// A reader added it to express something else, so verdicts on tokens leave it out.
    pub(crate) is_auxiliary: bool,
}

/// A transition.
#[derive(Clone, Debug, PartialEq, CopyGetters)]
pub struct Transition {
    pub(crate) name: String,
    pub(crate) label: Option<String>,
    /// The static interval: `[0,0]` for an immediate transition, `[0,w[` for an exponential one.
    #[getset(get_copy = "pub")]
    pub(crate) interval: Interval,
    /// The rate or the weight.
    #[getset(get_copy = "pub")]
    pub(crate) stochastic: Option<Stochastic>,
    /// The priority level: a higher one fires first.
    #[getset(get_copy = "pub")]
    pub(crate) priority: u32,
    /// Where its file draws it.
    #[getset(get_copy = "pub")]
    pub(crate) position: Option<Position>,
    /// What the rate or the weight is multiplied by.
    pub(crate) formula: Option<Box<RateFormula>>,
    pub(crate) arcs: Vec<Arc>,
}

macro_rules! named {
    ($($node:ty),*) => {$(
        impl $node {
            /// The name, which no other node of its kind has.
            pub fn name(&self) -> &str {
                &self.name
            }

            /// A free description, which may repeat.
            pub fn label(&self) -> Option<&str> {
                self.label.as_deref()
            }
        }
    )*};
}
named!(Place, Transition);

impl Transition {
    /// The arcs, by kind and then by place. There is at most one of a kind for each place.
    pub fn arcs(&self) -> &[Arc] {
        &self.arcs
    }

    /// Whether a formula on the marking multiplies the rate or the weight in [`stochastic`](Self::stochastic).
    pub fn has_rate_formula(&self) -> bool {
        self.formula.is_some()
    }

    pub(crate) fn arcs_of(&self, kind: ArcKind) -> impl Iterator<Item = &Arc> + Clone {
        let first = self.arcs.partition_point(|arc| arc.kind < kind);
        self.arcs[first..].iter().take_while(move |arc| arc.kind == kind)
    }

    /// The weight of the arc of this kind on `place`, or 0 if there is none.
    pub(crate) fn weight(&self, kind: ArcKind, place: PlaceId) -> u64 {
        let found = self.arcs.binary_search_by_key(&(kind, place), |arc| (arc.kind, arc.place));
        found.map_or(0, |index| self.arcs[index].weight)
    }

    pub(crate) fn is_immediate(&self) -> bool {
        matches!(self.stochastic, Some(Stochastic::Immediate { .. }))
    }
}
