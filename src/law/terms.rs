//! The log density at a run of points, with its first and second derivatives in the variables of
//! `Derivatives`, in columns that sums over the data can take a vector at a time.

use super::atlas::reader::{LANES, Reader, ln_value};
use super::atlas::{self, COARSE, DENSITY};
use super::derivatives::Derivatives;
use super::exact::jet::{self, Jet};
use super::exact::path::Grade;
use super::shape::Axis;
use super::stable::Stable;
use super::tables::{Curve, Jets};
use crate::math::simd::{fma, vectorized};
use crate::math::table::{Demand, Table};

/// Points in a run: few enough for all the columns to stay in the first-level cache.
pub const RUN: usize = 64;
/// A run, and room for the lanes that go past its end.
pub type Column = [f64; RUN + 2 * LANES];
const EMPTY: Column = [0.0; RUN + 2 * LANES];

/// The entries of a Hessian that have a column.
const PAIRS: [(usize, usize); 10] =
    [(0, 0), (0, 1), (0, 2), (0, 3), (1, 1), (1, 2), (1, 3), (2, 2), (2, 3), (3, 3)];

/// Of the standard law in its natural form, so without the log of the scale.
#[derive(Clone)]
#[repr(align(64))]
pub struct Terms {
    pub value: Column,
    pub gradient: [Column; 4],
    hessian: [Column; 10],
}

impl Terms {
    pub const ZERO: Self = Self { value: EMPTY, gradient: [EMPTY; 4], hessian: [EMPTY; 10] };

    #[inline(always)]
    fn set(&mut self, i: usize, terms: &Derivatives) {
        self.value[i] = terms.value;
        for p in 0..4 {
            self.gradient[p][i] = terms.gradient[p];
        }
        for p in 0..10 {
            self.hessian[p][i] = terms.hessian[PAIRS[p].0][PAIRS[p].1];
        }
    }

    pub fn hessian(&self, pair: (usize, usize)) -> &Column {
        &self.hessian[PAIRS.iter().position(|&known| known == pair).unwrap_or(0)]
    }

    /// The weighted sums of the derivatives; the value is left at zero.
    #[inline(always)]
    pub fn sum<const F: bool>(&self, weights: &[f64]) -> Derivatives {
        let mut total = Derivatives::default();
        for p in 0..4 {
            total.gradient[p] = weighted_sum::<F>(weights, &self.gradient[p]);
        }
        for (column, (i, j)) in self.hessian.iter().zip(PAIRS) {
            total.hessian[i][j] = weighted_sum::<F>(weights, column);
            total.hessian[j][i] = total.hessian[i][j];
        }
        total
    }
}

/// A sum over a multiple of eight weights. A term with no weight may be anything, even NaN.
#[inline(always)]
pub fn weighted_sum<const F: bool>(weights: &[f64], terms: &[f64]) -> f64 {
    let mut lanes = [0.0; 8];
    for (weights, terms) in weights.as_chunks::<8>().0.iter().zip(terms.as_chunks::<8>().0) {
        for i in 0..8 {
            lanes[i] =
                fma::<F>(weights[i], if weights[i] == 0.0 { 0.0 } else { terms[i] }, lanes[i]);
        }
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// A law, with the table for whatever the atlas does not cover.
pub struct Source {
    law: Stable,
    pub axis: Axis,
    grade: Grade,
    table: Table<Curve<Jets>, { jet::CHANNELS }>,
}

impl Source {
    /// For use at these points.
    pub fn new(law: &Stable, grade: Grade, x: &[f64]) -> Self {
        let curve = Curve::<Jets>::new(law).graded(grade);
        let demand = if atlas::covers(&law.shape) { Demand::none() } else { Demand::of(&curve, x) };
        Self { law: *law, axis: curve.axis, grade, table: Table::new(curve, &demand) }
    }

    pub fn cursor(&self) -> Cursor<'_> {
        let shape = &self.law.shape;
        let reader = match self.grade {
            _ if !atlas::covers(shape) => Chart::None,
            Grade::FULL => Chart::Fine(Reader::new(&DENSITY, shape)),
            _ => Chart::Coarse(Reader::new(&COARSE, shape)),
        };
        Cursor { source: self, reader }
    }
}

// A cursor lives for one pass, and is not moved.
#[allow(clippy::large_enum_variant)]
enum Chart {
    Fine(Reader<16, 2>),
    Coarse(Reader<8, 2>),
    None,
}

/// One thread's way through the data, which is quickest if they are in order.
pub struct Cursor<'a> {
    source: &'a Source,
    reader: Chart,
}

impl Cursor<'_> {
    /// The terms at up to `RUN` points.
    pub fn fill(&mut self, x: &[f64], terms: &mut Terms) {
        let Source { law, axis, table, .. } = self.source;
        let complete = match &mut self.reader {
            Chart::Fine(reader) => vectorized!(F => read::<F, 16>(reader, law, x, terms)),
            Chart::Coarse(reader) => vectorized!(F => read::<F, 8>(reader, law, x, terms)),
            Chart::None => {
                terms.value.fill(f64::NAN);
                false
            }
        };
        if complete {
            return;
        }
        let (missing, x): (Vec<_>, Vec<f64>) =
            x.iter().enumerate().filter(|&(i, _)| terms.value[i].is_nan()).unzip();
        let mut jets = vec![[0.0; jet::CHANNELS]; x.len()];
        table.evaluate(&x, &mut jets);
        for ((i, x), mut jet) in missing.into_iter().zip(x).zip(jets) {
            jet::add_products(&mut jet, -1.0);
            terms.set(
                i,
                &Derivatives::from_jet(&jet, Derivatives::stretch(law.natural(x), axis.width)),
            );
        }
    }
}

/// Returns whether the atlas served every point; the others have a value of NaN.
#[inline(always)]
fn read<const F: bool, const K: usize>(
    reader: &mut Reader<K, 2>,
    law: &Stable,
    x: &[f64],
    terms: &mut Terms,
) -> bool {
    let (mut z, inverse_scale, shift) = (EMPTY, 1.0 / law.scale, law.natural_shift());
    for (z, &x) in z.iter_mut().zip(x) {
        *z = fma::<F>(x - law.loc, inverse_scale, shift);
    }
    // The jets wait in the columns of the Hessian.
    reader.read::<F>(
        &z,
        x.len(),
        #[inline(always)]
        |first, lanes| {
            terms.value[first..first + LANES].copy_from_slice(&lanes.ln_factor);
            for c in 0..jet::CHANNELS {
                terms.hessian[c][first..first + LANES].copy_from_slice(&lanes.jet[c]);
            }
        },
    );
    for i in 0..x.len().next_multiple_of(8).min(RUN) {
        let (value, mut jet): (_, Jet) = (terms.hessian[jet::VALUE][i], [0.0; jet::CHANNELS]);
        let inverse = 1.0 / value;
        for c in 1..jet::CHANNELS {
            jet[c] = terms.hessian[c][i] * inverse;
        }
        jet::add_products(&mut jet, -1.0);
        jet[jet::VALUE] = ln_value::<F>(value, terms.value[i]);
        terms.set(i, &Derivatives::from_jet(&jet, (1.0, z[i])));
    }
    !terms.value[..x.len()].iter().fold(false, |any, value| any | value.is_nan())
}
