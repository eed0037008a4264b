//! What is left when a net does not reduce to a chain, and why.

use petgraph::unionfind::UnionFind;

use super::blocks::{BlockId, Blocks};
use super::graph::WorkNet;
use crate::error::brief_list;
use crate::net::{ArcKind, PlaceId};
use crate::{Net, NetBuilder, Result};

const MAX_REASONS: usize = 6;

type Arcs = Vec<(ArcKind, PlaceId, u64)>;

/// A smaller net, in terms of blocks and of the original places.
pub(crate) struct Residue {
    pub(crate) blocks: Blocks,
    pub(crate) transitions: Vec<(BlockId, Arcs)>,
    pub(crate) reasons: Vec<String>,
}

impl Residue {
    /// The net, with `name` giving the name of each block.
    pub(crate) fn to_net(&self, original: &Net, name: impl Fn(BlockId) -> String) -> Result<Net> {
        let mut builder = NetBuilder::new();
        for (block, arcs) in &self.transitions {
            let transition = builder.transition(&name(*block));
            builder.interval(transition, self.blocks[*block].duration);
            for &(kind, place, weight) in arcs {
                let copy = builder.place(original[place].name());
                *builder.place_mut(copy) =
                    crate::net::Place { position: None, ..original[place].clone() };
                builder.arc(transition, kind, copy, weight);
            }
        }
        builder.build()
    }
}

impl WorkNet<'_> {
    /// Why the rules stop, naming the nodes in the way.
    pub(super) fn obstacles(&self) -> Vec<String> {
        let net = self.net;
        let buffers = || self.buffers.iter().enumerate().filter(|(_, buffer)| buffer.alive);
        let places = |ids: &mut dyn Iterator<Item = usize>| {
            brief_list(ids.map(|id| net[self.buffers[id].entry].name()))
        };
        let head = |action: usize| self.blocks.members(self.actions[action].line[0])[0];
        let mut reasons: Vec<String> = buffers()
            .filter_map(|(_, buffer)| net.why_not_plain(buffer.entry))
            .take(MAX_REASONS)
            .collect();
        for (_, buffer) in buffers() {
            if reasons.len() >= MAX_REASONS {
                break;
            }
            let name = net[buffer.entry].name();
            if buffer.tokens > 1 {
                reasons.push(format!(
                    "{name} holds {} tokens, so the transitions after it can overlap",
                    buffer.tokens
                ));
            }
            if buffer.consumers.len() > 1 && !buffer.opaque {
                let rivals = net.list(buffer.consumers.iter().map(|&action| head(action)));
                reasons.push(match buffer.consumers.iter().any(|&action| self.actions[action].frozen) {
                    true => format!("{rivals} race for {name}, and at least one of them needs more than that token"),
                    false => format!("the alternatives {rivals} from {name} do not meet again as one block"),
                });
            }
        }
        let sources: Vec<_> = (0..self.actions.len())
            .filter(|&id| self.actions[id].alive && self.actions[id].inputs.is_empty())
            .collect();
        if !sources.is_empty() {
            reasons.push(format!(
                "nothing limits the firings of {}: no input place",
                net.list(sources.into_iter().map(head))
            ));
        }
        let mut parts = UnionFind::new(self.buffers.len());
        for action in &self.actions {
            let touched = || action.inputs.iter().chain(&action.outputs);
            touched().zip(touched().skip(1)).for_each(|(&a, &b)| _ = parts.union(a, b));
        }
        let roots: Vec<usize> =
            buffers().map(|(id, _)| id).filter(|&id| parts.find(id) == id).collect();
        if roots.len() > 1 {
            reasons.push(format!(
                "the parts around {} run independently of one another",
                places(&mut roots.into_iter())
            ));
        }
        if reasons.is_empty() {
            let joints = places(&mut buffers().map(|(id, _)| id));
            reasons.push(format!(
                "the paths through {joints} are not nested blocks on one chain with one token"
            ));
        }
        reasons
    }

    pub(super) fn into_residue(mut self, reasons: Vec<String>) -> Result<Residue> {
        let net = self.net;
        let mut lines = Vec::new();
        for (id, action) in self.actions.iter().enumerate().filter(|(_, action)| action.alive) {
            let inputs = action.inputs.iter().filter_map(|&p| {
                Some((ArcKind::Input, self.buffers[p].exit?, self.weight(id, ArcKind::Input, p)))
            });
            let outputs = action.outputs.iter().map(|&p| {
                (ArcKind::Output, self.buffers[p].entry, self.weight(id, ArcKind::Output, p))
            });
            lines.push((action.line.clone(), inputs.chain(outputs).collect::<Vec<_>>()));
        }
        for buffer in self.buffers.iter().filter(|buffer| !buffer.line.is_empty()) {
            let arcs = [(ArcKind::Input, buffer.entry, 1)]
                .into_iter()
                .chain(buffer.exit.map(|exit| (ArcKind::Output, exit, 1)));
            lines.push((buffer.line.clone(), arcs.collect()));
        }
        let mut transitions = Vec::new();
        for (line, mut arcs) in lines {
            if let Some(transition) = self.lone(&line) {
                // A frozen transition keeps all of its declared arcs, including special arcs and
                // those to dead ends.
                self.blocks.cut(transition, net[transition].interval());
                let is_dead_end = |p: PlaceId| {
                    !self.buffers[p.index()].alive
                        && net.users_of(p, ArcKind::Input).next().is_none()
                };
                let kept = net[transition]
                    .arcs()
                    .iter()
                    .filter(|arc| !arc.kind().is_ordinary() || is_dead_end(arc.place()));
                arcs.extend(kept.map(|arc| (arc.kind(), arc.place(), arc.weight())));
            }
            transitions.push((self.blocks.fold(line)?, arcs));
        }
        transitions.sort_by_cached_key(|(block, _)| self.blocks.members(*block)[0]);
        Ok(Residue { blocks: self.blocks, transitions, reasons })
    }
}
