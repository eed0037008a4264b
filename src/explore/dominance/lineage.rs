//! Retraces the path to a state, and finds loops on it that gain time in each round.

use super::key::{self, Arrival, Header, Tag};
use crate::explore::bound::Lane;
use crate::explore::explored::Explored;
use crate::net::TransitionId;
use crate::paths::{ENDLESS, NodeId};
use crate::question::Path;

/// Loops are sought this far back, and among this many states of each group.
const MAX_DEPTH: usize = 20_000;
const MAX_RIVALS: usize = 12;

/// The state and its ancestors, back to the root.
pub(super) fn ancestors(seen: &Explored<()>, state: NodeId) -> impl Iterator<Item = NodeId> + '_ {
    std::iter::successors(Some(state), |&state| {
        (state > 0).then(|| Header::read(seen.key(state)).parent)
    })
}

/// The firings that lead to a state. With `loop_start`, they end in a lasso from that ancestor.
pub(super) fn path(seen: &Explored<()>, state: NodeId, loop_start: Option<NodeId>) -> Path {
    // A state always has a greater number than its parent.
    let mut states: Vec<NodeId> = ancestors(seen, state).collect();
    states.reverse();
    let mut path = Path::default();
    let mut lengths = Vec::new();
    let mut is_running = false;
    for &state in &states {
        let header = Header::read(seen.key(state));
        match header.arrival {
            Arrival::Fired(transition) => path.transitions.push(transition),
            Arrival::Pumped(ancestor) => {
                path.pump = Some(
                    lengths[states.partition_point(|&other| other < ancestor)]
                        ..path.transitions.len(),
                )
            }
            Arrival::Opened => {}
        }
        lengths.push(path.transitions.len());
        if !is_running && matches!(header.tag, Tag::Running(..)) {
            path.start = path.transitions.len();
            is_running = true;
        }
        if loop_start == Some(state) {
            path.lasso = Some(path.transitions.len());
        }
    }
    path
}

/// A path from a state to one that dominates it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gain {
    pub(super) from: NodeId,
    pub(super) to: NodeId,
    pub(super) amount: i128,
    /// The firings of the priced transition on the way.
    pub(super) firings: i128,
}

impl Gain {
    fn rate(self) -> f64 {
        match (self.amount, self.firings) {
            (ENDLESS, _) => f64::INFINITY,
            (_, 0) => f64::MAX,
            (amount, firings) => amount as f64 / firings as f64,
        }
    }
}

/// The loop before a state that gains most for each firing of `priced`, among the states from `since` on.
pub(super) fn best_loop<L: Lane>(
    seen: &Explored<()>,
    state: NodeId,
    since: NodeId,
    priced: Option<TransitionId>,
    unit: i64,
) -> Option<Gain> {
    let mut later = foldhash::HashMap::<(u32, u32), Vec<(NodeId, i128)>>::default();
    let mut best = None::<Gain>;
    let mut firings = 0;
    let top = Header::read(seen.key(state)).level;
    for from in ancestors(seen, state).take_while(|&from| from >= since).take(MAX_DEPTH) {
        let key = seen.key(from);
        let header = Header::read(seen.key(from));
        if let Tag::Idle(_) = header.tag {
            break;
        }
        let rivals = later.entry(key::group(key)).or_default();
        // The nearest ancestors give short loops, and the furthest give loops that span several
        // levels.
        let (furthest, nearest) = rivals.split_at(rivals.len().min(2));
        for &(to, after) in nearest.iter().rev().take(MAX_RIVALS).chain(furthest.iter().rev()) {
            // Once the search has passed a level, a gain at that level cannot improve the answer.
            if let Some(amount) = key::gain::<L>(seen.key(to), key, unit)
                && (amount == ENDLESS || header.level == top)
            {
                let gain = Gain { from, to, amount, firings: firings - after };
                if best.is_none_or(|best| gain.rate() > best.rate()) {
                    best = Some(gain);
                }
            }
        }
        rivals.push((from, firings));
        firings +=
            i128::from(matches!(header.arrival, Arrival::Fired(fired) if Some(fired) == priced));
    }
    best
}
