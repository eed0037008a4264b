//! Rationals that never overflow: a pair of machine words where that is enough, and big integers beyond.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::Time;
use crate::{Error, Result};

/// Equal numbers have equal forms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Rational {
    /// Reduced, with a positive denominator, and never `i64::MIN`.
    Small(i64, i64),
    Big(Box<BigRational>),
}

use Rational::{Big, Small};

impl Rational {
    pub(crate) const ZERO: Self = Small(0, 1);
    pub(crate) const ONE: Self = Small(1, 1);

    /// The denominator must not be zero.
    #[inline]
    pub(crate) fn new(mut above: i128, mut below: i128) -> Self {
        if below != 1 {
            let common = above.gcd(&below) * below.signum();
            above /= common;
            below /= common;
        }
        match (i64::try_from(above), i64::try_from(below)) {
            (Ok(above), Ok(below)) if above != i64::MIN => Small(above, below),
            _ => Big(Box::new(BigRational::new_raw(above.into(), below.into()))),
        }
    }

    #[cold]
    fn widened(&self) -> BigRational {
        match self {
            &Small(above, below) => BigRational::new_raw(above.into(), below.into()),
            Big(big) => (**big).clone(),
        }
    }

    #[cold]
    fn narrowed(big: BigRational) -> Self {
        match (big.numer().to_i64(), big.denom().to_i64()) {
            (Some(above), Some(below)) if above != i64::MIN => Small(above, below),
            _ => Big(Box::new(big)),
        }
    }

    #[inline]
    pub(crate) fn sign(&self) -> Ordering {
        match self {
            Small(above, _) => above.cmp(&0),
            Big(big) if big.is_positive() => Ordering::Greater,
            Big(_) => Ordering::Less,
        }
    }

    #[inline]
    pub(crate) fn is_zero(&self) -> bool {
        matches!(self, Small(0, _))
    }

    pub(crate) fn abs(&self) -> Self {
        if self.sign().is_lt() { -self } else { self.clone() }
    }

    /// How many whole parts of this size it holds, or the greatest count that fits.
    pub(crate) fn floor_in(&self, parts: i128) -> i128 {
        match &(self * &Self::new(parts, 1)) {
            &Small(above, below) => above.div_euclid(below).into(),
            Big(big) => big.floor().numer().to_i128().unwrap_or(i128::MAX - 1),
        }
    }

    pub(crate) fn to_time(&self) -> Result<Time> {
        let parts = match self {
            &Small(above, below) => Some((above.into(), below.into())),
            Big(big) => big.numer().to_i128().zip(big.denom().to_i128()),
        };
        let (above, below) = parts.ok_or_else(Error::time_overflow)?;
        Time::new(above, below)
    }
}

impl Default for Rational {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<Time> for Rational {
    fn from(time: Time) -> Self {
        Self::new(time.numerator(), time.denominator())
    }
}

/// Products of two words, and sums of two such products, fit 128 bits.
macro_rules! operator {
    ($name:ident, $method:ident, |$a:ident, $b:ident, $c:ident, $d:ident| $small:expr) => {
        impl $name for &Rational {
            type Output = Rational;

            #[inline]
            fn $method(self, other: Self) -> Rational {
                let (&Small($a, $b), &Small($c, $d)) = (self, other) else {
                    return Rational::narrowed(self.widened().$method(other.widened()));
                };
                let [$a, $b, $c, $d] = [$a, $b, $c, $d].map(i128::from);
                let (above, below) = $small;
                Rational::new(above, below)
            }
        }
    };
}
operator!(Add, add, |a, b, c, d| (a * d + c * b, b * d));
operator!(Sub, sub, |a, b, c, d| (a * d - c * b, b * d));
operator!(Mul, mul, |a, b, c, d| (a * c, b * d));
operator!(Div, div, |a, b, c, d| (a * d * c.signum(), b * c.abs()));

impl Neg for &Rational {
    type Output = Rational;

    #[inline]
    fn neg(self) -> Rational {
        match self {
            &Small(above, below) => Small(-above, below),
            Big(big) => Rational::narrowed(-&**big),
        }
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (&Small(a, b), &Small(c, d)) => {
                (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b)))
            }
            _ => self.widened().cmp(&other.widened()),
        }
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_widens_and_comes_back_to_its_small_form() {
        let large = Rational::new(i64::MAX.into(), 1);
        let third = Rational::new(-2, -6);
        let cube = &(&large * &large) * &large;
        assert!(cube > large && -&cube < third && cube.to_time().is_err());
        assert_eq!(&(&(&cube + &third) - &cube) / &-&third, -&Rational::ONE);
        assert_eq!(&(&cube / &large) / &large, large);
    }
}
