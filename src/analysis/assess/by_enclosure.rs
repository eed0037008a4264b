//! Tightens the brackets of shops with pallets by their [`Enclosure`], which is made finer for as long as there is time.

use super::Assessor;
use crate::limits::Work;
use crate::question::Method;
use crate::system::enclosure::{Enclosure, Ends, Laps, Progress};
use crate::system::extremes::{Goal, Measure};
use crate::system::ticks::{Ticks, Timing};
use crate::system::{FlowId, System};
use crate::time::{End, Side};
use crate::{Result, Time};

/// A longer memory of past events gains little more.
const MAX_MEMORY: usize = 6;

/// Cycle times are read from a graph up to this many times, each time over more laps.
const MAX_READINGS: usize = 8;

/// Flows with pallets that no other flow influences.
pub(super) struct Shop {
    flows: Vec<FlowId>,
    system: System,
    timing: Timing,
}

impl Shop {
    pub(super) fn all_in(system: &System) -> Result<Vec<Self>> {
        let mut shops: Vec<Self> = Vec::new();
        let mut is_seen = vec![false; system.flows().len()];
        for flow in system.flows() {
            if is_seen[flow.index()] || system[flow].pallets().is_none() {
                continue;
            }
            let flows = system.influences(&[flow]);
            for own in &flows {
                is_seen[own.index()] = true;
            }
            let system = system.restricted(&flows);
            shops.push(Self { flows, timing: Timing::new(&system)?, system });
        }
        Ok(shops)
    }
}

/// The work on one shop so far.
pub(super) struct Attempt<'s> {
    shop: &'s Shop,
    memory: usize,
    /// How often the finished graph has been read.
    readings: usize,
    /// For each flow, the laps of those readings.
    laps: Vec<Laps>,
    enclosure: Option<Enclosure<'s>>,
}

impl<'s> Attempt<'s> {
    pub(super) fn new(shop: &'s Shop, memory: usize) -> Self {
        let enclosure = Enclosure::new(&shop.system, &shop.timing, memory);
        Self {
            shop,
            memory,
            readings: 0,
            laps: shop.flows.iter().map(|_| Laps::default()).collect(),
            enclosure: enclosure.filter(|_| memory <= MAX_MEMORY),
        }
    }
}

impl Assessor<'_> {
    /// Gives a shop about this much work, and more to read its answers from a graph that is finished.
    pub(super) fn tighten_by_enclosure(
        &mut self,
        attempt: &mut Attempt<'_>,
        work: Work,
    ) -> Result<()> {
        let shop = attempt.shop;
        let is_open = |&flow: &FlowId| {
            self.needs_work(Goal::Flow(flow, Measure::Response))
                || self.needs_work(Goal::Flow(flow, Measure::Cycle))
        };
        let Some(enclosure) = &mut attempt.enclosure else { return Ok(()) };
        if !shop.flows.iter().any(is_open) {
            return Ok(());
        }
        let progress = enclosure.explore(work, self.limits);
        if progress == Progress::Finished {
            if attempt.readings == 0 {
                log::info!(
                    "The jobs of a shop can be in at most {} arrangements.",
                    enclosure.arrangements()
                );
                self.read_enclosure(shop, enclosure, Measure::Response, &mut attempt.laps)?;
            }
            let until = self.net_work.saturating_add(work);
            while attempt.readings < MAX_READINGS
                && self.net_work <= until
                && self.limits.check().is_ok()
            {
                self.read_enclosure(shop, enclosure, Measure::Cycle, &mut attempt.laps)?;
                attempt.readings += 1;
            }
        }
        self.net_work += std::mem::take(&mut enclosure.work);
        match progress {
            Progress::Unfinished => {}
            Progress::Finished if attempt.readings < MAX_READINGS => {}
            Progress::Finished => *attempt = Attempt::new(shop, attempt.memory + 1),
            Progress::TooLarge => attempt.enclosure = None,
        }
        Ok(())
    }

    fn read_enclosure(
        &mut self,
        shop: &Shop,
        enclosure: &Enclosure<'_>,
        measure: Measure,
        laps: &mut [Laps],
    ) -> Result<()> {
        let end = |(ticks, jobs): (Ticks, Ticks)| -> Result<End> {
            Ok(End::Closed(shop.timing.scale.time(ticks.into())?.over(Time::from(jobs as u64))?))
        };
        let is_wanted = |&((_, flow), _): &((FlowId, FlowId), _)| {
            // A lap has no bound unless the response has one.
            let may_starve =
                self.bound(Goal::Flow(flow, Measure::Response)).longest_wait() == End::Infinite;
            self.needs_work(Goal::Flow(flow, measure)) && !(measure == Measure::Cycle && may_starve)
        };
        let wanted: Vec<_> = shop
            .system
            .flows()
            .zip(shop.flows.iter().copied())
            .zip(laps)
            .filter(is_wanted)
            .collect();
        let limits = self.limits;
        let readings =
            limits.threads.map(enclosure.arrangements() > 1000, wanted, |((local, flow), laps)| {
                let mut spent = 0;
                let found = match measure {
                    Measure::Response => enclosure.response(local, &mut spent, limits),
                    Measure::Cycle => enclosure.cycle(local, laps, &mut spent, limits),
                };
                (flow, found, spent)
            });
        for (flow, found, spent) in readings {
            self.net_work += spent;
            let Some(Ends { least, most }) = found else { continue };
            let most = most.map(end).transpose()?.unwrap_or(End::Infinite);
            let bound = self.bracket(flow, measure);
            bound.prove_end(Side::Earliest, end(least)?, Method::Merging)?;
            match measure {
                Measure::Response => bound.prove_waiting(most, true, Method::Merging)?,
                Measure::Cycle => bound.prove_end(Side::Latest, most, Method::Merging)?,
            }
            self.derive_cycle(flow)?;
        }
        // No job is part of a deadlock if each ends within a fixed time.
        if self.brackets.iter().all(|[response, _]| response.longest_wait() != End::Infinite) {
            self.deadlock.get_or_insert(false);
        }
        Ok(())
    }
}
