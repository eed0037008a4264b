use petrival::time::{Difference, End, IntervalMatrix, IntervalSystem};
use petrival::{ErrorKind, Interval, Time};
use proptest::prelude::*;

use crate::harness::{interval, property};

fn intervals() -> impl Strategy<Value = Interval> {
    let end = || {
        (-4..5, 0..7_u8).prop_map(|(value, kind): (i32, u8)| match kind {
            0..4 => End::Closed(value.into()),
            4 | 5 => End::Open(value.into()),
            _ => End::Infinite,
        })
    };
    (end(), end()).prop_filter_map("empty", |(lower, upper)| Interval::new(lower, upper).ok())
}

/// Members at each whole number, just beside each, and far out.
fn members(x: Interval) -> Vec<Time> {
    let near = (-4..=4)
        .flat_map(|whole| [-1, 0, 1].map(|nudge| Time::new(whole * 1000 + nudge, 1000).unwrap()));
    let is_above = |time: Time| {
        x.lower().value().is_none_or(|end| time > end || (time == end && !x.lower().is_open()))
    };
    let is_below = |time: Time| {
        x.upper().value().is_none_or(|end| time < end || (time == end && !x.upper().is_open()))
    };
    near.chain([-1_000_000, 1_000_000].map(Time::from))
        .filter(|&time| is_above(time) && is_below(time))
        .collect()
}

/// The result holds every sample, attains its closed ends, and comes near its other ends.
fn assert_tight(result: Interval, samples: Vec<Time>) {
    assert!(samples.iter().all(|&sample| result.contains(sample)), "{result} misses a value");
    for (end, extreme) in [
        (result.lower(), samples.iter().min().unwrap()),
        (result.upper(), samples.iter().max().unwrap()),
    ] {
        match end {
            End::Closed(value) => assert_eq!(value, *extreme),
            End::Open(value) => assert!(
                (value.to_f64() - extreme.to_f64()).abs() < 0.02,
                "{result} against {extreme}"
            ),
            End::Infinite => assert!(extreme.to_f64().abs() > 100.0, "{result} against {extreme}"),
        }
    }
}

#[test]
fn operations_give_exactly_the_values_of_their_members() {
    property(400, 80, (intervals(), intervals()), |(x, y)| {
        let pairs = |combine: fn(Time, Time) -> Time| {
            members(x)
                .into_iter()
                .flat_map(|a| members(y).into_iter().map(move |b| combine(a, b)))
                .collect()
        };
        assert_tight(x.plus(&y).unwrap(), pairs(|a, b| a.plus(b).unwrap()));
        assert_tight(x.minus(&y).unwrap(), pairs(|a, b| a.minus(b).unwrap()));
        assert_tight(x.times(&y).unwrap(), pairs(|a, b| a.times(b).unwrap()));
        assert_tight(x.later(&y), pairs(Time::max));
        assert_tight(x.hull(&y), [members(x), members(y)].concat());
        let common: Vec<Time> =
            members(x).into_iter().filter(|time| members(y).contains(time)).collect();
        assert_eq!(x.encloses(&y), common == members(y));
        assert_eq!(x.intersection(&y).is_none(), common.is_empty());
        x.intersection(&y).into_iter().for_each(|both| assert_tight(both, common.clone()));
        assert_eq!(x.no_later_than(&y), x.later(&y) == y);
        assert_eq!(x.to_string().parse::<Interval>().unwrap(), x);
        x != y
    });
}

#[test]
fn dependent_subtraction_undoes_an_addition() {
    property(500, 50, (intervals(), intervals()), |(y, d)| {
        let x = y.plus(&d).unwrap();
        let is_finite = y.lower() != End::Infinite && y.upper() != End::Infinite;
        match x.dependent_minus(&y).unwrap() {
            Difference::Proper(found) => {
                assert!(is_finite && found.encloses(&d) && y.plus(&found).unwrap() == x)
            }
            other => assert!(!is_finite && other == Difference::Undefined),
        }
        is_finite
    });
    assert_eq!(
        interval("[3,4]").dependent_minus(&interval("[0,5]")).unwrap(),
        Difference::Improper
    );
    assert!(
        interval("[1,2]").earlier_than(&interval("]1,3]"))
            && !interval("[1,3]").earlier_than(&interval("[2,3]"))
    );
}

#[test]
fn the_hull_of_a_system_holds_its_solutions() {
    let entry = || {
        (0..4, 0..3)
            .prop_map(|(lower, width): (i32, i32)| Interval::closed(lower, lower + width).unwrap())
    };
    property(
        200,
        40,
        (prop::array::uniform4(entry()), prop::array::uniform2(entry())),
        |(a, b)| {
            let matrix = IntervalMatrix::from_rows(&[a[..2].to_vec(), a[2..].to_vec()]).unwrap();
            let system =
                IntervalSystem::new(matrix, b.map(|right| right.scaled(2).unwrap()).to_vec())
                    .unwrap();
            let (hull, mut is_solvable) = (system.non_negative_hull().unwrap(), false);
            for (x, y) in (0..24).flat_map(|x| (0..24).map(move |y| (x, y))) {
                let end = |end: End| end.value().unwrap().numerator();
                let fits = |row: usize| {
                    let sum = |side: fn(&Interval) -> End| {
                        end(side(&a[2 * row])) * x + end(side(&a[2 * row + 1])) * y
                    };
                    sum(Interval::lower) <= 4 * end(b[row].upper())
                        && sum(Interval::upper) >= 4 * end(b[row].lower())
                };
                let point = [x, y].map(|halves| Time::new(halves, 2).unwrap());
                assert_eq!(system.contains(&point).unwrap(), fits(0) && fits(1));
                if fits(0) && fits(1) {
                    assert!(
                        hull.as_ref()
                            .unwrap()
                            .iter()
                            .zip(point)
                            .all(|(range, value)| range.contains(value))
                    );
                    is_solvable = true;
                }
            }
            is_solvable
        },
    );
}

#[test]
fn overflow_is_an_error() {
    let huge: Time = "9".repeat(30).parse().unwrap();
    assert_eq!(huge.times(huge).unwrap_err().kind(), ErrorKind::Overflow);
    assert_eq!("9".repeat(31).parse::<Time>().unwrap_err().kind(), ErrorKind::Overflow);
    assert!("1/0".parse::<Time>().is_err());
}
