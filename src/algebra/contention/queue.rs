//! How long the rivals of a request can keep it waiting, given how often each can come back.

use crate::algebra::{MarkedGraph, Past};
use crate::net::{Hold, TransitionId};
use crate::{Result, Time};

const MAX_ITERATIONS: usize = 1000;

/// How soon a hold can come again, by the lower bounds of the skeleton.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    /// The least time between two of its takings.
    pub(super) period: Time,
    /// The least time from releasing the resource to taking it again. There is none if two such holds can overlap.
    pub(super) absence: Option<Time>,
}

impl Pace {
    pub(super) const UNKNOWN: Self = Self { period: Time::ZERO, absence: None };

    pub(super) fn of(hold: &Hold, skeleton: &MarkedGraph<'_>) -> Result<Self> {
        let offsets = skeleton.offsets((hold.take, 2), 2, Past::Unknown)?;
        let least_since = |t| offsets.latest((t, 1)).map(|end| end.value().map(|date| -date));
        Ok(Self {
            period: least_since(hold.take)?.unwrap_or(Time::ZERO),
            absence: least_since(hold.give())?.filter(|&time| time >= Time::ZERO),
        })
    }
}

/// The pace of each hold, by its taking and its giving back.
pub(super) type Paces = foldhash::HashMap<(TransitionId, TransitionId), Pace>;

/// How often a hold can get in the way of a request.
#[derive(Clone, Copy, Debug)]
pub(super) struct Visits {
    /// The most times that it takes the resource.
    pub(super) takings: i128,
    /// Its clocks run for no longer than this many whole holds, counting those that are already under way.
    pub(super) overlaps: i128,
}

/// A hold that can delay a request.
pub(super) struct Rival {
    pub(super) weight: Time,
    /// The longest that its clocks run.
    pub(super) duration: Time,
    pub(super) pace: Pace,
    /// What the tokens allow while the request stands, however long that is.
    pub(super) most: Visits,
}

/// The most events in a span of time, if they are at least `period` apart.
fn fitting(span: Time, period: Time) -> Result<i128> {
    Ok(if period == Time::ZERO { i128::MAX } else { span.over(period)?.floor() + 1 })
}

/// One resource as a request sees it.
pub(super) struct Queue {
    pub(super) rivals: Vec<Rival>,
    /// The most work that can be under way, as weights times durations.
    pub(super) under_way: Time,
    pub(super) held: Time,
    pub(super) is_parallel: bool,
}

impl Queue {
    /// The visits of a rival within a window of time.
    pub(super) fn visits(&self, rival: &Rival, window: Time) -> Result<Visits> {
        let Pace { period, absence } = rival.pace;
        let takings = fitting(window, period)?.min(rival.most.takings).min(rival.most.overlaps);
        let mut overlaps = rival.most.overlaps.min(u64::MAX.into());
        if self.is_parallel {
            overlaps = overlaps.min(fitting(window.plus(rival.duration)?, period)?);
        }
        // More holds fit only if they are shorter, and then they do no more work in all.
        if let Some(absence) = absence {
            overlaps = overlaps.min(fitting(window, rival.duration.plus(absence)?)?);
        }
        Ok(Visits { takings, overlaps })
    }

    /// The longest time within a window for which the request lacks units, and the most takings in it.
    fn delay(&self, window: Time) -> Result<Option<(Time, Time)>> {
        let (mut of_takings, mut of_overlaps, mut takings) =
            (self.under_way, Time::ZERO, Time::ZERO);
        for rival in &self.rivals {
            let visits = self.visits(rival, window)?;
            if visits.takings > u32::MAX.into() {
                return Ok(None);
            }
            let work = rival.weight.times(rival.duration)?;
            of_takings = of_takings.plus(work.times(Time::new(visits.takings, 1)?)?)?;
            of_overlaps = of_overlaps.plus(work.times(Time::new(visits.overlaps, 1)?)?)?;
            takings = takings.plus(Time::new(visits.takings, 1)?)?;
        }
        Ok(Some((of_takings.min(of_overlaps).over(self.held)?, takings)))
    }
}

/// The longest wait of a request that needs all these resources, and whose own upper bound is `asking`.
pub(super) fn longest_wait(queues: &[Queue], asking: Time) -> Result<Option<Time>> {
    let mut wait = Time::ZERO;
    for _ in 0..MAX_ITERATIONS {
        let mut sum = Time::ZERO;
        for queue in queues {
            let Some((lacking, takings)) = queue.delay(wait.plus(asking)?)? else {
                return Ok(None);
            };
            // Each taking may restart the clock of the request.
            sum = sum.plus(lacking)?.plus(takings.times(asking)?)?;
        }
        if std::mem::replace(&mut wait, sum) == sum {
            return Ok(Some(wait));
        }
    }
    Ok(None)
}
