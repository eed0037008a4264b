//! Routes for the edges that have none, by A* on a grid, as a maze router lays wires.
//!
//! A route goes round glyphs, keeps off names and off the side of other lines, and avoids bends and
//! crossings where that is cheap. It never leaves a transition on its left, nor enters on its right.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::arrangement::Arrangement;
use super::geometry::{Frame, Point, point, text_half};
use super::layout::trim;
use super::{Diagram, Glyph};

const PITCH: f64 = 6.0;
/// The free border around the picture, in cells.
const BORDER: i32 = 24;
/// What it costs, in steps, to bend, and to step across a line, on a name, along a line and on a glyph.
const BEND: u32 = 8;
const ACROSS: u32 = 5;
const ON_NAME: u32 = 14;
const ALONG: u32 = 60;
const ON_GLYPH: u32 = 600;
/// A search that has taken this many steps starts again, and is greedier.
const MAX_STEPS: usize = 150_000;
const RIGHT: Cell = (1, 0);
const LEFT: Cell = (-1, 0);
const UP: Cell = (0, -1);
const DOWN: Cell = (0, 1);

type Cell = (i32, i32);
/// A cell, and the step that led to it.
type Pose = (Cell, Cell);

/// Where a route may meet a glyph: a cell outside it, the way out, and the point inside.
#[derive(Clone, Copy)]
struct Door {
    cell: Cell,
    outward: Cell,
    inside: Point,
    cost: u32,
}

struct Maze {
    /// For each cell that is not free: what a level step onto it costs, and an upright one.
    tolls: foldhash::HashMap<Cell, [u32; 2]>,
    low: Cell,
    high: Cell,
}

fn cell_of(at: Point) -> Cell {
    ((at.x / PITCH).round() as i32, (at.y / PITCH).round() as i32)
}

fn point_of((x, y): Cell) -> Point {
    point(f64::from(x) * PITCH, f64::from(y) * PITCH)
}

impl Maze {
    fn charge(&mut self, Frame { centre, half }: Frame, toll: [u32; 2]) {
        let span = |middle: f64, half: f64| {
            ((middle - half) / PITCH).ceil() as i32..=((middle + half) / PITCH).floor() as i32
        };
        for x in span(centre.x, half.x) {
            for y in span(centre.y, half.y) {
                let own = self.tolls.entry((x, y)).or_default();
                *own = [own[0] + toll[0], own[1] + toll[1]];
            }
        }
    }

    fn lay(&mut self, route: &[Point]) {
        if let [.., before, tip] = *route {
            self.charge(
                Frame { centre: tip.step(before, 6.0, 0.0), half: point(8.0, 8.0) },
                [ALONG; 2],
            );
        }
        for piece in route.windows(2) {
            let width = (piece[1].x - piece[0].x).abs();
            let height = (piece[1].y - piece[0].y).abs();
            let (margin, toll) = if width > height {
                (point(3.0, 8.5), [ALONG, ACROSS])
            } else {
                (point(8.5, 3.0), [ACROSS, ALONG])
            };
            let half = point(width / 2.0, height / 2.0).plus(margin);
            self.charge(Frame { centre: piece[0].towards(piece[1], 0.5, 0.0), half }, toll);
        }
    }

    fn toll(&self, (cell, step): Pose) -> u32 {
        self.tolls.get(&cell).map_or(0, |own| own[usize::from(step.0 == 0)])
    }

    /// `barred` is the side of a transition that belongs to arcs of the other direction.
    fn doors(&self, glyph: &Glyph, Frame { centre, half }: Frame, barred: Cell) -> Vec<Door> {
        let mut doors = Vec::new();
        for outward in [DOWN, UP, LEFT, RIGHT] {
            let spread = match (glyph.is_transition(), outward.0) {
                (true, _) if outward == barred => continue,
                (true, 0) => 0,
                (true, _) => ((half.y - 3.0) / PITCH) as i32,
                (false, _) => 2 * i32::from(half.x > 2.0 * PITCH),
            };
            for aside in -spread..=spread {
                let inside =
                    centre.plus(point_of((aside * outward.1.abs(), aside * outward.0.abs())));
                let along = |cells: f64| {
                    point(
                        f64::from(outward.0) * (half.x + cells * PITCH),
                        f64::from(outward.1) * (half.y + cells * PITCH),
                    )
                };
                let [near, cell] = [1.7, 2.7].map(|cells| cell_of(inside.plus(along(cells))));
                let tolls = self.toll((near, outward)) + self.toll((cell, outward));
                // An input that comes from the left needs no second look.
                let is_odd = glyph.is_transition() && barred == RIGHT && outward != LEFT;
                let cost =
                    3 * tolls + 12 * aside.unsigned_abs() + if is_odd { 6 * BEND } else { 0 };
                doors.push(Door { cell, outward, inside, cost });
            }
        }
        doors
    }

    /// The cheapest way that it finds, if it counts each step still to go as `greed` fourths.
    fn search(&self, from: &[Door], to: &[Door], greed: u32, steps: usize) -> Option<Vec<Point>> {
        let left = |cell: Cell| {
            to.iter().map(|door| door.cell.0.abs_diff(cell.0) + door.cell.1.abs_diff(cell.1)).min()
        };
        let estimate = |cell: Cell| left(cell).unwrap_or(0) * greed / 4;
        let mut known = foldhash::HashMap::<Pose, (u32, Option<Pose>)>::default();
        let mut queue = BinaryHeap::new();
        let mut best = None::<(u32, Pose, Door)>;
        for door in from {
            known.insert((door.cell, door.outward), (door.cost, None));
            queue.push(Reverse((
                door.cost + estimate(door.cell),
                door.cost,
                (door.cell, door.outward),
            )));
        }
        for _ in 0..steps {
            let Some(Reverse((rank, cost, pose @ (cell, heading)))) = queue.pop() else { break };
            if best.is_some_and(|best| best.0 <= rank) {
                break;
            }
            for door in to.iter().filter(|door| door.cell == cell && door.outward != heading) {
                let total = cost
                    + door.cost
                    + if heading == (-door.outward.0, -door.outward.1) { 0 } else { BEND };
                if best.is_none_or(|best| total < best.0) {
                    best = Some((total, pose, *door));
                }
            }
            for step in [RIGHT, DOWN, LEFT, UP] {
                let next = ((cell.0 + step.0, cell.1 + step.1), step);
                let is_inside = (self.low.0..=self.high.0).contains(&next.0.0)
                    && (self.low.1..=self.high.1).contains(&next.0.1);
                let total = cost + 1 + self.toll(next) + if step == heading { 0 } else { BEND };
                if is_inside
                    && step != (-heading.0, -heading.1)
                    && known.get(&next).is_none_or(|old| total < old.0)
                {
                    known.insert(next, (total, Some(pose)));
                    queue.push(Reverse((total + estimate(next.0), total, next)));
                }
            }
        }
        let (_, last, exit) = best?;
        let mut poses: Vec<Pose> =
            std::iter::successors(Some(last), |pose| known[pose].1).collect();
        poses.reverse();
        let entry = from.iter().find(|door| (door.cell, door.outward) == poses[0])?;
        poses.push((exit.cell, (-exit.outward.0, -exit.outward.1)));
        let mut corners: Vec<Point> = poses
            .windows(2)
            .filter(|pair| pair[0].1 != pair[1].1)
            .map(|pair| point_of(pair[0].0))
            .collect();
        // The glyphs are not on the grid, so the first and the last piece move over to them.
        for door in [entry, &exit] {
            if let Some(corner) = corners.first_mut() {
                *corner = if door.outward.0 == 0 {
                    point(door.inside.x, corner.y)
                } else {
                    point(corner.x, door.inside.y)
                };
            }
            corners.reverse();
        }
        Some([entry.inside].into_iter().chain(corners).chain([exit.inside]).collect())
    }
}

pub(super) fn route_the_rest(diagram: &Diagram, arrangement: &mut Arrangement) {
    let mut missing: Vec<usize> =
        (0..diagram.edges.len()).filter(|&edge| arrangement.routes[edge].is_empty()).collect();
    if missing.is_empty() {
        return;
    }
    let (low, high) = arrangement.corners(diagram, |_| true);
    let (low, high, Arrangement { frames, routes, .. }) =
        (cell_of(low), cell_of(high), arrangement);
    let border = BORDER + missing.len().min(200) as i32;
    let mut maze = Maze {
        tolls: Default::default(),
        low: (low.0 - border, low.1 - border),
        high: (high.0 + border, high.1 + border),
    };
    for (glyph, &frame) in diagram.glyphs.iter().zip(&*frames) {
        let half = text_half(&glyph.shown());
        maze.charge(frame.grown(7.0), [ON_GLYPH; 2]);
        maze.charge(
            Frame {
                centre: point(frame.centre.x, frame.centre.y - frame.half.y - half.y - 3.0),
                half,
            }
            .grown(4.0),
            [ON_NAME; 2],
        );
    }
    for route in &*routes {
        maze.lay(route);
    }
    // Short ones go first, so that the long ones go round them.
    let length = |edge: usize| {
        frames[diagram.edges[edge].from].centre.distance(frames[diagram.edges[edge].to].centre)
    };
    missing.sort_by(|&a, &b| length(a).total_cmp(&length(b)));
    for index in missing {
        let from = diagram.edges[index].from;
        let to = diagram.edges[index].to;
        let exits = maze.doors(&diagram.glyphs[from], frames[from], LEFT);
        let entries = maze.doors(&diagram.glyphs[to], frames[to], RIGHT);
        let mut attempts =
            [(4, MAX_STEPS), (12, MAX_STEPS), (4 * ON_GLYPH, usize::MAX)].into_iter();
        let found = attempts.find_map(|(greed, steps)| maze.search(&exits, &entries, greed, steps));
        routes[index] = found.unwrap_or_else(|| vec![frames[from].centre, frames[to].centre]);
        trim(diagram, index, frames, &mut routes[index]);
        maze.lay(&routes[index]);
    }
}
