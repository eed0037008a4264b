//! Firing domains as canonical difference-bound matrices, and their successors in O(n²).
//!
//! Entry `(i, j)` bounds `θi - θj`, where `θ0` is now and the others are the dates at which the
//! clocked transitions fire. A key holds the matrix row by row, without its diagonal.
//!
//! When `f` fires first it becomes the new "now". Then `θi - θf` is bounded by `above[i] = D[i][f]`,
//! and `θf - θj` by `below[j] = min D[k][j]` over the transitions `k`; a new clock takes both from its
//! static interval. The successor `min(D[i][j], above[i] + below[j])` is canonical as it stands.
//! Since `above >= 0 >= below`, the sum fits any lane that the static bounds fit.
//!
//! If `k` wins ties with `f`, its row counts as strict in that minimum.

use super::bound::{Lane, encode, negated};
use super::moves::Variable;
use crate::net::TransitionId;
use crate::time::{Scale, Side};
use crate::{Error, Limits, Net, Result, Stop};

/// A static interval as bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Static<L> {
    pub(super) above: L,
    pub(super) below: L,
}

impl<L: Lane> Static<L> {
    /// The bounds of each transition, followed with timed scheduling by those of its readiness
    /// variable. The lane must hold them all.
    pub(super) fn of(net: &Net, scale: Scale) -> Result<Vec<Self>> {
        let bound =
            |t: TransitionId, side| encode(net[t].interval().end(side), side, scale).map(L::narrow);
        let both =
            |t| Ok(Self { above: bound(t, Side::Latest)?, below: bound(t, Side::Earliest)? });
        let mut statics: Vec<Self> = net.transitions().map(both).collect::<Result<_>>()?;
        if net.has_timed_scheduling() {
            let readiness_variable = |own: &Self| Self {
                above: L::narrow(negated(own.below.widen())),
                below: L::INFINITE,
            };
            statics.extend(statics.iter().map(readiness_variable).collect::<Vec<_>>());
        }
        Ok(statics)
    }
}

/// Refuses a domain that alone would take a good part of the memory.
pub(super) fn check_size<L: Lane>(clocks: usize, limits: &Limits) -> Result<()> {
    if size::<L>(clocks + 1) > limits.memory.max(1 << 26) / 16 {
        return Err(Error::from(Stop::Memory).within(format_args!("{clocks} clocks run at once")));
    }
    Ok(())
}

/// The bytes of a domain in a key.
pub(super) fn size<L: Lane>(dimension: usize) -> usize {
    dimension * (dimension - 1) * L::BYTES
}

/// One entry of a domain in a key, off the diagonal.
pub(super) fn entry<L: Lane>(bytes: &[u8], dimension: usize, i: usize, j: usize) -> L {
    L::read(&bytes[(i * (dimension - 1) + j - usize::from(j > i)) * L::BYTES..])
}

/// Whether the first of two domains over the same variables includes the second.
#[inline]
pub(super) fn includes<L: Lane>(outer: &[u8], inner: &[u8]) -> bool {
    let block = |(a, b): (&[u8], &[u8])| {
        a.chunks_exact(L::BYTES)
            .zip(b.chunks_exact(L::BYTES))
            .fold(true, |all, (a, b)| all & (L::read(a) >= L::read(b)))
    };
    let (outer, outer_rest) = outer.as_chunks::<16>();
    let (inner, inner_rest) = inner.as_chunks::<16>();
    outer.iter().zip(inner).all(|(a, b)| block((a, b))) && block((outer_rest, inner_rest))
}

/// A domain unpacked for computing its successors.
#[derive(Clone, Debug)]
pub(super) struct Unpacked<L> {
    dimension: usize,
    /// Row 0 and column 0 are blanked to "no bound", to stand for the clocks that start.
    entries: Vec<L>,
    /// The real column 0, which holds the latest date of each variable.
    latest: Vec<L>,
    /// The least entry of each column, over the transitions.
    first: Vec<L>,
    /// `first` without any ties, while that holds the ties of some move.
    untied: Vec<L>,
    /// The bounds between each variable and the new "now", after [`aim`](Self::aim).
    above: Vec<L>,
    below: Vec<L>,
}

impl<L: Lane> Unpacked<L> {
    /// The domain with no variables.
    pub(super) fn new() -> Self {
        Self {
            dimension: 1,
            entries: vec![L::INFINITE],
            latest: Vec::new(),
            first: vec![L::INFINITE],
            untied: Vec::new(),
            above: Vec::new(),
            below: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn load(&mut self, bytes: &[u8], dimension: usize) {
        self.dimension = dimension;
        self.entries.clear();
        self.entries.push(L::ZERO);
        // Between two entries of the diagonal lie `dimension` others.
        for run in bytes[..size::<L>(dimension)].chunks_exact(dimension * L::BYTES) {
            self.entries.extend(run.chunks_exact(L::BYTES).map(L::read).chain([L::ZERO]));
        }
        debug_assert!(dimension > 16 || self.is_canonical());
        self.untied.clear();
        self.first.clear();
        self.first.resize(dimension, L::INFINITE);
        for row in self.entries.chunks_exact(dimension).skip(1) {
            self.first.iter_mut().zip(row).for_each(|(least, &entry)| *least = entry.min(*least));
        }
        self.latest.clear();
        self.latest.extend(
            self.entries
                .iter_mut()
                .step_by(dimension)
                .map(|entry| std::mem::replace(entry, L::INFINITE)),
        );
        self.entries[..dimension].fill(L::INFINITE);
    }

    fn is_canonical(&self) -> bool {
        let n = self.dimension;
        let at = |i: usize, j: usize| self.entries[i * self.dimension + j].widen();
        (0..n).all(|i| {
            at(i, i) == i128::ZERO
                && (0..n).all(|j| (0..n).all(|k| at(i, j) <= at(i, k).plus(at(k, j))))
        })
    }

    /// Makes the next move fire strictly before these variables, in place of those of the move before.
    pub(super) fn precede(&mut self, winners: impl Iterator<Item = usize>) {
        if self.untied.is_empty() {
            self.untied.clone_from(&self.first);
        } else {
            self.first.copy_from_slice(&self.untied);
        }
        for winner in winners {
            let row = &self.entries[winner * self.dimension..][..self.dimension];
            for (least, entry) in self.first.iter_mut().zip(row) {
                *least = entry.strict().min(*least);
            }
            self.first[0] = self.latest[winner].strict().min(self.first[0]);
        }
    }

    /// Whether the variable can fire first. A transition without a variable, given as 0, always
    /// can.
    #[inline]
    pub(super) fn is_firable(&self, fired: usize) -> bool {
        self.first[fired] >= L::ZERO
    }

    /// Works out `above` and `below` for a firable variable.
    #[inline]
    fn aim(&mut self, fired: usize, variables: &[Variable], statics: &[Static<L>]) {
        self.above.clear();
        self.below.clear();
        self.above.push(L::ZERO);
        self.below.push(L::ZERO);
        for variable in variables {
            let Static { above, below } = match variable.source as usize {
                0 => statics[variable.transition.index()],
                source if fired == 0 => {
                    Static { above: self.latest[source], below: self.first[source] }
                }
                source => Static {
                    above: self.entries[source * self.dimension + fired],
                    below: self.first[source],
                },
            };
            self.above.push(above);
            self.below.push(below);
        }
    }

    /// Appends the domain after a firable variable fires.
    #[inline]
    pub(super) fn write_successor(
        &mut self,
        fired: usize,
        variables: &[Variable],
        statics: &[Static<L>],
        key: &mut Vec<u8>,
    ) {
        self.aim(fired, variables, statics);
        let start = key.len();
        let count = variables.len();
        if count == 0 {
            return;
        }
        key.resize(start + size::<L>(count + 1), 0);
        let (now, rows) = key[start..].split_at_mut(count * L::BYTES);
        let below = &self.below[1..=count];
        now.chunks_exact_mut(L::BYTES).zip(below).for_each(|(cell, below)| below.write(cell));
        for (i, (row, &above)) in
            rows.chunks_exact_mut(count * L::BYTES).zip(&self.above[1..]).enumerate()
        {
            let old =
                &self.entries[variables[i].source as usize * self.dimension..][..self.dimension];
            let fill = |cells: &mut [u8], columns: std::ops::Range<usize>| {
                for ((cell, &below), variable) in cells
                    .chunks_exact_mut(L::BYTES)
                    .zip(&below[columns.clone()])
                    .zip(&variables[columns])
                {
                    above.plus(below).min(old[variable.source as usize]).write(cell);
                }
            };
            let (before, after) = row.split_at_mut((i + 1) * L::BYTES);
            above.write(&mut before[..L::BYTES]);
            fill(&mut before[L::BYTES..], 0..i);
            fill(after, i + 1..count);
        }
    }
}
