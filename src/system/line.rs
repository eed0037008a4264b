//! The response of a paced line, whose stations serve one flow and visit it once.
//!
//! If a station takes at most 150 and parts come at least 170 apart, a late part is never held up by the
//! one before it, because that was at most as late. So the station adds only its own 150, however
//! much jitter has built up. The busy window cannot see that once parts may overtake each other.

use super::bounds::Bounds;
use super::ticks::Ticks;
use super::window::{UNBOUNDED, total};
use super::{FlowId, Policy};

/// Each job that may overtake costs time, so a line is only followed while there are this few.
const MAX_OVERTAKERS: Ticks = 1000;

/// A station, or the source, together with the delays that follow it.
struct Stage {
    units: Ticks,
    /// The least and the greatest time for which a job holds a unit.
    least: Ticks,
    most: Ticks,
    /// By how much the delays after it can differ between two jobs.
    spread: Ticks,
}

impl Stage {
    /// The most jobs that begin the stage after some job and yet leave it no later.
    fn overtakers(&self) -> Option<Ticks> {
        if self.units == 1 && self.spread == 0 {
            return Some(0);
        }
        let on_other_units =
            (self.units - 1).checked_mul((self.most + self.spread).checked_div(self.least)?)?;
        on_other_units.checked_add(self.spread / self.least)
    }
}

/// The latest times, after its arrival, at which a job has the unit for a step and ends it.
#[derive(Clone, Copy)]
pub(super) struct Latest {
    pub(super) granted: Ticks,
    pub(super) end: Ticks,
}

impl Bounds<'_> {
    /// The bounds of the first steps of a flow, for as long as they form such a line and each station keeps up with the period.
    pub(super) fn along_line(&self, flow: FlowId) -> Vec<Latest> {
        let system = self.system;
        let steps = &system[flow].steps;
        let times = &self.timing.steps[flow.index()];
        let mut found: Vec<Latest> = Vec::new();
        let Some(period) = self.timing.periods[flow.index()] else { return found };
        // Take the nth job. Entry j is the latest time by which it, or else n + j jobs, have passed a
        // point. There is an entry for each job that may have overtaken it, so the last is its own time.
        let mut passing = vec![period.jitter];
        let least_gap = (period.least - period.jitter).max(0);
        let mut stage = Stage { units: 1, least: least_gap, most: 0, spread: 0 };
        while let Some(step) = steps.get(found.len()) {
            let index = found.len();
            let own = passing[passing.len() - 1];
            let Some(on) = step.on else {
                for latest in &mut passing {
                    *latest += times[index].most;
                }
                stage.spread += times[index].most - times[index].least;
                found.push(Latest { granted: own, end: own + times[index].most });
                continue;
            };
            let in_reach = (own - self.earliest[flow.index()][index]) / period.least;
            let counted =
                stage.overtakers().map(|more| more.saturating_add(passing.len() as Ticks - 1));
            let overtakers = counted.unwrap_or(in_reach).min(in_reach);
            let station = &system[on];
            let kept = steps[index..].iter().take_while(|step| step.keep).count();
            if self.requests[on.index()].len() > 1
                || station.buffer.is_some()
                || system.blocked_resource(flow, index + kept + 1).is_some()
                || station.policy == Policy::Any
                || overtakers > MAX_OVERTAKERS
            {
                break;
            }
            passing.resize(overtakers as usize + 1, own);
            stage = Stage {
                units: station.count as Ticks,
                least: 0,
                most: self.timing.setups[on.index()].most,
                spread: 0,
            };
            let mut ends = Vec::new();
            for (time, bounds) in
                times[index..=index + kept].iter().zip(&self.steps[flow.index()][index..])
            {
                stage.least += time.least;
                stage.most = total([stage.most, bounds.wait_with, time.most].into_iter());
                ends.push(stage.most);
            }
            if stage.most > stage.units.saturating_mul(period.least)
                || stage.most + own >= UNBOUNDED / 2
            {
                break;
            }
            for turn in 0..passing.len() {
                // The turn needs the unit that is given back `count` departures earlier.
                let unit_is_free = match turn.checked_sub(station.count) {
                    Some(before) => passing[before],
                    None if turn == 0 => 0,
                    None => passing[0] - period.least * (station.count - turn) as Ticks,
                };
                passing[turn] = passing[turn].max(unit_is_free) + stage.most;
                if let Some(longest_gap) = period.most {
                    passing[turn] = passing[turn].min(passing[0] + longest_gap * turn as Ticks);
                }
            }
            let mut granted = passing[passing.len() - 1] - stage.most;
            let start = granted;
            for end in ends {
                found.push(Latest { granted, end: start + end });
                granted = start + end;
            }
        }
        found
    }
}
