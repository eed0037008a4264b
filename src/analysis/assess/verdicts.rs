//! Which requirements are decided, and so which brackets still need work.

use super::Assessor;
use crate::question::Bound;
use crate::system::extremes::{Goal, Measure};
use crate::system::{ChainId, FlowId, Latency, Requirement};
use crate::time::{End, Side};

impl Assessor<'_> {
    fn deadline_met(&self, flow: FlowId) -> Option<bool> {
        let response = &self.brackets[flow.index()][Measure::Response as usize];
        let deadline = self.system[flow].deadline?;
        // The proof is enough here, whether or not any run has been seen.
        if response.longest_wait().value().is_some_and(|longest| longest <= deadline) {
            return Some(true);
        }
        response.meets(deadline).filter(|&is_met| !is_met)
    }

    fn takt_met(&self, flow: FlowId) -> Option<bool> {
        let [response, cycle] = &self.brackets[flow.index()];
        let is_met = cycle.stays_within(self.system[flow].takt?);
        // A cycle time only speaks of the runs in which jobs go on ending, so a deadlock is judged apart.
        if is_met == Some(false)
            || (self.deadlock == Some(true) && response.waited() == End::Infinite)
        {
            return Some(false);
        }
        is_met.filter(|_| response.longest_wait() != End::Infinite)
    }

    /// It is `None` if the requirement is undecided, or if the system does not have it.
    pub(super) fn is_met(&self, requirement: Requirement) -> Option<bool> {
        let within = |goal| self.bound(goal).stays_within(self.system.limit(requirement)?);
        match requirement {
            Requirement::Deadline(flow) => self.deadline_met(flow),
            Requirement::Takt(flow) => self.takt_met(flow),
            Requirement::MaxAge(chain) => within(Goal::Chain(chain, Latency::Age)),
            Requirement::Reaction(chain) => within(Goal::Chain(chain, Latency::Reaction)),
            Requirement::Capacity(resource) => Some(!self.is_overloaded[resource.index()]),
            Requirement::NoDeadlock => self.deadlock.map(|has_one| !has_one),
        }
    }

    pub(super) fn verdicts(&self) -> impl Iterator<Item = (Requirement, Option<bool>)> {
        self.system.requirements().map(|requirement| (requirement, self.is_met(requirement)))
    }

    pub(super) fn bound(&self, goal: Goal) -> &Bound {
        match goal {
            Goal::Flow(flow, measure) => &self.brackets[flow.index()][measure as usize],
            Goal::Chain(chain, latency) => &self.chains[chain.index()].brackets[latency as usize],
        }
    }

    /// Whether the upper end of this bracket has a limit that is neither met nor missed yet.
    pub(super) fn is_undecided(&self, goal: Goal) -> bool {
        let requirement = match goal {
            Goal::Flow(flow, Measure::Response) => Requirement::Deadline(flow),
            Goal::Flow(flow, Measure::Cycle) => Requirement::Takt(flow),
            Goal::Chain(chain, Latency::Age) => Requirement::MaxAge(chain),
            Goal::Chain(chain, Latency::Reaction) => Requirement::Reaction(chain),
        };
        self.system.limit(requirement).is_some() && self.is_met(requirement).is_none()
    }

    /// Whether a tighter response of this flow could decide its takt or the limit of a chain.
    fn bears_on_others(&self, flow: FlowId) -> bool {
        let is_open_chain = |chain: ChainId| {
            self.system[chain].through.contains(&flow)
                && Latency::BOTH.into_iter().any(|own| self.is_undecided(Goal::Chain(chain, own)))
        };
        self.is_undecided(Goal::Flow(flow, Measure::Cycle))
            || self.system.chains().any(is_open_chain)
    }

    pub(super) fn is_open(&self, goal: Goal, side: Side) -> bool {
        let bound = self.bound(goal);
        // The least reaction is the least age.
        if !bound.is_open(side)
            || matches!((goal, side), (Goal::Chain(_, Latency::Reaction), Side::Earliest))
        {
            return false;
        }
        if side == Side::Latest && self.is_undecided(goal) {
            return true;
        }
        if self.is_probe() {
            return side == Side::Latest
                && matches!(goal, Goal::Flow(flow, Measure::Response) if self.bears_on_others(flow));
        }
        // No search can end on a flow whose backlog grows without bound.
        let is_hopeless = match goal {
            Goal::Flow(flow, _) => self.is_starved[flow.index()],
            Goal::Chain(chain, _) => {
                self.system[chain].through.iter().any(|flow| self.is_starved[flow.index()])
            }
        };
        !is_hopeless && !self.gap.is_some_and(|share| bound.is_within(side, share))
    }

    pub(super) fn needs_work(&self, goal: Goal) -> bool {
        Side::BOTH.into_iter().any(|side| self.is_open(goal, side))
    }

    pub(super) fn open_ends(&self) -> Vec<(Goal, Side)> {
        let mut goals = Vec::new();
        for flow in self.system.flows() {
            goals.extend(
                [Measure::Response, Measure::Cycle].map(|measure| Goal::Flow(flow, measure)),
            );
        }
        for chain in self.system.chains() {
            goals.extend(Latency::BOTH.map(|latency| Goal::Chain(chain, latency)));
        }
        let ends = goals.into_iter().flat_map(|goal| Side::BOTH.map(|side| (goal, side)));
        ends.filter(|&(goal, side)| self.is_open(goal, side)).collect()
    }
}
