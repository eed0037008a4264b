//! The closed form of a net: its chain, the equation I = Cq, and the trace of the rules.

use getset::{CopyGetters, Getters};

use crate::algebra::reduce::{self, BlockId, Blocks, Chain, Fitting, Form, Reduced, Rules, Shape};
use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::time::IntervalMatrix;
use crate::{Error, Interval, Limits, Net, NetBuilder, Result, Time};

/// C is triangular and repetitive, so it is only written out for chains up to this length.
const MAX_MATRIX: usize = 40;

/// A reduction rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Rule {
    /// Drops transitions that can never fire.
    Dead,
    /// Drops places that never hold anything up.
    Redundant,
    /// Ends the interval of an alternative at the earliest deadline of its race.
    Cut,
    /// Merges transitions that follow one another.
    Series,
    /// Merges branches that run side by side.
    Concurrent,
    /// Merges alternatives.
    Conflict,
    /// Merges a branch with its way back.
    Loop,
}

/// One application of a rule.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct ReductionStep {
    /// The rule.
    #[getset(get_copy = "pub")]
    rule: Rule,
    /// The names of what it acts on: nodes of the net, or the results of earlier steps.
    #[getset(get = "pub")]
    parts: Vec<String>,
    /// The name and the interval of what it makes.
    #[getset(get = "pub")]
    result: Option<(String, Interval)>,
    block: Option<BlockId>,
}

/// A transition of the reduced net.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Link {
    /// The name of its only member, or a new one.
    #[getset(get = "pub")]
    name: String,
    /// Its static interval.
    #[getset(get_copy = "pub")]
    interval: Interval,
    /// The original transitions that it stands for.
    #[getset(get = "pub")]
    members: Vec<TransitionId>,
}

/// The answer of [`reduce`].
pub struct Reduction<'a> {
    net: &'a Net,
    reduced: Reduced,
    names: foldhash::HashMap<BlockId, String>,
    steps: Vec<ReductionStep>,
    links: Vec<Link>,
}

/// Applies the rules to a fixed point, in time close to linear.
pub fn reduce(net: &Net, rules: Rules) -> Result<Reduction<'_>> {
    reduce_keeping(net, rules, &[])
}

/// Like [`reduce`], but never merges the `kept` transitions, even if the net then stays larger than a chain.
pub fn reduce_keeping<'a>(
    net: &'a Net,
    rules: Rules,
    kept: &[TransitionId],
) -> Result<Reduction<'a>> {
    reduce_within(net, rules, kept, &Limits::default())
}

/// Like [`reduce_keeping`], but stops at the timeout, on cancellation, or at the limit on total memory.
pub fn reduce_within<'a>(
    net: &'a Net,
    rules: Rules,
    kept: &[TransitionId],
    limits: &Limits,
) -> Result<Reduction<'a>> {
    let reduced = reduce::reduce(net, rules, kept, limits)?;
    let mut reduction =
        Reduction { net, reduced, names: Default::default(), steps: Vec::new(), links: Vec::new() };
    let roots: Vec<BlockId> = match &reduction.reduced.form {
        Form::Chain(chain) => chain.links.clone(),
        Form::Partial(residue) => residue.transitions.iter().map(|(block, _)| *block).collect(),
    };
    let merged = reduction.blocks().merged(roots.iter().copied());
    let unused = (1..).map(|number| format!("g{number}")).filter(|name| {
        net.parts.find_transition(name).is_none() && net.parts.find_place(name).is_none()
    });
    reduction.names = merged.iter().map(|(block, _)| *block).zip(unused).collect();
    reduction.steps = reduction.trace(merged);
    let blocks = reduction.blocks();
    let link = |&block: &BlockId| Link {
        name: reduction.name(block),
        interval: blocks[block].duration,
        members: blocks.members(block),
    };
    reduction.links = roots.iter().map(link).collect();
    Ok(reduction)
}

impl Reduction<'_> {
    fn blocks(&self) -> &Blocks {
        match &self.reduced.form {
            Form::Chain(chain) => &chain.blocks,
            Form::Partial(residue) => &residue.blocks,
        }
    }

    pub(crate) fn chain(&self) -> Option<&Chain> {
        match &self.reduced.form {
            Form::Chain(chain) => Some(chain),
            Form::Partial(_) => None,
        }
    }

    fn complete(&self) -> Result<&Chain> {
        self.chain().ok_or_else(|| {
            Error::not_applicable(format!(
                "the net does not reduce to a chain: {}",
                self.obstacles().join("; ")
            ))
        })
    }

    fn name(&self, block: BlockId) -> String {
        match self.blocks()[block].shape {
            Shape::Leaf(transition) => self.net[transition].name().to_owned(),
            _ => self.names.get(&block).cloned().unwrap_or_else(|| "(nothing)".to_owned()),
        }
    }

    fn trace(&self, merged: Vec<(BlockId, Vec<BlockId>)>) -> Vec<ReductionStep> {
        let (net, blocks, Reduced { dead, redundant, .. }) =
            (self.net, self.blocks(), &self.reduced);
        let dropping = |rule, parts: Vec<String>| {
            (!parts.is_empty()).then_some(ReductionStep { rule, parts, result: None, block: None })
        };
        let making = |rule, parts: &[BlockId], block: BlockId| ReductionStep {
            rule,
            parts: parts.iter().map(|&part| self.name(part)).collect(),
            result: Some((self.name(block), blocks[block].duration)),
            block: (rule != Rule::Cut).then_some(block),
        };
        let is_cut = |t: &TransitionId| {
            blocks[t.index()].duration != net[*t].interval() && dead.binary_search(t).is_err()
        };
        let mut steps: Vec<_> = net
            .transitions()
            .filter(is_cut)
            .map(|t| making(Rule::Cut, &[t.index()], t.index()))
            .collect();
        steps
            .extend(dropping(Rule::Dead, dead.iter().map(|&t| net[t].name().to_owned()).collect()));
        steps.extend(dropping(
            Rule::Redundant,
            redundant.iter().map(|&p| net[p].name().to_owned()).collect(),
        ));
        let rule = |block: BlockId| match blocks[block].shape {
            Shape::Concurrent => Rule::Concurrent,
            Shape::Conflict => Rule::Conflict,
            Shape::Loop => Rule::Loop,
            Shape::Series | Shape::Leaf(_) => Rule::Series,
        };
        steps.extend(merged.iter().map(|(block, parts)| making(rule(*block), parts, *block)));
        steps
    }

    /// The rule set.
    pub fn rules(&self) -> Rules {
        self.blocks().rules
    }

    /// Whether the net reduced to a chain.
    pub fn is_complete(&self) -> bool {
        self.chain().is_some()
    }

    /// Whether the windows and the cycle time are exact. Otherwise they enclose the truth.
    pub fn is_exact(&self) -> bool {
        self.chain().is_some_and(Chain::is_exact)
    }

    /// Why the net did not reduce to a chain, naming the nodes in the way.
    pub fn obstacles(&self) -> &[String] {
        match &self.reduced.form {
            Form::Chain(_) => &[],
            Form::Partial(residue) => &residue.reasons,
        }
    }

    /// The rules applied, inner blocks first.
    pub fn steps(&self) -> &[ReductionStep] {
        &self.steps
    }

    /// The transitions of the reduced net: in firing order if it is a chain.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The duration of one cycle, if the chain is closed.
    pub fn cycle_time(&self) -> Option<Interval> {
        self.chain().and_then(Chain::period)
    }

    /// How many of the links of a closed chain run only once, before the cycle. They belong to cycle 1.
    pub fn startup(&self) -> usize {
        self.chain().map_or(0, |chain| chain.startup)
    }

    /// How often each link has ended by the date `budget`, from the interval system I = Cq.
    pub fn counts_within(&self, budget: Time) -> Result<Vec<Fitting>> {
        self.complete()?.counts_within(budget)
    }

    /// The matrix C of a chain of up to 40 links, with `[0,0]` above the diagonal.
    pub fn matrix(&self) -> Option<IntervalMatrix> {
        let size = self.chain().map(|_| self.links.len()).filter(|&size| size <= MAX_MATRIX)?;
        Some(IntervalMatrix::from_fn(size, size, |i, j| {
            if j <= i { self.links[j].interval } else { Interval::ZERO }
        }))
    }

    /// I = Cq, for one count `q` for each link. Entry `i` is the time spent in the links up to `i`, so
    /// the last is the date after all those firings, and with all ones each is a date of the first cycle.
    pub fn dates(&self, counts: &[u64]) -> Result<Vec<Interval>> {
        self.check_counts(counts)?;
        let mut sum = Interval::ZERO;
        let add = |(link, &count): (&Link, &u64)| {
            sum =
                sum.plus(&if count == 1 { link.interval } else { link.interval.scaled(count)? })?;
            Ok(sum)
        };
        self.links.iter().zip(counts).map(add).collect()
    }

    /// M = M0 + Dq: the tokens before each link. A negative entry means that no run has these counts.
    pub fn marking(&self, counts: &[u64]) -> Result<Vec<i128>> {
        self.check_counts(counts)?;
        let arrivals = [1].into_iter().chain(counts.iter().copied());
        let mut marking: Vec<i128> = arrivals
            .zip(counts)
            .map(|(arrived, &left)| i128::from(arrived) - i128::from(left))
            .collect();
        if let (Some(&returned), Some(_)) = (counts.last(), self.cycle_time()) {
            marking[self.startup()] += i128::from(returned);
        }
        Ok(marking)
    }

    fn check_counts(&self, counts: &[u64]) -> Result<()> {
        self.complete()?;
        if counts.len() == self.links.len() {
            Ok(())
        } else {
            Err(Error::request("give one count for each link of the chain"))
        }
    }

    /// When each original transition fires in a cycle, counting from 1, over the runs in which it
    /// does. It is `None` for a transition that is dead, or if the chain is open and the cycle is not the first.
    pub fn windows(&self, cycle: u64) -> Result<Vec<Option<Interval>>> {
        self.complete()?.windows(counted_from_one(cycle)?)
    }

    /// Enclosures of the [`windows`](Self::windows) when `given` fires at `date` in that cycle, or
    /// `None` if it cannot.
    pub fn windows_given(
        &self,
        cycle: u64,
        given: TransitionId,
        date: Time,
    ) -> Result<Option<Vec<Option<Interval>>>> {
        self.complete()?.windows_given(counted_from_one(cycle)?, given, date)
    }

    /// The reduced net, with one transition for each link. It is an error if every transition is dead.
    pub fn to_net(&self) -> Result<Net> {
        let chain = match &self.reduced.form {
            _ if self.links.is_empty() => {
                return Err(Error::request("nothing is left to write: every transition is dead"));
            }
            Form::Chain(chain) => chain,
            Form::Partial(residue) => return residue.to_net(self.net, |block| self.name(block)),
        };
        let mut builder = NetBuilder::new();
        let transitions: Vec<_> =
            self.links.iter().map(|link| builder.transition(&link.name)).collect();
        let places: Vec<_> = (1..=transitions.len() + usize::from(chain.period().is_none()))
            .map(|i| builder.fresh_place(&format!("c{i}")))
            .collect();
        for (i, (&transition, link)) in transitions.iter().zip(&self.links).enumerate() {
            builder.interval(transition, link.interval).arc(
                transition,
                ArcKind::Input,
                places[i],
                1,
            );
            builder.arc(
                transition,
                ArcKind::Output,
                *places.get(i + 1).unwrap_or(&places[chain.startup]),
                1,
            );
        }
        builder.tokens(places[0], 1);
        builder.build()
    }

    /// The original net with the merges of the first `steps` steps contracted, for a picture only:
    /// a race that is half merged does not behave as the net does.
    pub(crate) fn picture_after(&self, steps: usize) -> Result<Net> {
        let net = self.net;
        let blocks = self.blocks();
        let is_live = |t: &TransitionId| {
            self.rules() == Rules::Classic || self.reduced.dead.binary_search(t).is_err()
        };
        let mut owners: Vec<BlockId> = (0..net.transitions().len()).collect();
        for block in self.steps[..steps].iter().filter_map(|step| step.block) {
            blocks.members(block).iter().for_each(|t| owners[t.index()] = block);
        }
        let is_shown = |place: PlaceId| {
            let users = || net.users(place).iter().filter(|user| is_live(&user.0));
            let inside = users().all(|user| {
                owners[user.0.index()] == users().next().map_or(0, |first| owners[first.0.index()])
            });
            let passes = [ArcKind::Input, ArcKind::Output]
                .iter()
                .all(|&kind| users().any(|user| user.1 == kind));
            let is_absorbed = inside && passes && net[place].tokens() == 0;
            !(is_absorbed || self.reduced.redundant.contains(&place))
        };
        let shown: Vec<bool> = net.places().map(is_shown).collect();
        let mut builder = NetBuilder::new();
        let mut drawn = foldhash::HashSet::default();
        for original in net.transitions().filter(is_live) {
            let owner = owners[original.index()];
            let transition = builder.transition(&self.name(owner));
            builder.interval(transition, blocks[owner].duration);
            for arc in net[original]
                .arcs()
                .iter()
                .filter(|arc| shown[arc.place().index()] && drawn.insert((owner, **arc)))
            {
                let place = builder.place(net[arc.place()].name());
                builder.place_mut(place).tokens = net[arc.place()].tokens();
                builder.arc(transition, arc.kind(), place, arc.weight());
            }
        }
        builder.build()
    }
}

impl ReductionStep {
    pub(crate) fn is_merge(&self) -> bool {
        self.block.is_some()
    }
}

pub(super) fn counted_from_one(number: u64) -> Result<u64> {
    match number {
        1..=0x7FFF_FFFF_FFFF_FFFF => Ok(number),
        _ => Err(Error::request(format!("cycles and firings are counted from 1 to {}", i64::MAX))),
    }
}

impl std::fmt::Debug for Reduction<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reduction")
            .field("links", &self.links)
            .field("cycle_time", &self.cycle_time())
            .field("obstacles", &self.obstacles())
            .finish_non_exhaustive()
    }
}
