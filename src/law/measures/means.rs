//! The mean of a law on an interval, and the expected shortfall.

use std::f64::consts::FRAC_2_PI;

use super::saddle::Saddle;
use crate::law::bulk::Function;
use crate::law::quantile::{Inverter, logit, mode};
use crate::law::stable::Stable;
use crate::law::stable::exact::Exact;
use crate::law::stable::exact::jet;
use crate::law::stable::exact::path::Integral;
use crate::law::stable::shape::{Axis, Point, Shape};
use crate::math::elementary::{log_add, softplus};
use crate::math::quadrature::adaptive;
use crate::parallel::checkpoint;

/// `E[X | X <= ppf(q)]`.
pub fn expected_shortfall(law: &Stable, q: f64) -> f64 {
    let odds = logit::<false>(q);
    if odds.is_nan() {
        odds
    } else if q == 0.0 || mean_diverges_below(law) {
        law.support().0
    } else if q == 1.0 {
        law.mean()
    } else {
        let point = Inverter::new(Axis::new(law.shape)).point(odds);
        let end = Place { x: law.value(point), point };
        mean_within(law, Place::of(law, f64::NEG_INFINITY), end)
    }
}

/// Whether the left tail's contribution to the mean diverges.
pub fn mean_diverges_below(law: &Stable) -> bool {
    has_no_mean(law.shape.mirrored())
}

/// Whether the right tail's does.
fn has_no_mean(shape: Shape) -> bool {
    shape.alpha <= 1.0 && shape.has_heavy_right_tail()
}

/// `E[X | X <= x]`, by way of a shortfall where that keeps the digits: the atlas makes those cheap.
pub fn mean_below(law: &Stable, x: f64) -> f64 {
    /// A level nearer to 1 than this no longer tells where x is.
    const LEAST_REST: f64 = 1e-3;
    /// Nearer to 1, the mean is so far off that it cancels against the upper tail's part in it.
    const LOWEST_ALPHA: f64 = 1.02;
    let (level, rest) = (Function::Cdf.at(law, x), Function::Sf.at(law, x));
    if rest == 0.0 && law.shape.alpha > 1.0 {
        law.mean()
    } else if level.is_normal() && rest > LEAST_REST {
        Function::ExpectedShortfall.at(law, level)
    } else if level.is_normal() && rest.is_normal() && law.shape.alpha >= LOWEST_ALPHA {
        let above = -Function::ExpectedShortfall.at(&law.mirrored(), rest);
        law.mean() - rest / level * (above - law.mean())
    } else {
        mean_between(law, law.support().0, x)
    }
}

/// `E[X | a <= X <= b]`, for an interval that begins within the support.
pub fn mean_between(law: &Stable, a: f64, b: f64) -> f64 {
    if a >= b { a } else { mean_within(law, Place::of(law, a), Place::of(law, b)).clamp(a, b) }
}

/// The shortfall at q, from the mean below its quantile x and the log of the level at x. They differ
/// where the law leaps between two doubles: the part of the leap past q is taken back.
pub fn at_level(q: f64, x: f64, ln_level: f64, mean: f64) -> f64 {
    /// A smaller miss is rounding.
    const LEAP: f64 = 1e-9;
    let surplus = (ln_level - q.ln()).exp_m1();
    let taken = surplus * (x - mean);
    if surplus.abs() > LEAP && taken.is_finite() { (mean - taken).min(x) } else { mean }
}

/// `E|X - E X|`, which is infinite unless alpha exceeds 1.
pub fn mean_deviation(law: &Stable) -> f64 {
    let (Shape { alpha, eps, .. }, k) = (law.shape, law.shape.zeta());
    if alpha <= 1.0 {
        return f64::INFINITY;
    }
    let skewed = k.hypot(1.0).powf(1.0 / alpha) * (k.atan() / alpha).cos();
    law.scale * FRAC_2_PI * libm::tgamma(eps / alpha) * skewed
}

/// A value and its point of the standard law. Either may have digits that the other lacks.
#[derive(Clone, Copy)]
struct Place {
    x: f64,
    point: Point,
}

impl Place {
    fn of(law: &Stable, x: f64) -> Self {
        Self { x, point: law.point(x) }
    }

    /// The log of the standard distance to the peak, which does not overflow.
    fn ln_distance(self, peak: Point) -> f64 {
        if self.point.s1.is_finite() { self.point.minus(peak).abs().ln() } else { self.point.ln_s1 }
    }
}

/// The log of the standard distance from a to b, whatever its size.
fn ln_length(law: &Stable, a: f64, b: f64) -> f64 {
    match (b - a) / law.scale {
        length if length.is_normal() => length.ln(),
        _ if (b - a).is_finite() => (b - a).ln() - law.scale.ln(),
        _ if a.is_finite() && b.is_finite() => (0.5 * b - 0.5 * a).ln() - (0.5 * law.scale).ln(),
        _ => f64::INFINITY,
    }
}

fn mean_within(law: &Stable, a: Place, b: Place) -> f64 {
    /// Over this share of the peak's width, the density is nearly flat.
    const FLAT: f64 = 0.1;
    const NONE: f64 = f64::NEG_INFINITY;
    let (shape, axis) = (law.shape, Axis::new(law.shape));
    let diverges = |shape, end: Place| has_no_mean(shape) && end.point.ln_s1 == f64::INFINITY;
    match (diverges(shape.mirrored(), a), diverges(shape, b)) {
        (true, true) => return f64::NAN,
        (true, false) => return f64::NEG_INFINITY,
        (false, true) => return f64::INFINITY,
        (false, false) => {}
    }
    // From its highest point in the interval, the density falls both ways.
    let (peak, length) = (mode(axis), ln_length(law, a.x, b.x));
    let (anchor, left, right) = if a.point.minus(peak) >= 0.0 {
        (a, NONE, length)
    } else if b.point.minus(peak) <= 0.0 {
        (b, length, NONE)
    } else if length < (FLAT * axis.width).ln() {
        (a, NONE, length)
    } else {
        (Place { x: law.value(peak), point: peak }, a.ln_distance(peak), b.ln_distance(peak))
    };
    if !anchor.x.is_finite() {
        return anchor.x;
    }
    let left = Slope::new(shape.mirrored(), anchor.point.mirrored(), left);
    let right = Slope::new(shape, anchor.point, right);
    // In these units neither integral overflows, nor underflows on a tiny interval.
    let tops = [0, 1].map(|i| left.tops[i].max(right.tops[i]));
    if !(tops[0].is_finite() && tops[1].is_finite()) {
        return anchor.x;
    }
    let (left, right) = (left.integrate(tops), right.integrate(tops));
    let (shift, ln_unit) = ((right[1] - left[1]) / (right[0] + left[0]), tops[1] - tops[0]);
    let unit = law.scale * ln_unit.exp();
    if unit.is_normal() && ln_unit.exp().is_normal() {
        anchor.x + unit * shift
    } else {
        anchor.x + (ln_unit + law.scale.ln() + shift.abs().ln()).exp().copysign(shift)
    }
}

/// The density to the right of an anchor, against `w = ln(1 + distance / unit)`.
struct Slope {
    shape: Shape,
    exact: Exact,
    anchor: Point,
    /// Set where the log density is too large for its fall to be a difference.
    saddle: Option<Saddle>,
    ln_unit: f64,
    /// The ends of the panels.
    knots: Vec<f64>,
    /// The logs of the largest integrands of the mass and of the moment among them.
    tops: [f64; 2],
    /// Whether a pure power tail goes on past the last knot.
    open: bool,
}

impl Slope {
    fn new(shape: Shape, anchor: Point, ln_length: f64) -> Self {
        /// A part of the integrals this many e-folds down is left out.
        const NEGLIGIBLE: f64 = 45.0;
        const PANEL: f64 = 2.0;
        /// Here a difference of log densities and `Saddle::fall` are both good to about 1e-10.
        const SHARP: f64 = 3e5;
        let axis = Axis::new(shape);
        let saddle = Saddle::of(&shape, anchor).filter(|saddle| saddle.sharpness > SHARP);
        let ln_unit = saddle.map_or_else(
            || {
                let slope = Exact::with_jets(axis, Integral::Density).jet(anchor).0[jet::X];
                axis.ln_stretch(anchor) - slope.abs().clamp(1.0, 1e17).max(1.0).ln()
            },
            |saddle| -saddle.ln_s,
        );
        let endless = ln_length == f64::INFINITY;
        let far = shape.ln_far().max(anchor.ln_s1 + NEGLIGIBLE);
        let ln_length = if endless { far.min(Axis::END) } else { ln_length };
        // A shorter unit keeps w from underflowing on a tiny interval.
        let ln_unit = if ln_length.is_finite() { ln_unit.min(ln_length) } else { ln_unit };
        let end = softplus::<false>(ln_length - ln_unit);
        let mut slope = Self {
            shape,
            exact: Exact::new(shape, Integral::Density),
            anchor,
            saddle,
            ln_unit,
            knots: vec![0.0],
            tops: [f64::NEG_INFINITY; 2],
            open: endless && shape.has_heavy_right_tail(),
        };
        if end > 0.0 {
            slope.tops[0] = slope.logs(0.0)[0];
        }
        let mut w = 0.0;
        while w < end && end.is_finite() {
            w = end.min(w + PANEL);
            slope.knots.push(w);
            // The density may have ended by the knot, so the middle of the panel counts too.
            let [middle, last] = [w - 0.5 * PANEL.min(w), w].map(|w| slope.logs(w));
            slope.tops = [0, 1].map(|i| slope.tops[i].max(middle[i]).max(last[i]));
            // A light stretch may hide a faint heavy tail, so only a light tail ends early.
            if !shape.has_heavy_right_tail() && last[1] <= slope.tops[1] - NEGLIGIBLE {
                break;
            }
        }
        slope
    }

    /// The logs of the integrands of the mass and of the moment about the anchor.
    fn logs(&mut self, w: f64) -> [f64; 2] {
        let ln_distance = self.ln_unit + w + (-(-w).exp_m1()).ln();
        let ln_pdf = if let Some(saddle) = self.saddle {
            -saddle.fall((ln_distance + saddle.ln_s).exp())
        } else {
            let (anchor, distance) = (self.anchor, ln_distance.exp());
            let mut point = Point::new(anchor.s0 + distance, anchor.s1 + distance);
            if point.s1 == f64::INFINITY {
                point.ln_s1 = log_add::<false>(anchor.ln_s1, ln_distance);
            }
            self.exact.values(point).ln_pdf
        };
        let mass = ln_pdf + self.ln_unit + w;
        [mass, mass + ln_distance]
    }

    /// The mass and the moment, in units whose logs are given.
    fn integrate(mut self, ln_units: [f64; 2]) -> [f64; 2] {
        /// Halves that agree with their whole to this are themselves good to rounding.
        const TOLERANCE: f64 = 1e-11;
        let scaled = |logs: [f64; 2]| [0, 1].map(|i| (logs[i] - ln_units[i]).exp());
        let knots = std::mem::take(&mut self.knots);
        let mut total = [0.0; 2];
        for ends in knots.windows(2) {
            checkpoint();
            let mut integrand = |w| scaled(self.logs(w));
            let part = adaptive(&mut integrand, (ends[0], ends[1]), TOLERANCE, total);
            total = [total[0] + part[0], total[1] + part[1]];
        }
        if self.open {
            let [mass, moment] = scaled(self.logs(knots[knots.len() - 1]));
            total = [total[0] + mass / self.shape.alpha, total[1] + moment / self.shape.eps];
        }
        total
    }
}
