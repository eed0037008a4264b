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
mod summary;
mod table;
mod tighten;
mod without_deadlines;
mod without_priorities;
mod witness;

pub(crate) use board::{Aim, Board};
pub(crate) use classes::{Enumeration, Occurrence};
pub(crate) use dating::dated;
pub(crate) use rounds::{board, solve};
pub(crate) use witness::witnesses;
