//! The questions about times in a net.

use std::sync::Arc;

use serde_json::json;

use super::Reply;
use super::request::{self, Watch};
use crate::analysis::{self, AssessQuery, BoundsQuery, DelayQuery, NetRequirement};
use crate::net::{Condition, Sequence, Timing, names};
use crate::render::views::bracket::witnesses_page;
use crate::render::views::sweep::{EVERYTHING_IS_MET, guaranteed_by};
use crate::render::views::windows::{Steps, resources_json, resources_page};
use crate::render::{SweepRow, junit, plot, views};
use crate::{Error, Limits, Net, Result};

const MAX_CYCLES: u64 = 100;

pub(super) fn bounds(net: &Arc<Net>, asked: &request::Bounds, limits: &Limits) -> Result<Reply> {
    let timing = &asked.timing;
    let query = BoundsQuery::default()
        .of(names::transitions(net, &asked.of)?)
        .firing(asked.firing)
        .deadline(timing.deadline)
        .gap(timing.gap)
        .method(timing.method()?)
        .witnesses(timing.witness)
        .explain(true);
    let resources = request::resources(net, &asked.resources)?;
    let cycles = asked.cycles.unwrap_or(if resources.is_empty() { 1 } else { 3 });
    if !(1..=MAX_CYCLES).contains(&cycles) {
        return Err(Error::request(format!("cycles must be from 1 to {MAX_CYCLES}")));
    }
    let table = Arc::new(analysis::timetable(net, &query, cycles, &resources, limits)?);
    let answer = table.first();
    let mut reply = Reply::of_row(
        SweepRow::of_bounds(net, answer),
        timing.deadline.map(guaranteed_by),
        timing.deadline,
    )
    .warning_of(net, answer.warnings());
    reply.json["resources"] = resources_json(net, table.resources());
    for entry in answer.transitions() {
        let name = net[entry.transition()].name();
        reply.add_witnesses(
            &format!("/transitions/{name}/date"),
            net,
            entry.date(),
            timing.deadline,
        );
        reply.add_witnesses(&format!("/transitions/{name}/cycle"), net, entry.cycle(), None);
    }
    let kept = (net.clone(), table);
    let (net, table) = kept.clone();
    reply.add("plot", move |limits| Ok(plot::bounds(&net, &table, limits).svg().clone()));
    let (net, table) = kept;
    Ok(reply.showing(move || {
        views::bounds::page(&net, table.first(), 0)
            .followed_by(resources_page(&net, table.resources()))
    }))
}

pub(super) fn delay(net: &Arc<Net>, asked: &request::Delay, limits: &Limits) -> Result<Reply> {
    let timing = &asked.timing;
    let events = |lists: &[String]| match names::transitions(net, lists)? {
        none if none.is_empty() => Err(Error::request("each end of a delay needs a transition")),
        some => Ok(some),
    };
    let query = match &asked.watch {
        Watch::Next(from, to) => DelayQuery::next(events(from)?, events(to)?),
        Watch::Paired(from, to, ahead) => DelayQuery::paired(events(from)?, events(to)?, *ahead),
        Watch::Stay(place) => DelayQuery::stay(names::place(net, place)?),
        Watch::Between(when, until) => {
            DelayQuery::between(Condition::parse(when, net)?, Condition::parse(until, net)?)
        }
    };
    let query = query
        .deadline(timing.deadline)
        .gap(timing.gap)
        .method(timing.method()?)
        .witnesses(timing.witness)
        .explain(true);
    let answer = Arc::new(analysis::delay(net, &query, limits)?);
    let mut reply = Reply::of_row(
        SweepRow::of_delay(net, &answer),
        timing.deadline.map(guaranteed_by),
        timing.deadline,
    )
    .warning_of(net, answer.warnings());
    reply.add_witnesses("", net, answer.bound(), timing.deadline);
    let kept = (net.clone(), answer);
    let (net, answer) = kept.clone();
    reply.add("plot", move |limits| Ok(plot::delay(&net, &answer, limits).svg().clone()));
    let (net, answer) = kept;
    let shows_witnesses = timing.witness;
    Ok(reply.showing(move || {
        let witnessed = shows_witnesses.then(|| ("delay".to_owned(), answer.bound()));
        views::delay::page(&net, &answer, 0).followed_by(witnesses_page(&net, witnessed))
    }))
}

pub(super) fn reach(net: &Arc<Net>, text: &str, never: bool, limits: &Limits) -> Result<Reply> {
    let condition = Condition::parse(text, net)?;
    let answer = analysis::reach(net, &condition, limits)?;
    let requirement = never.then(|| format!("never {}", text.trim()));
    let mut reply = Reply::of_row(SweepRow::of_reach(net, &answer, never), requirement, None);
    if let Some(run) = answer.witness() {
        reply.add_run("/run".to_owned(), net, run, None);
    }
    Ok(reply
        .warning_of(net, answer.warnings())
        .showing_now(views::delay::reach_page(net, &condition, &answer)))
}

pub(super) fn windows(net: &Arc<Net>, asked: &request::Windows, limits: &Limits) -> Result<Reply> {
    let mut sequence = Sequence::default();
    for (name, date) in &asked.steps {
        sequence.push(names::transition(net, name)?, date.map(Timing::Date));
    }
    let answer = analysis::windows(net, &sequence, limits)?;
    let dates = asked
        .side()?
        .map(|side| analysis::schedule(net, &sequence, side, limits))
        .transpose()?
        .flatten();
    let used = analysis::occupancy(net, &answer, &request::resources(net, &asked.resources)?)?;
    let steps = Steps { net, windows: &answer, dates: dates.as_deref() };
    let mut reply = Reply::new(json!(steps.json(&used))).warning_of(net, answer.warnings());
    let kept = Arc::new((net.clone(), answer, dates, used));
    let same = kept.clone();
    reply.add("plot", move |limits| {
        let (net, answer, dates, used) = &*same;
        Ok(plot::windows(net, answer, dates.as_deref(), used, limits)?.svg().clone())
    });
    Ok(reply.showing(move || {
        let (net, windows, dates, used) = &*kept;
        Steps { net, windows, dates: dates.as_deref() }
            .page()
            .followed_by(resources_page(net, used))
    }))
}

pub(super) fn is_met(net: &Net, requirements: &[NetRequirement], limits: &Limits) -> Result<Reply> {
    let answer = analysis::assess_net(net, requirements, &AssessQuery::default(), limits)?;
    Ok(Reply::new(json!({"met": answer.is_met()})).warning_of(net, answer.warnings()))
}

pub(super) fn assess(
    net: &Arc<Net>,
    requirements: &[NetRequirement],
    asked: &request::Assess,
    limits: &Limits,
) -> Result<Reply> {
    let explained = NetRequirement::positions(requirements, &asked.explain)?;
    let query = AssessQuery::default().gap(asked.gap).worst_runs(!explained.is_empty());
    let answer = Arc::new(analysis::assess_net(
        net,
        requirements,
        &query,
        &limits.time_share(1 + usize::from(asked.margins)),
    )?);
    let margins = asked.margins.then(|| analysis::net_margins(net, &answer, limits)).transpose()?;
    let mut reply = Reply::of_row(
        SweepRow::of_net_assessment(net, &answer),
        Some(EVERYTHING_IS_MET.to_owned()),
        None,
    )
    .warning_of(net, answer.warnings());
    for finding in answer.findings() {
        let requirement = finding.requirement();
        let path = format!("/requirements/{}", requirement.name());
        reply.add_witnesses(&path, net, finding.bound(), requirement.watch_deadline());
        if let Some(run) = finding.run() {
            reply.add_run(format!("{path}/run"), net, run, requirement.watch_deadline());
        }
    }
    let drawn = answer.most_telling(&explained).clone();
    let kept = (net.clone(), answer);
    let net = net.clone();
    reply.add("plot", move |limits| super::on_system::drawn(plot::finding(&net, &drawn, limits)));
    let (net, answer) = kept.clone();
    reply.add("junit", move |_| {
        Ok(junit::assess_net(&net, &answer, net.name().unwrap_or("petrival")))
    });
    let (net, answer) = kept;
    Ok(super::on_system::with_margins(reply, margins, move || {
        views::requirements::page(&net, &answer, &explained)
    }))
}
