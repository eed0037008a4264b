//! Histograms of simulated dates and cycle times, beside the proved bounds.

use maud::{Markup, html};

use super::svg::{Axis, Picture, line, rect, rounded, shortened, text};
use super::views::simulation::Simulated;
use crate::simulate::Distribution;
use crate::{Interval, Time};

const MAX_TRANSITIONS: usize = 12;
const PANEL: (f64, f64) = (440.0, 150.0);

pub(crate) fn to_svg(view: &Simulated<'_>) -> Picture {
    let shown = &view.of[..view.of.len().min(MAX_TRANSITIONS)];
    let height = PANEL.1 * shown.len() as f64;
    let mut note = "Bars count runs. Dashed lines are proved bounds.".to_owned();
    if view.of.len() > shown.len() {
        note += &format!(" Cut: {} more transitions are not shown.", view.of.len() - shown.len());
    }
    let body = html! {
        @for (index, &transition) in shown.iter().enumerate() {
            @let (figures, name) = (&view.outcome.transitions()[transition.index()], shortened(view.net[transition].name(), 26));
            @let (top, proved) = (PANEL.1 * index as f64, view.proved(transition));
            (panel(0.0, top, &format!("{name}: date of firing {}", view.firing), figures.date().as_ref(), proved.and_then(|proved| proved.date().interval())))
            (panel(PANEL.0, top, &format!("{name}: mean cycle time of a run"), figures.cycle().as_ref(), proved.and_then(|proved| proved.cycle().interval())))
        }
        (text(20.0, height + 12.0, "muted", &note))
    };
    Picture {
        title: "Histograms".to_owned(),
        frame: [0.0, 0.0, 2.0 * PANEL.0, height + 30.0],
        body,
    }
}

fn panel(
    left: f64,
    top: f64,
    title: &str,
    distribution: Option<&Distribution>,
    proved: Option<Interval>,
) -> Markup {
    let heading = text(left + 20.0, top + 16.0, "strong", title);
    let Some(distribution) = distribution else {
        return html! { (heading) (text(left + 20.0, top + 70.0, "muted", "no run has one")) };
    };
    let least = distribution.quantile(0.0);
    let most = distribution.quantile(1.0);
    let ends: Vec<f64> = proved.into_iter().flat_map(Interval::values).map(Time::to_f64).collect();
    let (low, high) =
        ends.iter().fold((least, most), |(low, high), &end| (low.min(end), high.max(end)));
    let pad = if high - low > 1e-9 * high { 0.04 * (high - low) } else { 0.1 * high.max(1.0) };
    let axis =
        Axis { values: (low - pad, high + pad), pixels: (left + 50.0, left + PANEL.0 - 30.0) };
    let room = ((axis.at(most) - axis.at(least)) / 4.0) as usize;
    let mut counts =
        vec![0_usize; (2 * distribution.samples().len().isqrt()).min(40).min(room).max(1)];
    let bins = counts.len();
    for sample in distribution.samples() {
        counts[(((sample - least) / (most - least) * bins as f64) as usize).min(bins - 1)] += 1;
    }
    let peak = counts.iter().copied().max().unwrap_or(1);
    let floor = top + PANEL.1 - 28.0;
    let tall = PANEL.1 - 62.0;
    let width = ((axis.at(most) - axis.at(least)) / bins as f64).max(3.0);
    html! {
        (heading)
        (axis.grid(floor - tall, floor))
        (text(left + 44.0, floor - tall + 4.0, "muted end", &rounded(peak as f64, 12)))
        @for (bin, &count) in counts.iter().enumerate().filter(|bin| *bin.1 > 0) {
            @let height = tall * count as f64 / peak as f64;
            (rect("exact", [axis.at(least) + width * bin as f64 + 1.0, floor - height, width - 2.5, height]))
        }
        @for end in ends { (line("alert dashed", [axis.at(end), floor - tall - 4.0, axis.at(end), floor])) }
    }
}
