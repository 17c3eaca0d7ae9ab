//! The projection estimator: every projection of an elliptical law is a symmetric stable law.
//!
//! The columns give alpha, the location and the scales. The sum and the difference of two
//! standardised columns have squared scales in the ratio `(1 + rho) / (1 - rho)`, and their
//! empirical characteristic functions, for all pairs at once, are two matrix products.

use faer::{ColRef, Mat, Side};

use super::rows::Cloud;
use super::start;
use crate::error::{Error, Result, try_filled};
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::stable::Form;
use crate::math::simd::vectorized;
use crate::math::table::BLOCK;
use crate::model::data::sample::Sample;
use crate::model::direct::cf::{self, phasor};
use crate::model::independent::pins::LawPins;
use crate::model::independent::start::Problem;
use crate::parallel;

/// The argument of the characteristic functions, at which their modulus is about one half.
const ARGUMENT: f64 = 0.6;

/// Projects along the axes in which the rough law is round. The errors of the pairs then add up
/// to little beside the smallest eigenvalue, however correlated the columns are.
pub fn estimate(rows: &Cloud) -> Result<Elliptical> {
    let (rough, d) = (start::rough(rows)?, rows.d);
    let mut whitened = try_filled(0.0, rows.x.len())?;
    parallel::fill(&mut whitened, d * rough.rows_per_task(), |start, out| {
        let (block, ln_divisors) = rough.whiten(&rows.x[start..start + out.len()]);
        for (i, row) in out.chunks_exact_mut(d).enumerate() {
            let divisor = ln_divisors[i].exp().min(f64::MAX);
            row.iter_mut()
                .zip(block.row(i).iter())
                .for_each(|(x, y)| *x = (divisor * y).clamp(f64::MIN, f64::MAX));
        }
    });
    let round = along_columns(&Cloud::new(&whitened, d, 1)?)?;
    let shift = &rough.factor * ColRef::from_slice(&round.loc);
    let loc = rough.loc.iter().zip(shift.iter()).map(|(loc, shift)| loc + shift).collect();
    Ok(Elliptical { alpha: round.alpha, loc, factor: &rough.factor * &round.factor })
}

fn along_columns(rows: &Cloud) -> Result<Elliptical> {
    let (n, d) = (rows.n, rows.d);
    let margins = parallel::map(0..d, |j| {
        let sample = Sample::new(&rows.column(j)?, None, 2)?;
        Ok(cf::estimate(&Problem {
            sample: &sample,
            pins: LawPins::new(&[None, Some(0.0)], Form::S0),
        })?
        .law)
    });
    let margins = margins.into_iter().collect::<Result<Vec<_>>>()?;
    let alpha = margins.iter().map(|law| law.shape.alpha).sum::<f64>() / d as f64;

    let (mut cosines, mut sines) = (Mat::<f64>::zeros(d, d), Mat::<f64>::zeros(d, d));
    for range in parallel::ranges(0..n, BLOCK) {
        parallel::checkpoint();
        let angle = |i, j: usize| {
            ARGUMENT * (rows.row(range.start + i)[j] - margins[j].loc) / margins[j].scale
        };
        let (mut cos, mut sin) = (Mat::from_fn(range.len(), d, angle), Mat::zeros(range.len(), d));
        for j in 0..d {
            vectorized!(F => for (cos, sin) in cos.col_as_slice_mut(j).iter_mut().zip(sin.col_as_slice_mut(j)) {
                let term = phasor::<F>(*cos);
                (*cos, *sin) = (term.re, term.im);
            });
        }
        cosines += cos.transpose() * &cos;
        sines += sin.transpose() * &sin;
    }
    let squared_scale = |total: f64| (-(total / n as f64).clamp(0.01, 1.0).ln()).powf(2.0 / alpha);
    let correlation = Mat::from_fn(d, d, |i, j| {
        let [sum, difference] =
            [-1.0, 1.0].map(|sign| squared_scale(cosines[(i, j)] + sign * sines[(i, j)]));
        if i == j { 1.0 } else { (sum - difference) / (sum + difference).max(f64::MIN_POSITIVE) }
    });
    let correlation = positive_definite(&correlation)?;
    let size = |i: usize| margins[i].scale / rows.spreads[i] / correlation[(i, i)].sqrt();
    let scaled = Mat::from_fn(d, d, |i, j| size(i) * size(j) * correlation[(i, j)]);
    rows.law(alpha, margins.iter().map(|law| law.loc).collect(), &scaled)
}

/// Raises the smallest eigenvalues. A negative one shows the size of the errors, and sets the floor.
fn positive_definite(matrix: &Mat<f64>) -> Result<Mat<f64>> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower);
    let eigen =
        eigen.map_err(|_| Error::Invalid("the projections of these data are degenerate".into()))?;
    let (vectors, values) = (eigen.U(), eigen.S().column_vector());
    let floor = values.iter().fold(1e-8, |floor: f64, value| floor.max(-value));
    let stretched =
        Mat::from_fn(matrix.nrows(), matrix.nrows(), |i, j| vectors[(i, j)] * values[j].max(floor));
    Ok(stretched * vectors.transpose())
}
