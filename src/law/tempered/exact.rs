//! The standard law at given points, by the inversion integrals. Neighbours share a contour.

use super::contour::TemperedContour;
use super::exponent::Cumulant;
use super::jets::{CHANNELS, TemperedJet, VARIABLES, X, first, second};
use super::panel::Integrand;
use super::path::{Errand, Fineness};

/// The exponents of X and of -X. A negative x is a positive one of the second, so the tail that is
/// integrated leads away from 0. It is never near 1, and the other is safely its complement.
#[derive(Clone, Debug)]
pub struct LaplaceInversion<const N: usize = 0>(pub [Cumulant<N>; 2]);

impl<const N: usize> LaplaceInversion<N> {
    pub fn new(shape: [f64; 4]) -> Self {
        let exponent = Cumulant::new(shape);
        Self([exponent, exponent.mirrored()])
    }
}

impl LaplaceInversion {
    /// Calls `visit` with runs of these increasing, finite points, each with its contour and whether
    /// that is mirrored. There is no contour if the integration failed.
    fn cover(
        &self,
        x: &[f64],
        task: Errand,
        mut visit: impl FnMut(std::ops::Range<usize>, Option<TemperedContour>, bool),
    ) {
        let negative = x.partition_point(|&x| x < 0.0);
        let mut pending = vec![negative..x.len(), 0..negative];
        while let Some(run) = pending.pop() {
            if run.is_empty() {
                continue;
            }
            let (mirrored, a, b) = (run.start < negative, x[run.start].abs(), x[run.end - 1].abs());
            let (low, high) = (a.min(b), a.max(b));
            let radius = 0.5 * (high - low);
            let task = Errand { x: low + radius, radius, ..task };
            // No path serves much more than this.
            let contour = (high <= 10.0 * low + 8.0)
                .then(|| TemperedContour::new(&self.0[usize::from(mirrored)], task))
                .flatten();
            if contour.is_some() || radius == 0.0 {
                visit(run, contour, mirrored);
            } else {
                let middle = usize::midpoint(run.start, run.end);
                pending.extend([middle..run.end, run.start..middle]);
            }
        }
    }

    /// The logs of the density, or of the tail that leads away from 0, at increasing, finite points.
    pub fn values(&self, integrand: Integrand, precision: Fineness, x: &[f64], out: &mut [f64]) {
        let task = Errand { integrand, precision, jets: false, x: 0.0, radius: 0.0 };
        self.cover(x, task, |run, contour, _| {
            for i in run {
                out[i] = contour.as_ref().map_or(f64::NAN, |contour| contour.value(x[i].abs()));
            }
        });
    }

    /// The same with their derivatives, in which a rate of 0 counts as a constant.
    pub fn jets(
        &self,
        varied: &LaplaceInversion<4>,
        (integrand, precision): (Integrand, Fineness),
        x: &[f64],
        out: &mut [TemperedJet],
    ) {
        let task = Errand { integrand, precision, jets: true, x: 0.0, radius: 0.0 };
        self.cover(x, task, |run, contour, mirrored| {
            let Some(contour) = contour else { return out[run].fill([f64::NAN; CHANNELS]) };
            let side = usize::from(mirrored);
            let weights = contour.weights(&self.0[side], &varied.0[side], mirrored);
            for i in run {
                out[i] = contour.jet(&weights, x[i].abs());
                if mirrored {
                    let odd = (0..VARIABLES - 1).map(|j| second(j, X)).chain([first(X)]);
                    odd.for_each(|channel| out[i][channel] = -out[i][channel]);
                }
            }
        });
    }

    /// The log hazard at a positive x. It keeps its digits where the two logs are huge.
    pub fn ln_hazard(&self, x: f64) -> f64 {
        let [density, tail] = [Integrand::Density, Integrand::Tail].map(|integrand| {
            let task = Errand { integrand, precision: Fineness::FULL, jets: false, x, radius: 0.0 };
            TemperedContour::new(&self.0[0], task)
        });
        density
            .zip(tail)
            .map_or(f64::NAN, |(density, tail)| TemperedContour::ln_hazard(&density, &tail))
    }
}
