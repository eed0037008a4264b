use std::path::PathBuf;

use super::failure::{Outcome, Status};
use super::input::Input;
use super::names;
use super::output;
use super::reduce::RuleSet;
use crate::analysis::{Detail, classes, coverability, reduce_within};
use crate::render::{Drawing, diagram::MAX_NODES};

/// Draw the net, its reduction, its class graph or a process
#[derive(clap::Args)]
#[command(after_help = "Example:\n  petrival draw scheduler.net -o scheduler.svg", group = clap::ArgGroup::new("subject"))]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// The file to write, as .svg or .dot
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Draw the reduced net
    #[arg(long, group = "subject")]
    reduced: bool,
    /// With --reduced: the set of rules
    #[arg(long, value_enum, default_value_t, requires = "reduced")]
    rules: RuleSet,
    /// Draw the state class graph
    #[arg(long, group = "subject")]
    classes: bool,
    /// Draw the coverability graph
    #[arg(long, group = "subject")]
    coverability: bool,
    /// Draw the coverability tree
    #[arg(long, group = "subject")]
    tree: bool,
    /// Draw the occurrence net of this sequence
    #[arg(long, value_name = "T", num_args = 1.., group = "subject")]
    process: Vec<String>,
    /// Cut a graph after this many states
    #[arg(long, value_name = "N", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    max_states: u32,
    /// Lay the net out afresh, even if its file has positions
    #[arg(long)]
    auto_layout: bool,
    /// Draw a much-shared place once, and not as small copies beside its users
    #[arg(long)]
    no_copies: bool,
}

impl Args {
    pub(super) fn run(&self) -> Outcome {
        output::expect_extension(Some(&self.output), &["svg", "dot"])?;
        let (net, job) = self.input.net()?;
        let is_dot = output::extension(&self.output) == "dot";
        // One state more than a picture holds is enough to refuse it.
        let most = (self.max_states as usize).min(if is_dot { usize::MAX } else { MAX_NODES + 1 });
        let limits = job.limits.capped(most);
        let diagram = if self.reduced {
            Drawing::of_reduction(&reduce_within(&net, self.rules.into(), &[], &limits)?)?
        } else if self.classes {
            Drawing::of_graph(&classes(&net, Detail::Edges, &limits)?, most)?
        } else if self.coverability {
            Drawing::of_graph(&coverability(&net, &limits)?, most)?
        } else if self.tree {
            Drawing::of_tree(&coverability(&net, &limits)?, most)?
        } else if !self.process.is_empty() {
            let sequence = self
                .process
                .iter()
                .map(|name| names::transition(&net, name))
                .collect::<crate::Result<Vec<_>>>()?;
            Drawing::of_process(&net, &sequence)?
        } else if self.auto_layout {
            Drawing::of_net(&net).without_positions()
        } else {
            Drawing::of_net(&net)
        };
        let diagram = if self.no_copies { diagram.without_copies() } else { diagram };
        limits.check().map_err(crate::Error::from)?;
        let text = if is_dot { diagram.to_dot() } else { diagram.to_svg(&limits)? };
        let note = diagram.note().map(str::to_owned);
        job.deliver(&self.output, &text, note.as_slice()).map(|()| Status::Answered)
    }
}
