//! The one error type of the library.

use std::fmt;

use getset::{CopyGetters, Getters};

use crate::stop::Stop;

/// The result of anything that can fail here.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and where in the input if that is known.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    location: Option<Location>,
}

/// The cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text breaks the grammar of its format, or a limit on its size.
    Syntax,
    /// The net contradicts itself, or is empty.
    InvalidNet,
    /// No node has the name.
    UnknownName,
    /// The question makes no sense for this net.
    InvalidRequest,
    /// A time or a number of tokens is too large to stay exact.
    Overflow,
    /// An expression of a coloured net has the wrong type, or failed.
    Expression,
    /// The net has a feature that this analysis or format does not support.
    Unsupported(Feature),
    /// The method cannot answer for this net.
    NotApplicable,
    /// A limit ended the work before there was anything to report.
    Stopped(Stop),
    /// Two results contradict each other. That is a fault of this library, and neither can be trusted.
    Inconsistent,
}

/// Something that a net or a file may hold, and that not every analysis or format supports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Feature {
    /// Static intervals.
    Time,
    /// Priorities between transitions.
    Priorities,
    /// Arcs or schedulers that suspend a clock.
    Stopwatches,
    /// Guards, updates and code over data variables.
    Guards,
    /// Constants that have no value, and symbolic bounds that are more than arithmetic.
    Parameters,
    /// Limits on the tokens in a place.
    Capacities,
    /// Arcs that empty a place.
    ResetArcs,
    /// Rates, and the weights of immediate transitions.
    Rates,
    /// Bounds that are not whole numbers.
    Fractions,
    /// A construct of another tool that has no counterpart here.
    Foreign,
    /// An element or attribute that no reader knows, and that could change behaviour.
    Unknown,
    /// An order among transitions that fire at the same date.
    Ties,
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Time => "time",
            Self::Priorities => "priorities",
            Self::Stopwatches => "stopwatches",
            Self::Ties => "ties",
            Self::Guards => "guards",
            Self::Parameters => "parameters",
            Self::Capacities => "capacities",
            Self::ResetArcs => "reset arcs",
            Self::Rates => "rates",
            Self::Fractions => "fractional bounds",
            Self::Foreign => "constructs of another tool",
            Self::Unknown => "unknown labels",
        })
    }
}

/// A position in a text.
#[derive(Clone, Debug, PartialEq, Eq, Getters, CopyGetters)]
pub struct Location {
    /// The line, from 1.
    #[getset(get_copy = "pub")]
    line: usize,
    /// The character in that line, from 1.
    #[getset(get_copy = "pub")]
    column: usize,
    /// The line just before the position.
    before: String,
    /// The line from the position on.
    after: String,
}

impl Location {
    /// XML files often come as one line, so only this many characters are shown on each side.
    const CONTEXT: usize = 60;

    pub(crate) fn of(text: &str, offset: usize) -> Self {
        let (head, tail) = text.split_at(text.floor_char_boundary(offset));
        let before = head.rsplit('\n').next().unwrap_or_default();
        let after = tail.split('\n').next().unwrap_or_default();
        let width = before.chars().count();
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        Self {
            line: head.bytes().filter(|&byte| byte == b'\n').count() + 1,
            column: width + 1,
            before: before
                .chars()
                .skip(width.saturating_sub(Self::CONTEXT))
                .map(printable)
                .collect(),
            after: after.chars().take(Self::CONTEXT).map(printable).collect(),
        }
    }

    /// The line, and under it a caret at the position.
    pub fn excerpt(&self) -> String {
        let number = self.line.to_string();
        let margin = " ".repeat(number.len());
        let indent = " ".repeat(unicode_width::UnicodeWidthStr::width(self.before.as_str()));
        format!("{number} | {}{}\n{margin} | {indent}^", self.before, self.after)
    }
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), location: None }))
    }

    pub(crate) fn syntax(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Syntax, message)
    }

    pub(crate) fn invalid_net(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidNet, message)
    }

    pub(crate) fn request(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidRequest, message)
    }

    pub(crate) fn not_applicable(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::NotApplicable, message)
    }

    #[cold]
    pub(crate) fn inconsistent(message: impl fmt::Display) -> Self {
        Self::new(
            ErrorKind::Inconsistent,
            format!("internal fault, please report it with the net: {message}"),
        )
    }

    pub(crate) fn unsupported(feature: Feature, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported(feature), message)
    }

    #[cold]
    pub(crate) fn time_overflow() -> Self {
        let message = "time overflow: the exact result needs more digits than are kept; use a \
                       coarser unit of time or fewer different denominators";
        Self::new(ErrorKind::Overflow, message)
    }

    pub(crate) fn decimal_comma(text: &str) -> Self {
        let text = text.trim();
        Self::syntax(format!(
            "`{text}` seems to use a decimal comma; write {}",
            text.replace(',', ".")
        ))
    }

    /// "No such `what`", with the nearest of the `known` names.
    pub(crate) fn unknown<'a>(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let hint = suggestion(name, known);
        Self::new(ErrorKind::UnknownName, format!("unknown {what} `{name}`{hint}"))
    }

    pub(crate) fn at(self, text: &str, offset: usize) -> Self {
        // A limit is not the fault of the line at which it is met.
        if self.0.location.is_some() || matches!(self.kind(), ErrorKind::Stopped(_)) {
            self
        } else {
            self.located(Some(Location::of(text, offset)))
        }
    }

    pub(crate) fn located(mut self, location: Option<Location>) -> Self {
        self.0.location = location;
        self
    }

    pub(crate) fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Adds what may lie behind a syntax error, if its line has a character that is `suspect`.
    pub(crate) fn suspecting(mut self, suspect: impl Fn(char) -> bool, cause: &str) -> Self {
        let is_there = |at: &Location| at.before.contains(&suspect) || at.after.contains(&suspect);
        if self.kind() == ErrorKind::Syntax && self.location().is_some_and(is_there) {
            self.0.message += &format!(" ({cause})");
        }
        self
    }

    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause in words, without the position.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The position in the input.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }
}

/// Turns a stop into a missing value, and records it.
pub(crate) fn unless_stopped<T>(result: Result<T>, stop: &mut Option<Stop>) -> Result<Option<T>> {
    match result.as_ref().map_err(Error::kind) {
        Err(ErrorKind::Stopped(cause)) => {
            stop.get_or_insert(cause);
            Ok(None)
        }
        _ => result.map(Some),
    }
}

/// "; did you mean …?" for the nearest known name, or nothing if none is near.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    // Edit distance is quadratic, so long names are compared by their beginning.
    let folded = |text: &str| text.chars().take(64).collect::<String>().to_lowercase();
    let wanted = folded(name);
    let reach = (wanted.chars().count() / 2).max(2);
    known
        .into_iter()
        .map(|candidate| (strsim::osa_distance(&wanted, &folded(candidate)), candidate))
        .filter(|&(distance, _)| distance <= reach)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, nearest)| format!("; did you mean `{nearest}`?"))
        .unwrap_or_default()
}

/// The first few items with commas between them, and how many more there are.
pub(crate) fn brief_list<T: fmt::Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(8).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(at) = self.location() {
            write!(f, "line {}, column {}: ", at.line, at.column)?;
        }
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self::new(ErrorKind::Stopped(stop), format!("stopped {stop}"))
    }
}
