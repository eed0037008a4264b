//! Each analysis on generated nets, in process, beside the textbook oracle of the tests.

#[path = "../tests/suite/families.rs"]
mod families;
#[expect(dead_code, reason = "only the classes and the dates are measured")]
#[path = "../tests/suite/oracle/mod.rs"]
mod oracle;

use divan::Bencher;
use divan::counter::ItemsCount;
use petrival::analysis::{self, BoundsQuery, CheckQuery, Detail, Method, Rules};
use petrival::format::{Format, Writer};
use petrival::net::Sequence;
use petrival::simulate::{Experiment, simulate, trace};
use petrival::{Limits, Net};

fn main() {
    divan::Divan::default().sample_count(3).sample_size(1).config_with_args().main();
}

fn net(text: &str) -> Net {
    text.parse().expect("the net is valid")
}

fn conveyor() -> Net {
    net(include_str!("../examples/conveyor.net"))
}

fn family(name: &str) -> Net {
    let (kind, size) = name.split_once('-').expect("a name such as fischer-3");
    let size = size.parse().expect("a size");
    net(&match kind {
        "philosophers" => families::philosophers(size),
        "fischer" => families::fischer(size, 2),
        _ => families::pipeline(size),
    })
}

fn run_of(net: &Net, firings: u64) -> Sequence {
    let run = trace(net, &Experiment::default().firings(firings), &Limits::default())
        .expect("the net runs");
    run.iter().map(|(action, _)| action.transition()).collect()
}

#[divan::bench(args = [200, 10_000, 100_000, 1_000_000])]
fn windows(bencher: Bencher, firings: u64) {
    let net = conveyor();
    let sequence = run_of(&net, firings);
    bencher
        .counter(ItemsCount::new(firings))
        .bench(|| analysis::windows(&net, &sequence, &Limits::default()).unwrap());
}

#[divan::bench(args = [200])]
fn windows_by_oracle(bencher: Bencher, firings: u64) {
    let net = conveyor();
    let steps: Vec<usize> = run_of(&net, firings).transitions().iter().map(|t| t.index()).collect();
    bencher.bench(|| oracle::Plain::new(&net).dates(&steps).unwrap());
}

#[divan::bench(args = [1_000, 10_000, 100_000])]
fn read_and_reduce(bencher: Bencher, transitions: usize) {
    let text = families::nested(transitions / 3);
    bencher
        .counter(ItemsCount::new(transitions))
        .bench(|| analysis::reduce(&net(&text), Rules::Tight).unwrap().windows(1).unwrap());
}

#[divan::bench(args = [1_000, 10_000, 100_000])]
fn read_and_bound_by_max_plus(bencher: Bencher, transitions: usize) {
    let text = families::pipeline(transitions);
    bencher.counter(ItemsCount::new(transitions)).bench(|| {
        analysis::bounds(&net(&text), &BoundsQuery::default(), &Limits::default()).unwrap()
    });
}

const SMALL: [&str; 3] = ["philosophers-7", "fischer-4", "pipeline-7"];

#[divan::bench(args = SMALL)]
fn bounds_by_classes(bencher: Bencher, name: &str) {
    let net = family(name);
    bencher.bench(|| {
        analysis::bounds(&net, &BoundsQuery::default().method(Method::Classes), &Limits::default())
            .unwrap()
    });
}

#[divan::bench(args = ["6x3", "8x3", "10x3"])]
fn flow_time_of_a_line(bencher: Bencher, shape: &str) {
    let sizes: Vec<usize> = shape.split('x').map(|size| size.parse().unwrap()).collect();
    let net = net(&families::line(sizes[0], sizes[1]));
    let [first, last] = ["pick0", "out"].map(|name| net.transition(name).unwrap());
    let query = petrival::analysis::DelayQuery::paired([first], [last], 0);
    bencher.bench(|| {
        assert!(
            petrival::analysis::delay(&net, &query, &petrival::Limits::default())
                .unwrap()
                .bound()
                .exact()
        )
    });
}

#[divan::bench(args = SMALL.into_iter().chain(["philosophers-10", "fischer-6", "pipeline-10"]))]
fn classes(bencher: Bencher, name: &str) {
    let net = family(name);
    let count =
        || analysis::classes(&net, Detail::Counts, &Limits::default()).unwrap().state_count();
    bencher.counter(ItemsCount::new(count())).bench(count);
}

#[divan::bench(args = SMALL)]
fn classes_by_oracle(bencher: Bencher, name: &str) {
    let plain = oracle::Plain::new(&family(name));
    bencher.bench(|| plain.classes(usize::MAX).unwrap().states.len());
}

#[divan::bench(args = [20, 26])]
fn check_untimed_philosophers(bencher: Bencher, count: usize) {
    let net = net(&families::philosophers(count));
    let markings = || {
        analysis::check(&net, &CheckQuery::default().untimed(true), &Limits::default())
            .unwrap()
            .states()
    };
    bencher.counter(ItemsCount::new(markings())).bench(markings);
}

#[divan::bench(args = [Format::Net, Format::Ndr, Format::Pnml, Format::Toml, Format::Json])]
fn read_100_000_transitions(bencher: Bencher, format: Format) {
    let written = Writer::new(format).write(&net(&families::nested(33_333))).unwrap();
    bencher.bench(|| net(written.text()));
}

fn one_run(bencher: Bencher, net: &Net, firings: u64) {
    let limits = Limits::default().threads(1);
    bencher
        .counter(ItemsCount::new(firings))
        .bench(|| simulate(net, &Experiment::default().runs(1).firings(firings), &limits).unwrap());
}

#[divan::bench]
fn simulate_conveyor(bencher: Bencher) {
    one_run(bencher, &conveyor(), 10_000_000);
}

#[divan::bench(args = [10, 100, 1_000, 10_000, 100_000])]
fn simulate_philosophers(bencher: Bencher, count: usize) {
    one_run(bencher, &net(&families::philosophers(count)), 1_000_000);
}

/// A million states each, as queues and their capacity.
#[divan::bench(args = ["1x999999", "2x999", "3x99", "6x9"])]
fn steady_tandem(bencher: Bencher, shape: &str) {
    let sizes: Vec<usize> = shape.split('x').map(|size| size.parse().expect("a size")).collect();
    let net = net(&families::tandem(sizes[0], sizes[1]));
    bencher.bench(|| analysis::steady(&net, &Limits::default()).unwrap().residual());
}

#[divan::bench]
fn unfold_100_000_bindings() -> Net {
    net(r#"version = 2
        variables = { x = "0..999", y = "0..99" }
        places.grid = { colour = "int * int", tokens = "(0, 0)" }
        transitions.step = { in = { grid = "(x, y)" }, out = { grid = "((x + 1) % 1000, (y + x / 999) % 100)" } }"#)
}

/// A table of rate-monotonic tasks that load one processor or bus to about 70%.
fn task_table(policy: &str, count: usize) -> String {
    let periods = [1, 2, 5, 10, 20, 50, 100, 200, 1000].map(|millis: usize| millis * 1_000_000);
    let mut table = "task,cpu,policy,bcet,wcet,period,priority\n".to_owned();
    for task in 0..count {
        let period = periods[task * periods.len() / count];
        let work = period / count * (50 + task * 37 % 41) / 100;
        // Without preemption, no job may be long enough to starve the fastest tasks.
        let work = if policy == "priority" { work.min(200_000) } else { work };
        table += &format!("t{task},cpu,{policy},{},{work},{period},{}\n", work / 2, count - task);
    }
    table
}

/// The margins of that many tasks, whose deadlines are their periods.
#[divan::bench(args = [30, 200])]
fn margins(bencher: Bencher, count: usize) {
    let mut table = String::new();
    for row in task_table("preemptive", count).lines() {
        let period = row.split(',').nth(5).expect("a period");
        table += &format!("{row},{}\n", period.replace("period", "deadline"));
    }
    let system =
        petrival::format::Reader::new().template(table.as_bytes()).unwrap().into_system().unwrap();
    bencher.bench(|| {
        let answer = analysis::assess(&system, &Default::default(), &Limits::default()).unwrap();
        analysis::margins(&system, &answer, &Limits::default()).unwrap()
    });
}

#[divan::bench(args = ["preemptive-200", "preemptive-2000", "priority-70", "priority-700"])]
fn assess(bencher: Bencher, name: &str) {
    let (policy, count) = name.split_once('-').expect("a name such as priority-70");
    let table = task_table(policy, count.parse().expect("a size"));
    bencher.bench(|| {
        let template = petrival::format::Reader::new().template(table.as_bytes()).unwrap();
        let system = template.into_system().unwrap();
        analysis::assess(&system, &Default::default(), &Limits::default()).unwrap()
    });
}
