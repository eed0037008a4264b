//! The classic verdicts on a net's behaviour, each with its method and its evidence.

mod enclosure;
mod liveness;
mod pumps;
mod starvation;
mod survey;
mod workflow;

use getset::{CopyGetters, Getters};

use super::states::non_monotone;
use super::verdict::{Basis, Verdict};
use super::{Detail, StateGraph, StateKind, classes, coverability, time_lock};
use crate::error::unless_stopped;
use crate::explore::growth::{self, Clocks};
use crate::explore::{Keep, Markings, Search};
use crate::limits::{MILLISECOND, Work};
use crate::net::{Condition, PlaceId, TransitionId, Warning};
use crate::time::End;
use crate::{Feature, Limits, Net, Result, Stop};

/// Beyond this many classes, what can be told without them is worked out before going on.
const QUICK_CLASSES: usize = 100_000;
const QUICK_POLYHEDRA: Work = 1000 * MILLISECOND;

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
    /// The most tokens in any place, if the net is known to be bounded.
    #[getset(get_copy = "pub")]
    bound: Option<u64>,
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
    /// In some reachable marking nothing can fire.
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
    /// From some reachable state, time can never pass again.
    #[getset(get = "pub")]
    time_lock: Verdict,
    /// For a workflow net: it can always complete, leaves nothing behind when it does, and has no dead transition.
    #[getset(get = "pub")]
    workflow_sound: Option<Verdict>,
    /// A marking that satisfies the condition of the query can be reached.
    #[getset(get = "pub")]
    reachable: Option<Verdict>,
    /// On a timed net, the earliest date of such a marking.
    #[getset(get_copy = "pub")]
    earliest: Option<End>,
    /// Under the elementary rule, each conflict and contact, with a shortest sequence to it.
    #[getset(get = "pub")]
    clashes: Vec<(Clash, Vec<TransitionId>)>,
    /// The likely modelling slips of the net.
    #[getset(get = "pub")]
    warnings: Vec<Warning>,
    /// The limit that ended the search.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
    /// After a stop, the place that was growing and the most that it was seen to hold.
    #[getset(get_copy = "pub")]
    growing_place: Option<(PlaceId, u64)>,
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
    let is_timed = net.has(Feature::Time) || net.has_ties();
    let clocks = if is_timed && !query.untimed { Clocks::Running } else { Clocks::Ignored };
    let mut behaviour = if clocks == Clocks::Running {
        timed(net, query, limits)?
    } else {
        untimed(net, query, limits)?
    };
    if behaviour.bounded.holds.is_none()
        && let Some(growth) = growth::find(net, clocks, &limits.summing_up())
    {
        pumps::conclude_from_run(net, growth, &mut behaviour);
    }
    let is_undecided = behaviour.live.holds.is_none() || behaviour.quasi_live.holds.is_none();
    if is_undecided && behaviour.bounded.holds == Some(false) {
        let without_time = query.untimed.then(|| net.without(Feature::Time));
        let net = without_time.as_ref().unwrap_or(net);
        starvation::refute_liveness(net, &mut behaviour, &limits.summing_up())?;
    }
    behaviour.warnings = super::warnings(net).to_vec();
    Ok(behaviour)
}

fn timed(net: &Net, query: &CheckQuery, limits: &Limits) -> Result<Behaviour> {
    let quick = limits.capped(QUICK_CLASSES).working(if net.has_stopwatches() {
        QUICK_POLYHEDRA
    } else {
        Work::MAX
    });
    let mut graph = classes(net, Detail::Edges, &quick)?;
    let mut known = None;
    if graph.stop().is_some() {
        // These come first, since a timeout would leave no time for them.
        known = Some(enclosure::Known::of(net, query, limits)?);
        if matches!(graph.stop(), Some(Stop::States | Stop::Work))
            && limits.states > graph.state_count()
        {
            drop(graph);
            graph = classes(net, Detail::Edges, limits)?;
        }
    }
    let mut behaviour = survey::survey(&graph, query, limits)?;
    if let Some(known) = known {
        known.complete(&mut behaviour);
    }
    liveness::prove_timed(&graph, &mut behaviour, limits)?;
    // If one search is cut short the others will be too, and only their beginning is of use.
    let limits = match graph.stop() {
        Some(_) => limits.summing_up().capped(graph.state_count()),
        None => limits.clone(),
    };
    drop(graph);
    behaviour.time_lock = time_lock(net, &limits)?;
    if let Some(goal) = &query.reach
        && behaviour.reachable.as_ref().is_some_and(|verdict| verdict.holds == Some(true))
    {
        behaviour.earliest =
            unless_stopped(survey::earliest_date(net, goal, &limits), &mut behaviour.stop)?
                .flatten();
    }
    Ok(behaviour)
}

fn untimed(net: &Net, query: &CheckQuery, limits: &Limits) -> Result<Behaviour> {
    let hindrance = non_monotone(net);
    let mut search = Search::new(Markings::new(net), Keep::Edges, limits)?;
    let mut horizon = pumps::FIRST_LOOK;
    let mut unbounded = false;
    while !unbounded && search.advance(horizon)? {
        unbounded = hindrance.is_none() && pumps::shows_growth(net, search.seen());
        horizon = search.seen().states() * 2;
    }
    let graph = StateGraph::plain(net, StateKind::Markings, search.finish());
    unbounded |= hindrance.is_none()
        && graph.stop().is_some_and(|stop| {
            stop == Stop::Unbounded || pumps::shows_growth(net, graph.explored())
        });
    let mut behaviour = survey::survey(&graph, query, limits)?;
    if !query.untimed && net.transitions().any(|t| net[t].is_immediate()) {
        behaviour.time_lock = survey::timeless_trap(&graph, limits);
    }
    if unbounded {
        pumps::conclude(
            &coverability(net, &limits.summing_up())?,
            &mut behaviour,
            query.reach.as_ref(),
            limits,
        )?;
    } else if let Some(reason) = hindrance
        && graph.stop().is_some()
    {
        behaviour.bounded.note = Some(format!("with {reason}, a coverability tree proves nothing"));
    }
    Ok(behaviour)
}
