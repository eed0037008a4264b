//! An arranged diagram as SVG.

use maud::{Markup, html};

use super::arrangement::Arrangement;
use super::geometry::{COPY_RADIUS, Frame, Point, point};
use super::labels::edge_label;
use super::{Diagram, Edge, Glyph, Shape, Stroke};
use crate::net::{ArcKind, TransitionId};
use crate::render::legend::Legend;
use crate::render::svg::{LINE_HEIGHT, Picture, circle, points, polygon, rect, text, text_width};

const MARGIN: f64 = 14.0;

pub(super) fn paint(diagram: &Diagram, arrangement: &Arrangement) -> Picture {
    let Arrangement { frames, routes, names, edge_labels, .. } = arrangement;
    let corners = routes.iter().flatten().map(|&centre| Frame { centre, ..Frame::default() });
    let extents = frames
        .iter()
        .chain(names.iter().chain(edge_labels).flatten())
        .copied()
        .chain(corners)
        .map(|frame| frame.grown(MARGIN).extent());
    let widen = |[left, top, right, bottom]: [f64; 4], [x, y, width, height]: [f64; 4]| {
        [left.min(x), top.min(y), right.max(x + width), bottom.max(y + height)]
    };
    let [left, top, right, bottom] = extents.fold([f64::MAX, f64::MAX, f64::MIN, f64::MIN], widen);
    let (note_width, note_height) = diagram
        .note
        .as_ref()
        .map_or((0.0, 0.0), |note| (text_width(note) + 2.0 * MARGIN, 2.0 * LINE_HEIGHT));
    let legend = legend(diagram);
    let width = (right - left).max(note_width).max(legend.least_width() + 2.0 * MARGIN);
    let (key, key_height) = legend.draw(left + MARGIN, bottom, width - 2.0 * MARGIN);
    let bottom = bottom + key_height + if key_height > 0.0 { 6.0 } else { 0.0 };
    let body = html! {
        @for (edge, route) in diagram.edges.iter().zip(routes) { g.critical[edge.critical] { (stroke(edge, route)) } }
        @for (edge, frame) in diagram.edges.iter().zip(edge_labels) {
            @if let Some((label, frame)) = edge.label.as_deref().zip(*frame) { (rect("paper", frame.grown(-1.0).extent())) (lines(&[edge_label(label)], frame, "label")) }
        }
        @for ((glyph, &frame), name) in diagram.glyphs.iter().zip(frames).zip(names) {
            g.node.critical[glyph.critical] data-t=[glyph.subject.map(TransitionId::index)] {
                title { (glyph.lines.join("\n")) }
                (shape(glyph, frame))
                (lines(&glyph.shown(), name.unwrap_or(frame), "label"))
            }
        }
        (key)
        @if let Some(note) = &diagram.note { (text(left + MARGIN, bottom + LINE_HEIGHT / 2.0, "muted", note)) }
    };
    Picture {
        title: diagram.title.clone(),
        frame: [left, top, width, bottom - top + note_height],
        body,
    }
}

/// Explains each mark beyond plain arcs.
fn legend(diagram: &Diagram) -> Legend {
    let mut legend = Legend::default();
    if diagram.glyphs.iter().any(|glyph| glyph.is_shared) {
        legend
            .add("the tinted place of that name", circle("hollow shared", 12.0, 0.0, COPY_RADIUS));
    }
    for edge in &diagram.edges {
        let meaning = match edge.stroke {
            Stroke::Arc(ArcKind::Input | ArcKind::Output) => continue,
            Stroke::Arc(ArcKind::Read) => "reads",
            Stroke::Arc(ArcKind::Inhibitor) => "inhibits",
            Stroke::Arc(ArcKind::Reset) => "is emptied by",
            Stroke::Arc(ArcKind::Stopwatch) => "lets the clock run",
            Stroke::Arc(ArcKind::StopwatchInhibitor) => "freezes the clock",
            Stroke::Priority => "has priority over",
            Stroke::Tie => "wins ties with",
        };
        legend.add(meaning, stroke(edge, &[point(0.0, 0.0), point(24.0, 0.0)]));
    }
    legend
}

fn lines(lines: &[String], frame: Frame, class: &str) -> Markup {
    let height = |index: usize| {
        frame.centre.y + (index as f64 - (lines.len() - 1) as f64 / 2.0) * LINE_HEIGHT
    };
    html! { @for (index, line) in lines.iter().enumerate() {
        (text(frame.centre.x, height(index), &format!("{class} middle{}", if index > 0 { " muted" } else { "" }), line))
    } }
}

fn shape(glyph: &Glyph, frame: Frame) -> Markup {
    const DOTS: [&[(f64, f64)]; 5] = [
        &[],
        &[(0.0, 0.0)],
        &[(-5.0, 0.0), (5.0, 0.0)],
        &[(0.0, -5.5), (-5.0, 3.5), (5.0, 3.5)],
        &[(-5.0, -5.0), (5.0, -5.0), (-5.0, 5.0), (5.0, 5.0)],
    ];
    let Point { x, y } = frame.centre;
    match glyph.shape {
        Shape::Place { tokens } => html! {
            (circle(if glyph.is_shared { "hollow shared" } else { "hollow" }, x, y, frame.half.x))
            @match usize::try_from(tokens).ok().and_then(|tokens| DOTS.get(tokens)) {
                Some(dots) => @for (dx, dy) in *dots { (circle("solid", x + dx, y + dy, 2.6)) },
                None => (text(x, y, "middle", &tokens.to_string())),
            }
        },
        Shape::Copy => circle("hollow shared", x, y, frame.half.x),
        Shape::Transition { hollow } => {
            rect(if hollow { "hollow" } else { "solid" }, frame.extent())
        }
        Shape::State { dashed } => {
            rect(if dashed { "hollow dashed" } else { "hollow" }, frame.extent())
        }
    }
}

/// The line and its head. Heads are shapes and not markers, whose ids would clash within a page.
fn stroke(edge: &Edge, route: &[Point]) -> Markup {
    let Some((&tip, before)) = route.split_last() else { return html! {} };
    let tail = before.iter().rev().copied().find(|at| at.distance(tip) > 5.0).unwrap_or(route[0]);
    let arrow = |back: f64| {
        let corners = [(1.0, 0.0), (8.0, 2.8), (8.0, -2.8)]
            .map(|(along, aside)| tip.step(tail, back + along, aside));
        polygon("solid", &corners.map(|at| (at.x, at.y)))
    };
    let centre = tip.step(tail, 4.5, 0.0);
    let square = [centre.x - 3.5, centre.y - 3.5, 7.0, 7.0];
    let (class, head) = match edge.stroke {
        Stroke::Arc(ArcKind::Input | ArcKind::Output) => ("arc", arrow(0.0)),
        Stroke::Arc(ArcKind::Read) => ("arc", circle("solid", centre.x, centre.y, 3.5)),
        Stroke::Arc(ArcKind::Inhibitor) => ("arc", circle("hollow", centre.x, centre.y, 4.0)),
        Stroke::Arc(ArcKind::Reset) => ("arc dashed", html! { (arrow(0.0)) (arrow(8.0)) }),
        Stroke::Arc(ArcKind::Stopwatch) => ("arc", rect("solid", square)),
        Stroke::Arc(ArcKind::StopwatchInhibitor) => ("arc", rect("hollow", square)),
        Stroke::Priority => ("arc dotted", arrow(0.0)),
        Stroke::Tie => ("arc dashed", arrow(0.0)),
    };
    let line = before.iter().copied().chain([tip.step(tail, 3.0, 0.0)]).map(|at| (at.x, at.y));
    let drawn = html! { polyline class=(class) points=(points(line)) {} (head) };
    if matches!(edge.stroke, Stroke::Priority | Stroke::Tie) {
        html! { g.priority { (drawn) } }
    } else {
        drawn
    }
}
