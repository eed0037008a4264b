//! The local search, which shifts clocks and changes single durations of a strategy.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::{Extremes, Goal, Measure, Outcome};
use crate::Result;
use crate::limits::Work;
use crate::system::FlowId;
use crate::system::run::Happening;
use crate::system::strategy::{Choice, Pick, Strategy, fine};
use crate::system::ticks::Ticks;
use crate::time::Side;

/// A local search starts afresh after this many tries without a gain.
const MAX_STALE: usize = 1500;

/// One local search, for one end of one bracket.
pub(crate) struct Search {
    goal: Goal,
    side: Side,
    random: ChaCha8Rng,
    current: Option<(Strategy, Outcome)>,
    best: Option<(Strategy, f64)>,
    stale: usize,
    restarts: usize,
}

impl Search {
    pub(crate) fn new(goal: Goal, side: Side) -> Self {
        let seed = match goal {
            Goal::Flow(flow, _) => flow.index(),
            Goal::Chain(chain, latency) => 2 * chain.index() + latency as usize,
        };
        let random = ChaCha8Rng::seed_from_u64(seed as u64);
        Self { goal, side, random, current: None, best: None, stale: 0, restarts: 0 }
    }

    fn below(&mut self, count: usize) -> usize {
        (self.random.next_u64() % count.max(1) as u64) as usize
    }
}

impl Extremes<'_> {
    fn fresh_start(&mut self, search: &mut Search) -> Result<Strategy> {
        search.restarts += 1;
        if let Some((best, _)) = &search.best
            && search.restarts.is_multiple_of(3)
        {
            return Ok(best.clone());
        }
        let mut strategy = match (search.goal, search.side) {
            (Goal::Flow(flow, Measure::Response), Side::Latest) => self.critical_instant(flow)?,
            (Goal::Flow(flow, Measure::Response), Side::Earliest) => self.quiet(flow),
            (Goal::Flow(_, Measure::Cycle), side) => {
                Strategy::uniform(self.system, side.pick(Pick::Least, Pick::Most))
            }
            (Goal::Chain(chain, latency), side) => {
                self.aligned(chain, latency, side, [Pick::Least, Pick::Most][search.restarts % 2])
            }
        };
        if search.goal.is_cycle() {
            strategy.clocks.fill(Some(0));
        } else if search.restarts % 3 == 2 {
            for own in &mut strategy.flows {
                own.steps.fill(Pick::Random(search.random.next_u32()));
                own.jitter = Pick::Random(search.random.next_u32());
            }
        }
        Ok(strategy)
    }

    /// Moves the clock of a reader so that it reads a value just as it is written, or just before it is replaced.
    fn align_link(&self, search: &mut Search, strategy: &mut Strategy, outcome: &Outcome) {
        let Some(link) = outcome.links.get(search.below(outcome.links.len())) else { return };
        let lag = match (search.side, link.replaced) {
            (Side::Latest, Some(replaced)) => replaced - link.read - 1,
            _ => link.written - link.read,
        };
        let Some(period) = self.timing.periods[link.reader.flow.index()] else { return };
        if self.timing.periods[link.writer.flow.index()].is_none_or(|own| own.clock != period.clock)
            && let Some(start) = &mut strategy.clocks[period.clock]
        {
            *start += lag;
            if *start < 0 {
                *start = start.rem_euclid(fine(period.least));
            }
        }
    }

    /// Makes one change to a strategy whose run had this outcome.
    fn mutate(&self, search: &mut Search, strategy: &mut Strategy, outcome: &Outcome) {
        let log = &outcome.log;
        // What bears most on a job is what happens during its stay and shortly before.
        let (arrival, last) = (outcome.focus.start, outcome.focus.end);
        let first = arrival.saturating_sub((last - arrival + 10) << search.below(3));
        let Some(&(date, job, happening)) = log.get(first + search.below(last - first)) else {
            return;
        };
        let nearby = log[(arrival + search.below(last - arrival + 1)).min(log.len() - 1)].0;
        let moment = [0, 0, -1, 1][search.below(4)];
        let flow = if search.below(3) == 0 {
            FlowId::new(search.below(self.system.flows.len()))
        } else {
            job.flow
        };
        let steps = self.system[flow].steps.len();
        let end = [Pick::Least, Pick::Most][search.below(2)];
        let is_cycle = search.goal.is_cycle();
        match (search.below(if is_cycle { 5 } else { 16 }), self.timing.periods[flow.index()]) {
            (0, _) => {
                strategy.flows[flow.index()].rank = search.below(4) as u32;
                strategy.flows[flow.index()].seeks_setups ^= search.below(4) == 0;
                if let Some(rank) =
                    strategy.resource_ranks.get_mut(search.below(self.system.resources.len()))
                {
                    *rank = search.below(4) as u32;
                }
            }
            (1, Some(period)) => {
                let own = &mut strategy.flows[flow.index()];
                if search.below(2) == 0 {
                    own.jitter = end;
                } else if period.most.is_some() || !is_cycle {
                    own.gap = end;
                }
            }
            (2, _) => strategy.flows[flow.index()].steps.fill(end),
            (3, _) => {
                let step = search.below(steps);
                let time = self.timing.steps[flow.index()][step];
                strategy.flows[flow.index()].steps[step] = Pick::Lasting(fine(
                    time.least + search.below((time.most - time.least + 1) as usize) as Ticks,
                ));
            }
            (1 | 4, _) => strategy.flows[flow.index()].steps[search.below(steps)] = end,
            (5..=8, Some(period)) if search.goal != Goal::Flow(flow, Measure::Response) => {
                // One event of the flow is moved to the date of another, or the clock starts anywhere.
                let clock = &mut strategy.clocks[period.clock];
                let start = match *clock {
                    Some(start) if flow == job.flow => start + nearby + moment - date,
                    _ => {
                        nearby - fine(period.offset + search.below(period.least as usize) as Ticks)
                    }
                };
                let start = if start < 0 { start.rem_euclid(fine(period.least)) } else { start };
                if let (Pick::Until(release), Some(old)) =
                    (&mut strategy.flows[flow.index()].jitter, *clock)
                {
                    *release += start - old;
                }
                *clock = Some(start);
            }
            _ => {
                let choice = match happening {
                    Happening::Works(step) | Happening::Queues(step, _) => Choice::Step(step),
                    Happening::Arrives if search.below(3) == 0 => Choice::Gap,
                    Happening::Arrives => Choice::Jitter,
                    _ => Choice::Step(search.below(self.system[job.flow].steps.len())),
                };
                let pick = match search.below(6) {
                    0 => Pick::Random(search.random.next_u32()),
                    1 | 2 => Pick::Until(nearby + moment),
                    _ => end,
                };
                strategy.exceptions.insert((job, choice), pick);
            }
        }
    }

    /// Goes on with a local search for about this much work.
    pub(crate) fn improve(&mut self, search: &mut Search, work: Work) -> Result<()> {
        let until = self.work + work;
        while self.work < until {
            let (strategy, tolerance) = match search.current.take() {
                Some((strategy, outcome)) if search.stale < MAX_STALE => {
                    let mut changed = strategy.clone();
                    for _ in 0..=search.below(3) {
                        if !outcome.links.is_empty() && search.below(8) == 0 {
                            self.align_link(search, &mut changed, &outcome);
                        } else {
                            self.mutate(search, &mut changed, &outcome);
                        }
                    }
                    // Accepting a run that is a little worse lets the search leave a local optimum.
                    let slack =
                        if search.below(8) == 0 { outcome.score.abs() / 100.0 } else { 0.0 };
                    let tolerance = outcome.score - slack;
                    search.current = Some((strategy, outcome));
                    (changed, tolerance)
                }
                _ => {
                    search.stale = 0;
                    (self.fresh_start(search)?, f64::NEG_INFINITY)
                }
            };
            self.work += 20 * (strategy.exceptions.len() + 3 * strategy.flows.len()) as Work;
            let outcome = self.play(&strategy, search.goal, search.side)?;
            search.stale += 1;
            if search.best.as_ref().is_none_or(|best| outcome.score > best.1) {
                search.best = Some((strategy.clone(), outcome.score));
                search.stale = 0;
            }
            if outcome.score >= tolerance || search.current.is_none() {
                search.current = Some((strategy, outcome));
            }
        }
        Ok(())
    }
}
