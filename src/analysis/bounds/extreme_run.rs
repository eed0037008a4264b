//! Witnesses for the closed forms, by running the net with extreme delays.

use std::collections::BTreeSet;

use super::closed_form::{ByReduction, ClosedForm, Policy};
use super::witness::{self, Draft, MAX_FIRINGS, Witness, WitnessKind};
use super::{Bound, unless_stopped};
use crate::net::{ClockChange, Firing, Marking, TransitionId};
use crate::time::{End, Side};
use crate::{Limits, Net, Result, Time};

/// The most entries of states that are remembered while waiting for one to recur.
const MAX_REMEMBERED: usize = 4_000_000;

/// A time and a number of infinitesimals, which open ends add or take off.
type Moment = (Time, i64);

struct Run<'a> {
    net: &'a Net,
    policy: Policy<'a>,
    closers: Vec<TransitionId>,
    /// The delay that stands for an infinite end.
    long: Time,
    firing: Firing,
    marking: Marking,
    now: Moment,
    agenda: BTreeSet<(Moment, TransitionId)>,
    due: Vec<Option<Moment>>,
    counts: Vec<u64>,
    cycles: u64,
    fired: Vec<TransitionId>,
    /// The last firing that no deadline, its own or another's, kept from coming any time later.
    last_free_wait: Option<usize>,
}

impl<'a> Run<'a> {
    fn new(
        net: &'a Net,
        policy: Policy<'a>,
        closers: Vec<TransitionId>,
        deadline: Option<Time>,
    ) -> Result<Self> {
        let size = net.transitions().len();
        let mut run = Self {
            net,
            policy,
            closers,
            long: witness::long_time(net, deadline)?,
            firing: Firing::new(net),
            marking: net.initial_marking(),
            now: (Time::ZERO, 0),
            agenda: BTreeSet::new(),
            due: vec![None; size],
            counts: vec![0; size],
            cycles: 0,
            fired: Vec::new(),
            last_free_wait: None,
        };
        net.enabled(&net.initial_marking())
            .try_for_each(|t| run.reschedule(t, ClockChange::Started))?;
        Ok(run)
    }

    fn reschedule(&mut self, transition: TransitionId, change: ClockChange) -> Result<()> {
        if let Some(old) = self.due[transition.index()].take_if(|_| change != ClockChange::Kept) {
            self.agenda.remove(&(old, transition));
        }
        let planned = (self.policy)(transition, self.counts[transition.index()], self.cycles);
        if let Some((end, side)) = planned.filter(|_| change == ClockChange::Started) {
            let delay = end
                .value()
                .map_or_else(|| self.net[transition].interval().start().plus(self.long), Ok)?;
            let due = (
                self.now.0.plus(delay)?,
                self.now.1 + if matches!(end, End::Open(_)) { side.pick(1, -1) } else { 0 },
            );
            self.due[transition.index()] = Some(due);
            self.agenda.insert((due, transition));
        }
        Ok(())
    }

    /// Runs up to the next firing of `goal`, and tells whether that came.
    fn until(&mut self, goal: TransitionId) -> Result<bool> {
        while let Some(&(now, fired)) =
            self.agenda.first().filter(|_| self.fired.len() < MAX_FIRINGS)
        {
            if self.waits_without_bound(fired)
                && self.agenda.iter().all(|&(_, t)| !self.net[t].interval().is_bounded())
            {
                self.last_free_wait = Some(self.fired.len());
            }
            self.now = now;
            self.fired.push(fired);
            self.counts[fired.index()] += 1;
            self.cycles += u64::from(self.closers.binary_search(&fired).is_ok());
            for (transition, change) in
                self.firing.fire(self.net, fired, &mut self.marking)?.to_vec()
            {
                self.reschedule(transition, change)?;
            }
            if fired == goal {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Runs until the state after a firing of `goal` recurs, and returns where the loop starts.
    fn until_periodic(&mut self, goal: TransitionId) -> Result<Option<usize>> {
        let mut met = foldhash::HashMap::default();
        while met.len() * (self.marking.tokens().len() + self.agenda.len()) < MAX_REMEMBERED
            && self.until(goal)?
        {
            let remaining = self
                .agenda
                .iter()
                .map(|&(due, t)| Ok((due.0.minus(self.now.0)?, due.1 - self.now.1, t)));
            if let Some(first) = met.insert(
                (self.marking.clone(), remaining.collect::<Result<Vec<_>>>()?),
                self.fired.len(),
            ) {
                return Ok(Some(first));
            }
        }
        Ok(None)
    }
}

/// Adds what witnesses an extreme run gives to a date and a cycle time.
pub(super) fn add_witnesses(
    net: &Net,
    form: &dyn ClosedForm,
    transition: TransitionId,
    firing: u64,
    [date, cycle]: &mut [Bound; 2],
    limits: &Limits,
) -> Result<()> {
    for side in Side::BOTH {
        // An infinite end may come from skipping the transition, which no extreme run does.
        let end = |bound: &Bound| {
            Some(bound.interval.filter(|_| bound.exact && limits.check().is_ok())?.end(side))
        };
        if let Some(end) = end(date).filter(|_| witness::is_within_reach(firing)) {
            let mut run =
                Run::new(net, form.policy(side, transition, firing), form.closers(), None)?;
            while run.counts[transition.index()] < firing && run.until(transition)? {}
            if run.counts[transition.index()] == firing
                && (end != End::Infinite || run.has_unbounded_wait())
            {
                let (kind, target) = (
                    side.pick(WitnessKind::Earliest, WitnessKind::Latest),
                    Some(witness::target(net, end, side, None)?),
                );
                date.witnesses.extend(dated(
                    Draft { kind, transitions: run.fired, repeat: None, start: None, target },
                    net,
                    limits,
                )?);
            }
        }
        if let Some(end) = end(cycle) {
            let mut run =
                Run::new(net, form.policy(side, transition, u64::MAX), form.closers(), None)?;
            if let Some(first) = run
                .until_periodic(transition)?
                .filter(|&first| end != End::Infinite || run.last_free_wait >= Some(first))
            {
                let (kind, repeat) = (
                    side.pick(WitnessKind::Fastest, WitnessKind::Slowest),
                    Some(first..run.fired.len()),
                );
                cycle.witnesses.extend(dated(
                    Draft { kind, transitions: run.fired, repeat, start: None, target: None },
                    net,
                    limits,
                )?);
            }
        }
    }
    Ok(())
}

impl Run<'_> {
    fn has_unbounded_wait(&self) -> bool {
        self.fired.iter().any(|&t| self.waits_without_bound(t))
    }

    fn waits_without_bound(&self, transition: TransitionId) -> bool {
        matches!((self.policy)(transition, 0, 0), Some((End::Infinite, _)))
    }
}

fn dated(draft: Draft, net: &Net, limits: &Limits) -> Result<Option<Witness>> {
    unless_stopped(draft.dated(net, limits), &mut None).map(Option::flatten)
}

/// A run that takes a delay of a chain to one end.
pub(super) fn delay_witness(
    net: &Net,
    form: &ByReduction,
    (from, to): (TransitionId, TransitionId),
    end: (End, Side),
    deadline: Option<Time>,
    limits: &Limits,
) -> Result<Option<Witness>> {
    let plans = [form.chain.plan(end.1, from, true), form.chain.plan(end.1, to, false)];
    // An unbounded wait in another branch can start early, so it must also outlast all that leads up to `from`.
    let outlasted = net.transitions().try_fold(witness::long_time(net, deadline)?, |sum, t| {
        sum.plus(net[t].interval().start())
    })?;
    let mut run = Run::new(
        net,
        Box::new(move |t, _, cycles| plans[cycles.min(1) as usize][t.index()]),
        form.closers(),
        Some(outlasted),
    )?;
    let start = run.until(from)?.then(|| run.fired.len() - 1);
    if start.is_none() || !run.until(to)? {
        return Ok(None);
    }
    let (kind, target) = (
        end.1.pick(WitnessKind::Earliest, WitnessKind::Latest),
        Some(witness::target(net, end.0, end.1, deadline)?),
    );
    dated(Draft { kind, transitions: run.fired, repeat: None, start, target }, net, limits)
}
