use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use petrival::analysis::{
    BoundsQuery, Detail, Method, StateGraph, bounds, classes, global_classes,
};
use petrival::strategies::Nets;
use petrival::time::End;
use petrival::{ErrorKind, Interval, Limits, Net, Stop};
use proptest::prelude::*;

use crate::families;
use crate::harness::{example, limits, net, nth, property};
use crate::oracle::Plain;

fn nets() -> impl Strategy<Value = Net> {
    Nets::default().open_ends().unbounded_intervals().special_arcs().arbitrary()
}

fn markings(graph: &StateGraph<'_>) -> BTreeSet<Vec<i64>> {
    graph
        .markings()
        .map(|marking| marking.tokens().iter().map(|&tokens| tokens as i64).collect())
        .collect()
}

/// Both searches are breadth first, so even the numbers must agree.
fn matches_the_textbook(net: &Net, most: usize) -> bool {
    let Some(expected) = Plain::new(net).classes(most) else { return false };
    let graph = classes(net, Detail::Edges, &limits()).unwrap();
    let edges = expected
        .edges
        .iter()
        .enumerate()
        .flat_map(|(source, edges)| edges.iter().map(move |&(t, target)| (source, t, target)));
    assert_eq!(
        graph.edges().map(|(source, t, target)| (source, t.index(), target)).collect::<Vec<_>>(),
        edges.collect::<Vec<_>>()
    );
    for (number, (_, zone)) in expected.states.iter().enumerate() {
        assert!(
            graph
                .state(number)
                .unwrap()
                .windows()
                .iter()
                .zip(1..)
                .all(|(window, variable)| window.1 == zone.between(0, variable))
        );
    }
    let counted = classes(net, Detail::Counts, &limits()).unwrap();
    assert_eq!(
        (counted.state_count(), counted.edge_count()),
        (expected.states.len(), expected.edge_count() as u64)
    );
    let (expected_markings, merged) = (
        expected.states.iter().map(|class| class.0.clone()).collect::<BTreeSet<_>>(),
        classes(net, Detail::Inclusion, &limits()).unwrap(),
    );
    assert_eq!(
        (markings(&merged), merged.marking_count(), counted.marking_count()),
        (expected_markings.clone(), expected_markings.len(), expected_markings.len())
    );
    expected.states.len() >= 4
}

#[test]
fn classes_and_inclusion_match_the_textbook() {
    property(500, 35, nets(), |net| matches_the_textbook(&net, 400));
}

#[test]
fn every_lane_width_is_exact_up_to_its_edge() {
    let edges = [62_i64, 63, 16_382, 16_383, (1 << 30) - 2, (1 << 30) - 1, 1 << 60];
    property(300, 20, (nets(), prop::sample::select(edges.to_vec())), |(net, greatest)| {
        // The bounds 0, 1, 2 stay, and the greater ones move up to end at the edge.
        let stretch = |end: End| match end.value().map(|value| value.numerator() as i64) {
            Some(value @ 3..) if end.is_open() => End::Open((greatest - 6 + value).into()),
            Some(value @ 3..) => End::Closed((greatest - 6 + value).into()),
            _ => end,
        };
        let mut builder = net.to_builder();
        net.transitions().for_each(|t| {
            _ = builder.interval(
                t,
                Interval::new(
                    stretch(net[t].interval().lower()),
                    stretch(net[t].interval().upper()),
                )
                .unwrap(),
            )
        });
        let watchdog = builder.transition("watchdog");
        let armed = builder.place("armed");
        builder
            .tokens(armed, 1)
            .arc(watchdog, petrival::net::ArcKind::Input, armed, 1)
            .interval(watchdog, Interval::closed(1, greatest).unwrap());
        matches_the_textbook(&builder.build().unwrap(), 300)
    });
    let beyond = net("tr a [1,9223372036854775807] p -> p\npl p (1)");
    assert_eq!(
        classes(&beyond, Detail::Counts, &limits()).err().unwrap().kind(),
        ErrorKind::Overflow
    );
}

#[test]
fn domains_of_every_size_match_the_textbook() {
    for clocks in 1..=19 {
        let racers = (0..clocks)
            .map(|i| format!("tr t{i} [{},{}] p{i} -> q\npl p{i} (1)\n", 3 * i, 3 * i + 4));
        assert!(matches_the_textbook(
            &net(&(racers.collect::<String>()
                + "tr use [1,2] q ->\ntr free q -> r\ntr end [0,0] r ->")),
            20_000
        ));
    }
    assert!(matches_the_textbook(&net(&families::fischer(2, 2)), 20_000));
    assert!(matches_the_textbook(&net(&families::pipeline(4)), 20_000));
}

#[test]
fn nothing_depends_on_the_number_of_threads() {
    let (large, medium) = (net(&families::philosophers(9)), net(&families::philosophers(6)));
    let run = |threads: usize| {
        let limits = Limits::default().threads(threads);
        let [whole, cut] = [usize::MAX, 20_000]
            .map(|most| classes(&large, Detail::Edges, &limits.clone().max_states(most)).unwrap());
        assert!(whole.state_count() > 20_000 && cut.state_count() == 20_000);
        let witnessed = bounds(&medium, &BoundsQuery::default().witnesses(true), &limits).unwrap();
        let merged = classes(&large, Detail::Inclusion, &limits).unwrap();
        (
            whole.edges().collect::<Vec<_>>(),
            cut.edges().collect::<Vec<_>>(),
            merged.state_count(),
            format!("{witnessed:?}"),
        )
    };
    let alone = run(1);
    assert!(alone == run(2) && alone == run(5));
}

#[test]
fn the_unit_of_time_changes_nothing() {
    let (net, query) = (example("conveyor.net"), BoundsQuery::default().method(Method::Classes));
    let scaled = net.scaled(1000.into()).unwrap();
    let least_limit = |net: &Net| {
        (1..)
            .map(|hundreds| hundreds * 100)
            .find(|&most| bounds(net, &query, &limits().max_states(most)).unwrap().stop().is_none())
    };
    assert_eq!(least_limit(&net), least_limit(&scaled));
}

#[test]
fn each_limit_stops_an_unbounded_net_and_names_the_growing_place() {
    let net = net("tr make [1,1] p -> p q\npl p (1)");
    let cancelled = limits().cancel_on(Arc::new(AtomicBool::new(true)));
    for (limits, stop) in [
        (limits().max_states(500), Stop::States),
        (limits().max_memory(100_000), Stop::Memory),
        (limits().timeout(Default::default()), Stop::Timeout),
        (cancelled, Stop::Cancelled),
    ] {
        let graph = classes(&net, Detail::Counts, &limits).unwrap();
        assert_eq!(graph.stop(), Some(stop));
        assert_eq!(
            graph.growing_place().map(|found| found.0),
            (graph.state_count() > 1).then(|| net.place("q").unwrap())
        );
    }
}

#[test]
fn a_token_overflow_counts_only_if_it_can_happen() {
    let racing = |interval: &str| {
        net(&format!("tr safe [0,1] p ->\ntr spill {interval} p -> q*9E\npl p (1)\npl q (9E)"))
    };
    assert_eq!(classes(&racing("[2,3]"), Detail::Counts, &limits()).unwrap().state_count(), 2);
    assert_eq!(
        classes(&racing("[1,3]"), Detail::Counts, &limits()).err().unwrap().kind(),
        ErrorKind::Overflow
    );
}

#[test]
fn global_classes_admit_every_real_sequence_and_some_more() {
    property(150, 50, nets(), |net| {
        let (graph, plain) =
            (global_classes(&net, Some(3), None, &limits()).unwrap(), Plain::new(&net));
        let follow = |class: usize, t: usize| {
            graph.edges().find(|edge| (edge.0, edge.1) == (class, nth(&net, t))).map(|edge| edge.2)
        };
        let count = plain.rules.len();
        let sequences = (0..count.pow(3))
            .map(|code| [code % count, code / count % count, code / count / count]);
        let feasible: Vec<_> =
            sequences.filter(|sequence| plain.dates(sequence).is_some()).collect();
        assert!(
            feasible.iter().all(|sequence| sequence
                .iter()
                .try_fold(0, |class, &t| follow(class, t))
                .is_some())
        );
        !feasible.is_empty()
    });
    let trap = example("trap-correlation.net");
    assert_eq!(global_classes(&trap, Some(3), None, &limits()).unwrap().edge_count(), 5);
    assert_eq!(global_classes(&trap, None, Some(2.into()), &limits()).unwrap().edge_count(), 2);
}
