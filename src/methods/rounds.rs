//! The one loop that gives the methods their turns.
//!
//! ```text
//! put every question on the board, with a bracket that says nothing
//! while a question is open, a method has more to do, and no limit is met:
//!     give each method its share of this round's work, cheapest first
//!     double the work of a round, up to a third of a second
//! if it was the work that ran out: give each method a last turn
//! ```
//!
//! Turns are counted in work and not in seconds, so the order of all steps is fixed. A timeout
//! only cuts that order short, and a longer one never gives a worse answer.

use super::board::{Aim, Board};
use super::searches::{AllowedSearch, Searches};
use super::table::{Entry, Schedule, Share, TABLE, entries};
use super::tighten::{Tighten, Turn};
use crate::explore::growth::{self, Clocks};
use crate::limits::{MILLISECOND, Work};
use crate::question::{Method, Question};
use crate::{Error, ErrorKind, Limits, Net, Result, Stop};

const FIRST_ROUND: Work = 5 * MILLISECOND;
const LONGEST_ROUND: Work = 320 * MILLISECOND;
/// After this much work the loop checks whether the net is unbounded. If it is, few searches can end,
/// so only as much work again is done.
const GROWTH_PROBE: Work = 400 * MILLISECOND;

/// The memory of the searches unless the caller says otherwise. One that needs more seldom ends in the work that
/// is allowed, and the whole process, which needs up to three times this, is to stay under a gigabyte.
const DEFAULT_MEMORY: usize = 280 << 20;

/// A technique that still wants turns.
struct Participant<'a> {
    /// Its name in the log.
    subject: String,
    share: Option<Share>,
    technique: Box<dyn Tighten<'a> + 'a>,
}

/// A board with these questions, each with a bracket that says nothing yet.
pub(crate) fn board<'a>(
    net: &'a Net,
    questions: Vec<Question>,
    aim: Aim,
    limits: &Limits,
) -> Result<Board<'a>> {
    Board::new(net, questions, aim, &limits.by_default_within(DEFAULT_MEMORY), take_turns)
}

/// Takes every method in turn, or only the one that is `forced`. It is an error if that one declines.
pub(crate) fn solve(board: &mut Board<'_>, forced: Option<Method>) -> Result<()> {
    let Some(forced) = forced else {
        board.solve_by(&|_| true)?;
        return Ok(());
    };
    // A method that works alone has nothing to give way to.
    board.limits = board.limits.with_full_memory();
    let refusal = board.solve_alone(forced)?;
    let open = board.open();
    // There are several relaxations, and one may help where another declines.
    let has_helped = forced == Method::Relaxation
        && board.bounds.iter().any(|bound| bound.methods().any(|own| own == forced));
    if let Some(refusal) = refusal
        && !open.is_empty()
        && !has_helped
    {
        return Err(refusal);
    }
    let is_closed_form = matches!(forced, Method::Reduction | Method::MaxPlus | Method::Static);
    if !is_closed_form || board.stop != Some(Stop::Work) {
        return Ok(());
    }
    if board.questions[0].watch().is_some_and(|watch| watch.restarts()) {
        return Err(Error::not_applicable(format!(
            "the {forced} method cannot give this delay exactly"
        )));
    }
    let mut subjects: Vec<_> =
        open.iter().flat_map(|&index| board.questions[index].transitions()).collect();
    subjects.dedup();
    let subjects = board.net.list(subjects);
    Err(Error::not_applicable(format!("the {forced} method cannot answer exactly for {subjects}")))
}

/// The allowed techniques that accept the net and some question, in the order of their turns. If a
/// method declines the net in all of its ways, `refusal` gets the reason.
fn participants<'a>(
    board: &Board<'a>,
    is_allowed: &dyn Fn(Method) -> bool,
    refusal: &mut Option<Error>,
) -> Vec<Participant<'a>> {
    let is_asked =
        |entry: &Entry| board.questions.iter().any(|own| entry.questions.contains(&own.kind()));
    let mut participants = Vec::new();
    let mut searches = Vec::new();
    for entry in TABLE.iter().filter(|entry| is_allowed(entry.method)) {
        // A method that is forced says for itself why it cannot answer.
        if !board.is_forced && !is_asked(entry) {
            continue;
        }
        if let Some(reason) = entry.refusal(board.net) {
            board.log(|| reason.message().to_owned());
            if entries(entry.method).all(|other| other.refusal(board.net).is_some()) {
                *refusal = Some(reason);
            }
            continue;
        }
        let mut share = None;
        match entry.work {
            Schedule::Search(precision, own) => {
                searches.push(AllowedSearch { method: entry.method, precision, work: own.of(1) })
            }
            Schedule::EachRound(_, own) => share = Some(own),
            Schedule::Once(_) | Schedule::Inside => {}
        }
        if let Schedule::Search(_, own) | Schedule::EachRound(_, own) = entry.work {
            log::debug!(
                "The {} method gets {} eighths of a round, because {}.",
                entry.method,
                own.of(8),
                own.reason
            );
        }
        if let Some(technique) = entry.start(board) {
            participants.push(Participant {
                subject: format!("the {} method", entry.method),
                share,
                technique,
            });
        }
    }
    if !searches.is_empty() {
        let subject = "the searches (dominance, price and merging)".to_owned();
        participants.push(Participant {
            subject,
            share: None,
            technique: Box::new(Searches::new(searches)),
        });
    }
    participants
}

/// Runs one turn and logs it. A technique that declines or meets a limit is finished.
fn take_turn<'a>(
    board: &mut Board<'a>,
    subject: &str,
    refusal: &mut Option<Error>,
    turn: impl FnOnce(&mut Board<'a>) -> Result<Turn>,
) -> Result<Turn> {
    let before = board.snapshot();
    let outcome = turn(board);
    board.propagate_absences()?;
    let has_gained = board.log_gains(subject, before);
    match outcome {
        Ok(turn) => {
            if turn == Turn::Finished && !has_gained {
                board.log(|| format!("{subject} finished with nothing to add"));
            }
            return Ok(turn);
        }
        Err(error) => match error.kind() {
            ErrorKind::NotApplicable => {
                board.log(|| format!("{subject} does not apply: {}", error.message()));
                *refusal = Some(error);
            }
            ErrorKind::Stopped(stop) => {
                board.log(|| format!("{subject} stopped {stop}"));
                board.note_stop(stop);
            }
            _ => return Err(error),
        },
    }
    Ok(Turn::Finished)
}

/// The loop. It returns the last reason that a method gave for declining.
fn take_turns(board: &mut Board<'_>, is_allowed: &dyn Fn(Method) -> bool) -> Result<Option<Error>> {
    let mut refusal = None;
    let mut participants = participants(board, is_allowed, &mut refusal);
    let mut work = FIRST_ROUND.min(board.effort / 8).max(MILLISECOND / 10);
    let mut has_probed = false;
    // The closed forms and the first small class graph get their turn even if no time is left.
    let mut is_cheap = true;
    while !participants.is_empty() && board.goes_on(is_cheap) {
        let mut index = 0;
        while index < participants.len() && board.goes_on(is_cheap) {
            let Participant { subject, share, technique } = &mut participants[index];
            let work = share.map_or(work, |share| share.of(work));
            match take_turn(board, subject, &mut refusal, |board| technique.tighten(board, work))? {
                Turn::Again => index += 1,
                Turn::Finished => drop(participants.remove(index)),
            }
            is_cheap &= index == 0;
            board.show_progress();
        }
        is_cheap = false;
        work = LONGEST_ROUND.min(2 * work);
        board.spent += MILLISECOND / 10;
        if board.spent > GROWTH_PROBE && !has_probed {
            has_probed = true;
            shorten_if_unbounded(board);
        }
    }
    // The later techniques go first, so that their memory is free for the class graph.
    while let Some(Participant { subject, mut technique, .. }) = participants.pop() {
        if board.has_last_turn && !board.is_done() && board.limits.check().is_ok() {
            take_turn(board, &subject, &mut refusal, |board| {
                technique.last_turn(board).map(|()| Turn::Finished)
            })?;
        }
    }
    board.conclude();
    if let Some(stop) = board.stop {
        board.log(|| {
            format!(
                "the work stopped {stop}, with {} of {} answers still open",
                board.open().len(),
                board.bounds.len()
            )
        });
    }
    Ok(refusal)
}

fn shorten_if_unbounded(board: &mut Board<'_>) {
    if board.is_done() {
        return;
    }
    if let Some(growth) = growth::find(board.net, Clocks::Running, &board.limits) {
        board.log(|| {
            format!(
                "a run fills {} without limit, so the searches are cut short",
                board.net[growth.place].name()
            )
        });
        board.note_stop(Stop::Unbounded);
        board.effort = board.effort.min(board.spent + GROWTH_PROBE);
    }
}
