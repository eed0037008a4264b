//! Nets, state graphs and processes as diagrams, in SVG or in DOT.

mod arrangement;
mod build;
mod copies;
mod dot;
mod folding;
mod geometry;
mod labels;
mod layers;
mod layout;
mod maze;
mod paint;
mod parts;
mod ports;
mod sketch;

use super::svg::Picture;
use crate::net::{ArcKind, Position, TransitionId};
use crate::{Error, Limits, Net, Result};

/// No picture of more nodes or edges than these can be read.
pub(crate) const MAX_NODES: usize = 1500;
const MAX_EDGES: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    Place {
        tokens: u64,
    },
    /// It stands for the place of the same name.
    Copy,
    /// Exponential transitions are hollow, as is usual.
    Transition {
        hollow: bool,
    },
    /// A state, with its text inside. It is dashed if its edges are not all shown.
    State {
        dashed: bool,
    },
}

#[derive(Clone, Debug)]
struct Glyph {
    shape: Shape,
    /// The name, and then the details.
    lines: Vec<String>,
    position: Option<Position>,
    subject: Option<TransitionId>,
    critical: bool,
    /// Whether it is a place that has copies, or one of those.
    is_shared: bool,
    /// The user's choice, which goes before the rule.
    wants_copies: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stroke {
    Arc(ArcKind),
    Priority,
    Tie,
}

#[derive(Clone, Debug)]
struct Edge {
    from: usize,
    to: usize,
    stroke: Stroke,
    label: Option<String>,
    critical: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Diagram {
    title: String,
    glyphs: Vec<Glyph>,
    edges: Vec<Edge>,
    /// Whether a much-shared place is drawn just once.
    is_whole: bool,
    /// What a reader must know, such as that the graph is cut.
    pub(crate) note: Option<String>,
}

impl Diagram {
    fn check_size(&self) -> Result<()> {
        let nodes = self.glyphs.len();
        let edges = self.edges.len();
        if nodes > MAX_NODES || edges > MAX_EDGES {
            return Err(Error::not_applicable(format!(
                "{nodes} nodes and {edges} arcs are too many to read; at most {MAX_NODES} and {MAX_EDGES} are drawn"
            )));
        }
        Ok(())
    }

    /// The diagram as it is drawn, and where. The layout engine cannot be interrupted, so at a limit
    /// it is left behind.
    fn arrange(&self, limits: &Limits) -> Result<(Self, arrangement::Arrangement)> {
        self.check_size()?;
        let diagram = self.clone();
        limits.abandoning(move || {
            if let Some(arrangement) = layout::as_in_file(&diagram) {
                return Ok((diagram, arrangement));
            }
            let diagram = if diagram.is_whole { diagram } else { diagram.with_copies() };
            layers::arrange(&diagram).map(|arrangement| (diagram, arrangement))
        })?
    }

    pub(crate) fn to_svg(&self, limits: &Limits) -> Result<Picture> {
        let (diagram, arrangement) = self.arrange(limits)?;
        Ok(paint::paint(&diagram, &arrangement))
    }

    /// Draws each place once, however many arcs it has.
    pub(crate) fn without_copies(self) -> Self {
        Self { is_whole: true, ..self }
    }

    /// Forgets the positions of the file.
    pub(crate) fn unplaced(mut self) -> Self {
        self.glyphs.iter_mut().for_each(|glyph| glyph.position = None);
        self
    }
}

/// The net with a position for every node, unless it has them already or is too large to draw.
pub(crate) fn placed(net: &Net, limits: &Limits) -> Result<Option<Net>> {
    let diagram = Diagram::of_net(net);
    if diagram.glyphs.iter().all(|glyph| glyph.position.is_some()) || diagram.check_size().is_err()
    {
        return Ok(None);
    }
    // The engine takes minutes over a dense net, and is quick once the shared places have copies.
    let is_dense = diagram.edges.len() > 2 * diagram.glyphs.len();
    let diagram = if is_dense { diagram.with_copies() } else { diagram };
    let centres = match limits.abandoning(move || layers::centres(&diagram))? {
        Err(error) if error.kind() == crate::ErrorKind::NotApplicable => return Ok(None),
        centres => centres?,
    };
    let mut builder = net.to_builder();
    let at = |index: usize| {
        Position::new(centres[index].x.round() + 50.0, centres[index].y.round() + 50.0)
    };
    net.places().for_each(|p| _ = builder.place_position(p, at(p.index())));
    net.transitions()
        .for_each(|t| _ = builder.transition_position(t, at(net.places().len() + t.index())));
    builder.build().map(Some)
}
