use std::path::PathBuf;

use super::failure::{Failure, Outcome, Status};
use super::input::Input;
use super::message::say;
use super::timing::{TimingOptions, save_witnesses};
use super::vary::{Requirement, Vary};
use super::watch::WatchOptions;
use super::{output, plot};
use crate::Net;
use crate::analysis::{DelayQuery, delay};
use crate::render;
use crate::render::SweepRow;
use crate::render::views::bracket::witnesses_page;
use crate::render::views::delay as view;

/// The time from A to B, a token's stay in a place, or the time between two conditions
#[derive(clap::Args)]
#[command(after_help = "Example:
  petrival delay scheduler.net tb t21 --deadline 36
  petrival delay cell.net load gauge --paired
  petrival delay cell.net --stay pallets
  petrival delay cell.net --when 'pallets=0' --until 'pallets>=1'
  petrival delay cell.net load gauge --paired --vary pallets=1..4 --deadline 60",  group = clap::ArgGroup::new("saved").args(["output", "witness"]).multiple(true))]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    watch: WatchOptions,
    #[command(flatten)]
    timing: TimingOptions,
    /// Save the witnesses: all of them into a folder, or the worst run as FILE.scn
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Draw the worst run as a schedule, or with --vary the delay against the value
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    vary: Vary,
}

impl Args {
    fn query(&self, net: &Net) -> crate::Result<DelayQuery> {
        let timing = &self.timing;
        Ok(self.watch.query(net)?.deadline(timing.deadline).gap(timing.gap).method(timing.method))
    }

    fn sweep(&self) -> Outcome {
        self.vary.run(
            &self.input,
            self.plot.as_deref(),
            Requirement::of_deadline(self.timing.deadline),
            |document, limits| {
                let net = document.into_net(limits)?;
                let answer =
                    delay(&net, &self.query(&net).map_err(|error| error.located(None))?, limits)?;
                Ok(SweepRow::of_delay(&net, &answer))
            },
        )
    }

    pub(super) fn run(&self) -> Outcome {
        if !self.watch.is_asked() {
            return Err(Failure::usage(
                "say which delay: two transitions A B, --stay PLACE, or --when with --until",
            ));
        }
        if self.vary.is_asked() {
            return self.sweep();
        }
        output::expect_extension(self.plot.as_deref(), &["svg"])?;
        let (net, job) = self.input.net()?;
        let timing = &self.timing;
        let query = self.query(&net).map_err(|error| self.watch.blame(error))?;
        let answer = delay(
            &net,
            &query
                .witnesses(timing.witness || self.output.is_some() || self.plot.is_some())
                .explain(true),
            &job.limits,
        )?
        .silencing(&job.silenced());
        let named = || [("delay".to_owned(), answer.bound())].into_iter();
        if let Some(path) = &self.output {
            save_witnesses(
                &net,
                path,
                answer.miss().or(answer.bound().witnesses().last()),
                named(),
            )?;
        }
        if let Some(path) = &self.plot {
            plot::save(path, &render::plot::delay(&net, &answer, &job.limits))?;
        }
        let page = || {
            let page = view::page(&net, &answer, output::bar_width(32));
            if timing.witness { page.followed_by(witnesses_page(&net, named())) } else { page }
        };
        job.warn(&net, answer.warnings());
        job.answer(|| view::json(&net, &answer), page)?;
        if answer.backlog().is_some() && answer.deadline_met().is_none() {
            if job.is_json() {
                say("warning", "the number in flight grows without limit");
            }
            return Ok(Status::Undecided);
        }
        Ok(timing.conclude(&job, &net, answer.deadline_met(), answer.stop()))
    }
}
