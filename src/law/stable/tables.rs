//! The functions of a law that bulk calls tabulate against its axis.

use super::Stable;
use super::atlas::reader::{LANES, Reader, Reading, ln_value};
use super::atlas::{self, Atlas};
use super::exact::Exact;
use super::exact::jet;
use super::exact::path::{Grade, Integral};
use super::shape::{Axis, Point};
use crate::math::chebyshev::POINTS;
use crate::math::elementary::asinh;
use crate::math::simd::{fma, vectorized};
use crate::math::table::{BLOCK, Smooth, WORTHWHILE, find_nans, tolerance};

/// The absolute and relative size allowed to the last coefficients of a log: a little above the
/// noise of the exact values, and small enough for its exponential to be good to 1e-12 too.
pub const LOG_TOLERANCE: (f64, f64) = (6e-14, 1e-15);

/// What is tabulated, as a function of the standard law.
pub trait Quantity<const C: usize>: Sync {
    fn evaluator(axis: Axis) -> Exact;
    fn at(exact: &mut Exact, point: Point) -> [f64; C];
    /// The atlas that has it, if any, and its value from a reading there at z.
    fn atlas() -> Option<&'static Atlas<16>> {
        None
    }
    fn from_reading<const F: bool>(_reading: Reading, _z: f64) -> [f64; C] {
        [f64::NAN; C]
    }
    fn allowed(_channel: usize, grade: Grade) -> (f64, f64) {
        if grade == Grade::FULL { LOG_TOLERANCE } else { (1e-6, 1e-7) }
    }
}

/// The log density of the standard law.
pub struct Density;
/// `ln(cdf / sf)`.
pub struct Odds;

impl Quantity<1> for Density {
    fn evaluator(axis: Axis) -> Exact {
        Exact::new(axis.shape, Integral::Density)
    }

    fn at(exact: &mut Exact, point: Point) -> [f64; 1] {
        [exact.values(point).ln_pdf]
    }

    fn atlas() -> Option<&'static Atlas<16>> {
        Some(&atlas::DENSITY)
    }

    #[inline(always)]
    fn from_reading<const F: bool>(reading: Reading, _z: f64) -> [f64; 1] {
        [ln_value::<F>(reading.value, reading.ln_factor)]
    }
}

impl Quantity<1> for Odds {
    fn evaluator(axis: Axis) -> Exact {
        Exact::new(axis.shape, Integral::Tail)
    }

    fn at(exact: &mut Exact, point: Point) -> [f64; 1] {
        [exact.values(point).logit]
    }

    fn atlas() -> Option<&'static Atlas<16>> {
        Some(&atlas::TAIL)
    }

    #[inline(always)]
    fn from_reading<const F: bool>(reading: Reading, z: f64) -> [f64; 1] {
        [atlas::tails::odds::<F>(ln_value::<F>(reading.value, reading.ln_factor), z)]
    }
}

/// Where the points of a law lie on its axis.
pub fn coordinates(law: &Stable, axis: &Axis, x: &[f64], t: &mut [f64]) {
    place::<true>(law, axis, x, t);
}

/// The natural coordinates over the axis's width, or their `asinh`.
fn place<const BENT: bool>(law: &Stable, axis: &Axis, x: &[f64], t: &mut [f64]) {
    let Stable { loc, scale, .. } = *law;
    let (shift, inverse_width) = (law.natural_shift(), 1.0 / axis.width);
    // Where this overflows the coordinate is not finite, and the point is computed exactly.
    let inverse_scale = 1.0 / scale;
    vectorized!(F => for (t, &x) in t.iter_mut().zip(x) {
        let ratio = fma::<F>(x - loc, inverse_scale, shift) * inverse_width;
        *t = if BENT { asinh::<F>(ratio) } else { ratio };
    });
}

/// A quantity at the points of a law.
pub struct Curve<Q> {
    pub law: Stable,
    pub axis: Axis,
    grade: Grade,
    /// Whether points without a piece are looked up in the atlas first.
    charted: bool,
    quantity: std::marker::PhantomData<Q>,
}

impl<Q> Curve<Q> {
    pub fn new(law: &Stable) -> Self {
        Self {
            law: *law,
            axis: Axis::new(law.shape),
            grade: Grade::FULL,
            charted: false,
            quantity: std::marker::PhantomData,
        }
    }

    pub fn graded(self, grade: Grade) -> Self {
        Self { grade, ..self }
    }

    /// Reads the atlas, if it covers the law.
    pub fn charted(self) -> Self {
        Self { charted: atlas::covers(&self.law.shape), ..self }
    }

    /// Whether the table's coordinate is the natural one, which costs no logarithm. Its slots then
    /// end at about 1000, and the atlas has to serve the few points beyond.
    fn is_straight(&self) -> bool {
        self.charted && !self.law.shape.is_peaked()
    }

    /// The value at one point from the atlas, if that serves.
    pub fn look_up<const C: usize>(law: &Stable, x: f64) -> Option<[f64; C]>
    where
        Q: Quantity<C>,
    {
        let (atlas, z) = (Q::atlas().filter(|_| atlas::covers(&law.shape))?, law.natural(x));
        let value = vectorized!(F => {
            let reading = Reader::<16, 0>::new(atlas, &law.shape).at::<F>(z).reading(0);
            Q::from_reading::<F>(reading, z)
        });
        (!value[0].is_nan()).then_some(value)
    }

    /// Up to `BLOCK` values from the atlas, with NaN where that does not serve.
    #[inline(always)]
    fn read<const F: bool, const C: usize>(
        &self,
        atlas: &'static Atlas<16>,
        x: &[f64],
        out: &mut [[f64; C]],
    ) where
        Q: Quantity<C>,
    {
        let [mut z, mut value, mut ln_factor] = [[0.0; BLOCK + LANES]; 3];
        z.iter_mut().zip(x).for_each(|(z, &x)| *z = self.law.natural(x));
        Reader::<16, 0>::new(atlas, &self.law.shape).read::<F>(
            &z,
            x.len(),
            #[inline(always)]
            |first, lanes| {
                value[first..first + LANES].copy_from_slice(&lanes.jet[jet::VALUE]);
                ln_factor[first..first + LANES].copy_from_slice(&lanes.ln_factor);
            },
        );
        for i in 0..out.len().min(BLOCK) {
            let reading = Reading { value: value[i], ln_factor: ln_factor[i], slopes: [0.0; 3] };
            out[i] = Q::from_reading::<F>(reading, z[i]);
        }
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
        match self.grade {
            Grade::FULL if self.is_straight() => 32,
            Grade::FULL => 16,
            _ => 64,
        }
    }

    fn worthwhile(&self) -> usize {
        // A piece takes 15 microseconds to make, and saves 15 nanoseconds a point on the atlas.
        if self.charted { 2000 } else { WORTHWHILE }
    }

    fn coordinates(&self, x: &[f64], t: &mut [f64]) {
        let place = if self.is_straight() { place::<false> } else { place::<true> };
        place(&self.law, &self.axis, x, t);
    }

    fn sample(&self, t: &[f64; POINTS]) -> ([[f64; C]; POINTS], [f64; C]) {
        let mut values = [[0.0; C]; POINTS];
        let point =
            |t| if self.is_straight() { self.law.shape.point(t) } else { self.axis.point(t) };
        self.fill(&t.map(point), &mut values);
        (values, tolerance(&values, |channel| Q::allowed(channel, self.grade)))
    }

    fn exact(&self, x: &[f64], out: &mut [[f64; C]]) {
        let Some(atlas) = Q::atlas().filter(|_| self.charted) else {
            let points: Vec<_> = x.iter().map(|&x| self.law.point(x)).collect();
            return self.fill(&points, out);
        };
        for (x, out) in x.chunks(BLOCK).zip(out.chunks_mut(BLOCK)) {
            vectorized!(F => self.read::<F, C>(atlas, x, out));
        }
        let mut missing = Vec::new();
        find_nans(&out[..x.len()], 0, &mut missing);
        if !missing.is_empty() {
            let points: Vec<_> = missing.iter().map(|&i| self.law.point(x[i])).collect();
            let mut values = vec![[0.0; C]; points.len()];
            self.fill(&points, &mut values);
            missing.into_iter().zip(values).for_each(|(i, value)| out[i] = value);
        }
    }
}
