//! The end of a profile interval: where the likelihood, maximised over all other parameters, has
//! fallen by a given height.

use std::f64::consts::FRAC_1_SQRT_2;

/// Whether an estimate says that the sample has no value at all in a heavy tail on its short side.
/// With alpha this low the body ends sharply there, so that beta is told by a count of rare values,
/// and the count is zero. The likelihood ratio of a true beta is then twice the count expected, and
/// has the chi-square law of two degrees of freedom, not one: this is the rule of three.
pub fn lacks_short_tail(alpha: f64, beta: f64) -> bool {
    /// From here up the study in benches/intervals.py finds the usual rule good enough.
    const BLURRED: f64 = 1.5;
    beta.abs() == 1.0 && alpha < BLURRED
}

/// What takes the place of `critical` for beta, at the estimate (alpha, beta).
pub fn critical_for_beta(critical: f64, alpha: f64, beta: f64) -> f64 {
    let missed = libm::erfc(FRAC_1_SQRT_2 * critical);
    if lacks_short_tail(alpha, beta) { (-2.0 * missed.ln()).sqrt() } else { critical }
}

/// The best state with the parameter held at some offset from its estimate.
#[derive(Clone)]
pub struct Peak<S> {
    pub offset: f64,
    pub state: S,
    pub loglik: f64,
}

pub trait Ridge {
    type State: Clone;

    fn height(state: &Self::State) -> f64;
    /// Of the log-likelihood in the offset.
    fn slope(&self, state: &Self::State) -> f64;
    /// The peak at an offset, from where the model of a nearby one expects it.
    fn follow(&self, near: &Peak<Self::State>, offset: f64) -> Option<Peak<Self::State>>;
    /// A higher peak than the one that was followed, if a search from nothing finds one.
    fn rival(&self, _peak: &Peak<Self::State>) -> Option<Peak<Self::State>> {
        None
    }
}

/// The offset at which the root of the likelihood-ratio statistic is `critical`, by Newton's method
/// on that root, which is nearly a straight line. It lies on the side of `guess`, and is infinite if
/// it is further off than `limit`. `estimate` is the state at no offset.
pub fn crossing<R: Ridge>(
    ridge: &R,
    estimate: R::State,
    guess: f64,
    limit: f64,
    critical: f64,
) -> Option<f64> {
    /// Enough to triple up to any bound, and then to halve a jump down to nothing.
    const MAX_STEPS: usize = 60;
    /// A miss of this share of the critical value is left to the last step.
    const CLOSE: f64 = 2e-3;
    let (top, side, mut distance) = (R::height(&estimate), guess.signum(), guess.abs());
    let mut inside = Peak { offset: 0.0, state: estimate, loglik: top };
    let (mut outside, mut found) = (f64::INFINITY, None);
    for _ in 0..MAX_STEPS {
        let low = inside.offset.abs();
        if low >= limit {
            return Some(side * f64::INFINITY);
        }
        distance = distance.min(limit);
        let Some(peak) = found.take().or_else(|| ridge.follow(&inside, side * distance)) else {
            (outside, distance) = (distance, low.midpoint(distance));
            continue;
        };
        let root = (2.0 * (top - peak.loglik)).max(0.0).sqrt();
        let next = distance + (critical - root) / (-side * ridge.slope(&peak.state) / root);
        if (root - critical).abs() < CLOSE * critical || outside - low < 1e-4 * low {
            found = ridge.rival(&peak);
            if found.is_none() {
                let near = (next - distance).abs() < 0.02 * distance;
                return Some(side * if near { next.min(limit) } else { distance });
            }
            (inside, outside) = (found.clone()?, f64::INFINITY);
            continue;
        }
        if root < critical {
            inside = peak;
        } else {
            outside = distance;
        }
        let (low, high) = (inside.offset.abs(), outside.min(3.0 * distance));
        let fallback = if outside.is_finite() { low.midpoint(outside) } else { high };
        distance = if next > low && next < high { next } else { fallback };
    }
    Some(inside.offset)
}
