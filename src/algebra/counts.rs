//! How often each transition can fire while a watch runs, by the state equation.
//!
//! Firing counts q leave the marking `M0 + Dq`, which cannot be negative. With 20 patients who each see the
//! doctor twice for up to 13, that allows at most 520 of the doctor's work. Finding such a sum is a linear programme.

use crate::limits::Work;
use crate::net::{ArcKind, TransitionId};
use crate::question::{Question, Watch};
use crate::time::simplex::{Tableau, Value, Variable};
use crate::time::{Rational, Side};
use crate::{Limits, Net, Result, Stop, Time};

/// Which firings of a transition a sum counts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stretch {
    /// Those up to the start of the watch.
    Before,
    /// Those after its start and before its stop. For a cycle time, it is their number for each cycle.
    During,
}

/// A weight on some firings of a transition.
pub(crate) type Term = (Stretch, TransitionId, Time);

pub(crate) struct Counts {
    tableau: Tableau,
    /// For each stretch and each transition. The first list is empty if the watch starts at date 0.
    firings: [Vec<Variable>; 2],
    limits: Limits,
}

fn whole(number: impl Into<i128>) -> Rational {
    Rational::new(number.into(), 1)
}

impl Counts {
    /// The counts of a watch that is still running, or with `is_complete` of one that is about to stop.
    /// There are none if the state equation rules that out. All its programmes together get the work of the limits.
    pub(crate) fn new(
        net: &Net,
        question: &Question,
        is_complete: bool,
        limits: &Limits,
    ) -> Result<Option<Self>> {
        let mut counts = Self {
            tableau: Tableau::default(),
            firings: Default::default(),
            limits: limits.clone(),
        };
        counts.tableau.is_rationed = true;
        let watch = question.watch();
        let stretches = if watch.is_some_and(Watch::restarts) { 0..2 } else { 1..2 };
        for stretch in stretches.clone() {
            for _ in net.transitions() {
                let count = counts.tableau.variable();
                counts.tableau.set_bound(count, Side::Earliest, Some(Value::default()));
                counts.firings[stretch].push(count);
            }
        }
        let mut effects = vec![Vec::new(); net.places().len()];
        for transition in net.transitions() {
            // A reset only takes tokens away, so the equation without it still bounds the marking from above.
            for arc in net[transition].arcs().iter().filter(|arc| arc.kind().is_ordinary()) {
                let sign = if arc.kind() == ArcKind::Input { -1 } else { 1 };
                effects[arc.place().index()].push((transition, sign * i128::from(arc.weight())));
            }
        }
        let stop = watch.and_then(Watch::awaited).filter(|_| is_complete);
        for place in net.places().filter(|place| effects[place.index()].iter().any(|own| own.1 < 0))
        {
            // In the long run the initial tokens count for nothing.
            let tokens = if watch.is_some() { i128::from(net[place].tokens()) } else { 0 };
            let mut terms = Vec::new();
            for stretch in stretches.clone() {
                terms
                    .extend(effects[place.index()].iter().map(|&(t, change)| (stretch, t, change)));
                let needed = stop
                    .filter(|_| stretch == 1)
                    .map_or(0, |stop| net[stop].weight(ArcKind::Input, place));
                counts.require(&terms, Side::Earliest, i128::from(needed) - tokens);
            }
        }
        counts.add_question(net, question, is_complete, &effects);
        Ok(counts.tableau.solve(limits)?.then_some(counts))
    }

    /// Bounds a sum, whose terms each have a stretch, a transition and a factor.
    fn require(&mut self, terms: &[(usize, TransitionId, i128)], side: Side, bound: i128) {
        let terms: Vec<_> = terms
            .iter()
            .map(|&(stretch, t, factor)| (self.firings[stretch][t.index()], whole(factor)))
            .collect();
        let sum = self.tableau.sum(terms.iter().map(|term| (term.0, &term.1)));
        self.tableau.set_bound(sum, side, Some(Value::bound(whole(bound), side, false)));
    }

    fn add_question(
        &mut self,
        net: &Net,
        question: &Question,
        is_complete: bool,
        effects: &[Vec<(TransitionId, i128)>],
    ) {
        let all = |events: &crate::question::Events, stretch: usize, factor: i128| {
            events.iter().map(|t| (stretch, t, factor)).collect::<Vec<_>>()
        };
        match question {
            &Question::CycleTime(transition) => {
                Side::BOTH
                    .into_iter()
                    .for_each(|side| self.require(&[(1, transition, 1)], side, 1));
            }
            &Question::Watch(Watch::Date { transition, firing }) => {
                let earlier = i128::from(firing) - 1;
                self.require(&[(1, transition, 1)], Side::Latest, earlier);
                self.require(
                    &[(1, transition, 1)],
                    Side::Earliest,
                    if is_complete { earlier } else { 0 },
                );
            }
            Question::Watch(Watch::Next { from, to }) => {
                self.require(&all(from, 0, 1), Side::Earliest, 1);
                self.require(&all(to, 1, 1), Side::Latest, 0);
            }
            Question::Watch(Watch::Paired { from, to, ahead }) => {
                self.require(&all(from, 0, 1), Side::Earliest, 1);
                let lead = [all(to, 0, 1), all(to, 1, 1), all(from, 0, -1)].concat();
                self.require(&lead, Side::Latest, i128::from(*ahead) - 1);
            }
            &Question::Watch(Watch::Stay(place)) => {
                // Fewer tokens have left than were there at the start.
                let mut terms: Vec<_> =
                    effects[place.index()].iter().map(|&(t, change)| (0, t, change)).collect();
                terms.extend(
                    effects[place.index()]
                        .iter()
                        .filter(|own| own.1 < 0)
                        .map(|&(t, change)| (1, t, change)),
                );
                self.require(&terms, Side::Earliest, 1 - i128::from(net[place].tokens()));
            }
            Question::Watch(Watch::Between(_)) | Question::Marking(_) => {}
        }
    }

    pub(crate) fn work(&self) -> Work {
        self.tableau.work()
    }

    /// The least or the greatest value of a sum, or `None` if it has no bound on that side.
    pub(crate) fn extreme(&mut self, terms: &[Term], side: Side) -> Result<Option<Time>> {
        if self.work() > self.limits.work {
            return Err(Stop::Work.into());
        }
        let known = |&(stretch, t, weight): &Term| {
            Some((*self.firings[stretch as usize].get(t.index())?, Rational::from(weight)))
        };
        let terms: Vec<(Variable, Rational)> = terms.iter().filter_map(known).collect();
        let sum = self.tableau.sum(terms.iter().map(|term| (term.0, &term.1)));
        let optimum = self.tableau.optimise(sum, side, &self.limits)?;
        self.tableau.retire(sum);
        optimum.map(|value| value.real.to_time()).transpose()
    }
}
