//! A delay, and whether a marking is reached.

use serde_json::{Value, json};

use super::bracket::{
    add_bar, add_critical_path, add_deadline, add_run, add_time_lock, add_why_wide,
    critical_path_json, in_words, listed, outlook, promise_json, provenance, run, run_json,
};
use super::{names, partial};
use crate::Net;
use crate::analysis::{Delay, Reach};
use crate::net::{Condition, WarningKind};
use crate::question::{Events, Watch};
use crate::render::page::Page;

/// What is measured, what it is that may not come, and what is so if nothing is ever measured.
fn wording(net: &Net, watch: &Watch) -> [String; 3] {
    let any = |events: &Events| {
        if events.sole().is_some() {
            net.list(events.iter())
        } else {
            format!("{{{}}}", net.list(events.iter()))
        }
    };
    match watch {
        Watch::Next { from, to } => {
            let from = any(from);
            let to = any(to);
            [
                format!("From {from} to the next {to}"),
                format!("{to} may never fire"),
                format!("{to} never fires after {from}"),
            ]
        }
        Watch::Paired { from, to, ahead } => {
            let from = any(from);
            let to = any(to);
            let ahead = if *ahead > 0 { format!("+{ahead}") } else { String::new() };
            [
                format!("From firing k of {from} to firing k{ahead} of {to}"),
                format!("{to} may never fire"),
                format!("No firing of {from} has its {to}"),
            ]
        }
        Watch::Stay(place) => {
            let name = net[*place].name();
            [
                format!("The stay of a token in {name}"),
                "it may never leave".to_owned(),
                format!("No token ever leaves {name}"),
            ]
        }
        Watch::Between(conditions) => {
            let [when, until] = &**conditions;
            [
                format!("From when {when} until {until}"),
                "that may never hold".to_owned(),
                format!("{until} never holds once {when} has"),
            ]
        }
        Watch::Date { transition, .. } => {
            let name = net[*transition].name();
            [
                format!("The date of {name}"),
                "it may never fire".to_owned(),
                format!("{name} never fires"),
            ]
        }
    }
}

/// What is measured.
pub(crate) fn title(net: &Net, answer: &Delay) -> String {
    let [measured, ..] = wording(net, &answer.watch);
    measured
}

pub(crate) fn page(net: &Net, answer: &Delay, bar_width: usize) -> Page {
    let mut page = Page::default();
    let bound = answer.bound();
    let [measured, lacking, never] = wording(net, &answer.watch);
    let promise = match outlook(bound) {
        "may never fire" => format!("but {lacking}"),
        other => other.to_owned(),
    };
    match bound.interval() {
        Some(proved) => {
            page.text(format!(
                "{measured}: {}, {promise} ({}).",
                proved.readable(),
                provenance(bound)
            ));
            if bound.attained() != Some(proved) {
                page.text(format!("That is: {}.", in_words(proved, bound.attained())));
                add_bar(&mut page, bound, bar_width);
            }
        }
        None => _ = page.text(format!("{never} ({}).", provenance(bound))),
    }
    add_why_wide(&mut page, answer.why_wide().as_ref());
    add_deadline(&mut page, answer.deadline(), answer.deadline_met(), answer.time_lock());
    if answer.warnings().iter().any(|warning| warning.kind() == WarningKind::Overtaking) {
        page.text("Jobs can overtake each other here, so this is not the time of one job: see the warning.");
    }
    if answer.deadline_met() == Some(false) {
        match answer.miss() {
            Some(miss) => add_run(&mut page, "This run misses it", net, miss),
            None if bound.interval().is_none() => {
                _ = page.text("The watch never starts, so nothing is promised.")
            }
            None => _ = page.text("A run that misses it is too long to show."),
        }
    }
    add_time_lock(&mut page, net, answer.time_lock());
    match (answer.backlog(), answer.stop()) {
        (Some(round), _) => _ = page.text(format!("The number in flight grows without limit: each round of {} leaves more. If jobs can end in other ways, list those transitions too.", net.list(round.iter().copied()))),
        (None, Some(stop)) => _ = page.text(partial(net, stop, None)),
        (None, None) => {}
    }
    let title =
        format!("Critical path of the longest delay{}", if bound.exact() { "" } else { " found" });
    add_critical_path(&mut page, net, title, answer.critical_path());
    page
}

pub(crate) fn json(net: &Net, answer: &Delay) -> Value {
    let mut value = promise_json(net, answer.bound(), answer.time_lock());
    value["why_wide"] = json!(answer.why_wide());
    value["deadline"] = json!(answer.deadline());
    value["deadline_met"] = json!(answer.deadline_met());
    value["complete"] = answer.stop().is_none().into();
    value["stopped"] = json!(answer.stop());
    value["critical_path"] = critical_path_json(net, answer.critical_path());
    for (key, firings) in [("restart", answer.restart()), ("backlog", answer.backlog())] {
        value[key] = json!(firings.as_ref().map(|firings| names(net, firings)));
    }
    value
}

pub(crate) fn reach_page(net: &Net, condition: &Condition, answer: &Reach) -> Page {
    let mut page = Page::default();
    let methods = listed(answer.methods().iter().copied());
    page.text(match answer.reachable() {
        Some(true) => format!("Reachable: {condition} (exact, by {methods})."),
        Some(false) => format!("Not reachable: no run ever has {condition} (exact, by {methods})."),
        None => format!("Undecided: no run with {condition} was found."),
    });
    match answer.witness() {
        Some(witness) if witness.run().is_empty() => _ = page.text("It holds at the start."),
        Some(witness) => _ = page.text(format!("A run, as transition$date: {}", run(net, witness))),
        None => {}
    }
    if let Some(stop) = answer.stop() {
        page.text(partial(net, stop, None));
    }
    page
}

pub(crate) fn reach_json(net: &Net, answer: &Reach) -> Value {
    let witness = answer.witness().as_ref();
    let methods: Vec<String> = answer.methods().iter().map(ToString::to_string).collect();
    json!({
        "reachable": answer.reachable(),
        "sequence": witness.map(|witness| names(net, witness.to_sequence().transitions())),
        "run": witness.map(|witness| run_json(net, witness)),
        "method": methods.first(),
        "methods": methods,
        "complete": answer.stop().is_none(),
        "stopped": answer.stop(),
    })
}
