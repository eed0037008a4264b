//! Systems, against a reference that plays their rules directly.

use petrival::analysis::{AssessQuery, Assessment, Bound, DelayQuery, Method, assess, delay};
use petrival::format::Reader;
use petrival::system::{Activity, Run, System};
use petrival::time::End;
use petrival::{Interval, Time};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::harness::{example_text, interval, limits, property};
use crate::oracle::systems::{Arrivals, Flow, Policy, Resource, Spec, Step};

/// The reference plays on a grid of this many parts of a time unit.
pub const GRID: i64 = 3;

pub fn system(text: &str) -> System {
    Reader::new().template(text.as_bytes()).unwrap().into_system().unwrap()
}

pub fn assessed(system: &System) -> Assessment {
    assess(system, &AssessQuery::default(), &limits()).unwrap()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Tasks,
    Shop,
    Mixed,
}

/// Small systems. A feature that would make one invalid is dropped from it.
pub fn specs(kind: Kind) -> impl Strategy<Value = Spec> {
    let resource = (0..8_usize, 0..4_usize, 0..6_usize, 0..5_i64);
    let step = (0..8_usize, 0..8_usize, 0..4_u8, 0..8_i64, 0..3_i64, 0..3_u8, 0..12_i64);
    let flow = (
        0..6_u8,
        prop::sample::select(vec![4, 6, 8, 12]),
        0..5_u8,
        0..12_i64,
        0..6_i64,
        0..3_i64,
        vec(step, 1..4),
    );
    (vec(resource, 1..4), vec(flow, 1..4)).prop_map(move |(resources, flows)| {
        let resource = |(policy, count, buffer, setup): (usize, usize, usize, i64)| {
            use Policy::{Any, Fifo, Preemptive, Priority};
            let policy = if kind == Kind::Shop {
                [Fifo, Fifo, Priority, Any][policy % 4]
            } else {
                [Preemptive, Preemptive, Preemptive, Priority, Priority, Fifo, Fifo, Any][policy]
            };
            let is_machine = policy != Preemptive && kind != Kind::Tasks;
            Resource {
                policy,
                count: if count == 0 && policy != Preemptive { 2 } else { 1 },
                buffer: (is_machine && buffer < 3).then_some(buffer / 2),
                setup: (is_machine && setup < 2).then_some([setup, 1]),
            }
        };
        let resources: Vec<Resource> = resources.into_iter().map(resource).collect();
        let is_preemptive = |on: usize| resources[on].policy == Policy::Preemptive;
        let mut spec = Spec { resources: resources.clone(), flows: Vec::new(), chain: Vec::new() };
        for (shape, period, spread, jitter, offset, priority, drawn) in flows {
            let mut steps: Vec<Step> = Vec::new();
            for &(on, with, keep, least, more, lock, own_priority) in &drawn {
                let mut on = (on < 7).then_some(on % resources.len());
                match steps.last() {
                    Some(before) if before.keep => on = before.on,
                    Some(before)
                        if before.on.is_some_and(is_preemptive)
                            && on.is_some_and(|on| resources[on].buffer.is_some()) =>
                    {
                        on = None
                    }
                    _ => {}
                }
                let is_machine = kind != Kind::Tasks && on.is_some_and(|on| !is_preemptive(on));
                let fits = |&with: &usize| {
                    is_machine
                        && with < resources.len()
                        && Some(with) != on
                        && !is_preemptive(with)
                        && resources[with].setup.is_none()
                };
                let least = [0, 1, 1, 1, 1, 1, 2, 2][least as usize];
                steps.push(Step {
                    on,
                    with: Some(with / 2).filter(fits),
                    keep: is_machine && keep == 0 && steps.len() + 1 < drawn.len(),
                    lock: lock == 0 && on.is_some_and(is_preemptive),
                    priority: if own_priority < 3 { own_priority } else { priority },
                    time: [least, (least + more / 2).max(1)],
                });
            }
            let arrivals = if kind == Kind::Shop || (kind == Kind::Mixed && shape < 2) {
                Arrivals::Pallets(1 + usize::from(shape % 3 == 0))
            } else {
                let most = [None, Some(period + 1), Some(period), Some(period), Some(period)]
                    [usize::from(spread)];
                Arrivals::Periodic {
                    least: period,
                    most,
                    jitter: [1, 1, 2, period + 1].get(jitter as usize).copied().unwrap_or(0),
                    offset: (offset < 4).then_some(offset),
                }
            };
            spec.flows.push(Flow { arrivals, steps });
        }
        spec
    })
}

/// The proved interval must hold all that the reference finds, and runs must not go beyond it by more
/// than its grid can miss.
pub fn assert_agrees(bound: &Bound, [least, most]: [i64; 2], grid: i64, text: &str) {
    let [least, most] = [least, most].map(|end| Time::new(end.into(), grid.into()).unwrap());
    assert!(
        bound.interval().unwrap().encloses(&Interval::closed(least, most).unwrap()),
        "{least} {most} {bound:?}\n{text}"
    );
    let Some(attained) = bound.attained().filter(|_| grid == GRID) else { return };
    let gaps = [
        least.minus(attained.lower().value().unwrap()),
        attained.upper().value().unwrap().minus(most),
    ];
    for (gap, end) in gaps.into_iter().zip([attained.lower(), attained.upper()]) {
        assert!(
            gap.unwrap() <= if end.is_open() { Time::ONE } else { Time::new(1, 3).unwrap() },
            "{least} {most} {bound:?}\n{text}"
        );
    }
}

/// No resource may be held more often than it has units, and the story must have no gaps.
fn assert_is_plausible(system: &System, run: &Run) {
    for span in run.spans() {
        if let Activity::Holding(resource) = span.activity() {
            let holds = run.spans().iter().filter(|other| {
                other.activity() == span.activity()
                    && other.from() <= span.from()
                    && span.from() < other.until()
            });
            assert!(holds.count() <= system[resource].count(), "{run:?}");
        }
    }
    let mut date = run.arrival();
    for span in run.story() {
        assert_eq!(span.from(), date, "{run:?}");
        date = span.until();
    }
    assert_eq!(date, run.end());
}

fn agrees_with_the_reference(kind: Kind, cases: u32) {
    let exact = std::cell::Cell::new(0);
    property(cases, 25, specs(kind), |spec| {
        let text = spec.to_toml();
        let system = system(&text);
        let Some(coarse) = spec.states(2500) else {
            // Whatever the system does, the proofs and the runs must not contradict each other.
            assess(&system, &AssessQuery::default(), &limits().max_states(20_000)).expect(&text);
            return false;
        };
        let fine = spec.refined(GRID).states(25_000);
        let (graph, grid) = fine.as_ref().map_or((&coarse, 1), |fine| (fine, GRID));
        for classes in [1, 100_000] {
            let answer = assess(
                &system,
                &AssessQuery::default().explain(system.flows()),
                &limits().max_states(classes),
            )
            .expect(&text);
            if fine.is_some() || coarse.has_deadlock() {
                assert!(
                    answer.deadlock().is_none_or(|claim| claim == graph.has_deadlock()),
                    "{text}"
                );
            }
            for (index, flow) in answer.flows().iter().enumerate() {
                if let Some(responses) = graph.responses(index) {
                    assert_agrees(flow.response(), responses, grid, &text);
                }
                if coarse.states.len() < 400 {
                    assert!(
                        coarse.as_clocks().has_cycle_time_within(index, flow.cycle().interval()),
                        "{flow:?}\n{text}"
                    );
                }
                flow.worst_run().iter().for_each(|run| assert_is_plausible(&system, run));
            }
            exact.set(exact.get() + u32::from(classes > 1 && answer.stop().is_none()));
        }
        true
    });
    assert!(exact.get() >= cases / 5, "{}", exact.get());
}

#[test]
fn task_sets_agree_with_the_reference() {
    agrees_with_the_reference(Kind::Tasks, 150);
}

#[test]
fn shops_agree_with_the_reference() {
    agrees_with_the_reference(Kind::Shop, 150);
}

#[test]
fn mixed_systems_agree_with_the_reference() {
    agrees_with_the_reference(Kind::Mixed, 150);
}

#[test]
fn the_net_alone_has_the_responses_of_the_reference() {
    property(
        300,
        20,
        prop_oneof![specs(Kind::Tasks), specs(Kind::Shop), specs(Kind::Mixed)],
        |spec| {
            let Some(graph) = spec.states(1500).and_then(|_| spec.refined(GRID).states(20_000))
            else {
                return false;
            };
            let text = spec.to_toml();
            let net = system(&text).to_net(&limits()).unwrap();
            let mut is_compared = false;
            for (index, flow) in spec.flows.iter().enumerate() {
                let only = net.place(&format!("f{index}_present")).ok();
                let pallet = net
                    .place(&format!("f{index}_job1_present"))
                    .ok()
                    .filter(|_| matches!(flow.arrivals, Arrivals::Pallets(_)));
                let (Some(slot), Some(responses)) = (only.or(pallet), graph.responses(index))
                else {
                    continue;
                };
                let answer = delay(&net, &DelayQuery::stay(slot), &limits().max_states(30_000))
                    .expect(&text);
                assert_agrees(answer.bound(), responses, GRID, &text);
                is_compared |= answer.bound().exact();
            }
            is_compared
        },
    );
}

fn tasks(policy: &str, rows: &str) -> System {
    system(&format!(
        "task,cpu,policy,min,max,period,jitter,offset,priority,deadline\n{}",
        rows.replace(",cpu,", &format!(",cpu,{policy},"))
    ))
}

#[test]
fn the_textbooks_responses_are_exact_without_a_search() {
    let preemptive =
        tasks("preemptive", "a,cpu,10,20,50,2,,3\nb,cpu,18,28,100,,,2\nc,cpu,20,28,150,,,1");
    let bus = tasks("priority", "a,cpu,2,2,20,3,,2\nb,cpu,9,9,30,,,1");
    for (system, expected) in
        [(preemptive, &["[10,22]", "[18,48]", "[20,96]"][..]), (bus, &["[2,14[", "[9,11]"])]
    {
        for (flow, expected) in assessed(&system).flows().iter().zip(expected) {
            assert_eq!(
                (flow.response().interval(), flow.response().exact()),
                (Some(interval(expected)), true)
            );
            assert!(
                flow.response()
                    .methods()
                    .all(|method| matches!(method, Method::BusyPeriod | Method::Runs))
            );
        }
    }
}

#[test]
fn offsets_beat_the_classic_analysis() {
    let answer = assessed(&tasks("preemptive", "a,cpu,3,4,10,,0,2\nb,cpu,3,4,10,,5,1"));
    let response = answer.flows()[1].response();
    assert_eq!(
        (response.interval(), response.method()),
        (Some(interval("[3,4]")), Method::BusyPeriod)
    );
}

#[test]
fn a_step_that_is_ready_strictly_before_a_date_can_still_end_on_the_bound() {
    let answer = assessed(&system(
        "task,cpu,policy,time,period,jitter,offset,priority,lock\n\
         a,cpu,preemptive,1,4,,,2,\na,cpu,,1,,,,1,\nb,cpu,,1,8,,2,0,m\nc,cpu,,2,12,1,0,2,m\nc,cpu,,1,,,,0,m",
    ));
    assert_eq!(answer.flows()[2].response().interval().unwrap().upper(), End::Closed(9.into()));
}

/// Lines whose jobs overtake each other on a conveyor, in front of stations with one unit or two.
#[test]
fn the_bounds_of_paced_lines_hold_in_the_reference() {
    let station = (1..3_usize, 1..5_i64, 0..2_i64, 0..5_i64, 0..4_usize);
    property(150, 40, (2..4_i64, vec(station, 1..3)), |(period, stations)| {
        let step = |on, time| Step { on, with: None, keep: false, lock: false, priority: 0, time };
        let mut resources = Vec::new();
        let mut steps = Vec::new();
        for &(count, most, slack, conveyor, buffer) in &stations {
            let most = most.min(period * count as i64);
            steps.extend((conveyor > 0).then(|| step(None, [0, conveyor])));
            steps.push(step(Some(resources.len()), [(most - slack).max(1), most]));
            let buffer = (buffer == 0).then_some(0);
            resources.push(Resource { policy: Policy::Fifo, count, buffer, setup: None });
        }
        let arrivals =
            Arrivals::Periodic { least: period, most: Some(period), jitter: 0, offset: None };
        let spec = Spec { resources, flows: vec![Flow { arrivals, steps }], chain: Vec::new() };
        let Some(graph) = spec.states(10_000) else { return false };
        let text = spec.to_toml();
        let answer =
            assess(&system(&text), &AssessQuery::default(), &limits().max_states(1)).expect(&text);
        let response = answer.flows()[0].response();
        assert_agrees(response, graph.responses(0).unwrap(), 1, &text);
        response.interval().unwrap().upper() != End::Infinite
    });
}

#[test]
fn the_zones_of_arrangements_hold_in_the_reference() {
    property(400, 8, specs(Kind::Shop), |spec| {
        let Some(graph) = spec.states(2500) else { return false };
        let text = spec.to_toml();
        // This leaves room for the arrangements of a small shop, and little for the classes of its net.
        let limits = limits().max_states(400);
        let answer = assess(&system(&text), &AssessQuery::default(), &limits).expect(&text);
        let mut is_enclosed = false;
        for (index, flow) in answer.flows().iter().enumerate() {
            if let Some(responses) = graph.responses(index) {
                assert_agrees(flow.response(), responses, 1, &text);
            }
            if graph.states.len() < 400 {
                let cycle = flow.cycle().interval();
                assert!(graph.as_clocks().has_cycle_time_within(index, cycle), "{flow:?}\n{text}");
            }
            is_enclosed |= flow.response().methods().any(|method| method == Method::Merging);
        }
        is_enclosed
    });
}

#[test]
fn an_overload_is_named_and_spares_the_tasks_above_it() {
    let answer = assessed(&tasks("preemptive", "a,cpu,5,6,10,,,2,6\nb,cpu,1,5,10,,,1,1000000"));
    assert_eq!(
        (answer.resources()[0].load(), answer.resources()[0].is_overloaded()),
        (interval("[0.6,1.1]"), true)
    );
    assert_eq!([0, 1].map(|flow| answer.flows()[flow].deadline_met()), [Some(true), Some(false)]);
    assert_eq!(
        (answer.flows()[1].response().interval().unwrap().upper(), answer.is_met()),
        (End::Infinite, Some(false))
    );
}

#[test]
fn a_deadlock_comes_with_its_run() {
    let crossing =
        "product,machine,buffer,time,pallets\nleft,a,0,1,1\nleft,b,0,1,\nright,b,,1,1\nright,a,,1,";
    let answer = assessed(&system(crossing));
    assert_eq!((answer.deadlock(), answer.is_met()), (Some(true), Some(false)));
    let run = answer.deadlock_run().as_ref().unwrap();
    assert_eq!(run.holders(run.story().last().unwrap()).len(), 1);
    assert_eq!(assessed(&system(&crossing.replace("b,0", "b,1"))).deadlock(), Some(false));
}

#[test]
fn a_missed_deadline_tells_who_held_the_resource() {
    let ecu = system(&example_text("ecu.csv"));
    let answer = assessed(&ecu);
    let log = &answer.flows()[2];
    let run = log.worst_run().as_ref().unwrap();
    assert_eq!(log.deadline_met(), Some(false));
    assert!(run.end().minus(run.arrival()).unwrap() > 12.into());
    let holders = run.holders(run.story().next().unwrap());
    assert_eq!(
        holders.iter().map(|job| ecu[job.flow()].name()).collect::<Vec<_>>(),
        ["sense", "brake"]
    );
}
