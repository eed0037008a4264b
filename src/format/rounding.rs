//! Rounding the bounds of a file that was written from floating-point numbers.
//!
//! Tools such as pm4py print every digit of a float, as in `10.799999886745131`. Counted in units of
//! the last digit, such bounds overflow the integers that the searches use. Rounding each interval
//! outwards keeps every run of the net, so what is proved of the rounded net holds for the file.

use super::draft::Draft;
use crate::time::{End, Scale};
use crate::{Interval, Result, Time};

/// Bounds are left alone if the greatest has fewer ticks than this. It leaves room to add up a thousand.
const MAX_TICKS: i128 = 1 << 53;
/// The significant digits that the greatest bound keeps.
const KEPT_DIGITS: u32 = 12;

/// Rounds every interval outwards if the bounds have too many digits, and warns of it.
pub(super) fn round_long_decimals(draft: &mut Draft) -> Result<()> {
    let transitions = &mut draft.builder.parts.transitions;
    let bounds = || transitions.iter().flat_map(|transition| transition.interval.values());
    let Some(greatest) = bounds().max() else { return Ok(()) };
    let ticks = Scale::of(bounds()).and_then(|scale| scale.ticks(greatest));
    if ticks.is_ok_and(|ticks| ticks < MAX_TICKS) || bounds().all(Time::is_whole) {
        return Ok(());
    }
    let whole_digits = greatest.floor().checked_ilog10().map_or(0, |power| power + 1);
    let decimals = KEPT_DIGITS.saturating_sub(whole_digits);
    let step = Time::new(1, 10_i128.pow(decimals))?;
    let down = |time: Time| Time::new(time.over(step)?.floor(), 1)?.times(step);
    for transition in transitions {
        let interval = transition.interval;
        let outwards = |end: End, rounded: Time| {
            if end.value() == Some(rounded) { end } else { End::Closed(rounded) }
        };
        let lower = outwards(interval.lower(), down(interval.start())?);
        let upper = match interval.upper().value() {
            Some(value) => outwards(interval.upper(), -down(-value)?),
            None => End::Infinite,
        };
        transition.interval = Interval::new(lower, upper)?;
    }
    draft.warn(format!(
        "the delays have too many digits to calculate with, so each interval was rounded outwards to {decimals} decimals; the answers are for those slightly wider intervals"
    ));
    Ok(())
}
