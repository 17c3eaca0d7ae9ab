//! The coordinate `t = asinh((x - centre) / width)`, in which the logs of a law are smooth.

use super::exponent::Cumulant;
use crate::math::chebyshev::POINTS;
use crate::math::elementary::asinh;

#[derive(Clone, Copy, Debug)]
pub struct Charting {
    pub centre: f64,
    pub width: f64,
}

impl Charting {
    /// A small alpha has a cusp, whose width is set by where the transform dies away.
    pub fn new(exponent: &Cumulant<0>) -> Self {
        /// The fall of the transform's log that marks the finest detail.
        const FADED: f64 = 8.0;
        let (alpha, centre) = (exponent.power.alpha, exponent.origin());
        if alpha >= 0.8 || centre.abs() > 4.0 {
            return Self { centre: 0.0, width: alpha.max(1.0) };
        }
        // Nearer than this to the centre, the doubles themselves are too coarse.
        let (mut width, finest) = (1.0, (1e-9 * centre.abs()).max(1e-17));
        while width > finest && exponent.on_axis(4.0 / width, 0.0).re > -FADED {
            width *= if width > 0.01 { 0.5 } else { 0.125 };
        }
        Self { centre, width }
    }

    #[inline(always)]
    pub fn coordinates<const F: bool>(self, x: &[f64], t: &mut [f64]) {
        let inverse = 1.0 / self.width;
        for (t, &x) in t.iter_mut().zip(x) {
            *t = asinh::<F>((x - self.centre) * inverse);
        }
    }

    pub fn point(self, t: f64) -> f64 {
        self.centre + self.width * t.sinh()
    }
}

/// How far the rounding of a piece's points can move a function, whose value at the k-th is given.
pub fn jitter(x: &[f64; POINTS], value: impl Fn(usize) -> f64) -> f64 {
    let last = POINTS - 1;
    let share = x[0].abs().min(x[last].abs()) / (x[last] - x[0]);
    // Points that are one double leave no slope to go by.
    if share.is_finite() { f64::EPSILON * share * (value(last) - value(0)).abs() } else { 0.0 }
}
