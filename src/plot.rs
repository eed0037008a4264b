//! Answers as SVG pictures: what `--plot` draws for the command of the same name.
//!
//! ```
//! use petrival::analysis::{DelayQuery, delay};
//! use petrival::{Limits, Net, render::plot};
//!
//! let net: Net = "tr put [2,2] parts -> buffer\ntr take [3,3] buffer ->\npl parts (3)".parse()?;
//! let query = DelayQuery::stay(net.place("buffer")?).witnesses(true);
//! let picture = plot::delay(&net, &delay(&net, &query, &Limits::default())?, &Limits::default());
//! assert!(picture.svg().contains("<svg") && picture.note().is_none());
//! # Ok::<(), petrival::Error>(())
//! ```

use getset::Getters;

use crate::analysis::gantt::Gantt;
use crate::analysis::{
    Assessment, Bound, Bounds, ChainAssessment, Delay, Finding, Occupancy, Timetable, Windows,
};
use crate::net::TransitionId;
use crate::render::schedule::Schedule;
use crate::render::svg::Picture;
use crate::render::timeline::Timeline;
use crate::render::views::simulation::Simulated;
use crate::render::views::sweep::SweepTable;
use crate::render::{band, histogram};
use crate::report::schedule;
use crate::simulate::Outcome;
use crate::system::{ChainId, FlowId, Run, System};
use crate::{Interval, Limits, Net, Result, Time};

/// A picture of an answer.
#[derive(Clone, Debug, Getters)]
#[getset(get = "pub")]
pub struct Plot {
    /// The text of an SVG file.
    svg: String,
    /// What the picture lacks, and why.
    note: Option<String>,
}

impl From<Picture> for Plot {
    fn from(picture: Picture) -> Self {
        Self { svg: picture.into_file(), note: None }
    }
}

/// The windows of a sequence, under a schedule if the steps have `dates` or only one date each.
pub fn windows(
    net: &Net,
    answer: &Windows,
    dates: Option<&[Time]>,
    resources: &[Occupancy],
    limits: &Limits,
) -> Result<Plot> {
    if dates.is_some_and(|dates| dates.len() != answer.steps().len()) {
        return Err(crate::Error::request("a schedule needs one date for each step"));
    }
    let chart = || Timeline::of_windows(net, answer).with_resources(net, resources).to_svg();
    let is_fixed = answer.steps().all(|step| step.exact() == Interval::point(step.exact().start()));
    if !answer.is_feasible() || answer.steps().len() == 0 || (dates.is_none() && !is_fixed) {
        return Ok(chart().into());
    }
    let mut run = Vec::new();
    for (index, step) in answer.steps().enumerate() {
        run.push((step.transition(), dates.map_or(step.exact().start(), |dates| dates[index])));
    }
    let gantt = &Gantt::of_run(net, &run, 0, limits)?;
    let picture = Schedule { net, gantt, deadline: None }.to_svg();
    Ok(if is_fixed && resources.is_empty() { picture } else { picture.above(chart()) }.into())
}

/// The dates and resources of a timetable, under its latest run if the query asked for witnesses.
pub fn bounds(net: &Net, timetable: &Timetable, limits: &Limits) -> Plot {
    let chart =
        Timeline::of_rounds(net, &timetable.rounds).with_resources(net, timetable.resources());
    let first = timetable.first();
    let worst = first.worst().map(|entry| entry.date());
    under_worst_run(chart.to_svg(), net, worst, first.deadline(), limits)
}

/// The range of a delay, under its worst run if the query asked for witnesses.
pub fn delay(net: &Net, answer: &Delay, limits: &Limits) -> Plot {
    let chart = Timeline::of_bounds([("all runs".to_owned(), answer.bound())], answer.deadline());
    under_worst_run(chart.to_svg(), net, Some(answer.bound()), answer.deadline(), limits)
}

/// Histograms of the dates and cycle times of some transitions. `firing` is that of the experiment.
/// If `proved` is given, it must cover every transition, and its bounds are drawn as dashed lines.
pub fn simulate(
    net: &Net,
    outcome: &Outcome,
    of: &[TransitionId],
    firing: u64,
    proved: Option<&Bounds>,
) -> Plot {
    let bounds = proved.filter(|own| {
        own.transitions().iter().map(|entry| entry.transition()).eq(net.transitions())
    });
    histogram::to_svg(&Simulated { net, outcome, of, firing, seed: 0, bounds }).into()
}

/// A run of a system as a Gantt chart, with a row for its job and one for each unit of a resource.
pub fn run(system: &System, run: &Run) -> Plot {
    crate::render::run_chart::to_svg(system, run).into()
}

/// The run of a finding as a schedule, over the range of its time if it is about one. There is none without either.
pub fn finding(net: &Net, finding: &Finding, limits: &Limits) -> Option<Plot> {
    let requirement = finding.requirement();
    let run = finding.run().and_then(|run| {
        schedule(net, run, requirement.watch_deadline(), &limits.summing_up()).ok()
    });
    if let crate::question::Question::Marking(_) = requirement.question {
        return run.map(Plot::from);
    }
    let chart = Timeline::of_bounds(
        [(requirement.name().to_owned(), finding.bound())],
        requirement.deadline(),
    )
    .to_svg();
    Some(match run {
        Some(run) => run.above(chart).into(),
        None => Plot {
            svg: chart.into_file(),
            note: Some("the picture shows no run, since none is known".to_owned()),
        },
    })
}

/// A value on its way through a chain, with a row for each flow.
pub fn chain(system: &System, run: &crate::system::ChainRun) -> Plot {
    crate::render::chain_chart::to_svg(system, run).into()
}

/// The worst run of what is explained, or else of what is missed, or else of a chain or the most critical flow.
pub(crate) fn assessment(
    system: &System,
    answer: &Assessment,
    flows: &[FlowId],
    chains: &[ChainId],
) -> Option<Plot> {
    let of_run = |own: &Option<Run>| own.as_ref().map(|own| run(system, own));
    let of_chain = |own: &ChainAssessment| own.worst_run().map(|run| chain(system, run));
    if let Some(chain) = chains.first() {
        return of_chain(&answer.chains()[chain.index()]);
    }
    if let Some(flow) = flows.first() {
        return of_run(answer.flows()[flow.index()].worst_run());
    }
    let critical = &answer.flows()[answer.critical_flow(system).index()];
    let chain = answer.chains().iter().min_by_key(|own| !own.is_missed());
    let of_value = || chain.filter(|_| critical.deadline_met() != Some(false)).and_then(of_chain);
    of_run(answer.deadlock_run()).or_else(of_value).or_else(|| of_run(critical.worst_run()))
}

/// The answers of a sweep against the value, with the safe values marked.
pub fn sweep(table: &SweepTable<'_>) -> Plot {
    band::to_svg(table).into()
}

fn under_worst_run(
    chart: Picture,
    net: &Net,
    bound: Option<&Bound>,
    deadline: Option<Time>,
    limits: &Limits,
) -> Plot {
    let reason = match bound.and_then(|bound| bound.witness_to_show(deadline)) {
        Some(run) => match schedule(net, run, deadline, &limits.summing_up()) {
            Ok(run) => return run.above(chart).into(),
            Err(error) => error.message().to_owned(),
        },
        None => "none is known".to_owned(),
    };
    Plot { svg: chart.into_file(), note: Some(format!("the picture shows no run: {reason}")) }
}
