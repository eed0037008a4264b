//! The board holds the questions about one net and their brackets, and decides when they are
//! answered well enough. Every method reads it and writes to it.

use std::cell::OnceCell;

use crate::algebra::MarkedGraph;
use crate::limits::{MILLISECOND, Work};
use crate::net::TransitionId;
use crate::question::{Bound, Method, Question, Watch};
use crate::time::{End, Side};
use crate::{Error, Interval, Limits, Net, Result, Stop, Time};

/// The work budget for each class that the limits allow. With the default limits it comes to about
/// 25 seconds.
const WORK_PER_CLASS: Work = 1250;

/// How good the caller needs the answers to be.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Aim {
    /// A deadline for every date and delay. The work stops as soon as it is known whether it is
    /// met.
    pub(crate) deadline: Option<Time>,
    /// The work goes on after the deadline is decided.
    pub(crate) is_thorough: bool,
    /// The work stops once each proved end is within this fraction of the attained one.
    pub(crate) gap: Option<Time>,
    /// Traces are wanted for this many questions, from the first.
    pub(crate) traced: usize,
    /// No runs are sought, because this net is a relaxation whose runs need not exist in the
    /// caller's net.
    pub(crate) proofs_only: bool,
}

/// The loop that gives the allowed methods their turns on a board, and returns the last refusal.
pub(super) type Solver = fn(&mut Board<'_>, &dyn Fn(Method) -> bool) -> Result<Option<Error>>;

/// The questions about one net, with all that the methods have found out about them so far.
pub(crate) struct Board<'a> {
    /// Methods that simplify the net run the loop again on a board of their own, through this.
    solver: Solver,
    /// How many simplifications lie between this net and the caller's.
    pub(super) depth: usize,
    /// The questions are internal ones that support a remark on the answer, so they are not logged.
    pub(crate) is_incidental: bool,
    pub(crate) net: &'a Net,
    pub(crate) limits: Limits,
    pub(crate) aim: Aim,
    /// If the first question is a cycle time, the work stops once it is known whether that stays within this.
    pub(crate) cycle_limit: Option<Time>,
    pub(crate) questions: Vec<Question>,
    pub(crate) bounds: Vec<Bound>,
    /// Why some question is still open.
    pub(crate) stop: Option<Stop>,
    /// For a paired delay: a loop that leaves more in flight each time round.
    pub(crate) backlog: Option<Vec<TransitionId>>,
    /// For each side of a delay, the firing delays of an extreme run of a simpler net. The local
    /// search starts from them.
    pub(super) hints: [Option<Vec<(TransitionId, Time)>>; 2],
    pub(super) spent: Work,
    pub(super) effort: Work,
    pub(super) has_last_turn: bool,
    pub(super) is_forced: bool,
    time_passes: OnceCell<bool>,
    marked_graph: OnceCell<Result<MarkedGraph<'a>>>,
}

impl<'a> Board<'a> {
    pub(super) fn new(
        net: &'a Net,
        questions: Vec<Question>,
        aim: Aim,
        limits: &Limits,
        solver: Solver,
    ) -> Result<Self> {
        let mut bounds = Vec::with_capacity(questions.len());
        for question in &questions {
            let mut bound =
                if question.watch().is_some() { Bound::of_watch() } else { Bound::of_value() };
            // Each firing waits at least for its lower bound, counted from the firing before it.
            let least = match *question {
                Question::Watch(Watch::Date { transition, firing }) => {
                    net[transition].interval().start().times(firing.into())?
                }
                Question::CycleTime(transition) => net[transition].interval().start(),
                _ => Time::ZERO,
            };
            bound.prove_end(Side::Earliest, End::Closed(least), Method::Static)?;
            bound.is_provisional = matches!(question, Question::Watch(Watch::Paired { .. }));
            bounds.push(bound);
        }
        let is_unlimited = limits.has_timeout() && limits.states >= Limits::default().states;
        Ok(Self {
            net,
            limits: limits.clone(),
            solver,
            depth: 0,
            is_incidental: false,
            aim,
            cycle_limit: None,
            questions,
            bounds,
            stop: None,
            backlog: None,
            hints: [None, None],

            spent: 0,
            effort: if is_unlimited {
                Work::MAX
            } else {
                MILLISECOND + WORK_PER_CLASS * limits.states as Work
            },
            has_last_turn: true,
            is_forced: false,
            time_passes: OnceCell::new(),
            marked_graph: OnceCell::new(),
        })
    }

    /// Gives the allowed methods their turns. Returns the last reason that one gave for declining.
    pub(super) fn solve_by(
        &mut self,
        is_allowed: &dyn Fn(Method) -> bool,
    ) -> Result<Option<Error>> {
        (self.solver)(self, is_allowed)
    }

    /// Gives all methods their turns for about this much work, and returns the work that they did.
    pub(crate) fn solve_within(&mut self, work: Work) -> Result<Work> {
        self.effort = self.effort.min(work);
        self.has_last_turn = false;
        self.solve_by(&|_| true)?;
        Ok(self.spent)
    }

    /// Lets one method do what it can alone. Returns its reason if it declines.
    pub(crate) fn solve_alone(&mut self, only: Method) -> Result<Option<Error>> {
        self.is_forced = true;
        self.solve_by(&|method| method == only)
    }

    /// The same, but only with those of its techniques that are listed for the kind of question.
    pub(crate) fn solve_for_kind(&mut self, only: Method) -> Result<Option<Error>> {
        self.solve_by(&|method| method == only)
    }

    /// A board with a budget of its own, for questions that a method or a witness needs answered.
    pub(super) fn aside<'b>(
        &self,
        net: &'b Net,
        questions: Vec<Question>,
        aim: Aim,
        limits: &Limits,
    ) -> Result<Board<'b>> {
        let board = Board::new(net, questions, aim, limits, self.solver)?;
        Ok(Board { is_incidental: true, ..board })
    }

    /// A board for some of the questions about another net with the same ids, with at most `effort`.
    pub(super) fn derived<'b>(
        &self,
        net: &'b Net,
        questions: Vec<Question>,
        aim: Aim,
        effort: Work,
    ) -> Result<Board<'b>> {
        let left = self.effort.saturating_sub(self.spent);
        let board = Board::new(net, questions, aim, &self.limits, self.solver)?;
        Ok(Board {
            depth: self.depth + 1,
            is_incidental: self.is_incidental,
            effort: effort.min(left),
            has_last_turn: self.has_last_turn && effort >= left,
            ..board
        })
    }

    /// The budget for a relaxed net. That net may be harder than this one, so some work is held
    /// back.
    pub(super) fn effort_for_enclosure(&self) -> Work {
        (self.effort.saturating_sub(self.spent) / 3 * 2).min(15_000 * MILLISECOND)
    }

    /// Charges the work of a derived board to this one. If the derived board had the whole budget
    /// and still failed, this board gives up too.
    pub(super) fn account_for(&mut self, derived: &Board<'_>) {
        self.spent = self.spent.saturating_add(derived.spent);
        if let (Some(stop), true) = (derived.stop, derived.has_last_turn) {
            self.note_stop(stop);
            self.effort = self.spent;
            self.has_last_turn = false;
        }
    }

    /// Whether the structure shows that no run can keep time from passing.
    pub(super) fn time_passes(&self) -> bool {
        *self.time_passes.get_or_init(|| !self.net.can_stop_time(|_| true))
    }

    pub(crate) fn marked_graph(&self) -> Result<&MarkedGraph<'a>> {
        self.marked_graph
            .get_or_init(|| MarkedGraph::new(self.net, &self.limits))
            .as_ref()
            .map_err(Clone::clone)
    }

    /// Whether every date and delay is guaranteed by the deadline, once that is settled.
    pub(crate) fn meets_deadline(&self) -> Option<bool> {
        let watched =
            self.questions.iter().zip(&self.bounds).filter(|entry| entry.0.watch().is_some());
        Bound::all_meet(watched.map(|entry| entry.1), self.aim.deadline?)
    }

    /// Whether this end of a question needs more work.
    pub(super) fn is_open(&self, index: usize, side: Side) -> bool {
        let bound = &self.bounds[index];
        if let Question::Marking(_) = self.questions[index] {
            return bound.interval().is_some() && bound.attained().is_none();
        }
        let is_undecided = side == Side::Latest
            && self.questions[index].watch().is_some()
            && self.aim.deadline.is_some_and(|deadline| bound.meets(deadline).is_none());
        bound.is_open(side)
            && (is_undecided || !self.aim.gap.is_some_and(|share| bound.is_within(side, share)))
    }

    pub(super) fn open(&self) -> Vec<usize> {
        (0..self.questions.len())
            .filter(|&index| Side::BOTH.iter().any(|&side| self.is_open(index, side)))
            .collect()
    }

    /// The ends that need more work. When only a deadline is to be decided, lower ends are left
    /// out.
    pub(super) fn open_ends(&self) -> impl Iterator<Item = (usize, Side)> + '_ {
        let ends = (0..self.questions.len()).flat_map(|index| Side::BOTH.map(|side| (index, side)));
        let matters = |&(index, side): &(usize, Side)| {
            self.aim.deadline.is_none()
                || self.aim.is_thorough
                || (side == Side::Latest && self.questions[index].watch().is_some())
        };
        ends.filter(matters).filter(|&(index, side)| self.is_open(index, side))
    }

    pub(super) fn is_done(&self) -> bool {
        (!self.aim.is_thorough && self.meets_deadline().is_some())
            || self.cycle_limit.is_some_and(|limit| self.bounds[0].stays_within(limit).is_some())
            || self.open_ends().next().is_none()
    }

    /// Whether the next method gets a turn. A cheap method gets one even after a limit has been
    /// met.
    pub(super) fn goes_on(&self, is_cheap: bool) -> bool {
        let is_interrupted = matches!(self.limits.check(), Err(Stop::Timeout | Stop::Cancelled));
        // A cheap method runs even if the deadline is decided, since it may give the whole answer.
        let is_wanted = if is_cheap { !self.open().is_empty() } else { !self.is_done() };
        is_wanted
            && self.backlog.is_none()
            && (is_cheap || (self.spent < self.effort && !is_interrupted))
    }

    pub(super) fn wants_traces(&self, index: usize) -> bool {
        self.would_want_traces(index, &self.bounds[index])
    }

    /// Whether runs should be kept for a question with this bound. They always are for a missed
    /// deadline.
    pub(super) fn would_want_traces(&self, index: usize, bound: &Bound) -> bool {
        let misses = |deadline| {
            self.questions[index].watch().is_some() && bound.meets(deadline) == Some(false)
        };
        index < self.aim.traced || (index < 64 && self.aim.deadline.is_some_and(misses))
    }

    /// Takes in what is proved of the same question about a net that has all the runs of this one.
    pub(super) fn enclose(&mut self, index: usize, outer: &Bound, method: Method) -> Result<()> {
        let time_passes = self.time_passes();
        self.bounds[index].enclose(outer, time_passes, method)
    }

    pub(super) fn prove(
        &mut self,
        index: usize,
        interval: Option<Interval>,
        method: Method,
    ) -> Result<()> {
        self.bounds[index].prove(interval, method)
    }

    pub(super) fn prove_waiting(&mut self, index: usize, end: End, method: Method) -> Result<()> {
        let time_passes = self.time_passes();
        self.bounds[index].prove_waiting(end, time_passes, method)
    }

    /// Records an upper end. For a date or a delay, the proof must also show that no run dies while it waits,
    /// or waits for longer.
    pub(super) fn prove_at_most(&mut self, index: usize, most: Time, method: Method) -> Result<()> {
        if self.questions[index].watch().is_some() {
            self.prove_waiting(index, End::Closed(most), method)
        } else {
            self.bounds[index].prove_end(Side::Latest, End::Closed(most), method)
        }
    }

    /// Makes the answers about one transition agree: if some firing of it never comes, then no later
    /// firing does, and it has no cycle time.
    pub(super) fn propagate_absences(&mut self) -> Result<()> {
        let mut absent = foldhash::HashMap::default();
        for (question, bound) in self.questions.iter().zip(&self.bounds) {
            if let Question::Watch(Watch::Date { transition, firing }) = *question
                && bound.interval().is_none()
            {
                absent.insert(transition, (firing, bound.method()));
            }
        }
        for (question, bound) in self.questions.iter().zip(&mut self.bounds) {
            let (transition, firing) = match *question {
                Question::Watch(Watch::Date { transition, firing }) => (transition, firing),
                Question::CycleTime(transition) => (transition, u64::MAX),
                _ => continue,
            };
            if let Some(&(first_absent, method)) = absent.get(&transition)
                && firing >= first_absent
            {
                bound.prove(None, method)?;
            }
        }
        Ok(())
    }

    /// Records why the work stopped. Unboundedness is kept over any later limit, since it explains
    /// that limit.
    pub(super) fn note_stop(&mut self, stop: Stop) {
        if self.stop != Some(Stop::Unbounded) && (self.stop.is_none() || stop != Stop::Work) {
            self.stop = Some(stop);
        }
    }

    pub(super) fn show_progress(&self) {
        if let Some((index, _)) = self.open_ends().next() {
            self.limits
                .report_bracket(self.bounds[index].interval(), self.bounds[index].attained());
        }
    }

    pub(super) fn conclude(&mut self) {
        let is_default = self.limits.states >= Limits::default().states;
        self.stop = match (self.limits.check(), self.stop) {
            _ if self.is_done() => None,
            (_, Some(Stop::Unbounded)) => Some(Stop::Unbounded),
            (Err(stop), _) => Some(stop),
            // With the default limits, the user should be told to allow more time and not more
            // classes.
            (_, Some(Stop::States) | None) if self.spent >= self.effort => {
                Some(if is_default { Stop::Work } else { Stop::States })
            }
            (_, stop) => stop.or(Some(Stop::Work)),
        };
    }
}
