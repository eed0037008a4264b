//! What the potentials must satisfy, as sums of them that are bounded over the counts of a state equation.

use std::collections::BTreeSet;

use super::stations::{Lack, Station};
use crate::algebra::state_equation::{StateEquation, Stretch, effect};
use crate::net::ArcKind;
use crate::question::{Question, Watch};
use crate::time::Side;
use crate::{Error, Net, Result, Time};

/// The least margin is the greatest upper bound of the net, divided by this.
const MARGIN_PARTS: u64 = 256;

/// A multiple of the potential of a station, after the firings of some stretches.
pub(super) struct Part {
    pub(super) factor: Time,
    pub(super) station: usize,
    pub(super) stretches: &'static [Stretch],
}

/// The sum of some parts and a margin, for all counts that obey an equation.
pub(super) struct Condition {
    pub(super) parts: Vec<Part>,
    /// Whether the constants of the potentials count. In the long run they do not.
    pub(super) has_constants: bool,
    pub(super) margin: Time,
    pub(super) equation: StateEquation,
}

pub(super) struct Conditions {
    /// One for each way in which a station can be idle. None of these sums may be positive.
    pub(super) idle: Vec<Condition>,
    /// The greatest of these sums is the upper end.
    pub(super) answer: Vec<Condition>,
    /// A positive time of the size of the upper bounds.
    pub(super) unit: Time,
}

impl Conditions {
    pub(super) fn new(
        net: &Net,
        stations: &[Station],
        question: &Question,
        last: usize,
    ) -> Result<Self> {
        let longest = stations.iter().map(|own| own.longest).max();
        let unit = longest.filter(|&most| most > Time::ZERO).unwrap_or(Time::ONE);
        // Every margin must be positive, or idle stations could wait for each other for ever.
        let least_margin = unit.over(MARGIN_PARTS.into())?;
        let margin = |station: &Station| station.longest.max(least_margin);

        let running = StateEquation::of_question(net, question, false);
        let reached = match question {
            Question::Watch(Watch::Date { .. }) => running.clone(),
            _ => StateEquation::of_any_run(net),
        };
        let mut idle = Vec::new();
        for (index, station) in stations.iter().enumerate() {
            for case in &station.idle_cases {
                let part = |factor, station| Part { factor, station, stretches: reached.stretches };
                let others = suppliers(net, stations, index, case)?;
                let share = Time::new(1, others.len() as i128)?;
                let mut parts = vec![part(-Time::ONE, index)];
                parts.extend(others.into_iter().map(|other| part(share, other)));
                let equation = while_lacking(net, reached.clone(), case);
                idle.push(Condition {
                    parts,
                    has_constants: true,
                    margin: margin(station),
                    equation,
                });
            }
        }

        let at_end = || Part { factor: Time::ONE, station: last, stretches: running.stretches };
        let mut answer = Vec::new();
        if let Some(watch) = question.watch() {
            // Any of the stations may be the one that is furthest behind when the watch starts.
            let stretches: &[Stretch] = if watch.restarts() { &[Stretch::Before] } else { &[] };
            for (first, station) in stations.iter().enumerate() {
                answer.push(Condition {
                    parts: vec![at_end(), Part { factor: -Time::ONE, station: first, stretches }],
                    has_constants: true,
                    margin: margin(station),
                    equation: running.clone(),
                });
            }
        } else {
            let parts = vec![at_end()];
            answer.push(Condition {
                parts,
                has_constants: false,
                margin: Time::ZERO,
                equation: running,
            });
        }
        Ok(Self { idle, answer, unit })
    }
}

/// The stations whose mean potential an idle station must stay ahead of. Any others would be sound, but those that
/// can enable it give the best bounds. A station is listed once for each way in which it can.
fn suppliers(
    net: &Net,
    stations: &[Station],
    idle: usize,
    case: &BTreeSet<Lack>,
) -> Result<Vec<usize>> {
    let others = || (0..stations.len()).filter(move |&other| other != idle);
    let mut found = Vec::new();
    for remedy in case.iter().flat_map(|lack| lack.remedies(net)) {
        if !stations[idle].contains(remedy) {
            found.extend(others().filter(|&other| stations[other].contains(remedy)));
        }
    }
    if found.is_empty() {
        found.extend(others());
    }
    if found.is_empty() {
        return Err(Error::not_applicable("the stations method needs two stations"));
    }
    Ok(found)
}

/// The equation, with what the lacks say of the counts.
fn while_lacking(net: &Net, mut equation: StateEquation, case: &BTreeSet<Lack>) -> StateEquation {
    for &lack in case {
        let (place, side, tokens) = match lack {
            // A place that is reset can be empty however many tokens it was given.
            Lack::FewerThan(place, _) if net.users_of(place, ArcKind::Reset).next().is_some() => {
                continue;
            }
            Lack::FewerThan(place, tokens) => (place, Side::Latest, i128::from(tokens) - 1),
            Lack::MoreThan(place, tokens) => (place, Side::Earliest, i128::from(tokens) + 1),
        };
        let added = tokens - i128::from(net[place].tokens());
        equation.require(effect(net, place, Stretch::During), side, added);
    }
    equation
}
