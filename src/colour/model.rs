//! A coloured net, compiled from its description.

use std::sync::Arc;

use super::description::{Description, Locator, SetSource, Site, Source};
use super::evaluate::{Globals, MAX_SIZE, failure};
use super::pattern::Pattern;
use super::syntax::{Expr, Locals, Parser, Scope, Symbol};
use super::value::{Bag, Constant, Set, Value};
use crate::cursor::Cursor;
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::{Error, Feature, Net, Result};

const MAX_VARIABLES: usize = 100;

#[derive(Clone, Debug)]
pub(super) struct Inscribed {
    pub(super) kind: ArcKind,
    pub(super) place: PlaceId,
    pub(super) expr: Expr,
    pub(super) site: Option<Site>,
}

/// The variables, the guard and the arcs of a transition.
#[derive(Clone, Debug, Default)]
pub(super) struct Scheme {
    /// In the order of their declaration.
    pub(super) variables: Vec<(Arc<str>, Set)>,
    pub(super) guard: Option<(Expr, Site)>,
    pub(super) arcs: Vec<Inscribed>,
    /// The terms of the input and read arcs that bind variables.
    pub(super) patterns: Vec<(PlaceId, Pattern)>,
}

/// A net whose tokens carry values.
#[derive(Clone, Debug)]
pub struct ColouredNet {
    skeleton: Net,
    pub(crate) description: Description,
    pub(super) locator: Locator,
    pub(super) globals: Globals,
    pub(super) colours: Vec<Set>,
    pub(super) initial: Vec<Bag>,
    pub(super) schemes: Vec<Scheme>,
}

struct Compiler<'a> {
    description: &'a Description,
    locator: &'a Locator,
    scope: Scope,
    globals: Globals,
}

impl ColouredNet {
    pub(crate) fn new(skeleton: Net, description: Description, locator: Locator) -> Result<Self> {
        let mut compiler = Compiler {
            description: &description,
            locator: &locator,
            scope: Scope::default(),
            globals: Globals::default(),
        };
        compiler.declare()?;
        let mut colours = vec![Set::Unit; skeleton.places().len()];
        for (place, source) in &description.colours {
            colours[place.index()] = compiler.set(source)?;
            if skeleton[*place].capacity().is_some() && !matches!(colours[place.index()], Set::Unit)
            {
                let message = format!(
                    "place `{}` has both a colour set and a capacity; limit it with a plain place of free slots",
                    skeleton[*place].name()
                );
                return Err(
                    locator.blame(source.site, Error::unsupported(Feature::Capacities, message))
                );
            }
        }
        let plain = |p: PlaceId| {
            (skeleton[p].tokens() > 0)
                .then(|| (Value::Unit, skeleton[p].tokens()))
                .into_iter()
                .collect()
        };
        let mut initial: Vec<Bag> = skeleton.places().map(plain).collect();
        for (place, source) in &description.tokens {
            initial[place.index()] = compiler.with(source, |text| {
                let bag = compiler.globals.evaluator().bag(&compiler.closed(text)?, &[])?;
                bag.keys()
                    .find(|value| !colours[place.index()].contains(value))
                    .map_or(Ok(()), |value| Err(misfit(&skeleton, *place, value)))?;
                Ok(bag)
            })?;
        }
        let schemes = compiler.schemes(&skeleton)?;
        let globals = compiler.globals;
        let net = Self { skeleton, description, locator, globals, colours, initial, schemes };
        net.check_plain_tokens().map(|()| net)
    }

    /// A bare count means plain tokens, which a place with colours cannot hold.
    fn check_plain_tokens(&self) -> Result<()> {
        for (place, source) in self
            .description
            .colours
            .iter()
            .filter(|(p, _)| !matches!(self.colours[p.index()], Set::Unit))
        {
            let is_bare = |&(t, _): &(TransitionId, ArcKind)| {
                self.schemes[t.index()].arcs.iter().any(|arc| {
                    arc.place == *place && arc.site.is_none() && arc.kind != ArcKind::Reset
                })
            };
            let culprit = self
                .skeleton
                .users(*place)
                .iter()
                .find(|user| is_bare(user))
                .map(|user| format!("its arc with `{}` needs", self.skeleton[user.0].name()));
            if let Some(culprit) = culprit
                .or((self.skeleton[*place].tokens() > 0).then(|| "its tokens need".to_owned()))
            {
                let message = format!(
                    "place `{}` has colours, so {culprit} an expression and not a count",
                    self.skeleton[*place].name()
                );
                return Err(self.locator.blame(source.site, failure(message)));
            }
        }
        Ok(())
    }

    /// The places and transitions with their names and timing. Its arcs and tokens are not those of
    /// the coloured net, so analyse the [unfolding](Self::unfold) and not this.
    pub fn skeleton(&self) -> &Net {
        &self.skeleton
    }

    /// The tokens of the initial marking, of all places together.
    pub(crate) fn initial_tokens(&self) -> u64 {
        self.initial.iter().flat_map(Bag::values).fold(0, |sum, &count| count.saturating_add(sum))
    }

    /// The same net without a feature of its timing, or without priorities.
    pub(crate) fn without(mut self, feature: Feature) -> Self {
        self.skeleton = self.skeleton.without(feature);
        self.schemes.iter_mut().for_each(|scheme| {
            scheme.arcs.retain(|arc| feature != Feature::Stopwatches || !arc.kind.is_stopwatch())
        });
        self
    }
}

pub(super) fn misfit(net: &Net, place: PlaceId, value: &Value) -> Error {
    failure(format!("{value} is not in the colour set of `{}`", net[place].name()))
}

impl Compiler<'_> {
    fn with<T>(&self, source: &Source, work: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        let shown: String = source.text.chars().take(60).collect();
        work(&source.text).map_err(|error| {
            self.locator.blame(source.site, error.within(format_args!("in `{shown}`")))
        })
    }

    fn closed(&self, text: &str) -> Result<Expr> {
        Parser::new(text, &self.scope, Locals::Parameters(&[])).whole()
    }

    fn define(&mut self, name: &str, symbol: Symbol, site: Site) -> Result<()> {
        match self.scope.symbols.insert(name.to_owned(), symbol) {
            Some(_) => Err(self
                .locator
                .blame(site, Error::invalid_net(format!("`{name}` is declared twice")))),
            None => Ok(()),
        }
    }

    /// Names first, so that declarations may come in any order, then constants, and then the sets,
    /// whose ends may use them.
    fn declare(&mut self) -> Result<()> {
        let Description { sets, constants, functions, variables, .. } = self.description;
        self.globals.sets = vec![None; sets.len()];
        for (set, (name, source)) in sets.iter().enumerate() {
            self.scope.sets.insert(name.clone(), set);
            let SetSource::Enumeration(names, site) = source else { continue };
            if names.is_empty() {
                return Err(self.locator.blame(
                    *site,
                    Error::invalid_net(format!("the colour set `{name}` is empty")),
                ));
            }
            let members: Arc<[Value]> = names
                .iter()
                .zip(0..)
                .map(|(name, index)| {
                    Value::Constant(Constant { set: set as u32, index, name: name.as_str().into() })
                })
                .collect();
            names.iter().zip(&*members).try_for_each(|(name, member)| {
                self.define(name, Symbol::Member(member.clone()), *site)
            })?;
            self.globals.sets[set] = Some(Set::Enumeration(members));
        }
        constants.iter().zip(0..).try_for_each(|((name, source), index)| {
            self.define(name, Symbol::Constant(index), source.site)
        })?;
        variables.iter().zip(0..).try_for_each(|((name, source), index)| {
            self.define(name, Symbol::Variable(index), source.site)
        })?;
        let mut parameters = Vec::new();
        for ((text, source), index) in functions.iter().zip(0..) {
            let (name, own) =
                heading(text).map_err(|error| self.locator.blame(source.site, error))?;
            self.define(&name, Symbol::Function(index, own.len()), source.site)?;
            parameters.push(own);
        }
        for ((_, source), own) in functions.iter().zip(&parameters) {
            let body = self.with(source, |text| {
                Parser::new(text, &self.scope, Locals::Parameters(own)).whole()
            })?;
            self.globals.functions.push(body);
        }
        for (_, source) in constants {
            let value =
                self.with(source, |text| self.globals.evaluator().value(&self.closed(text)?, &[]))?;
            self.globals.constants.push(value);
        }
        for (set, (_, source)) in sets.iter().enumerate() {
            if let SetSource::Formula(source) = source {
                self.globals.sets[set] = Some(self.set(source)?);
            }
        }
        Ok(())
    }

    /// A range `low..high`, or a product of named and built-in sets.
    fn set(&self, source: &Source) -> Result<Set> {
        self.with(source, |text| {
            let mut parser = Parser::new(text, &self.scope, Locals::Parameters(&[]));
            let mut factors = Vec::new();
            if text.contains("..") && !text.starts_with('{') {
                let low = self.globals.evaluator().integer(&parser.binary(1)?, &[])?;
                parser.cursor.expect("..")?;
                let high = self.globals.evaluator().integer(&parser.binary(1)?, &[])?;
                factors.push(
                    (low <= high)
                        .then_some(Set::Range(low, high))
                        .ok_or_else(|| failure(format!("the range {low}..{high} is empty")))?,
                );
            }
            while factors.is_empty() || parser.cursor.eat("*") {
                let built_in = [
                    ("unit", Set::Unit),
                    ("bool", Set::Bool),
                    ("int", Set::Int),
                    ("string", Set::Text),
                ];
                factors.push(
                    match built_in.into_iter().find(|(name, _)| {
                        !self.scope.sets.contains_key(*name) && parser.cursor.eat_word(name)
                    }) {
                        Some((_, set)) => set,
                        None => self.globals.set(parser.set_name()?)?.clone(),
                    },
                );
            }
            parser.cursor.finish()?;
            let set =
                if factors.len() == 1 { factors.remove(0) } else { Set::Product(factors.into()) };
            if set.size() > MAX_SIZE {
                Err(failure(format!("a product has more than {MAX_SIZE} factors")))
            } else {
                Ok(set)
            }
        })
    }

    fn schemes(&self, net: &Net) -> Result<Vec<Scheme>> {
        let declared = &self.description.variables;
        let sets =
            declared.iter().map(|(_, source)| self.set(source)).collect::<Result<Vec<_>>>()?;
        // An expression is on an arc, or else it is a guard.
        type Placed<'a> = (Option<(ArcKind, PlaceId)>, &'a Source);
        let mut sources: Vec<Vec<Placed<'_>>> = vec![Vec::new(); net.transitions().len()];
        self.description
            .guards
            .iter()
            .for_each(|(t, source)| sources[t.index()].push((None, source)));
        self.description.inscriptions.iter().for_each(|(t, kind, place, source)| {
            sources[t.index()].push((Some((*kind, *place)), source))
        });
        let compile = |(transition, sources): (TransitionId, Vec<Placed<'_>>)| {
            let parse = |source: &Source, used: &mut Vec<usize>| {
                self.with(source, |text| {
                    Parser::new(text, &self.scope, Locals::Variables(used)).whole()
                })
            };
            // A first pass finds the variables, so that the second can number them in order of declaration.
            let mut used = Vec::new();
            sources.iter().try_for_each(|(_, source)| parse(source, &mut used).map(drop))?;
            used.sort_unstable();
            let mut scheme = Scheme {
                variables: used
                    .iter()
                    .map(|&v| (declared[v].0.as_str().into(), sets[v].clone()))
                    .collect(),
                ..Scheme::default()
            };
            for &(arc, source) in &sources {
                let expr = parse(source, &mut used)?;
                match arc {
                    Some((kind, place)) => {
                        scheme.arcs.push(Inscribed { kind, place, expr, site: Some(source.site) })
                    }
                    None => scheme.guard = Some((expr, source.site)),
                }
            }
            let inscribed: foldhash::HashSet<_> =
                sources.iter().filter_map(|source| source.0).collect();
            for arc in net[transition]
                .arcs()
                .iter()
                .filter(|arc| !inscribed.contains(&(arc.kind(), arc.place())))
            {
                let expr = Expr::Times(Box::new(
                    [Value::Int(arc.weight().cast_signed()), Value::Unit].map(Expr::Literal),
                ));
                scheme.arcs.push(Inscribed {
                    kind: arc.kind(),
                    place: arc.place(),
                    expr,
                    site: None,
                });
            }
            let needed =
                scheme.arcs.iter().filter(|arc| matches!(arc.kind, ArcKind::Input | ArcKind::Read));
            scheme.patterns = needed
                .flat_map(|arc| {
                    Pattern::within(&arc.expr).into_iter().map(|pattern| (arc.place, pattern))
                })
                .collect();
            let is_loose = |local: &usize| {
                scheme.variables[*local].1.count().is_none()
                    && !scheme.patterns.iter().any(|(_, pattern)| pattern.binds(*local))
            };
            let fault = match (0..used.len()).find(is_loose) {
                Some(local) => format!(
                    "the variable `{}` cannot be bound: its colour set is infinite, and no input arc has it alone or in a tuple",
                    scheme.variables[local].0
                ),
                None if used.len() > MAX_VARIABLES => {
                    format!("it has more than {MAX_VARIABLES} variables")
                }
                None => return Ok(scheme),
            };
            Err(self.locator.blame(
                sources[0].1.site,
                failure(format!("transition `{}`: {fault}", net[transition].name())),
            ))
        };
        net.transitions().zip(sources).map(compile).collect()
    }
}

/// The name and the parameters in `name(a, b)`.
fn heading(text: &str) -> Result<(String, Vec<String>)> {
    let mut cursor = Cursor::new(text);
    let name = cursor.name("the name of a function")?.into_owned();
    let mut parameters = Vec::new();
    cursor.expect("(")?;
    while !cursor.eat(")") {
        if !parameters.is_empty() {
            cursor.expect(",")?;
        }
        parameters.push(cursor.name("a parameter")?.into_owned());
    }
    cursor.finish().map(|()| (name, parameters))
}
