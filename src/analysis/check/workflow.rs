//! Soundness of workflow nets, after van der Aalst: the case can always be completed, nothing is
//! left behind when it is, and every task can be done.

use super::liveness::NO_REGIONS;
use crate::analysis::StateGraph;
use crate::analysis::verdict::{Basis, Verdict};
use crate::explore::packing::write_marking;
use crate::explore::{Explored, MAX_REGIONS, SparseMarking, regions};
use crate::net::{ArcKind, Marking, PlaceId, TransitionId};
use crate::paths::{Components, Graph, NodeId};
use crate::{Limits, Net, Result};

/// The final markings of a workflow net: those of its file, or else one token in its only sink.
pub(super) fn final_markings(net: &Net) -> Vec<Marking> {
    let declared: Vec<Marking> = net.final_markings().collect();
    if declared.is_empty() { Vec::from_iter(structural_end(net)) } else { declared }
}

/// One source with the only token, one sink, and every node on a path from the first to the second.
fn structural_end(net: &Net) -> Option<Marking> {
    let only = |lacking: ArcKind| {
        let mut ends = net.places().filter(|&p| net.users_of(p, lacking).next().is_none());
        let first = ends.next();
        if ends.next().is_none() { first } else { None }
    };
    let source = only(ArcKind::Output)?;
    let sink = only(ArcKind::Input)?;
    if source == sink || net.places().any(|p| net[p].tokens() != u64::from(p == source)) {
        return None;
    }
    // With a way back from the sink, that makes one strongly connected graph.
    let places = net.places().len();
    let mut edges = vec![(sink.index(), source.index(), ())];
    for t in net.transitions() {
        let node = places + t.index();
        edges.extend(net[t].arcs_of(ArcKind::Input).map(|arc| (arc.place().index(), node, ())));
        edges.extend(net[t].arcs_of(ArcKind::Output).map(|arc| (node, arc.place().index(), ())));
    }
    let graph = Graph::from_edges(places + net.transitions().len(), edges);
    let end = |p: PlaceId| u64::from(p == sink);
    (Components::new(&graph, |_| true).count() == 1)
        .then(|| Marking(net.places().map(end).collect()))
}

pub(super) fn judge(
    states: &StateGraph<'_>,
    finals: &[Marking],
    quasi_live: &Verdict,
    limits: &Limits,
) -> Result<Verdict> {
    let net = states.net;
    let explored = states.explored();
    let basis = quasi_live.basis();
    let mut tokens = SparseMarking::new(net);
    let ends: Vec<Vec<PlaceId>> =
        finals.iter().map(|end| net.places().filter(|&p| end[p] > 0).collect()).collect();
    for (index, state) in states.representatives().enumerate() {
        limits.check_every(1024, index)?;
        tokens.load(&mut states.marking_key(state));
        let marking = tokens.marking();
        let covers =
            |(end, places): (&Marking, &Vec<PlaceId>)| places.iter().all(|&p| marking[p] >= end[p]);
        if finals.iter().zip(&ends).any(covers) && !finals.contains(marking) {
            let note = format!("it completes with tokens left behind, in {}", marking.display(net));
            return Ok(Verdict::shown(false, basis, explored.trail(state), note));
        }
    }
    let packed = |marking| {
        let mut key = Vec::new();
        write_marking(&mut key, marking);
        key
    };
    let keys: Vec<Vec<u8>> = finals.iter().map(packed).collect();
    let is_final = |key: &[u8]| keys.iter().any(|end| key.starts_with(end));
    if let Some(state) = stranded(explored, |state| is_final(states.marking_key(state)), limits)? {
        let note =
            format!("no final marking can be reached from {}", states.marking(state).display(net));
        return Ok(Verdict::shown(false, basis, explored.trail(state), note));
    }
    if quasi_live.holds() == Some(false) {
        return Ok(quasi_live.clone());
    }
    if explored.stop.is_some() {
        return Ok(Verdict::new(None, basis));
    }
    // A class may reach what some of its states cannot, but without a cycle every run comes to an end.
    if basis != Basis::Classes || !Components::has_cycle(&explored.graph, |_| true, limits)? {
        return Ok(Verdict::new(Some(true), basis));
    }
    if net.has_stopwatches() {
        return Ok(Verdict::new(None, basis).noting(NO_REGIONS));
    }
    let regions = regions(net, &limits.capped(MAX_REGIONS))?;
    Ok(match (stranded(&regions, |state| is_final(regions.key(state)), limits)?, regions.stop) {
        (Some(state), _) => {
            let sequence: Vec<TransitionId> = regions.trail(state).into_iter().flatten().collect();
            let note =
                "for some dates of these firings, no final marking can be reached".to_owned();
            Verdict::shown(false, Basis::Regions, sequence, note)
        }
        (None, Some(stop)) => Verdict::new(None, Basis::Regions).noting(format!(
            "the classes do not refute it, and the search of regions stopped {stop}"
        )),
        (None, None) => Verdict::new(Some(true), Basis::Regions),
    })
}

/// The first state that surely leads to no final one.
fn stranded<L: Copy>(
    explored: &Explored<L>,
    is_final: impl Fn(NodeId) -> bool,
    limits: &Limits,
) -> Result<Option<NodeId>> {
    let graph = &explored.graph;
    let components = Components::within(graph, |_| true, limits)?;
    let mut completes = vec![false; components.count()];
    for component in (0..components.count()).rev() {
        limits.check_every(4096, component)?;
        completes[component] = components.members(component).any(|state| {
            state >= explored.expanded
                || is_final(state)
                || graph.out(state).any(|edge| completes[components.of(graph.target(edge))])
        });
    }
    Ok((0..explored.states()).find(|&state| !completes[components.of(state)]))
}
