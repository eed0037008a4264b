//! A net as channels, each with at most one producer and one consumer.
//!
//! A capacity is a channel of free slots that runs the other way. A place may also be shared by transitions
//! that take turns, like the phases of an actor. If `a` and `b` take 1 and then 2 tokens, each needs 3 more
//! for each firing, and `a` has a lead of 2. So each gets a channel of weight 3, and that of `a` has 2 more tokens.

use std::collections::VecDeque;

use num_integer::Integer;

use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::paths::Graph;
use crate::{Error, Limits, Net, Result};

const MAX_CHANNELS: usize = 2_000_000;
/// The most tokens of a channel, and the greatest weight, which leaves room to multiply them by firing counts.
const MAX_TOKENS: u128 = 1 << 62;

/// Each end is a transition with the tokens that it gives or takes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Channel {
    pub(super) producer: Option<(TransitionId, u64)>,
    pub(super) consumer: (TransitionId, u64),
    pub(super) tokens: u64,
}

impl Channel {
    /// The tokens that the producer must have given before this firing of the consumer, counted from 1.
    pub(super) fn shortfall(&self, firing: u64) -> i128 {
        i128::from(firing) * i128::from(self.consumer.1) - i128::from(self.tokens)
    }
}

/// A net in which no firing ever disables another transition.
pub(crate) struct Dataflow<'a> {
    pub(super) net: &'a Net,
    pub(super) channels: Vec<Channel>,
}

/// The places with one producer, one consumer and no weights, which put firings in order.
struct Sequencing {
    /// Each edge has the tokens of its place.
    graph: Graph<u64>,
    /// The position of each transition in an order that follows the empty places. One on an empty cycle has none.
    ranks: Vec<Option<usize>>,
}

impl Sequencing {
    fn new(net: &Net) -> Self {
        let size = net.transitions().len();
        let mut edges = Vec::new();
        let mut missing = vec![0; size];
        for place in net.places() {
            if let Some((from, to)) = net.private_ends(place) {
                edges.push((from.index(), to.index(), net[place].tokens()));
                missing[to.index()] += usize::from(net[place].tokens() == 0);
            }
        }
        let graph = Graph::from_edges(size, edges);
        let mut ranks = vec![None; size];
        let mut ready: Vec<usize> = (0..size).filter(|&node| missing[node] == 0).collect();
        let mut next = 0;
        while let Some(node) = ready.pop() {
            ranks[node] = Some(next);
            next += 1;
            for edge in graph.out(node).filter(|&edge| graph.label(edge) == 0) {
                missing[graph.target(edge)] -= 1;
                if missing[graph.target(edge)] == 0 {
                    ready.push(graph.target(edge));
                }
            }
        }
        Self { graph, ranks }
    }

    /// Whether a path with at most this many tokens leads from one transition to another.
    fn leads(&self, from: TransitionId, to: TransitionId, tokens: u64) -> bool {
        let mut met = foldhash::HashSet::default();
        let mut queue = VecDeque::from([(from.index(), tokens)]);
        while let Some((node, left)) = queue.pop_front() {
            for edge in self.graph.out(node) {
                let target = self.graph.target(edge);
                let Some(left) = left.checked_sub(self.graph.label(edge)) else { continue };
                if target == to.index() {
                    return true;
                }
                let is_past = left == 0 && self.ranks[target] > self.ranks[to.index()];
                if !is_past && met.insert((target, left)) {
                    queue.push_back((target, left));
                }
            }
        }
        false
    }

    /// The transitions in the order of their turns, if they lie on a cycle with one token.
    fn rotation(&self, mut members: Vec<TransitionId>) -> Option<Vec<TransitionId>> {
        if members.len() < 2 {
            return Some(members);
        }
        members.sort_by_key(|member| self.ranks[member.index()]);
        let takes_turns = self.ranks[members[0].index()].is_some()
            && members.windows(2).all(|pair| self.leads(pair[0], pair[1], 0))
            && self.leads(members[members.len() - 1], members[0], 1);
        takes_turns.then_some(members)
    }
}

/// One of the transitions on a side of a place.
struct Turn {
    transition: TransitionId,
    weight: u128,
    /// The tokens that those before it give or take in one round.
    before: u128,
}

impl<'a> Dataflow<'a> {
    pub(crate) fn new(net: &'a Net, limits: &Limits) -> Result<Self> {
        net.refuse_scheduling("max-plus algebra")?;
        let sequencing = Sequencing::new(net);
        let mut rotations = foldhash::HashMap::default();
        let mut dataflow = Self { net, channels: Vec::new() };
        for place in net.places() {
            limits.check_every(256, place.index())?;
            let mut turns = |kind: ArcKind| {
                let members: Vec<TransitionId> = net.users_of(place, kind).collect();
                let order = rotations
                    .entry(members)
                    .or_insert_with_key(|own| sequencing.rotation(own.clone()));
                let mut turns = Vec::new();
                let mut total = 0;
                for &transition in order.as_ref()? {
                    let weight = net[transition].weight(kind, place).into();
                    turns.push(Turn { transition, weight, before: total });
                    total += weight;
                }
                Some((turns, total))
            };
            let is_added = match [ArcKind::Output, ArcKind::Input].map(&mut turns) {
                [Some(producers), Some(consumers)] => dataflow.add(place, &producers, &consumers),
                _ => None,
            };
            if is_added.is_none() || dataflow.channels.len() > MAX_CHANNELS {
                return Err(Error::not_applicable(format!(
                    "not a dataflow graph: {} has a special arc, or transitions that do not take turns",
                    net[place].name()
                )));
            }
        }
        Ok(dataflow)
    }

    /// Each side comes with the tokens of one round of its turns.
    fn add(
        &mut self,
        place: PlaceId,
        producers: &(Vec<Turn>, u128),
        consumers: &(Vec<Turn>, u128),
    ) -> Option<()> {
        let net = self.net;
        let (given, taken) = (producers.1, consumers.1);
        let tokens = net[place].tokens();
        if net.users(place).len() != producers.0.len() + consumers.0.len()
            || given + taken + u128::from(tokens) > MAX_TOKENS
        {
            return None;
        }
        let step = given.gcd(&taken) as i128;
        for turn in &consumers.0 {
            let consumer = (turn.transition, taken as u64);
            let lead = tokens + (taken - turn.before - turn.weight) as u64;
            if producers.0.is_empty() {
                self.channels.push(Channel { producer: None, consumer, tokens: lead });
            }
            for giver in &producers.0 {
                // A producer only matters if it can be the one that gives the last token that a firing needs.
                let tokens = lead + giver.before as u64;
                if (-1 - i128::from(tokens)).rem_euclid(step) < giver.weight as i128 {
                    self.channels.push(Channel {
                        producer: Some((giver.transition, given as u64)),
                        consumer,
                        tokens,
                    });
                }
            }
        }
        let Some(capacity) = net[place].capacity() else { return Some(()) };
        let end = |turn: &Turn| (turn.transition, turn.weight as u64);
        match (&producers.0[..], &consumers.0[..]) {
            ([], _) => {}
            ([filler], [] | [_])
                if consumers.0.iter().all(|own| own.transition != filler.transition) =>
            {
                let producer = consumers.0.first().map(end);
                self.channels.push(Channel {
                    producer,
                    consumer: end(filler),
                    tokens: capacity.checked_sub(tokens)?,
                });
            }
            _ => return None,
        }
        Some(())
    }

    /// The numbers of the channels, as edges from each consumer to its producer, or to itself without one.
    pub(super) fn inputs(&self) -> Graph<usize> {
        let edge = |(index, channel): (usize, &Channel)| {
            (
                channel.consumer.0.index(),
                channel.producer.unwrap_or(channel.consumer).0.index(),
                index,
            )
        };
        Graph::from_edges(
            self.net.transitions().len(),
            self.channels.iter().enumerate().map(edge).collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn phases_get_channels_of_their_own_and_rivals_are_refused() {
        let text = "tr make -> p*3\ntr a p x -> y\ntr b p*2 y -> x\npl x (1)";
        let net: Net = text.parse().unwrap();
        let dataflow = Dataflow::new(&net, &Limits::default()).unwrap();
        let of_p = dataflow.channels.iter().filter(|own| own.consumer.1 == 3);
        assert_eq!(of_p.map(|own| own.tokens).collect::<Vec<_>>(), [2, 0]);
        let rivals: Net = text.replace("x (1)", "x (2)").parse().unwrap();
        assert!(Dataflow::new(&rivals, &Limits::default()).is_err());
    }
}
