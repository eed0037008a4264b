//! Roméo's two other ways to stop a clock, as stopwatch arcs: processors on places, and speeds.

use super::Romeo;
use crate::net::{ArcKind, Invariants, PlaceId};
use crate::{Error, Feature, Net, Result};

/// Each place of a processor gives an arc to the takers of each lower one.
const MAX_ARCS: usize = 5_000_000;

/// The places of a factor of a speed, and the arcs that say the same. If it `needs_safety`, it is 0
/// or 1 only while those places hold at most one token between them.
struct Factor {
    kind: ArcKind,
    places: Vec<PlaceId>,
    needs_safety: bool,
}

impl Factor {
    /// Reads `P`, `min(1,P)`, `1-P-Q`, `max(0,1-P-Q)` or `1-min(1,P+Q)`.
    fn parse(text: &str, net: &Net) -> Option<Self> {
        let inside = |text: &'_ str, function: &str, constant: &str| {
            let (a, b) = text
                .strip_prefix(function)?
                .strip_prefix('(')?
                .strip_suffix(')')?
                .split_once(',')?;
            [(a, b), (b, a)]
                .into_iter()
                .find(|pair| pair.0 == constant)
                .map(|pair| pair.1.to_owned())
        };
        let text = text.strip_prefix('(').and_then(|text| text.strip_suffix(')')).unwrap_or(text);
        let (kind, names, separator, needs_safety) = if let Some(rest) = text.strip_prefix("1-") {
            match inside(rest, "min", "1") {
                Some(sum) => (ArcKind::StopwatchInhibitor, sum, '+', false),
                None => (ArcKind::StopwatchInhibitor, rest.to_owned(), '-', true),
            }
        } else if let Some(difference) = inside(text, "max", "0") {
            (ArcKind::StopwatchInhibitor, difference.strip_prefix("1-")?.to_owned(), '-', false)
        } else {
            let name = inside(text, "min", "1");
            (ArcKind::Stopwatch, name.clone().unwrap_or(text.to_owned()), ' ', name.is_none())
        };
        let places =
            names.split(separator).map(|name| net.parts.find_place(name)).collect::<Option<_>>()?;
        Some(Self { kind, places, needs_safety })
    }
}

impl Romeo<'_, '_> {
    pub(super) fn preempt(&mut self) -> Result<()> {
        if self.processors.is_empty() && self.speeds.is_empty() {
            return Ok(());
        }
        let net = self.draft.builder.clone().build()?;
        let invariants = Invariants::of(&net, &self.draft.limits)?;
        self.apply_speeds(&net, &invariants);
        self.schedule(&net, &invariants)
    }

    /// A speed is 0, or a product of factors that are each 0 or 1.
    fn apply_speeds(&mut self, net: &Net, invariants: &Invariants) {
        for (transition, speed, node) in std::mem::take(&mut self.speeds) {
            let builder = &mut self.draft.builder;
            let text = speed.replace(char::is_whitespace, "");
            if text == "0" {
                let never = builder.auxiliary_place(&format!("stopped{}", transition.index()));
                builder.arc(transition, ArcKind::Stopwatch, never, 1);
                continue;
            }
            // In `1-P*Q` the product does not take in the difference.
            let is_product =
                !text.contains('*') || text.split('*').all(|factor| !factor.starts_with("1-"));
            let factor = |text| {
                Factor::parse(text, net).filter(|factor| {
                    is_product && (!factor.needs_safety || invariants.are_exclusive(&factor.places))
                })
            };
            let Some(factors) = text.split('*').map(factor).collect::<Option<Vec<Factor>>>() else {
                let what = format!(
                    "the clock speed `{speed}` of {}, which is not plainly 0 or 1",
                    net[transition].name()
                );
                self.refuse(node, Feature::Stopwatches, what);
                continue;
            };
            for Factor { kind, places, .. } in factors {
                for place in places {
                    builder.arc(transition, kind, place, 1);
                }
            }
        }
    }

    /// Of the marked places of a processor, only the one with the greatest `omega` lets the
    /// transitions that take from it run.
    fn schedule(&mut self, net: &Net, invariants: &Invariants) -> Result<()> {
        let mut arcs = 0;
        for (processor, mut places) in std::mem::take(&mut self.processors) {
            places.sort_by_key(|entry| (std::cmp::Reverse(entry.0), entry.1));
            let mut higher: Vec<PlaceId> = Vec::new();
            for level in places.chunk_by(|a, b| a.0 == b.0) {
                let equals: Vec<PlaceId> = level.iter().map(|entry| entry.1).collect();
                if equals.len() > 1 && !invariants.are_exclusive(&equals) {
                    let names = crate::error::brief_list(equals.iter().map(|&p| net[p].name()));
                    let what = format!(
                        "equal priorities on processor {processor}, which leave open which of {names} runs"
                    );
                    self.refuse(level[1].2, Feature::Stopwatches, what);
                }
                for taker in equals.iter().flat_map(|&place| net.users_of(place, ArcKind::Input)) {
                    arcs += higher.len();
                    if arcs > MAX_ARCS {
                        return Err(Error::invalid_net(format!(
                            "the processors need more than {MAX_ARCS} stopwatch arcs"
                        )));
                    }
                    for &place in &higher {
                        self.draft.builder.arc(taker, ArcKind::StopwatchInhibitor, place, 1);
                    }
                }
                higher.extend(equals);
            }
        }
        Ok(())
    }
}
