//! Writing Roméo's XML.

use std::fmt::Write;

use crate::net::{ArcKind, Position, TransitionId};
use crate::{Error, Feature, Net, Result};

fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace('"', "&quot;").replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}")
}

/// Roméo's priority of each transition. It is one number, so the ties must put all the transitions
/// on levels, each of which goes before all lower ones.
pub(in crate::format) fn levels(net: &Net) -> Result<Vec<usize>> {
    let mut beaten = vec![0; net.transitions().len()];
    for winner in net.transitions().filter(|&t| net.wins_any_tie(t)) {
        beaten[winner.index()] = net.transitions().filter(|&t| net.wins_tie(winner, t)).count();
    }
    for winner in net.transitions().filter(|&t| net.wins_any_tie(t)) {
        let is_unrelated = |t: &TransitionId| {
            beaten[t.index()] < beaten[winner.index()] && !net.wins_tie(winner, *t)
        };
        if let Some(other) = net.transitions().find(is_unrelated) {
            return Err(Error::unsupported(
                Feature::Ties,
                format!(
                    "Roméo's XML cannot hold these ties: it gives each transition a number, which would also put {} before {}",
                    net[winner].name(),
                    net[other].name()
                ),
            ));
        }
    }
    let mut counts = beaten.clone();
    counts.sort_unstable();
    counts.dedup();
    Ok(beaten.iter().map(|count| counts.partition_point(|other| other < count)).collect())
}

/// The speed that stands for the stopwatch arcs of a transition, which Roméo has no arc for.
pub(in crate::format) fn speed(net: &Net, transition: TransitionId) -> Result<String> {
    let mut factors = Vec::new();
    for arc in net[transition].arcs_of(ArcKind::Stopwatch) {
        let place = net[arc.place()].name();
        let is_identifier = place.starts_with(|c: char| c.is_ascii_alphabetic())
            && place.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if arc.weight() > 1 || !is_identifier {
            return Err(Error::unsupported(
                Feature::Stopwatches,
                format!(
                    "Roméo's XML cannot hold the stopwatch arc from {place} to {}: it needs the weight 1, and a place whose name is an identifier",
                    net[transition].name()
                ),
            ));
        }
        factors.push(format!("min(1,{place})"));
    }
    Ok(if factors.is_empty() { "1".to_owned() } else { factors.join("*") })
}

fn naming(id: usize, name: &str, label: Option<&str>) -> String {
    format!(
        r#"id="{}" identifier="{}" label="{}""#,
        id + 1,
        escaped(name),
        escaped(label.unwrap_or(name))
    )
}

fn graphics(position: Option<Position>) -> String {
    let text = |at: Position| {
        format!(
            r#"<graphics color="0"><position x="{}" y="{}"/><deltaLabel deltax="10" deltay="10"/></graphics>"#,
            at.x(),
            at.y()
        )
    };
    position.map(text).unwrap_or_default()
}

/// The net must have no priorities, capacities or rates.
pub(in crate::format) fn write(net: &Net) -> Result<String> {
    let levels = levels(net)?;
    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\" ?>\n");
    _ = writeln!(text, r#"<TPN name="{}">"#, escaped(net.name().unwrap_or_default()));
    for p in net.places() {
        let place = &net[p];
        _ = writeln!(
            text,
            r#"  <place {} initialMarking="{}" eft="0" lft="inf">{}<scheduling gamma="0" omega="0"/></place>"#,
            naming(p.index(), place.name(), place.label()),
            place.tokens(),
            graphics(place.position())
        );
    }
    for t in net.transitions() {
        let transition = &net[t];
        let interval = transition.interval();
        let upper = interval.upper().value().map_or("inf".to_owned(), |upper| upper.to_string());
        let mut ends = format!(r#"eft="{}" lft="{upper}""#, interval.start());
        if interval.lower().is_open() {
            ends += r#" eftIncl="0""#;
        }
        if interval.is_bounded() && interval.upper().is_open() {
            ends += r#" lftIncl="0""#;
        }
        _ = writeln!(
            text,
            r#"  <transition {} {ends} priority="{}" speed="{}" cost="0" unctrl="0" obs="1" guard="">{}<update></update></transition>"#,
            naming(t.index(), transition.name(), transition.label()),
            levels[t.index()],
            speed(net, t)?,
            graphics(transition.position())
        );
    }
    for t in net.transitions() {
        for arc in net[t].arcs() {
            let kind = match arc.kind() {
                ArcKind::Input => "PlaceTransition",
                ArcKind::Output => "TransitionPlace",
                ArcKind::Read => "read",
                ArcKind::Reset => "flush",
                ArcKind::Inhibitor => "logicalInhibitor",
                ArcKind::StopwatchInhibitor => "timedInhibitor",
                ArcKind::Stopwatch => continue,
            };
            _ = writeln!(
                text,
                r#"  <arc place="{}" transition="{}" type="{kind}" weight="{}"><nail xnail="0" ynail="0"/><graphics color="0"/></arc>"#,
                arc.place().index() + 1,
                t.index() + 1,
                arc.weight()
            );
        }
    }
    Ok(text + "</TPN>\n")
}
