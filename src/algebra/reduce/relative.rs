//! Delays between two transitions of an exact chain, and the choices that attain a bound.

use super::blocks::{BlockId, Shape};
use super::chain::Chain;
use crate::net::TransitionId;
use crate::time::Side;
use crate::{Interval, Result};

impl Chain {
    /// The time from the start of `outer` to the firing of a transition inside it, and from that
    /// firing to the end of `outer`.
    fn within(&self, transition: TransitionId, outer: BlockId) -> Result<(Interval, Interval)> {
        let mut elapsed = self.blocks[transition.index()].duration;
        let mut remaining = Interval::ZERO;
        for (block, part) in self.ancestry(transition).take_while(|&(_, part)| part != outer) {
            match self.blocks[block].shape {
                Shape::Series => {
                    elapsed = elapsed.plus(&self.blocks.total(self.around(block, part).0)?)?;
                    remaining = remaining.plus(&self.time_after(block, part)?)?;
                }
                Shape::Concurrent => {
                    remaining = remaining.later(&self.rivals(block, part).minus(&elapsed)?)
                }
                _ => {}
            }
        }
        Ok((elapsed, remaining))
    }

    fn is_certain_within(&self, transition: TransitionId, outer: BlockId) -> bool {
        let mut inside = self.ancestry(transition).take_while(|&(_, part)| part != outer);
        inside.all(|(block, _)| self.blocks[block].shape != Shape::Conflict)
    }

    /// The delay from each firing of `from` to the next of `to`, if the blocks order the two and `to`
    /// cannot be skipped. Every run then has that firing.
    pub(crate) fn delay(&self, from: TransitionId, to: TransitionId) -> Result<Option<Interval>> {
        if !self.lives(from) || !self.lives(to) {
            return Ok(None);
        }
        let holders: foldhash::HashMap<BlockId, BlockId> = self.ancestry(from).collect();
        let common = self
            .ancestry(to)
            .find_map(|(block, second)| Some((block, *holders.get(&block)?, second)));
        let common = if from == to { None } else { common };
        let (first, between, second) = match common {
            Some((block, ..)) if self.blocks[block].shape != Shape::Series => return Ok(None),
            Some((block, first, second)) if self.around(block, first).1.contains(&second) => {
                let after = self.around(block, first).1;
                (
                    first,
                    self.blocks.total(
                        &after[..after.iter().take_while(|&&part| part != second).count()],
                    )?,
                    second,
                )
            }
            _ => match self.cycle {
                Some(cycle) if self.recurs[from.index()] && self.recurs[to.index()] => {
                    (cycle, Interval::ZERO, cycle)
                }
                _ => return Ok(None),
            },
        };
        if !self.is_certain_within(to, second) {
            return Ok(None);
        }
        self.within(from, first)?.1.plus(&between)?.plus(&self.within(to, second)?.0).map(Some)
    }

    /// The side that each transition takes in one cycle that goes through `through` and is as short or as
    /// long as can be, or `None` for the transitions that it skips. With `from_there`, only the time
    /// after that firing counts, so what leads up to it takes the other side.
    pub(crate) fn plan(
        &self,
        side: Side,
        through: TransitionId,
        from_there: bool,
    ) -> Vec<Option<Side>> {
        let path: foldhash::HashMap<BlockId, BlockId> = self.ancestry(through).collect();
        let mut sides = vec![None; self.blocks.len()];
        sides[self.root] = Some(side);
        for id in (0..=self.root).rev() {
            let (block, Some(side)) = (&self.blocks[id], sides[id]) else { continue };
            if block.shape == Shape::Conflict {
                let parts = block.parts.iter();
                let rank = |&&part: &&BlockId| self.blocks[part].duration.end(side).rank(side);
                let extreme = side.pick(parts.clone().min_by_key(rank), parts.max_by_key(rank));
                path.get(&id).or(extreme).into_iter().for_each(|&part| sides[part] = Some(side));
                continue;
            }
            block.parts.iter().for_each(|&part| sides[part] = Some(side));
            if let Some(&part) = path.get(&id)
                && from_there
                && block.shape == Shape::Series
            {
                self.around(id, part)
                    .0
                    .iter()
                    .for_each(|&earlier| sides[earlier] = Some(side.opposite()));
            }
        }
        if from_there {
            sides[through.index()] = Some(side.opposite());
        }
        sides
    }
}
