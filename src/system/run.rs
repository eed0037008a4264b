//! A run of a system in the user's terms: what each job does, and when.

use getset::CopyGetters;

use super::{FlowId, Policy, ResourceId, System};
use crate::Time;

/// One job of a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct Job {
    /// Its flow.
    pub(crate) flow: FlowId,
    /// Which job of the flow it is, from 1, in the order of arrival.
    pub(crate) number: u32,
}

/// What happens to a job at one moment. The simulator and the net both tell their runs in these terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Happening {
    Arrives,
    /// It joins the queue of a resource for a step.
    Queues(usize, ResourceId),
    /// It gets a unit, and on a preemptive resource takes it from whoever had it.
    Gets(ResourceId),
    /// Its work on a step begins or goes on.
    Works(usize),
    Frees(ResourceId),
    Leaves,
}

/// What a job does for some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// It has arrived, and its jitter keeps it from its first step.
    Jitter,
    /// It waits for this resource, or has been preempted on it.
    Waiting(ResourceId),
    /// It is worked on, after any setup that the step needs.
    Working,
    /// It holds a unit of this resource. That goes on beside its other activities.
    Holding(ResourceId),
}

/// One activity of one job.
#[derive(Clone, Copy, Debug, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct Span {
    /// The job.
    pub(crate) job: Job,
    /// The step that the job is at when the span begins, from 0.
    pub(crate) step: usize,
    /// What it does.
    pub(crate) activity: Activity,
    /// When that begins.
    pub(crate) from: Time,
    /// When that ends, or the end of the run.
    pub(crate) until: Time,
}

/// A run of a system, which is shown for one job.
#[derive(Clone, Debug, CopyGetters)]
pub struct Run {
    spans: Vec<Span>,
    /// The job that the run is shown for.
    #[getset(get_copy = "pub")]
    job: Job,
    /// When that job arrives.
    #[getset(get_copy = "pub")]
    arrival: Time,
    /// When the run ends.
    #[getset(get_copy = "pub")]
    end: Time,
    /// Whether the job has ended by then. Otherwise it is still waiting.
    #[getset(get_copy = "pub")]
    is_finished: bool,
}

impl Run {
    /// The run of these events up to the end of a job, or up to `horizon` if the job does not end.
    pub(crate) fn new(
        system: &System,
        events: impl Iterator<Item = (Time, Job, Happening)>,
        job: Job,
        horizon: Time,
    ) -> Self {
        let mut is_over = false;
        let until_it_leaves = events.take_while(|event| {
            !std::mem::replace(&mut is_over, event.1 == job && event.2 == Happening::Leaves)
        });
        let events: Vec<_> = until_it_leaves.collect();
        let left = events.last().filter(|last| last.1 == job && last.2 == Happening::Leaves);
        let end = left.map_or(horizon, |last| last.0);
        Self::until(system, events.into_iter(), job, end)
    }

    /// The run of these events up to a date.
    pub(crate) fn until(
        system: &System,
        events: impl Iterator<Item = (Time, Job, Happening)>,
        job: Job,
        end: Time,
    ) -> Self {
        let mut run = Self { spans: Vec::new(), job, arrival: Time::ZERO, end, is_finished: false };
        // The spans that have not ended yet.
        let mut open: Vec<Span> = Vec::new();
        for (date, job, happening) in events.take_while(|event| event.0 <= end) {
            let is_own_activity =
                |span: &Span| span.job == job && !matches!(span.activity, Activity::Holding(_));
            let step = open.iter().find(|span| is_own_activity(span)).map_or(0, |span| span.step);
            let begin = |job, step, activity| Span { job, step, activity, from: date, until: date };
            let mut close = |open: &mut Vec<Span>, ends: &dyn Fn(&Span) -> bool, most: usize| {
                let ended: Vec<Span> = open.extract_if(.., |span| ends(span)).take(most).collect();
                run.spans.extend(ended.iter().map(|&span| Span { until: date, ..span }));
                ended
            };
            match happening {
                Happening::Arrives => {
                    open.push(begin(job, 0, Activity::Jitter));
                    if job == run.job {
                        run.arrival = date;
                    }
                }
                Happening::Queues(step, resource) => {
                    close(&mut open, &is_own_activity, 1);
                    open.push(begin(job, step, Activity::Waiting(resource)));
                }
                Happening::Gets(resource) => {
                    if system[resource].policy == Policy::Preemptive {
                        for held in close(
                            &mut open,
                            &|span| span.activity == Activity::Holding(resource),
                            1,
                        ) {
                            close(&mut open, &|span| span.job == held.job, 1);
                            open.push(begin(held.job, held.step, Activity::Waiting(resource)));
                        }
                    }
                    open.push(begin(job, step, Activity::Holding(resource)));
                }
                Happening::Works(step) => {
                    close(&mut open, &is_own_activity, 1);
                    open.push(begin(job, step, Activity::Working));
                }
                Happening::Frees(resource) => {
                    close(
                        &mut open,
                        &|span| span.job == job && span.activity == Activity::Holding(resource),
                        1,
                    );
                }
                Happening::Leaves => {
                    close(&mut open, &|span| span.job == job, usize::MAX);
                    run.is_finished |= job == run.job;
                }
            }
        }
        run.spans.extend(open.into_iter().map(|span| Span { until: end, ..span }));
        run.spans.retain(|span| span.from < span.until || (span.until == end && !run.is_finished));
        run.spans.sort_by_key(|span| (span.from, span.job));
        run
    }

    /// Every activity of every job, in the order in which they begin. Those that take no time are left out.
    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// What the job that the run is shown for does, from its arrival on.
    pub fn story(&self) -> impl Iterator<Item = &Span> {
        self.spans
            .iter()
            .filter(|span| span.job == self.job && !matches!(span.activity, Activity::Holding(_)))
    }

    /// The jobs that hold the resource during a wait, in the order in which they get it.
    pub fn holders(&self, wait: &Span) -> Vec<Job> {
        let Activity::Waiting(resource) = wait.activity else { return Vec::new() };
        let mut holders = Vec::new();
        for span in self.spans.iter().filter(|span| span.activity == Activity::Holding(resource)) {
            let overlaps = (span.from < wait.until && wait.from < span.until)
                || (wait.from == self.end && span.until == self.end);
            if overlaps && !holders.contains(&span.job) {
                holders.push(span.job);
            }
        }
        holders
    }

    /// The same run of a restricted system, in terms of the whole one that has these flows.
    pub(crate) fn renumbered(mut self, flows: &[FlowId]) -> Self {
        for job in self.spans.iter_mut().map(|span| &mut span.job).chain([&mut self.job]) {
            job.flow = flows[job.flow.index()];
        }
        self
    }
}
