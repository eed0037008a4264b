//! A plain implementation of difference-bound matrices. The packed routines of `domain` and
//! `vector` are tested against it.
//!
//! Entry `(i, j)` bounds `x[i] - x[j]`, and `x[0]` is the reference. With `x[1] <= 5` and
//! `x[2] - x[1] <= 1`, the *canonical* matrix also holds `x[2] <= 6`: no entry can be tightened by
//! a path. Every operation takes a canonical matrix that is not empty, and leaves one.

use super::bound::Lane;
use super::packing::{read_number, write_number};

/// A bound as `bound` encodes it.
type Bound = i128;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Dbm {
    dimension: usize,
    entries: Vec<Bound>,
}

impl Dbm {
    /// Every variable equals the reference.
    pub(super) fn zero(dimension: usize) -> Self {
        Self { dimension, entries: vec![Bound::ZERO; dimension * dimension] }
    }

    pub(super) fn get(&self, i: usize, j: usize) -> Bound {
        self.entries[i * self.dimension + j]
    }

    fn set(&mut self, i: usize, j: usize, bound: Bound) {
        self.entries[i * self.dimension + j] = bound;
    }

    /// Adds `x[i] - x[j] <= bound` in O(n²). If that would leave nothing, it changes nothing and
    /// returns false.
    #[must_use]
    pub(super) fn constrain(&mut self, i: usize, j: usize, bound: Bound) -> bool {
        if bound.plus(self.get(j, i)) < Bound::ZERO {
            return false;
        }
        if bound < self.get(i, j) {
            for from in 0..self.dimension {
                let head = self.get(from, i).plus(bound);
                for to in 0..self.dimension {
                    self.set(from, to, head.plus(self.get(j, to)).min(self.get(from, to)));
                }
            }
        }
        true
    }

    /// The matrix whose variable `k` is `x[sources[k]]`. This projects, reorders and copies; a
    /// copy of the reference is a clock that has been reset.
    pub(super) fn select(&self, sources: &[usize]) -> Self {
        let row = |&i: &usize| sources.iter().map(move |&j| self.get(i, j));
        Self { dimension: sources.len(), entries: sources.iter().flat_map(row).collect() }
    }

    /// Lets all the variables grow together without limit, as clocks do.
    pub(super) fn elapse(&mut self) {
        for i in 1..self.dimension {
            self.set(i, 0, Bound::INFINITE);
        }
    }

    /// Forgets how far each clock is beyond its `ceiling`, the greatest value that it is compared
    /// with. No guard can tell the difference, and finitely many matrices are left.
    pub(super) fn extrapolate(&mut self, ceilings: &[i128]) {
        for i in 0..self.dimension {
            for j in (0..self.dimension).filter(|&j| j != i) {
                if self.get(i, j) > 2 * ceilings[i] + 1 {
                    self.set(i, j, Bound::INFINITE);
                } else if self.get(i, j) < -2 * ceilings[j] {
                    self.set(i, j, -2 * ceilings[j]);
                }
            }
        }
        self.close();
    }

    /// Makes the matrix canonical, by Floyd-Warshall. It need not be so before.
    fn close(&mut self) {
        for k in 0..self.dimension {
            for i in 0..self.dimension {
                for j in 0..self.dimension {
                    self.set(i, j, self.get(i, k).plus(self.get(k, j)).min(self.get(i, j)));
                }
            }
        }
    }

    /// Appends bytes that are equal just for equal matrices.
    pub(super) fn write(&self, key: &mut Vec<u8>) {
        for &entry in &self.entries {
            // Zero stands for no bound, and the sign goes in the lowest bit.
            let signed = || 1 + (entry.unsigned_abs() << 1 | u128::from(entry < 0));
            write_number(key, if entry == Bound::INFINITE { 0 } else { signed() });
        }
    }

    /// The inverse of [`write`](Self::write).
    pub(super) fn read(key: &mut &[u8], dimension: usize) -> Self {
        let entry = |_| match read_number(key).checked_sub(1) {
            None => Bound::INFINITE,
            Some(signed) if signed & 1 == 1 => -(signed >> 1).cast_signed(),
            Some(signed) => (signed >> 1).cast_signed(),
        };
        Self { dimension, entries: (0..dimension * dimension).map(entry).collect() }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

    use super::super::domain::{self, Static, Unpacked};
    use super::super::moves::Variable;
    use super::super::vector::{BUFFER, Gather, Vectors};
    use super::*;
    use crate::net::TransitionId;

    /// The textbook successor: `fired` comes first and becomes the reference, and new clocks start.
    fn successor(
        old: &Dbm,
        fired: usize,
        variables: &[Variable],
        statics: &[Static<i16>],
    ) -> Option<Dbm> {
        let mut first = old.clone();
        if !(1..old.dimension).all(|other| first.constrain(fired, other, Bound::ZERO)) {
            return None;
        }
        let source = |variable: &Variable| {
            if variable.source == 0 { fired } else { variable.source as usize }
        };
        let sources: Vec<usize> = [fired].into_iter().chain(variables.iter().map(source)).collect();
        let mut next = first.select(&sources);
        for (variable, i) in variables.iter().zip(1..).filter(|entry| entry.0.source == 0) {
            for j in (0..next.dimension).filter(|&j| j != i) {
                next.set(i, j, Bound::INFINITE);
                next.set(j, i, Bound::INFINITE);
            }
            next.set(i, 0, statics[variable.transition.index()].above.widen());
            next.set(0, i, statics[variable.transition.index()].below.widen());
            next.close();
        }
        Some(next)
    }

    fn packed(dbm: &Dbm) -> Vec<u8> {
        let cells = (0..dbm.entries.len()).filter(|cell| cell % (dbm.dimension + 1) != 0);
        cells.flat_map(|cell| i16::narrow(dbm.entries[cell]).to_le_bytes()).collect()
    }

    #[test]
    fn the_packed_successors_equal_the_plain_one() {
        let interval =
            (0..6_i16, 1..6_i16, 0..2_i16, 0..6_i16).prop_map(|(low, width, closed, upper)| {
                Static {
                    below: -2 * low + closed,
                    above: if upper == 5 { i16::INFINITE } else { 2 * (low + width) + upper % 2 },
                }
            });
        let steps = prop::collection::vec((0..7_usize, any::<[bool; 7]>()), 1..12);
        let config = Config { cases: 400, failure_persistence: None, ..Config::default() };
        let mut runner =
            TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
        let compared = std::cell::Cell::new(0);
        let outcome =
            runner.run(&(prop::collection::vec(interval, 1..8), steps), |(statics, steps)| {
                let variables = |keeps: &dyn Fn(usize) -> bool| -> Vec<Variable> {
                    let variable = |t| Variable {
                        transition: TransitionId::new(t),
                        source: if keeps(t) { t as u32 + 1 } else { 0 },
                    };
                    (0..statics.len()).map(variable).collect()
                };
                let mut plain =
                    successor(&Dbm::zero(1), 0, &variables(&|_| false), &statics).unwrap();
                for (choice, restarts) in steps {
                    let fired = 1 + choice % statics.len();
                    let bytes = packed(&plain);
                    let after =
                        variables(&|t| t + 1 != fired && !(restarts[t] && restarts[(t + 1) % 7]));
                    let expected = successor(&plain, fired, &after, &statics);
                    let mut unpacked = Unpacked::<i16>::new();
                    let mut found = Vec::new();
                    unpacked.load(&bytes, plain.dimension);
                    assert_eq!(unpacked.is_firable(fired), expected.is_some());
                    if let Some(vectors) = Vectors::detect() {
                        let gather = Gather::new(&after, &statics, std::iter::empty());
                        let mut emitted = None;
                        let shaped = [((), fired, plain.dimension, &gather)].into_iter();
                        vectors
                            .successors::<i16, ()>(
                                &bytes,
                                plain.dimension,
                                shaped,
                                &mut [0; BUFFER],
                                |(), next| {
                                    emitted =
                                        Some(next[..domain::size::<i16>(plain.dimension)].to_vec());
                                    Ok(())
                                },
                            )
                            .unwrap();
                        assert_eq!(emitted, expected.as_ref().map(packed));
                    }
                    if let Some(expected) = expected {
                        unpacked.write_successor(fired, &after, &statics, &mut found);
                        assert_eq!(found, packed(&expected));
                        compared.set(compared.get() + 1);
                        plain = expected;
                    }
                }
                Ok(())
            });
        outcome.unwrap();
        assert!(compared.get() > 1000);
    }

    #[test]
    fn a_matrix_survives_its_bytes_and_refuses_a_contradiction() {
        let mut dbm = Dbm::zero(3);
        dbm.elapse();
        assert!(dbm.constrain(0, 1, -2 * 70_000 + 1));
        assert!(!dbm.constrain(2, 0, 2 * 70_000));
        let mut key = Vec::new();
        dbm.write(&mut key);
        assert_eq!(Dbm::read(&mut &key[..], 3), dbm);
    }
}
