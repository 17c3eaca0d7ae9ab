//! The likelihood of observations that share alpha and beta, but each have a loc and a scale of
//! their own.
//!
//! To add a model, implement `Model`, which says only how its variables place each observation.
//! Then:
//!
//! 1. Wrap the data in `Observations`. Each is a point or an interval.
//! 2. Make a `Search` of the model, the data and the pins.
//! 3. `Search::estimate` climbs from one or more rough `Point`s to an `Estimate`, with its doubts
//!    and standard errors. A likelihood-ratio test is one more search, with more pins.
//! 4. `Search::intervals` gives profile intervals.
//!
//! Alpha and beta are the first two variables. Choose the others to be free of units and of about
//! equal effect: a location in units of the data's spread, and the log of a scale or of a rate. The
//! parameters that are pinned and reported are linear in the variables, so for a log the caller
//! takes the exponential of the estimate and of the interval's ends, and multiplies the error by it
//! with `Errors::stretch`.
//!
//! A model whose places are not linear hands each observation to `add_chained`, as the one in
//! tests.rs does. Regression is linear, and sums its products a block at a time instead.

pub mod held;
mod profile;
pub mod search;
pub mod sum;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::law::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use crate::law::stable::Form;
use crate::law::stable::shape::Shape;
use crate::math::newton::Quadratic;

/// The index of the first variable that is the model's own.
pub const OWN: usize = 2;

/// Values for a model's variables, and the form in which they give each observation's loc.
#[derive(Clone, Debug)]
pub struct Point {
    pub values: Vec<f64>,
    pub form: Form,
}

impl Point {
    pub fn shape(&self) -> Shape {
        Shape::new(self.values[ALPHA], self.values[BETA])
    }
}

/// A parameter as the user knows it: `origin + unit * direction . variables`.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub origin: f64,
    pub unit: f64,
    /// Of length 1. Only the directions of alpha and beta may involve those.
    pub direction: Vec<f64>,
}

impl Parameter {
    /// Variable `index` of `size`, as it is.
    pub fn plain(index: usize, size: usize) -> Self {
        let direction = (0..size).map(|i| f64::from(i == index)).collect();
        Self { origin: 0.0, unit: 1.0, direction }
    }

    pub fn value(&self, variables: &[f64]) -> f64 {
        self.origin + self.unit * held::dot(&self.direction, variables)
    }
}

/// Where all observations have one scale, and a variable moves all their locs alike, S0 and S1 make
/// one model. The search then works in whichever is better conditioned, and can cross alpha = 1.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    /// The variable that is the shared part of the locs, in units of `unit`.
    pub loc: usize,
    /// The variable that is the log of the scale, over `unit`.
    pub ln_scale: usize,
    pub unit: f64,
}

pub trait Model: Sync {
    /// The number of variables, alpha and beta included.
    fn size(&self) -> usize;

    /// Writes the loc, in the form `at.form`, and the log of the scale of these observations.
    fn place(&self, at: &Point, rows: Range<usize>, locs: &mut [f64], ln_scales: &mut [f64]);

    /// The chain rule. `terms` has the weighted derivatives of each observation's log-likelihood;
    /// this adds all that passes through its loc and its scale to the gradient of `sum`, and to the
    /// lower triangle of its Hessian.
    fn chain(&self, at: &Point, rows: Placed<'_>, sum: &mut Quadratic);

    /// How far one step may move one of the model's own variables.
    fn trust(&self, _at: &Point, _variable: usize) -> f64 {
        2.0
    }

    /// The range of one of the model's own variables. A parameter that involves a bounded variable
    /// may involve no other.
    fn range(&self, _variable: usize) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    /// There are as many parameters as variables.
    fn parameter(&self, index: usize) -> Parameter {
        Parameter::plain(index, self.size())
    }

    fn anchor(&self) -> Option<Anchor> {
        None
    }
}

/// Some consecutive observations, as `Model::chain` gets them.
pub struct Placed<'a> {
    pub rows: Range<usize>,
    /// In the variables of `Derivatives`, for which a loc moves in units of its own scale.
    pub terms: &'a [Derivatives],
    pub inverse_scales: &'a [f64],
}

/// The first and second derivatives of a loc or of a log scale, in all N variables.
#[derive(Clone, Copy, Debug)]
pub struct Slopes<'a, const N: usize> {
    pub gradient: &'a [f64; N],
    pub hessian: &'a [[f64; N]; N],
}

/// `Model::chain` for one observation, whose loc and scale may depend on alpha and beta too.
pub fn add_chained<const N: usize>(
    sum: &mut Quadratic,
    (terms, inverse_scale): (&Derivatives, f64),
    loc: Slopes<'_, N>,
    ln_scale: Slopes<'_, N>,
) {
    let (g, h) = (&terms.gradient, &terms.hessian);
    let (l, s) = (loc.gradient.map(|slope| slope * inverse_scale), ln_scale.gradient);
    // How the slope in one of the observation's four variables moves with variable j of the model.
    let through = |own: usize, j: usize| h[own][LOC] * l[j] + h[own][SCALE] * s[j];
    for i in 0..N {
        sum.gradient[i] += g[LOC] * l[i] + g[SCALE] * s[i];
        for j in 0..=i {
            let direct = |own: usize, other| if own < OWN { through(own, other) } else { 0.0 };
            sum.hessian[(i, j)] += l[i] * through(LOC, j)
                + s[i] * through(SCALE, j)
                + direct(i, j)
                + direct(j, i)
                + g[LOC] * inverse_scale * loc.hessian[i][j]
                + g[SCALE] * ln_scale.hessian[i][j];
        }
    }
}
