//! Slow, plain reference implementations. They read a net's data and share no code with the product.

pub mod clocks;
pub mod regions;
pub mod replay;
pub mod sequences;
pub mod systems;
pub mod watches;
pub mod zones;

use std::collections::HashMap;
use std::hash::Hash;

use petrival::net::ArcKind;
use petrival::time::End;
use petrival::{Interval, Net};

pub type Tokens = Vec<i64>;

/// An end in whole units, and whether it is open.
pub type Limit = (i64, bool);

pub struct Rule {
    arcs: Vec<(ArcKind, usize, i64)>,
    pub lower: Limit,
    pub upper: Option<Limit>,
}

/// A net whose bounds are counted in ticks.
pub struct Plain {
    /// The ticks in one unit of time, which make every bound whole.
    pub ticks: i64,
    pub initial: Tokens,
    capacities: Vec<Option<i64>>,
    pub rules: Vec<Rule>,
    /// Whether the first transition has priority over the second.
    pub outranks: Vec<Vec<bool>>,
    /// Whether the first transition goes before the second at one date.
    pub wins: Vec<Vec<bool>>,
}

/// States, and for each its labelled edges.
pub struct Explored<S, L> {
    pub states: Vec<S>,
    pub edges: Vec<Vec<(L, usize)>>,
}

/// Breadth first, or `None` past `most` states.
pub fn explore<S: Clone + Eq + Hash, L>(
    start: S,
    most: usize,
    next: impl Fn(&S) -> Vec<(L, S)>,
) -> Option<Explored<S, L>> {
    let mut numbers = HashMap::from([(start.clone(), 0)]);
    let mut graph = Explored { states: vec![start], edges: Vec::new() };
    while graph.edges.len() < graph.states.len() {
        let mut edges = Vec::new();
        for (label, state) in next(&graph.states[graph.edges.len()]) {
            let number = *numbers.entry(state.clone()).or_insert(graph.states.len());
            if number == graph.states.len() {
                graph.states.push(state);
            }
            edges.push((label, number));
        }
        graph.edges.push(edges);
        if graph.states.len() > most {
            return None;
        }
    }
    Some(graph)
}

impl<S, L> Explored<S, L> {
    pub fn edge_count(&self) -> usize {
        self.edges.iter().map(Vec::len).sum()
    }

    /// The states from which a `goal` state can be reached.
    pub fn leading_to(&self, goal: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut leads: Vec<bool> = (0..self.states.len()).map(goal).collect();
        loop {
            let before = leads.clone();
            (0..leads.len()).rev().for_each(|state| {
                leads[state] = leads[state] || self.edges[state].iter().any(|edge| leads[edge.1])
            });
            if leads == before {
                return leads;
            }
        }
    }
}

impl Plain {
    pub fn new(net: &Net) -> Self {
        let ends = || {
            net.transitions().flat_map(|t| [net[t].interval().lower(), net[t].interval().upper()])
        };
        let ticks = (1..)
            .find(|ticks| {
                ends().filter_map(End::value).all(|value| ticks % value.denominator() == 0)
            })
            .unwrap();
        let limit = |end: End| {
            end.value().map(|value| {
                ((value.numerator() * ticks / value.denominator()) as i64, end.is_open())
            })
        };
        let rule = |t: petrival::net::TransitionId| Rule {
            arcs: net[t]
                .arcs()
                .iter()
                .map(|arc| (arc.kind(), arc.place().index(), arc.weight() as i64))
                .collect(),
            lower: limit(net[t].interval().lower()).unwrap(),
            upper: limit(net[t].interval().upper()),
        };
        let level = |t: petrival::net::TransitionId| net[t].priority();
        let mut outranks: Vec<Vec<bool>> = net
            .transitions()
            .map(|a| {
                net.transitions()
                    .map(|b| level(a) > level(b) || net.priorities().contains(&(a, b)))
                    .collect()
            })
            .collect();
        let mut wins: Vec<Vec<bool>> = net
            .transitions()
            .map(|a| net.transitions().map(|b| net.ties().contains(&(a, b))).collect())
            .collect();
        for relation in [&mut outranks, &mut wins] {
            for middle in 0..relation.len() {
                let below = relation[middle].clone();
                for row in relation.iter_mut().filter(|row| row[middle]) {
                    row.iter_mut().zip(&below).for_each(|(own, &other)| *own |= other);
                }
            }
        }
        Self {
            outranks,
            wins,
            ticks: ticks as i64,
            initial: net.places().map(|p| net[p].tokens() as i64).collect(),
            capacities: net.places().map(|p| net[p].capacity().map(|most| most as i64)).collect(),
            rules: net.transitions().map(rule).collect(),
        }
    }

    /// An interval of the net, in the ticks that the oracle answers in.
    pub fn in_ticks(&self, interval: Option<Interval>) -> Option<Interval> {
        interval.map(|interval| interval.scaled(self.ticks).unwrap())
    }

    /// The tokens after the inputs are taken, and after the outputs are given.
    fn effect(&self, t: usize, tokens: &Tokens) -> (Tokens, Tokens) {
        let of = |wanted| self.rules[t].arcs.iter().filter(move |arc| arc.0 == wanted);
        let mut between = tokens.clone();
        of(ArcKind::Input).for_each(|&(_, p, weight)| between[p] -= weight);
        of(ArcKind::Reset).for_each(|&(_, p, _)| between[p] = 0);
        let mut after = between.clone();
        of(ArcKind::Output).for_each(|&(_, p, weight)| after[p] += weight);
        (between, after)
    }

    pub fn enables(&self, t: usize, tokens: &Tokens) -> bool {
        self.rules[t].arcs.iter().all(|&(kind, p, weight)| match kind {
            ArcKind::Input | ArcKind::Read => tokens[p] >= weight,
            ArcKind::Inhibitor => tokens[p] < weight,
            ArcKind::Output => {
                self.capacities[p].is_none_or(|most| self.effect(t, tokens).1[p] <= most)
            }
            _ => true,
        })
    }

    pub fn enabled(&self, tokens: &Tokens) -> Vec<usize> {
        (0..self.rules.len()).filter(|&t| self.enables(t, tokens)).collect()
    }

    /// The enabled transitions whose clocks run.
    pub fn running(&self, tokens: &Tokens) -> Vec<usize> {
        let runs = |&t: &usize| {
            self.rules[t].arcs.iter().all(|&(kind, p, weight)| match kind {
                ArcKind::Stopwatch => tokens[p] >= weight,
                ArcKind::StopwatchInhibitor => tokens[p] < weight,
                _ => true,
            })
        };
        self.enabled(tokens).into_iter().filter(runs).collect()
    }

    /// Those of the ready transitions that no other outranks.
    pub fn foremost(&self, ready: Vec<usize>) -> Vec<usize> {
        ready
            .iter()
            .copied()
            .filter(|&t| !ready.iter().any(|&other| self.outranks[other][t]))
            .collect()
    }

    /// The clocks after a firing, or `None` if a tie forbids it. A unit has `parts`. The clocks are followed
    /// by a flag for each transition, which is 1 if it lost its chance to fire at this reading of its clock.
    pub fn clocks_after(
        &self,
        fired: usize,
        tokens: &Tokens,
        clocks: &[i64],
        parts: i64,
    ) -> Option<Vec<i64>> {
        let count = self.rules.len();
        let mut after = clocks.to_vec();
        for t in self.running(tokens).into_iter().filter(|&t| self.wins[t][fired]) {
            if self.rules[t].upper.is_some_and(|(most, _)| clocks[t] == most * parts) {
                return None;
            }
            after[count + t] = 1;
        }
        for (t, keeps) in self.fire(fired, tokens).1.into_iter().enumerate() {
            if !keeps {
                (after[t], after[count + t]) = (0, 0);
            }
        }
        (clocks[count + fired] == 0).then_some(after)
    }

    /// Whether there are no stopwatches or ties, and every transition that outranks another has the lower bound 0.
    pub fn is_regular(&self) -> bool {
        let is_stopwatch = |arc: &(ArcKind, usize, i64)| {
            matches!(arc.0, ArcKind::Stopwatch | ArcKind::StopwatchInhibitor)
        };
        !self.wins.concat().contains(&true)
            && self.rules.iter().zip(&self.outranks).all(|(rule, below)| {
                !rule.arcs.iter().any(is_stopwatch)
                    && (rule.lower == (0, false) || !below.contains(&true))
            })
    }

    /// The tokens after a firing, and for each transition whether it keeps its clock.
    pub fn fire(&self, fired: usize, tokens: &Tokens) -> (Tokens, Vec<bool>) {
        let (between, after) = self.effect(fired, tokens);
        let keeps = (0..self.rules.len())
            .map(|t| t != fired && [tokens, &between, &after].iter().all(|at| self.enables(t, at)))
            .collect();
        (after, keeps)
    }

    pub fn markings(&self, most: usize) -> Option<Explored<Tokens, usize>> {
        explore(self.initial.clone(), most, |tokens| {
            self.enabled(tokens).into_iter().map(|t| (t, self.fire(t, tokens).0)).collect()
        })
    }
}
