//! The terms of consecutive observations, as columns; and the chain rule through their places.

use std::ops::Range;

use crate::law::derivatives::{LOC, SCALE, Term, slot};
use crate::law::terms::{Source, triangular};
use crate::math::newton::Quadratic;
use crate::math::simd::{fma, sum, vectorized};
use crate::model::masses::read;
use crate::model::noise::Noise;

/// Rows in a block: few enough for a few dozen columns to stay in the first-level cache.
pub const BLOCK: usize = 128;

/// A variable's index in the point, and the slope in it of the loc or of the log scale of each row
/// of a block.
pub type Slope<'a> = (usize, &'a [f64]);

/// In the variables of `Term`, for which a loc moves in units of its own scale.
pub struct Rows<'a> {
    pub range: Range<usize>,
    pub inverse_scales: &'a [f64],
    /// The number of those variables.
    size: usize,
    /// The columns of `Terms::columns`, end to end.
    entries: Vec<f64>,
}

impl<'a> Rows<'a> {
    /// The terms are read in order of size, and then put back in the order of the rows.
    pub(super) fn read(
        source: &dyn Source,
        noise: Noise,
        z: &[f64],
        range: Range<usize>,
        inverse_scales: &'a [f64],
    ) -> Self {
        let (size, len) = (noise.size() + 2, z.len());
        let mut entries = vec![0.0; (1 + size + triangular(size, 0)) * len];
        let (mut ranks, mut done) = (vec![0_u32; len], 0);
        read(source, size, z, |indices, terms| {
            for (column, own) in entries.chunks_exact_mut(len).zip(terms.columns()) {
                column[done..done + indices.len()].copy_from_slice(&own[..indices.len()]);
            }
            (done as u32..).zip(indices).for_each(|(rank, &i)| ranks[i as usize] = rank);
            done += indices.len();
        });
        let mut sorted = vec![0.0; len];
        for column in entries.chunks_exact_mut(len) {
            sorted.copy_from_slice(column);
            column
                .iter_mut()
                .zip(&ranks)
                .for_each(|(entry, &rank)| *entry = sorted[(rank as usize).min(len - 1)]);
        }
        Self { range, inverse_scales, size, entries }
    }

    fn column(&self, c: usize) -> &[f64] {
        &self.entries[c * self.range.len()..][..self.range.len()]
    }

    /// Of each row's weighted log-likelihood.
    pub fn slope(&self, variable: usize) -> &[f64] {
        self.column(1 + variable)
    }

    pub fn bend(&self, a: usize, b: usize) -> &[f64] {
        self.column(1 + self.size + triangular(a, b))
    }

    /// For log scales whose second derivatives have a part that is `factor` times the products of their
    /// slopes: `chain` then includes that part.
    pub fn bend_scale(&mut self, factor: f64) {
        let len = self.range.len();
        let (slopes, bends) =
            self.entries.split_at_mut((1 + self.size + triangular(SCALE, SCALE)) * len);
        bends[..len]
            .iter_mut()
            .zip(&slopes[(1 + SCALE) * len..])
            .for_each(|(bend, slope)| *bend += factor * slope);
    }

    pub(super) fn value_mut(&mut self) -> &mut [f64] {
        &mut self.entries[..self.range.len()]
    }

    pub(super) fn slope_mut(&mut self, variable: usize) -> &mut [f64] {
        &mut self.entries[(1 + variable) * self.range.len()..][..self.range.len()]
    }

    pub(super) fn get(&self, i: usize) -> Term {
        let mut term = Term { value: self.entries[i], ..Term::default() };
        for a in 0..self.size {
            term.gradient[a] = self.slope(a)[i];
            (0..self.size).for_each(|b| term.hessian[a][b] = self.bend(a, b)[i]);
        }
        term
    }

    pub(super) fn set(&mut self, i: usize, term: &Term) {
        let triangle = (0..self.size).flat_map(|a| &term.hessian[a][..=a]);
        let all = [&term.value].into_iter().chain(&term.gradient[..self.size]).chain(triangle);
        self.entries
            .chunks_exact_mut(self.range.len())
            .zip(all)
            .for_each(|(column, &entry)| column[i] = entry);
    }

    /// A term with no weight may be anything, even NaN.
    pub(super) fn weigh(&mut self, weights: &[f64]) {
        for column in self.entries.chunks_exact_mut(weights.len()) {
            for (entry, &weight) in column.iter_mut().zip(weights) {
                *entry = if weight > 0.0 { weight * *entry } else { 0.0 };
            }
        }
    }

    /// Adds the derivatives in the shape alone, and returns the log-likelihood.
    pub(super) fn add_shared(&self, total: &mut Quadratic) -> f64 {
        vectorized!(_F => {
            for p in 0..self.size - 2 {
                total.gradient[p] += sum(self.slope(slot(p)));
                for q in 0..=p {
                    total.hessian[(p, q)] += sum(self.bend(slot(p), slot(q)));
                }
            }
            sum(self.column(0))
        })
    }

    /// The chain rule to first order, for at most `BLOCK` rows from the row `first` of the data. The
    /// locs' slopes are in this unit. A variable may be in both lists, and may be the shape's. If
    /// the places are not linear, the caller adds their second derivatives, times `slope`.
    pub fn chain(
        &self,
        first: usize,
        (unit, locs): (f64, &[Slope]),
        ln_scales: &[Slope],
        total: &mut Quadratic,
    ) {
        let start = first - self.range.start;
        let rows = start..(start + BLOCK).min(self.range.len());
        let (len, mut rates) = (rows.len(), [[1.0; BLOCK]; 2]);
        vectorized!(F => {
            for (rate, inverse) in rates[0].iter_mut().zip(&self.inverse_scales[rows.clone()]) {
                *rate = unit * inverse;
            }
            let (sides, mut own, mut weighted) = ([(LOC, locs), (SCALE, ln_scales)], [0.0; BLOCK], [0.0; BLOCK]);
            for (a, &(side, slopes)) in sides.iter().enumerate() {
                for (k, &(i, slope)) in slopes.iter().enumerate() {
                    let own = product(&mut own[..len], slope, &rates[a]);
                    total.gradient[i] += dot::<F>(own, &self.slope(side)[rows.clone()]);
                    for p in 0..self.size - 2 {
                        add_cross(total, (i, p), dot::<F>(own, &self.bend(slot(p), side)[rows.clone()]));
                    }
                    for (b, &(other, others)) in sides[..=a].iter().enumerate() {
                        let bends = &self.bend(side, other)[rows.clone()];
                        for t in 0..len {
                            weighted[t] = own[t] * bends[t] * rates[b][t];
                        }
                        for &(j, across) in if a == b { &others[..k] } else { others } {
                            add_cross(total, (i, j), dot::<F>(&weighted[..len], across));
                        }
                        if a == b {
                            total.hessian[(i, i)] += dot::<F>(&weighted[..len], slope);
                        }
                    }
                }
            }
        });
    }
}

/// Adds to the lower triangle a term that belongs both at (i, j) and at (j, i).
#[inline(always)]
pub fn add_cross(total: &mut Quadratic, (i, j): (usize, usize), term: f64) {
    total.hessian[(i.max(j), i.min(j))] += if i == j { 2.0 * term } else { term };
}

#[inline(always)]
fn product<'a>(out: &'a mut [f64], a: &[f64], b: &[f64]) -> &'a [f64] {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a * b;
    }
    out
}

/// Over the length of `a`, in lanes whose order is the same at every level.
#[inline(always)]
pub fn dot<const F: bool>(a: &[f64], b: &[f64]) -> f64 {
    let ((blocks, rest), (others, more)) = (a.as_chunks::<16>(), b[..a.len()].as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in blocks.iter().zip(others) {
        for i in 0..16 {
            lanes[i] = fma::<F>(a[i], b[i], lanes[i]);
        }
    }
    sum(&lanes) + rest.iter().zip(more).map(|(a, b)| a * b).sum::<f64>()
}
