//! The margins of a system, and those of a net.

use super::{Margins, Study, Subject, Timed};
use crate::analysis::{Assessment, NetAssessment, NetRequirement, assess, assess_net};
use crate::limits::Work;
use crate::system::{Arrivals, System};
use crate::{Error, Interval, Limits, Net, Result, Time};

impl Subject for System {
    fn verdicts(
        &self,
        of: Timed,
        time: Interval,
        proved: &[bool],
        work: Work,
        limits: &Limits,
    ) -> Result<Vec<Option<bool>>> {
        let mut system = self.clone();
        if let Timed::Step(flow, step) = of {
            system.flows[flow.index()].steps[step].time = time;
        }
        for (requirement, _) in self.requirements().zip(proved).filter(|own| *own.1) {
            system.drop_limit(requirement);
        }
        let mut found = assess::judge(&system, work, limits)?.into_iter().peekable();
        let verdict = |(requirement, &is_proved)| {
            let own = found.next_if(|own| own.0 == requirement);
            if is_proved { Some(true) } else { own?.1 }
        };
        Ok(self.requirements().zip(proved).map(verdict).collect())
    }
}

/// For each step of a system, how far its greatest time may grow before a deadline, a takt or a limit of a
/// chain is missed, a resource is overloaded or a deadlock can happen. `answer` is that of [`assess`](assess()).
///
/// ```
/// use petrival::analysis::{assess, margins};
///
/// let table = b"task,cpu,policy,time,period,deadline,priority\nfast,ecu,preemptive,2,10,10,2\nslow,ecu,,3,20,9,1";
/// let system = petrival::format::Reader::new().template(table)?.into_system()?;
/// let answer = assess(&system, &Default::default(), &Default::default())?;
/// assert_eq!(margins(&system, &answer, &Default::default())?.margins()[0].safe(), Some(4.into()));
/// # Ok::<(), petrival::Error>(())
/// ```
pub fn margins(system: &System, answer: &Assessment, limits: &Limits) -> Result<Margins> {
    let mut timed = Vec::new();
    let mut times: Vec<Time> = system.requirements().filter_map(|own| system.limit(own)).collect();
    for flow in system.flows() {
        if let Arrivals::Periodic { period, .. } = system[flow].arrivals {
            times.push(period.start());
        }
        for (index, step) in system[flow].steps.iter().enumerate() {
            times.extend(step.time.values());
            timed.push((Timed::Step(flow, index), system[flow].step_name(index), step.time));
        }
    }
    // Steps that share a name are told apart by their flows, and within one flow by their numbers.
    for is_numbered in [false, true] {
        let mut counts = foldhash::HashMap::<String, usize>::default();
        for (_, name, _) in &timed {
            *counts.entry(name.clone()).or_default() += 1;
        }
        for (of, name, _) in timed.iter_mut().filter(|own| counts[&own.1] > 1) {
            let Timed::Step(flow, step) = *of else { continue };
            let own = if is_numbered { (step + 1).to_string() } else { name.clone() };
            *name = format!("{}.{own}", system[flow].name());
        }
    }
    let requirements =
        answer.verdicts().iter().map(|own| (system.describe(own.0), own.1)).collect();
    Study { timed, requirements, greatest_time: greatest(times) }.margins(system, limits)
}

fn greatest(times: impl IntoIterator<Item = Time>) -> Time {
    times.into_iter().filter(|&time| time > Time::ZERO).max().unwrap_or(Time::ONE)
}

struct JudgedNet<'a> {
    net: &'a Net,
    requirements: Vec<&'a NetRequirement>,
}

impl Subject for JudgedNet<'_> {
    fn verdicts(
        &self,
        of: Timed,
        time: Interval,
        proved: &[bool],
        work: Work,
        limits: &Limits,
    ) -> Result<Vec<Option<bool>>> {
        let mut builder = self.net.timed_builder();
        if let Timed::Transition(transition) = of {
            builder.interval(transition, time);
        }
        let net = builder.build()?;
        let mut verdicts: Vec<Option<bool>> =
            proved.iter().map(|&own| own.then_some(true)).collect();
        for (verdict, requirement) in
            verdicts.iter_mut().zip(&self.requirements).filter(|own| own.0.is_none())
        {
            *verdict = assess_net::judge(&net, requirement, work, limits)?;
            if *verdict == Some(false) {
                break;
            }
        }
        Ok(verdicts)
    }
}

/// For each transition with an upper bound, how far that may grow before a requirement fails. `answer` is
/// that of [`assess_net`](assess_net()), and some requirement of it must be judged.
pub fn net_margins(net: &Net, answer: &NetAssessment, limits: &Limits) -> Result<Margins> {
    let judged = || answer.findings().iter().filter(|own| own.requirement().is_judged());
    if judged().next().is_none() {
        return Err(Error::request(
            "margins need a requirement that can fail; give one a `deadline`",
        ));
    }
    let deadlines = judged().filter_map(|own| own.requirement().deadline());
    let study = Study {
        timed: net
            .transitions()
            .map(|t| (Timed::Transition(t), net[t].name().to_owned(), net[t].interval()))
            .collect(),
        requirements: judged()
            .map(|own| (own.requirement().name().to_owned(), own.is_met()))
            .collect(),
        greatest_time: greatest(
            net.transitions().flat_map(|t| net[t].interval().values()).chain(deadlines),
        ),
    };
    study.margins(
        &JudgedNet { net, requirements: judged().map(|own| own.requirement()).collect() },
        limits,
    )
}
