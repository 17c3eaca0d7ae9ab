//! Polynomials in two parameters, a and b, and an argument u, each on [-1, 1].
//!
//! They are Chebyshev series in the parameters, cut where their terms no longer matter, and plain
//! polynomials in the argument. Summing over the parameters leaves a polynomial in u, and the same
//! sums with a differentiated basis leave its derivatives in them.

use super::chebyshev::{POLYNOMIALS, cosine};
use super::simd::fma;

/// The most terms in either parameter.
pub const MOST_TERMS: usize = 12;

/// The n interpolation points of an interval, increasing.
pub fn points((low, high): (f64, f64), n: usize) -> Vec<f64> {
    (0..n).map(|j| 0.5 * (low + high) + 0.5 * (high - low) * cosine(n, 1, j)).collect()
}

/// Values at the interpolation points, by a, then b, then u.
#[derive(Clone)]
pub struct Grid {
    pub sizes: [usize; 3],
    pub values: Vec<f64>,
}

type Line = std::iter::StepBy<std::ops::Range<usize>>;

impl Grid {
    fn stride(&self, axis: usize) -> usize {
        self.sizes[axis + 1..].iter().product()
    }

    /// The indices of each line of the grid along an axis.
    fn lines(&self, axis: usize) -> impl Iterator<Item = Line> {
        let (n, stride) = (self.sizes[axis], self.stride(axis));
        (0..self.values.len() / n).map(move |line| {
            let first = line / stride * stride * n + line % stride;
            (first..first + n * stride).step_by(stride)
        })
    }

    /// Each line along an axis, multiplied by a matrix.
    fn multiplied(&self, axis: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let (n, stride) = (self.sizes[axis], self.stride(axis));
        let mut values = vec![0.0; self.values.len()];
        for (k, j) in (0..n * n).map(|i| (i / n, i % n)) {
            let entry = entry(k, j);
            for (out, given) in values.chunks_mut(n * stride).zip(self.values.chunks(n * stride)) {
                let terms = out[k * stride..][..stride].iter_mut().zip(&given[j * stride..]);
                terms.for_each(|(sum, value)| *sum += entry * value);
            }
        }
        Self { sizes: self.sizes, values }
    }

    /// The Chebyshev coefficients along an axis.
    fn transformed(&self, axis: usize) -> Self {
        let n = self.sizes[axis];
        self.multiplied(axis, |k, j| cosine(n, k, j) * if k == 0 { 1.0 } else { 2.0 } / n as f64)
    }

    /// The largest ratio, on any line along an axis, of its values to its entries in `least`.
    pub fn range(&self, axis: usize, least: &[f64]) -> f64 {
        let ratio = |line: Line| {
            let largest = line.clone().map(|i| self.values[i].abs()).fold(0.0, f64::max);
            largest / smallest(least, line)
        };
        self.lines(axis).map(ratio).fold(0.0, f64::max)
    }

    /// The largest ratio, on any line along an axis, of the error of interpolation to the errors
    /// `allowed` there. The terms left out are taken to fall as the last four do.
    pub fn excess(&self, axis: usize, allowed: &[f64]) -> f64 {
        /// A faster fall is not trusted to go on.
        const FASTEST: f64 = 0.03;
        let (n, series) = (self.sizes[axis], self.transformed(axis).values);
        if n == 1 {
            return 0.0;
        }
        let ratio = |line: Line| {
            let pair =
                |first| line.clone().skip(first).take(2).map(|i| series[i].abs()).sum::<f64>();
            let (last, before) = (pair(n - 2), pair(n - 4).max(f64::MIN_POSITIVE));
            let ratio = last * (2.0 * last / before).clamp(FASTEST, 1.0) / smallest(allowed, line);
            if ratio.is_nan() { f64::INFINITY } else { ratio }
        };
        self.lines(axis).map(ratio).fold(0.0, f64::max)
    }

    /// The Chebyshev coefficients along all three axes.
    pub fn series(&self) -> Self {
        self.transformed(0).transformed(1).transformed(2)
    }

    /// The interpolant in a and b of K functions, which take the place of the powers of u.
    pub fn of_channels<const K: usize>(&self) -> Tensor<K> {
        let series = self.transformed(0).transformed(1).values;
        Tensor::new(series.as_chunks().0.to_vec(), &vec![self.sizes[1] as u8; self.sizes[0]])
    }
}

/// The coefficients of the powers, from those of the first Chebyshev polynomials.
#[inline(always)]
pub fn powers<const K: usize>(series: &[f64]) -> [f64; K] {
    let mut powers = [0.0; K];
    // The small terms come first, so that they are not lost to rounding.
    for (polynomial, c) in POLYNOMIALS.iter().zip(series).rev() {
        for p in 0..K {
            powers[p] += polynomial[p] * c;
        }
    }
    powers
}

fn smallest(values: &[f64], indices: impl Iterator<Item = usize>) -> f64 {
    indices.map(|i| values[i]).fold(f64::INFINITY, f64::min)
}

/// The Chebyshev polynomials at one value of a parameter, each with two derivatives in it.
#[derive(Clone, Copy)]
pub struct Basis([[f64; 3]; MOST_TERMS]);

impl Basis {
    pub const ZERO: Self = Self([[0.0; 3]; MOST_TERMS]);

    /// For a polynomial that does not depend on the parameter.
    pub const ONE: Self = {
        let mut basis = Self::ZERO;
        basis.0[0][0] = 1.0;
        basis
    };

    /// The first `count` of them on an interval, times a straight line with this value and slope.
    /// `sign` is the slope of the parameter in the variable of the derivatives.
    #[inline(always)]
    pub fn new<const F: bool, const ORDER: usize>(
        count: usize,
        parameter: f64,
        sign: f64,
        (low, high): (f64, f64),
        (value, slope): (f64, f64),
    ) -> Self {
        let inverse = 2.0 / (high - low);
        let (x, rate) = ((parameter - 0.5 * (low + high)) * inverse, sign * inverse);
        let mut terms = [[0.0; 3]; MOST_TERMS];
        // The recurrence is linear, so the factor need only enter its first two terms.
        terms[0] = [value, slope, 0.0];
        terms[1] = [value * x, value * rate + slope * x, 2.0 * slope * rate];
        for k in 2..count.min(MOST_TERMS) {
            for d in 0..=ORDER {
                let lower = if d > 0 { 2.0 * d as f64 * rate * terms[k - 1][d - 1] } else { -0.0 };
                terms[k][d] = fma::<F>(2.0 * x, terms[k - 1][d], lower - terms[k - 2][d]);
            }
        }
        Self(terms)
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row<const K: usize>([f64; K]);

pub struct Tensor<const K: usize> {
    /// For each term in a and in b, the coefficients of the powers of u.
    rows: Box<[Row<K>]>,
    /// The number of terms in b for each term in a, and the number of those.
    lengths: [u8; MOST_TERMS],
    count: usize,
}

impl<const K: usize> Tensor<K> {
    /// `lengths` says how many of the rows belong to each term in a.
    pub fn new(rows: Vec<[f64; K]>, lengths: &[u8]) -> Self {
        Self {
            rows: rows.into_iter().map(Row).collect(),
            lengths: std::array::from_fn(|i| lengths.get(i).copied().unwrap_or(0)),
            count: lengths.len(),
        }
    }

    /// The polynomial in u, then its derivatives in a, b, (a, a), (a, b) and (b, b), up to `ORDER`.
    #[inline(always)]
    pub fn contract<const F: bool, const ORDER: usize>(
        &self,
        a: &Basis,
        b: &Basis,
    ) -> [[f64; K]; 6] {
        const ORDERS: [(usize, usize); 6] = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)];
        let (mut total, mut rows) = ([[0.0; K]; 6], &*self.rows);
        for (&length, outer) in self.lengths.iter().zip(&a.0).take(self.count) {
            let (own, mut sums);
            ((own, rows), sums) = (rows.split_at(length.into()), [[0.0; K]; 3]);
            for (Row(row), inner) in own.iter().zip(&b.0) {
                for d in 0..=ORDER {
                    add::<F, K>(&mut sums[d], inner[d], row);
                }
            }
            for c in 0..[1, 3, 6][ORDER] {
                add::<F, K>(&mut total[c], outer[ORDERS[c].0], &sums[ORDERS[c].1]);
            }
        }
        total
    }
}

#[inline(always)]
fn add<const F: bool, const K: usize>(sum: &mut [f64; K], weight: f64, row: &[f64; K]) {
    for k in 0..K {
        sum[k] = fma::<F>(weight, row[k], sum[k]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(f: impl Fn(f64, f64, f64) -> f64) -> Grid {
        let [a, b, u] = [((1.0, 1.5), 12), ((0.0, 1.0), 12), ((-1.0, 1.0), 16)]
            .map(|(range, n)| points(range, n));
        let values = (0..12 * 12 * 16).map(|i| f(a[i / 192], b[i / 16 % 12], u[i % 16])).collect();
        Grid { sizes: [12, 12, 16], values }
    }

    #[test]
    fn the_derivatives_are_those_of_the_function_times_its_factors() {
        let series = grid(|a, b, u| (a - 0.5 * b + u).exp()).series().values;
        let tensor = Tensor::<16>::new(series.chunks(16).map(powers).collect(), &[12; 12]);
        let (a, b, u) = (1.1, 0.8, 0.3_f64);
        let along_a = Basis::new::<false, 2>(12, a, 1.0, (1.0, 1.5), (2.0 - a, -1.0));
        let along_b = Basis::new::<false, 2>(12, b, 1.0, (0.0, 1.0), (1.0, 0.0));
        let rows = tensor.contract::<false, 2>(&along_a, &along_b);
        let truths = [2.0 - a, 1.0 - a, 0.5 * a - 1.0, -a, 0.5 * (a - 1.0), 0.25 * (2.0 - a)];
        for (row, truth) in rows.iter().zip(truths) {
            let ours = row.iter().rev().fold(0.0, |sum, c| sum * u + c);
            assert!((ours - truth * (a - 0.5 * b + u).exp()).abs() < 1e-9);
        }
    }

    #[test]
    fn only_the_rough_axis_fails_its_check() {
        let grid = grid(|a, b, u| a + u.exp() / (b + 0.1));
        let allowed = vec![1e-12; grid.values.len()];
        assert_eq!([0, 1, 2].map(|axis| grid.excess(axis, &allowed) > 1.0), [false, true, false]);
    }
}
