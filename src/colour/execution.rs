//! Running a coloured net without unfolding it.

use std::collections::{BTreeMap, BTreeSet};

use super::binding::{Binding, Ground};
use super::model::ColouredNet;
use super::pattern::Probe;
use super::value::{Bag, Value};
use crate::net::{ArcKind, ClockChange, MAX_TOKENS, PlaceId, TransitionId};
use crate::{Limits, Result};

/// An enabled binding with its arcs.
struct Enabled {
    transition: TransitionId,
    binding: Binding,
    arcs: Vec<Ground>,
}

/// A marking and its enabled bindings. Each of those has a number, which is reused once it is disabled.
pub(crate) struct Execution<'a> {
    net: &'a ColouredNet,
    limits: Limits,
    bags: Vec<Bag>,
    totals: Vec<u64>,
    slots: Vec<Enabled>,
    by_transition: Vec<BTreeMap<Binding, usize>>,
    free: Vec<usize>,
}

impl<'a> Execution<'a> {
    /// Starts at the initial marking, and tells the clocks that start with it.
    pub(crate) fn new(
        net: &'a ColouredNet,
        limits: &Limits,
        changes: &mut Vec<(usize, ClockChange)>,
    ) -> Result<Self> {
        let totals = net
            .initial
            .iter()
            .map(|bag| bag.values().fold(0_u64, |sum, &count| sum.saturating_add(count)))
            .collect();
        let by_transition = vec![BTreeMap::new(); net.schemes.len()];
        let mut execution = Self {
            net,
            limits: limits.clone(),
            bags: net.initial.clone(),
            totals,
            slots: Vec::new(),
            by_transition,
            free: Vec::new(),
        };
        net.skeleton()
            .transitions()
            .try_for_each(|t| execution.start_new(t, changes))
            .map(|()| execution)
    }

    pub(crate) fn transition(&self, slot: usize) -> TransitionId {
        self.slots[slot].transition
    }

    pub(crate) fn binding(&self, slot: usize) -> &Binding {
        &self.slots[slot].binding
    }

    pub(crate) fn find(&self, transition: TransitionId, binding: &Binding) -> Option<usize> {
        self.by_transition[transition.index()].get(binding).copied()
    }

    pub(crate) fn total(&self, place: PlaceId) -> u64 {
        self.totals[place.index()]
    }

    pub(crate) fn values(&self, place: PlaceId) -> Vec<(Value, u64)> {
        self.bags[place.index()].clone().into_iter().collect()
    }

    fn held(&self, arc: &Ground) -> u64 {
        self.bags[arc.place.index()].get(&arc.value).copied().unwrap_or(0)
    }

    /// For each input: its place and value, how many it takes, and how many are there.
    pub(crate) fn inputs(
        &self,
        slot: usize,
    ) -> impl Iterator<Item = ((PlaceId, Value), u64, u64)> + '_ {
        let inputs = self.slots[slot].arcs.iter().filter(|arc| arc.kind == ArcKind::Input);
        inputs.map(|arc| ((arc.place, arc.value.clone()), arc.count, self.held(arc)))
    }

    pub(crate) fn frozen_by(&self, slot: usize) -> Option<PlaceId> {
        let mut arcs = self.slots[slot].arcs.iter();
        arcs.find(|arc| arc.kind.freezes(arc.count, self.held(arc))).map(|arc| arc.place)
    }

    fn allows(&self, arcs: &[Ground]) -> bool {
        arcs.iter().all(|arc| {
            let beside = |kind| {
                arcs.iter()
                    .find(|other| (other.kind, other.place) == (kind, arc.place))
                    .map_or(0, |other| other.count)
            };
            arc.kind
                .allowed(arc.count, self.net.skeleton()[arc.place].capacity(), beside)
                .is_none_or(|allowed| allowed.contains(&self.held(arc)))
        })
    }

    /// Gives a number to each binding of the transition that is enabled and has none.
    fn start_new(
        &mut self,
        transition: TransitionId,
        changes: &mut Vec<(usize, ClockChange)>,
    ) -> Result<()> {
        let supply = |place: PlaceId, probe: &Probe| match probe {
            Probe::Exactly(value) => self.bags[place.index()]
                .contains_key(value)
                .then(|| value.clone())
                .into_iter()
                .collect(),
            _ => self.bags[place.index()].keys().cloned().collect(),
        };
        let mut candidates = BTreeSet::new();
        self.net.find_bindings(transition, None, &supply, &self.limits, &mut |binding| {
            candidates.extend(self.find(transition, &binding).is_none().then_some(binding));
            Ok(())
        })?;
        for binding in candidates {
            let mut arcs = self.net.ground(transition, &binding, |kind| kind != ArcKind::Output)?;
            if !self.allows(&arcs) {
                continue;
            }
            arcs.extend(self.net.ground(transition, &binding, |kind| kind == ArcKind::Output)?);
            if self.allows(&arcs) {
                let slot = self.free.pop().unwrap_or(self.slots.len());
                self.by_transition[transition.index()].insert(binding.clone(), slot);
                self.slots.splice(
                    slot..self.slots.len().min(slot + 1),
                    [Enabled { transition, binding, arcs }],
                );
                changes.push((slot, ClockChange::Started));
            }
        }
        Ok(())
    }

    fn hold(&mut self, arc: &Ground, count: u64) {
        let bag = &mut self.bags[arc.place.index()];
        let old =
            if count == 0 { bag.remove(&arc.value) } else { bag.insert(arc.value.clone(), count) };
        let total = &mut self.totals[arc.place.index()];
        *total = total.saturating_sub(old.unwrap_or(0)).saturating_add(count);
    }

    /// Fires an enabled binding, and tells what happens to the clocks that it touches.
    pub(crate) fn fire(
        &mut self,
        fired: usize,
        changes: &mut Vec<(usize, ClockChange)>,
    ) -> Result<()> {
        let skeleton = self.net.skeleton();
        let transition = self.transition(fired);
        let arcs = self.slots[fired].arcs.clone();
        let users = skeleton[transition].arcs().iter().flat_map(|arc| skeleton.users(arc.place()));
        let touched: BTreeSet<TransitionId> =
            users.map(|user| user.0).chain([transition]).collect();
        for arc in &arcs {
            match arc.kind {
                ArcKind::Input => self.hold(arc, self.held(arc) - arc.count),
                ArcKind::Reset => {
                    (self.bags[arc.place.index()], self.totals[arc.place.index()]) = (Bag::new(), 0)
                }
                _ => {}
            }
        }
        let running = touched.iter().flat_map(|t| self.by_transition[t.index()].values());
        let running: Vec<(usize, bool)> =
            running.map(|&slot| (slot, self.allows(&self.slots[slot].arcs))).collect();
        for arc in arcs.iter().filter(|arc| arc.kind == ArcKind::Output) {
            let count = Some(self.held(arc) + arc.count).filter(|&count| count <= MAX_TOKENS);
            self.hold(arc, count.ok_or_else(|| skeleton.token_overflow(arc.place))?);
        }
        let mut stopped = Vec::new();
        for (slot, between) in running {
            let change =
                ClockChange::of(slot == fired, true, between, self.allows(&self.slots[slot].arcs));
            changes.extend(change.map(|change| (slot, change)));
            if change == Some(ClockChange::Stopped) {
                self.by_transition[self.slots[slot].transition.index()]
                    .remove(&self.slots[slot].binding);
                stopped.push(slot);
            }
        }
        touched.into_iter().try_for_each(|t| self.start_new(t, changes))?;
        // Only now, so that callers can still ask what the stopped numbers stood for.
        self.free.extend(stopped);
        Ok(())
    }
}
