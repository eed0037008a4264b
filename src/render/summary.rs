//! The head of the report: the few answers that a reader came for.

use maud::{Markup, html};

use super::page::prose;
use super::timeline::Timeline;
use super::views::{bounds, bracket, delay, sentence};
use crate::analysis::dossier::Dossier;
use crate::analysis::{Bound, Bounds, TransitionBounds};
use crate::time::Side;

fn card(title: &str, answer: &str, detail: &str) -> Markup {
    html! { div { dt { (title) } dd { strong { (answer) } small { (detail) } } } }
}

fn bound_card(title: &str, bound: &Bound, promise: Option<&str>) -> Markup {
    // Beside a deadline, "guaranteed" would seem to be about that.
    let promise = promise.map(|own| if bound.guaranteed() { "it always comes" } else { own });
    let mut details = Vec::from_iter(promise.map(str::to_owned));
    if bound.interval() != bound.attained() {
        details.extend(
            bound.attained().map(|attained| format!("runs attain {}", attained.readable())),
        );
    }
    details.push(bracket::provenance(bound));
    card(
        title,
        &bound.interval().map_or("none".to_owned(), |own| own.readable()),
        &details.join("; "),
    )
}

/// A transition that can be skipped for ever says little about the pace of the net.
fn slowest(answer: &Bounds) -> Option<&TransitionBounds> {
    let cycles = answer.transitions().iter().filter_map(|own| Some((own, own.cycle().interval()?)));
    let pace = |(_, cycle): &(_, crate::Interval)| {
        (cycle.is_bounded(), cycle.upper().rank(Side::Latest), cycle.start())
    };
    cycles.max_by_key(pace).map(|own| own.0)
}

pub(super) fn cards(dossier: &Dossier<'_>) -> Markup {
    let net = dossier.net;
    let mut cards = Vec::new();
    if let Some(Ok(asked)) = &dossier.delay {
        cards.push(bound_card(
            &delay::title(net, asked),
            asked.bound(),
            Some(bracket::outlook(asked.bound())),
        ));
    }
    if let Some(deadline) = dossier.deadline {
        let (answer, detail) = match dossier.deadline_met() {
            Some(true) => ("met", "in every run in which time goes on"),
            Some(false) => ("not guaranteed", "the worst run shows why"),
            None => ("undecided", "it lies between what is proved and what runs attain"),
        };
        cards.push(card(&format!("Deadline of {}", deadline.readable()), answer, detail));
    }
    if let Ok(rounds) = &dossier.rounds {
        let answer = &rounds[0].bounds;
        cards.push(match slowest(answer) {
            Some(own) => bound_card(
                &format!("Cycle time of {}", net[own.transition()].name()),
                own.cycle(),
                None,
            ),
            None => card("Cycle time", "none", "no transition fires for ever"),
        });
        if let Some(own) = answer.worst() {
            let title = format!("First firing of {}", net[own.transition()].name());
            cards.push(bound_card(&title, own.date(), Some(bracket::outlook(own.date()))));
        }
        if let Some(found) = answer.bottleneck() {
            let name = match (found.resource(), &found.transitions()[..]) {
                (Some(place), _) => net[place].name().to_owned(),
                (None, [first, .., last]) => {
                    format!("{} … {}", net[*first].name(), net[*last].name())
                }
                (None, cycle) => net.list(cycle.iter().copied()),
            };
            let sentence = bounds::bottleneck(net, found);
            cards.push(card(
                "Bottleneck",
                &name,
                sentence.trim_start_matches("Bottleneck: ").trim_end_matches('.'),
            ));
        }
    }
    cards.push(match dossier.behaviour.as_ref().ok().and_then(|found| found.deadlock().holds()) {
        Some(true) => card("Deadlock", "reachable", "a sequence is under Behaviour"),
        Some(false) => card("Deadlock", "none", "in any run"),
        None => card("Deadlock", "undecided", "the search stopped at a limit"),
    });
    html! {
        dl { @for card in cards { (card) } }
        @for warning in &dossier.warnings { p.warning { "Warning: " (prose(&sentence(warning))) } }
        @if dossier.rounds.as_ref().is_ok_and(|rounds| rounds[0].bounds.time_lock().holds() == Some(true)) {
            p.warning { "A run can reach a time-lock. It passes no deadline, so no promise here covers it." }
        }
        @if dossier.verification.as_ref().is_ok_and(|found| !found.is_sound()) {
            p.warning { "Two methods disagree, so do not rely on these answers. See the check against enumeration." }
        }
    }
}

/// The figures of the cards, on one scale.
pub(super) fn brackets(dossier: &Dossier<'_>) -> Option<Timeline> {
    let name = |own: &TransitionBounds| dossier.net[own.transition()].name();
    let mut lanes = Vec::new();
    if let Some(Ok(asked)) = &dossier.delay {
        lanes.push(("the delay".to_owned(), asked.bound()));
    }
    if let Ok(rounds) = &dossier.rounds {
        let answer = &rounds[0].bounds;
        lanes.extend(slowest(answer).map(|own| (format!("cycle of {}", name(own)), own.cycle())));
        lanes.extend(answer.worst().map(|own| (format!("first {}", name(own)), own.date())));
    }
    (!lanes.is_empty()).then(|| Timeline::of_bounds(lanes, None))
}
