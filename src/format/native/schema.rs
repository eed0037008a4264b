//! The schema as serde types.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::net::ArcKind;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `version`, `places` and `transitions`")]
pub(super) struct File {
    pub(super) version: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) name: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) notes: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) priorities: Vec<[String; 2]>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) ties: Vec<[String; 2]>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) final_markings: Vec<Entries<u64>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) constants: Entries<Constant>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) colours: Entries<Flexible<String>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) functions: Entries<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) variables: Entries<String>,
    #[serde(default)]
    pub(super) places: Entries<PlaceOrTokens>,
    #[serde(default)]
    pub(super) transitions: Entries<Transition>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Place {
    #[serde(skip_serializing_if = "is_default")]
    pub(super) colour: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) tokens: Option<Scalar>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) capacity: Option<Scalar>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) label: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) position: Option<[f64; 2]>,
}

/// An interval in Tina's notation, which is easily mistaken for a list.
#[derive(PartialEq, Serialize)]
pub(super) struct IntervalText(pub(super) String);

/// A place, or only its tokens.
pub(super) struct PlaceOrTokens(pub(super) Place);

/// A place, a list of places, or a weight or an expression for each place.
pub(super) type Arcs = Option<Flexible<Scalar>>;

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table that describes a transition")]
pub(super) struct Transition {
    #[serde(skip_serializing_if = "is_default")]
    pub(super) interval: Option<IntervalText>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) rate: Option<Rate>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) servers: Option<Scalar>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) immediate: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) weight: Option<Rate>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) priority: Option<u32>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) guard: Option<String>,
    #[serde(rename = "in", skip_serializing_if = "is_default")]
    inputs: Arcs,
    #[serde(skip_serializing_if = "is_default")]
    read: Arcs,
    #[serde(skip_serializing_if = "is_default")]
    inhibit: Arcs,
    #[serde(skip_serializing_if = "is_default")]
    reset: Arcs,
    #[serde(skip_serializing_if = "is_default")]
    stopwatch: Arcs,
    #[serde(skip_serializing_if = "is_default")]
    stopwatch_inhibit: Arcs,
    #[serde(skip_serializing_if = "is_default")]
    out: Arcs,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) label: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) position: Option<[f64; 2]>,
}

impl Transition {
    /// The key and the field of each kind of arc.
    pub(super) fn arcs(&mut self) -> [(ArcKind, &'static str, &mut Arcs); 7] {
        [
            (ArcKind::Input, "in", &mut self.inputs),
            (ArcKind::Read, "read", &mut self.read),
            (ArcKind::Inhibitor, "inhibit", &mut self.inhibit),
            (ArcKind::Reset, "reset", &mut self.reset),
            (ArcKind::Stopwatch, "stopwatch", &mut self.stopwatch),
            (ArcKind::StopwatchInhibitor, "stopwatch_inhibit", &mut self.stopwatch_inhibit),
            (ArcKind::Output, "out", &mut self.out),
        ]
    }
}

/// A table in the order of its file, in which a repeated key is an error.
#[derive(Debug, PartialEq)]
pub(super) struct Entries<T>(pub(super) Vec<(String, T)>);

impl<T> Default for Entries<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(super) enum Scalar {
    Integer(i64),
    Text(String),
}

#[derive(Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(super) enum Constant {
    Integer(i64),
    Decimal(f64),
    Text(String),
}

#[derive(Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(super) enum Rate {
    Number(f64),
    Formula(String),
}

#[derive(Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(super) enum Flexible<T> {
    Text(String),
    List(Vec<String>),
    Table(Entries<T>),
}

impl Rate {
    /// The number, or the 1 that a formula multiplies.
    pub(super) fn number(&self) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Formula(_) => 1.0,
        }
    }
}

impl<T: Serialize> Serialize for Entries<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

impl Serialize for PlaceOrTokens {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Place { colour: None, tokens: None, capacity: None, label: None, position: None } => {
                serializer.serialize_u64(0)
            }
            Place {
                colour: None,
                tokens: Some(Scalar::Integer(tokens)),
                capacity: None,
                label: None,
                position: None,
            } => tokens.serialize(serializer),
            place => place.serialize(serializer),
        }
    }
}

/// Serde's untagged enums lose the cause and the position of an error, so these are read by hand.
struct Reading<T>(PhantomData<T>);

macro_rules! deserialize {
    ([$($generics:tt)*] $type:ty, $expecting:literal, $($visit:item)*) => {
        impl<'de, $($generics)*> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(Reading::<Self>(PhantomData))
            }
        }

        impl<'de, $($generics)*> Visitor<'de> for Reading<$type> {
            type Value = $type;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str($expecting)
            }

            $($visit)*
        }
    };
}

fn signed<E: de::Error>(number: u64) -> Result<i64, E> {
    number
        .try_into()
        .map_err(|_| E::custom(format!("token overflow: {number} is above {}", i64::MAX)))
}

deserialize! { [T: Deserialize<'de>] Entries<T>, "a table",
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut entries: Vec<(String, T)> = Vec::new();
        while let Some(entry) = map.next_entry()? {
            entries.push(entry);
        }
        let mut keys = foldhash::HashSet::default();
        if let Some((key, _)) = entries.iter().find(|(key, _)| !keys.insert(key)) {
            return Err(de::Error::custom(format!("duplicate key `{key}`")));
        }
        Ok(Entries(entries))
    }
}

deserialize! { [] Scalar, "a whole number or a string",
    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Scalar, E> {
        Ok(Scalar::Integer(number))
    }
    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Scalar, E> {
        signed(number).map(Scalar::Integer)
    }
    fn visit_str<E: de::Error>(self, text: &str) -> Result<Scalar, E> {
        Ok(Scalar::Text(text.to_owned()))
    }
}

deserialize! { [] Rate, "a number, or a formula in quotes",
    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Rate, E> {
        Ok(Rate::Number(number as f64))
    }
    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Rate, E> {
        Ok(Rate::Number(number as f64))
    }
    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Rate, E> {
        Ok(Rate::Number(number))
    }
    fn visit_str<E: de::Error>(self, text: &str) -> Result<Rate, E> {
        Ok(Rate::Formula(text.to_owned()))
    }
}

deserialize! { [] Constant, "a number, or an expression in quotes",
    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Constant, E> {
        Ok(Constant::Integer(number))
    }
    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Constant, E> {
        signed(number).map(Constant::Integer)
    }
    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Constant, E> {
        if number.is_finite() { Ok(Constant::Decimal(number)) } else { Err(E::custom("a constant must be finite")) }
    }
    fn visit_str<E: de::Error>(self, text: &str) -> Result<Constant, E> {
        Ok(Constant::Text(text.to_owned()))
    }
}

deserialize! { [] IntervalText, "an interval in quotes, such as \"[1,4]\"",
    fn visit_str<E: de::Error>(self, text: &str) -> Result<IntervalText, E> {
        Ok(IntervalText(text.to_owned()))
    }
}

deserialize! { [] PlaceOrTokens, "a number of tokens, or a table that describes a place",
    fn visit_i64<E: de::Error>(self, tokens: i64) -> Result<PlaceOrTokens, E> {
        Ok(PlaceOrTokens(Place { tokens: Some(Scalar::Integer(tokens)), ..Place::default() }))
    }
    fn visit_u64<E: de::Error>(self, tokens: u64) -> Result<PlaceOrTokens, E> {
        self.visit_i64(signed(tokens)?)
    }
    fn visit_str<E: de::Error>(self, tokens: &str) -> Result<PlaceOrTokens, E> {
        Ok(PlaceOrTokens(Place { tokens: Some(Scalar::Text(tokens.to_owned())), ..Place::default() }))
    }
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<PlaceOrTokens, A::Error> {
        Place::deserialize(MapAccessDeserializer::new(map)).map(PlaceOrTokens)
    }
}

deserialize! { [T: Deserialize<'de>] Flexible<T>, "a string, a list of strings, or a table",
    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Flexible::Text(text.to_owned()))
    }
    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(Flexible::List)
    }
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        Entries::deserialize(MapAccessDeserializer::new(map)).map(Flexible::Table)
    }
}
