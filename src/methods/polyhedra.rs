//! Exact dates and delays for nets with stopwatches, by a search of polyhedral classes.
//!
//! If a job of `[3,3]` is preempted once, the two stretches in which it runs add up to 3.
//! Difference bounds cannot say that, but a polyhedron can.
//!
//! Each open end has a search of its own. Every path of the search has a run, so the attained side
//! improves as it goes. If the search ends, it has proved that end.

use super::board::Board;
use super::replay::window_of;
use super::tighten::{Tighten, Turn};
use crate::explore::{Finding, PolyhedralSearch, Purpose};
use crate::limits::Work;
use crate::question::{Method, Path, Question, Trace, WitnessKind, exceeds};
use crate::time::{End, Side};
use crate::{ErrorKind, Result, Stop, Time};

/// The most searches that are alive at once.
const MAX_JOBS: usize = 8;

struct Job<'a> {
    question: usize,
    side: Side,
    search: PolyhedralSearch<'a>,
    /// The work that it may still do. This goes negative when a batch costs more than was left.
    credit: i128,
}

#[derive(Default)]
pub(super) struct PolyhedralSearches<'a> {
    jobs: Vec<Job<'a>>,
    started: foldhash::HashSet<(usize, usize)>,
}

/// Offers a path to the board. If the runs that repeat its pump with fixed delays cannot follow the
/// rest of the path, it also offers the path without the pump.
fn offer(board: &mut Board<'_>, path: &Path) -> Result<()> {
    if !board.offer(path, Method::Polyhedra)? && path.pump.is_some() {
        board.offer(&Path { pump: None, ..path.clone() }, Method::Polyhedra)?;
    }
    Ok(())
}

impl<'a> Job<'a> {
    /// Offers the runs that are better than those offered before.
    fn report(&mut self, board: &mut Board<'a>) -> Result<()> {
        let Self { question, side, search, .. } = self;
        if let Some((_, path)) = search.best(Finding::Misorder) {
            offer(board, &path)?;
        }
        if let Some((end, path)) = search.best(Finding::Stop)
            && board.bounds[*question]
                .attained_end(*side)
                .is_none_or(|known| exceeds(end, known, *side))
        {
            offer(board, &path)?;
        }
        if let Some((end, path)) = search.best(Finding::Waiting)
            && exceeds(end, board.bounds[*question].waited(), Side::Latest)
        {
            offer(board, &path)?;
            // The replay adds one more firing, which the latest run of the path may not allow.
            if let Some((window, _)) = window_of(board.net, &path, &board.limits.summing_up())?
                && exceeds(window.upper(), board.bounds[*question].waited(), Side::Latest)
            {
                let bound = &mut board.bounds[*question];
                let end = window.upper();
                bound.attain_waiting(end)?;
                bound.keep(Trace {
                    kind: WitnessKind::Overdue,
                    transitions: path.transitions,
                    start: path.start,
                    repeat: None,
                    lap: None,
                    end,
                });
            }
        }
        Ok(())
    }

    fn prove(&mut self, board: &mut Board<'a>) -> Result<()> {
        let question = self.question;
        let side = self.side;
        let method = Method::Polyhedra;
        let [stop, waiting] =
            [Finding::Stop, Finding::Waiting].map(|finding| Some(self.search.best(finding)?.0));
        board.bounds[question].is_provisional = false;
        match stop {
            None => board.prove(question, None, method)?,
            Some(_) if board.questions[question].watch().is_none() => {}
            Some(end) => board.bounds[question].prove_end(side, end, method)?,
        }
        if side == Side::Latest {
            let latest = stop.into_iter().chain(waiting).max_by_key(|end| end.rank(side));
            board.prove_waiting(question, latest.unwrap_or(End::Closed(Time::ZERO)), method)?;
        }
        Ok(())
    }
}

impl<'a> Tighten<'a> for PolyhedralSearches<'a> {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        // Without stopwatches the class graph is exact, and far faster.
        if !board.net.has_stopwatches() && !board.is_forced {
            return Ok(Turn::Finished);
        }
        self.jobs.retain(|job| board.is_open(job.question, job.side));
        for (question, side) in board.open_ends() {
            let purpose = match &board.questions[question] {
                _ if self.jobs.len() >= MAX_JOBS => break,
                Question::Watch(watch) => Purpose::Watch(watch.clone(), side),
                Question::Marking(goal) if side == Side::Earliest => {
                    Purpose::Marking((**goal).clone())
                }
                _ => continue,
            };
            if self.started.insert((question, side as usize)) {
                let search = PolyhedralSearch::new(board.net, purpose, &board.limits)?;
                self.jobs.push(Job { question, side, search, credit: 0 });
            }
        }
        if self.jobs.is_empty() {
            return Ok(Turn::Finished);
        }
        let share = work / self.jobs.len() as Work;
        for mut job in std::mem::take(&mut self.jobs) {
            job.credit += i128::from(share);
            if job.credit <= 0 || !board.is_open(job.question, job.side) {
                self.jobs.push(job);
                continue;
            }
            let before = job.search.work();
            let result = job.search.work_on(job.credit as Work);
            job.credit -= i128::from(job.search.work() - before);
            board.spent += job.search.work() - before;
            job.report(board)?;
            match result.as_ref().map_err(crate::Error::kind) {
                Ok(true) => self.jobs.push(job),
                Ok(false) => job.prove(board)?,
                Err(ErrorKind::Stopped(stop)) => board.note_stop(stop),
                Err(_) => return result.map(|_| Turn::Finished),
            }
        }
        if self.jobs.iter().map(|job| job.search.bytes()).sum::<usize>() > board.limits.memory {
            self.jobs.pop();
            board.note_stop(Stop::Memory);
        }
        Ok(Turn::Again)
    }
}
