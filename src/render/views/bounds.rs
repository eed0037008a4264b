//! Dates and cycle times.

use serde_json::{Value, json};

use super::bracket::{
    add_bar, add_critical_path, add_deadline, add_run, add_time_lock, add_why_wide, bound_json,
    critical_path_json, in_words, outlook, promise_json, provenance,
};
use super::{abridged, by_name, counted, names, partial};
use crate::analysis::{Bottleneck, Bound, Bounds, TransitionBounds, Utilisation};
use crate::render::page::{Bars, Page, row};
use crate::{Net, Time};

/// The title, where there is room for one, of the column that says whether the dated firing is guaranteed.
pub(crate) const OUTLOOK: &str = "does that firing come?";
/// The most lines of each kind under the table.
const MAX_REASONS: usize = 20;
const MAX_FLOATS: usize = 60;

fn interval(bound: &Bound) -> String {
    bound.interval().map_or_else(|| "-".to_owned(), |interval| interval.readable())
}

pub(crate) fn bottleneck(net: &Net, bottleneck: &Bottleneck) -> String {
    if let Some(place) = bottleneck.resource() {
        return format!(
            "Bottleneck: the resource {}, which is the busiest of those listed, buffers aside.",
            net[place].name()
        );
    }
    match &bottleneck.transitions()[..] {
        &[only] => format!(
            "Bottleneck: {} {}, which does one firing at a time.",
            net[only].name(),
            net[only].interval().readable()
        ),
        cycle => {
            let path = abridged(cycle.iter().enumerate().map(|(index, &t)| {
                format!("{}{}", if index > 0 { "-> " } else { "" }, net[t].name())
            }));
            format!(
                "Bottleneck: the cycle {path}, with {}.",
                counted(bottleneck.tokens(), "token", "tokens")
            )
        }
    }
}

pub(crate) fn page(net: &Net, answer: &Bounds, bar_width: usize) -> Page {
    let mut page = Page::default();
    let entries = answer.transitions();
    let has_slack = entries.iter().any(|entry| entry.slack().is_some());
    let title = format!("date of firing {}", answer.firing());
    let bars = Bars::new(bar_width, entries.iter().filter_map(|entry| entry.date().interval()));
    let cells = |entry: &TransitionBounds| {
        let date = provenance(entry.date());
        let cycle = provenance(entry.cycle());
        let obtained = if date == cycle { date } else { format!("date: {date}; cycle: {cycle}") };
        let slack = has_slack
            .then(|| entry.slack().map_or_else(|| "-".to_owned(), |slack| slack.readable()));
        let fixed = [
            net[entry.transition()].name().to_owned(),
            interval(entry.date()),
            outlook(entry.date()).to_owned(),
            interval(entry.cycle()),
        ];
        let bar =
            (bar_width > 0).then(|| bars.bar(entry.date().attained(), entry.date().interval()));
        row(
            entry.transition(),
            fixed.into_iter().chain(slack).chain([obtained]).chain(bar).collect::<Vec<_>>(),
        )
    };
    let header: Vec<&str> = ["transition", &title, "", "cycle time"]
        .into_iter()
        .chain(has_slack.then_some("slack"))
        .chain(["obtained"])
        .collect();
    page.table(&header, entries.iter().map(cells));
    let reasons =
        entries.iter().filter_map(|entry| Some((entry.transition(), entry.why_never().as_ref()?)));
    for (transition, reason) in reasons.take(MAX_REASONS) {
        let what = if answer.firing() == 1 {
            "never fires".to_owned()
        } else {
            format!("has no firing {}", answer.firing())
        };
        page.text(format!("{} {what}: {reason}.", net[transition].name()));
    }
    add_brackets(&mut page, net, entries, bar_width);
    add_why_wide(&mut page, answer.why_wide().as_ref());
    add_deadline(&mut page, answer.deadline(), answer.deadline_met(), answer.time_lock());
    if let Some(deadline) = answer.deadline()
        && let Some(late) = entries.iter().find(|entry| entry.date().meets(deadline) == Some(false))
    {
        let name = net[late.transition()].name();
        match late.date().miss(deadline) {
            Some(miss) => add_run(&mut page, &format!("{name} misses it in this run"), net, miss),
            None => _ = page.text(format!("{name} misses it.")),
        }
    }
    add_time_lock(&mut page, net, answer.time_lock());
    if let Some(found) = answer.bottleneck() {
        page.text(bottleneck(net, found));
    }
    if has_slack {
        page.text("Slack is how much an upper bound may grow before that transition's worst cycle time does.");
    }
    add_reasons(&mut page, net, answer);
    if let Some(stop) = answer.stop() {
        page.text(
            partial(net, stop, None)
                + " The enclosures are proved, but the true bounds may be tighter.",
        );
    }
    page
}

fn add_brackets(page: &mut Page, net: &Net, entries: &[TransitionBounds], bar_width: usize) {
    let all = entries.iter().flat_map(|entry| {
        [("Date", entry.date()), ("Cycle time", entry.cycle())]
            .map(|(what, bound)| (entry.transition(), what, bound))
    });
    let mut open = all
        .filter(|entry| entry.2.attained().is_some() && entry.2.interval() != entry.2.attained());
    for (transition, what, bound) in open.by_ref().take(MAX_REASONS) {
        if let Some(proved) = bound.interval() {
            page.text(format!(
                "{what} of {}: {}.",
                net[transition].name(),
                in_words(proved, bound.attained())
            ));
            add_bar(page, bound, bar_width);
        }
    }
    if open.next().is_some() {
        page.text("`--json` or `--of` gives what runs attain for the others.");
    }
}

/// Why the bounds are as they are.
fn add_reasons(page: &mut Page, net: &Net, answer: &Bounds) {
    let percent = |share: Option<f64>| {
        share.map_or_else(|| "-".to_owned(), |share| format!("{:.0}%", 100.0 * share))
    };
    let cells = |used: &Utilisation| {
        row(
            None,
            [net[used.place()].name().to_owned(), percent(used.best()), percent(used.worst())],
        )
    };
    page.table(
        &["resource", "busy in the best run found", "in the worst"],
        answer.utilisation().iter().map(cells),
    );
    for entry in answer.transitions() {
        let found = if entry.date().exact() { "" } else { " found" };
        add_critical_path(
            page,
            net,
            format!("Critical path of the latest run{found} to {}", net[entry.transition()].name()),
            entry.critical_path(),
        );
    }
    if answer.floats().iter().any(|float| float.1 > Time::ZERO) {
        let mut floats = answer.floats().clone();
        floats.sort_by_key(|float| float.1);
        let more = (floats.len() > MAX_FLOATS)
            .then(|| row(None, [format!("… ({} more)", floats.len() - MAX_FLOATS)]));
        let rows = floats
            .iter()
            .take(MAX_FLOATS)
            .map(|&(t, float)| row(t, [net[t].name().to_owned(), float.readable()]));
        page.heading(
            "Float, the time that a task may overrun its upper bound before the worst date moves",
        )
        .table(&[], rows.chain(more));
    }
}

pub(crate) fn json(net: &Net, answer: &Bounds) -> Value {
    let entry = |entry: &TransitionBounds| {
        let fields = [
            ("date", promise_json(net, entry.date(), answer.time_lock())),
            ("cycle", bound_json(net, entry.cycle())),
            ("slack", json!(entry.slack())),
            ("why_never", json!(entry.why_never())),
            ("critical_path", critical_path_json(net, entry.critical_path())),
        ];
        (net[entry.transition()].name(), Value::from_iter(fields))
    };
    let bottleneck = answer.bottleneck().as_ref().map(
        |found| json!({"transitions": names(net, found.transitions()), "tokens": found.tokens(), "resource": found.resource().map(|place| net[place].name())}),
    );
    let mut value = json!({"complete": answer.stop().is_none(), "stopped": answer.stop(), "firing": answer.firing(), "bottleneck": bottleneck});
    value["why_wide"] = json!(answer.why_wide());
    value["deadline"] = json!(answer.deadline());
    value["deadline_met"] = json!(answer.deadline_met());
    value["floats"] = by_name(answer.floats().iter().map(|&(t, float)| (net[t].name(), float)));
    value["utilisation"] = by_name(answer.utilisation().iter().map(|used| {
        (net[used.place()].name(), json!({"best": used.best(), "worst": used.worst()}))
    }));
    value["transitions"] = answer.transitions().iter().map(entry).collect();
    value
}
