//! The steady state of a generalised stochastic net.

use super::{CheckQuery, StateGraph, StateKind, check};
use crate::error::{brief_list, unless_stopped};
use crate::explore::growth::{self, Clocks};
use crate::explore::{Keep, Markings, Search, SparseMarking};
use crate::markov::{self, Solver};
use crate::net::{ArcKind, Condition, Marking, PlaceId, TransitionId};
use crate::paths::{Components, Graph, NodeId};
use crate::{Error, Feature, Limits, Net, Result};

/// A net is tested for unboundedness once it has more markings than this.
const QUICK_MARKINGS: usize = 20_000;

/// The answer of [`steady`]. The figures are floating point.
pub struct Steady<'a> {
    states: StateGraph<'a>,
    /// The share of time in each state, which is 0 for the vanishing ones.
    probabilities: Vec<f64>,
    vanishing: Vec<bool>,
    throughputs: Vec<f64>,
    enabled: Vec<f64>,
    mean_tokens: Vec<f64>,
    absorption: Vec<f64>,
    residual: f64,
    solver: Solver,
}

/// Solves πQ = 0 over the markings of a net whose transitions are all exponential or immediate.
/// If it can end up in several closed sets of markings, each is weighted by the chance of that.
pub fn steady<'a>(net: &'a Net, limits: &Limits) -> Result<Steady<'a>> {
    net.refuse(&[Feature::Stopwatches, Feature::Ties], "steady-state analysis")?;
    let unrated: Vec<TransitionId> =
        net.transitions().filter(|&t| net[t].stochastic().is_none()).collect();
    if !unrated.is_empty() {
        return Err(Error::not_applicable(format!(
            "every transition needs a rate or must be immediate, and there is no rate on {}",
            net.list(unrated)
        )));
    }
    net.refuse_unread_rates()?;
    let states = markings(net, limits)?;
    let (chain, vanishing) = markov_chain(&states, limits)?;
    let components = Components::within(&chain, |_| true, limits)?;
    let terminal: Vec<usize> = components.terminal(&chain).collect();
    if let Some(&trap) = terminal
        .iter()
        .find(|&&component| components.members(component).all(|state| vanishing[state]))
    {
        return Err(timeless_trap(&states, components.members(trap).collect()));
    }
    let mut solving = Solving {
        chain: &chain,
        vanishing: &vanishing,
        limits,
        residual: 0.0,
        solver: Solver::Elimination,
    };
    let absorption = solving.absorption(&components, &terminal)?;
    // A vanishing state leaves at rate 1, so its weight is how often it is visited per unit of time.
    let mut weights = vec![0.0; chain.node_count()];
    for (&component, share) in terminal.iter().zip(&absorption) {
        let mut members: Vec<NodeId> = components.members(component).collect();
        members.sort_unstable();
        let solution = solving.stationary(
            &members,
            |target| members.binary_search(&target).unwrap_or(0),
            0,
        )?;
        let time: f64 = members
            .iter()
            .zip(&solution)
            .filter(|&(&state, _)| !vanishing[state])
            .map(|(_, weight)| weight)
            .sum();
        members
            .iter()
            .zip(solution)
            .for_each(|(&state, weight)| weights[state] = share * weight / time);
    }
    let Solving { residual, solver, .. } = solving;
    let mut throughputs = vec![0.0; net.transitions().len()];
    let mut enabled = vec![0.0; net.transitions().len()];
    let mut mean_tokens = vec![0.0; net.places().len()];
    for (state, weight) in weights.iter_mut().enumerate() {
        let transition = |edge| states.explored().graph.label(edge).index();
        chain
            .out(state)
            .for_each(|edge| throughputs[transition(edge)] += *weight * chain.label(edge));
        *weight *= f64::from(!vanishing[state]);
        chain.out(state).for_each(|edge| enabled[transition(edge)] += *weight);
        crate::explore::packing::read_tokens(&mut states.marking_key(state), |place, tokens| {
            mean_tokens[place.index()] += *weight * tokens as f64
        });
    }
    Ok(Steady {
        states,
        probabilities: weights,
        vanishing,
        throughputs,
        enabled,
        mean_tokens,
        absorption,
        residual,
        solver,
    })
}

fn unbounded(places: &str) -> Error {
    Error::not_applicable(format!(
        "the net is unbounded in {places}; give each a capacity, or simulate"
    ))
}

fn markings<'a>(net: &'a Net, limits: &Limits) -> Result<StateGraph<'a>> {
    // Immediate transitions go first, whatever levels were given or dropped.
    let mut ranked = net.to_builder();
    let highest_timed = net
        .transitions()
        .filter(|&t| !net[t].is_immediate())
        .map(|t| net[t].priority())
        .max()
        .unwrap_or(0);
    for t in net.transitions().filter(|&t| net[t].is_immediate()) {
        ranked.priority_level(t, net[t].priority().saturating_add(highest_timed).saturating_add(1));
    }
    let ranked = ranked.build()?;
    let mut search = Search::new(Markings::stochastic(&ranked), Keep::Edges, limits)?;
    // A rate that falls to 0 can bound a net whose arcs do not.
    let has_formulas = net.transitions().any(|t| net[t].has_rate_formula());
    if !has_formulas && search.advance(QUICK_MARKINGS)? {
        let behaviour = unless_stopped(
            check(&ranked, &CheckQuery::default(), &limits.capped(QUICK_MARKINGS)),
            &mut None,
        )?;
        if let Some(pumps) =
            behaviour.as_ref().map(|behaviour| behaviour.pumps()).filter(|pumps| !pumps.is_empty())
        {
            return Err(unbounded(&brief_list(pumps.iter().map(|pump| net[pump.place()].name()))));
        }
    }
    search.advance(usize::MAX)?;
    let states = StateGraph::plain(net, StateKind::Markings, search.finish());
    let Some(stop) = states.stop() else { return Ok(states) };
    if !has_formulas
        && let Some(growth) = growth::find(&ranked, Clocks::Ignored, &limits.summing_up())
    {
        return Err(unbounded(net[growth.place].name()));
    }
    let growing = states.growing_place().map(|(p, tokens)| {
        format!(" (it may be unbounded: {} grew to {tokens} tokens)", net[p].name())
    });
    Err(Error::from(stop).within(format_args!(
        "the net has more than {} markings{}",
        states.state_count(),
        growing.unwrap_or_default()
    )))
}

/// The edges of the state graph with rates, or with probabilities out of a vanishing state.
fn markov_chain(states: &StateGraph<'_>, limits: &Limits) -> Result<(Graph<f64>, Vec<bool>)> {
    let net = states.net;
    let graph = &states.explored().graph;
    let mut chain = Graph::default();
    let mut vanishing = Vec::new();
    let mut rates = Vec::new();
    let mut tokens = SparseMarking::new(net);
    for state in 0..graph.node_count() {
        limits.check_every(4096, state)?;
        tokens.load(&mut states.marking_key(state));
        let marking = tokens.marking();
        rates.clear();
        for transition in graph.out(state).map(|edge| graph.label(edge)) {
            let plain = net[transition].stochastic().map_or(0.0, |timing| {
                timing.intensity(|| net.enabling_degree(transition, marking))
            });
            rates.push(plain * net.rate_factor(transition, &|place, _| marking[place])?);
        }
        vanishing.push(graph.out(state).any(|edge| net[graph.label(edge)].is_immediate()));
        let total = if vanishing[state] { rates.iter().sum() } else { 1.0 };
        for (edge, rate) in graph.out(state).zip(&rates) {
            chain.push_edge(graph.target(edge), rate / total);
        }
        chain.close_nodes(state + 1);
    }
    Ok((chain, vanishing))
}

fn timeless_trap(states: &StateGraph<'_>, members: Vec<NodeId>) -> Error {
    let net = states.net;
    let graph = &states.explored().graph;
    let culprits: std::collections::BTreeSet<_> =
        members.iter().flat_map(|&state| graph.out(state)).map(|edge| graph.label(edge)).collect();
    let entry = states.marking(members.into_iter().min().unwrap_or(0)).display(net);
    Error::not_applicable(format!(
        "time stops in a trap of immediate transitions: from the marking {entry}, {} fire for ever",
        net.list(culprits)
    ))
}

struct Solving<'a> {
    chain: &'a Graph<f64>,
    vanishing: &'a [bool],
    limits: &'a Limits,
    /// The worst over all the systems solved.
    residual: f64,
    solver: Solver,
}

impl Solving<'_> {
    /// The chance of ending in each terminal component. Each becomes one state that restarts the
    /// chain, and its share of the restarts is that chance.
    fn absorption(&mut self, components: &Components, terminal: &[usize]) -> Result<Vec<f64>> {
        if terminal.len() == 1 {
            return Ok(vec![1.0]);
        }
        let sink = |state| terminal.binary_search(&components.of(state));
        let transient: Vec<NodeId> =
            (0..self.chain.node_count()).filter(|&state| sink(state).is_err()).collect();
        let index = |state| {
            sink(state).map_or_else(
                |_| transient.binary_search(&state).unwrap_or(0),
                |sink| transient.len() + sink,
            )
        };
        let shares = self.stationary(&transient, index, terminal.len())?.split_off(transient.len());
        let total: f64 = shares.iter().sum();
        Ok(shares.into_iter().map(|share| share / total).collect())
    }

    /// The stationary weights of `members`, and of `restarts` more states that lead to the first.
    fn stationary(
        &mut self,
        members: &[NodeId],
        index: impl Fn(NodeId) -> usize,
        restarts: usize,
    ) -> Result<Vec<f64>> {
        let mut part = Graph::default();
        for (own, &state) in members.iter().enumerate() {
            let moves = self
                .chain
                .out(state)
                .map(|edge| (index(self.chain.target(edge)), self.chain.label(edge)));
            moves
                .filter(|&(target, _)| target != own)
                .for_each(|(target, rate)| part.push_edge(target, rate));
            part.close_nodes(own + 1);
        }
        for own in members.len()..members.len() + restarts {
            part.push_edge(0, 1.0);
            part.close_nodes(own + 1);
        }
        let is_vanishing =
            |own: usize| members.get(own).is_some_and(|&state| self.vanishing[state]);
        let solution = markov::stationary(&part, is_vanishing, self.limits)?;
        self.residual = self.residual.max(solution.residual);
        self.solver = self.solver.max(solution.solver);
        Ok(solution.distribution)
    }
}

impl Steady<'_> {
    /// The number of reachable markings in which time passes.
    pub fn tangible(&self) -> usize {
        self.vanishing.len() - self.vanishing()
    }

    /// The number of reachable markings that enable an immediate transition.
    pub fn vanishing(&self) -> usize {
        self.vanishing.iter().filter(|&&vanishing| vanishing).count()
    }

    /// Each tangible marking with its share of the time, in order of discovery.
    pub fn states(&self) -> impl Iterator<Item = (Marking, f64)> + '_ {
        (0..self.vanishing.len())
            .filter(|&state| !self.vanishing[state])
            .map(|state| (self.states.marking(state), self.probabilities[state]))
    }

    /// The `count` likeliest tangible markings with their shares of the time, the likeliest first.
    pub fn likeliest(&self, count: usize) -> Vec<(Marking, f64)> {
        let mut states: Vec<usize> =
            (0..self.vanishing.len()).filter(|&state| !self.vanishing[state]).collect();
        states.sort_by(|&a, &b| self.probabilities[b].total_cmp(&self.probabilities[a]));
        states
            .into_iter()
            .take(count)
            .map(|state| (self.states.marking(state), self.probabilities[state]))
            .collect()
    }

    /// The share of the time during which the condition holds.
    pub fn probability(&self, condition: &Condition) -> f64 {
        self.states()
            .filter(|(marking, _)| condition.holds(marking))
            .fold(0.0, |sum, (_, probability)| sum + probability)
    }

    /// Firings for each unit of time.
    pub fn throughput(&self, transition: TransitionId) -> f64 {
        self.throughputs[transition.index()]
    }

    /// For each transition, the chance that a firing picked at random is one of its own.
    pub fn firing_probabilities(&self) -> Vec<f64> {
        let total: f64 = self.throughputs.iter().sum();
        self.throughputs
            .iter()
            .map(|&throughput| if total > 0.0 { throughput / total } else { 0.0 })
            .collect()
    }

    /// The share of the time during which the transition can fire.
    pub fn utilisation(&self, transition: TransitionId) -> f64 {
        self.enabled[transition.index()]
    }

    /// The mean number of tokens.
    pub fn mean_tokens(&self, place: PlaceId) -> f64 {
        self.mean_tokens[place.index()]
    }

    /// By Little's law, the mean time that a token spends in a set of places, or `None` if none
    /// arrives. A firing that takes a token from the set and puts one back does not end its stay.
    pub fn sojourn(&self, places: &[PlaceId]) -> Option<f64> {
        let net = self.states.net;
        let places: std::collections::BTreeSet<PlaceId> = places.iter().copied().collect();
        let mut gains = std::collections::BTreeMap::<TransitionId, f64>::new();
        for (&place, &(t, kind)) in
            places.iter().flat_map(|place| net.users(*place).iter().map(move |user| (place, user)))
        {
            let sign = match kind {
                ArcKind::Output => 1.0,
                ArcKind::Input => -1.0,
                _ => 0.0,
            };
            *gains.entry(t).or_default() += sign * net[t].weight(kind, place) as f64;
        }
        let arrivals: f64 =
            gains.into_iter().map(|(t, gain)| gain.max(0.0) * self.throughput(t)).sum();
        (arrivals > 0.0)
            .then(|| places.iter().map(|&place| self.mean_tokens(place)).sum::<f64>() / arrivals)
    }

    /// The chance of ending up in each closed set of markings.
    pub fn absorption(&self) -> &[f64] {
        &self.absorption
    }

    /// ‖πQ‖₁ as a share of the total flow.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The most involved solver that was needed.
    pub fn solver(&self) -> Solver {
        self.solver
    }
}

impl std::fmt::Debug for Steady<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Steady")
            .field("states", &self.states)
            .field("throughputs", &self.throughputs)
            .field("mean_tokens", &self.mean_tokens)
            .field("solver", &self.solver)
            .finish_non_exhaustive()
    }
}
