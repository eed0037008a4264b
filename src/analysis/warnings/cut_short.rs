//! A priority that was meant to order two events of one date, but holds from the lower bound on.
//!
//! With `end [2,9]` above `tick [10,10]`, a job that has run for 2 blocks the tick. The tick cannot
//! pass its deadline, so the job is forced to end, and the runs in which it takes longer are lost.

use super::sample::Moment;
use super::{MAX_SUSPECTS, Suspect, places_of};
use crate::net::{ArcKind, TransitionId, Warning, WarningKind};
use crate::{Interval, Net};

/// Finding what outranks a transition can take linear time, so only this many are asked.
const MAX_SCANNED: usize = 2000;

pub(super) struct CutShort {
    higher: TransitionId,
    lower: TransitionId,
}

fn is_point(interval: Interval) -> bool {
    interval == Interval::point(interval.start())
}

pub(super) fn suspects(net: &Net) -> Vec<CutShort> {
    let has_range =
        |t: TransitionId| !is_point(net[t].interval()) && net[t].interval() != Interval::ANY;
    let mut suspects = Vec::new();
    if !net.transitions().any(|t| net.outranks_any(t) && has_range(t)) {
        return suspects;
    }
    for lower in net.transitions().filter(|&t| net.is_ranked(t)).take(MAX_SCANNED) {
        for higher in net.superiors(lower).into_iter().filter(|&higher| has_range(higher)) {
            // Between two alternatives that both have a range, a priority says which is preferred.
            let is_preference = !is_point(net[lower].interval()) && are_rivals(net, higher, lower);
            if !is_preference && suspects.len() < MAX_SUSPECTS {
                suspects.push(CutShort { higher, lower });
            }
        }
    }
    suspects
}

fn are_rivals(net: &Net, one: TransitionId, other: TransitionId) -> bool {
    places_of(net, one, ArcKind::Input)
        .into_iter()
        .any(|place| net[other].weight(ArcKind::Input, place) > 0)
}

impl Suspect for CutShort {
    fn timed(&self) -> Vec<TransitionId> {
        vec![self.higher, self.lower]
    }

    /// The higher one is ready and could go on waiting, but the lower one forces it to fire: because
    /// that is at its deadline, or because it is the arrival that should have preempted it.
    fn is_shown(&self, moment: &Moment<'_>) -> bool {
        let net = moment.net;
        let is_ready = |t: TransitionId| {
            moment.clock(t).is_some_and(|clock| net[t].interval().contains(clock))
        };
        if !is_ready(self.higher) || !is_ready(self.lower) || moment.is_at_deadline(self.higher) {
            return false;
        }
        let mut freezers = net.stopwatch_arcs(self.higher).peekable();
        let is_sporadic = freezers.peek().is_some() && !net[self.lower].interval().is_bounded();
        moment.is_at_deadline(self.lower)
            || is_sporadic
            || freezers.any(|arc| net[self.lower].weight(ArcKind::Output, arc.place()) > 0)
    }

    fn warning(&self, net: &Net) -> Warning {
        let higher = net[self.higher].name();
        let lower = net[self.lower].name();
        let [quoted_higher, quoted_lower] = [higher, lower].map(crate::cursor::quoted);
        let interval = net[self.higher].interval();
        Warning {
            kind: WarningKind::CutShort,
            message: format!(
                "{higher} {} has priority over {lower} from its lower bound on, and not only when both are due at one date. Once it has waited {}, it must fire before {lower} can, so the runs in which it takes longer are lost and bounds may be too small. To say only which goes first at one date, write `tie {quoted_higher} > {quoted_lower}` in place of the priority",
                interval.readable(),
                interval.start().readable()
            ),
            places: Vec::new(),
            transitions: vec![self.higher, self.lower],
        }
    }
}
