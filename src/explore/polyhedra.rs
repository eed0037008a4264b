//! State classes whose domains are polyhedra. They are exact with stopwatches, but slow, and on a
//! net with endless runs the search may never end.
//!
//! Variable 0 is the delay of a firing that has no variable of its own. The next variables are the
//! same as in a difference-bound matrix. While a watch runs there is one more, the *value*: any
//! number up to the time that the watch has run, or up to minus that time for earliest dates. So a
//! class that includes another also dominates it. If a class dominates an ancestor by some margin,
//! the path between them is a *pump*: it gains that margin in each round, so the states of the
//! ancestor can have any value.

use super::class_space::{Context, MARKING_BYTES, Merge, marking_id};
use super::explored::Explored;
use super::growth::{self, Clocks};
use super::moves::{MarkingId, Move, Role, Variable, span};
use super::packing::{read_number, write_number};
use super::polyhedron::{Polyhedron, Relation, Solver};
use super::search::{Keep, Search};
use super::space::{Space, Successors};
use super::store::Cover;
use crate::limits::Work;
use crate::net::{Condition, PlaceId, TransitionId};
use crate::paths::NodeId;
use crate::question::{Path, Watch, exceeds};
use crate::time::simplex::Value;
use crate::time::{End, Rational, Side};
use crate::{Limits, Net, Result, Time};

/// Beyond this many bytes, a polyhedron is minimised before the next variable is eliminated.
const CROWDED_BYTES: usize = 32 << 10;
/// A pump is sought among this many ancestors, and this many of them that have the same marking.
const MAX_PUMP: usize = 2000;
const MAX_PUMP_TRIES: usize = 4;

/// What a search is after.
#[derive(Clone, Debug)]
pub(crate) enum Purpose {
    Classes,
    Marking(Condition),
    /// The earliest date of such a marking.
    Earliest(Condition),
    Watch(Watch, Side),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Tag {
    /// The state before date 0. Its edges fire nothing.
    Root,
    /// The watch has not started. The number is that of the pairs in flight.
    Idle(u64),
    /// The watch is running. The number is its countdown.
    Running(u64),
}

type Group = (MarkingId, Tag);

/// The group, the ancestor if it was reached by a pump, and the domain.
fn parse(key: &[u8]) -> (Group, Option<NodeId>, &[u8]) {
    let mut rest = &key[MARKING_BYTES..];
    let word = read_number(&mut rest);
    let tag = match word & 3 {
        0 => Tag::Root,
        1 => Tag::Idle((word >> 2) as u64),
        _ => Tag::Running((word >> 2) as u64),
    };
    let pumped = (read_number(&mut rest) as NodeId).checked_sub(1);
    ((marking_id(key), tag), pumped, rest)
}

fn key_of((marking, tag): Group, pumped: Option<NodeId>, domain: &Polyhedron) -> Result<Vec<u8>> {
    let mut key = marking.to_le_bytes().to_vec();
    write_number(
        &mut key,
        match tag {
            Tag::Root => 0,
            Tag::Idle(count) => u128::from(count) << 2 | 1,
            Tag::Running(count) => u128::from(count) << 2 | 2,
        },
    );
    write_number(&mut key, pumped.map_or(0, |ancestor| ancestor as u128 + 1));
    domain.write(&mut key).map(|()| key)
}

/// The quantities for which a search keeps the most extreme value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    /// The time at which the watch stops, or a marking that was sought.
    Stop,
    /// The time of a firing while the watch runs, which is infinite if nothing can fire.
    Waiting,
    Misorder,
}

#[derive(Clone, Copy)]
struct Record {
    end: End,
    state: NodeId,
    fired: Option<TransitionId>,
}

struct Polyhedra<'a> {
    context: Context<'a>,
    purpose: Purpose,
    limits: Limits,
    /// If inclusion counts: the classes of each group that were expanded and that no other includes.
    passed: Option<foldhash::HashMap<Group, Vec<(NodeId, Polyhedron)>>>,
    passed_bytes: usize,
    records: [Option<Record>; 3],
    work: Work,
    expanded: Work,
}

#[derive(Default)]
struct Scratch {
    unplanned: Vec<MarkingId>,
    records: Vec<(Finding, Record)>,
    /// Each class that was expanded, with those that it includes.
    passed: Vec<(Group, NodeId, Polyhedron, Vec<NodeId>)>,
    work: Work,
    expanded: Work,
}

impl Polyhedra<'_> {
    fn side(&self) -> Side {
        if let Purpose::Watch(_, side) = self.purpose { side } else { Side::Earliest }
    }

    /// Gives the variables that start anew their static bounds.
    fn start_clocks(&self, domain: &mut Polyhedron, variables: &[Variable]) {
        let net = self.context.net;
        let relation = |is_open| if is_open { Relation::Below } else { Relation::AtMost };
        for (variable, index) in variables.iter().zip(1..).filter(|entry| entry.0.source == 0) {
            let owner = TransitionId::new(variable.transition.index() % net.transitions().len());
            let interval = net[owner].interval();
            let least = net[owner].interval().start();
            if owner != variable.transition {
                domain.constrain(
                    &[(index, 1)],
                    relation(!interval.lower().is_open()),
                    least.into(),
                );
                continue;
            }
            domain.constrain(&[(index, -1)], relation(interval.lower().is_open()), (-least).into());
            if let Some(most) = interval.upper().value() {
                domain.constrain(&[(index, 1)], relation(interval.upper().is_open()), most.into());
            }
        }
    }

    /// The states in which a move fires first, if there are any.
    fn race(
        &self,
        domain: &Polyhedron,
        step: &Move,
        roles: &[Role],
    ) -> Result<Option<(Polyhedron, Solver)>> {
        let mut race = domain.clone();
        let fired = step.fired as usize;
        race.constrain(&[(fired, -1)], Relation::AtMost, Rational::ZERO);
        for (&role, other) in
            roles.iter().zip(1..).filter(|&(role, other)| role.is_binding() && other != fired)
        {
            let relation = if role == Role::TieWinner { Relation::Below } else { Relation::AtMost };
            race.constrain(&[(fired, 1), (other, -1)], relation, Rational::ZERO);
        }
        Ok(race.solver(&self.limits)?.map(|solver| (race, solver)))
    }

    /// The domain after a move, from the states in which it fires first.
    fn successor(
        &self,
        (mut race, mut solver): (Polyhedron, Solver),
        (step, roles): (&Move, &[Role]),
        work: &mut Work,
    ) -> Result<Polyhedron> {
        let fired = step.fired as usize;
        let value = roles.len() + 1;
        let mut variables = self.context.cache.variables[span(&step.variables)].to_vec();
        let mut sources = vec![None];
        let mut past = Vec::new();
        for (variable, index) in variables.iter_mut().zip(1..) {
            let source = variable.source as usize;
            let role = source.checked_sub(1).map(|before| roles[before]);
            let is_past = role == Some(Role::Readiness)
                && solver
                    .greatest(&[(source, 1), (fired, -1)], &self.limits)?
                    .is_some_and(|most| most < Value::default());
            past.extend(is_past.then_some(index));
            sources.push((role.is_some() && !is_past).then_some(source));
            if role == Some(Role::BlockingReadiness) {
                race.close_downwards(source);
            }
        }
        for &source in sources.iter().flatten().filter(|&&source| roles[source - 1] != Role::Frozen)
        {
            race.shift(source, -1, fired);
        }
        if race.dimension() > value {
            race.shift(value, self.side().pick(-1, 1), fired);
            sources.push(Some(value));
        }
        for gone in
            (0..value).filter(|&old| old != fired && !sources.contains(&Some(old))).chain([fired])
        {
            if race.size() > CROWDED_BYTES {
                *work += race.minimise(&self.limits)?;
            }
            race.eliminate(gone);
        }
        let mut next = race.select(&sources);
        self.start_clocks(&mut next, &variables);
        for index in past {
            next.constrain(&[(index, 1)], Relation::Below, Rational::ZERO);
        }
        *work += solver.work() + next.minimise(&self.limits)?;
        Ok(next)
    }

    /// The same states, with a watch that has just started.
    fn timed(&self, domain: &Polyhedron) -> Result<Polyhedron> {
        let sources: Vec<_> = (0..domain.dimension()).map(Some).chain([None]).collect();
        let mut timed = domain.clone().select(&sources);
        timed.constrain(&[(domain.dimension(), 1)], Relation::AtMost, Rational::ZERO);
        timed.minimise(&self.limits).map(|_| timed)
    }

    /// The extreme time of the watch at the variable `fired`, or now.
    fn time(&self, solver: &mut Solver, value: usize, fired: Option<usize>) -> Result<End> {
        let sign = self.side().pick(-1, 1);
        let terms: Vec<_> =
            [(value, 1)].into_iter().chain(fired.map(|fired| (fired, sign))).collect();
        let end = Value::to_end(solver.greatest(&terms, &self.limits)?)?;
        Ok(end.value().map_or(end, |time| End::new(self.side().pick(-time, time), end.is_open())))
    }

    /// Adds a class to the passed list, unless a class in that list includes it.
    fn pass(
        &self,
        (group, state): (Group, NodeId),
        domain: &Polyhedron,
        solver: &mut Solver,
        scratch: &mut Scratch,
    ) -> Result<bool> {
        let Some(passed) = &self.passed else { return Ok(true) };
        let members = passed.get(&group).map_or(&[][..], Vec::as_slice);
        let mut included = Vec::new();
        for (_, member) in members.iter().rev() {
            scratch.work += member.size() as Work / 8;
            if member.includes(domain, solver, &self.limits)? {
                return Ok(false);
            }
        }
        // Only recent classes are compared. They are the likeliest to be included, and missing one
        // costs only time.
        for (other, member) in members.iter().rev().take(4) {
            if let Some(mut own) = member.solver(&self.limits)? {
                included.extend(domain.includes(member, &mut own, &self.limits)?.then_some(*other));
                scratch.work += own.work();
            }
        }
        scratch.passed.push((group, state, domain.clone(), included));
        Ok(true)
    }

    fn open(
        &self,
        marking: MarkingId,
        domain: &Polyhedron,
        out: &mut Successors<TransitionId>,
    ) -> Result<()> {
        let mut push = |tag, domain: &Polyhedron| {
            let key = key_of((marking, tag), None, domain)?;
            out.push(TransitionId::new(0), |bytes| bytes.extend(key))
        };
        let watch = match &self.purpose {
            Purpose::Watch(watch, _) => watch,
            Purpose::Earliest(_) => return push(Tag::Running(1), &self.timed(domain)?),
            _ => return push(Tag::Idle(0), domain),
        };
        let starts = watch.opening(self.context.reading(marking));
        for countdown in starts.countdowns {
            push(Tag::Running(countdown), &self.timed(domain)?)?;
        }
        if watch.restarts() { push(Tag::Idle(starts.in_flight), domain) } else { Ok(()) }
    }

    /// The key of an ancestor with any value, if the way from there is a pump.
    fn pumped(
        &self,
        state: NodeId,
        domain: &Polyhedron,
        seen: &Explored<TransitionId>,
        work: &mut Work,
    ) -> Result<Option<Vec<u8>>> {
        let group = parse(seen.key(state)).0;
        let value = domain.dimension() - 1;
        let margin = self.context.scale.split(64)?.tick();
        let ancestors = seen
            .lineage(state)
            .skip(1)
            .take(MAX_PUMP)
            .filter(|&other| parse(seen.key(other)).0 == group);
        for ancestor in ancestors.take(MAX_PUMP_TRIES) {
            let mut earlier = Polyhedron::read(parse(seen.key(ancestor)).2);
            earlier.translate(value, &margin.into());
            let Some(mut solver) = earlier.solver(&self.limits)? else { continue };
            let is_outdone = domain.includes(&earlier, &mut solver, &self.limits)?;
            *work += solver.work();
            if is_outdone {
                earlier.eliminate(value);
                *work += earlier.minimise(&self.limits)?;
                return key_of(group, Some(ancestor), &earlier).map(Some);
            }
        }
        Ok(None)
    }

    fn is_goal(&self, key: &[u8]) -> bool {
        let (Purpose::Marking(goal) | Purpose::Earliest(goal)) = &self.purpose else {
            return false;
        };
        let mut marking = self.context.net.initial_marking();
        self.context.read(key, &mut marking);
        goal.holds(&marking)
    }
}

impl Cover for Polyhedra<'_> {}

impl Space for Polyhedra<'_> {
    type Label = TransitionId;
    type Scratch = Scratch;
    const MAX_BATCH: usize = 32;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        let (id, variables) = self.context.start();
        super::domain::check_size::<i128>(4 * variables.len(), &self.limits)?;
        let mut domain = Polyhedron::new(variables.len() + 1);
        self.start_clocks(&mut domain, &variables);
        domain.minimise(&self.limits)?;
        let tag = if matches!(self.purpose, Purpose::Classes) { Tag::Idle(0) } else { Tag::Root };
        key.extend(key_of((id, tag), None, &domain)?);
        self.prepare(&mut [Scratch { unplanned: vec![id], ..Scratch::default() }])
    }

    fn scratch(&self) -> Scratch {
        Scratch::default()
    }

    fn gather(&mut self, scratches: &mut [Scratch]) {
        let side = self.side();
        for scratch in scratches {
            self.work += std::mem::take(&mut scratch.work);
            self.expanded += std::mem::take(&mut scratch.expanded);
            for (finding, record) in scratch.records.drain(..) {
                let known = &mut self.records[finding as usize];
                if known.is_none_or(|known| exceeds(record.end, known.end, side)) {
                    *known = Some(record);
                }
            }
            for (group, state, domain, included) in scratch.passed.drain(..) {
                let members = self.passed.get_or_insert_default().entry(group).or_default();
                for (_, old) in members.extract_if(.., |member| included.contains(&member.0)) {
                    self.passed_bytes -= old.size();
                }
                self.passed_bytes += domain.size();
                members.push((state, domain));
            }
        }
    }

    fn prepare(&mut self, scratches: &mut [Scratch]) -> Result<()> {
        let markings = scratches.iter_mut().flat_map(|scratch| scratch.unplanned.drain(..));
        let Context { net, options, cache, .. } = &mut self.context;
        cache.prepare(net, markings, options, &self.limits)
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<TransitionId>,
        scratch: &mut Scratch,
        out: &mut Successors<TransitionId>,
    ) -> Result<()> {
        let key = seen.key(state);
        let context = &self.context;
        let ((id, tag), _, bytes) = parse(key);
        let domain = Polyhedron::read(bytes);
        let value = domain.dimension() - 1;
        let record = |end, fired| Record { end, state, fired };
        self.limits.check()?;
        scratch.expanded += 1;
        scratch.work += 8 * domain.size() as Work;
        let Some(mut solver) = domain.solver(&self.limits)? else { return Ok(()) };
        let mut may_pump = false;
        match tag {
            Tag::Root => return self.open(id, &domain, out),
            Tag::Idle(_) if self.is_goal(key) => {
                scratch.records.push((Finding::Stop, record(End::Closed(Time::ZERO), None)));
                out.reach_goal(state);
                return Ok(());
            }
            Tag::Idle(_) => {}
            Tag::Running(countdown) => {
                let now = self.time(&mut solver, value, None)?;
                let best = self.records[Finding::Stop as usize];
                if countdown == 0 || self.is_goal(key) {
                    scratch.records.push((Finding::Stop, record(now, None)));
                    return Ok(());
                }
                let limit = self.side().pick(now, End::Infinite);
                if best.is_some_and(|best| !exceeds(limit, best.end, self.side())) {
                    return Ok(());
                }
                may_pump = self.side() == Side::Latest && now != End::Infinite;
                if self.side() == Side::Latest
                    && context.cache.moves_with_roles(id).next().is_none()
                {
                    scratch.records.push((Finding::Waiting, record(End::Infinite, None)));
                }
            }
        }
        let is_new = self.pass(((id, tag), state), &domain, &mut solver, scratch)?;
        scratch.work += solver.work();
        if is_new
            && may_pump
            && let Some(key) = self.pumped(state, &domain, seen, &mut scratch.work)?
        {
            out.push(TransitionId::new(0), |bytes| bytes.extend(key))?;
        }
        for (step, roles) in context.cache.moves_with_roles(id).filter(|_| is_new) {
            scratch.work += 8 * domain.size() as Work;
            let Some(mut race) = self.race(&domain, step, roles)? else { continue };
            context.reach(id, step, &mut scratch.unplanned)?;
            let fired = step.transition;
            let readings = [id, step.target].map(|id| context.reading(id));
            let mut after = tag;
            let mut starts = None;
            match (&self.purpose, tag) {
                (Purpose::Watch(watch, _), Tag::Idle(in_flight)) => {
                    let Ok(started) = watch.starts(context.net, fired, in_flight, readings) else {
                        scratch
                            .records
                            .push((Finding::Misorder, record(End::Infinite, Some(fired))));
                        continue;
                    };
                    after = Tag::Idle(started.in_flight);
                    starts = Some(started.countdowns);
                }
                (Purpose::Watch(watch, side), Tag::Running(countdown)) => {
                    let left = countdown.saturating_sub(watch.counts(context.net, fired, readings));
                    if left == 0 || *side == Side::Latest {
                        let time = self.time(&mut race.1, value, Some(step.fired as usize))?;
                        let finding = if left == 0 { Finding::Stop } else { Finding::Waiting };
                        scratch.records.push((finding, record(time, Some(fired))));
                    }
                    if left == 0 {
                        continue;
                    }
                    after = Tag::Running(left);
                }
                _ => {}
            }
            let next = self.successor(race, (step, roles), &mut scratch.work)?;
            for countdown in starts.into_iter().flatten() {
                let key =
                    key_of((step.target, Tag::Running(countdown)), None, &self.timed(&next)?)?;
                out.push(fired, |bytes| bytes.extend(key))?;
            }
            let key = key_of((step.target, after), None, &next)?;
            out.push(fired, |bytes| bytes.extend(key))?;
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.context.cache.bytes() + self.passed_bytes
    }

    fn unbounded_place(&self, limits: &Limits) -> Option<PlaceId> {
        growth::find(self.context.net, Clocks::Running, limits).map(|growth| growth.place)
    }

    fn state_work(&self) -> Work {
        self.work / self.expanded.max(1)
    }
}

impl<'a> Polyhedra<'a> {
    fn new(net: &'a Net, purpose: Purpose, merge: Merge, limits: &Limits) -> Result<Self> {
        let mut context = Context::new(net)?;
        if let Purpose::Watch(watch, _) = &purpose {
            context.options.watch = watch.reads_markings().then(|| watch.clone());
        }
        Ok(Self {
            context,
            purpose,
            limits: limits.clone(),
            passed: (merge == Merge::Included).then(Default::default),
            passed_bytes: 0,
            records: [None; 3],
            work: 0,
            expanded: 0,
        })
    }
}

/// Builds the classes of a net with timed scheduling.
pub(super) fn graph<'a>(
    net: &'a Net,
    merge: Merge,
    keep: Keep,
    limits: &Limits,
) -> Result<(Context<'a>, Explored<TransitionId>)> {
    let mut search =
        Search::completed(Polyhedra::new(net, Purpose::Classes, merge, limits)?, keep, limits)?;
    search.space();
    let (space, mut explored) = search.into_parts();
    if let Some(passed) = &space.passed {
        explored.keep_only(passed.values().flatten().map(|member| member.0));
    }
    Ok((space.context, explored))
}

/// The tightest bound on each difference of the first variables of a class, where 0 is "now".
pub(super) fn hull(key: &[u8], size: usize) -> Result<Vec<End>> {
    let mut domain = Polyhedron::read(parse(key).2);
    let limits = Limits::default();
    domain.constrain(&[(0, 1)], Relation::Equal, Rational::ZERO);
    let mut ends = Vec::with_capacity(size * size);
    if let Some(mut solver) = domain.solver(&limits)? {
        for cell in 0..size * size {
            ends.push(Value::to_end(
                solver.greatest(&[(cell / size, 1), (cell % size, -1)], &limits)?,
            )?);
        }
    }
    Ok(ends)
}

/// A search with inclusion in a net with timed scheduling. Every path that it finds has a run.
pub(crate) struct PolyhedralSearch<'a>(Search<Polyhedra<'a>>);

impl<'a> PolyhedralSearch<'a> {
    pub(crate) fn new(net: &'a Net, purpose: Purpose, limits: &Limits) -> Result<Self> {
        Search::new(Polyhedra::new(net, purpose, Merge::Included, limits)?, Keep::Paths, limits)
            .map(Self)
    }

    /// Tells whether there is more to do. A limit is an error.
    pub(crate) fn work_on(&mut self, work: Work) -> Result<bool> {
        let goes_on = self.0.work_on(work)?;
        let seen = self.0.seen();
        match seen.stop {
            Some(stop) if seen.goal.is_none() => Err(stop.into()),
            _ => Ok(goes_on),
        }
    }

    pub(crate) fn work(&self) -> Work {
        self.0.work()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.0.bytes()
    }

    /// The most extreme so far, and the path to it.
    pub(crate) fn best(&mut self, finding: Finding) -> Option<(End, Path)> {
        let Record { end, state, fired } = self.0.space().records[finding as usize]?;
        let (space, seen) = self.0.parts();
        let mut path = Path::default();
        let mut lineage: Vec<NodeId> = seen.lineage(state).collect();
        lineage.reverse();
        // For each state, the firings before it. Those after the root and after a pump fire nothing.
        let mut steps = foldhash::HashMap::default();
        for (&state, transition) in lineage[1..].iter().zip(seen.trail(state)) {
            let ((_, tag), pumped, _) = parse(seen.key(state));
            match pumped {
                Some(ancestor) => path.pump = Some(steps[&ancestor]..path.transitions.len()),
                None => path.transitions.extend((!steps.is_empty()).then_some(transition)),
            }
            steps.insert(state, path.transitions.len());
            path.start +=
                usize::from(matches!((tag, &space.purpose), (Tag::Idle(_), Purpose::Watch(..))));
        }
        path.transitions.extend(fired);
        Some((end, path))
    }
}
