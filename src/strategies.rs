//! Net generators for [`proptest`](mod@proptest), which shrink towards small nets with small bounds.
//!
//! ```
//! use petrival::analysis::{Rules, reduce};
//! use petrival::strategies::Nets;
//!
//! proptest::proptest!(|(net in Nets::default().blocks())| {
//!     proptest::prop_assert!(reduce(&net, Rules::Tight).unwrap().is_exact());
//! });
//! ```

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::net::{ArcKind, PlaceId};
use crate::time::End;
use crate::{Interval, Net, NetBuilder};

/// What the generated nets may have. By default: closed and bounded intervals, plain arcs, no loops.
#[derive(Clone, Copy, Debug, Default)]
pub struct Nets {
    open_ends: bool,
    unbounded: bool,
    special_arcs: bool,
    loops: bool,
}

#[derive(Clone, Debug)]
enum Block {
    Task(Interval),
    Series(Vec<Block>),
    /// The fork, the join and the branches.
    Concurrent(Interval, Interval, Vec<Block>),
    /// Each alternative starts with a transition of its own.
    Choice(Vec<(Interval, Option<Block>)>),
    /// The entry, the way back, the way out, and the body.
    Loop([Interval; 3], Option<Box<Block>>),
}

/// A transition, as its interval, its inputs and its outputs.
type Task = (Interval, Vec<usize>, Vec<usize>);

/// Lays out a block between two places, numbering new places from `places` on.
fn lay_out(block: &Block, from: usize, to: usize, places: &mut usize, tasks: &mut Vec<Task>) {
    let fresh = |places: &mut usize| std::mem::replace(places, *places + 1);
    match block {
        Block::Task(interval) => tasks.push((*interval, vec![from], vec![to])),
        Block::Series(parts) => {
            let stops: Vec<usize> = [from]
                .into_iter()
                .chain(parts[1..].iter().map(|_| fresh(places)))
                .chain([to])
                .collect();
            parts
                .iter()
                .zip(stops.windows(2))
                .for_each(|(part, ends)| lay_out(part, ends[0], ends[1], places, tasks));
        }
        Block::Concurrent(fork, join, branches) => {
            let (starts, ends): (Vec<usize>, Vec<usize>) =
                branches.iter().map(|_| (fresh(places), fresh(places))).unzip();
            branches
                .iter()
                .enumerate()
                .for_each(|(i, branch)| lay_out(branch, starts[i], ends[i], places, tasks));
            tasks.extend([(*fork, vec![from], starts), (*join, ends, vec![to])]);
        }
        Block::Choice(alternatives) => {
            for (head, rest) in alternatives {
                let next = rest.as_ref().map_or(to, |_| fresh(places));
                tasks.push((*head, vec![from], vec![next]));
                rest.iter().for_each(|rest| lay_out(rest, next, to, places, tasks));
            }
        }
        Block::Loop([entry, back, out], body) => {
            let head = fresh(places);
            let tail = body.as_ref().map_or(head, |_| fresh(places));
            body.iter().for_each(|body| lay_out(body, head, tail, places, tasks));
            tasks.extend([
                (*entry, vec![from], vec![head]),
                (*back, vec![tail], vec![head]),
                (*out, vec![tail], vec![to]),
            ]);
        }
    }
}

fn assemble(tokens: &[u64], tasks: &[Task]) -> NetBuilder {
    let mut builder = NetBuilder::new();
    for (index, &tokens) in tokens.iter().enumerate() {
        let place = builder.place(&format!("p{index}"));
        builder.tokens(place, tokens);
    }
    for (index, (interval, inputs, outputs)) in tasks.iter().enumerate() {
        let transition = builder.transition(&format!("t{index}"));
        builder.interval(transition, *interval);
        for (kind, places) in [(ArcKind::Input, inputs), (ArcKind::Output, outputs)] {
            places
                .iter()
                .for_each(|&place| _ = builder.arc(transition, kind, PlaceId::new(place), 1));
        }
    }
    builder
}

fn built(builders: impl Strategy<Value = NetBuilder>) -> impl Strategy<Value = Net> {
    builders.prop_filter_map("the net is not valid", |builder| builder.build().ok())
}

impl Nets {
    /// Lets intervals have open ends.
    #[must_use]
    pub fn open_ends(self) -> Self {
        Self { open_ends: true, ..self }
    }

    /// Lets intervals have no upper bound.
    #[must_use]
    pub fn unbounded_intervals(self) -> Self {
        Self { unbounded: true, ..self }
    }

    /// Lets stray arcs be read, inhibitor and reset arcs, and lets places have capacities.
    #[must_use]
    pub fn special_arcs(self) -> Self {
        Self { special_arcs: true, ..self }
    }

    /// Lets blocks have branches that loop back.
    #[must_use]
    pub fn loops(self) -> Self {
        Self { loops: true, ..self }
    }

    /// Static intervals with whole ends from 0 to 6.
    pub fn intervals(self) -> impl Strategy<Value = Interval> + Clone {
        (0..4, 0..4, 0..5_u8, 0..5_u8, 0..8_u8).prop_map(
            move |(lower, width, lower_draw, upper_draw, bound_draw): (i32, i32, u8, u8, u8)| {
                let end = |value: i32, draw: u8| {
                    End::new(value.into(), self.open_ends && width > 0 && draw == 4)
                };
                let upper = if self.unbounded && bound_draw == 7 {
                    End::Infinite
                } else {
                    end(lower + width, upper_draw)
                };
                Interval::non_empty(end(lower, lower_draw), upper).unwrap_or(Interval::ZERO)
            },
        )
    }

    fn block_trees(self) -> impl Strategy<Value = Block> {
        self.intervals().prop_map(Block::Task).prop_recursive(3, 10, 3, move |inner| {
            let interval = self.intervals();
            let maybe = proptest::option::of(inner.clone());
            let mut kinds = vec![
                vec(inner.clone(), 2..4).prop_map(Block::Series).boxed(),
                (interval.clone(), interval.clone(), vec(inner, 2..4))
                    .prop_map(|(fork, join, branches)| Block::Concurrent(fork, join, branches))
                    .boxed(),
                vec((interval.clone(), maybe.clone()), 2..4).prop_map(Block::Choice).boxed(),
            ];
            let looping = (std::array::from_fn::<_, 3, _>(|_| interval.clone()), maybe)
                .prop_map(|(intervals, body)| Block::Loop(intervals, body.map(Box::new)));
            kinds.extend(self.loops.then(|| looping.boxed()));
            proptest::strategy::Union::new(kinds)
        })
    }

    /// Nested series, concurrent and conflict blocks with one token, open or closed into a cycle, in
    /// any order of declaration.
    pub fn blocks(self) -> impl Strategy<Value = Net> {
        built((self.block_trees(), any::<bool>(), vec(any::<Index>(), 0..12)).prop_map(
            |(block, is_cyclic, swaps)| {
                let mut places = 2;
                let mut tasks = Vec::new();
                lay_out(&block, 0, usize::from(!is_cyclic), &mut places, &mut tasks);
                let count = tasks.len();
                swaps
                    .iter()
                    .enumerate()
                    .for_each(|(index, other)| tasks.swap(index % count, other.index(count)));
                assemble(
                    &(0..places).map(|place| u64::from(place == 0)).collect::<Vec<_>>(),
                    &tasks,
                )
            },
        ))
    }

    /// Marked graphs of any shape, with several tokens, dead parts and unconnected parts.
    pub fn marked_graphs(self) -> impl Strategy<Value = Net> {
        let place =
            (any::<Index>(), any::<Index>(), prop_oneof![3 => 0..2_u64, 1 => 0..4_u64], 0..12_u8);
        built((vec(self.intervals(), 1..5), vec(0..3_u64, 4), vec(place, 0..4), 0..4_u8).prop_map(
            |(intervals, ring, chords, openness)| {
                let count = intervals.len();
                let mut tasks: Vec<Task> = intervals
                    .into_iter()
                    .map(|interval| (interval, Vec::new(), Vec::new()))
                    .collect();
                let ring = (0..count - usize::from(openness == 3))
                    .map(|t| (Some(t), (t + 1) % count, ring[t]));
                let chords = chords.iter().map(|(from, to, tokens, draw)| {
                    ((*draw < 11).then(|| from.index(count)), to.index(count), *tokens)
                });
                let mut tokens = Vec::new();
                for (from, to, held) in ring.chain(chords) {
                    from.into_iter().for_each(|from| tasks[from].2.push(tokens.len()));
                    tasks[to].1.push(tokens.len());
                    tokens.push(held);
                }
                assemble(&tokens, &tasks)
            },
        ))
    }

    /// Small nets of any shape. Most are bounded, because most firings keep the number of tokens.
    pub fn arbitrary(self) -> impl Strategy<Value = Net> {
        type Task = (Interval, Vec<(Index, Index)>, u8);
        let task = (self.intervals(), vec(any::<(Index, Index)>(), 1..3), 0..3_u8);
        let nets = built((vec(0..3_u64, 2..6), vec(task, 1..7)).prop_map(|(tokens, tasks)| {
            let count = tokens.len();
            let task = |((interval, pairs, draw), index): (Task, usize)| match draw {
                0 | 1 => (
                    interval,
                    vec![index % count],
                    vec![if draw == 0 { (index + 1) % count } else { pairs[0].1.index(count) }],
                ),
                _ => (
                    interval,
                    pairs.iter().map(|pair| pair.0.index(count)).collect(),
                    pairs.iter().map(|pair| pair.1.index(count)).collect(),
                ),
            };
            assemble(&tokens, &tasks.into_iter().zip(0..).map(task).collect::<Vec<_>>())
        }));
        self.with_strays(nets, 0..3)
    }

    /// The nets of another strategy, each with a number of stray arcs and tokens in this range.
    pub fn with_strays(
        self,
        nets: impl Strategy<Value = Net>,
        strays: std::ops::Range<usize>,
    ) -> impl Strategy<Value = Net> {
        let stray = (0..if self.special_arcs { 9_u8 } else { 5 }, any::<[Index; 3]>(), 1..3_u64);
        built((nets, vec(stray, strays)).prop_map(|(net, strays)| {
            let mut builder = net.to_builder();
            for (kind, [place, first, second], amount) in
                strays.into_iter().filter(|_| net.places().len() > 0)
            {
                let place = PlaceId::new(place.index(net.places().len()));
                let [first, second] = [first, second].map(|index| {
                    crate::net::TransitionId::new(index.index(net.transitions().len()))
                });
                match kind {
                    0 | 1 => builder.tokens(place, 1),
                    2 => builder.arc(first, ArcKind::Input, place, 1),
                    3 => builder.arc(first, ArcKind::Output, place, 1),
                    4 => {
                        let resource = builder.fresh_place("r");
                        builder
                            .tokens(resource, amount - 1)
                            .arc(first, ArcKind::Input, resource, 1)
                            .arc(second, ArcKind::Output, resource, 1)
                    }
                    5 => builder.arc(first, ArcKind::Read, place, amount),
                    6 => builder.arc(first, ArcKind::Inhibitor, place, amount),
                    7 => builder.arc(first, ArcKind::Reset, place, 1),
                    _ => builder.capacity(place, amount.max(net[place].tokens())),
                };
            }
            builder
        }))
    }
}
