//! The features that a net uses beyond unit arcs and closed intervals.
//!
//! Each method lists the features that its proof covers, and declines a net that has any other.

use super::ArcKind;
use super::declarations::Parts;
use crate::time::End;

/// Something in a net that a proof has to take into account.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NetFeature {
    Weights,
    ReadArcs,
    InhibitorArcs,
    ResetArcs,
    Capacities,
    OpenBounds,
    /// Exponential or immediate transitions, which count as `[0,w[` and `[0,0]`.
    Rates,
    Priorities,
    /// A priority whose higher transition has a positive lower bound, and so blocks others only after a delay.
    DelayedPriorities,
    Stopwatches,
    Ties,
}

impl NetFeature {
    pub(crate) const ALL: [Self; 11] = [
        Self::Weights,
        Self::ReadArcs,
        Self::InhibitorArcs,
        Self::ResetArcs,
        Self::Capacities,
        Self::OpenBounds,
        Self::Rates,
        Self::Priorities,
        Self::DelayedPriorities,
        Self::Stopwatches,
        Self::Ties,
    ];

    /// The feature in words that can follow "the net has".
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Weights => "arc weights",
            Self::ReadArcs => "read arcs",
            Self::InhibitorArcs => "inhibitor arcs",
            Self::ResetArcs => "reset arcs",
            Self::Capacities => "capacities",
            Self::OpenBounds => "open bounds",
            Self::Rates => "rates",
            Self::Priorities => "priorities",
            Self::DelayedPriorities => {
                "priorities whose higher transition has a positive lower bound"
            }
            Self::Stopwatches => "stopwatches",
            Self::Ties => "ties",
        }
    }
}

/// A set of features.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Features(u16);

impl Features {
    pub(crate) const ALL: Self = Self::of(&NetFeature::ALL);

    pub(crate) const fn of(features: &[NetFeature]) -> Self {
        Self(0).and(features)
    }

    /// This set and some more.
    pub(crate) const fn and(mut self, features: &[NetFeature]) -> Self {
        let mut index = 0;
        while index < features.len() {
            self.0 |= 1 << features[index] as u16;
            index += 1;
        }
        self
    }

    pub(crate) const fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    #[inline]
    pub(crate) const fn contains(self, feature: NetFeature) -> bool {
        self.0 & 1 << feature as u16 != 0
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = NetFeature> {
        NetFeature::ALL.into_iter().filter(move |&feature| self.contains(feature))
    }

    /// The features of a net. `outranks` tells whether the transition with an index is above any other.
    pub(super) fn used_by(parts: &Parts, outranks: impl Fn(usize) -> bool) -> Self {
        let mut features = Self::default();
        for feature in NetFeature::ALL {
            if (0..parts.transitions.len())
                .any(|index| uses(parts, index, outranks(index), feature))
            {
                features = features.and(&[feature]);
            }
        }
        features
    }
}

/// Whether a transition has the feature, or touches a place that has it.
pub(super) fn uses(parts: &Parts, index: usize, outranks: bool, feature: NetFeature) -> bool {
    let transition = &parts.transitions[index];
    let has_arc = |kind: ArcKind| transition.arcs.iter().any(|arc| arc.kind == kind);
    let interval = transition.interval;
    match feature {
        NetFeature::Weights => transition.arcs.iter().any(|arc| arc.weight > 1),
        NetFeature::ReadArcs => has_arc(ArcKind::Read),
        NetFeature::InhibitorArcs => has_arc(ArcKind::Inhibitor),
        NetFeature::ResetArcs => has_arc(ArcKind::Reset),
        NetFeature::Capacities => {
            transition.arcs.iter().any(|arc| parts.places[arc.place.index()].capacity.is_some())
        }
        NetFeature::OpenBounds => {
            [interval.lower(), interval.upper()].iter().any(|end| matches!(end, End::Open(_)))
        }
        NetFeature::Rates => transition.stochastic.is_some(),
        NetFeature::Priorities => outranks,
        NetFeature::Ties => parts.ties.binary_search_by_key(&index, |tie| tie.0.index()).is_ok(),
        NetFeature::DelayedPriorities => outranks && !interval.contains(crate::Time::ZERO),
        NetFeature::Stopwatches => transition.arcs.iter().any(|arc| arc.kind.is_stopwatch()),
    }
}

#[cfg(test)]
mod tests {
    use super::NetFeature::*;
    use super::*;
    use crate::Net;

    #[test]
    fn a_net_has_just_the_features_that_it_uses() {
        for (text, features) in [
            ("tr t [1,2] p -> q", &[][..]),
            ("tr t ]1,w[ p*2 q?1 ->", &[Weights, ReadArcs, OpenBounds]),
            ("tr t p?-1 q** r!1 ->", &[InhibitorArcs, ResetArcs, Stopwatches]),
            ("tr t [0,2] ->\ntr u [1,2] ->\npr t > u", &[Priorities]),
            ("tr t [1,2] ->\ntr u [1,2] ->\ntie t > u", &[Ties]),
            ("tr t [0,2] ->\ntr u [1,2] ->\npr u > t", &[Priorities, DelayedPriorities]),
        ] {
            assert_eq!(text.parse::<Net>().unwrap().features(), Features::of(features), "{text}");
        }
    }
}
