//! The options that every command on a net shares, and reading that net.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::failure::{Failure, Outcome};
use super::job::Job;
use super::limits::{Enforced, LimitOptions};
use super::message::say;
use super::names;
use super::output::{self, label};
use super::warnings::kind_parser;
use crate::format::{MAX_BYTES, Model, Reader, RequirementsFile, Template};
use crate::net::WarningKind;
use crate::system::PriorityOrder;
use crate::{ErrorKind, Feature, Net, analysis};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Ignorable {
    Priorities,
    Ties,
    Stopwatches,
    Guards,
    Parameters,
    Time,
    /// Elements and attributes that no reader knows
    Unknown,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum First {
    #[default]
    Greatest,
    Smallest,
}

#[derive(clap::Args)]
pub(super) struct ReadOptions {
    /// Pick one of several nets in the file
    #[arg(long = "net", value_name = "ID", help_heading = "Reading")]
    id: Option<String>,
    /// Give a constant its value, a place its tokens, or a transition its interval or rate (repeatable)
    #[arg(long, value_name = "NAME=VALUE", help_heading = "Reading", value_parser = names::assignment::<String>)]
    pub(super) set: Vec<(String, String)>,
    /// Analyse the net without these features
    #[arg(long, value_name = "FEATURES", value_delimiter = ',', help_heading = "Reading")]
    ignore: Vec<Ignorable>,
    /// In a system, which priority number is the most urgent
    #[arg(long, value_name = "NUMBER", value_enum, default_value_t, help_heading = "Reading")]
    first: First,
}

impl ReadOptions {
    pub(super) fn reader(&self) -> Reader {
        let features = self.ignore.iter().map(|feature| match feature {
            Ignorable::Priorities => Feature::Priorities,
            Ignorable::Ties => Feature::Ties,
            Ignorable::Stopwatches => Feature::Stopwatches,
            Ignorable::Guards => Feature::Guards,
            Ignorable::Parameters => Feature::Parameters,
            Ignorable::Time => Feature::Time,
            Ignorable::Unknown => Feature::Unknown,
        });
        let order = match self.first {
            First::Greatest => PriorityOrder::GreatestFirst,
            First::Smallest => PriorityOrder::SmallestFirst,
        };
        self.id.iter().fold(Reader::new().ignore(features).priority_order(order), Reader::net)
    }
}

#[derive(clap::Args)]
pub(super) struct Input {
    /// The net or the system, in any supported format, or - for standard input
    #[arg(value_name = "NET", value_hint = clap::ValueHint::FilePath)]
    pub(super) path: PathBuf,
    /// Print one JSON object instead of text
    #[arg(long, display_order = 100)]
    pub(super) json: bool,
    #[command(flatten)]
    reading: ReadOptions,
    /// Do not warn of these kinds of modelling slip
    #[arg(long, value_name = "KINDS", value_delimiter = ',', help_heading = "Reading", value_parser = kind_parser())]
    no_warn: Vec<WarningKind>,
    #[command(flatten)]
    pub(super) limits: LimitOptions,
    /// The name and the content of the net or the system, if they have been read ahead.
    #[arg(skip)]
    content: Mutex<Option<(String, Vec<u8>)>>,
}

pub(super) fn read_bytes(path: &Path) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    let most = MAX_BYTES as u64 + 1;
    let read = match output::is_standard(path) {
        true => io::stdin().take(most).read_to_end(&mut bytes),
        false => std::fs::File::open(path).and_then(|file| match file.metadata()?.len() {
            length if length >= most => {
                Err(io::Error::other(format!("it is larger than {} MiB", MAX_BYTES >> 20)))
            }
            length => {
                bytes.reserve(length as usize + 1);
                file.take(most).read_to_end(&mut bytes)
            }
        }),
    };
    read.map(|_| bytes)
        .map_err(|error| Failure::usage(format_args!("cannot read {}: {error}", label(path))))
}

impl Input {
    /// Reads the file as a list of requirements, if it is one. The net that it names then takes its place.
    pub(super) fn requirements(&self) -> Outcome<Option<RequirementsFile>> {
        let source = label(&self.path);
        let bytes = read_bytes(&self.path)?;
        let file =
            RequirementsFile::read(&bytes).map_err(|error| Failure::about(&source, error))?;
        let mut content = (source, bytes);
        if let Some(file) = &file {
            // A net that is called - is a file, and not standard input.
            let folder = self
                .path
                .parent()
                .filter(|folder| *folder != Path::new("") || file.net() == Path::new("-"));
            let path = folder.map_or(file.net().to_owned(), |folder| {
                folder.join(".").join(file.net()).components().collect()
            });
            let bytes = read_bytes(&path).map_err(|failure| {
                Failure::about(
                    &content.0,
                    file.blame(&["net"], crate::Error::request(failure.message())),
                )
                .helped("the path of the net is relative to the file of requirements")
            })?;
            content = (label(&path), bytes);
        }
        if let Ok(mut ahead) = self.content.lock() {
            *ahead = Some(content);
        }
        Ok(file)
    }

    /// The requirements of the file, with the nodes of its net.
    pub(super) fn resolve(
        &self,
        file: &RequirementsFile,
        net: &Net,
    ) -> Outcome<Vec<analysis::NetRequirement>> {
        analysis::NetRequirement::all_in(file, net)
            .map_err(|error| Failure::about(label(&self.path), error))
    }
    /// Reads the net as its file has it, coloured or not.
    pub(super) fn model(&self) -> Outcome<(Model, Job)> {
        let (template, job) = self.template()?;
        built(template, job)
    }

    /// Reads the net for a person to play with, whom no clock should cut short.
    pub(super) fn model_to_play(&self) -> Outcome<(Model, Job)> {
        let (template, job) = self.read(Enforced::default(), &[])?;
        built(template, job)
    }

    /// Reads the file and applies `--set`, but leaves its constants in it.
    pub(super) fn template(&self) -> Outcome<(Template, Job)> {
        self.read(self.limits.enforced(self.json), &[])
    }

    /// The same for a sweep of these names, whose timeout starts anew for each value.
    pub(super) fn template_to_vary(&self, varied: &[&str]) -> Outcome<(Template, Job)> {
        self.read(self.limits.enforced_for_each(self.json), varied)
    }

    fn apply_settings(&self, template: &mut Template, varied: &[&str]) -> Outcome<()> {
        let mut done = Vec::new();
        for (name, value) in template.in_order(&self.reading.set) {
            let blame = |error| Failure::about(format_args!("--set {name}={value}"), error);
            let target = template.target(name).map_err(blame)?;
            if done.contains(&target)
                || varied
                    .iter()
                    .any(|other| template.target(other).is_ok_and(|other| other == target))
            {
                return Err(Failure::usage(format_args!("{name} is given a value twice")));
            }
            template.assign(&target, value).map_err(blame)?;
            done.push(target);
        }
        Ok(())
    }

    fn read(&self, enforced: Enforced, varied: &[&str]) -> Outcome<(Template, Job)> {
        let reader = self.reading.reader().limits(&enforced.limits);
        let (source, bytes) = match self.content.lock().ok().and_then(|mut ahead| ahead.take()) {
            Some(content) => content,
            None => (label(&self.path), read_bytes(&self.path)?),
        };
        let mut template =
            reader.template(&bytes).map_err(|error| Failure::about(&source, error))?;
        for warning in template.warnings() {
            say("warning", &format!("{source}: {warning}"));
        }
        self.apply_settings(&mut template, varied)?;
        Ok((template, Job::new(enforced, source, self.json, &self.no_warn)))
    }

    /// Reads the net, and unfolds it if it is coloured.
    pub(super) fn net(&self) -> Outcome<(Net, Job)> {
        let (model, job) = self.model()?;

        Ok((job.unfolded(model)?, job))
    }
}

/// Puts the constants in, and warns of what is amiss.
pub(super) fn built(template: Template, mut job: Job) -> Outcome<(Model, Job)> {
    let unset = template.unset();
    let known = template.warnings().len();
    let document = template.build().map_err(|error| match error.kind() {
        ErrorKind::Unsupported(Feature::Parameters) => {
            Failure::about(&job.source, error).lacking(&unset)
        }
        _ => Failure::about(&job.source, error),
    })?;
    for warning in &document.warnings()[known..] {
        say("warning", &format!("{}: {warning}", job.source));
    }
    if let Model::Plain(net) = document.model() {
        job.warn(net, analysis::warnings(net));
    }
    job.ignored = document.ignored().clone();
    Ok((document.into_model(), job))
}
