//! A fully reduced net, and the dates of its original transitions.

use super::Rules;
use super::blocks::{BlockId, Blocks, Line, Shape, concatenate};
use super::graph::{WorkNet, sole};
use crate::net::TransitionId;
use crate::time::{Difference, Time};
use crate::{Error, Interval, Result};

/// Blocks that run one after another: some once, and then perhaps others for ever.
pub(crate) struct Chain {
    pub(crate) blocks: Blocks,
    /// The series of all the links. It is the last block.
    pub(super) root: BlockId,
    /// The series of the links that repeat. It is the root, or the last part of the root.
    pub(super) cycle: Option<BlockId>,
    pub(crate) links: Vec<BlockId>,
    /// How many of the links come before the cycle.
    pub(crate) startup: usize,
    /// Whether each transition is in the cycle.
    pub(crate) recurs: Vec<bool>,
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

/// Whether a term can be subtracted from a sum again. An open or infinite end of the term hides
/// that end of the rest, which then has to be added up instead.
fn can_be_undone(term: Interval) -> bool {
    !term.lower().is_open() && !term.upper().is_open()
}

/// `sum ⊖ term`, for a term of that sum that can be undone.
fn undo(sum: Interval, term: Interval) -> Result<Interval> {
    match sum.dependent_minus(&term)? {
        Difference::Proper(rest) => Ok(rest),
        _ => Err(Error::inconsistent(format!("{term} is no term of {sum}"))),
    }
}

impl WorkNet<'_> {
    /// The chain, if all that is left is one token in one place, perhaps an action that moves it to a
    /// second place, and perhaps an action that loops on the last place.
    pub(super) fn take_chain(&mut self) -> Result<Option<Chain>> {
        let mut buffers: Vec<usize> =
            (0..self.buffers.len()).filter(|&id| self.buffers[id].alive).take(3).collect();
        let mut actions: Vec<usize> =
            (0..self.actions.len()).filter(|&id| self.actions[id].alive).take(3).collect();
        buffers.sort_by_key(|&id| self.buffers[id].tokens == 0);
        actions.sort_by_key(|&id| self.actions[id].inputs.first() != buffers.first());
        let holds =
            |id: usize, tokens| self.buffers[id].tokens == tokens && !self.buffers[id].opaque;
        let moves = |id: usize, from: usize, to: usize| {
            let action = &self.actions[id];
            !action.frozen
                && (sole(&action.inputs), sole(&action.outputs)) == (Some(from), Some(to))
        };
        let (mut once, repeated) = match (&buffers[..], &actions[..]) {
            (_, []) if self.buffers.iter().all(|buffer| buffer.line.is_empty()) => {
                (Line::new(), None)
            }
            (&[start], []) if holds(start, 1) => (self.remove_buffer(start), None),
            (&[start], &[action])
                if holds(start, 1)
                    && !self.actions[action].frozen
                    && self.actions[action].outputs.len() == 1 =>
            {
                (Line::new(), Some(self.remove_step(start, action)))
            }
            (&[start, head], &[entry, action])
                if holds(start, 1)
                    && holds(head, 0)
                    && moves(entry, start, head)
                    && moves(action, head, head) =>
            {
                (self.remove_step(start, entry), Some(self.remove_step(head, action)))
            }
            _ => return Ok(None),
        };
        let mut blocks = std::mem::take(&mut self.blocks);
        let links: Vec<BlockId> = once.iter().chain(repeated.iter().flatten()).copied().collect();
        let startup = if repeated.is_some() { once.len() } else { 0 };
        let cycle = repeated.map(|line| blocks.series(line)).transpose()?;
        let root = match cycle {
            Some(cycle) if once.is_empty() => cycle,
            _ => {
                once.extend(cycle);
                blocks.series(once)?
            }
        };
        let mut recurs = vec![false; self.net.transitions().len()];
        for member in cycle.map(|cycle| blocks.members(cycle)).unwrap_or_default() {
            recurs[member.index()] = true;
        }
        let mut parents = vec![None; blocks.len()];
        for id in 0..blocks.len() {
            blocks[id].parts.iter().for_each(|&part| parents[part] = Some(id));
        }
        let mut lives = vec![true; self.net.transitions().len()];
        self.dead.iter().for_each(|t| lives[t.index()] = false);
        Ok(Some(Chain { blocks, root, cycle, links, startup, recurs, parents, lives }))
    }

    fn remove_step(&mut self, buffer: usize, action: usize) -> Line {
        concatenate(self.remove_buffer(buffer), self.remove_action(action))
    }
}

impl Chain {
    /// The time that one cycle takes, if there is a cycle.
    pub(crate) fn period(&self) -> Option<Interval> {
        self.cycle.map(|cycle| self.blocks[cycle].duration)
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
        self.parents[transition.index()]
            .is_some_and(|parent| parent != self.root && Some(parent) != self.cycle)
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
    pub(crate) fn cycle_ends(&self) -> Vec<TransitionId> {
        let (Some(&last), Some(_)) = (self.links.last(), &self.cycle) else {
            return Vec::new();
        };
        self.blocks.leaves(last, |block| match block.shape {
            Shape::Series => &block.parts[block.parts.len().saturating_sub(1)..],
            _ => &block.parts,
        })
    }

    /// The time that the cycles before cycle `cycle` take, or `None` if there is no such cycle.
    fn origin(&self, cycle: u64) -> Result<Option<Interval>> {
        match self.period() {
            Some(period) => period.scaled(cycle - 1).map(Some),
            None => Ok((cycle == 1).then_some(Interval::ZERO)),
        }
    }

    /// Whether a transition can fire in this cycle. The start-up counts as part of the first cycle.
    fn fires_in(&self, leaf: BlockId, cycle: u64) -> bool {
        self.lives[leaf] && (cycle == 1 || self.recurs[leaf])
    }

    /// When each transition fires in a cycle, over the runs in which it does.
    pub(crate) fn windows(&self, cycle: u64) -> Result<Vec<Option<Interval>>> {
        self.descend(
            &self.starts(self.origin(cycle)?, &Fixed::default())?,
            &Fixed::default(),
            cycle,
        )
    }

    /// When each block starts, given when the chain does.
    fn starts(&self, origin: Option<Interval>, fixed: &Fixed) -> Result<Vec<Option<Interval>>> {
        let mut starts = vec![None; self.blocks.len()];
        starts[self.root] = origin;
        for id in (0..=self.root).rev() {
            let (block, Some(mut start)) = (&self.blocks[id], starts[id]) else { continue };
            if block.shape == Shape::Series && fixed.is_empty() && can_be_undone(block.duration) {
                // Each part starts at its end ⊖ its duration, which is when the part before it ends.
                let mut end = start.plus(&block.duration)?;
                for &part in block.parts.iter().rev() {
                    end = undo(end, self.blocks[part].duration)?;
                    starts[part] = Some(end);
                }
                continue;
            }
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
    fn descend(
        &self,
        starts: &[Option<Interval>],
        fixed: &Fixed,
        cycle: u64,
    ) -> Result<Vec<Option<Interval>>> {
        let mut nearest_fixed: Vec<Option<BlockId>> = vec![None; self.blocks.len()];
        for id in (0..=self.root).rev() {
            nearest_fixed[id] = if fixed.contains_key(&id) {
                Some(id)
            } else {
                self.parents[id].and_then(|parent| nearest_fixed[parent])
            };
        }
        let window = |leaf: BlockId| {
            if !self.fires_in(leaf, cycle) {
                return Ok(None);
            }
            let Some(start) = starts[leaf] else {
                return Ok(None);
            };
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
        if !self.fires_in(given.index(), cycle) {
            return Ok(None);
        }
        let Some(mut start) = start_of(given.index(), end)? else {
            return Ok(None);
        };
        let mut fixed = Fixed::from_iter([(given.index(), (start, end))]);
        for (block, part) in self.ancestry(given) {
            match self.blocks[block].shape {
                Shape::Series => {
                    let before = self.around(block, part).0;
                    end = end.plus(&self.time_after(block, part)?)?;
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
        self.descend(&self.starts(origin, &fixed)?, &fixed, cycle).map(Some)
    }

    /// The time from the end of a part to the end of its series: the whole ⊖ all up to there.
    pub(super) fn time_after(&self, series: BlockId, part: BlockId) -> Result<Interval> {
        let (before, after) = self.around(series, part);
        let elapsed = self.blocks.total(before)?.plus(&self.blocks[part].duration)?;
        if can_be_undone(elapsed) {
            undo(self.blocks[series].duration, elapsed)
        } else {
            self.blocks.total(after)
        }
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
            if Some(id) == self.cycle {
                contexts[id] = (false, Interval::ZERO, Interval::ZERO);
            }
            let block = &self.blocks[id];
            let (is_optional, mut added, floor) = contexts[id];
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
