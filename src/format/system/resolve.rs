//! Turns the text of a description into a system, and refuses what has no meaning.

use std::collections::BTreeMap;

use super::{Description, Key, Record, checks};
use crate::error::brief_list;
use crate::format::Format;
use crate::format::arithmetic::{self, Scope};
use crate::format::constants::Values;
use crate::net::check_name;
use crate::system::{
    Arrivals, Chain, Flow, Policy, PriorityOrder, Resource, ResourceId, Step, System,
};
use crate::{Error, ErrorKind, Feature, Interval, Result, Time};

/// The most units of a resource, places in a buffer, and pallets of a flow.
const MAX_COUNT: i64 = 10_000;
/// The most flows in one chain.
const MAX_CHAIN: usize = 100;
/// Priorities have room for a CAN identifier of 29 bits, and far more.
const MAX_PRIORITY: i64 = 1 << 53;

/// An interval, or a number as the interval of just that number.
pub(super) fn interval(text: &str, scope: Scope<'_>) -> Result<Option<Interval>> {
    let text = text.trim();
    if text.starts_with(['[', ']']) {
        return arithmetic::interval(&arithmetic::with_plain_infinity(text, |_| false), scope);
    }
    if text.contains(',') {
        return Err(Error::decimal_comma(text));
    }
    Ok(arithmetic::evaluate(text, scope)?.map(Interval::point))
}

/// The index of a flow, and of a step in it.
type StepIndex = (usize, usize);

struct Resolver<'a, 'v> {
    description: &'a Description,
    values: &'a mut Values<'v>,
    system: System,
    resource_ids: foldhash::HashMap<&'a str, ResourceId>,
    clock_numbers: foldhash::HashMap<String, usize>,
    /// For each lock, its resource and the steps that take it.
    locks: BTreeMap<&'a str, (ResourceId, Vec<StepIndex>)>,
    /// The flows that have a step without a least time.
    without_min: Vec<&'a str>,
}

impl Description {
    pub(in crate::format) fn resolve(&self, values: &mut Values<'_>) -> Result<System> {
        let system = System {
            name: self.name.clone(),
            unit: self.unit.clone(),
            order: self.order,
            resources: Vec::new(),
            flows: Vec::new(),
            chains: Vec::new(),
            clocks: Vec::new(),
            warnings: Vec::new(),
        };
        let mut resolver = Resolver {
            description: self,
            values,
            system,
            resource_ids: Default::default(),
            clock_numbers: Default::default(),
            locks: BTreeMap::new(),
            without_min: Vec::new(),
        };
        for record in &self.resources {
            resolver.add_resource(record)?;
        }
        for record in &self.flows {
            resolver.add_flow(record)?;
        }
        for record in &self.chains {
            resolver.add_chain(record)?;
        }
        let Resolver { mut system, locks, mut without_min, .. } = resolver;
        if system.flows.is_empty() {
            return Err(Error::invalid_net("the system is empty: it has no flow"));
        }
        for (_, users) in locks.into_values() {
            let ceiling =
                users.iter().map(|&(flow, step)| system.flows[flow].steps[step].priority).max();
            for (flow, step) in users {
                system.flows[flow].steps[step].ceiling = ceiling.unwrap_or(0);
            }
        }
        without_min.dedup();
        if !without_min.is_empty() {
            system.warnings.push(format!(
                "no least time is given for {}, so it is taken to be 0",
                brief_list(without_min)
            ));
        }
        system.warnings.extend(checks::warnings(&system, |id| {
            self.resources[id.index()].text(Key::Policy).is_some()
        }));
        Ok(system)
    }
}

impl<'a> Resolver<'a, '_> {
    fn fault(&self, record: &Record, key: Key, message: impl Into<String>) -> Error {
        self.description.blame(record.site_of(key), Error::invalid_net(message))
    }

    fn interval(&mut self, record: &Record, key: Key) -> Result<Option<Interval>> {
        let Some(cell) = record.cells.get(&key) else { return Ok(None) };
        let blame = |error: Error| self.description.blame(&cell.site, error);
        let has_constants = self.description.format != Format::Csv;
        let found = interval(&cell.text, &mut |name| {
            if has_constants { self.values.of(name) } else { Ok(None) }
        });
        match found.map_err(|error| {
            blame(error.within(format_args!("the {} `{}`", key.name(), cell.text)))
        })? {
            Some(found) if key.is_time() && !Interval::ANY.encloses(&found) => {
                Err(self.fault(record, key, format!("the {} cannot be negative", key.name())))
            }
            Some(found) => found.scaled(cell.factor).map(Some).map_err(blame),
            None if has_constants => {
                let message =
                    format!("the constant {} has no value", brief_list(&self.values.unset));
                Err(blame(Error::new(ErrorKind::Unsupported(Feature::Parameters), message)))
            }
            None => Err(self.fault(
                record,
                key,
                format!("the {} `{}` is not a number", key.name(), cell.text),
            )),
        }
    }

    /// An interval with two closed ends. The upper one may be infinite only for a period.
    fn range(&mut self, record: &Record, key: Key) -> Result<Option<Interval>> {
        match self.interval(record, key)? {
            Some(range)
                if range != range.closure() || (!range.is_bounded() && key != Key::Period) =>
            {
                Err(self.fault(
                    record,
                    key,
                    format!("the {} must have two closed ends, as in [1,4]", key.name()),
                ))
            }
            range => Ok(range),
        }
    }

    fn number(&mut self, record: &Record, key: Key) -> Result<Option<Time>> {
        match self.interval(record, key)? {
            Some(found) if found != Interval::point(found.start()) => Err(self.fault(
                record,
                key,
                format!("the {} is one number, not an interval", key.name()),
            )),
            found => Ok(found.map(|found| found.start())),
        }
    }

    fn whole(&mut self, record: &Record, key: Key, [least, most]: [i64; 2]) -> Result<Option<i64>> {
        let Some(number) = self.number(record, key)? else { return Ok(None) };
        match i64::try_from(number.numerator()) {
            Ok(whole) if number.is_whole() && (least..=most).contains(&whole) => Ok(Some(whole)),
            _ if key == Key::Priority => {
                Err(self.fault(record, key, "the priority must be a whole number"))
            }
            _ => Err(self.fault(
                record,
                key,
                format!("`{}` must be a whole number from {least} to {most}", key.name()),
            )),
        }
    }

    fn count(&mut self, record: &Record, key: Key, least: i64) -> Result<Option<usize>> {
        Ok(self.whole(record, key, [least, MAX_COUNT])?.map(|count| count as usize))
    }

    fn name(&self, record: &Record, name: &str) -> Result<String> {
        check_name(name).map_err(|error| self.description.blame(&record.site, error))?;
        Ok(name.to_owned())
    }

    fn add_resource(&mut self, record: &'a Record) -> Result<()> {
        let word =
            record.text(Key::Policy).unwrap_or("fifo").to_lowercase().replace(['-', ' ', '_'], "");
        let policy = match word.as_str() {
            "nonpreemptive" => Some(Policy::Priority),
            "fcfs" => Some(Policy::Fifo),
            _ => Policy::ALL.into_iter().find(|policy| policy.name() == word),
        };
        let policy = policy.ok_or_else(|| {
            self.fault(
                record,
                Key::Policy,
                format!(
                    "unknown policy `{word}`; the policies are fifo, priority, preemptive and any"
                ),
            )
        })?;
        let resource = Resource {
            name: self.name(record, &record.name)?,
            policy,
            count: self.count(record, Key::Count, 1)?.unwrap_or(1),
            buffer: self.count(record, Key::Buffer, 0)?,
            setup: self.range(record, Key::Setup)?.filter(|&setup| setup != Interval::ZERO),
        };
        for (key, is_given, what) in [
            (Key::Count, resource.count > 1, "a count above 1"),
            (Key::Buffer, resource.buffer.is_some(), "a buffer"),
            (Key::Setup, resource.setup.is_some(), "a setup"),
        ] {
            if is_given && policy == Policy::Preemptive {
                return Err(self.fault(
                    record,
                    key,
                    format!("{} is preemptive, so it cannot have {what}", record.name),
                ));
            }
        }
        self.resource_ids.insert(&record.name, ResourceId::new(self.system.resources.len()));
        self.system.resources.push(resource);
        Ok(())
    }

    fn resource(&self, record: &Record, key: Key) -> Result<Option<ResourceId>> {
        let Some(name) = record.text(key) else { return Ok(None) };
        let known = self.system.resources.iter().map(Resource::name);
        let unknown = || self.fault(record, key, Error::unknown("resource", name, known).message());
        self.resource_ids.get(name).copied().map(Some).ok_or_else(unknown)
    }

    fn add_flow(&mut self, record: &'a Record) -> Result<()> {
        let priority = self.whole(record, Key::Priority, [-MAX_PRIORITY, MAX_PRIORITY])?;
        let mut steps = Vec::new();
        for (index, step) in record.steps.iter().enumerate() {
            steps.push(self.step(record, index, priority)?);
            if let Some((key, message)) =
                checks::impossible(&self.system, &steps, index + 1 == record.steps.len())
            {
                let culprit = if key == Key::Keep && !steps[index].keep {
                    &record.steps[index - 1]
                } else {
                    step
                };
                return Err(self.fault(culprit, key, message));
            }
        }
        if steps.is_empty() {
            return Err(self.fault(
                record,
                Key::Name,
                format!("the flow {} has no steps", record.name),
            ));
        }
        let arrivals = self.arrivals(record, &steps)?;
        let logical_time = self.number(record, Key::Let)?;
        if logical_time == Some(Time::ZERO) {
            return Err(self.fault(
                record,
                Key::Let,
                "a logical execution time must be greater than 0",
            ));
        }
        if logical_time.is_some() && matches!(arrivals, Arrivals::Pallets(_)) {
            let message =
                format!("{} has pallets, and a logical execution time needs a period", record.name);
            return Err(self.fault(record, Key::Let, message));
        }
        let flow = Flow {
            name: self.name(record, &record.name)?,
            arrivals,
            // A job has to end before its result is written.
            deadline: self.number(record, Key::Deadline)?.into_iter().chain(logical_time).min(),
            takt: self.number(record, Key::Takt)?,
            logical_time,
            steps,
        };
        self.system.flows.push(flow);
        Ok(())
    }

    fn add_chain(&mut self, record: &Record) -> Result<()> {
        if !(1..=MAX_CHAIN).contains(&record.steps.len()) {
            let message = format!("a chain goes through 1 to {MAX_CHAIN} flows");
            return Err(self.fault(record, Key::Name, message));
        }
        let mut through = Vec::new();
        for link in &record.steps {
            let system = &self.system;
            let Some(flow) = system.flows().find(|&flow| system[flow].name == link.name) else {
                let error = Error::unknown("flow", &link.name, system.flows.iter().map(Flow::name));
                return Err(self.fault(link, Key::Name, error.message()));
            };
            if through.contains(&flow) {
                let message = format!("the chain {} goes through {} twice", record.name, link.name);
                return Err(self.fault(link, Key::Name, message));
            }
            through.push(flow);
        }
        let chain = Chain {
            name: self.name(record, &record.name)?,
            through,
            max_age: self.number(record, Key::MaxAge)?,
            deadline: self.number(record, Key::Deadline)?,
        };
        self.system.chains.push(chain);
        Ok(())
    }

    fn arrivals(&mut self, record: &Record, steps: &[Step]) -> Result<Arrivals> {
        let name = &record.name;
        let period = match (self.range(record, Key::Period)?, self.count(record, Key::Pallets, 1)?)
        {
            (Some(_), Some(_)) => {
                return Err(self.fault(
                    record,
                    Key::Pallets,
                    format!("{name} has both a period and pallets; it needs just one of them"),
                ));
            }
            (None, None) => {
                return Err(self.fault(
                    record,
                    Key::Period,
                    format!("{name} needs a period or pallets"),
                ));
            }
            (Some(period), None) => period,
            (None, Some(pallets)) => {
                if let Some(key) = [Key::Offset, Key::Clock, Key::Jitter]
                    .into_iter()
                    .find(|&key| record.text(key).is_some_and(|text| text != "0"))
                {
                    return Err(self.fault(
                        record,
                        key,
                        format!("{name} has pallets, so `{}` has no meaning for it", key.name()),
                    ));
                }
                if steps.iter().all(|step| step.time == Interval::ZERO) {
                    return Err(self.fault(record, Key::Pallets, format!("the steps of {name} take no time, so its pallets would go round for ever at date 0")));
                }
                return Ok(Arrivals::Pallets(pallets));
            }
        };
        if period.start() == Time::ZERO {
            return Err(self.fault(record, Key::Period, "the period must be greater than 0"));
        }
        let offset = self.number(record, Key::Offset)?;
        let shared = match (offset, record.text(Key::Clock), steps[0].on) {
            (None, None, _) => None,
            (None, Some(_), _) => return Err(self.fault(record, Key::Clock, format!("{name} has a clock but no offset; add `offset = 0`, or leave the clock out for one of its own"))),
            (Some(_), Some(clock), _) => Some(self.name(record, clock)?),
            (Some(_), None, Some(on)) => Some(self.system[on].name.clone()),
            (Some(_), None, None) => return Err(self.fault(record, Key::Offset, format!("{name} has an offset, and its first step has no resource to name its clock after; add `clock`"))),
        };
        let fresh = self.system.clocks.len();
        let clock = shared
            .clone()
            .map_or(fresh, |shared| *self.clock_numbers.entry(shared).or_insert(fresh));
        if clock == fresh {
            self.system.clocks.push(shared.unwrap_or_else(|| name.clone()));
        }
        let jitter = self.number(record, Key::Jitter)?.unwrap_or(Time::ZERO);
        Ok(Arrivals::Periodic { period, jitter, clock, offset: offset.unwrap_or(Time::ZERO) })
    }

    fn time(&mut self, flow: &'a Record, record: &Record) -> Result<Interval> {
        match (
            self.range(record, Key::Time)?,
            self.number(record, Key::Min)?,
            self.number(record, Key::Max)?,
        ) {
            (Some(time), None, None) => Ok(time),
            (Some(_), ..) => Err(self.fault(
                record,
                Key::Time,
                "this step has a time, and also a least or a greatest time",
            )),
            (None, _, None) => Err(self.fault(
                record,
                Key::Time,
                format!("this step of {} has no time", flow.name),
            )),
            (None, least, Some(most)) => {
                self.without_min.extend(least.is_none().then_some(flow.name.as_str()));
                let least = least.unwrap_or(Time::ZERO);
                let message = || {
                    format!(
                        "the least time {} is above the greatest, {}",
                        least.readable(),
                        most.readable()
                    )
                };
                Interval::closed(least, most).map_err(|_| self.fault(record, Key::Min, message()))
            }
        }
    }

    fn step(&mut self, flow: &'a Record, index: usize, of_flow: Option<i64>) -> Result<Step> {
        let record = &flow.steps[index];
        let on = self.resource(record, Key::On)?;
        let with = self.resource(record, Key::With)?;
        let keep = match record.text(Key::Keep).unwrap_or("false").to_lowercase().as_str() {
            "true" | "yes" | "1" | "x" => true,
            "false" | "no" | "0" => false,
            other => {
                return Err(self.fault(
                    record,
                    Key::Keep,
                    format!("`keep` is true or false, not `{other}`"),
                ));
            }
        };
        let given = self.whole(record, Key::Priority, [-MAX_PRIORITY, MAX_PRIORITY])?.or(of_flow);
        let priority = match (self.system.order, given) {
            (PriorityOrder::GreatestFirst, _) => given.unwrap_or(0),
            (_, None)
                if on
                    .into_iter()
                    .chain(with)
                    .any(|own| self.system[own].policy.has_priorities()) =>
            {
                let message = format!(
                    "this step of {} has no priority, and with the smallest number first the default of 0 would be urgent",
                    flow.name
                );
                return Err(self.fault(record, Key::Priority, message));
            }
            _ => -given.unwrap_or(0),
        };
        if let Some(lock) = record.text(Key::Lock) {
            let Some(on) = on.filter(|&on| self.system[on].policy == Policy::Preemptive) else {
                return Err(self.fault(
                    record,
                    Key::Lock,
                    "only a step on a preemptive resource can have a lock",
                ));
            };
            let (resource, users) = self.locks.entry(lock).or_insert((on, Vec::new()));
            users.push((self.system.flows.len(), index));
            if *resource != on {
                let [first, second] = [*resource, on].map(|own| &self.system[own].name);
                return Err(self.fault(record, Key::Lock, format!("the lock {lock} is taken on both {first} and {second}; all its steps must be on one resource")));
            }
        }
        let name = record.text(Key::Name).map(|name| self.name(record, name)).transpose()?;
        Ok(Step {
            name,
            on,
            with,
            keep,
            time: self.time(flow, record)?,
            priority,
            ceiling: priority,
        })
    }
}
