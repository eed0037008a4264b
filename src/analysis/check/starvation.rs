//! Refuting liveness where the states are too many to list, by invariants and by slices of the net.

use super::{Basis, Behaviour, Verdict, survey};
use crate::analysis::bounds::{ASIDE_CLASSES, Options};
use crate::error::unless_stopped;
use crate::net::{Invariants, TransitionId};
use crate::question::Question;
use crate::{Limits, Net, Result};

/// The most transitions whose slices are searched.
const MAX_ASKED: usize = 200;

/// Decides quasi-liveness and refutes liveness, if some transition is shown never to fire, or to
/// fire only finitely often. It leaves the verdicts that are already decided.
pub(super) fn refute_liveness(net: &Net, behaviour: &mut Behaviour, limits: &Limits) -> Result<()> {
    let invariants = unless_stopped(Invariants::of(net, limits), &mut None)?;
    let is_excluded =
        |t: TransitionId| invariants.as_ref().is_some_and(|own| own.exclude_enabling(net, t));
    let excluded: Vec<bool> = net.transitions().map(is_excluded).collect();
    let mut is_dead = net.spread_death(&excluded);
    let mut basis = if excluded.contains(&true) { Basis::Invariants } else { Basis::Structure };
    let mut can_repeat = net.repeatable(|t| !is_dead[t.index()]);
    let mut are_all_known = false;
    if net.transitions().len() <= MAX_ASKED && limits.check().is_ok() {
        let asked: Vec<TransitionId> = net.transitions().filter(|t| !is_dead[t.index()]).collect();
        let questions =
            asked.iter().flat_map(|&t| [Question::date(t, 1), Question::CycleTime(t)]).collect();
        let limits = limits.capped(ASIDE_CLASSES).without_brackets();
        let board = Options::default().solve(net, questions, 0, &limits)?;
        are_all_known = true;
        for (transition, [date, cycle]) in asked.into_iter().zip(board.bounds.as_chunks().0) {
            if cycle.interval().is_none() && can_repeat[transition.index()] {
                can_repeat[transition.index()] = false;
                basis = Basis::Slice;
            }
            is_dead[transition.index()] = date.interval().is_none();
            are_all_known &= date.interval().is_none() || date.attained().is_some();
        }
    }
    let dead: Vec<TransitionId> = net.transitions().filter(|t| is_dead[t.index()]).collect();
    if dead.iter().any(|t| !excluded[t.index()]) || (dead.is_empty() && are_all_known) {
        basis = Basis::Slice;
    }
    if behaviour.quasi_live.holds.is_none() && (!dead.is_empty() || are_all_known) {
        behaviour.quasi_live = survey::quasi_live(net, Some(&dead), basis);
        behaviour.dead_transitions = are_all_known.then(|| dead.clone());
    }
    if behaviour.live.holds.is_none() && can_repeat.contains(&false) {
        let note = if dead.is_empty() {
            let finite = net.transitions().filter(|t| !can_repeat[t.index()]);
            format!("{} cannot fire for ever", net.list(finite))
        } else {
            format!("{} can never fire", net.list(dead))
        };
        behaviour.live = Verdict::new(Some(false), basis).noting(note);
    }
    Ok(())
}
