//! Priorities, stopwatches and ties, against one linear programme for each sequence and against integer clocks.

use std::collections::BTreeSet;

use petrival::analysis::{
    Bound, BoundsQuery, Cause, CheckQuery, DelayQuery, Detail, Method, Rules, bounds, check,
    classes, delay, reach, reduce, schedule, time_lock, verify, windows,
};
use petrival::net::{Condition, Sequence};
use petrival::simulate::{Event, Experiment, Stepper, trace};
use petrival::strategies::Nets;
use petrival::time::Side;
use petrival::{ErrorKind, Feature, Net, Time};
use proptest::prelude::*;

use crate::brackets::{assert_brackets, unless_refused};
use crate::harness::{
    encloses, example, example_text, interval, limits, named, net, nth, property,
};
use crate::oracle::Plain;
use crate::oracle::watches::{Truth, Watch};
use crate::shapes::{
    Scheduling, blocking_lines, every_kind, lines, nested_holds, or_almost, pools, preempted,
    processes, queueing_networks, scheduled, sharing_task_sets, task_sets, tied, tied_task_sets,
};
use crate::watches::{assert_witnesses_measure, numbers, watch};

fn closed() -> Nets {
    Nets::default().unbounded_intervals()
}

fn with_any<S: Strategy<Value = Net>>(nets: impl Fn() -> S) -> impl Strategy<Value = Net> {
    prop_oneof![
        scheduled(nets(), Scheduling::Priorities),
        scheduled(nets(), Scheduling::Stopwatches),
        scheduled(nets(), Scheduling::Both)
    ]
}

/// The nets as they are, or else with random ties added.
fn with_ties(has_ties: bool, nets: impl Strategy<Value = Net> + 'static) -> BoxedStrategy<Net> {
    if has_ties { tied(nets).boxed() } else { nets.boxed() }
}

/// Nets with priorities or stopwatches. If they are to have ties, half of them have nothing else.
fn mixed<S: Strategy<Value = Net> + 'static>(
    has_ties: bool,
    nets: fn() -> S,
) -> BoxedStrategy<Net> {
    if has_ties {
        tied(prop_oneof![nets(), with_any(nets)]).boxed()
    } else {
        with_any(nets).boxed()
    }
}

/// Makes two tests of each function that is told whether its nets have ties.
macro_rules! with_and_without_ties {
    ($($name:ident),*) => {$(
        mod $name {
            #[test]
            fn without_ties() {
                super::$name(false);
            }

            #[test]
            fn with_ties() {
                super::$name(true);
            }
        }
    )*};
}

with_and_without_ties!(
    windows_equal_those_of_the_linear_programme,
    dates_and_delays_are_exact_where_all_runs_are_finite,
    classes_and_verdicts_speak_of_real_runs_only,
    brackets_hold_the_integer_runs_of_endless_nets,
    the_busy_period_encloses,
    liveness_and_time_locks_with_priorities_equal_those_of_the_regions,
    simulated_runs_are_runs,
    a_move_fires_when_ready_exactly_if_some_date_allows_it
);

fn finite_nets(has_ties: bool) -> impl Strategy<Value = Net> {
    let some = || prop_oneof![processes(Nets::default()), processes(closed().open_ends())];
    prop_oneof![mixed(has_ties, some), with_ties(has_ties, some().prop_map(preempted))]
}

fn sequence(net: &Net, steps: &[usize]) -> Sequence {
    steps.iter().map(|&t| nth(net, t)).collect()
}

fn assert_witnesses_are_runs(plain: &Plain, bound: &Bound) {
    for witness in bound.witnesses().iter().filter(|witness| witness.run().len() < 300) {
        assert!(plain.is_run(witness.run()), "{witness:?}");
    }
}

fn windows_equal_those_of_the_linear_programme(has_ties: bool) {
    let nets = mixed(has_ties, || {
        prop_oneof![processes(closed().open_ends()), every_kind(closed().open_ends())]
    });
    let refusals = std::cell::Cell::new(0);
    property(1200, 40, (nets, prop::collection::vec(0..60_usize, 6)), |(net, turns)| {
        let (plain, mut is_feasible) = (Plain::new(&net), true);
        let (mut runs, mut steps) = (plain.no_firings(), Vec::new());
        for (index, turn) in turns.into_iter().enumerate() {
            let enabled = plain.enabled(runs.tokens());
            let next = |t| plain.then(&runs, t).filter(|next| next.range(0..0).is_some());
            let choices: Vec<usize> = enabled
                .into_iter()
                .filter(|&t| (index + turn) % 7 == 0 || next(t).is_some())
                .collect();
            let Some(&t) = choices.get(turn % choices.len().max(1)).filter(|_| is_feasible) else {
                break;
            };
            steps.push(t);
            match next(t) {
                Some(next) => runs = next,
                None => is_feasible = false,
            }
        }
        let answer = windows(&net, &sequence(&net, &steps), &limits()).unwrap();
        assert_eq!(
            (answer.is_feasible(), answer.steps().len()),
            (is_feasible, runs.sequence.len())
        );
        for (step, end) in answer.steps().zip(1..) {
            assert_eq!(Some(step.exact()), runs.range(0..end));
            assert!(step.algebraic().encloses(&step.exact()));
        }
        for side in [Side::Earliest, Side::Latest] {
            let dates =
                schedule(&net, &sequence(&net, &runs.sequence), side, &limits()).unwrap().unwrap();
            assert!(runs.allow(&dates));
            let dated = Sequence::dated(
                runs.sequence.iter().map(|&t| nth(&net, t)).zip(dates.iter().copied()),
            );
            assert!(windows(&net, &dated, &limits()).unwrap().is_feasible());
            let last = answer.steps().next_back().map(|step| {
                if side == Side::Latest { step.exact().upper() } else { step.exact().lower() }
            });
            assert!(last.is_none_or(|end| end.is_open() || end.value() == dates.last().copied()));
        }
        let cause = answer.blocked().map(|blocked| blocked.cause());
        refusals.set(
            refusals.get()
                + u32::from(matches!(
                    cause,
                    Some(Cause::Outranked(_) | Cause::Frozen(_) | Cause::LosesTie(_))
                )),
        );
        runs.sequence.len() > 2
    });
    assert!(refusals.get() > 30);
}

fn dates_and_delays_are_exact_where_all_runs_are_finite(has_ties: bool) {
    let by_polyhedra = std::cell::Cell::new(0);
    let methods =
        prop::sample::select(vec![Method::Classes, Method::Polyhedra, Method::Runs, Method::Slice]);
    property(
        400,
        80,
        (finite_nets(has_ties), 0..4_usize, numbers(), methods),
        |(net, kind, numbers, forced)| {
            let (plain, (watch, query)) = (Plain::new(&net), watch(&net, kind, numbers));
            let Some(all) = plain.all_runs(400) else { return false };
            let enough = if forced == Method::Polyhedra { 2_000_000 } else { 10_000 };
            for (method, states) in [(None, 2_000_000), (Some(forced), enough), (None, 3)] {
                let (limits, mut found) = (limits().max_states(states), Vec::new());
                let answer =
                    bounds(&net, &BoundsQuery::default().method(method).witnesses(true), &limits);
                for entry in unless_refused(answer).iter().flat_map(|answer| answer.transitions()) {
                    found.push((
                        entry.date().clone(),
                        plain.first_date(&all, entry.transition().index()),
                    ));
                }
                match (
                    plain.delay(&all, &watch),
                    delay(&net, &query.clone().method(method).witnesses(true), &limits),
                ) {
                    (Truth::Is(truth), answer) => {
                        for answer in unless_refused(answer).iter() {
                            assert_witnesses_measure(&net, &watch, answer.bound());
                            found.push((answer.bound().clone(), truth));
                        }
                    }
                    (_, Ok(answer)) => assert!(states < 2_000_000 && !answer.bound().exact()),
                    (_, Err(error)) => assert_ne!(error.kind(), ErrorKind::Inconsistent),
                }
                for (bound, truth) in found {
                    assert_brackets(&bound, truth);
                    assert_witnesses_are_runs(&plain, &bound);
                    assert!(bound.exact() || states < 2_000_000, "{truth:?} {bound:?}");
                    by_polyhedra.set(
                        by_polyhedra.get()
                            + u32::from(
                                method.is_none()
                                    && bound.methods().any(|own| own == Method::Polyhedra),
                            ),
                    );
                }
            }
            true
        },
    );
    assert!(by_polyhedra.get() >= if has_ties { 3 } else { 10 }, "{}", by_polyhedra.get());
}

fn classes_and_verdicts_speak_of_real_runs_only(has_ties: bool) {
    property(300, 80, (finite_nets(has_ties), numbers()), |(net, [a, b, ..])| {
        let plain = Plain::new(&net);
        let Some(all) = plain.all_runs(400) else { return false };
        let markings: BTreeSet<Vec<i64>> = all.iter().map(|runs| runs.tokens().clone()).collect();
        for detail in [Detail::Edges, Detail::Inclusion] {
            let graph = classes(&net, detail, &limits()).unwrap();
            let found = graph
                .markings()
                .map(|marking| marking.tokens().iter().map(|&n| n as i64).collect());
            assert_eq!(found.collect::<BTreeSet<Vec<i64>>>(), markings);
            assert!(graph.state(graph.state_count() - 1).is_ok());
        }
        let places = [a, b].map(|index| net.places().nth(index % net.places().len()).unwrap());
        let goal = Condition::parse(&places.map(|p| net[p].name()).join(" & "), &net).unwrap();
        let hits = || all.iter().filter(|runs| places.iter().all(|p| runs.tokens()[p.index()] > 0));
        let earliest =
            hits().filter_map(|runs| runs.range(0..runs.sequence.len())).reduce(|a, b| a.hull(&b));
        let answer = reach(&net, &goal, &limits()).unwrap();
        assert_eq!(answer.reachable(), Some(earliest.is_some()));
        assert!(answer.witness().as_ref().is_none_or(|witness| plain.is_run(witness.run())));
        for states in [2, 6, 100_000] {
            let found = check(
                &net,
                &CheckQuery::default().reach(goal.clone()),
                &limits().max_states(states),
            )
            .unwrap();
            let reachable = found.reachable().as_ref().unwrap();
            assert!(reachable.holds().is_none_or(|holds| holds == earliest.is_some()));
            assert_ne!(found.deadlock().holds(), Some(false));
            for shown in [reachable, found.deadlock(), found.live()]
                .iter()
                .flat_map(|verdict| verdict.sequence())
            {
                assert!(
                    all.iter().any(|runs| runs
                        .sequence
                        .iter()
                        .copied()
                        .eq(shown.iter().map(|t| t.index())))
                );
            }
            if states == 100_000 && net.has(Feature::Time) {
                assert_eq!(
                    (*found.markings().as_ref().unwrap(), found.earliest()),
                    (markings.len(), earliest.map(|dates| dates.lower()))
                );
            }
        }
        true
    });
}

/// Integer clocks give some of the runs. Returns the bounds of a date, a cycle time and a delay.
fn held_against_integer_runs(
    net: &Net,
    method: Option<Method>,
    (t, firing): (usize, u64),
    (watch, query): (Watch, DelayQuery),
) -> Vec<Bound> {
    let (plain, limits, mut found) = (Plain::new(net), limits().max_states(10_000), Vec::new());
    let Some(clocks) = plain.clocks(1500) else { return found };
    let asked =
        BoundsQuery::default().of([nth(net, t)]).firing(firing).method(method).witnesses(true);
    for entry in
        unless_refused(bounds(net, &asked, &limits)).iter().flat_map(|answer| answer.transitions())
    {
        let t = entry.transition().index();
        assert!(encloses(entry.date().interval(), clocks.date(t, firing).0), "{entry:?}");
        assert!(clocks.has_cycle_time_within(t, entry.cycle().interval()), "{entry:?}");
        found.extend([entry.date().clone(), entry.cycle().clone()]);
    }
    match (watch.truth(&plain, &clocks), delay(net, &query.method(method).witnesses(true), &limits))
    {
        (Truth::Is((some, _)), Ok(answer)) => {
            assert!(encloses(answer.bound().interval(), some), "{some:?} {answer:?}");
            assert_witnesses_measure(net, &watch, answer.bound());
            found.push(answer.bound().clone());
        }
        (Truth::Misordered, Ok(answer)) => {
            assert!(!answer.bound().guaranteed() && !answer.bound().exact())
        }
        (_, answer) => {
            assert!(answer.err().is_none_or(|error| error.kind() != ErrorKind::Inconsistent))
        }
    }
    found.iter().for_each(|bound| assert_witnesses_are_runs(&plain, bound));
    found
}

fn brackets_hold_the_integer_runs_of_endless_nets(has_ties: bool) {
    let methods = prop::sample::select(vec![
        None,
        Some(Method::Classes),
        // Polyhedra decline a net that has nothing but ties. `brackets` tries them on the others.
        if has_ties { None } else { Some(Method::Polyhedra) },
        Some(Method::Slice),
        Some(Method::Relaxation),
    ]);
    let nets = mixed(has_ties, || prop_oneof![4 => every_kind(closed()), 1 => lines(closed())]);
    property(
        500,
        30,
        (nets, methods, 1..4_u64, 0..4_usize, numbers()),
        |(net, method, firing, kind, numbers)| {
            let found = held_against_integer_runs(
                &net,
                method,
                (numbers[1], firing),
                watch(&net, kind, numbers),
            );
            found.iter().any(|bound| bound.attained().is_some())
        },
    );
}

fn the_busy_period_encloses(has_ties: bool) {
    let nets = prop_oneof![3 => task_sets(), 1 => or_almost(closed(), task_sets()), 1 => with_any(task_sets)];
    let nets = if has_ties {
        prop_oneof![3 => tied_task_sets(), 1 => tied(nets)].boxed()
    } else {
        nets.boxed()
    };
    let methods = prop_oneof![4 => Just(Some(Method::BusyPeriod)), 1 => Just(None)];
    property(
        500,
        25,
        (nets, methods, 0..2_usize, 0..5_usize, numbers()),
        |(net, method, back, kind, numbers)| {
            let task = (0..3)
                .filter(|i| net.transition(&format!("end{i}")).is_ok())
                .rev()
                .nth(back)
                .unwrap();
            let [tick, end] = ["tick", "end"].map(|name| named(&net, &format!("{name}{task}")));
            let ready = net.place(&format!("ready{task}")).unwrap();
            let (from, to, ahead) = (vec![tick.index()], vec![end.index()], net[ready].tokens());
            let asked = match kind {
                0 => (Watch::Stay(ready.index()), DelayQuery::stay(ready)),
                1 => (Watch::Next(from, to), DelayQuery::new(tick, end)),
                2 => watch(&net, numbers[2] % 3, numbers),
                _ => (
                    Watch::Paired(from, to, ahead as i64),
                    DelayQuery::paired([tick], [end], ahead),
                ),
            };
            let found = held_against_integer_runs(
                &net,
                method,
                (end.index(), 1 + numbers[0] as u64 % 9),
                asked,
            );
            let most = 1 + numbers[3] as i64 % 2;
            let goal = Condition::parse(&format!("ready{task} > {most}"), &net).unwrap();
            if let Some(clocks) = Plain::new(&net).clocks(1500)
                && clocks.states.iter().any(|state| state.0[ready.index()] > most)
            {
                assert_ne!(
                    reach(&net, &goal, &limits().max_states(5000)).unwrap().reachable(),
                    Some(false)
                );
            }
            found.iter().any(|bound| bound.methods().any(|own| own == Method::BusyPeriod))
        },
    );
}

/// Checks the busy period of one task against the oracle, and tells whether it gave an end.
fn busy_period_bounds_response((net, task): (Net, usize)) -> bool {
    let [tick, end] = ["tick", "end"].map(|name| named(&net, &format!("{name}{task}")));
    let asked = (
        Watch::Paired(vec![tick.index()], vec![end.index()], 0),
        DelayQuery::paired([tick], [end], 0),
    );
    let found = held_against_integer_runs(&net, Some(Method::BusyPeriod), (end.index(), 2), asked);
    found.last().is_some_and(|bound| bound.methods().any(|own| own == Method::BusyPeriod))
}

#[test]
fn busy_periods_enclose_where_any_waiting_job_may_go_first() {
    let nets = prop_oneof![task_sets(), sharing_task_sets()];
    let nets = nets.prop_filter("it has a processor", |net| net.transition("start0").is_ok());
    let nets = nets.prop_map(|net| net.without(petrival::Feature::Priorities)).boxed();
    let nets = prop_oneof![3 => nets.clone(), 1 => or_almost(closed(), nets)];
    property(300, 20, (nets, 0..2_usize), busy_period_bounds_response);
}

#[test]
fn busy_windows_enclose_with_locks_and_several_cores() {
    let nets = prop_oneof![3 => sharing_task_sets(), 1 => or_almost(closed(), sharing_task_sets()), 1 => tied(sharing_task_sets())];
    property(400, 20, (nets, 0..2_usize), busy_period_bounds_response);
}

#[test]
fn work_and_waits_enclose_with_priorities_and_ties() {
    let nets = || prop_oneof![3 => pools(closed()), 1 => or_almost(closed(), pools(closed())), 1 => every_kind(closed()), 2 => nested_holds(Nets::default())];
    let nets = prop_oneof![scheduled(nets(), Scheduling::Priorities), tied(nets()), with_any(nets)];
    let methods = prop::sample::select(vec![Method::TotalWork, Method::Resources]);
    property(
        500,
        25,
        (nets, methods, 1..4_u64, 0..4_usize, numbers()),
        |(net, method, firing, kind, numbers)| {
            let found = held_against_integer_runs(
                &net,
                Some(method),
                (numbers[1], firing),
                watch(&net, kind, numbers),
            );
            found.iter().any(|bound| bound.methods().any(|own| own == method))
        },
    );
}

#[test]
fn latest_schedules_enclose_with_priorities_and_ties() {
    let nets = || prop_oneof![2 => blocking_lines(Nets::default()), 2 => or_almost(closed(), pools(Nets::default()))];
    let nets = prop_oneof![scheduled(nets(), Scheduling::Priorities), tied(nets()), with_any(nets)];
    property(300, 20, (nets, 1..4_u64, 0..4_usize, numbers()), |(net, firing, kind, numbers)| {
        let method = Method::LatestSchedule;
        let watch = watch(&net, kind, numbers);
        let found = held_against_integer_runs(&net, Some(method), (numbers[1], firing), watch);
        found.iter().any(|bound| bound.methods().any(|own| own == method))
    });
}

#[test]
fn potentials_of_stations_enclose_with_priorities_and_ties() {
    let nets = || prop_oneof![3 => or_almost(closed(), queueing_networks(Nets::default())), 1 => every_kind(closed())];
    let nets = prop_oneof![scheduled(nets(), Scheduling::Priorities), tied(nets()), with_any(nets)];
    property(300, 25, (nets, 1..4_u64, 0..4_usize, numbers()), |(net, firing, kind, numbers)| {
        let found = held_against_integer_runs(
            &net,
            Some(Method::Stations),
            (numbers[1], firing),
            watch(&net, kind, numbers),
        );
        found.iter().any(|bound| bound.methods().any(|own| own == Method::Stations))
    });
}

fn liveness_and_time_locks_with_priorities_equal_those_of_the_regions(has_ties: bool) {
    let locks = std::cell::Cell::new(0);
    let nets = || closed().open_ends().special_arcs().arbitrary();
    property(
        600,
        40,
        with_ties(
            has_ties,
            prop_oneof![
                scheduled(nets(), Scheduling::Priorities),
                scheduled(nets(), Scheduling::ByMarking)
            ],
        ),
        |net| {
            let plain = Plain::new(&net);
            let Some(regions) = plain.regions(800).filter(|_| net.has(Feature::Time)) else {
                return false;
            };
            let found = check(&net, &CheckQuery::default(), &limits()).unwrap();
            let recurs = |t| {
                !regions
                    .leading_to(|state| regions.edges[state].iter().any(|edge| edge.0 == Some(t)))
                    .contains(&false)
            };
            let markings: BTreeSet<_> = regions.states.iter().map(|state| &state.0).collect();
            assert_eq!(
                (found.markings(), found.live().holds(), found.time_lock().holds()),
                (
                    Some(markings.len()),
                    Some((0..plain.rules.len()).all(recurs)),
                    Some(regions.has_time_lock())
                )
            );
            locks.set(locks.get() + u32::from(regions.has_time_lock()));
            true
        },
    );
    assert!(locks.get() >= 15, "{}", locks.get());
}

fn simulated_runs_are_runs(has_ties: bool) {
    property(
        400,
        40,
        (mixed(has_ties, || every_kind(closed().open_ends())), any::<u64>()),
        |(net, seed)| {
            let run =
                trace(&net, &Experiment::default().firings(25).seed(seed), &limits()).unwrap();
            let run: Vec<_> =
                run.iter().map(|(action, date)| (action.transition(), *date)).collect();
            assert!(Plain::new(&net).is_run(&run));
            let mut stepper = Stepper::new(&net).unwrap();
            for &(t, date) in &run {
                stepper.wait(date.minus(stepper.now().unwrap()).unwrap()).unwrap();
                stepper.fire(t).unwrap();
            }
            run.len() > 3
        },
    );
}

fn a_move_fires_when_ready_exactly_if_some_date_allows_it(has_ties: bool) {
    let choices = prop::collection::vec(0..8_usize, 12);
    property(
        400,
        30,
        (mixed(has_ties, || every_kind(closed().open_ends())), choices),
        |(net, choices)| {
            let (plain, mut stepper, mut waits) =
                (Plain::new(&net), Stepper::new(&net).unwrap(), 0);
            let history = |stepper: &Stepper<'_>| -> Vec<_> {
                stepper.history().map(|(action, date)| (action.transition(), date)).collect()
            };
            for choice in choices {
                let (t, before, now) =
                    (crate::harness::nth(&net, choice), history(&stepper), stepper.now().unwrap());
                let allows = |date: Time| plain.is_run(&[&before[..], &[(t, date)]].concat());
                // Its first date is the start of its window, or just after that.
                let offer = stepper
                    .offers()
                    .unwrap()
                    .into_iter()
                    .find(|own| own.action().transition() == t);
                let start = now
                    .plus(offer.map_or(Time::ZERO, |own| own.window().lower().value().unwrap()))
                    .unwrap();
                let is_possible = allows(start)
                    || allows(start.plus(Time::new(1, 10_i128.pow(15)).unwrap()).unwrap());
                assert_eq!(stepper.fire_when_ready(t).is_ok(), is_possible);
                let date = stepper.now().unwrap();
                assert!(if is_possible {
                    allows(date) && (date == start || !allows(start))
                } else {
                    date == now
                });
                waits += usize::from(date > now);
                if is_possible && choice == 7 {
                    assert!(
                        stepper.undo().unwrap()
                            && history(&stepper) == before
                            && stepper.now().unwrap() == now
                    );
                }
            }
            waits > 0
        },
    );
}

#[test]
fn the_closed_forms_refuse() {
    property(
        150,
        60,
        with_any(|| prop_oneof![closed().blocks(), closed().marked_graphs(), lines(closed())]),
        |net| {
            if !net.has(Feature::Priorities) && !net.has(Feature::Stopwatches) {
                return false;
            }
            assert!(matches!(
                reduce(&net, Rules::Tight).unwrap_err().kind(),
                ErrorKind::Unsupported(_)
            ));
            for method in [Method::Reduction, Method::MaxPlus, Method::Summary, Method::Separation]
                .into_iter()
                .chain(net.has(Feature::Stopwatches).then_some(Method::Resources))
            {
                let refusal =
                    bounds(&net, &BoundsQuery::default().method(method), &limits()).unwrap_err();
                assert_eq!(refusal.kind(), ErrorKind::NotApplicable);
            }
            true
        },
    );
}

#[test]
fn a_priority_opens_an_end_and_can_lock_time() {
    let pair = net("tr hi [2,5] p ->\ntr lo [0,4] p ->\npl p (1)\npr hi > lo");
    let answer = bounds(&pair, &BoundsQuery::default(), &limits()).unwrap();
    let dates: Vec<_> =
        answer.transitions().iter().map(|entry| entry.date().interval().unwrap()).collect();
    assert_eq!(dates, [interval("[2,4]"), interval("[0,2[")]);
    let starved = net("tr hi [0,1] p -> p\ntr lo [2,2] q ->\npl p (1)\npl q (1)\npr hi > lo");
    assert_eq!(time_lock(&starved, &limits()).unwrap().holds(), Some(true));
}

const TASKS: &str =
    "tr a [50,50] -> p\ntr endA [10,20] p ->\ntr b [100,w[ -> q\ntr endB [18,28] q p!-1 ->
    tr c [150,150] -> r\ntr endC [20,28] r p!-1 q!-1 ->\npl p (1)\npl q (1)\npl r (1)";

#[test]
fn the_busy_period_and_polyhedra_agree_on_response_times() {
    let net = net(TASKS);
    for method in [Method::BusyPeriod, Method::Polyhedra] {
        for (place, expected) in [("p", "[10,20]"), ("q", "[18,48]"), ("r", "[30,96]")] {
            let answer =
                delay(&net, &DelayQuery::stay(net.place(place).unwrap()).method(method), &limits())
                    .unwrap();
            assert_eq!(answer.bound().interval(), Some(interval(expected)));
            assert!(answer.bound().exact() || (place, method) == ("q", Method::BusyPeriod));
        }
    }
    let worst =
        delay(&net, &DelayQuery::stay(net.place("r").unwrap()).explain(true), &limits()).unwrap();
    assert_eq!(worst.critical_path()[0].frozen(), Time::from(68));
    let checked = verify(&net, &limits()).unwrap();
    assert!(checked.is_sound() && checked.stop().is_none() && checked.checks().len() > 20);
}

#[test]
fn a_release_at_the_very_end_of_a_job_preempts_it() {
    let net = net(
        "tr a [4,4] -> p\ntr endA [2,2] p ->\ntr endB [2,2] q p!-1 ->\ntr b [12,12] -> q\npl p (1)\npl q (1)",
    );
    let answer = delay(&net, &DelayQuery::stay(net.place("q").unwrap()), &limits()).unwrap();
    assert_eq!(
        (answer.bound().interval(), answer.bound().exact()),
        (Some(interval("[4,6]")), true)
    );
}

#[test]
fn a_middle_task_delays_the_highest_through_its_lock() {
    let response = |net: &Net| {
        let query = DelayQuery::paired([named(net, "releaseH")], [named(net, "unlockH")], 0);
        let answer = delay(net, &query, &limits()).unwrap();
        assert!(answer.bound().exact());
        answer.bound().interval().unwrap()
    };
    assert_eq!(response(&example("inversion.net")), interval("[2,37]"));
    let ceiling = example_text("inversion.net")
        .replace("readyM usingH!-1 ->", "readyM usingH!-1 usingL!-1 ->")
        .replace("usingL usingH!-1 readyM!-1", "usingL");
    assert_eq!(response(&net(&ceiling)), interval("[2,7]"));
    let net = example("inversion.net");
    let query = DelayQuery::paired([named(&net, "releaseH")], [named(&net, "unlockH")], 0);
    let missed = delay(&net, &query.deadline(Time::from(10)), &limits()).unwrap();
    assert_eq!(missed.miss().unwrap().run().last().unwrap().0, named(&net, "unlockH"));
}

#[test]
fn the_stepper_holds_a_frozen_clock() {
    let net = net(
        "tr work [3,4] job busy!-1 ->\ntr interrupt [1,1] once -> busy\ntr resume [5,5] busy ->\npl job (1)\npl once (1)",
    );
    let (mut stepper, work) = (Stepper::observed(&net, Vec::new()).unwrap(), named(&net, "work"));
    for (wait, name, is_frozen) in [(1, "interrupt", true), (5, "resume", false)] {
        stepper.wait(wait.into()).unwrap();
        stepper.fire(named(&net, name)).unwrap();
        let offer = stepper.offers().unwrap().remove(0);
        assert_eq!((offer.window(), offer.frozen()), (interval("[2,3]"), is_frozen));
        assert_eq!(stepper.fire(work).unwrap_err().message().contains("frozen"), is_frozen);
    }
    assert!(
        [Event::Frozen, Event::Thawed]
            .iter()
            .all(|event| stepper.observer().contains(&event(work.into())))
    );
}

#[test]
fn a_preempted_delay_is_drawn_once() {
    let net = net(
        "tr work [0,10] job busy!-1 ->\ntr interrupt [1,1] idle -> busy\ntr resume [0,0] busy -> idle\npl job (1)\npl idle (1)",
    );
    let date = |seed| {
        let run = trace(&net, &Experiment::default().firings(30).seed(seed), &limits()).unwrap();
        run.iter().find(|step| step.0.transition() == named(&net, "work")).unwrap().1.to_f64()
    };
    assert!(((0..400).map(date).sum::<f64>() / 400.0 - 5.0).abs() < 0.5);
}

fn romeo(places: &[(&str, u8, u8)], speed: &str) -> String {
    let mut text =
        format!(r#"<TPN><transition id="9" identifier="other" eft="1" lft="2" speed="{speed}"/>"#);
    for (id, (name, gamma, omega)) in places.iter().enumerate() {
        text += &format!(
            r#"<place id="{id}" identifier="{name}" initialMarking="1"><scheduling gamma="{gamma}" omega="{omega}"/></place>
            <transition id="{id}" identifier="end{name}" eft="1" lft="2"/><arc place="{id}" transition="{id}" type="PlaceTransition"/>"#
        );
    }
    text + "</TPN>"
}

#[test]
fn romeo_gives_processors_and_speeds() {
    let read = |places: &[(&str, u8, u8)], speed: &str| {
        let net: Net = romeo(places, speed).parse()?;
        let arcs = |t: petrival::net::TransitionId| {
            net[t]
                .arcs()
                .iter()
                .filter(|arc| format!("{:?}", arc.kind()).starts_with("Stop"))
                .map(|arc| format!("{:?} {}*{}", arc.kind(), net[arc.place()].name(), arc.weight()))
                .collect::<Vec<_>>()
                .join(", ")
        };
        Ok::<_, petrival::Error>(net.transitions().map(arcs).collect::<Vec<_>>())
    };
    assert_eq!(
        read(&[("A", 1, 1), ("B", 1, 5), ("C", 2, 9)], "max(0, 1-A) * min(B, 1)").unwrap(),
        ["Stopwatch B*1, StopwatchInhibitor A*1", "StopwatchInhibitor B*1", "", ""]
    );
    assert_eq!(
        read(&[("A", 0, 0), ("B", 0, 0)], "1 - min(1, A + B)").unwrap()[0],
        "StopwatchInhibitor A*1, StopwatchInhibitor B*1"
    );
    let stopped = net(&romeo(&[("A", 0, 0)], "0"));
    assert_eq!(
        bounds(&stopped, &BoundsQuery::default(), &limits()).unwrap().transitions()[0]
            .date()
            .interval(),
        None
    );
    for (places, speed, word) in [
        (&[("A", 1, 1), ("B", 1, 1)][..], "1", "equal priorities"),
        (&[("A", 0, 0), ("B", 0, 0)], "1 - A - B", "1 - A - B"),
    ] {
        let error = read(places, speed).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Unsupported(Feature::Stopwatches)
                && error.message().contains(word)
        );
    }
}
