//! The linear state class graph. A key is the number of a marking and a domain.

use super::bound::{Lane, decode, encode};
use super::dbm::{self, Static, Unpacked};
use super::moves::{MarkingId, Move, MoveCache, OVERFLOW, Variable, is_clocked, span};
use super::packing::write_marking;
use super::search::{Explored, Keep, Search, Space, Successors};
use super::store::{GROUP_BYTES, Includes};
use crate::net::{Marking, TransitionId};
use crate::paths::NodeId;
use crate::time::{End, Scale, Side};
use crate::{Error, Interval, Limits, Net, Result, Stop};

/// When two classes count as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Merge {
    Equal,
    /// Also when one includes the other, which keeps the markings but not the sequences.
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
            $crate::explore::classes::Width::I8 => {
                type $lane = i8;
                $body
            }
            $crate::explore::classes::Width::I16 => {
                type $lane = i16;
                $body
            }
            $crate::explore::classes::Width::I32 => {
                type $lane = i32;
                $body
            }
            $crate::explore::classes::Width::I64 => {
                type $lane = i64;
                $body
            }
        }
    };
}
pub(super) use with_lane;

/// What gives the keys of a net's classes their meaning.
pub(super) struct Context<'a> {
    pub(super) net: &'a Net,
    pub(super) scale: Scale,
    pub(super) width: Width,
    cache: MoveCache,
}

impl<'a> Context<'a> {
    pub(super) fn new(net: &'a Net) -> Result<Self> {
        net.refuse_for_timed_analysis()?;
        let scale = net.scale()?;
        let greatest = net.constants().max().map_or(Ok(0), |time| scale.ticks(time))?;
        let widths = [Width::I8, Width::I16, Width::I32, Width::I64];
        let width = widths.into_iter().find(|&width| with_lane!(width, L => L::holds(greatest)));
        Ok(Self {
            net,
            scale,
            width: width.ok_or_else(Error::time_overflow)?,
            cache: MoveCache::default(),
        })
    }

    pub(super) fn read(&self, key: &[u8], marking: &mut Marking) {
        self.cache.read(marking_id(key), marking);
    }
}

#[inline]
fn marking_id(key: &[u8]) -> MarkingId {
    MarkingId::from_le_bytes(std::array::from_fn(|i| key[i]))
}

/// The space of classes, in one width.
pub(super) struct ClassSpace<'c, 'a, L> {
    context: &'c mut Context<'a>,
    statics: Vec<Static<L>>,
    merge: Merge,
    limits: &'c Limits,
}

impl<'c, 'a, L: Lane> ClassSpace<'c, 'a, L> {
    pub(super) fn new(
        context: &'c mut Context<'a>,
        merge: Merge,
        limits: &'c Limits,
    ) -> Result<Self> {
        let bound = |t: TransitionId, side| {
            encode(context.net[t].interval().end(side), side, context.scale).map(L::narrow)
        };
        let both =
            |t| Ok(Static { above: bound(t, Side::Latest)?, below: bound(t, Side::Earliest)? });
        let statics = context.net.transitions().map(both).collect::<Result<_>>()?;
        Ok(Self { context, statics, merge, limits })
    }

    /// Writes the initial key, leaves `domain` aimed at it, and returns its variables.
    pub(super) fn start(
        &mut self,
        domain: &mut Unpacked<L>,
        key: &mut Vec<u8>,
    ) -> Result<Vec<Variable>> {
        let (net, marking) = (self.context.net, self.context.net.initial_marking());
        let clocked = net.enabled(&marking).filter(|&t| is_clocked(net, t));
        let variables: Vec<Variable> =
            clocked.map(|transition| Variable { transition, source: 0 }).collect();
        if dbm::size::<L>(variables.len() + 1) > self.limits.memory.max(1 << 26) / 16 {
            return Err(Error::from(Stop::Memory)
                .within(format_args!("{} clocks run at once", variables.len())));
        }
        let mut packed = Vec::new();
        write_marking(&mut packed, &marking);
        key.extend(self.context.cache.intern(&packed).to_le_bytes());
        domain.aim(0, &variables, &self.statics);
        domain.write_successor(&variables, key);
        Ok(variables)
    }

    /// Loads the domain of a key, and returns its moves and the bytes after the domain.
    #[inline]
    pub(super) fn open<'k>(&self, key: &'k [u8], domain: &mut Unpacked<L>) -> (&[Move], &'k [u8]) {
        let cache = &self.context.cache;
        let plan = &cache.plans[marking_id(key) as usize];
        let (bytes, rest) = key[GROUP_BYTES..].split_at(dbm::size::<L>(plan.dimension as usize));
        domain.load(bytes, plan.dimension as usize);
        (&cache.moves[span(&plan.moves)], rest)
    }

    /// Aims the domain of `key` at a firable move, and returns the variables after it.
    #[inline]
    pub(super) fn aim(
        &self,
        key: &[u8],
        step: &Move,
        domain: &mut Unpacked<L>,
    ) -> Result<&[Variable]> {
        if step.target == OVERFLOW {
            let mut marking = self.context.net.initial_marking();
            self.context.read(key, &mut marking);
            self.context.net.apply(step.transition, &mut marking)?;
        }
        let variables = &self.context.cache.variables[span(&step.variables)];
        domain.aim(step.fired as usize, variables, &self.statics);
        Ok(variables)
    }
}

impl<L: Lane> Space for ClassSpace<'_, '_, L> {
    type Label = TransitionId;
    type Scratch = Unpacked<L>;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        self.start(&mut Unpacked::new(), key).map(drop)
    }

    fn scratch(&self) -> Unpacked<L> {
        Unpacked::new()
    }

    fn prepare<'k>(&mut self, keys: impl Iterator<Item = &'k [u8]>) -> Result<()> {
        self.context.cache.prepare(self.context.net, keys.map(marking_id), self.limits)
    }

    #[inline]
    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<TransitionId>,
        domain: &mut Unpacked<L>,
        successors: &mut Successors<TransitionId>,
    ) -> Result<()> {
        let key = seen.key(state);
        for step in self.open(key, domain).0 {
            if domain.is_firable(step.fired as usize) {
                let variables = self.aim(key, step, domain)?;
                successors.push(step.transition, |key| {
                    key.extend(step.target.to_le_bytes());
                    domain.write_successor(variables, key);
                })?;
            }
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.context.cache.bytes()
    }

    fn inclusion(&self) -> Option<Includes> {
        (self.merge == Merge::Included).then_some(dbm::includes::<L>)
    }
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
}

impl<'a> Classes<'a> {
    pub(crate) fn explore(net: &'a Net, merge: Merge, keep: Keep, limits: &Limits) -> Result<Self> {
        let mut context = Context::new(net)?;
        let explored = with_lane!(context.width, L => Search::run(ClassSpace::<L>::new(&mut context, merge, limits)?, keep, limits))?;
        Ok(Self { context, explored })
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
            // Every class was prepared for expansion, so its marking has a plan.
            None => self.context.cache.plans.iter().filter(|plan| plan.dimension > 0).count(),
            Some(_) => self.representatives().count(),
        }
    }

    pub(crate) fn read(&self, class: NodeId, marking: &mut Marking) {
        self.context.read(self.explored.key(class), marking);
    }

    pub(crate) fn domain(&self, class: NodeId, marking: &Marking) -> Result<Domain> {
        let Context { net, scale, width, .. } = self.context;
        let bytes = &self.explored.key(class)[GROUP_BYTES..];
        let clocked: Vec<TransitionId> =
            net.enabled(marking).filter(|&t| is_clocked(net, t)).collect();
        let at =
            |i, j| with_lane!(width, L => dbm::entry::<L>(bytes, clocked.len() + 1, i, j).widen());
        let mut domain = Domain::default();
        for transition in net.enabled(marking) {
            let Ok(i) = clocked.binary_search(&transition).map(|index| index + 1) else {
                domain.windows.push((transition, Interval::ANY));
                continue;
            };
            let window = Interval::new(
                decode(at(0, i), Side::Earliest, scale)?,
                decode(at(i, 0), Side::Latest, scale)?,
            )?;
            domain.windows.push((transition, window));
            for (&other, j) in clocked
                .iter()
                .zip(1..)
                .filter(|&(_, j)| j != i && at(i, j) < at(i, 0).plus(at(0, j)))
            {
                domain.differences.push((
                    transition,
                    other,
                    decode(at(i, j), Side::Latest, scale)?,
                ));
            }
        }
        Ok(domain)
    }
}
