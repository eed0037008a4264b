//! The dates of a dataflow graph, by working out just the firings that one has to wait for.

use num_integer::Integer;

use super::Dataflow;
use crate::net::TransitionId;
use crate::paths::{ENDLESS, Graph, extend};
use crate::time::{End, Scale, Side};
use crate::{Interval, Limits, Result, Stop};

/// The most firings that are kept, and the most channels that are looked at for them.
const MAX_FIRINGS: usize = 2_000_000;
const MAX_STEPS: usize = 40_000_000;

/// One end of a date in ticks, and whether it lies beyond the same ticks on the other kind of end. That is
/// an open lower end, or a closed upper one, so the later of two dates is the greater.
type Date = (i128, bool);

pub(crate) struct Firings<'d, 'a> {
    dataflow: &'d Dataflow<'a>,
    inputs: Graph<usize>,
    scale: Scale,
    /// For each transition, both ends of the date of each of its first firings.
    dates: Vec<Vec<[Date; 2]>>,
    /// For each transition, whether it is known to have no further firing.
    is_over: Vec<bool>,
    firings: usize,
    steps: usize,
}

impl<'d, 'a> Firings<'d, 'a> {
    pub(crate) fn new(dataflow: &'d Dataflow<'a>) -> Result<Self> {
        let size = dataflow.net.transitions().len();
        Ok(Self {
            dataflow,
            inputs: dataflow.inputs(),
            scale: dataflow.net.scale()?,
            dates: vec![Vec::new(); size],
            is_over: vec![false; size],
            firings: 0,
            steps: 0,
        })
    }

    /// When the next firing of a transition is enabled, or else a firing that has to be worked out first.
    /// Tokens that no transition gives count as its own next firing, which it can never have first.
    fn enabling(&self, node: usize) -> Result<[Date; 2], (usize, i128)> {
        let firing = self.dates[node].len() as u64 + 1;
        let mut enabled = self.dates[node].last().copied().unwrap_or([(0, false), (0, true)]);
        for edge in self.inputs.out(node) {
            let channel = &self.dataflow.channels[self.inputs.label(edge)];
            let shortfall = channel.shortfall(firing);
            if shortfall <= 0 {
                continue;
            }
            let (producer, given) = channel.producer.ok_or((node, firing.into()))?;
            let needed = Integer::div_ceil(&shortfall, &given.into());
            let index = usize::try_from(needed - 1).unwrap_or(usize::MAX);
            let date = self.dates[producer.index()].get(index).ok_or((producer.index(), needed))?;
            enabled = [0, 1].map(|side| enabled[side].max(date[side]));
        }
        Ok(enabled)
    }

    fn fire(&mut self, node: usize, [earliest, latest]: [Date; 2]) -> Result<()> {
        let interval = self.dataflow.net[TransitionId::new(node)].interval();
        let most = interval.upper().value().map_or(Ok(ENDLESS), |most| self.scale.ticks(most))?;
        self.dates[node].push([
            (
                extend(earliest.0, self.scale.ticks(interval.start())?)?,
                earliest.1 || interval.lower().is_open(),
            ),
            (extend(latest.0, most)?, latest.1 && !interval.upper().is_open()),
        ]);
        self.firings += 1;
        Ok(())
    }

    /// The date of a firing, counted from 1, or `None` if there is no such firing. It stops for lack of
    /// work if that needs too many others.
    pub(crate) fn date(
        &mut self,
        transition: TransitionId,
        firing: u64,
        limits: &Limits,
    ) -> Result<Option<Interval>> {
        let mut waiting = vec![(transition.index(), i128::from(firing))];
        let mut is_waiting = foldhash::HashSet::from_iter([transition.index()]);
        while let Some(&(node, wanted)) = waiting.last() {
            if self.dates[node].len() as i128 >= wanted || self.is_over[node] {
                is_waiting.remove(&node);
                waiting.pop();
                continue;
            }
            self.steps += 1 + self.inputs.out(node).len();
            if self.firings > MAX_FIRINGS || self.steps > MAX_STEPS {
                return Err(Stop::Work.into());
            }
            limits.check_every(4096, self.firings)?;
            match self.enabling(node) {
                Ok(enabled) => self.fire(node, enabled)?,
                // A transition that is waiting cannot fire before this one does, so the two wait for each other.
                Err((other, _)) if self.is_over[other] || is_waiting.contains(&other) => {
                    self.is_over[node] = true
                }
                Err(needed) => {
                    is_waiting.insert(needed.0);
                    waiting.push(needed);
                }
            }
        }
        let Some(ends) = self.dates[transition.index()].get(firing as usize - 1) else {
            return Ok(None);
        };
        let end = |side: Side| match ends[side as usize] {
            (ENDLESS, _) => Ok(End::Infinite),
            (ticks, is_beyond) => {
                self.scale.time(ticks).map(|time| End::new(time, side.pick(is_beyond, !is_beyond)))
            }
        };
        Interval::new(end(Side::Earliest)?, end(Side::Latest)?).map(Some)
    }
}
