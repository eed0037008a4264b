//! What a system is required to do.

use super::{ChainId, FlowId, ResourceId, System};
use crate::Time;

/// One thing that an assessment judges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Requirement {
    /// Every job of the flow ends by its deadline.
    Deadline(FlowId),
    /// The cycle time of the flow is at most its takt.
    Takt(FlowId),
    /// The age of the chain is at most its `max_age`.
    MaxAge(ChainId),
    /// The reaction of the chain is at most its deadline.
    Reaction(ChainId),
    /// The resource is not overloaded. This is asked of every resource.
    Capacity(ResourceId),
    /// No jobs wait for each other for ever. This is asked of every system.
    NoDeadlock,
}

impl System {
    /// The limits that its file sets.
    pub(crate) fn stated_requirements(&self) -> impl Iterator<Item = Requirement> {
        let of_flows =
            self.flows().flat_map(|flow| [Requirement::Deadline(flow), Requirement::Takt(flow)]);
        let of_chains = self
            .chains()
            .flat_map(|chain| [Requirement::MaxAge(chain), Requirement::Reaction(chain)]);
        of_flows.chain(of_chains).filter(|&requirement| self.limit(requirement).is_some())
    }

    /// The limits that its file sets, and then what is asked of every system.
    pub fn requirements(&self) -> impl Iterator<Item = Requirement> {
        let capacities = self.resources().map(Requirement::Capacity);
        self.stated_requirements().chain(capacities).chain([Requirement::NoDeadlock])
    }

    pub(crate) fn limit(&self, requirement: Requirement) -> Option<Time> {
        match requirement {
            Requirement::Deadline(flow) => self[flow].deadline,
            Requirement::Takt(flow) => self[flow].takt,
            Requirement::MaxAge(chain) => self[chain].max_age,
            Requirement::Reaction(chain) => self[chain].deadline,
            Requirement::Capacity(_) | Requirement::NoDeadlock => None,
        }
    }

    pub(crate) fn drop_limit(&mut self, requirement: Requirement) {
        match requirement {
            Requirement::Deadline(flow) => self.flows[flow.index()].deadline = None,
            Requirement::Takt(flow) => self.flows[flow.index()].takt = None,
            Requirement::MaxAge(chain) => self.chains[chain.index()].max_age = None,
            Requirement::Reaction(chain) => self.chains[chain.index()].deadline = None,
            Requirement::Capacity(_) | Requirement::NoDeadlock => {}
        }
    }

    /// A requirement in words, such as "the deadline of brake".
    pub fn describe(&self, requirement: Requirement) -> String {
        match requirement {
            Requirement::Deadline(flow) => format!("the deadline of {}", self[flow].name),
            Requirement::Takt(flow) => format!("the takt of {}", self[flow].name),
            Requirement::MaxAge(chain) => format!("the max age of {}", self[chain].name),
            Requirement::Reaction(chain) => {
                format!("the deadline of the chain {}", self[chain].name)
            }
            Requirement::Capacity(resource) => format!("the capacity of {}", self[resource].name),
            Requirement::NoDeadlock => "freedom from deadlock".to_owned(),
        }
    }
}
