//! Derivatives in the parameters of a placed law, from the jets of the standard one.
//!
//! The variables are alpha, beta, the location in units of the scale, and the log of the scale, so
//! no derivative depends on the unit of the data. A family's further shape parameters follow.

use std::f64::consts::FRAC_2_PI;

use super::stable::exact::jet::{self, Jet};
use super::stable::{Form, Stable};

pub const ALPHA: usize = 0;
pub const BETA: usize = 1;
pub const LOC: usize = 2;
pub const SCALE: usize = 3;

/// The most variables that a family has.
pub const MOST: usize = 6;

/// The variable of a family's shape parameter.
pub const fn slot(shape_parameter: usize) -> usize {
    if shape_parameter < LOC { shape_parameter } else { shape_parameter + 2 }
}

/// A value with its gradient and Hessian.
#[derive(Clone, Copy, Debug)]
pub struct Expanded<const N: usize> {
    pub value: f64,
    pub gradient: [f64; N],
    pub hessian: [[f64; N]; N],
}

/// Of a stable law.
pub type Derivatives = Expanded<4>;
/// Of a law of any family, with zeros for the variables that it lacks.
pub type Term = Expanded<MOST>;

impl<const N: usize> Default for Expanded<N> {
    fn default() -> Self {
        Self { value: 0.0, gradient: [0.0; N], hessian: [[0.0; N]; N] }
    }
}

impl From<Derivatives> for Term {
    fn from(own: Derivatives) -> Self {
        let mut term = Self { value: own.value, ..Self::default() };
        for i in 0..4 {
            term.gradient[i] = own.gradient[i];
            term.hessian[i][..4].copy_from_slice(&own.hessian[i]);
        }
        term
    }
}

impl<const N: usize> Expanded<N> {
    /// Adds `weight` times another.
    #[inline(always)]
    pub fn add(&mut self, other: &Self, weight: f64) {
        self.value += weight * other.value;
        for i in 0..N {
            self.gradient[i] += weight * other.gradient[i];
            for j in 0..N {
                self.hessian[i][j] += weight * other.hessian[i][j];
            }
        }
    }

    /// The derivatives of `value = ln sum(factor * exp(term))`.
    pub fn log_sum(value: f64, terms: &[(f64, Self)]) -> Self {
        let add_square = |sum: &mut Self, gradient: [f64; N], weight: f64| {
            for (i, j) in (0..N * N).map(|k| (k / N, k % N)) {
                sum.hessian[i][j] += weight * gradient[i] * gradient[j];
            }
        };
        let mut sum = Self::default();
        for (factor, term) in terms.iter().filter(|(factor, _)| *factor != 0.0) {
            let share = factor * (term.value - value).exp();
            // A term that has vanished may have no derivatives.
            if share.abs() > 1e-100 {
                sum.add(term, share);
                add_square(&mut sum, term.gradient, share);
            }
        }
        let gradient = sum.gradient;
        add_square(&mut sum, gradient, -1.0);
        Self { value, ..sum }
    }

    /// Makes `count` log densities of the standard law into those of a law of this scale.
    #[inline(always)]
    pub fn rescale(&mut self, ln_scale: f64, count: f64) {
        self.value -= count * ln_scale;
        self.gradient[SCALE] -= count;
    }

    /// The same function of parameters whose location differs by `relocation` from the present one.
    pub fn relocated(&self, relocation: &Self) -> Self {
        let (r, g, h) = (&relocation.gradient, &self.gradient, &self.hessian);
        // A jump in alpha must not spoil the other entries.
        let times = |factor: f64, x: f64| if factor == 0.0 { 0.0 } else { factor * x };
        let entry = |i: usize, j: usize| {
            let cross = times(r[i], h[LOC][j]) + times(r[j], h[i][LOC]);
            h[i][j]
                + cross
                + times(r[i] * r[j], h[LOC][LOC])
                + times(relocation.hessian[i][j], g[LOC])
        };
        Self {
            value: self.value,
            gradient: std::array::from_fn(|i| g[i] + times(r[i], g[LOC])),
            hessian: std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j))),
        }
    }
}

impl Derivatives {
    pub const NAN: Self =
        Self { value: f64::NAN, gradient: [f64::NAN; 4], hessian: [[f64::NAN; 4]; 4] };

    /// A function of the natural coordinate, with the location in the natural form. `stretch` is
    /// `Derivatives::stretch` at the point.
    #[inline(always)]
    pub fn from_jet(jet: &Jet, (inverse, ratio): (f64, f64)) -> Self {
        // The coordinate moves by -1 with the location, and by minus itself with the log scale.
        let (l, s) = (-inverse, -ratio);
        let [_, a, b, x, aa, ab, bb, ax, bx, xx] = *jet;
        let mixed = l * (s * xx - x);
        Self {
            value: jet[jet::VALUE],
            gradient: [a, b, l * x, s * x],
            hessian: [
                [aa, ab, l * ax, s * ax],
                [ab, bb, l * bx, s * bx],
                [l * ax, l * bx, l * l * xx, mixed],
                [s * ax, s * bx, mixed, s * (s * xx - x)],
            ],
        }
    }

    /// The inverse of the stretch of an axis of this width, and the coordinate over the stretch.
    #[inline(always)]
    pub fn stretch(natural: f64, width: f64) -> (f64, f64) {
        let size = natural.abs();
        let (small, large) = if size < width { (size, width) } else { (width, size) };
        let inverse = 1.0 / (large * (1.0 + (small / large) * (small / large)).sqrt());
        (inverse, if inverse == 0.0 { 1.0_f64.copysign(natural) } else { natural * inverse })
    }

    /// The location of `law` in the form `to`, as a function of its own parameters, less its own
    /// location and in units of its scale.
    pub fn relocation(law: &Stable, to: Form) -> Self {
        if law.form == to {
            return Self::default();
        }
        let beta = law.shape.beta;
        // The offset is scale * beta * g, with g = tan(pi alpha / 2), or (2 / pi) ln(scale) at
        // alpha = 1. There it jumps with alpha, unless beta is zero.
        let ([g, a, aa], s) = if law.shape.alpha == 1.0 {
            let jump = if beta == 0.0 { 0.0 } else { f64::NAN };
            ([FRAC_2_PI * law.scale.ln(), jump, jump], FRAC_2_PI)
        } else {
            (law.shape.tan_jet(), 0.0)
        };
        let offset = Self {
            value: beta * g,
            gradient: [beta * a, g, 0.0, beta * (g + s)],
            hessian: [
                [beta * aa, a, 0.0, beta * a],
                [a, 0.0, 0.0, g + s],
                [0.0; 4],
                [beta * a, g + s, 0.0, beta * (g + 2.0 * s)],
            ],
        };
        let mut relocation = Self::default();
        relocation.add(&offset, if to == Form::S0 { 1.0 } else { -1.0 });
        relocation
    }
}
