//! Combinations that have no meaning, and those that are probably not what was meant.

use super::Key;
use crate::Time;
use crate::system::{Arrivals, Policy, PriorityOrder, ResourceId, Step, System};

/// Why the last of these steps of a flow cannot be, with the key that is to blame.
pub(super) fn impossible(
    system: &System,
    steps: &[Step],
    ends_flow: bool,
) -> Option<(Key, String)> {
    let (step, before) = steps.split_last()?;
    let name = |resource: ResourceId| system[resource].name();
    let preemptive = |resource: Option<ResourceId>| {
        resource.filter(|&own| system[own].policy == Policy::Preemptive)
    };
    if let Some(before) = before.last() {
        if let Some(kept) = before.on
            && before.keep
            && step.on != before.on
        {
            return Some((
                if step.keep { Key::On } else { Key::Keep },
                format!("after `keep`, the next step must be on {} too", name(kept)),
            ));
        }
        if let Some((held, on)) = preemptive(before.on).zip(step.on)
            && system[on].buffer.is_some()
        {
            return Some((
                Key::On,
                format!(
                    "{} is preemptive, so a job cannot go on holding it while it waits for room in the buffer of {}",
                    name(held),
                    name(on)
                ),
            ));
        }
    }
    for (key, is_given) in [(Key::With, step.with.is_some()), (Key::Keep, step.keep)] {
        if is_given && step.on.is_none() {
            return Some((key, format!("a step with `{}` needs a resource to be on", key.name())));
        }
        if is_given && let Some(on) = preemptive(step.on) {
            return Some((
                key,
                format!("{} is preemptive, so its steps cannot have `{}`", name(on), key.name()),
            ));
        }
    }
    if step.keep && ends_flow {
        return Some((Key::Keep, "the last step cannot `keep` its unit".to_owned()));
    }
    let with = step.with?;
    let fault = if step.on == Some(with) {
        "is the resource that the step is on"
    } else if preemptive(Some(with)).is_some() {
        "is preemptive"
    } else if system[with].setup.is_some() {
        "has a setup"
    } else {
        return None;
    };
    Some((Key::With, format!("{} {fault}, so `with` cannot name it", name(with))))
}

/// The likely slips in a valid system. `has_policy` tells whether its file gives a resource a policy.
pub(super) fn warnings(system: &System, has_policy: impl Fn(ResourceId) -> bool) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut idle = Vec::new();
    for (id, requests) in system.resources().zip(system.requests()) {
        let resource = &system[id];
        let priority =
            |request: &crate::system::Request| system[request.flow].steps[request.step].priority;
        if requests.is_empty() {
            warnings.push(format!("no step uses {}", resource.name));
        } else if !resource.policy.has_priorities() {
            if !has_policy(id)
                && requests.iter().any(|request| priority(request) != priority(&requests[0]))
            {
                idle.push(resource.name());
            }
        } else if is_upside_down(
            requests
                .iter()
                .filter_map(|request| Some((priority(request), urgency(&system[request.flow])?)))
                .collect(),
        ) {
            let (read, other) = match system.order {
                PriorityOrder::GreatestFirst => ("greatest", "smallest"),
                PriorityOrder::SmallestFirst => ("smallest", "greatest"),
            };
            warnings.push(format!(
                "the priorities on {} look upside down: with the {read} number first, flows with longer deadlines or periods mostly go before those with shorter ones. If the {other} number is the most urgent, use --first {other}",
                resource.name
            ));
        }
    }
    if !idle.is_empty() {
        warnings.push(format!(
"the priorities have no effect on {}, since without a policy a resource is `fifo`; give it the policy `priority` or `preemptive`, or say `fifo`",
            crate::error::brief_list(idle)
        ));
    }
    warnings
}

/// The deadline of a flow, or else its period.
fn urgency(flow: &crate::system::Flow) -> Option<Time> {
    match flow.arrivals {
        Arrivals::Periodic { period, .. } => flow.deadline.or(Some(period.start())),
        Arrivals::Pallets(_) => flow.deadline,
    }
}

/// Whether in most pairs, the one with the greater priority has the longer time. A sample of a long list is enough.
fn is_upside_down(entries: Vec<(i64, Time)>) -> bool {
    let sample: Vec<_> = entries.iter().step_by(entries.len().div_ceil(200).max(1)).collect();
    let mut agreeing = 0;
    let mut opposing = 0;
    for higher in &sample {
        for lower in sample.iter().filter(|lower| lower.0 < higher.0) {
            agreeing += usize::from(higher.1 < lower.1);
            opposing += usize::from(higher.1 > lower.1);
        }
    }
    opposing > 3 * agreeing
}
