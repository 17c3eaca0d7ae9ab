//! The log of the density or of a tail at a run of points, with its first and second derivatives in
//! the variables of `Term`, in columns that sums over the data can take a vector at a time.
//!
//! ```text
//! let source = family.source(law, Log::Sf, full, x);
//! let mut cursor = source.cursor();                   // one for each thread
//! cursor.fill(&x[..RUN], &mut terms);                 // then terms.sum(weights), or terms.get(i)
//! ```
//!
//! The terms are those of the standard law in its natural form. Only a density's then need
//! `Term::rescale`; a law in another form needs `Term::relocated`.
//!
//! A tail that is nearly 1 is taken from the other, so that its log and its derivatives keep their
//! relative accuracy: either tail serves for the probability of an interval, until the smaller
//! underflows. Where a tail is 1, as at an infinite point, its derivatives are finite. Where a
//! function is 0 they are NaN, and in the light tail of a law on a bound they may be infinite.

use super::derivatives::{Expanded, MOST, Term};
use crate::math::simd::fma;

/// Points in a run: few enough for all the columns to stay in the first-level cache.
pub const RUN: usize = 64;
/// A run, and room for a vector that goes past its end.
pub type Column = [f64; RUN + 8];
pub const EMPTY: Column = [0.0; RUN + 8];

/// The function whose log is differentiated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Log {
    Pdf,
    Cdf,
    Sf,
}

/// A log of one law, ready to be read by several threads.
pub trait Source: Send + Sync {
    fn cursor(&self) -> Box<dyn Cursor + '_>;
}

/// One thread's way through the data, which is quickest if they are in order.
pub trait Cursor {
    /// The terms at up to `RUN` points.
    fn fill(&mut self, x: &[f64], terms: &mut Terms);
}

/// The place of an entry of a symmetric matrix in its lower triangle, row by row.
#[inline(always)]
pub const fn triangular(i: usize, j: usize) -> usize {
    if i < j { j * (j + 1) / 2 + i } else { i * (i + 1) / 2 + j }
}

#[derive(Clone)]
#[repr(C, align(64))]
pub struct Terms {
    pub value: Column,
    pub gradient: [Column; MOST],
    /// By `triangular`.
    pub hessian: [Column; triangular(MOST, 0)],
    /// The number of variables in use.
    pub size: usize,
}

impl Terms {
    pub const fn new(size: usize) -> Self {
        Self { value: EMPTY, gradient: [EMPTY; MOST], hessian: [EMPTY; triangular(MOST, 0)], size }
    }

    #[inline(always)]
    pub fn set<const N: usize>(&mut self, i: usize, term: &Expanded<N>) {
        self.value[i] = term.value;
        for p in 0..N {
            self.gradient[p][i] = term.gradient[p];
            for q in 0..p {
                self.hessian[triangular(p, q)][i] = term.hessian[p][q];
            }
            self.hessian[triangular(p, p)][i] = term.hessian[p][p];
        }
    }

    /// The value, the gradient and the Hessian's lower triangle.
    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        let hessian = &self.hessian[..triangular(self.size, 0)];
        [&self.value].into_iter().chain(&self.gradient[..self.size]).chain(hessian)
    }

    pub fn get(&self, i: usize) -> Term {
        Term { value: self.value[i], ..self.reduced(|column| column[i]) }
    }

    /// The weighted sums of the derivatives; the value is left at zero.
    #[inline(always)]
    pub fn sum<const F: bool>(&self, weights: &[f64]) -> Term {
        self.reduced(
            #[inline(always)]
            |column| weighted_sum::<F>(weights, column),
        )
    }

    #[inline(always)]
    fn reduced(&self, entry: impl Fn(&Column) -> f64) -> Term {
        let mut term = Term::default();
        for p in 0..self.size {
            term.gradient[p] = entry(&self.gradient[p]);
            for q in 0..=p {
                term.hessian[p][q] = entry(&self.hessian[triangular(p, q)]);
                term.hessian[q][p] = term.hessian[p][q];
            }
        }
        term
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
