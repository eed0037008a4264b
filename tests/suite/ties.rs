//! Ties in files, and the textbook's answers that they give. Their properties are in `scheduling`.

use petrival::analysis::{
    Cause, DelayQuery, Method, Rules, delay, reduce, steady, time_lock, windows,
};
use petrival::format::{Format, Reader, Writer};
use petrival::net::Sequence;
use petrival::simulate::Stepper;
use petrival::{ErrorKind, Feature, Net};

use crate::harness::{interval, limits, named, net};

const PAIR: &str = "tr a [1,3] p ->\ntr b [1,1] q ->\npl p (1)\npl q (1)\ntie a > b\n";

fn stay(net: &Net, place: &str, method: Method) -> petrival::analysis::Bound {
    let query = DelayQuery::stay(net.place(place).unwrap()).method(method);
    delay(net, &query, &limits()).unwrap().bound().clone()
}

#[test]
fn the_loser_fires_strictly_before_the_winner() {
    let pair = net(PAIR);
    let answer = windows(&pair, &Sequence::named(&pair, ["b", "a"]).unwrap(), &limits()).unwrap();
    assert_eq!(answer.steps().next_back().unwrap().exact(), interval("]1,3]"));
    let due = net(&PAIR.replace("[1,3]", "[0,1]"));
    let answer = windows(&due, &Sequence::named(&due, ["b"]).unwrap(), &limits()).unwrap();
    assert_eq!(answer.blocked().unwrap().cause(), Cause::LosesTie(named(&due, "a")));

    let mut stepper = Stepper::new(&pair).unwrap();
    stepper.fire_when_ready(named(&pair, "b")).unwrap();
    assert_eq!(stepper.offers().unwrap()[0].window(), interval("]0,2]"));
    assert!(stepper.fire(named(&pair, "a")).is_err());
}

#[test]
fn the_busy_period_gives_the_textbooks_response() {
    // The processor is exactly full, and the low job ends at the very date of the next arrivals.
    let full = "tr a [4,4] -> p\ntr endA [2,2] p ->\ntr b [12,12] -> q\ntr endB [6,6] q p!-1 ->\npl p (1)\npl q (1)\ntie endB > a";
    let bound = stay(&net(full), "q", Method::BusyPeriod);
    assert_eq!((bound.interval(), bound.exact()), (Some(interval("[12,12]")), true));
}

#[test]
fn a_lower_job_only_blocks_if_it_starts_strictly_earlier() {
    let net = net(
        "tr tickH [20,w[ -> readyH\ntr startH [0,0] readyH cpu -> runH\ntr endH [2,2] runH -> cpu
tr tickL [20,w[ -> readyL\ntr startL [0,0] readyL cpu -> runL\ntr endL [9,9] runL -> cpu\npl cpu (1)
tie tickH tickL > startH\ntie startH > startL",
    );
    for method in [Method::BusyPeriod, Method::Classes] {
        let query =
            DelayQuery::paired([named(&net, "tickH")], [named(&net, "endH")], 0).method(method);
        let answer = delay(&net, &query, &limits()).unwrap();
        assert_eq!(answer.bound().interval(), Some(interval("[2,11[")));
        assert_eq!(answer.bound().attained().unwrap().upper(), interval("[2,11[").upper());
    }
}

#[test]
fn a_winner_that_is_passed_over_and_has_priority_locks_time() {
    let text =
        "tr a [0,5] p ->\ntr c [0,0] q -> r\ntr b [0,0] r ->\npl p (1)\npl q (1)\npr a > b\n";
    assert_eq!(time_lock(&net(text), &limits()).unwrap().holds(), Some(false));
    assert_eq!(
        time_lock(&net(&format!("{text}tie a > c")), &limits()).unwrap().holds(),
        Some(true)
    );
}

#[test]
fn circles_are_refused_with_their_lines() {
    for (more, words) in [
        ("tie b > c\n\ntie c > a", ["circle", "a > b (line 5)", "c > a (line 8)"]),
        ("pr b > a", ["opposes a priority", "tie a > b (line 5)", "priority b > a (line 6)"]),
        ("tie a > a", ["circle", "a > a", "line 6"]),
    ] {
        let text = format!("{PAIR}{more}");
        let error = text.parse::<Net>().unwrap_err();
        assert!(words.iter().all(|word| error.message().contains(word)), "{error}");
        assert_eq!(
            Reader::new().ignore([Feature::Ties]).read(text.as_bytes()).unwrap().ignored(),
            &[Feature::Ties]
        );
    }
    let levels =
        "version = 4\nties = [[\"a\", \"b\"]]\n[transitions]\na = {}\nb = { priority = 1 }";
    assert_eq!(levels.parse::<Net>().unwrap_err().location().unwrap().line(), 2);
}

#[test]
fn ties_survive_the_formats_that_hold_them_and_the_others_say_so() {
    let pair = net(PAIR);
    for format in [Format::Net, Format::Toml, Format::Json, Format::Romeo] {
        let written = Writer::new(format).write(&pair).unwrap();
        assert_eq!(format!("{:?}", net(written.text())), format!("{pair:?}"), "{format}");
    }
    for format in [Format::Ndr, Format::Pnml] {
        assert_eq!(
            Writer::new(format).write(&pair).unwrap_err().kind(),
            ErrorKind::Unsupported(Feature::Ties)
        );
        assert!(
            Writer::new(format).lossy(true).write(&pair).unwrap().warnings()[0]
                .contains("dropped ties")
        );
    }
    let partial = net(&format!("{PAIR}tr c [1,1] r ->"));
    assert!(
        Writer::new(Format::Romeo).write(&partial).unwrap_err().message().contains("a before c")
    );
}

#[test]
fn only_a_net_with_ties_needs_version_4() {
    let toml = |net: &Net| Writer::new(Format::Toml).write(net).unwrap().text().clone();
    let pair = net(PAIR);
    assert!(toml(&pair).starts_with("version = 4"));
    assert!(toml(&pair.without(Feature::Ties)).starts_with("version = 1"));
    let error = toml(&pair).replace("version = 4", "version = 3").parse::<Net>().unwrap_err();
    assert!(error.message().contains("version = 4"));
}

#[test]
fn ties_order_all_bindings_of_a_coloured_transition() {
    let text = "version = 4\nties = [[\"a\", \"b\"]]\n[colours]\nC = \"1..2\"\n[variables]\nx = \"C\"
[places]\np = { colour = \"C\", tokens = \"1 ++ 2\" }\nq = 1
[transitions]\na = { in = { p = \"x\" }, interval = \"[1,2]\" }\nb = { in = { q = 1 }, interval = \"[1,1]\" }";
    assert_eq!(net(text).ties().len(), 2);
}

#[test]
fn analyses_that_cannot_follow_ties_refuse_them() {
    let refusal = ErrorKind::Unsupported(Feature::Ties);
    assert_eq!(reduce(&net(PAIR), Rules::Tight).unwrap_err().kind(), refusal);
    assert_eq!(steady(&net(PAIR), &limits()).err().unwrap().kind(), refusal);
}
