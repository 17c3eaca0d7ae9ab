//! One pass over the data: a model's log-likelihood, with its gradient and Hessian.

use super::{Model, OWN, Placed, Point};
use crate::fit::likelihood::observed::Observations;
use crate::fit::likelihood::observed::terms::Placement;
use crate::law::stable::exact::path::Grade;
use crate::math::elementary::exp;
use crate::math::newton::Quadratic;
use crate::math::simd::{sum, vectorized};
use crate::parallel;

/// Observations in a task. Each task reads the atlas afresh, and its terms should stay in the
/// second-level cache.
const TASK: usize = 2048;

#[derive(Clone)]
pub struct Sum {
    pub loglik: f64,
    pub model: Quadratic,
    /// Of any observation.
    pub least_ln_scale: f64,
}

impl Sum {
    fn merged(mut self, other: &Self) -> Self {
        self.loglik += other.loglik;
        self.model.add(&other.model);
        self.least_ln_scale = self.least_ln_scale.min(other.least_ln_scale);
        self
    }
}

pub fn evaluate(model: &dyn Model, data: &Observations, at: &Point, grade: Grade) -> Sum {
    let shape = at.shape();
    let task = |rows: std::ops::Range<usize>| {
        let [mut locs, mut ln_scales, mut inverse_scales] = [(); 3].map(|()| vec![0.0; rows.len()]);
        model.place(at, rows.clone(), &mut locs, &mut ln_scales);
        vectorized!(F => for (inverse, log) in inverse_scales.iter_mut().zip(&ln_scales) {
            *inverse = exp::<F>(-log);
        });
        let (locs, ln_scales, inverse_scales) = (&*locs, &*ln_scales, &*inverse_scales);
        let placement = Placement { shape, form: at.form, grade, locs, ln_scales, inverse_scales };
        let terms = placement.terms(data, rows.clone());
        let (mut quadratic, mut shared) = (Quadratic::zero(model.size()), [0.0; 5]);
        for term in &terms {
            let (g, h) = (&term.gradient, &term.hessian);
            for (total, part) in shared.iter_mut().zip([g[0], g[1], h[0][0], h[1][0], h[1][1]]) {
                *total += part;
            }
        }
        quadratic.gradient[..OWN].copy_from_slice(&shared[..OWN]);
        for (entry, &total) in [(0, 0), (1, 0), (1, 1)].into_iter().zip(&shared[OWN..]) {
            quadratic.hessian[entry] = total;
        }
        model.chain(at, Placed { rows, terms: &terms, inverse_scales }, &mut quadratic);
        Sum {
            loglik: sum(&terms.iter().map(|term| term.value).collect::<Vec<_>>()),
            model: quadratic,
            least_ln_scale: ln_scales.iter().copied().fold(f64::INFINITY, f64::min),
        }
    };
    let zero = Sum { loglik: 0.0, model: Quadratic::zero(model.size()), least_ln_scale: f64::MAX };
    let mut total = fold_tasks(data.len(), zero, task, Sum::merged);
    total.model.mirror();
    total
}

/// Folds what `task` makes of consecutive ranges of `len` rows, in their order. Only a few results
/// wait at any time, since each may hold a large matrix.
pub fn fold_tasks<T: Send>(
    len: usize,
    zero: T,
    task: impl Fn(std::ops::Range<usize>) -> T + Sync,
    merge: impl Fn(T, &T) -> T,
) -> T {
    let rounds = parallel::ranges(0..len, 32 * parallel::num_threads() * TASK);
    rounds.fold(zero, |total, round| {
        parallel::map(parallel::ranges(round, TASK), &task).iter().fold(total, &merge)
    })
}
