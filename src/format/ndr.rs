//! Tina's graphical `.ndr` format.

use std::fmt::Write;

use super::draft::Draft;
use super::tina::{MARKS, inscription, node_name, note_name, unknown_declaration};
use crate::cursor::{Cursor, quoted};
use crate::net::{ArcKind, Node, Position};
use crate::time::End;
use crate::{Error, Interval, Net, Result, Time};

const ANCHORS: [&str; 9] = ["n", "nw", "w", "sw", "s", "se", "e", "ne", "c"];

pub(super) fn read(text: &str, draft: &mut Draft) -> Result<()> {
    let mut is_closed = false;
    for mut line in Cursor::lines(text) {
        let start = line;
        match line.word() {
            "p" => place(&mut line, draft)?,
            "t" => transition(&mut line, draft)?,
            "e" => edge(&mut line, draft)?,
            "n" | "a" => {
                position(&mut line)?;
                line.name("the name of the note")?;
                line.count("0 or 1")?;
                draft.builder.note(&line.name("the text of the note")?);
            }
            "h" => {
                draft.builder.name(&line.name("the name of the net")?);
                // The size of the nodes and the colour of the canvas follow.
                line.take_while(|_| true);
                is_closed = true;
            }
            _ => return Err(unknown_declaration(start, "a declaration (p, t, e, n, a or h)")),
        }
        line.finish()?;
        draft.keep_within_limits().map_err(|error| start.blame(error))?;
    }
    if is_closed {
        Ok(())
    } else {
        Err(Error::syntax("the closing `h` line is missing; the file may be cut short")
            .at(text, text.trim_end().len()))
    }
}

fn float(line: &mut Cursor<'_>) -> Result<f64> {
    let start = *line;
    line.word().replace(',', ".").parse().map_err(|_| start.expected("a coordinate"))
}

fn position(line: &mut Cursor<'_>) -> Result<Option<Position>> {
    line.spanning(|line| {
        Position::new(float(line)?, float(line)?)
            .map(Some)
            .ok_or_else(|| Error::syntax("this position is out of range"))
    })
}

fn anchor(line: &mut Cursor<'_>) -> Result<()> {
    let start = *line;
    if ANCHORS.contains(&line.word()) {
        Ok(())
    } else {
        Err(start.expected("an anchor such as n or sw"))
    }
}

fn place(line: &mut Cursor<'_>, draft: &mut Draft) -> Result<()> {
    let position = position(line)?;
    let place = draft.builder.place(&node_name(line, "the name of a place")?);
    draft.builder.place_position(place, position).tokens(place, line.count("a number of tokens")?);
    anchor(line)?;
    if !line.at_end() {
        draft.builder.place_label(place, &line.name("a label")?);
        anchor(line)?;
    }
    Ok(())
}

/// A bound, where `-n` stands for the open end `n - 1`.
fn end(line: &mut Cursor<'_>) -> Result<End> {
    line.spanning(|line| match line.word() {
        "w" => Ok(End::Infinite),
        word => word.parse().and_then(|value: Time| {
            if value < Time::ZERO {
                (-value).minus(Time::ONE).map(End::Open)
            } else {
                Ok(End::Closed(value))
            }
        }),
    })
}

fn transition(line: &mut Cursor<'_>, draft: &mut Draft) -> Result<()> {
    let position = position(line)?;
    let transition = draft.builder.transition(&node_name(line, "the name of a transition")?);
    draft.builder.transition_position(transition, position);
    let is_labelled = line.peek().is_some_and(char::is_alphabetic);
    if is_labelled {
        anchor(line)?;
    }
    line.spanning(|line| draft.superpose(transition, Interval::new(end(line)?, end(line)?)?))?;
    anchor(line)?;
    if is_labelled {
        draft.builder.transition_label(transition, &line.name("a label")?);
        anchor(line)?;
    }
    Ok(())
}

fn node(line: &mut Cursor<'_>, draft: &Draft, is_curved: bool) -> Result<Node> {
    let parts = &draft.builder.parts;
    let node = line.spanning(|line| {
        let name = line.name("a node")?;
        let known = || {
            parts.places.iter().map(|p| p.name()).chain(parts.transitions.iter().map(|t| t.name()))
        };
        match (parts.find_place(&name), parts.find_transition(&name)) {
            (Some(_), Some(_)) => {
                Err(Error::invalid_net(format!("`{name}` names both a place and a transition")))
            }
            (place, transition) => place
                .map(Node::Place)
                .or(transition.map(Node::Transition))
                .ok_or_else(|| Error::unknown("node", &name, known())),
        }
    })?;
    if is_curved {
        float(line)?;
        float(line)?;
    }
    Ok(node)
}

fn edge(line: &mut Cursor<'_>, draft: &mut Draft) -> Result<()> {
    // Names may be numbers, so only the count of fields tells a curved edge from a straight one.
    let start = *line;
    let mut ahead = *line;
    let mut fields = 0;
    while !ahead.at_end() {
        if ahead.peek() == Some('{') {
            ahead.enclosed('}').map(drop)?
        } else {
            _ = ahead.word()
        }
        fields += 1;
    }
    let ends = (node(line, draft, fields > 5)?, node(line, draft, fields > 5)?);
    let special = MARKS.into_iter().find(|(mark, _)| line.eat(mark)).map(|mark| mark.1);
    let weight = if special == Some(ArcKind::Reset) { 1 } else { line.count("a weight")? };
    match (ends, special) {
        ((Node::Place(place), Node::Transition(transition)), kind) => {
            draft.arc(transition, kind.unwrap_or(ArcKind::Input), place, weight)
        }
        ((Node::Transition(transition), Node::Place(place)), None) => {
            draft.arc(transition, ArcKind::Output, place, weight)
        }
        ((Node::Transition(higher), Node::Transition(lower)), None) => {
            _ = draft.builder.priority(higher, lower)
        }
        _ => {
            return Err(
                start.blame(Error::invalid_net("an arc of this kind cannot join these two nodes"))
            );
        }
    }
    anchor(line)
}

pub(super) fn write(net: &Net) -> String {
    let given: Vec<Option<Position>> = net
        .places()
        .map(|p| net[p].position())
        .chain(net.transitions().map(|t| net[t].position()))
        .collect();
    // Tina's coordinates have no sign, and the nodes without any go on a grid below the others.
    let extreme = |pick: fn(f64, f64) -> f64, of: fn(&Position) -> f64| {
        given.iter().flatten().map(of).fold(0.0, pick)
    };
    let left = extreme(f64::min, Position::x);
    let top = extreme(f64::min, Position::y);
    let bottom = extreme(f64::max, Position::y);
    let columns = given.len().isqrt() + 1;
    let at = |index: usize| {
        let grid = (
            50.0 + 100.0 * (index % columns) as f64,
            bottom + 100.0 * (1 + index / columns) as f64,
        );
        let (x, y) = given[index].map_or(grid, |position| (position.x(), position.y()));
        let decimal = |value: f64| {
            if value.fract() == 0.0 { format!("{:.1}", value.abs()) } else { value.to_string() }
        };
        format!("{} {}", decimal(x - left), decimal(y - top))
    };
    let mut text = String::new();
    for (index, place) in net.places().map(|p| (p.index(), &net[p])) {
        let label = place.label().map(|label| format!(" {} s", quoted(label))).unwrap_or_default();
        _ = writeln!(text, "p {} {} {} n{label}", at(index), quoted(place.name()), place.tokens());
    }
    for (index, transition) in net.transitions().map(|t| (net.places().len() + t.index(), &net[t]))
    {
        let bound = |end: End| match end {
            End::Closed(value) => value.to_string(),
            End::Open(value) => format!("-{}", value.numerator().unsigned_abs() + 1),
            End::Infinite => "w".to_owned(),
        };
        let name = quoted(transition.name());
        let bounds =
            [transition.interval().lower(), transition.interval().upper()].map(bound).join(" ");
        _ = match transition.label() {
            Some(label) => {
                writeln!(text, "t {} {name} n {bounds} e {} s", at(index), quoted(label))
            }
            None => writeln!(text, "t {} {name} {bounds} n", at(index)),
        };
    }
    for (transition, arc) in
        net.transitions().flat_map(|t| net[t].arcs().iter().map(move |arc| (t, arc)))
    {
        let mut ends = [quoted(net[arc.place()].name()), quoted(net[transition].name())];
        ends.rotate_left(usize::from(arc.kind() == ArcKind::Output));
        _ = writeln!(text, "e {} {} n", ends.join(" "), inscription(arc));
    }
    for &(higher, lower) in net.priorities() {
        _ = writeln!(text, "e {} {} 1 n", quoted(net[higher].name()), quoted(net[lower].name()));
    }
    for (note, number) in net.notes().iter().zip(0..) {
        _ = writeln!(
            text,
            "n 50.0 {}.0 {} 1 {}",
            20 * number,
            note_name(net, number),
            quoted(note)
        );
    }
    _ = writeln!(text, "h {}", quoted(net.name().unwrap_or_default()));
    text
}
