//! Busy windows for tasks that share a lock or several cores, which the stages of `tasks` do not cover.
//!
//! A *level* is a set of places such that work on it goes on whenever one is marked. So it is empty again by the
//! first date at which all the work that can have entered is done. A task of 42 + 30 that can find a lock held for 30
//! has a window of 102. `papers/tasks.md` has the proofs.

use std::collections::{BTreeMap, BTreeSet};

use super::busy_period::BusyPeriods;
use super::demand::{Arrivals, MAX_TICKS};
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::{Interval, Net};

/// The most places of a level.
const MAX_PLACES: usize = 2000;
const MAX_ITERATIONS: usize = 100_000;

/// One user of a lock or a core: it takes a token from its queue and a unit, and gives that back one firing later.
#[derive(Clone, Copy)]
struct Section {
    queue: PlaceId,
    start: TransitionId,
    held: PlaceId,
    end: TransitionId,
}

/// A place of locks or cores, with all its users.
type Shared = (PlaceId, Vec<Section>);

/// The least length within which `units` do the work that is `under_way` and that of the streams.
fn window(under_way: i128, streams: &[(Arrivals, i128)], units: i128) -> Option<i128> {
    let mut length = 0;
    for _ in 0..MAX_ITERATIONS / (1 + streams.len() / 64) {
        let mut work = under_way;
        for (arrivals, cost) in streams {
            work = work.checked_add(arrivals.most(0, length, false).checked_mul(*cost)?)?;
        }
        let next = (work + units - 1) / units;
        if std::mem::replace(&mut length, next) == next || next > MAX_TICKS {
            return (next <= MAX_TICKS).then_some(next);
        }
    }
    None
}

fn freezers(net: &Net, transition: TransitionId) -> Option<Vec<PlaceId>> {
    let preempts = |arc: &crate::net::Arc| {
        (arc.kind() == ArcKind::StopwatchInhibitor && arc.weight() == 1).then(|| arc.place())
    };
    net.stopwatch_arcs(transition).map(preempts).collect()
}

impl BusyPeriods<'_> {
    fn most_work(&self, transition: TransitionId) -> Option<i128> {
        self.ticks(self.tasks.0[transition].interval())?.1
    }

    /// The users of a place whose tokens are only ever taken at once and given back one firing later.
    fn sections(&self, units: PlaceId) -> Option<Vec<Section>> {
        let (tasks, net) = (&self.tasks, self.tasks.0);
        let mut sections = Vec::new();
        for start in net.users_of(units, ArcKind::Input) {
            let [one, other] = tasks.inputs(start)?[..] else { return None };
            let queue = if one == units { other } else { one };
            let [held] =
                net[start].arcs_of(ArcKind::Output).map(|arc| arc.place()).collect::<Vec<_>>()[..]
            else {
                return None;
            };
            let end = tasks.consumer(held)?;
            let fits = net[start].interval() == Interval::ZERO
                && tasks.consumer(queue) == Some(start)
                && tasks.producers(held) == [start]
                && net[held].tokens() == 0
                && tasks.inputs(end)? == [held]
                && net[end].weight(ArcKind::Output, units) == 1;
            sections.push(fits.then_some(Section { queue, start, held, end })?);
        }
        (net[units].tokens() > 0
            && tasks.is_plain(units)
            && tasks.producers(units).len() == sections.len())
        .then_some(sections)
    }

    /// The consumer of a place, and if that needs units too, their place and all their users.
    fn service(&self, place: PlaceId) -> Option<(TransitionId, Option<Shared>)> {
        let consumer = self.tasks.consumer(place)?;
        match self.tasks.inputs(consumer)?[..] {
            [_] => Some((consumer, None)),
            [one, other] => {
                let units = if one == place { other } else { one };
                Some((consumer, Some((units, self.sections(units)?))))
            }
            _ => None,
        }
    }

    /// The places whose tokens can keep the consumer of this one from running.
    fn obstacles(&self, place: PlaceId) -> Option<Vec<PlaceId>> {
        let (consumer, shared) = self.service(place)?;
        let mut places = freezers(self.tasks.0, consumer)?;
        places.extend(shared.iter().flat_map(|own| &own.1).map(|section| section.held));
        Some(places)
    }

    /// Whether a transition cannot fire while any place of the level is marked.
    fn is_shut_out(&self, transition: TransitionId, level: &BTreeSet<PlaceId>) -> bool {
        let net = self.tasks.0;
        let mut stoppers = freezers(net, transition).unwrap_or_default();
        for lock in net[transition]
            .arcs_of(ArcKind::Input)
            .map(|arc| arc.place())
            .filter(|&own| net[own].tokens() == 1)
        {
            stoppers.extend(self.sections(lock).into_iter().flatten().map(|section| section.held));
        }
        level.iter().all(|place| stoppers.contains(place))
    }

    /// The work that a token in each place of the level causes in it, unless tokens can go round or places can
    /// hold each other up in a circle.
    fn token_work(
        &self,
        level: &BTreeMap<PlaceId, Vec<PlaceId>>,
    ) -> Option<BTreeMap<PlaceId, i128>> {
        let net = self.tasks.0;
        let mut unhindered = BTreeSet::new();
        let mut work = BTreeMap::new();
        while unhindered.len() + work.len() < 2 * level.len() {
            let known = unhindered.len() + work.len();
            for (&place, obstacles) in level {
                if obstacles.iter().all(|own| unhindered.contains(own)) {
                    unhindered.insert(place);
                }
                let consumer = self.tasks.consumer(place)?;
                let mut outputs = net[consumer]
                    .arcs_of(ArcKind::Output)
                    .filter(|arc| level.contains_key(&arc.place()));
                if let Some(total) = outputs
                    .try_fold(self.most_work(consumer)?, |sum: i128, arc| {
                        sum.checked_add(*work.get(&arc.place())?)
                    })
                {
                    work.insert(place, total);
                }
            }
            if unhindered.len() + work.len() == known {
                return None;
            }
        }
        Some(work)
    }

    /// The longest time for which the level of these places can be marked without a break.
    fn level_window(&mut self, own: &[PlaceId]) -> Option<i128> {
        let net = self.tasks.0;
        let mut level = BTreeMap::new();
        let mut newcomers = own.to_vec();
        let mut entries = Vec::new();
        let mut openers = Vec::new();
        while !newcomers.is_empty() {
            while let Some(place) = newcomers.pop() {
                if !level.contains_key(&place) && level.len() < MAX_PLACES {
                    let obstacles = self.obstacles(place)?;
                    self.spend(1 + obstacles.len())?;
                    newcomers.extend(&obstacles);
                    level.insert(place, obstacles);
                }
            }
            let places: BTreeSet<PlaceId> = level.keys().copied().collect();
            (entries, openers) = (Vec::new(), Vec::new());
            let is_inside = |t: TransitionId| {
                net[t].arcs_of(ArcKind::Input).any(|arc| places.contains(&arc.place()))
            };
            for &place in &places {
                self.spend(places.len())?;
                let outside: Vec<_> =
                    self.tasks.producers(place).into_iter().filter(|&t| !is_inside(t)).collect();
                if outside.iter().all(|&t| self.is_shut_out(t, &places)) && net[place].tokens() == 0
                {
                    openers.extend(outside);
                } else if let Some((arrivals, _)) = self.arrivals(place) {
                    entries.push((arrivals, place));
                } else {
                    // The work before this place has no known pace, so it joins the level.
                    let [producer] = outside[..] else { return None };
                    let queue = self
                        .tasks
                        .inputs(producer)?
                        .into_iter()
                        .find(|&own| net[own].tokens() == 0 && self.service(own).is_some());
                    newcomers.push(queue.filter(|_| net[place].tokens() == 0)?);
                }
            }
            if level.len() >= MAX_PLACES {
                return None;
            }
        }
        let work = self.token_work(&level)?;
        let brought = |t: &TransitionId| {
            net[*t].arcs_of(ArcKind::Output).filter_map(|arc| work.get(&arc.place())).sum::<i128>()
        };
        let streams: Vec<_> =
            entries.into_iter().map(|(arrivals, place)| (arrivals, work[&place])).collect();
        window(openers.iter().map(brought).max().unwrap_or(0), &streams, 1)
    }

    /// The longest time from entering a queue to the end of its section, on cores that nothing preempts.
    fn core_window(&mut self, queue: PlaceId) -> Option<i128> {
        let net = self.tasks.0;
        let (cores, sections) = self.service(queue)?.1?;
        let units = i128::from(net[cores].tokens());
        let mut streams = Vec::new();
        let mut superiors = Vec::new();
        for section in &sections {
            if !freezers(net, section.start)?.is_empty() || !freezers(net, section.end)?.is_empty()
            {
                return None;
            }
            streams.push((self.arrivals(section.queue)?.0, self.most_work(section.end)?));
            let mut above = net.superiors(section.start);
            above.extend(
                sections
                    .iter()
                    .map(|own| own.start)
                    .filter(|&own| net.wins_tie(own, section.start)),
            );
            superiors.push(above);
        }
        let mut wanted = None;
        for (index, section) in sections.iter().enumerate() {
            // The level holds every user that some member does not go before.
            let mut level = vec![index];
            let mut lower: Vec<usize> =
                (0..sections.len()).filter(|&other| other != index).collect();
            let mut next = 0;
            while let Some(&member) = level.get(next) {
                self.spend(sections.len())?;
                level.extend(
                    lower.extract_if(.., |other| {
                        !superiors[*other].contains(&sections[member].start)
                    }),
                );
                next += 1;
            }
            // Just before the window, some core was not busy with a job of the level.
            let longest = |members: &[usize], count: usize| {
                let mut costs: Vec<i128> = members.iter().map(|&own| streams[own].1).collect();
                costs.sort_unstable_by(|a, b| b.cmp(a));
                costs.truncate(count);
                costs
            };
            let count = net[cores].tokens() as usize;
            let mut costs = [longest(&level, count - 1), longest(&lower, count)].concat();
            costs.sort_unstable_by(|a, b| b.cmp(a));
            let under_way: i128 = costs.iter().take(count).sum();
            let of_level: Vec<_> = level.iter().map(|&own| streams[own]).collect();
            let response = window(under_way, &of_level, units)? + streams[index].1;
            // Two jobs of one task would share the one clock of its last transition.
            if response >= streams[index].0.separation() {
                return None;
            }
            wanted = wanted.or((section.queue == queue).then_some(response));
        }
        wanted
    }

    /// The time of a job from the transitions that bring it to a row of places until `end` takes it from the last.
    pub(crate) fn through_level(
        &mut self,
        from: &[TransitionId],
        end: TransitionId,
        ahead: u64,
    ) -> Option<Interval> {
        let net = self.tasks.0;
        let mut row = Vec::new();
        let mut consumer = end;
        let mut least = 0;
        loop {
            let is_queue =
                |&place: &PlaceId| self.service(place).is_some_and(|own| own.0 == consumer);
            let place = self.tasks.inputs(consumer)?.into_iter().find(is_queue)?;
            least += self.ticks(net[consumer].interval())?.0;
            row.push(place);
            match self.tasks.producers(place)[..] {
                ref producers if producers == from && net[place].tokens() == ahead => break,
                [earlier] if net[place].tokens() == 0 && row.len() < MAX_PLACES => {
                    consumer = earlier
                }
                _ => return None,
            }
        }
        // The stages before the first that anything can hold up only add their own time.
        let mut most = 0;
        while let [.., _, first] = row[..]
            && self.obstacles(first)?.is_empty()
            && let Some(stage) = self.tasks.stage(first)
            && let Some(passage) = self.passage(first, stage)
        {
            most += self.ticks(passage.time)?.1?;
            row.pop();
        }
        let on_cores = if row.len() == 2 { self.core_window(row[1]) } else { None };
        let within = on_cores.or_else(|| self.level_window(&row))?;
        self.interval(least, Some(most + within), false)
    }
}
