//! The layout of a picture as data, for an editor that paints it by itself.

use super::geometry::Point;
use super::{Diagram, Glyph, Shape};
use crate::net::Position;
use crate::{Limits, Result};

/// The way of an arc between two nodes, which are numbered as in [`Diagram::of_net`].
pub(crate) struct Course {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) points: Vec<[f64; 2]>,
    /// The centre of the copy that stands for its place.
    pub(crate) copy: Option<[f64; 2]>,
}

pub(crate) struct Sketch {
    pub(crate) centres: Vec<[f64; 2]>,
    pub(crate) courses: Vec<Course>,
}

impl Diagram {
    /// Says that a place is to have copies or not, however many transitions use it.
    pub(crate) fn choose_copies(&mut self, place: usize, wanted: bool) {
        self.glyphs[place].wants_copies = Some(wanted);
    }

    /// In a diagram with positions, lets an arc between a place and a transition end at a copy of the place.
    pub(crate) fn add_copy(&mut self, from: usize, to: usize, at: Option<Position>) {
        let place = if self.glyphs[from].is_transition() { to } else { from };
        let copy = self.glyphs.len();
        let Some(edge) = self.edges.iter_mut().find(|edge| (edge.from, edge.to) == (from, to))
        else {
            return;
        };
        *if place == from { &mut edge.from } else { &mut edge.to } = copy;
        self.glyphs[place].is_shared = true;
        let original = &self.glyphs[place];
        self.glyphs.push(Glyph {
            shape: Shape::Copy,
            lines: original.lines[..1].to_vec(),
            position: at,
            ..original.clone()
        });
    }

    pub(crate) fn sketch(&self, limits: &Limits) -> Result<Sketch> {
        let (drawn, arrangement) = self.arrange(limits)?;
        let pair = |at: Point| [at.x, at.y];
        let centres: Vec<[f64; 2]> =
            arrangement.frames.iter().map(|frame| pair(frame.centre)).collect();
        let mut courses = Vec::new();
        for ((edge, own), route) in self.edges.iter().zip(&drawn.edges).zip(&arrangement.routes) {
            let copy = [own.from, own.to].into_iter().find(|&end| end >= self.glyphs.len());
            courses.push(Course {
                from: edge.from,
                to: edge.to,
                points: route.iter().copied().map(pair).collect(),
                copy: copy.map(|end| centres[end]),
            });
        }
        Ok(Sketch { centres, courses })
    }
}
