//! The verdicts on a net, and the run behind each failure.

use serde_json::{Value, json};

use super::assessment::{add_open_brackets, add_verdicts, bracket, measure, to_csv, verdict_word};
use super::bracket::{
    add_time_lock, bound_json, listed, outlook, promise_json, provenance, run, run_json,
};
use super::sweep::{Figure, SweepRow};
use super::{NamedWarning, by_name, names};
use crate::analysis::{Demand, Finding, NetAssessment};
use crate::net::WarningKind;
use crate::question::Question;
use crate::render::export::guarded;
use crate::render::page::{Page, row};
use crate::{Net, Time};

/// What is asked, in the words of the file.
pub(crate) fn question(net: &Net, finding: &Finding) -> String {
    match (&finding.requirement().question, finding.requirement().demand) {
        (Question::Marking(condition), Demand::Unreachable) => format!("never {condition}"),
        (Question::Marking(condition), _) => format!("reach {condition}"),
        (other, _) => other.describe(net).trim_start_matches("the ").to_owned(),
    }
}

pub(crate) fn answer(finding: &Finding) -> String {
    let bound = finding.bound();
    match (&finding.requirement().question, bound.has_value()) {
        (Question::Marking(_), Some(true)) => "reachable".to_owned(),
        (Question::Marking(_), Some(false)) => "not reachable".to_owned(),
        (Question::Marking(_), None) => "no run found".to_owned(),
        (Question::Watch(_), Some(true)) if bound.guarantee() == Some(false) => {
            format!("{}, {}", bracket(bound), outlook(bound).replace("fire", "come"))
        }
        _ => bracket(bound),
    }
}

fn cells(net: &Net, finding: &Finding) -> [String; 6] {
    let requirement = finding.requirement();
    let verdict = if requirement.is_judged() { verdict_word(finding.is_met()) } else { "" };
    let obtained = match requirement.question {
        Question::Marking(_) if finding.is_met().is_none() => String::new(),
        Question::Marking(_) => format!("exact, by {}", listed(finding.bound().methods())),
        _ => provenance(finding.bound()),
    };
    [
        requirement.name().to_owned(),
        question(net, finding),
        answer(finding),
        requirement.deadline().map(Time::readable).unwrap_or_default(),
        verdict.to_owned(),
        obtained,
    ]
}

/// The table and the verdicts in words.
pub(crate) fn table(net: &Net, answer: &NetAssessment) -> Page {
    let findings = answer.findings();
    let mut page = Page::default();
    page.filled_columns(
        &["requirement", "question", "answer", "limit", "verdict", "obtained"],
        findings.iter().map(|finding| row(None, cells(net, finding))),
    );
    page.followed_by(remarks(net, answer))
}

/// The verdicts in words, with what limits them.
pub(crate) fn remarks(net: &Net, answer: &NetAssessment) -> Page {
    let findings = answer.findings();
    let mut page = Page::default();
    let judged = findings.iter().filter(|own| own.requirement().is_judged());
    add_verdicts(
        &mut page,
        &judged.map(|own| (own.is_met(), own.requirement().name().to_owned())).collect::<Vec<_>>(),
    );
    for finding in findings.iter().filter(|own| own.may_halt()) {
        page.text(format!(
            "{}: in some runs {} stops firing, and a cycle time does not cover those. A delay from it to itself does.",
            finding.requirement().name(),
            net.list(finding.requirement().question.transitions())
        ));
    }
    for finding in findings.iter().filter(|own| own.has_backlog()) {
        page.text(format!("{}: the number in flight grows without limit. If jobs can end in other ways, list those transitions in `to`.", finding.requirement().name()));
    }
    if answer.warnings().iter().any(|warning| warning.kind() == WarningKind::Overtaking) {
        page.text("Jobs can overtake each other here, so a paired delay is not the time of one job: see the warning.");
    }
    add_time_lock(&mut page, net, answer.time_lock());
    add_open_brackets(&mut page, answer.stop());
    page
}

/// How a requirement that is missed fails, as a sentence.
pub(crate) fn failure(net: &Net, finding: &Finding) -> String {
    let name = finding.requirement().name();
    match (finding.run(), &finding.requirement().question) {
        (Some(witness), Question::Marking(_)) if witness.run().is_empty() => {
            format!("{name} fails at the start.")
        }
        (Some(witness), _) => format!("{name} fails in this run: {}", run(net, witness)),
        (None, _) if finding.bound().interval().is_some() => {
            format!("{name} fails in a run that is too long to show.")
        }
        (None, Question::Marking(_)) => {
            format!("{name} fails, since no run reaches such a marking.")
        }
        (None, Question::CycleTime(_)) => {
            format!("{name} fails, since no run fires the transition for ever.")
        }
        (None, Question::Watch(_)) => format!("{name} fails, since no run has what it measures."),
    }
}

/// The table, the run of each failure, and the worst runs of the findings at the `explained` positions.
pub(crate) fn page(net: &Net, answer: &NetAssessment, explained: &[usize]) -> Page {
    let mut lines = Vec::new();
    for (index, finding) in answer.findings().iter().enumerate() {
        if finding.is_met() == Some(false) {
            lines.push(failure(net, finding));
        } else if explained.contains(&index) {
            let shown =
                finding.run().map_or("none is known".to_owned(), |witness| run(net, witness));
            lines.push(format!("The run of {}: {shown}", finding.requirement().name()));
        }
    }
    let mut page = table(net, answer);
    if !lines.is_empty() {
        page.heading("Runs, as transition$date");
    }
    for line in lines {
        page.text(line);
    }
    page
}

fn finding_json(net: &Net, answer: &NetAssessment, finding: &Finding) -> Value {
    let bound = finding.bound();
    let witness = finding.run();
    let mut value = match finding.requirement().question {
        Question::Watch(_) => promise_json(net, bound, answer.time_lock()),
        Question::CycleTime(_) => {
            let mut value = bound_json(net, bound);
            value["may_halt"] = finding.may_halt().into();
            value
        }
        Question::Marking(_) => json!({
            "reachable": bound.has_value(),
            "sequence": witness.map(|witness| names(net, witness.to_sequence().transitions())),
            "method": bound.method().name(),
            "methods": bound.methods().map(|method| method.name()).collect::<Value>(),
        }),
    };
    value["question"] = question(net, finding).into();
    value["deadline"] = json!(finding.requirement().deadline());
    value["met"] = json!(finding.is_met());
    value["run"] = json!(witness.map(|witness| run_json(net, witness)));
    value["complete"] = finding.stop().is_none().into();
    value["stopped"] = json!(finding.stop());
    value
}

pub(crate) fn json(net: &Net, answer: &NetAssessment) -> Value {
    let findings = answer
        .findings()
        .iter()
        .map(|own| (own.requirement().name(), finding_json(net, answer, own)));
    json!({"requirements": by_name(findings), "met": answer.is_met(), "complete": answer.stop().is_none(), "stopped": answer.stop()})
}

pub(crate) fn csv(net: &Net, answer: &NetAssessment) -> String {
    let header = [
        "name",
        "question",
        "min",
        "max",
        "attained_min",
        "attained_max",
        "exact",
        "deadline",
        "met",
    ];
    let mut rows = vec![header.map(str::to_owned).to_vec()];
    for finding in answer.findings() {
        let requirement = finding.requirement();
        let mut cells = measure(finding.bound(), requirement.deadline(), finding.is_met());
        if let Question::Marking(_) = requirement.question {
            cells[..5].fill(String::new());
        }
        rows.push(
            [vec![guarded(requirement.name()), guarded(&question(net, finding))], cells].concat(),
        );
    }
    to_csv(rows)
}

impl SweepRow {
    /// The answer for each requirement on a net. The value is safe if all are met.
    pub fn of_net_assessment(net: &Net, answer: &NetAssessment) -> Self {
        let figure = |finding: &Finding| match finding.requirement().question {
            Question::Watch(_) => Figure::of_watch(finding.bound()),
            Question::CycleTime(_) => Figure::of_cycle(finding.bound()),
            Question::Marking(_) => Figure::Reachable(finding.bound().has_value()),
        };
        Self {
            figures: answer
                .findings()
                .iter()
                .map(|own| (own.requirement().name().to_owned(), figure(own)))
                .collect(),
            warnings: NamedWarning::all(net, answer.warnings()),
            is_safe: answer.is_met(),
            stop: answer.stop(),
            has_time_lock: answer.time_lock().holds() == Some(true),
            json: json(net, answer),
        }
    }
}
