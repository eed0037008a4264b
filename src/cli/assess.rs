use std::path::{Path, PathBuf};

use super::failure::{Failure, Outcome, Status};
use super::input::Input;
use super::message::say;
use super::timing::percent;
use super::vary::{Requirement, Vary};
use super::{output, plot};
use crate::analysis::{AssessQuery, Assessment, ChainAssessment, assess};
use crate::render::plot::Plot;
use crate::render::views::assessment;
use crate::render::{self, SweepRow};
use crate::system::{ChainId, FlowId, Run, System};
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
    /// Tell the story of the slowest job of this flow, or of the oldest value of this chain (repeatable)
    #[arg(long, value_name = "NAME")]
    explain: Vec<String>,
    /// Draw the worst run of what is explained or most critical, or with --vary the answers against the value
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    vary: Vary,
}

/// The flows and the chains that have these names.
pub(super) fn named(system: &System, names: &[String]) -> Result<(Vec<FlowId>, Vec<ChainId>)> {
    let mut flows = Vec::new();
    let mut chains = Vec::new();
    for name in names {
        let flow = system.flows().find(|&flow| system[flow].name() == name);
        let chain = system.chains().find(|&chain| system[chain].name() == name);
        if flow.is_none() && chain.is_none() {
            let of_flows = system.flows().map(|flow| system[flow].name());
            let of_chains = system.chains().map(|chain| system[chain].name().as_str());
            let kind = if system.chains().len() == 0 { "flow" } else { "flow or chain" };
            return Err(Error::unknown(kind, name, of_flows.chain(of_chains)));
        }
        flows.extend(flow);
        chains.extend(chain);
    }
    Ok((flows, chains))
}

/// The worst run of what is explained, or else of what is missed, or else of a chain or the most critical flow.
fn picture(
    system: &System,
    answer: &Assessment,
    flows: &[FlowId],
    chains: &[ChainId],
) -> Option<Plot> {
    let of_run = |run: &Option<Run>| run.as_ref().map(|run| render::plot::run(system, run));
    let of_chain =
        |own: &ChainAssessment| own.worst_run().map(|run| render::plot::chain(system, run));
    if let Some(chain) = chains.first() {
        return of_chain(&answer.chains()[chain.index()]);
    }
    if let Some(flow) = flows.first() {
        return of_run(answer.flows()[flow.index()].worst_run());
    }
    let critical = &answer.flows()[answer.critical_flow(system).index()];
    let chain = answer.chains().iter().min_by_key(|own| !own.is_missed());
    let of_value = || chain.filter(|_| critical.deadline_met() != Some(false)).and_then(of_chain);
    of_run(answer.deadlock_run()).or_else(of_value).or_else(|| of_run(critical.worst_run()))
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
        let (flows, chains) =
            named(&system, &self.explain).map_err(|error| Failure::about("--explain", error))?;
        let query = AssessQuery::default()
            .gap(self.gap)
            .explain(flows.iter().copied())
            .explain_chains(chains.iter().copied());
        let answer = assess(&system, &query, &job.limits)?;
        if let Some(path) = &self.plot {
            match picture(&system, &answer, &flows, &chains) {
                Some(picture) => plot::save(path, &picture)?,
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
                || assessment::page(&system, &answer, &flows, &chains),
            )?;
        }
        Ok(status(&answer))
    }
}
