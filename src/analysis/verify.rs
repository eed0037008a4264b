//! The result of each method beside the enumerated one.

use getset::{CopyGetters, Getters};

use super::reduction::counted_from_one;
use super::{Bound, Detail, Method, Reduction, Rules, Witness, classes, reduce_within, windows};
use crate::algebra::reduce::Chain;
use crate::error::unless_stopped;
use crate::methods::{self, Aim, Enumeration, Occurrence};
use crate::net::{Sequence, TransitionId};
use crate::question::{Question, Watch};
use crate::time::Side;
use crate::{Interval, Limits, Net, Result, Stop, Time};

/// On a larger net, this many transitions are checked, evenly spread.
const MAX_TRANSITIONS: usize = 200;
/// Each delay needs graphs of its own.
const MAX_DELAYS: usize = 8;
/// The methods that search are tried on this many transitions and delays, if the classes are this few.
const MAX_SEARCHED: usize = 6;
const MAX_SEARCHED_DELAYS: usize = 2;
const SEARCHED_CLASSES: usize = 20_000;
/// Windows are checked on a sample of the sequences among this many classes.
const SAMPLED_CLASSES: usize = 50_000;
const SAMPLED_POLYHEDRA: usize = 2000;
const SHORTEST_PATHS: usize = 1000;
const WALKS: usize = 32;
const MAX_STEPS: usize = 200;

/// Whose result is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claimant {
    /// The global-time recurrence.
    GlobalTime,
    /// The chain, or the partly reduced net, under a set of rules.
    Rules(Rules),
    /// A method of [`bounds`](super::bounds).
    Method(Method),
    /// The caller.
    User,
}

/// What is claimed of a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// Its window at this step of a sequence: the sampled one with the most slack.
    Step(usize),
    /// Its window in this cycle.
    InCycle(u64),
    /// The date of this firing.
    Date(u64),
    /// Its cycle time.
    CycleTime,
    /// The delay to the next firing of this transition.
    DelayTo(TransitionId),
}

/// One comparison.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Check {
    /// Whose result it is.
    #[getset(get_copy = "pub")]
    claimant: Claimant,
    /// The transition.
    #[getset(get_copy = "pub")]
    transition: TransitionId,
    /// What is claimed of it.
    #[getset(get_copy = "pub")]
    quantity: Quantity,
    /// The claim, where `None` means "never".
    #[getset(get_copy = "pub")]
    claimed: Option<Interval>,
    /// What enumeration finds.
    #[getset(get_copy = "pub")]
    enumerated: Option<Interval>,
    /// Whether the claim encloses the truth, equals it if it is said to be exact, and claims no run outside it.
    #[getset(get_copy = "pub")]
    sound: bool,
    /// For an unsound claim, a run that shows where the truth lies.
    #[getset(get = "pub")]
    counterexample: Option<Sequence>,
}

impl Check {
    /// How far the claim reaches beyond the truth on one side, or `None` if that is not finite.
    pub fn slack(&self, side: Side) -> Option<Time> {
        match [self.claimed, self.enumerated]
            .map(|interval| interval.and_then(|interval| interval.end(side).value()))
        {
            [Some(claimed), Some(truth)] => {
                side.pick(truth.minus(claimed), claimed.minus(truth)).ok()
            }
            [None, None] if self.claimed.is_some() == self.enumerated.is_some() => Some(Time::ZERO),
            _ => None,
        }
    }
}

/// The answer of [`verify`].
#[derive(Clone, Debug, Default, Getters, CopyGetters)]
pub struct Verification {
    /// The comparisons.
    #[getset(get = "pub")]
    checks: Vec<Check>,
    /// On how many sequences the global-time windows were checked.
    #[getset(get_copy = "pub")]
    sequences: usize,
    /// The claims that could not be checked, each with the reason.
    #[getset(get = "pub")]
    skipped: Vec<String>,
    /// On how many transitions the claims were checked, if the net has too many for all.
    #[getset(get_copy = "pub")]
    sampled_transitions: Option<usize>,
    /// Whether the methods beyond the closed forms were checked too, which is done on small nets.
    #[getset(get_copy = "pub")]
    has_searches: bool,
    /// The limit that kept enumeration from checking the closed forms.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
}

impl Verification {
    /// Puts checks of the caller's own before the others.
    pub(crate) fn including(mut self, checks: Vec<Check>) -> Self {
        self.checks.splice(..0, checks);
        self
    }

    /// Whether no check failed. Some may have been [skipped](Self::skipped).
    pub fn is_sound(&self) -> bool {
        self.checks.iter().all(Check::sound)
    }
}

#[derive(Clone, Copy)]
struct Claim {
    claimant: Claimant,
    transition: TransitionId,
    quantity: Quantity,
    interval: Option<Interval>,
    attained: Option<Interval>,
    exact: bool,
    /// Whether the firing is said to be guaranteed, if anything is said.
    guaranteed: Option<bool>,
}

impl Claim {
    fn enclosure(
        claimant: Claimant,
        transition: TransitionId,
        quantity: Quantity,
        interval: Option<Interval>,
    ) -> Self {
        Self {
            claimant,
            transition,
            quantity,
            interval,
            attained: None,
            exact: false,
            guaranteed: None,
        }
    }

    fn of(method: Method, bound: &Bound, transition: TransitionId, quantity: Quantity) -> Self {
        let claim =
            Self::enclosure(Claimant::Method(method), transition, quantity, bound.interval());
        Self {
            attained: bound.attained(),
            exact: bound.exact(),
            guaranteed: bound.guarantee(),
            ..claim
        }
    }

    fn admits(&self, truth: Option<Interval>) -> bool {
        if self.exact {
            self.interval == truth
        } else {
            truth.is_none_or(|truth| self.interval.is_some_and(|claim| claim.encloses(&truth)))
        }
    }

    /// Against a truth that is itself a bracket, each must hold what the other attains.
    fn holds(&self, truth: &Bound) -> bool {
        let holds = |outer: Option<Interval>, inner: Option<Interval>| {
            inner.is_none_or(|inner| outer.is_some_and(|outer| outer.encloses(&inner)))
        };
        (if truth.interval() == truth.attained() {
            self.admits(truth.interval())
        } else {
            holds(self.interval, truth.attained())
        }) && holds(truth.interval(), self.attained)
            && self.guaranteed.zip(truth.guarantee()).is_none_or(|(claim, truth)| claim == truth)
    }

    fn check(
        self,
        enumerated: Option<Interval>,
        sound: bool,
        counterexample: Option<Sequence>,
    ) -> Check {
        let Self { claimant, transition, quantity, interval, .. } = self;
        Check {
            claimant,
            transition,
            quantity,
            claimed: interval,
            enumerated,
            sound,
            counterexample,
        }
    }

    fn against(self, truth: &Bound) -> Check {
        let starts_right = |(claim, truth): (Interval, Interval)| {
            if self.exact {
                claim.lower() == truth.lower()
            } else {
                claim.onwards().encloses(&truth)
            }
        };
        // The first witness is of the lower end, and the last of the upper end or of the guarantee.
        let shown = if self.interval.zip(truth.interval()).is_some_and(starts_right) {
            truth.witnesses().last()
        } else {
            truth.witnesses().first()
        };
        let sound = self.holds(truth);
        self.check(truth.interval(), sound, shown.filter(|_| !sound).map(Witness::to_sequence))
    }

    /// A counterexample to an upper end must be later than that end.
    fn shown_by(self, net: &Net, mut truth: Bound, limits: &Limits) -> Result<Check> {
        // Every witness but that of a cycle time is dated alike, whichever watch it is of.
        let question = match self.quantity {
            Quantity::CycleTime => Question::CycleTime(self.transition),
            _ => Question::date(self.transition, 1),
        };
        let board = methods::board(net, Vec::new(), Aim::default(), limits)?;
        let claimed_end = self.interval.and_then(|interval| interval.upper().value());
        truth.witnesses = methods::witnesses(&board, &question, &truth, claimed_end, limits)?;
        Ok(self.against(&truth))
    }

    fn on(
        self,
        net: &Net,
        enumeration: &Enumeration,
        occurrence: &Occurrence,
        limits: &Limits,
    ) -> Result<Check> {
        self.shown_by(net, enumeration.occurrence(occurrence, |truth| !self.holds(truth))?, limits)
    }
}

/// Checks the claim that a firing of a transition, whenever it happens, has its date in an interval.
/// If a limit stops the enumeration, that is an error.
pub fn verify_date(
    net: &Net,
    transition: TransitionId,
    firing: u64,
    claimed: Interval,
    limits: &Limits,
) -> Result<Check> {
    let claim = Claim::enclosure(Claimant::User, transition, Quantity::Date(firing), Some(claimed));
    if net.has_stopwatches() {
        let question = vec![Question::date(transition, counted_from_one(firing)?)];
        let mut board = methods::board(net, question, Aim { traced: 1, ..Aim::default() }, limits)?;
        methods::solve(&mut board, None)?;
        let truth = board.bounds.swap_remove(0);
        return match board.stop {
            Some(stop) if claim.holds(&truth) && !claim.admits(truth.interval()) => {
                Err(stop.into())
            }
            _ => claim.shown_by(net, truth, limits),
        };
    }
    claim.on(
        net,
        &whole(net, limits)?,
        &Occurrence::firing(transition, counted_from_one(firing)?),
        limits,
    )
}

fn whole(net: &Net, limits: &Limits) -> Result<Enumeration> {
    let enumeration = Enumeration::new(net, None, limits)?;
    enumeration.stop().map_or(Ok(enumeration), |stop| Err(stop.into()))
}

/// Compares every method that applies to the net with enumeration, and so with every other.
pub fn verify(net: &Net, limits: &Limits) -> Result<Verification> {
    let subjects =
        net.transitions().step_by(net.transitions().len().div_ceil(MAX_TRANSITIONS)).collect();
    let mut verifier = Verifier { net, limits, subjects, found: Verification::default() };
    if verifier.subjects.len() < net.transitions().len() {
        verifier.found.sampled_transitions = Some(verifier.subjects.len());
    }
    let result = verifier
        .global_windows()
        .and_then(|()| verifier.reductions())
        .and_then(|()| verifier.methods());
    unless_stopped(result, &mut verifier.found.stop)?;
    Ok(verifier.found)
}

struct Verifier<'a> {
    net: &'a Net,
    limits: &'a Limits,
    subjects: Vec<TransitionId>,
    found: Verification,
}

impl Verifier<'_> {
    /// Shortest sequences to edges all over the class graph, and some long walks through it.
    fn sample_sequences(&self) -> Result<Vec<Vec<TransitionId>>> {
        let limits = self.limits.capped(if self.net.has_stopwatches() {
            SAMPLED_POLYHEDRA
        } else {
            SAMPLED_CLASSES
        });
        let classes = classes(self.net, Detail::Edges, &limits)?;
        let explored = classes.explored();
        let graph = &classes.explored().graph;
        let near =
            graph.edges().take_while(|&(source, _)| explored.depth(source) < MAX_STEPS).count();
        let ending_in = |edge| {
            explored.trail(graph.source(edge)).into_iter().chain([graph.label(edge)]).collect()
        };
        let walk = |seed: usize| {
            let turns = (0..MAX_STEPS)
                .map(move |step| (seed * MAX_STEPS + step).wrapping_mul(0x9E37_79B9) >> 13);
            let follow = |node: &mut usize, turn: usize| {
                let edge = graph.out(*node).nth(turn.checked_rem(graph.out(*node).len())?)?;
                *node = graph.target(edge);
                Some(graph.label(edge))
            };
            turns.scan(0, follow).collect()
        };
        let mut sequences: Vec<Vec<TransitionId>> = (0..near)
            .step_by(near / SHORTEST_PATHS + 1)
            .map(ending_in)
            .chain((0..WALKS).map(walk))
            .collect();
        sequences.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        sequences.dedup();
        Ok(sequences)
    }

    fn global_windows(&mut self) -> Result<()> {
        let mut loosest: Vec<Option<Check>> = vec![None; self.net.transitions().len()];
        let looseness = |check: &Check| {
            (
                !check.sound,
                Side::BOTH
                    .map(|side| check.slack(side).map_or(f64::INFINITY, Time::to_f64))
                    .iter()
                    .sum::<f64>(),
            )
        };
        for transitions in self.sample_sequences()? {
            self.limits.check()?;
            let sequence: Sequence = transitions.into_iter().collect();
            let answer = windows(self.net, &sequence, self.limits)?;
            let steps = answer
                .steps()
                .map(|step| (step.transition(), Some(step.algebraic()), step.exact()));
            // The class graph has the sequence, so the solver must not block it.
            let blocked =
                answer.blocked().map(|blocked| (blocked.transition(), None, Interval::ANY));
            for ((transition, algebraic, exact), step) in steps.chain(blocked).zip(1..) {
                let claim = Claim::enclosure(
                    Claimant::GlobalTime,
                    transition,
                    Quantity::Step(step),
                    algebraic,
                );
                let sound = claim.admits(Some(exact));
                let check = claim.check(Some(exact), sound, (!sound).then(|| sequence.clone()));
                let known = &mut loosest[transition.index()];
                if known.as_ref().is_none_or(|known| looseness(&check) > looseness(known)) {
                    *known = Some(check);
                }
            }
            self.found.sequences += 1;
        }
        self.found.checks.extend(loosest.into_iter().flatten().filter(|check| {
            !check.sound || self.subjects.binary_search(&check.transition).is_ok()
        }));
        Ok(())
    }

    fn reductions(&mut self) -> Result<()> {
        let net = self.net;
        let limits = self.limits;
        if net.has_priorities() || net.has_stopwatches() {
            return Ok(());
        }
        let reductions = [
            reduce_within(net, Rules::Tight, &[], limits)?,
            reduce_within(net, Rules::Classic, &[], limits)?,
        ];
        let claiming: Vec<_> = reductions
            .iter()
            .filter(|reduction| reduction.is_complete() || !reduction.steps().is_empty())
            .collect();
        if claiming.is_empty() {
            return Ok(());
        }
        let truth = whole(net, limits)?;
        for reduction in claiming {
            if reduction.is_complete() {
                self.chain(reduction, &reductions[0], &truth)?;
            } else {
                self.residue(reduction, &truth)?;
            }
        }
        Ok(())
    }

    fn chain(
        &mut self,
        reduction: &Reduction<'_>,
        tight: &Reduction<'_>,
        truth: &Enumeration,
    ) -> Result<()> {
        // A classic stage does not show which alternatives end early, so the tight chain tells where cycles end.
        let Some(cycle_ends) = tight.chain().map(Chain::cycle_ends) else {
            self.found.skipped.push(
                "the windows of the classic chain: no tight chain tells where its cycles end"
                    .to_owned(),
            );
            return Ok(());
        };
        for cycle in 1..=if reduction.cycle_time().is_some() { 2 } else { 1 } {
            let windows = reduction.windows(cycle)?;
            for &observed in &self.subjects {
                let claim = Claim::enclosure(
                    Claimant::Rules(reduction.rules()),
                    observed,
                    Quantity::InCycle(cycle),
                    windows[observed.index()],
                );
                let occurrence =
                    Occurrence::Firing { observed, counted: cycle_ends.clone(), after: cycle - 1 };
                self.found.checks.push(Claim { exact: reduction.is_exact(), ..claim }.on(
                    self.net,
                    truth,
                    &occurrence,
                    self.limits,
                )?);
            }
        }
        Ok(())
    }

    /// A transition that a partial reduction leaves alone must keep its dates, and one that it drops be dead.
    fn residue(&mut self, reduction: &Reduction<'_>, truth: &Enumeration) -> Result<()> {
        let smaller = reduction.to_net()?;
        // Looser intervals can make the smaller net much larger, or unbounded.
        let mut stop = None;
        let Some(claims) =
            unless_stopped(whole(&smaller, &self.limits.capped(SAMPLED_CLASSES)), &mut stop)?
        else {
            self.limits.check()?;
            let rules = if reduction.rules() == Rules::Tight { "tight" } else { "classic" };
            self.found.skipped.push(format!(
                "the reduction by the {rules} rules: the reduced net has more than {} classes",
                SAMPLED_CLASSES.min(self.limits.states)
            ));
            return Ok(());
        };
        let survivors: foldhash::HashSet<TransitionId> =
            reduction.links().iter().flat_map(|link| link.members()).copied().collect();
        for &transition in &self.subjects {
            let claimed = match smaller.parts.find_transition(self.net[transition].name()) {
                Some(same) => {
                    claims.occurrence(&Occurrence::firing(same, 2), |_| false)?.interval()
                }
                None if survivors.contains(&transition) => continue,
                None => None,
            };
            let firing = if survivors.contains(&transition) { 2 } else { 1 };
            let claim = Claim::enclosure(
                Claimant::Rules(reduction.rules()),
                transition,
                Quantity::Date(firing),
                claimed,
            );
            self.found.checks.push(claim.on(
                self.net,
                truth,
                &Occurrence::firing(transition, firing),
                self.limits,
            )?);
        }
        Ok(())
    }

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

    /// What one method alone makes of some questions.
    fn answers(
        &self,
        method: Method,
        asked: &[(TransitionId, Quantity)],
        traced: usize,
        limits: &Limits,
    ) -> Result<Vec<Bound>> {
        let question = |&(transition, quantity): &(TransitionId, Quantity)| match quantity {
            Quantity::Date(firing) => Question::date(transition, firing),
            Quantity::DelayTo(to) => Question::Watch(Watch::Next {
                from: [transition].into_iter().collect(),
                to: [to].into_iter().collect(),
            }),
            _ => Question::CycleTime(transition),
        };
        let mut board = methods::board(
            self.net,
            asked.iter().map(question).collect(),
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

    fn methods(&mut self) -> Result<()> {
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
        Ok(())
    }
}
