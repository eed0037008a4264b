//! The packed store of states. Each shard has one owner at a time, so there is no lock, and keys
//! are always compared whole, so a hash collision loses nothing.

use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, Hasher};

use super::packing::{append_prefix, read_number, write_number};
use crate::Stop;
use crate::paths::NodeId;

pub(super) const SHARDS: usize = 32;
const NUMBER_BYTES: usize = 4;
/// The mark of a free slot. It is not zero, because reading a zeroed page before writing it costs a
/// second page fault.
const FREE: u64 = u64::MAX;

/// An order on states in which a greater state can stand for a lesser one. Only the states of one
/// *group* are compared: those whose keys start alike. Their keys are equally long.
pub(crate) trait Cover {
    /// The bytes that name the group, up to 8. It is `None` if states are only told apart by equality.
    fn group_bytes(&self) -> Option<usize> {
        None
    }

    fn covers(&self, outer: &[u8], inner: &[u8]) -> bool {
        outer == inner
    }

    /// Decides on a key that no member of its group covers. It may change the key.
    fn admit(&self, _members: &[u8], _key: &mut [u8]) -> Admission {
        Admission::Beside
    }
}

pub(crate) enum Admission {
    Beside,
    /// In place of the member with this index.
    Instead(usize),
    Refused,
}

/// The shard of a key, and its hash within the shard.
#[inline]
pub(super) fn locate(key: &[u8]) -> (usize, u32) {
    let mut hasher = foldhash::quality::FixedState::with_seed(0).build_hasher();
    hasher.write(key);
    let hash = hasher.finish();
    ((hash >> 32) as usize % SHARDS, hash as u32)
}

/// Equality word by word, which for short keys is faster than a call.
#[inline]
fn same(a: &[u8], b: &[u8]) -> bool {
    match (a.last_chunk::<8>(), b.last_chunk::<8>()) {
        (Some(a_last), Some(b_last)) if a.len() == b.len() => a
            .as_chunks::<8>()
            .0
            .iter()
            .zip(b.as_chunks::<8>().0)
            .fold(a_last == b_last, |all, (a, b)| all & (a == b)),
        _ => a == b,
    }
}

/// The states of one group that no other covers. Most groups have one, which needs no copy.
enum Group {
    Lone(u32),
    Several(Box<Antichain>),
}

/// The keys lie side by side, for a fast scan.
struct Antichain {
    keys: Vec<u8>,
    records: Vec<u32>,
}

impl Antichain {
    /// Returns the record of a member that covers the key. If there is none, `admitted` is added as
    /// record `next`.
    #[inline]
    fn absorb(
        &mut self,
        key: &[u8],
        next: u32,
        order: &impl Cover,
        admitted: &mut Vec<u8>,
        superseded: &mut Vec<u32>,
        comparisons: &mut u64,
    ) -> Option<u32> {
        let size = key.len();
        let count = self.records.len();
        // Recent states are the likeliest to cover a new one.
        let covering = self.keys.chunks_exact(size).rposition(|member| order.covers(member, key));
        *comparisons += covering.map_or(2 * count, |index| count - index) as u64;
        if let Some(index) = covering {
            let record = self.records[index];
            // A member that has just covered a state is likely to cover the next, so it is moved to
            // the front of the scan.
            let ahead = count - 1 - (count - 1 - index) / 4;
            if ahead > index + 2 {
                let (behind, rest) = self.keys.split_at_mut(ahead * size);
                behind[index * size..][..size].swap_with_slice(&mut rest[..size]);
                self.records.swap(index, ahead);
            }
            return Some(record);
        }
        for index in (0..count).rev() {
            if order.covers(key, &self.keys[index * size..][..size]) {
                superseded.push(self.remove(index, size));
            }
        }
        admitted.extend_from_slice(key);
        match order.admit(&self.keys, admitted) {
            Admission::Refused => return Some(self.records[0]),
            Admission::Instead(index) => superseded.push(self.remove(index, size)),
            Admission::Beside => {}
        }
        self.keys.extend_from_slice(admitted);
        self.records.push(next);
        None
    }

    fn remove(&mut self, index: usize, size: usize) -> u32 {
        let record = self.records.swap_remove(index);
        self.keys.copy_within(self.records.len() * size.., index * size);
        self.keys.truncate(self.records.len() * size);
        record
    }
}

/// Records of a number (if states are numbered), a length and a key, and a table over them.
#[derive(Default)]
pub(super) struct Shard {
    records: Vec<u8>,
    /// Open addressing: the hash above, and the offset of the record below.
    /// With the hash at hand, growing never reads a record.
    slots: Vec<u64>,
    count: usize,
    header: usize,
    groups: foldhash::HashMap<u64, Group>,
    /// The bytes of the keys that groups have copied.
    copied: usize,
    /// The key that is being admitted.
    candidate: Vec<u8>,
    /// The comparisons of states in a group so far.
    pub(super) comparisons: u64,
    /// The records added by the current batch.
    pub(super) fresh: Vec<u32>,
    /// For each of them, which edge of the batch brought it.
    pub(super) discoveries: Vec<u32>,
    /// What each look-up of the current batch gave, if states are numbered.
    pub(super) found: Vec<u32>,
    /// The records that a later state of the current batch includes.
    pub(super) superseded: Vec<u32>,
}

#[inline]
fn key_at(records: &[u8], header: usize, record: u32) -> &[u8] {
    let mut bytes = &records[record as usize + header..];
    let length = match bytes[0] {
        short @ ..0x80 => return &bytes[1..=usize::from(short)],
        _ => read_number(&mut bytes),
    };
    &bytes[..length as usize]
}

impl Shard {
    #[inline]
    fn key(&self, record: u32) -> &[u8] {
        key_at(&self.records, self.header, record)
    }

    /// The number in a record, or 0 if states are not numbered.
    #[inline]
    pub(super) fn number(&self, record: u32) -> u32 {
        if self.header == 0 {
            0
        } else {
            u32::from_le_bytes(std::array::from_fn(|i| self.records[record as usize + i]))
        }
    }

    /// Makes room for `more` keys of `bytes` in all.
    pub(super) fn reserve(&mut self, more: usize, bytes: usize) -> Result<(), Stop> {
        if self.records.len() + bytes + 16 * more >= u32::MAX as usize {
            return Err(Stop::Memory);
        }
        let needed = (self.count + more) * 4 / 3 + 1;
        if needed > self.slots.len() {
            let old =
                std::mem::replace(&mut self.slots, vec![FREE; needed.next_power_of_two().max(16)]);
            for slot in old.into_iter().filter(|&slot| slot != FREE) {
                let mut index = self.home((slot >> 32) as u32);
                while self.slots[index] != FREE {
                    index = (index + 1) & (self.slots.len() - 1);
                }
                self.slots[index] = slot;
            }
        }
        Ok(())
    }

    /// Scaling keeps slots in the order of their hashes, so that growing writes in order too.
    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    /// Reads the home slots of a batch, and then the records that they point to. These loads do not
    /// depend on one another, so their cache misses overlap.
    pub(super) fn prefetch(&self, hashes: impl Iterator<Item = u32> + Clone) {
        std::hint::black_box(hashes.clone().fold(0, |sum, hash| sum ^ self.slots[self.home(hash)]));
        let both_ends = |hash: u32| {
            let slot = self.slots[self.home(hash)];
            let record = slot as u32 as usize * usize::from((slot >> 32) as u32 == hash);
            self.records.get(record..record + 32).map_or(0, |bytes| bytes[0] ^ bytes[31])
        };
        std::hint::black_box(hashes.fold(0, |sum, hash| sum ^ both_ends(hash)));
    }

    #[inline]
    fn append(&mut self, padded: &[u8], length: usize, base: u32) -> (u32, u32) {
        let record = self.records.len() as u32;
        let number = base + self.fresh.len() as u32;
        if self.header > 0 {
            self.records.extend_from_slice(&number.to_le_bytes());
        }
        write_number(&mut self.records, length as u128);
        append_prefix(&mut self.records, padded, length);
        self.fresh.push(record);
        (record, number)
    }

    /// The number of the key, the first `length` of some bytes. Until the batch is numbered, the `i`th fresh key has `base + i`.
    #[inline]
    pub(super) fn intern(&mut self, hash: u32, padded: &[u8], length: usize, base: u32) -> u32 {
        let key = &padded[..length];
        let mut index = self.home(hash);
        loop {
            let slot = self.slots[index];
            if slot == FREE {
                let (record, number) = self.append(padded, length, base);
                self.slots[index] = u64::from(hash) << 32 | u64::from(record);
                self.count += 1;
                return number;
            }
            if (slot >> 32) as u32 == hash && same(self.key(slot as u32), key) {
                return self.number(slot as u32);
            }
            index = (index + 1) & (self.slots.len() - 1);
        }
    }

    /// Like [`intern`](Self::intern), but a stored state that covers the key stands for it.
    pub(super) fn absorb(
        &mut self,
        key: &[u8],
        group_bytes: usize,
        order: &impl Cover,
        base: u32,
    ) -> u32 {
        let mut name = [0; 8];
        name[..group_bytes].copy_from_slice(&key[..group_bytes]);
        let Self { records, header, groups, copied, candidate, comparisons, superseded, .. } = self;
        let next = records.len() as u32;
        let size = key.len();
        candidate.clear();
        let covering = match groups.entry(u64::from_le_bytes(name)) {
            Entry::Vacant(entry) => {
                entry.insert(Group::Lone(next));
                None
            }
            Entry::Occupied(entry) => match entry.into_mut() {
                Group::Several(members) => {
                    *copied -= members.keys.len();
                    let covering =
                        members.absorb(key, next, order, candidate, superseded, comparisons);
                    *copied += members.keys.len();
                    covering
                }
                group @ &mut Group::Lone(record) => {
                    let member = key_at(records, *header, record);
                    *comparisons += 1;
                    let admission = if order.covers(member, key) {
                        Admission::Refused
                    } else if order.covers(key, member) {
                        Admission::Instead(0)
                    } else {
                        candidate.extend_from_slice(key);
                        order.admit(member, candidate)
                    };
                    match admission {
                        Admission::Refused => {}
                        Admission::Instead(_) => {
                            superseded.push(record);
                            *group = Group::Lone(next);
                        }
                        Admission::Beside => {
                            *copied += 2 * size + 100;
                            *group = Group::Several(Box::new(Antichain {
                                keys: [member, candidate].concat(),
                                records: vec![record, next],
                            }));
                        }
                    }
                    matches!(admission, Admission::Refused).then_some(record)
                }
            },
        };
        if let Some(record) = covering {
            return self.number(record);
        }
        let candidate = std::mem::take(&mut self.candidate);
        let number = self.append(if candidate.is_empty() { key } else { &candidate }, size, base).1;
        self.candidate = candidate;
        number
    }
}

/// Every state found, numbered in order of discovery.
pub(super) struct Store {
    pub(super) shards: Vec<Shard>,
    shard_of: Vec<u8>,
    record_of: Vec<u32>,
}

impl Store {
    /// Unless the records are `numbered`, a look-up only tells new keys from old ones.
    pub(super) fn new(numbered: bool) -> Self {
        let header = if numbered { NUMBER_BYTES } else { 0 };
        let shards = (0..SHARDS).map(|_| Shard { header, ..Shard::default() }).collect();
        Self { shards, shard_of: Vec::new(), record_of: Vec::new() }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.record_of.len()
    }

    #[inline]
    pub(super) fn key(&self, state: NodeId) -> &[u8] {
        self.shards[usize::from(self.shard_of[state])].key(self.record_of[state])
    }

    /// Gives the next number to a fresh record.
    #[inline]
    pub(super) fn enrol(&mut self, shard: usize, fresh: usize) {
        let number = self.len() as u32;
        let Shard { records, header, fresh: added, .. } = &mut self.shards[shard];
        if *header > 0 {
            records[added[fresh] as usize..][..NUMBER_BYTES].copy_from_slice(&number.to_le_bytes());
        }
        self.shard_of.push(shard as u8);
        self.record_of.push(added[fresh]);
    }

    pub(super) fn bytes(&self) -> usize {
        let shard_bytes = |shard: &Shard| {
            shard.records.len() + shard.copied + 8 * shard.slots.len() + 32 * shard.groups.len()
        };
        5 * self.len() + self.shards.iter().map(shard_bytes).sum::<usize>()
    }
}

impl Drop for Store {
    /// Freeing many small groups takes long enough to overrun a timeout.
    fn drop(&mut self) {
        if self.shards.iter().map(|shard| shard.copied).sum::<usize>() > 16 << 20 {
            let shards = std::mem::take(&mut self.shards);
            // If no thread can be had, the closure and the shards are dropped here.
            _ = std::thread::Builder::new().spawn(move || drop(shards));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One byte names the group, and the others are compared one by one.
    struct Bytewise;

    impl Cover for Bytewise {
        fn covers(&self, outer: &[u8], inner: &[u8]) -> bool {
            outer.iter().zip(inner).all(|(a, b)| a >= b)
        }
    }

    #[test]
    fn keys_with_one_hash_stay_apart_as_the_table_grows() {
        let mut shard = Shard { header: NUMBER_BYTES, ..Shard::default() };
        for _ in 0..2 {
            for number in 0..300_u32 {
                shard.reserve(1, 4).unwrap();
                assert_eq!(shard.intern(7, &number.to_le_bytes(), 4, 0), number);
            }
        }
    }

    #[test]
    fn a_group_keeps_just_the_states_that_no_other_covers() {
        let mut shard = Shard { header: NUMBER_BYTES, ..Shard::default() };
        let keys = [[0, 1, 5], [0, 5, 1], [0, 1, 4], [1, 1, 4], [0, 2, 5], [0, 1, 5]];
        assert_eq!(keys.map(|key| shard.absorb(&key, 1, &Bytewise, 0)), [0, 1, 0, 2, 3, 3]);
        assert_eq!(shard.superseded, [0]);
    }
}
