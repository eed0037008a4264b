//! All that a file declares about a net, before it is validated.

use super::{Place, PlaceId, Transition, TransitionId};
use crate::time::Time;
use crate::{Error, Result};
use std::hash::BuildHasher;

/// Finds nodes by name without a second copy of each name.
#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    table: hashbrown::HashTable<u32>,
    hasher: foldhash::fast::RandomState,
}

impl Names {
    pub(super) fn find<N>(
        &self,
        name: &str,
        nodes: &[N],
        name_of: fn(&N) -> &str,
    ) -> Option<usize> {
        let found = self
            .table
            .find(self.hasher.hash_one(name), |&index| name_of(&nodes[index as usize]) == name);
        found.map(|&index| index as usize)
    }

    pub(super) fn add<N>(&mut self, index: usize, nodes: &[N], name_of: fn(&N) -> &str) {
        let hash = |&index: &u32| self.hasher.hash_one(name_of(&nodes[index as usize]));
        self.table.insert_unique(hash(&(index as u32)), index as u32, hash);
    }
}

/// Everything that a file says about a net.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parts {
    pub(crate) name: Option<String>,
    pub(crate) notes: Vec<String>,
    pub(crate) places: Vec<Place>,
    pub(crate) transitions: Vec<Transition>,
    pub(crate) priorities: Vec<(TransitionId, TransitionId)>,
    /// Each pair of a transition and one that it goes before at equal dates.
    pub(crate) ties: Vec<(TransitionId, TransitionId)>,
    /// The marked places of each, in order.
    pub(crate) final_markings: Vec<Vec<(PlaceId, u64)>>,
    /// The values that the file's named constants had when the net was built.
    pub(crate) named_constants: Vec<(String, Time)>,
    pub(super) place_names: Names,
    pub(super) transition_names: Names,
}

impl Parts {
    /// `wanted`, with as many primes as it takes for no node to have that name.
    pub(crate) fn unused(&self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.find_place(&name).is_some() || self.find_transition(&name).is_some() {
            name.push('\'');
        }
        name
    }

    pub(crate) fn find_place(&self, name: &str) -> Option<PlaceId> {
        self.place_names.find(name, &self.places, Place::name).map(PlaceId::new)
    }

    pub(crate) fn find_transition(&self, name: &str) -> Option<TransitionId> {
        self.transition_names.find(name, &self.transitions, Transition::name).map(TransitionId::new)
    }

    pub(crate) fn place(&self, name: &str) -> Result<PlaceId> {
        self.find_place(name)
            .ok_or_else(|| Error::unknown("place", name, self.places.iter().map(Place::name)))
    }

    pub(crate) fn transition(&self, name: &str) -> Result<TransitionId> {
        let known = || self.transitions.iter().map(Transition::name);
        self.find_transition(name).ok_or_else(|| Error::unknown("transition", name, known()))
    }
}
