//! The part of the firing rule that priorities, stopwatches and [ties](super::ties) add.
//!
//! An enabled transition is *running* if its stopwatch arcs allow it, and *frozen* otherwise. A frozen
//! one keeps its clock, cannot fire, does not stop time and blocks nobody. A running one is *ready*
//! once it has reached its lower bound, and then blocks all that it outranks. With `hi [2,5]` over
//! `lo [0,4]`, `lo` goes first only in `[0,2[`.

use super::ranking::Ranking;
use std::ops::Range;

use super::features::{Features, NetFeature, uses};
use super::rows::Rows;
use super::{Arc, ArcKind, ClockChange, Firing, Marking, Net, PlaceId, TransitionId};
use crate::{Result, Time};

/// Those that the relation leads to from `starts`, in one step or more.
fn closure(
    relation: &Rows<TransitionId>,
    mut stack: Vec<TransitionId>,
) -> foldhash::HashSet<TransitionId> {
    let mut met = foldhash::HashSet::default();
    while let Some(transition) = stack.pop() {
        stack.extend(relation[transition.index()].iter().filter(|&&other| met.insert(other)));
    }
    met
}

impl ArcKind {
    /// Whether an arc of this kind and weight stops the clock, with so many tokens in its place.
    #[inline]
    pub(crate) fn freezes(self, weight: u64, tokens: u64) -> bool {
        match self {
            Self::Stopwatch => tokens < weight,
            Self::StopwatchInhibitor => tokens >= weight,
            _ => false,
        }
    }
}

impl Net {
    /// The features that the net uses.
    #[inline]
    pub(crate) fn features(&self) -> Features {
        self.rule.features
    }

    pub(crate) fn transitions_using(
        &self,
        feature: NetFeature,
    ) -> impl Iterator<Item = TransitionId> {
        self.transitions()
            .filter(move |&t| uses(&self.parts, t.index(), self.outranks_any(t), feature))
    }

    #[inline]
    pub(crate) fn has_priorities(&self) -> bool {
        self.features().contains(NetFeature::Priorities)
    }

    #[inline]
    pub(crate) fn has_stopwatches(&self) -> bool {
        self.features().contains(NetFeature::Stopwatches)
    }

    #[inline]
    pub(crate) fn has_ties(&self) -> bool {
        self.features().contains(NetFeature::Ties)
    }

    /// Whether anything but its arcs and the deadlines of others can keep a ready transition from firing.
    pub(crate) fn has_scheduling(&self) -> bool {
        self.has_priorities() || self.has_stopwatches() || self.has_ties()
    }

    /// Whether the first transition goes before the second when both have the same date.
    #[inline]
    pub(crate) fn wins_tie(&self, winner: TransitionId, loser: TransitionId) -> bool {
        self.rule.ties.wins(winner, loser)
    }

    #[inline]
    pub(crate) fn wins_any_tie(&self, transition: TransitionId) -> bool {
        self.rule.ties.wins_any(transition)
    }

    /// Whether a tie relates it to any other transition.
    pub(crate) fn is_tied(&self, transition: TransitionId) -> bool {
        self.rule.ties.names(transition)
    }

    /// Whether it can be ready and yet unable to fire, because one that loses ties to it has just fired.
    /// A transition with a single date cannot, since it is only ready at its deadline.
    pub(crate) fn can_be_passed_over(&self, transition: TransitionId) -> bool {
        let interval = self[transition].interval;
        self.wins_any_tie(transition) && interval != crate::Interval::point(interval.start())
    }

    /// Whether it can stop time: once passed over it must wait, yet its priority may block a
    /// transition that is at its deadline.
    pub(crate) fn can_stall(&self, transition: TransitionId) -> bool {
        self.outranks_any(transition) && self.can_be_passed_over(transition)
    }

    pub(crate) fn may_stall(&self) -> bool {
        self.has_ties() && self.has_priorities() && self.transitions().any(|t| self.can_stall(t))
    }

    /// The transition that fires at some date in place of `candidate`, which is due then. It is the
    /// candidate itself, unless one of those that are `due` too wins the tie, or a superior `is_ready`.
    pub(crate) fn first_in_turn(
        &self,
        mut candidate: TransitionId,
        marking: &Marking,
        due: &[TransitionId],
        is_ready: impl Fn(TransitionId) -> bool,
    ) -> TransitionId {
        // Ties and priorities together have no circle, so this ends.
        loop {
            if let Some(&winner) = due.iter().find(|&&other| self.wins_tie(other, candidate)) {
                candidate = winner;
                continue;
            }
            let mut ready = self.blockers(candidate, marking);
            ready.retain(|&higher| is_ready(higher));
            self.retain_highest(&mut ready, |&t| t);
            match ready.first() {
                Some(&higher) if self.has_ties() => candidate = higher,
                higher => return higher.copied().unwrap_or(candidate),
            }
        }
    }

    /// Whether the net has stopwatches or delayed priorities. A plain firing domain then does not tell
    /// what can fire first, or which clocks run together.
    #[inline]
    pub(crate) fn has_timed_scheduling(&self) -> bool {
        self.has_stopwatches() || self.features().contains(NetFeature::DelayedPriorities)
    }

    /// Whether it may fire as soon as it is enabled.
    pub(crate) fn may_fire_at_once(&self, transition: TransitionId) -> bool {
        self[transition].interval.contains(Time::ZERO)
    }

    pub(crate) fn outranks_any(&self, transition: TransitionId) -> bool {
        self.has_priorities() && self.rule.ranking.outranks_any[transition.index()]
    }

    /// Whether it begins to block others only some time after it is enabled.
    pub(crate) fn blocks_after_delay(&self, transition: TransitionId) -> bool {
        self.outranks_any(transition) && !self.may_fire_at_once(transition)
    }

    /// Whether a priority relates it to any other transition.
    pub(crate) fn is_ranked(&self, transition: TransitionId) -> bool {
        let Ranking { raised, above, .. } = &self.rule.ranking;
        self.outranks_any(transition)
            || (self.has_priorities() && raised.len() + above[transition.index()].len() > 0)
    }

    pub(crate) fn stopwatch_arcs(&self, transition: TransitionId) -> impl Iterator<Item = &Arc> {
        let node = &self[transition];
        node.arcs_of(ArcKind::Stopwatch).chain(node.arcs_of(ArcKind::StopwatchInhibitor))
    }

    /// A place whose tokens stop the clock of the transition, or `None` if the marking lets it run.
    #[inline]
    pub fn frozen_by(&self, transition: TransitionId, marking: &Marking) -> Option<PlaceId> {
        if !self.has_stopwatches() {
            return None;
        }
        let mut arcs = self.stopwatch_arcs(transition);
        arcs.find(|arc| arc.kind.freezes(arc.weight, marking[arc.place])).map(|arc| arc.place)
    }

    /// Whether the clock of an enabled transition runs.
    #[inline]
    pub(crate) fn is_running(&self, transition: TransitionId, marking: &Marking) -> bool {
        self.frozen_by(transition, marking).is_none()
    }

    /// All that have priority over the transition, in order.
    pub(crate) fn superiors(&self, transition: TransitionId) -> Vec<TransitionId> {
        if !self.has_priorities() {
            return Vec::new();
        }
        let (Ranking { above, raised, .. }, level) =
            (&self.rule.ranking, self[transition].priority);
        let mut superiors = Vec::from_iter(closure(above, vec![transition]));
        superiors.extend(raised.iter().take_while(|&&higher| self[higher].priority > level));
        superiors.sort_unstable();
        superiors.dedup();
        superiors
    }

    /// The superiors that are enabled and running. Each blocks the transition once it is ready.
    #[inline]
    pub(crate) fn blockers(
        &self,
        transition: TransitionId,
        marking: &Marking,
    ) -> Vec<TransitionId> {
        let mut superiors = self.superiors(transition);
        superiors.retain(|&t| self.is_enabled(t, marking) && self.is_running(t, marking));
        superiors
    }

    /// Whether the marking keeps an enabled transition from firing, whatever the clocks say.
    #[inline]
    pub(crate) fn is_held_back(&self, transition: TransitionId, marking: &Marking) -> bool {
        !self.is_running(transition, marking)
            || self
                .blockers(transition, marking)
                .into_iter()
                .any(|higher| self.may_fire_at_once(higher))
    }

    /// Of all the enabled transitions, keeps those that the marking does not hold back.
    #[inline]
    pub(crate) fn retain_candidates(&self, enabled: &mut Vec<TransitionId>, marking: &Marking) {
        if self.has_stopwatches() {
            enabled.retain(|&t| self.is_running(t, marking));
        }
        let mut instant = Vec::new();
        if self.has_ties() {
            instant.extend(enabled.iter().filter(|&&t| self[t].interval == crate::Interval::ZERO));
        }
        if self.has_priorities() {
            let ready = enabled.iter().copied().filter(|&t| self.may_fire_at_once(t)).collect();
            self.retain_unblocked(ready, enabled, |&t| t);
        }
        if !instant.is_empty() {
            enabled.retain(|&t| !instant.iter().any(|&winner| self.wins_tie(winner, t)));
        }
    }

    /// Keeps those of the `ready` items over which no other has priority.
    pub(crate) fn retain_highest<T>(
        &self,
        ready: &mut Vec<T>,
        transition_of: impl Fn(&T) -> TransitionId,
    ) {
        if self.has_priorities() {
            self.retain_unblocked(ready.iter().map(&transition_of).collect(), ready, transition_of);
        }
    }

    fn retain_unblocked<T>(
        &self,
        ready: Vec<TransitionId>,
        items: &mut Vec<T>,
        transition_of: impl Fn(&T) -> TransitionId,
    ) {
        let top = ready.iter().map(|&t| self[t].priority).max().unwrap_or(0);
        let outranked = closure(&self.rule.ranking.below, ready);
        items.retain(|item| {
            self[transition_of(item)].priority >= top && !outranked.contains(&transition_of(item))
        });
    }

    /// Transitions that link this one, step by step, to all that are above or below it.
    pub(crate) fn rank_neighbours(&self, transition: TransitionId) -> Vec<TransitionId> {
        let Ranking { above, below, raised, .. } = &self.rule.ranking;
        match raised.first() {
            Some(&highest) if highest == transition => self.transitions().collect(),
            Some(&highest) => vec![highest],
            None if self.has_priorities() => {
                [&above[transition.index()], &below[transition.index()]].concat()
            }
            None => Vec::new(),
        }
    }

    /// The transitions that a declared tie relates to this one, if ties can combine with priorities to
    /// delay it. Ties alone only order the firings of one date.
    pub(crate) fn tie_neighbours(&self, transition: TransitionId) -> Vec<TransitionId> {
        if !self.has_priorities() || !self.is_tied(transition) {
            return Vec::new();
        }
        let is_related = |&other: &TransitionId| {
            self.wins_tie(other, transition) || self.wins_tie(transition, other)
        };
        self.transitions().filter(is_related).collect()
    }

    /// The declared priorities among the `kept` transitions, also those that pass through others.
    pub(crate) fn ranked_pairs(
        &self,
        kept: impl Fn(TransitionId) -> bool,
    ) -> Vec<(TransitionId, TransitionId)> {
        let below = &self.rule.ranking.below;
        let mut pairs = Vec::new();
        for higher in self.transitions().filter(|&t| self.outranks_any(t) && kept(t)) {
            let mut stack = below[higher.index()].to_vec();
            let mut met = foldhash::HashSet::default();
            while let Some(lower) = stack.pop() {
                match met.insert(lower) {
                    true if kept(lower) => pairs.push((higher, lower)),
                    true => stack.extend(&below[lower.index()]),
                    false => {}
                }
            }
        }
        pairs
    }

    /// For each firing of a sequence, how its clock went since it was enabled. Then the same for
    /// each transition that is enabled at its end.
    pub(crate) fn activities(
        &self,
        sequence: impl IntoIterator<Item = TransitionId>,
    ) -> Result<(Vec<Activity>, Unfinished)> {
        let mut marking = self.initial_marking();
        let mut firing = Firing::new(self);
        let fresh = |t, marking: &Marking, moment| Activity {
            enabled: moment,
            freezes: Vec::from_iter(self.frozen_by(t, marking).map(|p| (moment..usize::MAX, p))),
        };
        let mut current: Vec<_> = self.transitions().map(|t| fresh(t, &marking, 0)).collect();
        let mut activities = Vec::new();
        for (fired, moment) in sequence.into_iter().zip(1..) {
            activities.push(std::mem::take(&mut current[fired.index()]));
            for &(t, change) in firing.fire(self, fired, &mut marking)? {
                let own = &mut current[t.index()];
                match change {
                    ClockChange::Started => *own = fresh(t, &marking, moment),
                    ClockChange::Kept => own.follow(self.frozen_by(t, &marking), moment),
                    ClockChange::Stopped => {}
                }
            }
        }
        let left = self.enabled(&marking).map(|t| (t, std::mem::take(&mut current[t.index()])));
        Ok((activities, left.collect()))
    }
}

type Unfinished = Vec<(TransitionId, Activity)>;

/// The wait of one firing. Moments are counted in firings, so that 0 is the start of the run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Activity {
    pub(crate) enabled: usize,
    /// From when to when it was frozen, and by which place.
    pub(crate) freezes: Vec<(Range<usize>, PlaceId)>,
}

impl Activity {
    fn follow(&mut self, freezer: Option<PlaceId>, moment: usize) {
        if let Some((span, place)) = self.freezes.last_mut().filter(|last| last.0.end > moment) {
            if freezer == Some(*place) {
                return;
            }
            span.end = moment;
        }
        self.freezes.extend(freezer.map(|place| (moment..usize::MAX, place)));
    }

    /// For how long it was frozen, given the date of each moment.
    pub(crate) fn frozen_time(&self, date: impl Fn(usize) -> Time) -> Result<Time> {
        let mut total = Time::ZERO;
        for (span, _) in &self.freezes {
            total = total.plus(date(span.end).minus(date(span.start))?)?;
        }
        Ok(total)
    }
}
