//! McCulloch's (1986) estimator from five quantiles, solved on exact quantiles in place of tables.

use faer::Mat;

use super::Estimate;
use super::data::Sample;
use super::pins::Pins;
use super::problem::LOWEST_ALPHA;
use super::report::{self, Errors};
use crate::error::{Error, Result, ensure};
use crate::law::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use crate::law::exact::Exact;
use crate::law::jet;
use crate::law::path::Integral;
use crate::law::quantile::{Inverter, logit};
use crate::law::shape::{Axis, Shape};
use crate::law::stable::Stable;

const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
/// The last change in alpha and beta: for a start, and for the estimator in its own right.
pub const ROUGH: f64 = 0.05;
pub const FINE: f64 = 1e-9;
const MAX_STEPS: usize = 60;

/// The statistics that identify alpha, beta, loc and scale, and their slopes in the five quantiles.
fn statistics(q: [f64; 5]) -> ([f64; 4], [[f64; 5]; 4]) {
    // Ties may close a gap, and halves cannot overflow.
    let gap = |i: usize, j: usize| (0.5 * q[j] - 0.5 * q[i]).max(f64::MIN_POSITIVE);
    let (outer, inner, left, right) = (gap(0, 4), gap(1, 3), gap(0, 2), gap(2, 4));
    let [o, i, l, r] = [outer, inner, left, right].map(|gap| 0.5 / gap);
    let values = [outer.ln() - inner.ln(), right.ln() - left.ln(), q[2], inner];
    let slopes = [
        [-o, i, 0.0, -i, o],
        [l, 0.0, -l - r, 0.0, r],
        [0.0, 0.0, 1.0, 0.0, 0.0],
        [0.0, -i, 0.0, i, 0.0],
    ];
    (values, slopes)
}

/// The five quantiles of a standard law in its natural form.
struct Model {
    q: [f64; 5],
    densities: [f64; 5],
    /// Of each quantile in alpha and beta.
    slopes: [[f64; 2]; 5],
}

impl Model {
    fn new(shape: Shape) -> Self {
        let axis = Axis::new(shape);
        let (mut inverter, mut exact) =
            (Inverter::new(axis), Exact::with_jets(axis, Integral::Tail));
        let mut model = Self { q: [0.0; 5], densities: [0.0; 5], slopes: [[0.0; 2]; 5] };
        for (i, level) in LEVELS.into_iter().enumerate() {
            let point = inverter.point(logit::<false>(level));
            let tail = exact.jet(point).0;
            let slope = tail[jet::X] / axis.ln_stretch(point).exp();
            model.q[i] = shape.natural(point);
            model.densities[i] = slope.abs() * tail[jet::VALUE].exp();
            model.slopes[i] = [-tail[jet::A] / slope, -tail[jet::B] / slope];
        }
        model
    }
}

/// Matches the two statistics of shape. Returns the shape, and whether the search ended.
fn solve(target: [f64; 4], pins: &Pins, tolerance: f64) -> (Shape, bool) {
    /// The first statistic of the normal law: the log of z(0.95) / z(0.75).
    const NORMAL: f64 = 0.891_450_244_670_107;
    if pins.values[ALPHA].map_or(target[ALPHA] <= NORMAL, |alpha| alpha == 2.0) {
        return (Shape::new(2.0, pins.values[BETA].unwrap_or(0.0)), true);
    }
    // The first statistic is close to a straight line in 1 / alpha, and the second in beta.
    let mut alpha = pins.values[ALPHA]
        .unwrap_or((1.0 / (0.55 + 0.48 * (target[ALPHA] - NORMAL))).max(LOWEST_ALPHA));
    let mut beta =
        pins.values[BETA].unwrap_or((target[BETA] / (2.1 * (2.01 - alpha))).clamp(-0.8, 0.8));
    for step in 0..MAX_STEPS {
        let model = Model::new(Shape::new(alpha, beta));
        let (values, weights) = statistics(model.q);
        let slope =
            |s: usize, p: usize| (0..5).map(|i| weights[s][i] * model.slopes[i][p]).sum::<f64>();
        let miss = [target[ALPHA] - values[ALPHA], target[BETA] - values[BETA]];
        // Eliminate alpha, bound beta, and give alpha what is left of its own equation.
        let coupling =
            if pins.is_free(ALPHA) { slope(BETA, ALPHA) / slope(ALPHA, ALPHA) } else { 0.0 };
        let turn = (miss[BETA] - coupling * miss[ALPHA])
            / (slope(BETA, BETA) - coupling * slope(ALPHA, BETA)).abs();
        // Next to a bound the second statistic is a logarithm, which a full step overshoots.
        let damping = if step < MAX_STEPS / 4 { 1.0 } else { 0.7 };
        let next_beta =
            pins.values[BETA].unwrap_or((beta + damping * turn.clamp(-0.5, 0.5)).clamp(-1.0, 1.0));
        let rise = (miss[ALPHA] - slope(ALPHA, BETA) * (next_beta - beta)) / slope(ALPHA, ALPHA);
        let next_alpha =
            (alpha + rise.clamp(-0.3 * alpha, 0.3 * alpha)).clamp(LOWEST_ALPHA, 1.9 + 0.05 * alpha);
        let next_alpha = pins.values[ALPHA].unwrap_or(next_alpha);
        let change = (next_alpha - alpha).abs() + (next_beta - beta).abs();
        if change.is_nan() {
            break;
        }
        (alpha, beta) = (next_alpha, next_beta);
        if change < tolerance {
            return (Shape::new(alpha, beta), true);
        }
    }
    (Shape::new(alpha, beta), false)
}

/// The estimate, with standard errors by the delta method unless it is a rough one.
pub fn estimate(sample: &Sample, pins: &Pins, tolerance: f64) -> Result<Estimate> {
    let q = LEVELS.map(|level| sample.quantile(level));
    ensure!(
        q[1] < q[3],
        "the quantile method needs distinct quartiles, but both fall on {}",
        sample.nearest(q[2])
    );
    let target = statistics(q).0;
    let (shape, converged) = solve(target, pins, tolerance);
    let model = Model::new(shape);
    let (values, weights) = statistics(model.q);
    let scale = pins.values[SCALE].unwrap_or(target[SCALE] / values[SCALE]);
    let parameters = [shape.alpha, shape.beta, target[LOC] - scale * values[LOC], scale];
    let law = pins.law(parameters, Stable::natural_form(&shape));
    let law = law.ok_or_else(|| {
        Error::Invalid("the scale of the data is beyond the range of doubles".into())
    })?;
    if tolerance >= ROUGH {
        return Ok(Estimate {
            law,
            converged,
            errors: Errors::unknown(4, report::SINGULAR),
            left_out: 0,
        });
    }
    let covariance = Mat::from_fn(5, 5, |i, j| {
        LEVELS[i.min(j)] * (1.0 - LEVELS[i.max(j)])
            / (sample.total * model.densities[i] * model.densities[j])
    });
    let relocation = Derivatives::relocation(&law, Stable::natural_form(&shape)).gradient;
    let slopes = Mat::from_fn(5, 4, |i, p| {
        relocation[p] + [model.slopes[i][0], model.slopes[i][1], 1.0, model.q[i]][p]
    });
    let equations = Mat::from_fn(4, 5, |s, i| weights[s][i]);
    let reasons = report::reasons(&law, pins.held(), LOWEST_ALPHA).to_vec();
    let mut errors =
        Errors::new(reasons, |free| Some(report::sandwich(&equations, &slopes, &covariance, free)));
    errors.report_law(0, &law, pins.form);
    Ok(Estimate { law, converged, errors, left_out: 0 })
}
