//! The one search loop: breadth first, in batches.
//!
//! A batch has three phases. Chunks of states are expanded in parallel, their successors are looked
//! up in parallel by shard, and the new ones are numbered in the order in which a single thread
//! would meet them. Batches and chunks do not depend on the number of threads, so neither does
//! anything else.

use std::ops::Range;

use super::store::{GROUP_BYTES, Includes, SHARDS, Shard, Store, locate};
use crate::paths::{EdgeId, Graph, NodeId};
use crate::{ErrorKind, Limits, Result, Stop};

/// The successors of a batch should stay in the processor's caches.
const BATCH_BYTES: usize = 2 << 20;
const CHUNKS: usize = 16;
/// Below this many bytes of successors, threads cost more than they gain.
const PARALLEL_BYTES: usize = 64 << 10;

/// A state space whose states are byte strings.
pub(crate) trait Space: Sync {
    type Label: Copy + Send + Sync;
    type Scratch;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()>;

    fn scratch(&self) -> Self::Scratch;

    /// Readies whatever expanding these states will read.
    fn prepare<'k>(&mut self, _keys: impl Iterator<Item = &'k [u8]>) -> Result<()> {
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

    /// The test by which a state is merged into one that includes it, if states are so merged.
    fn inclusion(&self) -> Option<Includes> {
        None
    }
}

/// How much of the graph a search keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keep {
    States,
    Edges,
}

#[derive(Clone, Copy)]
struct Candidate {
    hash: u32,
    start: u32,
    end: u32,
}

/// The successors of one chunk of states, sorted into shards.
pub(crate) struct Successors<L> {
    keys: Vec<u8>,
    by_shard: [Vec<Candidate>; SHARDS],
    edges: Vec<(u8, L)>,
    /// For each state, how many edges the chunk had once the state was expanded.
    ends: Vec<u32>,
    grouped: bool,
    /// The most bytes of keys that the chunk may hold.
    room: usize,
}

impl<L> Successors<L> {
    fn new(grouped: bool, room: usize) -> Self {
        let by_shard = std::array::from_fn(|_| Vec::new());
        Self { keys: Vec::new(), by_shard, edges: Vec::new(), ends: Vec::new(), grouped, room }
    }

    fn clear(&mut self) {
        self.keys.clear();
        self.edges.drain(..).for_each(|(shard, _)| self.by_shard[usize::from(shard)].clear());
        self.ends.clear();
    }

    /// Adds an edge to the state whose key `write` appends.
    #[inline]
    pub(crate) fn push(&mut self, label: L, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let start = self.keys.len();
        write(&mut self.keys);
        if self.keys.len() > self.room {
            return Err(Stop::Memory.into());
        }
        let key = &self.keys[start..];
        let (shard, hash) = locate(if self.grouped { &key[..GROUP_BYTES] } else { key });
        self.by_shard[shard].push(Candidate {
            hash,
            start: start as u32,
            end: self.keys.len() as u32,
        });
        self.edges.push((shard as u8, label));
        Ok(())
    }
}

/// What a search found. State 0 is the initial one, and numbers grow with the distance from it.
pub(crate) struct Explored<L> {
    store: Store,
    /// Without [`Keep::Edges`] it has no edges.
    pub(crate) graph: Graph<L>,
    /// For each state after the first, the edge that discovered it.
    tree: Vec<EdgeId>,
    /// The first state at each distance from the initial one.
    levels: Vec<u32>,
    superseded: Vec<bool>,
    /// The states below this number have all their edges.
    pub(crate) expanded: usize,
    pub(crate) edges: u64,
    pub(crate) stop: Option<Stop>,
}

impl<L: Copy> Explored<L> {
    pub(crate) fn states(&self) -> usize {
        self.store.len()
    }

    /// The states that no later one includes.
    pub(crate) fn maximal_states(&self) -> usize {
        self.states() - self.superseded.iter().filter(|&&superseded| superseded).count()
    }

    #[inline]
    pub(crate) fn key(&self, state: NodeId) -> &[u8] {
        self.store.key(state)
    }

    /// The edge that discovered the state. Needs [`Keep::Edges`].
    pub(crate) fn arrival(&self, state: NodeId) -> Option<EdgeId> {
        state.checked_sub(1).map(|index| self.tree[index])
    }

    /// The state and those on a shortest path back to the initial one. Needs [`Keep::Edges`].
    pub(crate) fn lineage(&self, state: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        std::iter::successors(Some(state), |&state| {
            self.arrival(state).map(|edge| self.graph.source(edge))
        })
    }

    /// The fewest edges from the initial state. Needs [`Keep::Edges`].
    pub(crate) fn depth(&self, state: NodeId) -> usize {
        self.levels.partition_point(|&first| first as usize <= state) - 1
    }

    /// The labels on a shortest path to the state. Needs [`Keep::Edges`].
    pub(crate) fn trail(&self, state: NodeId) -> Vec<L> {
        let arrivals = self.lineage(state).filter_map(|state| self.arrival(state));
        let mut labels: Vec<L> = arrivals.map(|edge| self.graph.label(edge)).collect();
        labels.reverse();
        labels
    }
}

/// A search in progress.
pub(crate) struct Search<'a, S: Space> {
    space: S,
    seen: Explored<S::Label>,
    keep: Keep,
    limits: &'a Limits,
    chunks: Vec<Successors<S::Label>>,
    /// For each shard, the numbers of its candidates in the current batch.
    numbers: Vec<Vec<u32>>,
    /// The bytes of successors for each state of the last batch.
    fertility: usize,
}

impl<'a, S: Space> Search<'a, S> {
    /// Explores until no state is left or a limit is met.
    pub(crate) fn run(space: S, keep: Keep, limits: &'a Limits) -> Result<Explored<S::Label>> {
        let mut search = Self::new(space, keep, limits)?;
        search.advance(usize::MAX)?;
        Ok(search.finish())
    }

    pub(crate) fn new(mut space: S, keep: Keep, limits: &'a Limits) -> Result<Self> {
        let mut key = Vec::new();
        space.initial(&mut key)?;
        let inclusion = space.inclusion();
        let mut store = Store::new(keep == Keep::Edges || inclusion.is_some());
        let (shard, hash) = locate(if inclusion.is_some() { &key[..GROUP_BYTES] } else { &key });
        store.shards[shard].reserve(1, key.len())?;
        match inclusion {
            Some(includes) => store.shards[shard].absorb(&key, includes, 0),
            None => store.shards[shard].intern(hash, &key, 0),
        };
        store.enrol(shard, 0);
        let graph = Graph::default();
        let seen = Explored {
            store,
            graph,
            tree: Vec::new(),
            levels: vec![0],
            superseded: Vec::new(),
            expanded: 0,
            edges: 0,
            stop: None,
        };
        Ok(Self {
            space,
            seen,
            keep,
            limits,
            chunks: Vec::new(),
            numbers: vec![Vec::new(); SHARDS],
            fertility: 1,
        })
    }

    pub(crate) fn seen(&self) -> &Explored<S::Label> {
        &self.seen
    }

    /// Explores until about `states` are stored, and tells whether there is more to do.
    pub(crate) fn advance(&mut self, states: usize) -> Result<bool> {
        while self.seen.stop.is_none() && self.seen.expanded < self.seen.states() {
            if self.seen.states() >= states {
                return Ok(true);
            }
            if let Err(error) = self.batch() {
                let ErrorKind::Stopped(stop) = error.kind() else { return Err(error) };
                self.seen.stop = Some(stop);
            }
        }
        Ok(false)
    }

    pub(crate) fn finish(mut self) -> Explored<S::Label> {
        if self.keep == Keep::Edges {
            self.seen.graph.close_nodes(self.seen.states());
        }
        self.seen
    }

    fn batch(&mut self) -> Result<()> {
        self.limits.check()?;
        let Explored { store, graph, tree, expanded, .. } = &self.seen;
        if store.bytes() + graph.bytes() + size_of_val(&tree[..]) + self.space.bytes()
            > self.limits.memory
        {
            return Err(Stop::Memory.into());
        }
        let size = (BATCH_BYTES / self.fertility).clamp(1, store.len() - expanded);
        let states = *expanded..expanded + size;
        self.space.prepare(states.clone().map(|state| store.key(state)))?;
        let heavy = size * self.fertility > PARALLEL_BYTES;
        let used = self.expand(states.clone(), heavy)?;
        let produced = |chunk: &Successors<S::Label>| {
            chunk.keys.len() + size_of::<Candidate>() * chunk.edges.len()
        };
        // Never less than half the last figure, so that a few dead ends do not inflate the next batch.
        self.fertility = (self.chunks[..used].iter().map(produced).sum::<usize>() / size)
            .max(self.fertility / 2)
            .max(16);
        self.look_up(used, heavy)?;
        self.number(used)?;
        if states.start >> 12 != states.end >> 12 {
            self.limits.report(self.seen.states());
        }
        Ok(())
    }

    /// Returns how many chunks it filled.
    fn expand(&mut self, states: Range<NodeId>, heavy: bool) -> Result<usize> {
        let Self { space, seen, limits, chunks, .. } = self;
        let length = states.len().div_ceil(if heavy { CHUNKS } else { 1 });
        let used = states.len().div_ceil(length);
        while chunks.len() < used {
            chunks.push(Successors::new(
                space.inclusion().is_some(),
                (limits.memory / CHUNKS).clamp(2 * BATCH_BYTES, 1 << 30),
            ));
        }
        let work = |(first, chunk): (NodeId, &mut Successors<S::Label>)| {
            let mut scratch = space.scratch();
            chunk.clear();
            for state in first..states.end.min(first + length) {
                if state % 256 == 255 {
                    limits.check()?;
                }
                if seen.superseded.get(state) != Some(&true) {
                    space.expand(state, seen, &mut scratch, chunk)?;
                }
                chunk.ends.push(chunk.edges.len() as u32);
            }
            Ok(())
        };
        limits
            .map(heavy, states.clone().step_by(length).zip(chunks.iter_mut()), work)
            .into_iter()
            .collect::<Result<()>>()?;
        Ok(used)
    }

    fn look_up(&mut self, used: usize, heavy: bool) -> Result<(), Stop> {
        let (chunks, inclusion, base) =
            (&self.chunks[..used], self.space.inclusion(), self.seen.states() as u32);
        let bytes = chunks.iter().map(|chunk| chunk.keys.len()).sum();
        let work = |(index, (shard, numbers)): (usize, (&mut Shard, &mut Vec<u32>))| {
            let count = chunks.iter().map(|chunk| chunk.by_shard[index].len()).sum();
            numbers.clear();
            shard.fresh.clear();
            if count == 0 {
                return Ok(());
            }
            shard.reserve(count, bytes)?;
            shard.prefetch(
                chunks
                    .iter()
                    .flat_map(|chunk| &chunk.by_shard[index])
                    .map(|candidate| candidate.hash),
            );
            for chunk in chunks {
                numbers.extend(chunk.by_shard[index].iter().map(
                    |&Candidate { hash, start, end }| {
                        let key = &chunk.keys[start as usize..end as usize];
                        match inclusion {
                            Some(includes) => shard.absorb(key, includes, base),
                            None => shard.intern(hash, key, base),
                        }
                    },
                ));
            }
            Ok(())
        };
        let shards = self.seen.store.shards.iter_mut().zip(&mut self.numbers).enumerate();
        self.limits.map(heavy, shards, work).into_iter().collect()
    }

    fn number(&mut self, used: usize) -> Result<(), Stop> {
        let Explored { store, graph, tree, levels, superseded, expanded, edges, .. } =
            &mut self.seen;
        let base = store.len() as u32;
        let (mut read, mut enrolled) = ([0; SHARDS], [0; SHARDS]);
        for chunk in &self.chunks[..used] {
            let mut start = 0;
            for &end in &chunk.ends {
                for &(shard, label) in &chunk.edges[start..end as usize] {
                    let shard = usize::from(shard);
                    let number = self.numbers[shard][read[shard]];
                    read[shard] += 1;
                    let is_new = number == base + enrolled[shard];
                    if is_new {
                        if store.len() >= self.limits.states {
                            return Err(Stop::States);
                        }
                        store.enrol(shard, enrolled[shard] as usize);
                        enrolled[shard] += 1;
                    }
                    *edges += 1;
                    if self.keep == Keep::Edges {
                        let shard = &store.shards[shard];
                        let target = number
                            .checked_sub(base)
                            .map_or(number, |i| shard.number(shard.fresh[i as usize]));
                        tree.extend(is_new.then(|| graph.edge_count()));
                        if is_new && levels.last().is_some_and(|&first| *expanded >= first as usize)
                        {
                            levels.push(target);
                        }
                        graph.push_edge(target as NodeId, label);
                    }
                }
                start = end as usize;
                *expanded += 1;
                if self.keep == Keep::Edges {
                    graph.close_nodes(*expanded);
                }
            }
        }
        if self.space.inclusion().is_some() {
            superseded.resize(store.len(), false);
            for shard in &mut store.shards {
                for record in std::mem::take(&mut shard.superseded) {
                    superseded[shard.number(record) as usize] = true;
                }
            }
        }
        Ok(())
    }
}
