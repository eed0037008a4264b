//! The classic verdicts on a net's behaviour, each with its method and its evidence.

mod liveness;
mod pumps;
mod survey;

use getset::{CopyGetters, Getters};

use super::bounds::unless_stopped;
use super::states::non_monotone;
use super::{Detail, StateGraph, StateKind, classes, coverability};
use crate::explore::{Keep, Markings, Search};
use crate::net::{Condition, PlaceId, TransitionId};
use crate::time::End;
use crate::{Feature, Limits, Net, Result, Stop};

/// What a verdict rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Basis {
    /// The reachable markings, without time.
    Markings,
    /// The state class graph.
    Classes,
    /// The region graph, which keeps the branching that classes lose.
    Regions,
    /// The coverability graph.
    Coverability,
}

/// Whether a property holds.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Verdict {
    /// The answer, or `None` if it is undecided.
    #[getset(get_copy = "pub")]
    holds: Option<bool>,
    /// What it rests on.
    #[getset(get_copy = "pub")]
    basis: Basis,
    /// A shortest sequence that shows it, where one can.
    #[getset(get = "pub")]
    sequence: Option<Vec<TransitionId>>,
    /// What is so after that sequence, or why the answer is missing.
    #[getset(get = "pub")]
    note: Option<String>,
}

impl Verdict {
    fn new(holds: Option<bool>, basis: Basis) -> Self {
        Self { holds, basis, sequence: None, note: None }
    }

    fn shown(holds: bool, basis: Basis, sequence: Vec<TransitionId>, note: String) -> Self {
        Self { holds: Some(holds), basis, sequence: Some(sequence), note: Some(note) }
    }

    fn noting(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()), ..self }
    }
}

/// How an unbounded place fills up.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Pump {
    /// The place.
    #[getset(get_copy = "pub")]
    place: PlaceId,
    /// The firings before the loop.
    #[getset(get = "pub")]
    prefix: Vec<TransitionId>,
    /// The firings that add tokens each time round.
    #[getset(get = "pub")]
    repeat: Vec<TransitionId>,
    /// The places that the loop drains. They are unbounded too, and a longer prefix fills them first.
    #[getset(get = "pub")]
    drains: Vec<PlaceId>,
}

/// A situation that the theory of condition/event nets singles out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Clash {
    /// Both events are enabled, and one disables the other.
    Conflict(TransitionId, TransitionId),
    /// The preconditions of the event hold, but so does this postcondition.
    Contact(TransitionId, PlaceId),
}

/// The answer of [`check`].
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Behaviour {
    /// The number of reachable markings, if all were found.
    #[getset(get_copy = "pub")]
    markings: Option<usize>,
    /// The number of pairs of such a marking and a transition that can fire from it.
    #[getset(get_copy = "pub")]
    edges: Option<u64>,
    /// How many markings, classes or coverability nodes were stored.
    #[getset(get_copy = "pub")]
    states: usize,
    /// The most tokens in each place, or `None` where that is unbounded or undecided.
    #[getset(get = "pub")]
    place_bounds: Vec<Option<u64>>,
    /// The unbounded places, if they are decided.
    #[getset(get = "pub")]
    unbounded_places: Option<Vec<PlaceId>>,
    /// How unbounded places fill up.
    #[getset(get = "pub")]
    pumps: Vec<Pump>,
    /// The transitions that can never fire, if they are decided.
    #[getset(get = "pub")]
    dead_transitions: Option<Vec<TransitionId>>,
    /// Finitely many markings are reachable.
    #[getset(get = "pub")]
    bounded: Verdict,
    /// No place ever holds two tokens.
    #[getset(get = "pub")]
    safe: Verdict,
    /// Some reachable marking enables nothing.
    #[getset(get = "pub")]
    deadlock: Verdict,
    /// Every transition can fire.
    #[getset(get = "pub")]
    quasi_live: Verdict,
    /// From every reachable state, every transition can still fire.
    #[getset(get = "pub")]
    live: Verdict,
    /// From every reachable state, the initial marking can be reached.
    #[getset(get = "pub")]
    reversible: Verdict,
    /// The total number of tokens never changes.
    #[getset(get = "pub")]
    conservative: Verdict,
    /// A marking that satisfies the condition of the query can be reached.
    #[getset(get = "pub")]
    reachable: Option<Verdict>,
    /// On a timed net, the earliest date of such a marking.
    #[getset(get_copy = "pub")]
    earliest: Option<End>,
    /// Under the elementary rule, each conflict and contact, with a shortest sequence to it.
    #[getset(get = "pub")]
    clashes: Vec<(Clash, Vec<TransitionId>)>,
    /// The limit that ended the search.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
    /// After a stop, the place that was growing and the most that it was seen to hold.
    #[getset(get_copy = "pub")]
    growing_place: Option<(PlaceId, u64)>,
}

impl Behaviour {
    /// The most tokens in any place, if the net is known to be bounded.
    pub fn bound(&self) -> Option<u64> {
        self.place_bounds.iter().try_fold(0, |most, &bound| Some(bound?.max(most)))
    }
}

/// What to ask of [`check`]. By default a net is checked with its timing and the ordinary rule.
#[derive(Clone, Debug, Default)]
pub struct CheckQuery {
    untimed: bool,
    elementary: bool,
    reach: Option<Condition>,
}

impl CheckQuery {
    /// Drops the static intervals.
    #[must_use]
    pub fn untimed(mut self, untimed: bool) -> Self {
        self.untimed = untimed;
        self
    }

    /// Treats the net as a condition/event net.
    #[must_use]
    pub fn elementary(mut self, elementary: bool) -> Self {
        self.elementary = elementary;
        self
    }

    /// Also asks whether a marking that satisfies the condition can be reached.
    #[must_use]
    pub fn reach(mut self, condition: impl Into<Option<Condition>>) -> Self {
        self.reach = condition.into();
        self
    }
}

/// Decides what it can of boundedness, deadlock, liveness, reversibility and conservation.
pub fn check(net: &Net, query: &CheckQuery, limits: &Limits) -> Result<Behaviour> {
    let elementary = query.elementary.then(|| net.elementary()).transpose()?;
    let net = elementary.as_ref().unwrap_or(net);
    if net.has(Feature::Time) && !query.untimed {
        let graph = classes(net, Detail::Edges, limits)?;
        let mut behaviour = survey::survey(&graph, query)?;
        liveness::prove_timed(&graph, &mut behaviour, limits)?;
        if let Some(goal) = query
            .reach
            .as_ref()
            .filter(|_| behaviour.reachable.as_ref().is_some_and(|v| v.holds == Some(true)))
        {
            let limits = if graph.stop().is_some() {
                limits.summing_up().capped(graph.state_count())
            } else {
                limits.clone()
            };
            behaviour.earliest =
                unless_stopped(survey::earliest_date(net, goal, &limits), &mut behaviour.stop)?
                    .flatten();
        }
        return Ok(behaviour);
    }
    net.refuse(&[Feature::Stopwatches], "untimed analysis")?;
    let hindrance = non_monotone(net);
    let mut search = Search::new(Markings::new(net), Keep::Edges, limits)?;
    let (mut horizon, mut unbounded) = (pumps::FIRST_LOOK, false);
    while !unbounded && search.advance(horizon)? {
        unbounded = hindrance.is_none() && pumps::shows_growth(net, search.seen());
        horizon = search.seen().states() * 2;
    }
    let graph = StateGraph::plain(net, StateKind::Markings, search.finish());
    unbounded |=
        graph.stop().is_some() && hindrance.is_none() && pumps::shows_growth(net, graph.explored());
    let mut behaviour = survey::survey(&graph, query)?;
    if unbounded {
        pumps::conclude(
            &coverability(net, &limits.summing_up())?,
            &mut behaviour,
            query.reach.as_ref(),
            limits,
        )?;
    } else if let Some(reason) = hindrance.filter(|_| graph.stop().is_some()) {
        behaviour.bounded.note = Some(format!("with {reason}, a coverability tree proves nothing"));
    }
    Ok(behaviour)
}
