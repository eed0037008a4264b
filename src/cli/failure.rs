//! Exit statuses, and errors as a person reads them.

use std::fmt::Display;

use super::message::say;
use crate::{Error, ErrorKind, Feature, Stop};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Answered = 0,
    No = 1,
    BadInput = 2,
    Undecided = 3,
}

impl Status {
    /// A "no" stands even if a limit was met.
    pub(super) fn of(is_no: bool, stop: Option<Stop>) -> Self {
        if is_no {
            return Self::No;
        }
        stop.and_then(remedy).into_iter().for_each(|help| say("help", help));
        if stop.is_some() { Self::Undecided } else { Self::Answered }
    }
}

fn remedy(stop: Stop) -> Option<&'static str> {
    match stop {
        Stop::States => Some("raise --max-classes to go further"),
        Stop::Memory => Some("raise --max-memory to go further"),
        Stop::TotalMemory => {
            Some("raise --max-total-memory to go further, if the machine has more")
        }
        _ => None,
    }
}

pub(super) struct Failure {
    status: Status,
    message: String,
    help: Option<String>,
    stop: Option<Stop>,
}

pub(super) type Outcome<T = Status> = Result<T, Failure>;

impl Failure {
    pub(super) fn usage(message: impl Display) -> Self {
        Self { status: Status::BadInput, message: message.to_string(), help: None, stop: None }
    }

    /// An error about a file or an argument, with the line that shows it.
    pub(super) fn about(source: impl Display, error: Error) -> Self {
        let message = match error.location() {
            Some(at) => format!(
                "{source}:{}:{}: {}\n{}",
                at.line(),
                at.column(),
                error.message(),
                at.excerpt()
            ),
            None => format!("{source}: {}", error.message()),
        };
        Self { message, ..error.into() }
    }

    pub(super) fn message(&self) -> &str {
        &self.message
    }

    pub(super) fn helped(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// The failure of a net whose constants have no value, with what to type.
    pub(super) fn lacking(self, unset: &[String]) -> Self {
        let options: Vec<String> =
            unset.iter().take(8).map(|name| format!("--set {name}=VALUE")).collect();
        Self { status: Status::BadInput, ..self.helped(format!("add {}", options.join(" "))) }
    }

    pub(super) fn report(self) -> Status {
        say("error", &self.message);
        if let Some(help) = &self.help {
            say("help", help);
        }
        if let Some(stop) = self.stop {
            super::guard::settle_json(stop);
        }
        self.status
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (status, help) = match error.kind() {
            ErrorKind::Unsupported(
                feature @ (Feature::Priorities
                | Feature::Ties
                | Feature::Stopwatches
                | Feature::Guards
                | Feature::Parameters
                | Feature::Time),
            ) => (
                Status::Undecided,
                Some(format!("--ignore {feature} analyses the net without them")),
            ),
            ErrorKind::Unsupported(Feature::Unknown) => (
                Status::Undecided,
                Some(
                    "if they change nothing, --ignore unknown reads the net without them"
                        .to_owned(),
                ),
            ),
            ErrorKind::Stopped(stop) => (Status::Undecided, remedy(stop).map(str::to_owned)),
            ErrorKind::Unsupported(_) | ErrorKind::NotApplicable | ErrorKind::Inconsistent => {
                (Status::Undecided, None)
            }
            _ => (Status::BadInput, None),
        };
        let excerpt = error.location().map(|at| format!("\n{}", at.excerpt())).unwrap_or_default();
        let stop = if let ErrorKind::Stopped(stop) = error.kind() { Some(stop) } else { None };
        Self { status, message: format!("{error}{excerpt}"), help, stop }
    }
}
