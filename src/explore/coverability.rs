//! The coverability graph of Karp and Miller.

use std::collections::BTreeSet;

use super::explored::Explored;
use super::packing::write_marking;
use super::search::{Keep, Search};
use super::space::{Space, Successors};
use super::store::Cover;
use super::untimed::{Markings, Scratch, unpacked};
use crate::net::{Marking, OMEGA, PlaceId, TransitionId};
use crate::paths::NodeId;
use crate::{Limits, Net, Result, Stop};

/// Each node is compared with all its ancestors, which is quadratic in depth.
const MAX_DEPTH: usize = 20_000;
/// The first nodes are all expanded, so that a small graph is the one in the textbooks.
const UNPRUNED: usize = 1000;

/// Markings in which a place that a repeatable sequence fills has ω tokens. It is right only for a
/// net where more tokens never disable anything.
///
/// A node is not expanded if another differs from it only by more ω. That one can do all that it
/// can, so every reachable marking still agrees with some node outside that node's ω places.
pub(crate) struct Coverability<'a> {
    markings: Markings<'a>,
    /// The nodes that have an ω, and the different sets of places where they do.
    limits: foldhash::HashSet<Marking>,
    patterns: BTreeSet<Vec<PlaceId>>,
}

impl<'a> Coverability<'a> {
    pub(crate) fn explore(net: &'a Net, limits: &Limits) -> Result<Explored<TransitionId>> {
        Search::run(
            Self {
                markings: Markings::new(net),
                limits: Default::default(),
                patterns: BTreeSet::new(),
            },
            Keep::Edges,
            limits,
        )
    }

    /// Whether `later` has more tokens than `earlier`, and can do all that it can.
    pub(crate) fn exceeds(net: &Net, later: &Marking, earlier: &Marking) -> bool {
        let covers = |p: PlaceId| {
            later[p] == earlier[p] || (later[p] > earlier[p] && net[p].capacity().is_none())
        };
        net.places().all(covers) && later != earlier
    }

    fn is_covered(&self, marking: &Marking) -> bool {
        self.patterns.iter().filter(|pattern| pattern.iter().any(|&p| marking[p] != OMEGA)).any(
            |pattern| {
                let mut lifted = marking.clone();
                pattern.iter().for_each(|&p| lifted[p] = OMEGA);
                self.limits.contains(&lifted)
            },
        )
    }
}

impl Cover for Coverability<'_> {}

impl Space for Coverability<'_> {
    type Label = TransitionId;
    /// Also the new nodes that have an ω.
    type Scratch = (Scratch, Vec<Marking>);

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        self.markings.initial(key)
    }

    fn scratch(&self) -> Self::Scratch {
        (self.markings.scratch(), Vec::new())
    }

    fn prepare(&mut self, scratches: &mut [Self::Scratch]) -> Result<()> {
        for marking in scratches.iter_mut().flat_map(|(_, limits)| limits.drain(..)) {
            self.patterns
                .insert(self.markings.net.places().filter(|&p| marking[p] == OMEGA).collect());
            self.limits.insert(marking);
        }
        Ok(())
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<TransitionId>,
        (scratch, limits): &mut Self::Scratch,
        out: &mut Successors<TransitionId>,
    ) -> Result<()> {
        let net = self.markings.net;
        if state >= UNPRUNED && self.is_covered(&unpacked(net, seen, state)) {
            return Ok(());
        }
        if seen.depth(state) > MAX_DEPTH {
            return Err(Stop::Work.into());
        }
        let ancestors: Vec<Marking> =
            seen.lineage(state).map(|ancestor| unpacked(net, seen, ancestor)).collect();
        self.markings.fire_each(seen.key(state), scratch, |transition, tokens| {
            let next = &tokens.next;
            let mut limit = next.clone();
            for ancestor in ancestors.iter().filter(|ancestor| Self::exceeds(net, next, ancestor)) {
                net.places().filter(|&p| next[p] > ancestor[p]).for_each(|p| limit[p] = OMEGA);
            }
            out.push(transition, |key| write_marking(key, &limit))?;
            limits.extend(
                (limit.tokens().contains(&OMEGA) && !self.limits.contains(&limit)).then_some(limit),
            );
            Ok(())
        })
    }

    fn bytes(&self) -> usize {
        self.limits.len() * (32 + 8 * self.markings.net.places().len())
    }
}
