//! Bounds from a net that does not count: neither down in its places, nor up to a far firing.
//!
//! A core that makes 200 accesses has 200 times the states of one that may stop after any access, and the
//! same pace. If any two of its accesses are at most 93 apart, the 200th comes at most 199·93 after the first.

use super::board::{Aim, Board};
use super::tighten::{Tighten, Turn};
use crate::algebra::{MarkedGraph, Weights, skeleton};
use crate::limits::{MILLISECOND, Work};
use crate::net::ArcKind::Input;
use crate::net::{PlaceId, TransitionId};
use crate::question::{Bound, Method, Question, Watch};
use crate::time::Side;
use crate::{ErrorKind, Interval, Limits, Net, Result};

const FIRST_TRY: Work = 100 * MILLISECOND;
/// A place with fewer firings in it adds too few states to matter.
const MIN_COUNT: u64 = 4;
/// A far date is put together from stretches of this many firings. Longer ones are tighter, and are tried next.
const STRETCHES: [u64; 3] = [1, 4, 16];

/// Each try starts from nothing, so the method saves up the work of several turns.
#[derive(Default)]
pub(super) struct WithoutCounters {
    saved: Work,
    tried: Work,
    /// The tries that have come to their end.
    finished: usize,
}

/// Whether all questions are dates of firings that come before the consumer could want more than this many firings.
fn never_runs_out(
    questions: &[&Question],
    graph: &MarkedGraph<'_>,
    consumer: TransitionId,
    count: u64,
) -> bool {
    let distances = graph.token_distances(consumer, Side::Earliest);
    questions.iter().all(|question| match question.watch() {
        Some(&Watch::Date { transition, firing }) if transition != consumer => distances
            [transition.index()]
        .is_some_and(|tokens| firing.saturating_add(tokens) <= count + 1),
        Some(&Watch::Date { firing, .. }) => firing <= count,
        _ => false,
    })
}

/// The net with the same ids and without its *counters*, the places that nothing fills and one transition
/// empties. That transition may then stop at any time, so it loses its upper bound. A counter stays if a
/// question waits for its transition, unless it cannot run out in time. There is no net if all stay.
fn uncounted(net: &Net, questions: &[&Question], limits: &Limits) -> Result<Option<Net>> {
    let watched: Vec<PlaceId> = questions.iter().flat_map(|own| own.places()).collect();
    let mut awaited: Vec<TransitionId> =
        questions.iter().flat_map(|own| own.transitions()).collect();
    awaited.extend(watched.iter().flat_map(|&place| net.users(place)).map(|user| user.0));
    let count = |place: PlaceId| match *net.users(place) {
        [(consumer, Input)] => {
            Some((place, consumer, net[place].tokens() / net[consumer].weight(Input, place)))
        }
        _ => None,
    };
    let mut counters: Vec<_> = net.places().filter_map(count).collect();
    counters.retain(|counter| counter.2 >= MIN_COUNT && !watched.contains(&counter.0));
    if counters.is_empty() {
        return Ok(None);
    }
    let plain = skeleton(net, Weights::Dropped)?;
    let graph = MarkedGraph::new(&plain, limits).ok();
    let mut builder = net.timed_builder();
    let mut has_dropped = false;
    for (place, consumer, count) in counters {
        limits.check()?;
        if !graph.as_ref().is_some_and(|graph| never_runs_out(questions, graph, consumer, count)) {
            // A transition that stays enabled could hold others back by its priorities and ties.
            if net.is_ranked(consumer)
                || net.is_tied(consumer)
                || awaited.iter().any(|&own| net.feeds(consumer, own))
            {
                continue;
            }
            builder.interval(consumer, net[consumer].interval().onwards());
        }
        builder.transition_mut(consumer).arcs.retain(|arc| arc.place() != place);
        has_dropped = true;
    }
    has_dropped.then(|| builder.build()).transpose()
}

/// For a far date: the date of an early firing, the time of one stretch, and the number of stretches after it.
fn split(question: &Question, stretch: u64) -> Option<([Question; 2], u64)> {
    let &Watch::Date { transition, firing } = question.watch()? else { return None };
    let [from, to] = [[transition]; 2].map(|events| events.into_iter().collect());
    let span = if stretch == 1 {
        Watch::Next { from, to }
    } else {
        Watch::Paired { from, to, ahead: stretch }
    };
    let first = Question::date(transition, 1 + (firing - 1) % stretch);
    (firing > MIN_COUNT * stretch)
        .then_some(([first, Question::Watch(span)], (firing - 1) / stretch))
}

fn joined(first: &Bound, span: &Bound, stretches: u64) -> Result<Option<Interval>> {
    let Some((first, span)) = first.interval().zip(span.interval()) else { return Ok(None) };
    first.plus(&span.scaled(stretches)?).map(Some)
}

impl<'a> Tighten<'a> for WithoutCounters {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        let effort = FIRST_TRY.max(self.tried.saturating_mul(4));
        self.saved += work;
        if self.saved < effort && !board.is_forced {
            return Ok(Turn::Again);
        }
        self.saved = 0;
        self.tried = effort;
        let open = board.open();
        let original: Vec<&Question> = open.iter().map(|&index| &board.questions[index]).collect();
        let endless = uncounted(board.net, &original, &board.limits)?;
        let mut questions = Vec::new();
        // Each question that is asked again, with its number of stretches if it is a far date.
        let mut asked = Vec::new();
        for index in open {
            if let Some((parts, stretches)) =
                split(&board.questions[index], STRETCHES[self.finished])
            {
                questions.extend(parts);
                asked.push((index, Some(stretches)));
            } else if endless.is_some() && self.finished == 0 {
                questions.push(board.questions[index].clone());
                asked.push((index, None));
            }
        }
        if asked.is_empty() {
            return Ok(Turn::Finished);
        }
        let mut outer = board.derived(
            endless.as_ref().unwrap_or(board.net),
            questions,
            Aim { proofs_only: true, ..Aim::default() },
            effort,
        )?;
        outer.limits = outer.limits.without_brackets();
        outer.has_last_turn = false;
        board.log(|| {
            "the relaxation method asks the others about the net that does not count".to_owned()
        });
        match outer.solve_by(&|method| {
            !matches!(method, Method::Runs | Method::Relaxation | Method::Slice | Method::Summary)
        }) {
            // The pairs may be in order only because the counters run out.
            Err(error) if error.kind() == ErrorKind::InvalidRequest => return Ok(Turn::Finished),
            other => other?,
        };
        board.account_for(&outer);
        let mut found = &outer.bounds[..];
        for (index, stretches) in asked {
            let interval = match stretches {
                Some(stretches) => joined(&found[0], &found[1], stretches)?,
                None => found[0].interval(),
            };
            found = &found[1 + usize::from(stretches.is_some())..];
            board.prove(index, interval, Method::Relaxation)?;
        }
        if outer.spent < outer.effort {
            self.finished += 1;
            self.tried /= 4;
        }
        Ok(if self.finished < STRETCHES.len() { Turn::Again } else { Turn::Finished })
    }
}
