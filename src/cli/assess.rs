use std::path::{Path, PathBuf};

use super::failure::{Failure, Outcome, Status};
use super::input::Input;
use super::message::say;
use super::timing::percent;
use super::vary::{Requirement, Vary};
use super::{output, plot};
use crate::analysis::{AssessQuery, Assessment, assess};
use crate::render::views::assessment;
use crate::render::{self, SweepRow};
use crate::system::{FlowId, System};
use crate::{Error, Result, Stop, Time};

/// Response times, cycle times, loads and verdicts for a table of tasks or routings
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  petrival assess ecu.csv --plot worst.svg\n  petrival assess shop.toml --vary gears=1..3",
    group = clap::ArgGroup::new("saved").args(["explain"]).multiple(true),
    mut_arg("path", |path| path.value_name("SYSTEM").help("The system, in CSV, TOML or JSON, or - for standard input")),
    mut_arg("csv", |csv| csv.help("Print the table as CSV").requires(clap::builder::Resettable::Reset))
)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// Stop once each proved end is within this many percent of a run's
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    gap: Option<Time>,
    /// Tell the story of the slowest job of this flow, as for a missed deadline (repeatable)
    #[arg(long, value_name = "FLOW")]
    explain: Vec<String>,
    /// Draw the worst run of the explained or the most critical flow, or with --vary the answers against the value
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    vary: Vary,
}

pub(super) fn flows_named(system: &System, names: &[String]) -> Result<Vec<FlowId>> {
    let known = || system.flows().map(|flow| system[flow].name());
    let find = |name: &String| {
        system
            .flows()
            .find(|&flow| system[flow].name() == name)
            .ok_or_else(|| Error::unknown("flow", name, known()))
    };
    names.iter().map(find).collect()
}

pub(super) fn status(answer: &Assessment) -> Status {
    match answer.is_met() {
        Some(true) => Status::Answered,
        Some(false) => Status::No,
        None => {
            if matches!(answer.stop(), Some(Stop::Work | Stop::Timeout)) {
                say(
                    "help",
                    "a longer --timeout SECONDS closes the brackets further; --gap PERCENT asks for less",
                );
            }
            Status::Undecided
        }
    }
}

impl Args {
    fn sweep(&self) -> Outcome {
        let requirement =
            Requirement { words: Some("everything is met".to_owned()), deadline: None };
        self.vary.run(&self.input, self.plot.as_deref(), requirement, |document, limits| {
            let system = document.system().as_ref().ok_or_else(crate::format::not_a_system)?;
            Ok(SweepRow::of_assessment(
                system,
                &assess(system, &AssessQuery::default().gap(self.gap), limits)?,
            ))
        })
    }

    pub(super) fn run(&self) -> Outcome {
        if self.vary.is_asked() {
            return self.sweep();
        }
        output::expect_extension(self.plot.as_deref(), &["svg"])?;
        let (template, job) = self.input.template()?;
        let system = job.system(template)?;
        let explained = flows_named(&system, &self.explain)
            .map_err(|error| Failure::about("--explain", error))?;
        let query = AssessQuery::default().gap(self.gap).explain(explained.iter().copied());
        let answer = assess(&system, &query, &job.limits)?;
        if let Some(path) = &self.plot {
            let flow = explained.first().copied().unwrap_or_else(|| answer.critical_flow(&system));
            let worst = answer.flows()[flow.index()].worst_run().as_ref();
            match if explained.is_empty() {
                answer.deadlock_run().as_ref().or(worst)
            } else {
                worst
            } {
                Some(run) => plot::save(path, &render::plot::run(&system, run))?,
                None => say(
                    "warning",
                    &format!("no run is known, so {} was not written", path.display()),
                ),
            }
        }
        if self.vary.csv {
            job.deliver(Path::new("-"), &render::assessment_csv(&system, &answer), &[])?;
        } else if !self.plot.as_deref().is_some_and(output::is_standard) {
            job.answer(
                || assessment::json(&system, &answer),
                || assessment::page(&system, &answer, &explained),
            )?;
        }
        Ok(status(&answer))
    }
}
