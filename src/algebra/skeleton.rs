//! A marked graph that has all the runs of a net.
//!
//! Only the places with one producer are kept, since they order firings whatever else happens. A place with
//! several consumers is copied for each. A transition that may be held up by anything else loses its upper bound.

use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::{Net, NetBuilder, Result};

/// Whether the skeleton may have weights. It is then tighter, and fewer methods can solve it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Weights {
    Kept,
    Dropped,
}

impl Weights {
    fn allow(self, net: &Net, transition: TransitionId, kind: ArcKind, place: PlaceId) -> bool {
        self == Self::Kept || net[transition].weight(kind, place) == 1
    }
}

/// The producer of a place, if there is at most one.
fn supplier(net: &Net, place: PlaceId, weights: Weights) -> Option<Option<TransitionId>> {
    let mut producers = net.users_of(place, ArcKind::Output);
    match (producers.next(), producers.next()) {
        (None, _) => Some(None),
        (Some(only), None) if weights.allow(net, only, ArcKind::Output, place) => Some(Some(only)),
        _ => None,
    }
}

/// Whether the place holds the same tokens in the skeleton.
pub(crate) fn is_kept_whole(net: &Net, place: PlaceId, weights: Weights) -> bool {
    let mut takers =
        net.users(place).iter().filter(|user| matches!(user.1, ArcKind::Input | ArcKind::Reset));
    let is_lone = matches!((takers.next(), takers.next()), (Some(&(only, ArcKind::Input)), None) if weights.allow(net, only, ArcKind::Input, place));
    is_lone && supplier(net, place, weights).is_some()
}

/// The skeleton without weights, in which every transition keeps its upper bound as if nothing else ever
/// held it up. It need not have the runs of the net.
pub(crate) fn unhindered(net: &Net) -> Result<Net> {
    let mut builder = skeleton(net, Weights::Dropped)?.to_builder();
    for t in net.transitions() {
        builder.interval(t, net[t].interval());
    }
    builder.build()
}

/// The skeleton has the same ids, and no priorities or ties.
pub(crate) fn skeleton(net: &Net, weights: Weights) -> Result<Net> {
    let is_whole: Vec<bool> =
        net.places().map(|place| is_kept_whole(net, place, weights)).collect();
    let mut builder = NetBuilder::new();
    for t in net.transitions() {
        let is_free = net[t].arcs().iter().all(|arc| match arc.kind() {
            ArcKind::Input => is_whole[arc.place().index()],
            ArcKind::Output => net[arc.place()].capacity().is_none(),
            kind => kind == ArcKind::Reset,
        });
        let same = builder.transition(&format!("t{}", t.index()));
        builder
            .interval(same, if is_free { net[t].interval() } else { net[t].interval().onwards() });
    }
    for place in net.places() {
        builder.place(&format!("p{}", place.index()));
    }
    for place in net.places() {
        let Some(producer) = supplier(net, place, weights) else { continue };
        let consumers = net
            .users_of(place, ArcKind::Input)
            .filter(|&t| weights.allow(net, t, ArcKind::Input, place));
        for (index, consumer) in consumers.enumerate() {
            let copy = if index == 0 {
                place
            } else {
                builder.place(&format!("p{}_{index}", place.index()))
            };
            builder.tokens(copy, net[place].tokens());
            builder.arc(
                consumer,
                ArcKind::Input,
                copy,
                net[consumer].weight(ArcKind::Input, place),
            );
            if let Some(producer) = producer {
                builder.arc(
                    producer,
                    ArcKind::Output,
                    copy,
                    net[producer].weight(ArcKind::Output, place),
                );
            }
        }
    }
    builder.build()
}
