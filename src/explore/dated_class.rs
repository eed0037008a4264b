//! The class after a sequence, with the earliest and latest date of each variable. The net must not
//! have timed scheduling.

use super::bound::{Lane, decode};
use super::domain::{self, Static, Unpacked};
use super::moves::{Variable, is_clocked, variables_after};
use crate::limits::Work;
use crate::net::{Firing, Marking, TransitionId};
use crate::paths::finite;
use crate::time::{End, Scale, Side};
use crate::{Error, Interval, Limits, Net, Result, Time};

/// A loop is given up if its classes do not repeat within this many entries of domains.
const MAX_LAP_WORK: usize = 100_000_000;
const MAX_LAP_BYTES: usize = 32 << 20;

#[derive(Clone)]
pub(super) struct DatedClass<'a> {
    net: &'a Net,
    scale: Scale,
    statics: std::sync::Arc<[Static<i64>]>,
    firing: Firing,
    marking: Marking,
    clocked: Vec<TransitionId>,
    domain: Vec<u8>,
    unpacked: Unpacked<i64>,
    /// For now and each variable: the bound on "origin minus it", and on "it minus origin".
    dates: Vec<[i128; 2]>,
    /// The number of firings that had no latest date. After each of them, latest dates are counted
    /// from that firing.
    unbounded_waits: usize,
    /// The entries of domains that it has computed.
    work: usize,
}

impl<'a> DatedClass<'a> {
    pub(super) fn new(net: &'a Net) -> Result<Self> {
        let scale = net.scale()?;
        let marking = net.initial_marking();
        if !i64::holds(net.constants().max().map_or(Ok(0), |time| scale.ticks(time))?) {
            return Err(Error::time_overflow());
        }
        let clocked: Vec<TransitionId> =
            net.enabled(&marking).filter(|&t| is_clocked(net, t)).collect();
        let variables: Vec<Variable> =
            clocked.iter().map(|&transition| Variable { transition, source: 0 }).collect();
        domain::check_size::<i64>(variables.len(), &Limits::default())?;
        let statics = Static::of(net, scale)?;
        let mut domain = Vec::new();
        let mut unpacked = Unpacked::new();
        unpacked.write_successor(0, &variables, &statics, &mut domain);
        let mut class = Self {
            net,
            scale,
            statics: statics.into(),
            firing: Firing::new(net),
            marking,
            clocked,
            domain,
            unpacked,
            dates: Vec::new(),
            unbounded_waits: 0,
            work: 0,
        };
        class.restart();
        Ok(class)
    }

    pub(super) fn work(&self) -> Work {
        4 * self.work as Work
    }

    pub(super) fn marking(&self) -> &Marking {
        &self.marking
    }

    /// The bounds between a variable and now.
    fn window(&self, variable: usize) -> [i128; 2] {
        let at = |i, j| domain::entry::<i64>(&self.domain, self.clocked.len() + 1, i, j).widen();
        if variable == 0 { [i128::ZERO; 2] } else { [at(0, variable), at(variable, 0)] }
    }

    /// Measures time from the last firing.
    pub(super) fn restart(&mut self) {
        self.dates = (0..=self.clocked.len()).map(|variable| self.window(variable)).collect();
        self.unbounded_waits = 0;
    }

    /// Fires the transition if it can come next, and otherwise changes nothing.
    pub(super) fn fire(&mut self, transition: TransitionId) -> Result<bool> {
        let fired = self.clocked.binary_search(&transition).map_or(0, |index| index + 1);
        if !self.net.is_enabled(transition, &self.marking)
            || self.net.is_held_back(transition, &self.marking)
        {
            return Ok(false);
        }
        self.unpacked.load(&self.domain, self.clocked.len() + 1);
        let mut winners = Vec::new();
        if self.net.has_ties() {
            winners.extend(
                (1..=self.clocked.len())
                    .filter(|&k| self.net.wins_tie(self.clocked[k - 1], transition)),
            );
            self.unpacked.precede(winners.iter().copied());
        }
        if !self.unpacked.is_firable(fired) {
            return Ok(false);
        }
        let mut variables = Vec::new();
        variables_after(
            self.net,
            &self.clocked,
            self.firing.fire(self.net, transition, &mut self.marking)?,
            &mut variables,
        );
        domain::check_size::<i64>(variables.len(), &Limits::default())?;
        self.domain.clear();
        self.unpacked.write_successor(fired, &variables, &self.statics, &mut self.domain);
        self.clocked = variables.iter().map(|variable| variable.transition).collect();
        self.work += 64 + self.clocked.len().pow(2);
        let old = std::mem::take(&mut self.dates);
        let before_winners = winners.iter().map(|&winner| old[winner][1].strict());
        let deadline = old[1..]
            .iter()
            .map(|bounds| bounds[1])
            .chain(before_winners)
            .min()
            .filter(|&bound| bound != i128::INFINITE);
        self.unbounded_waits += usize::from(deadline.is_none());
        let now = [old[fired][0], deadline.unwrap_or(i128::ZERO)];
        self.dates.push([finite(Some(now[0]))?, finite(Some(now[1]))?]);
        for (variable, index) in variables.iter().zip(1..) {
            let window = self.window(index);
            let kept = if variable.source == 0 {
                [i128::INFINITE; 2]
            } else {
                old[variable.source as usize]
            };
            self.dates.push([0, 1].map(|side| now[side].plus(window[side]).min(kept[side])));
        }
        Ok(true)
    }

    /// The exact window of the last firing, from the origin.
    pub(super) fn elapsed(&self) -> Result<Interval> {
        let [below, above] = self.dates[0];
        let above = if self.unbounded_waits > 0 { i128::INFINITE } else { above };
        Interval::new(
            decode(below, Side::Earliest, self.scale)?,
            decode(above, Side::Latest, self.scale)?,
        )
    }

    /// Whether every sequence that can follow the other class can follow this one.
    pub(super) fn includes(&self, other: &Self) -> bool {
        self.marking == other.marking && domain::includes::<i64>(&self.domain, &other.domain)
    }

    /// The least and the greatest long-run time of one round, if the firings can be repeated for ever from here.
    pub(super) fn lap(&self, round: &[TransitionId], limits: &Limits) -> Result<Option<Interval>> {
        let mut class = Self { work: 0, ..self.clone() };
        let mut met = foldhash::HashMap::default();
        while met.len() < 8
            || (class.work < MAX_LAP_WORK && met.len() * (256 + class.domain.len()) < MAX_LAP_BYTES)
        {
            let now = class.dates[0];
            let shape: Vec<[i128; 2]> = class
                .dates
                .iter()
                .map(|bounds| [0, 1].map(|side| bounds[side].less(now[side])))
                .collect();
            let rounds = met.len() as i128;
            let waits = class.unbounded_waits;
            if let Some((before, then, waited)) =
                met.insert((class.domain.clone(), shape), (rounds, now, waits))
            {
                let mean = |side: usize| {
                    Time::new(((now[side] >> 1) - (then[side] >> 1)).abs(), rounds - before)?
                        .times(self.scale.tick())
                };
                let upper = if waits > waited { End::Infinite } else { End::Closed(mean(1)?) };
                return Interval::new(End::Closed(mean(0)?), upper).map(Some);
            }
            for (step, &transition) in round.iter().enumerate() {
                limits.check_every(256, step + met.len())?;
                if !class.fire(transition)? {
                    return Ok(None);
                }
            }
            if round.is_empty() || class.marking != self.marking {
                break;
            }
        }
        Ok(None)
    }
}
