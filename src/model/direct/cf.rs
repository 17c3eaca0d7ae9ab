//! Kogon and Williams's (1998) regressions on the empirical characteristic function.
//!
//! On data standardised by a rough estimate, `ln(-ln |phi|)` is a line in `ln t` that gives alpha
//! and the scale, and then the phase of phi is linear in beta and the location.

use std::f64::consts::FRAC_2_PI;

use faer::Mat;
use num_complex::Complex64;

use super::Direct;
use crate::error::{Error, Result};
use crate::infer::errors::sandwich;
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::parametric::LOWEST_ALPHA;
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::math::elementary::sin_cos_quarters;
use crate::math::simd::{sum, vectorized};
use crate::model::independent::start::{self, Problem};
use crate::parallel::{self, CHUNK};

/// The arguments are 0.1, 0.2, ..., 1.
const COUNT: usize = 10;

fn argument(k: usize) -> f64 {
    (k + 1) as f64 / COUNT as f64
}

/// `exp(i angle)`, or its mean of zero where the doubles are too coarse to have a phase.
#[inline(always)]
pub fn phasor<const F: bool>(angle: f64) -> Complex64 {
    let (sine, cosine) = sin_cos_quarters::<F>(FRAC_2_PI * angle);
    if angle.abs() < 1e15 { Complex64::new(cosine, sine) } else { Complex64::ZERO }
}

/// The log of the empirical characteristic function of the standardised sample.
fn empirical(problem: &Problem, centre: f64, unit: f64) -> [Complex64; COUNT] {
    let sample = problem.sample;
    let parts = parallel::map_ranges(sample.x.len(), CHUNK / 4, |range| {
        let y: Vec<_> = sample.x[range.clone()].iter().map(|x| (x - centre) / unit).collect();
        let weights: Vec<_> = range.map(|i| sample.weight(i)).collect();
        let (mut re, mut im) = (vec![0.0; y.len()], vec![0.0; y.len()]);
        std::array::from_fn::<_, COUNT, _>(|k| {
            vectorized!(F => for (((re, im), &y), &weight) in re.iter_mut().zip(&mut im).zip(&y).zip(&weights) {
                let term = phasor::<F>(argument(k) * y) * weight;
                (*re, *im) = (term.re, term.im);
            });
            Complex64::new(sum(&re), sum(&im))
        })
    });
    std::array::from_fn(|k| {
        (parts.iter().map(|part| part[k]).sum::<Complex64>() / sample.total).ln()
    })
}

/// Least squares for `y = a u + b v`, with a kept in its range, and b given or free.
fn regress(
    y: [f64; COUNT],
    u: [f64; COUNT],
    v: [f64; COUNT],
    range: (f64, f64),
    b: Option<f64>,
) -> (f64, f64) {
    let dot = |p: &[f64; COUNT], q: &[f64; COUNT]| p.iter().zip(q).map(|(p, q)| p * q).sum::<f64>();
    let (uv, vv) = (dot(&u, &v), dot(&v, &v));
    let a = match b {
        Some(b) => (dot(&u, &y) - b * uv) / dot(&u, &u),
        None => (dot(&u, &y) - uv * dot(&v, &y) / vv) / (dot(&u, &u) - uv * uv / vv),
    };
    let a = if range.0 == range.1 { range.0 } else { a.clamp(range.0, range.1) };
    (a, b.unwrap_or((dot(&v, &y) - a * uv) / vv))
}

pub fn estimate(problem: &Problem) -> Result<Direct> {
    let pins = &problem.pins;
    let failure = || {
        Error::Invalid("the empirical characteristic function of these data is degenerate".into())
    };
    let rough = start::rough(problem).ok_or_else(failure)?.to_form(Form::S0);
    let (centre, unit) = (rough.loc, rough.scale);
    let logs = empirical(problem, centre, unit);
    let range =
        |parameter: usize, whole| pins.values[parameter].map_or(whole, |value| (value, value));

    // A pinned scale is the unit, which leaves this line no intercept.
    let (heights, ln_t) =
        (logs.map(|log| (-log.re).ln()), std::array::from_fn(|k| argument(k).ln()));
    let no_intercept = pins.values[SCALE].map(|_| 0.0);
    let (alpha, intercept) =
        regress(heights, ln_t, [1.0; COUNT], range(ALPHA, (LOWEST_ALPHA, 2.0)), no_intercept);
    let scale = unit * (intercept / alpha).exp();

    let form = if pins.is_free(LOC) { Form::S0 } else { pins.form };
    let skewed = Stable::new(alpha, 1.0, 0.0, scale, form).map_err(|_| failure())?;
    let twists = std::array::from_fn(|k| skewed.ln_cf(argument(k) / unit).im);
    let betas = range(BETA, if alpha == 2.0 { (0.0, 0.0) } else { (-1.0, 1.0) });
    let given = pins.values[LOC].map(|loc| (loc - centre) / unit);
    let (beta, shift) =
        regress(logs.map(|log| log.im), twists, std::array::from_fn(argument), betas, given);
    let law =
        Stable::new(alpha, beta, pins.values[LOC].unwrap_or(centre + unit * shift), scale, form);
    let law = law.map_err(|_| failure())?;

    Ok(Direct::new(law, pins, |free| covariance(&law, unit, twists, free) / problem.sample.total))
}

/// The delta method for one observation. The statistics are the real parts of the logs, then the
/// imaginary parts.
fn covariance(law: &Stable, unit: f64, twists: [f64; COUNT], free: &[usize]) -> Mat<f64> {
    /// The step of the central differences, which are then good to about 1e-9.
    const STEP: f64 = 1e-6;
    let ln_cf = |change: [f64; 4], t: f64| {
        let shape = Shape::new(law.shape.alpha + change[ALPHA], law.shape.beta + change[BETA]);
        Stable::place(shape, law.scale * change[LOC], law.scale * change[SCALE].exp(), law.form)
            .ln_cf(t / unit)
    };
    let at = |t| ln_cf([0.0; 4], t);
    let part = |z: Complex64, row: usize| if row < COUNT { z.re } else { z.im };
    let slopes = Mat::from_fn(2 * COUNT, 4, |row, p| {
        let moved = |step| {
            ln_cf(std::array::from_fn(|i| if i == p { step } else { 0.0 }), argument(row % COUNT))
        };
        part(moved(STEP) - moved(-STEP), row) / (2.0 * STEP)
    });
    let equations = Mat::from_fn(4, 2 * COUNT, |p, row| {
        let t = argument(row % COUNT);
        match (p, row < COUNT) {
            (ALPHA, true) => (t * law.scale / unit).ln() / at(t).re,
            (SCALE, true) => 1.0 / at(t).re,
            (BETA, false) => twists[row % COUNT],
            (LOC, false) => t,
            _ => 0.0,
        }
    });
    // The errors of the logs are U - 1, where U = exp(i t X) / phi(t); and Im U = Re(-i U).
    let statistics = Mat::from_fn(2 * COUNT, 2 * COUNT, |i, j| {
        let (s, t) = (argument(i % COUNT), argument(j % COUNT));
        let [p, q] = [i, j].map(|row| if row < COUNT { Complex64::ONE } else { -Complex64::I });
        let product = |t: f64| (at(s + t) - at(s) - at(t)).exp() - 1.0;
        0.5 * (p * q * product(t) + p * q.conj() * product(-t)).re
    });
    sandwich(&equations, &slopes, &statistics, free)
}
