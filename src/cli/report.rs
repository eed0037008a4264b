use std::path::PathBuf;

use super::failure::{Failure, Outcome, Status};
use super::input::{Input, built};
use super::job::Job;
use super::watch::WatchOptions;
use super::{names, output};
use crate::Time;
use crate::analysis::{AssessQuery, assess};
use crate::render::{ReportQuery, report, system_report};
use crate::system::System;

/// Write one self-contained HTML page with the answers, pictures and checks
#[derive(clap::Args)]
#[command(
    after_help = "The checks stop at 1000000 classes unless --max-classes is given.\n\nExample:\n  petrival report scheduler.net -o scheduler.html\n  petrival report cell.net load gauge --paired --deadline 60 -o cell.html"
)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// The file to write
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    /// The heading [default: the name of the net or of its file]
    #[arg(long)]
    title: Option<String>,
    #[command(flatten)]
    watch: WatchOptions,
    /// Give dates and cycle times only for these transitions (repeatable)
    #[arg(long, value_name = "T,...")]
    of: Vec<String>,
    /// Judge the delay by this deadline, or without one the dates
    #[arg(long, value_name = "TIME")]
    deadline: Option<Time>,
}

impl Args {
    fn on_system(&self, system: &System, job: &Job, stem: &str) -> Outcome {
        if self.watch.is_asked() || self.deadline.is_some() {
            return Err(Failure::usage(
                "a system has its deadlines in its file; name flows with --of to see their worst runs",
            ));
        }
        let names: Vec<String> =
            self.of.iter().flat_map(|list| names::split_names(list)).map(str::to_owned).collect();
        let (flows, chains) = system.flows_and_chains(&names)?;
        let query = AssessQuery::default().explain(flows).explain_chains(chains);
        let answer = assess(system, &query, &job.limits)?;
        let title = self.title.as_deref().or(system.name()).unwrap_or(stem);
        job.deliver(&self.output, &system_report(system, &answer, title), &[])?;
        Ok(super::assess::status(answer.is_met(), answer.stop()))
    }

    pub(super) fn run(&self) -> Outcome {
        output::expect_extension(Some(&self.output), &["html", "htm"])?;
        let file = self.input.requirements()?;
        let (template, job) = self.input.template()?;
        let stem = match self.input.path.file_stem() {
            Some(stem) if !output::is_standard(&self.input.path) => stem.to_string_lossy(),
            _ => "Petri net".into(),
        };
        if template.is_system() && file.is_none() {
            return self.on_system(&job.system(template)?, &job, &stem);
        }
        let (model, job) = built(template, job)?;
        let net = job.unfolded(model)?;
        if self.deadline.is_some_and(|deadline| deadline < Time::ZERO) {
            return Err(Failure::usage("a deadline cannot be negative"));
        }
        let delay = self.watch.is_asked().then(|| self.watch.query(&net)).transpose();
        let requirements = file.as_ref().map(|file| self.input.resolve(file, &net)).transpose()?;
        let query = ReportQuery::default()
            .requirements(requirements.unwrap_or_default())
            .delay(delay.map_err(|error| self.watch.blame(error))?)
            .of(names::transitions(&net, &self.of)?)
            .deadline(self.deadline)
            .silencing(&job.silenced())
            .ignored(&job.ignored)
            .checked_classes(self.input.limits.max_classes.map(|_| usize::MAX));
        let title = self.title.as_deref().or(net.name()).unwrap_or(&stem);
        let report = report(&net, title, &query, &job.limits);
        job.warn(&net, report.warnings());
        let warning = (!report.is_complete())
            .then(|| "some analyses did not finish; their sections say why".to_owned());
        job.deliver(&self.output, report.html(), warning.as_slice())?;
        let is_answered =
            if file.is_some() { report.requirements_met().is_some() } else { report.is_complete() };
        Ok(
            if !report.is_sound()
                || [report.deadline_met(), report.requirements_met()].contains(&Some(false))
            {
                Status::No
            } else if is_answered {
                Status::Answered
            } else {
                Status::Undecided
            },
        )
    }
}
