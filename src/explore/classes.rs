//! The linear state class graph. A key is the number of a marking and a domain.
//!
//! With stopwatches its domains only enclose, so that some of its paths may have no run.

use super::class_space::{ClassSpace, Context, MARKING_BYTES, Merge, marking_id, with_lane};
use std::sync::Arc;

use super::MarkingTest;
use super::bound::{Lane, decode};
use super::domain::{self};
use super::explored::Explored;
use super::moves::{MoveOptions, find_variables, is_clocked};
use super::polyhedra;
use super::search::{Keep, Search};
use crate::net::{Marking, Symmetry, TransitionId};
use crate::paths::NodeId;
use crate::question::exceeds;
use crate::time::{End, Side};
use crate::{Interval, Limits, Net, Result, Time};

/// The classes at which a search ends.
#[derive(Clone, Copy)]
pub(crate) enum Goal<'a> {
    Marking(MarkingTest<'a>),
    /// A class with such a marking, in which time can pass.
    Lasting(MarkingTest<'a>),
}

/// A firing domain for people to read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Domain {
    /// When each enabled transition may fire.
    pub(crate) windows: Vec<(TransitionId, Interval)>,
    /// The bounds on "first minus second" that do not follow from the windows.
    pub(crate) differences: Vec<(TransitionId, TransitionId, End)>,
}

/// The classes of a net.
pub(crate) struct Classes<'a> {
    context: Context<'a>,
    pub(crate) explored: Explored<TransitionId>,
    /// Whether its domains are polyhedra.
    is_polyhedral: bool,
}

impl<'a> Classes<'a> {
    pub(crate) fn explore(net: &'a Net, merge: Merge, keep: Keep, limits: &Limits) -> Result<Self> {
        Self::of(Context::new(net)?, merge, false, keep, limits)
    }

    /// The same with exact domains for stopwatches too. With stopwatches the search may never end.
    pub(crate) fn exact(net: &'a Net, merge: Merge, keep: Keep, limits: &Limits) -> Result<Self> {
        if !net.has_stopwatches() {
            return Self::explore(net, merge, keep, limits);
        }
        let (context, explored) = polyhedra::graph(net, merge, keep, limits)?;
        Ok(Self { context, explored, is_polyhedral: true })
    }

    /// Searches with inclusion until it meets a goal. Without stopwatches its paths are real sequences.
    pub(crate) fn seek(net: &'a Net, goal: Goal<'a>, limits: &Limits) -> Result<Self> {
        let (Goal::Marking(test) | Goal::Lasting(test)) = goal;
        let context = Context {
            options: MoveOptions { goal: Some(test), ..MoveOptions::default() },
            ..Context::new(net)?
        };
        Self::of(context, Merge::Included, matches!(goal, Goal::Lasting(_)), Keep::Paths, limits)
    }

    /// The same search for a marking, among representatives. [`Symmetry::real_names`] makes its paths real.
    pub(crate) fn seek_representative(
        net: &'a Net,
        test: MarkingTest<'a>,
        symmetry: Arc<Symmetry>,
        limits: &Limits,
    ) -> Result<Self> {
        let options =
            MoveOptions { goal: Some(test), symmetry: Some(symmetry), ..MoveOptions::default() };
        Self::of(
            Context { options, ..Context::new(net)? },
            Merge::Included,
            false,
            Keep::Paths,
            limits,
        )
    }

    fn of(
        context: Context<'a>,
        merge: Merge,
        must_last: bool,
        keep: Keep,
        limits: &Limits,
    ) -> Result<Self> {
        with_lane!(context.width, L => {
            let mut space = ClassSpace::<L>::new(context, merge, limits)?;
            space.must_last = must_last;
            let (space, explored) = Search::completed(space, keep, limits)?.into_parts();
            Ok(Self { context: space.context, explored, is_polyhedral: false })
        })
    }

    /// A number that two classes share exactly when they have the same marking.
    pub(crate) fn marking_number(&self, class: NodeId) -> usize {
        marking_id(self.explored.key(class)) as usize
    }

    /// The first class of each marking.
    pub(crate) fn representatives(&self) -> impl Iterator<Item = NodeId> + '_ {
        let mut met = vec![false; self.context.cache.plans.len()];
        (0..self.explored.states())
            .filter(move |&class| !std::mem::replace(&mut met[self.marking_number(class)], true))
    }

    pub(crate) fn marking_count(&self) -> usize {
        match self.explored.stop {
            // Exactly the markings that were reached have a plan.
            None => self.context.cache.plans.iter().filter(|plan| plan.dimension > 0).count(),
            Some(_) => self.representatives().count(),
        }
    }

    pub(crate) fn marking_key(&self, class: NodeId) -> &[u8] {
        self.context.cache.key(marking_id(self.explored.key(class)))
    }

    pub(crate) fn domain(&self, class: NodeId, marking: &Marking) -> Result<Domain> {
        let Context { net, scale, width, .. } = self.context;
        let key = self.explored.key(class);
        let clocked: Vec<TransitionId> =
            net.enabled(marking).filter(|&t| is_clocked(net, t)).collect();
        let mut variables = Vec::new();
        find_variables(net, &Vec::from_iter(net.enabled(marking)), &mut variables);
        let size = clocked.len() + 1;
        let mut hull = Vec::new();
        if self.is_polyhedral {
            hull = polyhedra::hull(key, size)?;
        }
        // The upper end of "variable i minus variable j".
        let at = |i: usize, j: usize| match hull.get(i * size + j) {
            Some(&end) => Ok(end),
            None => {
                let bytes = &key[MARKING_BYTES..];
                let entry = with_lane!(width, L => domain::entry::<L>(bytes, variables.len() + 1, i, j).widen());
                decode(entry, Side::Latest, scale)
            }
        };
        let window = |i: usize| {
            let lower = at(0, i)?;
            Interval::new(
                End::new(-lower.value().unwrap_or(Time::ZERO), lower.is_open()),
                at(i, 0)?,
            )
        };
        let mut domain = Domain::default();
        for transition in net.enabled(marking) {
            let Ok(i) = clocked.binary_search(&transition).map(|index| index + 1) else {
                domain.windows.push((transition, Interval::ANY));
                continue;
            };
            domain.windows.push((transition, window(i)?));
            for (&other, j) in clocked.iter().zip(1..).filter(|&(_, j)| j != i) {
                if exceeds(window(i)?.minus(&window(j)?)?.upper(), at(i, j)?, Side::Latest) {
                    domain.differences.push((transition, other, at(i, j)?));
                }
            }
        }
        Ok(domain)
    }
}
