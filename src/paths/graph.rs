//! A directed graph in compressed rows.

use std::collections::VecDeque;
use std::ops::Range;

pub(crate) type NodeId = usize;
pub(crate) type EdgeId = usize;

/// The edges of each node lie together, in the order of the nodes.
#[derive(Clone, Debug)]
pub(crate) struct Graph<L> {
    starts: Vec<usize>,
    targets: Vec<u32>,
    labels: Vec<L>,
}

impl<L> Default for Graph<L> {
    fn default() -> Self {
        Self { starts: vec![0], targets: Vec::new(), labels: Vec::new() }
    }
}

impl<L: Copy> Graph<L> {
    pub(crate) fn from_edges(nodes: usize, edges: Vec<(NodeId, NodeId, L)>) -> Self {
        Self::gathered(nodes, || edges.iter().copied())
    }

    /// From sources, targets and labels in any order, which are listed twice and never stored.
    pub(crate) fn gathered<I: Iterator<Item = (NodeId, NodeId, L)>>(
        nodes: usize,
        edges: impl Fn() -> I,
    ) -> Self {
        let mut starts = vec![0; nodes + 1];
        edges().for_each(|(source, ..)| starts[source + 1] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        let mut free = starts.clone();
        let mut targets = vec![0; starts[nodes]];
        let mut labels =
            edges().next().map_or(Vec::new(), |(.., label)| vec![label; targets.len()]);
        edges().for_each(|(source, target, label)| {
            targets[free[source]] = target as u32;
            labels[free[source]] = label;
            free[source] += 1;
        });
        Self { starts, targets, labels }
    }

    /// Adds an edge from the first node that is not closed yet.
    #[inline]
    pub(crate) fn push_edge(&mut self, target: NodeId, label: L) {
        self.targets.push(target as u32);
        self.labels.push(label);
    }

    /// Declares that the first `nodes` nodes have all their edges.
    #[inline]
    pub(crate) fn close_nodes(&mut self, nodes: usize) {
        while self.starts.len() <= nodes {
            self.starts.push(self.targets.len());
        }
    }

    /// The edges of the first `sources` nodes, in a graph just large enough for their targets.
    pub(crate) fn truncated(&self, sources: usize) -> Self {
        let edges = self.starts[sources];
        let mut graph = Self {
            starts: self.starts[..=sources].to_vec(),
            targets: self.targets[..edges].to_vec(),
            labels: self.labels[..edges].to_vec(),
        };
        graph.close_nodes(graph.targets.iter().max().map_or(1, |&last| last as usize + 1));
        graph
    }

    pub(crate) fn node_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.targets.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + self.targets.len() * (4 + size_of::<L>())
    }

    #[inline]
    pub(crate) fn out(&self, node: NodeId) -> Range<EdgeId> {
        self.starts[node]..self.starts[node + 1]
    }

    #[inline]
    pub(crate) fn target(&self, edge: EdgeId) -> NodeId {
        self.targets[edge] as NodeId
    }

    pub(crate) fn source(&self, edge: EdgeId) -> NodeId {
        self.starts.partition_point(|&start| start <= edge) - 1
    }

    #[inline]
    pub(crate) fn label(&self, edge: EdgeId) -> L {
        self.labels[edge]
    }

    pub(crate) fn labels_mut(&mut self) -> &mut [L] {
        &mut self.labels
    }

    /// Every edge with its source.
    pub(crate) fn edges(&self) -> impl Iterator<Item = (NodeId, EdgeId)> + '_ {
        (0..self.node_count()).flat_map(|node| self.out(node).map(move |edge| (node, edge)))
    }

    /// The path with the fewest `allowed` edges from one of `sources` to a `goal`, with its start.
    pub(crate) fn route(
        &self,
        sources: impl IntoIterator<Item = NodeId>,
        allowed: impl Fn(NodeId, EdgeId) -> bool,
        goal: impl Fn(NodeId) -> bool,
    ) -> Option<(NodeId, Vec<EdgeId>)> {
        let mut queue: VecDeque<NodeId> = sources.into_iter().collect();
        let mut arrival: foldhash::HashMap<NodeId, Option<EdgeId>> =
            queue.iter().map(|&n| (n, None)).collect();
        while let Some(mut node) = queue.pop_front() {
            if goal(node) {
                let mut path = Vec::new();
                while let Some(edge) = arrival[&node] {
                    path.push(edge);
                    node = self.source(edge);
                }
                path.reverse();
                return Some((node, path));
            }
            for edge in self.out(node).filter(|&edge| allowed(node, edge)) {
                arrival.entry(self.target(edge)).or_insert_with(|| {
                    queue.push_back(self.target(edge));
                    Some(edge)
                });
            }
        }
        None
    }
}
