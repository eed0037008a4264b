//! Several analyses of one net, gathered for a report. Each may fail on its own.

use super::evaluation::{Arguments, Evaluation};
use super::gantt::Gantt;
use super::{
    Behaviour, Bounds, BoundsQuery, CheckQuery, Delay, DelayQuery, Reduction, Rules, Verification,
    bounds, check, delay, reduce_within, verify,
};
use crate::net::{TransitionId, Warning, WarningKind};
use crate::{Error, ErrorKind, Interval, Limits, Net, Result, Stop, Time};

/// Unless told otherwise, each search of the checks stops here.
pub(crate) const CHECKED_CLASSES: usize = 1_000_000;

/// The dates of one firing, each with the looser window that the classic rules give, if they give one.
pub(crate) struct Round {
    pub(crate) bounds: Bounds,
    pub(crate) enclosures: Vec<Option<Interval>>,
}

/// `first`, and the same query for the `count - 1` firings after it.
pub(crate) fn rounds(
    net: &Net,
    query: &BoundsQuery,
    first: Bounds,
    count: u64,
    limits: &Limits,
) -> Result<Vec<Round>> {
    let is_reducible = !net.has_priorities() && !net.has_stopwatches();
    let classic =
        is_reducible.then(|| reduce_within(net, Rules::Classic, &[], limits)).transpose()?;
    let later = first.firing() + 1..first.firing().saturating_add(if first.stop().is_some() {
        0
    } else {
        count
    });
    let answers = [Ok(first)].into_iter().chain(later.map(|firing| {
        bounds(net, &query.clone().witnesses(false).explain(false).firing(firing), limits)
    }));
    let round = |bounds: Bounds| {
        let windows = classic
            .as_ref()
            .filter(|classic| classic.is_complete())
            .map(|classic| classic.windows(bounds.firing()))
            .transpose()?;
        // For a transition that can be skipped, "in cycle k" is not its kth firing and encloses nothing.
        let enclosure = |entry: &super::TransitionBounds| {
            windows.as_ref()?[entry.transition().index()]
                .filter(|window| entry.date().interval().is_some_and(|date| window.encloses(&date)))
        };
        Ok(Round { enclosures: bounds.transitions().iter().map(enclosure).collect(), bounds })
    };
    answers.map(|answer| answer.and_then(round)).collect()
}

/// What a report is to answer first.
#[derive(Clone, Default)]
pub(crate) struct Request {
    pub(crate) delay: Option<DelayQuery>,
    /// All transitions if there are none.
    pub(crate) of: Vec<TransitionId>,
    /// For the delay if there is one, and otherwise for the dates.
    pub(crate) deadline: Option<Time>,
    pub(crate) silenced: Vec<WarningKind>,
}

pub(crate) struct Dossier<'a> {
    pub(crate) warnings: Vec<Warning>,
    pub(crate) net: &'a Net,
    pub(crate) deadline: Option<Time>,
    pub(crate) delay: Option<Result<Delay>>,
    /// Never empty.
    pub(crate) rounds: Result<Vec<Round>>,
    /// The worst run of the delay, or else of the latest date.
    pub(crate) worst_run: Result<Gantt>,
    pub(crate) reduction: Result<(Reduction<'a>, Result<Evaluation>)>,
    pub(crate) verification: Result<Verification>,
    pub(crate) behaviour: Result<Behaviour>,
}

impl<'a> Dossier<'a> {
    /// The answers come first and within `limits`, so that the checks cannot use up their time.
    pub(crate) fn new(
        net: &'a Net,
        request: &Request,
        limits: &Limits,
        for_checks: &Limits,
    ) -> Self {
        let deadline = request.deadline;
        let delay = request.delay.clone().map(|query| {
            let query = query.witnesses(true).explain(true).deadline(deadline).thorough(true);
            delay(net, &query, limits).map(|answer| answer.silencing(&request.silenced))
        });
        let query = BoundsQuery::default()
            .of(request.of.iter().copied())
            .explain(true)
            .witnesses(delay.is_none());
        let count = if net.transitions().len() <= 12 { 2 } else { 1 };
        let judged = query.clone().deadline(if delay.is_none() { deadline } else { None });
        let rounds = bounds(net, &judged.thorough(true), limits)
            .and_then(|first| rounds(net, &query, first, count, limits));
        let bound = match &delay {
            Some(delay) => delay.as_ref().ok().map(Delay::bound),
            None => {
                rounds.as_ref().ok().and_then(|own| own[0].bounds.worst()).map(|own| own.date())
            }
        };
        let worst_run = match bound.and_then(|bound| bound.witness_to_show(deadline)) {
            Some(witness) => Gantt::of_witness(net, witness, &limits.summing_up()),
            None => Err(Error::not_applicable("no such run is known")),
        };
        let mut warnings = match &delay {
            Some(Ok(delay)) => delay.warnings().clone(),
            _ => super::warnings(net).to_vec(),
        };
        warnings.retain(|warning| !request.silenced.contains(&warning.kind()));
        Self {
            net,
            warnings,
            deadline,
            delay,
            rounds,
            worst_run,
            reduction: reduce_within(net, Rules::Tight, &[], for_checks).map(|reduction| {
                let values = Evaluation::new(&reduction, Arguments::default());
                (reduction, values)
            }),
            behaviour: check(net, &CheckQuery::default(), for_checks),
            verification: verify(net, for_checks),
        }
    }

    /// Whether the deadline is met, if there is one and that is decided.
    pub(crate) fn deadline_met(&self) -> Option<bool> {
        match &self.delay {
            Some(delay) => delay.as_ref().ok()?.deadline_met(),
            None => self.rounds.as_ref().ok()?[0].bounds.deadline_met(),
        }
    }

    /// Whether every analysis ran to its end.
    pub(crate) fn is_complete(&self) -> bool {
        let stops: [Result<Option<Stop>, &Error>; 3] = [
            self.rounds.as_ref().map(|rounds| rounds[0].bounds.stop()),
            self.verification.as_ref().map(Verification::stop),
            self.behaviour.as_ref().map(Behaviour::stop),
        ];
        self.verification.as_ref().is_ok_and(|found| found.skipped().is_empty())
            && self.delay.iter().all(|delay| delay.as_ref().is_ok_and(|own| own.stop().is_none()))
            && stops.into_iter().all(|stop| stop.map_err(Error::kind) == Ok::<_, ErrorKind>(None))
    }
}
