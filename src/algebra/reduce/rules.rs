//! The two sets of reduction rules.

/// A set of reduction rules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Rules {
    /// Exact on nested blocks without loops.
    #[default]
    Tight,
    /// The published rules, which take hulls stage by stage and only enclose the truth.
    Classic,
}
