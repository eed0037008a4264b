//! The one search loop: in batches, breadth first or in the order that the space asks for.
//!
//! A batch has three phases. Chunks of states are expanded in parallel, their successors are looked
//! up in parallel by shard, and the new ones are numbered in the order in which a single thread
//! would meet them. Batches and chunks do not depend on the number of threads, so neither does
//! anything else.
//!
//! ```text
//! store the initial state
//! while a stored state is not expanded, and no goal or limit is met:
//!     take the next states by rank and then by age, as many as fill the caches
//!     expand each, unless a later state includes it
//!     look up each successor: by equality, or by inclusion
//!     number the new ones, and keep the edges that were asked for
//! ```

use super::explored::Explored;
use super::space::{Candidate, Space, Successors};
use std::collections::{BTreeMap, VecDeque};

use super::store::{SHARDS, Shard, Store, locate};
use crate::limits::Work;
use crate::paths::{Graph, NodeId};
use crate::{ErrorKind, Limits, Result, Stop};

/// The successors of a batch should stay in the processor's caches.
const BATCH_BYTES: usize = 2 << 20;
/// A turn can only end between batches, so one that compares with many stored states is cut to about this much work.
const BATCH_WORK: Work = 60 * crate::limits::MILLISECOND;
const SMALL_SEARCH: usize = 4096;
/// A batch takes states of a later rank too, until it has this many.
const SMALL_BATCH: usize = 32;
const CHUNKS: usize = 16;
const NOT_NEW: u8 = u8::MAX;
/// Below this many bytes of successors, threads cost more than they gain.
const PARALLEL_BYTES: usize = 64 << 10;

/// A search that reaches this many states checks once whether the net is unbounded.
const LARGE_STATES: usize = 200_000;
const LARGE_BYTES: usize = 48 << 20;

/// How much of the graph a search keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keep {
    States,
    /// For each state, the edge that discovered it.
    Paths,
    Edges,
}

/// A search in progress.
pub(crate) struct Search<S: Space> {
    space: S,
    seen: Explored<S::Label>,
    keep: Keep,
    limits: Limits,
    /// The queue of states to expand, if the space ranks them.
    waiting: BTreeMap<u64, VecDeque<u32>>,
    batch: Vec<u32>,
    work: Work,
    chunks: Vec<Successors<S::Label>>,
    /// The working memory of each chunk. It is kept between batches, since its size is proportional
    /// to the net.
    scratches: Vec<S::Scratch>,
    /// For each edge of the current batch, the shard of the state that it brings.
    newcomers: Vec<u8>,
    /// The bytes of successors for each state of the last batch.
    bytes_per_state: usize,
    /// The work for each state of the last batch.
    work_per_state: Work,
    has_probed: bool,
}

impl<S: Space> Search<S> {
    /// Explores until no state is left or a limit is met.
    pub(crate) fn run(space: S, keep: Keep, limits: &Limits) -> Result<Explored<S::Label>> {
        Ok(Self::completed(space, keep, limits)?.finish())
    }

    pub(super) fn completed(space: S, keep: Keep, limits: &Limits) -> Result<Self> {
        let mut search = Self::new(space, keep, limits)?;
        search.advance(usize::MAX)?;
        Ok(search)
    }

    pub(crate) fn new(mut space: S, keep: Keep, limits: &Limits) -> Result<Self> {
        debug_assert!(!S::IS_RANKED || keep == Keep::States);
        let mut key = Vec::new();
        space.initial(&mut key)?;
        let seen = Explored {
            store: Store::new(keep != Keep::States || space.group_bytes().is_some()),
            graph: Graph::default(),
            tree: Vec::new(),
            levels: vec![0],
            superseded: Vec::new(),
            expanded: 0,
            edges: 0,
            stop: None,
            goal: None,
        };
        let mut search = Self {
            space,
            seen,
            keep,
            limits: limits.clone(),
            waiting: BTreeMap::new(),
            batch: Vec::new(),
            work: 0,
            chunks: Vec::new(),
            scratches: Vec::new(),
            newcomers: Vec::new(),
            bytes_per_state: 1,
            work_per_state: 1,
            has_probed: false,
        };
        search.add(&key)?;
        Ok(search)
    }

    /// Adds a state that no edge leads to. After the first, that needs a search which keeps no paths.
    pub(super) fn add(&mut self, key: &[u8]) -> Result<()> {
        let base = self.seen.states();
        let group_bytes = self.space.group_bytes();
        let (index, hash) = locate(&key[..group_bytes.unwrap_or(key.len())]);
        let shard = &mut self.seen.store.shards[index];
        shard.fresh.clear();
        shard.reserve(1, key.len())?;
        match group_bytes {
            Some(bytes) => shard.absorb(key, bytes, &self.space, base as u32),
            None => shard.intern(hash, key, key.len(), base as u32),
        };
        if !shard.fresh.is_empty() {
            self.seen.store.enrol(index, 0);
            self.line_up(base);
        }
        Ok(())
    }

    pub(crate) fn seen(&self) -> &Explored<S::Label> {
        &self.seen
    }

    /// The space, once it has taken in all that the batches so far have noted.
    pub(super) fn space(&mut self) -> &mut S {
        self.space.gather(&mut self.scratches);
        &mut self.space
    }

    pub(super) fn parts(&self) -> (&S, &Explored<S::Label>) {
        (&self.space, &self.seen)
    }

    pub(crate) fn work(&self) -> Work {
        self.work
    }

    /// The least rank of a state that waits.
    pub(super) fn least_rank(&self) -> Option<u64> {
        self.waiting.first_key_value().map(|entry| *entry.0)
    }

    /// Explores until about `states` are stored, and tells whether there is more to do.
    pub(crate) fn advance(&mut self, states: usize) -> Result<bool> {
        self.advance_within(states, Work::MAX)
    }

    /// Explores for about `work`, and tells whether there is more to do.
    pub(crate) fn work_on(&mut self, work: Work) -> Result<bool> {
        self.advance_within(usize::MAX, self.work.saturating_add(work))
    }

    fn advance_within(&mut self, states: usize, work: Work) -> Result<bool> {
        // A small net is done before a thread would have started.
        if !self.batches(states.min(SMALL_SEARCH), work)? {
            return Ok(false);
        }
        if states <= SMALL_SEARCH || self.work >= work {
            return Ok(true);
        }
        self.limits.threads.clone().install(|| self.batches(states, work))
    }

    fn batches(&mut self, states: usize, work: Work) -> Result<bool> {
        while self.seen.stop.is_none()
            && self.seen.goal.is_none()
            && self.seen.expanded < self.seen.states()
        {
            if self.seen.states() >= states || self.work >= work {
                return Ok(true);
            }
            if let Err(error) = self.batch() {
                let ErrorKind::Stopped(stop) = error.kind() else { return Err(error) };
                self.seen.stop = Some(stop);
            }
        }
        Ok(false)
    }

    pub(crate) fn finish(self) -> Explored<S::Label> {
        self.into_parts().1
    }

    pub(super) fn into_parts(mut self) -> (S, Explored<S::Label>) {
        if self.seen.goal.is_some() {
            self.seen.stop = None;
        }
        if self.keep != Keep::States {
            self.seen.graph.close_nodes(self.seen.states());
        }
        (self.space, self.seen)
    }

    pub(super) fn bytes(&self) -> usize {
        let Explored { store, graph, tree, .. } = &self.seen;
        store.bytes() + graph.bytes() + size_of_val(&tree[..]) + self.space.bytes()
    }

    /// Fills the batch with up to `size` of the states that are next.
    fn take_batch(&mut self, size: usize) {
        self.batch.clear();
        if !S::IS_RANKED {
            self.batch.extend(self.seen.expanded as u32..(self.seen.expanded + size) as u32);
            return;
        }
        if self.least_rank().is_some_and(|rank| self.space.reorder(rank)) {
            for state in std::mem::take(&mut self.waiting).into_values().flatten() {
                self.wait(state as NodeId);
            }
        }
        while self.batch.len() < size.min(SMALL_BATCH)
            && let Some(mut first) = self.waiting.first_entry()
        {
            let count = first.get().len().min(size - self.batch.len());
            self.batch.extend(first.get_mut().drain(..count));
            if first.get().is_empty() {
                first.remove();
            }
        }
    }

    /// Drops the states that newer ones cover, and queues the states from `first` on.
    fn line_up(&mut self, first: NodeId) {
        if self.space.group_bytes().is_some() {
            self.retire_covered();
        }
        if S::IS_RANKED {
            for state in first..self.seen.states() {
                self.wait(state);
            }
        }
    }

    #[inline]
    fn wait(&mut self, state: NodeId) {
        if self.seen.superseded.get(state) == Some(&true) {
            self.seen.expanded += 1;
        } else {
            self.waiting
                .entry(self.space.rank(self.seen.key(state)))
                .or_default()
                .push_back(state as u32);
        }
    }

    fn batch(&mut self) -> Result<()> {
        self.limits.check()?;
        if self.work > self.limits.work {
            return Err(Stop::Work.into());
        }
        let (Explored { store, expanded, .. }, bytes) = (&self.seen, self.bytes());
        if bytes > self.limits.memory {
            return Err(Stop::Memory.into());
        }
        if (store.len() > LARGE_STATES || bytes > LARGE_BYTES)
            && !std::mem::replace(&mut self.has_probed, true)
            && self.space.unbounded_place(&self.limits).is_some()
        {
            return Err(Stop::Unbounded.into());
        }
        let size = (BATCH_BYTES / self.bytes_per_state)
            .min((BATCH_WORK / self.work_per_state) as usize)
            .clamp(1, S::MAX_BATCH.min(store.len() - expanded));
        let before = *expanded;
        let planned = self.space.bytes();
        self.take_batch(size);
        let size = self.batch.len();
        if size == 0 {
            return Ok(());
        }
        self.space.gather(&mut self.scratches);
        self.space.prepare(&mut self.scratches)?;
        let heavy = size * self.bytes_per_state > PARALLEL_BYTES || size == S::MAX_BATCH;
        let used = self.expand(heavy)?;
        self.seen.goal = self.chunks[..used].iter().find_map(|chunk| chunk.goal);
        let produced = |chunk: &Successors<S::Label>| {
            chunk.keys.len() + size_of::<Candidate>() * chunk.edges.len()
        };
        let produced: usize = self.chunks[..used].iter().map(produced).sum();
        // The estimate falls by at most half, so that a few dead ends do not inflate the next
        // batch.
        self.bytes_per_state = (produced / size).max(self.bytes_per_state / 2).max(16);
        self.look_up(used, heavy)?;
        let edges = self.chunks[..used].iter().map(|chunk| chunk.edges.len()).sum();
        let base = self.seen.states() as u32;
        let admitted = self.number(edges);
        self.connect(used, admitted, base);
        if admitted < edges {
            return Err(Stop::States.into());
        }
        self.line_up(base as NodeId);
        let comparisons: u64 = self
            .seen
            .store
            .shards
            .iter_mut()
            .map(|shard| std::mem::take(&mut shard.comparisons))
            .sum();
        let grown = 6 * self.space.bytes().saturating_sub(planned)
            + 150 * (self.seen.states() - base as usize);
        let work = (2000 + 70 * edges + produced + grown) as Work
            + size as Work * self.space.state_work()
            + comparisons * (6 + produced / edges.max(1) / 32) as Work;
        self.work += work;
        self.work_per_state = 1 + work / size as Work;
        if before >> 12 != self.seen.expanded >> 12 {
            self.limits.report(self.seen.states());
        }
        Ok(())
    }

    /// Expands the states of the batch, and returns the number of chunks that it filled.
    fn expand(&mut self, heavy: bool) -> Result<usize> {
        let Self { space, seen, limits, chunks, scratches, batch: states, .. } = self;
        let length = states.len().div_ceil(if heavy { CHUNKS } else { 1 });
        let used = states.len().div_ceil(length);
        while chunks.len() < used {
            scratches.push(space.scratch());
            chunks.push(Successors::new(
                space.group_bytes(),
                (limits.memory / CHUNKS).clamp(2 * BATCH_BYTES, 1 << 30),
            ));
        }
        let work = |states: &[u32], chunk: &mut Successors<S::Label>, scratch: &mut S::Scratch| {
            chunk.clear();
            for (index, state) in states.iter().map(|&state| state as NodeId).enumerate() {
                limits.check_every(256, index)?;
                if seen.superseded.get(state) != Some(&true) {
                    space.expand(state, seen, scratch, chunk)?;
                }
                chunk.ends.push(chunk.edges.len() as u32);
            }
            chunk.sort();
            Ok(())
        };
        let parts = states.chunks(length).zip(chunks.iter_mut()).zip(scratches.iter_mut());
        limits
            .threads
            .map(heavy, parts, |((states, chunk), scratch)| work(states, chunk, scratch))
            .into_iter()
            .collect::<Result<()>>()?;
        Ok(used)
    }

    fn look_up(&mut self, used: usize, heavy: bool) -> Result<(), Stop> {
        let chunks = &self.chunks[..used];
        let space = &self.space;
        let base = self.seen.states() as u32;
        let bytes = chunks.iter().map(|chunk| chunk.keys.len()).sum();
        let (keep, limits) = (self.keep, &self.limits);
        let work = |(index, shard): (usize, &mut Shard)| {
            let count = chunks.iter().map(|chunk| chunk.by_shard[index].len()).sum();
            [&mut shard.fresh, &mut shard.discoveries, &mut shard.found]
                .into_iter()
                .for_each(Vec::clear);
            if count == 0 {
                return Ok(());
            }
            let group_bytes = space.group_bytes();
            shard.reserve(count, bytes)?;
            let mut first_edge = 0;
            for chunk in chunks {
                let candidates = &chunk.by_shard[index];
                if group_bytes.is_none() {
                    shard.prefetch(candidates.iter().map(|candidate| candidate.hash));
                }
                for &Candidate { hash, start, end, edge } in candidates {
                    let padded = &chunk.keys[start as usize..];
                    let length = (end - start) as usize;
                    let number = match group_bytes {
                        Some(bytes) => {
                            // A group can be large, and on a slow machine the batch could outlast a timeout.
                            limits.check_every(64, edge as usize)?;
                            shard.absorb(&padded[..length], bytes, space, base)
                        }
                        None => shard.intern(hash, padded, length, base),
                    };
                    if shard.discoveries.len() < shard.fresh.len() {
                        shard.discoveries.push(first_edge + edge);
                    }
                    if keep != Keep::States {
                        shard.found.push(number);
                    }
                }
                first_edge += chunk.edges.len() as u32;
            }
            Ok(())
        };
        self.limits
            .threads
            .map(heavy, self.seen.store.shards.iter_mut().enumerate(), work)
            .into_iter()
            .collect()
    }

    /// Numbers the new states in the order of the edges that brought them. Returns the edges of the
    /// batch that come before the first state for which there is no room.
    fn number(&mut self, edges: usize) -> usize {
        let store = &mut self.seen.store;
        let newcomers = &mut self.newcomers;
        newcomers.clear();
        newcomers.resize(edges, NOT_NEW);
        for (shard, index) in store.shards.iter().zip(0..) {
            shard.discoveries.iter().for_each(|&edge| newcomers[edge as usize] = index);
        }
        // Which edges bring a state is unpredictable, so they are gathered without a branch.
        let mut new = 0;
        for edge in 0..edges {
            let shard = newcomers[edge];
            newcomers[new] = shard;
            new += usize::from(shard != NOT_NEW);
        }
        let room = self.limits.states.saturating_sub(store.len());
        let mut enrolled = [0; SHARDS];
        for shard in newcomers[..new.min(room)].iter().map(|&shard| usize::from(shard)) {
            store.enrol(shard, enrolled[shard]);
            enrolled[shard] += 1;
        }
        newcomers[..new].get(room).map_or(edges, |&shard| {
            store.shards[usize::from(shard)].discoveries[enrolled[usize::from(shard)]] as usize
        })
    }

    /// Counts the first `edges` edges of the batch, and keeps them if that is asked for.
    fn connect(&mut self, used: usize, mut edges: usize, base: u32) {
        self.seen.edges += edges as u64;
        let Explored { store, graph, tree, levels, expanded, .. } = &mut self.seen;
        let mut read = [0; SHARDS];
        for chunk in &self.chunks[..used] {
            let mut start = 0;
            let taken = edges.min(chunk.edges.len());
            let sources = if self.keep == Keep::States { &[] } else { &chunk.ends[..] };
            for (&end, source) in sources.iter().zip(*expanded..) {
                for &(shard, label) in &chunk.edges[start..taken.min(end as usize)] {
                    let read = &mut read[usize::from(shard)];
                    let shard = &store.shards[usize::from(shard)];
                    let target =
                        shard.found[*read].checked_sub(base).map_or(shard.found[*read], |fresh| {
                            shard.number(shard.fresh[fresh as usize])
                        });
                    *read += 1;
                    let is_new = target as usize > tree.len();
                    if is_new {
                        tree.push(graph.edge_count());
                        if levels.last().is_some_and(|&first| source >= first as usize) {
                            levels.push(target);
                        }
                    }
                    if is_new || self.keep == Keep::Edges {
                        graph.push_edge(target as NodeId, label);
                    }
                }
                if end as usize > taken {
                    break;
                }
                start = end as usize;
                graph.close_nodes(source + 1);
            }
            *expanded += chunk.ends.partition_point(|&end| end as usize <= taken);
            if taken < chunk.edges.len() {
                return;
            }
            edges -= taken;
        }
    }

    fn retire_covered(&mut self) {
        let Explored { store, superseded, .. } = &mut self.seen;
        superseded.resize(store.len(), false);
        for shard in &mut store.shards {
            for record in std::mem::take(&mut shard.superseded) {
                superseded[shard.number(record) as usize] = true;
            }
        }
    }
}
