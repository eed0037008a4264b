//! Warnings of modelling slips, and answers that used to mislead.

use petrival::analysis::{
    BoundsQuery, CheckQuery, DelayQuery, Method, bounds, check, delay, warnings,
};
use petrival::net::WarningKind;
use petrival::{Net, Time};

use crate::harness::{example, fault_text, interval, limits, named, net};

fn kinds(net: &Net) -> Vec<WarningKind> {
    warnings(net).iter().map(|warning| warning.kind()).collect()
}

fn fault(name: &str) -> Net {
    net(&fault_text(name))
}

#[test]
fn each_slip_is_named_with_its_nodes_and_its_repair() {
    for (file, kind, words) in [
        ("cut-short.net", WarningKind::CutShort, ["endL [2,9]", "tickH", "lower bound"]),
        (
            "one-clock.net",
            WarningKind::OneClock,
            ["mill [40,50] has one clock", "mills", "`pl mills1 (1)`"],
        ),
        (
            "not-held.net",
            WarningKind::NotHeld,
            ["loadA, loadB take robot", "hold", "`tr loadA [4,6] in_loadA -> robot onA`"],
        ),
        (
            "never-marked.net",
            WarningKind::NeverMarked,
            ["`readyh`", "endL is never preempted", "`readyH`"],
        ),
    ] {
        let net = fault(file);
        assert_eq!(kinds(&net), [kind], "{file}");
        let message = warnings(&net)[0].message();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
        let answer = bounds(&net, &BoundsQuery::default(), &limits().max_states(1000)).unwrap();
        assert_eq!(answer.warnings(), warnings(&net));
    }
}

#[test]
fn other_forms_of_the_slips_are_found() {
    for (kind, text) in [
        (
            WarningKind::CutShort,
            "tr end [2,15] job -> done\ntr timeout [10,10] job -> late\npl job (1)\npr end > timeout",
        ),
        (
            WarningKind::CutShort,
            "tr tick [10,w[ -> high\ntr e [1,1] high ->\ntr end [2,19] low high!-1 ->\npl low (1)\npr end > tick",
        ),
        (WarningKind::OneClock, "tr bake [30,30] dough ovens -> ovens\npl dough (3)\npl ovens (2)"),
        (
            WarningKind::OneClock,
            "tr go [1,2] trains tracks -> line\ntr run [20,25] line -> tracks trains\npl trains (3)\npl tracks (2)",
        ),
        (
            WarningKind::OneClock,
            "tr depart [1,2] station -> line\ntr travel [20,25] line -> station\npl station (3)",
        ),
        (
            WarningKind::NeverMarked,
            "tr set [1,1] a -> armed\ntr clear [5,5] armed ->\ntr go [2,2] b armd?-1 ->\npl a (1)\npl b (1)",
        ),
        (WarningKind::NeverMarked, "tr end [2,2] low urgent!-1 ->\npl low (1)"),
    ] {
        assert_eq!(kinds(&net(text)), [kind], "{text}");
    }
}

#[test]
fn sound_nets_get_no_warning() {
    for text in [
        // A priority between alternatives, and one whose higher transition has no range.
        "tr hi [2,5] p ->\ntr lo [0,4] p ->\npl p (1)\npr hi > lo",
        "tr tick [10,10] -> high\ntr e [1,1] high ->\ntr end [9,9] low high!-1 ->\npl low (1)\npr end > tick",
        // The lower one only has to wait, and forces nothing.
        "tr hi [0,2] p ->\ntr lo [1,3] q ->\npl p (1)\npl q (1)\npr hi > lo",
        // A buffer in front of one server, and two units that are never in use together.
        "tr make [1,1] idle -> made\ntr put [0,0] made slots -> idle stored\ntr use [3,3] stored -> slots\npl idle (1)\npl slots (3)",
        "tr come [10,10] -> job\ntr start [0,0] job mills -> busy\ntr mill [2,3] busy -> mills\npl mills (2)",
        // A watchdog that is meant to be restarted, and a switch that is off.
        "tr kick [1,3] app dog -> app dog\ntr bark [5,5] dog -> alarm\npl app (1)\npl dog (1)",
        "tr work [1,2] job maintenance?-1 -> job\npl job (1)",
    ] {
        assert_eq!(kinds(&net(text)), [], "{text}");
    }
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if !name.ends_with(".rs") {
            assert_eq!(kinds(&example(&name)), [], "{name}");
        }
    }
}

fn overtakes(net: &Net, from: &[&str], to: &[&str]) -> bool {
    let [from, to] =
        [from, to].map(|names| names.iter().map(|name| named(net, name)).collect::<Vec<_>>());
    let query = DelayQuery::paired(from, to, 0).deadline(Time::from(30));
    let answer = delay(net, &query, &limits().max_states(20_000)).unwrap();
    answer.warnings().iter().any(|warning| warning.kind() == WarningKind::Overtaking)
}

#[test]
fn a_paired_delay_warns_just_where_jobs_can_change_their_order() {
    assert!(overtakes(&fault("overtaking.net"), &["enter"], &["leave"]));
    assert!(overtakes(&fault("merged-lists.net"), &["tickA", "tickB"], &["endA", "endB"]));
    assert!(!overtakes(&fault("merged-lists.net"), &["tickA"], &["endA"]));
    let machines = |slow: &str| net(&fault_text("overtaking.net").replace("[100,100]", slow));
    assert!(!overtakes(&machines("[6,14]"), &["enter"], &["leave"]));
    assert!(overtakes(&machines("[6,15.01]"), &["enter"], &["leave"]));
    let rework = "tr in [4,4] parts -> todo\ntr work [3,3] todo -> check\ntr redo [2,2] check once -> todo\ntr out [2,2] check ->\npl parts (2)\npl once (1)";
    assert!(overtakes(&net(rework), &["in"], &["out"]));
}

#[test]
fn a_machine_with_a_set_up_is_compared_with_the_others() {
    let net = fault("set-ups.net");
    let query = BoundsQuery::default().of([named(&net, "outA")]).explain(true);
    let answer = bounds(&net, &query, &limits().max_states(100_000)).unwrap();
    let names: Vec<&str> = answer.utilisation().iter().map(|own| net[own.place()].name()).collect();
    assert_eq!(
        names,
        ["robot", "room_saw", "saw", "room_lathe", "lathe", "mill1", "mill2", "wash"]
    );
    assert_eq!(answer.bottleneck().as_ref().unwrap().resource(), net.place("lathe").ok());
}

#[test]
fn the_answers_about_one_transition_agree() {
    let net = fault("never-but-cyclic.net");
    let answer =
        bounds(&net, &BoundsQuery::default().of([named(&net, "beat")]), &limits()).unwrap();
    let beat = &answer.transitions()[0];
    assert_eq!(
        (beat.date().interval(), beat.cycle().interval(), answer.stop()),
        (None, None, None)
    );
}

#[test]
fn an_unbounded_net_with_a_starved_transition_is_not_live() {
    let by_time = "tr feed [1,1] -> pile\ntr quick [1,1] p -> p\ntr slow [2,2] p -> p\npl p (1)";
    for (net, dead) in [(fault("starved.net"), "merge"), (net(by_time), "slow")] {
        let found = check(&net, &CheckQuery::default(), &limits().max_states(5000)).unwrap();
        assert_eq!((found.live().holds(), found.quasi_live().holds()), (Some(false), Some(false)));
        assert_eq!(found.dead_transitions(), &Some(vec![named(&net, dead)]));
    }
}

#[test]
fn a_dead_loop_or_a_full_processor_does_not_stop_the_busy_period() {
    for (file, name, date) in [("dead-loop.net", "e", "[6,6]"), ("full-load.net", "e2", "[17,19]")]
    {
        let net = fault(file);
        let query = BoundsQuery::default().method(Method::BusyPeriod);
        let answer = bounds(&net, &query, &limits()).unwrap();
        assert_eq!(
            answer.transitions()[named(&net, name).index()].date().interval(),
            Some(interval(date))
        );
    }
}
