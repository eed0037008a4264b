//! Bounds on a difference of dates, in integers of several widths.
//!
//! `< v` is stored as `2v` and `<= v` as `2v + 1`, so that a tighter bound is a smaller integer.

use crate::Result;
use crate::time::{End, Scale, Side};

/// An integer type that holds bounds.
pub(crate) trait Lane: Copy + Ord + Send + Sync + std::fmt::Debug + 'static {
    const BYTES: usize;
    /// No bound.
    const INFINITE: Self;
    /// The bound `<= 0`.
    const ZERO: Self;

    /// Converts a bound that fits the lane, or `i128::INFINITE`.
    fn narrow(bound: i128) -> Self;
    fn widen(self) -> i128;
    /// The bound on a sum. The caller knows that it fits.
    fn plus(self, other: Self) -> Self;
    /// Subtracts the value of a finite bound `other`, and keeps this bound's strictness.
    fn less(self, other: Self) -> Self;
    /// The same bound, but strict.
    #[inline]
    fn strict(self) -> Self {
        if self == Self::INFINITE { self } else { Self::narrow(self.widen() & !1) }
    }

    /// `< 0` or `<= 0`, as strict as this finite bound.
    fn strictness(self) -> Self;
    fn read(bytes: &[u8]) -> Self;
    fn write(self, bytes: &mut [u8]);

    /// Whether every bound on a value of at most this magnitude fits.
    fn holds(magnitude: i128) -> bool;
}

macro_rules! lane {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            const BYTES: usize = size_of::<Self>();
            const INFINITE: Self = Self::MAX;
            const ZERO: Self = 1;

            #[inline]
            fn narrow(bound: i128) -> Self {
                if bound == i128::MAX { Self::MAX } else { bound as Self }
            }

            #[inline]
            fn widen(self) -> i128 {
                if self == Self::MAX { i128::MAX } else { self.into() }
            }

            #[inline]
            fn plus(self, other: Self) -> Self {
                if self == Self::MAX || other == Self::MAX { Self::MAX } else { self + other - ((self | other) & 1) }
            }

            #[inline]
            fn less(self, other: Self) -> Self {
                if self == Self::MAX { self } else { self - (other & !1) }
            }

            #[inline]
            fn strictness(self) -> Self {
                self & 1
            }

            #[inline]
            fn read(bytes: &[u8]) -> Self {
                Self::from_le_bytes(std::array::from_fn(|i| bytes[i]))
            }

            #[inline]
            fn write(self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_le_bytes());
            }

            fn holds(magnitude: i128) -> bool {
                magnitude < i128::from(Self::MAX / 2)
            }
        }
    )*};
}
lane!(i8, i16, i32, i64, i128);

/// An upper end as a bound on `x`, or a lower end as a bound on `-x`.
pub(super) fn encode(end: End, side: Side, scale: Scale) -> Result<i128> {
    let Some(value) = end.value() else { return Ok(i128::INFINITE) };
    let ticks = scale.ticks(side.pick(-value, value))?;
    Ok(crate::paths::finite(ticks.checked_mul(2))? + i128::from(!end.is_open()))
}

/// The inverse of [`encode`].
pub(super) fn decode(bound: i128, side: Side, scale: Scale) -> Result<End> {
    if bound == i128::INFINITE {
        return Ok(End::Infinite);
    }
    let value = scale.time(bound >> 1)?;
    Ok(End::new(side.pick(-value, value), bound & 1 == 0))
}

/// The bound on `x` that holds just where this finite bound on `-x` does not.
pub(super) fn negated(bound: i128) -> i128 {
    1 - bound
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_is_strict_if_either_term_is() {
        let [at_most_two, below_three] = [5_i16, 6];
        assert_eq!(at_most_two.plus(at_most_two), 9);
        assert_eq!(at_most_two.plus(below_three), 10);
        assert_eq!(at_most_two.plus(i16::INFINITE), i16::INFINITE);
    }

    #[test]
    fn negating_a_bound_swaps_its_strictness() {
        // The opposite of `-x <= -3` is `x < 3`, and that of `-x < -3` is `x <= 3`.
        assert_eq!([negated(-5), negated(-6)], [6, 7]);
    }
}
