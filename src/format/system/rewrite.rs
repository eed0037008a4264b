//! Writing a changed system back into its CSV table. The headings, units, remarks and untouched rows stay as they are.

use serde_json::Value;

use super::Key;
use super::export::scaled;
use super::headings::{self, Column};
use super::table::{columns, find_header, reader};
use crate::format::Reader;
use crate::{Error, Result, Time};

/// A step, as the name of its flow and its position in that.
type Step<'a> = (&'a str, usize);

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn steps_of(system: &Value) -> Vec<Step<'_>> {
    let mut steps = Vec::new();
    for (name, flow) in system["flows"].as_object().into_iter().flatten() {
        steps.extend(
            (0..flow["steps"].as_array().map_or(0, Vec::len)).map(|index| (name.as_str(), index)),
        );
    }
    steps
}

/// What a system has for one key on the row of a step.
fn value_of(system: &Value, (flow, index): Step<'_>, key: Key) -> String {
    let flow = &system["flows"][flow];
    let step = &flow["steps"][index];
    match key {
        Key::Min | Key::Max => {
            let time = text(&step["time"]);
            let ends =
                time.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')?.split_once(','));
            ends.map_or(time.as_str(), |ends| if key == Key::Min { ends.0 } else { ends.1 })
                .trim()
                .to_owned()
        }
        Key::Priority if !step["priority"].is_null() => text(&step["priority"]),
        _ if Key::OF_FLOW.contains(&key) => text(&flow[key.name()]),
        _ if Key::OF_RESOURCE.contains(&key) => {
            text(&system["resources"][text(&step["on"])][key.name()])
        }
        _ => text(&step[key.name()]),
    }
}

/// Every key that a row can have, with a time as its two ends.
fn keys() -> impl Iterator<Item = Key> {
    let of_steps = [Key::Name, Key::On, Key::With, Key::Keep, Key::Lock, Key::Min, Key::Max];
    of_steps.into_iter().chain(Key::OF_FLOW).chain(Key::OF_RESOURCE)
}

/// Whether a table says all that the system does, and no more.
fn says(table: &str, system: &Value) -> bool {
    let meaning = |system: &Value| {
        let exact = |text: String| text.parse::<Time>().map_or(text, |time| time.to_string());
        let mut cells = vec![text(&system["unit"])];
        for step in steps_of(system) {
            cells.push(step.0.to_owned());
            cells.extend(keys().map(|key| exact(value_of(system, step, key))));
        }
        // A resource that no step is on has no row for its keys.
        let resources = system["resources"].as_object().into_iter().flatten();
        (
            cells,
            resources.map(|own| 1 + own.1.as_object().map_or(0, |keys| keys.len())).sum::<usize>(),
        )
    };
    matches!(read(table), Ok(read) if meaning(&read) == meaning(system))
}

fn read(table: &str) -> Result<Value> {
    Reader::new()
        .template(table.as_bytes())?
        .system_value()?
        .ok_or_else(|| Error::syntax("the table has no header"))
}

struct Table<'a> {
    /// All that comes before the header.
    title: &'a str,
    delimiter: u8,

    /// The header and then each row, with the text that it has up to the next.
    lines: Vec<(Vec<String>, &'a str)>,
    columns: Vec<Option<(Column, Time)>>,
    /// The step of each row.
    steps: Vec<(String, usize)>,
    system: Value,
}

impl<'a> Table<'a> {
    fn new(text: &'a str) -> Result<Self> {
        let (start, delimiter) =
            find_header(text).ok_or_else(|| Error::syntax("the table has no header"))?;
        let mut records = Vec::new();
        for record in reader(&text[start..], delimiter).into_records().flatten() {
            let after = start + record.position().map_or(0, |position| position.byte() as usize);
            if record.iter().any(|cell| !cell.is_empty()) {
                records.push((
                    text.len() - text[after..].trim_start_matches(['\r', '\n']).len(),
                    record,
                ));
            }
        }
        let columns = columns(&records[0].1, &mut None)?;
        let mut lines = Vec::new();
        for (index, (offset, record)) in records.iter().enumerate() {
            let end = records.get(index + 1).map_or(text.len(), |next| next.0);
            lines.push((record.iter().map(str::to_owned).collect::<Vec<_>>(), &text[*offset..end]));
        }
        let flow_column =
            columns.iter().position(|own| matches!(own, Some((Column::Flow, _)))).unwrap_or(0);
        let mut steps = Vec::new();
        let mut counts = foldhash::HashMap::<String, usize>::default();
        let mut flow = String::new();
        for (cells, _) in &lines[1..] {
            flow = cells.get(flow_column).filter(|cell| !cell.is_empty()).cloned().unwrap_or(flow);
            let count = counts.entry(flow.clone()).or_default();
            steps.push((flow.clone(), *count));
            *count += 1;
        }

        Ok(Self { title: &text[..start], delimiter, lines, columns, steps, system: read(text)? })
    }

    /// Adds a column for each key that the system uses and the table lacks, and returns the header.
    fn widen(&mut self, system: &Value) -> Vec<String> {
        let mut header = self.lines[0].0.clone();
        let has_unit = header.iter().any(|heading| headings::parse(heading).1.is_some())
            || self.steps.is_empty();
        for key in keys() {
            let has = |key: Key| self.columns.iter().flatten().any(|own| own.0 == Column::Of(key));
            let is_blank = |text: String| text.is_empty() || (key == Key::Min && text == "0");
            let is_covered = has(key) || (matches!(key, Key::Min | Key::Max) && has(Key::Time));
            if !is_covered
                && !steps_of(system).into_iter().all(|step| is_blank(value_of(system, step, key)))
            {
                let name = if key == Key::Name { "step" } else { key.name() };
                let unit = system["unit"].as_str().filter(|_| has_unit && key.is_time());
                header.push(unit.map_or(name.to_owned(), |unit| format!("{name} ({unit})")));
                self.columns.push(Some((Column::Of(key), Time::ONE)));
            }
        }
        header
    }

    /// The line of these cells, which is the old one if they are the same.
    fn line(&self, cells: &[String], old: Option<&(Vec<String>, &str)>) -> Result<String> {
        let filled = |cells: &[String]| {
            cells.iter().rposition(|cell| !cell.is_empty()).map(|last| cells[..=last].to_vec())
        };
        let mut line = match old {
            Some((known, line)) if filled(known) == filled(cells) => (*line).to_owned(),
            _ => {
                let mut writer =
                    csv::WriterBuilder::new().delimiter(self.delimiter).from_writer(Vec::new());
                writer.write_record(cells).map_err(Error::inconsistent)?;
                let bytes = writer.into_inner().map_err(Error::inconsistent)?;
                let blank_lines =
                    old.map_or("", |old| &old.1[old.1.trim_end_matches(['\r', '\n']).len()..]);
                String::from_utf8_lossy(&bytes).trim_end_matches('\n').to_owned() + blank_lines
            }
        };
        if !line.ends_with(['\r', '\n']) {
            line.push('\n');
        }
        Ok(line)
    }

    /// The row that had this step: one with the same keys, or else that at its position. A flow may have been renamed.
    fn old_row(&self, system: &Value, (flow, index): Step<'_>) -> Option<usize> {
        let names = |system: &Value| {
            system["flows"]
                .as_object()
                .into_iter()
                .flatten()
                .map(|own| own.0.clone())
                .collect::<Vec<_>>()
        };
        let mut name = flow.to_owned();
        if self.system["flows"][flow].is_null() {
            let position = names(system).iter().position(|own| own == flow)?;
            name = names(&self.system)
                .into_iter()
                .nth(position)
                .filter(|old| system["flows"][old].is_null())?;
        }
        let old_steps = self.system["flows"][&name]["steps"].as_array()?;
        let new_steps = system["flows"][flow]["steps"].as_array()?;
        let is_same = |old: &Value| {
            keys().all(|key| text(&old[key.name()]) == text(&new_steps[index][key.name()]))
                && text(&old["time"]) == text(&new_steps[index]["time"])
        };
        let position = if old_steps.len() == new_steps.len() {
            index
        } else {
            old_steps.iter().position(is_same)?
        };
        self.steps.iter().position(|own| own.0 == name && own.1 == position)
    }

    /// With `repeats`, a value of a flow or a resource is written on its first row even if it has not changed.
    fn written(&self, header: &[String], system: &Value, repeats: bool) -> Result<String> {
        let has_decimal_commas = self.delimiter != b','
            && self.lines[1..]
                .iter()
                .flat_map(|own| &own.0)
                .any(|cell| cell.contains(',') && cell.replace(',', ".").parse::<Time>().is_ok());
        let mut table = self.title.to_owned() + &self.line(header, self.lines.first())?;
        let mut resources = foldhash::HashSet::default();
        for step in steps_of(system) {
            let row = self.old_row(system, step);
            let old = row.map(|row| &self.lines[row + 1]);
            let is_first_use = resources.insert(value_of(system, step, Key::On));
            let mut cells = Vec::new();
            for (index, column) in self.columns.iter().enumerate() {
                let known = old.and_then(|old| old.0.get(index)).cloned().unwrap_or_default();
                let Some((Column::Of(key), factor)) = *column else {
                    let is_flow = matches!(column, Some((Column::Flow, _)))
                        && (old.is_none() || !known.is_empty() || repeats);
                    cells.push(if is_flow { step.0.to_owned() } else { known });
                    continue;
                };
                let value = value_of(system, step, key);
                let is_unchanged = row.is_some_and(|row| {
                    value_of(&self.system, (&self.steps[row].0, self.steps[row].1), key) == value
                });
                let is_home = if Key::OF_RESOURCE.contains(&key) {
                    is_first_use
                } else {
                    step.1 == 0 || key == Key::Priority || !Key::OF_FLOW.contains(&key)
                };
                let is_repeated = repeats && known.is_empty();
                cells.push(if (is_unchanged && !is_repeated) || (known.is_empty() && !is_home) {
                    known
                } else {
                    let cell = scaled(&value, Time::ONE.over(factor)?)?;
                    if has_decimal_commas && key.is_number() && cell.parse::<Time>().is_ok() {
                        cell.replace('.', ",")
                    } else {
                        cell
                    }
                });
            }
            table += &self.line(&cells, old)?;
        }
        Ok(table)
    }
}

/// The table with the changes that make it say what `system` does, which is in our JSON format. Without a table, it writes a new one.
pub(crate) fn rewritten_table(table: Option<&str>, system: &Value) -> Result<String> {
    for key in ["chains", "constants", "name"] {
        if !system[key].is_null() {
            return Err(Error::request(format!("a CSV table cannot hold the {key} of a system")));
        }
    }
    let unit = system["unit"].as_str().map(|unit| format!(" ({unit})")).unwrap_or_default();
    let fresh = format!("flow,on,min{unit},max{unit}\n");
    let mut table = Table::new(table.unwrap_or(&fresh))?;
    let header = table.widen(system);
    for repeats in [false, true] {
        let written = table.written(&header, system, repeats)?;
        if says(&written, system) {
            return Ok(written);
        }
    }
    Err(Error::request(
        "this CSV table cannot hold the system: its headings fix the unit, and each resource needs a step that is on it",
    ))
}
