//! The byte encoding of a class with absolute dates, and the dominance order on such classes.
//!
//! Both sides are turned into maximisation. For latest dates the *value* is the latest date of the
//! next firing, and for earliest dates it is minus the earliest date of the last firing. The *row*
//! holds the bound of "now" and of each variable, relative to that value.

use crate::explore::bound::Lane;
use crate::explore::domain;
use crate::explore::moves::MarkingId;
use crate::explore::store::Admission;
use crate::net::TransitionId;
use crate::paths::{ENDLESS, NodeId};
use crate::time::Side;
use crate::{Result, Stop};

/// The bytes of the marking and the tag. Only classes that agree on them are compared.
pub(super) const GROUP_BYTES: usize = 8;
const HEADER_BYTES: usize = 32;
const MAX_COUNT: u64 = (1 << 30) - 1;

/// The state of a watch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tag {
    /// The watch has not started. The number is that of the pairs in flight.
    Idle(u64),
    /// The watch is running. The number is its countdown.
    Running(Side, u64),
}

impl Tag {
    #[inline]
    fn encode(self) -> Result<u32> {
        let (kind, count) = match self {
            Self::Idle(count) => (0, count),
            Self::Running(side, count) => (side.pick(2, 3), count),
        };
        if count > MAX_COUNT { Err(Stop::Work.into()) } else { Ok(kind << 30 | count as u32) }
    }

    #[inline]
    fn decode(bits: u32) -> Self {
        let count = u64::from(bits) & MAX_COUNT;
        match bits >> 30 {
            0 => Self::Idle(count),
            2 => Self::Running(Side::Earliest, count),
            _ => Self::Running(Side::Latest, count),
        }
    }
}

/// How a state comes from its parent.
#[derive(Clone, Copy, Debug)]
pub(super) enum Arrival {
    Fired(TransitionId),
    /// It is the root, or the watch starts at date 0.
    Opened,
    /// It is reached by repeating the loop from this ancestor to the parent any number of times.
    Pumped(NodeId),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub(super) marking: MarkingId,
    pub(super) tag: Tag,
    /// The value, in a fixed fraction of a tick.
    pub(super) value: i64,
    /// A higher level dominates any value. While the level is odd the dates are unbounded, and the
    /// value and the row are unused.
    pub(super) level: u32,
    pub(super) dimension: usize,
    pub(super) parent: NodeId,
    pub(super) arrival: Arrival,
}

#[inline]
fn word(key: &[u8], offset: usize) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|i| key[offset + i]))
}

#[inline]
fn value(key: &[u8]) -> i64 {
    <i64 as Lane>::read(&key[8..16])
}

#[inline]
fn level(key: &[u8]) -> u32 {
    word(key, 16)
}

pub(super) fn group(key: &[u8]) -> (u32, u32) {
    (word(key, 0), word(key, 4))
}

impl Header {
    #[inline]
    pub(super) fn read(key: &[u8]) -> Self {
        let key = &key[..HEADER_BYTES];
        Self {
            marking: word(key, 0),
            tag: Tag::decode(word(key, 4)),
            value: value(key),
            level: level(key),
            dimension: (word(key, 20) >> 2) as usize,
            parent: word(key, 24) as NodeId,
            arrival: match (word(key, 20) & 3, word(key, 28) as usize) {
                (0, transition) => Arrival::Fired(TransitionId::new(transition)),
                (1, _) => Arrival::Opened,
                (_, ancestor) => Arrival::Pumped(ancestor),
            },
        }
    }

    #[inline]
    pub(super) fn bytes(&self) -> Result<[u8; HEADER_BYTES]> {
        let (kind, detail) = match self.arrival {
            Arrival::Fired(transition) => (0, transition.index()),
            Arrival::Opened => (1, 0),
            Arrival::Pumped(ancestor) => (2, ancestor),
        };
        let low = self.value as u32;
        let high = (self.value >> 32) as u32;
        let words = [
            self.marking,
            self.tag.encode()?,
            low,
            high,
            self.level,
            (self.dimension as u32) << 2 | kind,
            self.parent as u32,
            detail as u32,
        ];
        let mut bytes = [0; HEADER_BYTES];
        for (cell, word) in bytes.chunks_exact_mut(4).zip(words) {
            cell.copy_from_slice(&word.to_le_bytes());
        }
        Ok(bytes)
    }

    pub(super) fn is_unbounded(&self) -> bool {
        self.level % 2 == 1
    }

    /// The value with the strictness of `bound`, encoded as bounds are.
    #[inline]
    pub(super) fn mark<L: Lane>(&self, bound: L) -> i128 {
        if self.is_unbounded() { ENDLESS } else { 2 * i128::from(self.value) + bound.widen() }
    }
}

/// The domain and the row. An idle state has no row.
#[inline]
pub(super) fn split<L: Lane>(key: &[u8]) -> (&[u8], &[u8]) {
    key[HEADER_BYTES..].split_at(domain::size::<L>((word(key, 20) >> 2) as usize))
}

#[inline]
pub(super) fn lanes<L: Lane>(bytes: &[u8]) -> impl Iterator<Item = L> + '_ {
    bytes.chunks_exact(L::BYTES).map(L::read)
}

/// Whether the outer class can do all that the inner one can, with dates that are at least as
/// extreme.
#[inline]
pub(super) fn dominates<L: Lane>(outer: &[u8], inner: &[u8], unit: i64) -> bool {
    if (level(outer), value(outer)) < (level(inner), value(inner)) {
        return false;
    }
    let (outer_domain, outer_row) = split::<L>(outer);
    let (inner_domain, inner_row) = split::<L>(inner);
    if !domain::includes::<L>(outer_domain, inner_domain) {
        return false;
    }
    let lead = 2 * i128::from(value(outer).saturating_sub(value(inner)) / unit);
    level(outer) > level(inner)
        || lanes::<L>(outer_row)
            .zip(lanes::<L>(inner_row))
            .all(|(a, b)| a >= b || a.widen() + lead >= b.widen())
}

/// If the later class includes the earlier one and all its bounds are greater, the least difference
/// between them. That is infinite if its level is higher. The path between the two can then be
/// repeated, and gains that much each time.
pub(super) fn gain<L: Lane>(later: &[u8], earlier: &[u8], unit: i64) -> Option<i128> {
    let (later_domain, later_row) = split::<L>(later);
    let (earlier_domain, earlier_row) = split::<L>(earlier);
    if !domain::includes::<L>(later_domain, earlier_domain) {
        return None;
    }
    if level(later) != level(earlier) {
        // If the levels differ by three, the path between the classes contains a whole pump.
        return (level(later) > level(earlier) + 2).then_some(ENDLESS);
    }
    let pairs =
        lanes::<L>(later_row).zip(lanes::<L>(earlier_row)).filter(|pair| pair.0 != L::INFINITE);
    let least = pairs.map(|(a, b)| (a.widen() >> 1) - (b.widen() >> 1)).min()?;
    Some(i128::from(value(later)) - i128::from(value(earlier)) + least * i128::from(unit))
        .filter(|&gain| gain > 0)
}

fn finite<L: Lane>(bound: L) -> i64 {
    if bound == L::INFINITE { 0 } else { bound.widen() as i64 }
}

/// A score that grows with dominance. The beam search uses it to choose between classes that
/// dominance does not order. Without a forecast, all the dates of the class count alike.
fn promise<L: Lane>(key: &[u8], unit: i64, forecast: Option<i128>) -> (u32, i128, i128) {
    let (domain, row) = split::<L>(key);
    let sum = |bytes| lanes::<L>(bytes).map(|bound| i128::from(finite(bound))).sum::<i128>();
    let dates = || {
        2 * i128::from(value(key)) * (row.len() / L::BYTES) as i128 + sum(row) * i128::from(unit)
    };
    (level(key), forecast.unwrap_or_else(dates), sum(domain))
}

/// Replaces the member with the lowest score by the key, if the key scores higher. `forecasts` has those of the
/// members and then that of the key.
pub(super) fn select<L: Lane>(
    members: &[u8],
    key: &[u8],
    unit: i64,
    forecasts: Option<&[i128]>,
) -> Admission {
    let score = |own, index: usize| promise::<L>(own, unit, forecasts.map(|all| all[index]));
    let scores = members.chunks_exact(key.len()).zip(0..).map(|(own, at)| (score(own, at), at));
    match scores.min() {
        Some((least, index)) if least < score(key, members.len() / key.len()) => {
            Admission::Instead(index)
        }
        _ => Admission::Refused,
    }
}

/// The index of the member that is nearest to the key, among those that are allowed.
pub(super) fn nearest<L: Lane>(
    members: &[u8],
    key: &[u8],
    is_allowed: impl Fn(usize) -> bool,
) -> usize {
    if members.len() == key.len() {
        return 0;
    }
    let distance = |member: &[u8]| {
        let own = split::<L>(key);
        let other = split::<L>(member);
        let gap = |a, b, shift: i64| {
            let differences = lanes::<L>(a).zip(lanes::<L>(b)).map(|(a, b)| {
                finite(a).saturating_sub(finite(b)).saturating_add(shift).unsigned_abs()
            });
            differences.fold(0, u64::saturating_add)
        };
        let shift = value(key).saturating_sub(value(member)).saturating_mul(2);
        (
            level(key) != level(member),
            gap(own.0, other.0, 0).saturating_add(gap(own.1, other.1, shift)),
        )
    };
    let allowed = members.chunks_exact(key.len()).enumerate().filter(|entry| is_allowed(entry.0));
    allowed.min_by_key(|entry| distance(entry.1)).map_or(0, |nearest| nearest.0)
}

/// Makes the key the least class that dominates both it and one member. Values are whole ticks.
pub(super) fn merge<L: Lane>(members: &[u8], index: usize, key: &mut [u8]) -> Admission {
    let member = &members[index * key.len()..][..key.len()];
    let own = (level(key), value(key));
    let other = (level(member), value(member));
    let top = own.max(other);
    let domain_bytes = split::<L>(member).0.len();
    let (header, body) = key.split_at_mut(HEADER_BYTES);
    // The merged class keeps the parent of whichever of the two has the greater value.
    if other > own {
        header.copy_from_slice(&member[..HEADER_BYTES]);
    }
    let (domain, row) = body.split_at_mut(domain_bytes);
    let (other_domain, other_row) = split::<L>(member);
    for (cell, bound) in domain.chunks_exact_mut(L::BYTES).zip(lanes::<L>(other_domain)) {
        L::read(cell).max(bound).write(cell);
    }
    let lowered = |bound: L, (level, value): (u32, i64)| match bound {
        _ if level < top.0 => i128::MIN,
        bound if bound == L::INFINITE => i128::INFINITE,
        bound => bound.widen() - 2 * (i128::from(top.1) - i128::from(value)),
    };
    for (cell, bound) in row.chunks_exact_mut(L::BYTES).zip(lanes::<L>(other_row)) {
        L::narrow(lowered(L::read(cell), own).max(lowered(bound, other))).write(cell);
    }
    Admission::Instead(index)
}
