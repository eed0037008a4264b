//! The tree of merged transitions, and the interval that each rule gives.

use std::collections::VecDeque;

use super::Rules;
use crate::net::TransitionId;
use crate::{Interval, Net, Result};

/// The parts of a block have lower numbers than the block, so no pass needs recursion.
pub(crate) type BlockId = usize;

/// Blocks that run one after another and have not been folded into one series yet.
pub(super) type Line = VecDeque<BlockId>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Leaf(TransitionId),
    Series,
    Concurrent,
    Conflict,
    /// The first part runs, then any number of times the second and the first again.
    Loop,
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) shape: Shape,
    pub(crate) parts: Vec<BlockId>,
    pub(crate) duration: Interval,
}

/// Every block made so far. Block `i` is the leaf of transition `i`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Blocks {
    pub(crate) rules: Rules,
    blocks: Vec<Block>,
}

impl std::ops::Index<BlockId> for Blocks {
    type Output = Block;

    fn index(&self, id: BlockId) -> &Block {
        &self.blocks[id]
    }
}

/// Joins two lines by moving the shorter one.
pub(super) fn concatenate(mut first: Line, mut second: Line) -> Line {
    if first.len() >= second.len() {
        first.append(&mut second);
        return first;
    }
    first.into_iter().rev().for_each(|block| second.push_front(block));
    second
}

impl Blocks {
    pub(super) fn new(net: &Net, rules: Rules) -> Self {
        let leaf =
            |t| Block { shape: Shape::Leaf(t), parts: Vec::new(), duration: net[t].interval() };
        Self { rules, blocks: net.transitions().map(leaf).collect() }
    }

    pub(crate) fn len(&self) -> usize {
        self.blocks.len()
    }

    pub(super) fn cut(&mut self, transition: TransitionId, duration: Interval) {
        self.blocks[transition.index()].duration = duration;
    }

    fn add(&mut self, shape: Shape, parts: Vec<BlockId>, duration: Interval) -> BlockId {
        self.blocks.push(Block { shape, parts, duration });
        self.blocks.len() - 1
    }

    pub(super) fn total(&self, parts: &[BlockId]) -> Result<Interval> {
        parts.iter().try_fold(Interval::ZERO, |sum, &part| sum.plus(&self[part].duration))
    }

    pub(super) fn series(&mut self, line: Line) -> Result<BlockId> {
        let parts = Vec::from(line);
        let duration = self.total(&parts)?;
        Ok(self.add(Shape::Series, parts, duration))
    }

    /// One block for the whole line.
    pub(super) fn fold(&mut self, line: Line) -> Result<BlockId> {
        if line.len() == 1 { Ok(line[0]) } else { self.series(line) }
    }

    /// Puts two blocks side by side, flattening those that already have this shape.
    fn beside(&mut self, shape: Shape, a: BlockId, b: BlockId) -> BlockId {
        let duration = match (shape, self.rules) {
            (Shape::Concurrent, Rules::Tight) => self[a].duration.later(&self[b].duration),
            _ => self[a].duration.hull(&self[b].duration),
        };
        let [mut parts, mut others] = [a, b].map(|id| match &mut self.blocks[id] {
            block if block.shape == shape => std::mem::take(&mut block.parts),
            _ => vec![id],
        });
        if parts.len() < others.len() {
            std::mem::swap(&mut parts, &mut others);
        }
        parts.append(&mut others);
        self.add(shape, parts, duration)
    }

    /// Merges the first `stages` blocks of two lines pair by pair, and then all that follows.
    fn staged(&mut self, shape: Shape, mut a: Line, mut b: Line, stages: usize) -> Result<Line> {
        let pairs = a.drain(..stages).zip(b.drain(..stages));
        let mut line: Line = pairs.map(|(a, b)| self.beside(shape, a, b)).collect();
        if !a.is_empty() || !b.is_empty() {
            let a = self.fold(a)?;
            let b = self.fold(b)?;
            line.push_back(self.beside(shape, a, b));
        }
        Ok(line)
    }

    /// Merges two branches between one fork and one join.
    pub(super) fn concurrent(&mut self, a: Line, b: Line) -> Result<Line> {
        match (a.len().min(b.len()), self.rules) {
            (0, _) => Ok(concatenate(a, b)),
            (_, Rules::Tight) => self.staged(Shape::Concurrent, a, b, 0),
            (stages, Rules::Classic) => self.staged(Shape::Concurrent, a, b, stages - 1),
        }
    }

    /// Merges two alternatives. The intervals of their first transitions have already been cut to
    /// the earliest deadline.
    pub(super) fn conflict(&mut self, a: Line, b: Line) -> Result<Line> {
        self.staged(Shape::Conflict, a, b, usize::from(self.rules == Rules::Classic))
    }

    pub(super) fn repeat(&mut self, body: Line, back: Line) -> Result<Line> {
        let body = self.fold(body)?;
        let back = self.fold(back)?;
        Ok(Line::from([self.add(Shape::Loop, vec![body, back], self[body].duration.onwards())]))
    }

    /// The transitions inside a block, in the order of their declaration.
    pub(crate) fn members(&self, block: BlockId) -> Vec<TransitionId> {
        self.leaves(block, |block| &block.parts)
    }

    /// The leaves under the parts that `follow` picks.
    pub(super) fn leaves(
        &self,
        block: BlockId,
        follow: impl Fn(&Block) -> &[BlockId],
    ) -> Vec<TransitionId> {
        let mut stack = vec![block];
        let mut leaves = Vec::new();
        while let Some(id) = stack.pop() {
            match self[id].shape {
                Shape::Leaf(transition) => leaves.push(transition),
                _ => stack.extend(follow(&self[id])),
            }
        }
        leaves.sort_unstable();
        leaves
    }

    /// The merged blocks under `roots`, inner ones first, each with its parts in a fixed order.
    pub(crate) fn merged(
        &self,
        roots: impl IntoIterator<Item = BlockId>,
    ) -> Vec<(BlockId, Vec<BlockId>)> {
        let mut first_leaf: Vec<usize> = (0..self.len()).collect();
        for (id, block) in self.blocks.iter().enumerate() {
            first_leaf[id] = block.parts.iter().map(|&part| first_leaf[part]).min().unwrap_or(id);
        }
        let mut stack: Vec<BlockId> = roots.into_iter().collect();
        let mut order = Vec::new();
        while let Some(id) = stack.pop() {
            let mut parts = self[id].parts.clone();
            if matches!(self[id].shape, Shape::Concurrent | Shape::Conflict) {
                parts.sort_unstable_by_key(|&part| first_leaf[part]);
            }
            stack.extend(&parts);
            order.extend((!parts.is_empty()).then_some((id, parts)));
        }
        order.reverse();
        order
    }
}
