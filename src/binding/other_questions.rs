//! Closed forms, checks and statistics of a net.

use super::Reply;
use super::request::{self, named};
use crate::analysis::evaluation::{Arguments, Evaluation, link_counts};
use crate::analysis::{self, CheckQuery, Detail, Rules, warnings};
use crate::format::Model;
use crate::net::{Condition, names};
use crate::render::views::reduction::{Evaluated, trace};
use crate::render::views::simulation::Simulated;
use crate::render::views::steady::Solved;
use crate::render::views::structure::Structural;
use crate::render::views::{behaviour, states, verification};
use crate::render::{SweepRow, plot};
use crate::simulate::{Experiment, Playable};
use crate::{Interval, Limits, Net, Result};

pub(super) fn reduce(net: &Net, asked: request::Reduce, limits: &Limits) -> Result<Reply> {
    let rules = named(
        "set of rules",
        &asked.rules,
        &[("tight", Rules::Tight), ("classic", Rules::Classic)],
    )?;
    let reduction =
        &analysis::reduce_within(net, rules, &names::transitions(net, &asked.keep)?, limits)?;
    let arguments = Arguments {
        cycle: Some(asked.cycle),
        given: asked
            .given
            .map(|(name, date)| names::transition(net, &name).map(|t| (t, date)))
            .transpose()?,
        counts: asked.counts.map(|counts| link_counts(net, reduction, &counts)).transpose()?,
        budget: asked.within,
    };
    let view = Evaluated { net, reduction, values: &Evaluation::new(reduction, arguments)? };
    Ok(Reply::new(view.json())
        .warning_of(net, warnings(net))
        .showing_now(trace(reduction).followed_by(view.closed_form())))
}

pub(super) fn verify(
    net: &Net,
    claims: &[(String, Interval)],
    firing: u64,
    limits: &Limits,
) -> Result<Reply> {
    let mut own = Vec::new();
    for (name, claimed) in claims {
        own.push(analysis::verify_date(
            net,
            names::transition(net, name)?,
            firing,
            *claimed,
            limits,
        )?);
    }
    let found = analysis::verify(net, limits)?.including(own);
    let page =
        verification::table(net, found.checks()).followed_by(verification::summary(net, &found));
    Ok(Reply::new(verification::json(net, &found)).warning_of(net, warnings(net)).showing_now(page))
}

pub(super) fn classes(net: &Net, inclusion: bool, limits: &Limits) -> Result<Reply> {
    let detail = if inclusion { Detail::Inclusion } else { Detail::Counts };
    let graph = analysis::classes(net, detail, limits)?;
    Ok(Reply::new(states::json(&graph, detail))
        .warning_of(net, warnings(net))
        .showing_now(states::page(&graph, detail)))
}

pub(super) fn check(
    net: &Net,
    untimed: bool,
    elementary: bool,
    reach: Option<&str>,
    limits: &Limits,
) -> Result<Reply> {
    let goal = reach.map(|text| Condition::parse(text, net)).transpose()?;
    let query = CheckQuery::default().untimed(untimed).elementary(elementary).reach(goal.clone());
    let found = analysis::check(net, &query, limits)?;
    let page = behaviour::page(net, &found, goal.as_ref());
    Ok(Reply::new(behaviour::json(net, &found)).warning_of(net, found.warnings()).showing_now(page))
}

pub(super) fn structure(net: &Net, max_semiflows: usize, limits: &Limits) -> Result<Reply> {
    let view = Structural::new(net, max_semiflows, limits)?;
    Ok(Reply::new(view.json()).warning_of(net, warnings(net)).showing_now(view.page()))
}

pub(super) fn simulate(model: &Model, asked: &request::Simulate, limits: &Limits) -> Result<Reply> {
    let &request::Simulate { firing, seed, .. } = asked;
    let net = Playable::from(model).net;
    let of = &if asked.of.is_empty() {
        net.transitions().collect()
    } else {
        names::transitions(net, &asked.of)?
    };
    let experiment = Experiment::default()
        .runs(asked.runs)
        .firings(asked.firings)
        .seed(seed)
        .firing(firing)
        .mean_wait(asked.mean_wait);
    let experiment = asked.until.into_iter().fold(experiment, Experiment::until);
    let outcome = &crate::simulate::simulate(model, &experiment, limits)?;
    let proved = analysis::cheap_bounds(model, firing, limits);
    let view = Simulated { net, outcome, of, firing, seed, bounds: proved.as_ref() };
    let mut reply =
        Reply::of_row(SweepRow::of_simulation(model, outcome, of, firing, seed), None, None);
    reply.json = view.json();
    let histograms = plot::simulate(net, outcome, of, firing, view.bounds);
    reply.add("plot", move |_| Ok(histograms.svg().clone()));
    let slips = if matches!(model, Model::Plain(_)) { warnings(net) } else { &[] };
    Ok(reply.warning_of(net, slips).showing_now(view.page()))
}

pub(super) fn steady(
    net: &Net,
    probability: &[String],
    sojourn: &[String],
    states: usize,
    limits: &Limits,
) -> Result<Reply> {
    let conditions =
        &probability.iter().map(|text| Condition::parse(text, net)).collect::<Result<Vec<_>>>()?;
    let sets = &names::place_sets(net, sojourn)?;
    let steady = &analysis::steady(net, limits)?;
    let reply =
        Reply::of_row(SweepRow::of_steady(net, steady, conditions, sets, states), None, None);
    Ok(reply
        .warning_of(net, warnings(net))
        .showing_now(Solved { net, steady, conditions, sets, states }.page()))
}
