//! The E-step for stable laws on the line: what the M-step needs of the latent variables.

use super::latent::LatentPrecision;
use crate::law::derivatives::{LOC, SCALE};
use crate::law::stable::Stable;
use crate::law::terms::{RUN, triangular};
use crate::math::table::Table;
use crate::model::data::sample::Sample;
use crate::model::independent::likelihood::{Block, Tabulated};

/// Within this of beta = 0 the skewed part is left out of the E-step; within it of |beta| = 1 the
/// symmetric part is gone, and with it the M-step.
const DEGENERATE: f64 = 1e-3;

/// Sums over the data for one component, weighted by responsibility. Given the latent variables, an
/// observation's distance u from the location, in scales, is normal with some mean and precision.
#[derive(Clone, Copy, Debug)]
pub struct Moments {
    /// Of 1.
    pub count: f64,
    /// Of the expected precision, times 1, u and u^2.
    pub precision: [f64; 3],
    /// Of the expected `precision * (u - mean)`, times 1 and u.
    pub residual: [f64; 2],
}

/// `gradient` is that of the log-likelihood at the mixture.
pub fn expect(sample: &Sample, mixture: &Tabulated, gradient: &[f64]) -> Vec<Moments> {
    let moments = |([count, precision @ ..], gradient): ([f64; 4], &[f64])| {
        // By Fisher's identity, the expected residual is minus the slope of the log density.
        Moments { count, precision, residual: [gradient[LOC], count + gradient[SCALE]] }
    };
    precisions(sample, mixture)
        .into_iter()
        .zip(gradient.chunks(mixture.stride))
        .map(moments)
        .collect()
}

/// Each after the count.
fn precisions(sample: &Sample, mixture: &Tabulated) -> Vec<[f64; 4]> {
    let all: Vec<_> = mixture.components.iter().map(|(law, _)| Stable::from_natural(law)).collect();
    let (x, laws) = (&sample.x, || all.iter().copied());
    let is_skewed =
        |law: &Stable| law.shape.alpha < 2.0 - 1e-10 && law.shape.beta.abs() > DEGENERATE;
    let has_step = |law: &Stable| !is_skewed(law) || law.shape.beta.abs() < 1.0 - DEGENERATE;
    let table = |law| Table::for_points(LatentPrecision::new(&law, (x[0], x[x.len() - 1])), x);
    let tables: Vec<_> =
        laws().map(|law| (is_skewed(&law) && has_step(&law)).then(|| table(law))).collect();
    let add = |sums: &mut Vec<[f64; 4]>, block: &Block| {
        let (x, mut logs) = (&x[block.range.clone()], [0.0; RUN]);
        for (sums, shares) in sums.iter_mut().zip(&block.shares) {
            sums[0] += block
                .range
                .clone()
                .zip(shares)
                .map(|(i, share)| share * sample.weight(i))
                .sum::<f64>();
        }
        for (j, law) in laws().enumerate().filter(|(_, law)| has_step(law)) {
            if let Some(table) = &tables[j] {
                table.evaluate_flat(x, &mut logs[..x.len()]);
            }
            for (i, &x) in x.iter().enumerate().filter(|&(i, _)| block.shares[j][i] > 0.0) {
                let (terms, natural) = (&block.terms[j], law.natural(x));
                let share = block.shares[j][i] * sample.weight(block.range.start + i);
                // The precision's root, times 1 and times u, overflows for no outlier.
                let (root, moment) = if tables[j].is_some() {
                    let root = (0.5 * (logs[i] - terms.value[i])).exp();
                    (root, root * natural)
                } else {
                    // For a symmetric law it is `-f' / (u f)`, whose limit at the centre is the curvature.
                    let pull = terms.gradient[SCALE][i].max(0.0).sqrt();
                    let curvature = -terms.hessian[triangular(LOC, LOC)][i];
                    let central = natural * natural * curvature.abs() < 1e-8 && pull < 1e-3;
                    let root =
                        if central { curvature.max(0.0).sqrt() } else { pull / natural.abs() };
                    (root, if central { root * natural } else { pull.copysign(natural) })
                };
                for (sum, term) in
                    sums[j][1..].iter_mut().zip([root * root, root * moment, moment * moment])
                {
                    *sum += share * term;
                }
            }
        }
    };
    let parts = mixture.fold(|| vec![[0.0; 4]; tables.len()], add);
    (0..tables.len())
        .map(|j| std::array::from_fn(|i| parts.iter().map(|part| part[j][i]).sum()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::infer::Precision;
    use crate::law::stable::Form;
    use crate::model::noise::Noise;

    #[test]
    fn the_cauchy_law_has_its_closed_form() {
        let y: Vec<_> = (0..50).map(|i| (0.9 * f64::from(i)).tan()).collect();
        let sample = Sample::new(&y, None, 2).unwrap();
        let law = Tabulated::new(
            &sample,
            Noise::stable(Form::S0),
            &[1.0, 0.0, 0.4, 2.0],
            Precision::Full,
        );
        let gradient = law.evaluate().0.quadratic.gradient;
        let Moments { count, precision, residual } = expect(&sample, &law, &gradient)[0];
        let u = || y.iter().map(|x| (x - 0.4) / 2.0);
        let truth = [0, 1, 2].map(|k| u().map(|u| 2.0 * u.powi(k) / (1.0 + u * u)).sum::<f64>());
        assert_eq!(count, 50.0);
        let pairs = precision.iter().zip(&truth).chain(residual.iter().zip(&truth[1..]));
        pairs.for_each(|(ours, truth)| assert!((ours - truth).abs() < 1e-7, "{ours}, not {truth}"));
    }
}
