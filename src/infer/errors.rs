//! Standard errors, and why an estimate may have none.

use faer::Mat;

use crate::math::newton;

/// Why an estimate has no standard error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Pinned,
    OnBound,
    /// It has no effect, as beta has none where alpha is 2.
    Idle,
    /// The information matrix is singular.
    Singular,
    /// There are too many parameters to invert it.
    TooMany,
}

/// The covariance of estimates, each in a unit of its own so that nothing overflows.
#[derive(Clone, Debug)]
pub struct Errors {
    /// Zero in the rows and columns that have a reason; empty if it was not computed.
    covariance: Mat<f64>,
    units: Vec<f64>,
    pub reasons: Vec<Option<Reason>>,
}

impl Default for Errors {
    fn default() -> Self {
        Self::unknown(0, Reason::Singular)
    }
}

impl Errors {
    /// From the covariance of the estimates without a reason, which `solve` finds from their indices.
    pub fn new(
        mut reasons: Vec<Option<Reason>>,
        solve: impl FnOnce(&[usize]) -> Option<Mat<f64>>,
    ) -> Self {
        let size = reasons.len();
        let free: Vec<_> = (0..size).filter(|&i| reasons[i].is_none()).collect();
        let mut covariance = Mat::zeros(size, size);
        let block = if free.is_empty() { None } else { solve(&free).filter(Mat::is_all_finite) };
        for (a, &i) in free.iter().enumerate() {
            let Some(block) = &block else {
                reasons[i] = Some(Reason::Singular);
                continue;
            };
            for (b, &j) in free.iter().enumerate() {
                covariance[(i, j)] = block[(a, b)];
            }
        }
        Self { covariance, units: vec![1.0; size], reasons }
    }

    pub fn from_information(
        reasons: Vec<Option<Reason>>,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Self {
        Self::new(reasons, |free| newton::inverse(entry, free))
    }

    pub fn unknown(size: usize, reason: Reason) -> Self {
        Self { covariance: Mat::new(), units: vec![1.0; size], reasons: vec![Some(reason); size] }
    }

    /// The delta method, for the map that adds `shear(i, j)` times estimate j to estimate i.
    pub fn shear(&mut self, shear: impl Fn(usize, usize) -> f64) {
        let size = self.covariance.nrows();
        let jacobian = Mat::from_fn(size, size, |i, j| {
            let known = self.reasons[i].is_none() && self.reasons[j].is_none();
            if known { shear(i, j) + f64::from(i == j) } else { 0.0 }
        });
        self.covariance = &jacobian * &self.covariance * jacobian.transpose();
    }

    /// The same reasons, and no errors at all.
    pub fn withheld(self) -> Self {
        Self::new(self.reasons, |_| None)
    }

    /// The errors of a sample with this many times the observations.
    pub fn repeat(&mut self, times: f64) {
        for unit in &mut self.units {
            *unit /= times.sqrt();
        }
    }

    pub fn set_unit(&mut self, index: usize, unit: f64) {
        self.units[index] = unit;
    }

    fn deviation(&self, i: usize) -> f64 {
        if self.reasons[i].is_some() { f64::NAN } else { self.covariance[(i, i)].sqrt() }
    }

    pub fn stderr(&self) -> Vec<f64> {
        (0..self.units.len()).map(|i| self.units[i] * self.deviation(i)).collect()
    }

    /// Row-major, and exactly symmetric.
    pub fn correlation(&self) -> Vec<f64> {
        let size = self.covariance.nrows();
        let entry = |i: usize, j: usize| {
            let value =
                self.covariance[(i.max(j), i.min(j))] / (self.deviation(i) * self.deviation(j));
            if i == j && !value.is_nan() { 1.0 } else { value.clamp(-1.0, 1.0) }
        };
        (0..size * size).map(|k| entry(k / size, k % size)).collect()
    }
}

/// The covariance of the `free` estimates that solve `equations * (statistics - their model) = 0`,
/// given the model's `slopes` in the parameters and the covariance of the statistics.
pub fn sandwich(
    equations: &Mat<f64>,
    slopes: &Mat<f64>,
    covariance: &Mat<f64>,
    free: &[usize],
) -> Mat<f64> {
    use faer::linalg::solvers::Solve;
    let equations = Mat::from_fn(free.len(), equations.ncols(), |i, k| equations[(free[i], k)]);
    let slopes = Mat::from_fn(slopes.nrows(), free.len(), |k, j| slopes[(k, free[j])]);
    let influence = (&equations * slopes).partial_piv_lu().solve(equations);
    &influence * covariance * influence.transpose()
}
