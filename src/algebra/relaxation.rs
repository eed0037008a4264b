//! A marked graph that has all the runs of a net, and what shared resources add to its bounds.
//!
//! Only the places with one producer are kept, since they order firings whatever else happens. A
//! transition that may be held up by anything else loses its upper bound. If that is just one
//! resource, it gains its longest wait instead: a request for a robot that two others can each
//! take once for 8, with one hold under way, waits at most 24.

use super::{MarkedGraph, Past};
use crate::net::{ArcKind, Hold, PlaceId, Resource, TransitionId};
use crate::time::{End, Side};
use crate::{Interval, Limits, Net, NetBuilder, Result, Time};

/// Waits are bounded if the requests times the size of the graph stay below this.
const MAX_WAIT_WORK: usize = 3_000_000;
const MAX_ITERATIONS: usize = 1000;

/// What can keep a transition from firing, beyond the places that are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dependency {
    None,
    /// The resource with this index.
    Resource(usize),
    Other,
}

pub(crate) struct Relaxation<'a> {
    net: &'a Net,
    pub(crate) resources: Vec<Resource>,
    dependencies: Vec<Dependency>,
}

/// The producer of a place, if there is at most one and it gives one token at a time.
fn supplier(net: &Net, place: PlaceId) -> Option<Option<TransitionId>> {
    let mut producers = net.users_of(place, ArcKind::Output);
    match (producers.next(), producers.next()) {
        (None, _) => Some(None),
        (Some(only), None) if net[only].weight(ArcKind::Output, place) == 1 => Some(Some(only)),
        _ => None,
    }
}

/// Whether the place holds the same tokens in the marked graph.
pub(crate) fn is_kept_whole(net: &Net, place: PlaceId) -> bool {
    let mut takers =
        net.users(place).iter().filter(|user| matches!(user.1, ArcKind::Input | ArcKind::Reset));
    let is_lone = matches!((takers.next(), takers.next()), (Some(&(only, ArcKind::Input)), None) if net[only].weight(ArcKind::Input, place) == 1);
    is_lone && supplier(net, place).is_some()
}

impl<'a> Relaxation<'a> {
    pub(crate) fn new(net: &'a Net) -> Self {
        let resources = net.resources();
        let mut by_place: Vec<Dependency> = net
            .places()
            .map(|p| if is_kept_whole(net, p) { Dependency::None } else { Dependency::Other })
            .collect();
        for (index, resource) in resources.iter().enumerate() {
            by_place[resource.place.index()] = Dependency::Resource(index);
        }
        let dependency = |t: TransitionId| {
            let mut found = Dependency::None;
            for arc in net[t].arcs() {
                let own = match arc.kind() {
                    ArcKind::Input => by_place[arc.place().index()],
                    ArcKind::Output if net[arc.place()].capacity().is_none() => Dependency::None,
                    ArcKind::Reset => Dependency::None,
                    _ => Dependency::Other,
                };
                if own != Dependency::None {
                    found = if found == Dependency::None { own } else { Dependency::Other };
                }
            }
            found
        };
        Self { net, dependencies: net.transitions().map(dependency).collect(), resources }
    }

    /// The marked graph, with the same ids. A transition that has a dependency gains the wait that
    /// is given for it.
    pub(crate) fn marked_graph(&self, wait: impl Fn(TransitionId) -> Option<Time>) -> Result<Net> {
        let net = self.net;
        let mut builder = NetBuilder::new();
        for t in net.transitions() {
            let interval = match (self.dependencies[t.index()], wait(t)) {
                (Dependency::None, _) => net[t].interval(),
                (_, Some(wait)) => net[t].interval().plus(&Interval::closed(0, wait)?)?,
                (_, None) => net[t].interval().onwards(),
            };
            let same = builder.transition(&format!("t{}", t.index()));
            builder.interval(same, interval);
        }
        for place in net.places() {
            builder.place(&format!("p{}", place.index()));
        }
        for place in net.places() {
            let Some(producer) = supplier(net, place) else { continue };
            let consumers = net
                .users_of(place, ArcKind::Input)
                .filter(|&t| net[t].weight(ArcKind::Input, place) == 1);
            for (index, consumer) in consumers.enumerate() {
                let copy = if index == 0 {
                    place
                } else {
                    builder.place(&format!("p{}_{index}", place.index()))
                };
                builder.tokens(copy, net[place].tokens()).arc(consumer, ArcKind::Input, copy, 1);
                if let Some(producer) = producer {
                    builder.arc(producer, ArcKind::Output, copy, 1);
                }
            }
        }
        builder.build()
    }

    /// The most that one use of a resource keeps others from it, if nothing can hold up its steps.
    /// Each use may also cut short the clock of a request, which has run for up to `asking`.
    fn blocking(&self, hold: &Hold, asking: Time) -> Result<Option<Time>> {
        let runs_freely = |&(_, step): &(PlaceId, TransitionId)| {
            self.dependencies[step.index()] == Dependency::None
                && self.net[step].arcs_of(ArcKind::Input).count() == 1
        };
        match hold.duration(self.net)?.upper().value() {
            Some(longest) if hold.steps.iter().all(runs_freely) => longest.plus(asking).map(Some),
            _ => Ok(None),
        }
    }

    /// The longest wait of each request that has one, given the graph in which none has.
    pub(crate) fn waits(
        &self,
        graph: &MarkedGraph<'_>,
        limits: &Limits,
    ) -> Result<foldhash::HashMap<TransitionId, Time>> {
        let mut waits = foldhash::HashMap::default();
        let requests: usize = self.resources.iter().map(|resource| resource.holds.len()).sum();
        if requests.saturating_mul(graph.size()) > MAX_WAIT_WORK {
            return Ok(waits);
        }
        for (index, resource) in self.resources.iter().enumerate() {
            // How soon each request can come again.
            let mut periods = Vec::new();
            for hold in &resource.holds {
                let before =
                    graph.offsets((hold.take, 2), 2, Past::Unknown)?.latest((hold.take, 1))?;
                periods.push(before.value().map_or(Time::ZERO, |before| -before));
            }
            for hold in resource
                .holds
                .iter()
                .filter(|hold| self.dependencies[hold.take.index()] == Dependency::Resource(index))
            {
                limits.check()?;
                waits.extend(
                    self.busy_period(resource, hold.take, &periods, graph)?
                        .map(|wait| (hold.take, wait)),
                );
            }
        }
        Ok(waits)
    }

    /// The busy period of a resource: the least time within which the holds under way, and all that
    /// can start meanwhile, must end.
    fn busy_period(
        &self,
        resource: &Resource,
        request: TransitionId,
        periods: &[Time],
        graph: &MarkedGraph<'_>,
    ) -> Result<Option<Time>> {
        let Some(asking) = self.net[request].interval().upper().value() else { return Ok(None) };
        let [behind, ahead] = Side::BOTH.map(|towards| graph.token_distances(request, towards));
        let mut rivals = Vec::new();
        let mut longest = Time::ZERO;
        for (hold, &period) in resource.holds.iter().zip(periods) {
            let Some(blocking) = self.blocking(hold, asking)? else { return Ok(None) };
            longest = longest.max(blocking);
            // While the request waits, the tokens on a cycle through both transitions limit how
            // often the rival can fire.
            let round = behind[hold.take.index()].zip(ahead[hold.take.index()]);
            let most = round.map_or(i128::MAX, |(behind, ahead)| {
                (i128::from(behind) + i128::from(ahead) - 1).max(0)
            });
            rivals.push((blocking, period, most.min(graph.firings(hold.take).into())));
        }
        let under_way = longest.times(self.net[resource.place].tokens().into())?;
        let mut wait = under_way;
        for _ in 0..MAX_ITERATIONS {
            let window = wait.plus(asking)?;
            let mut sum = under_way;
            for &(blocking, period, most) in &rivals {
                let fit =
                    if period == Time::ZERO { i128::MAX } else { window.over(period)?.floor() + 1 };
                if fit.min(most) > i128::from(u32::MAX) {
                    return Ok(None);
                }
                sum = sum.plus(blocking.times(Time::new(fit.min(most), 1)?)?)?;
            }
            if std::mem::replace(&mut wait, sum) == sum {
                return Ok(Some(wait));
            }
        }
        Ok(None)
    }

    /// The least that a resource works for each firing of a transition, and for each of its tokens.
    /// `feeders` are the token distances to that transition.
    pub(crate) fn least_work(&self, resource: &Resource, feeders: &[Option<u64>]) -> Result<Time> {
        let mut work = Time::ZERO;
        for hold in resource.holds.iter().filter(|hold| feeders[hold.take.index()].is_some()) {
            work = work.plus(hold.duration(self.net)?.start())?;
        }
        work.over(self.net[resource.place].tokens().into())
    }

    /// The most that all waiting for resources can add to one cycle of a transition, given the
    /// token distances to it and from it. It requires that nothing else can hold up the transitions
    /// that feed it, and that no request can get arbitrarily far ahead of it.
    pub(crate) fn total_waiting(
        &self,
        feeders: &[Option<u64>],
        followers: &[Option<u64>],
    ) -> Result<End> {
        let mut matters = vec![false; self.resources.len()];
        for (dependency, _) in
            self.dependencies.iter().zip(feeders).filter(|entry| entry.1.is_some())
        {
            match *dependency {
                Dependency::None => {}
                Dependency::Resource(index) => matters[index] = true,
                Dependency::Other => return Ok(End::Infinite),
            }
        }
        let mut total = Time::ZERO;
        for (resource, _) in self.resources.iter().zip(matters).filter(|entry| entry.1) {
            let askings: Option<Vec<Time>> = resource
                .holds
                .iter()
                .map(|hold| self.net[hold.take].interval().upper().value())
                .collect();
            let Some(asking) = askings.and_then(|askings| askings.into_iter().max()) else {
                return Ok(End::Infinite);
            };
            for hold in &resource.holds {
                match (self.blocking(hold, asking)?, followers[hold.take.index()]) {
                    (Some(blocking), Some(_)) => total = total.plus(blocking)?,
                    _ => return Ok(End::Infinite),
                }
            }
        }
        Ok(End::Closed(total))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The total waiting where two jobs hold a robot for 2 and for 3, and ask for it in `[0,1]` and in `asking`.
    fn total_waiting(asking: &str) -> End {
        let text = format!(
            "tr askA [0,1] a robot -> x\ntr endA [2,2] x -> a robot\n\
             tr askB {asking} b robot -> y\ntr endB [3,3] y -> b robot\npl a (1)\npl b (1)\npl robot (1)"
        );
        let net: Net = text.parse().unwrap();
        let everywhere = [Some(0); 4];
        Relaxation::new(&net).total_waiting(&everywhere, &everywhere).unwrap()
    }

    #[test]
    fn each_hold_is_charged_the_longest_request_of_any_taker() {
        assert_eq!(total_waiting("[0,4]"), End::Closed(Time::from((2 + 4) + (3 + 4))));
        assert_eq!(total_waiting("[0,w["), End::Infinite);
    }
}
