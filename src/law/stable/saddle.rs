//! The depths of a light right tail, where logs are so large that their differences have no digits.
//!
//! There the law has the cumulant function `K(s) = c s^alpha`, and everything follows from the
//! saddle point, at which `K'(s) = x`.

use num_complex::Complex64;

use super::shape::{Point, Shape};

/// From this sharpness on, the series in `ln_hazard` converges at all of its nodes.
const SHARP: f64 = 500.0;

#[derive(Clone, Copy)]
pub struct Saddle {
    alpha: f64,
    pub ln_s: f64,
    /// `s^2 K''(s)`, which is about `-alpha ln P(X > x)`.
    pub sharpness: f64,
}

impl Saddle {
    /// The saddle of a point that lies deep in a light right tail, and within the support.
    pub fn of(shape: &Shape, point: Point) -> Option<Self> {
        let Shape { alpha, eps, sin, cos, .. } = *shape;
        if shape.has_heavy_right_tail() {
            return None;
        }
        let ln_alpha = if alpha < 0.5 { alpha.ln() } else { eps.ln_1p() };
        // alpha s^eps = -s1 cos. Near alpha = 1 that is close to 1, and S0 has its digits.
        let excess = -cos * (point.s0 + cos / (1.0 + sin));
        let ln_power = if excess.abs() < 0.5 {
            excess.ln_1p()
        } else if point.s1.is_sign_positive() == (eps > 0.0) {
            point.ln_s1 + cos.abs().ln()
        } else {
            return None;
        };
        let ln_s = (ln_power - ln_alpha) / eps;
        let sharpness = alpha * (eps / cos).abs() * (alpha * ln_s).exp();
        (sharpness >= SHARP).then_some(Self { alpha, ln_s, sharpness })
    }

    /// The log of the standard law's hazard.
    ///
    /// Up the line through the saddle, at `s (1 + w)`, the density and the tail are integrals of one
    /// bell, the second over `s (1 + w)`. Their common height is never formed.
    pub fn ln_hazard(&self) -> f64 {
        /// In widths of the bell. The trapezoid rule errs by `exp(-2 pi^2 / STEP^2)`.
        const STEP: f64 = 0.7;
        /// The bell is then 1e-17 high, and |w| is below 0.45.
        const NODES: u32 = 14;
        const TERMS: u32 = 40;
        let (mut density, mut tail) = (0.5, 0.5);
        for t in (1..=NODES).map(|i| STEP * f64::from(i)) {
            let w = Complex64::new(0.0, t / self.sharpness.sqrt());
            // ((1 + w)^alpha - 1 - alpha w) / (alpha eps), over its first term w^2 / 2.
            let series = (2..TERMS)
                .rev()
                .map(f64::from)
                .fold(Complex64::ONE, |rest, k| 1.0 + rest * w * ((self.alpha - k) / (k + 1.0)));
            let bell = (-0.5 * t * t * series).exp();
            density += bell.re;
            tail += (bell / (1.0 + w)).re;
        }
        self.ln_s + (density / tail).ln()
    }

    /// How far the log density falls over a distance of `v / s`, to `v^3 / sharpness^2`.
    pub fn fall(&self, v: f64) -> f64 {
        v * (1.0 + 0.5 * (v + self.alpha - 2.0) / self.sharpness)
    }
}
