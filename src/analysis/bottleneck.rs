//! What sets the pace: a cycle of places, or a shared resource.

use getset::{CopyGetters, Getters};

use crate::algebra::{MarkedGraph, unhindered};
use crate::error::unless_stopped;
use crate::methods::{Board, dated};
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::question::Trace;
use crate::time::{End, Side};
use crate::{Limits, Net, Result, Time};

/// A loop is measured over the middle half of this many rounds, where neither end of the run shows.
const ROUNDS: usize = 16;
const MAX_MEASURED: usize = 40_000;

/// What sets the worst cycle time: a cycle of places, or a shared resource.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Bottleneck {
    /// The transitions of a cycle, in order. A single one is held up by its own clock. For a
    /// resource, those that take it.
    #[getset(get = "pub")]
    transitions: Vec<TransitionId>,
    /// The tokens that go round the cycle, or those of the resource.
    #[getset(get_copy = "pub")]
    tokens: u64,
    /// The shared resource, if it is busier than any cycle.
    #[getset(get_copy = "pub")]
    resource: Option<PlaceId>,
}

impl Bottleneck {
    /// What a picture picks out: the resource, or the cycle with the places between its transitions.
    pub(crate) fn nodes(&self, net: &Net) -> (Vec<PlaceId>, &[TransitionId]) {
        if let Some(place) = self.resource {
            return (vec![place], &[]);
        }
        let cycle = &self.transitions;
        let mut places = Vec::new();
        for (&from, &to) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            let between =
                (net[from].arcs_of(ArcKind::Output).map(|arc| arc.place())).filter(|&p| {
                    net[to].weight(ArcKind::Input, p) > 0 && net[p].tokens() <= self.tokens
                });
            // A shared resource may join the two as well, but the tokens of the cycle do not pass through it.
            places.extend(
                between.min_by_key(|&p| {
                    (net.users_of(p, ArcKind::Input).count() > 1, net[p].tokens())
                }),
            );
        }
        (places, cycle)
    }

    pub(super) fn of_marked_graph(graph: &MarkedGraph<'_>, asked: &[TransitionId]) -> Option<Self> {
        graph.critical_cycle(asked).map(|(transitions, tokens)| Self {
            transitions,
            tokens,
            resource: None,
        })
    }
}

/// The share of the time for which the tokens of a shared resource are held. It is measured over
/// the loop of a run for the cycle time, or where nothing repeats over a run for the date.
#[derive(Clone, Copy, Debug, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct Utilisation {
    /// The resource.
    place: PlaceId,
    /// In the fastest run that was found.
    best: Option<f64>,
    /// In the slowest, unless runs can be as slow as one likes.
    worst: Option<f64>,
}

fn shares(
    net: &Net,
    resources: &[PlaceId],
    trace: &Trace,
    limits: &Limits,
) -> Result<Option<Vec<f64>>> {
    let (mut trace, side) = (trace.clone(), trace.kind.side());
    let mut measured = 0..trace.transitions.len();
    if let Some(round) = trace.repeat.take() {
        let rounds = (MAX_MEASURED / round.len()).clamp(4, ROUNDS);
        trace.transitions.extend(trace.transitions[round.clone()].repeat(rounds - 1));
        measured = round.start + rounds / 4 * round.len()
            ..round.start + (rounds - rounds / 4) * round.len();
    }
    let Some(witness) = unless_stopped(dated(net, trace, None, side, limits), &mut None)?.flatten()
    else {
        return Ok(None);
    };
    let mut marking = net.initial_marking();
    let mut busy = vec![0.0; resources.len()];
    let mut total = 0.0;
    let mut before = Time::ZERO;
    for (step, &(transition, date)) in witness.run().iter().enumerate() {
        if measured.contains(&step) {
            let time = date.minus(before)?.to_f64();
            total += time;
            for (busy, &place) in busy.iter_mut().zip(resources) {
                *busy += time * (1.0 - marking[place] as f64 / net[place].tokens() as f64);
            }
        }
        net.apply(transition, &mut marking)?;
        before = date;
    }
    Ok((total > 0.0).then(|| busy.into_iter().map(|busy| busy / total).collect()))
}

/// From the first two bounds on the board, which are the date and the cycle time of `transition`.
pub(super) fn of_resources(
    board: &Board<'_>,
    resources: &[PlaceId],
    transition: TransitionId,
) -> Result<(Vec<Utilisation>, Option<Bottleneck>)> {
    let net = board.net;
    let limits = board.limits.summing_up();
    let repeats = board.bounds[1].interval().is_some();
    let bound = &board.bounds[usize::from(repeats)];
    let mut sides = [None, None];
    for side in Side::BOTH {
        if let Some(trace) = bound.trace(side)
            && trace.end != End::Infinite
        {
            sides[side as usize] = shares(net, resources, trace, &limits)?;
        }
    }
    let Some(side) =
        [Side::Latest, Side::Earliest].into_iter().find(|&side| sides[side as usize].is_some())
    else {
        return Ok((Vec::new(), None));
    };
    let share =
        |side: Side, index: usize| sides[side as usize].as_ref().map(|shares| shares[index]);
    let entry = |(index, &place): (usize, &PlaceId)| Utilisation {
        place,
        best: share(Side::Earliest, index),
        worst: share(Side::Latest, index),
    };
    // A full buffer is the sign of a bottleneck, and not the bottleneck itself.
    let rank = |index: usize| (!net.is_buffer(resources[index]), share(side, index).unwrap_or(0.0));
    let mut busiest = 0;
    for index in 1..resources.len() {
        if rank(index) > rank(busiest) {
            busiest = index;
        }
    }
    let place = resources[busiest];
    let mut bottleneck = Some(Bottleneck {
        transitions: net.users_of(place, ArcKind::Input).collect(),
        tokens: net[place].tokens(),
        resource: Some(place),
    });
    // A cycle is as busy as its own time is of the pace of the run.
    let free = unhindered(net)?;
    if repeats
        && let Ok(graph) = MarkedGraph::new(&free, &limits)
        && let Some(own) = graph.cycle_time(transition)?.and_then(|cycle| cycle.end(side).value())
        && let Some(pace) = bound.attained_end(side).and_then(End::value)
        && Some(own.to_f64() / pace.to_f64()) > share(side, busiest)
    {
        bottleneck = Bottleneck::of_marked_graph(&graph, &[transition]);
    }
    Ok((resources.iter().enumerate().map(entry).collect(), bottleneck))
}
