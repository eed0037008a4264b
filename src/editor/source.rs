//! What the page holds: a drawing, and perhaps the text that it was read from.

use serde::{Deserialize, Serialize};

use super::comments::Comments;
use super::sheet::{Fault, Sheet};
use super::tables::{Row, Tables};
use crate::format::{Format, Reader, Template};
use crate::{Limits, Net, Result};

/// The formats that are pleasant to type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Syntax {
    #[default]
    Net,
    Toml,
    Json,
    /// Only a system can be a table.
    Csv,
}

impl Syntax {
    pub(super) fn of(format: Format) -> Option<Self> {
        match format {
            Format::Net => Some(Self::Net),
            Format::Toml => Some(Self::Toml),
            Format::Json => Some(Self::Json),
            Format::Csv => Some(Self::Csv),
            Format::Ndr | Format::Pnml | Format::Pipe | Format::Romeo => None,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Source {
    pub(super) sheet: Sheet,
    /// The text as its user typed it or its file has it, until the drawing is changed.
    pub(super) typed: Option<String>,
    /// That of the text, or in which the drawing is to be listed.
    pub(super) syntax: Syntax,
    /// Whether the sheet shows that text. Until it does, the text alone counts.
    pub(super) is_read: bool,
    /// The sheet is the unfolding of the text, and cannot be changed.
    pub(super) is_coloured: bool,
    /// Whether the positions are someone's work, and not only an automatic layout.
    pub(super) is_arranged: bool,
    /// The last text that was read. Saving changes no more in it than the drawing has changed.
    pub(super) original: Option<String>,
    /// A system has these in place of a drawing. Its sheet is then empty, or shows the net that is built from them.
    pub(super) tables: Option<Tables>,
    /// The questions that the user keeps.
    pub(super) requirements: Vec<Row>,
    /// Those of the last text, which a drawing cannot hold.
    pub(super) comments: Comments,
}

impl Source {
    /// Reads whichever of the two counts, and gives it to `finish`.
    pub(super) fn read<T>(
        &self,
        limits: &Limits,
        finish: impl FnOnce(Template) -> Result<T>,
    ) -> Result<T, Fault> {
        match &self.typed {
            Some(text) if self.is_coloured || !self.is_read => {
                Ok(finish(Reader::new().limits(limits).template(text.as_bytes())?)?)
            }
            _ if let Some(tables) = &self.tables => Ok(tables.read(finish)?),
            _ => self.sheet.read(finish),
        }
    }

    pub(super) fn net(&self, limits: &Limits) -> Result<Net, Fault> {
        self.read(limits, |template| template.into_net(limits))
    }
}
