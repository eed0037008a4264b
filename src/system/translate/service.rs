//! The transitions by which waiting jobs move up, get a unit, work and are preempted.

use super::{Phase, Translator, Waiter};
use crate::net::ArcKind::{Inhibitor, Input, Output, Read, Reset, Stopwatch};
use crate::net::{PlaceId, TransitionId};
use crate::system::holding::Request;
use crate::system::run::Happening;
use crate::system::{Policy, ResourceId};
use crate::{Interval, Result};

impl Translator<'_> {
    /// The transitions by which a job comes to a position of a lane: by joining it at its end, and
    /// from the position behind, which is given too. Their outputs are for the caller to add.
    pub(super) fn moves_to(
        &mut self,
        lane: usize,
        joining: PlaceId,
        at: &[PlaceId],
        position: usize,
    ) -> Result<Vec<(TransitionId, Option<usize>)>> {
        let name = self.net.parts.places[at[position].index()].name().to_owned();
        let taken = self.lanes[lane].clone();
        let join = self.transition(&format!("{name}_joins"), Phase::Bookkeeping, Interval::ZERO)?;
        self.arc(join, Input, joining);
        self.arc(join, Inhibitor, taken[position]);
        if position > 0 {
            self.arc(join, Read, taken[position - 1]);
        }
        let mut moves = vec![(join, None)];
        if position + 1 < at.len() {
            let advance =
                self.transition(&format!("{name}_moves_up"), Phase::CloseGap, Interval::ZERO)?;
            self.arc(advance, Input, at[position + 1]);
            self.arc(advance, Input, taken[position + 1]);
            self.arc(advance, Inhibitor, taken[position]);
            moves.push((advance, Some(position + 1)));
        }
        Ok(moves)
    }

    /// Joining and moving up in every lane, and handing out the units that are not preempted.
    pub(super) fn add_queues(&mut self) -> Result<()> {
        for waiter in self.waiters.clone() {
            let resource = &self.system[waiter.request.resource];
            for position in 0..waiter.at.len() {
                if let Some(joining) = waiter.joining {
                    for (transition, from) in
                        self.moves_to(waiter.lane, joining, &waiter.at, position)?
                    {
                        let is_blocked = from.map_or(!waiter.request.is_with, |from| {
                            self.blocked_at(&waiter, from).is_some()
                        });
                        self.place_at(transition, &waiter, position, is_blocked);
                    }
                }
                // Where one lane holds all levels, or any job may be served, that need not be the first.
                let is_mixed =
                    resource.policy != Policy::Fifo && resource.buffer.is_some_and(|room| room > 0);
                if resource.policy != Policy::Preemptive && (position == 0 || is_mixed) {
                    self.add_grants(&waiter, position)?;
                }
            }
        }
        Ok(())
    }

    /// The places that show a job which the policy serves before a waiter with this level and position.
    fn rivals(
        &self,
        waiter: &Waiter,
        level: i64,
        position: usize,
    ) -> std::collections::BTreeSet<PlaceId> {
        let mut places = std::collections::BTreeSet::new();
        if !self.system[waiter.request.resource].policy.has_priorities() {
            return places;
        }
        for other in self.waiters.iter().filter(|other| {
            other.request.resource == waiter.request.resource && other.slot != waiter.slot
        }) {
            if other.request.level > level && other.lane != waiter.lane {
                places.insert(self.lanes[other.lane][0]);
            } else if other.request.level > level {
                places.extend(&other.at);
            } else if other.request.level == level && other.lane == waiter.lane {
                places.extend(&other.at[..position]);
            }
        }
        places
    }

    fn add_grants(&mut self, waiter: &Waiter, position: usize) -> Result<()> {
        let Request { step, is_with, resource, level, .. } = waiter.request;
        let name =
            format!("{}_gets_{}", self.step_name(waiter.slot, step), self.system[resource].name);
        for (last_flow, unit) in self.free[resource.index()].clone() {
            let grant = self.transition(&name, Phase::HandOut, Interval::ZERO)?;
            self.take_from(grant, waiter, position);
            self.arc(grant, Input, unit);
            for rival in self.rivals(waiter, level, position) {
                self.arc(grant, Inhibitor, rival);
            }
            self.free_unit(grant, waiter.slot, self.blocked_at(waiter, position));
            self.note(grant, waiter.slot, Happening::Gets(resource));
            if is_with {
                self.work(grant, waiter.slot, step, waiter.needs_setup);
            } else {
                let needs_setup =
                    self.system[resource].setup.is_some() && last_flow != Some(waiter.slot.0);
                self.acquired(grant, waiter.slot, step, needs_setup);
            }
        }
        Ok(())
    }

    /// The end of each step that is not preempted. A setup and the work after it are one wait.
    pub(super) fn add_steps(&mut self) -> Result<()> {
        for ((slot, index, needs_setup), place) in self.working.clone() {
            let step = &self.system[slot.0].steps[index];
            let mut time = step.time;
            if needs_setup && let Some(setup) = step.on.and_then(|on| self.system[on].setup) {
                time = time.plus(&setup)?;
            }
            let name = format!(
                "{}_ends{}",
                self.step_name(slot, index),
                if needs_setup { "_after_setup" } else { "" }
            );
            let end = self.transition(&name, Phase::Event, time)?;
            self.arc(end, Input, place);
            self.free_unit(end, slot, step.with);
            self.enter(end, slot, index + 1);
        }
        Ok(())
    }

    /// On a preemptive resource a job stays first in its lane until its step ends, and its clock runs
    /// while it is the one that was dispatched last.
    pub(super) fn add_preemption(&mut self, resource: ResourceId) -> Result<()> {
        let system = self.system;
        let waiters: Vec<Waiter> =
            self.waiters.iter().filter(|own| own.request.resource == resource).cloned().collect();
        let step_of = |waiter: &Waiter| &system[waiter.slot.0].steps[waiter.request.step];
        let mut running = Vec::new();
        let mut locked = Vec::new();
        for waiter in &waiters {
            let name = self.step_name(waiter.slot, waiter.request.step);
            running.push(self.net.fresh_place(&format!("{name}_runs")));
            let step = step_of(waiter);
            locked.push(
                (step.ceiling > step.priority)
                    .then(|| self.net.fresh_place(&format!("{name}_has_lock"))),
            );
        }
        for (index, waiter) in waiters.iter().enumerate() {
            let step = step_of(waiter);
            let name = self.step_name(waiter.slot, waiter.request.step);
            for has_lock in [false, true].into_iter().take(1 + usize::from(locked[index].is_some()))
            {
                let dispatch = self.transition(
                    &format!("{name}_{}", if has_lock { "resumes" } else { "gets_its_turn" }),
                    Phase::HandOut,
                    Interval::ZERO,
                )?;
                let level = if has_lock { step.ceiling } else { step.priority };
                self.arc(dispatch, Read, waiter.at[0]);
                self.arc(dispatch, Inhibitor, running[index]);
                self.arc(dispatch, Output, running[index]);
                for rival in self.rivals(waiter, level, 0) {
                    self.arc(dispatch, Inhibitor, rival);
                }
                for (other, rival) in
                    waiters.iter().enumerate().filter(|entry| entry.1.slot != waiter.slot)
                {
                    if step_of(rival).priority < level {
                        self.arc(dispatch, Reset, running[other]);
                    }
                    if let Some(lock) = locked[other]
                        && !has_lock
                        && step_of(rival).ceiling >= level
                    {
                        self.arc(dispatch, Inhibitor, lock);
                    }
                }
                match locked[index] {
                    Some(lock) if has_lock => self.arc(dispatch, Read, lock),
                    Some(lock) => {
                        self.arc(dispatch, Inhibitor, lock);
                        self.arc(dispatch, Output, lock);
                    }
                    None => {}
                }
                self.note(dispatch, waiter.slot, Happening::Gets(resource));
                self.note(dispatch, waiter.slot, Happening::Works(waiter.request.step));
            }
            let end = self.transition(&format!("{name}_ends"), Phase::Event, step.time)?;
            self.take_from(end, waiter, 0);
            self.arc(end, Stopwatch, running[index]);
            for place in [Some(running[index]), locked[index]].into_iter().flatten() {
                self.arc(end, Reset, place);
            }
            self.enter(end, waiter.slot, waiter.request.step + 1);
        }
        Ok(())
    }
}
