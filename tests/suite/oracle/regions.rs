//! The region graph, with one representative clock value for each region. It is exact for every
//! question about what can still happen, with open ends too.

use super::{Explored, Plain, Tokens, explore};

/// An edge without a transition lets some time pass. Clocks count in parts of a unit.
pub type Regions = Explored<(Tokens, Vec<i64>), Option<usize>>;

impl Plain {
    fn parts(&self) -> i64 {
        2 * (self.rules.len() as i64 + 1)
    }

    /// Spreads the fractions evenly in their order, and stops the clocks that no longer matter.
    fn representative(&self, tokens: &Tokens, clocks: &[i64]) -> Vec<i64> {
        let parts = self.parts();
        let ceiling = |t: usize| self.rules[t].upper.unwrap_or(self.rules[t].lower).0 * parts;
        let matters = |t: usize| self.enables(t, tokens) && clocks[t] <= ceiling(t);
        let mut fractions: Vec<i64> = (0..self.rules.len())
            .filter(|&t| matters(t))
            .map(|t| clocks[t] % parts)
            .chain([0])
            .collect();
        fractions.sort();
        fractions.dedup();
        let spread = |t: usize| match (self.enables(t, tokens), matters(t)) {
            (false, _) => 0,
            (true, false) => ceiling(t) + parts,
            (true, true) => {
                clocks[t] / parts * parts
                    + 2 * fractions.binary_search(&(clocks[t] % parts)).unwrap() as i64
            }
        };
        (0..self.rules.len())
            .map(spread)
            .chain(clocks[self.rules.len()..].iter().copied())
            .collect()
    }

    pub fn regions(&self, most: usize) -> Option<Regions> {
        let parts = self.parts();
        explore((self.initial.clone(), vec![0; 2 * self.rules.len()]), most, |(tokens, clocks)| {
            let (enabled, mut edges) = (self.enabled(tokens), Vec::new());
            let is_ready = |&t: &usize| {
                clocks[t] >= self.rules[t].lower.0 * parts + i64::from(self.rules[t].lower.1)
            };
            for t in self.foremost(enabled.iter().copied().filter(is_ready).collect()) {
                let after = self.fire(t, tokens).0;
                let Some(kept) = self.clocks_after(t, tokens, clocks, parts) else { continue };
                edges.push((Some(t), (after.clone(), self.representative(&after, &kept))));
            }
            // A single part stays in the region or enters the next, and a longer wait reaches a whole value.
            let running = enabled.iter().filter(|&&t| {
                clocks[t] <= self.rules[t].upper.unwrap_or(self.rules[t].lower).0 * parts
            });
            for wait in [1, running.map(|&t| parts - clocks[t] % parts).min().unwrap_or(1)] {
                let mut later: Vec<i64> = clocks.iter().map(|clock| clock + wait).collect();
                later[self.rules.len()..].fill(0);
                let fits = |&t: &usize| {
                    self.rules[t]
                        .upper
                        .is_none_or(|(most, open)| later[t] <= most * parts - i64::from(open))
                };
                if enabled.iter().all(fits) {
                    edges.push((None, (tokens.clone(), self.representative(tokens, &later))));
                }
            }
            edges
        })
    }
}

impl Regions {
    pub fn has_time_lock(&self) -> bool {
        self.leading_to(|state| self.edges[state].iter().any(|edge| edge.0.is_none()))
            .contains(&false)
    }
}
