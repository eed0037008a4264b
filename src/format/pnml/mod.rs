//! PNML and its dialects. They share the graph, and differ in the labels on it.

mod dialect;
mod graph;
mod labels;
mod pipe;
mod prom;
mod snakes;
mod symmetric;
mod tools;
mod write;

use std::sync::Arc;

use roxmltree::Node;

pub(super) use write::write;

use dialect::Dialect;

use super::Format;
use super::audit::audit;
use super::draft::Draft;
use super::xml::{Xml, child, children, tag, value};
use crate::colour::description::{Locator, Site};
use crate::error::brief_list;
use crate::{Error, Feature, Location, Result};

pub(super) fn read(xml: &Xml<'_>, wanted: Option<&str>, draft: &mut Draft) -> Result<Format> {
    let net = choose_net(xml, wanted, draft)?;
    let mentions_java = |node: Node<'_, '_>| {
        ["type", "tool"].iter().any(|&name| {
            node.attribute(name).is_some_and(|text| text.to_lowercase().contains("cpnjava"))
        })
    };
    let is_jpetrisim_code = |node: Node<'_, '_>| {
        node.attribute("tool").is_some_and(|tool| tool.eq_ignore_ascii_case("jpetrisim"))
            && node.descendants().any(|inner| tag(inner).to_lowercase().contains("java"))
    };
    if let Some(node) = net
        .descendants()
        .filter(|&node| matches!(tag(node), "net" | "toolspecific"))
        .find(|&node| mentions_java(node) || is_jpetrisim_code(node))
    {
        let message = "this is a CPNJava net of jPetriSim, whose inscriptions are Java code; write it in petrival's TOML format for coloured nets instead";
        return Err(xml.blame(node, Error::unsupported(Feature::Foreign, message)));
    }
    let graph = graph::Graph::read(xml, net, draft)?;
    let dialect = Dialect::of(net);
    audit(xml, net, &|parent, element| dialect.knows(parent, element), draft);
    labels::read_shared(xml, net, &graph, draft)?;
    tools::read(xml, net, &graph, draft)?;
    match dialect {
        Dialect::Plain => labels::read(xml, &graph, draft)?,
        Dialect::Symmetric => symmetric::read(xml, net, &graph, draft)?,
        Dialect::Pipe => pipe::read(xml, net, &graph, draft)?,
    }
    if !draft.colours.is_empty() {
        let text = xml.text.to_owned();
        draft.locator =
            Some(Locator(Arc::new(move |Site(offset)| Some(Location::of(&text, offset)))));
    }
    Ok(if dialect == Dialect::Pipe { Format::Pipe } else { Format::Pnml })
}

fn choose_net<'x>(
    xml: &'x Xml<'x>,
    wanted: Option<&str>,
    draft: &mut Draft,
) -> Result<Node<'x, 'x>> {
    let root = xml.root();
    if tag(root) != "pnml" {
        return Err(xml.blame(
            root,
            Error::syntax(format!(
                "this XML is neither PNML nor from PIPE or Roméo: its root is <{}>",
                tag(root)
            )),
        ));
    }
    // ProM wraps its net in a module.
    let holders = std::iter::once(root).chain(children(root, "module"));
    let nets = holders.flat_map(|holder| children(holder, "net"));
    let ids = || nets.clone().filter_map(|net| net.attribute("id"));
    let Some(wanted) = wanted else {
        if nets.clone().nth(1).is_some() {
            draft.warn(format!(
                "the file holds several nets ({}); only the first was read",
                brief_list(ids())
            ));
        }
        return nets.clone().next().ok_or_else(|| {
            xml.blame(root, Error::invalid_net("the net is empty: there is no <net>"))
        });
    };
    let by_name =
        || nets.clone().find(|&net| child(net, "name").and_then(value).as_deref() == Some(wanted));
    let unknown = || {
        Error::unknown("net", wanted, ids())
            .within(format_args!("the file holds {}", brief_list(ids())))
    };
    nets.clone()
        .find(|net| net.attribute("id") == Some(wanted))
        .or_else(by_name)
        .ok_or_else(unknown)
}
