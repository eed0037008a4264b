//! Reading systems from tables as people save them, and from TOML and JSON.

use petrival::analysis::{AssessQuery, assess};
use petrival::format::{Reader, Template};
use petrival::render::{assessment_csv, json, plot, system_report};
use petrival::system::PriorityOrder;
use petrival::{Error, ErrorKind, Feature};

use crate::harness::{example_text, interval, limits};
use crate::systems::{assessed, system};

const CLEAN: &str = "flow,on,policy,min,max,period,deadline,priority
sense,cpu,preemptive,0.5,1,5,5,3
filtré,cpu,,1,2,10,10,2
log,cpu,,4.5,8,50,30,1
";

fn flows(bytes: &[u8]) -> json::Value {
    let system = Reader::new().template(bytes).unwrap().into_system().unwrap();
    json::assess(&system, &assessed(&system))["flows"].clone()
}

fn refusal(text: &str) -> Error {
    Reader::new().template(text.as_bytes()).and_then(Template::into_system).unwrap_err()
}

#[test]
fn a_table_as_a_spreadsheet_saves_it_gives_the_same_answer() {
    let excel = "Tasks of the front unit;;;;;;;\r\n;;;;;;;\r\nTask;Processor;Policy;BCET (ms);WCET [us];Period (ms);Deadline (ms);Priority;\r\n\
        sense;cpu;Preemptive;0,5;1000;5;5;3;\r\n filtré ;cpu;Preemptive;1;2000;10;10;2\r\n;;;;;;;\r\n\r\nlog;cpu;Preemptive;4,5;8000;50;30;1";
    let utf16: Vec<u8> = format!("\u{FEFF}{}", excel.replace(';', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let latin1: Vec<u8> = excel.chars().map(|c| c as u8).collect();
    let quoted = format!("sep=,\n{}", CLEAN.replace("0.5", "\"0,5\"").replace("4.5", "\"4,5\""));
    let toml = r#"version = 4
resources.cpu.policy = "preemptive"
flows.sense = { period = 5, deadline = 5, priority = 3, steps = [{ on = "cpu", time = "[0.5,1]" }] }
flows."filtré" = { period = 10, deadline = 10, priority = 2, steps = [{ on = "cpu", time = "[1,2]" }] }
flows.log = { period = 50, deadline = 30, priority = 1, steps = [{ on = "cpu", time = "[4.5,8]" }] }"#;
    let json = serde_json::to_string(&toml.parse::<toml::Table>().unwrap()).unwrap();
    let expected = flows(CLEAN.as_bytes());
    assert_eq!(expected["log"]["response"]["interval"]["max"], "15");
    for bytes in [
        excel.as_bytes(),
        &utf16,
        &latin1,
        quoted.as_bytes(),
        CLEAN.replace('\n', "\r").as_bytes(),
        toml.as_bytes(),
        json.as_bytes(),
    ] {
        assert_eq!(flows(bytes), expected);
    }
}

#[test]
fn a_faulty_table_is_refused_with_its_row() {
    for (from, to, line, cause) in [
        ("deadline", "dedline", 1, "did you mean `deadline`"),
        ("deadline", "wcet", 1, "mean the same"),
        ("priority", "priority (1 = high)", 1, "no unit"),
        ("min,max", "min (us),max (ms)", 1, "needs one too"),
        ("flow,on", "flow,lock", 1, "a column for the resource"),
        ("4.5", "4,5", 4, "quotes"),
        ("4.5", "\"4,500\"", 4, "two readings"),
        ("4.5", "9", 4, "above the greatest"),
        ("4.5", "tbd", 4, "not a number"),
        ("4.5", "-1", 4, "negative"),
        (",50,", ",,", 4, "needs a period or pallets"),
        ("log,cpu,", "log,cpu,fifo", 4, "preemptive in row 2, but fifo in row 4"),
        ("log,cpu", "log,CPU", 4, "Spell them alike"),
        ("log,", "sense,", 4, "is 5 in row 2, but 50 in row 4"),
        ("log,", ",", 4, "names no flow"),
        ("log,cpu", "log,ｃｐｕ.", 4, "Spell them alike"),
        ("log,cpu", "Total,", 4, "a sum of the others"),
        ("preemptive", "edf", 2, "unknown policy"),
    ] {
        let error = refusal(&CLEAN.replace(from, to));
        assert!(error.message().contains(cause), "{error}");
        assert_eq!(error.location().unwrap().line(), line, "{error}");
    }
}

#[test]
fn an_impossible_combination_is_refused_with_its_line() {
    let shop = example_text("shop.toml");
    for (from, to, cause) in [
        ("on = \"mill\", time", "on = \"mil\", time", "did you mean `mill`"),
        ("takt", "tact", "unknown key `tact`"),
        ("time = 8", "time = 8, keep = true", "needs a resource"),
        ("time = 8", "time = [7, 8]", "in quotes"),
        ("time = 8", "time = \"[8,w[\"", "closed ends"),
        ("time = 8", "time = 8, on = \"mill\", keep = true", "last step"),
        ("time = 8", "time = 8, on = \"mill\", lock = \"a\"", "preemptive"),
        ("time = 8", "time = 8, on = \"mill\", with = \"lathe\"", "has a setup"),
        ("time = \"[10,12]\"", "time = 10, keep = true", "must be on lathe"),
        ("buffer = 1", "buffer = 1, policy = \"preemptive\"", "cannot have a buffer"),
        ("pallets = 1", "pallets = 1.5", "whole number"),
        ("deadline = 60", "jitter = 1", "no meaning"),
        ("version = 4", "version = 3", "version = 4"),
    ] {
        let line = 1 + shop[..shop.find(from).unwrap()].matches('\n').count();
        let error = refusal(&shop.replace(from, to));
        assert!(error.message().contains(cause), "{error}");
        assert!((line..=line + 1).contains(&error.location().unwrap().line()), "{error}");
    }
    assert_eq!(
        refusal(&shop.replace("\"gears\"", "\"n\"")).kind(),
        ErrorKind::Unsupported(Feature::Parameters)
    );
}

#[test]
fn the_order_of_priorities_can_be_reversed_and_a_wrong_one_is_warned_of() {
    let reversed = CLEAN.replace("5,5,3", "5,5,1").replace("30,1", "30,3");
    assert!(system(CLEAN).warnings().is_empty());
    assert!(system(&reversed).warnings()[0].contains("upside down"));
    let reader = Reader::new().priority_order(PriorityOrder::SmallestFirst);
    let read = reader.template(reversed.as_bytes()).unwrap().into_system().unwrap();
    assert!(read.warnings().is_empty());
    assert_eq!(json::assess(&read, &assessed(&read))["flows"], flows(CLEAN.as_bytes()));
    assert!(system(&CLEAN.replace("preemptive", "")).warnings()[0].contains("no effect"));
    assert!(system(&CLEAN.replace("4.5", "")).warnings()[0].contains("taken to be 0"));
}

#[test]
fn a_constant_can_stand_for_any_number() {
    let text = "version = 4\nconstants = { n = 1, work = 3 }\nresources.m.count = \"n\"\nflows.f = { pallets = \"2*n\", steps = [{ on = \"m\", time = \"[work,work+1]\" }] }";
    let mut template = Reader::new().template(text.as_bytes()).unwrap();
    template.set("n", 2).unwrap().set("work", 5).unwrap();
    assert!(template.clone().into_net(&limits()).unwrap().transition("f_done").is_ok());
    assert_eq!(
        assessed(&template.into_system().unwrap()).flows()[0].cycle().interval(),
        Some(interval("[2.5,3]"))
    );
}

#[test]
fn names_stay_text() {
    let hostile = system(&CLEAN.replace("log", "=<script>&").replace("cpu", "\"<b>, \"\"x\"\"\""));
    let answer =
        assess(&hostile, &AssessQuery::default().explain(hostile.flows()), &limits()).unwrap();
    let picture = plot::run(&hostile, answer.flows()[2].worst_run().as_ref().unwrap());
    roxmltree::Document::parse(picture.svg()).unwrap();
    for page in [picture.svg(), &system_report(&hostile, &answer, "<script>")] {
        assert!(
            page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("<b>")
        );
    }
    let table = assessment_csv(&hostile, &answer);
    assert!(table.contains("flow,'=<script>&,") && table.contains("resource,\"<b>, \"\"x\"\"\","));
}
