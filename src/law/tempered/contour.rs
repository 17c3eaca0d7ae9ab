//! The inversion integrals, and their derivatives, for a range of `x >= 0`.
//!
//! With `E(s) = K(s) - s x`, along a path from the real axis into the upper half-plane,
//!
//! ```text
//! f(x) = Im ∫ exp(E) ds / pi        P(X > x) = Im ∫ exp(E) ds / s / pi
//! ```
//!
//! x enters only through `exp(-s x)`, so one set of nodes serves the range, and each derivative is
//! the same sum with other weights.

use std::f64::consts::PI;
use std::hint::black_box;

use num_complex::Complex64;

use super::exponent::{Abscissa, Cumulant, STILL, UPPER, spread};
use super::jets::{CHANNELS, TemperedJet, VARIABLES, X, first, second};
use super::panel::{Integrand, TemperedPanel};
use super::path::{Errand, trace};
use super::power::PARTIALS;
use super::start::Start;
use crate::math::complex::ComplexLanes;
use crate::math::quadrature::{GAUSS, ORDER};
use crate::math::simd::{fma, sum, vectorized};
use crate::math::taylor::Taylor;

/// Where the integral is below the cut's scale by more than this log, a derivative that the cut
/// would give, at alpha = 2 or |beta| = 1, counts as infinite: its square would be.
const OVERWHELMED: f64 = 300.0;
/// Below this, `E` at a saddle is the log of either integral to rounding; and soon no double is near
/// enough to the saddle to integrate from.
const DEEP: f64 = -1e17;

pub struct TemperedContour {
    task: Errand,
    start: Abscissa,
    /// `E` at the start, for the middle of the range.
    level: f64,
    /// The panels, whose weights include the rule's, and the log of their sum's rough size.
    panels: Vec<TemperedPanel>,
    ln_size: f64,
    /// Whether the path ignores an upper side that has no jumps.
    lightened: bool,
}

/// What a contour needs for derivatives.
pub struct Weights {
    level: Taylor<4>,
    panels: Vec<[ComplexLanes; CHANNELS]>,
    /// The parameter whose derivative is infinite, with its sign.
    infinite: Option<(usize, f64)>,
}

impl TemperedContour {
    /// `None` if no one path serves the range.
    pub fn new(exponent: &Cumulant<0>, task: Errand) -> Option<Self> {
        if !exponent.is_light() {
            return Self::from(exponent, exponent.start(task.x), task, false);
        }
        let light = exponent.lightened();
        if light.power.alpha < 1.0 && task.radius > 0.0 && task.x + task.radius >= light.origin() {
            return None;
        }
        let start = light.start(task.x);
        if let (true, Start::Saddle(saddle, _)) = (task.jets, start) {
            // The derivative that would bring jumps back feels the cut.
            let mut whole = *exponent;
            whole.sides[UPPER].present = true;
            let other = whole.start(task.x);
            let depth =
                |point| whole.level(point, task.x).value - light.level(&saddle, task.x).value;
            if !matches!(&other, Start::Branch(point, _) if depth(point) > OVERWHELMED) {
                return Self::from(&whole, other, task, false);
            }
        }
        Self::from(&light, start, task, true)
    }

    fn from(exponent: &Cumulant<0>, start: Start, task: Errand, lightened: bool) -> Option<Self> {
        let (point, level) = match start {
            Start::Nowhere => (Abscissa::new(exponent, 0.0, 0.0), f64::NEG_INFINITY),
            Start::Branch(point, _) | Start::Saddle(point, _) => {
                // Its terms overflow only where it does.
                let level = exponent.level(&point, task.x).value;
                (point, if level.is_finite() { level } else { f64::NEG_INFINITY })
            }
        };
        let bare =
            level == f64::NEG_INFINITY || (level < DEEP && matches!(start, Start::Saddle(..)));
        if bare && task.radius > 0.0 {
            return None;
        }
        let (mut panels, ln_size) =
            if bare { (Vec::new(), 0.0) } else { trace(exponent, start, task)? };
        for panel in &mut panels {
            for k in 0..ORDER {
                panel.weight.set(k, panel.weight.get(k) * (GAUSS.weights[k] / PI));
            }
        }
        Some(Self { task, start: point, level, panels, ln_size, lightened })
    }

    /// The log of the integral.
    pub fn value(&self, x: f64) -> f64 {
        let shift = x - self.task.x;
        self.level - self.start.s * shift + self.above_level(shift)
    }

    /// The log of the density's integral over the tail's, at the x for which both were made.
    pub fn ln_hazard(density: &Self, tail: &Self) -> f64 {
        if density.panels.is_empty() {
            // Beyond the support there is no start.
            return if density.start.s > 0.0 { density.start.s.ln() } else { f64::INFINITY };
        }
        density.above_level(0.0) - tail.above_level(0.0)
    }

    /// The log of the integral, less `E` at the start.
    fn above_level(&self, shift: f64) -> f64 {
        if self.panels.is_empty() {
            return 0.0;
        }
        let total = vectorized!(F => {
            let mut lanes = [0.0; ORDER];
            for panel in &self.panels {
                let factors = panel.factors::<F>(shift, self.ln_size);
                accumulate::<F>(&mut lanes, &factors, &panel.weight, panel.nodes.on_cut);
            }
            sum(&lanes)
        });
        self.ln_size + total.ln()
    }

    /// `plain` is the exponent that the contour was made for, and `varied` has its derivatives.
    pub fn weights(&self, plain: &Cumulant<0>, varied: &Cumulant<4>, mirrored: bool) -> Weights {
        let (mut plain, mut varied, mut infinite) = (*plain, *varied, None);
        if self.lightened {
            let by_beta = (1, if mirrored { f64::NEG_INFINITY } else { f64::INFINITY });
            infinite =
                Some(if plain.power.alpha == 2.0 { (0, f64::NEG_INFINITY) } else { by_beta });
            (plain, varied) = (plain.lightened(), varied.lightened());
        }
        let mut panels = Vec::with_capacity(self.panels.len());
        vectorized!(F => for panel in &self.panels {
            panels.push(self.panel_weights::<F>(panel, &plain, &varied));
        });
        Weights { level: varied.level(&self.start, self.task.x), panels, infinite }
    }

    #[inline(always)]
    fn panel_weights<const F: bool>(
        &self,
        panel: &TemperedPanel,
        plain: &Cumulant<0>,
        varied: &Cumulant<4>,
    ) -> [ComplexLanes; CHANNELS] {
        // First the derivatives of E.
        let (nodes, mut rows, mut depths) =
            (&panel.nodes, [ComplexLanes::ZERO; CHANNELS], [0.0; 2]);
        for (side, _) in varied.present() {
            let part = nodes.remainders::<F, true, PARTIALS>(plain, &self.start, side);
            let (factor, motion) =
                (varied.factor(side, part.depth, part.ln_length), self.start.motions[side]);
            let length = part.ln_length.exp();
            for p in 0..if motion == STILL { 3 } else { PARTIALS } {
                let unit = spread(std::array::from_fn(|q| f64::from(p == q)), motion, length);
                distribute::<F>(&mut rows, &(factor * unit), &part.partials[p]);
            }
            depths[side] = part.depth;
        }
        distribute::<F>(&mut rows, &varied.slope(depths, self.task.x, nodes.ln_length), &nodes.v);
        rows[first(X)].add::<F>(-panel.length, &nodes.v);
        let carrier = self.start.motion.iter().position(|&moves| moves);
        if let (Some(rate), Integrand::Tail) = (carrier, self.task.integrand) {
            // The tail's 1 / s moves with the rate. The square of s might underflow.
            let size = panel.length.max(self.start.s);
            for k in 0..ORDER {
                let inverse =
                    (nodes.v.get(k) * (panel.length / size) + self.start.s / size).inv() / size;
                let (slope, bend) = (rows[first(rate)].get(k), rows[second(rate, rate)].get(k));
                rows[first(rate)].set(k, slope - inverse);
                rows[second(rate, rate)].set(k, bend + inverse * inverse);
            }
        }
        // Then those of exp(E).
        for i in 0..VARIABLES {
            for j in i..VARIABLES {
                let (a, b, row) = (rows[first(i)], rows[first(j)], &mut rows[second(i, j)]);
                for k in 0..ORDER {
                    row.set(k, row.get(k) + a.get(k) * b.get(k));
                }
            }
        }
        for row in rows[1..].iter_mut().map(black_box) {
            for k in 0..ORDER {
                let product: Complex64 = row.get(k) * panel.weight.get(k);
                row.set(k, product);
            }
        }
        rows[0] = panel.weight;
        rows
    }

    /// The log of the integral, with its derivatives.
    pub fn jet(&self, weights: &Weights, x: f64) -> TemperedJet {
        let mut jet = [f64::NAN; CHANNELS];
        if self.level == f64::NEG_INFINITY {
            jet[0] = self.level;
            return jet;
        }
        let shift = x - self.task.x;
        let mut sums = vectorized!(F => {
                   let (mut lanes, mut sums) = ([[0.0; ORDER]; CHANNELS], [0.0; CHANNELS]);
                   for (panel, rows) in self.panels.iter().zip(&weights.panels) {
                       let factors = panel.factors::<F>(shift, self.ln_size);
                       for c in 0..CHANNELS {
                           accumulate::<F>(&mut lanes[c], &factors, &rows[c], panel.nodes.on_cut);
                       }
                   }
                   for c in 0..CHANNELS {
                       // Left to itself, the compiler gathers across the channels, at thrice the cost.
        sums[c] = sum(black_box(&lanes[c]));
                   }
                   sums
               });
        if self.panels.is_empty() {
            sums[0] = 1.0;
        }
        let (place, inverse) = (self.start.place::<4>(), 1.0 / sums[0]);
        let level = &weights.level;
        jet[0] = self.level - place.value * shift + self.ln_size + sums[0].ln();
        for i in 0..VARIABLES {
            let slope = sums[first(i)] * inverse;
            jet[first(i)] = slope
                + if i == X { -place.value } else { level.gradient[i] - place.gradient[i] * shift };
            for j in i..VARIABLES {
                let outside = match (i, j) {
                    (X, X) => 0.0,
                    (_, X) => -place.gradient[i],
                    _ => level.hessian[i][j],
                };
                jet[second(i, j)] =
                    (sums[second(i, j)] - slope * sums[first(j)]) * inverse + outside;
            }
        }
        if let Some((i, slope)) = weights.infinite {
            (0..VARIABLES).for_each(|j| jet[second(i, j)] = f64::NAN);
            (jet[first(i)], jet[second(i, i)]) = (slope, f64::NEG_INFINITY);
        }
        jet
    }
}

/// Adds the imaginary parts of the products. On the cut the factors are real.
#[inline(always)]
fn accumulate<const F: bool>(
    lanes: &mut [f64; ORDER],
    factors: &ComplexLanes,
    weights: &ComplexLanes,
    on_cut: bool,
) {
    for k in 0..ORDER {
        lanes[k] = fma::<F>(factors.re[k], weights.im[k], lanes[k]);
    }
    if !on_cut {
        for k in 0..ORDER {
            lanes[k] = fma::<F>(factors.im[k], weights.re[k], lanes[k]);
        }
    }
}

/// Adds a function of the nodes, times each derivative of its coefficient, to that one's row.
#[inline(always)]
fn distribute<const F: bool>(
    rows: &mut [ComplexLanes; CHANNELS],
    coefficient: &Taylor<4>,
    lanes: &ComplexLanes,
) {
    for i in 0..4 {
        if coefficient.gradient[i] != 0.0 {
            rows[first(i)].add::<F>(coefficient.gradient[i], lanes);
        }
        for j in i..4 {
            if coefficient.hessian[i][j] != 0.0 {
                rows[second(i, j)].add::<F>(coefficient.hessian[i][j], lanes);
            }
        }
    }
}
