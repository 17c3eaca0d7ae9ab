//! The E-step on the paper's latent variables.
//!
//! A standard law is `a sqrt(2P) N + b V` plus a constant, with `a^alpha = 1 - |beta|`,
//! `b^alpha = |beta|`, P positive stable and V totally skewed. (At alpha = 1, `1 / 2P` is the
//! square of the paper's normal Z.) Given P and V an observation is normal with precision
//! `1 / (2P a^2)`, and the M-step needs only that precision's conditional mean and the slope of the
//! log density. Given V the law is symmetric, so with g the radial density and f that of bV,
//!
//! ```text
//! E[precision | x] = ∫ 2 pi g_3(|s| / a) f(x - s) ds / (a^3 density(x)).
//! ```

use crate::law::derivatives::Derivatives;
use crate::law::stable::Stable;
use crate::law::stable::exact::Exact;
use crate::law::stable::exact::jet::{self, Jet};
use crate::law::stable::exact::path::{Grade, Integral};
use crate::law::stable::quantile::{Inverter, mode};
use crate::law::stable::shape::{Axis, Point, Shape};
use crate::law::stable::tables::{Curve, Density, Quantity};
use crate::math::chebyshev::POINTS;
use crate::math::elementary::{exp, exp_both, ln};
use crate::math::quadrature::panel;
use crate::math::simd::{sum, vectorized};
use crate::math::table::{Demand, Smooth, Table};

/// Panels on the axes, for a relative error below 1e-6. A light tail needs the shorter.
const PANEL: f64 = 1.2;
const LIGHT_PANEL: f64 = 0.5;
/// The integrand is followed this many e-folds down a power tail.
const DEPTH: f64 = 18.0;
/// The log odds at which V's light tail is cut: far enough to lose to any power tail of g.
const CUT: f64 = 60.0;

/// The conditional mean precision of a symmetric law, `-f' / (x f)`, times the stretch squared.
/// `ratio` is x over the stretch.
fn symmetric_precision(jet: &Jet, ratio: f64) -> f64 {
    if ratio.abs() > 1e-4 { -jet[jet::X] / ratio } else { -jet[jet::XX] }
}

/// `ln(2 pi g_3)`, which is `ln(-f' / x)` for the symmetric law.
struct Symmetric;

impl Quantity<1> for Symmetric {
    fn evaluator(axis: Axis) -> Exact {
        Exact::with_jets(axis, Integral::Density)
    }

    fn at(exact: &mut Exact, point: Point) -> [f64; 1] {
        let (jet, (inverse, ratio)) =
            (exact.jet(point).0, Derivatives::stretch(point.s1, exact.axis().width));
        [jet[jet::VALUE] + symmetric_precision(&jet, ratio).ln() + 2.0 * inverse.ln()]
    }
}

/// The log of the integral above, as a function of the data.
pub struct LatentPrecision {
    curve: Curve<Density>,
    /// Against |s|, and against the distance of bV from its mode in the direction of the skew.
    symmetric: Table<Curve<Symmetric>, 1>,
    skewed: Table<Curve<Density>, 1>,
    /// The log of `a^3 b`.
    ln_scales: f64,
    /// The mode of bV in the natural coordinate, and its distance from the cut.
    peak: f64,
    cut: f64,
    /// The widths of the two peaks.
    widths: (f64, f64),
}

impl LatentPrecision {
    /// For a law with 0 < |beta| < 1 and alpha < 2, and data from `span.0` to `span.1`.
    pub fn new(law: &Stable, span: (f64, f64)) -> Self {
        let Shape { alpha, beta, eps, tan, .. } = law.shape;
        let (ln_a, ln_b) = ((-beta.abs()).ln_1p() / alpha, beta.abs().ln() / alpha);
        let (b, axis) = (ln_b.exp(), Axis::new(Shape::new(alpha, 1.0)));
        // In S1 the parts add with no shift; in S0 this is left of their centres.
        let shift = if law.shape.is_peaked() { 0.0 } else { beta * tan * (-eps * ln_b).exp_m1() };
        let (top, cut) = (mode(axis), Inverter::new(axis).point(-CUT));
        let (centre, form) = (axis.shape.natural(top), Stable::natural_form(&axis.shape));
        let symmetric = Curve::new(&Stable::place(Shape::new(alpha, 0.0), 0.0, ln_a.exp(), form))
            .graded(Grade::COARSE);
        let skewed =
            Curve::new(&Stable::place(axis.shape, -b * centre, b, form)).graded(Grade::COARSE);
        let widths = (ln_a.exp() * symmetric.axis.width, b * axis.ln_stretch(top).exp());

        let furthest = law.natural(span.0).abs().max(law.natural(span.1).abs()).min(1e30);
        let ln_reach = (8.0 + 4.0 * furthest).ln() + DEPTH / (1.0 + 2.0 * alpha);
        let reach = Demand::between(axis.coordinate(cut), ln_reach - ln_b - axis.width.ln());
        Self {
            curve: Curve::new(law),
            symmetric: Table::new(symmetric, &Demand::between(1e-9, ln_reach - widths.0.ln())),
            skewed: Table::new(skewed, &reach),
            ln_scales: 3.0 * ln_a + ln_b,
            peak: shift + beta.signum() * b * centre,
            cut: b * top.minus(cut),
            widths,
        }
    }

    /// The integral at a natural coordinate, taken over v, the distance of bV from its mode. The
    /// integrand has a peak at v = 0 and another at s = 0; each gets its own side of the point
    /// half-way, on a sinh axis of its own.
    fn at(&self, natural: f64) -> f64 {
        let Shape { alpha, beta, .. } = self.curve.law.shape;
        let apart = (natural - self.peak) * beta.signum();
        let far = (4.0 + apart.abs()) * (DEPTH / (1.0 + 2.0 * alpha)).exp();
        let (mut s, mut v, mut ln_weights) = (Vec::new(), Vec::new(), Vec::new());
        for (centre, width, lower) in
            [(apart, self.widths.0, apart < 0.0), (0.0, self.widths.1, apart >= 0.0)]
        {
            let half = 0.5 * apart - centre;
            let (from, to) = if lower { (-far, half) } else { (half, far) };
            let coordinate = |offset: f64| (offset / width).clamp(-1e300, 1e300).asinh();
            let (mut t, end) = (coordinate(from.max(-self.cut - centre)), coordinate(to));
            let mut nodes = Vec::new();
            while t < end {
                // Far from both peaks the integrand is a power, and panels grow.
                let light = centre + width * t.sinh() < 0.0;
                let step =
                    if light { LIGHT_PANEL } else { PANEL * (1.0 + 0.2 * t.abs().min(end - t)) };
                nodes.extend(panel(t, end.min(t + step)));
                t += step;
            }
            let (first, ln_width) = (s.len(), width.ln());
            for values in [&mut s, &mut v, &mut ln_weights] {
                values.resize(first + nodes.len(), 0.0);
            }
            let outputs = s[first..].iter_mut().zip(&mut v[first..]).zip(&mut ln_weights[first..]);
            vectorized!(F => for (((s, v), ln_weight), &(t, weight)) in outputs.zip(&nodes) {
                let (fall, excess) = exp_both::<F>(-2.0 * t.abs());
                let offset = (0.5 * excess * exp::<F>(t.abs() + ln_width)).copysign(t);
                (*s, *v) = ((apart - centre - offset).abs(), centre + offset);
                *ln_weight = t.abs() + ln_width + ln::<F>(0.5 * weight * (1.0 + fall));
            });
        }
        let (mut first, mut terms) = (vec![0.0; s.len()], vec![0.0; s.len()]);
        self.symmetric.evaluate_flat(&s, &mut first);
        self.skewed.evaluate_flat(&v, &mut terms);
        terms
            .iter_mut()
            .zip(first.iter().zip(ln_weights))
            .for_each(|(term, (a, b))| *term += a + b);
        let top = terms.iter().copied().fold(f64::MIN, f64::max);
        vectorized!(F => for term in &mut terms {
            *term = exp::<F>((*term - top).max(-100.0));
        });
        top + sum(&terms).ln() - self.ln_scales
    }
}

impl Smooth<1> for LatentPrecision {
    fn widest(&self) -> usize {
        64
    }

    fn coordinates(&self, x: &[f64], t: &mut [f64]) {
        Smooth::<1>::coordinates(&self.curve, x, t);
    }

    fn sample(&self, t: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
        (t.map(|t| [self.at(self.curve.axis.width * t.sinh())]), [2e-5])
    }

    fn exact(&self, x: &[f64], out: &mut [[f64; 1]]) {
        for (value, &x) in out.iter_mut().zip(x) {
            *value = [self.at(self.curve.law.natural(x).clamp(-1e290, 1e290))];
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::law::stable::Form;

    /// The same integral by Fourier inversion. `2 pi g_3(|s| / a) / a^3` has the transform
    /// `∫ u exp(-(a u)^alpha) du` from |t| upwards.
    fn by_fourier(alpha: f64, beta: f64, x: f64) -> f64 {
        let law = Stable::new(alpha, beta, 0.0, 1.0, Form::S0).unwrap();
        let rate = 1.0 - beta.abs();
        // In w = t^(1/4), which is smooth at the origin.
        let nodes = |from: f64, to: f64, count: u32| {
            let edge = move |i| from + (to - from) * f64::from(i) / f64::from(count);
            (0..count)
                .flat_map(move |i| panel(edge(i), edge(i + 1)))
                .map(|(w, dw)| (w.powi(4), 4.0 * w.powi(3) * dw))
        };
        let ratio = |t: f64| -> f64 {
            let end = (t.powf(alpha) + 45.0 / rate).powf(0.25 / alpha);
            let term =
                |(u, du): (f64, f64)| u * du * (rate * (t.powf(alpha) - u.powf(alpha))).exp();
            nodes(t.powf(0.25), end, 6).map(term).sum()
        };
        let term = |(t, dt): (f64, f64)| {
            dt * ratio(t) * (law.ln_cf(t) - num_complex::Complex64::I * t * x).exp().re
        };
        nodes(0.0, 40.0_f64.powf(0.25 / alpha), 200).map(term).sum::<f64>() / PI
    }

    #[test]
    fn the_convolution_agrees_with_fourier_inversion() {
        for (alpha, beta) in
            [(1.5, 0.5), (1.0, -0.6), (1.0001, 0.9), (0.8, 0.3), (0.65, -0.7), (1.9, -0.05)]
        {
            let law = Stable::new(alpha, beta, 0.0, 1.0, Form::S0).unwrap();
            let precision = LatentPrecision::new(&law, (-4.0, 4.0));
            for x in [-4.0, -1.0, 0.0, 0.3, 2.5] {
                let (ours, truth) =
                    (precision.at(law.natural(x)).exp(), by_fourier(alpha, beta, x));
                assert!(
                    (ours / truth - 1.0).abs() < 1e-6,
                    "({alpha}, {beta}) at {x}: {ours}, not {truth}"
                );
            }
        }
    }
}
