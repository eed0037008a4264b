//! Conditions that place invariants rule out: with `idle + busy = 1`, `busy >= 2` and `idle & busy` never hold.

use std::cmp::Ordering;

use super::condition::Formula;
use super::{Condition, Net, PlaceId, TransitionId};
use crate::{Limits, Result};

const MAX_PLACES: usize = 5000;
const MAX_SEMIFLOWS: usize = 1000;

/// Weighted sums of tokens that never change.
pub(crate) struct Invariants(Vec<(foldhash::HashMap<PlaceId, i128>, i128)>);

impl Invariants {
    /// Those that are quickly found.
    pub(crate) fn of(net: &Net, limits: &Limits) -> Result<Self> {
        if net.places().len() > MAX_PLACES {
            return Ok(Self(Vec::new()));
        }
        let semiflows = net.place_semiflows(MAX_SEMIFLOWS, limits)?;
        // With small weights no product below can overflow.
        let small = semiflows.flows().iter().filter(|flow| {
            flow.iter().all(|&(p, weight)| weight < 1 << 20 && net[p].tokens() < 1 << 40)
        });
        let total = |flow: &[(PlaceId, i128)]| {
            flow.iter().map(|&(p, weight)| weight * i128::from(net[p].tokens())).sum()
        };
        Ok(Self(small.map(|flow| (flow.iter().copied().collect(), total(flow))).collect()))
    }

    /// Just the most tokens in some places. Conditions are only ever refuted by such upper bounds.
    pub(crate) fn bounding(bounds: impl Iterator<Item = (PlaceId, i128)>) -> Self {
        Self(bounds.map(|(place, most)| ([(place, 1)].into_iter().collect(), most)).collect())
    }

    /// The most tokens that a place can hold.
    pub(crate) fn bound(&self, place: PlaceId) -> Option<i128> {
        self.0.iter().filter_map(|(weights, total)| Some(total / weights.get(&place)?)).min()
    }

    /// Whether the places never hold more than one token between them.
    pub(crate) fn are_exclusive(&self, places: &[PlaceId]) -> bool {
        let terms: Vec<_> = places.iter().map(|&place| (1, Some(place))).collect();
        self.greatest(&terms).is_some_and(|most| most <= 1)
    }

    pub(crate) fn exclude(&self, condition: &Condition) -> bool {
        self.refute(&condition.formula)
    }

    /// Whether the invariants show that the transition never has all the tokens that it needs.
    pub(crate) fn exclude_enabling(&self, net: &Net, transition: TransitionId) -> bool {
        let at_least = |(place, allowed): (PlaceId, std::ops::RangeInclusive<u64>)| {
            let terms = vec![(1, Some(place)), (-i128::from(*allowed.start()), None)];
            Formula::Compare(terms, &[Ordering::Greater, Ordering::Equal])
        };
        self.refute(&Formula::All(net.needs(transition).map(at_least).collect()))
    }

    /// The most that a sum can be: term by term, or all at once under one invariant.
    fn greatest(&self, terms: &[(i128, Option<PlaceId>)]) -> Option<i128> {
        let mut constant = 0;
        let mut factors = foldhash::HashMap::<PlaceId, i128>::default();
        for &(factor, place) in terms {
            *place.map_or(&mut constant, |place| factors.entry(place).or_default()) += factor;
        }
        factors.retain(|_, factor| *factor > 0);
        let apart = factors.iter().try_fold(0_i128, |sum, (&place, &factor)| {
            sum.checked_add(factor.checked_mul(self.bound(place)?)?)
        });
        let together = self.0.iter().filter_map(|(weights, total)| {
            factors.iter().try_fold(0, |most: i128, (place, factor)| {
                Some(most.max(factor.checked_mul(*total)? / weights.get(place)?))
            })
        });
        together.chain(apart).min()?.checked_add(constant)
    }

    fn refute(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Compare(terms, accepted) => {
                let negated: Vec<_> =
                    terms.iter().map(|&(factor, place)| (-factor, place)).collect();
                let (most, least) =
                    (self.greatest(terms), self.greatest(&negated).map(|most| -most));
                accepted.iter().all(|ordering| match ordering {
                    Ordering::Greater => most.is_some_and(|most| most <= 0),
                    Ordering::Less => least.is_some_and(|least| least >= 0),
                    Ordering::Equal => {
                        most.is_some_and(|most| most < 0) || least.is_some_and(|least| least > 0)
                    }
                })
            }
            Formula::Not(_) => false,
            Formula::Any(parts) => parts.iter().all(|part| self.refute(part)),
            Formula::All(parts) => {
                // Lower bounds on sums add up to one on the sum of all, which one invariant may refute.
                let mut sum = Vec::new();
                let mut strict = 0;
                for part in parts {
                    if let Formula::Compare(terms, accepted) = part
                        && !accepted.contains(&Ordering::Less)
                    {
                        sum.extend(terms);
                        strict += i128::from(!accepted.contains(&Ordering::Equal));
                    }
                }
                self.greatest(&sum).is_some_and(|most| most < strict)
                    || parts.iter().any(|part| self.refute(part))
            }
        }
    }
}
