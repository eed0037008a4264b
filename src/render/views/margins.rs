//! How far each step or transition may grow.

use serde_json::{Value, json};

use super::assessment::to_csv;
use super::by_name;
use crate::Time;
use crate::analysis::{Margin, Margins, Timed};
use crate::render::export::{csv_number, guarded};
use crate::render::page::{Page, row};
use crate::render::svg::rounded;

fn signed(increase: Time) -> String {
    format!("{}{}", if increase > Time::ZERO { "+" } else { "" }, increase.readable())
}

pub(crate) fn cells(margin: &Margin) -> [String; 5] {
    let upper = margin.time().upper().value().filter(|&upper| upper > Time::ZERO);
    let safe = match (margin.safe(), upper) {
        (Some(safe), Some(upper)) if safe != Time::ZERO && margin.failing().is_some() => {
            format!(
                "{} ({}%)",
                signed(safe),
                rounded(100.0 * safe.to_f64().abs() / upper.to_f64(), 3)
            )
        }
        (Some(safe), _) => signed(safe),
        (None, _) if margin.is_closed() => "no cut repairs it".to_owned(),
        (None, _) => "none is proved".to_owned(),
    };
    [
        margin.name().clone(),
        margin.time().readable(),
        safe,
        margin.failing().map_or("none found".to_owned(), signed),
        margin.requirement().clone().unwrap_or_default(),
    ]
}

pub(crate) fn page(answer: &Margins) -> Page {
    let margins = answer.margins();
    let mut page = Page::default();
    let Some(first) = margins.first() else {
        page.text("No transition has an upper bound, so none has a margin.");
        return page;
    };
    let subject = if let Timed::Step(..) = first.of() { "step" } else { "transition" };
    page.heading("Margins, for one upper bound at a time").table(
        &[subject, "time", "safe change", "unsafe change", "what then fails"],
        margins.iter().map(|margin| row(None, cells(margin))),
    );
    if margins.iter().any(|margin| margin.safe().is_some_and(|safe| safe < Time::ZERO)) {
        page.text("A negative margin is a cut with which every requirement is met.");
    }
    if let Some(stop) = answer.stop() {
        let open = margins.iter().filter(|margin| !margin.is_closed()).count();
        page.text(format!(
            "The work stopped {stop}, with {open} of {} margins open. Each lies between its safe and its unsafe change.",
            margins.len()
        ));
    }
    page
}

pub(crate) fn json(answer: &Margins) -> Value {
    by_name(answer.margins().iter().map(|margin| {
        let value = json!({"time": margin.time(), "safe": margin.safe(), "unsafe": margin.failing(), "requirement": margin.requirement(), "closed": margin.is_closed()});
        (margin.name().as_str(), value)
    }))
}

pub(crate) fn csv(answer: &Margins) -> String {
    let mut rows = vec![
        ["name", "max", "safe", "unsafe", "requirement", "closed"].map(str::to_owned).to_vec(),
    ];
    for margin in answer.margins() {
        let times = [margin.time().upper().value(), margin.safe(), margin.failing()];
        let mut cells = vec![guarded(margin.name())];
        cells.extend(times.map(|time| time.map(csv_number).unwrap_or_default()));
        cells.push(guarded(margin.requirement().as_deref().unwrap_or_default()));
        cells.push(margin.is_closed().to_string());
        rows.push(cells);
    }
    to_csv(rows)
}
