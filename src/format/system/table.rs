//! Systems in CSV, as spreadsheets save it: one row for each step.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use super::headings::{self, Column};
use super::{Cell, Description, Key, Record, Site};
use crate::error::suggestion;
use crate::format::Format;
use crate::format::draft::Draft;
use crate::{Error, Location, Result, Time};

/// The header must be among this many lines that are not blank.
const MAX_TITLE_LINES: usize = 20;

pub(super) fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes())
}

/// The offset of the header and its delimiter, if the text is a table.
pub(in crate::format) fn find_header(text: &str) -> Option<(usize, u8)> {
    let mut offset = 0;
    let mut best = (0, None);
    let lines = text.split_inclusive(['\n', '\r']).map(|line| {
        offset += line.len();
        (offset - line.len(), line)
    });
    for (start, line) in lines.filter(|line| !line.1.trim().is_empty()).take(MAX_TITLE_LINES) {
        // A line of a net, of TOML, JSON or XML ends the search.
        let line = line.trim_start();
        if line.len() > 10_000
            || line.starts_with(['<', '{', '['])
            || line.starts_with("version")
            || line.starts_with("tr ")
            || line.starts_with("pl ")
        {
            break;
        }
        for delimiter in [b',', b';', b'\t', b'|'].into_iter().filter(|_| !line.starts_with('#')) {
            let Some(Ok(cells)) = reader(line, delimiter).into_records().next() else { continue };
            let known = cells.iter().filter(|cell| headings::parse(cell).0.is_some()).count();
            if known >= 2 && known > best.0 {
                best = (known, Some((start, delimiter)));
            }
        }
        if best.0 >= 3 {
            break;
        }
    }
    best.1
}

/// A row that is not empty.
struct Row {
    offset: usize,
    flow: String,
    cells: BTreeMap<Key, Cell>,
}

pub(in crate::format) fn read(text: &str, draft: &mut Draft) -> Result<Description> {
    let (start, delimiter) =
        find_header(text).ok_or_else(|| Error::syntax("the table has no header"))?;
    let mut system = Description::new(text, Format::Csv);
    let mut records = Vec::new();
    for record in reader(&text[start..], delimiter).into_records() {
        let record = record.map_err(|error| Error::syntax(error.to_string()).at(text, start))?;
        // A record's position is where the one before it ended, which may be before some blank lines.
        let after = start + record.position().map_or(0, |position| position.byte() as usize);
        let offset = text.len() - text[after..].trim_start_matches(['\r', '\n']).len();
        if record.iter().any(|cell| !cell.is_empty()) {
            records.push((offset, record));
        }
        draft.keep_within_limits()?;
    }
    let header = records.remove(0).1;
    let columns = columns(&header, &mut system.unit).map_err(|error| error.at(text, start))?;
    let mut rows = Vec::new();
    for (offset, record) in records {
        let mut row = Row { offset, flow: String::new(), cells: BTreeMap::new() };
        for (index, value) in record.iter().enumerate().filter(|entry| !entry.1.is_empty()) {
            match columns.get(index).copied().flatten() {
                Some((Column::Flow, _)) => row.flow = value.nfc().collect(),
                Some((Column::Remark, _)) => draft.warn(format!(
                    "the column `{}` holds remarks, and was not read",
                    &header[index]
                )),
                Some((Column::Of(_), _)) if matches!(value, "-" | "–") => {}
                Some((Column::Of(key), factor)) => {
                    _ = row.cells.insert(
                        key,
                        Cell { text: value.nfc().collect(), factor, site: Site::Row(offset) },
                    )
                }
                None => {
                    let hint = if delimiter == b',' {
                        "; a cell with a comma in it needs quotes"
                    } else {
                        ""
                    };
                    return Err(Error::syntax(format!(
                        "`{value}` stands in column {}, which has no heading{hint}",
                        index + 1
                    ))
                    .at(text, offset));
                }
            }
        }
        if record.len() > header.len() && delimiter == b',' && has_split_number(&record) {
            return Err(Error::syntax("this row has more cells than the header; a number with a decimal comma needs quotes").at(text, offset));
        }
        rows.push(row);
    }
    use_decimal_points(&mut rows, delimiter, text)?;
    system.gather(rows, draft)?;
    Ok(system)
}

/// Whether two cells in a row could be the two parts of one decimal number.
fn has_split_number(record: &csv::StringRecord) -> bool {
    let is_digits = |cell: &str| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
    record
        .iter()
        .zip(record.iter().skip(1))
        .any(|(first, second)| is_digits(first) && is_digits(second))
}

/// The column under each heading, with the factor that takes its times to the `unit` of the first column that has one.
pub(super) fn columns(
    header: &csv::StringRecord,
    unit: &mut Option<String>,
) -> Result<Vec<Option<(Column, Time)>>> {
    let mut columns: Vec<Option<(Column, Time)>> = Vec::new();
    let mut without_unit = None;
    for heading in header {
        if heading.is_empty() {
            columns.push(None);
            continue;
        }
        let (Some(column), own_unit) = headings::parse(heading) else {
            let hint = suggestion(&heading.to_lowercase(), headings::known());
            let hint = if hint.is_empty() {
                format!("; the columns are {}", headings::main_headings().join(", "))
            } else {
                hint
            };
            return Err(Error::syntax(format!("unknown column `{heading}`{hint}")));
        };
        if let Some(other) = columns.iter().position(|other| {
            other.is_some_and(|other| other.0 == column && column != Column::Remark)
        }) {
            return Err(Error::syntax(format!(
                "the columns `{}` and `{heading}` mean the same",
                &header[other]
            )));
        }
        let is_time = matches!(column, Column::Of(key) if key.is_time());
        let mut factor = Time::ONE;
        match own_unit {
            Some(remark) if !is_time => {
                return Err(Error::syntax(format!(
                    "the column `{heading}` holds no times, so `{remark}` is no unit; remove it"
                )));
            }
            Some(own) => {
                let common = unit.get_or_insert_with(|| own.to_owned());
                factor = match headings::nanoseconds(own).zip(headings::nanoseconds(common)) {
                    Some((own, common)) => own.over(common)?,
                    None if own == common => Time::ONE,
                    None => {
                        return Err(Error::syntax(format!(
                            "the unit of `{heading}` cannot be converted to {common}"
                        )));
                    }
                };
            }
            None if is_time => without_unit = Some(heading),
            None => {}
        }
        columns.push(Some((column, factor)));
    }
    if let Some(heading) = without_unit
        && columns.iter().flatten().any(|column| column.1 != Time::ONE)
    {
        return Err(Error::syntax(format!(
            "the columns have different units, so `{heading}` needs one too"
        )));
    }
    let has = |wanted: Column| columns.iter().flatten().any(|column| column.0 == wanted);
    for (is_there, what) in [
        (has(Column::Flow), "the flow, such as `flow`, `task`, `product` or `message`"),
        (has(Column::Of(Key::On)), "the resource, such as `on`, `processor` or `machine`"),
        (
            has(Column::Of(Key::Max)) || has(Column::Of(Key::Time)),
            "the time of a step, such as `time`, `max` or `wcet`",
        ),
    ] {
        if !is_there {
            return Err(Error::syntax(format!("the table needs a column for {what}")));
        }
    }
    Ok(columns)
}

/// Whether the mark in a number could as well separate thousands, as in `1,250`.
fn may_be_thousands(number: &str, mark: char) -> bool {
    number.split_once(mark).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    })
}

/// Writes every decimal with a point. A mark that could separate thousands is only taken for a decimal
/// one if the rest of the table shows that it is.
fn use_decimal_points(rows: &mut [Row], delimiter: u8, text: &str) -> Result<()> {
    let is_plain =
        |cell: &Cell| cell.text.chars().all(|c| c.is_ascii_digit() || matches!(c, ',' | '.'));
    let shows = |mark: char| {
        let mut times = rows
            .iter()
            .flat_map(|row| &row.cells)
            .filter(|(key, cell)| key.is_time() && is_plain(cell));
        times.any(|(_, cell)| {
            cell.text.matches(mark).count() == 1 && !may_be_thousands(&cell.text, mark)
        })
    };
    let has_commas = shows(',');
    let has_points = shows('.');
    for row in rows {
        for (key, cell) in row.cells.iter_mut().filter(|entry| entry.0.is_number()) {
            if cell.text.contains(';') {
                cell.text = cell.text.replace(',', ".").replace(';', ",");
            } else if is_plain(cell) {
                let is_unclear = (may_be_thousands(&cell.text, ',') && (has_points || !has_commas))
                    || (may_be_thousands(&cell.text, '.')
                        && (has_commas || (delimiter == b';' && !has_points)));
                if is_unclear {
                    let whole = cell.text.replace([',', '.'], "");
                    let message = format!(
                        "the {} `{}` has two readings: write {whole}, or {}0 for a decimal",
                        key.name(),
                        cell.text,
                        cell.text
                    );
                    return Err(Error::syntax(message).at(text, row.offset));
                }
                cell.text = cell.text.replace(',', ".");
            }
        }
    }
    Ok(())
}

/// What is left of a name without the differences that are probably slips. A table declares no
/// resources, so a second spelling would silently make a second one.
fn spelling(name: &str) -> String {
    let plain: String =
        name.nfkc().filter(|c| !c.is_whitespace()).flat_map(char::to_lowercase).collect();
    plain.trim_end_matches(['.', ',', ':', ';']).to_owned()
}

impl Description {
    /// Sorts the cells of the rows into resources, flows and steps.
    fn gather(&mut self, rows: Vec<Row>, draft: &mut Draft) -> Result<()> {
        let mut flows = foldhash::HashMap::<String, usize>::default();
        let mut resources = foldhash::HashMap::<String, usize>::default();
        let mut previous = None;
        for Row { offset, flow, mut cells } in rows {
            let site = Site::Row(offset);
            let fault = |message: String| Error::syntax(message).at(&self.text, offset);
            let is_flow_key = |key: &Key| *key != Key::Priority && Key::OF_FLOW.contains(key);
            if !cells.contains_key(&Key::On)
                && ["total", "totals", "sum", "average"].contains(&spelling(&flow).as_str())
            {
                return Err(fault(format!(
                    "the row `{flow}` looks like a sum of the others, and not like a flow; remove it"
                )));
            }
            let index = match previous {
                _ if !flow.is_empty() => *flows.entry(flow.clone()).or_insert(self.flows.len()),
                // Spreadsheets save a cell that is merged over several rows in the first of them.
                Some(index) if !cells.keys().any(is_flow_key) => {
                    draft.warn(
                        "rows without a flow were taken as further steps of the flow above them"
                            .to_owned(),
                    );
                    index
                }
                _ => return Err(fault("this row names no flow".to_owned())),
            };
            previous = Some(index);
            if index == self.flows.len() {
                self.flows.push(Record::new(&flow, site.clone()));
            }
            let mut on = None;
            for key in [Key::With, Key::On] {
                let Some(name) = cells.get(&key).map(|cell| &cell.text) else { continue };
                let known = *resources.entry(spelling(name)).or_insert(self.resources.len());
                if known == self.resources.len() {
                    self.resources.push(Record::new(name, site.clone()));
                } else if self.resources[known].name != *name {
                    return Err(fault(format!(
                        "is `{name}` the resource `{}`? Spell them alike, or name them apart",
                        self.resources[known].name
                    )));
                }
                on = (key == Key::On).then_some(known);
            }
            for (key, cell) in
                cells.extract_if(.., |key, _| is_flow_key(key) || Key::OF_RESOURCE.contains(key))
            {
                let record = match on {
                    _ if is_flow_key(&key) => &mut self.flows[index],
                    Some(on) => &mut self.resources[on],
                    None => {
                        return Err(fault(format!(
                            "this row has a {}, but names no resource",
                            key.name()
                        )));
                    }
                };
                let known = record.cells.entry(key).or_insert_with(|| cell.clone());
                let is_same = known.text.eq_ignore_ascii_case(&cell.text)
                    || known
                        .text
                        .parse::<Time>()
                        .is_ok_and(|value| cell.text.parse().ok() == Some(value));
                if let (false, Site::Row(first)) = (is_same, &known.site) {
                    let [first, second] =
                        [*first, offset].map(|offset| Location::of(&self.text, offset).line());
                    return Err(fault(format!(
                        "the {} of {} is {} in row {first}, but {} in row {second}",
                        key.name(),
                        record.name,
                        known.text,
                        cell.text
                    )));
                }
            }
            self.flows[index].steps.push(Record { cells, ..Record::new("", site) });
        }
        self.share_priorities()
    }

    /// A priority that stands on only some rows of a flow is that of the flow, provided that they agree.
    fn share_priorities(&mut self) -> Result<()> {
        for index in 0..self.flows.len() {
            let flow = &self.flows[index];
            let given: Vec<&Cell> =
                flow.steps.iter().filter_map(|step| step.cells.get(&Key::Priority)).collect();
            let lacking = flow
                .steps
                .iter()
                .find(|step| step.text(Key::On).is_some() && step.text(Key::Priority).is_none());
            let (Some(&first), Some(lacking)) = (given.first(), lacking) else { continue };
            if given.iter().any(|cell| cell.text != first.text) {
                let message = format!(
                    "the steps of {} have different priorities, so this row needs one too",
                    flow.name
                );
                return Err(self.blame(&lacking.site, Error::syntax(message)));
            }
            let first = first.clone();
            self.flows[index].cells.insert(Key::Priority, first);
        }
        Ok(())
    }
}
