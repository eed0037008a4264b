//! Several units that were meant to work side by side, but share one transition and so one clock.
//!
//! With two tokens in `mills`, `start` lets two parts into `milling`, but `mill [40,50]` still does
//! one after the other. A queue in front of one server has the same arcs, so this also reads the
//! times and the names, and keeps quiet where they suggest a queue.

use std::collections::BTreeSet;

use super::sample::Moment;
use super::{MAX_SUSPECTS, Suspect, is_work, places_of};
use crate::cursor::quoted;
use crate::net::{ArcKind, PlaceId, TransitionId, Warning, WarningKind};
use crate::{Net, Time};

/// The most places that are searched for the way from taking a unit to giving it back.
const MAX_SEARCHED: usize = 64;

/// Words in the name of a place that counts room or jobs, and not units that work.
const QUEUE_WORDS: [&str; 16] = [
    "buf", "queue", "slot", "room", "space", "capacity", "pallet", "card", "kanban", "credit",
    "window", "ticket", "wip", "stock", "fifo", "empty",
];

/// Words in the name of a delay that any number of jobs go through at once.
const DELAY_WORDS: [&str; 7] =
    ["travel", "transit", "journey", "flight", "propagat", "think", "cooling"];

pub(super) struct OneClock {
    transition: TransitionId,
    /// The place whose tokens count the units, if there is one.
    units: Option<PlaceId>,
}

fn mentions(name: &str, words: &[&str]) -> bool {
    // The word "transition" is a common default name, and says nothing of transit.
    let name = name.to_lowercase().replace("transition", "");
    words.iter().any(|word| name.contains(word))
}

pub(super) fn suspects(net: &Net) -> Vec<OneClock> {
    let mut suspects = Vec::new();
    for units in net.places().filter(|&place| net[place].tokens() > 1) {
        if suspects.len() >= MAX_SUSPECTS {
            break;
        }
        if !mentions(net[units].name(), &QUEUE_WORDS) {
            let steps = steps_holding(net, units);
            suspects.extend(
                steps.into_iter().map(|transition| OneClock { transition, units: Some(units) }),
            );
        }
    }
    let is_pure_delay =
        |&t: &TransitionId| is_work(net, t) && mentions(net[t].name(), &DELAY_WORDS);
    suspects.extend(
        net.transitions()
            .filter(is_pure_delay)
            .map(|transition| OneClock { transition, units: None }),
    );
    suspects.truncate(MAX_SUSPECTS);
    suspects
}

/// The timed steps that a job goes through while it has one of the units.
fn steps_holding(net: &Net, units: PlaceId) -> BTreeSet<TransitionId> {
    let mut steps = BTreeSet::new();
    for taker in net.users_of(units, ArcKind::Input).take(MAX_SUSPECTS) {
        if net[taker].weight(ArcKind::Output, units) > 0 {
            steps.extend(is_work(net, taker).then_some(taker));
            continue;
        }
        let mut jobs = places_of(net, taker, ArcKind::Input);
        jobs.retain(|&place| place != units);
        let Some(handover) = net[taker].interval().upper().value() else { continue };
        let held = places_while_held(net, units, taker);
        // Tokens that go round many steps and need no waiting job are the jobs themselves.
        let has_waiting_job = jobs.iter().any(|&place| net[place].tokens() == 0);
        if jobs.is_empty() || (!has_waiting_job && held.len() > 1) {
            continue;
        }
        for place in held.into_iter().filter(|&place| !mentions(net[place].name(), &QUEUE_WORDS)) {
            // A taker that is about as slow as the step is a producer, with a buffer between the two.
            let is_long = |step: TransitionId| {
                net[step].interval().upper().value() >= handover.times(Time::from(4)).ok()
            };
            let is_step = |&step: &TransitionId| {
                is_work(net, step)
                    && is_long(step)
                    && net[step].arcs_of(ArcKind::Input).count() == 1
            };
            steps.extend(net.users_of(place, ArcKind::Input).filter(is_step));
        }
    }
    steps
}

/// The places on the way from a taker to a transition that gives the unit back.
fn places_while_held(net: &Net, units: PlaceId, taker: TransitionId) -> BTreeSet<PlaceId> {
    let gives_back = |t: TransitionId| net[t].weight(ArcKind::Output, units) > 0;
    let mut reached = Vec::new();
    let mut stack = vec![taker];
    while let Some(transition) = stack.pop() {
        for place in places_of(net, transition, ArcKind::Output) {
            if net[place].tokens() == 0 && !reached.contains(&place) && reached.len() < MAX_SEARCHED
            {
                reached.push(place);
                stack.extend(net.users_of(place, ArcKind::Input).filter(|&next| !gives_back(next)));
            }
        }
    }
    let mut held = BTreeSet::new();
    loop {
        let leads_back = |t: TransitionId| {
            gives_back(t) || net[t].arcs_of(ArcKind::Output).any(|arc| held.contains(&arc.place()))
        };
        let next =
            reached.iter().rposition(|&place| net.users_of(place, ArcKind::Input).any(leads_back));
        let Some(index) = next else { return held };
        held.insert(reached.remove(index));
    }
}

impl Suspect for OneClock {
    fn timed(&self) -> Vec<TransitionId> {
        Vec::new()
    }

    /// Time passes while the transition has tokens for two firings.
    fn is_shown(&self, moment: &Moment<'_>) -> bool {
        moment.has_waited && moment.net.enabling_degree(self.transition, moment.marking) > 1
    }

    fn warning(&self, net: &Net) -> Warning {
        let name = net[self.transition].name();
        let interval = net[self.transition].interval();
        let (cause, unit) = match self.units {
            Some(units) => {
                let units = net[units].name();
                (format!(", although {units} lets several in at once"), format!("{units}1"))
            }
            None => (String::new(), "lane1".to_owned()),
        };
        let unit = quoted(&unit);
        Warning {
            kind: WarningKind::OneClock,
            message: format!(
                "{name} {} has one clock, so it serves its tokens one after the other{cause}. For work side by side, give each unit a place and transitions of its own, as in `pl {unit} (1)`, `tr start1 [0,0] … {unit} -> busy1` and `tr {} {interval} busy1 -> {unit} …`",
                interval.readable(),
                quoted(&format!("{name}1"))
            ),
            places: Vec::from_iter(self.units),
            transitions: vec![self.transition],
        }
    }
}
