//! The expression language. It has no loops and no way to reach anything outside the net, and its
//! trees can be read as patterns, which is what finds bindings.

use super::value::Value;
use crate::cursor::{Cursor, MAX_NESTING, braced, is_name_char};
use crate::{Error, Result};

const KEYWORDS: [&str; 7] = ["if", "then", "else", "true", "false", "all", "empty"];

/// A name as an expression must spell it.
pub(crate) fn identifier(name: &str) -> String {
    let is_bare = name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(is_name_char)
        && !KEYWORDS.contains(&name);
    if is_bare { name.to_owned() } else { braced(name) }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unary {
    Not,
    Negate,
    Abs,
    Successor,
    Predecessor,
}

#[derive(Clone, Debug)]
pub(super) enum Expr {
    Literal(Value),
    /// A variable of a transition, or a parameter of a function.
    Local(usize),
    Constant(usize),
    Tuple(Vec<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    /// `||` if the value that decides it is true, and `&&` if it is false.
    Logic(bool, Vec<Expr>),
    If(Box<[Expr; 3]>),
    Call(usize, Vec<Expr>),
    /// A count and a multiset.
    Times(Box<[Expr; 2]>),
    /// Multisets, each added if its flag is set and otherwise taken away.
    Sum(Vec<(bool, Expr)>),
    All(usize),
    /// The number of tokens in a multiset.
    Size(Box<Expr>),
    /// How often a value is in a multiset.
    Count(Box<[Expr; 2]>),
}

/// What a name stands for.
#[derive(Clone, Debug)]
pub(super) enum Symbol {
    Member(Value),
    Constant(usize),
    /// With its number of parameters.
    Function(usize, usize),
    Variable(usize),
}

/// Every declared name. Colour sets have names of their own.
#[derive(Default)]
pub(super) struct Scope {
    pub(super) symbols: std::collections::BTreeMap<String, Symbol>,
    pub(super) sets: std::collections::BTreeMap<String, usize>,
}

/// What the locals of an expression are.
pub(super) enum Locals<'a> {
    /// The parameters of a function, or none.
    Parameters(&'a [String]),
    /// The declared variables that a transition has used so far.
    Variables(&'a mut Vec<usize>),
}

pub(super) struct Parser<'a> {
    pub(super) cursor: Cursor<'a>,
    scope: &'a Scope,
    locals: Locals<'a>,
    depth: usize,
}

/// From the loosest to the tightest.
const LEVELS: [&[(&str, Operator)]; 3] = [
    &[
        ("==", Operator::Equal),
        ("!=", Operator::NotEqual),
        ("<=", Operator::AtMost),
        (">=", Operator::AtLeast),
        ("<", Operator::Less),
        (">", Operator::Greater),
        ("=", Operator::Equal),
    ],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)],
];

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, scope: &'a Scope, locals: Locals<'a>) -> Self {
        Self { cursor: Cursor::new(text), scope, locals, depth: 0 }
    }

    pub(super) fn whole(mut self) -> Result<Expr> {
        let expr = self.expression()?;
        self.cursor.finish().map(|()| expr)
    }

    /// A bracket costs as much stack as several operators, so it counts for more.
    fn deepen(&mut self, by: usize) -> Result<()> {
        self.depth += by;
        if self.depth > MAX_NESTING {
            Err(Error::syntax("the expression is nested too deeply"))
        } else {
            Ok(())
        }
    }

    fn expression(&mut self) -> Result<Expr> {
        let depth = self.depth;
        self.deepen(4)?;
        let mut terms = vec![(true, self.multiple()?)];
        while let Some((_, adds)) =
            [("++", true), ("--", false)].into_iter().find(|(sign, _)| self.cursor.eat(sign))
        {
            terms.push((adds, self.multiple()?));
        }
        self.depth = depth;
        Ok(if terms.len() == 1 { terms.remove(0).1 } else { Expr::Sum(terms) })
    }

    fn multiple(&mut self) -> Result<Expr> {
        let first = self.logic(true)?;
        Ok(if self.cursor.eat("`") {
            Expr::Times(Box::new([first, self.logic(true)?]))
        } else {
            first
        })
    }

    fn logic(&mut self, is_or: bool) -> Result<Expr> {
        let mut parts = Vec::new();
        while parts.is_empty() || self.cursor.eat(if is_or { "||" } else { "&&" }) {
            parts.push(if is_or { self.logic(false)? } else { self.binary(0)? });
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Expr::Logic(is_or, parts) })
    }

    pub(super) fn binary(&mut self, level: usize) -> Result<Expr> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let depth = self.depth;
        let mut left = self.binary(level + 1)?;
        while !["++", "--"].iter().any(|sign| self.cursor.rest().starts_with(sign))
            && let Some(&(_, operator)) = operators.iter().find(|(sign, _)| self.cursor.eat(sign))
        {
            self.deepen(1)?;
            left = Expr::Binary(operator, Box::new([left, self.binary(level + 1)?]));
        }
        self.depth = depth;
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expr> {
        let Some((_, unary)) = [("!", Unary::Not), ("-", Unary::Negate)]
            .into_iter()
            .find(|(sign, _)| self.cursor.eat(sign))
        else {
            return self.primary();
        };
        self.deepen(1)?;
        Ok(Expr::Unary(unary, Box::new(self.unary()?)))
    }

    /// The expressions up to a closing bracket.
    fn list(&mut self) -> Result<Vec<Expr>> {
        let mut items = Vec::new();
        while !self.cursor.eat(")") {
            if !items.is_empty() && !self.cursor.eat(",") {
                return Err(self.cursor.expected("`,` or `)`"));
            }
            items.push(self.expression()?);
        }
        Ok(items)
    }

    fn after(&mut self, keyword: &str) -> Result<Expr> {
        if self.cursor.eat_word(keyword) {
            self.expression()
        } else {
            Err(self.cursor.expected(&format!("`{keyword}`")))
        }
    }

    fn primary(&mut self) -> Result<Expr> {
        if self.cursor.eat("(") {
            let mut items = self.list()?;
            return Ok(match items.len() {
                0 => Expr::Literal(Value::Unit),
                1 => items.remove(0),
                _ => Expr::Tuple(items),
            });
        }
        if self.cursor.peek() == Some('"') {
            return Ok(Expr::Literal(Value::Text(self.cursor.enclosed('"')?.into())));
        }
        if self.cursor.peek().is_some_and(|c| c.is_ascii_digit()) {
            let digits = self.cursor.take_while(is_name_char);
            let malformed = |_| {
                Error::syntax(format!(
                    "`{digits}` is not an integer of 64 bits; two tokens x are written 2`x"
                ))
            };
            return digits
                .parse()
                .map(|number| Expr::Literal(Value::Int(number)))
                .map_err(malformed);
        }
        match KEYWORDS.into_iter().find(|keyword| self.cursor.eat_word(keyword)) {
            Some("if") => Ok(Expr::If(Box::new([
                self.expression()?,
                self.after("then")?,
                self.after("else")?,
            ]))),
            Some(truth @ ("true" | "false")) => Ok(Expr::Literal(Value::Bool(truth == "true"))),
            Some("empty") => Ok(Expr::Sum(Vec::new())),
            Some("all") => {
                self.cursor.expect("(")?;
                let set = self.set_name()?;
                self.cursor.expect(")").map(|()| Expr::All(set))
            }
            Some(keyword) => Err(Error::syntax(format!("`{keyword}` is out of place"))),
            None => {
                let name = self.cursor.name("a value")?;
                if self.cursor.eat("(") { self.call(&name) } else { self.named(&name) }
            }
        }
    }

    pub(super) fn set_name(&mut self) -> Result<usize> {
        let name = self.cursor.name("a colour set")?;
        self.scope.sets.get(&*name).copied().ok_or_else(|| {
            Error::unknown("colour set", &name, self.scope.sets.keys().map(String::as_str))
        })
    }

    fn call(&mut self, name: &str) -> Result<Expr> {
        let arguments = self.list()?;
        let given = arguments.len();
        let miscount =
            |wanted: usize| Error::syntax(format!("`{name}` takes {wanted} values, not {given}"));
        let unary = |unary, arguments: Vec<Expr>| {
            <[Expr; 1]>::try_from(arguments)
                .map(|[only]| Expr::Unary(unary, Box::new(only)))
                .map_err(|_| miscount(1))
        };
        let binary = |operator, arguments: Vec<Expr>| {
            arguments.try_into().map(|pair| Expr::Binary(operator, pair)).map_err(|_| miscount(2))
        };
        match (self.scope.symbols.get(name), name) {
            (Some(&Symbol::Function(index, wanted)), _) => {
                if wanted == given {
                    Ok(Expr::Call(index, arguments))
                } else {
                    Err(miscount(wanted))
                }
            }
            (_, "size") => <[Expr; 1]>::try_from(arguments)
                .map(|[bag]| Expr::Size(Box::new(bag)))
                .map_err(|_| miscount(1)),
            (_, "count") => arguments.try_into().map(Expr::Count).map_err(|_| miscount(2)),
            (_, "succ") => unary(Unary::Successor, arguments),
            (_, "pred") => unary(Unary::Predecessor, arguments),
            (_, "abs") => unary(Unary::Abs, arguments),
            (_, "min") => binary(Operator::Min, arguments),
            (_, "max") => binary(Operator::Max, arguments),
            _ => {
                let declared = self
                    .scope
                    .symbols
                    .iter()
                    .filter(|(_, symbol)| matches!(symbol, Symbol::Function(..)));
                Err(Error::unknown(
                    "function",
                    name,
                    declared
                        .map(|(name, _)| name.as_str())
                        .chain(["succ", "pred", "abs", "min", "max", "size", "count"]),
                ))
            }
        }
    }

    fn named(&mut self, name: &str) -> Result<Expr> {
        if let Locals::Parameters(parameters) = &self.locals
            && let Some(index) = parameters.iter().position(|parameter| parameter == name)
        {
            return Ok(Expr::Local(index));
        }
        match (self.scope.symbols.get(name), &mut self.locals) {
            (Some(Symbol::Member(value)), _) => Ok(Expr::Literal(value.clone())),
            (Some(&Symbol::Constant(index)), _) => Ok(Expr::Constant(index)),
            (Some(&Symbol::Variable(declared)), Locals::Variables(used)) => {
                used.extend((!used.contains(&declared)).then_some(declared));
                Ok(Expr::Local(used.iter().take_while(|&&other| other != declared).count()))
            }
            (Some(Symbol::Variable(_)), _) => Err(Error::syntax(format!(
                "the variable `{name}` can only stand on an arc or in a guard"
            ))),
            (Some(Symbol::Function(..)), _) => {
                Err(Error::syntax(format!("the function `{name}` needs its values in brackets")))
            }
            (None, _) => Err(Error::unknown(
                "variable or constant",
                name,
                self.scope.symbols.keys().map(String::as_str),
            )),
        }
    }
}
