//! Finding a free spot for each label.

use super::Diagram;
use super::arrangement::Arrangement;
use super::geometry::{Frame, Point, point, text_half};
use crate::render::svg::shortened;

/// What the labels still run into.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Trouble {
    /// Nodes and other labels.
    pub(super) collisions: usize,
    /// Edges, which a label can be read over.
    pub(super) crossings: usize,
}

pub(super) fn edge_label(label: &str) -> String {
    shortened(label, 30)
}

pub(super) fn edge_label_half(label: &str) -> Point {
    text_half(&[edge_label(label)])
}

/// The spots around a glyph: above, below, at the sides, and at the corners.
fn around(glyph: Frame, half: Point) -> Vec<Frame> {
    let reach = point(glyph.half.x + half.x + 3.0, glyph.half.y + half.y + 3.0);
    let sides = [(0.0, -reach.y), (0.0, reach.y), (reach.x, 0.0), (-reach.x, 0.0)];
    let corners = [
        (reach.x - 4.0, reach.y - 4.0),
        (half.x + 3.0, reach.y),
        (reach.x, half.y + 2.0),
        (reach.x + 8.0, reach.y + 8.0),
    ];
    let mirrored = corners.into_iter().flat_map(|(x, y)| [(x, -y), (-x, -y), (x, y), (-x, y)]);
    sides
        .into_iter()
        .chain(mirrored)
        .map(|(x, y)| Frame { centre: point(glyph.centre.x + x, glyph.centre.y + y), half })
        .collect()
}

/// The spots beside a route, from its middle outwards.
fn beside(route: &[Point], half: Point) -> Vec<Frame> {
    let length: f64 = route.windows(2).map(|piece| piece[0].distance(piece[1])).sum();
    let at = |share: f64, side: f64| {
        let mut left = share * length;
        let piece = route.windows(2).find(|piece| {
            left -= piece[0].distance(piece[1]);
            left <= 0.0
        })?;
        let own = piece[0].distance(piece[1]).max(1e-9);
        let clearance = (half.x * (piece[1].y - piece[0].y).abs()
            + half.y * (piece[1].x - piece[0].x).abs())
            / own
            + 2.0;
        Some(Frame { centre: piece[0].step(piece[1], own + left, side * clearance), half })
    };
    [0.5, 0.35, 0.65, 0.2, 0.8, 0.1, 0.9]
        .into_iter()
        .flat_map(|share| [at(share, -1.0), at(share, 1.0)])
        .flatten()
        .collect()
}

/// Places the names, and then the labels of the edges, first trying the `anchors` of a layered picture.
pub(super) fn place(
    diagram: &Diagram,
    arrangement: &mut Arrangement,
    anchors: &[Option<Point>],
) -> Trouble {
    let Arrangement { frames, routes, names, edge_labels, .. } = arrangement;
    let pieces: Vec<(usize, Point, Point)> = routes
        .iter()
        .enumerate()
        .flat_map(|(index, route)| route.windows(2).map(move |piece| (index, piece[0], piece[1])))
        .collect();
    let mut taken = frames.clone();
    let mut total = Trouble::default();
    let mut settle = |spots: Vec<Frame>, own_edge: Option<usize>| {
        let mut best: Option<(Trouble, Frame)> = None;
        for spot in spots {
            let collisions = taken.iter().filter(|other| other.meets(spot)).count();
            let crossings = pieces
                .iter()
                .filter(|piece| spot.is_crossed(piece.1, piece.2) && Some(piece.0) != own_edge)
                .count();
            let trouble = Trouble { collisions, crossings };
            best = best.filter(|best| best.0 <= trouble).or(Some((trouble, spot)));
            if trouble == Trouble::default() {
                break;
            }
        }
        let (trouble, spot) = best?;
        total = Trouble {
            collisions: total.collisions + trouble.collisions,
            crossings: total.crossings + trouble.crossings,
        };
        taken.push(spot);
        Some(spot)
    };
    for (glyph, &frame) in diagram.glyphs.iter().zip(&*frames) {
        names.push(if glyph.is_state() {
            None
        } else {
            settle(around(frame, text_half(&glyph.shown())), None)
        });
    }
    for (index, edge) in diagram.edges.iter().enumerate() {
        let spots = |half: Point| {
            anchors
                .get(index)
                .copied()
                .flatten()
                .map(|centre| Frame { centre, half })
                .into_iter()
                .chain(beside(&routes[index], half))
                .collect()
        };
        edge_labels.push(
            edge.label
                .as_deref()
                .and_then(|label| settle(spots(edge_label_half(label)), Some(index))),
        );
    }
    total
}
