//! What users type in conditions, sweeps and intervals, and the files that other tools write.

use petrival::analysis::{Variation, reach};
use petrival::format::Reader;
use petrival::net::Condition;
use petrival::{ErrorKind, Feature, Interval, Net, Time};

use crate::harness::{encloses, fault_text, interval, limits, named, net};

fn refusal<T: std::fmt::Debug>(result: petrival::Result<T>) -> String {
    result.unwrap_err().message().to_owned()
}

#[test]
fn conditions_take_words_signs_constants_and_chains() {
    let net = net("const N = 3\nconst half = 0.5\ntr t p q -> r\npl p (2)\npl q (1)");
    for (text, holds) in [
        ("not r and (p + q) ≥ 3", true),
        ("NOT (p or r)", false),
        ("r or p and q", true),
        ("¬r ∧ p ≠ q", true),
        ("1 <= p <= N", true),
        ("1 <= p < N - 1", false),
        ("0 ≤ r < q < p", true),
        ("2*(p - q) = N - 1", true),
        ("p*half = q and p/2 >= 1.0", true),
        ("p > 2.5", false),
        ("-p < -1", true),
        ("!p + r", false),
    ] {
        assert_eq!(
            Condition::parse(text, &net).unwrap().holds(&net.initial_marking()),
            holds,
            "{text}"
        );
    }
    for (text, hint) in [
        ("p > 2,5", "2.5"),
        ("p != q != r", "two readings"),
        ("p * q", "number"),
        ("(p & q) + 1", "statement"),
    ] {
        assert!(refusal(Condition::parse(text, &net)).contains(hint), "{text}");
    }
    assert!(refusal(Condition::parse(&"not ".repeat(5000), &net)).contains("nested"));
}

#[test]
fn a_name_that_also_reads_as_arithmetic_is_refused_with_both_spellings() {
    let dashes = net(&fault_text("dashes.net"));
    let message = refusal(Condition::parse("a or in-box", &dashes));
    assert!(message.contains("{in-box}") && message.contains("{in}-box"), "{message}");
    for (text, is_reached) in [("{in-box}", true), ("{in}-box", false), ("in - box", false)] {
        let condition = Condition::parse(text, &dashes).unwrap();
        assert_eq!(reach(&dashes, &condition, &limits()).unwrap().reachable(), Some(is_reached));
    }
    let odd = net("tr t {1} not -> and\npl {1} (1)");
    assert!(refusal(Condition::parse("1", &odd)).contains("{1}"));
    assert!(
        Condition::parse("{1} >= 1 and !not and !and", &odd).unwrap().holds(&odd.initial_marking())
    );
}

#[test]
fn values_with_two_readings_are_refused() {
    for (text, hint) in [
        ("T=0...9", "0..9"),
        ("T=0..0.9", "0..0.9:0.09"),
        ("T=1-5", "1..5"),
        ("T=0,5..2", "point"),
        ("T=0,05", "0.05"),
    ] {
        assert!(refusal(text.parse::<Variation>()).contains(hint), "{text}");
    }
    assert_eq!("T=(5-1),2,-1".parse::<Variation>().unwrap().values(), &["-1", "2", "(5-1)"]);
    let mut template = Reader::new().template(fault_text("retry.net").as_bytes()).unwrap();
    assert!(refusal(template.set("T", "2,5")).contains("2.5"));
    assert!(refusal(template.set("reply", "2,5")).contains("[2,5]"));
    assert!(refusal("2,5".parse::<Time>()).contains("2.5"));
}

#[test]
fn infinity_has_its_usual_spellings_unless_a_constant_has_that_name() {
    let upper = |net: Net| net[named(&net, "t")].interval();
    for word in ["w", "inf", "Inf", "+inf", "INFINITY", "infty", "oo", "+∞", "ω"] {
        assert_eq!(format!("[1,{word}[").parse::<Interval>().unwrap(), interval("[1,w["));
        assert_eq!(upper(net(&format!("const a = 1\ntr t [a,{word}) ->"))), interval("[1,w["));
        let toml = format!("version = 1\n[transitions.t]\ninterval = \"[1,{word}[\"");
        assert_eq!(upper(net(&toml)), interval("[1,w["));
    }
    assert_eq!(upper(net("tr t [1,oo] ->\nconst oo = 5")), interval("[1,5]"));
}

#[test]
fn long_decimals_are_rounded_outwards_with_a_warning() {
    let document = Reader::new().read(fault_text("pm4py-floats.pnml").as_bytes()).unwrap();
    assert!(document.warnings().iter().any(|warning| warning.contains("rounded outwards")));
    let net = document.into_net(&limits()).unwrap();
    let rounded = net[named(&net, "a")].interval();
    assert_eq!(rounded, interval("[10.799999,96.600001]"));
    assert!(encloses(Some(rounded), Some(interval("[10.799999886745131,96.600000052204411]"))));
}

#[test]
fn proms_modules_and_immediate_transitions_are_read() {
    assert_eq!(net(&fault_text("prom-module.pnml")).transitions().len(), 1);
    let net = net(&fault_text("prom-immediate.pnml"));
    let lost = Condition::parse("lost", &net).unwrap();
    assert_eq!(reach(&net, &lost, &limits()).unwrap().reachable(), Some(false));
}

#[test]
fn romeos_text_format_is_named() {
    let error = fault_text("lamp.cts").parse::<Net>().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported(Feature::Foreign));
    assert!(error.message().contains("Roméo"));
}
