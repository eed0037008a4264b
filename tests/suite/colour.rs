use std::collections::BTreeSet;

use petrival::analysis::{BoundsQuery, Detail, bounds, classes, windows};
use petrival::colour::{ColouredNet, Value};
use petrival::format::{Format, Model, Reader, Writer};
use petrival::net::Sequence;
use petrival::simulate::{Experiment, Move, Stepper, trace};
use petrival::{Error, ErrorKind, Feature, Net, Stop};
use proptest::prelude::*;

use crate::formats::contents;
use crate::harness::{example, interval, limits, named, net, property};

fn coloured(text: &str) -> Result<ColouredNet, Error> {
    match Reader::new().read(text.as_bytes())?.into_model() {
        Model::Coloured(net) => Ok(*net),
        _ => panic!("not coloured"),
    }
}

/// Small nets over two places of numbers and one of pairs.
fn texts() -> impl Strategy<Value = String> {
    let single = prop::sample::select(vec![
        "x",
        "x",
        "y",
        "(x + 1) % 3",
        "x ++ y",
        "2`x",
        "1",
        "all(N) -- x",
        "if x < y then x else empty",
        "twice(y)",
        "(x % 2)`y",
    ]);
    let pair = prop::sample::select(vec![
        "(x, y)",
        "(y, x)",
        "(x, 0)",
        "(x, twice(y))",
        "(x, x)",
        "(all(N), y)",
    ]);
    let arc = prop_oneof![(prop::sample::select(vec!["a", "b"]), single), (Just("pairs"), pair)]
        .prop_map(|(place, expr)| format!("{{ {place} = \"{expr}\" }}"));
    let extra = (prop::sample::select(vec!["read", "inhibit", "reset"]), arc.clone()).prop_map(
        |(kind, arc)| {
            if kind == "reset" { "reset = \"b\"".to_owned() } else { format!("{kind} = {arc}") }
        },
    );
    let guard = prop::sample::select(vec!["true", "true", "x != y", "x + y < 3"]);
    let transition = (arc.clone(), arc, prop::option::weighted(0.3, extra), guard, 0..3, 0..3);
    prop::collection::vec(transition, 1..4).prop_map(|transitions| {
        let head = r#"version = 2
            colours.N = "0..2"
            functions."twice(n)" = "2 * n % 3"
            variables = { x = "N", y = "N" }
            places.a = { colour = "N", tokens = "0 ++ 1" }
            places.b = { colour = "N", tokens = "2" }
            places.pairs = { colour = "N * N", tokens = "(1, 2)" }
        "#;
        let bodies = transitions.iter().enumerate().map(|(index, (input, output, extra, guard, lower, width))| {
            format!("[transitions.t{index}]\nin = {input}\nout = {output}\n{}\nguard = \"{guard}\"\ninterval = \"[{lower},{}]\"\n", extra.as_deref().unwrap_or(""), lower + width + 1)
        });
        head.to_owned() + &bodies.collect::<String>()
    })
}

/// The tokens under the names that unfolding gives their places.
fn tokens(stepper: &Stepper<'_>) -> BTreeSet<(String, u64)> {
    let net = stepper.net();
    let name = |p: petrival::net::PlaceId, value: Value| {
        if matches!(value, Value::Tuple(_)) {
            format!("{}{value}", net[p].name())
        } else {
            format!("{}({value})", net[p].name())
        }
    };
    net.places()
        .flat_map(|p| {
            stepper.values(p).into_iter().map(move |(value, count)| (name(p, value), count))
        })
        .collect()
}

#[test]
fn direct_execution_and_the_unfolding_reach_the_same_markings() {
    property(200, 25, texts(), |text| {
        let Model::Coloured(net) =
            Reader::new().ignore([Feature::Time]).read(text.as_bytes()).unwrap().into_model()
        else {
            panic!()
        };
        let Ok(unfolded) = net.unfold(&limits()) else {
            assert!(Stepper::new(&*net).unwrap().offers().unwrap().is_empty());
            return false;
        };
        let graph = classes(&unfolded, Detail::Counts, &limits().max_states(120)).unwrap();
        if graph.stop().is_some() {
            return false;
        }
        let (mut reached, mut edges, mut pending) = (BTreeSet::new(), 0, vec![Vec::<Move>::new()]);
        while let Some(moves) = pending.pop() {
            let mut stepper = Stepper::new(&*net).unwrap();
            moves.iter().for_each(|action| stepper.fire(action.clone()).unwrap());
            if reached.insert(tokens(&stepper)) {
                let offers = stepper.offers().unwrap();
                edges += offers.len() as u64;
                pending.extend(
                    offers
                        .iter()
                        .map(|offer| [&moves[..], std::slice::from_ref(offer.action())].concat()),
                );
            }
        }
        let expected = graph.markings().map(|marking| {
            unfolded
                .places()
                .filter(|&p| marking[p] > 0)
                .map(|p| (unfolded[p].name().to_owned(), marking[p]))
                .collect()
        });
        assert_eq!((&reached, edges), (&expected.collect(), graph.edge_count()));
        reached.len() > 2
    });
}

#[test]
fn each_binding_keeps_its_own_clock_in_a_direct_run() {
    property(200, 40, (texts(), any::<u64>()), |(text, seed)| {
        let net = coloured(&text).unwrap();
        let (run, Ok(unfolded)) = (
            trace(&net, &Experiment::default().firings(25).seed(seed), &limits()).unwrap(),
            net.unfold(&limits()),
        ) else {
            return false;
        };
        let sequence = Sequence::dated(
            run.iter()
                .map(|(action, date)| (named(&unfolded, &action.name(net.skeleton())), *date)),
        );
        assert!(windows(&unfolded, &sequence, &limits()).unwrap().is_feasible());
        run.len() > 2
    });
}

#[test]
fn colours_survive_our_own_format() {
    for text in [include_str!("../data/version-2.toml"), include_str!("../data/symmetric.pnml")] {
        for format in [Format::Toml, Format::Json] {
            let written = Writer::new(format).write_coloured(&coloured(text).unwrap()).unwrap();
            assert_eq!(contents(&net(written.text()), true), contents(&net(text), true));
        }
    }
}

#[test]
fn unfolding_gives_readable_names_and_leaves_out_what_cannot_happen() {
    let net = net(include_str!("../data/symmetric.pnml"));
    let names: Vec<&str> = net.transitions().map(|t| net[t].name()).collect();
    assert_eq!(
        names,
        ["move(1,red)", "move(1,green)", "move(2,red)", "move(3,red)", "move(3,green)"]
    );
    let shop = example("job-shop.toml");
    let answer =
        bounds(&shop, &BoundsQuery::default().of([named(&shop, "ship(shaft)")]), &limits())
            .unwrap();
    assert_eq!(answer.transitions()[0].cycle().interval(), Some(interval("[14,21]")));
}

fn counter(declarations: &str, transition: &str) -> String {
    format!(
        "version = 2\nvariables = {{ n = \"int\", m = \"int\" }}\n{declarations}\nplaces.count = {{ colour = \"int\", tokens = \"0\" }}\n[transitions.tick]\nin = {{ count = \"n\" }}\n{transition}"
    )
}

#[test]
fn an_infinite_colour_set_runs_but_only_unfolds_under_a_guard() {
    let endless = coloured(&counter("", "out = { count = \"n + 1\" }")).unwrap();
    let mut stepper = Stepper::new(&endless).unwrap();
    stepper.run(500).unwrap();
    assert_eq!(stepper.offers().unwrap()[0].action().binding().get("n"), Some(&Value::Int(500)));
    assert_eq!(
        net(&counter("", "out = { count = \"n + 1\" }\nguard = \"n < 7\"")).transitions().len(),
        7
    );
    let wide = "version = 2\nvariables = { x = \"1..99999\", y = \"1..99999\" }\ntransitions.pick = { guard = \"x < y\" }".parse::<Net>().unwrap_err();
    assert!(
        wide.kind() == ErrorKind::Stopped(Stop::Work) && wide.message().contains("`pick`"),
        "{wide}"
    );
}

#[test]
fn a_failed_expression_gives_its_line_and_its_binding() {
    let output = |expr: &str| format!("out = {{ count = '{expr}' }}");
    let cases = [
        (counter("", &output("m")), "variable `m` cannot be bound", 6),
        (counter("", &output("n + true")), "with n = 0: type error", 7),
        (counter("", &output("1 / n")), "with n = 0: division by zero", 7),
        (counter("", &output("\"text\"")), "not in the colour set of `count`", 7),
        (counter("", &output("nn")), "did you mean", 7),
        (counter("", &output("(n +")), "expected a value", 7),
        (counter("", &output(&"(".repeat(10_000))), "nested too deeply", 7),
        (counter("", &output(&format!("n{}", "+1".repeat(10_000)))), "nested too deeply", 7),
        (counter("", "guard = 'n'"), "expected true or false", 7),
        (counter("", "out = 'count'"), "needs an expression", 4),
        (counter("functions.'f(a)' = 'f(a)'", &output("f(n)")), "recurses", 7),
        (
            counter("functions.'f(a)' = 'if a == 0 then 1 else f(a-1) + f(a-1)'", &output("f(60)")),
            "operations",
            7,
        ),
        (
            counter(
                "functions.'f(a, k)' = 'if k == 0 then a else f((a, a), k-1)'",
                &output("f(1, 60)"),
            ),
            "tuple holds more",
            7,
        ),
        (counter("constants.n = 1", ""), "declared twice", 2),
    ];
    for (text, cause, line) in cases {
        let error = text.parse::<Net>().unwrap_err();
        assert!(
            error.message().contains(cause) && error.location().map(|at| at.line()) == Some(line),
            "wanted `{cause}` on line {line}: {error}"
        );
    }
}
