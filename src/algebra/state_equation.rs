//! The linear inequalities that the firing counts of every run obey.
//!
//! Counts q leave at most the marking `M0 + Dq`, so that cannot be negative. A question adds what is known
//! while its watch runs, for example that the firing which it waits for has not come yet.

use crate::Net;
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::question::{Events, Question, Watch};
use crate::time::Side;

/// Which firings of a transition a sum counts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stretch {
    /// Those up to the start of the watch.
    Before,
    /// Those after its start and before its stop. For a cycle time, it is their number for each cycle.
    During,
}

/// A sum of counts, each with a factor.
type Sum = Vec<(Stretch, TransitionId, i128)>;

/// A sum that does not go beyond `bound` on `side`.
#[derive(Clone, Debug)]
pub(super) struct Inequality {
    pub(super) terms: Sum,
    pub(super) side: Side,
    pub(super) bound: i128,
}

#[derive(Clone, Debug)]
pub(super) struct StateEquation {
    /// The stretches that have counts. None of the counts is negative.
    pub(super) stretches: &'static [Stretch],
    pub(super) inequalities: Vec<Inequality>,
}

/// The tokens that the firings of a stretch add to a place. Resets are left out. They only take tokens
/// away, so the sum still bounds the marking from above.
pub(super) fn effect(net: &Net, place: PlaceId, stretch: Stretch) -> Sum {
    let mut terms = Sum::new();
    for &(t, kind) in net.users(place).iter().filter(|user| user.1.is_ordinary()) {
        let sign = if kind == ArcKind::Input { -1 } else { 1 };
        terms.push((stretch, t, sign * i128::from(net[t].weight(kind, place))));
    }
    terms
}

fn all(events: &Events, stretch: Stretch, factor: i128) -> Sum {
    events.iter().map(|t| (stretch, t, factor)).collect()
}

impl StateEquation {
    /// The counts of all firings since date 0, at any moment.
    pub(super) fn of_any_run(net: &Net) -> Self {
        Self::of_places(net, &[Stretch::During], |place, _| -i128::from(net[place].tokens()))
    }

    /// The counts of a watch that is still running, or with `is_complete` of one that is about to stop.
    pub(super) fn of_question(net: &Net, question: &Question, is_complete: bool) -> Self {
        let watch = question.watch();
        let stretches: &[Stretch] = if watch.is_some_and(Watch::restarts) {
            &[Stretch::Before, Stretch::During]
        } else {
            &[Stretch::During]
        };
        let stop = watch.and_then(Watch::awaited).filter(|_| is_complete);
        let mut equation = Self::of_places(net, stretches, |place, stretch| {
            let needed = match (stop, stretch) {
                (Some(stop), Stretch::During) => net[stop].weight(ArcKind::Input, place),
                _ => 0,
            };
            // In the long run the initial tokens count for nothing.
            let tokens = if watch.is_some() { net[place].tokens() } else { 0 };
            i128::from(needed) - i128::from(tokens)
        });
        equation.add_question(net, question, is_complete);
        equation
    }

    /// By the end of each stretch, the firings have added at least `least` to each place that can run out.
    fn of_places(
        net: &Net,
        stretches: &'static [Stretch],
        least: impl Fn(PlaceId, Stretch) -> i128,
    ) -> Self {
        let mut equation = Self { stretches, inequalities: Vec::new() };
        for place in net.places().filter(|&p| net.users_of(p, ArcKind::Input).next().is_some()) {
            let mut terms = Sum::new();
            for &stretch in stretches {
                terms.extend(effect(net, place, stretch));
                equation.require(terms.clone(), Side::Earliest, least(place, stretch));
            }
        }
        equation
    }

    pub(super) fn require(&mut self, terms: Sum, side: Side, bound: i128) {
        self.inequalities.push(Inequality { terms, side, bound });
    }

    fn add_question(&mut self, net: &Net, question: &Question, is_complete: bool) {
        use Stretch::{Before, During};
        match question {
            &Question::CycleTime(transition) => {
                for side in Side::BOTH {
                    self.require(vec![(During, transition, 1)], side, 1);
                }
            }
            &Question::Watch(Watch::Date { transition, firing }) => {
                let earlier = i128::from(firing) - 1;
                let least = if is_complete { earlier } else { 0 };
                self.require(vec![(During, transition, 1)], Side::Latest, earlier);
                self.require(vec![(During, transition, 1)], Side::Earliest, least);
            }
            Question::Watch(Watch::Next { from, to }) => {
                self.require(all(from, Before, 1), Side::Earliest, 1);
                self.require(all(to, During, 1), Side::Latest, 0);
            }
            Question::Watch(Watch::Paired { from, to, ahead }) => {
                self.require(all(from, Before, 1), Side::Earliest, 1);
                let lead = [all(to, Before, 1), all(to, During, 1), all(from, Before, -1)].concat();
                self.require(lead, Side::Latest, i128::from(*ahead) - 1);
            }
            &Question::Watch(Watch::Stay(place)) => {
                // Fewer tokens have left than were there at the start.
                let mut terms = effect(net, place, Before);
                terms.extend(effect(net, place, During).into_iter().filter(|term| term.2 < 0));
                self.require(terms, Side::Earliest, 1 - i128::from(net[place].tokens()));
            }
            Question::Watch(Watch::Between(_)) | Question::Marking(_) => {}
        }
    }
}
