//! A watch is the stopwatch of an observer: an event starts it, and it stops after a number of
//! other events, its countdown. Every date and delay is a watch.
//!
//! Take a paired delay and the firings `in in out out`. The first `in` starts a watch with
//! countdown 1. The second starts one with countdown 2, the number of parts then in flight. Each
//! `out` counts both down.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use crate::Net;
use crate::net::{ArcKind, Condition, Marking, PlaceId, TransitionId};

/// A set of transitions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Events(Vec<TransitionId>);

impl Events {
    #[inline]
    pub(crate) fn contains(&self, transition: TransitionId) -> bool {
        self.0.binary_search(&transition).is_ok()
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = TransitionId> + '_ {
        self.0.iter().copied()
    }

    pub(crate) fn sole(&self) -> Option<TransitionId> {
        if let [only] = self.0[..] { Some(only) } else { None }
    }

    /// How many of the firings are events.
    pub(crate) fn count_in(&self, firings: &[TransitionId]) -> usize {
        firings.iter().filter(|&&transition| self.contains(transition)).count()
    }
}

impl FromIterator<TransitionId> for Events {
    fn from_iter<I: IntoIterator<Item = TransitionId>>(transitions: I) -> Self {
        let mut transitions: Vec<TransitionId> = transitions.into_iter().collect();
        transitions.sort_unstable();
        transitions.dedup();
        Self(transitions)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Watch {
    /// From date 0 to this firing, counted from 1.
    Date { transition: TransitionId, firing: u64 },
    /// From each event of one set to the next of the other.
    Next { from: Events, to: Events },
    /// From event `k` of one set to event `k + ahead` of the other.
    Paired { from: Events, to: Events, ahead: u64 },
    /// From when each token enters to when it leaves, first in first out.
    Stay(PlaceId),
    /// From each time that the first condition becomes true until the second holds.
    Between(Box<[Condition; 2]>),
}

/// The part of a marking that a watch depends on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reading(u64);

/// The second event of a pair came before the first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Misorder;

/// The watches that start at one moment.
pub(crate) struct Starts {
    /// The countdown of each watch that starts. A watch with countdown 0 stops at once.
    pub(crate) countdowns: RangeInclusive<u64>,
    /// For a paired delay, the number of pairs that are in flight after that moment.
    pub(crate) in_flight: u64,
}

fn starting(countdown: Option<u64>, in_flight: u64) -> Starts {
    let none = RangeInclusive::new(1, 0);
    Starts { countdowns: countdown.map_or(none, |countdown| countdown..=countdown), in_flight }
}

impl Watch {
    /// Whether it can start after date 0.
    pub(crate) fn restarts(&self) -> bool {
        !matches!(self, Self::Date { .. })
    }

    /// The transitions whose firings it looks at.
    pub(crate) fn transitions(&self) -> Vec<TransitionId> {
        match self {
            Self::Date { transition, .. } => vec![*transition],
            Self::Next { from, to } | Self::Paired { from, to, .. } => {
                from.iter().chain(to.iter()).collect()
            }
            Self::Stay(_) | Self::Between(_) => Vec::new(),
        }
    }

    /// The places whose tokens it looks at.
    pub(crate) fn places(&self) -> Vec<PlaceId> {
        match self {
            Self::Stay(place) => vec![*place],
            Self::Between(conditions) => conditions.iter().flat_map(Condition::places).collect(),
            _ => Vec::new(),
        }
    }

    pub(crate) fn reads_markings(&self) -> bool {
        matches!(self, Self::Stay(_) | Self::Between(_))
    }

    /// The transition whose firings alone count it down, if there is one.
    pub(crate) fn awaited(&self) -> Option<TransitionId> {
        match self {
            Self::Date { transition, .. } => Some(*transition),
            Self::Next { to, .. } | Self::Paired { to, .. } => to.sole(),
            Self::Stay(_) | Self::Between(_) => None,
        }
    }

    pub(crate) fn read(&self, marking: &Marking) -> Reading {
        Reading(match self {
            Self::Stay(place) => marking[*place],
            Self::Between(conditions) => {
                u64::from(conditions[0].holds(marking))
                    | u64::from(conditions[1].holds(marking)) << 1
            }
            _ => 0,
        })
    }

    /// The watches that start at date 0.
    pub(crate) fn opening(&self, Reading(now): Reading) -> Starts {
        match self {
            Self::Date { firing, .. } => starting(Some(*firing), 0),
            Self::Next { .. } => starting(None, 0),
            Self::Paired { ahead, .. } => starting(None, *ahead),
            Self::Stay(_) => Starts { countdowns: 1..=now, in_flight: 0 },
            Self::Between(_) => starting((now & 1 == 1).then_some(1 - (now >> 1)), 0),
        }
    }

    /// The watches that a firing starts.
    #[inline]
    pub(crate) fn starts(
        &self,
        net: &Net,
        fired: TransitionId,
        in_flight: u64,
        [before, after]: [Reading; 2],
    ) -> Result<Starts, Misorder> {
        Ok(match self {
            Self::Date { .. } => starting(None, 0),
            Self::Next { from, .. } => starting(from.contains(fired).then_some(1), 0),
            Self::Paired { from, to, .. } => {
                let opened = in_flight + u64::from(from.contains(fired));
                let in_flight = opened.checked_sub(to.contains(fired).into()).ok_or(Misorder)?;
                starting(from.contains(fired).then_some(in_flight), in_flight)
            }
            Self::Stay(place) => {
                let given = net[fired].weight(ArcKind::Output, *place);
                Starts { countdowns: after.0 - given + 1..=after.0, in_flight: 0 }
            }
            Self::Between(_) => {
                starting((after.0 & !before.0 & 1 == 1).then_some(1 - (after.0 >> 1)), 0)
            }
        })
    }

    /// How far a firing counts down the watches that were running before it.
    #[inline]
    pub(crate) fn counts(
        &self,
        net: &Net,
        fired: TransitionId,
        [before, after]: [Reading; 2],
    ) -> u64 {
        match self {
            Self::Date { transition, .. } => (*transition == fired).into(),
            Self::Next { to, .. } | Self::Paired { to, .. } => to.contains(fired).into(),
            Self::Stay(place) => before.0 + net[fired].weight(ArcKind::Output, *place) - after.0,
            Self::Between(_) => after.0 >> 1,
        }
    }
}

/// Follows all the starts of a watch along one sequence. A start is identified by the number of
/// firings before it.
pub(crate) struct Follower<'a> {
    net: &'a Net,
    watch: &'a Watch,
    reading: Reading,
    in_flight: u64,
    steps: usize,
    /// The sum of all counts so far.
    pub(crate) counted: u128,
    /// Each start, with the values of `counted` at which its first and its last watch stop. Later starts never stop sooner.
    running: VecDeque<(usize, u128, u128)>,
    /// The starts of which a watch has just stopped.
    pub(crate) stopped: Vec<usize>,
}

impl<'a> Follower<'a> {
    pub(crate) fn new(net: &'a Net, watch: &'a Watch) -> Self {
        let reading = watch.read(&net.initial_marking());
        let mut follower = Self {
            net,
            watch,
            reading,
            in_flight: 0,
            steps: 0,
            counted: 0,
            running: VecDeque::new(),
            stopped: Vec::new(),
        };
        follower.start(watch.opening(reading));
        follower
    }

    fn start(&mut self, Starts { countdowns, in_flight }: Starts) {
        self.in_flight = in_flight;
        if *countdowns.end() == 0 && !countdowns.is_empty() {
            self.stopped.push(self.steps);
        } else if !countdowns.is_empty() {
            let [first, last] = [countdowns.start(), countdowns.end()]
                .map(|&countdown| self.counted + u128::from(countdown));
            self.running.push_back((self.steps, first, last));
        }
    }

    /// Updates the watches for a firing, given the marking after it.
    pub(crate) fn fire(&mut self, fired: TransitionId, marking: &Marking) -> Result<(), Misorder> {
        let readings = [self.reading, self.watch.read(marking)];
        let counts = self.watch.counts(self.net, fired, readings);
        self.reading = readings[1];
        self.steps += 1;
        self.counted += u128::from(counts);
        self.stopped.clear();
        while let Some(&(start, first, last)) = self.running.front() {
            if counts == 0 || first > self.counted {
                break;
            }
            self.stopped.push(start);
            if last > self.counted {
                break;
            }
            self.running.pop_front();
        }
        self.start(self.watch.starts(self.net, fired, self.in_flight, readings)?);
        Ok(())
    }

    /// The starts of which a watch is still running, oldest first.
    pub(crate) fn running(&self) -> impl Iterator<Item = usize> + '_ {
        self.running.iter().map(|entry| entry.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For each firing of `in in out out`, the starts whose watch it stops.
    fn stops(watch: impl Fn(Events, Events) -> Watch) -> Vec<Vec<usize>> {
        let net: Net = "tr in -> p\ntr out p ->".parse().unwrap();
        let [from, to] = ["in", "out"].map(|name| net.transition(name).unwrap());
        let watch = watch(Events(vec![from]), Events(vec![to]));
        let mut follower = Follower::new(&net, &watch);
        let mut stops = Vec::new();
        for fired in [from, from, to, to] {
            assert!(follower.fire(fired, &net.initial_marking()).is_ok());
            stops.push(follower.stopped.clone());
        }
        stops
    }

    #[test]
    fn pairs_stop_one_by_one_but_the_next_firing_stops_all() {
        let paired = stops(|from, to| Watch::Paired { from, to, ahead: 0 });
        assert_eq!(paired, [vec![], vec![], vec![1], vec![2]]);
        assert_eq!(
            stops(|from, to| Watch::Next { from, to }),
            [vec![], vec![], vec![1, 2], vec![]]
        );
    }
}
