//! Arc expressions read as patterns, which bind variables by matching the tokens that are there.

use super::evaluate::failure;

use super::syntax::Expr;
use super::value::{Set, Value};
use crate::net::PlaceId;
use crate::{Error, Result};

/// The shape that a token must have.
#[derive(Clone, Debug)]
pub(super) enum Pattern {
    Variable(usize),
    Literal(Value),
    Tuple(Vec<Pattern>),
    /// A computed value, which is checked once everything is bound.
    Other,
}

/// Which tokens of a place could match.
pub(super) enum Probe {
    Exactly(Value),
    /// The tuples with this component.
    Component(usize, Value),
    Any,
}

/// The tokens of a place that a probe asks for, or more of them.
pub(super) type Supply<'a> = &'a dyn Fn(PlaceId, &Probe) -> Vec<Value>;

pub(super) type Partial = Vec<Option<Value>>;

impl Pattern {
    /// The patterns with variables that every multiset that the expression gives has a token for.
    pub(super) fn within(expr: &Expr) -> Vec<Self> {
        match expr {
            Expr::Sum(terms) if terms.iter().all(|term| term.0) => {
                terms.iter().flat_map(|term| Self::within(&term.1)).collect()
            }
            Expr::Times(pair) if matches!(pair[0], Expr::Literal(Value::Int(1..))) => {
                Self::within(&pair[1])
            }
            _ => Self::of(expr).filter(|pattern| pattern.has(&|_| true)).into_iter().collect(),
        }
    }

    /// `None` if the expression may give no token at all.
    fn of(expr: &Expr) -> Option<Self> {
        match expr {
            Expr::Local(local) => Some(Self::Variable(*local)),
            Expr::Literal(value) => Some(Self::Literal(value.clone())),
            Expr::Tuple(parts) => {
                parts.iter().map(Self::of).collect::<Option<_>>().map(Self::Tuple)
            }
            Expr::Times(_) | Expr::Sum(_) => None,
            Expr::If(parts) => Self::of(&parts[1]).and(Self::of(&parts[2])).map(|_| Self::Other),
            _ => Some(Self::Other),
        }
    }

    pub(super) fn has(&self, wanted: &dyn Fn(usize) -> bool) -> bool {
        match self {
            Self::Variable(local) => wanted(*local),
            Self::Tuple(parts) => parts.iter().any(|part| part.has(wanted)),
            _ => false,
        }
    }

    pub(super) fn binds(&self, variable: usize) -> bool {
        self.has(&|local| local == variable)
    }

    pub(super) fn known(&self, partial: &Partial) -> Option<Value> {
        match self {
            Self::Variable(local) => partial[*local].clone(),
            Self::Literal(value) => Some(value.clone()),
            Self::Tuple(parts) => parts
                .iter()
                .map(|part| part.known(partial))
                .collect::<Option<_>>()
                .map(Value::Tuple),
            Self::Other => None,
        }
    }

    pub(super) fn probe(&self, partial: &Partial) -> Probe {
        let parts = if let Self::Tuple(parts) = self { &parts[..] } else { &[] };
        let component = || {
            parts
                .iter()
                .enumerate()
                .find_map(|(index, part)| Some(Probe::Component(index, part.known(partial)?)))
        };
        self.known(partial).map(Probe::Exactly).or_else(component).unwrap_or(Probe::Any)
    }

    /// Extends the partial binding so that the pattern gives the token, if it can.
    pub(super) fn matches(
        &self,
        token: &Value,
        variables: &[(std::sync::Arc<str>, Set)],
        partial: &mut Partial,
    ) -> Result<bool> {
        Ok(match (self, token) {
            (Self::Variable(local), _) => {
                let (name, set) = &variables[*local];
                if !set.suits(token) {
                    return Err(failure(format!(
                        "type error: the variable `{name}` cannot take the token {token}"
                    )));
                }
                set.contains(token) && partial[*local].get_or_insert_with(|| token.clone()) == token
            }
            (Self::Literal(value), _) => value == token,
            (Self::Tuple(parts), Value::Tuple(values)) if parts.len() == values.len() => {
                parts.iter().zip(&**values).try_fold(true, |fits, (part, value)| {
                    Ok::<_, Error>(fits && part.matches(value, variables, partial)?)
                })?
            }
            (Self::Tuple(parts), _) => {
                return Err(failure(format!(
                    "type error: a tuple of {} cannot match the token {token}",
                    parts.len()
                )));
            }
            (Self::Other, _) => true,
        })
    }
}
