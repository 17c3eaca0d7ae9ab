//! Finite mixtures: weighted sums of their components' densities, and each one's share in a point.

mod univariate;

use super::family::{AnyLaw, BATCH, Function, probabilities};
use super::multivariate::elliptical::Elliptical;
use crate::error::{Result, ensure};
use crate::math::elementary::log_add;
use crate::math::simd::vectorized;
use crate::parallel::{self, CHUNK};

/// A law that can be mixed.
pub trait Ingredient: Sync {
    /// The number of entries in a point.
    fn width(&self) -> usize;
    fn ln_pdf(&self, x: &[f64], out: &mut [f64]);
}

impl Ingredient for AnyLaw {
    fn width(&self) -> usize {
        1
    }

    fn ln_pdf(&self, x: &[f64], out: &mut [f64]) {
        probabilities(&**self, Function::LogPdf, x, out);
    }
}

impl Ingredient for Elliptical {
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
    /// Truncation may leave a weight that only its log can hold.
    ln_weights: Vec<f64>,
}

impl<L: Ingredient> Mixture<L> {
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
        let ln_weights = weights.iter().map(|weight| weight.ln()).collect();
        Ok(Self { laws, weights, ln_weights })
    }

    pub fn width(&self) -> usize {
        self.laws[0].width()
    }

    pub fn count(&self) -> usize {
        self.laws.len()
    }

    /// The laws that have a weight, with its log.
    fn parts(&self) -> impl Iterator<Item = (&L, f64)> {
        let all = self.laws.iter().zip(self.ln_weights.iter().copied());
        all.filter(|&(_, ln_weight)| ln_weight > f64::NEG_INFINITY)
    }

    /// Folds `function` of each law that has a weight into `out`. `add` is told the law's index.
    fn fold(
        &self,
        function: impl Fn(&L, &[f64], &mut [f64]),
        add: impl Fn(usize, &[f64], &mut [f64]) + Sync,
        x: &[f64],
        out: &mut [f64],
    ) {
        let mut values = vec![0.0; out.len().min(BATCH)];
        for (x, out) in x.chunks(BATCH * self.width()).zip(out.chunks_mut(BATCH)) {
            for j in (0..self.count()).filter(|&j| self.ln_weights[j] > f64::NEG_INFINITY) {
                function(&self.laws[j], x, &mut values[..out.len()]);
                parallel::fill(out, CHUNK, |start, out| add(j, &values[start..], out));
            }
        }
    }

    /// The log of the weighted sum of a function, from its logs.
    fn ln_average(&self, logs: impl Fn(&L, &[f64], &mut [f64]), x: &[f64], out: &mut [f64]) {
        let add = |j: usize, logs: &[f64], out: &mut [f64]| {
            let ln_weight = self.ln_weights[j];
            vectorized!(F => for (total, &log) in out.iter_mut().zip(logs) {
                *total = if log.is_nan() { log } else { log_add::<F>(*total, ln_weight + log) };
            });
        };
        out.fill(f64::NEG_INFINITY);
        self.fold(logs, add, x, out);
    }

    /// The density or its log, which any mixture has.
    pub fn density(&self, function: Function, x: &[f64], out: &mut [f64]) -> Result<()> {
        ensure!(
            matches!(function, Function::Pdf | Function::LogPdf),
            "this mixture has no {function:?}"
        );
        self.ln_average(L::ln_pdf, x, out);
        vectorized!(F => function.finish::<F>(0.0, out));
        Ok(())
    }

    /// A row for each point, of the probabilities that it came from each law: NaN if none can have
    /// made it.
    pub fn posterior(&self, x: &[f64], out: &mut [f64]) {
        let k = self.count();
        let mut logs = vec![0.0; (out.len() / k).min(BATCH)];
        for (x, out) in x.chunks(BATCH * self.width()).zip(out.chunks_mut(BATCH * k)) {
            for (j, (law, ln_weight)) in self.laws.iter().zip(&self.ln_weights).enumerate() {
                law.ln_pdf(x, &mut logs[..out.len() / k]);
                out.chunks_exact_mut(k).zip(&logs).for_each(|(row, log)| row[j] = ln_weight + log);
            }
            parallel::fill(out, CHUNK * k, |_, out| out.chunks_exact_mut(k).for_each(softmax));
        }
    }
}

fn softmax(logs: &mut [f64]) {
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for log in &mut *logs {
        // An infinite density takes all.
        *log = if *log == f64::INFINITY { 1.0 } else { (*log - largest).exp() };
    }
    let total: f64 = logs.iter().sum();
    for share in logs {
        *share /= total;
    }
}
