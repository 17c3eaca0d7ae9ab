//! The log-likelihood of a mixture of stable laws, with its gradient and Hessian.
//!
//! A single law is a mixture of one. Each component has five variables: the four of `Derivatives`,
//! and the log of its weight. The weights are freed from their sum by taking `n * sum(weights)`
//! off the objective, which leaves the maximum where it was.
//!
//! Here all observations share their law, so the sample is sorted once. `model` is for those that
//! each have a loc and a scale of their own.

pub mod data;
pub mod edges;
pub mod errors;
pub mod model;
pub mod newton;
pub mod observed;
pub mod optimum;
pub mod pins;
pub mod problem;
pub mod profile;
pub mod ridge;
mod rivals;
pub mod start;

use std::ops::Range;

use self::data::Sample;
use self::observed::terms::{Interval, Standard};
use crate::law::derivatives::{Derivatives, SCALE};
use crate::law::stable::Stable;
use crate::law::stable::exact::path::Grade;
use crate::law::stable::shape::Shape;
use crate::law::stable::tables::{Curve, Density};
use crate::law::stable::terms::{RUN, Source, Terms, weighted_sum};
use crate::math::elementary::{exp, ln};
use crate::math::newton::Quadratic;
use crate::math::simd::{sum, vectorized};
use crate::math::table::Table;
use crate::parallel::{self, CHUNK};

/// The index of the log weight among a component's variables, and their number.
pub const WEIGHT: usize = 4;
pub const VARIABLES: usize = 5;

#[derive(Clone, Copy, Debug)]
pub struct Component<L> {
    pub law: L,
    pub weight: f64,
}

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

/// The log-likelihood alone, for any location of one shape and scale.
pub fn loglik_at<'a>(sample: &'a Sample, law: &Stable) -> impl Fn(f64) -> f64 + 'a {
    let (whole, sample) = (sample, sample.exact());
    let (table, law) = (Table::for_points(Curve::<Density>::new(law).charted(), &sample.x), *law);
    move |loc| {
        let moved = Stable::place(law.shape, loc, law.scale, law.form);
        let parts = parallel::map_ranges(sample.x.len(), CHUNK, |range| {
            let x: Vec<_> = sample.x[range.clone()].iter().map(|x| x - (loc - law.loc)).collect();
            let mut logs = vec![0.0; x.len()];
            table.evaluate_flat(&x, &mut logs);
            range.zip(&mut logs).for_each(|(i, log)| *log *= sample.weight(i));
            sum(&logs)
        });
        sum(&parts) - sample.total * law.scale.ln() + of_intervals(whole, &moved, Grade::FULL).value
    }
}

/// The log-likelihood of the observations that are known only to lie in intervals, with derivatives
/// in the natural form.
fn of_intervals(sample: &Sample, law: &Stable, grade: Grade) -> Derivatives {
    let (cells, mut total) = (sample.intervals(), Derivatives::default());
    let parts = parallel::map(cells.chunks(CHUNK / 16), |cells| {
        let intervals: Vec<_> = cells.iter().map(|&(cell, _)| Interval::of(law, cell)).collect();
        let (masses, mut sum) =
            (Standard { shape: law.shape, grade }.masses(&intervals), Derivatives::default());
        masses.iter().zip(cells).for_each(|(mass, &(_, weight))| sum.add(mass, weight));
        sum
    });
    for part in &parts {
        total.add(part, 1.0);
    }
    total
}

/// One run of the data as every component sees it.
pub struct Block {
    pub range: Range<usize>,
    pub terms: Vec<Terms>,
    pub shares: Vec<[f64; RUN]>,
    pub ln_density: [f64; RUN],
}

/// The law a hair inside its bounds. On them, a point in a light tail has a share that underflows
/// and a slope that overflows, while their product is a real part of a mixture's gradient.
fn off_bounds(law: &Stable) -> Stable {
    const HAIR: f64 = 1e-11;
    let shape =
        Shape::new(law.shape.alpha.min(2.0 - HAIR), law.shape.beta.clamp(HAIR - 1.0, 1.0 - HAIR));
    Stable::place(shape, law.loc, law.scale, law.form)
}

/// A mixture, ready to be evaluated on a sample.
pub struct Tabulated {
    pub components: Vec<Component<Stable>>,
    sources: Vec<Source>,
    grade: Grade,
}

impl Tabulated {
    pub fn new(sample: &Sample, components: Vec<Component<Stable>>, grade: Grade) -> Self {
        let source = |c: &Component<Stable>| {
            Source::new(
                &if components.len() > 1 { off_bounds(&c.law) } else { c.law },
                grade,
                &sample.exact().x,
            )
        };
        Self { sources: components.iter().map(source).collect(), components, grade }
    }

    /// Folds the blocks of the data into one sum for each task, in parallel.
    pub fn fold<T: Send>(
        &self,
        sample: &Sample,
        zero: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, &Block) + Sync,
    ) -> Vec<T> {
        let k = self.components.len();
        parallel::map_ranges(sample.x.len(), CHUNK / 4, |range| {
            let (terms, shares) = ((0..k).map(|_| Terms::ZERO).collect(), vec![[0.0; RUN]; k]);
            let mut block = Block { range: 0..0, terms, shares, ln_density: [0.0; RUN] };
            let ln_factor = |c: &Component<Stable>| c.weight.ln() - c.law.scale.ln();
            let mut cursors: Vec<_> = self.sources.iter().map(Source::cursor).collect();
            let ln_factors: Vec<_> = self.components.iter().map(ln_factor).collect();
            let mut total = zero();
            for range in parallel::ranges(range, RUN) {
                for (j, cursor) in cursors.iter_mut().enumerate() {
                    cursor.fill(&sample.x[range.clone()], &mut block.terms[j]);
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

    /// The log-likelihood. Only with one component may the sample have intervals, or `bounds`.
    pub fn evaluate(&self, sample: &Sample, bounds: Option<(f64, f64)>) -> Evaluation {
        let exact = sample.exact();
        let add = |sums: &mut Sums, block: &Block| vectorized!(F => sums.add::<F>(exact, block));
        let parts = self.fold(exact, || Sums::zero(self.components.len()), add);
        let mut sums = parts
            .into_iter()
            .reduce(|sum, part| sum.merged(&part))
            .unwrap_or_else(|| Sums::zero(self.components.len()));
        let law = &self.components[0].law;
        let intervals =
            (!sample.intervals().is_empty()).then(|| of_intervals(sample, law, self.grade));
        let kept = bounds.map(|bounds| {
            Standard { shape: law.shape, grade: self.grade }.kept(&[Interval::of(law, bounds)])[0]
        });
        for (term, weight) in [(intervals, 1.0), (kept, -sample.total)] {
            let Some(term) = term else { continue };
            sums.terms[0].add(&term, weight);
            sums.loglik += weight * term.value;
        }
        let size = VARIABLES * self.components.len();
        let mut model = Quadratic::zero(size);
        for (j, Component { law, weight }) in self.components.iter().enumerate() {
            let mut terms = sums.terms[j];
            terms.rescale(0.0, sums.masses[j]);
            // The law is in its natural form unless it is alone, so no other block needs this.
            let natural = Stable::natural_form(&law.shape);
            if law.form != natural {
                terms = terms.relocated(&Derivatives::relocation(law, natural));
            }
            let first = VARIABLES * j;
            model.gradient[first..first + 4].copy_from_slice(&terms.gradient);
            for (a, b) in (0..16).map(|i| (i / 4, i % 4)) {
                model.hessian[(first + a, first + b)] = terms.hessian[a][b];
            }
            model.gradient[first + WEIGHT] = sums.masses[j] - sample.total * weight;
            model.hessian[(first + WEIGHT, first + WEIGHT)] = -sample.total * weight;
        }
        for (i, spread) in sums.spread.iter().enumerate() {
            model.hessian[(i / size, i % size)] += spread;
        }
        Evaluation { loglik: sums.loglik, masses: sums.masses, model }
    }
}

pub struct Evaluation {
    pub loglik: f64,
    /// The number of observations that each component is responsible for.
    pub masses: Vec<f64>,
    pub model: Quadratic,
}

struct Sums {
    loglik: f64,
    masses: Vec<f64>,
    /// Of each component's standard log density, weighted by responsibility.
    terms: Vec<Derivatives>,
    /// The covariance of the complete-data score over the labels (Louis), row-major; empty for one
    /// component.
    spread: Vec<f64>,
}

impl Sums {
    fn zero(k: usize) -> Self {
        let spread = vec![0.0; if k > 1 { (VARIABLES * k).pow(2) } else { 0 }];
        Self { loglik: 0.0, masses: vec![0.0; k], terms: vec![Derivatives::default(); k], spread }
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
        /// A smaller share adds nothing, and its derivatives may have overflowed.
        const NEGLIGIBLE: f64 = 1e-100;
        let (k, weights) = (block.terms.len(), sample.weights_of(block.range.clone()));
        let weights = &weights[..block.range.len().next_multiple_of(8)];
        self.loglik += weighted_sum::<F>(weights, &block.ln_density);
        let mut scores = vec![[0.0; RUN]; if k > 1 { VARIABLES * k } else { 0 }];
        for (j, (terms, shares)) in block.terms.iter().zip(&block.shares).enumerate() {
            let mut own = [0.0; RUN];
            for ((own, weight), &share) in own.iter_mut().zip(weights).zip(shares) {
                *own = if share > NEGLIGIBLE { weight * share } else { 0.0 };
            }
            self.terms[j].add(&terms.sum::<F>(&own[..weights.len()]), 1.0);
            self.masses[j] += sum(&own);
            for (a, scores) in scores.iter_mut().skip(VARIABLES * j).take(VARIABLES).enumerate() {
                // The log weight's score is 1, and the log scale's has a term of its own.
                let (column, constant) =
                    (terms.gradient.get(a), f64::from(a == WEIGHT) - f64::from(a == SCALE));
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
            for l in 0..=a / VARIABLES {
                let (own, other) = (&block.shares[a / VARIABLES], &block.shares[l]);
                let (same, mut left) = (f64::from(l == a / VARIABLES), [0.0; RUN]);
                for (i, &weight) in weights.iter().enumerate().take(RUN) {
                    let term = weight * own[i] * (same - other[i]) * scores[a][i];
                    left[i] = if weight > 0.0 { term } else { 0.0 };
                }
                for b in VARIABLES * l..(VARIABLES * (l + 1)).min(a + 1) {
                    self.spread[a * scores.len() + b] +=
                        weighted_sum::<F>(&left[..weights.len()], &scores[b]);
                    self.spread[b * scores.len() + a] = self.spread[a * scores.len() + b];
                }
            }
        }
    }
}
