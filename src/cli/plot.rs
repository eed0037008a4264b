//! Saving the picture of an answer.

use std::path::Path;

use super::failure::Outcome;
use super::message::say;
use super::output;
use crate::render::plot::Plot;

pub(super) fn save(path: &Path, plot: &Plot) -> Outcome<()> {
    if let Some(note) = plot.note() {
        say("warning", &format!("{}: {note}", output::label(path)));
    }
    output::save_text(path, plot.svg())
}
