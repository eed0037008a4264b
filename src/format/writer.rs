//! What each format can hold, and what happens to the rest.

use std::borrow::Cow;

use getset::Getters;

use super::constants::{Slot, Symbols};
use super::draft::MAX_PAIRS;
use super::romeo;
use super::{Format, Template, arithmetic, native, ndr, pnml, tina};
use crate::colour::ColouredNet;
use crate::error::brief_list;
use crate::net::TransitionId;
use crate::{Error, Feature, Interval, Net, Result};

/// The greatest bound, and the most tokens, that Tina reads.
const TINA_BOUND: u64 = 1_073_741_822;
const TINA_TOKENS: u64 = (1 << 31) - 1;

/// The text of a file, and what it does not hold.
#[derive(Clone, Debug, Getters)]
#[getset(get = "pub")]
pub struct Written {
    /// The content.
    text: String,
    /// What was dropped or renamed.
    warnings: Vec<String>,
}

/// Writes a net in one format.
#[derive(Clone, Copy, Debug)]
pub struct Writer {
    format: Format,
    lossy: bool,
}

impl Writer {
    /// A writer that refuses whatever changes behaviour and the format cannot hold.
    pub fn new(format: Format) -> Self {
        Self { format, lossy: false }
    }

    /// Drops such features with a warning instead.
    #[must_use]
    pub fn lossy(mut self, lossy: bool) -> Self {
        self.lossy = lossy;
        self
    }

    /// Writes an ordinary net.
    pub fn write(&self, net: &Net) -> Result<Written> {
        self.write_with(net, &Symbols::default())
    }

    /// Writes a file with its constants, which only our own format and `.net` can hold.
    pub fn write_template(&self, template: &Template) -> Result<Written> {
        if !self.holds_constants(template) {
            return Err(Error::request(format!(
                "{} cannot hold this net with its constants; build it first",
                self.format
            )));
        }
        let net = template.skeleton()?;
        let symbols = &template.symbols;
        let mut written = if template.is_coloured() {
            Written {
                text: native::write(&net, Some(&template.colours), symbols, self.format)?,
                warnings: Vec::new(),
            }
        } else {
            self.write_with(&net, symbols)?
        };
        if self.format == Format::Net && !symbols.is_empty() {
            written.warnings.push("Tina does not read constants".to_owned());
        }
        if !symbols.constraints.is_empty() {
            written.warnings.push(format!(
                "dropped the constraints {}",
                brief_list(symbols.constraints.iter().map(|own| &own.2))
            ));
        }
        Ok(written)
    }

    pub(crate) fn holds_constants(&self, template: &Template) -> bool {
        let is_beyond_tina = |slot: &Slot| matches!(slot, Slot::Capacity(_) | Slot::Rate(_));
        match self.format {
            _ if template.is_system() => false,
            Format::Net => {
                !template.is_coloured()
                    && !template.symbols.slots.keys().any(is_beyond_tina)
                    && template
                        .symbols
                        .constants
                        .iter()
                        .all(|own| arithmetic::names(&own.1.text).is_ok())
            }
            format => matches!(format, Format::Toml | Format::Json),
        }
    }

    fn write_with(&self, net: &Net, symbols: &Symbols) -> Result<Written> {
        let mut warnings = Vec::new();
        let text = match self.format {
            Format::Toml | Format::Json => native::write(net, None, symbols, self.format)?,
            Format::Net => tina::write(&*self.for_tina(net, &mut warnings)?, symbols),
            Format::Ndr => ndr::write(&*self.for_tina(net, &mut warnings)?),
            Format::Pnml => pnml::write(&*self.for_tina(net, &mut warnings)?),
            Format::Romeo => romeo::write::write(&self.for_romeo(net, &mut warnings)?)?,
            Format::Pipe | Format::Csv => {
                return Err(Error::request(format!("{} can only be read", self.format)));
            }
        };
        Ok(Written { text, warnings })
    }

    /// Writes a coloured net with its colours, which only our own format can hold.
    pub fn write_coloured(&self, net: &ColouredNet) -> Result<Written> {
        if !matches!(self.format, Format::Toml | Format::Json) {
            return Err(Error::request(format!(
                "{} cannot hold colours; unfold the net first",
                self.format
            )));
        }
        Ok(Written {
            text: native::write(
                net.skeleton(),
                Some(&net.description),
                &Symbols::default(),
                self.format,
            )?,
            warnings: Vec::new(),
        })
    }

    /// The net without those of the features that it has, if the writer may drop them.
    fn dropping<'a>(
        &self,
        net: &'a Net,
        features: &[Feature],
        warnings: &mut Vec<String>,
    ) -> Result<Cow<'a, Net>> {
        let lost: Vec<Feature> =
            features.iter().copied().filter(|&feature| net.has(feature)).collect();
        if let Some(&first) = lost.first()
            && !self.lossy
        {
            let all: Vec<String> = lost.iter().map(|&feature| beyond(net, feature)).collect();
            return Err(Error::unsupported(
                first,
                format!("{} cannot hold {}", self.format, all.join(" or ")),
            ));
        }
        let mut net = Cow::Borrowed(net);
        for feature in lost {
            warnings.push(format!("dropped {}", beyond(&net, feature)));
            net = Cow::Owned(net.without(feature));
        }
        Ok(net)
    }

    /// The net in Roméo's terms, whose priorities are ties.
    fn for_romeo(&self, net: &Net, warnings: &mut Vec<String>) -> Result<Net> {
        let mut net =
            self.dropping(net, &[Feature::Capacities, Feature::Rates], warnings)?.into_owned();
        if net.has(Feature::Fractions) {
            let problem = format!(
                "Roméo does not read {}; scaling by {} makes them whole",
                beyond(&net, Feature::Fractions),
                net.common_denominator()?
            );
            return Err(Error::unsupported(Feature::Fractions, problem));
        }
        // The priority of a transition with a single date is a tie.
        let has_one_date =
            |t: TransitionId| net[t].interval() == Interval::point(net[t].interval().start());
        if !net.has_ties() && net.transitions().all(|t| !net.outranks_any(t) || has_one_date(t)) {
            let mut builder = levels_as_pairs(&net)?.to_builder();
            builder.parts.ties = std::mem::take(&mut builder.parts.priorities);
            net = builder.build()?;
        }
        let mut lost = vec![Feature::Priorities];
        if self.lossy && romeo::write::levels(&net).is_err() {
            lost.push(Feature::Ties);
        }
        if self.lossy && net.transitions().any(|t| romeo::write::speed(&net, t).is_err()) {
            lost.push(Feature::Stopwatches);
        }
        if !net.parts.final_markings.is_empty() || !net.notes().is_empty() {
            warnings.push(
                "dropped the notes and final markings, which Roméo's XML cannot hold".to_owned(),
            );
        }
        Ok(self.dropping(&net, &lost, warnings)?.into_owned())
    }

    /// The net in the terms that Tina's three formats share.
    fn for_tina<'a>(&self, net: &'a Net, warnings: &mut Vec<String>) -> Result<Cow<'a, Net>> {
        let format = self.format;
        let mut lost = vec![Feature::Capacities, Feature::Rates];
        if format != Format::Net {
            lost.push(Feature::Ties);
        }
        let mut net = self.dropping(net, &lost, warnings)?;
        if net.has_ties() {
            warnings.push("Tina does not read ties".to_owned());
        }
        if net.has(Feature::Fractions) {
            let problem = format!(
                "Tina does not read {}; scaling by {} makes them whole",
                beyond(&net, Feature::Fractions),
                net.common_denominator()?
            );
            if format == Format::Ndr {
                return Err(Error::unsupported(Feature::Fractions, problem));
            }
            warnings.push(problem);
        }
        warnings.extend(beyond_tina(&net));
        if format != Format::Pnml && !net.parts.final_markings.is_empty() {
            warnings.push(format!("dropped the final markings, which {format} cannot hold"));
        }
        let is_placed = net.places().any(|p| net[p].position().is_some())
            || net.transitions().any(|t| net[t].position().is_some());
        warnings.extend(
            (format == Format::Net && is_placed)
                .then(|| "dropped the positions, which .net cannot hold".to_owned()),
        );
        warnings.extend(
            (format == Format::Pnml && !net.notes().is_empty())
                .then(|| "dropped the notes, which PNML cannot hold".to_owned()),
        );
        if net.transitions().any(|t| net[t].priority() > 0) {
            net = Cow::Owned(levels_as_pairs(&net)?);
        }
        let clashes: Vec<_> =
            net.places().filter(|&p| net.parts.find_transition(net[p].name()).is_some()).collect();
        if !clashes.is_empty() {
            warnings.push(format!("Tina lets no place share a name with a transition, so primes were added to the places {}", brief_list(clashes.iter().map(|&p| net[p].name()))));
            let mut builder = net.to_builder();
            clashes.into_iter().for_each(|place| builder.rename_apart(place));
            net = Cow::Owned(builder.build()?);
        }
        Ok(net)
    }
}

fn beyond(net: &Net, feature: Feature) -> String {
    format!("{feature} (on {})", brief_list(net.nodes_with(feature)))
}

/// Warnings of the numbers that are too large for Tina.
fn beyond_tina(net: &Net) -> Vec<String> {
    let too_late =
        |t: &TransitionId| net[*t].interval().values().any(|bound| bound > TINA_BOUND.into());
    let too_heavy = |t: &TransitionId| net[*t].arcs().iter().any(|arc| arc.weight() > TINA_TOKENS);
    let too_full = net.places().filter(|&p| net[p].tokens() > TINA_TOKENS);
    let culprits = [
        ("bounds", TINA_BOUND, net.list(net.transitions().filter(too_late))),
        ("weights", TINA_TOKENS, net.list(net.transitions().filter(too_heavy))),
        ("markings", TINA_TOKENS, brief_list(too_full.map(|p| net[p].name()))),
    ];
    let mut warnings = Vec::new();
    for (what, most, names) in culprits {
        if !names.is_empty() {
            warnings.push(format!("Tina does not read {what} above {most} (on {names})"));
        }
    }
    warnings
}

fn levels_as_pairs(net: &Net) -> Result<Net> {
    let mut ranked: Vec<_> = net.transitions().collect();
    let mut builder = net.to_builder();
    ranked.sort_by_key(|&t| net[t].priority());
    let levels: Vec<_> = ranked.chunk_by(|&a, &b| net[a].priority() == net[b].priority()).collect();
    if levels.windows(2).map(|pair| pair[0].len() * pair[1].len()).sum::<usize>() > MAX_PAIRS {
        return Err(Error::unsupported(
            Feature::Priorities,
            format!("the priority levels make more than {MAX_PAIRS} pairs"),
        ));
    }
    for pair in levels.windows(2) {
        pair[1].iter().for_each(|&higher| {
            pair[0].iter().for_each(|&lower| _ = builder.priority(higher, lower))
        });
    }
    ranked.iter().for_each(|&t| _ = builder.priority_level(t, 0));
    builder.build()
}
