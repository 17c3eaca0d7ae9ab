//! The sampler of Chambers, Mallows and Stuck (1976).
//!
//! With an angle theta uniform on (-pi/2, pi/2), W exponential, `e = 1 - alpha` and
//! `tau = beta tan(pi alpha / 2)`, a draw in S1 is
//!
//! ```text
//! (sin(alpha theta) + tau cos(alpha theta)) / cos(theta) * Z^(e / alpha),
//! Z = (cos(e theta) + tau sin(e theta)) / (W cos(theta)).
//! ```
//!
//! In S0, tau is taken off inside the formula, where it cancels exactly: near alpha = 1 it is huge.

use std::f64::consts::FRAC_PI_4;

use super::stream::{Key, Stream};
use crate::law::stable::bulk::Laws;
use crate::law::stable::{Form, Stable};
use crate::math::elementary::{exp, exp_both, ln_normal, sin_cos_quarters, sin_cos_small};
use crate::math::simd::{fma, vectorized};
use crate::math::table::BLOCK;
use crate::parallel::{self, CHUNK};

/// The constants of one law.
#[derive(Clone, Copy)]
pub struct Sampler {
    alpha: f64,
    e: f64,
    exponent: f64,
    tau: f64,
    /// Less than the numerator of Z can be, over cos(theta); rounding might take it below zero.
    floor: f64,
    /// Whether the draw is made in S1.
    uncentred: bool,
    shift: f64,
    loc: f64,
    scale: f64,
    support: (f64, f64),
}

impl Sampler {
    pub fn new(law: &Stable) -> Self {
        /// At this alpha every draw already overflows or underflows; below it so would the constants.
        const LOWEST_ALPHA: f64 = 1e-200;
        let (alpha, e) = (law.shape.alpha.max(LOWEST_ALPHA), -law.shape.eps);
        let tau = if alpha == LOWEST_ALPHA {
            law.shape.beta * 2.0 * FRAC_PI_4 * alpha
        } else {
            -law.shape.zeta()
        };
        let uncentred = law.shape.is_peaked() || (law.form == Form::S1 && alpha != 1.0);
        let natural = uncentred == law.shape.is_peaked();
        Self {
            alpha,
            e,
            exponent: e / alpha,
            tau,
            floor: 0.1 * e.abs() * tau.abs().max(1.0),
            uncentred,
            shift: if natural { law.natural_shift() } else { 0.0 },
            loc: law.loc,
            scale: law.scale,
            support: law.support(),
        }
    }

    /// From a uniform: the draw's factor that depends on the angle alone, and `Z W`.
    #[inline(always)]
    fn angular<const F: bool>(&self, u: f64) -> (f64, f64) {
        let (quarters, tau) = (2.0 * u - 1.0, self.tau);
        let (sin, cos) = sin_cos_quarters::<F>(quarters);
        let (half_sin, half_cos) = sin_cos_small::<F>(self.e * FRAC_PI_4 * quarters);
        let (sin_e, versine_e) = (2.0 * half_sin * half_cos, 2.0 * half_sin * half_sin);
        let secant = 1.0 / cos;
        let ratio = (fma::<F>(tau, sin_e, 1.0 - versine_e) * secant).max(self.floor);
        if self.uncentred {
            let (sin_a, cos_a) = sin_cos_quarters::<F>(self.alpha * quarters);
            (fma::<F>(tau, cos_a, sin_a) * secant, ratio)
        } else {
            (fma::<F>(sin, ratio, -fma::<F>(tau, versine_e, sin_e)), ratio)
        }
    }

    #[inline(always)]
    fn assemble<const F: bool>(&self, factor: f64, ln_z: f64) -> f64 {
        let (power, excess) = exp_both::<F>(self.exponent * ln_z);
        self.place::<F>(fma::<F>(
            factor,
            power,
            if self.uncentred { 0.0 } else { self.tau * excess },
        ))
    }

    #[inline(always)]
    fn place<const F: bool>(&self, standard: f64) -> f64 {
        let x = fma::<F>(self.scale, standard - self.shift, self.loc);
        let x = if x < self.support.0 { self.support.0 } else { x };
        if x > self.support.1 { self.support.1 } else { x }
    }

    /// The draw from another generator's two uniform numbers, in [0, 1).
    pub fn one_draw(self, u: f64, v: f64) -> f64 {
        // Odd multiples of 2^-53, as a `Stream` gives.
        let open = |u: f64| [((u / f64::EPSILON) as u64 as f64 + 0.5) * f64::EPSILON];
        let mut out = [0.0];
        vectorized!(F => draw::<F>(std::iter::once(self), &mut open(u), &mut open(v), &mut out));
        out[0]
    }

    pub fn fill(self, stream: &mut Stream, out: &mut [f64]) {
        transform(stream, out, |_, u, v, out| {
            // One copy for each form, so that neither pays for the other.
            if self.uncentred {
                vectorized!(F => draw::<F>(std::iter::repeat(Self { uncentred: true, ..self }), u, v, out));
            } else {
                vectorized!(F => draw::<F>(std::iter::repeat(Self { uncentred: false, ..self }), u, v, out));
            }
        });
    }

    /// Draws times `exp(logs)`, for a law in S1 with loc 0 and alpha other than 1. The factor joins
    /// the exponent: with a small alpha, a draw may overflow while its factor underflows.
    pub fn fill_stretched(self, stream: &mut Stream, logs: &[f64], out: &mut [f64]) {
        transform(stream, out, |offset, u, v, out| {
            vectorized!(F => {
                parts::<F>(std::iter::repeat(Self { uncentred: true, ..self }), u, v, out);
                for ((x, &ln_z), &log) in out.iter_mut().zip(&*v).zip(&logs[offset..]) {
                    *x = self.place::<F>(*x * exp::<F>(fma::<F>(self.exponent, ln_z, log)));
                }
            });
        });
    }
}

/// Takes pairs of uniforms to each draw's angular factor, in `out`, and to `ln Z`, in `v`. Short
/// loops in place of one long one let the processor overlap their iterations.
#[inline(always)]
fn parts<const F: bool>(
    samplers: impl Iterator<Item = Sampler>,
    u: &mut [f64],
    v: &mut [f64],
    out: &mut [f64],
) {
    for ((factor, u), sampler) in out.iter_mut().zip(&mut *u).zip(samplers) {
        (*factor, *u) = sampler.angular::<F>(*u);
    }
    for (v, &ratio) in v.iter_mut().zip(&*u) {
        *v = ratio / -ln_normal::<F>(*v);
    }
    for z in &mut *v {
        *z = ln_normal::<F>(*z);
    }
}

/// Makes draws from pairs of uniforms, which are overwritten.
#[inline(always)]
fn draw<const F: bool>(
    samplers: impl Iterator<Item = Sampler> + Clone,
    u: &mut [f64],
    v: &mut [f64],
    out: &mut [f64],
) {
    parts::<F>(samplers.clone(), u, v, out);
    for ((x, &ln_z), sampler) in out.iter_mut().zip(&*v).zip(samplers) {
        *x = sampler.assemble::<F>(*x, ln_z);
    }
}

/// Gives `kernel` each block of `out`, with its offset and a pair of uniforms for each entry.
fn transform(
    stream: &mut Stream,
    out: &mut [f64],
    kernel: impl Fn(usize, &mut [f64], &mut [f64], &mut [f64]),
) {
    let (mut u, mut v) = ([0.0; BLOCK], [0.0; BLOCK]);
    for (block, out) in out.chunks_mut(BLOCK).enumerate() {
        for i in 0..out.len() {
            (u[i], v[i]) = (stream.uniform(), stream.uniform());
        }
        kernel(block * BLOCK, &mut u[..out.len()], &mut v[..out.len()], out);
    }
}

/// One draw for each entry of `out`, from that entry's law.
pub fn sample(laws: &Laws, key: Key, out: &mut [f64]) {
    parallel::fill(out, CHUNK, |start, out| {
        let mut stream = Stream::new(key, start / CHUNK);
        transform(&mut stream, out, |offset, u, v, out| {
            let samplers: Vec<_> =
                (0..out.len()).map(|i| Sampler::new(&laws.get(start + offset + i))).collect();
            vectorized!(F => draw::<F>(samplers.iter().copied(), u, v, out));
        });
    });
}

/// The draws that `sample` makes for laws of one shape and form, with the shape's work done once.
/// Each of `locs` and `scales` has one entry, or one for each draw.
pub fn sample_placed(law: &Stable, locs: &[f64], scales: &[f64], key: Key, out: &mut [f64]) {
    // A sum with -0 changes no bit.
    let open = (f64::NEG_INFINITY, f64::INFINITY);
    let standard =
        Sampler { shift: 0.0, loc: -0.0, scale: 1.0, support: open, ..Sampler::new(law) };
    let plain = law.support() == open && !(law.form == Form::S1 && law.shape.alpha == 1.0);
    let shift = Sampler::new(law).shift;
    parallel::fill(out, CHUNK, |start, out| {
        standard.fill(&mut Stream::new(key, start / CHUNK), out);
        let at = |column: &[f64], i: usize| column[(start + i).min(column.len() - 1)];
        vectorized!(F => for (i, x) in out.iter_mut().enumerate() {
            let (loc, scale) = (at(locs, i), at(scales, i));
            *x = if plain {
                fma::<F>(scale, *x - shift, loc)
            } else {
                Sampler::new(&Stable::place(law.shape, loc, scale, law.form)).place::<F>(*x)
            };
        });
    });
}

/// Draws from one law.
pub fn sample_one(law: &Stable, key: Key, out: &mut [f64]) {
    let sampler = Sampler::new(law);
    parallel::fill(out, CHUNK, |start, out| {
        sampler.fill(&mut Stream::new(key, start / CHUNK), out);
    });
}
