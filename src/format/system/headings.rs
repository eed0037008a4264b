//! The headings of a table, as people write them.

use super::Key;
use crate::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Flow,
    Of(Key),
    /// Text for people, which has no effect.
    Remark,
}

/// Each column with its headings, in lower case and without blanks or punctuation.
const HEADINGS: &[(Column, &[&str])] = &[
    (
        Column::Flow,
        &[
            "flow",
            "task",
            "product",
            "message",
            "frame",
            "part",
            "name",
            "flowname",
            "taskname",
            "productname",
            "messagename",
        ],
    ),
    (Column::Of(Key::Name), &["step", "operation", "runnable", "stepname"]),
    (
        Column::Of(Key::On),
        &[
            "on",
            "processor",
            "cpu",
            "machine",
            "resource",
            "ecu",
            "core",
            "bus",
            "station",
            "workcenter",
            "workcentre",
        ],
    ),
    (Column::Of(Key::Min), &["min", "bcet", "minimum", "mintime"]),
    (Column::Of(Key::Max), &["max", "wcet", "maximum", "maxtime"]),
    (Column::Of(Key::Time), &["time", "duration", "processingtime"]),
    (Column::Of(Key::With), &["with"]),
    (Column::Of(Key::Keep), &["keep"]),
    (Column::Of(Key::Lock), &["lock"]),
    (Column::Of(Key::Priority), &["priority", "prio"]),
    (Column::Of(Key::Period), &["period"]),
    (Column::Of(Key::Pallets), &["pallets"]),
    (Column::Of(Key::Offset), &["offset"]),
    (Column::Of(Key::Clock), &["clock"]),
    (Column::Of(Key::Jitter), &["jitter"]),
    (Column::Of(Key::Deadline), &["deadline"]),
    (Column::Of(Key::Takt), &["takt", "takttime"]),
    (Column::Of(Key::Let), &["let", "logicalexecutiontime"]),
    (Column::Of(Key::Policy), &["policy", "scheduling", "scheduler"]),
    (Column::Of(Key::Count), &["count"]),
    (Column::Of(Key::Buffer), &["buffer"]),
    (Column::Of(Key::Setup), &["setup", "setuptime"]),
    (Column::Remark, &["comment", "comments", "note", "notes", "remark", "remarks", "description"]),
];

/// The column of a heading, and what the heading has in brackets.
pub(super) fn parse(heading: &str) -> (Option<Column>, Option<&str>) {
    let heading = heading.trim();
    let bracketed = heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    let (words, unit) =
        bracketed.map_or((heading, None), |(words, unit)| (words, Some(unit.trim())));
    let plain: String = words
        .chars()
        .filter(|&c| !c.is_whitespace() && !"_-.".contains(c))
        .flat_map(char::to_lowercase)
        .collect();
    (HEADINGS.iter().find(|entry| entry.1.contains(&plain.as_str())).map(|entry| entry.0), unit)
}

pub(super) fn known() -> impl Iterator<Item = &'static str> {
    HEADINGS.iter().flat_map(|entry| entry.1).copied()
}

/// The first heading of each column.
pub(super) fn main_headings() -> Vec<&'static str> {
    HEADINGS.iter().map(|entry| entry.1[0]).collect()
}

/// The length of a unit of time, if it is a known one.
pub(super) fn nanoseconds(unit: &str) -> Option<Time> {
    let count: u64 = match unit.to_lowercase().as_str() {
        "ns" => 1,
        "us" | "µs" | "μs" | "usec" => 1_000,
        "ms" | "msec" => 1_000_000,
        "s" | "sec" | "seconds" => 1_000_000_000,
        "min" | "minutes" => 60_000_000_000,
        "h" | "hours" => 3_600_000_000_000,
        _ => return None,
    };
    Some(count.into())
}
