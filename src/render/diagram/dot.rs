//! Graphviz's DOT language.

use std::fmt::Write;

use super::{Diagram, Shape, Stroke};
use crate::net::ArcKind;

/// A quoted label. Graphviz reads entities even there, so `&` is escaped too.
fn label<S: AsRef<str>>(lines: impl IntoIterator<Item = S>) -> String {
    let escaped: Vec<String> = lines
        .into_iter()
        .map(|line| line.as_ref().replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;"))
        .collect();
    format!("\"{}\"", escaped.join(r"\n"))
}

impl Diagram {
    pub(crate) fn to_dot(&self) -> String {
        let mut text = String::from("digraph {\n  rankdir=LR;\n");
        self.note.iter().for_each(|note| _ = writeln!(text, "  label={};", label([note])));
        let heavy = |critical: bool| if critical { ", penwidth=3" } else { "" };
        for (index, glyph) in self.glyphs.iter().enumerate() {
            let lines = label(&glyph.lines);
            let attributes = match glyph.shape {
                Shape::Place { tokens: tokens @ 0..=3 } => format!(
                    "shape=circle, xlabel={lines}, label=\"{}\"",
                    "•".repeat(tokens as usize)
                ),
                Shape::Place { tokens } => {
                    format!("shape=circle, xlabel={lines}, label=\"{tokens}\"")
                }
                Shape::Copy => format!("shape=point, xlabel={lines}"),
                Shape::Transition { .. } => format!("shape=box, label={lines}"),
                Shape::State { dashed } => format!(
                    "shape=box, style=\"rounded{}\", label={lines}",
                    if dashed { ",dashed" } else { "" }
                ),
            };
            _ = writeln!(text, "  n{index} [{attributes}{}];", heavy(glyph.critical));
        }
        for edge in &self.edges {
            let style = match edge.stroke {
                Stroke::Arc(ArcKind::Input | ArcKind::Output) => "",
                Stroke::Arc(ArcKind::Read) => ", arrowhead=dot",
                Stroke::Arc(ArcKind::Inhibitor) => ", arrowhead=odot",
                Stroke::Arc(ArcKind::Reset) => ", arrowhead=normalnormal, style=dashed",
                Stroke::Arc(ArcKind::Stopwatch) => ", arrowhead=box",
                Stroke::Arc(ArcKind::StopwatchInhibitor) => ", arrowhead=obox",
                Stroke::Priority => ", style=dotted",
                Stroke::Tie => ", style=dotted, arrowhead=vee",
            };
            _ = writeln!(
                text,
                "  n{} -> n{} [label={}{style}{}];",
                edge.from,
                edge.to,
                label(&edge.label),
                heavy(edge.critical)
            );
        }
        text + "}\n"
    }
}
