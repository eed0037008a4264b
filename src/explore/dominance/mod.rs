//! Dominance search: classes keep absolute dates, and a class that another dominates is dropped.
//!
//! Two orders of firing reach one marking with one domain, the first by date 7 at the latest and
//! the second by date 9. Whatever follows the first can follow the second, 2 later. So a search for
//! latest dates goes on from the second alone. For a cycle time, each firing of the transition
//! takes a price off the dates: if the search ends, no loop gains at that price.
//!
//! `papers/brackets.md` has the proofs.

mod estimate;
mod forecast;
mod key;
mod lineage;
mod objective;
mod space;

pub(crate) use objective::{ClassLimit, Objective, Price, Slot};

use key::{Header, Tag};
use lineage::Gain;
use space::{DominanceSpace, LATEST_RANKS, Record};

use super::bound::{Lane, decode, encode};
use super::class_space::{ClassSpace, Context, Merge, with_lane};
use super::search::{Keep, Search};
use crate::limits::Work;
use crate::net::Postponement;
use crate::paths::{NodeId, UNREACHED};
use crate::question::Path;
use crate::time::{End, Side};
use crate::{Limits, Net, Result};

/// A loop that gains each time round, and would keep the search from ending.
pub(crate) struct Loop {
    /// A path that ends with the loop.
    pub(crate) path: Path,
    gain: Gain,
}

impl Loop {
    /// Whether the loop gains at any price, because it never fires the priced transition.
    pub(crate) fn is_pump(&self) -> bool {
        self.gain.firings == 0 && !self.is_endless()
    }

    /// Whether it gains a level: by a wait or a pump without bound, or by firings that are only counted.
    pub(crate) fn is_endless(&self) -> bool {
        self.gain.amount == crate::paths::ENDLESS
    }

    /// What it gains for each firing, in the unit of the price.
    pub(crate) fn rate(&self) -> i128 {
        self.gain.amount / self.gain.firings.max(1)
    }

    pub(crate) fn firings(&self) -> i128 {
        self.gain.firings
    }
}

/// A dominance search that can be paused and resumed. The trait hides the integer width of its
/// bounds.
pub(crate) trait SubsumptionSearch<'a>: Send {
    /// Searches for about this much work, and returns whether there is more to do. A limit is an
    /// error, after which only the records may be read.
    fn work_on(&mut self, work: Work) -> Result<bool>;

    fn work(&self) -> Work;

    fn bytes(&self) -> usize;

    /// Starts again, but keeps the tables of markings. The groups that lay on false paths may hold
    /// more classes.
    fn restarted(
        self: Box<Self>,
        objective: Objective,
        class_limit: ClassLimit,
    ) -> Result<Box<dyn SubsumptionSearch<'a> + 'a>>;

    /// Records an earliest date that a run attains, so that the search can prune all later ones.
    fn beat(&mut self, slot: Slot, end: End) -> Result<()>;

    fn best(&self, slot: Slot) -> Result<Option<End>>;

    /// The path to the best record, unless that came from [`beat`](Self::beat).
    fn path(&self, slot: Slot) -> Option<Path>;

    /// Records that the path to the best record has no such run.
    fn split(&mut self, slot: Slot);

    fn has_met_every_start(&self) -> bool;

    /// A lower bound on every stop of the watch that is still to be found. It is infinite if none
    /// is left.
    fn floor(&self) -> Result<End>;

    /// Looks for a loop before some of the newest states.
    fn probe(&self) -> Option<Loop>;

    /// Continues as if the loop had been repeated any number of times.
    fn pump(&mut self, found: &Loop) -> Result<()>;

    /// Records that the loop cannot really be repeated.
    fn split_loop(&mut self, found: &Loop);

    /// Continues at a new price in the same unit. No loop may gain more at the new price than at
    /// the old.
    fn reprice(&mut self, amount: i64);
}

pub(crate) fn start_search<'a>(
    net: &'a Net,
    objective: Objective,
    class_limit: ClassLimit,
    limits: &Limits,
) -> Result<Box<dyn SubsumptionSearch<'a> + 'a>> {
    debug_assert!(!net.has_timed_scheduling());
    let mut context = Context::new(net)?;
    if let Objective::Watch { watch, .. } = &objective
        && watch.reads_markings()
    {
        context.options.watch = Some(watch.clone());
    }
    let (watched, read) = match &objective {
        Objective::Watch { watch, .. } => (watch.transitions(), watch.places()),
        Objective::FirstFirings(wanted) => (wanted.clone(), Vec::new()),
        // A search that ends must also show that the net is bounded, which needs every firing.
        Objective::Pace { .. } => (net.transitions().collect(), Vec::new()),
    };
    context.options.postponement = Postponement::new(net, &watched.into_iter().collect(), &read);
    with_lane!(context.width, L => {
        let classes = ClassSpace::<L>::new(context, Merge::Equal, limits)?;
        SearchInLanes::boxed(DominanceSpace::new(classes, objective, class_limit)?, limits)
    })
}

struct SearchInLanes<'a, L: Lane> {
    search: Search<DominanceSpace<'a, L>>,
    limits: Limits,
    /// The first state that was found at the present price.
    priced_since: NodeId,
}

impl<'a, L: Lane> SearchInLanes<'a, L> {
    fn boxed(
        space: DominanceSpace<'a, L>,
        limits: &Limits,
    ) -> Result<Box<dyn SubsumptionSearch<'a> + 'a>> {
        Ok(Box::new(Self {
            search: Search::new(space, Keep::States, limits)?,
            limits: limits.clone(),
            priced_since: 0,
        }))
    }

    fn record(&self, slot: Slot) -> Record {
        self.search.parts().0.records[slot.index()]
    }

    fn split_between(&mut self, from: NodeId, to: NodeId) {
        let seen = self.search.seen();
        let states = lineage::ancestors(seen, to).take_while(|&state| state >= from);
        let groups: Vec<_> = states.map(|state| key::group(seen.key(state))).collect();
        self.search.space().split.extend(groups);
    }
}

impl<'a, L: Lane> SubsumptionSearch<'a> for SearchInLanes<'a, L> {
    fn work_on(&mut self, work: Work) -> Result<bool> {
        let goes_on = self.search.work_on(work)?;
        self.search.space();
        self.search.seen().stop.map_or(Ok(goes_on), |stop| Err(stop.into()))
    }

    fn work(&self) -> Work {
        self.search.work()
    }

    fn bytes(&self) -> usize {
        self.search.bytes()
    }

    fn restarted(
        self: Box<Self>,
        objective: Objective,
        class_limit: ClassLimit,
    ) -> Result<Box<dyn SubsumptionSearch<'a> + 'a>> {
        let DominanceSpace { classes, split, .. } = self.search.into_parts().0;
        let mut space = DominanceSpace::new(classes, objective, class_limit)?;
        space.split = split;
        Self::boxed(space, &self.limits)
    }

    fn beat(&mut self, slot: Slot, end: End) -> Result<()> {
        let space = self.search.space();
        let mark = encode(end, Side::Earliest, space.classes.context.scale)?;
        if mark > space.records[slot.index()].mark {
            space.records[slot.index()] = Record { mark, origin: None };
        }
        Ok(())
    }

    fn best(&self, slot: Slot) -> Result<Option<End>> {
        match self.record(slot).mark {
            UNREACHED => Ok(None),
            mark => {
                decode(mark, slot.side(), self.search.parts().0.classes.context.scale).map(Some)
            }
        }
    }

    fn path(&self, slot: Slot) -> Option<Path> {
        let (state, last) = self.record(slot).origin?;
        let mut path = lineage::path(self.search.seen(), state, None);
        path.transitions.extend(last);
        Some(path)
    }

    fn split(&mut self, slot: Slot) {
        if let Some((state, _)) = self.record(slot).origin {
            self.split_between(0, state);
        }
    }

    fn has_met_every_start(&self) -> bool {
        self.search.seen().stop.is_none() && self.search.least_rank() != Some(0)
    }

    fn floor(&self) -> Result<End> {
        let (space, seen) = self.search.parts();
        let mut mark = match self.search.least_rank() {
            _ if seen.stop.is_some() => i128::ZERO,
            Some(0) => i128::ZERO,
            Some(rank @ ..LATEST_RANKS) => i128::ZERO - 2 * i128::from(rank - 1),
            _ => return Ok(End::Infinite),
        };
        // A date has a single start, at the root, so the estimate of the remaining work applies
        // there in full.
        if matches!(&space.objective, Objective::Watch { watch, .. } if !watch.restarts())
            && seen.states() > 1
        {
            let header = Header::read(seen.key(1));
            let row = key::split::<L>(seen.key(1)).1;
            if let Tag::Running(Side::Earliest, _) = header.tag {
                mark = space
                    .estimate(&header, row, &mut None)
                    .map_or(mark, |estimate| estimate.min(mark));
            }
        }
        decode(mark, Side::Earliest, space.classes.context.scale)
    }

    fn probe(&self) -> Option<Loop> {
        const SAMPLED: usize = 256;
        let (space, seen) = self.search.parts();
        let priced = if let Objective::Pace { transition, .. } = space.objective {
            Some(transition)
        } else {
            None
        };
        let newest = seen.states().saturating_sub(SAMPLED).max(self.priced_since)..seen.states();
        let greatest = newest.clone().max_by_key(|&state| {
            let header = Header::read(seen.key(state));
            (header.level, header.value)
        })?;
        let before =
            |state| lineage::best_loop::<L>(seen, state, self.priced_since, priced, space.unit());
        let gain = before(greatest).or_else(|| before(newest.end - 1))?;
        Some(Loop { path: lineage::path(seen, gain.to, Some(gain.from)), gain })
    }

    fn pump(&mut self, found: &Loop) -> Result<()> {
        let Gain { from, to, .. } = found.gain;
        self.search.add(&DominanceSpace::<L>::pumped(self.search.seen().key(to), to, from)?)
    }

    fn split_loop(&mut self, found: &Loop) {
        self.split_between(found.gain.from, found.gain.to);
    }

    fn reprice(&mut self, amount: i64) {
        self.priced_since = self.search.seen().states();
        if let Objective::Pace { price, .. } = &mut self.search.space().objective {
            price.amount = Some(amount);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Time;
    use crate::question::Watch;

    #[test]
    fn a_delay_has_no_floor_until_every_start_is_met() {
        // The delay from `a` to `b` is 10 in the first 3000 rounds, and only then 1.
        let text = "tr a [0,0] idle -> p\ntr slow [10,10] p n -> q\ntr quick [1,1] p n?-1 -> q\n\
                    tr b [0,0] q -> idle\npl idle (1)\npl n (3000)";
        let net: Net = text.parse().unwrap();
        let [from, to] = ["a", "b"].map(|name| net.transition(name).into_iter().collect());
        let objective =
            Objective::Watch { watch: Watch::Next { from, to }, sides: vec![Side::Earliest] };
        let mut search =
            start_search(&net, objective, ClassLimit::Unlimited, &Limits::default()).unwrap();
        let mut early_turns = 0;
        while search.work_on(1).unwrap() {
            if !search.has_met_every_start() {
                assert_eq!(search.floor().unwrap(), End::Closed(Time::ZERO));
                early_turns += 1;
            }
        }
        assert!(early_turns > 0);
        assert_eq!(search.best(Slot::Stop(Side::Earliest)).unwrap(), Some(End::Closed(Time::ONE)));
    }
}
