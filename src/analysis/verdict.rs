//! The answer to a question of yes or no, with its evidence.

use getset::{CopyGetters, Getters};

use crate::net::TransitionId;

/// What a verdict rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Basis {
    /// The reachable markings, without time.
    Markings,
    /// The state class graph.
    Classes,
    /// The region graph, which keeps the branching that classes lose.
    Regions,
    /// The coverability graph.
    Coverability,
    /// The arcs and intervals alone.
    Structure,
    /// Clock zones, which know how long each transition has been enabled.
    Zones,
    /// Sums of tokens that never change.
    Invariants,
    /// Classes that enclose those of a net with stopwatches. They prove only what holds of every state.
    Enclosure,
    /// The part of the net that can influence a transition, which may be bounded where the net is not.
    Slice,
}

/// Whether a property holds.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Verdict {
    /// The answer, or `None` if it is undecided.
    #[getset(get_copy = "pub")]
    pub(super) holds: Option<bool>,
    /// What it rests on.
    #[getset(get_copy = "pub")]
    pub(super) basis: Basis,
    /// A shortest sequence that shows it, where one can.
    #[getset(get = "pub")]
    pub(super) sequence: Option<Vec<TransitionId>>,
    /// What is so after that sequence, or why the answer is missing.
    #[getset(get = "pub")]
    pub(super) note: Option<String>,
}

impl Verdict {
    pub(super) fn new(holds: Option<bool>, basis: Basis) -> Self {
        Self { holds, basis, sequence: None, note: None }
    }

    pub(super) fn shown(
        holds: bool,
        basis: Basis,
        sequence: Vec<TransitionId>,
        note: String,
    ) -> Self {
        Self { holds: Some(holds), basis, sequence: Some(sequence), note: Some(note) }
    }

    pub(super) fn noting(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()), ..self }
    }
}
