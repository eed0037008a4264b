//! Each answer as a page for people and as JSON for programs.

pub(crate) mod assessment;
pub(crate) mod behaviour;
pub(crate) mod bounds;
pub(crate) mod bracket;
pub(crate) mod chains;
pub(crate) mod delay;
pub(crate) mod margins;
pub(crate) mod reduction;
pub(crate) mod requirements;
pub(crate) mod simulation;
pub(crate) mod states;
pub(crate) mod steady;
pub(crate) mod structure;
pub(crate) mod sweep;
pub(crate) mod verification;
pub(crate) mod windows;

use serde::Serialize;
use serde_json::{Value, json};

use crate::cursor::quoted;
use crate::error::brief_list;
use crate::net::{PlaceId, TransitionId, Warning, WarningKind};
use crate::{Feature, Interval, Net, Stop};

/// A longer sequence is abridged in text, and whole in JSON.
const MAX_SEQUENCE: usize = 200;

/// A JSON object in the given order.
pub(crate) fn by_name<'a, T: Serialize>(entries: impl IntoIterator<Item = (&'a str, T)>) -> Value {
    Value::Object(
        entries.into_iter().map(|(name, value)| (name.to_owned(), json!(value))).collect(),
    )
}

fn names<'a>(net: &'a Net, transitions: &[TransitionId]) -> Vec<&'a str> {
    transitions.iter().map(|&t| net[t].name()).collect()
}

/// Words with blanks between them, and the middle left out if there are too many.
fn abridged(words: impl ExactSizeIterator<Item = String>) -> String {
    let count = words.len();
    let half = MAX_SEQUENCE / 2;
    let kept = words.enumerate().filter_map(|(index, word)| match index {
        _ if count <= MAX_SEQUENCE || index < half || index >= count - half => Some(word),
        _ => (index == half).then(|| format!("… ({} more) …", count - MAX_SEQUENCE)),
    });
    kept.collect::<Vec<_>>().join(" ")
}

/// A sequence as a `.scn` file spells it.
pub(crate) fn sequence(net: &Net, transitions: &[TransitionId]) -> String {
    abridged(transitions.iter().map(|&t| quoted(net[t].name()).into_owned()))
}

fn after(net: &Net, transitions: &[TransitionId]) -> String {
    if transitions.is_empty() {
        "at the start".to_owned()
    } else {
        format!("after {}", sequence(net, transitions))
    }
}

pub(crate) fn or_never(interval: Option<Interval>) -> String {
    interval.map_or_else(|| "never".to_owned(), |interval| interval.readable())
}

fn counted(count: impl TryInto<u64>, singular: &str, plural: &str) -> String {
    match count.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {singular}"),
        count => format!("{count} {plural}"),
    }
}

fn partial(net: &Net, stop: Stop, growing: Option<(PlaceId, u64)>) -> String {
    if let (Stop::Unbounded, Some((place, _))) = (stop, growing) {
        return format!(
            "Partial: the net is unbounded, since a run fills {} without limit.",
            net[place].name()
        );
    }
    let growing = growing.map(|(p, tokens)| {
        format!(
            " The place {} was still growing, and held {tokens} tokens: the net may be unbounded.",
            net[p].name()
        )
    });
    format!("Partial: the analysis stopped {stop}.{}", growing.unwrap_or_default())
}

/// A warning with its nodes by name, as the JSON has it. Names also hold across the nets of a sweep.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct NamedWarning {
    pub(crate) kind: WarningKind,
    pub(crate) message: String,
    places: Vec<String>,
    transitions: Vec<String>,
}

impl NamedWarning {
    pub(crate) fn all(net: &Net, warnings: &[Warning]) -> Vec<Self> {
        let named = |warning: &Warning| Self {
            kind: warning.kind(),
            message: warning.message().clone(),
            places: warning.places().iter().map(|&p| net[p].name().to_owned()).collect(),
            transitions: warning.transitions().iter().map(|&t| net[t].name().to_owned()).collect(),
        };
        warnings.iter().map(named).collect()
    }

    /// Whether both are of one kind and about the same nodes. Their messages may quote other numbers.
    pub(crate) fn is_same_slip(&self, other: &Self) -> bool {
        self.kind == other.kind
            && self.places == other.places
            && self.transitions == other.transitions
    }
}

/// The message of a warning with its closing mark.
pub(crate) fn sentence(warning: &Warning) -> String {
    let message = warning.message();
    if message.ends_with('?') { message.clone() } else { format!("{message}.") }
}

pub(crate) fn ignoring(features: &[Feature]) -> Option<String> {
    (!features.is_empty()).then(|| {
        format!("Ignored: {}. The result is for the net without that.", brief_list(features))
    })
}
