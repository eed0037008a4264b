//! What a method claims, and when the truth bears it out.

use super::findings::{Check, Claimant, Quantity};

use crate::analysis::{Bound, Method, Witness};
use crate::methods::{self, Aim, Enumeration, Occurrence};
use crate::net::{Sequence, TransitionId};
use crate::question::Question;
use crate::{Interval, Limits, Net, Result};

#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub(super) claimant: Claimant,
    pub(super) transition: TransitionId,
    pub(super) quantity: Quantity,
    pub(super) interval: Option<Interval>,
    pub(super) attained: Option<Interval>,
    pub(super) exact: bool,
    /// Whether the firing is said to be guaranteed, if anything is said.
    pub(super) guaranteed: Option<bool>,
}

impl Claim {
    pub(super) fn enclosure(
        claimant: Claimant,
        transition: TransitionId,
        quantity: Quantity,
        interval: Option<Interval>,
    ) -> Self {
        Self {
            claimant,
            transition,
            quantity,
            interval,
            attained: None,
            exact: false,
            guaranteed: None,
        }
    }

    pub(super) fn of(
        method: Method,
        bound: &Bound,
        transition: TransitionId,
        quantity: Quantity,
    ) -> Self {
        let claim =
            Self::enclosure(Claimant::Method(method), transition, quantity, bound.interval());
        Self {
            attained: bound.attained(),
            exact: bound.exact(),
            guaranteed: bound.guarantee(),
            ..claim
        }
    }

    pub(super) fn admits(&self, truth: Option<Interval>) -> bool {
        if self.exact {
            self.interval == truth
        } else {
            truth.is_none_or(|truth| self.interval.is_some_and(|claim| claim.encloses(&truth)))
        }
    }

    /// Against a truth that is itself a bracket, each must hold what the other attains.
    pub(super) fn holds(&self, truth: &Bound) -> bool {
        let holds = |outer: Option<Interval>, inner: Option<Interval>| {
            inner.is_none_or(|inner| outer.is_some_and(|outer| outer.encloses(&inner)))
        };
        (if truth.interval() == truth.attained() {
            self.admits(truth.interval())
        } else {
            holds(self.interval, truth.attained())
        }) && holds(truth.interval(), self.attained)
            && self.guaranteed.zip(truth.guarantee()).is_none_or(|(claim, truth)| claim == truth)
    }

    pub(super) fn check(
        self,
        enumerated: Option<Interval>,
        sound: bool,
        counterexample: Option<Sequence>,
    ) -> Check {
        let Self { claimant, transition, quantity, interval, .. } = self;
        Check {
            claimant,
            transition,
            quantity,
            claimed: interval,
            enumerated,
            sound,
            counterexample,
        }
    }

    pub(super) fn against(self, truth: &Bound) -> Check {
        let starts_right = |(claim, truth): (Interval, Interval)| {
            if self.exact {
                claim.lower() == truth.lower()
            } else {
                claim.onwards().encloses(&truth)
            }
        };
        // The first witness is of the lower end, and the last of the upper end or of the guarantee.
        let shown = if self.interval.zip(truth.interval()).is_some_and(starts_right) {
            truth.witnesses().last()
        } else {
            truth.witnesses().first()
        };
        let sound = self.holds(truth);
        self.check(truth.interval(), sound, shown.filter(|_| !sound).map(Witness::to_sequence))
    }

    /// A counterexample to an upper end must be later than that end.
    pub(super) fn shown_by(self, net: &Net, mut truth: Bound, limits: &Limits) -> Result<Check> {
        // Every witness but that of a cycle time is dated alike, whichever watch it is of.
        let question = match self.quantity {
            Quantity::CycleTime => Question::CycleTime(self.transition),
            _ => Question::date(self.transition, 1),
        };
        let board = methods::board(net, Vec::new(), Aim::default(), limits)?;
        let claimed_end = self.interval.and_then(|interval| interval.upper().value());
        truth.witnesses = methods::witnesses(&board, &question, &truth, claimed_end, limits)?;
        Ok(self.against(&truth))
    }

    pub(super) fn on(
        self,
        net: &Net,
        enumeration: &Enumeration,
        occurrence: &Occurrence,
        limits: &Limits,
    ) -> Result<Check> {
        self.shown_by(net, enumeration.occurrence(occurrence, |truth| !self.holds(truth))?, limits)
    }
}
