//! How much an analysis may spend, and how its caller watches and stops it.

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use rayon::prelude::*;

/// Why an analysis ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// The limit on classes or markings.
    States,
    /// The limit on memory.
    Memory,
    /// The limit on running time.
    Timeout,
    /// The caller's request.
    Cancelled,
    /// A fixed limit on the steps of one computation.
    Work,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::States => "at the limit on classes",
            Self::Memory => "at the limit on memory",
            Self::Timeout => "at the timeout",
            Self::Cancelled => "on request",
            Self::Work => "at the limit on steps",
        })
    }
}

/// Limits on states, memory, time and threads. No result depends on the number of threads.
#[derive(Clone)]
pub struct Limits {
    pub(crate) states: usize,
    pub(crate) memory: usize,
    deadline: Option<Instant>,
    cancel: Option<Arc<AtomicBool>>,
    progress: Option<Arc<dyn Fn(usize) + Send + Sync>>,
    threads: Option<NonZeroUsize>,
    /// Started on first use, so that small nets never pay for threads.
    pool: Arc<OnceLock<Option<rayon::ThreadPool>>>,
}

impl Default for Limits {
    /// 20 million states, 4 GiB, no timeout, and one thread for each core.
    fn default() -> Self {
        Self {
            states: 20_000_000,
            memory: usize::try_from(4_u64 << 30).unwrap_or(usize::MAX),
            deadline: None,
            cancel: None,
            progress: None,
            threads: None,
            pool: Arc::default(),
        }
    }
}

impl Limits {
    /// Stops a search that has stored this many classes or markings.
    #[must_use]
    pub fn max_states(mut self, states: usize) -> Self {
        self.states = states.clamp(1, 3 << 30);
        self
    }

    /// Stops a search whose store has reached this many bytes.
    #[must_use]
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Stops once this much time has passed, counted from this call.
    #[must_use]
    pub fn timeout(mut self, duration: Duration) -> Self {
        self.deadline = Instant::now().checked_add(duration);
        self
    }

    /// Stops once the flag is set.
    #[must_use]
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = Some(flag);
        self
    }

    /// Calls `report` now and then with the number of states that a search has stored.
    #[must_use]
    pub fn on_progress(mut self, report: impl Fn(usize) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(report));
        self
    }

    /// Uses this many threads, or one for each core if it is 0.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = NonZeroUsize::new(threads);
        self.pool = Arc::default();
        self
    }

    /// The same limits, with no more than `states` states.
    pub(crate) fn capped(&self, states: usize) -> Self {
        self.clone().max_states(states.min(self.states))
    }

    /// Limits for summing up a partial result. After a timeout or a cancellation that gets two more seconds.
    pub(crate) fn summing_up(&self) -> Self {
        match self.check() {
            Ok(()) => self.clone(),
            Err(_) => Self { cancel: None, ..self.clone() }.timeout(Duration::from_secs(2)),
        }
    }

    pub(crate) fn check(&self) -> Result<(), Stop> {
        if self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Stop::Cancelled);
        }
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Stop::Timeout),
            _ => Ok(()),
        }
    }

    pub(crate) fn report(&self, states: usize) {
        if let Some(report) = &self.progress {
            report(states);
        }
    }

    fn pool(&self) -> Option<&rayon::ThreadPool> {
        let start = || {
            let threads = self.threads.or_else(|| std::thread::available_parallelism().ok())?.get();
            (threads > 1)
                .then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok())?
        };
        self.pool.get_or_init(start).as_ref()
    }

    /// Runs `work` on one of the threads, where starting parallel work wakes no sleeper.
    pub(crate) fn among_threads<O: Send>(&self, work: impl FnOnce() -> O + Send) -> O {
        match self.pool() {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// Maps the items in order, on several threads if the work is `heavy` enough to gain from them.
    pub(crate) fn map<I: Send, O: Send>(
        &self,
        heavy: bool,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> O + Send + Sync,
    ) -> Vec<O> {
        match heavy.then(|| self.pool()).flatten() {
            Some(pool) => {
                let items: Vec<I> = items.into_iter().collect();
                pool.install(|| items.into_par_iter().with_max_len(1).map(work).collect())
            }
            None => items.into_iter().map(work).collect(),
        }
    }
}

impl fmt::Debug for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Limits")
            .field("states", &self.states)
            .field("memory", &self.memory)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
