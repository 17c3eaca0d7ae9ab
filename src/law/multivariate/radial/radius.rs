//! The law of the radius of d coordinates, perhaps given some others.
//!
//! Given P, `radius^2 / 4P` follows the gamma law of shape d / 2. So the density and both tails are
//! sums over the nodes of `Scales`, which are taken at the level `ln(radius^2 / 4)`.

use std::f64::consts::LN_2;
use std::sync::{Arc, OnceLock};

use super::DEPTH;
use super::scales::{Given, Scales};
use crate::error::{Result, ensure};
use crate::law::family::{AnyLaw, Frame, Moment, Tail, Tangents, Univariate};
use crate::law::measures::moments;
use crate::math::chebyshev::POINTS;
use crate::math::elementary::{ln, log_add, softplus};
use crate::math::gamma;
use crate::math::simd::vectorized;
use crate::math::table::{Smooth, Table, tolerance};
use crate::parallel::{self, CHUNK};

pub struct Radius {
    scales: Scales,
    half_d: f64,
    /// The log weight of the nodes before each, and of those from it on.
    ln_before: Vec<f64>,
    ln_after: Vec<f64>,
    /// The `ln P` that makes the density's peak, and the log of the median radius, roughly.
    peak: f64,
    ln_middle: f64,
    /// The law weighted by the radius, and the log of the mean.
    biased: OnceLock<(Box<Self>, f64)>,
}

/// A count that has come as a parameter.
pub fn count(name: &str, value: f64) -> Result<usize> {
    ensure!(value >= 1.0 && value.fract() == 0.0, "{name} must be a positive integer, got {value}");
    Ok(value as usize)
}

impl Radius {
    /// For the catalogue.
    pub fn standard([alpha, d]: [f64; 2]) -> Result<AnyLaw> {
        Ok(Arc::new(Self::new(alpha, Given::NOTHING, count("d", d)?)?))
    }

    pub fn new(alpha: f64, given: Given, d: usize) -> Result<Self> {
        Ok(Self::mixing(Scales::new(alpha, given, d)?, 0.5 * d as f64))
    }

    fn mixing(scales: Scales, half_d: f64) -> Self {
        let n = scales.y.len();
        let mut ln_before = vec![f64::NEG_INFINITY; n + 1];
        let mut ln_after = vec![scales.ln_rest(); n + 1];
        for (i, back) in (0..n).zip((0..n).rev()) {
            ln_before[i + 1] = log_add::<false>(ln_before[i], scales.ln_weights[i]);
            ln_after[back] = log_add::<false>(ln_after[back + 1], scales.ln_weights[back]);
        }
        let peak = scales.y[scales.peak(0.5)];
        let ln_middle = LN_2 + 0.5 * (scales.y[scales.peak(0.0)] + half_d.ln());
        Self { scales, half_d, ln_before, ln_after, peak, ln_middle, biased: OnceLock::new() }
    }

    /// The log of each node's part in the density of the level, less a constant; and the largest.
    fn terms(&self, level: f64) -> (Vec<f64>, f64) {
        let (shape, mut terms) = (self.half_d, self.scales.ln_weights.clone());
        let centre = level - shape.ln();
        vectorized!(F => for (term, y) in terms.iter_mut().zip(&self.scales.y) {
            *term -= gamma::deviance::<F>(shape, centre - y);
        });
        let top = terms.iter().fold(f64::MIN, |top, &term| if term > top { term } else { top });
        (terms, top)
    }

    /// The level of a radius, drawn in from where the law is a pure power; and how far below and
    /// above that the level is.
    fn level(&self, radius: f64) -> (f64, f64, f64) {
        let level = 2.0 * (radius.ln() - LN_2);
        let near = level.clamp(self.scales.y[0] - 2.0 * DEPTH, self.scales.far);
        (near, (near - level).max(0.0), (level - near).max(0.0))
    }

    fn ln_pdf(&self, radius: f64) -> f64 {
        if !(0.0..f64::INFINITY).contains(&radius) {
            return -radius.abs() * f64::INFINITY;
        }
        let (level, below, above) = self.level(radius);
        let (terms, top) = self.terms(level);
        let kept = terms.iter().filter(|&&term| term > top - DEPTH || term == top);
        let sum: f64 = kept.map(|term| (term - top).exp()).sum();
        let ln_pdf = gamma::ln_peak(self.half_d) + top + sum.ln() - 0.5 * level;
        if above > 0.0 {
            ln_pdf - 0.5 * (self.scales.index + 1.0) * above
        } else if self.half_d > 0.5 {
            ln_pdf - (self.half_d - 0.5) * below
        } else {
            ln_pdf
        }
    }

    /// The log odds at one radius.
    pub fn logit(&self, radius: f64) -> f64 {
        if radius <= 0.0 || !radius.is_finite() {
            return if radius == 0.0 { f64::NEG_INFINITY } else { radius * f64::INFINITY };
        }
        let (shape, (level, below, above)) = (self.half_d, self.level(radius));
        let (terms, top) = self.terms(level);
        // Each node gives its weight to one tail, and its smaller gamma tail crosses to the other.
        let boundary = level - shape.ln_1p();
        let split = self.scales.y.partition_point(|&y| y < boundary);
        let mut upwards = 0.0;
        for (i, &term) in terms.iter().enumerate() {
            if term > top - DEPTH || term == top {
                let x = (level - self.scales.y[i]).exp();
                let ratio = if i < split {
                    gamma::upper_ratio(shape, x)
                } else {
                    -gamma::lower_ratio(shape, x)
                };
                upwards += (term - top).exp() * ratio;
            }
        }
        let ln_unit = gamma::ln_peak(shape) + top;
        let ln_tail = |ln_weight: f64, gain: f64| {
            let unit = ln_weight.max(ln_unit);
            unit + ((ln_weight - unit).exp() + gain * (ln_unit - unit).exp()).ln()
        };
        let odds =
            ln_tail(self.ln_before[split], -upwards) - ln_tail(self.ln_after[split], upwards);
        if above > 0.0 {
            // With an index next to zero, the tail is a pure power long before it is small.
            let ln_sf = -softplus::<false>(odds) - 0.5 * self.scales.index * above;
            return (-ln_sf.exp_m1()).ln() - ln_sf;
        }
        odds - shape * below
    }

    /// The law weighted by `radius^order`, as its scales, and the log of the mean of that power.
    fn tilted(&self, order: f64) -> (Scales, f64) {
        let (scales, ln_mean) = self.scales.tilted(order);
        let gammas = libm::lgamma(self.half_d + 0.5 * order) - libm::lgamma(self.half_d);
        (scales, ln_mean + order * LN_2 + gammas)
    }

    pub fn mean_square(&self) -> f64 {
        self.tilted(2.0).1.exp()
    }

    /// `ln E[R; R > radius]`, unless it is so deep in a normal tail that a ratio would lose digits.
    pub fn ln_partial_mean(&self, radius: f64) -> Option<f64> {
        /// Log odds of this size are rounded by 1e-12.
        const DEEP: f64 = 5e3;
        let (biased, ln_mean) = self.biased.get_or_init(|| {
            let (scales, ln_mean) = self.tilted(1.0);
            (Box::new(Self::mixing(scales, self.half_d + 0.5)), ln_mean)
        });
        let odds = biased.logit(radius);
        (odds < DEEP).then(|| ln_mean - softplus::<false>(odds))
    }

    fn tabulated(&self, function: fn(&Self, f64) -> f64, x: &[f64], out: &mut [f64]) {
        let table = Table::for_points(RadiusCurve { law: self, function }, x);
        parallel::fill(out, CHUNK, |start, out| table.evaluate_flat(&x[start..][..out.len()], out));
    }
}

impl Univariate for Radius {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        self.tabulated(Self::ln_pdf, x, out);
    }

    fn odds(&self, x: &[f64], out: &mut [f64]) {
        self.tabulated(Self::logit, x, out);
    }

    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    fn tail_index(&self, tail: Tail) -> f64 {
        tail.choose((f64::INFINITY, self.scales.index))
    }

    fn frame(&self) -> Frame {
        // That of the chi law, at the size which makes the peak.
        let width = (0.5 * (self.peak + LN_2)).exp().max(f64::MIN_POSITIVE);
        Frame::around(width * (2.0 * self.half_d - 1.0).sqrt(), width)
    }

    fn moment(&self, moment: Moment, (a, b): (f64, f64)) -> Option<f64> {
        if b < 0.5 * self.frame().centre() {
            return Some(moments::between(&Inner { law: self, end: b }, moment, (a, b)));
        }
        let ln_part =
            (moment == Moment::Mean && b.is_infinite()).then(|| self.ln_partial_mean(a))??;
        Some((ln_part + softplus::<false>(self.logit(a))).exp())
    }

    fn tangents(&self, _range: Option<[f64; 2]>) -> Tangents<'_> {
        Box::new(|x| [self.logit(x), self.ln_pdf(x)])
    }
}

/// The law as seen from a radius near zero, whose digits a frame about the peak would lose.
struct Inner<'a> {
    law: &'a Radius,
    end: f64,
}

impl Univariate for Inner<'_> {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        self.law.ln_pdfs(x, out);
    }

    fn odds(&self, x: &[f64], out: &mut [f64]) {
        self.law.odds(x, out);
    }

    fn support(&self) -> (f64, f64) {
        self.law.support()
    }

    fn tail_index(&self, tail: Tail) -> f64 {
        self.law.tail_index(tail)
    }

    fn frame(&self) -> Frame {
        Frame::around(self.end, self.end)
    }
}

/// A log of the law, against the log radius.
struct RadiusCurve<'a> {
    law: &'a Radius,
    function: fn(&Radius, f64) -> f64,
}

impl RadiusCurve<'_> {
    /// The chi law's peak narrows as the root of the dimension.
    fn stretch(&self) -> f64 {
        self.law.half_d.max(1.0).sqrt()
    }
}

impl Smooth<1> for RadiusCurve<'_> {
    fn widest(&self) -> usize {
        32
    }

    fn coordinates(&self, x: &[f64], t: &mut [f64]) {
        let (origin, stretch) = (self.law.ln_middle, self.stretch());
        vectorized!(F => for (t, &x) in t.iter_mut().zip(x) {
            *t = (ln::<F>(x) - origin) * stretch;
        });
    }

    fn sample(&self, t: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
        /// Absolute and relative: a little above the rounding of the sums.
        const ALLOWED: (f64, f64) = (2e-13, 1e-14);
        let radii = t.map(|t| (self.law.ln_middle + t / self.stretch()).exp());
        // Below the normal doubles, a radius is too coarse to stand for its coordinate.
        let at = |x: f64| if x.is_normal() { (self.function)(self.law, x) } else { f64::NAN };
        let values = radii.map(|x| [at(x)]);
        (values, tolerance(&values, |_| ALLOWED))
    }

    fn exact(&self, x: &[f64], out: &mut [[f64; 1]]) {
        for (value, &x) in out.iter_mut().zip(x) {
            parallel::checkpoint();
            *value = [(self.function)(self.law, x)];
        }
    }
}
