//! A latest date for each firing of a net with shared resources.
//!
//! A robot serves ten stations, so a request for it may wait for nine moves. But a request that is as late as it
//! can be has often missed most of them: the moves that refill the stations behind it had to follow its last
//! firing at once, and the next ones need this firing first. So a rival only counts if its own latest date
//! lets it be under way at the latest date of the request.
//!
//! The dates depend on each other. They start at 0 and rise until none has to, which makes all of them bounds.

use super::contention::{Request, Rivalry};
use super::{Event, MarkedGraph};
use crate::limits::Work;
use crate::net::TransitionId;
use crate::paths::{ENDLESS, NodeId, extend};
use crate::time::{Scale, Side};
use crate::{Limits, Result, Stop, Time};

/// Dates are counted in this many parts of a tick, so that a period can be a fraction with a small denominator.
const PARTS: i128 = 60;
/// A date that still rises after this many sweeps, and one more for each transition, is taken to have no bound.
const PATIENCE: usize = 100;
/// The work of looking up one input or one rival.
const LOOKUP_WORK: Work = 15;
/// An unfolding goes at most this many firings beyond those that are asked for, to date their rivals.
const MAX_MARGIN: u64 = 64;
/// The most firings of all transitions together in an unfolding.
const MAX_EVENTS: u64 = 200_000;

/// A [`Rivalry`] in parts of a tick. Each piece of work has its giver, its lead and its delay.
struct Wait {
    asking: i128,
    work: Vec<(NodeId, Option<i128>, i128)>,
}

/// What delays a transition beyond its inputs. It is all empty unless the transition is a request.
#[derive(Default)]
struct Rule {
    standing: Option<Wait>,
    handovers: Vec<(TransitionId, TransitionId)>,
    busy: Option<Wait>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Latest {
    date: i128,
    /// By this date the firing, and the requests that hand over to it, have all their other inputs.
    supplied: i128,
}

impl Latest {
    const ORIGIN: Self = Self { date: 0, supplied: 0 };
    const UNKNOWN: Self = Self { date: ENDLESS, supplied: ENDLESS };
}

/// Latest dates of the firings that follow an origin.
pub(crate) struct LatestSchedule {
    scale: Scale,
    /// The number of the last firing of each transition that is sure to have come by the origin. There is
    /// none if the transition can be any number of firings behind.
    done: Vec<Option<i128>>,
    /// A row for the next firing of each transition, one for the firing after that, and so on.
    rows: Vec<Vec<Latest>>,
    /// If there is a period, there is just one row, and each further firing comes that much later.
    period: Option<i128>,
}

impl LatestSchedule {
    fn at(&self, node: NodeId, firing: i128) -> Latest {
        let Some(done) = self.done[node] else { return Latest::UNKNOWN };
        let row = firing - done - 1;
        if let Some(period) = self.period {
            let shifted = |date: i128| match date {
                ENDLESS => ENDLESS,
                date => date.saturating_add(period.saturating_mul(row)),
            };
            let first = self.rows[0][node];
            Latest { date: shifted(first.date), supplied: shifted(first.supplied) }
        } else if row < 0 {
            Latest::ORIGIN
        } else if row < self.rows.len() as i128 {
            self.rows[row as usize][node]
        } else {
            Latest::UNKNOWN
        }
    }

    /// No run dies or passes this date without the firing, provided that the tokens of the graph allow it.
    pub(crate) fn latest(&self, (transition, firing): Event) -> Result<Option<Time>> {
        match self.at(transition.index(), firing.into()).date {
            ENDLESS => Ok(None),
            parts => self.scale.time(parts).map(Some),
        }
    }

    /// The latest end of a wait that is under way by `start`. Each piece of work delays it only up to its own
    /// latest end, so the worst order is that of those ends.
    fn end_of(&self, wait: &Wait, firing: i128, start: i128) -> Result<i128> {
        let mut pending = Vec::new();
        for &(give, lead, delay) in &wait.work {
            let over = lead.map_or(ENDLESS, |lead| self.at(give, firing + lead).date);
            if over > start {
                pending.push((over, delay));
            }
        }
        pending.sort_unstable();
        let mut end = start;
        for (over, delay) in pending {
            end = extend(end, delay)?.min(over);
        }
        extend(end, wait.asking)
    }
}

/// Makes latest schedules for one net.
pub(crate) struct Scheduler<'g, 'a> {
    /// The skeleton of the net in which each request waits longest.
    graph: &'g MarkedGraph<'a>,
    scale: Scale,
    upper_bounds: Vec<i128>,
    rules: Vec<Rule>,
    /// How many firings ahead of a request its rivals can be.
    lead: u64,
    /// The work of one sweep over one row.
    row_work: Work,
    /// It stops with [`Stop::Work`] once this is used up.
    pub(crate) work_left: Work,
    limits: Limits,
}

impl<'g, 'a> Scheduler<'g, 'a> {
    pub(crate) fn new(
        graph: &'g MarkedGraph<'a>,
        requests: Vec<Request>,
        work: Work,
        limits: &Limits,
    ) -> Result<Self> {
        let scale = graph.scale.split(PARTS)?;
        let mut upper_bounds = graph.delays(Side::Latest)?;
        for bound in upper_bounds.iter_mut().filter(|bound| **bound != ENDLESS) {
            *bound = crate::paths::finite(bound.checked_mul(PARTS))?;
        }
        let mut rules: Vec<Rule> = upper_bounds.iter().map(|_| Rule::default()).collect();
        let (mut lookups, mut lead) = (graph.size(), 0);
        let mut in_parts = |rivalry: Rivalry| -> Result<Wait> {
            let mut work = Vec::new();
            for own in rivalry.work {
                lead = lead.max(own.lead.unwrap_or(0));
                work.push((own.give.index(), own.lead, scale.ticks_above(own.delay)?));
            }
            lookups += work.len();
            Ok(Wait { asking: scale.ticks_above(rivalry.asking)?, work })
        };
        for request in requests {
            rules[request.transition.index()] = Rule {
                standing: Some(in_parts(request.standing)?),
                handovers: request.handovers,
                busy: request.busy.map(&mut in_parts).transpose()?,
            };
        }
        Ok(Self {
            graph,
            scale,
            upper_bounds,
            rules,
            lead: u64::try_from(lead).unwrap_or(u64::MAX),
            row_work: LOOKUP_WORK * lookups as Work,
            work_left: work,
            limits: limits.clone(),
        })
    }

    /// Periods are rounded up to a multiple of this.
    pub(crate) fn resolution(&self) -> Scale {
        self.scale
    }

    /// The least date for a firing that the other dates justify.
    fn justified(&self, schedule: &LatestSchedule, node: NodeId, firing: i128) -> Result<Latest> {
        // Without an upper bound in the graph, it may be held up by something other than its rivals.
        if self.upper_bounds[node] == ENDLESS {
            return Ok(Latest::UNKNOWN);
        }
        let (inputs, rule) = (&self.graph.inputs, &self.rules[node]);
        // Initial tokens, and those of firings that are done, are there at the origin.
        let (mut ready, mut supplied) = (0, 0);
        for edge in inputs.out(node) {
            let (source, earlier) = (inputs.target(edge), firing - i128::from(inputs.label(edge)));
            if self.graph.firings[source] == 0 {
                continue;
            }
            let arrival = schedule.at(source, earlier).date;
            ready = ready.max(arrival);
            supplied =
                supplied.max(match rule.handovers.iter().find(|own| own.0.index() == source) {
                    Some(&(_, take)) => schedule.at(take.index(), earlier).supplied,
                    None => arrival,
                });
        }
        let mut date = extend(ready, self.upper_bounds[node])?;
        for (wait, start) in [(&rule.standing, ready), (&rule.busy, supplied)] {
            if let Some(wait) = wait {
                date = date.min(schedule.end_of(wait, firing, start)?);
            }
        }
        Ok(Latest { date, supplied })
    }

    /// Raises the dates from 0 until each is justified by the others.
    fn settle(
        &mut self,
        done: Vec<Option<i128>>,
        rows: usize,
        period: Option<i128>,
    ) -> Result<LatestSchedule> {
        // In this order each firing of a row comes after those of the same row that it needs.
        let mut order: Vec<(i128, NodeId)> = Vec::new();
        for &node in self.graph.order.iter().filter(|&&node| self.graph.firings[node] > 0) {
            order.extend(done[node].map(|done| (done, node)));
        }
        order.sort_by_key(|entry| entry.0);
        let rows = vec![vec![Latest::ORIGIN; done.len()]; rows];
        let mut schedule = LatestSchedule { scale: self.scale, done, rows, period };
        for sweep in 0.. {
            let mut has_risen = false;
            for row in 0..schedule.rows.len() {
                self.work_left = self.work_left.checked_sub(self.row_work).ok_or(Stop::Work)?;
                for &(done, node) in &order {
                    let needed = self.justified(&schedule, node, done + 1 + row as i128)?;
                    let known = &mut schedule.rows[row][node];
                    if needed.date > known.date || needed.supplied > known.supplied {
                        let is_patient = sweep < PATIENCE + order.len();
                        *known = if is_patient { needed } else { Latest::UNKNOWN };
                        has_risen = true;
                    }
                }
            }
            self.limits.check()?;
            if !has_risen {
                break;
            }
        }
        Ok(schedule)
    }

    /// Dates from the start of a run, with the firings of each transition a positive period apart. A transition
    /// that cannot be shown to keep that pace has none.
    pub(crate) fn periodic(&mut self, period: Time) -> Result<LatestSchedule> {
        let period = self.scale.ticks_above(period)?.max(1);
        self.settle(vec![Some(0); self.rules.len()], 1, Some(period))
    }

    fn unfolded(
        &mut self,
        done: Vec<Option<i128>>,
        firings: u64,
    ) -> Result<Option<LatestSchedule>> {
        let rows = firings.saturating_add(self.lead.saturating_mul(2).min(MAX_MARGIN) + 2);
        if rows.saturating_mul(done.len() as u64) > MAX_EVENTS {
            return Ok(None);
        }
        self.settle(done, rows as usize, None).map(Some)
    }

    /// Dates from the start of a run for so many firings of each transition, unless they are too many.
    pub(crate) fn first(&mut self, firings: u64) -> Result<Option<LatestSchedule>> {
        self.unfolded(vec![Some(0); self.rules.len()], firings)
    }

    /// The longest time from any firing of `from` to the firing of `to` whose number is greater by `ahead`.
    pub(crate) fn lag(
        &mut self,
        from: TransitionId,
        to: TransitionId,
        ahead: u64,
    ) -> Result<Option<Time>> {
        // The firing of `from` is the origin, and has the number 0.
        let behind = self.graph.token_distances(from, Side::Earliest);
        let Some(in_flight) = behind[to.index()] else { return Ok(None) };
        let done = behind.iter().map(|tokens| tokens.map(|tokens| -i128::from(tokens))).collect();
        match self.unfolded(done, in_flight.saturating_add(ahead))? {
            Some(schedule) => schedule.latest((to, ahead)),
            None => Ok(None),
        }
    }
}
