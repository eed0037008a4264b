//! Saving, which loses nothing that its user has not agreed to lose.

use serde::{Deserialize, Serialize};

use super::file::{Binding, Revision};
use super::patch;
use super::sheet::{Fault, Sheet};
use super::source::Source;
use crate::format::{Format, Reader, Template, Writer, detect};
use crate::{Limits, Result};

#[derive(Deserialize)]
pub(super) struct Order {
    source: Source,
    /// That of a new file.
    name: Option<String>,
    /// The file as the page knows it.
    revision: Option<Revision>,
    #[serde(default)]
    accepted: Vec<String>,
}

#[derive(Serialize)]
#[serde(tag = "outcome", rename_all = "snake_case")]
pub(super) enum Outcome {
    Saved {
        name: Option<String>,
        revision: Revision,
        /// The file of requirements, if that was written too.
        companion: Option<String>,
    },
    /// The rest write nothing, and suggest a file in our own format.
    Unnamed {
        suggestion: String,
    },
    Changed {
        suggestion: String,
    },
    Lossy {
        suggestion: String,
        losses: Vec<String>,
    },
    Impossible {
        suggestion: String,
        reason: String,
    },
}

pub(super) fn save(
    binding: &mut Binding,
    order: &Order,
    limits: &Limits,
) -> Result<Outcome, Fault> {
    let (mut target, seen) = match &order.name {
        Some(name) if Some(name) != binding.name().as_ref() => (binding.sibling(name)?, None),
        _ => (binding.clone(), order.revision.as_ref()),
    };
    let suggestion = target.suggestion();
    if target.path.is_none() {
        return Ok(Outcome::Unnamed { suggestion });
    }
    if target.revision()?.is_some_and(|now| Some(&now) != seen) {
        return Ok(Outcome::Changed { suggestion });
    }
    let (text, mut losses) = match content(&order.source, target.format, limits)? {
        Ok(content) => content,
        Err(error) => {
            return Ok(Outcome::Impossible { suggestion, reason: error.message().to_owned() });
        }
    };
    losses.extend_from_slice(&target.leftovers);
    let rows = &order.source.requirements;
    let requirements =
        target.companion.as_ref().map(|own| own.revised(rows)).transpose()?.flatten();
    if let Some(file) =
        target.companion.as_ref().filter(|_| requirements.is_some() && rows.is_empty())
    {
        losses.push(format!("all requirements are removed from {}", file.name()));
    }
    // A writer tells what it has done, and nothing is done yet.
    for loss in &mut losses {
        if let Some(rest) = loss.strip_prefix("dropped ") {
            *loss = format!("it drops {rest}");
        }
    }
    if losses.iter().any(|loss| !order.accepted.contains(loss)) {
        return Ok(Outcome::Lossy { suggestion, losses });
    }

    // The requirements go first, so that a failure leaves the page with the revision that is on disk.
    let mut companion = None;
    if let Some((file, text)) = target.companion.as_mut().zip(requirements) {
        file.write(text)?;
        companion = Some(file.name());
        if binding.path == target.path {
            binding.companion.clone_from(&target.companion);
        }
    }
    let Some(revision) = target.write(&text, seen)? else {
        return Ok(Outcome::Changed { suggestion });
    };
    *binding = target.saved();
    Ok(Outcome::Saved { name: binding.name(), revision, companion })
}

/// The text of the file and what it lacks. The outer error is the net's, and the inner the format's.
fn content(
    source: &Source,
    format: Format,
    limits: &Limits,
) -> Result<Result<(String, Vec<String>)>, Fault> {
    let mut losses = Vec::new();
    let has_positions = source.is_arranged && !source.is_coloured && source.tables.is_none();
    if has_positions && format == Format::Net {
        losses.push("dropped the positions, which .net cannot hold".to_owned());
    }
    let verbatim = source.typed.as_ref().filter(|text| {
        detect(text) == format
            && (!source.is_read
                || !has_positions
                || format == Format::Net
                || has_same_positions(text, &source.sheet))
    });
    if let Some(text) = verbatim {
        losses.extend(
            source.comments.loss(format).filter(|_| format == Format::Json).map(str::to_owned),
        );
        return Ok(Ok((text.clone(), losses)));
    }
    let original = source.original.as_deref();
    if let Some(tables) = source.tables.as_ref().filter(|_| source.is_read) {
        let from = original.map(detect);
        return Ok(tables.to_text(format, original).map(|text| {
            if from == Some(format) {
                return (
                    text.clone(),
                    Vec::from_iter(source.comments.loss_in(&text, format).map(str::to_owned)),
                );
            }
            losses.extend(source.comments.loss(format).map(str::to_owned));
            losses.extend(
                (from == Some(Format::Csv))
                    .then(|| "any title and remarks of the table are dropped".to_owned()),
            );
            (source.comments.above(&text, format), losses)
        }));
    }
    let is_revised = original.is_some_and(|text| detect(text) == format);
    let mut source = source.clone();
    // An automatic layout is not worth a change in every line of a file that had no positions.
    if format == Format::Net || (is_revised && !has_positions) {
        source.sheet = source.sheet.unplaced();
    }
    let template = source.read(limits, |template| template.skeleton().map(|_| template))?;
    if let Some(text) = original.and_then(|text| patch::revised(text, &template, format)) {
        losses.extend(source.comments.loss_in(&text, format).map(str::to_owned));
        return Ok(Ok((text, losses)));
    }
    losses.extend(source.comments.loss(format).map(str::to_owned));
    Ok(written(template, format, &mut losses, limits)
        .map(|text| (source.comments.above(&text, format), losses)))
}

fn has_same_positions(text: &str, sheet: &Sheet) -> bool {
    let positions = |sheet: &Sheet| -> foldhash::HashMap<_, _> {
        sheet.nodes.iter().map(|node| (node.id, node.at)).collect()
    };
    let typed = Reader::new()
        .template(text.as_bytes())
        .and_then(|template| Sheet::of_template(&template, sheet));
    typed.is_ok_and(|typed| positions(&typed) == positions(sheet))
}

fn written(
    template: Template,
    format: Format,
    losses: &mut Vec<String>,
    limits: &Limits,
) -> Result<String> {
    let writer = Writer::new(format).lossy(true);
    let written = if writer.holds_constants(&template) {
        writer.write_template(&template)?
    } else {
        if template.is_coloured() {
            losses.push(format!("the net is unfolded, since {format} cannot hold colours"));
        } else if template.has_constants() {
            losses.push(format!(
                "the constants are replaced by their values, since {format} cannot hold them"
            ));
        }
        writer.write(&template.into_net(limits)?)?
    };
    losses.extend_from_slice(written.warnings());
    Ok(written.text().clone())
}
