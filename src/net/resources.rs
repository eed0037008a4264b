//! Shared resources: places whose tokens several jobs take, hold for some steps, and give back.

use std::collections::VecDeque;

use super::{ArcKind, Net, PlaceId, TransitionId};
use crate::{Interval, Result};

/// The way from a taking to its giving back is sought among this many transitions.
const MAX_SEARCHED: usize = 256;

/// One way to use a resource.
#[derive(Clone, Debug)]
pub(crate) struct Hold {
    pub(crate) take: TransitionId,
    /// The tokens that it takes and gives back.
    pub(crate) units: u64,
    /// Each step after the taking, with the empty private place that leads to it. The last gives back.
    pub(crate) steps: Vec<(PlaceId, TransitionId)>,
}

impl Hold {
    /// The time that the steps themselves take.
    pub(crate) fn duration(&self, net: &Net) -> Result<Interval> {
        self.steps.iter().try_fold(Interval::ZERO, |sum, step| sum.plus(&net[step.1].interval()))
    }

    pub(crate) fn give(&self) -> TransitionId {
        self.steps.last().map_or(self.take, |step| step.1)
    }
}

/// Its tokens and those that the jobs in its holds have taken always add up to its initial tokens.
#[derive(Clone, Debug)]
pub(crate) struct Resource {
    pub(crate) place: PlaceId,
    pub(crate) holds: Vec<Hold>,
}

impl Net {
    /// The resources of which every hold takes one token.
    pub(crate) fn resources(&self) -> Vec<Resource> {
        let mut resources = self.weighted_resources();
        resources.retain(|resource| resource.holds.iter().all(|hold| hold.units == 1));
        resources
    }

    /// The places that two or more transitions take from, each to give back by a way of its own.
    pub(crate) fn weighted_resources(&self) -> Vec<Resource> {
        self.places().filter_map(|place| self.resource(place)).collect()
    }

    fn resource(&self, place: PlaceId) -> Option<Resource> {
        let takers = self.users_of(place, ArcKind::Input);
        let count = takers.clone().count();
        if self[place].tokens() == 0
            || count < 2
            || count != self.users_of(place, ArcKind::Output).count()
            || self[place].capacity().is_some()
            || self.users(place).len() != 2 * count
        {
            return None;
        }
        let holds: Vec<Hold> = takers.map(|take| self.hold(place, take)).collect::<Option<_>>()?;
        let givers: foldhash::HashSet<TransitionId> = holds.iter().map(Hold::give).collect();
        (givers.len() == count).then_some(Resource { place, holds })
    }

    fn hold(&self, resource: PlaceId, take: TransitionId) -> Option<Hold> {
        let uses = |t: TransitionId, kind| self[t].weight(kind, resource) > 0;
        let mut arrivals = foldhash::HashMap::default();
        let mut queue = VecDeque::from([take]);
        while let Some(mut step) = queue.pop_front() {
            if uses(step, ArcKind::Output) {
                let mut steps = Vec::new();
                while let Some(&(place, before)) = arrivals.get(&step) {
                    steps.push((place, std::mem::replace(&mut step, before)));
                }
                steps.reverse();
                let units = self[take].weight(ArcKind::Input, resource);
                let is_returned = steps
                    .last()
                    .is_some_and(|last| self[last.1].weight(ArcKind::Output, resource) == units);
                return (is_returned && units <= self[resource].tokens()).then_some(Hold {
                    take,
                    units,
                    steps,
                });
            }
            for place in self[step].arcs_of(ArcKind::Output).map(|arc| arc.place()) {
                if let Some((_, next)) = self.private_ends(place)
                    && self[place].tokens() == 0
                    && !uses(next, ArcKind::Input)
                    && arrivals.len() < MAX_SEARCHED
                    && !arrivals.contains_key(&next)
                {
                    arrivals.insert(next, (place, step));
                    queue.push_back(next);
                }
            }
        }
        None
    }

    /// The producer and the consumer of a plain place that has just one of each.
    pub(crate) fn private_ends(&self, place: PlaceId) -> Option<(TransitionId, TransitionId)> {
        if self.users(place).len() != 2 || self.why_not_plain(place).is_some() {
            return None;
        }
        self.users_of(place, ArcKind::Output)
            .next()
            .zip(self.users_of(place, ArcKind::Input).next())
    }

    /// The only transition that gives tokens to the place, if just one does.
    pub(crate) fn sole_producer(&self, place: PlaceId) -> Option<TransitionId> {
        let mut producers = self.users_of(place, ArcKind::Output);
        let first = producers.next();
        if producers.next().is_none() { first } else { None }
    }
}
