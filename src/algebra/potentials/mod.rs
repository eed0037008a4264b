//! Upper ends from a piecewise-linear Lyapunov function of the stations of a net.
//!
//! Each station has a *potential*: a constant, plus a credit for each firing. They are chosen so that the date
//! never passes any potential. A busy station keeps up because its credits cover its work. An idle one is far
//! enough ahead of those that it waits for. So if five machines in a ring each get credits of 177 for a lot,
//! the cycle time is at most 177, in whatever order they serve their queues.
//!
//! `conditions` says what the potentials must satisfy, and `search` proposes some in floating point. The bound
//! rests only on the exact check in this file.

mod conditions;
mod search;
mod stations;

use conditions::{Condition, Conditions};
pub(crate) use stations::{Station, stations};

use super::{Counts, Term};
use crate::limits::Work;
use crate::question::Question;
use crate::time::Side;
use crate::{Limits, Net, Result, Time};

/// A cycle time is rounded up to tenths of a tick if its denominator, in ticks, is greater than this.
const MAX_DENOMINATOR: i128 = 100;

struct Potential {
    /// For each transition.
    credits: Vec<Time>,
    constant: Time,
}

/// The search for one upper end.
pub(crate) struct Potentials<'a> {
    net: &'a Net,
    stations: &'a [Station],
    conditions: Conditions,
    is_watch: bool,
}

impl<'a> Potentials<'a> {
    /// The potential of the station `last` is the one that bounds the answer.
    pub(crate) fn new(
        net: &'a Net,
        stations: &'a [Station],
        question: &Question,
        last: usize,
    ) -> Result<Self> {
        let conditions = Conditions::new(net, stations, question, last)?;
        Ok(Self { net, stations, conditions, is_watch: question.watch().is_some() })
    }

    /// An upper end of the cycle time, or of the time for which the watch runs, if it finds potentials.
    pub(crate) fn upper_end(&self, spent: &mut Work, limits: &Limits) -> Result<Option<Time>> {
        let tick = self.net.scale()?.tick();
        let proposals =
            search::propose(self.net, self.stations, &self.conditions, tick, spent, limits)?;
        let mut ends = Vec::new();
        for potentials in &proposals {
            ends.extend(self.proved_by(potentials, spent, limits)?);
        }
        let Some(end) = ends.into_iter().min() else { return Ok(None) };
        // The rounding of the proposal leaves digits that mean nothing.
        let step = match end.over(tick)?.denominator() {
            _ if self.is_watch => tick,
            0..=MAX_DENOMINATOR => return Ok(Some(end)),
            _ => tick.over(Time::new(10, 1)?)?,
        };
        step.times(Time::new(end.over(step)?.ceil(), 1)?).map(Some)
    }

    /// The upper end that these potentials prove, if they meet all conditions once they are scaled up.
    fn proved_by(
        &self,
        potentials: &[Potential],
        spent: &mut Work,
        limits: &Limits,
    ) -> Result<Option<Time>> {
        for (station, potential) in self.stations.iter().zip(potentials) {
            if station
                .charges
                .iter()
                .zip(&potential.credits)
                .any(|(charge, credit)| credit < charge)
            {
                return Ok(None);
            }
        }
        let mut scale = Time::ONE;
        for condition in &self.conditions.idle {
            match greatest(self.net, condition, potentials, spent, limits)? {
                Greatest::NoCounts => {}
                Greatest::Is(lag) if lag < Time::ZERO => {
                    scale = scale.max(condition.margin.over(-lag)?)
                }
                Greatest::Is(_) | Greatest::Unbounded => return Ok(None),
            }
        }
        let mut end = Time::ZERO;
        for condition in &self.conditions.answer {
            match greatest(self.net, condition, potentials, spent, limits)? {
                Greatest::NoCounts => {}
                Greatest::Is(growth) => end = end.max(growth.times(scale)?.plus(condition.margin)?),
                Greatest::Unbounded => return Ok(None),
            }
        }
        Ok(Some(end))
    }
}

enum Greatest {
    /// No counts obey the equation, so the condition holds.
    NoCounts,
    Is(Time),
    Unbounded,
}

/// The greatest value of the sum of potentials in a condition, over the counts that its equation allows.
fn greatest(
    net: &Net,
    condition: &Condition,
    potentials: &[Potential],
    spent: &mut Work,
    limits: &Limits,
) -> Result<Greatest> {
    let Some(mut counts) = Counts::of_equation(net, &condition.equation, limits)? else {
        return Ok(Greatest::NoCounts);
    };
    let mut terms: Vec<Term> = Vec::new();
    let mut constant = Time::ZERO;
    for part in &condition.parts {
        let potential = &potentials[part.station];
        for &stretch in part.stretches {
            for (t, credit) in net.transitions().zip(&potential.credits) {
                terms.push((stretch, t, credit.times(part.factor)?));
            }
        }
        if condition.has_constants {
            constant = constant.plus(potential.constant.times(part.factor)?)?;
        }
    }
    let found = counts.extreme(&terms, Side::Latest)?;
    *spent += counts.work();
    found.map_or(Ok(Greatest::Unbounded), |sum| sum.plus(constant).map(Greatest::Is))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What these credits for `a` and `b`, and this constant for the station of `a`, prove of the cycle time of a
    /// ring with two tokens, which is 4.
    fn proved(credits: [[i128; 2]; 2], constant: i128) -> Option<Time> {
        let net: Net = "tr a [1,3] p -> q\ntr b [1,4] q -> p\npl p (2)".parse().unwrap();
        let time = |value| Time::new(value, 1).unwrap();
        let potentials = [(credits[0], constant), (credits[1], 0)].map(|(credits, constant)| {
            Potential { credits: credits.map(time).to_vec(), constant: time(constant) }
        });
        let stations = stations(&net).unwrap();
        let question = Question::CycleTime(net.transition("b").unwrap());
        let search = Potentials::new(&net, &stations, &question, 1).unwrap();
        search.proved_by(&potentials, &mut 0, &Limits::default()).unwrap()
    }

    #[test]
    fn the_check_accepts_right_potentials_and_scales_up_those_that_lack_margin() {
        assert_eq!(proved([[4, 0], [0, 4]], -4), Some(Time::from(4_u64)));
        assert_eq!(proved([[4, 0], [0, 4]], -2), Some(Time::from(8_u64)));
    }

    #[test]
    fn the_check_rejects_wrong_potentials() {
        assert_eq!(proved([[3, 0], [0, 3]], -3), None, "a credit is below its charge");
        assert_eq!(proved([[4, 0], [0, 4]], 0), None, "an idle station is not ahead");
        assert_eq!(proved([[5, 0], [0, 4]], -4), None, "the potentials drift apart");
    }
}
