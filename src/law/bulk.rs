//! Any function of any law over arrays, for one set of parameters or one for each point.

use std::ops::Range;

pub use super::family::Function;
use super::family::{AnyLaw, Univariate, probabilities};
use super::measures::hazard::hazards;
use super::measures::shortfall::shortfalls;
use super::quantile::quantiles;
use crate::error::{Result, ensure};
use crate::parallel::{self, CHUNK};

/// Points in one task where each has a law of its own.
const SLOW_CHUNK: usize = 256;

impl Function {
    pub fn over(self, law: &dyn Univariate, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Ppf | Self::Isf => quantiles(law, self.tail(), x, out),
            Self::Shortfall(tail) => shortfalls(law, tail, x, out),
            Self::Hazard => hazards(law, x, out),
            _ => probabilities(law, self, x, out),
        }
    }

    pub fn at(self, law: &dyn Univariate, x: f64) -> f64 {
        let mut out = [0.0];
        self.over(law, &[x], &mut out);
        out[0]
    }
}

/// A figure of a law, such as its mean.
pub type Figure = fn(&dyn Univariate) -> f64;

/// A law for each point of an array.
pub trait LawArray: Send + Sync {
    /// The law, if one serves every point.
    fn single(&self) -> Option<AnyLaw>;
    /// The function at each point, under that point's law.
    fn values(&self, function: Function, x: &[f64], out: &mut [f64]) -> Result<()>;
    fn figures(&self, figure: Figure, out: &mut [f64]) -> Result<()>;
}

impl LawArray for AnyLaw {
    fn single(&self) -> Option<AnyLaw> {
        Some(self.clone())
    }

    fn values(&self, function: Function, x: &[f64], out: &mut [f64]) -> Result<()> {
        function.over(&**self, x, out);
        Ok(())
    }

    fn figures(&self, figure: Figure, out: &mut [f64]) -> Result<()> {
        out.fill(figure(&**self));
        Ok(())
    }
}

/// Each column of parameters must have one entry, or one for each point.
pub fn check_columns<T>(columns: &[&[T]], len: usize) -> Result<()> {
    ensure!(
        columns.iter().all(|column| column.len() == 1 || column.len() == len),
        "each parameter must have 1 or {len} entries"
    );
    Ok(())
}

/// The entry of such a column for point i.
#[inline(always)]
pub fn entry(column: &[f64], i: usize) -> f64 {
    column[i.min(column.len() - 1)]
}

/// Calls `task` on each run of points that are the `same`, and on its part of `out`.
pub fn for_each_run<T: Send>(
    same: impl Fn(usize, usize) -> bool + Sync,
    out: &mut [T],
    task: impl Fn(Range<usize>, &mut [T]) + Sync,
) {
    let varied = out.len() < 2 || !same(0, 1);
    parallel::fill(out, if varied { SLOW_CHUNK } else { CHUNK }, |start, out| {
        let (mut first, end) = (start, start + out.len());
        while first < end {
            if !varied {
                parallel::checkpoint();
            }
            let last = (first + 1..end).find(|&i| !same(first, i)).unwrap_or(end);
            task(first..last, &mut out[first - start..last - start]);
            first = last;
        }
    });
}
