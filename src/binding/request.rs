//! The questions, with the options of the commands of the same names.

use serde::Deserialize;

use crate::analysis::{Method, Resource};
use crate::net::names;
use crate::time::Side;
use crate::{Error, Interval, Net, Result, Time};

#[derive(Deserialize)]
#[serde(tag = "question", rename_all = "snake_case")]
pub(super) enum Request {
    Assess(Assess),
    IsMet,
    Bounds(Bounds),
    Delay(Delay),
    Reach { condition: String, never: bool },
    Windows(Windows),
    Reduce(Reduce),
    Verify { claims: Vec<(String, Interval)>, firing: u64 },
    Classes { inclusion: bool },
    Check { untimed: bool, elementary: bool, reach: Option<String> },
    Structure { max_semiflows: usize },
    Simulate(Simulate),
    Steady { probability: Vec<String>, sojourn: Vec<String>, states: usize },
    Draw { auto_layout: bool, copies: bool },
    Report { title: Option<String> },
    Convert { format: String, lossy: bool },
    Nodes,
}

#[derive(Deserialize)]
pub(super) struct Assess {
    pub(super) gap: Option<Time>,
    pub(super) explain: Vec<String>,
    pub(super) margins: bool,
}

#[derive(Deserialize)]
pub(super) struct Timing {
    pub(super) deadline: Option<Time>,
    pub(super) gap: Option<Time>,
    method: Option<String>,
    pub(super) witness: bool,
}

impl Timing {
    pub(super) fn method(&self) -> Result<Option<Method>> {
        let all = Method::all()
            .into_iter()
            .filter(|method| method.can_be_forced())
            .map(|method| (method.name(), method));
        self.method.as_ref().map(|name| named("method", name, &all.collect::<Vec<_>>())).transpose()
    }
}

#[derive(Deserialize)]
pub(super) struct Bounds {
    pub(super) of: Vec<String>,
    pub(super) firing: u64,
    pub(super) resources: Vec<(String, Vec<String>)>,
    pub(super) cycles: Option<u64>,
    #[serde(flatten)]
    pub(super) timing: Timing,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Watch {
    Next(Vec<String>, Vec<String>),
    Paired(Vec<String>, Vec<String>, u64),
    Stay(String),
    Between(String, String),
}

#[derive(Deserialize)]
pub(super) struct Delay {
    pub(super) watch: Watch,
    #[serde(flatten)]
    pub(super) timing: Timing,
}

#[derive(Deserialize)]
pub(super) struct Windows {
    /// Each transition, perhaps with its date.
    pub(super) steps: Vec<(String, Option<Time>)>,
    schedule: Option<String>,
    pub(super) resources: Vec<(String, Vec<String>)>,
}

impl Windows {
    pub(super) fn side(&self) -> Result<Option<Side>> {
        let sides = [("earliest", Side::Earliest), ("latest", Side::Latest)];
        self.schedule.as_ref().map(|name| named("schedule", name, &sides)).transpose()
    }
}

#[derive(Deserialize)]
pub(super) struct Reduce {
    pub(super) rules: String,
    pub(super) cycle: u64,
    pub(super) given: Option<(String, Time)>,
    pub(super) counts: Option<Vec<(String, u64)>>,
    pub(super) within: Option<Time>,
    pub(super) keep: Vec<String>,
}

#[derive(Deserialize)]
pub(super) struct Simulate {
    pub(super) runs: usize,
    pub(super) firings: u64,
    pub(super) until: Option<Time>,
    pub(super) seed: u64,
    pub(super) of: Vec<String>,
    pub(super) firing: u64,
    pub(super) mean_wait: f64,
}

/// The choice with this name. An unknown name is an error that suggests the nearest.
pub(super) fn named<T: Copy>(kind: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1);
    found.ok_or_else(|| Error::unknown(kind, name, choices.iter().map(|choice| choice.0)))
}

pub(super) fn resources(net: &Net, lists: &[(String, Vec<String>)]) -> Result<Vec<Resource>> {
    lists
        .iter()
        .map(|(name, tasks)| Ok(Resource::new(name, names::transitions(net, tasks)?)))
        .collect()
}
