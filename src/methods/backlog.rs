//! Detects a paired delay whose backlog grows without limit, on which no search would ever end.
//!
//! If `arrive [2,2]` feeds `serve [3,3]`, three arrivals meet two services in every 6 time units.
//! That loop leaves one more job in flight each time, so the delay from arrival to service has no
//! bound.

use super::board::Board;
use super::dating::long_time;
use super::replay::lap_of;
use super::runs;
use crate::explore::growth::{self, Clocks};
use crate::explore::{Classes, Keep, Merge};
use crate::limits::{MILLISECOND, Work};
use crate::net::TransitionId;
use crate::paths::{Components, EdgeId, RatioSolver};
use crate::question::{Events, MAX_FIRINGS, Method, Path, Question, Trace, Watch, exceeds};
use crate::time::{End, Side};
use crate::{Limits, Net, Result, Stop, Time};

const GRAPH_WORK: Work = 10 * MILLISECOND;

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let [Question::Watch(Watch::Paired { from, to, .. })] = &board.questions[..] else {
        return Ok(());
    };
    let net = board.net;
    let limits = board.limits.clone();
    let from = from.clone();
    let to = to.clone();
    if from.sole().zip(to.sole()).is_some_and(|(from, to)| net.feeds(to, from)) {
        return Ok(());
    }
    let has_surplus = |path: &Path| {
        let round = &path.transitions[path.lasso.unwrap_or(0)..];
        from.count_in(round) > to.count_in(round)
    };
    let mut loops = class_cycle(net, &from, &to, &limits)?.into_iter().chain(runs::some_lassos(
        net,
        from.iter().next(),
        &limits,
    )?);
    let (path, takes_time) = match loops.find(has_surplus) {
        Some(path) => match lap_of(net, &path, &limits)? {
            Some(lap) => (path, lap.upper() != End::Closed(Time::ZERO)),
            None => return Ok(()),
        },
        None => {
            let Some(growth) = growth::find(net, Clocks::Running, &limits) else { return Ok(()) };
            let takes_time = growth.repeat.iter().any(|&t| net[t].interval().start() > Time::ZERO);
            (
                Path {
                    lasso: Some(growth.prefix.len()),
                    transitions: [growth.prefix, growth.repeat].concat(),
                    ..Path::default()
                },
                takes_time,
            )
        }
    };
    if !has_surplus(&path) {
        return Ok(());
    }
    let (prefix, round) = path.transitions.split_at(path.lasso.unwrap_or(0));
    // Runs of growing length are offered, to attain the first pair's delay and to miss the
    // deadline.
    let mut rounds = 4;
    let long = End::Closed(long_time(net, board.aim.deadline)?);
    let wants_longer = |board: &Board<'_>| {
        let bound = &board.bounds[0];
        let longest = if to.count_in(round) > 0 {
            bound.attained_end(Side::Latest)
        } else {
            Some(bound.waited())
        };
        (board.aim.deadline.is_some() && board.meets_deadline().is_none())
            || (board.wants_traces(0)
                && !longest.is_some_and(|end| exceeds(end, long, Side::Latest)))
    };
    while rounds == 4
        || (rounds * round.len() < MAX_FIRINGS / 8 && takes_time && wants_longer(board))
    {
        for path in runs::first_and_oldest(
            net,
            &board.questions[0],
            &[prefix, &round.repeat(rounds)].concat(),
        )? {
            board.offer(&path, Method::Runs)?;
        }
        rounds *= 4;
    }
    if takes_time {
        // Each pair waits for more rounds of the loop than the pair before it.
        let bound = &mut board.bounds[0];
        bound.attain_waiting(End::Infinite)?;
        if let Some(attained) = bound.attained()
            && to.count_in(round) > 0
        {
            let longest = bound.trace(Side::Latest).cloned();
            bound.attain(attained.onwards(), Method::Runs)?;
            // No witness with a loop can show this end, because each longer delay starts later in
            // the run.
            if let Some(longest) = longest {
                bound.keep(Trace { end: End::Infinite, ..longest });
            }
        }
    }
    board.backlog = Some(round.to_vec());
    board.has_last_turn = false;
    Err(Stop::Unbounded.into())
}

/// Among the first classes, finds the cycle that adds the most jobs in flight for its length.
fn class_cycle(net: &Net, from: &Events, to: &Events, limits: &Limits) -> Result<Option<Path>> {
    let explored =
        Classes::explore(net, Merge::Equal, Keep::Edges, &limits.working(GRAPH_WORK))?.explored;
    let graph = &explored.graph;
    let mut best = None;
    let components = Components::new(graph, |_| true);
    let mut solver = RatioSolver::new(graph, limits);
    let surplus = |edge: EdgeId| {
        i128::from(from.contains(graph.label(edge))) - i128::from(to.contains(graph.label(edge)))
    };
    let totals = (0..graph.edge_count()).map(|edge| (surplus(edge).abs(), 1)).collect();
    for component in 0..components.count() {
        let measure =
            |edge| (components.of(graph.target(edge)) == component).then(|| (surplus(edge), 1));
        best = solver.greatest(components.members(component), totals, best, measure)?;
        solver.forget();
    }
    Ok(best.map(|cycle| {
        let mut transitions: Vec<TransitionId> = explored.trail(graph.source(cycle.edges[0]));
        let lasso = Some(transitions.len());
        transitions.extend(cycle.edges.iter().map(|&edge| graph.label(edge)));
        Path { transitions, lasso, ..Path::default() }
    }))
}
