//! The options that say which delay is meant.

use super::failure::Failure;
use super::names;
use crate::analysis::DelayQuery;
use crate::net::Condition;
use crate::{Error, Net, Result};

#[derive(clap::Args)]
pub(super) struct WatchOptions {
    /// The transition that starts the watch, a list a,b, or a coloured transition
    #[arg(value_name = "A", help_heading = None, requires = "to")]
    pub(super) from: Option<String>,
    /// Likewise, what stops it: the next such firing, unless --paired
    #[arg(value_name = "B", help_heading = None)]
    pub(super) to: Option<String>,
    /// From the kth A to the kth B: the time of one part or job
    #[arg(long, requires = "from")]
    paired: bool,
    /// With --paired: N are under way at the start, so the kth A goes with B number k+N
    #[arg(long, value_name = "N", requires = "paired")]
    ahead: Option<u64>,
    /// How long each token stays in this place, first in first out
    #[arg(long, value_name = "PLACE", conflicts_with_all = ["from", "when", "until", "paired", "ahead"])]
    stay: Option<String>,
    /// Start each time that this condition becomes true
    #[arg(long, value_name = "CONDITION", requires = "until", conflicts_with_all = ["from", "paired", "ahead"])]
    when: Option<String>,
    /// Stop as soon as this condition holds
    #[arg(long, value_name = "CONDITION", requires = "when", conflicts_with = "from")]
    until: Option<String>,
}

impl WatchOptions {
    pub(super) fn is_asked(&self) -> bool {
        self.from.is_some() || self.stay.is_some() || self.when.is_some()
    }

    pub(super) fn query(&self, net: &Net) -> Result<DelayQuery> {
        if let Some(place) = &self.stay {
            return Ok(DelayQuery::stay(names::place(net, place)?));
        }
        if let Some((when, until)) = self.when.as_ref().zip(self.until.as_ref()) {
            return Ok(DelayQuery::between(
                Condition::parse(when, net)?,
                Condition::parse(until, net)?,
            ));
        }
        let from = names::transitions(net, self.from.as_slice())?;
        let to = names::transitions(net, self.to.as_slice())?;
        Ok(if self.paired {
            DelayQuery::paired(from, to, self.ahead.unwrap_or(0))
        } else {
            DelayQuery::next(from, to)
        })
    }

    pub(super) fn blame(&self, error: Error) -> Failure {
        if self.when.is_some() { Failure::about("--when or --until", error) } else { error.into() }
    }
}
