//! Answers as the JSON that `--json` prints for the command of the same name, without its options.
//! The command adds `ignored`, which lists what it was told to leave out of the net.
//!
//! ```
//! use petrival::analysis::{BoundsQuery, bounds};
//!
//! let net = "tr send [1,4] ready -> ready\npl ready (1)".parse()?;
//! let answer = bounds(&net, &BoundsQuery::default().explain(true), &Default::default())?;
//! assert_eq!(petrival::render::json::bounds(&net, &answer)["transitions"]["send"]["cycle"]["exact"], true);
//! # Ok::<(), petrival::Error>(())
//! ```

pub use serde_json::Value;

use super::views;
use crate::analysis::evaluation::{Arguments, Evaluation};
use crate::analysis::{
    Behaviour, Bounds, Delay, Detail, Reach, Reduction, StateGraph, Steady, Verification, Windows,
    warnings,
};
use crate::net::Warning;
use crate::simulate::Outcome;
use crate::{Net, Result};

fn with_warnings(mut value: Value, net: &Net, warnings: &[Warning]) -> Value {
    value["modelling_warnings"] = serde_json::json!(views::NamedWarning::all(net, warnings));
    value
}

/// The command always asks for [`explain`](crate::analysis::BoundsQuery::explain).
pub fn bounds(net: &Net, answer: &Bounds) -> Value {
    let mut value = views::bounds::json(net, answer);
    value["resources"] = views::windows::resources_json(net, &[]);
    with_warnings(value, net, answer.warnings())
}

/// The command always asks for [`explain`](crate::analysis::DelayQuery::explain).
pub fn delay(net: &Net, answer: &Delay) -> Value {
    with_warnings(views::delay::json(net, answer), net, answer.warnings())
}

/// The answer of [`assess`](crate::analysis::assess()).
pub fn assess(system: &crate::system::System, answer: &crate::analysis::Assessment) -> Value {
    let mut value = views::assessment::json(system, answer);
    value["modelling_warnings"] = Value::Array(Vec::new());
    value
}

/// The answer of [`assess_net`](crate::analysis::assess_net()).
pub fn assess_net(net: &Net, answer: &crate::analysis::NetAssessment) -> Value {
    with_warnings(views::requirements::json(net, answer), net, answer.warnings())
}

/// What `assess --margins` has under `margins`.
pub fn margins(answer: &crate::analysis::Margins) -> Value {
    views::margins::json(answer)
}

/// The answer of [`reach`](crate::analysis::reach).
pub fn reach(net: &Net, answer: &Reach) -> Value {
    with_warnings(views::delay::reach_json(net, answer), net, answer.warnings())
}

/// The answer of [`windows`](crate::analysis::windows).
pub fn windows(net: &Net, windows: &Windows) -> Value {
    let value = serde_json::json!(views::windows::Steps { net, windows, dates: None }.json(&[]));
    with_warnings(value, net, windows.warnings())
}

/// With the windows of the first cycle.
pub fn reduce(net: &Net, reduction: &Reduction<'_>) -> Result<Value> {
    let values = &Evaluation::new(reduction, Arguments::default())?;
    Ok(with_warnings(
        views::reduction::Evaluated { net, reduction, values }.json(),
        net,
        warnings(net),
    ))
}

/// `detail` is what the graph was built with.
pub fn classes(graph: &StateGraph<'_>, detail: Detail) -> Value {
    with_warnings(views::states::json(graph, detail), graph.net, warnings(graph.net))
}

/// The answer of [`check`](crate::analysis::check).
pub fn check(net: &Net, behaviour: &Behaviour) -> Value {
    with_warnings(views::behaviour::json(net, behaviour), net, behaviour.warnings())
}

/// The answer of [`verify`](crate::analysis::verify).
pub fn verify(net: &Net, verification: &Verification) -> Value {
    with_warnings(views::verification::json(net, verification), net, warnings(net))
}

/// With this many of the likeliest markings.
pub fn steady(net: &Net, steady: &Steady<'_>, states: usize) -> Value {
    let value = views::steady::Solved { net, steady, conditions: &[], sets: &[], states }.json();
    with_warnings(value, net, warnings(net))
}

/// For every transition. `firing` and `seed` are those of the experiment.
pub fn simulate(net: &Net, outcome: &Outcome, firing: u64, seed: u64) -> Value {
    let value = views::simulation::Simulated {
        net,
        outcome,
        of: &net.transitions().collect::<Vec<_>>(),
        firing,
        seed,
        bounds: None,
    }
    .json();
    with_warnings(value, net, warnings(net))
}
