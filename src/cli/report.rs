use std::path::PathBuf;

use super::failure::{Failure, Outcome, Status};
use super::input::Input;
use super::watch::WatchOptions;
use super::{names, output};
use crate::Time;
use crate::analysis::dossier::{CHECKED_CLASSES, Dossier, Request};
use crate::render::report;

/// Write one self-contained HTML page with the answers, pictures and checks
#[derive(clap::Args)]
#[command(
    after_help = "The checks stop at 1000000 classes unless --max-classes is given.\n\nExample:\n  petrival report scheduler.net -o scheduler.html\n  petrival report cell.net load gauge --paired --deadline 60 -o cell.html"
)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// The file to write
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    /// The heading [default: the name of the net or of its file]
    #[arg(long)]
    title: Option<String>,
    #[command(flatten)]
    watch: WatchOptions,
    /// Give dates and cycle times only for these transitions (repeatable)
    #[arg(long, value_name = "T,...")]
    of: Vec<String>,
    /// Judge the delay by this deadline, or without one the dates
    #[arg(long, value_name = "TIME")]
    deadline: Option<Time>,
}

impl Args {
    pub(super) fn run(&self) -> Outcome {
        output::expect_extension(Some(&self.output), &["html", "htm"])?;
        let (net, job) = self.input.net()?;
        let limits = if self.input.limits.max_classes.is_some() {
            job.limits.clone()
        } else {
            job.limits.capped(CHECKED_CLASSES)
        };
        let stem = self
            .input
            .path
            .file_stem()
            .filter(|_| !output::is_standard(&self.input.path))
            .map_or("Petri net".into(), |stem| stem.to_string_lossy());
        if self.deadline.is_some_and(|deadline| deadline < Time::ZERO) {
            return Err(Failure::usage("a deadline cannot be negative"));
        }
        let delay = self.watch.is_asked().then(|| self.watch.query(&net)).transpose();
        let request = Request {
            delay: delay.map_err(|error| self.watch.blame(error))?,
            of: names::transitions(&net, &self.of)?,
            deadline: self.deadline,
            silenced: job.silenced(),
        };
        let dossier = Dossier::new(&net, &request, &job.limits, &limits);
        job.warn(&net, &dossier.warnings);
        let page = report::write(
            &dossier,
            self.title.as_deref().or(net.name()).unwrap_or(&stem),
            &job.ignored,
            &limits,
        );
        let warning = (!dossier.is_complete() || limits.check().is_err())
            .then(|| "some analyses did not finish; their sections say why".to_owned());
        job.deliver(&self.output, &page, warning.as_slice())?;
        Ok(match &dossier.verification {
            Ok(verification) if !verification.is_sound() => Status::No,
            _ if dossier.deadline_met() == Some(false) => Status::No,
            _ if warning.is_some() => Status::Undecided,
            _ => Status::Answered,
        })
    }
}
