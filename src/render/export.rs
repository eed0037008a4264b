//! State graphs and traces for other programs.

use std::io::{self, Write};

use serde_json::json;

use super::diagram::Diagram;
use super::views::{by_name, states::constraints};
use crate::analysis::StateGraph;
use crate::net::Timing;
use crate::simulate::Move;
use crate::{Net, Time};

/// A file format for state graphs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphFormat {
    /// The DOT language of Graphviz.
    Dot,
    /// The Aldebaran format of CADP, in which the label `i` is the silent action.
    Aut,
    /// JSON with the marking and the firing domain of each class.
    Json,
    /// Plain text for people.
    Listing,
}

/// Writes a graph that was built with [`Detail::Edges`](crate::analysis::Detail::Edges).
pub fn write_graph(
    graph: &StateGraph<'_>,
    format: GraphFormat,
    out: &mut dyn Write,
) -> io::Result<()> {
    if graph.explored().graph.edge_count() as u64 != graph.edge_count() {
        return Err(io::Error::other("the graph was built without its edges"));
    }
    match format {
        GraphFormat::Dot => {
            let diagram = Diagram::of_states(graph, usize::MAX, false).map_err(io::Error::other)?;
            out.write_all(diagram.to_dot().as_bytes())
        }
        GraphFormat::Aut => aut(graph, out),
        GraphFormat::Json => json(graph, out),
        GraphFormat::Listing => listing(graph, out),
    }
}

/// The labels of this format cannot hold double quotes.
fn aut(states: &StateGraph<'_>, out: &mut dyn Write) -> io::Result<()> {
    let net = states.net;
    let explored = states.explored();
    if let Some(t) = net.transitions().find(|&t| net[t].name().contains('"')) {
        return Err(io::Error::other(format!(
            ".aut cannot hold the double quote in the name `{}`; export JSON or DOT",
            net[t].name()
        )));
    }
    writeln!(out, "des (0, {}, {})", explored.graph.edge_count(), explored.states())?;
    states.edges().try_for_each(|(source, t, target)| {
        writeln!(out, "({source}, \"{}\", {target})", net[t].name())
    })
}

/// One state or edge on each line, so that no large graph is ever held as text.
fn json(states: &StateGraph<'_>, out: &mut dyn Write) -> io::Result<()> {
    let net = states.net;
    let comma = |index: usize| if index == 0 { "" } else { "," };
    write!(out, "{{\"complete\":{},\"classes\":[", states.stop().is_none())?;
    for number in 0..states.explored().states() {
        let state = states.state(number).map_err(io::Error::other)?;
        let marking = by_name(
            net.places()
                .filter(|&p| state.marking()[p] > 0)
                .map(|p| (net[p].name(), state.marking()[p])),
        );
        let windows = by_name(state.windows().iter().map(|(t, window)| (net[*t].name(), window)));
        let differences = state.differences().iter().map(|&(a, b, end)| json!({"first": net[a].name(), "second": net[b].name(), "max": end.value(), "max_open": end.is_open()}));
        write!(
            out,
            "{}\n{}",
            comma(number),
            json!({"marking": marking, "windows": windows, "differences": differences.collect::<Vec<_>>()})
        )?;
    }
    write!(out, "\n],\"edges\":[")?;
    for (index, (source, t, target)) in states.edges().enumerate() {
        write!(
            out,
            "{}\n{}",
            comma(index),
            json!({"source": source, "transition": net[t].name(), "target": target})
        )?;
    }
    writeln!(out, "\n]}}")
}

/// Each state with its domain and its successors.
fn listing(states: &StateGraph<'_>, out: &mut dyn Write) -> io::Result<()> {
    let net = states.net;
    let graph = &states.explored().graph;
    for number in 0..states.explored().states() {
        let state = states.state(number).map_err(io::Error::other)?;
        writeln!(out, "class {number}: {}", state.marking().display(net))?;
        constraints(net, &state).try_for_each(|line| writeln!(out, "  {line}"))?;
        graph.out(number).try_for_each(|edge| {
            writeln!(out, "  {} -> class {}", net[graph.label(edge)].name(), graph.target(edge))
        })?;
    }
    writeln!(out)
}

pub(crate) fn scn<'a>(net: &Net, firings: impl IntoIterator<Item = (&'a Move, Time)>) -> String {
    let mut text = String::new();
    firings.into_iter().for_each(|(action, date)| {
        crate::format::write_step(&mut text, &action.name(net), Some(Timing::Date(date)))
    });
    text
}

/// A name for a cell of a table. A spreadsheet would run one that starts like a formula.
pub(super) fn guarded(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

pub(super) fn csv_text(text: &str) -> String {
    format!("\"{}\"", guarded(text).replace('"', "\"\""))
}

/// A decimal, since a spreadsheet would take a fraction for a date.
pub(super) fn csv_number(time: Time) -> String {
    Some(time.to_decimal())
        .filter(|decimal| !decimal.contains('/'))
        .unwrap_or_else(|| time.to_f64().to_string())
}

pub(crate) fn csv<'a>(net: &Net, firings: impl IntoIterator<Item = (&'a Move, Time)>) -> String {
    let row = |((action, date), step): ((&Move, Time), usize)| {
        format!("{step},{},{}\n", csv_number(date), csv_text(&action.name(net)))
    };
    ["step,date,transition\n".to_owned()]
        .into_iter()
        .chain(firings.into_iter().zip(1..).map(row))
        .collect()
}
