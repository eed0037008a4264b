//! The exact windows of a firing sequence, in time linear in its length.
//!
//! Dates are variables, and date 0 is the origin. Going forward, a canonical matrix holds only the
//! dates that a running clock or a pin still refers to. A date that leaves it keeps its bounds
//! against those that stay, and going backward these give its window.
//!
//! A priority is one more bound on a difference. A tie is two: the loser fires strictly before the
//! winner's deadline, and the winner strictly after the loser. Stopwatches need the linear programme of `programme`.

use super::problem::{Pin, Problem, Refusal, Solution};
use std::collections::{BTreeMap, BTreeSet};

use super::bound::{Lane, decode, encode, negated};
use super::moves::is_clocked;
use super::programme;
use crate::net::{ClockChange, Firing, TransitionId};
use crate::time::{End, Scale, Side, Time};
use crate::{Error, Interval, Result, Stop};

/// How ends become bounds.
#[derive(Clone, Copy)]
struct Coding {
    scale: Scale,
    /// If this is set, an open end is moved inwards by one tick and closed.
    closing: bool,
}

impl Coding {
    fn bounds(self, interval: Interval) -> Result<[i128; 2]> {
        let [below, above] = Side::BOTH.map(|side| encode(interval.end(side), side, self.scale));
        Ok([below?, above?].map(|bound| self.closed(bound)))
    }

    fn closed(self, bound: i128) -> i128 {
        bound - i128::from(self.closing && bound & 1 == 0)
    }
}

impl Problem<'_> {
    fn intervals(&self) -> impl Iterator<Item = Interval> {
        self.net
            .transitions()
            .map(|t| self.net[t].interval())
            .chain(self.pins.iter().map(|pin| pin.range))
    }

    fn scale(&self) -> Result<Scale> {
        Scale::of(self.intervals().flat_map(Interval::values))
    }

    pub(crate) fn solve(&self) -> Result<Solution> {
        if self.net.has_stopwatches() {
            return programme::solve(self);
        }
        self.solve_with(Coding { scale: self.scale()?, closing: false })
    }

    /// The dates of the earliest or the latest run, or `None` if there is no run. Open ends are
    /// approached, and steps with no latest date happen as early as they can.
    pub(crate) fn schedule(&self, side: Side) -> Result<Option<Vec<Time>>> {
        if self.net.has_stopwatches() {
            return programme::schedule(self, side);
        }
        // A contradiction is a cycle of at most one constraint for each date, so with more parts than
        // dates, closing the open ends by one part of a tick never makes one.
        let has_open_end = self.net.has_timed_scheduling()
            || self.net.has_ties()
            || self
                .intervals()
                .any(|i| Side::BOTH.iter().any(|&side| matches!(i.end(side), End::Open(_))));
        let parts =
            if has_open_end { 10_i128.pow((self.transitions.len() + 2).ilog10() + 1) } else { 1 };
        let coding = Coding { scale: self.scale()?.split(parts)?, closing: true };
        let mut solution = self.solve_with(coding)?;
        let bounded = solution.windows.iter().take_while(|window| window.is_bounded()).count();
        let unbounded = side == Side::Latest && bounded < solution.windows.len();
        if unbounded && solution.refusal.is_none() {
            let latest = solution.windows.iter().filter_map(|window| window.upper().value());
            let fixed =
                latest.zip(1..).map(|(date, to)| Pin { from: 0, to, range: Interval::point(date) });
            let mut pins: Vec<Pin> = self.pins.iter().copied().chain(fixed).collect();
            pins.sort_by_key(|pin| pin.to);
            solution = Problem { pins: &pins, ..*self }.solve_with(coding)?;
        }
        let side = if unbounded { Side::Earliest } else { side };
        Ok(solution.refusal.is_none().then(|| {
            solution.windows.iter().filter_map(|window| window.end(side).value()).collect()
        }))
    }

    fn solve_with(&self, coding: Coding) -> Result<Solution> {
        let greatest =
            self.intervals().flat_map(Interval::values).map(|value| value.max(-value)).max();
        let greatest = greatest.map_or(Ok(0), |time| coding.scale.ticks(time))?;
        // No sum has more terms than two paths through all the dates.
        match greatest.saturating_add(1).saturating_mul(2 * self.transitions.len() as i128 + 4) {
            reach if i64::holds(reach) => Pass::<i64>::new(*self, coding)?.run(),
            reach if i128::holds(reach) => Pass::<i128>::new(*self, coding)?.run(),
            _ => Err(Error::time_overflow()),
        }
    }
}

/// Bounds on "another date minus this one" and on "this one minus the other".
#[derive(Clone, Copy)]
struct Link<L> {
    other: u32,
    below: L,
    above: L,
}

struct Pass<'a, L> {
    problem: Problem<'a>,
    coding: Coding,
    statics: Vec<[L; 2]>,
    /// The date that last enabled each transition with a running clock.
    enabled_at: Vec<Option<u32>>,
    urgent: BTreeSet<TransitionId>,
    /// The enabled transitions that win some tie, each with the date at which it was last passed over.
    tie_winners: BTreeMap<TransitionId, Option<u32>>,
    /// For each date, how many clocks and pins refer to it, and its row while it is in the matrix.
    references: Vec<u32>,
    row_of: Vec<u32>,
    alive: Vec<u32>,
    matrix: Vec<Vec<L>>,
    /// The dates that have left the matrix, each with where its links end.
    retired: Vec<(u32, usize)>,
    links: Vec<Link<L>>,
}

impl<'a, L: Lane> Pass<'a, L> {
    fn new(problem: Problem<'a>, coding: Coding) -> Result<Self> {
        let Problem { net, transitions, pins, .. } = problem;
        let statics =
            net.transitions().map(|t| Ok(coding.bounds(net[t].interval())?.map(L::narrow)));
        let mut references = vec![0; transitions.len() + 1];
        pins.iter().for_each(|pin| references[pin.from] += 1);
        Ok(Self {
            problem,
            coding,
            statics: statics.collect::<Result<_>>()?,
            enabled_at: vec![None; net.transitions().len()],
            urgent: BTreeSet::new(),
            tie_winners: BTreeMap::new(),
            references,
            row_of: vec![0; transitions.len() + 1],
            alive: vec![0],
            matrix: vec![vec![L::ZERO]],
            retired: Vec::new(),
            links: Vec::new(),
        })
    }

    fn run(mut self) -> Result<Solution> {
        let Problem { net, transitions, mut pins, limits } = self.problem;
        let mut marking = net.initial_marking();
        let mut firing = Firing::new(net);
        let mut refusal = None;
        net.enabled(&marking).for_each(|t| self.set_clock(t, Some(0)));
        for (&fired, date) in transitions.iter().zip(1..) {
            if date % 1024 == 0 || self.alive.len() > 64 {
                limits.check()?;
                if size_of_val(&self.links[..]) + self.alive.len().pow(2) * L::BYTES > limits.memory
                {
                    return Err(Stop::Memory.into());
                }
            }
            let own;
            (own, pins) = pins.split_at(pins.iter().take_while(|pin| pin.to == date).count());
            refusal = match Refusal::by_marking(net, fired, &marking) {
                None => self.add_date(date, fired, &net.blockers(fired, &marking), own)?,
                refusal => refusal,
            };
            if refusal.is_some() {
                break;
            }
            for (&winner, passed_over) in &mut self.tie_winners {
                if net.wins_tie(winner, fired) && net.can_be_passed_over(winner) {
                    self.references[date] += 1;
                    if let Some(old) = passed_over.replace(date as u32) {
                        self.references[old as usize] -= 1;
                    }
                }
            }
            for &(transition, change) in firing.fire(net, fired, &mut marking)? {
                match change {
                    ClockChange::Started => self.set_clock(transition, Some(date as u32)),
                    ClockChange::Stopped => self.set_clock(transition, None),
                    ClockChange::Kept => {}
                }
            }
            own.iter().for_each(|pin| self.references[pin.from] -= 1);
            self.retire(|pass, old| old != date && pass.references[old] == 0);
        }
        self.retire(|_, _| true);
        Ok(Solution { windows: self.backward()?, refusal })
    }

    fn set_clock(&mut self, transition: TransitionId, date: Option<u32>) {
        if !is_clocked(self.problem.net, transition) {
            return;
        }
        if let Some(old) = std::mem::replace(&mut self.enabled_at[transition.index()], date) {
            self.references[old as usize] -= 1;
        }
        date.into_iter().for_each(|date| self.references[date as usize] += 1);
        if let Some(Some(passed_over)) = self.tie_winners.remove(&transition) {
            self.references[passed_over as usize] -= 1;
        }
        if date.is_some() && self.problem.net.wins_any_tie(transition) {
            self.tie_winners.insert(transition, None);
        }
        if date.is_none() {
            self.urgent.remove(&transition);
        } else if self.statics[transition.index()][1] != L::INFINITE {
            self.urgent.insert(transition);
        }
    }

    fn clock_row(&self, transition: TransitionId) -> Option<usize> {
        self.enabled_at[transition.index()].map(|date| self.row_of[date as usize] as usize)
    }

    /// Adds the date of a step to the matrix, or leaves the matrix as it is and says why not.
    fn add_date(
        &mut self,
        date: usize,
        fired: TransitionId,
        blockers: &[TransitionId],
        pins: &[Pin],
    ) -> Result<Option<Refusal>> {
        let size = self.alive.len();
        // `below[j]` bounds "date j minus the new one", and `above[j]` the opposite difference.
        let previous = self.row_of[date - 1] as usize;
        let mut below: Vec<L> = self.matrix.iter().map(|row| row[previous]).collect();
        let mut above = vec![L::INFINITE; size];
        let no_earlier = |below: &mut [L], since: usize, bound: L| {
            below
                .iter_mut()
                .zip(&self.matrix)
                .for_each(|(old, row)| *old = row[since].plus(bound).min(*old));
        };
        let no_later = |above: &mut [L], since: usize, bound: L| {
            if bound < above[since] {
                above
                    .iter_mut()
                    .zip(&self.matrix[since])
                    .for_each(|(old, &entry)| *old = bound.plus(entry).min(*old));
            }
        };
        if let Some(since) = self.clock_row(fired) {
            no_earlier(&mut below, since, self.statics[fired.index()][0]);
        }
        let mut when_ready = None;
        if let Some(&Some(passed_over)) = self.tie_winners.get(&fired) {
            when_ready = Some(below.clone());
            let later = L::narrow(self.coding.closed(i128::ZERO.strict()));
            no_earlier(&mut below, self.row_of[passed_over as usize] as usize, later);
        }
        let net = self.problem.net;
        for (transition, since) in self.urgent.iter().filter_map(|&t| Some((t, self.clock_row(t)?)))
        {
            let mut deadline = self.statics[transition.index()][1];
            if deadline.plus(when_ready.as_ref().unwrap_or(&below)[since]) < L::ZERO {
                return Ok(Some(Refusal::Overtaken(transition)));
            }
            if deadline.plus(below[since]) < L::ZERO {
                return Ok(Some(Refusal::PassedOver(transition)));
            }
            if net.wins_tie(transition, fired) && !net[transition].interval().upper().is_open() {
                deadline = L::narrow(self.coding.closed(deadline.strict().widen()));
                if deadline.plus(below[since]) < L::ZERO {
                    return Ok(Some(Refusal::LosesTie(transition)));
                }
            }
            no_later(&mut above, since, deadline);
        }
        for (higher, since) in blockers.iter().filter_map(|&t| Some((t, self.clock_row(t)?))) {
            let unready = self.coding.closed(negated(self.statics[higher.index()][0].widen()));
            if L::narrow(unready).plus(below[since]) < L::ZERO {
                return Ok(Some(Refusal::Outranked(higher)));
            }
            no_later(&mut above, since, L::narrow(unready));
        }
        for pin in pins {
            let since = self.row_of[pin.from] as usize;
            let [least, most] = self.coding.bounds(pin.range)?.map(L::narrow);
            if least.plus(above[since]).min(most.plus(below[since])).min(least.plus(most)) < L::ZERO
            {
                return Ok(Some(Refusal::Pinned(*pin, self.interval(below[since], above[since])?)));
            }
            no_earlier(&mut below, since, least);
            no_later(&mut above, since, most);
        }
        for (row, &to_new) in self.matrix.iter_mut().zip(&below) {
            row.iter_mut()
                .zip(&above)
                .for_each(|(entry, &from_new)| *entry = to_new.plus(from_new).min(*entry));
            row.push(to_new);
        }
        above.push(L::ZERO);
        self.matrix.push(above);
        self.alive.push(date as u32);
        self.row_of[date] = size as u32;
        Ok(None)
    }

    fn retire(&mut self, is_done: impl Fn(&Self, usize) -> bool) {
        for row in (1..self.alive.len()).rev() {
            if !is_done(self, self.alive[row] as usize) {
                continue;
            }
            let date = self.alive.swap_remove(row);
            let mut own = self.matrix.swap_remove(row);
            own.swap_remove(row);
            for ((&other, entries), above) in self.alive.iter().zip(&mut self.matrix).zip(own) {
                self.links.push(Link { other, below: entries.swap_remove(row), above });
            }
            self.retired.push((date, self.links.len()));
            if let Some(&moved) = self.alive.get(row) {
                self.row_of[moved as usize] = row as u32;
            }
        }
    }

    fn interval(&self, below: L, above: L) -> Result<Interval> {
        let scale = self.coding.scale;
        Interval::new(
            decode(below.widen(), Side::Earliest, scale)?,
            decode(above.widen(), Side::Latest, scale)?,
        )
    }

    fn backward(mut self) -> Result<Vec<Interval>> {
        let mut bounds = vec![(L::ZERO, L::ZERO); self.retired.len() + 1];
        while let Some((date, _)) = self.retired.pop() {
            let first = self.retired.last().map_or(0, |&(_, end)| end);
            bounds[date as usize] = self.links.drain(first..).fold(
                (L::INFINITE, L::INFINITE),
                |(below, above), link| {
                    let (other_below, other_above) = bounds[link.other as usize];
                    (
                        below.min(other_below.plus(link.below)),
                        above.min(other_above.plus(link.above)),
                    )
                },
            );
        }
        self.links = Vec::new();
        let mut windows = Vec::with_capacity(bounds.len());
        for &(below, above) in &bounds[1..] {
            windows.push(self.interval(below, above)?);
        }
        Ok(windows)
    }
}
