//! Dates and delays by a search of classes that drops each class which another dominates.
//!
//! Suppose that two orders of firing reach the same class, one by date 7 at the latest and one by
//! date 9. A search for latest dates need only go on from the second. The search itself is in
//! `explore::dominance`. This file aims it at the open ends and reports what it finds to the board.

use super::board::Board;
use super::job::{Job, Precision, Width, work_until_probe};
use super::replay::lap_of;
use crate::explore::dominance::{Objective, Slot, SubsumptionSearch, start_search};
use crate::limits::Work;
use crate::question::{Method, Question, Watch, exceeds};
use crate::time::{End, Side};
use crate::{Error, Limits, Net, Result, Time};

/// When at least this many earliest first dates are asked for, one search answers them all.
const MIN_SHARED: usize = 3;
/// After this many false loops, a merged search is taken to show starvation that the net does not
/// have, and is restarted with more classes.
pub(super) const MAX_FALSE_LOOPS: usize = 12;

/// One end of one question, with the best value that has been reported to the board for it.
struct Target {
    question: usize,
    side: Side,
    slot: Slot,
    offered: Option<End>,
}

pub(super) struct WatchSearch<'a> {
    net: &'a Net,
    limits: Limits,
    width: Width,
    objective: Objective,
    targets: Vec<Target>,
    search: Option<Box<dyn SubsumptionSearch<'a> + 'a>>,
    has_ended: bool,
    false_loops: usize,
}

impl<'a> WatchSearch<'a> {
    /// Starts a search for one end, and for any other ends that the same search gives cheaply.
    pub(super) fn new(
        board: &Board<'a>,
        question: usize,
        side: Side,
        width: Width,
    ) -> Result<Self> {
        let watch = board.questions[question]
            .watch()
            .ok_or_else(|| Error::not_applicable("it is no watch"))?;
        let target = |question, side, slot| Target { question, side, slot, offered: None };
        let first_date = |(index, side): (usize, Side)| match board.questions[index] {
            Question::Watch(Watch::Date { transition, firing: 1 }) if side == Side::Earliest => {
                Some((index, transition))
            }
            _ => None,
        };
        let firsts: Vec<_> = board.open_ends().filter_map(first_date).collect();
        let (objective, targets) = if first_date((question, side)).is_some()
            && firsts.len() >= MIN_SHARED
        {
            let targets =
                firsts.iter().map(|&(index, t)| target(index, side, Slot::First(t))).collect();
            (Objective::FirstFirings(firsts.iter().map(|entry| entry.1).collect()), targets)
        } else {
            // The two sides of a delay share the classes in which it can start.
            let mut sides = vec![side];
            if watch.restarts() && board.open_ends().any(|end| end == (question, side.opposite())) {
                sides = Side::BOTH.to_vec();
            }
            let mut targets: Vec<Target> =
                sides.iter().map(|&side| target(question, side, Slot::Stop(side))).collect();
            if sides.contains(&Side::Latest) {
                targets.push(target(question, Side::Latest, Slot::Waiting));
            }
            (Objective::Watch { watch: watch.clone(), sides }, targets)
        };
        let search =
            Some(start_search(board.net, objective.clone(), width.class_limit(), &board.limits)?);
        Ok(Self {
            net: board.net,
            limits: board.limits.clone(),
            width,
            objective,
            targets,
            search,
            has_ended: false,
            false_loops: 0,
        })
    }

    pub(super) fn ends(&self) -> impl Iterator<Item = (usize, Side)> + '_ {
        self.targets.iter().map(|target| (target.question, target.side))
    }

    fn prove(&self, board: &mut Board<'a>, search: &dyn SubsumptionSearch<'a>) -> Result<()> {
        let floor = search.floor()?;
        let method = self.width.method(Method::Dominance);
        for &Target { question, side, slot, .. } in &self.targets {
            board.bounds[question].is_provisional &= !search.has_met_every_start();
            match (side, search.best(slot)?) {
                (Side::Earliest, None) if floor == End::Infinite => {
                    board.prove(question, None, method)?
                }
                (Side::Earliest, best) => {
                    let least =
                        best.filter(|&best| floor == End::Infinite || exceeds(best, floor, side));
                    board.bounds[question].prove_end(side, least.unwrap_or(floor), method)?;
                }
                _ if !self.has_ended => {}
                (_, Some(end)) if slot == Slot::Waiting => {
                    board.prove_waiting(question, end, method)?
                }
                (_, None) if slot == Slot::Waiting => {
                    board.prove_waiting(question, End::Closed(Time::ZERO), method)?
                }
                (_, Some(end)) => board.bounds[question].prove_end(side, end, method)?,
                (_, None) => board.prove(question, None, method)?,
            }
        }
        Ok(())
    }
}

impl<'a> Job<'a> for WatchSearch<'a> {
    fn refresh(&mut self, board: &Board<'a>) -> Result<bool> {
        let Some(search) = &mut self.search else { return Ok(false) };
        for target in self.targets.iter().filter(|target| target.side == Side::Earliest) {
            if let Some(end) = board.bounds[target.question].attained_end(Side::Earliest) {
                search.beat(target.slot, end)?;
            }
        }
        Ok(self.ends().any(|(question, side)| board.is_open(question, side)))
    }

    fn work_on(&mut self, work: Work, spent: &mut Work) -> Result<()> {
        let Some(search) = &mut self.search else { return Ok(()) };
        let before = search.work();
        let can_diverge = self.targets.iter().any(|target| target.side == Side::Latest);
        while *spent < work
            && !self.has_ended
            && self.false_loops <= MAX_FALSE_LOOPS
            && search.path(Slot::Misorder).is_none()
        {
            self.has_ended = !search.work_on(work_until_probe(search.work(), work - *spent))?;
            *spent = search.work() - before;
            if can_diverge
                && !self.has_ended
                && let Some(found) = search.probe()
            {
                let is_real = |path| {
                    Ok::<_, Error>(
                        lap_of(self.net, path, &self.limits)?
                            .is_some_and(|lap| lap.upper() != End::Closed(Time::ZERO)),
                    )
                };
                if self.width.precision != Precision::Merged || is_real(&found.path)? {
                    search.pump(&found)?;
                } else {
                    search.split_loop(&found);
                    self.false_loops += 1;
                }
            }
        }
        Ok(())
    }

    fn report(&mut self, board: &mut Board<'a>, has_stopped: bool) -> Result<bool> {
        let Some(mut search) = self.search.take() else { return Ok(false) };
        let method = self.width.method(Method::Dominance);
        let misorder = search.path(Slot::Misorder);
        if let Some(path) = &misorder {
            // If the path has a run, the user's pairing is wrong. Otherwise the misorder is an
            // artefact of merging.
            board.offer(path, method)?;
            search.split(Slot::Misorder);
        }
        for target in &mut self.targets {
            let best = search.best(target.slot)?;
            let bound = &board.bounds[target.question];
            let known = if target.slot == Slot::Waiting {
                Some(bound.waited())
            } else {
                bound.attained_end(target.side)
            };
            let is_news = best
                .is_some_and(|best| known.is_none_or(|known| exceeds(best, known, target.side)));
            if is_news
                && std::mem::replace(&mut target.offered, best) != best
                && let Some(path) = search.path(target.slot)
            {
                board.offer(&path, method)?;
            }
        }
        if self.width.precision != Precision::Beam && misorder.is_none() {
            self.prove(board, &*search)?;
        }
        if has_stopped {
            return Ok(false);
        }
        if self.has_ended || misorder.is_some() || self.false_loops > MAX_FALSE_LOOPS {
            if !self.width.widen() {
                return Ok(false);
            }
            // An end that is still open was not attained by its path, so that path has no such run.
            for target in &mut self.targets {
                if board.is_open(target.question, target.side) {
                    search.split(target.slot);
                }
                target.offered = None;
            }
            search = search.restarted(self.objective.clone(), self.width.class_limit())?;
            self.has_ended = false;
            self.false_loops = 0;
        }
        self.search = Some(search);
        Ok(true)
    }

    fn serves(&self, question: usize, side: Side) -> bool {
        self.ends().any(|end| end == (question, side))
    }

    fn bytes(&self) -> usize {
        self.search.as_ref().map_or(0, |search| search.bytes())
    }
}
