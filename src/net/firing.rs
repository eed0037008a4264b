//! The one firing rule: what is enabled, what a firing does, and which clocks survive it.

use super::marking::{MAX_TOKENS, Marking, OMEGA};
use std::ops::RangeInclusive;

use super::tables::Need;
use super::{ArcKind, Net, PlaceId, Servers, Stochastic, TransitionId};
use crate::{Error, ErrorKind, Result};

impl Marking {
    /// The tokens, in the order of the places.
    pub fn tokens(&self) -> &[u64] {
        &self.0
    }

    /// The marked places in Tina's notation, such as `free*2 idle`.
    pub fn display(&self, net: &Net) -> String {
        let word = |place: PlaceId| match self[place] {
            0 => None,
            1 => Some(net[place].name.clone()),
            OMEGA => Some(format!("{}*ω", net[place].name)),
            tokens => Some(format!("{}*{tokens}", net[place].name)),
        };
        let words: Vec<String> = net.places().filter_map(word).collect();
        if words.is_empty() { "(empty)".to_owned() } else { words.join(" ") }
    }
}

/// Why a marking does not enable a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The place has too few tokens.
    MissingToken(PlaceId),
    /// The place has too many tokens for an inhibitor arc.
    Inhibited(PlaceId),
    /// The firing would overfill the place.
    Capacity(PlaceId),
}

impl ArcKind {
    /// The tokens that an arc allows in its place, if it sets a condition. `beside` gives the weight of
    /// the transition's other arcs on that place.
    pub(crate) fn allowed(
        self,
        weight: u64,
        capacity: Option<u64>,
        beside: impl Fn(Self) -> u64,
    ) -> Option<RangeInclusive<u64>> {
        match self {
            Self::Input | Self::Read => Some(weight..=OMEGA),
            Self::Inhibitor => Some(0..=weight - 1),
            Self::Output => match capacity?.checked_sub(weight) {
                None => Some(RangeInclusive::new(OMEGA, 0)),
                Some(_) if beside(Self::Reset) > 0 => None,
                Some(room) => Some(0..=room + beside(Self::Input)),
            },
            _ => None,
        }
    }
}

/// What a firing does to the clock of a transition whose places it touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClockChange {
    /// The transition is newly enabled, and its clock starts from zero.
    Started,
    /// The transition stayed enabled throughout. It may have been frozen or thawed.
    Kept,
    /// The transition is no longer enabled.
    Stopped,
}

impl ClockChange {
    /// A clock survives only if its transition did not fire, and is enabled before the firing,
    /// after the inputs are removed, and after the outputs are added.
    #[inline]
    pub(crate) fn of(fired: bool, before: bool, between: bool, after: bool) -> Option<Self> {
        match (before, after) {
            (true, true) if between && !fired => Some(Self::Kept),
            (_, true) => Some(Self::Started),
            (true, false) => Some(Self::Stopped),
            (false, false) => None,
        }
    }
}

/// Fires transitions and tracks clocks, looking only at the transitions that a firing touches.
#[derive(Clone, Debug)]
pub(crate) struct Firing {
    touched: Vec<(TransitionId, bool, bool)>,
    listed: Vec<bool>,
    changes: Vec<(TransitionId, ClockChange)>,
}

impl Firing {
    pub(crate) fn new(net: &Net) -> Self {
        Self {
            touched: Vec::new(),
            listed: vec![false; net.transitions().len()],
            changes: Vec::new(),
        }
    }

    /// Fires an enabled transition. The clocks that are not in the result are as they were.
    #[inline]
    pub(crate) fn fire(
        &mut self,
        net: &Net,
        fired: TransitionId,
        marking: &mut Marking,
    ) -> Result<&[(TransitionId, ClockChange)]> {
        self.touched.clear();
        let found;
        let neighbours = if net.rule.is_busy[fired.index()] {
            found = net.rule.find_neighbours(fired, &mut self.listed);
            &found
        } else {
            &net.rule.neighbours[fired.index()]
        };
        self.touched.extend(neighbours.iter().map(|&t| (t, net.is_enabled(t, marking), false)));
        net.take(fired, marking);
        for (t, before, between) in &mut self.touched {
            *between = *before && net.is_enabled(*t, marking);
        }
        net.give(fired, marking)?;
        self.changes.clear();
        self.changes.extend(
            ClockChange::of(true, true, false, net.is_enabled(fired, marking))
                .map(|change| (fired, change)),
        );
        for &(t, before, between) in &self.touched {
            if let Some(change) =
                ClockChange::of(false, before, between, net.is_enabled(t, marking))
            {
                self.changes.push((t, change));
            }
        }
        Ok(&self.changes)
    }
}

impl Net {
    #[inline]
    fn unmet(&self, transition: TransitionId, marking: &Marking) -> Option<&Need> {
        self.rule.needs[transition.index()]
            .iter()
            .find(|need| !(need.least..=need.most).contains(&marking[need.place]))
    }

    /// The tokens that the transition needs to find in each place that it tests.
    pub(crate) fn needs(
        &self,
        transition: TransitionId,
    ) -> impl Iterator<Item = (PlaceId, RangeInclusive<u64>)> + '_ {
        self.rule.needs[transition.index()].iter().map(|need| (need.place, need.least..=need.most))
    }

    /// Whether the marking enables the transition. Time and priorities play no part.
    #[inline]
    pub fn is_enabled(&self, transition: TransitionId, marking: &Marking) -> bool {
        self.unmet(transition, marking).is_none()
    }

    /// The transitions that the marking enables.
    pub fn enabled<'a>(&'a self, marking: &'a Marking) -> impl Iterator<Item = TransitionId> + 'a {
        self.transitions().filter(|&transition| self.is_enabled(transition, marking))
    }

    /// Replaces `enabled` by the enabled transitions in order, looking only around the `marked` places.
    #[inline]
    pub(crate) fn find_enabled(
        &self,
        marking: &Marking,
        marked: &[PlaceId],
        enabled: &mut Vec<TransitionId>,
    ) {
        enabled.clear();
        let lists = marked.iter().map(|place| &self.rule.triggered[place.index()]);
        for candidates in lists.chain([&self.rule.unconditional[..]]) {
            enabled.extend(candidates.iter().filter(|&&t| self.is_enabled(t, marking)));
        }
        enabled.sort_unstable();
    }

    /// Why the marking does not enable the transition, or `None` if it does.
    pub fn obstacle(&self, transition: TransitionId, marking: &Marking) -> Option<Obstacle> {
        let &Need { place, least, .. } = self.unmet(transition, marking)?;
        Some(if least != OMEGA && marking[place] < least {
            Obstacle::MissingToken(place)
        } else if (1..=marking[place]).contains(&self[transition].weight(ArcKind::Inhibitor, place))
        {
            Obstacle::Inhibited(place)
        } else {
            Obstacle::Capacity(place)
        })
    }

    /// An obstacle in words.
    pub(crate) fn explain(
        &self,
        transition: TransitionId,
        obstacle: Obstacle,
        marking: &Marking,
    ) -> String {
        let name = self[transition].name();
        match obstacle {
            Obstacle::MissingToken(p) => {
                let needed = self[transition]
                    .weight(ArcKind::Input, p)
                    .max(self[transition].weight(ArcKind::Read, p));
                let tokens =
                    if needed == 1 { "a token".to_owned() } else { format!("{needed} tokens") };
                format!("{name} needs {tokens} in {}, which holds {}", self[p].name, marking[p])
            }
            Obstacle::Inhibited(p) => {
                format!("{name} is inhibited by {}, which holds {}", self[p].name, marking[p])
            }
            Obstacle::Capacity(p) => {
                format!("{name} would exceed the capacity of {}", self[p].name)
            }
        }
    }

    /// The marking after a firing. It is an error if the transition is not enabled.
    pub fn fire(&self, transition: TransitionId, marking: &Marking) -> Result<Marking> {
        if let Some(obstacle) = self.obstacle(transition, marking) {
            return Err(Error::request(self.explain(transition, obstacle, marking)));
        }
        let mut next = marking.clone();
        self.apply(transition, &mut next)?;
        Ok(next)
    }

    /// Fires an enabled transition in place.
    #[inline]
    pub(crate) fn apply(&self, transition: TransitionId, marking: &mut Marking) -> Result<()> {
        self.take(transition, marking);
        self.give(transition, marking)
    }

    /// Undoes a firing, given the marking before it.
    #[inline]
    pub(crate) fn restore(
        &self,
        transition: TransitionId,
        marking: &mut Marking,
        before: &Marking,
    ) {
        self[transition].arcs.iter().for_each(|arc| marking[arc.place] = before[arc.place]);
    }

    #[inline]
    fn take(&self, transition: TransitionId, marking: &mut Marking) {
        for &(place, weight) in &self.rule.takes[transition.index()] {
            match weight {
                Some(_) if marking[place] == OMEGA => {}
                Some(weight) => marking[place] -= weight.get(),
                None => marking[place] = 0,
            }
        }
    }

    #[inline]
    fn give(&self, transition: TransitionId, marking: &mut Marking) -> Result<()> {
        for &(place, weight) in &self.rule.gives[transition.index()] {
            let tokens = &mut marking[place];
            if *tokens != OMEGA {
                *tokens += weight;
                if *tokens > MAX_TOKENS {
                    return Err(self.token_overflow(place));
                }
            }
        }
        Ok(())
    }

    #[cold]
    pub(crate) fn token_overflow(&self, place: PlaceId) -> Error {
        let message = format!(
            "token overflow: place `{}` would hold more than {MAX_TOKENS}",
            self[place].name
        );
        Error::new(ErrorKind::Overflow, message)
    }

    /// How many firings of the transition the marking has tokens for at once: 0 if it is not enabled,
    /// and 1 if it is and has no input arc.
    pub fn enabling_degree(&self, transition: TransitionId, marking: &Marking) -> u64 {
        let inputs = self[transition].arcs_of(ArcKind::Input);
        match self.is_enabled(transition, marking) {
            true => inputs.map(|arc| marking[arc.place] / arc.weight).min().unwrap_or(1),
            false => 0,
        }
    }

    /// The pairs of different enabled transitions where firing the first lowers the enabling degree
    /// of the second.
    pub fn effective_conflicts(
        &self,
        marking: &Marking,
    ) -> Result<Vec<(TransitionId, TransitionId)>> {
        let mut firing = Firing::new(self);
        let mut next = marking.clone();
        let mut conflicts = Vec::new();
        for fired in self.enabled(marking) {
            for &(other, _) in firing.fire(self, fired, &mut next)? {
                if other != fired
                    && self.enabling_degree(other, &next) < self.enabling_degree(other, marking)
                {
                    conflicts.push((fired, other));
                }
            }
            self.restore(fired, &mut next, marking);
        }
        conflicts.sort_unstable();
        Ok(conflicts)
    }
}

impl Stochastic {
    /// The weight, or the rate with all busy servers counted. `degree` is asked only if it matters.
    #[inline]
    pub(crate) fn intensity(self, degree: impl FnOnce() -> u64) -> f64 {
        match self {
            Self::Immediate { weight } => weight,
            Self::Exponential { rate, servers: Servers::Finite(1) } => rate,
            Self::Exponential { rate, servers: Servers::Finite(servers) } => {
                rate * degree().min(servers) as f64
            }
            Self::Exponential { rate, servers: Servers::Infinite } => rate * degree() as f64,
        }
    }
}
