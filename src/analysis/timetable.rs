//! The dates of several firings in a row, and the use of resources that follows from them.

use super::occupancy::{self, Occupancy, Resource};
use super::{Bounds, BoundsQuery, Rules, bounds, reduce_within};
use crate::{Interval, Limits, Net, Result};

/// The dates of one firing, each with the looser window that the classic rules give, if they give one.
#[derive(Clone, Debug)]
pub(crate) struct Round {
    pub(crate) bounds: Bounds,
    pub(crate) enclosures: Vec<Option<Interval>>,
}

/// The answer of [`timetable`].
#[derive(Clone, Debug)]
pub struct Timetable {
    /// There is at least one.
    pub(crate) rounds: Vec<Round>,
    resources: Vec<Occupancy>,
}

impl Timetable {
    /// The answer to the query itself.
    pub fn first(&self) -> &Bounds {
        &self.rounds[0].bounds
    }

    /// The answer for each firing in turn. If a limit stops the first, there are no others.
    pub fn firings(&self) -> impl Iterator<Item = &Bounds> {
        self.rounds.iter().map(|round| &round.bounds)
    }

    /// The use of each resource during those firings.
    pub fn resources(&self) -> &[Occupancy] {
        &self.resources
    }
}

/// Answers the query for `count` firings in a row, and finds where the tasks of each resource may
/// overlap. If the query names transitions, those tasks are added to them.
///
/// ```
/// use petrival::analysis::{BoundsQuery, Resource, timetable};
///
/// let net: petrival::Net = "tr a [1,3] p ->\ntr b [2,2] q ->\npl p (1)\npl q (1)".parse()?;
/// let bus = Resource::new("bus", net.transitions());
/// let found = timetable(&net, &BoundsQuery::default(), 1, &[bus], &Default::default())?;
/// assert_eq!(found.resources()[0].overlaps()[0].during(), "[0,2]".parse()?);
/// # Ok::<(), petrival::Error>(())
/// ```
pub fn timetable(
    net: &Net,
    query: &BoundsQuery,
    count: u64,
    resources: &[Resource],
    limits: &Limits,
) -> Result<Timetable> {
    let query = query.clone().also_of(resources.iter().flat_map(|own| own.tasks().iter().copied()));
    let rounds = rounds(net, &query, bounds(net, &query, limits)?, count, limits)?;
    let mut used = Vec::new();
    if !resources.is_empty() {
        let busy = occupancy::of_bounds(net, rounds.iter().map(|round| &round.bounds))?;
        for resource in resources {
            used.push(Occupancy::new(resource, &busy).in_any_run(net, resource, limits)?);
        }
    }
    Ok(Timetable { rounds, resources: used })
}

/// `first`, and the answers to the same query for the `count - 1` firings after it.
pub(crate) fn rounds(
    net: &Net,
    query: &BoundsQuery,
    first: Bounds,
    count: u64,
    limits: &Limits,
) -> Result<Vec<Round>> {
    let mut classic = None;
    if !net.has_scheduling() {
        classic = Some(reduce_within(net, Rules::Classic, &[], limits)?);
    }
    let count = if first.stop().is_some() { 1 } else { count };
    let later = first.firing() + 1..first.firing().saturating_add(count);
    let mut answers = vec![first];
    for firing in later {
        answers.push(bounds(
            net,
            &query.clone().witnesses(false).explain(false).firing(firing),
            limits,
        )?);
    }
    let mut rounds = Vec::new();
    for bounds in answers {
        let windows = match &classic {
            Some(classic) if classic.is_complete() => Some(classic.windows(bounds.firing())?),
            _ => None,
        };
        // For a transition that can be skipped, the window of cycle k need not hold its kth firing.
        let enclosure = |entry: &super::TransitionBounds| {
            windows.as_ref()?[entry.transition().index()]
                .filter(|window| entry.date().interval().is_some_and(|date| window.encloses(&date)))
        };
        rounds.push(Round {
            enclosures: bounds.transitions().iter().map(enclosure).collect(),
            bounds,
        });
    }
    Ok(rounds)
}
