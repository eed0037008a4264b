//! The picture of an answer.

use std::path::Path;

use super::failure::Outcome;
use super::job::Job;
use super::message::say;
use super::output;
use crate::analysis::Bound;
use crate::render::svg::Picture;
use crate::report::schedule;
use crate::{Net, Time};

/// Saves the worst run that was found, with the chart of the bounds under it.
pub(super) fn save(
    path: &Path,
    job: &Job,
    net: &Net,
    (bound, deadline): (Option<&Bound>, Option<Time>),
    chart: Picture,
) -> Outcome<()> {
    let witness = bound.and_then(|bound| bound.witness_to_show(deadline));
    let picture = match witness.map(|run| schedule(net, run, deadline, &job.limits.summing_up())) {
        Some(Ok(run)) => run.above(chart),
        missing => {
            let why = missing
                .and_then(Result::err)
                .map_or("none is known".to_owned(), |error| error.message().to_owned());
            say("warning", &format!("{}: the picture shows no run: {why}", output::label(path)));
            chart
        }
    };
    output::save_text(path, &picture.into_file())
}
