//! A strategy makes every choice that the rules of a system leave open, and so fixes one run.

use std::hash::BuildHasher;

use super::ticks::Ticks;
use super::{FlowId, Job, System};

/// A date or a duration of a run. Its low bits count *moments*, each shorter than any time of the
/// system, so a run can have one thing happen just before another.
pub(super) type Fine = i128;

/// The moments in one tick. No run has so many events that its moments add up to half a tick.
pub(super) const MOMENTS: Fine = 1 << 24;

pub(super) fn fine(ticks: Ticks) -> Fine {
    Fine::from(ticks) * MOMENTS
}

/// The ticks of a time, without its moments.
pub(super) fn nearest_tick(time: Fine) -> Fine {
    (time + MOMENTS / 2).div_euclid(MOMENTS)
}

/// How a duration is chosen from its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pick {
    Least,
    Most,
    /// Either end or a whole tick between them, by this seed.
    Random(u32),
    /// As near as possible to this duration.
    Lasting(Fine),
    /// Ending as near as possible to this date.
    Until(Fine),
}

/// The durations of a job that can be chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Choice {
    Jitter,
    /// The time until the next job arrives.
    Gap,
    /// The time of a step, with its setup.
    Step(usize),
}

#[derive(Clone, Debug)]
pub(super) struct FlowStrategy {
    pub(super) jitter: Pick,
    pub(super) gap: Pick,
    pub(super) steps: Vec<Pick>,
    /// Among events of one date, and among the jobs that wait for any-order resources, the lowest rank goes first.
    pub(super) rank: u32,
    /// Whether its jobs take a unit that needs a setup when they have the choice.
    pub(super) seeks_setups: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Strategy {
    /// The date at which each clock starts, unless it does not start within the run.
    pub(super) clocks: Vec<Option<Fine>>,
    pub(super) flows: Vec<FlowStrategy>,
    /// Units are handed out first on the resources of the lowest rank.
    pub(super) resource_ranks: Vec<u32>,
    /// The choices of single jobs that differ from those of their flows.
    pub(super) exceptions: foldhash::HashMap<(Job, Choice), Pick>,
}

impl Strategy {
    /// Every step takes `pick`, jobs come as fast as they may and without jitter, and no clock starts.
    pub(super) fn uniform(system: &System, pick: Pick) -> Self {
        let of_flow = |flow: FlowId| FlowStrategy {
            jitter: Pick::Least,
            gap: Pick::Least,
            steps: vec![pick; system[flow].steps.len()],
            rank: 1,
            seeks_setups: pick == Pick::Most,
        };
        Self {
            clocks: vec![None; system.clocks.len()],
            flows: system.flows().map(of_flow).collect(),
            resource_ranks: vec![0; system.resources.len()],
            exceptions: Default::default(),
        }
    }

    /// A duration between `least` and `most` that begins at `now`.
    pub(super) fn duration(
        &self,
        job: Job,
        choice: Choice,
        [least, most]: [Fine; 2],
        now: Fine,
    ) -> Fine {
        if least == most {
            return least;
        }
        let own = &self.flows[job.flow.index()];
        let usual = match choice {
            Choice::Jitter => own.jitter,
            Choice::Gap => own.gap,
            Choice::Step(step) => own.steps[step],
        };
        let wanted = match self.exceptions.get(&(job, choice)).copied().unwrap_or(usual) {
            Pick::Least => least,
            Pick::Most => most,
            Pick::Random(seed) => {
                let lot =
                    foldhash::quality::FixedState::with_seed(seed.into()).hash_one((job, choice));
                let ticks = (most - least).min(4 * least.max(MOMENTS << 20)) / MOMENTS;
                [least, most, least + Fine::from(lot >> 8) % (ticks + 1) * MOMENTS]
                    [(lot % 3) as usize]
            }
            Pick::Lasting(duration) => duration,
            Pick::Until(date) => date - now,
        };
        wanted.clamp(least, most)
    }
}
