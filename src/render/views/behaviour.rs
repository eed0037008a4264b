//! The verdicts on a net's behaviour.

use serde_json::{Value, json};

use super::{after, by_name, counted, names, partial, sequence};
use crate::Net;
use crate::analysis::{Basis, Behaviour, Clash, Pump, Verdict};
use crate::error::brief_list;
use crate::net::{Condition, PlaceId, TransitionId};
use crate::render::page::{Page, row};

pub(crate) fn verdicts(found: &Behaviour) -> Vec<(&'static str, &Verdict)> {
    let mut verdicts = vec![
        ("bounded", found.bounded()),
        ("safe", found.safe()),
        ("deadlock", found.deadlock()),
        ("quasi_live", found.quasi_live()),
        ("live", found.live()),
        ("reversible", found.reversible()),
        ("conservative", found.conservative()),
        ("time_lock", found.time_lock()),
    ];
    verdicts.extend(found.workflow_sound().as_ref().map(|verdict| ("workflow_sound", verdict)));
    verdicts
}

fn basis(basis: Basis) -> &'static str {
    match basis {
        Basis::Markings => "markings",
        Basis::Classes => "classes",
        Basis::Regions => "regions",
        Basis::Coverability => "coverability",
        Basis::Structure => "structure",
        Basis::Enclosure => "enclosing classes",
        Basis::Slice => "slices of the net",
        Basis::Zones => "zones",
        Basis::Invariants => "invariants",
    }
}

fn place_names<'a>(net: &'a Net, places: &[PlaceId]) -> Vec<&'a str> {
    places.iter().map(|&p| net[p].name()).collect()
}

fn clash(net: &Net, clash: Clash) -> [String; 2] {
    match clash {
        Clash::Conflict(a, b) => {
            ["conflict".to_owned(), format!("{} and {}", net[a].name(), net[b].name())]
        }
        Clash::Contact(event, condition) => {
            ["contact".to_owned(), format!("{} on {}", net[event].name(), net[condition].name())]
        }
    }
}

/// The bounded places, grouped by their bound.
fn place_bounds(net: &Net, found: &Behaviour) -> impl Iterator<Item = [String; 2]> {
    let mut groups = std::collections::BTreeMap::<u64, Vec<&str>>::new();
    net.places().for_each(|p| {
        found.place_bounds()[p.index()]
            .into_iter()
            .for_each(|bound| groups.entry(bound).or_default().push(net[p].name()))
    });
    groups.into_iter().rev().map(|(bound, places)| {
        [
            bound.to_string(),
            super::abridged(
                places.into_iter().map(|name| crate::cursor::quoted(name).into_owned()),
            ),
        ]
    })
}

pub(crate) fn page(net: &Net, found: &Behaviour, goal: Option<&Condition>) -> Page {
    let mut page = Page::default();
    let timing = if found.quasi_live().basis() == Basis::Classes {
        format!("With its timing, in {}", counted(found.states(), "class", "classes"))
    } else {
        "Without time".to_owned()
    };
    page.text(match found.markings().zip(found.edges()) {
        Some((markings, edges)) => format!(
            "{timing}: {} and {} between them.",
            counted(markings, "marking", "markings"),
            counted(edges, "edge", "edges")
        ),
        None if found.bounded().holds() == Some(false) => {
            format!("{timing}: infinitely many markings.")
        }
        None => format!("{timing}: {} so far.", counted(found.states(), "state", "states")),
    });
    let cells = |name: String, verdict: &Verdict| {
        let evidence = [
            verdict.sequence().as_ref().map(|transitions| after(net, transitions)),
            verdict.note().clone(),
        ]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(": ");
        row(
            None,
            [
                name,
                verdict
                    .holds()
                    .map_or("undecided", |holds| if holds { "yes" } else { "no" })
                    .to_owned(),
                basis(verdict.basis()).to_owned(),
                evidence,
            ],
        )
    };
    let reach = goal
        .zip(found.reachable().as_ref())
        .map(|(goal, verdict)| cells(format!("reaches {goal}"), verdict));
    page.table(
        &["property", "holds", "by", "evidence"],
        verdicts(found)
            .into_iter()
            .map(|(name, verdict)| cells(name.replace('_', "-"), verdict))
            .chain(reach),
    );
    if let Some((goal, end)) = goal.zip(found.earliest()) {
        page.text(format!(
            "The earliest date of {goal} is {}{} (exact, by classes).",
            if end.is_open() { "just after " } else { "" },
            end.value().unwrap_or(crate::Time::ZERO).readable()
        ));
    }
    if let Some(dead) = found.dead_transitions() {
        let mut is_dead = vec![false; net.transitions().len()];
        for t in dead {
            is_dead[t.index()] = true;
        }
        let cause =
            |&t: &TransitionId| row(t, [net[t].name().to_owned(), net.why_never(t, 1, &is_dead)]);
        page.table(&["never fires", "because"], dead.iter().take(super::MAX_SEQUENCE).map(cause));
    }
    page.table(&["most tokens", "in"], place_bounds(net, found).map(|cells| row(None, cells)));
    let pump = |place: PlaceId| {
        let describe = |pump: &Pump| {
            let drains = Some(pump.drains()).filter(|drains| !drains.is_empty()).map(|drains| {
                format!(", having first filled {}", brief_list(place_names(net, drains)))
            });
            format!(
                "{}, repeat {}{}",
                after(net, pump.prefix()),
                sequence(net, pump.repeat()),
                drains.unwrap_or_default()
            )
        };
        row(
            None,
            [
                net[place].name().to_owned(),
                found
                    .pumps()
                    .iter()
                    .find(|pump| pump.place() == place)
                    .map_or_else(|| "the sequence is too long to show".to_owned(), describe),
            ],
        )
    };
    let unbounded = found
        .unbounded_places()
        .clone()
        .unwrap_or_else(|| found.pumps().iter().map(Pump::place).collect());
    page.table(&["unbounded", "how it fills"], unbounded.into_iter().map(pump));
    page.table(
        &["situation", "of", "when"],
        found.clashes().iter().map(|(found, when)| {
            row(None, [&clash(net, *found)[..], &[after(net, when)]].concat())
        }),
    );
    found
        .stop()
        .into_iter()
        .for_each(|stop| _ = page.text(partial(net, stop, found.growing_place())));
    page
}

pub(crate) fn json(net: &Net, found: &Behaviour) -> Value {
    let evidence = |verdict: &Verdict| json!({"method": verdict.basis(), "sequence": verdict.sequence().as_ref().map(|transitions| names(net, transitions)), "note": verdict.note()});
    let pump = |pump: &Pump| {
        (
            net[pump.place()].name(),
            json!({"prefix": names(net, pump.prefix()), "repeat": names(net, pump.repeat()), "drains": place_names(net, pump.drains())}),
        )
    };
    let mut conflicts = Vec::new();
    let mut contacts = Vec::new();
    for (clash, when) in found.clashes() {
        match *clash {
            Clash::Conflict(a, b) => conflicts.push(json!({"events": names(net, &[a, b]), "sequence": names(net, when)})),
            Clash::Contact(event, p) => contacts.push(json!({"event": net[event].name(), "condition": net[p].name(), "sequence": names(net, when)})),
        }
    }
    let all: Vec<_> = verdicts(found)
        .into_iter()
        .chain(found.reachable().as_ref().map(|verdict| ("reachable", verdict)))
        .collect();
    let mut value = json!({
        "complete": found.stop().is_none(),
        "stopped": found.stop(),
        "growing_place": found.growing_place().map(|(p, _)| net[p].name()),
        "markings": found.markings(),
        "edges": found.edges(),
        "states": found.states(),
        "bound": found.bound(),
        "place_bounds": by_name(net.places().map(|p| (net[p].name(), found.place_bounds()[p.index()]))),
        "unbounded_places": found.unbounded_places().as_ref().map(|places| place_names(net, places)),
        "pumps": by_name(found.pumps().iter().map(pump)),
        "dead_transitions": found.dead_transitions().as_ref().map(|dead| names(net, dead)),
        "earliest": found.earliest().map(|end| json!({"date": end.value(), "open": end.is_open()})),
        "conflicts": conflicts,
        "contacts": contacts,
        "workflow_sound": null,
        "evidence": by_name(all.iter().map(|&(name, verdict)| (name, evidence(verdict)))),
    });
    all.iter().for_each(|&(name, verdict)| value[name] = json!(verdict.holds()));
    value
}
