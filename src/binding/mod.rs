//! Questions and answers as JSON, for the bindings of other languages. It is no part of the API.
//!
//! A binding only moves text across its boundary, so every rule and message stays in this library.

mod arithmetic;
mod failure;
mod model;
mod on_net;
mod on_system;
mod other_questions;
mod reply;
mod request;
mod sweep;
mod worker;

pub use arithmetic::calculate;
pub use failure::{Blame, Failure};
pub use model::{Model, example, net_of_requirements, save};
pub use reply::Reply;
pub use sweep::{tabulate, values_to_try};
pub use worker::Worker;

/// Reads a request of a binding.
fn parsed<T: serde::de::DeserializeOwned>(json: &str) -> crate::Result<T> {
    // The position would point into a text that the user has never seen.
    let value = serde_json::from_str::<serde_json::Value>(json);
    value.and_then(serde_json::from_value).map_err(|error| crate::Error::request(error.to_string()))
}
