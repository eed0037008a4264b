//! The merging rules, applied from a worklist until none fits.

use super::Rules;
use super::blocks::{Line, concatenate};
use super::graph::{Action, Buffer, WorkNet, sole};
use crate::paths::{Components, Graph};
use crate::{Limits, Result};

#[derive(Clone, Copy)]
enum Visit {
    Buffer(usize),
    Action(usize),
}

/// The producer, the consumer and the tokens of a private place.
type Span = (Option<usize>, Option<usize>, u64);

struct Rewriter<'w, 'a> {
    work: &'w mut WorkNet<'a>,
    pending: Vec<Visit>,
    /// Where to find the twin of a branch or of an alternative. Entries may be out of date.
    branches: foldhash::HashMap<Span, usize>,
    alternatives: foldhash::HashMap<(usize, Vec<usize>), usize>,
    /// Loops back to a marked place. They are merged last, since they may turn out to be part of
    /// the main cycle.
    marked_loops: bool,
    /// Loops back to a place by which a start-up enters a part that it never leaves. They are
    /// merged last too.
    entrances: foldhash::HashSet<usize>,
}

impl WorkNet<'_> {
    fn entrances(&self) -> foldhash::HashSet<usize> {
        let first_action = self.buffers.len();
        let mut arcs = Vec::new();
        for (action, node) in self.actions.iter().zip(first_action..).filter(|entry| entry.0.alive)
        {
            arcs.extend(action.inputs.iter().map(|&buffer| (buffer, node, ())));
            arcs.extend(action.outputs.iter().map(|&buffer| (node, buffer, ())));
        }
        let graph = Graph::from_edges(first_action + self.actions.len(), arcs);
        let components = Components::new(&graph, |_| true);
        let members =
            components.terminal(&graph).flat_map(|component| components.members(component));
        let is_entered = |&node: &usize| {
            node < first_action
                && self.buffers[node]
                    .producers
                    .iter()
                    .any(|&action| !components.together(node, first_action + action))
        };
        members.filter(is_entered).collect()
    }

    pub(super) fn rewrite(&mut self, limits: &Limits) -> Result<()> {
        let mut rewriter = Rewriter {
            entrances: self.entrances(),
            work: self,
            pending: Vec::new(),
            branches: Default::default(),
            alternatives: Default::default(),
            marked_loops: false,
        };
        for marked_loops in [false, true] {
            rewriter.marked_loops = marked_loops;
            rewriter.pending.extend((0..rewriter.work.actions.len()).rev().map(Visit::Action));
            rewriter.pending.extend((0..rewriter.work.buffers.len()).rev().map(Visit::Buffer));
            let mut visits = 0;
            while let Some(visit) = rewriter.pending.pop() {
                limits.check_every(1024, visits)?;
                visits += 1;
                match visit {
                    Visit::Buffer(id) => rewriter.visit_buffer(id)?,
                    Visit::Action(id) => rewriter.visit_action(id)?,
                }
            }
        }
        Ok(())
    }
}

impl Rewriter<'_, '_> {
    fn free(&self, id: usize) -> Option<&Action> {
        Some(&self.work.actions[id]).filter(|action| action.alive && !action.frozen)
    }

    fn plain(&self, id: usize) -> Option<&Buffer> {
        Some(&self.work.buffers[id]).filter(|buffer| buffer.alive && !buffer.opaque)
    }

    fn visit_buffer(&mut self, id: usize) -> Result<()> {
        let buffer = &self.work.buffers[id];
        self.pending.extend(
            [&buffer.producers, &buffer.consumers].into_iter().filter_map(sole).map(Visit::Action),
        );
        if self.work.drop_resource(id).is_none() {
            self.concurrent(id)?;
        }
        Ok(())
    }

    fn visit_action(&mut self, id: usize) -> Result<()> {
        let Some(action) = self.free(id) else { return Ok(()) };
        let input = sole(&action.inputs);
        let output = sole(&action.outputs);
        let merged = output
            .and_then(|p| self.series(p))
            .or_else(|| self.series(input?))
            .or_else(|| self.absorb(id));
        if merged.is_some() || self.conflict(id)? || self.work.blocks.rules == Rules::Classic {
            return Ok(());
        }
        // The action may be the way back of a loop, or its body.
        let body = output.and_then(|p| sole(&self.work.buffers[p].consumers));
        if !self.self_loop(id)? && !self.back_loop(id)? {
            body.map(|body| self.back_loop(body)).transpose()?;
        }
        Ok(())
    }

    fn span(&self, id: usize) -> Option<Span> {
        let buffer = Some(&self.work.buffers[id])
            .filter(|buffer| buffer.is_private() && buffer.tokens <= 1)?;
        Some((sole(&buffer.producers), sole(&buffer.consumers), buffer.tokens))
    }

    /// Merges two private places between the same fork and the same join.
    fn concurrent(&mut self, id: usize) -> Result<()> {
        let Some(span) = self.span(id) else { return Ok(()) };
        let twin = self
            .branches
            .insert(span, id)
            .filter(|&twin| twin != id && self.span(twin) == Some(span));
        let Some(twin) = twin else { return Ok(()) };
        let work = &mut *self.work;
        let (kept, gone) = if work.buffers[twin].line.is_empty() { (id, twin) } else { (twin, id) };
        let a = std::mem::take(&mut work.buffers[kept].line);
        let b = work.remove_buffer(gone);
        work.redundant.extend(b.is_empty().then_some(work.buffers[gone].entry));
        work.buffers[kept].line = work.blocks.concurrent(a, b)?;
        work.buffers[kept].loser = work.buffers[kept].loser.or(work.buffers[gone].loser);
        self.branches.insert(span, kept);
        self.pending.extend([span.0, span.1].into_iter().flatten().map(Visit::Action));
        Ok(())
    }

    /// Merges an action with the empty private place that is its only output, and with the action
    /// whose only input that is.
    fn series(&mut self, id: usize) -> Option<()> {
        let (Some(first), second, 0) = self.span(id)? else { return None };
        sole(&self.free(first)?.outputs)?;
        if let Some(second) = second {
            if second == first {
                return None;
            }
            sole(&self.free(second)?.inputs)?;
        }
        let work = &mut *self.work;
        let mut line =
            concatenate(std::mem::take(&mut work.actions[first].line), work.remove_buffer(id));
        let mut kept = first;
        if let Some(second) = second {
            // The action with fewer arcs hands them over to the other, which keeps the work linear.
            let inputs = &work.actions[first].inputs;
            let outputs = &work.actions[second].outputs;
            let (moved, gone) = if inputs.len() < outputs.len() {
                (inputs.clone(), first)
            } else {
                (outputs.clone(), second)
            };
            line = concatenate(line, std::mem::take(&mut work.actions[second].line));
            work.remove_action(gone);
            kept = first + second - gone;
            for &buffer in &moved {
                let Buffer { producers, consumers, .. } = &mut work.buffers[buffer];
                if gone == first { consumers } else { producers }.insert(kept);
            }
            self.pending.extend(moved.iter().copied().map(Visit::Buffer));
            let Action { inputs, outputs, .. } = &mut work.actions[kept];
            *if gone == first { inputs } else { outputs } = moved;
        }
        work.actions[kept].line = line;
        self.pending.push(Visit::Action(kept));
        Some(())
    }

    /// Moves an action between two private places into the first, which then stands for a branch.
    fn absorb(&mut self, id: usize) -> Option<()> {
        let action = self.free(id).filter(|action| action.outputs.len() <= 1)?;
        let before = sole(&action.inputs)?;
        let after = sole(&action.outputs);
        self.span(before)?;
        let join = match after {
            Some(after) => self.span(after).filter(|span| span.2 == 0 && after != before)?.1,
            None => None,
        };
        let work = &mut *self.work;
        let mut line =
            concatenate(std::mem::take(&mut work.buffers[before].line), work.remove_action(id));
        let (exit, loser) = after
            .map_or((None, None), |after| (work.buffers[after].exit, work.buffers[after].loser));
        if let Some(after) = after {
            line = concatenate(line, work.remove_buffer(after));
        }
        let buffer = &mut work.buffers[before];
        buffer.line = line;
        buffer.exit = exit;
        buffer.loser = buffer.loser.or(loser);
        buffer.consumers.extend(join);
        join.map(|join| work.actions[join].inputs.insert(before));
        self.pending.push(Visit::Buffer(before));
        Some(())
    }

    /// The place where a free action races with others, and its outputs.
    fn alternative(&self, id: usize) -> Option<(usize, Vec<usize>)> {
        let action = self.free(id)?;
        let place =
            sole(&action.inputs).filter(|&place| self.work.buffers[place].consumers.len() > 1)?;
        // Listing the outputs of a wide fork at every visit would be quadratic.
        let unshared = action.outputs.len() > 1
            && self.work.buffers[*action.outputs.first()?].producers.len() < 2;
        (!unshared).then(|| (place, action.outputs.iter().copied().collect()))
    }

    /// Merges two alternatives with the same outputs.
    fn conflict(&mut self, id: usize) -> Result<bool> {
        let Some(key) = self.alternative(id) else { return Ok(false) };
        let twin = self.alternatives.insert(key.clone(), id);
        let Some(twin) =
            twin.filter(|&twin| twin != id && self.alternative(twin).as_ref() == Some(&key))
        else {
            return Ok(false);
        };
        let a = self.work.remove_action(twin);
        let b = std::mem::take(&mut self.work.actions[id].line);
        self.work.actions[id].line = self.work.blocks.conflict(a, b)?;
        self.pending.push(Visit::Action(id));
        self.pending.extend(key.1.into_iter().chain([key.0]).map(Visit::Buffer));
        Ok(true)
    }

    fn may_head_a_loop(&self, place: usize) -> bool {
        self.plain(place).is_some_and(|buffer| {
            buffer.tokens.max(self.entrances.contains(&place).into())
                <= u64::from(self.marked_loops)
        })
    }

    /// Turns an alternative that returns to its own place into a wait before the others.
    fn self_loop(&mut self, id: usize) -> Result<bool> {
        let returns = |(place, outputs): &(usize, Vec<usize>)| {
            outputs[..] == [*place] && self.may_head_a_loop(*place)
        };
        let Some((place, _)) = self.alternative(id).filter(returns) else { return Ok(false) };
        let work = &mut *self.work;
        let after = work.buffers.len();
        let head = &mut work.buffers[place];
        let mut exits = std::mem::replace(&mut head.consumers, [id].into());
        exits.remove(&id);
        head.producers.remove(&id);
        for &exit in &exits {
            work.actions[exit].inputs = [after].into();
            self.pending.push(Visit::Action(exit));
        }
        let buffer = Buffer {
            tokens: 0,
            producers: [id].into(),
            consumers: exits,
            line: Line::new(),
            ..*head
        };
        work.buffers.push(buffer);
        let action = &mut work.actions[id];
        action.outputs = [after].into();
        action.line = work.blocks.repeat(Line::new(), std::mem::take(&mut action.line))?;
        self.pending.extend([place, after].map(Visit::Buffer));
        Ok(true)
    }

    /// The places before and after `body`, and an alternative that leads from the second to the first.
    fn way_back(&self, body: usize) -> Option<(usize, usize, usize)> {
        let action = self.free(body)?;
        let head = sole(&action.inputs)?;
        let tail = sole(&action.outputs)?;
        if head == tail || !self.may_head_a_loop(head) {
            return None;
        }
        sole(&self.plain(head)?.consumers)?;
        sole(&self.plain(tail).filter(|buffer| buffer.tokens == 0)?.producers)?;
        let key = (tail, vec![head]);
        let back = *self.alternatives.get(&key)?;
        (self.alternative(back)? == key).then_some((head, tail, back))
    }

    fn back_loop(&mut self, body: usize) -> Result<bool> {
        let Some((head, tail, back)) = self.way_back(body) else { return Ok(false) };
        let once = std::mem::take(&mut self.work.actions[body].line);
        let again = self.work.remove_action(back);
        self.work.actions[body].line = self.work.blocks.repeat(once, again)?;
        self.pending.extend([head, tail].map(Visit::Buffer));
        Ok(true)
    }
}
