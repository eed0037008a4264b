//! The token game and the replay of a run. The page keeps the moves, and asks where they lead.

use serde::{Deserialize, Serialize};

use crate::analysis::gantt::Gantt;
use crate::analysis::{Bound, Witness, WitnessKind};
use crate::net::TransitionId;
use crate::render::schedule::Schedule;
use crate::render::views::bracket::kind_name;
use crate::simulate::Stepper;
use crate::{Limits, Net, Result, Time};

/// A longer run is not offered for replay.
const MAX_FIRINGS: usize = 20_000;
const KINDS: [WitnessKind; 6] = [
    WitnessKind::Earliest,
    WitnessKind::Latest,
    WitnessKind::Fastest,
    WitnessKind::Slowest,
    WitnessKind::Dies,
    WitnessKind::Overdue,
];

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "move", rename_all = "snake_case")]
pub(super) enum Move {
    /// As soon as it is ready.
    Fire {
        transition: String,
    },
    FireAt {
        transition: String,
        date: String,
    },
    Wait {
        duration: String,
    },
    Random,
}

/// A witness that can be replayed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Run {
    title: String,
    moves: Vec<Move>,
    kind: Option<String>,
    /// The firings before the watch starts.
    start: usize,
    deadline: Option<String>,
}

impl Run {
    pub(super) fn new(
        net: &Net,
        title: String,
        firings: impl ExactSizeIterator<Item = (TransitionId, Time)>,
    ) -> Option<Self> {
        if firings.len() > MAX_FIRINGS {
            return None;
        }
        let dated = |(t, date): (TransitionId, Time)| Move::FireAt {
            transition: net[t].name().to_owned(),
            date: date.to_string(),
        };
        Some(Self {
            title,
            moves: firings.map(dated).collect(),
            kind: None,
            start: 0,
            deadline: None,
        })
    }

    pub(super) fn of_witness(
        net: &Net,
        title: String,
        witness: &Witness,
        deadline: Option<Time>,
    ) -> Option<Self> {
        Some(Self {
            kind: Some(kind_name(witness.kind()).to_owned()),
            start: witness.firings_before_watch(),
            deadline: deadline.map(|due| due.to_string()),
            ..Self::new(net, title, witness.run().iter().copied())?
        })
    }

    /// The run that misses the deadline goes first.
    pub(super) fn of_bound(net: &Net, bound: &Bound, deadline: Option<Time>) -> Vec<Self> {
        let miss = deadline.and_then(|due| bound.miss(due));
        let is_miss = |witness: &Witness| miss.is_some_and(|miss| std::ptr::eq(miss, witness));
        let mut runs = Vec::new();
        let mut witnesses = Vec::from_iter(bound.witnesses());
        witnesses.sort_by_key(|witness| !is_miss(witness));
        for witness in witnesses {
            let title = match witness.kind() {
                _ if is_miss(witness) => "the run that misses the deadline".to_owned(),
                WitnessKind::Dies => "a run that gets stuck".to_owned(),
                WitnessKind::Overdue => "a run in which it is overdue".to_owned(),
                kind => format!(
                    "the {} run{}",
                    kind_name(kind),
                    if bound.exact() { "" } else { " found" }
                ),
            };
            runs.extend(Self::of_witness(net, title, witness, deadline));
        }
        runs
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Standing {
    /// It can fire now.
    Ready,
    /// It can be the next to fire.
    Waiting,
    /// Another must fire first.
    Blocked,
    Frozen,
}

#[derive(Serialize)]
struct Enabled {
    transition: String,
    window: String,
    standing: Standing,
}

#[derive(Serialize)]
pub(super) struct Situation {
    now: String,
    /// The marked places.
    tokens: Vec<(String, String)>,
    enabled: Vec<Enabled>,
    /// Each transition that fired, with its date.
    history: Vec<(String, String)>,
}

fn played<'a>(net: &'a Net, moves: &[Move], limits: &Limits) -> Result<Stepper<'a>> {
    let mut stepper = Stepper::new(net)?;
    for own in moves {
        limits.check()?;
        match own {
            Move::Fire { transition } => stepper.fire_when_ready(net.transition(transition)?)?,
            Move::FireAt { transition, date } => {
                stepper.wait(date.parse::<Time>()?.minus(stepper.now()?)?)?;
                stepper.fire(net.transition(transition)?)?;
            }
            Move::Wait { duration } => stepper.wait(duration.trim().parse()?)?,
            Move::Random => _ = stepper.fire_randomly()?,
        }
    }
    Ok(stepper)
}

pub(super) fn situation(net: &Net, moves: &[Move], limits: &Limits) -> Result<Situation> {
    let stepper = played(net, moves, limits)?;
    let mut enabled = Vec::new();
    for offer in stepper.offers()? {
        limits.check()?;
        let standing = if offer.frozen() {
            Standing::Frozen
        } else if offer.firable() {
            Standing::Ready
        } else if stepper.readiness(offer.action().clone()).is_ok() {
            Standing::Waiting
        } else {
            Standing::Blocked
        };
        enabled.push(Enabled {
            transition: offer.action().name(net),
            window: offer.window().readable(),
            standing,
        });
    }
    let marking = stepper.marking();
    let marked = net.places().filter(|&p| marking[p] > 0);
    Ok(Situation {
        now: stepper.now()?.readable(),
        tokens: marked.map(|p| (net[p].name().to_owned(), marking[p].to_string())).collect(),
        enabled,
        history: stepper.history().map(|(own, date)| (own.name(net), date.readable())).collect(),
    })
}

#[derive(Serialize)]
pub(super) struct Chart {
    svg: String,
    /// Where the picture has the start, and then each firing.
    abscissas: Vec<f64>,
}

pub(super) fn chart(net: &Net, run: &Run, limits: &Limits) -> Result<Chart> {
    let firings: Vec<_> = played(net, &run.moves, limits)?
        .history()
        .map(|(own, date)| (own.transition(), date))
        .collect();
    let gantt = &Gantt {
        kind: KINDS.into_iter().find(|&kind| Some(kind_name(kind)) == run.kind.as_deref()),
        ..Gantt::of_run(net, &firings, run.start.min(firings.len()), limits)?
    };
    let schedule =
        Schedule { net, gantt, deadline: run.deadline.as_deref().map(str::parse).transpose()? };
    Ok(Chart {
        svg: schedule.to_svg().inline().into_string(),
        abscissas: schedule
            .abscissas([Time::ZERO].into_iter().chain(firings.iter().map(|own| own.1))),
    })
}
