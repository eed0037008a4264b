//! Linear programmes in floating point, for those that are too large for exact pivots.
//!
//! A solution from here is only a proposal. Whoever uses it must check it in exact arithmetic.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{
    DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus,
};

use crate::limits::Work;
use crate::{Limits, Result};

const MAX_ITERATIONS: u32 = 60;
/// The most entries in the factors of the system that each iteration solves.
const MAX_FACTOR_SIZE: usize = 2_000_000;
/// The work of one iteration for each of those entries.
const ENTRY_WORK: Work = 50;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Unknown(usize);

/// Unknowns without bounds, and inequalities between them.
#[derive(Debug, Default)]
pub(crate) struct FloatProgramme {
    unknowns: usize,
    /// The row, the column and the factor of each term.
    terms: (Vec<usize>, Vec<usize>, Vec<f64>),
    bounds: Vec<f64>,
}

pub(crate) struct Proposal(Vec<f64>);

impl std::ops::Index<Unknown> for Proposal {
    type Output = f64;

    fn index(&self, unknown: Unknown) -> &f64 {
        &self.0[unknown.0]
    }
}

impl FloatProgramme {
    pub(crate) fn unknown(&mut self) -> Unknown {
        self.unknowns += 1;
        Unknown(self.unknowns - 1)
    }

    pub(crate) fn non_negative(&mut self) -> Unknown {
        let unknown = self.unknown();
        self.at_most([(unknown, -1.0)], 0.0);
        unknown
    }

    pub(crate) fn at_most(&mut self, terms: impl IntoIterator<Item = (Unknown, f64)>, most: f64) {
        for (unknown, factor) in terms {
            self.terms.0.push(self.bounds.len());
            self.terms.1.push(unknown.0);
            self.terms.2.push(factor);
        }
        self.bounds.push(most);
    }

    /// Values that make one unknown about as small as it can be, unless none were found. The method is an
    /// interior one, so an inequality that need not be tight has some slack, which leaves room for rounding.
    pub(crate) fn minimise(
        self,
        objective: Unknown,
        spent: &mut Work,
        limits: &Limits,
    ) -> Result<Option<Proposal>> {
        let (height, width) = (self.bounds.len(), self.unknowns);
        let (rows, columns, factors) = self.terms;
        let mut costs = vec![0.0; width];
        costs[objective.0] = 1.0;
        let solver = DefaultSolver::new(
            &CscMatrix::zeros((width, width)),
            &costs,
            &CscMatrix::new_from_triplets(height, width, rows, columns, factors),
            &self.bounds,
            &[NonnegativeConeT(height)],
            DefaultSettings { verbose: false, max_iter: MAX_ITERATIONS, ..Default::default() },
        );
        let Ok(mut solver) = solver else { return Ok(None) };
        let size = solver.info.linsolver.nnzL;
        if size > MAX_FACTOR_SIZE {
            return Ok(None);
        }
        let watched = limits.clone();
        solver.set_termination_callback(move |_: &DefaultInfo<f64>| watched.check().is_err());
        solver.solve();
        *spent += ENTRY_WORK * size as Work * Work::from(solver.info.iterations + 1);
        limits.check()?;
        let is_infeasible = matches!(
            solver.solution.status,
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible
        );
        Ok((!is_infeasible).then_some(Proposal(solver.solution.x)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The least `x` with `x + y >= 3` and `0 <= y <= most`.
    fn least(most: f64) -> Option<f64> {
        let mut programme = FloatProgramme::default();
        let (x, y) = (programme.unknown(), programme.non_negative());
        programme.at_most([(x, -1.0), (y, -1.0)], -3.0);
        programme.at_most([(y, 1.0)], most);
        programme.minimise(x, &mut 0, &Limits::default()).unwrap().map(|found| found[x])
    }

    #[test]
    fn it_comes_near_the_optimum_and_proposes_nothing_where_there_is_none() {
        assert!((least(1.0).unwrap() - 2.0).abs() < 1e-6);
        assert_eq!(least(-1.0), None);
    }
}
