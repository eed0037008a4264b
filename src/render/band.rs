//! The answers of a sweep as bands against the value, and which values are safe.

use maud::{Markup, html};

use super::svg::{Axis, Picture, Px, circle, line, rect, shortened, text, text_width};
use super::views::sweep::{Figure, SweepRow, SweepTable, safety};
use crate::analysis::{Trial, Variation};
use crate::time::Side;
use crate::{Interval, Time};

const MAX_PANELS: usize = 12;
const MAX_STRIPS: usize = 60;
const PLOT: (f64, f64) = (520.0, 170.0);
const PANEL_HEIGHT: f64 = PLOT.1 + 78.0;
const STRIP: f64 = 22.0;
/// With more values than this, their marks would run together.
const MAX_MARKED: usize = 80;

/// The outer and the inner band of a figure. An end may be infinite.
fn bands(figure: &Figure) -> [Option<[f64; 2]>; 2] {
    let ends = |interval: Interval| {
        Side::BOTH.map(|side| interval.end(side).value().map_or(f64::INFINITY, Time::to_f64))
    };
    match *figure {
        Figure::Bracket { proved, attained, .. } => [proved.map(ends), attained.map(ends)],
        Figure::Number(mean, margin) => [
            mean.zip(margin).map(|(mean, margin)| [mean - margin, mean + margin]),
            mean.map(|mean| [mean; 2]),
        ],
        Figure::Reachable(_) => [None, None],
    }
}

fn bands_of(trial: &Trial<SweepRow>, measure: &str) -> [Option<[f64; 2]>; 2] {
    let figure =
        trial.outcome().iter().flat_map(|record| &record.figures).find(|own| own.0 == measure);
    figure.map_or([None, None], |own| bands(&own.1))
}

/// Where the values of the first name stand: at their numbers, or else evenly.
struct Abscissa<'a> {
    variation: &'a Variation,
    positions: Vec<f64>,
    /// Half the least distance between two.
    reach: f64,
    axis: Option<Axis>,
}

impl<'a> Abscissa<'a> {
    fn new(variation: &'a Variation, left: f64) -> Self {
        let count = variation.values().len();
        let numbers: Option<Vec<f64>> = variation
            .values()
            .iter()
            .map(|value| Some(Variation::number(value)?.to_f64()))
            .collect();
        // A few values are each labelled, as they were typed.
        let is_scaled = numbers.is_some() && count > 12;
        let numbers = numbers
            .filter(|_| is_scaled)
            .unwrap_or_else(|| (0..count).map(|index| index as f64).collect());
        let gap = numbers
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .reduce(f64::min)
            .unwrap_or(1.0)
            .max(f64::MIN_POSITIVE);
        let axis = Axis {
            values: (numbers[0] - gap / 2.0, numbers[count - 1] + gap / 2.0),
            pixels: (left, left + PLOT.0),
        };
        let positions: Vec<f64> = numbers.iter().map(|&number| axis.at(number)).collect();
        Self {
            variation,
            reach: (positions[0] - left).max(0.5),
            positions,
            axis: is_scaled.then_some(axis),
        }
    }

    fn draw(&self, left: f64, top: f64, bottom: f64) -> Markup {
        let every = self.positions.len().div_ceil(12);
        let columns = (2.0 * self.reach * every as f64 / text_width("0")) as usize;
        html! {
            @if let Some(axis) = self.axis { (axis.grid(top, bottom)) } @else {
                @for (value, &x) in self.variation.values().iter().zip(&self.positions).step_by(every) {
                    (line("grid", [x, top, x, bottom]))
                    (text(x, bottom + 11.0, "muted middle", &shortened(value, columns.max(3))))
                }
            }
            (text(left + PLOT.0 / 2.0, bottom + 29.0, "middle", &shortened(self.variation.name(), 60)))
        }
    }
}

/// A band through the values that have one, with a mark at each. It breaks where one has none.
fn band(class: &str, points: &[(f64, Option<[f64; 2]>)], ordinate: Axis) -> Markup {
    let y =
        |value: f64| if value.is_finite() { ordinate.at(value) } else { ordinate.pixels.1 - 8.0 };
    html! { @for run in points.split(|point| point.1.is_none()) {
        @let ends: Vec<(f64, [f64; 2])> = run.iter().filter_map(|&(x, ends)| Some((x, ends?))).collect();
        @let outline = ends.iter().map(|(x, own)| (*x, own[1])).chain(ends.iter().rev().map(|(x, own)| (*x, own[0])));
        @if !ends.is_empty() {
            polygon class=(class) points=(outline.map(|(x, value)| format!("{},{}", Px(x), Px(y(value)))).collect::<Vec<_>>().join(" ")) {}
        }
        @for (x, value) in ends.iter().flat_map(|&(x, own)| own.map(|value| (x, value))).filter(|_| points.len() <= MAX_MARKED) {
            @if !value.is_finite() { (text(x, y(value) - 7.0, "muted middle", "∞")) }
            @else if class == "attained" { (circle("exact", x, y(value), 2.0)) }
        }
    } }
}

fn panel(
    swept: &SweepTable<'_>,
    abscissa: &Abscissa<'_>,
    measure: &str,
    series: &[&Trial<SweepRow>],
    [left, top]: [f64; 2],
) -> Markup {
    let deadline =
        if measure.ends_with("cycle time") { None } else { swept.deadline.map(Time::to_f64) };
    let ends =
        swept.sweep.trials().iter().flat_map(|trial| bands_of(trial, measure)).flatten().flatten();
    let highest = ends.chain(deadline).filter(|value| value.is_finite()).fold(0.0, f64::max);
    let plot_top = top + 34.0;
    let bottom = top + 34.0 + PLOT.1;
    let ordinate = Axis {
        values: (0.0, if highest > 0.0 { 1.08 * highest } else { 1.0 }),
        pixels: (bottom, plot_top),
    };
    let title = match series[0].values().get(1) {
        Some(value) => format!("{measure}, with {} = {value}", swept.names()[1]),
        None => measure.to_owned(),
    };
    html! {
        (text(left, top + 10.0, "strong", &shortened(&title, 70)))
        (ordinate.rules(left, left + PLOT.0))
        (abscissa.draw(left, plot_top, bottom))
        @for (layer, class) in ["loose", "attained"].into_iter().enumerate() {
            (band(class, &abscissa.positions.iter().zip(series).map(|(&x, trial)| (x, bands_of(trial, measure)[layer])).collect::<Vec<_>>(), ordinate))
        }
        @for (&x, _) in abscissa.positions.iter().zip(series).filter(|entry| bands_of(entry.1, measure) == [None, None]) {
            (text(x, bottom - 9.0, "warn middle", "×"))
        }
        @if let Some(deadline) = deadline {
            (line("alert dashed", [left, ordinate.at(deadline), left + PLOT.0, ordinate.at(deadline)]))
            (text(left + PLOT.0 + 6.0, ordinate.at(deadline), "warn", "deadline"))
        }
    }
}

/// One row of cells for each value of the second name.
fn strips(
    swept: &SweepTable<'_>,
    abscissa: &Abscissa<'_>,
    title: &str,
    [left, top]: [f64; 2],
) -> (Markup, f64) {
    let rows: Vec<_> = swept.sweep.series().take(MAX_STRIPS).collect();
    let bottom = top + 26.0 + STRIP * rows.len() as f64;
    let picture = html! {
        (text(left, top + 10.0, "strong", &shortened(title, 76)))
        (abscissa.draw(left, bottom, bottom + 2.0))
        @for (index, series) in rows.iter().enumerate() {
            @let y = top + 26.0 + STRIP * index as f64;
            @if let Some(value) = series[0].values().get(1) { (text(left - 8.0, y + STRIP / 2.0, "end", &strip_label(swept, value))) }
            @for (&x, trial) in abscissa.positions.iter().zip(series) {
                @let (class, sign) = match verdict(trial) { Some(true) => ("exact", "✓"), Some(false) => ("alert", "✗"), None => ("loose", "?") };
                (rect(class, [x - abscissa.reach + 1.5_f64.min(abscissa.reach / 2.0), y + 1.5, (2.0 * abscissa.reach - 3.0).max(abscissa.reach), STRIP - 3.0]))
                @if abscissa.reach > 5.5 { (text(x, y + STRIP / 2.0, if sign == "?" { "middle" } else { "inverse middle" }, sign)) }
            }
        }
        @for (index, (class, word)) in [("exact", "yes"), ("alert", "no"), ("loose", "undecided or invalid")].into_iter().enumerate() {
            (rect(class, [left + 80.0 * index as f64, bottom + 46.0, 14.0, 12.0]))
            (text(left + 80.0 * index as f64 + 22.0, bottom + 52.0, "muted", word))
        }
    };
    (picture, bottom + 74.0)
}

fn strip_label(swept: &SweepTable<'_>, value: &str) -> String {
    shortened(&format!("{} = {value}", swept.names()[1]), 24)
}

/// Whether the value is safe, or if that was not asked, whether the marking is reachable.
fn verdict(trial: &Trial<SweepRow>) -> Option<bool> {
    let reachable = |record: &SweepRow| match record.figures[..] {
        [(_, Figure::Reachable(holds))] => holds,
        _ => None,
    };
    safety(trial.outcome()).or(trial.outcome().as_ref().ok().and_then(reachable))
}

pub(crate) fn to_svg(swept: &SweepTable<'_>) -> Picture {
    let sweep = swept.sweep;
    let mut measures = swept.measures();
    let labels = sweep
        .variations()
        .iter()
        .skip(1)
        .flat_map(Variation::values)
        .map(|value| text_width(&strip_label(swept, value)));
    let left = labels.fold(64.0, f64::max) + 20.0;
    let abscissa = Abscissa::new(&sweep.variations()[0], left);
    let figures =
        || sweep.trials().iter().flat_map(Trial::outcome).flat_map(|record| &record.figures);
    let is_reach = figures().any(|own| matches!(own.1, Figure::Reachable(_)));
    measures.retain(|_| !is_reach);
    let title = swept
        .requirement
        .as_ref()
        .map(|own| format!("Safe: {own}"))
        .or(is_reach.then(|| "Reachable".to_owned()));
    let (verdicts, top) =
        title.map_or((html! {}, 10.0), |title| strips(swept, &abscissa, &title, [left, 10.0]));
    let series: Vec<_> = sweep.series().collect();
    let panels: Vec<_> = measures
        .iter()
        .flat_map(|&measure| series.iter().map(move |own| (measure, own)))
        .take(MAX_PANELS)
        .collect();
    let mut notes = Vec::new();
    if !panels.is_empty() {
        let is_bracket = figures().any(|own| matches!(own.1, Figure::Bracket { .. }));
        notes.push(
            if is_bracket {
                "Solid: covered by real runs. Pale: proved. ×: no value."
            } else {
                "A pale band is a 95% confidence interval. ×: no value."
            }
            .to_owned(),
        );
    }
    notes.push("Only the values that were tried are known.".to_owned());
    let omitted = measures.len() * series.len() - panels.len();
    let hidden = series.len().saturating_sub(MAX_STRIPS);
    if omitted > 0 || (hidden > 0 && top > 10.0) {
        notes.push(format!("Cut: at most {MAX_PANELS} charts and {MAX_STRIPS} rows are shown."));
    }
    let bottom = top + PANEL_HEIGHT * panels.len() as f64;
    let body = html! {
        (verdicts)
        @for (index, (measure, series)) in panels.iter().enumerate() { (panel(swept, &abscissa, measure, series, [left, top + PANEL_HEIGHT * index as f64])) }
        @for (index, note) in notes.iter().enumerate() { (text(left, bottom + 8.0 + 17.0 * index as f64, "muted", note)) }
    };
    Picture {
        title: "Sweep".to_owned(),
        frame: [0.0, 0.0, left + PLOT.0 + 80.0, bottom + 12.0 + 17.0 * notes.len() as f64],
        body,
    }
}
