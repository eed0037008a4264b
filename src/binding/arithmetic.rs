//! Interval arithmetic, for teaching.

use serde::Deserialize;
use serde_json::json;

use super::Failure;
use crate::time::Difference;
use crate::{Error, Interval, Time};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Operation {
    Parse(String),
    /// Writing an interval also checks that it is not empty.
    Write(Interval),
    Plus(Interval, Interval),
    Minus(Interval, Interval),
    DependentMinus(Interval, Interval),
    Times(Interval, Interval),
    Hull(Interval, Interval),
    Later(Interval, Interval),
    Intersection(Interval, Interval),
    Encloses(Interval, Interval),
    Contains(Interval, Time),
}

/// Works out an operation such as `{"plus": [x, y]}`, and returns its result as JSON.
pub fn calculate(operation: &str) -> Result<String, Failure> {
    let result = match super::parsed(operation)? {
        Operation::Parse(text) => json!(text.parse::<Interval>()?),
        Operation::Write(x) => json!(x.to_string()),
        Operation::Plus(x, y) => json!(x.plus(&y)?),
        Operation::Minus(x, y) => json!(x.minus(&y)?),
        Operation::DependentMinus(x, y) => match x.dependent_minus(&y)? {
            Difference::Proper(difference) => json!(difference),
            Difference::Improper => {
                return Err(Error::request(format!("no interval added to {y} gives {x}")).into());
            }
            Difference::Undefined => {
                return Err(Error::request(format!(
                    "{x} and {y} lack the same end, so their difference is undefined"
                ))
                .into());
            }
        },
        Operation::Times(x, y) => json!(x.times(&y)?),
        Operation::Hull(x, y) => json!(x.hull(&y)),
        Operation::Later(x, y) => json!(x.later(&y)),
        Operation::Intersection(x, y) => json!(x.intersection(&y)),
        Operation::Encloses(x, y) => json!(x.encloses(&y)),
        Operation::Contains(x, time) => json!(x.contains(time)),
    };
    Ok(result.to_string())
}
