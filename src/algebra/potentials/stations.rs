//! Stations: groups of transitions that keep working for as long as any of them is enabled.
//!
//! A machine that serves three queues is one station. While it is *busy*, each job ends within its upper
//! bound. While it is *idle*, all three queues are empty, so it has done all that the stations before it have sent.

use std::collections::BTreeSet;

use crate::net::{ArcKind, OMEGA, PlaceId, Resource, TransitionId};
use crate::{Error, Net, Result, Time};

/// The most ways in which one station may be idle. Each costs a block of the linear programme.
const MAX_IDLE_CASES: usize = 16;

/// A reason why a transition is not enabled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Lack {
    /// The place holds fewer tokens than this.
    FewerThan(PlaceId, u64),
    /// The place holds more tokens than this.
    MoreThan(PlaceId, u64),
}

impl Lack {
    fn all_of(net: &Net, transition: TransitionId) -> Vec<Self> {
        let mut lacks = Vec::new();
        for (place, range) in net.needs(transition) {
            if *range.start() > 0 {
                lacks.push(Self::FewerThan(place, *range.start()));
            }
            if *range.end() < OMEGA {
                lacks.push(Self::MoreThan(place, *range.end()));
            }
        }
        lacks
    }

    /// The transitions that give to the place, or those that take from it.
    fn movers(net: &Net, place: PlaceId, gives: bool) -> Vec<TransitionId> {
        let kinds: &[ArcKind] =
            if gives { &[ArcKind::Output] } else { &[ArcKind::Input, ArcKind::Reset] };
        kinds.iter().flat_map(|&kind| net.users_of(place, kind)).collect()
    }

    /// The transitions whose firing can bring it about, if only for a moment.
    fn causes(self, net: &Net) -> Vec<TransitionId> {
        match self {
            Self::FewerThan(place, _) => Self::movers(net, place, false),
            Self::MoreThan(place, _) => Self::movers(net, place, true),
        }
    }

    /// The transitions whose firing can end it.
    pub(super) fn remedies(self, net: &Net) -> Vec<TransitionId> {
        match self {
            Self::FewerThan(place, _) => Self::movers(net, place, true),
            Self::MoreThan(place, _) => Self::movers(net, place, false),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Station {
    /// Each has an upper bound.
    pub(super) members: Vec<TransitionId>,
    /// For each transition of the net, the greatest upper bound of a member whose clock its firing can end.
    /// The busy time is at most the charges of the firings in it, plus `longest` for the clocks that still run.
    pub(super) charges: Vec<Time>,
    pub(super) longest: Time,
    /// Whenever no member is enabled, all the lacks of one of these cases hold.
    pub(super) idle_cases: Vec<BTreeSet<Lack>>,
}

impl Station {
    /// `machine` is a place that is known to be marked when the members are otherwise idle.
    fn new(net: &Net, members: Vec<TransitionId>, machine: Option<PlaceId>) -> Result<Self> {
        let mut charges = vec![Time::ZERO; net.transitions().len()];
        let mut longest = Time::ZERO;
        let mut idle_cases = vec![BTreeSet::new()];
        for &member in &members {
            let most = net[member].interval().upper().value().ok_or_else(|| {
                Error::not_applicable(format!("{} has no upper bound", net[member].name()))
            })?;
            longest = longest.max(most);
            let mut lacks = Lack::all_of(net, member);
            for ender in lacks.iter().flat_map(|lack| lack.causes(net)).chain([member]) {
                charges[ender.index()] = charges[ender.index()].max(most);
            }
            lacks.retain(|&lack| machine.is_none_or(|place| lack != Lack::FewerThan(place, 1)));
            idle_cases = with_one_of(idle_cases, &lacks);
            if idle_cases.len() > MAX_IDLE_CASES {
                return Err(Error::not_applicable(format!(
                    "the station of {} can be idle in more than {MAX_IDLE_CASES} ways",
                    net[member].name()
                )));
            }
        }
        Ok(Self { members, charges, longest, idle_cases })
    }

    pub(crate) fn contains(&self, transition: TransitionId) -> bool {
        self.members.contains(&transition)
    }
}

/// Extends each case by each of the lacks in turn, unless it has one of them already.
fn with_one_of(cases: Vec<BTreeSet<Lack>>, lacks: &[Lack]) -> Vec<BTreeSet<Lack>> {
    let mut extended = Vec::new();
    for case in cases {
        if lacks.iter().any(|lack| case.contains(lack)) {
            extended.push(case);
            continue;
        }
        for &lack in lacks {
            let mut longer = case.clone();
            longer.insert(lack);
            extended.push(longer);
        }
    }
    extended
}

/// The transitions of a resource, if it is sure to be free when none of its steps is enabled.
fn machine_members(net: &Net, resource: &Resource) -> Option<Vec<TransitionId>> {
    let mut members = Vec::new();
    for hold in &resource.holds {
        if hold.steps.iter().any(|step| net.needs(step.1).count() != 1) {
            return None;
        }
        members.push(hold.take);
        members.extend(hold.steps.iter().map(|step| step.1));
    }
    let is_bounded = members.iter().all(|&t| net[t].interval().is_bounded());
    is_bounded.then_some(members)
}

/// One station for each machine, and one for each other transition that has an upper bound.
pub(crate) fn stations(net: &Net) -> Result<Vec<Station>> {
    let mut stations = Vec::new();
    for resource in net.resources() {
        if let Some(members) = machine_members(net, &resource) {
            stations.push(Station::new(net, members, Some(resource.place))?);
        }
    }
    let machines = stations.len();
    for t in net.transitions().filter(|&t| net[t].interval().is_bounded()) {
        if !stations[..machines].iter().any(|own| own.contains(t)) {
            stations.push(Station::new(net, vec![t], None)?);
        }
    }
    Ok(stations)
}
