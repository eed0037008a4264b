//! The one file that is being edited, and the folder in which a new one may be named.

use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::comments::Comments;
use super::http::MAX_BODY;
use super::requirements::Companion;
use super::source::{Source, Syntax};
use super::text::{self, Reading};
use crate::format::{Format, Reader, Template, Writer, decode, detect};
use crate::replace::Replacement;
use crate::{Error, ErrorKind, Limits, Result};

/// The text goes back and forth in requests, with its drawing.
const MAX_FILE: usize = MAX_BODY / 4;

/// Tells one content of a file from another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Revision(String);

impl Revision {
    fn of(bytes: &[u8]) -> Self {
        let mut hasher = DefaultHasher::new();
        hasher.write(bytes);
        Self(format!("{}-{:x}", bytes.len(), hasher.finish()))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Binding {
    folder: PathBuf,
    pub(super) path: Option<PathBuf>,
    pub(super) format: Format,
    /// What the file holds beyond what was read, so that saving over it would lose that.
    pub(super) leftovers: Vec<String>,
    /// These two hold until the file is saved, which then has their effect in it.
    reader: Reader,
    settings: Vec<(String, String)>,
    pub(super) companion: Option<Companion>,
}

pub(super) struct Opened {
    pub(super) reading: Reading,
    pub(super) revision: Option<Revision>,
}

fn failure(verb: &str, path: &Path, error: impl std::fmt::Display) -> Error {
    Error::request(format!("cannot {verb} {}: {error}", path.display()))
}

/// `None` if there is no such file.
pub(super) fn content(path: &Path) -> Result<Option<Vec<u8>>> {
    let read = || {
        if !std::fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(MAX_FILE as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > MAX_FILE {
            return Err(io::Error::other(format!("the editor takes up to {} MiB", MAX_FILE >> 20)));
        }
        Ok(bytes)
    };
    match read() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some).map_err(|error| failure("read", path, error)),
    }
}

/// The text with the line ends and the byte order mark of the file that it replaces, which reading took away.
pub(super) fn in_style_of(path: &Path, text: &str) -> Result<String> {
    let old = content(path)?.unwrap_or_default();
    let mark = if old.starts_with("\u{FEFF}".as_bytes()) { "\u{FEFF}" } else { "" };
    let line_end = if old.windows(2).any(|pair| pair == b"\r\n") { "\r\n" } else { "\n" };
    Ok(mark.to_owned() + &text.replace("\r\n", "\n").replace('\n', line_end))
}

fn format_of_new(path: &Path) -> Result<Format> {
    let is_table = path.extension().is_some_and(|own| own.eq_ignore_ascii_case("csv"));
    let format = Format::of_extension(path).or(is_table.then_some(Format::Csv));
    format.ok_or_else(|| {
        failure("create", path, "the name must end in .toml, .json, .net, .ndr, .pnml or .csv")
    })
}

impl Binding {
    pub(super) fn new(
        path: Option<PathBuf>,
        reader: Reader,
        settings: Vec<(String, String)>,
    ) -> Result<Self> {
        let (companion, path) = match path.as_deref().map(Companion::at).transpose()?.flatten() {
            Some((companion, net)) => (Some(companion), Some(net)),
            None => (path.as_deref().map(Companion::beside), path),
        };
        let folder = path.as_deref().and_then(Path::parent).filter(|own| own != &Path::new(""));
        let folder = folder.unwrap_or(Path::new(".")).to_owned();
        if let Some(path) = path.as_deref()
            && !folder.is_dir()
        {
            return Err(failure("open", path, "its folder does not exist"));
        }
        Ok(Self {
            folder,
            path,
            format: Format::Toml,
            leftovers: Vec::new(),
            reader,
            settings,
            companion,
        })
    }

    /// The binding to a file that holds just what the page does.
    pub(super) fn saved(self) -> Self {
        Self { leftovers: Vec::new(), reader: Reader::new(), settings: Vec::new(), ..self }
    }

    pub(super) fn name(&self) -> Option<String> {
        Some(self.path.as_ref()?.file_name()?.to_string_lossy().into_owned())
    }

    /// That of the file as it is now, if it exists.
    pub(super) fn revision(&self) -> Result<Option<Revision>> {
        let Some(path) = &self.path else { return Ok(None) };
        Ok(content(path)?.map(|bytes| Revision::of(&bytes)))
    }

    /// Reads the file and its requirements. A mistake in a text that can be typed is left for its user to mend.
    pub(super) fn open(&mut self, limits: &Limits) -> Result<Opened> {
        let mut opened = self.open_model(limits)?;
        let Reading { source, warnings } = &mut opened.reading;
        match self.companion.as_mut().map(Companion::open).transpose() {
            Ok(rows) => source.requirements = rows.unwrap_or_default(),
            Err(error) => warnings.push(error.message().to_owned()),
        }
        Ok(opened)
    }

    fn open_model(&mut self, limits: &Limits) -> Result<Opened> {
        let unread = |typed: Option<String>, format, warnings| {
            let syntax = Syntax::of(format).unwrap_or_default();
            Reading {
                source: Source { is_read: typed.is_none(), typed, syntax, ..Source::default() },
                warnings,
            }
        };
        let bytes = self.path.as_deref().map(content).transpose()?.flatten();
        let revision = bytes.as_deref().map(Revision::of);
        let Some(bytes) = bytes.filter(|bytes| !bytes.trim_ascii().is_empty()) else {
            self.format = self.path.as_deref().map_or(Ok(Format::Toml), format_of_new)?;
            return Ok(Opened { reading: unread(None, Format::Net, Vec::new()), revision });
        };
        let mut warnings = Vec::new();
        let text = decode(&bytes, &mut warnings)?;
        let is_typed = Syntax::of(detect(&text)).is_some() && self.settings.is_empty();
        let read = self.reader.clone().limits(limits).template(&bytes);
        let checked = |template: Template| {
            if template.is_system() { Ok(template) } else { template.skeleton().map(|_| template) }
        };
        let mut template = match read.and_then(checked) {
            Err(error)
                if is_typed
                    && matches!(error.kind(), ErrorKind::Syntax | ErrorKind::InvalidNet) =>
            {
                self.format = detect(&text);
                self.leftovers = Vec::new();
                return Ok(Opened {
                    reading: unread(Some(text.into_owned()), self.format, warnings),
                    revision,
                });
            }
            other => other?,
        };
        for (name, value) in template.in_order(&self.settings) {
            template
                .set(name, value)
                .map_err(|error| error.within(format_args!("{name}={value}")))?;
        }
        let format = template.format();
        if template.is_system() {
            let mut reading = text::draw(&template, &text, &Source::default(), limits)?;
            reading.source.typed.take_if(|_| !self.settings.is_empty());
            self.format = format;
            self.leftovers = Vec::new();
            return Ok(Opened { reading, revision });
        }
        let ignored = template.ignored()?;
        let mut leftovers: Vec<String> = ignored
            .iter()
            .map(|own| format!("the {own}, which were ignored, are dropped"))
            .collect();
        let mut reading = if is_typed && ignored.is_empty() {
            text::draw(&template, &text, &Source::default(), limits)?
        } else {
            let ours = Writer::new(Format::Toml).write_template(&template)?;
            let comments = Comments::of(&text, format);
            let listed = comments.above(ours.text(), Format::Toml);
            let mut reading = text::draw(&template, &listed, &Source::default(), limits)?;
            reading.source.original = ignored.is_empty().then(|| text.to_string());
            reading.source.comments = comments;
            reading.source.typed.take_if(|_| !template.is_coloured());
            reading.warnings.extend_from_slice(ours.warnings());
            leftovers.extend_from_slice(ours.warnings());
            if template.is_coloured() {
                reading.source.syntax = Syntax::Toml;
            }
            reading
        };
        reading.warnings.extend(crate::render::views::ignoring(&ignored));
        if Syntax::of(format).is_none() {
            leftovers.push("the file is written anew, without what only its own tool keeps: bends in arcs, sizes, colours, and any other net in it".to_owned());
        }
        self.format = format;
        self.leftovers = leftovers;
        Ok(Opened { reading, revision })
    }

    /// A file of this name in the same folder.
    pub(super) fn sibling(&self, name: &str) -> Result<Self> {
        let is_foreign = |c: char| c.is_control() || "/\\:".contains(c);
        if name.starts_with('.') || name.contains(is_foreign) || name.len() > 200 {
            return Err(Error::request(
                "give a plain name, without a folder or a leading dot; the file goes beside the one that was opened",
            ));
        }
        let format = format_of_new(Path::new(name))?;
        let path = self.folder.join(name);
        if path.symlink_metadata().is_ok() {
            return Err(Error::request(format!("{name} exists already; choose another name")));
        }
        Ok(Self {
            companion: Some(Companion::following(self.companion.as_ref(), &path)),
            path: Some(path),
            format,
            ..self.clone().saved()
        })
    }

    /// A name in our own format that no file has yet.
    pub(super) fn suggestion(&self) -> String {
        let stem = self
            .path
            .as_deref()
            .and_then(Path::file_stem)
            .map_or("net".into(), |stem| stem.to_string_lossy());
        let mut name = format!("{stem}.toml");
        for number in 2.. {
            if self.folder.join(&name).symlink_metadata().is_err() {
                break;
            }
            name = format!("{stem}-{number}.toml");
        }
        name
    }

    /// Writes the file, or gives `None` if it is there and is not the revision that was `seen`.
    pub(super) fn write(&self, text: &str, seen: Option<&Revision>) -> Result<Option<Revision>> {
        let path = self.path.as_deref().ok_or_else(|| Error::request("the file needs a name"))?;
        let failed = |error: io::Error| failure("write", path, error);
        if std::fs::metadata(path).is_ok_and(|own| own.permissions().readonly() || !own.is_file()) {
            return Err(failure("write", path, "it is read-only"));
        }
        let text = in_style_of(path, text)?;
        let replacement = Replacement::start(path).map_err(failed)?;
        replacement.fill(|out| out.write_all(text.as_bytes())).map_err(failed)?;
        // Looking last leaves another writer the least time.
        match self.revision()? {
            None => replacement.finish_as_new().map_err(failed)?,
            Some(now) if Some(&now) == seen => replacement.finish().map_err(failed)?,
            Some(_) => return Ok(None),
        }
        Ok(Some(Revision::of(text.as_bytes())))
    }
}
