//! The elliptical law with characteristic function `exp(-(t' D t)^(alpha/2) + i t' loc)`.

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, MatRef, Par, Side};
use num_complex::Complex64;

use super::radial::Radial;
use super::{characteristic, dot};
use crate::error::{Error, Result, ensure};
use crate::math::table::Table;
use crate::parallel::{self, CHUNK};

#[derive(Clone, Debug)]
pub struct Elliptical {
    pub alpha: f64,
    pub loc: Vec<f64>,
    /// The lower Cholesky factor of the dispersion D.
    pub factor: Mat<f64>,
}

impl Elliptical {
    /// `factor` is row-major.
    pub fn from_factor(alpha: f64, loc: &[f64], factor: &[f64]) -> Result<Self> {
        let d = loc.len();
        ensure!(alpha > 0.0 && alpha <= 2.0, "alpha must be in (0, 2], got {alpha}");
        ensure!(d > 0 && factor.len() == d * d, "the dispersion must be {d} by {d}, with d >= 1");
        let factor = MatRef::from_row_major_slice(factor, d, d).to_owned();
        Ok(Self { alpha, loc: loc.to_vec(), factor })
    }

    /// Reads the lower triangle of `dispersion`.
    pub fn new(alpha: f64, loc: Vec<f64>, dispersion: MatRef<'_, f64>) -> Result<Self> {
        let cholesky = dispersion.llt(Side::Lower).ok().filter(|llt| llt.L().is_all_finite());
        let cholesky = cholesky
            .ok_or_else(|| Error::Invalid("the dispersion is not positive definite".into()))?;
        Ok(Self { alpha, loc, factor: cholesky.L().to_owned() })
    }

    pub fn dimension(&self) -> usize {
        self.loc.len()
    }

    pub fn dispersion(&self) -> Mat<f64> {
        let product = &self.factor * self.factor.transpose();
        Mat::from_fn(product.nrows(), product.nrows(), |i, j| product[(i.max(j), i.min(j))])
    }

    /// Half the log determinant of the dispersion.
    pub fn ln_volume(&self) -> f64 {
        (0..self.dimension()).map(|i| self.factor[(i, i)].ln()).sum()
    }

    /// Rows in one task: enough for matrix kernels, few enough to stay in cache, and no power of
    /// two, with which all the columns would compete for the same cache lines.
    pub fn rows_per_task(&self) -> usize {
        (CHUNK / self.dimension()).max(256).next_multiple_of(16) + 8
    }

    /// The rows of `x` less the location, solved against the factor; and for each the log of a
    /// divisor, which is 1 unless the row is near the ends of the doubles.
    pub fn whiten(&self, x: &[f64]) -> (Mat<f64>, Vec<f64>) {
        let d = self.dimension();
        let mut rows = Mat::zeros(x.len() / d, d);
        let mut logs = vec![0.0; rows.nrows()];
        for (i, row) in x.chunks_exact(d).enumerate() {
            let mut size = 0.0;
            for j in 0..d {
                rows[(i, j)] = row[j] - self.loc[j];
                size += rows[(i, j)].abs();
            }
            if !(1e-100..1e100).contains(&size) && size != 0.0 {
                let half = |j: usize| 0.5 * row[j] - 0.5 * self.loc[j];
                let divisor = (0..d).map(|j| half(j).abs()).fold(f64::MIN_POSITIVE, f64::max);
                logs[i] = if size.is_nan() { size } else { divisor.ln() + 2.0_f64.ln() };
                for j in 0..d {
                    rows[(i, j)] = if logs[i].is_finite() { half(j) / divisor } else { 1.0 };
                }
            }
        }
        solve_lower_triangular_in_place(
            self.factor.as_ref(),
            rows.as_mut().transpose_mut(),
            Par::Seq,
        );
        (rows, logs)
    }

    /// The log Mahalanobis radius of each row of `x`.
    pub fn ln_radii(&self, x: &[f64], out: &mut [f64]) {
        let d = self.dimension();
        parallel::fill(out, self.rows_per_task(), |start, out| {
            let (rows, logs) = self.whiten(&x[start * d..(start + out.len()) * d]);
            out.fill(0.0);
            for j in 0..d {
                out.iter_mut().zip(rows.col_as_slice(j)).for_each(|(sum, y)| *sum += y * y);
            }
            for (i, value) in out.iter_mut().enumerate() {
                let safe = (1e-280..1e280).contains(value);
                *value = logs[i] + if safe { 0.5 * value.ln() } else { rows.row(i).norm_l2().ln() };
            }
        });
    }

    /// Fills `out` with `task` of each row w, and of the location and the scale of w'X.
    pub fn project<T: Send>(
        &self,
        w: &[f64],
        out: &mut [T],
        task: impl Fn(&[f64], f64, f64) -> T + Sync,
    ) {
        let d = self.dimension();
        parallel::fill(out, self.rows_per_task(), |start, out| {
            let w = &w[start * d..(start + out.len()) * d];
            let images = self.factor.transpose() * MatRef::from_column_major_slice(w, d, out.len());
            for ((value, w), image) in out.iter_mut().zip(w.chunks_exact(d)).zip(images.col_iter())
            {
                *value = task(w, dot(w, &self.loc), image.norm_l2());
            }
        });
    }

    /// The characteristic function at `t`, given the location and the scale of t'X.
    pub fn cf(&self, t: &[f64], loc: f64, scale: f64) -> Complex64 {
        characteristic(t, scale.powf(self.alpha), loc)
    }

    pub fn ln_pdf(&self, x: &[f64], out: &mut [f64]) {
        self.ln_radii(x, out);
        let (radial, ln_volume) = (Radial::new(self.alpha, self.dimension()), self.ln_volume());
        let table = Table::for_points(radial, out);
        parallel::fill(out, CHUNK, |_, out| {
            let ln_radii = out.to_vec();
            table.evaluate_flat(&ln_radii, out);
            for value in out {
                *value -= ln_volume;
            }
        });
    }
}
