//! Printing the warnings of modelling slips, and silencing kinds of them.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::message::say;
use crate::net::WarningKind;
use crate::render::views::NamedWarning;

/// Reads the name of a kind, and lists the names in `--help`.
pub(super) fn kind_parser() -> impl TypedValueParser<Value = WarningKind> {
    PossibleValuesParser::new(WarningKind::ALL.iter().map(|kind| kind.name())).try_map(|name| {
        WarningKind::ALL.iter().copied().find(|kind| kind.name() == name).ok_or("unknown kind")
    })
}

/// The warnings that a command has given, each once.
#[derive(Default)]
pub(super) struct Warnings {
    pub(super) silenced: Vec<WarningKind>,
    pub(super) given: Vec<NamedWarning>,
}

impl Warnings {
    pub(super) fn silencing(silenced: &[WarningKind]) -> Self {
        Self { silenced: silenced.to_vec(), given: Vec::new() }
    }

    /// Prints a warning, unless it is silenced or was given before.
    pub(super) fn give(&mut self, source: &str, warning: NamedWarning) {
        let is_given = self.given.iter().any(|given| given.is_same_slip(&warning));
        if !is_given && !self.silenced.contains(&warning.kind) {
            say("warning", &format!("{source}: {} [{}]", warning.message, warning.kind));
            self.given.push(warning);
        }
    }
}
