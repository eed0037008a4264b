//! What other tools put in their files is understood, or reported.

use petrival::analysis::{CheckQuery, check, steady};
use petrival::format::{Format, Reader, Writer};
use petrival::net::Stochastic;
use petrival::simulate::{Experiment, simulate};
use petrival::{ErrorKind, Feature, Net};

use crate::formats::contents;
use crate::harness::{fault_text, interval, limits, named, net};

const OPERATORS: &str = include_str!("../data/operators.pnml");

fn assert_same(text: &str, expected: &str) {
    assert_eq!(contents(&net(text), false), contents(&net(expected), false));
}

fn warnings(text: &str) -> String {
    Reader::new().read(text.as_bytes()).unwrap().warnings().join("\n")
}

fn assert_refused(text: &str, feature: Feature, word: &str) {
    let error = text.parse::<Net>().unwrap_err();
    assert!(
        error.kind() == ErrorKind::Unsupported(feature) && error.message().contains(word),
        "{error}"
    );
}

fn throughput(text: &str, name: &str) -> f64 {
    let net = net(text);
    steady(&net, &limits()).unwrap().throughput(named(&net, name))
}

fn pnml(place: &str, transition: &str, arc: &str) -> String {
    format!(
        r#"<pnml><net id="n"><place id="p">{place}</place><transition id="t">{transition}</transition><arc id="a" source="p" target="t">{arc}</arc></net></pnml>"#
    )
}

#[test]
fn an_unknown_label_is_refused_unless_it_is_cosmetic() {
    let refused = [
        (pnml("", "<duration><text>3</text></duration>", ""), "<duration>"),
        (pnml("", "<priority><text>3</text></priority>", ""), "<priority>"),
        (pnml("", "<condition><text>x</text></condition>", ""), "<condition>"),
        (pnml("<invariant/>", "", ""), "<invariant>"),
        (pnml("<capacity><limit>1</limit></capacity>", "", ""), "<limit>"),
        (
            pnml("", r#"<toolspecific tool="x"><minDelay>1</minDelay></toolspecific>"#, ""),
            "minDelay",
        ),
        (pnml("", "", "").replace("<arc ", r#"<arc multiplicity="2" "#), "multiplicity"),
        (fault_text("romeo-open.xml").replacen("obs=", "urgent=", 1), "urgent"),
    ];
    for (text, word) in refused {
        assert_refused(&text, Feature::Unknown, word);
        let document = Reader::new().ignore([Feature::Unknown]).read(text.as_bytes()).unwrap();
        assert_eq!(document.ignored(), &[Feature::Unknown]);
    }
    assert!(warnings(&pnml("<fillColor>red</fillColor>", "", "")).contains("dropped <fillColor>"));
    assert!(
        warnings(&pnml("", r#"<toolspecific tool="x"><owner/></toolspecific>"#, ""))
            .contains("tool `x`")
    );
    assert_refused(
        &pnml("", r#"<toolspecific tool="WoPeD"><time>5</time></toolspecific>"#, ""),
        Feature::Time,
        "service time",
    );
}

#[test]
fn the_files_of_other_tools_are_refused_as_what_they_are() {
    for (text, tool) in [
        (&*fault_text("components.tapn"), "TAPAAL"),
        ("{ a net }\nPLACE p;\nMARKING p: 1;\nTRANSITION t CONSUME p: 1; PRODUCE;", "LoLA"),
        ("<project name=\"x\"><gspn name=\"n\"/></project>", "GreatSPN"),
        ("|0|\n|\nf 0 1 0 1 0 0 0", "GreatSPN"),
        ("<?xml version=\"1.0\"?><tpn-editor><tpn-entities/></tpn-editor>", "ORIS"),
        (
            "<!DOCTYPE workspaceElements><workspaceElements><cpnet/></workspaceElements>",
            "CPN Tools",
        ),
        ("<Snoopy version=\"2\"><netclass/></Snoopy>", "Snoopy"),
        ("/* x */ spn [n] {\nplaces:\n p = 1;\n}", "Snoopy"),
    ] {
        assert_refused(text, Feature::Foreign, tool);
    }
}

#[test]
fn romeo_has_open_ends_and_priorities_of_its_own() {
    let open = net(&fault_text("romeo-open.xml"));
    assert_eq!(open[named(&open, "work")].interval(), interval("[1,5["));
    assert_eq!(net(&fault_text("romeo-uncoloured.xml")).transitions().len(), 2);
    let tie = net(&fault_text("romeo-priority-tie.xml"));
    assert_eq!(["work", "timeout"].map(|name| tie[named(&tie, name)].priority()), [0, 1]);
    let text = fault_text("romeo-priority-range.xml");
    let range = net(&text);
    assert_eq!(range.ties(), [(named(&range, "timeout"), named(&range, "work"))]);
    let read = petrival::format::Reader::new()
        .ignore([Feature::Priorities])
        .read(text.as_bytes())
        .unwrap();
    assert!(read.into_net(&Default::default()).unwrap().ties().is_empty());
}

#[test]
fn tina_has_notes_and_reset_arcs() {
    assert_eq!(net(&fault_text("tina-note.net")).notes(), ["hello"]);
    let reset = "version = 1\nname = 'x'\nplaces = { pile = 5, go = 1 }\ntransitions.t = { interval = '[1,2]', in = 'go', reset = 'pile' }";
    assert_same("net x\ntr t [1,2] go pile** ->\npl go (1)\npl pile (5)", reset);
    assert_same(include_str!("../data/tina-3.7.ndr"), reset);
    let large =
        net("tr a [0,1073741823] p -> q\ntr b [0,1073741822] p*2147483648 ->\npl p (2147483648)");
    let written = Writer::new(Format::Net).write(&large).unwrap();
    assert_eq!(
        written.warnings().iter().map(|text| text.rsplit_once(' ').unwrap().1).collect::<Vec<_>>(),
        ["a)", "b)", "p)"]
    );
}

#[test]
fn snakes_nests_its_arcs_in_inscriptions() {
    let snakes = include_str!("../data/snakes.pnml");
    assert_same(snakes, "tr t p?1 q?-1 -> q*2\npl p (3)");
    assert_same(
        &fault_text("inhibitor-in-inscription.pnml"),
        "tr t a stop?-1 -> b\npl a (1)\npl stop (1)",
    );
    assert_refused(&snakes.replace("True", "x &gt; 1"), Feature::Foreign, "<condition>");
    assert_refused(
        &pnml("", "", "<inscription><variable>x</variable></inscription>"),
        Feature::Foreign,
        "<variable>",
    );
}

#[test]
fn prom_and_pm4py_each_have_their_own_parameters() {
    let prom = fault_text("prom-delays.pnml");
    assert_same(&prom, "tr a [5,5] i -> m\ntr b [2,4] m -> o\npl i (1)");
    let pm4py = prom.replace(
        r#"<property key="weight">1</property><property key="priority">0</property>"#,
        r#"<property key="priority">0</property><property key="invisible">false</property><property key="weight">1</property>"#,
    );
    assert_same(&pm4py, "tr a [5,5] i -> m\ntr b [2,6] m -> o\npl i (1)");
    for (text, expected) in [(&prom, 0.2), (&pm4py, 5.0)] {
        let net = net(&text.replace("DETERMINISTIC", "EXPONENTIAL"));
        assert!(
            matches!(net[named(&net, "a")].stochastic(), Some(Stochastic::Exponential { rate, .. }) if rate == expected)
        );
    }
    assert_refused(&prom.replace("UNIFORM", "NORMAL"), Feature::Time, "NORMAL");
}

#[test]
fn pipe_has_formulas_defaults_and_shared_capacities() {
    assert!((throughput(&fault_text("pipe-rate-fraction.xml"), "a") - 0.25).abs() < 1e-12);
    assert!((throughput(&fault_text("pipe-functional-rate.xml"), "fail") - 1.0).abs() < 1e-12);
    assert!((throughput(&fault_text("pipe-no-timed.xml"), "b") - 1.0).abs() < 1e-12);
    let checked = |text: &str| check(&net(text), &CheckQuery::default(), &limits()).unwrap();
    assert_eq!(checked(&fault_text("pipe-regular-arc.xml")).markings(), Some(2));
    let capacity = fault_text("pipe-colour-capacity.xml");
    assert_eq!(checked(&capacity).markings(), Some(3));
    let roomy = checked(&capacity.replace("<capacity><value>1", "<capacity><value>5"));
    assert_eq!(
        (roomy.markings(), roomy.bound(), roomy.conservative().holds()),
        (Some(4), Some(1), Some(true))
    );
    let dead = checked(&fault_text("pipe-dead-2colours.xml"));
    assert_eq!([dead.live().holds(), dead.quasi_live().holds()], [Some(false); 2]);
    let unread = fault_text("pipe-rate-fraction.xml").replace("1/3", "sqrt(2)");
    assert_eq!(checked(&unread).markings(), Some(2));
    assert_eq!(
        steady(&net(&unread), &limits()).err().unwrap().kind(),
        ErrorKind::Unsupported(Feature::Rates)
    );
    assert!(simulate(&net(&unread), &Experiment::default(), &limits()).is_err());
}

#[test]
fn formulas_and_final_markings_survive_our_format() {
    let text = include_str!("../data/version-3.toml");
    for format in [Format::Toml, Format::Json] {
        let written = Writer::new(format).write(&net(text)).unwrap();
        // The chain has the weights 1, 1 and 1/4.
        assert!((throughput(written.text(), "fail") - 1.5 / 2.25).abs() < 1e-12);
        assert_eq!(
            net(written.text())
                .final_markings()
                .map(|end| end.tokens().to_vec())
                .collect::<Vec<_>>(),
            [[0, 2]]
        );
    }
    let simulated = simulate(&net(text), &Experiment::default(), &limits()).unwrap().transitions()
        [0]
    .throughput()
    .unwrap();
    assert!((simulated.mean() - 1.5 / 2.25).abs() < 2.0 * simulated.margin().unwrap());
    assert!(
        text.replace("version = 3", "version = 1")
            .parse::<Net>()
            .unwrap_err()
            .message()
            .contains("version = 3")
    );
    let workflow = net(&fault_text("sound-workflow.pnml"));
    assert_eq!(
        net(Writer::new(Format::Pnml).write(&workflow).unwrap().text()).final_markings().count(),
        1
    );
    // A rate that falls to 0 bounds the queue.
    let queue = "version = 3\nplaces = { q = 0 }\n[transitions]\ncome = { rate = '2 - #(q)', out = 'q' }\ngo = { rate = 1, in = 'q' }";
    assert!((throughput(queue, "go") - 0.8).abs() < 1e-12);
}

#[test]
fn immediate_priorities_stay_apart() {
    let text = fault_text("immediate-priority.toml");
    let rates = |text: &str| ["hi", "lo"].map(|name| throughput(text, name));
    assert_eq!(rates(&text), [1.0, 0.0]);
    assert_eq!(
        rates(&text.replace("[transitions.lo]", "[transitions.lo]\npriority = 0")),
        [1.0, 0.0]
    );
    // The writer leaves level 1 out, so its files have only a stated 0.
    assert_eq!(rates(&text.replace("priority = 1", "priority = 0")), [0.0, 1.0]);
    let pipe = net(&fault_text("pipe-no-timed.xml").replace("true", "false").replacen(
        "<priority><value>1",
        "<priority><value>0",
        1,
    ));
    assert_eq!(["a", "b"].map(|name| pipe[named(&pipe, name)].priority()), [1, 2]);
}

#[test]
fn symmetric_nets_have_partitions_and_named_operators() {
    assert_same(
        OPERATORS,
        "tr {t(a)} {p(a)} -> {q(high)}\ntr {t(b)} {p(b)} -> {q(low)}\ntr {t(c)} {p(c)} -> {q(low)}\npl {p(a)} (1)\npl {p(b)} (1)\npl {p(c)} (1)",
    );
    let op = |name: &str, parts: &[&str]| {
        let subterms: String =
            parts.iter().map(|part| format!("<subterm>{part}</subterm>")).collect();
        format!("<{name}>{subterms}</{}>", name.split(' ').next().unwrap())
    };
    let (x, all) = (r#"<variable refvariable="x"/>"#, r#"<all><usersort declaration="C"/></all>"#);
    let [a, low] = ["a", "low"].map(|id| format!(r#"<useroperator declaration="{id}"/>"#));
    let number =
        |value: i32| format!(r#"<numberconstant value="{value}"><positive/></numberconstant>"#);
    let (class, pair) = (op(r#"partitionelementof refpartition="P""#, &[x]), op("add", &[x, &a]));
    let guards = [
        (op("equality", &[&class, &low]), "t(a) t(b)"),
        (op("inequality", &[x, &low]), "t(c)"),
        (op("gtp", &[&class, &low]), "t(c)"),
        (op("ltp", &[&class, &low]), "t"),
        (op("contains", &[all, &pair]), "t(b) t(c)"),
        (op("equality", &[&op("cardinalityof", &[&pair, &a]), &number(2)]), "t(a)"),
        (op("equality", &[&pair, &op("numberof", &[&number(2), x])]), "t(a)"),
        (
            op(
                "lt",
                &[
                    &op("cardinality", &[&op("subtract", &[all, &pair])]),
                    &op("div", &[&number(5), &number(2)]),
                ],
            ),
            "t(b) t(c)",
        ),
        (op("equality", &[&op("equality", &[x, &a]), r#"<booleanconstant value="1"/>"#]), "t(a)"),
    ];
    for (guard, expected) in guards {
        let net = net(&OPERATORS.replace(r#"<booleanconstant value="true"/>"#, &guard));
        assert_eq!(
            net.transitions().map(|t| net[t].name()).collect::<Vec<_>>().join(" "),
            expected,
            "{guard}"
        );
    }
    for name in ["sym-mod.pnml", "sym-part.pnml"] {
        assert_eq!(
            check(&net(&fault_text(name)), &CheckQuery::default(), &limits()).unwrap().markings(),
            Some(8)
        );
    }
    let circular = OPERATORS.replace(r#"<variable refvariable="y"/>"#, r#"<useroperator declaration="twice"><subterm><variable refvariable="y"/></subterm></useroperator>"#);
    assert!(circular.parse::<Net>().unwrap_err().message().contains("defined by itself"));
}

#[test]
fn slips_in_typing_are_pointed_out() {
    let slips = |text: &str| net(text).slips().join("\n");
    assert!(
        slips(&fault_text("typo-place.net")).contains("`dirtyy` is only ever filled, and `dirty`")
    );
    assert!(slips("tr a pallets -> b\ntr b b -> palets\npl pallets (1)").contains("`palets`"));
    assert!(
        slips("tr a ready -> b\ntr b b -> ready\npl redy (1)").contains("did you mean `ready`")
    );
    assert!(slips("tr a p -> q\ntr b q -> p").contains("no token"));
    assert_eq!(slips("tr a job0 -> job1\ntr b job1 -> job2\npl job0 (1)"), "");
    assert_eq!(slips("tr arrive -> queue\ntr leave queue ->"), "");
    assert!(warnings("tr a [1,2] p -> q\ntr a [2,4] q -> p").contains("a is declared twice"));
    assert_eq!(warnings("tr a [1,2] p ->\ntr a [1,2] -> q\ntr a r ->"), "");
}
