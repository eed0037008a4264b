//! Reading systems. Both readers give a `Description`, whose values are still text, and `resolve`
//! turns that into a validated system once the constants have their values.

mod checks;
mod export;
mod headings;
pub(super) mod keyed;
mod resolve;
pub(super) mod rewrite;
pub(super) mod table;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Format;
use super::native::locate;
use crate::system::PriorityOrder;
use crate::{Error, Time};

/// The keys that resources, flows, steps and chains can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Policy,
    Count,
    Buffer,
    Setup,
    Period,
    Pallets,
    Offset,
    Clock,
    Jitter,
    Deadline,
    Takt,
    Let,
    MaxAge,
    Priority,
    Name,
    On,
    With,
    Keep,
    Lock,
    Time,
    /// Only tables have the two ends of a time in columns of their own.
    Min,
    Max,
}

impl Key {
    const OF_RESOURCE: [Self; 4] = [Self::Policy, Self::Count, Self::Buffer, Self::Setup];
    const OF_FLOW: [Self; 9] = [
        Self::Period,
        Self::Pallets,
        Self::Offset,
        Self::Clock,
        Self::Jitter,
        Self::Deadline,
        Self::Takt,
        Self::Let,
        Self::Priority,
    ];
    const OF_CHAIN: [Self; 2] = [Self::MaxAge, Self::Deadline];
    const OF_STEP: [Self; 7] =
        [Self::Name, Self::On, Self::With, Self::Keep, Self::Lock, Self::Time, Self::Priority];

    fn name(self) -> &'static str {
        match self {
            Self::Policy => "policy",
            Self::Count => "count",
            Self::Buffer => "buffer",
            Self::Setup => "setup",
            Self::Period => "period",
            Self::Pallets => "pallets",
            Self::Offset => "offset",
            Self::Clock => "clock",
            Self::Jitter => "jitter",
            Self::Deadline => "deadline",
            Self::Takt => "takt",
            Self::Let => "let",
            Self::MaxAge => "max_age",
            Self::Priority => "priority",
            Self::Name => "name",
            Self::On => "on",
            Self::With => "with",
            Self::Keep => "keep",
            Self::Lock => "lock",
            Self::Time => "time",
            Self::Min => "min",
            Self::Max => "max",
        }
    }

    fn is_time(self) -> bool {
        use Key::{Deadline, Jitter, Max, Min, Offset, Period, Setup, Takt, Time};
        matches!(self, Setup | Period | Offset | Jitter | Deadline | Takt | Time | Min | Max)
            || matches!(self, Self::Let | Self::MaxAge)
    }

    fn is_number(self) -> bool {
        self.is_time()
            || matches!(self, Self::Count | Self::Buffer | Self::Pallets | Self::Priority)
    }
}

/// Where a file has something.
#[derive(Clone, Debug)]
enum Site {
    /// The keys that lead to it, in TOML or JSON.
    Keys(Vec<String>),
    /// The offset at which its row starts, in a table.
    Row(usize),
}

#[derive(Clone, Debug)]
struct Cell {
    text: String,
    /// What takes a time from the unit of its column to that of the system.
    factor: Time,
    site: Site,
}

/// A resource, a flow, a step or a chain.
#[derive(Clone, Debug)]
struct Record {
    name: String,
    site: Site,
    cells: BTreeMap<Key, Cell>,
    /// The steps of a flow. For a chain, these only hold the names of its flows.
    steps: Vec<Record>,
}

impl Record {
    fn new(name: &str, site: Site) -> Self {
        Self { name: name.to_owned(), site, cells: BTreeMap::new(), steps: Vec::new() }
    }

    fn text(&self, key: Key) -> Option<&str> {
        self.cells.get(&key).map(|cell| cell.text.as_str())
    }

    /// Where the key stands, or else the record.
    fn site_of(&self, key: Key) -> &Site {
        self.cells.get(&key).map_or(&self.site, |cell| &cell.site)
    }
}

/// All that a file says about a system.
#[derive(Clone, Debug)]
pub(super) struct Description {
    text: Arc<str>,
    format: Format,
    name: Option<String>,
    unit: Option<String>,
    pub(super) order: PriorityOrder,
    resources: Vec<Record>,
    flows: Vec<Record>,
    chains: Vec<Record>,
}

impl Description {
    fn new(text: &str, format: Format) -> Self {
        Self {
            text: text.into(),
            format,
            name: None,
            unit: None,
            order: PriorityOrder::default(),
            resources: Vec::new(),
            flows: Vec::new(),
            chains: Vec::new(),
        }
    }

    fn blame(&self, site: &Site, error: Error) -> Error {
        match site {
            Site::Keys(path) => error.located(locate(&self.text, self.format, path)),
            Site::Row(offset) => error.at(&self.text, *offset),
        }
    }

    /// The names of the constants that its numbers use.
    pub(super) fn constants(&self) -> Vec<String> {
        let steps = self.flows.iter().flat_map(|flow| &flow.steps);
        let mut names = Vec::new();
        for (key, cell) in self
            .resources
            .iter()
            .chain(&self.flows)
            .chain(steps)
            .chain(&self.chains)
            .flat_map(|record| &record.cells)
        {
            if key.is_number() && self.format != Format::Csv {
                // A faulty expression is reported when the system is built.
                _ = resolve::interval(&cell.text, &mut |name| {
                    names.push(name.to_owned());
                    Ok(None)
                });
            }
        }
        names
    }
}
