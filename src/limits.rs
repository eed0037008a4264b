//! How much an analysis may spend, and how its caller watches and stops it.

use std::fmt;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::threads::Threads;
use crate::{Interval, Stop};

/// How long summing up a partial result may take after a timeout or a cancellation.
const GRACE: Duration = Duration::from_millis(400);

/// A count of steps, weighted so that one is about a nanosecond. Unlike time it is the same on every machine.
pub(crate) type Work = u64;
/// The work of about a millisecond.
pub(crate) const MILLISECOND: Work = 1_000_000;

type BracketReport = dyn Fn(Option<Interval>, Option<Interval>) + Send + Sync;

/// Limits on states, memory, time and threads. No result depends on the number of threads.
#[derive(Clone)]
pub struct Limits {
    pub(crate) states: usize,
    pub(crate) memory: usize,
    /// Whether the caller has set `memory`.
    has_memory_limit: bool,
    /// The most work of one search.
    pub(crate) work: Work,
    deadline: Option<Instant>,
    /// The time that was allowed from the start.
    allowance: Option<Duration>,
    cancel: Option<Arc<AtomicBool>>,
    progress: Option<Arc<dyn Fn(usize) + Send + Sync>>,
    brackets: Option<Arc<BracketReport>>,
    margins: Option<Arc<dyn Fn(usize, usize) + Send + Sync>>,
    total_memory: Option<(usize, fn() -> usize)>,
    /// When summing up must end. It is set once, so that every phase shares one grace.
    grace: Arc<OnceLock<Instant>>,
    is_summing_up: bool,
    pub(crate) threads: Threads,
}

impl Default for Limits {
    /// 20 million states, 4 GiB, no timeout, and one thread for each core.
    fn default() -> Self {
        Self {
            states: 20_000_000,
            memory: usize::try_from(4_u64 << 30).unwrap_or(usize::MAX),
            has_memory_limit: false,
            work: Work::MAX,
            deadline: None,
            allowance: None,
            cancel: None,
            progress: None,
            brackets: None,
            margins: None,
            total_memory: None,
            grace: Arc::default(),
            is_summing_up: false,
            threads: Threads::default(),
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
        self.has_memory_limit = true;
        self
    }

    /// Stops once `used`, which is called often, gives more than this many bytes. Summing up a partial
    /// result may take a quarter more.
    #[must_use]
    pub fn max_total_memory(mut self, bytes: usize, used: fn() -> usize) -> Self {
        self.total_memory = Some((bytes, used));
        self
    }

    /// Stops once this much time has passed, counted from this call.
    #[must_use]
    pub fn timeout(mut self, duration: Duration) -> Self {
        self.allowance = Some(duration);
        self.deadline = Instant::now().checked_add(duration);
        self.grace = Arc::default();
        self
    }

    /// Stops once the flag is set.
    #[must_use]
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = Some(flag);
        self.grace = Arc::default();
        self
    }

    /// Calls `report` now and then with the number of states that a search has stored.
    #[must_use]
    pub fn on_progress(mut self, report: impl Fn(usize) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(report));
        self
    }

    /// Calls `report` now and then with what is proved and what is attained of an answer that is still open.
    #[must_use]
    pub fn on_bracket(
        mut self,
        report: impl Fn(Option<Interval>, Option<Interval>) + Send + Sync + 'static,
    ) -> Self {
        self.brackets = Some(Arc::new(report));
        self
    }

    /// Calls `report` now and then with the number of margins that are closed, and the number of all.
    #[must_use]
    pub fn on_margins(mut self, report: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        self.margins = Some(Arc::new(report));
        self
    }

    /// Uses this many threads, or one for each core if it is 0.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Threads::new(threads);
        self
    }

    /// The same limits, with no more than `states` states.
    pub(crate) fn capped(&self, states: usize) -> Self {
        self.clone().max_states(states.min(self.states))
    }

    /// The same limits, with this much memory for a store unless the caller has chosen how much.
    pub(crate) fn by_default_within(&self, bytes: usize) -> Self {
        Self {
            memory: if self.has_memory_limit { self.memory } else { bytes.min(self.memory) },
            ..self.clone()
        }
    }

    /// Undoes [`by_default_within`](Self::by_default_within).
    pub(crate) fn with_full_memory(&self) -> Self {
        Self {
            memory: if self.has_memory_limit { self.memory } else { Self::default().memory },
            ..self.clone()
        }
    }

    /// The same limits, with no more than `work` for one search.
    pub(crate) fn working(&self, work: Work) -> Self {
        self.with_work(work.min(self.work))
    }

    pub(crate) fn with_work(&self, work: Work) -> Self {
        Self { work, ..self.clone() }
    }

    /// The same limits, for a question that is not the caller's.
    pub(crate) fn without_brackets(&self) -> Self {
        Self { brackets: None, ..self.clone() }
    }

    /// The same limits, with no reports.
    pub(crate) fn quiet(&self) -> Self {
        Self { progress: None, brackets: None, margins: None, ..self.clone() }
    }

    /// The same limits, with one of this many parts of the time that is left.
    pub(crate) fn time_share(&self, parts: usize) -> Self {
        let mut share = self.clone();
        if let Some(deadline) = self.deadline.filter(|_| parts > 1 && self.check_time().is_ok()) {
            let now = Instant::now();
            share.deadline = Some(now + deadline.saturating_duration_since(now) / parts as u32);
            share.grace = Arc::default();
        }
        share
    }

    pub(crate) fn report_margins(&self, closed: usize, all: usize) {
        if let Some(report) = &self.margins {
            report(closed, all);
        }
    }

    /// The same limits for one of many analyses: with all of the time again, no reports, and threads of its own.
    pub(crate) fn renewed(&self, threads: usize) -> Self {
        let fresh = Self { grace: Arc::default(), ..self.quiet() };
        self.allowance.into_iter().fold(fresh.threads(threads), Self::timeout)
    }

    pub(crate) fn has_timeout(&self) -> bool {
        self.deadline.is_some()
    }

    pub(crate) fn report_bracket(&self, proved: Option<Interval>, attained: Option<Interval>) {
        if let Some(report) = &self.brackets {
            report(proved, attained);
        }
    }

    /// Limits for summing up a partial result, with a little more time and memory.
    pub(crate) fn summing_up(&self) -> Self {
        let mut limits = Self { is_summing_up: true, ..self.clone() };
        if self.check_time().is_err() {
            let now = Instant::now();
            limits.deadline =
                Some(*self.grace.get_or_init(|| {
                    self.deadline.map_or(now, |deadline| deadline.min(now)) + GRACE
                }));
            limits.cancel = None;
        }
        limits
    }

    pub(crate) fn check(&self) -> Result<(), Stop> {
        self.check_time()?;
        match self.total_memory {
            Some((most, used))
                if used() > most.saturating_add(if self.is_summing_up { most / 4 } else { 0 }) =>
            {
                Err(Stop::TotalMemory)
            }
            _ => Ok(()),
        }
    }

    /// Checks at every `period`th step of a loop.
    #[inline]
    pub(crate) fn check_every(&self, period: usize, step: usize) -> Result<(), Stop> {
        if step % period == period - 1 { self.check() } else { Ok(()) }
    }

    /// Runs work that cannot be interrupted on a thread of its own, and leaves it behind at a limit.
    pub(crate) fn abandoning<O: Send + 'static>(
        &self,
        work: impl FnOnce() -> O + Send + 'static,
    ) -> Result<O, Stop> {
        self.check()?;
        if self.deadline.is_none() && self.cancel.is_none() {
            return Ok(work());
        }
        let (sender, receiver) = std::sync::mpsc::channel();
        let thread = std::thread::Builder::new().stack_size(8 << 20);
        let worker =
            thread.spawn(move || _ = sender.send(work())).map_err(|_| Stop::TotalMemory)?;
        loop {
            match receiver.recv_timeout(Duration::from_millis(10)) {
                Ok(result) => return Ok(result),
                Err(std::sync::mpsc::RecvTimeoutError::Timeout) => self.check()?,
                Err(_) => {
                    return worker.join().map_or_else(
                        |panic| std::panic::resume_unwind(panic),
                        |()| Err(Stop::Cancelled),
                    );
                }
            }
        }
    }

    fn check_time(&self) -> Result<(), Stop> {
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
