//! Nets, state graphs and processes as diagrams: what `draw` makes.

use super::diagram::Diagram;
use crate::analysis::{Reduction, StateGraph};
use crate::net::TransitionId;
use crate::{Limits, Net, Result};

/// A diagram that can be written as SVG or in Graphviz's DOT language.
///
/// ```
/// use petrival::analysis::{Detail, classes};
/// use petrival::{Limits, Net, render::Drawing};
///
/// let net: Net = "tr send [1,4] ready -> sent\ntr ack [2,5] sent -> ready\npl ready (1)".parse()?;
/// let graph = classes(&net, Detail::Edges, &Limits::default())?;
/// assert!(Drawing::of_graph(&graph, 60)?.to_dot().contains("ack"));
/// # Ok::<(), petrival::Error>(())
/// ```
pub struct Drawing(Diagram);

impl Drawing {
    /// The net, at the positions of its file if they can be made legible.
    pub fn of_net(net: &Net) -> Self {
        Self(Diagram::of_net(net))
    }

    /// The reduced net.
    pub fn of_reduction(reduction: &Reduction<'_>) -> Result<Self> {
        let mut diagram = Diagram::of_net(&reduction.to_net()?);
        if !reduction.is_complete() {
            diagram.note = Some("Partial: the net does not reduce to a chain.".to_owned());
        }
        Ok(Self(diagram))
    }

    /// A graph that was built with its edges, cut after `max_states`.
    pub fn of_graph(graph: &StateGraph<'_>, max_states: usize) -> Result<Self> {
        Diagram::of_states(graph, max_states, false).map(Self)
    }

    /// The same unfolded into a tree, as textbooks draw a coverability tree.
    pub fn of_tree(graph: &StateGraph<'_>, max_states: usize) -> Result<Self> {
        Diagram::of_states(graph, max_states, true).map(Self)
    }

    /// The occurrence net of a sequence.
    pub fn of_process(net: &Net, sequence: &[TransitionId]) -> Result<Self> {
        Ok(Self(Diagram::of_process(net, &net.process(sequence)?)))
    }

    /// Lays the nodes out afresh, even if they have positions.
    #[must_use]
    pub fn without_positions(self) -> Self {
        Self(self.0.unplaced())
    }

    /// Draws a much-shared place once, and not as small copies beside its users.
    #[must_use]
    pub fn without_copies(self) -> Self {
        Self(self.0.without_copies())
    }

    /// What the diagram leaves out, if anything.
    pub fn note(&self) -> Option<&str> {
        self.0.note.as_deref()
    }

    /// The text of an SVG file. A diagram of more than 1,500 nodes is refused.
    pub fn to_svg(&self, limits: &Limits) -> Result<String> {
        Ok(self.0.to_svg(limits)?.into_file())
    }

    /// The diagram in the DOT language.
    pub fn to_dot(&self) -> String {
        self.0.to_dot()
    }
}
