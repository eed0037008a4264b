//! Proposes potentials, by one linear programme in floating point.
//!
//! Potentials that are compared must not drift apart, not even by a rounding error. So all stations share one
//! base credit for each transition, and differ only by a *worth* for each token in each place. However those are
//! rounded, the difference between two potentials depends on the marking alone.

use super::Potential;
use super::conditions::{Condition, Conditions};
use super::stations::Station;
use crate::algebra::state_equation::{Inequality, Stretch, effect};
use crate::limits::Work;
use crate::net::PlaceId;
use crate::time::proposal::{FloatProgramme, Unknown};
use crate::{Error, Limits, Net, Result, Time};

/// The most inequalities that the conditions may need.
const MAX_INEQUALITIES: usize = 20_000;
/// The finer rounding is to this many parts of the unit.
const PARTS: u64 = 1 << 24;

type Terms = Vec<(Unknown, f64)>;

/// The unknowns of one station, as multiples of the unit.
struct Unknowns {
    /// For each place. The first station has none, since only differences matter.
    worths: Vec<Unknown>,
    constant: Unknown,
}

struct Search {
    programme: FloatProgramme,
    unit: f64,
    /// For each transition, the tokens that it adds to places.
    effects: Vec<Vec<(PlaceId, i128)>>,
    bases: Vec<Unknown>,
    stations: Vec<Unknowns>,
}

impl Search {
    fn new(net: &Net, stations: &[Station], unit: Time) -> Self {
        let mut effects = vec![Vec::new(); net.transitions().len()];
        for place in net.places() {
            for (_, t, change) in effect(net, place, Stretch::During) {
                effects[t.index()].push((place, change));
            }
        }
        let mut programme = FloatProgramme::default();
        let bases = net.transitions().map(|_| programme.unknown()).collect();
        let mut search =
            Self { programme, unit: unit.to_f64(), effects, bases, stations: Vec::new() };
        for (index, station) in stations.iter().enumerate() {
            let places = if index == 0 { 0 } else { net.places().len() };
            let worths = (0..places).map(|_| search.programme.unknown()).collect();
            search.stations.push(Unknowns { worths, constant: search.programme.unknown() });
            for (t, charge) in station.charges.iter().enumerate() {
                let mut terms = search.gain(index, t, -1.0);
                terms.push((search.bases[t], -1.0));
                search.programme.at_most(terms, -charge.to_f64() / search.unit);
            }
        }
        search
    }

    /// A multiple of the worth that one firing adds for a station. Its credit is that and the base.
    fn gain(&self, station: usize, transition: usize, factor: f64) -> Terms {
        let worths = &self.stations[station].worths;
        let term = |&(place, change): &(PlaceId, i128)| {
            Some((*worths.get(place.index())?, factor * change as f64))
        };
        self.effects[transition].iter().filter_map(term).collect()
    }

    /// Requires that the sum of a condition is at most `end`, or 0 without one. By Farkas's lemma, it is enough that
    /// adding some multiples of the inequalities of its equation leaves no count with a positive factor, and a
    /// constant that is small enough.
    fn require(&mut self, condition: &Condition, end: Option<Unknown>) {
        let mut factors = [(); 2].map(|()| vec![Terms::new(); self.bases.len()]);
        let mut shares_of_base = [0.0; 2];
        let mut constant: Terms = end.map(|end| (end, -1.0)).into_iter().collect();
        for part in &condition.parts {
            let factor = part.factor.to_f64();
            for &stretch in part.stretches {
                shares_of_base[stretch as usize] += factor;
                for (t, terms) in factors[stretch as usize].iter_mut().enumerate() {
                    terms.extend(self.gain(part.station, t, factor));
                }
            }
            if condition.has_constants {
                constant.push((self.stations[part.station].constant, factor));
            }
        }
        for Inequality { terms, side, bound } in &condition.equation.inequalities {
            let multiple = self.programme.non_negative();
            let sign = side.pick(1.0, -1.0);
            for &(stretch, t, factor) in terms {
                factors[stretch as usize][t.index()].push((multiple, sign * factor as f64));
            }
            constant.push((multiple, -sign * *bound as f64));
        }
        for &stretch in condition.equation.stretches {
            // The shares add up to 0 or 1, but for rounding.
            let has_base = shares_of_base[stretch as usize] > 0.5;
            for (terms, &base) in factors[stretch as usize].iter().zip(&self.bases) {
                self.programme
                    .at_most(terms.iter().copied().chain(has_base.then_some((base, 1.0))), 0.0);
            }
        }
        self.programme.at_most(constant, -condition.margin.to_f64() / self.unit);
    }
}

/// The best potentials that were found, rounded once to whole ticks, which often gives the optimum itself, and
/// once finely. There are none if the programme has no solution.
pub(super) fn propose(
    net: &Net,
    stations: &[Station],
    conditions: &Conditions,
    tick: Time,
    spent: &mut Work,
    limits: &Limits,
) -> Result<Vec<Vec<Potential>>> {
    let Conditions { idle, answer, unit } = conditions;
    let blocks: usize = idle.iter().chain(answer).map(|own| own.equation.stretches.len()).sum();
    if (stations.len() + blocks) * net.transitions().len() > MAX_INEQUALITIES {
        return Err(Error::not_applicable(format!(
            "the stations method would need more than {MAX_INEQUALITIES} inequalities"
        )));
    }
    let mut search = Search::new(net, stations, *unit);
    let end = search.programme.non_negative();
    idle.iter().for_each(|condition| search.require(condition, None));
    answer.iter().for_each(|condition| search.require(condition, Some(end)));
    let Some(found) = search.programme.minimise(end, spent, limits)? else { return Ok(Vec::new()) };

    let mut proposals = Vec::new();
    for step in [tick, unit.over(PARTS.into())?] {
        let rounded = |unknown: Unknown| {
            let steps = (found[unknown] * search.unit / step.to_f64()).round();
            step.times(Time::new((steps as i64).into(), 1)?)
        };
        let mut potentials = Vec::new();
        for own in &search.stations {
            let mut credits = vec![Time::ZERO; search.effects.len()];
            for (credit, effects) in credits.iter_mut().zip(&search.effects) {
                for &(place, change) in effects {
                    let worth = own
                        .worths
                        .get(place.index())
                        .map_or(Ok(Time::ZERO), |&own| rounded(own))?;
                    *credit = credit.plus(worth.times(Time::new(change, 1)?)?)?;
                }
            }
            potentials.push(Potential { credits, constant: rounded(own.constant)? });
        }
        add_least_bases(&mut potentials, stations)?;
        proposals.push(potentials);
    }
    Ok(proposals)
}

/// Adds to the credits of each transition the least base with which all of them cover their charges.
fn add_least_bases(potentials: &mut [Potential], stations: &[Station]) -> Result<()> {
    for t in 0..stations[0].charges.len() {
        let mut base = stations[0].charges[t];
        for (potential, station) in potentials.iter().zip(stations) {
            base = base.max(station.charges[t].minus(potential.credits[t])?);
        }
        for potential in potentials.iter_mut() {
            potential.credits[t] = potential.credits[t].plus(base)?;
        }
    }
    Ok(())
}
