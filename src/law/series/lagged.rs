//! Series that can be read at a lag, and the linear recursions on them.

use crate::math::simd::{fma, vectorized};

/// The greatest order of any kind of term.
pub const MOST_LAGS: usize = 30;
/// Values kept from before the first.
const LEAD: usize = MOST_LAGS.next_multiple_of(8);

/// A series, and the one value that it had at all times before its first.
#[derive(Clone)]
pub struct Lagged(Vec<f64>);

impl Lagged {
    #[inline(always)]
    pub fn new(before: f64, values: impl ExactSizeIterator<Item = f64>) -> Self {
        let mut series = Self::constant(before, values.len());
        series.now_mut().iter_mut().zip(values).for_each(|(own, value)| *own = value);
        series
    }

    pub fn constant(value: f64, len: usize) -> Self {
        Self(vec![value; LEAD + len])
    }

    /// The series `lag` steps earlier, at each of its times.
    pub fn lag(&self, lag: usize) -> &[f64] {
        &self.0[LEAD - lag..self.0.len() - lag]
    }

    pub fn now(&self) -> &[f64] {
        self.lag(0)
    }

    pub fn now_mut(&mut self) -> &mut [f64] {
        &mut self.0[LEAD..]
    }

    /// The value `lag` steps before the time that follows the last.
    pub fn latest(&self, lag: usize) -> f64 {
        self.0[self.0.len() - lag]
    }

    /// Adds `sign * coefficients[i]` times this series at the lag `i + 1`.
    pub fn add_to(&self, out: &mut [f64], sign: f64, coefficients: &[f64]) {
        vectorized!(F => for (i, coefficient) in coefficients.iter().enumerate() {
            for (out, &value) in out.iter_mut().zip(self.lag(i + 1)) {
                *out = fma::<F>(sign * coefficient, value, *out);
            }
        });
    }

    /// Adds to each value in turn `sign * coefficients[i]` times the result `i + 1` steps before.
    pub fn recur(&mut self, sign: f64, coefficients: &[f64]) {
        vectorized!(F => match *coefficients {
            [] => {}
            [only] => first_order::<F>(sign * only, self.0[LEAD - 1], &mut self.0[LEAD..]),
            _ => for t in LEAD..self.0.len() {
                // The latest result comes last, so that the others need not wait for it.
                let terms = coefficients.iter().rev().zip(&self.0[t - coefficients.len()..t]);
                self.0[t] = terms.fold(self.0[t], |sum, (c, &x)| fma::<F>(sign * c, x, sum));
            },
        });
    }

    /// The transpose of `recur`, which runs from the last value to the first.
    pub fn recur_back(mut self, sign: f64, coefficients: &[f64]) -> Self {
        if !coefficients.is_empty() {
            self.now_mut().reverse();
            self.recur(sign, coefficients);
            self.now_mut().reverse();
        }
        self
    }
}

/// Four values at a time, each from the last of the four before: latency is what bounds a recursion.
#[inline(always)]
fn first_order<const F: bool>(c: f64, mut last: f64, values: &mut [f64]) {
    let (powers, (blocks, rest)) =
        ([c, c * c, c * c * c, c * c * c * c], values.as_chunks_mut::<4>());
    for block in blocks {
        let mut own = *block;
        for i in 1..4 {
            own[i] = fma::<F>(c, own[i - 1], own[i]);
        }
        for i in 0..4 {
            block[i] = fma::<F>(powers[i], last, own[i]);
        }
        last = fma::<F>(powers[3], last, own[3]);
    }
    for value in rest {
        last = fma::<F>(c, last, *value);
        *value = last;
    }
}
