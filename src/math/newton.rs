//! Newton's step for a maximum inside a box, and the search along it.

use faer::Mat;

/// A second-order model of the objective.
#[derive(Clone, Debug)]
pub struct Quadratic {
    pub gradient: Vec<f64>,
    pub hessian: Mat<f64>,
}

/// How far one variable may move.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    /// The distances to the bounds; both zero for a variable that is held.
    pub down: f64,
    pub up: f64,
    /// How far the model is trusted.
    pub trust: f64,
}

impl Room {
    pub const HELD: Self = Self { down: 0.0, up: 0.0, trust: 1.0 };

    pub fn within(value: f64, (low, high): (f64, f64), trust: f64) -> Self {
        Self { down: (value - low).max(0.0), up: (high - value).max(0.0), trust }
    }

    pub fn open(trust: f64) -> Self {
        Self { down: f64::INFINITY, up: f64::INFINITY, trust }
    }

    pub fn is_held(&self) -> bool {
        self.down == 0.0 && self.up == 0.0
    }

    fn blocks(&self, direction: f64) -> bool {
        (direction >= 0.0 && self.up == 0.0) || (direction <= 0.0 && self.down == 0.0)
    }
}

/// `value + change`, exactly on a bound if it comes within rounding of one.
pub fn advance(value: f64, change: f64, (low, high): (f64, f64)) -> f64 {
    let moved = (value + change).clamp(low, high);
    let reached =
        |bound: &f64| change != 0.0 && (moved - bound).abs() <= 4.0 * f64::EPSILON * bound.abs();
    [low, high].into_iter().find(reached).unwrap_or(moved)
}

#[derive(Clone, Debug)]
pub struct Step {
    pub change: Vec<f64>,
    /// The rise that the model predicts.
    pub gain: f64,
    /// Whether this is the maximum of a concave model, with no damping.
    pub pure: bool,
}

/// The Cholesky factor of some rows and columns of a matrix, plus a ridge in proportion to its
/// diagonal. A step has a handful of variables, for which faer's set-up costs ten times the work.
struct Factor {
    /// The rows of the lower triangle, with the inverse of each diagonal entry in its place.
    rows: Vec<f64>,
}

impl Factor {
    fn new(entry: impl Fn(usize, usize) -> f64, indices: &[usize], ridge: f64) -> Option<Self> {
        let mut rows = Vec::with_capacity(indices.len() * (indices.len() + 1) / 2);
        for (a, &i) in indices.iter().enumerate() {
            let first = rows.len();
            for (b, &j) in indices[..a].iter().enumerate() {
                let other = &rows[b * (b + 1) / 2..][..=b];
                rows.push((entry(i, j) - dot(&rows[first..], other)) * other[b]);
            }
            let diagonal = entry(i, i) + ridge * entry(i, i).abs().max(1e-12);
            let pivot = diagonal - dot(&rows[first..], &rows[first..]);
            if !(pivot > 0.0 && pivot.is_finite()) {
                return None;
            }
            rows.push(1.0 / pivot.sqrt());
        }
        Some(Self { rows })
    }

    fn solve(&self, mut x: Vec<f64>) -> Vec<f64> {
        let row = |a: usize| &self.rows[a * (a + 1) / 2..][..=a];
        for a in 0..x.len() {
            x[a] = (x[a] - dot(&x[..a], row(a))) * row(a)[a];
        }
        for a in (0..x.len()).rev() {
            let solved = x[a] * row(a)[a];
            x[..a].iter_mut().zip(row(a)).for_each(|(x, entry)| *x -= entry * solved);
            x[a] = solved;
        }
        x
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The inverse of the given rows and columns, if they are clearly positive definite.
pub fn inverse(entry: impl Fn(usize, usize) -> f64, indices: &[usize]) -> Option<Mat<f64>> {
    /// A smaller eigenvalue, at a unit diagonal, is within the error of the entries.
    const MARGIN: f64 = 1e-9;
    Factor::new(&entry, indices, -MARGIN)?;
    let (factor, size) = (Factor::new(entry, indices, 0.0)?, indices.len());
    let mut inverse = Mat::zeros(size, size);
    for j in 0..size {
        let column = factor.solve((0..size).map(|i| f64::from(i == j)).collect());
        inverse.col_as_slice_mut(j).copy_from_slice(&column);
    }
    Some(inverse)
}

impl Quadratic {
    pub fn zero(size: usize) -> Self {
        Self { gradient: vec![0.0; size], hessian: Mat::zeros(size, size) }
    }

    pub fn add(&mut self, other: &Self) {
        self.gradient.iter_mut().zip(&other.gradient).for_each(|(sum, term)| *sum += term);
        self.hessian += &other.hessian;
    }

    /// Copies the lower triangle of the Hessian to the upper.
    pub fn mirror(&mut self) {
        for j in 0..self.gradient.len() {
            (0..j).for_each(|i| self.hessian[(i, j)] = self.hessian[(j, i)]);
        }
    }

    /// Levenberg and Marquardt's step: the ridge grows until the model is concave and the step is
    /// within trust. `None` if the derivatives are not finite.
    pub fn step(&self, room: &[Room]) -> Option<Step> {
        // A ridge below a hundredth seldom makes the difference, so those are tried sparsely.
        let ridges =
            [0.0, 1e-6, 1e-4, 2e-3].into_iter().chain((0..40).map(|i| 0.01 * 2.5_f64.powi(i)));
        let trusted =
            |step: &Step| step.change.iter().zip(room).all(|(x, room)| x.abs() <= room.trust);
        ridges.filter_map(|ridge| self.damped(room, ridge)).find(trusted)
    }

    fn damped(&self, room: &[Room], ridge: f64) -> Option<Step> {
        let (g, h) = (&self.gradient, &self.hessian);
        let movable: Vec<_> =
            (0..g.len()).filter(|&i| !room[i].is_held() && !room[i].blocks(g[i])).collect();
        let (mut free, mut change) = (movable.clone(), vec![0.0; g.len()]);
        // Walk towards the model's maximum. The first bound met holds its variable, and the
        // others go on, so the model rises all the way.
        while !free.is_empty() {
            let slope = |&i: &usize| {
                let bend: f64 = movable.iter().map(|&j| h[(i, j)] * change[j]).sum();
                g[i] + bend - ridge * h[(i, i)].abs() * change[i]
            };
            let slopes: Vec<_> = free.iter().map(slope).collect();
            let direction = Factor::new(|i, j| -h[(i, j)], &free, ridge)?.solve(slopes);
            let limit =
                |k: usize| if direction[k] > 0.0 { room[free[k]].up } else { -room[free[k]].down };
            let fraction = |k: usize| ((limit(k) - change[free[k]]) / direction[k]).abs();
            let met = (0..free.len()).filter(|&k| fraction(k) < 1.0);
            let met = met.min_by(|&a, &b| fraction(a).total_cmp(&fraction(b)));
            let (length, bound) = met.map_or((1.0, 0.0), |k| (fraction(k), limit(k)));
            for (&i, direction) in free.iter().zip(&direction) {
                change[i] += length * direction;
            }
            let Some(k) = met else { break };
            change[free.remove(k)] = bound;
        }
        let rise = |&i: &usize| {
            change[i] * (g[i] + 0.5 * movable.iter().map(|&j| h[(i, j)] * change[j]).sum::<f64>())
        };
        let gain: f64 = movable.iter().map(rise).sum();
        gain.is_finite().then_some(Step { change, gain, pure: ridge == 0.0 })
    }
}

/// The first of ever shorter fractions of a step for which `attempt` finds an improvement.
pub fn search<T>(attempt: impl FnMut(f64) -> Option<T>) -> Option<T> {
    [1.0, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9].into_iter().find_map(attempt)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_holds_one_variable_and_the_other_adapts() {
        let hessian = faer::mat![[-2.0, 1.0], [1.0, -2.0]];
        let model = Quadratic { gradient: vec![3.0, 0.0], hessian };
        let step = model.step(&[Room::within(0.0, (-1.0, 1.0), 9.0), Room::open(9.0)]).unwrap();
        assert!(step.pure && step.change[0] == 1.0 && (step.change[1] - 0.5).abs() < 1e-15);
        assert!((step.gain - 2.25).abs() < 1e-15);
    }

    #[test]
    fn a_convex_model_is_still_climbed() {
        let model = Quadratic { gradient: vec![1.0], hessian: faer::mat![[4.0]] };
        let step = model.step(&[Room::open(0.5)]).unwrap();
        assert!(!step.pure && step.change[0] > 0.0 && step.change[0] <= 0.5);
    }
}
