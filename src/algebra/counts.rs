//! How often each transition can fire while a watch runs, by the state equation.
//!
//! Firing counts q leave the marking `M0 + Dq`, which cannot be negative. With 20 patients who each see the
//! doctor twice for up to 13, that allows at most 520 of the doctor's work. Finding such a sum is a linear programme.

use super::state_equation::{Inequality, StateEquation, Stretch};
use crate::limits::Work;
use crate::net::TransitionId;
use crate::question::Question;
use crate::time::simplex::{Tableau, Value, Variable};
use crate::time::{Rational, Side};
use crate::{Limits, Net, Result, Stop, Time};

/// A weight on some firings of a transition.
pub(crate) type Term = (Stretch, TransitionId, Time);

/// An extra variable of the programme, bounded above by a sum of counts and perhaps by a constant.
#[derive(Clone, Copy)]
pub(super) struct Amount(Variable);

pub(crate) struct Counts {
    tableau: Tableau,
    /// For each stretch and each transition. The first list is empty if the watch starts at date 0.
    firings: [Vec<Variable>; 2],
    limits: Limits,
}

impl Counts {
    /// The counts of a watch that is still running, or with `is_complete` of one that is about to stop.
    /// There are none if the state equation rules that out. All its programmes together get the work of the limits.
    pub(crate) fn new(
        net: &Net,
        question: &Question,
        is_complete: bool,
        limits: &Limits,
    ) -> Result<Option<Self>> {
        Self::of_equation(net, &StateEquation::of_question(net, question, is_complete), limits)
    }

    pub(super) fn of_equation(
        net: &Net,
        equation: &StateEquation,
        limits: &Limits,
    ) -> Result<Option<Self>> {
        let mut tableau = Tableau::default();
        tableau.is_rationed = true;
        let mut firings: [Vec<Variable>; 2] = Default::default();
        for &stretch in equation.stretches {
            for _ in net.transitions() {
                let count = tableau.variable();
                tableau.set_bound(count, Side::Earliest, Some(Value::default()));
                firings[stretch as usize].push(count);
            }
        }
        for &Inequality { ref terms, side, bound } in &equation.inequalities {
            let terms: Vec<_> = terms
                .iter()
                .map(|&(stretch, t, factor)| {
                    (firings[stretch as usize][t.index()], Rational::new(factor, 1))
                })
                .collect();
            let sum = tableau.sum(terms.iter().map(|term| (term.0, &term.1)));
            tableau.set_bound(sum, side, Some(Value::bound(Rational::new(bound, 1), side, false)));
        }
        Ok(tableau.solve(limits)?.then(|| Self { tableau, firings, limits: limits.clone() }))
    }

    pub(crate) fn work(&self) -> Work {
        self.tableau.work()
    }

    fn variables(&self, terms: &[Term]) -> Vec<(Variable, Rational)> {
        let known = |&(stretch, t, weight): &Term| {
            Some((*self.firings[stretch as usize].get(t.index())?, Rational::from(weight)))
        };
        terms.iter().filter_map(known).collect()
    }

    fn optimum(&mut self, terms: &[(Variable, Rational)], side: Side) -> Result<Option<Time>> {
        if self.work() > self.limits.work {
            return Err(Stop::Work.into());
        }
        let sum = self.tableau.sum(terms.iter().map(|term| (term.0, &term.1)));
        let optimum = self.tableau.optimise(sum, side, &self.limits)?;
        self.tableau.retire(sum);
        optimum.map(|value| value.real.to_time()).transpose()
    }

    /// The least or the greatest value of a sum, or `None` if it has no bound on that side.
    pub(crate) fn extreme(&mut self, terms: &[Term], side: Side) -> Result<Option<Time>> {
        self.optimum(&self.variables(terms), side)
    }

    /// A new unknown that is at most a sum of counts, and perhaps of another such unknown.
    pub(super) fn amount(&mut self, terms: &[Term], plus: Option<Amount>) -> Amount {
        let amount = self.tableau.variable();
        let mut terms = self.variables(terms);
        terms.extend(plus.map(|other| (other.0, Rational::ONE)));
        terms.push((amount, -&Rational::ONE));
        let spare = self.tableau.sum(terms.iter().map(|term| (term.0, &term.1)));
        self.tableau.set_bound(spare, Side::Earliest, Some(Value::default()));
        Amount(amount)
    }

    /// Sets a constant upper bound on an amount, or with `None` removes it.
    pub(super) fn cap(&mut self, amount: Amount, most: Option<Time>) {
        let bound = most.map(|most| Value::bound(most.into(), Side::Latest, false));
        self.tableau.set_bound(amount.0, Side::Latest, bound);
    }

    /// The greatest sum of amounts with these weights, which are not negative, unless it has no bound.
    pub(super) fn greatest(&mut self, weights: &[(Amount, Time)]) -> Result<Option<Time>> {
        // Amounts have no lower bound, so there is a solution whatever their caps are.
        self.tableau.solve(&self.limits)?;
        let terms: Vec<_> = weights.iter().map(|&(own, weight)| (own.0, weight.into())).collect();
        self.optimum(&terms, Side::Latest)
    }
}
