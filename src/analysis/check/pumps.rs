//! Unbounded nets: noticing them, and what their coverability graph decides.

use super::{Basis, Behaviour, Pump, Verdict, survey};
use crate::analysis::StateGraph;
use crate::explore::growth::Growth;
use crate::explore::packing::read_tokens;
use crate::explore::{Coverability, Explored, Keep, Markings, Search, unpacked};
use crate::net::{ArcKind, Condition, Marking, OMEGA, PlaceId, TransitionId};
use crate::paths::NodeId;
use crate::{Limits, Net, Result};

/// The search first looks for growth after this many markings, and again each time they double.
pub(super) const FIRST_LOOK: usize = 4096;
/// The most firings in the prefix of a pump.
const MAX_PREFIX: usize = 100_000;
/// In an unbounded net, a marking that satisfies a condition is sought among this many.
const SOUGHT_MARKINGS: usize = 1_000_000;

/// Whether one of the latest markings exceeds one of its ancestors, which proves the net unbounded.
pub(super) fn shows_growth(net: &Net, explored: &Explored<TransitionId>) -> bool {
    let marked = |state: NodeId| {
        let mut tokens = Vec::new();
        read_tokens(&mut explored.key(state), |place, count| tokens.push((place, count)));
        tokens
    };
    let exceeds = |later: &[(PlaceId, u64)], earlier: &[(PlaceId, u64)]| {
        let held = |tokens: &[(PlaceId, u64)], place: PlaceId| {
            tokens.binary_search_by_key(&place, |entry| entry.0).map_or(0, |index| tokens[index].1)
        };
        later != earlier
            && earlier.iter().all(|&(place, count)| held(later, place) >= count)
            && later.iter().all(|&(place, count)| {
                net[place].capacity().is_none() || held(earlier, place) == count
            })
    };
    let grows = |state: NodeId| {
        let path: Vec<_> = explored.lineage(state).take(FIRST_LOOK).map(marked).collect();
        (0..path.len().min(16))
            .any(|later| path[later..].iter().any(|earlier| exceeds(&path[later], earlier)))
    };
    (explored.states() / 2..explored.states()).rev().step_by(explored.states() / 16 + 1).any(grows)
}

fn refute_boundedness(behaviour: &mut Behaviour, basis: Basis) {
    behaviour.bounded = Verdict::new(Some(false), basis);
    for verdict in [&mut behaviour.safe, &mut behaviour.conservative] {
        if verdict.holds.is_none() {
            *verdict = Verdict::new(Some(false), basis).noting("the net is unbounded");
        }
    }
}

/// Adds what one run that fills a place without limit decides.
pub(super) fn conclude_from_run(
    net: &Net,
    Growth { place, prefix, repeat }: Growth,
    behaviour: &mut Behaviour,
) {
    refute_boundedness(behaviour, behaviour.bounded.basis);
    behaviour.bounded.note = Some(format!("{} fills without limit", net[place].name()));
    behaviour.pumps.push(Pump { place, prefix, repeat, drains: Vec::new() });
}

/// Completes the verdicts on a net that is known to be unbounded.
pub(super) fn conclude(
    cover: &StateGraph<'_>,
    behaviour: &mut Behaviour,
    reach: Option<&Condition>,
    limits: &Limits,
) -> Result<()> {
    let net = cover.net;
    let basis = Basis::Coverability;
    let mut peaks = net.initial_marking();
    let mut marking = net.initial_marking();
    let mut first_omega = vec![None; net.places().len()];
    let mut always_enables = true;
    let mut covers_goal = false;
    for state in 0..cover.state_count() {
        cover.read(state, &mut marking);
        for p in net.places() {
            peaks[p] = peaks[p].max(marking[p]);
            first_omega[p.index()] =
                first_omega[p.index()].or((marking[p] == OMEGA).then_some(state));
        }
        // Every reachable marking agrees with some node outside its ω places.
        let needs_no_omega = |t: TransitionId| {
            net[t]
                .arcs()
                .iter()
                .all(|arc| arc.kind() == ArcKind::Output || marking[arc.place()] != OMEGA)
        };
        always_enables &= net.enabled(&marking).any(needs_no_omega);
        covers_goal |= reach.is_some_and(|goal| goal.holds(&marking));
    }
    behaviour.pumps =
        net.places().filter_map(|place| pump(cover, place, first_omega[place.index()]?)).collect();
    refute_boundedness(behaviour, basis);
    if let Some(verdict) = &mut behaviour.workflow_sound
        && verdict.holds.is_none()
    {
        // What completes from the smaller of two markings leaves tokens behind from the greater.
        *verdict = Verdict::new(Some(false), basis).noting("the net is unbounded");
    }
    behaviour.stop = cover.stop();
    behaviour.growing_place = None;
    behaviour.states = cover.state_count();
    if cover.stop().is_some() {
        return Ok(());
    }
    let unbounded: Vec<PlaceId> = net.places().filter(|&p| peaks[p] == OMEGA).collect();
    let dead = survey::unfired(cover);
    behaviour.place_bounds =
        net.places().map(|p| Some(peaks[p]).filter(|&peak| peak != OMEGA)).collect();
    behaviour.quasi_live = survey::quasi_live(net, Some(&dead), basis);
    if always_enables {
        behaviour.deadlock = Verdict::new(Some(false), basis);
    }
    if let Some(&first) = dead.first() {
        behaviour.live = Verdict::shown(
            false,
            basis,
            Vec::new(),
            format!("{} can never fire", net[first].name()),
        );
    }
    let only_fills = |pump: &&Pump| {
        net.transitions().all(|t| {
            net[t].weight(ArcKind::Input, pump.place) <= net[t].weight(ArcKind::Output, pump.place)
        })
    };
    if let Some(pump) = behaviour
        .pumps
        .iter()
        .take(16)
        .find(only_fills)
        .filter(|_| behaviour.reversible.holds.is_none())
    {
        behaviour.reversible = Verdict::new(Some(false), basis)
            .noting(format!("nothing lowers the tokens in {}", net[pump.place].name()));
    }
    if let Some((goal, verdict)) =
        reach.zip(behaviour.reachable.as_mut()).filter(|(_, verdict)| verdict.holds.is_none())
    {
        *verdict = match goal.is_upward_closed() && !covers_goal {
            true => Verdict::new(Some(false), basis),
            false => seek(net, goal, limits)?
                .unwrap_or_else(|| Verdict::new(goal.is_upward_closed().then_some(true), basis)),
        };
    }
    for verdict in [&mut behaviour.deadlock, &mut behaviour.live, &mut behaviour.reversible]
        .into_iter()
        .chain(&mut behaviour.reachable)
    {
        if verdict.holds.is_none() {
            *verdict = Verdict::new(None, basis).noting("a coverability graph cannot decide this");
        }
    }
    behaviour.unbounded_places = Some(unbounded);
    behaviour.dead_transitions = Some(dead);
    Ok(())
}

fn seek(net: &Net, goal: &Condition, limits: &Limits) -> Result<Option<Verdict>> {
    let explored = Search::run(
        Markings::new(net).unrelenting(),
        Keep::Paths,
        &limits.capped(SOUGHT_MARKINGS),
    )?;
    let found = (0..explored.states())
        .map(|state| (state, unpacked(net, &explored, state)))
        .find(|(_, marking)| goal.holds(marking));
    Ok(found.map(|(state, marking)| {
        Verdict::shown(
            true,
            Basis::Markings,
            explored.trail(state),
            format!("the marking is {}", marking.display(net)),
        )
    }))
}

/// The loop by which `place` got its ω at node `state`, with a prefix that makes it firable.
fn pump(cover: &StateGraph<'_>, place: PlaceId, state: NodeId) -> Option<Pump> {
    let net = cover.net;
    let trail = cover.explored().trail(state);
    let mut nodes: Vec<Marking> =
        cover.explored().lineage(state).map(|node| cover.marking(node)).collect();
    nodes.reverse();
    // The step after which a place got its ω closes a loop that starts at this earlier step.
    let loop_start = |step: usize, p: PlaceId| {
        let plain = net.fire(trail[step], &nodes[step]).ok()?;
        (0..=step).rev().find(|&earlier| {
            plain[p] > nodes[earlier][p] && Coverability::exceeds(net, &plain, &nodes[earlier])
        })
    };
    let start = loop_start(trail.len() - 1, place)?;
    let repeat = trail[start..].to_vec();
    let opens = |step: usize| {
        let nodes = &nodes;
        net.places().filter(move |&p| nodes[step][p] != OMEGA && nodes[step + 1][p] == OMEGA)
    };
    let loops: Vec<(usize, usize)> = (0..trail.len() - 1)
        .flat_map(|step| opens(step).filter_map(move |p| Some((loop_start(step, p)?, step))))
        .collect();
    // Each earlier loop must feed all the later ones, so it is repeated geometrically more.
    let unrolled = |steps: usize, rounds: usize| {
        let loops = &loops[..loops.partition_point(|found| found.1 < steps)];
        let mut prefix = Vec::new();
        for (step, &transition) in trail[..steps].iter().enumerate() {
            prefix.push(transition);
            for (index, &(first, _)) in
                loops.iter().enumerate().filter(|(_, found)| found.1 == step)
            {
                let times = rounds.checked_pow((loops.len() - index) as u32)?;
                (prefix.len().checked_add(times.checked_mul(step + 1 - first)?)? <= MAX_PREFIX)
                    .then(|| prefix.extend(trail[first..=step].repeat(times)))?;
            }
        }
        Some(prefix)
    };
    let replays = |prefix: &Vec<TransitionId>| {
        prefix
            .iter()
            .chain(&repeat)
            .try_fold(net.initial_marking(), |marking, &t| net.fire(t, &marking))
            .is_ok()
    };
    // A loop that needs a place pumped inside it can only be repeated after the whole trail.
    let prefix = [start, trail.len()].into_iter().find_map(|steps| {
        [0].into_iter()
            .chain((0..17).map(|power| 1 << power))
            .map_while(|rounds| unrolled(steps, rounds))
            .find(replays)
    })?;
    let change = |p: PlaceId| {
        repeat
            .iter()
            .map(|&t| {
                i128::from(net[t].weight(ArcKind::Output, p))
                    - i128::from(net[t].weight(ArcKind::Input, p))
            })
            .sum::<i128>()
    };
    Some(Pump { place, prefix, drains: net.places().filter(|&p| change(p) < 0).collect(), repeat })
}
