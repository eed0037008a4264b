//! The share of time for which the flows need each resource, and what follows if that is too much.

use super::bounds::Bounds;
use super::holding::Request;
use super::{FlowId, Policy, ResourceId, System};
use crate::time::{Rational, Side};
use crate::{Interval, Result, Time};

/// A share whose exact fraction does not fit a time is rounded outwards to this many parts.
const PARTS: i128 = 1_000_000_000;

impl System {
    /// The work for which one job holds the unit of a request, without setups and waits.
    fn work(&self, request: &Request, side: Side) -> Result<Time> {
        let steps = &self[request.flow].steps[request.step..];
        let kept = steps.iter().take_while(|step| step.keep && !request.is_with).count();
        let mut work = Time::ZERO;
        for step in &steps[..=kept] {
            work = work.plus(step.time.end(side).value().unwrap_or(Time::ZERO))?;
        }
        Ok(work)
    }

    /// The share of a resource that requests take if their flows come as fast as they may and all
    /// steps take longest. Flows with pallets slow down instead of piling up, and are left out.
    fn peak_demand<'a>(&self, requests: impl Iterator<Item = &'a Request>) -> Result<Rational> {
        let mut demand = Rational::ZERO;
        for request in requests {
            if let super::Arrivals::Periodic { period, .. } = self[request.flow].arrivals {
                let units = Time::from(self[request.resource].count as u64);
                demand = &demand
                    + &self.work(request, Side::Latest)?.over(period.start().times(units)?)?.into();
            }
        }
        Ok(demand)
    }

    /// The least time for each job of a flow: its own work on its busiest resource.
    pub(crate) fn least_cycle(&self, flow: FlowId) -> Result<Time> {
        let mut shares = std::collections::BTreeMap::new();
        for step in &self[flow].steps {
            for resource in step.on.into_iter().chain(step.with) {
                let share = shares.entry(resource).or_insert(Time::ZERO);
                *share =
                    share.plus(step.time.start().over(Time::from(self[resource].count as u64))?)?;
            }
        }
        Ok(shares.into_values().max().unwrap_or(Time::ZERO))
    }

    /// Whether the flows can bring a resource more work than it can do.
    pub(crate) fn is_overloaded(&self, requests: &[Request]) -> Result<bool> {
        Ok(self.peak_demand(requests.iter())? > Rational::ONE)
    }

    /// The same for each resource.
    pub(crate) fn overloads(&self) -> Result<Vec<bool>> {
        self.requests().iter().map(|requests| self.is_overloaded(requests)).collect()
    }

    /// Encloses the share of time that the units of a resource work, given the time between the jobs of each flow.
    pub(crate) fn load(
        &self,
        resource: ResourceId,
        requests: &[Request],
        cycle: impl Fn(FlowId) -> Interval,
    ) -> Result<Interval> {
        let units = Time::from(self[resource].count as u64);
        let is_shared = requests.iter().any(|request| request.flow != requests[0].flow);
        let mut shares = [Rational::ZERO, Rational::ZERO];
        for request in requests {
            let cycle = cycle(request.flow);
            if let Some(slowest) = cycle.upper().value() {
                shares[0] = &shares[0]
                    + &self.work(request, Side::Earliest)?.over(slowest.times(units)?)?.into();
            }
            let mut most = self.work(request, Side::Latest)?;
            if let Some(on) = self[request.flow].steps[request.step].on
                && let Some(setup) = self[on].setup.and_then(|setup| setup.upper().value())
                && (is_shared || request.is_with)
                && !self[request.flow].is_kept_for(request.step)
            {
                most = most.plus(setup)?;
            }
            let share = if cycle.start() == Time::ZERO {
                Time::ONE
            } else {
                most.over(cycle.start().times(units)?)?
            };
            shares[1] = &shares[1] + &share.into();
        }
        if !self.is_overloaded(requests)? {
            shares = shares.map(|share| share.min(Rational::ONE));
        }
        let rounded = |share: &Rational, outwards: i128| {
            share.to_time().or_else(|_| Time::new(share.floor_in(PARTS) + outwards, PARTS))
        };
        Interval::closed(rounded(&shares[0], 0)?, rounded(&shares[1], 1)?)
    }
}

impl Bounds<'_> {
    /// The flows whose jobs can be kept waiting for longer than any bound because a resource is
    /// overloaded. With each comes whether its jobs surely still end, so that responses grow without bound.
    pub(crate) fn starved_by(&self, resource: ResourceId) -> Result<Vec<(FlowId, bool)>> {
        let system = self.system;
        let requests = &self.requests[resource.index()];
        if !system.is_overloaded(requests)? {
            return Ok(Vec::new());
        }
        let mut levels: Vec<i64> = requests.iter().map(|request| request.level).collect();
        levels.sort_unstable_by(|a, b| b.cmp(a));
        levels.dedup();
        for level in levels {
            // A request keeps up with its flow if only this queue can hold the job up for long before it.
            let keeps_up = |request: &&Request| {
                let steps = &system[request.flow].steps[..request.step];
                let is_here = |step: &&super::Step| {
                    step.on == Some(resource)
                        && step.with.is_none()
                        && system.level(step, resource) >= level
                };
                let entry = request.step - steps.iter().rev().take_while(is_here).count();
                request.level >= level
                    && !request.is_with
                    && self.ready(request.flow, entry).is_finite()
            };
            if system.peak_demand(requests.iter().filter(keeps_up))? <= Rational::ONE {
                continue;
            }
            let has_turns = system
                .peak_demand(requests.iter().filter(|request| request.level > level))?
                < Rational::ONE;
            let is_simple = |flow: &super::Flow| {
                let is_plain = |step: &super::Step| {
                    step.with.is_none() && step.on.is_none_or(|on| on == resource)
                };
                !flow.uses(resource)
                    || (flow.pallets().is_none() && flow.steps.iter().all(is_plain))
            };
            let own = &system[resource];
            let goes_on = has_turns
                && own.policy != Policy::Any
                && own.buffer.is_none()
                && own.setup.is_none()
                && system.flows.iter().all(is_simple);
            let ends = |flow: FlowId| {
                goes_on
                    && requests.iter().all(|request| request.flow != flow || request.level >= level)
            };
            let starved = requests.iter().filter(|request| request.level <= level);
            return Ok(starved.map(|request| (request.flow, ends(request.flow))).collect());
        }
        Ok(Vec::new())
    }
}
