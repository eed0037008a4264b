//! Convex polyhedra with open and closed faces, as exact linear constraints.
//!
//! Eliminating `y` from `x <= y`, `y < 3` and `x + y <= 8` pairs each lower bound on it with each
//! upper one, and gives `x < 3` and `2x <= 8`. *Minimising* then drops the second, and brings
//! equal polyhedra to one form, but for open faces that only cut off a corner.

use super::packing::{read_number, write_number};
use crate::limits::Work;
use crate::time::simplex::{Tableau, Value, Variable};
use crate::time::{Rational, Side};
use crate::{Limits, Result, Stop};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Relation {
    Equal,
    Below,
    AtMost,
}

/// `factors · x` stands in the relation to `limit`. Of those with equal factors the tightest sorts first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Constraint {
    factors: Vec<Rational>,
    limit: Rational,
    relation: Relation,
}

impl Constraint {
    /// Adds a multiple of another, which must be positive unless that is an equation.
    fn add_scaled(&mut self, scale: &Rational, other: &Self) {
        for (own, factor) in self.factors.iter_mut().zip(&other.factors) {
            if !factor.is_zero() {
                *own = &*own + &(scale * factor);
            }
        }
        self.limit = &self.limit + &(scale * &other.limit);
        if other.relation == Relation::Below {
            self.relation = Relation::Below;
        }
    }

    /// Gets rid of a variable with the help of another constraint on it.
    fn cancel(&mut self, variable: usize, other: &Self) {
        if !self.factors[variable].is_zero() {
            self.add_scaled(&-&(&self.factors[variable] / &other.factors[variable]), other);
        }
    }

    /// Makes its first factor 1, or in an inequality perhaps -1, and returns that variable.
    fn normalise(&mut self) -> Option<usize> {
        let first = self.factors.iter().position(|factor| !factor.is_zero())?;
        let lead = &self.factors[first];
        let divisor = if self.relation == Relation::Equal { lead.clone() } else { lead.abs() };
        if divisor != Rational::ONE {
            for number in self.factors.iter_mut().chain([&mut self.limit]) {
                *number = &*number / &divisor;
            }
        }
        Some(first)
    }

    fn bound(&self, side: Side) -> Option<Value> {
        (side == Side::Latest || self.relation == Relation::Equal)
            .then(|| Value::bound(self.limit.clone(), side, self.relation == Relation::Below))
    }

    /// Whether it allows a value of its left side. Any multiple of δ is as good as another.
    fn allows(&self, value: &Value) -> bool {
        let order = value.real.cmp(&self.limit).then(value.delta.sign());
        match self.relation {
            Relation::Equal => order.is_eq(),
            Relation::Below => order.is_lt(),
            Relation::AtMost => order.is_le(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Polyhedron {
    dimension: usize,
    constraints: Vec<Constraint>,
}

/// A polyhedron that is not empty, ready for linear programmes.
#[derive(Clone)]
pub(super) struct Solver {
    tableau: Tableau,
    variables: Vec<Variable>,
    /// The left side of each constraint.
    sums: Vec<Variable>,
}

impl Polyhedron {
    /// The polyhedron without constraints.
    pub(super) fn new(dimension: usize) -> Self {
        Self { dimension, constraints: Vec::new() }
    }

    pub(super) fn dimension(&self) -> usize {
        self.dimension
    }

    pub(super) fn size(&self) -> usize {
        self.constraints.len() * (self.dimension + 4) * size_of::<Rational>()
    }

    /// Adds a constraint in which each term is a variable with the factor 1 or -1.
    pub(super) fn constrain(&mut self, terms: &[(usize, i8)], relation: Relation, limit: Rational) {
        self.constraints.push(Constraint {
            factors: dense(self.dimension, terms),
            limit,
            relation,
        });
    }

    /// Adds `sign` times the variable `by` to another.
    pub(super) fn shift(&mut self, variable: usize, sign: i8, by: usize) {
        for Constraint { factors, .. } in &mut self.constraints {
            let own = &factors[variable];
            let other = &factors[by];
            factors[by] = if sign > 0 { other - own } else { other + own };
        }
    }

    /// Adds a constant to a variable.
    pub(super) fn translate(&mut self, variable: usize, amount: &Rational) {
        for Constraint { factors, limit, .. } in &mut self.constraints {
            *limit = &*limit + &(&factors[variable] * amount);
        }
    }

    /// Projects a variable away, by Fourier-Motzkin elimination.
    pub(super) fn eliminate(&mut self, variable: usize) {
        let defines =
            |own: &Constraint| own.relation == Relation::Equal && !own.factors[variable].is_zero();
        if let Some(index) = self.constraints.iter().position(defines) {
            let equation = self.constraints.swap_remove(index);
            for constraint in &mut self.constraints {
                constraint.cancel(variable, &equation);
            }
        } else {
            self.close_downwards(variable);
            self.constraints.retain(|constraint| constraint.factors[variable].is_zero());
        }
    }

    /// Adds all the points that are lower in a variable, which must be in no equation.
    pub(super) fn close_downwards(&mut self, variable: usize) {
        let lower: Vec<Constraint> =
            self.constraints.extract_if(.., |own| own.factors[variable].sign().is_lt()).collect();
        for index in 0..self.constraints.len() {
            if self.constraints[index].factors[variable].is_zero() {
                continue;
            }
            for mut combined in lower.iter().cloned() {
                combined.cancel(variable, &self.constraints[index]);
                self.constraints.push(combined);
            }
        }
    }

    /// The polyhedron whose variable `k` is `sources[k]`, or a new one. The others must be eliminated.
    pub(super) fn select(mut self, sources: &[Option<usize>]) -> Self {
        for Constraint { factors, .. } in &mut self.constraints {
            let mut old = std::mem::take(factors);
            let take = |source: &Option<usize>| source.map(|index| std::mem::take(&mut old[index]));
            factors.extend(sources.iter().map(take).map(Option::unwrap_or_default));
        }
        Self { dimension: sources.len(), ..self }
    }

    /// Solves the equations, substitutes them into the inequalities, and keeps the tightest of
    /// parallel inequalities. The polyhedron must not be empty.
    fn reduce(&mut self) {
        let mut equations: Vec<Constraint> =
            self.constraints.extract_if(.., |own| own.relation == Relation::Equal).collect();
        let mut solved: Vec<Constraint> = Vec::new();
        while let Some(mut equation) = equations.pop() {
            let Some(first) = equation.normalise() else { continue };
            for other in equations.iter_mut().chain(&mut solved).chain(&mut self.constraints) {
                other.cancel(first, &equation);
            }
            solved.push(equation);
        }
        self.constraints.retain_mut(|constraint| constraint.normalise().is_some());
        self.constraints.sort_unstable();
        self.constraints.dedup_by(|later, first| later.factors == first.factors);
        solved.sort_unstable();
        self.constraints.append(&mut solved);
    }

    /// Brings a non-empty polyhedron to its canonical form, and returns the work that this took.
    pub(super) fn minimise(&mut self, limits: &Limits) -> Result<Work> {
        let mut work = 0;
        loop {
            work += 4 * self.size() as Work;
            self.reduce();
            let count = self.constraints.partition_point(|own| own.relation != Relation::Equal);
            let inequalities = &mut self.constraints[..count];
            let mut solver = Solver::free(self.dimension);
            for constraint in &*inequalities {
                solver.add(constraint);
            }
            let Solver { tableau, sums, .. } = &mut solver;
            let mut is_flat = false;
            tableau.solve(limits)?;
            // An inequality that cannot hold strictly is an equation.
            for (constraint, &sum) in inequalities.iter_mut().zip(&*sums) {
                let strict = Value::bound(constraint.limit.clone(), Side::Latest, true);
                if !tableau.restrict(sum, Side::Latest, strict, limits)? {
                    constraint.relation = Relation::Equal;
                    is_flat = true;
                }
            }
            if is_flat {
                work += tableau.work();
                continue;
            }
            for (constraint, &sum) in inequalities.iter().zip(&*sums) {
                tableau.set_bound(sum, Side::Latest, constraint.bound(Side::Latest));
            }
            let mut needed = vec![true; self.constraints.len()];
            for (index, &sum) in sums.iter().enumerate() {
                let Constraint { limit, relation, .. } = &self.constraints[index];
                let beyond =
                    Value::bound(limit.clone(), Side::Earliest, *relation == Relation::AtMost);
                let bound = tableau.set_bound(sum, Side::Latest, None);
                tableau.set_bound(sum, Side::Earliest, Some(beyond));
                needed[index] = tableau.solve(limits)?;
                tableau.set_bound(sum, Side::Earliest, None);
                if needed[index] {
                    tableau.set_bound(sum, Side::Latest, bound);
                } else {
                    tableau.retire(sum);
                }
            }
            let mut needed = needed.into_iter();
            self.constraints.retain(|_| needed.next() == Some(true));
            return Ok(work + tableau.work());
        }
    }

    /// A solver for the polyhedron, or `None` if it is empty.
    pub(super) fn solver(&self, limits: &Limits) -> Result<Option<Solver>> {
        let mut solver = Solver::free(self.dimension);
        for constraint in &self.constraints {
            solver.add(constraint);
        }
        Ok(solver.tableau.solve(limits)?.then_some(solver))
    }

    /// Whether it contains the solver's current point. That is a quick necessary condition for
    /// inclusion.
    pub(super) fn holds_point_of(&self, inner: &Solver) -> bool {
        self.constraints.iter().all(|constraint| {
            let mut value = Value::default();
            for (factor, &variable) in constraint.factors.iter().zip(&inner.variables) {
                if !factor.is_zero() {
                    value.add_scaled(factor, inner.tableau.value(variable));
                }
            }
            constraint.allows(&value)
        })
    }

    /// Whether it includes another of the same dimension, given with its solver.
    pub(super) fn includes(
        &self,
        inner: &Self,
        solver: &mut Solver,
        limits: &Limits,
    ) -> Result<bool> {
        if !self.holds_point_of(solver) {
            return Ok(false);
        }
        for constraint in self.constraints.iter().filter(|own| !inner.constraints.contains(own)) {
            for side in Side::BOTH.into_iter().filter(|&side| constraint.bound(side).is_some()) {
                let optimum = solver.optimise(&constraint.factors, side, limits)?;
                if !optimum.is_some_and(|optimum| constraint.allows(&optimum)) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Appends bytes that are equal exactly for equal forms. A number that does not fit a machine
    /// word stops the search.
    pub(super) fn write(&self, key: &mut Vec<u8>) -> Result<()> {
        write_number(key, self.dimension as u128);
        for Constraint { factors, limit, relation } in &self.constraints {
            key.push(*relation as u8);
            for number in factors.iter().chain([limit]) {
                let &Rational::Small(above, below) = number else { return Err(Stop::Work.into()) };
                let flags = u128::from(above < 0) << 1 | u128::from(below != 1);
                write_number(key, u128::from(above.unsigned_abs()) << 2 | flags);
                if below != 1 {
                    write_number(key, below as u128);
                }
            }
        }
        Ok(())
    }

    /// The inverse of [`write`](Self::write).
    pub(super) fn read(mut key: &[u8]) -> Self {
        let mut polyhedron = Self::new(read_number(&mut key) as usize);
        while let Some(&relation) = key.split_off_first() {
            let mut number = || {
                let word = read_number(&mut key).cast_signed();
                let below = if word & 1 == 1 { read_number(&mut key).cast_signed() } else { 1 };
                Rational::new((word >> 2) * (1 - (word & 2)), below)
            };
            polyhedron.constraints.push(Constraint {
                factors: (0..polyhedron.dimension).map(|_| number()).collect(),
                limit: number(),
                relation: [Relation::Equal, Relation::Below, Relation::AtMost]
                    [usize::from(relation)],
            });
        }
        polyhedron
    }
}

fn dense(dimension: usize, terms: &[(usize, i8)]) -> Vec<Rational> {
    let mut factors = vec![Rational::ZERO; dimension];
    for &(variable, sign) in terms {
        factors[variable] = &factors[variable] + &Rational::new(sign.into(), 1);
    }
    factors
}

impl Solver {
    fn free(dimension: usize) -> Self {
        let mut tableau = Tableau::default();
        let variables = (0..dimension).map(|_| tableau.variable()).collect();
        Self { tableau, variables, sums: Vec::new() }
    }

    fn add(&mut self, constraint: &Constraint) {
        let sum = self.tableau.sum(self.variables.iter().copied().zip(&constraint.factors));
        for side in Side::BOTH {
            self.tableau.set_bound(sum, side, constraint.bound(side));
        }
        self.sums.push(sum);
    }

    pub(super) fn work(&self) -> Work {
        self.tableau.work()
    }

    fn optimise(
        &mut self,
        factors: &[Rational],
        side: Side,
        limits: &Limits,
    ) -> Result<Option<Value>> {
        let sum = self.tableau.sum(self.variables.iter().copied().zip(factors));
        let optimum = self.tableau.optimise(sum, side, limits);
        self.tableau.retire(sum);
        optimum
    }

    /// The greatest value of a sum of variables with signs, or `None` if there is none.
    pub(super) fn greatest(
        &mut self,
        terms: &[(usize, i8)],
        limits: &Limits,
    ) -> Result<Option<Value>> {
        self.optimise(&dense(self.variables.len(), terms), Side::Latest, limits)
    }
}

#[cfg(test)]
mod tests {
    use super::Relation::{AtMost, Below, Equal};
    use super::*;

    type Terms<'a> = &'a [(usize, i8)];

    fn minimal(constraints: &[(Terms<'_>, Relation, i128)], eliminated: &[usize]) -> Polyhedron {
        let mut polyhedron = Polyhedron::new(3);
        for &(terms, relation, limit) in constraints {
            polyhedron.constrain(terms, relation, Rational::new(limit, 1));
        }
        for &variable in eliminated {
            polyhedron.eliminate(variable);
        }
        polyhedron.minimise(&Limits::default()).unwrap();
        polyhedron
    }

    #[test]
    fn equal_polyhedra_get_one_form_that_survives_its_bytes() {
        let projected = minimal(
            &[
                (&[(0, 1), (1, -1)], AtMost, 0),
                (&[(1, 1)], Below, 3),
                (&[(0, 1), (1, 1)], AtMost, 8),
            ],
            &[1],
        );
        assert_eq!(projected, minimal(&[(&[(0, 1)], Below, 3)], &[]));
        let squeezed = minimal(
            &[
                (&[(0, 1), (1, 1)], AtMost, 3),
                (&[(0, -1), (0, -1)], AtMost, -1),
                (&[(1, -1), (1, -1)], AtMost, -5),
                (&[(2, 1), (0, -1)], Below, 0),
            ],
            &[],
        );
        assert_eq!(
            squeezed,
            minimal(
                &[
                    (&[(0, 1), (1, -1)], Equal, -2),
                    (&[(0, 1), (1, 1)], Equal, 3),
                    (&[(2, 1), (2, 1)], Below, 1)
                ],
                &[]
            )
        );
        let mut key = Vec::new();
        squeezed.write(&mut key).unwrap();
        assert_eq!(Polyhedron::read(&key), squeezed);
    }

    #[test]
    fn inclusion_tells_an_open_face_from_a_closed_one() {
        let [open, closed] =
            [Below, AtMost].map(|relation| minimal(&[(&[(0, 1), (1, 1)], relation, 3)], &[]));
        let includes = |outer: &Polyhedron, inner: &Polyhedron| {
            let limits = Limits::default();
            outer.includes(inner, &mut inner.solver(&limits).unwrap().unwrap(), &limits).unwrap()
        };
        assert!(includes(&closed, &open) && !includes(&open, &closed));
    }
}
