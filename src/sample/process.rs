//! The transitions of `dX = -rate X dt + dL`, where L is a stable motion; a rate of zero leaves L.
//!
//! Over a time t, X gains `∫ exp(-rate s) dL(s)`. With `a` and `b` the integrals over (0, t) of
//! `exp(-rate s)` and of its power alpha, that has the shape of L(1), `b^(1/alpha)` times its
//! scale, and in S1 `a` times its location. S0 adds `beta scale tan(pi alpha / 2) (b^(1/alpha) - a)`.

use crate::law::stable::{Form, Stable};

#[derive(Clone, Copy)]
pub struct Process {
    /// The law of L(1).
    pub law: Stable,
    pub rate: f64,
}

/// From x, the process moves to `decay x` plus a variable of this location and scale.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub decay: f64,
    pub loc: f64,
    pub scale: f64,
    /// Finite also where a small alpha takes the scale out of range.
    pub ln_scale: f64,
}

impl Process {
    /// The step over a positive time. An infinite one gives the stationary law.
    pub fn step(&self, time: f64) -> Step {
        let Stable { shape, loc, scale, form, .. } = self.law;
        let z = self.rate * time;
        let (a, gap) = if z < f64::EPSILON {
            (time, 0.0)
        } else {
            (-(-z).exp_m1() / self.rate, self.ln_ratio(z))
        };
        let ln_a = a.ln();
        // The tangent's pole at alpha = 1 meets a zero, of which both forms keep every digit.
        let bend = match form {
            _ if shape.beta == 0.0 => 0.0,
            Form::S0 => ((gap - shape.eps * ln_a) / shape.alpha).exp_m1(),
            Form::S1 if shape.alpha == 1.0 => gap,
            Form::S1 => 0.0,
        };
        Step {
            decay: (-z).exp(),
            loc: a * (loc - shape.zeta() * bend * scale),
            scale: scale * (a * gap.exp()).powf(1.0 / shape.alpha),
            ln_scale: scale.ln() + (ln_a + gap) / shape.alpha,
        }
    }

    /// `ln(b / a)` at `z = rate t`.
    fn ln_ratio(&self, z: f64) -> f64 {
        let (alpha, eps) = (self.law.shape.alpha, self.law.shape.eps);
        if eps.abs() > 0.25 {
            return ((-alpha * z).exp_m1() / (alpha * (-z).exp_m1())).ln();
        }
        // By then both integrals have reached their limits.
        let z = z.min(100.0);
        (-(-eps * z).exp_m1() / z.exp_m1()).ln_1p() - eps.ln_1p()
    }

    /// `step`, for times that mostly repeat a few values, as those of an even grid do once rounded.
    pub fn steps(self) -> impl FnMut(f64) -> Step {
        let mut known = [(f64::NAN, Step::default()); 32];
        move |time| {
            let slot =
                &mut known[(time.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 59) as usize];
            if slot.0 != time {
                *slot = (time, self.step(time));
            }
            slot.1
        }
    }
}
