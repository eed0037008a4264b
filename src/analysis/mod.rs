//! The questions that users ask. Each answer says how it was obtained and whether it is exact.

mod assess;
mod assess_net;
mod bottleneck;
mod bounds;
mod check;
mod delay;
pub(crate) mod dossier;
mod reach;

pub(crate) mod evaluation;
pub(crate) mod gantt;
mod margins;
mod net_requirement;
mod occupancy;
mod reduction;
mod states;
mod steady;
mod sweep;
mod time_lock;
pub(crate) mod timetable;
mod verdict;
mod verify;
mod warnings;
mod width;
mod windows;

pub use crate::algebra::reduce::{Fitting, Rules};
pub use crate::markov::Solver;
pub use crate::question::{Bound, CriticalStep, Method, Witness, WitnessKind};
pub(crate) use assess::is_met;
pub use assess::{
    AssessQuery, Assessment, ChainAssessment, FlowAssessment, ResourceAssessment, assess,
};
pub use assess_net::{Finding, NetAssessment, assess_net};
pub use bottleneck::{Bottleneck, Utilisation};
pub(crate) use bounds::cheap_bounds;
pub use bounds::{Bounds, BoundsQuery, TransitionBounds, bounds};
pub use check::{Behaviour, CheckQuery, Clash, Pump, check};
pub use delay::{Delay, DelayQuery, delay};
pub use margins::{Margin, Margins, Timed, margins, net_margins};
#[cfg(feature = "render")]
pub(crate) use net_requirement::Demand;
pub use net_requirement::NetRequirement;
pub use occupancy::{Busy, Occupancy, Overlap, Resource, occupancy};
pub use reach::{Reach, reach};
pub use timetable::{Timetable, timetable};

pub use reduction::{Link, Reduction, ReductionStep, Rule, reduce, reduce_keeping, reduce_within};
pub use states::{Detail, State, StateGraph, StateKind, classes, coverability, global_classes};
pub use steady::{Steady, steady};
pub use time_lock::time_lock;
pub use verdict::{Basis, Verdict};
pub use verify::{Check, Claimant, Quantity, Verification, verify, verify_date};
pub use warnings::warnings;
pub use windows::{Blocked, Cause, Step, Windows, schedule, windows};

pub use sweep::{Stretch, Sweep, Trial, Variation, sweep};
