//! Difference constraints by Floyd-Warshall: the textbook class graph, and the dates of a sequence.

use petrival::Interval;
use petrival::time::End;

use super::{Explored, Plain, Rule, Tokens, explore};

/// A value, and whether the difference may equal it.
type Bound = (i64, bool);
const NONE: Bound = (i64::MAX, true);
const ZERO: Bound = (0, true);

/// Entry `[i][j]` bounds variable `i` minus variable `j`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Zone(Vec<Vec<Bound>>);

impl Zone {
    fn free(size: usize) -> Self {
        Self(
            (0..size)
                .map(|i| (0..size).map(|j| if i == j { ZERO } else { NONE }).collect())
                .collect(),
        )
    }

    fn at_most(&mut self, i: usize, j: usize, bound: Bound) {
        self.0[i][j] = self.0[i][j].min(bound);
    }

    fn not_before(&mut self, i: usize, since: usize, rule: &Rule) {
        self.at_most(since, i, (-rule.lower.0, !rule.lower.1));
    }

    fn not_after(&mut self, i: usize, since: usize, rule: &Rule) {
        self.at_most(i, since, rule.upper.map_or(NONE, |(value, open)| (value, !open)));
    }

    fn closed(mut self) -> Option<Self> {
        let size = self.0.len();
        for k in 0..size {
            for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
                let (a, b) = (self.0[i][k], self.0[k][j]);
                if a != NONE && b != NONE {
                    self.at_most(i, j, (a.0 + b.0, a.1 && b.1));
                }
            }
            if (0..size).any(|i| self.0[i][i] < ZERO) {
                return None;
            }
        }
        Some(self)
    }

    /// The range of variable `to` minus variable `from`.
    pub fn between(&self, from: usize, to: usize) -> Interval {
        let end = |bound: Bound, sign: i64| match bound {
            NONE => End::Infinite,
            (value, true) => End::Closed((sign * value).into()),
            (value, false) => End::Open((sign * value).into()),
        };
        Interval::new(end(self.0[from][to], -1), end(self.0[to][from], 1)).unwrap()
    }
}

impl Plain {
    /// All constraints among the dates of a sequence, where date 0 is the start, if it is feasible.
    pub fn dates(&self, sequence: &[usize]) -> Option<Zone> {
        let (mut zone, mut tokens, mut since) =
            (Zone::free(sequence.len() + 1), self.initial.clone(), vec![0; self.rules.len()]);
        for (&fired, step) in sequence.iter().zip(1..) {
            if !self.enables(fired, &tokens) {
                return None;
            }
            zone.at_most(step - 1, step, ZERO);
            zone.not_before(step, since[fired], &self.rules[fired]);
            self.enabled(&tokens)
                .into_iter()
                .for_each(|t| zone.not_after(step, since[t], &self.rules[t]));
            let keeps;
            (tokens, keeps) = self.fire(fired, &tokens);
            (0..since.len()).filter(|&t| !keeps[t]).for_each(|t| since[t] = step);
        }
        zone.closed()
    }

    /// Every feasible sequence with its dates, or `None` if one is longer than `length` or there are more than `most`.
    pub fn sequences(&self, length: usize, most: usize) -> Option<Vec<(Vec<usize>, Zone)>> {
        let (mut found, mut next) = (vec![(Vec::new(), Zone::free(1))], 0);
        while let Some((sequence, _)) = found.get(next).cloned() {
            if sequence.len() > length || found.len() > most {
                return None;
            }
            let longer = (0..self.rules.len()).map(|t| [&sequence[..], &[t]].concat());
            found
                .extend(longer.filter_map(|longer| self.dates(&longer).map(|zone| (longer, zone))));
            next += 1;
        }
        Some(found)
    }

    /// A domain in which the variables that have a `source` take their constraints from `old`.
    fn domain(
        &self,
        tokens: &Tokens,
        old: &Zone,
        now: usize,
        source: impl Fn(usize) -> Option<usize>,
    ) -> Zone {
        let enabled = self.enabled(tokens);
        let sources: Vec<Option<usize>> =
            [Some(now)].into_iter().chain(enabled.iter().map(|&t| source(t))).collect();
        let mut zone = Zone::free(sources.len());
        for (i, from) in sources.iter().enumerate() {
            match from {
                Some(from) => sources.iter().enumerate().for_each(|(j, to)| {
                    to.iter().for_each(|&to| zone.at_most(i, j, old.0[*from][to]))
                }),
                None => {
                    zone.not_before(i, 0, &self.rules[enabled[i - 1]]);
                    zone.not_after(i, 0, &self.rules[enabled[i - 1]]);
                }
            }
        }
        zone.closed().unwrap()
    }

    pub fn classes(&self, most: usize) -> Option<Explored<(Tokens, Zone), usize>> {
        explore(
            (self.initial.clone(), self.domain(&self.initial, &Zone::free(1), 0, |_| None)),
            most,
            |(tokens, zone)| {
                let enabled = self.enabled(tokens);
                let successor = |(&fired, variable): (&usize, usize)| {
                    let mut first = zone.clone();
                    (1..=enabled.len()).for_each(|other| first.at_most(variable, other, ZERO));
                    let (first, (after, keeps)) = (first.closed()?, self.fire(fired, tokens));
                    let domain = self.domain(&after, &first, variable, |t| {
                        enabled.iter().position(|&old| old == t && keeps[t]).map(|index| index + 1)
                    });
                    Some((fired, (after, domain)))
                };
                enabled.iter().zip(1..).filter_map(successor).collect()
            },
        )
    }
}
