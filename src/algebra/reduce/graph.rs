//! The net while it is being rewritten, and what is settled before any merge: dead ends, races and
//! dead transitions.

use std::collections::BTreeSet;

use super::Rules;
use super::blocks::{Blocks, Line};
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::time::Side;
use crate::{Limits, Net, Result};

/// A place of the net that is being rewritten. It may have absorbed a branch.
#[derive(Debug)]
pub(super) struct Buffer {
    /// The original place where tokens arrive, and the one where they leave.
    pub(super) entry: PlaceId,
    pub(super) exit: Option<PlaceId>,
    pub(super) tokens: u64,
    pub(super) producers: BTreeSet<usize>,
    pub(super) consumers: BTreeSet<usize>,
    /// What a token goes through between arriving and being available.
    pub(super) line: Line,
    /// Whether the place has a capacity, a weighted arc or a special arc, in which case no rule
    /// touches it.
    pub(super) opaque: bool,
    /// A transition that was dropped because it loses the race here, if the place is safe.
    pub(super) loser: Option<TransitionId>,
    pub(super) alive: bool,
}

/// A transition, which may stand for several.
#[derive(Debug)]
pub(super) struct Action {
    pub(super) inputs: BTreeSet<usize>,
    pub(super) outputs: BTreeSet<usize>,
    pub(super) line: Line,
    /// Whether the rules must leave it alone. If not, nothing can disable it except losing a
    /// settled race.
    pub(super) frozen: bool,
    pub(super) alive: bool,
}

pub(super) struct WorkNet<'a> {
    pub(super) net: &'a Net,
    pub(super) blocks: Blocks,
    pub(super) buffers: Vec<Buffer>,
    pub(super) actions: Vec<Action>,
    pub(super) dead: Vec<TransitionId>,
    pub(super) redundant: Vec<PlaceId>,
}

/// The member of a set of one.
pub(super) fn sole(set: &BTreeSet<usize>) -> Option<usize> {
    if set.len() == 1 { set.first().copied() } else { None }
}

impl Buffer {
    /// Whether a place has at most one producer and one consumer, both over plain arcs.
    pub(super) fn is_private(&self) -> bool {
        self.alive && !self.opaque && self.producers.len() <= 1 && self.consumers.len() <= 1
    }
}

impl<'a> WorkNet<'a> {
    /// Applies the rules to a fixed point, without checking that the blocks are safe.
    pub(super) fn reduced(
        net: &'a Net,
        rules: Rules,
        frozen: &[bool],
        limits: &Limits,
    ) -> Result<Self> {
        let mut work = Self::new(net, rules, frozen);
        work.drop_dead(&[]);
        (0..work.buffers.len()).for_each(|buffer| _ = work.drop_resource(buffer));
        let losers = work.settle_races();
        work.drop_dead(&losers);
        work.rewrite(limits)?;
        Ok(work)
    }

    fn new(net: &'a Net, rules: Rules, frozen: &[bool]) -> Self {
        let buffer = |p: PlaceId| Buffer {
            entry: p,
            exit: Some(p),
            tokens: net[p].tokens(),
            producers: net.users_of(p, ArcKind::Output).map(TransitionId::index).collect(),
            consumers: net.users_of(p, ArcKind::Input).map(TransitionId::index).collect(),
            line: Line::new(),
            opaque: net.why_not_plain(p).is_some(),
            loser: None,
            alive: true,
        };
        let buffers: Vec<Buffer> = net.places().map(buffer).collect();
        let action = |t: TransitionId| {
            let places =
                |kind| net[t].arcs_of(kind).map(|arc| arc.place().index()).collect::<BTreeSet<_>>();
            let plain = |arc: &crate::net::Arc| match arc.kind() {
                ArcKind::Input => !buffers[arc.place().index()].opaque,
                ArcKind::Output => arc.weight() == 1 && net[arc.place()].capacity().is_none(),
                _ => false,
            };
            let inputs = places(ArcKind::Input);
            let frozen = frozen[t.index()] || inputs.is_empty() || !net[t].arcs().iter().all(plain);
            Action {
                inputs,
                outputs: places(ArcKind::Output),
                line: Line::from([t.index()]),
                frozen,
                alive: true,
            }
        };
        let actions = net.transitions().map(action).collect();
        Self {
            net,
            blocks: Blocks::new(net, rules),
            buffers,
            actions,
            dead: Vec::new(),
            redundant: Vec::new(),
        }
    }

    pub(super) fn remove_action(&mut self, id: usize) -> Line {
        let action = &mut self.actions[id];
        action.alive = false;
        std::mem::take(&mut action.inputs)
            .into_iter()
            .for_each(|p| _ = self.buffers[p].consumers.remove(&id));
        std::mem::take(&mut action.outputs)
            .into_iter()
            .for_each(|p| _ = self.buffers[p].producers.remove(&id));
        std::mem::take(&mut action.line)
    }

    pub(super) fn remove_buffer(&mut self, id: usize) -> Line {
        let buffer = &mut self.buffers[id];
        buffer.alive = false;
        std::mem::take(&mut buffer.producers)
            .into_iter()
            .for_each(|t| _ = self.actions[t].outputs.remove(&id));
        std::mem::take(&mut buffer.consumers)
            .into_iter()
            .for_each(|t| _ = self.actions[t].inputs.remove(&id));
        std::mem::take(&mut buffer.line)
    }

    /// Drops a marked place that one action alone takes and gives back. The action restarts its
    /// clock on firing anyway, so the place never holds it up.
    pub(super) fn drop_resource(&mut self, id: usize) -> Option<usize> {
        let resource = |id: usize| {
            let buffer = &self.buffers[id];
            let fits = buffer.is_private()
                && buffer.producers == buffer.consumers
                && buffer.line.is_empty();
            fits.then_some(buffer.tokens)
        };
        let tokens = resource(id).filter(|&tokens| tokens > 0)?;
        let user = sole(&self.buffers[id].consumers).filter(|&user| !self.actions[user].frozen)?;
        // The last place, which closes the cycle, should be the one with the fewest tokens.
        self.actions[user]
            .inputs
            .iter()
            .find(|&&other| other != id && resource(other).is_none_or(|more| more <= tokens))?;
        self.redundant.push(self.buffers[id].entry);
        self.remove_buffer(id);
        Some(user)
    }

    /// Cuts the alternatives of each free choice at its earliest deadline, and freezes the consumers
    /// of every other shared place. Returns the transitions that always lose.
    fn settle_races(&mut self) -> Vec<TransitionId> {
        let mut losers = Vec::new();
        for buffer in self.buffers.iter_mut().filter(|buffer| buffer.consumers.len() > 1) {
            if buffer
                .consumers
                .iter()
                .any(|&t| self.actions[t].frozen || self.actions[t].inputs.len() > 1)
            {
                buffer.consumers.iter().for_each(|&t| self.actions[t].frozen = true);
                continue;
            }
            let rivals = buffer.consumers.iter().map(|&t| TransitionId::new(t));
            let first = rivals
                .clone()
                .map(|t| self.net[t].interval())
                .min_by_key(|i| i.upper().rank(Side::Latest));
            let Some(first) = first else { continue };
            for rival in rivals {
                let cut = self.net[rival].interval().until(first.upper());
                // The classic rules keep a loser, which then must not widen the hull of the race.
                self.blocks.cut(rival, cut.unwrap_or(first));
                if cut.is_none() {
                    losers.push(rival);
                    buffer.loser = Some(rival);
                }
            }
        }
        losers
    }

    /// Drops what no token can reach without one of `losers` firing, and then the places that nothing
    /// takes from.
    fn drop_dead(&mut self, losers: &[TransitionId]) {
        let net = self.net;
        let needs = |kind: ArcKind| matches!(kind, ArcKind::Input | ArcKind::Read);
        let mut missing: Vec<usize> = net
            .transitions()
            .map(|t| net[t].arcs().iter().filter(|arc| needs(arc.kind())).count())
            .collect();
        losers.iter().for_each(|t| missing[t.index()] += 1);
        let outputs = |t: TransitionId| net[t].arcs_of(ArcKind::Output).map(|arc| arc.place());
        let sources = net.transitions().filter(|t| missing[t.index()] == 0).flat_map(outputs);
        let mut stack: Vec<PlaceId> =
            net.places().filter(|&p| net[p].tokens() > 0).chain(sources).collect();
        let mut reached = vec![false; net.places().len()];
        while let Some(place) = stack.pop() {
            if !std::mem::replace(&mut reached[place.index()], true) {
                for &(t, _) in net.users(place).iter().filter(|user| needs(user.1)) {
                    missing[t.index()] -= 1;
                    if missing[t.index()] == 0 {
                        stack.extend(outputs(t));
                    }
                }
            }
        }
        self.dead = net.transitions().filter(|t| missing[t.index()] > 0).collect();
        if losers.is_empty() || self.blocks.rules == Rules::Tight {
            self.dead.clone().into_iter().for_each(|t| _ = self.remove_action(t.index()));
        }
        for id in 0..self.buffers.len() {
            let Buffer { entry, consumers, opaque, .. } = &self.buffers[id];
            let watched = |&(t, kind): &(TransitionId, ArcKind)| {
                self.actions[t.index()].alive && kind != ArcKind::Output
            };
            if consumers.is_empty()
                && (!opaque
                    || (net[*entry].capacity().is_none() && !net.users(*entry).iter().any(watched)))
            {
                self.remove_buffer(id);
            }
        }
    }
}
