//! The comments of a text, which its reader skips.

use serde::{Deserialize, Serialize};

use crate::format::Format;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Comments {
    /// Each with its `#`.
    lines: Vec<String>,
    /// Whether some come after the start of the net.
    are_scattered: bool,
}

impl Comments {
    pub(super) fn of(text: &str, format: Format) -> Self {
        let lines = find(text, format);
        let leading = text
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty())
            .take_while(|line| line.starts_with('#'));
        Self { are_scattered: lines.len() > leading.count(), lines }
    }

    pub(super) fn fit(format: Format) -> bool {
        matches!(format, Format::Net | Format::Toml)
    }

    /// A text that was written anew, with the comments at its top if its format has such.
    pub(super) fn above(&self, text: &str, format: Format) -> String {
        let kept = if Self::fit(format) { &self.lines[..] } else { &[] };
        kept.iter().flat_map(|line| [line, "\n"]).chain([text]).collect()
    }

    /// What is said if a text that was only changed in places lacks some of them.
    pub(super) fn loss_in(&self, text: &str, format: Format) -> Option<&'static str> {
        (Self::fit(format) && find(text, format).len() < self.lines.len())
            .then_some("the comments on what was removed or rewritten are dropped")
    }

    /// What writing a text anew does to them.
    pub(super) fn loss(&self, format: Format) -> Option<&'static str> {
        if !Self::fit(format) && !self.lines.is_empty() {
            return Some("the comments are dropped");
        }
        self.are_scattered.then_some("the comments are gathered at the top, away from their lines")
    }
}

fn find(text: &str, format: Format) -> Vec<String> {
    // How a stretch in which `#` is an ordinary character starts and ends, and whether `\` escapes in it.
    let quotes: &[(&str, &str, bool)] = match format {
        Format::Net | Format::Ndr => &[("{", "}", true)],
        Format::Toml => &[
            ("\"\"\"", "\"\"\"", true),
            ("'''", "'''", false),
            ("\"", "\"", true),
            ("'", "'", false),
        ],
        Format::Json | Format::Pnml | Format::Pipe | Format::Romeo | Format::Csv => {
            return Vec::new();
        }
    };
    let mut found = Vec::new();
    let mut rest = text;
    while !rest.is_empty() {
        if let Some(&(opener, closer, has_escapes)) =
            quotes.iter().find(|own| rest.starts_with(own.0))
        {
            rest = &rest[opener.len()..];
            while !rest.is_empty() && !rest.starts_with(closer) {
                rest = after_first(if has_escapes {
                    rest.strip_prefix('\\').unwrap_or(rest)
                } else {
                    rest
                });
            }
            rest = rest.strip_prefix(closer).unwrap_or(rest);
        } else if rest.starts_with('#') {
            let (comment, after) = rest.split_once('\n').unwrap_or((rest, ""));
            found.push(comment.trim_end().replace(char::is_control, " "));
            rest = after;
        } else {
            rest = after_first(rest);
        }
    }

    found
}

fn after_first(text: &str) -> &str {
    &text[text.chars().next().map_or(0, char::len_utf8)..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sign_inside_a_name_or_a_string_starts_no_comment() {
        let net = "# é\ntr {a#\\}#} p -> q ## two\n#\npl p (1)";
        assert_eq!(find(net, Format::Net), ["# é", "## two", "#"]);
        let toml = "rate = \"#(p)\\\"#\" # it's one\nnote = '''\n# no\\''' # two";
        assert_eq!(find(toml, Format::Toml), ["# it's one", "# two"]);
    }
}
