//! Response times, cycle times, loads and verdicts for every flow and resource of a system.
//!
//! The bounds of the structure come first, with the textbook's best and worst run of each flow. What is
//! then still open gets rounds of growing length, in which a local search looks for more extreme runs and
//! the exact methods work on the net of the flows that matter.

mod answer;
mod by_enclosure;
mod by_net;
mod chains;
mod verdicts;

pub use answer::{AssessQuery, Assessment, ChainAssessment, FlowAssessment, ResourceAssessment};

use std::collections::BTreeMap;

use super::bounds::Options;
use crate::limits::{MILLISECOND, Work};
use crate::question::{Bound, Method};
use crate::system::bounds::Bounds;
use crate::system::extremes::{Extremes, Goal, Measure, Search};
use crate::system::ticks::Timing;
use crate::system::{Arrivals, FlowId, Latency, Requirement, Run, System};
use crate::time::{End, Side};
use crate::{Interval, Limits, Result, Stop, Time};

/// The work for each class that the limits allow, unless there is a timeout: about 20 seconds by default.
const WORK_PER_CLASS: Work = 1000;
/// Once every requirement is decided, the brackets get this much work in all.
const WORK_WHEN_DECIDED: Work = 3000 * MILLISECOND;
const FIRST_ROUND: Work = 10 * MILLISECOND;
/// The limits are checked after each slice of this much work.
const SLICE: Work = 20 * MILLISECOND;

/// All that is known so far.
struct Assessor<'a> {
    system: &'a System,
    timing: &'a Timing,
    limits: &'a Limits,
    gap: Option<Time>,
    /// If only the verdicts are wanted, the work that they may take.
    probe: Option<Work>,
    chains: Vec<chains::ChainState>,
    /// For each resource.
    is_overloaded: Vec<bool>,
    /// For each flow, its response and its cycle time.
    brackets: Vec<[Bound; 2]>,
    /// For each flow, whether an overloaded resource keeps its jobs waiting without bound.
    is_starved: Vec<bool>,
    /// For each flow, whether its jobs then still end, so that its responses grow without bound.
    grows_without_bound: Vec<bool>,
    deadlock: Option<bool>,
    extremes: Extremes<'a>,
    /// The runs that were found on a net and that beat those of the local search.
    worst_runs: Vec<Option<Run>>,
    deadlock_run: Option<Run>,
    /// The work on nets and enclosures. That of the local search is counted in `extremes`.
    net_work: Work,
}

/// Answers for every flow and resource of a system, and judges its deadlines and takts.
///
/// It works until every bracket is closed or a limit is met, and for a few seconds only once every
/// requirement is decided. See [`system`](crate::system) for an example.
pub fn assess(system: &System, query: &AssessQuery, limits: &Limits) -> Result<Assessment> {
    let gap = Options { gap: query.gap, ..Options::default() }.share()?;
    let timing = Timing::new(system)?;
    let mut assessor = Assessor::new(system, &timing, limits)?;
    assessor.gap = gap;
    let stop = assessor.work_until_done()?;
    assessor.conclude(query, stop)
}

/// Whether every requirement is met, unless that is undecided. It is quicker than [`assess`], since it closes no bracket.
pub(crate) fn is_met(system: &System, limits: &Limits) -> Result<Option<bool>> {
    let work =
        if limits.has_timeout() { Work::MAX } else { WORK_PER_CLASS * limits.states as Work };
    let verdicts = judge(system, work, limits)?;
    if verdicts.iter().any(|verdict| verdict.1 == Some(false)) {
        return Ok(Some(false));
    }
    Ok(verdicts.iter().all(|verdict| verdict.1.is_some()).then_some(true))
}

/// The verdicts alone, for about this much work. It ends at the first requirement that is missed, and
/// may then leave others undecided.
pub(super) fn judge(
    system: &System,
    work: Work,
    limits: &Limits,
) -> Result<Vec<(Requirement, Option<bool>)>> {
    let is_overloaded = system.overloads()?;
    let has_only_loads =
        system.stated_requirements().next().is_none() && system.circular_waits().is_empty();
    // Busy windows grow long near a full load, so they are not worked out where the loads decide.
    if has_only_loads || is_overloaded.contains(&true) {
        let verdict = |requirement| match requirement {
            Requirement::Capacity(resource) => Some(!is_overloaded[resource.index()]),
            _ => has_only_loads.then_some(true),
        };
        return Ok(system.requirements().map(|own| (own, verdict(own))).collect());
    }
    let timing = Timing::new(system)?;
    let mut assessor = Assessor::new(system, &timing, limits)?;
    assessor.probe = Some(work);
    assessor.work_until_done()?;
    Ok(assessor.verdicts().collect())
}

impl<'a> Assessor<'a> {
    /// Starts from the bounds of the structure.
    fn new(system: &'a System, timing: &'a Timing, limits: &'a Limits) -> Result<Self> {
        let bounds = Bounds::new(system, timing, false, limits);
        let mut assessor = Self {
            system,
            timing,
            limits,
            gap: None,
            probe: None,
            chains: vec![chains::ChainState::new(); system.chains().len()],
            is_overloaded: system.overloads()?,
            brackets: vec![[Bound::of_watch(), Bound::of_value()]; system.flows().len()],
            is_starved: vec![false; system.flows().len()],
            grows_without_bound: vec![false; system.flows().len()],
            deadlock: system.circular_waits().is_empty().then_some(false),
            extremes: Extremes::new(system, timing, &bounds),
            worst_runs: vec![None; system.flows().len()],
            deadlock_run: None,
            net_work: 0,
        };
        assessor.take_bounds(&bounds)?;
        assessor.take_overloads(&bounds)?;
        assessor.bound_chains()?;
        Ok(assessor)
    }

    fn is_probe(&self) -> bool {
        self.probe.is_some()
    }

    /// Whether only the verdicts are wanted, and one of them is no.
    fn is_refuted(&self) -> bool {
        self.is_probe() && self.verdicts().any(|verdict| verdict.1 == Some(false))
    }

    /// Returns the limit that ended the work, unless everything is answered.
    fn work_until_done(&mut self) -> Result<Option<Stop>> {
        let system = self.system;
        if !self.is_probe() {
            let is_bounded = |own: &&[Bound; 2]| own[0].longest_wait() != End::Infinite;
            log::info!(
                "The busy windows bound the responses of {} of {} flows.",
                self.brackets.iter().filter(is_bounded).count(),
                system.flows().len()
            );
        }
        self.try_textbook_cases()?;
        let has_offsets = system.clocks.len() < self.timing.periods.iter().flatten().count();
        if has_offsets && !self.is_refuted() && !self.open_ends().is_empty() {
            self.take_bounds(&Bounds::new(system, self.timing, true, self.limits))?;
            self.bound_chains()?;
        }
        self.try_aligned_clocks()?;
        self.work_in_rounds()
    }

    fn bracket(&mut self, flow: FlowId, measure: Measure) -> &mut Bound {
        &mut self.brackets[flow.index()][measure as usize]
    }

    fn take_bounds(&mut self, bounds: &Bounds<'_>) -> Result<()> {
        for flow in self.system.flows() {
            let least = self.timing.end(bounds.least_response(flow), false)?;
            let is_plain_sum = bounds.least_response(flow)
                == self.timing.earliest(flow, self.system[flow].steps.len());
            let upper = bounds.response(flow);
            let method = if self.system[flow].pallets().is_some() {
                Method::Resources
            } else {
                Method::BusyPeriod
            };
            let most = if upper.is_finite() {
                self.timing.end(upper.ticks, !upper.is_closed)?
            } else {
                End::Infinite
            };
            let response = self.bracket(flow, Measure::Response);
            response.prove_end(
                Side::Earliest,
                least,
                if is_plain_sum { Method::Static } else { method },
            )?;
            response.prove_waiting(most, true, method)?;
            self.derive_cycle(flow)?;
        }
        Ok(())
    }

    fn take_overloads(&mut self, bounds: &Bounds<'_>) -> Result<()> {
        for resource in self.system.resources() {
            for (flow, still_ends) in bounds.starved_by(resource)? {
                self.is_starved[flow.index()] = true;
                self.bracket(flow, Measure::Response).attain_waiting(End::Infinite)?;
                self.grows_without_bound[flow.index()] |= still_ends;
            }
        }
        Ok(())
    }

    /// What the response of a flow and the work of its jobs say about its cycle time.
    fn derive_cycle(&mut self, flow: FlowId) -> Result<()> {
        let own = &self.system[flow];
        let response = &self.brackets[flow.index()][Measure::Response as usize];
        let longest = response.longest_wait().value();
        let shortest = response.interval().map_or(Time::ZERO, |proved| proved.start());
        let least_work = self.system.least_cycle(flow)?;
        let cycle = self.bracket(flow, Measure::Cycle);
        cycle.prove_end(Side::Earliest, End::Closed(least_work), Method::Resources)?;
        match own.arrivals {
            // If each job ends within a fixed time, jobs end at whatever pace they arrive.
            Arrivals::Periodic { period, .. } if longest.is_some() => {
                cycle.prove(Some(period), Method::Static)?;
                cycle.attain(period, Method::Static)
            }
            Arrivals::Periodic { period, .. } => {
                cycle.prove(Some(period.onwards()), Method::Static)
            }
            // By Little's law, the mean response is the cycle time multiplied by the pallets.
            Arrivals::Pallets(count) => {
                let count = Time::from(count as u64);
                let slowest = longest
                    .map(|longest| longest.over(count))
                    .transpose()?
                    .map_or(End::Infinite, End::Closed);
                cycle.prove(
                    Some(Interval::new(End::Closed(shortest.over(count)?), slowest)?),
                    Method::Resources,
                )
            }
        }
    }

    /// Takes in what the runs of the local search have shown of one flow.
    fn take_runs(&mut self, flow: FlowId) -> Result<()> {
        let [response, cycle] = &mut self.brackets[flow.index()];
        if let Some(responses) = self.extremes.responses(flow)? {
            let grows = self.grows_without_bound[flow.index()];
            response.attain(if grows { responses.onwards() } else { responses }, Method::Runs)?;
        }
        response.attain_waiting(self.extremes.longest_stay(flow)?)?;
        if let Some(cycles) = self.extremes.cycles(flow) {
            cycle.attain(cycles, Method::Runs)?;
        }
        if self.extremes.has_deadlock() {
            self.deadlock = Some(true);
        }
        Ok(())
    }

    fn take_all_runs(&mut self) -> Result<()> {
        self.system.flows().try_for_each(|flow| self.take_runs(flow))?;
        self.system.chains().try_for_each(|chain| self.take_chain_runs(chain))
    }

    fn try_textbook_cases(&mut self) -> Result<()> {
        // The best cases are short, so they go first. The worst run of the flow that has the most above it
        // is often the worst of all others too.
        let mut flows: Vec<FlowId> = self.system.flows().collect();
        flows.sort_by_key(|&flow| self.system[flow].steps.iter().map(|step| step.priority).min());
        for side in [Side::Earliest, Side::Latest] {
            for &flow in &flows {
                self.take_runs(flow)?;
                let goal = Goal::Flow(flow, Measure::Response);
                let is_open = if self.is_probe() {
                    self.is_open(goal, side) && !self.is_refuted()
                } else {
                    self.bound(goal).is_open(side)
                };
                if is_open && self.limits.check().is_ok() && self.work() < self.effort() {
                    self.extremes.try_textbook_case(flow, side)?;
                }
            }
        }
        self.take_all_runs()
    }

    fn work(&self) -> Work {
        self.extremes.work + self.net_work
    }

    /// The work that may be done in all, given what is decided by now.
    fn effort(&self) -> Work {
        if let Some(work) = self.probe {
            return work;
        }
        let limits = self.limits;
        if limits.has_timeout() && limits.states >= Limits::default().states {
            return Work::MAX;
        }
        let effort = 5 * MILLISECOND + WORK_PER_CLASS * limits.states as Work;
        let is_decided = self.system.stated_requirements().next().is_some()
            && self.verdicts().all(|verdict| verdict.1.is_some());
        if is_decided || self.is_starved.contains(&true) {
            effort.min(WORK_WHEN_DECIDED)
        } else {
            effort
        }
    }

    /// Returns the limit that ended the work, unless everything is answered.
    fn work_in_rounds(&mut self) -> Result<Option<Stop>> {
        let mut searches = BTreeMap::new();
        let mut nets = by_net::Nets::default();
        let shops = by_enclosure::Shop::all_in(self.system)?;
        let mut attempts: Vec<_> =
            shops.iter().map(|shop| by_enclosure::Attempt::new(shop, 0)).collect();
        let mut round = FIRST_ROUND;
        loop {
            let open = self.open_ends();
            if (open.is_empty() && self.deadlock.is_some()) || self.is_refuted() {
                return Ok(None);
            }
            if let Err(stop) = self.limits.check() {
                return Ok(Some(stop));
            }
            if self.work() >= self.effort() {
                return Ok(Some(Stop::Work));
            }
            round = round.min(self.effort() - self.work());
            if let Some(&(goal, _)) = open.first()
                && !self.is_probe()
            {
                log::info!(
                    "{} ends of brackets are open, and get a round of about {} ms.",
                    open.len(),
                    round / MILLISECOND
                );
                let bound = self.bound(goal);
                self.limits.report_bracket(bound.interval(), bound.attained());
            }
            for attempt in &mut attempts {
                self.tighten_by_enclosure(attempt, 2 * round / shops.len() as Work)?;
            }
            let has_net = self.tighten_by_nets(&mut nets, round)?;
            // Where a net can be searched, that settles far more than the local search does.
            let share = if has_net { round / 4 } else { round } / open.len().max(1) as Work;
            for _ in 0..share.div_ceil(SLICE) {
                for &(goal, side) in &open {
                    if self.is_open(goal, side) && self.limits.check().is_ok() {
                        let search = searches
                            .entry((goal, side as usize))
                            .or_insert_with(|| Search::new(goal, side));
                        self.extremes.improve(search, share.min(SLICE))?;
                        match goal {
                            Goal::Flow(flow, _) => self.take_runs(flow)?,
                            Goal::Chain(chain, _) => self.take_chain_runs(chain)?,
                        }
                    }
                }
            }
            self.bound_chains()?;
            self.take_all_runs()?;
            if open.is_empty() && !has_net {
                return Ok(Some(Stop::Work));
            }
            self.net_work += MILLISECOND;
            round = round.saturating_mul(4);
        }
    }

    fn conclude(mut self, query: &AssessQuery, stop: Option<Stop>) -> Result<Assessment> {
        let system = self.system;
        let mut flows = Vec::new();
        for flow in system.flows() {
            let deadline_met = self.is_met(Requirement::Deadline(flow));
            let takt_met = self.is_met(Requirement::Takt(flow));
            let [response, cycle] = self.brackets[flow.index()].clone();
            flows.push(FlowAssessment {
                flow,
                response,
                cycle,
                deadline_met,
                takt_met,
                worst_run: None,
            });
        }
        let mut resources = Vec::new();
        for (resource, requests) in system.resources().zip(system.requests()) {
            let pace = |flow: FlowId| match system[flow].arrivals {
                Arrivals::Periodic { period, .. } => period,
                Arrivals::Pallets(_) => {
                    flows[flow.index()].cycle.interval().unwrap_or(Interval::ANY)
                }
            };
            let load = system.load(resource, &requests, pace)?;
            resources.push(ResourceAssessment {
                resource,
                load,
                is_overloaded: self.is_overloaded[resource.index()],
            });
        }
        let deadlock_run = if self.deadlock_run.is_some() {
            self.deadlock_run.take()
        } else {
            self.extremes.deadlock_run()?
        };
        let mut chains = Vec::new();
        for chain in system.chains() {
            let [age, reaction] = self.chains[chain.index()].brackets.clone();
            chains.push(ChainAssessment {
                chain,
                age,
                reaction,
                max_age_met: self.is_met(Requirement::MaxAge(chain)),
                deadline_met: self.is_met(Requirement::Reaction(chain)),
                age_run: None,
                reaction_run: None,
            });
        }
        let has_requirement = system.stated_requirements().next().is_some();
        let is_decided = self.verdicts().all(|verdict| verdict.1.is_some());
        let mut answer = Assessment {
            flows,
            chains,
            verdicts: self.verdicts().collect(),
            resources,
            deadlock: self.deadlock,
            deadlock_run,
            stop,
            is_decided: if has_requirement { is_decided } else { stop.is_none() },
        };
        for flow in answer.flows_to_explain(system, query) {
            let searched = self.extremes.worst_run(flow)?;
            let stay = |run: &Run| run.end().minus(run.arrival()).ok();
            let found = self.worst_runs[flow.index()].take();
            let is_stuck = self.extremes.longest_stay(flow)? == End::Infinite;
            answer.flows[flow.index()].worst_run = if is_stuck {
                searched
            } else {
                [found, searched].into_iter().flatten().max_by_key(stay)
            };
        }
        for chain in answer.chains_to_explain(query) {
            answer.chains[chain.index()].age_run = self.chain_run(chain, Latency::Age)?;
            answer.chains[chain.index()].reaction_run = self.chain_run(chain, Latency::Reaction)?;
        }
        Ok(answer)
    }
}
