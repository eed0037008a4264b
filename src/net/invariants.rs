//! Flows and semiflows, by sparse elimination in exact integers.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use getset::{CopyGetters, Getters};
use num_integer::Integer;

use super::{ArcKind, Net, PlaceId, TransitionId};
use crate::{Error, ErrorKind, Limits, Result, Stop};

/// The most vector entries that one elimination may read.
const MAX_WORK: usize = 300_000_000;

/// A vector in the kernel of the incidence matrix: its entries that are not zero.
pub type Flow<Id> = Vec<(Id, i128)>;

/// A set of flows or semiflows.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Flows<Id> {
    /// The flows, each divided by the greatest common divisor of its entries.
    #[getset(get = "pub")]
    flows: Vec<Flow<Id>>,
    /// The limit that ended the work. The flows given still hold, but others are missing.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
}

impl Net {
    /// The minimal P-semiflows: weights under which the sum of tokens never changes. Places under a
    /// reset arc are in none. The work stops when more than `most` candidates beyond one for each
    /// place are alive.
    pub fn place_semiflows(&self, most: usize, limits: &Limits) -> Result<Flows<PlaceId>> {
        self.by_place().solve(Kernel::NonNegative { most }, PlaceId::new, limits)
    }

    /// The minimal T-semiflows: firing counts that restore a marking. Transitions with a reset arc
    /// are in none. `most` is as for [`place_semiflows`](Self::place_semiflows).
    pub fn transition_semiflows(
        &self,
        most: usize,
        limits: &Limits,
    ) -> Result<Flows<TransitionId>> {
        self.by_transition().solve(Kernel::NonNegative { most }, TransitionId::new, limits)
    }

    /// A basis of the P-flows, whose weights may be negative.
    pub fn place_flows(&self, limits: &Limits) -> Result<Flows<PlaceId>> {
        self.by_place().solve(Kernel::Basis, PlaceId::new, limits)
    }

    /// A basis of the T-flows, whose counts may be negative.
    pub fn transition_flows(&self, limits: &Limits) -> Result<Flows<TransitionId>> {
        self.by_transition().solve(Kernel::Basis, TransitionId::new, limits)
    }

    fn by_place(&self) -> Tableau {
        let mut rows = vec![Vec::new(); self.places().len()];
        for t in self.transitions() {
            self.effect(t)
                .into_iter()
                .for_each(|(p, change)| rows[p.index()].push((t.index(), change.into())));
        }
        let steady = |&(p, _): &(usize, Sparse)| {
            self.users_of(PlaceId::new(p), ArcKind::Reset).next().is_none()
        };
        Tableau::new(
            self.places().len(),
            self.transitions().len(),
            rows.into_iter().enumerate().filter(steady),
        )
    }

    fn by_transition(&self) -> Tableau {
        let steady =
            self.transitions().filter(|&t| self[t].arcs_of(ArcKind::Reset).next().is_none());
        let row = |t: TransitionId| {
            (t.index(), self.effect(t).into_iter().map(|(p, c)| (p.index(), c.into())).collect())
        };
        Tableau::new(self.transitions().len(), self.places().len(), steady.map(row))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kernel {
    /// Gauss: one row cancels the column in all the others.
    Basis,
    /// Farkas: every positive row is combined with every negative one.
    NonNegative { most: usize },
}

type Sparse = Vec<(usize, i128)>;

/// A combination of nodes, and what is left of its product with the matrix.
#[derive(Default)]
struct Row {
    weights: Sparse,
    residue: Sparse,
}

struct Tableau {
    rows: Vec<Row>,
    /// For each column, the live rows that are not zero there.
    columns: Vec<BTreeSet<usize>>,
    /// For each node, the live rows whose support starts with it.
    by_first_node: Vec<BTreeSet<usize>>,
    live: usize,
    work: usize,
}

fn entry(vector: &Sparse, index: usize) -> i128 {
    vector.binary_search_by_key(&index, |entry| entry.0).map_or(0, |found| vector[found].1)
}

/// `a·x + b·y`, or `None` on overflow.
fn mix(a: i128, x: &Sparse, b: i128, y: &Sparse) -> Option<Sparse> {
    let mut sum = Vec::with_capacity(x.len() + y.len());
    let mut x = x.iter().peekable();
    let mut y = y.iter().peekable();
    while let Some(index) = x.peek().into_iter().chain(y.peek()).map(|entry| entry.0).min() {
        let left = x.next_if(|entry| entry.0 == index).map_or(0, |entry| entry.1);
        let right = y.next_if(|entry| entry.0 == index).map_or(0, |entry| entry.1);
        let value =
            a.checked_mul(left)?.checked_add(b.checked_mul(right)?).filter(|&v| v != i128::MIN)?;
        sum.extend((value != 0).then_some((index, value)));
    }
    Some(sum)
}

impl Tableau {
    fn new(nodes: usize, columns: usize, rows: impl Iterator<Item = (usize, Sparse)>) -> Self {
        let sets = |count| vec![BTreeSet::new(); count];
        let mut tableau = Self {
            rows: Vec::new(),
            columns: sets(columns),
            by_first_node: sets(nodes),
            live: 0,
            work: 0,
        };
        rows.for_each(|(node, residue)| tableau.insert(Row { weights: vec![(node, 1)], residue }));
        tableau
    }

    fn insert(&mut self, row: Row) {
        let id = self.rows.len();
        for &(column, _) in &row.residue {
            self.columns[column].insert(id);
        }
        self.by_first_node[row.weights[0].0].insert(id);
        self.rows.push(row);
        self.live += 1;
    }

    fn remove(&mut self, id: usize) {
        let row = std::mem::take(&mut self.rows[id]);
        for (column, _) in &row.residue {
            self.columns[*column].remove(&id);
        }
        self.by_first_node[row.weights[0].0].remove(&id);
        self.live -= 1;
    }

    fn size(&self, id: usize) -> usize {
        self.rows[id].weights.len() + self.rows[id].residue.len()
    }

    /// Columns that add few rows go first, and among those the ones with short rows, which keeps
    /// the merges along a chain balanced.
    fn cost(&mut self, column: usize, kernel: Kernel) -> (usize, usize) {
        let rows = &self.columns[column];
        self.work += rows.len();
        let positive = rows.iter().filter(|&&id| entry(&self.rows[id].residue, column) > 0).count();
        let added =
            if kernel == Kernel::Basis { rows.len() } else { positive * (rows.len() - positive) };
        (added, rows.iter().map(|&id| self.size(id)).sum())
    }

    fn solve<Id>(
        mut self,
        kernel: Kernel,
        id: fn(usize) -> Id,
        limits: &Limits,
    ) -> Result<Flows<Id>> {
        let mut queue: BinaryHeap<_> =
            (0..self.columns.len()).map(|c| Reverse((self.cost(c, kernel), c))).collect();
        let mut stop = None;
        while let Some(Reverse((queued, column))) = queue.pop()
            && stop.is_none()
        {
            match self.cost(column, kernel) {
                cost if cost > queued => queue.push(Reverse((cost, column))),
                _ => stop = self.cancel(column, kernel, limits)?,
            }
        }
        let done =
            self.rows.into_iter().filter(|row| !row.weights.is_empty() && row.residue.is_empty());
        let mut flows: Vec<Sparse> = done.map(|row| row.weights).collect();
        flows.sort_unstable();
        let typed = |flow: Sparse| {
            flow.iter().map(|&(node, weight)| (id(node), weight * flow[0].1.signum())).collect()
        };
        Ok(Flows { flows: flows.into_iter().map(typed).collect(), stop })
    }

    fn cancel(&mut self, column: usize, kernel: Kernel, limits: &Limits) -> Result<Option<Stop>> {
        let involved: Vec<usize> = self.columns[column].iter().copied().collect();
        let pivot = involved.iter().copied().min_by_key(|&id| self.size(id));
        let (left, right): (Vec<usize>, Vec<usize>) =
            involved.iter().partition(|&&id| match kernel {
                Kernel::Basis => Some(id) == pivot,
                Kernel::NonNegative { .. } => entry(&self.rows[id].residue, column) > 0,
            });
        let most = match kernel {
            Kernel::Basis => usize::MAX,
            Kernel::NonNegative { most } => most.saturating_add(self.by_first_node.len()),
        };
        let mut combined = Vec::new();
        for (&a, &b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            self.work += self.size(a) + self.size(b);
            if self.work > MAX_WORK
                || self.live + combined.len() > most.saturating_add(involved.len())
            {
                return Ok(Some(Stop::Work));
            }
            if let Err(stop) = limits.check() {
                return Ok(Some(stop));
            }
            let overflow = || {
                Error::new(
                    ErrorKind::Overflow,
                    "overflow: the weights of a flow need more than 128 bits",
                )
            };
            let row = self.combine(a, b, column).ok_or_else(overflow)?;
            if kernel == Kernel::Basis || self.is_minimal(&row.weights, [a, b]) {
                combined.push(row);
            }
        }
        involved.into_iter().for_each(|id| self.remove(id));
        combined.into_iter().for_each(|row| self.insert(row));
        Ok(None)
    }

    fn combine(&self, a: usize, b: usize, column: usize) -> Option<Row> {
        let a = &self.rows[a];
        let b = &self.rows[b];
        let x = -entry(&b.residue, column);
        let y = entry(&a.residue, column);
        let mut row = Row {
            weights: mix(x, &a.weights, y, &b.weights)?,
            residue: mix(x, &a.residue, y, &b.residue)?,
        };
        let divisor = row
            .weights
            .iter()
            .fold(0, |gcd: i128, entry| if gcd == 1 { 1 } else { gcd.gcd(&entry.1) });
        if divisor > 1 {
            row.weights.iter_mut().chain(&mut row.residue).for_each(|entry| entry.1 /= divisor);
        }
        Some(row)
    }

    /// A combination is minimal exactly when no row but its parents has its support inside it.
    fn is_minimal(&mut self, weights: &Sparse, parents: [usize; 2]) -> bool {
        let others = weights.iter().flat_map(|&(node, _)| &self.by_first_node[node]);
        !others.filter(|id| !parents.contains(id)).any(|&id| {
            self.work += 1;
            self.rows[id].weights.iter().all(|&(node, _)| entry(weights, node) != 0)
        })
    }
}
