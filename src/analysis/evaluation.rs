//! A reduction, evaluated for one cycle, one set of counts, and perhaps a given date or a time budget.

use super::{Fitting, Reduction};
use crate::net::{TransitionId, names};
use crate::{Error, Interval, Net, Result, Time};

/// Where to evaluate. By default: the first cycle, with a count of 1 for each link.
#[derive(Clone, Debug, Default)]
pub(crate) struct Arguments {
    pub(crate) cycle: Option<u64>,
    pub(crate) given: Option<(TransitionId, Time)>,
    pub(crate) counts: Option<Vec<u64>>,
    pub(crate) budget: Option<Time>,
}

/// The count of each link, from those of some links or of members of them. The other links count 0.
pub(crate) fn link_counts(
    net: &Net,
    reduction: &Reduction<'_>,
    given: &[(String, u64)],
) -> Result<Vec<u64>> {
    let links = reduction.links();
    let mut counts = vec![None; links.len()];
    for (name, count) in given {
        let mut link = links.iter().position(|link| link.name() == name);
        if link.is_none() {
            let member = names::transition(net, name)?;
            link = links.iter().position(|link| link.members().contains(&member));
        }
        let link = link
            .ok_or_else(|| Error::request(format!("{name} can never fire, so it is in no link")))?;
        if counts[link].replace(*count).is_some_and(|other| other != *count) {
            return Err(Error::request(format!(
                "{name}={count}: the link {} already has another count",
                links[link].name()
            )));
        }
    }
    Ok(counts.into_iter().map(Option::unwrap_or_default).collect())
}

/// All but the arguments is empty if the net is not a chain.
#[derive(Debug, Default)]
pub(crate) struct Evaluation {
    pub(crate) cycle: u64,
    pub(crate) given: Option<(TransitionId, Time)>,
    pub(crate) counts: Vec<u64>,
    pub(crate) dates: Vec<Interval>,
    pub(crate) marking: Vec<i128>,
    /// When the chain has run once.
    pub(crate) end: Option<Interval>,
    pub(crate) first: Vec<Option<Interval>>,
    /// Whether each transition has a window in every cycle.
    pub(crate) recurs: Vec<bool>,
    /// `None` also if the given date is impossible.
    pub(crate) windows: Option<Vec<Option<Interval>>>,
    pub(crate) fitting: Option<(Time, Vec<Fitting>)>,
}

impl Evaluation {
    pub(crate) fn new(reduction: &Reduction<'_>, arguments: Arguments) -> Result<Self> {
        let Arguments { cycle, given, counts, budget } = arguments;
        let cycle = cycle.unwrap_or(1);
        let ones = vec![1; reduction.links().len()];
        let counts = counts.unwrap_or_else(|| ones.clone());
        let Some(chain) = reduction.chain() else {
            return Ok(Self { cycle, given, counts, ..Self::default() });
        };
        let first = reduction.windows(1)?;
        let windows = match given {
            Some((transition, date)) => reduction.windows_given(cycle, transition, date)?,
            None if cycle == 1 => Some(first.clone()),
            None => Some(reduction.windows(cycle)?),
        };
        Ok(Self {
            dates: reduction.dates(&counts)?,
            marking: reduction.marking(&counts)?,
            end: reduction.dates(&ones)?.pop(),
            recurs: chain.recurs.clone(),
            fitting: match budget {
                Some(budget) => Some((budget, reduction.counts_within(budget)?)),
                None => None,
            },
            cycle,
            given,
            counts,
            first,
            windows,
        })
    }

    /// Whether some run has the counts and the given date, as far as the chain shows.
    pub(crate) fn is_feasible(&self) -> bool {
        self.windows.is_some() && self.marking.iter().all(|&tokens| tokens >= 0)
    }
}
