//! A date or a duration.

use std::fmt;
use std::str::FromStr;

use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul};

use crate::{Error, ErrorKind, Result};

/// The most digits that a written number may have.
const MAX_DIGITS: usize = 30;

/// An exact rational. Arithmetic that would overflow 128 bits is an error, never a wrap.
///
/// ```
/// # use petrival::Time;
/// let sum = "0.1".parse::<Time>()?.plus("1/3".parse()?)?;
/// assert_eq!(sum.to_string(), "13/30");
/// # Ok::<(), petrival::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(
    /// Reduced, and never `i128::MIN` above the line, so that negation cannot overflow.
    Ratio<i128>,
);

impl Time {
    /// The origin of time.
    pub const ZERO: Self = Self(Ratio::new_raw(0, 1));
    /// One unit of time.
    pub const ONE: Self = Self(Ratio::new_raw(1, 1));

    /// The fraction `numerator / denominator`. A zero denominator is an error.
    pub fn new(numerator: i128, denominator: i128) -> Result<Self> {
        match (numerator, denominator) {
            (_, 0) => Err(Error::request("a time cannot be divided by zero")),
            (i128::MIN, _) | (_, i128::MIN) => Err(Error::time_overflow()),
            (_, 1) => Ok(Self(Ratio::new_raw(numerator, 1))),
            _ => Ok(Self(Ratio::new(numerator, denominator))),
        }
    }

    fn checked(ratio: Option<Ratio<i128>>) -> Result<Self> {
        ratio.filter(|r| *r.numer() != i128::MIN).map(Self).ok_or_else(Error::time_overflow)
    }

    /// The numerator of the reduced fraction.
    pub fn numerator(self) -> i128 {
        *self.0.numer()
    }

    /// The denominator of the reduced fraction, which is positive.
    pub fn denominator(self) -> i128 {
        *self.0.denom()
    }

    /// The greatest whole number that is no greater.
    pub(crate) fn floor(self) -> i128 {
        self.numerator().div_euclid(self.denominator())
    }

    pub(crate) fn ceil(self) -> i128 {
        -(-self).floor()
    }

    pub(crate) fn is_whole(self) -> bool {
        self.denominator() == 1
    }

    /// The sum.
    pub fn plus(self, other: Self) -> Result<Self> {
        Self::checked(if self.is_whole() && other.is_whole() {
            self.numerator().checked_add(other.numerator()).map(Ratio::from_integer)
        } else {
            self.0.checked_add(&other.0)
        })
    }

    /// The difference.
    pub fn minus(self, other: Self) -> Result<Self> {
        self.plus(-other)
    }

    /// The product.
    pub fn times(self, other: Self) -> Result<Self> {
        Self::checked(if self.is_whole() && other.is_whole() {
            self.numerator().checked_mul(other.numerator()).map(Ratio::from_integer)
        } else {
            self.0.checked_mul(&other.0)
        })
    }

    /// The quotient. A zero divisor is an error.
    pub fn over(self, other: Self) -> Result<Self> {
        if other == Self::ZERO {
            Self::new(1, 0)
        } else {
            Self::checked(self.0.checked_div(&other.0))
        }
    }

    /// A close float, for drawing and statistics.
    pub fn to_f64(self) -> f64 {
        self.numerator() as f64 / self.denominator() as f64
    }

    /// For people: `2.5` where a decimal is exact, and otherwise the fraction with its rough value, `7/3≈2.333`.
    pub(crate) fn readable(self) -> String {
        if self < Self::ZERO {
            return format!("-{}", (-self).readable());
        }
        let text = self.to_decimal();
        let rough = self.to_f64();
        if !text.contains('/') {
            return text;
        }
        // Four digits, and at least one after the point.
        let places = (3.0 - libm::log10(rough).floor()).clamp(1.0, 40.0) as usize;
        format!("{text}≈{rough:.places$}")
    }

    /// The exact decimal form, or the fraction where there is none.
    pub(crate) fn to_decimal(self) -> String {
        let shifted = (1..=18_u32).find_map(|places| {
            let power = 10_i128.pow(places);
            (power % self.denominator() == 0).then_some((places as usize, power))
        });
        match shifted {
            Some((places, power)) if !self.is_whole() && self > Self::ZERO => {
                let whole = self.numerator() / self.denominator();
                let rest = self.numerator() % self.denominator();
                format!("{whole}.{:0places$}", rest * (power / self.denominator()))
            }
            _ => self.to_string(),
        }
    }
}

impl std::ops::Neg for Time {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

macro_rules! from_integer {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Time {
            fn from(whole: $integer) -> Self {
                Self(Ratio::from_integer(whole.into()))
            }
        }
    )*};
}
from_integer!(i32, u32, i64, u64);

impl FromStr for Time {
    type Err = Error;

    /// Reads an integer, a decimal such as `0.25` or a fraction such as `1/3`.
    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let malformed = || Error::syntax(format!("`{text}` is not a time; write 3, 0.25 or 1/3"));
        if text.contains(',') && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b',') {
            return Err(Error::decimal_comma(text));
        }
        let decimal = |part: &str| {
            let (whole, fraction) = part.split_once('.').unwrap_or((part, ""));
            let digits = || whole.bytes().chain(fraction.bytes());
            if digits().next().is_none() || !digits().all(|digit| digit.is_ascii_digit()) {
                return Err(malformed());
            }
            if whole.len() + fraction.len() > MAX_DIGITS {
                let message = format!("time overflow: a number has more than {MAX_DIGITS} digits");
                return Err(Error::new(ErrorKind::Overflow, message));
            }
            let numerator = digits().fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0'));
            Self::new(numerator, 10_i128.pow(fraction.len() as u32))
        };
        let magnitude = text.strip_prefix('-').unwrap_or(text);
        let value = match magnitude.split_once('/') {
            Some((above, below)) => decimal(above.trim())?.over(decimal(below.trim())?)?,
            None => decimal(magnitude)?,
        };
        Ok(if magnitude.len() < text.len() { -value } else { value })
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match i64::try_from(self.numerator()) {
            Ok(small) if self.is_whole() => small.fmt(f),
            _ => self.0.fmt(f),
        }
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<'de> serde::Deserialize<'de> for Time {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl serde::Serialize for Time {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
