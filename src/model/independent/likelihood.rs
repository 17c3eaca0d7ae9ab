//! The log-likelihood of one law or of a mixture, on a sorted sample, with its gradient and Hessian.
//!
//! A single law is a mixture of one. Each component's variables are those of its law, and then the
//! log of its weight. The weights are freed from their sum by taking `n * sum(weights)` off the
//! objective, which leaves the maximum where it was.

use std::ops::Range;

use crate::infer::{Evaluation, Precision};
use crate::law::derivatives::{SCALE, Term};
use crate::law::terms::{Log, RUN, Source, Terms, weighted_sum};
use crate::math::elementary::{exp, ln};
use crate::math::newton::Quadratic;
use crate::math::simd::{sum, vectorized};
use crate::model::data::Cell;
use crate::model::data::sample::Sample;
use crate::model::masses::{Standard, Stretch, off_bounds};
use crate::model::noise::Noise;
use crate::parallel::{self, CHUNK};

/// A smaller share adds nothing, and its derivatives may have overflowed.
const NEGLIGIBLE: f64 = 1e-100;

/// Replaces each component's log of weight times density by its responsibility, and returns the
/// log densities of the mixture.
pub fn responsibilities<const N: usize>(logs: &mut [[f64; N]]) -> [f64; N] {
    let mut top = logs[0];
    if let [only] = logs {
        only.fill(1.0);
        return top;
    }
    vectorized!(F => {
        let mut total = [0.0; N];
        for logs in &*logs {
            for i in 0..N {
                // No finite double is below the floor, which spares a difference of infinities.
                top[i] = top[i].max(logs[i]).max(f64::MIN);
            }
        }
        for logs in &mut *logs {
            for i in 0..N {
                logs[i] = exp::<F>(logs[i] - top[i]);
                total[i] += logs[i];
            }
        }
        for i in 0..N {
            (top[i], total[i]) = (top[i] + ln::<F>(total[i]), 1.0 / total[i]);
        }
        for shares in logs {
            for i in 0..N {
                shares[i] *= total[i];
            }
        }
    });
    top
}

/// One run of the data as every component sees it.
pub struct Block {
    pub range: Range<usize>,
    pub terms: Vec<Terms>,
    pub shares: Vec<[f64; RUN]>,
    pub ln_density: [f64; RUN],
}

/// A law or a mixture, ready to be evaluated on a sample.
pub struct Tabulated<'a> {
    sample: &'a Sample,
    noise: Noise,
    precision: Precision,
    /// Each law, and its weight.
    pub components: Vec<(Vec<f64>, f64)>,
    /// The number of variables of each.
    pub stride: usize,
    sources: Vec<Box<dyn Source>>,
}

impl<'a> Tabulated<'a> {
    /// The point has a law; or else some laws, each followed by its weight.
    pub fn new(sample: &'a Sample, noise: Noise, at: &[f64], precision: Precision) -> Self {
        let (size, x) = (noise.size() + 2, &sample.exact().x);
        let stride = at.len().min(size + 1);
        let component = |own: &[f64]| {
            let law =
                if at.len() > stride { off_bounds(&own[..size]) } else { own[..size].to_vec() };
            (law, own.get(size).copied().unwrap_or(1.0))
        };
        let components: Vec<_> = at.chunks(stride).map(component).collect();
        let source = |(law, _): &(Vec<f64>, f64)| {
            noise.family.source(law, Log::Pdf, precision == Precision::Full, x)
        };
        Self {
            sample,
            noise,
            precision,
            sources: components.iter().map(source).collect(),
            components,
            stride,
        }
    }

    /// Folds the blocks of the exact values into one sum for each task, in parallel.
    pub fn fold<T: Send>(
        &self,
        zero: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, &Block) + Sync,
    ) -> Vec<T> {
        let (x, k, size) = (&self.sample.exact().x, self.components.len(), self.noise.size() + 2);
        let ln_factors: Vec<_> =
            self.components.iter().map(|(law, weight)| weight.ln() - law[size - 1].ln()).collect();
        parallel::map_ranges(x.len(), CHUNK / 4, |range| {
            let (terms, shares) = ((0..k).map(|_| Terms::new(size)).collect(), vec![[0.0; RUN]; k]);
            let mut block = Block { range: 0..0, terms, shares, ln_density: [0.0; RUN] };
            let mut cursors: Vec<_> = self.sources.iter().map(|source| source.cursor()).collect();
            let mut total = zero();
            for range in parallel::ranges(range, RUN) {
                for (j, cursor) in cursors.iter_mut().enumerate() {
                    cursor.fill(&x[range.clone()], &mut block.terms[j]);
                    for (share, value) in block.shares[j].iter_mut().zip(&block.terms[j].value) {
                        *share = ln_factors[j] + value;
                    }
                }
                (block.range, block.ln_density) = (range, responsibilities(&mut block.shares));
                add(&mut total, &block);
            }
            total
        })
    }

    /// The terms of observations that are intervals; or with `sign` -1, of the truncations.
    fn of_intervals(&self, cells: &[(Cell, f64)], sign: f64) -> Vec<Sums> {
        let (noise, precision, size) = (self.noise, self.precision, self.noise.size() + 2);
        parallel::map(cells.chunks(CHUNK / 16), |cells| {
            let masses = |(law, weight): &(Vec<f64>, f64)| {
                let standard = Standard { noise, shape: law, precision };
                let stretches: Vec<_> = cells
                    .iter()
                    .map(|&(cell, _)| Stretch::of(cell, law[size - 2], law[size - 1]))
                    .collect();
                let alone = sign < 0.0 && self.components.len() == 1;
                (
                    weight.ln(),
                    if alone { standard.kept(&stretches) } else { standard.masses(&stretches) },
                )
            };
            let masses: Vec<_> = self.components.iter().map(masses).collect();
            let mut sums = Sums::zero(masses.len(), size);
            for (i, (_, weight)) in cells.iter().enumerate() {
                let parts: Vec<_> =
                    masses.iter().map(|(ln_weight, own)| (*ln_weight, &own[i])).collect();
                sums.add_interval(&parts, size, sign * weight);
            }
            sums
        })
    }

    /// The likelihood, and the number of exact values that each component is responsible for.
    pub fn evaluate(&self) -> (Evaluation, Vec<f64>) {
        let (sample, k, size) = (self.sample, self.components.len(), self.noise.size() + 2);
        let add =
            |sums: &mut Sums, block: &Block| vectorized!(F => sums.add::<F>(sample.exact(), block));
        let parts = self.fold(|| Sums::zero(k, size), add);
        let mut sums = parts
            .into_iter()
            .reduce(|sum, part| sum.merged(&part))
            .unwrap_or_else(|| Sums::zero(k, size));
        let masses = sums.masses.clone();
        sums.terms.iter_mut().zip(&masses).for_each(|(term, &mass)| term.rescale(0.0, mass));
        for (cells, sign) in [(sample.intervals(), 1.0), (&sample.bounds, -1.0)] {
            sums = self.of_intervals(cells, sign).iter().fold(sums, Sums::merged);
        }
        if !sample.bounds.is_empty() {
            // A truncated likelihood does not depend on the sum of the weights, so this restores it.
            let whole = Term::default();
            let parts: Vec<_> =
                self.components.iter().map(|(_, weight)| (weight.ln(), &whole)).collect();
            sums.add_interval(&parts, size, sample.total);
        }
        let mut indices = self.noise.indices()[..size].to_vec();
        indices.push(size);
        let (mut quadratic, stride) = (Quadratic::zero(self.stride * k), self.stride);
        for (j, (term, (_, weight))) in sums.terms.iter().zip(&self.components).enumerate() {
            let place = |a: usize| stride * j + indices[a];
            for a in 0..size {
                quadratic.gradient[place(a)] = term.gradient[a];
                (0..size)
                    .for_each(|b| quadratic.hessian[(place(a), place(b))] = term.hessian[a][b]);
            }
            if stride > size {
                quadratic.gradient[place(size)] = sums.masses[j] - sample.total * weight;
                quadratic.hessian[(place(size), place(size))] = -sample.total * weight;
            }
        }
        let place = |i: usize| i / stride * stride + indices[i % stride];
        for (i, spread) in sums.spread.iter().enumerate() {
            quadratic.hessian[(place(i / (stride * k)), place(i % (stride * k)))] += spread;
        }
        (Evaluation::new(sums.loglik, quadratic), masses)
    }
}

struct Sums {
    loglik: f64,
    masses: Vec<f64>,
    /// Of each component's standard log density, weighted by responsibility.
    terms: Vec<Term>,
    /// The covariance of the complete-data score over the labels (Louis), row-major, with each
    /// component's log weight after its terms' variables; empty for one component.
    spread: Vec<f64>,
}

impl Sums {
    fn zero(k: usize, size: usize) -> Self {
        let spread = vec![0.0; if k > 1 { ((size + 1) * k).pow(2) } else { 0 }];
        Self { loglik: 0.0, masses: vec![0.0; k], terms: vec![Term::default(); k], spread }
    }

    fn merged(mut self, other: &Self) -> Self {
        self.loglik += other.loglik;
        self.terms.iter_mut().zip(&other.terms).for_each(|(sum, term)| sum.add(term, 1.0));
        let (own, more) = (
            self.masses.iter_mut().chain(&mut self.spread),
            other.masses.iter().chain(&other.spread),
        );
        own.zip(more).for_each(|(sum, term)| *sum += term);
        self
    }

    #[inline(always)]
    fn add<const F: bool>(&mut self, sample: &Sample, block: &Block) {
        let (k, weights) = (block.terms.len(), sample.weights_of(block.range.clone()));
        let weights = &weights[..block.range.len().next_multiple_of(8)];
        self.loglik += weighted_sum::<F>(weights, &block.ln_density);
        let width = block.terms[0].size + 1;
        let mut scores = vec![[0.0; RUN]; if k > 1 { width * k } else { 0 }];
        for (j, (terms, shares)) in block.terms.iter().zip(&block.shares).enumerate() {
            let mut own = [0.0; RUN];
            for ((own, weight), &share) in own.iter_mut().zip(weights).zip(shares) {
                *own = if share > NEGLIGIBLE { weight * share } else { 0.0 };
            }
            self.terms[j].add(&terms.sum::<F>(&own[..weights.len()]), 1.0);
            self.masses[j] += sum(&own);
            for (a, scores) in scores.iter_mut().skip(width * j).take(width).enumerate() {
                // The log weight's score is 1, and the log scale's has a term of its own.
                let (column, constant) = (
                    terms.gradient[..terms.size].get(a),
                    f64::from(a == terms.size) - f64::from(a == SCALE),
                );
                for i in 0..RUN {
                    scores[i] = if own[i] > 0.0 {
                        constant + column.map_or(0.0, |column| column[i])
                    } else {
                        0.0
                    };
                }
            }
        }
        for a in 0..scores.len() {
            for l in 0..=a / width {
                let (own, other) = (&block.shares[a / width], &block.shares[l]);
                let (same, mut left) = (f64::from(l == a / width), [0.0; RUN]);
                for (i, &weight) in weights.iter().enumerate().take(RUN) {
                    let term = weight * own[i] * (same - other[i]) * scores[a][i];
                    left[i] = if weight > 0.0 { term } else { 0.0 };
                }
                for b in width * l..(width * (l + 1)).min(a + 1) {
                    self.spread[a * scores.len() + b] +=
                        weighted_sum::<F>(&left[..weights.len()], &scores[b]);
                    self.spread[b * scores.len() + a] = self.spread[a * scores.len() + b];
                }
            }
        }
    }

    /// Adds the log probability of an interval, from that of each component and its log weight.
    fn add_interval(&mut self, parts: &[(f64, &Term)], size: usize, weight: f64) {
        let mut shares: Vec<_> =
            parts.iter().map(|(ln_weight, term)| [ln_weight + term.value]).collect();
        let lost = shares.iter().any(|share| share[0].is_nan());
        self.loglik += weight * if lost { f64::NAN } else { responsibilities(&mut shares)[0] };
        let counted = || (0..parts.len()).filter(|&j| shares[j][0] > NEGLIGIBLE);
        let (width, score) =
            (size + 1, |j: usize, a: usize| if a < size { parts[j].1.gradient[a] } else { 1.0 });
        for j in counted() {
            self.terms[j].add(parts[j].1, weight * shares[j][0]);
            self.masses[j] += weight * shares[j][0];
            for l in counted().filter(|_| parts.len() > 1) {
                let factor = weight * shares[j][0] * (f64::from(j == l) - shares[l][0]);
                for (a, b) in (0..width * width).map(|i| (i / width, i % width)) {
                    let entry = (width * j + a) * width * parts.len() + width * l + b;
                    self.spread[entry] += factor * score(j, a) * score(l, b);
                }
            }
        }
    }
}
