//! Conditions on markings, such as `p>=2 & q=0`.

use std::cmp::Ordering;

use super::{Marking, PlaceId};

/// A statement about a marking.
///
/// Sums of places, numbers and the net's constants are compared with `=`, `!=`, `<`, `<=`, `>` and
/// `>=` (or `≠`, `≤` and `≥`), also in a chain such as `1 <= p <= 3`. Comparisons are combined with
/// `not`, `and`, `or` (or `!`, `&`, `|`) and parentheses. A place alone means that it is marked. Names
/// with other characters than letters, digits, `_` and `'` go in braces, as do names that are numbers.
///
/// ```
/// # use petrival::{Net, net::Condition};
/// let net: Net = "tr t p -> q\npl p (2)".parse()?;
/// assert!(Condition::parse("p + 2*q = 2 & !q", &net)?.holds(&net.initial_marking()));
/// # Ok::<(), petrival::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Condition {
    pub(super) text: String,
    pub(super) formula: Formula,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Formula {
    /// The sum of the terms compares with zero in one of the accepted ways.
    Compare(Vec<(i128, Option<PlaceId>)>, &'static [Ordering]),
    Not(Box<Formula>),
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

impl Condition {
    /// Whether the marking satisfies the condition.
    pub fn holds(&self, marking: &Marking) -> bool {
        self.formula.holds(marking)
    }

    /// Each mention of a place, with its factor.
    pub(crate) fn terms(&self) -> Vec<(PlaceId, i128)> {
        let mut terms = Vec::new();
        let mut stack = vec![&self.formula];
        while let Some(formula) = stack.pop() {
            match formula {
                Formula::Compare(own, _) => {
                    terms.extend(own.iter().filter_map(|&(factor, place)| Some((place?, factor))))
                }
                Formula::Not(inner) => stack.push(inner),
                Formula::All(parts) | Formula::Any(parts) => stack.extend(parts),
            }
        }
        terms
    }

    pub(crate) fn places(&self) -> Vec<PlaceId> {
        self.terms().into_iter().map(|term| term.0).collect()
    }

    /// A form with the places renamed, which does not depend on the order of terms and parts.
    pub(super) fn shape(&self, image: &dyn Fn(PlaceId) -> PlaceId) -> Formula {
        self.formula.shape(image)
    }

    /// Whether more tokens can never make it false, so that a coverability graph decides it.
    pub(crate) fn is_upward_closed(&self) -> bool {
        self.formula.is_upward_closed()
    }
}

impl std::fmt::Display for Condition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

impl Formula {
    fn shape(&self, image: &dyn Fn(PlaceId) -> PlaceId) -> Self {
        fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
            let mut items: Vec<T> = items.collect();
            items.sort_unstable();
            items
        }
        match self {
            Self::Compare(terms, accepted) => Self::Compare(
                sorted(terms.iter().map(|&(factor, place)| (factor, place.map(image)))),
                accepted,
            ),
            Self::Not(inner) => Self::Not(Box::new(inner.shape(image))),
            Self::All(parts) => Self::All(sorted(parts.iter().map(|part| part.shape(image)))),
            Self::Any(parts) => Self::Any(sorted(parts.iter().map(|part| part.shape(image)))),
        }
    }

    fn holds(&self, marking: &Marking) -> bool {
        match self {
            Self::Compare(terms, accepted) => {
                let value = |&(factor, place): &(i128, Option<PlaceId>)| {
                    factor * place.map_or(1, |p| marking[p].into())
                };
                accepted.contains(&terms.iter().map(value).sum::<i128>().cmp(&0))
            }
            Self::Not(inner) => !inner.holds(marking),
            Self::All(parts) => parts.iter().all(|part| part.holds(marking)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(marking)),
        }
    }

    fn is_upward_closed(&self) -> bool {
        match self {
            Self::Compare(terms, accepted) => {
                accepted.contains(&Ordering::Greater)
                    && !accepted.contains(&Ordering::Less)
                    && terms.iter().all(|&(factor, place)| factor >= 0 || place.is_none())
            }
            Self::Not(_) => false,
            Self::All(parts) | Self::Any(parts) => parts.iter().all(Self::is_upward_closed),
        }
    }
}
