//! Where the arcs of a layered net meet their nodes.

use super::Diagram;
use super::arrangement::Arrangement;
use super::geometry::{Frame, Point, point};
use super::layout::trim;

/// The room between two arrowheads.
pub(super) const GAP: f64 = 12.0;

/// Half the size of each glyph. A bar grows with the arcs at its sides.
pub(super) fn halves(diagram: &Diagram) -> Vec<Point> {
    let mut arcs = vec![[0.0_f64; 2]; diagram.glyphs.len()];
    for edge in &diagram.edges {
        arcs[edge.from][0] += 1.0;
        arcs[edge.to][1] += 1.0;
    }
    let mut halves = Vec::new();
    for (glyph, [leaving, entering]) in diagram.glyphs.iter().zip(arcs) {
        let least = glyph.half(true);
        let needed = if glyph.is_transition() { leaving.max(entering) * GAP / 2.0 } else { 0.0 };
        halves.push(point(least.x, least.y.max(needed)));
    }
    halves
}

/// The engine ends each route at the box around a glyph and its name. This takes it on to the glyph.
pub(super) fn attach(diagram: &Diagram, arrangement: &mut Arrangement) {
    let Arrangement { frames, routes, .. } = arrangement;
    for at_target in [true, false] {
        let mut arriving = vec![Vec::new(); frames.len()];
        for (index, edge) in diagram.edges.iter().enumerate().filter(|own| routes[own.0].len() > 1)
        {
            arriving[if at_target { edge.to } else { edge.from }].push(index);
        }
        for ((glyph, &frame), edges) in diagram.glyphs.iter().zip(&*frames).zip(&mut arriving) {
            if glyph.is_transition() {
                to_bar(frame, edges, routes);
            } else {
                for &edge in &*edges {
                    to_circle(frame, &mut routes[edge]);
                }
            }
        }
        for route in routes.iter_mut() {
            route.reverse();
        }
    }
    for (index, route) in routes.iter_mut().enumerate() {
        trim(diagram, index, frames, route);
    }
}

fn end(route: &[Point]) -> Point {
    route.last().copied().unwrap_or_default()
}

/// Spaces the routes along one side of a bar, unless they are there already with room between them.
fn to_bar(Frame { centre, half }: Frame, edges: &mut [usize], routes: &mut [Vec<Point>]) {
    edges.sort_by(|&a, &b| end(&routes[a]).y.total_cmp(&end(&routes[b]).y));
    let heights: Vec<f64> = edges.iter().map(|&edge| end(&routes[edge]).y).collect();
    let is_tidy = heights.iter().all(|y| (y - centre.y).abs() <= half.y - 3.0)
        && heights.windows(2).all(|pair| pair[1] - pair[0] > GAP - 2.5);
    for (slot, (&edge, &y)) in edges.iter().zip(&heights).enumerate() {
        let spaced = centre.y + GAP * (slot as f64 - (edges.len() - 1) as f64 / 2.0);
        routes[edge].push(point(centre.x, y));
        if !is_tidy {
            bend_to(&mut routes[edge], spaced, half.x + 12.0);
        }
    }
}

/// Slants a level route to another height, and keeps it level for the last `stub` before its end.
fn bend_to(route: &mut Vec<Point>, y: f64, stub: f64) {
    let [.., before, port, tip] = route[..] else { return };
    let sign = (tip.x - before.x).signum();
    let room = (tip.x - before.x).abs();
    let turn = tip.x - sign * (stub + (y - port.y).abs().max(8.0)).min(room);
    route.truncate(route.len() - 2);
    route.extend([
        point(turn, port.y),
        point(tip.x - sign * stub.min(room / 2.0), y),
        point(tip.x, y),
    ]);
}

fn to_circle(Frame { centre, half }: Frame, route: &mut Vec<Point>) {
    let [.., before, port] = route[..] else { return };
    let near = |at: f64, middle: f64| at.clamp(middle - 0.75 * half.x, middle + 0.75 * half.x);
    route.push(if (before.x - port.x).abs() < (before.y - port.y).abs() {
        point(near(port.x, centre.x), centre.y)
    } else {
        point(centre.x, near(port.y, centre.y))
    });
}
