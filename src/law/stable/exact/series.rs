//! The two gamma series (Bergström; Feller), for a point right of zeta.
//!
//! Each answers only where a running bound shows that truncation and cancellation leave full
//! precision. One of the two is merely asymptotic at any alpha, and then what it misses is about
//! its smallest term, so the bound for that one leaves out the sines.

use std::f64::consts::PI;

use crate::law::stable::shape::Shape;

/// The last term's share of the sum.
const TRUNCATION: f64 = 2e-17;
/// Below this alpha the tail series is cheap and sound even where its ratio is not small.
const SMALL_ALPHA: f64 = 0.25;
const MAX_TERMS: usize = 36;

/// The series of one shape, with the gamma functions found so far.
pub struct Series {
    shape: Shape,
    ln_modulus: f64,
    /// `Gamma(k alpha + 1) / k!` from k = 1.
    tail: Vec<f64>,
}

/// The logs of the density, of the left tail and of the right tail.
pub type Logs = [f64; 3];

impl Series {
    pub fn new(shape: Shape) -> Self {
        Self { shape, ln_modulus: 0.5 * (shape.zeta() * shape.zeta()).ln_1p(), tail: Vec::new() }
    }

    /// The values at `exp(ln_z)` from zeta, on its right or else mirrored.
    pub fn at(&mut self, ln_z: f64, mirrored: bool) -> Option<Logs> {
        let shape = if mirrored { self.shape.mirrored() } else { self.shape };
        let ln_ratio = self.ln_modulus - shape.alpha * ln_z;
        if ln_ratio < if shape.alpha < SMALL_ALPHA { 0.8 } else { -4.5 } {
            self.in_tail(&shape, ln_z, ln_ratio.exp())
        } else if ln_ratio / shape.alpha > 8.0 {
            self.near_zeta(&shape, ln_z)
        } else {
            None
        }
    }

    /// `f = sum Gamma(k alpha + 1) / k! Im(c^k) z^(-k alpha - 1) / pi`, over its first term.
    fn in_tail(&mut self, shape: &Shape, ln_z: f64, ratio: f64) -> Option<Logs> {
        /// The sum of the terms' sizes over the sum: at most two digits lost, and only below
        /// alpha = 0.001, where the contour would lose more.
        const CANCELLATION: f64 = 100.0;
        if !shape.has_heavy_right_tail() {
            return None;
        }
        let (alpha, c) = (shape.alpha, shape.coefficient());
        let inverse_modulus = (-self.ln_modulus).exp();
        let sine = if alpha < 1.0 { 1.0 } else { c.im * inverse_modulus };
        let allowed = if alpha < 0.01 { CANCELLATION } else { 0.1 * CANCELLATION };
        // Im(c^k) / Im(c) obeys Chebyshev's recurrence, which keeps its digits for a tiny Im c.
        let trace = 2.0 * c.re * inverse_modulus * ratio;
        let (mut previous, mut current, mut power) = (0.0, 1.0, 1.0);
        let (mut density, mut tail, mut size, mut factorial) = (0.0, 0.0, 0.0, 1.0);
        for i in 0..MAX_TERMS {
            let k = (i + 1) as f64;
            factorial *= k;
            if i == self.tail.len() {
                self.tail.push(libm::tgamma(k * alpha + 1.0) / factorial);
            }
            let term = self.tail[i] * current;
            (density, tail, size) = (density + term, tail + term / k, size + term.abs());
            if self.tail[i] * k * power < TRUNCATION * sine * density {
                let ln_front = (c.im / (PI * alpha) * tail).ln() - alpha * ln_z;
                let ln_density = ln_front + (alpha * density / tail).ln() - ln_z;
                let logs = [ln_density, (-ln_front.exp()).ln_1p(), ln_front];
                return (size < allowed * density).then_some(logs);
            }
            (previous, current) = (current, trace * current - ratio * ratio * previous);
            power *= ratio;
        }
        None
    }

    /// `f = sum Gamma(k / alpha) / (k - 1)! sin(k L) (-z)^(k - 1) / (pi alpha lambda^k)`, where
    /// `lambda^alpha = |c|`, and `L / pi` is the probability to the right of zeta.
    fn near_zeta(&self, shape: &Shape, ln_z: f64) -> Option<Logs> {
        /// Beyond this the contour is as cheap.
        const TERMS: i32 = 6;
        let alpha = shape.alpha;
        let angle = |shape: Shape| shape.coefficient().im.atan2(-shape.coefficient().re) / alpha;
        let (right, left) = (angle(*shape), angle(shape.mirrored()));
        let ln_lambda = self.ln_modulus / alpha;
        let ln_gamma = libm::lgamma(1.0 / alpha + 1.0);
        let (mut density, mut mass) = (right.min(left).sin(), 0.0);
        if density <= 0.0 {
            return None;
        }
        if ln_z > f64::NEG_INFINITY {
            mass = density;
            let mut converged = false;
            for k in (2..=TERMS).map(f64::from) {
                let ln_size = libm::lgamma(k / alpha + 1.0) - ln_gamma - libm::lgamma(k + 1.0);
                let size = (ln_size + (k - 1.0) * (ln_z - ln_lambda)).exp();
                // The two angles add up to pi, and the smaller has the more digits.
                let sine = if left < right {
                    (k * left).sin()
                } else {
                    (k * right).sin() * (-1.0_f64).powf(k - 1.0)
                };
                (density, mass) = (density + size * sine, mass + size * sine / k);
                converged = size < TRUNCATION * density;
                if converged || size > 1e-2 {
                    break;
                }
            }
            if !converged {
                return None;
            }
            mass *= (ln_gamma + ln_z - ln_lambda).exp();
        }
        let ln_density = ln_gamma - ln_lambda + (density / PI).ln();
        Some([ln_density, ((left + mass) / PI).ln(), ((right - mass) / PI).ln()])
    }
}
