//! The size of a state graph, the domain of a class, and the coverability tree.

use serde_json::{Value, json};

use super::{counted, partial};
use crate::Net;
use crate::analysis::{Detail, State, StateGraph, StateKind};
use crate::render::page::{Page, row};

/// A tree is indented this many levels at most, so that a deep one stays linear in size.
const MAX_INDENT: usize = 40;

pub(crate) fn constraints<'a>(net: &'a Net, state: &'a State) -> impl Iterator<Item = String> + 'a {
    let windows = state
        .windows()
        .iter()
        .map(|(t, window)| format!("{} in {}", net[*t].name(), window.readable()));
    let differences = state.differences().iter().filter_map(|&(a, b, end)| {
        Some(format!(
            "{} - {} {} {}",
            net[a].name(),
            net[b].name(),
            if end.is_open() { "<" } else { "<=" },
            end.value()?.readable()
        ))
    });
    windows.chain(differences)
}

pub(crate) fn page(states: &StateGraph<'_>, detail: Detail) -> Page {
    let mut page = Page::default();
    let classes = counted(states.state_count(), "class", "classes");
    let markings = counted(states.marking_count(), "marking", "markings");
    let edges = counted(states.edge_count(), "edge", "edges");
    page.text(match (states.kind(), detail) {
        (StateKind::Global, _) => format!("{classes}, {edges} and {markings} (global-time classes, which enclose the behaviour)."),
        (_, Detail::Inclusion) => format!("{markings}, in {classes} that no other includes (state classes with inclusion, which keep markings but not sequences)."),
        _ if states.net.has_stopwatches() => format!("{classes}, {edges} and {markings} (state classes with polyhedra as domains, which is exact)."),
_ => format!("{classes}, {edges} and {markings} (linear state class graph)."),
    });
    states
        .stop()
        .into_iter()
        .for_each(|stop| _ = page.text(partial(states.net, stop, states.growing_place())));
    page
}

pub(crate) fn json(states: &StateGraph<'_>, detail: Detail) -> Value {
    json!({
        "complete": states.stop().is_none(),
        "classes": states.state_count(),
        "edges": states.edge_count(),
        "markings": states.marking_count(),
        "method": match (states.kind(), detail) {
            (StateKind::Global, _) => "global",
            (_, Detail::Inclusion) => "inclusion",
            _ => "classes",
        },
        "stopped": states.stop(),
        "growing_place": states.growing_place().map(|(p, _)| states.net[p].name()),
    })
}

/// The tree in depth-first order: the depth, the edge, the node, and whether it is met again.
fn tree<'a>(
    cover: &'a StateGraph<'_>,
) -> impl Iterator<Item = (usize, Option<usize>, usize, bool)> + 'a {
    let explored = cover.explored();
    let mut stack = vec![(0, None, 0)];
    std::iter::from_fn(move || {
        let (depth, edge, node) = stack.pop()?;
        let is_duplicate = explored.arrival(node) != edge;
        stack.extend(
            explored
                .graph
                .out(node)
                .rev()
                .filter(|_| !is_duplicate)
                .map(|edge| (depth + 1, Some(edge), explored.graph.target(edge))),
        );
        Some((depth, edge, node, is_duplicate))
    })
}

pub(crate) fn coverability_page(cover: &StateGraph<'_>) -> Page {
    let mut page = Page::default();
    let net = cover.net;
    let line = |(depth, edge, node, is_duplicate): (usize, Option<usize>, usize, bool)| {
        let arrival = edge
            .map(|edge| format!("{} -> ", net[cover.explored().graph.label(edge)].name()))
            .unwrap_or_default();
        let remark = match () {
            () if is_duplicate => "  (duplicate)",
            () if cover.is_terminal(node) => "  (terminal)",
            () if cover.is_covered(node) => "  (covered)",
            () => "",
        };
        row(
            None,
            [format!(
                "{}{arrival}{node}: {}{remark}",
                "  ".repeat(depth.min(MAX_INDENT)),
                cover.marking(node).display(net)
            )],
        )
    };
    page.heading("Coverability tree, without time; ω is any number of tokens")
        .table(&[], tree(cover).map(line));
    cover.stop().into_iter().for_each(|stop| _ = page.text(partial(net, stop, None)));
    page
}

pub(crate) fn coverability_json(cover: &StateGraph<'_>) -> Value {
    let net = cover.net;
    let node = |node: usize| {
        let marking = cover.marking(node);
        let tokens = net.places().filter(|&p| marking[p] > 0).map(|p| {
            (net[p].name(), Some(marking[p]).filter(|&tokens| tokens != crate::net::OMEGA))
        });
        json!({"marking": super::by_name(tokens), "terminal": cover.is_terminal(node), "covered": cover.is_covered(node)})
    };
    let graph = &cover.explored().graph;
    let edge = |(source, edge)| json!({"source": source, "transition": net[graph.label(edge)].name(), "target": graph.target(edge), "duplicate": cover.explored().arrival(graph.target(edge)) != Some(edge)});
    json!({"complete": cover.stop().is_none(), "nodes": (0..cover.state_count()).map(node).collect::<Vec<_>>(), "edges": graph.edges().map(edge).collect::<Vec<_>>()})
}
