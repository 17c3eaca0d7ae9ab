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

use std::f64::consts::PI;
use std::sync::Arc;

use crate::law::quantile::mode;
use crate::law::radial::Radial;
use crate::law::shape::{Axis, Shape};
use crate::law::stable::Stable;
use crate::law::tables::{Curve, Density};
use crate::math::chebyshev::POINTS;
use crate::math::elementary::{exp, exp_both, ln};
use crate::math::quadrature::panel;
use crate::math::simd::{sum, vectorized};
use crate::math::table::{Demand, Smooth, Table};

/// Panels on the axes, for a relative error of about 1e-7. A light tail needs the shorter.
const PANEL: f64 = 1.0;
const LIGHT_PANEL: f64 = 0.4;
/// The integrand is followed this many e-folds down a power tail.
const DEPTH: f64 = 20.0;

/// The log of the integral above, as a function of the data.
pub struct Precision {
    curve: Curve<Density>,
    ln_a: f64,
    /// `2 pi g_3`, and the density of bV moved so that its mode is at zero.
    symmetric: Table<Arc<Radial>, 1>,
    skewed: Table<Curve<Density>, 1>,
    ln_b: f64,
    /// The mode of bV in the natural coordinate.
    peak: f64,
    /// The widths of the two peaks.
    widths: (f64, f64),
}

impl Precision {
    /// For a law with 0 < |beta| < 1 and alpha < 2. Tables are made for data from
    /// `span.0` to `span.1`.
    pub fn new(law: &Stable, span: (f64, f64)) -> Self {
        let Shape { alpha, beta, eps, tan, .. } = law.shape;
        let (ln_a, ln_b) = ((-beta.abs()).ln_1p() / alpha, (beta.abs().ln() / alpha).max(-300.0));
        let (b, axis) = (ln_b.exp(), Axis::new(Shape::new(alpha, beta.signum())));
        // In S1 the parts add with no shift; in S0 this is left of their centres.
        let shift = if law.shape.is_peaked() { 0.0 } else { beta * tan * (-eps * ln_b).exp_m1() };
        let top = mode(axis);
        let centre = axis.shape.natural(top);
        let part = Stable::place(axis.shape, -b * centre, b, Stable::natural_form(&axis.shape));
        let radial = Arc::new(Radial::new(alpha, 3));
        let widths = (ln_a.exp() * radial.width(), b * axis.ln_stretch(top).exp());

        let furthest = law.natural(span.0).abs().max(law.natural(span.1).abs()).min(1e30);
        let ln_reach = (4.0 + 4.0 * furthest).ln() + DEPTH / (1.0 + alpha);
        let symmetric = Table::new(radial, &Demand::between(0.0, ln_reach - widths.0.ln()));
        let ends = [-1.0, 1.0].map(|side: f64| {
            let heavy = side == beta.signum();
            side * if heavy {
                ln_reach - ln_b - axis.width.ln()
            } else if law.shape.is_peaked() {
                -0.1
            } else {
                4.0
            }
        });
        let skewed = Table::new(Curve::new(&part), &Demand::between(ends[0], ends[1]));
        Self {
            curve: Curve::new(law),
            ln_a,
            symmetric,
            skewed,
            ln_b,
            peak: shift + b * centre,
            widths,
        }
    }

    /// The integral at a natural coordinate. The integrand has a peak where s is zero and another
    /// where V is at its mode; each gets its own side of the point half-way, on an axis of its own.
    fn at(&self, natural: f64) -> f64 {
        let (apart, alpha) = (natural - self.peak, self.curve.law.shape.alpha);
        let towards = 1.0_f64.copysign(apart);
        let outwards = (4.0 + apart.abs()).ln() + DEPTH / (1.0 + 2.0 * alpha);
        let (mut s, mut v, mut ln_weights) = (Vec::new(), Vec::new(), Vec::new());
        for (at_zero, inwards) in [(true, true), (true, false), (false, true), (false, false)] {
            let width = if at_zero { self.widths.0 } else { self.widths.1 };
            // The way that s moves from the peak.
            let direction = if at_zero == inwards { towards } else { -towards };
            let ln_half = (0.5 * apart.abs()).ln() - width.ln();
            let end = if !inwards {
                outwards - width.ln()
            } else if ln_half < 300.0 {
                ln_half.exp().asinh()
            } else {
                ln_half + 2.0_f64.ln()
            };
            // V's light tail, where s moves with the skew, and which the far side of zero may meet.
            let light = direction == self.curve.law.shape.beta.signum()
                && (!at_zero || apart * direction > 0.0);
            let mut nodes = Vec::new();
            let mut from = 0.0;
            while from < end {
                let step = if light && from < 6.0 {
                    LIGHT_PANEL
                } else {
                    PANEL * (1.0 + 0.25 * from.min((end - from) * 0.5))
                };
                nodes.extend(panel(from, end.min(from + step)));
                from += step;
            }
            let (first, ln_width) = (s.len(), width.ln());
            for values in [&mut s, &mut v, &mut ln_weights] {
                values.resize(first + nodes.len(), 0.0);
            }
            let outputs = s[first..].iter_mut().zip(&mut v[first..]).zip(&mut ln_weights[first..]);
            let ln_a = self.ln_a;
            vectorized!(F => for (((s, v), ln_weight), &(t, weight)) in outputs.zip(&nodes) {
                let (fall, excess) = exp_both::<F>(-2.0 * t);
                let offset = direction * -0.5 * excess * exp::<F>(t + ln_width);
                *s = ln::<F>((if at_zero { offset } else { apart + offset }).abs()) - ln_a;
                *v = if at_zero { apart - offset } else { -offset };
                *ln_weight = t + ln_width + ln::<F>(0.5 * weight * (1.0 + fall));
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
        top + (2.0 * PI * sum(&terms)).ln() - 3.0 * self.ln_a - self.ln_b
    }
}

impl Smooth<1> for Precision {
    const WIDEST: usize = 32;

    fn coordinates(&self, x: &[f64], t: &mut [f64]) {
        Smooth::<1>::coordinates(&self.curve, x, t);
    }

    fn sample(&self, t: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
        (t.map(|t| [self.at(self.curve.axis.width * t.sinh())]), [1e-5])
    }

    fn exact(&self, x: &[f64], out: &mut [[f64; 1]]) {
        for (value, &x) in out.iter_mut().zip(x) {
            *value = [self.at(self.curve.law.natural(x).clamp(-1e290, 1e290))];
        }
    }
}

#[cfg(test)]
mod tests {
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
            let precision = Precision::new(&law, (-4.0, 4.0));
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
