//! The net as the page draws it. Every value is the text that its user typed, so it may be wrong or
//! name constants. It gets its meaning by way of our own JSON format, from the reader of that.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::format::{Format, Reader, Template, Writer, constants_in};
use crate::{Error, Result};

/// A browser cannot move many more about.
const MAX_NODES: usize = 10_000;
const MAX_ARCS: usize = 40_000;

/// A node or an arc, which keeps its number when it is renamed.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(super) struct Id(pub(super) u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    #[default]
    Place,
    Transition,
}

/// What the value of a transition is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Timing {
    #[default]
    Interval,
    Rate,
    Weight,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Node {
    pub(super) id: Id,
    pub(super) kind: Kind,
    pub(super) name: String,
    pub(super) at: Option<[f64; 2]>,
    label: String,
    /// The tokens of a place, or the timing of a transition.
    value: String,
    capacity: String,
    timing: Timing,
    servers: String,
    priority: String,
    /// Whether the user wants a place to have copies, or not to have any.
    pub(super) copies: Option<bool>,
}

/// The way that the layout gave an arc. It holds while the two nodes lie to each other as they did.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Course {
    pub(super) ends: [[f64; 2]; 2],
    pub(super) points: Vec<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stroke {
    Normal,
    Read,
    Inhibitor,
    Reset,
    Stopwatch,
    StopwatchInhibitor,
    /// From the higher transition to the lower.
    Priority,
    Tie,
}

/// The key of each kind of arc in a transition, with the kind of node that it starts at.
const ARC_KEYS: [(&str, Stroke, Kind); 7] = [
    ("in", Stroke::Normal, Kind::Place),
    ("read", Stroke::Read, Kind::Place),
    ("inhibit", Stroke::Inhibitor, Kind::Place),
    ("reset", Stroke::Reset, Kind::Place),
    ("stopwatch", Stroke::Stopwatch, Kind::Place),
    ("stopwatch_inhibit", Stroke::StopwatchInhibitor, Kind::Place),
    ("out", Stroke::Normal, Kind::Transition),
];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Arc {
    pub(super) id: Id,
    pub(super) from: Id,
    pub(super) to: Id,
    kind: Stroke,
    value: String,
    #[serde(default)]
    pub(super) course: Option<Course>,
    /// If it ends at a copy of its place, where that is, seen from its transition.
    #[serde(default)]
    pub(super) copy: Option<[f64; 2]>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Sheet {
    name: String,
    notes: Vec<String>,
    constants: Vec<(String, String)>,
    pub(super) nodes: Vec<Node>,
    pub(super) arcs: Vec<Arc>,
    final_markings: Vec<Vec<(Id, String)>>,
}

/// An error, with the node or the arc that is to blame.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) error: Error,
    pub(super) culprit: Option<Id>,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self { error, culprit: None }
    }
}

pub(super) fn text_of(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string().trim_end_matches(".0").to_owned(),
    }
}

pub(super) fn entries(table: &Value) -> impl Iterator<Item = (&String, &Value)> {
    table.as_object().into_iter().flatten()
}

pub(super) fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// A whole number as such, and anything else as text.
fn scalar(text: &str) -> Value {
    text.trim().parse::<i64>().map_or_else(|_| text.trim().into(), Value::from)
}

/// A number of tokens. Text that is not arithmetic would be read as colours.
fn count(text: &str, blank: i64) -> Result<Value> {
    if text.trim().is_empty() {
        return Ok(blank.into());
    }
    match constants_in(text) {
        Ok(names) if !names.iter().any(|name| name == "empty") => Ok(scalar(text)),
        _ => {
            Err(Error::syntax(format!("`{text}` is neither a number nor arithmetic on constants")))
        }
    }
}

impl Node {
    fn of_fields(id: Id, kind: Kind, name: &str, fields: &Value) -> Self {
        let (timing, value) = match kind {
            Kind::Place if !fields.is_object() => (Timing::Interval, fields),
            Kind::Place => (Timing::Interval, &fields["tokens"]),
            Kind::Transition if !fields["rate"].is_null() => (Timing::Rate, &fields["rate"]),
            Kind::Transition if fields["immediate"] == true => (Timing::Weight, &fields["weight"]),
            Kind::Transition => (Timing::Interval, &fields["interval"]),
        };
        let [label, capacity, servers, priority] =
            ["label", "capacity", "servers", "priority"].map(|key| text_of(&fields[key]));
        let value = if *value == 0 { String::new() } else { text_of(value) };
        let at = Deserialize::deserialize(&fields["position"]).ok();
        Self {
            id,
            kind,
            name: name.to_owned(),
            at,
            label,
            value,
            capacity,
            timing,
            servers,
            priority,
            copies: None,
        }
    }

    fn fields(&self) -> Result<Value> {
        let mut fields = json!({"label": self.label, "position": self.at});
        let value = self.value.trim();
        let is_given = |text: &str| !text.trim().is_empty();
        if self.kind == Kind::Place {
            fields["tokens"] = count(value, 0)?;
            if is_given(&self.capacity) {
                fields["capacity"] = count(&self.capacity, 0)?;
            }
            return Ok(fields);
        }
        let rate = match value.parse::<f64>() {
            Ok(number) if number.is_finite() => json!(number),
            _ if value.is_empty() => json!(1),
            _ => json!(value),
        };
        match self.timing {
            Timing::Interval if value.is_empty() => {}
            Timing::Interval if value.contains(['[', ']']) => fields["interval"] = value.into(),
            Timing::Interval if value.contains(',') => {
                fields["interval"] = format!("[{value}]").into()
            }
            Timing::Interval => fields["interval"] = format!("[{value},{value}]").into(),
            Timing::Rate => fields["rate"] = rate,
            Timing::Weight => (fields["immediate"], fields["weight"]) = (true.into(), rate),
        }
        if self.timing == Timing::Rate && is_given(&self.servers) {
            fields["servers"] = scalar(&self.servers);
        }
        if is_given(&self.priority) {
            let level = self.priority.trim().parse::<u32>();
            fields["priority"] =
                level.map_err(|_| Error::syntax("a priority is a whole number, from 0"))?.into();
        }
        Ok(fields)
    }

    fn fault(&self, error: Error) -> Fault {
        let is_named = error.message().split([' ', '`', ',', ':']).any(|word| word == self.name);
        let error = if is_named { error } else { error.within(&self.name) };
        Fault { error: error.located(None), culprit: Some(self.id) }
    }
}

impl Sheet {
    /// From a net in our JSON format. A node keeps the id that one of its name has in `before`.
    pub(super) fn of_json(text: &str, before: &Self) -> Result<Self> {
        let file: Value = serde_json::from_str(text).map_err(Error::inconsistent)?;
        let known: foldhash::HashMap<_, _> =
            before.nodes.iter().map(|node| ((node.kind, node.name.as_str()), node.id)).collect();
        let mut last = before.nodes.iter().map(|node| node.id.0).max().unwrap_or(0);
        let mut fresh = || {
            last = last.wrapping_add(1);
            Id(last)
        };
        let mut sheet = Self {
            name: text_of(&file["name"]),
            notes: items(&file["notes"]).map(text_of).collect(),
            constants: entries(&file["constants"])
                .map(|own| (own.0.clone(), text_of(own.1)))
                .collect(),
            ..Self::default()
        };
        let mut ids = foldhash::HashMap::default();
        for (kind, table) in [(Kind::Place, "places"), (Kind::Transition, "transitions")] {
            for (name, fields) in entries(&file[table]) {
                let id = known.get(&(kind, name.as_str())).copied().unwrap_or_else(&mut fresh);
                ids.insert((kind, name.clone()), id);
                sheet.nodes.push(Node::of_fields(id, kind, name, fields));
            }
        }
        let id = |kind: Kind, name: String| ids[&(kind, name)];
        for (name, fields) in entries(&file["transitions"]) {
            for (key, kind, start) in ARC_KEYS {
                let plain = items(&fields[key]).map(|place| (text_of(place), String::new()));
                let weighted = entries(&fields[key]).map(|(place, weight)| {
                    (place.clone(), if *weight == 1 { String::new() } else { text_of(weight) })
                });
                for (place, value) in plain.chain(weighted) {
                    let ends = (id(Kind::Place, place), id(Kind::Transition, name.clone()));
                    let (from, to) = if start == Kind::Place { ends } else { (ends.1, ends.0) };
                    sheet.arcs.push(Arc {
                        id: fresh(),
                        from,
                        to,
                        kind,
                        value,
                        course: None,
                        copy: None,
                    });
                }
            }
        }
        for (key, kind) in [("priorities", Stroke::Priority), ("ties", Stroke::Tie)] {
            for pair in items(&file[key]) {
                let [from, to] = [0, 1].map(|end| id(Kind::Transition, text_of(&pair[end])));
                sheet.arcs.push(Arc {
                    id: fresh(),
                    from,
                    to,
                    kind,
                    value: String::new(),
                    course: None,
                    copy: None,
                });
            }
        }
        for marking in items(&file["final_markings"]) {
            let tokens =
                entries(marking).map(|own| (id(Kind::Place, own.0.clone()), text_of(own.1)));
            sheet.final_markings.push(tokens.collect());
        }
        sheet.check_size().map(|()| sheet)
    }

    pub(super) fn of_template(template: &Template, before: &Self) -> Result<Self> {
        Self::of_json(Writer::new(Format::Json).write_template(template)?.text(), before)
    }

    fn check_size(&self) -> Result<()> {
        let nodes = self.nodes.len();
        let arcs = self.arcs.len();
        if nodes > MAX_NODES || arcs > MAX_ARCS {
            return Err(Error::not_applicable(format!(
                "the editor draws up to {MAX_NODES} nodes and {MAX_ARCS} arcs, and this net has {nodes} and {arcs}; the other commands take it"
            )));
        }
        Ok(())
    }

    pub(super) fn unplaced(&self) -> Self {
        let mut sheet = self.clone();
        for node in &mut sheet.nodes {
            node.at = None;
        }
        sheet
    }

    /// The fields of each node with its arcs, and the rest of the file.
    fn tables(&self) -> Result<(Vec<Value>, Value), Fault> {
        let mut tables = Vec::new();
        for node in &self.nodes {
            tables.push(node.fields().map_err(|error| node.fault(error))?);
        }
        let indices: foldhash::HashMap<Id, usize> =
            self.nodes.iter().enumerate().map(|(index, node)| (node.id, index)).collect();
        let index = |id: Id| {
            indices
                .get(&id)
                .copied()
                .ok_or_else(|| Error::request("the sheet names a node that it lacks"))
        };
        let mut priorities = Vec::new();
        let mut ties = Vec::new();
        for arc in &self.arcs {
            let from = index(arc.from)?;
            let to = index(arc.to)?;
            let start = &self.nodes[from];
            let end = &self.nodes[to];
            let fault = |error: Error| Fault {
                error: error.within(format_args!("the arc from {} to {}", start.name, end.name)),
                culprit: Some(arc.id),
            };
            if matches!(arc.kind, Stroke::Priority | Stroke::Tie)
                && (start.kind, end.kind) == (Kind::Transition, Kind::Transition)
            {
                let pairs = if arc.kind == Stroke::Tie { &mut ties } else { &mut priorities };
                pairs.push([&start.name, &end.name]);
                continue;
            }
            let key = ARC_KEYS
                .iter()
                .find(|own| (own.1, own.2) == (arc.kind, start.kind) && start.kind != end.kind);
            let key = key.ok_or_else(|| fault(Error::invalid_net("its kind cannot join them")))?.0;
            let (place, transition) =
                if start.kind == Kind::Place { (start, to) } else { (end, from) };
            let weight = if arc.kind == Stroke::Reset {
                1.into()
            } else {
                count(&arc.value, 1).map_err(fault)?
            };
            if !std::mem::replace(&mut tables[transition][key][&place.name], weight).is_null() {
                return Err(fault(Error::invalid_net("another of its kind joins them already")));
            }
        }
        let mut final_markings = Vec::new();
        for marking in &self.final_markings {
            let mut tokens = Map::new();
            for (place, count) in marking {
                tokens.insert(self.nodes[index(*place)?].name.clone(), scalar(count));
            }
            final_markings.push(tokens);
        }
        let mut constants = Map::new();
        for (name, value) in &self.constants {
            if constants_in(name).ok() != Some(vec![name.clone()]) || value.trim().is_empty() {
                return Err(
                    Error::syntax(format!("`{name}`: write a constant as NAME = VALUE")).into()
                );
            }
            if constants.insert(name.clone(), scalar(value)).is_some() {
                return Err(
                    Error::invalid_net(format!("the constant `{name}` is declared twice")).into()
                );
            }
        }
        let rest = json!({"version": 4, "name": self.name, "notes": self.notes, "constants": constants, "priorities": priorities, "ties": ties, "final_markings": final_markings});
        Ok((tables, rest))
    }

    /// Reads the sheet and gives it to `finish`, whose errors may point into it too.
    pub(super) fn read<T>(&self, finish: impl FnOnce(Template) -> Result<T>) -> Result<T, Fault> {
        self.check_size()?;
        let (tables, rest) = self.tables()?;
        // Each node has a line, so the line of an error tells the node.
        let mut text = rest.to_string();
        let mut lines = Vec::new();
        text.pop();
        for (kind, key) in [(Kind::Place, "places"), (Kind::Transition, "transitions")] {
            let mut members = Vec::new();
            for (node, fields) in self.nodes.iter().zip(&tables).filter(|own| own.0.kind == kind) {
                members.push(format!("\n{}:{fields}", json!(node.name)));
                lines.push(node);
            }
            text += &format!(",\"{key}\":{{{}}}", members.join(","));
        }
        text.push('}');
        Reader::new().template(text.as_bytes()).and_then(finish).map_err(|error| {
            match error.location().and_then(|at| lines.get(at.line().checked_sub(2)?)) {
                Some(node) => node.fault(error),
                None => error.located(None).into(),
            }
        })
    }
}
