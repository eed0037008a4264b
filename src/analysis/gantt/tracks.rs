//! The resources and tasks of a net, as the rows of a Gantt chart.

use petgraph::unionfind::UnionFind;

use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::{Limits, Net, Result};

/// The search for semiflows gives up beyond this many candidates.
const MAX_SEMIFLOWS: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    /// What hangs together once the shared resources are taken away.
    Task,
    /// The tokens of one place, which come back to it.
    Resource,
    /// A resource that several transitions take.
    Shared,
}

/// Places that tokens pass through. A firing is on the track if it takes from one of them or fills one.
pub(super) struct Track {
    pub(super) name: String,
    pub(super) role: Role,
    pub(super) places: Vec<PlaceId>,
    pub(super) transitions: Vec<TransitionId>,
}

fn movers(net: &Net, place: PlaceId) -> impl Iterator<Item = TransitionId> + '_ {
    net.users_of(place, ArcKind::Input).chain(net.users_of(place, ArcKind::Output))
}

impl Track {
    fn new(net: &Net, name: &str, role: Role, mut places: Vec<PlaceId>) -> Self {
        places.sort_unstable();
        places.dedup();
        let mut transitions: Vec<_> = places.iter().flat_map(|&p| movers(net, p)).collect();
        transitions.sort_unstable();
        transitions.dedup();
        Self { name: name.to_owned(), role, places, transitions }
    }
}

/// Each place that is the only marked one of some semiflows, with all of their places.
fn resources(net: &Net, limits: &Limits) -> Result<Vec<(PlaceId, Track)>> {
    let mut supports = std::collections::BTreeMap::<PlaceId, Vec<PlaceId>>::new();
    for flow in net.place_semiflows(MAX_SEMIFLOWS, limits)?.flows() {
        let places = flow.iter().map(|entry| entry.0);
        let marked: Vec<PlaceId> = places.clone().filter(|&p| net[p].tokens() > 0).collect();
        if let [home] = marked[..]
            && net.users_of(home, ArcKind::Output).next().is_some()
        {
            supports.entry(home).or_default().extend(places);
        }
    }
    let track = |(home, places)| {
        let is_shared = net.users_of(home, ArcKind::Input).count() > 1;
        let role = if is_shared { Role::Shared } else { Role::Resource };
        (home, Track::new(net, net[home].name(), role, places))
    };
    Ok(supports.into_iter().map(track).collect())
}

fn tasks(net: &Net, shared: &[PlaceId]) -> Vec<Track> {
    let mut joined = UnionFind::new(net.transitions().len());
    let own = || net.places().filter(|place| shared.binary_search(place).is_err());
    for place in own() {
        for (a, b) in movers(net, place).zip(movers(net, place).skip(1)) {
            joined.union(a.index(), b.index());
        }
    }
    let mut parts = vec![(Vec::new(), Vec::new()); net.transitions().len()];
    for transition in net.transitions() {
        parts[joined.find_mut(transition.index())].0.push(transition);
    }
    for place in own() {
        if let Some(mover) = movers(net, place).next() {
            parts[joined.find_mut(mover.index())].1.push(place);
        }
    }
    parts.retain(|part| !part.0.is_empty());
    parts.sort_by_key(|part| part.0[0]);
    let task = |(transitions, places): (Vec<TransitionId>, Vec<PlaceId>)| {
        let fullest = places.iter().rev().max_by_key(|&&p| net[p].tokens());
        let name = match (fullest, &transitions[..]) {
            (Some(&place), _) if net[place].tokens() > 0 => net[place].name().to_owned(),
            (_, [first, .., last]) => format!("{} … {}", net[*first].name(), net[*last].name()),
            _ => net[transitions[0]].name().to_owned(),
        };
        Track { name, role: Role::Task, places, transitions }
    };
    parts.into_iter().map(task).collect()
}

/// Every transition is on some track. Single and shared resources always have one; pools of
/// tokens, and then tasks, only where they show a transition that would be left out.
pub(super) fn tracks(net: &Net, limits: &Limits) -> Result<Vec<Track>> {
    let resources = resources(net, limits)?;
    let shared: Vec<PlaceId> =
        resources.iter().filter(|own| own.1.role == Role::Shared).map(|own| own.0).collect();
    let (always, pools): (Vec<_>, Vec<_>) = resources
        .into_iter()
        .partition(|(home, track)| net[*home].tokens() == 1 || track.role == Role::Shared);
    let mut chosen = Vec::new();
    let mut is_shown = vec![false; net.transitions().len()];
    let needed = always.len();
    let candidates = always.into_iter().chain(pools).map(|own| own.1).chain(tasks(net, &shared));
    for (index, track) in candidates.enumerate() {
        if index < needed || track.transitions.iter().any(|t| !is_shown[t.index()]) {
            for transition in &track.transitions {
                is_shown[transition.index()] = true;
            }
            chosen.push(track);
        }
    }
    chosen.sort_by_key(|track| track.role);
    Ok(chosen)
}
