//! Times as whole numbers of a common tick.

use num_integer::Integer;

use super::Time;
use crate::{Error, Result};

/// The longest tick that divides a set of times. Multiplying them all by a constant leaves their
/// tick counts unchanged, so nothing that works on ticks depends on the unit of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scale {
    tick: Time,
}

impl Scale {
    pub(crate) fn of(times: impl IntoIterator<Item = Time>) -> Result<Self> {
        let mut above = 0_i128;
        let mut below = 1_i128;
        for time in times {
            if above != 1 {
                above = above.gcd(&time.numerator());
            }
            if below % time.denominator() != 0 {
                let missing = time.denominator() / below.gcd(&time.denominator());
                below = below.checked_mul(missing).ok_or_else(Error::time_overflow)?;
            }
        }
        Ok(Self { tick: Time::new(above.max(1), below)? })
    }

    pub(crate) fn tick(self) -> Time {
        self.tick
    }

    /// Ticks that are `parts` times shorter.
    pub(crate) fn split(self, parts: i128) -> Result<Self> {
        Ok(Self { tick: self.tick.times(Time::new(1, parts)?)? })
    }

    /// The ticks in one of the times that the scale was made for.
    pub(crate) fn ticks(self, time: Time) -> Result<i128> {
        let ticks = if self.tick == Time::ONE { time } else { time.over(self.tick)? };
        debug_assert!(ticks.is_whole(), "{time} is not a multiple of {}", self.tick);
        Ok(ticks.numerator())
    }

    /// A time in ticks, rounded up. It need not be one that the scale was made for.
    pub(crate) fn ticks_above(self, time: Time) -> Result<i128> {
        Ok(time.over(self.tick)?.ceil())
    }

    pub(crate) fn time(self, ticks: i128) -> Result<Time> {
        Time::new(ticks, 1)?.times(self.tick)
    }
}
