//! The space of reachable markings.

use super::explored::Explored;
use super::growth::{self, Clocks};
use super::packing::{read_marking, write_marking};
use super::space::{Space, Successors};
use super::sparse::SparseMarking;
use super::store::Cover;
use crate::net::{Marking, PlaceId, TransitionId};
use crate::paths::NodeId;
use crate::{Limits, Net, Result};

/// The marking that the key of a state starts with.
pub(crate) fn unpacked<L: Copy>(net: &Net, explored: &Explored<L>, state: NodeId) -> Marking {
    let mut marking = Marking(vec![0; net.places().len()]);
    read_marking(&mut explored.key(state), &mut marking);
    marking
}

/// The reachable markings. Priorities, stopwatch arcs and capacities are honoured, and time is not.
pub(crate) struct Markings<'a> {
    pub(super) net: &'a Net,

    /// A transition whose rate is 0 in a marking does not fire there.
    heeds_rates: bool,
    may_give_up: bool,
}

pub(crate) struct Scratch {
    tokens: SparseMarking,
    ready: Vec<TransitionId>,
}

impl<'a> Markings<'a> {
    pub(crate) fn new(net: &'a Net) -> Self {
        Self { net, heeds_rates: false, may_give_up: true }
    }

    /// The markings of the Markov chain of a stochastic net.
    pub(crate) fn stochastic(net: &'a Net) -> Self {
        Self { heeds_rates: net.transitions().any(|t| net[t].has_rate_formula()), ..Self::new(net) }
    }

    /// Makes the search go on even in a net that is known to be unbounded.
    pub(crate) fn unrelenting(self) -> Self {
        Self { may_give_up: false, ..self }
    }

    /// Hands `visit` each transition that may fire at `key`, with the marking that it leads to.
    #[inline]
    pub(super) fn fire_each(
        &self,
        mut key: &[u8],
        scratch: &mut Scratch,
        mut visit: impl FnMut(TransitionId, &SparseMarking) -> Result<()>,
    ) -> Result<()> {
        let Scratch { tokens, ready } = scratch;
        tokens.load(&mut key);
        tokens.find_enabled(self.net, ready);
        if self.heeds_rates {
            // A rate that is out of range is reported when the chain is built.
            ready.retain(|&t| {
                !self
                    .net
                    .rate_factor(t, &|place, _| tokens.marking()[place])
                    .is_ok_and(|factor| factor == 0.0)
            });
        }
        if self.net.has_stopwatches() {
            ready.retain(|&t| self.net.is_running(t, tokens.marking()));
        }
        self.net.retain_highest(ready, |&transition| transition);
        for &transition in &*ready {
            self.net.apply(transition, &mut tokens.next)?;
            visit(transition, tokens)?;
            tokens.undo(self.net, transition);
        }
        Ok(())
    }
}

impl Cover for Markings<'_> {}

impl Space for Markings<'_> {
    type Label = TransitionId;
    type Scratch = Scratch;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        write_marking(key, &self.net.initial_marking());
        Ok(())
    }

    fn scratch(&self) -> Scratch {
        Scratch { tokens: SparseMarking::new(self.net), ready: Vec::new() }
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<TransitionId>,
        scratch: &mut Scratch,
        out: &mut Successors<TransitionId>,
    ) -> Result<()> {
        self.fire_each(seen.key(state), scratch, |transition, tokens| {
            out.push(transition, |key| tokens.write_next(self.net, transition, key))
        })
    }

    fn unbounded_place(&self, limits: &Limits) -> Option<PlaceId> {
        if self.heeds_rates || !self.may_give_up {
            return None;
        }
        growth::find(self.net, Clocks::Ignored, limits).map(|growth| growth.place)
    }
}
