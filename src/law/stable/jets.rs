//! The logs of the density and of either tail, with their jets by the exact path.

use super::Stable;
use super::atlas::reader::ln_value;
use super::atlas::tails::LARGEST;
use super::atlas::{Atlas, DENSITY, TAIL};
use super::exact::Exact;
use super::exact::jet::{self, Jet};
use super::exact::path::{Grade, Integral};
use super::shape::{Axis, Point};
use super::tables::coordinates;
pub use crate::law::terms::Log;
use crate::math::chebyshev::POINTS;
use crate::math::elementary::{exp, ln_1p};
use crate::math::table::{Smooth, tolerance};

impl Log {
    pub fn integral(self) -> Integral {
        if self == Self::Pdf { Integral::Density } else { Integral::Tail }
    }

    pub fn atlas(self) -> &'static Atlas<16> {
        if self == Self::Pdf { &DENSITY } else { &TAIL }
    }

    /// Whether this is one less the tail that leads away from the centre on the given side.
    #[inline(always)]
    fn is_complement(self, left: bool) -> bool {
        self == if left { Self::Sf } else { Self::Cdf }
    }

    /// From a reading of `atlas` at z: the log, or NaN where that does not serve; and the factor
    /// that takes the reading's derivatives to those of the function, over the function.
    #[inline(always)]
    pub fn of_reading<const F: bool>(self, value: f64, ln_factor: f64, z: f64) -> (f64, f64) {
        let direct = ln_value::<F>(value, ln_factor);
        if self == Self::Pdf {
            return (direct, 1.0 / value);
        }
        let factor = exp::<F>(ln_factor);
        let tail = factor * value;
        let (log, factor, whole) = if self.is_complement(z.is_sign_negative()) {
            (ln_1p::<F>(-tail), -factor, 1.0 - tail)
        } else {
            (direct, 1.0, value)
        };
        (if tail < LARGEST && !direct.is_nan() { log } else { f64::NAN }, factor / whole)
    }

    /// The jet of the log, from an evaluator of `integral`.
    pub fn jet(self, exact: &mut Exact, point: Point) -> Jet {
        let (jet, left) = exact.jet(point);
        if !self.is_complement(left) {
            return jet;
        }
        let (mut rest, tail) =
            (exact.plain_jet(point).0.map(|entry| -entry), jet[jet::VALUE].exp());
        rest[jet::VALUE] = 1.0 - tail;
        let mut jet = jet::log(&rest);
        jet[jet::VALUE] = 0.0 + (-tail).ln_1p();
        jet
    }
}

/// The jets of a log of the standard law at the points of a law, good enough for Newton's method.
/// The second derivatives are those of the function, over the function: a mixture needs these, and
/// next to a light tail they are tiny beside those of the log.
pub struct Jets {
    law: Stable,
    pub axis: Axis,
    log: Log,
    grade: Grade,
}

impl Jets {
    pub fn new(law: &Stable, log: Log, grade: Grade) -> Self {
        Self { law: *law, axis: Axis::new(law.shape), log, grade }
    }

    /// The absolute and relative error allowed to a piece.
    fn allowed(&self, channel: usize) -> (f64, f64) {
        let coarse = self.grade == Grade::COARSE;
        match channel {
            jet::VALUE if coarse => (1e-5, 1e-6),
            jet::A | jet::B | jet::X if coarse => (1e-4, 1e-4),
            _ if coarse => (1e-2, 1e-2),
            jet::VALUE => (3e-11, 1e-13),
            jet::A | jet::B | jet::X => (2e-9, 2e-9),
            _ => (1e-5, 1e-5),
        }
    }

    fn fill(&self, points: &[Point], out: &mut [Jet]) {
        let mut exact = Exact::with_jets(self.axis, self.log.integral()).graded(self.grade);
        exact.visit(points, |exact, i| {
            out[i] = self.log.jet(exact, points[i]);
            jet::add_products(&mut out[i], 1.0);
        });
    }
}

impl Smooth<{ jet::CHANNELS }> for Jets {
    fn widest(&self) -> usize {
        if self.grade == Grade::FULL { 16 } else { 64 }
    }

    fn coordinates(&self, x: &[f64], t: &mut [f64]) {
        coordinates(&self.law, &self.axis, x, t);
    }

    fn sample(&self, t: &[f64; POINTS]) -> ([Jet; POINTS], Jet) {
        let mut jets = [[0.0; jet::CHANNELS]; POINTS];
        self.fill(&t.map(|t| self.axis.point(t)), &mut jets);
        (jets, tolerance(&jets, |channel| self.allowed(channel)))
    }

    fn exact(&self, x: &[f64], out: &mut [Jet]) {
        self.fill(&x.iter().map(|&x| self.law.point(x)).collect::<Vec<_>>(), out);
    }
}
