use std::path::PathBuf;

use super::failure::{Outcome, Status};
use super::input::Input;
use super::message::say;
use super::output;
use crate::Time;
use crate::analysis::{Detail, classes, global_classes};
use crate::explore::growth::Clocks;
use crate::render::views::states;
use crate::render::{GraphFormat, write_graph};

/// Build the state class graph
#[derive(clap::Args)]
#[command(after_help = "Example:\n  petrival classes conveyor.net -o conveyor.aut")]
#[command(group = clap::ArgGroup::new("extent").multiple(true))]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// List global-time classes instead, to a depth or a horizon
    #[arg(long, requires = "extent")]
    global: bool,
    /// With --global: the most firings from the start
    #[arg(long, value_name = "N", requires = "global", group = "extent")]
    depth: Option<usize>,
    /// With --global: leave out the firings that cannot start by this date
    #[arg(long, value_name = "DATE", requires = "global", group = "extent")]
    horizon: Option<Time>,
    /// Merge a class into one that includes it: the same markings, faster, but no graph
    #[arg(long, conflicts_with_all = ["global", "output", "list"])]
    inclusion: bool,
    /// Print every class
    #[arg(long, conflicts_with = "json")]
    list: bool,
    /// Export the graph as .dot, .aut or .json
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub(super) fn run(&self) -> Outcome {
        output::expect_extension(self.output.as_deref(), &["dot", "aut", "json"])?;
        let (net, job) = self.input.net()?;
        let detail = if self.list || self.output.is_some() {
            Detail::Edges
        } else if self.inclusion {
            Detail::Inclusion
        } else {
            Detail::Counts
        };
        let graph = if self.global {
            global_classes(&net, self.depth, self.horizon, &job.limits)
        } else {
            classes(&net, detail, &job.limits)
        }?;
        if let Some(path) = &self.output {
            let format = match output::extension(path).as_str() {
                "dot" => GraphFormat::Dot,
                "aut" => GraphFormat::Aut,
                _ => GraphFormat::Json,
            };
            if format == GraphFormat::Aut && net.transition("i").is_ok() {
                say(
                    "warning",
                    "in .aut the label `i` is the silent action, so Tina and CADP will not see that transition; rename it",
                );
            }
            output::save(path, |out| write_graph(&graph, format, out))?;
        }
        let text = |out: &mut dyn std::io::Write| {
            if self.list || (self.global && self.output.is_none()) {
                write_graph(&graph, GraphFormat::Listing, out)?;
            }
            states::page(&graph, detail).write(out)
        };
        if !self.output.as_deref().is_some_and(output::is_standard) {
            job.stream(|| states::json(&graph, detail), text)?;
        }
        Ok(if self.global {
            Status::of(false, graph.stop())
        } else {
            job.conclude(&net, Clocks::Running, false, graph.stop())
        })
    }
}
