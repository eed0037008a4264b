//! A run drawn as a schedule.

use maud::{Markup, html};

use super::legend::Legend;
use super::svg::{
    Axis, LINE_HEIGHT, Picture, line, polygon, rect, shortened, text, text_width, wrapped,
};
use crate::analysis::WitnessKind;
use crate::analysis::gantt::{Doing, Gantt, Row, Share, Span};
use crate::net::TransitionId;
use crate::{Net, Time};

const LANE: f64 = 24.0;
const HALF_BAR: f64 = 8.5;
const PLOT_WIDTH: f64 = 820.0;
/// Room above the rows, for the measure and the deadline.
const TOP: f64 = 58.0;
const MAX_LANES: usize = 200;
const MAX_SHARES: usize = 6;

pub(crate) struct Schedule<'a> {
    pub(crate) net: &'a Net,
    pub(crate) gantt: &'a Gantt,
    pub(crate) deadline: Option<Time>,
}

impl Schedule<'_> {
    fn name(&self, transition: TransitionId) -> String {
        shortened(self.net[transition].name(), 36)
    }

    /// What the run measures, and how that stands to the deadline.
    fn verdict(&self) -> String {
        let Gantt { kind, start, end, measured, .. } = self.gantt;
        let from = start.1.map_or_else(|| "the start".to_owned(), |t| self.name(t));
        let last = end.1.map(|t| self.name(t)).unwrap_or_default();
        let length = measured.readable();
        let fact = match kind {
            Some(WitnessKind::Dies) => {
                return format!(
                    "{length} after {from} nothing can fire any more, and what is awaited has not come."
                );
            }
            Some(WitnessKind::Overdue) => {
                format!("{length} after {from}, what is awaited has still not come")
            }
            _ => format!("From {from} to {last}, this run takes {length}"),
        };
        match self.deadline.map(|deadline| (deadline, measured.minus(deadline))) {
            Some((deadline, Ok(excess))) if excess > Time::ZERO => {
                format!(
                    "{fact}: {} past the deadline of {}.",
                    excess.readable(),
                    deadline.readable()
                )
            }
            Some((deadline, _)) => format!("{fact}, which is within {}.", deadline.readable()),
            None => format!("{fact}."),
        }
    }

    /// Where the time goes.
    fn reason(&self) -> Option<String> {
        let words = |share: &Share| {
            let mut words =
                format!("{} takes {}", self.name(share.transition), share.takes.readable());
            if share.firings > 1 {
                words += &format!(" in {} firings", share.firings);
            }
            let frozen: Vec<String> = (share.frozen.iter())
                .map(|&(place, time)| {
                    format!("{} by {}", time.readable(), shortened(self.net[place].name(), 36))
                })
                .collect();
            if !frozen.is_empty() {
                words += &format!(" (frozen for {})", frozen.join(", "));
            }
            words
        };
        let shares = &self.gantt.shares;
        let mut parts: Vec<String> = shares.iter().take(MAX_SHARES).map(words).collect();
        let rest = shares.iter().skip(MAX_SHARES);
        if let Ok(time) = rest.clone().try_fold(Time::ZERO, |sum, share| sum.plus(share.takes))
            && rest.len() > 0
        {
            parts.push(format!("the rest takes {}", time.readable()));
        }
        (!parts.is_empty()).then(|| format!("On the critical path, {}.", parts.join("; ")))
    }

    /// The stretch of time that is drawn, and the date of the deadline if it is near enough to be in it.
    fn dates(&self) -> ((f64, f64), Option<f64>) {
        let first = self.gantt.shown_from.to_f64();
        let end = self.gantt.end.0.to_f64();
        let due = self.deadline.map(|deadline| self.gantt.start.0.to_f64() + deadline.to_f64());
        let due = due.filter(|&due| due >= first && due - first <= 2.0 * (end - first).max(1.0));
        let last = due.map_or(end, |due| due.max(end));
        ((first, if last > first { last } else { first + first.max(1.0) }), due)
    }

    /// The rows that there is room for.
    fn rows(&self) -> &[Row] {
        let mut lanes = 0;
        let fits = |row: &&Row| {
            lanes += row.lanes.len();
            lanes <= MAX_LANES
        };
        &self.gantt.rows[..self.gantt.rows.iter().take_while(fits).count()]
    }

    fn axis(&self) -> Axis {
        let labels = self.rows().iter().map(|row| text_width(&shortened(&row.name, 36)));
        let left = labels.fold(10.0, f64::max) + 24.0;
        Axis { values: self.dates().0, pixels: (left, left + PLOT_WIDTH) }
    }

    /// How far from the left of the picture a date is.
    pub(crate) fn abscissas(&self, dates: impl Iterator<Item = Time>) -> Vec<f64> {
        let axis = self.axis();
        dates.map(|date| at(axis, date)).collect()
    }

    pub(crate) fn to_svg(&self) -> Picture {
        let rows = self.rows();
        let axis = self.axis();
        let due = self.dates().1;
        let labels: Vec<String> = rows.iter().map(|row| shortened(&row.name, 36)).collect();
        let left = axis.pixels.0;
        let width = axis.pixels.1 + 56.0;
        let mut drawn = Vec::new();
        let mut bottom = TOP;
        let mut legend = Legend::default();
        for (row, label) in rows.iter().zip(&labels) {
            let height = LANE * row.lanes.len() as f64 + 6.0;
            drawn.push(line("grid", [8.0, bottom, axis.pixels.1, bottom]));
            drawn.push(text(left - 12.0, bottom + height / 2.0, "end", label));
            for (index, lane) in row.lanes.iter().enumerate() {
                let y = bottom + 3.0 + LANE * (index as f64 + 0.5);
                drawn.push(self.lane(axis, y, lane, label, &mut legend));
            }
            bottom += height;
        }
        let mut notes = Vec::from_iter(self.reason());
        if self.gantt.shown_from > self.gantt.start.0 {
            notes.push("Cut: only the end of this long run is shown.".to_owned());
        }
        if rows.len() < self.gantt.rows.len() {
            notes.push(format!(
                "Cut: {} more rows are not shown.",
                self.gantt.rows.len() - rows.len()
            ));
        }
        let verdict = wrapped(&self.verdict(), width - 20.0).into_iter().map(|own| ("strong", own));
        let notes = notes.iter().flat_map(|note| wrapped(note, width - 20.0)).map(|own| ("", own));
        let lines: Vec<(&str, String)> = verdict.chain(notes).collect();
        let (key, key_height) = legend.draw(10.0, bottom + 30.0, width - 20.0);
        let below = bottom + 44.0 + key_height;
        let body = html! {
            (axis.grid(TOP, bottom))
            (line("grid", [8.0, bottom, axis.pixels.1, bottom]))
            (self.measure(axis, bottom))
            @for part in drawn { (part) }
            @if let Some((due, deadline)) = due.zip(self.deadline) {
                @let label = format!("deadline {}", deadline.readable());
                (rect("paper", [axis.at(due) - 2.0, TOP, 4.0, bottom - TOP]))
                (line("due", [axis.at(due), 22.0, axis.at(due), bottom]))
                (text(within(axis.at(due), &label, width), 13.0, "warn strong middle", &label))
            }
            (key)
            @for (index, (class, words)) in lines.iter().enumerate() {
                (text(10.0, below + (LINE_HEIGHT + 3.0) * index as f64, class, words))
            }
        };
        let height = below + (LINE_HEIGHT + 3.0) * lines.len() as f64;
        Picture { title: "Schedule".to_owned(), frame: [0.0, 0.0, width, height], body }
    }

    /// A dimension line over the time that is measured.
    fn measure(&self, axis: Axis, bottom: f64) -> Markup {
        let [from, to] = [self.gantt.start.0, self.gantt.end.0].map(|date| at(axis, date));
        let y = TOP - 12.0;
        let label = self.gantt.measured.readable();
        html! {
            (line("arc", [from, y, to, y]))
            @for (x, inward) in [(from, 7.0), (to, -7.0)] {
                (line("arc dotted", [x, y - 6.0, x, bottom]))
                @if to - from > 16.0 { (polygon("solid", &[(x + inward / 7.0, y), (x + inward, y - 2.5), (x + inward, y + 2.5)])) }
            }
            (text(within((from + to) / 2.0, &label, axis.pixels.1 + 50.0), y - 11.0, "strong middle", &label))
        }
    }

    fn lane(&self, axis: Axis, y: f64, spans: &[Span], row: &str, legend: &mut Legend) -> Markup {
        let mut parts = Vec::new();
        for (index, span) in spans.iter().enumerate() {
            let from = at(axis, span.from);
            let to = at(axis, span.to);
            let (name, subject) = match span.doing {
                Doing::Waiting(place) => (self.net[place].name(), None),
                Doing::Firing { transition, .. }
                | Doing::Unfinished(transition)
                | Doing::Release(transition) => (self.net[transition].name(), Some(transition)),
            };
            let (class, meaning) = match span.doing {
                Doing::Firing { is_critical: true, .. } => ("urgent", "on the critical path"),
                Doing::Firing { .. } => ("busy", "from enabling to firing"),
                Doing::Unfinished(_) => ("hollow dashed", "enabled, not yet fired"),
                Doing::Release(_) => ("solid", "arrival"),
                Doing::Waiting(_) => ("waiting", "a token waits in a place"),
            };
            let shape = |from: f64, to: f64, y: f64| match span.doing {
                Doing::Release(_) => {
                    let x = (from + to) / 2.0;
                    html! {
                        (line("arc", [x, y - HALF_BAR, x, y + HALF_BAR]))
                        (polygon(class, &[(x, y - HALF_BAR - 3.0), (x - 2.5, y - 6.0), (x + 2.5, y - 6.0)]))
                    }
                }
                Doing::Waiting(_) => rect(class, [from, y + 5.5, to - from, 3.0]),
                _ => rect(class, [from, y - HALF_BAR, (to - from).max(1.0), 2.0 * HALF_BAR]),
            };
            legend.add(meaning, shape(0.0, 24.0, 0.0));
            let mut pieces = vec![(from, to)];
            for &(frozen, thawed, _) in &span.freezes {
                let last = pieces.len() - 1;
                pieces[last].1 = at(axis, frozen);
                pieces.push((at(axis, thawed), to));
                legend.add("frozen", line("arc dotted", [0.0, 0.0, 24.0, 0.0]));
            }
            let widest = pieces.iter().fold((0.0, 0.0), |best: (f64, f64), &piece| {
                if piece.1 - piece.0 > best.1 - best.0 { piece } else { best }
            });
            let next =
                spans[index + 1..].first().map_or(axis.pixels.1 + 50.0, |next| at(axis, next.from));
            let room = text_width(name) + 4.0;
            let is_named = name == row;
            let label = match span.doing {
                _ if is_named => None,
                Doing::Waiting(_) => (to - from >= room)
                    .then(|| text((from + to) / 2.0, y - 3.0, "muted middle", name)),
                _ if widest.1 - widest.0 >= room => {
                    let ink = if class == "urgent" { "inverse middle" } else { "middle" };
                    Some(text((widest.0 + widest.1) / 2.0, y, ink, name))
                }
                _ => (next - to >= room + 4.0).then(|| text(to + 4.0, y, "muted", name)),
            };
            let mut title = format!("{name}: {} to {}", span.from.readable(), span.to.readable());
            for &(frozen, thawed, place) in &span.freezes {
                title += &format!(
                    "\nfrozen by {}: {} to {}",
                    self.net[place].name(),
                    frozen.readable(),
                    thawed.readable()
                );
            }
            parts.push(html! { g data-t=[subject.map(TransitionId::index)] {
                title { (title) }
                @if pieces.len() > 1 { (line(if class == "urgent" { "due dotted" } else { "arc dotted" }, [from, y, to, y])) }
                @for &(from, to) in &pieces { @if to > from || pieces.len() == 1 { (shape(from, to, y)) } }
                @if let Some(label) = label { (label) }
            } });
        }
        html! { @for part in parts { (part) } }
    }
}

fn at(axis: Axis, date: Time) -> f64 {
    axis.at(date.to_f64()).max(axis.pixels.0)
}

/// Where to centre a label so that it is near `x` and inside the picture.
fn within(x: f64, label: &str, width: f64) -> f64 {
    let half = text_width(label) / 2.0 + 4.0;
    x.min(width - half).max(half)
}
