//! The functions of a law that bulk calls tabulate against its axis.

use super::exact::Exact;
use super::exact::jet::{self, Jet};
use super::exact::path::{Grade, Integral};
use super::shape::{Axis, Point};
use super::stable::Stable;
use crate::math::chebyshev::POINTS;
use crate::math::elementary::asinh;
use crate::math::simd::{fma, vectorized};
use crate::math::table::{Smooth, tolerance};

/// The absolute and relative size allowed to the last coefficients of a log: a little above the
/// noise of the exact values, and small enough for its exponential to be good to 1e-12 too.
pub const LOG_TOLERANCE: (f64, f64) = (6e-14, 1e-15);

/// What is tabulated, as a function of the standard law.
pub trait Quantity<const C: usize>: Sync {
    fn evaluator(axis: Axis) -> Exact;
    fn at(exact: &mut Exact, point: Point) -> [f64; C];
    fn allowed(_channel: usize, grade: Grade) -> (f64, f64) {
        if grade == Grade::FULL { LOG_TOLERANCE } else { (1e-6, 1e-7) }
    }
}

/// The log density of the standard law.
pub struct Density;
/// `ln(cdf / sf)`.
pub struct Odds;
/// The jet of the log density of the standard law, good enough for Newton's method. The second
/// derivatives are those of the density, over the density: a mixture needs these, and next to a
/// light tail they are tiny beside those of the log.
pub struct Jets;

impl Quantity<1> for Density {
    fn evaluator(axis: Axis) -> Exact {
        Exact::new(axis.shape, Integral::Density)
    }

    fn at(exact: &mut Exact, point: Point) -> [f64; 1] {
        [exact.values(point).ln_pdf]
    }
}

impl Quantity<1> for Odds {
    fn evaluator(axis: Axis) -> Exact {
        Exact::new(axis.shape, Integral::Tail)
    }

    fn at(exact: &mut Exact, point: Point) -> [f64; 1] {
        [exact.values(point).logit]
    }
}

impl Quantity<{ jet::CHANNELS }> for Jets {
    fn evaluator(axis: Axis) -> Exact {
        Exact::with_jets(axis, Integral::Density)
    }

    fn at(exact: &mut Exact, point: Point) -> Jet {
        let mut jet = exact.jet(point).0;
        jet::add_products(&mut jet, 1.0);
        jet
    }

    fn allowed(channel: usize, grade: Grade) -> (f64, f64) {
        match channel {
            jet::VALUE if grade == Grade::COARSE => (1e-5, 1e-6),
            jet::A | jet::B | jet::X if grade == Grade::COARSE => (1e-4, 1e-4),
            _ if grade == Grade::COARSE => (1e-2, 1e-2),
            jet::VALUE => (3e-11, 1e-13),
            jet::A | jet::B | jet::X => (2e-9, 2e-9),
            _ => (1e-5, 1e-5),
        }
    }
}

/// A quantity at the points of a law.
pub struct Curve<Q> {
    pub law: Stable,
    pub axis: Axis,
    grade: Grade,
    quantity: std::marker::PhantomData<Q>,
}

impl<Q> Curve<Q> {
    pub fn new(law: &Stable) -> Self {
        Self {
            law: *law,
            axis: Axis::new(law.shape),
            grade: Grade::FULL,
            quantity: std::marker::PhantomData,
        }
    }

    pub fn graded(self, grade: Grade) -> Self {
        Self { grade, ..self }
    }

    fn fill<const C: usize>(&self, points: &[Point], out: &mut [[f64; C]])
    where
        Q: Quantity<C>,
    {
        Q::evaluator(self.axis)
            .graded(self.grade)
            .visit(points, |exact, i| out[i] = Q::at(exact, points[i]));
    }
}

impl<Q: Quantity<C>, const C: usize> Smooth<C> for Curve<Q> {
    fn widest(&self) -> usize {
        if self.grade == Grade::FULL { 16 } else { 64 }
    }
    fn coordinates(&self, x: &[f64], t: &mut [f64]) {
        let Stable { loc, scale, .. } = self.law;
        let (shift, inverse_width) = (self.law.natural_shift(), 1.0 / self.axis.width);
        // Where this overflows the coordinate is not finite, and the point is computed exactly.
        let inverse_scale = 1.0 / scale;
        vectorized!(F => for (t, &x) in t.iter_mut().zip(x) {
            *t = asinh::<F>(fma::<F>(x - loc, inverse_scale, shift) * inverse_width);
        });
    }

    fn sample(&self, t: &[f64; POINTS]) -> ([[f64; C]; POINTS], [f64; C]) {
        let mut values = [[0.0; C]; POINTS];
        self.fill(&t.map(|t| self.axis.point(t)), &mut values);
        (values, tolerance(&values, |channel| Q::allowed(channel, self.grade)))
    }

    fn exact(&self, x: &[f64], out: &mut [[f64; C]]) {
        let points: Vec<_> = x.iter().map(|&x| self.law.point(x)).collect();
        self.fill(&points, out);
    }
}
