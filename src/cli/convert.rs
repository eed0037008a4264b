use std::path::PathBuf;

use clap::ValueEnum;

use super::failure::{Failure, Outcome, Status};
use super::input::{Input, built};
use super::message::say;

use crate::format::{Format, Model, Writer};
use crate::render::diagram::placed;
use crate::{ErrorKind, Feature, Time};

#[derive(Clone, Copy, ValueEnum)]
enum Target {
    Net,
    Ndr,
    Pnml,
    Toml,
    Json,
    /// Roméo's XML
    Romeo,
}

impl From<Target> for Format {
    fn from(target: Target) -> Self {
        match target {
            Target::Net => Self::Net,
            Target::Ndr => Self::Ndr,
            Target::Pnml => Self::Pnml,
            Target::Toml => Self::Toml,
            Target::Json => Self::Json,
            Target::Romeo => Self::Romeo,
        }
    }
}

fn explained(error: crate::Error) -> Failure {
    match error.kind() {
        ErrorKind::Unsupported(Feature::Fractions) => {
            Failure::from(error).helped("--scale does that")
        }
        ErrorKind::Unsupported(Feature::Capacities | Feature::Rates) => {
            Failure::from(error).helped("--lossy drops them; .toml and .json hold everything")
        }
        _ => error.into(),
    }
}

/// Write the net in another format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  petrival convert scheduler.net -o scheduler.pnml")]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// The file to write, in the format of its extension
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// The format, whatever the extension
    #[arg(long, value_name = "FORMAT")]
    to: Option<Target>,
    /// Drop what the format cannot hold, with a warning, instead of refusing
    #[arg(long)]
    lossy: bool,
    /// Multiply every bound by FACTOR, or by the least that makes them whole, as Tina needs
    #[arg(long, value_name = "FACTOR", num_args = 0..=1, default_missing_value = "auto")]
    scale: Option<String>,
    /// Add complementary conditions, so that a condition/event net has no contact
    #[arg(long)]
    complement: bool,
    /// Unfold a coloured net even if the format could keep its colours
    #[arg(long)]
    unfold: bool,
    /// Put in the values of constants even if the format could keep them
    #[arg(long)]
    resolve: bool,
}

impl Args {
    pub(super) fn run(&self) -> Outcome {
        let format = self.to.map(Format::from).or_else(|| Format::of_extension(&self.output));
        let is_xml = super::output::extension(&self.output) == "xml";
        let format = format.or(is_xml.then_some(Format::Romeo)).ok_or_else(|| Failure::usage("say which format: -o FILE ending in .net, .ndr, .pnml, .toml, .json or .xml (for Roméo), or --to FORMAT"))?;
        let (template, job) = self.input.template()?;
        let writer = Writer::new(format).lossy(self.lossy);
        let is_changed = self.resolve
            || self.complement
            || self.scale.is_some()
            || (self.unfold && template.is_coloured());
        let mut warnings = Vec::new();
        if template.has_constants() && !is_changed && writer.holds_constants(&template) {
            let mut job = job;
            if template.unset().is_empty() {
                job = built(template.clone(), job)?.1;
            }
            let written = writer.write_template(&template).map_err(explained)?;
            if format == Format::Net {
                say("note", "--resolve puts in the values of the constants");
            }
            return job
                .deliver(&self.output, written.text(), written.warnings())
                .map(|()| Status::Answered);
        }
        if template.has_constants() && !self.resolve && !template.is_coloured() {
            warnings.push("the constants were replaced by their values".to_owned());
        }
        let (model, job) = built(template, job)?;
        if let Model::Coloured(net) = &model {
            if matches!(format, Format::Toml | Format::Json)
                && !(self.unfold || self.complement || self.scale.is_some())
            {
                return job
                    .deliver(&self.output, writer.write_coloured(net)?.text(), &[])
                    .map(|()| Status::Answered);
            }
            say("note", "the coloured net is unfolded");
        }
        let mut net = job.unfolded(model)?;
        if self.complement {
            net = net.complemented()?;
        }
        if let Some(text) = &self.scale {
            let factor = if text == "auto" {
                net.common_denominator()?
            } else {
                text.parse().map_err(|error| Failure::about("--scale", error))?
            };
            net = net.scaled(factor)?;
            warnings.extend(
                (factor != Time::ONE).then(|| format!("all times were multiplied by {factor}")),
            );
        }
        let laid_out = if matches!(format, Format::Ndr | Format::Romeo) {
            placed(&net, &job.limits)?
        } else {
            None
        };
        let written = writer.write(laid_out.as_ref().unwrap_or(&net)).map_err(explained)?;
        warnings.extend_from_slice(written.warnings());
        job.deliver(&self.output, written.text(), &warnings).map(|()| Status::Answered)
    }
}
