//! Exact linear programmes: the simplex method on variables with bounds, after Dutertre and de Moura.
//!
//! A constraint is a new variable for its sum, and bounds on that. For `x + y < 4` and `x >= 1`,
//! define `s = x + y`, bound `s` above by `4 - δ` and `x` below by 1. The greatest `y` is then
//! `3 - δ`, which says that 3 is approached and not attained. Sums and bounds can be added and changed
//! between two solves, and each solve starts from the last. Bland's rule, newest variable first,
//! makes it end.

use std::cmp::Ordering;

use super::{End, Rational, Side};
use crate::limits::Work;
use crate::{Limits, Result, Stop};

/// `real + delta·δ`, for a positive δ that is as small as needed.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Value {
    pub(crate) real: Rational,
    pub(crate) delta: Rational,
}

impl Value {
    /// The bound on this side that leaves `real` itself out if it `is_open`.
    pub(crate) fn bound(real: Rational, side: Side, is_open: bool) -> Self {
        Self { real, delta: Rational::new(side.pick(1, -1) * i128::from(is_open), 1) }
    }

    pub(crate) fn of_end(end: End, side: Side) -> Option<Self> {
        Some(Self::bound(end.value()?.into(), side, end.is_open()))
    }

    /// An optimum as the end of an interval.
    pub(crate) fn to_end(optimum: Option<Self>) -> Result<End> {
        let Some(Self { real, delta }) = optimum else { return Ok(End::Infinite) };
        Ok(End::new(real.to_time()?, !delta.is_zero()))
    }

    pub(crate) fn add_scaled(&mut self, factor: &Rational, other: &Self) {
        self.real = &self.real + &(factor * &other.real);
        if !other.delta.is_zero() {
            self.delta = &self.delta + &(factor * &other.delta);
        }
    }

    /// `(self - other) / divisor`.
    fn steps_from(&self, other: &Self, divisor: &Rational) -> Self {
        Self {
            real: &(&self.real - &other.real) / divisor,
            delta: &(&self.delta - &other.delta) / divisor,
        }
    }

    pub(crate) fn at(&self, delta: &Rational) -> Rational {
        &self.real + &(&self.delta * delta)
    }

    fn is_beyond(&self, bound: &Self, side: Side) -> bool {
        side.pick(self < bound, self > bound)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Variable(usize);

/// In the order of their variables, with no factor of zero.
type Terms = Vec<(Variable, Rational)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    /// Its value follows from this row.
    Basic(usize),
    /// Its value is within its bounds.
    Nonbasic,
    /// It is in no row, and its value cannot change.
    Constant,
}

#[derive(Clone, Debug)]
struct Column {
    value: Value,
    bounds: [Option<Value>; 2],
    status: Status,
}

impl Column {
    fn can_move(&self, side: Side) -> bool {
        self.bounds[side as usize].as_ref() != Some(&self.value)
    }

    fn violation(&self) -> Option<(Side, &Value)> {
        Side::BOTH.into_iter().find_map(|side| {
            let bound = self.bounds[side as usize].as_ref()?;
            self.value.is_beyond(bound, side).then_some((side, bound))
        })
    }
}

/// How a basic variable moves with the nonbasic ones.
#[derive(Clone, Debug)]
struct Row {
    basic: Variable,
    terms: Terms,
}

impl Row {
    #[inline]
    fn position(&self, variable: Variable) -> Option<usize> {
        if self.terms.last()?.0 < variable {
            return None;
        }
        self.terms.binary_search_by_key(&variable, |term| term.0).ok()
    }

    fn add_scaled(&mut self, factor: &Rational, other: &[(Variable, Rational)]) {
        let Some(&(first, _)) = other.first() else { return };
        let kept = self.terms.partition_point(|term| term.0 < first);
        let mut old = self.terms.split_off(kept).into_iter().peekable();
        for (variable, own) in other {
            self.terms.extend(std::iter::from_fn(|| old.next_if(|term| term.0 < *variable)));
            let mut sum = factor * own;
            if let Some((_, known)) = old.next_if(|term| term.0 == *variable) {
                sum = &sum + &known;
            }
            if !sum.is_zero() {
                self.terms.push((*variable, sum));
            }
        }
        self.terms.extend(old);
    }
}

/// The way in which a term must move for its sum to move towards `side`.
fn direction(factor: &Rational, side: Side) -> Side {
    if factor.sign() == Ordering::Greater { side } else { side.opposite() }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tableau {
    columns: Vec<Column>,
    rows: Vec<Row>,
    work: Work,
    /// The work at which the limits are next looked at.
    next_check: Work,
    /// Whether it stops once its work in all is above that of the limits.
    pub(crate) is_rationed: bool,
}

impl Tableau {
    pub(crate) fn work(&self) -> Work {
        self.work
    }

    /// A new variable, with the value 0 and no bounds.
    pub(crate) fn variable(&mut self) -> Variable {
        let column =
            Column { value: Value::default(), bounds: [None, None], status: Status::Nonbasic };
        self.columns.push(column);
        Variable(self.columns.len() - 1)
    }

    /// A new variable, with no bounds, that equals a sum.
    pub(crate) fn sum<'t>(
        &mut self,
        terms: impl IntoIterator<Item = (Variable, &'t Rational)>,
    ) -> Variable {
        let sum = self.variable();
        self.give_row(sum);
        for (variable, factor) in terms {
            self.extend(sum, factor, variable);
        }
        sum
    }

    fn give_row(&mut self, basic: Variable) {
        self.columns[basic.0].status = Status::Basic(self.rows.len());
        self.rows.push(Row { basic, terms: Vec::new() });
    }

    fn remove_row(&mut self, index: usize) {
        self.columns[self.rows.swap_remove(index).basic.0].status = Status::Constant;
        if let Some(moved) = self.rows.get(index) {
            self.columns[moved.basic.0].status = Status::Basic(index);
        }
    }

    /// Adds a term to a sum. If the sum has ever had a bound, the variable must be new.
    pub(crate) fn extend(&mut self, sum: Variable, factor: &Rational, variable: Variable) {
        if factor.is_zero() {
            return;
        }
        if self.columns[sum.0].status == Status::Constant {
            self.give_row(sum);
        }
        let Status::Basic(index) = self.columns[sum.0].status else {
            // The old sum is the new one less the term, wherever it stands.
            for row in &mut self.rows {
                if let Some(position) = row.position(sum) {
                    let own = -&row.terms[position].1;
                    row.add_scaled(&own, &[(variable, factor.clone())]);
                }
            }
            self.work += 4 * self.rows.len() as Work;
            return;
        };
        let Column { value, status, .. } = self.columns[variable.0].clone();
        self.columns[sum.0].value.add_scaled(factor, &value);
        let terms = match status {
            Status::Basic(other) => self.rows[other].terms.clone(),
            Status::Nonbasic => vec![(variable, Rational::ONE)],
            Status::Constant => Vec::new(),
        };
        self.work += 100 + 30 * terms.len() as Work;
        self.rows[index].add_scaled(factor, &terms);
    }

    pub(crate) fn value(&self, variable: Variable) -> &Value {
        &self.columns[variable.0].value
    }

    pub(crate) fn bound(&self, variable: Variable, side: Side) -> Option<&Value> {
        self.columns[variable.0].bounds[side as usize].as_ref()
    }

    /// Replaces a bound, which must not cross the other, and returns the old one.
    pub(crate) fn set_bound(
        &mut self,
        variable: Variable,
        side: Side,
        bound: Option<Value>,
    ) -> Option<Value> {
        let column = &mut self.columns[variable.0];
        let old = std::mem::replace(&mut column.bounds[side as usize], bound);
        match (column.violation(), column.status) {
            (Some((_, bound)), Status::Nonbasic) => {
                let distance = bound.steps_from(&column.value, &Rational::ONE);
                self.shift(variable, &distance);
            }
            (Some(_), Status::Constant) => self.give_row(variable),
            _ => {}
        }
        old
    }

    /// Tightens a bound of a solved tableau if that leaves a solution, and tells whether it does.
    pub(crate) fn restrict(
        &mut self,
        variable: Variable,
        side: Side,
        bound: Value,
        limits: &Limits,
    ) -> Result<bool> {
        if self.bound(variable, side).is_some_and(|old| !old.is_beyond(&bound, side)) {
            return Ok(true);
        }
        if self.bound(variable, side.opposite()).is_some_and(|other| other.is_beyond(&bound, side))
        {
            return Ok(false);
        }
        let is_met = !self.value(variable).is_beyond(&bound, side);
        let old = self.set_bound(variable, side, Some(bound));
        if is_met || self.solve(limits)? {
            return Ok(true);
        }
        self.set_bound(variable, side, old);
        self.solve(limits).map(|_| false)
    }

    /// Moves a nonbasic variable.
    fn shift(&mut self, variable: Variable, distance: &Value) {
        self.columns[variable.0].value.add_scaled(&Rational::ONE, distance);
        for row in &self.rows {
            if let Some(position) = row.position(variable) {
                self.columns[row.basic.0].value.add_scaled(&row.terms[position].1, distance);
                self.work += 30;
            }
        }
        self.work += 4 * self.rows.len() as Work;
    }

    /// Solves a row for one of its terms, and puts that into the other rows.
    fn pivot(&mut self, index: usize, position: usize) {
        let Row { basic: leaving, terms } = &mut self.rows[index];
        let leaving = *leaving;
        let mut terms = std::mem::take(terms);
        let (entering, divisor) = terms.remove(position);
        let inverse = &Rational::ONE / &divisor;
        for (_, factor) in &mut terms {
            *factor = -&(&*factor * &inverse);
        }
        terms.insert(terms.partition_point(|term| term.0 < leaving), (leaving, inverse));
        for row in &mut self.rows {
            if let Some(position) = row.position(entering) {
                let (_, factor) = row.terms.remove(position);
                row.add_scaled(&factor, &terms);
                self.work += 60 + 20 * terms.len() as Work + 4 * row.terms.len() as Work;
            }
        }
        self.work += 100 + 4 * self.rows.len() as Work;
        self.rows[index] = Row { basic: entering, terms };
        self.columns[entering.0].status = Status::Basic(index);
        self.columns[leaving.0].status = Status::Nonbasic;
    }

    /// The newest term of a row that can move its sum towards `side`.
    fn mover(&self, row: usize, side: Side) -> Option<usize> {
        let terms = &self.rows[row].terms;
        terms
            .iter()
            .rposition(|(term, factor)| self.columns[term.0].can_move(direction(factor, side)))
    }

    fn keep_within(&mut self, limits: &Limits) -> Result<()> {
        const PERIOD: Work = 5_000_000;
        if self.work > self.next_check + PERIOD {
            self.next_check = self.work;
            limits.check()?;
            if self.is_rationed && self.work > limits.work {
                return Err(Stop::Work.into());
            }
            let terms: usize = self.rows.iter().map(|row| row.terms.len()).sum();
            if terms * size_of::<(Variable, Rational)>() > limits.memory.max(1 << 26) {
                return Err(Stop::Memory.into());
            }
        }
        Ok(())
    }

    /// Finds values within all bounds, and tells whether there are any.
    pub(crate) fn solve(&mut self, limits: &Limits) -> Result<bool> {
        loop {
            self.work += 12 * self.rows.len() as Work;
            self.keep_within(limits)?;
            let violations = self.rows.iter().enumerate().filter_map(|(index, row)| {
                Some((row.basic, index, self.columns[row.basic.0].violation()?))
            });
            let Some((basic, index, (side, bound))) = violations.max_by_key(|found| found.0) else {
                return Ok(true);
            };
            let Some(position) = self.mover(index, side.opposite()) else { return Ok(false) };
            let (entering, factor) = &self.rows[index].terms[position];
            self.shift(*entering, &bound.steps_from(self.value(basic), factor));
            self.pivot(index, position);
        }
    }

    /// Takes a sum with no bounds, in a solved tableau, as far as it goes. `None` is no limit.
    pub(crate) fn optimise(
        &mut self,
        sum: Variable,
        side: Side,
        limits: &Limits,
    ) -> Result<Option<Value>> {
        while let Status::Basic(objective) = self.columns[sum.0].status
            && let Some(position) = self.mover(objective, side)
        {
            self.keep_within(limits)?;
            let (entering, factor) = &self.rows[objective].terms[position];
            let entering = *entering;
            let way = direction(factor, side);
            // The variable that meets its bound first, with the distance to there and its term.
            let own = self.bound(entering, way);
            let mut first = own.map(|bound| {
                (entering, bound.steps_from(self.value(entering), &Rational::ONE), None)
            });
            for (index, row) in self.rows.iter().enumerate() {
                let Some(position) = row.position(entering) else { continue };
                let factor = &row.terms[position].1;
                let Some(bound) = self.bound(row.basic, direction(factor, way)) else { continue };
                let distance = bound.steps_from(self.value(row.basic), factor);
                if first.as_ref().is_none_or(|(other, known, _)| {
                    known.is_beyond(&distance, way) || (*known == distance && *other < row.basic)
                }) {
                    first = Some((row.basic, distance, Some((index, position))));
                }
            }
            self.work += 20 * self.rows.len() as Work;
            let Some((_, distance, term)) = first else { return Ok(None) };
            self.shift(entering, &distance);
            if let Some((index, position)) = term {
                self.pivot(index, position);
            }
        }
        self.work += 100;
        Ok(Some(self.value(sum).clone()))
    }

    /// Makes a solved tableau smaller, given that a variable will keep its bounds and is of no
    /// further use, unless it is fixed.
    pub(crate) fn retire(&mut self, variable: Variable) {
        let Column { bounds: [lower, upper], status, .. } = &self.columns[variable.0];
        match *status {
            Status::Basic(index) if lower.is_none() && upper.is_none() => self.remove_row(index),
            Status::Basic(index) if self.rows[index].terms.is_empty() => self.remove_row(index),
            _ if lower.is_none() || lower != upper => {}
            Status::Basic(index) => {
                self.pivot(index, self.rows[index].terms.len() - 1);
                self.retire(variable);
            }
            Status::Nonbasic => {
                for index in (0..self.rows.len()).rev() {
                    let row = &mut self.rows[index];
                    if let Some(position) = row.position(variable) {
                        row.terms.remove(position);
                        if row.terms.is_empty() {
                            self.remove_row(index);
                        }
                    }
                }
                self.columns[variable.0].status = Status::Constant;
            }
            Status::Constant => {}
        }
    }

    /// The greatest of `most` and its tenths, hundredths and so on that will do for δ.
    pub(crate) fn delta(&self, mut most: Rational) -> Rational {
        for Column { value, bounds: [lower, upper], .. } in &self.columns {
            while lower.as_ref().is_some_and(|bound| value.at(&most) < bound.at(&most))
                || upper.as_ref().is_some_and(|bound| value.at(&most) > bound.at(&most))
            {
                most = &most / &Rational::new(10, 1);
            }
        }
        most
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bound(tableau: &mut Tableau, variable: Variable, side: Side, end: (i128, bool)) -> bool {
        let value = Value::bound(Rational::new(end.0, 1), side, end.1);
        tableau.restrict(variable, side, value, &Limits::default()).unwrap()
    }

    #[test]
    fn an_optimum_is_exact_and_knows_whether_it_is_attained() {
        let mut tableau = Tableau::default();
        let limits = Limits::default();
        let [x, y] = [(); 2].map(|()| tableau.variable());
        let [one, three] = [1, 3].map(|whole| Rational::new(whole, 1));
        let sums = [[&one, &three], [&three, &one]].map(|[a, b]| tableau.sum([(x, a), (y, b)]));
        assert!(bound(&mut tableau, sums[0], Side::Latest, (4, false)));
        assert!(bound(&mut tableau, sums[1], Side::Latest, (1, true)));
        let total = tableau.sum([(x, &one), (y, &one)]);
        let ends = Side::BOTH.map(|side| Value::to_end(tableau.optimise(total, side, &limits)?));
        assert_eq!(ends.map(Result::unwrap), [End::Infinite, End::Open("5/4".parse().unwrap())]);
        assert!(bound(&mut tableau, y, Side::Earliest, (1, false)));
        assert!(!bound(&mut tableau, x, Side::Earliest, (0, false)));
        assert!(bound(&mut tableau, x, Side::Earliest, (-1, true)));
    }
}
