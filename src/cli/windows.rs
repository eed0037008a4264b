use std::path::PathBuf;

use super::failure::{Failure, Outcome, Status};
use super::input::{self, Input};
use super::message::say;
use super::names;
use super::output;
use super::plot;
use super::resources::Plot;
use crate::analysis::{occupancy, schedule, windows};
use crate::format::{read_sequence, write_sequence};
use crate::net::Sequence;
use crate::render;
use crate::render::views::windows::{Steps, resources_page};
use crate::time::Side;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Schedule {
    Earliest,
    Latest,
}

/// When each step of a firing sequence can happen
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  petrival windows scheduler.net tb ta td tc t22 t21 --schedule earliest"
)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// The transitions, in the order of their firing
    #[arg(value_name = "TRANSITION", required_unless_present = "sequence", help_heading = None)]
    transitions: Vec<String>,
    /// Read the sequence from a .scn file, and check its times (name$date or name@delay)
    #[arg(long, value_name = "FILE", conflicts_with = "transitions")]
    sequence: Option<PathBuf>,
    /// Also give one valid date for each step
    #[arg(long)]
    schedule: Option<Schedule>,
    /// Save the schedule
    #[arg(short, long, value_name = "FILE.scn", requires = "schedule")]
    output: Option<PathBuf>,
    #[command(flatten)]
    plot: Plot,
}

impl Args {
    pub(super) fn run(&self) -> Outcome {
        if output::is_standard(&self.input.path)
            && self.sequence.as_deref().is_some_and(output::is_standard)
        {
            return Err(Failure::usage(
                "the net and the sequence cannot both come from standard input",
            ));
        }
        let file = self
            .sequence
            .as_ref()
            .map(|path| input::read_bytes(path).map(|bytes| (output::label(path), bytes)))
            .transpose()?;
        let (net, job) = self.input.net()?;
        let sequence = match file {
            Some((label, bytes)) => {
                let sequence = read_sequence(&bytes, &net)
                    .map_err(|error| Failure::about(label.clone(), error))?;
                if sequence.transitions().is_empty() {
                    say("warning", &format!("{label}: the sequence is empty"));
                }
                sequence
            }
            None => self
                .transitions
                .iter()
                .map(|name| names::transition(&net, name))
                .collect::<crate::Result<_>>()?,
        };
        let resources = self.plot.resources(&net)?;
        let answer = windows(&net, &sequence, &job.limits)?;
        let side = self.schedule.map(|schedule| {
            if matches!(schedule, Schedule::Earliest) { Side::Earliest } else { Side::Latest }
        });
        let dates =
            side.map(|side| schedule(&net, &sequence, side, &job.limits)).transpose()?.flatten();
        if let Some((path, dates)) = self.output.as_ref().zip(dates.as_ref()) {
            output::save_text(
                path,
                &write_sequence(
                    &Sequence::dated(
                        sequence.transitions().iter().copied().zip(dates.iter().copied()),
                    ),
                    &net,
                ),
            )?;
        }
        let used = occupancy(&net, &answer, &resources)?;
        if let Some(path) = &self.plot.plot {
            plot::save(
                path,
                &render::plot::windows(&net, &answer, dates.as_deref(), &used, &job.limits)?,
            )?;
        }
        let view = Steps { net: &net, windows: &answer, dates: dates.as_deref() };
        job.stream(
            || view.json(&used),
            |out| {
                view.write(output::bar_width(56), out)?;
                if used.is_empty() {
                    Ok(())
                } else {
                    writeln!(out).and_then(|()| resources_page(&net, &used).write(out))
                }
            },
        )?;
        Ok(Status::of(!answer.is_feasible(), None))
    }
}
