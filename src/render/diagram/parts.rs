//! The parts of a diagram that no edge joins, each laid out alone and then set like words on a page.

use petgraph::unionfind::UnionFind;

use super::arrangement::Arrangement;
use super::folding::PAGE_WIDTH;
use super::geometry::{Frame, Point, point};
use super::{Diagram, Edge};
use crate::Result;

const GAP: f64 = 36.0;

#[derive(Default)]
struct Part {
    diagram: Diagram,
    /// Where the whole has each glyph and each edge.
    glyphs: Vec<usize>,
    edges: Vec<usize>,
}

/// In the order of their first transitions.
fn split(whole: &Diagram) -> Vec<Part> {
    let mut joined = UnionFind::new(whole.glyphs.len());
    for edge in &whole.edges {
        joined.union(edge.from, edge.to);
    }
    let mut parts: Vec<Part> = whole.glyphs.iter().map(|_| Part::default()).collect();
    let mut numbers = Vec::new();
    for (index, glyph) in whole.glyphs.iter().enumerate() {
        let part = &mut parts[joined.find_mut(index)];
        numbers.push(part.glyphs.len());
        part.glyphs.push(index);
        part.diagram.glyphs.push(glyph.clone());
    }
    for (index, edge) in whole.edges.iter().enumerate() {
        let part = &mut parts[joined.find_mut(edge.from)];
        part.edges.push(index);
        part.diagram.edges.push(Edge {
            from: numbers[edge.from],
            to: numbers[edge.to],
            ..edge.clone()
        });
    }
    parts.retain(|part| !part.glyphs.is_empty());
    parts.sort_by_key(|part| {
        part.glyphs
            .iter()
            .copied()
            .find(|&own| whole.glyphs[own].is_transition())
            .unwrap_or(usize::MAX)
    });
    parts
}

pub(super) fn arrange_each(
    whole: &Diagram,
    arrange: fn(&Diagram) -> Result<Arrangement>,
) -> Result<Arrangement> {
    let mut result = Arrangement {
        frames: vec![Frame::default(); whole.glyphs.len()],
        routes: vec![Vec::new(); whole.edges.len()],
        ..Arrangement::default()
    };
    let mut next = Point::default();
    let mut bottom = 0.0_f64;
    for part in split(whole) {
        let own = arrange(&part.diagram)?;
        let (low, high) = own.corners(&part.diagram, |_| true);
        if next.x > 0.0 && next.x + high.x - low.x > PAGE_WIDTH {
            next = point(0.0, bottom + GAP);
        }
        let shifted = |at: Point| point(at.x - low.x + next.x, at.y - low.y + next.y);
        for (&index, frame) in part.glyphs.iter().zip(own.frames) {
            result.frames[index] = Frame { centre: shifted(frame.centre), ..frame };
        }
        for (&index, route) in part.edges.iter().zip(own.routes) {
            result.routes[index] = route.into_iter().map(shifted).collect();
        }
        bottom = bottom.max(shifted(high).y);
        next.x = shifted(high).x + GAP;
    }
    Ok(result)
}
