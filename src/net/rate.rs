//! The tree of a rate formula. `formula` reads, evaluates and writes it.

use super::PlaceId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum RateFormula {
    Number(f64),
    /// The tokens in a place, or those of one colour.
    Tokens(PlaceId, Option<String>),
    /// Evaluated from the left.
    Chain(Box<RateFormula>, Vec<(Operator, RateFormula)>),
    Floor(Box<RateFormula>),
    Ceiling(Box<RateFormula>),
    /// Why the text could not be read. Only an analysis that needs the rate fails on it.
    Unread(String),
}
