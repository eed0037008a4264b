use std::path::PathBuf;

use super::failure::{Failure, Outcome};
use super::input::Input;
use super::names;
use super::resources::Plot;
use super::timing::{TimingOptions, save_witnesses};
use super::vary::{Requirement, Vary};
use super::{output, plot};
use crate::analysis::{BoundsQuery, bounds, dossier, occupancy};
use crate::net::TransitionId;
use crate::render::page::Page;
use crate::render::timeline::Timeline;
use crate::render::views::NamedWarning;
use crate::render::views::bounds as view;
use crate::render::views::bracket::witnesses_page;
use crate::render::views::sweep::{Figure, Record};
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
                let mut figures = Vec::new();
                for entry in answer.transitions() {
                    let name = net[entry.transition()].name();
                    figures.push((format!("{name} date"), Figure::of_watch(entry.date())));
                    figures.push((format!("{name} cycle time"), Figure::of_cycle(entry.cycle())));
                }
                Ok(Record {
                    figures,
                    is_safe: answer.deadline_met(),
                    warnings: NamedWarning::all(&net, answer.warnings()),
                    stop: answer.stop(),
                    has_time_lock: answer.time_lock().holds() == Some(true),
                    json: view::json(&net, &answer),
                })
            },
        )
    }

    pub(super) fn run(&self) -> Outcome {
        if self.vary.is_asked() {
            return self.sweep();
        }
        let (net, job) = self.input.net()?;
        let resources = self.plot.resources(&net)?;
        let mut asked = names::transitions(&net, &self.of)?;
        if self.output.as_deref().is_some_and(|path| output::extension(path) == "scn")
            && asked.len() != 1
        {
            return Err(Failure::usage(
                "a .scn file holds one run: name one transition with --of, or give a folder",
            ));
        }
        if !asked.is_empty() {
            asked.extend(resources.0.iter().flat_map(|resource| &resource.1));
        }
        let query = self
            .query(asked)
            .explain(true)
            .witnesses(self.timing.witness || self.output.is_some() || self.plot.plot.is_some());
        let answer = bounds(&net, &query, &job.limits)?;
        let named = answer.transitions().iter().flat_map(|entry| {
            [("date", entry.date()), ("cycle", entry.cycle())]
                .map(|(what, bound)| (format!("{} {what}", net[entry.transition()].name()), bound))
        });
        if let Some(path) = &self.output {
            let worst = answer.transitions()[0].date().witness_to_show(self.timing.deadline);
            save_witnesses(&net, path, worst, named.clone())?;
        }
        let count = self.cycles.unwrap_or(if resources.0.is_empty() { 1 } else { 3 });
        let is_charted = self.plot.plot.is_some() || !resources.0.is_empty();
        let rounds = if is_charted {
            dossier::rounds(&net, &query, answer.clone(), count, &job.limits)?
        } else {
            Vec::new()
        };
        let mut used = resources
            .occupied(|| occupancy::of_bounds(&net, rounds.iter().map(|round| &round.bounds)))?;
        for (occupancy, (_, tasks)) in used.iter_mut().zip(&resources.0) {
            occupancy.ever = Some(occupancy::ever_overlap(&net, tasks, &job.limits)?);
        }
        if let Some(path) = &self.plot.plot {
            let chart = Timeline::of_rounds(&net, &rounds).with_resources(&net, &used).to_svg();
            let worst = answer.worst().map(|entry| entry.date());
            plot::save(path, &job, &net, (worst, self.timing.deadline), chart)?;
        }
        let json = || {
            let mut value = view::json(&net, &answer);
            value["resources"] = resources_json(&net, &used);
            value
        };
        let witnesses =
            || if self.timing.witness { witnesses_page(&net, named) } else { Page::default() };
        job.answer(json, || {
            view::page(&net, &answer, output::bar_width(90))
                .followed_by(witnesses())
                .followed_by(resources_page(&net, &used))
        })?;
        Ok(self.timing.conclude(&job, &net, answer.deadline_met(), answer.stop()))
    }
}
