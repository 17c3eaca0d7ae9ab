//! The cumulant function `K(s) = ln E exp(s X)` of the standard law.
//!
//! ```text
//! K''(s) = A (right - s)^(alpha - 2) + B (left + s)^(alpha - 2)
//! ```
//!
//! with `A : B = 1 + beta : 1 - beta`, `K(0) = 0` and `K(i) = -1`. Each side is a function of the
//! distance z from its branch point. It is held as `r(z / m)` of `power.rs` plus its tangent at a
//! distance m that suits the points at hand, and the tangents' slopes are summed first, with x.
//! So nothing cancels at large rates, at alpha = 1, or far out beside the cusp of a small alpha.
//!
//! With `N = 4` every figure carries its derivatives in alpha, beta, left and right.

use std::array::from_fn;

use num_complex::Complex64;

use super::power::{NEAR, Partials, Power, box_cox};
use crate::math::taylor::Taylor;

/// The sides: that of the upper tail, and the other. The distance from a side's branch point
/// grows with s times its `SIGN`.
pub const UPPER: usize = 0;
pub const LOWER: usize = 1;
pub const SIGN: [f64; 2] = [-1.0, 1.0];

/// Which of the four parameters a distance moves with, one for one.
pub type Motion = [bool; 4];
pub const STILL: Motion = [false; 4];

#[derive(Clone, Copy, Debug)]
pub struct Side<const N: usize> {
    pub rate: f64,
    /// The log of `max(rate, 1)`: the side's own unit of distance.
    pub ln_unit: f64,
    /// The rate's place among the parameters. A rate of 0 has none, for want of a derivative.
    pub motion: Motion,
    /// `1 + beta` or `1 - beta`.
    weight: Taylor<N>,
    /// The log of the side's `K''` at its unit, for a weight of 1.
    ln_curvature: Taylor<N>,
    /// That `K''` times the weight and the unit.
    pull: Taylor<N>,
    /// False if the side adds nothing, even to a derivative.
    pub present: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Cumulant<const N: usize> {
    pub power: Power,
    pub sides: [Side<N>; 2],
    /// `K'` with each side's part taken at its unit.
    drift: Taylor<N>,
}

/// A function of alpha and a distance, from its partials with the distance in units of `unit`.
pub fn spread<const N: usize>(partials: Partials<f64>, motion: Motion, unit: f64) -> Taylor<N> {
    let [value, a, aa, z, za, zz] = partials;
    let (z, za, zz) = (z / unit, za / unit, zz / unit / unit);
    let only = |kept: bool, entry: f64| if kept { entry } else { 0.0 };
    let second = |i: usize, j: usize| match (i, j) {
        (0, 0) => aa,
        (0, k) | (k, 0) => only(motion[k], za),
        _ => only(motion[i] && motion[j], zz),
    };
    let gradient = from_fn(|i| if i == 0 { a } else { only(motion[i], z) });
    Taylor { value, gradient, hessian: from_fn(|i| from_fn(|j| second(i, j))) }
}

/// `x exp(log)`, where the exponential alone might overflow.
fn magnified<const N: usize>(x: Taylor<N>, log: f64) -> Taylor<N> {
    if log < 700.0 {
        return x * log.exp();
    }
    let half = (0.5 * log).min(709.0).exp();
    x * half * half
}

impl<const N: usize> Cumulant<N> {
    pub fn new([alpha, beta, left, right]: [f64; 4]) -> Self {
        let (power, beta) = (Power::new(alpha), Taylor::<N>::variable(1, beta));
        let mut sides =
            [(right, 3, beta + 1.0), (left, 2, -beta + 1.0)].map(|(rate, at, weight)| {
                let ln_unit = rate.max(1.0).ln();
                Side {
                    rate,
                    ln_unit,
                    motion: from_fn(|i| i == at && rate > 0.0),
                    weight,
                    ln_curvature: Taylor::variable(0, alpha - 2.0) * ln_unit,
                    pull: weight,
                    present: N > 0 || weight.value > 0.0,
                }
            });
        let weighty = sides.iter().filter(|side| side.weight.value > 0.0);
        let top = weighty.map(|side| side.ln_curvature.value).fold(f64::MIN, f64::max);
        let [mut real, mut imaginary] = [Taylor::constant(0.0); 2];
        for (side, sign) in sides.iter_mut().zip(SIGN) {
            // Only a side without weight can be above the top, and 0 times its size must stay 0.
            side.ln_curvature.value = side.ln_curvature.value.min(top + 200.0);
            let ([re, im], unit) = Self::change(&power, side, sign);
            let factor = side.weight * (side.ln_curvature + -top).exp() * (unit * unit);
            (real, imaginary) = (real - factor * re, imaginary - factor * im);
        }
        for side in &mut sides {
            side.ln_curvature = side.ln_curvature + -top - real.ln();
            // Beside a huge rate the curvature itself may underflow.
            let root = (side.ln_curvature * 0.5).exp();
            side.pull = side.weight * root * (root * side.rate.max(1.0));
        }
        Self { power, sides, drift: imaginary / real }
    }

    /// The two parts of a side's change in `r` from s = 0 to `i |t|`, with its tangent at the greater
    /// of `|t|` and the rate; and the unit that they are in.
    fn change(power: &Power, side: &Side<N>, t: f64) -> ([Taylor<N>; 2], f64) {
        let m = side.rate.max(t.abs());
        let (end, start, unit) = if m * NEAR >= t.abs() {
            let step = Complex64::new(0.0, t.signum());
            (power.near::<true>(step, t.abs() / m), power.real::<true>(0.0), t.abs())
        } else {
            let z = Complex64::new(side.rate, t) / m;
            let log = Complex64::new(0.5 * z.re.min(z.im.abs()).powi(2).ln_1p(), z.arg());
            (power.at::<true>(z, z - 1.0, log), power.real::<true>(z.re.ln()), m)
        };
        let parts = [from_fn(|k| end[k].re - start[k]), end.map(|z| z.im)];
        (parts.map(|partials| spread(partials, side.motion, unit)), unit)
    }

    /// `K(i t) - i t x`, for a positive t.
    pub fn on_axis(&self, t: f64, x: f64) -> Complex64 {
        let depths = self.sides.map(|side| side.rate.max(t).ln() - side.ln_unit);
        let parts = self.present().map(|(i, side)| {
            let ([re, im], unit) = Self::change(&self.power, side, SIGN[i] * t);
            Complex64::new(re.value, im.value) * self.factor(i, depths[i], unit.ln()).value
        });
        parts.sum::<Complex64>() + Complex64::new(0.0, self.slope(depths, x, t.ln()).value)
    }

    /// The log of `A / (1 + beta)`, which is also `B / (1 - beta)`.
    pub fn ln_intensity(&self) -> Taylor<N> {
        let side = &self.sides[usize::from(self.sides[UPPER].weight.value < 1.0)];
        side.ln_curvature - Taylor::variable(0, self.power.alpha - 2.0) * side.ln_unit
    }

    /// The exponent of `-X`, in the same parameters.
    pub fn mirrored(&self) -> Self {
        Self { sides: [self.sides[LOWER], self.sides[UPPER]], drift: -self.drift, ..*self }
    }

    /// Whether the law has no upward jumps, so that `K` has no cut on the right.
    pub fn is_light(&self) -> bool {
        self.sides[UPPER].weight.value == 0.0 || self.power.alpha == 2.0
    }

    /// The same function without its upper side, if `is_light`.
    pub fn lightened(&self) -> Self {
        let mut light =
            if self.power.alpha == 2.0 { Self::new([2.0, -1.0, 1.0, 1.0]) } else { *self };
        light.sides[UPPER].present = false;
        light
    }

    /// The sides that count, with their indices.
    pub fn present(&self) -> impl Iterator<Item = (usize, &Side<N>)> {
        self.sides.iter().enumerate().filter(|(_, side)| side.present)
    }

    /// What multiplies a side's `r`: its `K''` at `exp(depth)` of its units from the branch point,
    /// times `exp(2 ln_length)`.
    pub fn factor(&self, side: usize, depth: f64, ln_length: f64) -> Taylor<N> {
        let side = &self.sides[side];
        let bend = Taylor::variable(0, self.power.alpha - 2.0) * depth;
        side.weight * (side.ln_curvature + bend + 2.0 * ln_length).exp()
    }

    /// The log of a side's `K''` there.
    pub fn ln_curvature(&self, side: usize, depth: f64) -> f64 {
        let side = &self.sides[side];
        side.weight.value.ln() + side.ln_curvature.value + (self.power.alpha - 2.0) * depth
    }

    /// `(K' - x) exp(ln_length)`, with each side's part of `K'` taken at its own depth.
    pub fn slope(&self, depths: [f64; 2], x: f64, ln_length: f64) -> Taylor<N> {
        let eps = Taylor::<N>::variable(0, self.power.alpha - 1.0);
        let [mut steady, mut moving, mut powers] = [Taylor::constant(0.0); 3];
        for (i, side) in self.present() {
            let depth = depths[i];
            if (eps.value * depth).abs() > 1.0 {
                let log = side.ln_curvature + eps * depth + (side.ln_unit + ln_length);
                steady = steady - side.pull / eps * SIGN[i];
                powers = powers + side.weight * log.exp() / eps * SIGN[i];
            } else {
                let change = if N > 0 {
                    eps.through(box_cox::<false, true>(eps.value, depth.into()).1.map(|z| z.re))
                } else if eps.value == 0.0 {
                    Taylor::constant(depth)
                } else {
                    (eps * depth).exp_m1() / eps
                };
                moving = moving + side.pull * change * SIGN[i];
            }
        }
        magnified(self.drift + steady + -x + moving, ln_length) + powers
    }

    /// For alpha < 1, the point to which the jumps are added: the cusp, or the end of the support.
    pub fn origin(&self) -> f64 {
        let eps = self.power.alpha - 1.0;
        let limits = self.present().map(|(i, side)| -(side.pull.value / eps) * SIGN[i]);
        self.drift.value + limits.sum::<f64>()
    }

    /// `K(s) - s x` at a real point `s >= 0`.
    pub fn level(&self, point: &Abscissa, x: f64) -> Taylor<N> {
        if point.s == 0.0 {
            return Taylor::constant(0.0);
        }
        let (mut total, ln_s) = (Taylor::constant(0.0), point.s.ln());
        // Each tangent is taken at the greater of the side's two distances.
        let upper = &self.sides[UPPER];
        let depths = [upper.rate.ln() - upper.ln_unit, point.depths[LOWER]];
        for (i, side) in self.present() {
            let ln_m = depths[i] + side.ln_unit;
            let (ln_least, motions) = if i == UPPER {
                (point.ln_distances[i], [point.motions[i], side.motion])
            } else {
                (side.rate.ln(), [side.motion, point.motions[i]])
            };
            let ratio = (ln_s - ln_m).exp();
            let (partials, ln_length) = if ratio < NEAR {
                (self.power.near::<true>((-1.0).into(), ratio).map(|z| z.re), ln_s)
            } else if N > 0 {
                (self.power.real::<true>(ln_least - ln_m), ln_m)
            } else {
                (self.power.real::<false>(ln_least - ln_m), ln_m)
            };
            let length = if N > 0 { ln_length.exp() } else { 1.0 };
            let change = spread(self.power.real::<true>(0.0), motions[1], length)
                - spread(partials, motions[0], length);
            total = total + self.factor(i, depths[i], ln_length) * change * SIGN[i];
        }
        total + self.slope(depths, x, 0.0) * point.place()
    }
}

/// A point of the real axis, `s >= 0`, with its distances from the two branch points.
#[derive(Clone, Copy, Debug)]
pub struct Abscissa {
    pub s: f64,
    pub ln_distances: [f64; 2],
    /// The logs of the distances in the sides' units. They keep their digits near 0.
    pub depths: [f64; 2],
    /// How the distances move with the parameters, and how s does. Near the upper branch point s
    /// moves with it: derivatives at a fixed s would be singular there.
    pub motions: [Motion; 2],
    pub motion: Motion,
}

impl Abscissa {
    /// The point s, which is `exp(ln_gap)` short of the upper branch point.
    pub fn new<const N: usize>(exponent: &Cumulant<N>, s: f64, ln_gap: f64) -> Self {
        let [upper, lower] = &exponent.sides;
        let carried = upper.present && s >= 0.5 * upper.rate;
        let ln_distances = [ln_gap, (lower.rate + s).ln()];
        let depths = [
            if upper.rate > 1.0 && s < 0.5 * upper.rate {
                (-s / upper.rate).ln_1p()
            } else {
                ln_gap - upper.ln_unit
            },
            if lower.rate > 1.0 { (s / lower.rate).ln_1p() } else { ln_distances[LOWER] },
        ];
        let (motion, own) = if carried { (upper.motion, STILL) } else { (STILL, upper.motion) };
        let motions = [own, from_fn(|i| motion[i] || lower.motion[i])];
        Self { s, ln_distances, depths, motions, motion }
    }

    /// s, with its derivatives.
    pub fn place<const N: usize>(&self) -> Taylor<N> {
        spread([self.s, 0.0, 0.0, 1.0, 0.0, 0.0], self.motion, 1.0)
    }
}
