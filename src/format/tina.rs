//! Tina's `.net` format, and our extension of it with constants.

use std::fmt::Write;

use super::arithmetic;
use super::constants::{Expression, Slot, Symbols};
use super::draft::{Draft, MAX_PAIRS};
use crate::colour::description::Site;
use crate::cursor::{Cursor, is_name_char, quoted};
use crate::net::ties::Precedence;
use crate::net::{Arc, ArcKind, PlaceId, TransitionId};
use crate::{Error, Feature, Interval, Location, Net, Result};

const SCRIPT_COMMANDS: [&str; 8] =
    ["new", "dup", "load", "ren", "merge", "sync", "chain", "source"];

/// The marks of the special arcs, the longer before their prefixes.
pub(super) const MARKS: [(&str, ArcKind); 5] = [
    ("**", ArcKind::Reset),
    ("?-", ArcKind::Inhibitor),
    ("?", ArcKind::Read),
    ("!-", ArcKind::StopwatchInhibitor),
    ("!", ArcKind::Stopwatch),
];

fn mark(kind: ArcKind) -> Option<&'static str> {
    MARKS.into_iter().find(|mark| mark.1 == kind).map(|mark| mark.0)
}

/// The mark of an arc and its weight. A reset arc has no weight.
pub(super) fn inscription(arc: &Arc) -> String {
    let mark = mark(arc.kind()).unwrap_or_default();
    if arc.kind() == ArcKind::Reset { mark.to_owned() } else { format!("{mark}{}", arc.weight()) }
}

/// The error for a line that starts with none of the `known` words.
pub(super) fn unknown_declaration(line: Cursor<'_>, known: &str) -> Error {
    match SCRIPT_COMMANDS.into_iter().find(|command| line.clone().eat_word(command)) {
        Some(command) => line.blame(Error::unsupported(Feature::Foreign, format!("`{command}` makes this a .tpn script, which is not supported; expand it with Tina's ndrio"))),
        None => line.expected(known),
    }
}

/// A name that a node may have.
pub(super) fn node_name<'a>(
    line: &mut Cursor<'a>,
    what: &str,
) -> Result<std::borrow::Cow<'a, str>> {
    line.spanning(|line| {
        line.name(what).and_then(|name| crate::net::check_name(&name).map(|()| name))
    })
}

pub(super) fn read(text: &str, draft: &mut Draft) -> Result<()> {
    // A constant may be declared after its first use.
    for mut line in Cursor::lines(text) {
        if line.eat_word("const") {
            draft.declared_names.extend(line.name("").map(|name| name.into_owned()));
        }
    }
    let mut labels = Vec::new();
    // For each `pr` or `tie` line, the numbers of priorities and of ties that were declared by its end.
    let mut orders = Vec::new();
    for mut line in Cursor::lines(text) {
        let start = line;
        match line.take_while(is_name_char) {
            "tr" => transition(&mut line, draft)?,
            "pl" => place(&mut line, draft)?,
            word @ ("pr" | "tie") => {
                order(&mut line, draft, word == "tie")?;
                let parts = &draft.builder.parts;
                orders.push((start, [parts.priorities.len(), parts.ties.len()]));
            }
            "const" => constant(&mut line, draft)?,
            "lb" => labels.push((start, line.name("a node")?, line.name("a label")?)),
            "net" => _ = draft.builder.name(&line.name("the name of the net")?),
            "nt" | "an" => {
                line.name("the name of the note")?;
                line.count("0 or 1")?;
                draft.builder.note(&line.name("the text of the note")?);
            }
            _ => {
                return Err(unknown_declaration(
                    start,
                    "a declaration (tr, pl, pr, tie, lb, nt, an, net or const)",
                ));
            }
        }
        line.finish()?;
        draft.keep_within_limits().map_err(|error| start.blame(error))?;
    }
    if let Some(circle) = draft.circle_of_ties() {
        let parts = &draft.builder.parts;
        let line_of = |step: Precedence| {
            let pairs = if step.is_tie { &parts.ties } else { &parts.priorities };
            let index = pairs.iter().position(|&pair| pair == (step.higher, step.lower))?;
            Some(
                orders
                    .iter()
                    .find(|line| line.1[usize::from(step.is_tie)] > index)?
                    .0
                    .clone()
                    .offset(),
            )
        };
        let place = |step| {
            line_of(step).map(|offset| format!(" (line {})", Location::of(text, offset).line()))
        };
        let error = Error::invalid_net(
            parts.describe_circle(&circle, |step| place(step).unwrap_or_default()),
        );
        return Err(
            error.at(text, circle.iter().filter_map(|&step| line_of(step)).max().unwrap_or(0))
        );
    }
    // A label may come before its node.
    for (line, node, label) in labels {
        match draft.builder.parts.find_place(&node) {
            Some(place) => draft.builder.place_label(place, &label),
            None => {
                let transition =
                    draft.builder.parts.transition(&node).map_err(|error| line.blame(error))?;
                draft.builder.transition_label(transition, &label)
            }
        };
    }
    Ok(())
}

fn constant(line: &mut Cursor<'_>, draft: &mut Draft) -> Result<()> {
    let start = *line;
    let name = line.name("the name of a constant")?.into_owned();
    let is_name = arithmetic::names(&crate::cursor::braced(&name)).is_ok()
        && !name.starts_with(|c: char| c.is_ascii_digit());
    if !is_name || !draft.constant_names.insert(name.clone()) {
        let fault = if is_name { "is declared twice" } else { "cannot name a constant" };
        return Err(start.blame(Error::invalid_net(format!("`{name}` {fault}"))));
    }
    line.expect("=")?;
    let site = Some(Site(line.offset()));
    let text = line.spanning(|line| {
        let text = line.take_while(|c| c != '#').trim();
        arithmetic::names(text).map(|_| text.to_owned())
    })?;
    draft.symbols.constants.push((name, Expression { text, site }));
    Ok(())
}

/// The length of the text up to the first of `cycle_ends` that is outside round brackets, and with it.
fn length_to(text: &str, cycle_ends: &[char]) -> Option<usize> {
    let mut depth = 0;
    for (index, character) in text.char_indices().skip(1) {
        match character {
            ')' if depth > 0 => depth -= 1,
            '(' => depth += 1,
            _ if cycle_ends.contains(&character) => return Some(index + 1),
            _ => {}
        }
    }
    None
}

/// A number of tokens, or a constant, or an expression in brackets.
enum Amount<'a> {
    Count(u64),
    Symbolic(&'a str, Site),
}

fn amount<'a>(line: &mut Cursor<'a>, what: &str) -> Result<Amount<'a>> {
    let mut end = *line;
    let site = Site(line.offset());
    let length = match end.peek() {
        Some('(') => length_to(line.rest(), &[')']),
        Some(first) if first == '{' || (is_name_char(first) && !first.is_ascii_digit()) => {
            end.name(what)?;
            Some(end.offset() - site.0)
        }
        _ => return line.count(what).map(Amount::Count),
    };
    line.spanning(|line| {
        let text = line.take(length.ok_or_else(|| Error::syntax("this bracket is never closed"))?);
        let text = text.strip_prefix('(').and_then(|text| text.strip_suffix(')')).unwrap_or(text);
        arithmetic::names(text).map(|_| Amount::Symbolic(text, site))
    })
}

fn add_arc(
    draft: &mut Draft,
    (transition, kind, place): (TransitionId, ArcKind, PlaceId),
    weight: Amount<'_>,
) -> Result<()> {
    match weight {
        Amount::Count(weight) => draft.arc(transition, kind, place, weight),
        Amount::Symbolic(text, site) => {
            draft.arc(transition, kind, place, 1);
            draft.symbols.add(Slot::Weight(transition, kind, place), text, site)?;
        }
    }
    Ok(())
}

fn transition(line: &mut Cursor<'_>, draft: &mut Draft) -> Result<()> {
    let transition = draft.builder.transition(&node_name(line, "the name of a transition")?);
    if line.eat(":") {
        draft.builder.transition_label(transition, &line.name("a label")?);
    }
    if matches!(line.peek(), Some('[' | ']' | '(')) {
        line.spanning(|line| {
            let site = Site(line.offset());
            let length = length_to(line.rest(), &['[', ']', ')'])
                .ok_or_else(|| Error::syntax("this interval is never closed"))?;
            let is_constant = |name: &str| draft.declared_names.contains(name);
            let text = &*arithmetic::with_plain_infinity(line.take(length), is_constant);
            match text.parse() {
                Err(_) if arithmetic::is_symbolic_interval(text) => {
                    draft.symbols.add(Slot::Interval(transition), text, site)
                }
                interval => draft.superpose(transition, interval?),
            }
        })?;
    }
    arcs(line, "a place", false, |name, kind, weight| {
        let place = draft.builder.place(name);
        add_arc(draft, (transition, kind, place), weight)
    })
}

fn place(line: &mut Cursor<'_>, draft: &mut Draft) -> Result<()> {
    let place: PlaceId = draft.builder.place(&node_name(line, "the name of a place")?);
    if line.eat(":") {
        draft.builder.place_label(place, &line.name("a label")?);
    }
    if line.peek() == Some('(') {
        let mut plain = *line;
        let count = plain
            .expect("(")
            .and_then(|()| plain.count("a number of tokens"))
            .and_then(|count| plain.expect(")").map(|()| count));
        let start = *line;
        match (count, amount(line, "a number of tokens")) {
            (Ok(count), _) => {
                draft.builder.tokens(place, count);
                *line = plain;
            }
            (_, Ok(Amount::Symbolic(text, site))) if !arithmetic::names(text)?.is_empty() => draft
                .symbols
                .add(Slot::Tokens(place), text, site)
                .map_err(|error| start.blame(error))?,
            (Err(error), _) => return Err(error),
        }
    }
    arcs(line, "a transition", true, |name, kind, weight| {
        let transition = draft.builder.transition(name);
        add_arc(draft, (transition, kind, place), weight)
    })
}

/// The two lists around `->`. For a place, the output arcs of transitions come first.
fn arcs(
    line: &mut Cursor<'_>,
    what: &str,
    outputs_first: bool,
    mut add: impl FnMut(&str, ArcKind, Amount<'_>) -> Result<()>,
) -> Result<()> {
    if line.at_end() {
        return Ok(());
    }
    let mut passed_arrow = false;
    loop {
        if !passed_arrow && line.eat("->") {
            passed_arrow = true;
        }
        if line.at_end() {
            return if passed_arrow { Ok(()) } else { Err(line.expected("`->`")) };
        }
        if line.peek().is_some_and(|c| ".-".contains(c)) && !line.rest().starts_with("->") {
            return Err(line.blame(Error::syntax("a name with other characters than letters, digits, `_` and `'` goes in braces, as in {a.b}")));
        }
        let name = node_name(line, what)?;
        let is_output = passed_arrow != outputs_first;
        let before = *line;
        let (kind, weight) = match MARKS.into_iter().find(|(mark, _)| line.eat(mark)) {
            Some((_, kind)) if is_output => {
                return Err(before.blame(Error::syntax(format!(
                    "a {} must lead from a place to a transition",
                    kind.noun()
                ))));
            }
            Some((_, ArcKind::Reset)) => (ArcKind::Reset, Amount::Count(1)),
            Some((_, kind)) => (kind, amount(line, "a weight")?),
            None => (
                if is_output { ArcKind::Output } else { ArcKind::Input },
                if line.eat("*") { amount(line, "a weight")? } else { Amount::Count(1) },
            ),
        };
        add(&name, kind, weight).map_err(|error| before.blame(error))?;
    }
}

/// Reads a `pr` or a `tie` line.
fn order(line: &mut Cursor<'_>, draft: &mut Draft, is_tie: bool) -> Result<()> {
    let mut side = |line: &mut Cursor<'_>| {
        let mut transitions = Vec::new();
        while transitions.is_empty() || !(line.at_end() || matches!(line.peek(), Some('<' | '>'))) {
            transitions.push(draft.builder.transition(&node_name(line, "a transition")?));
        }
        Ok::<_, Error>(transitions)
    };
    let left = side(line)?;
    let left_wins = line.eat(">");
    if !left_wins && !line.eat("<") {
        return Err(line.expected("`<` or `>`"));
    }
    let (higher, lower) = if left_wins { (left, side(line)?) } else { (side(line)?, left) };
    let parts = &mut draft.builder.parts;
    let (pairs, noun) =
        if is_tie { (&mut parts.ties, "ties") } else { (&mut parts.priorities, "priorities") };
    if pairs.len() + higher.len() * lower.len() > MAX_PAIRS {
        return Err(line.blame(Error::syntax(format!("more than {MAX_PAIRS} pairs of {noun}"))));
    }
    for &high in &higher {
        pairs.extend(lower.iter().map(|&low| (high, low)));
    }
    Ok(())
}

pub(super) fn write(net: &Net, symbols: &Symbols) -> String {
    let mut text = String::new();
    let label = |label: Option<&str>| {
        label.map(|label| format!(" : {}", quoted(label))).unwrap_or_default()
    };
    let word = |t: TransitionId, arc: &Arc| match (mark(arc.kind()), arc.weight()) {
        (mark, _) if let Some(weight) = symbols.text(Slot::Weight(t, arc.kind(), arc.place())) => {
            let weight = if weight.chars().all(is_name_char)
                && !weight.starts_with(|c: char| c.is_ascii_digit())
            {
                weight.to_owned()
            } else {
                format!("({weight})")
            };
            format!(" {}{}{weight}", quoted(net[arc.place()].name()), mark.unwrap_or("*"))
        }
        (None, 1) => format!(" {}", quoted(net[arc.place()].name())),
        (None, weight) => format!(" {}*{weight}", quoted(net[arc.place()].name())),
        _ => format!(" {}{}", quoted(net[arc.place()].name()), inscription(arc)),
    };
    if let Some(name) = net.name() {
        _ = writeln!(text, "net {}", quoted(name));
    }
    for (name, value) in &symbols.constants {
        _ = writeln!(text, "const {} = {}", quoted(name), value.text);
    }
    for (t, transition) in net.transitions().map(|t| (t, &net[t])) {
        let side = |outputs: bool| {
            transition
                .arcs()
                .iter()
                .filter(|arc| (arc.kind() == ArcKind::Output) == outputs)
                .map(|arc| word(t, arc))
                .collect::<String>()
        };
        let interval = if let Some(interval) = symbols.text(Slot::Interval(t)) {
            format!(" {interval}")
        } else if transition.interval() == Interval::ANY {
            String::new()
        } else {
            format!(" {}", transition.interval())
        };
        _ = writeln!(
            text,
            "tr {}{}{interval}{} ->{}",
            quoted(transition.name()),
            label(transition.label()),
            side(false),
            side(true)
        );
    }
    for (p, place) in net.places().map(|p| (p, &net[p])) {
        let tokens = match symbols.text(Slot::Tokens(p)) {
            Some(tokens) => format!(" ({tokens})"),
            None if place.tokens() > 0 => format!(" ({})", place.tokens()),
            None if place.label().is_some() || net.users(p).is_empty() => String::new(),
            None => continue,
        };
        _ = writeln!(text, "pl {}{}{tokens}", quoted(place.name()), label(place.label()));
    }
    for &(higher, lower) in net.priorities() {
        _ = writeln!(text, "pr {} > {}", quoted(net[higher].name()), quoted(net[lower].name()));
    }
    for pairs in net.ties().chunk_by(|a, b| a.0 == b.0) {
        let losers: Vec<_> = pairs.iter().map(|pair| quoted(net[pair.1].name())).collect();
        _ = writeln!(text, "tie {} > {}", quoted(net[pairs[0].0].name()), losers.join(" "));
    }
    for (note, number) in net.notes().iter().zip(0..) {
        _ = writeln!(text, "nt {} 1 {}", note_name(net, number), quoted(note));
    }
    text
}

/// A name for a note that no node has.
pub(super) fn note_name(net: &Net, number: usize) -> String {
    net.parts.unused(&format!("n{number}"))
}
