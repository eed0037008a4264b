//! An answer as JSON, with its tables and pictures, which are only made when they are looked at.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Failure;
use crate::analysis::{Bound, Witness};
use crate::net::Warning;
use crate::render::page::Page;
use crate::render::views::{NamedWarning, ignoring};
use crate::render::{SweepRow, to_schedule};
use crate::{Error, Feature, Limits, Net, Result, Time};

/// The most rows of one table in HTML.
const MAX_ROWS: usize = 250;

type Part = Box<dyn Fn(&Limits) -> Result<String> + Send + Sync>;

/// What a sweep needs of an answer.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) row: SweepRow,
    /// What makes a value safe, in words.
    pub(super) requirement: Option<String>,
    pub(super) deadline: Option<Time>,
}

/// An answer. Its parts are `text`, `html`, perhaps `plot`, and the schedule of each run under its path in the JSON.
#[derive(Default)]
pub struct Reply {
    pub(super) json: Value,
    pub(super) entry: Option<Entry>,
    parts: BTreeMap<String, Part>,
}

/// A reply that has been made whole, so that it can leave the process.
#[derive(Serialize, Deserialize)]
struct Frozen {
    json: Value,
    entry: Option<Entry>,
    /// Each part, or why it could not be made.
    parts: BTreeMap<String, std::result::Result<String, String>>,
}

impl Reply {
    pub(super) fn new(json: Value) -> Self {
        Self { json, ..Self::default() }
    }

    pub(super) fn of_row(
        mut row: SweepRow,
        requirement: Option<String>,
        deadline: Option<Time>,
    ) -> Self {
        let json = row.json.take();
        Self { entry: Some(Entry { row, requirement, deadline }), ..Self::new(json) }
    }

    /// A reply that is nothing but a text.
    pub(super) fn of_text(text: String, warnings: &[String]) -> Self {
        Self::new(json!({"text": text, "warnings": warnings}))
    }

    pub(super) fn add(
        &mut self,
        key: impl Into<String>,
        part: impl Fn(&Limits) -> Result<String> + Send + Sync + 'static,
    ) {
        self.parts.insert(key.into(), Box::new(part));
    }

    pub(super) fn showing(mut self, page: impl Fn() -> Page + Send + Sync + 'static) -> Self {
        let page = Arc::new(page);
        let same = page.clone();
        self.add("text", move |_| Ok(same().to_text()));
        self.add("html", move |_| Ok(page().to_html(MAX_ROWS).into_string()));
        self
    }

    /// The same, for a page that cannot be made later because its answer borrows the net.
    pub(super) fn showing_now(self, page: Page) -> Self {
        self.showing(move || page.clone())
    }

    pub(super) fn warning_of(mut self, net: &Net, warnings: &[Warning]) -> Self {
        self.json["modelling_warnings"] = json!(NamedWarning::all(net, warnings));
        self
    }

    /// Says what was left out of the net, in the JSON and under the tables.
    pub(super) fn ignoring(mut self, features: &[Feature]) -> Self {
        self.json["ignored"] = features.iter().map(Feature::to_string).collect();
        let Some(note) = ignoring(features) else { return self };
        for (key, tail) in
            [("text", format!("{note}\n")), ("html", maud::html!(p { (note) }).into_string())]
        {
            if let Some(part) = self.parts.remove(key) {
                self.add(key, move |limits| Ok(part(limits)? + &tail));
            }
        }
        self
    }

    pub(super) fn add_run(
        &mut self,
        path: String,
        net: &Arc<Net>,
        run: &Witness,
        deadline: Option<Time>,
    ) {
        let net = net.clone();
        let run = run.clone();
        self.add(path, move |limits| to_schedule(&net, &run, deadline, limits));
    }

    pub(super) fn add_witnesses(
        &mut self,
        path: &str,
        net: &Arc<Net>,
        bound: &Bound,
        deadline: Option<Time>,
    ) {
        for (index, witness) in bound.witnesses().iter().enumerate() {
            self.add_run(format!("{path}/witnesses/{index}"), net, witness, deadline);
        }
    }

    /// What `--json` prints for the same question.
    pub fn json(&self) -> String {
        self.json.to_string()
    }

    /// Makes one of the parts.
    pub fn part(&self, key: &str, limits: &Limits) -> Result<String, Failure> {
        let part = self
            .parts
            .get(key)
            .ok_or_else(|| Error::request(format!("this answer has no {key}")))?;
        Ok(part(limits)?)
    }

    /// Makes every part, and returns all as one text.
    pub fn freeze(&self, limits: &Limits) -> Result<String, Failure> {
        let mut parts = BTreeMap::new();
        for (key, part) in &self.parts {
            limits.check().map_err(Error::from)?;
            parts.insert(key.clone(), part(limits).map_err(|error| error.message().to_owned()));
        }
        let frozen = Frozen { json: self.json.clone(), entry: self.entry.clone(), parts };
        Ok(serde_json::to_string(&frozen).map_err(Error::inconsistent)?)
    }

    /// Undoes [`freeze`](Self::freeze).
    pub fn thaw(text: &str) -> Result<Self, Failure> {
        let Frozen { json, entry, parts } = super::parsed(text)?;
        let mut reply = Self { entry, ..Self::new(json) };
        for (key, part) in parts {
            reply.add(key, move |_| part.clone().map_err(Error::not_applicable));
        }
        Ok(reply)
    }
}
