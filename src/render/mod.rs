//! Tables, drawings and the HTML report. Nothing here needs Graphviz, a browser or a network.

pub(crate) mod band;
pub(crate) mod chain_chart;
pub(crate) mod diagram;
mod drawing;
pub(crate) mod export;
pub(crate) mod histogram;
pub mod json;
pub mod junit;
mod legend;
pub(crate) mod page;
pub(crate) mod report_page;
pub(crate) mod run_chart;
pub(crate) mod schedule;
mod summary;
pub(crate) mod svg;
mod system_report;
pub(crate) mod theme;
pub(crate) mod timeline;
pub(crate) mod views;

pub use crate::analysis::dossier::ReportQuery;
#[doc(inline)]
pub use crate::plot;
pub use crate::report::{Report, report, to_report, to_schedule};
use crate::{Limits, Net, Result};
use diagram::Diagram;
pub use drawing::Drawing;
pub use export::{GraphFormat, write_graph};
pub use system_report::system_report;
pub use views::sweep::{SweepRow, SweepTable};

/// The net as an SVG file, at the positions of its file if they can be made legible. A net of more
/// than 1,500 nodes is refused.
pub fn to_svg(net: &Net) -> Result<String> {
    Diagram::of_net(net).to_svg(&Limits::default()).map(svg::Picture::into_file)
}

/// An assessment as CSV, with a row for each flow, chain and resource.
pub fn assessment_csv(
    system: &crate::system::System,
    answer: &crate::analysis::Assessment,
) -> String {
    views::assessment::csv(system, answer)
}

/// The net in Graphviz's DOT language.
pub fn to_dot(net: &Net) -> String {
    Diagram::of_net(net).to_dot()
}
