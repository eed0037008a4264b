//! From a text to its drawing, and back.

use serde::Serialize;

use super::comments::Comments;
use super::sheet::{Fault, Sheet};
use super::source::{Source, Syntax};
use super::tables::Tables;
use super::{patch, positions};
use crate::format::{Format, Reader, Template, Writer};
use crate::{Feature, Limits, Result};

#[derive(Serialize)]
pub(super) struct Reading {
    pub(super) source: Source,

    pub(super) warnings: Vec<String>,
}

/// Draws what a text says, where `before` has the same nodes.
pub(super) fn read(text: &str, before: &Source, limits: &Limits) -> Result<Reading> {
    let mut reading =
        draw(&Reader::new().limits(limits).template(text.as_bytes())?, text, before, limits)?;
    positions::complete(&mut reading.source, &before.sheet, limits);
    Ok(reading)
}

/// With only the positions that the text has.
pub(super) fn draw(
    template: &Template,
    text: &str,
    before: &Source,
    limits: &Limits,
) -> Result<Reading> {
    let is_coloured = template.is_coloured();
    let mut tables = Tables::of_template(template)?;
    tables.iter_mut().for_each(|own| own.keep_order_of(before.tables.as_ref()));
    let sheet = if tables.is_some() {
        Sheet::default()
    } else if is_coloured {
        // The unfolding would put all colours of a node in one spot.
        let unfolded = Writer::new(Format::Json).write(&template.clone().into_net(limits)?)?;
        Sheet::of_json(unfolded.text(), &before.sheet)?.unplaced()
    } else {
        Sheet::of_template(template, &before.sheet)?
    };
    let is_arranged = before.is_arranged || sheet.nodes.iter().any(|node| node.at.is_some());

    let source = Source {
        sheet,
        typed: Some(text.to_owned()),
        syntax: Syntax::of(template.format()).unwrap_or(if is_coloured {
            Syntax::Toml
        } else {
            Syntax::Net
        }),
        original: Some(text.to_owned()),
        requirements: if tables.is_some() { Vec::new() } else { before.requirements.clone() },
        tables,
        is_read: true,
        is_coloured,
        is_arranged,
        comments: if Comments::fit(template.format()) {
            Comments::of(text, template.format())
        } else {
            before.comments.clone()
        },
    };
    let mut warnings = template.warnings().clone();
    if template.lacks_least_times() {
        warnings.push("where a step has no least time, that is taken to be 0".to_owned());
    }
    Ok(Reading { source, warnings })
}

/// The net that is built from a system, to look at. Its many priorities and ties would hide the rest.
pub(super) fn generated(source: &Source, limits: &Limits) -> Result<Sheet, Fault> {
    let net = source.net(limits)?.without(Feature::Priorities).without(Feature::Ties);
    let written = Writer::new(Format::Json).write(&net)?;
    let mut sheet = Sheet::of_json(written.text(), &Sheet::default())?;
    positions::lay_out(&mut sheet, limits);
    Ok(sheet)
}

#[derive(Serialize)]
pub(super) struct Listing {
    text: String,
    syntax: Syntax,
}

/// A drawing as text. Where `.net` would lose more than positions, it is in TOML.
pub(super) fn write(source: &Source) -> Result<Listing, Fault> {
    let wanted = source.syntax;
    let original = source.original.as_deref();
    if let Some(tables) = &source.tables {
        let listed =
            |syntax, format| tables.to_text(format, original).map(|text| Listing { text, syntax });
        return Ok(match wanted {
            Syntax::Json => listed(wanted, Format::Json),
            Syntax::Csv => {
                listed(wanted, Format::Csv).or_else(|_| listed(Syntax::Toml, Format::Toml))
            }
            Syntax::Net | Syntax::Toml => listed(Syntax::Toml, Format::Toml),
        }?);
    }
    let is_placed = source.is_arranged && wanted != Syntax::Net;
    let sheet = if is_placed { source.sheet.clone() } else { source.sheet.unplaced() };
    sheet.read(|template| {
        let (syntax, format) = match wanted {
            Syntax::Net if fits_tina(&template)? => (wanted, Format::Net),
            Syntax::Net | Syntax::Toml | Syntax::Csv => (Syntax::Toml, Format::Toml),
            Syntax::Json => (wanted, Format::Json),
        };
        if let Some(text) = original.and_then(|text| patch::revised(text, &template, format)) {
            return Ok(Listing { text, syntax });
        }
        let written = Writer::new(format).write_template(&template)?;
        Ok(Listing { text: source.comments.above(written.text(), format), syntax })
    })
}

fn fits_tina(template: &Template) -> Result<bool> {
    let net = template.skeleton()?;
    Ok(Writer::new(Format::Net).holds_constants(template)
        && !net.has(Feature::Capacities)
        && !net.has(Feature::Rates)
        && net.final_markings().next().is_none()
        && net.transitions().all(|t| net[t].priority() == 0)
        && net.places().all(|p| net.parts.find_transition(net[p].name()).is_none()))
}
