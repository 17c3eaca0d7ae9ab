//! Quantiles and shortfalls from the atlas of the tail. Each is `None` where that does not serve.

use super::TAIL;
use super::cell::END;
use super::reader::{LANES, Reader, ln_value};
use crate::law::stable::exact::jet::{VALUE, X};
use crate::law::stable::shape::Shape;
use crate::math::elementary::{exp, ln_1p, ln_normal, logistic, softplus};
use crate::math::quadrature::GAUSS;
use crate::math::roots::{Probe, bracketed};
use crate::math::simd::vectorized;

/// One less a larger tail than this has lost too many digits. Only a peaked law has such a tail.
pub const LARGEST: f64 = 0.8;

/// The log odds at z from the log of the tail beyond it, or NaN.
#[inline(always)]
pub fn odds<const F: bool>(ln_tail: f64, z: f64) -> f64 {
    let tail = exp::<F>(ln_tail);
    let odds = (ln_1p::<F>(-tail) - ln_tail) * 1.0_f64.copysign(z);
    if tail < LARGEST { odds } else { f64::NAN }
}

pub struct Tails {
    shape: Shape,
    reader: Reader<16, 0>,
}

impl Tails {
    /// For a shape that the atlas covers.
    pub fn new(shape: Shape) -> Self {
        Self { shape, reader: Reader::new(&TAIL, &shape) }
    }

    /// The log of the tail beyond z, and its slope in z.
    fn at(&mut self, z: f64) -> (f64, f64) {
        vectorized!(F => {
            let lanes = self.reader.at::<F>(z);
            let [value] = lanes.jet[VALUE];
            (ln_value::<F>(value, lanes.ln_factor[0]), lanes.jet[X][0] / value)
        })
    }

    /// The natural coordinate with these log odds.
    pub fn quantile(&mut self, target: f64) -> Option<f64> {
        /// Either side of the origin of S0 holds a quarter of the law.
        const SURE: f64 = 1.1;
        /// After a Newton step of this size, 1e-14 is left.
        const CLOSE: f64 = 1e-7;
        if target == 0.0 && (self.shape.beta == 0.0 || self.shape.alpha == 2.0) {
            return Some(0.0);
        }
        let sure = !self.shape.is_peaked() && target.abs() > SURE;
        let centre = if sure { 0.0 } else { odds::<false>(self.at(0.0).0, 1.0) };
        let sign = if centre.is_nan() {
            self.shape.beta.signum()
        } else {
            1.0_f64.copysign(target - centre)
        };
        let side = if sign < 0.0 { self.shape.mirrored() } else { self.shape };
        let ln_tail = -softplus::<false>(sign * target);
        if !ln_tail.is_finite() || logistic::<false>(-sign * target) >= LARGEST {
            return None;
        }
        // The normal law's body, or the leading power with its weight taken roughly.
        let body = (1.0 + 0.6 * (target - centre).abs().min(1.5 * (-ln_tail).sqrt())).ln();
        let power = ((0.3 * side.coefficient().im).ln() - ln_tail) / side.alpha;
        let mut error = f64::NAN;
        // In y = ln(1 + |z|) both a power tail and the body are nearly straight.
        let (y, step) = bracketed((0.0, END.ln()), body.max(power), |y| {
            let z = y.exp_m1();
            let (log, slope) = self.at(sign * z);
            let step = (ln_tail - log) / (sign * slope * (1.0 + z));
            error = (ln_tail - log).abs().max(step.abs());
            // What is not covered is further out, in a light tail.
            Probe {
                excess: if log.is_nan() { 1.0 } else { ln_tail - log },
                step,
                done: error < CLOSE && !log.is_nan(),
            }
        });
        (error < CLOSE).then(|| sign * (y + step).exp_m1())
    }

    /// The integral of the tail from z outwards.
    fn excess(&mut self, z: f64) -> Option<f64> {
        let (sign, mut from, mut total) = (1.0_f64.copysign(z), z.abs(), 0.0);
        let side = if sign < 0.0 { self.shape.mirrored() } else { self.shape };
        let mut last = f64::INFINITY;
        while from < END {
            // A light tail falls by more than an e-fold in each unit.
            if !side.has_heavy_right_tail() && last < 1e-13 * total {
                return Some(total);
            }
            let part;
            (part, last) = vectorized!(F => self.over_cell::<F>(sign, from));
            (total, from) = (total + part, self.reader.range.1);
            if part.is_nan() {
                return None;
            }
        }
        Some(total + self.at(sign * END.next_down()).0.exp() * END / side.eps)
    }

    /// The integral of the tail from `from` to the end of its cell, and its last value.
    #[inline(always)]
    fn over_cell<const F: bool>(&mut self, sign: f64, from: f64) -> (f64, f64) {
        self.reader.seek(sign * from);
        let (far, to, rule) = (self.reader.is_far(), self.reader.range.1, &*GAUSS);
        let length = if far { ln_normal::<F>(to / from) } else { to - from };
        let (mut sums, mut last) = ([0.0; LANES], 0.0);
        for (nodes, weights) in
            rule.nodes.as_chunks::<LANES>().0.iter().zip(rule.weights.as_chunks::<LANES>().0)
        {
            let mut z = [0.0; LANES];
            for i in 0..LANES {
                z[i] = sign
                    * if far {
                        from * exp::<F>(length * nodes[i])
                    } else {
                        from + length * nodes[i]
                    };
            }
            let lanes = self.reader.lanes::<F, LANES>(z);
            for i in 0..LANES {
                let measure = if far { z[i].abs() * exp::<F>(lanes.ln_factor[i]) } else { 1.0 };
                sums[i] += weights[i] * measure * lanes.jet[VALUE][i];
            }
            last = lanes.jet[VALUE][LANES - 1];
        }
        (length * sums.iter().sum::<f64>(), last)
    }

    /// The mean of the standard law in S0 below its quantile with these log odds.
    pub fn shortfall(&mut self, target: f64) -> Option<f64> {
        /// Nearer to 1, the mean is so far off that digits cancel.
        const LOWEST_ALPHA: f64 = 1.02;
        let z = (self.shape.alpha >= LOWEST_ALPHA).then(|| self.quantile(target))??;
        // The integral of the cdf up to z, and that of the other tail, differ by z less the mean.
        let below =
            self.excess(z)? + if z.is_sign_positive() { z - self.shape.zeta() } else { 0.0 };
        Some(z - below / logistic::<false>(target))
    }
}
