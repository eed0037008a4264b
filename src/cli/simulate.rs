use std::path::PathBuf;

use super::failure::{Outcome, Status};
use super::input::Input;
use super::names;
use super::trace::save_trace;
use super::vary::{Requirement, Vary};
use super::{output, play};
use crate::analysis::cheap_bounds;
use crate::net::TransitionId;
use crate::render::SweepRow;
use crate::render::plot;
use crate::render::views::simulation::Simulated;
use crate::simulate::{Experiment, Playable, simulate, trace};
use crate::{Net, Time};

const HELP: &str = "\
A delay is uniform in a finite interval and exponential for a rate. In [a,w[ it is a plus an
exponential wait. The first tenth of each run is left out of the long-run figures.

Example:
  petrival simulate conveyor.net --runs 1000 --seed 7 --plot conveyor.svg";

/// Random runs with confidence intervals, or a token game
#[derive(clap::Args)]
#[command(after_help = HELP, group = clap::ArgGroup::new("saved").args(["trace", "interactive"]).multiple(true))]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// The number of independent runs
    #[arg(long, value_name = "N", default_value_t = 100)]
    runs: usize,
    /// End each run after this many firings
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    firings: u64,
    /// End each run at this date instead
    #[arg(long, value_name = "DATE", conflicts_with = "firings")]
    until: Option<Time>,
    /// The seed of the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Only report these transitions (repeatable)
    #[arg(long, value_name = "T,...")]
    of: Vec<String>,
    /// Which firing to date
    #[arg(long, value_name = "K", default_value_t = 1)]
    firing: u64,
    /// The mean wait beyond the lower bound, where there is no upper one
    #[arg(long, value_name = "MEAN", default_value_t = 1.0)]
    mean_wait: f64,
    /// Draw histograms of the dates and cycle times, or with --vary the means against the value
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Save the first run, or the game, as .scn or .csv
    #[arg(short = 'o', long = "trace", visible_alias = "output", value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Play the token game at a prompt
    #[arg(short, long, conflicts_with_all = ["json", "plot", "runs", "firings", "until", "of", "firing", "mean_wait"])]
    interactive: bool,
    #[command(flatten)]
    vary: Vary,
}

impl Args {
    fn subjects(&self, net: &Net) -> crate::Result<Vec<TransitionId>> {
        if self.of.is_empty() {
            Ok(net.transitions().collect())
        } else {
            names::transitions(net, &self.of)
        }
    }

    fn experiment(&self) -> Experiment {
        let experiment = Experiment::default()
            .runs(self.runs)
            .firings(self.firings)
            .seed(self.seed)
            .firing(self.firing)
            .mean_wait(self.mean_wait);
        self.until.into_iter().fold(experiment, Experiment::until)
    }

    fn sweep(&self) -> Outcome {
        self.vary.run(
            &self.input,
            self.plot.as_deref(),
            Requirement::default(),
            |document, limits| {
                let net = Playable::from(document.model()).net;
                let of = self.subjects(net)?;
                let outcome = simulate(document.model(), &self.experiment(), limits)?;
                Ok(SweepRow::of_simulation(document.model(), &outcome, &of, self.firing, self.seed))
            },
        )
    }

    pub(super) fn run(&self) -> Outcome {
        if self.vary.is_asked() {
            return self.sweep();
        }
        output::expect_extension(self.plot.as_deref(), &["svg"])?;
        output::expect_extension(self.trace.as_deref(), &["scn", "csv"])?;
        if self.interactive {
            let (model, job) = self.input.model_to_play()?;
            return play::play(&model, &job, self.seed, self.trace.as_deref());
        }
        let (model, job) = self.input.model()?;
        let net = Playable::from(&model).net;
        let of = self.subjects(net)?;
        let experiment = self.experiment();
        let outcome =
            simulate(&model, &experiment, &job.limits).map_err(|error| job.blame(error))?;
        if let Some(path) = &self.trace {
            save_trace(
                net,
                path,
                trace(&model, &experiment, &job.limits.summing_up())?
                    .iter()
                    .map(|(action, date)| (action, *date)),
            )?;
        }
        let proved = cheap_bounds(&model, self.firing, &job.limits);
        let view = Simulated {
            net,
            outcome: &outcome,
            of: &of,
            firing: self.firing,
            seed: self.seed,
            bounds: proved.as_ref(),
        };
        if let Some(path) = &self.plot {
            super::plot::save(path, &plot::simulate(net, &outcome, &of, self.firing, view.bounds))?;
        }
        if !self.trace.as_deref().is_some_and(output::is_standard) {
            job.answer(|| view.json(), || view.page())?;
        }
        Ok(Status::of(false, outcome.stop()))
    }
}
