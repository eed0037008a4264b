use std::process::Command;

use petrival::render::{to_dot, to_report, to_svg};
use petrival::{ErrorKind, Interval, Net, NetBuilder};

use crate::families;
use crate::formats::ODD_NAMES;
use crate::harness::{example, limits, net};

/// A ring whose nodes all have awkward names.
fn awkward() -> Net {
    let (mut builder, names) = (
        NetBuilder::new(),
        ODD_NAMES.into_iter().chain(["</style><script>alert(1)</script>"]).collect::<Vec<_>>(),
    );
    let places: Vec<_> = names.iter().map(|name| builder.place(name)).collect();
    for (index, name) in names.iter().enumerate() {
        let transition = builder.transition(name);
        builder.interval(transition, Interval::closed(1, 2).unwrap()).arc(
            transition,
            petrival::net::ArcKind::Input,
            places[index],
            1,
        );
        builder.arc(
            transition,
            petrival::net::ArcKind::Output,
            places[(index + 1) % places.len()],
            1,
        );
    }
    builder.tokens(places[0], 1).name("<b>&amp;");
    builder.build().unwrap()
}

#[test]
fn names_stay_text() {
    let net = awkward();
    let svg = to_svg(&net).unwrap();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts: Vec<&str> = document
        .descendants()
        .filter(|node| node.has_tag_name("text"))
        .filter_map(|node| node.text())
        .collect();
    assert!(net.transitions().all(|t| texts.contains(&net[t].name())));
    let dot = to_dot(&net);
    assert!(
        [r#""say \"hi\"\n[1,2]""#, r#""back\\slash\\\n[1,2]""#, "a<b>&amp;c", "排队"]
            .iter()
            .all(|label| dot.contains(label))
    );
    let report = to_report(&net, "<b>", &limits());
    assert!(
        !report.contains("<script")
            && !report.contains("<b>")
            && report.contains("&lt;/style&gt;&lt;script&gt;")
    );
}

#[test]
fn a_report_goes_on_past_a_limit_and_a_huge_net_is_refused() {
    let report = to_report(
        &net("tr a [1,1] -> q\ntr b [3,3] q ->\ntr c [3,3] q ->"),
        "cut",
        &limits().max_states(20),
    );
    assert!(
        report.contains("stopped at the limit on classes")
            && report.matches("<svg").count() == 2
            && report.contains("Behaviour")
    );
    assert_eq!(
        to_svg(&net(&families::pipeline(1000))).unwrap_err().kind(),
        ErrorKind::NotApplicable
    );
}

/// Lists each label that is clipped or meets another, and checks that pointing would light things up.
const PROBE: &str = r#"<script>
const faults = [];
let labels = 0;
for (const picture of document.querySelectorAll('svg')) {
  const frame = picture.viewBox.baseVal;
  const boxes = [...picture.querySelectorAll('text')].map(text => [text.textContent, text.getBBox()]);
  labels += boxes.length;
  boxes.forEach(([name, a], index) => {
    if (a.x < frame.x || a.y < frame.y || a.x + a.width > frame.x + frame.width || a.y + a.height > frame.y + frame.height) faults.push('clipped ' + name);
    for (const [other, b] of boxes.slice(0, index))
      if (a.x < b.x + b.width - 1 && b.x < a.x + a.width - 1 && a.y < b.y + b.height - 3 && b.y < a.y + a.height - 3) faults.push(name + ' meets ' + other);
  });
}
// A script cannot hover, so the rules are keyed on a class instead.
const style = document.querySelector('style');
style.textContent = style.textContent.replaceAll(':hover', '.pointed');
document.querySelector('g.node[data-t="1"]').classList.add('pointed');
const isLit = selector => getComputedStyle(document.querySelector(selector)).textDecorationLine == 'underline';
if (!isLit('tr[data-t="1"]') || !isLit('g[data-t="1"] text') || isLit('tr[data-t="0"]')) faults.push('no highlight');
document.body.textContent = labels > 20 && faults.length == 0 ? 'all' + ' legible' : labels + ' labels: ' + faults.join('; ');
</script>"#;

#[test]
#[ignore = "needs chromium on the path"]
fn reports_are_legible_in_a_browser() {
    let folder = tempfile::tempdir().unwrap();
    let nets = [
        example("scheduler.net"),
        example("conveyor.net"),
        example("job-shop.toml"),
        awkward(),
        net(&families::fischer(2, 2)),
        net(&families::nested(66)),
    ];
    for net in nets {
        let page = folder.path().join("report.html");
        std::fs::write(
            &page,
            to_report(&net, "probe", &limits().max_states(2000))
                .replace("</body>", &format!("{PROBE}</body>")),
        )
        .unwrap();
        let mut browser = Command::new("chromium");
        browser.args([
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--dump-dom",
        ]);
        // Chromium does not start as root with its sandbox.
        #[cfg(unix)]
        browser.args(
            (std::os::unix::fs::MetadataExt::uid(&page.metadata().unwrap()) == 0)
                .then_some("--no-sandbox"),
        );
        let shown = browser
            .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
            .arg(&page)
            .output()
            .unwrap()
            .stdout;
        let shown = String::from_utf8_lossy(&shown);
        assert!(shown.contains("all legible"), "{}", shown.split("<body>").last().unwrap());
    }
}
