//! Unfolding into an ordinary net.
//!
//! Starting from the initial tokens, it finds the values that each place could ever hold and the
//! bindings that those could enable. Counts are ignored, so it keeps all that can happen and little else.

use std::collections::{BTreeMap, VecDeque};

use foldhash::{HashMap, HashSet};

use super::binding::{Binding, Ground};
use super::model::ColouredNet;
use super::pattern::Probe;
use super::value::{Set, Value, applied};
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::{Error, Limits, Net, NetBuilder, Result, Stop};

const MAX_BINDINGS: usize = 1_000_000;
const MAX_ARCS: usize = 10_000_000;
const MAX_CANDIDATES: u64 = 100_000_000;

/// The values that a place could hold.
#[derive(Default)]
struct Possible {
    values: Vec<Value>,
    members: HashSet<Value>,
    by_component: HashMap<(usize, Value), Vec<Value>>,
}

impl Possible {
    fn insert(&mut self, value: &Value) -> bool {
        let is_new = self.members.insert(value.clone());
        if is_new {
            self.values.push(value.clone());
            for (index, part) in
                if let Value::Tuple(parts) = value { &parts[..] } else { &[] }.iter().enumerate()
            {
                self.by_component.entry((index, part.clone())).or_default().push(value.clone());
            }
        }
        is_new
    }

    fn select(&self, probe: &Probe) -> Vec<Value> {
        match probe {
            Probe::Exactly(value) => self.members.get(value).into_iter().cloned().collect(),
            Probe::Component(index, part) => {
                self.by_component.get(&(*index, part.clone())).cloned().unwrap_or_default()
            }
            Probe::Any => self.values.clone(),
        }
    }
}

struct Instance {
    transition: TransitionId,
    binding: Binding,
    arcs: Vec<Ground>,
}

struct Unfolder<'a> {
    net: &'a ColouredNet,
    limits: &'a Limits,
    possible: Vec<Possible>,
    news: VecDeque<(PlaceId, Value)>,
    met: Vec<HashSet<Binding>>,
    /// Instances that lack a token, under the first that they lack.
    waiting: HashMap<(PlaceId, Value), Vec<Instance>>,
    admitted: Vec<Instance>,
    bindings: usize,
    arcs: usize,
    candidates: u64,
}

impl ColouredNet {
    /// The ordinary net with a place such as `fork(3)` for each value and a transition such as
    /// `eat(3)` for each binding, each with its own clock. It stops at a million bindings.
    pub fn unfold(&self, limits: &Limits) -> Result<Net> {
        self.unfold_and_list_dead(limits).map(|(net, _)| net)
    }

    /// Also gives the transitions that have no binding, and are therefore dead.
    pub(crate) fn unfold_and_list_dead(&self, limits: &Limits) -> Result<(Net, Vec<TransitionId>)> {
        let skeleton = self.skeleton();
        let tokens = skeleton
            .places()
            .flat_map(|p| self.initial[p.index()].keys().map(move |value| (p, value.clone())));
        let mut unfolder = Unfolder {
            net: self,
            limits,
            possible: skeleton.places().map(|_| Possible::default()).collect(),
            news: tokens.collect(),
            met: vec![HashSet::default(); self.schemes.len()],
            waiting: HashMap::default(),
            admitted: Vec::new(),
            bindings: 0,
            arcs: 0,
            candidates: 0,
        };
        let mut seeds = vec![Vec::new(); skeleton.places().len()];
        for (transition, scheme) in skeleton.transitions().zip(&self.schemes) {
            scheme
                .patterns
                .iter()
                .enumerate()
                .for_each(|(index, (place, _))| seeds[place.index()].push((transition, index)));
            if scheme.patterns.is_empty() {
                unfolder.search(transition, None)?;
            }
        }
        // A binding is found when the last of the tokens for its patterns turns up.
        while let Some((place, value)) = unfolder.news.pop_front() {
            if unfolder.possible[place.index()].insert(&value) {
                seeds[place.index()].iter().try_for_each(|&(transition, pattern)| {
                    unfolder.search(transition, Some((pattern, &value)))
                })?;
                unfolder
                    .waiting
                    .remove(&(place, value))
                    .into_iter()
                    .flatten()
                    .try_for_each(|instance| unfolder.consider(instance))?;
            }
        }
        unfolder.build()
    }
}

impl Unfolder<'_> {
    fn search(&mut self, transition: TransitionId, seed: Option<(usize, &Value)>) -> Result<()> {
        self.limits.check()?;
        let Self { net, possible, met, bindings, limits, .. } = self;
        let mut fresh = Vec::new();
        let mut note = |binding: Binding| {
            if met[transition.index()].insert(binding.clone()) {
                *bindings += 1;
                fresh.push(binding);
            }
            if *bindings > MAX_BINDINGS {
                Err(too_large(net, met, &format!("{MAX_BINDINGS} bindings")))
            } else {
                Ok(())
            }
        };
        self.candidates += net.find_bindings(
            transition,
            seed,
            &|place, probe| possible[place.index()].select(probe),
            limits,
            &mut note,
        )?;
        if self.candidates > MAX_CANDIDATES {
            return Err(too_large(
                self.net,
                &self.met,
                &format!("{MAX_CANDIDATES} candidate bindings"),
            ));
        }
        for binding in fresh {
            let arcs = self.ground(transition, &binding, |kind| kind != ArcKind::Output)?;
            self.consider(Instance { transition, binding, arcs })?;
        }
        Ok(())
    }

    fn ground(
        &mut self,
        transition: TransitionId,
        binding: &Binding,
        wanted: impl Fn(ArcKind) -> bool,
    ) -> Result<Vec<Ground>> {
        let arcs = self.net.ground(transition, binding, wanted)?;
        self.arcs += arcs.len();
        self.limits.check()?;
        if self.arcs > MAX_ARCS {
            Err(too_large(self.net, &self.met, &format!("{MAX_ARCS} arcs")))
        } else {
            Ok(arcs)
        }
    }

    fn consider(&mut self, mut instance: Instance) -> Result<()> {
        let is_lacking = |arc: &&Ground| {
            matches!(arc.kind, ArcKind::Input | ArcKind::Read)
                && !self.possible[arc.place.index()].members.contains(&arc.value)
        };
        if let Some(lacking) = instance.arcs.iter().find(is_lacking) {
            self.waiting.entry((lacking.place, lacking.value.clone())).or_default().push(instance);
            return Ok(());
        }
        let outputs =
            self.ground(instance.transition, &instance.binding, |kind| kind == ArcKind::Output)?;
        self.news.extend(outputs.iter().map(|arc| (arc.place, arc.value.clone())));
        instance.arcs.extend(outputs);
        self.admitted.push(instance);
        Ok(())
    }

    fn build(mut self) -> Result<(Net, Vec<TransitionId>)> {
        let net = self.net;
        let skeleton = self.net.skeleton();
        let mut builder = NetBuilder::new();
        builder.name(skeleton.name().unwrap_or_default());
        let mut places: Vec<BTreeMap<Value, PlaceId>> = Vec::new();
        for (place, possible) in skeleton.places().zip(&mut self.possible) {
            if matches!(net.colours[place.index()], Set::Unit) {
                possible.insert(&Value::Unit);
            }
            possible.values.sort_unstable();
            let add = |value: &Value| {
                let parts = match value {
                    Value::Unit => &[],
                    Value::Tuple(parts) => &parts[..],
                    _ => std::slice::from_ref(value),
                };
                let copy = builder.fresh_place(&applied(skeleton[place].name(), parts));
                builder
                    .tokens(copy, net.initial[place.index()].get(value).copied().unwrap_or(0))
                    .place_label(copy, skeleton[place].label().unwrap_or_default());
                builder.place_mut(copy).capacity = skeleton[place].capacity();
                builder.place_mut(copy).is_auxiliary = skeleton[place].is_auxiliary;
                (value.clone(), copy)
            };
            places.push(possible.values.iter().map(add).collect());
        }
        self.admitted.sort_by(|a, b| (a.transition, &a.binding).cmp(&(b.transition, &b.binding)));
        let mut copies = vec![Vec::new(); net.schemes.len()];
        let copies_of = |place: PlaceId, colour: Option<&str>| {
            let own = places[place.index()].iter();
            own.filter(|(value, _)| colour.is_none_or(|colour| value.to_string() == colour))
                .map(|entry| *entry.1)
                .collect()
        };
        let add_copy = |builder: &mut NetBuilder, transition: TransitionId, binding: &Binding| {
            let original = &skeleton[transition];
            let copy = builder.fresh_transition(&binding.name_of(original.name()));
            let node = builder.transition_mut(copy);
            node.label = original.label.clone();
            node.interval = original.interval;
            node.stochastic = original.stochastic;
            node.priority = original.priority;
            node.formula =
                original.formula.as_ref().map(|formula| Box::new(formula.over(&copies_of)));
            copy
        };
        for Instance { transition, binding, arcs } in &self.admitted {
            self.limits.check()?;
            let copy = add_copy(&mut builder, *transition, binding);
            for arc in arcs {
                let own = &places[arc.place.index()];
                // An inhibitor arc on a value that never occurs has no place, and no effect.
                let targets: Vec<&PlaceId> = if arc.kind == ArcKind::Reset {
                    own.values().collect()
                } else {
                    own.get(&arc.value).into_iter().collect()
                };
                self.arcs += targets.len().saturating_sub(1);
                targets
                    .into_iter()
                    .for_each(|&place| _ = builder.arc(copy, arc.kind, place, arc.count));
            }
            copies[transition.index()].push(copy);
            if self.arcs > MAX_ARCS {
                return Err(too_large(net, &self.met, &format!("{MAX_ARCS} arcs")));
            }
        }
        for (higher, lower) in skeleton.ranked_pairs(|t| !copies[t.index()].is_empty()) {
            self.arcs += copies[higher.index()].len() * copies[lower.index()].len();
            if self.arcs > MAX_ARCS {
                return Err(too_large(net, &self.met, &format!("{MAX_ARCS} arcs and priorities")));
            }
            copies[higher.index()].iter().for_each(|&high| {
                copies[lower.index()].iter().for_each(|&low| _ = builder.priority(high, low))
            });
        }
        let bound: Vec<_> = skeleton
            .transitions()
            .filter(|&t| skeleton.is_tied(t) && !copies[t.index()].is_empty())
            .collect();
        for &winner in &bound {
            for &loser in bound.iter().filter(|&&loser| skeleton.wins_tie(winner, loser)) {
                self.arcs += copies[winner.index()].len() * copies[loser.index()].len();
                if self.arcs > MAX_ARCS {
                    return Err(too_large(net, &self.met, &format!("{MAX_ARCS} arcs and ties")));
                }
                for &first in &copies[winner.index()] {
                    for &second in &copies[loser.index()] {
                        builder.tie(first, second);
                    }
                }
            }
        }
        // A transition without a binding stays as a dead one, or the net would pass for live.
        let unbound: Vec<_> =
            skeleton.transitions().filter(|t| copies[t.index()].is_empty()).collect();
        if !unbound.is_empty() {
            let nothing = builder.auxiliary_place("no_binding");
            for &transition in &unbound {
                let copy = add_copy(&mut builder, transition, &Binding::default());
                builder.arc(copy, ArcKind::Input, nothing, 1);
            }
        }
        for marking in &skeleton.parts.final_markings {
            let plain = |&(p, tokens): &(PlaceId, u64)| {
                Some((*places[p.index()].get(&Value::Unit)?, tokens))
            };
            let tokens: Option<Vec<_>> = marking.iter().map(plain).collect();
            builder.final_marking(tokens.ok_or_else(|| {
                Error::invalid_net("a final marking can only name places without colours")
            })?);
        }
        Ok((builder.build()?, unbound))
    }
}

fn too_large(net: &ColouredNet, met: &[HashSet<Binding>], limit: &str) -> Error {
    let (culprit, bindings) = net
        .skeleton()
        .transitions()
        .zip(met)
        .max_by_key(|(_, met)| met.len())
        .map_or(("", 0), |(t, met)| (net.skeleton()[t].name(), met.len()));
    Error::from(Stop::Work).within(format_args!(
        "the unfolding has more than {limit}, and transition `{culprit}` alone has {bindings} bindings; bound its variables with a guard or a finite colour set, or simulate"
    ))
}
