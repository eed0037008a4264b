//! The answers of each method alone, checked against those of enumeration.

use super::claim::Claim;
use super::findings::Quantity;
use super::verifier::{MAX_TRANSITIONS, Verifier, whole};

use crate::analysis::{Bound, Method};
use crate::error::unless_stopped;
use crate::methods::{self, Aim};
use crate::net::{ArcKind, TransitionId};
use crate::question::{Question, Watch};
use crate::{Limits, Result};

/// Each delay needs graphs of its own, so only this many of each kind are checked.
const MAX_DELAYS: usize = 8;
/// The methods that search are tried on this many transitions, and on this many delays of each kind.
const MAX_SEARCHED: usize = 6;
const MAX_SEARCHED_DELAYS: usize = 2;
/// They are only tried on a net with at most this many classes.
pub(super) const SEARCHED_CLASSES: usize = 20_000;

fn question((transition, quantity): (TransitionId, Quantity)) -> Question {
    let only = |transition: TransitionId| [transition].into_iter().collect();
    match quantity {
        Quantity::Date(firing) => Question::date(transition, firing),
        Quantity::DelayTo(to) => {
            Question::Watch(Watch::Next { from: only(transition), to: only(to) })
        }
        Quantity::PairedDelayTo(to) => {
            Question::Watch(Watch::Paired { from: only(transition), to: only(to), ahead: 0 })
        }
        Quantity::Stay(place) => Question::Watch(Watch::Stay(place)),
        _ => Question::CycleTime(transition),
    }
}

impl Verifier<'_> {
    /// Dates, cycle times and delays, for at most so many transitions and so many delays.
    fn questions(&self, transitions: usize, delays: usize) -> Vec<Vec<(TransitionId, Quantity)>> {
        let subjects =
            self.subjects.iter().copied().step_by(self.subjects.len().div_ceil(transitions));
        let together = subjects.flat_map(|t| {
            [Quantity::Date(1), Quantity::CycleTime, Quantity::Date(3)]
                .map(|quantity| (t, quantity))
        });
        let pairs = self.subjects.iter().zip(self.subjects.iter().rev()).take(delays);
        [together.collect()]
            .into_iter()
            .chain(pairs.map(|(&from, &to)| vec![(from, Quantity::DelayTo(to))]))
            .collect()
    }

    /// Stays, and paired delays along the flow of tokens, for at most `count` places.
    fn flows(&self, count: usize) -> Vec<(TransitionId, Quantity)> {
        let net = self.net;
        let mut stays = Vec::new();
        for place in net.places() {
            if let Some(consumer) = net.users_of(place, ArcKind::Input).next() {
                stays.push((consumer, Quantity::Stay(place)));
            }
        }
        // A transition that needs a token which only `t` makes has never fired more often than `t`.
        let successor = |t: TransitionId| {
            let outputs = net[t]
                .arcs()
                .iter()
                .filter(|arc| arc.kind() == ArcKind::Output && arc.weight() == 1);
            let mut places = outputs.map(|arc| arc.place()).filter(|&p| {
                net[p].tokens() == 0
                    && net.users_of(p, ArcKind::Output).count() == 1
                    && net.users(p).len() == 2
            });
            places.find_map(|p| net.users_of(p, ArcKind::Input).next())
        };
        let mut paired = Vec::new();
        for &from in &self.subjects {
            if let Some(to) =
                std::iter::successors(successor(from), |&t| successor(t)).take(3).last()
            {
                paired.push((from, Quantity::PairedDelayTo(to)));
            }
        }
        let spread = |all: Vec<_>| {
            let step = all.len().div_ceil(count).max(1);
            all.into_iter().step_by(step)
        };
        spread(stays).chain(spread(paired)).collect()
    }

    /// Checks the stays and paired delays. Their tokens may pile up or be counted in graphs far larger than
    /// that of the net, so one that enumeration cannot settle is listed and does not stop the others.
    fn check_flows(&mut self, classes: usize) -> Result<()> {
        let reference = self.reference();
        let limits = self.limits.capped(200 + 4 * classes);
        for key @ (transition, quantity) in self.flows(MAX_SEARCHED_DELAYS) {
            let truth = self.answers(reference, &[key], 1, &self.limits.capped(SEARCHED_CLASSES));
            let truth = unless_stopped(truth, &mut None)?.map(|mut bounds| bounds.swap_remove(0));
            self.limits.check()?;
            let Some(truth) = truth.filter(Bound::exact) else {
                let what = question(key).describe(self.net);
                self.found.unchecked.push(format!("{what}, which enumeration does not settle"));
                continue;
            };
            for method in Method::all() {
                if method == reference || method == Method::Static {
                    continue;
                }
                let answers = unless_stopped(self.answers(method, &[key], 0, &limits), &mut None)?;
                self.limits.check()?;
                for bound in
                    answers.iter().flatten().filter(|bound| bound.methods().next().is_some())
                {
                    let claim = Claim::of(method, bound, transition, quantity);
                    self.found.checks.push(claim.shown_by(self.net, truth.clone(), self.limits)?);
                }
            }
        }
        Ok(())
    }

    /// What one method alone makes of some questions.
    fn answers(
        &self,
        method: Method,
        asked: &[(TransitionId, Quantity)],
        traced: usize,
        limits: &Limits,
    ) -> Result<Vec<Bound>> {
        let mut board = methods::board(
            self.net,
            asked.iter().copied().map(question).collect(),
            Aim { traced, ..Aim::default() },
            &limits.without_brackets(),
        )?;
        board.solve_alone(method)?;
        let is_open =
            |index: usize| board.questions[index].watch().is_some() && !board.bounds[index].exact();
        match board.stop {
            Some(stop) if method == Method::Classes && !self.net.has_stopwatches() => {
                Err(stop.into())
            }
            Some(stop) if method == self.reference() && (0..asked.len()).any(is_open) => {
                Err(stop.into())
            }
            _ => limits.check().map(|()| board.bounds).map_err(Into::into),
        }
    }

    /// The method that gives the truth. Polyhedra give no cycle times, so with stopwatches those go unchecked.
    fn reference(&self) -> Method {
        if self.net.has_stopwatches() { Method::Polyhedra } else { Method::Classes }
    }

    pub(super) fn methods(&mut self) -> Result<()> {
        let few = whole(self.net, &self.limits.capped(SEARCHED_CLASSES));
        let classes = unless_stopped(few, &mut None)?.map(|enumeration| enumeration.class_count());
        self.found.has_searches = classes.is_some();
        let mut truths = foldhash::HashMap::default();
        let reference = self.reference();
        for method in Method::all()
            .into_iter()
            .filter(|&method| method != reference && method != Method::Static)
        {
            let (groups, limits) = match (method, classes) {
                (Method::Reduction | Method::MaxPlus, _) => {
                    (self.questions(MAX_TRANSITIONS, MAX_DELAYS), self.limits.clone())
                }
                (Method::BusyPeriod | Method::Classes, _) => (
                    self.questions(MAX_SEARCHED, MAX_SEARCHED_DELAYS),
                    self.limits.capped(SEARCHED_CLASSES),
                ),
                (_, Some(classes)) => (
                    self.questions(MAX_SEARCHED, MAX_SEARCHED_DELAYS),
                    self.limits.capped(200 + 4 * classes),
                ),
                (_, None) => continue,
            };
            for asked in groups {
                let mut claims = Vec::new();
                for (&(transition, quantity), bound) in
                    asked.iter().zip(self.answers(method, &asked, 0, &limits)?)
                {
                    if bound.methods().next().is_some()
                        && (reference == Method::Classes || quantity != Quantity::CycleTime)
                    {
                        claims.push(Claim::of(method, &bound, transition, quantity));
                    }
                }
                let unknown: Vec<_> = claims
                    .iter()
                    .map(|claim| (claim.transition, claim.quantity))
                    .filter(|key| !truths.contains_key(key))
                    .collect();
                truths.extend(unknown.iter().copied().zip(self.answers(
                    reference,
                    &unknown,
                    0,
                    self.limits,
                )?));
                for claim in claims {
                    let key = (claim.transition, claim.quantity);
                    let truth = if claim.holds(&truths[&key]) {
                        truths[&key].clone()
                    } else {
                        self.answers(reference, &[key], 1, self.limits)?.swap_remove(0)
                    };
                    self.found.checks.push(claim.shown_by(self.net, truth, self.limits)?);
                }
            }
        }
        self.found
            .unchecked
            .push("delays between two conditions, and dates after the third firing".to_owned());
        if reference != Method::Classes {
            self.found.unchecked.push(
                "cycle times, which enumeration does not give exactly with stopwatches".to_owned(),
            );
        }
        match classes {
            Some(classes) => self.check_flows(classes),
            None => {
                self.found.unchecked.push(format!(
            "stays, paired delays and the methods that search, since the net has more than {} classes",
            SEARCHED_CLASSES.min(self.limits.states)
        ));
                Ok(())
            }
        }
    }
}
