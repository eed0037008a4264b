//! What the groups of checks share.

use super::findings::Verification;

use crate::methods::Enumeration;
use crate::net::TransitionId;
use crate::{Limits, Net, Result};

/// Sequences and reduced nets are checked among this many classes.
pub(super) const SAMPLED_CLASSES: usize = 50_000;
/// On a larger net, this many transitions are checked, evenly spread.
pub(super) const MAX_TRANSITIONS: usize = 200;

pub(super) struct Verifier<'a> {
    pub(super) net: &'a Net,
    pub(super) limits: &'a Limits,
    /// The transitions that are checked, in order.
    pub(super) subjects: Vec<TransitionId>,
    pub(super) found: Verification,
}

/// The whole class graph. It is an error if a limit cuts it short.
pub(super) fn whole(net: &Net, limits: &Limits) -> Result<Enumeration> {
    let enumeration = Enumeration::new(net, None, limits)?;
    enumeration.stop().map_or(Ok(enumeration), |stop| Err(stop.into()))
}
