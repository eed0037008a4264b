//! The files of tools that are not read, told apart so that each is refused as what it is.

use super::xml::root_name;
use crate::{Error, Feature};

/// Markup that only TAPAAL puts in its files, which otherwise look like PNML.
const TAPAAL_MARKS: [&str; 8] = [
    "<shared-place",
    "<shared-transition",
    "<k-bound",
    "<feature ",
    "<inputArc",
    "<transportArc",
    "<net active=",
    " invariant=\"&lt;",
];

/// The refusal of a file that another tool wrote in a format of its own.
pub(super) fn refusal(text: &str) -> Option<Error> {
    let (tool, advice) = recognise(text)?;
    let message = format!("this is a file of {tool}, whose format is not read; {advice}");
    Some(Error::unsupported(Feature::Foreign, message))
}

fn recognise(text: &str) -> Option<(&'static str, &'static str)> {
    const EXPORT: &str = "export the net from there as PNML";
    const RETYPE: &str = "write the net in Tina's .net format, or in TOML";
    let text = text.trim_start();
    if text.starts_with('<') {
        let tool = match root_name(text)? {
            "pnml" if TAPAAL_MARKS.iter().any(|mark| text.contains(mark)) => (
                "TAPAAL",
                "in its timed-arc nets the clocks belong to tokens, and here to transitions",
            ),
            "project" if text.contains("<gspn") => ("GreatSPN", EXPORT),
            "tpn-editor" | "tpn-entities" => ("ORIS", RETYPE),
            "workspaceElements" => {
                ("CPN Tools", "write it in petrival's TOML format for coloured nets")
            }
            "Snoopy" => ("Snoopy", EXPORT),
            _ => return None,
        };
        return Some(tool);
    }
    if text.starts_with("|0|") || text.starts_with("|256") {
        return Some(("GreatSPN", EXPORT));
    }
    let body = without_comments(text);
    let first = body.split(|c: char| !c.is_ascii_alphabetic()).next()?;
    let after = body[first.len()..].trim_start();
    if is_romeo_text(first, body) {
        return Some((
            "Roméo in its text format (.cts)",
            "save the net from Roméo's editor as XML, which is read",
        ));
    }
    match first {
        "PLACE" | "SORT" | "FUNCTION" | "CONSTANT" if body.contains("TRANSITION") => {
            Some(("LoLA", RETYPE))
        }
        "pn" | "xpn" | "qpn" | "spn" | "gspn" | "xspn" | "cpn" | "hpn" | "colpn" | "colxpn"
        | "colspn"
            if !after.starts_with('=') && body.contains("places:") =>
        {
            Some(("Snoopy", EXPORT))
        }
        _ => None,
    }
}

/// Roméo's text format declares variables in `initially { … }`, and guards each `transition` with `when`.
fn is_romeo_text(first_word: &str, body: &str) -> bool {
    if matches!(first_word, "tr" | "pl" | "net" | "version") || body.starts_with(['{', '[']) {
        return false;
    }
    let follows = |word: &str, opener: char| {
        body.match_indices(word)
            .any(|(at, _)| body[at + word.len()..].trim_start().starts_with(opener))
    };
    let has_line = |word: &str| body.lines().any(|line| line.trim_start().starts_with(word));
    (has_line("initially") && follows("initially", '{'))
        || (has_line("transition ") && follows("when", '('))
}

/// The text after any leading comments in the styles of LoLA and of Snoopy's ANDL.
fn without_comments(mut text: &str) -> &str {
    for _ in 0..1000 {
        let comments = [("{", "}"), ("/*", "*/"), ("//", "\n")];
        let after = comments
            .into_iter()
            .find_map(|(opener, closer)| text.strip_prefix(opener)?.split_once(closer));
        match after {
            Some((_, rest)) => text = rest.trim_start(),
            None => break,
        }
    }
    text
}
