//! What shared resources add to the times of a net, in three ways.
//!
//! A request for a robot that two others can each hold once for 8 waits at most 16, so the net
//! without the robot, and with that request 16 longer, has all the runs. That is done here. `rivalry` lists
//! those rivals one by one for a latest schedule, and `path_and_work` counts them once for a whole path.

mod path_and_work;
mod queue;
mod rivalry;

pub(crate) use path_and_work::Span;
pub(super) use rivalry::{Request, Rivalry};

use queue::{Pace, Paces, Queue, Rival, Visits, longest_wait};

use super::{Counts, MarkedGraph, Server, Stretch, Term};
use crate::net::{Entrance, Hold, PlaceId, Resource, TransitionId};
use crate::time::Side;
use crate::{Feature, Interval, Limits, Net, Result, Time};

/// Waits are bounded if the requests times the size of the graph stay below this.
const MAX_WAIT_WORK: usize = 3_000_000;

/// A resource whose holds have upper bounds.
struct Pool {
    resource: Resource,
    /// Whether every job in a hold has a running clock. Otherwise two can be in one step, and share its clock.
    is_parallel: bool,
}

impl Pool {
    fn new(net: &Net, resource: &Resource) -> Self {
        let is_single_file = |hold: &Hold| {
            hold.units > net[resource.place].tokens() / 2
                || hold.steps.iter().all(|step| net.entrance(step.1) != Entrance::Overlapping)
        };
        Self { resource: resource.clone(), is_parallel: resource.holds.iter().all(is_single_file) }
    }

    /// How much each moment of a hold's clock counts. While a request lacks units, the clocks that run count at
    /// least `held` together. One that has that many units by itself need count no more.
    fn weight(hold: &Hold, held: Time) -> Time {
        held.min(hold.units.into())
    }

    fn held(&self, net: &Net, asked: u64) -> Time {
        if self.is_parallel {
            (net[self.resource.place].tokens() + 1 - asked).into()
        } else {
            Time::ONE
        }
    }
}

pub(crate) struct Contention<'a> {
    net: &'a Net,
    pub(crate) resources: Vec<Resource>,
    /// The resources whose steps wait for nothing else.
    pools: Vec<Pool>,
}

impl<'a> Contention<'a> {
    pub(crate) fn new(net: &'a Net) -> Self {
        let runs_freely = |&(_, step): &(PlaceId, TransitionId)| {
            net[step].interval().is_bounded() && net.needs(step).count() == 1
        };
        let resources = net.weighted_resources();
        let is_flat = |resource: &&Resource| {
            resource.holds.iter().flat_map(|hold| &hold.steps).all(runs_freely)
        };
        let pools = resources.iter().filter(is_flat).map(|own| Pool::new(net, own)).collect();
        Self { net, resources, pools }
    }

    fn longest(&self, hold: &Hold) -> Result<Time> {
        Ok(hold.duration(self.net)?.upper().value().unwrap_or(Time::ZERO))
    }

    /// The net with the same ids, without these resources, its priorities and its ties.
    fn without<'r>(
        &self,
        resources: impl Iterator<Item = &'r Resource>,
        interval: impl Fn(TransitionId) -> Result<Interval>,
    ) -> Result<Net> {
        let mut builder =
            self.net.without(Feature::Priorities).without(Feature::Ties).timed_builder();
        for resource in resources {
            for user in resource.holds.iter().flat_map(|hold| [hold.take, hold.give()]) {
                builder.transition_mut(user).arcs.retain(|arc| arc.place() != resource.place);
            }
        }
        for transition in self.net.transitions() {
            builder.interval(transition, interval(transition)?);
        }
        builder.build()
    }

    /// Whether a rival cannot take the resource while the request stands, because the request would go first.
    fn goes_before(&self, request: &Hold, rival: &Hold, resources: usize) -> bool {
        let net = self.net;
        let is_ahead = (net.may_fire_at_once(request.take)
            && net.superiors(rival.take).contains(&request.take))
            || (net[request.take].interval() == Interval::ZERO
                && net.wins_tie(request.take, rival.take));
        resources == 1 && request.units <= rival.units && is_ahead
    }

    fn needed_by(&self, request: TransitionId) -> Vec<(&Pool, &Hold)> {
        let mut needed = Vec::new();
        for pool in &self.pools {
            needed.extend(
                pool.resource.holds.iter().find(|hold| hold.take == request).map(|own| (pool, own)),
            );
        }
        needed
    }

    /// The queue of all the holds of a pool, for a request of so many units.
    fn queue(
        &self,
        pool: &Pool,
        units: u64,
        paces: &Paces,
        most: impl Fn(&Hold) -> Visits,
    ) -> Result<Queue> {
        let held = pool.held(self.net, units);
        let mut rivals = Vec::new();
        let mut longest = Time::ZERO;
        for hold in &pool.resource.holds {
            let rival = Rival {
                weight: Pool::weight(hold, held),
                duration: self.longest(hold)?,
                pace: paces.get(&(hold.take, hold.give())).copied().unwrap_or(Pace::UNKNOWN),
                most: most(hold),
            };
            if rival.most.overlaps > 0 {
                longest = longest.max(rival.duration);
            }
            rivals.push(rival);
        }
        Ok(Queue {
            rivals,
            under_way: longest.times(self.net[pool.resource.place].tokens().into())?,
            held,
            is_parallel: pool.is_parallel,
        })
    }

    /// The queue at each resource that a request needs, given the skeleton and the paces of the holds in it.
    fn queues(
        &self,
        request: TransitionId,
        graph: &MarkedGraph<'_>,
        paces: &Paces,
    ) -> Result<Vec<Queue>> {
        let [behind, ahead] = Side::BOTH.map(|towards| graph.token_distances(request, towards));
        // While the request stands, what lies before it has fired, and what lies after it cannot.
        let between = |earlier: TransitionId, later: TransitionId| {
            let tokens = behind[earlier.index()].zip(ahead[later.index()]);
            tokens.map_or(i128::MAX, |(behind, ahead)| {
                (i128::from(behind) + i128::from(ahead) - 1).max(0)
            })
        };
        let needed = self.needed_by(request);
        let mut queues = Vec::new();
        for &(pool, own) in &needed {
            let most = |hold: &Hold| {
                let firings = graph.firings(hold.take).into();
                let is_shut_out = hold.take == request || self.goes_before(own, hold, needed.len());
                Visits {
                    takings: if is_shut_out {
                        0
                    } else {
                        between(hold.take, hold.take).min(firings)
                    },
                    // A request that also gives the resource back says nothing by its distance to itself.
                    overlaps: if hold.give() == request {
                        firings
                    } else {
                        between(hold.give(), hold.take).min(firings)
                    },
                }
            };
            queues.push(self.queue(pool, own.units, paces, most)?);
        }
        Ok(queues)
    }

    /// The longest wait of a request.
    fn wait(
        &self,
        request: TransitionId,
        graph: &MarkedGraph<'_>,
        paces: &Paces,
    ) -> Result<Option<Time>> {
        let Some(asking) = self.net[request].interval().upper().value() else { return Ok(None) };
        longest_wait(&self.queues(request, graph, paces)?, asking)
    }

    fn holds(&self) -> impl Iterator<Item = &Hold> {
        self.pools.iter().flat_map(|pool| &pool.resource.holds)
    }

    /// The transitions that take from a pool.
    fn requests(&self) -> Vec<TransitionId> {
        let mut requests: Vec<TransitionId> = self.holds().map(|hold| hold.take).collect();
        requests.sort_unstable();
        requests.dedup();
        requests
    }

    fn paces(&self, graph: &MarkedGraph<'_>) -> Result<Paces> {
        let mut paces = Paces::default();
        for hold in self.holds() {
            paces.insert((hold.take, hold.give()), Pace::of(hold, graph)?);
        }
        Ok(paces)
    }

    /// What each further firing adds while a request goes on standing: its own hold, and one more of each rival.
    fn spacing(&self, request: TransitionId) -> Result<Time> {
        let asking = self.net[request].interval().upper().value().unwrap_or(Time::ZERO);
        let needed = self.needed_by(request);
        let mut spacing = asking;
        for &(pool, own) in &needed {
            for hold in &pool.resource.holds {
                if hold.take != request {
                    if self.goes_before(own, hold, needed.len()) {
                        continue;
                    }
                    spacing = spacing.plus(asking)?;
                }
                let held = pool.held(self.net, own.units);
                let work = self.longest(hold)?.times(Pool::weight(hold, held))?;
                spacing = spacing.plus(work.over(held)?)?;
            }
        }
        Ok(spacing)
    }

    /// The net without the resources whose requests all have a longest wait, and with those requests that
    /// much longer. It has all the runs of the original. There is none if no resource can be taken out.
    /// It comes with the requests that keep a better pace than their longest wait suggests.
    pub(crate) fn lengthened(
        &self,
        graph: &MarkedGraph<'_>,
        limits: &Limits,
    ) -> Result<Option<(Net, Vec<Server>)>> {
        let bounded = || self.pools.iter().map(|pool| &pool.resource);
        let requests = self.requests();
        if requests.len().saturating_mul(graph.size()) > MAX_WAIT_WORK {
            return Ok(None);
        }
        let paces = self.paces(graph)?;
        let mut extras = vec![Some(Time::ZERO); self.net.transitions().len()];
        for &request in &requests {
            limits.check()?;
            extras[request.index()] = self.wait(request, graph, &paces)?;
        }
        let has_waits = |resource: &&Resource| {
            resource.holds.iter().all(|hold| extras[hold.take.index()].is_some())
        };
        if !bounded().any(|resource| has_waits(&resource)) {
            return Ok(None);
        }
        // A request that keeps one of its resources may be lengthened too, since that only adds runs.
        let interval = |t: TransitionId| {
            self.net[t]
                .interval()
                .plus(&Interval::closed(0, extras[t.index()].unwrap_or(Time::ZERO))?)
        };
        let longer = self.without(bounded().filter(has_waits), interval)?;
        // The rivals are counted by the tokens alone here, since more of them fit into a longer row of firings.
        let unpaced = Paces::default();
        let mut servers = Vec::new();
        for &request in &requests {
            let spacing = self.spacing(request)?;
            if Some(spacing) < longer[request].interval().upper().value()
                && let Some(asking) = self.net[request].interval().upper().value()
                && let Some(wait) = self.wait(request, graph, &unpaced)?
            {
                servers.push(Server { request, latency: wait.plus(asking)?, spacing });
            }
        }
        Ok(Some((longer, servers)))
    }

    /// The least time in which a resource can do the holds that have to end before a date, or in each cycle.
    pub(crate) fn least_work(&self, resource: &Resource, counts: &mut Counts) -> Result<Time> {
        let mut terms: Vec<Term> = Vec::new();
        for hold in &resource.holds {
            terms.push((
                Stretch::During,
                hold.give(),
                hold.duration(self.net)?.start().times(hold.units.into())?,
            ));
        }
        let work = counts.extreme(&terms, Side::Earliest)?.unwrap_or(Time::ZERO);
        work.over(self.net[resource.place].tokens().into())
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Weights, skeleton};
    use super::*;

    /// The interval of `askA` without the robot, where three jobs hold it for 2, 3 and 5, and come back after 50.
    fn lengthened(robots: u32, more: &str) -> Interval {
        let mut text = format!("pl robot ({robots})\n{more}\n");
        for (job, hold) in [("A", 2), ("B", 3), ("C", 5)] {
            text += &format!(
                "tr ask{job} [0,0] at{job} robot -> in{job}\ntr end{job} [{hold},{hold}] in{job} -> out{job} robot\n\
                 tr back{job} [50,50] out{job} -> at{job}\npl at{job} (1)\n"
            );
        }
        lengthened_in(&text, "askA")
    }

    fn lengthened_in(text: &str, request: &str) -> Interval {
        let net: Net = text.parse().unwrap();
        let limits = Limits::default();
        let plain = skeleton(&net, Weights::Dropped).unwrap();
        let longer =
            Contention::new(&net).lengthened(&MarkedGraph::new(&plain, &limits).unwrap(), &limits);
        longer.unwrap().unwrap().0[net.transition(request).unwrap()].interval()
    }

    #[test]
    fn a_request_waits_for_each_rival_once_and_for_only_one_below_it() {
        let found = [lengthened(1, ""), lengthened(2, ""), lengthened(1, "pr askA > askB askC")];
        assert_eq!(found, ["[0,8]", "[0,4]", "[0,5]"].map(|own| own.parse().unwrap()));
    }

    #[test]
    fn a_rival_that_takes_all_units_delays_a_request_for_all_only_by_its_own_time() {
        let text = "tr a [0,0] p lock*4 -> q\ntr enda [2,2] q -> lock*4 away\ntr back [50,50] away -> p\n\
                    tr b [0,0] r lock*4 -> s\ntr endb [3,3] s -> lock*4\npl lock (4)\npl p (1)\npl r (1)";
        assert_eq!(lengthened_in(text, "a"), "[0,3]".parse().unwrap());
    }

    #[test]
    fn a_rival_that_stays_away_leaves_a_gap_however_short_its_holds_can_be() {
        let rival = "tr askD [0,0] atD robot -> inD\ntr endD [0,30] inD -> outD robot\n\
                     tr backD [9,9] outD -> atD\npl atD (1)";
        assert_eq!(lengthened(1, rival), "[0,38]".parse().unwrap());
    }
}
