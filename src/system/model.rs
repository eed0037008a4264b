//! The validated description of a system.

use super::{Chain, ChainId};
use crate::net::ids::id;
use crate::{Interval, Time};

id! {
    /// A flow of one system.
    FlowId
}

id! {
    /// A resource of one system.
    ResourceId
}

/// Who gets a free unit of a resource.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// The job that has waited longest.
    #[default]
    Fifo,
    /// The most urgent job, and among equals the one that has waited longest. No step is interrupted.
    Priority,
    /// The same, but a strictly more urgent job interrupts.
    Preemptive,
    /// Any waiting job.
    Any,
}

impl Policy {
    pub(crate) const ALL: [Self; 4] = [Self::Fifo, Self::Priority, Self::Preemptive, Self::Any];

    /// Its name in files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fifo => "fifo",
            Self::Priority => "priority",
            Self::Preemptive => "preemptive",
            Self::Any => "any",
        }
    }

    pub(crate) fn has_priorities(self) -> bool {
        matches!(self, Self::Priority | Self::Preemptive)
    }
}

/// Which end of the priority numbers is the most urgent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PriorityOrder {
    /// The greater number goes first.
    #[default]
    GreatestFirst,
    /// The smaller number goes first, as with CAN identifiers.
    SmallestFirst,
}

/// A processor, a bus, a machine, a robot or an operator.
#[derive(Clone, Debug)]
pub struct Resource {
    pub(crate) name: String,
    pub(crate) policy: Policy,
    pub(crate) count: usize,
    pub(crate) buffer: Option<usize>,
    pub(crate) setup: Option<Interval>,
}

impl Resource {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Who gets a free unit.
    pub fn policy(&self) -> Policy {
        self.policy
    }

    /// The number of its identical units.
    pub fn count(&self) -> usize {
        self.count
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Arrivals {
    /// The first job comes `offset` after the start of the clock with this number.
    Periodic { period: Interval, jitter: Time, clock: usize, offset: Time },
    /// This many jobs arrive at date 0, and a new one whenever one ends.
    Pallets(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) name: Option<String>,
    pub(crate) on: Option<ResourceId>,
    pub(crate) with: Option<ResourceId>,
    pub(crate) keep: bool,
    /// It is closed and bounded.
    pub(crate) time: Interval,
    /// The greater number goes first, whichever order the file has.
    pub(crate) priority: i64,
    /// The priority once the step has started. It is greater only if the step takes a lock.
    pub(crate) ceiling: i64,
}

/// A task, a message or a product: a stream of jobs that all go through the same steps.
#[derive(Clone, Debug)]
pub struct Flow {
    pub(crate) name: String,
    pub(crate) arrivals: Arrivals,
    pub(crate) deadline: Option<Time>,
    pub(crate) takt: Option<Time>,
    /// With a logical execution time, a job reads at its arrival and writes this much later.
    pub(crate) logical_time: Option<Time>,
    pub(crate) steps: Vec<Step>,
}

impl Flow {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The limit on its response time.
    pub fn deadline(&self) -> Option<Time> {
        self.deadline
    }

    /// The limit on its cycle time.
    pub fn takt(&self) -> Option<Time> {
        self.takt
    }

    /// The name of a step, counted from 0: its own, that of the flow if it is the only step, or else `flow.3`.
    pub fn step_name(&self, step: usize) -> String {
        match &self.steps[step].name {
            Some(name) => name.clone(),
            None if self.steps.len() == 1 => self.name.clone(),
            None => format!("{}.{}", self.name, step + 1),
        }
    }

    pub(crate) fn pallets(&self) -> Option<usize> {
        match self.arrivals {
            Arrivals::Pallets(count) => Some(count),
            Arrivals::Periodic { .. } => None,
        }
    }

    /// Whether a job starts among the ends and arrivals of a date, and so waits for them before it reads.
    pub(crate) fn reads_late(&self) -> bool {
        self.steps[0].on.is_none() && self.steps[0].time.start() > Time::ZERO
    }

    /// Whether a job starts among them and cannot wait, because it may end at that date itself.
    pub(crate) fn reads_among_events(&self) -> bool {
        self.logical_time.is_none() && self.steps[0].on.is_none() && !self.reads_late()
    }

    /// Whether a job already holds its unit when it comes to the step.
    pub(crate) fn is_kept_for(&self, step: usize) -> bool {
        step > 0 && self.steps[step - 1].keep
    }

    pub(crate) fn uses(&self, resource: ResourceId) -> bool {
        self.steps.iter().any(|step| step.on == Some(resource) || step.with == Some(resource))
    }
}

/// Resources, and the flows that use them. Index it with an id to get either.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) name: Option<String>,
    pub(crate) unit: Option<String>,
    pub(crate) order: PriorityOrder,
    pub(crate) resources: Vec<Resource>,
    pub(crate) flows: Vec<Flow>,
    pub(crate) chains: Vec<Chain>,
    pub(crate) clocks: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

impl System {
    /// The name that its file gives it.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The unit of all its times.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// How the priority numbers of its file were read.
    pub fn priority_order(&self) -> PriorityOrder {
        self.order
    }

    /// What was assumed, and what looks like a slip.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The flows, in the order of their file.
    pub fn flows(&self) -> impl ExactSizeIterator<Item = FlowId> + Clone + use<> {
        (0..self.flows.len()).map(FlowId::new)
    }

    /// The resources, in the order of their file.
    pub fn resources(&self) -> impl ExactSizeIterator<Item = ResourceId> + Clone + use<> {
        (0..self.resources.len()).map(ResourceId::new)
    }

    /// The chains, in the order of their file.
    pub fn chains(&self) -> impl ExactSizeIterator<Item = ChainId> + Clone + use<> {
        (0..self.chains.len()).map(ChainId::new)
    }

    /// The priority with which a step queues for a resource. It is 0 where the policy has no priorities.
    pub(crate) fn level(&self, step: &Step, resource: ResourceId) -> i64 {
        if self[resource].policy.has_priorities() { step.priority } else { 0 }
    }

    /// The flows that can influence these, in order, themselves included.
    pub(crate) fn influences(&self, flows: &[FlowId]) -> Vec<FlowId> {
        let mut is_included = vec![false; self.flows.len()];
        // For each resource, the lowest level of any included step on it.
        let mut lowest = vec![i64::MAX; self.resources.len()];
        let mut newcomers = flows.to_vec();
        while !newcomers.is_empty() {
            for own in newcomers.drain(..) {
                is_included[own.index()] = true;
                for step in &self[own].steps {
                    for resource in step.on.into_iter().chain(step.with) {
                        let is_preemptive = self[resource].policy == Policy::Preemptive;
                        let level = if is_preemptive { step.priority } else { i64::MIN };
                        lowest[resource.index()] = lowest[resource.index()].min(level);
                    }
                }
            }
            let interferes = |step: &Step| {
                step.on.into_iter().chain(step.with).any(|own| step.ceiling >= lowest[own.index()])
            };
            newcomers.extend(self.flows().filter(|&other| {
                !is_included[other.index()] && self[other].steps.iter().any(interferes)
            }));
        }
        self.flows().filter(|own| is_included[own.index()]).collect()
    }

    /// The system with only these flows, numbered in this order. Resources keep their ids, and chains are left out.
    pub(crate) fn restricted(&self, flows: &[FlowId]) -> Self {
        Self {
            name: self.name.clone(),
            unit: self.unit.clone(),
            order: self.order,
            resources: self.resources.clone(),
            flows: flows.iter().map(|&flow| self[flow].clone()).collect(),
            chains: Vec::new(),
            clocks: self.clocks.clone(),
            warnings: Vec::new(),
        }
    }
}

impl std::ops::Index<FlowId> for System {
    type Output = Flow;

    fn index(&self, id: FlowId) -> &Flow {
        &self.flows[id.index()]
    }
}

impl std::ops::Index<ChainId> for System {
    type Output = Chain;

    fn index(&self, id: ChainId) -> &Chain {
        &self.chains[id.index()]
    }
}

impl std::ops::Index<ResourceId> for System {
    type Output = Resource;

    fn index(&self, id: ResourceId) -> &Resource {
        &self.resources[id.index()]
    }
}
