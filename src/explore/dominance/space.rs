//! The space of classes with absolute dates.

use super::estimate::{self, Estimator};
use super::forecast::Forecaster;
use super::key::{self, Arrival, GROUP_BYTES, Header, Tag};
use super::{ClassLimit, Objective, Slot};
use crate::explore::bound::Lane;
use crate::explore::class_space::{self, ClassSpace, MARKING_BYTES, marking_id};
use crate::explore::domain;
use crate::explore::explored::Explored;
use crate::explore::moves::{Move, tie_winners};
use crate::explore::packing::append_prefix;
use crate::explore::space::{Space, Successors};
use crate::explore::store::{Admission, Cover};
use crate::limits::Work;
use crate::net::TransitionId;
use crate::paths::{ENDLESS, NodeId, UNREACHED};
use crate::time::Side;
use crate::{Result, Stop};

/// States are expanded by rank. Idle states have rank 0, states for earliest dates follow in order
/// of date, and states for latest dates start at this rank.
pub(super) const LATEST_RANKS: u64 = 1 << 63;

/// A merged search shares the room in a group among about this many forecasts.
const FORECASTS: usize = 27;

/// The best value seen for one slot, with the state and the firing that give it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub(super) mark: i128,
    pub(super) origin: Option<(NodeId, Option<TransitionId>)>,
}

pub(super) struct DominanceSpace<'a, L> {
    pub(super) classes: ClassSpace<'a, L>,
    pub(super) objective: Objective,
    pub(super) class_limit: ClassLimit,
    /// The groups that may hold more classes than the others.
    pub(super) split: foldhash::HashSet<(u32, u32)>,
    pub(super) records: Vec<Record>,
    estimator: Option<Estimator>,
    forecaster: Option<Forecaster>,
    /// No state with a mark up to this one can improve an earliest date.
    cutoff: i128,
    /// Once all markings are known, the depth of each on the paths between two events that the
    /// watch counts.
    depths: Vec<u32>,
}

pub(super) struct Scratch<L> {
    classes: class_space::Scratch<L>,
    estimate: Option<estimate::Scratch>,
    row: Vec<L>,
    records: Vec<(Slot, Record)>,
}

impl<'a, L: Lane> DominanceSpace<'a, L> {
    pub(super) fn new(
        classes: ClassSpace<'a, L>,
        objective: Objective,
        class_limit: ClassLimit,
    ) -> Result<Self> {
        let net = classes.context.net;
        let scale = classes.context.scale;
        let awaited = objective.awaited(Side::Earliest);
        let estimator = awaited.map(|awaited| Estimator::new(net, scale, awaited)).transpose()?;
        let has_choice = matches!(class_limit, ClassLimit::Merge(2..) | ClassLimit::Select(_));
        let awaited = objective.awaited(Side::Latest).filter(|_| has_choice);
        let forecaster = awaited.map(|awaited| Forecaster::new(net, scale, awaited)).transpose()?;
        let slots =
            if let Objective::FirstFirings(_) = objective { net.transitions().len() } else { 0 };
        let records = vec![Record { mark: UNREACHED, origin: None }; Slot::FIXED + slots];
        Ok(Self {
            classes,
            objective,
            class_limit,
            split: Default::default(),
            records,
            estimator,
            forecaster,
            cutoff: UNREACHED,
            depths: Vec::new(),
        })
    }

    #[inline]
    pub(super) fn unit(&self) -> i64 {
        if let Objective::Pace { price, .. } = self.objective { price.unit } else { 1 }
    }

    #[inline]
    fn note(
        &self,
        records: &mut Vec<(Slot, Record)>,
        slot: Slot,
        mark: i128,
        origin: (NodeId, Option<TransitionId>),
    ) {
        if mark > self.records[slot.index()].mark {
            records.push((slot, Record { mark, origin: Some(origin) }));
        }
    }

    /// Fills in the row for a domain, and completes the header. `now` is the bound on the date of the
    /// firing and `kept` that on a variable whose clock goes on, both from the value in the header.
    #[inline]
    fn settle(
        &self,
        header: &mut Header,
        side: Side,
        domain: &[u8],
        now: L,
        kept: impl Fn(usize) -> L,
        row: &mut Vec<L>,
    ) -> Result<()> {
        row.clear();
        row.push(now);
        let mut deadline = L::INFINITE;
        if !header.is_unbounded() {
            for index in 1..header.dimension {
                let (i, j) = side.pick((0, index), (index, 0));
                let bound = now
                    .strictness()
                    .plus(domain::entry(domain, header.dimension, i, j))
                    .min(kept(index).less(now));
                deadline = deadline.min(bound);
                row.push(bound);
            }
            header.level += u32::from(side == Side::Latest && deadline == L::INFINITE);
        }
        if header.is_unbounded() {
            header.value = 0;
            row.clear();
            row.resize(header.dimension, L::ZERO);
            return Ok(());
        }
        let shift = side.pick(now, deadline);
        row[0] = shift.strictness();
        if side == Side::Latest {
            for bound in &mut row[1..] {
                *bound = bound.less(deadline);
            }
        }
        let moved = ((shift.widen() >> 1) as i64)
            .checked_mul(self.unit())
            .and_then(|moved| header.value.checked_add(moved));
        header.value = moved.filter(|value| value.unsigned_abs() < 1 << 61).ok_or(Stop::Work)?;
        Ok(())
    }

    #[inline]
    fn push(
        successors: &mut Successors<()>,
        header: &Header,
        domain: &[u8],
        row: &[L],
    ) -> Result<()> {
        let bytes = header.bytes()?;
        successors.push((), |key| {
            key.extend_from_slice(&bytes);
            append_prefix(key, domain, domain::size::<L>(header.dimension));
            let start = key.len();
            key.resize(start + row.len() * L::BYTES, 0);
            for (cell, bound) in key[start..].chunks_exact_mut(L::BYTES).zip(row) {
                bound.write(cell);
            }
        })
    }

    /// Starts to measure time, on every side that is asked for.
    fn start(
        &self,
        idle: Header,
        countdown: u64,
        domain: &[u8],
        row: &mut Vec<L>,
        successors: &mut Successors<()>,
    ) -> Result<()> {
        let (sides, level) = match &self.objective {
            Objective::Watch { sides, .. } => (&sides[..], 0),
            Objective::FirstFirings(_) => (&[Side::Earliest][..], 0),
            Objective::Pace { side, price, .. } => {
                (std::slice::from_ref(side), u32::from(price.amount.is_none()))
            }
        };
        for &side in sides {
            let mut header = Header { tag: Tag::Running(side, countdown), level, ..idle };
            self.settle(&mut header, side, domain, L::ZERO, |_| L::INFINITE, row)?;
            Self::push(successors, &header, domain, row)?;
        }
        Ok(())
    }

    fn after(header: Header, state: NodeId, step: &Move) -> Header {
        Header {
            marking: step.target,
            dimension: step.variables.len() + 1,
            parent: state,
            arrival: Arrival::Fired(step.transition),
            ..header
        }
    }

    fn expand_idle(
        &self,
        state: NodeId,
        key: &[u8],
        in_flight: u64,
        scratch: &mut Scratch<L>,
        successors: &mut Successors<()>,
    ) -> Result<()> {
        let header = Header::read(key);
        let domain = key::split::<L>(key).0;
        let context = &self.classes.context;
        let Scratch { classes, row, records, .. } = scratch;
        let Objective::Watch { watch, .. } = &self.objective else {
            return self.start(header, 1, domain, row, successors);
        };
        if state == 0 {
            for countdown in watch.opening(context.reading(header.marking)).countdowns {
                self.start(header, countdown, domain, row, successors)?;
            }
        }
        if !watch.restarts() {
            return Ok(());
        }
        self.classes.successors(header.marking, domain, classes, |step, next| {
            let readings = [header.marking, step.target].map(|id| context.reading(id));
            let Ok(starts) = watch.starts(context.net, step.transition, in_flight, readings) else {
                self.note(records, Slot::Misorder, 0, (state, Some(step.transition)));
                return Ok(());
            };
            let idle =
                Header { tag: Tag::Idle(starts.in_flight), ..Self::after(header, state, step) };
            for countdown in starts.countdowns {
                self.start(idle, countdown, next, row, successors)?;
            }
            Self::push(successors, &idle, next, &[])
        })
    }

    /// Whether no successor of a state can improve a record.
    fn cannot_improve(
        &self,
        header: &Header,
        side: Side,
        row: &[u8],
        estimate: &mut Option<estimate::Scratch>,
    ) -> bool {
        if side == Side::Latest {
            return self.records[Slot::Stop(side).index()].mark == ENDLESS;
        }
        if header.mark(L::read(row)) <= self.cutoff && self.cutoff != UNREACHED {
            return true;
        }
        self.cutoff != UNREACHED
            && self.estimate(header, row, estimate).is_some_and(|mark| mark <= self.cutoff)
    }

    /// An optimistic estimate of the mark with which the watch can stop after a state for earliest
    /// dates.
    pub(super) fn estimate(
        &self,
        header: &Header,
        row: &[u8],
        scratch: &mut Option<estimate::Scratch>,
    ) -> Option<i128> {
        let estimator = self.estimator.as_ref()?;
        let context = &self.classes.context;
        let scratch = scratch.get_or_insert_with(|| estimate::Scratch::new(context.net));
        let waits = key::lanes::<L>(row).skip(1).map(|bound| -(bound.widen() >> 1));
        let remaining = estimator.remaining(
            context.net,
            context.packed_marking(header.marking),
            waits,
            scratch,
        );
        Some(header.mark(i128::ZERO) - 2 * remaining)
    }

    fn expand_running(
        &self,
        state: NodeId,
        key: &[u8],
        side: Side,
        countdown: u64,
        scratch: &mut Scratch<L>,
        successors: &mut Successors<()>,
    ) -> Result<()> {
        let header = Header::read(key);
        let (domain, old) = key::split::<L>(key);
        let context = &self.classes.context;
        let Scratch { classes, row, records, estimate } = scratch;
        if countdown == 0 {
            self.note(records, Slot::Stop(side), i128::ZERO, (state, None));
            return Ok(());
        }
        if self.cannot_improve(&header, side, old, estimate) {
            return Ok(());
        }
        let at = |variable: u32| L::read(&old[variable as usize * L::BYTES..]);
        if side == Side::Latest && matches!(self.objective, Objective::Watch { .. }) {
            self.note(records, Slot::Waiting, header.mark(at(0)), (state, None));
        }
        self.classes.successors(header.marking, domain, classes, |step, next| {
            let variables = self.classes.variables(step);
            let mut now = at(side.pick(step.fired, 0));
            if side == Side::Latest && !header.is_unbounded() {
                for winner in tie_winners(context.cache.roles(step)) {
                    now = now.min(at(winner as u32).strict());
                }
            }
            let mut after = Self::after(header, state, step);
            let origin = (state, Some(step.transition));
            let mut forgets = false;
            match &self.objective {
                Objective::Watch { watch, .. } => {
                    let readings = [header.marking, step.target].map(|id| context.reading(id));
                    let left = countdown.saturating_sub(watch.counts(
                        context.net,
                        step.transition,
                        readings,
                    ));
                    if left == 0 {
                        self.note(records, Slot::Stop(side), header.mark(now), origin);
                        return Ok(());
                    }
                    after.tag = Tag::Running(side, left);
                }
                Objective::FirstFirings(_) => {
                    self.note(records, Slot::First(step.transition), header.mark(now), origin)
                }
                Objective::Pace { transition, price, .. } if *transition == step.transition => {
                    match price.amount {
                        None => after.level = after.level.checked_add(2).ok_or(Stop::Work)?,
                        // A wait without bound counts once for each firing that follows one.
                        Some(_) if header.is_unbounded() => {
                            (after.level, now, forgets) =
                                (after.level.checked_add(1).ok_or(Stop::Work)?, L::ZERO, true)
                        }
                        Some(amount) => after.value += side.pick(amount, -amount),
                    }
                }
                Objective::Pace { .. } => {}
            }
            let kept = |index: usize| match variables[index - 1].source {
                source @ 1.. if !forgets => at(source),
                _ => L::INFINITE,
            };
            self.settle(&mut after, side, next, now, kept, row)?;
            Self::push(successors, &after, next, row)
        })
    }

    /// The forecast for each member of a group and then for a new class, if they are classes for latest dates.
    fn forecasts(&self, members: &[u8], key: &[u8]) -> Option<Vec<i128>> {
        let forecaster = self.forecaster.as_ref()?;
        let header = Header::read(key);
        let Tag::Running(Side::Latest, countdown) = header.tag else { return None };
        let keys = members.chunks_exact(key.len()).chain([key]);
        Some(forecaster.dates::<L>(&self.classes.context, header.marking, countdown, keys))
    }

    /// The member with which a merged search merges a new class, unless there is room for both.
    fn partner(&self, members: &[u8], key: &[u8], width: usize) -> Option<usize> {
        let count = members.len() / key.len();
        let is_full = |held: usize, room: usize| {
            held >= room && (held >= 4 * room || !self.split.contains(&key::group(key)))
        };
        // Classes with one forecast are merged early, which leaves room for those with others.
        if let Some(dates) = self.forecasts(members, key) {
            let is_alike = |index: usize| dates[index] == dates[count];
            let alike = (0..count).filter(|&index| is_alike(index)).count();
            if is_full(alike, width.div_ceil(FORECASTS)) {
                return Some(key::nearest::<L>(members, key, is_alike));
            }
        }
        is_full(count, width).then(|| key::nearest::<L>(members, key, |_| true))
    }

    /// The key of a state after the loop from an ancestor to it has been repeated any number of
    /// times.
    pub(super) fn pumped(key: &[u8], state: NodeId, ancestor: NodeId) -> Result<Vec<u8>> {
        let old = Header::read(key);
        let header = Header {
            value: 0,
            level: old.level | 1,
            parent: state,
            arrival: Arrival::Pumped(ancestor),
            ..old
        };
        let mut pumped = [&header.bytes()?[..], key::split::<L>(key).0].concat();
        let start = pumped.len();
        pumped.resize(key.len(), 0);
        for cell in pumped[start..].chunks_exact_mut(L::BYTES) {
            L::ZERO.write(cell);
        }
        Ok(pumped)
    }
}

impl<L: Lane> Cover for DominanceSpace<'_, L> {
    fn group_bytes(&self) -> Option<usize> {
        Some(GROUP_BYTES)
    }

    #[inline]
    fn covers(&self, outer: &[u8], inner: &[u8]) -> bool {
        key::dominates::<L>(outer, inner, self.unit())
    }

    #[inline]
    fn admit(&self, members: &[u8], key: &mut [u8]) -> Admission {
        match self.class_limit {
            ClassLimit::Merge(width) => match self.partner(members, key, width) {
                Some(index) => key::merge::<L>(members, index, key),
                None => Admission::Beside,
            },
            ClassLimit::Select(width) if members.len() >= width * key.len() => {
                let forecasts = self.forecasts(members, key);
                key::select::<L>(members, key, self.unit(), forecasts.as_deref())
            }
            _ => Admission::Beside,
        }
    }
}

impl<L: Lane> Space for DominanceSpace<'_, L> {
    type Label = ();
    type Scratch = Scratch<L>;
    const IS_RANKED: bool = true;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        let mut class = Vec::new();
        self.classes.initial(&mut class)?;
        let marking = marking_id(&class);
        let dimension = self.classes.split(&class).0;
        let in_flight = match &self.objective {
            Objective::Watch { watch, .. } => {
                watch.opening(self.classes.context.reading(marking)).in_flight
            }
            _ => 0,
        };
        let header = Header {
            marking,
            tag: Tag::Idle(in_flight),
            value: 0,
            level: 0,
            dimension,
            parent: 0,
            arrival: Arrival::Opened,
        };
        key.extend(header.bytes()?);
        key.extend(&class[MARKING_BYTES..]);
        Ok(())
    }

    fn scratch(&self) -> Scratch<L> {
        Scratch {
            classes: self.classes.scratch(),
            estimate: None,
            row: Vec::new(),
            records: Vec::new(),
        }
    }

    fn gather(&mut self, scratches: &mut [Scratch<L>]) {
        for (slot, record) in scratches.iter_mut().flat_map(|scratch| scratch.records.drain(..)) {
            if record.mark > self.records[slot.index()].mark {
                self.records[slot.index()] = record;
            }
        }
        let mark = |slot: Slot| self.records[slot.index()].mark;
        self.cutoff = match &self.objective {
            Objective::FirstFirings(wanted) => {
                wanted.iter().map(|&t| mark(Slot::First(t))).min().unwrap_or(UNREACHED)
            }
            _ => mark(Slot::Stop(Side::Earliest)),
        };
    }

    fn prepare(&mut self, scratches: &mut [Scratch<L>]) -> Result<()> {
        self.classes.plan(scratches.iter_mut().map(|scratch| &mut scratch.classes))?;
        if let Some(forecaster) = &mut self.forecaster {
            forecaster.reserve(self.classes.context.cache.plans.len());
        }
        Ok(())
    }

    #[inline]
    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<()>,
        scratch: &mut Scratch<L>,
        successors: &mut Successors<()>,
    ) -> Result<()> {
        let key = seen.key(state);
        match Header::read(key).tag {
            Tag::Idle(in_flight) => self.expand_idle(state, key, in_flight, scratch, successors),
            Tag::Running(side, countdown) => {
                self.expand_running(state, key, side, countdown, scratch, successors)
            }
        }
    }

    fn bytes(&self) -> usize {
        self.classes.bytes() + self.forecaster.as_ref().map_or(0, Forecaster::bytes)
    }

    fn state_work(&self) -> Work {
        if self.estimator.is_some() && self.cutoff != UNREACHED {
            30 * self.classes.context.net.transitions().len() as Work
        } else {
            0
        }
    }

    /// Once the idle states have met every marking, the other states are ranked by depth, so that
    /// each is expanded after all that lead to it.
    fn reorder(&mut self, least_rank: u64) -> bool {
        let (context, Objective::Watch { watch, .. }) = (&self.classes.context, &self.objective)
        else {
            return false;
        };
        if least_rank < LATEST_RANKS || !watch.restarts() || !self.depths.is_empty() {
            return false;
        }
        self.depths = context.cache.depths(|id, step| {
            watch.counts(
                context.net,
                step.transition,
                [id, step.target].map(|id| context.reading(id)),
            ) == 0
        });
        true
    }

    /// A state that is likely to be dominated by the successors of others is expanded last.
    #[inline]
    fn rank(&self, key: &[u8]) -> u64 {
        let header = Header::read(key);
        match (header.tag, &self.objective) {
            (Tag::Idle(_), _) => 0,
            (_, Objective::Pace { .. }) => u64::from(!header.level),
            (Tag::Running(Side::Earliest, _), _) => 1 + header.value.unsigned_abs(),
            _ if header.is_unbounded() => LATEST_RANKS,
            (Tag::Running(_, countdown), _) => {
                !(countdown << 32)
                    - u64::from(!self.depths.get(header.marking as usize).unwrap_or(&0))
            }
        }
    }
}
