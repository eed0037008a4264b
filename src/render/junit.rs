//! Verdicts as JUnit XML, which CI servers show as tests.
//!
//! A missed requirement is a failure, with its run. An undecided one is an error, so that it never passes for met.

use maud::html;

use super::views::{assessment, requirements};
use crate::Net;
use crate::analysis::{Assessment, NetAssessment};
use crate::system::System;

struct Case {
    name: String,
    is_met: Option<bool>,
    /// The answer and its limit.
    summary: String,
    /// How it fails.
    evidence: String,
}

fn document(suite: &str, cases: &[Case]) -> String {
    let count = |verdict| cases.iter().filter(|case| case.is_met == verdict).count();
    // XML cannot hold control characters, which the name of a file may have.
    let suite = suite.replace(char::is_control, " ");
    let xml = html! {
        testsuites { "\n"
            testsuite name=(suite) tests=(cases.len()) failures=(count(Some(false))) errors=(count(None)) { "\n"
                @for case in cases {
                    testcase classname=(suite) name=(case.name) {
                        @match case.is_met {
                            Some(true) => system-out { (case.summary) },
                            Some(false) => failure type="missed" message=(case.summary) { (case.evidence) },
                            None => error type="undecided" message=(case.summary) {},
                        }
                    } "\n"
                }
            } "\n"
        }
    };
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", xml.into_string())
}

/// A test for each of the [requirements](System::requirements) of a system.
pub fn assess(system: &System, answer: &Assessment, suite: &str) -> String {
    let mut cases = Vec::new();
    for &(requirement, is_met) in answer.verdicts() {
        cases.push(Case {
            name: system.describe(requirement),
            is_met,
            summary: assessment::summary(system, answer, requirement),
            evidence: assessment::evidence(system, answer, requirement).to_text(),
        });
    }
    document(suite, &cases)
}

/// A test for each requirement on a net that is judged.
pub fn assess_net(net: &Net, answer: &NetAssessment, suite: &str) -> String {
    let mut cases = Vec::new();
    for finding in answer.findings().iter().filter(|own| own.requirement().is_judged()) {
        let mut summary =
            format!("{}: {}", requirements::question(net, finding), requirements::answer(finding));
        summary.extend(
            finding
                .requirement()
                .deadline()
                .map(|limit| format!("; the limit is {}", limit.readable())),
        );
        cases.push(Case {
            name: finding.requirement().name().to_owned(),
            is_met: finding.is_met(),
            summary,
            evidence: requirements::failure(net, finding),
        });
    }
    document(suite, &cases)
}
