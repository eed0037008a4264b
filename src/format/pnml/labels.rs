//! The labels of place/transition nets, and those that every dialect may have.

use roxmltree::Node;

use super::graph::Graph;
use super::snakes;
use crate::format::draft::Draft;

use crate::format::xml::{self, Xml, child, children, elements, tag};
use crate::net::ArcKind;
use crate::time::End;
use crate::{Error, Feature, Interval, Result};

pub(super) fn read(xml: &Xml<'_>, graph: &Graph<'_>, draft: &mut Draft) -> Result<()> {
    // PIPE writes `Default,1` even where nothing else marks the file as its own.
    let count = |text: &str| xml::count(text.strip_prefix("Default,").unwrap_or(text));
    let term = |node, label| {
        child(node, label).map_or(Ok(None), |label| xml.at(label, || snakes::term(label)))
    };
    for &(place, node) in &graph.places {
        let tokens = match term(node, "initialMarking")? {
            Some(term) => xml.at(term, || snakes::tokens(term))?,
            None => xml.label(node, "initialMarking", count)?.unwrap_or(0),
        };
        draft.builder.tokens(place, tokens);
        if let Some(kind) = children(node, "type").find(|&kind| !snakes::admits_tokens(kind)) {
            draft.cannot_model(
                Feature::Foreign,
                "a place whose <type> is not that of plain tokens".to_owned(),
                xml.offset(kind),
            );
        }
    }
    for arc in &graph.arcs {
        let (special, weight) = match term(arc.node, "inscription")? {
            Some(term) => xml.at(term, || snakes::arc(term))?,
            None => (None, xml.label(arc.node, "inscription", count)?.unwrap_or(1)),
        };
        if let Some(kind) = special
            && arc.kind != ArcKind::Input
            && arc.kind != kind
        {
            let message =
                format!("the inscription makes a {} of a {}", kind.noun(), arc.kind.noun());
            return Err(xml.blame(arc.node, Error::invalid_net(message)));
        }
        draft.arc(arc.transition, special.unwrap_or(arc.kind), arc.place, weight);
    }
    Ok(())
}

/// Capacities, Tina's intervals, guards and final markings.
pub(super) fn read_shared(
    xml: &Xml<'_>,
    net: Node<'_, '_>,
    graph: &Graph<'_>,
    draft: &mut Draft,
) -> Result<()> {
    for &(place, node) in &graph.places {
        if let Some(capacity @ 1..) = xml.label(node, "capacity", xml::count)? {
            draft.builder.capacity(place, capacity);
        }
    }
    for &(transition, node) in &graph.transitions {
        for delay in children(node, "delay") {
            xml.at(delay, || draft.superpose(transition, tina_delay(delay)?))?;
        }
        if node.attribute("guard").is_some_and(|guard| !matches!(guard.trim(), "" | "true"))
            || !children(node, "guard").all(snakes::is_true)
        {
            let what = format!("the data guard of {}", draft.name_of(transition));
            draft.cannot_model(Feature::Guards, what, xml.offset(node));
        }
    }
    final_markings(xml, net, graph, draft)
}

fn final_markings(
    xml: &Xml<'_>,
    net: Node<'_, '_>,
    graph: &Graph<'_>,
    draft: &mut Draft,
) -> Result<()> {
    let lists = net.descendants().filter(|&node| tag(node) == "finalmarkings");
    let mut markings = lists.flat_map(elements).peekable();
    if markings.peek().is_none() {
        return Ok(());
    }
    let places: foldhash::HashMap<_, _> =
        graph.places.iter().map(|&(place, node)| (node.attribute("id"), place)).collect();
    for marking in markings {
        let mut tokens = Vec::new();
        for entry in elements(marking) {
            let id = xml.required(entry, "idref")?;
            let unknown =
                || Error::invalid_net(format!("the final marking names `{id}`, which is no place"));
            let place = *places.get(&Some(id)).ok_or_else(|| xml.blame(entry, unknown()))?;
            tokens.push((
                place,
                xml.at(entry, || xml::value(entry).map_or(Ok(1), |text| xml::count(&text)))?,
            ));
        }
        // ProM writes an empty marking where none was chosen.
        if tokens.iter().any(|entry| entry.1 > 0) {
            draft.builder.final_marking(tokens);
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
                if tag(part) == "sep" {
                    Some("/")
                } else if part.is_text() {
                    part.text()
                } else {
                    None
                }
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
