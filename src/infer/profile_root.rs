//! The end of a profile interval: where the likelihood, maximised over all other parameters, has
//! fallen by a given height.

use super::profile::Profile;
use super::search::State;

/// The best state with the parameter held at some offset from its estimate.
#[derive(Clone)]
pub struct Peak {
    pub offset: f64,
    pub state: State,
    pub loglik: f64,
}

/// The offset at which the root of the likelihood-ratio statistic is critical, by Newton's method
/// on that root, which is nearly a straight line. It lies on the side of `guess`, and is infinite if
/// it is further off than `limit`. `estimate` is the state at no offset.
pub fn crossing(profile: &Profile, estimate: State, guess: f64, limit: f64) -> Option<f64> {
    /// Enough to triple up to any bound, and then to halve a jump down to nothing.
    const MAX_STEPS: usize = 60;
    /// A miss of this share of the critical value is left to the last step.
    const CLOSE: f64 = 2e-3;
    let (top, side, mut distance) = (estimate.fit.loglik, guess.signum(), guess.abs());
    let critical = profile.critical;
    let mut inside = Peak { offset: 0.0, state: estimate, loglik: top };
    let (mut outside, mut found) = (f64::INFINITY, None);
    for _ in 0..MAX_STEPS {
        let low = inside.offset.abs();
        if low >= limit {
            return Some(side * f64::INFINITY);
        }
        distance = distance.min(limit);
        let Some(peak) = found.take().or_else(|| profile.follow(&inside, side * distance)) else {
            (outside, distance) = (distance, low.midpoint(distance));
            continue;
        };
        let root = (2.0 * (top - peak.loglik)).max(0.0).sqrt();
        let next = distance + (critical - root) / (-side * profile.slope(&peak) / root);
        if (root - critical).abs() < CLOSE * critical || outside - low < 1e-4 * low {
            found = profile.rival(&peak);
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
