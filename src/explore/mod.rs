//! Enumeration: difference-bound matrices, the packed store, the one search loop, and the state
//! spaces that run on it.

mod bound;
mod class_space;
mod classes;
mod coverability;
mod dated_class;
mod dbm;
mod domain;
pub(crate) mod dominance;
mod explored;
pub(crate) mod global;
pub(crate) mod growth;
mod moves;
pub(crate) mod packing;
mod periodic;
mod polyhedra;
mod polyhedron;
pub(crate) mod problem;
mod programme;
mod race;
mod regions;
mod search;
mod sequence;
mod space;
mod sparse;
mod store;
mod untimed;
mod vector;
mod walker;
mod weighted;
mod zones;

pub(crate) use class_space::Merge;
pub(crate) use classes::{Classes, Domain, Goal};
pub(crate) use coverability::Coverability;
pub(crate) use explored::Explored;
pub(crate) use periodic::periodic_schedule;
pub(crate) use polyhedra::{Finding, PolyhedralSearch, Purpose};
pub(crate) use programme::Programme;
pub(crate) use regions::{MAX_REGIONS, is_at_deadline, regions};
pub(crate) use search::{Keep, Search};
pub(crate) use sparse::SparseMarking;
pub(crate) use untimed::{Markings, unpacked};
pub(crate) use walker::{Checkpoint, Walker};
pub(crate) use weighted::{Phase, Step, WeightedGraph};
pub(crate) use zones::seek_unready;

/// Picks out the markings that a search is after.
pub(crate) type MarkingTest<'a> = &'a (dyn Fn(&crate::net::Marking) -> bool + Sync);
