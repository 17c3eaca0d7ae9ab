//! Finite mixtures: weighted sums of their components' functions, and quantiles.

mod quantile;
mod risk;

use std::f64::consts::LN_2;

use super::bulk::Function;
use super::multivariate::elliptical::Elliptical;
use super::stable::Stable;
use crate::error::{Result, ensure, try_filled};
use crate::math::elementary::{exp, log_add};
use crate::math::simd::vectorized;
use crate::parallel::{self, CHUNK};

/// Points taken at a time: enough to repay each component's table, in 4 MB of scratch.
const BATCH: usize = 32 * CHUNK;

/// A law that can be mixed.
pub trait Part: Sync {
    /// The number of entries in a point.
    fn width(&self) -> usize;
    fn ln_pdf(&self, x: &[f64], out: &mut [f64]);
}

impl Part for Stable {
    fn width(&self) -> usize {
        1
    }

    fn ln_pdf(&self, x: &[f64], out: &mut [f64]) {
        Function::LogPdf.over(self, x, out);
    }
}

impl Part for Elliptical {
    fn width(&self) -> usize {
        self.dimension()
    }

    fn ln_pdf(&self, x: &[f64], out: &mut [f64]) {
        self.ln_pdf(x, out);
    }
}

pub struct Mixture<L> {
    laws: Vec<L>,
    weights: Vec<f64>,
}

impl<L: Part> Mixture<L> {
    /// The weights sum to 1.
    pub fn new(laws: Vec<L>, weights: Vec<f64>) -> Result<Self> {
        ensure!(
            laws.len() == weights.len() && weights.iter().any(|&weight| weight > 0.0),
            "a mixture needs a weight for each law, and a positive one"
        );
        ensure!(
            laws.iter().all(|law| law.width() == laws[0].width()),
            "the laws must have one dimension"
        );
        Ok(Self { laws, weights })
    }

    pub fn width(&self) -> usize {
        self.laws[0].width()
    }

    pub fn count(&self) -> usize {
        self.laws.len()
    }

    /// The laws that have a weight, with it.
    fn parts(&self) -> impl Iterator<Item = (&L, f64)> {
        self.laws.iter().zip(self.weights.iter().copied()).filter(|&(_, weight)| weight > 0.0)
    }

    /// Folds `function` of each law, with the law's weight, into `out`.
    fn fold(
        &self,
        function: impl Fn(&L, &[f64], &mut [f64]),
        add: impl Fn(f64, &[f64], &mut [f64]) + Sync,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let mut values = try_filled(0.0, out.len().min(BATCH))?;
        for (x, out) in x.chunks(BATCH * self.width()).zip(out.chunks_mut(BATCH)) {
            for (law, weight) in self.parts() {
                function(law, x, &mut values[..out.len()]);
                parallel::fill(out, CHUNK, |start, out| add(weight, &values[start..], out));
            }
        }
        Ok(())
    }

    /// The log of the weighted sum of a function, from its logs.
    fn ln_average(
        &self,
        logs: impl Fn(&L, &[f64], &mut [f64]),
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let add = |weight: f64, logs: &[f64], out: &mut [f64]| {
            let ln_weight = weight.ln();
            vectorized!(F => for (total, &log) in out.iter_mut().zip(logs) {
                *total = if log.is_nan() { log } else { log_add::<F>(*total, ln_weight + log) };
            });
        };
        out.fill(f64::NEG_INFINITY);
        self.fold(logs, add, x, out)
    }

    /// The density or its log, which any mixture has.
    pub fn density(&self, function: Function, x: &[f64], out: &mut [f64]) -> Result<()> {
        ensure!(
            matches!(function, Function::Pdf | Function::LogPdf),
            "this mixture has no {function:?}"
        );
        self.ln_average(L::ln_pdf, x, out)?;
        if function == Function::Pdf {
            vectorized!(F => for value in out {
                *value = exp::<F>(*value);
            });
        }
        Ok(())
    }

    /// A row for each point, of the probabilities that it came from each law: NaN if none can have
    /// made it.
    pub fn posterior(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let k = self.count();
        let mut logs = try_filled(0.0, (out.len() / k).min(BATCH))?;
        for (x, out) in x.chunks(BATCH * self.width()).zip(out.chunks_mut(BATCH * k)) {
            for (j, (law, weight)) in self.laws.iter().zip(&self.weights).enumerate() {
                law.ln_pdf(x, &mut logs[..out.len() / k]);
                let ln_weight = weight.ln();
                out.chunks_exact_mut(k).zip(&logs).for_each(|(row, log)| row[j] = ln_weight + log);
            }
            parallel::fill(out, CHUNK * k, |_, out| out.chunks_exact_mut(k).for_each(softmax));
        }
        Ok(())
    }
}

fn softmax(logs: &mut [f64]) {
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for log in &mut *logs {
        *log = (*log - largest).exp();
    }
    let total: f64 = logs.iter().sum();
    for share in logs {
        *share /= total;
    }
}

impl Mixture<Stable> {
    pub fn evaluate(&self, function: Function, x: &[f64], out: &mut [f64]) -> Result<()> {
        match function {
            Function::Cdf | Function::Sf => self.tail(function, x, out),
            Function::LogCdf => self.ln_tail(function, Function::Sf, x, out),
            Function::LogSf => self.ln_tail(function, Function::Cdf, x, out),
            Function::Ppf | Function::Isf => {
                quantile::quantiles(self, function, x, out);
                Ok(())
            }
            Function::Hazard => self.hazards(x, out),
            Function::ExpectedShortfall => {
                self.shortfalls(x, out);
                Ok(())
            }
            Function::Pdf | Function::LogPdf => self.density(function, x, out),
        }
    }

    fn tail(&self, function: Function, x: &[f64], out: &mut [f64]) -> Result<()> {
        let add = |weight: f64, values: &[f64], out: &mut [f64]| {
            out.iter_mut().zip(values).for_each(|(total, value)| *total += weight * value);
        };
        out.fill(0.0);
        self.fold(|law, x, out| function.over(law, x, out), add, x, out)?;
        // Summing both in one order makes a cdf end at exactly 1.
        let total: f64 = self.weights.iter().sum();
        for value in out {
            *value /= total;
        }
        Ok(())
    }

    /// The log of a tail near 1 has its digits from the other tail.
    fn ln_tail(
        &self,
        function: Function,
        other: Function,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.ln_average(|law, x, out| function.over(law, x, out), x, out)?;
        let mut rests = try_filled(0.0, out.len().min(BATCH))?;
        for (x, out) in x.chunks(BATCH).zip(out.chunks_mut(BATCH)) {
            self.tail(other, x, &mut rests[..x.len()])?;
            for (log, rest) in out.iter_mut().zip(&rests).filter(|(log, _)| **log > -LN_2) {
                *log = (-rest).ln_1p();
            }
        }
        Ok(())
    }
}
