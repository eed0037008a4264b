//! A file that has been read, and to which questions are put.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use serde_json::json;

use super::request::{Request, named};
use super::{Failure, Reply, on_net, on_system, other_questions};
use crate::analysis::NetRequirement;
use crate::format::{self, Document, Format, Reader, RequirementsFile, Template, Writer};
use crate::render::diagram::placed;
use crate::render::{Drawing, ReportQuery, report};
use crate::replace::Replacement;
use crate::system::{PriorityOrder, System};
use crate::{Error, Feature, Limits, Net, Result};

/// How to read a file: the options that every command has.
#[derive(Deserialize)]
struct Reading {
    file: Option<String>,
    net: Option<String>,
    ignore: Vec<String>,
    first: String,
    set: Vec<(String, String)>,
    requirements_file: Option<String>,
}

impl Reading {
    fn reader(&self) -> Result<Reader> {
        let features = [
            ("priorities", Feature::Priorities),
            ("ties", Feature::Ties),
            ("stopwatches", Feature::Stopwatches),
            ("guards", Feature::Guards),
            ("parameters", Feature::Parameters),
            ("time", Feature::Time),
            ("unknown", Feature::Unknown),
        ];
        let ignored = self.ignore.iter().map(|name| named("feature", name, &features));
        let orders = [
            ("greatest", PriorityOrder::GreatestFirst),
            ("smallest", PriorityOrder::SmallestFirst),
        ];
        let reader = Reader::new()
            .ignore(ignored.collect::<Result<Vec<_>>>()?)
            .priority_order(named("order", &self.first, &orders)?);
        Ok(self.net.iter().fold(reader, Reader::net))
    }
}

/// A net or a system, perhaps with requirements. What is built from it is kept for the next question.
pub struct Model {
    reading: Reading,
    template: Template,
    requirements: Option<RequirementsFile>,
    system: OnceLock<Arc<System>>,
    document: OnceLock<Document>,
    net: OnceLock<Arc<Net>>,
}

/// The value of the cell. A failure is not kept, since other limits may let the work succeed.
fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T, Failure>) -> Result<&T, Failure> {
    if let Some(known) = cell.get() {
        return Ok(known);
    }
    let made = make()?;
    Ok(cell.get_or_init(|| made))
}

impl Model {
    /// Reads the content of a file. Unless some constant lacks a value, it also checks what that describes.
    pub fn open(
        content: &[u8],
        requirements: Option<&[u8]>,
        reading: &str,
        limits: &Limits,
    ) -> Result<Self, Failure> {
        let reading: Reading = super::parsed(reading)?;
        let template = reading.reader()?.limits(limits).template(content);
        let mut template =
            template.map_err(|error| Failure::about(reading.file.as_ref(), error))?;
        for (name, value) in template.in_order(&reading.set) {
            template
                .set(name, value)
                .map_err(|error| error.within(format_args!("{name}={value}")))?;
        }
        let requirements = requirements.map_or(Ok(None), RequirementsFile::read);
        let requirements = requirements
            .map_err(|error| Failure::about(reading.requirements_file.as_ref(), error))?;
        let model = Self {
            reading,
            template,
            requirements,
            system: OnceLock::new(),
            document: OnceLock::new(),
            net: OnceLock::new(),
        };
        if model.template.unset().is_empty() {
            if model.is_system() {
                model.system()?;
            } else {
                model.document()?;
            }
        }
        Ok(model)
    }

    /// Whether the file describes a system, and is not read as its net.
    pub fn is_system(&self) -> bool {
        self.template.is_system() && self.reading.ignore.is_empty()
    }

    /// The names of its constants.
    pub fn constants(&self) -> Vec<String> {
        self.template.constants()
    }

    /// What was dropped, renamed or guessed.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings =
            self.document.get().map_or(self.template.warnings(), Document::warnings).clone();
        for warning in self.system.get().into_iter().flat_map(|system| system.warnings()) {
            if !warnings.contains(warning) {
                warnings.push(warning.clone());
            }
        }
        if let Some(file) = &self.reading.file {
            warnings.iter_mut().for_each(|warning| warning.insert_str(0, &format!("{file}: ")));
        }
        warnings
    }

    fn blame(&self, error: Error) -> Failure {
        Failure::about(self.reading.file.as_ref(), error)
    }

    fn system(&self) -> Result<&Arc<System>, Failure> {
        cached(&self.system, || {
            self.template.clone().into_system().map(Arc::new).map_err(|error| self.blame(error))
        })
    }

    fn document(&self) -> Result<&Document, Failure> {
        cached(&self.document, || self.template.clone().build().map_err(|error| self.blame(error)))
    }

    fn net(&self, limits: &Limits) -> Result<&Arc<Net>, Failure> {
        cached(&self.net, || {
            self.document()?
                .clone()
                .into_net(limits)
                .map(Arc::new)
                .map_err(|error| self.blame(error))
        })
    }

    fn requirements(&self, limits: &Limits) -> Result<Option<Vec<NetRequirement>>, Failure> {
        let Some(file) = &self.requirements else { return Ok(None) };
        let resolved = NetRequirement::all_in(file, self.net(limits)?);
        resolved
            .map(Some)
            .map_err(|error| Failure::about(self.reading.requirements_file.as_ref(), error))
    }

    /// Whether a system meets its requirements, if that is decided within two milliseconds. Most small
    /// systems need less time than it takes to start a thread for the question.
    pub fn quick_verdict(&self) -> Option<bool> {
        let system = self.system.get().filter(|_| self.requirements.is_none())?;
        let limits = Limits::default().threads(1).timeout(std::time::Duration::from_millis(2));
        crate::analysis::is_met(system, &limits).ok()?
    }

    /// Answers a question such as `{"question": "reach", "condition": "p > 1", "never": false}`.
    pub fn ask(&self, request: &str, limits: &Limits) -> Result<Reply, Failure> {
        let net = || self.net(limits);
        let reply = match super::parsed(request)? {
            Request::Assess(asked) => match self.requirements(limits)? {
                Some(requirements) => on_net::assess(net()?, &requirements, &asked, limits),
                None => on_system::assess(self.system()?, &asked, limits),
            },
            Request::IsMet => match self.requirements(limits)? {
                Some(requirements) => on_net::is_met(net()?, &requirements, limits),
                None => on_system::is_met(self.system()?, limits),
            },
            Request::Bounds(asked) => on_net::bounds(net()?, &asked, limits),
            Request::Delay(asked) => on_net::delay(net()?, &asked, limits),
            Request::Reach { condition, never } => on_net::reach(net()?, &condition, never, limits),
            Request::Windows(asked) => on_net::windows(net()?, &asked, limits),
            Request::Reduce(asked) => other_questions::reduce(net()?, asked, limits),
            Request::Verify { claims, firing } => {
                other_questions::verify(net()?, &claims, firing, limits)
            }
            Request::Classes { inclusion } => other_questions::classes(net()?, inclusion, limits),
            Request::Check { untimed, elementary, reach } => {
                other_questions::check(net()?, untimed, elementary, reach.as_deref(), limits)
            }
            Request::Structure { max_semiflows } => {
                other_questions::structure(net()?, max_semiflows, limits)
            }
            Request::Simulate(asked) => {
                other_questions::simulate(self.document()?.model(), &asked, limits)
            }
            Request::Steady { probability, sojourn, states } => {
                other_questions::steady(net()?, &probability, &sojourn, states, limits)
            }
            Request::Draw { auto_layout, copies } => {
                let drawing = Drawing::of_net(net()?);
                let drawing = if auto_layout { drawing.without_positions() } else { drawing };
                let drawing = if copies { drawing } else { drawing.without_copies() };
                Ok(Reply::of_text(
                    drawing.to_svg(limits)?,
                    drawing.note().map(str::to_owned).as_slice(),
                ))
            }
            Request::Report { title } => Ok(self.report(title.as_deref(), limits)?),
            Request::Convert { format, lossy } => Ok(self.convert(&format, lossy, limits)?),
            Request::Nodes => {
                let net = net()?;
                let places: Vec<&str> = net.places().map(|place| net[place].name()).collect();
                let transitions: Vec<&str> = net.transitions().map(|t| net[t].name()).collect();
                Ok(Reply::new(json!({"places": places, "transitions": transitions})))
            }
        };
        Ok(reply?.ignoring(self.document.get().map_or(&[], |document| document.ignored())))
    }

    fn report(&self, title: Option<&str>, limits: &Limits) -> Result<Reply, Failure> {
        let stem =
            self.reading.file.as_ref().and_then(|file| Path::new(file).file_stem()?.to_str());
        if self.is_system() && self.requirements.is_none() {
            let system = self.system()?;
            return Ok(on_system::report(
                system,
                title.or(system.name()).or(stem).unwrap_or("System"),
                limits,
            )?);
        }
        let net = self.net(limits)?;
        let query = ReportQuery::default()
            .requirements(self.requirements(limits)?.unwrap_or_default())
            .ignored(self.document()?.ignored());
        let page =
            report(net, title.or(net.name()).or(stem).unwrap_or("Petri net"), &query, limits);
        Ok(Reply::of_text(page.html().clone(), &[]).warning_of(net, page.warnings()))
    }

    fn convert(&self, format: &str, lossy: bool, limits: &Limits) -> Result<Reply, Failure> {
        let formats = [
            ("net", Format::Net),
            ("ndr", Format::Ndr),
            ("pnml", Format::Pnml),
            ("toml", Format::Toml),
            ("json", Format::Json),
            ("romeo", Format::Romeo),
            ("xml", Format::Romeo),
        ];
        let format = named("format", format, &formats)?;
        let writer = Writer::new(format).lossy(lossy);
        let mut warnings = Vec::new();
        let written = if self.template.has_constants() && writer.holds_constants(&self.template) {
            writer.write_template(&self.template)?
        } else if let (format::Model::Coloured(net), Format::Toml | Format::Json) =
            (self.document()?.model(), format)
        {
            writer.write_coloured(net)?
        } else {
            if self.template.is_coloured() {
                warnings.push("the coloured net is unfolded".to_owned());
            } else if self.template.has_constants() {
                warnings.push("the constants were replaced by their values".to_owned());
            }
            let net = self.net(limits)?;
            let needs_positions = matches!(format, Format::Ndr | Format::Romeo);
            let laid_out = if needs_positions { placed(net, limits)? } else { None };
            writer.write(laid_out.as_ref().unwrap_or(net))?
        };
        warnings.extend_from_slice(written.warnings());
        Ok(Reply::of_text(written.text().to_owned(), &warnings))
    }
}

/// If the content is a file of requirements, the path that it gives for its net.
pub fn net_of_requirements(
    content: &[u8],
    file: Option<&String>,
) -> Result<Option<String>, Failure> {
    let found = RequirementsFile::read(content).map_err(|error| Failure::about(file, error))?;
    Ok(found.map(|own| own.net().to_string_lossy().into_owned()))
}

/// The file name and the text of a bundled example, whose extension may be left out.
pub fn example(name: &str) -> Result<(&'static str, &'static str), Failure> {
    let stem = |file: &'static str| file.split('.').next().unwrap_or(file);
    let choices: Vec<_> =
        crate::examples::ALL.iter().flat_map(|&own| [(stem(own.0), own), (own.0, own)]).collect();
    Ok(named("example", name, &choices)?)
}

/// Writes a file. An existing one stays as it is until the new one is whole.
pub fn save(path: &Path, text: &str) -> std::io::Result<()> {
    let replacement = Replacement::start(path)?;
    replacement.fill(|out| out.write_all(text.as_bytes()))?;
    replacement.finish()
}
