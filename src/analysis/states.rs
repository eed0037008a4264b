//! Graphs of classes or markings, as users see them.

use getset::Getters;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::Time;
use crate::explore::global::{GlobalSpace, read_class};
use crate::explore::growth::{self, Clocks};
use crate::explore::{
    Classes, Coverability, Domain, Explored, Keep, Markings, Merge, Search, packing,
};
use crate::limits::{MILLISECOND, Work};
use crate::net::{ArcKind, Marking, PlaceId, TransitionId};
use crate::time::End;
use crate::{Error, Feature, Interval, Limits, Net, Result, Stop};

/// Without a timeout, the work on a graph of polyhedra.
const POLYHEDRA_WORK: Work = 20_000 * MILLISECOND;

/// How much of the class graph to build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// The classes, with their edges only counted.
    Counts,
    /// The classes and their edges.
    Edges,
    /// Merges a class into one that includes it. That finds the same markings with less work, but
    /// loses the sequences.
    Inclusion,
}

/// What the states of a [`StateGraph`] are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StateKind {
    /// Linear state classes, whose windows count from the last firing.
    Classes,
    /// Global-time classes, whose windows are absolute dates.
    Global,
    /// Markings, without time.
    Markings,
    /// Markings in which `u64::MAX` stands for ω.
    Coverability,
}

/// One state of a [`StateGraph`].
#[derive(Clone, Debug, Getters)]
#[getset(get = "pub")]
pub struct State {
    /// Its marking.
    marking: Marking,
    /// When each enabled transition may fire.
    windows: Vec<(TransitionId, Interval)>,
    /// The bounds on "first minus second" that do not follow from the windows.
    differences: Vec<(TransitionId, TransitionId, End)>,
}

enum Backing<'a> {
    Classes(Box<Classes<'a>>),
    /// Keys that start with their marking.
    Plain(Box<Explored<TransitionId>>),
}

/// States numbered breadth first from 0, and the firings between them.
pub struct StateGraph<'a> {
    pub(crate) net: &'a Net,
    kind: StateKind,
    backing: Backing<'a>,
}

/// The linear state class graph of Berthomieu and Menasche, or as much of it as the limits allow.
///
/// With stopwatches its domains are polyhedra, so that it is exact, and a [`State`] shows the tightest
/// windows and differences around one.
pub fn classes<'a>(net: &'a Net, detail: Detail, limits: &Limits) -> Result<StateGraph<'a>> {
    let keep = if detail == Detail::Edges { Keep::Edges } else { Keep::States };
    if !net.has_ties() && net.transitions().all(|t| net[t].interval() == Interval::ANY) {
        // Without clocks a class is its marking.
        return Ok(StateGraph::plain(
            net,
            StateKind::Classes,
            Search::run(Markings::new(net), keep, limits)?,
        ));
    }
    // A polyhedron costs as much as a thousand matrices, and there may be no end to them.
    let is_limited = net.has_stopwatches() && !limits.has_timeout();
    let limits = limits.working(if is_limited { POLYHEDRA_WORK } else { Work::MAX });
    let merge = if detail == Detail::Inclusion { Merge::Included } else { Merge::Equal };
    Ok(StateGraph {
        net,
        kind: StateKind::Classes,
        backing: Backing::Classes(Box::new(Classes::exact(net, merge, keep, &limits)?)),
    })
}

/// Why more tokens could disable a sequence in this net, if they could.
pub(super) fn non_monotone(net: &Net) -> Option<&'static str> {
    let has = |kind| net.transitions().any(|t| net[t].arcs_of(kind).next().is_some());
    let reasons = [
        (has(ArcKind::Inhibitor), "inhibitor arcs"),
        (has(ArcKind::Reset), "reset arcs"),
        (net.has(Feature::Priorities), "priorities"),
        (net.has(Feature::Stopwatches), "stopwatch arcs"),
    ];
    reasons.into_iter().find(|reason| reason.0).map(|reason| reason.1)
}

/// The coverability graph of Karp and Miller, which ignores time. It proves nothing for a net with
/// inhibitor, reset or stopwatch arcs or priorities, so those are refused.
pub fn coverability<'a>(net: &'a Net, limits: &Limits) -> Result<StateGraph<'a>> {
    if let Some(reason) = non_monotone(net) {
        return Err(Error::not_applicable(format!(
            "a coverability tree proves nothing for a net with {reason}"
        )));
    }
    let explored = Coverability::explore(net, limits)?;
    Ok(StateGraph::plain(net, StateKind::Coverability, explored))
}

impl<'a> StateGraph<'a> {
    pub(super) fn plain(net: &'a Net, kind: StateKind, explored: Explored<TransitionId>) -> Self {
        Self { net, kind, backing: Backing::Plain(Box::new(explored)) }
    }

    /// The classes whose domains are matrices. With stopwatches they only enclose the behaviour.
    pub(super) fn enclosure(net: &'a Net, limits: &Limits) -> Result<Self> {
        let classes = Classes::explore(net, Merge::Equal, Keep::Edges, limits)?;
        Ok(Self { net, kind: StateKind::Classes, backing: Backing::Classes(Box::new(classes)) })
    }

    pub(crate) fn explored(&self) -> &Explored<TransitionId> {
        match &self.backing {
            Backing::Classes(classes) => &classes.explored,
            Backing::Plain(explored) => explored,
        }
    }

    /// What its states are.
    pub fn kind(&self) -> StateKind {
        self.kind
    }

    /// The limit that ended the search, if the graph is not whole.
    pub fn stop(&self) -> Option<Stop> {
        self.explored().stop
    }

    /// The number of states. With [`Detail::Inclusion`], of those that no other includes.
    pub fn state_count(&self) -> usize {
        self.explored().maximal_states()
    }

    /// The number of edges, whether they were kept or not.
    pub fn edge_count(&self) -> u64 {
        self.explored().edges
    }

    /// The number of different markings.
    pub fn marking_count(&self) -> usize {
        match &self.backing {
            Backing::Classes(classes) => classes.marking_count(),
            Backing::Plain(explored) if self.kind == StateKind::Global => (0..explored.states())
                .map(|state| self.marking(state))
                .collect::<foldhash::HashSet<_>>()
                .len(),
            Backing::Plain(explored) => explored.states(),
        }
    }

    /// The different markings, in order of discovery.
    pub fn markings(&self) -> impl Iterator<Item = Marking> + '_ {
        let mut met = foldhash::HashSet::default();
        let markings = self.representatives().map(|state| self.marking(state));
        markings
            .filter(move |marking| self.kind != StateKind::Global || met.insert(marking.clone()))
    }

    /// The first state of each marking, except in a global graph.
    pub(super) fn representatives(&self) -> Box<dyn Iterator<Item = usize> + '_> {
        match &self.backing {
            Backing::Classes(classes) => Box::new(classes.representatives()),
            Backing::Plain(explored) => Box::new(0..explored.states()),
        }
    }

    /// A number that two states share exactly when they have the same marking, except in a global graph.
    pub(super) fn marking_number(&self, state: usize) -> usize {
        match &self.backing {
            Backing::Classes(classes) => classes.marking_number(state),
            Backing::Plain(_) => state,
        }
    }

    /// Bytes that start with the marking of a state.
    pub(crate) fn marking_key(&self, state: usize) -> &[u8] {
        match &self.backing {
            Backing::Classes(classes) => classes.marking_key(state),
            Backing::Plain(explored) => explored.key(state),
        }
    }

    pub(crate) fn read(&self, state: usize, marking: &mut Marking) {
        packing::read_marking(&mut self.marking_key(state), marking);
    }

    /// Whether the state enables nothing.
    pub(crate) fn is_terminal(&self, state: usize) -> bool {
        self.net.enabled(&self.marking(state)).next().is_none()
    }

    /// Whether a coverability node has no edges only because a node with more ω stands for it.
    pub(crate) fn is_covered(&self, state: usize) -> bool {
        let explored = self.explored();
        self.kind == StateKind::Coverability
            && state < explored.expanded
            && explored.graph.out(state).is_empty()
            && !self.is_terminal(state)
    }

    pub(crate) fn marking(&self, state: usize) -> Marking {
        let mut marking = self.net.initial_marking();
        self.read(state, &mut marking);
        marking
    }

    /// The state with this number.
    pub fn state(&self, number: usize) -> Result<State> {
        if number >= self.explored().states() {
            return Err(Error::request(format!("there is no state {number}")));
        }
        let marking = self.marking(number);
        let Domain { windows, differences } = match (&self.backing, self.kind) {
            (Backing::Classes(classes), _) => classes.domain(number, &marking)?,
            (Backing::Plain(explored), StateKind::Global) => Domain {
                windows: read_class(self.net, explored.key(number))?.dates,
                ..Domain::default()
            },
            (_, StateKind::Classes) => Domain {
                windows: self.net.enabled(&marking).map(|t| (t, Interval::ANY)).collect(),
                ..Domain::default()
            },
            _ => Domain::default(),
        };
        Ok(State { marking, windows, differences })
    }

    /// Each kept edge, as its source, its transition and its target.
    pub fn edges(&self) -> impl Iterator<Item = (usize, TransitionId, usize)> + '_ {
        let graph = &self.explored().graph;
        graph.edges().map(|(source, edge)| (source, graph.label(edge), graph.target(edge)))
    }

    /// The states and the kept edges, with the same numbers.
    pub fn to_graph(&self) -> Result<DiGraph<State, TransitionId>> {
        let mut graph = DiGraph::new();
        for number in 0..self.explored().states() {
            graph.add_node(self.state(number)?);
        }
        for (source, transition, target) in self.edges() {
            graph.add_edge(NodeIndex::new(source), NodeIndex::new(target), transition);
        }
        Ok(graph)
    }

    /// After a stop, the place whose tokens rose most in the later part of the search, and the most
    /// that it was seen to hold. Unless the stop is [`Stop::Unbounded`], it is a hint from a sample of states.
    pub fn growing_place(&self) -> Option<(PlaceId, u64)> {
        let states = self.stop().map(|_| self.explored().states())?;
        let peaks = |range: std::ops::Range<usize>| {
            let mut most = self.net.initial_marking();
            for state in range.clone().rev().step_by(range.len() / 2048 + 1) {
                packing::read_tokens(&mut self.marking_key(state), |p, tokens| {
                    most[p] = most[p].max(tokens)
                });
            }
            most
        };
        let early = peaks(0..states / 4);
        let late = peaks(states / 4..states);
        if self.stop() == Some(Stop::Unbounded) {
            let clocks = if matches!(self.backing, Backing::Classes(_)) {
                Clocks::Running
            } else {
                Clocks::Ignored
            };
            return growth::find(self.net, clocks, &Limits::default())
                .map(|growth| (growth.place, late[growth.place]));
        }
        let grown = self.net.places().rev().filter(|&p| late[p] > early[p].max(1));
        grown.max_by_key(|&p| late[p] - early[p]).map(|p| (p, late[p]))
    }
}

/// The global-time classes within `depth` firings, over the firings that can start by `horizon`.
///
/// They enclose the behaviour of the net, and may admit sequences that no run performs. On a cyclic
/// net there is no end to them, so without a depth or a horizon the search runs to its limits.
pub fn global_classes<'a>(
    net: &'a Net,
    depth: Option<usize>,
    horizon: Option<Time>,
    limits: &Limits,
) -> Result<StateGraph<'a>> {
    Ok(StateGraph::plain(
        net,
        StateKind::Global,
        Search::run(GlobalSpace::new(net, depth, horizon), Keep::Edges, limits)?,
    ))
}

impl std::fmt::Debug for StateGraph<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("StateGraph")
            .field("kind", &self.kind)
            .field("states", &self.state_count())
            .field("edges", &self.edge_count())
            .field("stop", &self.stop())
            .finish_non_exhaustive()
    }
}
