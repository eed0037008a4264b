//! Parts of a net that can be looked at alone: the cone of influence, and blocks with one entry and one exit.

use std::collections::BTreeSet;

use super::{ArcKind, Net, NetBuilder, PlaceId, TransitionId};
use crate::{Interval, Result};

/// The most transitions in a block.
const MAX_BLOCK: usize = 64;

/// The nodes that can influence some transitions and places.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cone {
    pub(crate) transitions: Vec<bool>,
    places: Vec<bool>,
}

/// Transitions that touch the rest of the net only by taking all of `inputs` or giving all of `outputs`.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// In order.
    pub(crate) members: Vec<TransitionId>,
    pub(crate) inputs: Vec<PlaceId>,
    pub(crate) outputs: Vec<(PlaceId, u64)>,
    pub(crate) inner: Vec<PlaceId>,
}

impl NetBuilder {
    /// Keeps the id of a transition, but with nothing that it could ever do.
    pub(crate) fn disable(&mut self, transition: TransitionId) {
        self.transition_mut(transition).arcs.clear();
        let never = self.auxiliary_place(&format!("never{}", transition.index()));
        self.interval(transition, Interval::ANY).arc(transition, ArcKind::Input, never, 1);
    }
}

impl Net {
    /// A builder with the same ids in which intervals can be changed freely, since no rate goes with them.
    pub(crate) fn timed_builder(&self) -> NetBuilder {
        let mut builder = self.to_builder();
        for transition in &mut builder.parts.transitions {
            transition.stochastic = None;
            transition.formula = None;
        }
        builder
    }

    /// A transition is influenced by the places that it tests and by those above it, which its
    /// deadline hurries in turn. A place is influenced by the transitions that change it.
    pub(crate) fn cone(
        &self,
        mut transitions: Vec<TransitionId>,
        mut places: Vec<PlaceId>,
    ) -> Cone {
        let mut cone = Cone {
            transitions: vec![false; self.transitions().len()],
            places: vec![false; self.places().len()],
        };
        while !transitions.is_empty() || !places.is_empty() {
            while let Some(transition) = transitions.pop() {
                if !std::mem::replace(&mut cone.transitions[transition.index()], true) {
                    places.extend(self.needs(transition).map(|need| need.0));
                    places.extend(self.stopwatch_arcs(transition).map(|arc| arc.place()));
                    transitions.extend(self.rank_neighbours(transition));
                    transitions.extend(self.tie_neighbours(transition));
                }
            }
            for place in places.drain(..) {
                if !std::mem::replace(&mut cone.places[place.index()], true) {
                    let changers = self
                        .users(place)
                        .iter()
                        .filter(|user| user.1.is_ordinary() || user.1 == ArcKind::Reset);
                    transitions.extend(changers.map(|user| user.0));
                }
            }
        }
        cone
    }

    /// The cone as a net with the same ids, unless that is the whole net.
    pub(crate) fn sliced(&self, cone: &Cone) -> Result<Option<Self>> {
        let is_whole = |t: TransitionId| {
            cone.transitions[t.index()]
                && self[t].arcs().iter().all(|arc| cone.places[arc.place().index()])
        };
        if self.transitions().all(is_whole) {
            return Ok(None);
        }
        let mut builder = self.timed_builder();
        for transition in self.transitions() {
            if cone.transitions[transition.index()] {
                builder
                    .transition_mut(transition)
                    .arcs
                    .retain(|arc| cone.places[arc.place().index()]);
            } else {
                builder.disable(transition);
            }
        }
        builder.parts.priorities.retain(|pair| cone.transitions[pair.0.index()]);
        // A tie between two kept transitions may pass through dropped ones, so all or none are kept.
        let tied: Vec<_> = self
            .transitions()
            .filter(|&t| cone.transitions[t.index()] && self.is_tied(t))
            .collect();
        if !tied.iter().any(|&winner| tied.iter().any(|&loser| self.wins_tie(winner, loser))) {
            builder.parts.ties.clear();
        }
        for place in self.places().filter(|place| !cone.places[place.index()]) {
            builder.place_mut(place).tokens = 0;
        }
        builder.build().map(Some)
    }

    /// Blocks that hold a choice or a loop, and share no transition.
    pub(crate) fn blocks(&self) -> Vec<Block> {
        let mut blocks = Vec::new();
        let mut taken = vec![false; self.transitions().len()];
        let is_merged_into = |t: TransitionId| {
            self[t].arcs_of(ArcKind::Output).any(|arc| self.sole_producer(arc.place()).is_none())
        };
        // A choice goes first, since the end of each of its branches looks like the entry of a loop.
        for is_choice in [true, false] {
            for place in self.places().filter(|&place| self.users(place).len() <= MAX_BLOCK) {
                let entries: Vec<TransitionId> = self.users_of(place, ArcKind::Input).collect();
                let fits = match entries[..] {
                    [] => false,
                    [only] => !is_choice && is_merged_into(only),
                    _ => is_choice,
                };
                if fits && let Some(block) = self.block_from(&entries, &taken) {
                    for member in &block.members {
                        taken[member.index()] = true;
                    }
                    blocks.push(block);
                }
            }
        }
        blocks
    }

    /// Follows the tokens from the entries until they all leave alike.
    fn block_from(&self, entries: &[TransitionId], taken: &[bool]) -> Option<Block> {
        let is_entrance = |&place: &PlaceId| {
            self.users_of(place, ArcKind::Input).eq(entries.iter().copied())
                && self.why_not_plain(place).is_none()
        };
        let inputs: Vec<PlaceId> = self[entries[0]]
            .arcs_of(ArcKind::Input)
            .map(|arc| arc.place())
            .filter(is_entrance)
            .collect();
        let mut members: BTreeSet<TransitionId> = entries.iter().copied().collect();
        while !inputs.is_empty()
            && members.len() <= MAX_BLOCK
            && !members.iter().any(|t| taken[t.index()])
        {
            let arcs = || members.iter().flat_map(|&t| self[t].arcs());
            if arcs().any(|arc| arc.kind() == ArcKind::Output && inputs.contains(&arc.place())) {
                return None;
            }
            let touched: BTreeSet<PlaceId> =
                arcs().map(|arc| arc.place()).filter(|place| !inputs.contains(place)).collect();
            let is_inner = |&place: &PlaceId| {
                self.users(place).iter().all(|user| members.contains(&user.0))
                    && self.users(place).iter().any(|user| user.1 != ArcKind::Output)
            };
            let (inner, border): (Vec<PlaceId>, Vec<PlaceId>) =
                touched.into_iter().partition(is_inner);
            if members.len() > 1
                && let Some(outputs) = self.common_exit(&members, &border)
            {
                return Some(Block {
                    members: members.into_iter().collect(),
                    inputs,
                    outputs,
                    inner,
                });
            }
            let producers = |place: PlaceId| self.users_of(place, ArcKind::Output);
            let newcomers = |is_ready: &dyn Fn(PlaceId) -> bool| -> Vec<TransitionId> {
                let reached = border.iter().filter(|&&place| {
                    producers(place).any(|t| members.contains(&t)) && is_ready(place)
                });
                let takers = reached
                    .flat_map(|&place| self.users(place))
                    .filter(|user| user.1 != ArcKind::Output);
                takers.map(|user| user.0).filter(|t| !members.contains(t)).take(MAX_BLOCK).collect()
            };
            // A branch waits at a merge for the others, unless they can only come through it.
            let mut next = newcomers(&|place| producers(place).all(|t| members.contains(&t)));
            if next.is_empty() {
                next = newcomers(&|_| true);
            }
            if next.is_empty() {
                return None;
            }
            members.extend(next);
        }
        None
    }

    /// What a member gives to the border, if that is all they do there and each that does gives the same.
    fn common_exit(
        &self,
        members: &BTreeSet<TransitionId>,
        border: &[PlaceId],
    ) -> Option<Vec<(PlaceId, u64)>> {
        let mut common = None;
        for &member in members {
            let mut own = Vec::new();
            for arc in
                self[member].arcs().iter().filter(|arc| border.binary_search(&arc.place()).is_ok())
            {
                if arc.kind() != ArcKind::Output || self[arc.place()].capacity().is_some() {
                    return None;
                }
                own.push((arc.place(), arc.weight()));
            }
            if !own.is_empty() && *common.get_or_insert_with(|| own.clone()) != own {
                return None;
            }
        }
        common
    }

    /// How often the tokens let a transition be under way, following places with one producer back from it.
    pub(crate) fn entrance(&self, transition: TransitionId) -> Entrance {
        let mut met = foldhash::HashSet::default();
        let mut stack = vec![(transition, 0)];
        let mut found = Entrance::Overlapping;
        while let Some((later, tokens)) = stack.pop() {
            for place in self[later].arcs_of(ArcKind::Input).map(|arc| arc.place()) {
                let tokens = tokens + self[place].tokens();
                let mut producers = self.users_of(place, ArcKind::Output);
                match (producers.next(), producers.next()) {
                    _ if tokens > 1 => {}
                    (None, _) => return Entrance::Once,
                    (Some(earlier), None) if self[earlier].weight(ArcKind::Output, place) == 1 => {
                        if earlier == transition {
                            found = Entrance::InTurn;
                        } else if met.insert((earlier, tokens)) {
                            stack.push((earlier, tokens));
                        }
                    }
                    _ => {}
                }
            }
        }
        found
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entrance {
    Once,
    /// Its inputs are never there again before it has fired.
    InTurn,
    /// Or at least, nothing shows otherwise.
    Overlapping,
}
