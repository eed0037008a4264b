use std::path::PathBuf;

use super::failure::{Failure, Outcome, Status};
use super::input::Input;
use super::names;
use super::vary::{Requirement, Vary};
use crate::analysis::steady;
use crate::net::Condition;
use crate::render::SweepRow;
use crate::render::views::steady::Solved;
use crate::{Net, Result};

/// The long-run behaviour of a stochastic net
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  petrival steady repair.toml --probability 'broken>=1' --sojourn queue,busy", group = clap::ArgGroup::new("saved").args(["states"])
)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// Also give the share of time during which this holds (repeatable)
    #[arg(long, value_name = "CONDITION")]
    probability: Vec<String>,
    /// Also give the mean time that a token spends in these places together (repeatable)
    #[arg(long, value_name = "P1,P2")]
    sojourn: Vec<String>,
    /// How many of the likeliest markings to list
    #[arg(long, value_name = "N", default_value_t = 10)]
    states: usize,
    /// With --vary: draw each figure against the value
    #[arg(long, value_name = "FILE.svg", requires = "vary")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    vary: Vary,
}

impl Args {
    fn conditions(&self, net: &Net) -> Result<Vec<Condition>> {
        self.probability.iter().map(|text| Condition::parse(text, net)).collect()
    }

    /// The table has the measures that were asked for, or else every throughput and mean of tokens.
    fn sweep(&self) -> Outcome {
        self.vary.run(
            &self.input,
            self.plot.as_deref(),
            Requirement::default(),
            |document, limits| {
                let net = document.into_net(limits)?;
                let conditions = self.conditions(&net).map_err(|error| error.located(None))?;
                let sets = names::place_sets(&net, &self.sojourn)?;
                let solved = steady(&net, limits)?;
                Ok(SweepRow::of_steady(&net, &solved, &conditions, &sets, self.states))
            },
        )
    }

    pub(super) fn run(&self) -> Outcome {
        if self.vary.is_asked() {
            return self.sweep();
        }
        let (net, job) = self.input.net()?;
        let conditions =
            self.conditions(&net).map_err(|error| Failure::about("--probability", error))?;
        let sets = names::place_sets(&net, &self.sojourn)?;
        let view = Solved {
            net: &net,
            steady: &steady(&net, &job.limits)?,
            conditions: &conditions,
            sets: &sets,
            states: self.states,
        };
        job.answer(|| view.json(), || view.page())?;
        Ok(Status::Answered)
    }
}
