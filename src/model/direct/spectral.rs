//! The linear equations for the masses of a discrete spectral measure.
//!
//! Along a ray w, with `u_j = r w's_j`, the log characteristic function at `r w` is
//!
//! ```text
//! -sum(m_j |u_j|^alpha) + i (r w'c + sum(m_j drift(u_j))),
//! ```
//!
//! which is linear in the masses m and the centre c. The centre absorbs the pole of
//! `tan(pi alpha / 2)`, so these equations stay well scaled through alpha = 1.

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, MatMut, Par, Side};
use num_complex::Complex64;

use super::cf::phasor;
use crate::error::{Error, Result, try_filled};
use crate::law::multivariate::dot;
use crate::law::stable::shape::Shape;
use crate::law::stable::sums::drift;
use crate::math::simd::vectorized;
use crate::model::data::sample::centre_and_spread;

/// Values of `r^alpha`, for a projection of unit spread. The small ones see the tails, where the
/// skewness lies; beyond 1 the empirical function sinks into its noise.
const LEVELS: [f64; 5] = [0.04, 0.1, 0.25, 0.55, 1.0];
/// Equations for each ray: a real and an imaginary part at each level.
pub const EQUATIONS: usize = 2 * LEVELS.len();
/// The radii and weights are designed for an alpha in this range: below it the radii underflow,
/// and towards 2 the equations of one ray become collinear.
const DESIGN_ALPHAS: (f64, f64) = (0.1, 1.8);

/// Writes one ray's whitened equations, by rows: the coefficients of the centre, those of the
/// masses, and the observed value. `x` and `directions` have rows as long as the ray.
pub fn equations(
    alpha: f64,
    x: &[f64],
    directions: &[f64],
    ray: &[f64],
    out: &mut [f64],
) -> Result<()> {
    let (d, m, shape) = (ray.len(), directions.len() / ray.len(), Shape::new(alpha, 1.0));
    let mut projected = try_filled(0.0, x.len() / d)?;
    let projections = || x.chunks_exact(d).map(|row| dot(row, ray));
    projected.iter_mut().zip(projections()).for_each(|(value, y)| *value = y);
    let (middle, spread) = centre_and_spread(&mut projected);
    // About its median the phase stays within one turn.
    projected.clear();
    projected.extend(projections().map(|y| (y - middle) / spread));

    let design_alpha = alpha.clamp(DESIGN_ALPHAS.0, DESIGN_ALPHAS.1);
    let radii = LEVELS.map(|level| level.powf(1.0 / design_alpha));
    let system = MatMut::from_row_major_slice_mut(out, EQUATIONS, d + m + 1);
    let (mut real, mut imaginary) = system.split_at_row_mut(radii.len());
    for (i, radius) in radii.into_iter().enumerate() {
        let total: Complex64 =
            vectorized!(F => projected.iter().map(|y| phasor::<F>(radius * y)).sum());
        let (log, reach) = ((total / projected.len() as f64).ln(), radius / spread);
        let centre = ray.iter().map(|w| (0.0, reach * w));
        let masses = directions.chunks_exact(d).map(|direction| {
            let u = reach * dot(ray, direction);
            (u.abs().powf(alpha), drift(&shape, u))
        });
        for (j, pair) in
            centre.chain(masses).chain([(-log.re, log.im + reach * middle)]).enumerate()
        {
            (real[(i, j)], imaginary[(i, j)]) = pair;
        }
    }
    whiten(real, design_alpha, &radii, |near, far| 0.5 * (near + far) - 1.0)?;
    whiten(imaginary, design_alpha, &radii, |near, far| 0.5 * (near - far))
}

/// Takes out the covariance that a part of the log characteristic function would have, were the
/// projection symmetric. It follows from the function at the radii's difference and at their sum.
fn whiten(
    part: MatMut<'_, f64>,
    alpha: f64,
    radii: &[f64],
    covariance: fn(f64, f64) -> f64,
) -> Result<()> {
    let cf = |t: f64| (-t.abs().powf(alpha)).exp();
    let noise = Mat::from_fn(radii.len(), radii.len(), |i, j| {
        let (r, s) = (radii[i], radii[j]);
        covariance(cf(r - s) / (cf(r) * cf(s)), cf(r + s) / (cf(r) * cf(s)))
    });
    let cholesky = noise.llt(Side::Lower);
    let cholesky =
        cholesky.map_err(|_| Error::Invalid(format!("alpha must be in (0, 2], got {alpha}")))?;
    solve_lower_triangular_in_place(cholesky.L(), part, Par::Seq);
    Ok(())
}
