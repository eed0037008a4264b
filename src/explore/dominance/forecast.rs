//! When a watch would stop after a class, if from now on nothing waited for a shared place.
//!
//! A merged search keeps classes with different forecasts apart. A job that has been held up three times
//! can only be so in a few special states, from which it often cannot be held up again soon. Merged with the
//! many states in which it is on time, it would seem to be both late and about to meet every rival.
//! A beam search keeps the classes with the latest forecasts.
//!
//! The forecast only decides which classes are merged or dropped, so no bound rests on it.

use std::sync::Mutex;

use super::key::{self, Header};
use crate::explore::bound::Lane;
use crate::explore::class_space::Context;
use crate::explore::moves::{MarkingId, is_clocked};
use crate::explore::packing::read_marking;
use crate::net::{ArcKind, Marking, PlaceId, TransitionId};
use crate::time::Scale;
use crate::{Net, Result};

/// The forecast looks at most this many firings of each transition ahead.
const MAX_AHEAD: u64 = 16;

/// The longest ways from a marking to the stop, at the upper bounds, in ticks.
#[derive(Default)]
struct Tails {
    /// The firings of the awaited transition for which they hold. It is 0 until they are worked out.
    countdown: u64,
    /// From the next firing of anything, by way of a transition that is not enabled yet.
    waiting: i64,
    /// From the firing of each enabled transition that has a clock, if the stop needs it.
    clocked: Box<[Option<i64>]>,
}

pub(super) struct Forecaster {
    awaited: TransitionId,
    /// The upper bound of each transition, or its lower bound if it has none.
    most: Vec<i64>,
    /// For each transition, its input places that have a single producer, each with that producer.
    suppliers: Vec<Vec<(PlaceId, TransitionId)>>,
    /// The tails that were last needed in each marking. A search is done with one countdown before the next.
    cache: Vec<Mutex<Tails>>,
}

impl Forecaster {
    pub(super) fn new(net: &Net, scale: Scale, awaited: TransitionId) -> Result<Self> {
        let (mut most, mut suppliers) = (Vec::new(), Vec::new());
        for t in net.transitions() {
            let interval = net[t].interval();
            let ticks = scale.ticks(interval.upper().value().unwrap_or(interval.start()))?;
            most.push(i64::try_from(ticks).unwrap_or(i64::MAX));
            let inputs = net[t].arcs_of(ArcKind::Input).map(|arc| arc.place());
            suppliers.push(inputs.filter_map(|p| Some((p, net.sole_producer(p)?))).collect());
        }
        Ok(Self { awaited, most, suppliers, cache: Vec::new() })
    }

    /// Makes room for the tails of this many markings.
    pub(super) fn reserve(&mut self, markings: usize) {
        self.cache.resize_with(markings, Mutex::default);
    }

    pub(super) fn bytes(&self) -> usize {
        self.cache.len() * (size_of::<Mutex<Tails>>() + 128)
    }

    /// The longest way to the stop from the next firing of each transition. Weights count as 1.
    fn ways(&self, marking: &Marking, countdown: usize) -> Vec<Option<i64>> {
        // The next firings of all transitions come first, then the ones after those, and so on.
        let size = self.most.len();
        let needs = |firing: usize| {
            let (round, t) = (firing / size, firing % size);
            let supplies = self.suppliers[t].iter().filter_map(move |&(place, supplier)| {
                let earlier = round.checked_sub(usize::try_from(marking[place]).ok()?)?;
                Some(earlier * size + supplier.index())
            });
            supplies.chain(firing.checked_sub(size))
        };
        let stop = (countdown - 1) * size + self.awaited.index();
        let mut users = vec![0_u32; countdown * size];
        let mut stack = vec![stop];
        while let Some(firing) = stack.pop() {
            for needed in needs(firing) {
                users[needed] += 1;
                if users[needed] == 1 && needed != stop {
                    stack.push(needed);
                }
            }
        }
        // A firing is taken once all that need it have been. Those that need each other never come.
        let mut ways = vec![None::<i64>; users.len()];
        ways[stop] = Some(0);
        stack.push(stop);
        while let Some(firing) = stack.pop() {
            let way = ways[firing].map(|way| way.saturating_add(self.most[firing % size]));
            for needed in needs(firing).filter(|&needed| needed != stop) {
                ways[needed] = ways[needed].max(way);
                users[needed] -= 1;
                if users[needed] == 0 {
                    stack.push(needed);
                }
            }
        }
        ways.truncate(size);
        ways
    }

    fn tails(&self, context: &Context<'_>, id: MarkingId, countdown: u64) -> Tails {
        let net = context.net;
        let mut marking = net.initial_marking();
        read_marking(&mut context.packed_marking(id), &mut marking);
        let (mut waiting, mut clocked) = (0, Vec::new());
        for (t, way) in net.transitions().zip(self.ways(&marking, countdown as usize)) {
            if is_clocked(net, t) && net.is_enabled(t, &marking) {
                clocked.push(way);
            } else if let Some(way) = way {
                waiting = way.saturating_add(self.most[t.index()]).max(waiting);
            }
        }
        Tails { countdown, waiting, clocked: clocked.into() }
    }

    /// The forecast for each of some classes for latest dates, which share a marking and a countdown.
    pub(super) fn dates<'k, L: Lane>(
        &self,
        context: &Context<'_>,
        id: MarkingId,
        countdown: u64,
        keys: impl Iterator<Item = &'k [u8]>,
    ) -> Vec<i128> {
        let countdown = countdown.clamp(1, MAX_AHEAD);
        let mut tails = self.cache[id as usize].lock().unwrap_or_else(|error| error.into_inner());
        if tails.countdown != countdown {
            *tails = self.tails(context, id, countdown);
        }
        let date = |key: &[u8]| {
            let mut longest = i128::from(tails.waiting);
            for (bound, tail) in key::lanes::<L>(key::split::<L>(key).1).skip(1).zip(&tails.clocked)
            {
                if let (Some(tail), true) = (*tail, bound != L::INFINITE) {
                    longest = longest.max((bound.widen() >> 1) + i128::from(tail));
                }
            }
            i128::from(Header::read(key).value) + longest
        };
        keys.map(date).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_way_goes_through_the_firings_that_the_tokens_do_not_cover() {
        let text = "tr a [1,2] p lock -> q\ntr b [3,5] q -> r lock\ntr c [7,7] r -> p\ntr x [1,1] y -> lock\npl p (1)\npl r (1)";
        let net: Net = text.parse().unwrap();
        let awaited = net.transition("c").unwrap();
        let forecaster = Forecaster::new(&net, net.scale().unwrap(), awaited).unwrap();
        let ways = |countdown| forecaster.ways(&net.initial_marking(), countdown);
        assert_eq!(ways(1), [None, None, Some(0), None]);
        assert_eq!(ways(2), [Some(12), Some(7), Some(7), None]);
    }
}
