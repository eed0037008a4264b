//! Spaces of markings alone: reachability, and the coverability graph of Karp and Miller.

use super::packing::{read_marking, write_marking};
use super::search::{Explored, Space, Successors};
use crate::net::{Marking, OMEGA, PlaceId, TransitionId};
use crate::paths::NodeId;
use crate::{Feature, Net, Result, Stop};

/// Each node of a coverability tree is compared with all its ancestors, which is quadratic in depth.
const MAX_DEPTH: usize = 20_000;

/// The marking of a state of either space.
pub(crate) fn unpacked<L: Copy>(net: &Net, explored: &Explored<L>, state: NodeId) -> Marking {
    let mut marking = Marking(vec![0; net.places().len()]);
    read_marking(&mut explored.key(state), &mut marking);
    marking
}

/// The reachable markings. Priorities and capacities are honoured, and time is not.
pub(crate) struct Markings<'a> {
    net: &'a Net,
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
    fn fire_each(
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

/// Markings in which a place that a repeatable sequence fills has ω tokens. It needs the edges kept,
/// and is right only for a net where more tokens never disable anything.
pub(crate) struct Coverability<'a>(pub(crate) Markings<'a>);

impl Coverability<'_> {
    /// Whether `later` has more tokens than `earlier`, and can do all that it can.
    pub(crate) fn exceeds(net: &Net, later: &Marking, earlier: &Marking) -> bool {
        let covers = |p: PlaceId| {
            later[p] == earlier[p] || (later[p] > earlier[p] && net[p].capacity().is_none())
        };
        net.places().all(covers) && later != earlier
    }
}

impl Space for Coverability<'_> {
    type Label = TransitionId;
    type Scratch = Scratch;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        self.0.initial(key)
    }

    fn scratch(&self) -> Scratch {
        self.0.scratch()
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<TransitionId>,
        scratch: &mut Scratch,
        out: &mut Successors<TransitionId>,
    ) -> Result<()> {
        let ancestors: Vec<Marking> =
            seen.lineage(state).map(|ancestor| unpacked(self.0.net, seen, ancestor)).collect();
        if ancestors.len() > MAX_DEPTH {
            return Err(Stop::Work.into());
        }
        self.0.fire_each(seen.key(state), scratch, |transition, next| {
            let mut limit = next.clone();
            for ancestor in
                ancestors.iter().filter(|ancestor| Self::exceeds(self.0.net, next, ancestor))
            {
                self.0
                    .net
                    .places()
                    .filter(|&p| next[p] > ancestor[p])
                    .for_each(|p| limit[p] = OMEGA);
            }
            out.push(transition, |key| write_marking(key, &limit))
        })
    }
}
