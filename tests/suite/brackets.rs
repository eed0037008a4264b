//! Each method alone and at tiny budgets: what it proves holds the truth, and what it attains lies inside.

use petrival::analysis::{
    Bound, BoundsQuery, DelayQuery, Method, WitnessKind, bounds, delay, windows,
};
use petrival::strategies::Nets;
use petrival::{ErrorKind, Limits, Net, Result, Time};
use proptest::prelude::*;

use crate::families;
use crate::harness::{
    encloses, example, interval, limits, named, net, nth, property, with_fractions,
};
use crate::oracle::Plain;
use crate::oracle::clocks::Promise;
use crate::oracle::watches::Truth;
use crate::shapes::{
    Scheduling, blocking_lines, counted, every_kind, job_shops, lines, nested_holds, or_almost,
    phased_rings, pools, projects, queueing_networks, scheduled, tied, token_rings, weighted_rings,
};
use crate::watches::{assert_witnesses_measure, numbers, watch};

fn closed() -> Nets {
    Nets::default().unbounded_intervals()
}

pub fn assert_brackets(bound: &Bound, (truth, guaranteed): Promise) {
    assert!(
        encloses(bound.interval(), truth) && encloses(truth, bound.attained()),
        "{truth:?}: {bound:?}"
    );
    assert!(bound.guarantee().is_none_or(|claim| claim == guaranteed), "{guaranteed}: {bound:?}");
    assert!(!bound.exact() || bound.interval() == truth);
}

pub fn unless_refused<T>(answer: Result<T>) -> Option<T> {
    answer.inspect_err(|error| assert_eq!(error.kind(), ErrorKind::NotApplicable, "{error}")).ok()
}

/// A case: the net, which firing, whether all transitions are asked for, a watch, and a tiny limit.
type Case = (Net, u64, bool, usize, [usize; 4], usize);

fn cases(nets: impl Strategy<Value = Net>) -> impl Strategy<Value = Case> {
    (
        nets,
        prop_oneof![2 => Just(1), 1 => 2..4_u64],
        prop::bool::weighted(0.3),
        0..4_usize,
        numbers(),
        1..40_usize,
    )
}

/// Checks a method, or all together, and returns the bounds of the larger budget: dates, cycle times and a delay.
fn checked(
    method: Option<Method>,
    (net, firing, is_all, kind, numbers, tiny): Case,
) -> [Vec<Bound>; 3] {
    let (plain, mut found) = (Plain::new(&net), [Vec::new(), Vec::new(), Vec::new()]);
    let query = BoundsQuery::default().firing(firing).of((!is_all).then(|| nth(&net, numbers[1])));
    let whole =
        bounds(&net, &query.clone().method(Method::Classes), &limits().max_states(2500)).unwrap();
    if whole.stop().is_some() {
        return found;
    }
    // Brute force has the last word wherever it can speak, which is in regular nets with closed intervals.
    let is_closed = net.transitions().all(|t| net[t].interval() == net[t].interval().closure());
    let clocks = if is_closed && plain.is_regular() { plain.clocks(300) } else { None };
    let promise = |bound: &Bound| (bound.interval(), bound.guaranteed());
    for (entry, clocks) in whole.transitions().iter().zip(clocks.iter().cycle()) {
        let t = entry.transition().index();
        assert_eq!(
            (plain.in_ticks(entry.date().interval()), entry.date().guaranteed()),
            clocks.date(t, firing)
        );
        assert!(clocks.has_cycle_time(t, plain.in_ticks(entry.cycle().interval())));
    }
    let (watch, asked) = watch(&net, kind, numbers);
    let true_delay =
        delay(&net, &asked.clone().method(Method::Classes), &limits().max_states(2500));
    if let (Some(clocks), Ok(answer)) = (&clocks, &true_delay)
        && answer.stop().is_none()
    {
        assert_eq!(
            watch.truth(&plain, clocks),
            Truth::Is((plain.in_ticks(answer.bound().interval()), answer.bound().guaranteed()))
        );
    }
    // The exact searches end by themselves, and the others would use all the work that they are given.
    let enough =
        if matches!(method, Some(Method::Dominance | Method::Price)) { 400_000 } else { 3000 };
    for limits in [limits().max_states(tiny), limits().max_states(enough)] {
        found = [Vec::new(), Vec::new(), Vec::new()];
        let answer =
            unless_refused(bounds(&net, &query.clone().method(method).witnesses(!is_all), &limits));
        for (entry, truth) in
            answer.iter().flat_map(|answer| answer.transitions()).zip(whole.transitions())
        {
            for (index, (bound, truth)) in
                [(entry.date(), truth.date()), (entry.cycle(), truth.cycle())]
                    .into_iter()
                    .enumerate()
            {
                assert_brackets(bound, promise(truth));
                assert_dates_replay(&net, bound);
                found[index].push(bound.clone());
            }
        }
        match (&true_delay, delay(&net, &asked.clone().method(method).witnesses(true), &limits)) {
            (Ok(truth), answer) if truth.stop().is_none() => {
                for answer in unless_refused(answer).iter() {
                    assert_brackets(answer.bound(), promise(truth.bound()));
                    assert_witnesses_measure(&net, &watch, answer.bound());
                    found[2].push(answer.bound().clone());
                }
            }
            // Firings that are out of order have no delay, so no method may claim to have it whole.
            (Err(_), Ok(answer)) => {
                assert!(!answer.bound().exact() && !answer.bound().guaranteed(), "{answer:?}")
            }
            (_, answer) => {
                assert!(answer.err().is_none_or(|error| error.kind() != ErrorKind::Inconsistent))
            }
        }
    }
    found
}

fn assert_dates_replay(net: &Net, bound: &Bound) {
    for witness in bound.witnesses() {
        assert!(
            windows(net, &witness.to_sequence(), &limits()).unwrap().is_feasible(),
            "{witness:?}"
        );
        let end = match (witness.kind(), bound.attained()) {
            (WitnessKind::Earliest, Some(attained)) => attained.lower(),
            (WitnessKind::Latest, Some(attained)) => attained.upper(),
            _ => continue,
        };
        assert!(
            end.is_open() || end.value() == Some(witness.run().last().unwrap().1),
            "{witness:?}"
        );
    }
}

/// The method is of use in a case if it gives an end of some bound.
fn holds_alone(method: Method, count: u32, percent: u32, nets: impl Strategy<Value = Net>) {
    property(count, percent, cases(nets), |case| {
        checked(Some(method), case)
            .iter()
            .flatten()
            .any(|bound| bound.methods().any(|own| own == method))
    });
}

fn any_shape(nets: Nets) -> impl Strategy<Value = Net> {
    prop_oneof![
        4 => every_kind(nets),
        1 => or_almost(nets, lines(nets)),
        1 => or_almost(nets, token_rings(nets)),
        1 => or_almost(nets, projects(nets)),
    ]
}

fn any_net() -> impl Strategy<Value = Net> {
    prop_oneof![3 => any_shape(closed()), 2 => any_shape(closed().open_ends()), 1 => with_fractions(any_shape(closed()))]
}

#[test]
fn dominance_is_exact_on_dates_and_delays() {
    property(300, 50, cases(any_net()), |case| {
        let [dates, _, delays] = checked(Some(Method::Dominance), case);
        assert!(dates.iter().chain(&delays).all(Bound::exact), "{dates:?} {delays:?}");
        dates.iter().any(|date| date.interval().is_some())
    });
}

#[test]
fn a_price_is_exact_on_cycle_times() {
    property(300, 25, cases(any_net()), |case| {
        let [_, cycles, _] = checked(Some(Method::Price), case);
        assert!(cycles.iter().all(Bound::exact), "{cycles:?}");
        cycles.iter().any(|cycle| cycle.interval().is_some())
    });
}

#[test]
fn merging_encloses() {
    holds_alone(Method::Merging, 250, 50, any_net());
}

#[test]
fn guided_runs_are_real() {
    holds_alone(Method::Runs, 120, 50, any_net());
}

#[test]
fn a_slice_keeps_the_answer() {
    holds_alone(
        Method::Slice,
        300,
        15,
        prop_oneof![any_net(), closed().special_arcs().arbitrary()],
    );
}

#[test]
fn a_summary_encloses() {
    holds_alone(
        Method::Summary,
        300,
        25,
        prop_oneof![3 => or_almost(closed(), projects(closed().open_ends())), 1 => or_almost(closed(), closed().loops().blocks())],
    );
}

#[test]
fn separations_enclose() {
    holds_alone(
        Method::Separation,
        500,
        15,
        or_almost(
            closed(),
            prop_oneof![closed().marked_graphs(), closed().open_ends().marked_graphs()],
        ),
    );
}

#[test]
fn weighted_marked_graphs_are_exact() {
    holds_alone(
        Method::MaxPlus,
        300,
        40,
        or_almost(closed(), weighted_rings(closed().open_ends())),
    );
}

#[test]
fn graphs_with_phases_are_exact() {
    holds_alone(Method::MaxPlus, 300, 30, or_almost(closed(), phased_rings(closed().open_ends())));
}

#[test]
fn total_work_encloses() {
    holds_alone(
        Method::TotalWork,
        400,
        30,
        prop_oneof![2 => any_net(), 1 => or_almost(closed(), pools(closed()))],
    );
}

#[test]
fn waits_and_path_plus_work_enclose() {
    holds_alone(
        Method::Resources,
        400,
        40,
        or_almost(closed(), pools(Nets::default().open_ends())),
    );
}

#[test]
fn path_plus_work_encloses_with_nested_holds() {
    let shaped = || nested_holds(Nets::default().open_ends());
    let nets = prop_oneof![3 => shaped(), 2 => or_almost(closed(), shaped()), 1 => with_fractions(shaped())];
    property(300, 25, cases(nets), |case| {
        let [_, cycles, _] = checked(Some(Method::Resources), case);
        cycles.iter().any(|cycle| cycle.interval().is_some_and(|own| own.upper().value().is_some()))
    });
}

#[test]
fn clients_that_hold_a_thread_while_they_wait_for_a_disk_have_a_longest_response() {
    let mut text = String::from("pl threads (3)\npl disk (1)\n");
    for i in 0..12 {
        text += &format!(
            "tr think{i} [100,150] idle{i} -> sent{i}\ntr accept{i} [0,0] sent{i} threads -> in{i}\n\
             tr seek{i} [0,0] in{i} disk -> reading{i}\ntr read{i} [2,4] reading{i} -> rows{i} disk\n\
             tr reply{i} [3,6] rows{i} -> idle{i} threads\npl idle{i} (1)\n"
        );
    }
    let server = net(&text);
    let query = DelayQuery::new(named(&server, "think0"), named(&server, "reply0"));
    let found = delay(&server, &query.method(Method::Resources), &limits()).unwrap();
    // Each of the 12 reads counts in full and each reply for a third, and two thirds of its own reply are left.
    let most = found.bound().interval().unwrap().upper().value().unwrap();
    assert_eq!(most, Time::new(761, 10).unwrap());
}

#[test]
fn latest_schedules_enclose() {
    let open = Nets::default().open_ends();
    let shaped = || prop_oneof![2 => blocking_lines(open), 2 => pools(open), 1 => lines(open), 1 => queueing_networks(open)];
    holds_alone(
        Method::LatestSchedule,
        400,
        30,
        prop_oneof![4 => or_almost(closed(), shaped()), 1 => with_fractions(shaped()), 1 => counted(shaped()), 1 => any_net()],
    );
}

/// A case only counts here if leaving out the rivals that come too early gives a better bound.
#[test]
fn latest_schedules_enclose_where_they_beat_the_longest_waits() {
    let nets = prop_oneof![2 => blocking_lines(Nets::default()), 1 => pools(Nets::default())];
    property(300, 15, (cases(nets), 1..8_u64), |(mut case, firing)| {
        case.1 = firing;
        let [own, coarse] = [Method::LatestSchedule, Method::Resources].map(|method| {
            let found = checked(Some(method), case.clone()).concat();
            Vec::from_iter(found.iter().map(|bound| bound.interval()?.upper().value()))
        });
        own.len() == coarse.len()
            && own.iter().zip(coarse).any(|(own, coarse)| own.is_some() && *own < coarse)
    });
}

#[test]
fn a_long_line_is_not_charged_for_all_moves_at_each_station() {
    let line = net(&families::line(12, 12));
    let query = BoundsQuery::default().of([named(&line, "out")]);
    let [own, coarse] = [Method::LatestSchedule, Method::Resources].map(|method| {
        let found = bounds(&line, &query.clone().method(method), &limits()).unwrap();
        found.transitions()[0].cycle().interval().unwrap().upper().value().unwrap()
    });
    assert!(own < coarse, "{own} {coarse}");
}

#[test]
fn potentials_of_stations_enclose() {
    let shaped = || or_almost(closed(), queueing_networks(Nets::default().open_ends()));
    holds_alone(
        Method::Stations,
        400,
        40,
        prop_oneof![3 => shaped(), 1 => with_fractions(shaped()), 2 => any_net(), 1 => or_almost(closed(), pools(closed()))],
    );
}

#[test]
fn the_busiest_machine_sets_the_pace_of_a_line_that_lots_pass_three_times() {
    let line = net(include_str!("../data/reentrant.net"));
    let query = BoundsQuery::default().of([named(&line, "end14")]).method(Method::Stations);
    let found = bounds(&line, &query, &limits()).unwrap();
    // The second machine works for up to 64 + 55 + 58 on each lot, so no lower end could be right.
    let slowest = found.transitions()[0].cycle().interval().unwrap().upper();
    assert_eq!(slowest.value(), Some(Time::from(177_u64)));
}

#[test]
fn far_dates_are_enclosed_without_counting() {
    let nets = prop_oneof![pools(Nets::default()), lines(Nets::default()), token_rings(closed())];
    let nets = prop_oneof![3 => counted(nets.clone()), 1 => nets];
    property(
        150,
        25,
        (or_almost(closed(), nets), 5..20_u64, 0..9_usize),
        |(net, firing, which)| {
            let query = BoundsQuery::default()
                .firing(if firing < 12 { 5 } else { firing })
                .of([nth(&net, which)]);
            let whole =
                bounds(&net, &query.clone().method(Method::Classes), &limits().max_states(5000))
                    .unwrap();
            let found = unless_refused(bounds(
                &net,
                &query.method(Method::Relaxation),
                &limits().max_states(20_000),
            ));
            let (Some(found), None) = (found, whole.stop()) else { return false };
            let (date, truth) = (found.transitions()[0].date(), whole.transitions()[0].date());
            assert_brackets(date, (truth.interval(), truth.guaranteed()));
            date.interval().is_some_and(|own| own.upper().value().is_some())
        },
    );
}

#[test]
fn resource_bounds_enclose() {
    holds_alone(
        Method::Resources,
        400,
        50,
        prop_oneof![3 => or_almost(closed(), lines(Nets::default().open_ends())), 1 => any_net()],
    );
}

#[test]
fn dropping_upper_bounds_encloses() {
    holds_alone(
        Method::Relaxation,
        150,
        30,
        prop_oneof![or_almost(closed(), job_shops(Nets::default())), any_net()],
    );
}

#[test]
fn all_methods_together_bracket_the_truth() {
    property(250, 50, cases(any_net()), |case| {
        checked(None, case)[0].iter().any(|date| date.interval().is_some())
    });
}

#[test]
fn the_searches_are_exact_where_the_marking_decides_the_priorities() {
    for (method, kinds) in [(Method::Dominance, [0, 2]), (Method::Price, [1, 1])] {
        property(150, 25, cases(scheduled(any_net(), Scheduling::ByMarking)), |case| {
            let found = checked(Some(method), case);
            assert!(kinds.iter().flat_map(|&kind| &found[kind]).all(Bound::exact), "{found:?}");
            found[kinds[0]].iter().any(|bound| bound.interval().is_some())
        });
    }
}

#[test]
fn the_searches_are_exact_with_ties() {
    for (method, kinds) in [(Method::Dominance, [0, 2]), (Method::Price, [1, 1])] {
        let nets =
            tied(prop_oneof![3 => any_net(), 1 => scheduled(any_net(), Scheduling::ByMarking)]);
        property(250, 25, cases(nets), |case| {
            let found = checked(Some(method), case);
            assert!(kinds.iter().flat_map(|&kind| &found[kind]).all(Bound::exact), "{found:?}");
            found[kinds[0]].iter().any(|bound| bound.interval().is_some())
        });
    }
}

#[test]
fn every_method_is_sound_with_ties() {
    let mut methods = vec![None; 4];
    methods.extend(
        [Method::Slice, Method::Relaxation, Method::Runs, Method::Merging, Method::Polyhedra]
            .map(Some),
    );
    let nets = tied(prop_oneof![2 => any_net(), 1 => scheduled(any_net(), Scheduling::Priorities)]);
    property(500, 30, (prop::sample::select(methods), cases(nets)), |(method, case)| {
        checked(method, case).iter().flatten().any(|bound| bound.methods().next().is_some())
    });
}

#[test]
fn every_method_is_sound_with_priorities() {
    let methods = prop::sample::select(vec![
        None,
        None,
        Some(Method::Polyhedra),
        Some(Method::Polyhedra),
        Some(Method::Slice),
        Some(Method::Relaxation),
        Some(Method::Runs),
        Some(Method::Merging),
    ]);
    let nets = prop_oneof![1 => scheduled(any_net(), Scheduling::ByMarking), 2 => scheduled(any_net(), Scheduling::Priorities)];
    property(400, 30, (methods, cases(nets)), |(method, case)| {
        checked(method, case).iter().flatten().any(|bound| bound.methods().next().is_some())
    });
}

#[test]
fn more_work_never_widens_a_bracket_and_threads_change_nothing() {
    let net = net(&families::line(12, 9));
    let query = DelayQuery::paired([named(&net, "pick0")], [named(&net, "out")], 0);
    let ask = |classes, threads| {
        delay(&net, &query, &Limits::default().max_states(classes).threads(threads))
            .unwrap()
            .bound()
            .clone()
    };
    let (short, long, threaded) = (ask(2000, 1), ask(300_000, 1), ask(300_000, 2));
    assert!(
        !short.exact()
            && short.guaranteed()
            && (short.interval(), short.attained()) != (long.interval(), long.attained())
    );
    assert!(
        encloses(short.interval(), long.interval()) && encloses(long.attained(), short.attained())
    );
    assert_eq!((long.interval(), long.attained()), (threaded.interval(), threaded.attained()));
}

#[test]
fn a_gap_or_a_deadline_ends_the_work_early() {
    let net = net(&families::line(20, 16));
    let query = DelayQuery::paired([named(&net, "pick0")], [named(&net, "out")], 0);
    let ask = |query: DelayQuery| delay(&net, &query, &limits()).unwrap();
    let answers = [
        ask(query.clone().gap(Time::from(400))),
        ask(query.clone().deadline(Time::from(10_000))),
        ask(query.deadline(Time::from(300))),
    ];
    assert!(answers.iter().all(|answer| answer.stop().is_none() && !answer.bound().exact()));
    assert_eq!(
        answers.each_ref().map(|answer| answer.deadline_met()),
        [None, Some(true), Some(false)]
    );
    assert!(answers[2].miss().is_some());
}

#[test]
fn the_start_of_an_unbounded_net_has_exact_dates() {
    let net = net(
        "tr order -> pile\ntr work [10,100] job -> done\ntr ship [1,2] done pile ->\npl job (1)",
    );
    let date = |name| {
        bounds(&net, &BoundsQuery::default().of([named(&net, name)]), &limits())
            .unwrap()
            .transitions()[0]
            .date()
            .clone()
    };
    assert_eq!(
        ["work", "ship"].map(|name| (date(name).exact(), date(name).interval())),
        [(true, Some(interval("[10,100]"))), (true, Some(interval("[11,w[")))]
    );
}

#[test]
fn the_busiest_resource_is_the_bottleneck() {
    let text = "tr a [0,0] idleA robot -> usingA\ntr doneA [6,6] usingA -> restA robot\ntr backA [4,4] restA -> idleA\npl idleA (1)\npl robot (1)\n";
    let shared = net(&format!(
        "{text}{}",
        text.replace('A', "B").replace("tr a", "tr b").replace("pl robot (1)\n", "")
    ));
    let ask = |net: &Net, name| {
        bounds(net, &BoundsQuery::default().of([named(net, name)]).explain(true), &limits())
            .unwrap()
    };
    let answer = ask(&shared, "doneA");
    assert_eq!(answer.bottleneck().as_ref().unwrap().resource(), shared.place("robot").ok());
    assert_eq!(
        (answer.utilisation()[0].best(), answer.utilisation()[0].worst()),
        (Some(1.0), Some(1.0))
    );
    let line = example("robot-line.net");
    let answer = ask(&line, "out");
    assert!(
        answer.bottleneck().as_ref().unwrap().resource().is_none()
            && answer.utilisation()[0].worst() < Some(0.5)
    );
}

#[test]
fn independent_parts_are_answered_each_on_its_own() {
    let net = net(
        "tr poll [1,2] p -> p\ntr watchdog [1000000,1000500] q -> alarm\ntr stop p ->\npl p (1)\npl q (1)",
    );
    let answer = bounds(&net, &BoundsQuery::default(), &limits().max_states(100_000)).unwrap();
    let dates: Vec<_> =
        answer.transitions().iter().map(|entry| entry.date().interval().unwrap()).collect();
    assert_eq!(
        (answer.stop(), dates),
        (None, ["[1,2]", "[1000000,1000500]", "[0,w["].map(interval).to_vec())
    );
}
