//! A dataflow graph as a marked graph without weights.
//!
//! If `make` gives 2 tokens and `use` takes 3, they repeat as 3 firings to 2. Each gets that many
//! copies, which fire in turn, and each copy of `use` waits for the copy of `make` that gives its
//! last token.

use num_integer::Integer;
use num_rational::Ratio;

use super::Dataflow;
use super::channels::Channel;
use crate::net::{ArcKind, TransitionId};
use crate::{Error, Net, NetBuilder, Result};

const MAX_PLACES: u64 = 400_000;

pub(crate) struct Expansion {
    pub(crate) net: Net,
    /// For each transition: its first copy, and how many it has.
    copies: Vec<(usize, u64)>,
}

/// The repetition vector: the least firing counts with which each channel gets as many tokens as it
/// loses.
pub(super) fn repetitions(size: usize, channels: &[Channel], most: u64) -> Option<Vec<u64>> {
    let mut neighbours = vec![Vec::new(); size];
    for &Channel { producer, consumer: (to, taken), .. } in channels {
        if let Some((from, given)) = producer {
            let ratio = Ratio::new(u128::from(given), u128::from(taken));
            neighbours[from.index()].push((to.index(), ratio));
            neighbours[to.index()].push((from.index(), ratio.recip()));
        }
    }
    let mut rates = vec![None; size];
    let mut counts = vec![0; size];
    for start in 0..size {
        if rates[start].is_some() {
            continue;
        }
        rates[start] = Some(Ratio::ONE);
        let mut part = vec![start];
        let mut next = 0;
        let mut common = 1_u128;
        while let Some(&node) = part.get(next) {
            for &(other, ratio) in &neighbours[node] {
                let rate: Ratio<u128> = rates[node]? * ratio;
                common = common.lcm(&(*rate.denom()).min(u64::MAX.into()));
                if common.max(*rate.numer()) > most.into() {
                    return None;
                }
                match rates[other].replace(rate) {
                    None => part.push(other),
                    Some(known) if known != rate => return None,
                    Some(_) => {}
                }
            }
            next += 1;
        }
        for node in part {
            counts[node] = u64::try_from((rates[node]? * common).to_integer()).ok()?;
        }
    }
    Some(counts)
}

impl Expansion {
    pub(crate) fn new(Dataflow { net, channels }: &Dataflow<'_>) -> Result<Self> {
        let refusal =
            |reason: &str| Error::not_applicable(format!("not a weighted marked graph: {reason}"));
        let size = |counts: &Vec<u64>| {
            channels
                .iter()
                .map(|channel| counts[channel.consumer.0.index()])
                .chain(counts.iter().copied())
                .fold(0, u64::saturating_add)
        };
        let counts = repetitions(net.transitions().len(), channels, MAX_PLACES)
            .filter(|counts| size(counts) <= MAX_PLACES);
        let counts = counts
            .ok_or_else(|| refusal("its weights do not balance, or only over too many firings"))?;
        let mut builder = NetBuilder::new();
        let mut copies = Vec::new();
        let mut total = 0;
        for (transition, &count) in net.transitions().zip(&counts) {
            copies.push((total, count));
            for _ in 0..count {
                let copy = builder.transition(&format!("t{total}"));
                builder.interval(copy, net[transition].interval());
                total += 1;
            }
        }
        let copy = |transition: TransitionId, index: u64| {
            TransitionId::new(copies[transition.index()].0 + index as usize)
        };
        let mut places = 0;
        let mut link = |from: Option<TransitionId>, to: TransitionId, tokens: u64| {
            let place = builder.place(&format!("p{places}"));
            places += 1;
            builder.tokens(place, tokens).arc(to, ArcKind::Input, place, 1);
            if let Some(from) = from {
                builder.arc(from, ArcKind::Output, place, 1);
            }
        };
        for (transition, &count) in net.transitions().zip(&counts) {
            for index in 0..count {
                link(
                    Some(copy(transition, (index + count - 1) % count)),
                    copy(transition, index),
                    u64::from(index == 0),
                );
            }
        }
        for &Channel { producer, consumer: (to, taken), tokens } in channels {
            let count = counts[to.index()];
            for index in 0..count {
                let Some((from, given)) = producer else {
                    link(None, copy(to, index), (tokens / taken + count - 1 - index) / count);
                    continue;
                };
                // The firing of the producer, from 0, that gives the last token. It is negative for an initial one.
                let needed = i128::from(index + 1) * i128::from(taken) - i128::from(tokens);
                let (round, giver) = (needed - 1)
                    .div_euclid(given.into())
                    .div_mod_floor(&counts[from.index()].into());
                link(Some(copy(from, giver as u64)), copy(to, index), round.unsigned_abs() as u64);
            }
        }
        Ok(Self { net: builder.build()?, copies })
    }

    pub(crate) fn repetitions(&self, transition: TransitionId) -> u64 {
        self.copies[transition.index()].1
    }

    /// The copy that makes a firing, counted from 1, and which of its own firings that is.
    pub(crate) fn copy(&self, transition: TransitionId, firing: u64) -> (TransitionId, u64) {
        let (first, count) = self.copies[transition.index()];
        (TransitionId::new(first + ((firing - 1) % count) as usize), (firing - 1) / count + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_transition_gets_a_copy_for_each_firing_of_a_round() {
        let net: Net = "tr make [1,1] -> p*2\ntr use [1,1] p*3 ->".parse().unwrap();
        let expansion = Expansion::new(&Dataflow::new(&net, &Default::default()).unwrap()).unwrap();
        let [make, consume] = ["make", "use"].map(|name| net.transition(name).unwrap());
        assert_eq!([expansion.repetitions(make), expansion.repetitions(consume)], [3, 2]);
        assert_eq!(expansion.copy(make, 4), (expansion.copy(make, 1).0, 2));
    }
}
