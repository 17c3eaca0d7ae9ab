//! The transitions of `dX = -rate X dt + dL`, where L is a stable motion; a rate of zero leaves L.
//!
//! Over a time t, X gains `∫ exp(-rate s) dL(s)`. With `a` and `b` the integrals over (0, t) of
//! `exp(-rate s)` and of its power alpha, that has the shape of L(1), `b^(1/alpha)` times its
//! scale, and in S1 `a` times its location. S0 adds `beta scale tan(pi alpha / 2) (b^(1/alpha) - a)`.

use super::shape::Shape;
use super::{Form, Stable};
use crate::math::taylor::Taylor;

#[derive(Clone, Copy)]
pub struct Process {
    /// The law of L(1).
    pub law: Stable,
    pub rate: f64,
}

/// From x, the process moves to `decay x` plus a variable of this location and scale.
#[derive(Clone, Copy)]
pub struct Transition {
    pub decay: f64,
    pub loc: f64,
    pub scale: f64,
    /// Finite also where a small alpha takes the scale out of range.
    pub ln_scale: f64,
}

/// What a step makes of the law of L(1), with any derivatives in alpha and the rate. Its location
/// is `a (loc + bend beta scale)`.
#[derive(Clone, Copy)]
pub struct Factors<const N: usize> {
    pub a: Taylor<N>,
    pub bend: Taylor<N>,
    /// `ln(b / a)`.
    gap: Taylor<N>,
    /// The log of the factor of the scale.
    pub ln_stretch: Taylor<N>,
}

impl<const N: usize> Factors<N> {
    /// Over a positive time, which may be infinite if the rate is positive.
    pub fn new(shape: &Shape, form: Form, rate: f64, time: f64) -> Self {
        let (alpha, rate) = (Taylor::variable(0, shape.alpha), Taylor::variable(1, rate));
        let (eps, z) = (Taylor { value: shape.eps, ..alpha }, rate * time);
        let zero = Taylor::constant(0.0);
        let (a, gap) = if z.value < f64::EPSILON {
            (zero + time, zero)
        } else {
            (-(-z).exp_m1() / rate, ln_ratio(alpha, eps, z))
        };
        let ln_a = a.ln();
        // The tangent's pole at alpha = 1 meets a zero, of which both forms keep every digit.
        let vanishing = match form {
            Form::S0 => ((gap - eps * ln_a) / alpha).exp_m1(),
            Form::S1 if shape.alpha == 1.0 => gap,
            Form::S1 => zero,
        };
        let bend = alpha.through(shape.tan_jet()) * vanishing;
        Self { a, bend, gap, ln_stretch: (ln_a + gap) / alpha }
    }
}

/// `ln(b / a)` at `z = rate t`.
fn ln_ratio<const N: usize>(alpha: Taylor<N>, eps: Taylor<N>, z: Taylor<N>) -> Taylor<N> {
    if eps.value.abs() > 0.25 {
        return ((-alpha * z).exp_m1() / (alpha * (-z).exp_m1())).ln();
    }
    // By then both integrals have reached their limits.
    let z = if z.value > 100.0 { Taylor::constant(100.0) } else { z };
    (-(-eps * z).exp_m1() / z.exp_m1()).ln_1p() - eps.ln_1p()
}

impl Process {
    /// The step over a positive time. An infinite one gives the stationary law.
    pub fn step(&self, time: f64) -> Transition {
        let Stable { shape, loc, scale, form, .. } = self.law;
        let Factors { a, bend, gap, ln_stretch } = Factors::<0>::new(&shape, form, self.rate, time);
        let shift = if shape.beta == 0.0 { 0.0 } else { bend.value * shape.beta * scale };
        Transition {
            decay: (-self.rate * time).exp(),
            loc: a.value * (loc + shift),
            scale: scale * (a.value * gap.value.exp()).powf(1.0 / shape.alpha),
            ln_scale: scale.ln() + ln_stretch.value,
        }
    }

    pub fn steps(self) -> impl FnMut(f64) -> Transition {
        remembered(move |time| self.step(time))
    }
}

/// A function of times that mostly repeat a few values, as those of an even grid do once rounded.
pub fn remembered<T: Copy>(function: impl Fn(f64) -> T) -> impl FnMut(f64) -> T {
    let mut known = [None; 32];
    move |time| {
        let slot = &mut known[(time.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 59) as usize];
        slot.take_if(|(at, _)| *at != time);
        slot.get_or_insert_with(|| (time, function(time))).1
    }
}
