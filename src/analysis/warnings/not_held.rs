//! Timed transitions that take a resource and give it back in the same firing.
//!
//! A firing takes no time, so `load [4,6] part robot -> loaded robot` does not hold the robot while it
//! waits. Two such loads wait side by side, and the first to fire restarts the clock of the other.

use super::sample::Moment;
use super::{MAX_SUSPECTS, Suspect, is_work, spelt};
use crate::cursor::quoted;
use crate::net::{ArcKind, ClockChange, PlaceId, TransitionId, Warning, WarningKind};
use crate::{Net, Time};

pub(super) struct NotHeld {
    resource: PlaceId,
    /// The timed transitions that borrow it for a job of their own, in order.
    users: Vec<TransitionId>,
}

pub(super) fn suspects(net: &Net) -> Vec<NotHeld> {
    let mut suspects = Vec::new();
    for resource in net.places().filter(|&place| net[place].tokens() > 0) {
        let borrows = |&t: &TransitionId| {
            is_work(net, t)
                && net[t].weight(ArcKind::Input, resource)
                    == net[t].weight(ArcKind::Output, resource)
                && net[t].arcs_of(ArcKind::Input).count() > 1
        };
        let users: Vec<TransitionId> =
            net.users_of(resource, ArcKind::Input).filter(borrows).take(MAX_SUSPECTS).collect();
        if users.len() > 1 && suspects.len() < MAX_SUSPECTS {
            suspects.push(NotHeld { resource, users });
        }
    }
    suspects
}

impl NotHeld {
    /// Alternatives for one job also restart each other, and are meant to.
    fn have_other_jobs(&self, net: &Net, one: TransitionId, other: TransitionId) -> bool {
        net[one]
            .arcs_of(ArcKind::Input)
            .any(|arc| net[other].weight(ArcKind::Input, arc.place()) == 0)
    }
}

impl Suspect for NotHeld {
    fn timed(&self) -> Vec<TransitionId> {
        self.users.clone()
    }

    /// One user fires, and another loses the time that it had waited.
    fn is_shown(&self, moment: &Moment<'_>) -> bool {
        let is_user = |t: TransitionId| self.users.binary_search(&t).is_ok();
        is_user(moment.fired)
            && moment.changes.iter().any(|&(other, change)| {
                change == ClockChange::Started
                    && is_user(other)
                    && self.have_other_jobs(moment.net, other, moment.fired)
                    && moment.clock(other) > Some(Time::ZERO)
            })
    }

    fn warning(&self, net: &Net) -> Warning {
        let first = self.users[0];
        let name = net[first].name();
        let start = quoted(&format!("start_{name}")).into_owned();
        let inside = quoted(&format!("in_{name}")).into_owned();
        Warning {
            kind: WarningKind::NotHeld,
            message: format!(
                "{} take {} and give it back in one firing, so they do not hold it: they wait side by side, and each firing restarts the others. To hold it, take it first, as in `tr {start} [0,0] {} -> {inside}` and `tr {} {} {inside} -> {}`",
                net.list(self.users.iter().copied()),
                net[self.resource].name(),
                spelt(net, first, ArcKind::Input),
                quoted(name),
                net[first].interval(),
                spelt(net, first, ArcKind::Output)
            ),
            places: vec![self.resource],
            transitions: self.users.clone(),
        }
    }
}
