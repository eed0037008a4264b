//! Reduction to a chain. `papers/method.md` states the rules and proves them.
//!
//! The rules are first applied as if no block could be entered twice at once. If that ends in a
//! chain with one token, the net is made of nested blocks and the assumption holds. If not, each
//! block that is left must be proved safe from the structure, or its transitions are frozen and the
//! reduction starts again.

mod blocks;
mod budget;
mod chain;
mod graph;
mod relative;
mod residue;
mod rewrite;
mod rules;
mod safety;

pub(crate) use blocks::{BlockId, Blocks, Shape};
pub use budget::Fitting;
pub(crate) use chain::{Chain, Recurring};
pub(crate) use residue::Residue;
pub use rules::Rules;

use crate::net::{PlaceId, TransitionId};
use crate::{Limits, Net, Result};
use graph::WorkNet;

/// After this many restarts every transition is frozen, which keeps the work linear.
const MAX_ROUNDS: usize = 12;

/// What is left of a net when no rule applies.
pub(crate) enum Form {
    Chain(Chain),
    Partial(Box<Residue>),
}

pub(crate) struct Reduced {
    pub(crate) form: Form,
    /// The transitions that can never fire.
    pub(crate) dead: Vec<TransitionId>,
    /// The places that were dropped because they never hold anything up.
    pub(crate) redundant: Vec<PlaceId>,
}

/// The chain that the net reduces to, if there is one.
pub(crate) fn chain(net: &Net, rules: Rules, limits: &Limits) -> Result<Option<Chain>> {
    net.refuse_scheduling("reduction")?;
    WorkNet::reduced(net, rules, &vec![false; net.transitions().len()], limits)?.take_chain()
}

/// Reduces as far as is proved sound, without merging any of the `kept` transitions.
pub(crate) fn reduce(
    net: &Net,
    rules: Rules,
    kept: &[TransitionId],
    limits: &Limits,
) -> Result<Reduced> {
    net.refuse_scheduling("reduction")?;
    let mut frozen = vec![false; net.transitions().len()];
    let mut work = WorkNet::reduced(net, rules, &frozen, limits)?;
    let mut reasons = Vec::new();
    match work.take_chain()? {
        Some(chain) => {
            let merged: Vec<_> = kept.iter().copied().filter(|&t| chain.is_merged(t)).collect();
            if merged.is_empty() {
                return Ok(Reduced {
                    form: Form::Chain(chain),
                    dead: work.dead,
                    redundant: work.redundant,
                });
            }
            reasons.push(format!("kept, but inside a block: {}", net.list(merged)));
        }
        None => reasons = work.obstacles(),
    }
    if !kept.is_empty() {
        kept.iter().for_each(|t| frozen[t.index()] = true);
        work = WorkNet::reduced(net, rules, &frozen, limits)?;
    }
    for round in 1.. {
        let unproved = work.unproved();
        if unproved.is_empty() {
            break;
        }
        unproved.iter().for_each(|t| frozen[t.index()] = true);
        if round >= MAX_ROUNDS {
            frozen.fill(true);
        }
        work = WorkNet::reduced(net, rules, &frozen, limits)?;
    }
    let dead = work.dead.clone();
    let redundant = work.redundant.clone();
    Ok(Reduced { form: Form::Partial(Box::new(work.into_residue(reasons)?)), dead, redundant })
}
