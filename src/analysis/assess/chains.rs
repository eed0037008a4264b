//! The brackets of chains: proved from the responses of their flows, and attained by runs.

use super::Assessor;
use crate::question::{Bound, Method};
use crate::system::chain_bounds::{ChainBounds, Response};
use crate::system::extremes::{Goal, Measure};
use crate::system::{ChainId, ChainRun, Latency};
use crate::time::{End, Side};
use crate::{Interval, Result, Time};

/// All that is known of one chain.
#[derive(Clone)]
pub(super) struct ChainState {
    /// For each latency.
    pub(super) brackets: [Bound; 2],
    /// The responses from which its bounds were last worked out.
    responses: Vec<Response>,
    pub(super) is_unbounded: [bool; 2],
    /// For each latency, a run that was found on a net and that beats those of the local search.
    pub(super) runs: [Option<ChainRun>; 2],
}

impl ChainState {
    pub(super) fn new() -> Self {
        Self {
            brackets: [Bound::of_value(), Bound::of_value()],
            responses: Vec::new(),
            is_unbounded: [false; 2],
            runs: [None, None],
        }
    }

    /// The least reaction is the least age, since the world may change just as the first flow reads it.
    pub(super) fn share_least(&mut self) -> Result<()> {
        let [age, reaction] = &mut self.brackets;
        if let Some(proved) = age.interval() {
            reaction.prove_end(Side::Earliest, proved.lower(), age.method())?;
        }
        match age.attained() {
            Some(ages) => reaction.attain(ages, Method::Runs),
            None => Ok(()),
        }
    }
}

impl Assessor<'_> {
    /// Bounds each chain again if the response of one of its flows has been tightened.
    pub(super) fn bound_chains(&mut self) -> Result<()> {
        for chain in self.system.chains() {
            let mut responses = Vec::new();
            for flow in &self.system[chain].through {
                let response = &self.brackets[flow.index()][Measure::Response as usize];
                let least = response.interval().map_or(Time::ZERO, |proved| proved.start());
                responses.push(self.timing.response(least, response.longest_wait())?);
            }
            let state = &mut self.chains[chain.index()];
            if responses == state.responses {
                continue;
            }
            let bounds = ChainBounds::new(
                self.system,
                self.timing,
                &self.system[chain],
                &responses,
                self.limits,
            );
            state.responses = responses;
            state.is_unbounded = bounds.is_unbounded;
            self.extremes.aim_at_chain(chain, &bounds)?;
            let lower = self.timing.fine_end(bounds.least, Side::Earliest)?;
            for (bracket, most) in state.brackets.iter_mut().zip(bounds.most) {
                let upper =
                    most.map(|most| self.timing.fine_end(most, Side::Latest)).transpose()?;
                let proved = Interval::new(lower, upper.unwrap_or(End::Infinite))?;
                bracket.prove(Some(proved), Method::Periods)?;
                if bounds.is_exact {
                    bracket.attain(proved, Method::Periods)?;
                }
            }
        }
        Ok(())
    }

    /// Takes in what the runs of the local search have shown of one chain.
    pub(super) fn take_chain_runs(&mut self, chain: ChainId) -> Result<()> {
        let state = &mut self.chains[chain.index()];
        for latency in Latency::BOTH {
            if let Some(shown) = self.extremes.latencies(chain, latency)? {
                let shown =
                    if state.is_unbounded[latency as usize] { shown.onwards() } else { shown };
                state.brackets[latency as usize].attain(shown, Method::Runs)?;
            }
        }
        state.share_least()
    }

    pub(super) fn try_aligned_clocks(&mut self) -> Result<()> {
        for chain in self.system.chains() {
            for (latency, side) in [
                (Latency::Age, Side::Latest),
                (Latency::Reaction, Side::Latest),
                (Latency::Age, Side::Earliest),
            ] {
                let is_wanted = !self.is_probe() || self.is_open(Goal::Chain(chain, latency), side);
                if is_wanted && self.limits.check().is_ok() {
                    self.extremes.try_aligned_clocks(chain, latency, side)?;
                }
            }
            self.take_chain_runs(chain)?;
        }
        Ok(())
    }

    /// The run with the greatest latency that the local search or a net has shown.
    pub(super) fn chain_run(
        &mut self,
        chain: ChainId,
        latency: Latency,
    ) -> Result<Option<ChainRun>> {
        let found = self.chains[chain.index()].runs[latency as usize].take();
        let searched = self.extremes.chain_run(chain, latency)?;
        Ok([found, searched].into_iter().flatten().max_by_key(|run| run.elapsed().ok()))
    }
}
