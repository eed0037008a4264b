//! What tokens carry, and the sets that it is drawn from.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

/// The value of a token.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Value {
    /// The value of a plain token.
    Unit,
    /// A truth value.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A string.
    Text(Arc<str>),
    /// A member of an enumeration.
    Constant(Constant),
    /// Several values.
    Tuple(Arc<[Value]>),
}

/// A member of an enumeration. Members are ordered as they are declared.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Constant {
    pub(super) set: u32,
    pub(super) index: u32,
    pub(super) name: Arc<str>,
}

impl Constant {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// A multiset, without zero counts.
pub(super) type Bag = BTreeMap<Value, u64>;

impl Value {
    /// The plain values inside it.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Tuple(parts) => 1 + parts.iter().map(Self::size).sum::<usize>(),
            _ => 1,
        }
    }
}

/// `name(a,b)`, or the name alone if there are no values.
pub(super) fn applied(name: &str, values: &[Value]) -> String {
    if values.is_empty() {
        name.to_owned()
    } else {
        format!("{name}{}", Value::Tuple(values.into()))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unit => f.write_str("()"),
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::Int(number) => write!(f, "{number}"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Constant(constant) => f.write_str(&constant.name),
            Self::Tuple(parts) => {
                write!(f, "({})", parts.iter().map(Self::to_string).collect::<Vec<_>>().join(","))
            }
        }
    }
}

/// A colour set.
#[derive(Clone, Debug)]
pub(super) enum Set {
    Unit,
    Bool,
    Int,
    Text,
    Range(i64, i64),
    Enumeration(Arc<[Value]>),
    Product(Arc<[Set]>),
}

impl Set {
    pub(super) fn contains(&self, value: &Value) -> bool {
        match (self, value) {
            (Self::Unit, Value::Unit)
            | (Self::Bool, Value::Bool(_))
            | (Self::Int, Value::Int(_))
            | (Self::Text, Value::Text(_)) => true,
            (Self::Range(low, high), Value::Int(number)) => (low..=high).contains(&number),
            (Self::Enumeration(members), Value::Constant(constant)) => {
                members.get(constant.index as usize) == Some(value)
            }
            (Self::Product(sets), Value::Tuple(parts)) => {
                sets.len() == parts.len()
                    && sets.iter().zip(&**parts).all(|(set, part)| set.contains(part))
            }
            _ => false,
        }
    }

    /// Whether the value has the right type, even if it is out of range.
    pub(super) fn suits(&self, value: &Value) -> bool {
        match (self, value) {
            (Self::Range(..), Value::Int(_)) => true,
            (Self::Product(sets), Value::Tuple(parts)) => {
                sets.len() == parts.len()
                    && sets.iter().zip(&**parts).all(|(set, part)| set.suits(part))
            }
            _ => self.contains(value),
        }
    }

    /// The plain sets inside it.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Product(sets) => 1 + sets.iter().map(Self::size).sum::<usize>(),
            _ => 1,
        }
    }

    /// The number of members, up to `u64::MAX`, or `None` for an infinite set.
    pub(super) fn count(&self) -> Option<u64> {
        match self {
            Self::Unit => Some(1),
            Self::Bool => Some(2),
            Self::Int | Self::Text => None,
            Self::Range(low, high) => Some(high.abs_diff(*low).saturating_add(1)),
            Self::Enumeration(members) => Some(members.len() as u64),
            Self::Product(sets) => {
                sets.iter().try_fold(1_u64, |count, set| Some(count.saturating_mul(set.count()?)))
            }
        }
    }

    /// A member of a finite set, by its rank.
    pub(super) fn member(&self, mut rank: u64) -> Value {
        match self {
            Self::Unit | Self::Int | Self::Text => Value::Unit,
            Self::Bool => Value::Bool(rank == 1),
            Self::Range(low, _) => Value::Int(low.saturating_add_unsigned(rank)),
            Self::Enumeration(members) => members[rank as usize].clone(),
            Self::Product(sets) => {
                let digit = |set: &Set| {
                    let count = set.count().unwrap_or(1);
                    let member = set.member(rank % count);
                    rank /= count;
                    member
                };
                Value::Tuple(sets.iter().map(digit).collect())
            }
        }
    }
}
