//! Dates and cycle times.

use getset::{CopyGetters, Getters};

use super::bottleneck::{self, Bottleneck, Utilisation};
use super::reduction::counted_from_one;
use super::width::why_wide;
use super::{Basis, Verdict, time_lock};
use crate::methods::{self, Aim, Board};
use crate::net::{ArcKind, TransitionId, Warning};
use crate::question::{Bound, CriticalStep, Method, Question, WitnessKind};
use crate::{Error, Limits, Net, Result, Stop, Time};

/// What only comes with an answer, such as a time-lock, is sought among this many classes.
pub(super) const ASIDE_CLASSES: usize = 200_000;
/// Critical paths are given for up to this many transitions, and up to this firing.
const MAX_EXPLAINED: usize = 3;
const MAX_EXPLAINED_FIRING: u64 = 1000;

/// The bounds of one transition.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct TransitionBounds {
    /// The transition.
    #[getset(get_copy = "pub")]
    transition: TransitionId,
    /// The date of the firing that was asked for.
    #[getset(get = "pub")]
    date: Bound,
    /// The long-run time for each firing, over the runs that fire it for ever.
    #[getset(get = "pub")]
    cycle: Bound,
    /// In a marked graph: how much its upper bound may grow before its worst cycle time does.
    #[getset(get_copy = "pub")]
    slack: Option<Time>,
    /// If no run has the firing, the cause in words.
    #[getset(get = "pub")]
    why_never: Option<String>,
    /// If it was [asked for](BoundsQuery::explain): the critical path of the latest run that was
    /// found, unless dates have no upper bound.
    #[getset(get = "pub")]
    critical_path: Vec<CriticalStep>,
}

/// The answer of [`bounds`].
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Bounds {
    /// The transitions, in the order in which they were asked for.
    #[getset(get = "pub")]
    transitions: Vec<TransitionBounds>,
    /// Which firing the dates are of.
    #[getset(get_copy = "pub")]
    firing: u64,
    /// For a marked graph, the critical cycle of the slowest of the transitions. With shared
    /// resources, if it was [asked for](BoundsQuery::explain), what holds up the first of them most.
    #[getset(get = "pub")]
    bottleneck: Option<Bottleneck>,
    /// How busy each shared resource is in the runs that were found for the first transition.
    #[getset(get = "pub")]
    utilisation: Vec<Utilisation>,
    /// For first firings in a marked graph without cycles: how much longer than its upper bound each
    /// task may take before the last of the transitions is later at worst.
    #[getset(get = "pub")]
    floats: Vec<(TransitionId, Time)>,
    /// The deadline that was given.
    #[getset(get_copy = "pub")]
    deadline: Option<Time>,
    /// Whether every firing is guaranteed by the deadline, or `None` without one or while that is undecided.
    #[getset(get_copy = "pub")]
    deadline_met: Option<bool>,
    /// Whether a run can reach a time-lock, which does not count against "guaranteed".
    #[getset(get = "pub")]
    time_lock: Verdict,
    /// The likely modelling slips of the net.
    #[getset(get = "pub")]
    warnings: Vec<Warning>,
    /// If it was [asked for](BoundsQuery::explain): the resources and choices that keep the first wide bracket open.
    #[getset(get = "pub")]
    why_wide: Option<String>,
    /// The limit that left some bounds wider than was asked for.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
}

impl Bounds {
    /// The transition that matters most: one that misses the deadline, or else the one that can be
    /// latest. Dates with an upper bound come before those without.
    pub(crate) fn worst(&self) -> Option<&TransitionBounds> {
        let lateness = |entry: &&TransitionBounds| {
            let misses = self.deadline.is_some_and(|due| entry.date.meets(due) == Some(false));
            let dates = entry.date.attained().or(entry.date.interval());
            (
                misses && dates.is_some(),
                dates.map(|own| (own.is_bounded(), own.upper().value().unwrap_or(own.start()))),
            )
        };
        self.transitions.iter().max_by_key(lateness)
    }
}

/// How a timing question is to be answered.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Options {
    pub(super) deadline: Option<Time>,
    /// In percent.
    pub(super) gap: Option<Time>,
    pub(super) method: Option<Method>,
    pub(super) witnesses: bool,
    pub(super) explain: bool,
    /// The questions only serve a remark on another answer, so they stay out of the log.
    pub(super) is_incidental: bool,
    /// The deadline only judges the answer, and does not end the work once it is decided.
    pub(super) is_thorough: bool,
}

impl Options {
    /// The gap as a fraction.
    pub(super) fn share(self) -> Result<Option<Time>> {
        if self.gap.is_some_and(|gap| gap < Time::ZERO) {
            return Err(Error::request("a gap cannot be negative"));
        }
        self.gap.map(|percent| percent.over(100.into())).transpose()
    }
    /// Runs the methods, with traces for at least the first `explained` questions.
    pub(super) fn solve<'a>(
        self,
        net: &'a Net,
        questions: Vec<Question>,
        explained: usize,
        limits: &Limits,
    ) -> Result<Board<'a>> {
        if self.deadline.is_some_and(|deadline| deadline < Time::ZERO) {
            return Err(Error::request("a deadline cannot be negative"));
        }
        let gap = self.share()?;
        let traced = if self.witnesses { usize::MAX } else { explained };
        let Self { deadline, is_thorough, .. } = self;
        let mut board = methods::board(
            net,
            questions,
            Aim { deadline, is_thorough, gap, traced, proofs_only: false },
            limits,
        )?;
        board.is_incidental = self.is_incidental;
        methods::solve(&mut board, self.method)?;

        Ok(board)
    }

    /// Takes the critical path from the latest witness, and keeps the witnesses only if they are wanted.
    pub(super) fn explained(self, net: &Net, bound: &mut Bound) -> Result<Vec<CriticalStep>> {
        let is_bounded = bound.attained().is_some_and(|attained| attained.is_bounded());
        let latest = bound.witnesses.iter().find(|witness| witness.kind() == WitnessKind::Latest);
        let path = match latest {
            Some(witness) if self.explain && is_bounded => witness.critical_path(net)?,
            _ => Vec::new(),
        };
        if !self.witnesses
            && self.deadline.is_none_or(|deadline| bound.meets(deadline) != Some(false))
        {
            bound.witnesses.clear();
        }
        Ok(path)
    }
}

/// The setters that the queries share.
macro_rules! options {
    () => {
        /// Asks whether each firing is guaranteed within this time. The work ends once that is decided.
        #[must_use]
        pub fn deadline(mut self, deadline: impl Into<Option<Time>>) -> Self {
            self.options.deadline = deadline.into();
            self
        }

        /// Goes on after the deadline is decided, so that the whole bracket stands beside the verdict.
        #[must_use]
        pub fn thorough(mut self, wanted: bool) -> Self {
            self.options.is_thorough = wanted;
            self
        }

        /// Ends the work once each proved end is within this many percent of the attained one.
        #[must_use]
        pub fn gap(mut self, percent: impl Into<Option<Time>>) -> Self {
            self.options.gap = percent.into();
            self
        }

        /// Forces a method. It is an error if it does not apply, or if a closed form cannot answer exactly.
        #[must_use]
        pub fn method(mut self, method: impl Into<Option<Method>>) -> Self {
            self.options.method = method.into();
            self
        }

        /// Asks for runs that show each end. A missed deadline has them anyway.
        #[must_use]
        pub fn witnesses(mut self, wanted: bool) -> Self {
            self.options.witnesses = wanted;
            self
        }

        /// Asks why as well as when: for critical paths, and for the use of shared resources.
        #[must_use]
        pub fn explain(mut self, wanted: bool) -> Self {
            self.options.explain = wanted;
            self
        }
    };
}
pub(super) use options;

/// What to ask of [`bounds`]. By default, the first firing of every transition.
#[derive(Clone, Debug)]
pub struct BoundsQuery {
    of: Vec<TransitionId>,
    firing: u64,
    options: Options,
}

impl Default for BoundsQuery {
    fn default() -> Self {
        Self { of: Vec::new(), firing: 1, options: Options::default() }
    }
}

impl BoundsQuery {
    /// Adds these transitions, unless the query is about all of them anyway.
    pub(super) fn also_of(self, more: impl Iterator<Item = TransitionId>) -> Self {
        if self.of.is_empty() {
            return self;
        }
        let all: Vec<_> = self.of.iter().copied().chain(more).collect();
        self.of(all)
    }

    /// Asks only for these transitions, or for all if there are none.
    #[must_use]
    pub fn of(mut self, transitions: impl IntoIterator<Item = TransitionId>) -> Self {
        let mut met = foldhash::HashSet::default();
        self.of = transitions.into_iter().filter(|&transition| met.insert(transition)).collect();
        self
    }

    /// Asks for the date of this firing, counting from 1.
    #[must_use]
    pub fn firing(mut self, firing: u64) -> Self {
        self.firing = firing;
        self
    }

    options!();
}

/// The date of one firing and the cycle time of each transition.
///
/// What cannot be made exact comes as a bracket. Without a timeout the work is limited, to about
/// a minute by default, and the answer is the same on every machine.
///
/// ```
/// use petrival::analysis::{BoundsQuery, bounds};
///
/// let net = "tr a [2,2] p -> q\ntr b [3,4] q -> p\npl p (2)".parse()?;
/// let answer = bounds(&net, &BoundsQuery::default().firing(1_000_000_000), &Default::default())?;
/// let b = &answer.transitions()[1];
/// assert_eq!(b.cycle().interval(), Some("[3,4]".parse()?));
/// assert_eq!(b.date().interval(), Some("[3000000002,4000000002]".parse()?));
/// # Ok::<(), petrival::Error>(())
/// ```
pub fn bounds(net: &Net, query: &BoundsQuery, limits: &Limits) -> Result<Bounds> {
    let firing = counted_from_one(query.firing)?;
    let options = query.options;
    let asked: Vec<TransitionId> =
        if query.of.is_empty() { net.transitions().collect() } else { query.of.clone() };
    let questions =
        asked.iter().flat_map(|&t| [Question::date(t, firing), Question::CycleTime(t)]).collect();
    let explains = options.explain && firing <= MAX_EXPLAINED_FIRING;
    let has_paths = explains && asked.len() <= MAX_EXPLAINED;
    let resources = if explains { net.resource_places(asked[0], limits)? } else { Vec::new() };
    let explained = 2 * if has_paths { asked.len() } else { resources.len().min(1) };
    let mut board = options.solve(net, questions, explained, limits)?;
    let mut answer = Bounds {
        transitions: Vec::with_capacity(asked.len()),
        firing,
        bottleneck: None,
        utilisation: Vec::new(),
        floats: Vec::new(),
        deadline: options.deadline,
        deadline_met: board.meets_deadline(),
        time_lock: Verdict::new(None, Basis::Structure),
        why_wide: None,
        stop: board.stop,
        warnings: super::warnings(net).to_vec(),
    };
    if options.explain && board.stop.is_some() {
        for (question, bound) in board.questions.iter().zip(&board.bounds).take(2 * MAX_EXPLAINED) {
            if answer.why_wide.is_none() {
                answer.why_wide = why_wide(net, question, bound)?;
            }
        }
    }
    let mut slacks = vec![None; asked.len()];
    if options.method.is_none_or(|method| method == Method::MaxPlus)
        && let Ok(graph) = board.marked_graph()
    {
        slacks = graph.slacks(&asked)?;
        answer.bottleneck = Bottleneck::of_marked_graph(graph, &asked);
        if firing == 1 {
            answer.floats = graph.floats(&asked)?;
        }
    } else if !resources.is_empty() {
        (answer.utilisation, answer.bottleneck) =
            bottleneck::of_resources(&board, &resources, asked[0])?;
    }
    board.add_witnesses(options.witnesses || options.deadline.is_some())?;
    let mut found = board.bounds.into_iter();
    for (transition, slack) in asked.into_iter().zip(slacks) {
        let Some((mut date, mut cycle)) = found.next().zip(found.next()) else { break };
        let critical_path = Options { explain: has_paths, ..options }.explained(net, &mut date)?;
        Options { deadline: None, ..options }.explained(net, &mut cycle)?;
        answer.transitions.push(TransitionBounds {
            transition,
            date,
            cycle,
            slack,
            why_never: None,
            critical_path,
        });
    }
    answer.time_lock = quick_time_lock(net, limits)?;
    explain_absences(net, &mut answer, limits)?;
    Ok(answer)
}

/// The exact bounds to show beside a simulation, if they take little work.
pub(crate) fn cheap_bounds(
    model: &crate::format::Model,
    firing: u64,
    limits: &Limits,
) -> Option<Bounds> {
    const MAX_CLASSES: usize = 50_000;
    const MAX_TRANSITIONS: usize = 1000;
    let crate::format::Model::Plain(net) = model else { return None };
    if !net.has(crate::Feature::Time)
        || net.transitions().len() > MAX_TRANSITIONS
        || firing > MAX_EXPLAINED_FIRING
    {
        return None;
    }
    let proved =
        bounds(net, &BoundsQuery::default().firing(firing), &limits.capped(MAX_CLASSES)).ok()?;
    proved.stop.is_none().then_some(proved)
}

pub(super) fn quick_time_lock(net: &Net, limits: &Limits) -> Result<Verdict> {
    time_lock(net, &limits.summing_up().capped(ASIDE_CLASSES))
}

/// Says of each firing that no run has which input it lacks.
fn explain_absences(net: &Net, answer: &mut Bounds, limits: &Limits) -> Result<()> {
    let absent = answer.transitions.iter().filter(|entry| entry.date.interval().is_none());
    let mut known: Vec<TransitionId> = absent.map(|entry| entry.transition).collect();
    if known.is_empty() {
        return Ok(());
    }
    if answer.firing > 1 || answer.transitions.len() < net.transitions().len() {
        let inputs =
            known.iter().flat_map(|&t| net[t].arcs()).filter(|arc| arc.kind() != ArcKind::Output);
        let neighbours = BoundsQuery::default()
            .of(inputs.flat_map(|arc| net.users(arc.place())).map(|user| user.0))
            .of;
        let questions = neighbours.iter().map(|&t| Question::date(t, 1)).collect();
        let board = Options { is_incidental: true, ..Options::default() }.solve(
            net,
            questions,
            0,
            &limits.capped(ASIDE_CLASSES).without_brackets(),
        )?;
        known = neighbours
            .into_iter()
            .zip(&board.bounds)
            .filter(|entry| entry.1.interval().is_none())
            .map(|entry| entry.0)
            .collect();
    }
    let mut dead = vec![false; net.transitions().len()];
    for transition in known {
        dead[transition.index()] = true;
    }
    let dead = net.spread_death(&dead);
    for entry in answer.transitions.iter_mut().filter(|entry| entry.date.interval().is_none()) {
        entry.why_never = Some(net.why_never(entry.transition, answer.firing, &dead));
    }
    Ok(())
}
