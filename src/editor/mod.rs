//! The editor in the browser: a server for one person, one page and one file.
//!
//! The page draws. Whatever has a meaning, from reading a file to firing a transition, it asks of
//! this library.
//!
//! ```no_run
//! let server = petrival::editor::Editor::new().file("cell.toml").listen(0)?;
//! println!("{}", server.address());
//! server.serve();
//! # Ok::<(), petrival::Error>(())
//! ```

mod access;
mod answers;
mod assets;
mod comments;
mod export;
mod file;
mod http;
mod patch;
mod play;
mod positions;
mod requirements;
mod routes;
mod save;
mod sheet;
mod source;
mod tables;
mod text;
mod verdicts;
mod wording;

use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;

use access::Access;
use routes::Workbench;

use crate::format::Reader;
use crate::{Error, Limits, Result};

/// What to edit, and how.
#[derive(Clone, Debug, Default)]
pub struct Editor {
    file: Option<PathBuf>,
    reader: Reader,
    settings: Vec<(String, String)>,
    limits: Limits,
}

impl Editor {
    /// An empty sheet, which can be saved in the current folder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Edits this file. If it does not exist, saving creates it.
    #[must_use]
    pub fn file(mut self, path: impl Into<PathBuf>) -> Self {
        self.file = Some(path.into());
        self
    }

    /// Reads the file with this reader.
    #[must_use]
    pub fn reader(mut self, reader: Reader) -> Self {
        self.reader = reader;
        self
    }

    /// Changes a value once the file is read, as [`Template::set`](crate::format::Template::set) does.
    #[must_use]
    pub fn set(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.settings.push((name.into(), value.into()));
        self
    }

    /// Applies these limits to each analysis.
    #[must_use]
    pub fn limits(mut self, limits: &Limits) -> Self {
        self.limits = limits.clone();
        self
    }

    /// Opens the file, and listens on this port of 127.0.0.1, or on a free one for 0.
    pub fn listen(self, port: u16) -> Result<Server> {
        let workbench = Workbench::new(
            file::Binding::new(self.file, self.reader, self.settings)?,
            self.limits,
        )?;
        let failed = |error| Error::request(format!("cannot listen on 127.0.0.1:{port}: {error}"));
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(failed)?;
        let access = Access::new(listener.local_addr().map_err(failed)?.port())?;
        Ok(Server { listener, access, workbench })
    }
}

/// An editor that is listening.
pub struct Server {
    listener: TcpListener,
    access: Access,
    workbench: Workbench,
}

impl Server {
    /// The address of the page. It holds the secret that lets its user in.
    pub fn address(&self) -> String {
        self.access.address()
    }

    /// An address that leads to the page just once. Give this one to a browser, since other users of
    /// the machine can read the arguments of a command.
    pub fn invitation(&self) -> String {
        self.access.invitation()
    }

    /// Whether the page has changes that are in no file.
    pub fn has_unsaved_work(&self) -> bool {
        self.workbench.has_unsaved_work()
    }

    /// Answers requests for as long as the process lives.
    pub fn serve(&self) -> ! {
        http::serve(
            &self.listener,
            |head| self.access.admit(head),
            |request| self.workbench.respond(request),
        )
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Server").field("listener", &self.listener).finish_non_exhaustive()
    }
}
