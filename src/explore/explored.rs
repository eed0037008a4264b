//! What a search found: its states, and the paths or edges between them.

use super::store::Store;
use crate::Stop;
use crate::paths::{EdgeId, Graph, NodeId};

/// What a search found. State 0 is the initial one, and numbers grow with the distance from it.
pub(crate) struct Explored<L> {
    pub(super) store: Store,
    /// The graph, with those edges that the search was asked to keep.
    pub(crate) graph: Graph<L>,
    /// For each state after the first, the edge that discovered it.
    pub(super) tree: Vec<EdgeId>,
    /// The first state at each distance from the initial one.
    pub(super) levels: Vec<u32>,
    pub(super) superseded: Vec<bool>,
    /// The states below this number have all their edges.
    pub(crate) expanded: usize,
    pub(crate) edges: u64,
    pub(crate) stop: Option<Stop>,
    pub(crate) goal: Option<NodeId>,
}

impl<L: Copy> Explored<L> {
    pub(crate) fn states(&self) -> usize {
        self.store.len()
    }

    /// The states that no later one includes.
    pub(crate) fn maximal_states(&self) -> usize {
        self.states() - self.superseded.iter().filter(|&&superseded| superseded).count()
    }

    /// Marks every expanded state but these as included in another. It is for a space that tracks
    /// inclusion itself.
    pub(super) fn keep_only(&mut self, maximal: impl Iterator<Item = NodeId>) {
        self.superseded = vec![true; self.expanded];
        for state in maximal.filter(|&state| state < self.expanded) {
            self.superseded[state] = false;
        }
    }

    #[inline]
    pub(crate) fn key(&self, state: NodeId) -> &[u8] {
        self.store.key(state)
    }

    /// The edge that discovered the state. The search must have kept paths.
    pub(crate) fn arrival(&self, state: NodeId) -> Option<EdgeId> {
        state.checked_sub(1).map(|index| self.tree[index])
    }

    /// The state and its ancestors on a shortest path from the initial state. The search must have
    /// kept paths.
    pub(crate) fn lineage(&self, state: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        std::iter::successors(Some(state), |&state| {
            self.arrival(state).map(|edge| self.graph.source(edge))
        })
    }

    /// The fewest edges from the initial state. The search must have kept paths.
    pub(crate) fn depth(&self, state: NodeId) -> usize {
        self.levels.partition_point(|&first| first as usize <= state) - 1
    }

    /// The labels on a shortest path to the state. The search must have kept paths.
    pub(crate) fn trail(&self, state: NodeId) -> Vec<L> {
        let arrivals = self.lineage(state).filter_map(|state| self.arrival(state));
        let mut labels: Vec<L> = arrivals.map(|edge| self.graph.label(edge)).collect();
        labels.reverse();
        labels
    }
}
