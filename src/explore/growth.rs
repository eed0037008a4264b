//! Proving a net unbounded by one run.
//!
//! Give each transition a fixed delay and play. Suppose that the run comes back to the same clocks
//! and to the same tokens, but for places that gained some, and that in between each of those held
//! more than any arc asks of it. Then no arc can tell the two states apart, so the same firings
//! repeat for ever and those places fill without limit. With `make [3,3] p -> p q` and
//! `use [4,5] q ->` that takes seven firings.

use std::collections::BTreeMap;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::net::{ArcKind, ClockChange, Firing, Marking, PlaceId, TransitionId};
use crate::time::{End, Scale, Side};
use crate::{Limits, Net, Result, Time};

const RUNS: u64 = 48;
/// The clocks and places that one run may look at.
const WORK_PER_RUN: usize = 400_000;

/// Whether the run must respect the time intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Clocks {
    Running,
    Ignored,
}

/// After `prefix`, the firings of `repeat` can go on for ever, and each round adds tokens to `place`.
#[derive(Clone, Debug)]
pub(crate) struct Growth {
    pub(crate) place: PlaceId,
    pub(crate) prefix: Vec<TransitionId>,
    pub(crate) repeat: Vec<TransitionId>,
}

/// A run that fills a place without limit, if a few quick tries find one.
pub(crate) fn find(net: &Net, clocks: Clocks, limits: &Limits) -> Option<Growth> {
    let probe = Probe::new(net, clocks, 3).ok()?;
    for seed in 0..RUNS {
        limits.check().ok()?;
        // A run that overflows proves nothing, and the search will report it.
        let played = probe.delays(seed).and_then(|delays| probe.play(&delays, WORK_PER_RUN));
        if let Ok(Some(Lasso { growing_place: Some(place), prefix, repeat, .. })) = played {
            return Some(Growth { place, prefix, repeat });
        }
    }
    None
}

/// The run in which each transition always takes the same delay, or never
/// fires if it has none. `seed` orders the firings that are due together. The loop may fill places.
pub(crate) fn steady_run(net: &Net, fixed_delays: &[Option<Time>], seed: u64) -> Option<Lasso> {
    let scale = Scale::of(net.constants().chain(fixed_delays.iter().flatten().copied())).ok()?;
    let probe = Probe { scale, ..Probe::new(net, Clocks::Running, 1).ok()? };
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut delays = Vec::new();
    for (transition, delay) in net.transitions().zip(fixed_delays) {
        let ticks = delay.map(|delay| scale.ticks(delay)).transpose().ok()?;
        if ticks > Some(1 << 100) {
            return None;
        }
        // Consumers tend to be declared after their producers, and go first so that they do not starve.
        let rank = if seed == 0 { !(transition.index() as u32) } else { random.next_u32() };
        delays.push((ticks, rank));
    }
    probe.play(&delays, 10 * WORK_PER_RUN).ok()?
}

/// Whether the tokens let the firings from `first` on be repeated for ever: each place is as it was
/// before them, or gained tokens that no arc can notice. The clocks are for the caller to check.
pub(crate) fn tokens_allow_loop(
    net: &Net,
    transitions: &[TransitionId],
    first: usize,
) -> Result<bool> {
    let mut marking = net.initial_marking();
    for &transition in &transitions[..first] {
        net.apply(transition, &mut marking)?;
    }
    let mut checkpoint = Checkpoint::new(first, &marking, &Left::new());
    for &transition in &transitions[first..] {
        checkpoint.note_lows(net, transition, &marking);
        net.apply(transition, &mut marking)?;
    }
    let probe = Probe::new(net, Clocks::Running, 1)?;
    Ok(marking == checkpoint.marking
        || probe.growing_place(&checkpoint, &marking, &mut 0).is_some())
}

/// A run that repeats for ever, and a place that gains tokens in each round if there is one.
pub(crate) struct Lasso {
    pub(crate) prefix: Vec<TransitionId>,
    pub(crate) repeat: Vec<TransitionId>,
    /// The time of one round.
    pub(crate) lap: Time,
    growing_place: Option<PlaceId>,
}

struct Probe<'a> {
    net: &'a Net,
    clocks: Clocks,
    /// The number of parts into which a tick is divided, so that a delay can stay just inside an
    /// open end.
    scale: Scale,
    /// For each place without a capacity, the number of tokens above which no arc can tell a
    /// difference.
    thresholds: Vec<Option<u64>>,
}

/// The ticks that a transition waits, unless it never fires, and its rank among equal dates.
type Delay = (Option<i128>, u32);

/// The ticks that each enabled transition has left, unless it never fires.
type Left = BTreeMap<TransitionId, Option<i128>>;

/// A state that the run may come back to.
struct Checkpoint {
    step: usize,
    marking: Marking,
    left: Left,
    /// The fewest tokens in each place since, or `None` once it was reset.
    lows: Vec<Option<u64>>,
}

impl Checkpoint {
    fn new(step: usize, marking: &Marking, left: &Left) -> Self {
        let lows = marking.tokens().iter().copied().map(Some).collect();
        Self { step, marking: marking.clone(), left: left.clone(), lows }
    }

    /// Updates the fewest tokens of each place for a firing, given the marking before it.
    fn note_lows(&mut self, net: &Net, fired: TransitionId, marking: &Marking) {
        for arc in net[fired].arcs() {
            let low = &mut self.lows[arc.place().index()];
            match arc.kind() {
                ArcKind::Input => *low = (*low).min(Some(marking[arc.place()] - arc.weight())),
                ArcKind::Reset => *low = None,
                _ => {}
            }
        }
    }
}

impl<'a> Probe<'a> {
    fn new(net: &'a Net, clocks: Clocks, parts_of_tick: i128) -> Result<Self> {
        // Without time or priorities, only an inhibitor arc can disable a transition when tokens
        // are added.
        let is_monotone = clocks == Clocks::Ignored && !net.has_priorities();
        let threshold = |place: PlaceId| {
            let tests = net.users(place).iter().filter(|&&(_, kind)| match kind {
                ArcKind::Input | ArcKind::Read | ArcKind::Stopwatch => !is_monotone,
                kind => matches!(kind, ArcKind::Inhibitor | ArcKind::StopwatchInhibitor),
            });
            let greatest = tests.map(|&(t, kind)| net[t].weight(kind, place)).max().unwrap_or(0);
            net[place].capacity().is_none().then_some(greatest)
        };
        let scale = net.scale()?.split(parts_of_tick)?;
        Ok(Self { net, clocks, scale, thresholds: net.places().map(threshold).collect() })
    }

    /// The first two runs take every lower and every upper end.
    fn delays(&self, seed: u64) -> Result<Vec<Delay>> {
        let scale = self.scale;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut delays = Vec::new();
        for transition in self.net.transitions() {
            // The delay of a higher transition is fixed so that its remaining time tells whether it
            // is ready.
            let must_fire = self.net.blocks_after_delay(transition)
                && !self.net[transition].interval().is_bounded();
            let side = if (if seed < 2 { seed } else { random.next_u64() }) & 1 == 0 || must_fire {
                Side::Earliest
            } else {
                Side::Latest
            };
            let interval = self.net[transition].interval();
            let delay = match (self.clocks, interval.end(side)) {
                (Clocks::Ignored, _) => {
                    side.pick(Some(1), (random.next_u32() & 1 == 0).then_some(64))
                }
                (_, End::Infinite) => None,
                (_, End::Closed(value)) => Some(scale.ticks(value)?),
                (_, End::Open(value)) => Some(scale.ticks(value)? + side.pick(1, -1)),
            };
            delays.push((
                delay
                    .map(|ticks| crate::paths::finite(ticks.checked_mul(1 << 20)).map(|_| ticks))
                    .transpose()?,
                random.next_u32(),
            ));
        }
        Ok(delays)
    }

    fn play(&self, delays: &[Delay], most_work: usize) -> Result<Option<Lasso>> {
        let net = self.net;
        let mut marking = net.initial_marking();
        let mut firing = Firing::new(net);
        let mut left: BTreeMap<_, _> =
            net.enabled(&marking).map(|t| (t, delays[t.index()].0)).collect();
        let mut fired = Vec::new();
        let mut work = 0;
        let mut checkpoint: Option<Checkpoint> = None;
        let mut since_checkpoint = 0_i128;
        while work < most_work {
            work += 8 + left.len();
            if let Some(earlier) = &checkpoint
                && (self.clocks == Clocks::Ignored || left == earlier.left)
            {
                let is_back = marking == earlier.marking && self.clocks == Clocks::Running;
                let growing_place = self.growing_place(earlier, &marking, &mut work);
                if is_back || growing_place.is_some() {
                    let repeat = fired.split_off(earlier.step);
                    let lap = self.scale.time(since_checkpoint)?;
                    return Ok(Some(Lasso { prefix: fired, repeat, lap, growing_place }));
                }
            }
            // Checkpoints at doubling distances meet any period, as in Brent's cycle finding.
            if (fired.len() + 1).is_power_of_two() {
                checkpoint = Some(Checkpoint::new(fired.len(), &marking, &left));
                since_checkpoint = 0;
            }
            let Some((wait, next)) = self.next(&left, &marking, delays)? else { return Ok(None) };
            since_checkpoint = since_checkpoint.saturating_add(wait);
            for (&t, ticks) in &mut left {
                if let Some(ticks) = ticks.as_mut()
                    && net.is_running(t, &marking)
                {
                    *ticks = (*ticks - wait).max(0);
                }
            }
            if let Some(checkpoint) = &mut checkpoint {
                checkpoint.note_lows(net, next, &marking);
            }

            fired.push(next);
            for &(t, change) in firing.fire(net, next, &mut marking)? {
                match change {
                    ClockChange::Started => _ = left.insert(t, delays[t.index()].0),
                    ClockChange::Stopped => _ = left.remove(&t),
                    ClockChange::Kept => {}
                }
            }
        }
        Ok(None)
    }

    /// The ticks to the next firing, and its transition. If the first that is due is outranked or
    /// loses a tie, the higher transition fires instead.
    fn next(
        &self,
        left: &Left,
        marking: &Marking,
        delays: &[Delay],
    ) -> Result<Option<(i128, TransitionId)>> {
        let net = self.net;
        let mut running: Vec<_> =
            left.keys().copied().filter(|&t| net.is_running(t, marking)).collect();
        if self.clocks == Clocks::Ignored {
            net.retain_highest(&mut running, |&t| t);
        }
        let dated = running.iter().filter_map(|&t| Some((left[&t]?, delays[t.index()].1, t)));
        let Some((wait, _, first)) = dated.clone().min() else { return Ok(None) };
        if self.clocks == Clocks::Ignored {
            return Ok(Some((wait, first)));
        }
        let mut due = Vec::new();
        if net.has_ties() {
            due.extend(dated.filter(|entry| entry.0 == wait).map(|entry| entry.2));
        }
        let is_ready = |higher: TransitionId| {
            let age = delays[higher.index()]
                .0
                .zip(left[&higher])
                .map_or(0, |(all, left)| all - left + wait);
            net.may_fire_at_once(higher)
                || self.scale.time(age).is_ok_and(|age| net[higher].interval().contains(age))
        };
        let fired = net.first_in_turn(first, marking, &due, is_ready);
        // One that fires before its own date may have been passed over, so the run might not exist.
        if net.can_stall(fired) && !due.contains(&fired) {
            return Ok(None);
        }
        Ok(Some((wait, fired)))
    }

    /// A place that gained tokens, if every place is either as it was or gained them unnoticed.
    fn growing_place(
        &self,
        earlier: &Checkpoint,
        marking: &Marking,
        work: &mut usize,
    ) -> Option<PlaceId> {
        let mut growing_place = None;
        for place in self.net.places() {
            *work += 1;
            if marking[place] != earlier.marking[place] {
                if marking[place] < earlier.marking[place]
                    || earlier.lows[place.index()]? < self.thresholds[place.index()]?
                {
                    return None;
                }
                growing_place = growing_place.or(Some(place));
            }
        }
        growing_place
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn growing_place(text: &str) -> Option<String> {
        let net: Net = text.parse().unwrap();
        find(&net, Clocks::Running, &Limits::default())
            .map(|found| net[found.place].name().to_owned())
    }

    #[test]
    fn a_producer_that_outruns_its_consumer_fills_the_place_between() {
        assert_eq!(growing_place("tr make [3,3] -> q\ntr use [4,5] q ->").as_deref(), Some("q"));
        assert_eq!(growing_place("tr make [3,3] -> q\ntr use [1,2] q ->"), None);
    }

    #[test]
    fn growth_below_the_weight_of_a_stopwatch_arc_proves_nothing() {
        assert_eq!(growing_place("tr make [1,1] q!-9 -> q"), None);
        assert_eq!(growing_place("tr make [2,2] -> q\ntr drain [1,1] q q!9 ->"), None);
    }
}
