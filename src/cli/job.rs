//! A command at work, and the form of its answer.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use indicatif::ProgressBar;
use serde::Serialize;

use super::failure::{Failure, Outcome, Status};
use super::guard;
use super::limits::Enforced;
use super::message::say;
use super::output::{self, label};
use super::warnings::Warnings;
use crate::error::brief_list;
use crate::explore::growth::{self, Clocks};
use crate::format::Model;
use crate::format::Template;
use crate::net::{Warning, WarningKind};
use crate::render::page::Page;
use crate::render::views::{NamedWarning, ignoring};
use crate::system::System;
use crate::{Error, ErrorKind, Feature, Limits, Net, Stop, analysis};

pub(super) struct Job {
    pub(super) limits: Limits,
    pub(super) ignored: Vec<Feature>,
    pub(super) source: String,
    pub(super) warnings: RefCell<Warnings>,
    json: bool,
    spinner: Arc<OnceLock<ProgressBar>>,
}

impl Job {
    pub(super) fn new(
        Enforced { limits, spinner }: Enforced,
        source: String,
        json: bool,
        silenced: &[WarningKind],
    ) -> Self {
        let warnings = RefCell::new(Warnings::silencing(silenced));
        Self { limits, ignored: Vec::new(), source, warnings, json, spinner }
    }

    /// Prints the warnings that are new and not silenced, and keeps them for the JSON.
    pub(super) fn warn(&self, net: &Net, warnings: &[Warning]) {
        self.clear_progress();
        for warning in NamedWarning::all(net, warnings) {
            self.warnings.borrow_mut().give(&self.source, warning);
        }
    }

    pub(super) fn silenced(&self) -> Vec<WarningKind> {
        self.warnings.borrow().silenced.clone()
    }

    /// The status after a search. A higher limit is advised unless a run shows that none would do.
    pub(super) fn conclude(
        &self,
        net: &Net,
        clocks: Clocks,
        is_no: bool,
        stop: Option<Stop>,
    ) -> Status {
        let is_too_large =
            matches!(stop, Some(Stop::States | Stop::Memory | Stop::TotalMemory | Stop::Unbounded));
        if !is_no
            && is_too_large
            && let Some(growth) = growth::find(net, clocks, &self.limits.summing_up())
        {
            let place = net[growth.place].name();
            let round = net.list(growth.repeat);
            say(
                "help",
                &format!(
                    "the net is unbounded: repeating {round} fills {place} for ever; give it a capacity, or a place of free slots"
                ),
            );
            return Status::Undecided;
        }
        Status::of(is_no, stop)
    }

    /// Names the file of the net in an error that points into it.
    pub(super) fn blame(&self, error: Error) -> Failure {
        if error.location().is_some() { Failure::about(&self.source, error) } else { error.into() }
    }

    /// Puts the constants into a system, and prints its warnings.
    pub(super) fn system(&self, template: Template) -> Outcome<System> {
        let unset = template.unset();
        let system = template.into_system().map_err(|error| match error.kind() {
            ErrorKind::Unsupported(Feature::Parameters) => {
                Failure::about(&self.source, error).lacking(&unset)
            }
            _ => Failure::about(&self.source, error),
        })?;
        for warning in system.warnings() {
            say("warning", &format!("{}: {warning}", self.source));
        }
        Ok(system)
    }

    pub(super) fn unfolded(&self, model: Model) -> Outcome<Net> {
        let coloured = match model {
            Model::Plain(net) => return Ok(*net),
            Model::Coloured(coloured) => coloured,
        };
        let (net, lost) = coloured
            .unfold_and_list_dead(&self.limits)
            .map_err(|error| Failure::about(&self.source, error))?;
        if !lost.is_empty() {
            let names = brief_list(lost.iter().map(|&t| coloured.skeleton()[t].name()));
            say("warning", &format!("{}: no binding of {names} can ever be enabled", self.source));
        }
        self.warn(&net, analysis::warnings(&net));
        Ok(net)
    }

    pub(super) fn is_json(&self) -> bool {
        self.json
    }

    /// Shows a person at a terminal how far the work is.
    pub(super) fn progress(&self) -> impl Fn(String) + Sync + use<> {
        super::limits::progress(self.spinner.clone())
    }

    fn clear_progress(&self) {
        self.spinner.get().into_iter().for_each(ProgressBar::finish_and_clear);
    }

    /// Prints the answer in the form that was asked for.
    pub(super) fn answer<J: Serialize>(
        &self,
        json: impl FnOnce() -> J,
        page: impl FnOnce() -> Page,
    ) -> Outcome<()> {
        self.stream(json, |out| page().write(out))
    }

    pub(super) fn stream<J: Serialize>(
        &self,
        json: impl FnOnce() -> J,
        text: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Outcome<()> {
        #[derive(Serialize)]
        struct Answer<J> {
            #[serde(flatten)]
            result: J,
            ignored: Vec<String>,
            modelling_warnings: Vec<NamedWarning>,
        }
        self.clear_progress();
        output::print(|out| {
            if !self.json {
                text(out)?;
                return ignoring(&self.ignored).map_or(Ok(()), |note| writeln!(out, "{note}"));
            }
            // A buffer of a known type spares a dynamic call for each of millions of small writes.
            let mut out = io::BufWriter::with_capacity(1 << 17, out);
            serde_json::to_writer(
                &mut out,
                &Answer {
                    result: json(),
                    ignored: self.ignored.iter().map(Feature::to_string).collect(),
                    modelling_warnings: self.warnings.borrow().given.clone(),
                },
            )?;
            writeln!(out).and_then(|()| out.flush())
        })?;
        guard::note_answer();
        Ok(())
    }

    /// Saves the main product of a command, and says so.
    pub(super) fn deliver(&self, path: &Path, text: &str, warnings: &[String]) -> Outcome<()> {
        self.clear_progress();
        warnings.iter().for_each(|warning| say("warning", warning));
        output::save_text(path, text)?;
        if output::is_standard(path) {
            ignoring(&self.ignored).iter().for_each(|note| say("warning", note));
            return Ok(());
        }
        self.stream(
            || serde_json::json!({"written": label(path), "warnings": warnings}),
            |out| writeln!(out, "Wrote {}.", path.display()),
        )
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.clear_progress();
    }
}
