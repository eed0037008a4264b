//! Jobs that change their order between the two ends of a paired delay.
//!
//! A paired delay measures from the kth start to the kth end, which is one job only while jobs keep
//! their order. To tell, each start tags its output tokens with its number, and each firing passes on
//! the tags that it takes. If the kth end lacks tag k while that job is still in the net, it was overtaken.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::sample;
use crate::error::unless_stopped;
use crate::explore::{Classes, Keep, Merge, Programme};
use crate::limits::{MILLISECOND, Work};
use crate::net::{ArcKind, PlaceId, TransitionId, Warning, WarningKind};
use crate::question::Events;
use crate::{Limits, Net, Result};

/// The work on the class graph in which rare orders are sought, and the most pairs of a class and tags.
const GRAPH_WORK: Work = 10 * MILLISECOND;
const MAX_STATES: usize = 10_000;
/// A run with more tagged tokens than this has a backlog, and is not followed further.
const MAX_TOKENS: usize = 256;
/// A longer run is not quoted in the warning.
const MAX_QUOTED: usize = 30;

/// The jobs that a token comes from. Each is numbered by how many ends must come before its own.
type Tags = BTreeSet<u64>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Jobs {
    /// The tokens of each place that carries jobs, oldest first.
    tokens: BTreeMap<PlaceId, VecDeque<Tags>>,
    in_flight: u64,
}

enum Outcome {
    InOrder,
    Overtaken,
    /// The ends come before the starts, or the tokens pile up, and the delay itself reports that.
    Lost,
}

struct Tracker<'a> {
    net: &'a Net,
    from: &'a Events,
    to: &'a Events,
    ahead: u64,
    carries_jobs: Vec<bool>,
}

impl<'a> Tracker<'a> {
    fn new(net: &'a Net, from: &'a Events, to: &'a Events, ahead: u64) -> Self {
        // A place that starts with tokens is a resource, unless those can be the jobs that are ahead.
        let is_sole_input = |place| {
            net.users_of(place, ArcKind::Input).all(|t| net[t].arcs_of(ArcKind::Input).count() == 1)
        };
        let mut carries_jobs = vec![false; net.places().len()];
        let mut stack: Vec<TransitionId> = to.iter().collect();
        while let Some(transition) = stack.pop() {
            for place in net[transition].arcs_of(ArcKind::Input).map(|arc| arc.place()) {
                let may_carry = net[place].tokens() == 0 || (ahead > 0 && is_sole_input(place));
                if may_carry && !std::mem::replace(&mut carries_jobs[place.index()], true) {
                    stack.extend(
                        net.users_of(place, ArcKind::Output).filter(|&t| !from.contains(t)),
                    );
                }
            }
        }
        Self { net, from, to, ahead, carries_jobs }
    }

    /// Every place is first in, first out, so jobs can only change their order where their ways meet.
    fn has_merge(&self) -> bool {
        let merges = |place: PlaceId| {
            self.carries_jobs[place.index()]
                && self.net.users_of(place, ArcKind::Output).count() > 1
        };
        self.to.sole().is_none() || self.from.sole().is_none() || self.net.places().any(merges)
    }

    fn initial(&self) -> Jobs {
        let mut tokens = BTreeMap::new();
        for place in self.net.places().filter(|place| self.carries_jobs[place.index()]) {
            let count = self.net[place].tokens().min(MAX_TOKENS as u64 + 1) as usize;
            if count > 0 {
                tokens.insert(place, VecDeque::from(vec![Tags::new(); count]));
            }
        }
        Jobs { tokens, in_flight: self.ahead }
    }

    fn fire(&self, jobs: &mut Jobs, fired: TransitionId) -> Outcome {
        let mut tags = Tags::new();
        for arc in self.net[fired].arcs() {
            let Some(queue) = jobs.tokens.get_mut(&arc.place()) else { continue };
            match arc.kind() {
                ArcKind::Input => tags.extend(queue.drain(..arc.weight() as usize).flatten()),
                ArcKind::Reset => queue.clear(),
                _ => {}
            }
        }
        if self.to.contains(fired) {
            let is_oldest_inside = jobs.tokens.values().flatten().any(|token| token.contains(&0));
            if !tags.is_empty() && !tags.contains(&0) && is_oldest_inside {
                return Outcome::Overtaken;
            }
            if jobs.in_flight == 0 && !self.from.contains(fired) {
                return Outcome::Lost;
            }
        }
        if self.from.contains(fired) {
            tags = Tags::from([jobs.in_flight]);
            jobs.in_flight += 1;
        }
        for arc in self.net[fired].arcs_of(ArcKind::Output) {
            if self.carries_jobs[arc.place().index()] {
                let count = arc.weight().min(MAX_TOKENS as u64 + 1) as usize;
                jobs.tokens.entry(arc.place()).or_default().extend(vec![tags.clone(); count]);
            }
        }
        if self.to.contains(fired) {
            jobs.in_flight -= 1;
            for token in jobs.tokens.values_mut().flatten() {
                *token = token.iter().filter_map(|job| job.checked_sub(1)).collect();
            }
        }
        jobs.tokens.retain(|_, queue| !queue.is_empty());
        if jobs.is_crowded() { Outcome::Lost } else { Outcome::InOrder }
    }

    /// A shortest sequence of the first classes in which a job is overtaken.
    fn search_classes(&self, limits: &Limits) -> Result<Option<Vec<TransitionId>>> {
        let classes =
            Classes::explore(self.net, Merge::Equal, Keep::Edges, &limits.working(GRAPH_WORK))?;
        let graph = &classes.explored.graph;
        let mut states = vec![(0, self.initial())];
        let mut arrivals: Vec<Option<(usize, TransitionId)>> = vec![None];
        let mut met = foldhash::HashSet::default();
        let mut index = 0;
        while index < states.len() && states.len() < MAX_STATES {
            for edge in graph.out(states[index].0) {
                let mut jobs = states[index].1.clone();
                let fired = graph.label(edge);
                match self.fire(&mut jobs, fired) {
                    Outcome::InOrder if met.insert((graph.target(edge), jobs.clone())) => {
                        states.push((graph.target(edge), jobs));
                        arrivals.push(Some((index, fired)));
                    }
                    Outcome::InOrder | Outcome::Lost => {}
                    Outcome::Overtaken => {
                        let steps =
                            std::iter::successors(Some((index, fired)), |step| arrivals[step.0]);
                        let mut sequence: Vec<TransitionId> = steps.map(|step| step.1).collect();
                        sequence.reverse();
                        // With stopwatches the classes only enclose, so the sequence may have no run.
                        let is_real = !self.net.has_stopwatches()
                            || Programme::of(self.net, &sequence, limits)?.is_some();
                        return Ok(is_real.then_some(sequence));
                    }
                }
            }
            index += 1;
        }
        Ok(None)
    }

    fn search_sample(&self) -> Result<Option<Vec<TransitionId>>> {
        let mut found = None;
        sample::visit_runs(self.net, |run, _| {
            let mut jobs = self.initial();
            for (step, &(fired, _)) in run.iter().enumerate() {
                match self.fire(&mut jobs, fired) {
                    Outcome::InOrder => continue,
                    Outcome::Overtaken => {
                        found = Some(run[..=step].iter().map(|own| own.0).collect())
                    }
                    Outcome::Lost => {}
                }
                break;
            }
            Ok(found.is_none())
        })?;
        Ok(found)
    }
}

impl Jobs {
    fn is_crowded(&self) -> bool {
        self.tokens.values().map(VecDeque::len).sum::<usize>() > MAX_TOKENS
    }
}

/// A warning for a paired delay, if a run is found in which one job ends before an earlier one.
pub(crate) fn overtaking(
    net: &Net,
    [from, to]: [&Events; 2],
    ahead: u64,
    limits: &Limits,
) -> Result<Option<Warning>> {
    let tracker = Tracker::new(net, from, to, ahead);
    if !tracker.has_merge() || tracker.initial().is_crowded() {
        return Ok(None);
    }
    let sequence = match unless_stopped(tracker.search_classes(limits), &mut None)?.flatten() {
        Some(sequence) => Some(sequence),
        None => tracker.search_sample()?,
    };
    let Some(sequence) = sequence else { return Ok(None) };
    let names: Vec<&str> = sequence.iter().map(|&t| net[t].name()).collect();
    let evidence = if names.len() <= MAX_QUOTED {
        format!("as in the run: {}", names.join(" "))
    } else {
        format!("as in a run of {} firings", names.len())
    };
    let advice = if from.sole().is_none() && to.sole().is_none() {
        "Ask about each kind of job on its own, with its own two transitions"
    } else {
        "Ask about each route on its own, between transitions that only its jobs fire"
    };
    Ok(Some(Warning {
        kind: WarningKind::Overtaking,
        message: format!(
            "jobs can overtake each other between {} and {}, {evidence}. The kth end then belongs to another job than the kth start, so one job can take longer than this answer says. {advice}",
            net.list(from.iter()),
            net.list(to.iter())
        ),
        places: Vec::new(),
        transitions: from.iter().chain(to.iter()).collect(),
    }))
}
