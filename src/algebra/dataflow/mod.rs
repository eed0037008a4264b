//! Marked graphs with weights, capacities and phases, which are the dataflow graphs of signal processing.
//!
//! `channels` reads the net as places with one producer and one consumer each. `periodic` gives their cycle
//! times and `firings` their first dates. `expansion` turns them into an ordinary marked graph, for far dates.

mod channels;
mod expansion;
mod firings;
mod periodic;

pub(crate) use channels::Dataflow;
pub(crate) use expansion::Expansion;
pub(crate) use firings::Firings;
