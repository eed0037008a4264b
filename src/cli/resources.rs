//! The options for timelines, which `windows` and `bounds` share.

use std::path::PathBuf;

use super::failure::{Failure, Outcome};
use super::names;
use super::output;
use crate::Net;
use crate::analysis::Resource;

#[derive(clap::Args)]
pub(super) struct Plot {
    /// Draw the windows, and a run as a schedule; or with --vary the answers against the value
    #[arg(long, value_name = "FILE.svg")]
    pub(super) plot: Option<PathBuf>,
    /// Show where the tasks that share a resource may overlap (repeatable)
    #[arg(long, value_name = "NAME=T1,T2")]
    resource: Vec<String>,
}

impl Plot {
    pub(super) fn resources(&self, net: &Net) -> Outcome<Vec<Resource>> {
        output::expect_extension(self.plot.as_deref(), &["svg"])?;
        let mut resources = Vec::new();
        for text in &self.resource {
            let (name, tasks) = text.split_once('=').ok_or_else(|| {
                Failure::usage(format_args!(
                    "--resource {text}: expected a name, `=` and transitions"
                ))
            })?;
            resources.push(Resource::new(name, names::transitions(net, &[tasks])?));
        }
        Ok(resources)
    }
}
