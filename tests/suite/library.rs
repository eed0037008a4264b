//! The questions of the command, asked through the public functions.

use petrival::analysis::{
    BoundsQuery, Claimant, DelayQuery, Detail, Quantity, Resource, Variation, classes, delay,
    occupancy, sweep, timetable, verify, windows,
};
use petrival::format::Reader;
use petrival::net::Sequence;
use petrival::render::{GraphFormat, ReportQuery, SweepRow, SweepTable, plot, report, write_graph};
use petrival::{Limits, Net, Time};

const LINE: &str = "tr put [2,2] parts -> buffer\ntr take [3,3] buffer -> done\npl parts (3)";

#[test]
fn overlaps_are_found_along_a_sequence_and_in_all_runs() {
    let net: Net = LINE.parse().unwrap();
    let limits = Limits::default();
    let bus = [Resource::new("bus", net.transitions())];
    let answer =
        windows(&net, &Sequence::named(&net, ["put", "put", "take"]).unwrap(), &limits).unwrap();
    let used = occupancy(&net, &answer, &bus).unwrap();
    assert_eq!(used[0].overlaps()[0].during().to_string(), "[2,4]");
    let table = timetable(&net, &BoundsQuery::default().witnesses(true), 3, &bus, &limits).unwrap();
    assert_eq!(table.firings().count(), 3);
    assert_eq!(table.resources()[0].ever().as_ref().unwrap().holds(), Some(true));
    assert!(plot::bounds(&net, &table, &limits).svg().contains("bus"));
    assert!(plot::windows(&net, &answer, Some(&[]), &used, &limits).is_err());
}

#[test]
fn a_report_judges_a_delay_by_its_deadline() {
    let net: Net = LINE.parse().unwrap();
    let stay = ReportQuery::default().delay(DelayQuery::stay(net.place("buffer").unwrap()));
    for (deadline, is_met) in [("5", true), ("4", false)] {
        let query = stay.clone().deadline(deadline.parse::<Time>().unwrap());
        let page = report(&net, "Line", &query, &Limits::default());
        assert_eq!(page.deadline_met(), Some(is_met));
        assert!(page.is_sound() && page.is_complete() && page.html().contains("Line"));
    }
}

#[test]
fn a_class_graph_is_exported_only_with_its_edges() {
    let net: Net = LINE.parse().unwrap();
    let mut text = Vec::new();
    let graph = classes(&net, Detail::Edges, &Limits::default()).unwrap();
    write_graph(&graph, GraphFormat::Aut, &mut text).unwrap();
    assert!(text.starts_with(b"des (0, 6, 7)"));
    let counts = classes(&net, Detail::Counts, &Limits::default()).unwrap();
    assert!(write_graph(&counts, GraphFormat::Aut, &mut text).is_err());
}

#[test]
fn a_sweep_becomes_a_table_and_a_plot() {
    let template = Reader::default().template(LINE.as_bytes()).unwrap();
    let variation: Variation = "parts=1..3".parse().unwrap();
    let rows = sweep(&template, &[variation], &Limits::default(), |document, limits| {
        let net = document.into_net(limits)?;
        let query = DelayQuery::stay(net.place("buffer")?).deadline(Some("4".parse()?));
        Ok(SweepRow::of_delay(&net, &delay(&net, &query, limits)?))
    })
    .unwrap();
    let table = SweepTable::new(&rows).requirement("in time".to_owned());
    assert_eq!(table.json()["safe"][0]["to"], "2");
    assert_eq!(table.csv().lines().count(), 4);
    assert!(plot::sweep(&table).svg().contains("parts"));
}

#[test]
fn verify_covers_stays_pairs_and_markings_and_lists_the_rest() {
    let net: Net = LINE.parse().unwrap();
    let found = verify(&net, &Limits::default()).unwrap();
    assert!(found.is_sound());
    let has = |test: fn(Quantity) -> bool| {
        found
            .checks()
            .iter()
            .any(|check| matches!(check.claimant(), Claimant::Method(_)) && test(check.quantity()))
    };
    assert!(has(|what| matches!(what, Quantity::Stay(_))));
    assert!(has(|what| matches!(what, Quantity::PairedDelayTo(_))));
    assert!(has(|what| matches!(what, Quantity::Holds(..))));
    assert!(has(|what| matches!(what, Quantity::BothMarked(..))));
    assert!(found.unchecked().iter().any(|line| line.contains("between two conditions")));
}
