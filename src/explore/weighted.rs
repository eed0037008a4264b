//! The weighted class graph: classes that also know, up to a shift, how far they are from an origin.
//!
//! For the latest dates a class carries the upper bounds of "variable minus origin", and for the
//! earliest dates those of "origin minus variable". After each firing the bound for "now" is taken
//! off all of them and put on the edge. Strictness stays in the class, so open ends are exact.

use super::bound::Lane;
use super::classes::{ClassSpace, Context, Merge, with_lane};
use super::dbm::Unpacked;
use super::moves::Variable;
use super::search::{Explored, Keep, Search, Space, Successors};
use crate::net::{Condition, TransitionId};
use crate::paths::walks::Weighted;
use crate::paths::{ENDLESS, Graph, NodeId};
use crate::time::{Scale, Side};
use crate::{Limits, Net, Result, Stop};

/// The most classes of an incomplete graph that are used: enough to prove something, and few enough
/// to answer promptly after a timeout.
const PARTIAL_CLASSES: usize = 100_000;

/// Where time is measured from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Watch {
    /// From the start, for ever.
    Origin,
    /// From each firing of the first transition until the next firing of the second.
    Between(TransitionId, TransitionId),
}

/// What the watch does along an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Idle,
    Starting,
    Running,
}

/// An edge of the weighted graph.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hop {
    /// How far the extreme date of "now" moves, or `i64::MAX` for no bound.
    ticks: i64,
    pub(crate) transition: TransitionId,
    pub(crate) phase: Phase,
    /// No run attains the extreme date of this firing.
    pub(crate) open: bool,
}

impl Weighted for Hop {
    #[inline]
    fn length(self) -> i128 {
        if self.ticks == i64::MAX { ENDLESS } else { self.ticks.into() }
    }
}

struct WeightedSpace<'c, 'a, L> {
    classes: ClassSpace<'c, 'a, L>,
    side: Side,
    watch: Watch,
}

impl<L: Lane> WeightedSpace<'_, '_, L> {
    /// Appends the bounds after a move, where `now` is the bound on its date and `old` holds the
    /// bounds before it. With no `old` bounds, the origin moves to now.
    fn write_bounds(
        &self,
        domain: &Unpacked<L>,
        variables: &[Variable],
        old: Option<(&[u8], L)>,
        key: &mut Vec<u8>,
    ) {
        let strictness = old.map_or(L::ZERO, |(_, now)| now.strictness());
        for (index, &relative) in
            self.side.pick(&domain.below, &domain.above)[..=variables.len()].iter().enumerate()
        {
            let source = index.checked_sub(1).map_or(0, |index| variables[index].source as usize);
            let kept = old
                .filter(|_| source > 0)
                .map_or(L::INFINITE, |(row, now)| L::read(&row[source * L::BYTES..]).less(now));
            // Latest dates never read the bound on "now", and leaving it out merges classes.
            let bound = if index == 0 && self.side == Side::Latest {
                L::ZERO
            } else {
                strictness.plus(relative).min(kept)
            };
            let start = key.len();
            key.resize(start + L::BYTES, 0);
            bound.write(&mut key[start..]);
        }
    }
}

impl<L: Lane> Space for WeightedSpace<'_, '_, L> {
    type Label = Hop;
    type Scratch = Unpacked<L>;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        let mut domain = Unpacked::new();
        let variables = self.classes.start(&mut domain, key)?;
        if self.watch == Watch::Origin {
            self.write_bounds(&domain, &variables, None, key);
        }
        Ok(())
    }

    fn scratch(&self) -> Unpacked<L> {
        Unpacked::new()
    }

    fn prepare<'k>(&mut self, keys: impl Iterator<Item = &'k [u8]>) -> Result<()> {
        self.classes.prepare(keys)
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<Hop>,
        domain: &mut Unpacked<L>,
        successors: &mut Successors<Hop>,
    ) -> Result<()> {
        let key = seen.key(state);
        let (moves, row) = self.classes.open(key, domain);
        let deadline = row.chunks_exact(L::BYTES).skip(1).map(L::read).min().unwrap_or(L::INFINITE);
        for step in moves {
            if !domain.is_firable(step.fired as usize) {
                continue;
            }
            let (variables, transition) = (self.classes.aim(key, step, domain)?, step.transition);
            let mut push = |hop: Hop, running: bool, old: Option<(&[u8], L)>| {
                successors.push(hop, |key| {
                    key.extend(step.target.to_le_bytes());
                    domain.write_successor(variables, key);
                    if running {
                        self.write_bounds(domain, variables, old, key);
                    }
                })
            };
            let idle = Hop { ticks: 0, transition, phase: Phase::Idle, open: false };
            if row.is_empty() {
                push(idle, false, None)?;
                if matches!(self.watch, Watch::Between(from, _) if from == transition) {
                    push(Hop { phase: Phase::Starting, ..idle }, true, None)?;
                }
                continue;
            }
            let now = self.side.pick(L::read(&row[step.fired as usize * L::BYTES..]), deadline);
            let ticks = if now == L::INFINITE { i64::MAX } else { (now.widen() >> 1).abs() as i64 };
            let hop =
                Hop { ticks, transition, phase: Phase::Running, open: now.strictness() < L::ZERO };
            let stops = matches!(self.watch, Watch::Between(_, to) if to == transition);
            push(hop, !stops, (now != L::INFINITE).then_some((row, now)))?;
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.classes.bytes()
    }
}

/// The weighted graph for one side of the dates.
pub(crate) struct WeightedGraph {
    pub(crate) graph: Graph<Hop>,
    pub(crate) side: Side,
    pub(crate) scale: Scale,
    /// The classes from this number on were not expanded.
    pub(crate) expanded: usize,
    pub(crate) stop: Option<Stop>,
}

impl WeightedGraph {
    pub(crate) fn explore(net: &Net, side: Side, watch: Watch, limits: &Limits) -> Result<Self> {
        Self::explore_for(net, side, watch, None, limits).map(|(graph, _)| graph)
    }

    /// Also tells which classes have a marking that satisfies `goal`.
    pub(crate) fn explore_for(
        net: &Net,
        side: Side,
        watch: Watch,
        goal: Option<&Condition>,
        limits: &Limits,
    ) -> Result<(Self, Vec<bool>)> {
        let mut context = Context::new(net)?;
        let explored = with_lane!(context.width, L => {
            let classes = ClassSpace::<L>::new(&mut context, Merge::Equal, limits)?;
            Search::run(WeightedSpace { classes, side, watch }, Keep::Edges, limits)
        })?;
        let mut marking = net.initial_marking();
        let mut satisfies = |goal: &Condition, class| {
            context.read(explored.key(class), &mut marking);
            goal.holds(&marking)
        };
        let goals =
            goal.map(|goal| (0..explored.states()).map(|class| satisfies(goal, class)).collect());
        let Explored { mut graph, mut expanded, stop, .. } = explored;
        if stop.is_some() {
            expanded = expanded.min(PARTIAL_CLASSES);
            graph = graph.truncated(expanded);
        }
        Ok((Self { graph, side, scale: context.scale, expanded, stop }, goals.unwrap_or_default()))
    }
}
