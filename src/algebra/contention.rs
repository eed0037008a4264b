//! What shared resources add to the times of a net, in two ways.
//!
//! *Waits.* A request for a robot that two others can each hold once for 8 waits at most 16, so the net
//! without the robot, and with that request 16 longer, has all the runs.
//!
//! *Path plus work.* A job only waits for one of 4 cores while all are held. So the time is at most that of the
//! longest path, plus a quarter of the work that is not on it. This is Graham's bound for list scheduling.

use super::{Counts, MarkedGraph, Past, Server, Stretch, Term};
use crate::net::{Entrance, Hold, PlaceId, Resource, TransitionId};
use crate::time::{End, Side};
use crate::{Feature, Interval, Limits, Net, Result, Time};

/// Waits are bounded if the requests times the size of the graph stay below this.
const MAX_WAIT_WORK: usize = 3_000_000;
const MAX_ITERATIONS: usize = 1000;

/// A resource whose holds have upper bounds, and whose steps wait for nothing else.
struct Pool {
    resource: Resource,
    /// Whether every job in a hold has a running clock. Otherwise two can be in one step, and share its clock.
    is_parallel: bool,
}

impl Pool {
    /// How much each moment of a hold's clock counts. While a request lacks units, the clocks that run count at
    /// least [`Self::held`] together.
    fn weight(&self, hold: &Hold) -> Time {
        if self.is_parallel { hold.units.into() } else { Time::ONE }
    }

    fn held(&self, net: &Net, asked: u64) -> Time {
        if self.is_parallel {
            (net[self.resource.place].tokens() + 1 - asked).into()
        } else {
            Time::ONE
        }
    }
}

/// How soon a hold can come again, by the lower bounds of the skeleton.
#[derive(Clone, Copy, Debug)]
struct Pace {
    /// The least time between two of its takings.
    period: Time,
    /// The least time from releasing the resource to taking it again. There is none if two such holds can overlap.
    absence: Option<Time>,
}

impl Pace {
    const UNKNOWN: Self = Self { period: Time::ZERO, absence: None };
}

/// The pace of each hold, by its taking and its giving back.
type Paces = foldhash::HashMap<(TransitionId, TransitionId), Pace>;

/// A hold that can delay a request.
struct Rival {
    weight: Time,
    /// The longest that its clocks run.
    duration: Time,
    pace: Pace,
    /// The most takings while the request stands, and the most holds that overlap that time.
    takings: i128,
    overlaps: i128,
}

/// The most events in a span of time, if they are at least `period` apart.
fn fitting(span: Time, period: Time) -> Result<i128> {
    Ok(if period == Time::ZERO { i128::MAX } else { span.over(period)?.floor() + 1 })
}

/// One resource as a request sees it.
struct Queue {
    rivals: Vec<Rival>,
    /// The most work that can be under way, as weights times durations.
    under_way: Time,
    held: Time,
    is_parallel: bool,
}

impl Queue {
    /// The longest time within a window for which the request lacks units, and the most takings in it.
    fn delay(&self, window: Time) -> Result<Option<(Time, Time)>> {
        let (mut of_takings, mut of_overlaps, mut takings) =
            (self.under_way, Time::ZERO, Time::ZERO);
        for rival in &self.rivals {
            let Pace { period, absence } = rival.pace;
            let new = fitting(window, period)?.min(rival.takings).min(rival.overlaps);
            if new > u32::MAX.into() {
                return Ok(None);
            }
            let mut overlaps = rival.overlaps.min(u64::MAX.into());
            if self.is_parallel {
                overlaps = overlaps.min(fitting(window.plus(rival.duration)?, period)?);
            }
            // More holds fit only if they are shorter, and then they do no more work in all.
            if let Some(absence) = absence {
                overlaps = overlaps.min(fitting(window, rival.duration.plus(absence)?)?);
            }
            let work = rival.weight.times(rival.duration)?;
            of_takings = of_takings.plus(work.times(Time::new(new, 1)?)?)?;
            of_overlaps = of_overlaps.plus(work.times(Time::new(overlaps, 1)?)?)?;
            takings = takings.plus(Time::new(new, 1)?)?;
        }
        Ok(Some((of_takings.min(of_overlaps).over(self.held)?, takings)))
    }
}

pub(crate) struct Contention<'a> {
    net: &'a Net,
    pub(crate) resources: Vec<Resource>,
    pools: Vec<Pool>,
}

impl<'a> Contention<'a> {
    pub(crate) fn new(net: &'a Net) -> Self {
        let runs_freely = |&(_, step): &(PlaceId, TransitionId)| {
            net[step].interval().is_bounded() && net.needs(step).count() == 1
        };
        let resources = net.weighted_resources();
        let mut pools = Vec::new();
        for resource in &resources {
            let is_single_file = |hold: &Hold| {
                hold.units > net[resource.place].tokens() / 2
                    || hold.steps.iter().all(|step| net.entrance(step.1) != Entrance::Overlapping)
            };
            if resource.holds.iter().flat_map(|hold| &hold.steps).all(runs_freely) {
                pools.push(Pool {
                    resource: resource.clone(),
                    is_parallel: resource.holds.iter().all(is_single_file),
                });
            }
        }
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

    /// The longest wait of a request, given the skeleton and the paces of the holds in it.
    fn wait(
        &self,
        request: TransitionId,
        graph: &MarkedGraph<'_>,
        paces: &Paces,
    ) -> Result<Option<Time>> {
        let Some(asking) = self.net[request].interval().upper().value() else { return Ok(None) };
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
            let resource = &pool.resource;
            let mut rivals = Vec::new();
            let mut longest = Time::ZERO;
            for hold in &resource.holds {
                let firings = graph.firings(hold.take).into();
                let is_shut_out = hold.take == request || self.goes_before(own, hold, needed.len());
                let rival = Rival {
                    weight: pool.weight(hold),
                    duration: self.longest(hold)?,
                    pace: paces.get(&(hold.take, hold.give())).copied().unwrap_or(Pace::UNKNOWN),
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
                };
                if rival.overlaps > 0 {
                    longest = longest.max(rival.duration);
                }
                rivals.push(rival);
            }
            let under_way = longest.times(self.net[resource.place].tokens().into())?;
            queues.push(Queue {
                rivals,
                under_way,
                held: pool.held(self.net, own.units),
                is_parallel: pool.is_parallel,
            });
        }
        let mut wait = Time::ZERO;
        for _ in 0..MAX_ITERATIONS {
            let mut sum = Time::ZERO;
            for queue in &queues {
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
                let work = self.longest(hold)?.times(pool.weight(hold))?;
                spacing = spacing.plus(work.over(pool.held(self.net, own.units))?)?;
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
        let mut requests: Vec<TransitionId> =
            bounded().flat_map(|own| &own.holds).map(|hold| hold.take).collect();
        requests.sort_unstable();
        requests.dedup();
        if requests.len().saturating_mul(graph.size()) > MAX_WAIT_WORK {
            return Ok(None);
        }
        let mut paces = Paces::default();
        for hold in bounded().flat_map(|own| &own.holds) {
            let offsets = graph.offsets((hold.take, 2), 2, Past::Unknown)?;
            let least_since = |t| offsets.latest((t, 1)).map(|end| end.value().map(|date| -date));
            let pace = Pace {
                period: least_since(hold.take)?.unwrap_or(Time::ZERO),
                absence: least_since(hold.give())?.filter(|&time| time >= Time::ZERO),
            };
            paces.insert((hold.take, hold.give()), pace);
        }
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

    /// The resources that path plus work can take out, each with the longest time for which a request
    /// can be enabled, and the fewest units that are held while one lacks some.
    fn pooled(&self) -> impl Iterator<Item = (&Pool, Time, Time)> {
        self.pools.iter().filter_map(|pool| {
            let resource = &pool.resource;
            let asking = |most: Time, hold: &Hold| {
                Some(self.net[hold.take].interval().upper().value()?.max(most))
            };
            let units = resource.holds.iter().map(|hold| hold.units).max()?;
            Some((
                pool,
                resource.holds.iter().try_fold(Time::ZERO, asking)?,
                pool.held(self.net, units),
            ))
        })
    }

    /// The net whose longest paths are the first part of path plus work. The steps of a hold are shorter
    /// in it by the share that the work already counts. There is none if no resource can be taken out.
    pub(crate) fn paths(&self) -> Result<Option<Net>> {
        let mut shares = vec![Time::ONE; self.net.transitions().len()];
        for (pool, _, held) in self.pooled() {
            for hold in &pool.resource.holds {
                for (_, step) in &hold.steps {
                    shares[step.index()] =
                        shares[step.index()].minus(pool.weight(hold).over(held)?)?;
                }
            }
        }
        let interval = |t: TransitionId| {
            // A sliver is left, so that no cycle of the net can fire for ever in no time.
            let share = shares[t.index()].max(Time::new(1, 1000)?);
            let most =
                self.net[t].interval().upper().value().map(|most| most.times(share)).transpose()?;
            Interval::new(End::Closed(Time::ZERO), most.map_or(End::Infinite, End::Closed))
        };
        self.pooled()
            .next()
            .map(|_| self.without(self.pooled().map(|own| &own.0.resource), interval))
            .transpose()
    }

    /// The second part: the longest time for which requests on one path can be held up while a watch runs.
    pub(crate) fn waiting(&self, counts: &mut Counts) -> Result<Option<Time>> {
        let mut terms: Vec<Term> = Vec::new();
        for (pool, asking, held) in self.pooled() {
            for hold in &pool.resource.holds {
                let share = self.longest(hold)?.times(pool.weight(hold))?.over(held)?;
                terms.push((Stretch::During, hold.take, share.plus(asking)?));
                terms.extend([
                    (Stretch::Before, hold.take, share),
                    (Stretch::Before, hold.give(), -share),
                ]);
            }
        }
        counts.extreme(&terms, Side::Latest)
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
        let net: Net = text.parse().unwrap();
        let limits = Limits::default();
        let plain = skeleton(&net, Weights::Dropped).unwrap();
        let longer =
            Contention::new(&net).lengthened(&MarkedGraph::new(&plain, &limits).unwrap(), &limits);
        longer.unwrap().unwrap().0[net.transition("askA").unwrap()].interval()
    }

    #[test]
    fn a_request_waits_for_each_rival_once_and_for_only_one_below_it() {
        let found = [lengthened(1, ""), lengthened(2, ""), lengthened(1, "pr askA > askB askC")];
        assert_eq!(found, ["[0,8]", "[0,4]", "[0,5]"].map(|own| own.parse().unwrap()));
    }

    #[test]
    fn a_rival_that_stays_away_leaves_a_gap_however_short_its_holds_can_be() {
        let rival = "tr askD [0,0] atD robot -> inD\ntr endD [0,30] inD -> outD robot\n\
                     tr backD [9,9] outD -> atD\npl atD (1)";
        assert_eq!(lengthened(1, rival), "[0,38]".parse().unwrap());
    }
}
