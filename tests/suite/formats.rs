//! Round trips, encodings, and damaged input.

use std::collections::BTreeSet;

use petrival::format::{Format, Model, Reader, Writer, read_sequence, write_sequence};
use petrival::net::{Position, Sequence, Servers, Stochastic, Timing};
use petrival::strategies::Nets;
use petrival::{ErrorKind, Feature, Interval, Net, NetBuilder, Time};
use proptest::prelude::*;

use crate::harness::{example, example_text, limits, net, nth, property};

const WRITABLE: [Format; 5] = [Format::Net, Format::Ndr, Format::Pnml, Format::Toml, Format::Json];
pub const ODD_NAMES: [&str; 12] = [
    "a<b>&c",
    "say \"hi\"",
    "{x}",
    "back\\slash\\",
    "Prüfung",
    "排队",
    "очередь",
    "#1",
    "a b",
    "12",
    "it's",
    "]]>",
];

/// Everything that a net holds, by name and in no order.
pub fn contents(net: &Net, positions: bool) -> BTreeSet<String> {
    let at = |position: Option<Position>| position.filter(|_| positions);
    let places = net.places().map(|p| &net[p]).map(|p| {
        format!("{:?}", (p.name(), p.label(), p.tokens(), p.capacity(), at(p.position())))
    });
    let transitions = net.transitions().map(|t| &net[t]).map(|t| {
        let arcs: BTreeSet<_> = t
            .arcs()
            .iter()
            .map(|arc| (arc.kind(), net[arc.place()].name(), arc.weight()))
            .collect();
        format!(
            "{:?}",
            (
                t.name(),
                t.label(),
                t.interval(),
                t.stochastic(),
                t.priority(),
                at(t.position()),
                arcs
            )
        )
    });
    let priorities = net
        .priorities()
        .iter()
        .map(|&(higher, lower)| format!("{} > {}", net[higher].name(), net[lower].name()));
    places.chain(transitions).chain(priorities).chain([format!("{:?}", net.name())]).collect()
}

/// Nets with awkward names, labels, positions, priorities, and sometimes rates and fractions.
pub fn decorated() -> impl Strategy<Value = Net> {
    let nets = Nets::default().open_ends().unbounded_intervals().special_arcs().arbitrary();
    (nets, 0..12_usize, 0..8_u8).prop_map(|(plain, shift, extra)| {
        let mut builder = NetBuilder::new();
        let name = |index: usize, kind: &str| {
            format!(
                "{}{}",
                ODD_NAMES[(index + shift) % 12],
                kind.repeat(index / 12 + usize::from(kind == "t"))
            )
        };
        builder.name(ODD_NAMES[shift]);
        for p in plain.places() {
            let place = builder.place(&name(p.index(), "p"));
            builder
                .tokens(place, plain[p].tokens())
                .place_label(place, &name(p.index() + 3, ""))
                .place_position(place, Position::new(p.index() as f64 * 80.5, 10.0));
            plain[p].capacity().into_iter().for_each(|most| _ = builder.capacity(place, most));
        }
        for t in plain.transitions() {
            let transition = builder.transition(&name(t.index(), "t"));
            builder
                .transition_position(transition, Position::new(t.index() as f64 * 80.0, 99.25))
                .transition_label(transition, ["", "a label"][t.index() % 2]);
            plain[t]
                .arcs()
                .iter()
                .for_each(|arc| _ = builder.arc(transition, arc.kind(), arc.place(), arc.weight()));
            match (extra, t.index()) {
                (0, 0) => builder.stochastic(
                    transition,
                    Stochastic::Exponential { rate: 0.1, servers: Servers::Infinite },
                ),
                (0, 1) => builder
                    .stochastic(transition, Stochastic::Immediate { weight: 2.5 })
                    .priority_level(transition, 3),
                (1, _) => builder.interval(
                    transition,
                    plain[t].interval().scaled(Time::new(1, 3).unwrap()).unwrap(),
                ),
                (2, 1..) => {
                    builder.priority(nth(&plain, 0), transition).interval(transition, Interval::ANY)
                }
                _ => builder.interval(transition, plain[t].interval()),
            };
        }
        builder.build().unwrap()
    })
}

#[test]
fn every_writer_round_trips_or_refuses_by_name() {
    property(400, 40, (decorated(), prop::sample::select(WRITABLE.to_vec())), |(net, format)| {
        match Writer::new(format).write(&net) {
            Ok(written) => {
                let document = Reader::new().read(written.text().as_bytes()).unwrap();
                assert_eq!((document.format(), document.warnings().len()), (format, 0));
                assert_eq!(
                    contents(&document.into_net(&limits()).unwrap(), format != Format::Net),
                    contents(&net, format != Format::Net)
                );
                true
            }
            Err(error) => {
                let ErrorKind::Unsupported(feature) = error.kind() else { panic!("{error}") };
                assert!(
                    net.has(feature)
                        && error.message().contains(&feature.to_string())
                        && !matches!(format, Format::Toml | Format::Json)
                );
                let lossy = Writer::new(format)
                    .lossy(true)
                    .write(&net.scaled(net.common_denominator().unwrap()).unwrap())
                    .unwrap();
                assert!(!self::net(lossy.text()).has(feature));
                assert!(
                    feature == Feature::Fractions
                        || lossy
                            .warnings()
                            .iter()
                            .any(|warning| warning.contains(&feature.to_string()))
                );
                false
            }
        }
    });
}

#[test]
fn sequences_round_trip() {
    property(
        100,
        50,
        (decorated(), prop::collection::vec((0..9_usize, 0..3_u8, 0..500_i128, 1..9_i128), 0..8)),
        |(net, steps)| {
            let mut sequence = Sequence::default();
            for &(index, kind, above, below) in &steps {
                let time = Time::new(above, below).unwrap();
                sequence.push(
                    nth(&net, index),
                    [None, Some(Timing::Date(time)), Some(Timing::Delay(time))][usize::from(kind)],
                );
            }
            assert_eq!(
                read_sequence(write_sequence(&sequence, &net).as_bytes(), &net).unwrap(),
                sequence
            );
            !steps.is_empty()
        },
    );
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let original = net("tr {réception} [1,2] {entrée} -> {prêt}\npl {entrée} (1)");
    for format in WRITABLE {
        let text = Writer::new(format).write(&original).unwrap().text().clone();
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        let marked = format!("\u{FEFF}{text}");
        let spaced = [
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            format!("\n \n{}", text.replace('\n', "\n\n")),
            marked.clone(),
        ];
        let encoded = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            text.chars().map(|c| c as u8).collect(),
        ];
        for bytes in spaced.map(String::into_bytes).into_iter().chain(encoded) {
            assert_eq!(
                contents(&Reader::new().read(&bytes).unwrap().into_net(&limits()).unwrap(), false),
                contents(&original, false),
                "{format}"
            );
        }
    }
}

#[test]
fn files_of_each_version_of_our_format_open() {
    let first = net(include_str!("../data/version-1.toml"));
    assert_eq!(
        contents(&first, true),
        contents(&net(include_str!("../data/version-1.json")), true)
    );
    assert!(
        [
            Feature::Time,
            Feature::Priorities,
            Feature::Stopwatches,
            Feature::Capacities,
            Feature::ResetArcs,
            Feature::Rates,
            Feature::Fractions
        ]
        .iter()
        .all(|&feature| first.has(feature))
    );
    assert_eq!(
        Writer::new(Format::Json).write(&first).unwrap().text(),
        include_str!("../data/version-1.json")
    );
    assert_eq!(net(include_str!("../data/version-2.toml")).transitions().len(), 9);
    let later = "version = 5\nnovelty = true".parse::<Net>().unwrap_err();
    assert!(later.message().contains("version 5"), "{later}");
}

/// One of each format, coloured nets too.
pub fn samples() -> Vec<String> {
    let written = WRITABLE
        .map(|format| Writer::new(format).write(&example("choice.net")).unwrap().text().clone());
    let stored = [
        "version-1.toml",
        "version-2.toml",
        "grammar.net",
        "pipe.xml",
        "romeo.xml",
        "pages.pnml",
        "symmetric.pnml",
    ];
    let stored = stored.map(|name| {
        std::fs::read_to_string(format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
    });
    written.into_iter().chain(stored).chain([example_text("job-shop.toml")]).collect()
}

#[test]
fn damaged_input_is_an_error_or_a_net_and_never_a_panic() {
    let samples = samples();
    let insertions = prop::sample::select(vec![
        "",
        "-",
        "9999999999999999999999",
        "{",
        "\"",
        "<",
        "(",
        "é",
        "\n",
        ",",
        "0",
        "`",
        "*",
        "\0",
        "/",
        "]",
    ]);
    let edits = prop::collection::vec((any::<prop::sample::Index>(), 0..6_usize, insertions), 0..4);
    property(
        3000,
        40,
        (0..samples.len(), edits, prop::option::weighted(0.2, any::<prop::sample::Index>())),
        |(sample, edits, cut)| {
            let mut bytes = samples[sample].clone().into_bytes();
            for (at, removed, inserted) in edits {
                let at = at.index(bytes.len());
                bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
            }
            bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
            match Reader::new().read(&bytes).map(|document| document.into_model()) {
                Ok(Model::Coloured(net)) => {
                    net.unfold(&limits().timeout(std::time::Duration::from_millis(200))).is_err()
                }
                Ok(_) => false,
                Err(error) => {
                    assert!(
                        error.location().is_none_or(|at| at.excerpt().ends_with('^')),
                        "{error}"
                    );
                    true
                }
            }
        },
    );
}
