use std::path::PathBuf;

use super::failure::{Failure, Outcome, Status};
use super::input::Input;
use super::message::say;
use super::names;
use super::output;
use crate::analysis::evaluation::{Arguments, Evaluation, link_counts};
use crate::analysis::{Reduction, Rules, reduce_within};
use crate::format::{Format, Writer};
use crate::render::views::reduction::{Evaluated, trace};
use crate::{Net, Time};

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(super) enum RuleSet {
    /// Exact on nested blocks without loops
    #[default]
    Tight,
    /// The published rules, which only enclose the truth
    Classic,
}

impl From<RuleSet> for Rules {
    fn from(rules: RuleSet) -> Self {
        if matches!(rules, RuleSet::Tight) { Self::Tight } else { Self::Classic }
    }
}

/// Reduce the net to a chain, and give each window as a formula in the cycle k
#[derive(clap::Args)]
#[command(after_help = "Example:\n  petrival reduce scheduler.net --cycle 3 --given tb=40")]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// The set of rules
    #[arg(long, value_enum, default_value_t)]
    rules: RuleSet,
    /// Evaluate the windows in this cycle
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    cycle: u64,
    /// Fix the date of one firing in that cycle
    #[arg(long, value_name = "T=DATE", value_parser = names::assignment::<Time>)]
    given: Option<(String, Time)>,
    /// The firing counts q in I = Cq, by link or by a member of it; the other links count 0
    #[arg(long, value_name = "T=N,...")]
    counts: Vec<String>,
    /// Give the firing counts that fit this time budget
    #[arg(long, value_name = "T")]
    within: Option<Time>,
    /// Never merge this transition (repeatable)
    #[arg(long, value_name = "T")]
    keep: Vec<String>,
    /// Save the reduced net, in the format of the extension
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub(super) fn run(&self) -> Outcome {
        let (net, job) = self.input.net()?;
        let given = self
            .given
            .as_ref()
            .map(|(name, date)| names::transition(&net, name).map(|t| (t, *date)))
            .transpose()?;
        let reduction = reduce_within(
            &net,
            self.rules.into(),
            &names::transitions(&net, &self.keep)?,
            &job.limits,
        )?;
        let counts =
            (!self.counts.is_empty()).then(|| self.counts(&net, &reduction)).transpose()?;
        let values = Evaluation::new(
            &reduction,
            Arguments { cycle: Some(self.cycle), given, counts, budget: self.within },
        )?;
        let view = Evaluated { net: &net, reduction: &reduction, values: &values };
        if let Some(path) = &self.output {
            let written = Writer::new(Format::of_extension(path).unwrap_or(Format::Net))
                .write(&reduction.to_net()?)?;
            written.warnings().iter().for_each(|warning| say("warning", warning));
            output::save_text(path, written.text())?;
        }
        if !self.output.as_deref().is_some_and(output::is_standard) {
            job.answer(|| view.json(), || trace(&reduction).followed_by(view.closed_form()))?;
        }
        Ok(if reduction.is_complete() {
            Status::of(!values.is_feasible(), None)
        } else {
            Status::Undecided
        })
    }

    fn counts(&self, net: &Net, reduction: &Reduction<'_>) -> Outcome<Vec<u64>> {
        let mut counts = Vec::new();
        for text in self.counts.iter().flat_map(|list| names::split_names(list)) {
            let count = names::assignment::<u64>(text);
            counts.push(
                count.map_err(|cause| Failure::usage(format_args!("--counts {text}: {cause}")))?,
            );
        }
        link_counts(net, reduction, &counts).map_err(|error| Failure::about("--counts", error))
    }
}
