//! The editor's server, as a browser sees it: who gets in, and what becomes of files.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::path::Path;
use std::process::Child;

use petrival::format::{Format, Reader, Writer};
use serde_json::{Value, json};

use crate::cli::{command, run, workspace};
use crate::formats::{contents, decorated, samples};
use crate::harness::{example_text, net, property};

struct Editor {
    process: Child,
    host: String,
    /// With a slash at each end.
    root: String,
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

impl Editor {
    fn start(folder: &Path, arguments: &str) -> Self {
        let mut process = command(folder, &format!("edit --no-open {arguments}")).spawn().unwrap();
        let mut address = String::new();
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut address).unwrap();
        let (host, token) =
            address.trim().strip_prefix("http://").expect(arguments).split_once('/').unwrap();
        Self { host: host.to_owned(), root: format!("/{token}"), process }
    }

    fn send(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    }

    fn get(&self, path: &str, headers: &str) -> (u16, String) {
        response(self.send(&format!("GET {path} HTTP/1.1\r\n{headers}\r\n")))
    }

    fn head(&self, route: &str) -> String {
        format!("POST {}{route} HTTP/1.1\r\nHost: {}\r\n", self.root, self.host)
    }

    fn post(&self, route: &str, body: Value) -> TcpStream {
        let (head, body) = (self.head(route), body.to_string());
        self.send(&format!(
            "{head}Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        ))
    }

    fn call(&self, route: &str, body: Value) -> Value {
        json_of(self.post(route, body))
    }

    /// The order to save the file as it was opened.
    fn opened(&self) -> Value {
        let opened = self.call("open", Value::Null);
        json!({"source": opened["reading"]["source"], "revision": opened["revision"]})
    }

    /// Agrees to whatever would be lost.
    fn save_anyway(&self, mut order: Value) -> Value {
        let outcome = self.call("save", order.clone());
        if outcome["outcome"] != "lossy" {
            return outcome;
        }
        order["accepted"] = outcome["losses"].clone();
        self.call("save", order)
    }
}

fn response(mut stream: TcpStream) -> (u16, String) {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    (text[9..12].parse().unwrap(), text)
}

fn json_of(stream: TcpStream) -> Value {
    let text = response(stream).1;
    serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).expect(&text)
}

fn read(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

#[test]
fn it_listens_on_one_local_address_with_a_new_secret_each_time() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = [0, 1].map(|_| Editor::start(folder.path(), ""));
    assert!(first.host != second.host && first.root != second.root && first.root.len() == 34);
    let port: u16 = first.host.strip_prefix("127.0.0.1:").unwrap().parse().unwrap();
    // Linux lists each socket with its address, here 127.0.0.1, and 0A if it listens.
    if let Ok(sockets) = std::fs::read_to_string("/proc/net/tcp") {
        assert!(sockets.contains(&format!("0100007F:{port:04X} 00000000:0000 0A")));
    }
    let taken = run(folder.path(), &format!("edit --no-open --port {port}"));
    assert!(taken.status == 2 && taken.err.contains("cannot listen"), "{}", taken.err);
}

#[test]
fn only_the_token_the_own_host_and_the_own_origin_get_in() {
    let folder = workspace();
    let editor = Editor::start(folder.path(), "cell.net");
    let (root, host) = (editor.root.as_str(), format!("Host: {}\r\n", editor.host));
    let port = editor.host.split_once(':').unwrap().1;
    let wrong = format!("/{}/", "0".repeat(32));
    for (path, headers, status) in [
        (root, host.clone(), 200),
        (root, format!("Host: localhost:{port}\r\nOrigin: http://localhost:{port}\r\n"), 200),
        (&root[..33], host.clone(), 303),
        ("/", host.clone(), 403),
        ("/main.js", host.clone(), 403),
        (&wrong, host.clone(), 403),
        (&format!("{}/", &root[..32]), host.clone(), 403),
        (root, String::new(), 403),
        (root, format!("Host: rebound.example:{port}\r\n"), 403),
        (root, "Host: 127.0.0.1:1\r\n".to_owned(), 403),
        (root, format!("{host}Host: rebound.example\r\n"), 403),
        (root, format!("{host}Origin: http://elsewhere.example\r\n"), 403),
        (root, format!("{host}Origin: http://127.0.0.1:1\r\n"), 403),
        (root, format!("{host}Origin: null\r\n"), 403),
        (&format!("{root}cell.net"), host.clone(), 404),
        (&format!("{root}../cell.net"), host.clone(), 404),
        (&format!("{root}open"), host.clone(), 404),
    ] {
        let (found, text) = editor.get(path, &headers);
        assert_eq!(found, status, "{path} {headers}");
        assert!(status < 400 || !text.contains(&root[1..33]));
    }
}

#[test]
fn an_invitation_works_once() {
    let server = Box::leak(Box::new(petrival::editor::Editor::new().listen(0).unwrap()));
    let (address, invitation) = (server.address(), server.invitation());
    std::thread::spawn(|| server.serve());
    let (host, path) = invitation["http://".len()..].split_once('/').unwrap();
    let [first, second] = [0, 1].map(|_| {
        let mut stream = TcpStream::connect(host).unwrap();
        write!(stream, "GET /{path} HTTP/1.1\r\nHost: {host}\r\n\r\n").unwrap();
        response(stream)
    });
    assert!(first.1.contains(&format!("Location: {}\r\n", address.split_once(host).unwrap().1)));
    assert_eq!((first.0, second.0, address.contains(path)), (303, 403, false));
}

#[test]
fn requests_have_limits() {
    let folder = tempfile::tempdir().unwrap();
    let editor = Editor::start(folder.path(), "");
    let typed = "Content-Type: application/json\r\n";
    let nested = "[".repeat(100_000);
    for (rest, status) in [
        (format!("{typed}Content-Length: 33554433\r\n\r\n"), 413),
        (format!("{typed}Content-Length: -1\r\n\r\n"), 411),
        (format!("{typed}Transfer-Encoding: chunked\r\n\r\n"), 411),
        (format!("{typed}Cookie: {}\r\n\r\n", "a".repeat(70_000)), 431),
        (format!("{}\r\n", "A: b\r\n".repeat(100)), 431),
        ("Content-Type: text/plain\r\nContent-Length: 2\r\n\r\n{}".to_owned(), 415),
        (format!("{typed}Content-Length: 100009\r\n\r\n{{\"state\":{nested}"), 400),
    ] {
        assert_eq!(
            response(editor.send(&(editor.head("draft") + &rest))).0,
            status,
            "{:.80}",
            rest
        );
    }
    assert_eq!(response(editor.send("PUT / HTTP/1.1\r\n\r\n")).0, 405);
    let long: String = (0..10_001).map(|index| format!("tr t{index}\n")).collect();
    let refusal = editor.call("read", json!({"typed": long}));
    assert!(refusal["message"].as_str().unwrap().contains("up to 10000 nodes"), "{refusal}");
}

#[test]
fn the_binary_holds_the_whole_page_and_the_page_may_load_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let editor = Editor::start(folder.path(), "");
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/editor/page")).unwrap();
    for path in
        files.map(|entry| entry.unwrap().path()).filter(|path| path.extension().unwrap() != "ts")
    {
        let name = path.file_name().unwrap().to_str().unwrap();
        let (status, text) =
            editor.get(&format!("{}{name}", editor.root), &format!("Host: {}\r\n", editor.host));
        assert!(
            status == 200 && text.ends_with(&std::fs::read_to_string(&path).unwrap()),
            "{name}"
        );
        assert!(text.contains(
            "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self';"
        ));
        assert!(text.contains("frame-ancestors 'none'") && text.contains("nosniff"));
    }
}

#[test]
fn it_writes_only_its_file_or_a_new_one_beside_it() {
    let folder = workspace();
    let inner = folder.path().join("examples");
    #[cfg(unix)]
    std::os::unix::fs::symlink("../target.toml", inner.join("link.toml")).unwrap();
    #[cfg(not(unix))]
    std::fs::write(inner.join("link.toml"), "").unwrap();
    let count = || [folder.path(), &inner].map(|own| std::fs::read_dir(own).unwrap().count());
    let (editor, before) = (Editor::start(folder.path(), "examples/cell.net"), count());
    let mut order = editor.opened();
    let absolute = folder.path().join("new.toml");
    for name in [
        "../new.toml",
        "..\\new.toml",
        absolute.to_str().unwrap(),
        ".hidden.toml",
        "run.sh",
        "",
        "a\0.toml",
        "mutex.net",
        "link.toml",
    ] {
        order["name"] = name.into();
        assert!(editor.save_anyway(order.clone())["message"].is_string(), "{name}");
    }
    assert_eq!((count(), read(&inner, "mutex.net")), (before, example_text("mutex.net")));
    order["name"] = "é new.toml".into();
    assert_eq!(editor.save_anyway(order)["name"], "é new.toml");
    assert_eq!(count(), [before[0], before[1] + 1]);
    assert_eq!(
        contents(&net(&read(&inner, "é new.toml")), false),
        contents(&net(&example_text("cell.net")), false)
    );
}

#[test]
fn a_file_that_changed_or_came_meanwhile_is_never_overwritten() {
    let folder = workspace();
    for name in ["cell.net", "absent.net"] {
        let editor = Editor::start(folder.path(), name);
        let mut order = editor.opened();
        order["source"] = json!({"typed": "tr mine"});
        std::fs::write(folder.path().join(name), "tr theirs").unwrap();
        assert_ne!(editor.call("file", Value::Null)["revision"], order["revision"]);
        assert_eq!(editor.save_anyway(order.clone())["outcome"], "changed");
        assert_eq!(read(folder.path(), name), "tr theirs");
        order["revision"] = editor.opened()["revision"].clone();
        assert_eq!(editor.call("save", order)["outcome"], "saved");
        assert_eq!(read(folder.path(), name), "tr mine");
    }
}

#[test]
fn what_would_be_lost_is_named_before_anything_is_written() {
    let folder = workspace();
    std::fs::write(folder.path().join("constant.net"), "const T = 2\ntr t [T,T]").unwrap();
    std::fs::write(folder.path().join("remarked.net"), "# one\ntr t # two").unwrap();
    run(folder.path(), "convert cell.net -o cell.pnml");
    for (arguments, name, is_drawn, loss) in [
        ("remarked.net", Some("a.toml"), true, "comments are gathered"),
        ("shop.toml", Some("b.json"), true, "comments are dropped"),
        ("cell.net", Some("a.json"), false, "comments are dropped"),
        ("repair.toml", Some("a.net"), false, "rates"),
        ("job-shop.toml", Some("a.pnml"), false, "unfolded"),
        ("constant.net", Some("a.ndr"), false, "constants"),
        ("cell.pnml", None, false, "bends in arcs"),
        ("inversion.net --ignore stopwatches", None, false, "stopwatches"),
    ] {
        let editor = Editor::start(folder.path(), arguments);
        let (mut order, target) =
            (editor.opened(), folder.path().join(name.or(arguments.split(' ').next()).unwrap()));
        let before = std::fs::read(&target).ok();
        order["name"] = name.into();
        if is_drawn {
            order["source"]["typed"] = Value::Null;
        }
        let outcome = editor.call("save", order.clone());
        assert!(outcome["losses"].to_string().contains(loss), "{arguments}: {outcome}");
        assert!(
            outcome["suggestion"].as_str().unwrap().ends_with(".toml")
                && std::fs::read(&target).ok() == before
        );
        assert_eq!(editor.save_anyway(order)["outcome"], "saved");
    }
    assert!(read(folder.path(), "a.toml").starts_with("# one\n# two\nversion"));
    let editor = Editor::start(folder.path(), "mutex.net");
    assert_eq!(editor.call("save", editor.opened())["outcome"], "saved");
    assert_eq!(read(folder.path(), "mutex.net"), example_text("mutex.net"));
}

#[test]
fn a_value_that_is_set_holds_until_the_file_is_saved() {
    let folder = workspace();
    let editor = Editor::start(folder.path(), "cell.net --set pallets=5");
    let mut order = editor.opened();
    assert_eq!(editor.call("save", order.clone())["outcome"], "saved");
    assert!(read(folder.path(), "cell.net").contains("pl pallets (5)"));
    (order["source"], order["revision"]) =
        (json!({"typed": "tr other"}), editor.opened()["revision"].take());
    editor.call("save", order);
    assert_eq!(editor.opened()["source"]["typed"], "tr other");
}

#[test]
fn every_format_opens_and_is_saved_whole_in_ours() {
    let latest = include_str!("../data/version-3.toml").to_owned();
    for text in samples().into_iter().chain([latest]) {
        let folder = tempfile::tempdir().unwrap();
        let wide: Vec<u8> =
            text.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
        std::fs::write(folder.path().join("sample"), wide).unwrap();
        let editor = Editor::start(folder.path(), "sample");
        let mut order = editor.opened();
        order["name"] = "ours.json".into();
        assert_eq!(editor.save_anyway(order)["outcome"], "saved", "{text}");
        let (before, after) = (net(&text), net(&read(folder.path(), "ours.json")));
        let is_placed = before.places().all(|p| before[p].position().is_some())
            && before.transitions().all(|t| before[t].position().is_some());
        assert_eq!(contents(&before, is_placed), contents(&after, is_placed));
        assert!(
            before.notes() == after.notes() && before.final_markings().eq(after.final_markings())
        );
        let constants = |text: &str| Reader::new().template(text.as_bytes()).unwrap().constants();
        assert_eq!(constants(&text), constants(&read(folder.path(), "ours.json")));
    }
}

#[test]
fn a_drawing_holds_all_of_a_net() {
    let folder = tempfile::tempdir().unwrap();
    let editor = Editor::start(folder.path(), "");
    property(150, 90, decorated(), |original| {
        let text = Writer::new(Format::Toml).write(&original).unwrap().text().clone();
        let mut source = editor.call("read", json!({"typed": text}))["source"].take();
        for (syntax, has_positions) in [("json", true), ("net", false)] {
            (source["typed"], source["syntax"]) = (Value::Null, syntax.into());
            let listed = net(editor.call("write", source.clone())["text"].as_str().unwrap());
            assert_eq!(contents(&listed, has_positions), contents(&original, has_positions));
        }
        !source["sheet"]["arcs"].as_array().unwrap().is_empty()
    });
}

#[test]
fn any_change_of_a_commented_text_keeps_the_net_right_and_the_other_lines() {
    let folder = tempfile::tempdir().unwrap();
    let editor = Editor::start(folder.path(), "");
    property(
        150,
        80,
        (decorated(), decorated(), proptest::bool::ANY),
        |(first, second, is_toml)| {
            let format = if is_toml { Format::Toml } else { Format::Net };
            let Ok(written) = Writer::new(format).lossy(true).write(&first) else { return false };
            let text: String =
                written.text().lines().map(|line| format!("# about\n{line}\n")).collect();
            let mut source = editor.call("read", json!({"typed": text}))["source"].take();
            source["typed"] = Value::Null;
            let listed = |source: &Value| {
                editor.call("write", source.clone())["text"].as_str().unwrap().to_owned()
            };
            assert_eq!(listed(&source), text);
            let other = Writer::new(Format::Toml).write(&second).unwrap().text().clone();
            source["sheet"] =
                editor.call("read", json!({"typed": other}))["source"]["sheet"].take();
            // The order of the nodes follows the text, so both nets are compared by their names.
            let sorted = |text: &str| {
                let mut lines: Vec<Vec<String>> = Vec::new();
                for line in Writer::new(Format::Net)
                    .lossy(true)
                    .write(&net(text))
                    .unwrap()
                    .text()
                    .lines()
                    .filter(|line| line.starts_with("tr") || line.starts_with("pl"))
                {
                    for side in line.split("->") {
                        let mut words: Vec<String> = side.split(' ').map(str::to_owned).collect();
                        words.sort();
                        lines.push(words);
                    }
                }
                lines.sort();
                lines
            };
            assert_eq!(sorted(&listed(&source)), sorted(&other));
            true
        },
    );
}

#[test]
fn a_system_is_saved_with_only_its_changed_line_changed() {
    let folder = workspace();
    let sheet = "\u{FEFF}Tasks\r\n\r\nTask;CPU;BCET (ms);WCET (us);Period (ms);Notes\r\na;c;0,5;1500;10;mine\r\n\r\nb;c;1;2000;20;yours\r\n";
    std::fs::write(folder.path().join("sheet.csv"), sheet).unwrap();
    for (name, (row, key, value), (old, new)) in [
        ("sheet.csv", (0, "time", "[0.25,2]"), ("0,5;1500", "0,25;2000")),
        ("ecu.csv", (3, "deadline", "15"), (",50,12,", ",50,15,")),
        (
            "shop.toml",
            (1, "time", "[2,4]"),
            (
                "\"mill\", with = \"robot\", time = \"[2,3]\"",
                "\"mill\", with = \"robot\", time = \"[2,4]\"",
            ),
        ),
        ("shop.toml", (0, "flow", "cog"), ("flows.gear", "flows.cog")),
    ] {
        let before = read(folder.path(), name);
        let editor = Editor::start(folder.path(), name);
        let mut order = editor.opened();
        order["source"]["typed"] = Value::Null;
        order["source"]["tables"]["steps"][row][key] = value.into();
        assert_eq!(editor.call("save", order)["outcome"], "saved", "{name}");
        assert!(before.contains(old));
        assert_eq!(read(folder.path(), name), before.replace(old, new));
    }
}

#[test]
fn a_system_keeps_its_answers_in_each_format_or_is_refused() {
    for (name, target, fits) in [
        ("ecu.csv", "new.toml", true),
        ("ecu.csv", "new.csv", true),
        ("shop.toml", "new.json", true),
        ("steering.toml", "new.toml", true),
        ("steering.toml", "new.csv", false),
        ("shop.toml", "new.net", false),
    ] {
        let folder = workspace();
        let editor = Editor::start(folder.path(), name);
        let mut order = editor.opened();
        order["source"]["typed"] = Value::Null;
        order["source"]["original"] = Value::Null;
        order["name"] = target.into();
        assert_eq!(
            editor.save_anyway(order)["outcome"],
            if fits { "saved" } else { "impossible" },
            "{name} as {target}"
        );
        let answers = |name: &str| run(folder.path(), &format!("assess {name}")).out;
        assert!(!fits || answers(name) == answers(target), "{name} as {target}");
    }
}

#[test]
fn requirements_are_saved_beside_the_net_and_never_over_other_content() {
    let folder = workspace();
    let needs = "version = 4\nnet = \"cell.net\"\n\n[requirements]\npace = { cycle = \"gauge\", deadline = 30 } # the takt\n";
    std::fs::write(folder.path().join("needs.toml"), needs).unwrap();
    let editor = Editor::start(folder.path(), "needs.toml");
    let mut order = editor.opened();
    order["source"]["requirements"][0]["deadline"] = "39".into();
    assert_eq!(editor.call("save", order.clone())["companion"], "needs.toml");
    assert_eq!(read(folder.path(), "needs.toml"), needs.replace("30", "39"));

    let editor = Editor::start(folder.path(), "cell.net");
    order["revision"] = editor.opened()["revision"].take();
    std::fs::write(folder.path().join("cell.requirements.toml"), "theirs").unwrap();
    assert!(editor.call("save", order)["message"].as_str().unwrap().contains("left as it is"));
    assert_eq!(read(folder.path(), "cell.requirements.toml"), "theirs");
}

#[test]
fn a_mistake_in_a_file_is_left_to_mend_at_its_line() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.net"), "tr a\ntr b [3,2]").unwrap();
    let editor = Editor::start(folder.path(), "a.net");
    assert_eq!(editor.call("read", editor.opened()["source"].take())["line"], 2);
    std::fs::write(folder.path().join("a.pnml"), "<pnml>\n<net>").unwrap();
    for (arguments, cause) in [
        ("a.pnml", "a.pnml:"),
        ("new.txt", "must end in"),
        ("no/a.net", "folder"),
        (".", "not a file"),
    ] {
        let refusal = run(folder.path(), &format!("edit --no-open {arguments}"));
        assert!(refusal.status == 2 && refusal.err.contains(cause), "{arguments}: {}", refusal.err);
    }
}

#[test]
fn an_open_bracket_says_so_and_hanging_up_cancels_its_search() {
    let folder = tempfile::tempdir().unwrap();
    let editor = Editor::start(folder.path(), "");
    let source = json!({"typed": crate::families::fischer(14, 2)});
    let ask = |question: &str, effort: u8| {
        editor.post("answer", json!({"source": source, "asked": [{"ask": question}, effort]}))
    };
    let first = json_of(ask("dates", 0));
    assert_eq!(first["further"], "continue");
    assert!(
        first["annotations"]
            .as_array()
            .unwrap()
            .iter()
            .any(|own| own["cycle"]["is_exact"] == false)
    );
    let stream = ask("classes", 4);
    stream.shutdown(Shutdown::Write).unwrap();
    assert!(json_of(stream)["html"].as_str().unwrap().contains("stopped on request"));
}
