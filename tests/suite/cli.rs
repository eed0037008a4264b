//! The binary, as a shell sees it.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::example_text;

pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{}{}", self.out, self.err))
    }
}

pub fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_petrival"));
    command
        .args(shlex::split(line).unwrap())
        .current_dir(folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn run_with(folder: &Path, line: &str, input: &str) -> Run {
    let mut child = command(folder, line).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).ok();
    let done = child.wait_with_output().unwrap();
    Run {
        status: done.status.code().unwrap(),
        out: String::from_utf8(done.stdout).unwrap(),
        err: String::from_utf8(done.stderr).unwrap(),
    }
}

pub fn run(folder: &Path, line: &str) -> Run {
    run_with(folder, line, "")
}

/// The names of the example nets.
fn examples() -> Vec<String> {
    let entries = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .filter(|name| !name.ends_with(".rs"))
        .collect()
}

/// A folder with the examples in it, and again under `examples`.
pub fn workspace() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    ["examples", "docs"]
        .into_iter()
        .for_each(|name| std::fs::create_dir(folder.path().join(name)).unwrap());
    for name in examples() {
        ["", "examples"].into_iter().for_each(|inner| {
            std::fs::write(folder.path().join(inner).join(&name), example_text(&name)).unwrap()
        });
    }
    folder
}

#[test]
fn every_example_is_bundled_and_sound() {
    let folder = workspace();
    for name in examples() {
        assert_eq!(run(folder.path(), &format!("example {name}")).out, example_text(&name));
        if ["ecu.csv", "shop.toml", "steering.toml"].contains(&name.as_str()) {
            let answer = run(folder.path(), &format!("assess {name} --json"));
            assert_eq!(
                (&answer.json()["complete"], answer.err.as_str()),
                (&json!(true), ""),
                "{name}"
            );
            continue;
        }
        let answer = run(folder.path(), &format!("verify {name} --ignore priorities --json"));
        assert_eq!((answer.status, &answer.json()["sound"]), (0, &json!(true)), "{name}");
    }
}

#[test]
fn the_example_in_each_help_works() {
    let folder = workspace();
    for name in [
        "assess",
        "bounds",
        "delay",
        "reach",
        "windows",
        "reduce",
        "classes",
        "verify",
        "check",
        "simulate",
        "steady",
        "draw",
        "report",
        "convert",
        "example",
        "completions",
        "man",
    ] {
        let help = run(folder.path(), &format!("{name} --help")).out;
        for line in help.split_once("Example:\n").unwrap().1.lines() {
            let line = line.trim().strip_prefix("petrival ").unwrap().split(" | ").next().unwrap();
            let answer = run(folder.path(), line.split(" > ").next().unwrap());
            assert!(answer.status == 0 && !answer.out.is_empty(), "{line}: {}", answer.err);
        }
    }
}

#[test]
fn the_exit_status_tells_the_kind_of_answer() {
    let folder = workspace();
    let cases = [
        ("windows trap-correlation.net start y", "", 1, ""),
        ("delay scheduler.net tb t21 --deadline 35", "", 1, ""),
        ("bounds scheduler.net --of t21 --deadline 50", "", 1, ""),
        ("delay trap-overrun.net rel end --deadline 5", "", 0, "--paired"),
        ("delay trap-overrun.net end rel --paired", "", 2, "as in the run: burst rel"),
        ("delay cell.net load --stay pallets", "", 2, "cannot be used with"),
        ("delay cell.net load gauge --gap=-1", "", 2, "negative"),
        ("delay robot-line.net load out --paired --method resources", "", 3, "without --method"),
        ("reach cell.net loaded --never", "", 1, ""),
        ("reach cell.net loaded>1", "", 1, ""),
        ("reach cell.net loadd", "", 2, "did you mean `loaded`"),
        ("check cell.net --reach clean --max-classes 1", "", 3, "petrival reach"),
        ("verify scheduler.net --claim t21=[16,51]", "", 1, ""),
        ("reduce scheduler.net --given tb=99", "", 1, ""),
        ("reduce scheduler.net --counts tb=1,t21=2", "", 1, ""),
        ("check mutex.net --reach 'inside1 & inside2'", "", 1, ""),
        ("windows scheduler.net tbb", "", 2, "did you mean `tb`?"),
        ("windows scheduler.net --sequence -", "", 0, "the sequence is empty"),
        ("classes -", "version =\u{A0}1", 2, "no-break space"),
        ("classes -", "\u{1B}[32mtr a", 2, "found `\u{FFFD}[32mtr`"),
        ("classes missing.net", "", 2, "cannot read missing.net"),
        (
            "classes -",
            "tr a [1,2] p q",
            2,
            "<stdin>:1:15: expected `->`, found the end of the line\n1 | tr a [1,2] p q\n  |               ^",
        ),
        ("check mutex.net --reach 'lok > 0'", "", 2, "did you mean `lock`?"),
        ("bounds scheduler.net --firing 0", "", 2, "counted from 1"),
        ("draw scheduler.net -o picture.png", "", 2, ".svg or .dot"),
        ("reduce -", "tr a [1,2]\npr a > b", 3, "--ignore priorities"),
        ("bounds -", "tr a [1,2]\npr a > b", 0, ""),
        ("bounds -", "tr a [T,U]", 2, "add --set T=VALUE --set U=VALUE"),
        ("bounds - --vary T=1..2", "tr a [T,U]", 2, "add --set U=VALUE"),
        ("check - --set a=[T,T] --set T=2", "tr a", 0, ""),
        ("check - --set T=1 --set T=2", "tr a [T,T]", 2, "twice"),
        ("convert - --to toml", "tr a [T,T]", 0, ""),
        ("convert - --to pnml --set T=1", "tr a [T,T]", 0, "replaced by their values"),
        ("bounds - --vary T=1..3 --deadline 3", "tr a [T,T]", 0, ""),
        ("bounds - --vary T=1..4 --deadline 3", "tr a [T,T]", 1, ""),
        ("bounds - --vary T=1..4", "tr a [T,3]", 3, ""),
        ("bounds - --vary T=1..4 --of b", "tr a [T,T]", 2, "unknown transition `b`"),
        ("bounds - --vary T=1..4 --witness", "tr a [T,T]", 2, "cannot be used with"),
        ("bounds conveyor.net --method reduction", "", 3, "does not reduce"),
        ("reduce trap-pipeline.net", "", 3, ""),
        ("convert repair.toml --to net", "", 3, "--lossy"),
        ("convert - --to ndr", "tr a [0.5,1]", 3, "--scale"),
        ("classes - --max-classes 50", "tr a [1,1] q?-100 -> q", 3, "--max-classes"),
        (
            "report - --max-classes 50 -o r.html",
            "tr a [1,1] -> q\ntr b [3,3] q ->\ntr c [3,3] q ->",
            3,
            "did not finish",
        ),
    ];
    for (line, input, status, message) in cases {
        let answer = run_with(folder.path(), line, input);
        assert!(
            answer.status == status && answer.err.contains(message),
            "{line}: {} {}",
            answer.status,
            answer.err
        );
    }
}

#[test]
fn json_has_the_documented_fields() {
    let folder = workspace();
    let cases = [
        (
            "windows retry.net send ack",
            "/steps/1/exact",
            json!({"min": "3", "max": "6", "min_open": false, "max_open": false}),
        ),
        ("windows trap-correlation.net start y", "/blocked/step", json!(2)),
        (
            "reduce retry.net",
            "/windows/ack",
            json!({"min": "3", "max": null, "min_open": false, "max_open": true}),
        ),
        ("reduce scheduler.net", "/matrix/0/1", Value::Null),
        ("reduce scheduler.net --keep ta", "/complete", json!(false)),
        ("classes conveyor.net", "/classes", json!(516)),
        ("classes conveyor.net --ignore time", "/ignored", json!(["time"])),
        ("bounds conveyor.net", "/bottleneck/transitions", json!(["poll"])),
        ("bounds cell.net --of wash", "/transitions/wash/slack", json!("16")),
        (
            "bounds scheduler.net --resource R=tb,t21 --cycles 1",
            "/resources/R/overlaps/0/during/min",
            json!("13"),
        ),
        ("delay scheduler.net tb t21 --deadline 35", "/witnesses/1/run/5/date", json!("40")),
        ("check queue.net --untimed", "/pumps/queue/repeat", json!(["arrive"])),
        ("check queue.net --coverability", "/nodes/1/marking/queue", Value::Null),
        ("check job-shop.toml --reach 'finished(gear)'", "/earliest/date", json!("13")),
        ("check queue.net --structure", "/place_semiflows", json!([{"source": 1}])),
        ("steady repair.toml", "/tangible", json!(13)),
        ("simulate job-shop.toml --runs 2 --firings 50", "/firings", json!(100)),
    ];
    for (line, pointer, expected) in cases {
        assert_eq!(
            run(folder.path(), &format!("{line} --json")).json().pointer(pointer),
            Some(&expected),
            "{line}"
        );
    }
}

#[test]
fn saved_runs_replay_and_saved_nets_open() {
    let folder = workspace();
    let steps = [
        "bounds conveyor.net --of work --firing 4 -o latest.scn",
        "windows conveyor.net --sequence latest.scn",
        "bounds trap-optional.net -o runs",
        "windows trap-optional.net --sequence runs/rare-cycle-slowest.scn",
        "simulate job-shop.toml --runs 1 --firings 40 -o run.scn",
        "windows job-shop.toml --sequence run.scn --schedule latest -o late.scn",
        "windows job-shop.toml --sequence late.scn",
        "reduce scheduler.net -o chain.pnml",
        "delay chain.pnml tb t21 --deadline 36",
        "convert contact.net --complement -o free.ndr",
        "check free.ndr --reach not_full",
        "classes choice.net -o graph.aut",
        "classes choice.net -o graph.json",
    ];
    steps.into_iter().for_each(|line| assert_eq!(run(folder.path(), line).status, 0, "{line}"));
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(
        read("latest.scn").ends_with("work$24\n")
            && read("graph.aut").starts_with("des (0, 6, 6)\n(0, \"t0\", 1)")
    );
    assert_eq!(
        serde_json::from_str::<Value>(&read("graph.json")).unwrap()["classes"][1]["windows"]["t2"]
            ["min"],
        "2"
    );
}

#[test]
fn a_failed_export_leaves_the_old_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("graph.aut"), "old").unwrap();
    assert_eq!(
        run_with(folder.path(), "classes - -o graph.aut", "tr {a\"b} p ->\npl p (1)").status,
        2
    );
    assert_eq!(std::fs::read_to_string(folder.path().join("graph.aut")).unwrap(), "old");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = workspace();
    let mut child =
        command(folder.path(), "classes conveyor.net --global --depth 16").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let done = child.wait_with_output().unwrap();
    assert!(done.status.success() && done.stderr.is_empty());
}

#[test]
fn the_token_game_follows_its_commands() {
    let folder = workspace();
    let game = run_with(
        folder.path(),
        "simulate fork-join.net -i -o game.csv",
        "t3\nt1\nundo\nwait 1.5\nstep\nundo\n2\nt1\nrandom 1\nquit\n",
    );
    assert!(
        game.err.contains("t3 needs a token in p4")
            && game.out.contains("At 1 with")
            && game.out.contains("fired t1, t2")
            && game.out.contains("At 1.5 with p5")
    );
    assert_eq!(
        std::fs::read_to_string(folder.path().join("game.csv")).unwrap(),
        "step,date,transition\n1,1.5,\"t2\"\n2,1.5,\"t1\"\n3,1.5,\"t3\"\n"
    );
    let formula = run_with(
        folder.path(),
        "simulate - --runs 1 -o trace.csv",
        "tr {=1+\"2\"} [1,1] p ->\npl p (1)",
    );
    assert!(
        formula.status == 0
            && std::fs::read_to_string(folder.path().join("trace.csv"))
                .unwrap()
                .ends_with("1,1,\"'=1+\"\"2\"\"\"\n")
    );
}

fn on_fault(name: &str, line: &str) -> Run {
    run_with(workspace().path(), line, &crate::harness::fault_text(name))
}

#[test]
fn nothing_is_claimed_beyond_what_was_checked() {
    let skipping = on_fault("verify-skips.net", "verify -");
    assert!(
        skipping.status == 3
            && skipping.out.contains("Skipped: the reduction")
            && !skipping.out.contains("Sound")
    );
    let overlap = on_fault("overlap.net", "bounds - --resource r=fast,slow --json");
    assert_eq!(overlap.json()["resources"]["r"]["ever_overlap"], json!(true));
    let apart = on_fault("overlap.net", "bounds - --resource r=wait,slow");
    assert!(apart.out.contains("never overlap, at any firing"));
    let locked = on_fault("timelock.net", "delay - request reply --deadline 1");
    assert!(
        locked.out.contains("in which time goes on")
            && locked.out.contains("Time-lock: after request crash"),
        "{}",
        locked.out
    );
    assert_eq!(
        on_fault("timelock.net", "bounds - --json").json()["transitions"]["reply"]["date"]["time_lock"],
        json!(true)
    );
    assert_eq!(
        on_fault("sound-workflow.pnml", "check - --json").json()["workflow_sound"],
        json!(true)
    );
}

#[test]
fn text_has_decimals_and_json_has_fractions() {
    let (folder, text) = (workspace(), "tr a [1/2,7/3] p -> p\npl p (1)");
    assert!(run_with(folder.path(), "bounds -", text).out.contains("[0.5,7/3≈2.333]"));
    assert_eq!(
        run_with(folder.path(), "bounds - --json", text).json()["transitions"]["a"]["date"]["interval"]
            ["min"],
        json!("1/2")
    );
    assert!(
        run_with(folder.path(), "classes - -o i.aut", "tr i p ->\npl p (1)")
            .err
            .contains("silent action")
    );
}

#[test]
fn an_unbounded_net_is_not_told_to_raise_a_limit() {
    let found =
        run_with(workspace().path(), "classes - --max-classes 100", "tr make [1,1] -> pile");
    assert!(
        found.status == 3 && found.err.contains("fills pile") && !found.err.contains("raise"),
        "{}",
        found.err
    );
}

#[test]
fn running_out_of_memory_is_status_3() {
    let folder = workspace();
    let search = run_with(
        folder.path(),
        "check - --max-total-memory 20 --json",
        &crate::families::philosophers(14),
    );
    assert_eq!((search.status, &search.json()["stopped"]), (3, &json!("total_memory")));
    assert!(search.json()["states"].as_u64().unwrap() > 1000);
    // The file alone is more than the ceiling, so the allocator has to end it.
    std::fs::write(folder.path().join("large.net"), crate::families::pipeline(40_000)).unwrap();
    let reading = run(folder.path(), "reduce large.net --max-total-memory 1 --json");
    assert_eq!(
        (reading.status, reading.json()),
        (3, json!({"complete": false, "stopped": "total_memory"}))
    );
}

#[test]
fn a_timeout_ends_even_a_read_that_never_returns() {
    let mut child = command(workspace().path(), "bounds - --timeout 0").spawn().unwrap();
    let _held_open = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn the_library_gives_the_json_of_the_command_line() {
    use petrival::analysis::{self, BoundsQuery, DelayQuery, Detail, Rules};
    use petrival::render::json;

    let (folder, limits) = (workspace(), crate::harness::limits());
    let [net, queue] = ["robot-line.net", "repair.toml"].map(crate::harness::example);
    let (load, out) = (net.transition("load").unwrap(), net.transition("out").unwrap());
    let goal = petrival::net::Condition::parse("done3", &net).unwrap();
    let cases = [
        (
            "bounds robot-line.net",
            json::bounds(
                &net,
                &analysis::bounds(&net, &BoundsQuery::default().explain(true), &limits).unwrap(),
            ),
        ),
        (
            "delay robot-line.net load out --paired",
            json::delay(
                &net,
                &analysis::delay(
                    &net,
                    &DelayQuery::paired([load], [out], 0).explain(true),
                    &limits,
                )
                .unwrap(),
            ),
        ),
        (
            "reach robot-line.net done3",
            json::reach(&net, &analysis::reach(&net, &goal, &limits).unwrap()),
        ),
        (
            "windows robot-line.net load",
            json::windows(
                &net,
                &analysis::windows(&net, &[load].into_iter().collect(), &limits).unwrap(),
            ),
        ),
        (
            "reduce robot-line.net",
            json::reduce(&net, &analysis::reduce(&net, Rules::Tight).unwrap()).unwrap(),
        ),
        (
            "classes robot-line.net",
            json::classes(
                &analysis::classes(&net, Detail::Counts, &limits).unwrap(),
                Detail::Counts,
            ),
        ),
        (
            "check robot-line.net",
            json::check(&net, &analysis::check(&net, &Default::default(), &limits).unwrap()),
        ),
        ("verify robot-line.net", json::verify(&net, &analysis::verify(&net, &limits).unwrap())),
        (
            "steady repair.toml --states 2",
            json::steady(&queue, &analysis::steady(&queue, &limits).unwrap(), 2),
        ),
    ];
    for (line, mut expected) in cases {
        expected["ignored"] = json!([]);
        assert_eq!(run(folder.path(), &format!("{line} --json")).json(), expected, "{line}");
    }
}

#[test]
fn a_sweep_gives_json_csv_and_a_picture_for_each_command() {
    let folder = workspace();
    let text = "tr {=a} [T,3] p ->\npl p (1)";
    let csv = run_with(folder.path(), "delay - --stay p --vary T=3,4 --deadline 3 --csv", text).out;
    assert_eq!(
        csv.lines().collect::<Vec<_>>(),
        [
            r#""T",measure,interval,min,max,attained_min,attained_max,exact,outlook,safe,status,note"#,
            r#"3,"delay","[3,3]",3,3,3,3,true,,true,answered,"""#,
            r#"4,,,,,,,,,,invalid,"invalid: the interval of =a, [T,3]: the interval from 4 to 3 is empty""#
        ]
    );
    assert!(
        run_with(folder.path(), "bounds - --vary T=1,2 --csv", text).out.contains("\"'=a date\"")
    );
    for line in [
        "bounds cell.net --vary pallets=1..2 --vary mill=20,30",
        "delay cell.net --stay pallets --vary pallets=1..2 --vary mill=20,30",
        "reach cell.net dirty --never --vary pallets=0..1 --vary mill=20,30",
        "simulate cell.net --runs 3 --firings 50 --vary pallets=1..2 --vary mill=20,30",
        "steady repair.toml --vary arrive=0.5,1 --vary fail=0.1,0.2",
    ] {
        let answer = run(folder.path(), &format!("{line} --json --plot sweep.svg"));
        let json: serde_json::Value =
            serde_json::from_str(&answer.out).unwrap_or_else(|_| panic!("{line}: {}", answer.err));
        assert_eq!(
            (json["rows"].as_array().unwrap().len(), &json["complete"]),
            (4, &true.into()),
            "{line}"
        );
        let picture = std::fs::read_to_string(folder.path().join("sweep.svg")).unwrap();
        assert!(roxmltree::Document::parse(&picture).is_ok() && !picture.contains("NaN"), "{line}");
    }
}

#[test]
fn a_warning_is_given_once_in_every_form_and_can_be_silenced() {
    let folder = workspace();
    let folder = folder.path();
    std::fs::write(folder.join("mills.net"), crate::harness::fault_text("one-clock.net")).unwrap();
    for line in [
        "bounds mills.net --of wash",
        "bounds mills.net --of wash --vary mills=1..3",
        "classes mills.net",
    ] {
        let answer = run(folder, &format!("{line} --json"));
        assert_eq!((answer.status, answer.err.matches("one clock").count()), (0, 1), "{line}");
        let warnings = &answer.json()["modelling_warnings"];
        assert_eq!(
            (&warnings[0]["kind"], &warnings[0]["transitions"]),
            (&json!("one-clock"), &json!(["mill"]))
        );
        let quiet = run(folder, &format!("{line} --json --no-warn one-clock"));
        assert_eq!((quiet.err.as_str(), &quiet.json()["modelling_warnings"]), ("", &json!([])));
    }
    for (options, is_shown) in [("", true), ("--no-warn one-clock", false)] {
        run(folder, &format!("report mills.net -o mills.html {options}"));
        let page = std::fs::read_to_string(folder.join("mills.html")).unwrap();
        assert_eq!(page.contains("has one clock"), is_shown);
    }
}

#[test]
fn a_saved_or_reported_miss_is_late() {
    let folder = workspace();
    let folder = folder.path();
    std::fs::write(folder.join("link.toml"), crate::harness::fault_text("lossy-link.toml"))
        .unwrap();
    assert_eq!(run(folder, "delay link.toml send getack --deadline 15 -o miss.scn").status, 1);
    let replay = run(folder, "windows link.toml --sequence miss.scn --json").json();
    let last = replay["steps"].as_array().unwrap().last().unwrap()["exact"]["min"].clone();
    assert!(last.as_str().unwrap().parse::<petrival::Time>().unwrap() > 16.into(), "{last}");
    assert_eq!(run(folder, "report link.toml send getack --deadline 15 -o link.html").status, 1);
    assert!(!std::fs::read_to_string(folder.join("link.html")).unwrap().contains("within"));
}

#[cfg(unix)]
#[test]
fn output_goes_only_where_a_shell_could_write_and_keeps_a_log() {
    let folder = workspace();
    let folder = folder.path();
    let log = folder.join("log");
    std::fs::write(&log, "earlier\n").unwrap();
    let appended = std::fs::File::options().append(true).open(&log).unwrap();
    command(folder, "convert cell.net --to net -o /dev/stdout").stdout(appended).status().unwrap();
    let text = std::fs::read_to_string(&log).unwrap();
    assert!(text.starts_with("earlier\n") && text.contains("\ntr "), "{text}");

    let locked = folder.join("locked.net");
    std::fs::write(&locked, "kept").unwrap();
    std::fs::set_permissions(&locked, std::os::unix::fs::PermissionsExt::from_mode(0o444)).unwrap();
    // The superuser may write to any file, in a shell too.
    let may_write = std::fs::File::options().write(true).open(&locked).is_ok();
    assert_eq!(run(folder, "convert cell.net -o locked.net").status, if may_write { 0 } else { 2 });
    assert_eq!(std::fs::read_to_string(&locked).unwrap() == "kept", !may_write);

    std::os::unix::fs::symlink("target.net", folder.join("link.net")).unwrap();
    run(folder, "convert cell.net -o link.net");
    assert!(folder.join("link.net").is_symlink() && folder.join("target.net").is_file());
}
