//! Work on a thread of its own, so that the caller can attend to signals and to progress, and can walk away.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::Failure;
use crate::cli::memory;
use crate::{Error, Interval, Limits, Stop};

/// How long work has to give its partial answer after its timeout.
const GRACE: Duration = Duration::from_millis(850);
const STACK_BYTES: usize = 8 << 20;

/// The limits of the command, with memory in MiB and time in seconds.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    timeout: Option<f64>,
    max_classes: Option<usize>,
    max_memory: Option<usize>,
    max_total_memory: Option<usize>,
    threads: Option<u16>,
}

/// The latest news of some work.
#[derive(Default, Serialize)]
struct Progress {
    states: Option<usize>,
    proved: Option<Interval>,
    attained: Option<Interval>,
    margins: Option<(usize, usize)>,
}

/// Work that is under way. Dropping this cancels it.
pub struct Worker<T> {
    result: Receiver<Result<T, Failure>>,
    cancel: Arc<AtomicBool>,
    progress: Arc<Mutex<Progress>>,
    /// When to stop waiting for a phase that does not heed its timeout.
    last_moment: Option<Instant>,
}

fn reporting(limits: Limits, progress: &Arc<Mutex<Progress>>) -> Limits {
    let progress = progress.clone();
    let update = move |change: &dyn Fn(&mut Progress)| {
        if let Ok(mut progress) = progress.lock() {
            change(&mut progress);
        }
    };
    let [of_states, of_brackets, of_margins] = [update.clone(), update.clone(), update];
    limits
        .on_progress(move |states| of_states(&|news| news.states = Some(states)))
        .on_bracket(move |proved, attained| {
            of_brackets(&|news| (news.proved, news.attained) = (proved, attained))
        })
        .on_margins(move |closed, all| of_margins(&|news| news.margins = Some((closed, all))))
}

impl<T: Send + 'static> Worker<T> {
    /// Starts the work, under the limits in this JSON object.
    pub fn start(
        options: &str,
        work: impl FnOnce(&Limits) -> Result<T, Failure> + Send + 'static,
    ) -> Result<Self, Failure> {
        // Finding these out takes longer than a small question does.
        static MACHINE: OnceLock<(usize, Option<usize>)> = OnceLock::new();
        let &(cores, room) = MACHINE.get_or_init(|| {
            let cores = Limits::default().threads.count();
            (cores, memory::default_limit(cores))
        });
        let options: Options = super::parsed(options)?;
        let cancel = Arc::new(AtomicBool::new(false));
        let progress = Arc::default();
        let threads = options.threads.map_or(cores, usize::from);
        let mut limits =
            reporting(Limits::default(), &progress).threads(threads).cancel_on(cancel.clone());
        let bytes = |mebibytes: usize| mebibytes.saturating_mul(1 << 20);
        limits = options.max_classes.into_iter().fold(limits, Limits::max_states);
        limits = options.max_memory.map(bytes).into_iter().fold(limits, Limits::max_memory);
        // Unlike the command, this sets no ceiling in the allocator, which would end the process.
        if let Some(total) = options.max_total_memory.map(bytes).or(room) {
            limits = limits.max_total_memory(total, memory::used);
        }
        let mut last_moment = None;
        if let Some(seconds) = options.timeout {
            let timeout = Duration::try_from_secs_f64(seconds).map_err(|_| {
                Error::request("a timeout is a number of seconds, and not negative")
            })?;
            limits = limits.timeout(timeout);
            last_moment = Instant::now().checked_add(timeout.saturating_add(GRACE));
        }
        let (sender, result) = mpsc::channel();
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread
            .spawn(move || _ = sender.send(work(&limits)))
            .map_err(|_| Error::from(Stop::TotalMemory))?;
        Ok(Self { result, cancel, progress, last_moment })
    }

    /// The result, if it comes within this time.
    pub fn wait(&mut self, time: Duration) -> Option<Result<T, Failure>> {
        match self.result.recv_timeout(time) {
            Ok(result) => Some(result),
            Err(RecvTimeoutError::Disconnected) => {
                Some(Err(Error::inconsistent("the work has panicked").into()))
            }
            Err(RecvTimeoutError::Timeout) => {
                let is_overdue = self.last_moment.is_some_and(|moment| Instant::now() > moment);
                is_overdue.then(|| Err(Error::from(Stop::Timeout).into()))
            }
        }
    }

    /// The latest news, as JSON.
    pub fn progress(&self) -> String {
        self.progress
            .lock()
            .ok()
            .and_then(|news| serde_json::to_string(&*news).ok())
            .unwrap_or_else(|| "{}".to_owned())
    }
}

impl<T> Drop for Worker<T> {
    fn drop(&mut self) {
        self.cancel.store(true, Ordering::Relaxed);
    }
}
