//! Applies the other methods to a net in which each choice or rework loop is one transition.
//!
//! If a block is never entered while it runs, only its duration shows from outside. A task of
//! `[10,12]` and a review of `[1,2]`, redone at most twice, become one transition of `[11,42]`.
//!
//! The smaller net has all the runs of the original. It may have more, where a block cannot take
//! every time in its interval.

use std::collections::hash_map::Entry;

use super::board::{Aim, Board};
use super::dating::dated;
use crate::error::unless_stopped;
use crate::explore::packing::read_marking;
use crate::explore::problem::{Pin, Problem};
use crate::explore::{Classes, Keep, Merge};

use crate::net::{ArcKind, Block, ClockChange, Entrance, Firing, PlaceId, TransitionId};
use crate::question::{Bound, Method, Path, Question, Trace, Watch};
use crate::simulate::player::{Delay, Player, Script};
use crate::simulate::strategy::delays;
use crate::time::{Difference, Side};
use crate::{Error, ErrorKind, Interval, Limits, Net, NetBuilder, Result, Time};

/// The most classes of one block.
const MAX_CLASSES: usize = 20_000;
/// Giving up one block can invalidate the proof that others are never re-entered. After this many
/// tries, no block is summarised.
const MAX_TRIES: usize = 8;

/// A block as a net of its own: its members in order, and a last transition that takes its output at once.
struct Summary {
    block: Block,
    net: Net,
    /// From its entry to its exit.
    duration: Bound,
    /// Whether a run of the block leaves its inner places as it found them.
    is_reusable: bool,
    entrance: Entrance,
}

impl Summary {
    fn new(board: &Board<'_>, block: Block) -> Result<Option<Self>> {
        let whole = board.net;
        let mut builder = NetBuilder::new();
        let [start, end] = ["start", "end"].map(|name| builder.place(name));
        for &place in &block.inner {
            let own = builder.place(&format!("p{}", place.index()));
            builder.tokens(own, whole[place].tokens()).place_mut(own).capacity =
                whole[place].capacity();
        }
        for &member in &block.members {
            let own = builder.transition(&format!("t{}", member.index()));
            builder.interval(own, whole[member].interval());
            for arc in whole[member].arcs() {
                match block.inner.binary_search(&arc.place()) {
                    Ok(index) => {
                        builder.arc(own, arc.kind(), PlaceId::new(2 + index), arc.weight())
                    }
                    Err(_) if arc.place() == block.inputs[0] => {
                        builder.arc(own, ArcKind::Input, start, 1)
                    }
                    Err(_) if arc.place() == block.outputs[0].0 => {
                        builder.arc(own, ArcKind::Output, end, 1)
                    }
                    Err(_) => continue,
                };
            }
        }
        let done = builder.transition("done");
        builder.interval(done, Interval::ZERO).arc(done, ArcKind::Input, end, 1).tokens(start, 1);
        let net = builder.build()?;
        let limits = board.limits.capped(MAX_CLASSES).without_brackets();
        let mut rest = net.initial_marking();
        rest[start] = 0;
        let classes = Classes::explore(&net, Merge::Included, Keep::States, &limits)?;
        if classes.explored.stop.is_some() || net.enabled(&rest).next().is_some() {
            return Ok(None);
        }
        let mut marking = rest.clone();
        let mut is_reusable = true;
        for class in classes.representatives() {
            read_marking(&mut classes.marking_key(class), &mut marking);
            if marking[end] > 0 && !net.enabled(&marking).eq([done]) {
                return Ok(None);
            }
            is_reusable &= marking[end] == 0 || marking.tokens()[2..] == rest.tokens()[2..];
        }
        drop(classes);
        let duration = local_date(board, &net, done, 1)?;
        let ends = duration.exact() && duration.interval().is_some();
        Ok(ends.then_some(Self {
            block,
            net,
            duration,
            is_reusable,
            entrance: Entrance::Overlapping,
        }))
    }

    /// The member whose id stands for the block.
    fn id(&self) -> TransitionId {
        self.block.members[0]
    }

    /// The interval of the summary. It has no upper bound if the block may never end, since that
    /// must not stop time.
    fn interval(&self) -> Interval {
        let interval = self.duration.interval().unwrap_or(Interval::ANY);
        if self.duration.guaranteed() { interval } else { interval.onwards() }
    }

    /// The firings of a run of the block whose time lies in `range`, each with its date from the entry.
    fn run(&self, range: Interval, limits: &Limits) -> Result<Option<Vec<(TransitionId, Time)>>> {
        for Trace { transitions, .. } in &self.duration.traces {
            let pins = [Pin { from: 0, to: transitions.len(), range }];
            if let Some(dates) = (Problem { net: &self.net, transitions, pins: &pins, limits })
                .schedule(Side::Earliest)?
            {
                let members =
                    transitions.iter().filter_map(|own| self.block.members.get(own.index()));
                return Ok(Some(members.copied().zip(dates).collect()));
            }
        }
        Ok(None)
    }
}

/// The date of a firing in the net of one block.
fn local_date(
    board: &Board<'_>,
    net: &Net,
    transition: TransitionId,
    firing: u64,
) -> Result<Bound> {
    let limits = board.limits.capped(MAX_CLASSES).without_brackets();
    let questions = vec![Question::date(transition, firing)];
    let mut local = board.aside(net, questions, Aim { traced: 1, ..Aim::default() }, &limits)?;
    local.solve_alone(Method::Classes)?;
    Ok(local.bounds.swap_remove(0))
}

/// The net with the same ids, in which the first member of each block does the work of all.
fn summarised(net: &Net, summaries: &[Summary]) -> Result<Net> {
    let mut builder = net.timed_builder();
    for summary in summaries {
        let Block { members, inputs, outputs, inner } = &summary.block;
        for &member in &members[1..] {
            builder.disable(member);
        }
        builder
            .interval(summary.id(), summary.interval())
            .transition_mut(summary.id())
            .arcs
            .clear();
        for &place in inputs {
            builder.arc(summary.id(), ArcKind::Input, place, 1);
        }
        for &(place, weight) in outputs {
            builder.arc(summary.id(), ArcKind::Output, place, weight);
        }
        for &place in inner {
            builder.place_mut(place).tokens = 0;
        }
    }
    builder.build()
}

/// The blocks that are proved never to be entered while they run, and the net in which they are
/// summarised.
fn non_reentrant_blocks(board: &Board<'_>, open: &[usize]) -> Result<Option<(Vec<Summary>, Net)>> {
    let net = board.net;
    // The date of a block's member can be worked out afterwards. With few questions it is better to
    // leave that block whole.
    let mut transitions = Vec::new();
    if open.len() <= 4 {
        transitions.extend(open.iter().flat_map(|&index| board.questions[index].transitions()));
    }
    let places: Vec<_> = open.iter().flat_map(|&index| board.questions[index].places()).collect();
    let mut summaries = Vec::new();
    for block in net.blocks() {
        board.limits.check()?;
        let is_watched = block.members.iter().any(|t| transitions.contains(t))
            || block.inputs.iter().chain(&block.inner).any(|place| places.contains(place));
        if !is_watched {
            summaries.extend(Summary::new(board, block)?);
        }
    }
    for _ in 0..MAX_TRIES {
        if summaries.is_empty() {
            break;
        }
        let smaller = summarised(net, &summaries)?;
        let count = summaries.len();
        for summary in &mut summaries {
            board.limits.check()?;
            summary.entrance = smaller.entrance(summary.id());
        }
        summaries.retain(|summary| {
            summary.entrance == Entrance::Once
                || (summary.entrance == Entrance::InTurn && summary.is_reusable)
        });
        if summaries.len() == count {
            return Ok(Some((summaries, smaller)));
        }
    }
    Ok(None)
}

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let open = board.open();
    let Some((summaries, smaller)) = non_reentrant_blocks(board, &open)? else {
        return Err(Error::not_applicable(
            "no choice or loop has one entry and one exit, and is proved never to be entered while it runs",
        ));
    };
    let mut owners = vec![None; board.net.transitions().len()];
    for summary in &summaries {
        for member in &summary.block.members {
            owners[member.index()] = Some(summary);
        }
    }
    let owner = |question: &Question| question.transitions().iter().find_map(|t| owners[t.index()]);
    let mut indices = Vec::new();
    let mut questions = Vec::new();
    for index in open {
        let question = match (&board.questions[index], owner(&board.questions[index])) {
            (question, None) => question.clone(),
            (Question::Watch(Watch::Date { .. }), Some(summary))
                if summary.entrance == Entrance::Once =>
            {
                Question::date(summary.id(), 1)
            }
            _ => continue,
        };
        indices.push(index);
        questions.push(question);
    }
    let aim = Aim { traced: board.aim.traced.clamp(4, 16), ..board.aim };
    let mut outer = board.derived(&smaller, questions, aim, board.effort_for_enclosure())?;
    outer.limits = outer.limits.without_brackets();
    board.log(|| {
        format!("the summary method asks the others, with {} blocks summarised", summaries.len())
    });
    match outer.solve_by(&|method| !matches!(method, Method::Slice | Method::Summary)) {
        // A pair may be out of order in runs that only the smaller net has.
        Err(error) if error.kind() == ErrorKind::InvalidRequest => return Ok(()),
        other => other?,
    };
    board.account_for(&outer);
    // Dates in a marked graph only depend on the ends of each interval, and blocks attain those.
    let has_true_ends =
        board.time_passes() && summaries.iter().all(|summary| summary.duration.guaranteed());
    let limits = board.limits.summing_up();
    for (index, found) in indices.into_iter().zip(outer.bounds) {
        let is_exact = has_true_ends && found.exact() && found.method() == Method::MaxPlus;
        if let Some(summary) = owner(&board.questions[index]) {
            date_member(board, index, summary, &found, is_exact)?;
            continue;
        }
        if is_exact {
            board.bounds[index].adopt(&found, Some(Method::Summary))?;
        } else {
            board.enclose(index, &found, Method::Summary)?;
        }
        if is_exact && !board.wants_traces(index) {
            continue;
        }
        for trace in found.traces {
            if let Some(path) = unless_stopped(
                lifted(&smaller, &owners, trace, board.aim.deadline, &limits),
                &mut None,
            )?
            .flatten()
            {
                board.offer(&path, Method::Summary)?;
            }
        }
    }
    Ok(())
}

/// A block is entered at its exit ⊖ its interval, and its member fires its own time after that.
fn date_member(
    board: &mut Board<'_>,
    index: usize,
    summary: &Summary,
    exit: &Bound,
    is_exact: bool,
) -> Result<()> {
    let Question::Watch(Watch::Date { transition, firing }) = board.questions[index] else {
        return Ok(());
    };
    let interval = summary.interval();
    let (true, Some(exit_date), Ok(own)) = (
        is_exact && interval == interval.closure(),
        exit.interval(),
        summary.block.members.binary_search(&transition),
    ) else {
        return Ok(());
    };
    let local = local_date(board, &summary.net, TransitionId::new(own), firing)?;
    if let (Difference::Proper(entry), true) =
        (exit_date.dependent_minus(&interval)?, local.exact())
    {
        let date = local.interval().map(|local| entry.plus(&local)).transpose()?;
        board.bounds[index].settle(
            date,
            exit.guaranteed() && local.guaranteed(),
            Method::Summary,
        )?;
    }
    Ok(())
}

/// The run with the same delays, but for the blocks that cannot take theirs, which take their least. A
/// choice between 0 and 9 is summarised as `[0,9]`, and an extreme run may well ask it for 4.
fn with_possible_delays(
    smaller: &Net,
    owners: &[Option<&Summary>],
    run: &[(TransitionId, Time)],
    limits: &Limits,
) -> Result<Option<Vec<(TransitionId, Time)>>> {
    let mut wanted = vec![Vec::new(); owners.len()];
    let mut is_possible = foldhash::HashMap::default();
    for (rank, (transition, mut delay)) in delays(smaller, run)?.into_iter().enumerate() {
        if let Some(summary) = owners[transition.index()] {
            let key = (transition, delay);
            if let Entry::Vacant(unknown) = is_possible.entry(key) {
                unknown.insert(summary.run(Interval::point(delay), limits)?.is_some());
            }
            delay = if is_possible[&key] { delay } else { summary.interval().start() };
        }
        wanted[transition.index()].push((delay, rank));
    }
    if is_possible.values().all(|&own| own) {
        return Ok(None);
    }
    let mut player = Player::new(smaller, run.iter().map(|step| step.1))?;
    let mut policy = |player: &Player<'_>, t: TransitionId| {
        let Some(&(delay, rank)) = wanted[t.index()].get(player.counts[t.index()] as usize) else {
            return Script::last_resort(player, t);
        };
        Some(Delay {
            ticks: player.nearest_wait(t, player.scale().ticks(delay).ok()?),
            rank: rank as _,
        })
    };
    let last = run[run.len() - 1].0;
    let mut changed = Vec::new();
    while (player.counts[last.index()] as usize) < wanted[last.index()].len()
        && changed.len() < 2 * run.len()
    {
        let Some(fired) = player.step(&mut policy)? else { break };
        changed.push((fired, player.scale().time(player.now)?));
    }
    Ok(Some(changed))
}

/// A run of the smaller net, with a run of the right length in place of each block.
fn lifted(
    smaller: &Net,
    owners: &[Option<&Summary>],
    trace: Trace,
    deadline: Option<Time>,
    limits: &Limits,
) -> Result<Option<Path>> {
    let mut start = trace.start;
    let side = trace.kind.side();
    let repeat = if trace.lap.is_none() { trace.repeat.clone() } else { None };
    let Some(witness) = dated(smaller, trace, deadline, side, limits)? else { return Ok(None) };
    let mut run = witness.run().clone();
    if repeat.is_none()
        && let Some(changed) = with_possible_delays(smaller, owners, &run, limits)?
    {
        // The watch starts at the same firing of the same transition, wherever that has moved.
        if let Some(&(starter, _)) = run[..start].last() {
            let before = run[..start - 1].iter().filter(|step| step.0 == starter).count();
            let mut starts = changed.iter().zip(1..).filter(|entry| entry.0.0 == starter);
            let Some((_, moved)) = starts.nth(before) else { return Ok(None) };
            start = moved;
        }
        run = changed;
    }
    let mut marking = smaller.initial_marking();
    let mut firing = Firing::new(smaller);
    let mut entered = vec![Time::ZERO; owners.len()];
    // Firings are sorted by date, then by the step of the smaller net that they belong to, and then
    // by their order in the block.
    let mut firings: Vec<(Time, usize, TransitionId)> = Vec::new();
    let end = run.last().map_or(Time::ZERO, |step| step.1);
    let mut play =
        |transition: TransitionId, entry: Time, step: usize, range: Interval| -> Result<bool> {
            let Some(summary) = owners[transition.index()] else {
                firings.push((entry.plus(range.start())?, step, transition));
                return Ok(true);
            };
            let Some(run) = summary.run(range, limits)? else { return Ok(false) };
            for (member, date) in run {
                firings.push((entry.plus(date)?, step, member));
            }
            Ok(true)
        };
    for (step, &(transition, date)) in run.iter().enumerate() {
        let entry = entered[transition.index()];
        if !play(transition, entry, step, Interval::point(date.minus(entry)?))? {
            return Ok(None);
        }
        for &(other, change) in firing.fire(smaller, transition, &mut marking)? {
            if change == ClockChange::Started {
                entered[other.index()] = date;
            }
        }
    }
    let length = run.len();
    for running in smaller.enabled(&marking).filter(|t| owners[t.index()].is_some()) {
        let entry = entered[running.index()];
        if !play(running, entry, length, Interval::point(end.minus(entry)?).onwards())? {
            return Ok(None);
        }
    }
    firings.retain(|&(date, step, _)| step < length || date < end);
    firings.sort_by_key(|&(date, step, _)| (date, step));
    let after = |steps: usize| {
        firings.iter().rposition(|firing| firing.1 + 1 == steps).map_or(0, |index| index + 1)
    };
    Ok(Some(Path {
        transitions: firings.iter().map(|firing| firing.2).collect(),
        start: after(start),
        pump: None,
        lasso: repeat.map(|round| after(round.start)),
    }))
}
