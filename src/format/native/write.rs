//! From a net to the schema, and its layout as text.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::schema::{
    Constant, Entries, File, Flexible, IntervalText, Place, PlaceOrTokens, Rate, Scalar, Transition,
};
use super::{COLOUR_VERSION, FORMULA_VERSION, PLAIN_VERSION, TIE_VERSION};
use crate::colour::description::{Description, SetSource, Source};
use crate::format::Format;
use crate::format::constants::{Slot, Symbols};
use crate::net::{self, Position, Servers, Stochastic};
use crate::{Error, Interval, Net, Result};

pub(in crate::format) fn write(
    net: &Net,
    colours: Option<&Description>,
    symbols: &Symbols,
    format: Format,
) -> Result<String> {
    net.refuse_unread_rates()?;
    let mut file = describe(net, colours, symbols);
    if net.has_ties() {
        file.version = TIE_VERSION;
    }
    let failed =
        |error: &dyn std::fmt::Display| Error::request(format!("cannot write {format}: {error}"));
    if format == Format::Json {
        return serde_json::to_string_pretty(&file)
            .map(|text| text + "\n")
            .map_err(|error| failed(&error));
    }
    // One line for each place and one short table for each transition, as a person would type them.
    let mut text = String::new();
    for (key, value) in toml::Table::try_from(&file).map_err(|error| failed(&error))? {
        match value {
            toml::Value::Table(table) if key == "transitions" => {
                for (name, fields) in
                    table.iter().filter_map(|(name, fields)| Some((name, fields.as_table()?)))
                {
                    section(&mut text, &format!("transitions.{}", toml_key(name)), fields);
                }
            }
            toml::Value::Table(table) => section(&mut text, &key, &table),
            value => _ = writeln!(text, "{key} = {value}"),
        }
    }
    Ok(text)
}

fn toml_key(key: &str) -> String {
    let is_bare =
        !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    if is_bare { key.to_owned() } else { serde_json::Value::from(key).to_string() }
}

fn section(text: &mut String, heading: &str, table: &toml::Table) {
    _ = writeln!(text, "\n[{heading}]");
    table.iter().for_each(|(key, value)| _ = writeln!(text, "{} = {value}", toml_key(key)));
}

fn coordinates(position: Option<Position>) -> Option<[f64; 2]> {
    position.map(|position| [position.x(), position.y()])
}

fn describe(net: &Net, colours: Option<&Description>, symbols: &Symbols) -> File {
    let place = |place: &net::Place| Place {
        tokens: (place.tokens() > 0).then(|| Scalar::Integer(place.tokens().cast_signed())),
        capacity: place.capacity().map(|capacity| Scalar::Integer(capacity.cast_signed())),
        label: place.label.clone(),
        position: coordinates(place.position()),
        colour: None,
    };
    let mut inscriptions = BTreeMap::<_, Vec<&str>>::new();
    for (transition, kind, place, source) in
        colours.iter().flat_map(|colours| &colours.inscriptions)
    {
        inscriptions.entry((*transition, *kind, *place)).or_default().push(&source.text);
    }
    let transition = |id: net::TransitionId| {
        let mut spec = timing(net, &net[id]);
        for (kind, _, field) in spec.arcs() {
            let amount = |arc: &net::Arc| match inscriptions.get(&(id, kind, arc.place())) {
                Some(terms) => Scalar::Text(terms.join(" ++ ")),
                None if let Some(weight) = symbols.text(Slot::Weight(id, kind, arc.place())) => {
                    Scalar::Text(weight.to_owned())
                }
                None => Scalar::Integer(arc.weight().cast_signed()),
            };
            let entries: Vec<_> = net[id]
                .arcs_of(kind)
                .map(|arc| (net[arc.place()].name.clone(), amount(arc)))
                .collect();
            *field = match entries.iter().all(|entry| entry.1 == Scalar::Integer(1)) {
                _ if entries.is_empty() => None,
                true => Some(Flexible::List(entries.into_iter().map(|entry| entry.0).collect())),
                false => Some(Flexible::Table(Entries(entries))),
            };
        }
        (net[id].name.clone(), spec)
    };
    let mut file = File {
        version: PLAIN_VERSION,
        name: net.name().map(str::to_owned),
        notes: net.notes().to_vec(),
        priorities: net
            .priorities()
            .iter()
            .map(|&(higher, lower)| [higher, lower].map(|t| net[t].name.clone()))
            .collect(),
        ties: net
            .ties()
            .iter()
            .map(|&(winner, loser)| [winner, loser].map(|t| net[t].name.clone()))
            .collect(),
        places: Entries(
            net.places().map(|p| (net[p].name.clone(), PlaceOrTokens(place(&net[p])))).collect(),
        ),
        transitions: Entries(net.transitions().map(transition).collect()),
        ..File::default()
    };
    if let Some(colours) = colours {
        add_colours(&mut file, colours);
    }
    add_symbols(&mut file, symbols);
    for marking in &net.parts.final_markings {
        file.final_markings.push(Entries(
            marking.iter().map(|&(p, tokens)| (net[p].name.clone(), tokens)).collect(),
        ));
    }
    if !file.final_markings.is_empty() || net.transitions().any(|t| net[t].has_rate_formula()) {
        file.version = FORMULA_VERSION;
    }
    file
}

fn timing(net: &Net, transition: &net::Transition) -> Transition {
    let described = |number: f64| match &transition.formula {
        Some(formula) => Rate::Formula(formula.text(number, net)),
        None => Rate::Number(number),
    };
    let mut spec = Transition::default();
    match transition.stochastic() {
        Some(Stochastic::Exponential { rate, servers }) => {
            spec.rate = Some(described(rate));
            spec.servers = match servers {
                Servers::Finite(1) => None,
                Servers::Finite(servers) => {
                    Some(Scalar::Integer(servers.try_into().unwrap_or(i64::MAX)))
                }
                Servers::Infinite => Some(Scalar::Text("infinite".to_owned())),
            };
        }
        Some(Stochastic::Immediate { weight }) => {
            (spec.immediate, spec.weight) = (true, Some(described(weight)))
        }
        None => {
            spec.interval = (transition.interval() != Interval::ANY)
                .then(|| IntervalText(transition.interval().to_string()))
        }
    }
    spec.priority = Some(transition.priority()).filter(|&level| level != u32::from(spec.immediate));
    spec.label = transition.label.clone();
    spec.position = coordinates(transition.position());
    spec
}

fn add_colours(file: &mut File, colours: &Description) {
    let texts = |entries: &[(String, Source)]| {
        entries.iter().map(|(name, source)| (name.clone(), source.text.clone())).collect::<Vec<_>>()
    };
    let set = |set: &SetSource| match set {
        SetSource::Enumeration(members, _) => Flexible::List(members.clone()),
        SetSource::Formula(source) => Flexible::Text(source.text.clone()),
    };
    file.version = COLOUR_VERSION;
    file.colours =
        Entries(colours.sets.iter().map(|(name, source)| (name.clone(), set(source))).collect());
    file.constants = Entries(
        colours
            .constants
            .iter()
            .map(|(name, source)| (name.clone(), constant(&source.text)))
            .collect(),
    );
    file.functions = Entries(texts(&colours.functions));
    file.variables = Entries(texts(&colours.variables));
    colours.colours.iter().for_each(|(place, source)| {
        file.places.0[place.index()].1.0.colour = Some(source.text.clone())
    });
    colours.tokens.iter().for_each(|(place, source)| {
        file.places.0[place.index()].1.0.tokens = Some(Scalar::Text(source.text.clone()))
    });
    colours.guards.iter().for_each(|(transition, source)| {
        file.transitions.0[transition.index()].1.guard = Some(source.text.clone())
    });
}

fn constant(text: &str) -> Constant {
    text.parse().map_or_else(|_| Constant::Text(text.to_owned()), Constant::Integer)
}

fn add_symbols(file: &mut File, symbols: &Symbols) {
    if !symbols.constants.is_empty() {
        file.constants = Entries(
            symbols
                .constants
                .iter()
                .map(|(name, own)| (name.clone(), constant(&own.text)))
                .collect(),
        );
        let has_decimal = symbols.constants.iter().any(|own| own.1.text.contains('.'));
        file.version = if has_decimal { FORMULA_VERSION } else { COLOUR_VERSION };
    }
    for (&slot, own) in &symbols.slots {
        let text = own.text.clone();
        match slot {
            Slot::Tokens(place) => {
                file.places.0[place.index()].1.0.tokens = Some(Scalar::Text(text))
            }
            Slot::Capacity(place) => {
                file.places.0[place.index()].1.0.capacity = Some(Scalar::Text(text))
            }
            Slot::Interval(t) => {
                file.transitions.0[t.index()].1.interval = Some(IntervalText(text))
            }
            Slot::Rate(t) => {
                let spec = &mut file.transitions.0[t.index()].1;
                *(if spec.immediate { &mut spec.weight } else { &mut spec.rate }) =
                    Some(Rate::Formula(text));
            }
            Slot::Weight(..) => {}
        }
        file.version = FORMULA_VERSION;
    }
}
