//! A marking with its running clocks, in whole ticks.

use getset::{CopyGetters, Getters};

use super::game::{Changes, Game, Move, Playable};
use crate::colour::Value;
use crate::net::{ClockChange, Marking, PlaceId, Stochastic, TransitionId};
use crate::paths::{ENDLESS, finite};
use crate::time::{End, Scale, Side};
use crate::{Feature, Interval, Limits, Net, Result, Time};

const NOT_ENABLED: i128 = -1;
/// The ticks in the net's own unit, before that is refined for fast rates.
const RESOLUTION: i128 = 1_000_000_000;

/// The most digits that fast rates add, which leaves room for dates of 128 bits.
const MAX_EXTRA_DIGITS: u32 = 20;

/// An enabled move.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Offer {
    /// The move.
    #[getset(get = "pub")]
    action: Move,
    /// How long from now it may fire, if it stays enabled.
    #[getset(get_copy = "pub")]
    window: Interval,
    /// Whether it can fire now: it has waited long enough, and no priority or tie holds it back.
    #[getset(get_copy = "pub")]
    firable: bool,
    /// Whether a stopwatch arc holds its clock. Its window then counts from when the clock goes on.
    #[getset(get_copy = "pub")]
    frozen: bool,
}

/// The state of a run.
pub struct Situation<'a> {
    pub(super) playable: Playable<'a>,
    pub(super) game: Game<'a>,
    pub(super) scale: Scale,
    /// The least and the most ticks that each transition may wait.
    pub(super) waits: Vec<(i128, i128)>,
    pub(super) now: i128,
    /// For each slot: the date less the value of its clock, as of when that last ran.
    pub(super) since: Vec<i128>,
    /// The value of each clock that is frozen.
    frozen: foldhash::HashMap<usize, i128>,
    /// For each slot that has been passed over in a tie, the value that its clock had then.
    passed_over: foldhash::HashMap<usize, i128>,
    /// The slots that the last firing froze or thawed, though their clocks were kept.
    pub(super) switched: Vec<usize>,
    /// What the last firing did to the clocks.
    pub(super) changes: Changes,
    pub(super) has_priorities: bool,
}

/// The greatest rate that the initial tokens suggest, with every server that they could keep busy.
fn peak_rate(playable: Playable<'_>) -> f64 {
    let net = playable.net;
    let coloured = playable.colours.map_or(0, |colours| colours.initial_tokens());
    let given =
        net.transitions().flat_map(|t| net[t].arcs()).map(|arc| arc.weight()).max().unwrap_or(1);
    let tokens =
        net.places().map(|p| net[p].tokens()).fold(coloured.max(given), u64::saturating_add);
    let mut peak: f64 = 1.0;
    for t in net.transitions() {
        if let Some(timing @ Stochastic::Exponential { .. }) = net[t].stochastic() {
            let factors = [1, tokens].map(|held| net.rate_factor(t, &|_, _| held).unwrap_or(1.0));
            peak = peak.max(timing.intensity(|| tokens) * factors[0].max(factors[1]));
        }
    }
    peak
}

/// Ticks that are fine enough to draw delays in, and that divide each of `times`.
pub(super) fn fine_scale(
    playable: Playable<'_>,
    mean_wait: f64,
    times: impl IntoIterator<Item = Time>,
) -> Result<Scale> {
    let digits = (peak_rate(playable).max(1.0 / mean_wait) as u128).ilog10().min(MAX_EXTRA_DIGITS);
    Scale::of(playable.net.constants().chain([Time::ONE]).chain(times))?
        .split(RESOLUTION * 10_i128.pow(digits))
}

impl<'a> Situation<'a> {
    pub(super) fn new(
        playable: Playable<'a>,
        marking: Option<&Marking>,
        scale: Scale,
        limits: &Limits,
    ) -> Result<Self> {
        let net = playable.net;

        // Every date is a whole number of ticks, so moving an open end by one tick is exact.
        let ticks = |end: End, side: Side| {
            end.value().map_or(Ok(ENDLESS), |value| {
                finite(
                    scale.ticks(value)?.checked_add(i128::from(end.is_open()) * side.pick(1, -1)),
                )
            })
        };
        let wait = |t: TransitionId| {
            Ok((
                ticks(net[t].interval().lower(), Side::Earliest)?,
                ticks(net[t].interval().upper(), Side::Latest)?,
            ))
        };
        let waits = net.transitions().map(wait).collect::<Result<_>>()?;
        let mut changes = Vec::new();
        let game = Game::new(playable, marking, limits, &mut changes)?;
        let mut situation = Self {
            playable,
            game,
            scale,
            waits,
            now: 0,
            since: Vec::new(),
            frozen: Default::default(),
            passed_over: Default::default(),
            switched: Vec::new(),
            changes,
            has_priorities: net.has(Feature::Priorities),
        };
        situation.reset_clocks();
        Ok(situation)
    }

    #[inline]
    fn reset_clocks(&mut self) {
        for &(slot, change) in &self.changes {
            if slot >= self.since.len() {
                self.since.resize(slot + 1, NOT_ENABLED);
            }
            match change {
                ClockChange::Started => self.since[slot] = self.now,
                ClockChange::Stopped => self.since[slot] = NOT_ENABLED,
                ClockChange::Kept => {}
            }
        }
        if self.net().has_stopwatches() {
            self.switch_stopwatches();
        }
    }

    fn switch_stopwatches(&mut self) {
        self.switched.clear();
        for &(slot, change) in &self.changes {
            let frozen_age = self.frozen.remove(&slot);
            let old = if change == ClockChange::Kept { frozen_age } else { None };
            let age = old.unwrap_or(self.now - self.since[slot]);
            let is_frozen = change != ClockChange::Stopped && self.game.frozen_by(slot).is_some();
            if is_frozen {
                self.frozen.insert(slot, age);
            } else if old.is_some() {
                self.since[slot] = self.now - age;
            }
            if change == ClockChange::Kept && is_frozen != old.is_some() {
                self.switched.push(slot);
            }
        }
    }

    #[inline]
    pub(super) fn is_frozen(&self, slot: usize) -> bool {
        !self.frozen.is_empty() && self.frozen.contains_key(&slot)
    }

    #[inline]
    pub(super) fn fire(&mut self, slot: usize) -> Result<()> {
        let has_ties = self.net().has_ties();
        if has_ties {
            for winner in self.tie_winners(slot).collect::<Vec<_>>() {
                self.passed_over.insert(winner, self.now - self.since[winner]);
            }
        }
        self.changes.clear();
        self.game.fire(slot, &mut self.changes)?;
        if has_ties {
            for (slot, _) in self.changes.iter().filter(|change| change.1 != ClockChange::Kept) {
                self.passed_over.remove(slot);
            }
        }
        self.reset_clocks();
        Ok(())
    }

    pub(super) fn is_enabled(&self, slot: usize) -> bool {
        self.since[slot] != NOT_ENABLED
    }

    fn enabled_slots(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.since.len()).filter(|&slot| self.is_enabled(slot))
    }

    /// Those whose clocks run.
    pub(super) fn slots(&self) -> impl Iterator<Item = usize> + '_ {
        self.enabled_slots().filter(|&slot| !self.is_frozen(slot))
    }

    /// The first and the last date at which a running slot may fire.
    #[inline]
    pub(super) fn dates(&self, slot: usize) -> (i128, i128) {
        let (mut least, most) = self.waits[self.game.transition(slot).index()];
        if !self.passed_over.is_empty()
            && let Some(&age) = self.passed_over.get(&slot)
        {
            least = least.max(age + 1);
        }
        (self.since[slot] + least, self.since[slot].saturating_add(most))
    }

    /// The running slots that win the tie with this one.
    fn tie_winners(&self, slot: usize) -> impl Iterator<Item = usize> + '_ {
        let loser = self.game.transition(slot);
        let rivals = if self.net().is_tied(loser) { self.since.len() } else { 0 };
        (0..rivals).filter(move |&other| {
            self.is_enabled(other)
                && !self.is_frozen(other)
                && self.net().wins_tie(self.game.transition(other), loser)
        })
    }

    /// A slot that reaches its deadline by the date, and wins the tie with this one.
    pub(super) fn tie_winner_at(&self, slot: usize, date: i128) -> Option<usize> {
        self.tie_winners(slot)
            .find(|&winner| self.dates(winner).1 <= date && !self.has_rate_zero(winner))
    }

    /// The slot that fires now in place of this one, by ties and priorities. It is an error if that
    /// one has been passed over, since then nothing can fire and time cannot pass.
    pub(super) fn first_in_turn(&self, mut slot: usize) -> Result<usize> {
        while let Some(other) =
            self.tie_winner_at(slot, self.now).or_else(|| self.superior_at(slot, self.now))
        {
            slot = other;
        }
        if self.dates(slot).0 > self.now {
            return Err(crate::Error::not_applicable(format!(
                "time is locked at date {}: {} was passed over in a tie, and its priority blocks a transition that must fire",
                self.now()?.to_decimal(),
                self.game.to_move(slot).name(self.net())
            )));
        }
        Ok(slot)
    }

    fn has_rate_zero(&self, slot: usize) -> bool {
        let factor = self.net().rate_factor(self.game.transition(slot), &|place, colour| {
            self.game.count(place, colour)
        });
        factor.is_ok_and(|factor| factor == 0.0)
    }

    /// The slots that can fire now.
    pub(super) fn firable(&self) -> Vec<usize> {
        let mut ready = self.highest_ready_at(self.now);
        if self.net().has_ties() {
            ready.retain(|&slot| {
                self.dates(slot).0 <= self.now && self.tie_winner_at(slot, self.now).is_none()
            });
        }
        ready
    }

    /// The slots that have reached their lower bound by the date, and that no other of those outranks.
    fn highest_ready_at(&self, date: i128) -> Vec<usize> {
        let is_ready = |slot: usize| {
            self.since[slot] + self.waits[self.game.transition(slot).index()].0 <= date
        };
        let mut ready: Vec<usize> =
            self.slots().filter(|&slot| is_ready(slot) && !self.has_rate_zero(slot)).collect();
        self.net().retain_highest(&mut ready, |&slot| self.game.transition(slot));
        ready
    }

    /// A slot that can fire at the date and has priority over this one.
    pub(super) fn superior_at(&self, slot: usize, date: i128) -> Option<usize> {
        let outranks = |&other: &usize| {
            let mut pair = vec![other, slot];
            self.net().retain_highest(&mut pair, |&slot| self.game.transition(slot));
            pair == [other]
        };
        let firable = self
            .has_priorities
            .then(|| self.highest_ready_at(date))
            .filter(|firable| !firable.contains(&slot))?;
        firable.into_iter().find(outranks)
    }

    pub(super) fn window(&self, slot: usize) -> Result<Interval> {
        let age = self.frozen.get(&slot).copied().unwrap_or(self.now - self.since[slot]);
        let elapsed = Interval::point(self.scale.time(age)?);
        let remaining = self.net()[self.game.transition(slot)].interval().minus(&elapsed)?;
        let is_passed_over = self.passed_over.get(&slot) == Some(&age);
        let ahead = Interval::new(End::new(Time::ZERO, is_passed_over), End::Infinite)?;
        Ok(remaining.intersection(&ahead).unwrap_or(Interval::ZERO))
    }

    /// The net, or the [skeleton](crate::colour::ColouredNet::skeleton) of a coloured one.
    pub fn net(&self) -> &'a Net {
        self.playable.net
    }

    /// The date.
    pub fn now(&self) -> Result<Time> {
        self.scale.time(self.now)
    }

    /// The number of tokens in each place.
    pub fn marking(&self) -> Marking {
        Marking(self.net().places().map(|place| self.game.tokens(place)).collect())
    }

    /// The values in a place, each with its number of tokens.
    pub fn values(&self, place: PlaceId) -> Vec<(Value, u64)> {
        self.game.values(place)
    }

    /// The enabled moves, in order.
    pub fn offers(&self) -> Result<Vec<Offer>> {
        let firable = self.firable();
        let offer = |slot| {
            Ok(Offer {
                action: self.game.to_move(slot),
                window: self.window(slot)?,
                firable: firable.binary_search(&slot).is_ok(),
                frozen: self.is_frozen(slot),
            })
        };
        let mut offers = self.enabled_slots().map(offer).collect::<Result<Vec<Offer>>>()?;
        offers.sort_by(|a, b| a.action.cmp(&b.action));
        Ok(offers)
    }

    /// How much time may pass before something must fire.
    pub fn patience(&self) -> Result<End> {
        self.slots()
            .min_by_key(|&slot| self.dates(slot).1)
            .map_or(Ok(End::Infinite), |slot| Ok(self.window(slot)?.upper()))
    }
}

impl std::fmt::Debug for Situation<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Situation").field("marking", &self.marking()).finish_non_exhaustive()
    }
}
