//! When things happen in a time Petri net: the window of each firing, the best and worst dates, and
//! the cycle time. Times are exact rationals, and every answer says whether it is exact or only
//! encloses the truth.
//!
//! The questions are in [`analysis`]. Nets come from [`format`](mod@format) or from a [`NetBuilder`].
//! The library never prints or exits: limits, progress and cancellation come in as [`Limits`].
//!
//! # The windows of a sequence
//!
//! ```
//! use petrival::{Limits, Net, analysis::windows, net::Sequence};
//!
//! let net: Net = "tr send [1,4] ready -> sent\ntr ack [2,5] sent -> ready\npl ready (1)".parse()?;
//! let answer = windows(&net, &Sequence::named(&net, ["send", "ack", "send"])?, &Limits::default())?;
//! assert_eq!(answer.steps().last().unwrap().exact().to_string(), "[4,13]");
//! # Ok::<(), petrival::Error>(())
//! ```
//!
//! # A closed form
//!
//! ```
//! use petrival::analysis::{Rules, reduce};
//!
//! # let net: petrival::Net = "tr send [1,4] ready -> sent\ntr ack [2,5] sent -> ready\npl ready (1)".parse()?;
//! let reduction = reduce(&net, Rules::Tight)?;
//! assert_eq!(reduction.cycle_time(), Some("[3,9]".parse()?));
//! assert_eq!(reduction.windows(1000)?[net.transition("send")?.index()], Some("[2998,8995]".parse()?));
//! # Ok::<(), petrival::Error>(())
//! ```
//!
//! # Testing a bound against enumeration
//!
//! With the `strategies` feature. The rule under test: no transition of a block net first fires
//! before its own lower bound.
//!
//! ```
//! use petrival::{Interval, Limits, analysis::verify_date, strategies::Nets, time::End};
//!
//! proptest::proptest!(|(net in Nets::default().blocks())| {
//!     let t = net.transitions().last().unwrap();
//!     let claim = Interval::new(net[t].interval().lower(), End::Infinite)?;
//!     // A net that is too large to enumerate says nothing either way.
//!     if let Ok(check) = verify_date(&net, t, 1, claim, &Limits::default().max_states(500)) {
//!         proptest::prop_assert!(check.sound(), "{:?}", check.counterexample());
//!     }
//! });
//! ```
//!
//! # Features
//!
//! | Feature | Gives |
//! |---|---|
//! | `cli` (default) | the `petrival` binary, and `editor` |
//! | `editor` | the server of the editor in the browser, and `render` |
//! | `render` | SVG, DOT and the HTML report |
//! | `strategies` | net generators for proptest |

// Some crate-private items serve only the command line. With it, nothing may be unused.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod algebra;
pub mod analysis;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod binding;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod colour;
mod cursor;
#[cfg(feature = "editor")]
pub mod editor;
mod error;
#[cfg(feature = "editor")]
mod examples;
mod explore;
pub mod format;
mod limits;
mod markov;
mod methods;
pub mod net;
mod paths;
#[cfg(feature = "render")]
#[doc(hidden)]
pub mod plot;
mod question;
#[cfg(feature = "render")]
pub mod render;
#[cfg(feature = "editor")]
mod replace;
#[cfg(feature = "render")]
mod report;
pub mod simulate;
mod stop;
#[cfg(feature = "strategies")]
pub mod strategies;
pub mod system;
mod threads;
pub mod time;

pub use error::{Error, ErrorKind, Feature, Location, Result};
pub use limits::Limits;
pub use net::{Net, NetBuilder};
pub use stop::Stop;
pub use time::{Interval, Time};
