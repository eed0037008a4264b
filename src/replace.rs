//! Writing a file so that the old one stays as it is until the new one is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// Dropping it unfinished leaves nothing behind.
pub(crate) enum Replacement {
    File {
        draft: NamedTempFile,
        path: PathBuf,
    },
    /// A device, a pipe or a file that is already open as our output is written directly.
    Stream(File),
}

/// Our standard output or standard error, if that is the file. Writing through it keeps what the
/// shell has put there, as with `>> log`.
#[cfg(unix)]
fn standard_stream(file: &fs::Metadata) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let streams =
        [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    streams.into_iter().flatten().map(File::from).find(|stream| {
        stream.metadata().is_ok_and(|own| (own.dev(), own.ino()) == (file.dev(), file.ino()))
    })
}

#[cfg(not(unix))]
fn standard_stream(_: &fs::Metadata) -> Option<File> {
    None
}

/// The absolute path that symbolic links lead to, whether or not a file is there yet.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    const MAX_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("it is a loop of symbolic links"))
}

impl Replacement {
    pub(crate) fn start(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if let Some(existing) = &existing {
            if let Some(stream) = standard_stream(existing) {
                return Ok(Self::Stream(stream));
            }
            // Renaming would get round the file's permissions, so open it first as a shell does.
            let file = File::options().append(existing.is_file()).write(true).open(path)?;
            let is_descriptor = path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd");
            if !existing.is_file() || is_descriptor {
                return Ok(Self::Stream(file));
            }
        }
        let path = behind_links(path)?;
        let Some(folder) = path.parent().filter(|folder| folder.is_dir()) else {
            return Err(io::Error::other("its folder does not exist"));
        };
        // Creating the file ourselves gives it the usual permissions, and not those of a secret.
        let draft = tempfile::Builder::new()
            .prefix(".petrival")
            .make_in(folder, |path| File::create_new(path))?;
        if let Some(existing) = existing {
            draft.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self::File { draft, path })
    }

    /// Where the new content is until it is whole.
    pub(crate) fn draft(&self) -> Option<&Path> {
        match self {
            Self::File { draft, .. } => Some(draft.path()),
            Self::Stream(_) => None,
        }
    }

    pub(crate) fn fill(
        &self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let file = match self {
            Self::File { draft, .. } => draft.as_file(),
            Self::Stream(file) => file,
        };
        let mut out = BufWriter::new(file);
        write(&mut out)?;
        out.flush()?;
        if self.draft().is_some() { file.sync_all() } else { Ok(()) }
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        if let Self::File { draft, path } = self {
            draft.persist(path)?;
        }
        Ok(())
    }

    /// Like [`finish`](Self::finish), but fails if the name is taken, however lately.
    pub(crate) fn finish_as_new(self) -> io::Result<()> {
        match self {
            Self::File { draft, path } => Ok(draft.persist_noclobber(path).map(drop)?),
            Self::Stream(_) => Err(io::ErrorKind::AlreadyExists.into()),
        }
    }
}
