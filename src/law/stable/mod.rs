//! A stable law with its location and scale, and what it has in closed form.

pub mod atlas;
pub mod bulk;
pub mod exact;
mod information;
pub mod jets;
pub mod means;
pub mod parametric;
pub mod process;
pub mod quantile;
pub mod recent;
mod saddle;
pub mod score;
pub mod shape;
pub mod sums;
pub mod tables;
pub mod terms;
#[cfg(test)]
mod tests;
mod univariate;

use std::f64::consts::FRAC_2_PI;

use num_complex::Complex64;

use self::shape::{Point, Shape};
use crate::error::{Result, ensure};

/// The parameterisation, which fixes the meaning of `loc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    S0,
    S1,
}

#[derive(Clone, Copy, Debug)]
pub struct Stable {
    pub shape: Shape,
    pub loc: f64,
    pub scale: f64,
    pub form: Form,
    /// What takes `(x - loc) / scale` to the standard law, in S0 and in S1.
    shifts: (f64, f64),
}

impl Stable {
    pub fn new(alpha: f64, beta: f64, loc: f64, scale: f64, form: Form) -> Result<Self> {
        Self::check([alpha, beta, loc, scale])?;
        Ok(Self::place(Shape::new(alpha, beta), loc, scale, form))
    }

    pub fn check([alpha, beta, loc, scale]: [f64; 4]) -> Result<()> {
        ensure!(alpha > 0.0 && alpha <= 2.0, "alpha must be in (0, 2], got {alpha}");
        ensure!(beta.abs() <= 1.0, "beta must be in [-1, 1], got {beta}");
        ensure!(loc.is_finite(), "loc must be finite, got {loc}");
        ensure!(scale > 0.0 && scale.is_finite(), "scale must be in (0, inf), got {scale}");
        Ok(())
    }

    /// `check`, without the cost of a message.
    #[inline(always)]
    pub fn is_valid([alpha, beta, loc, scale]: [f64; 4]) -> bool {
        alpha > 0.0
            && alpha <= 2.0
            && beta.abs() <= 1.0
            && loc.is_finite()
            && scale > 0.0
            && scale.is_finite()
    }

    /// Alpha, beta, loc and scale.
    pub fn parameters(&self) -> [f64; 4] {
        [self.shape.alpha, self.shape.beta, self.loc, self.scale]
    }

    /// A shape at a valid location and scale.
    pub fn place(shape: Shape, loc: f64, scale: f64, form: Form) -> Self {
        let shifts = match form {
            Form::S0 => (0.0, -shape.zeta()),
            // Here S1 is not a limit of its neighbours, but S0 moved by a log of the scale.
            Form::S1 if shape.alpha == 1.0 => {
                let shift = -FRAC_2_PI * shape.beta * scale.ln();
                (shift, shift - shape.zeta())
            }
            Form::S1 => (shape.zeta(), 0.0),
        };
        Self { shape, loc, scale, form, shifts }
    }

    /// The standard law in its natural form.
    pub fn standard(shape: Shape) -> Self {
        Self::place(shape, 0.0, 1.0, Self::natural_form(&shape))
    }

    pub fn natural_form(shape: &Shape) -> Form {
        if shape.is_peaked() { Form::S1 } else { Form::S0 }
    }

    /// The law of -X.
    pub fn mirrored(&self) -> Self {
        Self::place(self.shape.mirrored(), -self.loc, self.scale, self.form)
    }

    /// The location in S0 less the location in S1, in units of the scale.
    pub fn offset(&self) -> f64 {
        -Self::place(self.shape, 0.0, self.scale, Form::S1).shifts.0
    }

    /// The same law in the given form.
    pub fn to_form(&self, form: Form) -> Self {
        let loc = match (self.form, form) {
            (Form::S0, Form::S1) => self.loc - self.scale * self.offset(),
            (Form::S1, Form::S0) => self.loc + self.scale * self.offset(),
            _ => self.loc,
        };
        Self::place(self.shape, loc, self.scale, form)
    }

    /// What takes `(x - loc) / scale` to the natural coordinate.
    #[inline(always)]
    pub fn natural_shift(&self) -> f64 {
        if self.shape.is_peaked() { self.shifts.1 } else { self.shifts.0 }
    }

    /// The natural coordinate of x, which may overflow.
    #[inline(always)]
    pub fn natural(&self, x: f64) -> f64 {
        (x - self.loc) / self.scale + self.natural_shift()
    }

    /// The point of the standard law that corresponds to x.
    pub fn point(&self, x: f64) -> Point {
        // Halves cannot overflow.
        let half = 0.5 * x - 0.5 * self.loc;
        let distance = x - self.loc;
        let y = if distance.is_finite() { distance / self.scale } else { half / self.scale * 2.0 };
        let point = Point::new(y + self.shifts.0, y + self.shifts.1);
        if y.is_infinite() {
            Point { ln_s1: half.abs().ln() - (0.5 * self.scale).ln(), ..point }
        } else if !y.is_normal() && self.shifts.1 == 0.0 {
            Point { ln_s1: distance.abs().ln() - self.scale.ln(), ..point }
        } else {
            point
        }
    }

    /// The inverse of `point`.
    pub fn value(&self, point: Point) -> f64 {
        let y = if self.shifts.1 == 0.0 { point.s1 } else { point.s0 - self.shifts.0 };
        if y.is_infinite() {
            self.loc + (point.ln_s1 + self.scale.ln()).exp().copysign(y)
        } else {
            self.loc + self.scale * y
        }
    }

    pub fn support(&self) -> (f64, f64) {
        let edge = self.loc - self.scale * self.shifts.1;
        let end = |shape: Shape, open| if shape.is_bounded_above() { edge } else { open };
        (end(self.shape.mirrored(), f64::NEG_INFINITY), end(self.shape, f64::INFINITY))
    }

    /// Infinite where one tail has no mean, and NaN where neither has.
    pub fn mean(&self) -> f64 {
        if self.shape.alpha > 1.0 {
            self.to_form(Form::S1).loc
        } else if self.shape.beta.abs() == 1.0 {
            self.shape.beta * f64::INFINITY
        } else {
            f64::NAN
        }
    }

    /// The log of the characteristic function.
    pub fn ln_cf(&self, t: f64) -> Complex64 {
        if t == 0.0 {
            return Complex64::ZERO;
        }
        let Shape { alpha, eps, .. } = self.shape;
        let u = self.scale * t.abs();
        let log = if u.is_normal() { u.ln() } else { self.scale.ln() + t.abs().ln() };
        let power = if u.is_normal() { u.powf(alpha) } else { (alpha * log).exp() };
        let twist = if self.shape.beta == 0.0 {
            0.0
        } else if self.shifts.1 == 0.0 {
            -self.shape.zeta() * power
        } else {
            // u^alpha - u, which cancels near alpha = 1.
            let gap = if (eps * log).abs() < 1.0 { u * (eps * log).exp_m1() } else { power - u };
            -self.shape.zeta() * gap - self.shifts.0 * u
        };
        Complex64::new(-power, twist * t.signum() + self.loc * t)
    }

    pub fn cf(&self, t: f64) -> Complex64 {
        let log = self.ln_cf(t);
        // A phase beyond the doubles has no digits, and the mean of all phases is zero.
        if log.im.is_finite() || t.is_nan() { log.exp() } else { Complex64::ZERO }
    }
}
