//! The options that limit a command, and putting them in force.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::{guard, memory};
use crate::render::views::bracket::cases;
use crate::{Limits, Stop};

/// A run that ends sooner than this shows no progress.
const QUIET_TIME: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub(super) struct LimitOptions {
    /// Stop a search at this many classes or markings [default: 20000000]
    #[arg(long, value_name = "N", help_heading = "Limits", value_parser = clap::value_parser!(u64).range(1..))]
    pub(super) max_classes: Option<u64>,
    /// Stop a search whose store has this many MiB [default: 4096]
    #[arg(long, value_name = "MIB", help_heading = "Limits", value_parser = clap::value_parser!(u32).range(1..))]
    max_memory: Option<u32>,
    /// Stop when the whole process has this many MiB [default: 60% of what it can have]
    #[arg(long, value_name = "MIB", help_heading = "Limits", value_parser = clap::value_parser!(u32).range(1..))]
    max_total_memory: Option<u32>,
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", help_heading = "Limits", value_parser = seconds)]
    timeout: Option<Duration>,
    /// The threads to use; the result is the same for any number [default: all cores]
    #[arg(long, value_name = "N", help_heading = "Limits", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.trim_end_matches('s')
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

#[derive(Default)]
pub(super) struct Enforced {
    pub(super) limits: Limits,
    pub(super) spinner: Arc<OnceLock<ProgressBar>>,
}

/// Shows news in a terminal, once the work has taken a while.
pub(super) fn progress(spinner: Arc<OnceLock<ProgressBar>>) -> impl Fn(String) + Clone + Sync {
    let start = Instant::now();
    let is_seen = io::stderr().is_terminal();
    move |news| {
        if is_seen && start.elapsed() > QUIET_TIME {
            let message =
                format!("{} s: {news}; Ctrl-C gives what is known", start.elapsed().as_secs());
            spinner.get_or_init(ProgressBar::new_spinner).set_message(message);
        }
    }
}

impl LimitOptions {
    pub(super) fn enforced(&self, wants_json: bool) -> Enforced {
        let enforced = self.enforced_for_each(wants_json);
        if let Some(timeout) = self.timeout {
            guard::end_after(timeout, Stop::Timeout);
        }
        enforced
    }

    /// The limits alone, with no progress and no handling of Ctrl-C.
    pub(super) fn limits(&self) -> Limits {
        let mut limits = Limits::default().threads(self.threads.map_or(0, usize::from));
        let size = |count: u64| usize::try_from(count).unwrap_or(usize::MAX);
        let bytes = |mebibytes: u32| size(u64::from(mebibytes) << 20);
        if let Some(classes) = self.max_classes {
            limits = limits.max_states(size(classes));
        }
        if let Some(mebibytes) = self.max_memory {
            limits = limits.max_memory(bytes(mebibytes));
        }
        if let Some(total) = self
            .max_total_memory
            .map(bytes)
            .or_else(|| memory::default_limit(limits.threads.count()))
        {
            memory::enforce(total);
            limits = limits.max_total_memory(total, memory::used);
        }
        if let Some(timeout) = self.timeout {
            limits = limits.timeout(timeout);
        }
        limits
    }

    /// Limits for many analyses, each of which has all of the time.
    pub(super) fn enforced_for_each(&self, wants_json: bool) -> Enforced {
        let cancel = Arc::new(AtomicBool::new(false));
        let spinner = Arc::new(OnceLock::new());
        guard::expect_json(wants_json);
        guard::catch_interrupts(cancel.clone());
        let mut limits = self.limits().cancel_on(cancel);
        if io::stderr().is_terminal() {
            let show = progress(spinner.clone());
            let has_bracket = Arc::new(AtomicBool::new(false));
            let show_states = show.clone();
            let shows_bracket = has_bracket.clone();
            limits = limits.on_progress(move |states| {
                if !shows_bracket.load(Ordering::Relaxed) {
                    show_states(format!("{states} states"));
                }
            });
            let show_margins = show.clone();
            limits = limits
                .on_margins(move |closed, all| show_margins(format!("{closed} of {all} margins")));
            limits = limits.on_bracket(move |proved, attained| {
                has_bracket.store(true, Ordering::Relaxed);
                show(proved.map_or("never".to_owned(), |proved| cases(proved, attained)));
            });
        }
        Enforced { limits, spinner }
    }
}
