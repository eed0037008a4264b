//! Assembling and validating a net.

use petgraph::graphmap::DiGraphMap;

use super::declarations::{Names, Parts};
use super::ties::MAX_TIED;
use super::{
    Arc, ArcKind, MAX_TOKENS, Net, Place, PlaceId, Position, RateFormula, Servers, Stochastic,
    Transition, TransitionId,
};
use crate::time::{End, Interval, Time};
use crate::{Error, ErrorKind, Result};

/// The most places and transitions that a net may have together.
const MAX_NODES: usize = 5_000_000;

/// Collects declarations, which superpose as in Tina: tokens and weights add, a read arc takes the
/// greater weight and an inhibitor arc the smaller.
///
/// ```
/// use petrival::{Interval, NetBuilder, net::ArcKind};
///
/// let mut builder = NetBuilder::new();
/// let (idle, poll) = (builder.place("idle"), builder.transition("poll"));
/// builder.tokens(idle, 1).interval(poll, Interval::closed(4, 6)?);
/// builder.arc(poll, ArcKind::Input, idle, 1).arc(poll, ArcKind::Output, idle, 1);
/// assert_eq!(builder.build()?.transitions().len(), 1);
/// # Ok::<(), petrival::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct NetBuilder {
    pub(crate) parts: Parts,
}

/// Free text on one line, or nothing if it is blank.
fn one_line(text: &str) -> Option<String> {
    (!text.trim().is_empty()).then(|| text.replace(char::is_control, " "))
}

impl NetBuilder {
    /// A builder with no nodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the net.
    pub fn name(&mut self, name: &str) -> &mut Self {
        self.parts.name = one_line(name);
        self
    }

    /// Adds a remark, which no analysis reads.
    pub fn note(&mut self, text: &str) -> &mut Self {
        self.parts.notes.extend(one_line(text));
        self
    }

    /// The place of this name, which is added if it is new.
    pub fn place(&mut self, name: &str) -> PlaceId {
        let Parts { places, place_names, .. } = &mut self.parts;
        PlaceId::new(place_names.find_or_add(name, places, Place::name, || Place {
            name: name.to_owned(),
            label: None,
            tokens: 0,
            capacity: None,
            position: None,
            is_auxiliary: false,
        }))
    }

    /// The transition of this name, which is added if it is new.
    pub fn transition(&mut self, name: &str) -> TransitionId {
        let Parts { transitions, transition_names, .. } = &mut self.parts;
        TransitionId::new(transition_names.find_or_add(name, transitions, Transition::name, || {
            Transition {
                name: name.to_owned(),
                label: None,
                interval: Interval::ANY,
                stochastic: None,
                priority: 0,
                position: None,
                formula: None,
                arcs: Vec::new(),
            }
        }))
    }

    /// A new place, named `wanted` with as many primes as it takes to be unused.
    pub(crate) fn fresh_place(&mut self, wanted: &str) -> PlaceId {
        let name = self.parts.unused(wanted);
        self.place(&name)
    }

    /// A new place that stands for something else than a place of the user's.
    pub(crate) fn auxiliary_place(&mut self, wanted: &str) -> PlaceId {
        let place = self.fresh_place(wanted);
        self.place_mut(place).is_auxiliary = true;
        place
    }

    /// A new transition, named `wanted` with as many primes as it takes to be unused.
    pub(crate) fn fresh_transition(&mut self, wanted: &str) -> TransitionId {
        let name = self.parts.unused(wanted);
        self.transition(&name)
    }

    /// Adds primes to the name of a place until no other node has it.
    pub(crate) fn rename_apart(&mut self, place: PlaceId) {
        self.parts.places[place.index()].name =
            self.parts.unused(self.parts.places[place.index()].name());
        self.parts.place_names.add(place.index(), &self.parts.places, Place::name);
    }

    pub(crate) fn place_mut(&mut self, place: PlaceId) -> &mut Place {
        &mut self.parts.places[place.index()]
    }

    pub(crate) fn transition_mut(&mut self, transition: TransitionId) -> &mut Transition {
        &mut self.parts.transitions[transition.index()]
    }

    /// Adds tokens to the initial marking.
    pub fn tokens(&mut self, place: PlaceId, tokens: u64) -> &mut Self {
        let held = &mut self.place_mut(place).tokens;
        *held = held.saturating_add(tokens);
        self
    }

    /// Disables every transition whose firing would leave more than `capacity` tokens in the place.
    pub fn capacity(&mut self, place: PlaceId, capacity: u64) -> &mut Self {
        self.place_mut(place).capacity = Some(capacity);
        self
    }

    /// Describes a place.
    pub fn place_label(&mut self, place: PlaceId, label: &str) -> &mut Self {
        self.place_mut(place).label = one_line(label);
        self
    }

    /// Says where a place is drawn.
    pub fn place_position(&mut self, place: PlaceId, position: Option<Position>) -> &mut Self {
        self.place_mut(place).position = position;
        self
    }

    /// Describes a transition.
    pub fn transition_label(&mut self, transition: TransitionId, label: &str) -> &mut Self {
        self.transition_mut(transition).label = one_line(label);
        self
    }

    /// Says where a transition is drawn.
    pub fn transition_position(
        &mut self,
        transition: TransitionId,
        position: Option<Position>,
    ) -> &mut Self {
        self.transition_mut(transition).position = position;
        self
    }

    /// Sets the static interval.
    pub fn interval(&mut self, transition: TransitionId, interval: Interval) -> &mut Self {
        self.transition_mut(transition).interval = interval;
        self
    }

    /// Makes the transition exponential or immediate. An immediate one gets priority level 1.
    pub fn stochastic(&mut self, transition: TransitionId, timing: Stochastic) -> &mut Self {
        let transition = self.transition_mut(transition);
        transition.stochastic = Some(timing);
        transition.formula = None;
        if transition.is_immediate() {
            transition.priority = transition.priority.max(1);
            if transition.interval == Interval::ANY {
                transition.interval = Interval::ZERO;
            }
        }
        self
    }

    /// Like [`stochastic`](Self::stochastic), with a formula in place of the rate or the weight.
    pub(crate) fn stochastic_formula(
        &mut self,
        transition: TransitionId,
        timing: Stochastic,
        formula: RateFormula,
    ) {
        let constant = formula.constant().filter(|value| (1e-100..=1e100).contains(value));
        let value = constant.unwrap_or(1.0);
        self.stochastic(
            transition,
            match timing {
                Stochastic::Exponential { servers, .. } => {
                    Stochastic::Exponential { rate: value, servers }
                }
                Stochastic::Immediate { .. } => Stochastic::Immediate { weight: value },
            },
        );
        if constant.is_none() {
            self.transition_mut(transition).formula = Some(Box::new(formula));
        }
    }

    /// Adds a marking in which a workflow is complete. The places that it leaves out are empty.
    pub fn final_marking(&mut self, tokens: impl IntoIterator<Item = (PlaceId, u64)>) -> &mut Self {
        let mut marking = std::collections::BTreeMap::<PlaceId, u64>::new();
        for (place, count) in tokens.into_iter().filter(|entry| entry.1 > 0) {
            let held = marking.entry(place).or_default();
            *held = held.saturating_add(count).min(MAX_TOKENS);
        }
        self.parts.final_markings.push(marking.into_iter().collect());
        self
    }

    /// Sets the priority level. A transition cannot fire while one of a higher level can.
    pub fn priority_level(&mut self, transition: TransitionId, level: u32) -> &mut Self {
        self.transition_mut(transition).priority = level;
        self
    }

    /// Forbids `lower` to fire while `higher` can. The relation is transitive.
    pub fn priority(&mut self, higher: TransitionId, lower: TransitionId) -> &mut Self {
        self.parts.priorities.push((higher, lower));
        self
    }

    /// Makes `first` fire before `second` when both have the same date. The relation is transitive.
    /// Unlike a [priority](Self::priority), it never makes `first` fire sooner than it would.
    pub fn tie(&mut self, first: TransitionId, second: TransitionId) -> &mut Self {
        self.parts.ties.push((first, second));
        self
    }

    /// Adds an arc. The weight of a reset arc has no meaning.
    pub fn arc(
        &mut self,
        transition: TransitionId,
        kind: ArcKind,
        place: PlaceId,
        weight: u64,
    ) -> &mut Self {
        let weight = if kind == ArcKind::Reset { 1 } else { weight };
        self.transition_mut(transition).arcs.push(Arc { kind, place, weight });
        self
    }

    /// Refuses a net that has grown past the limit, so that readers can stop early.
    pub(crate) fn check_size(&self) -> Result<()> {
        if self.parts.places.len() + self.parts.transitions.len() > MAX_NODES {
            return Err(Error::invalid_net(format!("the net has more than {MAX_NODES} nodes")));
        }
        Ok(())
    }

    /// Validates the net. It needs at least one transition.
    pub fn build(self) -> Result<Net> {
        self.check_size()?;
        let mut parts = self.parts;
        if parts.transitions.is_empty() {
            return Err(Error::invalid_net("the net is empty: it has no transition"));
        }
        for place in &parts.places {
            check_place(place).map_err(|error| {
                error.within(format_args!("place `{}`", place.name.escape_debug()))
            })?;
        }
        for transition in &mut parts.transitions {
            merge_arcs(&mut transition.arcs);
            check_transition(transition).map_err(|error| {
                error.within(format_args!("transition `{}`", transition.name.escape_debug()))
            })?;
        }
        parts.priorities.sort_unstable();
        parts.priorities.dedup();
        check_priorities(&parts)?;
        parts.ties.sort_unstable();
        parts.ties.dedup();
        check_ties(&parts)?;
        Ok(Net::new(parts))
    }
}

impl Net {
    /// A builder that starts from this net, with the same ids.
    pub fn to_builder(&self) -> NetBuilder {
        NetBuilder { parts: self.parts.clone() }
    }

    /// The same net in a unit of time that is `factor` times shorter.
    pub fn scaled(&self, factor: Time) -> Result<Self> {
        if factor <= Time::ZERO {
            return Err(Error::request("the scale must be positive"));
        }
        let mut builder = self.to_builder();
        for transition in &mut builder.parts.transitions {
            transition.interval = transition.interval.scaled(factor)?;
            if let Some(super::Stochastic::Exponential { rate, .. }) = &mut transition.stochastic {
                *rate /= factor.to_f64();
            }
        }
        builder.build()
    }
}

impl Names {
    fn find_or_add<N>(
        &mut self,
        name: &str,
        nodes: &mut Vec<N>,
        name_of: fn(&N) -> &str,
        new: impl FnOnce() -> N,
    ) -> usize {
        self.find(name, nodes, name_of).unwrap_or_else(|| {
            nodes.push(new());
            self.add(nodes.len() - 1, nodes, name_of);
            nodes.len() - 1
        })
    }
}

fn merge_arcs(arcs: &mut Vec<Arc>) {
    arcs.sort_unstable();
    arcs.dedup_by(|heavier, kept| {
        let same = (heavier.kind, heavier.place) == (kept.kind, kept.place);
        match kept.kind {
            ArcKind::Input | ArcKind::Output if same => {
                kept.weight = kept.weight.saturating_add(heavier.weight)
            }
            ArcKind::Read | ArcKind::Stopwatch if same => kept.weight = heavier.weight,
            _ => {}
        }
        same
    });
}

pub(crate) fn check_name(name: &str) -> Result<()> {
    if name.is_empty()
        || name.contains(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}'))
    {
        return Err(Error::invalid_net("a name cannot be empty or hold control characters"));
    }
    Ok(())
}

fn check_count(count: u64) -> Result<()> {
    if count > MAX_TOKENS {
        return Err(Error::new(
            ErrorKind::Overflow,
            format!("token overflow: more than {MAX_TOKENS}"),
        ));
    }
    Ok(())
}

pub(crate) fn check_place(place: &Place) -> Result<()> {
    check_name(&place.name)?;
    check_count(place.tokens.max(place.capacity.unwrap_or(0)))?;
    match place.capacity {
        Some(capacity) if place.tokens > capacity => Err(Error::invalid_net(format!(
            "{} tokens exceed its capacity of {capacity}",
            place.tokens
        ))),
        _ => Ok(()),
    }
}

pub(crate) fn check_transition(transition: &Transition) -> Result<()> {
    check_name(&transition.name)?;
    transition.arcs.iter().try_for_each(|arc| check_count(arc.weight))?;
    let positive = |number: f64| (1e-100..=1e100).contains(&number);
    let interval = transition.interval;
    let fault = match transition.stochastic {
        _ if transition.arcs.iter().any(|arc| arc.weight == 0) => "an arc has weight 0",
        _ if interval.lower() == End::Infinite || !Interval::ANY.encloses(&interval) => {
            "its interval starts before 0"
        }
        Some(Stochastic::Exponential { rate, .. }) if !positive(rate) => {
            "its rate must lie between 1e-100 and 1e100"
        }
        Some(Stochastic::Exponential { servers: Servers::Finite(0), .. }) => {
            "it needs at least one server"
        }
        Some(Stochastic::Exponential { .. }) if interval != Interval::ANY => {
            "it has both a rate and an interval"
        }
        Some(Stochastic::Immediate { weight }) if !positive(weight) => {
            "its weight must lie between 1e-100 and 1e100"
        }
        Some(Stochastic::Immediate { .. }) if interval != Interval::ZERO => {
            "it is immediate but has an interval"
        }
        _ => return Ok(()),
    };
    Err(Error::invalid_net(fault))
}

fn check_ties(parts: &Parts) -> Result<()> {
    let tied: foldhash::HashSet<_> = parts.ties.iter().flat_map(|tie| [tie.0, tie.1]).collect();
    if tied.len() > MAX_TIED {
        return Err(Error::invalid_net(format!("the ties name more than {MAX_TIED} transitions")));
    }
    match parts.circle_of_ties() {
        Some(circle) => Err(Error::invalid_net(parts.describe_circle(&circle, |_| String::new()))),
        None => Ok(()),
    }
}

fn check_priorities(parts: &Parts) -> Result<()> {
    let node = |id: TransitionId| &parts.transitions[id.index()];
    let against_levels = parts
        .priorities
        .iter()
        .find(|&&(higher, lower)| node(higher).priority < node(lower).priority);
    let relation = DiGraphMap::<TransitionId, ()>::from_edges(&parts.priorities);
    let circular = petgraph::algo::toposort(&relation, None).err().map(|cycle| cycle.node_id());
    match circular.or(against_levels.map(|pair| pair.0)) {
        Some(id) => {
            Err(Error::invalid_net(format!("the priorities are circular at `{}`", node(id).name)))
        }
        None => Ok(()),
    }
}
