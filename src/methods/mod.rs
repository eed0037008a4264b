//! The ways to tighten a bracket, behind one trait, and the one loop that takes them in turn.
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

mod backlog;
mod board;
mod busy_period;
mod classes;
mod dating;
mod dominance;
mod extreme_run;
mod loops;
mod marking;
mod max_plus;
mod polyhedra;
mod price;
mod reduction;
mod relaxation;
mod replay;
mod resources;
mod runs;
mod searches;
mod separation;
mod slice;
mod summary;
mod unranked;
mod witness;

pub(crate) use board::{Aim, Board};
pub(crate) use classes::{Enumeration, Occurrence};
pub(crate) use dating::dated;
pub(crate) use witness::add_witnesses;

use crate::explore::growth::{self, Clocks};
use crate::limits::{MILLISECOND, Work};
use crate::question::{Method, Question};
use crate::{Error, ErrorKind, Net, Result, Stop};
use searches::Searches;

const FIRST_ROUND: Work = 5 * MILLISECOND;
const LONGEST_ROUND: Work = 320 * MILLISECOND;
/// After this much work the loop asks whether the net is unbounded, and if so does only as much again.
const GROWTH_PROBE: Work = 400 * MILLISECOND;

/// Whether a method wants another turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Turn {
    Again,
    Spent,
}

/// A way to tighten the proved side of brackets, the attained side, or both.
trait Tighten<'a> {
    /// Works on the open questions for about `work`, and adds what it did to the board's count. A
    /// method that cannot serve the net says why, in an error of the kind `NotApplicable`.
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn>;

    /// What it does once all others have had their work.
    fn last_turn(&mut self, _board: &mut Board<'a>) -> Result<()> {
        Ok(())
    }
}

/// A method that needs just one turn.
struct Once<'a>(fn(&mut Board<'a>) -> Result<()>);

impl<'a> Tighten<'a> for Once<'a> {
    fn tighten(&mut self, board: &mut Board<'a>, _: Work) -> Result<Turn> {
        self.0(board).map(|()| Turn::Spent)
    }
}

/// Every method, in the order of their turns. The searches take theirs together, so that they fill the cores.
fn catalogue<'a>(is_allowed: &dyn Fn(Method) -> bool) -> Vec<(Method, Box<dyn Tighten<'a> + 'a>)> {
    let searches = Searches::new(is_allowed);
    let mut methods: Vec<(Method, Box<dyn Tighten<'a> + 'a>)> = vec![
        (Method::Reduction, Box::new(Once(reduction::tighten))),
        (Method::MaxPlus, Box::new(Once(max_plus::tighten))),
        (Method::BusyPeriod, Box::new(Once(busy_period::tighten))),
        (Method::Classes, Box::new(classes::Graphs::default())),
        (Method::Static, Box::new(Once(finite_firing))),
        (Method::Inclusion, Box::new(marking::Seeking::default())),
        (Method::Invariants, Box::new(Once(marking::exclude))),
        (Method::Runs, Box::new(Once(backlog::tighten))),
        (Method::Slice, Box::new(Once(slice::tighten))),
        (Method::Summary, Box::new(Once(summary::tighten))),
        (Method::Separation, Box::new(separation::Separating::default())),
        (Method::Resources, Box::new(Once(resources::tighten))),
        (Method::Runs, Box::new(runs::Guided::default())),
        (Method::Relaxation, Box::new(relaxation::Unhurried::default())),
        (Method::Relaxation, Box::new(unranked::Unranked::default())),
        (Method::Polyhedra, Box::new(polyhedra::Refinement::default())),
    ];
    methods.retain(|entry| is_allowed(entry.0));
    methods.push((Method::Dominance, Box::new(searches)));
    methods
}

/// Why a method knows too little of the priorities and stopwatches of a net, or has no use without them.
fn misfit(method: Method, net: &Net) -> Option<Error> {
    let lacks =
        |what: &str| Error::not_applicable(format!("the {method} method is for nets with {what}"));
    match method {
        Method::Reduction
        | Method::MaxPlus
        | Method::Summary
        | Method::Separation
        | Method::Resources => {
            let refusal = net.refuse_scheduling(&format!("the {method} method")).err()?;
            Some(Error::not_applicable(refusal.message()))
        }
        Method::Dominance | Method::Price | Method::Merging if net.is_irregular() => {
            Some(lacks("no stopwatches, in which each higher transition has the lower bound 0"))
        }
        Method::BusyPeriod if !net.has_priorities() && !net.has_stopwatches() => {
            Some(lacks("priorities or stopwatches"))
        }
        Method::Polyhedra if !net.is_irregular() => Some(lacks("stopwatches")),
        _ => None,
    }
}

/// A transition that the arcs keep from firing for ever has no cycle time.
fn finite_firing(board: &mut Board<'_>) -> Result<()> {
    let repeatable = board.net.repeatable(|_| true);
    for index in board.open() {
        if matches!(board.questions[index], Question::CycleTime(t) if !repeatable[t.index()]) {
            board.bounds[index].prove(None, Method::Static)?;
        }
    }
    Ok(())
}

/// The methods of the catalogue.
pub(crate) fn all() -> Vec<Method> {
    let mut methods = Vec::new();
    for method in catalogue(&|_| true).into_iter().map(|entry| entry.0).chain(searches::METHODS) {
        if !methods.contains(&method) {
            methods.push(method);
        }
    }
    methods
}

/// Lets one method do what it can alone. Returns its reason if it does not apply.
pub(crate) fn attempt(board: &mut Board<'_>, only: Method) -> Result<Option<Error>> {
    if let Some(refusal) = misfit(only, board.net) {
        board.conclude();
        return Ok(Some(refusal));
    }
    board.is_forced = true;
    solve_by(board, |method| method == only)
}

/// Takes every method in turn, or just the one that is `forced`. That one must apply.
pub(crate) fn solve(board: &mut Board<'_>, forced: Option<Method>) -> Result<()> {
    let Some(forced) = forced else { return solve_by(board, |_| true).map(drop) };
    let refusal = attempt(board, forced)?;
    let open = board.open();
    match (refusal, board.stop) {
        (Some(refusal), _) if !open.is_empty() => Err(refusal),
        (_, Some(Stop::Work))
            if matches!(forced, Method::Reduction | Method::MaxPlus | Method::Static) =>
        {
            let mut subjects: Vec<_> =
                open.iter().flat_map(|&index| board.questions[index].transitions()).collect();
            subjects.dedup();
            Err(Error::not_applicable(match &board.questions[0] {
                Question::Watch(watch) if watch.restarts() => {
                    format!("the {forced} method cannot give this delay exactly")
                }
                _ => format!(
                    "the {forced} method cannot answer exactly for {}",
                    board.net.list(subjects)
                ),
            }))
        }
        _ => Ok(()),
    }
}

/// The loop. It returns the last reason that a method gave for not applying.
fn solve_by<'a>(
    board: &mut Board<'a>,
    is_allowed: impl Fn(Method) -> bool,
) -> Result<Option<Error>> {
    let net = board.net;
    let is_allowed = |method| is_allowed(method) && misfit(method, net).is_none();
    let mut methods: Vec<_> = catalogue(&is_allowed).into_iter().map(|entry| entry.1).collect();
    let (mut work, mut refusal, mut has_probed) =
        (FIRST_ROUND.min(board.effort / 8).max(MILLISECOND / 10), None, false);
    let mut take =
        |board: &mut Board<'a>, turn: Result<Turn>| match turn.as_ref().map_err(Error::kind) {
            Err(ErrorKind::NotApplicable) => {
                refusal = turn.err();
                Ok(Turn::Spent)
            }
            Err(ErrorKind::Stopped(stop)) => {
                board.note_stop(stop);
                Ok(Turn::Spent)
            }
            _ => turn,
        };
    // Even with no time left, what needs no search is done.
    let mut is_first = true;
    while !methods.is_empty() && board.goes_on(is_first) {
        let mut index = 0;
        while index < methods.len() && board.goes_on(is_first) {
            let turn = methods[index].tighten(board, work);
            match take(board, turn)? {
                Turn::Again => index += 1,
                Turn::Spent => drop(methods.remove(index)),
            }
            board.propagate_absences()?;
            is_first &= index == 0;
            board.show_progress();
        }
        (work, is_first) = (LONGEST_ROUND.min(2 * work), false);
        board.spent += MILLISECOND / 10;
        if board.spent > GROWTH_PROBE
            && !std::mem::replace(&mut has_probed, true)
            && !board.is_done()
            && growth::find(board.net, Clocks::Running, &board.limits).is_some()
        {
            board.note_stop(Stop::Unbounded);
            board.effort = board.effort.min(board.spent + GROWTH_PROBE);
        }
    }
    // The last methods go first, so that their memory is free for the class graph.
    while let Some(mut method) = methods.pop() {
        if board.has_last_turn && !board.is_done() && board.limits.check().is_ok() {
            let turn = method.last_turn(board).map(|()| Turn::Spent);
            take(board, turn)?;
            board.propagate_absences()?;
        }
    }
    board.conclude();
    Ok(refusal)
}
