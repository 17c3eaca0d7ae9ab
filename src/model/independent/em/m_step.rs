//! The M-step for stable laws on the line: a component's weight, location and scale.

use super::WEIGHT;
use super::e_step::Moments;
use crate::infer::parameters::Pins;
use crate::law::derivatives::{LOC, SCALE};

/// The change of the variables that maximises the expected complete-data likelihood, for a component
/// whose present weight would give it `expected_count` observations.
///
/// If the new standard coordinate is `(1 + q) u - m`, that likelihood rises by
/// `count ln(1 + q) - sum(precision (q u - m)^2) / 2 - sum(residual (q u - m))`.
pub fn maximise(moments: &Moments, pins: &Pins, expected_count: f64) -> [f64; WEIGHT + 1] {
    let Moments { count: n, precision: [p0, p1, p2], residual: [r0, r1] } = *moments;
    let mut change = [0.0; WEIGHT + 1];
    change[WEIGHT] = (n / expected_count).max(f64::MIN_POSITIVE).ln();
    // With m eliminated, q solves n / (1 + q) = spread q + pull.
    let (slope, centre) = if pins[LOC].is_none() { (r0 / p0, p1 / p0) } else { (0.0, 0.0) };
    let (spread, pull) = ((p2 - centre * p1).max(0.0), r1 - p1 * slope);
    let b = pull - spread;
    let root = b.hypot(2.0 * (n * spread).sqrt());
    let ratio = if b > 0.0 { 2.0 * n / (b + root) } else { (root - b) / (2.0 * spread) };
    let ratio = if pins[SCALE].is_none() && spread.is_finite() { ratio } else { 1.0 };
    let step = [(slope + (ratio - 1.0) * centre) / ratio, -ratio.ln()];
    if p0 > 0.0 && step.iter().all(|x| x.is_finite()) {
        [change[LOC], change[SCALE]] = step;
    }
    change
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::compass;

    /// Observations, each with two equally likely values of its latent mean and precision.
    fn completed(skew: f64) -> Vec<(f64, f64, f64)> {
        let draw = |i: i32| {
            let (u, k) = (1.5 + 3.0 * (0.9 * f64::from(i / 2)).tan(), f64::from(i));
            (u, skew * (1.3 * k).sin().exp(), (2.0 + (2.1 * k).cos()) / (1.0 + u * u))
        };
        (0..60).map(draw).collect()
    }

    #[test]
    fn the_step_maximises_the_expected_log_likelihood() {
        for skew in [0.0, 0.8, -3.0] {
            let points = completed(skew);
            let sum = |term: &dyn Fn(f64, f64, f64) -> f64| {
                points.iter().map(|&(u, mean, p)| 0.5 * term(u, mean, p)).sum::<f64>()
            };
            let moments = Moments {
                count: 30.0,
                precision: [0, 1, 2].map(|k| sum(&|u, _, p| p * u.powi(k))),
                residual: [0, 1].map(|k| sum(&|u, mean, p| p * (u - mean) * u.powi(k))),
            };
            for (loc, scale) in [(None, None), (Some(0.0), None), (None, Some(1.0))] {
                let expected = |[shift, growth]: [f64; 2]| {
                    let (shift, ratio) = (loc.unwrap_or(shift), scale.unwrap_or(growth.exp()));
                    sum(&|u, mean, p| -ratio.ln() - 0.5 * p * ((u - shift) / ratio - mean).powi(2))
                };
                let direct = compass::maximum(expected, [0.0; 2]);
                let pins = [None, None, loc, scale];
                let step = maximise(&moments, &pins, 30.0);
                assert!(direct[0].abs() + direct[1].abs() > 0.05);
                assert!((step[LOC] - direct[0]).abs() + (step[SCALE] - direct[1]).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn the_weight_maximises_it_too() {
        let moments = Moments { count: 30.0, precision: [1.0, 0.0, 1.0], residual: [0.0, 1.0] };
        let [direct] = compass::maximum(|[w]| 30.0 * w.ln() + 70.0 * (1.0 - w).ln(), [0.5]);
        let step = maximise(&moments, &[None; 4], 100.0 * 0.8);
        assert!((0.8 * step[WEIGHT].exp() - direct).abs() < 1e-7);
    }
}
