//! When things happen in a time Petri net.

mod algebra;
pub mod analysis;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod colour;
mod cursor;
mod error;
mod explore;
pub mod format;
mod limits;
pub mod net;
mod paths;
#[cfg(feature = "render")]
pub mod render;
pub mod simulate;
#[cfg(feature = "strategies")]
pub mod strategies;
pub mod time;

pub use error::{Error, ErrorKind, Feature, Location, Result};
pub use limits::{Limits, Stop};
pub use net::{Net, NetBuilder};
pub use time::{Interval, Time};
