use super::failure::{Outcome, Status};
use super::input::{self, Input};
use crate::Interval;
use crate::analysis::{verify, verify_date};
use crate::render::views::verification;

/// Check every algebraic result against enumeration
#[derive(clap::Args)]
#[command(after_help = "Example:\n  petrival verify scheduler.net --claim 't21=[15,51]'")]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// Also check a bound of your own on the date of a firing (repeatable)
    #[arg(long, value_name = "T=INTERVAL", value_parser = input::assignment::<Interval>)]
    claim: Vec<(String, Interval)>,
    /// Which firing the claims are about
    #[arg(long, value_name = "K", default_value_t = 1, requires = "claim")]
    firing: u64,
}

impl Args {
    pub(super) fn run(&self) -> Outcome {
        let (net, job) = self.input.net()?;
        let check = |(name, claimed): &(String, Interval)| {
            verify_date(&net, input::transition(&net, name)?, self.firing, *claimed, &job.limits)
        };
        let own = self.claim.iter().map(check).collect::<crate::Result<_>>()?;
        let found = verify(&net, &job.limits)?.including(own);
        job.answer(
            || verification::json(&net, &found),
            || {
                verification::table(&net, found.checks())
                    .followed_by(verification::summary(&net, &found))
            },
        )?;
        Ok(Status::of(!found.is_sound(), found.stop()))
    }
}
