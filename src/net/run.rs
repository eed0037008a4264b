//! Firing sequences, with or without dates.

use super::{Net, TransitionId};
use crate::Result;
use crate::time::Time;

/// When a step of a sequence is said to happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timing {
    /// At this date.
    Date(Time),
    /// This long after the step before it.
    Delay(Time),
}

/// Transitions in the order of their firing, some or all with a time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sequence {
    pub(crate) transitions: Vec<TransitionId>,
    /// The timed steps, by their index from 0, in order.
    pub(crate) timings: Vec<(usize, Timing)>,
}

impl Sequence {
    /// The sequence of the transitions with these names.
    pub fn named<S: AsRef<str>>(net: &Net, names: impl IntoIterator<Item = S>) -> Result<Self> {
        names.into_iter().map(|name| net.transition(name.as_ref())).collect()
    }

    /// The sequence in which each transition fires at its date.
    pub fn dated(firings: impl IntoIterator<Item = (TransitionId, Time)>) -> Self {
        let mut sequence = Self::default();
        firings
            .into_iter()
            .for_each(|(transition, date)| sequence.push(transition, Some(Timing::Date(date))));
        sequence
    }

    /// Adds a step.
    pub fn push(&mut self, transition: TransitionId, timing: Option<Timing>) {
        self.timings.extend(timing.map(|timing| (self.transitions.len(), timing)));
        self.transitions.push(transition);
    }

    /// The transitions.
    pub fn transitions(&self) -> &[TransitionId] {
        &self.transitions
    }

    /// Each transition with its time, if it has one.
    pub fn steps(&self) -> impl Iterator<Item = (TransitionId, Option<Timing>)> + '_ {
        let mut timings = self.timings.iter().peekable();
        let step = move |(index, &transition)| {
            (transition, timings.next_if(|timed| timed.0 == index).map(|timed| timed.1))
        };
        self.transitions.iter().enumerate().map(step)
    }
}

impl FromIterator<TransitionId> for Sequence {
    fn from_iter<I: IntoIterator<Item = TransitionId>>(transitions: I) -> Self {
        Self { transitions: transitions.into_iter().collect(), timings: Vec::new() }
    }
}
