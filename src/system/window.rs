//! The busy window of one resource, in whole ticks.
//!
//! A job can only be delayed while the resource is busy with work that goes before it. So it is served
//! by the first date at which all such work that can have come since the window began is done. With
//! streams of 20 in every 50 and 28 in every 100 above it, a job of 28 gives 28, 76, 96, 96.
//! `papers/systems.md` has the proofs.

use super::ticks::Ticks;

/// A bound that has grown this far is taken to be infinite.
pub(super) const UNBOUNDED: Ticks = 1 << 60;

/// An upper end. Of two with the same ticks, the open one is the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Upper {
    pub(crate) ticks: Ticks,
    pub(crate) is_closed: bool,
}

impl Upper {
    pub(super) const INFINITE: Self = Self::closed(UNBOUNDED);

    pub(super) const fn closed(ticks: Ticks) -> Self {
        Self { ticks, is_closed: true }
    }

    pub(crate) fn is_finite(self) -> bool {
        self.ticks < UNBOUNDED
    }

    pub(super) fn plus(self, other: Self) -> Self {
        let sum =
            Self { ticks: self.ticks + other.ticks, is_closed: self.is_closed && other.is_closed };
        if sum.is_finite() { sum } else { Self::INFINITE }
    }

    pub(super) fn after(self, ticks: Ticks) -> Self {
        self.plus(Self::closed(ticks))
    }
}

/// Requests that come at least `period` apart, each up to `jitter` late.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stream {
    pub(super) period: Ticks,
    pub(super) jitter: Ticks,
    /// The longest that one request holds the resource.
    pub(super) cost: Ticks,
    /// The number of such streams, which is that of the pallets of a flow.
    pub(super) copies: Ticks,
    /// If the period is fixed: the clock, and the latest date on it of the first request.
    pub(super) phase: Option<(usize, Ticks)>,
}

impl Stream {
    /// The most requests in a window of this length, both ends included.
    #[inline]
    pub(super) fn requests(&self, length: Ticks) -> Ticks {
        let span = length + self.jitter;
        // Most windows are shorter than most periods, and a division is slow.
        let each = if span < self.period { 1 } else { span / self.period + 1 };
        each.saturating_mul(self.copies)
    }

    #[inline]
    pub(super) fn work(&self, length: Ticks) -> Ticks {
        self.requests(length).saturating_mul(self.cost).min(UNBOUNDED)
    }

    pub(super) fn is_bounded(&self) -> bool {
        self.period > 0 && self.jitter < UNBOUNDED / 2 && self.cost < UNBOUNDED
    }
}

pub(super) fn total(work: impl Iterator<Item = Ticks>) -> Ticks {
    work.fold(0, |sum, more| (sum + more).min(UNBOUNDED))
}

/// The steps that recurrences may still take. One that runs out gives no bound.
pub(super) struct Budget(pub(super) usize);

impl Budget {
    pub(super) fn spend(&mut self, steps: usize) -> Option<()> {
        self.0 = self.0.saturating_sub(steps);
        (self.0 > 0).then_some(())
    }
}

/// One request, and all that can delay it.
#[derive(Clone, Debug)]
pub(super) struct Window {
    pub(super) units: Ticks,
    /// The stream that the request belongs to.
    pub(super) own: Stream,
    /// The job's own work up to the instant that is asked for: the end of a step that can be
    /// preempted, and otherwise the start of the step.
    pub(super) own_work: Ticks,
    /// Whether the request keeps its place in the queue until that instant, so that later requests of
    /// its own level cannot delay it.
    pub(super) keeps_place: bool,
    /// The streams that only delay the request if they come before it.
    pub(super) equal: Vec<Stream>,
    pub(super) higher: Vec<Stream>,
    /// The work that can be under way when the window begins.
    pub(super) carry_in: Ticks,
    /// Whether that work must have begun strictly before the window, so that it is never all left.
    pub(super) has_head_start: bool,
    /// Whether a request that comes at the very instant is too late to delay it.
    pub(super) excludes_instant: bool,
}

impl Window {
    pub(super) fn streams(&self) -> impl Iterator<Item = &Stream> + Clone {
        self.higher.iter().chain(&self.equal).chain([&self.own])
    }

    /// The least length from `start` on within which the units can do the `demand`.
    pub(super) fn settle(
        &self,
        start: Ticks,
        budget: &mut Budget,
        demand: impl Fn(Ticks) -> Ticks,
    ) -> Option<Ticks> {
        let mut length = start;
        loop {
            budget.spend(1 + self.higher.len() + self.equal.len())?;
            let work = demand(length);
            if work >= UNBOUNDED {
                return None;
            }
            let next = (work + self.units - 1) / self.units;
            if next <= length {
                return Some(length);
            }
            length = next;
        }
    }

    /// The last date of a window of this length at which a request still delays the instant.
    pub(super) fn last_date(&self, length: Ticks) -> Ticks {
        (length - Ticks::from(self.excludes_instant)).max(0)
    }

    /// The longest that all units can be busy with work of this level.
    pub(super) fn length(&self, budget: &mut Budget) -> Option<Ticks> {
        if !self.streams().all(Stream::is_bounded) {
            return None;
        }
        // Rounding only decides whether the recurrence is tried. At a load of exactly 1 it can only
        // settle without jitter and carry-in.
        let share = |own: &Stream| own.cost as f64 * own.copies as f64 / own.period as f64;
        let load = self.streams().map(share).sum::<f64>() / self.units as f64;
        let is_bunched =
            self.carry_in > 0 || self.streams().any(|own| own.jitter > 0 && own.cost > 0);
        if load > if is_bunched { 1.0 - 1e-12 } else { 1.0 + 1e-12 } {
            return None;
        }
        self.settle(1, budget, |length| {
            self.carry_in + total(self.streams().map(|own| own.work(length - 1)))
        })
    }

    /// The longest time from the latest date at which the request can come to the instant. If the
    /// jobs `are_in_order`, each request follows that of the job before it, which is a period earlier.
    pub(super) fn delay(
        &self,
        length: Ticks,
        are_in_order: bool,
        budget: &mut Budget,
    ) -> Option<Upper> {
        let upper = |ticks: Ticks| Upper { ticks, is_closed: !self.has_head_start };
        if !self.keeps_place {
            if self.own.requests(length - 1) > 1 {
                return Some(upper(length));
            }
            let others = self.higher.iter().chain(&self.equal);
            let demand = |end| {
                self.carry_in
                    + self.own_work
                    + total(others.clone().map(|own| own.work(self.last_date(end))))
            };
            return self.settle(0, budget, demand).map(upper);
        }
        // The request comes some time after the window begins. The work ahead of it only grows at
        // the dates at which one more request of its level fits before it, so only those are tried.
        let own = if are_in_order { Stream { jitter: 0, ..self.own } } else { self.own };
        let horizon = length + self.own.jitter - own.jitter;
        let mut dates = vec![0];
        for stream in self.equal.iter().chain([&own]) {
            let first = stream.period - stream.jitter % stream.period;
            budget.spend((horizon / stream.period) as usize)?;
            dates.extend((first..horizon).step_by(stream.period as usize));
        }
        dates.sort_unstable();
        dates.dedup();
        let mut worst = 0;
        let mut end = 0;
        for date in dates {
            let ahead =
                total(self.equal.iter().chain([&own]).map(|stream| stream.work(date))) - own.cost;
            let fixed = self.carry_in + ahead + self.own_work;
            end = self.settle(end, budget, |end| {
                fixed + total(self.higher.iter().map(|own| own.work(self.last_date(end))))
            })?;
            worst = worst.max(end - date);
        }
        Some(upper(worst))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stream(cost: Ticks, period: Ticks) -> Stream {
        Stream { period, jitter: 0, cost, copies: 1, phase: None }
    }

    fn response(own: Stream, equal: &[Stream], higher: &[Stream]) -> Option<Ticks> {
        let window = Window {
            units: 1,
            own,
            own_work: own.cost,
            keeps_place: true,
            equal: equal.to_vec(),
            higher: higher.to_vec(),
            carry_in: 0,
            has_head_start: false,
            excludes_instant: true,
        };
        let budget = &mut Budget(10_000);
        Some(window.delay(window.length(budget)?, true, budget)?.ticks)
    }

    #[test]
    fn a_window_gives_the_textbooks_responses() {
        assert_eq!(response(stream(28, 1000), &[], &[stream(20, 50), stream(28, 100)]), Some(96));
        assert_eq!(response(stream(62, 100), &[], &[stream(26, 70)]), Some(118));
        assert_eq!(response(stream(6, 10), &[], &[stream(5, 10)]), None);
    }

    #[test]
    fn an_equal_stream_only_delays_by_what_came_first() {
        assert_eq!(response(stream(10, 100), &[stream(1, 2)], &[]), Some(11));
    }
}
