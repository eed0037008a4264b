//! The questions about a system.

use std::sync::Arc;

use serde_json::json;

use super::{Reply, request};
use crate::analysis::{self, AssessQuery, Margins};
use crate::render::page::Page;
use crate::render::plot::{self, Plot};
use crate::render::views::sweep::EVERYTHING_IS_MET;
use crate::render::{SweepRow, junit, system_report, views};
use crate::system::System;
use crate::{Error, Limits, Result};

pub(super) fn drawn(picture: Option<Plot>) -> Result<String> {
    picture
        .map(|own| own.svg().clone())
        .ok_or_else(|| Error::not_applicable("no run is known, so there is nothing to draw"))
}

/// The reply with its page, and with the margins under that if they were asked for.
pub(super) fn with_margins(
    mut reply: Reply,
    margins: Option<Margins>,
    page: impl Fn() -> Page + Send + Sync + 'static,
) -> Reply {
    let Some(margins) = margins else { return reply.showing(page) };
    reply.json["margins"] = views::margins::json(&margins);
    let table = views::margins::page(&margins);
    let html = table.to_html(usize::MAX).into_string();
    let text = table.to_text();
    reply.add("/margins/html", move |_| Ok(html.clone()));
    reply.add("/margins/text", move |_| Ok(text.clone()));
    reply.showing(move || page().followed_by(table.clone()))
}

pub(super) fn assess(
    system: &Arc<System>,
    asked: &request::Assess,
    limits: &Limits,
) -> Result<Reply> {
    let (flows, chains) = system.flows_and_chains(&asked.explain)?;
    let query =
        AssessQuery::default().gap(asked.gap).explain(flows.clone()).explain_chains(chains.clone());
    let answer = Arc::new(analysis::assess(
        system,
        &query,
        &limits.time_share(1 + usize::from(asked.margins)),
    )?);
    let margins = asked.margins.then(|| analysis::margins(system, &answer, limits)).transpose()?;
    let mut reply = Reply::of_row(
        SweepRow::of_assessment(system, &answer),
        Some(EVERYTHING_IS_MET.to_owned()),
        None,
    );
    reply.json["modelling_warnings"] = json!([]);
    let mut runs = vec![("/deadlock_run".to_owned(), answer.deadlock_run().clone())];
    for own in answer.flows().iter().filter(|own| own.worst_run().is_some()) {
        runs.push((
            format!("/flows/{}/worst_run", system[own.flow()].name()),
            own.worst_run().clone(),
        ));
    }
    for (path, run) in runs {
        let system = system.clone();
        if let Some(run) = run {
            reply.add(path, move |_| drawn(Some(plot::run(&system, &run))));
        }
    }
    for own in answer.chains() {
        for (key, run) in [("age_run", own.age_run()), ("reaction_run", own.reaction_run())] {
            let path = format!("/chains/{}/{key}", system[own.chain()].name());
            let system = system.clone();
            if let Some(run) = run.clone() {
                reply.add(path, move |_| drawn(Some(plot::chain(&system, &run))));
            }
        }
    }
    let kept = (system.clone(), answer, flows, chains);
    let (system, answer, flows, chains) = kept.clone();
    reply.add("plot", move |_| drawn(plot::assessment(&system, &answer, &flows, &chains)));
    let (system, answer, ..) = kept.clone();
    reply.add("junit", move |_| {
        Ok(junit::assess(&system, &answer, system.name().unwrap_or("petrival")))
    });
    let (system, answer, flows, chains) = kept;
    Ok(with_margins(reply, margins, move || {
        views::assessment::page(&system, &answer, &flows, &chains)
    }))
}

pub(super) fn is_met(system: &System, limits: &Limits) -> Result<Reply> {
    Ok(Reply::new(json!({"met": analysis::is_met(system, limits)?})))
}

pub(super) fn report(system: &System, title: &str, limits: &Limits) -> Result<Reply> {
    let answer = analysis::assess(system, &AssessQuery::default(), limits)?;
    Ok(Reply::of_text(system_report(system, &answer, title), &[]))
}
