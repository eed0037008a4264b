//! Time-locks: reachable states from which time can never pass again.
//!
//! Call a transition *eager* if its interval holds 0, and *instant* if it is `[0,0]`. A marking is
//! *locked* if every marking that eager firings lead to enables an instant transition. There is a
//! time-lock just if some state has a locked marking and nothing but eager transitions ready to fire.
//! `papers/method.md` has the proof.
//!
//! With priorities an eager transition can also spin in front of a lower one that is at its deadline,
//! and with stopwatches a thawed one can offer a way out. The test then only finds some time-locks, and
//! the classes or the regions rule out the others.

use super::verdict::{Basis, Verdict};
use crate::error::unless_stopped;
use crate::explore::{
    Classes, Explored, Goal, Keep, MAX_REGIONS, Merge, Programme, is_at_deadline, regions,
    seek_unready, unpacked,
};
use crate::net::{Marking, TransitionId};
use crate::paths::Components;
use crate::{Interval, Limits, Net, Result};

/// The most counts of tokens that are kept to tell whether one marking is locked.
const MAX_CLOSURE: usize = 200_000;

/// Whether a run can reach a state from which time can never pass again.
///
/// ```
/// let net = "tr crash [0,1] up -> down\ntr spin [0,0] down -> down\npl up (1)".parse()?;
/// assert_eq!(petrival::analysis::time_lock(&net, &Default::default())?.holds(), Some(true));
/// # Ok::<(), petrival::Error>(())
/// ```
pub fn time_lock(net: &Net, limits: &Limits) -> Result<Verdict> {
    if !net.can_stop_time(|_| true) {
        return Ok(Verdict::new(Some(false), Basis::Structure));
    }
    let mut stop = None;
    let verdict = unless_stopped(
        if net.has_scheduling() { search_scheduled(net, limits) } else { search(net, limits) },
        &mut stop,
    )?;
    Ok(verdict.unwrap_or_else(|| Verdict::new(None, Basis::Classes)))
}

fn is_instant(net: &Net, transition: TransitionId) -> bool {
    net[transition].interval() == Interval::ZERO
}

/// `None` if the eager firings lead to too many markings to tell.
fn is_locked(net: &Net, start: &Marking, limits: &Limits) -> Option<bool> {
    if !net.has_stopwatches() && spins_for_ever(net, start) {
        return Some(true);
    }
    let mut met = foldhash::HashSet::default();
    let mut stack = vec![start.clone()];
    while let Some(marking) = stack.pop() {
        let mut eager: Vec<_> = net
            .enabled(&marking)
            .filter(|&t| net.may_fire_at_once(t) && net.is_running(t, &marking))
            .collect();
        // The instant ones are tried first, since it is they that must stop being enabled.
        eager.sort_by_key(|&t| is_instant(net, t));
        if !eager.last().is_some_and(|&t| is_instant(net, t)) {
            return Some(false);
        }
        if met.len() * (16 + start.tokens().len()) > MAX_CLOSURE || limits.check().is_err() {
            return None;
        }
        let instant: Vec<_> = eager.iter().copied().filter(|&t| is_instant(net, t)).collect();
        net.retain_highest(&mut eager, |&t| t);
        eager.retain(|&t| !instant.iter().any(|&winner| net.wins_tie(winner, t)));
        for transition in eager {
            let next = net.fire(transition, &marking).ok()?;
            if met.insert(next.clone()) {
                stack.push(next);
            }
        }
    }
    Some(true)
}

/// Whether an instant transition is enabled that no eager firing can ever disable, which locks even
/// a marking with infinitely many successors.
fn spins_for_ever(net: &Net, marking: &Marking) -> bool {
    use crate::net::ArcKind::{Input, Output, Read, Reset};
    let keeps = |t: TransitionId, arc: &crate::net::Arc| {
        let place = arc.place();
        let node = &net[t];
        !net.may_fire_at_once(t)
            || (node.weight(Reset, place) == 0
                && node.weight(Input, place) <= node.weight(Output, place))
    };
    let stays_enabled = |t: TransitionId| {
        net[t].arcs().iter().all(|arc| match arc.kind() {
            Input | Read => net.users(arc.place()).iter().all(|user| keeps(user.0, arc)),
            kind => kind == Reset || (kind == Output && net[arc.place()].capacity().is_none()),
        })
    };
    net.enabled(marking).any(|t| is_instant(net, t) && stays_enabled(t))
}

fn search(net: &Net, limits: &Limits) -> Result<Verdict> {
    // A marking that is too hard to judge ends the search too, since those after it are seldom easier.
    let test = |marking: &Marking| is_locked(net, marking, limits) != Some(false);
    let is_unsure = |marking: &Marking| is_locked(net, marking, limits).is_none();
    let mut explored = Classes::seek(net, Goal::Marking(&test), limits)?.explored;
    let mut basis = Basis::Classes;
    // A class does not tell whether a slower transition is ready, and so offers a way out.
    if reached(net, &explored)?.is_some_and(|(_, marking)| {
        !is_unsure(&marking) && !net.enabled(&marking).all(|t| net.may_fire_at_once(t))
    }) {
        explored = seek_unready(net, &test, limits)?;
        basis = Basis::Zones;
    }
    Ok(match (reached(net, &explored)?, explored.stop) {
        (Some((_, marking)), _) if is_unsure(&marking) => {
            Verdict::new(None, basis).noting("firings that take no time lead to too many markings")
        }
        (Some((sequence, marking)), _) => locked(net, basis, sequence, &marking),
        (None, Some(stop)) => {
            Verdict::new(None, basis).noting(format!("the search stopped {stop}"))
        }
        (None, None) => Verdict::new(Some(false), basis),
    })
}

/// The way to the goal of a search, and the marking there.
fn reached(
    net: &Net,
    explored: &Explored<TransitionId>,
) -> Result<Option<(Vec<TransitionId>, Marking)>> {
    let Some(goal) = explored.goal else { return Ok(None) };
    let sequence = explored.trail(goal);
    let marking =
        sequence.iter().try_fold(net.initial_marking(), |marking, &t| net.fire(t, &marking))?;
    Ok(Some((sequence, marking)))
}

fn locked(net: &Net, basis: Basis, sequence: Vec<TransitionId>, marking: &Marking) -> Verdict {
    let is_spinning =
        |&t: &TransitionId| net.can_be_forced_at_once(t) && !net.is_held_back(t, marking);
    let spinning = net.list(net.enabled(marking).filter(is_spinning));
    let start =
        if spinning.is_empty() { String::new() } else { format!(", starting with {spinning}") };
    Verdict::shown(true, basis, sequence, format!("time can never pass again{start}"))
}

fn search_scheduled(net: &Net, limits: &Limits) -> Result<Verdict> {
    // Here too, the first marking that is too hard to judge ends the search.
    let test = |marking: &Marking| {
        net.enabled(marking).all(|t| net.may_fire_at_once(t))
            && is_locked(net, marking, limits) != Some(false)
    };
    if let Some((sequence, marking)) =
        reached(net, &Classes::seek(net, Goal::Marking(&test), limits)?.explored)?
        && is_locked(net, &marking, limits) == Some(true)
        && Programme::of(net, &sequence, limits)?.is_some()
    {
        return Ok(locked(net, Basis::Classes, sequence, &marking));
    }
    let classes = Classes::explore(net, Merge::Equal, Keep::Edges, limits)?.explored;
    let spins = |edge| net.can_be_forced_at_once(classes.graph.label(edge));
    if let Some(stop) = classes.stop {
        return Ok(Verdict::new(None, Basis::Classes).noting(format!("the search stopped {stop}")));
    }
    if !net.may_stall() && !Components::has_cycle(&classes.graph, spins, limits)? {
        return Ok(Verdict::new(
            Some(false),
            if net.has_stopwatches() { Basis::Enclosure } else { Basis::Classes },
        ));
    }
    if net.has_stopwatches() {
        return Ok(Verdict::new(None, Basis::Enclosure).noting(if net.may_stall() {
            "a transition that has been passed over in a tie may block another by its priority"
        } else {
            "transitions that take no time may form a loop"
        }));
    }
    drop(classes);
    by_regions(net, limits)
}

/// A time-lock is a closed set of regions in each of which a clock is at its deadline.
fn by_regions(net: &Net, limits: &Limits) -> Result<Verdict> {
    let explored = regions(net, &limits.capped(MAX_REGIONS))?;
    let graph = &explored.graph;
    let components = Components::within(graph, |_| true, limits)?;
    let is_stopped = |region| {
        region < explored.expanded
            && graph.out(region).all(|edge| graph.label(edge).is_some())
            && is_at_deadline(net, explored.key(region))
    };
    let locks = components
        .terminal(graph)
        .filter(|&component| components.members(component).all(is_stopped));
    Ok(match (locks.flat_map(|component| components.members(component)).min(), explored.stop) {
        (Some(first), _) => {
            let sequence = explored.trail(first).into_iter().flatten().collect();
            locked(net, Basis::Regions, sequence, &unpacked(net, &explored, first))
        }
        (None, Some(stop)) => {
            Verdict::new(None, Basis::Regions).noting(format!("the search stopped {stop}"))
        }
        (None, None) => Verdict::new(Some(false), Basis::Regions),
    })
}
