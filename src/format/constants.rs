//! Named constants, and the places in a net where they stand.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::arithmetic::{self, Scope};
use crate::colour::description::Site;
use crate::cursor::MAX_NESTING;
use crate::net::{ArcKind, FormulaScope, MAX_TOKENS, PlaceId, RateFormula, TransitionId};
use crate::{Error, NetBuilder, Result, Time};

/// A number or an interval of a net. Capacities come before rates, whose formulas may read them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slot {
    Tokens(PlaceId),
    Capacity(PlaceId),
    Weight(TransitionId, ArcKind, PlaceId),
    Interval(TransitionId),
    /// Also the weight of an immediate transition.
    Rate(TransitionId),
}

/// An expression, and where its file has it if it came from there.
#[derive(Clone, Debug)]
pub(super) struct Expression {
    pub(super) text: String,
    pub(super) site: Option<Site>,
}

/// What a file leaves to constants. The net beside it has no tokens, weight 1, `[0,w[` or rate 1 in each such slot.
#[derive(Clone, Debug, Default)]
pub(super) struct Symbols {
    /// In the order of their file.
    pub(super) constants: Vec<(String, Expression)>,
    pub(super) slots: BTreeMap<Slot, Expression>,
    /// What the file demands of them: two sides, the orders that it accepts, and that as text.
    pub(super) constraints: Vec<([String; 2], &'static [std::cmp::Ordering], String)>,
}

/// The values of constants, each worked out once.
pub(super) struct Values<'a> {
    definitions: foldhash::HashMap<&'a str, &'a str>,
    known: foldhash::HashMap<String, Option<Time>>,
    /// The names that were asked for and that nothing defines.
    pub(super) unset: Vec<String>,
    depth: usize,
}

impl<'a> Values<'a> {
    pub(super) fn new(symbols: &'a Symbols) -> Self {
        let definitions =
            symbols.constants.iter().map(|(name, own)| (name.as_str(), own.text.as_str()));
        Self {
            definitions: definitions.collect(),
            known: Default::default(),
            unset: Vec::new(),
            depth: 0,
        }
    }

    pub(super) fn of(&mut self, name: &str) -> Result<Option<Time>> {
        if let Some(&known) = self.known.get(name) {
            return Ok(known);
        }
        let value = match self.definitions.get(name).copied() {
            None => {
                self.unset.push(name.to_owned());
                None
            }
            Some(_) if self.depth > MAX_NESTING / 4 => {
                return Err(Error::invalid_net(format!(
                    "the constant `{name}` is defined by itself, or through too many others"
                )));
            }
            Some(text) => {
                self.depth += 1;
                let value = arithmetic::evaluate(text, &mut |name| self.of(name));
                self.depth -= 1;
                value?
            }
        };
        self.known.insert(name.to_owned(), value);
        Ok(value)
    }
}

/// Lets a formula for a rate name constants. It notes each, and takes 1 for those that it is not given.
struct RateScope<'a> {
    builder: &'a NetBuilder,
    values: foldhash::HashMap<String, String>,
    names: RefCell<Vec<String>>,
}

impl FormulaScope for RateScope<'_> {
    fn place(&self, name: &str) -> Result<(PlaceId, u64)> {
        FormulaScope::place(&self.builder.parts, name)
    }

    fn definition(&self, name: &str) -> Option<&str> {
        self.names.borrow_mut().push(name.to_owned());
        Some(self.values.get(name).map_or("1", String::as_str))
    }
}

/// The constants in a formula for a rate.
pub(super) fn names_in_rate(text: &str, builder: &NetBuilder) -> Result<Vec<String>> {
    let scope = RateScope { builder, values: Default::default(), names: RefCell::default() };
    RateFormula::parse(text, &scope)?;
    Ok(scope.names.into_inner())
}

fn count(text: &str, scope: Scope<'_>) -> Result<Option<u64>> {
    let Some(value) = arithmetic::evaluate(text, scope)? else { return Ok(None) };
    let count = u64::try_from(value.numerator())
        .ok()
        .filter(|&count| value.is_whole() && count <= MAX_TOKENS);
    count.map(Some).ok_or_else(|| {
        Error::invalid_net(format!("{} is not a number of tokens", value.readable()))
    })
}

impl Slot {
    pub(super) fn describe(self, builder: &NetBuilder) -> String {
        let parts = &builder.parts;
        let place = |p: PlaceId| parts.places[p.index()].name();
        let transition = |t: TransitionId| parts.transitions[t.index()].name();
        match self {
            Self::Tokens(p) => format!("the tokens of {}", place(p)),
            Self::Capacity(p) => format!("the capacity of {}", place(p)),
            Self::Weight(t, kind, p) => {
                format!("the {} between {} and {}", kind.noun(), place(p), transition(t))
            }
            Self::Interval(t) => format!("the interval of {}", transition(t)),
            Self::Rate(t) => format!("the rate of {}", transition(t)),
        }
    }

    /// Puts the value of an expression into the net, unless some name has none.
    pub(super) fn fill(self, text: &str, builder: &mut NetBuilder, scope: Scope<'_>) -> Result<()> {
        match self {
            Self::Tokens(place) => {
                builder.place_mut(place).tokens = count(text, scope)?.unwrap_or(0)
            }
            Self::Capacity(place) => builder.place_mut(place).capacity = count(text, scope)?,
            Self::Weight(transition, kind, place) => {
                let weight = count(text, scope)?.unwrap_or(1);
                let arcs = &mut builder.transition_mut(transition).arcs;
                if weight == 0 && matches!(kind, ArcKind::Inhibitor | ArcKind::StopwatchInhibitor) {
                    return Err(Error::invalid_net("with weight 0 it would always inhibit"));
                }
                arcs.retain_mut(|arc| {
                    if (arc.kind, arc.place) == (kind, place) {
                        arc.weight = weight;
                    }
                    arc.weight > 0
                });
            }
            Self::Interval(transition) => {
                if let Some(interval) = arithmetic::interval(text, scope)? {
                    builder.interval(transition, interval);
                }
            }
            Self::Rate(transition) => {
                let mut values = foldhash::HashMap::default();
                for name in names_in_rate(text, builder)? {
                    values.extend(scope(&name)?.map(|value| (name, value.to_f64().to_string())));
                }
                let formula = RateFormula::parse(
                    text,
                    &RateScope { builder, values, names: RefCell::default() },
                )?;
                if let Some(timing) = builder.transition_mut(transition).stochastic {
                    let level = builder.transition_mut(transition).priority;
                    builder.stochastic_formula(transition, timing, formula);
                    builder.priority_level(transition, level);
                }
            }
        }
        Ok(())
    }

    /// The constants in an expression for this slot.
    pub(super) fn names(self, text: &str, builder: &NetBuilder) -> Result<Vec<String>> {
        let mut names = Vec::new();
        match self {
            Self::Rate(_) => return names_in_rate(text, builder),
            Self::Interval(_) => {
                _ = arithmetic::interval(text, &mut |name| {
                    names.push(name.to_owned());
                    Ok(None)
                })?
            }
            _ => return arithmetic::names(text),
        }
        Ok(names)
    }
}

impl Symbols {
    pub(super) fn is_empty(&self) -> bool {
        self.constants.is_empty() && self.slots.is_empty()
    }

    pub(super) fn text(&self, slot: Slot) -> Option<&str> {
        self.slots.get(&slot).map(|expression| expression.text.as_str())
    }

    pub(super) fn add(&mut self, slot: Slot, text: &str, site: Site) -> Result<()> {
        match self.slots.insert(slot, Expression { text: text.trim().to_owned(), site: Some(site) })
        {
            Some(_) => Err(repeated()),
            None => Ok(()),
        }
    }

    /// A slot that is also given as a number, which would have to be superposed.
    pub(super) fn clash(&self, builder: &NetBuilder) -> Option<(Error, Option<Site>)> {
        let parts = &builder.parts;
        let clashes = |slot: &Slot| match *slot {
            Slot::Tokens(place) => parts.places[place.index()].tokens > 0,
            Slot::Interval(t) => parts.transitions[t.index()].interval != crate::Interval::ANY,
            Slot::Weight(t, kind, place) => {
                parts.transitions[t.index()]
                    .arcs
                    .iter()
                    .filter(|arc| (arc.kind, arc.place) == (kind, place))
                    .count()
                    > 1
            }
            Slot::Capacity(_) | Slot::Rate(_) => false,
        };
        self.slots.iter().find(|entry| clashes(entry.0)).map(|entry| (repeated(), entry.1.site))
    }
}

fn repeated() -> Error {
    Error::invalid_net("what a constant gives can be declared only once")
}
