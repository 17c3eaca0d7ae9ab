//! A multivariate sample.

use std::ops::Range;

use faer::linalg::cholesky::llt::factor::LltError;
use faer::{Mat, Side};

use crate::error::{ColumnFault, Error, Result, ensure, try_filled};
use crate::fit::likelihood::data::centre_and_spread;
use crate::law::multivariate::elliptical::Elliptical;
use crate::math::table::BLOCK;
use crate::parallel;

/// The work on each row is quadratic in this, and that of each step cubic.
const MOST_COLUMNS: usize = 2000;

/// Folds blocks of `n` rows into one sum for each task, in parallel. A sum may be d by d, so there
/// are few tasks however many rows there are.
pub fn fold_blocks<T: Send>(
    n: usize,
    zero: impl Fn() -> T + Sync,
    add: impl Fn(&mut T, Range<usize>) + Sync,
) -> Vec<T> {
    const MOST_TASKS: usize = 16;
    parallel::map_ranges(n, n.div_ceil(MOST_TASKS).next_multiple_of(2 * BLOCK), |range| {
        let mut total = zero();
        for range in parallel::ranges(range, BLOCK) {
            parallel::checkpoint();
            add(&mut total, range);
        }
        total
    })
}

pub struct Rows<'a> {
    pub x: &'a [f64],
    pub n: usize,
    pub d: usize,
    /// The median of each column, and its spread, which is the unit of every sum.
    pub centres: Vec<f64>,
    pub spreads: Vec<f64>,
}

impl<'a> Rows<'a> {
    /// Needs enough rows for `k` components.
    pub fn new(x: &'a [f64], d: usize, k: usize) -> Result<Self> {
        ensure!(
            d <= MOST_COLUMNS,
            "an elliptical fit takes at most {MOST_COLUMNS} columns, got {d}"
        );
        ensure!(x.iter().all(|x| x.is_finite()), "the data must be finite");
        let (n, fewest) = (x.len() / d, k.saturating_mul(d + 2));
        ensure!(
            n >= fewest,
            "too few rows: this fit in {d} dimensions needs at least {fewest}, got {n}"
        );
        let mut rows = Self { x, n, d, centres: Vec::new(), spreads: Vec::new() };
        let columns = parallel::map(0..d, |j| Ok(centre_and_spread(&mut rows.column(j)?)));
        for (j, column) in columns.into_iter().enumerate() {
            let (centre, spread) = column?;
            if spread <= 0.0 {
                return Err(Error::Column(j, ColumnFault::Constant(centre)));
            }
            if !(1e-154..1e153).contains(&spread) {
                return Err(Error::Column(j, ColumnFault::Spread(spread)));
            }
            rows.centres.push(centre);
            rows.spreads.push(spread);
        }
        Ok(rows)
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.x[i * self.d..(i + 1) * self.d]
    }

    pub fn column(&self, j: usize) -> Result<Vec<f64>> {
        let mut column = try_filled(0.0, self.n)?;
        column.iter_mut().zip(self.x.chunks_exact(self.d)).for_each(|(value, row)| *value = row[j]);
        Ok(column)
    }

    /// The law whose dispersion, in units of the spreads, is `scaled`.
    pub fn law(&self, alpha: f64, loc: Vec<f64>, scaled: &Mat<f64>) -> Result<Elliptical> {
        let cholesky = scaled
            .llt(Side::Lower)
            .map_err(|LltError::NonPositivePivot { index }| collinear(index))?;
        let factor = Mat::from_fn(self.d, self.d, |i, j| self.spreads[i] * cholesky.L()[(i, j)]);
        ensure!(factor.is_all_finite(), "the dispersion is beyond the range of doubles");
        Ok(Elliptical { alpha, loc, factor })
    }
}

pub fn collinear(column: usize) -> Error {
    Error::Column(column, ColumnFault::Collinear)
}
