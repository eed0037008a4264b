//! The recurrences of the busy period, in whole ticks.
//!
//! While any work of a job's own level or above is left, some of it runs. So the job ends by the
//! first date at which all that can have come since the level was last idle is done. With a task of
//! 20 every 50 and one of 28 every 100 above it, a job of 28 gives 28, 76, 96, 96. Where ticks have
//! fixed dates, only the jobs that can really meet are counted. `papers/tasks.md` has the proofs.

use num_integer::Integer;

/// No busy period is followed beyond this many ticks, so that no sum overflows.
pub(super) const MAX_TICKS: i128 = 1 << 60;

/// A run is only aimed at a job that comes among the first so many of its level.
const MAX_PLAYED_JOBS: i128 = 5000;

/// The least and the greatest value of a quantity.
pub(super) type Range = [i128; 2];

/// When the jobs of a task reach a place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrivals {
    /// The range of the date of the first tick, and the least and the greatest time between two
    /// ticks. The greatest may be missing.
    pub(super) first: (i128, Option<i128>),
    pub(super) period: (i128, Option<i128>),
    /// The range of the time from a tick to the job's arrival.
    pub(super) delay: Range,
}

impl Arrivals {
    fn is_periodic(&self) -> bool {
        self.first.1 == Some(self.first.0) && self.period.1 == Some(self.period.0)
    }

    fn jitter(&self) -> i128 {
        self.delay[1] - self.delay[0]
    }

    /// The least time between two arrivals.
    pub(super) fn separation(&self) -> i128 {
        self.period.0 - self.jitter()
    }

    fn tick(&self, job: i128) -> i128 {
        self.first.0 + job * self.period.0
    }

    /// The jobs of a periodic task whose ticks come before a date.
    fn ticks_before(&self, date: i128) -> i128 {
        Integer::div_ceil(&(date - self.first.0), &self.period.0).max(0)
    }

    /// The most that arrive from `start` to `end`, both included. Dates count only if `is_dated`.
    pub(super) fn most(&self, start: i128, end: i128, is_dated: bool) -> i128 {
        if is_dated && self.is_periodic() {
            return (self.ticks_before(end + 1 - self.delay[0])
                - self.ticks_before(start - self.delay[1]))
            .max(0);
        }
        (end - start + self.jitter()) / self.period.0 + 1
    }

    /// The fewest that arrive from `start` to before `end`.
    fn fewest(&self, start: i128, end: i128, is_dated: bool) -> i128 {
        if is_dated && self.is_periodic() {
            return (self.ticks_before(end - self.delay[1])
                - self.ticks_before(start - self.delay[0]))
            .max(0);
        }
        let (Some(first), Some(period)) = (self.first.1, self.period.1) else { return 0 };
        let gap = (first + self.delay[1]).max(period + self.jitter());
        Integer::div_ceil(&(end - start - gap), &period).max(0)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Load {
    pub(super) arrivals: Arrivals,
    /// The range of the work of one job. The least is only counted if no other counted load can run
    /// in parallel with it.
    pub(super) cost: Range,
}

/// A task, and all that can delay it.
pub(super) struct Level {
    pub(super) own: Load,
    pub(super) higher: Vec<Load>,
    /// For a task that is not preempted, the longest job of a lower task.
    pub(super) blocking: Option<i128>,
    /// Whether ties favour the task. One that is preempted then ends before any arrival of the same
    /// date. For one that is not, a lower job can only block by starting strictly before the level's.
    pub(super) wins_ties: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Response {
    pub(super) from_arrival: Range,
    pub(super) from_tick: Range,
    /// The response of each of the first jobs of a periodic task, measured from its tick.
    jobs: Vec<Range>,
    /// The number of jobs after which the responses repeat, if they do.
    pattern: Option<usize>,
    /// The dates at which a job is likely to have its least and its greatest response. Witnesses
    /// aim at them.
    pub(super) instants: [Vec<i128>; 2],
    pub(super) busy_period: i128,
    /// Whether the greatest response is only approached.
    pub(super) is_open: bool,
}

impl Response {
    /// From the tick to the end of one job, counted from 0.
    pub(super) fn of_job(&self, job: u64) -> Range {
        let job = usize::try_from(job).unwrap_or(usize::MAX);
        let count = self.jobs.len();
        let index = match self.pattern {
            Some(pattern) if job >= count => count - pattern + (job - count) % pattern,
            _ => job,
        };
        self.jobs.get(index).map_or(self.from_tick, |&own| tighter(own, self.from_tick))
    }
}

pub(super) fn tighter(one: Range, other: Range) -> Range {
    [one[0].max(other[0]), one[1].min(other[1])]
}

/// The least fixed point of `demand` from `start` on. Each step takes `cost` off the budget.
fn settle(
    start: i128,
    cost: usize,
    budget: &mut usize,
    demand: impl Fn(i128) -> i128,
) -> Option<i128> {
    let mut date = start;
    loop {
        *budget = budget.checked_sub(cost + 1)?;
        match demand(date) {
            next if next <= date => return Some(date),
            next if next > MAX_TICKS => return None,
            next => date = next,
        }
    }
}

impl Level {
    fn loads(&self) -> impl Iterator<Item = &Load> {
        self.higher.iter().chain([&self.own])
    }

    /// The most jobs of a load that can delay what would happen at `end`.
    fn most_jobs(&self, load: &Load, start: i128, end: i128, is_dated: bool) -> i128 {
        // All dates are whole ticks, so "before `end`" is "by `end - 1`".
        let last = (end - i128::from(self.wins_ties)).max(start);
        load.arrivals.most(start, last, is_dated)
    }

    fn most_work(&self, start: i128, end: i128, is_dated: bool) -> i128 {
        let work =
            |load: &Load| self.most_jobs(load, start, end, is_dated).saturating_mul(load.cost[1]);
        self.higher.iter().map(work).fold(self.blocking.unwrap_or(0), i128::saturating_add)
    }

    fn least_work(&self, start: i128, end: i128, is_dated: bool) -> i128 {
        self.higher
            .iter()
            .map(|load| load.arrivals.fewest(start, end, is_dated) * load.cost[0])
            .sum()
    }

    /// The latest end of the last of `jobs` own jobs in a busy period that begins at `start`.
    fn latest_end(
        &self,
        start: i128,
        jobs: i128,
        is_dated: bool,
        budget: &mut usize,
    ) -> Option<i128> {
        let unbroken = if self.blocking.is_some() { self.own.cost[1] } else { 0 };
        let own = jobs * self.own.cost[1] - unbroken;
        let demand = |date| self.most_work(start, date, is_dated).saturating_add(start + own);
        Some(settle(start, self.higher.len(), budget, demand)? + unbroken)
    }

    /// The least and the greatest end of a job of a periodic task, and the start of the worst busy period.
    fn of_job(&self, job: i128, busy_period: i128, budget: &mut usize) -> Option<(Range, i128)> {
        let Load { arrivals: own, cost } = self.own;
        // Starting a busy period later with the same jobs can only make their end later.
        let [earliest, latest] = [0, 1].map(|side| {
            let from = own.tick(job) + own.delay[0] - busy_period;
            let until = own.tick(job) + own.delay[side];
            let mut starts = Vec::new();
            for other in self.loads().map(|load| load.arrivals).filter(Arrivals::is_periodic) {
                let jobs = other.ticks_before(from - other.delay[side])
                    ..other.ticks_before(until + 1 - other.delay[side]);
                starts.extend(jobs.take(*budget).map(|job| other.tick(job) + other.delay[side]));
            }
            *budget = budget.saturating_sub(starts.len());
            starts.sort_unstable();
            starts.dedup();
            starts
        });
        let since = |start: i128, side: usize| job + 1 - own.ticks_before(start - own.delay[side]);
        let mut worst = (i128::MIN, 0);
        for &start in &latest {
            worst = worst.max((self.latest_end(start, since(start, 1), true, budget)?, start));
        }
        let demand = |date| {
            let work = |&start: &i128| {
                start + since(start, 0) * cost[0] + self.least_work(start, date, true)
            };
            earliest.iter().map(work).max().unwrap_or(date)
        };
        let least = settle(
            own.tick(job) + own.delay[0],
            earliest.len() * self.higher.len(),
            budget,
            demand,
        )?;
        Some(([least, worst.0], worst.1))
    }

    /// Whether the level may never be idle. If its jobs win their ties, a load of exactly 1 still
    /// lets each busy period end. Rounding only decides whether the recurrence is tried.
    fn is_saturated(&self) -> bool {
        let share = |load: &Load| load.cost[1] as f64 / load.arrivals.period.0 as f64;
        let may_be_full = self.wins_ties
            && self.blocking.is_none()
            && self.loads().all(|load| load.arrivals.jitter() == 0);
        self.loads().map(share).sum::<f64>() > if may_be_full { 1.0 + 1e-12 } else { 1.0 - 1e-12 }
    }

    /// The response of the task. It is `None` if the level may never be idle again, or if the
    /// budget of steps runs out first.
    pub(super) fn response(&self, budget: &mut usize) -> Option<Response> {
        if self.is_saturated() {
            return None;
        }
        let (Load { arrivals: own, cost }, size) = (self.own, self.higher.len());
        let total = |date| {
            self.most_work(0, date, false)
                .saturating_add(self.most_jobs(&self.own, 0, date, false).saturating_mul(cost[1]))
        };
        let busy_period = settle(0, size, budget, total)?;
        let least = settle(0, size, budget, |date| cost[0] + self.least_work(0, date, false))?;
        let mut from_arrival = [least, 0];
        let mut from_tick = [own.delay[0] + least, 0];
        for earlier in 0..self.most_jobs(&self.own, 0, busy_period, false) {
            let end = self.latest_end(0, earlier + 1, false, budget)?;
            let tick = earlier * own.period.0;
            from_arrival[1] = from_arrival[1].max(end - (tick - own.jitter()).max(0));
            from_tick[1] = from_tick[1].max(end - tick + own.delay[1]);
        }
        let periodic = || self.loads().map(|load| load.arrivals).filter(Arrivals::is_periodic);
        let hyperperiod = periodic().try_fold(1_i128, |all, other| {
            Some(all.lcm(&other.period.0)).filter(|&all| all < MAX_TICKS)
        });
        let slowest =
            self.loads().map(|load| load.arrivals.first.0.max(load.arrivals.period.0)).max()?;
        let latest = self.loads().map(|load| load.arrivals.delay[1]).max()?;
        let together = hyperperiod.map(|all| Integer::next_multiple_of(&slowest, &all));
        let worst = [0]
            .into_iter()
            .chain(together)
            .flat_map(|tick| [tick, tick + latest])
            .chain([slowest])
            .collect();
        let instants = [vec![together.unwrap_or(0).min(8 * slowest)], worst];
        let mut response = Response {
            from_arrival,
            from_tick,
            jobs: Vec::new(),
            pattern: None,
            instants,
            busy_period,
            is_open: self.wins_ties && self.blocking.is_some(),
        };
        if own.is_periodic() {
            let steady = own.ticks_before(slowest + busy_period + 2 * latest);
            self.refine(&mut response, steady, hyperperiod.map(|all| all / own.period.0), budget);
        }
        Some(response)
    }

    /// Refines the response job by job, for a periodic task. From job `steady` on, the jobs repeat
    /// with the period `pattern`.
    fn refine(
        &self,
        response: &mut Response,
        steady: i128,
        pattern: Option<i128>,
        budget: &mut usize,
    ) {
        let own = self.own.arrivals;
        let count = pattern.map_or(i128::MAX, |pattern| steady + pattern);
        let mut share = *budget / 2;
        let mut best = (i128::MAX, 0);
        let mut worst = (i128::MIN, 0);
        *budget -= share;
        let mut instants = None;
        for job in 0..count {
            let Some((ends, start)) = self.of_job(job, response.busy_period, &mut share) else {
                break;
            };
            let [least, most] = ends.map(|end| end - own.tick(job));
            best = best.min((least, own.tick(job)));
            worst = worst.max((most, -start));
            if self.loads().map(|load| load.arrivals.most(0, own.tick(job), false)).sum::<i128>()
                <= MAX_PLAYED_JOBS
            {
                instants = Some([best.1, -worst.1]);
            }
            response.jobs.push([least, most]);
        }
        *budget += share;
        for (all, instant) in response.instants.iter_mut().zip(instants.into_iter().flatten()) {
            all.insert(0, instant);
        }
        if response.jobs.len() as i128 == count {
            response.pattern = pattern.map(|pattern| pattern as usize);
            response.from_tick = tighter(response.from_tick, [best.0, worst.0]);
            response.from_arrival =
                tighter(response.from_arrival, [best.0 - own.delay[1], worst.0 - own.delay[0]]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sporadic(cost: i128, period: i128) -> Load {
        let arrivals = Arrivals { first: (0, None), period: (period, None), delay: [0, 0] };
        Load { arrivals, cost: [cost, cost] }
    }

    fn worst(own: Load, higher: &[Load], blocking: Option<i128>) -> Option<i128> {
        let level = Level { own, higher: higher.to_vec(), blocking, wins_ties: false };
        level.response(&mut 100_000).map(|response| response.from_tick[1])
    }

    #[test]
    fn a_response_is_the_least_fixed_point_of_the_demand() {
        let higher = [sporadic(20, 50), sporadic(28, 100)];
        assert_eq!(worst(sporadic(28, 1000), &higher, None), Some(96));
    }

    #[test]
    fn a_later_job_of_the_busy_period_can_be_the_worst() {
        // In Lehoczky's example the first job takes 114 and the fifth 118.
        assert_eq!(worst(sporadic(62, 100), &[sporadic(26, 70)], None), Some(118));
    }

    #[test]
    fn a_job_that_is_not_preempted_only_waits_until_it_starts() {
        assert_eq!(worst(sporadic(30, 1000), &[sporadic(2, 10)], Some(5)), Some(37));
    }

    #[test]
    fn a_job_that_wins_its_ties_is_not_preempted_at_its_end() {
        let level = Level {
            own: sporadic(2, 4),
            higher: vec![sporadic(2, 4)],
            blocking: None,
            wins_ties: true,
        };
        assert_eq!(level.response(&mut 1000).unwrap().from_tick[1], 4);
        assert_eq!(worst(sporadic(2, 12), &level.higher, None), Some(6));
    }

    #[test]
    fn an_overloaded_level_has_no_response() {
        assert_eq!(worst(sporadic(6, 10), &[sporadic(5, 10)], None), None);
    }
}
