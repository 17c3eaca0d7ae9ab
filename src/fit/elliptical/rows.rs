//! A multivariate sample, and the first laws drawn from it.

use std::ops::Range;

use faer::linalg::cholesky::llt::factor::LltError;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par, Side};

use crate::error::{ColumnFault, Error, Result, ensure, try_filled};
use crate::fit::likelihood::data::{centre_and_spread, median};
use crate::fit::run::Doubt;
use crate::law::multivariate::elliptical::Elliptical;
use crate::math::table::BLOCK;
use crate::parallel;

/// A column that its predecessors explain to this fraction of its spread is collinear with them.
const COLLINEAR: f64 = 1e-6;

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

    /// Adds to the lower triangle the products of `root * (1, standardised row - centre)`.
    pub fn add_moments(
        &self,
        moments: &mut Mat<f64>,
        range: Range<usize>,
        centre: &[f64],
        roots: &[f64],
    ) {
        let mut columns = Mat::zeros(self.d + 1, range.len());
        for (i, (row, &root)) in range.zip(roots).enumerate() {
            let column = columns.col_as_slice_mut(i);
            column[0] = root;
            for (((out, x), centre), spread) in
                column[1..].iter_mut().zip(self.row(row)).zip(centre).zip(&self.spreads)
            {
                *out = root * (x - centre) / spread;
            }
        }
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        matmul(
            moments,
            lower,
            Accum::Add,
            &columns,
            full,
            columns.transpose(),
            full,
            1.0,
            Par::Seq,
        );
    }

    /// The law with the weighted mean and covariance that `add_moments` summed around `centre`.
    pub fn law_from(
        &self,
        alpha: f64,
        centre: &[f64],
        moments: &Mat<f64>,
        count: f64,
    ) -> Result<Elliptical> {
        let shift = |i: usize| moments[(i + 1, 0)] / moments[(0, 0)];
        let covariance = Mat::from_fn(self.d, self.d, |i, j| {
            (moments[(i.max(j) + 1, i.min(j) + 1)] - shift(i) * moments[(j + 1, 0)]) / count
        });
        let loc = (0..self.d).map(|i| centre[i] + self.spreads[i] * shift(i)).collect();
        self.law(alpha, loc, &covariance)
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

    /// A start from a covariance in which far rows are drawn in. Their weights keep every linear
    /// relation among the columns, so collinear ones are found here.
    pub fn rough(&self) -> Result<Elliptical> {
        let root = |i| {
            let sizes = self.row(i).iter().zip(&self.centres).zip(&self.spreads);
            let size: f64 = sizes.map(|((x, centre), spread)| (x - centre).abs() / spread).sum();
            1.0 / (size / self.d as f64).max(1.0)
        };
        let parts = fold_blocks(
            self.n,
            || Mat::zeros(self.d + 1, self.d + 1),
            |moments, range| {
                self.add_moments(
                    moments,
                    range.clone(),
                    &self.centres,
                    &range.map(root).collect::<Vec<_>>(),
                );
            },
        );
        let moments = parts.iter().fold(Mat::zeros(self.d + 1, self.d + 1), |sum, part| sum + part);
        let mut law = self.law_from(1.5, &self.centres, &moments, self.n as f64)?;
        if let Some(j) =
            (0..self.d).find(|&j| law.factor[(j, j)] < COLLINEAR * law.factor.row(j).norm_l2())
        {
            return Err(collinear(j));
        }
        // The median squared radius of a stable law is near 2d.
        let mut ln_radii = try_filled(0.0, self.n)?;
        law.ln_radii(self.x, &mut ln_radii);
        law.factor *= (median(&mut ln_radii).exp() / (2.0 * self.d as f64).sqrt()).max(0.01);
        Ok(law)
    }

    /// Whether the law has shrunk onto a point or a hyperplane.
    pub fn is_flat(&self, law: &Elliptical) -> bool {
        (0..self.d).any(|j| law.factor[(j, j)] < 0.01 * COLLINEAR * self.spreads[j])
    }

    /// The doubt on a law that has collapsed, with the rows tied at its location.
    pub fn collapse(&self, law: &Elliptical) -> Doubt {
        let near = |row: &&[f64]| {
            (0..self.d).all(|j| (row[j] - law.loc[j]).abs() <= COLLINEAR * self.spreads[j])
        };
        let ties = self.x.chunks_exact(self.d).filter(near).count();
        Doubt::DispersionCollapsed { ties, rows: self.n }
    }
}

fn collinear(column: usize) -> Error {
    Error::Column(column, ColumnFault::Collinear)
}
