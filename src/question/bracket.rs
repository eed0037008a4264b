//! Brackets: `attained ⊆ truth ⊆ interval`.
//!
//! One method proves `[1199,1582]`, another finds runs that cover `[1199,1424]`, and the answer
//! reads "at least 1199; at most 1582, and a run takes 1424". Both sides only ever move towards
//! the truth, so stopping loses nothing, and the answer is exact once they meet.

use getset::{CopyGetters, Getters};

use super::{Trace, Witness, WitnessKind};
use crate::time::{End, Side};
use crate::{Error, Interval, Result, Time};

/// How a bound was obtained.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The tight reduction rules, for nested blocks without loops.
    Reduction,
    /// Max-plus algebra, for marked graphs, also with weights.
    MaxPlus,
    /// The weighted class graph, for any bounded net. With stopwatches it only encloses.
    Classes,
    /// The static intervals and the arcs, with no search.
    Static,
    /// The greatest and least time between two firings of a marked graph.
    Separation,
    /// The part of the net that can influence the answer.
    Slice,
    /// The net with each choice or rework loop as one transition.
    Summary,
    /// The net without its shared resources, and the work and the waiting that they cause.
    Resources,
    /// The net without upper bounds, for earliest dates, or without priorities and ties.
    Relaxation,
    /// Runs that are steered towards an end. They show values, and prove nothing.
    Runs,
    /// A search of classes that drops each class which another dominates, for dates and delays.
    Dominance,
    /// The same search with a price on each firing, for cycle times.
    Price,
    /// The same searches with few classes for each marking. Their bounds enclose the truth.
    Merging,
    /// Place invariants, which rule a marking out.
    Invariants,
    /// A search of classes that drops those that another includes, for markings.
    Inclusion,
    /// That search with one representative of interchangeable processes.
    Symmetry,
    /// The work that can arrive while a processor is busy, for periodic and sporadic tasks.
    BusyPeriod,
    /// A search of classes whose domains are polyhedra, which is exact with stopwatches.
    Polyhedra,
    /// The periods, offsets and responses of the flows of a chain. It only applies to systems.
    Periods,
    /// The total work that the state equation allows.
    TotalWork,
    /// The work of each station, and how far it can fall behind the stations that feed it.
    Stations,
    /// A latest date for each firing, in which a request only waits for the rivals that can be as late as it is.
    LatestSchedule,
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

impl Method {
    /// Its name in options, text and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reduction => "reduction",
            Self::MaxPlus => "max-plus",
            Self::Classes => "classes",
            Self::Static => "static",
            Self::Separation => "separation",
            Self::Slice => "slice",
            Self::Summary => "summary",
            Self::Resources => "resources",
            Self::Relaxation => "relaxation",
            Self::Runs => "runs",
            Self::Dominance => "dominance",
            Self::Price => "price",
            Self::Merging => "merging",
            Self::Invariants => "invariants",
            Self::Inclusion => "inclusion",
            Self::Symmetry => "symmetry",
            Self::BusyPeriod => "busy-period",
            Self::Polyhedra => "polyhedra",
            Self::Periods => "periods",
            Self::TotalWork => "total-work",
            Self::Stations => "stations",
            Self::LatestSchedule => "latest-schedule",
        }
    }
}

/// What is known of a date, a delay or a cycle time: an interval that is proved to hold every
/// value, and one inside it that runs are known to span.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Bound {
    /// The proved interval. It holds the value of every run that has one, and is `None` if no run
    /// has. An end of a date or a delay is open when no run attains it. Cycle times are always
    /// closed.
    #[getset(get_copy = "pub")]
    interval: Option<Interval>,
    /// From the least to the greatest value that runs are known to attain or to approach.
    #[getset(get_copy = "pub")]
    attained: Option<Interval>,
    /// Whether the firing is guaranteed, if some method has decided that directly.
    guarantee: Option<bool>,
    /// It is proved that no run dies or passes this end while it waits for the firing.
    waits_at_most: End,
    /// Some run is known to be still waiting at this end. The end is infinite if the run dies or
    /// waits for ever.
    waited: End,
    /// For a paired delay, it is not proved yet that no pair comes in the wrong order.
    pub(crate) is_provisional: bool,
    /// The method that gave each end of the proved interval, and then each end of the attained one.
    methods: [Method; 4],
    /// The method that made the smaller net, if those methods worked on one.
    via: Option<Method>,
    pub(crate) traces: Vec<Trace>,
    /// Runs that show the ends of what is attained, if they were asked for and could be found.
    #[getset(get = "pub")]
    pub(crate) witnesses: Vec<Witness>,
}

/// Whether the first of two ends is more extreme on this side.
pub(crate) fn exceeds(a: End, b: End, side: Side) -> bool {
    side.pick(a.rank(side) < b.rank(side), a.rank(side) > b.rank(side))
}

impl Bound {
    /// A date or a delay of which nothing is known.
    pub(crate) fn of_watch() -> Self {
        Self {
            interval: Some(Interval::ANY),
            attained: None,
            guarantee: None,
            waits_at_most: End::Infinite,
            waited: End::Closed(Time::ZERO),
            methods: [Method::Static; 4],
            is_provisional: false,
            via: None,
            traces: Vec::new(),
            witnesses: Vec::new(),
        }
    }

    /// Any other quantity of which nothing is known. The notion of a guarantee does not apply to
    /// it.
    pub(crate) fn of_value() -> Self {
        Self { guarantee: Some(false), ..Self::of_watch() }
    }

    /// Whether the two intervals meet, and it is decided whether the firing is guaranteed. Otherwise
    /// [`interval`](Self::interval) encloses the truth.
    pub fn exact(&self) -> bool {
        self.interval == self.attained && self.guarantee().is_some() && !self.is_provisional
    }

    /// For a date or a delay: it is proved that the upper end is finite, and that no run dies or
    /// passes that end without the firing.
    pub fn guaranteed(&self) -> bool {
        self.guarantee() == Some(true)
    }

    /// The same, or `None` while it is neither proved nor refuted.
    pub fn guarantee(&self) -> Option<bool> {
        let Some(proved) = self.interval else { return Some(false) };
        let shown = self.attained.map(|attained| attained.upper());
        if self.waited == End::Infinite || exceeds(self.waited, proved.upper(), Side::Latest) {
            Some(false)
        } else if shown.is_some_and(|shown| !exceeds(self.waits_at_most, shown, Side::Latest)) {
            Some(true)
        } else if shown.is_none() && self.guarantee == Some(true) {
            // A watch that never starts guarantees nothing.
            None
        } else {
            self.guarantee
        }
    }

    /// The method that gave the upper end, or else the lower one.
    pub fn method(&self) -> Method {
        self.methods().next().unwrap_or(Method::Static)
    }

    /// Every method that gave an end: first those that prove, and then those that found runs.
    pub fn methods(&self) -> impl Iterator<Item = Method> + use<> {
        let [lower, upper, least, greatest] = self.methods;
        let all = [upper, lower, greatest, least, self.via.unwrap_or(Method::Static)];
        let is_news = move |&index: &usize| {
            all[index] != Method::Static && !all[..index].contains(&all[index])
        };
        (0..all.len()).filter(is_news).map(move |index| all[index])
    }

    pub(crate) fn waited(&self) -> End {
        self.waited
    }

    /// No run dies or passes this end while it waits.
    pub(crate) fn longest_wait(&self) -> End {
        self.waits_at_most
    }

    /// The same bound without its traces and witnesses, which only have a meaning in their own net.
    pub(crate) fn without_evidence(self) -> Self {
        Self { traces: Vec::new(), witnesses: Vec::new(), ..self }
    }

    pub(crate) fn proved_end(&self, side: Side) -> Option<End> {
        self.interval.map(|interval| interval.end(side))
    }

    pub(crate) fn attained_end(&self, side: Side) -> Option<End> {
        self.attained.map(|interval| interval.end(side))
    }

    /// Whether anything is left to find out about this end. An undecided guarantee keeps the upper
    /// end open.
    pub(crate) fn is_open(&self, side: Side) -> bool {
        self.proved_end(side) != self.attained_end(side)
            || (side == Side::Latest && (self.guarantee().is_none() || self.is_provisional))
    }

    /// Whether this proved end is within `share` of the attained one.
    pub(crate) fn is_within(&self, side: Side, share: Time) -> bool {
        if self.is_provisional {
            return false;
        }
        let proved = self.proved_end(side);
        let attained = self.attained_end(side);
        let Some((proved, attained)) =
            proved.and_then(End::value).zip(attained.and_then(End::value))
        else {
            return proved == attained;
        };
        let gap = side.pick(attained.minus(proved), proved.minus(attained));
        matches!((gap, attained.times(share)), (Ok(gap), Ok(allowed)) if gap <= allowed)
    }

    /// Whether the firing is guaranteed by the deadline, or `None` while neither side settles that.
    pub fn meets(&self, deadline: Time) -> Option<bool> {
        let is_late = |end: End| exceeds(end, End::Closed(deadline), Side::Latest);
        if self.guarantee() == Some(false) || is_late(self.waited) {
            Some(false)
        } else if self.guaranteed() && !self.proved_end(Side::Latest).is_some_and(is_late) {
            Some(true)
        } else {
            None
        }
    }

    /// Whether both ends are settled, or within this share of the attained ones.
    pub(crate) fn is_closed_to(&self, share: Option<Time>) -> bool {
        let is_near = |side| share.is_some_and(|share| self.is_within(side, share));
        Side::BOTH.into_iter().all(|side| !self.is_open(side) || is_near(side))
    }

    /// Whether some run has a value, or `None` while that is undecided.
    pub(crate) fn has_value(&self) -> Option<bool> {
        if self.attained.is_some() { Some(true) } else { self.interval.is_none().then_some(false) }
    }

    /// Whether every value is at most the limit, or `None` while neither side settles that. If there is
    /// no value at all, the limit is not met.
    pub(crate) fn stays_within(&self, limit: Time) -> Option<bool> {
        let is_above = |end: End| end.value().is_none_or(|value| value > limit);
        let Some(proved) = self.interval else { return Some(false) };
        if proved.start() > limit || self.attained_end(Side::Latest).is_some_and(is_above) {
            return Some(false);
        }
        (!is_above(proved.upper())).then_some(true)
    }

    /// Whether all the bounds meet the deadline. One that misses it decides the matter.
    pub(crate) fn all_meet<'a>(
        bounds: impl IntoIterator<Item = &'a Self>,
        deadline: Time,
    ) -> Option<bool> {
        let mut verdict = Some(true);
        for bound in bounds {
            match bound.meets(deadline) {
                Some(true) => {}
                Some(false) => return Some(false),
                None => verdict = None,
            }
        }
        verdict
    }

    /// A witness that misses the deadline as it stands: it is past the deadline, or it dies.
    pub(crate) fn miss(&self, deadline: Time) -> Option<&Witness> {
        self.witnesses.iter().rfind(|witness| witness.misses(deadline))
    }

    /// The run to draw or to save: one that misses the deadline, or else the latest.
    pub(crate) fn witness_to_show(&self, deadline: Option<Time>) -> Option<&Witness> {
        let of_kind = |kind| self.witnesses.iter().find(|witness| witness.kind() == kind);
        let latest = of_kind(WitnessKind::Latest);
        if let Some(deadline) = deadline
            && !latest.is_some_and(|latest| latest.misses(deadline))
            && let Some(miss) = self.miss(deadline)
        {
            return Some(miss);
        }
        latest.or(of_kind(WitnessKind::Overdue)).or(of_kind(WitnessKind::Dies))
    }

    /// Records that every value lies in `interval`, or with `None` that there is no value.
    pub(crate) fn prove(&mut self, interval: Option<Interval>, method: Method) -> Result<()> {
        let Some(known) = self.interval else { return Ok(()) };
        self.interval = interval.and_then(|interval| interval.intersection(&known));
        for side in Side::BOTH {
            if self.proved_end(side) != Some(known.end(side)) {
                self.methods[side as usize] = method;
            }
        }
        self.check()
    }

    pub(crate) fn prove_end(&mut self, side: Side, end: End, method: Method) -> Result<()> {
        self.prove(
            side.pick(Interval::non_empty(end, End::Infinite), Interval::ANY.until(end)),
            method,
        )
    }

    /// Records that no run dies or passes `end` while it waits. If `time_passes` in every run, the
    /// firing then has to come.
    pub(crate) fn prove_waiting(
        &mut self,
        end: End,
        time_passes: bool,
        method: Method,
    ) -> Result<()> {
        if exceeds(self.waited, end, Side::Latest) {
            return Err(Error::inconsistent(format!(
                "a run waits longer than the {method} method allows"
            )));
        }
        if exceeds(self.waits_at_most, end, Side::Latest) {
            self.waits_at_most = end;
        }
        if time_passes && end != End::Infinite {
            self.guarantee.get_or_insert(true);
        }
        self.prove_end(Side::Latest, end, method)
    }

    /// Records that runs attain or approach both ends of `values`.
    pub(crate) fn attain(&mut self, values: Interval, method: Method) -> Result<()> {
        let known =
            self.attained.replace(self.attained.map_or(values, |known| known.hull(&values)));
        for side in Side::BOTH {
            if self.attained_end(side) != known.map(|known| known.end(side)) {
                self.methods[2 + side as usize] = method;
            }
        }
        self.attain_waiting(values.upper())?;
        self.check()
    }

    /// Records that a run is still waiting at `end`.
    pub(crate) fn attain_waiting(&mut self, end: End) -> Result<()> {
        if exceeds(end, self.waits_at_most, Side::Latest) {
            return Err(Error::inconsistent("a run waits longer than was proved possible"));
        }
        if exceeds(end, self.waited, Side::Latest) {
            self.waited = end;
        }
        Ok(())
    }

    /// Records the exact range. The firing is `certain` if every run has it.
    pub(crate) fn settle(
        &mut self,
        truth: Option<Interval>,
        certain: bool,
        method: Method,
    ) -> Result<()> {
        self.prove(truth, method)?;
        if let Some(truth) = truth {
            self.attain(truth, method)?;
            if certain {
                self.prove_waiting(truth.upper(), true, method)?;
            }
        }
        self.guarantee = Some(certain && truth.is_some_and(|truth| truth.is_bounded()));
        self.methods = [method; 4];
        self.via = None;
        self.is_provisional = false;
        Ok(())
    }

    /// Copies what is proved of the same quantity in a net that has all the runs of this one.
    pub(crate) fn enclose(&mut self, other: &Self, time_passes: bool, via: Method) -> Result<()> {
        let before = (self.interval, self.waits_at_most);
        self.take_proofs(other, time_passes)?;
        if before != (self.interval, self.waits_at_most)
            && !other.methods().any(|method| method == via)
        {
            self.via = Some(via);
        }
        Ok(())
    }

    /// Copies all that is known of the same quantity in a net that gives it the same values.
    pub(crate) fn adopt(&mut self, other: &Self, via: Option<Method>) -> Result<()> {
        self.take_proofs(other, false)?;
        if let Some(attained) = other.attained {
            self.attain(attained, Method::Static)?;
            self.methods[2..].copy_from_slice(&other.methods[2..]);
        }
        self.attain_waiting(other.waited)?;
        self.guarantee = other.guarantee().or(other.guarantee).or(self.guarantee);
        self.via = other.via.or(via);
        Ok(())
    }

    fn take_proofs(&mut self, other: &Self, time_passes: bool) -> Result<()> {
        self.is_provisional &= other.is_provisional;
        let Some(interval) = other.interval else { return self.prove(None, other.method()) };
        for side in Side::BOTH {
            self.prove_end(side, interval.end(side), other.methods[side as usize])?;
        }
        self.prove_waiting(other.waits_at_most, time_passes, other.method())
    }

    /// The same bound, with every end credited to one method.
    pub(crate) fn credited_to(&self, method: Method) -> Self {
        Self { methods: [method; 4], via: None, ..self.clone() }
    }

    fn check(&self) -> Result<()> {
        let Some(attained) = self.attained else { return Ok(()) };
        if self.interval.is_some_and(|proved| proved.encloses(&attained)) {
            return Ok(());
        }
        let proved = self
            .interval
            .map_or_else(|| "that there is no value".to_owned(), |proved| proved.to_string());
        let [lower, upper, least, greatest] = self.methods;
        Err(Error::inconsistent(format!(
            "runs cover {attained} (by {least} and {greatest}), but {lower} and {upper} proved {proved}"
        )))
    }

    /// Whether a trace with this end would be the best so far for its purpose.
    pub(crate) fn is_improved_by(&self, kind: WitnessKind, end: End) -> bool {
        let mut rivals = self.traces.iter().filter(|trace| trace.kind.purpose() == kind.purpose());
        rivals.all(|trace| exceeds(end, trace.end, kind.side()))
    }

    pub(crate) fn keep(&mut self, trace: Trace) {
        if self.is_improved_by(trace.kind, trace.end) {
            self.replace_trace(trace);
        }
    }

    /// Keeps the trace in place of the one with the same purpose.
    pub(crate) fn replace_trace(&mut self, trace: Trace) {
        self.traces.retain(|old| old.kind.purpose() != trace.kind.purpose());
        self.traces.push(trace);
        self.traces.sort_by_key(|trace| trace.kind.purpose());
    }

    /// The trace that shows this end of what is attained.
    pub(crate) fn trace(&self, side: Side) -> Option<&Trace> {
        self.traces.iter().find(|trace| {
            trace.kind.purpose() == side as usize && Some(trace.end) == self.attained_end(side)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    fn interval(text: &str) -> Interval {
        text.parse().unwrap()
    }

    #[test]
    fn a_bracket_closes_from_both_sides_and_decides_a_deadline_from_either() {
        let mut bound = Bound::of_watch();
        bound.attain(interval("[4,7]"), Method::Runs).unwrap();
        assert_eq!([6, 9].map(|deadline| bound.meets(deadline.into())), [Some(false), None]);
        bound.prove_waiting(End::Closed(9.into()), true, Method::Merging).unwrap();
        assert_eq!([8, 9].map(|deadline| bound.meets(deadline.into())), [None, Some(true)]);
        assert!(!bound.exact());
        bound.prove(Some(interval("[4,7]")), Method::Dominance).unwrap();
        assert!(bound.exact() && bound.guaranteed());
    }

    #[test]
    fn a_run_outside_a_proved_bound_is_a_fault() {
        let mut bound = Bound::of_watch();
        bound.prove(Some(interval("[4,7[")), Method::Merging).unwrap();
        let fault = bound.attain(interval("[5,7]"), Method::Runs).unwrap_err();
        assert_eq!(fault.kind(), ErrorKind::Inconsistent);
    }
}
