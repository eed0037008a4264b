//! The ways to tighten a bracket, and the loop that takes them in turn.
//!
//! To follow a question, read `board` (the questions and their brackets), then `rounds` (the loop) and
//! `table` (the methods and what each accepts). Every other file is one method, or turns the runs
//! that methods find into evidence: `replay`, `dating`, `loops` and `witness`.

mod backlog;
mod board;
mod busy_period;
mod classes;
mod dating;
mod dominance;
mod extreme_run;
mod finite;
mod job;
mod journal;
mod latest_schedule;
mod loops;
mod marking;
mod max_plus;
mod polyhedra;
mod price;
mod reduction;
mod replay;
mod resources;
mod rounds;
mod runs;
mod searches;
mod separation;
mod slice;
mod stations;
mod steady;
mod summary;
mod table;
mod tighten;
mod total_work;
mod without_counters;
mod without_deadlines;
mod without_priorities;
mod witness;

pub(crate) use board::{Aim, Board};
pub(crate) use classes::{Enumeration, Occurrence};
pub(crate) use dating::dated;
pub(crate) use rounds::{board, solve};
pub(crate) use witness::witnesses;

/// The result, or `None` if it ran out of the work that was set aside for it. That is no reason to stop the board.
fn within_budget<T>(result: crate::Result<T>) -> crate::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == crate::ErrorKind::Stopped(crate::Stop::Work) => Ok(None),
        other => other.map(Some),
    }
}

/// The same, but also `None` after an overflow. A method whose numbers are finer than the times of the net can
/// overflow where the other methods do not.
fn within_budget_and_range<T>(result: crate::Result<T>) -> crate::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == crate::ErrorKind::Overflow => Ok(None),
        other => within_budget(other),
    }
}
