//! The questions that the user keeps, which are saved beside the net as the file that `assess` reads.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::file::{content, in_style_of};
use super::patch;
use super::sheet::{entries, items, text_of};
use super::tables::{Row, by_name, typed};
use crate::analysis::NetRequirement;
use crate::format::{Format, RequirementsFile, decode, detect};
use crate::replace::Replacement;
use crate::{Error, Net, Result};

fn to_value(rows: &[Row], net: &str) -> Result<Value> {
    Ok(json!({"version": 4, "net": net, "requirements": by_name(rows, "requirement", typed)?}))
}

/// The requirements of the rows that are not blank.
pub(super) fn resolved(rows: &[Row], net: &Net) -> Result<Vec<NetRequirement>> {
    let mut all = Vec::new();
    for (name, fields) in by_name(rows, "requirement", typed)? {
        let text = json!({"version": 4, "net": "-", "requirements": {&name: fields}}).to_string();
        let found = RequirementsFile::read(text.as_bytes())
            .and_then(|file| file.map(|file| NetRequirement::all_in(&file, net)).transpose());
        all.extend(found.map_err(|error| error.located(None).within(&name))?.into_iter().flatten());
    }
    Ok(all)
}

/// The file of requirements that goes with a net.
#[derive(Clone, Debug)]
pub(super) struct Companion {
    path: PathBuf,
    /// The path of the net, as this file gives it.
    net: String,
    /// The text as it was last read or written here.
    text: Option<String>,
}

impl Companion {
    /// `cell.requirements.toml` for `cell.net`.
    pub(super) fn beside(net: &Path) -> Self {
        let name = net.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Self { path: net.with_extension("requirements.toml"), net: name, text: None }
    }

    /// That of the net under a new name. If only the extension changes, it is the same file.
    pub(super) fn following(before: Option<&Self>, net: &Path) -> Self {
        let own = Self::beside(net);
        Self {
            text: before
                .filter(|before| before.path == own.path)
                .and_then(|before| before.text.clone()),
            ..own
        }
    }

    /// If the file lists requirements, it comes with the path of its net.
    pub(super) fn at(path: &Path) -> Result<Option<(Self, PathBuf)>> {
        let Some(file) =
            content(path)?.map(|bytes| RequirementsFile::read(&bytes)).transpose()?.flatten()
        else {
            return Ok(None);
        };
        let own = Self {
            path: path.to_owned(),
            net: file.net().to_string_lossy().into_owned(),
            text: None,
        };
        Ok(Some((own, path.with_file_name("").join(file.net()))))
    }

    pub(super) fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn on_disk(&self) -> Result<Option<String>> {
        content(&self.path)?
            .map(|bytes| Ok(decode(&bytes, &mut Vec::new())?.into_owned()))
            .transpose()
    }

    fn foreign(&self) -> Error {
        Error::request(format!("{} is no file of requirements on {}", self.name(), self.net))
    }

    /// The net that a text names, and its requirements. No text has none.
    fn contents(&self, text: Option<&str>) -> Result<(String, Vec<Row>)> {
        let Some(text) = text else { return Ok((self.net.clone(), Vec::new())) };
        let file: Option<Value> = if detect(text) == Format::Json {
            serde_json::from_str(text).ok()
        } else {
            toml::from_str(text).ok()
        };
        let file = file.ok_or_else(|| self.foreign())?;
        let mut rows = Vec::new();
        for (name, fields) in entries(&file["requirements"]) {
            let mut row = Row::from([("name".to_owned(), name.clone())]);
            for (key, value) in entries(fields) {
                // A list of transitions may as well be one text with commas.
                let list: Vec<String> = items(value).map(text_of).collect();
                row.insert(
                    key.clone(),
                    if value.is_array() { list.join(",") } else { text_of(value) },
                );
            }
            rows.push(row);
        }
        Ok((text_of(&file["net"]), rows))
    }

    /// Reads the file, if there is one.
    pub(super) fn open(&mut self) -> Result<Vec<Row>> {
        self.text = None;
        let text = self.on_disk()?;
        let (net, rows) = self.contents(text.as_deref())?;
        if net != self.net {
            return Err(self.foreign());
        }
        self.text = text;
        Ok(rows)
    }

    /// The text that the file must get, or `None` if it can stay as it is. It is an error if someone else has changed it.
    pub(super) fn revised(&self, rows: &[Row]) -> Result<Option<String>> {
        let wanted = to_value(rows, &self.net)?;
        let (net, known) = self.contents(self.text.as_deref())?;
        let mut before = to_value(&known, &net)?;
        if before == wanted {
            return Ok(None);
        }
        // A link that leads nowhere would have the file made somewhere else.
        if self.on_disk()? != self.text || (self.text.is_none() && self.path.is_symlink()) {
            return Err(Error::request(format!(
                "{} has other content than the editor knows, and is left as it is; save under another name",
                self.name()
            )));
        }
        let text = self.text.as_deref().unwrap_or_default();
        if text.is_empty() {
            before = json!({});
        } else if detect(text) == Format::Json {
            return Ok(Some(format!("{wanted:#}\n")));
        }
        patch::toml::patched(text, &before, &wanted)
            .map(Some)
            .ok_or_else(|| Error::inconsistent("requirements have no TOML"))
    }

    pub(super) fn write(&mut self, text: String) -> Result<()> {
        let styled = in_style_of(&self.path, &text)?;
        let written = Replacement::start(&self.path).and_then(|replacement| {
            replacement.fill(|out| out.write_all(styled.as_bytes()))?;
            if self.text.is_some() { replacement.finish() } else { replacement.finish_as_new() }
        });
        written
            .map_err(|error| Error::request(format!("cannot write {}: {error}", self.name())))?;
        self.text = Some(text);
        Ok(())
    }
}
