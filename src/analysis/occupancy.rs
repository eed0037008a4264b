//! When tasks keep a resource busy. A task is busy from its enabling to its firing.

use super::{Basis, Bounds, Verdict, Windows};
use crate::error::unless_stopped;
use crate::explore::packing::read_marking;
use crate::explore::{Classes, Goal, Programme};
use crate::net::{ClockChange, Firing, Marking, TransitionId};
use crate::time::End;
use crate::{Interval, Limits, Net, Result, Time};

/// The most overlaps that are listed for one resource.
const MAX_OVERLAPS: usize = 500;

/// An overlap in any run is sought among this many classes.
const MAX_CLASSES: usize = 2_000_000;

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
    /// Whether two of its tasks are ever busy together in any run. A single sequence has no such verdict.
    pub(crate) ever: Option<Verdict>,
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
        Self { resource: resource.to_owned(), busy, overlaps, ever: None }
    }
}

/// Whether two of the tasks can run together while time passes, at any firing of any run.
pub(crate) fn ever_overlap(net: &Net, tasks: &[TransitionId], limits: &Limits) -> Result<Verdict> {
    let tasks: std::collections::BTreeSet<TransitionId> = tasks.iter().copied().collect();
    let is_busy = |t, marking: &Marking| net.is_enabled(t, marking) && net.is_running(t, marking);
    let is_shared =
        |marking: &Marking| tasks.iter().filter(|&&t| is_busy(t, marking)).nth(1).is_some();
    let search = Classes::seek(net, Goal::Lasting(&is_shared), &limits.capped(MAX_CLASSES));
    let Some(classes) = unless_stopped(search, &mut None)? else {
        return Ok(Verdict::new(None, Basis::Classes));
    };
    let Some(goal) = classes.explored.goal else {
        return Ok(Verdict::new(classes.explored.stop.is_none().then_some(false), Basis::Classes));
    };
    let mut marking = net.initial_marking();
    read_marking(&mut classes.marking_key(goal), &mut marking);
    let busy = net.list(tasks.iter().copied().filter(|&t| is_busy(t, &marking)));
    if net.has_stopwatches() {
        let runs = Programme::of(net, &classes.explored.trail(goal), limits);
        let is_real = runs.and_then(|runs| runs.map_or(Ok(false), Programme::can_last));
        if unless_stopped(is_real, &mut None)? != Some(true) {
            return Ok(Verdict::new(None, Basis::Enclosure));
        }
    }
    Ok(Verdict::shown(
        true,
        Basis::Classes,
        classes.explored.trail(goal),
        format!("{busy} can be busy together"),
    ))
}

fn between(start: Time, end: End) -> Result<Interval> {
    Interval::new(End::Closed(start), end).or_else(|_| Interval::closed(start, start))
}

/// The periods of the steps of a sequence.
pub(crate) fn of_sequence(net: &Net, windows: &Windows) -> Result<Vec<Busy>> {
    let mut marking = net.initial_marking();
    let mut firing = Firing::new(net);
    let mut tasks = vec![(Time::ZERO, 0); net.transitions().len()];
    let busy = |step: super::Step| {
        let transition = step.transition();
        let (since, count) = tasks[step.transition().index()];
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
/// at its lower bound, so its earliest enabling is that much before its earliest date, unless
/// something can hold it back.
pub(crate) fn of_bounds<'a>(
    net: &Net,
    answers: impl Iterator<Item = &'a Bounds>,
) -> Result<Vec<Busy>> {
    let entries = answers
        .flat_map(|answer| answer.transitions().iter().map(|entry| (answer.firing(), entry)));
    let dated = entries
        .filter_map(|(firing, entry)| Some((firing, entry.transition(), entry.date().interval()?)));
    let busy = |(firing, transition, date): (u64, TransitionId, Interval)| {
        let can_be_held =
            net.is_ranked(transition) || net.stopwatch_arcs(transition).next().is_some();
        let enabled = if can_be_held {
            Time::ZERO
        } else {
            date.start().minus(net[transition].interval().start())?.max(Time::ZERO)
        };
        Ok(Busy { transition, firing, period: between(enabled, date.upper())? })
    };
    dated.map(busy).collect()
}
