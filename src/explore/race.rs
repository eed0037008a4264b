//! The successor of a firing domain in a net with timed scheduling. It is exact with priorities.
//! With stopwatches it is the tightest difference-bound matrix around the exact successor.
//!
//! A higher transition with a positive lower bound has a second variable, its *readiness*: a moment
//! before it becomes ready. The transitions that it outranks must fire by then. A later readiness
//! only allows more runs, so only its upper bounds are kept, and once it is surely past it is
//! recorded as "before now".
//!
//! After a firing, a running variable counts from the firing, while a frozen one still counts from
//! the old "now". The difference between one of each is a sum of two differences. These can be
//! paired in two ways, and the tighter pairing gives the bound (Bucci, Fedeli, Sassoli and Vicario,
//! 2004).

use super::bound::Lane;
use super::domain::{self, Static};
use super::moves::{Role, Variable};
use crate::time::Side;

/// The bound `< 0`.
const PAST: i128 = 0;

/// The states of a class in which one transition fires first.
pub(super) struct Race<'a, L> {
    domain: &'a [u8],
    /// The variable that fires, or 0 if the transition has none.
    fired: usize,
    roles: &'a [Role],
    /// The bound on "the firing minus each variable".
    first: Vec<i128>,
    lane: std::marker::PhantomData<L>,
}

impl<'a, L: Lane> Race<'a, L> {
    /// Returns `None` if the transition cannot fire first.
    pub(super) fn new(domain: &'a [u8], fired: usize, roles: &'a [Role]) -> Option<Self> {
        let mut race = Self { domain, fired, roles, first: Vec::new(), lane: Default::default() };
        let least = |j| {
            race.binding()
                .map(|k| roles[k - 1].bind(race.entry(k, j)))
                .min()
                .unwrap_or(i128::INFINITE)
        };
        if least(fired) < i128::ZERO {
            return None;
        }
        race.first = (0..=roles.len()).map(least).collect();
        Some(race)
    }

    fn binding(&self) -> impl Iterator<Item = usize> + '_ {
        (1..=self.roles.len()).filter(|&k| self.roles[k - 1].is_binding())
    }

    fn is_frozen(&self, variable: usize) -> bool {
        self.roles[variable - 1] == Role::Frozen
    }

    fn entry(&self, i: usize, j: usize) -> i128 {
        if i == j {
            return i128::ZERO;
        }
        domain::entry::<L>(self.domain, self.roles.len() + 1, i, j).widen()
    }

    /// The entry, given that the firing comes first.
    fn narrowed(&self, i: usize, j: usize) -> i128 {
        self.entry(i, j).min(self.entry(i, self.fired).plus(self.first[j]))
    }

    /// Whether the firing can be delayed without bound, whichever transitions become ready
    /// meanwhile.
    pub(super) fn may_wait(&self) -> bool {
        let is_harmless = |k: usize| match self.roles[k - 1] {
            Role::Readiness => self.entry(k, 0) <= PAST,
            _ => true,
        };
        self.first[0] == i128::INFINITE && (1..=self.roles.len()).all(is_harmless)
    }

    /// Appends the domain after the firing. The readiness variables in `forgotten` are taken to be
    /// past.
    pub(super) fn write_successor(
        &self,
        variables: &[Variable],
        statics: &[Static<L>],
        forgotten: &[usize],
        key: &mut Vec<u8>,
    ) {
        // For "now" and each variable, this holds its two bounds against "now", and its old index
        // if its old differences still apply.
        let mut known = vec![(i128::ZERO, i128::ZERO, None)];
        for variable in variables {
            let source = variable.source as usize;
            let fixed = statics[variable.transition.index()];
            let (above, below) = match source {
                0 => (fixed.above.widen(), fixed.below.widen()),
                _ if self.is_frozen(source) => (self.narrowed(source, 0), self.narrowed(0, source)),
                _ => (self.entry(source, self.fired), self.first[source]),
            };
            let kept = Some(source).filter(|&source| source != 0);
            known.push(match fixed.below == L::INFINITE {
                true if above <= PAST || forgotten.contains(&source) => {
                    (PAST, i128::INFINITE, None)
                }
                true => (above, i128::INFINITE, kept),
                false => (above, below, kept),
            });
        }
        let start = key.len();
        key.resize(start + domain::size::<L>(known.len()), 0);
        let cells = (0..known.len()).flat_map(|i| (0..known.len()).map(move |j| (i, j)));
        for (cell, (i, j)) in
            key[start..].chunks_exact_mut(L::BYTES).zip(cells.filter(|(i, j)| i != j))
        {
            let (above, _, row) = known[i];
            let (_, below, column) = known[j];
            let mut bound = above.plus(below);
            if let Some((row, column)) = row.zip(column)
                && below != i128::INFINITE
            {
                let drift = match (self.is_frozen(row), self.is_frozen(column)) {
                    (false, true) => self.entry(0, self.fired),
                    (true, false) => self.first[0],
                    _ => i128::ZERO,
                };
                bound = bound.min(self.narrowed(row, column).plus(drift));
            }
            L::narrow(bound).write(cell);
        }
    }

    /// The bound on the date of the firing, from the bounds `dates` on those of the variables.
    pub(super) fn date(&self, side: Side, dates: &[i128]) -> i128 {
        match side {
            Side::Earliest => dates[self.fired],
            Side::Latest => self
                .binding()
                .map(|k| self.roles[k - 1].bind(dates[k]))
                .min()
                .unwrap_or(i128::INFINITE),
        }
    }

    /// The bound on the date of a variable after the firing. A frozen one has moved on by the delay.
    pub(super) fn carried(&self, side: Side, dates: &[i128], source: usize) -> i128 {
        if !self.is_frozen(source) {
            return dates[source];
        }
        let (lead, delay) = match side {
            Side::Earliest => (self.first[source], self.entry(0, self.fired)),
            Side::Latest => (self.entry(source, self.fired), self.first[0]),
        };
        dates[source].min(self.date(side, dates).plus(lead)).plus(delay)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The domain in which `a` fires in `[1,2]` and `b` in `[3,5]`, without its diagonal.
    fn domain() -> Vec<u8> {
        let mut bytes = vec![0; 6 * i32::BYTES];
        for (cell, value) in bytes.chunks_exact_mut(i32::BYTES).zip([-1_i32, -3, 2, -1, 5, 4]) {
            (2 * value + 1).write(cell);
        }
        bytes
    }

    #[test]
    fn a_firing_that_loses_the_tie_leaves_the_winner_strictly_later() {
        let domain = domain();
        let race = Race::<i32>::new(&domain, 1, &[Role::Deadline, Role::TieWinner]).unwrap();
        // `b` comes at least 1 after `a` anyway, but `a` must now be strictly before 2 if `b` is due then.
        assert_eq!(race.date(Side::Latest, &[1, 9, 5]), 4);
    }

    #[test]
    fn a_running_deadline_holds_a_firing_back_but_a_frozen_one_does_not() {
        let domain = domain();
        assert!(Race::<i32>::new(&domain, 1, &[Role::Deadline, Role::Deadline]).is_some());
        assert!(Race::<i32>::new(&domain, 2, &[Role::Deadline, Role::Deadline]).is_none());
        assert!(Race::<i32>::new(&domain, 2, &[Role::Frozen, Role::Deadline]).is_some());
    }
}
