//! A file whose constants may still be given other values.

use getset::{CopyGetters, Getters};

use super::constants::{Expression, Slot, Symbols, Values};
use super::{Document, Format, Model, arithmetic};
use crate::colour::ColouredNet;
use crate::colour::description::{Description, Locator, Site};
use crate::error::brief_list;
use crate::system::System;
use crate::{Error, ErrorKind, Feature, Limits, Net, NetBuilder, Result};

/// A file that has been read, before its constants are put in. Clone it to try several values.
///
/// ```
/// use petrival::format::Reader;
///
/// let mut template = Reader::new().template(b"tr work [T,2*T] job -> job\npl job (1)")?;
/// assert_eq!(template.unset(), ["T"]);
/// template.set("T", 4)?.set("job", 2)?;
/// let net = template.into_net(&Default::default())?;
/// assert_eq!(net[net.transition("work")?].interval().to_string(), "[4,8]");
/// # Ok::<(), petrival::Error>(())
/// ```
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Template {
    /// The format that the content showed.
    #[getset(get_copy = "pub")]
    pub(super) format: Format,
    /// What was dropped, renamed or guessed.
    #[getset(get = "pub")]
    pub(super) warnings: Vec<String>,
    pub(super) builder: NetBuilder,
    pub(super) symbols: Symbols,
    pub(super) colours: Description,
    pub(super) locator: Option<Locator>,
    /// Each feature to ignore, and whether the file has it in a form that the net cannot express.
    pub(super) ignored: Vec<(Feature, bool)>,
    /// What the file says, if it describes a system. The builder is then empty.
    pub(super) system: Option<super::system::Description>,
}

pub(crate) fn not_a_system() -> Error {
    Error::request(
        "this file is a net, and not a system of resources and flows; `bounds` and `delay` answer for a net, and `assess` takes a file of requirements that names it",
    )
}

/// What a name stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Constant(String),
    Node(NodeSlot),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NodeSlot(Slot);

impl Template {
    /// Those that the file declares or uses, in order.
    pub fn constants(&self) -> Vec<String> {
        let Symbols { constants, slots, .. } = &self.symbols;
        let mut names: Vec<String> = constants.iter().map(|entry| entry.0.clone()).collect();
        names.extend(
            slots.iter().flat_map(|(slot, own)| slot.names(&own.text, &self.builder)).flatten(),
        );
        // The constants of a coloured net may be other things than numbers.
        if !self.is_coloured() {
            names.extend(
                constants.iter().flat_map(|entry| arithmetic::names(&entry.1.text)).flatten(),
            );
        }
        names.extend(self.system.iter().flat_map(|system| system.constants()));
        let mut met = foldhash::HashSet::default();
        names.retain(|name| met.insert(name.clone()));
        names
    }

    /// The constants that the net needs, and that have no value.
    pub fn unset(&self) -> Vec<String> {
        let mut values = Values::new(&self.symbols);
        for (slot, own) in &self.symbols.slots {
            for name in slot.names(&own.text, &self.builder).unwrap_or_default() {
                // A faulty definition is reported when the net is built.
                _ = values.of(&name);
            }
        }
        for name in self.system.iter().flat_map(|system| system.constants()) {
            _ = values.of(&name);
        }
        values.unset
    }

    /// Whether the file describes a [system](crate::system), from which the net is built.
    pub fn is_system(&self) -> bool {
        self.system.is_some()
    }

    /// The system with the values as they are now, without building its net. It is an error if the file is a net.
    pub fn into_system(self) -> Result<System> {
        if let Some((feature, _)) = self.ignored.first() {
            return Err(Error::request(format!(
                "{feature} can only be left out of a net, and not out of a system"
            )));
        }
        if self.system.is_none() && self.builder.parts.transitions.is_empty() {
            return Err(Error::invalid_net("the system is empty: it has no flow"));
        }
        self.system.as_ref().ok_or_else(not_a_system)?.resolve(&mut Values::new(&self.symbols))
    }

    /// If the file is a system, what it says, with the keys of our JSON format and every value as text.
    pub(crate) fn system_value(&self) -> Result<Option<serde_json::Value>> {
        let Some(system) = &self.system else { return Ok(None) };
        let mut value = system.to_value()?;
        for (name, constant) in &self.symbols.constants {
            value["constants"][name] = constant.text.as_str().into();
        }
        Ok(Some(value))
    }

    /// Whether the file is a table in which some step has no least time.
    pub(crate) fn lacks_least_times(&self) -> bool {
        self.system.as_ref().is_some_and(|system| system.lacks_least_times())
    }

    pub(crate) fn is_coloured(&self) -> bool {
        self.locator.is_some() && !self.colours.is_empty()
    }

    /// The features that the file has, and that its reader was told to leave out.
    pub(crate) fn ignored(&self) -> Result<Vec<Feature>> {
        Ok(self.ignored_in(&self.builder.clone().build()?))
    }

    fn ignored_in(&self, net: &Net) -> Vec<Feature> {
        let is_present = |&&(feature, is_unmodelled): &&_| is_unmodelled || net.has(feature);
        self.ignored.iter().filter(is_present).map(|entry| entry.0).collect()
    }

    pub(crate) fn has_constants(&self) -> bool {
        !self.symbols.is_empty()
    }

    pub(crate) fn target(&self, name: &str) -> Result<Target> {
        let parts = &self.builder.parts;
        let constants = self.constants();
        let find = |kind: &str, name: &str| match kind {
            "constant" => constants
                .iter()
                .any(|known| known == name)
                .then(|| Target::Constant(name.to_owned())),
            "place" => {
                parts.find_place(name).map(|place| Target::Node(NodeSlot(Slot::Tokens(place))))
            }
            "transition" => parts.find_transition(name).map(|t| {
                let has_rate = parts.transitions[t.index()].stochastic.is_some();
                Target::Node(NodeSlot(if has_rate { Slot::Rate(t) } else { Slot::Interval(t) }))
            }),
            _ => None,
        };
        let bare = name.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(name);
        for name in [name, bare] {
            let mut found: Vec<_> = ["constant", "place", "transition"]
                .into_iter()
                .filter_map(|kind| Some((kind, find(kind, name)?)))
                .collect();
            if found.len() > 1 {
                let choices: Vec<String> =
                    found.iter().map(|entry| format!("{}:{name}", entry.0)).collect();
                return Err(Error::request(format!(
                    "`{name}` is ambiguous; write {}",
                    choices.join(" or ")
                )));
            }
            if let Some((_, target)) = found.pop() {
                return Ok(target);
            }
        }
        name.split_once(':').and_then(|(kind, name)| find(kind, name)).ok_or_else(|| {
            let nodes = parts
                .places
                .iter()
                .map(|p| p.name())
                .chain(parts.transitions.iter().map(|t| t.name()));
            Error::unknown(
                "constant, place or transition",
                name,
                constants.iter().map(String::as_str).chain(nodes),
            )
        })
    }

    /// Gives a value to a constant, tokens to a place, or to a transition its interval, or its rate
    /// if it has one. A number stands for the interval of just that number, and the value may name
    /// constants. Where a name stands for several things, put `constant:`, `place:` or `transition:` before it.
    pub fn set(&mut self, name: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        self.assign(&self.target(name)?, value.to_string().trim()).map(|()| self)
    }

    /// Places and transitions go first, since their values may bring in constants.
    pub(crate) fn in_order<'a>(
        &self,
        settings: &'a [(String, String)],
    ) -> Vec<&'a (String, String)> {
        let mut ordered: Vec<_> = settings.iter().collect();
        ordered.sort_by_key(|setting| !matches!(self.target(&setting.0), Ok(Target::Node(_))));
        ordered
    }

    pub(crate) fn assign(&mut self, target: &Target, value: &str) -> Result<()> {
        let mut expression = Expression { text: value.to_owned(), site: None };
        match target {
            Target::Constant(name) => {
                if value.starts_with(['[', ']']) {
                    return Err(Error::request(format!(
                        "the constant `{name}` is a number, and cannot be an interval"
                    )));
                }
                arithmetic::names(value)?;
                match self.symbols.constants.iter_mut().find(|entry| entry.0 == *name) {
                    Some(entry) => entry.1 = expression,
                    None => self.symbols.constants.push((name.clone(), expression)),
                }
            }
            &Target::Node(NodeSlot(slot)) => {
                if matches!(slot, Slot::Interval(_)) {
                    expression.text = self.interval_text(value)?;
                }
                if let Slot::Tokens(place) = slot {
                    if self.colours.colours.iter().any(|entry| entry.0 == place) {
                        return Err(Error::request(
                            "a place with colours holds values, not a number of tokens; let a constant decide them",
                        ));
                    }
                    self.colours.tokens.retain(|entry| entry.0 != place);
                }
                let within = |error: Error| error.within(slot.describe(&self.builder));
                let is_plain =
                    slot.names(&expression.text, &self.builder).map_err(within)?.is_empty();
                let description = slot.describe(&self.builder);
                self.symbols.slots.remove(&slot);
                if is_plain {
                    slot.fill(&expression.text, &mut self.builder, &mut |_| Ok(None))
                        .map_err(|error| error.within(description))?;
                } else {
                    self.symbols.slots.insert(slot, expression);
                }
            }
        }
        Ok(())
    }

    /// The interval that a value stands for. A number stands for the interval of just that number.
    fn interval_text(&self, value: &str) -> Result<String> {
        if !value.contains(',') {
            return Ok(format!("[{value},{value}]"));
        }
        if !value.starts_with(['[', ']', '(']) {
            return Err(Error::syntax(format!(
                "`{value}` has two readings: write [{value}] for an interval, or {} for a decimal",
                value.replace(',', ".")
            )));
        }
        let is_constant = |name: &str| self.symbols.constants.iter().any(|own| own.0 == name);
        Ok(arithmetic::with_plain_infinity(value, is_constant).into_owned())
    }

    fn blame(&self, site: Option<Site>, error: Error) -> Error {
        match site.zip(self.locator.as_ref()) {
            Some((site, locator)) => locator.blame(site, error),
            None => error,
        }
    }

    /// Gives the colours the constants as they are now. They know only whole numbers.
    fn share_constants(&mut self) {
        let mut values = Values::new(&self.symbols);
        let mut fractions = foldhash::HashSet::default();
        for (name, own) in &self.symbols.constants {
            let value = values.of(name).ok().flatten();
            let is_fraction = own.site.is_none()
                || own.text.contains('.')
                || arithmetic::names(&own.text)
                    .is_ok_and(|names| names.iter().any(|other| fractions.contains(other)));
            if !is_fraction {
                continue;
            }
            let Some(value) = value else { continue };
            if !value.is_whole() {
                fractions.insert(name.clone());
            } else if let Some(entry) =
                self.colours.constants.iter_mut().find(|entry| entry.0 == *name)
            {
                entry.1.text = value.to_string();
            }
        }
        self.colours.constants.retain(|entry| !fractions.contains(&entry.0));
    }

    /// The net with the values as they are now. A constant that has none is an error of the kind
    /// [`Unsupported`](ErrorKind::Unsupported) with [`Feature::Parameters`].
    pub fn build(mut self) -> Result<Document> {
        let mut builder = std::mem::take(&mut self.builder);
        let mut values = Values::new(&self.symbols);
        let system = self.system.as_ref().map(|system| system.resolve(&mut values)).transpose()?;
        let mut first_unset = None;
        for (&slot, Expression { text, site }) in &self.symbols.slots {
            if let Err(error) = slot.fill(text, &mut builder, &mut |name| values.of(name)) {
                return Err(self.blame(
                    *site,
                    error.within(format_args!("{}, {text}", slot.describe(&builder))),
                ));
            }
            if !values.unset.is_empty() {
                first_unset.get_or_insert(*site);
            }
        }
        if let Some(site) = first_unset {
            let names = brief_list(&values.unset);
            let one = values.unset.len() == 1;
            let message = if one {
                format!("the constant {names} has no value")
            } else {
                format!("the constants {names} have no value")
            };
            return Err(
                self.blame(site, Error::new(ErrorKind::Unsupported(Feature::Parameters), message))
            );
        }
        for (sides, accepted, text) in &self.symbols.constraints {
            if let [Ok(Some(a)), Ok(Some(b))] =
                sides.each_ref().map(|side| arithmetic::evaluate(side, &mut |name| values.of(name)))
                && !accepted.contains(&a.cmp(&b))
            {
                self.warnings.push(format!("the file asks for {text}, which does not hold"));
            }
        }
        for (name, _) in &self.symbols.constants {
            // The constants of a coloured net may be other things than numbers.
            if let Ok(Some(value)) = values.of(name) {
                builder.parts.named_constants.push((name.clone(), value));
            }
        }
        let net = match &system {
            Some(system) => {
                self.warnings.extend_from_slice(system.warnings());
                let mut net = system.to_net(&Limits::default())?;
                net.parts.named_constants = builder.parts.named_constants;
                net
            }
            None => builder.build()?,
        };
        let ignored = self.ignored_in(&net);
        self.share_constants();
        let model = match self.locator {
            Some(locator) if !self.colours.is_empty() => {
                let net = ColouredNet::new(net, self.colours, locator)?;
                Model::Coloured(Box::new(
                    ignored.iter().fold(net, |net, &feature| net.without(feature)),
                ))
            }
            _ => Model::Plain(Box::new(
                ignored.iter().fold(net, |net, &feature| net.without(feature)),
            )),
        };
        Ok(Document { model, format: self.format, warnings: self.warnings, ignored, system })
    }

    /// The ordinary net with the values as they are now, unfolded if the file is coloured.
    pub fn into_net(self, limits: &Limits) -> Result<Net> {
        self.build()?.into_net(limits)
    }

    /// The net with placeholders where constants stand.
    pub(crate) fn skeleton(&self) -> Result<Net> {
        if self.is_system() {
            return Err(Error::request(
                "a system has a net only once its constants have their values",
            ));
        }
        let net = self.builder.clone().build()?;
        Ok(self.ignored.iter().fold(net, |net, entry| net.without(entry.0)))
    }
}
