//! Liveness and reversibility, from the strongly connected components of a state graph.

use super::{Basis, Behaviour, Verdict};
use crate::analysis::StateGraph;
use crate::error::unless_stopped;
use crate::explore::{Explored, MAX_REGIONS, regions};
use crate::net::TransitionId;
use crate::paths::{Components, NodeId};
use crate::{Limits, Net, Result};

pub(super) const NO_REGIONS: &str =
    "the classes do not refute it, and with stopwatches there is no region graph to prove it";
/// The most edges scanned to show that every cycle of classes fires each transition.
const MAX_CYCLE_WORK: usize = 200_000_000;

/// The verdicts on liveness and reversibility, taking the graph to have the branching of the net.
pub(super) fn judge<L: Copy>(
    net: &Net,
    explored: &Explored<L>,
    transition_of: impl Fn(L) -> Option<TransitionId>,
    is_initial: impl Fn(NodeId) -> bool,
    basis: Basis,
    limits: &Limits,
) -> Result<(Verdict, Verdict)> {
    const HOME: u64 = 1 << 63;
    let graph = &explored.graph;
    let components = Components::within(graph, |_| true, limits)?;
    let fired = |component| {
        components
            .members(component)
            .flat_map(|node| graph.out(node))
            .filter_map(|edge| transition_of(graph.label(edge)))
    };
    // Up to 63 transitions that some terminal component lacks each get a bit.
    let mut suspects = Vec::new();
    let mut bits = vec![0_u64; net.transitions().len()];
    let mut last_fired_in = vec![usize::MAX; bits.len()];
    for component in components
        .terminal(graph)
        .filter(|&c| components.members(c).all(|node| node < explored.expanded))
    {
        fired(component).for_each(|t| last_fired_in[t.index()] = component);
        for t in net.transitions().filter(|t| last_fired_in[t.index()] != component) {
            if suspects.len() < 63 && bits[t.index()] == 0 {
                bits[t.index()] = 1 << suspects.len();
                suspects.push(t);
            }
        }
        if suspects.len() == bits.len().min(63) {
            break;
        }
    }
    // What each component can still reach. A state that was not expanded may reach anything.
    let mut ahead = vec![0_u64; components.count()];
    for component in (0..components.count()).rev() {
        for node in components.members(component) {
            limits.check_every(1 << 14, node)?;
            ahead[component] |= if node >= explored.expanded {
                u64::MAX
            } else {
                u64::from(is_initial(node)) * HOME
            };
            for edge in graph.out(node) {
                ahead[component] |= ahead[components.of(graph.target(edge))]
                    | transition_of(graph.label(edge)).map_or(0, |t| bits[t.index()]);
            }
        }
    }
    let verdict = |wanted: u64, note: &dyn Fn(u64) -> String| {
        let lost = (0..explored.states())
            .map(|state| (state, wanted & !ahead[components.of(state)]))
            .find(|found| found.1 != 0);
        match lost {
            Some((state, lost)) => Verdict::shown(
                false,
                basis,
                explored.trail(state).into_iter().filter_map(&transition_of).collect(),
                note(lost),
            ),
            None => Verdict::new((explored.expanded == explored.states()).then_some(true), basis),
        }
    };
    let never_again = |lost: u64| {
        format!(
            "{} can no longer fire",
            net.list(suspects.iter().copied().filter(|t| bits[t.index()] & lost != 0))
        )
    };
    Ok((
        verdict((1 << suspects.len()) - 1, &never_again),
        verdict(HOME, &|_| "the initial marking can no longer be reached".to_owned()),
    ))
}

/// A class may reach what some of its states cannot, so a class graph only refutes. This replaces
/// each "yes" from it by a proof, a refutation, or "undecided".
pub(super) fn prove_timed(
    states: &StateGraph<'_>,
    behaviour: &mut Behaviour,
    limits: &Limits,
) -> Result<()> {
    let net = states.net;
    let graph = &states.explored().graph;
    // Without deadlock every state has an endless run, and that run goes round cycles of classes.
    let endless = behaviour.deadlock.holds == Some(false) && !net.may_stall();
    let must_fire = |t| {
        limits.check().is_ok()
            && Components::has_cycle(graph, |edge| graph.label(edge) != t, limits) == Ok(false)
    };
    let must_return = || {
        let stays_away =
            |edge| states.marking_number(graph.target(edge)) != states.marking_number(0);
        Components::has_cycle(graph, stays_away, limits) == Ok(false)
    };
    let affordable = graph.edge_count().saturating_mul(net.transitions().len()) <= MAX_CYCLE_WORK;
    let unproved = [
        behaviour.live.holds == Some(true)
            && !(endless && affordable && net.transitions().all(must_fire)),
        behaviour.reversible.holds == Some(true)
            && graph.edge_count() > 0
            && !(endless && must_return()),
    ];
    if unproved == [false; 2] {
        return Ok(());
    }
    if net.has_stopwatches() {
        for (own, _) in [&mut behaviour.live, &mut behaviour.reversible]
            .into_iter()
            .zip(unproved)
            .filter(|pair| pair.1)
        {
            *own = Verdict::new(None, Basis::Classes).noting(NO_REGIONS);
        }
        return Ok(());
    }
    let mut stop = None;
    let explored = unless_stopped(regions(net, &limits.capped(MAX_REGIONS)), &mut stop)?;
    let mut judged = None;
    if let Some(explored) = &explored {
        let mut initial = Vec::new();
        crate::explore::packing::write_marking(&mut initial, &net.initial_marking());
        let is_initial = |state| explored.key(state).starts_with(&initial);
        judged = unless_stopped(
            judge(net, explored, |label| label, is_initial, Basis::Regions, &limits.summing_up()),
            &mut stop,
        )?;
    }
    let undecided = Verdict::new(None, Basis::Regions);
    let (live, reversible) = judged.unwrap_or((undecided.clone(), undecided));
    let stop = stop.or(explored.and_then(|explored| explored.stop));
    for ((own, found), _) in [(&mut behaviour.live, live), (&mut behaviour.reversible, reversible)]
        .into_iter()
        .zip(unproved)
        .filter(|pair| pair.1)
    {
        *own = match (found.holds, &found.note, stop) {
            (None, _, Some(stop)) => found.noting(format!(
                "the classes do not refute it, and the search of regions stopped {stop}"
            )),
            (_, Some(note), _) => {
                found.clone().noting(format!("for some dates of these firings, {note}"))
            }
            _ => found,
        };
    }
    behaviour.stop = behaviour.stop.or(limits.check().err());
    Ok(())
}
