//! The arcs of a net, arranged for the firing rule to read quickly.

use std::num::NonZeroU64;

use super::declarations::Parts;
use super::ranking::Ranking;
use super::rows::Rows;
use super::ties::TieOrder;
use super::{ArcKind, Features, PlaceId, TransitionId};

/// Longer lists of neighbours are not kept, since round a shared place they take quadratic room.
const MAX_NEIGHBOURS: usize = 32;

/// A place must hold between `least` and `most` tokens.
#[derive(Clone, Copy, Debug)]
pub(super) struct Need {
    pub(super) place: PlaceId,
    pub(super) least: u64,
    pub(super) most: u64,
}

/// The arcs, arranged for firing.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub(super) needs: Rows<Need>,
    /// For each transition: what it removes, where a reset is `None`, and what it adds.
    pub(super) takes: Rows<(PlaceId, Option<NonZeroU64>)>,
    pub(super) gives: Rows<(PlaceId, u64)>,
    /// For each place, the transitions that have a need or a stopwatch arc on it.
    watchers: Rows<TransitionId>,
    /// For each transition, the others that watch a place that it changes, unless they are many.
    pub(super) neighbours: Rows<TransitionId>,
    pub(super) is_busy: Vec<bool>,
    /// For each place, transitions that need a token there. Each is under one place, or else `unconditional`.
    pub(super) triggered: Rows<TransitionId>,
    pub(super) unconditional: Vec<TransitionId>,
    pub(super) ranking: Ranking,
    pub(super) ties: TieOrder,
    pub(super) features: Features,
}

impl Rule {
    pub(super) fn new(parts: &Parts) -> Self {
        let mut watchers = vec![Vec::new(); parts.places.len()];
        let mut needs = Vec::with_capacity(parts.transitions.len());
        for (index, transition) in parts.transitions.iter().enumerate() {
            let need = |arc: &super::Arc| {
                let capacity = parts.places[arc.place.index()].capacity;
                let allowed = arc
                    .kind
                    .allowed(arc.weight, capacity, |kind| transition.weight(kind, arc.place))?;
                Some(Need { place: arc.place, least: *allowed.start(), most: *allowed.end() })
            };
            let own: Box<[Need]> = transition.arcs.iter().filter_map(need).collect();
            own.iter().for_each(|need| watchers[need.place.index()].push(TransitionId::new(index)));
            needs.push(own);
            for arc in transition.arcs.iter().filter(|arc| arc.kind.is_stopwatch()) {
                watchers[arc.place.index()].push(TransitionId::new(index));
            }
        }
        let mut triggered = vec![Vec::new(); parts.places.len()];
        let mut unconditional = Vec::new();
        for (index, own) in needs.iter().enumerate() {
            // A place that starts empty and that few watch is the likeliest to be empty.
            let places = own.iter().filter(|need| need.least > 0).map(|need| need.place.index());
            match places
                .min_by_key(|&place| (parts.places[place].tokens > 0, watchers[place].len()))
            {
                Some(place) => triggered[place].push(TransitionId::new(index)),
                None => unconditional.push(TransitionId::new(index)),
            }
        }
        let each = || parts.transitions.iter();
        let takes = each()
            .map(|transition| {
                transition.arcs.iter().filter_map(|arc| match arc.kind {
                    ArcKind::Input => Some((arc.place, NonZeroU64::new(arc.weight))),
                    ArcKind::Reset => Some((arc.place, None)),
                    _ => None,
                })
            })
            .collect();
        let gives = each()
            .map(|transition| {
                transition.arcs_of(ArcKind::Output).map(|arc| (arc.place, arc.weight))
            })
            .collect();
        let ranking = Ranking::new(parts);
        let mut rule = Self {
            needs: needs.into_iter().collect(),
            takes,
            gives,
            watchers: watchers.into_iter().collect(),
            neighbours: Rows::default(),
            is_busy: Vec::new(),
            triggered: triggered.into_iter().collect(),
            unconditional,
            features: Features::used_by(parts, |index| {
                ranking.outranks_any.get(index) == Some(&true)
            }),
            ranking,
            ties: TieOrder::new(parts),
        };
        let all = || (0..parts.transitions.len()).map(TransitionId::new);
        rule.is_busy = all()
            .map(|t| {
                rule.changed_places(t)
                    .map(|place| rule.watchers[place.index()].len())
                    .sum::<usize>()
                    > MAX_NEIGHBOURS
            })
            .collect();
        let mut listed = vec![false; parts.transitions.len()];
        rule.neighbours = all()
            .map(|t| {
                if rule.is_busy[t.index()] {
                    Vec::new()
                } else {
                    rule.find_neighbours(t, &mut listed)
                }
            })
            .collect();
        rule
    }

    fn changed_places(&self, transition: TransitionId) -> impl Iterator<Item = PlaceId> + '_ {
        let taken = self.takes[transition.index()].iter().map(|take| take.0);
        taken.chain(self.gives[transition.index()].iter().map(|give| give.0))
    }

    /// `listed` is all false, before and after.
    pub(super) fn find_neighbours(
        &self,
        transition: TransitionId,
        listed: &mut [bool],
    ) -> Vec<TransitionId> {
        let watchers = self
            .changed_places(transition)
            .flat_map(|place| &self.watchers[place.index()])
            .copied();
        let found: Vec<_> = watchers
            .filter(|&t| t != transition && !std::mem::replace(&mut listed[t.index()], true))
            .collect();
        found.iter().for_each(|t| listed[t.index()] = false);
        found
    }
}
