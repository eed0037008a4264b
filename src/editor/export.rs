//! The picture and the report, which the page offers as downloads.

use serde::Deserialize;

use super::answers::Measure;
use super::sheet::Fault;
use super::source::Source;
use super::{positions, requirements};
use crate::Limits;
use crate::analysis::{AssessQuery, assess};
use crate::format::Template;
use crate::render::{ReportQuery, report, system_report};

#[derive(Deserialize)]
#[serde(tag = "make", rename_all = "snake_case")]
pub(super) enum Product {
    Picture,
    Report { title: String, measure: Option<Measure> },
}

pub(super) fn make(source: &Source, product: &Product, limits: &Limits) -> Result<String, Fault> {
    let Product::Report { title, measure } = product else {
        return Ok(positions::picture(source, &source.net(limits)?).to_svg(limits)?.into_file());
    };
    if source.tables.is_some() {
        let system = source.read(limits, Template::into_system)?;
        let answer = assess(&system, &AssessQuery::default(), limits)?;
        return Ok(system_report(&system, &answer, system.name().unwrap_or(title)));
    }
    let net = &source.net(limits)?;
    let mut query =
        ReportQuery::default().requirements(requirements::resolved(&source.requirements, net)?);
    if let Some(asked) = measure {
        query = query.delay(asked.query(net)?).of(asked.dated(net)?).deadline(asked.deadline(net)?);
    }
    Ok(report(net, net.name().unwrap_or(title), &query, limits).html().clone())
}
