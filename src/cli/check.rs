use super::failure::{Failure, Outcome, Status};
use super::input::Input;
use super::job::Job;
use super::message::say;
use crate::analysis::{CheckQuery, Verdict, check, coverability};
use crate::explore::growth::Clocks;
use crate::net::Condition;
use crate::render::views::structure::Structural;
use crate::render::views::{behaviour, states};
use crate::{Feature, Net};

/// A graph of more states takes long enough to be worth a hint.
const SLOW_STATES: usize = 200_000;

/// Boundedness, deadlock, liveness and structure
#[derive(clap::Args)]
#[command(after_help = "Example:\n  petrival check philosophers.net --reach 'eating1 & holding3'")]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// Drop the intervals
    #[arg(long)]
    untimed: bool,
    /// Treat it as a condition/event net, and report conflicts and contacts
    #[arg(long)]
    elementary: bool,
    /// Ask whether such a marking can be reached, and exit with 1 if not
    #[arg(long, value_name = "CONDITION")]
    reach: Option<String>,
    /// Print only the coverability tree, which ignores time
    #[arg(long, conflicts_with_all = ["elementary", "reach"])]
    coverability: bool,
    /// Print only what the structure shows: matrices, subclasses, conflicts and flows
    #[arg(long, conflicts_with_all = ["elementary", "reach", "coverability"])]
    structure: bool,
    /// With --structure: the limit on semiflows
    #[arg(long, value_name = "N", default_value_t = 10_000, requires = "structure")]
    max_semiflows: usize,
}

impl Args {
    pub(super) fn run(&self) -> Outcome {
        let (net, job) = self.input.net()?;
        if self.structure {
            return self.structure(&net, &job);
        }
        if self.coverability {
            let cover = coverability(&net, &job.limits)?;
            job.answer(|| states::coverability_json(&cover), || states::coverability_page(&cover))?;
            return Ok(Status::of(false, cover.stop()));
        }
        let goal = self
            .reach
            .as_deref()
            .map(|text| Condition::parse(text, &net))
            .transpose()
            .map_err(|error| Failure::about("--reach", error))?;
        let found = check(
            &net,
            &CheckQuery::default()
                .untimed(self.untimed)
                .elementary(self.elementary)
                .reach(goal.clone()),
            &job.limits,
        )?;
        job.answer(
            || behaviour::json(&net, &found),
            || behaviour::page(&net, &found, goal.as_ref()),
        )?;
        let is_undecided =
            found.reachable().as_ref().is_some_and(|verdict| verdict.holds().is_none());
        if goal.is_some()
            && !self.untimed
            && !self.elementary
            && (is_undecided || found.states() > SLOW_STATES)
        {
            say(
                "help",
                "`petrival reach NET CONDITION` answers just that question, and is much faster",
            );
        }
        Ok(match found.reachable().as_ref().map(Verdict::holds) {
            Some(None) if found.stop().is_none() => Status::Undecided,
            reachable => {
                let clocks = if (net.has(Feature::Time) || net.has(Feature::Ties)) && !self.untimed
                {
                    Clocks::Running
                } else {
                    Clocks::Ignored
                };
                job.conclude(&net, clocks, reachable == Some(Some(false)), found.stop())
            }
        })
    }

    fn structure(&self, net: &Net, job: &Job) -> Outcome {
        let view = Structural::new(net, self.max_semiflows, &job.limits)?;
        job.answer(|| view.json(), || view.page())?;
        Ok(if view.is_complete() { Status::Answered } else { Status::Undecided })
    }
}
