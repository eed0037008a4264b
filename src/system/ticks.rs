//! The times of a system as whole numbers of a common tick.

use super::floor::Occupant;
use super::strategy::{Fine, MOMENTS, nearest_tick};
use super::{Arrivals, FlowId, System};
use crate::time::{End, Scale, Side};
use crate::{Error, Interval, Result, Time};

pub(crate) type Ticks = i64;

/// No time of a system may have more ticks, which leaves room for sums of very many of them.
const MAX_TICKS: i128 = 1 << 46;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Range {
    pub(crate) least: Ticks,
    pub(crate) most: Ticks,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Period {
    pub(crate) least: Ticks,
    /// A sporadic flow has none.
    pub(crate) most: Option<Ticks>,
    pub(crate) jitter: Ticks,
    pub(crate) clock: usize,
    pub(crate) offset: Ticks,
}

impl Period {
    /// Whether the start of the clock fixes the date of every arrival.
    pub(crate) fn is_fixed(&self) -> bool {
        self.most == Some(self.least)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Timing {
    pub(crate) scale: Scale,
    /// For each flow, unless it has pallets.
    pub(crate) periods: Vec<Option<Period>>,
    /// For each flow that has a logical execution time.
    pub(crate) logical_times: Vec<Option<Ticks>>,
    /// For each flow and each of its steps.
    pub(crate) steps: Vec<Vec<Range>>,
    /// For each resource.
    pub(crate) setups: Vec<Range>,
}

impl Timing {
    pub(crate) fn new(system: &System) -> Result<Self> {
        let mut times: Vec<Time> =
            system.resources.iter().flat_map(|own| own.setup).flat_map(Interval::values).collect();
        for flow in &system.flows {
            times.extend(flow.steps.iter().flat_map(|step| step.time.values()));
            times.extend(flow.logical_time);
            if let Arrivals::Periodic { period, jitter, offset, .. } = flow.arrivals {
                times.extend(period.values().chain([jitter, offset]));
            }
        }
        let scale = Scale::of(times)?;
        let ticks = |time: Time| match scale.ticks(time)? {
            ticks if ticks <= MAX_TICKS => Ok(ticks as Ticks),
            _ => Err(Error::invalid_net(format!(
                "the times differ too much in size: {} is more than 2^46 times their common divisor {}; round them",
                time.readable(),
                scale.tick().readable()
            ))),
        };
        let range = |interval: Interval| -> Result<Range> {
            Ok(Range {
                least: ticks(interval.start())?,
                most: ticks(interval.upper().value().unwrap_or(interval.start()))?,
            })
        };
        let mut timing = Self {
            scale,
            periods: Vec::new(),
            logical_times: Vec::new(),
            steps: Vec::new(),
            setups: Vec::new(),
        };
        for resource in &system.resources {
            timing.setups.push(range(resource.setup.unwrap_or(Interval::ZERO))?);
        }
        for flow in &system.flows {
            timing
                .steps
                .push(flow.steps.iter().map(|step| range(step.time)).collect::<Result<_>>()?);
            timing.logical_times.push(flow.logical_time.map(ticks).transpose()?);
            timing.periods.push(match flow.arrivals {
                Arrivals::Periodic { period, jitter, clock, offset } => Some(Period {
                    least: ticks(period.start())?,
                    most: period.upper().value().map(ticks).transpose()?,
                    jitter: ticks(jitter)?,
                    clock,
                    offset: ticks(offset)?,
                }),
                Arrivals::Pallets(_) => None,
            });
        }
        Ok(timing)
    }

    /// The time that a job takes for its present step, with its setup.
    pub(super) fn of_step(&self, system: &System, job: &Occupant) -> Range {
        let time = self.steps[job.flow.index()][job.step];
        let setup = match system[job.flow].steps[job.step].on {
            Some(on) if job.needs_setup => self.setups[on.index()],
            _ => Range::default(),
        };
        Range { least: time.least + setup.least, most: time.most + setup.most }
    }

    /// The least time from the arrival of a job until it is ready for a step. Past the last step that is its least response.
    pub(crate) fn earliest(&self, flow: FlowId, step: usize) -> Ticks {
        self.steps[flow.index()][..step].iter().map(|time| time.least).sum()
    }

    /// A duration without its moments, and whether it lies just inside that on this side.
    pub(crate) fn fine_end(&self, duration: Fine, side: Side) -> Result<End> {
        let ticks = nearest_tick(duration);
        let moments = duration - ticks * MOMENTS;
        Ok(End::new(self.scale.time(ticks)?, side.pick(moments > 0, moments < 0)))
    }

    pub(crate) fn end(&self, ticks: Ticks, is_open: bool) -> Result<End> {
        Ok(End::new(self.scale.time(ticks.into())?, is_open))
    }
}
