//! Warnings, errors and help.

use std::io::{self, Write};

/// Prints the library's log on standard error.
struct Journal;

impl log::Log for Journal {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target().starts_with("petrival")
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.enabled(record.metadata()) {
            say("log", &record.args().to_string());
        }
    }

    fn flush(&self) {}
}

/// Turns the log on: the turns of the methods for 1, and incidental work too for more.
pub(super) fn show_log(verbosity: u8) {
    if verbosity > 0 && log::set_logger(&Journal).is_ok() {
        log::set_max_level(if verbosity == 1 {
            log::LevelFilter::Info
        } else {
            log::LevelFilter::Debug
        });
    }
}

/// A message on standard error. There is nowhere to report that this failed.
pub(super) fn say(kind: &str, message: &str) {
    // A message can quote a file, whose control codes must not reach the terminal.
    let message = message.replace(|c: char| c.is_control() && c != '\n', "\u{FFFD}");
    _ = writeln!(io::stderr(), "{kind}: {message}");
}
