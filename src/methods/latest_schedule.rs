//! Upper ends for nets with shared resources, from a latest date for each firing.
//!
//! The `resources` method lets every request wait for all of its rivals in every round. Here a rival only counts
//! where the latest dates let it be in the way, which on a long line of stations leaves out most of them.

use super::board::Board;
use super::resources::open_questions;
use super::separation::Pairing;
use super::within_budget_and_range;
use crate::algebra::{Contention, MarkedGraph, Scheduler, Weights, skeleton};
use crate::limits::{MILLISECOND, Work};
use crate::net::TransitionId;
use crate::question::{Method, Question, Watch};
use crate::time::{End, Side};
use crate::{Error, Net, Result, Time};

/// The work for all questions together.
const EFFORT: Work = 500 * MILLISECOND;

/// The questions of a board, with what it takes to schedule its net.
struct Inquiry<'b, 'a, 'g> {
    board: &'b mut Board<'a>,
    open: Vec<usize>,
    /// The skeleton of the net in which each request waits longest, and its graph.
    longer: &'g Net,
    graph: &'g MarkedGraph<'g>,
    scheduler: Scheduler<'g, 'g>,
}

pub(super) fn tighten(board: &mut Board<'_>) -> Result<()> {
    within_budget_and_range(schedule(board)).map(drop)
}

fn schedule(board: &mut Board<'_>) -> Result<()> {
    let mut open = open_questions(board);
    open.retain(|&index| board.is_open(index, Side::Latest));
    if open.is_empty() {
        return Ok(());
    }
    let limits = board.limits.clone();
    let contention = Contention::new(board.net);
    let no_waits = || {
        Error::not_applicable(
            "the latest-schedule method needs a shared resource for which every request has a longest wait",
        )
    };
    if contention.resources.is_empty() {
        return Err(no_waits());
    }
    let plain = skeleton(board.net, Weights::Dropped)?;
    let plain = MarkedGraph::new(&plain, &limits)?;
    let (longer, _) = contention.lengthened(&plain, &limits)?.ok_or_else(no_waits)?;
    let longer = &skeleton(&longer, Weights::Dropped)?;
    let graph = &MarkedGraph::new(longer, &limits)?;
    let scheduler = Scheduler::new(graph, contention.rivalries(&plain, &limits)?, EFFORT, &limits)?;
    let mut inquiry = Inquiry { board, open, longer, graph, scheduler };
    let outcome = inquiry.answer();
    inquiry.board.spent += EFFORT - inquiry.scheduler.work_left;
    outcome
}

impl Inquiry<'_, '_, '_> {
    fn answer(&mut self) -> Result<()> {
        let mut tried = Vec::new();
        for index in self.open.clone() {
            match self.board.questions[index].clone() {
                Question::Watch(watch) if watch.restarts() => self.bound_delay(index, &watch)?,
                Question::CycleTime(transition) => self.shorten_period(transition, &mut tried)?,
                _ => {}
            }
        }
        let dates: Vec<_> = self.open.iter().filter_map(|&index| self.date(index)).collect();
        let Some(furthest) = dates.iter().map(|date| date.2).max() else { return Ok(()) };
        match self.scheduler.first(furthest)? {
            Some(schedule) => {
                for (index, transition, firing) in dates {
                    self.prove(index, schedule.latest((transition, firing))?)?;
                }
            }
            None => {
                for (_, transition, _) in dates {
                    self.shorten_period(transition, &mut tried)?;
                }
            }
        }
        Ok(())
    }

    /// The index, the transition and the firing of a question about a date that the tokens allow.
    fn date(&self, index: usize) -> Option<(usize, TransitionId, u64)> {
        match self.board.questions[index] {
            Question::Watch(Watch::Date { transition, firing })
                if firing <= self.graph.firings(transition) =>
            {
                Some((index, transition, firing))
            }
            _ => None,
        }
    }

    fn prove(&mut self, index: usize, most: Option<Time>) -> Result<()> {
        most.map_or(Ok(()), |most| self.board.prove_at_most(index, most, Method::LatestSchedule))
    }

    fn bound_delay(&mut self, index: usize, watch: &Watch) -> Result<()> {
        let Some(pairing) = Pairing::of(self.longer, watch, self.graph) else { return Ok(()) };
        self.board.bounds[index].is_provisional = false;
        match self.scheduler.lag(pairing.from, pairing.to, pairing.ahead)? {
            Some(most) if !pairing.always_stops(self.graph) => self.board.bounds[index].prove_end(
                Side::Latest,
                End::Closed(most),
                Method::LatestSchedule,
            ),
            most => self.prove(index, most),
        }
    }

    /// Bisects for the least period that gives the transition latest dates. Each try serves all questions, and
    /// `tried` keeps for each period which transitions it gave dates.
    fn shorten_period(
        &mut self,
        transition: TransitionId,
        tried: &mut Vec<(i128, Vec<bool>)>,
    ) -> Result<()> {
        let scale = self.scheduler.resolution();
        let Some(pace) = self.graph.cycle_time(transition)? else { return Ok(()) };
        let Some(slowest) = pace.upper().value() else { return Ok(()) };
        let (mut fails, mut holds) =
            ((scale.ticks_above(pace.start())? - 1).max(0), scale.ticks_above(slowest)? + 1);
        loop {
            for (period, is_dated) in tried.iter() {
                if is_dated[transition.index()] {
                    holds = holds.min(*period);
                } else {
                    fails = fails.max(*period);
                }
            }
            if holds - fails <= 1 {
                return Ok(());
            }
            let middle = fails + (holds - fails) / 2;
            tried.push((middle, self.try_period(scale.time(middle)?)?));
        }
    }

    /// Proves what the schedule with this period shows, and returns which transitions have dates in it.
    fn try_period(&mut self, period: Time) -> Result<Vec<bool>> {
        let schedule = self.scheduler.periodic(period)?;
        let is_dated = |t| Ok(schedule.latest((t, 1))?.is_some());
        let is_dated: Vec<bool> = self.longer.transitions().map(is_dated).collect::<Result<_>>()?;
        for index in self.open.clone() {
            if let Some((_, transition, firing)) = self.date(index) {
                self.prove(index, schedule.latest((transition, firing))?)?;
            } else if let Question::CycleTime(transition) = self.board.questions[index] {
                self.prove(index, is_dated[transition.index()].then_some(period))?;
            }
        }
        Ok(is_dated)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Limits;
    use crate::methods::{Aim, board, solve};

    /// The longest wait that is proved, in a net where `a` fires three times and `end` as often as it has fuel.
    fn longest_wait(fuel: u64, question: impl Fn(TransitionId, TransitionId) -> Question) -> End {
        let text = format!(
            "tr a [0,0] s free robot -> ina\ntr enda [2,2] ina -> m robot\ntr end [1,1] m fuel -> free\n\
             tr b [0,0] u robot -> inb\ntr endb [3,3] inb -> robot\n\
             pl s (3)\npl free (1)\npl u (1)\npl robot (1)\npl fuel ({fuel})"
        );
        let net: Net = text.parse().unwrap();
        let [from, to] = ["a", "end"].map(|name| net.transition(name).unwrap());
        let mut board =
            board(&net, vec![question(from, to)], Aim::default(), &Limits::default()).unwrap();
        solve(&mut board, Some(Method::LatestSchedule)).unwrap();
        board.bounds[0].longest_wait()
    }

    #[test]
    fn a_firing_is_promised_only_if_the_tokens_allow_it() {
        let date = |_, to| Question::date(to, 3);
        let delay = |from, to| {
            let [from, to] = [[from], [to]].map(|events| events.into_iter().collect());
            Question::Watch(Watch::Paired { from, to, ahead: 0 })
        };
        assert_eq!([longest_wait(2, date), longest_wait(2, delay)], [End::Infinite; 2]);
        assert!(longest_wait(3, date) != End::Infinite);
        assert_eq!(longest_wait(3, delay), End::Closed(Time::from(3_u64)));
    }
}
