//! The standard law of one (alpha, beta), and a point on its line.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2};

use num_complex::Complex64;

use crate::math::elementary::sin_cos_quarters;

/// Below this alpha the density has a sharp peak at zeta, and work is measured from there, in S1.
/// From it upwards work is in S0, which is smooth through alpha = 1. Each form loses less than a
/// digit on its own side.
pub const PEAKED_BELOW: f64 = 0.7;
/// Stands for alpha - 1 at alpha = 1. S0 is continuous there, so every formula then gives its own
/// limit to rounding, and none needs a special case.
const NEARLY_ZERO: f64 = 1e-60;

/// Alpha and beta, with the trigonometry of `pi alpha / 2` that every formula needs.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub alpha: f64,
    pub beta: f64,
    /// `alpha - 1`, never zero.
    pub eps: f64,
    pub sin: f64,
    pub cos: f64,
    pub tan: f64,
    peaked: bool,
}

/// A point of the standard law in both forms, since neither follows from the other without loss.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub s0: f64,
    /// `s0 - zeta`.
    pub s1: f64,
    /// `ln |s1|`, which stays finite where `s1` overflows or underflows.
    pub ln_s1: f64,
}

impl Point {
    pub fn new(s0: f64, s1: f64) -> Self {
        Self { s0, s1, ln_s1: s1.abs().ln() }
    }

    pub fn mirrored(self) -> Self {
        Self { s0: -self.s0, s1: -self.s1, ..self }
    }

    /// `self - other`, in the form that has the more digits for it.
    pub fn minus(self, other: Self) -> f64 {
        if other.s0.abs() < other.s1.abs() { self.s0 - other.s0 } else { self.s1 - other.s1 }
    }
}

impl Shape {
    pub fn new(alpha: f64, beta: f64) -> Self {
        let eps = if alpha == 1.0 { NEARLY_ZERO } else { alpha - 1.0 };
        let (sin, cos) = sin_cos_quarters::<false>(alpha);
        let (sin, cos) = (sin.abs(), if alpha == 1.0 { -FRAC_PI_2 * eps } else { cos });
        // The Levy law's support should end on a round number.
        let tan = if alpha == 0.5 { 1.0 } else { sin / cos };
        Self { alpha, beta, eps, sin, cos, tan, peaked: alpha < PEAKED_BELOW }
    }

    /// The same shape worked in S1, which for any alpha below 1 is sound close to zeta.
    pub fn measured_from_zeta(self) -> Self {
        Self { peaked: true, ..self }
    }

    /// The shape of -X.
    pub fn mirrored(self) -> Self {
        Self { beta: -self.beta, ..self }
    }

    /// Whether the natural form is S1 rather than S0.
    pub fn is_peaked(&self) -> bool {
        self.peaked
    }

    /// The origin of S1, seen from S0.
    pub fn zeta(&self) -> f64 {
        -self.beta * self.tan
    }

    /// `tan(pi alpha / 2)` and its first two derivatives in alpha.
    pub fn tan_jet(&self) -> [f64; 3] {
        let slope = FRAC_PI_2 / (self.cos * self.cos);
        [self.tan, slope, 2.0 * FRAC_PI_2 * self.tan * slope]
    }

    /// The c of `ln E exp(sX) = c s^alpha` in S1, continued from the upper imaginary axis. Its
    /// imaginary part is the weight of the right tail, and is exact however small.
    pub fn coefficient(&self) -> Complex64 {
        Complex64::new(-self.zeta() * self.sin - self.cos, (1.0 + self.beta) * self.sin)
    }

    /// `Re c + zeta`, in a form that does not cancel near alpha = 1.
    pub fn drift(&self) -> f64 {
        -self.cos * (1.0 + self.beta * self.sin / (1.0 + self.sin))
    }

    /// Whether the right tail falls like a power.
    pub fn has_heavy_right_tail(&self) -> bool {
        self.beta > -1.0 && self.alpha < 2.0
    }

    /// Whether the support ends at zeta on the right.
    pub fn is_bounded_above(&self) -> bool {
        self.alpha < 1.0 && self.beta == -1.0
    }

    /// The log of the k in `P(X > x) ~ k x^-alpha`.
    pub fn ln_tail_weight(&self) -> f64 {
        (self.coefficient().im * 0.5 * FRAC_2_PI).ln() + libm::lgamma(self.alpha)
    }

    /// The log of a distance past which a heavy tail is its leading power to 1e-22: the next term
    /// is smaller by about `x^-alpha ln x`.
    pub fn ln_far(&self) -> f64 {
        58.0 / self.alpha
    }

    /// The point with this coordinate in the natural form.
    pub fn point(&self, natural: f64) -> Point {
        if self.is_peaked() {
            Point::new(natural + self.zeta(), natural)
        } else {
            Point::new(natural, natural - self.zeta())
        }
    }

    /// The point whose natural coordinate has this sign and this log.
    pub fn point_from_log(&self, sign: f64, log: f64) -> Point {
        let point = self.point(log.exp().copysign(sign));
        if self.is_peaked() || point.s1.is_infinite() {
            Point { ln_s1: log, ..point }
        } else {
            point
        }
    }

    pub fn natural(&self, point: Point) -> f64 {
        if self.is_peaked() { point.s1 } else { point.s0 }
    }

    /// The log of the natural coordinate's magnitude.
    pub fn ln_natural(&self, point: Point) -> f64 {
        if self.is_peaked() || point.s0.is_infinite() { point.ln_s1 } else { point.s0.abs().ln() }
    }
}

/// The coordinate `t = asinh(natural / width)`. The log density and the log odds are smooth in it
/// from the peak to the far tails, where they are straight lines.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub shape: Shape,
    pub width: f64,
    ln_width: f64,
}

impl Axis {
    /// Past the largest double at any width and scale.
    pub const END: f64 = 2200.0;

    pub fn new(shape: Shape) -> Self {
        /// The log probability at which a light tail leaves the doubles.
        const DEPTH: f64 = 800.0;
        let alpha = shape.alpha;
        let ln_width = if !shape.is_peaked() {
            0.0
        } else if shape.beta.abs() == 1.0 {
            // No peak at zeta here, but a light tail that runs on in the log of the distance.
            (-shape.eps * (-shape.eps / DEPTH).ln() - shape.cos.ln()) / alpha + alpha.ln()
        } else {
            // A fraction of sqrt(f / f'') at the peak of the symmetric law.
            0.5 * (libm::lgamma(1.0 / alpha) - libm::lgamma(3.0 / alpha)) - 3.0 * LN_2
        };
        Self::with_width(shape, ln_width)
    }

    /// An axis whose width is as near to `exp(ln_width)` as a normal number can be.
    pub fn with_width(shape: Shape, ln_width: f64) -> Self {
        let ln_width = ln_width.max(-690.0);
        Self { shape, width: ln_width.exp(), ln_width }
    }

    pub fn point(&self, t: f64) -> Point {
        let natural = self.width * t.sinh();
        if natural.is_finite() {
            self.shape.point(natural)
        } else {
            self.shape.point_from_log(t, self.ln_width + t.abs() - LN_2)
        }
    }

    /// The log of `d natural / dt`: the length over which the law changes near this point.
    pub fn ln_stretch(&self, point: Point) -> f64 {
        let log = self.shape.ln_natural(point);
        let gap = (log - self.ln_width).abs();
        log.max(self.ln_width) + 0.5 * (-2.0 * gap).exp().ln_1p()
    }

    pub fn coordinate(&self, point: Point) -> f64 {
        let ratio = self.shape.natural(point) / self.width;
        if ratio.abs() < 1e150 {
            ratio.asinh()
        } else {
            (self.shape.ln_natural(point) - self.ln_width + LN_2).copysign(ratio)
        }
    }
}
