//! The space of linear state classes. A key is the number of a marking and a firing domain.

use super::bound::Lane;
use super::domain::{self, Static, Unpacked};
use super::explored::Explored;
use super::growth;
use super::moves::{
    MarkingId, Move, MoveCache, MoveOptions, Role, Variable, find_variables, span, tie_winners,
};
use super::packing::{append_prefix, read_marking, write_marking};
use super::race::Race;
use super::space::{Space, Successors};
use super::store::Cover;
use super::vector::{BUFFER, Gather, Vectors, capacity};
use crate::net::{Marking, PlaceId, TransitionId};
use crate::paths::NodeId;
use crate::question::Reading;
use crate::time::Scale;
use crate::{Error, Limits, Net, Result};

/// A key starts with the number of its marking.
pub(super) const MARKING_BYTES: usize = size_of::<MarkingId>();

/// When two classes count as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Merge {
    Equal,
    /// A class is also dropped when another includes it. That keeps the reachable markings but not
    /// the sequences.
    Included,
}

/// The narrowest lane that holds every static bound.
#[derive(Clone, Copy, Debug)]
pub(super) enum Width {
    I8,
    I16,
    I32,
    I64,
}

/// Evaluates the body with the type of the lane.
macro_rules! with_lane {
    ($width:expr, $lane:ident => $body:expr) => {
        match $width {
            $crate::explore::class_space::Width::I8 => {
                type $lane = i8;
                $body
            }
            $crate::explore::class_space::Width::I16 => {
                type $lane = i16;
                $body
            }
            $crate::explore::class_space::Width::I32 => {
                type $lane = i32;
                $body
            }
            $crate::explore::class_space::Width::I64 => {
                type $lane = i64;
                $body
            }
        }
    };
}

pub(super) use with_lane;

/// The net and the tables that are needed to decode the key of a class.
pub(super) struct Context<'a> {
    pub(super) net: &'a Net,
    pub(super) scale: Scale,
    pub(super) width: Width,
    pub(super) options: MoveOptions<'a>,
    pub(super) cache: MoveCache,
}

impl<'a> Context<'a> {
    pub(super) fn new(net: &'a Net) -> Result<Self> {
        let scale = net.scale()?;
        let greatest = net.constants().max().map_or(Ok(0), |time| scale.ticks(time))?;
        let widths = [Width::I8, Width::I16, Width::I32, Width::I64];
        let width = widths.into_iter().find(|&width| with_lane!(width, L => L::holds(greatest)));
        Ok(Self {
            net,
            scale,
            width: width.ok_or_else(Error::time_overflow)?,
            options: MoveOptions::default(),
            cache: MoveCache::default(),
        })
    }

    /// Notes that a move was taken.
    #[inline]
    pub(super) fn reach(
        &self,
        from: MarkingId,
        step: &Move,
        unplanned: &mut Vec<MarkingId>,
    ) -> Result<()> {
        match self.cache.plans.get(step.target as usize) {
            Some(target) if target.dimension == 0 => unplanned.push(step.target),
            Some(_) => {}
            None => self.report_overflow(from, step.transition)?,
        }
        Ok(())
    }

    /// The number of the initial marking, and its variables.
    pub(super) fn start(&mut self) -> (MarkingId, Vec<Variable>) {
        let net = self.net;
        let marking = self.net.initial_marking();
        let mut clocked = Vec::new();
        let mut packed = Vec::new();
        find_variables(net, &Vec::from_iter(net.enabled(&marking)), &mut clocked);
        write_marking(&mut packed, &marking);
        if let Some(watch) = &self.options.watch
            && self.cache.readings.is_empty()
        {
            self.cache.readings.push(watch.read(&marking));
        }
        let variables = clocked.into_iter().map(|transition| Variable { transition, source: 0 });
        (self.cache.intern(&packed), variables.collect())
    }

    #[cold]
    fn report_overflow(&self, id: MarkingId, transition: TransitionId) -> Result<()> {
        let mut marking = self.net.initial_marking();
        read_marking(&mut self.cache.key(id), &mut marking);
        self.net.apply(transition, &mut marking)
    }

    pub(super) fn packed_marking(&self, id: MarkingId) -> &[u8] {
        self.cache.key(id)
    }

    /// What the watch of the options sees of a marking.
    #[inline]
    pub(super) fn reading(&self, id: MarkingId) -> Reading {
        self.cache.readings.get(id as usize).copied().unwrap_or_default()
    }

    pub(super) fn read(&self, key: &[u8], marking: &mut Marking) {
        read_marking(&mut self.cache.key(marking_id(key)), marking);
    }
}

#[inline]
pub(super) fn marking_id(key: &[u8]) -> MarkingId {
    MarkingId::from_le_bytes(std::array::from_fn(|i| key[i]))
}

pub(super) struct Scratch<L> {
    domain: Unpacked<L>,
    next: Vec<u8>,
    buffer: [u8; BUFFER],
    /// The markings that were reached and have no plan yet.
    pub(super) unplanned: Vec<MarkingId>,
}

/// The space of classes, in one width.
pub(super) struct ClassSpace<'a, L> {
    pub(super) context: Context<'a>,
    pub(super) statics: Vec<Static<L>>,
    merge: Merge,
    /// A goal counts only if time can pass in its class.
    pub(super) must_last: bool,
    limits: Limits,
    vectors: Option<Vectors>,
    /// For each move, how the vector kernel rearranges a row, if that kernel is available and the
    /// domain fits it.
    gathers: Vec<Gather>,
}

impl<'a, L: Lane> ClassSpace<'a, L> {
    pub(super) fn new(context: Context<'a>, merge: Merge, limits: &Limits) -> Result<Self> {
        let statics = Static::of(context.net, context.scale)?;
        let fits_vectors = capacity::<L>() > 0 && !context.net.has_timed_scheduling();
        let vectors = if fits_vectors { Vectors::detect() } else { None };
        Ok(Self {
            context,
            statics,
            merge,
            must_last: false,
            limits: limits.clone(),
            vectors,
            gathers: Vec::new(),
        })
    }

    /// Whether time can pass in some state of a class, because nothing in it is due at once.
    fn can_last(&self, key: &[u8]) -> bool {
        let dimension = self.split(key).0;
        let has_time = |i| domain::entry::<L>(&key[MARKING_BYTES..], dimension, i, 0) > L::ZERO;
        if !self.context.net.has_timed_scheduling() {
            return (1..dimension).all(has_time);
        }
        let roles = self
            .context
            .cache
            .moves_with_roles(marking_id(key))
            .next()
            .map_or(&[][..], |first| first.1);
        roles
            .iter()
            .zip(1..)
            .all(|(&role, i)| !matches!(role, Role::Deadline | Role::TieWinner) || has_time(i))
    }

    /// The dimension of the domain in a key, and the bytes after that domain.
    #[inline]
    pub(super) fn split<'k>(&self, key: &'k [u8]) -> (usize, &'k [u8]) {
        let dimension = self.context.cache.plans[marking_id(key) as usize].dimension as usize;
        (dimension, &key[MARKING_BYTES + domain::size::<L>(dimension)..])
    }

    pub(super) fn variables(&self, step: &Move) -> &[Variable] {
        &self.context.cache.variables[span(&step.variables)]
    }

    /// Calls `emit` with each firable move of a class and the domain after it. The class is given
    /// as a marking and a slice that starts with its domain.
    #[inline]
    pub(super) fn successors(
        &self,
        id: MarkingId,
        bytes: &[u8],
        scratch: &mut Scratch<L>,
        mut emit: impl FnMut(&Move, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let (cache, Scratch { domain, next, buffer, unplanned }) = (&self.context.cache, scratch);
        let plan = &cache.plans[id as usize];
        let moves = &cache.moves[span(&plan.moves)];
        let dimension = plan.dimension as usize;
        let bytes = &bytes[..domain::size::<L>(dimension)];
        let mut take = |step: &Move, next: &[u8]| {
            self.context.reach(id, step, unplanned)?;
            emit(step, next)
        };
        if self.context.net.has_timed_scheduling() {
            for (step, roles) in cache.moves_with_roles(id) {
                if let Some(race) = Race::new(bytes, step.fired as usize, roles) {
                    next.clear();
                    race.write_successor(self.variables(step), &self.statics, &[], next);
                    take(step, next)?;
                }
            }
            return Ok(());
        }
        if let Some(vectors) = self.vectors
            && plan.widest as usize <= capacity::<L>()
        {
            let gathers = &self.gathers[span(&plan.moves)];
            let shaped = moves.iter().zip(gathers).map(|(step, gather)| {
                (step, step.fired as usize, step.variables.len() + 1, gather)
            });
            return vectors.successors::<L, _>(bytes, dimension, shaped, buffer, take);
        }
        domain.load(bytes, dimension);
        let has_ties = self.context.net.has_ties();
        for step in moves {
            if has_ties {
                domain.precede(tie_winners(cache.roles(step)));
            }
            if domain.is_firable(step.fired as usize) {
                next.clear();
                domain.write_successor(
                    step.fired as usize,
                    self.variables(step),
                    &self.statics,
                    next,
                );
                take(step, next)?;
            }
        }
        Ok(())
    }

    /// Works out the moves of the markings that were reached.
    pub(super) fn plan<'s>(
        &mut self,
        scratches: impl Iterator<Item = &'s mut Scratch<L>>,
    ) -> Result<()> {
        let markings = scratches.flat_map(|scratch| scratch.unplanned.drain(..));
        let Context { net, options, cache, .. } = &mut self.context;
        cache.prepare(net, markings, options, &self.limits)?;
        if self.vectors.is_none() {
            return Ok(());
        }
        for step in &cache.moves[self.gathers.len()..] {
            let variables = Some(&cache.variables[span(&step.variables)])
                .filter(|variables| variables.len() < capacity::<L>());
            self.gathers.push(
                variables
                    .map(|variables| {
                        Gather::new(variables, &self.statics, tie_winners(cache.roles(step)))
                    })
                    .unwrap_or_default(),
            );
        }
        Ok(())
    }

    /// Appends the key of the class after a move.
    #[inline]
    pub(super) fn write_key(step: &Move, next: &[u8], key: &mut Vec<u8>) {
        key.extend_from_slice(&step.target.to_le_bytes());
        append_prefix(key, next, domain::size::<L>(step.variables.len() + 1));
    }
}

impl<L: Lane> Cover for ClassSpace<'_, L> {
    fn group_bytes(&self) -> Option<usize> {
        (self.merge == Merge::Included).then_some(MARKING_BYTES)
    }

    #[inline]
    fn covers(&self, outer: &[u8], inner: &[u8]) -> bool {
        domain::includes::<L>(&outer[MARKING_BYTES..], &inner[MARKING_BYTES..])
    }
}

impl<L: Lane> Space for ClassSpace<'_, L> {
    type Label = TransitionId;
    type Scratch = Scratch<L>;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        let (id, variables) = self.context.start();
        domain::check_size::<L>(variables.len(), &self.limits)?;
        key.extend(id.to_le_bytes());
        Unpacked::new().write_successor(0, &variables, &self.statics, key);
        self.prepare(&mut [Scratch { unplanned: vec![id], ..self.scratch() }])
    }

    fn scratch(&self) -> Scratch<L> {
        Scratch {
            domain: Unpacked::new(),
            next: Vec::new(),
            buffer: [0; BUFFER],
            unplanned: Vec::new(),
        }
    }

    fn prepare(&mut self, scratches: &mut [Scratch<L>]) -> Result<()> {
        self.plan(scratches.iter_mut())
    }

    #[inline]
    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<TransitionId>,
        scratch: &mut Scratch<L>,
        out: &mut Successors<TransitionId>,
    ) -> Result<()> {
        let key = seen.key(state);
        if self.context.cache.plans[marking_id(key) as usize].is_goal
            && (!self.must_last || self.can_last(key))
        {
            out.reach_goal(state);
            return Ok(());
        }
        self.successors(marking_id(key), &key[MARKING_BYTES..], scratch, |step, next| {
            out.push(step.transition, |key| Self::write_key(step, next, key))
        })
    }

    fn bytes(&self) -> usize {
        self.context.cache.bytes() + size_of_val(&self.gathers[..])
    }

    fn unbounded_place(&self, limits: &Limits) -> Option<PlaceId> {
        growth::find(self.context.net, growth::Clocks::Running, limits).map(|growth| growth.place)
    }
}
