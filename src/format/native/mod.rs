//! Our own format: one schema, in TOML or in JSON. `docs/formats.md` describes it.

mod locate;
mod read;
mod schema;
mod write;

pub(super) use locate::{locate, parse};
pub(super) use read::read;
pub(super) use write::write;

/// The version of an ordinary net.
const PLAIN_VERSION: u64 = 1;
/// The version that adds colours.
const COLOUR_VERSION: u64 = 2;
/// The version that adds final markings, formulas for rates, and constants outside colours.
const FORMULA_VERSION: u64 = 3;
/// The version that adds ties. It is the latest.
const TIE_VERSION: u64 = 4;
/// The same version adds systems.
pub(super) const SYSTEM_VERSION: u64 = 4;
