//! The runs along one sequence, exactly: by classes, or by a linear programme where those fall short.
//!
//! Whatever a method claims that a run attains is read off here, so that no such claim rests on
//! the search that found the run.

use super::dated_class::DatedClass;
use super::programme::{Moment, Programme};
use crate::limits::Work;
use crate::net::{Marking, TransitionId};
use crate::{Interval, Limits, Net, Result};

/// A loop gets this many rounds to settle into a run that repeats.
const SETTLING_ROUNDS: usize = 3;

#[derive(Clone)]
enum Runs<'a> {
    Class(DatedClass<'a>),
    /// A linear programme, with the number of firings before the origin.
    Linear(Programme<'a>, usize),
}

#[derive(Clone)]
pub(crate) struct Walker<'a>(Runs<'a>);

/// Where a loop starts.
pub(crate) struct Checkpoint<'a> {
    walker: Walker<'a>,
    moment: Option<Moment>,
}

impl<'a> Walker<'a> {
    pub(crate) fn new(net: &'a Net, limits: &Limits) -> Result<Self> {
        Ok(Self(if net.has_timed_scheduling() {
            Runs::Linear(Programme::new(net, limits), 0)
        } else {
            Runs::Class(DatedClass::new(net)?)
        }))
    }

    pub(crate) fn work(&self) -> Work {
        match &self.0 {
            Runs::Class(class) => class.work(),
            Runs::Linear(programme, _) => programme.work(),
        }
    }

    pub(crate) fn marking(&self) -> &Marking {
        match &self.0 {
            Runs::Class(class) => class.marking(),
            Runs::Linear(programme, _) => programme.marking(),
        }
    }

    /// Measures time from the last firing.
    pub(crate) fn restart(&mut self) {
        match &mut self.0 {
            Runs::Class(class) => class.restart(),
            Runs::Linear(programme, origin) => *origin = programme.steps(),
        }
    }

    /// Fires the transition if it can come next, and otherwise changes nothing.
    pub(crate) fn fire(&mut self, transition: TransitionId) -> Result<bool> {
        match &mut self.0 {
            Runs::Class(class) => class.fire(transition),
            Runs::Linear(programme, _) => programme.follow(&[transition]),
        }
    }

    /// The exact window of the last firing, from the origin.
    pub(crate) fn elapsed(&mut self) -> Result<Interval> {
        match &mut self.0 {
            Runs::Class(class) => class.elapsed(),
            Runs::Linear(programme, origin) => programme.elapsed(*origin),
        }
    }

    pub(crate) fn checkpoint(&mut self) -> Checkpoint<'a> {
        let moment = match &mut self.0 {
            Runs::Class(_) => None,
            Runs::Linear(programme, _) => Some(programme.moment()),
        };
        Checkpoint { walker: self.clone(), moment }
    }

    /// Whether it is known that whatever can follow the checkpoint can follow here.
    pub(crate) fn includes(&self, before: &Checkpoint<'_>) -> bool {
        matches!((&self.0, &before.walker.0), (Runs::Class(own), Runs::Class(other)) if own.includes(other))
    }

    /// The range of the time of one round, if the firings since the checkpoint can be repeated any
    /// number of times before the path goes on. It may drop runs that do not repeat.
    pub(crate) fn pump(
        &mut self,
        before: &Checkpoint<'_>,
        round: &[TransitionId],
        limits: &Limits,
    ) -> Result<Option<Interval>> {
        let is_included = self.includes(before);
        match (&mut self.0, &before.moment) {
            (Runs::Class(class), _) if is_included => class.lap(round, limits),
            (Runs::Linear(programme, _), Some(moment)) => programme.close_loop(moment),
            _ => Ok(None),
        }
    }
}

impl Checkpoint<'_> {
    /// Long-run times of one round, if the firings can be repeated for ever from here. Without
    /// timed scheduling they are the least and the greatest such times.
    pub(crate) fn lap(&self, round: &[TransitionId], limits: &Limits) -> Result<Option<Interval>> {
        let mut programme = match &self.walker.0 {
            Runs::Class(class) => return class.lap(round, limits),
            Runs::Linear(programme, _) => programme.clone(),
        };
        for _ in 0..SETTLING_ROUNDS {
            let moment = programme.moment();
            if round.is_empty() || !programme.follow(round)? {
                break;
            }
            if let Some(lap) = programme.clone().close_loop(&moment)? {
                return Ok(Some(lap));
            }
        }
        Ok(None)
    }
}
