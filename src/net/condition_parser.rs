//! Reads a condition on markings, such as `not idle and 1 <= queue + busy <= N`.
//!
//! From the loosest binding to the tightest: `or`, `and`, `not`, comparisons, sums, products.
//! Parentheses may hold a sum or a statement, so every level returns an [`Expression`] that is either.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use num_integer::Integer;

use super::condition::{Condition, Formula};
use super::{Net, PlaceId};
use crate::cursor::{Cursor, MAX_NESTING, braced, is_name_char};
use crate::{Error, Result, Time};

/// Each sign with the orders of its two sides that it accepts. A sign comes before its prefixes.
const COMPARISONS: [(&str, &[Ordering]); 11] = [
    (">=", &[Greater, Equal]),
    ("≥", &[Greater, Equal]),
    ("<=", &[Less, Equal]),
    ("≤", &[Less, Equal]),
    ("!=", &[Less, Greater]),
    ("<>", &[Less, Greater]),
    ("≠", &[Less, Greater]),
    ("==", &[Equal]),
    ("=", &[Equal]),
    (">", &[Greater]),
    ("<", &[Less]),
];

/// With factors of 32 bits and numbers of 96, no sum of terms can overflow.
const MAX_FACTOR: u128 = u32::MAX as u128;
const MAX_NUMBER: u128 = 1 << 96;

/// Each term is a factor and a place, or a number alone.
type Sum = Vec<(Time, Option<PlaceId>)>;

enum Expression {
    Sum(Sum),
    Statement(Formula),
}

impl Condition {
    /// Reads a condition on the places of `net`.
    pub fn parse(text: &str, net: &Net) -> Result<Self> {
        let mut parser = Parser { cursor: Cursor::new(text), net, depth: 0 };
        let expression = parser.disjunction()?;
        if parser.cursor.peek() == Some(',') {
            return Err(parser.fault(
            "a comma means nothing here; join statements with `and`, and write decimals with a point, as in 2.5",
        ));
        }
        parser.cursor.finish()?;
        Ok(Self { text: text.trim().to_owned(), formula: parser.statement(expression)? })
    }
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    net: &'a Net,
    depth: usize,
}

impl Parser<'_> {
    fn fault(&self, message: impl Into<String>) -> Error {
        self.cursor.blame(Error::syntax(message))
    }

    /// Takes a logical operator that is written as one of the signs, or as the word.
    fn eat_operator(&mut self, signs: &[&str], word: &str) -> bool {
        signs.iter().any(|sign| self.cursor.eat(sign))
            || self.cursor.eat_word(word)
            || self.cursor.eat_word(&word.to_uppercase())
    }

    fn nested(&mut self, read: fn(&mut Self) -> Result<Expression>) -> Result<Expression> {
        if self.depth >= MAX_NESTING {
            return Err(self.fault(format!("nested more than {MAX_NESTING} deep")));
        }
        self.depth += 1;
        let inner = read(self);
        self.depth -= 1;
        inner
    }

    /// Where a statement is needed, a sum says that it is positive.
    fn statement(&self, expression: Expression) -> Result<Formula> {
        match expression {
            Expression::Statement(formula) => Ok(formula),
            Expression::Sum(sum) => self.compared(&sum, &Sum::new(), &[Greater]),
        }
    }

    fn number(&self, expression: Expression) -> Result<Sum> {
        match expression {
            Expression::Sum(sum) => Ok(sum),
            Expression::Statement(_) => {
                Err(self.fault("a statement is true or false, and cannot be used as a number"))
            }
        }
    }

    fn disjunction(&mut self) -> Result<Expression> {
        let mut parts = vec![self.conjunction()?];
        while self.eat_operator(&["||", "|", "∨"], "or") {
            parts.push(self.conjunction()?);
        }
        self.joined(parts, Formula::Any)
    }

    fn conjunction(&mut self) -> Result<Expression> {
        let mut parts = vec![self.negation()?];
        while self.eat_operator(&["&&", "&", "∧"], "and") {
            parts.push(self.negation()?);
        }
        self.joined(parts, Formula::All)
    }

    fn joined(
        &self,
        mut parts: Vec<Expression>,
        join: fn(Vec<Formula>) -> Formula,
    ) -> Result<Expression> {
        if parts.len() == 1 {
            return Ok(parts.swap_remove(0));
        }
        let statements = parts.into_iter().map(|part| self.statement(part));
        Ok(Expression::Statement(join(statements.collect::<Result<_>>()?)))
    }

    fn negation(&mut self) -> Result<Expression> {
        self.refuse_unbraced_name()?;
        // A place may be called `not`, and then the word is that place.
        let is_place = place_name(&mut self.cursor.clone())
            .is_ok_and(|name| self.net.parts.find_place(&name).is_some());
        if is_place || !self.eat_operator(&["!", "¬"], "not") {
            return self.comparison();
        }
        let inner = self.nested(Self::negation)?;
        Ok(Expression::Statement(Formula::Not(Box::new(self.statement(inner)?))))
    }

    fn comparison(&mut self) -> Result<Expression> {
        let mut left = self.sum()?;
        let mut links = Vec::new();
        let mut has_inequality = false;
        while let Some((_, accepted)) = COMPARISONS.iter().find(|(sign, _)| self.cursor.eat(sign)) {
            has_inequality |= *accepted == [Less, Greater];
            if has_inequality && !links.is_empty() {
                return Err(self.fault(
                    "a chain with `!=` has two readings; write each pair, as in `a != b and b != c`",
                ));
            }
            let right = self.sum()?;
            let right = self.number(right)?;
            links.push(Expression::Statement(self.compared(
                &self.number(left)?,
                &right,
                accepted,
            )?));
            left = Expression::Sum(right);
        }
        if links.is_empty() { Ok(left) } else { self.joined(links, Formula::All) }
    }

    /// Compares `left - right` with zero, after multiplying by the common denominator.
    fn compared(&self, left: &Sum, right: &Sum, accepted: &'static [Ordering]) -> Result<Formula> {
        let mut terms = left.clone();
        terms.extend(right.iter().map(|&(factor, place)| (-factor, place)));
        if terms.iter().all(|(_, place)| place.is_none()) {
            self.refuse_place_named_by_number(left.iter().chain(right).map(|term| term.0))?;
        }
        let mut multiple = Time::ONE;
        for (factor, _) in &terms {
            let missing = factor.denominator() / factor.denominator().gcd(&multiple.numerator());
            multiple = multiple.times(Time::new(missing, 1)?)?;
        }
        let mut whole_terms = Vec::new();
        for (factor, place) in terms {
            let factor = factor.times(multiple)?.numerator();
            let most = if place.is_some() { MAX_FACTOR } else { MAX_NUMBER };
            if factor.unsigned_abs() > most {
                return Err(self.fault(format!("a factor is above {most}")));
            }
            whole_terms.push((factor, place));
        }
        Ok(Formula::Compare(whole_terms, accepted))
    }

    fn sum(&mut self) -> Result<Expression> {
        let mut total = self.product()?;
        while let Some(sign) = ["+", "-", "−"].into_iter().find(|sign| self.cursor.eat(sign)) {
            let factor = if sign == "+" { Time::ONE } else { -Time::ONE };
            let next = self.product()?;
            let mut terms = self.number(total)?;
            terms.extend(scaled(self.number(next)?, factor)?);
            total = Expression::Sum(terms);
        }
        Ok(total)
    }

    fn product(&mut self) -> Result<Expression> {
        let mut product = self.operand()?;
        while let Some(sign) = ["*", "/"].into_iter().find(|sign| self.cursor.eat(sign)) {
            let left = self.number(product)?;
            let right = self.operand()?;
            let right = self.number(right)?;
            product = Expression::Sum(match (sign, value_of(&left)?, value_of(&right)?) {
                ("*", _, Some(factor)) => scaled(left, factor)?,
                ("*", Some(factor), None) => scaled(right, factor)?,
                (_, _, Some(divisor)) => scaled(left, Time::ONE.over(divisor)?)?,
                _ => return Err(self.fault("tokens can only be multiplied or divided by a number")),
            });
        }
        Ok(product)
    }

    fn operand(&mut self) -> Result<Expression> {
        self.refuse_unbraced_name()?;
        if self.cursor.eat("(") {
            let inner = self.nested(Self::disjunction)?;
            self.cursor.expect(")")?;
            return Ok(inner);
        }
        if self.cursor.eat("-") {
            let inner = self.nested(Self::operand)?;
            return Ok(Expression::Sum(scaled(self.number(inner)?, -Time::ONE)?));
        }
        let mut after_number = self.cursor;
        let word = after_number.take_while(|c| is_name_char(c) || c == '.');
        if let Ok(number) = word.parse() {
            self.cursor = after_number;
            return Ok(Expression::Sum(vec![(number, None)]));
        }
        let net = self.net;
        let term = self.cursor.spanning(|cursor| {
            let name = place_name(cursor)?;
            // A place hides a constant of the same name.
            match (net.place(&name), net.constant(&name)) {
                (Ok(place), _) => Ok((Time::ONE, Some(place))),
                (Err(_), Some(value)) => Ok((value, None)),
                (Err(unknown), None) => Err(unknown),
            }
        })?;
        Ok(Expression::Sum(vec![term]))
    }

    /// Refuses text such as `in-box` if a place has that whole name, since it also reads as `in - box`.
    fn refuse_unbraced_name(&self) -> Result<()> {
        let mut cursor = self.cursor;
        let text = cursor.rest();
        if text.starts_with('{') {
            return Ok(());
        }
        let plain = place_name(&mut cursor).unwrap_or_default();
        let is_spelt_here = |name: &&str| {
            name.len() > plain.len()
                && text.strip_prefix(name).is_some_and(|after| !after.starts_with(is_name_char))
        };
        let names = self.net.places().map(|place| self.net[place].name());
        let Some(name) = names.filter(is_spelt_here).max_by_key(|name| name.len()) else {
            return Ok(());
        };
        let mut message = format!("write {} for the place of that name", braced(name));
        if self.net.parts.find_place(&plain).is_some() {
            let rest = &name[plain.len()..];
            message = format!(
                "`{name}` has two readings: {message}, or {}{rest} to calculate with the place `{plain}`",
                braced(&plain)
            );
        }
        Err(self.fault(message))
    }

    /// A comparison of numbers alone is always true or always false, so a place was probably meant.
    fn refuse_place_named_by_number(&self, numbers: impl Iterator<Item = Time>) -> Result<()> {
        for name in numbers.map(|number| number.to_string()) {
            if self.net.parts.find_place(&name).is_some() {
                let message = format!("`{name}` is a number; write {{{name}}} for the place");
                return Err(self.fault(message));
            }
        }
        Ok(())
    }
}

fn scaled(sum: Sum, factor: Time) -> Result<Sum> {
    sum.into_iter().map(|(own, place)| Ok((own.times(factor)?, place))).collect()
}

/// The value of a sum that mentions no place.
fn value_of(sum: &Sum) -> Result<Option<Time>> {
    let mut total = Time::ZERO;
    for &(number, place) in sum {
        if place.is_some() {
            return Ok(None);
        }
        total = total.plus(number)?;
    }
    Ok(Some(total))
}

/// A name, with the colour that unfolding puts after it, as in `eat(3)`.
fn place_name(cursor: &mut Cursor<'_>) -> Result<String> {
    let name = cursor.name("a place or a number")?;
    let rest = cursor.rest();
    let mut colour_length = 0;
    if rest.starts_with('(') {
        let mut depth = 0;
        let closes = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        };
        colour_length = rest.find(closes).map_or(0, |last| last + 1);
    }
    Ok(format!("{name}{}", cursor.take(colour_length)))
}
