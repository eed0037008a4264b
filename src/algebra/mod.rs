//! Answers without enumeration: reduction, max-plus algebra, the state equation, busy periods, and
//! simpler nets that stand for others.

mod busy_period;
mod contention;
mod counts;
mod dataflow;
mod demand;
mod latency_rate;
mod latest_schedule;
mod levels;
mod maxplus;
mod potentials;
pub(crate) mod reduce;
mod separation;
mod skeleton;
mod state_equation;
mod tasks;

pub(crate) use busy_period::{BusyPeriods, Passage};
pub(crate) use contention::{Contention, Span};
pub(crate) use counts::{Counts, Term};
pub(crate) use dataflow::{Dataflow, Expansion, Firings};
pub(crate) use latency_rate::{Server, pipelined};
pub(crate) use latest_schedule::Scheduler;
pub(crate) use maxplus::MarkedGraph;
pub(crate) use potentials::{Potentials, Station, stations};
pub(crate) use separation::{Event, Past};
pub(crate) use skeleton::{Weights, is_kept_whole, skeleton, unhindered};
pub(crate) use state_equation::Stretch;
pub(crate) use tasks::{Feed, Stage, Tasks};
