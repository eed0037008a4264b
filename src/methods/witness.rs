//! Turning the traces on the board into witnesses, and finding those that no method gave.

use super::board::{Aim, Board};
use super::dating::{dated, long_time};
use super::loops::{cycle_witness, pumped_witness};
use super::replay::MAX_REPLAYED;
use super::runs::Simulator;
use super::steady::{Seek, is_near, nearby_steady_loop, steady_loop, with_open_ends_moved_in};
use crate::error::unless_stopped;
use crate::net::TransitionId;
use crate::question::Path;
use crate::question::{
    Bound, MAX_FIRINGS, Method, Question, Trace, Watch, Witness, WitnessKind, exceeds,
};
use crate::simulate::player::{Delay, Player};
use crate::time::{End, Side};
use crate::{Limits, Result, Time};

/// A trace that no method gave is only sought among this many classes.
const MAX_CLASSES: usize = 1_000_000;
/// A loop that never repeats its delays is shown over this many rounds.
const DRIFTING_ROUNDS: usize = 16;

/// The traces that show the ends of what is attained, and why the firing is late or not guaranteed.
fn evidence(bound: &Bound, deadline: Option<Time>) -> Vec<&Trace> {
    let mut traces: Vec<&Trace> = Side::BOTH.iter().filter_map(|&side| bound.trace(side)).collect();
    let is_late = |trace: &Trace| {
        trace.kind.side() == Side::Latest
            && deadline.is_some_and(|due| exceeds(trace.end, End::Closed(due), Side::Latest))
    };
    let refutes_guarantee = |trace: &Trace| {
        if !trace.kind.shows_waiting() || bound.attained_end(Side::Latest) == Some(End::Infinite) {
            return false;
        }
        match bound.proved_end(Side::Latest) {
            Some(proved) => trace.end == End::Infinite || exceeds(trace.end, proved, Side::Latest),
            None => deadline.is_some(),
        }
    };
    let needs_miss = !traces.iter().any(|trace| is_late(trace));
    traces.extend(
        bound
            .traces
            .iter()
            .rfind(|trace| refutes_guarantee(trace) || (needs_miss && is_late(trace))),
    );
    traces
}

/// A loop whose pace is within a tenth of a tick of the trace's. With `a [1,1]` and `b [0,1[` taking
/// turns, `b` gains a little in each round and the delays never repeat. They do once the open end is
/// moved inwards, though over many more rounds.
fn nearby_cycle(
    outer: &Board<'_>,
    trace: &Trace,
    transition: TransitionId,
    limits: &Limits,
) -> Result<Option<Trace>> {
    let side = trace.kind.side();
    let Some(pace) = trace.end.value() else { return Ok(None) };
    let net = outer.net;
    for parts in [16, 128] {
        let Some(closed) = with_open_ends_moved_in(net, parts)? else { break };
        let aim = Aim { traced: 1, ..Aim::default() };
        let questions = vec![Question::CycleTime(transition)];
        let mut board = outer.aside(&closed, questions, aim, &limits.capped(MAX_CLASSES))?;
        board.solve_by(&|_| true)?;
        if let Some(nearby) = board.bounds[0].trace(side)
            && let Some(own) = nearby.end.value()
            && is_near(net, own, pace)?
        {
            return Ok(Some(nearby.clone()));
        }
    }
    Ok(None)
}

/// Dates a trace so that it replays as it stands. If its end is past `deadline`, so is the run.
fn witness_of(
    board: &Board<'_>,
    question: &Question,
    trace: &Trace,
    deadline: Option<Time>,
    limits: &Limits,
) -> Result<Option<Witness>> {
    let net = board.net;
    let mut trace = trace.clone();
    let mut deadline = deadline;
    if let Question::CycleTime(transition) = *question {
        if let Some(witness) = cycle_witness(net, &trace, transition, limits)? {
            return Ok(Some(witness));
        }
        if let Some(nearby) = nearby_cycle(board, &trace, transition, limits)?
            && let Some(witness) = cycle_witness(net, &nearby, transition, limits)?
        {
            return Ok(Some(witness));
        }
        if !net.has_timed_scheduling() && !net.has_ties() {
            return Ok(None);
        }
        // A priority or a tie can force the delays to drift for ever, and then only a long run can be shown.
        if let Some(round) = trace.repeat.take().filter(|round| round.len() < MAX_FIRINGS / 64) {
            trace.transitions.extend(trace.transitions[round].repeat(DRIFTING_ROUNDS - 1));
        }
        let side = trace.kind.side();
        return dated(net, trace, None, side, limits);
    }
    if trace.lap.is_some() {
        if let Some(witness) = pumped_witness(net, &trace, deadline, limits)? {
            return Ok(Some(witness));
        }
        deadline = deadline.max(Some(long_time(net, None)?));
    }
    Ok(dated(net, trace, deadline, Side::Earliest, limits)?.map(Witness::without_loop))
}

/// The witnesses for the traces of a bound on the board's net.
pub(crate) fn witnesses(
    board: &Board<'_>,
    question: &Question,
    bound: &Bound,
    deadline: Option<Time>,
    limits: &Limits,
) -> Result<Vec<Witness>> {
    let deadline = question.watch().and(deadline);
    let mut witnesses = Vec::new();
    for trace in evidence(bound, deadline) {
        // A run that is still waiting refutes the guarantee only once it is past the proved end.
        let mut to_pass = deadline;
        if trace.kind.shows_waiting() {
            to_pass = to_pass.max(bound.proved_end(Side::Latest).and_then(End::value));
        }
        let witness = witness_of(board, question, trace, to_pass, limits);
        witnesses.extend(unless_stopped(witness, &mut None)?.flatten());
    }
    Ok(witnesses)
}

/// The purposes for which a bound should have a witness and has none. See [`WitnessKind::purpose`].
fn missing_purposes(question: &Question, bound: &Bound, deadline: Option<Time>) -> Vec<usize> {
    let mut purposes = Vec::new();
    if matches!(question, Question::Watch(Watch::Date { firing, .. }) if *firing > MAX_FIRINGS as u64)
    {
        return purposes;
    }
    if bound.attained().is_some() {
        purposes.extend(Side::BOTH.map(|side| side as usize));
    }
    let may_never_come = bound.guarantee() == Some(false)
        && bound.interval().map_or(deadline.is_some(), |interval| interval.is_bounded());
    if question.watch().is_some() && may_never_come {
        purposes.push(WitnessKind::Overdue.purpose());
    }
    purposes.retain(|&purpose| bound.witnesses.iter().all(|own| own.kind().purpose() != purpose));
    purposes
}

impl Board<'_> {
    /// Gives witnesses to the bounds that are to have them. With `insist`, the runs that a closed form
    /// or a smaller net did not give are searched for.
    pub(crate) fn add_witnesses(&mut self, insist: bool) -> Result<()> {
        let limits = self.limits.summing_up().without_brackets();
        let wanted: Vec<usize> =
            (0..self.bounds.len()).filter(|&index| self.wants_traces(index)).collect();
        for &index in &wanted {
            self.date_traces(index, &limits)?;
        }
        if insist {
            for &index in &wanted {
                unless_stopped(self.seek_loops(index, steady_loop, &limits), &mut None)?;
            }
            let graph = if self.net.has_stopwatches() { None } else { Some(Method::Classes) };
            for method in [graph, Some(Method::Dominance), Some(Method::Runs)] {
                self.search_for_traces(&wanted, method, &limits)?;
            }
            for &index in &wanted {
                unless_stopped(self.seek_long_run(index, &limits), &mut None)?;
                unless_stopped(self.seek_loops(index, nearby_steady_loop, &limits), &mut None)?;
            }
        }
        for bound in &mut self.bounds {
            bound.traces = Vec::new();
        }
        Ok(())
    }

    fn date_traces(&mut self, index: usize, limits: &Limits) -> Result<()> {
        unless_stopped(self.complete_miss(index), &mut None)?;
        let question = &self.questions[index];
        self.bounds[index].witnesses =
            witnesses(self, question, &self.bounds[index], self.aim.deadline, limits)?;
        Ok(())
    }

    fn missing_purposes(&self, index: usize) -> Vec<usize> {
        missing_purposes(&self.questions[index], &self.bounds[index], self.aim.deadline)
    }

    /// Gives each end of a cycle time that lacks its witness the one that `seek` finds.
    fn seek_loops(&mut self, index: usize, seek: Seek, limits: &Limits) -> Result<()> {
        let Question::CycleTime(transition) = self.questions[index] else { return Ok(()) };
        for side in Side::BOTH {
            if self.missing_purposes(index).contains(&(side as usize))
                && let Some(end) = self.bounds[index].attained_end(side)
                && let Some((trace, witness)) = seek(self.net, transition, side, end, limits)?
            {
                let bound = &mut self.bounds[index];
                bound.replace_trace(trace);
                bound.witnesses.push(witness);
                bound.witnesses.sort_by_key(|witness| witness.kind().purpose());
            }
        }
        Ok(())
    }

    /// Shows that a date or a delay has no upper bound by a run in which every wait is long. This is the
    /// last resort, for nets whose classes are too many to find a loop in.
    fn seek_long_run(&mut self, index: usize, limits: &Limits) -> Result<()> {
        let question = &self.questions[index];
        if question.watch().is_none()
            || self.bounds[index].attained_end(Side::Latest) != Some(End::Infinite)
            || !self.missing_purposes(index).contains(&WitnessKind::Latest.purpose())
        {
            return Ok(());
        }
        let simulator = Simulator::new(self.net)?;
        let long =
            long_time(self.net, self.aim.deadline)?.over(simulator.fresh.scale().tick())?.floor()
                + 1;
        let slowest = |player: &Player<'_>, t: TransitionId| {
            let least = player.wait(t, Side::Earliest)?;
            Some(Delay::from(player.wait(t, Side::Latest).unwrap_or(least + long)))
        };
        let outcome =
            simulator.play_by(question, Side::Latest, slowest, (MAX_REPLAYED, i128::MAX))?;
        if outcome.score.is_none() {
            return Ok(());
        }
        let Path { transitions, start, .. } = outcome.path;
        let kind = WitnessKind::Latest;
        self.bounds[index].replace_trace(Trace {
            kind,
            transitions,
            start,
            repeat: None,
            lap: None,
            end: End::Infinite,
        });
        self.date_traces(index, limits)
    }

    /// Asks the questions that still lack a witness again, of one method or of all, and takes the
    /// traces that reach the ends that are already known.
    fn search_for_traces(
        &mut self,
        wanted: &[usize],
        method: Option<Method>,
        limits: &Limits,
    ) -> Result<()> {
        let mut lacking = wanted.to_vec();
        lacking.retain(|&index| !self.missing_purposes(index).is_empty());
        if lacking.is_empty() || limits.check().is_err() {
            return Ok(());
        }
        let questions = lacking.iter().map(|&index| self.questions[index].clone()).collect();
        let aim = Aim { traced: usize::MAX, ..Aim::default() };
        let mut other = self.aside(self.net, questions, aim, &limits.capped(MAX_CLASSES))?;
        if method != Some(Method::Classes) {
            // With the proved ends known, a search ends as soon as its runs reach them.
            for (position, &index) in lacking.iter().enumerate() {
                other.enclose(position, &self.bounds[index], Method::Static)?;
            }
        }
        match method {
            Some(method) => drop(other.solve_alone(method)?),
            None => drop(other.solve_by(&|own| own != Method::BusyPeriod)?),
        }
        for (index, found) in lacking.into_iter().zip(other.bounds) {
            let missing = self.missing_purposes(index);
            let bound = &mut self.bounds[index];
            for trace in found.traces {
                let reaches_end = trace.kind.shows_waiting()
                    || bound.attained_end(trace.kind.side()) == Some(trace.end);
                if reaches_end && missing.contains(&trace.kind.purpose()) {
                    bound.replace_trace(trace);
                }
            }
            self.date_traces(index, limits)?;
        }
        Ok(())
    }
}
