//! Answers without enumeration: the global-time recurrence, reduction, and max-plus algebra.

mod global;
mod maxplus;
pub(crate) mod reduce;

pub(crate) use global::GlobalClass;
pub(crate) use maxplus::MarkedGraph;
