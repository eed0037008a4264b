//! The space of reachable markings.

use super::packing::{read_marking, write_marking};
use super::search::{Explored, Space, Successors};
use crate::net::{Marking, TransitionId};
use crate::paths::NodeId;
use crate::{Feature, Net, Result};

/// The marking that the key of a state starts with.
pub(crate) fn unpacked<L: Copy>(net: &Net, explored: &Explored<L>, state: NodeId) -> Marking {
    let mut marking = Marking(vec![0; net.places().len()]);
    read_marking(&mut explored.key(state), &mut marking);
    marking
}

/// The reachable markings. Priorities and capacities are honoured, and time is not.
pub(crate) struct Markings<'a> {
    pub(super) net: &'a Net,
    has_priorities: bool,
}

pub(crate) struct Scratch {
    marking: Marking,
    next: Marking,
    ready: Vec<TransitionId>,
}

impl<'a> Markings<'a> {
    pub(crate) fn new(net: &'a Net) -> Self {
        Self { net, has_priorities: net.has(Feature::Priorities) }
    }

    /// Hands `visit` each transition that may fire at `key`, with the marking that it leads to.
    #[inline]
    pub(super) fn fire_each(
        &self,
        mut key: &[u8],
        scratch: &mut Scratch,
        mut visit: impl FnMut(TransitionId, &Marking) -> Result<()>,
    ) -> Result<()> {
        let Scratch { marking, next, ready } = scratch;
        read_marking(&mut key, marking);
        next.0.copy_from_slice(marking.tokens());
        ready.clear();
        ready.extend(self.net.enabled(marking));
        if self.has_priorities {
            self.net.retain_foremost(ready, |&transition| transition);
        }
        for &transition in &*ready {
            self.net.apply(transition, next)?;
            visit(transition, next)?;
            self.net.restore(transition, next, marking);
        }
        Ok(())
    }
}

impl Space for Markings<'_> {
    type Label = TransitionId;
    type Scratch = Scratch;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        write_marking(key, &self.net.initial_marking());
        Ok(())
    }

    fn scratch(&self) -> Scratch {
        Scratch {
            marking: self.net.initial_marking(),
            next: self.net.initial_marking(),
            ready: Vec::new(),
        }
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<TransitionId>,
        scratch: &mut Scratch,
        out: &mut Successors<TransitionId>,
    ) -> Result<()> {
        self.fire_each(seen.key(state), scratch, |transition, next| {
            out.push(transition, |key| write_marking(key, next))
        })
    }
}
