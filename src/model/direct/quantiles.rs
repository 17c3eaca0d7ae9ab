//! McCulloch's (1986) estimator from five quantiles, solved on exact quantiles in place of tables.

use faer::Mat;
use once_cell::race::OnceBox;

use super::Direct;
use crate::error::{Result, ensure};
use crate::infer::errors::{Errors, sandwich};
use crate::law::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use crate::law::quantile::logit;
use crate::law::stable::exact::Exact;
use crate::law::stable::exact::jet;
use crate::law::stable::exact::path::Integral;
use crate::law::stable::parametric::LOWEST_ALPHA;
use crate::law::stable::quantile::Inverter;
use crate::law::stable::shape::{Axis, Shape};
use crate::law::stable::{Form, Stable};
use crate::math::tensor::{self, Basis, Grid, Tensor};
use crate::model::data::sample::Sample;
use crate::model::independent::pins::LawPins;

const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
/// The last change in alpha and beta: for a start, and for the estimator in its own right.
pub const ROUGH: f64 = 0.05;
pub const FINE: f64 = 1e-8;
const MAX_STEPS: usize = 200;

/// The index of a second statistic of skew, from the quartiles.
const INNER_SKEW: usize = 4;

/// The statistics that identify alpha, beta, loc and scale, then `INNER_SKEW`; and their slopes in
/// the five quantiles.
fn statistics(q: [f64; 5]) -> ([f64; 5], [[f64; 5]; 5]) {
    // Ties may close a gap, and halves cannot overflow.
    let gap = |(i, j): (usize, usize)| (0.5 * q[j] - 0.5 * q[i]).max(f64::MIN_POSITIVE);
    let slope = |(i, j), k| (f64::from(k == j) - f64::from(k == i)) * 0.5 / gap((i, j));
    let ratio = |over, under| {
        (
            gap(over).ln() - gap(under).ln(),
            std::array::from_fn(|k| slope(over, k) - slope(under, k)),
        )
    };
    let rows = [
        ratio((0, 4), (1, 3)),
        ratio((2, 4), (0, 2)),
        (q[2], [0.0, 0.0, 1.0, 0.0, 0.0]),
        (gap((1, 3)), std::array::from_fn(|k| slope((1, 3), k))),
        ratio((2, 3), (1, 2)),
    ];
    (rows.map(|row| row.0), rows.map(|row| row.1))
}

/// The five quantiles of a standard law in its natural form.
struct Statistics {
    q: [f64; 5],
    densities: [f64; 5],
    /// Of each quantile in alpha and beta.
    slopes: [[f64; 2]; 5],
}

impl Statistics {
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

/// The alphas for which a start needs no exact quantiles.
const SKETCHED: (f64, f64) = (0.45, 2.0);

impl Statistics {
    /// The quantiles to two or three digits, and their slopes, from polynomials for their asinh in S0.
    fn sketch(shape: Shape) -> Self {
        const TERMS: usize = 7;
        static SKETCH: OnceBox<Tensor<8>> = OnceBox::new();
        if shape.alpha < SKETCHED.0 {
            return Self::new(shape);
        }
        let range = (1.0 / SKETCHED.1, 1.0 / SKETCHED.0);
        let tensor = SKETCH.get_or_init(|| {
            let row = |(inverse, beta): (f64, f64)| {
                let shape = Shape::new(1.0 / inverse, beta);
                let mut inverter = Inverter::new(Axis::new(shape));
                let q = LEVELS.map(|level| inverter.point(logit::<false>(level)).s0.asinh());
                // Rounded, so that the polynomials are the same at every SIMD level.
                q.map(|q| f64::from(q as f32)).into_iter().chain([0.0; 3])
            };
            let (alphas, betas) =
                (tensor::points(range, TERMS), tensor::points((-1.0, 1.0), TERMS));
            let shapes = alphas.iter().flat_map(|&a| betas.iter().map(move |&b| (a, b)));
            Box::new(
                Grid { sizes: [TERMS, TERMS, 8], values: shapes.flat_map(row).collect() }
                    .of_channels(),
            )
        });
        let basis = |x, slope, range| Basis::new::<false, 1>(TERMS, x, slope, range, (1.0, 0.0));
        let inverse = 1.0 / shape.alpha;
        let (a, b) =
            (basis(inverse, -inverse * inverse, range), basis(shape.beta, 1.0, (-1.0, 1.0)));
        let [t, by_alpha, by_beta, ..] = tensor.contract::<false, 1>(&a, &b);
        let growths: [f64; 5] = std::array::from_fn(|i| t[i].exp());
        let shift = Stable::place(shape, 0.0, 1.0, Form::S0).natural_shift();
        Self {
            q: growths.map(|growth| 0.5 * (growth - 1.0 / growth) + shift),
            densities: [f64::NAN; 5],
            slopes: std::array::from_fn(|i| {
                [by_alpha[i], by_beta[i]].map(|slope| 0.5 * (growths[i] + 1.0 / growths[i]) * slope)
            }),
        }
    }

    fn within(tolerance: f64, shape: Shape) -> Self {
        if tolerance >= ROUGH { Self::sketch(shape) } else { Self::new(shape) }
    }
}

/// A shape that matches the statistics.
struct Solution {
    shape: Shape,
    converged: bool,
    /// The sum of squares left in the statistics of skew.
    misfit: f64,
    /// How the equation of beta combines those statistics.
    blend: [f64; 2],
}

/// The first statistic of the normal law: the log of z(0.95) / z(0.75).
const NORMAL: f64 = 0.891_450_244_670_107;

fn solve(target: [f64; 5], pins: &LawPins, tolerance: f64) -> Solution {
    /// Below about 0.65 McCulloch's statistic of skew turns back before |beta| reaches 1, so that
    /// two betas share a value. There the quartiles get a say, and both ends are searched.
    const AMBIGUOUS_BELOW: f64 = 0.7;
    if pins.values[ALPHA].map_or(target[ALPHA] <= NORMAL, |alpha| alpha == 2.0) {
        let shape = Shape::new(2.0, pins.values[BETA].unwrap_or(0.0));
        return Solution { shape, converged: true, misfit: 0.0, blend: [1.0, 0.0] };
    }
    // The first statistic is close to a straight line in 1 / alpha, and the second in beta.
    let alpha = pins.values[ALPHA]
        .unwrap_or((1.0 / (0.55 + 0.48 * (target[ALPHA] - NORMAL))).max(LOWEST_ALPHA));
    let beta =
        pins.values[BETA].unwrap_or((target[BETA] / (2.1 * (2.01 - alpha))).clamp(-0.8, 0.8));
    let plain = search(target, pins, (alpha, beta), 0.0, tolerance);
    let Shape { alpha, beta, .. } = plain.shape;
    if alpha >= AMBIGUOUS_BELOW || beta.abs() < 0.7 || !pins.is_free(BETA) || tolerance >= ROUGH {
        return plain;
    }
    let [inner, outer] = [0.75, 1.0]
        .map(|size: f64| search(target, pins, (alpha, size.copysign(beta)), 1.0, tolerance));
    if outer.misfit < inner.misfit { outer } else { inner }
}

/// Newton's method on the first statistic, with least squares on those of skew, in which
/// `INNER_SKEW` has the weight `inner`.
fn search(
    target: [f64; 5],
    pins: &LawPins,
    (mut alpha, mut beta): (f64, f64),
    inner: f64,
    tolerance: f64,
) -> Solution {
    let (mut converged, mut misfit, mut blend) = (false, f64::INFINITY, [1.0, 0.0]);
    let (mut longest, mut last_turn) = (0.5, 0.0);
    for _ in 0..MAX_STEPS {
        let model = Statistics::within(tolerance, Shape::new(alpha, beta));
        let (values, weights) = statistics(model.q);
        let slope =
            |s: usize, p: usize| (0..5).map(|i| weights[s][i] * model.slopes[i][p]).sum::<f64>();
        let miss = |s: usize| target[s] - values[s];
        // Eliminate alpha, bound beta, and give alpha what is left of its own equation.
        let [(r, s), (inner_r, inner_s)] = [BETA, INNER_SKEW].map(|s| {
            let coupling =
                if pins.is_free(ALPHA) { slope(s, ALPHA) / slope(ALPHA, ALPHA) } else { 0.0 };
            (miss(s) - coupling * miss(ALPHA), slope(s, BETA) - coupling * slope(ALPHA, BETA))
        });
        (misfit, blend) = (r * r + inner * inner_r * inner_r, [s, inner * inner_s]);
        let turn = (blend[0] * r + blend[1] * inner_r) / (blend[0] * s + blend[1] * inner_s);
        // Where a statistic turns back there may be no root, and the steps close in on the turn.
        if turn * last_turn < 0.0 {
            longest = 0.5 * f64::abs(last_turn);
        }
        let next_beta =
            pins.values[BETA].unwrap_or((beta + turn.clamp(-longest, longest)).clamp(-1.0, 1.0));
        last_turn = next_beta - beta;
        longest = if last_turn.abs() < 0.99 * longest { 0.5 } else { longest };
        let rise = (miss(ALPHA) - slope(ALPHA, BETA) * last_turn) / slope(ALPHA, ALPHA);
        let next_alpha =
            (alpha + rise.clamp(-0.3 * alpha, 0.3 * alpha)).clamp(LOWEST_ALPHA, 1.0 + 0.5 * alpha);
        let next_alpha = pins.values[ALPHA].unwrap_or(next_alpha);
        let change = (next_alpha - alpha).abs() + last_turn.abs();
        if change.is_nan() {
            break;
        }
        (alpha, beta, converged) = (next_alpha, next_beta, change < tolerance);
        if converged {
            break;
        }
    }
    Solution { shape: Shape::new(alpha, beta), converged, misfit, blend }
}

/// The estimate, with standard errors by the delta method unless it is a rough one.
pub fn estimate(sample: &Sample, pins: &LawPins, tolerance: f64) -> Result<Direct> {
    let q = LEVELS.map(|level| sample.quantile(level));
    let tie = sample.nearest(q[2]);
    ensure!(
        q[1] < q[3],
        "the quantile method needs distinct quartiles, but both fall on the {} ties at {:?} ({:.1}% of the data)",
        (tie.weight * tie.worth).round(),
        tie.value,
        100.0 * tie.weight / tie.total
    );
    let target = statistics(q).0;
    let Solution { shape, converged, blend, .. } = solve(target, pins, tolerance);
    let model = Statistics::within(tolerance, shape);
    let (values, weights) = statistics(model.q);
    let scale = pins.values[SCALE].unwrap_or(target[SCALE] / values[SCALE]);
    let parameters = [shape.alpha, shape.beta, target[LOC] - scale * values[LOC], scale];
    let law = pins.estimate(parameters, Stable::natural_form(&shape))?;
    if tolerance >= ROUGH {
        return Ok(Direct { law, errors: Errors::default(), converged, left_out: 0 });
    }
    let covariance = Mat::from_fn(5, 5, |i, j| {
        LEVELS[i.min(j)] * (1.0 - LEVELS[i.max(j)])
            / (sample.total * model.densities[i] * model.densities[j])
    });
    let relocation = Derivatives::relocation(&law, Stable::natural_form(&shape)).gradient;
    let slopes = Mat::from_fn(5, 4, |i, p| {
        relocation[p] + [model.slopes[i][0], model.slopes[i][1], 1.0, model.q[i]][p]
    });
    let equations = Mat::from_fn(4, 5, |s, i| match s {
        BETA => blend[0] * weights[BETA][i] + blend[1] * weights[INNER_SKEW][i],
        _ => weights[s][i],
    });
    let covariance = |free: &[usize]| sandwich(&equations, &slopes, &covariance, free);
    Ok(Direct { converged, ..Direct::new(law, pins, covariance) })
}
