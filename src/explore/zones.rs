//! Clock zones. Unlike firing domains, they know how long each transition has been enabled.

use super::bound::{Lane, encode, negated};
use super::dbm::Dbm;
use super::explored::Explored;
use super::moves::is_clocked;
use super::packing::write_marking;
use super::search::{Keep, Search};
use super::space::{Space, Successors};
use super::sparse::SparseMarking;
use super::store::Cover;
use super::{MarkingTest, growth};
use crate::net::{ClockChange, Firing, PlaceId, TransitionId};
use crate::paths::NodeId;
use crate::time::Side;
use crate::{Limits, Net, Result};

/// Seeks a state whose marking passes `test`, and in which no transition that must first wait has
/// waited long enough to fire.
pub(crate) fn seek_unready(
    net: &Net,
    test: MarkingTest<'_>,
    limits: &Limits,
) -> Result<Explored<TransitionId>> {
    let scale = net.scale()?;
    let bounds = |t: TransitionId| {
        let [below, above] =
            Side::BOTH.map(|side| encode(net[t].interval().end(side), side, scale));
        Ok([below?, above?])
    };
    let statics = net.transitions().map(bounds).collect::<Result<_>>()?;
    Search::run(Zones { net, statics, test }, Keep::Paths, limits)
}

/// A key is a marking, and a matrix over the clocks of its clocked transitions in order.
struct Zones<'a> {
    net: &'a Net,
    /// The bounds on minus the clock at a firing, and on the clock.
    statics: Vec<[i128; 2]>,
    test: MarkingTest<'a>,
}

impl Zones<'_> {
    /// Lets time pass up to the deadlines, and appends the zone.
    fn write_elapsed(&self, mut zone: Dbm, clocked: &[TransitionId], key: &mut Vec<u8>) {
        zone.elapse();
        let mut ceilings = vec![0];
        for (transition, clock) in clocked.iter().zip(1..) {
            let [below, above] = self.statics[transition.index()];
            let fits = zone.constrain(clock, 0, above);
            debug_assert!(fits, "no clock is past its deadline before time passes");
            ceilings.push(if above == i128::INFINITE { -(below >> 1) } else { above >> 1 });
        }
        zone.extrapolate(&ceilings);
        zone.write(key);
    }

    fn can_be_unready(&self, mut zone: Dbm, clocked: &[TransitionId]) -> bool {
        clocked.iter().zip(1..).all(|(transition, clock)| {
            let below = self.statics[transition.index()][0];

            below == i128::ZERO || zone.constrain(clock, 0, negated(below))
        })
    }
}

impl Cover for Zones<'_> {}

impl Space for Zones<'_> {
    type Label = TransitionId;
    type Scratch = (SparseMarking, Firing);

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        let marking = self.net.initial_marking();
        let clocked: Vec<_> =
            self.net.enabled(&marking).filter(|&t| is_clocked(self.net, t)).collect();
        write_marking(key, &marking);
        self.write_elapsed(Dbm::zero(clocked.len() + 1), &clocked, key);
        Ok(())
    }

    fn scratch(&self) -> Self::Scratch {
        (SparseMarking::new(self.net), Firing::new(self.net))
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<TransitionId>,
        (tokens, firing): &mut Self::Scratch,
        out: &mut Successors<TransitionId>,
    ) -> Result<()> {
        let net = self.net;
        let mut key = seen.key(state);
        let mut enabled = Vec::new();
        tokens.load(&mut key);
        tokens.find_enabled(net, &mut enabled);
        let clocked: Vec<_> = enabled.iter().copied().filter(|&t| is_clocked(net, t)).collect();
        let zone = Dbm::read(&mut key, clocked.len() + 1);
        if self.can_be_unready(zone.clone(), &clocked) && (self.test)(tokens.marking()) {
            out.reach_goal(state);
            return Ok(());
        }
        for fired in enabled {
            let mut ready = zone.clone();
            if let Ok(index) = clocked.binary_search(&fired)
                && !ready.constrain(0, index + 1, self.statics[fired.index()][0])
            {
                continue;
            }
            let mut sources: std::collections::BTreeMap<_, _> =
                clocked.iter().copied().zip(1..).collect();
            for &(transition, change) in firing.fire(net, fired, &mut tokens.next)? {
                match change {
                    ClockChange::Started if is_clocked(net, transition) => {
                        _ = sources.insert(transition, 0)
                    }
                    ClockChange::Stopped => _ = sources.remove(&transition),
                    _ => {}
                }
            }
            let (after, rows): (Vec<_>, Vec<_>) = sources.into_iter().unzip();
            out.push(fired, |key| {
                tokens.write_next(net, fired, key);
                self.write_elapsed(ready.select(&[&[0], &rows[..]].concat()), &after, key);
            })?;
            tokens.undo(net, fired);
        }
        Ok(())
    }

    fn unbounded_place(&self, limits: &Limits) -> Option<PlaceId> {
        growth::find(self.net, growth::Clocks::Running, limits).map(|growth| growth.place)
    }
}
