//! Bounds that use the fixed dates of the flows on one clock.
//!
//! Two tasks of 4 in every 10, with the offsets 0 and 5, never meet. The plain busy window assumes
//! that they do. Here each job of a hyperperiod is taken in turn, and only meets the jobs of its clock
//! whose dates allow it.

use num_integer::Integer;

use super::ticks::{Ticks, Timing};
use super::window::{Budget, Stream, Upper, Window, total};
use super::{FlowId, System};

/// The most jobs of one flow that are taken in turn.
const MAX_JOBS: Ticks = 5000;

/// The common multiple of the periods, unless it holds too many periods of the first.
pub(super) fn hyperperiod(own: Ticks, others: impl Iterator<Item = Ticks>) -> Option<Ticks> {
    let mut common = i128::from(own);
    for period in others {
        common = common.lcm(&period.into());
        if common > i128::from(own) * i128::from(MAX_JOBS) {
            return None;
        }
    }
    Some(common as Ticks)
}

/// The work of the requests that can come between two dates of the stream's clock, both included.
fn dated_work(stream: &Stream, first: Ticks, from: Ticks, until: Ticks) -> Ticks {
    let last = Integer::div_floor(&(until + stream.jitter - first), &stream.period);
    let before = Integer::div_floor(&(from - 1 - first), &stream.period);
    (last - before).max(0).saturating_mul(stream.cost).min(super::window::UNBOUNDED)
}

impl Window {
    /// The same as [`delay`](Self::delay) for jobs that are in order, but with the dates of its clock.
    pub(super) fn dated_delay(&self, length: Ticks, budget: &mut Budget) -> Option<Upper> {
        let (clock, own_first) = self.own.phase?;
        let first_of =
            |stream: &Stream| stream.phase.filter(|phase| phase.0 == clock).map(|phase| phase.1);
        let dated: Vec<(&Stream, Ticks)> =
            self.streams().filter_map(|own| Some((own, first_of(own)?))).collect();
        if dated.len() < 2 || (!self.keeps_place && self.own.requests(length - 1) > 1) {
            return None;
        }
        let period = self.own.period;
        let mut worst = 0;
        for job in 0..hyperperiod(period, dated.iter().map(|entry| entry.0.period))? / period {
            let latest = own_first + job * period;
            // Beginning the window at the next latest date of a request keeps all its work, so only those are tried.
            let mut starts = Vec::new();
            for &(stream, first) in &dated {
                let last = latest - (latest - first).rem_euclid(stream.period);
                budget.spend(1 + ((length + self.own.jitter) / stream.period) as usize)?;
                starts.extend(
                    (latest - self.own.jitter - length..=last)
                        .rev()
                        .step_by(stream.period as usize),
                );
            }
            starts.sort_unstable();
            starts.dedup();
            for start in starts {
                let earlier_jobs = ((latest - start) / period).saturating_mul(self.own.cost);
                let work = |stream: &Stream, end: Ticks, is_equal: bool| match first_of(stream) {
                    Some(first) if is_equal && self.keeps_place => {
                        dated_work(stream, first, start, latest)
                    }
                    Some(first) => dated_work(stream, first, start, start + self.last_date(end)),
                    None => stream.work(self.last_date(end)),
                };
                let demand = |end| {
                    let higher = self.higher.iter().map(|stream| work(stream, end, false));
                    let equal = self.equal.iter().map(|stream| work(stream, end, true));
                    total(higher.chain(equal).chain([self.carry_in, self.own_work, earlier_jobs]))
                };
                worst = worst.max(start + self.settle(0, budget, demand)? - latest);
            }
        }
        Some(Upper { ticks: worst, is_closed: !self.has_head_start })
    }
}

/// The least response of a flow. Its first steps on a single unit cannot end before the more urgent
/// jobs of its clock that surely come meanwhile.
pub(super) fn least_response(
    system: &System,
    timing: &Timing,
    flow: FlowId,
    budget: &mut Budget,
) -> Option<Ticks> {
    let own = timing.periods[flow.index()].filter(|own| own.is_fixed())?;
    let steps = &system[flow].steps;
    let resource =
        steps[0].on.filter(|&on| system[on].count == 1 && system[on].policy.has_priorities())?;
    let count = steps.iter().take_while(|step| step.on == Some(resource)).count();
    let last = &steps[count - 1];
    if system[flow].is_kept_for(count - 1) {
        return None;
    }
    let mut higher = Vec::new();
    for other in system.flows().filter(|&other| other != flow) {
        let Some(period) = timing.periods[other.index()]
            .filter(|other| other.is_fixed() && other.clock == own.clock)
        else {
            continue;
        };
        let is_higher =
            |step: &&super::Step| step.on == Some(resource) && step.priority > last.ceiling;
        let cost = timing.earliest(other, system[other].steps.iter().take_while(is_higher).count());
        if cost > 0 {
            higher.push((period, cost));
        }
    }
    let is_preemptive = system[resource].policy == super::Policy::Preemptive;
    // The instant is the end of the last of those steps, or its start if nothing can interrupt it.
    let own_work = timing.earliest(flow, if is_preemptive { count } else { count - 1 });
    let startup = higher.iter().map(|entry| entry.0.offset).max()?;
    let jobs = (startup + hyperperiod(own.least, higher.iter().map(|entry| entry.0.least))?)
        / own.least
        + 1;
    let mut least = Ticks::MAX;
    for job in 0..jobs {
        let arrival = own.offset + job * own.least;
        let mut instant = arrival + own_work;
        while instant - arrival < least {
            budget.spend(higher.len())?;
            let work = higher.iter().map(|(other, cost)| {
                let arrivals_by = |date: Ticks| {
                    (Integer::div_floor(&(date - other.offset), &other.least) + 1).max(0)
                };
                let surely_come = arrivals_by(instant - Ticks::from(is_preemptive) - other.jitter)
                    - arrivals_by(arrival - 1);
                surely_come.max(0).saturating_mul(*cost).min(super::window::UNBOUNDED)
            });
            let next = arrival + own_work + total(work);
            if next <= instant {
                least = instant - arrival;
            }
            if next >= super::window::UNBOUNDED {
                return None;
            }
            instant = instant.max(next);
        }
    }
    Some(least - own_work + timing.earliest(flow, steps.len()))
}
