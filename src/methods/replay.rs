//! Replays the paths that methods propose, and credits every question on the board with what they
//! show.
//!
//! The replay is exact and independent of the search that found the path, so a fault in a search
//! cannot produce a false run.

use std::ops::Range;

use super::board::Board;
use crate::error::brief_list;
use crate::explore::{Checkpoint, Walker};
use crate::limits::Work;
use crate::net::TransitionId;
use crate::question::{
    Follower, MAX_FIRINGS, Method, Misorder, Path, Question, Trace, Watch, WitnessKind, exceeds,
};
use crate::time::{End, Side};
use crate::{Error, Interval, Limits, Net, Result, Time};

/// With timed scheduling each path needs a linear programme, so a path with more firings than this
/// is not replayed.
pub(super) const MAX_REPLAYED: usize = 20_000;

/// A loop inside a path, which can be repeated to make the path take arbitrarily long.
#[derive(Clone)]
struct Pump {
    steps: Range<usize>,
    /// The most that one round takes, if that is finite.
    lap: Option<Time>,
    /// Whether each transition fires in it.
    fires: Vec<bool>,
}

impl Pump {
    fn new(
        net: &Net,
        path: &[TransitionId],
        steps: Range<usize>,
        lap: Option<Interval>,
    ) -> Option<Self> {
        let lap = lap?.upper().value();
        let mut fires = vec![false; net.transitions().len()];
        for transition in &path[steps.clone()] {
            fires[transition.index()] = true;
        }
        (lap != Some(Time::ZERO)).then_some(Self { steps, lap, fires })
    }
}

/// The walker after these firings, or `None` if they have no run. Time is measured from after the
/// first `start` firings.
fn walk<'a>(
    net: &'a Net,
    transitions: &[TransitionId],
    start: usize,
    limits: &Limits,
) -> Result<Option<Walker<'a>>> {
    let mut walker = Walker::new(net, limits)?;
    for (&transition, step) in transitions.iter().zip(1..) {
        limits.check_every(256, step)?;
        if !walker.fire(transition)? {
            return Ok(None);
        }
        if step == start {
            walker.restart();
        }
    }
    Ok(Some(walker))
}

/// Fires the first transition in the list that can fire next.
fn fire_first(walker: &mut Walker<'_>, choices: Vec<TransitionId>) -> Result<Option<TransitionId>> {
    for transition in choices {
        if walker.fire(transition)? {
            return Ok(Some(transition));
        }
    }
    Ok(None)
}

/// The window from the start of a path's watch to its last firing, if the path has a run, and the
/// work that this took.
pub(super) fn window_of(
    net: &Net,
    path: &Path,
    limits: &Limits,
) -> Result<Option<(Interval, Work)>> {
    walk(net, &path.transitions, path.start, limits)?
        .map(|mut walker| Ok((walker.elapsed()?, walker.work())))
        .transpose()
}

/// The least and greatest time of one round of a path's final loop, if that can be repeated for
/// ever.
pub(super) fn lap_of(net: &Net, path: &Path, limits: &Limits) -> Result<Option<Interval>> {
    let (prefix, round) = path.transitions.split_at(path.lasso.unwrap_or(0));
    walk(net, prefix, 0, limits)?
        .map_or(Ok(None), |mut walker| walker.checkpoint().lap(round, limits))
}

/// One watch followed along the path, with its count of events before the pump and before the final
/// loop.
struct Followed<'q> {
    index: usize,
    follower: Follower<'q>,
    counted: [u128; 3],
}

struct Replay<'b, 'a> {
    board: &'b mut Board<'a>,
    method: Method,
    transitions: Vec<TransitionId>,
    start: usize,
}

impl Replay<'_, '_> {
    fn trace(
        &mut self,
        index: usize,
        kind: WitnessKind,
        end: End,
        length: usize,
        repeat: Option<(Range<usize>, Option<Time>)>,
    ) {
        if length <= MAX_FIRINGS
            && self.board.wants_traces(index)
            && self.board.bounds[index].is_improved_by(kind, end)
        {
            let (repeat, lap) = repeat.unzip();
            let start = if matches!(kind, WitnessKind::Fastest | WitnessKind::Slowest) {
                0
            } else {
                self.start
            };
            self.board.bounds[index].keep(Trace {
                kind,
                transitions: self.transitions[..length].to_vec(),
                start,
                repeat,
                lap: lap.flatten(),
                end,
            });
        }
    }

    /// Records that a watch stops in this window after `length` firings. If a pump comes before, it
    /// can also stop any time later.
    fn stop(
        &mut self,
        index: usize,
        window: Interval,
        length: usize,
        pump: Option<&Pump>,
    ) -> Result<()> {
        let pump = if window.is_bounded() { pump } else { None };
        let values = if pump.is_some() { window.onwards() } else { window };
        self.board.bounds[index].attain(values, self.method)?;
        self.trace(index, WitnessKind::Earliest, values.lower(), length, None);
        self.trace(
            index,
            WitnessKind::Latest,
            values.upper(),
            length,
            pump.map(|pump| (pump.steps.clone(), pump.lap)),
        );
        Ok(())
    }

    /// Records that a watch is still running at the end of the path. `waited` is `None` if nothing
    /// is enabled there.
    fn wait(&mut self, index: usize, waited: Option<End>, pump: Option<&Pump>) -> Result<()> {
        let pump = if waited.is_some_and(|end| end != End::Infinite) { pump } else { None };
        let end = if pump.is_some() { End::Infinite } else { waited.unwrap_or(End::Infinite) };
        self.board.bounds[index].attain_waiting(end)?;
        let kind = if waited.is_some() { WitnessKind::Overdue } else { WitnessKind::Dies };
        self.trace(
            index,
            kind,
            end,
            self.transitions.len(),
            pump.map(|pump| (pump.steps.clone(), pump.lap)),
        );
        Ok(())
    }

    /// Credits the cycle times with the final loop. A round takes `lap`, or arbitrarily long if it
    /// contains an `inner` pump.
    fn cycles(&mut self, round: Range<usize>, lap: Interval, inner: Option<&Pump>) -> Result<()> {
        let mut counts = vec![0_u64; self.board.net.transitions().len()];
        for transition in &self.transitions[round.clone()] {
            counts[transition.index()] += 1;
        }
        for index in 0..self.board.questions.len() {
            let Question::CycleTime(transition) = self.board.questions[index] else { continue };
            if counts[transition.index()] == 0 {
                continue;
            }
            let pace = lap.scaled(Time::ONE.over(counts[transition.index()].into())?)?;
            let inner = inner.filter(|pump| pace.is_bounded() && !pump.fires[transition.index()]);
            self.board.bounds[index]
                .attain(if inner.is_some() { pace.onwards() } else { pace }, self.method)?;
            for side in Side::BOTH {
                let (end, steps) = match (side, inner) {
                    (Side::Latest, Some(pump)) => (End::Infinite, pump.steps.clone()),
                    _ => (pace.end(side), round.clone()),
                };
                self.trace(index, WitnessKind::of_cycle(side), end, steps.end, Some((steps, None)));
            }
        }
        Ok(())
    }
}

pub(super) fn misorder(net: &Net, run: &[TransitionId]) -> Error {
    let names: Vec<&str> = run.iter().map(|&t| net[t].name()).collect();
    let shown = if names.len() <= 200 { names.join(" ") } else { brief_list(&names) };
    Error::request(format!(
        "the firings cannot be paired, since {} can come before the firing that it is paired with, as in the run: {shown}; if some are in flight at the start, say how many with --ahead",
        names.last().unwrap_or(&"")
    ))
}

impl Board<'_> {
    /// Continues an overdue run until its watch stops, so that the user sees by how much it is
    /// late.
    pub(super) fn complete_miss(&mut self, index: usize) -> Result<()> {
        const MAX_STEPS: usize = 500;
        let net = self.net;
        let bound = &self.bounds[index];
        let question = self.questions[index].clone();
        let (Some(deadline), Some(watch)) = (self.aim.deadline, question.watch()) else {
            return Ok(());
        };
        let is_late = |end: End| exceeds(end, End::Closed(deadline), Side::Latest);
        let is_overdue =
            |trace: &&Trace| trace.kind == WitnessKind::Overdue && trace.end != End::Infinite;
        let Some(trace) = bound.traces.iter().find(is_overdue) else { return Ok(()) };
        if bound.meets(deadline) != Some(false)
            || bound.attained_end(Side::Latest).is_some_and(is_late)
        {
            return Ok(());
        }
        // A run that only refutes the guarantee must first go on to the deadline.
        let mut is_past_deadline = is_late(trace.end);
        let most = if is_past_deadline { MAX_STEPS } else { MAX_REPLAYED };
        let mut path =
            Path { transitions: trace.transitions.clone(), start: trace.start, ..Path::default() };
        let mut walker = Walker::new(net, &self.limits.summing_up())?;
        let mut follower = Follower::new(net, watch);
        let mut last_fired = vec![0; net.transitions().len()];
        let had_to_go_on = !is_past_deadline;
        for step in 0..path.transitions.len() + most {
            if step == path.start {
                walker.restart();
            }
            if !is_past_deadline && step > path.start && step % 16 == 0 {
                is_past_deadline = is_late(walker.elapsed()?.upper());
                if is_past_deadline {
                    break;
                }
            }
            let mut choices = Vec::from_iter(path.transitions.get(step).copied());
            if choices.is_empty() {
                choices.extend(net.enabled(walker.marking()));
                choices.sort_by_key(|&t| (!net[t].interval().is_bounded(), last_fired[t.index()]));
            }
            let Some(fired) = fire_first(&mut walker, choices)? else { break };
            last_fired[fired.index()] = step + 1;
            path.transitions.extend((step == path.transitions.len()).then_some(fired));
            if follower.fire(fired, walker.marking()).is_err()
                || follower.stopped.contains(&path.start)
            {
                return self.offer(&path, Method::Runs).map(drop);
            }
        }
        if had_to_go_on {
            self.offer(&path, Method::Runs)?;
        }
        Ok(())
    }

    /// Replays a path as far as it has a run, and credits the questions with it. Returns whether
    /// the whole path has a run.
    pub(super) fn offer(&mut self, path: &Path, method: Method) -> Result<bool> {
        let net = self.net;
        let limits = self.limits.summing_up();
        let mut dates = foldhash::HashMap::default();
        let mut others = Vec::new();
        for (index, question) in self.questions.iter().enumerate() {
            match question {
                Question::Watch(Watch::Date { transition, firing }) if path.start == 0 => {
                    _ = dates.insert((*transition, *firing), index)
                }
                Question::Watch(Watch::Date { .. }) | Question::CycleTime(_) => {}
                _ => others.push((index, question.clone())),
            }
        }
        let mut followed: Vec<Followed<'_>> = others
            .iter()
            .filter_map(|(index, question)| {
                Some(Followed {
                    index: *index,
                    follower: Follower::new(net, question.watch()?),
                    counted: [0; 3],
                })
            })
            .collect();
        let mut replay = Replay {
            board: self,
            method,
            transitions: path.transitions.clone(),
            start: path.start,
        };
        let mut walker = Walker::new(net, &limits)?;
        let mut counts = vec![0; net.transitions().len()];
        let mut before_pump = None::<Checkpoint<'_>>;
        let mut before_lasso = None::<Checkpoint<'_>>;
        let mut pump = None::<Pump>;
        let mut tail = None::<Pump>;
        let length = path.transitions.len();
        let mut is_dead = false;
        let inner = path.pump.clone().filter(|steps| steps.start >= path.start);
        // One firing beyond the path shows how long a watch that is still running can be kept
        // waiting.
        for step in 0..=length + 1 {
            limits.check_every(256, step)?;
            if step == path.start {
                walker.restart();
            }
            let marks = [
                inner.as_ref().map(|steps| steps.start),
                inner.as_ref().map(|steps| steps.end),
                path.lasso,
            ];
            for Followed { index, follower, counted } in &mut followed {
                for (counted, _) in
                    counted.iter_mut().zip(marks).filter(|entry| entry.1 == Some(step))
                {
                    *counted = follower.counted;
                }
                if follower.stopped.contains(&path.start) {
                    replay.stop(
                        *index,
                        walker.elapsed()?,
                        step,
                        if counted[0] == counted[1] { pump.as_ref() } else { None },
                    )?;
                }
            }
            for (index, question) in &others {
                if matches!(question, Question::Marking(goal) if goal.holds(walker.marking()))
                    && replay.board.bounds[*index].attained().is_none()
                {
                    replay.stop(*index, walker.elapsed()?, step, None)?;
                }
            }
            if marks[0] == Some(step) {
                before_pump = Some(walker.checkpoint());
            }
            if let Some(steps) = inner.clone()
                && steps.end == step
                && let Some(before) = before_pump.take()
            {
                pump = Pump::new(
                    net,
                    &path.transitions,
                    steps.clone(),
                    walker.pump(&before, &path.transitions[steps], &limits)?,
                );
            }
            if marks[2] == Some(step) {
                before_lasso = Some(walker.checkpoint());
            }
            if step == length
                && let Some((first, before)) = path.lasso.zip(before_lasso.take())
                && let Some(lap) = before.lap(&path.transitions[first..], &limits)?
            {
                let is_inside =
                    |pump: &&Pump| pump.steps.start >= first && walker.includes(&before);
                replay.cycles(first..length, lap, pump.as_ref().filter(is_inside))?;
                tail = Pump::new(net, &path.transitions, first..length, Some(lap))
                    .filter(|_| first >= path.start);
            }
            let fired = match path.transitions.get(step) {
                Some(&transition) if walker.fire(transition)? => transition,
                Some(_) => {
                    replay.board.spent += walker.work();
                    return Ok(false);
                }
                None if step > length => break,
                None => {
                    // The extra firing follows the final loop, so the path still ends in a loop
                    // during which the watch runs.
                    let again = path.lasso.and_then(|first| path.transitions.get(first)).copied();
                    let enabled: Vec<TransitionId> =
                        again.into_iter().chain(net.enabled(walker.marking())).collect();
                    let fired = fire_first(&mut walker, enabled)?;
                    // If something is running and yet nothing can fire, time is locked, which is no death.
                    let marking = walker.marking();
                    is_dead = fired.is_none()
                        && !net.enabled(marking).any(|t| net.is_running(t, marking));
                    let Some(fired) = fired else { break };
                    replay.transitions.push(fired);
                    fired
                }
            };
            counts[fired.index()] += 1;
            if let Some(index) = dates.remove(&(fired, counts[fired.index()])) {
                replay.stop(
                    index,
                    walker.elapsed()?,
                    step + 1,
                    pump.as_ref().filter(|pump| !pump.fires[fired.index()]),
                )?;
            }
            for Followed { follower, .. } in &mut followed {
                follower
                    .fire(fired, walker.marking())
                    .map_err(|Misorder| misorder(net, &replay.transitions[..=step]))?;
            }
        }
        replay.board.spent += walker.work();
        let waited = if is_dead { None } else { Some(walker.elapsed()?.upper()) };
        for ((transition, _), index) in dates {
            replay.wait(
                index,
                waited,
                pump.iter().chain(&tail).find(|pump| !pump.fires[transition.index()]),
            )?;
        }
        for Followed { index, follower, counted } in followed {
            if follower.running().any(|start| start == path.start) {
                let pump = if counted[0] == counted[1] { pump.as_ref() } else { None };
                replay.wait(
                    index,
                    waited,
                    pump.or(if counted[2] == follower.counted { tail.as_ref() } else { None }),
                )?;
            }
        }
        Ok(true)
    }
}
