//! Evaluating expressions, under limits on operations, depth and size.

use super::syntax::{Expr, Operator, Unary};
use super::value::{Bag, Set, Value};
use crate::net::MAX_TOKENS;
use crate::{Error, ErrorKind, Result};

const MAX_OPERATIONS: usize = 5_000_000;
const MAX_DEPTH: usize = 600;
/// The most plain values in a tuple, and the most bytes in a string.
pub(super) const MAX_SIZE: usize = 1000;

/// The declarations that expressions refer to. They are filled in order, so some may still be missing.
#[derive(Clone, Debug, Default)]
pub(super) struct Globals {
    pub(super) constants: Vec<Value>,
    pub(super) functions: Vec<Expr>,
    pub(super) sets: Vec<Option<Set>>,
}

pub(super) fn failure(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Expression, message)
}

fn mistyped(wanted: &str, value: &Value) -> Error {
    failure(format!("type error: expected {wanted}, found {value}"))
}

fn too_early() -> Error {
    failure("it uses a constant or a colour set that is only defined after it")
}

pub(super) struct Evaluator<'a> {
    globals: &'a Globals,
    operations: usize,
    depth: usize,
}

impl Globals {
    pub(super) fn evaluator(&self) -> Evaluator<'_> {
        Evaluator { globals: self, operations: 0, depth: 0 }
    }

    pub(super) fn set(&self, index: usize) -> Result<&Set> {
        self.sets[index].as_ref().ok_or_else(too_early)
    }
}

fn add(bag: &mut Bag, value: Value, count: u64) -> Result<()> {
    if count > 0 {
        let held = bag.entry(value).or_default();
        *held = held
            .checked_add(count)
            .filter(|&sum| sum <= MAX_TOKENS)
            .ok_or_else(|| failure("token overflow"))?;
    }
    Ok(())
}

fn tuple(parts: Vec<Value>) -> Result<Value> {
    let tuple = Value::Tuple(parts.into());
    if tuple.size() > MAX_SIZE {
        Err(failure(format!("a tuple holds more than {MAX_SIZE} values")))
    } else {
        Ok(tuple)
    }
}

impl Evaluator<'_> {
    fn spend(&mut self, operations: usize) -> Result<()> {
        self.operations = self.operations.saturating_add(operations);
        if self.operations > MAX_OPERATIONS {
            Err(failure(format!("it takes more than {MAX_OPERATIONS} operations")))
        } else {
            Ok(())
        }
    }

    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.spend(1)?;
        if self.depth >= MAX_DEPTH {
            return Err(failure(format!("it recurses more than {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    pub(super) fn truth(&mut self, expr: &Expr, locals: &[Value]) -> Result<bool> {
        match self.value(expr, locals)? {
            Value::Bool(truth) => Ok(truth),
            other => Err(mistyped("true or false", &other)),
        }
    }

    pub(super) fn integer(&mut self, expr: &Expr, locals: &[Value]) -> Result<i64> {
        match self.value(expr, locals)? {
            Value::Int(number) => Ok(number),
            other => Err(mistyped("an integer", &other)),
        }
    }

    fn values(&mut self, exprs: &[Expr], locals: &[Value]) -> Result<Vec<Value>> {
        exprs.iter().map(|expr| self.value(expr, locals)).collect()
    }

    fn branch<'e>(
        &mut self,
        [condition, then, otherwise]: &'e [Expr; 3],
        locals: &[Value],
    ) -> Result<&'e Expr> {
        Ok(if self.truth(condition, locals)? { then } else { otherwise })
    }

    pub(super) fn value(&mut self, expr: &Expr, locals: &[Value]) -> Result<Value> {
        let globals = self.globals;
        self.nested(|this| match expr {
            Expr::Literal(value) => Ok(value.clone()),
            Expr::Local(index) => Ok(locals[*index].clone()),
            Expr::Constant(index) => globals.constants.get(*index).cloned().ok_or_else(too_early),
            Expr::Tuple(parts) => tuple(this.values(parts, locals)?),
            Expr::Unary(unary, operand) => globals.unary(*unary, this.value(operand, locals)?),
            Expr::Binary(operator, pair) => {
                binary(*operator, this.value(&pair[0], locals)?, this.value(&pair[1], locals)?)
            }
            Expr::Logic(decisive, parts) => {
                for part in parts {
                    if this.truth(part, locals)? == *decisive {
                        return Ok(Value::Bool(*decisive));
                    }
                }
                Ok(Value::Bool(!decisive))
            }
            Expr::If(parts) => {
                this.branch(parts, locals).and_then(|chosen| this.value(chosen, locals))
            }
            Expr::Call(function, arguments) => this
                .values(arguments, locals)
                .and_then(|values| this.value(&globals.functions[*function], &values)),
            Expr::Size(bag) => checked(
                this.bag(bag, locals)?
                    .values()
                    .try_fold(0_i64, |sum, &count| sum.checked_add_unsigned(count)),
            ),
            Expr::Count(pair) => {
                let bag = this.bag(&pair[0], locals)?;
                let value = this.value(&pair[1], locals)?;
                Ok(Value::Int(bag.get(&value).map_or(0, |count| count.cast_signed())))
            }
            Expr::Times(_) | Expr::Sum(_) | Expr::All(_) => {
                Err(failure("type error: expected one value, found a multiset"))
            }
        })
    }

    /// The expression as a multiset, in which a plain value counts once.
    pub(super) fn bag(&mut self, expr: &Expr, locals: &[Value]) -> Result<Bag> {
        let globals = self.globals;
        let bag = self.nested(|this| match expr {
            Expr::Times(pair) => {
                let count = u64::try_from(this.integer(&pair[0], locals)?)
                    .map_err(|_| failure("a count of tokens is negative"))?;
                let mut bag = Bag::new();
                this.bag(&pair[1], locals)?
                    .into_iter()
                    .try_for_each(|(value, own)| add(&mut bag, value, own.saturating_mul(count)))?;
                Ok(bag)
            }
            Expr::Sum(terms) => this.sum(terms, locals),
            Expr::All(set) => {
                let set = globals.set(*set)?;
                let count =
                    set.count().ok_or_else(|| failure("`all` needs a finite colour set"))?;
                this.spend(
                    usize::try_from(count).unwrap_or(usize::MAX).saturating_mul(set.size()),
                )?;
                Ok((0..count).map(|rank| (set.member(rank), 1)).collect())
            }
            Expr::Tuple(parts) => this.product(parts, locals),
            Expr::If(parts) => {
                this.branch(parts, locals).and_then(|chosen| this.bag(chosen, locals))
            }
            Expr::Call(function, arguments) => this
                .values(arguments, locals)
                .and_then(|values| this.bag(&globals.functions[*function], &values)),
            _ => Ok(Bag::from([(this.value(expr, locals)?, 1)])),
        })?;
        self.spend(bag.len()).map(|()| bag)
    }

    fn sum(&mut self, terms: &[(bool, Expr)], locals: &[Value]) -> Result<Bag> {
        let mut bag = Bag::new();
        for (adds, term) in terms {
            for (value, count) in self.bag(term, locals)? {
                let count = if *adds {
                    count
                } else {
                    bag.remove(&value).unwrap_or(0).saturating_sub(count)
                };
                add(&mut bag, value, count)?;
            }
        }
        Ok(bag)
    }

    /// A tuple of multisets is the multiset of all their combinations.
    fn product(&mut self, parts: &[Expr], locals: &[Value]) -> Result<Bag> {
        let mut rows = vec![(Vec::new(), 1_u64)];
        for part in parts {
            let column = self.bag(part, locals)?;
            self.spend(rows.len().saturating_mul(column.len()))?;
            let extend = |(row, count): &(Vec<Value>, u64), (value, own): (&Value, &u64)| {
                ([&row[..], std::slice::from_ref(value)].concat(), count.saturating_mul(*own))
            };
            rows = rows
                .iter()
                .flat_map(|row| column.iter().map(move |entry| extend(row, entry)))
                .collect();
        }
        let mut bag = Bag::new();
        rows.into_iter()
            .try_for_each(|(row, count)| add(&mut bag, tuple(row)?, count))
            .map(|()| bag)
    }
}

fn checked(number: Option<i64>) -> Result<Value> {
    number.map(Value::Int).ok_or_else(|| failure("an integer overflows 64 bits"))
}

impl Globals {
    fn unary(&self, unary: Unary, operand: Value) -> Result<Value> {
        match (unary, &operand) {
            (Unary::Not, Value::Bool(truth)) => Ok(Value::Bool(!truth)),
            (Unary::Not, _) => Err(mistyped("true or false", &operand)),
            (Unary::Negate, Value::Int(number)) => checked(number.checked_neg()),
            (Unary::Abs, Value::Int(number)) => checked(number.checked_abs()),
            (Unary::Negate | Unary::Abs, _) => Err(mistyped("an integer", &operand)),
            (Unary::Successor | Unary::Predecessor, Value::Constant(constant)) => {
                let set = self.set(constant.set as usize)?;
                let count = set.count().unwrap_or(1);
                Ok(set.member(
                    (u64::from(constant.index)
                        + if unary == Unary::Successor { 1 } else { count - 1 })
                        % count,
                ))
            }
            _ => Err(mistyped("a member of an enumeration", &operand)),
        }
    }
}

fn comparable(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Constant(a), Value::Constant(b)) => a.set == b.set,
        (Value::Tuple(a), Value::Tuple(b)) => {
            a.len() == b.len() && a.iter().zip(&**b).all(|(a, b)| comparable(a, b))
        }
        _ => std::mem::discriminant(a) == std::mem::discriminant(b),
    }
}

fn binary(operator: Operator, a: Value, b: Value) -> Result<Value> {
    if !comparable(&a, &b) {
        return Err(failure(format!("type error: {a} and {b} are of different types")));
    }
    match (operator, &a, &b) {
        (Operator::Equal, ..) => Ok(Value::Bool(a == b)),
        (Operator::NotEqual, ..) => Ok(Value::Bool(a != b)),
        (Operator::Less, ..) => Ok(Value::Bool(a < b)),
        (Operator::AtMost, ..) => Ok(Value::Bool(a <= b)),
        (Operator::Greater, ..) => Ok(Value::Bool(a > b)),
        (Operator::AtLeast, ..) => Ok(Value::Bool(a >= b)),
        (Operator::Min, ..) => Ok(a.min(b)),
        (Operator::Max, ..) => Ok(a.max(b)),
        (Operator::Add, Value::Text(a), Value::Text(b)) if a.len() + b.len() > MAX_SIZE => {
            Err(failure(format!("a string is longer than {MAX_SIZE} bytes")))
        }
        (Operator::Add, Value::Text(a), Value::Text(b)) => {
            Ok(Value::Text(format!("{a}{b}").into()))
        }
        (Operator::Divide | Operator::Remainder, _, Value::Int(0)) => {
            Err(failure("division by zero"))
        }
        (Operator::Add, Value::Int(a), Value::Int(b)) => checked(a.checked_add(*b)),
        (Operator::Subtract, Value::Int(a), Value::Int(b)) => checked(a.checked_sub(*b)),
        (Operator::Multiply, Value::Int(a), Value::Int(b)) => checked(a.checked_mul(*b)),
        (Operator::Divide, Value::Int(a), Value::Int(b)) => checked(a.checked_div_euclid(*b)),
        (Operator::Remainder, Value::Int(a), Value::Int(b)) => checked(a.checked_rem_euclid(*b)),
        _ => Err(mistyped("an integer", &a)),
    }
}
