//! Brute force over integer clocks, which gives exact dates and cycle times when intervals are closed
//! and the net is regular. In any other net it gives some of the runs.

use std::collections::BTreeSet;

use petrival::Interval;
use petrival::time::End;

use super::{Explored, Plain, Tokens, explore};

/// An edge without a transition lets one unit of time pass.
pub type Clocks = Explored<(Tokens, Vec<i64>), Option<usize>>;

/// A date or a delay, and whether it is guaranteed.
pub type Promise = (Option<Interval>, bool);

impl Plain {
    pub fn clocks(&self, most: usize) -> Option<Clocks> {
        assert!(
            self.rules.iter().all(|rule| !rule.lower.1 && rule.upper.is_none_or(|upper| !upper.1))
        );
        explore((self.initial.clone(), vec![0; 2 * self.rules.len()]), most, |(tokens, clocks)| {
            let enabled = self.running(tokens);
            let fire = |&fired: &usize| {
                Some((
                    Some(fired),
                    (self.fire(fired, tokens).0, self.clocks_after(fired, tokens, clocks, 1)?),
                ))
            };
            let ready = enabled.iter().copied().filter(|&t| clocks[t] >= self.rules[t].lower.0);
            let mut edges: Vec<_> =
                self.foremost(ready.collect()).iter().filter_map(fire).collect();
            if !enabled.is_empty()
                && enabled
                    .iter()
                    .all(|&t| self.rules[t].upper.is_none_or(|upper| clocks[t] < upper.0))
            {
                let mut later = clocks.clone();
                enabled.iter().for_each(|&t| {
                    later[self.rules.len() + t] = 0;
                    later[t] =
                        (later[t] + 1).min(self.rules[t].upper.unwrap_or(self.rules[t].lower).0)
                });
                edges.push((None, (tokens.clone(), later)));
            }
            edges
        })
    }
}

impl Clocks {
    /// The times from `starts` to a firing of `observed` after exactly `after` firings of `counted` transitions.
    fn until(&self, starts: Vec<usize>, observed: usize, counted: &[usize], after: u64) -> Promise {
        let step = |_, t, _, count: i64| {
            let next = count + i64::from(counted.contains(&t));
            (t == observed && count == after as i64, (next <= after as i64).then_some(next))
        };
        self.timed(starts.into_iter().map(|state| (state, 0)).collect(), false, step)
    }

    /// The times from some states, each with a count, to the firings that `step` observes. It also gives
    /// the count to go on with. The set of states at each date is followed until that set repeats.
    pub fn timed(
        &self,
        mut now: BTreeSet<(usize, i64)>,
        has_zero: bool,
        step: impl Fn(usize, usize, usize, i64) -> (bool, Option<i64>),
    ) -> Promise {
        let (mut history, mut dates, mut dies) =
            (Vec::new(), Vec::from_iter(has_zero.then_some(0)), false);
        while !now.is_empty() && !history.contains(&now) {
            history.push(now.clone());
            let (mut stack, mut later): (Vec<_>, _) =
                (now.iter().copied().collect(), BTreeSet::new());
            while let Some((state, count)) = stack.pop() {
                dies |= self.edges[state].is_empty();
                for &(label, target) in &self.edges[state] {
                    let Some(t) = label else {
                        later.insert((target, count));
                        continue;
                    };
                    let (is_observed, next) = step(state, t, target, count);
                    if is_observed {
                        dates.push(history.len() - 1);
                    }
                    stack.extend(next.map(|next| (target, next)).filter(|&next| now.insert(next)));
                }
            }
            now = later;
        }
        let (Some(&first), Some(&last)) = (dates.first(), dates.last()) else {
            return (None, false);
        };
        let recurs = history
            .iter()
            .position(|earlier| *earlier == now)
            .is_some_and(|since| last >= since && dates.len() > usize::from(has_zero));
        let upper = if recurs { End::Infinite } else { End::Closed((last as i64).into()) };
        (
            Some(Interval::new(End::Closed((first as i64).into()), upper).unwrap()),
            !dies && now.is_empty() && last + 1 >= history.len(),
        )
    }

    pub fn date(&self, t: usize, firing: u64) -> Promise {
        self.until(vec![0], t, &[t], firing - 1)
    }

    /// The dates of `t` between two firings of `closers`.
    pub fn in_cycle(&self, t: usize, closers: &[usize], cycle: u64) -> Option<Interval> {
        self.until(vec![0], t, closers, cycle - 1).0
    }

    pub fn delay(&self, from: usize, to: usize) -> Promise {
        self.until(
            self.edges
                .iter()
                .flatten()
                .filter(|edge| edge.0 == Some(from))
                .map(|edge| edge.1)
                .collect(),
            to,
            &[to],
            0,
        )
    }

    /// Whether a cycle among `inside` has a positive sum, with these weights for a tick and for `t`.
    fn gains(&self, inside: &[bool], t: usize, tick: i128, firing: i128) -> bool {
        let (mut best, size) =
            (vec![0_i128; inside.len()], inside.iter().filter(|&&is| is).count());
        (0..=size).all(|_| {
            let mut changed = false;
            for state in (0..inside.len()).filter(|&state| inside[state]) {
                for &(label, target) in self.edges[state].iter().filter(|edge| inside[edge.1]) {
                    let reached = best[state]
                        + label.map_or(tick, |fired| if fired == t { firing } else { 0 });
                    changed |= reached > best[target];
                    best[target] = best[target].max(reached);
                }
            }
            changed
        })
    }

    /// The strongly connected sets of states in which `t` can fire for ever.
    fn homes(&self, t: usize) -> Vec<Vec<bool>> {
        let mut homes: Vec<Vec<bool>> = Vec::new();
        for state in 0..self.states.len() {
            for &(_, target) in self.edges[state].iter().filter(|edge| edge.0 == Some(t)) {
                let back = (!homes.iter().any(|home| home[state]))
                    .then(|| self.leading_to(|other| other == state));
                if let Some(back) = back.filter(|back| back[target]) {
                    let onwards = explore(state, usize::MAX, |&from| self.edges[from].clone())
                        .unwrap()
                        .states;
                    let mut home = vec![false; back.len()];
                    onwards.into_iter().for_each(|other| home[other] = back[other]);
                    homes.push(home);
                }
            }
        }
        homes
    }

    /// Whether no cycle beats an end of the claimed cycle time.
    pub fn has_cycle_time_within(&self, t: usize, claimed: Option<Interval>) -> bool {
        let homes = self.homes(t);
        let Some(claimed) = claimed else { return homes.is_empty() };
        [(claimed.lower(), -1), (claimed.upper(), 1)].into_iter().all(|(end, sign)| {
            end.value().is_none_or(|ratio| {
                !homes.iter().any(|home| {
                    self.gains(home, t, sign * ratio.denominator(), -sign * ratio.numerator())
                })
            })
        })
    }

    /// Whether no cycle beats an end of the claimed cycle time, and some cycle beats anything inside it.
    pub fn has_cycle_time(&self, t: usize, claimed: Option<Interval>) -> bool {
        let homes = self.homes(t);
        let Some(claimed) = claimed else { return homes.is_empty() };
        let gains = |tick, firing| homes.iter().any(|home| self.gains(home, t, tick, firing));
        let fine = self.states.len() as i128 + 1;
        let is_extreme = |end: End, sign: i128| match end
            .value()
            .map(|ratio| (ratio.numerator(), ratio.denominator()))
        {
            Some((p, q)) => {
                !end.is_open()
                    && !gains(sign * q, -sign * p)
                    && gains(sign * q * fine, -sign * p * fine + 1)
            }
            None => gains(1, -fine),
        };
        is_extreme(claimed.lower(), -1) && is_extreme(claimed.upper(), 1)
    }
}
