//! The firing counts that fit a time budget.
//!
//! A link that first ends at `I` ends again at `I·1 + d·x` after `x` more cycles of length `d`. With
//! `I = [1,4]`, `d = [3,9]` and a budget of 20, the interval system `I·y + d·x = [0,20]`, `y = 1` has
//! solutions up to `x = 19/3`, so the link ends at most 7 times. With the upper ends alone they go up
//! to `x = 16/9`, so it ends at least twice.

use getset::CopyGetters;

use super::chain::Chain;
use crate::time::{End, IntervalMatrix, IntervalSystem, Side};
use crate::{Error, Interval, Result, Time};

/// How often a link of a chain has ended within a time budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq, CopyGetters, serde::Serialize)]
#[getset(get_copy = "pub")]
pub struct Fitting {
    /// In every run.
    at_least: u64,
    /// In the fastest run, or `None` if cycles can take no time.
    at_most: Option<u64>,
}

impl Chain {
    pub(crate) fn counts_within(&self, budget: Time) -> Result<Vec<Fitting>> {
        if budget < Time::ZERO {
            return Err(Error::request("a time budget cannot be negative"));
        }
        let mut first = Interval::ZERO;
        let mut counts = Vec::new();
        for (index, &link) in self.links.iter().enumerate() {
            first = first.plus(&self.blocks[link].duration)?;
            let period = if index >= self.startup { self.period() } else { None };
            let count = |side| count(first, period, budget, side);
            // A cycle of no length at all fits any number of times, and "at least once" still holds.
            counts.push(Fitting {
                at_least: count(Side::Latest)?.unwrap_or(1),
                at_most: count(Side::Earliest)?,
            });
        }
        Ok(counts)
    }
}

/// How many of the dates `first + x·period` fit the budget with their ends on this side.
fn count(
    first: Interval,
    period: Option<Interval>,
    budget: Time,
    side: Side,
) -> Result<Option<u64>> {
    let fits = |date: Interval| match side {
        Side::Earliest => date.until(End::Closed(budget)).is_some(),
        Side::Latest => date.upper().value().is_some_and(|end| end <= budget),
    };
    if !fits(first) {
        return Ok(Some(0));
    }
    let Some(start) = first.end(side).value() else { return Ok(Some(0)) };
    let Some((period, length)) =
        period.and_then(|period| Some((period, period.end(side).value()?)))
    else {
        return Ok(Some(1));
    };
    let one = Interval::point(Time::ONE);
    let rows = [vec![Interval::point(start), Interval::point(length)], vec![one, Interval::ZERO]];
    let system = IntervalSystem::new(
        IntervalMatrix::from_rows(&rows)?,
        vec![Interval::closed(0, budget)?, one],
    )?;
    let Some(most) = system.non_negative_hull()?.and_then(|hull| hull[1].upper().value()) else {
        return Ok(None);
    };
    let cycles = i64::try_from(most.floor()).map_err(|_| Error::time_overflow())?;
    // The system takes open ends as closed, so its last solution may just miss.
    Ok(Some(cycles.unsigned_abs() + u64::from(fits(first.plus(&period.scaled(cycles)?)?))))
}
