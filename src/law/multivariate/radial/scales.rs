//! The law of P in `sqrt(2P) N`, given some coordinates, as weights on the nodes of the radial grid.
//!
//! The trapezoidal rule is right to rounding for every normal density and tail of the coordinates
//! that are left. So the discrete law serves in place of the true one, for draws as well.

use std::f64::consts::LN_2;

use super::{BATCH, DEPTH, RadialGrid};
use crate::error::{Result, ensure};
use crate::math::elementary::log_add;
use crate::parallel;

/// What is known of a standard elliptical vector: so many coordinates lie at this radius.
#[derive(Clone, Copy)]
pub struct Given {
    pub count: usize,
    pub radius: f64,
}

impl Given {
    pub const NOTHING: Self = Self { count: 0, radius: 0.0 };
}

#[derive(Clone)]
pub struct Scales {
    /// Increasing values of `ln P`.
    pub y: Vec<f64>,
    pub ln_weights: Vec<f64>,
    /// The tail index of `sqrt(P)`. Past the last node the weights go on as a geometric series.
    pub index: f64,
    /// From this value of `ln(radius^2 / 4)` on, the other coordinates' tail is a pure power.
    pub far: f64,
}

impl Scales {
    /// For use in `d` further dimensions.
    pub fn new(alpha: f64, given: Given, d: usize) -> Result<Self> {
        /// The nodes number 1 / alpha times some hundreds, and here most draws already overflow.
        const LOWEST_ALPHA: f64 = 0.01;
        /// The nodes also grow as the root of the dimension.
        const HIGHEST_DIMENSION: usize = 100_000;
        let Given { count, radius } = given;
        ensure!(
            (LOWEST_ALPHA..=2.0).contains(&alpha),
            "a radius or a conditional law needs alpha in [{LOWEST_ALPHA}, 2], got {alpha}"
        );
        ensure!(
            d > 0 && count.saturating_add(d) <= HIGHEST_DIMENSION,
            "the dimension must be from 1 to {HIGHEST_DIMENSION}, got {}",
            count.saturating_add(d)
        );
        ensure!(radius >= 0.0 && radius.is_finite(), "the radius must be finite, got {radius}");
        if alpha == 2.0 {
            let never = f64::INFINITY;
            return Ok(Self { y: vec![0.0], ln_weights: vec![0.0], index: never, far: never });
        }
        let half_count = 0.5 * count as f64;
        let grid = RadialGrid::new(alpha, half_count + 0.5 * d as f64);
        // Far out, the given radius only scales the law.
        let (level, spread) = (2.0 * (radius.ln() - LN_2), (grid.half_d + 1.0).ln());
        let near = level.min(grid.far() + spread);
        let shift = if level > near { level - near } else { 0.0 };
        let far = grid.far().max(near + DEPTH) + spread;
        let last = grid.index(far + grid.margin() - grid.centre) - grid.first;
        let (mut y, mut ln_weights) = (Vec::new(), Vec::new());
        for index in 0..=last as usize / BATCH {
            parallel::checkpoint();
            let batch = grid.masses(index);
            for (at, ln_mass) in batch.y.into_iter().zip(batch.logs) {
                y.push(at + shift);
                ln_weights.push(ln_mass - half_count * (at - near.max(0.0)) - (near - at).exp());
            }
        }
        let mut scales = Self { y, ln_weights, index: alpha + count as f64, far: far + shift };
        // The first nodes count most at the origin, and go if they do not count even there.
        let peak = scales.peak(0.5 * d as f64);
        let at_origin = |i: usize| scales.ln_weights[i] - 0.5 * d as f64 * scales.y[i];
        let first = (0..peak).find(|&i| at_origin(i) > at_origin(peak) - 2.0 * DEPTH);
        scales.y.drain(..first.unwrap_or(peak));
        scales.ln_weights.drain(..first.unwrap_or(peak));
        scales.normalise();
        ensure!(
            count == 0 || (0.5 * scales.y[scales.peak(0.0)]).exp().is_normal(),
            "the conditional law's width is beyond the range of doubles"
        );
        Ok(scales)
    }

    /// The node at which the weight over `P^power` is largest.
    pub fn peak(&self, power: f64) -> usize {
        let height = |i: usize| self.ln_weights[i] - power * self.y[i];
        (0..self.y.len()).fold(0, |best, i| if height(i) > height(best) { i } else { best })
    }

    /// The log of the weight past the last node.
    pub fn ln_rest(&self) -> f64 {
        let n = self.y.len();
        if self.index.is_infinite() {
            return f64::NEG_INFINITY;
        }
        // The spacing is even by now, and a long stretch gives more of its digits.
        let spacing = (self.y[n - 1] - self.y[n - 1 - BATCH]) / BATCH as f64;
        self.ln_weights[n - 1] - (0.5 * self.index * spacing).exp_m1().ln()
    }

    /// Makes the weights sum to 1, and returns the log of what they summed to.
    fn normalise(&mut self) -> f64 {
        let top = self.ln_weights[self.peak(0.0)];
        self.ln_weights.iter_mut().for_each(|log| *log -= top);
        let sum: f64 = self.ln_weights.iter().map(|log| log.exp()).sum();
        let ln_sum = log_add::<false>(sum.ln(), self.ln_rest());
        self.ln_weights.iter_mut().for_each(|log| *log -= ln_sum);
        top + ln_sum
    }

    /// The law weighted by `sqrt(P)^order`, and the log of the mean of that, which must exist.
    pub fn tilted(&self, order: f64) -> (Self, f64) {
        let (mut tilted, origin) = (self.clone(), self.y[self.peak(0.0)]);
        for (log, y) in tilted.ln_weights.iter_mut().zip(&self.y) {
            *log += 0.5 * order * (y - origin);
        }
        tilted.index -= order;
        let ln_mean = tilted.normalise() + 0.5 * order * origin;
        (tilted, ln_mean)
    }
}
