//! Intervals with open, closed and infinite ends, and their algebra.

use std::fmt;
use std::str::FromStr;

use serde::ser::SerializeStruct;

use super::{Side, Time};
use crate::{Error, Result};

/// An end of an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    /// The value belongs to the interval.
    Closed(Time),
    /// The value is approached but not attained.
    Open(Time),
    /// The interval is unbounded on this side.
    Infinite,
}

/// Orders the ends of both sides on one line: infinity, then value, then an infinitesimal.
type Rank = (i8, Time, i8);

impl End {
    pub(crate) fn new(value: Time, open: bool) -> Self {
        if open { Self::Open(value) } else { Self::Closed(value) }
    }

    /// The value, unless the end is infinite.
    pub fn value(self) -> Option<Time> {
        match self {
            Self::Closed(value) | Self::Open(value) => Some(value),
            Self::Infinite => None,
        }
    }

    /// Whether no member attains the end. An infinite end is open.
    pub fn is_open(self) -> bool {
        !matches!(self, Self::Closed(_))
    }

    pub(crate) fn rank(self, side: Side) -> Rank {
        let outward = side.pick(-1, 1);
        match self {
            Self::Closed(value) => (0, value, 0),
            Self::Open(value) => (0, value, -outward),
            Self::Infinite => (outward, Time::ZERO, 0),
        }
    }

    fn plus(self, other: Self) -> Result<Self> {
        Ok(match self.value().zip(other.value()) {
            Some((a, b)) => Self::new(a.plus(b)?, self.is_open() || other.is_open()),
            None => Self::Infinite,
        })
    }

    fn negated(self) -> Self {
        self.value().map_or(self, |value| Self::new(-value, self.is_open()))
    }

    fn closed(self) -> Self {
        self.value().map_or(self, Self::Closed)
    }

    fn lesser(self, other: Self, side: Side) -> Self {
        if self.rank(side) <= other.rank(side) { self } else { other }
    }

    fn greater(self, other: Self, side: Side) -> Self {
        if self.rank(side) >= other.rank(side) { self } else { other }
    }
}

/// The outcome of [`Interval::dependent_minus`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Difference {
    /// The widest `d` with `y + d = x`.
    Proper(Interval),
    /// No interval added to `y` gives `x`.
    Improper,
    /// Both have an infinite end on the same side, so that `x` says nothing of `d` there.
    Undefined,
}

/// A non-empty set of consecutive times, written as in Tina: `[1,4]`, `]0,1/2]`, `[2,w[`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Interval {
    lower: End,
    upper: End,
}

impl Interval {
    /// `[0,0]`.
    pub const ZERO: Self = Self::point(Time::ZERO);
    /// `[0,w[`, the default static interval.
    pub const ANY: Self = Self { lower: End::Closed(Time::ZERO), upper: End::Infinite };

    /// The interval between two ends. An empty one is an error.
    pub fn new(lower: End, upper: End) -> Result<Self> {
        Self::non_empty(lower, upper).ok_or_else(|| {
            Error::invalid_net(format!("the interval {} is empty", Self { lower, upper }))
        })
    }

    pub(crate) fn non_empty(lower: End, upper: End) -> Option<Self> {
        (lower.rank(Side::Earliest) <= upper.rank(Side::Latest)).then_some(Self { lower, upper })
    }

    /// `[lower,upper]`. An empty one is an error.
    pub fn closed(lower: impl Into<Time>, upper: impl Into<Time>) -> Result<Self> {
        Self::new(End::Closed(lower.into()), End::Closed(upper.into()))
    }

    /// `[value,value]`.
    pub const fn point(value: Time) -> Self {
        Self { lower: End::Closed(value), upper: End::Closed(value) }
    }

    /// The lower end.
    pub fn lower(&self) -> End {
        self.lower
    }

    /// The upper end.
    pub fn upper(&self) -> End {
        self.upper
    }

    pub(crate) fn end(&self, side: Side) -> End {
        side.pick(self.lower, self.upper)
    }

    /// The lower value of an interval of dates or durations, which is never infinite.
    pub(crate) fn start(&self) -> Time {
        self.lower.value().unwrap_or(Time::ZERO)
    }

    pub(crate) fn is_bounded(&self) -> bool {
        self.upper != End::Infinite
    }

    /// The finite values among the two ends.
    pub(crate) fn values(self) -> impl Iterator<Item = Time> {
        [self.lower, self.upper].into_iter().filter_map(End::value)
    }

    /// The same lower end, and no upper one.
    pub(crate) fn onwards(&self) -> Self {
        Self { upper: End::Infinite, ..*self }
    }

    /// The members that are no later than `end`.
    pub(crate) fn until(&self, end: End) -> Option<Self> {
        Self::non_empty(self.lower, self.upper.lesser(end, Side::Latest))
    }

    /// The same interval with its finite ends included.
    #[must_use]
    pub fn closure(&self) -> Self {
        Self { lower: self.lower.closed(), upper: self.upper.closed() }
    }

    /// Every sum of a member of each.
    ///
    /// | x | y | x + y |
    /// |---|---|---|
    /// | `[1,2]` | `]0,3]` | `]1,5]` |
    /// | `[1,2]` | `[0,w[` | `[1,w[` |
    pub fn plus(&self, other: &Self) -> Result<Self> {
        Ok(Self { lower: self.lower.plus(other.lower)?, upper: self.upper.plus(other.upper)? })
    }

    /// Every difference of a member of each. It does not undo [`plus`](Self::plus).
    ///
    /// | x | y | x - y |
    /// |---|---|---|
    /// | `[1,2]` | `[1,2]` | `[-1,1]` |
    /// | `[1,2]` | `[0,w[` | `]-w,2]` |
    pub fn minus(&self, other: &Self) -> Result<Self> {
        self.plus(&Self { lower: other.upper.negated(), upper: other.lower.negated() })
    }

    /// Dependent subtraction `x ⊖ y`, end by end, which undoes an addition.
    ///
    /// | x | y | x ⊖ y |
    /// |---|---|---|
    /// | `[10,33]` | `[4,15]` | `[6,18]` |
    /// | `]1,5]` | `]0,3]` | `[1,2]`: an open end of y hides that of the result |
    /// | `[3,4]` | `[0,5]` | improper |
    /// | `[1,5]` | `]0,3]` | improper: no sum with y attains its lower end |
    /// | `[3,w[` | `[1,w[` | undefined |
    pub fn dependent_minus(&self, other: &Self) -> Result<Difference> {
        let mut ends = [End::Infinite; 2];
        for (end, side) in ends.iter_mut().zip(Side::BOTH) {
            *end = match (self.end(side), other.end(side)) {
                (End::Infinite, End::Infinite) => return Ok(Difference::Undefined),
                (End::Infinite, _) => End::Infinite,
                (_, End::Infinite) | (End::Closed(_), End::Open(_)) => {
                    return Ok(Difference::Improper);
                }
                (End::Open(x), End::Closed(y)) => End::Open(x.minus(y)?),
                (End::Closed(x), End::Closed(y)) | (End::Open(x), End::Open(y)) => {
                    End::Closed(x.minus(y)?)
                }
            };
        }
        Ok(Self::non_empty(ends[0], ends[1]).map_or(Difference::Improper, Difference::Proper))
    }

    /// Every member multiplied by `factor`. Zero times any interval is `[0,0]`.
    pub fn scaled(&self, factor: impl Into<Time>) -> Result<Self> {
        self.times(&Self::point(factor.into()))
    }

    /// Every product of a member of each.
    ///
    /// | x | y | x · y |
    /// |---|---|---|
    /// | `[-1,2]` | `[3,4[` | `]-4,8[` |
    /// | `[0,1]` | `]2,w[` | `[0,w[` |
    /// | `]0,1]` | `[2,w[` | `]0,w[` |
    pub fn times(&self, other: &Self) -> Result<Self> {
        let zero = End::Closed(Time::ZERO);
        let mut corners = Vec::with_capacity(4);
        for (a_side, b_side) in Side::BOTH.into_iter().flat_map(|a| Side::BOTH.map(|b| (a, b))) {
            let a = self.end(a_side);
            let b = other.end(b_side);
            let sign = |end: End, side: Side| {
                end.value().map_or(side.pick(-1, 1), |v| v.numerator().signum() as i8)
            };
            corners.push(match (a.value().zip(b.value()), sign(a, a_side) * sign(b, b_side)) {
                (_, 0) => (0, End::new(Time::ZERO, a != zero && b != zero)),
                (Some((x, y)), _) => (0, End::new(x.times(y)?, a.is_open() || b.is_open())),
                (None, infinity) => (infinity, End::Infinite),
            });
        }
        let rank = |&(infinity, end): &(i8, End), side| (infinity, end.rank(side));
        let lower = corners.iter().min_by_key(|corner| rank(corner, Side::Earliest));
        let upper = corners.iter().max_by_key(|corner| rank(corner, Side::Latest));
        Ok(Self { lower: lower.map_or(zero, |c| c.1), upper: upper.map_or(zero, |c| c.1) })
    }

    /// The common members, if there are any.
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        Self { lower: self.lower.greater(other.lower, Side::Earliest), ..*self }.until(other.upper)
    }

    /// The least interval that holds both.
    #[must_use]
    pub fn hull(&self, other: &Self) -> Self {
        Self {
            lower: self.lower.lesser(other.lower, Side::Earliest),
            upper: self.upper.greater(other.upper, Side::Latest),
        }
    }

    /// Every maximum of a member of each: when the later of two events happens.
    #[must_use]
    pub fn later(&self, other: &Self) -> Self {
        Self {
            lower: self.lower.greater(other.lower, Side::Earliest),
            upper: self.upper.greater(other.upper, Side::Latest),
        }
    }

    /// Whether the time is a member.
    pub fn contains(&self, value: Time) -> bool {
        self.encloses(&Self::point(value))
    }

    /// Whether every member of `other` is a member.
    pub fn encloses(&self, other: &Self) -> bool {
        self.hull(other) == *self
    }

    /// The end-by-end order `<=`.
    pub fn no_later_than(&self, other: &Self) -> bool {
        Side::BOTH.into_iter().all(|side| self.end(side).rank(side) <= other.end(side).rank(side))
    }

    /// The end-by-end order `<`.
    pub fn earlier_than(&self, other: &Self) -> bool {
        Side::BOTH.into_iter().all(|side| self.end(side).rank(side) < other.end(side).rank(side))
    }
}

impl Interval {
    fn write<T: fmt::Display>(&self, out: &mut dyn fmt::Write, show: fn(Time) -> T) -> fmt::Result {
        match self.lower {
            End::Closed(value) => write!(out, "[{},", show(value)),
            End::Open(value) => write!(out, "]{},", show(value)),
            End::Infinite => out.write_str("]-w,"),
        }?;
        match self.upper {
            End::Closed(value) => write!(out, "{}]", show(value)),
            End::Open(value) => write!(out, "{}[", show(value)),
            End::Infinite => out.write_str("w["),
        }
    }

    /// For people, with each end as [`Time::readable`] writes it.
    pub(crate) fn readable(self) -> String {
        let mut text = String::new();
        _ = if self.values().all(Time::is_whole) {
            self.write(&mut text, |time| time)
        } else {
            self.write(&mut text, Time::readable)
        };
        text
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, |time| time)
    }
}

impl fmt::Debug for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Whether the word is one of the usual ways to write infinity. `W` is left out, as a likely constant.
pub(crate) fn spells_infinity(word: &str) -> bool {
    let word = word.strip_prefix(['+', '\\']).unwrap_or(word);
    matches!(word, "w" | "ω" | "∞" | "oo")
        || ["inf", "infty", "infinity", "infinite", "omega"]
            .iter()
            .any(|spelling| word.eq_ignore_ascii_case(spelling))
}

impl FromStr for Interval {
    type Err = Error;

    /// Reads Tina's notation. Round brackets also mark open ends, and `inf`, `oo`, `∞` and the like may stand for `w`.
    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let malformed =
            || Error::syntax(format!("`{text}` is not an interval; write [1,4], ]0,2.5] or [3,w["));
        let inner =
            text.strip_prefix(['[', ']', '(']).and_then(|rest| rest.strip_suffix(['[', ']', ')']));
        let inner = inner.ok_or_else(malformed)?;
        if inner.matches([',', ';']).count() > 1 {
            return Err(Error::syntax(format!(
                "`{text}` seems to use a decimal comma; write decimals with a point, as in [1.5,2.5]"
            )));
        }
        let (lower, upper) = inner.split_once(',').ok_or_else(malformed)?;
        let end = |word: &str, sign: &str, open: bool| match word.trim().strip_prefix(sign) {
            Some(unsigned) if spells_infinity(unsigned) => Ok(End::Infinite),
            _ => word.parse().map(|value| End::new(value, open)),
        };
        let lower = end(lower, "-", !text.starts_with('['))?;
        let upper = end(upper, "", !text.ends_with(']'))?;
        Self::non_empty(lower, upper)
            .ok_or_else(|| Error::invalid_net(format!("the interval {text} is empty")))
    }
}

impl<'de> serde::Deserialize<'de> for Interval {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        struct Ends {
            min: Option<Time>,
            max: Option<Time>,
            min_open: bool,
            max_open: bool,
        }
        let Ends { min, max, min_open, max_open } = Ends::deserialize(deserializer)?;
        let end = |value: Option<Time>, is_open| {
            value.map_or(End::Infinite, |value| End::new(value, is_open))
        };
        Self::new(end(min, min_open), end(max, max_open)).map_err(serde::de::Error::custom)
    }
}

impl serde::Serialize for Interval {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Interval", 4)?;
        fields.serialize_field("min", &self.lower.value())?;
        fields.serialize_field("max", &self.upper.value())?;
        fields.serialize_field("min_open", &self.lower.is_open())?;
        fields.serialize_field("max_open", &self.upper.is_open())?;
        fields.end()
    }
}
