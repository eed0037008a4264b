//! An observer that follows one value, chosen freely, through a chain.
//!
//! The net has one *mark*. A job may take it when it reads a marked value, and leaves it on the value that
//! it writes. Once the marked value is replaced, the observer empties the net, which ends the run.

use super::{Phase, Slot, Translator};
use crate::net::ArcKind::{Inhibitor, Input, Output, Reset};
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::system::run::Happening;
use crate::system::{Chain, FlowId};
use crate::{Interval, Result, Time};

/// The transitions between which the latencies of a chain are measured.
#[derive(Clone, Debug, Default)]
pub(crate) struct Observer {
    /// The first flow reads the marked value.
    pub(crate) reads: Vec<TransitionId>,
    /// For each latency, those that end it: the last flow writes that value, or replaces it.
    pub(crate) ends: [Vec<TransitionId>; 2],
}

/// The places that one flow of the chain shares with the others.
#[derive(Clone, Copy)]
struct Registers {
    /// It is marked while the flow would read the marked value.
    input: PlaceId,
    /// It is marked while the marked value is the last that the flow has written.
    output: PlaceId,
    over: PlaceId,
}

impl Translator<'_> {
    /// Every other transition must have been added.
    pub(super) fn add_observer(&mut self, chain: &Chain) -> Result<Observer> {
        let over = self.net.fresh_place("mark_is_replaced");
        let mut input = self.net.fresh_place("mark");
        self.net.tokens(input, 1);
        let mut observer = Observer::default();
        for (position, &flow) in chain.through.iter().enumerate() {
            let output = self.net.fresh_place("marked_value");
            let registers = Registers { input, output, over };
            let mut own = Observer::default();
            match self.system[flow].logical_time {
                Some(duration) => self.observe_logical_time(flow, duration, registers, &mut own)?,
                None => {
                    for slot in self.slots_of(flow) {
                        self.observe_slot(slot, registers, &mut own)?;
                    }
                }
            }
            if position == 0 {
                observer.reads = own.reads;
            }
            observer.ends = own.ends;
            input = output;
        }
        let stop = self.instant(Phase::Overflow, &[(Input, over)])?;
        for place in (0..self.net.parts.places.len()).map(PlaceId::new).filter(|&own| own != over) {
            self.arc(stop, Reset, place);
        }
        Ok(observer)
    }

    fn timer(
        &mut self,
        phase: Phase,
        time: Time,
        arcs: &[(ArcKind, PlaceId)],
    ) -> Result<TransitionId> {
        let transition = self.transition("observer", phase, Interval::point(time))?;
        for &(kind, place) in arcs {
            self.arc(transition, kind, place);
        }
        Ok(transition)
    }

    fn instant(&mut self, phase: Phase, arcs: &[(ArcKind, PlaceId)]) -> Result<TransitionId> {
        self.timer(phase, Time::ZERO, arcs)
    }

    /// A place that gets a token each time that this happens to a job in one of these slots.
    fn signal(&mut self, happening: Happening, is_watched: impl Fn(Slot) -> bool) -> PlaceId {
        let place = self.net.fresh_place("signal");
        for index in 0..self.happenings.len() {
            if self.happenings[index].iter().any(|own| is_watched(own.0) && own.1 == happening) {
                self.arc(TransitionId::new(index), Output, place);
            }
        }
        place
    }

    /// A write of an unmarked value, which replaces the marked one if that is there.
    fn observe_plain_write(
        &mut self,
        write: &[(ArcKind, PlaceId)],
        Registers { output, over, .. }: Registers,
        observer: &mut Observer,
    ) -> Result<()> {
        let replaces = [write, &[(Input, output), (Output, over)]].concat();
        observer.ends[1].push(self.instant(Phase::Observation, &replaces)?);
        self.instant(Phase::Observation, &[write, &[(Inhibitor, output)]].concat()).map(drop)
    }

    fn observe_slot(
        &mut self,
        slot: Slot,
        registers: Registers,
        observer: &mut Observer,
    ) -> Result<()> {
        let [unread, works, writes] = [Happening::Arrives, Happening::Works(0), Happening::Leaves]
            .map(|happening| self.signal(happening, |own| own == slot));
        let carries = self.net.fresh_place("carries_mark");
        let phase =
            if self.system[slot.0].reads_late() { Phase::LateRead } else { Phase::Observation };
        // A pallet that starts again writes before it reads, and a job that was preempted does not read again.
        let read = [(Input, works), (Input, unread), (Inhibitor, writes)];
        self.instant(phase, &read)?;
        let takes_mark = [&read[..], &[(Input, registers.input), (Output, carries)]].concat();
        observer.reads.push(self.instant(phase, &takes_mark)?);
        self.instant(Phase::Observation, &[(Input, works), (Inhibitor, unread)])?;
        let leaves_mark = [(Input, writes), (Input, carries), (Output, registers.output)];
        observer.ends[0].push(self.instant(Phase::Observation, &leaves_mark)?);
        self.observe_plain_write(&[(Input, writes), (Inhibitor, carries)], registers, observer)
    }

    /// Such jobs write in the order of their arrival, so only the marked one and the next need a timer.
    fn observe_logical_time(
        &mut self,
        flow: FlowId,
        duration: Time,
        registers: Registers,
        observer: &mut Observer,
    ) -> Result<()> {
        let arrives = self.signal(Happening::Arrives, |own| own.0 == flow);
        let [carries, awaits_next, next, next_writes] =
            ["carries_mark", "awaits_next_job", "next_job", "next_job_writes"]
                .map(|name| self.net.fresh_place(name));
        self.instant(Phase::LateRead, &[(Input, arrives), (Inhibitor, awaits_next)])?;
        self.instant(Phase::LateRead, &[(Input, arrives), (Input, awaits_next), (Output, next)])?;
        let takes_mark =
            [(Input, arrives), (Input, registers.input), (Output, carries), (Output, awaits_next)];
        observer.reads.push(self.instant(Phase::LateRead, &takes_mark)?);
        let leaves_mark = [(Input, carries), (Output, registers.output)];
        observer.ends[0].push(self.timer(Phase::Observation, duration, &leaves_mark)?);
        self.timer(Phase::Observation, duration, &[(Input, next), (Output, next_writes)])?;
        self.observe_plain_write(&[(Input, next_writes)], registers, observer)
    }
}
