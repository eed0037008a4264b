//! The layered layout, which is the one use of the layout engine.
//!
//! A net reads from left to right. The engine gets the arcs that go forward, which enter a transition
//! on its left and leave on its right. Those that go back, or to another row, are routed afterwards.

use graphlay::{Direction, GraphBuilder, Layout, LayoutOptions, PortCentring, PortSides, Size};
use petgraph::unionfind::UnionFind;

use super::arrangement::Arrangement;
use super::geometry::{Frame, Point, point, text_half};
use super::{Diagram, Glyph, Shape, folding, labels, maze, parts, ports};
use crate::paths::{Components, Graph};
use crate::{Error, Result};

pub(super) fn arrange(diagram: &Diagram) -> Result<Arrangement> {
    let (mut arrangement, anchors) = if diagram.glyphs.iter().any(Glyph::is_state) {
        arrange_states(diagram)?
    } else {
        let arrangement = parts::arrange_each(diagram, arrange_net)?;
        let anchors = arrangement.routes.iter().map(|route| middle(route)).collect();
        (arrangement, anchors)
    };
    labels::place(diagram, &mut arrangement, &anchors);
    Ok(arrangement)
}

/// A weight lies on its arc, since between two arcs it could belong to either.
fn middle(route: &[Point]) -> Option<Point> {
    let width = |piece: &[Point]| (piece[0].x - piece[1].x).abs();
    let widest = route.windows(2).max_by(|a, b| width(a).total_cmp(&width(b)))?;
    Some(widest[0].towards(widest[1], 0.45, 0.0))
}

fn run(graph: &graphlay::Graph, options: &LayoutOptions) -> Result<Layout> {
    graphlay::layout(graph, options)
        .map_err(|error| Error::not_applicable(format!("the layout failed: {error}")))
}

fn convert(at: graphlay::Point) -> Point {
    point(at.x, at.y)
}

fn label_size(label: Option<&str>) -> Option<Size> {
    label.map(labels::edge_label_half).map(|half| Size::new(2.0 * half.x + 6.0, 2.0 * half.y))
}

fn frames(layout: &Layout, halves: impl IntoIterator<Item = Point>) -> Vec<Frame> {
    layout
        .nodes
        .iter()
        .zip(halves)
        .map(|(node, half)| Frame { centre: convert(node.center), half })
        .collect()
}

/// From top to bottom, and with a spot for the label of each edge.
fn arrange_states(diagram: &Diagram) -> Result<(Arrangement, Vec<Option<Point>>)> {
    let mut builder = GraphBuilder::new();
    let halves = || diagram.glyphs.iter().map(|own| own.half(true));
    let ids: Vec<_> =
        halves().map(|half| builder.add_box(Size::new(2.0 * half.x, 2.0 * half.y))).collect();
    for (edge, is_back) in diagram.edges.iter().zip(back_edges(diagram)) {
        builder.add_edge(graphlay::Edge {
            label_size: label_size(edge.label.as_deref()),
            reverse_for_ranking: is_back,
            ..graphlay::Edge::new(ids[edge.from], ids[edge.to])
        });
    }
    let mut options = LayoutOptions::layered_default();
    options.direction = Direction::TopBottom;
    options.spacing.layer_gap = 44.0;
    options.spacing.node_gap = 22.0;
    let layout = run(&builder.build(), &options)?;
    let routes =
        layout.edges.iter().map(|route| route.points.iter().copied().map(convert).collect());
    let arrangement = Arrangement {
        frames: frames(&layout, halves()),
        routes: routes.collect(),
        ..Arrangement::default()
    };
    Ok((arrangement, layout.edges.iter().map(|route| route.label_anchor.map(convert)).collect()))
}

/// Where the nodes of a net go in a file for another tool, which draws its own arcs and needs no folding.
pub(super) fn centres(diagram: &Diagram) -> Result<Vec<Point>> {
    Ok(parts::arrange_each(diagram, place_nodes)?.frames.iter().map(|frame| frame.centre).collect())
}

fn arrange_net(diagram: &Diagram) -> Result<Arrangement> {
    let mut arrangement = place_nodes(diagram)?;
    folding::fold(diagram, &mut arrangement);
    ports::attach(diagram, &mut arrangement);
    maze::route_the_rest(diagram, &mut arrangement);
    Ok(arrangement)
}

fn place_nodes(diagram: &Diagram) -> Result<Arrangement> {
    let mut builder = GraphBuilder::new();
    let halves = ports::halves(diagram);
    let is_back = back_edges(diagram);
    let mut ids = Vec::new();
    for (glyph, half) in diagram.glyphs.iter().zip(&halves) {
        // As wide as its name, with room for the name above it or below.
        let name = text_half(&glyph.shown());
        ids.push(builder.add_node(graphlay::Node {
            size: Size::new(2.0 * half.x.max(name.x), 2.0 * half.y + 4.0 * name.y),
            port_sides: Some(PortSides::FacingOnly),
            ..graphlay::Node::default()
        }));
    }
    let mut joined = UnionFind::new(ids.len());
    let mut forward = Vec::new();
    for (index, edge) in diagram.edges.iter().enumerate().filter(|own| !is_back[own.0]) {
        let is_aside = !edge.moves_tokens()
            || diagram.glyphs[edge.from].is_shared
            || diagram.glyphs[edge.to].is_shared;
        joined.union(edge.from, edge.to);
        forward.push(index);
        builder.add_edge(graphlay::Edge {
            label_size: label_size(edge.label.as_deref()),
            weight: if is_aside { 1.0 } else { 4.0 },
            ..graphlay::Edge::new(ids[edge.from], ids[edge.to])
        });
    }
    // What hangs on only by arcs that go back still belongs near their other ends.
    for edge in &diagram.edges {
        if joined.union(edge.from, edge.to) {
            builder.connect(ids[edge.to], ids[edge.from]);
        }
    }
    let mut options = LayoutOptions::layered_default();
    options.direction = Direction::LeftRight;
    options.spacing.layer_gap = 22.0;
    options.spacing.node_gap = 2.0;
    options.spacing.dummy_gap = 12.0;
    options.spacing.stub = 8.0;
    options.routing.centre_ports = PortCentring::All;
    options.spacing.port_gap = 2.0 * ports::GAP;
    let layout = run(&builder.build(), &options)?;
    let mut routes = vec![Vec::new(); diagram.edges.len()];
    for (index, route) in forward.into_iter().zip(&layout.edges) {
        routes[index] = route.points.iter().copied().map(convert).collect();
    }
    Ok(Arrangement { frames: frames(&layout, halves), routes, ..Arrangement::default() })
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
    let mut met = vec![false; graph.node_count()];
    let mut on_path = vec![false; graph.node_count()];
    for start in
        (0..graph.node_count()).filter(|&node| is_marked(node)).chain(0..graph.node_count())
    {
        let mut path = Vec::from_iter((!met[start]).then(|| (start, graph.out(start))));
        while let Some((node, edges)) = path.last_mut() {
            met[*node] = true;
            on_path[*node] = true;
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
