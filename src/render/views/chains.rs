//! The answers for the chains of a system, and the way of a value through one.

use serde_json::{Value, json};

use super::assessment::{bound_json, bracket, job_name, verdict};
use super::bracket::provenance;
use super::by_name;
use crate::Time;
use crate::analysis::{Assessment, ChainAssessment};
use crate::render::page::{Page, row};
use crate::system::{ChainRun, Job, Latency, System};

pub(super) fn table(system: &System, answer: &Assessment) -> Page {
    let cells = |own: &ChainAssessment| {
        let chain = &system[own.chain()];
        let obtained = if own.age().exact() { own.reaction() } else { own.age() };
        row(
            None,
            [
                chain.name().clone(),
                bracket(own.age()),
                verdict(chain.max_age(), own.max_age_met()),
                bracket(own.reaction()),
                verdict(chain.deadline(), own.deadline_met()),
                provenance(obtained),
            ],
        )
    };
    let mut page = Page::default();
    page.filled_columns(
        &["chain", "age", "max age", "reaction", "deadline", "obtained"],
        answer.chains().iter().map(cells),
    );
    page
}

/// What a run of a chain shows, as a sentence without its full stop.
pub(crate) fn title(system: &System, run: &ChainRun, unit: &str) -> String {
    let elapsed = run.elapsed().map(Time::readable).unwrap_or_default();
    let fate = match (run.latency, run.replaced_by()) {
        (Latency::Age, _) => "when it is written",
        (Latency::Reaction, Some(_)) => "when it is replaced",
        (Latency::Reaction, None) => "and has not been replaced",
    };
    format!("A value of {} is {elapsed}{unit} old {fate}", system[run.chain()].name())
}

pub(crate) fn story(system: &System, run: &ChainRun) -> Page {
    let origin = run.hops()[0].read();
    let age = |date: Time| date.minus(origin).map(Time::readable).unwrap_or_default();
    let mut rows = Vec::new();
    for hop in run.hops() {
        let [read, write] = [hop.read(), hop.write()].map(Time::readable);
        rows.push(row(None, [job_name(system, hop.job()), read, write, age(hop.write())]));
    }
    let mut page = Page::default();
    page.heading(title(system, run, "")).table(&["job", "reads", "writes", "age then"], rows);
    if let Some(job) = run.replaced_by() {
        page.text(format!(
            "{} replaces it at {}. A change just after {} shows no sooner than that.",
            job_name(system, job),
            run.run().end().readable(),
            origin.readable()
        ));
    }
    page
}

fn run_json(system: &System, run: &ChainRun) -> Value {
    let job = |job: Job| json!({"flow": system[job.flow()].name(), "job": job.number()});
    let mut hops = Vec::new();
    for hop in run.hops() {
        let mut value = job(hop.job());
        value["read"] = json!(hop.read());
        value["write"] = json!(hop.write());
        hops.push(value);
    }
    json!({"hops": hops, "replaced_by": run.replaced_by().map(job), "end": run.run().end()})
}

pub(super) fn json(system: &System, answer: &Assessment) -> Value {
    by_name(answer.chains().iter().map(|own| {
        let chain = &system[own.chain()];
        let value = json!({
            "age": bound_json(own.age()),
            "reaction": bound_json(own.reaction()),
            "max_age": chain.max_age(),
            "max_age_met": own.max_age_met(),
            "deadline": chain.deadline(),
            "deadline_met": own.deadline_met(),
            "age_run": own.age_run().as_ref().map(|run| run_json(system, run)),
            "reaction_run": own.reaction_run().as_ref().map(|run| run_json(system, run)),
        });
        (chain.name().as_str(), value)
    }))
}
