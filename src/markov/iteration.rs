//! Iterative solvers for an irreducible Markov chain.
//!
//! Sweeps even out neighbouring states quickly and distant or weakly coupled ones slowly. The
//! multilevel method mends that by lumping strongly coupled states, solving the smaller chain in the
//! same way, and rescaling each lump.
//!
//! Neither a small change nor a small residual shows accuracy: a mode that is 10¹¹ times slower than
//! the others adds nothing visible to either. So a result is shaken, and only counts if the solver
//! brings every state back to where it was. A mode that the solver does not move stays shaken.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::Solver;
use super::acceleration::Mixer;
use super::elimination::{Effort, Eliminated};
use crate::paths::{Components, Graph};
use crate::{Limits, Result};

/// Iteration stops once no weight is estimated to be further off than this share of itself.
const TOLERANCE: f64 = 1e-9;
/// How near each weight must come back after it is shaken, as a share of itself.
const AGREEMENT: f64 = 1e-7;
/// A probability below this need only be right to within it.
const NEGLIGIBLE: f64 = 1e-45;
/// Keeps every weight and flow positive, far below anything that is reported.
const FLOOR: f64 = 1e-100;
const MAX_SWEEPS: usize = 150;
const MAX_CYCLES: usize = 400;
const CYCLES_PER_REVIEW: usize = 10;
const COARSEST: usize = 24;
/// A flow below this share of another is too weak to be lumped with it.
const WEAK_LINK: f64 = 0.02;

/// ‖πQ‖₁ as a share of the total flow.
pub(super) fn residual(chain: &Graph<f64>, weights: &[f64]) -> f64 {
    let mut balance = vec![0.0; weights.len()];
    let mut total = 0.0;
    for (state, edge) in chain.edges() {
        let flow = weights[state] * chain.label(edge);
        balance[state] -= flow;
        balance[chain.target(edge)] += flow;
        total += flow;
    }
    if total == 0.0 { 0.0 } else { balance.iter().map(|excess| excess.abs()).sum::<f64>() / total }
}

/// The stationary distribution, or `None` if neither solver converges.
pub(super) fn solve(chain: &Graph<f64>, limits: &Limits) -> Result<Option<(Vec<f64>, Solver)>> {
    let size = chain.node_count();
    let mut weights = vec![1.0 / size as f64; size];
    if size == 1 {
        return Ok(Some((weights, Solver::Elimination)));
    }
    let mut top = Level::new(reversed(chain));
    for solver in [Solver::GaussSeidel, Solver::Multilevel] {
        let mut converge = |weights: &mut [f64], goal: Option<&[f64]>| match solver {
            Solver::GaussSeidel => sweep(&top, weights, goal, limits),
            _ => cycle(&mut top, weights, goal, limits),
        };
        if converge(&mut weights, None)? && converge(&mut shaken(&weights), Some(&weights))? {
            return Ok(is_in_one_piece(chain, &weights, limits)?.then_some((weights, solver)));
        }
    }
    Ok(None)
}

/// The weights times random factors, some for single states and some for long runs of them.
fn shaken(weights: &[f64]) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut factor = || 0.9 + 0.2 * f64::from(random.next_u32()) / f64::from(u32::MAX);
    let mut shaken = Vec::with_capacity(weights.len());
    for run in weights.chunks(weights.len().div_ceil(64)) {
        let common = factor();
        shaken.extend(run.iter().map(|weight| weight * common * factor()));
    }
    shaken
}

/// Whether the states that matter reach one another without passing any whose weight was floored.
fn is_in_one_piece(chain: &Graph<f64>, weights: &[f64], limits: &Limits) -> Result<bool> {
    let components =
        Components::within(chain, |edge| weights[chain.target(edge)] > 1e10 * FLOOR, limits)?;
    let mut weighty = (0..weights.len()).filter(|&state| weights[state] > NEGLIGIBLE);
    Ok(weighty.next().is_none_or(|first| weighty.all(|other| components.together(first, other))))
}

/// The greatest difference of two weights, as a share of them.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs() / (a.max(*b) + NEGLIGIBLE / TOLERANCE))
        .fold(0.0, f64::max)
}

fn reversed(chain: &Graph<f64>) -> Graph<f64> {
    Graph::gathered(chain.node_count(), || {
        chain.edges().map(|(source, edge)| (chain.target(edge), source, chain.label(edge)))
    })
}

/// Scales the weights to a distribution, and returns its distance from `before`.
fn normalise(weights: &mut [f64], before: &[f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight = (*weight / total).max(FLOOR));
    distance(weights, before)
}

/// Sweeps until the tolerance is met, or the `goal` if there is one, or plainly neither will be soon.
fn sweep(top: &Level, weights: &mut [f64], goal: Option<&[f64]>, limits: &Limits) -> Result<bool> {
    const WINDOW: usize = 10;
    let mut before = weights.to_vec();
    let mut changes = Vec::new();
    for round in 0..MAX_SWEEPS {
        limits.check()?;
        before.copy_from_slice(weights);
        top.smooth(weights);
        let change = normalise(weights, &before);
        if goal.is_some_and(|goal| distance(weights, goal) < AGREEMENT) {
            return Ok(true);
        }
        changes.push(change);
        let Some(earlier) = round.checked_sub(WINDOW).map(|round| changes[round]) else { continue };
        // The changes still to come form a geometric series, unless they are down to rounding.
        let rate = libm::pow(change / earlier, 1.0 / WINDOW as f64);
        if change < 1e-14 || (rate < 1.0 && change / (1.0 - rate) < TOLERANCE) {
            return Ok(goal.is_none());
        }
        // Rare states first have to fall by many orders, which says nothing of the rate.
        let is_settling = change > 0.1 && round < 3 * WINDOW;
        if !is_settling && change * libm::pow(rate, (MAX_SWEEPS - round) as f64) > TOLERANCE {
            break;
        }
    }
    Ok(false)
}

/// Multilevel cycles. One cycle removes a fair share of every kind of error, so a change far below
/// the tolerance means that it is met.
fn cycle(
    top: &mut Level,
    weights: &mut [f64],
    goal: Option<&[f64]>,
    limits: &Limits,
) -> Result<bool> {
    let mut before = weights.to_vec();
    let mut mixer = Mixer::default();
    let mut change = f64::INFINITY;
    let mut earlier = f64::INFINITY;
    for round in 0..MAX_CYCLES {
        limits.check()?;
        // Lumps follow the flows, and slow progress means that those have moved.
        if round % CYCLES_PER_REVIEW == 1 {
            if change > earlier / 20.0 {
                top.coarser = None;
                mixer = Mixer::default();
            }
            earlier = change;
        }
        before.copy_from_slice(weights);
        top.cycle(weights, limits)?;
        change = normalise(weights, &before);
        if goal.is_some_and(|goal| distance(weights, goal) < AGREEMENT) {
            return Ok(true);
        }
        if change < TOLERANCE / 10.0 {
            return Ok(goal.is_none());
        }
        // Far from the solution a cycle is not linear enough for its steps to be mixed.
        if change < 0.3 {
            mixer.improve(&before, weights);
            normalise(weights, &before);
        }
    }
    Ok(false)
}

/// One chain of the hierarchy.
struct Level {
    /// The edges into each state, reversed.
    entries: Graph<f64>,
    exits: Vec<f64>,
    coarser: Option<Box<Lumping>>,
}

struct Lumping {
    lump_of: Vec<u32>,
    /// The coarse edge that each edge is part of, or `u32::MAX` within a lump.
    edge_of: Vec<u32>,
    level: Level,
}

impl Level {
    fn new(entries: Graph<f64>) -> Self {
        let mut level = Self { exits: vec![0.0; entries.node_count()], entries, coarser: None };
        level.total_exits();
        level
    }

    fn total_exits(&mut self) {
        self.exits.fill(0.0);
        (0..self.entries.edge_count())
            .for_each(|edge| self.exits[self.entries.target(edge)] += self.entries.label(edge));
    }

    /// A sweep forward and one back. Keeping a little of the old weight stops a cycle from oscillating.
    fn smooth(&self, weights: &mut [f64]) {
        for state in (0..weights.len()).chain((0..weights.len()).rev()) {
            let inflow: f64 = self
                .entries
                .out(state)
                .map(|edge| weights[self.entries.target(edge)] * self.entries.label(edge))
                .sum();
            weights[state] = (0.05 * weights[state] + 0.95 * inflow / self.exits[state])
                .clamp(FLOOR, 1.0 / FLOOR);
        }
    }

    fn cycle(&mut self, weights: &mut [f64], limits: &Limits) -> Result<()> {
        if weights.len() <= COARSEST {
            let exact = Eliminated::new(&reversed(&self.entries), |_| false, Effort::Full, limits)?
                .expand(&[1.0]);
            weights.iter_mut().zip(exact).for_each(|(weight, exact)| *weight = exact.max(FLOOR));
            return Ok(());
        }
        self.smooth(weights);
        let mut lumping = self.coarser.take().unwrap_or_else(|| Box::new(self.lump(weights)));
        let mut masses = self.restrict(weights, &mut lumping);
        let before = masses.clone();
        // Two coarse cycles converge much faster, and are affordable when the chain shrinks enough.
        let shrinks = lumping.level.entries.edge_count() * 5 <= self.entries.edge_count() * 2;
        for _ in 0..if shrinks && masses.len() > COARSEST { 2 } else { 1 } {
            lumping.level.cycle(&mut masses, limits)?;
        }
        let scale = before.iter().sum::<f64>() / masses.iter().sum::<f64>();
        masses.iter_mut().zip(before).for_each(|(mass, before)| *mass *= scale / before);
        weights
            .iter_mut()
            .zip(&lumping.lump_of)
            .for_each(|(weight, &lump)| *weight *= masses[lump as usize]);
        self.coarser = Some(lumping);
        self.smooth(weights);
        Ok(())
    }

    /// Sets the rates between lumps from the current weights, and returns the weight of each lump.
    fn restrict(&self, weights: &[f64], lumping: &mut Lumping) -> Vec<f64> {
        let Lumping { lump_of, edge_of, level } = lumping;
        let mut masses = vec![0.0; level.exits.len()];
        weights.iter().zip(&*lump_of).for_each(|(weight, &lump)| masses[lump as usize] += weight);
        let rates = level.entries.labels_mut();
        rates.fill(0.0);
        for (edge, &coarse) in edge_of.iter().enumerate().filter(|&(_, &coarse)| coarse != u32::MAX)
        {
            let source = self.entries.target(edge);
            rates[coarse as usize] +=
                weights[source] / masses[lump_of[source] as usize] * self.entries.label(edge);
        }
        level.total_exits();
        masses
    }

    /// Lumps of about four states: pairs of pairs.
    fn lump(&self, weights: &[f64]) -> Lumping {
        let mut pairs = self.lumping(self.pair(weights, &[]));
        let masses = self.restrict(weights, &mut pairs);
        if masses.len() <= COARSEST {
            return pairs;
        }
        // Sweeps cannot shift a pair that is held together far more strongly than it is held to anything
        // else. It must stay apart until a level at which it is a single state.
        let mut weakest = vec![0.0_f64; masses.len()];
        for (state, edge) in self.entries.edges() {
            let pair = pairs.lump_of[state] as usize;
            let feeder = self.entries.target(edge);
            if pairs.lump_of[feeder] as usize == pair {
                weakest[pair] =
                    weakest[pair].max(WEAK_LINK * weights[feeder] * self.entries.label(edge));
            }
        }
        let fours = pairs.level.pair(&masses, &weakest);
        self.lumping(pairs.lump_of.iter().map(|&pair| fours[pair as usize]).collect())
    }

    /// Pairs each state with the free neighbour that it exchanges most flow with. If its strong
    /// neighbours are all taken it joins the strongest, so that no lump spans a weak link. A state
    /// takes no link below its entry in `weakest`.
    fn pair(&self, weights: &[f64], weakest: &[f64]) -> Vec<u32> {
        let both_ways = |(state, edge): (usize, usize)| {
            let feeder = self.entries.target(edge);
            let flow = weights[self.entries.target(edge)] * self.entries.label(edge);
            let is_strong = [state, feeder]
                .iter()
                .all(|&end| weakest.get(end).is_none_or(|&least| flow >= least));
            [(state, feeder, flow), (feeder, state, flow)].into_iter().take(if is_strong {
                2
            } else {
                0
            })
        };
        let links = Graph::gathered(weights.len(), || self.entries.edges().flat_map(both_ways));
        let neighbours =
            |state: usize| links.out(state).map(|edge| (links.target(edge), links.label(edge)));
        let stronger = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
        let strongest = |state: usize| neighbours(state).max_by(stronger).unwrap_or((state, 0.0));
        let mut lump_of = vec![u32::MAX; weights.len()];
        let mut lumps = 0;
        for state in 0..weights.len() {
            if links.out(state).is_empty() {
                lump_of[state] = lumps;
                lumps += 1;
            }
            let threshold =
                if lump_of[state] == u32::MAX { 0.25 * strongest(state).1 } else { f64::INFINITY };
            let is_free =
                |&(other, flow): &(usize, f64)| lump_of[other] == u32::MAX && flow >= threshold;
            if let Some((mate, _)) = neighbours(state).filter(is_free).max_by(stronger) {
                lump_of[state] = lumps;
                lump_of[mate] = lumps;
                lumps += 1;
            }
        }
        // The strongest neighbour of a state that is left over is paired, or the two would be a pair.
        (0..weights.len())
            .map(|state| {
                if lump_of[state] == u32::MAX {
                    lump_of[strongest(state).0]
                } else {
                    lump_of[state]
                }
            })
            .collect()
    }

    fn lumping(&self, lump_of: Vec<u32>) -> Lumping {
        let lumps = lump_of.iter().max().map_or(0, |&last| last as usize + 1);
        let members = Graph::gathered(lumps, || {
            lump_of.iter().zip(0..).map(|(&lump, state)| (lump as usize, state, ()))
        });
        let mut entries = Graph::default();
        let mut edge_of = vec![u32::MAX; self.entries.edge_count()];
        // For each lump, the last lump that it was seen to feed, and by which coarse edge.
        let mut feeds = vec![(usize::MAX, 0); lumps];
        for lump in 0..lumps {
            for edge in
                members.out(lump).flat_map(|member| self.entries.out(members.target(member)))
            {
                let feeder = lump_of[self.entries.target(edge)] as usize;
                if feeder == lump {
                    continue;
                }
                if feeds[feeder].0 != lump {
                    feeds[feeder] = (lump, entries.edge_count() as u32);
                    entries.push_edge(feeder, 0.0);
                }
                edge_of[edge] = feeds[feeder].1;
            }
            entries.close_nodes(lump + 1);
        }
        Lumping { lump_of, edge_of, level: Self::new(entries) }
    }
}
