//! The gamma law of shape a, in forms that keep their digits for any shape and far into both tails.
//!
//! The log of such a variable has the density `x^a exp(-x) / Gamma(a)` at `ln x`, which is
//! `exp(ln_peak(a) - deviance(a, ln(x / a)))`. Its tails are given as ratios to that density.

use std::f64::consts::TAU;

use super::elementary::exp_both;

/// `ln(a^a exp(-a) / Gamma(a))`.
pub fn ln_peak(a: f64) -> f64 {
    /// From here Stirling's series is right to 2e-15, and the plain form would cancel.
    const LARGE: f64 = 20.0;
    if a < LARGE {
        return a * a.ln() - a - libm::lgamma(a);
    }
    let u = (a * a).recip();
    0.5 * (a / TAU).ln() - (1.0 / 12.0 - u * (1.0 / 360.0 - u * (1.0 / 1260.0 - u / 1680.0))) / a
}

#[inline(always)]
pub fn deviance<const F: bool>(a: f64, z: f64) -> f64 {
    a * (exp_both::<F>(z).1 - z)
}

/// The lower tail over the density, for x up to about a + 1 (DLMF 8.7.1).
pub fn lower_ratio(a: f64, x: f64) -> f64 {
    let (mut order, mut term, mut sum) = (a, 1.0, 1.0);
    while term > 0.1 * f64::EPSILON * sum {
        order += 1.0;
        term *= x / order;
        sum += term;
    }
    sum / a
}

/// The upper tail over the density, for x from about a + 1: Legendre's continued fraction
/// (DLMF 8.9.2), summed as the series of its convergents' differences.
pub fn upper_ratio(a: f64, x: f64) -> f64 {
    let (mut n, mut denominator) = (0.0, x + 1.0 - a);
    let mut ratio = denominator.recip();
    let (mut term, mut sum) = (ratio, ratio);
    while term.abs() > 0.1 * f64::EPSILON * sum {
        n += 1.0;
        denominator += 2.0;
        let partial = n * (n - a) * ratio;
        ratio = (denominator - partial).recip();
        term *= partial * ratio;
        sum += term;
    }
    sum
}
