//! Parsing either syntax, and finding where a value stands in it.

use std::fmt;

use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::error::suggestion;
use crate::format::Format;
use crate::{Error, Location, Result};

pub(in crate::format) fn parse<'de, S: DeserializeSeed<'de>>(
    text: &'de str,
    format: Format,
    seed: S,
) -> Result<S::Value> {
    if format == Format::Toml {
        let parsed =
            toml::Deserializer::parse(text).and_then(|deserializer| seed.deserialize(deserializer));
        return parsed.map_err(|error| {
            explain(error.message()).at(text, error.span().map_or(0, |span| span.start))
        });
    }
    let mut deserializer = serde_json::Deserializer::from_str(text);
    seed.deserialize(&mut deserializer)
        .and_then(|value| deserializer.end().map(|()| value))
        .map_err(|error| {
            let line: usize =
                text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let message = error
                .to_string()
                .replace(&format!(" at line {} column {}", error.line(), error.column()), "");
            explain(&message).at(text, line + error.column().saturating_sub(1))
        })
}

/// Adds the nearest key to serde's "unknown field `a`, expected one of `b`, `c`".
fn explain(message: &str) -> Error {
    let Some((key, expected)) =
        message.strip_prefix("unknown field `").and_then(|rest| rest.rsplit_once("`, expected"))
    else {
        return Error::syntax(
            message
                .replace("missing field `version`", "the file needs a `version`, such as 1")
                .replace("expected u64", "expected a whole number")
                .replace("expected u32", "expected a whole number")
                .replace("expected f64", "expected a number"),
        );
    };
    let known: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
    let by_prefix = known
        .iter()
        .find(|known| key.starts_with(**known))
        .map(|known| format!("; did you mean `{known}`?"));
    let hint =
        Some(suggestion(key, known.iter().copied())).filter(|hint| !hint.is_empty()).or(by_prefix);
    Error::syntax(format!(
        "unknown key `{key}`{}",
        hint.unwrap_or_else(|| format!("; the keys here are {}", known.join(", ")))
    ))
}

/// The position of the value under these keys, or of the deepest that exists. Only errors have
/// positions in both parsers, so this walks down the keys and fails on purpose.
pub(in crate::format) fn locate(text: &str, format: Format, path: &[String]) -> Option<Location> {
    parse(text, format, Walk(path)).err()?.location().cloned()
}

struct Walk<'a>(&'a [String]);

impl<'de> DeserializeSeed<'de> for Walk<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table")
    }

    /// In a list, the key is the index of an item.
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        if let Some((wanted, rest)) = self.0.split_first()
            && let Ok(index) = wanted.parse::<usize>()
        {
            for _ in 0..index {
                list.next_element::<IgnoredAny>()?;
            }
            list.next_element_seed(Walk(rest))?;
        }
        Err(de::Error::custom("here"))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((wanted, rest)) = self.0.split_first()
            && let Some(key) = map.next_key::<String>()?
        {
            if key == *wanted {
                return map.next_value_seed(Walk(rest));
            }
            map.next_value::<IgnoredAny>()?;
        }
        Err(de::Error::custom("here"))
    }
}
