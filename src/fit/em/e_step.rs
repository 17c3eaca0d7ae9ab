//! The E-step for stable laws on the line: what the M-step needs of the latent variables.

use super::latent::Precision;
use crate::fit::likelihood::data::Sample;
use crate::fit::likelihood::problem::State;
use crate::fit::likelihood::{Block, VARIABLES};
use crate::law::derivatives::{LOC, SCALE};
use crate::law::stable::Stable;
use crate::law::stable::terms::RUN;
use crate::math::table::Table;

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

pub fn expect(sample: &Sample, state: &State) -> Vec<Moments> {
    let moments = |(j, precision)| {
        // By Fisher's identity, the expected residual is minus the slope of the log density.
        let (count, gradient) = (state.fit.masses[j], &state.fit.model.gradient[VARIABLES * j..]);
        Moments { count, precision, residual: [gradient[LOC], count + gradient[SCALE]] }
    };
    precisions(sample, state).into_iter().enumerate().map(moments).collect()
}

fn precisions(sample: &Sample, state: &State) -> Vec<[f64; 3]> {
    let (x, laws) = (&sample.x, || state.components().iter().map(|c| c.law));
    let is_skewed = |law: &Stable| law.shape.alpha < 2.0 && law.shape.beta.abs() > DEGENERATE;
    let has_step = |law: &Stable| !is_skewed(law) || law.shape.beta.abs() < 1.0 - DEGENERATE;
    let table = |law| Table::for_points(Precision::new(&law, (x[0], x[x.len() - 1])), x);
    let tables: Vec<_> =
        laws().map(|law| (is_skewed(&law) && has_step(&law)).then(|| table(law))).collect();
    let add = |sums: &mut Vec<[f64; 3]>, block: &Block| {
        let (x, mut logs) = (&x[block.range.clone()], [0.0; RUN]);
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
                    (root, root * (natural - law.natural_shift()))
                } else {
                    // For a symmetric law it is `-f' / (u f)`, whose limit at the centre is the curvature.
                    let pull = terms.gradient[SCALE][i].max(0.0).sqrt();
                    let curvature = -terms.hessian((LOC, LOC))[i];
                    let central = natural * natural * curvature.abs() < 1e-8 && pull < 1e-3;
                    let root =
                        if central { curvature.max(0.0).sqrt() } else { pull / natural.abs() };
                    (
                        root,
                        if central { root * natural } else { pull.copysign(natural) }
                            - root * law.natural_shift(),
                    )
                };
                for (sum, term) in
                    sums[j].iter_mut().zip([root * root, root * moment, moment * moment])
                {
                    *sum += share * term;
                }
            }
        }
    };
    let parts = state.mixture.fold(sample, || vec![[0.0; 3]; tables.len()], add);
    (0..tables.len())
        .map(|j| std::array::from_fn(|i| parts.iter().map(|part| part[j][i]).sum()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::likelihood::pins::Pins;
    use crate::fit::likelihood::problem::Problem;
    use crate::law::stable::Form;

    #[test]
    fn the_cauchy_law_has_its_closed_form() {
        let y: Vec<_> = (0..50).map(|i| (0.9 * f64::from(i)).tan()).collect();
        let sample = Sample::new(&y, None, 2).unwrap();
        let law = Stable::new(1.0, 0.0, 0.4, 2.0, Form::S0).unwrap();
        let state = Problem::single(&sample, Pins::shape(None, None), None).state_of(law).unwrap();
        let Moments { count, precision, residual } = expect(&sample, &state)[0];
        let u = || y.iter().map(|x| (x - 0.4) / 2.0);
        let truth = [0, 1, 2].map(|k| u().map(|u| 2.0 * u.powi(k) / (1.0 + u * u)).sum::<f64>());
        assert_eq!(count, 50.0);
        let pairs = precision.iter().zip(&truth).chain(residual.iter().zip(&truth[1..]));
        pairs.for_each(|(ours, truth)| assert!((ours - truth).abs() < 1e-7, "{ours}, not {truth}"));
    }
}
