//! Shortest and longest walks, in layers that a chosen set of edges separates.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Components, ENDLESS, EdgeId, Graph, NodeId, UNREACHED, extend};
use crate::Result;
use crate::time::Side;

/// An edge label with a length, which is not negative and may be [`ENDLESS`].
pub(crate) trait Weighted: Copy {
    fn length(self) -> i128;
}

/// The better of two lengths, where one that is [`UNREACHED`] never wins.
#[inline]
pub(crate) fn better(side: Side, a: i128, b: i128) -> i128 {
    if side == Side::Latest || a == UNREACHED || b == UNREACHED { a.max(b) } else { a.min(b) }
}

/// A walk, perhaps with a loop that can be repeated to make it as long as one likes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Walk {
    pub(crate) edges: Vec<EdgeId>,
    /// The positions in `edges` of such a loop.
    pub(crate) pump: Option<std::ops::Range<usize>>,
}

/// Extreme walks within one layer: over the edges for which `inside` holds.
pub(crate) struct Layer<'a, L, F> {
    graph: &'a Graph<L>,
    inside: F,
    /// For longest walks: the components, and for each an edge of positive length within it.
    loops: Option<(Components, Vec<Option<EdgeId>>)>,
}

impl<'a, L: Weighted, F: Fn(L) -> bool> Layer<'a, L, F> {
    pub(crate) fn new(graph: &'a Graph<L>, side: Side, inside: F) -> Self {
        let loops = (side == Side::Latest).then(|| {
            let components = Components::new(graph, |edge| inside(graph.label(edge)));
            let mut positive = vec![None; components.count()];
            for (node, edge) in graph.edges() {
                let label = graph.label(edge);
                if label.length() > 0
                    && inside(label)
                    && components.together(node, graph.target(edge))
                {
                    positive[components.of(node)].get_or_insert(edge);
                }
            }
            (components, positive)
        });
        Self { graph, inside, loops }
    }

    fn out(&self, node: NodeId) -> impl Iterator<Item = EdgeId> + '_ {
        self.graph.out(node).filter(|&edge| (self.inside)(self.graph.label(edge)))
    }

    /// An edge of positive length on a cycle through `node` within the layer.
    pub(crate) fn positive_loop(&self, node: NodeId) -> Option<EdgeId> {
        self.loops.as_ref().and_then(|(components, positive)| positive[components.of(node)])
    }

    /// Turns the lengths at which nodes are entered into the extreme lengths at which they are reached.
    pub(crate) fn close(&self, lengths: &mut [i128]) -> Result<()> {
        let graph = self.graph;
        if let Some((components, positive)) = &self.loops {
            for (component, positive) in positive.iter().enumerate() {
                let entry = components
                    .members(component)
                    .map(|node| lengths[node])
                    .max()
                    .unwrap_or(UNREACHED);
                if entry == UNREACHED {
                    continue;
                }
                // Without a positive edge the whole component lies at one length.
                let length = if positive.is_some() { ENDLESS } else { entry };
                for node in components.members(component) {
                    lengths[node] = length;
                    for edge in self.out(node) {
                        let target = &mut lengths[graph.target(edge)];
                        *target = extend(length, graph.label(edge).length())?.max(*target);
                    }
                }
            }
            return Ok(());
        }
        let entered = lengths.iter().enumerate().filter(|&(_, &length)| length != UNREACHED);
        let mut heap: BinaryHeap<_> =
            entered.map(|(node, &length)| Reverse((length, node))).collect();
        while let Some(Reverse((length, node))) = heap.pop() {
            if length != lengths[node] {
                continue;
            }
            for edge in self.out(node) {
                let target = graph.target(edge);
                let reached = extend(length, graph.label(edge).length())?;
                if lengths[target] == UNREACHED || reached < lengths[target] {
                    lengths[target] = reached;
                    heap.push(Reverse((reached, target)));
                }
            }
        }
        Ok(())
    }

    /// A path within the layer from one of `sources` to `goal`, and where it starts.
    pub(crate) fn connect(
        &self,
        sources: impl IntoIterator<Item = NodeId>,
        goal: NodeId,
    ) -> Option<(NodeId, Vec<EdgeId>)> {
        self.graph.route(
            sources,
            |_, edge| (self.inside)(self.graph.label(edge)),
            |node| node == goal,
        )
    }

    /// A cycle within the layer that begins with `edge`.
    pub(crate) fn cycle_from(&self, edge: EdgeId) -> Option<Vec<EdgeId>> {
        let (_, back) = self.connect([self.graph.target(edge)], self.graph.source(edge))?;
        Some([edge].into_iter().chain(back).collect())
    }

    /// A walk that attains `closed[goal]`, and the node where it enters the layer.
    pub(crate) fn retrace(
        &self,
        entered: &[i128],
        closed: &[i128],
        goal: NodeId,
    ) -> Option<(NodeId, Walk)> {
        let graph = self.graph;
        let entries = || (0..graph.node_count()).filter(|&node| entered[node] != UNREACHED);
        let tight = |node: NodeId, edge: EdgeId| {
            let label = graph.label(edge);
            (self.inside)(label)
                && extend(closed[node], label.length()).ok() == Some(closed[graph.target(edge)])
        };
        let sources = entries().filter(|&node| entered[node] == closed[node]);
        if let Some((start, edges)) = graph.route(sources, tight, |node| node == goal) {
            return Some((start, Walk { edges, pump: None }));
        }
        // The length is endless by way of a loop, where no edge is tight on entry.
        let loops = (0..graph.node_count()).filter(|&node| closed[node] != UNREACHED);
        let (member, _) =
            self.connect(loops.filter(|&node| self.positive_loop(node).is_some()), goal)?;
        let cycle = self.cycle_from(self.positive_loop(member)?)?;
        let pivot = graph.source(cycle[0]);
        let (start, mut edges) = self.connect(entries(), pivot)?;
        let pump = Some(edges.len()..edges.len() + cycle.len());
        edges.extend(cycle);
        edges.extend(self.connect([pivot], goal)?.1);
        Some((start, Walk { edges, pump }))
    }
}
