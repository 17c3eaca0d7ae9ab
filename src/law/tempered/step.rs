//! Where a path should go next, from the exponent at its end.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::exponent::{Abscissa, UPPER};
use super::panel::PanelNodes;
use crate::math::complex::ComplexLanes;
use crate::math::quadrature::{GAUSS, ORDER};

/// The angle that a path keeps from singularities on the real axis.
const MARGIN: f64 = 0.25 * PI;

/// The end of the path so far: w, and there `E` with its two derivatives in w.
#[derive(Clone, Copy)]
pub struct PathEnd {
    pub w: Complex64,
    pub taylor: [Complex64; 3],
}

impl PathEnd {
    /// From the parabola through the last three nodes.
    pub fn after(nodes: &PanelNodes, exponents: &ComplexLanes, w: Complex64) -> Self {
        let [a, b, c] = [1, 2, 3].map(|back| nodes.w.get(ORDER - back) - (w - nodes.ln_length));
        let [p, q, r] = [1, 2, 3].map(|back| exponents.get(ORDER - back));
        let first = (p - q) / (a - b);
        let second = (first - (q - r) / (b - c)) / (a - c);
        Self { w, taylor: [p - a * (first - second * b), first - second * (a + b), second * 2.0] }
    }

    /// The step that would lower `E` by `fall` without turning its phase.
    fn descent(&self, fall: f64) -> Complex64 {
        let [_, slope, bend] = self.taylor;
        let growth = bend / slope;
        if growth.norm_sqr() < 6.0 {
            // E is taken for a power of s - start.
            let growth = growth.re.max(1e-3);
            return (1.0 - fall * growth / slope).ln() / growth;
        }
        // Near a saddle it is taken for a parabola in s, and the root that leads up is wanted.
        let (bend, up) = (bend - slope, Complex64::cis(self.w.im));
        let root = (slope * slope - bend * (2.0 * fall)).sqrt();
        let [a, b] = [(root - slope) / bend, -(root + slope) / bend];
        (1.0 + if (a * up).im * b.norm() > (b * up).im * a.norm() { a } else { b }).ln()
    }

    /// The next step along the cut, or `None` if it is time to leave: at the least `Re E`, or where
    /// the phase turns faster than that falls.
    pub fn along_cut(&self, alpha: f64, fall: f64) -> Option<f64> {
        let [value, slope, bend] = self.taylor;
        let lowest = slope.re >= -(0.5 * bend.re.max(0.0)).sqrt();
        if lowest || (value.im > 0.8 && slope.im > -slope.re) {
            return None;
        }
        let growth = (bend.re / slope.re).clamp(1e-3, 2.0);
        let falling = (fall * growth / -slope.re).ln_1p() / growth;
        let turning = ((3.0 - value.re.min(0.0)) / value.im.abs()).ln_1p() / alpha;
        Some(falling.min(turning).min(if bend.re > 0.0 { -slope.re / bend.re } else { f64::MAX }))
    }

    /// The next step off the cut, within the angles that keep clear of the singularities.
    pub fn along_leg(&self, start: &Abscissa, fall: f64) -> Complex64 {
        let (step, angle) = (self.descent(fall), self.w.im);
        let least = if start.ln_distances[UPPER].is_finite() { MARGIN } else { 0.0 };
        Complex64::new(step.re, (angle + step.im).clamp(least, PI - MARGIN) - angle)
    }
}

/// If `Re E` climbs by over 1 on a panel, the share of the panel before its lowest point.
pub fn rises(first: f64, heights: &[f64; ORDER]) -> Option<f64> {
    let (mut lowest, mut share) = (first, 0.0);
    for (&height, &node) in heights.iter().zip(&GAUSS.nodes) {
        if height < lowest {
            (lowest, share) = (height, node);
        } else if height.is_nan() || height > lowest + 1.0 {
            return Some(share);
        }
    }
    None
}
