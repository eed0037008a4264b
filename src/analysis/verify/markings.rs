//! The methods of `reach`, checked against the markings of the whole class graph.

use super::claim::Claim;
use super::findings::{Claimant, Quantity};
use super::methods::SEARCHED_CLASSES;
use super::verifier::Verifier;
use crate::analysis::{Detail, classes};
use crate::cursor::quoted;
use crate::methods::{self, Aim};
use crate::net::{Condition, Marking, PlaceId};
use crate::question::{Method, Question};
use crate::{Interval, Result};

/// Conditions are made up for this many places, evenly spread.
const MAX_PLACES: usize = 4;

impl Verifier<'_> {
    /// For some places: the most tokens that they hold, one token more, and a token in two at once.
    fn conditions(&self, markings: &[Marking]) -> Vec<(Quantity, PlaceId, String)> {
        let net = self.net;
        let used: Vec<PlaceId> = net.places().filter(|&p| !net.users(p).is_empty()).collect();
        let spread: Vec<PlaceId> =
            used.iter().copied().step_by(used.len().div_ceil(MAX_PLACES).max(1)).collect();
        let name = |place: PlaceId| quoted(net[place].name());
        let mut conditions = Vec::new();
        for &place in &spread {
            let most = markings.iter().map(|marking| marking[place]).max().unwrap_or(0);
            for tokens in [most.max(1), most.max(1).saturating_add(1)] {
                conditions.push((
                    Quantity::Holds(place, tokens),
                    place,
                    format!("{} >= {tokens}", name(place)),
                ));
            }
        }
        for pair in spread.windows(2) {
            let text = format!("{} >= 1 & {} >= 1", name(pair[0]), name(pair[1]));
            conditions.push((Quantity::BothMarked(pair[0], pair[1]), pair[0], text));
        }
        conditions
    }

    pub(super) fn markings(&mut self) -> Result<()> {
        let net = self.net;
        let graph = classes(net, Detail::Counts, &self.limits.capped(self.searched_classes()))?;
        if graph.stop().is_some() {
            self.limits.check()?;
            self.found.unchecked.push(format!(
                "the methods of `reach`, since the net has more than {} classes",
                self.searched_classes().min(self.limits.states)
            ));
            return Ok(());
        }
        let markings: Vec<Marking> = graph.markings().collect();
        let limits = self
            .limits
            .capped(SEARCHED_CLASSES.min(200 + 4 * graph.state_count()))
            .without_brackets();
        for (quantity, place, text) in self.conditions(&markings) {
            let condition = Condition::parse(&text, net)?;
            let truth =
                markings.iter().any(|marking| condition.holds(marking)).then_some(Interval::ANY);
            for method in Method::all() {
                let question = Question::Marking(Box::new(condition.clone()));
                let mut board = methods::board(net, vec![question], Aim::default(), &limits)?;
                board.solve_for_kind(method)?;
                self.limits.check()?;
                let bound = &board.bounds[0];
                let claimed = match (bound.interval(), bound.attained()) {
                    (None, _) => None,
                    (_, Some(_)) => Some(Interval::ANY),
                    _ => continue,
                };
                let claim = Claim::enclosure(
                    Claimant::Method(bound.method()),
                    net.users(place)[0].0,
                    quantity,
                    claimed,
                );
                self.found.checks.push(claim.check(truth, claimed == truth, None));
            }
        }
        Ok(())
    }

    /// A class with stopwatches is a polyhedron, which costs far more.
    fn searched_classes(&self) -> usize {
        if self.net.has_stopwatches() { SEARCHED_CLASSES / 10 } else { SEARCHED_CLASSES }
    }
}
