//! Chains, against a reference that follows every value.

use std::cell::Cell;

use petrival::analysis::{AssessQuery, Bound, Method, assess};
use petrival::format::Reader;
use petrival::system::{ChainRun, System};
use petrival::time::End;
use petrival::{Interval, Time};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::harness::{example_text, interval, limits, property};
use crate::oracle::systems::{Arrivals, Spec};
use crate::systems::{GRID, Kind, assert_agrees, assessed, specs, system};

/// Small systems with a chain through all their flows, in any order.
fn chained(kind: Kind) -> impl Strategy<Value = Spec> {
    (specs(kind), vec((0..9_u8, 1..20_i64), 3)).prop_map(|(mut spec, draws)| {
        for (index, flow) in spec.flows.iter_mut().enumerate() {
            let mut logical_time = None;
            if let Arrivals::Periodic { least, most, .. } = &mut flow.arrivals {
                // The reference cannot count the age of a value that is never replaced.
                most.get_or_insert(*least);
                logical_time = Some(draws[index].1).filter(|&time| time <= 7);
            }
            spec.chain.push((index, logical_time));
        }
        spec.chain.sort_by_key(|link| draws[link.0].0);
        spec
    })
}

/// The value must be handed on in order, and be as old at the end as the answer says that a run shows.
fn assert_shows(system: &System, run: &ChainRun, bound: &Bound) {
    let flows: Vec<_> = run.hops().iter().map(|hop| hop.job().flow()).collect();
    assert_eq!(&flows, system[run.chain()].through());
    let dates: Vec<Time> = run.hops().iter().flat_map(|hop| [hop.read(), hop.write()]).collect();
    assert!(dates.is_sorted() && dates[dates.len() - 1] <= run.run().end(), "{run:?}");
    let elapsed = run.elapsed().unwrap();
    assert!(bound.interval().unwrap().contains(elapsed), "{run:?} {bound:?}");
    match bound.attained().unwrap().upper() {
        End::Closed(most) => assert!(elapsed >= most, "{run:?} {bound:?}"),
        End::Open(most) => assert!(most.minus(elapsed).unwrap() <= Time::ONE, "{run:?} {bound:?}"),
        End::Infinite => {}
    }
}

fn agrees_with_the_reference(kind: Kind, cases: u32) {
    let searched = Cell::new(0);
    property(cases, 20, chained(kind), |spec| {
        let Some(coarse) = spec.states(6000).filter(|graph| !graph.has_deadlock()) else {
            return false;
        };
        let text = spec.to_toml();
        let system = system(&text);
        let fine = spec.refined(GRID).states(40_000);
        let (graph, grid) = fine.as_ref().map_or((&coarse, 1), |fine| (fine, GRID));
        let Some([least, age, reaction]) = graph.latencies() else { return false };
        for classes in [1, 100_000] {
            let answer = assess(&system, &AssessQuery::default(), &limits().max_states(classes))
                .expect(&text);
            let chain = &answer.chains()[0];
            assert_agrees(chain.age(), [least, age], grid, &text);
            assert_agrees(chain.reaction(), [least, reaction], grid, &text);
            for (run, bound) in
                [(chain.age_run(), chain.age()), (chain.reaction_run(), chain.reaction())]
            {
                run.iter().for_each(|run| assert_shows(&system, run, bound));
            }
            let is_by_net = !matches!(chain.age().method(), Method::Periods | Method::Runs);
            searched.set(searched.get() + u32::from(is_by_net && chain.age().exact()));
        }
        spec.chain.len() > 1
    });
    assert!(searched.get() >= cases / 25, "{}", searched.get());
}

#[test]
fn chains_of_tasks_agree_with_the_reference() {
    agrees_with_the_reference(Kind::Tasks, 200);
}

#[test]
fn chains_through_mixed_systems_agree_with_the_reference() {
    agrees_with_the_reference(Kind::Mixed, 200);
}

/// A chain through flows with these keys, each on a resource of its own.
fn line_of(flows: &[String], limits: &str) -> String {
    let mut text = "version = 4\n".to_owned();
    for (index, keys) in flows.iter().enumerate() {
        text += &format!("resources.r{index} = {{}}\n");
        text += &format!(
            "flows.f{index} = {{ {keys}, steps = [{{ on = \"r{index}\", time = \"[0.5,1]\" }}] }}\n"
        );
    }
    let names: Vec<String> = (0..flows.len()).map(|index| format!("f{index}")).collect();
    text + &format!("[chains.c]\nthrough = {names:?}\n{limits}")
}

/// With two clocks, every phase between them on a grid of quarters is played from the definition.
#[test]
fn logical_execution_times_are_exact_on_clocks_that_come_back() {
    let flow = (prop::sample::select(vec![2_i64, 3, 4, 6]), 0..4_i64, 1..8_i64, 0..2_usize);
    property(150, 25, vec(flow, 2..6), |flows| {
        let mut ages = Vec::new();
        for phase in 0..48 {
            let first =
                |(_, offset, _, clock): (i64, i64, i64, usize)| 4 * offset + phase * clock as i64;
            let last = flows[flows.len() - 1];
            for job in 0..12 {
                let arrival = first(last) + 4 * last.0 * job;
                let mut read = arrival;
                for &own in flows.iter().rev().skip(1) {
                    read = first(own)
                        + (read - 4 * own.2 - first(own)).div_euclid(4 * own.0) * 4 * own.0;
                }
                ages.push(arrival + 4 * last.2 - read);
            }
        }
        let keys = |(period, offset, time, clock): &_| {
            format!("period = {period}, offset = {offset}, let = {time}, clock = \"c{clock}\"")
        };
        let text = line_of(&flows.iter().map(keys).collect::<Vec<_>>(), "");
        let answer =
            assess(&system(&text), &AssessQuery::default(), &limits().max_states(1)).expect(&text);
        // An end that lies between whole times on the grid is the next whole time, and is open.
        let end = |quarters: i64, whole: i64| {
            if quarters % 4 == 0 { End::Closed(whole.into()) } else { End::Open(whole.into()) }
        };
        let (least, most) = (*ages.iter().min().unwrap(), *ages.iter().max().unwrap());
        let expected = Interval::new(end(least, least / 4), end(most, (most + 3) / 4)).ok();
        let chain = &answer.chains()[0];
        assert_eq!((chain.age().interval(), chain.age().exact()), (expected, true), "{text}");
        assert_shows(&system(&text), chain.age_run().as_ref().expect(&text), chain.age());
        flows.windows(2).filter(|pair| pair[0].3 != pair[1].3).count() > 1
    });
}

#[test]
fn free_clocks_give_the_classic_sum_less_the_last_period() {
    let text = line_of(
        &["period = 10".to_owned(), "period = 7".to_owned()],
        "max_age = 12\ndeadline = 18",
    );
    let answer = assessed(&system(&text));
    let chain = &answer.chains()[0];
    assert_eq!(
        [chain.age().attained(), chain.reaction().attained()],
        ["[1,12[", "[1,19["].map(|own| Some(interval(own)))
    );
    assert_eq!(
        (chain.max_age_met(), chain.deadline_met(), answer.is_met()),
        (Some(true), Some(false), Some(false))
    );
    assert!(chain.worst_run().unwrap().elapsed().unwrap() > 18.into());
}

#[test]
fn a_sporadic_writer_misses_every_limit_in_a_run() {
    let text =
        line_of(&["period = \"[10,w[\"".to_owned(), "period = 7".to_owned()], "max_age = 500");
    let answer = assessed(&system(&text));
    let chain = &answer.chains()[0];
    assert_eq!(
        (chain.age().attained(), chain.max_age_met()),
        (Some(interval("[1,w[")), Some(false))
    );
    assert!(chain.worst_run().unwrap().elapsed().unwrap() > 500.into());
}

#[test]
fn a_faulty_chain_is_refused_with_its_line() {
    let good = example_text("steering.toml");
    for (right, wrong, cause) in [
        ("\"filter\", \"act\"", "\"filtr\", \"act\"", "did you mean `filter`"),
        ("\"filter\", \"act\"", "\"filter\", \"sense\"", "through sense twice"),
        ("max_age", "maxage", "did you mean `max_age`"),
        ("let = 2", "let = 0", "greater than 0"),
    ] {
        let text = good.replace(right, wrong);
        let error =
            Reader::new().template(text.as_bytes()).and_then(|own| own.into_system()).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
        let line = text.lines().position(|line| line.contains(wrong)).unwrap() + 1;
        assert_eq!(error.location().unwrap().line(), line, "{error}");
    }
}
