//! A file that names a net and lists questions about it, with their limits.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use serde::de::IgnoredAny;

use super::native::{SYSTEM_VERSION, locate, parse};
use super::system::keyed::{Node, unknown_key};
use super::{Format, arithmetic, decode, detect};
use crate::net::check_name;
use crate::{Error, Net, Result, Time};

/// The keys of one requirement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Key {
    Date,
    Cycle,
    From,
    Stay,
    When,
    Never,
    Reachable,
    Firing,
    To,
    Paired,
    Ahead,
    Until,
    Deadline,
}

/// Each key with its name, and with the key that says which question it is part of.
const KEYS: [(Key, &str, Option<Key>); 13] = [
    (Key::Date, "date", Some(Key::Date)),
    (Key::Firing, "firing", Some(Key::Date)),
    (Key::Cycle, "cycle", Some(Key::Cycle)),
    (Key::From, "from", Some(Key::From)),
    (Key::To, "to", Some(Key::From)),
    (Key::Paired, "paired", Some(Key::From)),
    (Key::Ahead, "ahead", Some(Key::From)),
    (Key::Stay, "stay", Some(Key::Stay)),
    (Key::When, "when", Some(Key::When)),
    (Key::Until, "until", Some(Key::When)),
    (Key::Never, "never", Some(Key::Never)),
    (Key::Reachable, "reachable", Some(Key::Reachable)),
    (Key::Deadline, "deadline", None),
];

impl Key {
    fn name(self) -> &'static str {
        KEYS.iter().find(|entry| entry.0 == self).map_or("", |entry| entry.1)
    }
}

/// The value of arithmetic on the constants of a net, or `None` if it is infinite.
pub(crate) fn number_in(text: &str, net: &Net) -> Result<Option<Time>> {
    let constants = &net.parts.named_constants;
    arithmetic::evaluate(text, &mut |name| {
        let unknown =
            || Error::unknown("constant", name, constants.iter().map(|own| own.0.as_str()));
        constants.iter().find(|own| own.0 == name).map(|own| Some(own.1)).ok_or_else(unknown)
    })
}

/// One requirement, whose names have not been looked up yet.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) name: String,
    /// The key that says which question it is. The keys that this question needs are there.
    pub(crate) question: Key,
    /// Only `from` and `to` can have more than one text.
    values: BTreeMap<Key, Vec<String>>,
}

impl Entry {
    pub(crate) fn texts(&self, key: Key) -> &[String] {
        self.values.get(&key).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn text(&self, key: Key) -> Option<&str> {
        self.texts(key).first().map(String::as_str)
    }

    /// The value of a key, which may use the constants of the net.
    pub(crate) fn number(&self, key: Key, net: &Net) -> Result<Option<Time>> {
        let Some(text) = self.text(key) else { return Ok(None) };
        let value = number_in(text, net)?;
        if value.is_some_and(|value| value < Time::ZERO) {
            return Err(Error::request(format!("`{}` cannot be negative", key.name())));
        }
        Ok(value)
    }
}

/// A file of requirements in TOML or JSON. [`NetRequirement::all_in`](crate::analysis::NetRequirement::all_in)
/// looks up its names in the net.
#[derive(Clone, Debug)]
pub struct RequirementsFile {
    text: String,
    format: Format,
    net: PathBuf,
    pub(crate) entries: Vec<Entry>,
}

/// Whether a file in TOML or JSON lists requirements, and is neither a net nor a system.
pub(super) fn lists_requirements(text: &str, format: Format) -> bool {
    #[derive(serde::Deserialize)]
    struct Probe {
        requirements: Option<IgnoredAny>,
        net: Option<IgnoredAny>,
        transitions: Option<IgnoredAny>,
        flows: Option<IgnoredAny>,
    }
    // Most nets are told apart without parsing them twice.
    matches!(format, Format::Toml | Format::Json)
        && (text.contains("requirements") || !text.contains("transitions"))
        && parse(text, format, PhantomData::<Probe>).is_ok_and(|probe| {
            probe.requirements.or(probe.net).is_some()
                && probe.transitions.or(probe.flows).is_none()
        })
}

impl RequirementsFile {
    /// Reads the content of a file. The result is `None` if that is something else, such as a net or a system.
    pub fn read(bytes: &[u8]) -> Result<Option<Self>> {
        let Ok(text) = decode(bytes, &mut Vec::new()) else { return Ok(None) };
        let format = detect(&text);
        if !lists_requirements(&text, format) {
            return Ok(None);
        }
        let top = parse(&text, format, PhantomData::<Node>)?;
        let mut file =
            Self { text: text.into_owned(), format, net: PathBuf::new(), entries: Vec::new() };
        let mut has_version = false;
        for (key, node) in file.table(top, &[])? {
            match (key.as_str(), node) {
                ("version", node) => {
                    has_version =
                        matches!(node, Node::Text(text) if text == SYSTEM_VERSION.to_string())
                }
                ("net", Node::Text(path)) => file.net = path.into(),
                ("net", _) => {}
                ("requirements", node) => {
                    for (name, node) in file.table(node, &[&key])? {
                        file.entries.push(file.entry(name, node)?);
                    }
                }
                _ => {
                    return Err(
                        file.blame(&[&key], unknown_key(&key, &["version", "net", "requirements"]))
                    );
                }
            }
        }
        for (key, is_there, need) in [
            (
                "version",
                has_version,
                format!(
                    "`version = {SYSTEM_VERSION}`, which is the latest that this release reads"
                ),
            ),
            ("net", !file.net.as_os_str().is_empty(), "`net`, the path of its net".to_owned()),
            (
                "requirements",
                !file.entries.is_empty(),
                "at least one entry under `requirements`".to_owned(),
            ),
        ] {
            if !is_there {
                return Err(file
                    .blame(&[key], Error::syntax(format!("a file of requirements needs {need}"))));
            }
        }
        Ok(Some(file))
    }

    /// The path of the net, which is relative to the folder of this file.
    pub fn net(&self) -> &Path {
        &self.net
    }

    pub(crate) fn blame(&self, path: &[&str], error: Error) -> Error {
        let path: Vec<String> = path.iter().map(|&key| key.to_owned()).collect();
        error.located(locate(&self.text, self.format, &path))
    }

    pub(crate) fn blame_key(&self, entry: &Entry, key: Key, error: Error) -> Error {
        self.blame(&["requirements", &entry.name, key.name()], error)
    }

    fn table(&self, node: Node, path: &[&str]) -> Result<Vec<(String, Node)>> {
        node.into_table().map_err(|error| self.blame(path, error))
    }

    fn entry(&self, name: String, node: Node) -> Result<Entry> {
        let fault = |word: &str, error: Error| self.blame(&["requirements", &name, word], error);
        check_name(&name).map_err(|error| fault("", error))?;
        let mut values = BTreeMap::new();
        let mut question: Option<(Key, String)> = None;
        for (word, node) in self.table(node, &["requirements", &name])? {
            let Some(&(key, _, part_of)) = KEYS.iter().find(|entry| entry.1 == word) else {
                return Err(fault(&word, unknown_key(&word, &KEYS.map(|entry| entry.1))));
            };
            let texts = match node {
                Node::List(items) if matches!(key, Key::From | Key::To) => {
                    items.into_iter().map(Node::into_text).collect()
                }
                Node::List(_) => {
                    Err(Error::syntax(format!("`{word}` takes one value, and not a list")))
                }
                node => node.into_text().map(|text| vec![text]),
            };
            values.insert(key, texts.map_err(|error| fault(&word, error))?);
            let Some(part_of) = part_of else { continue };
            let (first, first_word) = question.get_or_insert_with(|| (part_of, word.clone()));
            if *first != part_of {
                let message = format!(
                    "`{word}` and `{first_word}` belong to different questions; give each an entry of its own"
                );
                return Err(fault(&word, Error::syntax(message)));
            }
        }
        let Some((question, word)) = question else {
            let message = format!(
                "{name} asks nothing; it needs `date`, `cycle`, `from`, `stay`, `when`, `never` or `reachable`"
            );
            return Err(fault("", Error::syntax(message)));
        };
        let needed = match question {
            Key::From => [Key::From, Key::To],
            Key::When => [Key::When, Key::Until],
            other => [other; 2],
        };
        if let Some(key) = needed.into_iter().find(|key| values.get(key).is_none_or(Vec::is_empty))
        {
            return Err(fault(
                &word,
                Error::syntax(format!("{name} needs a value for `{}`", key.name())),
            ));
        }
        Ok(Entry { name, question, values })
    }
}
