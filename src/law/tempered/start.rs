//! Where the path of integration leaves the real axis: at the saddle point of `E(s) = K(s) - s x`,
//! or at the upper branch point if there is no saddle before it, or none much lower.

use std::f64::consts::LN_2;

use super::exponent::{Abscissa, Cumulant, LOWER, UPPER};
use crate::math::elementary::{log_add, logistic, softplus};
use crate::math::roots::{Probe, bracketed};

/// The path starts no nearer than this to the tail's pole at 0, or else half way to the branch
/// point. For `x >= 0` that loses under a digit, since the law's centre is 0 and its width 1.
const CLEARANCE: f64 = 0.5;
/// A rate below this leaves little room before the branch point, which then serves all x.
const CRAMPED: f64 = 0.7;

#[derive(Clone, Copy, Debug)]
pub enum Start {
    /// With the log of a length over which `E` changes by about 1.
    Branch(Abscissa, f64),
    /// With the log of `K''`.
    Saddle(Abscissa, f64),

    /// Beyond the support, or the saddle is beyond the doubles.
    Nowhere,
}

impl Cumulant<0> {
    /// The log of `K''` at a point.
    fn ln_bend(&self, point: &Abscissa) -> f64 {
        let parts = self.present().map(|(i, _)| self.ln_curvature(i, point.depths[i]));
        parts.reduce(log_add::<false>).unwrap_or(f64::NAN)
    }

    /// The log of the length over which a side bends `E` by 1, from its own branch point.
    fn ln_reach(&self, side: usize) -> f64 {
        let alpha = self.power.alpha;
        (alpha.ln() - self.ln_curvature(side, -self.sides[side].ln_unit)) / alpha
    }

    /// The same for both sides, from the upper branch point.
    fn ln_branch_reach(&self) -> f64 {
        let [upper, lower] = &self.sides;
        let depth = (lower.rate + 0.5 * upper.rate).ln() - lower.ln_unit;
        let smooth = 0.5 * (2.0_f64.ln() - self.ln_curvature(LOWER, depth));
        self.ln_reach(UPPER).min(smooth.max(self.ln_reach(LOWER)))
    }

    /// Solves `K' = x` to a fraction of the saddle's width. `locate` gives the point at a coordinate
    /// in the bracket, and the log of ds over the coordinate's step.
    fn saddle(
        &self,
        x: f64,
        bracket: (f64, f64),
        guess: f64,
        locate: impl Fn(f64) -> (Abscissa, f64),
    ) -> Start {
        /// In standard deviations of the tilted law.
        const CLOSE: f64 = 0.1;
        let look = |at: f64| {
            let (point, ln_stride) = locate(at);
            let ln_bend = self.ln_bend(&point);
            let excess = self.slope(point.depths, x, -0.5 * ln_bend).value;
            (point, ln_bend, excess, -excess * (-0.5 * ln_bend - ln_stride).exp())
        };
        let (point, ln_bend, excess, _) = look(bracket.0);
        if excess > -CLOSE {
            return Start::Saddle(point, ln_bend);
        }
        let mut found = Start::Nowhere;
        bracketed(bracket, guess, |at| {
            let (point, ln_bend, excess, step) = look(at);
            // Beside a branch point the variance is huge, and says nothing of the distance to go.
            let done = excess.abs() < CLOSE && step.abs() < 0.3;
            found = Start::Saddle(point, ln_bend);
            Probe { excess, step: if step.abs() < 3.0 { step } else { f64::NAN }, done }
        });
        found
    }

    /// The start for `x >= 0`, if the upper side is absent.
    fn light_start(&self, x: f64) -> Start {
        let locate = |ln_s: f64| (Abscissa::new(self, ln_s.exp(), f64::INFINITY), ln_s);
        let bracket = (CLEARANCE.ln(), 709.0);
        let beyond = self.power.alpha < 1.0 && x >= self.origin();
        if beyond || self.slope(locate(bracket.1).0.depths, x, 0.0).value < 0.0 {
            return Start::Nowhere;
        }
        self.saddle(x, bracket, (0.5 * x).ln(), locate)
    }

    /// The start for `x >= 0`.
    pub fn start(&self, x: f64) -> Start {
        if !self.sides[UPPER].present {
            return self.light_start(x);
        }
        let (rate, ln_reach) = (self.sides[UPPER].rate, self.ln_branch_reach());
        let least = CLEARANCE.min(0.5 * rate);
        let (ln_rate, ln_room) = (rate.ln(), (rate - least).ln());
        // The reach was judged from near the branch point, and holds no further than half way.
        let ln_near = ln_reach.min(ln_rate - LN_2);
        let descends = |ln_gap: f64| {
            let point = Abscissa::new(self, rate - ln_gap.exp(), ln_gap);
            self.slope(point.depths, x, 0.0).value <= 0.0
        };
        if (ln_reach >= ln_room && rate < CRAMPED) || descends(ln_near) {
            return self.branch_start(x, ln_reach);
        }
        // The coordinate is the log of s over its distance from the branch point.
        let locate = |odds: f64| {
            let (s, ln_gap) = (rate * logistic::<false>(odds), ln_rate - softplus::<false>(odds));
            (Abscissa::new(self, s, ln_gap), s.ln() + ln_gap - ln_rate)
        };
        let low = least.ln() - ln_room;
        let guess = (0.5 * x / rate).ln().max(low + 0.5);
        self.saddle(x, (low, (ln_rate - ln_near).clamp(low, 2000.0)), guess, locate)
    }

    fn branch_start(&self, x: f64, ln_reach: f64) -> Start {
        let point = Abscissa::new(self, self.sides[UPPER].rate, f64::NEG_INFINITY);
        let mut ln_length = ln_reach.min(700.0);
        // Shortens the length until the tangent is no steeper. That is nearly proportional to it.
        for _ in 0..20 {
            let depth = |i: usize| point.depths[i].max(ln_length - self.sides[i].ln_unit);
            let fall = self.slope([depth(UPPER), depth(LOWER)], x, ln_length).value.abs();
            if fall < 1.5 {
                break;
            }
            ln_length -= fall.ln().min(700.0);
        }
        Start::Branch(point, ln_length)
    }
}
