//! Which blocks of a partial reduction are proved sound.

use super::blocks::{Line, Shape};
use super::graph::WorkNet;
use crate::net::{ArcKind, TransitionId};

/// The search for a proof backtracks, so all searches together get this many steps.
const MAX_WORK: usize = 5_000_000;

/// Proves that places never hold two tokens, by growing a set of places that starts with at most
/// one token and to which no action gives more than it takes.
struct Prover<'w, 'a> {
    work: &'w WorkNet<'a>,
    safe: Vec<bool>,
    inside: Vec<bool>,
    steps: usize,
}

impl Prover<'_, '_> {
    fn gains(&mut self, action: usize) -> bool {
        let work = self.work;
        let node = &self.work.actions[action];
        self.steps += 1 + node.inputs.len() + node.outputs.len();
        let total = |kind, buffers: &std::collections::BTreeSet<usize>| -> u128 {
            buffers
                .iter()
                .filter(|&&p| self.inside[p])
                .map(|&p| u128::from(work.weight(action, kind, p)))
                .sum()
        };
        total(ArcKind::Output, &node.outputs) > total(ArcKind::Input, &node.inputs)
    }

    fn is_safe(&mut self, place: usize) -> bool {
        let buffers = &self.work.buffers;
        // Each choice records the places that may still be tried, and what must be undone to return
        // to it.
        let mut choices = vec![(vec![place], 0, 0, 0, 0)];
        let mut members = Vec::<usize>::new();
        let mut unchecked = Vec::<usize>::new();
        while let Some((options, size, listed, checked, tokens)) = choices.last_mut()
            && !self.safe[place]
            && self.steps < MAX_WORK
        {
            members.drain(*size..).for_each(|p| self.inside[p] = false);
            unchecked.truncate(*listed);
            let Some(next) = options.pop() else {
                choices.pop();
                continue;
            };
            let mut checked = *checked;
            let tokens = *tokens + buffers[next].tokens;
            if tokens > 1 {
                continue;
            }
            self.inside[next] = true;
            members.push(next);
            unchecked.extend(&buffers[next].producers);
            while checked < unchecked.len() && !self.gains(unchecked[checked]) {
                checked += 1;
            }
            match unchecked.get(checked) {
                Some(&action) => {
                    let options = self.work.actions[action]
                        .inputs
                        .iter()
                        .copied()
                        .filter(|&p| !self.inside[p])
                        .collect();
                    choices.push((options, members.len(), unchecked.len(), checked, tokens));
                }
                None => members.iter().for_each(|&p| self.safe[p] = true),
            }
        }
        members.into_iter().for_each(|p| self.inside[p] = false);
        self.safe[place]
    }
}

impl WorkNet<'_> {
    /// The transition, if the line consists of just one.
    pub(super) fn lone(&self, line: &Line) -> Option<TransitionId> {
        match line.front().map(|&block| self.blocks[block].shape) {
            Some(Shape::Leaf(transition)) if line.len() == 1 => Some(transition),
            _ => None,
        }
    }

    pub(super) fn weight(&self, action: usize, kind: ArcKind, buffer: usize) -> u64 {
        let buffer = &self.buffers[buffer];
        let original = if buffer.opaque { self.lone(&self.actions[action].line) } else { None };
        original.map_or(1, |transition| self.net[transition].weight(kind, buffer.entry))
    }

    /// The transitions that start a block.
    fn heads(&self, block: usize) -> Vec<TransitionId> {
        self.blocks.leaves(block, |block| match block.shape {
            Shape::Series => &block.parts[..block.parts.len().min(1)],
            _ => &block.parts,
        })
    }

    /// Transitions to freeze, or none if every block may stand for a transition of a net.
    pub(super) fn unproved(&self) -> Vec<TransitionId> {
        let size = self.buffers.len();
        let mut prover =
            Prover { work: self, safe: vec![false; size], inside: vec![false; size], steps: 0 };
        let is_merged = |line: &Line| !line.is_empty() && self.lone(line).is_none();
        let members = |line: &Line| {
            line.iter().flat_map(|&block| self.blocks.members(block)).collect::<Vec<_>>()
        };
        let mut unproved = Vec::new();
        for action in self.actions.iter().filter(|action| is_merged(&action.line)) {
            let last = &self.blocks[action.line[action.line.len() - 1]];
            if action.inputs.iter().any(|&p| self.buffers[p].consumers.len() > 1) {
                // The race is not settled, so a merged interval must not take part in it.
                unproved.extend(self.heads(action.line[0]));
            } else if last.shape == Shape::Loop {
                // The token may still go back from the place after the block.
                unproved.extend(self.heads(last.parts[1]));
            } else if !action.inputs.iter().any(|&p| prover.is_safe(p)) {
                unproved.extend(members(&action.line));
            }
        }
        for (id, buffer) in self.buffers.iter().enumerate().filter(|(_, buffer)| buffer.alive) {
            if (is_merged(&buffer.line) || buffer.loser.is_some()) && !prover.is_safe(id) {
                unproved.extend(members(&buffer.line).into_iter().chain(buffer.loser));
            }
        }
        unproved
    }
}
