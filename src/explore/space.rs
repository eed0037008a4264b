//! What the search loop needs from a state space, and the buffer in which a space hands it successors.

use super::explored::Explored;
use super::store::{Cover, SHARDS, locate};
use crate::limits::Work;
use crate::net::PlaceId;
use crate::paths::NodeId;
use crate::{Limits, Result, Stop};

/// A state space whose states are byte strings.
pub(crate) trait Space: Cover + Send + Sync {
    type Label: Copy + Send + Sync;
    type Scratch: Send;
    /// Whether states wait in the order of their [`rank`](Self::rank). No paths or edges can then be kept.
    const IS_RANKED: bool = false;
    /// The most states in a batch. A space that sets it has states so costly that each is worth a thread.
    const MAX_BATCH: usize = usize::MAX;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()>;

    fn scratch(&self) -> Self::Scratch;

    /// Collects the findings that the last batch left in its working memory.
    fn gather(&mut self, _scratches: &mut [Self::Scratch]) {}

    /// Works out what the states that the last batch found will need, before the next batch reads the space.
    fn prepare(&mut self, _scratches: &mut [Self::Scratch]) -> Result<()> {
        Ok(())
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<Self::Label>,
        scratch: &mut Self::Scratch,
        successors: &mut Successors<Self::Label>,
    ) -> Result<()>;

    /// The memory that the space itself holds.
    fn bytes(&self) -> usize {
        0
    }

    /// A place that is proved to fill without limit.
    fn unbounded_place(&self, _limits: &Limits) -> Option<PlaceId> {
        None
    }

    fn rank(&self, _key: &[u8]) -> u64 {
        0
    }

    /// Is told the least waiting rank before each batch, and returns whether the ranks of states
    /// have changed.
    fn reorder(&mut self, _least_rank: u64) -> bool {
        false
    }

    /// The work for each state that does not show in its successors.
    fn state_work(&self) -> Work {
        0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) hash: u32,
    pub(super) start: u32,
    pub(super) end: u32,
    /// Its position among the edges of its chunk.
    pub(super) edge: u32,
}

/// The successors of one chunk of states, sorted into shards.
pub(crate) struct Successors<L> {
    pub(super) keys: Vec<u8>,
    pub(super) by_shard: [Vec<Candidate>; SHARDS],
    pub(super) edges: Vec<(u8, L)>,
    pub(super) key_ends: Vec<u32>,
    /// For each state, how many edges the chunk had once the state was expanded.
    pub(super) ends: Vec<u32>,
    pub(super) goal: Option<NodeId>,
    pub(super) group_bytes: Option<usize>,
    /// The most bytes of keys that the chunk may hold.
    pub(super) room: usize,
}

impl<L> Successors<L> {
    pub(super) fn new(group_bytes: Option<usize>, room: usize) -> Self {
        let by_shard = std::array::from_fn(|_| Vec::new());
        Self {
            keys: Vec::new(),
            by_shard,
            edges: Vec::new(),
            key_ends: Vec::new(),
            ends: Vec::new(),
            goal: None,
            group_bytes,
            room,
        }
    }

    pub(super) fn clear(&mut self) {
        self.keys.clear();
        self.edges.clear();
        self.key_ends.clear();
        self.by_shard.iter_mut().for_each(Vec::clear);
        self.ends.clear();
    }

    /// Ends the search after this batch, with the first such state as its goal.
    pub(crate) fn reach_goal(&mut self, state: NodeId) {
        self.goal.get_or_insert(state);
    }

    /// Adds an edge to the state whose key `write` appends.
    #[inline]
    pub(crate) fn push(&mut self, label: L, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        write(&mut self.keys);
        if self.keys.len() > self.room {
            return Err(Stop::Memory.into());
        }
        self.key_ends.push(self.keys.len() as u32);
        self.edges.push((0, label));
        Ok(())
    }

    /// Hashing is a pass of its own, because reading bytes that were just written stalls.
    pub(super) fn sort(&mut self) {
        let mut start = 0;
        for ((&end, (own, _)), edge) in self.key_ends.iter().zip(&mut self.edges).zip(0..) {
            let key = &self.keys[start as usize..end as usize];
            let (shard, hash) = locate(&key[..self.group_bytes.unwrap_or(key.len())]);
            self.by_shard[shard].push(Candidate { hash, start, end, edge });
            *own = shard as u8;
            start = end;
        }
    }
}
