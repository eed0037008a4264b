//! `--vary`, which several commands share.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::failure::{Failure, Outcome, Status};
use super::input::Input;
use super::message::say;
use super::output;
use crate::analysis::{Variation, sweep};
use crate::format::{Document, Target};

use crate::render::views::sweep::{Standing, SweepRow, SweepTable, guaranteed_by, safety};
use crate::{Error, Feature, Limits, Result, Time};

#[derive(clap::Args)]
pub(super) struct Vary {
    /// Answer for each value: FROM..TO[:STEP], or a list such as 1,2,5. Give it twice for two names
    #[arg(long, value_name = "NAME=VALUES", help_heading = "Sweeping", conflicts_with = "saved")]
    vary: Vec<Variation>,
    /// With --vary: print the table as CSV
    #[arg(long, help_heading = "Sweeping", requires = "vary", conflicts_with = "json")]
    pub(super) csv: bool,
}

/// What makes a value safe.
#[derive(Default)]
pub(super) struct Requirement {
    pub(super) words: Option<String>,
    pub(super) deadline: Option<Time>,
}

impl Requirement {
    pub(super) fn of_deadline(deadline: Option<Time>) -> Self {
        Self { words: deadline.map(guaranteed_by), deadline }
    }
}

impl Vary {
    pub(super) fn is_asked(&self) -> bool {
        !self.vary.is_empty()
    }

    pub(super) fn run(
        &self,
        input: &Input,
        plot: Option<&Path>,
        Requirement { words, deadline }: Requirement,
        ask: impl Fn(Document, &Limits) -> Result<SweepRow> + Sync,
    ) -> Outcome {
        output::expect_extension(plot, &["svg"])?;
        let names: Vec<&str> = self.vary.iter().map(|own| own.name().as_str()).collect();
        let (template, mut job) = input.template_to_vary(&names)?;
        let mut trial = template.clone();
        for name in &names {
            let target = template.target(name).map_err(|error| Failure::about("--vary", error))?;
            // Any value will do to learn which constants are still needed.
            _ = trial
                .assign(&target, if matches!(target, Target::Constant(_)) { "1" } else { "0" });
        }
        let unset = trial.unset();
        if !unset.is_empty() {
            let error = Error::unsupported(
                Feature::Parameters,
                format!("no value is given for {}", unset.join(", ")),
            );
            return Err(Failure::about(&job.source, error).lacking(&unset));
        }
        let count: usize = self.vary.iter().map(|own| own.values().len()).product();
        let show = job.progress();
        let done = AtomicUsize::new(0);
        let noted = Mutex::new((BTreeSet::new(), BTreeSet::new()));
        let answer = sweep(&template, &self.vary, &job.limits, |document, limits| {
            if let Ok(mut noted) = noted.lock() {
                noted.0.extend(document.ignored().iter().copied());
                noted.1.extend(document.warnings()[template.warnings().len()..].iter().cloned());
            }
            let record = ask(document, limits);
            show(format!("{} of {count} values", done.fetch_add(1, Ordering::Relaxed) + 1));
            record
        })
        .map_err(|error| Failure::about("--vary", error))?;
        let (ignored, warnings) = noted.into_inner().unwrap_or_default();
        job.ignored = ignored.into_iter().collect();
        for warning in warnings {
            say("warning", &format!("{}: for some values {warning}", job.source));
        }
        let outcomes = || answer.trials().iter().map(|trial| trial.outcome());
        for warning in outcomes().flatten().flat_map(|record| &record.warnings) {
            job.warnings.borrow_mut().give(&job.source, warning.clone());
        }
        // What fails for every value is a fault of the question.
        if let Some(Err(error)) = outcomes().next()
            && outcomes().all(|outcome| Standing::of(outcome) == Standing::Invalid)
        {
            return Err(job.blame(error.clone()));
        }
        let view = SweepTable::new(&answer).requirement(words).deadline(deadline);
        if let Some(path) = plot {
            output::save_text(path, crate::render::plot::sweep(&view).svg())?;
        }
        if self.csv {
            job.deliver(Path::new("-"), &view.csv(), &[])?;
        } else if !plot.is_some_and(output::is_standard) {
            job.answer(|| view.json(), || view.page())?;
        }
        Ok(if outcomes().any(|outcome| safety(outcome) == Some(false)) {
            Status::No
        } else if outcomes().all(|outcome| Standing::of(outcome) == Standing::Answered) {
            Status::Answered
        } else {
            Status::Undecided
        })
    }
}
