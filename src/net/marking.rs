//! The tokens in each place.

use super::PlaceId;

/// The most tokens in a place, and the greatest weight. The sum of two cannot wrap.
pub(crate) const MAX_TOKENS: u64 = i64::MAX as u64;

/// "As many as one likes", in a coverability marking. Firing leaves it unchanged.
pub(crate) const OMEGA: u64 = u64::MAX;

/// The tokens in each place. Index it with a [`PlaceId`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Marking(pub(crate) Vec<u64>);

impl std::ops::Index<PlaceId> for Marking {
    type Output = u64;

    #[inline]
    fn index(&self, place: PlaceId) -> &u64 {
        &self.0[place.index()]
    }
}

impl std::ops::IndexMut<PlaceId> for Marking {
    #[inline]
    fn index_mut(&mut self, place: PlaceId) -> &mut u64 {
        &mut self.0[place.index()]
    }
}
