//! From the schema to a net.

use std::marker::PhantomData;
use std::sync::Arc;

use super::locate::{locate, parse};
use super::schema::{Constant, File, Flexible, IntervalText, Place, Rate, Scalar, Transition};
use super::{COLOUR_VERSION, FORMULA_VERSION, PLAIN_VERSION, TIE_VERSION};
use crate::colour::description::{Locator, SetSource, Site, Source};
use crate::format::Format;
use crate::format::arithmetic;
use crate::format::constants::{Expression, Slot, names_in_rate};
use crate::format::draft::Draft;
use crate::net::{self, ArcKind, Position, RateFormula, Servers, Stochastic, TransitionId};
use crate::{Error, Interval, Result};

struct Loader<'a> {
    text: &'a str,
    format: Format,
    draft: &'a mut Draft,
    /// The keys that lead to each expression.
    sites: Vec<Vec<String>>,
    version: u64,
    /// The names that mean something else than a number.
    non_numbers: foldhash::HashSet<String>,
    has_colour: Vec<bool>,
}

pub(in crate::format) fn read(text: &str, format: Format, draft: &mut Draft) -> Result<()> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        version: u64,
    }
    let mut loader = Loader {
        text,
        format,
        draft,
        sites: Vec::new(),
        version: 0,
        non_numbers: Default::default(),
        has_colour: Vec::new(),
    };
    let parsed = parse(text, format, PhantomData::<File>);
    // A later version may have keys that this one does not know, and then the version is the cause.
    let version = parsed
        .as_ref()
        .map(|file| file.version)
        .or_else(|_| parse(text, format, PhantomData::<Versioned>).map(|file| file.version));
    if let Some(version) =
        version.ok().filter(|version| !(PLAIN_VERSION..=TIE_VERSION).contains(version))
    {
        return loader.at(&["version"], Err(Error::syntax(format!("the file has version {version}, and this release reads versions {PLAIN_VERSION} to {TIE_VERSION}"))));
    }
    let file = parsed?;
    let version = file.version;
    loader.version = version;
    if version < FORMULA_VERSION
        && let Some(path) = newest_key(&file)
    {
        let message = format!(
            "final markings, formulas and this use of constants need `version = {FORMULA_VERSION}`; a number is written without quotes"
        );
        return loader.at(&path, Err(Error::syntax(message)));
    }
    if version < TIE_VERSION && !file.ties.is_empty() {
        return loader
            .at(&["ties"], Err(Error::syntax(format!("ties need `version = {TIE_VERSION}`"))));
    }
    loader.file(file)?;
    if let Some(circle) = loader.draft.circle_of_ties() {
        let message = loader.draft.builder.parts.describe_circle(&circle, |_| String::new());
        return loader.at(&["ties"], Err(Error::invalid_net(message)));
    }
    if loader.sites.is_empty() {
        return Ok(());
    }
    if version < COLOUR_VERSION {
        let message = format!(
            "colours and expressions need `version = {COLOUR_VERSION}`; a count is written without quotes"
        );
        return Err(Error::syntax(message).located(locate(text, format, &loader.sites[0])));
    }
    let text = text.to_owned();
    let sites = loader.sites;
    draft.locator =
        Some(Locator(Arc::new(move |Site(index)| locate(&text, format, &sites[index]))));
    Ok(())
}

/// The keys that lead to something that needs version 3.
fn newest_key(file: &File) -> Option<Vec<&str>> {
    for (name, spec) in &file.transitions.0 {
        for (key, rate) in [("rate", &spec.rate), ("weight", &spec.weight)] {
            if matches!(rate, Some(Rate::Formula(_))) {
                return Some(vec!["transitions", name, key]);
            }
        }
    }
    for (name, spec) in &file.transitions.0 {
        if spec.interval.as_ref().is_some_and(|text| {
            text.0.parse::<Interval>().is_err() && arithmetic::is_symbolic_interval(&text.0)
        }) {
            return Some(vec!["transitions", name, "interval"]);
        }
    }
    if let Some((name, _)) =
        file.places.0.iter().find(|place| matches!(place.1.0.capacity, Some(Scalar::Text(_))))
    {
        return Some(vec!["places", name, "capacity"]);
    }
    if let Some((name, _)) =
        file.constants.0.iter().find(|constant| matches!(constant.1, Constant::Decimal(_)))
    {
        return Some(vec!["constants", name]);
    }
    (!file.final_markings.is_empty()).then(|| vec!["final_markings"])
}

fn count(number: i64) -> Result<u64> {
    u64::try_from(number).map_err(|_| Error::invalid_net(format!("the count {number} is negative")))
}

fn position(position: Option<[f64; 2]>) -> Result<Option<Position>> {
    position
        .map(|[x, y]| {
            Position::new(x, y).ok_or_else(|| Error::syntax("the position is out of range"))
        })
        .transpose()
}

/// The priorities of the immediate transitions, if they must be raised above those of the timed ones.
///
/// One that states no priority has level 1. The writer leaves that level out, so a stated 1 was typed
/// to outrank the others, which then count from 0.
fn immediate_levels(
    transitions: &[(String, Transition)],
    draft: &mut Draft,
) -> Vec<(TransitionId, i64)> {
    let immediates = || transitions.iter().enumerate().filter(|(_, (_, spec))| spec.immediate);
    let has = |priority| immediates().any(|(_, (_, spec))| spec.priority == priority);
    if has(Some(1)) {
        return immediates()
            .map(|(index, (_, spec))| (TransitionId::new(index), spec.priority.unwrap_or(0).into()))
            .collect();
    }
    if has(Some(0)) && has(None) {
        draft.warn(
            "the immediate transitions that state no priority go before those with `priority = 0`"
                .to_owned(),
        );
    }
    Vec::new()
}

fn owned(path: &[&str]) -> Vec<String> {
    path.iter().map(|&key| key.to_owned()).collect()
}

impl Loader<'_> {
    fn at<T>(&self, path: &[&str], result: Result<T>) -> Result<T> {
        result.map_err(|error| error.located(locate(self.text, self.format, &owned(path))))
    }

    fn site(&mut self, path: &[&str]) -> Site {
        self.sites.push(owned(path));
        Site(self.sites.len() - 1)
    }

    fn source(&mut self, path: &[&str], text: String) -> Source {
        Source { text, site: self.site(path) }
    }

    fn symbolic(&mut self, slot: Slot, path: &[&str], text: &str) -> Result<()> {
        let site = self.site(path);
        self.draft.symbols.add(slot, text, site)
    }

    /// Whether a text for a place stands for a number of plain tokens, and not for a multiset.
    fn is_count(&self, place: net::PlaceId, text: &str) -> bool {
        let is_number = |name: &String| name != "empty" && !self.non_numbers.contains(name);
        self.version >= FORMULA_VERSION
            && !self.has_colour[place.index()]
            && arithmetic::names(text).is_ok_and(|names| names.iter().all(is_number))
    }

    fn file(&mut self, file: File) -> Result<()> {
        self.draft.builder.name(file.name.as_deref().unwrap_or_default());
        file.notes.iter().for_each(|note| _ = self.draft.builder.note(note));
        for (name, set) in file.colours.0 {
            let path = ["colours", &name];
            let set = match set {
                Flexible::Text(text) => SetSource::Formula(self.source(&path, text)),
                Flexible::List(members) => SetSource::Enumeration(members, self.site(&path)),
                Flexible::Table(_) => return self.at(&path, Err(Error::syntax("a colour set is a list of names, or a string such as \"1..5\" or \"A * B\""))),
            };
            self.draft.colours.sets.push((name, set));
        }
        let constants = file.constants.0.into_iter().map(|(name, value)| match value {
            Constant::Integer(number) => (name, number.to_string()),
            Constant::Decimal(number) => (name, format!("{number:?}")),
            Constant::Text(text) => (name, text),
        });
        let mut declare = |table: &str, entries: Vec<(String, String)>| {
            entries
                .into_iter()
                .map(|(name, text)| (name.clone(), self.source(&[table, &name], text)))
                .collect()
        };
        let declared = [
            declare("constants", constants.collect()),
            declare("functions", file.functions.0),
            declare("variables", file.variables.0),
        ];
        [
            self.draft.colours.constants,
            self.draft.colours.functions,
            self.draft.colours.variables,
        ] = declared;
        self.non_numbers.extend(self.draft.colours.variables.iter().map(|entry| entry.0.clone()));
        for (name, Source { text, site }) in self.draft.colours.constants.clone() {
            if !arithmetic::names(&text)
                .is_ok_and(|names| names.iter().all(|other| !self.non_numbers.contains(other)))
            {
                self.non_numbers.insert(name.clone());
            }
            self.draft.symbols.constants.push((name, Expression { text, site: Some(site) }));
        }
        for (name, place) in file.places.0 {
            let added = self.place(&name, place.0);
            self.at(&["places", &name], added)?;
        }
        let immediates = immediate_levels(&file.transitions.0, self.draft);
        for (name, transition) in file.transitions.0 {
            self.transition(&name, transition)?;
            self.draft.keep_within_limits()?;
        }

        self.draft.rank_from(1, &immediates)?;
        for marking in file.final_markings {
            let entry = |(name, tokens): (String, u64)| {
                Ok((self.draft.builder.parts.place(&name)?, tokens))
            };
            let tokens: Vec<_> =
                self.at(&["final_markings"], marking.0.into_iter().map(entry).collect())?;
            self.draft.builder.final_marking(tokens);
        }
        for pair in file.priorities {
            let [higher, lower] = pair
                .map(|name| self.at(&["priorities"], self.draft.builder.parts.transition(&name)));
            self.draft.builder.priority(higher?, lower?);
        }
        for pair in file.ties {
            let [winner, loser] =
                pair.map(|name| self.at(&["ties"], self.draft.builder.parts.transition(&name)));
            self.draft.builder.tie(winner?, loser?);
        }
        Ok(())
    }

    fn place(&mut self, name: &str, spec: Place) -> Result<()> {
        let place = self.draft.builder.place(name);
        self.has_colour.push(spec.colour.is_some());
        if let Some(colour) = spec.colour.map(|text| self.source(&["places", name, "colour"], text))
        {
            self.draft.colours.colours.push((place, colour));
        }
        match spec.tokens {
            Some(Scalar::Integer(tokens)) => _ = self.draft.builder.tokens(place, count(tokens)?),
            Some(Scalar::Text(text)) if self.is_count(place, &text) => {
                self.symbolic(Slot::Tokens(place), &["places", name], &text)?
            }
            Some(Scalar::Text(text)) => {
                let tokens = self.source(&["places", name, "tokens"], text);
                self.draft.colours.tokens.push((place, tokens));
            }
            None => {}
        }
        let capacity = match spec.capacity {
            Some(Scalar::Integer(capacity)) => Some(count(capacity)?),
            Some(Scalar::Text(text)) => {
                arithmetic::names(&text)?;
                self.symbolic(Slot::Capacity(place), &["places", name, "capacity"], &text)
                    .map(|()| None)?
            }
            None => None,
        };
        let builder = &mut self.draft.builder;
        builder
            .place_label(place, &spec.label.unwrap_or_default())
            .place_position(place, position(spec.position)?)
            .place_mut(place)
            .capacity = capacity;
        net::check_place(builder.place_mut(place)).and_then(|()| builder.check_size())
    }

    fn transition(&mut self, name: &str, mut spec: Transition) -> Result<()> {
        let transition = self.draft.builder.transition(name);
        if let Some(IntervalText(text)) = &spec.interval {
            let path = ["transitions", name, "interval"];
            let is_constant =
                |word: &str| self.draft.symbols.constants.iter().any(|own| own.0 == word);
            let text = &*arithmetic::with_plain_infinity(text, is_constant);
            match text.parse() {
                Err(_) if arithmetic::is_symbolic_interval(text) => {
                    self.symbolic(Slot::Interval(transition), &path, text)?
                }
                interval => {
                    let interval = self.at(&path, interval)?;
                    self.draft.builder.interval(transition, interval);
                }
            }
        }
        if let Some(guard) =
            spec.guard.take().map(|text| self.source(&["transitions", name, "guard"], text))
        {
            self.draft.colours.guards.push((transition, guard));
        }
        for (kind, key, arcs) in spec.arcs() {
            let entries = match arcs.take() {
                None => Vec::new(),
                Some(Flexible::Text(place)) => vec![(place, Scalar::Integer(1))],
                Some(Flexible::List(places)) => {
                    places.into_iter().map(|place| (place, Scalar::Integer(1))).collect()
                }
                Some(Flexible::Table(entries)) => entries.0,
            };
            for (place, amount) in entries {
                let path = ["transitions", name, key, &place];
                let added = self.arc(transition, kind, &path, amount);
                self.at(&path, added)?;
            }
        }
        for (key, rate) in [("rate", &mut spec.rate), ("weight", &mut spec.weight)] {
            let Some(Rate::Formula(text)) = rate else { continue };
            let path = ["transitions", name, key];
            let has_symbols = !self.draft.symbols.slots.is_empty();
            if !self.at(&path, names_in_rate(text, &self.draft.builder))?.is_empty()
                || (has_symbols && text.contains("cap("))
            {
                self.symbolic(Slot::Rate(transition), &path, text)?;
                *rate = Some(Rate::Number(1.0));
            }
        }
        let described = self.describe(transition, &spec);
        self.at(
            &["transitions", name],
            described.map_err(|error| {
                error.within(format_args!("transition `{}`", name.escape_debug()))
            }),
        )
    }

    fn arc(
        &mut self,
        transition: TransitionId,
        kind: ArcKind,
        path: &[&str; 4],
        amount: Scalar,
    ) -> Result<()> {
        let place = self.draft.builder.parts.place(path[3])?;
        match amount {
            Scalar::Integer(weight) => self.draft.arc(transition, kind, place, count(weight)?),
            Scalar::Text(_) if kind == ArcKind::Reset => {
                return Err(Error::syntax(
                    "a reset arc takes every token, so it has no expression",
                ));
            }
            Scalar::Text(text) if self.is_count(place, &text) => {
                self.draft.builder.arc(transition, kind, place, 1);
                self.symbolic(Slot::Weight(transition, kind, place), path, &text)?;
            }
            Scalar::Text(text) => {
                let inscription = self.source(path, text);
                self.draft.builder.arc(transition, kind, place, 1);
                self.draft.colours.inscriptions.push((transition, kind, place, inscription));
            }
        }
        Ok(())
    }

    fn describe(&mut self, transition: TransitionId, spec: &Transition) -> Result<()> {
        let builder = &mut self.draft.builder;
        let servers = match &spec.servers {
            None => Servers::Finite(1),
            Some(Scalar::Integer(servers)) => Servers::Finite(count(*servers)?),
            Some(Scalar::Text(word)) if word == "infinite" => Servers::Infinite,
            Some(Scalar::Text(_)) => {
                return Err(Error::syntax("`servers` is a number or \"infinite\""));
            }
        };
        let timing = match spec {
            Transition { rate: Some(_), immediate: true, .. } => {
                return Err(Error::invalid_net("it cannot both have a rate and be immediate"));
            }
            Transition { rate: None, servers: Some(_), .. } => {
                return Err(Error::invalid_net("`servers` needs a `rate`"));
            }
            Transition { weight: Some(_), immediate: false, .. } => {
                return Err(Error::invalid_net("`weight` needs `immediate = true`"));
            }
            Transition { rate: Some(rate), .. } => {
                Some((Stochastic::Exponential { rate: rate.number(), servers }, rate))
            }
            Transition { immediate: true, weight, .. } => {
                let weight = weight.as_ref().unwrap_or(&Rate::Number(1.0));
                Some((Stochastic::Immediate { weight: weight.number() }, weight))
            }
            _ => None,
        };
        match timing {
            Some((timing, Rate::Number(_))) => _ = builder.stochastic(transition, timing),
            Some((timing, Rate::Formula(text))) => {
                let formula = RateFormula::parse(text, &builder.parts)?;
                builder.stochastic_formula(transition, timing, formula);
            }
            None => {}
        }
        spec.priority.into_iter().for_each(|level| _ = builder.priority_level(transition, level));
        builder
            .transition_label(transition, spec.label.as_deref().unwrap_or_default())
            .transition_position(transition, position(spec.position)?);
        net::check_transition(builder.transition_mut(transition))
            .and_then(|()| builder.check_size())
    }
}
