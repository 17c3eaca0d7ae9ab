//! The radial density g of the law with characteristic function `exp(-|t|^alpha)` in d dimensions.
//!
//! That law is `sqrt(2P) N` with P positive and (alpha / 2)-stable, so g is the mean of the normal
//! density `(4 pi P)^(-d/2) exp(-r^2 / 4P)`. The integrand is positive, and the trapezoidal rule in
//! `y = ln P` converges geometrically. Its nodes do not depend on r, and are made as they are needed.

mod atlas;
pub mod conditional;
pub mod jets;
pub mod radius;
pub mod scales;

use std::f64::consts::{LN_2, PI};
use std::sync::OnceLock;

use crate::law::stable::exact::Exact;
use crate::law::stable::exact::path::Integral;
use crate::law::stable::shape::{Point, Shape};
use crate::law::stable::tables::LOG_TOLERANCE;
use crate::math::chebyshev::POINTS;
use crate::math::elementary::{asinh, exp, logistic, softplus};
use crate::math::simd::{sum, vectorized};
use crate::math::table::{Smooth, tolerance};

/// `ln g`.
pub const LN_DENSITY: usize = 0;
/// The log of the E-step's weight `E[1 / 2P | r] = -g' / (r g)`.
pub const LN_WEIGHT: usize = 1;
/// The second derivative of `ln g` in `ln r`.
pub const CURVATURE: usize = 2;

/// Nodes made at a time.
const BATCH: usize = 32;
/// Twice the log of the largest ratio of two doubles bounds every `ln P` that can matter.
const LN_LIMIT: f64 = 3000.0;
/// The integrand is followed until it has fallen by this many e-folds.
const DEPTH: f64 = 45.0;
/// The rate at which the nodes spread out, which sets the strip in which the map is analytic.
const GROWTH: f64 = 0.1;

struct Batch {
    y: [f64; BATCH],
    logs: [f64; BATCH],
}

/// The nodes in y. Near alpha = 2, P has a narrow peak and a heavy tail, so the spacing grows from
/// `fine` on the peak's light side to `coarse`, which resolves the normal factor.
struct RadialGrid {
    shape: Shape,
    half_d: f64,
    /// The y of the centre of P's law.
    centre: f64,
    fine: f64,
    coarse: f64,
    /// The index of the first node, past which P's light tail is negligible even at r = 0.
    first: f64,
    batches: Vec<OnceLock<Box<Batch>>>,
}

impl RadialGrid {
    fn new(alpha: f64, half_d: f64) -> Self {
        let shape = Shape::new((0.5 * alpha).max(f64::MIN_POSITIVE), 1.0);
        let (a, rest) = (shape.alpha, -shape.eps);
        // The light tail of P is exp(-V), with V = (1 - a) (a / P)^steepness.
        let steepness = a / rest;
        // Steps of 0.6 standard deviations leave 1e-17; the 9 covers skewed, low-order peaks.
        let step = |k: f64| 0.55 / (k * half_d + 9.0 * k * k).sqrt();
        let ln_sin = if a < 0.5 { shape.sin.ln() } else { 0.5 * (-shape.cos * shape.cos).ln_1p() };
        let centre = ln_sin + shape.cos.ln() / steepness;
        let (fine, coarse) = (step(steepness.max(1.0)), step(1.0));
        let mut grid =
            Self { shape, half_d, centre, fine, coarse, first: 0.0, batches: Vec::new() };
        let peak = (half_d + 2.0) / steepness + 1.0;
        let depth = peak + (2.0 * DEPTH * peak).sqrt() + DEPTH;
        let lowest = (a.ln() - (depth / rest).ln() / steepness).max(-LN_LIMIT);
        grid.first = grid.index(lowest - centre).floor();
        let highest = (grid.far() + grid.margin()).min(LN_LIMIT);
        let count = (grid.index(highest - centre) - grid.first) as usize / BATCH + 1;
        grid.batches.resize_with(count, OnceLock::new);
        grid
    }

    /// Past this y, P's density is a pure power.
    fn far(&self) -> f64 {
        self.shape.ln_far() + 10.0
    }

    /// How far the integrand matters past its last peak.
    fn margin(&self) -> f64 {
        1.0 + DEPTH / self.half_d + (2.0 * DEPTH / self.half_d).sqrt().min(2.0)
    }

    /// The offset of node i from the centre, and the spacing there.
    fn node(&self, i: f64) -> (f64, f64) {
        let (u, extra) =
            (GROWTH * i + (self.fine / self.coarse).ln() - 1.0, self.coarse - self.fine);
        (
            self.fine * i + extra / GROWTH * softplus::<false>(u),
            self.fine + extra * logistic::<false>(u),
        )
    }

    /// The index at this offset, to within a node. The map is convex, so Newton's method comes
    /// down on the root from above.
    fn index(&self, offset: f64) -> f64 {
        /// On the map's exponential stretch a step gains one e-fold, of at most 40.
        const MAX_STEPS: usize = 60;
        let mut i = offset.max(0.0) / self.coarse + (1.0 - (self.fine / self.coarse).ln()) / GROWTH;
        for _ in 0..MAX_STEPS {
            let (at, spacing) = self.node(i);
            let step = (at - offset) / spacing;
            i -= step;
            if step.abs() < 0.1 + 1e-9 * i.abs() {
                break;
            }
        }
        i
    }

    /// The nodes of a batch, with the log of the mass that P's law gives to each.
    fn masses(&self, index: usize) -> Batch {
        let nodes: [_; BATCH] =
            std::array::from_fn(|i| self.node(self.first + (index * BATCH + i) as f64));
        let tan = self.shape.tan;
        let point = |(u, _): (f64, f64)| Point {
            s0: tan * u.exp_m1(),
            s1: tan * u.exp(),
            ln_s1: tan.ln() + u,
        };
        let (points, y) = (nodes.map(point), nodes.map(|(u, _)| self.centre + u));
        let mut logs = [0.0; BATCH];
        Exact::new(self.shape, Integral::Density).visit(&points, |exact, i| {
            logs[i] = exact.values(points[i]).ln_pdf + points[i].ln_s1 + nodes[i].1.ln();
        });
        Batch { y, logs }
    }

    /// With the log of everything in a term but `exp(-r^2 / 4P)`.
    fn batch(&self, index: usize) -> &Batch {
        self.batches[index].get_or_init(|| {
            let mut batch = self.masses(index);
            for (log, y) in batch.logs.iter_mut().zip(batch.y) {
                *log -= self.half_d * (y + (4.0 * PI).ln());
            }
            Box::new(batch)
        })
    }

    /// The channels at `ln(r^2 / 4) = level`.
    #[inline(always)]
    fn integrate<const F: bool>(&self, level: f64) -> [f64; 3] {
        // The normal factor peaks at `peak`, and falls doubly exponentially below it. It must fall
        // far enough to outweigh all that P's density gains on the way to its own peak.
        let peak = level - self.half_d.ln();
        let ends =
            [peak - (2.0 + 400.0 / self.half_d).ln() - 0.5, peak.max(self.centre) + self.margin()];
        let [low, high] = ends.map(|y| {
            let position = self.index(y.max(-LN_LIMIT) - self.centre) - self.first;
            (position as usize / BATCH).min(self.batches.len() - 1)
        });
        let mut terms = Vec::with_capacity(high + 1 - low);
        let (mut top, mut top_y) = (f64::MIN, 0.0);
        for index in low..=high {
            let (batch, mut logs) = (self.batch(index), [0.0; BATCH]);
            for i in 0..BATCH {
                logs[i] = batch.logs[i] - exp::<F>(level - batch.y[i]);
            }
            for i in 0..BATCH {
                if logs[i] > top {
                    (top, top_y) = (logs[i], batch.y[i]);
                }
            }
            terms.push((batch, logs));
            // What is left of P's law has a mass below 1, and a normal factor below this.
            if -self.half_d * (batch.y[BATCH - 1] + (4.0 * PI).ln()) < top - DEPTH {
                break;
            }
        }
        // Moments of 1 / P, in units of its value at the largest term.
        let mut moments = [[0.0; BATCH]; 3];
        for (batch, logs) in &terms {
            if logs.iter().any(|&log| log > top - 2.0 * DEPTH) {
                for i in 0..BATCH {
                    let term = exp::<F>((logs[i] - top).max(-4.0 * DEPTH));
                    let inverse = exp::<F>((top_y - batch.y[i]).min(DEPTH));
                    moments[0][i] += term;
                    moments[1][i] += term * inverse;
                    moments[2][i] += term * inverse * inverse;
                }
            }
        }
        let total = sum(&moments[0]);
        let (mean, square) = (sum(&moments[1]) / total, sum(&moments[2]) / total);
        let unit = (level - top_y).exp();
        let curvature = 4.0 * unit * (unit * (square - mean * mean) - mean);
        [top + total.ln(), mean.ln() - top_y - LN_2, curvature]
    }
}

/// The radial density as a function of `ln r`, which cannot overflow.
pub struct Radial {
    alpha: f64,
    d: f64,
    /// The log of the width of the peak at r = 0.
    ln_width: f64,
    /// None for the normal law.
    grid: Option<RadialGrid>,
}

impl Radial {
    pub fn new(alpha: f64, d: usize) -> Self {
        let d = d as f64;
        let mut radial = Self { alpha, d, ln_width: 0.0, grid: None };
        radial.ln_width = (-0.5 * radial.at_origin()[LN_WEIGHT] - LN_2).max(-700.0);
        radial.grid = (alpha < 2.0).then(|| RadialGrid::new(alpha, 0.5 * d));
        radial
    }

    /// `g(0) = 2 Gamma(d / alpha) / (alpha (4 pi)^(d/2) Gamma(d / 2))`, and the weight from d + 2.
    fn at_origin(&self) -> [f64; 3] {
        let log = |d: f64| {
            let gammas = libm::lgamma(d / self.alpha) - libm::lgamma(0.5 * d);
            gammas + (2.0 / self.alpha).ln() - 0.5 * d * (4.0 * PI).ln()
        };
        [log(self.d), (2.0 * PI).ln() + log(self.d + 2.0) - log(self.d), 0.0]
    }

    /// All three channels.
    pub fn at(&self, ln_r: f64) -> [f64; 3] {
        let level = 2.0 * (ln_r - LN_2);
        let Some(grid) = &self.grid else {
            return [-level.exp() - 0.5 * self.d * (4.0 * PI).ln(), -LN_2, -4.0 * level.exp()];
        };
        if ln_r == f64::NEG_INFINITY {
            return self.at_origin();
        }
        if !ln_r.is_finite() {
            return [-ln_r, -ln_r, 0.0];
        }
        // Far out g is a pure power of r.
        let near = level.min(grid.far() + grid.half_d.ln());
        let [density, weight, curvature] = vectorized!(F => grid.integrate::<F>(near));
        let excess = level - near;
        [density - 0.5 * (self.d + self.alpha) * excess, weight - excess, curvature]
    }
}

/// The coordinate `asinh(r / width)` of each `ln r`, in which the channels are tabulated.
fn coordinates(ln_width: f64, ln_r: &[f64], t: &mut [f64]) {
    vectorized!(F => for (t, &ln_r) in t.iter_mut().zip(ln_r) {
        *t = asinh::<F>(exp::<F>(ln_r - ln_width));
    });
}

/// The inverse of `coordinates`.
fn ln_radius(ln_width: f64, t: f64) -> f64 {
    ln_width + t.sinh().ln()
}

/// The absolute and relative error allowed to the table of a channel.
fn allowed(channel: usize, d: f64) -> (f64, f64) {
    match channel {
        // The terms of the sum are of the order of d, and so is their rounding.
        LN_DENSITY => (LOG_TOLERANCE.0 + 1e-15 * d, 1e-14),
        LN_WEIGHT => (1e-10, 1e-10),
        _ => (1e-6, 1e-6),
    }
}

/// The log density alone.
impl Smooth<1> for Radial {
    fn coordinates(&self, ln_r: &[f64], t: &mut [f64]) {
        coordinates(self.ln_width, ln_r, t);
    }

    fn sample(&self, t: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
        let mut values = [[0.0]; POINTS];
        self.exact(&t.map(|t| ln_radius(self.ln_width, t)), &mut values);
        (values, tolerance(&values, |channel| allowed(channel, self.d)))
    }

    fn exact(&self, ln_r: &[f64], out: &mut [[f64; 1]]) {
        for (value, &ln_r) in out.iter_mut().zip(ln_r) {
            crate::parallel::checkpoint();
            *value = [self.at(ln_r)[LN_DENSITY]];
        }
    }
}
