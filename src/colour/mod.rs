//! Coloured nets: a front end that unfolds into an ordinary [`Net`](crate::Net), or runs directly.
//!
//! They are read from files; `docs/colour.md` describes the format and the expressions.

mod binding;
pub(crate) mod description;
mod evaluate;
mod execution;
mod model;
mod pattern;
mod syntax;
mod unfold;
mod value;

pub use binding::Binding;
pub(crate) use execution::Execution;
pub use model::ColouredNet;
pub(crate) use syntax::identifier;
pub use value::{Constant, Value};
