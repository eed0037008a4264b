//! When tasks keep a resource busy. A task is busy from its enabling to its firing.

use super::{Bounds, Windows};
use crate::net::{ClockChange, Firing, TransitionId};
use crate::time::End;
use crate::{Interval, Net, Result, Time};

/// The most overlaps that are listed for one resource.
const MAX_OVERLAPS: usize = 500;

/// All the time during which one firing can be under way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Busy {
    pub(crate) transition: TransitionId,
    /// Which firing of the transition it is, from 1.
    pub(crate) firing: u64,
    pub(crate) period: Interval,
}

/// The use of one resource. Periods that do not meet never overlap, while those that do only may.
#[derive(Clone, Debug)]
pub(crate) struct Occupancy {
    pub(crate) resource: String,
    pub(crate) busy: Vec<Busy>,
    pub(crate) overlaps: Vec<(Busy, Busy, Interval)>,
}

impl Occupancy {
    pub(crate) fn new(resource: &str, tasks: &[TransitionId], all: &[Busy]) -> Self {
        let mut busy: Vec<Busy> =
            all.iter().copied().filter(|busy| tasks.contains(&busy.transition)).collect();
        busy.sort_by_key(|busy| busy.period.start());
        let rivals = |(index, &first): (usize, &Busy)| {
            let during = busy[index + 1..].iter().map_while(move |&second| {
                Some((first, second, first.period.intersection(&second.period.closure())?))
            });
            // One clock never runs twice at once, and handing over at an instant is no overlap.
            during.filter(|(a, b, common)| {
                a.transition != b.transition && common.upper().value() != Some(common.start())
            })
        };
        let overlaps = busy.iter().enumerate().flat_map(rivals).take(MAX_OVERLAPS).collect();
        Self { resource: resource.to_owned(), busy, overlaps }
    }
}

fn between(start: Time, end: End) -> Result<Interval> {
    Interval::new(End::Closed(start), end).or_else(|_| Interval::closed(start, start))
}

/// The periods of the steps of a sequence.
pub(crate) fn of_sequence(net: &Net, windows: &Windows) -> Result<Vec<Busy>> {
    let (mut marking, mut firing) = (net.initial_marking(), Firing::new(net));
    let mut tasks = vec![(Time::ZERO, 0); net.transitions().len()];
    let busy = |step: super::Step| {
        let (transition, (since, count)) = (step.transition(), tasks[step.transition().index()]);
        tasks[transition.index()].1 += 1;
        for &(other, _) in firing
            .fire(net, transition, &mut marking)?
            .iter()
            .filter(|change| change.1 == ClockChange::Started)
        {
            tasks[other.index()].0 = step.exact().start();
        }
        Ok(Busy { transition, firing: count + 1, period: between(since, step.exact().upper())? })
    };
    windows.steps().map(busy).collect()
}

/// The periods of the firings that `answers` date. A transition that waits to fire could have fired
/// at its lower bound, so its earliest enabling is that much before its earliest date.
pub(crate) fn of_bounds<'a>(
    net: &Net,
    answers: impl Iterator<Item = &'a Bounds>,
) -> Result<Vec<Busy>> {
    let entries = answers
        .flat_map(|answer| answer.transitions().iter().map(|entry| (answer.firing(), entry)));
    let dated = entries
        .filter_map(|(firing, entry)| Some((firing, entry.transition(), entry.date().interval()?)));
    let busy = |(firing, transition, date): (u64, TransitionId, Interval)| {
        let enabled = date.start().minus(net[transition].interval().start())?.max(Time::ZERO);
        Ok(Busy { transition, firing, period: between(enabled, date.upper())? })
    };
    dated.map(busy).collect()
}
