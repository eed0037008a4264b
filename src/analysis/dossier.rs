//! Several analyses of one net, gathered for a report. Each may fail on its own.

use super::evaluation::{Arguments, Evaluation};
use super::gantt::Gantt;
use super::timetable::{Round, rounds};
use super::{
    AssessQuery, Behaviour, BoundsQuery, CheckQuery, Delay, DelayQuery, NetAssessment,
    NetRequirement, Reduction, Rules, Verification, assess_net, bounds, check, delay,
    reduce_within, verify,
};
use crate::net::{TransitionId, Warning, WarningKind};
use crate::{Error, ErrorKind, Feature, Limits, Net, Result, Stop, Time};

/// Unless told otherwise, each search of the checks stops here.
const CHECKED_CLASSES: usize = 1_000_000;

/// What a report is to answer first. By default that is the first date of every transition.
#[derive(Clone, Debug, Default)]
pub struct ReportQuery {
    requirements: Vec<NetRequirement>,
    delay: Option<DelayQuery>,
    of: Vec<TransitionId>,
    deadline: Option<Time>,
    silenced: Vec<WarningKind>,
    pub(crate) ignored: Vec<Feature>,
    checked_classes: Option<usize>,
}

impl ReportQuery {
    /// Puts the verdicts of these requirements before all else.
    #[must_use]
    pub fn requirements(self, requirements: Vec<NetRequirement>) -> Self {
        Self { requirements, ..self }
    }

    /// Puts this delay first.
    #[must_use]
    pub fn delay(self, delay: impl Into<Option<DelayQuery>>) -> Self {
        Self { delay: delay.into(), ..self }
    }

    /// Gives dates and cycle times only for these transitions.
    #[must_use]
    pub fn of(self, transitions: impl IntoIterator<Item = TransitionId>) -> Self {
        Self { of: transitions.into_iter().collect(), ..self }
    }

    /// Judges the delay by this deadline, or the dates if there is no delay.
    #[must_use]
    pub fn deadline(self, deadline: impl Into<Option<Time>>) -> Self {
        Self { deadline: deadline.into(), ..self }
    }

    /// Leaves out the warnings of these kinds.
    #[must_use]
    pub fn silencing(self, kinds: &[WarningKind]) -> Self {
        Self { silenced: kinds.to_vec(), ..self }
    }

    /// Has the page say that these features were left out when the net was read.
    #[must_use]
    pub fn ignored(self, features: &[Feature]) -> Self {
        Self { ignored: features.to_vec(), ..self }
    }

    /// Lets each search of the checks keep this many classes, within the limits. The default is a million.
    #[must_use]
    pub fn checked_classes(self, classes: impl Into<Option<usize>>) -> Self {
        Self { checked_classes: classes.into(), ..self }
    }

    pub(crate) fn limits_of_checks(&self, limits: &Limits) -> Limits {
        limits.capped(self.checked_classes.unwrap_or(CHECKED_CLASSES))
    }
}

pub(crate) struct Dossier<'a> {
    pub(crate) warnings: Vec<Warning>,
    pub(crate) net: &'a Net,
    pub(crate) deadline: Option<Time>,
    pub(crate) requirements: Option<Result<NetAssessment>>,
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
        request: &ReportQuery,
        limits: &Limits,
        for_checks: &Limits,
    ) -> Self {
        let deadline = request.deadline;
        let requirements = (!request.requirements.is_empty()).then(|| {
            let answer = assess_net(net, &request.requirements, &AssessQuery::default(), limits)?;
            Ok(answer.silencing(&request.silenced))
        });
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
        let mut warnings = match (&delay, &requirements) {
            (Some(Ok(delay)), _) => delay.warnings().clone(),
            (_, Some(Ok(answer))) => answer.warnings().clone(),
            _ => super::warnings(net).to_vec(),
        };
        warnings.retain(|warning| !request.silenced.contains(&warning.kind()));
        Self {
            net,
            warnings,
            requirements,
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
