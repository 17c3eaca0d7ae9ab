//! A box under a normal law of any size, by Genz's separation of variables (1992), with the minimax
//! tilting of Botev (2017), which bounds the relative error however small the probability.

use faer::linalg::solvers::Solve;
use faer::{Col, ColRef, Mat, MatRef, Side};

use super::slab::Slab;
use crate::law::multivariate::dot;
use crate::math::newton::search;
use crate::parallel;

/// Below this log no probability matters, to a double or to the choice of the draws.
const NEGLIGIBLE: f64 = -2000.0;

/// The box `slabs` for `size C z`, where z is standard normal and C is unit lower triangular.
pub struct NormalBox {
    slabs: Vec<Slab>,
    /// The transpose of C, so that each of its rows is a slice.
    upper: Mat<f64>,
    /// `C C'`.
    covariance: Mat<f64>,
}

/// The means with which z is drawn, and about the log of the largest weight that a draw can have.
#[derive(Clone)]
pub struct Tilt {
    pub means: Vec<f64>,
    pub ln_bound: f64,
}

impl NormalBox {
    /// Cholesky's method takes the least likely coordinate next, given the means of those before it
    /// at a typical size. That lowers the variance (Genz and Bretz 2009).
    pub fn new(correlation: MatRef<'_, f64>, slabs: &[Slab], size: f64) -> Self {
        let d = slabs.len();
        let (mut order, mut factor): (Vec<_>, _) = ((0..d).collect(), Mat::<f64>::zeros(d, d));
        let (mut shifts, mut variances) = (vec![0.0; d], vec![1.0_f64; d]);
        for k in 0..d {
            parallel::checkpoint();
            let spread = |i: usize| variances[i].max(f64::EPSILON).sqrt();
            let moments = |i: usize| {
                slabs[i].mapped(1.0 / (size * spread(i)), shifts[i] / spread(i)).moments()
            };
            let candidates = (k..d).map(|place| (place, moments(order[place])));
            let (place, [_, mean, _]) =
                candidates.min_by(|a, b| a.1[0].total_cmp(&b.1[0])).unwrap_or_default();
            order.swap(k, place);
            let (pivot, spread) = (order[k], spread(order[k]));
            factor[(k, pivot)] = spread;
            for &i in &order[k + 1..] {
                let known = dot(&factor.col_as_slice(i)[..k], factor.col_as_slice(pivot));
                factor[(k, i)] = (correlation[(i, pivot)] - known) / spread;
                variances[i] -= factor[(k, i)] * factor[(k, i)];
                shifts[i] += factor[(k, i)] * mean;
            }
        }
        let upper = Mat::from_fn(d, d, |j, k| factor[(j, order[k])] / factor[(k, order[k])]);
        let slabs =
            (0..d).map(|k| slabs[order[k]].mapped(1.0 / factor[(k, order[k])], 0.0)).collect();
        Self { slabs, covariance: upper.transpose() * &upper, upper }
    }

    pub fn dimension(&self) -> usize {
        self.slabs.len()
    }

    /// The moments of each coordinate less its tilt, if their means were m; and how far off m is.
    fn moments(&self, size: f64, m: &Col<f64>) -> (Vec<[f64; 3]>, f64) {
        let shifts = &self.covariance * m - m;
        let moments = |(slab, &shift): (&Slab, _)| slab.mapped(1.0 / size, shift).moments();
        let moments: Vec<_> = self.slabs.iter().zip(shifts.iter()).map(moments).collect();
        let misfit = moments.iter().zip(m.iter()).map(|(found, m)| (found[1] - m).powi(2)).sum();
        (moments, misfit)
    }

    /// Botev's saddle point is the m that `moments` returns unchanged, and Newton's method finds it.
    /// Any tilt leaves the estimate unbiased, so a rough one does no harm.
    pub fn tilt(&self, size: f64) -> Tilt {
        const MAX_STEPS: usize = 50;
        const CLOSE: f64 = 1e-8;
        let d = self.dimension();
        let marginal =
            |k: usize| self.slabs[k].mapped(1.0 / (size * self.covariance[(k, k)].sqrt()), 0.0);
        let least = (0..d).map(|k| marginal(k).draw(0.5).1.max(f64::MIN)).fold(0.0, f64::min);
        let untilted = Tilt { means: vec![0.0; d], ln_bound: least };
        if least < NEGLIGIBLE {
            return untilted;
        }
        // Without a tilt the means follow in turn. That is the better start for near twins.
        let mut plain = vec![0.0; d];
        for (k, slab) in self.slabs.iter().enumerate() {
            let shift = dot(&plain[..k], self.upper.col_as_slice(k));
            plain[k] = slab.mapped(1.0 / size, shift).moments()[1];
        }
        let [zero, plain] = [Col::zeros(d), ColRef::from_slice(&plain).to_owned()]
            .map(|m| (self.moments(size, &m), m));
        let ((mut moments, mut misfit), mut m) = if plain.0.1 < zero.0.1 { plain } else { zero };
        for _ in 0..MAX_STEPS {
            parallel::checkpoint();
            if misfit < CLOSE {
                break;
            }
            // A mean follows a shift of its slab at the rate 1 - variance.
            let stiffness = |k: usize| 1.0 / (1.0 - moments[k][2].max(0.0)).max(f64::EPSILON);
            let system = Mat::from_fn(d, d, |i, j| {
                self.covariance[(i, j)] + if i == j { stiffness(i) - 1.0 } else { 0.0 }
            });
            let Ok(cholesky) = system.llt(Side::Lower) else { break };
            let step = cholesky.solve(Col::from_fn(d, |k| stiffness(k) * (moments[k][1] - m[k])));
            let attempt = |fraction: f64| {
                let next = &m + fraction * &step;
                let found = self.moments(size, &next);
                (found.1 < misfit).then_some((next, found))
            };
            let Some(next) = search(attempt) else { break };
            (m, (moments, misfit)) = next;
        }
        let means: Vec<_> = (&self.upper * &m - &m).iter().copied().collect();
        let tilts = ColRef::from_slice(&means);
        let ln_masses: f64 = moments.iter().map(|moments| moments[0]).sum();
        let ln_bound = ln_masses - 0.5 * tilts.squared_norm_l2() - tilts.transpose() * &m;
        // Away from the saddle point this is no bound, and would starve some sizes of draws.
        if ln_bound.is_finite() && (misfit < 1.0 || ln_bound < NEGLIGIBLE) {
            Tilt { means, ln_bound }
        } else {
            untilted
        }
    }

    /// Draws coordinate k with this mean, over its uniform in `z`, and returns the log of its weight.
    pub fn draw(&self, k: usize, size: f64, mean: f64, z: &mut [f64]) -> f64 {
        let shift = dot(&z[..k], self.upper.col_as_slice(k)) + mean;
        let (excess, ln_weight) = self.slabs[k].mapped(1.0 / size, shift).draw(z[k]);
        z[k] = mean + excess;
        // A slab beyond the doubles has no mass, and leaves NaN behind it.
        (ln_weight - mean * (0.5 * mean + excess)).max(f64::NEG_INFINITY)
    }
}
