//! Roméo's XML.

mod preemption;
pub(super) mod write;

use std::collections::BTreeMap;

use foldhash::HashMap;
use roxmltree::Node;

use super::arithmetic;
use super::audit::{Known, audit};
use super::constants::Slot;
use super::draft::{Draft, MAX_PAIRS};
use super::xml::{self, Xml, child, children, content, elements, tag};
use crate::colour::description::Site;
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::time::End;
use crate::{Error, Feature, Interval, Result};

/// Version 3.9 writes a second root element, and does not escape its guards. Both are blanked here
/// without moving anything, so that positions stay true.
fn mended(text: &str) -> String {
    let mut mended = text.to_owned();
    if let Some((start, end)) = text
        .find("<romeo")
        .zip(text.find("<TPN"))
        .filter(|(start, end)| start < end && !text[*end..].contains("</romeo>"))
    {
        mended.replace_range(start..end, &" ".repeat(end - start));
    }
    for attribute in ["guard=\"", "inhibitingCondition=\""] {
        for (start, _) in text.match_indices(attribute) {
            let start = start + attribute.len();
            let end = start + text[start..].find('"').unwrap_or(0);
            if mended.is_char_boundary(start) && mended.is_char_boundary(end) {
                mended.replace_range(start..end, &text[start..end].replace(['&', '<'], "_"));
            }
        }
    }
    mended
}

fn attribute<'n>(node: Node<'n, '_>, name: &str) -> Option<&'n str> {
    node.attribute(name).map(str::trim).filter(|text| !text.is_empty())
}

fn end(text: &str) -> Result<End> {
    if matches!(text, "inf" | "infini" | "infinity") {
        Ok(End::Infinite)
    } else {
        xml::time(text).map(End::Closed)
    }
}

/// What the editor writes. Costs and the marks for control and diagnosis do not change the runs.
fn knows(parent: &str, element: &str) -> Option<Known> {
    use Known::{Whole, With};
    Some(match (parent, element) {
        ("", "romeo") => With(&["version"]),
        ("" | "romeo", "TPN") => With(&["name"]),
        ("TPN", "place") => With(&["id", "identifier", "label", "initialMarking", "eft", "lft"]),
        ("TPN", "transition") => With(&[
            "id",
            "identifier",
            "label",
            "eft",
            "lft",
            "eftIncl",
            "lftIncl",
            "eft_param",
            "lft_param",
            "speed",
            "priority",
            "guard",
            "cost",
            "unctrl",
            "obs",
            "public",
        ]),
        ("TPN", "arc") => {
            With(&["place", "transition", "type", "weight", "tokenColor", "inhibitingCondition"])
        }
        ("TPN", "preferences" | "misc" | "timedCost" | "nbTokenColor" | "project") => Whole,
        ("TPN", "declaration" | "initialization" | "synchronization") => Whole,
        ("place", "scheduling") => With(&["gamma", "omega"]),
        ("transition", "guard" | "update") | ("arc", "nail") | (_, "graphics") => Whole,
        _ => return None,
    })
}

struct Romeo<'x, 'd> {
    xml: &'x Xml<'x>,
    root: Node<'x, 'x>,
    draft: &'d mut Draft,
    priorities: Vec<(TransitionId, i64)>,
    /// The speeds other than 1.
    speeds: Vec<(TransitionId, &'x str, Node<'x, 'x>)>,
    /// For each processor, its places with their priorities.
    processors: BTreeMap<i64, Vec<(i64, PlaceId, Node<'x, 'x>)>>,
}

pub(super) fn read(text: &str, draft: &mut Draft) -> Result<()> {
    let mended = mended(text);
    let xml = Xml::parse(&mended, text)?;
    let root = xml
        .root()
        .descendants()
        .find(|&node| tag(node) == "TPN")
        .ok_or_else(|| Error::invalid_net("the net is empty: there is no <TPN>"))?;
    if let Some(second) = root.next_siblings().skip(1).find(|&node| tag(node) == "TPN") {
        return Err(xml.blame(second, Error::syntax("the file has a second <TPN>")));
    }
    audit(&xml, xml.root().parent().unwrap_or(root), &knows, draft);
    let mut romeo = Romeo {
        xml: &xml,
        root,
        draft,
        priorities: Vec::new(),
        processors: BTreeMap::new(),
        speeds: Vec::new(),
    };
    let places = romeo.nodes("place", Romeo::place)?;
    let transitions = romeo.nodes("transition", Romeo::transition)?;
    for node in elements(root) {
        xml.at(node, || match tag(node) {
            "arc" => romeo.arc(node, &places, &transitions),
            _ => {
                romeo.other(node);
                Ok(())
            }
        })?;
    }
    romeo.preempt()?;
    romeo.rank()
}

impl<'x> Romeo<'x, '_> {
    /// In Roméo a priority only breaks a tie at one date. If each higher transition has a single date to
    /// fire at, a priority level means just the same, and unlike a tie it can be converted for Tina.
    fn rank(&mut self) -> Result<()> {
        let mut ranked = self.priorities.clone();
        ranked.sort_by_key(|entry| entry.1);
        let levels: Vec<_> = ranked.chunk_by(|a, b| a.1 == b.1).collect();
        let [lowest, _, ..] = levels[..] else { return Ok(()) };
        let ignored = [Feature::Priorities, Feature::Ties]
            .into_iter()
            .find(|own| self.draft.ignored.contains(own));
        if let Some(feature) = ignored {
            self.refuse(self.root, feature, "Roméo's priorities".to_owned());
            return Ok(());
        }
        let has_one_date = |&(transition, _): &(TransitionId, i64)| {
            let interval = self.draft.builder.parts.transitions[transition.index()].interval;
            let symbolic = self.draft.symbols.text(Slot::Interval(transition));
            let ends = symbolic
                .and_then(|text| text.strip_prefix('[')?.strip_suffix(']')?.split_once(','));
            interval == Interval::point(interval.start())
                || ends.is_some_and(|(lower, upper)| lower == upper)
        };
        if ranked[lowest.len()..].iter().all(has_one_date) {
            return self.draft.rank_from(0, &self.priorities);
        }
        if levels.windows(2).map(|pair| pair[0].len() * pair[1].len()).sum::<usize>() > MAX_PAIRS {
            return Err(Error::syntax(format!("the priorities make more than {MAX_PAIRS} ties")));
        }
        for pair in levels.windows(2) {
            for &(winner, _) in pair[1] {
                for &(loser, _) in pair[0] {
                    self.draft.builder.tie(winner, loser);
                }
            }
        }
        Ok(())
    }

    /// Places and transitions are numbered apart, so each kind has its own ids.
    fn nodes<Id>(
        &mut self,
        kind: &str,
        add: fn(&mut Self, Node<'x, 'x>, &str) -> Result<Id>,
    ) -> Result<HashMap<&'x str, Id>> {
        let wish = |node: Node<'x, 'x>| {
            let id = self.xml.required(node, "id")?;
            let name = attribute(node, "identifier").or(attribute(node, "label"));
            Ok((
                id,
                Some(
                    name.map_or_else(|| format!("{}{id}", kind[..1].to_uppercase()), xml::one_line),
                ),
            ))
        };
        let wishes = children(self.root, kind).map(wish).collect::<Result<Vec<_>>>()?;
        let mut ids = HashMap::default();
        for ((node, (id, _)), name) in children(self.root, kind)
            .zip(&wishes)
            .zip(xml::unique_names(&wishes, &format!("{kind}s"), self.draft))
        {
            let xml = self.xml;
            xml.at(node, || match ids.insert(*id, add(self, node, &name)?) {
                Some(_) => Err(Error::invalid_net(format!("duplicate {kind} id `{id}`"))),
                None => self.draft.keep_within_limits(),
            })?;
        }
        Ok(ids)
    }

    fn refuse(&mut self, node: Node<'_, '_>, feature: Feature, what: String) {
        self.draft.cannot_model(feature, what, self.xml.offset(node));
    }

    fn place(&mut self, node: Node<'x, 'x>, name: &str) -> Result<PlaceId> {
        let place = self.draft.builder.place(name);
        let position = self.xml.position(node, self.draft);
        self.draft
            .builder
            .tokens(place, attribute(node, "initialMarking").map_or(Ok(0), xml::count)?)
            .place_position(place, position);
        self.draft.builder.place_label(
            place,
            attribute(node, "label").filter(|&label| label != name).unwrap_or_default(),
        );
        if Interval::new(
            end(attribute(node, "eft").unwrap_or("0"))?,
            end(attribute(node, "lft").unwrap_or("inf"))?,
        )? != Interval::ANY
        {
            self.refuse(node, Feature::Foreign, format!("a time window on place {name}"));
        }
        if let Some(scheduling) = child(node, "scheduling") {
            let [processor, priority] = ["gamma", "omega"]
                .map(|name| attribute(scheduling, name).map_or(Ok(0), xml::integer));
            if processor.clone()? != 0 {
                self.processors.entry(processor?).or_default().push((priority?, place, node));
            }
        }
        Ok(place)
    }

    /// One end as text, and whether it is open. What is typed as a parametric bound stands in place of the plain one.
    fn bound(
        &mut self,
        node: Node<'_, '_>,
        side: &str,
        default: &str,
        name: &str,
    ) -> Result<(String, bool)> {
        let is_open = !attribute(node, &format!("{side}Incl")).map_or(Ok(true), xml::boolean)?;
        let mut value = end(attribute(node, side).unwrap_or(default))?;
        match attribute(node, &format!("{side}_param")).map(|text| (text, end(text))) {
            Some((_, Ok(parametric))) if parametric != value => {
                self.draft.warn("some transitions have plain and parametric bounds that differ; the parametric ones were taken".to_owned());
                value = parametric;
            }
            Some((text, Err(_)))
                if !self.draft.takes_plain_bounds && arithmetic::names(text).is_ok() =>
            {
                return Ok((text.to_owned(), is_open));
            }
            Some((text, Err(_))) => self.refuse(
                node,
                Feature::Parameters,
                format!("the symbolic bound {text} of {name}"),
            ),
            _ => {}
        }
        match value.value() {
            None if side == "eft" => Err(Error::invalid_net("the lower bound is infinite")),
            None => Ok(("w".to_owned(), true)),
            Some(value) => Ok((value.to_string(), is_open)),
        }
    }

    fn transition(&mut self, node: Node<'x, 'x>, name: &str) -> Result<TransitionId> {
        let transition = self.draft.builder.transition(name);
        let position = self.xml.position(node, self.draft);
        let (lower, from_open) = self.bound(node, "eft", "0", name)?;
        let (upper, to_open) = self.bound(node, "lft", "inf", name)?;
        let text = format!(
            "{}{lower},{upper}{}",
            if from_open { ']' } else { '[' },
            if to_open { '[' } else { ']' }
        );
        let interval = match text.parse() {
            Ok(interval) => interval,
            Err(_) if let Some(interval) = arithmetic::interval(&text, &mut |_| Ok(None))? => {
                interval
            }
            Err(_) => {
                self.draft.symbols.add(
                    Slot::Interval(transition),
                    &text,
                    Site(self.xml.offset(node)),
                )?;
                Interval::ANY
            }
        };
        self.priorities
            .push((transition, attribute(node, "priority").map_or(Ok(0), xml::integer)?));
        let label = attribute(node, "label").filter(|&label| label != name).unwrap_or_default();
        self.draft
            .builder
            .interval(transition, interval)
            .transition_position(transition, position)
            .transition_label(transition, label);
        let has_code = |kind| {
            children(node, kind)
                .any(|code| !content(code).is_empty() || elements(code).next().is_some())
        };
        if attribute(node, "guard").is_some_and(|guard| guard != "true") || has_code("guard") {
            self.refuse(node, Feature::Guards, format!("the guard of {name}"));
        }
        if has_code("update") {
            self.refuse(node, Feature::Guards, format!("the C code of {name}"));
        }
        if let Some(speed) = attribute(node, "speed").filter(|&speed| speed != "1") {
            self.speeds.push((transition, speed, node));
        }
        if attribute(node, "cost").is_some_and(|cost| cost != "0") {
            self.draft.warn("dropped the costs of transitions".to_owned());
        }
        Ok(transition)
    }

    fn arc(
        &mut self,
        node: Node<'x, 'x>,
        places: &HashMap<&str, PlaceId>,
        transitions: &HashMap<&str, TransitionId>,
    ) -> Result<()> {
        let dangling = |kind: &str, id: &str| {
            Error::invalid_net(format!("dangling arc: no {kind} has the id `{id}`"))
        };
        let place = self.xml.required(node, "place")?;
        let transition = self.xml.required(node, "transition")?;
        let place = *places.get(place).ok_or_else(|| dangling("place", place))?;
        let transition =
            *transitions.get(transition).ok_or_else(|| dangling("transition", transition))?;
        let kind = match self.xml.required(node, "type")? {
            "PlaceTransition" => ArcKind::Input,
            "TransitionPlace" => ArcKind::Output,
            "read" => ArcKind::Read,
            "flush" => ArcKind::Reset,
            "logicalInhibitor" => ArcKind::Inhibitor,
            "timedInhibitor" => ArcKind::StopwatchInhibitor,
            other => {
                return Err(Error::unsupported(
                    Feature::Foreign,
                    format!("arcs of type `{other}` are not supported"),
                ));
            }
        };
        if attribute(node, "inhibitingCondition").is_some() {
            self.refuse(node, Feature::Guards, "the inhibiting condition of an arc".to_owned());
        }
        // -1 is any colour, and 0 the only one of an uncoloured net.
        if attribute(node, "tokenColor").is_some_and(|colour| !matches!(colour, "-1" | "0")) {
            self.refuse(node, Feature::Foreign, "Roméo's coloured tokens".to_owned());
        }
        let weight = attribute(node, "weight").unwrap_or("1");
        if weight.starts_with(char::is_alphabetic) {
            return Err(Error::unsupported(
                Feature::Foreign,
                format!("the weight `{weight}` is an expression, which is not supported"),
            ));
        }
        let weight = xml::count(weight)?;
        if weight == 0 && matches!(kind, ArcKind::Inhibitor | ArcKind::StopwatchInhibitor) {
            return Err(Error::invalid_net(format!(
                "the {} has weight 0, so it would always inhibit",
                kind.noun()
            )));
        }
        self.draft.arc(transition, kind, place, weight);
        Ok(())
    }

    fn constraint(&mut self, node: Node<'_, '_>) {
        use std::cmp::Ordering::{Equal, Greater, Less};
        let sides =
            ["left", "right"].map(|side| attribute(node, side).unwrap_or_default().to_owned());
        let (sign, accepted): (&str, &[_]) = match attribute(node, "op") {
            Some("LowerOrEqual") => ("<=", &[Less, Equal]),
            Some("GreaterOrEqual") => (">=", &[Greater, Equal]),
            Some("Lower") => ("<", &[Less]),
            Some("Greater") => (">", &[Greater]),
            Some("Equal") => ("=", &[Equal]),
            _ => {
                return self.draft.warn(
                    "a constraint on parameters was not understood, and is not checked".to_owned(),
                );
            }
        };
        let text = format!("{} {sign} {}", sides[0], sides[1]);
        self.draft.symbols.constraints.push((sides, accepted, text));
    }

    fn other(&mut self, node: Node<'_, '_>) {
        match tag(node) {
            "timedCost" if !matches!(&*content(node), "" | "-1" | "0") => {
                self.draft.warn("dropped the cost of time".to_owned())
            }
            "misc" => {
                for constraint in children(node, "constraint") {
                    self.constraint(constraint);
                }
            }
            "synchronization" if attribute(node, "listSynch").is_some() => {
                self.refuse(node, Feature::Foreign, "synchronised transitions".to_owned())
            }
            "nbTokenColor" if matches!(&*content(node), "" | "0" | "1") => {}
            "nbTokenColor" => {
                self.refuse(node, Feature::Foreign, "Roméo's coloured tokens".to_owned())
            }
            "project" if attribute(node, "nbinput").is_some_and(|inputs| inputs != "0") => {
                self.refuse(node, Feature::Foreign, "nets in other files of a project".to_owned())
            }
            "project" if child(node, "include").is_some() => {
                self.refuse(node, Feature::Guards, "included C code".to_owned())
            }
            "declaration" | "initialization" if has_statements(node) => {
                self.refuse(node, Feature::Guards, "declarations in C code".to_owned())
            }
            _ => {}
        }
    }
}

/// The editor fills new nets with commented-out examples, which are no code.
fn has_statements(node: Node<'_, '_>) -> bool {
    let text: String = node.children().filter_map(|text| text.text()).collect();
    let mut rest = text.as_str();
    while let Some(at) = rest.find([';', '/']) {
        rest = &rest[at..];
        let closer = match rest.as_bytes() {
            [b';', ..] => return true,
            [b'/', b'/', ..] => "\n",
            [b'/', b'*', ..] => "*/",
            _ => "",
        };
        rest = rest[1..].split_once(closer).map_or("", |(_, after)| after);
    }
    false
}
