//! When things happen in a time Petri net.

mod algebra;
pub mod analysis;
mod cursor;
mod error;
mod explore;
mod limits;
pub mod net;
mod paths;
pub mod time;

pub use error::{Error, ErrorKind, Feature, Location, Result};
pub use limits::{Limits, Stop};
pub use net::{Net, NetBuilder};
pub use time::{Interval, Time};
