//! Stable quantiles by the exact path, as a function of the log odds, and the mode.

use std::f64::consts::LN_2;

use super::Stable;
use super::exact::Exact;
use super::exact::jet;
use super::exact::path::Integral;
use super::shape::{Axis, Point};
use crate::math::chebyshev::POINTS;
use crate::math::elementary::{asinh, exp_both, softplus};
use crate::math::roots::{Probe, bracketed};
use crate::math::simd::vectorized;
use crate::math::table::Smooth;

/// Below this alpha the peak is narrower than the smallest double.
const UNRESOLVED_BELOW: f64 = 0.01;

/// A solution of `logit(t) = target`.
#[derive(Clone, Copy)]
struct Root {
    target: f64,
    t: f64,
    /// A last correction, which may be below the spacing of the doubles at t.
    step: f64,
    slope: f64,
}

/// Inverts the log odds of one shape, starting from the last root if it is near.
pub struct Inverter {
    axis: Axis,
    exact: Exact,
    last: Option<Root>,
}

impl Inverter {
    pub fn new(axis: Axis) -> Self {
        Self { axis, exact: Exact::new(axis.shape, Integral::Tail), last: None }
    }

    /// A bracket on the axis, and a first guess from the tail's leading power.
    fn start(&mut self, target: f64) -> ((f64, f64), f64) {
        let shape = self.axis.shape;
        // A sharp peak holds much of the law, so settle first on which side of it the root lies.
        let centre =
            if shape.is_peaked() { self.exact.values(shape.point(0.0)).logit } else { 0.0 };
        let sign = if target < centre { -1.0 } else { 1.0 };
        let side = if sign < 0.0 { shape.mirrored() } else { shape };
        let ln_power = (side.ln_tail_weight() + softplus::<false>(sign * target)) / shape.alpha;
        let power = self.axis.coordinate(shape.point_from_log(1.0, ln_power));
        if shape.is_peaked() {
            // For a tiny alpha, much of the law is nearer to zeta than any double.
            let nearest = shape.point(sign * f64::MIN_POSITIVE * f64::EPSILON);
            let inner = if shape.alpha < UNRESOLVED_BELOW {
                self.exact.values(nearest).logit
            } else {
                centre
            };
            let end = if sign * (target - inner) <= 0.0 { 0.0 } else { sign * Axis::END };
            ((end.min(0.0), end.max(0.0)), sign * power)
        } else {
            let body = target.abs().min(1.0 + softplus::<false>(target.abs()).ln()).asinh();
            (
                (-Axis::END, Axis::END),
                sign * if target.abs() > 1.5 { body.max(power) } else { body },
            )
        }
    }

    fn solve(&mut self, target: f64) -> Root {
        /// After a Newton step of this relative size in the log odds, 1e-16 is left.
        const CLOSE: f64 = 1e-8;
        /// Past this the slope, a difference of two such logs, has no digits.
        const STEEP: f64 = 1e11;
        let (bracket, mut guess) = self.start(target);
        if let Some(last) = self.last
            && (target - last.target).abs() < 0.5 + 0.2 * target.abs()
        {
            guess = last.t + (target - last.target) / last.slope;
        }
        let (mut slope, mut failed) = (f64::NAN, false);
        let (t, step) = bracketed(bracket, guess, |t| {
            let point = self.axis.point(t);
            let values = self.exact.values(point);
            let (odds, excess) = (values.logit, values.logit - target);
            failed |= odds.is_nan();
            let ln_variance = -softplus::<false>(odds) - softplus::<false>(-odds);
            slope = (values.ln_pdf + self.axis.ln_stretch(point) - ln_variance).exp();
            let side = if odds < 0.0 { self.axis.shape.mirrored() } else { self.axis.shape };
            // In a light tail it is the log of the log odds that is nearly straight.
            let light = !side.has_heavy_right_tail() && odds.abs() > 2.0 && odds / target > 1.01;
            let change = if light { odds * (odds / target).ln() } else { excess };
            let mut step = if odds.abs() < STEEP { -change / slope } else { f64::NAN };
            let mut short = step.abs() < CLOSE;
            if self.axis.shape.alpha < UNRESOLVED_BELOW && t.abs() < 1.0 {
                // The log odds still follow the log of the distance here, and the axis does not.
                short = step.abs() < CLOSE * t.abs();
                step = t * (step / t).min(3.0).exp_m1();
            }
            let size = excess.abs() / target.abs().max(1.0);
            // On the flat top of a very sharp peak, rounding is all that is left to chase.
            let excess = if size < f64::EPSILON && !short { 0.0 } else { excess };
            Probe { excess, step, done: size < CLOSE && short }
        });
        // The search takes NaN for a low value, and would end at the top of its bracket.
        let t = if failed { f64::NAN } else { t };
        *self.last.insert(Root { target, t, step, slope })
    }

    /// The point of the standard law with these finite log odds.
    pub fn point(&mut self, target: f64) -> Point {
        let Root { t, step, .. } = self.solve(target);
        let point = self.axis.point(t);
        let moved = self.axis.shape.natural(point) + step * self.axis.ln_stretch(point).exp();
        if moved.is_finite() { self.axis.shape.point(moved) } else { self.axis.point(t + step) }
    }

    /// The quantile of `law`, which has this inverter's shape.
    pub fn quantile(&mut self, law: &Stable, target: f64) -> f64 {
        let (lower, upper) = law.support();
        if target.is_nan() {
            target
        } else if target.is_infinite() {
            if target < 0.0 { lower } else { upper }
        } else if target == 0.0 && (law.shape.beta == 0.0 || law.shape.alpha == 2.0) {
            law.loc
        } else {
            law.value(self.point(target)).clamp(lower, upper)
        }
    }
}

/// The quantile against the log odds, tabulated as a coordinate on the axis.
pub struct Quantiles {
    law: Stable,
    axis: Axis,
    /// The log odds at a sharp peak and their range within it, around which the table closes in.
    peak: Option<(f64, f64)>,
}

impl Quantiles {
    pub fn new(law: &Stable) -> Self {
        let (shape, axis) = (law.shape, Axis::new(law.shape));
        let peak = (shape.is_peaked() && shape.beta.abs() < 1.0).then(|| {
            let mut exact = Exact::new(shape, Integral::Tail);
            let [low, centre, high] = [-1.0, 0.0, 1.0].map(|t| exact.values(axis.point(t)).logit);
            (centre, (0.5 * (high - low)).max(1e-6))
        });
        Self { law: *law, axis, peak }
    }
}

impl Smooth<1> for Quantiles {
    fn widest(&self) -> usize {
        32
    }

    fn coordinates(&self, x: &[f64], t: &mut [f64]) {
        let Some((centre, range)) = self.peak else { return t.copy_from_slice(x) };
        vectorized!(F => for (t, &x) in t.iter_mut().zip(x) {
            *t = asinh::<F>((x - centre) / range);
        });
    }

    fn sample(&self, coordinates: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
        /// The error allowed in the log odds, and in the coordinate.
        const ALLOWED: f64 = 2e-13;
        /// Beyond this `finish` would overflow.
        const FURTHEST: f64 = 700.0;
        let mut inverter = Inverter::new(self.axis);
        let mut tolerance = f64::INFINITY;
        let values = coordinates.map(|u| {
            let target = self.peak.map_or(u, |(centre, range)| centre + range * u.sinh());
            let Root { t, step, slope, .. } = inverter.solve(target);
            let reach = target.abs().max(1.0) / slope;
            let allowed = ALLOWED * reach.min(1.0) + 8.0 * f64::EPSILON * reach;
            tolerance = tolerance.min(allowed + f64::EPSILON * t.abs());
            [if t.abs() < FURTHEST && t != 0.0 && slope.is_normal() { t + step } else { f64::NAN }]
        });
        (values, [tolerance])
    }

    fn finish(&self, values: &mut [[f64; 1]]) {
        let Stable { loc, scale, .. } = self.law;
        let (shift, half_width) = (self.law.natural_shift(), 0.5 * self.axis.width);
        vectorized!(F => for value in values.as_flattened_mut() {
            let (exp, excess) = exp_both::<F>(value.abs());
            let natural = (half_width * (excess + excess / exp)).copysign(*value);
            *value = loc + scale * (natural - shift);
        });
    }

    fn exact(&self, targets: &[f64], out: &mut [[f64; 1]]) {
        let mut inverter = Inverter::new(self.axis);
        for (value, &target) in out.iter_mut().zip(targets) {
            *value = [inverter.quantile(&self.law, target)];
        }
    }
}

/// The point of the standard law at which the density is highest.
pub fn mode(axis: Axis) -> Point {
    /// Below this alpha the mode is nearer to zeta than the smallest double.
    const AT_ZETA_BELOW: f64 = 0.005;
    let shape = axis.shape;
    if shape.beta == 0.0 || shape.alpha == 2.0 || shape.alpha < AT_ZETA_BELOW {
        return shape.point(0.0);
    }
    // The mode lies on the side of zeta that has the more weight, and within 1 of the centre.
    let far = shape.beta.signum() * (LN_2 + (4.0 / axis.width).ln());
    let bracket = if shape.is_peaked() { (far.min(0.0), far.max(0.0)) } else { (-1.0, 1.0) };
    let mut exact = Exact::with_jets(axis, Integral::Density);
    let (t, step) = bracketed(bracket, f64::NAN, |t| {
        let jet = exact.jet(axis.point(t)).0;
        let curvature = jet[jet::XX] + jet[jet::X] * t.tanh();
        let step = if curvature < 0.0 { -jet[jet::X] / curvature } else { f64::NAN };
        let excess = if jet[jet::X].is_nan() { -shape.beta } else { -jet[jet::X] };
        Probe { excess, step, done: step.abs() < 1e-9 }
    });
    axis.point(t + step)
}
