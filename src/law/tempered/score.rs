//! The gradient of a log in all six parameters, and the mode.

use super::Tempered;
use super::exact::LaplaceInversion;
use super::jets::{CHANNELS, RUN, TemperedJets, TemperedLog, X, first, second};
use super::panel::Integrand;
use super::path::Fineness;
use crate::law::family::Univariate;
use crate::math::roots::{Probe, bracketed};
use crate::parallel::{self, CHUNK};

/// Two rates that are 0 but for their power `alpha - 1`, which the slope at 0 is extrapolated in.
const FAINT: [f64; 2] = [1e-40, 1e-80];

/// How the derivative in a rate is found.
enum RateSlope {
    /// The law has no jumps on that side.
    Idle,
    Direct,
    /// The rate is 0.
    Limit(Box<[TemperedJets; 2]>),
}

impl Tempered {
    /// The derivatives in alpha, beta, left, right, loc and scale. `point` gives x, loc and scale.
    pub fn scores(
        &self,
        log: TemperedLog,
        point: impl Fn(usize) -> [f64; 3] + Sync,
        out: &mut [[f64; 6]],
    ) {
        let jets = TemperedJets::new(self.shape, false);
        let rates = [2, 3].map(|rate| {
            let faint = |value| {
                let mut shape = self.shape;
                shape[rate] = value;
                TemperedJets::new(shape, false)
            };
            match self.shape[rate] {
                _ if self.inversion.0[3 - rate].is_light() => RateSlope::Idle,
                0.0 => RateSlope::Limit(Box::new(FAINT.map(faint))),
                _ => RateSlope::Direct,
            }
        });
        parallel::fill(out, CHUNK / 4, |start, out| {
            let (mut columns, mut z) = ([[0.0; RUN]; CHANNELS], [0.0; RUN]);
            for (start, out) in (start..).step_by(RUN).zip(out.chunks_mut(RUN)) {
                parallel::checkpoint();
                let z = &mut z[..out.len()];
                for (k, z) in z.iter_mut().enumerate() {
                    let [x, loc, scale] = point(start + k);
                    *z = (x - loc) / scale;
                }
                jets.at(log, z, &mut columns);
                for (k, row) in out.iter_mut().enumerate() {
                    let ([a, b, l, r, slope], scale) =
                        (std::array::from_fn(|i| columns[first(i)][k]), point(start + k)[2]);
                    let stretch = if slope == 0.0 { 0.0 } else { z[k] * slope };
                    let own = f64::from(log == TemperedLog::Density);
                    *row = [a, b, l, r, -slope / scale, -(stretch + own) / scale];
                }
                for (rate, way) in (2..).zip(&rates) {
                    self.mend_rate(way, (log, rate), z, out);
                }
            }
        });
    }

    fn mend_rate(
        &self,
        way: &RateSlope,
        (log, rate): (TemperedLog, usize),
        z: &[f64],
        out: &mut [[f64; 6]],
    ) {
        let slopes = match way {
            RateSlope::Direct => return,
            RateSlope::Idle => [[0.0; RUN]; 2],
            RateSlope::Limit(faint) => faint.each_ref().map(|jets| {
                let mut columns = [[0.0; RUN]; CHANNELS];
                jets.at(log, z, &mut columns);
                columns[first(rate)]
            }),
        };
        // The share of the term in rate^(alpha - 1) that the fainter rate keeps, over what it loses.
        let kept = 1.0 / ((1.0 - self.shape[0]) * (FAINT[1] / FAINT[0]).ln()).exp_m1();
        let reach = if self.shape[0] > 1.0 { kept } else { f64::INFINITY };
        for (k, row) in out.iter_mut().enumerate() {
            let change = slopes[1][k] - slopes[0][k];
            let limit = slopes[1][k] + if change == 0.0 { 0.0 } else { reach * change };
            row[rate] = if row[X].is_nan() { f64::NAN } else { limit };
        }
    }

    /// The point at which the density is highest. The law is self-decomposable, so it has only one.
    pub fn mode(&self) -> f64 {
        /// The mode is well within this distance of 0.
        const BOUND: f64 = 8.0;
        let [alpha, beta, left, right] = self.shape;
        if alpha == 2.0 || (beta == 0.0 && left == right) {
            return 0.0;
        }
        let (axis, varied, mut bracket) =
            (self.axis(), LaplaceInversion::new(self.shape), [0.0; 2]);
        axis.coordinates::<false>(&[-BOUND, BOUND], &mut bracket);
        let (t, step) = bracketed(bracket.into(), 0.1 * beta, |t| {
            let mut jet = [[0.0; CHANNELS]];
            let task = (Integrand::Density, Fineness::FULL);
            self.inversion.jets(&varied, task, &[axis.point(t)], &mut jet);
            let (slope, bend) = (jet[0][first(X)], jet[0][second(X, X)]);
            let step = if bend < 0.0 { -slope / (bend * axis.width * t.cosh()) } else { f64::NAN };
            let excess = if slope.is_nan() { -beta } else { -slope };
            Probe { excess, step, done: step.abs() < 1e-8 }
        });
        let (lower, upper) = self.support();
        axis.point(t + step).clamp(lower, upper)
    }
}
