//! Brackets, witnesses and critical paths, as dates and delays both show them.

use serde_json::{Value, json};

use super::abridged;
use crate::analysis::{Bound, CriticalStep, Method, Verdict, Witness, WitnessKind};
use crate::cursor::quoted;
use crate::net::TransitionId;
use crate::render::page::{Bars, Page, row};
use crate::time::{End, Side};
use crate::{Interval, Net, Time};

/// A longer critical path is abridged in text, and whole in JSON.
const MAX_PATH: usize = 40;

/// "a", "a and b", or "a, b and c".
pub(super) fn listed(methods: impl IntoIterator<Item = Method>) -> String {
    let names: Vec<String> = methods.into_iter().map(|method| method.to_string()).collect();
    match names.split_last() {
        None => Method::Static.to_string(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    }
}

pub(crate) fn provenance(bound: &Bound) -> String {
    format!("{}, by {}", if bound.exact() { "exact" } else { "enclosure" }, listed(bound.methods()))
}

/// What a date or a delay promises.
pub(crate) fn outlook(bound: &Bound) -> &'static str {
    match (bound.interval(), bound.guarantee()) {
        (None, _) => "never fires",
        (_, Some(true)) => "guaranteed",
        (_, None) => "undecided",
        _ if bound.attained_end(Side::Latest) == Some(End::Infinite) => "no upper bound",
        (Some(interval), _) if interval.is_bounded() => "may never fire",
        _ => "not guaranteed",
    }
}

/// An open bracket in few words: "best case between 13.5 and 42.5, worst case 44 (exact)".
pub(crate) fn cases(proved: Interval, attained: Option<Interval>) -> String {
    let words = |side: Side| {
        let bound = proved.end(side).value();
        let run = attained.map(|runs| runs.end(side).value());
        match (bound, run) {
            (None, Some(None)) => "unbounded".to_owned(),
            (None, None) => "unknown".to_owned(),
            (None, Some(Some(run))) => format!("at least {}", run.readable()),
            (Some(bound), Some(Some(run))) if bound == run => {
                format!("{} (exact)", bound.readable())
            }
            (Some(bound), Some(Some(run))) => {
                format!("between {} and {}", bound.min(run).readable(), bound.max(run).readable())
            }
            (Some(bound), _) => {
                format!("{} {}", side.pick("at least", "at most"), bound.readable())
            }
        }
    };
    format!("best case {}, worst case {}", words(Side::Earliest), words(Side::Latest))
}

/// An open bracket in words: "at least 1199, which a run takes; at most 1582, and a run takes 1424".
pub(crate) fn in_words(proved: Interval, attained: Option<Interval>) -> String {
    let words = |side: Side| {
        let proved = proved.end(side);
        let attained = attained.map(|attained| attained.end(side));
        let claim = match proved {
            End::Infinite if attained == Some(proved) => return "no upper bound".to_owned(),
            End::Infinite => "no upper bound is proved".to_owned(),
            End::Closed(value) => {
                format!("{} {}", side.pick("at least", "at most"), value.readable())
            }
            End::Open(value) => {
                format!("{} {}", side.pick("more than", "less than"), value.readable())
            }
        };
        match attained {
            Some(End::Closed(_)) if attained == Some(proved) => {
                format!("{claim}, which a run takes")
            }
            Some(End::Closed(value)) => format!("{claim}, and a run takes {}", value.readable()),
            Some(End::Open(value)) => format!("{claim}, and runs come near {}", value.readable()),
            _ => claim,
        }
    };
    let remark = if attained.is_none() { "; no such run was found" } else { "" };
    format!("{}; {}{remark}", words(Side::Earliest), words(Side::Latest))
}

/// An open bracket as a bar, if there is room: what runs attain is solid inside what is proved.
pub(super) fn add_bar(page: &mut Page, bound: &Bound, width: usize) {
    if let Some(proved) = bound.interval()
        && width > 0
    {
        let bars = Bars::new(width, [proved].into_iter().chain(bound.attained()));
        page.text(format!(
            "  0 {}  █ attained  ░ proved",
            bars.bar(bound.attained(), Some(proved))
        ));
    }
}

pub(super) fn add_why_wide(page: &mut Page, reason: Option<&String>) {
    if let Some(reason) = reason {
        page.text(format!("The bracket stays wide because {reason}."));
    }
}

pub(crate) fn kind_name(kind: WitnessKind) -> &'static str {
    match kind {
        WitnessKind::Earliest => "earliest",
        WitnessKind::Latest => "latest",
        WitnessKind::Fastest => "fastest",
        WitnessKind::Slowest => "slowest",
        WitnessKind::Dies => "dies",
        WitnessKind::Overdue => "overdue",
    }
}

pub(super) fn run(net: &Net, witness: &Witness) -> String {
    let repeat = witness.repeat().clone().unwrap_or(0..0);
    let step = |(index, (t, date)): (usize, &(TransitionId, Time))| {
        let open = !repeat.is_empty() && index == repeat.start;
        let close = index + 1 == repeat.end;
        format!(
            "{}{}${}{}",
            if open { "( " } else { "" },
            quoted(net[*t].name()),
            date.to_decimal(),
            if close { " ) repeated" } else { "" }
        )
    };
    let steps = abridged(witness.run().iter().enumerate().map(step));
    let start = witness
        .start()
        .map(|start| format!(" (measured from step {})", start + 1))
        .unwrap_or_default();
    match witness.kind() {
        WitnessKind::Dies if net.has_stopwatches() && steps.is_empty() => {
            "nothing can fire at the start".to_owned()
        }
        WitnessKind::Dies if net.has_stopwatches() => {
            format!("{steps}, and then nothing can fire{start}")
        }
        WitnessKind::Dies if steps.is_empty() => "nothing is enabled at the start".to_owned(),
        _ if steps.is_empty() => "nothing needs to fire".to_owned(),
        WitnessKind::Dies => format!("{steps}, and then nothing is enabled{start}"),
        _ => format!("{steps}{start}"),
    }
}

/// A run after the words that lead to it. In HTML a long one is a table.
pub(super) fn add_run(page: &mut Page, lead: &str, net: &Net, witness: &Witness) {
    const MAX_INLINE: usize = 8;
    let line = format!("{lead}: {}", run(net, witness));
    if witness.run().len() <= MAX_INLINE {
        page.text(line);
        return;
    }
    let mut rows = Vec::new();
    for (index, &(transition, date)) in witness.run().iter().enumerate() {
        let is_last = index + 1 == witness.run().len();
        let remarks = [
            (witness.start() == Some(index), "measured from here"),
            (
                witness.repeat().as_ref().is_some_and(|steps| steps.contains(&index)),
                "can be repeated",
            ),
            (is_last && witness.kind() == WitnessKind::Dies, "then nothing can fire"),
        ];
        let remarks: Vec<&str> = remarks.iter().filter(|own| own.0).map(|own| own.1).collect();
        rows.push(row(
            transition,
            [
                (index + 1).to_string(),
                net[transition].name().to_owned(),
                date.readable(),
                remarks.join(", "),
            ],
        ));
    }
    let mut table = Page::default();
    table.text(format!("{lead}:")).filled_columns(&["step", "firing", "date", "remark"], rows);
    page.text_or(line, table);
}

pub(super) fn bound_json(net: &Net, bound: &Bound) -> Value {
    let methods: Vec<String> = bound.methods().map(|method| method.to_string()).collect();
    let mut value = json!({"interval": bound.interval(), "attained": bound.attained(), "exact": bound.exact(), "method": bound.method().to_string(), "methods": methods});
    if !bound.witnesses().is_empty() {
        value["witnesses"] =
            bound.witnesses().iter().map(|witness| witness_json(net, witness)).collect();
    }
    value
}

pub(super) fn run_json(net: &Net, witness: &Witness) -> Value {
    witness
        .run()
        .iter()
        .map(|&(t, date)| json!({"transition": net[t].name(), "date": date}))
        .collect()
}

fn witness_json(net: &Net, witness: &Witness) -> Value {
    let repeat =
        witness.repeat().as_ref().map(|steps| json!({"first": steps.start + 1, "last": steps.end}));
    json!({"kind": kind_name(witness.kind()), "run": run_json(net, witness), "repeat": repeat, "start": witness.start().map(|start| start + 1)})
}

pub(super) fn promise_json(net: &Net, bound: &Bound, lock: &Verdict) -> Value {
    let mut value = bound_json(net, bound);
    value["guaranteed"] = bound.guaranteed().into();
    value["time_lock"] = lock.holds().into();
    value
}

pub(super) fn add_time_lock(page: &mut Page, net: &Net, lock: &Verdict) {
    match (lock.holds(), lock.sequence()) {
        (Some(false), _) => {}
        (Some(true), sequence) => {
            let when = super::after(net, sequence.as_deref().unwrap_or_default());
            page.text(format!("Time-lock: {when}, {}. Such a run passes no deadline, so \"guaranteed\" does not cover it.", lock.note().as_deref().unwrap_or_default()));
        }
        (None, _) => {
            _ = page.text("A time-lock is not ruled out; `petrival check` searches further.")
        }
    }
}

/// The witnesses of each bound, or the lack of them.
pub(crate) fn witnesses_page<'a>(
    net: &Net,
    bounds: impl IntoIterator<Item = (String, &'a Bound)>,
) -> Page {
    let mut page = Page::default();
    let mut rows = Vec::new();
    for (name, bound) in bounds {
        rows.extend(bound.witnesses().iter().map(|witness| {
            row(None, [name.clone(), kind_name(witness.kind()).to_owned(), run(net, witness)])
        }));
        if bound.attained().is_some() && bound.witnesses().len() < 2 {
            rows.push(row(
                None,
                [
                    name,
                    "missing".to_owned(),
                    "a run that shows this is too long, or never repeats a state".to_owned(),
                ],
            ));
        }
    }
    if !rows.is_empty() {
        page.heading("Witnesses, as transition$date").table(&[], rows);
    }
    page
}

pub(super) fn add_critical_path(page: &mut Page, net: &Net, title: String, path: &[CriticalStep]) {
    if path.is_empty() {
        return;
    }
    let cells = |step: &CriticalStep| {
        let mut takes = step.takes().readable();
        if step.frozen() > Time::ZERO {
            takes += &format!(", {} of it frozen", step.frozen().readable());
        }
        let awaited = match (step.awaited(), step.waited()) {
            (Some(place), Some(waited)) if waited > Time::ZERO => {
                format!("{}, for {}", net[place].name(), waited.readable())
            }
            (place, _) => place.map(|place| net[place].name().to_owned()).unwrap_or_default(),
        };
        row(
            step.transition(),
            [net[step.transition()].name().to_owned(), takes, step.date().readable(), awaited],
        )
    };
    let skipped = path.len().saturating_sub(MAX_PATH);
    let (head, tail) = path.split_at(path.len().min(MAX_PATH / 2));
    let gap = (skipped > 0).then(|| row(None, [format!("… ({skipped} more)")]));
    let rows = head.iter().map(cells).chain(gap).chain(tail[skipped..].iter().map(cells));
    page.heading(title).table(&["firing", "takes", "date", "waited for"], rows);
}

pub(super) fn critical_path_json(net: &Net, path: &[CriticalStep]) -> Value {
    let step = |step: &CriticalStep| json!({"transition": net[step.transition()].name(), "takes": step.takes(), "frozen": step.frozen(), "date": step.date(), "awaited": step.awaited().map(|place| net[place].name()), "waited": step.waited()});
    path.iter().map(step).collect()
}

/// Whether the deadline is met.
pub(super) fn add_deadline(
    page: &mut Page,
    deadline: Option<Time>,
    is_met: Option<bool>,
    lock: &Verdict,
) {
    let Some(deadline) = deadline.map(Time::readable) else { return };
    page.text(match is_met {
        Some(true) if lock.holds() != Some(false) => {
            format!("The deadline of {deadline} is met in every run in which time goes on.")
        }
        Some(true) => format!("The deadline of {deadline} is met in every run."),
        Some(false) => format!("The deadline of {deadline} is not guaranteed."),
        None => format!("The deadline of {deadline} is undecided."),
    });
}
