//! A fixed sample of runs, in which the warnings look for their evidence.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::net::{ClockChange, Firing, Marking, TransitionId};
use crate::simulate::player::{Delay, Player};
use crate::time::{Scale, Side};
use crate::{Net, Result, Time};

const RUNS: usize = 24;
/// The firings of all runs together, which take a few milliseconds.
const MAX_FIRINGS: usize = 24_000;

/// Each firing with its date in ticks.
pub(super) type Run = Vec<(TransitionId, i128)>;

/// Plays runs until `visit` returns false. The first takes every upper bound and the second every
/// lower one. The others draw each delay anew, and prefer the ends of its interval.
pub(super) fn visit_runs(
    net: &Net,
    mut visit: impl FnMut(&Run, Scale) -> Result<bool>,
) -> Result<()> {
    let fresh = Player::new(net, [])?;
    let longest = fresh.scale().ticks(net.constants().max().unwrap_or(Time::ONE))?.max(1);
    let length = (20 * net.transitions().len()).clamp(500, MAX_FIRINGS / 4);
    for seed in 0..RUNS.min(MAX_FIRINGS / length) {
        let mut random = ChaCha8Rng::seed_from_u64(seed as u64);
        let mut policy = |player: &Player<'_>, transition: TransitionId| {
            let least = player.wait(transition, Side::Earliest)?;
            let most =
                player.wait(transition, Side::Latest).unwrap_or(least.saturating_add(longest));
            let ticks = match if seed < 2 { seed as u32 } else { random.next_u32() % 3 } {
                0 => most,
                1 => least,
                _ => least + i128::from(random.next_u64()) % (most - least).saturating_add(1),
            };
            Some(Delay { ticks, rank: random.next_u32() })
        };
        let mut player = fresh.clone();
        let mut run = Run::new();
        while run.len() < length {
            let Some(fired) = player.step(&mut policy)? else { break };
            run.push((fired, player.now));
        }
        if !visit(&run, fresh.scale())? {
            break;
        }
    }
    Ok(())
}

/// The state of a run just before one of its firings.
pub(super) struct Moment<'a> {
    pub(super) net: &'a Net,
    pub(super) marking: &'a Marking,
    pub(super) fired: TransitionId,
    /// Whether time has passed since the firing before.
    pub(super) has_waited: bool,
    /// What the firing does to the clocks.
    pub(super) changes: &'a [(TransitionId, ClockChange)],
    /// For each active transition, the date less the time that its clock has run.
    origins: &'a [i128],
    now: i128,
    scale: Scale,
}

impl Moment<'_> {
    /// The clock of one of the timed transitions, if it is enabled and not frozen.
    pub(super) fn clock(&self, transition: TransitionId) -> Option<Time> {
        if !is_active(self.net, transition, self.marking) {
            return None;
        }
        self.scale.time(self.now - self.origins[transition.index()]).ok()
    }

    /// Whether a timed transition is at its upper bound, or as near to an open one as a run comes.
    pub(super) fn is_at_deadline(&self, transition: TransitionId) -> bool {
        let upper = self.net[transition].interval().upper();
        let most = upper.value().and_then(|most| self.scale.ticks(most).ok());
        self.net.is_enabled(transition, self.marking)
            && most.is_some_and(|most| {
                self.now - self.origins[transition.index()] >= most - i128::from(upper.is_open())
            })
    }
}

fn is_active(net: &Net, transition: TransitionId, marking: &Marking) -> bool {
    net.is_enabled(transition, marking) && net.is_running(transition, marking)
}

/// Shows `visit` each moment of each run until it returns false. Only the `timed` transitions have clocks.
pub(super) fn visit_moments(
    net: &Net,
    timed: &[TransitionId],
    mut visit: impl FnMut(&Moment<'_>) -> bool,
) -> Result<()> {
    let mut stoppable = timed.to_vec();
    stoppable.retain(|&transition| net.stopwatch_arcs(transition).next().is_some());
    stoppable.sort_unstable();
    stoppable.dedup();
    let mut firing = Firing::new(net);
    visit_runs(net, |run, scale| {
        let mut marking = net.initial_marking();
        let mut next = marking.clone();
        let mut origins = vec![0; net.transitions().len()];
        let mut now = 0;
        for &(fired, date) in run {
            let has_waited = date > now;
            for &transition in &stoppable {
                if !is_active(net, transition, &marking) {
                    origins[transition.index()] += date - now;
                }
            }
            now = date;
            let changes = firing.fire(net, fired, &mut next)?;
            let moment = Moment {
                net,
                marking: &marking,
                fired,
                has_waited,
                changes,
                origins: &origins,
                now,
                scale,
            };
            if !visit(&moment) {
                return Ok(false);
            }
            for &(transition, change) in changes {
                if change != ClockChange::Kept {
                    origins[transition.index()] = now;
                }
            }
            net.apply(fired, &mut marking)?;
        }
        Ok(true)
    })
}
