//! The labels of place/transition nets, with the timing of Tina and of jPetriSim.

use roxmltree::Node;

use super::graph::Graph;
use crate::format::reader::Draft;
use crate::format::tina::superpose;
use crate::format::xml::{self, Xml, child, children, content, elements, tag};
use crate::time::End;
use crate::{Error, Feature, Interval, Result};

pub(super) fn read(xml: &Xml<'_>, graph: &Graph<'_>, draft: &mut Draft) -> Result<()> {
    // PIPE writes `Default,1` even where nothing else marks the file as its own.
    let count = |text: &str| xml::count(text.strip_prefix("Default,").unwrap_or(text));
    for &(place, node) in &graph.places {
        draft.builder.tokens(place, xml.label(node, "initialMarking", count)?.unwrap_or(0));
    }
    for arc in &graph.arcs {
        draft.arc(
            arc.transition,
            arc.kind,
            arc.place,
            xml.label(arc.node, "inscription", count)?.unwrap_or(1),
        );
    }
    read_shared(xml, graph, draft)
}

/// Capacities, timing and guards, which any dialect may have.
pub(super) fn read_shared(xml: &Xml<'_>, graph: &Graph<'_>, draft: &mut Draft) -> Result<()> {
    for &(place, node) in &graph.places {
        if let Some(capacity @ 1..) = xml.label(node, "capacity", xml::count)? {
            draft.builder.capacity(place, capacity);
        }
    }
    for &(transition, node) in &graph.transitions {
        if let Some(delay) = child(node, "delay") {
            xml.at(delay, || superpose(draft, transition, tina_delay(delay)?))?;
        }
        for (tool, time) in children(node, "toolspecific")
            .filter_map(|tool| tool.attribute("tool").zip(child(tool, "time")))
        {
            if tool.eq_ignore_ascii_case("jpetrisim") {
                xml.at(time, || superpose(draft, transition, jpetrisim_time(xml, time)?))?;
            } else if !matches!(&*content(time), "" | "0") {
                draft.warn(format!("dropped the service times of {tool}, which are not intervals"));
            }
        }
        if node.attribute("guard").is_some_and(|guard| !matches!(guard.trim(), "" | "true")) {
            let name = draft.builder.transition_mut(transition).name.clone();
            draft.cannot_model(
                Feature::Guards,
                format!("the data guard of {name}"),
                xml.offset(node),
            );
        }
    }
    Ok(())
}

/// A MathML interval.
fn tina_delay(delay: Node<'_, '_>) -> Result<Interval> {
    let malformed = || Error::syntax("a <delay> must hold an <interval> with two ends");
    let interval = child(delay, "interval").ok_or_else(malformed)?;
    let (lower_open, upper_open) = match interval.attribute("closure").map_or("closed", str::trim) {
        "closed" => (false, false),
        "open" => (true, true),
        "closed-open" => (false, true),
        "open-closed" => (true, false),
        other => return Err(Error::syntax(format!("unknown closure `{other}`"))),
    };
    let end = |node: Node<'_, '_>, open: bool| {
        // A rational is two numbers around a <sep/>.
        let parts: Vec<&str> = node
            .children()
            .filter_map(|part| {
                if tag(part) == "sep" { Some("/") } else { part.text().filter(|_| part.is_text()) }
            })
            .collect();
        match (tag(node), parts.concat().trim()) {
            ("infinity", _) | (_, "infty") => Ok(End::Infinite),
            ("cn", number) => xml::time(number).map(|value| End::new(value, open)),
            (_, symbol) => Err(Error::unsupported(
                Feature::Foreign,
                format!("the symbolic bound `{symbol}` is not supported"),
            )),
        }
    };
    let [lower, upper] = elements(interval).collect::<Vec<_>>()[..] else {
        return Err(malformed());
    };
    Interval::new(end(lower, lower_open)?, end(upper, upper_open)?)
}

fn jpetrisim_time(xml: &Xml<'_>, time: Node<'_, '_>) -> Result<Interval> {
    let upper = match xml.required(time, "max")? {
        text if xml::number(text).is_ok_and(|number| number == -1.0) => End::Infinite,
        text => End::Closed(xml::time(text)?),
    };
    Interval::new(End::Closed(xml::time(xml.required(time, "min")?)?), upper)
}
