//! What the reader of one format gathers, before it becomes a net.

use super::constants::Symbols;
use crate::colour::description::{Description, Locator};
use crate::error::brief_list;
use crate::net::ties::Precedence;
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::{Error, Feature, Interval, Limits, NetBuilder, Result};

/// The most warnings of one file that are kept.
const MAX_WARNINGS: usize = 20;

/// The most pairs of priorities, and of ties. A line or a level stands for quadratically many.
pub(super) const MAX_PAIRS: usize = 5_000_000;

#[derive(Default)]
pub(super) struct Draft {
    /// The features that the caller wants left out.
    pub(super) ignored: Vec<Feature>,
    pub(super) builder: NetBuilder,
    pub(super) colours: Description,
    pub(super) symbols: Symbols,
    /// The constants that have been read so far, and those that the file declares anywhere.
    pub(super) constant_names: foldhash::HashSet<String>,
    pub(super) declared_names: foldhash::HashSet<String>,
    /// Where a file has a plain bound beside a symbolic one, the plain one counts.
    pub(super) takes_plain_bounds: bool,
    pub(super) locator: Option<Locator>,
    pub(super) warnings: Vec<String>,
    pub(super) limits: Limits,
    declarations: usize,
    /// Behaviour that the net cannot express, with what and where it is in the text.
    unmodelled: Vec<(Feature, String, usize)>,
}

impl Draft {
    pub(super) fn warn(&mut self, warning: String) {
        if self.warnings.len() <= MAX_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(if self.warnings.len() < MAX_WARNINGS {
                warning
            } else {
                "there are more warnings".to_owned()
            });
        }
    }

    pub(super) fn cannot_model(&mut self, feature: Feature, what: String, offset: usize) {
        self.unmodelled.push((feature, what, offset));
    }

    /// Adds an arc, or drops it if its weight is 0, as Tina does.
    pub(super) fn arc(
        &mut self,
        transition: TransitionId,
        kind: ArcKind,
        place: PlaceId,
        weight: u64,
    ) {
        if weight > 0 || kind == ArcKind::Reset {
            self.builder.arc(transition, kind, place, weight);
            return;
        }
        let parts = &self.builder.parts;
        let place = parts.places[place.index()].name();
        let transition = parts.transitions[transition.index()].name();
        self.warn(format!(
            "the {} between {place} and {transition} has weight 0 and was dropped",
            kind.noun()
        ));
    }

    /// Called after each declaration, so that reading ends soon after a limit is met.
    pub(super) fn keep_within_limits(&mut self) -> Result<()> {
        if self.declarations % 1024 == 1023 {
            self.limits.check()?;
        }
        self.declarations += 1;
        self.builder.check_size()
    }

    /// A circle of ties and priorities that is to be refused. If ties are ignored, they are dropped instead.
    pub(super) fn circle_of_ties(&mut self) -> Option<Vec<Precedence>> {
        let circle = self.builder.parts.circle_of_ties()?;
        if !self.ignored.contains(&Feature::Ties) {
            return Some(circle);
        }
        self.builder.parts.ties.clear();
        self.cannot_model(Feature::Ties, "a circle of ties".to_owned(), 0);
        None
    }

    pub(super) fn name_of(&self, transition: TransitionId) -> &str {
        self.builder.parts.transitions[transition.index()].name()
    }

    /// Narrows the interval of a transition, as a repeated declaration does.
    pub(super) fn superpose(&mut self, transition: TransitionId, interval: Interval) -> Result<()> {
        if !Interval::ANY.encloses(&interval) {
            return Err(Error::invalid_net(format!("the interval {interval} starts before 0")));
        }
        let known = self.builder.transition_mut(transition).interval;
        let common = known.intersection(&interval).ok_or_else(|| {
            Error::invalid_net(format!(
                "the interval is empty: {interval} does not meet {known}, which was declared before"
            ))
        })?;
        if known != Interval::ANY && known != interval {
            self.warn(format!("{} is declared twice, with {known} and {interval}; it is one transition with the arcs of both and the interval {common}", self.name_of(transition)));
        }
        self.builder.interval(transition, common);
        Ok(())
    }

    /// Gives transitions their priorities as levels, all raised so that none is below `least`.
    pub(super) fn rank_from(
        &mut self,
        least: i64,
        priorities: &[(TransitionId, i64)],
    ) -> Result<()> {
        let lowest = priorities.iter().map(|entry| entry.1).fold(least, i64::min);
        for &(transition, priority) in priorities {
            let level =
                u32::try_from(i128::from(priority) - i128::from(lowest) + i128::from(least));
            self.builder.priority_level(
                transition,
                level.map_err(|_| Error::syntax("a priority is too large"))?,
            );
        }
        Ok(())
    }

    /// Whether the file has the feature in a form that the net cannot express.
    pub(super) fn lacks_model_of(&self, feature: Feature) -> bool {
        self.unmodelled.iter().any(|found| found.0 == feature)
    }

    pub(super) fn refusal(&self, ignored: &[Feature], text: &str) -> Option<Error> {
        let mut refused: Vec<_> = self
            .unmodelled
            .iter()
            .filter(|found| found.0 == Feature::Foreign || !ignored.contains(&found.0))
            .collect();
        refused.sort_by_key(|found| found.0);
        let mut met = foldhash::HashSet::default();
        refused.retain(|found| met.insert(&found.1));
        let &&(feature, _, offset) = refused.first()?;
        let groups = refused.chunk_by(|a, b| a.0 == b.0).map(|group| {
            format!("{} ({})", group[0].0, brief_list(group.iter().map(|found| &found.1)))
        });
        let message = format!(
            "the file has behaviour that is not modelled here: {}",
            groups.collect::<Vec<_>>().join("; ")
        );
        Some(Error::unsupported(feature, message).at(text, offset))
    }
}
