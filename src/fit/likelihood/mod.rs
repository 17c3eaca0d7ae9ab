//! The log-likelihood of a mixture of stable laws, with its gradient and Hessian.
//!
//! A single law is a mixture of one. Each component has five variables: the four of `Derivatives`,
//! and the log of its weight. The weights are freed from their sum by taking `n * sum(weights)`
//! off the objective, which leaves the maximum where it was.

pub mod data;
pub mod errors;
mod newton;
pub mod optimum;
pub mod pins;
pub mod problem;
pub mod start;
mod truncation;

use std::ops::Range;

use self::data::Sample;
use self::truncation::ln_mass;
use crate::law::derivatives::Derivatives;

use crate::law::exact::jet::{self, Jet};
use crate::law::exact::path::Grade;
use crate::law::shape::{Axis, Shape};
use crate::law::stable::Stable;
use crate::law::tables::{Curve, Density, Jets};

use crate::math::elementary::{exp, log_add};
use crate::math::newton::Quadratic;
use crate::math::simd::{fma, sum, vectorized};
use crate::math::table::{BLOCK, Table};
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
pub fn responsibilities(logs: &mut [[f64; BLOCK]]) -> [f64; BLOCK] {
    let mut total = logs[0];
    if let [only] = logs {
        only.fill(1.0);
        return total;
    }
    vectorized!(F => {
        for logs in &logs[1..] {
            for i in 0..BLOCK {
                total[i] = log_add::<F>(total[i], logs[i]);
            }
        }
        for logs in logs {
            for i in 0..BLOCK {
                logs[i] = exp::<F>(logs[i] - total[i]);
            }
        }
    });
    total
}

/// The log-likelihood alone, for any location of one shape and scale.
pub fn loglik_at<'a>(sample: &'a Sample, law: &Stable) -> impl Fn(f64) -> f64 + 'a {
    let (table, law) = (Table::for_points(Curve::<Density>::new(law), &sample.x), *law);
    move |loc| {
        let parts = parallel::map_ranges(sample.x.len(), CHUNK, |range| {
            let x: Vec<_> = sample.x[range.clone()].iter().map(|x| x - (loc - law.loc)).collect();
            let mut logs = vec![0.0; x.len()];
            table.evaluate_flat(&x, &mut logs);
            range.zip(&mut logs).for_each(|(i, log)| *log *= sample.weight(i));
            sum(&logs)
        });
        sum(&parts) - sample.total * law.scale.ln()
    }
}

/// One block of the data as every component sees it.
pub struct Block {
    pub range: Range<usize>,
    pub jets: Vec<Vec<Jet>>,
    pub shares: Vec<[f64; BLOCK]>,
    pub ln_density: [f64; BLOCK],
}

/// The law a hair inside its bounds. On them, a point in a light tail has a share that underflows
/// and a slope that overflows, while their product is a real part of a mixture's gradient.
fn off_bounds(law: &Stable) -> Stable {
    const HAIR: f64 = 1e-11;
    let shape =
        Shape::new(law.shape.alpha.min(2.0 - HAIR), law.shape.beta.clamp(HAIR - 1.0, 1.0 - HAIR));
    Stable::place(shape, law.loc, law.scale, law.form)
}

/// A mixture with its tables.
pub struct Tabulated {
    pub components: Vec<Component<Stable>>,
    pub axes: Vec<Axis>,
    tables: Vec<Table<Curve<Jets>, { jet::CHANNELS }>>,
}

impl Tabulated {
    pub fn new(sample: &Sample, components: Vec<Component<Stable>>, grade: Grade) -> Self {
        let curve = |c: &Component<Stable>| {
            Curve::new(&if components.len() > 1 { off_bounds(&c.law) } else { c.law })
        };
        let curves: Vec<_> = components.iter().map(|c| curve(c).graded(grade)).collect();
        let axes = curves.iter().map(|curve| curve.axis).collect();
        let tables = curves.into_iter().map(|curve| Table::for_points(curve, &sample.x)).collect();
        Self { components, axes, tables }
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
            let (jets, shares) =
                (vec![vec![[0.0; jet::CHANNELS]; BLOCK]; k], vec![[0.0; BLOCK]; k]);
            let mut block = Block { range: 0..0, jets, shares, ln_density: [0.0; BLOCK] };
            let mut total = zero();
            for range in parallel::ranges(range, BLOCK) {
                for (j, Component { law, weight }) in self.components.iter().enumerate() {
                    self.tables[j]
                        .evaluate(&sample.x[range.clone()], &mut block.jets[j][..range.len()]);
                    for jet in &mut block.jets[j][..range.len()] {
                        jet::add_products(jet, -1.0);
                    }
                    let ln_factor = weight.ln() - law.scale.ln();
                    block.shares[j] =
                        std::array::from_fn(|i| ln_factor + block.jets[j][i][jet::VALUE]);
                }
                (block.range, block.ln_density) = (range, responsibilities(&mut block.shares));
                add(&mut total, &block);
            }
            total
        })
    }

    /// The log-likelihood, with the sample truncated to `bounds` if there is one component.
    pub fn evaluate(&self, sample: &Sample, bounds: Option<(f64, f64)>) -> Evaluation {
        let add =
            |sums: &mut Sums, block: &Block| vectorized!(F => sums.add::<F>(self, sample, block));
        let parts = self.fold(sample, || Sums::zero(self.components.len()), add);
        let mut sums = parts.iter().fold(Sums::zero(self.components.len()), Sums::merged);
        if let Some(bounds) = bounds {
            let ln_mass = ln_mass(&self.components[0].law, self.axes[0], bounds);
            sums.terms[0].add(&ln_mass, -sample.total);
            sums.loglik -= sample.total * ln_mass.value;
        }
        let size = VARIABLES * self.components.len();
        let mut model = Quadratic::zero(size);
        for (j, Component { law, weight }) in self.components.iter().enumerate() {
            let mut terms = sums.terms[j];
            terms.rescale(0.0, sums.masses[j]);
            // The law is in its natural form unless it is alone, so no other block needs this.
            let terms =
                terms.relocated(&Derivatives::relocation(law, Stable::natural_form(&law.shape)));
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
    fn add<const F: bool>(&mut self, mixture: &Tabulated, sample: &Sample, block: &Block) {
        /// A smaller share adds nothing, and its derivatives may have overflowed.
        const NEGLIGIBLE: f64 = 1e-100;
        let (k, len) = (mixture.components.len(), block.range.len());
        let (mut weights, mut logs) = ([0.0; BLOCK], [0.0; BLOCK]);
        for (i, index) in block.range.clone().enumerate() {
            weights[i] = sample.weight(index);
            logs[i] = weights[i] * block.ln_density[i];
        }
        self.loglik += sum(&logs);
        let mut scores = vec![[0.0; BLOCK]; if k > 1 { VARIABLES * k } else { 0 }];
        for j in 0..k {
            let (law, width) = (mixture.components[j].law, mixture.axes[j].width);
            let mut stretches = [(0.0, 0.0); BLOCK];
            for (stretch, &x) in stretches.iter_mut().zip(&sample.x[block.range.clone()]) {
                *stretch = Derivatives::stretch(law.natural(x), width);
            }
            let (mut total, mut mass) = (Derivatives::default(), 0.0);
            for i in (0..len).filter(|&i| block.shares[j][i] > NEGLIGIBLE) {
                let mut terms = Derivatives::from_jet(&block.jets[j][i], stretches[i]);
                total.add(&terms, weights[i] * block.shares[j][i]);
                mass += weights[i] * block.shares[j][i];
                if k > 1 {
                    terms.rescale(0.0, 1.0);
                    for a in 0..VARIABLES {
                        scores[VARIABLES * j + a][i] = *terms.gradient.get(a).unwrap_or(&1.0);
                    }
                }
            }
            self.terms[j].add(&total, 1.0);
            self.masses[j] += mass;
        }
        for a in 0..scores.len() {
            for l in 0..=a / VARIABLES {
                let (own, other) = (&block.shares[a / VARIABLES], &block.shares[l]);
                let same = f64::from(l == a / VARIABLES);
                let mut left = [0.0; BLOCK];
                for i in 0..BLOCK {
                    left[i] = if i < len {
                        weights[i] * own[i] * (same - other[i]) * scores[a][i]
                    } else {
                        0.0
                    };
                }
                for b in VARIABLES * l..(VARIABLES * (l + 1)).min(a + 1) {
                    let mut lanes = [0.0; 16];
                    for (left, right) in
                        left.as_chunks::<16>().0.iter().zip(scores[b].as_chunks::<16>().0)
                    {
                        for i in 0..16 {
                            lanes[i] = fma::<F>(left[i], right[i], lanes[i]);
                        }
                    }
                    self.spread[a * scores.len() + b] += sum(&lanes);
                    self.spread[b * scores.len() + a] = self.spread[a * scores.len() + b];
                }
            }
        }
    }
}
