//! Files of requirements on a net.

use petrival::Time;
use petrival::analysis::{
    AssessQuery, BoundsQuery, DelayQuery, NetRequirement, assess_net, bounds, delay, reach, windows,
};
use petrival::net::Condition;
use petrival::strategies::Nets;
use serde_json::json;
use tempfile::TempDir;

use crate::cli::{run, workspace};
use crate::harness::{limits, property};

#[test]
fn questions_that_share_a_search_get_the_answers_that_they_get_alone() {
    property(
        150,
        40,
        (Nets::default().open_ends().special_arcs().arbitrary(), 0..15_i32),
        |(net, deadline)| {
            let limits = limits().max_states(3000);
            let deadline = Time::from(deadline);
            let (first, last) =
                (net.transitions().next().unwrap(), net.transitions().last().unwrap());
            let place = net.places().next().unwrap();
            let condition = Condition::parse(&format!("{} >= 2", net[place].name()), &net).unwrap();
            let delays = [DelayQuery::new(first, last), DelayQuery::stay(place)];
            let needs = [
                NetRequirement::date("date", last, 2, Some(deadline)),
                NetRequirement::cycle("cycle", last, Some(deadline)),
                NetRequirement::delay("delay", &delays[0].clone().deadline(deadline)),
                NetRequirement::delay("stay", &delays[1].clone().deadline(deadline)),
                NetRequirement::never("never", condition.clone()),
            ];
            let answer = assess_net(&net, &needs, &AssessQuery::default(), &limits).unwrap();
            let alone =
                bounds(&net, &BoundsQuery::default().of([last]).firing(2), &limits).unwrap();
            let mut expected =
                vec![alone.transitions()[0].date().clone(), alone.transitions()[0].cycle().clone()];
            expected.extend(
                delays.iter().map(|query| delay(&net, query, &limits).unwrap().bound().clone()),
            );
            for (finding, bound) in answer
                .findings()
                .iter()
                .zip(&expected)
                .filter(|own| own.1.exact() && own.0.bound().exact())
            {
                assert_eq!(finding.bound().interval(), bound.interval(), "{finding:?}");
                let most = bound.interval().and_then(|own| own.upper().value());
                let is_certain = bound.guaranteed() || finding.requirement().name() == "cycle";
                assert_eq!(
                    finding.is_met(),
                    Some(is_certain && most.is_some_and(|most| most <= deadline)),
                    "{finding:?}"
                );
                if finding.is_met() == Some(false) && most.is_some() {
                    assert!(
                        windows(&net, &finding.run().unwrap().to_sequence(), &limits)
                            .unwrap()
                            .is_feasible()
                    );
                }
            }
            let is_reached = reach(&net, &condition, &limits).unwrap().reachable();
            assert!(is_reached.is_none() || answer.findings()[4].is_met() != is_reached);
            answer.stop().is_none()
        },
    );
}

/// A folder whose file `checks/needs.toml` has these entries for the scheduler.
fn with_needs(entries: &str) -> TempDir {
    let folder = workspace();
    std::fs::create_dir(folder.path().join("checks")).unwrap();
    let text =
        format!("version = 4\nnet = \"../examples/scheduler.net\"\n[requirements]\n{entries}\n");
    std::fs::write(folder.path().join("checks/needs.toml"), text).unwrap();
    folder
}

#[test]
fn one_status_and_one_junit_file_cover_all_requirements() {
    let folder = with_needs(
        "second = { date = \"t21\", firing = 2, deadline = 102 }\n\
         \"<pace> & 'co'\" = { cycle = \"t21\", deadline = 50 }\n\
         job = { from = [\"tb\"], to = \"t21\", paired = true }\n\
         single = { never = \"p1 >= 2\" }",
    );
    let answer = run(folder.path(), "assess checks/needs.toml --json --junit out.xml");
    let found = &answer.json()["requirements"];
    assert_eq!(answer.status, 1, "{}", answer.err);
    assert_eq!(
        ["second", "<pace> & 'co'", "job", "single"].map(|name| found[name]["met"].clone()),
        [json!(true), json!(false), json!(null), json!(true)]
    );
    assert_eq!(found["job"]["interval"]["max"], "36");
    let xml = std::fs::read_to_string(folder.path().join("out.xml")).unwrap();
    let xml = roxmltree::Document::parse(&xml).unwrap();
    assert_eq!(xml.descendants().filter(|node| node.has_tag_name("testcase")).count(), 3);
    let failure = xml.descendants().find(|node| node.has_tag_name("failure")).unwrap();
    assert_eq!(failure.parent().unwrap().attribute("name"), Some("<pace> & 'co'"));
    assert!(failure.text().unwrap().contains("t21$"));
    assert_eq!(run(folder.path(), "assess checks/needs.toml --set tb=[4,14]").status, 0);
    assert_eq!(run(folder.path(), "report checks/needs.toml -o out.html").status, 1);
    let page = std::fs::read_to_string(folder.path().join("out.html")).unwrap();
    assert!(page.find("&lt;pace&gt;").unwrap() < page.find("The answers").unwrap());
    assert!(run(folder.path(), "bounds checks/needs.toml").err.contains("lists requirements"));
}

#[test]
fn a_typo_cannot_turn_a_requirement_off() {
    for (entry, cause) in [
        ("{ date = \"t21\", dedline = 5 }", "did you mean `deadline`"),
        ("{ date = \"t211\", deadline = 5 }", "t211"),
        ("{ date = \"t21\", cycle = \"t21\" }", "different questions"),
        ("{ date = \"t21\", firing = 0 }", "whole number"),
        ("{ date = \"t21\", deadline = \"limit\" }", "limit"),
        ("{ date = \"t21\", deadline = -1 }", "negative"),
        ("{ from = \"tb\", deadline = 5 }", "`to`"),
        ("{ from = \"tb\", to = [] }", "`to`"),
        ("{ from = \"tb\", to = \"t21\", ahead = 1 }", "paired"),
        ("{ from = \"tb\", to = \"t21\", paired = \"yes\" }", "true or false"),
        ("{ never = \"p99\" }", "p99"),
        ("{ never = \"p1\", deadline = 5 }", "no deadline"),
        ("{ deadline = 5 }", "asks nothing"),
    ] {
        let folder = with_needs(&format!("fine = {{ date = \"t21\" }}\nwrong = {entry}"));
        let answer = run(folder.path(), "assess checks/needs.toml");
        assert_eq!(answer.status, 2, "{entry}");
        assert!(
            answer.err.contains("needs.toml:5:") && answer.err.contains(cause),
            "{entry}: {}",
            answer.err
        );
    }
}

#[test]
fn a_cycle_time_that_is_met_says_when_the_transition_can_stop() {
    let net = "tr work [1,2] job -> job\ntr quit [2,2] job ->\npl job (1)"
        .parse::<petrival::Net>()
        .unwrap();
    let needs = [NetRequirement::cycle("pace", net.transition("work").unwrap(), Some(5.into()))];
    let answer = assess_net(&net, &needs, &AssessQuery::default(), &limits()).unwrap();
    assert_eq!((answer.is_met(), answer.findings()[0].may_halt()), (Some(true), true));
}
