//! The runs of one sequence as a linear programme, which is exact with priorities and stopwatches.
//!
//! The unknowns are the delays between firings, and a clock is the sum of those during which it ran.
//! If `b [3,3]` is frozen from the first firing to the second and fires third, that is `d1 + d3 = 3`.
//! Two such sums can share delays in ways that no bounds on differences of dates express.
//!
//! Each firing adds one delay and a few constraints, and a window is the least and the greatest
//! value of a sum of delays.

use std::collections::BTreeMap;
use std::ops::Range;

use super::moves::is_clocked;
use super::problem::{Pin, Problem, Refusal, Solution};
use crate::limits::Work;
use crate::net::{ClockChange, Firing, Marking, TransitionId};
use crate::time::simplex::{Tableau, Value, Variable};
use crate::time::{End, Rational, Side};
use crate::{Interval, Limits, Net, Result, Time};

const ONE: &Rational = &Rational::ONE;

#[derive(Clone)]
pub(crate) struct Programme<'a> {
    net: &'a Net,
    limits: Limits,
    firing: Firing,
    marking: Marking,
    tableau: Tableau,
    /// The clocks and the date at the next firing.
    clocks: BTreeMap<TransitionId, Variable>,
    /// For each transition that has been passed over in a tie, how long its clock has run since.
    passed_over: BTreeMap<TransitionId, Variable>,
    date: Variable,
    /// One before each firing so far, and one before the next.
    delays: Vec<Variable>,
}

/// The clocks at one moment, kept so that a loop can be made to return to them.
pub(super) struct Moment {
    step: usize,
    marking: Marking,
    /// Each clock, and its value then.
    clocks: Vec<(Variable, Variable)>,
    /// For each transition that had been passed over, how long its clock had run since.
    passed_over: BTreeMap<TransitionId, Variable>,
}

impl<'a> Programme<'a> {
    pub(super) fn new(net: &'a Net, limits: &Limits) -> Self {
        let mut tableau = Tableau::default();
        let marking = net.initial_marking();
        let mut programme = Self {
            net,
            limits: limits.clone(),
            firing: Firing::new(net),
            marking: marking.clone(),
            date: tableau.sum([]),
            tableau,
            clocks: BTreeMap::new(),
            passed_over: BTreeMap::new(),
            delays: Vec::new(),
        };
        for transition in net.enabled(&marking) {
            programme.start_clock(transition);
        }
        programme.wait();
        programme
    }

    /// The runs of a sequence, if it has any.
    pub(crate) fn of(
        net: &'a Net,
        sequence: &[TransitionId],
        limits: &Limits,
    ) -> Result<Option<Self>> {
        let mut programme = Self::new(net, limits);
        Ok(programme.follow(sequence)?.then_some(programme))
    }

    pub(super) fn follow(&mut self, sequence: &[TransitionId]) -> Result<bool> {
        for &transition in sequence {
            if self.fire(transition, &[])?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn marking(&self) -> &Marking {
        &self.marking
    }

    pub(super) fn work(&self) -> Work {
        self.tableau.work()
    }

    pub(super) fn steps(&self) -> usize {
        self.delays.len() - 1
    }

    fn start_clock(&mut self, transition: TransitionId) {
        if is_clocked(self.net, transition) {
            let clock = self.tableau.sum([]);
            let upper = self.net[transition].interval().upper();
            self.tableau.set_bound(clock, Side::Latest, Value::of_end(upper, Side::Latest));
            self.clocks.insert(transition, clock);
        }
    }

    /// Adds the variable for the delay before the next firing. It starts at 0, which satisfies
    /// every bound.
    fn wait(&mut self) {
        let delay = self.tableau.variable();
        self.tableau.set_bound(delay, Side::Earliest, Some(Value::default()));
        for (&transition, &clock) in self.clocks.iter().chain(&self.passed_over) {
            if self.net.is_running(transition, &self.marking) {
                self.tableau.extend(clock, ONE, delay);
            }
        }
        self.tableau.extend(self.date, ONE, delay);
        self.delays.push(delay);
    }

    fn restrict(&mut self, variable: Variable, side: Side, end: End) -> Result<bool> {
        let Some(bound) = Value::of_end(end, side) else { return Ok(true) };
        self.tableau.restrict(variable, side, bound, &self.limits)
    }

    fn range(&mut self, sum: Variable) -> Result<Interval> {
        let [lower, upper] =
            Side::BOTH.map(|side| Value::to_end(self.tableau.optimise(sum, side, &self.limits)?));
        Interval::new(lower?, upper?)
    }

    /// A new variable for the time from after `from` firings to firing `to`, which may be the next.
    fn span(&mut self, from: usize, to: usize) -> Variable {
        if (from, to) == (0, self.delays.len()) {
            return self.tableau.sum([(self.date, ONE)]);
        }
        self.tableau.sum(self.delays[from..to].iter().map(|&delay| (delay, ONE)))
    }

    /// The exact time from after `from` firings to the last.
    pub(super) fn elapsed(&mut self, from: usize) -> Result<Interval> {
        let sum = self.span(from, self.steps());
        let range = self.range(sum);
        self.tableau.retire(sum);
        range
    }

    /// Whether time can pass after the last firing.
    pub(crate) fn can_last(mut self) -> Result<bool> {
        self.restrict(self.delays[self.steps()], Side::Earliest, End::Open(Time::ZERO))
    }

    /// Fires a transition within the pins that end at it, or else changes nothing and says why not.
    pub(super) fn fire(&mut self, fired: TransitionId, pins: &[Pin]) -> Result<Option<Refusal>> {
        self.limits.check_every(256, self.steps())?;
        if let Some(refusal) = Refusal::by_marking(self.net, fired, &self.marking) {
            return Ok(Some(refusal));
        }
        let mut sums = Vec::new();
        let refusal = self.admit(fired, pins, &mut sums)?;
        if refusal.is_some() {
            for &sum in &sums {
                for side in Side::BOTH {
                    self.tableau.set_bound(sum, side, None);
                }
            }
            if let Some(&clock) = self.clocks.get(&fired) {
                self.tableau.set_bound(clock, Side::Earliest, None);
            }
        } else {
            for winner in self.tie_winners(fired) {
                if self.net.can_be_passed_over(winner) {
                    sums.extend(self.passed_over.insert(winner, self.tableau.sum([])));
                }
            }
            for (transition, change) in
                self.firing.fire(self.net, fired, &mut self.marking)?.to_vec()
            {
                if change != ClockChange::Kept {
                    sums.extend(self.clocks.remove(&transition));
                    sums.extend(self.passed_over.remove(&transition));
                }
                if change == ClockChange::Started {
                    self.start_clock(transition);
                }
            }
            self.wait();
        }
        for sum in sums {
            self.tableau.retire(sum);
        }
        Ok(refusal)
    }

    /// The running transitions that win the tie with this one.
    fn tie_winners(&self, loser: TransitionId) -> Vec<TransitionId> {
        let wins = |&t: &TransitionId| {
            self.net.wins_tie(t, loser) && self.net.is_running(t, &self.marking)
        };
        if self.net.has_ties() {
            self.clocks.keys().copied().filter(wins).collect()
        } else {
            Vec::new()
        }
    }

    /// Adds the bounds of a firing, and lists the `sums` that it makes for them.
    fn admit(
        &mut self,
        fired: TransitionId,
        pins: &[Pin],
        sums: &mut Vec<Variable>,
    ) -> Result<Option<Refusal>> {
        let net = self.net;
        if let Some(&clock) = self.clocks.get(&fired)
            && !self.restrict(clock, Side::Earliest, net[fired].interval().lower())?
        {
            return self.overtaker(fired).map(|rival| Some(Refusal::Overtaken(rival)));
        }
        if let Some(&since) = self.passed_over.get(&fired) {
            let since = self.tableau.sum([(since, ONE)]);
            sums.push(since);
            if !self.restrict(since, Side::Earliest, End::Open(Time::ZERO))? {
                return self.overtaker(fired).map(|rival| Some(Refusal::PassedOver(rival)));
            }
        }
        for winner in self.tie_winners(fired) {
            if let End::Closed(deadline) = net[winner].interval().upper() {
                let age = self.tableau.sum([(self.clocks[&winner], ONE)]);
                sums.push(age);
                if !self.restrict(age, Side::Latest, End::Open(deadline))? {
                    return Ok(Some(Refusal::LosesTie(winner)));
                }
            }
        }
        for higher in net.blockers(fired, &self.marking) {
            let age = self.tableau.sum([(self.clocks[&higher], ONE)]);
            let ready = net[higher].interval();
            sums.push(age);
            if !self.restrict(
                age,
                Side::Latest,
                End::new(ready.start(), !ready.lower().is_open()),
            )? {
                return Ok(Some(Refusal::Outranked(higher)));
            }
        }
        for pin in pins {
            let span = self.span(pin.from, pin.to);
            sums.push(span);
            if !(self.restrict(span, Side::Earliest, pin.range.lower())?
                && self.restrict(span, Side::Latest, pin.range.upper())?)
            {
                self.tableau.set_bound(span, Side::Earliest, None);
                let free = self.span(pin.from, pin.to);
                sums.push(free);
                return Ok(Some(Refusal::Pinned(*pin, self.range(free)?)));
            }
        }
        Ok(None)
    }

    /// A transition that is at its deadline when the clock of `late` has gone as far as it can.
    fn overtaker(&mut self, late: TransitionId) -> Result<TransitionId> {
        let age = self.tableau.sum([(self.clocks[&late], ONE)]);
        self.tableau.optimise(age, Side::Latest, &self.limits)?;
        self.tableau.retire(age);
        let is_due = |&(&transition, &clock): &(&TransitionId, &Variable)| {
            self.net.is_running(transition, &self.marking)
                && self.tableau.bound(clock, Side::Latest) == Some(self.tableau.value(clock))
        };
        Ok(self.clocks.iter().find(is_due).map_or(late, |found| *found.0))
    }

    /// The moment of the last firing.
    pub(super) fn moment(&mut self) -> Moment {
        let pending = self.delays[self.steps()];
        let mut value_now = |transition: TransitionId, clock: Variable| {
            let rate =
                Rational::new(-i128::from(self.net.is_running(transition, &self.marking)), 1);
            self.tableau.sum([(clock, ONE), (pending, &rate)])
        };
        let clocks = self.clocks.iter().map(|(&t, &clock)| (clock, value_now(t, clock))).collect();
        let passed_over =
            self.passed_over.iter().map(|(&t, &since)| (t, value_now(t, since))).collect();
        Moment { step: self.steps(), marking: self.marking.clone(), clocks, passed_over }
    }

    /// Keeps only the runs whose clocks equal those of an earlier moment, and which can therefore
    /// repeat for ever. Returns the range of the time of one round, if there are such runs.
    pub(super) fn close_loop(&mut self, earlier: &Moment) -> Result<Option<Interval>> {
        if self.marking != earlier.marking {
            return Ok(None);
        }
        self.restore_clocks(earlier)
    }

    /// The same where the marking may have grown, but enables the same transitions as before.
    fn restore_clocks(&mut self, earlier: &Moment) -> Result<Option<Interval>> {
        let transitions: Vec<TransitionId> = self.clocks.keys().copied().collect();
        let zero = End::Closed(Time::ZERO);
        let moment = self.moment();
        // A transition that was free to fire at the start of the round must be free at its end too.
        for (transition, &now) in &moment.passed_over {
            let holds = match earlier.passed_over.get(transition) {
                Some(&then) => {
                    let gain = self.tableau.sum([(now, ONE), (then, &-ONE)]);
                    self.restrict(gain, Side::Earliest, zero)?
                }
                None => self.restrict(now, Side::Earliest, End::Open(Time::ZERO))?,
            };
            if !holds {
                return Ok(None);
            }
        }
        for ((transition, (clock, now)), &(old_clock, then)) in
            transitions.into_iter().zip(moment.clocks).zip(&earlier.clocks)
        {
            let interval = self.net[transition].interval();
            let blocks_after_delay = self.net.blocks_after_delay(transition);
            let gain = self.tableau.sum([(now, ONE), (then, &-ONE)]);
            // A clock without a deadline may grow from round to round, provided that its transition
            // blocks no further firing.
            let holds = match interval.is_bounded() {
                false if !blocks_after_delay => true,
                false
                    if clock == old_clock
                        && self.restrict(then, Side::Earliest, interval.lower())? =>
                {
                    true
                }
                _ => self.restrict(gain, Side::Latest, zero)?,
            };
            if !holds || !self.restrict(gain, Side::Earliest, zero)? {
                return Ok(None);
            }
        }
        let lap = self.elapsed(earlier.step)?.closure();
        // If some round takes time, only such rounds are kept, so that the rest of the path is
        // checked against them.
        let round = self.span(earlier.step, self.steps());
        self.restrict(round, Side::Earliest, End::Open(Time::ZERO))?;
        Ok(Some(lap))
    }

    /// The longest prefix of a problem that has runs, and what ends it.
    fn of_problem(problem: &Problem<'a>) -> Result<(Self, Option<Refusal>)> {
        let mut programme = Self::new(problem.net, problem.limits);
        let mut pins = problem.pins;
        for (&fired, step) in problem.transitions.iter().zip(1..) {
            let own;
            (own, pins) = pins.split_at(pins.iter().take_while(|pin| pin.to == step).count());
            if let Some(refusal) = programme.fire(fired, own)? {
                return Ok((programme, Some(refusal)));
            }
        }
        Ok((programme, None))
    }
}

pub(super) fn solve(problem: &Problem<'_>) -> Result<Solution> {
    let (Programme { mut tableau, mut delays, .. }, refusal) = Programme::of_problem(problem)?;
    delays.pop();
    // All lower ends are solved first and then all upper ends, since each optimum is then close to
    // the one before.
    let mut ends = [Vec::new(), Vec::new()];
    for side in Side::BOTH {
        let date = tableau.sum([]);
        for (step, &delay) in delays.iter().enumerate() {
            problem.limits.check_every(256, step)?;
            tableau.extend(date, ONE, delay);
            ends[side as usize].push(Value::to_end(tableau.optimise(
                date,
                side,
                problem.limits,
            )?)?);
        }
        tableau.retire(date);
    }
    let windows = ends[0].iter().zip(&ends[1]).map(|(&lower, &upper)| Interval::new(lower, upper));
    Ok(Solution { windows: windows.collect::<Result<_>>()?, refusal })
}

/// An earliest or latest run. No single run need take every date to its extreme. So this optimises
/// the last date that has a finite end on that side, and then the sum of the dates before it. Later
/// dates are as early as possible.
pub(super) fn schedule(problem: &Problem<'_>, side: Side) -> Result<Option<Vec<Time>>> {
    match Programme::of_problem(problem)? {
        (programme, None) => dates(programme, problem, side).map(Some),
        (_, Some(_)) => Ok(None),
    }
}

/// The earliest dates at which the firings in `body` take a time in `period` and restore every clock.
pub(super) fn periodic_schedule(
    problem: &Problem<'_>,
    body: Range<usize>,
    period: Interval,
) -> Result<Option<Vec<Time>>> {
    let Problem { net, transitions, limits, .. } = *problem;
    let Some(mut programme) = Programme::of(net, &transitions[..body.start], limits)? else {
        return Ok(None);
    };
    // A loop ties early delays to late ones, which can fill the whole tableau.
    programme.tableau.is_rationed = true;
    let moment = programme.moment();
    if !programme.follow(&transitions[body.clone()])? {
        return Ok(None);
    }
    let round = programme.span(body.start, body.end);
    let has_run = programme.restrict(round, Side::Earliest, period.lower())?
        && programme.restrict(round, Side::Latest, period.upper())?
        && programme.restore_clocks(&moment)?.is_some()
        && programme.follow(&transitions[body.end..])?;
    if !has_run {
        return Ok(None);
    }
    dates(programme, problem, Side::Earliest).map(Some)
}

fn dates(programme: Programme<'_>, problem: &Problem<'_>, side: Side) -> Result<Vec<Time>> {
    let Programme { mut tableau, mut delays, .. } = programme;
    delays.pop();
    let limits = problem.limits;
    let is_bounded = |tableau: &mut Tableau, steps: usize| -> Result<bool> {
        let date = tableau.sum(delays[..steps].iter().map(|&delay| (delay, ONE)));
        let optimum = tableau.optimise(date, side, limits)?;
        tableau.retire(date);
        Ok(optimum.is_some())
    };
    let mut bounded = 0;
    let mut unbounded = delays.len() + 1;
    while bounded + 1 < unbounded {
        let middle = if bounded == 0 && unbounded > delays.len() {
            delays.len()
        } else {
            (bounded + unbounded) / 2
        };
        *(if is_bounded(&mut tableau, middle)? { &mut bounded } else { &mut unbounded }) = middle;
    }
    let weights =
        |steps: usize| (1..=steps).rev().map(|later| Rational::new(later as i128, 1)).collect();
    for (weights, side) in [
        (vec![Rational::ONE; bounded], side),
        (weights(bounded), side),
        (weights(delays.len()), Side::Earliest),
    ] {
        let goal = tableau.sum(delays.iter().copied().zip(&weights));
        let optimum = tableau.optimise(goal, side, limits)?;
        tableau.set_bound(goal, side.opposite(), optimum);
    }
    let parts = 10_i128.pow((delays.len() + 2).ilog10() + 1);
    let delta = tableau.delta(problem.net.scale()?.split(parts)?.tick().into());
    let mut date = Rational::ZERO;
    let mut dates = Vec::with_capacity(delays.len());
    for &delay in &delays {
        date = &date + &tableau.value(delay).at(&delta);
        dates.push(date.to_time()?);
    }
    Ok(dates)
}
