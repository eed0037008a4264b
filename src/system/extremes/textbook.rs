//! The strategies that the textbooks give for the best and the worst response of a flow.

use super::{Extremes, Goal, Measure};
use crate::Result;
use crate::system::run::{Happening, Job};
use crate::system::strategy::{Fine, Pick, Strategy, fine};
use crate::system::{FlowId, Policy, Step};
use crate::time::Side;

impl Extremes<'_> {
    /// The flow has the system to itself as far as the clocks allow, and every step is quick.
    pub(super) fn quiet(&self, flow: FlowId) -> Strategy {
        let mut strategy = Strategy::uniform(self.system, Pick::Least);
        for own in &mut strategy.flows {
            own.jitter = Pick::Most;
            own.gap = Pick::Most;
        }
        let own = &mut strategy.flows[flow.index()];
        own.jitter = Pick::Least;
        own.gap = Pick::Least;
        own.rank = 0;
        if let Some(period) = self.timing.periods[flow.index()] {
            strategy.clocks[period.clock] = Some(0);
        }
        strategy
    }

    /// Starts the clock of a flow, unless it has started, so that its first job is ready for a step at a date.
    fn aim(&self, strategy: &mut Strategy, flow: FlowId, step: usize, date: Fine) {
        let Some(period) = self.timing.periods[flow.index()] else { return };
        let release =
            date - fine(self.timing.steps[flow.index()][..step].iter().map(|time| time.most).sum());
        strategy.clocks[period.clock].get_or_insert(release - fine(period.jitter + period.offset));
        strategy.flows[flow.index()].jitter = Pick::Until(release);
    }

    /// At each step of the flow in turn, all that can delay it comes at the worst moment.
    pub(super) fn critical_instant(&mut self, flow: FlowId) -> Result<Strategy> {
        let system = self.system;
        let mut strategy = Strategy::uniform(system, Pick::Most);
        strategy.flows[flow.index()].rank = 2;
        self.aim(&mut strategy, flow, 0, self.instant);
        let mut is_aimed = vec![false; system.flows.len()];
        is_aimed[flow.index()] = true;
        for (index, step) in system[flow].steps.iter().enumerate() {
            let Some(on) = step.on else { continue };
            let rival_step = |other: FlowId| {
                let is_here = |own: &Step| {
                    own.on == Some(on) && system.level(own, on) >= system.level(step, on)
                };
                system[other].steps.iter().position(is_here)
            };
            let waiting: Vec<FlowId> = system
                .flows()
                .filter(|other| !is_aimed[other.index()] && system[*other].uses(on))
                .collect();
            if waiting.is_empty() {
                continue;
            }
            let mut date = self.instant;
            if index > 0 {
                let log =
                    self.play(&strategy, Goal::Flow(flow, Measure::Response), Side::Latest)?.log;
                let comes = |entry: &&(Fine, Job, Happening)| {
                    entry.1.flow == flow && entry.2 == Happening::Queues(index, on)
                };
                date = log.iter().find(comes).map_or(date, |entry| entry.0.max(date));
            }
            let mut blockers = Vec::new();
            for other in waiting {
                if let Some(rival) = rival_step(other) {
                    self.aim(&mut strategy, other, rival, date);
                    is_aimed[other.index()] = true;
                    continue;
                }
                for (position, own) in system[other].steps.iter().enumerate() {
                    if own.on == Some(on)
                        && (system[on].policy != Policy::Preemptive || own.ceiling >= step.priority)
                    {
                        blockers.push((
                            self.timing.steps[other.index()][position].most,
                            other,
                            position,
                        ));
                    }
                }
            }
            blockers.sort_unstable_by(|a, b| b.cmp(a));
            for &(_, other, position) in blockers.iter().take(system[on].count) {
                self.aim(&mut strategy, other, position, date - 1);
                is_aimed[other.index()] = true;
            }
        }
        Ok(strategy)
    }

    /// Plays the textbook's best or worst case of a flow.
    pub(crate) fn try_textbook_case(&mut self, flow: FlowId, side: Side) -> Result<()> {
        let strategy =
            if side == Side::Latest { self.critical_instant(flow)? } else { self.quiet(flow) };
        self.play(&strategy, Goal::Flow(flow, Measure::Response), side).map(drop)
    }
}
