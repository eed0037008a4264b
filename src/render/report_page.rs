//! The one-page report. It has no script: pointing at a transition lights it up through CSS alone.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::diagram::Diagram;
use super::page::prose;
use super::schedule::Schedule;
use super::svg::Picture;
use super::timeline::Timeline;
use super::views::{behaviour, bounds, delay, ignoring, reduction, requirements, verification};
use super::{summary, theme};
use crate::analysis::dossier::Dossier;
use crate::analysis::evaluation::Evaluation;
use crate::analysis::gantt::Gantt;
use crate::analysis::{NetAssessment, Reduction};
use crate::{Feature, Limits, Net, Result};

pub(super) const STYLE: &str = include_str!("report.css");
const MAX_ROWS: usize = 250;
/// Steps get pictures up to this many merges, in a net of up to this many transitions.
const MAX_STEP_PICTURES: usize = 12;
const MAX_PICTURED_TRANSITIONS: usize = 60;
/// A wider picture scrolls, because shrinking it would make its text too small.
const MAX_SHRUNK_WIDTH: f64 = 1500.0;

pub(crate) fn write(
    dossier: &Dossier<'_>,
    title: &str,
    ignored: &[Feature],
    limits: &Limits,
) -> String {
    let limits = &limits.summing_up();
    let net = dossier.net;
    let first = dossier.rounds.as_ref().ok().map(|rounds| &rounds[0].bounds);
    let bottleneck = first.and_then(|bounds| bounds.bottleneck().as_ref());
    let diagram = bottleneck
        .into_iter()
        .fold(Diagram::of_net(net), |diagram, bottleneck| diagram.marking(net, bottleneck));
    let rule = |t: usize| {
        format!(
            "body:has([data-t=\"{t}\"]:hover) [data-t=\"{t}\"]{{--lit:#f5c51866;--mark:underline}}\n"
        )
    };
    let highlights: String = (0..net.transitions().len().min(1500)).map(rule).collect();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(theme::for_page())) (PreEscaped(STYLE)) (PreEscaped(highlights)) }
            }
            body {
                h1 { (title) }
                p.note { (net.transitions().len()) " transitions and " (net.places().len()) " places. A bracket that faces outwards is an open end, and w is infinity." }
                @if let Some(note) = ignoring(ignored) { p.warning { (note) } }
                @if let Some(judged) = &dossier.requirements { (section("The requirements", judged, |answer| verdicts(net, answer, limits))) }
                section {
                    h2 { "The answers" }
                    (summary::cards(dossier))
                    @if let Some(chart) = summary::brackets(dossier) { (figure(&chart.to_svg(), None)) }
                }
                (section("The worst run found", &dossier.worst_run, |gantt| figure(&Schedule { net, gantt, deadline: dossier.deadline }.to_svg(), None)))
                @if let Some(asked) = &dossier.delay { (folded("The delay, firing by firing", asked, |found| delay::page(net, found, 0).to_html(MAX_ROWS))) }
                (section("The net", &diagram.to_svg(limits), |picture| figure(picture, bottleneck.map(|_| "The bottleneck is drawn with heavy lines and bold names."))))
                (section("Dates and cycle times", &dossier.rounds, |rounds| html! {
                    (figure(&Timeline::of_rounds(net, rounds).to_svg(), None))
                    (bounds::page(net, &rounds[0].bounds, 0).reworded(str::to_owned, bounds::OUTLOOK).to_html(MAX_ROWS))
                }))
                h2 { "Checks" }
                (folded("Behaviour", &dossier.behaviour, |found| behaviour::page(net, found, None).to_html(MAX_ROWS)))
                (folded("Check against enumeration", &dossier.verification, |found| {
                    verification::summary(net, found).followed_by(verification::table(net, found.checks())).to_html(MAX_ROWS)
                }))
                (folded("Reduction, rule by rule", &dossier.reduction, |(reduced, values)| steps(net, reduced, values, limits)))
                p.note { "Made by petrival " (env!("CARGO_PKG_VERSION")) "." }
            }
        }
    };
    page.into_string() + "\n"
}

/// The table of verdicts, and the runs of the first few failures.
fn verdicts(net: &Net, answer: &NetAssessment, limits: &Limits) -> Markup {
    let missed = answer.findings().iter().filter(|own| own.is_met() == Some(false));
    html! {
        (requirements::table(net, answer).to_html(usize::MAX))
        @for (index, finding) in missed.enumerate() {
            p.warning { (requirements::failure(net, finding)) }
            @if let Some(run) = finding.run().filter(|run| index < MAX_STEP_PICTURES && !run.run().is_empty()) {
                @let deadline = finding.requirement().watch_deadline();
                (available(&Gantt::of_witness(net, run, limits), |gantt| figure(&Schedule { net, gantt, deadline }.to_svg(), None)))
            }
        }
    }
}

fn available<T>(result: &Result<T>, content: impl FnOnce(&T) -> Markup) -> Markup {
    match result {
        Ok(found) => content(found),
        Err(error) => html! { p.warning { "Not available: " (prose(error.message())) "." } },
    }
}

fn section<T>(title: &str, result: &Result<T>, content: impl FnOnce(&T) -> Markup) -> Markup {
    html! { section { h2 { (title) } (available(result, content)) } }
}

fn folded<T>(title: &str, result: &Result<T>, content: impl FnOnce(&T) -> Markup) -> Markup {
    html! { details { summary { (title) } (available(result, content)) } }
}

pub(super) fn figure(picture: &Picture, caption: Option<&str>) -> Markup {
    html! { figure {
        div.wide[picture.frame[2] > MAX_SHRUNK_WIDTH] { (picture.inline()) }
        @if let Some(caption) = caption { figcaption { (caption) } }
    } }
}

fn steps(
    net: &Net,
    reduced: &Reduction<'_>,
    values: &Result<Evaluation>,
    limits: &Limits,
) -> Markup {
    let merges: Vec<_> =
        reduced.steps().iter().enumerate().filter(|(_, step)| step.is_merge()).collect();
    let is_pictured =
        merges.len() <= MAX_STEP_PICTURES && net.transitions().len() <= MAX_PICTURED_TRANSITIONS;
    let picture = |done: usize, made: &str| {
        Diagram::of_net(&reduced.picture_after(done)?).stressing(made).within(net).to_svg(limits)
    };
    html! {
        (reduction::trace(reduced).to_html(MAX_ROWS))
        @for (index, step) in merges.iter().filter(|_| is_pictured) {
            @if let Some(Ok(picture)) = step.result().as_ref().map(|(name, _)| picture(index + 1, name)) {
                (figure(&picture, Some(&format!("After step {}: {}", index + 1, reduction::describe(step)))))
            }
        }
        @if !is_pictured { p.note { "The net is too large for a picture of each step." } }
        @match values {
            Ok(values) => (reduction::Evaluated { net, reduction: reduced, values }.closed_form().to_html(MAX_ROWS)),
            Err(error) => p.warning { (prose(error.message())) },
        }
    }
}
