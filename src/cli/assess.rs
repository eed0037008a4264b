use std::path::{Path, PathBuf};

use super::failure::{Failure, Outcome, Status};
use super::input::Input;
use super::job::Job;
use super::message::say;
use super::timing::percent;
use super::vary::{Requirement, Vary};
use super::{output, plot};
use crate::analysis::{
    AssessQuery, Margins, NetRequirement, assess, assess_net, margins, net_margins,
};
use crate::format::RequirementsFile;
use crate::render::json::Value;
use crate::render::page::Page;
use crate::render::plot::Plot;
use crate::render::views::{self, assessment, requirements};
use crate::render::{self, SweepRow, junit};
use crate::{Limits, Location, Stop, Time};

/// Times and verdicts for a table of tasks or routings, or for a file of requirements on a net
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  petrival assess shop.toml --explain gear --plot worst.svg\n  petrival assess shop.toml --margins --junit verdicts.xml",
    group = clap::ArgGroup::new("saved").args(["explain", "margins", "junit"]).multiple(true),
    mut_arg("path", |path| path.value_name("FILE").help("A system in CSV, TOML or JSON, a file of requirements, or - for standard input")),
    mut_arg("csv", |csv| csv.help("Print the table as CSV, or with --margins that of the margins").requires(clap::builder::Resettable::Reset))
)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// Stop once each proved end is within this many percent of a run's
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    gap: Option<Time>,
    /// Also say how far each step or transition may grow before a requirement fails
    #[arg(long)]
    margins: bool,
    /// Write the verdicts as JUnit XML, for a CI server
    #[arg(long, value_name = "FILE.xml")]
    junit: Option<PathBuf>,
    /// Show the worst run of this flow, chain or requirement, as for a missed one (repeatable)
    #[arg(long, value_name = "NAME")]
    explain: Vec<String>,
    /// Draw the worst run of what is explained or most critical, or with --vary the answers against the value
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    vary: Vary,
}

pub(super) fn status(is_met: Option<bool>, stop: Option<Stop>) -> Status {
    match is_met {
        Some(true) => Status::Answered,
        Some(false) => Status::No,
        None => {
            if matches!(stop, Some(Stop::Work | Stop::Timeout)) {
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
    fn sweep(&self, file: Option<&RequirementsFile>) -> Outcome {
        let requirement =
            Requirement { words: Some(views::sweep::EVERYTHING_IS_MET.to_owned()), deadline: None };
        let query = AssessQuery::default().gap(self.gap);
        self.vary.run(&self.input, self.plot.as_deref(), requirement, |document, limits| {
            let Some(file) = file else {
                let system = document.system().as_ref().ok_or_else(crate::format::not_a_system)?;
                return Ok(SweepRow::of_assessment(system, &assess(system, &query, limits)?));
            };
            let net = document.into_net(limits)?;
            // A position would be taken for one in the net, so the message says where it is.
            let requirements = NetRequirement::all_in(file, &net).map_err(|error| {
                let line = error.location().map_or(1, Location::line);
                error
                    .located(None)
                    .within(format_args!("{}:{line}", output::label(&self.input.path)))
            })?;
            Ok(SweepRow::of_net_assessment(&net, &assess_net(&net, &requirements, &query, limits)?))
        })
    }

    /// The limits of the verdicts, which leave half of the time to the margins.
    fn limits(&self, job: &Job) -> Limits {
        job.limits.time_share(1 + usize::from(self.margins))
    }

    fn save_files(
        &self,
        picture: impl FnOnce() -> Option<Plot>,
        junit: impl FnOnce(&str) -> String,
    ) -> Outcome<()> {
        if let Some(path) = &self.plot {
            match picture() {
                Some(picture) => plot::save(path, &picture)?,
                None => say(
                    "warning",
                    &format!("no run is known, so {} was not written", path.display()),
                ),
            }
        }
        let suite = self.input.path.file_stem().unwrap_or_default().to_string_lossy();
        self.junit.as_ref().map_or(Ok(()), |path| output::save_text(path, &junit(&suite)))
    }

    fn print(
        &self,
        job: &Job,
        margins: Option<Margins>,
        csv: impl FnOnce() -> String,
        json: impl FnOnce() -> Value,
        page: impl FnOnce() -> Page,
    ) -> Outcome<()> {
        if self.vary.csv {
            return job.deliver(
                Path::new("-"),
                &margins.as_ref().map_or_else(csv, views::margins::csv),
                &[],
            );
        }
        if [&self.plot, &self.junit].into_iter().flatten().any(|path| output::is_standard(path)) {
            return Ok(());
        }
        let Some(margins) = margins else { return job.answer(json, page) };
        let json = || {
            let mut value = json();
            value["margins"] = views::margins::json(&margins);
            value
        };
        job.answer(json, || page().followed_by(views::margins::page(&margins)))
    }

    fn on_system(&self) -> Outcome {
        let (template, job) = self.input.template()?;
        let system = job.system(template)?;
        let (flows, chains) = system
            .flows_and_chains(&self.explain)
            .map_err(|error| Failure::about("--explain", error))?;
        let query = AssessQuery::default()
            .gap(self.gap)
            .explain(flows.iter().copied())
            .explain_chains(chains.iter().copied());
        let answer = assess(&system, &query, &self.limits(&job))?;
        self.save_files(
            || render::plot::assessment(&system, &answer, &flows, &chains),
            |suite| junit::assess(&system, &answer, suite),
        )?;
        self.print(
            &job,
            self.margins.then(|| margins(&system, &answer, &job.limits)).transpose()?,
            || render::assessment_csv(&system, &answer),
            || assessment::json(&system, &answer),
            || assessment::page(&system, &answer, &flows, &chains),
        )?;
        Ok(status(answer.is_met(), answer.stop()))
    }

    fn on_net(&self, file: &RequirementsFile) -> Outcome {
        let (net, job) = self.input.net()?;
        let asked = self.input.resolve(file, &net)?;
        let explained = NetRequirement::positions(&asked, &self.explain)
            .map_err(|error| Failure::about("--explain", error))?;
        let query = AssessQuery::default()
            .gap(self.gap)
            .worst_runs(self.plot.is_some() || !explained.is_empty());
        let answer =
            assess_net(&net, &asked, &query, &self.limits(&job))?.silencing(&job.silenced());
        job.warn(&net, answer.warnings());
        let drawn = answer.most_telling(&explained);
        self.save_files(
            || render::plot::finding(&net, drawn, &job.limits),
            |suite| junit::assess_net(&net, &answer, suite),
        )?;
        self.print(
            &job,
            self.margins.then(|| net_margins(&net, &answer, &job.limits)).transpose()?,
            || requirements::csv(&net, &answer),
            || requirements::json(&net, &answer),
            || requirements::page(&net, &answer, &explained),
        )?;
        Ok(status(answer.is_met(), answer.stop()))
    }

    pub(super) fn run(&self) -> Outcome {
        output::expect_extension(self.plot.as_deref(), &["svg"])?;
        output::expect_extension(self.junit.as_deref(), &["xml"])?;
        match self.input.requirements()? {
            file if self.vary.is_asked() => self.sweep(file.as_ref()),
            Some(file) => self.on_net(&file),
            None => self.on_system(),
        }
    }
}
