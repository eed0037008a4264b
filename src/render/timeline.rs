//! Gantt charts of windows and of the use of resources.

use maud::{Markup, html};

use super::legend::Legend;
use super::svg::{Axis, Picture, circle, line, polygon, rect, shortened, text, text_width};
use super::views::bracket::cases;
use super::views::or_never;
use crate::analysis::timetable::Round;
use crate::analysis::{Bound, Windows};
use crate::analysis::{Busy, Occupancy};
use crate::net::TransitionId;
use crate::time::{End, Side};
use crate::{Interval, Net, Time};

const MAX_ROWS: usize = 400;
const ROW: f64 = 24.0;
const PLOT_WIDTH: f64 = 560.0;
/// How far a bar without an end reaches past the axis.
const OVERHANG: f64 = 26.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ink {
    Enclosure,
    Exact,
    Overlap,
}

#[derive(Default)]
struct Lane {
    label: String,
    subject: Option<TransitionId>,
    bars: Vec<(Ink, Interval)>,
    remark: String,
    is_heading: bool,
}

impl Lane {
    /// What runs attain, solid, inside what is proved.
    fn of_bound(label: &str, bound: &Bound) -> Self {
        let proved = bound.interval();
        let attained = bound.attained();
        let mut remark = or_never(proved);
        let mut bars = Vec::from_iter(attained.map(|attained| (Ink::Exact, attained)));
        if let Some(proved) = proved
            && Some(proved) != attained
        {
            bars.insert(0, (Ink::Enclosure, proved));
            remark = cases(proved, attained);
        }
        Self { label: label.to_owned(), bars, remark, ..Self::default() }
    }
}

#[derive(Default)]
pub(crate) struct Timeline {
    lanes: Vec<Lane>,
    /// The lanes that there was no room for.
    omitted: usize,
    deadline: Option<Time>,
}

impl Timeline {
    fn add(&mut self, lanes: impl ExactSizeIterator<Item = Lane>) {
        self.omitted += lanes.len().saturating_sub(MAX_ROWS);
        self.lanes.extend(lanes.take(MAX_ROWS));
    }

    fn heading(&mut self, label: String) {
        self.lanes.push(Lane { label, is_heading: true, ..Lane::default() });
    }

    pub(crate) fn of_bounds<'a>(
        bounds: impl IntoIterator<Item = (String, &'a Bound)>,
        deadline: Option<Time>,
    ) -> Self {
        let lanes = bounds.into_iter().map(|(label, bound)| Lane::of_bound(&label, bound));
        Self { lanes: lanes.collect(), omitted: 0, deadline }
    }

    pub(crate) fn of_windows(net: &Net, windows: &Windows) -> Self {
        let mut timeline = Self::default();
        timeline.add(windows.steps().enumerate().map(|(index, step)| Lane {
            label: format!("{} {}", index + 1, net[step.transition()].name()),
            subject: Some(step.transition()),
            bars: vec![(Ink::Enclosure, step.algebraic()), (Ink::Exact, step.exact())],
            remark: step.exact().readable(),
            is_heading: false,
        }));
        if let Some(blocked) = windows.blocked()
            && timeline.omitted == 0
        {
            timeline.lanes.push(Lane {
                label: format!("{} {}", blocked.step(), net[blocked.transition()].name()),
                remark: "blocked".to_owned(),
                ..Lane::default()
            });
        }
        timeline
    }

    pub(crate) fn of_rounds(net: &Net, rounds: &[Round]) -> Self {
        let mut timeline = Self {
            deadline: rounds.first().and_then(|round| round.bounds.deadline()),
            ..Self::default()
        };
        let order = |round: &Round| {
            let mut order: Vec<usize> = (0..round.enclosures.len()).collect();
            order.sort_by_key(|&index| {
                round.bounds.transitions()[index]
                    .date()
                    .interval()
                    .map_or((true, Time::ZERO), |date| (false, date.start()))
            });
            order
        };
        let fires = |round: &&Round| {
            round.bounds.transitions().iter().any(|entry| entry.date().interval().is_some())
        };
        for round in rounds.iter().take(1).chain(rounds.iter().skip(1).take_while(fires)) {
            timeline.heading(format!("firing {}", round.bounds.firing()));
            timeline.add(order(round).into_iter().map(|index| {
                let entry = &round.bounds.transitions()[index];

                let mut lane = Lane::of_bound(net[entry.transition()].name(), entry.date());
                lane.subject = Some(entry.transition());
                if let Some(window) = round.enclosures[index]
                    && entry.date().exact()
                {
                    lane.bars.insert(0, (Ink::Enclosure, window));
                }
                lane
            }));
        }
        timeline
    }

    pub(crate) fn with_resources(mut self, net: &Net, resources: &[Occupancy]) -> Self {
        for occupancy in resources {
            self.heading(format!("{}: busy periods", occupancy.resource));
            let lane = |busy: &Busy| Lane {
                label: format!("{} #{}", net[busy.transition].name(), busy.firing),
                subject: Some(busy.transition),
                bars: vec![(Ink::Enclosure, busy.period)],
                remark: busy.period.readable(),
                is_heading: false,
            };
            self.add(occupancy.busy.iter().map(lane));
            let remark =
                if occupancy.overlaps.is_empty() { "not these firings" } else { "" }.to_owned();
            self.lanes.push(Lane {
                label: "may overlap".to_owned(),
                bars: occupancy
                    .overlaps
                    .iter()
                    .map(|overlap| (Ink::Overlap, overlap.during))
                    .collect(),
                remark,
                ..Lane::default()
            });
        }
        self
    }

    pub(crate) fn to_svg(&self) -> Picture {
        let labels: Vec<String> =
            self.lanes.iter().map(|lane| shortened(&lane.label, 36)).collect();
        let left = labels.iter().map(|label| text_width(label)).fold(0.0, f64::max) + 30.0;
        let values = || {
            self.lanes
                .iter()
                .flat_map(|lane| &lane.bars)
                .flat_map(|bar| bar.1.values())
                .chain(self.deadline)
                .map(Time::to_f64)
        };
        let first = values().fold(f64::INFINITY, f64::min);
        let last = values().fold(0.0, f64::max);
        // Far firings would be slivers on an axis from zero.
        let first = if first > 0.6 * last && last - first > 1e-12 * last { first } else { 0.0 };
        let axis = Axis {
            values: (first, if last > first { last } else { first + 1.0 }),
            pixels: (left, left + PLOT_WIDTH),
        };
        let top = if self.deadline.is_some() { 26.0 } else { 10.0 };
        let right = left + PLOT_WIDTH + OVERHANG + 16.0;
        let bottom = top + ROW * self.lanes.len() as f64;
        let width = right
            + self.lanes.iter().map(|lane| text_width(&lane.remark)).fold(30.0, f64::max)
            + 12.0;
        let (key, key_height) = self.legend().draw(10.0, bottom + 28.0, width - 20.0);
        let below = bottom + 32.0 + key_height;
        let body = html! {
            (axis.grid(top, bottom))
            @for (index, (lane, label)) in self.lanes.iter().zip(&labels).enumerate() {
                @let y = top + ROW * (index as f64 + 0.5);
                g data-t=[lane.subject.map(TransitionId::index)] {
                    (rect("band", [4.0, y - ROW / 2.0, width - 8.0, ROW]))
                    @if lane.is_heading { (text(8.0, y, "strong", label)) } @else { (text(left - 14.0, y, "end", label)) }
                    @for &(ink, interval) in &lane.bars { (bar(axis, y, ink, interval)) }
                    (text(right, y, "muted", &lane.remark))
                }
            }
            @if let Some(deadline) = self.deadline {
                @let (x, label) = (axis.at(deadline.to_f64()), format!("deadline {}", deadline.readable()));
                (line("due", [x, top - 4.0, x, bottom]))
                (text(x.max(text_width(&label) / 2.0 + 4.0), top - 14.0, "warn strong middle", &label))
            }
            (key)
            @if self.omitted > 0 { (text(10.0, below + 8.0, "muted", &format!("Cut: {} more rows are not shown.", self.omitted))) }
        };
        Picture {
            title: "Timeline".to_owned(),
            frame: [0.0, 0.0, width, below + if self.omitted > 0 { 22.0 } else { 0.0 }],
            body,
        }
    }

    fn legend(&self) -> Legend {
        let mut legend = Legend::default();
        for &(ink, interval) in self.lanes.iter().flat_map(|lane| &lane.bars) {
            match ink {
                Ink::Exact => legend.add("attained by runs", rect("exact", [0.0, -2.5, 24.0, 5.0])),
                Ink::Enclosure => {
                    legend.add("proved enclosure", rect("loose", [0.0, -8.0, 24.0, 16.0]))
                }
                Ink::Overlap => {}
            }
            for side in Side::BOTH {
                match interval.end(side) {
                    End::Infinite if ink == Ink::Enclosure => {
                        legend.add("no upper bound is proved", arrow("loose", 8.0, 0.0, 8.0))
                    }
                    End::Infinite => legend.add("no upper bound", arrow("exact", 8.0, 0.0, 6.0)),
                    End::Open(_) if ink == Ink::Exact => {
                        legend.add("open end", circle("open", 12.0, 0.0, 4.5))
                    }
                    _ => {}
                }
            }
        }
        legend
    }
}

fn arrow(class: &str, x: f64, y: f64, half: f64) -> Markup {
    polygon(class, &[(x, y - half), (x + 9.0, y), (x, y + half)])
}

fn bar(axis: Axis, y: f64, ink: Ink, interval: Interval) -> Markup {
    let [from, to] = Side::BOTH.map(|side| {
        interval
            .end(side)
            .value()
            .map_or(axis.pixels.1 + OVERHANG - 9.0, |time| axis.at(time.to_f64()))
    });
    let (class, half) = match ink {
        Ink::Enclosure => ("loose", 8.5),
        Ink::Exact => ("exact", 2.5),
        Ink::Overlap => ("alert", 5.0),
    };
    html! {
        (rect(class, [from, y - half, (to - from).max(0.5), 2.0 * half]))
        @for (side, x) in Side::BOTH.into_iter().zip([from, to]) {
            @match (interval.end(side), ink) {
                (End::Infinite, _) => (arrow(class, x, y, half.max(6.0))),
                (end, Ink::Exact) => (circle(if end.is_open() { "open" } else { "exact" }, x, y, 4.5)),
                _ => {}
            }
        }
    }
}
