//! Verdicts on a timed net that need no exact classes.
//!
//! Time only takes markings away. So what holds of every marking of the untimed net, or of every
//! marking that the place invariants allow, holds of the timed net too. With stopwatches the same
//! goes for the classes whose domains are matrices.

use super::{Basis, Behaviour, CheckQuery, Verdict, survey};
use crate::Result;
use crate::analysis::{StateGraph, StateKind};
use crate::error::unless_stopped;
use crate::explore::{Keep, Markings, Search};
use crate::net::Invariants;
use crate::{Feature, Limits, Net};

const MAX_MARKINGS: usize = 150_000;
const MAX_ENCLOSING_CLASSES: usize = 1_000_000;

/// For each of bounded, safe, free of deadlock, conservative and unreachable: what proves it, if anything does.
pub(super) struct Known([Option<Basis>; 5]);

impl Known {
    pub(super) fn of(net: &Net, query: &CheckQuery, limits: &Limits) -> Result<Self> {
        let mut known = [None; 5];
        let limits = limits.summing_up();
        if let Some(invariants) = unless_stopped(Invariants::of(net, &limits), &mut None)? {
            let most = net.places().try_fold(0, |most, place| {
                Some(invariants.bound(place).or(net[place].capacity().map(i128::from))?.max(most))
            });
            let is_excluded = query.reach.as_ref().is_some_and(|goal| invariants.exclude(goal));
            let holds =
                [most.is_some(), most.is_some_and(|most| most <= 1), false, false, is_excluded];
            known = holds.map(|holds| holds.then_some(Basis::Invariants));
        }
        // With time, a lower transition can fire while a higher one is enabled and not yet ready.
        let unranked = net.has_timed_scheduling().then(|| net.without(Feature::Priorities));
        let untimed = unranked.as_ref().unwrap_or(net);
        let markings = Search::run(
            Markings::new(untimed),
            Keep::Edges,
            &limits.clone().max_states(MAX_MARKINGS),
        );
        let mut graphs = vec![(
            markings.map(|explored| StateGraph::plain(untimed, StateKind::Markings, explored)),
            Basis::Markings,
        )];
        if net.has_stopwatches() {
            graphs.push((
                StateGraph::enclosure(net, &limits.capped(MAX_ENCLOSING_CLASSES)),
                Basis::Enclosure,
            ));
        }
        for (graph, basis) in graphs {
            let Some(graph) =
                unless_stopped(graph, &mut None)?.filter(|graph| graph.stop().is_none())
            else {
                continue;
            };
            let mut outer = survey::survey(&graph, query, &limits)?;
            for (known, (verdict, proved)) in known.iter_mut().zip(Self::verdicts(&mut outer)) {
                if verdict.is_some_and(|verdict| verdict.holds == Some(proved)) {
                    known.get_or_insert(basis);
                }
            }
        }
        Ok(Self(known))
    }

    /// Each verdict, with the answer that speaks of every marking.
    fn verdicts(behaviour: &mut Behaviour) -> [(Option<&mut Verdict>, bool); 5] {
        let Behaviour { bounded, safe, deadlock, conservative, reachable, .. } = behaviour;
        [
            (Some(bounded), true),
            (Some(safe), true),
            (Some(deadlock), false),
            (Some(conservative), true),
            (reachable.as_mut(), false),
        ]
    }

    /// Decides what the classes have left open.
    pub(super) fn complete(self, behaviour: &mut Behaviour) {
        for (basis, (verdict, proved)) in self.0.into_iter().zip(Self::verdicts(behaviour)) {
            if let Some((basis, verdict)) = basis.zip(verdict)
                && verdict.holds.is_none()
            {
                *verdict = Verdict::new(Some(proved), basis);
            }
        }
        if behaviour.bounded.holds == Some(true) {
            behaviour.unbounded_places = Some(Vec::new());
            behaviour.growing_place = None;
        }
    }
}
