//! When tasks keep a resource busy. A task is busy from its enabling to its firing.

use getset::{CopyGetters, Getters};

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

/// A name for some transitions that share something which the net does not model, such as a bus.
#[derive(Clone, Debug, Getters)]
#[getset(get = "pub")]
pub struct Resource {
    /// The name.
    name: String,
    /// The transitions that use it.
    tasks: Vec<TransitionId>,
}

impl Resource {
    /// The resource that these tasks share.
    pub fn new(name: impl Into<String>, tasks: impl IntoIterator<Item = TransitionId>) -> Self {
        Self { name: name.into(), tasks: tasks.into_iter().collect() }
    }
}

/// All the time during which one firing can be under way.
#[derive(Clone, Copy, Debug, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct Busy {
    /// The task.
    pub(crate) transition: TransitionId,
    /// Which firing of the transition it is, from 1.
    pub(crate) firing: u64,
    /// From its earliest enabling to its latest firing.
    pub(crate) period: Interval,
}

/// Two firings whose periods meet. Each period covers all runs, so no single run need have the overlap.
#[derive(Clone, Copy, Debug, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct Overlap {
    /// The firing whose period starts first.
    pub(crate) first: Busy,
    /// The other firing.
    pub(crate) second: Busy,
    /// The time that their periods share.
    pub(crate) during: Interval,
}

/// The use of one resource. Firings whose periods do not meet never overlap.
#[derive(Clone, Debug, Getters)]
#[getset(get = "pub")]
pub struct Occupancy {
    /// The name of the resource.
    pub(crate) resource: String,
    /// The firings of its tasks, in the order in which their periods start.
    pub(crate) busy: Vec<Busy>,
    /// The first 500 pairs of them that may overlap.
    pub(crate) overlaps: Vec<Overlap>,
    /// Whether two of its tasks are ever busy together in any run. A single sequence has no such verdict.
    pub(crate) ever: Option<Verdict>,
}

impl Occupancy {
    pub(super) fn new(resource: &Resource, all: &[Busy]) -> Self {
        let mut busy: Vec<Busy> =
            all.iter().copied().filter(|busy| resource.tasks.contains(&busy.transition)).collect();
        busy.sort_by_key(|busy| busy.period.start());
        let mut overlaps = Vec::new();
        'pairs: for (index, &first) in busy.iter().enumerate() {
            for &second in &busy[index + 1..] {
                if overlaps.len() == MAX_OVERLAPS {
                    break 'pairs;
                }
                let Some(during) = first.period.intersection(&second.period.closure()) else {
                    break;
                };
                // One clock never runs twice at once, and handing over at an instant is no overlap.
                if first.transition != second.transition
                    && during.upper().value() != Some(during.start())
                {
                    overlaps.push(Overlap { first, second, during });
                }
            }
        }
        Self { resource: resource.name.clone(), busy, overlaps, ever: None }
    }

    /// Adds the verdict on all runs.
    pub(super) fn in_any_run(
        self,
        net: &Net,
        resource: &Resource,
        limits: &Limits,
    ) -> Result<Self> {
        Ok(Self { ever: Some(ever_overlap(net, &resource.tasks, limits)?), ..self })
    }
}

/// The use of each resource along a sequence. For all runs, see [`timetable`](super::timetable()).
pub fn occupancy(net: &Net, windows: &Windows, resources: &[Resource]) -> Result<Vec<Occupancy>> {
    if resources.is_empty() {
        return Ok(Vec::new());
    }
    let busy = of_sequence(net, windows)?;
    Ok(resources.iter().map(|resource| Occupancy::new(resource, &busy)).collect())
}

/// Whether two of the tasks can run together while time passes, at any firing of any run.
fn ever_overlap(net: &Net, tasks: &[TransitionId], limits: &Limits) -> Result<Verdict> {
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
fn of_sequence(net: &Net, windows: &Windows) -> Result<Vec<Busy>> {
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
