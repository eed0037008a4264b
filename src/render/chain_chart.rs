//! A value on its way through a chain, with a row for each flow.

use maud::{Markup, html};

use super::legend::Legend;
use super::svg::{Axis, Picture, circle, line, polygon, rect, shortened, text, text_width};
use super::views::assessment::job_name;
use super::views::chains::title;
use crate::system::{Activity, ChainRun, Span, System};

const ROW: f64 = 40.0;
const BAR: f64 = 16.0;
const TOP: f64 = 62.0;
const WIDTH: f64 = 900.0;
/// A row with more bars than this shows only those of the jobs that handle the value.
const MAX_BARS: usize = 1500;

/// The value waits in the row of its writer, and goes down to the next row when it is read.
fn handing_over([from, until]: [f64; 2], y: f64) -> Markup {
    let tip = y + ROW - BAR / 2.0;
    html! {
        (line("due dashed", [from, y, until, y]))
        (line("due", [until, y, until, tip - 6.0]))
        (polygon("alert", &[(until - 3.0, tip - 7.0), (until + 3.0, tip - 7.0), (until, tip - 1.0)]))
    }
}

pub(crate) fn to_svg(system: &System, way: &ChainRun) -> Picture {
    let hops = way.hops();
    let origin = hops[0].read().to_f64();
    let end = way.run().end().to_f64();
    let limit = system[way.chain()].limit(way.latency).map(|limit| origin + limit.to_f64());
    // A limit far beyond the end would squeeze the run into a corner.
    let limit = limit.filter(|&limit| limit <= origin + 2.0 * (end - origin));
    let first = (origin - (end - origin) / 10.0).max(0.0);
    let last = limit.unwrap_or(end).max(end);
    let last = if last > first { last } else { first + 1.0 };
    let names: Vec<String> =
        hops.iter().map(|hop| shortened(system[hop.job().flow()].name(), 28)).collect();
    let left = 28.0 + names.iter().map(|name| text_width(name)).fold(0.0, f64::max);
    let axis = Axis { values: (first, last), pixels: (left, left + WIDTH) };
    let bottom = TOP + ROW * hops.len() as f64 - BAR / 2.0;
    let mut legend = Legend::default();
    let sample = |class| rect(class, [0.0, -6.0, 24.0, 12.0]);
    legend.add("a job works on the value", sample("urgent"));
    legend.add("another job works", sample("busy"));
    legend.add("the job has the value", line("due", [0.0, 0.0, 24.0, 0.0]));
    legend.add("it is the latest written", line("due dashed", [0.0, 0.0, 24.0, 0.0]));
    let mut rows = Vec::new();
    for (position, hop) in hops.iter().enumerate() {
        let y = TOP + ROW * position as f64 + BAR / 2.0;
        let is_shown = |span: &&Span| {
            span.job().flow() == hop.job().flow()
                && span.activity() == Activity::Working
                && span.until().to_f64() > first
        };
        let mut spans: Vec<&Span> = way.run().spans().iter().filter(is_shown).collect();
        if spans.len() > MAX_BARS {
            spans.retain(|span| span.job() == hop.job() || Some(span.job()) == way.replaced_by());
        }
        let [read, write] = [hop.read(), hop.write()].map(|date| axis.at(date.to_f64()));
        rows.push(html! {
            (text(left - 10.0, y, "end", &names[position]))
            @for span in spans {
                @let from = axis.at(span.from().to_f64().max(first));
                @let width = (axis.at(span.until().to_f64()) - from).max(1.5);
                g {
                    title { (job_name(system, span.job())) ", from " (span.from().readable()) " until " (span.until().readable()) }
                    (rect(if span.job() == hop.job() { "urgent" } else { "busy" }, [from, y - BAR / 2.0, width, BAR]))
                }
            }
            g {
                title { (job_name(system, hop.job())) " reads at " (hop.read().readable()) " and writes at " (hop.write().readable()) }
                (line("due", [read, y, write, y]))
                @match hops.get(position + 1) {
                    Some(next) => (handing_over([write, axis.at(next.read().to_f64())], y)),
                    None => (line("due dashed", [write, y, axis.at(end), y])),
                }
                (circle("hollow", write, y, 3.0))
            }
        });
    }
    legend.add("a write", circle("hollow", 12.0, 0.0, 3.0));
    let (key, key_height) = legend.draw(left, bottom + 30.0, WIDTH);
    let title =
        title(system, way, &system.unit().map(|unit| format!(" {unit}")).unwrap_or_default());
    let body = html! {
        (text(14.0, 20.0, "strong", &shortened(&title, 125)))
        (axis.grid(TOP - 10.0, bottom))
        (line("arc dotted", [axis.at(origin), TOP - 16.0, axis.at(origin), bottom]))
        (text(axis.at(origin), TOP - 25.0, "muted middle", "read"))
        @if let Some(limit) = limit {
            (line("arc dashed", [axis.at(limit), TOP - 16.0, axis.at(limit), bottom]))
            (text(axis.at(limit), TOP - 25.0, "warn middle", "limit"))
        }
        @for row in rows { (row) }
        @if way.replaced_by().is_some() { (circle("hollow", axis.at(end), bottom - ROW + BAR, 3.0)) }
        (key)
    };
    Picture { title, frame: [0.0, 0.0, left + WIDTH + 44.0, bottom + 40.0 + key_height], body }
}
