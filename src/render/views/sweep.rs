//! The answers of a sweep as one table, for people, for spreadsheets and for programs.

use serde_json::{Value, json};

use super::bracket::{cases, outlook};
use super::simulation::Simulated;
use super::steady::Solved;
use super::{NamedWarning, by_name, counted, or_never};
use crate::analysis::{Bound, Bounds, Delay, Reach, Steady, Stretch, Sweep, Trial, warnings};
use crate::format::Model;
use crate::net::{Condition, PlaceId, TransitionId};
use crate::render::export::{csv_number, csv_text};
use crate::render::page::{Page, row};
use crate::render::svg::rounded;
use crate::simulate::{Distribution, Outcome, Playable};
use crate::time::Side;
use crate::{ErrorKind, Interval, Net, Result, Stop, Time};

/// With more measures than this, each gets a row and not a column.
const MAX_COLUMNS: usize = 6;

/// What makes a value safe, for a file with requirements.
pub(crate) const EVERYTHING_IS_MET: &str = "everything is met";

/// What makes a value safe, for a question with a deadline.
pub(crate) fn guaranteed_by(deadline: Time) -> String {
    format!("guaranteed by {}", deadline.readable())
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) enum Figure {
    Bracket {
        proved: Option<Interval>,
        attained: Option<Interval>,
        is_exact: bool,
        outlook: String,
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
            outlook: String::new(),
        }
    }

    pub(crate) fn of_watch(bound: &Bound) -> Self {
        let may_not_occur = !bound.guaranteed() && bound.interval().is_some();
        let outlook = may_not_occur.then(|| outlook(bound));
        Self::Bracket {
            proved: bound.interval(),
            attained: bound.attained(),
            is_exact: bound.exact(),
            outlook: outlook.unwrap_or_default().to_owned(),
        }
    }

    fn text(&self) -> String {
        match *self {
            Self::Bracket { proved, attained, ref outlook, .. } => {
                let text = match proved {
                    Some(proved) if attained != Some(proved) => cases(proved, attained),
                    _ => or_never(proved),
                };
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
            Self::Bracket { proved, attained, is_exact, ref outlook } => vec![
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

/// The answer for one value of a [`sweep`](crate::analysis::sweep()), in the form that a [`SweepTable`] shows.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct SweepRow {
    pub(crate) figures: Vec<(String, Figure)>,
    /// The warnings of modelling slips with these values.
    #[serde(skip)]
    pub(crate) warnings: Vec<NamedWarning>,
    /// Whether the value is safe, if that was asked and is decided.
    pub(crate) is_safe: Option<bool>,
    pub(crate) stop: Option<Stop>,
    /// Whether a time-lock was found, if it was sought.
    pub(crate) has_time_lock: bool,
    /// All that the command gives alone.
    pub(crate) json: Value,
}

impl SweepRow {
    /// The date and the cycle time of each transition. The value is safe if it meets the query's deadline.
    pub fn of_bounds(net: &Net, answer: &Bounds) -> Self {
        let mut figures = Vec::new();
        for entry in answer.transitions() {
            let name = net[entry.transition()].name();
            figures.push((format!("{name} date"), Figure::of_watch(entry.date())));
            figures.push((format!("{name} cycle time"), Figure::of_cycle(entry.cycle())));
        }
        Self {
            figures,
            is_safe: answer.deadline_met(),
            warnings: NamedWarning::all(net, answer.warnings()),
            stop: answer.stop(),
            has_time_lock: answer.time_lock().holds() == Some(true),
            json: super::bounds::json(net, answer),
        }
    }

    /// A delay. The value is safe if it meets the query's deadline.
    pub fn of_delay(net: &Net, answer: &Delay) -> Self {
        Self {
            figures: vec![("delay".to_owned(), Figure::of_watch(answer.bound()))],
            is_safe: answer.deadline_met(),
            warnings: NamedWarning::all(net, answer.warnings()),
            stop: answer.stop(),
            has_time_lock: answer.time_lock().holds() == Some(true),
            json: super::delay::json(net, answer),
        }
    }

    /// Whether a marking is reached. If it `is_forbidden`, the value is safe when no run reaches it.
    pub fn of_reach(net: &Net, answer: &Reach, is_forbidden: bool) -> Self {
        Self {
            figures: vec![("reachable".to_owned(), Figure::Reachable(answer.reachable()))],
            is_safe: if is_forbidden {
                answer.reachable().map(|is_reached| !is_reached)
            } else {
                None
            },
            warnings: NamedWarning::all(net, answer.warnings()),
            stop: answer.stop(),
            has_time_lock: false,
            json: super::delay::reach_json(net, answer),
        }
    }

    /// The probability of each condition and the mean stay in each named set of places, or without
    /// those every throughput and mean of tokens. The JSON lists the `states` likeliest markings.
    pub fn of_steady(
        net: &Net,
        steady: &Steady<'_>,
        conditions: &[Condition],
        sets: &[(&str, Vec<PlaceId>)],
        states: usize,
    ) -> Self {
        let mut figures = Vec::new();
        let mut add =
            |name: String, value: Option<f64>| figures.push((name, Figure::Number(value, None)));
        for condition in conditions {
            add(format!("P({condition})"), Some(steady.probability(condition)));
        }
        for (name, places) in sets {
            add(format!("stay in {name}"), steady.sojourn(places));
        }
        if conditions.is_empty() && sets.is_empty() {
            for t in net.transitions() {
                add(format!("{} throughput", net[t].name()), Some(steady.throughput(t)));
            }
            for p in net.places() {
                add(format!("{} tokens", net[p].name()), Some(steady.mean_tokens(p)));
            }
        }
        let json = Solved { net, steady, conditions, sets, states }.json();
        let warnings = NamedWarning::all(net, warnings(net));
        Self { figures, warnings, is_safe: None, stop: None, has_time_lock: false, json }
    }

    /// The mean figures of some transitions. `firing` and `seed` are those of the experiment.
    pub fn of_simulation(
        model: &Model,
        outcome: &Outcome,
        of: &[TransitionId],
        firing: u64,
        seed: u64,
    ) -> Self {
        let net = Playable::from(model).net;
        let mean = |spread: &Option<Distribution>| spread.as_ref().map(Distribution::estimate);
        let mut figures = Vec::new();
        for &t in of {
            let own = &outcome.transitions()[t.index()];
            for (what, estimate) in [
                ("throughput", own.throughput()),
                ("date", mean(own.date())),
                ("cycle time", mean(own.cycle())),
            ] {
                let figure = Figure::Number(
                    estimate.map(|own| own.mean()),
                    estimate.and_then(|own| own.margin()),
                );
                figures.push((format!("{} {what}", net[t].name()), figure));
            }
        }
        let warnings = match model {
            Model::Plain(net) => NamedWarning::all(net, warnings(net)),
            Model::Coloured(_) => Vec::new(),
        };
        let json = Simulated { net, outcome, of, firing, seed, bounds: None }.json();
        Self { figures, warnings, is_safe: None, stop: outcome.stop(), has_time_lock: false, json }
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
    pub(crate) fn of(outcome: &Result<SweepRow>) -> Self {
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

pub(crate) fn safety(outcome: &Result<SweepRow>) -> Option<bool> {
    outcome.as_ref().ok()?.is_safe
}

/// Why a row is marked, or nothing.
fn remark(outcome: &Result<SweepRow>) -> String {
    let standing = Standing::of(outcome);
    match outcome {
        Err(error) => format!("{}: {}", standing.word(), error.message()),
        Ok(SweepRow { stop: Some(stop), .. }) if standing == Standing::Undecided => {
            format!("undecided: stopped {stop}")
        }
        Ok(record) if record.has_time_lock => "a run can reach a time-lock".to_owned(),
        Ok(_) => String::new(),
    }
}

/// The rows of a sweep as one table: what `--vary` prints.
pub struct SweepTable<'a> {
    pub(crate) sweep: &'a Sweep<SweepRow>,
    /// What "safe" means, if that was asked.
    pub(crate) requirement: Option<String>,
    pub(crate) deadline: Option<Time>,
}

impl<'a> SweepTable<'a> {
    /// The table of these rows, which does not judge them.
    pub fn new(sweep: &'a Sweep<SweepRow>) -> Self {
        Self { sweep, requirement: None, deadline: None }
    }

    /// Lists the safe values, and says in these words what "safe" means.
    #[must_use]
    pub fn requirement(self, words: impl Into<Option<String>>) -> Self {
        Self { requirement: words.into(), ..self }
    }

    /// Has the plot show this deadline.
    #[must_use]
    pub fn deadline(self, deadline: impl Into<Option<Time>>) -> Self {
        Self { deadline: deadline.into(), ..self }
    }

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

    fn figures(trial: &Trial<SweepRow>) -> &[(String, Figure)] {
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
                let mut tail = Vec::new();
                if index == 0 {
                    tail.extend(safe.iter().cloned().chain([remark(outcome)]));
                }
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
                page.text("An interval is exact. Where a case lies between two times, one is proved and a run takes the other.");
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

    /// The table as CSV, with one line for each value and measure.
    pub fn csv(&self) -> String {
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

    /// The table as the JSON that `--json` prints.
    pub fn json(&self) -> Value {
        let names = self.names();
        let trial = |trial: &Trial<SweepRow>| {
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
