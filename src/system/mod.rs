//! Systems: resources, and flows of jobs that use them. They are the engineer's table of tasks or
//! routing sheet, from which a net is built. [`assess`](crate::analysis::assess()) answers for them.
//!
//! ```
//! use petrival::format::Reader;
//!
//! let table = "task,cpu,policy,bcet,wcet,period,priority\nfast,ecu,preemptive,1,2,5,2\nslow,ecu,,3,4,20,1";
//! let system = Reader::new().template(table.as_bytes())?.into_system()?;
//! let answer = petrival::analysis::assess(&system, &Default::default(), &Default::default())?;
//! assert_eq!(answer.flows()[1].response().interval(), Some("[3,8]".parse()?));
//! # Ok::<(), petrival::Error>(())
//! ```

// `model` is the validated description, and `ticks` its times as integers. `bounds` proves response
// times from the structure, and `translate` builds the net. `floor` has the rules without times: `simulator`
// plays them for `extremes`, which looks for the best and the worst run, and `enclosure` covers all
// their runs in a shop. `run` tells a run in the user's terms. `chain` follows values through a run, and
// `chain_bounds` proves how old they can get.
pub(crate) mod bounds;
mod chain;
pub(crate) mod chain_bounds;
mod demand;
pub(crate) mod enclosure;
pub(crate) mod extremes;
mod floor;
mod holding;
mod line;
mod model;
mod names;
mod offsets;
mod queues;
mod requirement;
pub(crate) mod run;
pub(crate) mod simulator;
mod strategy;
pub(crate) mod ticks;
pub(crate) mod translate;
mod window;

pub(crate) use chain::Latency;
pub use chain::{Chain, ChainId, ChainRun, Hop};
pub(crate) use holding::Request;
pub(crate) use model::{Arrivals, Step};
pub use model::{Flow, FlowId, Policy, PriorityOrder, Resource, ResourceId, System};
pub use requirement::Requirement;
pub use run::{Activity, Job, Run, Span};
