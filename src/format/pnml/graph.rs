//! The nodes and arcs of a PNML net, with pages flattened and references resolved.

use foldhash::{HashMap, HashSet};
use roxmltree::Node;

use crate::cursor::MAX_NESTING;
use crate::format::draft::Draft;
use crate::format::xml::{Xml, child, children, elements, tag, unique_names, value};
use crate::net::{self, ArcKind, PlaceId, TransitionId};
use crate::{Error, Feature, Result};

pub(super) struct Link<'x> {
    pub(super) node: Node<'x, 'x>,
    pub(super) transition: TransitionId,
    pub(super) kind: ArcKind,
    pub(super) place: PlaceId,
}

#[derive(Default)]
pub(super) struct Graph<'x> {
    pub(super) places: Vec<(PlaceId, Node<'x, 'x>)>,
    pub(super) transitions: Vec<(TransitionId, Node<'x, 'x>)>,
    pub(super) arcs: Vec<Link<'x>>,
}

/// The elements of all pages.
#[derive(Default)]
struct Elements<'x> {
    places: Vec<Node<'x, 'x>>,
    transitions: Vec<Node<'x, 'x>>,
    arcs: Vec<Node<'x, 'x>>,
    references: HashMap<&'x str, &'x str>,
    /// The tag of each id.
    ids: HashMap<&'x str, &'x str>,
    /// WoPeD's transitions that a page of their own stands for.
    refined: HashSet<&'x str>,
}

impl<'x> Elements<'x> {
    /// Recursion is bounded by the limit on nesting.
    fn gather(
        &mut self,
        xml: &Xml<'_>,
        page: Node<'x, 'x>,
        is_subprocess: bool,
        draft: &mut Draft,
    ) -> Result<()> {
        let mut own = HashSet::default();
        for node in elements(page) {
            match tag(node) {
                kind @ ("place" | "transition" | "referencePlace" | "referenceTransition") => {
                    let id = xml.required(node, "id")?;
                    match (self.ids.insert(id, kind), own.insert(id)) {
                        // A subprocess repeats the places around it under their own ids.
                        (Some("place"), true) if is_subprocess && kind == "place" => {}
                        (Some(_), _) => {
                            return Err(
                                xml.blame(node, Error::invalid_net(format!("duplicate id `{id}`")))
                            );
                        }
                        _ if kind == "place" => self.places.push(node),
                        _ if kind == "transition" => self.transitions.push(node),
                        _ => _ = self.references.insert(id, xml.required(node, "ref")?),
                    }
                }
                "arc" => self.arcs.push(node),
                "labels" => _ = draft.builder.note(&value(node).unwrap_or_default()),

                other if other.ends_with("Arc") => {
                    return Err(xml.blame(
                        node,
                        Error::unsupported(Feature::Foreign, format!("<{other}> is not supported")),
                    ));
                }
                _ => {}
            }
        }
        for inner in children(page, "page") {
            let subprocess = child(inner, "net");
            if subprocess.is_some_and(|net| child(net, "transition").is_some()) {
                self.refined.extend(inner.attribute("id"));
            }
            self.gather(xml, subprocess.unwrap_or(inner), subprocess.is_some(), draft)?;
        }
        Ok(())
    }

    /// The id of the real node behind an id.
    fn resolve(&self, id: &'x str) -> Result<&'x str> {
        let chain = std::iter::successors(Some(id), |id| self.references.get(id).copied());
        match chain.take(MAX_NESTING).last() {
            Some(real) if !self.references.contains_key(real) => Ok(real),
            _ => {
                Err(Error::invalid_net(format!("the references from `{id}` go round in a circle")))
            }
        }
    }
}

impl<'x> Graph<'x> {
    pub(super) fn read(xml: &Xml<'_>, net: Node<'x, 'x>, draft: &mut Draft) -> Result<Self> {
        let mut found = Elements::default();
        let mut graph = Self::default();
        let mut nodes = HashMap::default();
        found.gather(xml, net, false, draft)?;
        found
            .transitions
            .retain(|node| !node.attribute("id").is_some_and(|id| found.refined.contains(id)));
        draft.builder.name(&child(net, "name").and_then(value).unwrap_or_default());
        for (kind, members) in [("places", &found.places), ("transitions", &found.transitions)] {
            let wishes = members
                .iter()
                .map(|&node| Ok((xml.required(node, "id")?, child(node, "name").and_then(value))))
                .collect::<Result<Vec<_>>>()?;
            for ((&node, (id, wish)), name) in
                members.iter().zip(&wishes).zip(unique_names(&wishes, kind, draft))
            {
                let label = child(node, "label")
                    .and_then(value)
                    .or_else(|| wish.clone().filter(|wish| *wish != name))
                    .unwrap_or_default();
                let position = xml.position(node, draft);
                if kind == "places" {
                    let place = draft.builder.place(&name);
                    draft.builder.place_label(place, &label).place_position(place, position);
                    graph.places.push((place, node));
                    nodes.insert(*id, net::Node::Place(place));
                } else {
                    let transition = draft.builder.transition(&name);
                    draft
                        .builder
                        .transition_label(transition, &label)
                        .transition_position(transition, position);
                    graph.transitions.push((transition, node));
                    nodes.insert(*id, net::Node::Transition(transition));
                }

                xml.at(node, || net::check_name(&name).and_then(|()| draft.keep_within_limits()))?;
            }
        }
        // WoPeD reuses arc ids, so only a repeat with the same ends is a duplicate.
        let mut met = HashSet::default();
        for &node in &found.arcs {
            draft.keep_within_limits()?;
            xml.at(node, || {
                let ends = [
                    found.resolve(xml.required(node, "source")?)?,
                    found.resolve(xml.required(node, "target")?)?,
                ];
                if let Some(id) = node.attribute("id").filter(|&id| !met.insert((id, ends))) {
                    return Err(Error::invalid_net(format!("duplicate id `{id}`")));
                }
                if ends.iter().any(|id| found.refined.contains(id)) {
                    return Ok(());
                }
                let end = |id: &str| {
                    nodes.get(id).copied().ok_or_else(|| {
                        Error::invalid_net(format!("dangling arc: no node has the id `{id}`"))
                    })
                };
                graph.link(node, end(ends[0])?, end(ends[1])?, draft)
            })?;
        }
        Ok(graph)
    }

    fn link(
        &mut self,
        node: Node<'x, 'x>,
        source: net::Node,
        target: net::Node,
        draft: &mut Draft,
    ) -> Result<()> {
        let labels = elements(node).filter(|&label| matches!(tag(label), "type" | "arctype"));
        let attribute = node.attribute("type").map(str::to_owned);
        let mut declared: Vec<String> =
            labels.filter_map(value).chain(attribute).map(|kind| kind.to_lowercase()).collect();
        declared.dedup();
        if declared.len() > 1 {
            return Err(Error::syntax(format!(
                "the arc has several types: {}",
                declared.join(", ")
            )));
        }
        let special = match declared.first().map(String::as_str) {
            None | Some("normal" | "regular") => None,
            Some("test" | "read") => Some(ArcKind::Read),
            Some("inhibitor" | "inhibition") => Some(ArcKind::Inhibitor),
            Some("reset") => Some(ArcKind::Reset),
            Some("stopwatch") => Some(ArcKind::Stopwatch),
            Some("stopwatchinhibitor") => Some(ArcKind::StopwatchInhibitor),
            Some(other) => {
                return Err(Error::unsupported(
                    Feature::Foreign,
                    format!("arcs of type `{other}` are not supported"),
                ));
            }
        };
        match (source, target, special) {
            (net::Node::Place(place), net::Node::Transition(transition), kind) => self
                .arcs
                .push(Link { node, transition, kind: kind.unwrap_or(ArcKind::Input), place }),
            (net::Node::Transition(transition), net::Node::Place(place), None) => {
                self.arcs.push(Link { node, transition, kind: ArcKind::Output, place })
            }
            // Tina draws a priority as an arc between two transitions.
            (net::Node::Transition(higher), net::Node::Transition(lower), None)
                if is_from_tina(node) =>
            {
                _ = draft.builder.priority(higher, lower)
            }
            (.., None) => {
                return Err(Error::invalid_net("an arc must join a place and a transition"));
            }
            (.., Some(kind)) => {
                return Err(Error::invalid_net(format!(
                    "a {} must lead from a place to a transition",
                    kind.noun()
                )));
            }
        }
        Ok(())
    }
}

fn is_from_tina(arc: Node<'_, '_>) -> bool {
    arc.ancestors().any(|node| {
        tag(node) == "net" && node.attribute("type").is_some_and(|kind| kind.contains("tina"))
    })
}
