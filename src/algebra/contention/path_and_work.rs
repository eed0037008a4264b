//! Path plus work, which is Graham's bound for list scheduling.
//!
//! A job only waits for one of 4 cores while all are held. So the time is at most that of the longest path, plus a
//! quarter of the work that is not on it. A holder may itself wait for a second resource, such as a disk. Then
//! the disk is at work, so the steps that hold it count in full.

use super::queue::Pace;
use super::{Contention, MAX_WAIT_WORK, Pool};
use crate::algebra::counts::Amount;
use crate::algebra::{Counts, MarkedGraph, Stretch, Term};
use crate::net::{Hold, PlaceId, TransitionId};
use crate::time::{End, Side};
use crate::{ErrorKind, Interval, Net, Result, Time};

/// The search for a time that holds all the work that can arrive in it gives up after this many steps, or once
/// that time is this many times its first estimate.
const MAX_STEPS: usize = 300;
const MAX_GROWTH: u64 = 200;
/// In that search, times are rounded up to this many parts of a tick.
const GRID: i128 = 10;
/// The number of holds in a cycle is rounded up to this many parts of one. Exact counts for many different
/// periods would need a huge common denominator.
const PARTS_OF_A_HOLD: i128 = 10_000;

/// A pool that can be taken out of the net.
struct Shared {
    pool: Pool,
    /// The greatest upper bound of its requests.
    asking: Time,
    /// The fewest units that are held while one of its requests lacks some.
    held: Time,
}

/// What one hold can add to the waiting.
struct Load {
    hold: Hold,
    /// The charge for each moment of the steps that are counted with this hold, and their upper bounds in all.
    rate: Time,
    duration: Time,
    /// Each taking may restart the clocks of the other requests, after up to this long.
    asking: Time,
}

impl Load {
    /// The charge for one whole hold.
    fn charge(&self) -> Result<Time> {
        self.rate.times(self.duration)
    }

    /// The holds that are under way when a watch starts.
    fn under_way(&self, weight: Time) -> [Term; 2] {
        [(Stretch::Before, self.hold.take, weight), (Stretch::Before, self.hold.give(), -weight)]
    }
}

/// What a time is measured over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Span {
    Watch,
    /// One cycle, in the long run.
    Cycle,
}

impl Span {
    /// The most events within a time, if they are at least `apart` from each other and that is positive.
    fn fitting(self, time: Time, apart: Option<Time>) -> Result<Option<Time>> {
        let Some(apart) = apart.filter(|&apart| apart > Time::ZERO) else { return Ok(None) };
        let count = time.over(apart)?;
        let parts = if self == Self::Watch { 1 } else { PARTS_OF_A_HOLD };
        Time::new(count.times(Time::new(parts, 1)?)?.floor() + 1, parts).map(Some)
    }
}

pub(crate) struct PathAndWork {
    /// The net whose longest paths are the first part of the bound. The steps of a hold are shorter in it by
    /// the share that the work already counts.
    pub(crate) paths: Net,
    loads: Vec<Load>,
}

impl Contention<'_> {
    /// The resources whose requests and steps have upper bounds, and whose steps wait for nothing but resources
    /// that come earlier in the list. Jobs cannot then wait for each other in a circle.
    fn nested_pools(&self) -> Vec<Shared> {
        let net = self.net;
        let mut found: Vec<Shared> = Vec::new();
        let mut is_found = vec![false; net.places().len()];
        loop {
            let before = found.len();
            for resource in &self.resources {
                let can_go_on = |&(own, step): &(PlaceId, TransitionId)| {
                    net[step].interval().is_bounded()
                        && net.needs(step).all(|need| need.0 == own || is_found[need.0.index()])
                };
                let holds = &resource.holds;
                if is_found[resource.place.index()]
                    || !holds.iter().flat_map(|hold| &hold.steps).all(can_go_on)
                {
                    continue;
                }
                let asking = holds.iter().try_fold(Time::ZERO, |most, hold| {
                    Some(net[hold.take].interval().upper().value()?.max(most))
                });
                let units = holds.iter().map(|hold| hold.units).max();
                if let Some((asking, units)) = asking.zip(units) {
                    let pool = Pool::new(net, resource);
                    is_found[resource.place.index()] = true;
                    found.push(Shared { held: pool.held(net, units), pool, asking });
                }
            }
            if found.len() == before {
                return found;
            }
        }
    }

    /// There is none if no resource can be taken out.
    pub(crate) fn path_and_work(&self) -> Result<Option<PathAndWork>> {
        let net = self.net;
        let pools = self.nested_pools();
        if pools.is_empty() {
            return Ok(None);
        }
        // A step that holds several resources is counted with the hold that charges it most.
        let mut counted_with = vec![None::<usize>; net.transitions().len()];
        let mut loads: Vec<Load> = Vec::new();
        for &Shared { ref pool, asking, held } in &pools {
            for hold in &pool.resource.holds {
                let rate = Pool::weight(hold, held).over(held)?;
                for (_, step) in &hold.steps {
                    let owner = &mut counted_with[step.index()];
                    if owner.is_none_or(|other| loads[other].rate < rate) {
                        *owner = Some(loads.len());
                    }
                }
                loads.push(Load { hold: hold.clone(), rate, duration: Time::ZERO, asking });
            }
        }
        for step in net.transitions() {
            if let Some(owner) = counted_with[step.index()]
                && let Some(most) = net[step].interval().upper().value()
            {
                loads[owner].duration = loads[owner].duration.plus(most)?;
            }
        }
        let interval = |t: TransitionId| {
            let charge = counted_with[t.index()].map_or(Time::ZERO, |owner| loads[owner].rate);
            // A sliver is left, so that no cycle of the net can fire for ever in no time.
            let share = Time::ONE.minus(charge)?.max(Time::new(1, 1000)?);
            let most = net[t].interval().upper().value().map(|most| most.times(share));
            let most = most.transpose()?.map_or(End::Infinite, End::Closed);
            Interval::new(End::Closed(Time::ZERO), most)
        };
        let paths = self.without(pools.iter().map(|own| &own.pool.resource), interval)?;
        Ok(Some(PathAndWork { paths, loads }))
    }
}

/// The takings and the work of a hold as unknowns of their own, which its pace can then limit.
struct PacedLoad {
    pace: Pace,
    takings: Amount,
    /// In whole holds.
    work: Amount,
}

impl PathAndWork {
    /// The longest `path` plus the longest time for which the requests on it can be held up.
    pub(crate) fn upper_end(
        &self,
        path: Time,
        span: Span,
        skeleton: Option<&MarkedGraph<'_>>,
        counts: &mut Counts,
    ) -> Result<Option<Time>> {
        match (self.waiting(counts)?, skeleton) {
            (Some(waiting), _) => path.plus(waiting).map(Some),
            (None, None) => Ok(None),
            (None, Some(skeleton)) => match self.paced(path, span, skeleton, counts) {
                // A search that goes far can overflow where the times of the net do not.
                Err(error) if error.kind() == ErrorKind::Overflow => Ok(None),
                found => found,
            },
        }
    }

    /// The time for which requests can be held up, by the counts alone.
    fn waiting(&self, counts: &mut Counts) -> Result<Option<Time>> {
        let mut terms: Vec<Term> = Vec::new();
        for load in &self.loads {
            let charge = load.charge()?;
            terms.push((Stretch::During, load.hold.take, charge.plus(load.asking)?));
            terms.extend(load.under_way(charge));
        }
        counts.extreme(&terms, Side::Latest)
    }

    /// A bound on path and waiting together, for when the counts let a rival come back any number of times. By
    /// the lower bounds of the `skeleton` it can only do so at a certain pace. So as in the analysis of response
    /// times, a time is a bound if it holds the path and all the work that can arrive within it.
    fn paced(
        &self,
        path: Time,
        span: Span,
        skeleton: &MarkedGraph<'_>,
        counts: &mut Counts,
    ) -> Result<Option<Time>> {
        if self.loads.len().saturating_mul(skeleton.size()) > MAX_WAIT_WORK {
            return Ok(None);
        }
        let (mut paced, mut weights) = (Vec::new(), Vec::new());
        let mut estimate = path;
        for load in &self.loads {
            let takings = counts.amount(&[(Stretch::During, load.hold.take, Time::ONE)], None);
            let work = counts.amount(&load.under_way(Time::ONE), Some(takings));
            let charge = load.charge()?;
            weights.extend([(takings, load.asking), (work, charge)]);
            estimate = estimate.plus(charge)?.plus(load.asking)?;
            paced.push(PacedLoad { pace: Pace::of(&load.hold, skeleton)?, takings, work });
        }
        let hopeless = estimate.times(MAX_GROWTH.into())?;
        let grid = skeleton.scale.split(GRID)?;
        let rounded_up = |time: Time| grid.time(grid.ticks_above(time)?);
        let mut time = path;
        for _ in 0..MAX_STEPS {
            for (load, own) in self.loads.iter().zip(&paced) {
                let round = own.pace.absence.map(|away| away.plus(load.duration)).transpose()?;
                counts.cap(own.takings, span.fitting(time, Some(own.pace.period))?);
                counts.cap(own.work, span.fitting(time, round)?);
            }
            let Some(waiting) = counts.greatest(&weights)? else { break };
            let needed = rounded_up(path.plus(waiting)?)?;
            if needed <= time {
                return Ok(Some(needed));
            } else if needed > hopeless {
                break;
            }
            time = match span {
                Span::Watch => needed,
                // The iteration for a cycle time only converges in the limit, so each step overshoots a little.
                Span::Cycle => rounded_up(needed.times(Time::new(257, 256)?)?)?,
            };
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many resources can be taken out if one job takes `x` and then `y`, and another takes these two.
    fn taken_out(first: &str, second: &str) -> usize {
        let mut text = String::from("pl x (1)\npl y (1)\n");
        for (job, first, second) in [("A", "x", "y"), ("B", first, second)] {
            text += &format!(
                "tr take{job} [0,0] at{job} {first} -> has{job}\ntr work{job} [1,1] has{job} -> wants{job}\n\
                 tr more{job} [0,0] wants{job} {second} -> both{job}\ntr end{job} [1,1] both{job} -> x y\npl at{job} (1)\n"
            );
        }
        Contention::new(&text.parse().unwrap()).nested_pools().len()
    }

    #[test]
    fn resources_stay_if_jobs_can_wait_for_each_other_in_a_circle() {
        assert_eq!([taken_out("x", "y"), taken_out("y", "x")], [2, 0]);
    }
}
