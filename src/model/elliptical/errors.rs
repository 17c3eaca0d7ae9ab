//! Standard errors of elliptical fits.

use faer::Mat;
use faer::linalg::triangular_inverse::invert_lower_triangular;

use super::rows::{Cloud, MOST_TASKS};
use super::state::{ALPHAS, Ellipses, RowBlock};
use crate::error::{Result, ensure_room};
use crate::infer::errors::{Errors, Reason};
use crate::law::multivariate::radial::LN_WEIGHT;
use crate::law::multivariate::radial::jets::{ALPHA_SLOPE, RadialJet};
use crate::math::newton;

/// The covariance of the estimates of one law, which its symmetry reduces to five numbers (Tyler
/// 1982). With D the dispersion,
///
/// ```text
/// cov(alpha, D) = alpha_size D        cov(loc) = loc D
/// cov(D_ij, D_kl) = shape (D_ik D_jl + D_il D_jk) + size D_ij D_kl
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ErrorFactors {
    pub alpha: f64,
    pub alpha_size: f64,
    pub loc: f64,
    pub shape: f64,
    pub size: f64,
}

impl ErrorFactors {
    pub const UNKNOWN: Self = Self {
        alpha: f64::NAN,
        alpha_size: f64::NAN,
        loc: f64::NAN,
        shape: f64::NAN,
        size: f64::NAN,
    };

    pub fn to_vec(self) -> Vec<f64> {
        vec![self.alpha, self.alpha_size, self.loc, self.shape, self.size]
    }

    pub fn new(rows: &Cloud, state: &Ellipses) -> Self {
        let terms = |jet: &RadialJet, pull: f64| [pull * jet[LN_WEIGHT].exp(), pull * pull];
        let parts = state.fold(|| [0.0; 2], |sums, block| block.add(0, sums, terms));
        let [slopes, pulls] = [0, 1].map(|i| parts.iter().map(|part| part[i]).sum::<f64>());
        let (law, hessian) = (&state.components[0].law, &state.shape_models[0].hessian);
        let d = law.dimension() as f64;
        let free: &[usize] =
            if is_on_bound(law.alpha) || rows.held.contains(&law.alpha) { &[1] } else { &[0, 1] };
        let Some(inverse) = newton::inverse(|i, j| -hessian[(i, j)], free) else {
            return Self::UNKNOWN;
        };
        let (last, shape) = (free.len() - 1, d * (d + 2.0) / pulls);
        let [alpha, alpha_size] =
            if last == 1 { [inverse[(0, 0)], 2.0 * inverse[(0, 1)]] } else { [f64::NAN; 2] };
        Self {
            alpha,
            alpha_size,
            loc: d / slopes,
            shape,
            size: 4.0 * inverse[(last, last)] - 2.0 * shape / d,
        }
    }
}

fn is_on_bound(alpha: f64) -> bool {
    alpha <= ALPHAS.0 || alpha >= ALPHAS.1
}

/// Errors of a mixture from the outer products of the rows' scores. Each component has alpha, the
/// location, the dispersion's upper triangle by rows, and the weight.
pub fn of_mixture(rows: &Cloud, state: &Ellipses) -> Result<Errors> {
    /// The information is quadratic in the number of parameters, and its inverse cubic.
    const MOST_PARAMETERS: usize = 500;
    let (d, k) = (rows.d, state.components.len());
    let pairs: Vec<_> = (0..d).flat_map(|a| (a..d).map(move |b| (a, b))).collect();
    let size = 2 + d + pairs.len();
    if k * size > MOST_PARAMETERS {
        return Ok(Errors::unknown(k * size, Reason::TooMany));
    }
    ensure_room((MOST_TASKS + 8) * (k * size).pow(2))?;
    let precision = |j: usize| {
        let (law, mut inverse) = (&state.components[j].law, Mat::zeros(d, d));
        let scaled = Mat::from_fn(d, d, |a, b| law.factor[(a, b)] / rows.spreads[a]);
        invert_lower_triangular(inverse.as_mut(), scaled.as_ref(), faer::Par::Seq);
        inverse.transpose() * &inverse
    };
    let precisions: Vec<_> = (0..k).map(precision).collect();
    let add = |information: &mut Mat<f64>, block: &RowBlock| {
        let mut scores = Mat::<f64>::zeros(k * size, block.range.len());
        for (j, precision) in precisions.iter().enumerate() {
            let loc = &state.components[j].law.loc;
            for (i, row) in
                block.range.clone().enumerate().filter(|&(i, _)| block.shares[j][i] > 0.0)
            {
                let own = block.views[j].jets[i];
                let root = (0.5 * own[LN_WEIGHT]).exp();
                let y = precision
                    * Mat::from_fn(d, 1, |a, _| {
                        root * (rows.row(row)[a] - loc[a]) / rows.spreads[a]
                    });
                let dispersion = |&(a, b): &(usize, usize)| {
                    (y[(a, 0)] * y[(b, 0)] - precision[(a, b)]) * if a == b { 0.5 } else { 1.0 }
                };
                let score = [own[ALPHA_SLOPE]].into_iter().chain((0..d).map(|a| root * y[(a, 0)]));
                for (p, term) in score.chain(pairs.iter().map(dispersion)).chain([1.0]).enumerate()
                {
                    scores[(j * size + p, i)] = block.shares[j][i] * term;
                }
            }
        }
        *information += &scores * scores.transpose();
    };
    let parts = state.fold(|| Mat::zeros(k * size, k * size), add);
    let reason = |p: usize| match p % size {
        0 if rows.held.contains(&state.components[p / size].law.alpha) => Some(Reason::Pinned),
        0 if is_on_bound(state.components[p / size].law.alpha) => Some(Reason::OnBound),
        last if last == size - 1 && k == 1 => Some(Reason::Pinned),
        _ => None,
    };
    let information = |p, q| parts.iter().map(|part| part[(p, q)]).sum();
    let mut errors = Errors::from_information((0..k * size).map(reason).collect(), information);
    // From the logs of weights that are not normalised, to the weights themselves.
    let (is_weight, weight) =
        (|p: usize| p % size == size - 1, |j: usize| state.components[j].weight);
    errors.shear(|p, q| if is_weight(p) && is_weight(q) { -weight(q / size) } else { 0.0 });
    (0..k).for_each(|j| errors.set_unit((j + 1) * size - 1, weight(j)));
    let units = rows
        .spreads
        .iter()
        .copied()
        .chain(pairs.iter().map(|&(a, b)| rows.spreads[a] * rows.spreads[b]));
    for (p, unit) in units.enumerate() {
        (0..k).for_each(|j| errors.set_unit(j * size + 1 + p, unit));
    }
    Ok(errors)
}
