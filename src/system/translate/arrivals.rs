//! The transitions by which jobs arrive, take a slot and are released.

use std::collections::BTreeMap;

use super::{Phase, Slot, Translator};
use crate::net::ArcKind::{Inhibitor, Input, Output, Read};
use crate::net::{PlaceId, TransitionId};
use crate::system::{Arrivals, FlowId};
use crate::{Interval, Result, Time};

impl Translator<'_> {
    /// A transition that fires once, some time after date 0.
    fn once(&mut self, name: &str, interval: Interval) -> Result<TransitionId> {
        let transition = self.transition(name, Phase::Event, interval)?;
        let place = self.net.fresh_place(&format!("before_{name}"));
        self.net.tokens(place, 1);
        self.arc(transition, Input, place);
        Ok(transition)
    }

    pub(super) fn add_arrivals(
        &mut self,
        flow: FlowId,
        is_backlog_proved: bool,
        clocks: &mut BTreeMap<usize, TransitionId>,
    ) -> Result<()> {
        let name = &self.system[flow].name;
        let Arrivals::Periodic { period, jitter, clock, offset } = self.system[flow].arrivals
        else {
            for slot in self.slots_of(flow) {
                let first =
                    self.once(&format!("{}_first", self.slot_name(slot)), Interval::ZERO)?;
                self.arrive(first, slot);
                self.enter(first, slot, 0);
            }
            return Ok(());
        };
        let start = match clocks.get(&clock) {
            Some(&start) => start,
            None => {
                self.once(&format!("{}_clock_starts", self.system.clocks[clock]), Interval::ANY)?
            }
        };
        clocks.insert(clock, start);
        let first =
            self.transition(&format!("{name}_first"), Phase::Event, Interval::point(offset))?;
        let next = self.transition(&format!("{name}_next"), Phase::Event, period)?;
        let [started, ticking] =
            ["started", "ticking"].map(|word| self.net.fresh_place(&format!("{name}_{word}")));
        for (transition, kind, place) in [
            (start, Output, started),
            (first, Input, started),
            (first, Output, ticking),
            (next, Input, ticking),
            (next, Output, ticking),
        ] {
            self.arc(transition, kind, place);
        }
        // The transitions that put a new job into each slot.
        let mut entries = vec![vec![first, next]];
        if self.slots[flow.index()] > 1 || !is_backlog_proved {
            entries = self.add_admission(flow, [first, next], is_backlog_proved)?;
        }
        // Jobs can only overtake each other during their jitter if it is as long as the period.
        let keeps_order = jitter >= period.start();
        let lane =
            keeps_order.then(|| self.add_lane(&format!("{name}_jitter_position"), entries.len()));
        for (slot, entries) in self.slots_of(flow).zip(entries) {
            let late = (jitter > Time::ZERO)
                .then(|| self.net.fresh_place(&format!("{}_late", self.slot_name(slot))));
            for &entry in &entries {
                self.arrive(entry, slot);
                match late {
                    Some(late) => self.arc(entry, Output, late),
                    None => self.enter(entry, slot, 0),
                }
            }
            let Some(late) = late else { continue };
            let mut release = self.transition(
                &format!("{}_jitter", self.slot_name(slot)),
                Phase::Event,
                Interval::closed(Time::ZERO, jitter)?,
            )?;
            self.arc(release, Input, late);
            if let Some(lane) = lane {
                release = self.release_in_order(slot, lane, &entries, release)?;
            }
            self.enter(release, slot, 0);
        }
        Ok(())
    }

    /// Each new job takes the first free slot. Returns the transition that does so for each slot.
    fn add_admission(
        &mut self,
        flow: FlowId,
        arrivals: [TransitionId; 2],
        is_backlog_proved: bool,
    ) -> Result<Vec<Vec<TransitionId>>> {
        let name = &self.system[flow].name;
        let arrived = self.net.fresh_place(&format!("{name}_arrived"));
        for arrival in arrivals {
            self.arc(arrival, Output, arrived);
        }
        let slots = self.flows[flow.index()].slots.clone();
        let mut entries = Vec::new();
        for taken in 0..slots.len() + usize::from(!is_backlog_proved) {
            let what = if taken < slots.len() {
                format!("{}_enters", self.slot_name((flow, taken)))
            } else {
                format!("{name}_overflows")
            };
            let admit = self.transition(&what, Phase::Bookkeeping, Interval::ZERO)?;
            self.arc(admit, Input, arrived);
            for &place in &slots[..taken] {
                self.arc(admit, Read, place);
            }
            if let Some(&own) = slots.get(taken) {
                self.arc(admit, Inhibitor, own);
                entries.push(vec![admit]);
            } else {
                let overflow = self.overflow_place()?;
                self.arc(admit, Output, overflow);
            }
        }
        Ok(entries)
    }

    /// Once a job is lost the net no longer follows the system, so a loop then keeps time from passing.
    fn overflow_place(&mut self) -> Result<PlaceId> {
        if let Some(place) = self.overflow {
            return Ok(place);
        }
        let place = self.net.fresh_place("overflow");
        let stop = self.transition("overflow_stops_time", Phase::Overflow, Interval::ZERO)?;
        self.arc(stop, Input, place);
        self.arc(stop, Output, place);
        self.overflow = Some(place);
        Ok(place)
    }

    /// Makes a job whose `jitter` is over wait for those that arrived before it. Returns the transition that releases it.
    fn release_in_order(
        &mut self,
        slot: Slot,
        lane: usize,
        entries: &[TransitionId],
        jitter: TransitionId,
    ) -> Result<TransitionId> {
        let name = format!("{}_in_jitter", self.slot_name(slot));
        let at: Vec<PlaceId> = (1..=self.lanes[lane].len())
            .map(|position| self.net.fresh_place(&format!("{name}_at{position}")))
            .collect();
        let [joining, due] =
            [name.clone(), format!("{name}_due")].map(|name| self.net.fresh_place(&name));
        for &entry in entries {
            self.arc(entry, Output, joining);
        }
        self.arc(jitter, Output, due);
        for position in 0..at.len() {
            for (transition, _) in self.moves_to(lane, joining, &at, position)? {
                self.arc(transition, Output, at[position]);
                self.arc(transition, Output, self.lanes[lane][position]);
            }
        }
        let release = self.transition(
            &format!("{}_release", self.slot_name(slot)),
            Phase::Event,
            Interval::ZERO,
        )?;
        for place in [due, at[0], self.lanes[lane][0]] {
            self.arc(release, Input, place);
        }
        Ok(release)
    }
}
