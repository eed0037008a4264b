//! Chains of flows that pass values to each other, and what a run does with those values.
//!
//! No flow of a chain triggers the next. Each job reads the latest value that the flow before it has
//! written, so a value can be read several times, or be replaced before anyone reads it.

use std::collections::BTreeMap;

use getset::{CopyGetters, Getters};

use super::run::{Happening, Job, Run};
use super::strategy::Fine;
use super::{FlowId, System};
use crate::net::ids::id;
use crate::time::Scale;
use crate::{Result, Time};

id! {
    /// A chain of one system.
    ChainId
}

/// Flows that each read the latest value of the one before. The first reads the outside world.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Chain {
    /// Its name.
    #[getset(get = "pub")]
    pub(crate) name: String,
    /// Its flows, in order. None comes twice.
    #[getset(get = "pub")]
    pub(crate) through: Vec<FlowId>,
    /// The limit on its age.
    #[getset(get_copy = "pub")]
    pub(crate) max_age: Option<Time>,
    /// The limit on its reaction.
    #[getset(get_copy = "pub")]
    pub(crate) deadline: Option<Time>,
}

/// What is measured along a chain. Both times run from the read of the first flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Latency {
    /// Until the last flow writes the value.
    Age,
    /// Until the last flow replaces that value.
    Reaction,
}

impl Latency {
    pub(crate) const BOTH: [Self; 2] = [Self::Age, Self::Reaction];
}

impl Chain {
    pub(crate) fn limit(&self, latency: Latency) -> Option<Time> {
        match latency {
            Latency::Age => self.max_age,
            Latency::Reaction => self.deadline,
        }
    }

    pub(crate) fn last(&self) -> FlowId {
        self.through[self.through.len() - 1]
    }
}

/// The way of a value through one job.
#[derive(Clone, Copy, Debug, CopyGetters)]
#[getset(get_copy = "pub")]
pub struct Hop {
    /// The job.
    job: Job,
    /// When it reads the value.
    read: Time,
    /// When it writes its result.
    write: Time,
}

/// A run in which one value is followed through a chain.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct ChainRun {
    /// The chain.
    #[getset(get_copy = "pub")]
    pub(crate) chain: ChainId,
    /// What all jobs do, up to the end of the time that is measured.
    #[getset(get = "pub")]
    run: Run,
    /// One for each flow of the chain.
    #[getset(get = "pub")]
    hops: Vec<Hop>,
    /// For a reaction: the job of the last flow that replaces the value at the end of the run, unless
    /// the run ends first.
    #[getset(get_copy = "pub")]
    replaced_by: Option<Job>,
    pub(crate) latency: Latency,
}

impl ChainRun {
    /// The age of the value at the end of the run.
    pub fn elapsed(&self) -> Result<Time> {
        self.run.end().minus(self.hops[0].read)
    }

    /// The run of these events in which the age or the reaction of a chain is greatest, if any value gets through.
    pub(crate) fn of_events(
        system: &System,
        chain: ChainId,
        latency: Latency,
        events: &[(Time, Job, Happening)],
        horizon: Time,
    ) -> Result<Option<Self>> {
        let logical_times = system[chain].through.iter().map(|&flow| system[flow].logical_time);
        let dates = events.iter().map(|event| event.0);
        let scale = Scale::of(dates.chain(logical_times.clone().flatten()).chain([horizon]))?;
        let logical_times: Vec<Option<Fine>> = logical_times
            .map(|time| time.map(|time| scale.ticks(time)).transpose())
            .collect::<Result<_>>()?;
        let mut log = Vec::with_capacity(events.len());
        for &(date, job, happening) in events {
            log.push((scale.ticks(date)?, job, happening));
        }
        let mut values = Values::follow(system, &system[chain], &logical_times, &log);
        values.advance(scale.ticks(horizon)?);
        let Some((last, _)) = values.latencies(latency).max_by_key(|entry| entry.1) else {
            return Ok(None);
        };
        let mut hops = Vec::new();
        for value in values.ancestry(last) {
            let [read, write] = [value.read, value.write].map(|date| scale.time(date));
            hops.push(Hop { job: value.job, read: read?, write: write? });
        }
        let value = &values.all[last];
        let replacement = value.replaced.filter(|_| latency == Latency::Reaction);
        let end = scale.time(values.end_of(value, latency))?;
        let run = Run::until(system, events.iter().copied(), value.job, end);
        Ok(Some(Self { chain, run, hops, replaced_by: replacement.map(|own| own.1), latency }))
    }

    /// The same run of a restricted system, in terms of the whole one that has these flows.
    pub(crate) fn renumbered(mut self, chain: ChainId, flows: &[FlowId]) -> Self {
        for job in self.hops.iter_mut().map(|hop| &mut hop.job).chain(&mut self.replaced_by) {
            job.flow = flows[job.flow.index()];
        }
        Self { chain, run: self.run.renumbered(flows), ..self }
    }
}

/// What one job has read, if that goes back to a read of the first flow.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub(super) job: Job,
    pub(super) read: Fine,
    /// It only has a meaning once the job has written.
    pub(super) write: Fine,
    /// When the next write of the same flow comes, and by which job.
    pub(super) replaced: Option<(Fine, Job)>,
    /// When the first flow read the data behind it.
    origin: Fine,
    source: Option<usize>,
}

/// The values of one chain in one run.
#[derive(Default)]
pub(super) struct Values {
    pub(super) all: Vec<Value>,
    /// Those that the last flow has written.
    delivered: Vec<usize>,
    /// For each flow of the chain, the value that it wrote last.
    registers: Vec<Option<usize>>,
    /// The value of each job that has read and not yet written.
    carried: foldhash::HashMap<Job, Option<usize>>,
    /// The jobs that read once all that ends or arrives at this date has done so, by their positions in the chain.
    late_reads: Vec<(usize, Job)>,
    /// The writes that logical execution times have fixed, by date and position.
    timed_writes: BTreeMap<(Fine, usize), Job>,
    now: Fine,
}

impl Values {
    /// `logical_times` has the logical execution time of each flow of the chain, in the unit of the dates.
    pub(super) fn follow(
        system: &System,
        chain: &Chain,
        logical_times: &[Option<Fine>],
        log: &[(Fine, Job, Happening)],
    ) -> Self {
        let mut values = Self { registers: vec![None; chain.through.len()], ..Self::default() };
        for &(date, job, happening) in log {
            values.advance(date);
            if let Happening::Gets(_) = happening {
                values.end_events();
            }
            let Some(position) = chain.through.iter().position(|&flow| flow == job.flow) else {
                continue;
            };
            match (happening, logical_times[position]) {
                (Happening::Arrives, Some(duration)) => {
                    values.late_reads.push((position, job));
                    values.timed_writes.insert((date + duration, position), job);
                }
                (Happening::Works(0), None) if system[job.flow].reads_late() => {
                    values.late_reads.push((position, job))
                }
                (Happening::Works(0), None) => values.read(position, job),
                (Happening::Leaves, None) => values.write(position, job),
                _ => {}
            }
        }
        values
    }

    fn end_events(&mut self) {
        for (position, reader) in std::mem::take(&mut self.late_reads) {
            self.read(position, reader);
        }
    }

    /// Lets time pass. The writes that are due at the new date come before all else that happens then.
    fn advance(&mut self, date: Fine) {
        if date > self.now {
            self.end_events();
        }
        while let Some(entry) = self.timed_writes.first_entry().filter(|own| own.key().0 <= date) {
            let ((due, position), writer) = entry.remove_entry();
            self.now = due;
            self.write(position, writer);
        }
        self.now = date;
    }

    /// A job that goes on after it was preempted does not read again.
    fn read(&mut self, position: usize, job: Job) {
        if self.carried.contains_key(&job) {
            return;
        }
        let source = position.checked_sub(1).and_then(|before| self.registers[before]);
        let has_data = position == 0 || source.is_some();
        self.carried.insert(job, has_data.then_some(self.all.len()));
        if has_data {
            let origin = source.map_or(self.now, |source| self.all[source].origin);
            let read = self.now;
            self.all.push(Value { job, read, write: read, replaced: None, origin, source });
        }
    }

    fn write(&mut self, position: usize, job: Job) {
        let written = self.carried.remove(&job).flatten();
        if let Some(old) = std::mem::replace(&mut self.registers[position], written) {
            self.all[old].replaced = Some((self.now, job));
        }
        if let Some(written) = written {
            self.all[written].write = self.now;
            if position + 1 == self.registers.len() {
                self.delivered.push(written);
            }
        }
    }

    fn end_of(&self, value: &Value, latency: Latency) -> Fine {
        match latency {
            Latency::Age => value.write,
            Latency::Reaction => value.replaced.map_or(self.now, |replacement| replacement.0),
        }
    }

    /// Each value of the last flow with its latency. A reaction that is not over counts as far as the run goes.
    pub(super) fn latencies(&self, latency: Latency) -> impl Iterator<Item = (usize, Fine)> {
        // The last comes first, so that of several greatest the earliest is picked.
        self.delivered.iter().rev().map(move |&index| {
            (index, self.end_of(&self.all[index], latency) - self.all[index].origin)
        })
    }

    /// The values that one is made from, from the first flow on, and then itself.
    pub(super) fn ancestry(&self, last: usize) -> Vec<Value> {
        let indices = std::iter::successors(Some(last), |&index| self.all[index].source);
        let mut values: Vec<Value> = indices.map(|index| self.all[index]).collect();
        values.reverse();
        values
    }
}
