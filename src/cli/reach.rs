use std::path::PathBuf;

use super::failure::{Failure, Outcome};
use super::input::Input;
use super::output;
use super::vary::{Requirement, Vary};
use crate::render::SweepRow;

use super::timing::save_witnesses;
use crate::analysis::reach;
use crate::explore::growth::Clocks;
use crate::net::Condition;
use crate::render::views::delay as view;

/// Whether a marking can be reached, with a dated run to it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  petrival reach philosophers.net 'eating1 & eating2' --never", group = clap::ArgGroup::new("saved").args(["output"]))]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// What the marking must satisfy, such as 'p>=2 & q=0'. Exit with 1 if none does
    #[arg(value_name = "CONDITION", help_heading = None)]
    condition: String,
    /// Exit with 1 if it can be reached instead
    #[arg(long)]
    never: bool,
    /// Save the run
    #[arg(short, long, value_name = "FILE.scn")]
    output: Option<PathBuf>,
    /// With --vary: draw the answer for each value
    #[arg(long, value_name = "FILE.svg", requires = "vary")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    vary: Vary,
}

impl Args {
    fn sweep(&self) -> Outcome {
        let requirement = Requirement {
            words: self.never.then(|| format!("never {}", self.condition.trim())),
            deadline: None,
        };
        self.vary.run(&self.input, self.plot.as_deref(), requirement, |document, limits| {
            let net = document.into_net(limits)?;
            let condition =
                Condition::parse(&self.condition, &net).map_err(|error| error.located(None))?;
            let answer = reach(&net, &condition, limits)?;
            Ok(SweepRow::of_reach(&net, &answer, self.never))
        })
    }

    pub(super) fn run(&self) -> Outcome {
        if self.vary.is_asked() {
            return self.sweep();
        }
        output::expect_extension(self.output.as_deref(), &["scn"])?;
        let (net, job) = self.input.net()?;
        let condition = Condition::parse(&self.condition, &net)
            .map_err(|error| Failure::about("CONDITION", error))?;
        let answer = reach(&net, &condition, &job.limits)?;
        if let Some(path) = &self.output {
            save_witnesses(&net, path, answer.witness().as_ref(), std::iter::empty())?;
        }
        job.answer(
            || view::reach_json(&net, &answer),
            || view::reach_page(&net, &condition, &answer),
        )?;
        Ok(job.conclude(
            &net,
            Clocks::Running,
            answer.reachable() == Some(self.never),
            answer.stop(),
        ))
    }
}
