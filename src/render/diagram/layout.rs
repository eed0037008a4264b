//! Where nodes and edges go, if the file says so and that can be read.

use super::arrangement::Arrangement;
use super::geometry::{Frame, Point, point, text_half};
use super::{Diagram, labels};

/// The least distance between two nodes that come with positions.
const MIN_DISTANCE: f64 = 52.0;
/// Positions that must be spread more than this are not worth keeping.
const MAX_SPREAD: f64 = 4.0;

impl Arrangement {
    /// The top left and the bottom right of some glyphs and the edges from them, with room for each
    /// name above its glyph.
    pub(super) fn corners(
        &self,
        diagram: &Diagram,
        counts: impl Fn(usize) -> bool,
    ) -> (Point, Point) {
        let mut points = Vec::new();
        for (index, Frame { centre, half }) in
            self.frames.iter().enumerate().filter(|own| counts(own.0))
        {
            let name = text_half(&diagram.glyphs[index].shown());
            let reach = half.x.max(name.x);
            points.push(centre.plus(point(-reach, -half.y - 2.0 * name.y)));
            points.push(centre.plus(point(reach, half.y)));
        }
        for (_, route) in diagram.edges.iter().zip(&self.routes).filter(|own| counts(own.0.from)) {
            points.extend(route);
        }
        let widen = |(low, high): (Point, Point), at: Point| {
            (point(low.x.min(at.x), low.y.min(at.y)), point(high.x.max(at.x), high.y.max(at.y)))
        };
        points.into_iter().fold((point(f64::MAX, f64::MAX), point(f64::MIN, f64::MIN)), widen)
    }
}

pub(super) fn as_in_file(diagram: &Diagram) -> Option<Arrangement> {
    let given: Option<Vec<Point>> =
        diagram.glyphs.iter().map(|glyph| glyph.position.map(|at| point(at.x(), at.y()))).collect();
    as_given(diagram, &given?)
}

/// Spreads the positions until no label collides, or gives up.
fn as_given(diagram: &Diagram, given: &[Point]) -> Option<Arrangement> {
    // Copies come last, and are small enough to stand close to their transitions.
    let nodes = diagram.glyphs.iter().take_while(|glyph| glyph.shape != super::Shape::Copy).count();
    let pairs = given[..nodes]
        .iter()
        .enumerate()
        .flat_map(|(index, a)| given[..index].iter().map(|&b| a.distance(b)));
    let closest = pairs.fold(f64::INFINITY, f64::min).min(1e9);
    let least = if closest > 4.0 * MIN_DISTANCE {
        2.0 * MIN_DISTANCE / closest
    } else {
        (MIN_DISTANCE / closest).max(1.0)
    };
    let attempt = |spread: f64| {
        let centres: Vec<Point> =
            given.iter().map(|at| point(at.x * spread, at.y * spread)).collect();
        let frames: Vec<Frame> = diagram
            .glyphs
            .iter()
            .zip(&centres)
            .map(|(glyph, &centre)| Frame { centre, half: glyph.half(false) })
            .collect();
        let mut arrangement =
            Arrangement { routes: free_routes(diagram, &frames), frames, ..Arrangement::default() };
        let trouble = labels::place(diagram, &mut arrangement, &[]);
        (trouble, arrangement)
    };
    let mut best: Option<(f64, Arrangement)> = None;
    for spread in [1.0, 1.25, 1.6, 2.0, 2.5]
        .map(|factor| least * factor)
        .into_iter()
        .filter(|&spread| spread <= MAX_SPREAD)
    {
        let (trouble, arrangement) = attempt(spread);
        // A larger picture has to earn its size.
        if trouble.collisions == 0
            && best
                .as_ref()
                .is_none_or(|(crossings, _)| (trouble.crossings as f64) < 0.5 * crossings)
        {
            best = Some((trouble.crossings as f64, arrangement));
        }
        if best.as_ref().is_some_and(|(crossings, _)| *crossings == 0.0) {
            break;
        }
    }
    best.map(|(_, arrangement)| arrangement)
}

/// Straight edges, bent where two join the same nodes or a node is in the way.
fn free_routes(diagram: &Diagram, frames: &[Frame]) -> Vec<Vec<Point>> {
    let mut bundles = std::collections::BTreeMap::<(usize, usize), Vec<usize>>::new();
    diagram.edges.iter().enumerate().for_each(|(index, edge)| {
        bundles.entry((edge.from.min(edge.to), edge.from.max(edge.to))).or_default().push(index)
    });
    let mut routes = vec![Vec::new(); diagram.edges.len()];
    for ((low, high), bundle) in bundles {
        let a = frames[low].centre;
        let b = frames[high].centre;
        let curve = |bend: f64| -> Vec<Point> {
            let pieces = if bend == 0.0 { 1 } else { 16 };
            (0..=pieces)
                .map(|piece| f64::from(piece) / f64::from(pieces))
                .map(|share| a.towards(b, share, 4.0 * bend * share * (1.0 - share)))
                .collect()
        };
        let lane = |slot: usize| 22.0 * (slot as f64 - (bundle.len() - 1) as f64 / 2.0);
        let reach = Frame {
            centre: a.towards(b, 0.5, 0.0),
            half: point((a.x - b.x).abs() / 2.0, (a.y - b.y).abs() / 2.0),
        }
        .grown(200.0);
        let others: Vec<Frame> = frames
            .iter()
            .enumerate()
            .filter(|&(index, frame)| index != low && index != high && frame.meets(reach))
            .map(|(_, &frame)| frame)
            .collect();
        let hits = |bend: &f64, clearance: f64| {
            let lanes: Vec<Vec<Point>> =
                (0..bundle.len()).map(|slot| curve(bend + lane(slot))).collect();
            others
                .iter()
                .filter(|frame| {
                    lanes
                        .iter()
                        .flat_map(|lane| lane.windows(2))
                        .any(|piece| frame.grown(clearance).is_crossed(piece[0], piece[1]))
                })
                .count()
        };
        let bend = if hits(&0.0, 3.0) == 0 {
            0.0
        } else {
            [0.0, 28.0, -28.0, 48.0, -48.0, 75.0, -75.0, 110.0, -110.0, 160.0, -160.0]
                .into_iter()
                .min_by_key(|bend| (hits(bend, 3.0), hits(bend, 28.0)))
                .unwrap_or(0.0)
        };
        for (slot, &index) in bundle.iter().enumerate() {
            routes[index] = curve(bend + lane(slot));
            if diagram.edges[index].from != low {
                routes[index].reverse();
            }
            trim(diagram, index, frames, &mut routes[index]);
        }
    }
    routes
}

/// Cuts off the parts of a route that lie inside its two glyphs.
pub(super) fn trim(diagram: &Diagram, edge: usize, frames: &[Frame], route: &mut Vec<Point>) {
    for node in [diagram.edges[edge].to, diagram.edges[edge].from] {
        let is_inside = |at: Point| diagram.glyphs[node].contains(frames[node].grown(1.0), at);
        while route.len() > 2 && is_inside(route[route.len() - 2]) {
            route.pop();
        }
        if let [.., outside, inside] = &mut route[..] {
            let mut border = *outside;
            for _ in 0..16 {
                let middle = border.towards(*inside, 0.5, 0.0);
                *if is_inside(middle) { &mut *inside } else { &mut border } = middle;
            }
        }
        route.reverse();
    }
}
