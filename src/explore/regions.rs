//! The region graph, which keeps the branching that classes lose.
//!
//! Integer clocks would not do, even with closed intervals: they make ties that a fractional offset
//! rules out for ever. A region also keeps the order of the fractional parts of the clocks.

use std::collections::BTreeMap;

use super::bound::{Lane, encode};
use super::explored::Explored;
use super::packing::{read_marking, read_number, write_marking, write_number};
use super::search::{Keep, Search};
use super::space::{Space, Successors};
use super::sparse::SparseMarking;
use super::store::Cover;
use crate::net::{ClockChange, Firing, TransitionId};
use crate::paths::NodeId;
use crate::time::Side;
use crate::{Limits, Net, Result};

/// The region graph grows with the constants of the net, so it gets a limit of its own.
pub(crate) const MAX_REGIONS: usize = 3_000_000;

/// Whether no time at all can pass in a region that has no time successor. Otherwise time can
/// approach an open deadline, or no clock matters.
pub(crate) fn is_at_deadline(net: &Net, mut key: &[u8]) -> bool {
    let mut marking = net.initial_marking();
    read_marking(&mut key, &mut marking);
    let is_on_tick = |t: TransitionId| {
        let _ = read_number(&mut key);
        let rank = read_number(&mut key);
        rank == 0 && net[t].interval().is_bounded()
    };
    net.enabled(&marking).any(is_on_tick)
}

/// The regions of a net without stopwatches. An edge without a transition lets time pass, and a key starts with its marking.
pub(crate) fn regions(net: &Net, limits: &Limits) -> Result<Explored<Option<TransitionId>>> {
    let scale = net.scale()?;
    let range = |t: TransitionId| {
        let [below, above] =
            Side::BOTH.map(|side| encode(net[t].interval().end(side), side, scale));
        Ok((
            1 - below?,
            Some(above?).filter(|&above| above != i128::INFINITE).map(|above| above - 1),
        ))
    };
    Search::run(
        Regions { net, ranges: net.transitions().map(range).collect::<Result<_>>()? },
        Keep::Edges,
        limits,
    )
}

#[derive(Clone, Copy, Default)]
struct Clock {
    /// Twice the whole ticks, plus one if there is a fraction.
    halves: i128,
    /// The order of its fraction among the others, and 0 for none.
    rank: u128,
    /// It was passed over in a tie, and no time has passed since.
    is_passed_over: bool,
}

type Clocks = BTreeMap<TransitionId, Clock>;

struct Regions<'a> {
    net: &'a Net,
    /// The least and greatest `halves` at which each transition may fire.
    ranges: Vec<(i128, Option<i128>)>,
}

impl Regions<'_> {
    /// Whether the transition may fire at any time from now on and never has to, so that its clock
    /// no longer matters.
    fn is_moot(&self, transition: TransitionId, clock: Clock) -> bool {
        matches!(self.ranges[transition.index()], (least, None) if clock.halves >= least)
    }

    fn write(&self, key: &mut Vec<u8>, clocks: &Clocks) {
        let running = clocks.iter().filter(|&(&t, &clock)| !self.is_moot(t, clock));
        let mut ranks: Vec<u128> = running.map(|(_, clock)| clock.rank).chain([0]).collect();
        ranks.sort_unstable();
        ranks.dedup();
        for (&transition, &clock) in clocks {
            let is_moot = self.is_moot(transition, clock);
            let halves = if is_moot { self.ranges[transition.index()].0 } else { clock.halves };
            write_number(key, (halves as u128) << 1 | u128::from(clock.is_passed_over));
            write_number(
                key,
                if is_moot { 0 } else { ranks.partition_point(|&rank| rank < clock.rank) as u128 },
            );
        }
    }

    /// The next region in time, unless a deadline forbids it or nothing would change.
    fn later(&self, clocks: &Clocks) -> Option<Clocks> {
        let mut later = clocks.clone();
        let has_passed_over = clocks.values().any(|clock| clock.is_passed_over);
        for clock in later.values_mut() {
            clock.is_passed_over = false;
        }
        let mut running: Vec<_> =
            later.iter_mut().filter(|(t, clock)| !self.is_moot(**t, **clock)).collect();
        let on_tick = running.iter().any(|(_, clock)| clock.rank == 0);
        if has_passed_over && !on_tick {
            // A short delay stays in the region, and frees those that were passed over.
            return Some(later);
        }
        let last = running.iter().map(|(_, clock)| clock.rank).max()?;
        for (transition, clock) in &mut running {
            if on_tick {
                **clock = Clock { halves: clock.halves | 1, rank: clock.rank + 1, ..**clock };
            } else if clock.rank == last {
                **clock = Clock { halves: clock.halves + 1, rank: 0, ..**clock };
            }
            if self.ranges[transition.index()].1.is_some_and(|most| clock.halves > most) {
                return None;
            }
        }
        Some(later)
    }
}

impl Cover for Regions<'_> {}

impl Space for Regions<'_> {
    type Label = Option<TransitionId>;
    type Scratch = (Firing, SparseMarking);

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        let marking = self.net.initial_marking();
        write_marking(key, &marking);
        self.write(key, &self.net.enabled(&marking).map(|t| (t, Clock::default())).collect());
        Ok(())
    }

    fn scratch(&self) -> Self::Scratch {
        (Firing::new(self.net), SparseMarking::new(self.net))
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<Self::Label>,
        (firing, tokens): &mut Self::Scratch,
        out: &mut Successors<Self::Label>,
    ) -> Result<()> {
        let mut key = seen.key(state);
        let mut enabled = Vec::new();
        tokens.load(&mut key);
        tokens.find_enabled(self.net, &mut enabled);
        let mut read = |t| {
            let first = read_number(&mut key);
            let rank = read_number(&mut key);
            (t, Clock { halves: (first >> 1) as i128, rank, is_passed_over: first & 1 == 1 })
        };
        let clocks: Clocks = enabled.into_iter().map(&mut read).collect();
        let is_ready = |t: &TransitionId| clocks[t].halves >= self.ranges[t.index()].0;
        let mut ready: Vec<TransitionId> = clocks.keys().copied().filter(is_ready).collect();
        self.net.retain_highest(&mut ready, |&t| t);
        let is_due = |t: TransitionId| {
            clocks[&t].halves % 2 == 0 && Some(clocks[&t].halves) == self.ranges[t.index()].1
        };
        for fired in ready {
            let winners = clocks.keys().copied().filter(|&t| self.net.wins_tie(t, fired));
            if clocks[&fired].is_passed_over || winners.clone().any(is_due) {
                continue;
            }
            let mut after = clocks.clone();
            for winner in winners.filter(is_ready) {
                after.insert(winner, Clock { is_passed_over: true, ..clocks[&winner] });
            }
            for &(transition, change) in firing.fire(self.net, fired, &mut tokens.next)? {
                match change {
                    ClockChange::Started => after.insert(transition, Clock::default()),
                    ClockChange::Stopped => after.remove(&transition),
                    ClockChange::Kept => None,
                };
            }
            out.push(Some(fired), |key| {
                tokens.write_next(self.net, fired, key);
                self.write(key, &after);
            })?;
            tokens.undo(self.net, fired);
        }
        if let Some(later) = self.later(&clocks) {
            out.push(None, |key| {
                tokens.write(key);
                self.write(key, &later);
            })?;
        }
        Ok(())
    }
}
