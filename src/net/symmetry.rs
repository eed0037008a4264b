//! Interchangeable processes, found from the arcs and intervals alone.
//!
//! Colour refinement tells apart the nodes that no renaming can exchange. Singling out one node of a
//! colour then sets apart the nodes that go with it: with `idle1` come `asks1`, `set1` and so on.
//! Doing the same with `idle2` matches them to `asks2` and `set2`. Colours are only hashes, so each
//! such exchange is then checked, arc by arc. A transition of two processes, such as `steal1_2`, goes
//! with neither, and its image is looked up by its arcs.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

use super::{ArcKind, Condition, Marking, Net, PlaceId, TransitionId};
use crate::{Interval, Limits, Result};

/// The most arcs that all the refinements together may read.
const MAX_WORK: usize = 50_000_000;

/// A cell is given up after this many nodes that cannot change places with its first, as on a ring.
const MAX_MISSES: usize = 4;

/// Places by their index, and transitions after them.
type Node = usize;
type Colours = Vec<u64>;

/// Processes of which any two can change places. Each lists its nodes in the same order, places first.
#[derive(Debug)]
struct Family {
    processes: Vec<Vec<Node>>,
    places: usize,
}

#[derive(Debug)]
pub(crate) struct Symmetry {
    families: Vec<Family>,
    places: usize,
    twins: Twins,
    /// For each transition, whether its image has to be looked up.
    is_shared: Vec<bool>,
}

type Signature = (Interval, Vec<(ArcKind, Node, u64)>);

/// The transitions by their interval and their arcs, or `None` where two are alike.
#[derive(Debug)]
struct Twins(foldhash::HashMap<Signature, Option<TransitionId>>);

fn signature(net: &Net, transition: TransitionId, image: impl Fn(Node) -> Node) -> Signature {
    let mut arcs: Vec<_> = net[transition]
        .arcs()
        .iter()
        .map(|arc| (arc.kind(), image(arc.place().index()), arc.weight()))
        .collect();
    arcs.sort_unstable();
    (net[transition].interval(), arcs)
}

impl Twins {
    fn new(net: &Net) -> Self {
        let mut twins = foldhash::HashMap::default();
        for transition in net.transitions() {
            twins
                .entry(signature(net, transition, |place| place))
                .and_modify(|twin| *twin = None)
                .or_insert(Some(transition));
        }
        Self(twins)
    }

    fn image(
        &self,
        net: &Net,
        transition: TransitionId,
        renaming: &Renaming,
    ) -> Option<TransitionId> {
        *self.0.get(&signature(net, transition, |place| renaming.images[place]))?
    }
}

/// A renaming of the nodes under which the net and the condition stay the same.
#[derive(Clone, Debug)]
pub(crate) struct Renaming {
    images: Vec<Node>,
    places: usize,
}

impl Renaming {
    fn transition(&self, transition: TransitionId) -> TransitionId {
        TransitionId::new(self.images[self.places + transition.index()] - self.places)
    }

    pub(crate) fn marking(&self, marking: &Marking, image: &mut Marking) {
        for (&tokens, &place) in marking.0.iter().zip(&self.images) {
            image.0[place] = tokens;
        }
    }

    /// Becomes: undo `other`, and then rename as before.
    fn after_undoing(&mut self, other: &Self) {
        let before = self.images.clone();
        for (&image, old) in other.images.iter().zip(before) {
            self.images[image] = old;
        }
    }
}

fn hash(value: impl Hash) -> u64 {
    foldhash::quality::FixedState::with_seed(1).hash_one(value)
}

fn cells(colours: &Colours) -> BTreeMap<u64, Vec<Node>> {
    let mut cells = BTreeMap::<u64, Vec<Node>>::new();
    for (node, &colour) in colours.iter().enumerate() {
        cells.entry(colour).or_default().push(node);
    }
    cells
}

struct Finder<'a> {
    net: &'a Net,
    condition: &'a Condition,
    limits: &'a Limits,
    /// Each arc as its place, its transition, and a hash of its kind and weight.
    arcs: Vec<(Node, Node, u64)>,
    work: usize,
    twins: Twins,
    is_shared: Vec<bool>,
}

impl Finder<'_> {
    fn refined(&mut self, mut colours: Colours) -> Option<Colours> {
        let mut count = 0;
        loop {
            self.work += self.arcs.len() + 8 * colours.len();
            if self.work > MAX_WORK || self.limits.check().is_err() {
                return None;
            }
            let mut next: Colours = colours.iter().map(hash).collect();
            for &(place, transition, label) in &self.arcs {
                next[place] = next[place].wrapping_add(hash((label, colours[transition])));
                next[transition] = next[transition].wrapping_add(hash((label, colours[place])));
            }
            colours = next;
            let distinct = colours.iter().collect::<foldhash::HashSet<_>>().len();
            if std::mem::replace(&mut count, distinct) >= distinct {
                return Some(colours);
            }
        }
    }

    /// The nodes that are alone in their colour once `node` is.
    fn singled_out(&mut self, colours: &Colours, node: Node) -> Option<BTreeMap<u64, Node>> {
        let mut colours = colours.clone();
        colours[node] = 0;
        let cells = cells(&self.refined(colours)?);
        Some(
            cells
                .into_iter()
                .filter(|cell| cell.1.len() == 1)
                .map(|(colour, cell)| (colour, cell[0]))
                .collect(),
        )
    }

    fn is_automorphism(&mut self, first: &[Node], second: &[Node]) -> bool {
        let net = self.net;
        let places = self.net.places().len();
        let mut images: Vec<Node> = (0..places + net.transitions().len()).collect();
        for (&a, &b) in first.iter().zip(second) {
            if (a < places) != (b < places) || (images[a], images[b]) != (a, b) {
                return false;
            }
            images.swap(a, b);
        }
        let renaming = Renaming { images, places };
        let image = |place: PlaceId| PlaceId::new(renaming.images[place.index()]);
        let keeps = |t: TransitionId| {
            let own = &net[t];
            let other = &net[renaming.transition(t)];
            own.interval() == other.interval()
                && own.arcs().len() == other.arcs().len()
                && own
                    .arcs()
                    .iter()
                    .all(|arc| other.weight(arc.kind(), image(arc.place())) == arc.weight())
        };
        let shared: Vec<TransitionId> = net.transitions().filter(|&t| !keeps(t)).collect();
        // The images of the shared ones must be shared too, or two transitions could have one image.
        let has_image = |&t: &TransitionId| {
            renaming.transition(t) == t
                && self
                    .twins
                    .image(net, t, &renaming)
                    .is_some_and(|twin| shared.binary_search(&twin).is_ok())
        };
        let holds = net.places().all(|p| net[p].capacity() == net[image(p)].capacity())
            && shared.iter().all(has_image)
            && self.condition.shape(&image) == self.condition.shape(&|place| place);
        if holds {
            for transition in shared {
                self.is_shared[transition.index()] = true;
            }
        }
        holds
    }

    /// The process of the first node of a cell, and those that can change places with it.
    fn family(&mut self, colours: &Colours, cell: &[Node], taken: &mut [bool]) -> Option<Family> {
        let own = self.singled_out(colours, cell[0])?;
        let mut processes: Vec<Vec<Node>> = Vec::new();
        for (index, &node) in cell.iter().enumerate().skip(1) {
            if processes.is_empty() && index > MAX_MISSES {
                break;
            }
            let other = self.singled_out(colours, node)?;
            let mut pairs: BTreeMap<Node, Node> = BTreeMap::new();
            for (colour, &a) in &own {
                // Where there are just two processes, each pair turns up in both directions.
                if let Some(&b) = other.get(colour)
                    && a != b
                    && !pairs.contains_key(&b)
                {
                    pairs.insert(a, b);
                }
            }
            let (first, second): (Vec<Node>, Vec<Node>) = pairs.into_iter().unzip();
            let is_free = |nodes: &[Node]| nodes.iter().all(|&node| !taken[node]);
            let fits = processes.first().map_or(is_free(&first), |known| *known == first);
            if first.is_empty()
                || !fits
                || !is_free(&second)
                || !self.is_automorphism(&first, &second)
            {
                continue;
            }
            for &node in first.iter().chain(&second) {
                taken[node] = true;
            }
            if processes.is_empty() {
                processes.push(first);
            }
            processes.push(second);
        }
        let places = processes.first()?.partition_point(|&node| node < self.net.places().len());
        Some(Family { processes, places })
    }
}

impl Symmetry {
    /// The initial marking plays no part: what can be reached from its image is the image of what can be reached.
    pub(crate) fn find(net: &Net, condition: &Condition, limits: &Limits) -> Option<Self> {
        let places = net.places().len();
        let mut arcs = Vec::new();
        let mut colours: Colours = net.places().map(|p| hash(net[p].capacity())).collect();
        for (place, factor) in condition.terms() {
            colours[place.index()] = colours[place.index()].wrapping_add(hash(factor));
        }
        for t in net.transitions() {
            colours.push(hash(net[t].interval()));
            arcs.extend(net[t].arcs().iter().map(|arc| {
                (arc.place().index(), places + t.index(), hash((arc.kind(), arc.weight())))
            }));
        }
        let mut finder = Finder {
            net,
            condition,
            limits,
            arcs,
            work: 0,
            twins: Twins::new(net),
            is_shared: vec![false; net.transitions().len()],
        };
        let colours = finder.refined(colours)?;
        let mut cells: Vec<Vec<Node>> =
            cells(&colours).into_values().filter(|cell| cell[0] < places).collect();
        cells.sort_by_key(|cell| (cell.len(), cell[0]));
        let mut taken = vec![false; colours.len()];
        let mut families = Vec::new();
        for mut cell in cells {
            cell.retain(|&node| !taken[node]);
            if cell.len() > 1 {
                families.extend(finder.family(&colours, &cell, &mut taken));
            }
        }
        (!families.is_empty()).then_some(Self {
            families,
            places,
            twins: finder.twins,
            is_shared: finder.is_shared,
        })
    }

    pub(crate) fn identity(&self) -> Renaming {
        Renaming { images: (0..self.places + self.is_shared.len()).collect(), places: self.places }
    }

    pub(crate) fn image(
        &self,
        net: &Net,
        transition: TransitionId,
        renaming: &Renaming,
    ) -> TransitionId {
        let twin = if self.is_shared[transition.index()] {
            self.twins.image(net, transition, renaming)
        } else {
            None
        };
        twin.unwrap_or_else(|| renaming.transition(transition))
    }

    /// The sequence of the net for one that goes to the sorted marking after each firing.
    pub(crate) fn real_names(
        &self,
        net: &Net,
        sequence: &[TransitionId],
    ) -> Result<Vec<TransitionId>> {
        let mut to_real = self.identity();
        let mut sorting = self.identity();
        let mut marking = net.initial_marking();
        let mut real = Vec::new();
        for &transition in sequence {
            real.push(self.image(net, transition, &to_real));
            let unsorted = net.fire(transition, &marking)?;
            self.sort(&unsorted, &mut sorting);
            sorting.marking(&unsorted, &mut marking);
            to_real.after_undoing(&sorting);
        }
        Ok(real)
    }

    /// Sets `renaming` to the one that sorts each family by its tokens. Equal processes keep their order.
    pub(crate) fn sort(&self, marking: &Marking, renaming: &mut Renaming) {
        for Family { processes, places } in &self.families {
            let tokens = |process: usize| {
                processes[process][..*places].iter().map(|&place| marking.0[place])
            };
            let mut order: Vec<usize> = (0..processes.len()).collect();
            order.sort_by(|&a, &b| tokens(a).cmp(tokens(b)));
            for (process, target) in order.into_iter().zip(processes) {
                for (&node, &image) in processes[process].iter().zip(target) {
                    renaming.images[node] = image;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_processes_are_exchanged_only_if_they_are_alike() {
        let has_symmetry = |second: &str| {
            let text =
                format!("tr t1 [1,2] a1 -> b1\ntr t2 {second} a2 -> b2\npl a1 (1)\npl a2 (1)");
            let net: Net = text.parse().unwrap();
            let goal = Condition::parse("b1 + b2 = 1", &net).unwrap();
            Symmetry::find(&net, &goal, &Limits::default()).is_some()
        };
        assert_eq!(["[1,2]", "[1,3]"].map(has_symmetry), [true, false]);
    }
}
