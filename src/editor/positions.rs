//! Positions for the nodes that have none.

use std::collections::VecDeque;
use std::time::Duration;

use super::sheet::{Course, Id, Kind, Node, Sheet};
use super::source::Source;
use crate::net::Position;
use crate::render::diagram::Diagram;
use crate::{Limits, Net};

/// The room of one node, with the answers under it.
const CELL: [f64; 2] = [120.0, 120.0];
/// A printed picture has no answers under its transitions, so it is stretched by this much.
const STRETCH: [f64; 2] = [1.3, 1.5];
/// A picture that is higher than this is only seen whole when zoomed out, and is stretched to the shape of the canvas.
const LOW: f64 = 300.0;
const CANVAS_ASPECT: f64 = 2.3;
/// After this the layout engine is left behind, and the nodes go in rows.
const PATIENCE: Duration = Duration::from_secs(3);

/// The ways of arcs are only sought again for a file of up to this many nodes.
const MAX_RECALLED: usize = 300;

fn stretch(centres: &[[f64; 2]]) -> [f64; 2] {
    let [width, height] = [0, 1].map(|axis| {
        let values = || centres.iter().map(|at| at[axis]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    });
    if height <= LOW {
        return STRETCH;
    }
    [(CANVAS_ASPECT * height / width).clamp(STRETCH[0], 2.5), 1.1]
}

/// The number of a node in the diagram of its net.
fn glyph(net: &Net, node: &Node) -> Option<usize> {
    match node.kind {
        Kind::Place => net.parts.find_place(&node.name).map(|place| place.index()),
        Kind::Transition => {
            net.parts.find_transition(&node.name).map(|t| net.places().len() + t.index())
        }
    }
}

/// The diagram of the net, with the copies that the user has chosen.
fn diagram(sheet: &Sheet, net: &Net) -> Diagram {
    let mut diagram = Diagram::of_net(net);
    for node in sheet.nodes.iter().filter(|node| node.kind == Kind::Place) {
        if let Some((place, wanted)) = glyph(net, node).zip(node.copies) {
            diagram.choose_copies(place, wanted);
        }
    }
    diagram
}

/// The picture to export: the automatic layout, or else the user's own with its copies.
pub(super) fn picture(source: &Source, net: &Net) -> Diagram {
    let mut diagram = diagram(&source.sheet, net);
    if !source.is_arranged || source.tables.is_some() {
        return diagram.unplaced();
    }
    let nodes: foldhash::HashMap<Id, &Node> =
        source.sheet.nodes.iter().map(|node| (node.id, node)).collect();
    for arc in &source.sheet.arcs {
        if let (Some(from), Some(to), Some(offset)) =
            (nodes.get(&arc.from), nodes.get(&arc.to), arc.copy)
            && let Some([x, y]) = if from.kind == Kind::Place { to.at } else { from.at }
            && let Some((from, to)) = glyph(net, from).zip(glyph(net, to))
        {
            diagram.add_copy(from, to, Position::new(x + offset[0], y + offset[1]));
        }
    }
    diagram
}

/// The sheet as `draw` would lay it out, unless it has a fault or that takes too long.
fn sketched(sheet: &Sheet, patience: Duration, limits: &Limits) -> Option<Sheet> {
    let mut sheet = sheet.unplaced();
    let net = sheet.read(|template| template.skeleton()).ok()?;
    let sketch = diagram(&sheet, &net).sketch(&limits.clone().timeout(patience)).ok()?;
    let factors = stretch(&sketch.centres);
    let stretched = |at: [f64; 2]| [0, 1].map(|axis| (at[axis] * factors[axis]).round());
    let mut glyphs = foldhash::HashMap::default();
    for node in &mut sheet.nodes {
        let index = glyph(&net, node)?;
        node.at = Some(stretched(sketch.centres[index]));
        glyphs.insert(node.id, index);
    }
    let mut courses = foldhash::HashMap::<_, Vec<_>>::default();
    for course in &sketch.courses {
        courses.entry([course.from, course.to]).or_default().push(course);
    }
    for arc in &mut sheet.arcs {
        let pair = [*glyphs.get(&arc.from)?, *glyphs.get(&arc.to)?];
        let course = courses.get_mut(&pair).and_then(Vec::pop);
        let ends = pair.map(|end| stretched(sketch.centres[end]));
        let transition = ends[usize::from(pair[1] > pair[0])];
        arc.copy = course
            .and_then(|own| own.copy)
            .map(|at| [0, 1].map(|axis| stretched(at)[axis] - transition[axis]));
        arc.course = course.map(|own| Course {
            ends,
            points: own.points.iter().copied().map(stretched).collect(),
        });
    }
    Some(sheet)
}

/// Gives every node a new position, and every arc a new way.
pub(super) fn lay_out(sheet: &mut Sheet, limits: &Limits) {
    *sheet = sketched(sheet, PATIENCE, limits).unwrap_or_else(|| {
        let mut sheet = sheet.unplaced();
        sheet.arcs.iter_mut().for_each(|arc| (arc.course, arc.copy) = (None, None));
        in_rows(&mut sheet);
        sheet
    });
}

/// A file holds only the positions of nodes. If most are those of the automatic layout, it gets that layout's arcs back.
pub(super) fn recall_arcs(sheet: &mut Sheet, limits: &Limits) {
    if sheet.nodes.len() > MAX_RECALLED || sheet.arcs.iter().any(|arc| arc.course.is_some()) {
        return;
    }
    let Some(automatic) = sketched(sheet, PATIENCE / 4, limits) else { return };
    let same =
        sheet.nodes.iter().zip(&automatic.nodes).filter(|pair| pair.0.at == pair.1.at).count();
    if 2 * same > sheet.nodes.len() {
        sheet.arcs = automatic.arcs;
    }
}

/// A text says nothing of copies and of the ways of arcs, so they stay as they were drawn.
fn inherit_looks(sheet: &mut Sheet, before: &Sheet) {
    let choices: foldhash::HashMap<Id, _> =
        before.nodes.iter().map(|node| (node.id, node.copies)).collect();
    for node in &mut sheet.nodes {
        node.copies = choices.get(&node.id).copied().flatten();
    }
    let mut arcs = foldhash::HashMap::<_, Vec<_>>::default();
    for arc in before.arcs.iter().rev() {
        arcs.entry((arc.from, arc.to)).or_default().push(arc);
    }
    for arc in &mut sheet.arcs {
        if let Some(old) = arcs.get_mut(&(arc.from, arc.to)).and_then(Vec::pop) {
            arc.course.clone_from(&old.course);
            arc.copy = old.copy;
        }
    }
}

fn neighbours(sheet: &Sheet) -> Vec<Vec<usize>> {
    let indices: foldhash::HashMap<Id, usize> =
        sheet.nodes.iter().enumerate().map(|(index, node)| (node.id, index)).collect();
    let mut neighbours = vec![Vec::new(); sheet.nodes.len()];
    for arc in &sheet.arcs {
        if let Some((&from, &to)) = indices.get(&arc.from).zip(indices.get(&arc.to)) {
            neighbours[from].push(to);
            neighbours[to].push(from);
        }
    }
    neighbours
}

/// Breadth first, along rows that turn at their ends.
fn in_rows(sheet: &mut Sheet) {
    let neighbours = neighbours(sheet);
    let width = (2 * sheet.nodes.len()).isqrt().max(1);
    let mut count = 0;
    for root in 0..sheet.nodes.len() {
        let mut waiting = VecDeque::from([root]);
        while let Some(index) = waiting.pop_front() {
            if sheet.nodes[index].at.is_none() {
                let row = count / width;
                let along = count % width;
                let column = if row.is_multiple_of(2) { along } else { width - 1 - along };
                sheet.nodes[index].at = Some([column as f64 * CELL[0], row as f64 * CELL[1]]);
                count += 1;
                waiting.extend(&neighbours[index]);
            }
        }
    }
}

/// Leaves nodes where their text or `before` has them, and puts each other one beside a neighbour.
/// If that would be all of them, or nobody has arranged the rest, all are laid out.
pub(super) fn complete(source: &mut Source, before: &Sheet, limits: &Limits) {
    let sheet = &mut source.sheet;
    let is_arranged = source.is_arranged;
    if sheet.nodes.is_empty() {
        return;
    }
    inherit_looks(sheet, before);
    let mut left: foldhash::HashMap<Id, _> =
        before.nodes.iter().map(|node| (node.id, node)).collect();
    for node in &mut sheet.nodes {
        node.at = node.at.or(left.remove(&node.id).and_then(|old| old.at));
    }
    let missing: Vec<usize> =
        (0..sheet.nodes.len()).filter(|&own| sheet.nodes[own].at.is_none()).collect();
    // One name that goes as another comes is being retyped.
    if let (&[new], &[old]) = (&missing[..], &left.into_values().collect::<Vec<_>>()[..])
        && sheet.nodes[new].kind == old.kind
    {
        sheet.nodes[new].at = old.at;
        return;
    }
    if missing.len() == sheet.nodes.len() || (!is_arranged && !missing.is_empty()) {
        return lay_out(sheet, limits);
    }
    let neighbours = neighbours(sheet);
    let cell = |at: [f64; 2]| [0, 1].map(|axis| (at[axis] / CELL[axis]).round() as i64);
    let mut taken: foldhash::HashSet<_> =
        sheet.nodes.iter().filter_map(|node| node.at.map(cell)).collect();
    let corner = taken.iter().copied().min().unwrap_or_default();
    for index in missing {
        let near = neighbours[index].iter().find_map(|&other| sheet.nodes[other].at);
        let mut free = near.map_or(corner, |at| cell([at[0] + CELL[0], at[1]]));
        while !taken.insert(free) {
            free[1] = free[1].wrapping_add(1);
        }
        sheet.nodes[index].at = Some([0, 1].map(|axis| free[axis] as f64 * CELL[axis]));
    }
}
