//! Where nodes and edges go: as the file says if that can be read, and else in layers.

use graphlay::{Direction, GraphBuilder, LayoutOptions, PortCentring, PortSides, Size};

use super::geometry::{Frame, Point, point, text_half};
use super::{Diagram, Glyph, Shape, labels};
use crate::paths::{Components, Graph};
use crate::{Error, Result};

/// The least distance between two nodes that come with positions.
const MIN_DISTANCE: f64 = 52.0;
/// Positions that must be spread more than this are not worth keeping.
const MAX_SPREAD: f64 = 4.0;
/// A picture wider than this is broken into rows.
const WRAP_WIDTH: f64 = 1700.0;

#[derive(Default)]
pub(super) struct Arrangement {
    pub(super) centres: Vec<Point>,
    pub(super) frames: Vec<Frame>,
    /// From the edge of one glyph to the edge of the other.
    pub(super) routes: Vec<Vec<Point>>,
    pub(super) names: Vec<Option<Frame>>,
    pub(super) edge_labels: Vec<Option<Frame>>,
}

pub(super) fn arrange(diagram: &Diagram) -> Result<Arrangement> {
    let given: Option<Vec<Point>> =
        diagram.glyphs.iter().map(|glyph| glyph.position.map(|at| point(at.x(), at.y()))).collect();
    given.and_then(|given| as_given(diagram, &given)).map_or_else(|| layered(diagram), Ok)
}

/// Spreads the positions until no label collides, or gives up.
fn as_given(diagram: &Diagram, given: &[Point]) -> Option<Arrangement> {
    let pairs = given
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
        let mut arrangement = Arrangement {
            routes: free_routes(diagram, &frames),
            centres,
            frames,
            ..Arrangement::default()
        };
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
        let (a, b) = (frames[low].centre, frames[high].centre);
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
fn trim(diagram: &Diagram, edge: usize, frames: &[Frame], route: &mut Vec<Point>) {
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

/// A node as wide as its name, with room for the name above it or below.
fn layered_node(glyph: &Glyph) -> graphlay::Node {
    let (half, name) = (
        glyph.half(true),
        if glyph.is_state() { Point::default() } else { text_half(&glyph.shown()) },
    );
    graphlay::Node {
        size: Size::new(2.0 * half.x.max(name.x), 2.0 * half.y + 4.0 * name.y),
        port_sides: (!glyph.is_state()).then_some(PortSides::FacingOnly),
        ..graphlay::Node::default()
    }
}

/// The one use of the layout engine.
fn layered(diagram: &Diagram) -> Result<Arrangement> {
    let mut builder = GraphBuilder::new();
    let ids: Vec<_> =
        diagram.glyphs.iter().map(|glyph| builder.add_node(layered_node(glyph))).collect();
    for (edge, is_back) in diagram.edges.iter().zip(back_edges(diagram)) {
        let label_size = edge
            .label
            .as_ref()
            .map(|label| labels::edge_label_half(label))
            .map(|half| Size::new(2.0 * half.x + 6.0, 2.0 * half.y));
        builder.add_edge(graphlay::Edge {
            label_size,
            reverse_for_ranking: is_back,
            ..graphlay::Edge::new(ids[edge.from], ids[edge.to])
        });
    }
    let (graph, mut options) = (builder.build(), LayoutOptions::layered_default());
    let is_state_graph = diagram.glyphs.iter().any(Glyph::is_state);
    options.direction = if is_state_graph { Direction::TopBottom } else { Direction::LeftRight };
    (options.spacing.layer_gap, options.spacing.node_gap) =
        if is_state_graph { (44.0, 22.0) } else { (30.0, 4.0) };
    if !is_state_graph {
        (options.routing.centre_ports, options.spacing.port_gap) = (PortCentring::All, 9.0);
    }
    let run = |options: &LayoutOptions| {
        graphlay::layout(&graph, options)
            .map_err(|error| Error::not_applicable(format!("the layout failed: {error}")))
    };
    let mut layout = run(&options)?;
    if !is_state_graph && layout.nodes.iter().any(|node| node.center.x > WRAP_WIDTH) {
        (options.wrap.viewport_aspect, options.tuning.wrap.max_rows) = (1.4, 16);
        layout = run(&options)?;
    }
    let convert = |at: graphlay::Point| point(at.x, at.y);
    let centres: Vec<Point> = layout.nodes.iter().map(|node| convert(node.center)).collect();
    let frames: Vec<Frame> = diagram
        .glyphs
        .iter()
        .zip(&centres)
        .map(|(glyph, &centre)| Frame { centre, half: glyph.half(true) })
        .collect();
    let mut routes: Vec<Vec<Point>> = layout
        .edges
        .iter()
        .map(|route| route.points.iter().copied().map(convert).collect())
        .collect();
    for (index, route) in routes.iter_mut().enumerate().filter(|_| !is_state_graph) {
        // The ports are at the sides of the name, so each end goes on level to the glyph.
        for node in [diagram.edges[index].to, diagram.edges[index].from] {
            route.extend(route.last().map(|port| {
                point(centres[node].x, port.y.clamp(centres[node].y - 14.0, centres[node].y + 14.0))
            }));
            route.reverse();
        }
        trim(diagram, index, &frames, route);
    }
    let anchors: Vec<Option<Point>> =
        layout.edges.iter().map(|route| route.label_anchor.map(convert)).collect();
    let mut arrangement = Arrangement { centres, frames, routes, ..Arrangement::default() };
    labels::place(diagram, &mut arrangement, &anchors);
    Ok(arrangement)
}

/// The edges that close a cycle when one follows the tokens, so that the picture starts where they are.
fn back_edges(diagram: &Diagram) -> Vec<bool> {
    let graph = Graph::from_edges(
        diagram.glyphs.len(),
        diagram.edges.iter().enumerate().map(|(index, edge)| (edge.from, edge.to, index)).collect(),
    );
    let is_marked =
        |node: usize| matches!(diagram.glyphs[node].shape, Shape::Place { tokens: 1.. });
    let cycles = Components::new(&graph, |_| true);
    let mut is_back: Vec<bool> = diagram
        .edges
        .iter()
        .map(|edge| is_marked(edge.to) && cycles.together(edge.from, edge.to))
        .collect();
    let (mut met, mut on_path) = (vec![false; graph.node_count()], vec![false; graph.node_count()]);
    for start in
        (0..graph.node_count()).filter(|&node| is_marked(node)).chain(0..graph.node_count())
    {
        let mut path = Vec::from_iter((!met[start]).then(|| (start, graph.out(start))));
        while let Some((node, edges)) = path.last_mut() {
            (met[*node], on_path[*node]) = (true, true);
            match edges.next().map(|edge| (graph.target(edge), graph.label(edge))) {
                Some((_, index)) if is_back[index] => {}
                Some((target, index)) if met[target] => {
                    is_back[index] = on_path[target] && target != *node
                }
                Some((target, _)) => path.push((target, graph.out(target))),
                None => on_path[path.pop().map_or(0, |done| done.0)] = false,
            }
        }
    }
    is_back
}
