//! What one pass over a state graph shows, whether the graph is whole or not.

use std::collections::BTreeMap;

use super::{Basis, Behaviour, CheckQuery, Clash, Verdict, liveness};
use crate::analysis::{StateGraph, StateKind};
use crate::explore::{Watch, WeightedGraph};
use crate::net::{Condition, Marking, PlaceId, TransitionId};
use crate::paths::UNREACHED;
use crate::paths::walks::better;
use crate::time::{End, Side};
use crate::{Limits, Net, Result, Time};

fn total(marking: &Marking) -> u128 {
    marking.tokens().iter().map(|&tokens| u128::from(tokens)).sum()
}

pub(super) fn survey(states: &StateGraph<'_>, query: &CheckQuery) -> Result<Behaviour> {
    let (net, explored) = (states.net, states.explored());
    let (graph, is_whole) = (&explored.graph, explored.expanded == explored.states());
    let basis = if states.kind() == StateKind::Classes { Basis::Classes } else { Basis::Markings };
    let (mut marking, mut peaks) = (net.initial_marking(), net.initial_marking());
    let initial_total = total(&marking);
    let (mut crowded, mut unbalanced, mut goal, mut clashes) = (None, None, None, BTreeMap::new());
    for state in states.representatives() {
        states.read(state, &mut marking);
        net.places().for_each(|p| peaks[p] = peaks[p].max(marking[p]));
        crowded = crowded
            .or_else(|| net.places().find(|&p| marking[p] > 1).map(|p| (state, p, marking[p])));
        unbalanced = unbalanced
            .or_else(|| Some((state, total(&marking))).filter(|found| found.1 != initial_total));
        goal = goal
            .or_else(|| query.reach.as_ref().filter(|goal| goal.holds(&marking)).map(|_| state));
        if query.elementary {
            let conflicts = net
                .effective_conflicts(&marking)?
                .into_iter()
                .map(|(a, b)| Clash::Conflict(a.min(b), a.max(b)));
            let contacts = net
                .transitions()
                .filter_map(|t| net.contact(t, &marking).map(|p| Clash::Contact(t, p)));
            conflicts.chain(contacts).for_each(|clash| _ = clashes.entry(clash).or_insert(state));
        }
    }
    // A state that shows the answer settles it. Finding none settles it only in a whole graph.
    let verdict = |found: Option<(usize, String)>, shows: bool| match found {
        Some((state, note)) => Verdict::shown(shows, basis, explored.trail(state), note),
        None => Verdict::new(is_whole.then_some(!shows), basis),
    };
    let describe =
        |state: usize| (state, format!("the marking is {}", states.marking(state).display(net)));
    let unfired = unfired(states);
    let dead_transitions = (is_whole || unfired.is_empty()).then_some(unfired);
    let (live, reversible) = liveness::judge(
        net,
        explored,
        Some,
        |state| states.marking_number(state) == states.marking_number(0),
        basis,
    );
    Ok(Behaviour {
        markings: is_whole.then(|| states.marking_count()),
        edges: is_whole.then(|| marking_edges(states)),
        states: explored.states(),
        place_bounds: net.places().map(|p| is_whole.then_some(peaks[p])).collect(),
        unbounded_places: is_whole.then(Vec::<PlaceId>::new),
        pumps: Vec::new(),
        bounded: Verdict::new(is_whole.then_some(true), basis),
        safe: verdict(
            crowded.map(|(state, p, tokens)| {
                (state, format!("{} holds {tokens} tokens", net[p].name()))
            }),
            false,
        ),
        deadlock: verdict(
            (0..explored.expanded).find(|&state| graph.out(state).is_empty()).map(describe),
            true,
        ),
        quasi_live: quasi_live(net, dead_transitions.as_deref(), basis),
        dead_transitions,
        live,
        reversible,
        conservative: verdict(
            unbalanced.map(|(state, total)| {
                (state, format!("the total of tokens is {total}, not {initial_total}"))
            }),
            false,
        ),
        reachable: query.reach.as_ref().map(|_| verdict(goal.map(describe), true)),
        earliest: None,
        clashes: clashes.into_iter().map(|(clash, state)| (clash, explored.trail(state))).collect(),
        stop: states.stop(),
        growing_place: states.growing_place(),
    })
}

/// The transitions that label no edge.
pub(super) fn unfired(states: &StateGraph<'_>) -> Vec<TransitionId> {
    let (graph, mut fired) =
        (&states.explored().graph, vec![false; states.net.transitions().len()]);
    (0..graph.edge_count()).for_each(|edge| fired[graph.label(edge).index()] = true);
    states.net.transitions().filter(|t| !fired[t.index()]).collect()
}

pub(super) fn quasi_live(net: &Net, dead: Option<&[TransitionId]>, basis: Basis) -> Verdict {
    let note = dead
        .filter(|dead| !dead.is_empty())
        .map(|dead| format!("dead: {}", net.list(dead.iter().copied())));
    Verdict { note, ..Verdict::new(dead.map(<[_]>::is_empty), basis) }
}

fn marking_edges(states: &StateGraph<'_>) -> u64 {
    if states.kind() != StateKind::Classes {
        return states.edge_count();
    }
    let pairs =
        states.edges().map(|(source, transition, _)| (states.marking_number(source), transition));
    pairs.collect::<foldhash::HashSet<_>>().len() as u64
}

/// The earliest date of a marking that satisfies `goal`, if the graph proves it.
pub(super) fn earliest_date(net: &Net, goal: &Condition, limits: &Limits) -> Result<Option<End>> {
    if goal.holds(&net.initial_marking()) {
        return Ok(Some(End::Closed(Time::ZERO)));
    }
    let (weighted, goals) =
        WeightedGraph::explore_for(net, Side::Earliest, Watch::Origin, Some(goal), limits)?;
    let (lengths, mut best) = (weighted.earliest_lengths()?, UNREACHED);
    for (node, edge) in
        weighted.graph.edges().filter(|&(_, edge)| goals[weighted.graph.target(edge)])
    {
        best = better(Side::Earliest, best, weighted.mark(lengths[node], edge)?);
    }
    // A class that was not expanded could lead there sooner, unless it is itself reached later.
    let is_proved = lengths[weighted.expanded..]
        .iter()
        .all(|&length| length == UNREACHED || (best != UNREACHED && best <= 2 * length));
    match weighted.stop {
        Some(stop) if !is_proved => Err(stop.into()),
        _ => weighted.end(best),
    }
}
