//! A firing sequence to be dated, and what comes of it. `sequence` and `programme` both solve it.

use crate::net::{Marking, Obstacle, PlaceId, TransitionId};
use crate::{Interval, Limits, Net};

/// Demands that date `to` minus the earlier date `from` lies in a range. Step `i`, from 1, has date `i`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pin {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) range: Interval,
}

/// Why a step cannot follow those before it.
#[derive(Clone, Debug)]
pub(crate) enum Refusal {
    Disabled(Obstacle, Marking),
    /// This transition reaches its deadline first.
    Overtaken(TransitionId),
    /// The step can happen, but only in this range after the start of the pin.
    Pinned(Pin, Interval),
    /// This transition has priority, and is ready by then.
    Outranked(TransitionId),
    /// This transition reaches its deadline by then, and wins the tie.
    LosesTie(TransitionId),
    /// The step was passed over at this date, and this transition keeps time from passing.
    PassedOver(TransitionId),
    /// This place stops its clock.
    Frozen(PlaceId),
}

impl Refusal {
    /// What keeps a transition from firing in a marking, whatever the clocks say.
    #[inline]
    pub(super) fn by_marking(net: &Net, fired: TransitionId, marking: &Marking) -> Option<Self> {
        if let Some(obstacle) = net.obstacle(fired, marking) {
            return Some(Self::Disabled(obstacle, marking.clone()));
        }
        if let Some(place) = net.frozen_by(fired, marking) {
            return Some(Self::Frozen(place));
        }
        net.blockers(fired, marking)
            .into_iter()
            .find(|&t| net.may_fire_at_once(t))
            .map(Self::Outranked)
    }
}

/// The windows of the longest feasible prefix, and what ends it.
pub(crate) struct Solution {
    pub(crate) windows: Vec<Interval>,
    pub(crate) refusal: Option<Refusal>,
}

/// A sequence, with pins in the order of their `to`.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) net: &'a Net,
    pub(crate) transitions: &'a [TransitionId],
    pub(crate) pins: &'a [Pin],
    pub(crate) limits: &'a Limits,
}
