//! One linear programme for each sequence, solved by Fourier-Motzkin elimination. It is exact with
//! priorities and stopwatches.

use std::collections::BTreeMap;
use std::ops::Range;

use petrival::time::End;
use petrival::{Interval, Time};

use super::clocks::Promise;
use super::watches::{Truth, Watch};
use super::{Plain, Tokens};

/// For each left side, its least limit and whether it may equal that.
type System = BTreeMap<Vec<Time>, (Time, bool)>;

fn add(system: &mut System, factors: Vec<Time>, limit: Time, is_closed: bool) {
    let lead = factors.iter().map(|&a| a.max(-a)).find(|&a| a != Time::ZERO).unwrap_or(Time::ONE);
    let bound = (limit.over(lead).unwrap(), is_closed);
    let known =
        system.entry(factors.iter().map(|a| a.over(lead).unwrap()).collect()).or_insert(bound);
    *known = bound.min(*known);
}

fn eliminate(system: &System, unknown: usize) -> System {
    let mut rest = System::new();
    for (above, &(a, a_closed)) in system {
        if above[unknown] == Time::ZERO {
            add(&mut rest, above.clone(), a, a_closed);
        }
        for (below, &(b, b_closed)) in
            system.iter().filter(|row| above[unknown] > Time::ZERO && row.0[unknown] < Time::ZERO)
        {
            let mix = |x: Time, y: Time| {
                x.over(above[unknown]).unwrap().minus(y.over(below[unknown]).unwrap()).unwrap()
            };
            add(
                &mut rest,
                above.iter().zip(below).map(|(&x, &y)| mix(x, y)).collect(),
                mix(a, b),
                a_closed && b_closed,
            );
        }
    }
    rest
}

/// The runs of a sequence. The unknowns are the delays before its firings, in ticks.
#[derive(Clone)]
pub struct Runs {
    pub sequence: Vec<usize>,
    /// Before each firing, and after the last.
    pub markings: Vec<Tokens>,
    /// For each transition, the delays during which its clock has run.
    clocks: Vec<Vec<usize>>,
    /// For each transition, how many of those delays lay before the last firing that lost a tie to it.
    passed_over: Vec<Option<usize>>,
    /// A sum of delays, a sign, the limit of their product, and whether it may equal that.
    bounds: Vec<(Vec<usize>, i64, i64, bool)>,
}

impl Runs {
    pub fn tokens(&self) -> &Tokens {
        self.markings.last().unwrap()
    }

    /// The values of a sum of delays, or `None` if there is no run.
    pub fn range(&self, delays: Range<usize>) -> Option<Interval> {
        let (count, mut system) = (self.sequence.len(), System::new());
        let row = |terms: &[usize], sign: i64, own: i64| {
            (0..count)
                .map(|i| sign * i64::from(terms.contains(&i)))
                .chain([own])
                .map(Time::from)
                .collect()
        };
        for (terms, sign, limit, is_closed) in &self.bounds {
            add(&mut system, row(terms, *sign, 0), (*limit).into(), *is_closed);
        }
        for sign in [1, -1] {
            add(&mut system, row(&Vec::from_iter(delays.clone()), sign, -sign), Time::ZERO, true);
        }
        let system = (0..count).rev().fold(system, |system, unknown| eliminate(&system, unknown));
        let end = |own: i64| {
            let &(limit, is_closed) = system.get(&row(&[], 0, own))?;
            let value = if own < 0 { -limit } else { limit };
            Some(if is_closed { End::Closed(value) } else { End::Open(value) })
        };
        if system.get(&row(&[], 0, 0)).is_some_and(|&bound| bound < (Time::ZERO, true)) {
            return None;
        }
        Interval::new(end(-1).unwrap(), end(1).unwrap_or(End::Infinite)).ok()
    }

    /// Whether the firings can have these dates.
    pub fn allow(&self, dates: &[Time]) -> bool {
        let delay =
            |i: usize| dates[i].minus(if i == 0 { Time::ZERO } else { dates[i - 1] }).unwrap();
        self.bounds.iter().all(|(terms, sign, limit, is_closed)| {
            let sum = terms.iter().fold(Time::ZERO, |sum, &i| sum.plus(delay(i)).unwrap());
            (sum.times((*sign).into()).unwrap(), true) <= ((*limit).into(), *is_closed)
        })
    }
}

impl Plain {
    pub fn no_firings(&self) -> Runs {
        Runs {
            sequence: vec![],
            markings: vec![self.initial.clone()],
            clocks: vec![vec![]; self.rules.len()],
            passed_over: vec![None; self.rules.len()],
            bounds: vec![],
        }
    }

    /// The bounds of one more firing, if the marking allows it. They may have no solution.
    pub fn then(&self, runs: &Runs, fired: usize) -> Option<Runs> {
        let (mut next, step, running) =
            (runs.clone(), runs.sequence.len(), self.running(runs.tokens()));
        running.contains(&fired).then_some(())?;
        next.bounds.push((vec![step], -1, 0, true));
        for &t in &running {
            next.clocks[t].push(step);
            let (clock, (least, is_open)) = (&next.clocks[t], self.rules[t].lower);
            next.bounds.extend(
                self.rules[t].upper.map(|(most, is_open)| (clock.clone(), 1, most, !is_open)),
            );
            next.bounds.extend((t == fired).then(|| (clock.clone(), -1, -least, !is_open)));
            next.bounds.extend(self.outranks[t][fired].then(|| (clock.clone(), 1, least, is_open)));
            if self.wins[t][fired] {
                next.bounds
                    .extend(self.rules[t].upper.map(|(most, _)| (clock.clone(), 1, most, false)));
                next.passed_over[t] = Some(clock.len());
            }
            if let Some(before) = next.passed_over[t]
                && t == fired
            {
                next.bounds.push((clock[before..].to_vec(), -1, 0, false));
            }
        }
        let (after, keeps) = self.fire(fired, runs.tokens());
        for t in (0..keeps.len()).filter(|&t| !keeps[t]) {
            next.clocks[t].clear();
            next.passed_over[t] = None;
        }
        next.sequence.push(fired);
        next.markings.push(after);
        Some(next)
    }

    /// Whether a dated sequence is a run.
    pub fn is_run(&self, run: &[(petrival::net::TransitionId, Time)]) -> bool {
        let dates: Vec<Time> =
            run.iter().map(|step| step.1.times(self.ticks.into()).unwrap()).collect();
        run.iter()
            .try_fold(self.no_firings(), |runs, step| self.then(&runs, step.0.index()))
            .is_some_and(|runs| runs.allow(&dates))
    }

    /// Every sequence that has a run, unless there are more than `most` or they are long.
    pub fn all_runs(&self, most: usize) -> Option<Vec<Runs>> {
        let (mut all, mut done) = (vec![self.no_firings()], 0);
        while let Some(runs) = all.get(done).cloned() {
            (all.len() <= most && runs.sequence.len() < 8).then_some(())?;
            all.extend(
                (0..self.rules.len())
                    .filter_map(|t| self.then(&runs, t))
                    .filter(|next| next.range(0..0).is_some()),
            );
            done += 1;
        }
        Some(all)
    }

    /// What all the sequences show of a watch. `waiting` gives the starts that stop at the last firing
    /// of one, and those that go on.
    fn measure(&self, all: &[Runs], waiting: impl Fn(&Runs) -> [Vec<usize>; 2]) -> Promise {
        let (mut values, mut waits, mut dies) = (None::<Interval>, Vec::new(), false);
        for runs in all {
            let ([stopped, running], time) =
                (waiting(runs), |start| runs.range(start..runs.sequence.len()).unwrap());
            for window in stopped.into_iter().map(time) {
                values = Some(values.map_or(window, |known| known.hull(&window)));
            }
            dies |= !running.is_empty() && self.running(runs.tokens()).is_empty();
            waits.extend(running.into_iter().map(time));
        }
        let is_kept = |values: Interval| {
            values.upper() != End::Infinite
                && waits.iter().all(|wait| values.hull(wait).upper() == values.upper())
        };
        (values, !dies && values.is_some_and(is_kept))
    }

    pub fn first_date(&self, all: &[Runs], t: usize) -> Promise {
        self.measure(all, |runs| match runs.sequence.iter().position(|&fired| fired == t) {
            Some(step) if step + 1 == runs.sequence.len() => [vec![0], vec![]],
            Some(_) => [vec![], vec![]],
            None => [vec![], vec![0]],
        })
    }

    pub fn delay(&self, all: &[Runs], watch: &Watch) -> Truth {
        let flying = |runs: &Runs| {
            runs.sequence
                .iter()
                .fold(watch.opening(&self.initial).0, |flying, &t| watch.flying_after(t, flying))
        };
        if all.iter().any(|runs| flying(runs) < 0) {
            return Truth::Misordered;
        }
        Truth::Is(self.measure(all, |runs| {
            let (mut flying, first) = watch.opening(&self.initial);
            let mut watches: Vec<(usize, i64)> =
                first.into_iter().map(|countdown| (0, countdown)).collect();
            for (step, &t) in runs.sequence.iter().enumerate() {
                flying = watch.flying_after(t, flying);
                let (counts, starts) =
                    watch.effect(self, t, &runs.markings[step], &runs.markings[step + 1], flying);
                watches.retain(|watch| watch.1 > 0);
                watches.iter_mut().for_each(|watch| watch.1 -= counts);
                watches.extend(starts.into_iter().map(|countdown| (step + 1, countdown)));
            }
            [true, false].map(|has_stopped| {
                watches
                    .iter()
                    .filter(|watch| (watch.1 <= 0) == has_stopped)
                    .map(|watch| watch.0)
                    .collect()
            })
        }))
    }
}
