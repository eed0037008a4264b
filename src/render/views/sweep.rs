//! The answers of a sweep as one table, for people, for spreadsheets and for programs.

use serde_json::{Value, json};

use super::bracket::outlook;
use super::{NamedWarning, by_name, counted, or_never};
use crate::analysis::{Bound, Stretch, Sweep, Trial};
use crate::render::export::{csv_number, csv_text};
use crate::render::page::{Page, row};
use crate::render::svg::rounded;
use crate::time::Side;
use crate::{ErrorKind, Interval, Result, Stop, Time};

/// With more measures than this, each gets a row and not a column.
const MAX_COLUMNS: usize = 6;

#[derive(Clone, Debug)]
pub(crate) enum Figure {
    Bracket {
        proved: Option<Interval>,
        attained: Option<Interval>,
        is_exact: bool,
        outlook: &'static str,
    },
    /// With half the width of its confidence interval, if it is an estimate.
    Number(Option<f64>, Option<f64>),
    Reachable(Option<bool>),
}

impl Figure {
    pub(crate) fn of_cycle(bound: &Bound) -> Self {
        Self::Bracket {
            proved: bound.interval(),
            attained: bound.attained(),
            is_exact: bound.exact(),
            outlook: "",
        }
    }

    pub(crate) fn of_watch(bound: &Bound) -> Self {
        let may_not_occur = !bound.guaranteed() && bound.interval().is_some();
        let outlook = may_not_occur.then(|| outlook(bound));
        Self::Bracket {
            proved: bound.interval(),
            attained: bound.attained(),
            is_exact: bound.exact(),
            outlook: outlook.unwrap_or_default(),
        }
    }

    fn text(&self) -> String {
        match *self {
            Self::Bracket { proved, attained, outlook, .. } => {
                let mut text = or_never(proved);
                if attained != proved {
                    text += &attained.map_or(", no run found".to_owned(), |runs| {
                        format!(", runs {}", runs.readable())
                    });
                }
                if outlook.is_empty() { text } else { format!("{text}, {outlook}") }
            }
            Self::Number(Some(mean), Some(margin)) => {
                format!("{} ± {}", rounded(mean, 5), rounded(margin, 2))
            }
            Self::Number(value, _) => value.map_or("-".to_owned(), |value| rounded(value, 6)),
            Self::Reachable(holds) => verdict_word(holds, ["yes", "no"]).to_owned(),
        }
    }

    fn fields(&self) -> Vec<(&'static str, String)> {
        let end = |interval: Option<Interval>, side| {
            interval
                .map(|own| own.end(side).value().map_or("inf".to_owned(), csv_number))
                .unwrap_or_default()
        };
        let number = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
        match *self {
            Self::Bracket { proved, attained, is_exact, outlook } => vec![
                (
                    "interval",
                    csv_text(&proved.map_or("never".to_owned(), |proved| proved.to_string())),
                ),
                ("min", end(proved, Side::Earliest)),
                ("max", end(proved, Side::Latest)),
                ("attained_min", end(attained, Side::Earliest)),
                ("attained_max", end(attained, Side::Latest)),
                ("exact", is_exact.to_string()),
                ("outlook", outlook.to_owned()),
            ],
            Self::Number(value, margin) => {
                vec![("value", number(value)), ("margin", number(margin))]
            }
            Self::Reachable(holds) => {
                vec![("reachable", holds.map(|holds| holds.to_string()).unwrap_or_default())]
            }
        }
    }
}

fn verdict_word(holds: Option<bool>, [yes, no]: [&'static str; 2]) -> &'static str {
    holds.map_or("undecided", |holds| if holds { yes } else { no })
}

/// What a command found for one value.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub(crate) figures: Vec<(String, Figure)>,
    /// The warnings of modelling slips with these values.
    pub(crate) warnings: Vec<NamedWarning>,
    /// Whether the value is safe, if that was asked and is decided.
    pub(crate) is_safe: Option<bool>,
    pub(crate) stop: Option<Stop>,
    /// Whether a time-lock was found, if it was sought.
    pub(crate) has_time_lock: bool,
    /// All that the command gives alone.
    pub(crate) json: Value,
}

impl Record {
    pub(crate) fn of_numbers(
        warnings: Vec<NamedWarning>,
        figures: Vec<(String, Figure)>,
        stop: Option<Stop>,
        json: Value,
    ) -> Self {
        Self { figures, warnings, is_safe: None, stop, has_time_lock: false, json }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Standing {
    Answered,
    Undecided,
    Invalid,
}

impl Standing {
    pub(crate) fn of(outcome: &Result<Record>) -> Self {
        match outcome.as_ref().map_err(crate::Error::kind) {
            Ok(record) if record.stop.is_none() || record.is_safe.is_some() => Self::Answered,
            Ok(_)
            | Err(
                ErrorKind::Stopped(_)
                | ErrorKind::NotApplicable
                | ErrorKind::Unsupported(_)
                | ErrorKind::Inconsistent,
            ) => Self::Undecided,
            Err(_) => Self::Invalid,
        }
    }

    fn word(self) -> &'static str {
        match self {
            Self::Answered => "answered",
            Self::Undecided => "undecided",
            Self::Invalid => "invalid",
        }
    }
}

pub(crate) fn safety(outcome: &Result<Record>) -> Option<bool> {
    outcome.as_ref().ok()?.is_safe
}

/// Why a row is marked, or nothing.
fn remark(outcome: &Result<Record>) -> String {
    let standing = Standing::of(outcome);
    match outcome {
        Err(error) => format!("{}: {}", standing.word(), error.message()),
        Ok(Record { stop: Some(stop), .. }) if standing == Standing::Undecided => {
            format!("undecided: stopped {stop}")
        }
        Ok(record) if record.has_time_lock => "a run can reach a time-lock".to_owned(),
        Ok(_) => String::new(),
    }
}

pub(crate) struct Swept<'a> {
    pub(crate) sweep: &'a Sweep<Record>,
    /// What "safe" means, if that was asked.
    pub(crate) requirement: Option<String>,
    pub(crate) deadline: Option<Time>,
}

impl Swept<'_> {
    pub(crate) fn names(&self) -> Vec<&str> {
        self.sweep.variations().iter().map(|own| own.name().as_str()).collect()
    }

    /// All that some value has, in order. A coloured net can have other transitions for each value.
    pub(crate) fn measures(&self) -> Vec<&str> {
        let mut met = foldhash::HashSet::default();
        let records = self.sweep.trials().iter().flat_map(Trial::outcome);
        records
            .flat_map(|record| &record.figures)
            .map(|figure| figure.0.as_str())
            .filter(|&name| met.insert(name))
            .collect()
    }

    fn figures(trial: &Trial<Record>) -> &[(String, Figure)] {
        trial.outcome().as_ref().map_or(&[], |record| &record.figures)
    }

    fn stretches(&self, is_safe: Option<bool>) -> Vec<Stretch> {
        self.sweep.stretches(|outcome| safety(outcome) == is_safe)
    }

    fn in_words(&self, stretches: &[Stretch]) -> String {
        let names = self.names();
        let mut lines = Vec::new();
        for group in stretches.chunk_by(|a, b| a.beside() == b.beside()) {
            let words = |own: &Stretch| {
                if own.first() == own.last() {
                    own.first().clone()
                } else {
                    format!("{} to {}", own.first(), own.last())
                }
            };
            let beside =
                group[0].beside().as_ref().map(|value| format!(" with {} = {value}", names[1]));
            lines.push(format!(
                "{} = {}{}",
                names[0],
                group.iter().map(words).collect::<Vec<_>>().join(", "),
                beside.unwrap_or_default()
            ));
        }
        lines.join("; ")
    }

    pub(crate) fn page(&self) -> Page {
        let mut page = Page::default();
        let mut header = self.names();
        let measures = self.measures();
        let is_wide = measures.len() <= MAX_COLUMNS;
        let mut rows = Vec::new();
        header.extend(if is_wide { &measures[..] } else { &["measure", "answer"] });
        header.extend(self.requirement.as_ref().map(|_| "safe"));
        for trial in self.sweep.trials() {
            let figures = Self::figures(trial);
            let outcome = trial.outcome();
            let cell = |name: &&str| {
                figures.iter().find(|own| own.0 == *name).map_or("-".to_owned(), |own| own.1.text())
            };
            let lines: Vec<Vec<String>> = match figures {
                _ if is_wide => vec![measures.iter().map(cell).collect()],
                [] => vec![vec!["-".to_owned(); 2]],
                _ => {
                    figures.iter().map(|(name, figure)| vec![name.clone(), figure.text()]).collect()
                }
            };
            let safe = self.requirement.as_ref().map(|_| {
                if outcome.is_ok() { verdict_word(safety(outcome), ["yes", "no"]) } else { "-" }
                    .to_owned()
            });
            for (index, cells) in lines.into_iter().enumerate() {
                let tail = safe.iter().cloned().chain([remark(outcome)]).filter(|_| index == 0);
                rows.push(row(
                    None,
                    trial.values().iter().cloned().chain(cells).chain(tail).collect::<Vec<_>>(),
                ));
            }
        }
        page.table(&header, rows);
        let is_open = |(_, figure): &(String, Figure)| matches!(figure, Figure::Bracket { proved, attained, .. } if proved != attained);
        match self.sweep.trials().iter().flat_map(Self::figures).next().map(|own| &own.1) {
            Some(Figure::Bracket { .. })
                if self.sweep.trials().iter().flat_map(Self::figures).any(is_open) =>
            {
                page.text("Each interval is proved. It is exact unless what real runs cover stands beside it.");
            }
            Some(Figure::Bracket { .. }) => _ = page.text("Each interval is exact."),
            Some(Figure::Number(_, Some(_))) => {
                _ = page.text("Estimates from random runs; ± gives a 95% confidence interval.")
            }
            Some(Figure::Number(..)) => _ = page.text("The figures are in floating point."),
            _ => {}
        }
        if let Some(requirement) = &self.requirement {
            let safe = self.stretches(Some(true));
            page.text(if safe.is_empty() {
                format!("No value that was tried is shown to be safe ({requirement}).")
            } else {
                format!("Safe ({requirement}): {}.", self.in_words(&safe))
            });
            for (word, verdict) in [("Not safe", Some(false)), ("Undecided or invalid", None)] {
                let stretches = self.stretches(verdict);
                if !stretches.is_empty() {
                    page.text(format!("{word}: {}.", self.in_words(&stretches)));
                }
            }
            let tried = counted(self.sweep.trials().len(), "value", "values");
            page.text(format!("That is among the {tried} tried. Timing is not monotone, so it says nothing of any other."));
        }
        page
    }

    /// One line for each value and measure.
    pub(crate) fn csv(&self) -> String {
        let sample = self.sweep.trials().iter().flat_map(Self::figures).next();
        let keys: Vec<&str> =
            sample.iter().flat_map(|own| own.1.fields()).map(|field| field.0).collect();
        let mut header: Vec<String> = self.names().into_iter().map(csv_text).collect();
        let safe = self.requirement.as_ref().map(|_| "safe");
        header.extend(
            ["measure"]
                .into_iter()
                .chain(keys.iter().copied())
                .chain(safe)
                .chain(["status", "note"])
                .map(str::to_owned),
        );
        let mut text = header.join(",") + "\n";
        for trial in self.sweep.trials() {
            let value = |value: &String| {
                crate::analysis::Variation::number(value)
                    .map_or_else(|| csv_text(value), csv_number)
            };
            let figures = Self::figures(trial);
            let outcome = trial.outcome();
            let fields = |(name, figure): &(String, Figure)| {
                [csv_text(name)]
                    .into_iter()
                    .chain(figure.fields().into_iter().map(|field| field.1))
                    .collect()
            };
            for middle in figures
                .iter()
                .map(fields)
                .chain(figures.is_empty().then(|| vec![String::new(); keys.len() + 1]))
            {
                let mut line: Vec<String> =
                    trial.values().iter().map(value).chain(middle).collect();
                line.extend(safe.map(|_| {
                    safety(outcome).map(|is_safe| is_safe.to_string()).unwrap_or_default()
                }));
                line.extend([Standing::of(outcome).word().to_owned(), csv_text(&remark(outcome))]);
                text += &(line.join(",") + "\n");
            }
        }
        text
    }

    pub(crate) fn json(&self) -> Value {
        let names = self.names();
        let trial = |trial: &Trial<Record>| {
            let outcome = trial.outcome();
            json!({
                "values": by_name(names.iter().copied().zip(trial.values())),
                "status": Standing::of(outcome),
                "safe": safety(outcome),
                "error": outcome.as_ref().err().map(crate::Error::message),
                "answer": outcome.as_ref().ok().map(|record| &record.json),
            })
        };
        let ranges = |verdict| {
            let range = |own: &Stretch| json!({"from": own.first(), "to": own.last(), "with": own.beside()});
            self.requirement
                .as_ref()
                .map(|_| self.stretches(verdict).iter().map(range).collect::<Value>())
        };
        json!({
            "vary": names,
            "rows": self.sweep.trials().iter().map(trial).collect::<Value>(),
            "safe": ranges(Some(true)),
            "unsafe": ranges(Some(false)),
            "complete": self.sweep.trials().iter().all(|trial| Standing::of(trial.outcome()) == Standing::Answered),
        })
    }
}
