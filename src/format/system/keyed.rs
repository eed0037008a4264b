//! Systems in TOML and JSON.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::{Cell, Description, Key, Record, Site};
use crate::error::suggestion;
use crate::format::constants::Expression;
use crate::format::draft::Draft;
use crate::format::native::{SYSTEM_VERSION, parse};
use crate::format::{Format, arithmetic};
use crate::{Error, Result, Time};

/// Any value, with numbers as text, and with the keys of a table in their order.
pub(in crate::format) enum Node {
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Node {
    pub(in crate::format) fn into_table(self) -> Result<Vec<(String, Self)>> {
        match self {
            Self::Table(entries) => Ok(entries),
            _ => Err(Error::syntax("expected a table of keys and values")),
        }
    }

    pub(in crate::format) fn into_text(self) -> Result<String> {
        match self {
            Self::Text(text) => Ok(text),
            Self::List(_) => Err(Error::syntax(
                "expected one value; an interval is written in quotes, such as \"[1,4]\"",
            )),
            Self::Table(_) => Err(Error::syntax("expected one value, and found a table")),
        }
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}

struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, a text, a list or a table")
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node, E> {
        Ok(Node::Text(value.to_string()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Node, E> {
        Ok(Node::Text(value.to_string()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Node, E> {
        Ok(Node::Text(value.to_string()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node, E> {
        Ok(Node::Text(value.to_string()))
    }

    fn visit_str<E>(self, value: &str) -> Result<Node, E> {
        Ok(Node::Text(value.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element()? {
            items.push(item);
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Node, A::Error> {
        let mut entries = Vec::new();
        let mut keys = foldhash::HashSet::default();
        while let Some(key) = table.next_key::<String>()? {
            if !keys.insert(key.clone()) {
                return Err(de::Error::custom(format!("duplicate key `{key}`")));
            }
            entries.push((key, table.next_value()?));
        }
        Ok(Node::Table(entries))
    }
}

/// Whether a file in TOML or JSON describes a system, and not a net.
pub(in crate::format) fn is_system(text: &str, format: Format) -> bool {
    #[derive(serde::Deserialize)]
    struct Probe {
        flows: Option<IgnoredAny>,
        resources: Option<IgnoredAny>,
    }
    // Most nets are told apart without parsing them twice.
    (text.contains("flows") || text.contains("resources"))
        && parse(text, format, PhantomData::<Probe>)
            .is_ok_and(|probe| probe.flows.is_some() || probe.resources.is_some())
}

pub(in crate::format) fn read(
    text: &str,
    format: Format,
    draft: &mut Draft,
) -> Result<Description> {
    let mut system = Description::new(text, format);
    let top = system.table(parse(text, format, PhantomData::<Node>)?, &[])?;
    let version = top.iter().find(|entry| entry.0 == "version");
    if !matches!(version, Some((_, Node::Text(version))) if *version == SYSTEM_VERSION.to_string())
    {
        let message = format!(
            "a system needs `version = {SYSTEM_VERSION}`, which is the latest that this release reads"
        );
        return Err(system.fault(&["version"], Error::syntax(message)));
    }
    for (key, node) in top {
        match key.as_str() {
            "version" => {}
            "name" => system.name = Some(system.scalar(node, &[&key])?),
            "unit" => system.unit = Some(system.scalar(node, &[&key])?),
            "constants" => {
                for (name, node) in system.table(node, &[&key])? {
                    let text = system.scalar(node, &[&key, &name])?;
                    arithmetic::names(&text)
                        .map_err(|error| system.fault(&[&key, &name], error))?;
                    draft.symbols.constants.push((name, Expression { text, site: None }));
                }
            }
            "resources" => {
                for (name, node) in system.table(node, &[&key])? {
                    system.resources.push(system.record(
                        node,
                        &[&key, &name],
                        &Key::OF_RESOURCE,
                    )?);
                }
            }
            "flows" => {
                for (name, node) in system.table(node, &[&key])? {
                    system.flows.push(system.flow(node, &name)?);
                    draft.keep_within_limits()?;
                }
            }
            "chains" => {
                for (name, node) in system.table(node, &[&key])? {
                    system.chains.push(system.chain(node, &name)?);
                    draft.keep_within_limits()?;
                }
            }
            _ => {
                return Err(system.fault(
                    &[&key],
                    unknown_key(
                        &key,
                        &["version", "name", "unit", "constants", "resources", "flows", "chains"],
                    ),
                ));
            }
        }
    }
    Ok(system)
}

pub(in crate::format) fn unknown_key(key: &str, known: &[&str]) -> Error {
    let hint = suggestion(key, known.iter().copied());
    let hint =
        if hint.is_empty() { format!("; the keys here are {}", known.join(", ")) } else { hint };
    Error::syntax(format!("unknown key `{key}`{hint}"))
}

fn site(path: &[&str]) -> Site {
    Site::Keys(path.iter().map(|&key| key.to_owned()).collect())
}

impl Description {
    fn fault(&self, path: &[&str], error: Error) -> Error {
        self.blame(&site(path), error)
    }

    fn table(&self, node: Node, path: &[&str]) -> Result<Vec<(String, Node)>> {
        node.into_table().map_err(|error| self.fault(path, error))
    }

    fn scalar(&self, node: Node, path: &[&str]) -> Result<String> {
        node.into_text().map_err(|error| self.fault(path, error))
    }

    fn record(&self, node: Node, path: &[&str], keys: &[Key]) -> Result<Record> {
        let mut record = Record::new(path[path.len() - 1], site(path));
        for (word, node) in self.table(node, path)? {
            let path = [path, &[&word]].concat();
            let Some(&key) = keys.iter().find(|key| key.name() == word) else {
                let mut known: Vec<&str> = keys.iter().map(|key| key.name()).collect();
                known.extend((keys == Key::OF_FLOW).then_some("steps"));
                known.extend((keys == Key::OF_CHAIN).then_some("through"));
                return Err(self.fault(&path, unknown_key(&word, &known)));
            };
            record.cells.insert(
                key,
                Cell { text: self.scalar(node, &path)?, factor: Time::ONE, site: site(&path) },
            );
        }
        Ok(record)
    }

    fn chain(&self, node: Node, name: &str) -> Result<Record> {
        let mut entries = self.table(node, &["chains", name])?;
        let through = entries.extract_if(.., |entry| entry.0 == "through").next();
        let mut chain = self.record(Node::Table(entries), &["chains", name], &Key::OF_CHAIN)?;
        let Some((_, Node::List(flows))) = through else {
            let message = "a chain needs `through`, a list of the names of its flows";
            return Err(self.fault(&["chains", name, "through"], Error::syntax(message)));
        };
        for (index, flow) in flows.into_iter().enumerate() {
            let path = ["chains", name, "through", &index.to_string()];
            chain.steps.push(Record::new(&self.scalar(flow, &path)?, site(&path)));
        }
        Ok(chain)
    }

    fn flow(&self, node: Node, name: &str) -> Result<Record> {
        let mut entries = self.table(node, &["flows", name])?;
        let steps = entries.extract_if(.., |entry| entry.0 == "steps").next();
        let mut flow = self.record(Node::Table(entries), &["flows", name], &Key::OF_FLOW)?;
        match steps {
            Some((_, Node::List(steps))) => {
                for (index, step) in steps.into_iter().enumerate() {
                    flow.steps.push(self.record(
                        step,
                        &["flows", name, "steps", &index.to_string()],
                        &Key::OF_STEP,
                    )?);
                }
            }
            Some(_) => {
                return Err(self
                    .fault(&["flows", name, "steps"], Error::syntax("expected a list of steps")));
            }
            None => {}
        }
        Ok(flow)
    }
}
