//! Delays in a marked graph, without enumerating states.
//!
//! The method measures the first pairs of firings one by one, exactly. It covers all later pairs at
//! once with an unfolding whose past is unknown. If the first 4 pairs reach 17 and the unfolding
//! proves 19, it tries 8 pairs, and doubles until the two agree.

use super::board::Board;
use super::tighten::{Tighten, Turn};
use crate::algebra::{Event, MarkedGraph, Past};
use crate::limits::Work;
use crate::net::TransitionId;
use crate::question::{MAX_FIRINGS, Method, Path, Question, Watch, exceeds};
use crate::simulate::player::{Delay, Player};
use crate::time::{End, Side};
use crate::{Error, Interval, Net, Result, Time};

const MAX_LEVELS: u64 = 4096;
const MAX_EVENTS: u64 = 4_000_000;

/// Firing `j` of `to` goes with firing `j - ahead` of `from`, or with date 0 if there is none.
#[derive(Clone, Copy)]
pub(super) struct Pairing {
    pub(super) from: TransitionId,
    pub(super) to: TransitionId,
    pub(super) ahead: u64,
    /// The first firing of `to` that is paired.
    first: u64,
}

impl Pairing {
    pub(super) fn of(net: &Net, watch: &Watch, graph: &MarkedGraph<'_>) -> Option<Self> {
        let distance =
            |from, to: TransitionId| graph.token_distances(from, Side::Latest)[to.index()];
        let (from, to, ahead) = match watch {
            &Watch::Stay(place) => {
                let (from, to) = net.private_ends(place)?;
                return Some(Self { from, to, ahead: net[place].tokens(), first: 1 });
            }
            Watch::Paired { from, to, ahead } => (from.sole()?, to.sole()?, *ahead),
            Watch::Next { from, to } => {
                // If the two transitions fire in turn, the delay to the next firing is a paired
                // delay.
                let from = from.sole()?;
                let to = to.sole()?;
                let ahead = if from == to { 1 } else { distance(from, to)? };
                let takes_turns =
                    distance(to, from).is_some_and(|back| back.saturating_add(ahead) <= 1);
                (takes_turns || (ahead == 0 && graph.firings(from) <= 1))
                    .then_some((from, to, ahead))?
            }
            _ => return None,
        };
        (distance(from, to)? <= ahead).then_some(Self {
            from,
            to,
            ahead,
            first: ahead.saturating_add(1),
        })
    }

    /// Whether the tokens allow a firing of `to` for each firing of `from`.
    pub(super) fn always_stops(self, graph: &MarkedGraph<'_>) -> bool {
        graph.firings(self.to) >= graph.firings(self.from).saturating_add(self.ahead)
    }

    /// The event to measure from, and the one to measure, for one side of the pair that ends in `firing`.
    fn events(self, firing: u64, side: Side) -> (Event, Event) {
        let start = (self.from, firing.saturating_sub(self.ahead));
        let stop = (self.to, firing);
        side.pick((stop, start), (start, stop))
    }

    fn extreme(self, graph: &MarkedGraph<'_>, firing: u64, side: Side, past: Past) -> Result<End> {
        let (reference, event) = self.events(firing, side);
        let latest = graph.offsets(reference, firing, past)?.latest(event)?;
        Ok(side.pick(End::Closed(latest.value().map_or(Time::ZERO, |before| -before)), latest))
    }

    /// The run that takes that pair to its end.
    fn path(
        self,
        net: &Net,
        graph: &MarkedGraph<'_>,
        firing: u64,
        side: Side,
    ) -> Result<Option<Path>> {
        let offsets = graph.offsets(self.events(firing, side).0, firing, Past::Start)?;
        let mut player = Player::new(net, [])?;
        let long = super::dating::long_time(net, None)?;
        let mut policy = |player: &Player<'_>, t: TransitionId| {
            let delay = offsets.delay((t, player.counts[t.index()] + 1)).unwrap_or(long);
            Some(Delay::from(
                player.nearest_wait(t, delay.over(player.scale().tick()).ok()?.floor()),
            ))
        };
        for _ in 0..firing {
            if !player.until(self.to, MAX_FIRINGS, &mut policy)? {
                return Ok(None);
            }
        }
        let mut starts = player.fired.iter().zip(1..).filter(|entry| *entry.0 == self.from);
        let start = firing
            .checked_sub(self.ahead + 1)
            .map_or(Some(0), |earlier| starts.nth(earlier as usize).map(|entry| entry.1));
        Ok(start.map(|start| Path { transitions: player.fired, start, ..Path::default() }))
    }
}

#[derive(Default)]
pub(super) struct Separations {
    /// The pairs that have been measured.
    measured: u64,
    /// For each side: the extreme so far, and the firing that ends its pair.
    extremes: [Option<(End, u64)>; 2],
    offered: [u64; 2],
    /// A bound on all pairs, once it has been worked out.
    paced_lag: Option<End>,
}

impl<'a> Tighten<'a> for Separations {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        let until = board.spent + work;
        while board.spent < until {
            if self.double(board, until - board.spent)? == Turn::Finished {
                return Ok(Turn::Finished);
            }
        }
        Ok(Turn::Again)
    }
}

impl Separations {
    /// Doubles the number of pairs that have been measured, as far as the work allows.
    fn double(&mut self, board: &mut Board<'_>, work: Work) -> Result<Turn> {
        let [Question::Watch(watch)] = &board.questions[..] else {
            return Err(Error::not_applicable("the separation method is for delays"));
        };
        let net = board.net;
        let graph = board.marked_graph()?;
        let pairing = Pairing::of(net, watch, graph).filter(|pairing| pairing.ahead < MAX_LEVELS);
        let pairing = pairing.ok_or_else(|| {
            Error::not_applicable("the arcs do not show which firings this delay pairs")
        })?;
        let started = graph.firings(pairing.from).saturating_add(pairing.ahead);
        let last = started.min(graph.firings(pairing.to));
        let always_stops = pairing.always_stops(graph);
        let most = MAX_LEVELS.min(MAX_EVENTS / graph.size() as u64);
        let mut spent = 0;
        let mut next = pairing.first + self.measured;
        while next <= last.min(most) && (spent < work || next <= pairing.ahead) {
            board.limits.check()?;
            for (side, extreme) in Side::BOTH.into_iter().zip(&mut self.extremes) {
                let end = pairing.extreme(graph, next, side, Past::Start)?;
                if extreme.is_none_or(|known| exceeds(end, known.0, side)) {
                    *extreme = Some((end, next));
                }
            }
            spent += 40 * next * graph.size() as Work;
            next += 1;
            self.measured += 1;
            if self.measured.is_power_of_two() && next > pairing.ahead {
                break;
            }
        }
        if next <= last && (next <= pairing.ahead || next > most + 1) {
            return Err(Error::not_applicable("too many firings lie between the two"));
        }
        let mut ends = [None; 2];
        let mut is_final = true;
        let mut paths = Vec::new();
        for (side, extreme) in Side::BOTH.into_iter().zip(self.extremes) {
            ends[side as usize] = extreme.map(|known| known.0);
            if next <= last {
                let mut later = pairing.extreme(graph, next, side, Past::Unknown)?;
                if side == Side::Latest && pairing.ahead == 0 {
                    let lag = match self.paced_lag {
                        Some(known) => known,
                        None => *self.paced_lag.insert(graph.paced_lag(pairing.from, pairing.to)?),
                    };
                    later = if exceeds(later, lag, side) { lag } else { later };
                }
                if extreme.is_none_or(|known| exceeds(later, known.0, side)) {
                    ends[side as usize] = Some(later);
                    is_final = false;
                }
            }
        }
        let is_spent = is_final || next > most;
        for (side, extreme) in Side::BOTH.into_iter().zip(self.extremes) {
            let is_time = is_spent
                || (spent >= work && self.measured.is_power_of_two())
                || self.measured == 1;
            if let Some((_, firing)) = extreme
                && is_time
                && !board.aim.proofs_only
                && std::mem::replace(&mut self.offered[side as usize], firing) != firing
            {
                paths.extend(pairing.path(net, graph, firing, side)?);
            }
        }
        let interval =
            ends[0].zip(ends[1]).and_then(|(lower, upper)| Interval::non_empty(lower, upper));
        board.spent += spent + 1000;
        board.bounds[0].is_provisional = false;
        board.prove(0, interval, Method::Separation)?;
        if let Some(interval) = interval
            && always_stops
        {
            board.prove_waiting(0, interval.upper(), Method::Separation)?;
        }
        for path in paths {
            board.offer(&path, Method::Separation)?;
        }
        Ok(if is_spent { Turn::Finished } else { Turn::Again })
    }
}
