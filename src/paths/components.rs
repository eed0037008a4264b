//! Strongly connected components, without recursion: state graphs are millions of nodes deep.

use super::{EdgeId, Graph, NodeId};
use crate::{Limits, Stop};

const UNSEEN: u32 = u32::MAX;

/// Components in topological order: an edge never leads to a component of a lower number.
#[derive(Debug)]
pub(crate) struct Components {
    of: Vec<u32>,
    nodes: Vec<u32>,
    starts: Vec<u32>,
}

impl Components {
    /// The components over the edges that `keep` accepts.
    pub(crate) fn new<L: Copy>(graph: &Graph<L>, keep: impl Fn(EdgeId) -> bool) -> Self {
        let Ok(components) = Self::search(graph, keep, |_| Ok::<(), std::convert::Infallible>(()));
        components
    }

    /// Like [`new`](Self::new), for a graph so large that the limits matter.
    pub(crate) fn within<L: Copy>(
        graph: &Graph<L>,
        keep: impl Fn(EdgeId) -> bool,
        limits: &Limits,
    ) -> Result<Self, Stop> {
        Self::search(graph, keep, |entered| limits.check_every(1 << 14, entered))
    }

    /// Gabow's path-based search. `pace` hears how many nodes it has entered, and may end it.
    fn search<L: Copy, E>(
        graph: &Graph<L>,
        keep: impl Fn(EdgeId) -> bool,
        pace: impl Fn(usize) -> Result<(), E>,
    ) -> Result<Self, E> {
        const DONE: u32 = UNSEEN - 1;
        let size = graph.node_count();
        // The position of a node on the `open` stack, until its component is complete.
        let mut depth = vec![UNSEEN; size];
        let mut open = Vec::<u32>::new();
        let mut roots = Vec::<u32>::new();
        let mut path: Vec<(u32, EdgeId)> = Vec::new();
        let mut nodes = Vec::with_capacity(size);
        let mut ends = Vec::new();
        for start in 0..size {
            let mut entering = (depth[start] == UNSEEN).then_some(start);
            loop {
                if let Some(node) = entering.take() {
                    pace(nodes.len() + open.len())?;
                    depth[node] = open.len() as u32;
                    roots.push(depth[node]);
                    open.push(node as u32);
                    path.push((node as u32, graph.out(node).start));
                }
                let Some((node, next)) = path.last_mut() else { break };
                let node = *node as NodeId;
                while entering.is_none() && *next < graph.out(node).end {
                    let edge = *next;
                    let target = graph.target(*next);
                    *next += 1;
                    match depth[target] {
                        _ if !keep(edge) => {}
                        UNSEEN => entering = Some(target),
                        seen => while roots.pop_if(|root| *root > seen).is_some() {},
                    }
                }
                if entering.is_none() {
                    path.pop();
                    if let Some(root) = roots.pop_if(|root| *root == depth[node]) {
                        for member in open.drain(root as usize..).rev() {
                            depth[member as usize] = DONE;
                            nodes.push(member);
                        }
                        ends.push(nodes.len() as u32);
                    }
                }
            }
        }
        nodes.reverse();
        let starts = ends.iter().rev().chain(&[0]).map(|end| size as u32 - end).collect();
        let mut components = Self { of: depth, nodes, starts };
        for (component, range) in components.starts.windows(2).enumerate() {
            for &node in &components.nodes[range[0] as usize..range[1] as usize] {
                components.of[node as usize] = component as u32;
            }
        }
        Ok(components)
    }

    pub(crate) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(crate) fn of(&self, node: NodeId) -> usize {
        self.of[node] as usize
    }

    #[inline]
    pub(crate) fn together(&self, a: NodeId, b: NodeId) -> bool {
        self.of[a] == self.of[b]
    }

    pub(crate) fn members(
        &self,
        component: usize,
    ) -> impl ExactSizeIterator<Item = NodeId> + Clone + '_ {
        let range = self.starts[component] as usize..self.starts[component + 1] as usize;
        self.nodes[range].iter().map(|&node| node as NodeId)
    }

    /// The components that no edge leaves.
    pub(crate) fn terminal<'a, L: Copy>(
        &'a self,
        graph: &'a Graph<L>,
    ) -> impl Iterator<Item = usize> + 'a {
        let stays = move |node| graph.out(node).all(|edge| self.together(node, graph.target(edge)));
        (0..self.count()).filter(move |&component| self.members(component).all(stays))
    }

    /// Whether some edge that `keep` accepts lies on a cycle of such edges.
    pub(crate) fn has_cycle<L: Copy>(
        graph: &Graph<L>,
        keep: impl Fn(EdgeId) -> bool,
        limits: &Limits,
    ) -> Result<bool, Stop> {
        let components = Self::within(graph, &keep, limits)?;
        Ok(graph
            .edges()
            .any(|(node, edge)| keep(edge) && components.together(node, graph.target(edge))))
    }
}
