//! The commands that the documents show, run and compared with what they say.
//!
//! In a `console` block, each `$` line is run and the lines after it are its output, where `...`
//! stands for any lines. A block tagged `text title=NAME` is saved as that file first.

use std::path::Path;

use crate::cli::{run, run_with, workspace};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn matches(expected: &[&str], found: &[&str]) -> bool {
    match expected.split_first() {
        None => found.is_empty(),
        Some((&"...", rest)) => (0..=found.len()).any(|skipped| matches(rest, &found[skipped..])),
        Some((line, rest)) => found.first() == Some(line) && matches(rest, &found[1..]),
    }
}

/// Returns how many commands it ran.
fn replay(document: &str, folder: &Path) -> usize {
    let (text, mut count) = (std::fs::read_to_string(Path::new(ROOT).join(document)).unwrap(), 0);
    for (tag, body) in
        text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
    {
        if let Some((_, name)) = tag.split_once(" title=") {
            std::fs::write(folder.join(name), body).unwrap();
        }
        for entry in format!("\n{body}").split("\n$ ").skip(1).filter(|_| tag == "console") {
            let (line, expected) = entry.split_once('\n').unwrap_or((entry, ""));
            let line = line
                .strip_prefix("petrival ")
                .or(line.strip_prefix("cargo run --release -- "))
                .unwrap();
            let mut stages = line.split(" | petrival ");
            let first = run(folder, stages.next().unwrap());
            let answer = stages.fold(first, |before, stage| run_with(folder, stage, &before.out));
            let found = answer.out + &answer.err;
            assert!(
                matches(&expected.lines().collect::<Vec<_>>(), &found.lines().collect::<Vec<_>>()),
                "{document}: `{line}` gives\n{found}"
            );
            count += 1;
        }
    }
    count
}

#[test]
fn the_documents_show_what_the_commands_print() {
    for document in [
        "README.md",
        "docs/tutorial.md",
        "docs/tasks.md",
        "docs/systems.md",
        "docs/requirements.md",
        "docs/constants.md",
        "docs/warnings.md",
        "docs/pictures.md",
        "docs/colour.md",
        "docs/formats.md",
        "papers/examples.md",
    ] {
        let folder = workspace();
        assert!(replay(document, folder.path()) > 0, "{document}");
        for entry in std::fs::read_dir(folder.path().join("docs")).unwrap() {
            let (drawn, name) = entry.map(|entry| (entry.path(), entry.file_name())).unwrap();
            let kept = std::fs::read(Path::new(ROOT).join("docs").join(&name)).unwrap();
            assert!(std::fs::read(drawn).unwrap() == kept, "{name:?} is out of date");
        }
    }
}
