//! The mean of a law on an interval, and the expected shortfall.

use super::exact::Exact;
use super::exact::jet;
use super::exact::path::Integral;
use super::quantile::{Inverter, logit, mode};
use super::shape::{Axis, Point, Shape};
use super::stable::Stable;
use crate::math::quadrature::adaptive;
use crate::parallel::checkpoint;

/// `E[X | X <= ppf(q)]`.
pub fn expected_shortfall(law: &Stable, q: f64) -> f64 {
    let odds = logit::<false>(q);
    if odds.is_nan() {
        odds
    } else if q == 0.0 || has_no_mean(law.shape.mirrored()) {
        law.support().0
    } else if q == 1.0 {
        law.mean()
    } else {
        let end = Inverter::new(Axis::new(law.shape)).point(odds);
        mean_between(law, law.point(f64::NEG_INFINITY), end, f64::INFINITY)
    }
}

/// Whether the right tail's contribution to the mean diverges.
fn has_no_mean(shape: Shape) -> bool {
    shape.alpha <= 1.0 && shape.has_heavy_right_tail()
}

/// The mean of `law` between two points of its standard law, which are `length` apart.
pub fn mean_between(law: &Stable, a: Point, b: Point, length: f64) -> f64 {
    let shape = law.shape;
    let diverges = |shape, end: Point| has_no_mean(shape) && end.ln_s1 == f64::INFINITY;
    match (diverges(shape.mirrored(), a), diverges(shape, b)) {
        (true, true) => return f64::NAN,
        (true, false) => return f64::NEG_INFINITY,
        (false, true) => return f64::INFINITY,
        (false, false) => {}
    }
    // From its highest point in the interval, the density falls both ways.
    let peak = mode(Axis::new(shape));
    let (anchor, left, right) = if a.minus(peak) >= 0.0 {
        (a, 0.0, length)
    } else if b.minus(peak) <= 0.0 {
        (b, length, 0.0)
    } else {
        (peak, -a.minus(peak), b.minus(peak))
    };
    if !anchor.s1.is_finite() {
        return law.value(anchor);
    }
    // The unit of the moment, which on a tiny interval would underflow.
    let unit = left.max(right).clamp(f64::MIN_POSITIVE, 1.0);
    let left = Slope::new(shape.mirrored(), anchor.mirrored(), left);
    let right = Slope::new(shape, anchor, right);
    let top = left.top.max(right.top);
    if !top.is_finite() {
        return law.value(anchor);
    }
    let (left, right) =
        (left.integrate([top, top + unit.ln()]), right.integrate([top, top + unit.ln()]));
    law.value(anchor) + law.scale * unit * ((right[1] - left[1]) / (right[0] + left[0]))
}

/// The density to the right of an anchor, against `w = ln(1 + distance / unit)`.
struct Slope {
    shape: Shape,
    exact: Exact,
    anchor: Point,
    ln_unit: f64,
    /// The ends of the panels.
    knots: Vec<f64>,
    /// The log of the mass's largest integrand among them.
    top: f64,
    /// Whether a pure power tail goes on past the last knot.
    open: bool,
}

impl Slope {
    fn new(shape: Shape, anchor: Point, length: f64) -> Self {
        /// A part of the integrals this many e-folds down is left out.
        const NEGLIGIBLE: f64 = 45.0;
        const PANEL: f64 = 2.0;
        let axis = Axis::new(shape);
        let steepness = Exact::with_jets(axis, Integral::Density).jet(anchor).0[jet::X].abs();
        let ln_unit = axis.ln_stretch(anchor) - steepness.clamp(1.0, 1e17).max(1.0).ln();
        let open = length == f64::INFINITY && shape.has_heavy_right_tail();
        let far = (shape.ln_far().max(anchor.ln_s1 + NEGLIGIBLE)).min(f64::MAX.ln() - 1.0);
        let ln_length = if length == f64::INFINITY { far } else { length.ln() };
        let end = crate::math::elementary::softplus::<false>(ln_length - ln_unit);
        let exact = Exact::new(shape, Integral::Density);
        let top = f64::NEG_INFINITY;
        let mut slope = Self { shape, exact, anchor, ln_unit, knots: vec![0.0], top, open };
        let (mut w, mut top_moment) = (0.0, top);
        if end > 0.0 {
            slope.top = slope.logs(0.0)[0];
        }
        while w < end {
            w = end.min(w + PANEL);
            slope.knots.push(w);
            let [mass, moment] = slope.logs(w);
            (slope.top, top_moment) = (slope.top.max(mass), top_moment.max(moment));
            // A light stretch may hide a faint heavy tail, so only a light tail ends early.
            if !shape.has_heavy_right_tail() && moment <= top_moment - NEGLIGIBLE {
                break;
            }
        }
        slope
    }

    /// The logs of the integrands of the mass and of the moment about the anchor.
    fn logs(&mut self, w: f64) -> [f64; 2] {
        let ln_distance = self.ln_unit + w + (-(-w).exp_m1()).ln();
        let distance = ln_distance.exp();
        let point = Point::new(self.anchor.s0 + distance, self.anchor.s1 + distance);
        let mass = self.exact.values(point).ln_pdf + self.ln_unit + w;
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
