//! Schedules the subsumption searches, which run side by side.
//!
//! An exact search closes a bracket if it ends. A merged search keeps, say, 4 classes for each
//! marking and proves an enclosure. A beam search keeps the 4 most promising and finds real runs.

use super::board::Board;
use super::dominance::WatchSearch;
use super::job::{Job, Precision, Width};
use super::price::{FiringRatios, PriceSearch};
use super::tighten::{Tighten, Turn};
use crate::limits::{MILLISECOND, Work};
use crate::question::{Method, Question};
use crate::{ErrorKind, Result, Stop};

/// The most searches that are alive at once.
const MAX_JOBS: usize = 24;

/// A method that the searches may use.
pub(super) struct AllowedSearch {
    pub(super) method: Method,
    pub(super) precision: Precision,
    /// Its share of a round, in whole multiples.
    pub(super) work: Work,
}

pub(super) struct Searches<'a> {
    allowed: Vec<AllowedSearch>,
    jobs: Vec<(Precision, Box<dyn Job<'a> + 'a>)>,
    /// The ends that have had a search of their own.
    started: foldhash::HashSet<(Precision, usize, usize)>,
    ratios: Option<FiringRatios>,
    /// The work that had been done when an exact search last ended.
    last_success: Work,
}

impl<'a> Searches<'a> {
    pub(super) fn new(allowed: Vec<AllowedSearch>) -> Self {
        Self {
            allowed,
            jobs: Vec::new(),
            started: Default::default(),
            ratios: None,
            last_success: 0,
        }
    }

    fn start_jobs(&mut self, board: &Board<'a>, precision: Precision) -> Result<()> {
        let width = Width::narrowest(precision);
        let before = self.jobs.len();
        let most = before + MAX_JOBS - self.jobs.iter().filter(|job| job.0 == precision).count();
        for (index, side) in board.open_ends() {
            let exact = match board.questions[index] {
                _ if self.jobs.len() >= most => break,
                Question::Watch(_) => Method::Dominance,
                Question::CycleTime(_) => Method::Price,
                Question::Marking(_) => continue,
            };
            let is_served =
                || self.jobs.iter().any(|job| job.0 == precision && job.1.serves(index, side));
            if !self.allows(width.method(exact))
                || is_served()
                || !self.started.insert((precision, index, side as usize))
            {
                continue;
            }
            if let Question::CycleTime(transition) = board.questions[index] {
                let ratios = match &self.ratios {
                    Some(ratios) => ratios,
                    None => self.ratios.insert(FiringRatios::of(board)?),
                };
                self.jobs.push((
                    precision,
                    Box::new(PriceSearch::new(board, index, transition, side, width, ratios)?),
                ));
            } else {
                let job = WatchSearch::new(board, index, side, width)?;
                self.started
                    .extend(job.ends().map(|(index, side)| (precision, index, side as usize)));
                self.jobs.push((precision, Box::new(job)));
            }
        }
        Ok(())
    }

    fn allows(&self, method: Method) -> bool {
        self.allowed.iter().any(|allowed| allowed.method == method)
    }

    /// The work for all searches of one precision. Most exact searches that end at all end soon. So
    /// at first, and again whenever one has ended, they get three times their share while the
    /// others wait.
    fn share(&self, board: &Board<'_>, precision: Precision, work: Work) -> Work {
        let allowed = self.allowed.iter().find(|allowed| allowed.precision == precision);
        let share = work * allowed.map_or(1, |allowed| allowed.work);
        let is_early = board.spent < 500 * MILLISECOND + 2 * self.last_success;
        let is_very_early = board.spent < 250 * MILLISECOND + self.last_success * 3 / 2;
        match precision {
            _ if board.is_forced => work,
            Precision::Exact if is_early => 3 * share,
            _ if is_very_early => 0,
            _ if is_early => work,
            _ => share,
        }
    }
}

impl<'a> Tighten<'a> for Searches<'a> {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        let mut tasks = Vec::new();
        let mut is_waiting = false;
        for precision in [Precision::Exact, Precision::Merged, Precision::Beam] {
            let share = self.share(board, precision, work);
            let first = tasks.len();
            is_waiting |=
                share == 0 && self.allows(Width::narrowest(precision).method(Method::Dominance));
            if share == 0 {
                continue;
            }
            self.start_jobs(board, precision)?;
            for (_, mut job) in self.jobs.extract_if(.., |job| job.0 == precision) {
                is_waiting = true;
                if job.refresh(board)? {
                    tasks.push((precision, job, share));
                }
            }
            let count = (tasks.len() - first) as Work;
            for task in &mut tasks[first..] {
                task.2 /= count;
            }
        }
        if tasks.is_empty() {
            board.spent += work;
            return Ok(if is_waiting { Turn::Again } else { Turn::Finished });
        }
        let results = board.limits.threads.map(tasks.len() > 1, &mut tasks, |(_, job, share)| {
            let mut spent = 0;
            (job.work_on(*share, &mut spent), spent)
        });
        for ((precision, mut job, _), (result, spent)) in tasks.into_iter().zip(results) {
            board.spent += spent;
            let stop = match result.as_ref().map_err(crate::Error::kind) {
                Err(ErrorKind::Stopped(stop)) => Some(stop),
                _ => result.map(|()| None)?,
            };
            if let Some(stop) = stop {
                board.note_stop(stop);
            }
            if job.report(board, stop.is_some())? {
                self.jobs.push((precision, job));
            } else if precision == Precision::Exact && stop.is_none() {
                self.last_success = board.spent;
            }
        }
        // The searches share the memory limit. The largest is dropped, since it is the least likely
        // to end.
        while self.jobs.len() > 1
            && self.jobs.iter().map(|job| job.1.bytes()).sum::<usize>() > board.limits.memory
        {
            let largest = (0..self.jobs.len()).max_by_key(|&index| self.jobs[index].1.bytes());
            self.jobs.remove(largest.unwrap_or(0));
            board.note_stop(Stop::Memory);
        }
        Ok(Turn::Again)
    }
}
