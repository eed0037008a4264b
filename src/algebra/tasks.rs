//! Periodic and sporadic tasks, as the arcs show them.
//!
//! A *source* fires again and again whatever else happens, and each firing is the *tick* of a job. The
//! job then passes through *stages*: places that one transition serves, a token at a time. A stage
//! may be frozen by the places of others, or may have to take a processor and keep it to its end.
//!
//! ```text
//! tr tick    [50,50]                 -> due       a source
//! tr release [0,2]   due             -> ready     a stage that nothing freezes: jitter
//! tr end     [10,20] ready urgent!-1 ->           a stage that is preempted
//! ```

use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::{Interval, Net};

/// The ticks of a task.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub(crate) first: Interval,
    pub(crate) period: Interval,
    /// Whether its clock runs from date 0.
    pub(crate) runs_from_start: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub(crate) place: PlaceId,
    pub(crate) end: TransitionId,
    /// The places that preempt it, in order.
    pub(crate) freezers: Vec<PlaceId>,
    /// If it cannot be preempted: the transition that takes the processor, and that place.
    pub(crate) start: Option<(TransitionId, PlaceId)>,
}

/// Where the tokens of a place come from.
pub(crate) enum Feed {
    Source(Source),
    Stage(Stage),
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next();
    if items.next().is_none() { first } else { None }
}

pub(crate) struct Tasks<'a>(pub(crate) &'a Net);

impl Tasks<'_> {
    /// The places that a transition takes one token from, if it needs nothing else.
    pub(super) fn inputs(&self, transition: TransitionId) -> Option<Vec<PlaceId>> {
        let net = self.0;
        let arcs = self.0[transition].arcs_of(ArcKind::Input);
        (net.needs(transition).count() == arcs.clone().count()
            && arcs.clone().all(|arc| arc.weight() == 1))
        .then(|| arcs.map(|arc| arc.place()).collect())
    }

    pub(super) fn is_plain(&self, place: PlaceId) -> bool {
        let fits = |&(user, kind): &(TransitionId, ArcKind)| {
            kind != ArcKind::Reset && (!kind.is_ordinary() || self.0[user].weight(kind, place) == 1)
        };
        self.0.users(place).iter().all(fits)
    }

    pub(super) fn consumer(&self, place: PlaceId) -> Option<TransitionId> {
        if self.is_plain(place) { only(self.0.users_of(place, ArcKind::Input)) } else { None }
    }

    pub(crate) fn producers(&self, place: PlaceId) -> Vec<TransitionId> {
        self.0.users_of(place, ArcKind::Output).collect()
    }

    fn is_never_frozen(&self, transition: TransitionId) -> bool {
        self.0.stopwatch_arcs(transition).next().is_none()
    }

    /// The ticks of a transition that needs nothing, or only the token that it gives back. That
    /// token may come from a transition that fires once, which is returned too.
    pub(crate) fn source(&self, tick: TransitionId) -> Option<(Source, Option<TransitionId>)> {
        let net = self.0;
        let period = self.0[tick].interval();
        if period.start() == crate::Time::ZERO || !self.is_never_frozen(tick) {
            return None;
        }
        let unaided = Some((Source { first: period, period, runs_from_start: true }, None));
        let clock = match self.inputs(tick)?[..] {
            [] => return unaided,
            [clock] if self.consumer(clock) == Some(tick) => clock,
            _ => return None,
        };
        let mut producers = self.producers(clock);
        producers.remove(producers.binary_search(&tick).ok()?);
        match (net[clock].tokens(), &producers[..]) {
            (1, []) => unaided,
            (0, &[starter]) if self.is_never_frozen(starter) => {
                let once = only(self.inputs(starter)?.into_iter())?;
                let fires_once = net[once].tokens() == 1
                    && self.consumer(once) == Some(starter)
                    && self.producers(once).is_empty();
                if !fires_once {
                    return None;
                }
                let first = net[starter].interval().plus(&period).ok()?;
                Some((Source { first, period, runs_from_start: false }, Some(starter)))
            }
            _ => None,
        }
    }

    pub(crate) fn feed(&self, place: PlaceId) -> Option<Feed> {
        match self.producers(place)[..] {
            [producer] => match self.source(producer) {
                Some((source, _)) => Some(Feed::Source(source)),
                None => self.stage_ending_in(producer).map(Feed::Stage),
            },
            [one, other] => [(one, other), (other, one)].into_iter().find_map(|(tick, starter)| {
                let (source, _) = self.source(tick).filter(|found| found.1 == Some(starter))?;
                Some(Feed::Source(Source { first: self.0[starter].interval(), ..source }))
            }),
            _ => None,
        }
    }

    pub(crate) fn stage(&self, place: PlaceId) -> Option<Stage> {
        let net = self.0;
        let consumer = self.consumer(place)?;
        if let [one, other] = self.inputs(consumer)?[..] {
            let processor = if one == place { other } else { one };
            return self
                .users_of_processor(processor)?
                .into_iter()
                .find(|stage| stage.place == place);
        }
        let preempts = |arc: &crate::net::Arc| {
            (arc.kind() == ArcKind::StopwatchInhibitor && arc.weight() == 1).then(|| arc.place())
        };
        let freezers = net.stopwatch_arcs(consumer).map(preempts).collect::<Option<_>>()?;
        (self.inputs(consumer)? == [place] && net[consumer].interval().is_bounded())
            .then_some(Stage { place, end: consumer, freezers, start: None })
    }

    pub(crate) fn stage_ending_in(&self, end: TransitionId) -> Option<Stage> {
        let place = only(self.inputs(end)?.into_iter())?;
        let held =
            only(self.0.users_of(place, ArcKind::Output)).and_then(|start| self.inputs(start));
        let queues = held.filter(|inputs| inputs.len() == 2).unwrap_or_default();
        queues
            .into_iter()
            .chain([place])
            .filter_map(|place| self.stage(place))
            .find(|stage| stage.end == end)
    }

    /// The stages that share a processor: a place with one token, which each user takes at once and
    /// gives back one firing later.
    pub(crate) fn users_of_processor(&self, processor: PlaceId) -> Option<Vec<Stage>> {
        let net = self.0;
        let stage = |start: TransitionId| {
            let place = only(self.inputs(start)?.into_iter().filter(|&place| place != processor))?;
            let held = only(net[start].arcs_of(ArcKind::Output))?.place();
            let end = self.consumer(held)?;
            let fits = net[start].interval() == Interval::ZERO
                && self.consumer(place) == Some(start)
                && self.producers(held) == [start]
                && net[held].tokens() == 0
                && self.inputs(end)? == [held]
                && net[end].weight(ArcKind::Output, processor) == 1
                && net[end].interval().is_bounded()
                && [start, end].into_iter().all(|t| self.is_never_frozen(t));
            fits.then_some(Stage {
                place,
                end,
                freezers: Vec::new(),
                start: Some((start, processor)),
            })
        };
        let stages: Vec<Stage> =
            net.users_of(processor, ArcKind::Input).map(stage).collect::<Option<_>>()?;
        (net[processor].tokens() == 1
            && self.is_plain(processor)
            && self.producers(processor).len() == stages.len())
        .then_some(stages)
    }

    /// The stages that lead to `last`, listed backwards as far as the first that `is_entry`
    /// accepts.
    pub(crate) fn stages_back(
        &self,
        last: Stage,
        is_entry: impl Fn(&Stage) -> bool,
    ) -> Option<Vec<Stage>> {
        let mut stages = vec![last];
        while let Some(stage) = stages.last().filter(|stage| !is_entry(stage)) {
            let Feed::Stage(before) = self.feed(stage.place)? else { return None };
            if stages.len() > self.0.places().len() {
                return None;
            }
            stages.push(before);
        }
        Some(stages)
    }
}
