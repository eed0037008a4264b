//! The reduction rules, checked against the class graph.

use super::claim::Claim;
use super::findings::{Claimant, Quantity};
use super::verifier::{SAMPLED_CLASSES, Verifier, whole};

use crate::Result;
use crate::algebra::reduce::Chain;
use crate::analysis::{Reduction, Rules, reduce_within};
use crate::error::unless_stopped;
use crate::methods::{Enumeration, Occurrence};
use crate::net::TransitionId;

impl Verifier<'_> {
    pub(super) fn reductions(&mut self) -> Result<()> {
        let net = self.net;
        let limits = self.limits;
        if net.has_scheduling() {
            return Ok(());
        }
        let reductions = [
            reduce_within(net, Rules::Tight, &[], limits)?,
            reduce_within(net, Rules::Classic, &[], limits)?,
        ];
        let claiming: Vec<_> = reductions
            .iter()
            .filter(|reduction| reduction.is_complete() || !reduction.steps().is_empty())
            .collect();
        if claiming.is_empty() {
            return Ok(());
        }
        let truth = whole(net, limits)?;
        for reduction in claiming {
            if reduction.is_complete() {
                self.chain(reduction, &reductions[0], &truth)?;
            } else {
                self.residue(reduction, &truth)?;
            }
        }
        Ok(())
    }

    fn chain(
        &mut self,
        reduction: &Reduction<'_>,
        tight: &Reduction<'_>,
        truth: &Enumeration,
    ) -> Result<()> {
        // A classic stage does not show which alternatives end early, so the tight chain tells where cycles end.
        let Some(cycle_ends) = tight.chain().map(Chain::cycle_ends) else {
            self.found.skipped.push(
                "the windows of the classic chain: no tight chain tells where its cycles end"
                    .to_owned(),
            );
            return Ok(());
        };
        for cycle in 1..=if reduction.cycle_time().is_some() { 2 } else { 1 } {
            let windows = reduction.windows(cycle)?;
            for &observed in &self.subjects {
                let claim = Claim::enclosure(
                    Claimant::Rules(reduction.rules()),
                    observed,
                    Quantity::InCycle(cycle),
                    windows[observed.index()],
                );
                let occurrence =
                    Occurrence::Firing { observed, counted: cycle_ends.clone(), after: cycle - 1 };
                self.found.checks.push(Claim { exact: reduction.is_exact(), ..claim }.on(
                    self.net,
                    truth,
                    &occurrence,
                    self.limits,
                )?);
            }
        }
        Ok(())
    }

    /// A transition that a partial reduction leaves alone must keep its dates, and one that it drops be dead.
    fn residue(&mut self, reduction: &Reduction<'_>, truth: &Enumeration) -> Result<()> {
        let smaller = reduction.to_net()?;
        // Looser intervals can make the smaller net much larger, or unbounded.
        let mut stop = None;
        let Some(claims) =
            unless_stopped(whole(&smaller, &self.limits.capped(SAMPLED_CLASSES)), &mut stop)?
        else {
            self.limits.check()?;
            let rules = if reduction.rules() == Rules::Tight { "tight" } else { "classic" };
            self.found.skipped.push(format!(
                "the reduction by the {rules} rules: the reduced net has more than {} classes",
                SAMPLED_CLASSES.min(self.limits.states)
            ));
            return Ok(());
        };
        let survivors: foldhash::HashSet<TransitionId> =
            reduction.links().iter().flat_map(|link| link.members()).copied().collect();
        for &transition in &self.subjects {
            let claimed = match smaller.parts.find_transition(self.net[transition].name()) {
                Some(same) => {
                    claims.occurrence(&Occurrence::firing(same, 2), |_| false)?.interval()
                }
                None if survivors.contains(&transition) => continue,
                None => None,
            };
            let firing = if survivors.contains(&transition) { 2 } else { 1 };
            let claim = Claim::enclosure(
                Claimant::Rules(reduction.rules()),
                transition,
                Quantity::Date(firing),
                claimed,
            );
            self.found.checks.push(claim.on(
                self.net,
                truth,
                &Occurrence::firing(transition, firing),
                self.limits,
            )?);
        }
        Ok(())
    }
}
