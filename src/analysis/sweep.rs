//! One question, for each of many values of one name or two.

use std::sync::atomic::{AtomicUsize, Ordering};

use getset::Getters;

use crate::format::{Document, Target, Template};
use crate::{Error, Limits, Result, Time};

/// The most combinations of values in a sweep.
const MAX_ROWS: usize = 100_000;
const STACK_BYTES: usize = 8 << 20;

/// A name, as [`Template::set`] takes it, and the values to try.
#[derive(Clone, Debug, Getters)]
#[getset(get = "pub")]
pub struct Variation {
    /// The constant, place or transition.
    name: String,
    /// The values as text. Numbers are in rising order.
    values: Vec<String>,
}

impl Variation {
    /// These values. If all are numbers they are put in order.
    pub fn of(name: &str, values: impl IntoIterator<Item = impl ToString>) -> Result<Self> {
        let mut values: Vec<String> =
            values.into_iter().map(|value| value.to_string().trim().to_owned()).collect();
        if values.iter().all(|value| Self::number(value).is_some()) {
            values.sort_by_key(|value| Self::number(value));
            values.dedup_by_key(|value| Self::number(value));
        }
        if values.is_empty() || values.iter().any(String::is_empty) {
            return Err(Error::request("a value to try is missing"));
        }
        Ok(Self { name: name.trim().to_owned(), values })
    }

    /// From `first` in steps of `step`, up to `last`.
    pub fn range(name: &str, first: Time, last: Time, step: Time) -> Result<Self> {
        if step <= Time::ZERO || last < first {
            return Err(Error::request("a range must go up, in steps above 0"));
        }
        let steps = last.minus(first)?.over(step)?.floor();
        if steps >= MAX_ROWS as i128 {
            return Err(too_many());
        }
        let value = |index: i128| Ok(first.plus(step.times(Time::new(index, 1)?)?)?.to_decimal());
        Self::of(name, (0..=steps).map(value).collect::<Result<Vec<String>>>()?)
    }

    /// Reads a range, given the text on each side of its `..`.
    fn parse_range(name: &str, first: &str, rest: &str) -> Result<Self> {
        if let Some(last) = rest.strip_prefix('.') {
            return Err(Error::syntax(format!(
                "`{first}...{last}` has two readings: write {first}..{last} to go up to {last}, or {first}..0.{last}:STEP to go up to 0.{last}"
            )));
        }
        if [first, rest].iter().any(|part| part.contains(',')) {
            return Err(Error::syntax(
                "a range cannot hold a comma; write decimals with a point, as in 0.5..2.5:0.5, and give either a range or a list",
            ));
        }
        let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
        let [from, to, step] = [first, last, step].map(crate::format::number);
        let from = from?;
        let to = to?;
        let step = step?;
        if !rest.contains(':') && from < to && to < from.plus(step)? {
            return Err(Error::syntax(format!(
                "in steps of 1, `{first}..{last}` would try only {first}; give a step, as in {first}..{last}:{}",
                to.minus(from)?.over(10.into())?.to_decimal()
            )));
        }
        Self::range(name, from, to, step)
    }

    /// Each combination of the values of one name or two, with the first name changing slowest.
    pub(crate) fn combinations(variations: &[Self]) -> Result<Vec<Vec<String>>> {
        match variations {
            [only] if only.values.len() <= MAX_ROWS => {
                Ok(only.values.iter().map(|value| vec![value.clone()]).collect())
            }
            [first, second]
                if first.values.len().saturating_mul(second.values.len()) <= MAX_ROWS =>
            {
                let mut pairs = Vec::new();
                for value in &first.values {
                    pairs.extend(
                        second.values.iter().map(|other| vec![value.clone(), other.clone()]),
                    );
                }
                Ok(pairs)
            }
            [_] | [_, _] => Err(too_many()),
            _ => Err(one_or_two()),
        }
    }

    /// A value, if it is a number.
    pub(crate) fn number(value: &str) -> Option<Time> {
        crate::format::number(value).ok()
    }
}

/// Refuses a list that looks like a range with a dash, or like a number with a decimal comma.
fn refuse_ambiguous(list: &[&str]) -> Result<()> {
    for (index, value) in list.iter().enumerate() {
        if let Some((first, last)) = value.split_once(['-', '–'])
            && [first, last].iter().all(|end| end.parse::<Time>().is_ok())
        {
            return Err(Error::syntax(format!(
                "`{value}` has two readings: write {first}..{last} for a range, or ({first}-{last}) for a difference"
            )));
        }
        let has_leading_zero = value.len() > 1
            && value.starts_with('0')
            && value.bytes().all(|byte| byte.is_ascii_digit());
        if index > 0 && has_leading_zero {
            let before = list[index - 1];
            return Err(Error::syntax(format!(
                "`{before},{value}` has two readings: write {before}.{value} for a decimal, or leave out the leading zero for two values"
            )));
        }
    }
    Ok(())
}

fn one_or_two() -> Error {
    Error::request("one name can be varied, or two different ones")
}

fn too_many() -> Error {
    Error::request(format!("at most {MAX_ROWS} values can be tried"))
}

impl std::str::FromStr for Variation {
    type Err = Error;

    /// Reads `NAME=FROM..TO`, `NAME=FROM..TO:STEP`, or a list such as `NAME=1,2,5` or `NAME=[1,2],[3,w[`.
    fn from_str(text: &str) -> Result<Self> {
        let (name, values) = text
            .rsplit_once('=')
            .ok_or_else(|| Error::syntax("expected NAME=FROM..TO[:STEP], or a list NAME=1,2,5"))?;
        if let Some((first, rest)) = values.split_once("..") {
            return Self::parse_range(name, first, rest);
        }
        // Either square bracket may open or close an interval.
        let mut is_inside = false;
        let separates = |c: char| {
            is_inside ^= "[]".contains(c);
            c == ',' && !is_inside
        };
        let list: Vec<&str> = values.split(separates).map(str::trim).collect();
        refuse_ambiguous(&list)?;
        Self::of(name, list)
    }
}

/// One combination of values, and what came of it.
#[derive(Clone, Debug, Getters)]
#[getset(get = "pub")]
pub struct Trial<T> {
    /// One for each variation.
    values: Vec<String>,
    /// The answer, or why the net is invalid with these values or has no answer.
    outcome: Result<T>,
}

/// Values of the first name that were tried one after the other, and for each of which something holds.
#[derive(Clone, Debug, PartialEq, Eq, Getters)]
#[getset(get = "pub")]
pub struct Stretch {
    /// The first of them.
    first: String,
    /// The last. Nothing is known of the values between that were not tried.
    last: String,
    /// The value of the second name, if there is one.
    beside: Option<String>,
}

/// The answer of [`sweep`].
#[derive(Clone, Debug, Getters)]
#[getset(get = "pub")]
pub struct Sweep<T> {
    /// What was varied.
    variations: Vec<Variation>,
    /// In order, with the first name changing slowest.
    trials: Vec<Trial<T>>,
}

impl<T> Sweep<T> {
    /// A sweep from the outcome for each of the [combinations](Variation::combinations).
    pub(crate) fn of_outcomes(
        variations: Vec<Variation>,
        outcomes: Vec<Result<T>>,
    ) -> Result<Self> {
        let combinations = Variation::combinations(&variations)?;
        if combinations.len() != outcomes.len() {
            return Err(Error::request("a sweep needs one outcome for each value"));
        }
        let trials = combinations
            .into_iter()
            .zip(outcomes)
            .map(|(values, outcome)| Trial { values, outcome });
        Ok(Self { variations, trials: trials.collect() })
    }
    /// For each value of the second name, or else just once, the trials along the first.
    pub(crate) fn series(&self) -> impl Iterator<Item = Vec<&Trial<T>>> {
        let count = self.variations.get(1).map_or(1, |second| second.values.len());
        (0..count).map(move |index| self.trials[index..].iter().step_by(count).collect())
    }

    /// Where something holds, among the values that were tried.
    pub fn stretches(&self, holds: impl Fn(&Result<T>) -> bool) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        for series in self.series() {
            for run in series.split(|trial| !holds(&trial.outcome)).filter(|run| !run.is_empty()) {
                let first = &run[0].values;
                let last = &run[run.len() - 1].values;
                stretches.push(Stretch {
                    first: first[0].clone(),
                    last: last[0].clone(),
                    beside: first.get(1).cloned(),
                });
            }
        }
        stretches
    }
}

/// Asks one question for each value of one name, or each pair of values of two.
///
/// The values are tried in parallel, and the limits apply to each. One that fails does not stop the others.
///
/// ```
/// use petrival::analysis::{DelayQuery, delay, sweep};
/// use petrival::{Time, format::Reader};
///
/// let template = Reader::new().template(b"tr put [2,2] parts -> buffer\ntr take [3,3] buffer ->")?;
/// let answer = sweep(&template, &["parts=1..6".parse()?], &Default::default(), |document, limits| {
///     let net = document.into_net(limits)?;
///     let query = DelayQuery::stay(net.place("buffer")?).deadline(Time::from(5));
///     Ok(delay(&net, &query, limits)?.deadline_met())
/// })?;
/// let safe = answer.stretches(|outcome| matches!(outcome, Ok(Some(true))));
/// assert_eq!([safe[0].first(), safe[0].last()], ["1", "3"]);
/// # Ok::<(), petrival::Error>(())
/// ```
pub fn sweep<T: Send>(
    template: &Template,
    variations: &[Variation],
    limits: &Limits,
    ask: impl Fn(Document, &Limits) -> Result<T> + Sync,
) -> Result<Sweep<T>> {
    let targets: Vec<Target> =
        variations.iter().map(|own| template.target(&own.name)).collect::<Result<_>>()?;
    if matches!(&targets[..], [first, second] if first == second) {
        return Err(one_or_two());
    }
    let combinations = Variation::combinations(variations)?;
    let count = combinations.len();
    // A thread that waits inside a shared pool would start on another value, and overrun its timeout.
    let workers = limits.threads.count().min(count);
    let next = AtomicUsize::new(0);
    let trial = |index: usize| {
        let values = combinations[index].clone();
        let limits = limits.renewed(limits.threads.count() / workers);
        let outcome = limits.check().map_err(Error::from).and_then(|()| {
            let mut own = template.clone();
            for (target, value) in targets.iter().zip(&values) {
                own.assign(target, value)?;
            }
            ask(own.build()?, &limits)
        });
        (index, Trial { values, outcome })
    };
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices.take_while(|&index| index < count).map(trial).collect::<Vec<_>>()
    };
    let mut trials = std::thread::scope(|scope| {
        // Where no thread can be started, the others do its share.
        let start =
            |_| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).ok();
        let helpers: Vec<_> = (1..workers).filter_map(start).collect();
        let mut trials = work();
        for helper in helpers {
            trials.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        trials
    });
    trials.sort_by_key(|entry| entry.0);
    Ok(Sweep {
        variations: variations.to_vec(),
        trials: trials.into_iter().map(|entry| entry.1).collect(),
    })
}
