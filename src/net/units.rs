//! Resources as the place invariants show them, whatever arcs their holders have besides.
//!
//! With `lathe + loading + turning = 1` and only `lathe` marked at the start, the lathe is in use
//! whenever its place is empty. The proofs need the stricter shape of [`Resource`](super::Resource),
//! but this is enough to measure how busy a resource is in a run.

use super::{ArcKind, Net, PlaceId, TransitionId};
use crate::error::unless_stopped;
use crate::{Interval, Limits, Result};

const MAX_PLACES: usize = 2000;
const MAX_SEMIFLOWS: usize = 200;

impl Net {
    /// The places, in order, whose tokens are units that jobs take, work with and give back. One with a
    /// single taker that feeds `asked` is left out, because it is a cycle of that transition already.
    pub(crate) fn resource_places(
        &self,
        asked: TransitionId,
        limits: &Limits,
    ) -> Result<Vec<PlaceId>> {
        let mut places: Vec<PlaceId> = self.resources().iter().map(|own| own.place).collect();
        let has_choice = self.places().any(|p| self.users_of(p, ArcKind::Input).nth(1).is_some());
        if !has_choice || self.places().len() > MAX_PLACES {
            return Ok(places);
        }
        let semiflows = unless_stopped(self.place_semiflows(MAX_SEMIFLOWS, limits), &mut None);
        // Weights that overflow only leave the other resources unknown.
        for flow in semiflows.ok().flatten().iter().flat_map(|found| found.flows()) {
            let (marked, busy): (Vec<PlaceId>, Vec<PlaceId>) =
                flow.iter().map(|entry| entry.0).partition(|&place| self[place].tokens > 0);
            let [free] = marked[..] else { continue };
            let takers: Vec<TransitionId> = self.users_of(free, ArcKind::Input).collect();
            let is_cycle_of_asked = matches!(takers[..], [only] if self.feeds(only, asked));
            if !is_cycle_of_asked && self.serves_jobs(&takers, &busy) && self.has_work(&busy) {
                places.push(free);
            }
        }
        places.sort_unstable();
        places.dedup();
        Ok(places)
    }

    /// Whether a taker also takes a waiting job. Otherwise the tokens are the jobs themselves, as pallets are.
    fn serves_jobs(&self, takers: &[TransitionId], busy: &[PlaceId]) -> bool {
        let mut inputs = takers.iter().flat_map(|&taker| self[taker].arcs_of(ArcKind::Input));
        inputs.any(|arc| self[arc.place].tokens == 0 && !busy.contains(&arc.place))
    }

    /// Whether the tokens of a resource are only room to wait in: a job gives one back as soon as it
    /// gets what it waits for.
    pub(crate) fn is_buffer(&self, place: PlaceId) -> bool {
        let takers = self.users_of(place, ArcKind::Input);
        let entered = takers.flat_map(|taker| self[taker].arcs_of(ArcKind::Output));
        let gives_back = |t: TransitionId| self[t].weight(ArcKind::Output, place) > 0;
        let waiting: Vec<PlaceId> = entered
            .map(|arc| arc.place)
            .filter(|&next| self.users_of(next, ArcKind::Input).any(gives_back))
            .collect();
        !waiting.is_empty()
            && !self.has_work(&waiting)
            && waiting.iter().all(|&next| {
                self.users_of(next, ArcKind::Input)
                    .all(|t| self[t].arcs_of(ArcKind::Input).count() > 1)
            })
    }

    /// Whether a holder ever spends time without waiting for something else.
    fn has_work(&self, busy: &[PlaceId]) -> bool {
        let mut steps = busy.iter().flat_map(|&place| self.users_of(place, ArcKind::Input));
        steps.any(|step| {
            self[step].interval != Interval::ZERO && self[step].arcs_of(ArcKind::Input).count() == 1
        })
    }
}
