//! The questions of the page. It asks each again with more effort, which is how a bracket closes.

use maud::{Markup, html};
use serde::{Deserialize, Serialize};

use super::play::Run;
use super::sheet::Fault;
use super::source::Source;
use super::verdicts::{self, Cell};
use super::wording::reworded;
use crate::analysis::evaluation::{Arguments, Evaluation};
use crate::analysis::{self, Bound, BoundsQuery, CheckQuery, DelayQuery, Detail, Rules};
use crate::format::Template;
use crate::net::{Sequence, TransitionId, WarningKind};
use crate::render::diagram::Diagram;
use crate::render::page::Page;
use crate::render::views::{
    behaviour, bounds, bracket, delay, or_never, reduction, sequence, states, steady,
};
use crate::time::Side;
use crate::{Error, ErrorKind, Limits, Net, Result, Stop, Time};

/// The classes that each effort allows. Beyond these it has all that the limits do.
const CLASSES: [usize; 4] = [2000, 20_000, 200_000, 2_000_000];
const MAX_ROWS: usize = 500;
const DRAWN_STATES: usize = 40;
const LIKELIEST_STATES: usize = 10;

#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) struct Effort(usize);

/// A date or a delay.
#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "of", rename_all = "snake_case")]
pub(super) enum Subject {
    Date { transition: String },
    Next { from: String, to: String },
    Paired { from: String, to: String, ahead: u64 },
    Stay { place: String },
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct Measure {
    pub(super) subject: Subject,
    deadline: String,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "ask", rename_all = "snake_case")]
pub(super) enum Question {
    Dates,
    Measure(Measure),
    Verdicts,
    ClosedForm,
    Classes,
    Steady,
    Requirements,
    System,
    Margins,
    Story { name: String },
}

/// A bracket as it stands beside a transition.
#[derive(Serialize)]
struct Figure {
    text: String,
    is_exact: bool,
    detail: String,
}

#[derive(Serialize)]
pub(super) struct Annotation {
    transition: String,
    date: Figure,
    cycle: Option<Figure>,
}

/// What could be done about an answer that is not whole.
#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Further {
    #[default]
    Nothing,
    /// The next effort takes some seconds at most.
    Continue,
    /// It may take a minute and gigabytes, so that is for the user to ask.
    OnRequest,
}

#[derive(Default, Serialize)]
pub(super) struct Answer {
    /// Every name in it is escaped.
    pub(super) html: String,
    pub(super) further: Further,
    pub(super) deadline_met: Option<bool>,
    pub(super) annotations: Vec<Annotation>,
    pub(super) critical_places: Vec<String>,
    pub(super) critical_transitions: Vec<String>,
    pub(super) runs: Vec<Run>,
    pub(super) cells: Vec<Cell>,
    #[serde(skip)]
    pub(super) stop: Option<Stop>,
}

impl Answer {
    pub(super) fn of(content: Markup, stop: Option<Stop>) -> Self {
        Self { html: content.into_string(), stop, ..Self::default() }
    }

    pub(super) fn markup(page: Page) -> Markup {
        page.reworded(reworded, "").to_html(MAX_ROWS)
    }

    pub(super) fn of_page(page: Page, stop: Option<Stop>) -> Self {
        Self::of(Self::markup(page), stop)
    }
}

impl Measure {
    /// It may use the constants of the net.
    pub(super) fn deadline(&self, net: &Net) -> Result<Option<Time>> {
        if self.deadline.trim().is_empty() {
            return Ok(None);
        }
        match crate::format::number_in(&self.deadline, net)
            .map_err(|error| error.located(None).within("the deadline"))?
        {
            Some(deadline) if deadline >= Time::ZERO => Ok(Some(deadline)),
            _ => Err(Error::request(
                "a deadline is a number that is not negative, such as 25, 5/2 or 2*T",
            )),
        }
    }

    /// `None` for a date.
    pub(super) fn query(&self, net: &Net) -> Result<Option<DelayQuery>> {
        Ok(Some(match &self.subject {
            Subject::Date { .. } => return Ok(None),
            Subject::Next { from, to } => {
                DelayQuery::new(net.transition(from)?, net.transition(to)?)
            }
            Subject::Paired { from, to, ahead } => {
                DelayQuery::paired([net.transition(from)?], [net.transition(to)?], *ahead)
            }
            Subject::Stay { place } => DelayQuery::stay(net.place(place)?),
        }))
    }

    /// Empty for a delay.
    pub(super) fn dated(&self, net: &Net) -> Result<Vec<TransitionId>> {
        match &self.subject {
            Subject::Date { transition } => Ok(vec![net.transition(transition)?]),
            _ => Ok(Vec::new()),
        }
    }
}

pub(super) fn answer(
    source: &Source,
    question: &Question,
    Effort(effort): Effort,
    limits: &Limits,
) -> Result<Answer, Fault> {
    let net = || source.net(limits);
    let system = || source.read(limits, Template::into_system);
    let tables = &source.tables.clone().unwrap_or_default();
    let allowed = &limits.capped(CLASSES.get(effort).copied().unwrap_or(usize::MAX));
    let answered = match question {
        Question::Dates => dates(&net()?, allowed),
        Question::Measure(asked) => measure(&net()?, asked, allowed),
        Question::Verdicts => behaviour(&net()?, allowed),
        Question::ClosedForm => closed_form(&net()?, allowed),
        Question::Classes => classes(&net()?, allowed),
        Question::Steady => steady_state(&net()?, allowed),
        Question::Requirements => verdicts::of_requirements(&source.requirements, &net()?, allowed),
        Question::System => verdicts::of_system(tables, &system()?, allowed),
        Question::Margins => verdicts::margins(tables, &system()?, allowed),
        Question::Story { name } => verdicts::story(&system()?, name, allowed),
    };
    let mut answer = answered.or_else(|error| match error.kind() {
        ErrorKind::Stopped(stop) => {
            Ok(Answer::of(html! { p { "Undecided: " (error.message()) "." } }, Some(stop)))
        }
        _ => Err(error),
    })?;
    if matches!(answer.stop, Some(Stop::States | Stop::Work)) && allowed.states < limits.states {
        answer.further =
            if effort + 1 < CLASSES.len() { Further::Continue } else { Further::OnRequest };
    }
    Ok(answer)
}

fn figure(title: &str, bound: &Bound) -> Figure {
    let text = or_never(bound.interval());
    let account = match bound.interval() {
        Some(proved) if bound.attained() != Some(proved) => {
            bracket::in_words(proved, bound.attained())
        }
        _ => text.clone(),
    };
    Figure {
        text,
        is_exact: bound.exact(),
        detail: format!("{title}: {account} ({})", bracket::provenance(bound)),
    }
}

fn dates(net: &Net, limits: &Limits) -> Result<Answer> {
    let found = analysis::bounds(net, &BoundsQuery::default().explain(true), limits)?;
    let mut answer = Answer::of_page(
        bounds::page(net, &found, 0).reworded(reworded, bounds::OUTLOOK),
        found.stop(),
    );
    for own in found.transitions() {
        let title = format!("Date of its first firing, {}", bracket::outlook(own.date()));
        answer.annotations.push(Annotation {
            transition: net[own.transition()].name().to_owned(),
            date: figure(&title, own.date()),
            cycle: own.cycle().interval().map(|_| figure("Cycle time", own.cycle())),
        });
    }
    if let Some((places, transitions)) = found.bottleneck().as_ref().map(|own| own.nodes(net)) {
        answer.critical_places = places.iter().map(|&p| net[p].name().to_owned()).collect();
        answer.critical_transitions =
            transitions.iter().map(|&t| net[t].name().to_owned()).collect();
    }
    Ok(answer)
}

/// The deadline only judges the answer, so that the whole bracket is shown beside the verdict.
fn measure(net: &Net, asked: &Measure, limits: &Limits) -> Result<Answer> {
    let deadline = asked.deadline(net)?;
    let Some(query) = asked.query(net)? else {
        let query = BoundsQuery::default().of(asked.dated(net)?).witnesses(true).explain(true);
        let found = analysis::bounds(net, &query.deadline(deadline).thorough(true), limits)?;
        let own = &found.transitions()[0];
        let runs =
            [Run::of_bound(net, own.date(), deadline), Run::of_bound(net, own.cycle(), None)]
                .concat();
        return Ok(Answer {
            runs,
            deadline_met: found.deadline_met(),
            ..Answer::of_page(
                bounds::page(net, &found, 0).reworded(reworded, bounds::OUTLOOK),
                found.stop(),
            )
        });
    };
    let query = query.witnesses(true).explain(true).deadline(deadline).thorough(true);
    let found = analysis::delay(net, &query, limits)?;
    let mut page = delay::page(net, &found, 0);
    if let Some(run) = found.restart() {
        page.text(format!(
            "The watch can start again before it stops, as in: {}. The next firing may then belong to an earlier part; \"the same part\" measures each to its own.",
            sequence(net, run)
        ));
    }
    for warning in found.warnings().iter().filter(|own| own.kind() == WarningKind::Overtaking) {
        page.text(format!("Warning: {}", crate::render::views::sentence(warning)));
    }
    let runs = Run::of_bound(net, found.bound(), deadline);
    let stop = if found.backlog().is_none() { found.stop() } else { None };
    Ok(Answer { runs, deadline_met: found.deadline_met(), ..Answer::of_page(page, stop) })
}

fn behaviour(net: &Net, limits: &Limits) -> Result<Answer> {
    let found = analysis::check(net, &CheckQuery::default(), limits)?;
    let mut answer = Answer::of_page(behaviour::page(net, &found, None), found.stop());
    for (property, verdict) in behaviour::verdicts(&found) {
        if let Some(firings) = verdict.sequence().as_ref().filter(|own| !own.is_empty())
            && let Ok(Some(dates)) = analysis::schedule(
                net,
                &firings.iter().copied().collect::<Sequence>(),
                Side::Earliest,
                &limits.summing_up(),
            )
        {
            let title = format!(
                "{}{}",
                if verdict.holds() == Some(true) { "" } else { "not " },
                property.replace('_', "-")
            );
            answer.runs.extend(Run::new(net, title, firings.iter().copied().zip(dates)));
        }
    }
    Ok(answer)
}

fn closed_form(net: &Net, limits: &Limits) -> Result<Answer> {
    let reduction = &analysis::reduce_within(net, Rules::Tight, &[], limits)?;
    let values = &Evaluation::new(reduction, Arguments::default())?;
    let form = reduction::Evaluated { net, reduction, values }.closed_form();
    Ok(Answer::of_page(form.followed_by(reduction::trace(reduction)), None))
}

fn classes(net: &Net, limits: &Limits) -> Result<Answer> {
    let counted = analysis::classes(net, Detail::Counts, limits)?;
    let first = analysis::classes(net, Detail::Edges, &limits.capped(DRAWN_STATES))?;
    let picture = Diagram::of_states(&first, DRAWN_STATES, false)?.to_svg(limits)?;
    let content = html! { (states::page(&counted, Detail::Counts).to_html(MAX_ROWS)) div.scroll { (picture.inline()) } };
    Ok(Answer::of(content, counted.stop()))
}

fn steady_state(net: &Net, limits: &Limits) -> Result<Answer> {
    let steady = &analysis::steady(net, limits)?;
    Ok(Answer::of_page(
        steady::Solved { net, steady, conditions: &[], sets: &[], states: LIKELIEST_STATES }.page(),
        None,
    ))
}
