//! A multivariate sample.

use std::ops::Range;

use faer::linalg::cholesky::llt::factor::LltError;
use faer::{Mat, Side};

use crate::error::{ColumnFault, Error, Result, ensure, ensure_room, try_filled};
use crate::law::multivariate::elliptical::Elliptical;
use crate::math::table::BLOCK;
use crate::model::data::sample::centre_and_spread;
use crate::parallel;

pub const MOST_TASKS: usize = 16;
/// The work on each row is quadratic in this, and that of each step cubic.
const MOST_COLUMNS: usize = 2000;

/// Folds blocks of `n` rows into one sum for each task, in parallel. A sum may be d by d, so there
/// are few tasks however many rows there are.
pub fn fold_blocks<T: Send>(
    n: usize,
    zero: impl Fn() -> T + Sync,
    add: impl Fn(&mut T, Range<usize>) + Sync,
) -> Vec<T> {
    parallel::map_ranges(n, n.div_ceil(MOST_TASKS).next_multiple_of(2 * BLOCK), |range| {
        let mut total = zero();
        for range in parallel::ranges(range, BLOCK) {
            parallel::checkpoint();
            add(&mut total, range);
        }
        total
    })
}

#[derive(Clone)]
pub struct Cloud<'a> {
    pub x: &'a [f64],
    pub n: usize,
    pub d: usize,
    /// The median of each column, and its spread, which is the unit of every sum.
    pub centres: Vec<f64>,
    pub spreads: Vec<f64>,
    /// The rows from which a mixture's starts are made.
    pub pool: Vec<f64>,
    /// The pins on alpha. A component that has one of these values keeps it.
    pub held: Vec<f64>,
}

impl<'a> Cloud<'a> {
    /// There must be enough rows for `k` components.
    fn check(x: &[f64], d: usize, k: usize) -> Result<()> {
        ensure!(
            d <= MOST_COLUMNS,
            "an elliptical fit takes at most {MOST_COLUMNS} columns, got {d}"
        );
        let (n, fewest) = (x.len() / d, k.saturating_mul(d + 2));
        ensure!(
            n >= fewest,
            "too few rows: this fit in {d} dimensions needs at least {fewest}, got {n}"
        );
        Ok(())
    }

    pub fn new(x: &'a [f64], d: usize, k: usize) -> Result<Self> {
        Self::check(x, d, k)?;
        ensure!(x.iter().all(|x| x.is_finite()), "the data must be finite");
        let n = x.len() / d;
        let mut rows = Self {
            x,
            n,
            d,
            centres: Vec::new(),
            spreads: Vec::new(),
            pool: Vec::new(),
            held: Vec::new(),
        };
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

    /// The rows, if there is memory for EM on k components from this many starts.
    pub fn with_room(x: &'a [f64], d: usize, k: usize, starts: usize) -> Result<Self> {
        /// Those of the driver's history, of its two steps and of its extrapolation.
        const STATES: usize = 6;
        /// The doubles in a component's tables, and in its share of a block.
        const TABLES: usize = 1 << 15;
        Self::check(x, d, k)?;
        // Columns are padded, and each vector has its overhead.
        let (n, law) = (x.len() / d, (d + 8) * (d + 8));
        let run = STATES * n + (3 * STATES + MOST_TASKS) * law + TABLES;
        let runs = run.saturating_mul(starts.min(parallel::num_threads()));
        ensure_room(k.saturating_mul(runs.saturating_add(starts.saturating_mul(law))))?;
        Self::new(x, d, k)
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
