use petrival::analysis::{Cause, schedule, windows};
use petrival::net::{Obstacle, Sequence, Timing};
use petrival::strategies::Nets;
use petrival::time::{End, Side};
use petrival::{Net, Time};
use proptest::prelude::*;

use crate::harness::{example, interval, limits, named, net, nth, property};
use crate::oracle::Plain;

/// A net with a sequence that is feasible, but for its last step if that is left to chance.
fn walks() -> impl Strategy<Value = (Net, Vec<usize>)> {
    let nets = Nets::default().open_ends().unbounded_intervals().special_arcs().arbitrary();
    (nets, prop::collection::vec(0..60_usize, 2..12), prop::option::weighted(0.3, 0..60_usize))
        .prop_map(|(net, turns, last)| {
            let (plain, mut sequence) = (Plain::new(&net), Vec::new());
            for turn in turns {
                let feasible: Vec<usize> = (0..plain.rules.len())
                    .filter(|&t| plain.dates(&[&sequence[..], &[t]].concat()).is_some())
                    .collect();
                sequence.extend(feasible.get(turn % feasible.len().max(1)));
            }
            sequence.extend(last.map(|last| last % plain.rules.len()));
            (net, sequence)
        })
}

#[test]
fn exact_windows_equal_the_oracles_and_algebraic_ones_enclose_them() {
    property(600, 50, walks(), |(net, steps)| {
        let (plain, sequence) = (Plain::new(&net), steps.iter().map(|&t| nth(&net, t)).collect());
        let answer = windows(&net, &sequence, &limits()).unwrap();
        let feasible = steps.len() - usize::from(plain.dates(&steps).is_none());
        assert_eq!(
            answer.blocked().map(|blocked| blocked.step()),
            (feasible < steps.len()).then_some(steps.len())
        );
        let zone = plain.dates(&steps[..feasible]).unwrap();
        assert_eq!(
            answer.steps().map(|step| step.exact()).collect::<Vec<_>>(),
            (1..=feasible).map(|step| zone.between(0, step)).collect::<Vec<_>>()
        );
        assert!(answer.steps().all(|step| step.algebraic().encloses(&step.exact())));
        feasible >= 3
    });
}

#[test]
fn schedules_satisfy_every_constraint_and_attain_the_closed_ends() {
    property(400, 40, walks(), |(net, steps)| {
        let (zone, sequence): (_, Sequence) =
            (Plain::new(&net).dates(&steps), steps.iter().map(|&t| nth(&net, t)).collect());
        for side in [Side::Earliest, Side::Latest] {
            let dates = schedule(&net, &sequence, side, &limits()).unwrap();
            assert_eq!(dates.is_some(), zone.is_some());
            let (Some(dates), Some(zone)) = (dates, &zone) else { return false };
            let dates = [vec![Time::ZERO], dates].concat();
            for to in 1..dates.len() {
                assert!((0..to).all(|from| {
                    zone.between(from, to).contains(dates[to].minus(dates[from]).unwrap())
                }));
                if let End::Closed(end) = if side == Side::Earliest {
                    zone.between(0, to).lower()
                } else {
                    zone.between(0, to).upper()
                } {
                    assert_eq!(dates[to], end);
                }
            }
            let dated = Sequence::dated(
                sequence.transitions().iter().copied().zip(dates[1..].iter().copied()),
            );
            assert!(windows(&net, &dated, &limits()).unwrap().is_feasible());
        }
        steps.len() >= 3
    });
}

#[test]
fn a_blocked_step_names_its_cause() {
    let cause = |net: &Net, names: &[&str]| {
        windows(net, &Sequence::named(net, names).unwrap(), &limits())
            .unwrap()
            .blocked()
            .unwrap()
            .cause()
    };
    let trap = example("trap-correlation.net");
    assert_eq!(cause(&trap, &["start", "y"]), Cause::Overtaken(named(&trap, "x")));
    assert_eq!(
        cause(&trap, &["x"]),
        Cause::Disabled(Obstacle::MissingToken(trap.place("a").unwrap()))
    );
    let inhibited = net("tr t p?-1 ->\npl p (1)");
    assert_eq!(
        cause(&inhibited, &["t"]),
        Cause::Disabled(Obstacle::Inhibited(inhibited.place("p").unwrap()))
    );
}

#[test]
fn given_times_are_checked_and_narrow_earlier_steps() {
    let net = example("closed-loop.net");
    let run = |timing| {
        let mut sequence = Sequence::named(&net, ["t1"]).unwrap();
        sequence.push(named(&net, "t3"), Some(timing));
        windows(&net, &sequence, &limits()).unwrap()
    };
    assert_eq!(run(Timing::Date(4.into())).steps().next().unwrap().exact(), interval("[1,2]"));
    assert!(run(Timing::Delay(5.into())).is_feasible());
    assert_eq!(run(Timing::Delay(6.into())).blocked().unwrap().cause(), Cause::WrongTime);
    assert!(run(Timing::Date(10.into())).blocked().unwrap().reason().contains("[3,9]"));
}

#[test]
fn dates_beyond_64_bits_stay_exact() {
    let net = net("tr t [1,100000000000000000001] p -> p\npl p (1)");
    let answer = windows(&net, &Sequence::named(&net, ["t", "t"]).unwrap(), &limits()).unwrap();
    assert_eq!(answer.steps().next_back().unwrap().exact(), interval("[2,200000000000000000002]"));
}
