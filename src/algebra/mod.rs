//! Answers without enumeration: reduction, max-plus algebra, the state equation, busy periods, and
//! simpler nets that stand for others.

mod busy_period;
mod contention;
mod counts;
mod dataflow;
mod demand;
mod latency_rate;
mod levels;
mod maxplus;
pub(crate) mod reduce;
mod separation;
mod skeleton;
mod tasks;

pub(crate) use busy_period::{BusyPeriods, Passage};
pub(crate) use contention::Contention;
pub(crate) use counts::{Counts, Stretch, Term};
pub(crate) use dataflow::{Dataflow, Expansion, Firings};
pub(crate) use latency_rate::{Server, pipelined};
pub(crate) use maxplus::MarkedGraph;
pub(crate) use separation::{Event, Past};
pub(crate) use skeleton::{Weights, is_kept_whole, skeleton, unhindered};
pub(crate) use tasks::{Feed, Stage, Tasks};
