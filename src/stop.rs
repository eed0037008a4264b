//! Why an analysis ended early.

use std::fmt;

/// Why an analysis ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// The limit on classes or markings.
    States,
    /// The limit on memory.
    Memory,
    /// The limit on running time.
    Timeout,
    /// The caller's request.
    Cancelled,
    /// A fixed limit on the steps of one computation.
    Work,
    /// The limit on the memory of the whole process.
    TotalMemory,
    /// A run fills a place without limit, so the search could never end.
    Unbounded,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::States => "at the limit on classes",
            Self::Memory => "at the limit on memory",
            Self::Timeout => "at the timeout",
            Self::Cancelled => "on request",
            Self::Work => "at the limit on steps",
            Self::TotalMemory => "at the limit on total memory",
            Self::Unbounded => "because the net is unbounded",
        })
    }
}
