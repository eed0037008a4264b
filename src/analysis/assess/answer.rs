//! What `assess` is asked, and what it answers.

use getset::{CopyGetters, Getters};

use crate::question::Bound;
use crate::system::{ChainId, ChainRun, FlowId, Requirement, ResourceId, Run, System};
use crate::{Interval, Stop, Time};

/// Each run that is kept has to be played again, so only this many missed deadlines get one unasked.
const MAX_EXPLAINED: usize = 5;

/// What to ask of [`assess`](super::assess()) or of [`assess_net`](crate::analysis::assess_net()).
#[derive(Clone, Debug, Default)]
pub struct AssessQuery {
    pub(in crate::analysis) gap: Option<Time>,
    pub(in crate::analysis) has_worst_runs: bool,
    explained: Vec<FlowId>,
    explained_chains: Vec<ChainId>,
}

impl AssessQuery {
    /// Stops once each proved end is within this many percent of a run's.
    #[must_use]
    pub fn gap(self, percent: impl Into<Option<Time>>) -> Self {
        Self { gap: percent.into(), ..self }
    }

    /// On a net, asks for the worst run of every requirement. One that is missed has its run anyway.
    #[must_use]
    pub fn worst_runs(self, wanted: bool) -> Self {
        Self { has_worst_runs: wanted, ..self }
    }

    /// Keeps the worst run of these flows. Otherwise it is kept for the first five flows that miss their
    /// deadline, or if there are none, for the [critical](Assessment::critical_flow) flow.
    #[must_use]
    pub fn explain(self, flows: impl IntoIterator<Item = FlowId>) -> Self {
        Self { explained: flows.into_iter().collect(), ..self }
    }

    /// Keeps the worst runs of these chains. Otherwise they are kept for five chains, and first for those that miss a limit.
    #[must_use]
    pub fn explain_chains(self, chains: impl IntoIterator<Item = ChainId>) -> Self {
        Self { explained_chains: chains.into_iter().collect(), ..self }
    }
}

/// The answers for one flow.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct FlowAssessment {
    /// The flow.
    #[getset(get_copy = "pub")]
    pub(super) flow: FlowId,
    /// From the arrival of a job to the end of that same job, jitter included.
    #[getset(get = "pub")]
    pub(super) response: Bound,
    /// The long-run time for each job that ends.
    #[getset(get = "pub")]
    pub(super) cycle: Bound,
    /// Whether every job ends by the deadline, if there is one and that is decided.
    #[getset(get_copy = "pub")]
    pub(super) deadline_met: Option<bool>,
    /// Whether the cycle time is at most the takt in every run, if there is one and that is decided.
    #[getset(get_copy = "pub")]
    pub(super) takt_met: Option<bool>,
    /// The run in which a job stays longest, if it was [asked for](AssessQuery::explain).
    #[getset(get = "pub")]
    pub(super) worst_run: Option<Run>,
}

/// The answers for one chain.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct ChainAssessment {
    /// The chain.
    #[getset(get_copy = "pub")]
    pub(super) chain: ChainId,
    /// At each write of the last flow, how long ago the first flow read the data behind it.
    #[getset(get = "pub")]
    pub(super) age: Bound,
    /// From a change in the outside world to the first write that reflects it, once the chain is running.
    #[getset(get = "pub")]
    pub(super) reaction: Bound,
    /// Whether the age is at most `max_age` in every run, if there is one and that is decided.
    #[getset(get_copy = "pub")]
    pub(super) max_age_met: Option<bool>,
    /// Whether the reaction is at most the deadline in every run, if there is one and that is decided.
    #[getset(get_copy = "pub")]
    pub(super) deadline_met: Option<bool>,
    /// The run with the greatest age, if it was [asked for](AssessQuery::explain_chains).
    #[getset(get = "pub")]
    pub(super) age_run: Option<ChainRun>,
    /// Likewise, the run with the longest reaction.
    #[getset(get = "pub")]
    pub(super) reaction_run: Option<ChainRun>,
}

impl ChainAssessment {
    pub(crate) fn is_missed(&self) -> bool {
        self.max_age_met == Some(false) || self.deadline_met == Some(false)
    }

    /// The run of the age if only that misses its limit, and otherwise the run of the reaction.
    pub fn worst_run(&self) -> Option<&ChainRun> {
        let is_about_age = self.max_age_met == Some(false) && self.deadline_met != Some(false);
        if is_about_age { self.age_run.as_ref() } else { self.reaction_run.as_ref() }
    }
}

/// The answers for one resource.
#[derive(Clone, Copy, Debug, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct ResourceAssessment {
    /// The resource.
    pub(super) resource: ResourceId,
    /// Encloses the long-run share of time for which a unit works. It can exceed 1 if the resource is overloaded.
    pub(super) load: Interval,
    /// Whether flows with a period can bring it more work than it can do.
    pub(super) is_overloaded: bool,
}

/// The answer of [`assess`](super::assess()).
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Assessment {
    /// One for each flow, in order.
    #[getset(get = "pub")]
    pub(super) flows: Vec<FlowAssessment>,
    /// One for each chain, in order.
    #[getset(get = "pub")]
    pub(super) chains: Vec<ChainAssessment>,
    /// Each of the system's [requirements](System::requirements), and whether it is met if that is decided.
    #[getset(get = "pub")]
    pub(super) verdicts: Vec<(Requirement, Option<bool>)>,
    /// One for each resource, in order.
    #[getset(get = "pub")]
    pub(super) resources: Vec<ResourceAssessment>,
    /// Whether some jobs can come to wait for each other for ever, or `None` if that is undecided.
    #[getset(get_copy = "pub")]
    pub(super) deadlock: Option<bool>,
    /// A run that ends in such a deadlock.
    #[getset(get = "pub")]
    pub(super) deadlock_run: Option<Run>,
    /// The limit that left some bracket open.
    #[getset(get_copy = "pub")]
    pub(super) stop: Option<Stop>,
    pub(super) is_decided: bool,
}

impl Assessment {
    /// It is false if a requirement is missed, a resource is overloaded or a deadlock can happen. Otherwise it
    /// is `None` while a requirement is undecided or, in a system without any, while a bracket is open.
    pub fn is_met(&self) -> Option<bool> {
        if self.verdicts.iter().any(|verdict| verdict.1 == Some(false)) {
            return Some(false);
        }
        self.is_decided.then_some(true)
    }

    /// The flow whose longest known response takes the greatest share of its deadline, or without
    /// deadlines the one with the longest response. A flow that misses its deadline comes first.
    pub fn critical_flow(&self, system: &System) -> FlowId {
        let pressure = |own: &&FlowAssessment| {
            let longest = own.response.waited().value().map_or(f64::MAX, Time::to_f64);
            let deadline = system[own.flow].deadline();
            let share = deadline
                .map_or(longest, |deadline| longest / deadline.to_f64().max(f64::MIN_POSITIVE));
            // The bits of floats that are not negative are ordered as the floats are.
            (own.deadline_met == Some(false), deadline.is_some(), share.to_bits())
        };
        self.flows.iter().rev().max_by_key(pressure).map_or(FlowId::new(0), |own| own.flow)
    }

    pub(super) fn chains_to_explain(&self, query: &AssessQuery) -> Vec<ChainId> {
        let mut chains: Vec<ChainId> = self.chains.iter().map(|own| own.chain).collect();
        chains.sort_by_key(|chain| !self.chains[chain.index()].is_missed());
        chains.truncate(MAX_EXPLAINED);
        chains.extend(&query.explained_chains);
        chains.sort_unstable();
        chains.dedup();
        chains
    }

    pub(super) fn flows_to_explain(&self, system: &System, query: &AssessQuery) -> Vec<FlowId> {
        let missed = self.flows.iter().filter(|own| own.deadline_met == Some(false));
        let mut flows: Vec<FlowId> = missed.map(|own| own.flow).take(MAX_EXPLAINED).collect();
        flows.extend(&query.explained);
        flows.push(self.critical_flow(system));
        flows.sort_unstable();
        flows.dedup();
        flows
    }
}
