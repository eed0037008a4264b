//! A marking unpacked for firing, at a cost that follows its tokens and not the size of the net.

use super::packing::{read_tokens, write_tokens};
use crate::Net;
use crate::net::{ArcKind, Marking, PlaceId, TransitionId};

#[derive(Debug)]
pub(crate) struct SparseMarking {
    marking: Marking,
    /// The places that hold tokens, in order.
    marked: Vec<PlaceId>,
    /// A copy to fire in. It equals `marking` again after [`undo`](Self::undo).
    pub(super) next: Marking,
}

impl SparseMarking {
    pub(crate) fn new(net: &Net) -> Self {
        let empty = Marking(vec![0; net.places().len()]);
        Self { marking: empty.clone(), marked: Vec::new(), next: empty }
    }

    pub(crate) fn marking(&self) -> &Marking {
        &self.marking
    }

    pub(crate) fn marked(&self) -> &[PlaceId] {
        &self.marked
    }

    /// Reads a marking off the front of `bytes`.
    #[inline]
    pub(crate) fn load(&mut self, bytes: &mut &[u8]) {
        for place in self.marked.drain(..) {
            self.marking[place] = 0;
            self.next[place] = 0;
        }
        read_tokens(bytes, |place, tokens| {
            self.marking[place] = tokens;
            self.next[place] = tokens;
            self.marked.push(place);
        });
    }

    /// Replaces `enabled` by the enabled transitions, in order.
    #[inline]
    pub(crate) fn find_enabled(&self, net: &Net, enabled: &mut Vec<TransitionId>) {
        net.find_enabled(&self.marking, &self.marked, enabled);
    }

    pub(super) fn write(&self, key: &mut Vec<u8>) {
        write_tokens(key, self.marked.iter().map(|&place| (place, self.marking[place])));
    }

    /// Appends `next`, in which only `fired` has fired.
    #[inline]
    pub(super) fn write_next(&self, net: &Net, fired: TransitionId, key: &mut Vec<u8>) {
        let mut old = self.marked.iter().copied().peekable();
        let mut new = net[fired].arcs_of(ArcKind::Output).map(|arc| arc.place()).peekable();
        let merged = std::iter::from_fn(|| match (old.peek(), new.peek()) {
            (Some(a), Some(b)) if a == b => old.next().and(new.next()),
            (Some(a), Some(b)) if a > b => new.next(),
            _ => old.next().or_else(|| new.next()),
        });
        write_tokens(key, merged.map(|place| (place, self.next[place])));
    }

    #[inline]
    pub(super) fn undo(&mut self, net: &Net, fired: TransitionId) {
        net.restore(fired, &mut self.next, &self.marking);
    }
}
