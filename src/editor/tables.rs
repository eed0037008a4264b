//! A system as the page edits it: rows of text. They get their meaning by way of our own JSON format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::patch;
use super::sheet::{entries, items, text_of};
use crate::format::{Format, Reader, Template, detect, rewritten_table};
use crate::system::PriorityOrder;
use crate::{Error, Result};

/// The cells of a row by their keys, which are those of the file.
pub(super) type Row = BTreeMap<String, String>;

const FLOW_KEYS: [&str; 9] =
    ["period", "pallets", "offset", "clock", "jitter", "deadline", "takt", "let", "priority"];
const STEP_KEYS: [&str; 6] = ["name", "on", "with", "time", "keep", "lock"];
/// The priority of one step has a column beside that of its flow.
const STEP_PRIORITY: &str = "step_priority";
/// The keys whose values are names, even if they look like numbers.
const NAMING_KEYS: [&str; 14] = [
    "name", "on", "with", "lock", "clock", "policy", "date", "cycle", "from", "to", "stay", "when",
    "until", "never",
];
const MAX_ROWS: usize = 5000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Tables {
    name: String,
    unit: String,
    constants: Vec<(String, String)>,
    is_smallest_first: bool,
    resources: Vec<Row>,
    /// A row that names no flow belongs to that of the row above.
    steps: Vec<Row>,
    chains: Vec<Row>,
}

pub(super) fn cell<'a>(row: &'a Row, key: &str) -> &'a str {
    row.get(key).map_or("", |text| text.trim())
}

/// A cell as the file has it: a number or a truth where it is one, and otherwise text.
pub(super) fn typed(key: &str, text: &str) -> Value {
    if NAMING_KEYS.contains(&key) {
        return text.into();
    }
    match serde_json::from_str::<Value>(text) {
        Ok(value)
            if (value.is_number() || value.is_boolean())
                && serde_json::to_string(&value).is_ok_and(|own| own == text) =>
        {
            value
        }
        _ => text.into(),
    }
}

/// The positions of the rows that are not blank.
pub(super) fn filled(rows: &[Row]) -> Vec<usize> {
    (0..rows.len())
        .filter(|&index| rows[index].values().any(|text| !text.trim().is_empty()))
        .collect()
}

/// A table with a member for each row that is not blank, under its `name`.
pub(super) fn by_name(
    rows: &[Row],
    kind: &str,
    value: impl Fn(&str, &str) -> Value,
) -> Result<Map<String, Value>> {
    let mut members = Map::new();
    for row in filled(rows).into_iter().map(|index| &rows[index]) {
        let keys = row.keys().filter(|key| *key != "name" && !cell(row, key).is_empty());
        let fields = keys.map(|key| (key.clone(), value(key, cell(row, key)))).collect();
        let name = cell(row, "name");
        if name.is_empty() {
            return Err(Error::invalid_net(format!("each {kind} needs a name")));
        }
        if members.insert(name.to_owned(), Value::Object(fields)).is_some() {
            return Err(Error::invalid_net(format!("the {kind} {name} has two rows")));
        }
    }
    Ok(members)
}

impl Tables {
    /// There are none if the file is a net.
    pub(super) fn of_template(template: &Template) -> Result<Option<Self>> {
        let Some(file) = template.system_value()? else { return Ok(None) };
        let row = |name: (&str, &str), fields: &Value| -> Row {
            let scalars = entries(fields)
                .filter(|own| !own.1.is_array())
                .map(|(key, value)| (key.clone(), text_of(value)));
            scalars.chain([(name.0.to_owned(), name.1.to_owned())]).collect()
        };
        let mut tables = Self {
            name: text_of(&file["name"]),
            unit: text_of(&file["unit"]),
            constants: entries(&file["constants"])
                .map(|own| (own.0.clone(), text_of(own.1)))
                .collect(),
            is_smallest_first: file["is_smallest_first"] == true,
            resources: entries(&file["resources"])
                .map(|(name, fields)| row(("name", name), fields))
                .collect(),
            ..Self::default()
        };
        for (name, flow) in entries(&file["flows"]) {
            let mut next = row(("flow", name), flow);
            for step in items(&flow["steps"]) {
                for (key, value) in entries(step) {
                    next.insert(
                        if key == "priority" { STEP_PRIORITY.to_owned() } else { key.clone() },
                        text_of(value),
                    );
                }
                tables.steps.push(std::mem::take(&mut next));
            }
            tables.steps.extend((!next.is_empty()).then_some(next));
        }
        for (name, chain) in entries(&file["chains"]) {
            let mut cells = row(("name", name), chain);
            cells.insert(
                "through".to_owned(),
                items(&chain["through"]).map(text_of).collect::<Vec<_>>().join(" > "),
            );
            tables.chains.push(cells);
        }
        if tables.steps.len() > MAX_ROWS {
            return Err(Error::not_applicable(format!(
                "the editor takes up to {MAX_ROWS} steps; the other commands take more"
            )));
        }
        Ok(Some(tables))
    }

    pub(super) fn resource_rows(&self) -> Vec<usize> {
        filled(&self.resources)
    }

    pub(super) fn chain_rows(&self) -> Vec<usize> {
        filled(&self.chains)
    }

    /// Each flow in order, with the positions of its rows.
    pub(super) fn flow_rows(&self) -> Vec<(&str, Vec<usize>)> {
        let mut flows: Vec<(&str, Vec<usize>)> = Vec::new();
        let mut positions = foldhash::HashMap::default();
        let mut name = "";
        for index in filled(&self.steps) {
            name = Some(cell(&self.steps[index], "flow"))
                .filter(|own| !own.is_empty())
                .unwrap_or(name);
            let position = *positions.entry(name).or_insert(flows.len());
            if position == flows.len() {
                flows.push((name, Vec::new()));
            }
            flows[position].1.push(index);
        }
        flows
    }

    fn flows(&self) -> Result<Map<String, Value>> {
        let mut flows = Map::new();
        for (name, rows) in self.flow_rows() {
            if name.is_empty() {
                return Err(Error::invalid_net("the first step needs the name of its flow"));
            }
            let mut flow = Map::new();
            let mut steps = Vec::new();
            for row in rows.into_iter().map(|index| &self.steps[index]) {
                let given = |key: &'static str| {
                    Some((key.to_owned(), typed(key, cell(row, key))))
                        .filter(|_| !cell(row, key).is_empty())
                };
                for (key, value) in FLOW_KEYS.into_iter().filter_map(given) {
                    if *flow.entry(&key).or_insert(value.clone()) != value {
                        return Err(Error::invalid_net(format!(
                            "the rows of {name} differ in their {key}"
                        )));
                    }
                }
                let mut step: Map<String, Value> =
                    STEP_KEYS.into_iter().filter_map(given).collect();
                step.extend(given(STEP_PRIORITY).map(|own| ("priority".to_owned(), own.1)));
                steps.push(step);
            }
            flow.insert("steps".to_owned(), json!(steps));
            flows.insert(name.to_owned(), flow.into());
        }
        Ok(flows)
    }

    /// The system in our JSON format.
    fn to_value(&self) -> Result<Value> {
        let of_chain = |key: &str, text: &str| {
            if key == "through" {
                text.split('>').map(str::trim).collect()
            } else {
                typed(key, text)
            }
        };
        let mut constants = Map::new();
        for (name, value) in &self.constants {
            if constants.insert(name.clone(), typed("", value)).is_some() {
                return Err(Error::invalid_net(format!("the constant `{name}` is declared twice")));
            }
        }
        let mut file = json!({
            "version": 4,
            "name": self.name,
            "unit": self.unit,
            "constants": constants,
            "resources": by_name(&self.resources, "resource", typed)?,
            "flows": self.flows()?,
            "chains": by_name(&self.chains, "chain", of_chain)?,
        });
        if let Some(keys) = file.as_object_mut() {
            keys.retain(|key, value| key == "flows" || (*value != "" && *value != json!({})));
        }
        Ok(file)
    }

    /// Reads the tables and gives them to `finish`. An error names the resource, flow or chain that is to blame.
    pub(super) fn read<T>(&self, finish: impl FnOnce(Template) -> Result<T>) -> Result<T> {
        // Each member has a line, so the line of an error tells the member.
        let file = self.to_value()?;
        let mut parts = Vec::new();
        let mut names = Vec::new();
        for (key, value) in entries(&file) {
            if !matches!(key.as_str(), "resources" | "flows" | "chains") {
                parts.push(format!("{}:{value}", json!(key)));
                continue;
            }
            names.extend(entries(value).map(|own| own.0));
            let members: Vec<String> = entries(value)
                .map(|(name, fields)| format!("\n{}:{fields}", json!(name)))
                .collect();
            parts.push(format!("{}:{{{}}}", json!(key), members.join(",")));
        }
        let order = if self.is_smallest_first {
            PriorityOrder::SmallestFirst
        } else {
            PriorityOrder::GreatestFirst
        };
        let text = format!("{{{}}}", parts.join(","));
        Reader::new().priority_order(order).template(text.as_bytes()).and_then(finish).map_err(
            |error| {
                let name = error.location().and_then(|at| names.get(at.line().checked_sub(2)?));
                match name.filter(|name| {
                    !error.message().split([' ', '`', ',', ':']).any(|word| word == name.as_str())
                }) {
                    Some(name) => error.located(None).within(name),
                    None => error.located(None),
                }
            },
        )
    }

    /// Takes over the order of priorities, which no file holds.
    pub(super) fn keep_order_of(&mut self, before: Option<&Self>) {
        self.is_smallest_first |= before.is_some_and(|before| before.is_smallest_first);
    }

    /// The tables as a file. If the text that they came from is in that format, only what has changed is changed in it.
    pub(super) fn to_text(&self, format: Format, original: Option<&str>) -> Result<String> {
        let wanted = self.to_value()?;
        let original = original.filter(|text| detect(text) == format);
        let value_of = |text: &str| {
            Self::of_template(&Reader::new().template(text.as_bytes()).ok()?).ok()??.to_value().ok()
        };
        match format {
            Format::Csv => rewritten_table(original, &wanted),
            Format::Json => Ok(format!("{wanted:#}\n")),
            Format::Toml => {
                let revised =
                    original.and_then(|text| patch::toml::patched(text, &value_of(text)?, &wanted));
                let text = revised.filter(|text| value_of(text).as_ref() == Some(&wanted));
                text.or_else(|| patch::toml::patched("", &json!({}), &wanted))
                    .ok_or_else(|| Error::inconsistent("a system has no TOML"))
            }
            _ => Err(Error::request(format!(
                "{format} holds nets, and a system is saved as .toml, .json or .csv"
            ))),
        }
    }
}
