//! The time from each start of a watch to its stop.

use getset::{CopyGetters, Getters};

use super::Verdict;
use super::bounds::{Options, options, quick_time_lock};
use super::warnings::overtaking;
use super::width::why_wide;
use crate::error::{brief_list, unless_stopped};
use crate::explore::{Classes, Keep, Merge, Programme};
use crate::limits::{MILLISECOND, Work};
use crate::net::{Condition, PlaceId, TransitionId, Warning, WarningKind};
use crate::question::{Bound, CriticalStep, Events, Follower, Method, Question, Watch, Witness};
use crate::{Error, Limits, Net, Result, Stop, Time};

/// The work that is spent on finding two starts with no stop between them.
const RESTART_WORK: Work = 20 * MILLISECOND;
pub(super) const MAX_AHEAD: u64 = 1_000_000_000;

/// What to ask of [`delay`].
#[derive(Clone, Debug)]
pub struct DelayQuery {
    pub(super) watch: Watch,
    pub(super) options: Options,
}

impl DelayQuery {
    fn of(watch: Watch) -> Self {
        Self { watch, options: Options::default() }
    }

    /// From each firing of `from` to the next firing of `to` after it.
    pub fn new(from: TransitionId, to: TransitionId) -> Self {
        Self::next([from], [to])
    }

    /// From each firing of one of `from` to the next firing of one of `to` after it.
    pub fn next(
        from: impl IntoIterator<Item = TransitionId>,
        to: impl IntoIterator<Item = TransitionId>,
    ) -> Self {
        Self::of(Watch::Next { from: from.into_iter().collect(), to: to.into_iter().collect() })
    }

    /// From firing `k` of the first set to firing `k + ahead` of the second, for every `k`: the time
    /// that one part or job takes, with `ahead` others under way at the start. It is an error if the
    /// second of a pair can come first.
    pub fn paired(
        from: impl IntoIterator<Item = TransitionId>,
        to: impl IntoIterator<Item = TransitionId>,
        ahead: u64,
    ) -> Self {
        Self::of(Watch::Paired {
            from: from.into_iter().collect(),
            to: to.into_iter().collect(),
            ahead,
        })
    }

    /// How long each token stays in a place, first in first out. The initial ones enter at date 0.
    pub fn stay(place: PlaceId) -> Self {
        Self::of(Watch::Stay(place))
    }

    /// From each firing that makes `when` true, and from date 0 if it holds then, until `until` holds.
    pub fn between(when: Condition, until: Condition) -> Self {
        Self::of(Watch::Between(Box::new([when, until])))
    }

    options!();
}

/// The answer of [`delay`].
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Delay {
    /// The delay.
    #[getset(get = "pub")]
    bound: Bound,
    /// The deadline that was given.
    #[getset(get_copy = "pub")]
    deadline: Option<Time>,
    /// Whether the deadline is met, or `None` without one or while that is undecided. If the watch
    /// never starts nothing is guaranteed, and it is not met.
    #[getset(get_copy = "pub")]
    deadline_met: Option<bool>,
    /// Whether a run can reach a time-lock, which does not count against "guaranteed".
    #[getset(get = "pub")]
    time_lock: Verdict,
    /// The resources and choices that keep the bracket open, if it is wide.
    #[getset(get = "pub")]
    why_wide: Option<String>,
    /// The limit that left the bound wider than was asked for.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
    /// If it was [asked for](DelayQuery::explain): the critical path of the longest delay that was
    /// found, unless delays have no upper bound.
    #[getset(get = "pub")]
    critical_path: Vec<CriticalStep>,
    /// For a delay to the next firing: a sequence in which the watch starts twice with no stop
    /// between, if a short search finds one. The next firing may then belong to an earlier job.
    #[getset(get = "pub")]
    restart: Option<Vec<TransitionId>>,
    /// For a paired delay: firings that can be repeated for ever, and leave more in flight each time.
    #[getset(get = "pub")]
    backlog: Option<Vec<TransitionId>>,
    /// The likely modelling slips of the net, and then those of this question.
    #[getset(get = "pub")]
    warnings: Vec<Warning>,
    pub(crate) watch: Watch,
}

impl Delay {
    /// Leaves out the warnings of these kinds.
    #[must_use]
    pub fn silencing(mut self, kinds: &[WarningKind]) -> Self {
        self.warnings.retain(|warning| !kinds.contains(&warning.kind()));
        self
    }

    /// A run that misses the deadline. There is none if the watch never starts, or if the run would
    /// be too long.
    pub fn miss(&self) -> Option<&Witness> {
        self.bound.miss(self.deadline?)
    }
}

/// The least and greatest time from each start of a watch to its stop.
///
/// ```
/// use petrival::analysis::{DelayQuery, delay};
///
/// let net: petrival::Net = "tr put [2,2] parts -> buffer\ntr take [3,3] buffer ->\npl parts (3)".parse()?;
/// let wait = delay(&net, &DelayQuery::stay(net.place("buffer")?), &Default::default())?;
/// assert_eq!(wait.bound().interval(), Some("[3,5]".parse()?));
/// # Ok::<(), petrival::Error>(())
/// ```
pub fn delay(net: &Net, query: &DelayQuery, limits: &Limits) -> Result<Delay> {
    let DelayQuery { watch, options } = query;
    if matches!(watch, Watch::Paired { ahead, .. } if *ahead > MAX_AHEAD) {
        return Err(Error::request(format!("at most {MAX_AHEAD} firings can be ahead")));
    }
    let mut board =
        options.solve(net, vec![Question::Watch(watch.clone())], options.explain.into(), limits)?;
    board.add_witnesses(options.witnesses || options.deadline.is_some())?;
    let deadline_met = board.meets_deadline();
    let mut bound = board.bounds.swap_remove(0);
    let (restart, of_question) = remarks(net, watch, &bound, limits)?;
    let warnings = [super::warnings(net), &of_question].concat();
    Ok(Delay {
        warnings,
        why_wide: why_wide(net, &board.questions[0], &bound)?,
        critical_path: options.explained(net, &mut bound)?,
        bound,
        deadline: options.deadline,
        deadline_met,
        time_lock: quick_time_lock(net, limits)?,
        stop: board.stop,
        restart,
        backlog: board.backlog,
        watch: watch.clone(),
    })
}

/// A sequence in which the watch starts twice with no stop between, and the warnings about the question.
pub(super) fn remarks(
    net: &Net,
    watch: &Watch,
    bound: &Bound,
    limits: &Limits,
) -> Result<(Option<Vec<TransitionId>>, Vec<Warning>)> {
    let limits = &limits.summing_up();
    match watch {
        Watch::Next { from, to } if bound.method() != Method::Reduction => {
            let run = restart(net, watch, [from, to], bound, limits)?;
            let warnings = run.iter().map(|run| restart_warning(net, [from, to], run)).collect();
            Ok((run, warnings))
        }
        Watch::Paired { from, to, ahead } => {
            Ok((None, Vec::from_iter(overtaking(net, [from, to], *ahead, limits)?)))
        }
        _ => Ok((None, Vec::new())),
    }
}

fn restart_warning(net: &Net, [from, to]: [&Events; 2], run: &[TransitionId]) -> Warning {
    const MAX_QUOTED: usize = 200;
    let names: Vec<&str> = run.iter().map(|&t| net[t].name()).collect();
    let run = if names.len() <= MAX_QUOTED { names.join(" ") } else { brief_list(&names) };
    let [start, stop] = [from, to].map(|events| net.list(events.iter()));
    Warning {
        kind: WarningKind::Restart,
        message: format!(
            "{start} can fire again before {stop}, as in: {run}. The next {stop} may then belong to an earlier {start}; a paired delay (--paired) measures each to its own"
        ),
        places: Vec::new(),
        transitions: from.iter().chain(to.iter()).collect(),
    }
}

/// Two starts with no stop between them: among the first classes, or else in a witness.
fn restart(
    net: &Net,
    watch: &Watch,
    [from, to]: [&Events; 2],
    bound: &Bound,
    limits: &Limits,
) -> Result<Option<Vec<TransitionId>>> {
    if let Some(classes) = unless_stopped(
        Classes::explore(net, Merge::Equal, Keep::Edges, &limits.working(RESTART_WORK)),
        &mut None,
    )? {
        let graph = &classes.explored.graph;
        let starts = |edge| from.contains(graph.label(edge));
        let passes = |edge| !to.contains(graph.label(edge));
        let again = |node| graph.out(node).find(|&edge| starts(edge) && passes(edge));
        let firsts: Vec<_> = (0..graph.edge_count()).filter(|&edge| starts(edge)).collect();
        if let Some((entry, between)) = graph.route(
            firsts.iter().map(|&edge| graph.target(edge)),
            |_, edge| passes(edge),
            |node| again(node).is_some(),
        ) && let Some(&first) = firsts.iter().find(|&&edge| graph.target(edge) == entry)
        {
            let last = again(graph.target(*between.last().unwrap_or(&first)));
            let rest = [first].into_iter().chain(between).chain(last).map(|edge| graph.label(edge));
            let sequence: Vec<_> =
                classes.explored.trail(graph.source(first)).into_iter().chain(rest).collect();
            if !net.has_stopwatches()
                || unless_stopped(Programme::of(net, &sequence, limits), &mut None)?
                    .flatten()
                    .is_some()
            {
                return Ok(Some(sequence));
            }
        }
    }
    for witness in bound.witnesses() {
        let mut follower = Follower::new(net, watch);
        let mut marking = net.initial_marking();
        for (step, &(transition, _)) in witness.run().iter().enumerate() {
            net.apply(transition, &mut marking)?;
            if follower.fire(transition, &marking).is_ok() && follower.running().nth(1).is_some() {
                return Ok(Some(witness.run()[..=step].iter().map(|firing| firing.0).collect()));
            }
        }
    }
    Ok(None)
}
