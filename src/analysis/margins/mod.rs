//! How far the upper bound of each step or transition may grow before a requirement fails.
//!
//! Each margin is a bisection whose probes only ask for verdicts. All margins take one probe in turn, so a
//! timeout leaves each with what it has. Those that stay open get further rounds with more work for each probe.

mod bisection;
mod subjects;

use getset::{CopyGetters, Getters};

use bisection::{Bisection, Steps};
pub use subjects::{margins, net_margins};

use crate::limits::{MILLISECOND, Work};
use crate::net::TransitionId;
use crate::system::FlowId;
use crate::time::End;
use crate::{ErrorKind, Interval, Limits, Result, Stop, Time};

const FIRST_PROBE: Work = 5 * MILLISECOND;
/// The work of all undecided probes for each class that the limits allow: about 20 seconds by default.
const WORK_PER_CLASS: Work = 1000;
/// No increase is tried beyond this many times the greatest time of the model and its requirements.
const CEILING: u64 = 100;

/// What has a margin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timed {
    /// A step of a flow, counted from 0.
    Step(FlowId, usize),
    /// A transition.
    Transition(TransitionId),
}

/// How far one upper bound may grow, while all the others stay as they are.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Margin {
    /// The step or the transition.
    #[getset(get_copy = "pub")]
    of: Timed,
    /// Its name, which no other margin has.
    #[getset(get = "pub")]
    name: String,
    /// Its time as it is now.
    #[getset(get_copy = "pub")]
    time: Interval,
    /// An increase with which every requirement is proved to be met. If one fails already, this is
    /// the negative cut that repairs it. There is none if no cut is known to do so.
    #[getset(get_copy = "pub")]
    safe: Option<Time>,
    /// An increase with which a requirement fails.
    #[getset(get_copy = "pub")]
    failing: Option<Time>,
    /// That requirement, in words.
    #[getset(get = "pub")]
    requirement: Option<String>,
    /// Whether the two are within 1% of the upper bound, or no cut can help, or a hundred times the greatest time of the model is safe.
    #[getset(get_copy = "pub")]
    is_closed: bool,
}

/// The answer of [`margins`] and [`net_margins`].
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Margins {
    /// The least safe increase comes first, and those without any come last.
    #[getset(get = "pub")]
    margins: Vec<Margin>,
    /// The limit that left some of them open.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
}

/// A system or a net, with its requirements.
trait Subject: Sync {
    /// The verdict of each requirement when one thing takes this time. Those that are `proved` need no
    /// work, and nor does any once one is missed.
    fn verdicts(
        &self,
        of: Timed,
        time: Interval,
        proved: &[bool],
        work: Work,
        limits: &Limits,
    ) -> Result<Vec<Option<bool>>>;
}

/// What is asked of a subject.
struct Study {
    timed: Vec<(Timed, String, Interval)>,
    /// Each requirement in words, with its verdict as things are.
    requirements: Vec<(String, Option<bool>)>,
    greatest_time: Time,
}

/// The work on one margin so far.
struct Search {
    margin: Margin,
    upper: Time,
    step: Time,
    bisection: Bisection,
    /// For each requirement, the greatest increase with which it was proved.
    proved: Vec<Option<Steps>>,
    /// The requirement that fails at the least increase.
    culprit: Option<usize>,
}

/// The greatest power of ten that is at most a hundredth of a positive time.
fn grid_for(time: Time) -> Result<Time> {
    let most = time.over(100.into())?;
    let mut step = Time::ONE;
    while step < most {
        step = step.times(10.into())?;
    }
    while step > most {
        step = step.over(10.into())?;
    }
    Ok(step)
}

impl Search {
    fn new(
        (of, name, time): (Timed, String, Interval),
        upper: Time,
        study: &Study,
    ) -> Result<Self> {
        let size = if upper > Time::ZERO { upper } else { study.greatest_time.over(100.into())? };
        let step = grid_for(size)?;
        let width = upper.minus(time.start())?.over(step)?;
        // An interval with an open end cannot shrink to a point, and work of no time can go round for ever at one date.
        let must_keep_width = time != time.closure() || time.start() == Time::ZERO;
        let deepest = width.floor() - Steps::from(must_keep_width && width.is_whole());
        let ceiling = study.greatest_time.times(CEILING.into())?.over(step)?.floor();
        let mut search = Self {
            margin: Margin {
                of,
                name,
                time,
                safe: None,
                failing: None,
                requirement: None,
                is_closed: false,
            },
            upper,
            step,
            bisection: Bisection::new(-deepest.max(0), size.over(step)?.floor(), ceiling),
            proved: vec![None; study.requirements.len()],
            culprit: None,
        };
        search.record(0, &study.requirements.iter().map(|own| own.1).collect::<Vec<_>>());
        Ok(search)
    }

    /// Returns whether the verdicts decide the increase.
    fn record(&mut self, increase: Steps, verdicts: &[Option<bool>]) -> bool {
        for (proved, _) in self.proved.iter_mut().zip(verdicts).filter(|own| *own.1 == Some(true)) {
            *proved = Some(increase).max(*proved);
        }
        let missed = verdicts.iter().position(|&verdict| verdict == Some(false));
        self.culprit = missed.or(self.culprit);
        let is_met = if missed.is_some() {
            Some(false)
        } else {
            (!verdicts.contains(&None)).then_some(true)
        };
        self.bisection.record(increase, is_met);
        is_met.is_some()
    }

    /// Returns whether the increase was decided.
    fn probe(
        &mut self,
        subject: &impl Subject,
        study: &Study,
        increase: Steps,
        work: Work,
        limits: &Limits,
    ) -> Result<bool> {
        let upper = self.upper.plus(Time::new(increase, 1)?.times(self.step)?)?;
        let own = self.margin.time;
        let time = Interval::new(own.lower(), End::new(upper, own.upper().is_open()))?;
        // What holds without an increase and with a greater one holds between them. A cut can also remove a run that is required.
        let is_known = |(proved, base): (&Option<Steps>, &(String, Option<bool>))| {
            increase >= 0 && base.1 == Some(true) && *proved >= Some(increase)
        };
        let proved: Vec<bool> = self.proved.iter().zip(&study.requirements).map(is_known).collect();
        let verdicts = match subject.verdicts(self.margin.of, time, &proved, work, limits) {
            Err(error) if error.kind() == ErrorKind::Inconsistent => return Err(error),
            // Times that no longer fit, or a pair that can now come in the wrong order, leave it undecided.
            outcome => outcome.unwrap_or_else(|_| vec![None; proved.len()]),
        };
        Ok(self.record(increase, &verdicts))
    }

    fn conclude(self, study: &Study) -> Result<Margin> {
        let time = |steps: Option<Steps>| {
            steps.map(|steps| Time::new(steps, 1)?.times(self.step)).transpose()
        };
        Ok(Margin {
            safe: time(self.bisection.safe)?,
            failing: time(self.bisection.failing)?,
            requirement: self.culprit.map(|index| study.requirements[index].0.clone()),
            is_closed: self.bisection.is_closed(),
            ..self.margin
        })
    }
}

impl Study {
    /// Gives every search its probes of one round. Returns the work of those that stayed undecided.
    fn round(
        &self,
        subject: &impl Subject,
        searches: &mut [Search],
        work: Work,
        limits: &Limits,
    ) -> Result<Work> {
        let quiet = limits.quiet().threads(1);
        let mut spent: Work = 0;
        while limits.check().is_ok() {
            let closed = searches.iter().filter(|search| search.bisection.is_closed()).count();
            limits.report_margins(closed, searches.len());
            let probes: Vec<_> =
                searches.iter_mut().filter_map(|own| Some((own.bisection.next()?, own))).collect();
            if probes.is_empty() {
                break;
            }
            let probe = |(increase, search): (Steps, &mut Search)| {
                if quiet.check().is_ok() {
                    search.probe(subject, self, increase, work, &quiet)
                } else {
                    Ok(true)
                }
            };
            for is_decided in limits.threads.map(probes.len() > 1, probes, probe) {
                spent = spent.saturating_add(if is_decided? { 0 } else { work });
            }
        }
        Ok(spent)
    }

    fn margins(mut self, subject: &impl Subject, limits: &Limits) -> Result<Margins> {
        let mut searches = Vec::new();
        for timed in std::mem::take(&mut self.timed) {
            if let Some(upper) = timed.2.upper().value() {
                searches.push(Search::new(timed, upper, &self)?);
            }
        }
        let is_unlimited = limits.has_timeout() && limits.states >= Limits::default().states;
        let mut left =
            if is_unlimited { Work::MAX } else { WORK_PER_CLASS * limits.states as Work };
        let mut work = FIRST_PROBE;
        let stop = loop {
            let spent = self.round(subject, &mut searches, work, limits)?;
            let open = searches.iter().filter(|search| !search.bisection.is_closed()).count();
            log::info!(
                "With about {} ms for each probe, {open} margins stay open.",
                work / MILLISECOND
            );
            left = left.saturating_sub(spent);
            if open == 0 {
                break None;
            }
            // The next round would take about four times as much.
            if limits.check().is_err() || spent > left / 4 {
                break Some(limits.check().err().unwrap_or(Stop::Work));
            }
            work = work.saturating_mul(4);
            searches.iter_mut().for_each(|search| search.bisection.start_round());
        };
        let mut margins: Vec<Margin> =
            searches.into_iter().map(|search| search.conclude(&self)).collect::<Result<_>>()?;
        margins.sort_by_key(|margin| (margin.safe.is_none(), margin.safe));
        Ok(Margins { margins, stop })
    }
}
