use std::path::PathBuf;

use super::failure::{Failure, Outcome};
use super::input::Input;
use super::names;
use super::resources::Plot;
use super::timing::{TimingOptions, save_witnesses};
use super::vary::{Requirement, Vary};
use super::{output, plot};
use crate::analysis::{BoundsQuery, Timetable, bounds, timetable};
use crate::net::TransitionId;
use crate::render;
use crate::render::SweepRow;
use crate::render::page::Page;
use crate::render::views::bounds as view;
use crate::render::views::bracket::witnesses_page;
use crate::render::views::windows::{resources_json, resources_page};

/// The earliest and latest date and the cycle time of each transition
#[derive(clap::Args)]
#[command(after_help = "Example:\n  petrival bounds scheduler.net --of t21 --firing 3 --witness\n  petrival bounds cell.net --of gauge --vary pallets=1..4", group = clap::ArgGroup::new("saved").args(["output", "witness", "resource", "cycles"]).multiple(true))]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// Only these transitions (repeatable)
    #[arg(long, value_name = "T,...")]
    of: Vec<String>,
    /// Which firing to date
    #[arg(long, value_name = "K", default_value_t = 1)]
    firing: u64,
    #[command(flatten)]
    timing: TimingOptions,
    /// Save the witnesses: all of them into a folder, or the latest run of one transition as FILE.scn
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    plot: Plot,
    /// How many firings the chart and the resources cover [default: 1, or 3 with --resource]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=100))]
    cycles: Option<u64>,
    #[command(flatten)]
    vary: Vary,
}

impl Args {
    fn query(&self, asked: Vec<TransitionId>) -> BoundsQuery {
        let timing = &self.timing;
        BoundsQuery::default()
            .of(asked)
            .firing(self.firing)
            .deadline(timing.deadline)
            .gap(timing.gap)
            .method(timing.method)
    }

    fn sweep(&self) -> Outcome {
        self.vary.run(
            &self.input,
            self.plot.plot.as_deref(),
            Requirement::of_deadline(self.timing.deadline),
            |document, limits| {
                let net = document.into_net(limits)?;
                let answer =
                    bounds(&net, &self.query(names::transitions(&net, &self.of)?), limits)?;
                Ok(SweepRow::of_bounds(&net, &answer))
            },
        )
    }

    pub(super) fn run(&self) -> Outcome {
        if self.vary.is_asked() {
            return self.sweep();
        }
        let (net, job) = self.input.net()?;
        let resources = self.plot.resources(&net)?;
        let asked = names::transitions(&net, &self.of)?;
        if self.output.as_deref().is_some_and(|path| output::extension(path) == "scn")
            && asked.len() != 1
        {
            return Err(Failure::usage(
                "a .scn file holds one run: name one transition with --of, or give a folder",
            ));
        }

        let query = self
            .query(asked)
            .explain(true)
            .witnesses(self.timing.witness || self.output.is_some() || self.plot.plot.is_some());
        let mut charted = None;
        if self.plot.plot.is_some() || !resources.is_empty() {
            let count = self.cycles.unwrap_or(if resources.is_empty() { 1 } else { 3 });
            charted = Some(timetable(&net, &query, count, &resources, &job.limits)?);
        }
        let answer = match &charted {
            Some(charted) => charted.first().clone(),
            None => bounds(&net, &query, &job.limits)?,
        };
        let used = charted.as_ref().map_or(&[][..], Timetable::resources);
        let named = answer.transitions().iter().flat_map(|entry| {
            [("date", entry.date()), ("cycle", entry.cycle())]
                .map(|(what, bound)| (format!("{} {what}", net[entry.transition()].name()), bound))
        });
        if let Some(path) = &self.output {
            let worst = answer.transitions()[0].date().witness_to_show(self.timing.deadline);
            save_witnesses(&net, path, worst, named.clone())?;
        }
        if let (Some(path), Some(charted)) = (&self.plot.plot, &charted) {
            plot::save(path, &render::plot::bounds(&net, charted, &job.limits))?;
        }
        let json = || {
            let mut value = view::json(&net, &answer);
            value["resources"] = resources_json(&net, used);
            value
        };
        let witnesses =
            || if self.timing.witness { witnesses_page(&net, named) } else { Page::default() };
        job.answer(json, || {
            view::page(&net, &answer, output::bar_width(90))
                .followed_by(witnesses())
                .followed_by(resources_page(&net, used))
        })?;
        Ok(self.timing.conclude(&job, &net, answer.deadline_met(), answer.stop()))
    }
}
