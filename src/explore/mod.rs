//! Enumeration: difference-bound matrices, the packed store, the one search loop, and the state
//! spaces that run on it.

mod bound;
mod classes;
mod coverability;
mod dbm;
mod moves;
pub(crate) mod packing;
mod regions;
mod search;
pub(crate) mod sequence;
mod store;
mod untimed;
mod vector;
mod weighted;

pub(crate) use classes::{Classes, Domain, Merge};
pub(crate) use coverability::Coverability;
pub(crate) use regions::regions;
pub(crate) use search::{Explored, Keep, Search, Space, Successors};
pub(crate) use untimed::{Markings, unpacked};
pub(crate) use weighted::{Hop, Phase, Watch, WeightedGraph};
