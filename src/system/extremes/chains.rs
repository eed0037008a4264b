//! The runs in which the values of a chain are freshest and oldest.

use super::{Extent, Extremes, Goal, MAX_GUESSED_EVENTS, Outcome, Recipe};
use crate::system::ChainId;
use crate::system::chain::{ChainRun, Latency, Values};
use crate::system::chain_bounds::{ChainBounds, Phases};
use crate::system::run::{Happening, Job};
use crate::system::strategy::{Fine, MOMENTS, Pick, Strategy, fine};
use crate::time::Side;
use crate::{Interval, Result, Time};

/// What is known of one chain.
#[derive(Default)]
pub(super) struct ChainRecord {
    /// The least age that a run has shown.
    freshest: Option<Fine>,
    /// For each latency, the greatest that a run has shown.
    oldest: [Option<(Fine, Recipe)>; 2],
    /// The proved reaction, or else a guess.
    span: Fine,
    /// For each side, the clock starts that the proof suggests.
    phases: [Phases; 2],
}

/// One handing over of a value from a flow to the next.
pub(super) struct Link {
    pub(super) writer: Job,
    pub(super) written: Fine,
    pub(super) replaced: Option<Fine>,
    pub(super) reader: Job,
    pub(super) read: Fine,
}

impl Extremes<'_> {
    /// Takes the length of the runs and their clock starts from the bounds of a chain.
    pub(crate) fn aim_at_chain(&mut self, chain: ChainId, bounds: &ChainBounds) -> Result<()> {
        let own = &self.system[chain];
        let mut guess = 0;
        for flow in &own.through {
            let period = self.timing.periods[flow.index()];
            let logical_time = self.timing.logical_times[flow.index()];
            guess += fine(logical_time.unwrap_or(self.spans[flow.index()]))
                + fine(period.map_or(0, |period| period.most.unwrap_or(period.least)));
        }
        // A sporadic flow is to stay away for long enough to miss the limits.
        let limit = own.max_age.max(own.deadline).unwrap_or(Time::ZERO);
        let limit = limit.over(self.timing.scale.tick())?.floor().min(1 << 54) * MOMENTS;
        let record = &mut self.chains[chain.index()];
        record.span = bounds.most[Latency::Reaction as usize].unwrap_or(guess + limit);
        record.span += MOMENTS - record.span % MOMENTS;
        record.phases.clone_from(&bounds.phases);
        Ok(())
    }

    /// From the least age to the greatest latency that runs attain or approach.
    pub(crate) fn latencies(&self, chain: ChainId, latency: Latency) -> Result<Option<Interval>> {
        let record = &self.chains[chain.index()];
        let Some((least, (most, _))) =
            record.freshest.zip(record.oldest[latency as usize].as_ref())
        else {
            return Ok(None);
        };
        let lower = self.timing.fine_end(least, Side::Earliest)?;
        Ok(Interval::non_empty(lower, self.timing.fine_end(*most, Side::Latest)?))
    }

    /// The run with the greatest latency.
    pub(crate) fn chain_run(&self, chain: ChainId, latency: Latency) -> Result<Option<ChainRun>> {
        let Some((_, recipe)) = &self.chains[chain.index()].oldest[latency as usize] else {
            return Ok(None);
        };
        let (events, end) = self.replay(recipe)?;
        ChainRun::of_events(self.system, chain, latency, &events, end)
    }

    /// Starts the clocks of a chain as its proof suggests, and the others with them or not at all.
    pub(super) fn aligned(
        &self,
        chain: ChainId,
        latency: Latency,
        side: Side,
        pick: Pick,
    ) -> Strategy {
        let record = &self.chains[chain.index()];
        let through = &self.system[chain].through;
        let mut strategy = Strategy::uniform(self.system, pick);
        let periods = || through.iter().filter_map(|flow| self.timing.periods[flow.index()]);
        let offset = fine(periods().map(|period| period.offset).max().unwrap_or(0));
        // Every flow must have had its first job when the value is read, at date 0 of the phases.
        let mut starts = Vec::new();
        for &(clock, start, repeat) in &record.phases[side as usize] {
            starts.push((clock, -offset - (-offset - start).rem_euclid(repeat)));
        }
        let earliest = starts.iter().map(|start| start.1).min().unwrap_or(0);
        let shift = MOMENTS - earliest / MOMENTS * MOMENTS + MOMENTS;
        for (clock, start) in starts {
            strategy.clocks[clock].get_or_insert(start + shift);
        }
        for period in periods() {
            strategy.clocks[period.clock].get_or_insert(shift);
        }
        if side == Side::Earliest {
            return strategy;
        }
        for start in &mut strategy.clocks {
            start.get_or_insert(shift);
        }
        // The value is oldest if its writers stay away, while the last flow goes on reading it.
        for flow in &through[..through.len() - usize::from(latency == Latency::Age)] {
            strategy.flows[flow.index()].gap = Pick::Lasting(record.span);
        }
        strategy
    }

    /// Long enough for the dates of the clocks to come round, and for a value to get through after that.
    pub(super) fn extent_of_chain(&self, chain: ChainId, strategy: &Strategy) -> Extent {
        let record = &self.chains[chain.index()];
        let mut settled = 0;
        for flow in &self.system[chain].through {
            let Some(period) = self.timing.periods[flow.index()] else { continue };
            let start = strategy.clocks[period.clock].unwrap_or(0) + fine(period.offset);
            let pattern = self.clocks[period.clock].1.unwrap_or(20 * period.least);
            settled = settled.max(start + fine(pattern));
        }
        let flow = self.system[chain].last();
        let horizon = settled + 2 * record.span;
        Extent { flow, jobs: u32::MAX, horizon, events: 5 * MAX_GUESSED_EVENTS }
    }

    /// Credits a chain with what a run shows. The outcome is about the most extreme value on this side.
    pub(super) fn follow(
        &mut self,
        (chain, wanted, side): (ChainId, Latency, Side),
        log: Vec<(Fine, Job, Happening)>,
        mut recipe: impl FnMut(Job) -> Recipe,
    ) -> Outcome {
        let own = &self.system[chain];
        let logical_times: Vec<Option<Fine>> = own
            .through
            .iter()
            .map(|flow| self.timing.logical_times[flow.index()].map(fine))
            .collect();
        let values = Values::follow(self.system, own, &logical_times, &log);
        let record = &mut self.chains[chain.index()];
        let ages = values.latencies(Latency::Age).map(|entry| entry.1);
        record.freshest = ages.chain(record.freshest).min();
        for latency in Latency::BOTH {
            let oldest = &mut record.oldest[latency as usize];
            if let Some((value, most)) = values.latencies(latency).max_by_key(|entry| entry.1)
                && oldest.as_ref().is_none_or(|known| most > known.0)
            {
                *oldest = Some((most, recipe(values.all[value].job)));
            }
        }
        let sign = side.pick(-1, 1);
        let Some((last, time)) = values.latencies(wanted).max_by_key(|entry| sign * entry.1) else {
            return Outcome {
                score: f64::NEG_INFINITY,
                focus: 0..log.len(),
                links: Vec::new(),
                log,
            };
        };
        let way = values.ancestry(last);
        let arrives = |entry: &(Fine, Job, Happening)| entry.1 == way[0].job;
        let first = log.iter().position(arrives).unwrap_or(0);
        let end = log.partition_point(|entry| entry.0 <= way[0].read + time);
        let mut links = Vec::new();
        for (writer, reader) in way.iter().zip(&way[1..]) {
            links.push(Link {
                writer: writer.job,
                written: writer.write,
                replaced: writer.replaced.map(|replacement| replacement.0),
                reader: reader.job,
                read: reader.read,
            });
        }
        Outcome { score: (sign * time) as f64, focus: first..end.max(first), links, log }
    }

    /// Plays the clock starts that the proof suggests, with quick steps and with slow ones.
    pub(crate) fn try_aligned_clocks(
        &mut self,
        chain: ChainId,
        latency: Latency,
        side: Side,
    ) -> Result<()> {
        for pick in [Pick::Least, Pick::Most] {
            let strategy = self.aligned(chain, latency, side, pick);
            self.play(&strategy, Goal::Chain(chain, latency), side)?;
        }
        Ok(())
    }
}
