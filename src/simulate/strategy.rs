//! Strategies for guided runs: how late each firing is, and which wins a tie.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::Rng;

use super::player::{Delay, Player};
use crate::net::TransitionId;
use crate::time::Side;
use crate::{Net, Result, Time};

/// A firing, as its transition and how often that has fired before.
pub(crate) type Occurrence = (TransitionId, u64);

/// Without an upper bound, this lateness stands for the longest bound of the net.
const LONG: i128 = 128;

#[derive(Clone, Copy, Debug)]
struct Choice {
    /// From 0 at the lower bound to 255 at the upper.
    lateness: u8,
    rank: u16,
}

#[derive(Clone, Debug)]
pub(crate) struct Strategy {
    /// For each transition, and each of its firings in a period.
    choices: Vec<Choice>,
    period: u64,
    /// Each delay is a multiple of this many ticks, where its interval allows.
    grid: i128,
}

pub(crate) fn below(random: &mut ChaCha8Rng, count: usize) -> usize {
    random.next_u32() as usize % count.max(1)
}

/// Each firing of a dated run, with the value of its clock.
pub(crate) fn delays(net: &Net, run: &[(TransitionId, Time)]) -> Result<Vec<(TransitionId, Time)>> {
    let date = |moment: usize| moment.checked_sub(1).map_or(Time::ZERO, |step| run[step].1);
    let mut delays = Vec::with_capacity(run.len());
    for (&(fired, end), activity) in
        run.iter().zip(net.activities(run.iter().map(|step| step.0))?.0)
    {
        delays
            .push((fired, end.minus(date(activity.enabled))?.minus(activity.frozen_time(date)?)?));
    }
    Ok(delays)
}

impl Strategy {
    /// With every firing on one side, or each on a random one.
    pub(crate) fn new(net: &Net, side: Option<Side>, period: u64, random: &mut ChaCha8Rng) -> Self {
        let mut choices = Vec::with_capacity(net.transitions().len() * period as usize);
        for _ in net.transitions() {
            let rank = random.next_u32() as u16;
            for _ in 0..period {
                choices.push(match side {
                    Some(side) => Choice { lateness: side.pick(0, u8::MAX), rank },
                    None => Choice {
                        lateness: [0, u8::MAX][below(random, 2)],
                        rank: random.next_u32() as u16,
                    },
                });
            }
        }
        Self { choices, period, grid: 1 }
    }

    /// With delays on a grid, and ties in the order of the transitions. A large net has far fewer states that
    /// way, so it settles into a loop where otherwise it never would.
    pub(crate) fn on_grid(net: &Net, side: Side, grid: i128, is_rising: bool) -> Self {
        let count = net.transitions().len();
        let choice = |index: usize| {
            let position = if is_rising { index } else { count - 1 - index };
            Choice {
                lateness: side.pick(0, u8::MAX),
                rank: (position * usize::from(u16::MAX) / count) as u16,
            }
        };
        Self { choices: (0..count).map(choice).collect(), period: 1, grid }
    }

    /// A strategy that prepares a long wait for the job of one round. The jobs before it are fast at the front and
    /// slow at the back, which fills the buffers. It is slow itself, and loses every tie. `sample` is some run, whose
    /// order of first firings tells the front from the back.
    pub(crate) fn prepared(
        net: &Net,
        sample: &[TransitionId],
        period: u64,
        random: &mut ChaCha8Rng,
    ) -> Self {
        let mut order = Vec::new();
        let mut is_met = vec![false; net.transitions().len()];
        for &t in sample {
            if !std::mem::replace(&mut is_met[t.index()], true) {
                order.push(t);
            }
        }
        let mut strategy = Self::new(net, Some(Side::Latest), period, random);
        let victim = 1 + below(random, period as usize / 2) as u64;
        let front = below(random, order.len() + 1);
        let [favours_front, are_followers_fast] = [(); 2].map(|()| below(random, 2) == 0);
        for (position, &t) in order.iter().enumerate() {
            let from_front = (position * usize::from(u16::MAX / 2) / order.len()) as u16;
            for round in 0..period {
                let is_fast = if round < victim {
                    position < front
                } else {
                    round > victim && are_followers_fast
                };
                let rank = if favours_front { from_front } else { u16::MAX / 2 - from_front };
                let index = strategy.index((t, round));
                strategy.choices[index] = Choice {
                    lateness: if is_fast { 0 } else { u8::MAX },
                    rank: if round == victim { u16::MAX } else { rank },
                };
            }
        }
        strategy
    }

    fn index(&self, (transition, before): Occurrence) -> usize {
        transition.index() * self.period as usize + (before % self.period) as usize
    }

    /// `longest` is the greatest bound of the net, in ticks.
    pub(crate) fn delay(
        &self,
        player: &Player<'_>,
        t: TransitionId,
        longest: i128,
    ) -> Option<Delay> {
        let (Choice { lateness, rank }, least) = (
            self.choices[self.index((t, player.counts[t.index()]))],
            player.wait(t, Side::Earliest)?,
        );
        let mut ticks = match (player.wait(t, Side::Latest), lateness) {
            (_, 0) => least,
            (Some(most), u8::MAX) => most,
            (Some(most), _) => {
                least + (most - least).saturating_mul(lateness.into()) / i128::from(u8::MAX)
            }
            (None, u8::MAX) => least.saturating_add(longest.saturating_mul(64)),
            (None, _) => least + longest.saturating_mul(lateness.into()) / LONG,
        };

        if self.grid > 1 {
            let before = ticks - ticks % self.grid;
            let mut around = [before, before + self.grid].into_iter();
            ticks = around.find(|&own| player.nearest_wait(t, own) == own).unwrap_or(ticks);
        }
        Some(Delay { ticks, rank: rank.into() })
    }

    /// Takes over these delays, and their order but for a few neighbours. Other firings stay as they are.
    pub(crate) fn imitate(
        &mut self,
        net: &Net,
        delays: &[(TransitionId, Time)],
        random: &mut ChaCha8Rng,
    ) -> Result<()> {
        let longest = net.constants().max().unwrap_or(Time::ONE).to_f64();
        let mut counts = vec![0; net.transitions().len()];
        let spacing = f64::from(u16::MAX) / (delays.len() + 8) as f64;
        let disorder = below(random, 8);
        for (step, &(t, delay)) in delays.iter().enumerate() {
            let interval = net[t].interval();
            let index = self.index((t, counts[t.index()]));
            let unit = interval.upper().value().map_or(Ok(longest / LONG as f64), |most| {
                most.minus(interval.start()).map(|width| width.to_f64() / 255.0)
            })?;
            // Delays round down when they are played, so here they round up. A point interval gives 0.
            let lateness = (delay.minus(interval.start())?.to_f64() / unit - 1e-9).ceil() as u8;
            self.choices[index] = Choice {
                lateness,
                rank: ((step + below(random, disorder + 1)) as f64 * spacing) as u16,
            };
            counts[t.index()] += 1;
        }
        Ok(())
    }

    /// Changes one of the firings, a stretch of them, those of one round, or all of one transition.
    pub(crate) fn change(&mut self, firings: &[Occurrence], random: &mut ChaCha8Rng) {
        let first = below(random, firings.len());
        let Some(&(transition, before)) = firings.get(first) else { return };
        let stretch = &firings[first
            ..firings.len().min(first + 1 + below(random, firings.len()) / (1 + below(random, 8)))];
        let end = [0, u8::MAX][below(random, 2)];
        let any = random.next_u32() as u8;
        let rank = random.next_u32() as u16;
        let kind = below(random, 12);
        let chosen: Vec<&Occurrence> = match kind {
            0..=6 => stretch[..1].iter().collect(),
            7 => stretch.iter().collect(),
            8 | 11 => stretch.iter().filter(|firing| firing.1 == before).collect(),
            _ => firings.iter().filter(|firing| firing.0 == transition).collect(),
        };
        for &firing in chosen {
            let index = self.index(firing);
            match kind {
                0 | 1 | 10 => self.choices[index].rank = rank,
                11 => self.choices[index].rank = if end == 0 { 0 } else { u16::MAX },
                2..=4 => self.choices[index].lateness = any,
                _ => self.choices[index].lateness = end,
            }
        }
    }
}
