//! Points, boxes and the sizes of glyphs.

use super::{Glyph, Shape};
use crate::render::svg::{LINE_HEIGHT, shortened, text_width};

pub(super) const PLACE_RADIUS: f64 = 15.0;
pub(super) const COPY_RADIUS: f64 = 7.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
}

pub(super) fn point(x: f64, y: f64) -> Point {
    Point { x, y }
}

impl Point {
    pub(super) fn plus(self, other: Self) -> Self {
        point(self.x + other.x, self.y + other.y)
    }

    pub(super) fn distance(self, other: Self) -> f64 {
        ((self.x - other.x).powi(2) + (self.y - other.y).powi(2)).sqrt()
    }

    /// The point at this share of the way to `other`, moved `aside` to the right.
    pub(super) fn towards(self, other: Self, share: f64, aside: f64) -> Self {
        let dx = other.x - self.x;
        let dy = other.y - self.y;
        let length = self.distance(other).max(1e-9);
        point(self.x + dx * share - dy / length * aside, self.y + dy * share + dx / length * aside)
    }

    /// The point this far along the way to `other`.
    pub(super) fn step(self, other: Self, distance: f64, aside: f64) -> Self {
        self.towards(other, distance / self.distance(other).max(1e-9), aside)
    }
}

/// An upright rectangle.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Frame {
    pub(super) centre: Point,
    /// Half the width and half the height.
    pub(super) half: Point,
}

impl Frame {
    pub(super) fn grown(self, by: f64) -> Self {
        Self { half: point(self.half.x + by, self.half.y + by), ..self }
    }

    pub(super) fn meets(self, other: Self) -> bool {
        (self.centre.x - other.centre.x).abs() < self.half.x + other.half.x
            && (self.centre.y - other.centre.y).abs() < self.half.y + other.half.y
    }

    pub(super) fn is_crossed(self, a: Point, b: Point) -> bool {
        let middle = point((a.x + b.x) / 2.0, (a.y + b.y) / 2.0);
        let half = point((b.x - a.x) / 2.0, (b.y - a.y) / 2.0);
        let across = (middle.x - self.centre.x) * half.y - (middle.y - self.centre.y) * half.x;
        self.meets(Self { centre: middle, half: point(half.x.abs(), half.y.abs()) })
            && across.abs() < self.half.x * half.y.abs() + self.half.y * half.x.abs()
    }

    /// Left, top, width and height.
    pub(super) fn extent(self) -> [f64; 4] {
        [
            self.centre.x - self.half.x,
            self.centre.y - self.half.y,
            2.0 * self.half.x,
            2.0 * self.half.y,
        ]
    }
}

/// Half the size of some lines of text.
pub(super) fn text_half(lines: &[String]) -> Point {
    point(
        lines.iter().map(|line| text_width(line)).fold(0.0, f64::max) / 2.0,
        lines.len() as f64 * LINE_HEIGHT / 2.0,
    )
}

impl Glyph {
    pub(super) fn is_state(&self) -> bool {
        matches!(self.shape, Shape::State { .. })
    }

    pub(super) fn is_transition(&self) -> bool {
        matches!(self.shape, Shape::Transition { .. })
    }

    /// The lines as they are drawn. The whole text is in the tooltip.
    pub(super) fn shown(&self) -> Vec<String> {
        self.lines
            .iter()
            .map(|line| shortened(line, if self.is_state() { 60 } else { 40 }))
            .collect()
    }

    /// Half its size. A transition is a bar in a layered picture, and a square where arcs come from all sides.
    pub(super) fn half(&self, layered: bool) -> Point {
        match self.shape {
            Shape::Place { tokens } => {
                let radius = PLACE_RADIUS.max(text_width(&tokens.to_string()) / 2.0 + 3.0);
                point(radius, radius)
            }
            Shape::Copy => point(COPY_RADIUS, COPY_RADIUS),
            Shape::Transition { .. } => {
                if layered {
                    point(5.0, 17.0)
                } else {
                    point(10.0, 10.0)
                }
            }
            Shape::State { .. } => {
                Frame { half: text_half(&self.shown()), ..Frame::default() }.grown(7.0).half
            }
        }
    }

    pub(super) fn contains(&self, frame: Frame, at: Point) -> bool {
        match self.shape {
            Shape::Place { .. } | Shape::Copy => frame.centre.distance(at) < frame.half.x,
            _ => frame.meets(Frame { centre: at, half: Point::default() }),
        }
    }
}
