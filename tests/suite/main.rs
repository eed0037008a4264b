//! The tests, in one binary so that they link once.

mod behaviour;
mod bounds;
mod brackets;
#[cfg(feature = "cli")]
mod chains;
mod cli;
mod colour;
mod constants;
mod dialects;
#[cfg(feature = "cli")]
mod docs;
#[cfg(feature = "cli")]
mod editor;
mod enumeration;
mod families;
mod formats;
mod harness;
mod intervals;
mod library;
mod limits;
#[cfg(feature = "cli")]
mod margins;
mod oracle;
mod pictures;
mod reach;
mod readers;
mod reduction;
mod requirements;
mod scheduling;
mod shapes;
mod side_conditions;
mod simulation;
mod slips;
mod stochastic;
mod structure;
mod systems;
#[cfg(feature = "render")]
mod tables;
mod ties;
mod typing;
mod watches;
mod windows;
mod witnesses;
