//! An error, with the file that it is about.

use serde::Deserialize;

use crate::{Error, ErrorKind, Feature};

/// What a caller can do about a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Blame {
    /// Correct the file or the question.
    Input,
    /// Ask another way, since the method or format lacks a feature.
    Unsupported,
    /// Raise a limit.
    Limit,
    /// Report a fault of this library.
    Internal,
}

/// An error, with the file that it is about.
#[derive(Clone, Debug)]
pub struct Failure {
    error: Error,
    file: Option<String>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, file: None }
    }
}

impl Failure {
    /// Text that a program wrote has no file, and a position in it would mean nothing to the user.
    pub(super) fn about(file: Option<&String>, error: Error) -> Self {
        Self {
            error: if file.is_some() { error } else { error.located(None) },
            file: file.cloned(),
        }
    }

    /// Which kind of failure it is.
    pub fn blame(&self) -> Blame {
        match self.error.kind() {
            ErrorKind::Unsupported(Feature::Parameters) => Blame::Input,
            ErrorKind::Unsupported(_) | ErrorKind::NotApplicable => Blame::Unsupported,
            ErrorKind::Stopped(_) => Blame::Limit,
            ErrorKind::Inconsistent => Blame::Internal,
            _ => Blame::Input,
        }
    }

    /// The whole `message`, and its `cause`, `file`, `line`, `column` and `limit`.
    pub fn to_json(&self) -> String {
        let cause = self.error.message();
        let at = self.error.location();
        let message = match (&self.file, at) {
            (Some(file), Some(at)) => {
                format!("{file}:{}:{}: {cause}\n{}", at.line(), at.column(), at.excerpt())
            }
            (Some(file), None) => format!("{file}: {cause}"),
            (None, Some(at)) => format!("{cause}\n{}", at.excerpt()),
            (None, None) => cause.to_owned(),
        };
        let limit =
            if let ErrorKind::Stopped(stop) = self.error.kind() { Some(stop) } else { None };
        let fields = serde_json::json!({
            "blame": self.blame(),
            "message": message,
            "cause": cause,
            "file": self.file,
            "line": at.map(|at| at.line()),
            "column": at.map(|at| at.column()),
            "limit": limit,
        });
        fields.to_string()
    }
}
