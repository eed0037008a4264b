//! Random delays, and the queue of what fires next.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::situation::Situation;
use crate::net::{ClockChange, Servers, Stochastic};
use crate::paths::{ENDLESS, finite};
use crate::{Error, Result};

/// This many firings at one date count as a loop that takes no time.
const MAX_INSTANT_FIRINGS: u64 = 1_000_000;
/// The last firings before that limit are named in the message.
const NAMED_FIRINGS: u64 = 1000;

/// A mean delay of fewer ticks than this would be distorted by rounding.
const MIN_MEAN_TICKS: f64 = 1e4;
/// The lot of a transition that waits behind one of higher priority: last among its date.
const OUTRANKED: u64 = u64::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    date: i128,
    /// Among equal dates: immediate transitions by falling level, and then by lot.
    rank: Reverse<u32>,
    lot: u64,
    slot: u32,
    /// The entry is stale unless this is still the version of its slot.
    version: u64,
}

pub(super) struct Agenda {
    random: ChaCha8Rng,
    /// The mean of the wait beyond the lower bound, for an interval without an upper one.
    mean_wait: f64,
    ticks_per_unit: f64,
    queue: BinaryHeap<Reverse<Entry>>,
    versions: Vec<u64>,
    /// With stopwatches: the value of its clock at which each slot is to fire, once that is drawn.
    planned: foldhash::HashMap<usize, i128>,
    /// The immediate transitions of a level race in a time of their own, at rates equal to their weights.
    race_clocks: BTreeMap<u32, f64>,
    needs_priority_checks: bool,
    /// The slots that wait behind one of higher priority, until the next firing.
    outranked: Vec<usize>,
    has_formulas: bool,
    instant_firings: u64,
    culprits: BTreeSet<crate::net::TransitionId>,
}

/// The generator of one of the runs of a seed.
pub(super) fn generator(seed: u64, run: u64) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(run);
    random
}

impl Agenda {
    /// Draws a date for everything that is enabled, within what is left of its window.
    pub(super) fn new(
        situation: &Situation<'_>,
        random: ChaCha8Rng,
        mean_wait: f64,
        mut drawn: impl FnMut(usize, i128),
    ) -> Result<Self> {
        let net = situation.net();
        net.refuse_unread_rates()?;
        // Where only immediate transitions have levels, the order of the queue is enough.
        let is_ordered = net.priorities().is_empty()
            && net.transitions().all(|t| net[t].is_immediate() || net[t].priority() == 0);
        let mut agenda = Self {
            random,
            mean_wait,
            ticks_per_unit: 1.0 / situation.scale.tick().to_f64(),
            queue: BinaryHeap::new(),
            versions: Vec::new(),
            planned: Default::default(),
            race_clocks: BTreeMap::new(),
            needs_priority_checks: !is_ordered,
            outranked: Vec::new(),
            has_formulas: net.transitions().any(|t| net[t].has_rate_formula()),
            instant_firings: 0,
            culprits: BTreeSet::new(),
        };
        for slot in situation.slots() {
            agenda.draw(situation, slot, &mut drawn)?;
        }
        Ok(agenda)
    }

    pub(super) fn into_random(self) -> ChaCha8Rng {
        self.random
    }

    /// Exponentially distributed with mean 1. The logarithm is in software, so every platform agrees.
    fn exponential(&mut self) -> f64 {
        -libm::log(((self.random.next_u64() >> 11) + 1) as f64 / (1_u64 << 53) as f64)
    }

    fn exponential_ticks(&mut self, mean: f64) -> Result<i128> {
        if mean * self.ticks_per_unit < MIN_MEAN_TICKS {
            return Err(Error::not_applicable(format!(
                "a mean delay of {mean:e} is too short to draw exactly; use a shorter unit of time"
            )));
        }
        finite(((self.exponential() * mean * self.ticks_per_unit) as i128).checked_add(1))
    }

    #[inline]
    fn uniform(&mut self, most: i128) -> i128 {
        let word = u128::from(self.random.next_u64());
        let choices = most as u128 + 1;
        (if choices >> 56 == 0 {
            (word * choices) >> 64
        } else {
            (word << 64 | u128::from(self.random.next_u64())) % choices
        }) as i128
    }

    #[inline]
    fn cancel(&mut self, slot: usize) {
        if slot >= self.versions.len() {
            self.versions.resize(slot + 1, 0);
        }
        self.versions[slot] += 1;
    }

    #[inline]
    fn draw(
        &mut self,
        situation: &Situation<'_>,
        slot: usize,
        drawn: &mut impl FnMut(usize, i128),
    ) -> Result<()> {
        let net = situation.net();
        let game = &situation.game;
        let transition = &net[game.transition(slot)];
        let factor =
            net.rate_factor(game.transition(slot), &|place, colour| game.count(place, colour))?;
        self.cancel(slot);
        if factor == 0.0 || situation.is_frozen(slot) {
            return Ok(());
        }
        let (first, last) = situation.dates(slot);
        let first = first.max(situation.now);
        let mut rank = 0;
        let mut lot = u64::from(self.random.next_u32());
        let wait = match transition.stochastic() {
            Some(Stochastic::Immediate { weight }) => {
                rank = transition.priority().saturating_add(1);
                // The bits of floats that are not negative are ordered as the floats are.
                lot = (self.race_clocks.get(&rank).unwrap_or(&0.0).to_owned()
                    + self.exponential().abs() / (weight * factor))
                    .to_bits();
                0
            }
            Some(timing) => {
                self.exponential_ticks(1.0 / (factor * timing.intensity(|| game.degree(slot))))?
            }
            None if let Some(age) = self.planned.get(&slot) => {
                (situation.since[slot] + age - first).max(0)
            }
            None if last == ENDLESS => self.exponential_ticks(self.mean_wait)?,
            None => self.uniform(last - first),
        };
        let date = finite(first.checked_add(wait))?;
        if net.has_stopwatches() {
            self.planned.insert(slot, date - situation.since[slot]);
        }
        self.enqueue(Entry {
            date,
            rank: Reverse(rank),
            lot,
            slot: slot as u32,
            version: self.versions[slot],
        });
        drawn(slot, date);
        Ok(())
    }

    /// What has just fired is left stale at the top, because replacing it costs half a pop and a push.
    #[inline]
    fn enqueue(&mut self, entry: Entry) {
        if let Some(mut top) =
            self.queue.peek_mut().filter(|top| top.0.version != self.versions[top.0.slot as usize])
        {
            top.0 = entry;
            return;
        }
        self.queue.push(Reverse(entry));
    }

    /// Follows the clocks that the last firing changed.
    #[inline]
    pub(super) fn update(
        &mut self,
        situation: &Situation<'_>,
        mut drawn: impl FnMut(usize, i128),
    ) -> Result<()> {
        for &(slot, change) in &situation.changes {
            // The rate of several servers follows the marking, and an exponential delay has no memory.
            let varies = || matches!(situation.net()[situation.game.transition(slot)].stochastic(), Some(Stochastic::Exponential { servers, .. }) if servers != Servers::Finite(1));
            if change != ClockChange::Kept && !self.planned.is_empty() {
                self.planned.remove(&slot);
            }
            match change {
                ClockChange::Stopped => self.cancel(slot),
                ClockChange::Kept if !varies() && !situation.switched.contains(&slot) => {}
                _ => self.draw(situation, slot, &mut drawn)?,
            }
        }
        while let Some(slot) = self.outranked.pop() {
            self.planned.remove(&slot);
            if situation.is_enabled(slot) {
                self.draw(situation, slot, &mut drawn)?;
            }
        }
        if self.has_formulas {
            for slot in situation.slots() {
                if situation.net()[situation.game.transition(slot)].has_rate_formula() {
                    self.draw(situation, slot, &mut drawn)?;
                }
            }
        }
        if self.queue.len() > 2 * self.versions.len() + 64 {
            self.queue.retain(|Reverse(entry)| entry.version == self.versions[entry.slot as usize]);
        }
        Ok(())
    }

    /// Lets time pass to the next firing and returns its slot, unless there is none by `horizon`.
    #[inline]
    pub(super) fn next(
        &mut self,
        situation: &mut Situation<'_>,
        horizon: i128,
    ) -> Result<Option<usize>> {
        let before = situation.now;

        while let Some(Reverse(entry)) =
            self.queue.peek().copied().filter(|entry| entry.0.date <= horizon)
        {
            let mut slot = entry.slot as usize;
            if entry.version != self.versions[slot] {
                self.queue.pop();
                continue;
            }
            let has_ties = situation.net().has_ties();
            if has_ties && entry.date < situation.dates(slot).0 {
                // It was passed over after its date was drawn.
                self.planned.remove(&slot);
                self.draw(situation, slot, &mut |_, _| {})?;
                continue;
            }
            if has_ties && let Some(winner) = situation.tie_winner_at(slot, entry.date) {
                // The loser stays in the queue, and has its turn after the winner.
                situation.now = entry.date;
                slot = situation.first_in_turn(winner)?;
                self.cancel(slot);
                self.watch_for_loop(situation, slot, situation.now == before)?;
                return Ok(Some(slot));
            }
            self.cancel(slot);
            if entry.date > situation.now && !self.race_clocks.is_empty() {
                // No race is on, and a clock that only grew would lose the digits of heavy weights.
                self.race_clocks.clear();
            }
            situation.now = entry.date;
            if entry.rank.0 > 0 {
                self.race_clocks.insert(entry.rank.0, f64::from_bits(entry.lot));
            }
            if let Some(superior) = self
                .needs_priority_checks
                .then(|| situation.superior_at(slot, situation.now))
                .flatten()
            {
                // Its superior stays ready until something fires. So it waits for that, or for its own
                // deadline, where it hands its turn over.
                self.outranked.push(slot);
                if entry.lot != OUTRANKED {
                    let date = situation.dates(slot).1;
                    let version = self.versions[slot];
                    if date != ENDLESS {
                        self.enqueue(Entry {
                            date,
                            rank: Reverse(0),
                            lot: OUTRANKED,
                            version,
                            ..entry
                        });
                    }
                    continue;
                }
                slot = if has_ties { situation.first_in_turn(superior)? } else { superior };
            }
            self.watch_for_loop(situation, slot, situation.now == before)?;
            return Ok(Some(slot));
        }
        Ok(None)
    }

    #[inline]
    fn watch_for_loop(
        &mut self,
        situation: &Situation<'_>,
        slot: usize,
        is_instant: bool,
    ) -> Result<()> {
        self.instant_firings = if is_instant { self.instant_firings + 1 } else { 0 };
        if self.instant_firings + NAMED_FIRINGS > MAX_INSTANT_FIRINGS {
            self.culprits.insert(situation.game.transition(slot));
        }
        if self.instant_firings < MAX_INSTANT_FIRINGS {
            return Ok(());
        }
        let names = situation.net().list(self.culprits.iter().copied());
        let date = situation.now()?.to_decimal();
        Err(Error::not_applicable(format!(
            "a loop takes no time: {MAX_INSTANT_FIRINGS} firings at date {date}, the last of them of {names}"
        )))
    }

    /// Whether anything is still due to fire.
    pub(super) fn has_more(&self) -> bool {
        self.queue.iter().any(|Reverse(entry)| entry.version == self.versions[entry.slot as usize])
    }

    /// Whether choosing the next firing looks at all that is enabled.
    pub(super) fn is_costly(&self) -> bool {
        self.needs_priority_checks || self.has_formulas
    }

    /// Whether many firings in a row have taken no time.
    pub(super) fn is_in_burst(&self) -> bool {
        self.instant_firings >= NAMED_FIRINGS
    }
}
