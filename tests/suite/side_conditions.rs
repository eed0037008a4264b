//! The side conditions of the proofs in `papers/`. On each net, a method that ignored its condition
//! would give a wrong answer.

use petrival::Net;
use petrival::analysis::{Bound, BoundsQuery, DelayQuery, Method, bounds, delay};
use petrival::net::TransitionId;

use crate::brackets::{assert_brackets, unless_refused};
use crate::harness::{interval, limits, named, net};

/// The date of a firing and the cycle time by one method, unless it declines the net.
fn answer(net: &Net, name: &str, firing: u64, method: Method) -> Option<[Bound; 2]> {
    let query = BoundsQuery::default().of([named(net, name)]).firing(firing).method(method);
    let found = unless_refused(bounds(net, &query, &limits().max_states(20_000)))?;
    let entry = &found.transitions()[0];
    Some([entry.date().clone(), entry.cycle().clone()])
}

/// `truth` is empty if the firing never comes.
fn assert_date(
    net: &Net,
    (name, firing): (&str, u64),
    method: Method,
    truth: &str,
    guaranteed: bool,
) {
    let truth = (!truth.is_empty()).then(|| interval(truth));
    for method in [Method::Classes, method] {
        if let Some([date, _]) = answer(net, name, firing, method) {
            assert_brackets(&date, (truth, guaranteed));
        }
    }
}

fn assert_delay(net: &Net, query: DelayQuery, method: Method, truth: &str) {
    for method in [None, Some(method)] {
        if let Some(found) = unless_refused(delay(net, &query.clone().method(method), &limits())) {
            assert_brackets(found.bound(), (Some(interval(truth)), true));
        }
    }
}

fn cycles_by_price(net: &Net) -> Vec<Bound> {
    let found =
        bounds(net, &BoundsQuery::default().method(Method::Price), &limits().max_states(5000));
    found.unwrap().transitions().iter().map(|entry| entry.cycle().clone()).collect()
}

#[test]
fn cycle_times_are_not_shared_across_a_reset_arc() {
    let cycles = cycles_by_price(&net("tr a [1,1] -> q\ntr b [2,2] q** ->"));
    assert_eq!(
        [0, 1].map(|t| cycles[t].interval()),
        ["[1,1]", "[2,2]"].map(|own| Some(interval(own)))
    );
}

#[test]
fn the_search_for_a_cycle_time_postpones_nothing() {
    let cycles = cycles_by_price(&net("tr tick [1,1] p -> p\ntr ask -> pile\npl p (1)"));
    assert_eq!(cycles[1].interval(), Some(interval("[0,w[")));
}

#[test]
fn a_slice_is_not_exact_if_a_dropped_higher_transition_can_stop_time() {
    let net = net(
        "tr hi p -> p\ntr lo [1,1] q ->\ntr t [5,5] r ->\npl p (1)\npl q (1)\npl r (1)\npr hi > lo",
    );
    assert_date(&net, ("t", 1), Method::Slice, "", false);
}

const CHOICE: &str = "tr a [3,3] s -> m1\ntr b [3,3] s -> m2\ntr c [1,1] m1 -> e\ntr d [1,1] m2 -> e\ntr z [5,5] e ->\npl s (1)\n";

#[test]
fn a_block_has_no_capacity_on_its_exit() {
    let full = net(&format!("{CHOICE}pl e (1)"));
    let mut builder = full.to_builder();
    builder.capacity(full.place("e").unwrap(), 1);
    assert_date(&builder.build().unwrap(), ("z", 2), Method::Summary, "[11,11]", true);
}

#[test]
fn a_block_is_entered_by_single_tokens() {
    assert_date(&net(&CHOICE.replace("] s ->", "] s*2 ->")), ("z", 1), Method::Summary, "", false);
}

#[test]
fn a_block_is_not_summarised_if_the_question_looks_inside() {
    let net = net(CHOICE);
    assert_delay(&net, DelayQuery::stay(net.place("m1").unwrap()), Method::Summary, "[1,1]");
}

#[test]
fn a_summary_is_exact_only_if_its_blocks_end() {
    let stuck = net(&CHOICE.replace("m2 -> e", "m2 key -> e"));
    assert_date(&stuck, ("z", 1), Method::Summary, "[9,9]", false);
}

#[test]
fn a_summary_is_exact_only_if_time_passes() {
    let ring = CHOICE.replace("e ->\n", "e y2 -> s y\ntr w [1,2] y -> y2\npl y (2)\n");
    let is_exact =
        |text: &str| answer(&net(text), "z", 1_000_000_000, Method::Summary).unwrap()[0].exact();
    assert!(is_exact(&ring));
    assert!(!is_exact(&format!("{ring}tr spin [0,0] x -> x")));
}

#[test]
fn the_next_firing_is_the_paired_one_only_along_an_empty_path() {
    let net = net("tr a [5,5] s -> p\ntr b [10,10] p ->\npl s (1)\npl p (1)");
    assert_delay(
        &net,
        DelayQuery::new(named(&net, "a"), named(&net, "b")),
        Method::Separation,
        "[5,5]",
    );
}

#[test]
fn an_input_that_another_can_take_or_reset_gives_no_upper_bound() {
    for rival in ["p", "q p**"] {
        let net = net(&format!("tr t [1,1] p ->\ntr u [0,2] {rival} ->\npl p (1)\npl q (1)"));
        assert_date(&net, ("t", 1), Method::Resources, "[1,1]", false);
    }
}

#[test]
fn semiflows_leave_out_the_places_that_are_reset() {
    let count = |text: &str| net(text).place_semiflows(10, &limits()).unwrap().flows().len();
    assert_eq!([count("tr t p -> q"), count("tr t p -> q\ntr r p** ->")], [1, 0]);
}

const PREEMPTED: &str =
    "tr th [10,10] -> h\ntr eh [1,1] h ->\ntr tick [10,10] -> r\ntr e [3,3] r h!-1 ->\n";

#[test]
fn the_busy_period_counts_at_most_one_initial_job() {
    assert_date(&net(&format!("{PREEMPTED}pl r (3)")), ("e", 3), Method::BusyPeriod, "[9,9]", true);
}

#[test]
fn the_busy_period_needs_starts_without_delay_and_one_processor() {
    let tasks = |start: &str, units: u32| {
        net(&format!(
            "tr k1 [10,10] -> r1\ntr s1 {start} r1 cpu -> x1\ntr e1 [3,3] x1 -> cpu\n\
             tr k2 [100,100] -> r2\ntr s2 [0,0] r2 cpu -> x2\ntr e2 [1,1] x2 -> cpu\npl cpu ({units})\npr s2 > s1"
        ))
    };
    assert_date(&tasks("[0,2]", 1), ("e1", 1), Method::BusyPeriod, "[13,15]", true);
    assert_date(&tasks("[0,0]", 0), ("k1", 1), Method::BusyPeriod, "[10,10]", true);
    let never = answer(&tasks("[0,0]", 0), "e1", 1, Method::BusyPeriod);
    assert!(never.is_none_or(|[date, _]| !date.guaranteed()
        && date.interval().is_none_or(|own| own.upper().value().is_none())));
}

#[test]
fn the_pace_of_a_source_is_attained_only_if_nothing_hurries_or_stops_it() {
    let attained = |net: &Net, source: TransitionId| {
        answer(net, net[source].name(), 1, Method::BusyPeriod)
            .and_then(|[_, cycle]| cycle.attained())
    };
    let hurried = net("tr tick [5,9] ->\ntr lo [6,6] ->\npr tick > lo");
    assert!(attained(&hurried, named(&hurried, "tick")).is_none_or(|own| !own.contains(9.into())));
    let stopped = net(&format!("{PREEMPTED}tr spin [0,0] x -> x\npl x (1)"));
    assert_eq!(attained(&stopped, named(&stopped, "tick")), None);
}

#[test]
fn a_station_may_stay_idle_while_its_queue_is_reset() {
    let net = net("tr feed [1,1] -> q\ntr flush [1,1] q** ->\ntr pack [0,0] q*2 ->");
    assert_date(&net, ("pack", 1), Method::Stations, "[2,w[", false);
}

#[test]
fn a_station_is_charged_for_each_restart_of_its_clock() {
    let net = net("tr slow [5,5] p -> p\ntr poke [3,4] p fuel -> p\npl p (1)\npl fuel (2)");
    assert_date(&net, ("slow", 1), Method::Stations, "[11,13]", true);
}

#[test]
fn stations_decline_a_clock_that_can_be_frozen() {
    assert!(answer(&net(PREEMPTED), "e", 1, Method::Stations).is_none());
}

const ROBOT: &str = "tr b [0,0] m robot -> inb\ntr endb [1,1] inb -> robot\npl robot (1)\n";

#[test]
fn a_request_that_needs_a_second_resource_does_not_keep_the_first_busy() {
    let net = net(&format!(
        "{ROBOT}tr a [0,0] s robot tool -> ina\ntr enda [1,1] ina -> m robot tool\n\
         tr use [0,0] u tool -> using\ntr done [20,20] using -> tool\npl s (1)\npl u (1)\npl tool (1)"
    ));
    assert_date(&net, ("b", 1), Method::LatestSchedule, "[1,21]", true);
}

#[test]
fn a_rival_counts_for_all_its_firings_however_many() {
    let net = net(&format!(
        "{ROBOT}tr a [0,0] s robot -> ina\ntr enda [1,1] ina -> robot\npl s (1)\npl m (7)"
    ));
    assert_date(&net, ("a", 1), Method::LatestSchedule, "[0,7]", true);
}

#[test]
fn a_request_has_no_latest_date_if_it_waits_for_a_place_with_two_producers() {
    let net = net(&format!(
        "{ROBOT}tr a [0,0] s part robot -> ina\ntr enda [1,1] ina -> robot\n\
         tr left [50,50] x -> part\ntr right [50,50] x -> part\npl s (1)\npl m (1)\npl x (1)"
    ));
    assert_date(&net, ("a", 1), Method::LatestSchedule, "[50,50]", true);
}
