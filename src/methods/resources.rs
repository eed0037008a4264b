//! Bounds from the marked graph that is left without shared places, and from the work of each resource.
//!
//! If each cycle holds a robot for 3 and again for 4, the cycle time is at least 7. If it would be
//! at most 20 with robots to spare, waiting for the robot can add at most those 7.

use super::board::{Aim, Board};
use super::dating::dated;
use crate::algebra::{MarkedGraph, Relaxation, is_kept_whole};
use crate::limits::{MILLISECOND, Work};
use crate::question::{Method, Question, Watch};
use crate::simulate::strategy::delays;
use crate::time::{End, Side};
use crate::{ErrorKind, Net, Result, Time};

const EFFORT: Work = 150 * MILLISECOND;
/// The work of resources is only added up for as many cycle times as can be done by reading this
/// many edges.
const MAX_DISTANCE_WORK: usize = 2_000_000;

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let net = board.net;
    let mut open = board.open();
    open.retain(|&index| match board.questions[index] {
        Question::Watch(Watch::Stay(place)) => is_kept_whole(net, place),
        Question::Watch(Watch::Between(_)) | Question::Marking(_) => false,
        _ => true,
    });
    if open.is_empty() || (board.marked_graph().is_ok() && !board.is_forced) {
        return Ok(());
    }
    let relaxation = Relaxation::new(net);
    let unbounded = relaxation.marked_graph(|_| None)?;
    let graph = MarkedGraph::new(&unbounded, &board.limits)?;
    let waits = relaxation.waits(&graph, &board.limits)?;
    let lengthened = relaxation.marked_graph(|request| waits.get(&request).copied())?;
    let questions = open.iter().map(|&index| board.questions[index].clone()).collect();
    let mut outer = board.derived(
        &lengthened,
        questions,
        Aim { proofs_only: true, ..Aim::default() },
        EFFORT,
    )?;
    outer.limits = outer.limits.without_brackets();
    outer.has_last_turn = false;
    board.log(|| {
        "the resources method asks about the marked graph in which each request waits longest"
            .to_owned()
    });
    outer.solve_by(&|method| matches!(method, Method::MaxPlus | Method::Separation))?;
    board.account_for(&outer);
    for (&index, bound) in open.iter().zip(&outer.bounds) {
        board.enclose(index, &bound.credited_to(Method::Resources), Method::Resources)?;
    }
    if !relaxation.resources.is_empty() {
        let free = relaxation.marked_graph(|_| Some(Time::ZERO))?;
        add_work(board, &relaxation, &graph, &free)?;
        add_hints(board, &free)?;
    }
    Ok(())
}

/// A cycle takes at least the work of its busiest resource, and at most the cycle of the `free` net,
/// where nothing waits for a resource, plus the work of them all.
fn add_work(
    board: &mut Board<'_>,
    relaxation: &Relaxation<'_>,
    graph: &MarkedGraph<'_>,
    free: &Net,
) -> Result<()> {
    let free = match MarkedGraph::new(free, &board.limits) {
        Err(error) if error.kind() == ErrorKind::NotApplicable => None,
        other => Some(other?),
    };
    for index in board.open().into_iter().take(MAX_DISTANCE_WORK / graph.size() + 2) {
        let Question::CycleTime(transition) = board.questions[index] else { continue };
        let [feeders, followers] =
            Side::BOTH.map(|towards| graph.token_distances(transition, towards));
        for resource in &relaxation.resources {
            let work = relaxation.least_work(resource, &feeders)?;
            board.bounds[index].prove_end(Side::Earliest, End::Closed(work), Method::Resources)?;
        }
        if let Some(free) = &free
            && let Some(cycle) =
                free.cycle_time(transition)?.and_then(|cycle| cycle.upper().value())
            && let Some(waiting) = relaxation.total_waiting(&feeders, &followers)?.value()
        {
            board.bounds[index].prove_end(
                Side::Latest,
                End::Closed(cycle.plus(waiting)?),
                Method::Resources,
            )?;
        }
    }
    Ok(())
}

/// Gives the local search a start: the runs that take a delay to its ends when nothing waits for a
/// resource.
fn add_hints(board: &mut Board<'_>, free: &Net) -> Result<()> {
    if board.aim.proofs_only
        || !matches!(&board.questions[..], [Question::Watch(watch)] if watch.restarts())
    {
        return Ok(());
    }
    let mut simpler = board.derived(
        free,
        board.questions.clone(),
        Aim { traced: 1, ..Aim::default() },
        EFFORT,
    )?;
    simpler.limits = simpler.limits.without_brackets();
    simpler.has_last_turn = false;
    simpler.is_incidental = true;
    simpler.solve_alone(Method::Separation)?;
    board.account_for(&simpler);
    for side in Side::BOTH {
        if let Some(trace) = simpler.bounds[0].trace(side)
            && let Some(witness) = dated(free, trace.clone(), None, side, &board.limits)?
        {
            board.hints[side as usize] = Some(delays(free, witness.run())?);
        }
    }
    Ok(())
}
