//! The library's advice names options of the command. In the editor it names controls.

const CHANGES: [(&str, &str); 11] = [
    ("give a place one, as in `pl start (1)`", "double-click a place to give it one"),
    ("say how many with --ahead", "say how many are under way at the start"),
    ("a paired delay (--paired)", "\"The same part\""),
    ("use --first smallest", "choose that above the tables"),
    ("use --first greatest", "choose that above the tables"),
    ("`petrival bounds` gives", "The Dates panel gives"),
    ("`--json` or `--of` gives", "The Delay panel, for one transition, gives"),
    ("`petrival check` searches", "the Verdicts panel searches"),
    (", which --json lists", ""),
    ("list those transitions too", "list those transitions too, in a requirement"),
    ("reducing it on its own tells why", "the Closed form panel tells why"),
];

pub(super) fn reworded(text: &str) -> String {
    CHANGES.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new))
}
