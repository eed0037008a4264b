//! What one pass over a state graph shows, whether the graph is whole or not.

use std::collections::BTreeMap;

use super::{Basis, Behaviour, CheckQuery, Clash, Verdict, liveness, workflow};
use crate::analysis::{StateGraph, StateKind};
use crate::error::unless_stopped;
use crate::explore::{Finding, PolyhedralSearch, Purpose, SparseMarking, WeightedGraph};
use crate::limits::{MILLISECOND, Work};
use crate::net::{Condition, PlaceId, TransitionId};
use crate::paths::walks::better;
use crate::paths::{Components, UNREACHED};
use crate::time::{End, Side};
use crate::{Limits, Net, Result, Stop, Time};

/// The work on an earliest date, if that needs polyhedra.
const EARLIEST_WORK: Work = 10_000 * MILLISECOND;

pub(super) fn survey(
    states: &StateGraph<'_>,
    query: &CheckQuery,
    limits: &Limits,
) -> Result<Behaviour> {
    let net = states.net;
    let explored = states.explored();
    let limits = &limits.summing_up();
    let graph = &explored.graph;
    let mut stop = states.stop();
    let mut is_whole = explored.expanded == explored.states();
    let basis = if states.kind() == StateKind::Classes { Basis::Classes } else { Basis::Markings };
    // Where a tie and a priority stall each other, something is running. That is a time-lock.
    let is_stalled = |state: usize| {
        let marking = states.marking(state);
        basis == Basis::Classes
            && net.has_ties()
            && net.enabled(&marking).any(|t| net.is_running(t, &marking))
    };
    let mut tokens = SparseMarking::new(net);
    let mut peaks = net.initial_marking();
    let own = |p: &PlaceId| !net[*p].is_auxiliary;
    let initial_total: u128 = net.places().filter(own).map(|p| u128::from(net[p].tokens())).sum();
    let mut crowded = None;
    let mut unbalanced = None;
    let mut goal = None;
    let mut clashes = BTreeMap::new();
    for (index, state) in states.representatives().enumerate() {
        if let Err(cause) = limits.check_every(1024, index) {
            is_whole = false;
            stop = stop.or(Some(cause));
            break;
        }
        tokens.load(&mut states.marking_key(state));
        let marking = tokens.marking();
        let mut total = 0;
        for &place in tokens.marked() {
            peaks[place] = peaks[place].max(marking[place]);
            if own(&place) {
                total += u128::from(marking[place]);
                if marking[place] > 1 {
                    crowded.get_or_insert((state, place, marking[place]));
                }
            }
        }
        if total != initial_total {
            unbalanced.get_or_insert((state, total));
        }
        if goal.is_none() && query.reach.as_ref().is_some_and(|goal| goal.holds(marking)) {
            goal = Some(state);
        }
        if query.elementary {
            let conflicts = net
                .effective_conflicts(marking)?
                .into_iter()
                .map(|(a, b)| Clash::Conflict(a.min(b), a.max(b)));
            let contacts = net
                .transitions()
                .filter_map(|t| net.contact(t, marking).map(|p| Clash::Contact(t, p)));
            conflicts.chain(contacts).for_each(|clash| _ = clashes.entry(clash).or_insert(state));
        }
    }
    // A state that shows the answer settles it. Finding none settles it only in a whole graph.
    let verdict = |found: Option<(usize, String)>, shows: bool| match found {
        Some((state, note)) => Verdict::shown(shows, basis, explored.trail(state), note),
        None => Verdict::new(is_whole.then_some(!shows), basis),
    };
    let finals = workflow::final_markings(net);
    let describe = |state: usize| {
        let marking = states.marking(state);
        let remark = if finals.contains(&marking) { ", which completes the workflow" } else { "" };
        (state, format!("the marking is {}{remark}", marking.display(net)))
    };
    let unfired = unfired(states);
    let dead_transitions = (is_whole || unfired.is_empty()).then_some(unfired);
    let is_initial = |state| states.marking_number(state) == states.marking_number(0);
    let undecided = Verdict::new(None, basis);
    let judged =
        unless_stopped(liveness::judge(net, explored, Some, is_initial, basis, limits), &mut stop)?;
    let (live, reversible) = judged.unwrap_or((undecided.clone(), undecided.clone()));
    let quasi_live = quasi_live(net, dead_transitions.as_deref(), basis);
    let mut workflow_sound = None;
    if !finals.is_empty() {
        workflow_sound = Some(
            unless_stopped(workflow::judge(states, &finals, &quasi_live, limits), &mut stop)?
                .unwrap_or(undecided),
        );
    }
    let edges =
        if is_whole { unless_stopped(marking_edges(states, limits), &mut stop)? } else { None };
    Ok(Behaviour {
        markings: is_whole.then(|| states.marking_count()),
        edges,
        bound: is_whole.then(|| net.places().filter(own).map(|p| peaks[p]).max().unwrap_or(0)),
        time_lock: Verdict::new(Some(false), Basis::Structure),
        workflow_sound,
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
            (0..explored.expanded)
                .find(|&state| graph.out(state).is_empty() && !is_stalled(state))
                .map(describe),
            true,
        ),
        quasi_live,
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
        warnings: Vec::new(),
        clashes: clashes.into_iter().map(|(clash, state)| (clash, explored.trail(state))).collect(),
        stop,
        growing_place: states.growing_place(),
    })
}

/// The transitions that label no edge.
pub(super) fn unfired(states: &StateGraph<'_>) -> Vec<TransitionId> {
    let graph = &states.explored().graph;
    let mut fired = vec![false; states.net.transitions().len()];
    (0..graph.edge_count()).for_each(|edge| fired[graph.label(edge).index()] = true);
    states.net.transitions().filter(|t| !fired[t.index()]).collect()
}

pub(super) fn quasi_live(net: &Net, dead: Option<&[TransitionId]>, basis: Basis) -> Verdict {
    let note = dead
        .filter(|dead| !dead.is_empty())
        .map(|dead| format!("dead: {}", net.list(dead.iter().copied())));
    Verdict { note, ..Verdict::new(dead.map(<[_]>::is_empty), basis) }
}

fn marking_edges(states: &StateGraph<'_>, limits: &Limits) -> Result<u64> {
    if states.kind() != StateKind::Classes {
        return Ok(states.edge_count());
    }
    let mut pairs = foldhash::HashSet::default();
    for (index, (source, transition, _)) in states.edges().enumerate() {
        limits.check_every(1 << 14, index)?;
        pairs.insert((states.marking_number(source) as u32, transition));
    }
    Ok(pairs.len() as u64)
}

/// The time-lock of a stochastic net: a closed set of markings that all enable an immediate transition.
pub(super) fn timeless_trap(states: &StateGraph<'_>, limits: &Limits) -> Verdict {
    let net = states.net;
    let explored = states.explored();
    let graph = &states.explored().graph;
    let Ok(components) = Components::within(graph, |_| true, limits) else {
        return Verdict::new(None, Basis::Markings);
    };
    let is_vanishing = |state| graph.out(state).any(|edge| net[graph.label(edge)].is_immediate());
    let traps = components
        .terminal(graph)
        .filter(|&component| components.members(component).all(is_vanishing));
    match traps.flat_map(|component| components.members(component)).min() {
        Some(state) => Verdict::shown(
            true,
            Basis::Markings,
            explored.trail(state),
            "immediate transitions fire for ever".to_owned(),
        ),
        None => {
            Verdict::new((explored.expanded == explored.states()).then_some(false), Basis::Markings)
        }
    }
}

/// The earliest date of a marking that satisfies `goal`, if the graph proves it.
pub(super) fn earliest_date(net: &Net, goal: &Condition, limits: &Limits) -> Result<Option<End>> {
    if goal.holds(&net.initial_marking()) {
        return Ok(Some(End::Closed(Time::ZERO)));
    }
    if net.has_stopwatches() {
        let mut search = PolyhedralSearch::new(net, Purpose::Earliest(goal.clone()), limits)?;
        return if search.work_on(EARLIEST_WORK)? {
            Err(Stop::Work.into())
        } else {
            Ok(search.best(Finding::Stop).map(|best| best.0))
        };
    }
    let (weighted, goals) =
        WeightedGraph::explore_for(net, Side::Earliest, None, Some(goal), limits)?;
    let lengths = weighted.earliest_lengths()?;
    let mut best = UNREACHED;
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
