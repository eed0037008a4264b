//! Telling the format, and turning what its reader gathered into a net.

use super::document::Document;
use std::sync::Arc;

use super::constants::Slot;
use super::draft::Draft;
use super::system;
use super::{Format, Template, decode, foreign, native, ndr, pnml, romeo, tina, xml};
use crate::colour::description::{Locator, Site};
use crate::cursor::{Cursor, is_name_char};
use crate::system::PriorityOrder;
use crate::{Error, Feature, Limits, Location, Net, Result};

/// Reads a net in any supported format.
#[derive(Clone, Debug, Default)]
pub struct Reader {
    net: Option<String>,
    ignored: Vec<Feature>,
    limits: Limits,
    order: PriorityOrder,
}

impl Reader {
    /// A reader that takes the first net of a file and ignores nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Picks one of several nets in a file, by its id or its name.
    #[must_use]
    pub fn net(mut self, id: impl Into<String>) -> Self {
        self.net = Some(id.into());
        self
    }

    /// Reads the net as if it did not have these features.
    #[must_use]
    pub fn ignore(mut self, features: impl IntoIterator<Item = Feature>) -> Self {
        self.ignored.extend(features);
        self
    }

    /// Says which end of the priority numbers of a system is the most urgent. By default that is the greatest.
    #[must_use]
    pub fn priority_order(mut self, order: PriorityOrder) -> Self {
        self.order = order;
        self
    }

    /// Stops reading at the timeout, on cancellation, or at the limit on total memory.
    #[must_use]
    pub fn limits(mut self, limits: &Limits) -> Self {
        self.limits = limits.clone();
        self
    }

    /// Reads the content of a file, in UTF-8, UTF-16 or a code page.
    pub fn read(&self, bytes: &[u8]) -> Result<Document> {
        self.parse(bytes, Template::build)
    }

    /// Reads a file whose constants may be given other values, or may have none yet.
    pub fn template(&self, bytes: &[u8]) -> Result<Template> {
        self.parse(bytes, Ok)
    }

    fn parse<T>(&self, bytes: &[u8], finish: fn(Template) -> Result<T>) -> Result<T> {
        let mut draft = Draft::default();
        draft.takes_plain_bounds = self.ignored.contains(&Feature::Parameters);
        draft.limits = self.limits.clone();
        draft.ignored.clone_from(&self.ignored);
        let text = decode::decode(bytes, &mut draft.warnings)?;
        let is_guessed = !draft.warnings.is_empty();
        self.read_text(&text, draft).and_then(finish).map_err(|error| {
            error.suspecting(|c| c == '\u{A0}', "this line has a no-break space").suspecting(
                |c| is_guessed && !c.is_ascii(),
                "the file is not UTF-8, and was read as Latin-1",
            )
        })
    }

    fn read_text(&self, text: &str, mut draft: Draft) -> Result<Template> {
        if let Some(refusal) = foreign::refusal(text) {
            return Err(refusal);
        }
        let mut format = detect(text);
        if super::requirements::lists_requirements(text, format) {
            return Err(Error::request(
                "this file lists requirements on a net, which `assess` and `report` check; other questions go to the net that it names",
            ));
        }
        let mut system = None;
        match format {
            Format::Csv => system = Some(system::table::read(text, &mut draft)?),
            Format::Toml | Format::Json if system::keyed::is_system(text, format) => {
                system = Some(system::keyed::read(text, format, &mut draft)?)
            }
            Format::Net => tina::read(text, &mut draft)?,
            Format::Ndr => ndr::read(text, &mut draft)?,
            Format::Toml | Format::Json => native::read(text, format, &mut draft)?,
            Format::Romeo => romeo::read(text, &mut draft)?,
            Format::Pnml | Format::Pipe => {
                format = pnml::read(&xml::Xml::parse(text, text)?, self.net.as_deref(), &mut draft)?
            }
        }
        match &mut system {
            Some(system) => system.order = self.order,
            None if self.order != PriorityOrder::default() => {
                return Err(Error::request(
                    "the order of priority numbers can only be chosen for a system, and this file is a net",
                ));
            }
            None => {}
        }
        if matches!(format, Format::Pnml | Format::Pipe | Format::Romeo) {
            super::rounding::round_long_decimals(&mut draft)?;
        }
        if let Some(wanted) = self.net.as_deref()
            && !matches!(format, Format::Pnml | Format::Pipe)
            && draft.builder.parts.name.as_deref() != Some(wanted)
        {
            return Err(Error::unknown("net", wanted, draft.builder.parts.name.as_deref()));
        }
        if let Some(error) = draft.refusal(&self.ignored, text) {
            return Err(error);
        }

        let mut ignored: Vec<_> =
            self.ignored.iter().map(|&feature| (feature, draft.lacks_model_of(feature))).collect();
        ignored.sort_unstable();
        ignored.dedup();
        let Draft { builder, mut symbols, colours, mut locator, warnings, .. } = draft;
        if locator.is_none() && !symbols.is_empty() {
            // The sites of the formats that are read in one pass are offsets.
            let text = text.to_owned();
            locator =
                Some(Locator(Arc::new(move |Site(offset)| Some(Location::of(&text, offset)))));
        }
        if let Some(((error, site), locator)) = symbols.clash(&builder).zip(locator.as_ref()) {
            return Err(site.into_iter().fold(error, |error, site| locator.blame(site, error)));
        }
        if let Some(time) = ignored.iter_mut().find(|entry| entry.0 == Feature::Time) {
            time.1 |=
                symbols.slots.extract_if(.., |slot, _| matches!(slot, Slot::Interval(_))).count()
                    > 0;
        }
        Ok(Template { format, warnings, builder, symbols, colours, locator, ignored, system })
    }
}

pub(crate) fn detect(text: &str) -> Format {
    if system::table::find_header(text).is_some() {
        return Format::Csv;
    }
    let Some(mut line) = Cursor::lines(text).next() else { return Format::Net };
    match line.peek() {
        Some('<') if xml::root_name(text).is_some_and(|root| matches!(root, "TPN" | "romeo")) => {
            Format::Romeo
        }
        Some('<') => Format::Pnml,
        Some('{') => Format::Json,
        Some('[' | '"') => Format::Toml,
        _ => match (line.take_while(|c| is_name_char(c) || c == '.'), line.peek()) {
            (_, Some('=')) => Format::Toml,
            ("p" | "t" | "e" | "h" | "n" | "a", _) => Format::Ndr,
            _ => Format::Net,
        },
    }
}

impl std::str::FromStr for Net {
    type Err = Error;

    /// Reads text in any supported format, and unfolds a coloured net. A [`Reader`] also gives the warnings.
    fn from_str(text: &str) -> Result<Self> {
        Reader::new().read(text.as_bytes())?.into_net(&Limits::default())
    }
}
