//! The critical path of a run: back from its last firing, each time to the firing that enabled it.

use getset::CopyGetters;

use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::{Net, Result, Time};

/// One firing on a critical path.
#[derive(Clone, Copy, Debug, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct CriticalStep {
    /// The transition.
    transition: TransitionId,
    /// When it fires.
    date: Time,
    /// The time from its enabling, or from the start of the watch if that is later, to its firing.
    takes: Time,
    /// For how much of that a stopwatch arc held its clock.
    frozen: Time,
    /// The place whose change enabled it. There is none if its own last firing did, or if it was
    /// enabled before the watch started.
    awaited: Option<PlaceId>,
    /// If it needs other places too: for how long they had all been ready while it waited for that one.
    waited: Option<Time>,
}

/// The critical path of a run. A moment is a number of firings, so moment 0 is the start of the
/// run.
pub(super) fn critical_path(
    net: &Net,
    run: &[(TransitionId, Time)],
    start: usize,
) -> Result<Vec<CriticalStep>> {
    let mut marking = net.initial_marking();
    let activities = net.activities(run.iter().map(|step| step.0))?.0;
    // This records the last firing of each transition, and for each firing the previous one of the
    // same transition.
    let mut fired_at = vec![0; net.transitions().len()];
    let mut previous = Vec::with_capacity(run.len());
    // For each place, this records every change: its moment, the tokens before it, and the fewest
    // tokens during it.
    let mut changes: Vec<Vec<(usize, [u64; 2])>> = vec![Vec::new(); net.places().len()];
    for (&(fired, _), moment) in run.iter().zip(1..) {
        previous.push(std::mem::replace(&mut fired_at[fired.index()], moment));
        for arc in net[fired].arcs() {
            let before = marking[arc.place()];
            let lowest = match arc.kind() {
                ArcKind::Input => before - arc.weight(),
                ArcKind::Reset => 0,
                _ => before,
            };
            changes[arc.place().index()].push((moment, [before, lowest]));
        }
        net.apply(fired, &mut marking)?;
    }
    let date =
        |moment: usize| moment.max(start).checked_sub(1).map_or(Time::ZERO, |step| run[step].1);
    let mut path = Vec::new();
    let mut moment = run.len();
    while moment > start {
        let transition = run[moment - 1].0;
        let activity = &activities[moment - 1];
        let enabled = activity.enabled;
        let previous = previous[moment - 1];
        let mut awaited = None;
        let mut others = None;
        for (place, allowed) in net.needs(transition) {
            let history = &changes[place.index()];
            let known = &history[..history.partition_point(|change| change.0 <= enabled)];
            let recent = known.iter().rev().take_while(|change| change.0 > previous);
            let unmet =
                recent.filter(|change| !change.1.iter().all(|tokens| allowed.contains(tokens)));
            let ready = unmet.map(|change| change.0).next().unwrap_or(previous);
            if awaited.is_none()
                && ready == enabled
                && enabled > previous.max(start.saturating_sub(1))
            {
                awaited = Some(place);
            } else {
                others = others.max(Some(ready));
            }
        }
        let waited = match (awaited, others) {
            (Some(_), Some(ready)) => Some(date(enabled).minus(date(ready))?),
            _ => None,
        };
        path.push(CriticalStep {
            transition,
            date: date(moment),
            takes: date(moment).minus(date(enabled))?,
            frozen: activity.frozen_time(date)?,
            awaited,
            waited,
        });
        moment = enabled;
    }
    path.reverse();
    Ok(path)
}
