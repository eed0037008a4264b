//! The stationary distribution of an irreducible Markov chain.
//!
//! A chain that leaves state 0 at rate 1 and state 1 at rate 3 is in them 3/4 and 1/4 of the time.
//! States that are cheap to remove are eliminated exactly, and the rest are solved by iteration. If
//! that cannot show its accuracy, everything is eliminated, as far as the limits allow.

mod acceleration;
mod elimination;
mod iteration;
mod wide;

use elimination::{Effort, Eliminated};

use crate::paths::Graph;
use crate::{Error, Limits, Result};

/// The most that the flow into the states may differ from the flow out, as a share of all flow.
const MAX_RESIDUAL: f64 = 1e-8;

/// How the Markov chain was solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Solver {
    /// State elimination without subtraction, which stays accurate however the rates differ.
    Elimination,
    /// Gauss-Seidel sweeps.
    GaussSeidel,
    /// Multilevel aggregation, for chains on which sweeps converge slowly.
    Multilevel,
}

pub(crate) struct Solution {
    pub(crate) distribution: Vec<f64>,
    pub(crate) residual: f64,
    pub(crate) solver: Solver,
}

/// The edges carry rates, and there is none from a state to itself. Vanishing states are removed first.
pub(crate) fn stationary(
    chain: &Graph<f64>,
    is_vanishing: impl Fn(usize) -> bool,
    limits: &Limits,
) -> Result<Solution> {
    for effort in [Effort::Cheap, Effort::Full] {
        let eliminated = Eliminated::new(chain, &is_vanishing, effort, limits)?;
        if let Some((core, solver)) = iteration::solve(&eliminated.core(), limits)? {
            let distribution = eliminated.expand(&core);
            let residual = iteration::residual(chain, &distribution);
            if residual <= MAX_RESIDUAL {
                return Ok(Solution { distribution, residual, solver });
            }
        }
    }
    Err(Error::not_applicable(format!(
        "no solver could show its accuracy on {} states, so no figure is given; rates that are less far apart may help",
        chain.node_count()
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Independent rings of three states, one for each rate.
    fn rings(rates: &[f64]) -> Graph<f64> {
        let states = 3_usize.pow(rates.len() as u32);
        let mut edges = Vec::new();
        for state in 0..states {
            for (ring, rate) in rates.iter().enumerate() {
                let unit = 3_usize.pow(ring as u32);
                let digit = state / unit % 3;
                edges.push((
                    state,
                    state - digit * unit + (digit + 1) % 3 * unit,
                    rate * (digit + 1) as f64,
                ));
            }
        }
        Graph::from_edges(states, edges)
    }

    #[test]
    fn iteration_and_elimination_agree_with_the_product_form() {
        let rates = [1e9, 3.0, 1.0, 1e-4, 2e-11];
        let chain = rings(&rates);
        let limits = Limits::default();
        let iterated = iteration::solve(&chain, &limits).unwrap().unwrap().0;
        let eliminated =
            Eliminated::new(&chain, |_| false, Effort::Full, &limits).unwrap().expand(&[1.0]);
        for state in 0..chain.node_count() {
            let share = |ring: u32| 6.0 / 11.0 / (state / 3_usize.pow(ring) % 3 + 1) as f64;
            let truth: f64 = (0..5).map(share).product();
            assert!((iterated[state] / truth - 1.0).abs() < 1e-6, "{state}");
            assert!((eliminated[state] / truth - 1.0).abs() < 1e-12, "{state}");
        }
    }
}
