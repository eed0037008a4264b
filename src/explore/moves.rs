//! What each marking can do, worked out once for all the classes that share it.

use std::hash::BuildHasher;
use std::ops::Range;

use super::packing::{read_marking, write_marking};
use crate::net::{ClockChange, Firing, Marking, TransitionId};
use crate::{Interval, Limits, Net, Result, Stop};

/// The number of a marking, in the order in which markings were met.
pub(super) type MarkingId = u32;

/// The target of a move that overflows a place. It is an error only if the move is ever firable.
const OVERFLOW: MarkingId = MarkingId::MAX;

/// Whether a transition needs a variable. One with `[0,w[` does not: it may fire at any time and
/// forces nothing, so its row and column would only repeat those of "now".
pub(super) fn is_clocked(net: &Net, transition: TransitionId) -> bool {
    net[transition].interval() != Interval::ANY
}

/// A variable of the domain after a move.
#[derive(Clone, Copy, Debug)]
pub(super) struct Variable {
    pub(super) transition: TransitionId,
    /// Its index before the move, or 0 if its clock starts anew.
    pub(super) source: u32,
}

/// The firing of one enabled transition.
#[derive(Clone, Debug)]
pub(super) struct Move {
    pub(super) transition: TransitionId,
    /// Its variable, or 0 if it has none.
    pub(super) fired: u32,
    pub(super) target: MarkingId,
    pub(super) variables: Range<u32>,
}

/// The moves of one marking.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    pub(super) moves: Range<u32>,
    /// The variables and "now". It is 0 until the marking is met in a class.
    pub(super) dimension: u32,
    /// The greatest dimension, of its own and after any move.
    pub(super) widest: u32,
}

/// Moves whose targets are still keys, as threads hand them in.
#[derive(Default)]
struct Draft {
    plans: Vec<(MarkingId, u32, usize)>,
    moves: Vec<(Move, Range<usize>)>,
    variables: Vec<Variable>,
    keys: Vec<u8>,
}

#[derive(Default)]
pub(super) struct MoveCache {
    table: hashbrown::HashTable<MarkingId>,
    keys: Vec<u8>,
    ends: Vec<usize>,
    pub(super) plans: Vec<Plan>,
    pub(super) moves: Vec<Move>,
    pub(super) variables: Vec<Variable>,
}

pub(super) fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

fn key_of<'a>(keys: &'a [u8], ends: &[usize], id: MarkingId) -> &'a [u8] {
    &keys[(id as usize).checked_sub(1).map_or(0, |before| ends[before])..ends[id as usize]]
}

impl MoveCache {
    pub(super) fn intern(&mut self, key: &[u8]) -> MarkingId {
        let Self { table, keys, ends, plans, .. } = self;
        let hash = |key: &[u8]| foldhash::fast::FixedState::default().hash_one(key);
        let entry = table.entry(
            hash(key),
            |&id| key_of(keys, ends, id) == key,
            |&id| hash(key_of(keys, ends, id)),
        );
        let id = *entry.or_insert(ends.len() as MarkingId).get();
        if id as usize == ends.len() {
            keys.extend_from_slice(key);
            ends.push(keys.len());
            plans.push(Plan::default());
        }
        id
    }

    pub(super) fn read(&self, id: MarkingId, marking: &mut Marking) {
        read_marking(&mut key_of(&self.keys, &self.ends, id), marking);
    }

    pub(super) fn bytes(&self) -> usize {
        self.keys.len()
            + 32 * self.ends.len()
            + size_of_val(&self.moves[..])
            + size_of_val(&self.variables[..])
    }

    /// Plans those of the markings that have no plan yet.
    pub(super) fn prepare(
        &mut self,
        net: &Net,
        markings: impl Iterator<Item = MarkingId>,
        limits: &Limits,
    ) -> Result<()> {
        let mut missing = Vec::new();
        for id in markings {
            let plan = &mut self.plans[id as usize];
            if plan.dimension == 0 {
                plan.dimension = 1;
                missing.push(id);
            }
        }
        let drafts = limits
            .map(missing.len() > 256, missing.chunks(128), |ids| self.draft(net, ids, limits));
        for draft in drafts {
            let draft = draft?;
            let (mut first, offset) = (self.moves.len(), self.variables.len());
            if (first + draft.moves.len()).max(offset + draft.variables.len()).max(self.ends.len())
                >= 3 << 30
            {
                return Err(Stop::Memory.into());
            }
            let mut dimensions =
                draft.moves.iter().map(|(step, _)| step.variables.len() as u32 + 1);
            for (id, dimension, count) in draft.plans {
                let widest = dimensions.by_ref().take(count).fold(dimension, u32::max);
                self.plans[id as usize] =
                    Plan { moves: first as u32..(first + count) as u32, dimension, widest };
                first += count;
            }
            for (mut step, key) in draft.moves {
                step.target = if key.is_empty() { OVERFLOW } else { self.intern(&draft.keys[key]) };
                step.variables =
                    step.variables.start + offset as u32..step.variables.end + offset as u32;
                self.moves.push(step);
            }
            self.variables.extend(draft.variables);
        }
        Ok(())
    }

    fn draft(&self, net: &Net, ids: &[MarkingId], limits: &Limits) -> Result<Draft> {
        let (mut marking, mut next, mut firing) =
            (net.initial_marking(), net.initial_marking(), Firing::new(net));
        let (mut draft, mut enabled, mut clocked, mut after) =
            (Draft::default(), Vec::new(), Vec::new(), Vec::new());
        for &id in ids {
            self.read(id, &mut marking);
            next.clone_from(&marking);
            enabled.clear();
            enabled.extend(net.enabled(&marking));
            clocked.clear();
            clocked.extend(enabled.iter().copied().filter(|&t| is_clocked(net, t)));
            for (index, &transition) in enabled.iter().enumerate() {
                if index % 64 == 63 {
                    limits.check()?;
                }
                if draft.keys.len() + size_of_val(&draft.variables[..])
                    > limits.memory.max(1 << 26) / 16
                {
                    return Err(Stop::Memory.into());
                }
                after.clear();
                after.extend(
                    clocked
                        .iter()
                        .zip(1..)
                        .map(|(&transition, source)| Some(Variable { transition, source })),
                );
                let (first, key) = (draft.variables.len(), draft.keys.len());
                if let Ok(changes) = firing.fire(net, transition, &mut next) {
                    for &(changed, change) in
                        changes.iter().filter(|c| c.1 != ClockChange::Kept && is_clocked(net, c.0))
                    {
                        if let Ok(index) = clocked.binary_search(&changed) {
                            after[index] = None;
                        }
                        if change == ClockChange::Started {
                            after.push(Some(Variable { transition: changed, source: 0 }));
                        }
                    }
                    draft.variables.extend(after.iter().flatten());
                    draft.variables[first..].sort_unstable_by_key(|variable| variable.transition);
                    write_marking(&mut draft.keys, &next);
                }
                net.restore(transition, &mut next, &marking);
                let fired = clocked.binary_search(&transition).map_or(0, |index| index as u32 + 1);
                let variables = first as u32..draft.variables.len() as u32;
                draft.moves.push((
                    Move { transition, fired, target: OVERFLOW, variables },
                    key..draft.keys.len(),
                ));
            }
            draft.plans.push((id, clocked.len() as u32 + 1, enabled.len()));
        }
        Ok(draft)
    }
}
