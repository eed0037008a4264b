//! Arrangements: the states of a shop without their times, and the moves between them.
//!
//! The pallets of one flow are interchangeable, so the jobs of an arrangement are listed by flow, step
//! and place in the queue. Its *timers* are the jobs that work or are about to arrive, numbered from 1 in
//! that order. Timer 0 is the present.

use crate::system::floor::{Floor, Occupant};
use crate::system::run::Happening;
use crate::system::ticks::Timing;
use crate::system::{FlowId, System};

/// A time in ticks. Shops whose times do not fit are declined, which halves the memory for all others.
pub(super) type Ticks32 = i32;

const WAITS_FOR_ON: u32 = 1;
const WAITS_FOR_WITH: u32 = 2;
const WORKS: u32 = 3;
/// The flow, the step and the position of a job each have this many bits of its code.
pub(super) const FIELD_BITS: u32 = 9;

/// Where a timer comes from: it is the timer `old` before the move, plus a time in this range.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) old: u8,
    pub(super) least: Ticks32,
    pub(super) most: Ticks32,
}

/// One event, or the handing out of units after the events of a date.
pub(super) struct Move {
    pub(super) key: Vec<u32>,
    pub(super) has_hand_outs: bool,
    pub(super) timers: Vec<Origin>,
    /// For each job, its number before the move.
    pub(super) jobs: Vec<u8>,
    /// The job that ends, and whose pallet starts again.
    pub(super) ended: Option<u8>,
}

pub(super) struct Arrangements<'a> {
    pub(super) system: &'a System,
    pub(super) timing: &'a Timing,
    pub(super) jobs: usize,
    /// A key also holds this many of the last events, which keeps apart zones that would be merged.
    pub(super) memory: usize,
}

fn has_timer(job: &Occupant) -> bool {
    job.awaited.is_none()
}

impl<'a> Arrangements<'a> {
    /// The move to date 0, at which every pallet is about to arrive.
    pub(super) fn start(&self) -> Move {
        let mut floor = Floor::new(self.system);
        for flow in self.system.flows() {
            let pallets = self.system[flow].pallets().unwrap_or(0);
            floor.slots.extend(std::iter::repeat_n(Occupant::new(flow), pallets));
        }
        self.move_to(&floor, &vec![0; self.jobs], 0, &vec![0; self.memory])
    }

    /// The moves in which a timer runs out. With timer 0 they are all the ways to hand out the free units.
    pub(super) fn moves(&self, key: &[u32], timer: u8) -> Vec<Move> {
        let mut floor = self.decode(key);
        let mut history = key[key.len() - self.memory..].to_vec();
        let mut timers = vec![0; self.jobs];
        for (slot, number) in (0..self.jobs).filter(|&slot| has_timer(&floor.slots[slot])).zip(1..)
        {
            timers[slot] = number;
        }
        let mut moves = Vec::new();
        if timer == 0 {
            self.hand_out(floor, &timers, &history, &mut moves);
            return moves;
        }
        let Some(slot) = timers.iter().position(|&own| own == timer) else { return moves };
        let is_arrival = !floor.slots[slot].has_started;
        let has_left = !is_arrival && floor.end_step(slot);
        if is_arrival || has_left {
            floor.slots[slot] = Occupant::new(floor.slots[slot].flow);
            floor.enter(slot, None);
        }
        history.push(key[slot]);
        let event = self.move_to(&floor, &timers, timer, &history[1..]);
        moves.push(Move { ended: has_left.then_some(slot as u8), ..event });
        moves
    }

    fn hand_out(&self, floor: Floor<'a>, timers: &[u8], history: &[u32], moves: &mut Vec<Move>) {
        // A step that takes no time would end before the next unit is handed out.
        let may_end_now = |&(slot, happening): &(usize, Happening)| {
            matches!(happening, Happening::Works(_))
                && self.timing.of_step(self.system, &floor.slots[slot]).least == 0
        };
        let ready: Vec<_> =
            self.system.resources().filter(|&own| floor.may_hand_out(own)).collect();
        // Where many units are free at once, a move stops early so that their orders do not multiply.
        let grants =
            floor.happenings.iter().filter(|own| matches!(own.1, Happening::Gets(_))).count();
        if ready.is_empty()
            || floor.happenings.iter().any(may_end_now)
            || grants > 5
            || (grants > 1 && ready.len() > 2)
        {
            let found = self.move_to(&floor, timers, 0, history);
            if !moves.iter().any(|known| known.key == found.key && known.jobs == found.jobs) {
                moves.push(found);
            }
            return;
        }
        for resource in ready {
            let free = &floor.stations[resource.index()].free;
            for position in floor.next_in_queue(resource) {
                for unit in (0..free.len()).filter(|&unit| !free[..unit].contains(&free[unit])) {
                    let mut next = floor.clone();
                    next.grant(resource, position, unit);
                    self.hand_out(next, timers, history, moves);
                }
            }
        }
    }

    /// `timers` has the number that the timer of each slot had before the move, in which `fired` ran out.
    fn move_to(&self, floor: &Floor<'a>, timers: &[u8], fired: u8, history: &[u32]) -> Move {
        let mut positions = vec![0; self.jobs];
        for station in &floor.stations {
            for (&slot, position) in station.queue.iter().zip(0..) {
                positions[slot] = position;
            }
        }
        let code = |slot: usize| {
            let own = &floor.slots[slot];
            let phase = match own.awaited {
                None => u32::from(own.has_started) * WORKS,
                awaited if awaited == floor.step(slot).with => WAITS_FOR_WITH,
                Some(_) => WAITS_FOR_ON,
            };
            let place = ((own.flow.index() as u32) << FIELD_BITS | own.step as u32) << FIELD_BITS;
            (place | positions[slot]) << 4
                | u32::from(own.needs_setup) << 3
                | u32::from(own.blocked.is_some()) << 2
                | phase
        };
        let mut order: Vec<(u32, u8)> =
            (0..self.jobs).map(|slot| (code(slot), slot as u8)).collect();
        order.sort_unstable();
        let mut key: Vec<u32> = order.iter().map(|entry| entry.0).collect();
        for station in &floor.stations {
            let set_up = station.free.iter().flatten().count();
            key.push((set_up << 16 | (station.free.len() - set_up)) as u32);
            let start = key.len();
            key.extend(station.free.iter().flatten().map(|last| last.index() as u32));
            key[start..].sort_unstable();
        }
        key.extend(history);
        let mut origins = vec![Origin { old: fired, least: 0, most: 0 }];
        for slot in order.iter().map(|entry| usize::from(entry.1)) {
            let own = &floor.slots[slot];
            if floor.happenings.contains(&(slot, Happening::Works(own.step))) {
                let time = self.timing.of_step(self.system, own);
                origins.push(Origin {
                    old: fired,
                    least: time.least as Ticks32,
                    most: time.most as Ticks32,
                });
            } else if has_timer(own) {
                origins.push(Origin { old: timers[slot], least: 0, most: 0 });
            }
        }
        Move {
            key,
            has_hand_outs: self.system.resources().any(|own| floor.may_hand_out(own)),
            timers: origins,
            jobs: order.iter().map(|entry| entry.1).collect(),
            ended: None,
        }
    }

    fn decode(&self, key: &[u32]) -> Floor<'a> {
        let mut floor = Floor::new(self.system);
        let field =
            |code: u32, index: u32| (code >> (4 + index * FIELD_BITS)) as usize % (1 << FIELD_BITS);
        for (slot, &code) in key[..self.jobs].iter().enumerate() {
            let flow = FlowId::new(field(code, 2));
            let step = field(code, 1);
            let awaited = match code & 3 {
                WAITS_FOR_ON => self.system[flow].steps[step].on,
                WAITS_FOR_WITH => self.system[flow].steps[step].with,
                _ => None,
            };
            if let Some(awaited) = awaited {
                let queue = &mut floor.stations[awaited.index()].queue;
                queue.resize(queue.len().max(field(code, 0) + 1), 0);
                queue[field(code, 0)] = slot;
            }
            floor.slots.push(Occupant {
                flow,
                step,
                blocked: if code & 4 == 0 {
                    None
                } else {
                    self.system.blocked_resource(flow, step)
                },
                awaited,
                needs_setup: code & 8 != 0,
                has_started: code & 3 == WORKS,
            });
        }
        let mut words = key[self.jobs..].iter().map(|&word| word as usize);
        for station in &mut floor.stations {
            let counts = words.next().unwrap_or(0);
            station.free.truncate(counts & 0xffff);
            station
                .free
                .extend(words.by_ref().take(counts >> 16).map(|last| Some(FlowId::new(last))));
        }
        floor
    }
}
