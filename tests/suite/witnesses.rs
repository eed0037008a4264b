//! Every attained end has a witness, and an independent replay accepts it, loop and all.

use petrival::analysis::{
    Bound, BoundsQuery, DelayQuery, Method, Witness, WitnessKind, bounds, delay,
};
use petrival::net::TransitionId;
use petrival::strategies::Nets;
use petrival::time::End;
use petrival::{ErrorKind, Net, Time};
use proptest::prelude::*;

use crate::harness::{fault_text, limits, named, net, nth, property, with_fractions};
use crate::oracle::Plain;
use crate::oracle::replay::Run;
use crate::shapes::{
    Scheduling, every_kind, job_shops, lines, processes, projects, scheduled, task_sets, tied,
    tied_task_sets, token_rings, weighted_rings,
};
use crate::watches::{assert_witnesses_measure, numbers, watch};

/// Replays the witness, also with its loop gone round many times, and returns it as a plain run.
pub fn replayed(plain: &Plain, witness: &Witness) -> Run {
    let run = Run::new(plain, witness.run().iter().map(|&(t, date)| (t.index(), date)));
    let play = |run: &Run| plain.replay(run).unwrap_or_else(|fault| panic!("{fault}: {witness:?}"));
    play(&run);
    if let Some(body) = witness.repeat() {
        play(&run.repeating(body, 20));
        // A drift too slow to show in twenty rounds still shows in the clocks that have a deadline.
        let lasso = Run { steps: run.steps[..body.end].to_vec(), ..run.clone() };
        let [before, after] = [2, 3].map(|rounds| play(&lasso.repeating(body, rounds)).1);
        for t in (0..before.len()).filter(|&t| plain.rules[t].upper.is_some()) {
            assert_eq!(before[t], after[t], "the clock of transition {t} drifts: {witness:?}");
        }
    }
    run
}

fn of_kind(bound: &Bound, kind: WitnessKind) -> &Witness {
    let found = bound.witnesses().iter().find(|witness| witness.kind() == kind);
    found.unwrap_or_else(|| panic!("no {kind:?} witness: {bound:?}"))
}

/// Whether some bound is strict, so that a pace may be approached and never kept.
fn has_strict_bound(plain: &Plain) -> bool {
    let is_open =
        plain.rules.iter().any(|rule| rule.lower.1 || rule.upper.is_some_and(|end| end.1));
    is_open || !plain.is_regular()
}

pub fn assert_cycle_is_shown(net: &Net, transition: TransitionId, bound: &Bound) {
    let Some(attained) = bound.attained() else { return };
    let plain = Plain::new(net);
    for (kind, end) in
        [(WitnessKind::Fastest, attained.lower()), (WitnessKind::Slowest, attained.upper())]
    {
        let witness = of_kind(bound, kind);
        let run = replayed(&plain, witness);
        let Some(body) = witness.repeat().clone() else {
            assert!(!plain.is_regular(), "there is no loop: {witness:?}");
            continue;
        };
        let firings = &witness.run()[body.clone()];
        let count = firings.iter().filter(|firing| firing.0 == transition).count() as u64;
        let lap = run.duration(&plain, body);
        match end.value() {
            Some(claimed) => {
                let pace = lap.over(count.into()).unwrap();
                let is_near = plain.are_near(pace, claimed);
                assert!(
                    pace == claimed || (is_near && has_strict_bound(&plain)),
                    "{claimed}: {witness:?}"
                );
            }
            // Either the loop can go on without the transition, or one of its waits has no bound.
            None => {
                let can_wait =
                    firings.iter().any(|firing| net[firing.0].interval().upper() == End::Infinite);
                assert!(lap > Time::ZERO && (count == 0 || can_wait), "{witness:?}");
            }
        }
    }
}

/// Whether the run dies, or ends more than `deadline` after its watch starts.
fn misses(plain: &Plain, witness: &Witness, deadline: Time) -> bool {
    let run = replayed(plain, witness);
    let start = witness.start().map_or(0, |start| start + 1);
    let is_dead = plain.running(&plain.replay(&run).unwrap().0).is_empty();
    (witness.kind() == WitnessKind::Dies && is_dead)
        || run.duration(plain, start..run.steps.len()) > deadline
}

pub fn assert_watch_is_shown(net: &Net, bound: &Bound) {
    let plain = Plain::new(net);
    for witness in bound.witnesses() {
        let run = replayed(&plain, witness);
        if let Some(body) = witness.repeat().clone() {
            assert!(run.duration(&plain, body) > Time::ZERO, "{witness:?}");
        }
    }
    let Some(attained) = bound.attained() else { return };
    for (kind, end) in
        [(WitnessKind::Earliest, attained.lower()), (WitnessKind::Latest, attained.upper())]
    {
        let witness = of_kind(bound, kind);
        let run = replayed(&plain, witness);
        let time =
            run.duration(&plain, witness.start().map_or(0, |start| start + 1)..run.steps.len());
        match end {
            End::Closed(value) => assert_eq!(time, value, "{witness:?}"),
            End::Open(value) => {
                assert!(plain.are_near(time, value), "{witness:?}")
            }
            End::Infinite => assert!(time > Time::ZERO, "{witness:?}"),
        }
    }
}

fn any_net() -> impl Strategy<Value = Net> {
    let shapes = |nets: Nets| {
        prop_oneof![
            4 => every_kind(nets),
            2 => lines(nets),
            1 => token_rings(nets),
            1 => projects(nets),
            1 => weighted_rings(nets),
            1 => job_shops(nets),
        ]
    };
    let closed = Nets::default().unbounded_intervals();
    prop_oneof![4 => shapes(closed), 1 => shapes(closed.open_ends()), 1 => with_fractions(shapes(closed))]
}

/// Asks one method, or all, for a date, a cycle time and a delay, and checks every witness.
fn shows_what_it_attains(
    method: Option<Method>,
    cases: u32,
    percent: u32,
    nets: impl Strategy<Value = Net>,
) {
    let deadlines = prop::option::weighted(0.4, 0..60_u64);
    property(
        cases,
        percent,
        (nets, 1..3_u64, 0..4_usize, numbers(), deadlines),
        |(net, firing, kind, numbers, deadline)| {
            let limits = limits().max_states(1500);
            let (plain, transition) = (Plain::new(&net), nth(&net, numbers[1]));
            let deadline = deadline.map(Time::from);
            let mut is_useful = false;
            let query = BoundsQuery::default()
                .of([transition])
                .firing(firing)
                .method(method)
                .witnesses(true);
            match bounds(&net, &query, &limits) {
                Ok(answer) => {
                    let entry = &answer.transitions()[0];
                    assert_watch_is_shown(&net, entry.date());
                    assert_cycle_is_shown(&net, transition, entry.cycle());
                    is_useful |=
                        entry.date().attained().is_some() || entry.cycle().attained().is_some();
                }
                Err(error) => assert_eq!(error.kind(), ErrorKind::NotApplicable, "{error}"),
            }
            let (watch, query) = watch(&net, kind, numbers);
            let query = query
                .method(method)
                .witnesses(true)
                .deadline(deadline)
                .thorough(numbers[0] % 2 == 0);
            match delay(&net, &query, &limits) {
                Ok(answer) => {
                    assert_watch_is_shown(&net, answer.bound());
                    assert_witnesses_measure(&net, &watch, answer.bound());
                    if let Some((miss, deadline)) = answer.miss().zip(deadline) {
                        assert!(misses(&plain, miss, deadline), "{deadline}: {miss:?}");
                    }
                    let must_show = answer.deadline_met() == Some(false)
                        && answer.bound().attained().is_some()
                        && answer.time_lock().holds() == Some(false);
                    assert!(!must_show || answer.miss().is_some(), "{answer:?}");
                    is_useful |= answer.bound().attained().is_some();
                }
                Err(error) => assert_ne!(error.kind(), ErrorKind::Inconsistent, "{error}"),
            }
            is_useful
        },
    );
}

#[test]
fn all_methods_together_show_what_they_attain() {
    shows_what_it_attains(None, 200, 50, any_net());
}

#[test]
fn classes_show_what_they_attain() {
    shows_what_it_attains(Some(Method::Classes), 250, 50, any_net());
}

#[test]
fn the_closed_forms_show_what_they_attain() {
    let nets = Nets::default().unbounded_intervals();
    shows_what_it_attains(
        Some(Method::Reduction),
        150,
        40,
        prop_oneof![nets.blocks(), nets.open_ends().blocks()],
    );
    let graphs = || prop_oneof![3 => nets.marked_graphs(), 1 => nets.open_ends().marked_graphs(), 1 => weighted_rings(nets)];
    shows_what_it_attains(Some(Method::MaxPlus), 200, 50, graphs());
    shows_what_it_attains(Some(Method::Separation), 150, 10, graphs());
}

#[test]
fn the_searches_show_what_they_attain() {
    for method in [Method::Dominance, Method::Price, Method::Merging, Method::Runs] {
        shows_what_it_attains(Some(method), 100, 20, any_net());
    }
}

#[test]
fn the_methods_on_simpler_nets_show_what_they_attain() {
    let nets = Nets::default().unbounded_intervals();
    shows_what_it_attains(Some(Method::Slice), 200, 10, any_net());
    shows_what_it_attains(
        Some(Method::Summary),
        100,
        20,
        prop_oneof![projects(nets), nets.loops().blocks()],
    );
    shows_what_it_attains(Some(Method::Relaxation), 40, 20, job_shops(Nets::default()));
}

#[test]
fn witnesses_obey_ties() {
    for method in [None, Some(Method::Classes), Some(Method::Dominance), Some(Method::Runs)] {
        shows_what_it_attains(method, 50, 30, tied(any_net()));
    }
    shows_what_it_attains(None, 40, 30, tied(scheduled(any_net(), Scheduling::Priorities)));
    shows_what_it_attains(
        None,
        40,
        30,
        tied(scheduled(processes(Nets::default()), Scheduling::Stopwatches)),
    );
    shows_what_it_attains(Some(Method::BusyPeriod), 60, 30, tied_task_sets());
}

#[test]
fn witnesses_obey_priorities_and_stopwatches() {
    for method in [None, Some(Method::Classes), Some(Method::Runs)] {
        shows_what_it_attains(method, 50, 30, scheduled(any_net(), Scheduling::Priorities));
    }
    for method in [None, Some(Method::Polyhedra)] {
        shows_what_it_attains(
            method,
            40,
            30,
            scheduled(processes(Nets::default()), Scheduling::Stopwatches),
        );
    }
    shows_what_it_attains(Some(Method::BusyPeriod), 60, 30, task_sets());
}

#[test]
fn a_loop_repeats_with_its_own_delays_at_the_claimed_pace() {
    let methods = [
        None,
        Some(Method::Classes),
        Some(Method::Price),
        Some(Method::Runs),
        Some(Method::Merging),
    ];
    for (file, name) in [("open-loop.net", "work0"), ("uneven-loop.net", "end0")] {
        let net = net(&fault_text(file));
        for method in methods {
            let query =
                BoundsQuery::default().of([named(&net, name)]).method(method).witnesses(true);
            let answer = bounds(&net, &query, &limits().max_states(20_000)).unwrap();
            let cycle = answer.transitions()[0].cycle();
            assert_eq!(cycle.witnesses().len(), 2, "{file} {method:?}");
            assert_cycle_is_shown(&net, named(&net, name), cycle);
        }
    }
}

#[test]
fn a_miss_goes_round_its_loop_until_it_is_late() {
    let net = net(&fault_text("lossy-link.toml"));
    for (deadline, is_thorough) in [(15, false), (15, true), (1000, true)] {
        let query = DelayQuery::new(named(&net, "send"), named(&net, "getack"));
        let query = query.deadline(Time::from(deadline)).thorough(is_thorough);
        let answer = delay(&net, &query, &limits()).unwrap();
        assert!(misses(&Plain::new(&net), answer.miss().unwrap(), deadline.into()));
    }
}

#[test]
fn the_cycle_of_an_unbounded_marked_graph_has_its_loop() {
    let net = net("tr make [2,3] p -> p q\ntr use [4,5] q ->\npl p (1)");
    let answer = bounds(&net, &BoundsQuery::default().witnesses(true), &limits()).unwrap();
    for entry in answer.transitions() {
        assert!(entry.cycle().exact());
        assert_cycle_is_shown(&net, entry.transition(), entry.cycle());
    }
}

#[test]
fn a_pace_that_is_only_approached_has_its_loop_also_where_a_place_fills() {
    for text in [
        "tr make [0,1[ -> q\ntr use [1,1] q ->",
        "tr make [0,1] -> q\ntr use ]0,1] q -> r\ntr pack [1,1] r ->",
        "tr make [0,1[ -> q\ntr use [1,1] q -> r\ntr pack r ->",
        "tr make [1,1] -> q\ntr use ]2,3] q ->",
        "tr make [0,1] -> q\ntr use ]1,2] q -> r\ntr pack [1,1] r ->",
    ] {
        let net = net(text);
        let answer =
            bounds(&net, &BoundsQuery::default().witnesses(true), &limits().max_states(1500))
                .unwrap();
        for entry in answer.transitions() {
            assert!(entry.cycle().exact());
            assert_cycle_is_shown(&net, entry.transition(), entry.cycle());
        }
    }
}
