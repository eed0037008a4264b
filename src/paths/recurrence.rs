//! Far terms of a max-plus or min-plus recurrence, by jumping over its periodic regimes.
//!
//! Let `G` be `c` steps, and suppose that `G(v) = v + s` and `G(v + s) = v + 2s`. Each entry of
//! `G(v + js) - (v + (j+1)s)` is convex in `j` (concave for min-plus) and zero at 0 and 1, so if it is
//! zero at `J` it is zero in between. One evaluation at the far end thus proves a whole jump, and
//! bisection finds where a regime ends, however long the transient is.

use super::{ENDLESS, UNREACHED, finite};
use crate::{Limits, Result, Stop};

/// The most entries that one recurrence may compute.
const MAX_WORK: u64 = 3_000_000_000;
/// The most steps that are remembered while looking for a period.
const MAX_HISTORY: usize = 1 << 22;

/// A recurrence whose entries are all maxima, or all minima, of earlier entries plus constants.
pub(crate) struct Recurrence<'a, F> {
    step: F,
    /// The work of one step.
    cost: u64,
    spent: u64,
    limits: &'a Limits,
}

impl<'a, F: FnMut(&mut Vec<i128>) -> Result<()>> Recurrence<'a, F> {
    pub(crate) fn new(step: F, cost: usize, limits: &'a Limits) -> Self {
        Self { step, cost: cost as u64 + 16, spent: 0, limits }
    }

    /// The state after `remaining` steps.
    pub(crate) fn advance(mut self, mut state: Vec<i128>, mut remaining: u64) -> Result<Vec<i128>> {
        let mut history = Vec::new();
        while remaining > 0 {
            state = self.run(state, 1)?;
            remaining -= 1;
            history.push(fingerprint(&state));
            if history.len() < 8 || !history.len().is_power_of_two() {
                continue;
            }
            let period = guess_period(&history);
            // A regime much shorter than the history may be one phase of a longer period, which
            // restarting after each small jump would never see.
            let worthwhile = (16 * history.len() as u64).min(remaining / 2) / period;
            if let Some((far, periods)) =
                self.jump(&state, period, worthwhile.max(3), remaining / period)?
            {
                state = far;
                remaining -= periods * period;
                history.clear();
            } else if history.len() >= MAX_HISTORY {
                history.clear();
            }
        }
        Ok(state)
    }

    fn run(&mut self, mut state: Vec<i128>, steps: u64) -> Result<Vec<i128>> {
        for _ in 0..steps {
            self.limits.check()?;
            self.spent += self.cost;
            if self.spent > MAX_WORK {
                return Err(Stop::Work.into());
            }
            (self.step)(&mut state)?;
        }
        Ok(state)
    }

    /// The state after as many periods as provably repeat, between `fewest` and `most`.
    fn jump(
        &mut self,
        start: &[i128],
        period: u64,
        fewest: u64,
        most: u64,
    ) -> Result<Option<(Vec<i128>, u64)>> {
        if fewest > most {
            return Ok(None);
        }
        let next = self.run(start.to_vec(), period)?;
        let special = |entry: i128| entry == UNREACHED || entry == ENDLESS;
        if start.iter().zip(&next).any(|(&a, &b)| (special(a) || special(b)) && a != b) {
            return Ok(None);
        }
        let after = |periods: u64| -> Result<Vec<i128>> {
            let shift = |(&a, &b): (&i128, &i128)| match special(a) {
                true => Ok(a),
                false => {
                    finite((b - a).checked_mul(periods.into()).and_then(|gain| gain.checked_add(a)))
                }
            };
            start.iter().zip(&next).map(shift).collect()
        };
        let mut holds = |periods: u64| {
            Ok::<_, crate::Error>(self.run(after(periods - 1)?, period)? == after(periods)?)
        };
        if !holds(2)? || !holds(fewest)? {
            return Ok(None);
        }
        let mut proved = if holds(most)? { most } else { fewest };
        let mut refuted = most;
        while refuted - proved > 1 {
            let middle = proved + (refuted - proved) / 2;
            if holds(middle)? { proved = middle } else { refuted = middle }
        }
        Ok(Some((after(proved)?, proved)))
    }
}

/// A linear hash, so that equal increments of the state give equal increments of the hash.
fn fingerprint(state: &[i128]) -> u64 {
    let mut factor = 0x9E37_79B9_7F4A_7C15_u64;
    state.iter().fold(0_u64, |sum, &entry| {
        factor = (factor ^ (factor >> 29)).wrapping_mul(0xBF58_476D_1CE4_E5B9) | 1;
        sum.wrapping_add((entry as u64).wrapping_mul(factor))
    })
}

/// The shortest period of the increments in the later half of the history. It is only a hint.
fn guess_period(history: &[u64]) -> u64 {
    let steps: Vec<u64> =
        history[history.len() / 2..].windows(2).map(|pair| pair[1].wrapping_sub(pair[0])).collect();
    // The longest border of each prefix, as in Knuth-Morris-Pratt.
    let mut border = vec![0; steps.len()];
    for i in 1..steps.len() {
        let mut length = border[i - 1];
        while length > 0 && steps[i] != steps[length] {
            length = border[length - 1];
        }
        border[i] = length + usize::from(steps[i] == steps[length]);
    }
    (steps.len() - border[steps.len() - 1]) as u64
}
