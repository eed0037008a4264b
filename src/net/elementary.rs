//! Condition/event nets, and the occurrence net of a sequence.

use std::collections::VecDeque;

use super::{ArcKind, Marking, Net, PlaceId, TransitionId};
use crate::{Error, Result, Stop};

/// The most conditions in an occurrence net.
const MAX_CONDITIONS: usize = 100_000;

/// An occurrence net: a condition for each token, and an event for each firing.
#[derive(Debug)]
pub(crate) struct Process {
    /// The place that each condition is a token of.
    pub(crate) conditions: Vec<PlaceId>,
    /// Each firing, with its arcs to conditions.
    pub(crate) events: Vec<(TransitionId, Vec<(ArcKind, usize)>)>,
}

impl Net {
    fn require_elementary(&self) -> Result<()> {
        let crowded = |p: PlaceId| {
            (self[p].tokens > 1)
                .then(|| format!("{} holds {} tokens", self[p].name, self[p].tokens))
        };
        let heavy = |p: PlaceId| {
            let plain = |&(t, kind): &(TransitionId, ArcKind)| {
                kind.is_ordinary() && self[t].weight(kind, p) == 1
            };
            let &(t, kind) = self.users(p).iter().find(|user| !plain(user))?;
            Some(format!(
                "the {} between {} and {} is not a plain arc of weight 1",
                kind.noun(),
                self[p].name,
                self[t].name
            ))
        };
        match self.places().find_map(|p| crowded(p).or_else(|| heavy(p))) {
            Some(fault) => Err(Error::request(format!("not a condition/event net: {fault}"))),
            None => Ok(()),
        }
    }

    /// The net under the elementary rule, where an event also needs its postconditions false.
    /// The ids stay the same: each output arc is doubled by an inhibitor arc.
    pub fn elementary(&self) -> Result<Self> {
        self.require_elementary()?;
        let mut builder = self.to_builder();
        for t in self.transitions() {
            for arc in self[t].arcs_of(ArcKind::Output) {
                builder.arc(t, ArcKind::Inhibitor, arc.place, 1);
            }
        }
        builder.build()
    }

    /// The contact-free net that behaves, under the ordinary rule, as this one does under the
    /// elementary rule. Each condition that an event makes true gets a complement, if it has none.
    pub fn complemented(&self) -> Result<Self> {
        self.require_elementary()?;
        let profile = |p: PlaceId, taken, given| {
            (
                self.users_of(p, taken).collect::<Vec<_>>(),
                self.users_of(p, given).collect::<Vec<_>>(),
            )
        };
        let existing: foldhash::HashSet<_> = self
            .places()
            .map(|p| (self[p].tokens, profile(p, ArcKind::Input, ArcKind::Output)))
            .collect();
        let mut builder = self.to_builder();
        for place in self.places() {
            let opposite =
                (1 - self[place].tokens, profile(place, ArcKind::Output, ArcKind::Input));
            if opposite.1.0.is_empty() || existing.contains(&opposite) {
                continue;
            }
            let complement = builder.fresh_place(&format!("not_{}", self[place].name));
            builder.tokens(complement, opposite.0);
            for &(t, kind) in self.users(place) {
                let reversed =
                    if kind == ArcKind::Input { ArcKind::Output } else { ArcKind::Input };
                builder.arc(t, reversed, complement, 1);
            }
        }
        builder.build()
    }

    /// A postcondition that holds although all the preconditions of the event do.
    pub(crate) fn contact(&self, event: TransitionId, marking: &Marking) -> Option<PlaceId> {
        let holds = |kind| self[event].arcs_of(kind).map(|arc| (arc.place, marking[arc.place] > 0));
        let ready = holds(ArcKind::Input).all(|(_, holds)| holds);
        holds(ArcKind::Output).find(|&(_, holds)| ready && holds).map(|(place, _)| place)
    }

    /// The process of a sequence, in which the oldest tokens of a place are taken first.
    pub(crate) fn process(&self, sequence: &[TransitionId]) -> Result<Process> {
        let mut process = Process { conditions: Vec::new(), events: Vec::new() };
        let mut held = vec![VecDeque::new(); self.places().len()];
        let produce = |conditions: &mut Vec<PlaceId>, place: PlaceId, tokens: u64| {
            if conditions.len() as u64 + tokens > MAX_CONDITIONS as u64 {
                return Err(Error::from(Stop::Work)
                    .within(format_args!("the process has over {MAX_CONDITIONS} conditions")));
            }
            let first = conditions.len();
            conditions.resize(first + tokens as usize, place);
            Ok(first..conditions.len())
        };
        for place in self.places() {
            held[place.index()].extend(produce(
                &mut process.conditions,
                place,
                self[place].tokens,
            )?);
        }
        let mut marking = self.initial_marking();
        for (step, &fired) in sequence.iter().enumerate() {
            marking = self
                .fire(fired, &marking)
                .map_err(|error| error.within(format_args!("step {}", step + 1)))?;
            let mut arcs = Vec::new();
            for arc in &self[fired].arcs {
                let tokens = &mut held[arc.place.index()];
                let conditions: Vec<usize> = match arc.kind {
                    ArcKind::Input => tokens.drain(..arc.weight as usize).collect(),
                    ArcKind::Reset => tokens.drain(..).collect(),
                    ArcKind::Read => tokens.iter().copied().take(arc.weight as usize).collect(),
                    ArcKind::Output => {
                        let new = produce(&mut process.conditions, arc.place, arc.weight)?;
                        tokens.extend(new.clone());
                        new.collect()
                    }
                    _ => Vec::new(),
                };
                let kind = if arc.kind == ArcKind::Reset { ArcKind::Input } else { arc.kind };
                arcs.extend(conditions.into_iter().map(|condition| (kind, condition)));
            }
            process.events.push((fired, arcs));
        }
        Ok(process)
    }
}
