//! A run as a Gantt chart: who holds what, from when to when, and what that adds up to.

mod tracks;

use std::collections::VecDeque;

use tracks::{Role, Track};

use crate::net::{Activity, ArcKind, PlaceId, TransitionId};
use crate::question::{Witness, WitnessKind};
use crate::{Limits, Net, Result, Time};

/// Of a longer run only the end is charted.
const MAX_FIRINGS: usize = 600;
/// A task that needs more lanes than this and than its tokens gets a row for each transition.
const MAX_TASK_LANES: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doing {
    /// From its enabling to its firing.
    Firing { transition: TransitionId, is_critical: bool },
    /// It is still enabled when the run ends.
    Unfinished(TransitionId),
    /// The firing of a transition that takes no token, and so keeps nothing busy.
    Release(TransitionId),
    /// A token lies in a place, and its taker lacks something else.
    Waiting(PlaceId),
}

#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub(crate) doing: Doing,
    pub(crate) from: Time,
    pub(crate) to: Time,
    /// From when to when its clock is frozen, and by which place.
    pub(crate) freezes: Vec<(Time, Time, PlaceId)>,
}

pub(crate) struct Row {
    pub(crate) name: String,
    /// The spans of one lane are in order, and do not overlap.
    pub(crate) lanes: Vec<Vec<Span>>,
}

/// What one transition adds to the critical path.
pub(crate) struct Share {
    pub(crate) transition: TransitionId,
    pub(crate) firings: usize,
    pub(crate) takes: Time,
    /// The part of that for which each place froze it.
    pub(crate) frozen: Vec<(PlaceId, Time)>,
}

pub(crate) struct Gantt {
    pub(crate) kind: Option<WitnessKind>,
    pub(crate) rows: Vec<Row>,
    /// The date from which the chart is whole.
    pub(crate) shown_from: Time,
    /// When the watch starts, and the firing that starts it.
    pub(crate) start: (Time, Option<TransitionId>),
    pub(crate) end: (Time, Option<TransitionId>),
    pub(crate) measured: Time,
    /// The largest first.
    pub(crate) shares: Vec<Share>,
}

/// A run with what is known of each firing. Moments are counted in firings, so that 0 is its start.
struct History<'a> {
    net: &'a Net,
    run: &'a [(TransitionId, Time)],
    activities: Vec<Activity>,
    unfinished: Vec<(TransitionId, Activity)>,
    is_critical: Vec<bool>,
    shown_from: Time,
}

/// Tokens that came to a place together.
#[derive(Clone, Copy)]
struct Batch {
    count: u64,
    since: Time,
    lane: Option<usize>,
}

impl History<'_> {
    fn date(&self, moment: usize) -> Time {
        moment.min(self.run.len()).checked_sub(1).map_or(Time::ZERO, |step| self.run[step].1)
    }

    fn span(&self, doing: Doing, activity: &Activity, moment: usize) -> Span {
        let mut freezes: Vec<_> = (activity.freezes.iter())
            .map(|(span, place)| (self.date(span.start), self.date(span.end), *place))
            .collect();
        freezes.retain(|freeze| freeze.0 < freeze.1);
        Span { doing, from: self.date(activity.enabled), to: self.date(moment), freezes }
    }

    fn row(&self, track: &Track) -> Row {
        let net = self.net;
        let mut row = Row { name: track.name.clone(), lanes: Vec::new() };
        let mut queues: foldhash::HashMap<PlaceId, VecDeque<Batch>> = (track.places.iter())
            .map(|&p| (p, Batch { count: net[p].tokens(), since: Time::ZERO, lane: None }))
            .map(|(p, batch)| (p, VecDeque::from_iter((batch.count > 0).then_some(batch))))
            .collect();
        let fired =
            self.run.iter().zip(&self.activities).enumerate().map(|(step, (firing, own))| {
                let doing =
                    Doing::Firing { transition: firing.0, is_critical: self.is_critical[step] };
                (firing.0, doing, own, step + 1)
            });
        let unfinished =
            self.unfinished.iter().map(|(t, own)| (*t, Doing::Unfinished(*t), own, self.run.len()));
        for (transition, doing, activity, moment) in fired.chain(unfinished) {
            if track.transitions.binary_search(&transition).is_err() {
                continue;
            }
            let mut span = self.span(doing, activity, moment);
            let mut last_come = None;
            for arc in net[transition].arcs_of(ArcKind::Input) {
                if let Some(batch) =
                    queues.get_mut(&arc.place()).and_then(|q| take(q, arc.weight()))
                    && last_come.is_none_or(|(_, other): (_, Batch)| other.since < batch.since)
                {
                    last_come = Some((arc.place(), batch));
                }
            }
            let is_fired = matches!(doing, Doing::Firing { .. });
            let is_source = net[transition].arcs_of(ArcKind::Input).next().is_none();
            let fills = net[transition].arcs_of(ArcKind::Output).next().is_some();
            if is_source && fills {
                span.doing = Doing::Release(transition);
                span.from = span.to;
                span.freezes.clear();
            }
            let is_under_way = |place: &PlaceId| net[*place].tokens() == 0;
            let mut lane = last_come.filter(|own| is_under_way(&own.0)).and_then(|own| own.1.lane);
            if is_fired || (span.from < span.to && last_come.is_some()) {
                let wait = last_come.and_then(|(place, batch)| self.wait(place, batch, span.from));
                // A job keeps its lane until its token is idle again.
                let jobs = queues.iter().filter(|own| is_under_way(own.0)).flat_map(|own| own.1);
                let is_kept = |lane: usize| jobs.clone().any(|job| job.lane == Some(lane));
                lane = self.put(&mut row, lane, is_kept, wait.into_iter().chain([span]).collect());
            }
            for arc in net[transition].arcs().iter().filter(|_| is_fired) {
                match (arc.kind(), queues.get_mut(&arc.place())) {
                    (ArcKind::Output, Some(queue)) => {
                        queue.push_back(Batch {
                            count: arc.weight(),
                            since: self.date(moment),
                            lane,
                        });
                    }
                    (ArcKind::Reset, Some(queue)) => queue.clear(),
                    _ => {}
                }
            }
        }
        for &place in &track.places {
            let is_taken = net.users_of(place, ArcKind::Input).next().is_some();
            if let Some(&batch) = queues[&place].front()
                && is_taken
                && let Some(wait) = self.wait(place, batch, self.date(usize::MAX))
            {
                self.put(&mut row, batch.lane, |_| false, vec![wait]);
            }
        }
        row
    }

    /// Tokens in a place that is marked at the start are idle, and not waiting.
    fn wait(&self, place: PlaceId, batch: Batch, until: Time) -> Option<Span> {
        let doing = Doing::Waiting(place);
        (self.net[place].tokens() == 0 && batch.since < until).then(|| Span {
            doing,
            from: batch.since,
            to: until,
            freezes: Vec::new(),
        })
    }

    /// Puts spans that follow each other into the preferred lane if it is free, or else into the first
    /// that is free and not kept.
    fn put(
        &self,
        row: &mut Row,
        preferred: Option<usize>,
        is_kept: impl Fn(usize) -> bool,
        mut spans: Vec<Span>,
    ) -> Option<usize> {
        spans.retain(|span| span.to >= self.shown_from);
        let from = spans.first()?.from;
        let is_free = |lane: &usize| {
            row.lanes.get(*lane).and_then(|own| own.last()).is_none_or(|last| last.to <= from)
        };
        let lane =
            preferred.into_iter().chain((0..).filter(|&lane| !is_kept(lane))).find(is_free)?;
        row.lanes.resize(row.lanes.len().max(lane + 1), Vec::new());
        row.lanes[lane].extend(spans);
        Some(lane)
    }

    /// A row for each transition that takes time, as in the chart of a project.
    fn split(&self, row: Row) -> Vec<Row> {
        let mut spans: Vec<Span> = row.lanes.into_iter().flatten().collect();
        spans.sort_by_key(|span| (span.from, span.to));
        let mut rows = Vec::new();
        let mut numbers = foldhash::HashMap::default();
        for span in spans {
            let transition = match span.doing {
                Doing::Release(transition) => transition,
                Doing::Firing { transition, .. } | Doing::Unfinished(transition)
                    if span.from < span.to =>
                {
                    transition
                }
                _ => continue,
            };
            let number = *numbers.entry(transition).or_insert_with(|| {
                rows.push(Row { name: self.net[transition].name().to_owned(), lanes: Vec::new() });
                rows.len() - 1
            });
            self.put(&mut rows[number], None, |_| false, vec![span]);
        }
        rows
    }

    fn shares(&self, start: usize) -> Result<Vec<Share>> {
        let mut shares = Vec::new();
        let begin = self.date(start);
        let mut numbers = foldhash::HashMap::default();
        for step in (0..self.run.len()).filter(|&step| self.is_critical[step]) {
            let transition = self.run[step].0;
            let span = self.span(Doing::Unfinished(transition), &self.activities[step], step + 1);
            let number = *numbers.entry(transition).or_insert_with(|| {
                shares.push(Share {
                    transition,
                    firings: 0,
                    takes: Time::ZERO,
                    frozen: Vec::new(),
                });
                shares.len() - 1
            });
            let share = &mut shares[number];
            share.firings += 1;
            share.takes = share.takes.plus(span.to.minus(span.from.max(begin))?)?;
            for (from, to, place) in span.freezes.into_iter().filter(|freeze| freeze.1 > begin) {
                let length = to.minus(from.max(begin))?;
                match share.frozen.iter_mut().find(|own| own.0 == place) {
                    Some(own) => own.1 = own.1.plus(length)?,
                    None => share.frozen.push((place, length)),
                }
            }
        }
        shares.retain(|share| share.takes > Time::ZERO);
        shares.sort_by_key(|share| std::cmp::Reverse(share.takes));
        Ok(shares)
    }
}

/// Takes tokens first in first out, and gives the batch of the last.
fn take(queue: &mut VecDeque<Batch>, mut count: u64) -> Option<Batch> {
    loop {
        let batch = queue.pop_front()?;
        if batch.count > count {
            queue.push_front(Batch { count: batch.count - count, ..batch });
        }
        if batch.count >= count {
            return Some(batch);
        }
        count -= batch.count;
    }
}

impl Gantt {
    pub(crate) fn of_witness(net: &Net, witness: &Witness, limits: &Limits) -> Result<Self> {
        // What a cycle time measures is one round of the loop.
        let is_cycle = matches!(witness.kind(), WitnessKind::Fastest | WitnessKind::Slowest);
        let round = witness.repeat().as_ref().filter(|_| is_cycle);
        let start = round.map_or(witness.firings_before_watch(), |round| round.start);
        Ok(Self { kind: Some(witness.kind()), ..Self::of_run(net, witness.run(), start, limits)? })
    }

    /// `start` is the number of firings before the watch starts.
    pub(crate) fn of_run(
        net: &Net,
        run: &[(TransitionId, Time)],
        start: usize,
        limits: &Limits,
    ) -> Result<Self> {
        let (activities, unfinished) = net.activities(run.iter().map(|step| step.0))?;
        let mut is_critical = vec![false; run.len()];
        let mut moment = run.len();
        while moment > start {
            is_critical[moment - 1] = true;
            moment = activities[moment - 1].enabled;
        }
        let mut history =
            History { net, run, activities, unfinished, is_critical, shown_from: Time::ZERO };
        let begin = history.date(start);
        let end = history.date(run.len());
        let measured = end.minus(begin)?;
        // What led up to the start matters about as far back as the measure is long.
        if measured > Time::ZERO && begin > measured {
            history.shown_from = begin.minus(measured.over(2.into())?)?;
        }
        history.shown_from =
            history.shown_from.max(history.date(run.len().saturating_sub(MAX_FIRINGS)));
        let mut rows = Vec::new();
        for track in tracks::tracks(net, limits)? {
            limits.check()?;
            let mut row = history.row(&track);
            row.lanes.retain(|lane| !lane.is_empty());
            let tokens = track.places.iter().map(|&p| net[p].tokens()).max().unwrap_or(0);
            if track.role != Role::Shared
                && row.lanes.len() as u64 > tokens.max(MAX_TASK_LANES as u64)
            {
                rows.extend(history.split(row));
            } else if !row.lanes.is_empty() {
                rows.push(row);
            }
        }
        Ok(Self {
            kind: None,
            rows,
            shown_from: history.shown_from,
            start: (begin, start.checked_sub(1).map(|step| run[step].0)),
            end: (end, run.last().map(|step| step.0)),
            measured,
            shares: history.shares(start)?,
        })
    }
}
