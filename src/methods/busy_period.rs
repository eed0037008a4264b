//! Task sets: bounds by the busy period, and runs that aim at its critical instants.
//!
//! A job of 28 below a task of 20 in every 50 needs 28 + 20 = 48, by which time no second job of that
//! task has come. That proves a response of at most 48, and a run in which both start together attains it.

use super::board::Board;
use super::replay::MAX_REPLAYED;
use super::runs::Simulator;
use crate::algebra::{BusyPeriods, Feed, Passage, Stage, Tasks};
use crate::limits::Work;
use crate::net::{ArcKind, Invariants, PlaceId, TransitionId};
use crate::question::{Events, Method, Question, Watch};
use crate::simulate::player::{Delay, Player};
use crate::time::Side;
use crate::{Error, Interval, Net, Result, Time};

/// Runs are played for this many open dates.
const MAX_DATES: usize = 256;
const STEP_WORK: Work = 20;

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let net = board.net;
    let is_scheduled = net.has_priorities() || net.has_stopwatches() || net.has_ties();
    if !is_scheduled && net.resources().is_empty() {
        return Err(Error::not_applicable(
            "the busy-period method is only for nets with priorities, stopwatches, ties or a shared resource",
        ));
    }
    let mut applies = false;
    let mut analysis = BusyPeriods::new(net)?;
    let tasks = Tasks(net);
    let mut last_date = None;
    let mut cycle = None;
    let mut paces = Vec::new();
    for index in board.open() {
        board.limits.check()?;
        match board.questions[index].clone() {
            Question::Watch(Watch::Date { transition, firing }) => {
                let Some([date, _]) = analysis.pace(transition, firing) else { continue };
                prove(board, index, date)?;
                last_date = last_date.max(Some(date.upper().value().unwrap_or(date.start())));
            }
            Question::CycleTime(transition) => {
                let Some([_, pace]) = analysis.pace(transition, 1) else { continue };
                board.prove(index, Some(pace), Method::BusyPeriod)?;
                cycle = cycle.max(Some((pace.start(), transition)));
                paces.push((index, transition, pace));
            }
            Question::Marking(goal) => {
                let bounds = goal
                    .places()
                    .into_iter()
                    .filter_map(|place| Some((place, analysis.backlog(place)?)));
                if !Invariants::bounding(bounds).exclude(&goal) {
                    continue;
                }
                board.prove(index, None, Method::BusyPeriod)?;
            }
            Question::Watch(watch) => {
                let Some((stages, passage)) = passage(&mut analysis, &tasks, &watch) else {
                    if let Watch::Paired { from, to, ahead } = &watch
                        && let Some(end) = to.sole()
                        && let Some(time) =
                            analysis.through_level(&from.iter().collect::<Vec<_>>(), end, *ahead)
                    {
                        board.bounds[index].is_provisional = false;
                        prove(board, index, time)?;
                        applies = true;
                    }
                    continue;
                };
                board.bounds[index].is_provisional = false;
                prove(board, index, passage.time)?;
                attain(board, index, &stages, &passage)?;
            }
        }
        applies = true;
    }
    board.spent += STEP_WORK * analysis.steps() as Work;
    if !applies {
        return Err(Error::not_applicable(
            "the arcs do not show periodic or sporadic tasks whose processor is ever idle",
        ));
    }
    if board.questions.len() <= 2 * MAX_DATES {
        attain_dates(board, last_date, cycle.map(|slowest| slowest.1))?;
    }
    // Each job ends within a fixed time of its tick, and nothing keeps a source from any pace that it allows.
    for (index, transition, pace) in paces {
        let before = tasks.stage_ending_in(transition).map(|stage| upstream(&tasks, stage.place));
        let is_free = |t: TransitionId| tasks.source(t).is_none() || !net.is_ranked(t);
        if board.time_passes() && before.into_iter().flatten().chain([transition]).all(is_free) {
            board.bounds[index].attain(pace, Method::BusyPeriod)?;
        }
    }
    Ok(())
}

fn prove(board: &mut Board<'_>, index: usize, time: Interval) -> Result<()> {
    board.prove(index, Some(time), Method::BusyPeriod)?;
    board.prove_waiting(index, time.upper(), Method::BusyPeriod)
}

/// The stages that a watch spans, from the last back, and what is proved of them.
fn passage(
    analysis: &mut BusyPeriods<'_>,
    tasks: &Tasks<'_>,
    watch: &Watch,
) -> Option<(Vec<Stage>, Passage)> {
    let net = tasks.0;
    let between = |from: &Events, to: &Events| {
        let is_entry = |stage: &Stage| from.iter().eq(tasks.producers(stage.place));
        tasks.stages_back(tasks.stage_ending_in(to.sole()?)?, is_entry)
    };
    let stages = match watch {
        Watch::Stay(place) => vec![tasks.stage(*place).filter(|stage| stage.start.is_none())?],
        Watch::Paired { from, to, .. } | Watch::Next { from, to } => between(from, to)?,
        _ => return None,
    };
    let (entry, inner) = stages.split_last()?;
    let passage = analysis.passage(entry.place, stages[0].clone())?;
    let under_way: u64 = inner.iter().map(|stage| net[stage.place].tokens()).sum();
    let is_own_job = match watch {
        Watch::Paired { ahead, .. } => *ahead == under_way + net[entry.place].tokens(),
        Watch::Next { .. } => passage.is_alone && under_way == 0,
        _ => true,
    };
    is_own_job.then_some((stages, passage))
}

/// What a transition does for a task set.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    /// It brings a job nearer to a processor.
    Release,
    /// The same, for the job that is watched.
    OwnRelease,
    /// It releases or starts the lower job that is to block the watched one.
    Blocker,
    Start,
    Work,
}

/// The transitions that bring jobs to a place.
fn upstream(tasks: &Tasks<'_>, mut place: PlaceId) -> Vec<TransitionId> {
    let mut transitions = tasks.producers(place);
    while transitions.len() <= tasks.0.transitions().len()
        && let Some(Feed::Stage(before)) = tasks.feed(place)
    {
        place = before.place;
        transitions.extend(tasks.producers(place));
    }
    transitions
}

fn parts(net: &Net, watched: &[Stage]) -> Vec<Part> {
    let tasks = Tasks(net);
    let part = |t: TransitionId| {
        let mut inputs = net[t].arcs_of(ArcKind::Input).map(|arc| arc.place());
        let is_shared = |place| net.users(place).iter().any(|user| user.1.is_stopwatch());
        let takes_a_unit = inputs.clone().count() > 1 && (net.is_tied(t) || !net.has_stopwatches());
        if (net.is_ranked(t) || takes_a_unit) && net[t].interval() == Interval::ZERO {
            Part::Start
        } else if net.stopwatch_arcs(t).next().is_some()
            || inputs.clone().any(is_shared)
            || inputs.any(|place| {
                tasks
                    .producers(place)
                    .iter()
                    .any(|&start| net[start].arcs_of(ArcKind::Input).count() > 1)
            })
        {
            Part::Work
        } else {
            Part::Release
        }
    };
    let mut parts: Vec<Part> = net.transitions().map(part).collect();
    let mut assign = |transitions: Vec<TransitionId>, part| {
        for transition in transitions {
            if parts[transition.index()] != Part::Work {
                parts[transition.index()] = part;
            }
        }
    };
    let Some(last) = watched.first() else { return parts };
    assign(upstream(&tasks, last.place), Part::OwnRelease);
    if let Some((own, processor)) = last.start {
        let is_lower = |other: &Stage| {
            other.start.is_some_and(|(start, _)| {
                net.wins_tie(own, start) || net.superiors(start).contains(&own)
            })
        };
        let lower = tasks.users_of_processor(processor).into_iter().flatten().filter(is_lower);
        if let Some(longest) = lower.max_by_key(|other| net[other.end].interval().upper().value()) {
            assign(
                [
                    upstream(&tasks, longest.place),
                    Vec::from_iter(longest.start.map(|start| start.0)),
                ]
                .concat(),
                Part::Blocker,
            );
        }
    }
    parts[last.end.index()] = Part::Work;
    parts
}

/// For the worst: all work is longest, every job that can comes at the `instant` and the next as soon
/// as it may, and ties go to the releases. For the best: all work is shortest and wins its ties, and
/// others come as seldom as they may.
fn delay(
    player: &Player<'_>,
    t: TransitionId,
    part: Part,
    side: Side,
    instant: i128,
) -> Option<Delay> {
    let least = player.wait(t, Side::Earliest)?;
    let most = player.wait(t, Side::Latest);
    let ticks = match (part, side) {
        (Part::Work | Part::Start, Side::Latest) => most.unwrap_or(least),
        (Part::Release, Side::Earliest) => most?,
        (_, Side::Earliest) => least,
        _ => player.nearest_wait(t, instant - player.now),
    };
    let rank = match part {
        Part::Blocker => 0,
        Part::OwnRelease => side.pick(2, 1),
        Part::Release => side.pick(3, 1),
        Part::Start => side.pick(1, 3),
        Part::Work => side.pick(0, 2),
    };
    Some(Delay { ticks, rank })
}

fn attain(board: &mut Board<'_>, index: usize, stages: &[Stage], passage: &Passage) -> Result<()> {
    let simulator = Simulator::new(board.net)?;
    let parts = parts(board.net, stages);
    let scale = simulator.fresh.scale();
    let question = board.questions[index].clone();
    for side in [Side::Latest, Side::Earliest] {
        // With ties a job only blocks by starting a moment before the others come. Either it comes a moment
        // early or they come a moment late, whichever the intervals allow.
        let is_blocked =
            side == Side::Latest && board.net.has_ties() && parts.contains(&Part::Blocker);
        let shifts: &[[i128; 2]] = if is_blocked { &[[-1, 0], [0, 1]] } else { &[[0, 0]] };
        let instants = passage.instants[side as usize].iter();
        for (&instant, shift) in
            instants.flat_map(|instant| shifts.iter().map(move |shift| (instant, shift)))
        {
            if !board.open_ends().any(|end| end == (index, side)) || board.is_done() {
                break;
            }
            board.limits.check()?;
            let (instant, last_date) =
                (scale.ticks(instant)?, scale.ticks(instant.plus(passage.horizon)?)?);
            let policy = |player: &Player<'_>, t: TransitionId| {
                let part = parts[t.index()];
                delay(player, t, part, side, instant + shift[usize::from(part != Part::Blocker)])
            };
            let outcome = simulator.play_by(&question, side, policy, (MAX_REPLAYED, last_date))?;
            if outcome.score.is_some() {
                board.offer(&outcome.path, Method::BusyPeriod)?;
            }
        }
    }
    Ok(())
}

/// One run for each side serves all dates, and one loop of each all cycle times.
fn attain_dates(
    board: &mut Board<'_>,
    last_date: Option<Time>,
    slowest: Option<TransitionId>,
) -> Result<()> {
    let net = board.net;
    let parts = parts(board.net, &[]);
    let simulator = Simulator::new(net)?;
    for side in Side::BOTH {
        let mut policy = |player: &Player<'_>, t: TransitionId| {
            let part =
                if parts[t.index()] == Part::Release { Part::OwnRelease } else { parts[t.index()] };
            delay(player, t, part, side, 0)
        };
        if let Some(last_date) = last_date {
            let mut player = simulator.fresh.clone();
            let last_date = simulator.fresh.scale().ticks(last_date)?;
            while player.now <= last_date
                && player.fired.len() < MAX_REPLAYED
                && player.step(&mut policy)?.is_some()
            {}
            board.offer(
                &crate::question::Path { transitions: player.fired, ..Default::default() },
                Method::BusyPeriod,
            )?;
        }
        if let Some(slowest) = slowest
            && !board.is_done()
        {
            let outcome = simulator.play_by(
                &Question::CycleTime(slowest),
                side,
                policy,
                (MAX_REPLAYED / 4, i128::MAX),
            )?;
            if outcome.score.is_some() {
                board.offer(&outcome.path, Method::BusyPeriod)?;
            }
        }
    }
    Ok(())
}
