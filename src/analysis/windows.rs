//! When each step of a firing sequence can happen.

use getset::CopyGetters;

use crate::explore::problem::{Pin, Problem, Refusal};
use crate::net::GlobalClass;
use crate::net::{Firing, Obstacle, PlaceId, Sequence, Timing, TransitionId, Warning};
use crate::time::Side;
use crate::{Error, Interval, Limits, Net, Result, Time};

/// The windows of one step.
#[derive(Clone, Copy, Debug, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct Step {
    /// The transition that fires.
    transition: TransitionId,
    /// The window by the global-time recurrence, which encloses the exact one.
    algebraic: Interval,
    /// Its dates over all runs of the whole sequence, so that a later step can narrow it.
    exact: Interval,
}

/// Why a step cannot follow those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The marking does not enable it.
    Disabled(Obstacle),
    /// This transition must fire first.
    Overtaken(TransitionId),
    /// It cannot happen at the time that the sequence gives.
    WrongTime,
    /// This transition has priority over it, and is ready by then.
    Outranked(TransitionId),
    /// The tokens of this place stop its clock.
    Frozen(PlaceId),
    /// This transition is due by then too, and wins the tie.
    LosesTie(TransitionId),
}

/// The last step of the shortest infeasible prefix.
#[derive(Clone, Debug, CopyGetters)]
pub struct Blocked {
    /// The step, from 1.
    #[getset(get_copy = "pub")]
    step: usize,
    /// Its transition.
    #[getset(get_copy = "pub")]
    transition: TransitionId,
    /// What blocks it.
    #[getset(get_copy = "pub")]
    cause: Cause,
    reason: String,
}

impl Blocked {
    /// The cause in words.
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

/// The answer of [`windows`].
#[derive(Clone, Debug)]
pub struct Windows {
    transitions: Vec<TransitionId>,
    algebraic: Vec<Interval>,
    exact: Vec<Interval>,
    blocked: Option<Blocked>,
    warnings: Vec<Warning>,
}

impl Windows {
    /// The steps of the sequence, or of its longest feasible prefix.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Step> + DoubleEndedIterator + Clone + '_ {
        (0..self.exact.len()).map(|i| Step {
            transition: self.transitions[i],
            algebraic: self.algebraic[i],
            exact: self.exact[i],
        })
    }

    /// Whether some run performs the sequence.
    pub fn is_feasible(&self) -> bool {
        self.blocked.is_none()
    }

    /// The likely modelling slips of the net.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Where and why the sequence fails.
    pub fn blocked(&self) -> Option<&Blocked> {
        self.blocked.as_ref()
    }
}

fn pins(sequence: &Sequence) -> Vec<Pin> {
    let pin = |&(index, timing): &(usize, Timing)| match timing {
        Timing::Date(date) => Pin { from: 0, to: index + 1, range: Interval::point(date) },
        Timing::Delay(delay) => Pin { from: index, to: index + 1, range: Interval::point(delay) },
    };
    sequence.timings.iter().map(pin).collect()
}

/// The algebraic and the exact window of each step, in time linear in the length of the sequence,
/// or with stopwatches by a linear programme.
/// The times that the sequence gives are checked, and narrow the exact windows.
pub fn windows(net: &Net, sequence: &Sequence, limits: &Limits) -> Result<Windows> {
    let solution =
        Problem { net, transitions: sequence.transitions(), pins: &pins(sequence), limits }
            .solve()?;
    let feasible = solution.windows.len();
    let mut class = GlobalClass::initial(net);
    let mut firing = Firing::new(net);
    let mut algebraic = Vec::with_capacity(feasible);
    for (index, &fired) in sequence.transitions()[..feasible].iter().enumerate() {
        if index % 1024 == 1023 {
            limits.check()?;
        }
        let lost = || {
            Error::not_applicable(
                "the global-time recurrence rejects a feasible step; please report this net",
            )
        };
        algebraic.push(class.fire(net, &mut firing, fired)?.ok_or_else(lost)?);
    }
    let blocked = solution
        .refusal
        .map(|refusal| blocked(net, feasible + 1, sequence.transitions()[feasible], refusal));
    Ok(Windows {
        transitions: sequence.transitions()[..feasible].to_vec(),
        algebraic,
        exact: solution.windows,
        warnings: super::warnings(net).to_vec(),
        blocked,
    })
}

fn blocked(net: &Net, step: usize, transition: TransitionId, refusal: Refusal) -> Blocked {
    let name = net[transition].name();
    let (cause, reason) = match refusal {
        Refusal::Disabled(obstacle, marking) => {
            (Cause::Disabled(obstacle), net.explain(transition, obstacle, &marking))
        }
        Refusal::Overtaken(rival) => {
            let rival_name = net[rival].name();
            let interval = net[rival].interval();
            (
                Cause::Overtaken(rival),
                format!(
                    "{rival_name} {interval} must fire first: its deadline comes before {name} is ready"
                ),
            )
        }
        Refusal::Outranked(higher) => {
            let higher_name = net[higher].name();
            let interval = net[higher].interval();
            (
                Cause::Outranked(higher),
                format!("{higher_name} {interval} has priority over {name}, and is ready by then"),
            )
        }
        Refusal::LosesTie(winner) => {
            let winner_name = net[winner].name();
            let interval = net[winner].interval();
            (
                Cause::LosesTie(winner),
                format!("{winner_name} {interval} is due by then, and wins the tie with {name}"),
            )
        }
        Refusal::PassedOver(rival) => (
            Cause::Overtaken(rival),
            format!(
                "{name} cannot fire at the same date as an earlier step that loses ties to it, and {} must fire before time passes",
                net[rival].name()
            ),
        ),
        Refusal::Frozen(place) => (
            Cause::Frozen(place),
            format!("{name} is frozen by its stopwatch arc on {}", net[place].name()),
        ),
        Refusal::Pinned(Pin { from, range, .. }, possible) => {
            let what = if from == 0 { "date" } else { "delay" };
            (
                Cause::WrongTime,
                format!(
                    "{name} is given the {what} {}, but the net allows only {possible}",
                    range.start()
                ),
            )
        }
    };
    Blocked { step, transition, cause, reason }
}

/// The dates of the earliest or the latest run of the sequence, or `None` if it is infeasible.
///
/// An open end is approached to within a small fraction of the unit, and a step that has no latest
/// date happens as early as the others allow. With stopwatches no one run need take every date to its
/// end, and this one takes the last that has such an end there.
pub fn schedule(
    net: &Net,
    sequence: &Sequence,
    side: Side,
    limits: &Limits,
) -> Result<Option<Vec<Time>>> {
    Problem { net, transitions: sequence.transitions(), pins: &pins(sequence), limits }
        .schedule(side)
}
