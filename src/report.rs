//! Analysing a net and rendering the result, in one call.

use getset::{CopyGetters, Getters};

use crate::analysis::Witness;
use crate::analysis::dossier::{Dossier, ReportQuery};
use crate::analysis::gantt::Gantt;
use crate::net::Warning;
use crate::render::schedule::Schedule;
use crate::render::svg::Picture;
use crate::{Limits, Net, Result, Time};

/// A report, with the verdicts that a program needs without reading the page.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Report {
    /// One self-contained HTML page.
    #[getset(get = "pub")]
    html: String,
    /// The warnings that the page shows.
    #[getset(get = "pub")]
    warnings: Vec<Warning>,
    /// Whether the deadline is met, if there is one and that is decided.
    #[getset(get_copy = "pub")]
    deadline_met: Option<bool>,
    /// Whether the requirements are met, if there are some and that is decided.
    #[getset(get_copy = "pub")]
    requirements_met: Option<bool>,
    /// Whether no check against enumeration failed.
    #[getset(get_copy = "pub")]
    is_sound: bool,
    /// Whether every analysis ran to its end.
    #[getset(get_copy = "pub")]
    is_complete: bool,
}

/// Analyses the net and writes one self-contained HTML page. An analysis that fails or meets a limit
/// says so in its own section.
pub fn report(net: &Net, title: &str, query: &ReportQuery, limits: &Limits) -> Report {
    let for_checks = query.limits_of_checks(limits);
    let dossier = Dossier::new(net, query, limits, &for_checks);
    Report {
        html: crate::render::report_page::write(&dossier, title, &query.ignored, &for_checks),
        deadline_met: dossier.deadline_met(),
        requirements_met: dossier.requirements.iter().flatten().find_map(|answer| answer.is_met()),
        is_sound: !dossier.verification.as_ref().is_ok_and(|found| !found.is_sound()),
        is_complete: dossier.is_complete() && limits.check().is_ok(),
        warnings: dossier.warnings,
    }
}

/// The page of [`report`] for the default query, with checks that may use all of the limits.
pub fn to_report(net: &Net, title: &str, limits: &Limits) -> String {
    report(net, title, &ReportQuery::default().checked_classes(usize::MAX), limits).html
}

/// A run as an SVG file: a schedule with a row for each resource or task, what the run measures,
/// the deadline and the critical path.
pub fn to_schedule(
    net: &Net,
    witness: &Witness,
    deadline: Option<Time>,
    limits: &Limits,
) -> Result<String> {
    schedule(net, witness, deadline, limits).map(Picture::into_file)
}

pub(crate) fn schedule(
    net: &Net,
    witness: &Witness,
    deadline: Option<Time>,
    limits: &Limits,
) -> Result<Picture> {
    Ok(Schedule { net, gantt: &Gantt::of_witness(net, witness, limits)?, deadline }.to_svg())
}
