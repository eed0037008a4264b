//! Algebraic results beside enumerated ones.

use serde_json::{Value, json};

use super::{counted, names, or_never, partial, sequence};
use crate::Net;
use crate::analysis::{Check, Claimant, Method, Quantity, Rules, Verification};
use crate::render::page::{Page, row};
use crate::time::Side;

fn is_complete(found: &Verification) -> bool {
    found.stop().is_none() && found.skipped().is_empty()
}

fn claimant(check: &Check) -> String {
    match check.claimant() {
        Claimant::GlobalTime => "global time".to_owned(),
        Claimant::Rules(Rules::Tight) => "tight rules".to_owned(),
        Claimant::Rules(Rules::Classic) => "classic rules".to_owned(),
        Claimant::Method(method) => method.to_string(),
        Claimant::User => "claim".to_owned(),
    }
}

/// The method, unless it is a closed form. There are many such checks, so those that hold are only counted.
fn search(check: &Check) -> Option<Method> {
    match check.claimant() {
        Claimant::Method(Method::Reduction | Method::MaxPlus) => None,
        Claimant::Method(method) => Some(method),
        _ => None,
    }
}

fn quantity(net: &Net, check: &Check) -> String {
    match check.quantity() {
        Quantity::Step(step) => format!("window at step {step}"),
        Quantity::InCycle(cycle) => format!("window in cycle {cycle}"),
        Quantity::Date(firing) => format!("date of firing {firing}"),
        Quantity::CycleTime => "cycle time".to_owned(),
        Quantity::DelayTo(to) => format!("delay to {}", net[to].name()),
        Quantity::PairedDelayTo(to) => format!("paired delay to {}", net[to].name()),
        Quantity::Stay(place) => format!("stay in {}", net[place].name()),
        Quantity::Holds(place, tokens) => format!("time with {} >= {tokens}", net[place].name()),
        Quantity::BothMarked(first, second) => {
            format!("time with {} and {} marked", net[first].name(), net[second].name())
        }
    }
}

pub(crate) fn table(net: &Net, checks: &[Check]) -> Page {
    let cells = |check: &Check| {
        let slack = Side::BOTH
            .map(|side| check.slack(side).map_or_else(|| "w".to_owned(), |slack| slack.readable()))
            .join(", ");
        let name = net[check.transition()].name().to_owned();
        let slack = if check.sound() { slack } else { "VIOLATED".to_owned() };
        row(
            check.transition(),
            [
                claimant(check),
                name,
                quantity(net, check),
                or_never(check.claimed()),
                or_never(check.enumerated()),
                slack,
            ],
        )
    };
    let mut page = Page::default();
    page.table(
        &["by", "transition", "what", "claimed", "enumerated", "slack below, above"],
        checks.iter().filter(|check| !check.sound() || search(check).is_none()).map(cells),
    );
    page
}

pub(crate) fn summary(net: &Net, found: &Verification) -> Page {
    let mut page = Page::default();
    for check in found.checks().iter().filter(|check| !check.sound()) {
        let shown = check.counterexample().as_ref().map(|run| {
            let last = run.steps().last().and_then(|step| step.1).and_then(|timing| {
                if let crate::net::Timing::Date(date) = timing { Some(date) } else { None }
            });
            format!(
                " This sequence shows it{}: {}",
                last.map(|date| format!(", ending at {}", date.readable())).unwrap_or_default(),
                sequence(net, run.transitions())
            )
        });
        let name = net[check.transition()].name();
        let claimed = or_never(check.claimed());
        let truth = or_never(check.enumerated());
        page.text(format!(
            "Violated: for {name}, the {} is {truth}, against {claimed} ({}).{}",
            quantity(net, check),
            claimant(check),
            shown.unwrap_or_default()
        ));
    }
    if found.is_sound() {
        let checks = counted(found.checks().len(), "check holds", "checks hold");
        let sequences = counted(found.sequences(), "sequence", "sequences");
        let sampled = if found.sequences() > 0 {
            format!(
                " Global-time windows were checked on {sequences}; the loosest of each transition is listed."
            )
        } else {
            String::new()
        };
        page.text(format!(
            "{}: {checks}.{sampled}",
            if is_complete(found) { "Sound" } else { "No violation so far" }
        ));
    }
    let mut searches: Vec<Method> = found.checks().iter().filter_map(search).collect();
    searches.sort_by_key(|method| Method::all().iter().position(|own| own == method));
    searches.dedup();
    if !searches.is_empty() {
        page.text(format!(
            "They include checks of {}, which --json lists.",
            super::bracket::listed(searches)
        ));
    }
    if let Some(sampled) = found.sampled_transitions() {
        page.text(format!(
            "Only {sampled} of the {} transitions were checked, evenly spread.",
            net.transitions().len()
        ));
    }
    for unchecked in found.unchecked() {
        page.text(format!("Not checked: {unchecked}."));
    }
    for skipped in found.skipped() {
        page.text(format!("Skipped: {skipped}."));
    }
    found.stop().into_iter().for_each(|stop| {
        _ = page.text(partial(net, stop, None) + " Not every closed form was checked.")
    });
    page
}

pub(crate) fn json(net: &Net, found: &Verification) -> Value {
    let check = |check: &Check| {
        json!({
            "by": claimant(check),
            "transition": net[check.transition()].name(),
            "what": quantity(net, check),
            "claimed": check.claimed(),
            "enumerated": check.enumerated(),
            "slack": {"min": check.slack(Side::Earliest), "max": check.slack(Side::Latest)},
            "sound": check.sound(),
            "sequence": check.counterexample().as_ref().map(|run| names(net, run.transitions())),
        })
    };
    let sound = Some(found.is_sound()).filter(|&sound| !sound || is_complete(found));
    json!({"sound": sound, "complete": is_complete(found), "skipped": found.skipped(), "unchecked": found.unchecked(), "sampled_transitions": found.sampled_transitions(), "stopped": found.stop(), "sequences": found.sequences(), "checks": found.checks().iter().map(check).collect::<Vec<_>>()})
}
