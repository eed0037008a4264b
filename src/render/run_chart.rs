//! A run of a system as a Gantt chart, with a row for each unit of each resource.

use maud::{Markup, html};

use super::legend::Legend;
use super::svg::{Axis, Picture, line, rect, shortened, text, text_width};
use super::views::assessment::job_name;
use crate::Time;
use crate::system::{Activity, Run, Span, System};

const ROW: f64 = 26.0;
const BAR: f64 = 18.0;
const TOP: f64 = 58.0;
const WIDTH: f64 = 900.0;
/// Bars beyond this many are left out, the shortest first.
const MAX_BARS: usize = 3000;

/// The holds of a resource, spread over as few rows as keep them apart.
fn units<'a>(holds: impl Iterator<Item = &'a Span>) -> Vec<Vec<&'a Span>> {
    let mut rows: Vec<Vec<&Span>> = Vec::new();
    for hold in holds {
        match rows.iter_mut().find(|row| row.last().is_some_and(|last| last.until() <= hold.from()))
        {
            Some(row) => row.push(hold),
            None => rows.push(vec![hold]),
        }
    }
    rows
}

pub(crate) fn to_svg(system: &System, run: &Run) -> Picture {
    let flow = &system[run.job().flow()];
    let arrival = run.arrival().to_f64();
    let deadline = flow.deadline().map(|deadline| arrival + deadline.to_f64());
    let stay = run.end().to_f64() - arrival;
    // A deadline far beyond the end would squeeze the run into a corner.
    let deadline = deadline.filter(|&deadline| deadline <= arrival + 2.0 * stay);
    let last = deadline.unwrap_or(0.0).max(run.end().to_f64());
    let first = if stay > 0.0 { (arrival - stay / 5.0).max(0.0) } else { 0.0 };
    let last = if last > first { last } else { first + 1.0 };
    let mut holds: Vec<&Span> = run
        .spans()
        .iter()
        .filter(|span| {
            matches!(span.activity(), Activity::Holding(_)) && span.until().to_f64() > first
        })
        .collect();
    let length = |span: &Span| span.until().to_f64() - span.from().to_f64();
    let omitted = holds.len().saturating_sub(MAX_BARS);
    holds.sort_by(|a, b| length(b).total_cmp(&length(a)));
    holds.truncate(MAX_BARS);
    holds.sort_by_key(|span| span.from());
    let mut rows = vec![(job_name(system, run.job()), run.story().collect::<Vec<_>>())];
    for resource in system.resources() {
        let own = units(
            holds.iter().copied().filter(|span| span.activity() == Activity::Holding(resource)),
        );
        let name = |unit: usize| {
            if system[resource].count() == 1 {
                system[resource].name().to_owned()
            } else {
                format!("{} {}", system[resource].name(), unit + 1)
            }
        };
        rows.extend(own.into_iter().enumerate().map(|(unit, spans)| (name(unit), spans)));
    }
    let left = 28.0 + rows.iter().map(|row| text_width(&shortened(&row.0, 28))).fold(0.0, f64::max);
    let axis = Axis { values: (first, last), pixels: (left, left + WIDTH) };
    let bottom = TOP + ROW * rows.len() as f64;
    let bar = |span: &Span, y: f64| -> Markup {
        let from = axis.at(span.from().to_f64().max(first));
        let width = (axis.at(span.until().to_f64()) - from).max(0.6);
        let (class, label) = match span.activity() {
            Activity::Waiting(resource) => {
                ("open", format!("waits for {}", system[resource].name()))
            }
            Activity::Jitter => ("loose", "jitter".to_owned()),
            Activity::Working => ("urgent", flow.step_name(span.step())),
            Activity::Holding(_) => (
                if span.job() == run.job() { "urgent" } else { "busy" },
                job_name(system, span.job()),
            ),
        };
        let is_hold = matches!(span.activity(), Activity::Holding(_));
        let short = if is_hold { system[span.job().flow()].name() } else { "" };
        let fitting =
            [label.as_str(), short].into_iter().find(|words| text_width(words) + 6.0 < width);
        html! { g {
            title { (label) ", from " (span.from().readable()) " until " (span.until().readable()) }
            (rect(class, [from, y, width, BAR]))
            @if let Some(words) = fitting { (text(from + width / 2.0, y + BAR / 2.0, if class == "urgent" { "inverse middle" } else { "middle" }, words)) }
        } }
    };
    let mut legend = Legend::default();
    for (meaning, class) in [
        ("the job runs or holds a unit", "urgent"),
        ("it waits", "open"),
        ("another job holds a unit", "busy"),
    ] {
        legend.add(meaning, rect(class, [0.0, -6.0, 24.0, 12.0]));
    }
    let (key, key_height) = legend.draw(left, bottom + 30.0, WIDTH);
    let stay = run.end().minus(run.arrival()).map(Time::readable).unwrap_or_default();
    let unit = system.unit().map(|unit| format!(" {unit}")).unwrap_or_default();
    let title = format!(
        "{} {} after {stay}{unit}",
        shortened(&job_name(system, run.job()), 60),
        if run.is_finished() { "ends" } else { "has not ended" }
    );
    let body = html! {
        (text(14.0, 20.0, "strong", &title))
        @if omitted > 0 { (text(left + WIDTH, 20.0, "muted end", &format!("The {omitted} shortest bars are left out."))) }
        (axis.grid(TOP - 6.0, bottom))
        @for (index, (name, spans)) in rows.iter().enumerate() {
            @let y = TOP + ROW * index as f64;
            (text(left - 10.0, y + BAR / 2.0, if index == 0 { "strong end" } else { "end" }, &shortened(name, 28)))
            @for span in spans { (bar(span, y)) }
        }
        (line("arc dotted", [axis.at(arrival), TOP - 12.0, axis.at(arrival), bottom]))
        (text(axis.at(arrival), TOP - 21.0, "muted middle", "arrival"))
        @if let Some(deadline) = deadline {
            (line("due dashed", [axis.at(deadline), TOP - 12.0, axis.at(deadline), bottom]))
            (text(axis.at(deadline), TOP - 21.0, "warn middle", "deadline"))
        }
        (key)
    };
    Picture { title, frame: [0.0, 0.0, left + WIDTH + 44.0, bottom + 40.0 + key_height], body }
}
