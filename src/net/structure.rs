//! What the arcs alone say: matrices, subclasses and structural conflicts.

use getset::{CopyGetters, Getters};
use ndarray::Array2;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Arc, ArcKind, Net, PlaceId, TransitionId};

/// A node of either kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    /// A place.
    Place(PlaceId),
    /// A transition.
    Transition(TransitionId),
}

/// The subclasses that a net belongs to.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Structure {
    /// Every arc is an input or output arc of weight 1, and no place has a capacity. The state
    /// machines, marked graphs and free-choice nets are ordinary.
    #[getset(get_copy = "pub")]
    ordinary: bool,
    /// No transition gives tokens to a place that it takes from, and there is no read arc.
    #[getset(get_copy = "pub")]
    pure: bool,
    /// Every transition has one input place and one output place.
    #[getset(get_copy = "pub")]
    state_machine: bool,
    /// Every place has one input transition and one output transition.
    #[getset(get_copy = "pub")]
    marked_graph: bool,
    /// Transitions that share an input place have no other.
    #[getset(get_copy = "pub")]
    free_choice: bool,
    /// Transitions that share an input place share them all.
    #[getset(get_copy = "pub")]
    extended_free_choice: bool,
    /// Each place that one transition takes from and another needs, with those transitions.
    #[getset(get = "pub")]
    conflicts: Vec<(PlaceId, Vec<TransitionId>)>,
}

impl Net {
    fn matrix(&self, kind: ArcKind) -> Array2<u64> {
        Array2::from_shape_fn((self.places().len(), self.transitions().len()), |(p, t)| {
            self[TransitionId::new(t)].weight(kind, PlaceId::new(p))
        })
    }

    /// The weights of the input arcs, with a row for each place and a column for each transition.
    pub fn pre_matrix(&self) -> Array2<u64> {
        self.matrix(ArcKind::Input)
    }

    /// The weights of the output arcs, with a row for each place and a column for each transition.
    pub fn post_matrix(&self) -> Array2<u64> {
        self.matrix(ArcKind::Output)
    }

    /// Post minus Pre. It does not show reset arcs.
    pub fn incidence_matrix(&self) -> Array2<i64> {
        self.post_matrix().mapv(u64::cast_signed) - self.pre_matrix().mapv(u64::cast_signed)
    }

    /// The entries of one column of the incidence matrix that are not zero, by place.
    pub(crate) fn effect(&self, transition: TransitionId) -> Vec<(PlaceId, i64)> {
        let node = &self[transition];
        let change = |p| {
            node.weight(ArcKind::Output, p).cast_signed()
                - node.weight(ArcKind::Input, p).cast_signed()
        };
        let mut effect: Vec<_> = node
            .arcs
            .iter()
            .map(|arc| (arc.place, change(arc.place)))
            .filter(|e| e.1 != 0)
            .collect();
        effect.sort_unstable();
        effect.dedup();
        effect
    }

    /// The net as a graph: the places in order, then the transitions.
    pub fn to_graph(&self) -> DiGraph<Node, Arc> {
        let mut graph = DiGraph::new();
        for place in self.places() {
            graph.add_node(Node::Place(place));
        }
        for transition in self.transitions() {
            let node = graph.add_node(Node::Transition(transition));
            for &arc in &self[transition].arcs {
                let place = NodeIndex::new(arc.place.index());
                let (source, target) =
                    if arc.kind == ArcKind::Output { (node, place) } else { (place, node) };
                graph.add_edge(source, target, arc);
            }
        }
        graph
    }

    /// What makes a place more than a plain buffer: a capacity, a weight or a special arc.
    pub(crate) fn why_not_plain(&self, place: PlaceId) -> Option<String> {
        let name = self[place].name();
        if self[place].capacity.is_some() {
            return Some(format!("{name} has a capacity"));
        }
        self.users(place).iter().find_map(|&(t, kind)| match self[t].weight(kind, place) {
            1 if kind.is_ordinary() => None,
            weight if kind.is_ordinary() => {
                Some(format!("the arc between {name} and {} has weight {weight}", self[t].name))
            }
            _ => Some(format!(
                "the {} from {name} to {} is not an ordinary arc",
                kind.noun(),
                self[t].name
            )),
        })
    }

    /// Classifies the net, in linear time.
    pub fn structure(&self) -> Structure {
        let ordinary = self.places().all(|p| self.why_not_plain(p).is_none());
        let inputs = |t: TransitionId| self[t].arcs_of(ArcKind::Input).map(Arc::place);
        let consumers = |p: PlaceId| self.users_of(p, ArcKind::Input);
        let single = [ArcKind::Input, ArcKind::Output];
        let loops = |t: TransitionId| {
            let returns = |arc: &Arc| {
                arc.kind == ArcKind::Input && self[t].weight(ArcKind::Output, arc.place) > 0
            };
            self[t].arcs.iter().any(|arc| arc.kind == ArcKind::Read || returns(arc))
        };
        let rivals = |p: PlaceId| {
            let removes = |kind| matches!(kind, ArcKind::Input | ArcKind::Reset);
            let needs = |kind| matches!(kind, ArcKind::Input | ArcKind::Read);
            let users = self.users(p).iter();
            let mut rivals: Vec<_> =
                users.clone().filter(|u| removes(u.1) || needs(u.1)).map(|u| u.0).collect();
            rivals.dedup();
            (rivals.len() > 1
                && users.clone().any(|u| removes(u.1))
                && users.clone().any(|u| needs(u.1)))
            .then_some((p, rivals))
        };
        // Two transitions have the same inputs exactly when these numbers are equal.
        let mut presets = foldhash::HashMap::<Vec<PlaceId>, usize>::default();
        let preset: Vec<usize> = self
            .transitions()
            .map(|t| *presets.entry(inputs(t).collect()).or_insert(t.index()))
            .collect();
        let alike = |p| {
            consumers(p)
                .zip(consumers(p).skip(1))
                .all(|(a, b)| preset[a.index()] == preset[b.index()])
        };
        let free =
            |p| consumers(p).nth(1).is_none() || consumers(p).all(|t| inputs(t).nth(1).is_none());
        Structure {
            ordinary,
            pure: !self.transitions().any(loops),
            state_machine: ordinary
                && self
                    .transitions()
                    .all(|t| single.iter().all(|&k| self[t].arcs_of(k).count() == 1)),
            marked_graph: ordinary
                && self.places().all(|p| single.iter().all(|&k| self.users_of(p, k).count() == 1)),
            free_choice: ordinary && self.places().all(free),
            extended_free_choice: ordinary && self.places().all(alike),
            conflicts: self.places().filter_map(rivals).collect(),
        }
    }
}
