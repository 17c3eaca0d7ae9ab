//! A table of the log density and its slopes, for very many points of one shape. It spares them
//! the logarithm, the division and half of the terms that the atlas's own polynomials need.

use super::run::{Operands, Real};
use crate::law::stable::atlas::reader::{LANES, Reader, Reading, ln_value};
use crate::law::stable::atlas::{self, DENSITY};
use crate::law::stable::jets::Log;
use crate::law::stable::shape::Shape;
use crate::law::stable::tables::LOG_TOLERANCE;
use crate::math::chebyshev::POINTS;
use crate::math::simd::vectorized;
use crate::math::table::{Demand, Smooth, Table, tolerance};

/// The log density of a standard law and its slopes in alpha, beta and z, against z.
pub struct Slopes {
    shape: Shape,
    /// An error that the rounding of the results would hide.
    negligible: f64,
}

pub type SlopeTable = Table<Slopes, 4>;

impl Slopes {
    /// The table for these points, if they repay one.
    pub fn table<T: Real>(log: Log, operands: &Operands<T>) -> Option<SlopeTable> {
        const WORTHWHILE: usize = 1 << 17;
        let law = (log == Log::Pdf && operands.len >= WORTHWHILE).then(|| operands.shared())??;
        if !atlas::covers(&law.shape) || law.shape.is_peaked() {
            return None;
        }
        let slopes = Self { shape: law.shape, negligible: T::EPSILON / 64.0 };
        let demand = Demand::of_each(&slopes, operands.len, |i| {
            let [x, _, _, loc, scale] = operands.get(i);
            (x - loc) / scale + law.natural_shift()
        });
        Some(Table::new(slopes, &demand)).filter(|table| !table.is_empty())
    }
}

impl Smooth<4> for Slopes {
    const TERMS: usize = 8;

    fn worthwhile(&self) -> usize {
        100
    }

    fn coordinates(&self, z: &[f64], t: &mut [f64]) {
        t.copy_from_slice(z);
    }

    fn sample(&self, z: &[f64; POINTS]) -> ([[f64; 4]; POINTS], [f64; 4]) {
        let mut values = [[0.0; 4]; POINTS];
        self.exact(z, &mut values);
        let allowed = |channel| {
            // A tenth of the error of the atlas's slopes.
            let (absolute, relative) = if channel == 0 { LOG_TOLERANCE } else { (3e-11, 3e-11) };
            (absolute + self.negligible, relative + self.negligible)
        };
        // The slopes that lead out of a light tail may be too large for the results to hold.
        let is_moderate = values.as_flattened().iter().all(|value| value.abs() < 1e12);
        (values, if is_moderate { tolerance(&values, allowed) } else { [f64::NAN; 4] })
    }

    fn exact(&self, z: &[f64], out: &mut [[f64; 4]]) {
        let (z, mut reader) =
            ([z, &[0.0; LANES]].concat(), Reader::<16, 1>::new(&DENSITY, &self.shape));
        vectorized!(F => reader.read::<F>(&z, out.len(), #[inline(always)] |first, lanes| {
            for (i, out) in out[first..].iter_mut().take(LANES).enumerate() {
                let Reading { value: f, ln_factor, slopes: [a, b, x] } = lanes.reading(i);
                *out = [ln_value::<F>(f, ln_factor), a / f, b / f, x / f];
            }
        }));
    }
}
