//! Answers and verdicts for a list of requirements on one net.
//!
//! The questions first share one board, so that one search serves all that it can. A requirement that is
//! then undecided, or that needs a run to show how it fails, goes on alone with its limit as the aim.

use getset::{CopyGetters, Getters};

use super::bounds::{Options, quick_time_lock};
use super::delay::remarks;
use super::net_requirement::Demand;
use super::reduction::counted_from_one;
use super::{AssessQuery, NetRequirement, Verdict};
use crate::limits::{MILLISECOND, Work};
use crate::methods::{self, Aim, Board};
use crate::net::{TransitionId, Warning, WarningKind};
use crate::question::{Bound, Question, Watch, Witness, WitnessKind};
use crate::time::End;
use crate::{Error, Limits, Net, Result, Stop, Time};

/// The work of the shared board. If that decides every requirement, the brackets get no more without a timeout.
const SHARED_WORK: Work = 3000 * MILLISECOND;
/// The work that is spent on finding out whether a transition with a limit on its cycle time can stop firing.
const HALTING_WORK: Work = 100 * MILLISECOND;

/// The answer for one requirement.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Finding {
    /// The requirement.
    #[getset(get = "pub")]
    requirement: NetRequirement,
    /// The date, the delay or the cycle time. For a marking, it has an attained side once a run reaches one.
    #[getset(get = "pub")]
    bound: Bound,
    /// Whether it is met, if it is [judged](NetRequirement::is_judged) and that is decided.
    #[getset(get_copy = "pub")]
    is_met: Option<bool>,
    /// For a cycle time: whether a run was found in which the transition stops firing, and which therefore does not count.
    #[getset(get_copy = "pub")]
    may_halt: bool,
    /// For a paired delay: whether the number in flight grows without limit, so that it has no answer.
    #[getset(get_copy = "pub")]
    has_backlog: bool,
    /// The limit that left the bound wider than was asked for.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
}

impl Finding {
    /// The run that shows how it fails, or else its worst run if that was [asked for](AssessQuery::worst_runs).
    /// For a marking, it is a run that reaches one.
    pub fn run(&self) -> Option<&Witness> {
        let mut witnesses = self.bound.witnesses().iter();
        match self.requirement.question {
            Question::Watch(_) if self.is_met == Some(false) => {
                self.bound.miss(self.requirement.deadline()?)
            }
            Question::Watch(_) => self.bound.witness_to_show(None),
            Question::CycleTime(_) => {
                witnesses.find(|witness| witness.kind() == WitnessKind::Slowest)
            }
            Question::Marking(_) => witnesses.next(),
        }
    }

    fn is_undecided(&self) -> bool {
        self.requirement.is_judged() && self.is_met.is_none()
    }

    fn take(&mut self, bound: Bound, stop: Option<Stop>, gap: Option<Time>) {
        self.is_met = self.requirement.is_met_by(&bound);
        let is_settled = match self.requirement.question {
            Question::Marking(_) => self.is_met.is_some(),
            _ => !self.is_undecided() && bound.is_closed_to(gap),
        };
        self.stop = if is_settled { None } else { stop.or(self.stop).or(Some(Stop::Work)) };
        self.bound = bound;
    }
}

/// The answer of [`assess_net`].
#[derive(Clone, Debug, Getters)]
#[getset(get = "pub")]
pub struct NetAssessment {
    /// One for each requirement, in order.
    findings: Vec<Finding>,
    /// Whether a run can reach a time-lock, which does not count against a deadline.
    time_lock: Verdict,
    /// The likely modelling slips of the net, and then those of the questions.
    warnings: Vec<Warning>,
}

impl NetAssessment {
    /// The finding to draw: the first of those that are explained, or else the first that is missed, or else the first.
    pub(crate) fn most_telling(&self, explained: &[usize]) -> &Finding {
        let missed = self.findings().iter().position(|own| own.is_met() == Some(false));
        &self.findings()[explained.first().copied().or(missed).unwrap_or(0)]
    }
    /// It is false if a requirement is missed. Otherwise it is `None` while one is undecided or, if none
    /// is judged, while a bracket is open.
    pub fn is_met(&self) -> Option<bool> {
        if self.findings.iter().any(|own| own.is_met == Some(false)) {
            return Some(false);
        }
        let is_judged = self.findings.iter().any(|own| own.requirement.is_judged());
        let is_open = if is_judged {
            self.findings.iter().any(Finding::is_undecided)
        } else {
            self.stop().is_some()
        };
        (!is_open).then_some(true)
    }

    /// The limit that left some bracket open.
    pub fn stop(&self) -> Option<Stop> {
        self.findings.iter().find_map(|own| own.stop)
    }

    /// Leaves out the warnings of these kinds.
    #[must_use]
    pub fn silencing(mut self, kinds: &[WarningKind]) -> Self {
        self.warnings.retain(|warning| !kinds.contains(&warning.kind()));
        self
    }
}

/// A board for one requirement, on which the work ends once that is decided.
fn board_to_judge<'a>(
    net: &'a Net,
    requirement: &NetRequirement,
    traced: usize,
    limits: &Limits,
) -> Result<Board<'a>> {
    let is_watch = requirement.question.watch().is_some();
    let aim = Aim { deadline: requirement.watch_deadline(), traced, ..Aim::default() };
    let mut board = methods::board(net, vec![requirement.question.clone()], aim, limits)?;
    board.cycle_limit = requirement.deadline().filter(|_| !is_watch);
    Ok(board)
}

/// The verdict alone, for about this much work.
pub(super) fn judge(
    net: &Net,
    requirement: &NetRequirement,
    work: Work,
    limits: &Limits,
) -> Result<Option<bool>> {
    let mut board = board_to_judge(net, requirement, 0, limits)?;
    board.is_incidental = true;
    board.solve_within(work)?;
    Ok(requirement.is_met_by(&board.bounds[0]))
}

/// Works on the open brackets, with all the work that the limits allow if none is given.
fn tighten(
    net: &Net,
    findings: &mut [Finding],
    gap: Option<Time>,
    work: Option<Work>,
    limits: &Limits,
) -> Result<()> {
    // A paired delay can end the work of its board, when the number in flight grows without limit.
    let is_paired =
        |own: &&mut Finding| matches!(own.requirement.question.watch(), Some(Watch::Paired { .. }));
    let (paired, shared): (Vec<_>, Vec<_>) =
        findings.iter_mut().filter(|own| own.stop.is_some()).partition(is_paired);
    let mut groups: Vec<Vec<&mut Finding>> = paired.into_iter().map(|own| vec![own]).collect();
    groups.extend((!shared.is_empty()).then_some(shared));
    while let Some(group) = groups.pop() {
        let questions = group.iter().map(|own| own.requirement.question.clone()).collect();
        let aim = Aim { gap, traced: usize::MAX, ..Aim::default() };
        let mut board = methods::board(net, questions, aim, &limits.time_share(groups.len() + 1))?;
        board.bounds = group.iter().map(|own| own.bound.clone()).collect();
        match work {
            Some(work) => drop(board.solve_within(work)?),
            None => methods::solve(&mut board, None)?,
        }
        for (finding, bound) in group.into_iter().zip(board.bounds) {
            finding.take(bound, board.stop, gap);
            finding.has_backlog |= board.backlog.is_some();
        }
    }
    Ok(())
}

/// Whether a short search finds a run in which a transition never fires, or never fires again.
fn may_halt(net: &Net, transition: TransitionId, limits: &Limits) -> Result<bool> {
    let [from, to] = [[transition]; 2].map(|events| events.into_iter().collect());
    let questions = vec![Question::date(transition, 1), Question::Watch(Watch::Next { from, to })];
    let mut board = methods::board(net, questions, Aim::default(), &limits.without_brackets())?;
    board.is_incidental = true;
    board.solve_within(HALTING_WORK)?;
    // A firing that is bounded whenever it comes, and yet not guaranteed, may never come.
    let is_bounded = |bound: &Bound| bound.interval().is_some_and(|own| own.is_bounded());
    let may_not_come = |bound: &Bound| {
        bound.waited() == End::Infinite || (is_bounded(bound) && bound.guarantee() == Some(false))
    };
    Ok(board.bounds.iter().any(may_not_come))
}

/// Answers each question and judges it by its limit. A requirement that fails comes with a run.
///
/// ```
/// use petrival::analysis::{NetRequirement, assess_net};
///
/// let net: petrival::Net = "tr send [1,4] ready -> ready\npl ready (1)".parse()?;
/// let send = net.transition("send")?;
/// let needs = [NetRequirement::date("third", send, 3, Some(12.into())), NetRequirement::cycle("pace", send, Some(3.into()))];
/// let answer = assess_net(&net, &needs, &Default::default(), &Default::default())?;
/// assert_eq!([0, 1].map(|index| answer.findings()[index].is_met()), [Some(true), Some(false)]);
/// # Ok::<(), petrival::Error>(())
/// ```
pub fn assess_net(
    net: &Net,
    requirements: &[NetRequirement],
    query: &AssessQuery,
    limits: &Limits,
) -> Result<NetAssessment> {
    let gap = Options { gap: query.gap, ..Options::default() }.share()?;
    let mut findings = Vec::new();
    for requirement in requirements {
        if matches!(requirement.demand, Demand::Within(deadline) if deadline < Time::ZERO) {
            return Err(Error::request("a deadline cannot be negative"));
        }
        if let Some(&Watch::Date { firing, .. }) = requirement.question.watch() {
            counted_from_one(firing)?;
        }
        let bound = board_to_judge(net, requirement, 0, limits)?.bounds.swap_remove(0);
        let requirement = requirement.clone();
        findings.push(Finding {
            requirement,
            bound,
            is_met: None,
            may_halt: false,
            has_backlog: false,
            stop: Some(Stop::Work),
        });
    }
    tighten(net, &mut findings, gap, Some(SHARED_WORK), &limits.time_share(2))?;
    let mut undecided = findings.iter().filter(|own| own.is_undecided()).count();
    for finding in findings.iter_mut().filter(|own| own.is_undecided()) {
        let mut board =
            board_to_judge(net, &finding.requirement, 1, &limits.time_share(undecided))?;
        undecided -= 1;
        board.bounds[0] = finding.bound.clone();
        methods::solve(&mut board, None)?;
        finding.take(board.bounds.swap_remove(0), board.stop, gap);
    }
    if limits.has_timeout() || !requirements.iter().any(NetRequirement::is_judged) {
        // Half of the time is kept for the runs that are still to be found.
        tighten(net, &mut findings, gap, None, &limits.time_share(2))?;
    }
    let mut warnings = super::warnings(net).to_vec();
    for finding in &mut findings {
        let is_marking = matches!(finding.requirement.question, Question::Marking(_));
        if finding.is_met == Some(false) || is_marking || query.has_worst_runs {
            let mut board = board_to_judge(net, &finding.requirement, 1, limits)?;
            board.cycle_limit = None;
            board.bounds[0] = finding.bound.clone();
            board.add_witnesses(true)?;
            finding.bound = board.bounds.swap_remove(0);
        }
        match &finding.requirement.question {
            Question::Watch(watch) => {
                warnings.extend(remarks(net, watch, &finding.bound, limits)?.1)
            }
            &Question::CycleTime(transition) if finding.is_met == Some(true) => {
                finding.may_halt = may_halt(net, transition, &limits.summing_up())?
            }
            _ => {}
        }
    }
    Ok(NetAssessment { findings, time_lock: quick_time_lock(net, limits)?, warnings })
}
