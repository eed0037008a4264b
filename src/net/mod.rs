//! The immutable net, its builder, the firing rule, and what follows from structure alone.

mod builder;
mod condition;
mod condition_parser;
mod dead;
mod elementary;
mod exclusion;
mod features;
mod firing;
mod formula;
mod global;
mod invariants;
mod model;
mod nodes;
mod parts;
mod postponement;
mod repetition;
mod resources;
mod rows;
mod run;
mod scheduling;
mod slips;
mod structure;
mod symmetry;
mod tables;
mod units;
mod warning;

pub use builder::NetBuilder;
pub(crate) use builder::{check_name, check_place, check_transition};
pub use condition::Condition;
pub(crate) use elementary::Process;
pub(crate) use exclusion::Invariants;
pub(crate) use features::{Features, NetFeature};
pub(crate) use firing::{ClockChange, Firing, MAX_TOKENS, OMEGA};
pub use firing::{Marking, Obstacle};
pub(crate) use formula::{FormulaScope, RateFormula};
pub(crate) use global::GlobalClass;
pub use invariants::{Flow, Flows};
pub use model::Net;
pub use nodes::{
    Arc, ArcKind, Place, PlaceId, Position, Servers, Stochastic, Transition, TransitionId,
};
pub(crate) use parts::{Block, Cone, Entrance};
pub(crate) use postponement::Postponement;
pub(crate) use resources::{Hold, Resource};
pub use run::{Sequence, Timing};
pub(crate) use scheduling::Activity;
pub(crate) use slips::MAX_SLIPS;
pub use structure::{Node, Structure};
pub(crate) use symmetry::Symmetry;
pub use warning::{Warning, WarningKind};
