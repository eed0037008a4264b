//! Waits that are bounded by how many jobs there are, and not by how fast they come.
//!
//! In a shop with three pallets, a job at a first-come-first-served machine finds at most the other two
//! ahead of it. If they hold the machine for up to 10 and 40, it waits at most 50, however busy that is.

use num_integer::Integer;

use super::Policy;
use super::bounds::Bounds;
use super::holding::Request;
use super::ticks::Ticks;
use super::window::{Budget, Stream, UNBOUNDED, total};

/// A queue with more jobs than this is left to the busy window.
const MAX_CROWD: usize = 10_000;

/// The longest wait behind jobs with these holds, sorted from the longest, until all but `room` have been served.
fn wait_behind(holds: &[Ticks], units: usize, room: usize) -> Ticks {
    let ahead = &holds[..holds.len().saturating_sub(room)];
    let Some(spare) = ahead.len().checked_sub(units) else { return 0 };
    let work = total(ahead.iter().copied());
    if work >= UNBOUNDED {
        return UNBOUNDED;
    }
    // Every unit is busy during the wait, and the wait is over once `spare + 1` jobs have left.
    total(ahead[..=spare].iter().copied()).min((work + units as Ticks - 1) / units as Ticks)
}

impl Bounds<'_> {
    /// The holds of the jobs that can be ahead of a request when it comes, from the longest. Jobs that
    /// can overtake it are left out.
    fn crowd(&self, request: &Request) -> Option<Vec<Ticks>> {
        let requests = &self.requests[request.resource.index()];
        let units = self.system[request.resource].count;
        let mut holds = Vec::new();
        let mut lower = Vec::new();
        for of_flow in requests.chunk_by(|a, b| a.flow == b.flow) {
            let is_own_flow = of_flow[0].flow == request.flow;
            for other in of_flow.iter().filter(|other| other.level < request.level) {
                lower.extend(std::iter::repeat_n(self.hold(other), self.holders(other).min(units)));
            }
            let equal = of_flow
                .iter()
                .filter(|other| other.level == request.level && !self.can_overtake(other, request));
            if let Some(pallets) = self.system[of_flow[0].flow].pallets() {
                // A pallet that comes back is behind the request, so each counts once.
                let longest = equal.map(|other| self.hold(other)).max();
                holds.extend(longest.into_iter().flat_map(|hold| {
                    std::iter::repeat_n(hold, pallets - usize::from(is_own_flow))
                }));
                continue;
            }
            for other in equal {
                let mut jobs = self.holders(other) - usize::from(other == request);
                if is_own_flow {
                    jobs = jobs.min(self.fellow_jobs(request, other).unwrap_or(usize::MAX));
                }
                if holds.len().saturating_add(jobs) > MAX_CROWD {
                    return None;
                }
                holds.extend(std::iter::repeat_n(self.hold(other), jobs));
            }
        }
        lower.sort_unstable_by(|a, b| b.cmp(a));
        holds.extend(lower.into_iter().take(units));
        holds.sort_unstable_by(|a, b| b.cmp(a));
        holds.truncate(self.capacity(request).map_or(usize::MAX, |jobs| jobs - 1));
        Some(holds)
    }

    /// The most other jobs of the same periodic flow whose request `other` can be open when a job makes its
    /// own. They arrive whole periods before or after it, which rules out those that are elsewhere by then.
    fn fellow_jobs(&self, request: &Request, other: &Request) -> Option<usize> {
        let flow = request.flow.index();
        let period = self.timing.periods[flow]?;
        // The other job arrives between these two times after this one.
        let soonest = self.earliest[flow][request.step]
            - self.steps[flow][self.last_step_held(other)].end.ticks;
        let latest = self.latest_request(request) - self.earliest[flow][other.step];
        let turns = |from: Ticks, until: Ticks| {
            let first = period.most.map_or(1, |most| Integer::div_ceil(&from, &most).max(1));
            (until.div_euclid(period.least) - first + 1).max(0)
        };
        let is_bounded = latest < UNBOUNDED / 2 && -soonest < UNBOUNDED / 2;
        is_bounded.then(|| (turns(soonest, latest) + turns(-latest, -soonest)) as usize)
    }

    /// The most jobs that can hold or wait for a resource with a buffer. One that has no room holds a
    /// unit of its previous resource, unless it has none to hold.
    fn capacity(&self, request: &Request) -> Option<usize> {
        let system = self.system;
        let resource = &system[request.resource];
        let mut jobs = resource.count + resource.buffer?;
        let mut upstream = std::collections::BTreeSet::new();
        let mut unhindered = std::collections::BTreeSet::new();
        for other in &self.requests[request.resource.index()] {
            match system.held_during(other) {
                Some(held) if upstream.insert(held) => jobs += system[held].count,
                None if unhindered.insert(other.flow) => jobs += system[other.flow].pallets()?,
                _ => {}
            }
        }
        Some(jobs)
    }

    fn can_overtake(&self, other: &Request, request: &Request) -> bool {
        other.level > request.level || self.system[request.resource].policy == Policy::Any
    }

    /// The same for a resource that is only asked for by jobs which hold a unit of another, as a robot is.
    /// Each such unit sends at most one job.
    fn crowd_by_units(&self, request: &Request) -> Option<Vec<Ticks>> {
        let mut longest = std::collections::BTreeMap::new();
        for other in &self.requests[request.resource.index()] {
            let held = self.system.held_during(other).filter(|_| other.is_with)?;
            let hold = longest.entry(held).or_insert(0);
            *hold = self.hold(other).max(*hold);
        }
        let mut holds = Vec::new();
        for (held, hold) in longest {
            let is_own = self.system.held_during(request) == Some(held);
            holds.extend(std::iter::repeat_n(hold, self.system[held].count - usize::from(is_own)));
        }
        holds.sort_unstable_by(|a, b| b.cmp(a));
        Some(holds)
    }

    /// The longest wait until all but `room` of the jobs ahead have been served, if none can overtake.
    fn wait_in_line(&self, request: &Request, room: usize) -> Ticks {
        let units = self.system[request.resource].count;
        let crowds = [self.crowd(request), self.crowd_by_units(request)];
        let first_setups = self.first_setups(request.resource);
        let wait = |holds: &Vec<Ticks>| {
            if holds.len() < units + room {
                0
            } else {
                wait_behind(holds, units, room) + first_setups
            }
        };
        crowds.iter().flatten().map(wait).min().unwrap_or(UNBOUNDED).min(UNBOUNDED)
    }

    /// The longest wait of a request for a resource that is not preemptive.
    pub(super) fn wait_in_crowd(&self, request: &Request, budget: &mut Budget) -> Ticks {
        let resource = &self.system[request.resource];
        if resource.policy == Policy::Preemptive {
            return UNBOUNDED;
        }
        if self.system.population(request.resource).is_some_and(|jobs| jobs <= resource.count) {
            return 0;
        }
        let mut overtaking = Vec::new();
        for other in self.requests[request.resource.index()]
            .iter()
            .filter(|other| self.can_overtake(other, request))
        {
            let mut stream = self.stream(other, self.hold(other));
            let bounds = &self.steps[other.flow.index()][other.step];
            if let Some(pallets) = self.system[other.flow].pallets() {
                // A pallet can have one request under way, and makes the others during the wait.
                stream.jitter = stream.period;
                stream.copies = (pallets - usize::from(other.flow == request.flow)) as Ticks;
            } else {
                let wait = if other.is_with { bounds.wait_with } else { bounds.wait_on };
                stream.jitter = total(
                    [stream.jitter, wait, stream.cost, self.first_setups(request.resource)]
                        .into_iter(),
                );
            }
            overtaking.extend((stream.copies > 0).then_some(stream));
        }
        if overtaking.is_empty() {
            return self.wait_in_line(request, 0);
        }
        let units = resource.count as Ticks;
        let load: f64 = overtaking
            .iter()
            .map(|own| own.cost as f64 * own.copies as f64 / own.period as f64)
            .sum();
        let Some(crowd) = self.crowd(request) else { return UNBOUNDED };
        if !overtaking.iter().all(Stream::is_bounded) || load >= units as f64 {
            return UNBOUNDED;
        }
        let ahead = total(crowd.into_iter().chain([self.first_setups(request.resource)]));
        let mut wait = 0;
        for _ in 0..1000 {
            let work = total(overtaking.iter().map(|stream| stream.work(wait)).chain([ahead]));
            if work >= UNBOUNDED || budget.spend(overtaking.len()).is_none() {
                break;
            }
            if work <= wait * units {
                return wait;
            }
            wait = (work + units - 1) / units;
        }
        UNBOUNDED
    }

    /// The longest wait until a job has room in a buffer of this size.
    pub(super) fn wait_for_room(&self, request: &Request, room: usize) -> Ticks {
        let resource = &self.system[request.resource];
        if resource.policy == Policy::Fifo {
            return self.wait_in_line(request, room);
        }
        let always_fits = self.system.population(request.resource).is_some_and(|jobs| jobs <= room);
        if always_fits { 0 } else { UNBOUNDED }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_ends_when_enough_jobs_have_left() {
        assert_eq!(wait_behind(&[40, 10], 1, 0), 50);
        assert_eq!(wait_behind(&[40, 10], 1, 1), 40);
        assert_eq!(wait_behind(&[40, 30, 10], 2, 0), 40);
        assert_eq!(wait_behind(&[40], 2, 0), 0);
    }
}
