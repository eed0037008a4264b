//! Margins, applied to the model and judged by the references.

use petrival::analysis::{
    AssessQuery, NetRequirement, Timed, assess, assess_net, margins, net_margins,
};
use petrival::strategies::Nets;
use petrival::time::End;
use petrival::{Interval, Time};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::harness::{example_text, limits, property};
use crate::systems::{Kind, assessed, specs, system};

fn hundredths(time: Time) -> i64 {
    let scaled = time.times(100.into()).unwrap();
    assert_eq!(scaled.denominator(), 1, "{time}");
    scaled.numerator() as i64
}

/// The classic recurrence, for tasks from the most urgent on, each with its work, period and deadline.
fn is_schedulable(tasks: &[[i64; 3]]) -> bool {
    (0..tasks.len()).all(|index| {
        let [work, _, deadline] = tasks[index];
        let mut response = work;
        while response <= deadline {
            let above =
                tasks[..index].iter().map(|task| (response + task[1] - 1) / task[1] * task[0]);
            let next = work + above.sum::<i64>();
            if std::mem::replace(&mut response, next) == next {
                return true;
            }
        }
        false
    })
}

#[test]
fn the_margins_of_tasks_agree_with_the_classic_recurrence() {
    property(60, 50, vec((1..5_i64, 8..40_i64, 0..6_i64), 2..5), |drawn| {
        let tasks: Vec<[i64; 3]> = drawn
            .iter()
            .map(|&(work, period, early)| [work, period, period - early].map(|time| 100 * time))
            .collect();
        let mut table = "task,cpu,policy,min,max,period,deadline,priority\n".to_owned();
        for (index, &(work, period, early)) in drawn.iter().enumerate() {
            table += &format!(
                "t{index},cpu,preemptive,0.5,{work},{period},{},{}\n",
                period - early,
                9 - index
            );
        }
        let system = system(&table);
        let found = margins(&system, &assessed(&system), &limits()).unwrap();
        assert!(found.stop().is_none() && found.margins().len() == tasks.len(), "{table}");
        for margin in found.margins() {
            let Timed::Step(flow, 0) = margin.of() else { panic!("{margin:?}") };
            let holds_with = |increase: i64| {
                let mut tasks = tasks.clone();
                tasks[flow.index()][0] += increase;
                is_schedulable(&tasks)
            };
            let greatest =
                (50 - tasks[flow.index()][0]..4000).take_while(|&own| holds_with(own)).last();
            assert_eq!(margin.safe().map(hundredths), greatest, "{table}{margin:?}");
            assert!(!holds_with(hundredths(margin.failing().unwrap())), "{table}{margin:?}");
        }
        let safe: Vec<_> = found.margins().iter().filter_map(|margin| margin.safe()).collect();
        assert!(safe.is_sorted());
        !safe.is_empty()
    });
}

#[test]
fn each_margin_of_a_system_gives_its_verdict_when_it_is_applied() {
    property(
        40,
        40,
        (prop_oneof![specs(Kind::Tasks), specs(Kind::Mixed)], 3..12_i64),
        |(spec, deadline)| {
            if spec.states(2500).is_none() {
                return false;
            }
            let with_deadline = |text: String| {
                text.replacen("steps = [", &format!("deadline = {deadline}\nsteps = ["), 1)
            };
            let text = with_deadline(spec.to_toml());
            let limits = limits().max_states(50_000);
            let verdict = |text: &str| {
                assess(&system(text), &AssessQuery::default().gap(Time::from(50)), &limits)
                    .expect(text)
            };
            let found = margins(&system(&text), &verdict(&text), &limits).expect(&text);
            let mut checked = 0;
            for margin in found.margins() {
                let Timed::Step(flow, step) = margin.of() else { panic!("{margin:?}") };
                for (increase, is_safe) in [(margin.safe(), true), (margin.failing(), false)] {
                    let Some(increase) = increase else { continue };
                    let mut changed = spec.refined(100);
                    changed.flows[flow.index()].steps[step].time[1] += hundredths(increase);
                    let changed = with_deadline(changed.to_toml()).replace(
                        &format!("deadline = {deadline}"),
                        &format!("deadline = {deadline}00"),
                    );
                    let is_met = verdict(&changed).is_met();
                    assert_ne!(is_met, Some(!is_safe), "{text}{margin:?}");
                    checked += usize::from(is_met.is_some() && margin.safe().is_some());
                }
            }
            checked >= 2
        },
    );
}

#[test]
fn each_margin_of_a_net_gives_its_verdict_when_it_is_applied() {
    property(
        60,
        30,
        (prop_oneof![Nets::default().loops().blocks(), Nets::default().arbitrary()], 0..40_i32),
        |(net, deadline)| {
            let limits = limits().max_states(5000);
            let last = net.transitions().last().unwrap();
            let needs = [NetRequirement::date("first", last, 1, Some(deadline.into()))];
            let answer = assess_net(&net, &needs, &AssessQuery::default(), &limits).unwrap();
            let mut is_bracketed = false;
            for margin in net_margins(&net, &answer, &limits).unwrap().margins() {
                let Timed::Transition(transition) = margin.of() else { panic!("{margin:?}") };
                let upper = margin.time().upper().value().unwrap();
                for (increase, is_safe) in [(margin.safe(), true), (margin.failing(), false)] {
                    let Some(increase) = increase else { continue };
                    let mut builder = net.to_builder();
                    builder.interval(
                        transition,
                        Interval::new(
                            margin.time().lower(),
                            End::Closed(upper.plus(increase).unwrap()),
                        )
                        .unwrap(),
                    );
                    let query = petrival::analysis::BoundsQuery::default()
                        .of([last])
                        .deadline(Time::from(deadline));
                    let judged =
                        petrival::analysis::bounds(&builder.build().unwrap(), &query, &limits)
                            .unwrap();
                    assert_ne!(judged.deadline_met(), Some(!is_safe), "{margin:?}");
                }
                if let Some((safe, failing)) = margin
                    .safe()
                    .zip(margin.failing())
                    .filter(|_| margin.is_closed() && upper > Time::ZERO)
                {
                    assert!(
                        failing.minus(safe).unwrap().times(50.into()).unwrap() <= upper,
                        "{margin:?}"
                    );
                    is_bracketed = true;
                }
            }
            is_bracketed
        },
    );
}

#[test]
fn a_chain_or_an_overload_can_be_what_fails_first() {
    let steering = system(&example_text("steering.toml").replace("deadline = 18", "deadline = 21"));
    let found = margins(&steering, &assessed(&steering), &limits()).unwrap();
    let filter = found.margins().iter().find(|margin| margin.name() == "filter").unwrap();
    assert_eq!(
        (filter.safe(), filter.requirement().as_deref()),
        (Some(Time::ONE), Some("the deadline of the chain steer"))
    );
    let plain = system("task,step,cpu,time,period\na,work,cpu,2,10\nb,work,cpu,3,10");
    let found = margins(&plain, &assessed(&plain), &limits()).unwrap();
    let first = &found.margins()[0];
    assert_eq!(
        (first.name().as_str(), first.safe(), first.requirement().as_deref()),
        ("a.work", Some(5.into()), Some("the capacity of cpu"))
    );
}
