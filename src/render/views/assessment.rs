//! The answers for a system, in the user's own names.

use serde_json::{Value, json};

use super::bracket::provenance;
use super::sweep::{Figure, SweepRow};
use super::{by_name, chains};
use crate::analysis::{Assessment, Bound, FlowAssessment};
use crate::error::brief_list;
use crate::render::export::{csv_number, guarded};
use crate::render::page::{Page, row};
use crate::render::svg::rounded;
use crate::system::{
    Activity, ChainId, ChainRun, FlowId, Job, PriorityOrder, Requirement, Run, Span, System,
};
use crate::time::{End, Side};
use crate::{Interval, Stop, Time};

/// A longer story is cut short in text, and whole in JSON.
const MAX_STORY: usize = 30;

pub(crate) fn job_name(system: &System, job: Job) -> String {
    format!("{} #{}", system[job.flow()].name(), job.number())
}

/// An open bracket is short here, since a table has several: "best 2..3, worst 9" has a best case between 2 and 3.
pub(crate) fn bracket(bound: &Bound) -> String {
    let Some(proved) = bound.interval() else { return "never".to_owned() };
    if bound.attained() == Some(proved) {
        return proved.readable();
    }
    let words = |side: Side| {
        let text = |end: End| end.value().map_or("w".to_owned(), Time::readable);
        let own = text(proved.end(side));
        let run = bound.attained_end(side).map_or("?".to_owned(), text);
        if own == run { own } else { side.pick(format!("{own}..{run}"), format!("{run}..{own}")) }
    };
    format!("best {}, worst {}", words(Side::Earliest), words(Side::Latest))
}

pub(crate) fn response(bound: &Bound) -> String {
    let is_known_unbounded = bound.attained().is_some_and(|runs| !runs.is_bounded());
    if bound.waited() == End::Infinite && !is_known_unbounded {
        "a job can wait without bound".to_owned()
    } else {
        bracket(bound)
    }
}

pub(super) fn verdict_word(is_met: Option<bool>) -> &'static str {
    is_met.map_or("undecided", |is_met| if is_met { "met" } else { "MISSED" })
}

pub(super) fn verdict(limit: Option<Time>, is_met: Option<bool>) -> String {
    let word = verdict_word(is_met);
    limit.map_or(String::new(), |limit| format!("{} {word}", limit.readable()))
}

fn percent(share: Time) -> String {
    format!("{}%", rounded(100.0 * share.to_f64(), 3))
}

pub(crate) fn load(shares: Interval) -> String {
    let mut ends: Vec<String> = shares.values().map(percent).collect();
    ends.dedup();
    ends.join(" to ")
}

/// The table of flows, that of resources, and the verdicts in words.
pub(crate) fn tables(system: &System, answer: &Assessment) -> Page {
    let cells = |own: &FlowAssessment| {
        let flow = &system[own.flow()];
        let obtained = if own.response().exact() && !own.cycle().exact() {
            own.cycle()
        } else {
            own.response()
        };
        row(
            None,
            [
                flow.name().to_owned(),
                response(own.response()),
                verdict(flow.deadline(), own.deadline_met()),
                bracket(own.cycle()),
                verdict(flow.takt(), own.takt_met()),
                provenance(obtained),
            ],
        )
    };
    let mut page = Page::default();
    page.filled_columns(
        &["flow", "response", "deadline", "cycle time", "takt", "obtained"],
        answer.flows().iter().map(cells),
    );
    page = page.followed_by(chains::table(system, answer));
    let mut rows = Vec::new();
    for own in answer.resources() {
        let resource = &system[own.resource()];
        let load = load(own.load()) + if own.is_overloaded() { ", OVERLOADED" } else { "" };
        rows.push(row(
            None,
            [
                resource.name().to_owned(),
                resource.policy().name().to_owned(),
                resource.count().to_string(),
                load,
            ],
        ));
    }
    page.table(&["resource", "policy", "units", "load"], rows);
    page.followed_by(verdicts(system, answer))
}

fn deadlock_verdict(answer: &Assessment) -> &'static str {
    match answer.deadlock() {
        Some(true) => "A DEADLOCK can happen.",
        Some(false) => "No deadlock can happen.",
        None => "Whether a deadlock can happen is undecided.",
    }
}

pub(crate) fn verdicts(system: &System, answer: &Assessment) -> Page {
    let mut page = Page::default();
    let mut terms = Vec::from_iter(system.unit().map(|unit| format!("Times are in {unit}.")));
    if system.resources().any(|resource| system[resource].policy().has_priorities()) {
        terms.push(format!("The {} priority number goes first.", order_name(system)));
    }
    terms.push(deadlock_verdict(answer).to_owned());
    page.text(terms.join(" "));
    for own in answer.resources().iter().filter(|own| own.is_overloaded()) {
        let most = own.load().values().last().map(percent).unwrap_or_default();
        page.text(format!("{} is overloaded: its flows can need {most} of its time, so work piles up without bound.", system[own.resource()].name()));
    }
    let is_stated = |own: &&(Requirement, _)| system.limit(own.0).is_some();
    let stated = answer.verdicts().iter().filter(is_stated);
    let requirements: Vec<_> = stated.map(|own| (own.1, system.describe(own.0))).collect();
    add_verdicts(&mut page, &requirements);
    add_open_brackets(&mut page, answer.stop());
    page
}

/// Says that all requirements are met, or names those that are not.
pub(super) fn add_verdicts(page: &mut Page, requirements: &[(Option<bool>, String)]) {
    if !requirements.is_empty() && requirements.iter().all(|own| own.0 == Some(true)) {
        page.text("Every requirement is met.");
    }
    for (wanted, word) in [(Some(false), "Missed"), (None, "Undecided")] {
        let names = brief_list(requirements.iter().filter(|own| own.0 == wanted).map(|own| &own.1));
        if !names.is_empty() {
            page.text(format!("{word}: {names}."));
        }
    }
}

pub(super) fn add_open_brackets(page: &mut Page, stop: Option<Stop>) {
    if let Some(stop) = stop {
        page.text(format!("The work stopped {stop}. A case such as 8..9 lies between those two times: one is proved, and a run takes the other."));
    }
}

/// The answer that a requirement is judged by, and its limit.
pub(crate) fn summary(system: &System, answer: &Assessment, requirement: Requirement) -> String {
    let limit =
        system.limit(requirement).map(|limit| format!("; the limit is {}", limit.readable()));
    let found = match requirement {
        Requirement::Deadline(flow) => {
            format!("response: {}", response(answer.flows()[flow.index()].response()))
        }
        Requirement::Takt(flow) => {
            format!("cycle time: {}", bracket(answer.flows()[flow.index()].cycle()))
        }
        Requirement::MaxAge(chain) => {
            format!("age: {}", bracket(answer.chains()[chain.index()].age()))
        }
        Requirement::Reaction(chain) => {
            format!("reaction: {}", bracket(answer.chains()[chain.index()].reaction()))
        }
        Requirement::Capacity(resource) => {
            format!("load: {}", load(answer.resources()[resource.index()].load()))
        }
        Requirement::NoDeadlock => deadlock_verdict(answer).trim_end_matches('.').to_owned(),
    };
    found + &limit.unwrap_or_default()
}

/// The story of the worst run that is known for a requirement.
pub(crate) fn evidence(system: &System, answer: &Assessment, requirement: Requirement) -> Page {
    let of_chain = |run: &Option<ChainRun>| run.as_ref().map(|run| chains::story(system, run));
    let page = match requirement {
        Requirement::Deadline(flow) => {
            answer.flows()[flow.index()].worst_run().as_ref().map(|run| story(system, run))
        }
        Requirement::MaxAge(chain) => of_chain(answer.chains()[chain.index()].age_run()),
        Requirement::Reaction(chain) => of_chain(answer.chains()[chain.index()].reaction_run()),
        Requirement::NoDeadlock => answer.deadlock_run().as_ref().map(|run| deadlock(system, run)),
        Requirement::Takt(_) | Requirement::Capacity(_) => None,
    };
    page.unwrap_or_default()
}

/// The limits of the file and whatever else fails, with the missed ones first.
pub(crate) fn requirements(system: &System, answer: &Assessment) -> Page {
    let mut shown = answer.verdicts().clone();
    shown.retain(|own| system.limit(own.0).is_some() || own.1 != Some(true));
    shown.sort_by_key(|own| (own.1 != Some(false), own.1));
    let cells = |&(requirement, is_met): &(Requirement, Option<bool>)| {
        row(
            None,
            [
                system.describe(requirement),
                verdict_word(is_met).to_owned(),
                summary(system, answer, requirement),
            ],
        )
    };
    let mut page = Page::default();
    page.table(&["requirement", "verdict", "answer"], shown.iter().map(cells));
    page
}

fn order_name(system: &System) -> &'static str {
    if system.priority_order() == PriorityOrder::SmallestFirst { "smallest" } else { "greatest" }
}

fn what_happens(system: &System, run: &Run, span: &Span) -> String {
    let flow = &system[span.job().flow()];
    match (span.activity(), flow.steps[span.step()].on) {
        (Activity::Waiting(resource), _) => {
            let holders =
                brief_list(run.holders(span).into_iter().map(|job| job_name(system, job)));
            let held = if holders.is_empty() { holders } else { format!(", held by {holders}") };
            format!("waits for {}{held}", system[resource].name())
        }
        (Activity::Jitter, _) => "is held up by its jitter".to_owned(),
        (_, Some(on)) => format!("runs on {}", system[on].name()),
        (_, None) => "takes its time".to_owned(),
    }
}

/// What the job of a run does from its arrival on.
pub(crate) fn story(system: &System, run: &Run) -> Page {
    let flow = &system[run.job().flow()];
    let stay = run.end().minus(run.arrival()).map(Time::readable).unwrap_or_default();
    let ending = if run.is_finished() {
        format!("ends {stay} later")
    } else {
        format!("has not ended {stay} later")
    };
    let mut page = Page::default();
    page.heading(format!(
        "{} arrives at {} and {ending}",
        job_name(system, run.job()),
        run.arrival().readable()
    ));
    let cells = |span: &Span| {
        row(
            None,
            [
                span.from().readable(),
                span.until().readable(),
                flow.step_name(span.step()),
                what_happens(system, run, span),
            ],
        )
    };
    page.table(&["from", "until", "step", "the job"], run.story().take(MAX_STORY).map(cells));
    if let Some(more) = run.story().count().checked_sub(MAX_STORY).filter(|&more| more > 0) {
        page.text(format!("It goes on like this for {more} more stretches, which --json lists."));
    }
    page
}

/// Who waits for whom at the end of a run.
pub(crate) fn deadlock(system: &System, run: &Run) -> Page {
    let waits = run.spans().iter().filter(|span| {
        span.until() == run.end() && matches!(span.activity(), Activity::Waiting(_))
    });
    let cells = |span: &Span| {
        let last_moment = Span { from: run.end(), ..*span };
        row(
            None,
            [
                job_name(system, span.job()),
                span.from().readable(),
                what_happens(system, run, &last_moment),
            ],
        )
    };
    let mut page = Page::default();
    page.heading("The deadlock")
        .table(&["job", "since", "the job"], waits.take(MAX_STORY).map(cells));
    page
}

/// The tables, and the story of each missed limit and of the flows and chains that are explained.
pub(crate) fn page(
    system: &System,
    answer: &Assessment,
    explained: &[FlowId],
    explained_chains: &[ChainId],
) -> Page {
    let mut page = tables(system, answer);
    if let Some(run) = answer.deadlock_run() {
        page = page.followed_by(deadlock(system, run));
    }
    for own in answer
        .flows()
        .iter()
        .filter(|own| own.deadline_met() == Some(false) || explained.contains(&own.flow()))
    {
        if let Some(run) = own.worst_run() {
            page = page.followed_by(story(system, run));
        }
    }
    for own in answer.chains() {
        for (run, is_met) in
            [(own.age_run(), own.max_age_met()), (own.reaction_run(), own.deadline_met())]
        {
            if let Some(run) = run
                && (is_met == Some(false) || explained_chains.contains(&own.chain()))
            {
                page = page.followed_by(chains::story(system, run));
            }
        }
    }
    page
}

pub(super) fn bound_json(bound: &Bound) -> Value {
    let methods: Vec<&str> = bound.methods().map(|method| method.name()).collect();
    json!({"interval": bound.interval(), "attained": bound.attained(), "exact": bound.exact(), "method": bound.method().name(), "methods": methods})
}

fn run_json(system: &System, run: &Run) -> Value {
    let flow = &system[run.job().flow()];
    let span = |span: &Span| {
        let (activity, resource) = match span.activity() {
            Activity::Waiting(resource) => ("waiting", Some(resource)),
            Activity::Jitter => ("jitter", None),
            _ => ("working", flow.steps[span.step()].on),
        };
        let holders: Vec<Value> = run
            .holders(span)
            .iter()
            .map(|job| json!({"flow": system[job.flow()].name(), "job": job.number()}))
            .collect();
        json!({"from": span.from(), "until": span.until(), "step": flow.step_name(span.step()), "activity": activity, "resource": resource.map(|own| system[own].name()), "holders": holders})
    };
    json!({"flow": flow.name(), "job": run.job().number(), "arrival": run.arrival(), "end": run.is_finished().then(|| run.end()), "story": run.story().map(span).collect::<Value>()})
}

pub(crate) fn json(system: &System, answer: &Assessment) -> Value {
    let flows = answer.flows().iter().map(|own| {
        let flow = &system[own.flow()];
        let mut response = bound_json(own.response());
        response["guaranteed"] = own.response().guaranteed().into();
        let run = own.worst_run().as_ref().map(|run| run_json(system, run));
        (flow.name(), json!({"response": response, "cycle": bound_json(own.cycle()), "deadline": flow.deadline(), "deadline_met": own.deadline_met(), "takt": flow.takt(), "takt_met": own.takt_met(), "worst_run": run}))
    });
    let resources = answer.resources().iter().map(|own| {
        (
            system[own.resource()].name(),
            json!({"load": own.load(), "overloaded": own.is_overloaded()}),
        )
    });
    json!({
        "unit": system.unit(),
        "first": order_name(system),
        "flows": by_name(flows),
        "chains": chains::json(system, answer),
        "resources": by_name(resources),
        "deadlock": answer.deadlock(),
        "deadlock_run": answer.deadlock_run().as_ref().map(|run| run_json(system, run)),
        "met": answer.is_met(),
        "complete": answer.stop().is_none(),
        "stopped": answer.stop(),
        "warnings": system.warnings(),
    })
}

/// The cells for the two ends of an interval.
fn ends(interval: Option<Interval>) -> [String; 2] {
    let end = |own: Interval, side| own.end(side).value().map_or("inf".to_owned(), csv_number);
    Side::BOTH.map(|side| interval.map(|own| end(own, side)).unwrap_or_default())
}

/// The seven cells for what is proved, what is attained, whether they agree, a limit and its verdict.
pub(super) fn measure(bound: &Bound, limit: Option<Time>, is_met: Option<bool>) -> Vec<String> {
    let last = [
        bound.exact().to_string(),
        limit.map(csv_number).unwrap_or_default(),
        is_met.map(|own| own.to_string()).unwrap_or_default(),
    ];
    [&ends(bound.interval())[..], &ends(bound.attained()), &last].concat()
}

/// Rows as CSV. Those that are shorter than the first get empty cells at their end.
pub(super) fn to_csv(rows: Vec<Vec<String>>) -> String {
    let width = rows.first().map_or(0, Vec::len);
    let mut writer = csv::Writer::from_writer(Vec::new());
    for mut row in rows {
        row.resize(width, String::new());
        // Writing to memory cannot fail.
        _ = writer.write_record(row);
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// One row for each flow, resource and chain. The columns of chains are only there if the system has some.
pub(crate) fn csv(system: &System, answer: &Assessment) -> String {
    let mut header = vec!["kind".to_owned(), "name".to_owned()];
    let columns = |measure: &str, limit: &str| {
        let ends = ["min", "max", "attained_min", "attained_max", "exact"]
            .map(|end| format!("{measure}_{end}"));
        ends.into_iter().chain([limit.to_owned(), format!("{limit}_met")])
    };
    header.extend(columns("response", "deadline").chain(columns("cycle", "takt")));
    header.extend(["load_min", "load_max", "overloaded"].map(str::to_owned));
    if !answer.chains().is_empty() {
        header.extend(columns("age", "max_age").chain(columns("reaction", "reaction_deadline")));
    }
    let mut rows = vec![header];
    for own in answer.flows() {
        let flow = &system[own.flow()];
        let name = vec!["flow".to_owned(), guarded(flow.name())];
        rows.push(
            [
                name,
                measure(own.response(), flow.deadline(), own.deadline_met()),
                measure(own.cycle(), flow.takt(), own.takt_met()),
            ]
            .concat(),
        );
    }
    for own in answer.resources() {
        let name = vec!["resource".to_owned(), guarded(system[own.resource()].name())];
        rows.push(
            [
                name,
                vec![String::new(); 14],
                ends(Some(own.load())).to_vec(),
                vec![own.is_overloaded().to_string()],
            ]
            .concat(),
        );
    }
    for own in answer.chains() {
        let chain = &system[own.chain()];
        let mut cells = vec!["chain".to_owned(), guarded(chain.name())];
        cells.resize(19, String::new());
        cells.extend(measure(own.age(), chain.max_age(), own.max_age_met()));
        cells.extend(measure(own.reaction(), chain.deadline(), own.deadline_met()));
        rows.push(cells);
    }
    to_csv(rows)
}

impl SweepRow {
    /// The response of each flow, the cycle time of those with pallets, and the latencies of each chain. The value is safe if every requirement is met.
    pub fn of_assessment(system: &System, answer: &Assessment) -> Self {
        let mut figures = Vec::new();
        for own in answer.flows() {
            let flow = &system[own.flow()];
            figures.push((format!("{} response", flow.name()), Figure::of_watch(own.response())));
            if flow.pallets().is_some() {
                figures
                    .push((format!("{} cycle time", flow.name()), Figure::of_cycle(own.cycle())));
            }
        }
        for own in answer.chains() {
            let name = system[own.chain()].name();
            figures.push((format!("{name} age"), Figure::of_cycle(own.age())));
            figures.push((format!("{name} reaction"), Figure::of_cycle(own.reaction())));
        }
        Self {
            figures,
            warnings: Vec::new(),
            is_safe: answer.is_met(),
            stop: answer.stop(),
            has_time_lock: false,
            json: json(system, answer),
        }
    }
}
