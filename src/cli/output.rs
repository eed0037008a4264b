//! Standard output, and files that are replaced whole.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;

use super::failure::{Failure, Outcome};
use super::guard;
use crate::replace::Replacement;

/// Writes to standard output. A reader that has left is no error.
pub(super) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
    guard::expect_json(false);
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::usage(format_args!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// The room for bars beside a table, which is none unless a person is looking.
pub(super) fn bar_width(table_width: usize) -> usize {
    if !io::stdout().is_terminal() {
        return 0;
    }
    let columns = terminal_size::terminal_size().map_or(0, |(width, _)| usize::from(width.0));
    Some(columns.saturating_sub(table_width).min(40)).filter(|&room| room >= 8).unwrap_or(0)
}

pub(super) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The extension in lower case, or nothing.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Refuses an output file of the wrong kind before any work is done.
pub(super) fn expect_extension(path: Option<&Path>, known: &[&str]) -> Outcome<()> {
    match path.filter(|path| !is_standard(path) && !known.contains(&extension(path).as_str())) {
        Some(path) => Err(Failure::usage(format_args!(
            "{}: the name must end in .{}",
            path.display(),
            known.join(" or .")
        ))),
        None => Ok(()),
    }
}

pub(super) fn save_text(path: &Path, text: &str) -> Outcome<()> {
    save(path, |out| out.write_all(text.as_bytes()))
}

/// Writes a file, or standard output for `-`. An existing file stays as it is until the new one is whole.
pub(super) fn save(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Outcome<()> {
    if is_standard(path) {
        return print(write);
    }
    let written = Replacement::start(path).and_then(|replacement| {
        guard::note_unfinished(replacement.draft().map(Path::to_owned));
        replacement.fill(write)?;
        replacement.finish()
    });
    guard::note_unfinished(None);
    written
        .map_err(|error| Failure::usage(format_args!("cannot write {}: {error}", path.display())))
}

/// The name of a file in messages.
pub(super) fn label(path: &Path) -> String {
    if is_standard(path) { "<stdin>".to_owned() } else { path.display().to_string() }
}
