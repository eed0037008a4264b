//! What each marking can do, worked out once for all the classes that share it.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::MarkingTest;
use super::bound::Lane;
use super::packing::write_marking;
use super::sparse::SparseMarking;
use crate::net::{ClockChange, Firing, Marking, Postponement, Symmetry, TransitionId};
use crate::paths::{Components, Graph};
use crate::question::{Reading, Watch};
use crate::{Interval, Limits, Net, Result, Stop};

/// The number of a marking, in the order in which markings were met.
pub(super) type MarkingId = u32;

/// The target of a move that overflows a place. It is an error only if the move is ever firable.
const OVERFLOW: MarkingId = MarkingId::MAX;

/// Whether a transition needs a variable. One with `[0,w[` does not: it may fire at any time and
/// forces nothing, so its row and column would only repeat those of "now". But if it
/// wins ties, its variable records whether it has been passed over.
pub(super) fn is_clocked(net: &Net, transition: TransitionId) -> bool {
    net[transition].interval() != Interval::ANY || net.wins_any_tie(transition)
}

/// The variable for the moment at which a higher transition becomes ready. It is numbered as a
/// transition beyond those of the net, so that it sorts after their variables.
fn readiness_variable(net: &Net, transition: TransitionId) -> TransitionId {
    TransitionId::new(net.transitions().len() + transition.index())
}

/// Replaces `variables` by those of a marking that has these enabled transitions, in order.
pub(super) fn find_variables(
    net: &Net,
    enabled: &[TransitionId],
    variables: &mut Vec<TransitionId>,
) {
    variables.clear();
    variables.extend(enabled.iter().copied().filter(|&t| is_clocked(net, t)));
    if net.has_timed_scheduling() {
        variables.extend(
            enabled
                .iter()
                .filter(|&&t| net.blocks_after_delay(t))
                .map(|&t| readiness_variable(net, t)),
        );
    }
}

/// Whether the moves of the net need to tell their variables apart by [`Role`].
fn has_roles(net: &Net) -> bool {
    net.has_timed_scheduling() || net.has_ties()
}

/// The part that a variable plays in one move of a net with timed scheduling or ties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// The date of a running transition, which the firing cannot pass.
    Deadline,
    /// The date of a running transition that wins the tie, which the firing must precede strictly.
    TieWinner,
    /// The readiness of a transition that outranks the firing. The firing cannot pass it either.
    BlockingReadiness,
    /// Any other readiness variable whose clock is running.
    Readiness,
    Frozen,
}

impl Role {
    pub(super) fn is_binding(self) -> bool {
        matches!(self, Self::Deadline | Self::TieWinner | Self::BlockingReadiness)
    }

    /// A bound that involves this variable, as it applies to the firing that comes no later than it.
    #[inline]
    pub(super) fn bind<L: Lane>(self, bound: L) -> L {
        if self == Self::TieWinner { bound.strict() } else { bound }
    }

    fn of(
        net: &Net,
        variable: TransitionId,
        fired: TransitionId,
        superiors: &[TransitionId],
        marking: &Marking,
    ) -> Self {
        let owner = TransitionId::new(variable.index() % net.transitions().len());
        if !net.is_running(owner, marking) {
            Self::Frozen
        } else if owner == variable && net.wins_tie(owner, fired) {
            Self::TieWinner
        } else if owner == variable {
            Self::Deadline
        } else if superiors.binary_search(&owner).is_ok() {
            Self::BlockingReadiness
        } else {
            Self::Readiness
        }
    }
}

/// The variables that win the tie with a move, counted from 1.
#[inline]
pub(super) fn tie_winners(roles: &[Role]) -> impl Iterator<Item = usize> + Clone + '_ {
    (1..=roles.len()).filter(|&variable| roles[variable - 1] == Role::TieWinner)
}

/// A variable of the domain after a move.
#[derive(Clone, Copy, Debug)]
pub(super) struct Variable {
    pub(super) transition: TransitionId,
    /// Its index before the move, or 0 if its clock starts anew.
    pub(super) source: u32,
}

/// Appends the variables after a firing, given the `clocked` transitions before it and what it did to the clocks.
pub(super) fn variables_after(
    net: &Net,
    clocked: &[TransitionId],
    changes: &[(TransitionId, ClockChange)],
    variables: &mut Vec<Variable>,
) {
    const STOPPED: u32 = u32::MAX;
    let first = variables.len();
    variables.extend(
        clocked.iter().zip(1..).map(|(&transition, source)| Variable { transition, source }),
    );
    let mut apply =
        |transition, change, is_needed: bool| match (change, clocked.binary_search(&transition)) {
            (ClockChange::Started, Ok(index)) => variables[first + index].source = 0,
            (ClockChange::Started, Err(_)) if is_needed => {
                variables.push(Variable { transition, source: 0 })
            }
            (ClockChange::Stopped, Ok(index)) => variables[first + index].source = STOPPED,
            _ => {}
        };
    for &(transition, change) in changes {
        apply(transition, change, is_clocked(net, transition));
        if net.blocks_after_delay(transition) {
            apply(readiness_variable(net, transition), change, true);
        }
    }
    let mut kept = first;
    for index in first..variables.len() {
        variables[kept] = variables[index];
        kept += usize::from(variables[index].source != STOPPED);
    }
    variables.truncate(kept);
    variables[first..].sort_unstable_by_key(|variable| variable.transition);
}

/// What a search needs to know about each marking, and which reductions it applies to the moves.
#[derive(Clone, Default)]
pub(super) struct MoveOptions<'a> {
    pub(super) goal: Option<MarkingTest<'a>>,
    /// A watch that reads markings.
    pub(super) watch: Option<Watch>,
    /// With a symmetry, each move leads to the representative of its target marking.
    pub(super) symmetry: Option<Arc<Symmetry>>,
    /// With postponement, a firing that can safely wait gets no move.
    pub(super) postponement: Option<Postponement>,
}

/// The firing of one enabled transition that the marking does not hold back.
#[derive(Clone, Debug)]
pub(super) struct Move {
    pub(super) transition: TransitionId,
    /// Its variable, or 0 if it has none.
    pub(super) fired: u32,
    pub(super) target: MarkingId,
    pub(super) variables: Range<u32>,
    /// The roles of the variables before it. The range is empty without timed scheduling or ties.
    roles: Range<u32>,
}

/// The moves of one marking.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    pub(super) moves: Range<u32>,
    /// The number of variables, including "now". It is 0 until the marking is met in a class.
    pub(super) dimension: u32,
    /// The greatest dimension, of its own and after any move.
    pub(super) widest: u32,

    pub(super) is_goal: bool,
}

/// The moves as a thread returns them, with target markings that are not numbered yet.
#[derive(Default)]
struct Planned {
    plans: Vec<(MarkingId, u32, usize, bool)>,
    moves: Vec<(Move, Range<usize>)>,
    variables: Vec<Variable>,
    keys: Vec<u8>,
    /// For each move, if a watch reads markings.
    readings: Vec<Reading>,
    roles: Vec<Role>,
}

#[derive(Default)]
pub(super) struct MoveCache {
    table: hashbrown::HashTable<MarkingId>,
    keys: Vec<u8>,
    ends: Vec<usize>,
    pub(super) plans: Vec<Plan>,
    pub(super) moves: Vec<Move>,
    /// For each marking, if a watch reads markings.
    pub(super) readings: Vec<Reading>,
    pub(super) variables: Vec<Variable>,
    /// With timed scheduling or ties, the role of each variable in each move.
    roles: Vec<Role>,
    /// Working memory that is kept for reuse, since its size is proportional to the net.
    spare: Mutex<Vec<(SparseMarking, Firing)>>,
}

pub(super) fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

fn key_of<'a>(keys: &'a [u8], ends: &[usize], id: MarkingId) -> &'a [u8] {
    &keys[(id as usize).checked_sub(1).map_or(0, |before| ends[before])..ends[id as usize]]
}

impl MoveCache {
    pub(super) fn intern(&mut self, key: &[u8]) -> MarkingId {
        let Self { table, keys, ends, plans, .. } = self;
        let hash = |key: &[u8]| foldhash::fast::FixedState::default().hash_one(key);
        let entry = table.entry(
            hash(key),
            |&id| key_of(keys, ends, id) == key,
            |&id| hash(key_of(keys, ends, id)),
        );
        let id = *entry.or_insert(ends.len() as MarkingId).get();
        if id as usize == ends.len() {
            keys.extend_from_slice(key);
            ends.push(keys.len());
            plans.push(Plan::default());
        }
        id
    }

    pub(super) fn key(&self, id: MarkingId) -> &[u8] {
        key_of(&self.keys, &self.ends, id)
    }

    /// For each marking, the greatest number of moves that `pass` accepts on a path to it. Moves on
    /// a cycle are not counted.
    pub(super) fn depths(&self, passes: impl Fn(MarkingId, &Move) -> bool) -> Vec<u32> {
        let moves = |(plan, id): (&Plan, MarkingId)| {
            self.moves[span(&plan.moves)].iter().map(move |step| (id, step))
        };
        let edges = || {
            let kept = self
                .plans
                .iter()
                .zip(0..)
                .flat_map(moves)
                .filter(|&(id, step)| step.target != OVERFLOW && passes(id, step));
            kept.map(|(id, step)| (id as usize, step.target as usize, ()))
        };
        let graph = Graph::gathered(self.plans.len(), edges);
        let components = Components::new(&graph, |_| true);
        let mut depths = vec![0; components.count()];
        for component in 0..components.count() {
            for edge in components.members(component).flat_map(|node| graph.out(node)) {
                let later = components.of(graph.target(edge));
                depths[later] =
                    depths[later].max(depths[component] + u32::from(later != component));
            }
        }
        (0..self.plans.len()).map(|node| depths[components.of(node)]).collect()
    }

    pub(super) fn bytes(&self) -> usize {
        self.keys.len()
            + 32 * self.ends.len()
            + size_of_val(&self.moves[..])
            + size_of_val(&self.variables[..])
            + self.roles.len()
    }

    /// The moves of a marking in a net with timed scheduling, each with the roles of the marking's
    /// variables.
    pub(super) fn moves_with_roles(&self, id: MarkingId) -> impl Iterator<Item = (&Move, &[Role])> {
        let moves = &self.moves[span(&self.plans[id as usize].moves)];
        moves.iter().map(|step| (step, self.roles(step)))
    }

    #[inline]
    pub(super) fn roles(&self, step: &Move) -> &[Role] {
        &self.roles[span(&step.roles)]
    }

    /// Plans those of the markings that have no plan yet.
    pub(super) fn prepare(
        &mut self,
        net: &Net,
        markings: impl Iterator<Item = MarkingId>,
        options: &MoveOptions<'_>,
        limits: &Limits,
    ) -> Result<()> {
        let mut missing = Vec::new();
        for id in markings {
            let plan = &mut self.plans[id as usize];
            if plan.dimension == 0 {
                plan.dimension = 1;
                missing.push(id);
            }
        }
        let batches = limits.threads.map(missing.len() > 256, missing.chunks(128), |ids| {
            self.plan(net, ids, options, limits)
        });
        for planned in batches {
            let planned = planned?;
            let mut first = self.moves.len();
            let offset = self.variables.len();
            if (first + planned.moves.len())
                .max(offset + planned.variables.len())
                .max(self.ends.len())
                .max(self.roles.len() + planned.roles.len())
                >= 3 << 30
            {
                return Err(Stop::Memory.into());
            }
            let mut dimensions =
                planned.moves.iter().map(|(step, _)| step.variables.len() as u32 + 1);
            let roles = self.roles.len() as u32;
            for (id, dimension, count, is_goal) in planned.plans {
                let widest = dimensions.by_ref().take(count).fold(dimension, u32::max);
                self.plans[id as usize] = Plan {
                    moves: first as u32..(first + count) as u32,
                    dimension,
                    widest,
                    is_goal,
                };
                first += count;
            }
            for (index, (mut step, key)) in planned.moves.into_iter().enumerate() {
                step.target =
                    if key.is_empty() { OVERFLOW } else { self.intern(&planned.keys[key]) };
                if options.watch.is_some() && self.readings.len() < self.plans.len() {
                    self.readings.push(planned.readings[index]);
                }
                step.variables =
                    step.variables.start + offset as u32..step.variables.end + offset as u32;
                step.roles = step.roles.start + roles..step.roles.end + roles;
                self.moves.push(step);
            }
            self.variables.extend(planned.variables);
            self.roles.extend(planned.roles);
        }
        Ok(())
    }

    fn plan(
        &self,
        net: &Net,
        ids: &[MarkingId],
        options: &MoveOptions<'_>,
        limits: &Limits,
    ) -> Result<Planned> {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = spare().pop();
        let (mut tokens, mut firing) =
            reused.unwrap_or_else(|| (SparseMarking::new(net), Firing::new(net)));
        if ids.len() > 1 {
            limits.check()?;
        }
        let mut planned = Planned::default();
        let mut enabled = Vec::new();
        let mut clocked = Vec::new();
        let mut renamed = options
            .symmetry
            .as_ref()
            .map(|symmetry| (symmetry, symmetry.identity(), net.initial_marking()));
        for &id in ids {
            tokens.load(&mut self.key(id));
            tokens.find_enabled(net, &mut enabled);
            if let Some(postponement) = &options.postponement {
                enabled.retain(|&t| !postponement.can_wait(net, t, tokens.marking()));
            }
            find_variables(net, &enabled, &mut clocked);
            net.retain_candidates(&mut enabled, tokens.marking());
            for (index, &transition) in enabled.iter().enumerate() {
                limits.check_every(64, index)?;
                if planned.keys.len() + size_of_val(&planned.variables[..])
                    > limits.memory.max(1 << 26) / 16
                {
                    return Err(Stop::Memory.into());
                }
                let first_role = planned.roles.len() as u32;
                if has_roles(net) {
                    let superiors = net.superiors(transition);
                    planned.roles.extend(clocked.iter().map(|&variable| {
                        Role::of(net, variable, transition, &superiors, tokens.marking())
                    }));
                }
                let first = planned.variables.len();
                let key = planned.keys.len();
                if let Ok(changes) = firing.fire(net, transition, &mut tokens.next) {
                    variables_after(net, &clocked, changes, &mut planned.variables);
                    if let Some((symmetry, renaming, image)) = &mut renamed {
                        symmetry.sort(&tokens.next, renaming);
                        renaming.marking(&tokens.next, image);
                        write_marking(&mut planned.keys, image);
                        for variable in &mut planned.variables[first..] {
                            variable.transition =
                                symmetry.image(net, variable.transition, renaming);
                        }
                        planned.variables[first..]
                            .sort_unstable_by_key(|variable| variable.transition);
                    } else {
                        tokens.write_next(net, transition, &mut planned.keys);
                    }
                }
                planned
                    .readings
                    .extend(options.watch.as_ref().map(|watch| watch.read(&tokens.next)));
                tokens.undo(net, transition);
                let fired = clocked.binary_search(&transition).map_or(0, |index| index as u32 + 1);
                let variables = first as u32..planned.variables.len() as u32;
                planned.moves.push((
                    Move {
                        transition,
                        fired,
                        target: OVERFLOW,
                        variables,
                        roles: first_role..planned.roles.len() as u32,
                    },
                    key..planned.keys.len(),
                ));
            }
            planned.plans.push((
                id,
                clocked.len() as u32 + 1,
                enabled.len(),
                options.goal.is_some_and(|test| test(tokens.marking())),
            ));
        }
        spare().push((tokens, firing));
        Ok(planned)
    }
}
