//! Requests as the latency-rate servers of Stiliadis and Varma.
//!
//! One request for a crane may wait 42 behind a burst of others. But they cannot burst again before it has moved
//! on, so each further one in a row adds only 18. Three stages of 18, 18 and 6 then bound its dates.

use crate::net::{ArcKind, TransitionId};
use crate::{Interval, Net, Result, Time};

/// The most stages for one request. With more latency than that, each stage is slower than the spacing.
const MAX_STAGES: i128 = 16;

/// If a request stands for `n` firings in a row, the last comes within `latency + (n - 1)·spacing`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Server {
    pub(super) request: TransitionId,
    pub(super) latency: Time,
    pub(super) spacing: Time,
}

/// A skeleton with a row of stages for each server. Its latest dates bound those of the net, but it need not
/// have all its runs, so it says nothing of delays.
pub(crate) fn pipelined(skeleton: &Net, servers: &[Server]) -> Result<Net> {
    let mut builder = skeleton.to_builder();
    // A request without an upper bound in the skeleton may be held up by something else.
    for server in servers.iter().filter(|own| skeleton[own.request].interval().is_bounded()) {
        let request = server.request;
        let spacing = server.spacing.max(server.latency.over(Time::new(MAX_STAGES, 1)?)?);
        let mut inputs: Vec<_> = skeleton[request]
            .arcs_of(ArcKind::Input)
            .map(|arc| (arc.place(), arc.weight()))
            .collect();
        builder.transition_mut(request).arcs.retain(|arc| arc.kind() != ArcKind::Input);
        let mut left = server.latency;
        for number in 0.. {
            let is_last = left <= spacing;
            let name = format!("t{}_{number}", request.index());
            let stage = if is_last { request } else { builder.transition(&name) };
            builder.interval(stage, Interval::closed(0, left.min(spacing))?);
            for &(place, weight) in &inputs {
                builder.arc(stage, ArcKind::Input, place, weight);
            }
            if is_last {
                break;
            }
            let passed = builder.place(&format!("after_{name}"));
            builder.arc(stage, ArcKind::Output, passed, 1);
            inputs = vec![(passed, 1)];
            left = left.minus(spacing)?;
        }
    }
    builder.build()
}
