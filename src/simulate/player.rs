//! One run in whole ticks, in which a policy gives each newly enabled transition its delay.

use std::collections::{BTreeMap, BTreeSet};

use crate::net::{ClockChange, Firing, Marking, Net, PlaceId, TransitionId};
use crate::paths::finite;
use crate::time::{End, Scale, Side};
use crate::{Result, Time};

/// An open end moves inwards by one of this many parts of a tick. No witness has as many firings.
const PARTS: i128 = 1 << 22;

/// When a transition is to fire, on its own clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Delay {
    pub(crate) ticks: i128,
    /// Of those that are due together, the lowest goes first.
    pub(crate) rank: u32,
}

impl From<i128> for Delay {
    fn from(ticks: i128) -> Self {
        Self { ticks, rank: 0 }
    }
}

impl Delay {
    pub(crate) fn lasting(self, ticks: i128) -> Self {
        Self { ticks, ..self }
    }
}

/// A dated run to keep to: for each transition, the date and the turn of each firing.
pub(crate) struct Script(Vec<Vec<Delay>>);

impl Script {
    pub(crate) fn new(player: &Player<'_>, run: &[(TransitionId, Time)]) -> Result<Self> {
        let mut turns = vec![Vec::new(); player.counts.len()];
        for (&(transition, date), rank) in run.iter().zip(0..) {
            turns[transition.index()].push(Delay { ticks: player.scale.ticks(date)?, rank });
        }
        Ok(Self(turns))
    }

    /// The delay to its next firing in the run, if it has one.
    pub(crate) fn delay(&self, player: &Player<'_>, transition: TransitionId) -> Option<Delay> {
        let turn = self.0[transition.index()].get(player.counts[transition.index()] as usize)?;
        Some(turn.lasting(turn.ticks - player.started[transition.index()]))
    }

    /// Fires a transition only when it must, and after all that the run has at that date.
    pub(crate) fn last_resort(player: &Player<'_>, transition: TransitionId) -> Option<Delay> {
        Some(Delay { ticks: player.wait(transition, Side::Latest)?, rank: u32::MAX })
    }
}

/// Gives `None` for a transition that is not to fire. The run is one of the net only if no
/// deadline is passed, which is up to the policy. It is asked again each time that a clock thaws.
pub(crate) trait Policy: FnMut(&Player<'_>, TransitionId) -> Option<Delay> {}

impl<F: FnMut(&Player<'_>, TransitionId) -> Option<Delay>> Policy for F {}

#[derive(Clone)]
pub(crate) struct Player<'a> {
    net: &'a Net,
    scale: Scale,
    /// The least and the most ticks that each transition may wait.
    waits: Vec<(i128, Option<i128>)>,
    firing: Firing,
    agenda: BTreeSet<(Delay, TransitionId)>,
    due: Vec<Option<Delay>>,
    unplanned: Vec<TransitionId>,
    /// For each running clock, the date less its value.
    started: Vec<i128>,
    frozen: BTreeMap<TransitionId, i128>,
    pub(crate) marking: Marking,
    pub(crate) now: i128,
    pub(crate) counts: Vec<u64>,
    pub(crate) fired: Vec<TransitionId>,
}

/// All that the rest of a run depends on, but for the policy.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Snapshot(Marking, Vec<(i128, TransitionId)>);

impl Snapshot {
    pub(crate) fn without_tokens(self) -> Self {
        Self(Marking(Vec::new()), self.1)
    }

    fn size(&self) -> usize {
        self.0.tokens().len() + 6 * self.1.len()
    }
}

impl<'a> Player<'a> {
    /// Its ticks also measure each of `times`.
    pub(crate) fn new(net: &'a Net, times: impl IntoIterator<Item = Time>) -> Result<Self> {
        let is_open = |t: TransitionId, side| matches!(net[t].interval().end(side), End::Open(_));
        let has_open_end = net.has_ties()
            || net.transitions().any(|t| Side::BOTH.iter().any(|&side| is_open(t, side)));
        let scale =
            Scale::of(net.constants().chain(times))?.split(if has_open_end { PARTS } else { 1 })?;
        let mut waits = Vec::with_capacity(net.transitions().len());
        for t in net.transitions() {
            let interval = net[t].interval();
            let most = interval.upper().value().map(|most| scale.ticks(most)).transpose()?;
            waits.push((
                scale.ticks(interval.start())? + i128::from(is_open(t, Side::Earliest)),
                most.map(|most| most - i128::from(is_open(t, Side::Latest))),
            ));
        }
        let marking = net.initial_marking();
        let size = waits.len();
        Ok(Self {
            net,
            scale,
            waits,
            firing: Firing::new(net),
            agenda: BTreeSet::new(),
            due: vec![None; size],
            unplanned: net.enabled(&marking).filter(|&t| net.is_running(t, &marking)).collect(),
            started: vec![0; size],
            frozen: net
                .enabled(&marking)
                .filter(|&t| !net.is_running(t, &marking))
                .map(|t| (t, 0))
                .collect(),
            marking,
            now: 0,
            counts: vec![0; size],
            fired: Vec::new(),
        })
    }

    pub(crate) fn scale(&self) -> Scale {
        self.scale
    }

    /// The wait at one end of the static interval, or `None` if that is infinite.
    pub(crate) fn wait(&self, transition: TransitionId, side: Side) -> Option<i128> {
        let (least, most) = self.waits[transition.index()];
        side.pick(Some(least), most)
    }

    /// The wait in the static interval that is nearest to `ticks`.
    pub(crate) fn nearest_wait(&self, transition: TransitionId, ticks: i128) -> i128 {
        let (least, most) = self.waits[transition.index()];
        ticks.clamp(least, most.unwrap_or(i128::MAX))
    }

    fn plan(&mut self, policy: &mut impl Policy) -> Result<()> {
        while let Some(transition) = self.unplanned.pop() {
            if let Some(Delay { ticks, rank }) = policy(self, transition) {
                let date = finite(self.started[transition.index()].checked_add(ticks))?;
                let due = Delay { ticks: date.max(self.now), rank };
                self.due[transition.index()] = Some(due);
                self.agenda.insert((due, transition));
            }
        }
        Ok(())
    }

    /// The one that fires now in place of a transition: itself, unless it is outranked or loses a tie.
    fn first_in_turn(&self, transition: TransitionId) -> TransitionId {
        let mut due = Vec::new();
        if self.net.has_ties() {
            due.extend(
                self.agenda
                    .iter()
                    .take_while(|entry| entry.0.ticks == self.now)
                    .map(|entry| entry.1),
            );
        }
        let is_ready =
            |t: TransitionId| self.now - self.started[t.index()] >= self.waits[t.index()].0;
        self.net.first_in_turn(transition, &self.marking, &due, is_ready)
    }

    /// Fires the transition that is due first, if any is.
    pub(crate) fn step(&mut self, policy: &mut impl Policy) -> Result<Option<TransitionId>> {
        self.plan(policy)?;
        let Some(&(due, first)) = self.agenda.first() else { return Ok(None) };
        self.now = due.ticks;
        let fired = if self.net.has_priorities() || self.net.has_ties() {
            self.first_in_turn(first)
        } else {
            first
        };
        self.counts[fired.index()] += 1;
        self.fired.push(fired);
        for &(transition, change) in self.firing.fire(self.net, fired, &mut self.marking)? {
            let is_running = self.net.is_running(transition, &self.marking);
            let started = &mut self.started[transition.index()];
            let age = match (change, self.frozen.remove(&transition)) {
                (ClockChange::Kept, None) if is_running => continue,
                (ClockChange::Kept, age) => Some(age.unwrap_or(self.now - *started)),
                (ClockChange::Started, _) => Some(0),
                (ClockChange::Stopped, _) => None,
            };
            if let Some(due) = self.due[transition.index()].take() {
                self.agenda.remove(&(due, transition));
            }
            match age {
                Some(age) if is_running => {
                    *started = self.now - age;
                    self.unplanned.push(transition);
                }
                Some(age) => _ = self.frozen.insert(transition, age),
                None => {}
            }
        }
        Ok(Some(fired))
    }

    /// Plays up to the next firing of `goal`, and tells whether that came within `most` firings in all.
    pub(crate) fn until(
        &mut self,
        goal: TransitionId,
        most: usize,
        policy: &mut impl Policy,
    ) -> Result<bool> {
        while self.fired.len() < most {
            match self.step(policy)? {
                Some(fired) if fired == goal => return Ok(true),
                Some(_) => {}
                None => break,
            }
        }
        Ok(false)
    }

    pub(crate) fn snapshot(&mut self, policy: &mut impl Policy) -> Result<Snapshot> {
        self.plan(policy)?;
        let remaining = self.agenda.iter().map(|&(due, t)| (due.ticks - self.now, t));
        let ages = self.frozen.iter().map(|(&t, &age)| (age, t));
        Ok(Snapshot(self.marking.clone(), remaining.chain(ages).collect()))
    }

    /// Plays until the state after a firing of `goal` recurs, but for the tokens in `ignored`.
    /// Returns the firings and the date before the loop.
    pub(crate) fn until_periodic(
        &mut self,
        goal: TransitionId,
        ignored: &[PlaceId],
        most: usize,
        policy: &mut impl Policy,
    ) -> Result<Option<(usize, i128)>> {
        const MAX_REMEMBERED: usize = 4_000_000;
        let mut met = foldhash::HashMap::default();
        let mut size = 0;
        while size < MAX_REMEMBERED && self.until(goal, most, policy)? {
            let mut snapshot = self.snapshot(policy)?;
            for &place in ignored {
                snapshot.0[place] = 0;
            }
            size += snapshot.size();
            if let Some(first) = met.insert(snapshot, (self.fired.len(), self.now)) {
                return Ok(Some(first));
            }
        }
        Ok(None)
    }
}
