//! Interval matrices and interval linear systems. A vector is a slice of intervals.

use ndarray::Array2;

use super::{End, Interval, Time};
use crate::{Error, Result, Stop};

/// Elimination can square the number of inequalities for each unknown.
const MAX_INEQUALITIES: usize = 100_000;

/// A dense matrix of intervals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IntervalMatrix(Array2<Interval>);

impl IntervalMatrix {
    /// The matrix with these rows, which must be equally long.
    pub fn from_rows(rows: &[Vec<Interval>]) -> Result<Self> {
        let width = rows.first().map_or(0, Vec::len);
        if rows.iter().any(|row| row.len() != width) {
            return Err(Error::request("the rows of a matrix must be equally long"));
        }
        Ok(Self::from_fn(rows.len(), width, |i, j| rows[i][j]))
    }

    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> Interval,
    ) -> Self {
        Self(Array2::from_shape_fn((rows, columns), |(i, j)| entry(i, j)))
    }

    /// The entries.
    pub fn entries(&self) -> &Array2<Interval> {
        &self.0
    }

    /// The sum, entry by entry.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        if self.0.dim() != other.0.dim() {
            return Err(Error::request("only matrices of one shape can be added"));
        }
        let mut sum = self.clone();
        for (entry, term) in sum.0.iter_mut().zip(&other.0) {
            *entry = entry.plus(term)?;
        }
        Ok(sum)
    }

    /// The product with a column vector.
    pub fn times(&self, vector: &[Interval]) -> Result<Vec<Interval>> {
        if vector.len() != self.0.ncols() {
            return Err(Error::request("the vector needs one entry for each column of the matrix"));
        }
        let dot = |row: ndarray::ArrayView1<'_, Interval>| {
            row.iter().zip(vector).try_fold(Interval::ZERO, |sum, (a, x)| sum.plus(&a.times(x)?))
        };
        self.0.rows().into_iter().map(dot).collect()
    }
}

/// The system `Ax = b`, solved by every `x` with `A'x = b'` for some `A'` in `A` and `b'` in `b`.
///
/// Which firing counts fit a time budget?
///
/// ```
/// use petrival::time::{Interval, IntervalMatrix, IntervalSystem};
///
/// let i = Interval::closed;
/// let a = IntervalMatrix::from_rows(&[vec![i(2, 3)?, i(0, 1)?], vec![i(1, 2)?, i(2, 3)?]])?;
/// let system = IntervalSystem::new(a, vec![i(0, 12)?, i(6, 24)?])?;
/// assert!(system.contains(&[2.into(), 3.into()])?);
/// assert_eq!(system.non_negative_hull()?, Some(vec![i(0, 6)?, i(0, 12)?]));
/// # Ok::<(), petrival::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct IntervalSystem {
    matrix: IntervalMatrix,
    right: Vec<Interval>,
}

/// `coefficients · x <= limit`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Inequality {
    coefficients: Vec<Time>,
    limit: Time,
}

impl IntervalSystem {
    /// The system with one entry of `right` for each row of `matrix`.
    pub fn new(matrix: IntervalMatrix, right: Vec<Interval>) -> Result<Self> {
        if right.len() != matrix.0.nrows() {
            return Err(Error::request("the right-hand side needs one entry for each row"));
        }
        Ok(Self { matrix, right })
    }

    /// Whether `x` is a solution.
    pub fn contains(&self, x: &[Time]) -> Result<bool> {
        let image =
            self.matrix.times(&x.iter().copied().map(Interval::point).collect::<Vec<_>>())?;
        Ok(image.iter().zip(&self.right).all(|(row, right)| row.intersection(right).is_some()))
    }

    /// The least box around the solutions with `x >= 0`, or `None` if there are none.
    ///
    /// Open ends are taken as closed, so with them the box only encloses the solutions. The
    /// matrix must be finite, and the system small: the work is exponential in the unknowns.
    pub fn non_negative_hull(&self) -> Result<Option<Vec<Interval>>> {
        let unknowns = self.matrix.0.ncols();
        let polyhedron = self.polyhedron()?;
        let mut hull = Vec::with_capacity(unknowns);
        for kept in 0..unknowns {
            let mut others = (0..unknowns).filter(|&other| other != kept);
            let mut range = Some(Interval::ANY);
            for Inequality { coefficients, limit } in
                others.try_fold(polyhedron.clone(), eliminate)?
            {
                let slope = coefficients[kept];
                let allowed = match slope.cmp(&Time::ZERO) {
                    std::cmp::Ordering::Equal => (limit >= Time::ZERO).then_some(Interval::ANY),
                    std::cmp::Ordering::Greater => {
                        Interval::ANY.until(End::Closed(limit.over(slope)?))
                    }
                    std::cmp::Ordering::Less => Some(Interval::point(limit.over(slope)?).onwards()),
                };
                range =
                    range.zip(allowed).and_then(|(range, allowed)| range.intersection(&allowed));
            }
            let Some(range) = range else { return Ok(None) };
            hull.push(range);
        }
        Ok(Some(hull))
    }

    /// `A.lo x <= b.hi`, `A.hi x >= b.lo` and `x >= 0`.
    fn polyhedron(&self) -> Result<Vec<Inequality>> {
        let unknowns = self.matrix.0.ncols();
        let finite =
            |end: End| end.value().ok_or_else(|| Error::request("the matrix must be finite"));
        let mut system = Vec::new();
        for (row, right) in self.matrix.0.rows().into_iter().zip(&self.right) {
            let lower = row.iter().map(|a| finite(a.lower())).collect::<Result<_>>()?;
            let upper = row.iter().map(|a| finite(a.upper()).map(|a| -a)).collect::<Result<_>>()?;
            system.extend(
                right.upper().value().map(|limit| Inequality { coefficients: lower, limit }),
            );
            system.extend(
                right.lower().value().map(|b| Inequality { coefficients: upper, limit: -b }),
            );
        }
        system.extend((0..unknowns).map(|i| Inequality {
            coefficients: (0..unknowns).map(|j| -Time::from(i32::from(i == j))).collect(),
            limit: Time::ZERO,
        }));
        Ok(system)
    }
}

/// One step of Fourier-Motzkin elimination.
fn eliminate(system: Vec<Inequality>, unknown: usize) -> Result<Vec<Inequality>> {
    let with = |sign| {
        system.iter().filter(move |row| row.coefficients[unknown].numerator().signum() == sign)
    };
    if with(1).count() * with(-1).count() > MAX_INEQUALITIES {
        return Err(Error::from(Stop::Work).within("the interval system is too large"));
    }
    let mut rest: Vec<Inequality> = with(0).cloned().collect();
    for (above, below) in with(1).flat_map(|above| with(-1).map(move |below| (above, below))) {
        let mix = |a: Time, b: Time| {
            a.over(above.coefficients[unknown])?.minus(b.over(below.coefficients[unknown])?)
        };
        let pairs = above.coefficients.iter().zip(&below.coefficients);
        let coefficients = pairs.map(|(&a, &b)| mix(a, b)).collect::<Result<_>>()?;
        rest.push(Inequality { coefficients, limit: mix(above.limit, below.limit)? });
    }
    // Of the rows with equal coefficients, the first has the tightest limit.
    rest.sort();
    rest.dedup_by(|later, first| later.coefficients == first.coefficients);
    Ok(rest)
}
