//! One polynomial piece: interpolation at Chebyshev points, with an error check.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::simd::{fma, vectorized};

/// Interpolation points in a piece, which is also its number of coefficients.
pub const POINTS: usize = 16;

type Matrix = [[f64; POINTS]; POINTS];

struct Basis {
    /// The roots of the Chebyshev polynomial of degree `POINTS`, increasing.
    points: [f64; POINTS],
    /// Takes values at the points to Chebyshev coefficients.
    transform: Matrix,
    /// Takes Chebyshev coefficients to those of the powers.
    powers: Matrix,
}

/// The Chebyshev polynomial of degree k at the j-th of n interpolation points, which increase.
pub fn cosine(n: usize, k: usize, j: usize) -> f64 {
    // The angle is reduced as an integer: cos(15 * angle) would lose a digit.
    let turn = k * (2 * (n - j) - 1) % (4 * n);
    (PI * turn.min(4 * n - turn) as f64 / (2 * n) as f64).cos()
}

/// The coefficients of the powers in each Chebyshev polynomial.
pub const POLYNOMIALS: Matrix = {
    let mut rows = [[0.0; POINTS]; POINTS];
    (rows[0][0], rows[1][1]) = (1.0, 1.0);
    let mut entry = 2 * POINTS;
    while entry < POINTS * POINTS {
        let (k, p) = (entry / POINTS, entry % POINTS);
        let raised = if p > 0 { rows[k - 1][p - 1] } else { 0.0 };
        rows[k][p] = 2.0 * raised - rows[k - 2][p];
        entry += 1;
    }
    rows
};

static BASIS: LazyLock<Basis> = LazyLock::new(|| {
    let cosine = |k, j| cosine(POINTS, k, j);
    let weight = |k| if k == 0 { 1.0 } else { 2.0 } / POINTS as f64;
    Basis {
        points: std::array::from_fn(|j| cosine(1, j)),
        transform: std::array::from_fn(|k| std::array::from_fn(|j| weight(k) * cosine(k, j))),
        powers: std::array::from_fn(|p| POLYNOMIALS.map(|polynomial| polynomial[p])),
    }
});

#[inline(always)]
fn apply<const F: bool, const C: usize>(
    matrix: &Matrix,
    columns: &[[f64; C]; POINTS],
) -> [[f64; C]; POINTS] {
    let mut product = [[0.0; C]; POINTS];
    for k in 0..POINTS {
        for j in 0..POINTS {
            for c in 0..C {
                product[k][c] = fma::<F>(matrix[k][j], columns[j][c], product[k][c]);
            }
        }
    }
    product
}

/// The interpolation points of `[a, b]`, increasing.
pub fn points((a, b): (f64, f64)) -> [f64; POINTS] {
    BASIS.points.map(|u| 0.5 * (a + b) + 0.5 * (b - a) * u)
}

/// C polynomials on one interval.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Piece<const C: usize> {
    coefficients: [[f64; C]; POINTS],
    middle: f64,
    inverse_radius: f64,
}

impl<const C: usize> Piece<C> {
    /// A piece that is NaN everywhere.
    pub const NAN: Self =
        Self { coefficients: [[f64::NAN; C]; POINTS], middle: 0.0, inverse_radius: 0.0 };

    /// Interpolates values at `points((a, b))`. `None` unless, in every channel, the last two
    /// Chebyshev coefficients are within its tolerance; those left out are smaller still.
    pub fn fit(span: (f64, f64), values: &[[f64; C]; POINTS], tolerance: [f64; C]) -> Option<Self> {
        Self::fit_shorter(POINTS, span, values, tolerance)
    }

    /// `fit`, with only the first `terms` coefficients. Those dropped count in the error.
    pub fn fit_shorter(
        terms: usize,
        (a, b): (f64, f64),
        values: &[[f64; C]; POINTS],
        tolerance: [f64; C],
    ) -> Option<Self> {
        // Rounding in the transform then scales with the variation, not with the values.
        let level = values[POINTS / 2];
        let centred = values.map(|row| std::array::from_fn::<_, C, _>(|c| row[c] - level[c]));
        let basis = &*BASIS;
        let mut series = vectorized!(F => apply::<F, C>(&basis.transform, &centred));
        let inverse_radius = 2.0 / (b - a);
        let converged = (0..C).all(|c| {
            // No piece can beat the rounding of its own argument.
            let noise = f64::EPSILON * a.abs().max(b.abs()) * series[1][c].abs() * inverse_radius;
            let error: f64 = series[terms.min(POINTS - 2)..].iter().map(|row| row[c].abs()).sum();
            error.is_finite() && error <= tolerance[c] + noise
        });
        converged.then(|| {
            series[terms..].fill([0.0; C]);
            let mut coefficients = vectorized!(F => apply::<F, C>(&basis.powers, &series));
            for c in 0..C {
                coefficients[0][c] += level[c];
            }
            Self { coefficients, middle: 0.5 * (a + b), inverse_radius }
        })
    }

    /// The first stage of `at`: the argument on [-1, 1], and the coefficients of a cubic in it. They
    /// come from Horner's rule in its fourth power, each step of which is one vector operation.
    /// The piece has `terms` coefficients, a multiple of four.
    #[inline(always)]
    pub fn reduce<const F: bool>(&self, terms: usize, t: f64) -> (f64, [[f64; C]; 4]) {
        let u = (t - self.middle) * self.inverse_radius;
        let (fourth, rows) = ((u * u) * (u * u), self.coefficients.as_flattened());
        let mut cubic = [[0.0; C]; 4];
        for (i, sum) in cubic.as_flattened_mut().iter_mut().enumerate() {
            *sum = rows[i + (terms - 4) * C];
            for k in (0..terms / 4 - 1).rev() {
                *sum = fma::<F>(*sum, fourth, rows[i + 4 * k * C]);
            }
        }
        (u, cubic)
    }

    /// The second stage, which vectorises across points if it has a loop of its own.
    #[inline(always)]
    pub fn complete<const F: bool>(u: f64, cubic: &[[f64; C]; 4]) -> [f64; C] {
        let mut values = [0.0; C];
        for c in 0..C {
            let high = fma::<F>(fma::<F>(cubic[3][c], u, cubic[2][c]), u, cubic[1][c]);
            values[c] = fma::<F>(high, u, cubic[0][c]);
        }
        values
    }

    #[inline(always)]
    pub fn at<const F: bool>(&self, t: f64) -> [f64; C] {
        let (u, cubic) = self.reduce::<F>(POINTS, t);
        Self::complete::<F>(u, &cubic)
    }
}
