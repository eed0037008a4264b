//! The comparisons that `verify` makes, as its caller sees them.

use getset::{CopyGetters, Getters};

use crate::analysis::{Method, Rules};
use crate::net::{PlaceId, Sequence, TransitionId};
use crate::time::Side;
use crate::{Interval, Stop, Time};

/// Whose result is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claimant {
    /// The global-time recurrence.
    GlobalTime,
    /// The chain, or the partly reduced net, under a set of rules.
    Rules(Rules),
    /// A method of [`bounds`](crate::analysis::bounds()).
    Method(Method),
    /// The caller.
    User,
}

/// What is claimed of a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// Its window at this step of a sequence: the sampled one with the most slack.
    Step(usize),
    /// Its window in this cycle.
    InCycle(u64),
    /// The date of this firing.
    Date(u64),
    /// Its cycle time.
    CycleTime,
    /// The delay to the next firing of this transition.
    DelayTo(TransitionId),
    /// The delay from each of its firings to the firing of this transition with the same number.
    PairedDelayTo(TransitionId),
    /// The stay of a token in this place, which the transition empties.
    Stay(PlaceId),
    /// Whether this place, which the transition uses, ever holds so many tokens. The interval of a
    /// reachable marking is `[0,w[`.
    Holds(PlaceId, u64),
    /// Whether these two places are ever marked together, given in the same way.
    BothMarked(PlaceId, PlaceId),
}

/// One comparison.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Check {
    /// Whose result it is.
    #[getset(get_copy = "pub")]
    pub(super) claimant: Claimant,
    /// The transition.
    #[getset(get_copy = "pub")]
    pub(super) transition: TransitionId,
    /// What is claimed of it.
    #[getset(get_copy = "pub")]
    pub(super) quantity: Quantity,
    /// The claim, where `None` means "never".
    #[getset(get_copy = "pub")]
    pub(super) claimed: Option<Interval>,
    /// What enumeration finds.
    #[getset(get_copy = "pub")]
    pub(super) enumerated: Option<Interval>,
    /// Whether the claim encloses the truth, equals it if it is said to be exact, and claims no run outside it.
    #[getset(get_copy = "pub")]
    pub(super) sound: bool,
    /// For an unsound claim, a run that shows where the truth lies.
    #[getset(get = "pub")]
    pub(super) counterexample: Option<Sequence>,
}

impl Check {
    /// How far the claim reaches beyond the truth on one side, or `None` if that is not finite.
    pub fn slack(&self, side: Side) -> Option<Time> {
        match [self.claimed, self.enumerated]
            .map(|interval| interval.and_then(|interval| interval.end(side).value()))
        {
            [Some(claimed), Some(truth)] => {
                side.pick(truth.minus(claimed), claimed.minus(truth)).ok()
            }
            [None, None] if self.claimed.is_some() == self.enumerated.is_some() => Some(Time::ZERO),
            _ => None,
        }
    }
}

/// The answer of [`verify`](super::verify()).
#[derive(Clone, Debug, Default, Getters, CopyGetters)]
pub struct Verification {
    /// The comparisons.
    #[getset(get = "pub")]
    pub(super) checks: Vec<Check>,
    /// On how many sequences the global-time windows were checked.
    #[getset(get_copy = "pub")]
    pub(super) sequences: usize,
    /// The claims that could not be checked, each with the reason.
    #[getset(get = "pub")]
    pub(super) skipped: Vec<String>,
    /// What lies outside the checks on this net, each with the reason.
    #[getset(get = "pub")]
    pub(super) unchecked: Vec<String>,
    /// On how many transitions the claims were checked, if the net has too many for all.
    #[getset(get_copy = "pub")]
    pub(super) sampled_transitions: Option<usize>,
    /// Whether the methods beyond the closed forms were checked too, which is done on small nets.
    #[getset(get_copy = "pub")]
    pub(super) has_searches: bool,
    /// The limit that kept enumeration from checking the closed forms.
    #[getset(get_copy = "pub")]
    pub(super) stop: Option<Stop>,
}

impl Verification {
    /// Puts checks of the caller's own before the others.
    pub(crate) fn including(mut self, checks: Vec<Check>) -> Self {
        self.checks.splice(..0, checks);
        self
    }

    /// Whether no check failed. Some may have been [skipped](Self::skipped).
    pub fn is_sound(&self) -> bool {
        self.checks.iter().all(Check::sound)
    }
}
