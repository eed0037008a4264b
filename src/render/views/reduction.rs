//! The trace of a reduction, its chain, and its closed form.

use serde_json::{Value, json};

use super::{by_name, names, or_never};
use crate::analysis::evaluation::Evaluation;
use crate::analysis::{Fitting, Link, Reduction, ReductionStep, Rule, Rules};
use crate::error::brief_list;
use crate::net::TransitionId;
use crate::render::page::{Page, row};
use crate::{Interval, Net};

/// C is shown beside the chain up to this many links.
const MAX_SHOWN_MATRIX: usize = 10;

#[derive(Clone, Copy)]
pub(crate) struct Evaluated<'a> {
    pub(crate) net: &'a Net,
    pub(crate) reduction: &'a Reduction<'a>,
    pub(crate) values: &'a Evaluation,
}

fn rule_name(rule: Rule) -> String {
    json!(rule).as_str().unwrap_or_default().to_owned()
}

pub(crate) fn describe(step: &ReductionStep) -> String {
    let parts = step.parts();
    let joined = |sign: &str| {
        if parts.len() > 12 {
            format!("{} {sign} … ({} in all)", parts[..12].join(&format!(" {sign} ")), parts.len())
        } else {
            parts.join(&format!(" {sign} "))
        }
    };
    let made = |formula: String| {
        step.result()
            .as_ref()
            .map(|(name, interval)| format!("{name} = {formula}, in {}", interval.readable()))
            .unwrap_or_default()
    };
    match step.rule() {
        Rule::Dead => format!("{} can never fire", brief_list(parts)),
        Rule::Redundant => format!("nothing ever waits for {} alone", brief_list(parts)),
        Rule::Cut => format!(
            "{} wins its race only in {}",
            parts[0],
            or_never(step.result().as_ref().map(|result| result.1))
        ),
        Rule::Series => made(joined("then")),
        Rule::Concurrent => made(joined("with")),
        Rule::Conflict => made(joined("or")),
        Rule::Loop => made(format!("{}, and again after each {}", parts[0], parts[1])),
    }
}

pub(crate) fn trace(reduction: &Reduction<'_>) -> Page {
    let mut page = Page::default();
    let rules = if reduction.rules() == Rules::Tight { "tight" } else { "classic" };
    if reduction.steps().is_empty() {
        page.text(if reduction.is_complete() {
            "The net is a chain already."
        } else {
            "No rule applies."
        });
        return page;
    }
    page.heading(format!("Steps of the {rules} rules"));
    page.table(
        &[],
        reduction.steps().iter().zip(1..).map(|(step, number): (_, usize)| {
            row(None, [number.to_string(), rule_name(step.rule()), describe(step)])
        }),
    );
    page
}

impl Evaluated<'_> {
    fn formula(&self, transition: TransitionId) -> String {
        match (self.values.first[transition.index()], self.reduction.cycle_time()) {
            (None, _) => "never".to_owned(),
            (Some(first), Some(cycle)) if self.values.recurs[transition.index()] => {
                format!("{} + (k-1)·{}", first.readable(), cycle.readable())
            }
            (Some(first), _) => first.readable(),
        }
    }

    pub(crate) fn closed_form(&self) -> Page {
        let net = self.net;
        let reduction = self.reduction;
        let mut page = Page::default();
        let subject =
            |members: &[TransitionId]| if let [only] = members { Some(*only) } else { None };
        if !reduction.is_complete() {
            page.heading("Partial: the net does not reduce to a chain").table(
                &[],
                reduction.obstacles().iter().map(|reason| row(None, [format!("- {reason}")])),
            );
            let link = |link: &Link| {
                row(
                    subject(link.members()),
                    [
                        link.name().clone(),
                        link.interval().readable(),
                        net.list(link.members().iter().copied()),
                    ],
                )
            };
            if !reduction.steps().is_empty() {
                page.heading("What is left").table(
                    &["transition", "interval", "stands for"],
                    reduction.links().iter().map(link),
                );
            }
            page.text("`petrival bounds` gives exact dates and cycle times for any bounded net.");
            return page;
        }
        let links = reduction.links();
        let columns = if links.len() <= MAX_SHOWN_MATRIX { links.len() } else { 0 };
        let mut header = vec!["link", "interval"];
        header.extend(
            (0..columns).map(|column| if column == 0 { "C" } else { "" }).chain(["q", "I = Cq"]),
        );
        let equation = links.iter().enumerate().map(|(i, link)| {
            let entries = (0..columns)
                .map(|j| if j <= i { links[j].interval().readable() } else { "·".to_owned() });
            let cells = [link.name().clone(), link.interval().readable()]
                .into_iter()
                .chain(entries)
                .chain([self.values.counts[i].to_string(), self.values.dates[i].readable()]);
            row(subject(link.members()), cells.collect::<Vec<_>>())
        });
        if !links.is_empty() {
            page.heading(match (reduction.cycle_time(), reduction.startup()) {
                (None, _) => "The chain, which runs once".to_owned(),
                (Some(_), 0) => "The chain, closed into a cycle".to_owned(),
                (Some(_), startup) => format!(
                    "The chain, which starts up and then cycles from {}",
                    links[startup].name()
                ),
            })
            .table(&header, equation);
        }
        match self.values.marking.iter().position(|&tokens| tokens < 0) {
            Some(link) => page.text(format!(
                "No run has these counts: M = M0 + Dq is {} before {}.",
                self.values.marking[link],
                links[link].name()
            )),
            None if self.values.counts.iter().any(|&count| count != 1) => page.text(format!(
                "These firings end at {}.",
                or_never(self.values.dates.last().copied())
            )),
            None => &mut page,
        };
        self.add_windows(&mut page);
        self.add_fitting(&mut page);
        page
    }

    fn add_fitting(&self, page: &mut Page) {
        let Some((budget, counts)) = &self.values.fitting else { return };
        let cells = |(link, count): (&Link, &Fitting)| {
            let most =
                count.at_most().map_or_else(|| "no limit".to_owned(), |most| most.to_string());
            row(None, [link.name().clone(), count.at_least().to_string(), most])
        };
        let quality = if self.reduction.is_exact() { "exact" } else { "enclosures" };
        page.heading(format!("Firings by date {} ({quality}, by reduction)", budget.readable()))
            .table(
                &["link", "at least", "at most"],
                self.reduction.links().iter().zip(counts).map(cells),
            );
    }

    fn add_windows(&self, page: &mut Page) {
        let net = self.net;
        let reduction = self.reduction;
        let given = self.values.given.map(|(transition, date)| {
            format!(", given {} = {}", net[transition].name(), date.readable())
        });
        let column = (self.values.cycle > 1 || given.is_some()).then(|| {
            format!("in cycle {}{}", self.values.cycle, given.as_deref().unwrap_or_default())
        });
        let evaluated = |t: TransitionId| {
            self.values
                .windows
                .as_ref()
                .filter(|_| column.is_some())
                .map(|windows| or_never(windows[t.index()]))
        };
        let header = [
            "transition",
            if reduction.cycle_time().is_some() { "window in cycle k" } else { "window" },
        ]
        .into_iter()
        .chain(column.as_deref().filter(|_| self.values.windows.is_some()));
        let cells = |t: TransitionId| {
            [net[t].name().to_owned(), self.formula(t)]
                .into_iter()
                .chain(evaluated(t))
                .collect::<Vec<_>>()
        };
        page.heading("Windows")
            .table(&header.collect::<Vec<_>>(), net.transitions().map(|t| row(t, cells(t))));
        if reduction.cycle_time().is_some()
            && reduction.steps().iter().any(|step| step.rule() == Rule::Conflict)
        {
            page.text("A window in cycle k holds if the transition fires in that cycle; one in a branch may be skipped.");
        }
        match (self.values.given, &self.values.windows) {
            (Some((transition, date)), None) => page.text(format!(
                "Impossible: {} cannot fire at {date} in cycle {}.",
                net[transition].name(),
                self.values.cycle
            )),
            (Some(_), Some(_)) => page.text("The windows under a given date enclose the truth."),
            _ => page,
        };
        let quality = if reduction.is_exact() { "exact" } else { "encloses the truth" };
        page.text(match (reduction.cycle_time(), self.values.end) {
            (Some(cycle), _) => {
                format!("Cycle time {} ({quality}, by reduction).", cycle.readable())
            }
            (None, Some(end)) => {
                format!("No cycle: the net ends at {} ({quality}, by reduction).", end.readable())
            }
            (None, None) => "Nothing can fire.".to_owned(),
        });
    }

    pub(crate) fn json(&self) -> Value {
        let net = self.net;
        let reduction = self.reduction;
        let step = |step: &ReductionStep| {
            let (name, interval) =
                step.result().as_ref().map(|(name, interval)| (name, interval)).unzip();
            json!({"rule": step.rule(), "parts": step.parts(), "result": name, "interval": interval})
        };
        let links: Vec<Value> = reduction.links().iter().map(|link| json!({"name": link.name(), "interval": link.interval(), "members": names(net, link.members())})).collect();
        let (chain, remaining) =
            if reduction.is_complete() { (links, Vec::new()) } else { (Vec::new(), links) };
        let triangle = |matrix: crate::time::IntervalMatrix| -> Vec<Vec<Option<Interval>>> {
            matrix
                .entries()
                .rows()
                .into_iter()
                .enumerate()
                .map(|(i, row)| {
                    row.iter().enumerate().map(|(j, &entry)| (j <= i).then_some(entry)).collect()
                })
                .collect()
        };
        let mut answer = json!({
            "complete": reduction.is_complete(),
            "rules": reduction.rules(),
            "exact": reduction.is_exact() && self.values.given.is_none(),
            "feasible": reduction.is_complete().then(|| self.values.is_feasible()),
            "reasons": reduction.obstacles(),
            "matrix": reduction.matrix().map(triangle),
            "counts": self.values.counts[..self.values.dates.len()],
            "dates": self.values.dates,
            "marking": self.values.marking.iter().map(|&tokens| tokens.clamp(i64::MIN.into(), i64::MAX.into()) as i64).collect::<Vec<_>>(),
            "cycle": reduction.cycle_time(),
            "startup": reduction.startup(),
        });
        if let Some((budget, counts)) = &self.values.fitting {
            let names = reduction.links().iter().map(|link| link.name().as_str());
            answer["within"] = json!({"budget": budget, "counts": by_name(names.zip(counts))});
        }
        // These can be large, and the macro would copy them.
        answer["steps"] = reduction.steps().iter().map(step).collect();
        answer["chain"] = chain.into();
        answer["remaining"] = remaining.into();
        answer["windows"] = by_name(
            self.values
                .windows
                .iter()
                .flatten()
                .zip(net.transitions())
                .map(|(window, t)| (net[t].name(), window)),
        );
        answer
    }
}
