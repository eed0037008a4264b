//! The response of a paced line, whose stations serve one flow and visit it once.
//!
//! If a station takes at most 150 and parts come at least 170 apart, a late part is never held up by the
//! one before it, because that was at most as late. So the station adds only its own 150, however
//! much jitter has built up. The busy window cannot see that once parts may overtake each other.

use super::bounds::Bounds;
use super::holding::Request;
use super::ticks::Ticks;
use super::window::{Budget, Upper, total};
use super::{FlowId, Policy};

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

impl Bounds<'_> {
    /// The response of a flow, if it is such a line and each station keeps up with its period.
    pub(super) fn line_response(&self, flow: FlowId) -> Option<Upper> {
        let system = self.system;
        let period = self.timing.periods[flow.index()]?;
        let times = &self.timing.steps[flow.index()];
        // The nth job to pass each point does so at most this long after the nth arrival.
        let mut latest = period.jitter;
        let mut stages = vec![Stage {
            units: 1,
            least: (period.least - period.jitter).max(0),
            most: 0,
            spread: 0,
        }];
        for (index, step) in system[flow].steps.iter().enumerate() {
            let mut time = times[index].most;
            let Some(on) = step.on else {
                latest = total([latest, time].into_iter());
                stages.last_mut()?.spread += time - times[index].least;
                continue;
            };
            let station = &system[on];
            if self.requests[on.index()].len() > 1
                || station.buffer.is_some()
                || station.policy == Policy::Any
            {
                return None;
            }
            if !system[flow].is_kept_for(index) {
                time += self.timing.setups[on.index()].most;
                stages.push(Stage { units: station.count as Ticks, least: 0, most: 0, spread: 0 });
            }
            if let Some(resource) = step.with {
                let request = Request {
                    flow,
                    step: index,
                    is_with: true,
                    resource,
                    level: system.level(step, resource),
                };
                time += self.steps[flow.index()][index]
                    .wait_with
                    .min(self.wait_in_crowd(&request, &mut Budget(1 << 20)));
            }
            let stage = stages.last_mut()?;
            stage.least += times[index].least;
            stage.most = total([stage.most, time].into_iter());
            latest = total([latest, time].into_iter());
            if stage.most > stage.units * period.least {
                return None;
            }
        }
        // A job that has been overtaken by some others leaves in the turn of a job that arrived so much later.
        let overtakers =
            stages.iter().try_fold(0, |sum: Ticks, stage| sum.checked_add(stage.overtakers()?))?;
        let lost = if overtakers == 0 { 0 } else { period.most?.checked_mul(overtakers)? };
        Some(Upper::closed(latest).after(lost.min(Upper::INFINITE.ticks)))
    }
}
