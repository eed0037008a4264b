//! Which firings can delay each request, and by how much each. A latest schedule then leaves out those
//! that are over before the request is made.

use super::queue::{Paces, Queue, Visits, longest_wait};
use super::{Contention, Pool};
use crate::algebra::MarkedGraph;
use crate::net::{ArcKind, Hold, TransitionId};
use crate::time::Side;
use crate::{Limits, Result, Time};

/// This many of the last firings of a rival each get their own latest date. Earlier firings share that of the
/// earliest of them.
const MAX_TOLD_APART: i128 = 4;

/// Work that can delay firing `k` of a request.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interference {
    /// The work is over once `give` has fired `k + lead` times. There is no lead if the rival can get any
    /// number of firings ahead of the request.
    pub(crate) give: TransitionId,
    pub(crate) lead: Option<i128>,
    pub(crate) delay: Time,
}

/// From any moment of a wait on, the request fires within `asking` plus the work that is not over by then.
#[derive(Clone, Debug)]
pub(crate) struct Rivalry {
    pub(crate) asking: Time,
    pub(crate) work: Vec<Interference>,
}

#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(crate) transition: TransitionId,
    /// It holds from when the request has all its inputs but the resources.
    pub(crate) standing: Rivalry,
    /// The givers and takers of those holds of the same resource that supply an input of the request, as
    /// when a robot empties a station and can then be asked to fill it.
    pub(crate) handovers: Vec<(TransitionId, TransitionId)>,
    /// It holds from when the request and those that hand over to it need nothing more from elsewhere. The
    /// resource is busy from then on, so the rivals count once for the whole chain.
    pub(crate) busy: Option<Rivalry>,
}

/// The busy periods of a resource with one unit.
struct BusyPeriod {
    queue: Queue,
    /// The greatest upper bound of a request that needs only this resource.
    asking: Time,
    length: Time,
}

/// The work of the holds in a queue within a window. `ahead` has the fewest tokens on a path from the request
/// to each transition.
fn interferences(
    pool: &Pool,
    queue: &Queue,
    ahead: &[Option<u64>],
    asking: Time,
    window: Time,
) -> Result<Vec<Interference>> {
    let mut work = Vec::new();
    for (hold, rival) in pool.resource.holds.iter().zip(&queue.rivals) {
        // Any later firing of the rival needs this firing of the request.
        let last = ahead[hold.take.index()].map(|tokens| i128::from(tokens) - 1);
        let Visits { takings, overlaps } = queue.visits(rival, window)?;
        let charge = rival.weight.times(rival.duration)?.over(queue.held)?;
        for (count, each) in [(overlaps, charge), (takings, asking)] {
            if each == Time::ZERO {
                continue;
            }
            for back in 0..count.min(MAX_TOLD_APART) {
                let times = if back + 1 == MAX_TOLD_APART { count - back } else { 1 };
                work.push(Interference {
                    give: hold.give(),
                    lead: last.map(|last| last - back),
                    // No wait is longer than the window, so any more work would count for nothing.
                    delay: each.times(Time::new(times, 1)?).map_or(window, |all| all.min(window)),
                });
            }
        }
    }
    Ok(work)
}

impl Contention<'_> {
    /// The upper bound of the request of a hold, if it has one and needs no other pool.
    fn asking_alone(&self, hold: &Hold) -> Option<Time> {
        let is_alone = self.needed_by(hold.take).len() == 1;
        if is_alone { self.net[hold.take].interval().upper().value() } else { None }
    }

    fn busy_period(
        &self,
        pool: &Pool,
        graph: &MarkedGraph<'_>,
        paces: &Paces,
    ) -> Result<Option<BusyPeriod>> {
        let resource = &pool.resource;
        let asking = resource.holds.iter().filter_map(|hold| self.asking_alone(hold)).max();
        let (1, Some(asking)) = (self.net[resource.place].tokens(), asking) else {
            return Ok(None);
        };
        let queue = self.queue(pool, 1, paces, |hold| {
            let firings = graph.firings(hold.take).into();
            Visits { takings: firings, overlaps: firings }
        })?;
        let Some(wait) = longest_wait(std::slice::from_ref(&queue), asking)? else {
            return Ok(None);
        };
        Ok(Some(BusyPeriod { queue, asking, length: wait.plus(asking)? }))
    }

    fn handovers(&self, pool: &Pool, request: TransitionId) -> Vec<(TransitionId, TransitionId)> {
        let supplies = |hold: &Hold| {
            self.net[hold.give()].arcs_of(ArcKind::Output).any(|arc| {
                arc.place() != pool.resource.place
                    && self.net[request].weight(ArcKind::Input, arc.place()) > 0
            })
        };
        let mut handovers = Vec::new();
        for hold in &pool.resource.holds {
            if supplies(hold) && self.asking_alone(hold).is_some() {
                handovers.push((hold.give(), hold.take));
            }
        }
        handovers
    }

    /// The requests that have a longest wait, given the skeleton.
    pub(crate) fn rivalries(
        &self,
        graph: &MarkedGraph<'_>,
        limits: &Limits,
    ) -> Result<Vec<Request>> {
        let paces = self.paces(graph)?;
        let mut busy_periods = foldhash::HashMap::default();
        for pool in &self.pools {
            if let Some(period) = self.busy_period(pool, graph, &paces)? {
                busy_periods.insert(pool.resource.place, period);
            }
        }
        let mut requests = Vec::new();
        for transition in self.requests() {
            limits.check()?;
            let Some(asking) = self.net[transition].interval().upper().value() else { continue };
            let queues = self.queues(transition, graph, &paces)?;
            let Some(wait) = longest_wait(&queues, asking)? else { continue };
            let ahead = graph.token_distances(transition, Side::Latest);
            let needed = self.needed_by(transition);
            let mut work = Vec::new();
            for (&(pool, _), queue) in needed.iter().zip(&queues) {
                work.extend(interferences(pool, queue, &ahead, asking, wait.plus(asking)?)?);
            }
            let standing = Rivalry { asking, work };
            let mut request = Request { transition, standing, handovers: Vec::new(), busy: None };
            if let [(pool, _)] = needed[..]
                && let Some(period) = busy_periods.get(&pool.resource.place)
            {
                request.handovers = self.handovers(pool, transition);
                if !request.handovers.is_empty() {
                    let &BusyPeriod { ref queue, asking, length } = period;
                    let work = interferences(pool, queue, &ahead, asking, length)?;
                    request.busy = Some(Rivalry { asking, work });
                }
            }
            requests.push(request);
        }
        Ok(requests)
    }
}
