//! Where the nodes, arcs and labels of a diagram are drawn.

use super::geometry::{Frame, Point};

#[derive(Default)]
pub(super) struct Arrangement {
    pub(super) frames: Vec<Frame>,
    /// From the edge of one glyph to the edge of the other.
    pub(super) routes: Vec<Vec<Point>>,
    pub(super) names: Vec<Option<Frame>>,
    pub(super) edge_labels: Vec<Option<Frame>>,
}
