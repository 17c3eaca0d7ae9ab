//! Quadrature along a path. The argument x enters only through the factor `exp(-s x)`, so the nodes
//! serve every point within the path's reach, and every derivative comes from the same terms.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::exponent::Sensitivity;
use super::jet::{self, Jet};
use super::path::{Grade, Integral, Leg, Path};
use crate::law::stable::shape::{Point, Shape};
use crate::math::elementary::complex_exp;
use crate::math::quadrature::{GAUSS, ORDER};
use crate::math::simd::{sum, vectorized};

/// One complex number for each node of a panel, laid out for vector loads.
#[derive(Clone, Copy, Default)]

struct Lanes {
    re: [f64; ORDER],
    im: [f64; ORDER],
}

impl Lanes {
    #[inline(always)]
    fn get(&self, i: usize) -> Complex64 {
        Complex64::new(self.re[i], self.im[i])
    }

    #[inline(always)]
    fn set(&mut self, i: usize, z: Complex64) {
        (self.re[i], self.im[i]) = (z.re, z.im);
    }
}

#[derive(Clone, Copy, Default)]
struct Panel {
    /// `E`, less the leg's level.
    exponent: Lanes,
    /// `s`, over its value at the anchor.
    s: Lanes,
    /// The quadrature weight times dv.
    weight: Lanes,
}

impl Panel {
    /// The term of the tail's integral at node i, with `-shift * s` added to the exponent.
    #[inline(always)]
    fn term<const F: bool>(&self, i: usize, shift: f64) -> Complex64 {
        complex_exp::<F>(self.exponent.get(i) - self.s.get(i) * shift) * self.weight.get(i)
    }
}

/// A leg with its nodes.
struct Nodes {
    anchor: f64,
    level: f64,
    panels: Vec<Panel>,
    /// For each panel, the derivatives of `E` that `Sensitivity` gives.
    slopes: Vec<[Lanes; 4]>,
}

impl Nodes {
    #[inline(always)]
    fn new<const F: bool, const PEAKED: bool>(
        leg: &Leg,
        sensitivity: Option<&Sensitivity>,
    ) -> Self {
        let (rule, exponent, level) = (&*GAUSS, leg.exponent, leg.level);
        let (anchor, count) = (exponent.anchor, leg.segments.len());
        let mut panels = Vec::with_capacity(count);
        let mut slopes = Vec::with_capacity(if sensitivity.is_some() { count } else { 0 });
        for &segment in &leg.segments {
            let mut panel = Panel::default();
            for i in 0..ORDER {
                let [value, s, _] =
                    exponent.at::<F, PEAKED>(segment.start + segment.span * rule.nodes[i]);
                panel.exponent.set(i, value - level);
                panel.s.set(i, s);
                panel.weight.set(i, segment.measure * rule.weights[i]);
            }
            panels.push(panel);
            if let Some(&sensitivity) = sensitivity {
                let mut lanes = [Lanes::default(); 4];
                for i in 0..ORDER {
                    let w = segment.start + segment.span * rule.nodes[i] + anchor;
                    let values = sensitivity.at::<F, PEAKED>(w);
                    for k in 0..4 {
                        lanes[k].set(i, values[k]);
                    }
                }
                slopes.push(lanes);
            }
        }
        Self { anchor, level, panels, slopes }
    }

    /// A shift of x in the units of `Panel::s`. The anchor may overflow where the shift is zero.
    fn scaled(&self, shift: f64) -> f64 {
        if shift == 0.0 { 0.0 } else { shift * self.anchor.exp() }
    }

    /// The log of the factor that was taken out of the sums.
    fn ln_factor(&self, integral: Integral) -> f64 {
        self.level + if integral == Integral::Density { self.anchor } else { 0.0 }
    }

    /// The sums for the density and for the tail.
    #[inline(always)]
    fn values<const F: bool>(&self, shift: f64) -> [f64; 2] {
        let (mut density, mut tail) = ([0.0; ORDER], [0.0; ORDER]);
        for panel in &self.panels {
            for i in 0..ORDER {
                let term = panel.term::<F>(i, shift);
                density[i] += (term * panel.s.get(i)).im;
                tail[i] += term.im;
            }
        }
        [sum(&density), sum(&tail)]
    }

    /// The sums for one integral and its derivatives, with `unit` the length that scales x.
    #[inline(always)]
    fn jet<const F: bool>(&self, shift: f64, unit: f64, integral: Integral) -> Jet {
        let mut sums = [[0.0; ORDER]; jet::CHANNELS];
        for (panel, slopes) in self.panels.iter().zip(&self.slopes) {
            for i in 0..ORDER {
                let (term, s) = (panel.term::<F>(i, shift), panel.s.get(i));
                let term = if integral == Integral::Density { term * s } else { term };
                let (a, b, x) = (slopes[0].get(i), slopes[1].get(i), s * -unit);
                let (term_a, term_b, term_x) = (term * a, term * b, term * x);
                sums[jet::VALUE][i] += term.im;
                sums[jet::A][i] += term_a.im;
                sums[jet::B][i] += term_b.im;
                sums[jet::X][i] += term_x.im;
                sums[jet::AA][i] += (term_a * a + term * slopes[2].get(i)).im;
                sums[jet::AB][i] += (term_a * b + term * slopes[3].get(i)).im;
                sums[jet::BB][i] += (term_b * b).im;
                sums[jet::AX][i] += (term_a * x).im;
                sums[jet::BX][i] += (term_b * x).im;
                sums[jet::XX][i] += (term_x * x).im;
            }
        }
        let mut jet = [0.0; jet::CHANNELS];
        for c in 0..jet::CHANNELS {
            jet[c] = sum(&sums[c]);
        }
        jet
    }
}

/// The nodes for one point right of the centre, and for its neighbours.
pub struct Contour {
    point: Point,
    reach: f64,
    legs: Vec<Nodes>,
}

impl Contour {
    pub fn new(shape: &Shape, point: Point, integral: Integral, jets: bool, grade: Grade) -> Self {
        let sensitivity = jets.then(|| Sensitivity::new(shape));
        vectorized!(F => {
            let path = Path::new::<F>(shape, point, integral, jets, grade);
            let mut legs = Vec::with_capacity(2);
            for leg in &path.legs {
                legs.push(if leg.exponent.peaked {
                    Nodes::new::<F, true>(leg, sensitivity.as_ref())
                } else {
                    Nodes::new::<F, false>(leg, sensitivity.as_ref())
                });
            }
            Self { point, reach: path.reach, legs }
        })
    }

    pub fn serves(&self, point: Point) -> bool {
        // A point outside the normal doubles is known by its log, and has no neighbours.
        let comparable = point.s1.is_normal() && self.point.s1.is_normal();
        let shift = point.minus(self.point);
        (comparable && shift.abs() <= self.reach && self.reach < f64::MAX)
            || (shift == 0.0 && point.ln_s1 == self.point.ln_s1)
    }

    fn shift(&self, point: Point) -> f64 {
        if point.s1.is_finite() { point.minus(self.point) } else { 0.0 }
    }

    /// Adds up the legs: a log factor, and the sums that it multiplies.
    fn combine<const N: usize>(&self, sums: &[[f64; N]; 2], integral: Integral) -> (f64, [f64; N]) {
        let legs = || self.legs.iter().map(|leg| leg.ln_factor(integral)).zip(sums);
        let top = legs().filter(|(_, sums)| sums[0] != 0.0).map(|(log, _)| log);
        let top = top.fold(f64::NEG_INFINITY, f64::max);
        let mut total = [0.0; N];
        for (log, sums) in legs() {
            let factor = if log == top { 1.0 / PI } else { (log - top).exp() / PI };
            for c in 0..N {
                // Beside a light tail the real axis has a huge factor, and some exact zeros.
                total[c] += if sums[c] == 0.0 { 0.0 } else { factor * sums[c] };
            }
        }
        (top, total)
    }

    /// The logs of the density and of the right tail.
    pub fn values(&self, point: Point) -> [f64; 2] {
        let mut sums = [[0.0; 2]; 2];
        for (leg, sums) in self.legs.iter().zip(&mut sums) {
            let shift = leg.scaled(self.shift(point));
            *sums = vectorized!(F => leg.values::<F>(shift));
        }
        [(0, Integral::Density), (1, Integral::Tail)].map(|(i, integral)| {
            let (log, [sum]) = self.combine(&sums.map(|sums| [sums[i]]), integral);
            log + sum.ln()
        })
    }

    /// Each leg's sums for one integral and its derivatives, with x in units of `exp(ln_unit)`.
    fn sums(&self, point: Point, ln_unit: f64, integral: Integral) -> [Jet; 2] {
        let mut sums = [[0.0; jet::CHANNELS]; 2];
        for (leg, sums) in self.legs.iter().zip(&mut sums) {
            let (shift, unit) = (leg.scaled(self.shift(point)), (leg.anchor + ln_unit).exp());
            *sums = vectorized!(F => leg.jet::<F>(shift, unit, integral));
        }
        sums
    }

    /// The jet of the log of one integral.
    pub fn jet(&self, point: Point, ln_unit: f64, integral: Integral) -> Jet {
        let (log, sums) = self.combine(&self.sums(point, ln_unit, integral), integral);
        let mut jet = jet::log(&sums);
        jet[jet::VALUE] += log;
        jet
    }

    /// The jet of the integral itself, whose derivatives may be large where it has underflowed.
    pub fn plain_jet(&self, point: Point, ln_unit: f64, integral: Integral) -> Jet {
        let mut total = [0.0; jet::CHANNELS];
        for (leg, sums) in self.legs.iter().zip(self.sums(point, ln_unit, integral)) {
            let factor = leg.ln_factor(integral).exp() / PI;
            if factor > 0.0 {
                total.iter_mut().zip(sums).for_each(|(total, sum)| *total += factor * sum);
            }
        }
        total
    }
}
