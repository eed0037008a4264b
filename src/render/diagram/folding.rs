//! Folding a long net into rows, as text is broken into lines.

use super::arrangement::Arrangement;
use super::geometry::{Point, point};
use super::{Diagram, Shape};

/// A wider net is folded, since a page would shrink its text too far.
pub(super) const PAGE_WIDTH: f64 = 1100.0;
/// The most arcs that may go from one row to the next.
const MAX_FOLDED_ARCS: usize = 8;
const ROW_GAP: f64 = 24.0;
/// The room for one more arc between two rows.
const TRACK: f64 = 12.0;

/// A place between two layers, and the arcs that pass it.
#[derive(Clone, Copy)]
struct Cut {
    x: f64,
    arcs: usize,
}

fn possible_cuts(diagram: &Diagram, arrangement: &Arrangement) -> Vec<Cut> {
    let x = |glyph: usize| arrangement.frames[glyph].centre.x;
    let mut layers: Vec<f64> = (0..diagram.glyphs.len()).map(x).collect();
    layers.sort_by(f64::total_cmp);
    let mut cuts = Vec::new();
    for pair in layers.windows(2).filter(|pair| pair[1] - pair[0] > ROW_GAP) {
        let middle = (pair[0] + pair[1]) / 2.0;
        let passing =
            diagram.edges.iter().filter(|edge| (x(edge.from) < middle) != (x(edge.to) < middle));
        let mut ends = passing.clone().flat_map(|edge| [edge.from, edge.to]);
        let arcs = passing.count();
        // A copy is there to be beside its user.
        if arcs <= MAX_FOLDED_ARCS && ends.all(|end| diagram.glyphs[end].shape != Shape::Copy) {
            cuts.push(Cut { x: middle, arcs });
        }
    }
    cuts
}

/// Cuts for rows of about equal width. A net too large for any page is folded towards a square.
fn chosen_cuts(possible: &[Cut], low: Point, high: Point) -> Vec<Cut> {
    let width = high.x - low.x;
    let height = high.y - low.y + 2.0 * ROW_GAP;
    let mut rows = (width / PAGE_WIDTH).ceil().min((1.4 * width / height).sqrt().round());
    let mut chosen = Vec::new();
    let mut start = low.x;
    while rows > 1.0 {
        let ideal = (high.x - start) / rows;
        let badness = |cut: &&Cut| cut.arcs as f64 + 12.0 * (cut.x - start - ideal).abs() / ideal;
        let near = possible
            .iter()
            .filter(|cut| cut.x > start + 0.4 * ideal && cut.x < high.x - 0.4 * ideal);
        let Some(&cut) = near.min_by(|a, b| badness(a).total_cmp(&badness(b))) else { break };
        chosen.push(cut);
        start = cut.x;
        rows -= 1.0;
    }
    chosen
}

/// An edge between two rows loses its route.
pub(super) fn fold(diagram: &Diagram, arrangement: &mut Arrangement) {
    let (low, high) = arrangement.corners(diagram, |_| true);
    let cuts = chosen_cuts(&possible_cuts(diagram, arrangement), low, high);
    let rows: Vec<usize> = arrangement
        .frames
        .iter()
        .map(|frame| cuts.partition_point(|cut| cut.x < frame.centre.x))
        .collect();
    for (edge, route) in diagram.edges.iter().zip(&mut arrangement.routes) {
        if rows[edge.from] != rows[edge.to] {
            route.clear();
        }
    }
    let mut shifts = Vec::new();
    let mut top = 0.0;
    for row in 0..=cuts.len() {
        let (low, high) = arrangement.corners(diagram, |glyph| rows[glyph] == row);
        shifts.push(point(-low.x, top - low.y));
        top += high.y - low.y + ROW_GAP + TRACK * cuts.get(row).map_or(0, |cut| cut.arcs) as f64;
    }
    for (frame, &row) in arrangement.frames.iter_mut().zip(&rows) {
        frame.centre = frame.centre.plus(shifts[row]);
    }
    for (edge, route) in diagram.edges.iter().zip(&mut arrangement.routes) {
        for at in route {
            *at = at.plus(shifts[rows[edge.from]]);
        }
    }
}
