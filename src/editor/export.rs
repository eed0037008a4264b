//! The picture and the report, which the page offers as downloads.

use serde::Deserialize;

use super::answers::Measure;
use crate::render::{Drawing, ReportQuery, report};
use crate::{Limits, Net, Result};

#[derive(Deserialize)]
#[serde(tag = "make", rename_all = "snake_case")]
pub(super) enum Product {
    Picture,
    Report { title: String, measure: Option<Measure> },
}

pub(super) fn make(net: &Net, product: &Product, limits: &Limits) -> Result<String> {
    let Product::Report { title, measure } = product else {
        return Drawing::of_net(net).to_svg(limits);
    };
    let mut query = ReportQuery::default();
    if let Some(asked) = measure {
        query = query.delay(asked.query(net)?).of(asked.dated(net)?).deadline(asked.deadline()?);
    }
    Ok(report(net, net.name().unwrap_or(title), &query, limits).html().clone())
}
