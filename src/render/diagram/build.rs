//! What goes into each kind of diagram.

use super::{Diagram, Edge, Glyph, Shape, Stroke};
use crate::analysis::{Bottleneck, StateGraph};
use crate::net::{ArcKind, PlaceId, Process, Servers, Stochastic, Transition, TransitionId};
use crate::render::views::states::constraints;
use crate::{Interval, Net, Result};

/// The most lines of a domain that a state shows.
const MAX_STATE_LINES: usize = 10;

fn glyph(shape: Shape, lines: Vec<String>, subject: Option<TransitionId>) -> Glyph {
    Glyph {
        shape,
        lines,
        position: None,
        subject,
        critical: false,
        is_shared: false,
        wants_copies: None,
    }
}

fn arc(place: usize, transition: usize, kind: ArcKind, weight: u64) -> Edge {
    let (from, to) =
        if kind == ArcKind::Output { (transition, place) } else { (place, transition) };
    Edge {
        from,
        to,
        stroke: Stroke::Arc(kind),
        label: (weight > 1).then(|| weight.to_string()),
        critical: false,
    }
}

fn timing(transition: &Transition) -> Option<String> {
    let level = Some(transition.priority())
        .filter(|&level| level != u32::from(transition.is_immediate()))
        .map(|level| format!("priority {level}"));
    let timing = match transition.stochastic() {
        Some(Stochastic::Exponential { rate, servers: Servers::Finite(1) }) => {
            Some(format!("rate {rate}"))
        }
        Some(Stochastic::Exponential { rate, servers: Servers::Finite(servers) }) => {
            Some(format!("rate {rate} ×{servers}"))
        }
        Some(Stochastic::Exponential { rate, .. }) => Some(format!("rate {rate} ×∞")),
        Some(Stochastic::Immediate { weight }) => Some(format!("weight {weight}")),
        None => (transition.interval() != Interval::ANY).then(|| transition.interval().readable()),
    };
    [timing, level].into_iter().flatten().reduce(|timing, level| format!("{timing}, {level}"))
}

impl Diagram {
    /// The places in order, and then the transitions.
    pub(crate) fn of_net(net: &Net) -> Self {
        let index = |t: TransitionId| net.places().len() + t.index();
        let place = |p: PlaceId| {
            let lines = [net[p].name().to_owned()]
                .into_iter()
                .chain(net[p].capacity().map(|most| format!("≤ {most}")));
            Glyph {
                position: net[p].position(),
                ..glyph(Shape::Place { tokens: net[p].tokens() }, lines.collect(), None)
            }
        };
        let transition = |t: TransitionId| {
            let shape = Shape::Transition {
                hollow: matches!(net[t].stochastic(), Some(Stochastic::Exponential { .. })),
            };
            Glyph {
                position: net[t].position(),
                ..glyph(
                    shape,
                    [net[t].name().to_owned()].into_iter().chain(timing(&net[t])).collect(),
                    Some(t),
                )
            }
        };
        let arcs = net.transitions().flat_map(|t| {
            net[t]
                .arcs()
                .iter()
                .map(move |own| arc(own.place().index(), index(t), own.kind(), own.weight()))
        });
        let order = |(&(higher, lower), stroke): (&(TransitionId, TransitionId), Stroke)| Edge {
            from: index(higher),
            to: index(lower),
            stroke,
            label: None,
            critical: false,
        };
        let priorities = net.priorities().iter().map(|pair| (pair, Stroke::Priority));
        let ties = net.ties().iter().map(|pair| (pair, Stroke::Tie));
        Self {
            title: net.name().unwrap_or("Petri net").to_owned(),
            glyphs: net.places().map(place).chain(net.transitions().map(transition)).collect(),
            edges: arcs.chain(priorities.chain(ties).map(order)).collect(),
            ..Self::default()
        }
    }

    /// Marks the critical cycle in the diagram of its net.
    pub(crate) fn marking(mut self, net: &Net, bottleneck: &Bottleneck) -> Self {
        let (places, transitions) = bottleneck.nodes(net);
        for place in places {
            self.glyphs[place.index()].critical = true;
        }
        for transition in transitions {
            self.glyphs[net.places().len() + transition.index()].critical = true;
        }
        for edge in &mut self.edges {
            edge.critical = self.glyphs[edge.from].critical && self.glyphs[edge.to].critical;
        }
        self
    }

    /// Draws one transition of a net's diagram heavily.
    pub(crate) fn stressing(mut self, name: &str) -> Self {
        self.glyphs
            .iter_mut()
            .for_each(|glyph| glyph.critical = glyph.subject.is_some() && glyph.lines[0] == name);
        self
    }

    /// Ties the transitions of a derived net to those of the same name in the original.
    pub(crate) fn within(mut self, original: &Net) -> Self {
        self.glyphs.iter_mut().for_each(|glyph| {
            glyph.subject =
                glyph.subject.and_then(|_| original.parts.find_transition(&glyph.lines[0]))
        });
        self
    }

    /// The first `most` states. As a `tree`, a state that is met again is a leaf marked as a duplicate.
    pub(crate) fn of_states(states: &StateGraph<'_>, most: usize, tree: bool) -> Result<Self> {
        let net = states.net;
        let explored = states.explored();
        let graph = &explored.graph;
        let shown = explored.states().min(most);
        let mut diagram = Self { title: "State graph".to_owned(), ..Self::default() };
        for number in 0..shown {
            let state = states.state(number)?;
            let remarks =
                [(states.is_terminal(number), "terminal"), (states.is_covered(number), "covered")];
            let mut lines = vec![format!("{number}: {}", state.marking().display(net))];
            lines.extend(
                constraints(net, &state).chain(
                    remarks.iter().filter(|remark| remark.0).map(|remark| remark.1.to_owned()),
                ),
            );
            if lines.len() > MAX_STATE_LINES && most != usize::MAX {
                lines.splice(MAX_STATE_LINES - 1.., ["…".to_owned()]);
            }
            let dashed = number >= explored.expanded
                || graph.out(number).any(|edge| graph.target(edge) >= shown);
            diagram.glyphs.push(glyph(Shape::State { dashed }, lines, None));
        }
        for (from, edge) in graph
            .edges()
            .take_while(|&(from, _)| from < shown)
            .filter(|&(_, edge)| graph.target(edge) < shown)
        {
            let mut to = graph.target(edge);
            if tree && explored.arrival(to) != Some(edge) {
                let lines = vec![states.marking(to).display(net), format!("duplicate of {to}")];
                to = diagram.glyphs.len();
                diagram.glyphs.push(glyph(Shape::State { dashed: true }, lines, None));
            }
            diagram.edges.push(Edge {
                from,
                to,
                stroke: Stroke::Arc(ArcKind::Output),
                label: Some(net[graph.label(edge)].name().to_owned()),
                critical: false,
            });
        }
        diagram.glyphs[0].critical = true;
        let is_cut = shown < explored.states() || states.stop().is_some();
        diagram.note = is_cut.then(|| {
            format!(
                "Cut: only the first {shown} states are shown. Dashed ones have more successors."
            )
        });
        Ok(diagram)
    }

    pub(crate) fn of_process(net: &Net, process: &Process) -> Self {
        let condition = |&place: &PlaceId| {
            glyph(Shape::Place { tokens: 0 }, vec![net[place].name().to_owned()], None)
        };
        let mut diagram = Self {
            title: "Occurrence net".to_owned(),
            is_whole: true,
            glyphs: process.conditions.iter().map(condition).collect(),
            ..Self::default()
        };
        for (transition, arcs) in &process.events {
            diagram.edges.extend(
                arcs.iter().map(|&(kind, condition)| arc(condition, diagram.glyphs.len(), kind, 1)),
            );
            diagram.glyphs.push(glyph(
                Shape::Transition { hollow: true },
                vec![net[*transition].name().to_owned()],
                Some(*transition),
            ));
        }
        diagram
    }
}
