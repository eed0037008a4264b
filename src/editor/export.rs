//! The picture and the report, which the page offers as downloads.

use serde::Deserialize;

use super::answers::Measure;
use crate::analysis::dossier::{CHECKED_CLASSES, Dossier, Request};
use crate::render::diagram::Diagram;
use crate::render::report;
use crate::{Limits, Net, Result};

#[derive(Deserialize)]
#[serde(tag = "make", rename_all = "snake_case")]
pub(super) enum Product {
    Picture,
    Report { title: String, measure: Option<Measure> },
}

pub(super) fn make(net: &Net, product: &Product, limits: &Limits) -> Result<String> {
    let Product::Report { title, measure } = product else {
        return Ok(Diagram::of_net(net).to_svg(limits)?.into_file());
    };
    let request = match measure {
        Some(asked) => Request {
            delay: asked.query(net)?,
            of: asked.dated(net)?,
            deadline: asked.deadline()?,
            silenced: Vec::new(),
        },
        None => Request::default(),
    };
    let dossier = Dossier::new(net, &request, limits, &limits.capped(CHECKED_CLASSES));
    Ok(report::write(&dossier, net.name().unwrap_or(title), &[], limits))
}
