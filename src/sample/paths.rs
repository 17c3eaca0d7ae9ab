//! Paths on a grid of times, by exact transitions.
//!
//! The output is cut into tiles, each of several whole paths or of a stretch of one long path.
//! A tile has a stream of its own, and is summed while its draws are still in the cache.

use std::f64::consts::FRAC_2_PI;

use super::stable::Sampler;
use super::stream::{Key, Stream};
use super::{elliptical_rows, variance_sampler};
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::multivariate::spectral::Spectral;
use crate::law::stable::process::Process;
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::math::simd::{fma, vectorized};
use crate::parallel::{self, CHUNK};

/// The steps of one tile, path after path.
#[derive(Default)]
struct Steps {
    decays: Vec<f64>,
    locs: Vec<f64>,
    scales: Vec<f64>,
    ln_scales: Vec<f64>,
}

impl Steps {
    fn new(process: Process, times: &[f64], paths: usize) -> Self {
        let (mut steps, mut over) = (Self::default(), process.steps());
        for pair in times.windows(2).cycle().take(paths * (times.len() - 1)) {
            let step = over(pair[1] - pair[0]);
            steps.decays.push(step.decay);
            steps.locs.push(step.loc);
            steps.scales.push(step.scale);
            steps.ln_scales.push(step.ln_scale);
        }
        steps
    }
}

/// Completes the paths in `out`, whose first points are given. `gains` draws what each step adds,
/// in rows of d, and at most `tile` of them.
fn walk(
    process: Process,
    times: &[f64],
    (d, tile): (usize, usize),
    (key, out): (Key, &mut [f64]),
    gains: impl Fn(&mut Stream, &Steps, &mut [f64]) + Sync,
) {
    if times.len() < 2 || out.is_empty() {
        return;
    }
    let (count, length) = (times.len() - 1, times.len() * d);
    let span = count.min(tile);
    let paths = (tile / span).min(out.len() / length);
    for (stretch, range) in parallel::ranges(0..count, span).enumerate() {
        let steps = Steps::new(process, &times[range.start..=range.end], paths);
        parallel::fill(out, paths * length, |start, out| {
            let index = start / (paths * length) * count.div_ceil(span) + stretch;
            let mut drawn = vec![0.0; out.len() / length * range.len() * d];
            gains(&mut Stream::new(key, index), &steps, &mut drawn);
            let rows = out.chunks_exact_mut(length).zip(drawn.chunks_exact(range.len() * d));
            vectorized!(F => for (path, gains) in rows {
                accumulate::<F>(&steps.decays, gains, d, &mut path[range.start * d..]);
            });
        });
    }
}

/// Continues a path from its first point.
#[inline(always)]
fn accumulate<const F: bool>(decays: &[f64], gains: &[f64], d: usize, path: &mut [f64]) {
    let (first, rest) = path.split_at_mut(d);
    if d == 1 {
        let mut x = first[0];
        for ((value, &gain), &decay) in rest.iter_mut().zip(gains).zip(decays) {
            x = fma::<F>(decay, x, gain);
            *value = x;
        }
        if !x.is_nan() {
            return;
        }
    }
    for ((i, gains), &decay) in gains.chunks_exact(d).enumerate().zip(decays) {
        for (at, &gain) in (i * d..).zip(gains) {
            path[at + d] = if decay == 0.0 { gain } else { joined(decay * path[at], gain) };
        }
    }
}

/// A sum in which, of two terms that have overflowed, the first stays.
#[inline(always)]
pub(super) fn joined(first: f64, second: f64) -> f64 {
    let sum = first + second;
    if sum.is_nan() { first } else { sum }
}

pub fn stable(process: Process, times: &[f64], key: Key, out: &mut [f64]) {
    let Stable { shape, form, .. } = process.law;
    // In these forms the laws of all steps are one location-scale family, and nothing cancels.
    let natural = shape.is_peaked() || shape.alpha == 1.0;
    let law = process.law.to_form(if natural { Stable::natural_form(&shape) } else { form });
    let sampler = Sampler::new(&Stable::place(shape, 0.0, 1.0, law.form));
    walk(Process { law, ..process }, times, (1, CHUNK), (key, out), |stream, steps, gains| {
        if shape.is_peaked() {
            sampler.fill_stretched(stream, &steps.ln_scales, gains);
            gains.iter_mut().zip(&steps.locs).for_each(|(gain, loc)| *gain += loc);
        } else {
            sampler.fill(stream, gains);
            vectorized!(F => for ((gain, &loc), &scale) in gains.iter_mut().zip(&steps.locs).zip(&steps.scales) {
                *gain = fma::<F>(scale, *gain, loc);
            });
        }
    });
}

/// The motion whose step over a time t has the location t and the scale `t^(1/alpha)`.
fn clock(alpha: f64) -> Process {
    Process { law: Stable::place(Shape::new(alpha, 0.0), 1.0, 1.0, Form::S1), rate: 0.0 }
}

pub fn elliptical(law: &Elliptical, times: &[f64], key: Key, out: &mut [f64]) {
    let (d, variance) = (law.dimension(), variance_sampler(law));
    let sizes = (d, law.rows_per_task());
    walk(clock(0.5 * law.alpha), times, sizes, (key, out), |stream, steps, gains| {
        let mut variances: Vec<_> = steps.locs[..gains.len() / d].iter().map(|t| 2.0 * t).collect();
        if let Some(sampler) = variance {
            sampler.fill_stretched(stream, &steps.ln_scales, &mut variances);
        }
        elliptical_rows(law, variances, |i| steps.locs[i], stream, gains);
    });
}

/// Each term is a totally skewed motion, on which its mass acts as time does.
pub fn spectral(law: &Spectral, times: &[f64], key: Key, out: &mut [f64]) {
    let (d, alpha) = (law.dimension(), law.shape.alpha);
    let sampler = Sampler::new(&Stable::place(law.shape, 0.0, 1.0, Form::S1));
    let sizes = (d, CHUNK.div_ceil(d.max(law.masses.len())).max(64));
    walk(clock(alpha), times, sizes, (key, out), |stream, steps, gains| {
        for (row, time) in gains.chunks_exact_mut(d).zip(&steps.locs) {
            row.iter_mut().zip(law.loc).for_each(|(gain, loc)| *gain = loc * time);
        }
        let [mut logs, mut draws] = [(); 2].map(|()| vec![0.0; gains.len() / d]);
        for (mass, direction) in law.atoms().filter(|&(mass, _)| mass > 0.0) {
            let own = mass.ln() / alpha;
            logs.iter_mut().zip(&steps.ln_scales).for_each(|(log, step)| *log = own + step);
            if alpha == 1.0 {
                sampler.fill(stream, &mut draws);
                for ((draw, log), time) in draws.iter_mut().zip(&logs).zip(&steps.locs) {
                    *draw = mass * time * (*draw + FRAC_2_PI * log);
                }
            } else {
                sampler.fill_stretched(stream, &logs, &mut draws);
            }
            for (j, &entry) in direction.iter().enumerate().filter(|&(_, &entry)| entry != 0.0) {
                for (row, draw) in gains.chunks_exact_mut(d).zip(&draws) {
                    row[j] = joined(row[j], entry * draw);
                }
            }
        }
    });
}
