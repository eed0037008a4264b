//! The report on a system, as one self-contained HTML page.

use maud::{DOCTYPE, PreEscaped, html};

use super::page::{Page, prose, row};
use super::report_page::{STYLE, figure};
use super::views::{assessment, chains};
use super::{chain_chart, run_chart, theme};
use crate::analysis::Assessment;
use crate::system::{Arrivals, PriorityOrder, System};
use crate::{Interval, Time};

const MAX_ROWS: usize = 5000;

/// The system as it was read, so that a reader can check it against their own table.
fn description(system: &System) -> Page {
    let range = |interval: Interval| {
        if interval == Interval::point(interval.start()) {
            interval.start().readable()
        } else {
            interval.readable()
        }
    };
    let sign = if system.priority_order() == PriorityOrder::SmallestFirst { -1 } else { 1 };
    let mut rows = Vec::new();
    for flow in system.flows().map(|flow| &system[flow]) {
        let arrivals = match flow.arrivals {
            Arrivals::Pallets(count) => format!("pallets: {count}"),
            Arrivals::Periodic { period, jitter, clock, offset } => {
                let mut words = format!("every {}", range(period));
                if jitter > Time::ZERO {
                    words += &format!(", jitter {}", jitter.readable());
                }
                if offset > Time::ZERO || system.clocks[clock] != flow.name() {
                    words += &format!(
                        ", offset {} on the clock {}",
                        offset.readable(),
                        system.clocks[clock]
                    );
                }
                words.extend(
                    flow.logical_time.map(|time| format!(", writes {} later", time.readable())),
                );
                words
            }
        };
        for (index, step) in flow.steps.iter().enumerate() {
            let mut on = step.on.map(|on| system[on].name().to_owned()).unwrap_or_default();
            on.extend(step.with.map(|with| format!(" with {}", system[with].name())));
            on.extend(step.keep.then_some(", kept"));
            let mut priority = (sign * step.priority).to_string();
            priority.extend(
                (step.ceiling > step.priority)
                    .then(|| format!(", {} with its lock", sign * step.ceiling)),
            );
            let first = |text: &str| if index == 0 { text.to_owned() } else { String::new() };
            rows.push(row(
                None,
                [
                    first(flow.name()),
                    first(&arrivals),
                    flow.step_name(index),
                    on,
                    range(step.time),
                    priority,
                ],
            ));
        }
    }
    let mut page = Page::default();
    page.table(&["flow", "arrivals", "step", "on", "time", "priority"], rows);
    let through = |chain: &crate::system::Chain| {
        let names: Vec<&str> = chain.through().iter().map(|&flow| system[flow].name()).collect();
        row(None, [chain.name().clone(), names.join(", ")])
    };
    page.table(&["chain", "through"], system.chains.iter().map(through));
    page
}

/// The verdicts, the tables and the worst runs of an assessment, as one self-contained HTML page.
pub fn system_report(system: &System, answer: &Assessment, title: &str) -> String {
    let headline = match answer.is_met() {
        Some(true) => "Everything is answered, and nothing is missed.",
        Some(false) => "Not everything is met.",
        None => "Nothing is known to be missed, but some answers are open.",
    };
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(theme::for_page())) (PreEscaped(STYLE)) }
            }
            body {
                h1 { (title) }
                p.warning[answer.is_met() != Some(true)] { strong { (headline) } }
                @for warning in system.warnings() { p.warning { "Warning: " (prose(warning)) "." } }
                (assessment::requirements(system, answer).to_html(MAX_ROWS))
                section {
                    h2 { "The answers" }
                    p.note { "A response runs from the arrival of a job to its end. A bracket that faces outwards is a time that is only approached, and w is infinity." }
                    (assessment::tables(system, answer).to_html(MAX_ROWS))
                }
                @if let Some(run) = answer.deadlock_run() {
                    section { (assessment::deadlock(system, run).to_html(MAX_ROWS)) (figure(&run_chart::to_svg(system, run), None)) }
                }
                @for run in answer.flows().iter().filter_map(|flow| flow.worst_run().as_ref()) {
                    section {
                        h2 { "The worst run found for " (system[run.job().flow()].name()) }
                        (figure(&run_chart::to_svg(system, run), None))
                        (assessment::story(system, run).to_html(MAX_ROWS))
                    }
                }
                @for run in answer.chains().iter().filter_map(|chain| chain.worst_run()) {
                    section {
                        h2 { "The oldest value found in " (system[run.chain()].name()) }
                        (figure(&chain_chart::to_svg(system, run), None))
                        (chains::story(system, run).to_html(MAX_ROWS))
                    }
                }
                section { h2 { "The system" } (description(system).to_html(MAX_ROWS)) }
            }
        }
    };
    page.into_string()
}
