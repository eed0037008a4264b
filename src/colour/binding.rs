//! Finding the bindings of a transition, by matching its input arcs against tokens.

use super::pattern::{Partial, Pattern, Probe, Supply};
use std::fmt;
use std::sync::Arc;

use super::description::Site;
use super::model::{ColouredNet, misfit};
use super::value::{Value, applied};
use crate::net::{ArcKind, MAX_TOKENS, PlaceId, TransitionId};
use crate::{Error, Limits, Result, Stop};

/// The most candidates that are tried for the bindings of one transition in one go.
const MAX_CANDIDATES: u64 = 20_000_000;

/// A value for each variable of a transition. It is empty in an ordinary net.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Binding(Vec<(Arc<str>, Value)>);

impl Binding {
    /// Each variable with its value, in the order of their declaration.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }

    /// The value of a variable.
    pub fn get(&self, variable: &str) -> Option<&Value> {
        self.iter().find(|&(name, _)| name == variable).map(|(_, value)| value)
    }

    pub(super) fn values(&self) -> Vec<Value> {
        self.0.iter().map(|(_, value)| value.clone()).collect()
    }

    /// The name that unfolding gives a transition under this binding.
    pub(crate) fn name_of(&self, transition: &str) -> String {
        applied(transition, &self.values())
    }
}

impl fmt::Display for Binding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            &self
                .iter()
                .map(|(name, value)| format!("{name} = {value}"))
                .collect::<Vec<_>>()
                .join(", "),
        )
    }
}

/// An arc under a binding, for one value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ground {
    pub(super) kind: ArcKind,
    pub(super) place: PlaceId,
    pub(super) value: Value,
    pub(super) count: u64,
}

struct Finder<'a> {
    net: &'a ColouredNet,
    transition: TransitionId,
    supply: Supply<'a>,
    limits: &'a Limits,
    tried: u64,
    found: &'a mut dyn FnMut(Binding) -> Result<()>,
}

impl Finder<'_> {
    fn assume(&mut self, pattern: usize, token: &Value, mut partial: Partial) -> Result<()> {
        let scheme = &self.net.schemes[self.transition.index()];
        let (place, pattern) = &scheme.patterns[pattern];
        let site = || scheme.arcs.iter().find(|arc| arc.place == *place).and_then(|arc| arc.site);
        let fits = pattern
            .matches(token, &scheme.variables, &mut partial)
            .map_err(|error| self.net.blame(self.transition, &Binding::default(), site(), error))?;
        if fits { self.complete(partial) } else { self.count(1) }
    }

    fn count(&mut self, candidates: u64) -> Result<()> {
        if self.tried % 256 == 255 {
            self.limits.check()?;
        }
        self.tried = self.tried.saturating_add(candidates);
        if self.tried > MAX_CANDIDATES {
            let name = self.net.skeleton()[self.transition].name();
            return Err(Error::from(Stop::Work).within(format_args!(
                "transition `{name}` has more than {MAX_CANDIDATES} candidate bindings"
            )));
        }
        Ok(())
    }

    fn complete(&mut self, partial: Partial) -> Result<()> {
        let scheme = &self.net.schemes[self.transition.index()];
        let probes = scheme
            .patterns
            .iter()
            .enumerate()
            .filter(|(_, (_, pattern))| pattern.has(&|local| partial[local].is_none()));
        let narrowest = probes
            .map(|(index, (place, pattern))| (index, *place, pattern.probe(&partial)))
            .min_by_key(|probe| matches!(probe.2, Probe::Any));
        if let Some((index, place, probe)) = narrowest {
            return (self.supply)(place, &probe)
                .iter()
                .try_for_each(|token| self.assume(index, token, partial.clone()));
        }
        let is_absent = |(place, pattern): &(PlaceId, Pattern)| {
            pattern
                .known(&partial)
                .is_some_and(|value| (self.supply)(*place, &Probe::Exactly(value)).is_empty())
        };
        if scheme.patterns.iter().any(is_absent) {
            return self.count(1);
        }
        // What no pattern binds ranges over its colour set, which is finite.
        let sizes: Vec<u64> = scheme
            .variables
            .iter()
            .zip(&partial)
            .map(|((_, set), bound)| if bound.is_some() { 1 } else { set.count().unwrap_or(1) })
            .collect();
        let combinations = sizes.iter().fold(1_u64, |product, &size| product.saturating_mul(size));
        self.count(combinations)?;
        for mut rank in 0..combinations {
            if rank % 16 == 15 {
                self.limits.check()?;
            }
            let value =
                |((bound, (_, set)), size): ((&Option<Value>, &(_, super::value::Set)), &u64)| {
                    let digit = rank % size;
                    rank /= size;
                    bound.clone().unwrap_or_else(|| set.member(digit))
                };
            let values: Vec<Value> =
                partial.iter().zip(&scheme.variables).zip(&sizes).map(value).collect();
            let binding = |values: Vec<Value>| {
                Binding(scheme.variables.iter().map(|(name, _)| name.clone()).zip(values).collect())
            };
            match scheme
                .guard
                .as_ref()
                .map(|(guard, site)| (self.net.globals.evaluator().truth(guard, &values), *site))
            {
                None | Some((Ok(true), _)) => (self.found)(binding(values))?,
                Some((Ok(false), _)) => {}
                Some((Err(error), site)) => {
                    return Err(self.net.blame(
                        self.transition,
                        &binding(values),
                        Some(site),
                        error,
                    ));
                }
            }
        }
        Ok(())
    }
}

impl ColouredNet {
    /// Hands `found` the bindings that pass the guard and whose patterns have tokens, perhaps more than
    /// once. With a `seed`, only those in which that pattern matches that token.
    pub(super) fn find_bindings(
        &self,
        transition: TransitionId,
        seed: Option<(usize, &Value)>,
        supply: Supply<'_>,
        limits: &Limits,
        found: &mut dyn FnMut(Binding) -> Result<()>,
    ) -> Result<u64> {
        let mut finder = Finder { net: self, transition, supply, limits, tried: 0, found };
        let unbound = vec![None; self.schemes[transition.index()].variables.len()];
        match seed {
            Some((pattern, token)) => finder.assume(pattern, token, unbound),
            None => finder.complete(unbound),
        }
        .map(|()| finder.tried)
    }

    fn blame(
        &self,
        transition: TransitionId,
        binding: &Binding,
        site: Option<Site>,
        error: Error,
    ) -> Error {
        let with = if binding.0.is_empty() { String::new() } else { format!(" with {binding}") };
        let error =
            error.within(format_args!("transition `{}`{with}", self.skeleton()[transition].name()));
        match site {
            Some(site) => self.locator.blame(site, error),
            None => error,
        }
    }

    /// The arcs that `wanted` accepts, under a binding, in order and with repeats merged.
    pub(super) fn ground(
        &self,
        transition: TransitionId,
        binding: &Binding,
        wanted: impl Fn(ArcKind) -> bool,
    ) -> Result<Vec<Ground>> {
        let values = binding.values();
        let mut grounds = Vec::new();
        for arc in self.schemes[transition.index()].arcs.iter().filter(|arc| wanted(arc.kind)) {
            let blame = |error| self.blame(transition, binding, arc.site, error);
            for (value, count) in self.globals.evaluator().bag(&arc.expr, &values).map_err(blame)? {
                // An input that is only out of range is never there, and that is no error.
                let colours = &self.colours[arc.place.index()];
                if arc.kind != ArcKind::Reset
                    && !if arc.kind == ArcKind::Output {
                        colours.contains(&value)
                    } else {
                        colours.suits(&value)
                    }
                {
                    return Err(blame(misfit(self.skeleton(), arc.place, &value)));
                }
                grounds.push(Ground { kind: arc.kind, place: arc.place, value, count });
            }
        }
        grounds.sort_unstable();
        grounds.dedup_by(|later, first| {
            let repeats = first.kind.is_ordinary()
                && (later.kind, later.place, &later.value)
                    == (first.kind, first.place, &first.value);
            first.count = (first.count + if repeats { later.count } else { 0 }).min(MAX_TOKENS);
            repeats
        });
        Ok(grounds)
    }
}
