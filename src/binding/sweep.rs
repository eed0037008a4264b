//! A sweep whose values the binding tries by itself, perhaps on other machines.

use std::sync::Arc;

use serde::Deserialize;

use super::{Blame, Failure, Reply};
use crate::analysis::{Sweep, Variation};
use crate::render::{SweepRow, SweepTable, plot};
use crate::{Error, Result};

#[derive(Deserialize)]
#[serde(untagged)]
enum Values {
    /// As on the command line, such as `1..4`.
    Text(String),
    List(Vec<String>),
}

fn variations(json: &str) -> Result<Vec<Variation>> {
    let mut variations = Vec::new();
    for (name, values) in super::parsed::<Vec<(String, Values)>>(json)? {
        variations.push(match values {
            Values::Text(text) => format!("{name}={text}").parse()?,
            Values::List(list) => Variation::of(&name, list)?,
        });
    }
    Ok(variations)
}

/// Each combination of the values, in the order of the rows. `json` lists each name with its values.
pub fn values_to_try(json: &str) -> Result<Vec<Vec<String>>, Failure> {
    Ok(Variation::combinations(&variations(json)?)?)
}

/// The table of a sweep, from the reply for each combination, or else the JSON of its failure.
pub fn tabulate(json: &str, outcomes: &[Result<&Reply, &str>]) -> Result<Reply, Failure> {
    #[derive(Deserialize)]
    struct Failed {
        blame: Blame,
        cause: String,
    }
    let mut rows = Vec::new();
    let mut requirement = None;
    let mut deadline = None;
    for outcome in outcomes {
        rows.push(match outcome {
            Ok(reply) => {
                let entry = reply.entry.as_ref().ok_or_else(|| {
                    Error::request("a sweep takes the answers of assess, bounds, delay, reach, simulate and steady")
                })?;
                requirement.clone_from(&entry.requirement);
                deadline = entry.deadline;
                Ok(SweepRow { json: reply.json.clone(), ..entry.row.clone() })
            }
            Err(failure) => match super::parsed(failure)? {
                Failed { blame: Blame::Input, cause } => Err(Error::request(cause)),
                Failed { cause, .. } => Err(Error::not_applicable(cause)),
            },
        });
    }
    let kept = Arc::new((Sweep::of_outcomes(variations(json)?, rows)?, requirement, deadline));
    fn table(kept: &(Sweep<SweepRow>, Option<String>, Option<crate::Time>)) -> SweepTable<'_> {
        SweepTable::new(&kept.0).requirement(kept.1.clone()).deadline(kept.2)
    }
    let mut reply = Reply::new(table(&kept).json());
    let same = kept.clone();
    reply.add("plot", move |_| Ok(plot::sweep(&table(&same)).svg().clone()));
    Ok(reply.showing(move || table(&kept).page()))
}
