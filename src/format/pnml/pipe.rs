//! PIPE's labels: rates, immediate transitions, and tokens of several colours.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use roxmltree::Node;

use super::graph::Graph;
use crate::colour::description::{SetSource, Site, Source};
use crate::colour::identifier;
use crate::format::draft::Draft;
use crate::format::xml::{self, Xml, child, children};
use crate::net::{ArcKind, FormulaScope, PlaceId, RateFormula, Servers, Stochastic, TransitionId};
use crate::{Error, Feature, Result};

const PLAIN: &str = "Default";
const SET: &str = "Token";

/// How many tokens there are of each colour.
type Counts = Vec<(String, u64)>;

/// What formulas can name: places by their id or their name, and named rates and markings.
struct Scope<'x> {
    places: HashMap<String, (PlaceId, u64)>,
    definitions: HashMap<&'x str, &'x str>,
}

impl FormulaScope for Scope<'_> {
    fn place(&self, name: &str) -> Result<(PlaceId, u64)> {
        self.places.get(name).copied().ok_or_else(|| {
            let known: BTreeSet<&str> = self.places.keys().map(String::as_str).collect();
            Error::unknown("place", name, known)
        })
    }

    fn definition(&self, name: &str) -> Option<&str> {
        self.definitions.get(name).copied()
    }
}

impl<'x> Scope<'x> {
    fn new(net: Node<'x, 'x>, graph: &Graph<'x>, draft: &Draft) -> Self {
        let mut places = HashMap::default();
        let mut definitions = HashMap::default();
        for &(place, node) in &graph.places {
            let own = &draft.builder.parts.places[place.index()];
            let entry = (place, own.capacity().unwrap_or(0));
            places.entry(own.name().to_owned()).or_insert(entry);
            places.insert(node.attribute("id").unwrap_or_default().to_owned(), entry);
        }
        for node in children(net, "definition") {
            let text = node.attribute("expression").or(node.attribute("value")).unwrap_or_default();
            for name in ["id", "name"].into_iter().filter_map(|key| node.attribute(key)) {
                definitions.insert(name, text);
            }
        }
        Self { places, definitions }
    }

    /// PIPE writes `@` for a comma inside a weight.
    fn formula(&self, text: &str) -> Result<RateFormula> {
        RateFormula::parse(&self.definition(text.trim()).unwrap_or(text).replace('@', ","), self)
    }

    fn count(&self, text: &str) -> Result<u64> {
        let text = self.definition(text.trim()).unwrap_or(text);
        if !text.contains(['#', '(', '*', '+', '/']) {
            return xml::count(text);
        }
        match self.formula(text)?.constant() {
            Some(value) => xml::count(&value.to_string()),
            None => Err(Error::unsupported(
                Feature::Foreign,
                format!("`{text}` is a functional weight, which is not supported"),
            )),
        }
    }

    /// `2`, `Default,1` or `Red,0,Default,1`.
    fn counts(&self, text: &str) -> Result<Counts> {
        let fields: Vec<&str> = text.split(',').collect();
        if fields.len() == 1 || fields[0].trim().parse::<i64>().is_ok() {
            return Ok(vec![(PLAIN.to_owned(), self.count(text)?)]);
        }
        let pair = |pair: &[&str]| match pair {
            [colour, count] => Ok((colour.trim().to_owned(), self.count(count)?)),
            _ => Err(Error::syntax(format!("`{text}` is not a list of colours and counts"))),
        };
        fields.chunks(2).map(pair).collect()
    }
}

fn total(counts: &Counts) -> u64 {
    counts.iter().fold(0, |sum, count| count.1.saturating_add(sum))
}

/// The tokens of each place and the weights of each arc, in the order of the graph.
struct Amounts {
    markings: Vec<Counts>,
    /// An inhibitor arc without a weight forbids every token, and has `None`.
    weights: Vec<Option<Counts>>,
}

pub(super) fn read<'x>(
    xml: &Xml<'_>,
    net: Node<'x, 'x>,
    graph: &Graph<'x>,
    draft: &mut Draft,
) -> Result<()> {
    let scope = Scope::new(net, graph, draft);
    let mut amounts = Amounts { markings: Vec::new(), weights: Vec::new() };
    for &(_, node) in &graph.places {
        amounts.markings.push(
            xml.label(node, "initialMarking", |text| scope.counts(text))?.unwrap_or_default(),
        );
    }
    for arc in &graph.arcs {
        if xml.label(arc.node, "tagged", xml::boolean)? == Some(true) {
            return Err(xml.blame(
                arc.node,
                Error::unsupported(Feature::Foreign, "tagged arcs are not supported"),
            ));
        }
        amounts.weights.push(
            match xml.label(arc.node, "inscription", |text| scope.counts(text))? {
                counts if arc.kind == ArcKind::Inhibitor => {
                    counts.filter(|counts| total(counts) > 0)
                }
                counts => Some(counts.unwrap_or_else(|| vec![(PLAIN.to_owned(), 1)])),
            },
        );
    }
    let all = amounts.markings.iter().chain(amounts.weights.iter().flatten()).flatten();
    let used: BTreeSet<&str> =
        all.filter(|count| count.1 > 0).map(|count| count.0.as_str()).collect();
    timing(xml, &scope, graph, &used, draft)?;
    if used.len() > 1 {
        let members = used.iter().map(|&colour| colour.to_owned()).collect();
        draft
            .colours
            .sets
            .push((SET.to_owned(), SetSource::Enumeration(members, Site(xml.offset(net)))));
        return coloured(xml, graph, &amounts, draft);
    }
    for (&(place, _), counts) in graph.places.iter().zip(&amounts.markings) {
        draft.builder.tokens(place, total(counts));
    }
    for (arc, counts) in graph.arcs.iter().zip(&amounts.weights) {
        draft.arc(arc.transition, arc.kind, arc.place, counts.as_ref().map_or(1, total));
    }
    Ok(())
}

fn coloured(xml: &Xml<'_>, graph: &Graph<'_>, amounts: &Amounts, draft: &mut Draft) -> Result<()> {
    let source = |node, text: String| Source { text, site: Site(xml.offset(node)) };
    let multiset = |counts: &Counts| {
        let terms = counts.iter().filter(|count| count.1 > 0);
        terms.fold("empty".to_owned(), |sum, (colour, count)| {
            format!("{sum} ++ {count}`{}", identifier(colour))
        })
    };
    let mut rooms = BTreeMap::new();
    for (&(place, node), counts) in graph.places.iter().zip(&amounts.markings) {
        draft.colours.colours.push((place, source(node, SET.to_owned())));
        draft.colours.tokens.push((place, source(node, multiset(counts))));
        if let Some(capacity) = draft.builder.place_mut(place).capacity.take() {
            rooms.insert(place, xml.at(node, || room(place, capacity, total(counts), draft))?);
        }
    }
    let mut gains = BTreeMap::<(TransitionId, PlaceId), i128>::new();
    for (arc, counts) in graph.arcs.iter().zip(&amounts.weights) {
        let text = counts.as_ref().map_or_else(|| format!("all({SET})"), multiset);
        draft.builder.arc(arc.transition, arc.kind, arc.place, 1);
        draft.colours.inscriptions.push((
            arc.transition,
            arc.kind,
            arc.place,
            source(arc.node, text),
        ));
        if let Some(&room) = rooms.get(&arc.place) {
            let moved = i128::from(counts.as_ref().map_or(0, total));
            *gains.entry((arc.transition, room)).or_default() += match arc.kind {
                ArcKind::Output => moved,
                ArcKind::Input => -moved,
                ArcKind::Reset => {
                    let message =
                        "a reset arc on a coloured place with a capacity is not supported";
                    return Err(xml.blame(arc.node, Error::unsupported(Feature::Foreign, message)));
                }
                _ => 0,
            };
        }
    }
    for ((transition, room), gain) in gains.into_iter().filter(|entry| entry.1 != 0) {
        let kind = if gain > 0 { ArcKind::Input } else { ArcKind::Output };
        draft.builder.arc(
            transition,
            kind,
            room,
            gain.unsigned_abs().try_into().unwrap_or(u64::MAX),
        );
    }
    Ok(())
}

/// A capacity counts the tokens of all colours together, which takes a place for its free slots.
fn room(place: PlaceId, capacity: u64, tokens: u64, draft: &mut Draft) -> Result<PlaceId> {
    let name = draft.builder.place_mut(place).name.clone();
    let free = capacity.checked_sub(tokens).ok_or_else(|| {
        Error::invalid_net(format!("{tokens} tokens in `{name}` exceed its capacity of {capacity}"))
    })?;
    let room = draft.builder.auxiliary_place(&format!("{name}_room"));
    draft.builder.tokens(room, free);
    draft.warn(
        "a capacity counts all colours, so each has a place NAME_room for its free slots"
            .to_owned(),
    );
    Ok(room)
}

fn timing(
    xml: &Xml<'_>,
    scope: &Scope<'_>,
    graph: &Graph<'_>,
    colours: &BTreeSet<&str>,
    draft: &mut Draft,
) -> Result<()> {
    // PIPE takes a transition for immediate unless it is marked as timed. Where none has that mark,
    // the file is from a version that knew no immediate transitions.
    let knows_immediate = graph.transitions.iter().any(|entry| child(entry.1, "timed").is_some());
    let mut immediates = Vec::new();
    for &(transition, node) in &graph.transitions {
        let named =
            children(node, "toolspecific").find_map(|tool| tool.attribute("rateDefinition"));
        let text = match named.and_then(|name| scope.definition(name)) {
            Some(text) => Some(text.to_owned()),
            None => xml.label(node, "rate", |text| Ok(text.to_owned()))?,
        };
        let timing = if !xml.label(node, "timed", xml::boolean)?.unwrap_or(!knows_immediate) {
            immediates.push((transition, xml.label(node, "priority", xml::integer)?.unwrap_or(0)));
            Stochastic::Immediate { weight: 1.0 }
        } else if text.is_some() {
            let is_infinite = xml.label(node, "infiniteServer", xml::boolean)? == Some(true);
            let servers = if is_infinite { Servers::Infinite } else { Servers::Finite(1) };
            Stochastic::Exponential { rate: 1.0, servers }
        } else {
            continue;
        };
        let text = text.as_deref().unwrap_or("1");
        let mut formula = scope.formula(text).unwrap_or_else(|error| {
            let cause = format!("in `{text}`, {}", error.message());
            draft.warn(format!(
                "the rate of {} could not be read: {cause}",
                draft.name_of(transition)
            ));
            RateFormula::Unread(cause)
        });
        if colours.len() <= 1 {
            formula = formula.over(&|place, colour| match colour {
                Some(colour) if !colours.contains(colour) => Vec::new(),
                _ => vec![place],
            });
        }
        draft.builder.stochastic_formula(transition, timing, formula);
    }
    draft.rank_from(1, &immediates)
}
