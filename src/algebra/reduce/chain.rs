//! A fully reduced net, and the dates of its original transitions.

use super::Rules;
use super::blocks::{BlockId, Blocks, Line, Shape, concatenate};
use super::graph::WorkNet;
use crate::net::TransitionId;
use crate::time::Time;
use crate::{Error, Interval, Result};

/// Blocks that run one after another, once or for ever.
pub(crate) struct Chain {
    pub(crate) blocks: Blocks,
    /// The series of all the links. It is the last block.
    pub(super) root: BlockId,
    pub(crate) is_cyclic: bool,
    pub(super) parents: Vec<Option<BlockId>>,
    /// Whether each transition can fire at all.
    lives: Vec<bool>,
}

/// How a transition recurs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recurring {
    /// A cycle can pass without it.
    pub(crate) is_optional: bool,
    /// Its lower end is that of the cycles in which the transition fires.
    pub(crate) cycle: Interval,
}

/// What is known of a block's start and end once one date is given.
type Fixed = foldhash::HashMap<BlockId, (Interval, Interval)>;

impl WorkNet<'_> {
    /// The chain, if all that is left is one token in one place, and perhaps one action that loops on it.
    pub(super) fn take_chain(&mut self) -> Result<Option<Chain>> {
        let buffers: Vec<usize> =
            (0..self.buffers.len()).filter(|&id| self.buffers[id].alive).take(2).collect();
        let actions: Vec<usize> =
            (0..self.actions.len()).filter(|&id| self.actions[id].alive).take(2).collect();
        let is_start = |id: usize| self.buffers[id].tokens == 1 && !self.buffers[id].opaque;
        let line = match (&buffers[..], &actions[..]) {
            (_, []) if self.buffers.iter().all(|buffer| buffer.line.is_empty()) => Line::new(),
            (&[start], []) if is_start(start) => self.remove_buffer(start),
            (&[start], &[action])
                if is_start(start)
                    && !self.actions[action].frozen
                    && self.actions[action].outputs.len() == 1 =>
            {
                concatenate(self.remove_buffer(start), self.remove_action(action))
            }
            _ => return Ok(None),
        };
        let mut blocks = std::mem::take(&mut self.blocks);
        let root = blocks.series(line)?;
        let mut parents = vec![None; blocks.len()];
        for id in 0..blocks.len() {
            blocks[id].parts.iter().for_each(|&part| parents[part] = Some(id));
        }
        let mut lives = vec![true; self.net.transitions().len()];
        self.dead.iter().for_each(|t| lives[t.index()] = false);
        Ok(Some(Chain { blocks, root, is_cyclic: !actions.is_empty(), parents, lives }))
    }
}

impl Chain {
    pub(crate) fn links(&self) -> &[BlockId] {
        &self.blocks[self.root].parts
    }

    /// The time from the start to the end of the chain.
    pub(crate) fn duration(&self) -> Interval {
        self.blocks[self.root].duration
    }

    /// Whether the windows are exact, and not only enclosures.
    pub(crate) fn is_exact(&self) -> bool {
        let loosens = |shape| match shape {
            Shape::Leaf(_) | Shape::Series => false,
            Shape::Concurrent | Shape::Conflict => self.blocks.rules == Rules::Classic,
            Shape::Loop => true,
        };
        !(0..self.root).any(|id| loosens(self.blocks[id].shape))
    }

    pub(crate) fn lives(&self, transition: TransitionId) -> bool {
        self.lives[transition.index()]
    }

    pub(crate) fn is_merged(&self, transition: TransitionId) -> bool {
        self.parents[transition.index()].is_some_and(|parent| parent != self.root)
    }

    /// Each block around the transition, innermost first, with the part that holds the transition.
    pub(crate) fn ancestry(
        &self,
        transition: TransitionId,
    ) -> impl Iterator<Item = (BlockId, BlockId)> + '_ {
        let step = |part: BlockId| self.parents[part].map(|parent| (parent, part));
        std::iter::successors(step(transition.index()), move |&(parent, _)| step(parent))
    }

    /// The parts of a series before and after one of them.
    pub(super) fn around(&self, series: BlockId, part: BlockId) -> (&[BlockId], &[BlockId]) {
        let parts = &self.blocks[series].parts;
        let index = parts.iter().take_while(|&&other| other != part).count();
        (&parts[..index], &parts[index + 1..])
    }

    /// The transitions whose firing ends a cycle of a tight chain.
    pub(crate) fn closers(&self) -> Vec<TransitionId> {
        let Some(&last) = self.links().last().filter(|_| self.is_cyclic) else { return Vec::new() };
        self.blocks.leaves(last, |block| match block.shape {
            Shape::Series => &block.parts[block.parts.len().saturating_sub(1)..],
            _ => &block.parts,
        })
    }

    /// When cycle `cycle` starts, counting from 1, or `None` if there is no such cycle.
    fn origin(&self, cycle: u64) -> Result<Option<Interval>> {
        (self.is_cyclic || cycle == 1).then(|| self.duration().scaled(cycle - 1)).transpose()
    }

    /// When each transition fires in a cycle, over the runs in which it does.
    pub(crate) fn windows(&self, cycle: u64) -> Result<Vec<Option<Interval>>> {
        self.descend(&self.starts(self.origin(cycle)?, &Fixed::default())?, &Fixed::default())
    }

    /// When each block starts, given when the chain does.
    fn starts(&self, origin: Option<Interval>, fixed: &Fixed) -> Result<Vec<Option<Interval>>> {
        let mut starts = vec![None; self.blocks.len()];
        starts[self.root] = origin;
        for id in (0..=self.root).rev() {
            let (block, Some(mut start)) = (&self.blocks[id], starts[id]) else { continue };
            let chosen = block
                .parts
                .iter()
                .find(|part| block.shape == Shape::Conflict && fixed.contains_key(part));
            for &part in
                block.parts.iter().filter(|&part| chosen.is_none_or(|chosen| chosen == part))
            {
                let own = if block.shape == Shape::Loop { start.onwards() } else { start };
                let known = fixed.get(&part);
                starts[part] = Some(known.map_or(own, |known| known.0));
                if matches!(block.shape, Shape::Series | Shape::Loop) {
                    start = known.map_or_else(
                        || own.plus(&self.blocks[part].duration),
                        |known| Ok(known.1),
                    )?;
                }
            }
        }
        Ok(starts)
    }

    /// The window of each transition, which ends no later than any fixed block around it.
    fn descend(&self, starts: &[Option<Interval>], fixed: &Fixed) -> Result<Vec<Option<Interval>>> {
        let mut nearest_fixed: Vec<Option<BlockId>> = vec![None; self.blocks.len()];
        for id in (0..=self.root).rev() {
            nearest_fixed[id] = if fixed.contains_key(&id) {
                Some(id)
            } else {
                self.parents[id].and_then(|parent| nearest_fixed[parent])
            };
        }
        let window = |leaf: BlockId| {
            let Some(start) = starts[leaf].filter(|_| self.lives[leaf]) else { return Ok(None) };
            let free = start.plus(&self.blocks[leaf].duration)?;
            Ok(match nearest_fixed[leaf] {
                Some(block) if block == leaf => free.intersection(&fixed[&block].1),
                Some(block) => free.until(fixed[&block].1.upper()),
                None => Some(free),
            })
        };
        (0..self.lives.len()).map(window).collect()
    }

    /// Enclosures of the windows in a cycle in which `given` fires at `date`, or `None` if it cannot.
    pub(crate) fn windows_given(
        &self,
        cycle: u64,
        given: TransitionId,
        date: Time,
    ) -> Result<Option<Vec<Option<Interval>>>> {
        let is_classic = self.blocks.rules == Rules::Classic;
        if self.ancestry(given).any(|(block, _)| self.blocks[block].shape == Shape::Loop) {
            return Err(Error::request(
                "the given transition is in a loop, so it has no single date",
            ));
        }
        if is_classic && self.is_merged(given) {
            return Err(Error::request(
                "the classic rules can only be given the date of a link of the chain; use the tight rules",
            ));
        }
        let origin = self.origin(cycle)?;
        let free = self.starts(origin, &Fixed::default())?;
        let start_of = |block: BlockId, end: Interval| -> Result<Option<Interval>> {
            let Some(start) = free[block] else { return Ok(None) };
            // A classic stage is only a hull: its members do not start, or end, together.
            let is_hull = is_classic && !matches!(self.blocks[block].shape, Shape::Leaf(_));
            Ok(if is_hull {
                start.until(end.upper())
            } else {
                end.minus(&self.blocks[block].duration)?.intersection(&start)
            })
        };
        let mut end = Interval::point(date);
        let Some(mut start) = start_of(given.index(), end)?.filter(|_| self.lives(given)) else {
            return Ok(None);
        };
        let mut fixed = Fixed::from_iter([(given.index(), (start, end))]);
        for (block, part) in self.ancestry(given) {
            match self.blocks[block].shape {
                Shape::Series => {
                    let (before, after) = self.around(block, part);
                    end = end.plus(&self.blocks.total(after)?)?;
                    for &earlier in before.iter().rev() {
                        let Some(earlier_start) = start_of(earlier, start)? else {
                            return Ok(None);
                        };
                        fixed.insert(earlier, (earlier_start, start));
                        start = earlier_start;
                    }
                }
                Shape::Concurrent => end = end.later(&start.plus(&self.rivals(block, part))?),
                _ => {}
            }
            fixed.insert(block, (start, end));
        }
        self.descend(&self.starts(origin, &fixed)?, &fixed).map(Some)
    }

    /// When the last of the other branches of a concurrent block ends, from the start of the block.
    pub(super) fn rivals(&self, block: BlockId, part: BlockId) -> Interval {
        let others = self.blocks[block].parts.iter().filter(|&&other| other != part);
        others.fold(Interval::ZERO, |last, &other| last.later(&self.blocks[other].duration))
    }

    /// How each transition recurs, in an exact chain.
    pub(crate) fn recurrences(&self) -> Result<Vec<Recurring>> {
        // A cycle lasts `max(x + added, floor)` when the block lasts `x`.
        let mut contexts = vec![(false, Interval::ZERO, Interval::ZERO); self.blocks.len()];
        for id in (0..=self.root).rev() {
            let (block, (is_optional, mut added, floor)) = (&self.blocks[id], contexts[id]);
            if block.shape != Shape::Series {
                let floor = floor.later(&added.plus(&block.duration)?);
                block.parts.iter().for_each(|&part| {
                    contexts[part] = (is_optional || block.shape == Shape::Conflict, added, floor)
                });
                continue;
            }
            for &part in &block.parts {
                contexts[part] = (is_optional, added, floor);
                added = added.plus(&self.blocks[part].duration)?;
            }
            let mut after = Interval::ZERO;
            for &part in block.parts.iter().rev() {
                contexts[part].1 = contexts[part].1.plus(&after)?;
                after = after.plus(&self.blocks[part].duration)?;
            }
        }
        let recurring = |leaf: BlockId| {
            let (is_optional, added, floor) = contexts[leaf];
            Ok(Recurring {
                is_optional,
                cycle: self.blocks[leaf].duration.plus(&added)?.later(&floor),
            })
        };
        (0..self.lives.len()).map(recurring).collect()
    }
}
