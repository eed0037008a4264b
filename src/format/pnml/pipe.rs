//! PIPE's labels: rates, immediate transitions, and tokens of several colours.

use std::collections::BTreeSet;

use foldhash::HashMap;
use roxmltree::Node;

use super::graph::Graph;
use crate::colour::description::{SetSource, Site, Source};
use crate::colour::identifier;
use crate::format::reader::Draft;
use crate::format::xml::{self, Xml, child, children};
use crate::net::{ArcKind, Servers, Stochastic, TransitionId};
use crate::{Error, Feature, Result};

const PLAIN: &str = "Default";
const SET: &str = "Token";

/// How many tokens there are of each colour.
type Counts = Vec<(String, u64)>;

/// The named rates and markings of the net.
struct Definitions<'x>(HashMap<&'x str, &'x str>);

impl Definitions<'_> {
    fn resolve<'t>(&'t self, text: &'t str) -> Result<&'t str> {
        let text = self.0.get(text.trim()).copied().unwrap_or(text).trim();
        if text.contains(['#', '(', '*']) {
            return Err(Error::unsupported(
                Feature::Foreign,
                format!("`{text}` is a functional expression, which is not supported"),
            ));
        }
        Ok(text)
    }

    /// `2`, `Default,1` or `Red,0,Default,1`.
    fn counts(&self, text: &str) -> Result<Counts> {
        let fields: Vec<&str> = text.split(',').collect();
        if fields.len() == 1 || fields[0].trim().parse::<i64>().is_ok() {
            return Ok(vec![(PLAIN.to_owned(), xml::count(self.resolve(text)?)?)]);
        }
        let pair = |pair: &[&str]| match pair {
            [colour, count] => Ok((colour.trim().to_owned(), xml::count(self.resolve(count)?)?)),
            _ => Err(Error::syntax(format!("`{text}` is not a list of colours and counts"))),
        };
        fields.chunks(2).map(pair).collect()
    }
}

pub(super) fn read<'x>(
    xml: &Xml<'_>,
    net: Node<'x, 'x>,
    graph: &Graph<'x>,
    draft: &mut Draft,
) -> Result<()> {
    let definition = |node: Node<'x, 'x>| {
        node.attribute("name")
            .or(node.attribute("id"))
            .zip(node.attribute("expression").or(node.attribute("value")))
    };
    let definitions = Definitions(children(net, "definition").filter_map(definition).collect());
    super::labels::read_shared(xml, graph, draft)?;
    graph
        .transitions
        .iter()
        .try_for_each(|&(transition, node)| timing(xml, &definitions, transition, node, draft))?;
    let counts = |node, label| xml.label(node, label, |text| definitions.counts(text));
    let markings = graph
        .places
        .iter()
        .map(|place| counts(place.1, "initialMarking"))
        .collect::<Result<Vec<_>>>()?;
    let weights =
        graph.arcs.iter().map(|arc| counts(arc.node, "inscription")).collect::<Result<Vec<_>>>()?;
    if let Some(arc) = graph.arcs.iter().find(|arc| {
        child(arc.node, "tagged").and_then(xml::value).is_some_and(|tagged| tagged == "true")
    }) {
        return Err(xml.blame(
            arc.node,
            Error::unsupported(Feature::Foreign, "tagged arcs are not supported"),
        ));
    }
    let used: BTreeSet<&str> = markings
        .iter()
        .chain(&weights)
        .flatten()
        .flatten()
        .filter(|count| count.1 > 0)
        .map(|count| count.0.as_str())
        .collect();
    let total = |counts: &Option<Counts>| {
        counts
            .as_ref()
            .map(|counts| counts.iter().fold(0_u64, |sum, count| sum.saturating_add(count.1)))
    };
    // An inhibitor arc without a weight forbids every token.
    let weight =
        |kind, counts| total(counts).filter(|&total| total > 0 || kind != ArcKind::Inhibitor);
    if used.len() <= 1 {
        graph.places.iter().zip(&markings).for_each(|(place, counts)| {
            _ = draft.builder.tokens(place.0, total(counts).unwrap_or(0))
        });
        graph.arcs.iter().zip(&weights).for_each(|(arc, counts)| {
            draft.arc(arc.transition, arc.kind, arc.place, weight(arc.kind, counts).unwrap_or(1))
        });
        return Ok(());
    }
    let source = |node, text: String| Source { text, site: Site(xml.offset(node)) };
    let multiset = |counts: &Counts| {
        counts
            .iter()
            .filter(|count| count.1 > 0)
            .fold("empty".to_owned(), |sum, (colour, count)| {
                format!("{sum} ++ {count}`{}", identifier(colour))
            })
    };
    draft.colours.sets.push((
        SET.to_owned(),
        SetSource::Enumeration(
            used.iter().map(|&colour| colour.to_owned()).collect(),
            Site(xml.offset(net)),
        ),
    ));
    for (&(place, node), counts) in graph.places.iter().zip(&markings) {
        draft.colours.colours.push((place, source(node, SET.to_owned())));
        draft
            .colours
            .tokens
            .extend(counts.as_ref().map(|counts| (place, source(node, multiset(counts)))));
    }
    for (arc, counts) in graph.arcs.iter().zip(&weights) {
        let unweighted = || {
            if arc.kind == ArcKind::Inhibitor { format!("all({SET})") } else { PLAIN.to_owned() }
        };
        let text = counts
            .as_ref()
            .filter(|_| weight(arc.kind, counts).is_some())
            .map_or_else(unweighted, multiset);
        draft.builder.arc(arc.transition, arc.kind, arc.place, 1);
        draft.colours.inscriptions.push((
            arc.transition,
            arc.kind,
            arc.place,
            source(arc.node, text),
        ));
    }
    Ok(())
}

fn timing(
    xml: &Xml<'_>,
    definitions: &Definitions<'_>,
    transition: TransitionId,
    node: Node<'_, '_>,
    draft: &mut Draft,
) -> Result<()> {
    let flag = |text: &str| {
        text.to_lowercase()
            .parse::<bool>()
            .map_err(|_| Error::syntax(format!("`{text}` is neither true nor false")))
    };
    let positive = |text: &str| {
        Some(xml::number(definitions.resolve(text)?)?)
            .filter(|&rate| rate > 0.0)
            .ok_or_else(|| Error::invalid_net(format!("the rate {text} is not positive")))
    };
    let level = |text: &str| {
        u32::try_from(xml::count(text)?).map_err(|_| Error::syntax("the priority is too large"))
    };
    match (xml.label(node, "timed", flag)?, xml.label(node, "rate", positive)?) {
        (Some(false), weight) => {
            draft
                .builder
                .priority_level(transition, xml.label(node, "priority", level)?.unwrap_or(1));
            draft
                .builder
                .stochastic(transition, Stochastic::Immediate { weight: weight.unwrap_or(1.0) });
        }
        (_, Some(rate)) => {
            let servers = if xml.label(node, "infiniteServer", flag)? == Some(true) {
                Servers::Infinite
            } else {
                Servers::Finite(1)
            };
            draft.builder.stochastic(transition, Stochastic::Exponential { rate, servers });
        }
        (_, None) => {}
    }
    Ok(())
}
