//! The weighted class graph, whose classes also know their distance from an origin, up to a shift.
//!
//! For the latest dates a class carries the upper bounds of "variable minus origin", and for the
//! earliest dates those of "origin minus variable". After each firing, the bound for "now" is
//! subtracted from all of them and becomes the weight of the edge. Strictness stays in the class,
//! so open ends are exact.
//!
//! The latest date of a readiness variable could fall behind that of "now" without limit. So
//! wherever it falls behind, the edge is split in two: either the firing comes before that moment,
//! or the moment is past.

use super::bound::Lane;
use super::class_space::{
    ClassSpace, Context, MARKING_BYTES, Merge, Scratch, marking_id, with_lane,
};
use super::domain;
use super::explored::Explored;
use super::moves::{Move, Role, tie_winners};
use super::race::Race;
use super::search::{Keep, Search};
use super::space::{Space, Successors};
use super::store::Cover;
use crate::net::{Condition, PlaceId, TransitionId};
use crate::paths::walks::Weighted;
use crate::paths::{ENDLESS, Graph, NodeId};
use crate::question::Watch;
use crate::time::{Scale, Side};
use crate::{Limits, Net, Result, Stop};

/// The most classes of an incomplete graph that are used: enough to prove something, and few enough
/// to answer promptly after a timeout.
const PARTIAL_CLASSES: usize = 100_000;

/// What the watch does along an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Idle,
    /// It starts at date 0. Nothing fires.
    Opening,
    Starting,
    Running,
    /// It stops. What follows is of no interest, so the edge is a loop.
    Stopping,
    /// It stops as soon as it has started. Nothing fires, and the edge is a loop.
    Instant,
    /// The second of a pair comes before the first. The edge is a loop.
    Misordered,
}

/// An edge of the weighted graph.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    /// How far the extreme date of "now" moves, or `i64::MAX` for no bound.
    ticks: i64,
    pub(crate) transition: TransitionId,
    pub(crate) phase: Phase,
    /// No run attains the extreme date of this firing.
    pub(crate) open: bool,
    /// Nothing that is enabled has a deadline, so this firing can come any time later.
    pub(crate) may_wait: bool,
}

impl Step {
    /// The transition, if one fires.
    pub(crate) fn fired(self) -> Option<TransitionId> {
        (!matches!(self.phase, Phase::Opening | Phase::Instant)).then_some(self.transition)
    }

    fn silent(phase: Phase) -> Self {
        Self { ticks: 0, transition: TransitionId::new(0), phase, open: false, may_wait: false }
    }
}

impl Weighted for Step {
    #[inline]
    fn length(self) -> i128 {
        if self.ticks == i64::MAX { ENDLESS } else { self.ticks.into() }
    }
}

/// A key is a class, its bounds if time is being measured, and with a watch a number: its countdown
/// while it runs, and the pairs in flight while it is idle.
struct WeightedSpace<'a, L> {
    classes: ClassSpace<'a, L>,
    side: Side,
    /// Without one, time is measured from date 0 for ever.
    watch: Option<&'a Watch>,
}

impl<L: Lane> WeightedSpace<'_, L> {
    /// Appends the bounds that go with a domain. `kept` gives the old bound of a variable whose clock
    /// goes on, already shifted, and `strictness` is that of the bound on "now".
    #[inline]
    fn write_bounds(
        &self,
        domain: &[u8],
        dimension: usize,
        strictness: L,
        kept: impl Fn(usize) -> L,
        key: &mut Vec<u8>,
    ) {
        let start = key.len();
        key.resize(start + dimension * L::BYTES, 0);
        let (now, others) = key[start..].split_at_mut(L::BYTES);
        // Latest dates never read the bound on "now", and leaving it out merges classes.
        self.side.pick(strictness, L::ZERO).write(now);
        for (cell, index) in others.chunks_exact_mut(L::BYTES).zip(1..) {
            let (i, j) = self.side.pick((0, index), (index, 0));
            strictness.plus(domain::entry(domain, dimension, i, j)).min(kept(index)).write(cell);
        }
    }
}

/// One way to fire a move, and what it does to the dates.
struct Advance<'a, L> {
    step: &'a Move,
    /// Bytes that start with the domain after it.
    next: &'a [u8],
    /// The bound on the date of the firing, if time is being measured.
    now: L,
    may_wait: bool,
    /// With timed scheduling, the old bound of each variable after the move, less `now`.
    kept: Option<&'a [L]>,
}

impl<L: Lane> WeightedSpace<'_, L> {
    /// Calls `emit` with each way to fire a move in a net with timed scheduling, given the
    /// readiness variables that are `forgotten`.
    fn split(
        &self,
        (step, roles): (&Move, &[Role]),
        (domain, dates): (&[u8], &[i128]),
        forgotten: &[usize],
        emit: &mut impl FnMut(Advance<'_, L>) -> Result<()>,
    ) -> Result<()> {
        let Some(race) = Race::<L>::new(domain, step.fired as usize, roles) else { return Ok(()) };
        let variables = self.classes.variables(step);
        let mut next = Vec::new();
        race.write_successor(variables, &self.classes.statics, forgotten, &mut next);
        let now = if dates.is_empty() { i128::INFINITE } else { race.date(self.side, dates) };
        let mut kept = vec![L::INFINITE; variables.len()];
        for (index, variable) in variables.iter().enumerate().filter(|_| !dates.is_empty()) {
            let source = variable.source as usize;
            let above = domain::entry::<L>(&next, variables.len() + 1, index + 1, 0);
            if source == 0 || above < L::ZERO {
                continue;
            }
            let carried = race.carried(self.side, dates, source);
            if self.side == Side::Latest
                && roles[source - 1] == Role::Readiness
                && carried >> 1 < now >> 1
            {
                let mut gated = roles.to_vec();
                gated[source - 1] = Role::BlockingReadiness;
                self.split((step, &gated), (domain, dates), forgotten, emit)?;
                return self.split(
                    (step, roles),
                    (domain, dates),
                    &[forgotten, &[source]].concat(),
                    emit,
                );
            }
            // A bound that is too loose for the lane is also looser than that of the domain, so it
            // can be dropped.
            if now != i128::INFINITE
                && carried.less(now) < L::INFINITE.widen()
                && L::holds(carried.less(now) >> 1)
            {
                kept[index] = L::narrow(carried.less(now));
            }
        }
        let may_wait = self.side.pick(race.may_wait(), now == i128::INFINITE);
        emit(Advance { step, next: &next, now: L::narrow(now), may_wait, kept: Some(&kept) })
    }
}

impl<L: Lane> Cover for WeightedSpace<'_, L> {}

impl<L: Lane> Space for WeightedSpace<'_, L> {
    type Label = Step;
    type Scratch = Scratch<L>;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        self.classes.initial(key)?;
        if let Some(watch) = self.watch {
            key.extend(watch.opening(self.classes.context.reading(0)).in_flight.to_le_bytes());
        } else {
            let dimension = self.classes.split(key).0;
            let domain = key[MARKING_BYTES..].to_vec();
            self.write_bounds(&domain, dimension, L::ZERO, |_| L::INFINITE, key);
        }
        Ok(())
    }

    fn scratch(&self) -> Scratch<L> {
        self.classes.scratch()
    }

    fn prepare(&mut self, scratches: &mut [Scratch<L>]) -> Result<()> {
        self.classes.prepare(scratches)
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<Step>,
        scratch: &mut Scratch<L>,
        successors: &mut Successors<Step>,
    ) -> Result<()> {
        let key = seen.key(state);
        let context = &self.classes.context;
        let id = marking_id(key);
        let domain = &key[MARKING_BYTES..];
        let (dimension, rest) = self.classes.split(key);
        let (row, count) = match (self.watch, rest.split_last_chunk()) {
            (Some(_), Some((row, &count))) => (row, u64::from_le_bytes(count)),
            _ => (rest, 1),
        };
        let stay = |successors: &mut Successors<Step>, step| {
            successors.push(step, |own| own.extend_from_slice(key))
        };
        if !row.is_empty() && count == 0 {
            return stay(successors, Step::silent(Phase::Instant));
        }
        if let (0, Some(watch)) = (state, self.watch) {
            for countdown in watch.opening(context.reading(id)).countdowns {
                successors.push(Step::silent(Phase::Opening), |own| {
                    own.extend_from_slice(&key[..key.len() - rest.len()]);
                    self.write_bounds(domain, dimension, L::ZERO, |_| L::INFINITE, own);
                    own.extend(countdown.to_le_bytes());
                })?;
            }
        }
        let deadline = row.chunks_exact(L::BYTES).skip(1).map(L::read).min().unwrap_or(L::INFINITE);
        let may_wait =
            (1..dimension).all(|i| domain::entry::<L>(domain, dimension, i, 0) == L::INFINITE);
        let old = |variable: u32| L::read(&row[variable as usize * L::BYTES..]);
        let mut emit = |Advance { step, next, now, may_wait, kept: carried }: Advance<'_, L>| {
            let variables = self.classes.variables(step);
            let transition = step.transition;
            // Where there is no bound on "now", the origin moves there.
            let push =
                |successors: &mut Successors<Step>, label: Step, now: Option<L>, count: u64| {
                    let kept = |index: usize| match (variables[index - 1].source, now, carried) {
                        (_, Some(_), Some(carried)) => carried[index - 1],
                        (source @ 1.., Some(now), _) => old(source).less(now),
                        _ => L::INFINITE,
                    };
                    successors.push(label, |key| {
                        ClassSpace::<L>::write_key(step, next, key);
                        if label.phase != Phase::Idle {
                            let strictness = now.map_or(L::ZERO, L::strictness);
                            self.write_bounds(next, variables.len() + 1, strictness, kept, key);
                        }
                        if self.watch.is_some() {
                            key.extend(count.to_le_bytes());
                        }
                    })
                };
            let readings = || [id, step.target].map(|id| context.reading(id));
            if let (true, Some(watch)) = (row.is_empty(), self.watch) {
                let label = |phase| Step { transition, may_wait, ..Step::silent(phase) };
                let Ok(starts) = watch.starts(context.net, transition, count, readings()) else {
                    return stay(successors, label(Phase::Misordered));
                };
                for countdown in starts.countdowns {
                    push(successors, label(Phase::Starting), None, countdown)?;
                }
                return push(successors, label(Phase::Idle), None, starts.in_flight);
            }

            let ticks = if now == L::INFINITE { i64::MAX } else { (now.widen() >> 1).abs() as i64 };
            let label = Step {
                ticks,
                transition,
                phase: Phase::Running,
                open: now.strictness() < L::ZERO,
                may_wait,
            };
            match count.saturating_sub(
                self.watch.map_or(0, |watch| watch.counts(context.net, transition, readings())),
            ) {
                0 => stay(successors, Step { phase: Phase::Stopping, ..label }),
                left => push(successors, label, (now != L::INFINITE).then_some(now), left),
            }
        };
        if !context.net.has_timed_scheduling() {
            return self.classes.successors(id, domain, scratch, |step, next| {
                let now = if row.is_empty() {
                    L::INFINITE
                } else {
                    let winners = tie_winners(context.cache.roles(step));
                    let before_winners = winners.map(|winner| old(winner as u32).strict());
                    self.side.pick(old(step.fired), before_winners.fold(deadline, L::min))
                };
                emit(Advance { step, next, now, may_wait, kept: None })
            });
        }
        let dates: Vec<i128> =
            row.chunks_exact(L::BYTES).map(|cell| L::read(cell).widen()).collect();
        for move_and_roles in context.cache.moves_with_roles(id) {
            self.split(move_and_roles, (domain, &dates), &[], &mut |advance| {
                context.reach(id, advance.step, &mut scratch.unplanned)?;
                emit(advance)
            })?;
        }
        Ok(())
    }

    fn unbounded_place(&self, limits: &Limits) -> Option<PlaceId> {
        self.classes.unbounded_place(limits)
    }

    fn bytes(&self) -> usize {
        self.classes.bytes()
    }
}

/// The weighted graph for one side of the dates.
pub(crate) struct WeightedGraph {
    pub(crate) graph: Graph<Step>,
    pub(crate) side: Side,
    pub(crate) scale: Scale,
    /// The classes from this number on were not expanded.
    pub(crate) expanded: usize,
    pub(crate) stop: Option<Stop>,
    /// The classes that have no edges only because a readiness variable was forgotten early, or
    /// because a tie and a priority stall each other. They are not dead.
    stuck: foldhash::HashSet<NodeId>,
}

impl WeightedGraph {
    /// Without a watch, time is measured from date 0 for ever.
    pub(crate) fn explore(
        net: &Net,
        side: Side,
        watch: Option<&Watch>,
        limits: &Limits,
    ) -> Result<Self> {
        Self::explore_for(net, side, watch, None, limits).map(|(graph, _)| graph)
    }

    /// Also tells which classes have a marking that satisfies `goal`.
    pub(crate) fn explore_for(
        net: &Net,
        side: Side,
        watch: Option<&Watch>,
        goal: Option<&Condition>,
        limits: &Limits,
    ) -> Result<(Self, Vec<bool>)> {
        let mut context = Context::new(net)?;
        context.options.watch = watch.filter(|watch| watch.reads_markings()).cloned();
        let (context, explored) = with_lane!(context.width, L => {
            let classes = ClassSpace::<L>::new(context, Merge::Equal, limits)?;
            let (space, explored) = Search::completed(WeightedSpace { classes, side, watch }, Keep::Edges, limits)?.into_parts();
            (space.classes.context, explored)
        });
        let mut marking = net.initial_marking();
        let mut satisfies = |goal: &Condition, class| {
            context.read(explored.key(class), &mut marking);
            goal.holds(&marking)
        };
        let goals =
            goal.map(|goal| (0..explored.states()).map(|class| satisfies(goal, class)).collect());
        let is_stuck = |&class: &NodeId| {
            explored.graph.out(class).is_empty()
                && context.cache.moves_with_roles(marking_id(explored.key(class))).next().is_some()
        };
        let stuck =
            (0..if net.has_timed_scheduling() || net.may_stall() { explored.expanded } else { 0 })
                .filter(is_stuck)
                .collect();
        let Explored { mut graph, mut expanded, stop, .. } = explored;
        if stop.is_some() {
            expanded = expanded.min(PARTIAL_CLASSES);
            graph = graph.truncated(expanded);
        }
        Ok((
            Self { graph, side, scale: context.scale, expanded, stop, stuck },
            goals.unwrap_or_default(),
        ))
    }

    /// Whether nothing can ever fire in a class that was expanded.
    pub(crate) fn is_dead(&self, class: NodeId) -> bool {
        self.graph.out(class).is_empty() && !self.stuck.contains(&class)
    }
}
