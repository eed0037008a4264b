//! Bounds on the age and the reaction of a chain, from periods, offsets and responses.
//!
//! A job that reads at some date gets a value at least as new as that of the last job before it which
//! has surely written by then. With a period of 10 and a response of 3, that job arrived less than 13
//! earlier. Where flows share a clock, their dates say which job it is. `papers/systems.md` has the proofs.

use std::ops::Range;

use num_integer::Integer;

use super::chain::{Chain, Latency};
use super::strategy::{Fine, MOMENTS, fine, nearest_tick};
use super::ticks::{Period, Timing};
use super::{FlowId, Policy, System};
use crate::time::{End, Side};
use crate::{Limits, Result, Time};

/// The most jobs that are tried for the flows of one segment.
const BUDGET: usize = 1_000_000;
/// A difference of two clock starts on which nothing is known.
const FREE: Fine = 1 << 110;

/// What is proved of the response of a flow. An open upper end is a moment less than its ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Response {
    least: Fine,
    most: Option<Fine>,
}

impl Timing {
    /// The ends of a response, rounded outwards to whole ticks.
    pub(crate) fn response(&self, least: Time, most: End) -> Result<Response> {
        let least = least.over(self.scale.tick())?.floor() * MOMENTS;
        let Some(value) = most.value() else { return Ok(Response { least, most: None }) };
        let ticks = value.over(self.scale.tick())?;
        let is_open = most.is_open() || !ticks.is_whole();
        Ok(Response { least, most: Some(ticks.ceil() * MOMENTS - Fine::from(is_open)) })
    }
}

/// One flow of a chain. Its times count from the arrival of a job.
struct Stage {
    /// Its period, if that is fixed and its jobs write in order.
    period: Option<Period>,
    latest_read: Fine,
    earliest_write: Fine,
    latest_write: Option<Fine>,
    /// The least time from its read to its write.
    transit: Fine,
    /// From this time on, a job of the next flow surely sees what it has written.
    visible: Option<Fine>,
    /// The longest time from its arrival to that of the job whose write surely replaces its own.
    succession: Option<Fine>,
}

/// The dates at which some clocks start, each with a time by which it can be moved without any effect.
pub(super) type Phases = Vec<(usize, Fine, Fine)>;

/// One end of the age of consecutive flows whose clocks no other flow of the chain has.
struct Segment {
    /// The time from the arrival of its first job to that of its last.
    span: Fine,
    /// Clock starts that give this span with the first job arriving at date 0.
    phases: Phases,
    stages: Range<usize>,
}

/// What every run obeys, and the clock starts that would attain it.
pub(crate) struct ChainBounds {
    /// It holds of both latencies.
    pub(crate) least: Fine,
    /// For each latency.
    pub(crate) most: [Option<Fine>; 2],
    /// Whether runs attain or approach all three, because the clocks alone fix every read and write.
    pub(crate) is_exact: bool,
    /// For each latency, whether a sporadic flow can make it as long as it likes.
    pub(crate) is_unbounded: [bool; 2],
    /// For each side.
    pub(super) phases: [Phases; 2],
}

/// A time without its moments.
fn whole(time: Fine) -> Fine {
    nearest_tick(time) * MOMENTS
}

impl System {
    /// Whether every job of `writer` that has been released has ended when one of `reader` starts.
    fn goes_before(&self, writer: FlowId, reader: FlowId) -> bool {
        let first = &self[reader].steps[0];
        let Some(on) = first.on.filter(|_| first.with.is_none()) else { return false };
        let is_above = |step: &super::Step| step.on == Some(on) && step.priority > first.priority;
        self[on].policy.has_priorities()
            && self[on].count == 1
            && self[reader].logical_time.is_none()
            && self[writer].steps.iter().all(is_above)
    }

    /// Whether the jobs of a flow always end in the order of their arrival.
    pub(crate) fn keeps_order(&self, flow: FlowId) -> bool {
        self[flow].steps.iter().all(|step| {
            step.on.is_some_and(|on| self[on].count == 1 && self[on].policy != Policy::Any)
        })
    }
}

impl Stage {
    fn new(
        system: &System,
        timing: &Timing,
        flow: FlowId,
        reader: Option<FlowId>,
        response: Response,
    ) -> Self {
        let period = timing.periods[flow.index()];
        let longest_gap = period.and_then(|period| period.most).map(fine);
        let reads_at_once = reader.is_some_and(|reader| system[reader].reads_among_events());
        if let Some(duration) = timing.logical_times[flow.index()].map(fine) {
            return Self {
                period: period.filter(Period::is_fixed),
                latest_read: 0,
                earliest_write: duration,
                latest_write: Some(duration),
                transit: duration,
                visible: Some(duration),
                succession: longest_gap,
            };
        }
        let times = &timing.steps[flow.index()];
        let spread = response.most.map(|most| whole(most) - response.least);
        let is_in_order = period.is_some_and(|period| {
            system.keeps_order(flow) || spread.is_some_and(|spread| spread < fine(period.least))
        });
        // A write can come after a read of the same date, if it needs a unit first or the read does not wait.
        let may_be_missed = reads_at_once || times[times.len() - 1].most == 0;
        let mut visible =
            response.most.map(|most| if may_be_missed { most + 1 } else { whole(most) });
        if let Some((period, reader)) = period.zip(reader)
            && is_in_order
            && system.goes_before(flow, reader)
        {
            visible = Some(fine(period.jitter));
        }
        let work = fine(times.iter().map(|time| time.most).sum());
        Self {
            period: period.filter(|period| period.is_fixed() && is_in_order && spread.is_some()),
            latest_read: response.most.map_or(FREE, |most| whole(most) - work),
            earliest_write: response.least,
            latest_write: response.most,
            transit: fine(times.iter().map(|time| time.least).sum()),
            visible,
            succession: match period {
                Some(_) if is_in_order => longest_gap,
                Some(_) => longest_gap.zip(spread).map(|(gap, spread)| gap + spread),
                // The pallet comes back at once.
                None => response.most.map(whole),
            },
        }
    }
}

/// Upper bounds on the differences between the starts of some clocks, closed under addition.
#[derive(Clone)]
struct Differences(Vec<Vec<Fine>>);

impl Differences {
    fn new(clocks: usize) -> Self {
        let row =
            |own: usize| (0..clocks).map(|other| if own == other { 0 } else { FREE }).collect();
        Self((0..clocks).map(row).collect())
    }

    /// Adds that `later` starts at most `most` after `earlier`, which has to be possible.
    fn limit(&mut self, later: usize, earlier: usize, most: Fine) {
        let onwards = self.0[earlier].clone();
        for row in &mut self.0 {
            let before = row[later];
            for (entry, &after) in row.iter_mut().zip(&onwards) {
                if before < FREE && after < FREE {
                    *entry = (*entry).min(before + most + after);
                }
            }
        }
    }
}

/// Tries the jobs that a value can go through, from the last flow of a segment back to its first.
struct Backtracking<'s> {
    stages: &'s [Stage],
    /// For each stage, its period and the number of its clock within the segment.
    periods: Vec<(Period, usize)>,
    /// For each of those clocks, the common multiple of its periods.
    hyperperiods: Vec<Fine>,
    side: Side,
    budget: usize,
    /// The greatest span, negated for the earliest side, and the clock starts that give it.
    best: Option<(Fine, Vec<Fine>)>,
}

impl Backtracking<'_> {
    /// The job of `stage` arrives `date` after its clock starts, and that of the last stage `last` after its own.
    fn visit(&mut self, stage: usize, date: Fine, last: Fine, known: &Differences) -> Option<()> {
        self.budget = self.budget.checked_sub(known.0.len())?;
        let clock = self.periods[stage].1;
        let Some(before) = stage.checked_sub(1) else {
            self.offer(date, last, known);
            return Some(());
        };
        // The writer is the last job that arrives by this time after the reader's clock starts.
        let cutoff = date
            + match self.side {
                Side::Earliest => {
                    self.stages[stage].latest_read - self.stages[before].earliest_write
                }
                Side::Latest => -self.stages[before].visible?,
            };
        let (period, own) = self.periods[before];
        let [length, offset] = [period.least, period.offset].map(fine);
        // Moving a clock by its hyperperiod changes nothing, so one that is still free needs no more jobs.
        let jobs = if known.0[own][clock] == FREE {
            0..=self.hyperperiods[own] / length - 1
        } else {
            let job = |lead: Fine| Integer::div_floor(&(cutoff - lead - offset), &length);
            job(known.0[own][clock] + 1)..=job(-known.0[clock][own] - 1)
        };
        for job in jobs {
            let arrival = offset + job * length;
            // A cutoff with a moment is a strict bound, and the bound of the next job is strict otherwise.
            let by = cutoff - arrival;
            let after = if by == whole(by) { length - by - 1 } else { length - whole(by) };
            if by + known.0[clock][own] >= 0 && after + known.0[own][clock] >= 0 {
                let mut next = known.clone();
                next.limit(own, clock, by);
                next.limit(clock, own, after);
                self.visit(before, arrival, last, &next)?;
            }
        }
        Some(())
    }

    /// Keeps the jobs that were picked if they give the most extreme span so far.
    fn offer(&mut self, first: Fine, last: Fine, known: &Differences) {
        let ends = [self.periods[0].1, self.periods[self.periods.len() - 1].1];
        let ([earlier, later], sign) = self.side.pick(([ends[1], ends[0]], -1), (ends, 1));
        let span = known.0[later][earlier] + sign * (last - first);
        if self.best.as_ref().is_none_or(|best| span > best.0) {
            // Every clock starts as long after the earlier one as it may.
            let origin = known.0[ends[0]][earlier] + first;
            self.best = Some((span, known.0.iter().map(|row| row[earlier] - origin).collect()));
        }
    }
}

impl Segment {
    /// There is none if it has too many jobs to try. Every stage must have a period.
    fn new(all: &[Stage], range: Range<usize>, side: Side) -> Option<Self> {
        let stages = &all[range.clone()];
        let mut clocks = Vec::new();
        let mut search = Backtracking {
            stages,
            periods: Vec::new(),
            hyperperiods: Vec::new(),
            side,
            budget: BUDGET,
            best: None,
        };
        for stage in stages {
            let period = stage.period?;
            let own =
                clocks.iter().position(|&clock| clock == period.clock).unwrap_or(clocks.len());
            if own == clocks.len() {
                clocks.push(period.clock);
                search.hyperperiods.push(fine(period.least));
            }
            let common = &mut search.hyperperiods[own];
            let factor = fine(period.least) / common.gcd(&fine(period.least));
            *common = common.checked_mul(factor).filter(|&common| common < FREE >> 16)?;
            search.periods.push((period, own));
        }
        let (period, own) = search.periods[stages.len() - 1];
        for job in 0..search.hyperperiods[own] / fine(period.least) {
            let arrival = fine(period.offset) + job * fine(period.least);
            search.visit(stages.len() - 1, arrival, arrival, &Differences::new(clocks.len()))?;
        }
        let (span, starts) = search.best?;
        let phase = |own: usize| (clocks[own], starts[own], search.hyperperiods[own]);
        Some(Self {
            span: side.pick(-span, span),
            phases: (0..clocks.len()).map(phase).collect(),
            stages: range,
        })
    }

    /// Cuts a chain wherever no clock has flows on both sides. Returns the segments, and whether all could be worked out.
    fn all(stages: &[Stage], limits: &Limits, side: Side) -> (Vec<Self>, bool) {
        let clock = |stage: usize| stages[stage].period.map(|period| period.clock);
        let mut segments = Vec::new();
        let mut is_whole = true;
        let mut first = 0;
        while first < stages.len() {
            let reach =
                (first..stages.len()).find(|&own| clock(own).is_none()).unwrap_or(stages.len());
            let mut end = first + 1;
            while (end..reach).any(|later| (first..end).any(|own| clock(own) == clock(later))) {
                end += 1;
            }
            // A shorter segment ignores what its clocks have to do with the flows after it.
            let longest = if limits.check().is_ok() { end } else { first + 1 };
            let lengths = std::iter::successors(Some(longest - first), |&length| {
                (length > 1).then_some(length / 2)
            });
            let found = lengths
                .map(|length| first + length)
                .find_map(|end| Self::new(stages, first..end, side));
            let segment =
                found.unwrap_or(Self { span: 0, phases: Vec::new(), stages: first..first + 1 });
            is_whole &= segment.stages.end == end && !segment.phases.is_empty();
            first = segment.stages.end;
            segments.push(segment);
        }
        (segments, is_whole)
    }

    /// Adds its clock starts to those of a chain, with its first job arriving at `date`.
    fn place(&self, date: Fine, phases: &mut Phases) {
        phases.extend(
            self.phases.iter().map(|&(clock, start, repeat)| (clock, start + date, repeat)),
        );
    }
}

impl ChainBounds {
    /// `responses` has one entry for each flow of the chain.
    pub(crate) fn new(
        system: &System,
        timing: &Timing,
        chain: &Chain,
        responses: &[Response],
        limits: &Limits,
    ) -> Self {
        let mut stages = Vec::new();
        for (position, &flow) in chain.through.iter().enumerate() {
            let reader = chain.through.get(position + 1).copied();
            stages.push(Stage::new(system, timing, flow, reader, responses[position]));
        }
        let mut phases = [Vec::new(), Vec::new()];
        let (quickest, is_least_whole) = Segment::all(&stages, limits, Side::Earliest);
        let mut least = 0;
        let mut date = 0;
        for segment in &quickest {
            let own = &stages[segment.stages.clone()];
            let write = segment.span + own[own.len() - 1].earliest_write;
            least += (write - own[0].latest_read).max(own.iter().map(|stage| stage.transit).sum());
            segment.place(date, &mut phases[Side::Earliest as usize]);
            date += write;
        }
        let (slowest, is_most_whole) = Segment::all(&stages, limits, Side::Latest);
        let mut arrival = Some(0);
        for segment in &slowest {
            let Some(date) = arrival else { break };
            segment.place(date, &mut phases[Side::Latest as usize]);
            arrival = Some(date + segment.span);
            if segment.stages.end < stages.len() {
                // The next segment reads just before the value is surely replaced.
                let last = &stages[segment.stages.end - 1];
                let stale =
                    last.succession.zip(last.visible).map(|(gap, visible)| gap + visible - 1);
                arrival = stale.map(|stale| date + segment.span + stale);
            }
        }
        let last = &stages[stages.len() - 1];
        let age = arrival.zip(last.latest_write).map(|(arrival, write)| arrival + write);
        let reaction = age.zip(last.succession).map(|(age, gap)| age + gap);
        let is_sporadic =
            |flow: &FlowId| timing.periods[flow.index()].is_some_and(|own| own.most.is_none());
        let goes_on = stages.iter().all(|stage| stage.latest_write.is_some());
        let is_unbounded = Latency::BOTH.map(|latency| {
            let writers = chain.through.len() - usize::from(latency == Latency::Age);
            goes_on && chain.through[..writers].iter().any(is_sporadic)
        });
        let is_logical = chain.through.iter().all(|&flow| system[flow].logical_time.is_some());
        Self {
            least,
            most: [age, reaction],
            is_exact: is_logical && is_least_whole && is_most_whole,
            is_unbounded,
            phases,
        }
    }
}
