//! Traces for the closed forms, by running the net with extreme delays.

use std::cell::Cell;

use super::board::Board;
use super::dating::long_time;
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::question::{MAX_FIRINGS, Question, Trace, Watch, WitnessKind};
use crate::simulate::player::{Delay, Player};
use crate::time::{End, Side};
use crate::{Net, Result};

/// A loop is sought for as many firings as a search may store classes, and for at least these.
const MIN_HORIZON: usize = 20_000;

/// The end of its interval that a newly enabled transition takes, given how often it has fired and
/// whether a cycle has ended. It is `None` if it is not to fire.
pub(super) type Ends<'a> = Box<dyn Fn(TransitionId, u64, bool) -> Option<Side> + 'a>;

/// Adds the traces that extreme runs of at most `most` firings give to an exact bound. A firing of one of `cycle_ends` ends a cycle.
pub(super) fn add_traces<'e>(
    board: &mut Board<'_>,
    index: usize,
    most: usize,
    cycle_ends: &[TransitionId],
    ends: &dyn Fn(Side) -> Ends<'e>,
) -> Result<()> {
    let net = board.net;
    // An unbounded wait in one branch can start early, so it must also outlast all that leads up to a watch.
    let long = net.transitions().try_fold(long_time(net, board.aim.deadline)?, |sum, t| {
        sum.plus(net[t].interval().start())
    })?;
    for side in Side::BOTH {
        if board.limits.check().is_err() {
            continue;
        }
        let Some(end) = board.bounds[index].proved_end(side) else {
            continue;
        };
        let mut player = Player::new(net, [long])?;
        let ends = ends(side);
        let long = player.scale().ticks(long)?;
        let seen = Cell::new(0);
        let has_cycled = Cell::new(false);
        let mut policy = |player: &Player<'_>, t: TransitionId| {
            let news = &player.fired[seen.replace(player.fired.len())..];
            has_cycled.set(
                has_cycled.get()
                    || news.iter().any(|fired| cycle_ends.binary_search(fired).is_ok()),
            );
            let side = ends(t, player.counts[t.index()], has_cycled.get())?;
            let mut wait = player.wait(t, side).or(Some(player.wait(t, Side::Earliest)? + long))?;
            // The alternatives of a choice start together, and the first deadline is that of all.
            for arc in net[t].arcs_of(ArcKind::Input) {
                for rival in net.users_of(arc.place(), ArcKind::Input) {
                    if net.is_enabled(rival, &player.marking) {
                        wait = player.wait(rival, Side::Latest).map_or(wait, |due| due.min(wait));
                    }
                }
            }
            Some(Delay::from(wait))
        };
        let mut kind = WitnessKind::of_watch(side);
        let mut start = 0;
        let mut repeat = None;
        // An infinite end may come from skipping the transition, which no extreme run does.
        let is_found = match &board.questions[index] {
            &Question::Watch(Watch::Date { transition, firing })
                if firing <= MAX_FIRINGS as u64 =>
            {
                while player.counts[transition.index()] < firing
                    && player.until(transition, most, &mut policy)?
                {}
                player.counts[transition.index()] == firing
                    && (end != End::Infinite
                        || player.fired.iter().any(|&t| !net[t].interval().is_bounded()))
            }
            Question::Watch(Watch::Next { from, to }) => match from.sole().zip(to.sole()) {
                Some((from, to)) if player.until(from, MAX_FIRINGS, &mut policy)? => {
                    start = player.fired.len();
                    player.until(to, MAX_FIRINGS, &mut policy)?
                }
                _ => false,
            },
            &Question::CycleTime(transition) => {
                let most = board.limits.states.max(MIN_HORIZON).min(most);
                let first = player
                    .until_periodic(transition, &sinks(net), most, &mut policy)?
                    .map(|(first, _)| first);
                kind = WitnessKind::of_cycle(side);
                repeat = first.map(|first| first..player.fired.len());
                first.is_some_and(|first| {
                    end != End::Infinite || waits_freely(net, &player.fired, first)
                })
            }
            _ => false,
        };
        if is_found {
            board.bounds[index].keep(Trace {
                kind,
                transitions: player.fired,
                start,
                repeat,
                lap: None,
                end,
            });
        }
    }
    Ok(())
}

/// The places that only collect tokens. Nothing depends on them, so a loop may fill them.
fn sinks(net: &Net) -> Vec<PlaceId> {
    let is_sink = |&p: &PlaceId| {
        net[p].capacity().is_none() && net.users(p).iter().all(|user| user.1 == ArcKind::Output)
    };
    net.places().filter(is_sink).collect()
}

/// Whether from step `first` on some firing has no deadline, its own or another's, to keep it from coming any time later.
fn waits_freely(net: &Net, transitions: &[TransitionId], first: usize) -> bool {
    let mut marking = net.initial_marking();
    for (step, &transition) in transitions.iter().enumerate() {
        let is_free = |t: TransitionId| !net[t].interval().is_bounded();
        if step >= first && is_free(transition) && net.enabled(&marking).all(is_free) {
            return true;
        }
        if net.apply(transition, &mut marking).is_err() {
            break;
        }
    }
    false
}
