//! Which steps ask for which resources, and which resource a job holds while it waits for another.

use petgraph::graphmap::DiGraphMap;

use super::{FlowId, ResourceId, System};

/// A step's request for a unit: of its `on` resource, or of its `with` resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Request {
    pub(crate) flow: FlowId,
    pub(crate) step: usize,
    pub(crate) is_with: bool,
    pub(crate) resource: ResourceId,
    pub(crate) level: i64,
}

impl System {
    /// The requests for each resource, in the order of their flows and steps.
    pub(crate) fn requests(&self) -> Vec<Vec<Request>> {
        let mut requests = vec![Vec::new(); self.resources.len()];
        for flow in self.flows() {
            for (index, step) in self[flow].steps.iter().enumerate() {
                let on = if self[flow].is_kept_for(index) { None } else { step.on };
                for (resource, is_with) in [(on, false), (step.with, true)] {
                    if let Some(resource) = resource {
                        let level = self.level(step, resource);
                        requests[resource.index()].push(Request {
                            flow,
                            step: index,
                            is_with,
                            resource,
                            level,
                        });
                    }
                }
            }
        }
        requests
    }

    /// The resource of the step before, if a job goes on holding it while it has no room in this step's buffer.
    pub(crate) fn blocked_resource(&self, flow: FlowId, step: usize) -> Option<ResourceId> {
        let steps = &self[flow].steps;
        let before = steps[..step].last()?;
        self[steps.get(step)?.on?].buffer?;
        if before.keep { None } else { before.on }
    }

    /// The resource that a job may hold while it waits with this request.
    pub(crate) fn held_during(&self, request: &Request) -> Option<ResourceId> {
        if request.is_with {
            self[request.flow].steps[request.step].on
        } else {
            self.blocked_resource(request.flow, request.step)
        }
    }

    /// The most jobs that can ever ask for a resource at once, if only flows with pallets use it.
    pub(crate) fn population(&self, resource: ResourceId) -> Option<usize> {
        self.flows.iter().filter(|flow| flow.uses(resource)).map(super::Flow::pallets).sum()
    }

    /// The groups of resources in which each can be held by a job that waits for the next, all the
    /// way round. Without such a group there is no deadlock.
    pub(crate) fn circular_waits(&self) -> Vec<Vec<ResourceId>> {
        let mut graph = DiGraphMap::<ResourceId, ()>::new();
        for (resource, requests) in self.resources().zip(self.requests()) {
            let population = self.population(resource);
            for request in &requests {
                let room = if request.is_with { 0 } else { self[resource].buffer.unwrap_or(0) };
                // A job only waits for ever if others hold every unit and fill the buffer.
                let is_own_unit = self.held_during(request) == Some(resource);
                let needed = self[resource].count + room + usize::from(!is_own_unit);
                if let Some(held) = self.held_during(request)
                    && population.is_none_or(|jobs| jobs >= needed)
                {
                    graph.add_edge(held, resource, ());
                }
            }
        }
        let mut groups = petgraph::algo::kosaraju_scc(&graph);
        groups.retain(|group| group.len() > 1 || graph.contains_edge(group[0], group[0]));
        groups
    }
}
