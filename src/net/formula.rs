//! Rates that depend on the marking, in PIPE's notation: `2*#(up)`, `floor(#(queue, Red) / cap(queue))`.

use super::rate::{Operator, RateFormula};
use super::{Net, PlaceId, TransitionId};
use crate::cursor::{Cursor, MAX_NESTING, quoted};
use crate::{Error, ErrorKind, Feature, Result};

/// The most terms in a formula once its named parts are written out.
const MAX_TERMS: usize = 100_000;

/// From the loosest to the tightest.
const LEVELS: [[(&str, Operator); 2]; 2] = [
    [("+", Operator::Add), ("-", Operator::Subtract)],
    [("*", Operator::Multiply), ("/", Operator::Divide)],
];

/// What the names in a formula stand for.
pub(crate) trait FormulaScope {
    /// A place, and its capacity or 0.
    fn place(&self, name: &str) -> Result<(PlaceId, u64)>;

    /// The text of a named rate.
    fn definition(&self, _name: &str) -> Option<&str> {
        None
    }
}

impl FormulaScope for super::declarations::Parts {
    fn place(&self, name: &str) -> Result<(PlaceId, u64)> {
        let place = self.place(name)?;
        Ok((place, self.places[place.index()].capacity.unwrap_or(0)))
    }
}

impl RateFormula {
    pub(crate) fn parse(text: &str, scope: &dyn FormulaScope) -> Result<Self> {
        // The position is within the formula, and would be taken for one in its file.
        Parser { scope, terms: 0 }.whole(text, 0).map_err(|error| error.located(None))
    }

    pub(crate) fn value(&self, tokens: &dyn Fn(PlaceId, Option<&str>) -> u64) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Tokens(place, colour) => tokens(*place, colour.as_deref()) as f64,
            Self::Floor(inner) => inner.value(tokens).floor(),
            Self::Ceiling(inner) => inner.value(tokens).ceil(),
            Self::Unread(_) => f64::NAN,
            Self::Chain(first, rest) => {
                let mut value = first.value(tokens);
                for (operator, operand) in rest {
                    match operator {
                        Operator::Add => value += operand.value(tokens),
                        Operator::Subtract => value -= operand.value(tokens),
                        Operator::Multiply => value *= operand.value(tokens),
                        Operator::Divide => value /= operand.value(tokens),
                    }
                }
                value
            }
        }
    }

    /// The value, if no marking can change it.
    pub(crate) fn constant(&self) -> Option<f64> {
        let varies = std::cell::Cell::new(false);
        let value = self.value(&|_, _| u64::from(varies.replace(true)));
        (!varies.get() && value.is_finite()).then_some(value)
    }

    /// The same formula over other places, where each count becomes the sum over `copies`.
    pub(crate) fn over(&self, copies: &dyn Fn(PlaceId, Option<&str>) -> Vec<PlaceId>) -> Self {
        match self {
            Self::Number(_) | Self::Unread(_) => self.clone(),
            Self::Tokens(place, colour) => {
                let mut terms = copies(*place, colour.as_deref())
                    .into_iter()
                    .map(|copy| Self::Tokens(copy, None));
                let first = terms.next().unwrap_or(Self::Number(0.0));
                let rest: Vec<_> = terms.map(|term| (Operator::Add, term)).collect();
                if rest.is_empty() { first } else { Self::Chain(Box::new(first), rest) }
            }
            Self::Floor(inner) => Self::Floor(Box::new(inner.over(copies))),
            Self::Ceiling(inner) => Self::Ceiling(Box::new(inner.over(copies))),
            Self::Chain(first, rest) => Self::Chain(
                Box::new(first.over(copies)),
                rest.iter().map(|(operator, operand)| (*operator, operand.over(copies))).collect(),
            ),
        }
    }

    /// The text of `factor` times the formula, which [`parse`](Self::parse) reads back.
    pub(crate) fn text(&self, factor: f64, net: &Net) -> String {
        if factor == 1.0 { self.bare(net) } else { format!("{factor}*{}", self.operand(net)) }
    }

    fn operand(&self, net: &Net) -> String {
        match self {
            Self::Chain(..) => format!("({})", self.bare(net)),
            _ => self.bare(net),
        }
    }

    fn bare(&self, net: &Net) -> String {
        match self {
            Self::Number(number) if *number < 0.0 => format!("(0 - {})", -number),
            Self::Number(number) => number.to_string(),
            Self::Tokens(place, None) => format!("#({})", quoted(net[*place].name())),
            Self::Tokens(place, Some(colour)) => {
                format!("#({}, {})", quoted(net[*place].name()), quoted(colour))
            }
            Self::Floor(inner) => format!("floor({})", inner.bare(net)),
            Self::Ceiling(inner) => format!("ceil({})", inner.bare(net)),
            Self::Unread(cause) => cause.clone(),
            Self::Chain(first, rest) => {
                let mut text = first.operand(net);
                for (operator, operand) in rest {
                    let sign = LEVELS.as_flattened().iter().find(|level| level.1 == *operator);
                    text +=
                        &format!(" {} {}", sign.map_or("", |sign| sign.0), operand.operand(net));
                }
                text
            }
        }
    }
}

struct Parser<'a> {
    scope: &'a dyn FormulaScope,
    terms: usize,
}

impl Parser<'_> {
    fn whole(&mut self, text: &str, depth: usize) -> Result<RateFormula> {
        // A lone number may have a decimal comma.
        if let Some(number) =
            text.trim().replace(',', ".").parse().ok().filter(|x: &f64| x.is_finite())
        {
            return Ok(RateFormula::Number(number));
        }
        let mut cursor = Cursor::new(text);
        let formula = self.chain(&mut cursor, 0, depth)?;
        if cursor.rest().is_empty() { Ok(formula) } else { Err(cursor.expected("an operator")) }
    }

    fn chain(
        &mut self,
        cursor: &mut Cursor<'_>,
        level: usize,
        depth: usize,
    ) -> Result<RateFormula> {
        let Some(operators) = LEVELS.get(level) else { return self.term(cursor, depth + 4) };
        let first = self.chain(cursor, level + 1, depth)?;
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = operators.iter().find(|(sign, _)| cursor.eat(sign)) {
            rest.push((operator, self.chain(cursor, level + 1, depth)?));
        }
        Ok(if rest.is_empty() { first } else { RateFormula::Chain(Box::new(first), rest) })
    }

    fn term(&mut self, cursor: &mut Cursor<'_>, depth: usize) -> Result<RateFormula> {
        self.terms += 1;
        if depth > MAX_NESTING || self.terms > MAX_TERMS {
            return Err(Error::syntax("the formula is too large, or is defined by itself"));
        }
        let formula = if cursor.eat("(") {
            self.chain(cursor, 0, depth)?
        } else if cursor.eat("floor(") {
            RateFormula::Floor(Box::new(self.chain(cursor, 0, depth)?))
        } else if cursor.eat("ceil(") {
            RateFormula::Ceiling(Box::new(self.chain(cursor, 0, depth)?))
        } else if cursor.eat("cap(") {
            RateFormula::Number(self.scope.place(&cursor.name("a place")?)?.1 as f64)
        } else if cursor.eat("#(") {
            let (place, _) = self.scope.place(&cursor.name("a place")?)?;
            let colour = if cursor.eat(",") { Some(cursor.name("a colour")?.into()) } else { None };
            RateFormula::Tokens(place, colour)
        } else if cursor.peek().is_some_and(|c| c.is_ascii_digit() || c == '.') {
            return number(cursor).map(RateFormula::Number);
        } else {
            let name = cursor.name("a number, `#(place)` or `(`")?;
            let text =
                self.scope.definition(&name).ok_or_else(|| Error::unknown("rate", &name, []))?;
            return self.whole(text, depth);
        };
        cursor.expect(")")?;
        Ok(formula)
    }
}

fn number(cursor: &mut Cursor<'_>) -> Result<f64> {
    let mut previous = ' ';
    let ends = |c: char| {
        let is_sign = "+-".contains(c) && "eE".contains(previous);
        previous = c;
        !(c.is_ascii_digit() || ".eE".contains(c) || is_sign)
    };
    let rest = cursor.rest();
    let word = cursor.take(rest.find(ends).unwrap_or(rest.len()));
    let value = word.parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| Error::syntax(format!("`{word}` is not a number")))
}

impl Net {
    /// What the formula of a transition multiplies its rate or weight by: 1 if it has none, and 0
    /// where it cannot fire.
    #[inline]
    pub(crate) fn rate_factor(
        &self,
        transition: TransitionId,
        tokens: &dyn Fn(PlaceId, Option<&str>) -> u64,
    ) -> Result<f64> {
        let Some(formula) = &self[transition].formula else { return Ok(1.0) };
        let value = formula.value(tokens);
        if value == 0.0 || (1e-100..=1e100).contains(&value) {
            return Ok(value);
        }
        let name = self[transition].name();
        let text = formula.text(1.0, self);
        Err(Error::new(
            ErrorKind::Expression,
            format!("the rate of {name}, `{text}`, is {value} in a marking that enables it"),
        ))
    }

    pub(crate) fn refuse_unread_rates(&self) -> Result<()> {
        for transition in &self.parts.transitions {
            if let Some(RateFormula::Unread(cause)) = transition.formula.as_deref() {
                let message =
                    format!("the rate of {} could not be read: {cause}", transition.name());
                return Err(Error::unsupported(Feature::Rates, message));
            }
        }
        Ok(())
    }
}
