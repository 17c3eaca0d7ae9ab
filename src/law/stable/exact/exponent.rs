//! The exponent of the inversion integral, and its derivatives in the parameters.
//!
//! With `E(s) = ln E exp(sX) - s x`, continued from the upper imaginary axis,
//!
//! ```text
//! f(x) = Im ∫ exp(E) ds / pi        P(X > x) = Im ∫ exp(E) ds / s / pi
//! ```
//!
//! along any path that leaves 0 on the real axis and ends where `Re E` is very negative, in the
//! upper half-plane. In S1, `E = c s^alpha - s x`. Paths are drawn in `v = ln s - anchor`, in which
//! the exponent is entire and nothing overflows.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use num_complex::Complex64;

use crate::law::stable::shape::{Point, Shape};
use crate::math::elementary::{complex_exp, complex_exp_m1};

/// `E` around one anchor on the real axis.
///
/// For a peaked law it is `linear e^v + power e^(alpha v) / eps`. Otherwise those two terms would
/// cancel near alpha = 1, and it is `e^v (linear + power expm1(eps v) / eps)`.
#[derive(Clone, Copy, Debug)]
pub struct Exponent {
    pub anchor: f64,
    alpha: f64,
    eps: f64,
    pub peaked: bool,
    linear: Complex64,
    /// `eps c s^alpha` at the anchor.
    power: Complex64,
}

impl Exponent {
    pub fn new(shape: &Shape, point: Point, anchor: f64) -> Self {
        let c = shape.coefficient();
        let growth = (shape.alpha * anchor).exp();
        let power = c * shape.eps * growth;
        let peaked = shape.is_peaked();
        let linear = if peaked {
            Complex64::from(-(anchor + point.ln_s1).exp().copysign(point.s1))
        } else {
            let rate = shape.drift() - point.s0 + c.re * (shape.eps * anchor).exp_m1();
            Complex64::new(anchor.exp() * rate, c.im * growth)
        };
        Self { anchor, alpha: shape.alpha, eps: shape.eps, peaked, linear, power }
    }

    /// The exponent around the minimum of its real part, where the terms of `new` would cancel.
    pub fn at_saddle(shape: &Shape, point: Point, anchor: f64) -> Self {
        let mut exponent = Self::new(shape, point, anchor);
        let factor = if exponent.peaked { shape.alpha / shape.eps } else { 1.0 };
        exponent.linear.re = -factor * exponent.power.re;
        if !shape.has_heavy_right_tail() {
            exponent.power.im = 0.0;
            exponent.linear.im = 0.0;
        }
        exponent
    }

    /// `Re E` at the anchor, rounded just as `at` rounds it: the two may be 1e300, and must cancel.
    pub fn level(&self) -> f64 {
        if self.peaked { self.linear.re + self.power.re * (1.0 / self.eps) } else { self.linear.re }
    }

    /// `E`, `e^v` and `eps c s^alpha`.
    #[inline(always)]
    pub fn at<const F: bool, const PEAKED: bool>(&self, v: Complex64) -> [Complex64; 3] {
        let s = complex_exp::<F>(v);
        if PEAKED {
            let power = self.power * complex_exp::<F>(v * self.alpha);
            [s * self.linear.re + power * (1.0 / self.eps), s, power]
        } else {
            let excess = self.power * complex_exp_m1::<F>(v * self.eps);
            [s * (self.linear + excess * (1.0 / self.eps)), s, s * (self.power + excess)]
        }
    }

    /// `E` and its first two derivatives in v.
    #[inline(always)]
    pub fn taylor<const F: bool>(&self, v: Complex64) -> [Complex64; 3] {
        let [value, _, power] =
            if self.peaked { self.at::<F, true>(v) } else { self.at::<F, false>(v) };
        let slope = value + power;
        [value, slope, slope + power * self.alpha]
    }

    /// `E''` at a saddle.
    pub fn saddle_curvature(&self) -> f64 {
        self.alpha * self.power.re
    }
}

/// The coefficients of the derivatives of `E` in alpha and beta, at a fixed natural coordinate.
///
/// Less its term in x, `E = beta k s expm1(eps ln s) / eps + (d + beta b) s^alpha`, where
/// `k = eps tan(pi alpha / 2)` in S0, and 0 in S1.
#[derive(Clone, Copy)]
pub struct Sensitivity {
    shape: Shape,
    /// Each with its first two derivatives in alpha.
    k: [f64; 3],
    b: [Complex64; 3],
    whole: [Complex64; 3],
}

impl Sensitivity {
    pub fn new(shape: &Shape) -> Self {
        let Shape { beta, sin, cos, .. } = *shape;
        let (h, rise) = (FRAC_PI_2, 1.0 + sin);
        let sines = [sin, h * cos, -h * h * sin];
        let cosines = [cos, -h * sin, -h * h * cos];
        let mut real =
            [-cos * sin / rise, h * (sin - 1.0 / rise), h * h * cos * (1.0 + 1.0 / (rise * rise))];
        if shape.is_peaked() {
            real = std::array::from_fn(|i| real[i] + shape.tan_jet()[i]);
        }
        let whole = |i: usize| Complex64::new(beta * real[i] - cosines[i], (1.0 + beta) * sines[i]);
        Self {
            shape: *shape,
            k: Self::eps_tan(shape),
            b: std::array::from_fn(|i| Complex64::new(real[i], sines[i])),
            whole: std::array::from_fn(whole),
        }
    }

    /// `eps tan(pi alpha / 2) = -(2 / pi) y cot y`, with `y = pi eps / 2`, and two derivatives.
    fn eps_tan(shape: &Shape) -> [f64; 3] {
        /// `1 - y cot y`, by powers of y^2; five terms give 1e-13 in the second derivative.
        const SERIES: [f64; 5] = [1.0 / 3.0, 1.0 / 45.0, 2.0 / 945.0, 1.0 / 4725.0, 2.0 / 93555.0];
        let ([tan, slope, curvature], eps) = (shape.tan_jet(), shape.eps);
        let y = FRAC_PI_2 * eps;
        if y.abs() > 0.05 {
            return [eps * tan, tan + eps * slope, 2.0 * slope + eps * curvature];
        }
        let (first, second) = SERIES.iter().zip(1..).fold((0.0, 0.0), |sums, (term, k)| {
            let (n, term) = (f64::from(2 * k), term * y.powi(2 * k - 2));
            (sums.0 + n * term * y, sums.1 + n * (n - 1.0) * term)
        });
        [eps * tan, first, second / FRAC_2_PI]
    }

    /// The derivatives in alpha, beta, (alpha, alpha) and (alpha, beta) at `w = ln s`.
    #[inline(always)]
    pub fn at<const F: bool, const PEAKED: bool>(&self, w: Complex64) -> [Complex64; 4] {
        let Shape { alpha, beta, eps, .. } = self.shape;
        let (b, whole, k) = (self.b, self.whole, self.k);
        let power = complex_exp::<F>(w * alpha);
        let mut d_a = (whole[1] + whole[0] * w) * power;
        let mut d_b = b[0] * power;
        let mut d_aa = (whole[2] + (whole[1] * 2.0 + whole[0] * w) * w) * power;
        let mut d_ab = (b[1] + b[0] * w) * power;
        if !PEAKED {
            let [i0, i1, i2] = moments::<F>(w * eps);
            let base = complex_exp::<F>(w) * w;
            let (g0, g1, g2) = (base * i0, base * w * i1, base * w * w * i2);
            let first = g0 * k[1] + g1 * k[0];
            d_a += first * beta;
            d_b += g0 * k[0];
            d_aa += (g0 * k[2] + g1 * (2.0 * k[1]) + g2 * k[0]) * beta;
            d_ab += first;
        }
        [d_a, d_b, d_aa, d_ab]
    }
}

/// `∫ t^k exp(u t) dt` over [0, 1], for k = 0, 1, 2. The recurrence between them is run upwards for
/// large u, and downwards from a series for small u, where upwards it cancels.
#[inline(always)]
fn moments<const F: bool>(u: Complex64) -> [Complex64; 3] {
    /// `1 / (n! (n + 3))`, enough for 1e-14 at |u| = 1/8.
    const SERIES: [f64; 9] = {
        let (mut terms, mut factorial, mut n) = ([0.0; 9], 1.0, 0);
        while n < 9 {
            terms[n] = 1.0 / (factorial * (n + 3) as f64);
            n += 1;
            factorial *= n as f64;
        }
        terms
    };
    let exp = complex_exp::<F>(u);
    let mut down2 = Complex64::from(SERIES[8]);
    for n in (0..8).rev() {
        down2 = down2 * u + SERIES[n];
    }
    let down1 = (exp - u * down2) * 0.5;
    let down0 = exp - u * down1;
    let inverse = u.conj() * (1.0 / u.norm_sqr());
    let up0 = (exp - 1.0) * inverse;
    let up1 = (exp - up0) * inverse;
    let up2 = (exp - up1 * 2.0) * inverse;
    if u.norm_sqr() < 1.0 / 64.0 { [down0, down1, down2] } else { [up0, up1, up2] }
}
