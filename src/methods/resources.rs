//! Bounds for nets with shared resources, from simpler nets that go back through the other methods.
//!
//! If each cycle holds a robot for 3 and again for 4, the cycle time is at least 7. If it would be
//! at most 20 with robots to spare, waiting for the robot can add at most those 7.

use super::board::{Aim, Board};
use super::dating::dated;
use super::{total_work, within_budget};
use crate::algebra::{
    Contention, Counts, MarkedGraph, Server, Span, Weights, is_kept_whole, pipelined, skeleton,
    unhindered,
};
use crate::limits::{MILLISECOND, Work};
use crate::net::NetFeature;
use crate::question::{Bound, Method, Question, Watch};
use crate::simulate::strategy::delays;
use crate::time::{End, Side};
use crate::{ErrorKind, Net, Result};

/// The work for each simpler net.
const EFFORT: Work = 400 * MILLISECOND;
/// A resource that is held around others can be taken out after them, up to this depth.
const MAX_DEPTH: usize = 4;

/// The proofs of some methods for the questions, about another net with the same ids.
fn proofs(
    board: &mut Board<'_>,
    net: &Net,
    open: &[usize],
    methods: &[Method],
) -> Result<Vec<Bound>> {
    let questions = open.iter().map(|&index| board.questions[index].clone()).collect();
    let aim = Aim { proofs_only: true, ..Aim::default() };
    let mut outer = board.derived(net, questions, aim, EFFORT)?;
    outer.limits = outer.limits.without_brackets();
    outer.has_last_turn = false;
    match outer.solve_by(&|method| methods.contains(&method)) {
        // A pair may be out of order in runs that only the other net has.
        Err(error) if error.kind() == ErrorKind::InvalidRequest => return Ok(Vec::new()),
        other => other?,
    };
    board.account_for(&outer);
    Ok(outer.bounds)
}

/// Takes in what is proved of a net that has all the runs of this one.
fn enclose(board: &mut Board<'_>, net: &Net, open: &[usize], methods: &[Method]) -> Result<()> {
    for (&index, bound) in open.iter().zip(proofs(board, net, open, methods)?) {
        board.enclose(index, &bound.credited_to(Method::Resources), Method::Resources)?;
    }
    Ok(())
}

/// The open questions that mean the same in every skeleton.
pub(super) fn open_questions(board: &Board<'_>) -> Vec<usize> {
    let mut open = board.open();
    open.retain(|&index| match board.questions[index] {
        Question::Watch(Watch::Stay(place)) => is_kept_whole(board.net, place, Weights::Dropped),
        Question::Watch(Watch::Between(_)) | Question::Marking(_) => false,
        _ => true,
    });
    open
}

/// The skeleton with weights is tighter, but separations need the other, and so do weights that do not balance.
fn skeletons(net: &Net) -> Result<Vec<Net>> {
    let mut nets = vec![skeleton(net, Weights::Dropped)?];
    if net.features().contains(NetFeature::Weights) {
        nets.push(skeleton(net, Weights::Kept)?);
    }
    Ok(nets)
}

const CLOSED_FORMS: [Method; 2] = [Method::MaxPlus, Method::Separation];

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    let net = board.net;
    let open = open_questions(board);
    if open.is_empty() || (board.marked_graph().is_ok() && !board.is_forced) {
        return Ok(());
    }
    let contention = Contention::new(net);
    let skeletons = skeletons(net)?;
    let graph = match MarkedGraph::new(&skeletons[0], &board.limits) {
        Err(error) if error.kind() == ErrorKind::NotApplicable => None,
        graph => Some(graph?),
    };
    let lengthened = match &graph {
        Some(graph) if board.depth < MAX_DEPTH => contention.lengthened(graph, &board.limits)?,
        _ => None,
    };
    board.log(|| {
        "the resources method asks about the net in which each request waits longest".to_owned()
    });
    match &lengthened {
        // That net goes through this method again, and so gets its own skeletons.
        Some((longer, servers)) => {
            let methods =
                [&CLOSED_FORMS[..], &[Method::Summary, Method::Resources, Method::LatestSchedule]]
                    .concat();
            enclose(board, longer, &open, &methods)?;
            add_rates(board, longer, servers)?;
        }
        None => skeletons.iter().try_for_each(|own| enclose(board, own, &open, &CLOSED_FORMS))?,
    }
    if !contention.resources.is_empty() {
        add_work(board, &contention, graph.as_ref())?;
        add_hints(board)?;
    }
    Ok(())
}

/// Bounds dates and cycle times from above, with requests that wait longest only once in a row of firings.
fn add_rates(board: &mut Board<'_>, longer: &Net, servers: &[Server]) -> Result<()> {
    let mut open = open_questions(board);
    open.retain(|&index| !board.questions[index].watch().is_some_and(Watch::restarts));
    if open.is_empty() || servers.is_empty() {
        return Ok(());
    }
    for own in skeletons(longer)? {
        let found = proofs(board, &pipelined(&own, servers)?, &open, &[Method::MaxPlus])?;
        for (&index, bound) in open.iter().zip(found) {
            if let Some(latest) = bound.proved_end(Side::Latest).and_then(End::value) {
                board.bounds[index].prove_end(
                    Side::Latest,
                    End::Closed(latest),
                    Method::Resources,
                )?;
            }
        }
    }
    Ok(())
}

/// A date or a cycle takes at least the work of the busiest resource, and any time at most path plus work.
fn add_work(
    board: &mut Board<'_>,
    contention: &Contention<'_>,
    skeleton: Option<&MarkedGraph<'_>>,
) -> Result<()> {
    let net = board.net;
    let open = open_questions(board);
    let mut paths: Vec<Vec<Bound>> = Vec::new();
    let graham = contention.path_and_work()?;
    for own in graham.as_ref().map_or(Ok(Vec::new()), |own| skeletons(&own.paths))? {
        board.log(|| {
            "the resources method asks for the longest paths that wait for no resource".to_owned()
        });
        paths.push(proofs(board, &own, &open, &CLOSED_FORMS)?);
    }
    let mut left = total_work::EFFORT;
    for (position, &index) in open.iter().enumerate() {
        let question = board.questions[index].clone();
        let is_watch = question.watch().is_some();
        let longest = |own: &Bound| {
            if is_watch {
                own.longest_wait().value()
            } else {
                own.proved_end(Side::Latest)?.value()
            }
        };
        let path = paths.iter().filter_map(|bounds| longest(bounds.get(position)?)).min();
        for side in Side::BOTH {
            let is_of_use =
                side.pick(!question.watch().is_some_and(Watch::restarts), path.is_some());
            if left == 0 || !is_of_use {
                continue;
            }
            let counts =
                Counts::new(net, &question, side == Side::Earliest, &board.limits.working(left));
            let Some(counts) = within_budget(counts)? else { return Ok(()) };
            let Some(mut counts) = counts else { continue };
            if side == Side::Earliest {
                for resource in &contention.resources {
                    let Some(work) = within_budget(contention.least_work(resource, &mut counts))?
                    else {
                        break;
                    };
                    board.bounds[index].prove_end(side, End::Closed(work), Method::Resources)?;
                }
            } else if let Some((path, graham)) = path.zip(graham.as_ref()) {
                let span = if is_watch { Span::Watch } else { Span::Cycle };
                let found = graham.upper_end(path, span, skeleton, &mut counts);
                if let Some(most) = within_budget(found)?.flatten() {
                    board.prove_at_most(index, most, Method::Resources)?;
                }
            }
            left = left.saturating_sub(counts.work());
            board.spent += counts.work();
        }
    }
    Ok(())
}

/// Gives the local search a start: the runs that take a delay to its ends when nothing waits for a
/// resource.
fn add_hints(board: &mut Board<'_>) -> Result<()> {
    if board.aim.proofs_only
        || !matches!(&board.questions[..], [Question::Watch(watch)] if watch.restarts())
    {
        return Ok(());
    }
    let free = &unhindered(board.net)?;
    let mut simpler = board.derived(
        free,
        board.questions.clone(),
        Aim { traced: 1, ..Aim::default() },
        EFFORT / 2,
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
