//! The search for one margin, on a grid of whole steps.
//!
//! Widening an interval only adds runs, so every increase below a safe one is safe, and every increase above
//! one that fails does so too. Between them may lie increases that the work of a round cannot decide, and then
//! both edges of that range are sought.

/// An increase, in steps of the grid.
pub(super) type Steps = i128;

#[derive(Clone, Debug)]
pub(super) struct Bisection {
    /// The deepest cut that the interval allows, which is not positive.
    floor: Steps,
    /// The first increase that is tried, and the greatest.
    first: Steps,
    ceiling: Steps,
    pub(super) safe: Option<Steps>,
    pub(super) failing: Option<Steps>,
    /// The least and the greatest increase that this round has left undecided.
    undecided: Option<[Steps; 2]>,
}

impl Bisection {
    pub(super) fn new(floor: Steps, first: Steps, ceiling: Steps) -> Self {
        Self { floor, first, ceiling, safe: None, failing: None, undecided: None }
    }

    pub(super) fn record(&mut self, increase: Steps, is_met: Option<bool>) {
        match is_met {
            Some(true) => self.safe = Some(increase),
            Some(false) => self.failing = Some(increase),
            None => {
                let [least, most] = self.undecided.unwrap_or([increase; 2]);
                self.undecided = Some([least.min(increase), most.max(increase)]);
            }
        }
        // A verdict can also settle increases that were undecided.
        self.undecided = self.undecided.filter(|&[least, most]| {
            self.safe.is_none_or(|safe| safe < least)
                && self.failing.is_none_or(|failing| most < failing)
        });
    }

    /// Forgets what was undecided, since the next round has more work.
    pub(super) fn start_round(&mut self) {
        self.undecided = None;
    }

    /// Whether nothing is left to find out.
    pub(super) fn is_closed(&self) -> bool {
        match (self.safe, self.failing) {
            (Some(safe), Some(failing)) => failing - safe <= 1,
            (Some(safe), None) => safe >= self.ceiling,
            (None, failing) => failing.is_some_and(|failing| failing <= self.floor),
        }
    }

    fn beyond(&self, increase: Steps) -> Option<Steps> {
        (increase < self.ceiling).then(|| (4 * increase).max(self.first).min(self.ceiling))
    }

    /// The next increase to try in this round.
    pub(super) fn next(&self) -> Option<Steps> {
        // The edges of a wide undecided range are only found roughly, since the next round moves them.
        let tolerance = self.undecided.map_or(1, |[least, most]| ((most - least) / 8).max(1));
        let between =
            |low: Steps, high: Steps| (high - low > tolerance).then(|| low + (high - low) / 2);
        let below = match (self.safe, self.undecided.map(|range| range[0]).or(self.failing)) {
            (None, None) => Some(0),
            (None, Some(unproved)) => (unproved > self.floor).then_some(self.floor),
            (Some(safe), None) => self.beyond(safe),
            (Some(safe), Some(unproved)) => between(safe, unproved),
        };
        below.or_else(|| {
            let most = self.undecided?[1];
            self.failing.map_or_else(|| self.beyond(most), |failing| between(most, failing))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn searched(safe_until: Steps, fails_from: Steps) -> Bisection {
        let mut search = Bisection::new(-50, 100, 10_000);
        while let Some(increase) = search.next() {
            let is_decided = increase <= safe_until || increase >= fails_from;
            search.record(increase, is_decided.then_some(increase <= safe_until));
        }
        search
    }

    #[test]
    fn an_exact_verdict_closes_the_margin_on_either_side_of_zero() {
        for margin in [-50, -7, 0, 333] {
            let search = searched(margin, margin + 1);
            assert_eq!(
                (search.safe, search.failing, search.is_closed()),
                (Some(margin), Some(margin + 1), true)
            );
        }
        assert_eq!((searched(-60, -59).safe, searched(-60, -59).is_closed()), (None, true));
        assert_eq!(
            (searched(20_000, 20_001).failing, searched(20_000, 20_001).is_closed()),
            (None, true)
        );
    }

    #[test]
    fn both_edges_of_an_undecided_range_are_found() {
        let search = searched(200, 280);
        assert!(
            search.safe >= Some(190)
                && search.failing.is_some_and(|failing| failing <= 290)
                && !search.is_closed()
        );
    }
}
