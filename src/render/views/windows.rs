//! The windows of a sequence, which may be millions of steps long, and the use of resources.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use super::{after, by_name, counted};
use crate::analysis::{Busy, Occupancy, Overlap};
use crate::analysis::{Step, Verdict, Windows};
use crate::render::page::{Bars, Page, row, write_table};
use crate::{Interval, Net, Time};

#[derive(Clone, Copy)]
pub(crate) struct Steps<'a> {
    pub(crate) net: &'a Net,
    pub(crate) windows: &'a Windows,
    pub(crate) dates: Option<&'a [Time]>,
}

impl Serialize for Steps<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Entry<'a> {
            transition: &'a str,
            algebraic: Interval,
            exact: Interval,
            #[serde(skip_serializing_if = "Option::is_none")]
            date: Option<Time>,
        }
        serializer.collect_seq(self.windows.steps().enumerate().map(|(index, step)| Entry {
            transition: self.net[step.transition()].name(),
            algebraic: step.algebraic(),
            exact: step.exact(),
            date: self.dates.map(|dates| dates[index]),
        }))
    }
}

impl<'a> Steps<'a> {
    pub(crate) fn json(self, resources: &[Occupancy]) -> impl Serialize + use<'a> {
        #[derive(Serialize)]
        struct Answer<'a> {
            feasible: bool,
            steps: Steps<'a>,
            blocked: Value,
            resources: Value,
        }
        let blocked = self.windows.blocked().map(|at| json!({"step": at.step(), "transition": self.net[at.transition()].name(), "reason": at.reason()}));
        Answer {
            feasible: self.windows.is_feasible(),
            steps: self,
            blocked: json!(blocked),
            resources: resources_json(self.net, resources),
        }
    }

    fn header(self) -> [&'static str; 5] {
        ["step", "transition", "algebraic", "exact", if self.dates.is_some() { "date" } else { "" }]
    }

    fn cells(self, index: usize, step: Step, bars: Bars) -> [String; 6] {
        [
            (index + 1).to_string(),
            self.net[step.transition()].name().to_owned(),
            step.algebraic().readable(),
            step.exact().readable(),
            self.dates.map(|dates| dates[index].readable()).unwrap_or_default(),
            bars.bar(Some(step.exact()), Some(step.algebraic())),
        ]
    }

    fn verdict(self) -> String {
        match self.windows.blocked() {
            Some(at) => format!(
                "Infeasible: step {} ({}) is blocked, because {}.",
                at.step(),
                self.net[at.transition()].name(),
                at.reason()
            ),
            None => format!(
                "Feasible: {}. Exact windows hold over all runs of the sequence; algebraic ones enclose them.",
                counted(self.windows.steps().len(), "step", "steps")
            ),
        }
    }

    /// Writes the same as the [`page`](Self::page), without holding its rows in memory.
    pub(crate) fn write(self, bar_width: usize, out: &mut dyn Write) -> io::Result<()> {
        let bars = Bars::new(bar_width, self.windows.steps().map(|step| step.algebraic()));
        if self.windows.steps().len() > 0 {
            let rows =
                self.windows.steps().enumerate().map(|(index, step)| self.cells(index, step, bars));
            write_table(out, &self.header().map(str::to_owned), rows)?;
            writeln!(out)?;
        }
        writeln!(out, "{}", self.verdict())
    }

    pub(crate) fn page(self) -> Page {
        let bars = Bars::new(0, std::iter::empty());
        let rows = self
            .windows
            .steps()
            .enumerate()
            .map(|(index, step)| row(step.transition(), &self.cells(index, step, bars)[..5]));
        let mut page = Page::default();
        page.filled_columns(&self.header(), rows).text(self.verdict());
        page
    }
}

pub(crate) fn resources_json(net: &Net, resources: &[Occupancy]) -> Value {
    let busy = |busy: &Busy| json!({"transition": net[busy.transition].name(), "firing": busy.firing, "period": busy.period});
    by_name(resources.iter().map(|occupancy| {
        let overlaps: Vec<Value> = occupancy.overlaps.iter().map(|Overlap { first: a, second: b, during }| json!({"first": busy(a), "second": busy(b), "during": during})).collect();
        (occupancy.resource.as_str(), json!({"busy": occupancy.busy.iter().map(busy).collect::<Vec<_>>(), "overlaps": overlaps, "ever_overlap": occupancy.ever.as_ref().and_then(Verdict::holds)}))
    }))
}

pub(crate) fn resources_page(net: &Net, resources: &[Occupancy]) -> Page {
    let mut page = Page::default();
    let task = |busy: &Busy| format!("{} #{}", net[busy.transition].name(), busy.firing);
    for Occupancy { resource, busy, overlaps, ever } in resources {
        page.heading(format!("Resource {resource}")).table(
            &["task", "can be busy in"],
            busy.iter().map(|busy| row(busy.transition, [task(busy), busy.period.readable()])),
        );
        page.table(
            &["may overlap", "with", "in"],
            overlaps.iter().map(|Overlap { first: a, second: b, during }| {
                row(None, [task(a), task(b), during.readable()])
            }),
        );
        let listed = if overlaps.is_empty() {
            "The firings listed do not overlap."
        } else {
            "The periods enclose all runs, so no single run need have an overlap that is listed."
        };
        page.text(match ever.as_ref().map(|ever| (ever.holds(), ever)) {
            None => listed.to_owned(),
            Some((None, _)) => format!("{listed} Whether later firings do is undecided."),
            Some((Some(false), _)) => {
                "These tasks never overlap, at any firing of any run (exact, by classes)."
                    .to_owned()
            }
            Some((Some(true), ever)) => format!(
                "{listed}\nThe tasks do overlap: {} {} (exact, by classes).",
                ever.note().as_deref().unwrap_or_default(),
                after(net, ever.sequence().as_deref().unwrap_or_default())
            ),
        });
    }
    page
}
