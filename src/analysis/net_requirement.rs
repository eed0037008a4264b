//! A named question about a net with its limit, written in code or read from a file.

use super::DelayQuery;
use super::delay::MAX_AHEAD;
use crate::format::RequirementsFile;
use crate::format::requirements::{Entry, Key};
use crate::net::{Condition, TransitionId, names};
use crate::question::{Bound, Question};
use crate::{Error, Net, Result, Time};

/// What the answer to a question must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Demand {
    /// The question is only asked for its answer.
    Nothing,
    Within(Time),
    Reachable,
    Unreachable,
}

/// One of the things that [`assess_net`](super::assess_net()) answers and judges.
#[derive(Clone, Debug)]
pub struct NetRequirement {
    name: String,
    pub(crate) question: Question,
    pub(crate) demand: Demand,
}

impl NetRequirement {
    /// Where the requirements with these names stand in the list.
    pub(crate) fn positions(all: &[Self], names: &[String]) -> Result<Vec<usize>> {
        let position = |name: &String| {
            let found = all.iter().position(|own| own.name() == name);
            found.ok_or_else(|| {
                crate::Error::unknown("requirement", name, all.iter().map(Self::name))
            })
        };
        names.iter().map(position).collect()
    }
    fn new(name: &str, question: Question, deadline: Option<Time>) -> Self {
        Self {
            name: name.to_owned(),
            question,
            demand: deadline.map_or(Demand::Nothing, Demand::Within),
        }
    }

    /// This firing, counted from 1, must be guaranteed by the deadline.
    pub fn date(name: &str, transition: TransitionId, firing: u64, deadline: Option<Time>) -> Self {
        Self::new(name, Question::date(transition, firing), deadline)
    }

    /// The cycle time must be at most the deadline.
    pub fn cycle(name: &str, transition: TransitionId, deadline: Option<Time>) -> Self {
        Self::new(name, Question::CycleTime(transition), deadline)
    }

    /// The delay of the query must be guaranteed within its deadline. Its other options play no part.
    pub fn delay(name: &str, query: &DelayQuery) -> Self {
        Self::new(name, Question::Watch(query.watch.clone()), query.options.deadline)
    }

    /// No run may reach such a marking.
    pub fn never(name: &str, condition: Condition) -> Self {
        Self { demand: Demand::Unreachable, ..Self::reachable(name, condition) }
    }

    /// Some run must reach such a marking.
    pub fn reachable(name: &str, condition: Condition) -> Self {
        Self {
            name: name.to_owned(),
            question: Question::Marking(Box::new(condition)),
            demand: Demand::Reachable,
        }
    }

    /// The requirements of a file. A name that the net does not have is an error with its line in that file.
    pub fn all_in(file: &RequirementsFile, net: &Net) -> Result<Vec<Self>> {
        let read = |entry| {
            Self::of_entry(entry, net).map_err(|(key, error)| file.blame_key(entry, key, error))
        };
        file.entries.iter().map(read).collect()
    }

    /// An error comes with the key that is to blame.
    fn of_entry(entry: &Entry, net: &Net) -> Result<Self, (Key, Error)> {
        let text = |key| entry.text(key).unwrap_or_default();
        let transition = |key| names::transition(net, text(key)).map_err(|error| (key, error));
        let events = |key| names::transitions(net, entry.texts(key)).map_err(|error| (key, error));
        let condition = |key| Condition::parse(text(key), net).map_err(|error| (key, error));
        let refusal = |key, message: &str| (key, Error::request(message));
        let count = |key, least: u64, most: u64| match entry
            .number(key, net)
            .map_err(|error| (key, error))?
        {
            None => Ok(least),
            Some(number) if number.is_whole() && (least.into()..=most.into()).contains(&number) => {
                Ok(number.numerator() as u64)
            }
            Some(_) => {
                Err(refusal(key, &format!("this must be a whole number from {least} to {most}")))
            }
        };
        let deadline = entry.number(Key::Deadline, net).map_err(|error| (Key::Deadline, error))?;
        let name = &entry.name;
        let query = match entry.question {
            Key::Date => {
                return Ok(Self::date(
                    name,
                    transition(Key::Date)?,
                    count(Key::Firing, 1, u64::MAX)?,
                    deadline,
                ));
            }
            Key::Cycle => return Ok(Self::cycle(name, transition(Key::Cycle)?, deadline)),
            Key::Never | Key::Reachable if deadline.is_some() => {
                return Err(refusal(
                    Key::Deadline,
                    "a marking has no deadline; `when` and `until` limit the time until it holds",
                ));
            }
            Key::Never => return Ok(Self::never(name, condition(Key::Never)?)),
            Key::Reachable => return Ok(Self::reachable(name, condition(Key::Reachable)?)),
            Key::Stay => DelayQuery::stay(
                names::place(net, text(Key::Stay)).map_err(|error| (Key::Stay, error))?,
            ),
            Key::When => DelayQuery::between(condition(Key::When)?, condition(Key::Until)?),
            _ => match (entry.text(Key::Paired).unwrap_or("false"), entry.text(Key::Ahead)) {
                ("true", _) => DelayQuery::paired(
                    events(Key::From)?,
                    events(Key::To)?,
                    count(Key::Ahead, 0, MAX_AHEAD)?,
                ),
                ("false", None) => DelayQuery::next(events(Key::From)?, events(Key::To)?),
                ("false", Some(_)) => {
                    return Err(refusal(Key::Ahead, "`ahead` needs `paired = true`"));
                }
                _ => return Err(refusal(Key::Paired, "`paired` is true or false")),
            },
        };
        Ok(Self::delay(name, &query.deadline(deadline)))
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its limit, if it has one.
    pub fn deadline(&self) -> Option<Time> {
        if let Demand::Within(deadline) = self.demand { Some(deadline) } else { None }
    }

    /// Its limit, if it is about a date or a delay.
    pub(crate) fn watch_deadline(&self) -> Option<Time> {
        self.question.watch().and(self.deadline())
    }

    /// Whether it gets a verdict. A time without a deadline is only asked for its answer.
    pub fn is_judged(&self) -> bool {
        self.demand != Demand::Nothing
    }

    pub(super) fn is_met_by(&self, bound: &Bound) -> Option<bool> {
        match self.demand {
            Demand::Nothing => None,
            Demand::Within(deadline) if self.question.watch().is_some() => bound.meets(deadline),
            Demand::Within(deadline) => bound.stays_within(deadline),
            Demand::Reachable => bound.has_value(),
            Demand::Unreachable => bound.has_value().map(|is_reached| !is_reached),
        }
    }
}
