//! Positions for the nodes that have none.

use std::collections::VecDeque;
use std::time::Duration;

use super::sheet::{Id, Kind, Sheet};
use super::source::Source;
use crate::render::diagram::placed;
use crate::{Limits, Net};

/// The grid that the page snaps to.
const GRID: f64 = 20.0;
/// The room of one node, with the answers under it.
const CELL: [f64; 2] = [120.0, 120.0];
/// A printed picture has no answers under its transitions, so it is stretched by this much.
const STRETCH: [f64; 2] = [1.45, 1.6];
/// After this the layout engine is left behind, and the nodes go in rows.
const PATIENCE: Duration = Duration::from_secs(3);

fn snapped(at: [f64; 2]) -> [f64; 2] {
    at.map(|value| (value / GRID).round() * GRID)
}

/// Gives every node a new position.
pub(super) fn lay_out(sheet: &mut Sheet, limits: &Limits) {
    *sheet = sheet.unplaced();
    let limits = limits.clone().timeout(PATIENCE);
    match sheet.read(|template| placed(&template.skeleton()?, &limits)) {
        Ok(Some(net)) => adopt(sheet, &net),
        _ => in_rows(sheet),
    }
}

fn adopt(sheet: &mut Sheet, net: &Net) {
    for node in &mut sheet.nodes {
        let position = match node.kind {
            Kind::Place => net.parts.find_place(&node.name).and_then(|p| net[p].position()),
            Kind::Transition => {
                net.parts.find_transition(&node.name).and_then(|t| net[t].position())
            }
        };
        node.at = position.map(|at| snapped([at.x() * STRETCH[0], at.y() * STRETCH[1]]));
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
